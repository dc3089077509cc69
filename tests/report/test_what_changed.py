"""The report says what a scenario did, from its batch's record or else from the two results."""

from copy import deepcopy

import pytest
import yaml
from report.inside import contents

import tap

ROADS = {
    "units": {"time": "min"},
    "link_types": {"road": {"free_flow_time": 10, "capacity": 1000, "speed": 50, "toll": 1}},
    "links": [
        {"id": "a", "from": "A", "to": "B", "type": "road", "name": "High Street"},
        {"id": "b", "from": "A", "to": "B", "type": "road", "preload": 50},
        {"id": "c", "from": "B", "to": "C", "type": "road"},
    ],
    "demand": [{"from": "A", "to": "C", "trips": 1000}, {"from": "A", "to": "B", "trips": 500}],
}


def what_changed(run, base):
    (section,) = (each for each in contents(run, base).findings if each.title == "What changed")
    return {fact.label: fact.text for fact in section.facts}


@pytest.mark.parametrize(
    ("keys", "label", "text"),
    [
        ("links: {a: {preload: 600}}", "Changed: High Street", "preload 600"),
        ("links: {c: {alpha: 1, capacity: 9}}", "Changed: c", "alpha 1, capacity 9"),
        ("streets: {High Street: {speed: 25}}", "Changed: High Street", "speed 25, free-flow time"),
        ("demand_scale: 1.2", "Trips", "+20.0% from 1,500 to 1,800; all × 1.2"),
        ("demand: new.csv", "Trips", "as many in all, but others in 2 pairs; those of new.csv"),
    ],
)
@pytest.mark.usefixtures("in_process")
def test_a_batch_stores_what_its_scenarios_did(tmp_path, keys, label, text):
    (tmp_path / "n.yaml").write_text(yaml.safe_dump(ROADS))
    (tmp_path / "new.csv").write_text("from,to,trips\nA,C,500\nA,B,1000\n")
    scenarios = f"[{{name: x, base: base, {keys}}}, {{name: y, base: x, toll_factor: 2}}]"
    (tmp_path / "s.yaml").write_text(f"base: n.yaml\nscenarios: {scenarios}")
    out = tap.batch(tmp_path / "s.yaml", out=tmp_path / "o").folder
    found = what_changed(out / "x", out / "base")
    assert list(found) == [label]
    assert found[label].startswith(text)
    assert what_changed(out / "y", out / "x")["Changed: toll factor"] == "now 2"


TURN = "Changed: the turn from High Street to c"


@pytest.mark.parametrize(
    ("turn", "there", "back"),
    [
        ({"banned": True}, {TURN: "now banned"}, {TURN: "now free"}),
        ({"penalty": 2}, {TURN: "now with a penalty of 120 s"}, {TURN: "now free"}),
        ({"delay": 2}, *[{"Changed: junction High Street": "new delays"}] * 2),
    ],
)
def test_two_results_show_an_edit_of_turns_alone(solved, turn, there, back):
    base, run = solved(ROADS, "base"), solved(ROADS | {"turns": [{"from": "a", "to": "c", **turn}]})
    assert (what_changed(run, base), what_changed(base, run)) == (there, back)


def test_two_results_show_a_preload_and_other_trips(solved):
    edited = deepcopy(ROADS)
    edited["links"][2]["preload"] = 600
    edited["demand"][1] = {"from": "B", "to": "C", "trips": 500}
    assert what_changed(solved(edited), solved(ROADS, "base")) == {
        "Changed: c": "preload, from High Street",
        "Trips": "as many in all, but others in 2 pairs",
    }
