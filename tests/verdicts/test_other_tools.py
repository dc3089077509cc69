"""Flows as other tools list them, and models whose only sign of a fault is faint."""

import json
from pathlib import Path

import pytest

import tap
from tap.checks import link_flows

INPUTS = Path(__file__).parent / "inputs"
FOLDERS = Path(__file__).parents[1] / "formats/gmns-folders"


@pytest.mark.parametrize(
    ("rows", "is_right"),
    [
        ("link_id,from_node_id,to_node_id,volume\n1,2,1,1000\n1,1,2,0\n", True),
        ("link_id,from_node_id,to_node_id,volume\n1,2,1,0\n1,1,2,1000\n", False),
        ("link_id,PCE_AB,PCE_BA,PCE_tot\n1,0,1000,1000\n", True),
        ("id,AB_Flow,BA_Flow\n1,1000,0\n", False),
    ],
)
def test_both_directions_may_have_one_id(tmp_path, rows, is_right):
    (file := tmp_path / "flows.csv").write_text(rows)
    assert tap.check(tap.load(FOLDERS / "reverse-twice"), file).is_equilibrium == is_right


def test_a_one_way_link_has_its_flow_in_either_column(tmp_path):
    (file := tmp_path / "flows.csv").write_text("id,flow_ab,flow_ba\n1,100,\n2,,100\n3,100,0\n")
    assert tap.check(tap.load(FOLDERS / "zone-table"), file).is_equilibrium


def test_the_published_flows_of_anaheim_are_proven(data):
    net = tap.load(data / "tntp/Anaheim/Anaheim_net.tntp")
    verdict = tap.check(net, data / "tntp/Anaheim/Anaheim_flow.tntp")
    assert verdict.is_equilibrium and verdict.assumption is None
    rounded = tap.check(net, tap.solve(net, gap=1e-8).link_flow.round(), gap=1e-4)
    assert rounded.is_equilibrium and rounded.assumption is None


@pytest.mark.parametrize("name", ["swap", "closed-zone"])
def test_trying_the_cheap_routes_first_loses_no_refusal(name, monkeypatch):
    monkeypatch.setattr(link_flows, "_FEW_UNKNOWNS", 0)
    assert not tap.check(tap.load(INPUTS / f"{name}.yaml"), INPUTS / f"{name}.csv").is_equilibrium


def test_a_swap_cannot_hide_among_many_links_and_trips(tmp_path):
    spare = "".join(f"  - {{id: p{n}, from: o{n}, to: d{n}, delay: 1}}\n" for n in range(400))
    text = (INPUTS / "swap.yaml").read_text()
    text = text.replace("demand: [", spare + "demand: [{from: o0, to: d0, trips: 1000000}, ")
    (file := tmp_path / "net.yaml").write_text(text)
    verdict = tap.check(tap.load(file), [10, 10, 90, 90, 1e6] + [0] * 399)
    assert "No legal routes" in verdict.failures[0]


def test_trips_through_the_lowest_numbers_are_doubted(tmp_path, command):
    rows = [(1, 4, 1), (4, 3, 1), (3, 5, 1), (4, 5, 10), (5, 2, 1)]
    links = [{"from": a, "to": b, "free_flow_time": time, "capacity": 900} for a, b, time in rows]
    demand = [{"from": 1, "to": end, "trips": 100} for end in (2, 3)]
    (file := tmp_path / "net.yaml").write_text(json.dumps({"links": links, "demand": demand}))
    assert "100 trips pass through zones" in command("solve", file).err
    for answer in ("yes", "no"):
        assert not command("solve", file, "--through-zones", answer).err


def test_an_ignored_toll_is_told_once(command):
    assert command("solve", FOLDERS / "vdf-columns").err.count("--toll-factor") == 1
    assert not command("solve", FOLDERS / "vdf-columns", "--toll-factor", 0).err


@pytest.mark.parametrize(("key", "value"), [("assignment", "system"), ("average_excess_cost", 9)])
def test_an_edit_of_what_the_summary_claims_is_noticed(tmp_path, key, value):
    tap.solve(tap.load(FOLDERS / "zone-table")).write(tmp_path / "run")
    file = tmp_path / "run/summary.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | {key: value}))
    (warning,) = tap.write_report(file.parent, tmp_path / "map.svg")
    assert "FILES CHANGED" in warning and "(summary.json)" in warning


def test_a_tntp_tag_in_lower_case_is_not_taken_for_sumo(tmp_path):
    text = "<demand multiplier> 0.5\n<NUMBER OF ZONES> 2\n<END OF METADATA>\nOrigin 1\n2 : 100;\n"
    (file := tmp_path / "trips.tntp").write_text(text)
    assert tap.load(FOLDERS / "use-letter", demand=file).demand.trips.tolist() == [50]
