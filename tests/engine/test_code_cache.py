"""Damaged files in numba's cache. A tiny kernel stands in for the solver's slow ones."""

import errno
import runpy
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.core import caching, event

from tap.engine import driver
from tap.runtime import jit

SOURCE = """
from tap.runtime.jit import kernel

@kernel
def shifted(x):
    return x + 0x1234ABCD
"""
SHIFT = 0x1234ABCD
DAMAGES = {
    "empty": lambda data: b"",
    "cut": lambda data: data[: len(data) // 2],
    "zeros": lambda data: bytes(len(data)),
    "noise": lambda data: np.random.default_rng(0).bytes(len(data)),
}


@pytest.fixture
def cache(monkeypatch, tmp_path):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(numba.config, "reload_config", lambda: None)
    return tmp_path / "cache"


@pytest.fixture
def start(cache, monkeypatch, tmp_path, caplog):
    """Does what a new process would, and returns what it says."""
    (tmp_path / "tiny.py").write_text(SOURCE)

    def run(*arguments):
        jit.damaged_folders.clear()
        caplog.clear()
        shifted = runpy.run_path(str(tmp_path / "tiny.py"))["shifted"]
        with event.install_listener("numba:compile", driver._Notice()):
            for x in arguments or [1]:
                assert shifted(x) == x + SHIFT
        return caplog.messages

    yield run
    jit.damaged_folders.clear()


def assert_mended(start, file):
    said = f"The solver's cache in {file.parent} was damaged. Compiling it again."
    assert start() == [said]
    assert start() == []


def test_a_whole_cache_is_used_for_every_signature(start):
    assert start(1) == start(0.5) == ["Compiling the solver. Later runs will start at once."]
    assert start(1, 0.5) == []


@pytest.mark.parametrize("known", [True, False], ids=["known numba", "other numba"])
@pytest.mark.parametrize("kind", ["nbi", "nbc", "seal"])
@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_file_is_compiled_again_once(start, cache, monkeypatch, known, kind, damage):
    monkeypatch.setattr(jit, "_KNOWN_NUMBA", jit._KNOWN_NUMBA if known else (0, 0))
    start()
    (file,) = cache.rglob(f"*.{kind}")
    file.write_bytes(DAMAGES[damage](file.read_bytes()))
    assert_mended(start, file)


def test_machine_code_that_would_load_and_be_wrong(start, cache):
    start()
    (file,) = cache.rglob("*.nbc")
    right, wrong = SHIFT.to_bytes(4, "little"), (SHIFT + 1).to_bytes(4, "little")
    assert right in file.read_bytes()
    file.write_bytes(file.read_bytes().replace(right, wrong))
    assert_mended(start, file)


def test_files_without_a_seal_are_not_trusted(start, cache):
    start()
    next(cache.rglob("*.seal")).unlink()
    next(cache.rglob("*.nbc")).write_bytes(b"")
    assert start() == ["Compiling the solver. Later runs will start at once."]
    assert start() == []


def test_a_damaged_file_that_cannot_be_deleted_is_passed_over(start, cache, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    start()
    next(cache.rglob("*.nbc")).write_bytes(b"")
    with monkeypatch.context() as patch:
        patch.setattr(Path, "unlink", refuse)
        assert len(start(1, 0.5)) == 1
    assert_mended(start, next(cache.rglob("*.nbc")))


def test_a_full_disk_only_costs_the_next_run_its_cache(start, monkeypatch):
    def fill(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(caching.IndexDataCacheFile, "_save_data", fill)
        assert len(start()) == 1
    assert len(start()) == 1
    assert start() == []
