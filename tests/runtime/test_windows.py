"""What differs on Windows, with its behaviour mocked. .ci/windows runs the real builds."""

import bz2
import errno
import gzip
import io
import os
import pickle
import re
import shlex
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import PureWindowsPath
from types import SimpleNamespace
from urllib.parse import unquote, urlsplit

import osmium
import pytest
from builders import ROOT, example
from tap.cli import process

import tap
from tap.errors import command_line, explain_os_error
from tap.formats.files import sqlite_uri

VILLAGE = b"""<osm version="0.6">
<node id="1" lat="47" lon="8"/><node id="2" lat="47" lon="8.02"/>
<node id="3" lat="47.02" lon="8.02"/>
<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="secondary"/></way>
<way id="2"><nd ref="2"/><nd ref="3"/><tag k="highway" v="tertiary"/></way>
</osm>"""
SOURCES = [*(ROOT / "tap").rglob("*.py"), *(ROOT / "cli").glob("*.py")]


def modules_with(pattern):
    return {path.name for path in SOURCES if re.search(pattern, path.read_text("utf-8"))}


@pytest.fixture
def windows(monkeypatch):
    """Only tap's own code takes this for Windows."""
    monkeypatch.setattr("tap.errors.sys", SimpleNamespace(platform="win32"))


def test_a_worker_takes_its_requests_off_the_standard_input():
    """A library that looks at that stream as it loads would wait for the thread that reads it."""
    job = SimpleNamespace(run=eval)  # of a scenario, and of what stands for its threads
    question = "(os := __import__('os')).path.samestat(os.fstat(0), os.stat(os.devnull))"
    command = [sys.executable, "-m", "tap.studies.scenarios.worker"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as worker:
        worker.stdin.write(pickle.dumps((job, {})) + pickle.dumps(question))
        worker.stdin.flush()
        assert pickle.load(worker.stdout) is True
        worker.stdin.close()
        assert worker.wait(60) == 1


# --- Paths


@pytest.fixture
def narrow_osmium(monkeypatch):
    file = osmium.io.File

    def open_narrowly(name, kind):
        return file(name if str(name).isascii() else "no such file", kind)

    monkeypatch.setattr(osmium, "io", SimpleNamespace(**vars(osmium.io) | {"File": open_narrowly}))


@pytest.mark.parametrize("ending", ["osm", "osm.gz", "osm.bz2", "osm.pbf"])
def test_an_extract_under_a_name_that_osmium_cannot_open(ending, tmp_path, narrow_osmium):
    (plain := tmp_path / "plain.osm").write_bytes(VILLAGE)
    with osmium.SimpleWriter(str(tmp_path / "plain.osm.pbf")) as writer:
        osmium.apply(str(plain), writer)
    pack = {"osm.gz": gzip.compress, "osm.bz2": bz2.compress}.get(ending, bytes)
    content = pack(VILLAGE[:99]) + pack(VILLAGE[99:])  # two streams, as parallel packers write
    if ending == "osm.pbf":
        content = (tmp_path / "plain.osm.pbf").read_bytes()
    (file := tmp_path / "Müller" / f"Łódź.{ending}").parent.mkdir()
    file.write_bytes(content)
    found, right = tap.load(file).links, tap.load(plain).links
    assert (found.ids, found.types) == (right.ids, right.types)
    assert len(found.ids) == 4
    file.write_bytes(content[:-20])
    with pytest.raises(tap.InputError, match="no whole OpenStreetMap extract"):
        tap.load(file)


class ResolvedPath(PureWindowsPath):
    def resolve(self):
        return self


@pytest.mark.parametrize(
    "path",
    [r"\\server\share\roads.gpkg", r"\\?\UNC\server\share\a.gpkg", r"C:\Müller #1\50%20.gpkg"],
)
def test_sqlite_gets_the_whole_path_and_no_host(path):
    uri = urlsplit(sqlite_uri(ResolvedPath(path)))
    assert (uri.scheme, uri.netloc, unquote(uri.path)) == ("file", "", path)


@pytest.mark.parametrize("name", ["Müller 東京", "50%20?#", os.fsdecode(b"M\xfcller")])
def test_sqlite_opens_that_address_only_to_read(name, tmp_path):
    with closing(sqlite3.connect(tmp_path / name)) as database:
        database.execute("CREATE TABLE roads AS SELECT 7")
    with closing(sqlite3.connect(sqlite_uri(tmp_path / name), uri=True)) as database:
        assert database.execute("SELECT * FROM roads").fetchall() == [(7,)]
        with pytest.raises(sqlite3.OperationalError, match="readonly"):
            database.execute("DELETE FROM roads")


def test_no_module_makes_its_own_address_or_quotes_its_own_hint():
    assert modules_with(r"as_uri\(|connect\((?!sqlite_uri).*uri=") == set()
    assert modules_with(r"shlex|--[a-z-]+ (\{shown\(|\{[^}]*!r\}|'\w)") == {"errors.py"}


# --- The shell


@pytest.mark.parametrize(
    ("word", "written"),
    [
        (r"study\base", r"study\base"),
        (r"C:\Müller\a.csv", r"C:\Müller\a.csv"),
        ("grid:500", "grid:500"),
        (r"My Study\base", r'"My Study\base"'),
        ("My Study\\", r'"My Study\\"'),
        ("R&D", '"R&D"'),
        ("a,b", '"a,b"'),
        ("O'Neill", '"O\'Neill"'),
        ('the "old" road', '"the ""old"" road"'),
        ("", '""'),
    ],
)
def test_a_hint_is_quoted_for_the_shell_at_hand(word, written, request):
    assert shlex.split(command_line("tap", word)) == ["tap", word]
    request.getfixturevalue("windows")
    assert command_line("tap", word) == f"tap {written}"


def test_the_next_steps_have_double_quotes(windows, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my map.osm").write_bytes(VILLAGE)
    made = command("demand", "my map.osm", "--zones", "grid:500", "--total", 9, "--out", "a b.csv")
    assert 'tap solve "my map.osm" --zones grid:500 --demand "a b.csv"' in made.out
    tap.convert(example("town"), "town.yaml")
    (tmp_path / "s.yaml").write_text("base: town.yaml\nscenarios: [{name: same}]")
    done = command("batch", "s.yaml", "--out", "my study", "--workers", 1)
    assert 'tap report "my study/same" --base "my study/base"' in done.out


@pytest.mark.parametrize(
    ("platform", "code", "is_ignored"),
    [("win32", errno.EINVAL, True), ("win32", errno.ENOSPC, False), ("linux", errno.EINVAL, False)],
)
def test_a_closed_pipe_is_an_invalid_argument_there(platform, code, is_ignored, monkeypatch):
    class Failing(io.FileIO):
        def write(self, _):
            raise OSError(code, os.strerror(code))

    class Outlet(process._Outlet, Failing):
        pass

    monkeypatch.setattr(process, "sys", SimpleNamespace(platform=platform))
    with Outlet(os.devnull, "w") as outlet:
        if is_ignored:
            assert outlet.write(b"flows") == 5
        else:
            with pytest.raises(OSError):
                outlet.write(b"flows")


@pytest.mark.parametrize("number", [39, 112, 1295])
def test_each_of_its_codes_for_a_full_disk(number):
    error = OSError(errno.EINVAL, "The disk is full")
    error.winerror = number
    assert explain_os_error(error) == "The disk is full. Make room."
