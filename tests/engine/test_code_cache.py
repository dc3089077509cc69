"""The cache of compiled code. A tiny kernel stands in for the solver's slow ones."""

import errno
import os
import runpy
import tempfile
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.core import caching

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
        monkeypatch.setattr(jit, "_damaged_folders", [])
        monkeypatch.setattr(jit, "_why_not_kept", [])
        jit._cache_folder.cache_clear()
        caplog.clear()
        shifted = runpy.run_path(str(tmp_path / "tiny.py"))["shifted"]
        with jit.announced_compilation():
            for x in arguments or [1]:
                assert shifted(x) == x + SHIFT
        return caplog.messages

    yield run
    jit._cache_folder.cache_clear()


def assert_compiled_for_later_runs(messages):
    (said,) = messages
    assert "Compiling" in said and "Later runs" in said


def assert_mended(start, file):
    (said,) = start()
    assert str(file.parent) in said and "damaged" in said
    assert start() == []


def test_a_whole_cache_is_used_for_every_signature(start):
    assert_compiled_for_later_runs(start(1))
    assert_compiled_for_later_runs(start(0.5))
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
    assert_compiled_for_later_runs(start())
    assert start() == []


def test_a_damaged_file_that_cannot_be_deleted_is_passed_over(start, cache, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    start()
    next(cache.rglob("*.nbc")).write_bytes(b"")
    with monkeypatch.context() as patch:
        patch.setattr(Path, "unlink", refuse)
        (said, *_) = start(1, 0.5)
        assert "every run must" in said and str(cache) in said
    assert_mended(start, next(cache.rglob("*.nbc")))


def test_a_full_disk_only_costs_the_next_run_its_cache(start, cache, monkeypatch):
    def fill(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(caching.IndexDataCacheFile, "_save_data", fill)
        _, correction = start()
        for fact in "compile again", str(cache), "No space left", "Make room", "NUMBA_CACHE_DIR":
            assert fact in correction
    assert len(start()) == 1
    assert start() == []


@pytest.fixture
def read_only(cache, monkeypatch, tmp_path):
    """Leaves only the folder that it returns. Files block the others, as root could write there."""
    for name in "__pycache__", "home":
        (tmp_path / name).touch()
    for name in "HOME", "XDG_CACHE_HOME":
        monkeypatch.setenv(name, str(tmp_path / "home"))
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(jit, "__file__", str(tmp_path / "tiny.py"))
    (tmp_path / "temp").mkdir(mode=0o755)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temp"))
    return tmp_path / "temp" / f"tap-cache-{os.geteuid()}"


def test_a_read_only_install_uses_the_cache_of_the_user(start, read_only, tmp_path):
    (tmp_path / "home").unlink()
    assert len(start()) == 1
    assert start() == []
    assert any((tmp_path / "home").rglob("*.nbc")) and not read_only.exists()


def test_a_read_only_install_and_home_compile_once(start, read_only):
    assert_compiled_for_later_runs(start())
    assert start() == []
    assert any(read_only.rglob("*.nbc")) and read_only.stat().st_mode & 0o777 == 0o700
    assert jit.cache_environment() == {"NUMBA_CACHE_DIR": str(read_only)}
    assert numba.config.CACHE_DIR == ""


@pytest.mark.parametrize("flaw", ["a file", "a link", "open", "in the open", "of another user"])
def test_without_a_safe_folder_nothing_is_promised(start, read_only, monkeypatch, flaw):
    if flaw == "a file":
        read_only.touch(0o600)
    elif flaw == "a link":
        read_only.with_name("other").mkdir(mode=0o700)
        read_only.symlink_to("other")
    elif flaw == "of another user":
        monkeypatch.setattr(os, "geteuid", lambda: os.getuid() + 1)
    else:
        read_only.mkdir(mode=0o700)
        (read_only if flaw == "open" else read_only.parent).chmod(0o777)
    for (said,) in start(), start():
        assert "every run" in said and "NUMBA_CACHE_DIR" in said and "Later" not in said
    assert not any(read_only.parent.rglob("*.nbc"))
