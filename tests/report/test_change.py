"""A scenario against its base."""

import json
from copy import deepcopy

import numpy as np
import pytest
from builders import says
from report.inside import contents, tables

import tap
from tap.report.change import TIGHT_GAP
from tap.report.data import link_states


def compare(scenario, base):
    return contents(scenario, base).data.change


def test_a_closed_bridge_sends_its_flow_over_the_other(solved, town):
    base = solved(town, "base")
    town["links"][0]["closed"] = True
    change = compare(scenario := solved(town), base)
    assert change.flow[[0, 2]] == pytest.approx([-1450, 1450])
    assert change.warnings() == []
    found = tables(scenario, base)
    assert found["Who loses"][0][:2] == ("hill", "centre")
    assert ("farm", "school") in [row[:2] for row in found["Who gains"]]
    total = change.run.figure("total_cost") - change.base.figure("total_cost")
    assert change.pair_cost @ change.run.od["trips"] == pytest.approx(total)


def test_links_and_pairs_that_one_run_lacks(solved, two_roads, tmp_path):
    scenario = deepcopy(two_roads)
    two_roads["links"].append({"id": "old", "from": "A", "to": "X", "delay": 1})
    two_roads["demand"].append({"from": "A", "to": "X", "trips": 3})
    scenario["links"].insert(0, {"id": "new", "from": "A", "to": "Y", "delay": 1})
    scenario["demand"].insert(0, {"from": "A", "to": "Y", "trips": 5})
    scenario, base = solved(scenario), solved(two_roads, "base")
    change = compare(scenario, base)
    assert link_states(contents(scenario, base).data) == ["added", None, None, "removed"]
    assert change.flow == pytest.approx([5, 0, 0, -3])
    found = tables(scenario, base)
    assert found["Who gains"] == found["Who loses"] == []
    assert found["Only in the base"] == [("A", "X", "3", "1")]
    for name in ("page.html", "map.png"):
        lost, new = tap.write_report(scenario, tmp_path / name, base=base)
        assert says(lost, "3 trips", "only in the base")
        assert says(new, "5 trips", "only in the scenario")


def test_ids_that_are_row_numbers_survive_a_deleted_row(solved, town):
    def numbered(links):
        return town | {"links": [link | {"id": row} for row, link in enumerate(links)]}

    links = town["links"]
    assert links[5]["id"] == "school-farm"  # which nobody uses
    change = compare(solved(numbered(links[:5] + links[6:])), solved(numbered(links), "base"))
    assert change.removed.tolist() == [5]
    assert not change.clear_flow.any()


@pytest.mark.parametrize(
    ("gap", "more_trips", "doubt"),
    [
        (1e-3, 100, "too loose to trust the difference."),
        (1e-6, 0.001, "the change in total cost"),
        (1e-6, 5, "the largest change in flow"),
        (1e-6, 100, None),
        (1e-11, 0, None),
    ],
)
def test_loose_gaps_are_weighed_against_the_difference(solved, town, gap, more_trips, doubt):
    base = solved(town, "base")
    summary = json.loads((base / "summary.json").read_text())
    (base / "summary.json").write_text(json.dumps(summary | {"relative_gap": gap}))
    town["demand"][0]["trips"] += more_trips
    warnings = compare(solved(town), base).warnings()
    assert [doubt in warning for warning in warnings] == ([True] if doubt else [])


def test_other_units_and_objectives_are_pointed_out(solved, town):
    base = solved(town, "base")
    town["units"]["time"] = "h"
    units, objective = compare(solved(town, objective="system"), base).warnings()
    assert says(units, "in min", "scenario in h")
    assert "system optimum" in objective


def test_an_unrelated_base_is_refused(solved, town, two_roads):
    with pytest.raises(tap.InputError, match="no link in common"):
        compare(solved(town), solved(two_roads, "base"))


@pytest.mark.parametrize("gap", [1e-5, 1e-6, 1e-7, 1e-8, 1e-9])
@pytest.mark.parametrize("name", ["SiouxFalls", "Anaheim"])
def test_the_error_of_the_solver_is_within_what_the_warning_allows(data, name, gap):
    network = tap.load(data / "tntp" / name / f"{name}_net.tntp")
    change = compare(tap.solve(network, gap=gap), tap.solve(network, gap=1e-13))
    if change.run.figure("relative_gap") > TIGHT_GAP:
        (warning,) = change.warnings()
        assert "change in flow" in warning and "change in total cost" in warning
    if gap <= 1e-6:  # at looser gaps, whatever passes 0.1% is shown by design
        assert np.mean(change.pair_cost != 0) < 0.02
