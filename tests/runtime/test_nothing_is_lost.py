"""No command replaces or removes a file that it has read, or one that the user has edited."""

import json
import os
from pathlib import Path

import pytest

import tap

ROADS = """
units: {time: min}
zones: [A, B]
links:
  - {id: a, from: A, to: B, free_flow_time: 5, capacity: 900}
  - {id: b, from: B, to: A, free_flow_time: 5, capacity: 900}
"""
INPUTS = {
    "n.yaml": ROADS + "demand: [{from: A, to: B, trips: 400}]\n",
    "roads.yaml": ROADS,
    "c.csv": "id,count\na,500\n",
    "ends.csv": "zone,productions,attractions\nA,100,100\nB,50,50\n",
    "s.yaml": "base: n.yaml\nscenarios: [{name: more, demand_scale: 2}]\n",
}
CALIBRATE = "calibrate n.yaml --counts c.csv --out cal"


@pytest.fixture
def run(shell_with):
    return shell_with(INPUTS)


def everything():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def edit(name):
    with open(name, "a") as file:
        file.write("\n# checked\n")


def assert_refused(run, line, *facts):
    before, done = everything(), run(line)
    assert done.code == 2 and all(fact in done.err for fact in facts), done.err
    assert everything() == before


@pytest.mark.parametrize(
    ("first", "second", "name"),
    [
        (CALIBRATE, "solve cal/network.yaml --out cal", "network.yaml"),
        (CALIBRATE, "solve cal/network.yaml --out cal/../cal", "network.yaml"),
        (CALIBRATE, "solve n.yaml --demand cal/trips.csv --out cal", "trips.csv"),
        (CALIBRATE, "calibrate cal/network.yaml --counts c.csv --out cal", "network.yaml"),
        (CALIBRATE, "convert cal/network.yaml cal/network.yaml --overwrite", "network.yaml"),
        (CALIBRATE, "demand cal/network.yaml --trip-ends ends.csv --out cal/trips.csv", "trips"),
        ("solve n.yaml --out o", "solve n.yaml --demand o/od.csv --out o", "od.csv"),
        ("solve n.yaml --out o --counts c.csv", "solve n.yaml --counts o/counts.csv --out o", "o"),
        ("convert n.yaml g/", "convert n.yaml --demand g/demand.csv g/ --overwrite", "demand.csv"),
        ("--version", "demand n.yaml --trip-ends ends.csv --out ends.csv --overwrite", "ends.csv"),
    ],
)
def test_an_input_is_never_an_output(run, first, second, name):
    assert run(first).code == 0
    assert_refused(run, second, name, "input")


@pytest.mark.parametrize("scenario", ["base", "more"])
def test_a_batch_keeps_a_base_that_lies_under_its_own_folder(run, scenario):
    assert run(f"calibrate n.yaml --counts c.csv --out o/{scenario}").code == 0
    Path("s.yaml").write_text(INPUTS["s.yaml"].replace("n.yaml", f"o/{scenario}/network.yaml"))
    assert_refused(run, "batch s.yaml --out o --workers 1", "network.yaml", "input")


def test_the_library_keeps_the_files_of_a_network(run):
    run(CALIBRATE)
    before, network = everything(), tap.load("cal/network.yaml")
    assert [path.name for path in network.inputs] == ["network.yaml", "trips.csv"]
    with pytest.raises(tap.InputError, match=r"network\.yaml.*input"):
        tap.solve(network).write("cal")
    assert everything() == before


def test_a_warm_start_may_be_replaced_by_its_successor(run):
    run("solve n.yaml --out o")
    assert run("solve n.yaml --warm-start o --out o").code == 0


@pytest.mark.parametrize(
    ("first", "edited", "second"),
    [
        (CALIBRATE, "cal/network.yaml", "solve n.yaml --out cal"),
        (CALIBRATE, "cal/trips.csv", CALIBRATE),
        ("solve n.yaml --out o", "o/links.csv", None),
        ("solve n.yaml --out o --skims", "o/skims.csv", "solve n.yaml --out o"),
        ("demand roads.yaml --trip-ends ends.csv --out t.csv", "t.csv", None),
        ("compare n.yaml --methods fw-vip --out o", "o/comparison.csv", None),
        ("compare n.yaml --methods fw-vip --plot p.svg", "p.svg", None),
        ("report r --out p.svg", "p.svg", None),
        ("batch s.yaml --out o --workers 1", "o/scenarios.csv", None),
    ],
)
def test_an_edited_file_is_in_the_way_and_an_unedited_one_is_not(run, first, edited, second):
    assert [run(line).code for line in ("solve n.yaml --out r", first, first)] == [0, 0, 0]
    edit(edited)
    assert_refused(run, second or first, Path(edited).name, "edited")
    os.rename(edited, "mine")
    assert run(second or first).code == 0


def test_the_line_ends_of_windows_are_no_edit(run):
    run("solve n.yaml --out o")
    Path("o/od.csv").write_bytes(Path("o/od.csv").read_bytes().replace(b"\n", b"\r\n"))
    assert run("solve n.yaml --out o").code == 0


def test_overwrite_replaces_an_edited_matrix(run):
    line = "demand roads.yaml --trip-ends ends.csv --out t.csv"
    run(line)
    written = Path("t.csv").read_text()
    edit("t.csv")
    assert run(f"{line} --overwrite").code == 0 and Path("t.csv").read_text() == written


@pytest.mark.parametrize("decimal", ["point", "comma"])
def test_a_matrix_by_hand_is_in_the_way_and_a_copy_of_taps_is_not(run, decimal):
    line = f"demand roads.yaml --total 100 --no-intrazonal --decimal {decimal} --out"
    run(f"{line} t.csv")
    os.rename("t.csv", "moved.csv")
    assert run(f"{line} moved.csv").code == 0
    Path("survey.csv").write_text("from,to,trips\nA,B,12.5\nB,A,700\n")
    assert_refused(run, f"{line} survey.csv", "survey.csv", "--overwrite")


def calibrate_as_an_earlier_release(run, **seconds):
    """It kept no checksum of the model. `seconds` are those of files after the summary."""
    run(CALIBRATE)
    summary = json.loads(Path("cal/summary.json").read_text())
    del summary["checksums"]["network.yaml"], summary["checksums"]["whole summary"]
    Path("cal/summary.json").write_text(json.dumps(summary))
    for path in Path("cal").iterdir():
        os.utime(path, (1e9 + seconds.get(path.stem, 0),) * 2)


@pytest.mark.parametrize("seconds", [{"network": 60}, {"network": 0.1}, {"network": 9, "od": 0.2}])
def test_where_an_earlier_release_kept_no_checksum_the_time_tells(run, seconds):
    calibrate_as_an_earlier_release(run, **seconds)
    assert_refused(run, CALIBRATE, "network.yaml", "edited")


def test_a_model_whose_edit_a_copy_has_hidden_is_set_aside(run, caplog):
    calibrate_as_an_earlier_release(run, links=0.2, network=0.3)
    assert run(CALIBRATE).code == 0 and not list(Path().glob("*.edited*"))
    calibrate_as_an_earlier_release(run)
    edit("cal/network.yaml")
    os.utime("cal/network.yaml", (1e9, 1e9))
    mine = Path("cal/network.yaml").read_text()
    assert run("solve n.yaml --out cal").code == 0 and "cal.edited.network.yaml" in caplog.text
    assert Path("cal.edited.network.yaml").read_text() == mine


def test_a_note_in_a_summary_is_an_edit_and_its_layout_is_not(run):
    run("solve n.yaml --out o")
    path = Path("o/summary.json")
    path.write_text(json.dumps(json.loads(path.read_text())))
    assert run("solve n.yaml --out o").code == 0
    path.write_text(json.dumps(json.loads(path.read_text()) | {"checked by": "the client"}))
    assert_refused(run, "solve n.yaml --out o", "summary.json", "edited")


def test_a_batch_sets_an_edited_file_aside_and_goes_on(run, caplog):
    run("batch s.yaml --out o --workers 1")
    written = Path("o/base/links.csv").read_text()
    for kept in "base.edited.links.csv", "base.edited1.links.csv":
        edit("o/base/links.csv")
        assert run("batch s.yaml --out o --workers 1").code == 0 and kept in caplog.text
        assert Path("o", kept).read_text() == written + "\n# checked\n"
        assert Path("o/base/links.csv").read_text() == written


def test_files_are_written_where_no_record_can_be_kept(run, monkeypatch):
    monkeypatch.setattr("tap.formats.staging._user_cache", lambda: Path("n.yaml"))
    line = "demand roads.yaml --trip-ends ends.csv --out t.csv"
    assert run(line).code == run(line).code == 0
