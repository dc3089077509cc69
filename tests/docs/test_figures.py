"""The figures of docs/validation.md are those that its benchmarks find."""

import runpy
from itertools import islice

import numpy as np
import pytest
from builders import ROOT

import tap
from tap.analysis.counts.fit import percent_rmse

PUBLISHED = runpy.run_path(str(ROOT / "benchmarks" / "published.py"))
TEXT = (ROOT / "docs" / "validation.md").read_text(encoding="utf-8")
EQUILIBRIA, CALIBRATION = TEXT.split("## Calibration to counts")


def rows(name, part=EQUILIBRIA):
    lines = [line for line in part.splitlines() if line.startswith(f"| {name} |")]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]


@pytest.mark.parametrize("name", PUBLISHED["NETWORKS"])
def test_the_validation_page_is_true(data, name):
    found = PUBLISHED["match"](data, name)
    objectives, differences = rows(name)
    assert objectives == PUBLISHED["objective_row"](found)
    assert found.objective == pytest.approx(found.published_objective, rel=1e-11)
    assert found.cost_difference < 1e-6
    assert found.flow_differences[-1] < 0.01
    # The page has two digits, and below a thousandth of a vehicle rounding takes over.
    stated = [float(cell) for cell in differences[1:]]
    assert found.flow_differences == pytest.approx(stated, rel=0.05, abs=1e-3)


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return runpy.run_path(str(ROOT / "benchmarks" / "calibration.py"))


def test_a_row_of_the_calibration_is_true(data, script):
    draw = script["synthetic_draw"]
    truth = tap.solve(tap.load(data / "tntp/Anaheim/Anaheim_net.tntp"), gap=1e-10)
    seed, spiess, own, even, _ = np.mean([draw(truth, "lengths", n) for n in range(5)], axis=0)
    (row,) = rows("Anaheim | lengths", CALIBRATION)
    stated = [float(row[column]) for column in (2, 3, 5, 7)]
    assert [seed, spiess, own, even] == pytest.approx(stated, abs=0.3)
    assert own < spiess < seed


def test_a_gain_from_the_times_is_true(data, script):
    """That of Anaheim with a sigma of 0.2, which every fourth draw has."""
    town = script["counted_towns"].town(data, "Anaheim")
    errors = [script["town_draw"](town, seed, steps=0)[1] for seed in range(2, 24, 4)]
    trips, both = np.mean(errors, axis=0)
    (row,) = rows("Anaheim", CALIBRATION.split("### Made-up counts, wrong times")[1])
    stated = float(row[8].replace("\N{MINUS SIGN}", "-").rstrip("%"))
    assert 100 * (both / trips - 1) == pytest.approx(stated, abs=2)


@pytest.mark.xfail(strict=True, raises=AssertionError, reason="the two are about level on Roanoke")
def test_trips_and_times_beat_spiess_by_three_percent_on_real_counts(data, script):
    network, links, counts, site = script["roanoke_counts"](data)
    errors = []
    for unseen in (script["hidden"](site, seed) for seed in range(5)):
        seen = network, links[~unseen], counts[~unseen]
        own = script["calibrated"](*seen, "trips,times", site=site[~unseen])
        flows = [own, *islice(script["spiess"](*seen), 21)]
        errors.append([percent_rmse(flow[links[unseen]], counts[unseen]) for flow in flows])
    own, *by_step = np.mean(errors, axis=0)
    assert own <= 0.97 * min(by_step)
