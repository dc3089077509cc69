import json
import os
import subprocess
import sys

import pytest
from builders import ROOT, example, link, network, read_csv, read_summary, solved, trips, two_roads

import tap
from tap.results import write as results_write
from tap.results.view import ResultView


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_files_keep_full_precision(tmp_path):
    result = solved(example("ring"))
    result.write(tmp_path)
    links, paths = read_csv(tmp_path / "links.csv"), read_csv(tmp_path / "paths.csv")
    assert list(links[0])[:6] == ["id", "from", "to", "flow", "delay", "cost"]
    assert [float(row["flow"]) for row in links] == result.link_flow.tolist()
    assert [(row["links"].split(";"), float(row["flow"])) for row in paths] == [
        (path.links, path.flow) for path in result.paths()
    ]
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["status"], summary["objective"]) == ("converged", None)
    assert len(read_csv(tmp_path / "convergence.csv")) == summary["iterations"]


def test_ids_that_look_like_formulas_are_guarded_and_read_back(tmp_path):
    ids = ["=1+1", "@x", 'a,"b"', "'=q", "Straße\nzwei"]
    links = [link(name, f"={row}", f"={row + 1}", "1 + flow") for row, name in enumerate(ids)]
    result = solved(network(links, [trips("=0", "=5", 1)]))
    result.write(tmp_path, skims="csv", select_links=["=1+1"])
    for path in tmp_path.glob("*.csv"):
        assert not [c for row in read_csv(path) for c in row.values() if c.startswith(("=", "@"))]
    assert ResultView(tmp_path).table("links")["id"] == ids
    assert not solved(result.network, warm_start=tmp_path).notes


def test_only_our_own_stale_files_go(tmp_path):
    solved(two_roads()).write(tmp_path, skims="csv")
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "turns.csv").write_text("mine too")
    solved(two_roads()).write(tmp_path, paths=False)
    ours = {"summary.json", "links.csv", "nodes.csv", "od.csv", "convergence.csv"}
    assert contents(tmp_path).keys() == {*ours, "notes.txt", "turns.csv"}


@pytest.mark.parametrize("name", ["links.csv", "summary.json"])
def test_a_users_file_is_never_replaced(name, tmp_path):
    (tmp_path / name).write_text("{}")
    with pytest.raises(tap.InputError, match=f"{name}, which tap did not write"):
        solved(two_roads()).write(tmp_path)
    assert contents(tmp_path) == {name: b"{}"}


def test_a_summary_cannot_claim_files_outside_its_folder(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "keep.txt").write_text("mine")
    summary = {"format_version": 1, "files": ["../keep.txt", "..", ""]}
    (tmp_path / "out" / "summary.json").write_text(json.dumps(summary))
    solved(two_roads()).write(tmp_path / "out")
    assert (tmp_path / "keep.txt").exists()


def test_a_failed_write_leaves_the_earlier_result(tmp_path, monkeypatch):
    solved(two_roads()).write(tmp_path)
    before = contents(tmp_path)

    def full_disk(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr(results_write, "write_paths", full_disk)
    with pytest.raises(OSError, match="No space"):
        solved(example("ring")).write(tmp_path)
    assert contents(tmp_path) == before


KILLED = """
import os, sys, tap
result, left = tap.solve(tap.load(sys.argv[1])), int(sys.argv[3])
def die(event, _):
    global left
    if event == "os.rename" and (left := left - 1) < 0:
        os._exit(9)
sys.addaudithook(die)
result.write(sys.argv[2])
"""


@pytest.mark.parametrize(("renames", "links"), [(0, 2), (1, 40), (4, 40)])
def test_a_killed_run_leaves_one_whole_result(renames, links, tmp_path):
    solved(two_roads()).write(tmp_path)
    command = [
        sys.executable,
        "-c",
        KILLED,
        ROOT / "networks" / "ring.yaml",
        tmp_path,
        str(renames),
    ]
    assert subprocess.run(command, check=False).returncode == 9
    stored = ResultView(tmp_path)
    assert len(stored.table("links")["id"]) == links
    assert stored.table("od")["trips"].sum() == stored.summary["trips"]["assigned"]
    solved(two_roads()).write(tmp_path)
    assert sorted(os.listdir(tmp_path)) == sorted(
        ["summary.json", *read_summary(tmp_path)["files"]]
    )


def test_a_later_format_is_refused(tmp_path):
    (tmp_path / "summary.json").write_text('{"format_version": 99, "files": []}')
    with pytest.raises(tap.InputError, match="Upgrade"):
        tap.solve(two_roads(), warm_start=tmp_path)
