import gc
import os
import signal
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

NO_DATA = "set TAP_DATA to the folder of public networks"

# The workers take whole files. They start with these, so that none is left alone with a long one.
# While the first compiles today's kernels, the second compiles a release's, and not the same again.
LONGEST_FILES = [
    "docs/test_examples.py",
    "release/test_flows.py",
    "release/test_surface.py",
    "test_features_in_pairs.py",
    "report/test_browser.py",
    "scenarios/test_workers.py",
    "sensitivity/test_finite_differences.py",
    "calibration/test_calibration_files.py",
    "vi/test_methods.py",
]


def pytest_configure():
    """The workers fill the cores, and BLAS's own threads would only spin against them."""
    for library in "OMP", "OPENBLAS", "MKL":
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    gc.set_threshold(500_000)  # as the command does, so that it holds whichever test comes first


def pytest_collection_modifyitems(items):
    place = {Path(__file__).parent / name: n for n, name in enumerate(LONGEST_FILES)}
    items.sort(key=lambda item: place.get(item.path, len(place)))


def pytest_collection_finish():
    gc.freeze()  # the libraries' objects stay to the end, and hypothesis collects at every test


@pytest.fixture(scope="session", autouse=True)
def ctrl_c():
    """A shell starts a background job with Ctrl-C ignored, and some tests press it."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """tap notes there which files it wrote, and those of the tests are of no use to anyone."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("tap.formats.staging._user_cache", lambda: tmp_path_factory.getbasetemp())
        yield


@pytest.fixture(scope="session")
def data():
    """The folder of public networks. Tests that need it skip without it."""
    folder = os.environ.get("TAP_DATA")
    if not folder:
        pytest.skip(NO_DATA)
    assert Path(folder).is_dir(), f"TAP_DATA names {folder}, which is no folder"
    return Path(folder).resolve()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _without_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _without_skip((yield))


def _without_skip(report):
    """With TAP_NO_SKIPS set, a test that would skip fails, unless it only lacks TAP_DATA.

    pytest counts an expected failure as skipped too, but that test has run.
    """
    if not report.skipped or not os.environ.get("TAP_NO_SKIPS"):
        return report
    if hasattr(report, "wasxfail") and not report.wasxfail.startswith("[NOTRUN]"):
        return report
    if os.environ.get("TAP_DATA") or NO_DATA not in str(report.longrepr):
        vars(report).pop("wasxfail", None)
        report.outcome, report.longrepr = "failed", f"nothing may skip: {report.longrepr}"
    return report


@pytest.fixture
def in_process(monkeypatch):
    """A batch starts no worker processes, which take a second or two each."""
    from builders import InProcess  # which loads NumPy, so not before `pytest_configure`

    monkeypatch.setattr("tap.studies.scenarios.run.LocalWorkers", InProcess)


@pytest.fixture
def command(monkeypatch, capsys):
    from tap.cli import main  # which loads NumPy, so not before `pytest_configure`

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["tap", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(code=stop.value.code or 0, out=out, err=err)

    return run


@pytest.fixture
def shell_with(command, tmp_path, monkeypatch):
    """Saves files by name in an empty working folder, and returns what runs a line there."""

    def prepare(files):
        monkeypatch.chdir(tmp_path)
        for name, text in files.items():
            Path(name).write_text(text)
        return lambda line: command(*line.split())

    return prepare
