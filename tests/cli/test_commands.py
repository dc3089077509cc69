import json
import os
import subprocess
import sys

import pytest
from builders import ROOT, TAP, read_csv

RING = ROOT / "networks" / "ring.yaml"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_example_then_solve_then_check(command, tmp_path):
    assert "braess" in command("example").out
    (tmp_path / "ring.yaml").write_text(command("example", "ring").out)
    solve = command("solve", "ring.yaml", "--out", "out")
    assert solve.code == 0
    assert "equilibrium found" in solve.out
    assert "13 18 56 58 42" in solve.out
    assert command("check", "ring.yaml", "out/links.csv").code == 0
    other = command("check", "ring.yaml", "out", "--set", "kappa=4", "--json")
    assert (other.code, json.loads(other.out)["is_equilibrium"]) == (1, False)


def test_a_limit_writes_flows_marked_as_unfinished(command, tmp_path):
    run = command("solve", RING, "--max-iterations", 1, "--out", "o", "--json")
    assert (run.code, json.loads(run.out)["status"]) == (1, "iteration_limit")
    assert json.loads((tmp_path / "o" / "summary.json").read_text())["status"] == "iteration_limit"
    assert "limit" in run.err


def test_planning_flags(command, tmp_path):
    flags = ["--objective", "system", "--skims", "--select-link", 17, "--select-link", 18]
    assert command("solve", RING, *flags, "--geojson", "--tntp", "--out", "o").code == 0
    out = tmp_path / "o"
    assert len(read_csv(out / "skims.csv")) == 25
    assert {row["selected"] for row in read_csv(out / "select_link_od.csv")} == {"17", "18"}
    assert len(json.loads((out / "links.geojson").read_text())["features"]) == 40
    assert command("check", RING, "o/flow.tntp", *flags[:2]).code == 0
    again = command("solve", RING, *flags[:2], "--warm-start", "o", "--json")
    assert json.loads(again.out)["iterations"] == 1


def test_bad_input_names_every_line_and_touches_nothing(command, tmp_path):
    (tmp_path / "bad.yaml").write_text(
        "links:\n"
        "  - {id: a, from: A, to: B, delay: 1 + flwo}\n"
        "demand:\n"
        "  - {from: A, to: B, trips: -1}\n"
    )
    run = command("solve", "bad.yaml", "--out", "o")
    assert (run.code, run.out) == (2, "")
    assert "bad.yaml, line 2" in run.err
    assert "bad.yaml, line 4" in run.err
    assert not (tmp_path / "o").exists()


@pytest.mark.parametrize(
    "arguments",
    [
        ["solve", "missing.yaml"],
        ["solve", RING, "--skims"],
        ["solve", RING, "--select-link", "99", "--out", "o"],
        ["solve", RING, "--out", RING],
        ["solve", RING, "--set", "kapa=1"],
        ["check", RING, "missing.csv"],
        ["example", "rong"],
    ],
)
def test_bad_usage_exits_with_2(command, arguments):
    run = command(*arguments)
    assert (run.code, run.out) == (2, "")
    assert run.err.startswith("error: ")


def test_a_large_network_shows_only_its_busiest_links(command, data):
    run = command("solve", data / "tntp" / "Anaheim" / "Anaheim_net.tntp")
    assert "15 busiest of 914 links" in run.out
    assert len(run.out.splitlines()) < 35


@pytest.mark.parametrize(
    ("arguments", "code", "stream", "text"),
    [
        ([RING, "--max-iterations", "1", "--json"], 1, "stdout", '"iteration_limit"'),
        (["missing.yaml"], 2, "stderr", "missing.yaml"),
    ],
)
def test_the_process_ends_with_the_exit_code(arguments, code, stream, text):
    run = subprocess.run([*TAP, "solve", *arguments], capture_output=True, text=True)
    assert run.returncode == code
    assert text in getattr(run, stream) and "Traceback" not in run.stderr


def test_help_imports_nothing_heavy(tmp_path):
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-c",
        "from tap.cli import main; main()",
        "--help",
    ]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "scipy"}


def test_a_reader_that_has_left_changes_neither_files_nor_exit_code(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*TAP, "solve", RING, "--toll-factor", "1", "--out", tmp_path]  # which warns
    run = subprocess.run(command, stdout=writer, stderr=writer, check=False)
    os.close(writer)
    assert run.returncode == 0
    assert len(read_csv(tmp_path / "links.csv")) == 40
