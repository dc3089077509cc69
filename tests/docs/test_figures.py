"""The figures of docs/validation.md are those that its benchmarks find."""

import re
import runpy
from itertools import islice

import numpy as np
import pytest
from builders import ROOT

import tap

PUBLISHED = runpy.run_path(str(ROOT / "benchmarks" / "published.py"))
PAGE = (ROOT / "docs" / "validation.md").read_text(encoding="utf-8")


def cells(line):
    return [cell.strip() for cell in line.split("|")[1:-1]]


def stated(column, start):
    """The one row that starts so, by column, in the table that has this column."""
    tables = [text.splitlines() for text in re.findall(r"(?:^\|.*\n)+", PAGE, re.MULTILINE)]
    ((header, _, *lines),) = [table for table in tables if column in cells(table[0])]
    (line,) = [line for line in lines if line.startswith(f"| {start}")]
    return dict(zip(cells(header), cells(line), strict=True))


@pytest.mark.parametrize("name", PUBLISHED["NETWORKS"])
def test_the_published_equilibria_are_found_as_stated(data, name):
    found = PUBLISHED["match"](data, name)
    rows = [cells(line) for line in PAGE.splitlines() if line.startswith(f"| {name} |")]
    objectives, differences = rows[:2]
    assert objectives == PUBLISHED["objective_row"](found)
    assert found.objective == pytest.approx(found.published_objective, rel=1e-11)
    assert found.cost_difference < 1e-6
    assert found.flow_differences[-1] < 0.01
    # The page has two digits, and below a thousandth of a vehicle rounding takes over.
    figures = [float(cell) for cell in differences[1:]]
    assert found.flow_differences == pytest.approx(figures, rel=0.05, abs=1e-3)


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return runpy.run_path(str(ROOT / "benchmarks" / "calibration.py"))


@pytest.mark.bench
def test_a_row_of_the_calibration_is_true(data, script):
    row = stated("Even mix", "Anaheim | lengths |")
    draw = script["synthetic_draw"]
    truth = tap.solve(tap.load(data / "tntp/Anaheim/Anaheim_net.tntp"), gap=1e-10)
    seed, spiess, own, even, _ = np.mean([draw(truth, "lengths", n) for n in range(5)], axis=0)
    figures = [float(row[column]) for column in ("Seed", "Spiess", "tap", "Even mix")]
    assert [seed, spiess, own, even] == pytest.approx(figures, abs=0.3)
    assert own < spiess < seed


@pytest.mark.bench
def test_a_gain_from_the_times_is_true(data, script):
    """That of Anaheim with a sigma of 0.2, which every fourth draw has."""
    figure = stated("σ = 0.2", "Anaheim |")["σ = 0.2"].replace("\N{MINUS SIGN}", "-")
    town = script["counted_towns"].town(data, "Anaheim")
    errors = [script["town_draw"](town, seed, steps=0)[1] for seed in range(2, 24, 4)]
    trips, both = np.mean(errors, axis=0)
    assert 100 * (both / trips - 1) == pytest.approx(float(figure.rstrip("%")), abs=2)


@pytest.mark.bench
def test_the_errors_on_roanokes_held_out_counts_are_true(data, script):
    """Those of the first five splits, by `--fit trips,times` and by Spiess's method."""
    rows = [
        stated("The first five", start)
        for start in ("`--fit trips,times` |", "Spiess, at its best number of steps")
    ]
    steps = int(re.search(r"\d+", rows[1]["Method"])[0])
    network, links, counts, site = script["roanoke_counts"](data)
    errors = []
    for held_out in (script["hidden"](site, seed) for seed in range(5)):
        seen = network, links[~held_out], counts[~held_out]
        own = script["calibrated"](*seen, "trips,times", site=site[~held_out])
        flows = own, next(islice(script["spiess"](*seen), steps, None))
        errors.append([script["percent_rmse"](f[links[held_out]], counts[held_out]) for f in flows])
    figures = [list(map(float, row["The first five"].split())) for row in rows]
    np.testing.assert_allclose(np.transpose(errors), figures, rtol=0, atol=0.3)
