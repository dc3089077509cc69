import os
import signal
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from tap.cli import main

NO_DATA = "set TAP_DATA to the folder of public networks"


@pytest.fixture(scope="session", autouse=True)
def ctrl_c():
    """A shell starts a background job with Ctrl-C ignored, and some tests press it."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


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
def command(monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["tap", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(code=stop.value.code or 0, out=out, err=err)

    return run
