"""What counts as finished, and what becomes of older results."""

import json
import shutil
import signal

import pytest
from builders import says
from pytest import approx

import tap
from tap.assignment import solve_with


@pytest.fixture
def solved(study):
    assert study.write("{name: x, close: [a]}", "{name: y, demand_scale: 2}").run().skipped == []
    return study


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_a_rerun_changes_nothing(solved):
    solved.network.write_text("# a comment\n" + solved.network.read_text())
    before = solved.files()
    assert solved.run().skipped == ["base", "x", "y"]
    assert solved.files() == before


def test_only_a_changed_scenario_is_solved_again(solved):
    done = solved.write("{name: y, demand_scale: 2.0}", "{name: x, close: [b]}").run()
    assert done.skipped == ["base", "y"]
    assert done.rows[2]["total_cost"] == approx(2005)


@pytest.mark.parametrize(
    ("old", "new"), [("t0: 20", "t0: 21"), ("slope: 1", "slope: 2"), ("trips: 5", "trips: 6")]
)
def test_a_changed_base_outdates_everything(solved, old, new):
    solved.network.write_text(solved.network.read_text().replace(old, new))
    assert solved.run().skipped == []


def test_a_changed_trip_file_outdates_everything(study):
    study.write("{name: x, close: [a]}", base="{input: roads.yaml, demand: trips.csv}")
    for trips in (10, 20):
        (study.folder / "trips.csv").write_text(f"from,to,trips\nA,B,{trips}\n")
        assert study.rows()["x"]["total_cost"] == approx(trips * (20 + trips / 2))


@pytest.mark.parametrize("options", [{"gap": 1e-9}, {"objective": "system"}, {"method": "pgd"}])
def test_other_solver_options_outdate_everything(solved, options):
    assert solved.run(**options).skipped == []


def test_another_release_outdates_everything(solved, monkeypatch):
    monkeypatch.setattr(tap, "__version__", "99")
    assert solved.run().skipped == []


@pytest.mark.parametrize(
    "damage",
    [
        shutil.rmtree,
        lambda folder: (folder / "od.csv").unlink(),
        lambda folder: (folder / "links.csv").write_text("id"),
    ],
)
@pytest.mark.parametrize("name", ["x", "base"])
def test_a_damaged_result_is_not_finished(solved, damage, name):
    table, files = (solved.out / "scenarios.csv").read_bytes(), names(solved.out / name)
    damage(solved.out / name)
    assert {"base", "x", "y"} - set(solved.run().skipped) == {name}
    assert ((solved.out / "scenarios.csv").read_bytes(), names(solved.out / name)) == (table, files)


def test_a_failure_takes_the_place_of_the_older_result_but_not_of_other_files(solved):
    (solved.out / "x/notes.txt").write_text("mine")
    assert solved.write("{name: x, close: [c]}").rows()["x"]["status"] == "failed"
    assert names(solved.out / "x") == ["notes.txt", "summary.json"]
    assert json.loads((solved.out / "x/summary.json").read_text())["status"] == "failed"
    assert solved.run().skipped == ["base"]


def test_an_unconverged_scenario_is_not_compared_ranked_or_skipped(study):
    study.network.write_text(study.network.read_text().replace("trips: 35", "trips: 1"))
    study.write("{name: s, close_each: [a, c], set: {slope: 9}}", "{name: x, demand_scale: 9}")
    done = study.run(max_iterations=1)
    row = done.rows[-1]
    assert (row["status"], row["cost_change"], done.converged) == ("iteration_limit", None, False)
    assert "x" not in study.run(max_iterations=1).skipped


def test_nothing_is_compared_with_an_unconverged_base(study):
    rows = study.write("{name: x, close: [a]}").rows(max_iterations=1)
    assert [row["status"] for row in rows.values()] == ["iteration_limit", "converged"]
    assert rows["x"]["cost_change"] is None


def test_an_unexpected_error_fails_one_scenario_only(study, monkeypatch):
    def solve(network, *arguments):
        if network.links.closed.any():
            raise MemoryError("no room")
        return solve_with(network, *arguments)

    monkeypatch.setattr("tap.studies.scenarios.job.solve_with", solve)
    rows = study.write("{name: x, close: [a]}", "{name: y}").rows()
    assert (rows["x"]["message"], rows["y"]["status"]) == ("MemoryError: no room", "converged")


def test_summaries_only_gives_the_same_table_and_removes_nothing_current(study):
    rows = study.write("{name: x, close: [a]}").rows(summaries_only=True)
    assert names(study.out / "x") == ["summary.json"]
    assert study.run(summaries_only=True).skipped == ["base", "x"]
    assert study.rows(paths=False) == rows
    assert {"links.csv", "paths.csv"} & set(names(study.out / "x")) == {"links.csv"}
    assert study.run().skipped == []
    assert study.run(summaries_only=True).skipped == ["base", "x"]
    assert "paths.csv" in names(study.out / "x")


def test_a_dropped_scenario_leaves_the_table_and_keeps_its_folder(solved, caplog):
    assert list(solved.write("{name: x, close: [a]}").rows()) == ["base", "x"]
    assert "links.csv" in names(solved.out / "y")
    assert says(caplog.text, "not of this batch", "'y'")


def test_after_ctrl_c_the_table_says_what_is_outdated(solved):
    with pytest.raises(KeyboardInterrupt):
        solved.run(gap=1e-9, progress=lambda n, _: n == 2 and signal.raise_signal(signal.SIGINT))
    *_, x, y = (solved.out / "scenarios.csv").read_text().splitlines()
    assert x.startswith("x,converged,")
    assert y.startswith("y,pending,")
    assert "older result" in y
    assert solved.run(gap=1e-9).skipped == ["base", "x"]


def test_a_folder_without_flows_says_why(study):
    study.write("{name: x, close: [c]}").run(summaries_only=True)
    with pytest.raises(tap.InputError, match="this scenario failed"):
        tap.solve(tap.load(study.network), warm_start=study.out / "x")
    with pytest.raises(tap.InputError, match="without --summaries-only"):
        tap.write_report(study.out / "base", study.folder / "page.html")
