"""Faults of the machine lose nothing, and give one clear line."""

import errno
import json
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import tracemalloc
from pathlib import Path
from types import SimpleNamespace

import pytest
from builders import ROOT, example, link, network, read_csv, solved, trips, two_roads

import tap
from tap.checks import shortest_paths
from tap.results import write as folder_write
from tap.results.view import ResultView

RING = ROOT / "networks" / "ring.yaml"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_two_writers_take_turns(tmp_path, monkeypatch):
    first, second = solved(example("ring")), solved(two_roads())
    rival = threading.Thread(target=second.write, args=(tmp_path,))
    write_paths = folder_write.write_paths

    def let_the_rival_try(result, path):
        if result is first:
            rival.start()
            rival.join(0.5)
            assert rival.is_alive()
        write_paths(result, path)

    monkeypatch.setattr(folder_write, "write_paths", let_the_rival_try)
    first.write(tmp_path)
    rival.join()
    run = ResultView(tmp_path)
    assert (run.flow.tolist(), run.changed_files) == (second.link_flow.tolist(), [])
    assert set(contents(tmp_path)) == {"summary.json", *run.summary["files"]}


def test_many_writers_leave_one_whole_result(tmp_path):
    results = [solved(two_roads([trips("A", "B", amount)])) for amount in range(40, 48)]
    threads = [threading.Thread(target=each.write, args=(tmp_path / "o",)) for each in results]
    for step in ("start", "join"):
        for thread in threads:
            getattr(thread, step)()
    run = ResultView(tmp_path / "o")
    assert run.changed_files == []
    assert run.flow.sum() == pytest.approx(run.summary["trips"]["assigned"])


@pytest.fixture
def held_open(monkeypatch):
    """As on Windows, where a file that a spreadsheet shows can be neither replaced nor removed."""

    def hold(held):
        for name in ("replace", "rename", "unlink"):
            monkeypatch.setattr(os, name, refusing(getattr(os, name), held))

    def refusing(function, held):
        def guarded(*paths, **more):
            if str(held) in map(str, paths):
                raise PermissionError(errno.EACCES, "Access is denied")
            return function(*paths, **more)

        return guarded

    return hold


@pytest.mark.parametrize("hard_links", [True, False])
@pytest.mark.parametrize("name", ["links.csv", "paths.csv", "skims.csv", "summary.json"])
def test_a_file_held_open(name, hard_links, held_open, command, tmp_path, monkeypatch):
    solved(two_roads()).write(out := tmp_path / "out", skims="csv")
    before = contents(out)
    held_open(out / name)
    if not hard_links:
        monkeypatch.setattr(os, "link", lambda *_: os.close(-1))
    run = command("solve", RING, "--out", out)
    (line,) = run.err.splitlines()
    assert (run.code, contents(out)) == (2, before)
    assert f"{name}: Access is denied. Close the file" in line
    assert str(tmp_path / "out-unsaved-1") in line
    assert len(read_csv(tmp_path / "out-unsaved-1" / "links.csv")) == 40


def test_a_conversion_is_undone_too(held_open, tmp_path):
    tap.convert(two_roads(), tmp_path, allow_loss=True)
    before = contents(tmp_path)
    held_open(tmp_path / "link.csv")
    with pytest.raises(tap.InputError, match=r"Access is denied"):
        tap.convert(example("town"), tmp_path, allow_loss=True, overwrite=True)
    assert contents(tmp_path) == before


def test_no_memory_keeps_the_flows(command, tmp_path, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr(folder_write, "skim_pieces", exhausted)
    run = command("solve", RING, "--skims", "--out", tmp_path)
    (line,) = (line for line in run.err.splitlines() if not line.startswith("warning"))
    assert run.code == 2
    assert "not enough memory" in line
    assert f"saved in {tmp_path}" in line
    assert tap.check(example("ring"), tmp_path).is_equilibrium


@pytest.mark.parametrize("form", ["csv", "omx"])
def test_skims_are_written_a_few_origins_at_a_time(form, tmp_path, monkeypatch):
    size = 250
    links = [link(n, n, (n + 1) % size, 1, length=1) for n in range(size)]
    result = solved(network(links, [trips(0, 1, 1)], zones=list(range(size))))
    solved(two_roads()).write(tmp_path, skims=form)  # which imports all that it needs
    monkeypatch.setattr(shortest_paths, "_LABELS_AT_ONCE", 2000)
    tracemalloc.start()
    result.write(tmp_path, skims=form)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * size * size * 8  # the four matrices
    if form == "omx":
        written = tap.load(
            write_ring(tmp_path, links), demand=tmp_path / "skims.omx", matrix="time"
        )
        assert written.demand.trips.sum() == result.skims().time.sum()


def write_ring(folder, links):
    (folder / "net.json").write_text(json.dumps({"links": links}))
    return folder / "net.json"


def test_skims_that_cannot_fit_are_refused_before_the_solve(command, tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=100))
    monkeypatch.setattr(tap, "solve", None, raising=False)
    run = command("solve", RING, "--skims", "--out", tmp_path)
    assert (run.code, "Make room" in run.err) == (2, True)


FULL_DISK = """
import resource, signal, sys, tap.cli, tap
tap.solve(tap.load(sys.argv[2]))  # any compiling is done before the disk fills
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))
tap.cli.main()
"""


@pytest.mark.parametrize("form", ["csv", "omx"])
def test_a_full_disk(form, tmp_path):
    links = [link(n, n, (n + 1) % 150, 1 + n**0.5, length=1) for n in range(150)]
    net = network(links, [trips(0, 1, 1)], zones=list(range(150)))
    file, out = tap.convert(net, tmp_path / "net.yaml").files[0], tmp_path / "out"
    arguments = ["solve", file, "--skims-format", form, "--out", out]
    run = subprocess.run([sys.executable, "-c", FULL_DISK, *arguments], capture_output=True)
    (line,) = run.stderr.decode().splitlines()
    assert run.returncode == 2
    assert line.startswith(f"error: {out}: File too large. Make room.")
    assert tap.check(net, out).is_equilibrium


WRITERS = [
    "solve town.yaml --out new",
    "report result --out new.html",
    "report result --out new.png",
    "demand town.yaml --demand trips.csv --trip-ends ends.csv --out new.csv",
    "demand town.yaml --demand trips.csv --trip-ends ends.csv --out new.omx",
    "convert town.yaml new.yaml",
    "convert town.yaml new/",
    "compare town.yaml --methods fw-vip --gap 0.1 --out new.csv",
    "compare town.yaml --methods fw-vip --gap 0.1 --plot new.png",
    "calibrate town.yaml --counts counts.csv --folds 0 --out new",
    "batch s.yaml --workers 1 --out new",
]


@pytest.mark.parametrize("line", WRITERS)
def test_every_writer_names_a_full_disk(line, command, tmp_path, monkeypatch):
    def fill(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    tap.convert(town := example("town"), "town.yaml")
    tap.solve(town).write("result")
    Path("trips.csv").write_text("from,to,trips\nfarm,centre,9")
    Path("ends.csv").write_text("zone,productions,attractions\nfarm,9,0\ncentre,0,9")
    Path("counts.csv").write_text("id,count\nold-bridge-east,1500")
    Path("s.yaml").write_text("base: town.yaml\nscenarios: [{name: same}]")
    monkeypatch.setattr(os, "fsync", fill)
    run = command(*line.split())
    assert run.code == 2
    assert "No space left on device. Make room." in run.err and "Check the path" not in run.err
    assert not any(path.is_file() for path in tmp_path.glob("new.*"))


def test_a_disk_too_full_for_temporary_files(command, tmp_path, monkeypatch):
    tap.convert(example("town"), tmp_path / "town.yaml")
    (tmp_path / "s.yaml").write_text("base: town.yaml\nscenarios: [{name: same}]")
    monkeypatch.setattr(tempfile, "tempdir", None)
    monkeypatch.setattr(tempfile, "_candidate_tempdir_list", list)  # none takes a byte
    run = command("batch", tmp_path / "s.yaml", "--out", tmp_path / "out")
    assert (run.code, "Make room" in run.err, "Check the path" in run.err) == (2, True, False)
