"""The folders in `samples/89ed2f2` open whole. That release wrote them, so never rewrite them.

    tap solve village.yaml --out junctions --gap 1e-10 --skims --select-link mk --geojson
    tap solve village.yaml --out counted --gap 1e-10 --counts survey.csv --proportional \\
        --sensitivity
    tap calibrate village.yaml --counts survey.csv --fit trips,times --folds 2 --gap 1e-10 \\
        --out calibrated
    tap batch schemes.yaml --out schemes --gap 1e-10 --counts survey.csv --value-of-time 12
"""

import json
import shutil
from pathlib import Path

import pytest
from builders import read_csv, read_summary
from pytest import approx
from release.running import SAMPLES

import tap

NETWORKS = {  # by result
    "junctions": "village.yaml",
    "counted": "village.yaml",
    "calibrated": "calibrated/network.yaml",
    "schemes/base": "village.yaml",
}
BASES = {"works-base": "base", "works-evening": "evening", "slow": "base", "roundabout": "base"}
# Words may change, and the solver's last bits depend on the processor.
NOT_KEPT = {"message", "appraisal_note", "streets", "relative_gap", "benefit_margin"}


@pytest.fixture(autouse=True)
def copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(SAMPLES, tmp_path / "copy"))


def is_same(cell, stored):
    try:
        return float(cell) == approx(float(stored), rel=1e-6, abs=1e-4)
    except ValueError:
        return cell == stored


def assert_same_table(path, stored, but=()):
    rows, kept = read_csv(path), read_csv(stored)
    columns = [column for column in kept[0] if column not in {*NOT_KEPT, *but}]
    for row, old in zip(rows, kept, strict=True):
        changed = {c: (old[c], row[c]) for c in columns if not is_same(row[c], old[c])}
        assert changed == {}, stored


@pytest.mark.parametrize(("result", "network"), NETWORKS.items())
def test_the_check_confirms_a_result(command, result, network):
    done = command("check", network, result, "--json")
    assert (done.code, done.err) == (0, "")
    verdict = json.loads(done.out)
    assert verdict["is_equilibrium"] and verdict["relative_gap"] < 1e-9


@pytest.mark.parametrize(("result", "network"), NETWORKS.items())
def test_a_warm_start_begins_at_the_answer(result, network):
    warm = tap.solve(tap.load(network), warm_start=result)
    assert warm.converged and warm.summary()["iterations"] == 1 < read_summary(result)["iterations"]
    assert warm.total_cost == approx(read_summary(result)["total_cost"], rel=1e-9)


@pytest.mark.parametrize(
    ("result", "options"),
    [
        ("junctions", "--skims --select-link mk --geojson"),
        ("counted", "--counts survey.csv --proportional --sensitivity"),
        ("calibrated", "--counts survey.csv"),
    ],
)
def test_the_network_solves_to_the_stored_tables(command, result, options):
    done = command("solve", NETWORKS[result], "--gap=1e-10", "--out=again", *options.split())
    assert done.code == 0, done.err
    tables = {path.name for path in Path("again").glob("*.csv")} - {"convergence.csv"}
    tables &= set(read_summary(result)["files"])
    assert tables >= {"links.csv", "turns.csv", "od.csv", "paths.csv"}
    for name in tables:
        # That release wrote a calibrated network's turns out one by one, without their junctions.
        but = ["junction", "control"] if (result, name) == ("calibrated", "nodes.csv") else []
        assert_same_table(Path("again", name), Path(result, name), but)


@pytest.mark.parametrize(
    ("result", "base", "views"),
    [
        ("junctions", None, ["junctions", "select-link:mk"]),
        ("counted", None, ["counts", "sensitivity"]),
        ("calibrated", "counted", ["counts", "change"]),
        ("schemes/works-evening", "schemes/evening", ["change", "zones"]),
    ],
)
def test_a_report_shows_all_that_a_result_holds(command, result, base, views):
    against = ["--base", base] if base else []
    done = command("report", result, *against, "--out", "page.html")
    assert (done.code, done.err) == (0, "")
    page = Path("page.html").read_text(encoding="utf-8")
    for fact in "Mühlweg", "Equilibrium found", *(f'value="{view}"' for view in views):
        assert fact in page, fact


@pytest.mark.parametrize(("scheme", "base"), BASES.items())
def test_an_appraisal_gives_the_stored_benefits(scheme, base):
    (stored,) = [row for row in read_csv("schemes/scenarios.csv") if row["name"] == scheme]
    found = tap.appraise(f"schemes/{scheme}", f"schemes/{base}", value_of_time=12)
    for key in "benefit", "time_benefit", "revenue_change", "money_benefit", "money_total":
        assert found.total[key] == approx(float(stored[key]), rel=1e-9), key


def test_a_batch_is_solved_again_in_its_folder_and_nothing_is_lost():
    """A fingerprint holds the version, so the first run keeps no result and the next keeps all."""
    own = Path("schemes/notes.txt"), Path("schemes/slow/notes.txt")
    for file in own:
        file.write_text("mine")
    options = {"out": "schemes", "gap": 1e-10, "counts": "survey.csv", "value_of_time": 12}
    done = tap.batch("schemes.yaml", workers=1, **options)
    assert done.converged and done.skipped == []
    for stored in (SAMPLES / "schemes").rglob("*.*"):
        again = stored.relative_to(SAMPLES)
        assert again.is_file()
        if stored.suffix == ".csv" and stored.name != "convergence.csv":
            assert_same_table(again, stored)
    assert [file.read_text() for file in own] == ["mine", "mine"]
    assert len(tap.batch("schemes.yaml", workers=1, **options).skipped) == 6


def test_a_calibrated_folder_is_replaced_by_a_new_calibration(command):
    line = "village.yaml --counts survey.csv --fit trips,times --folds 2 --gap 1e-10"
    done = command("calibrate", *line.split(), "--out", "calibrated")
    assert done.code == 0, done.err
    for name in "calibration.csv", "trips.csv", "trip_ends.csv", "links.csv":
        assert_same_table(Path("calibrated", name), SAMPLES / "calibrated" / name)
