"""Who waits for whom at derived junctions."""

import math

import pytest
from builders import solved
from junctions.towns import (
    ENDS,
    controls,
    crossroads,
    derived,
    dual_carriageways,
    foes,
    one_way,
    town,
    turn_column,
    two_way,
)
from pytest import approx

import tap

SIGNAL = {"control": "signal"}
WEST_TO_EAST = {
    "WcN": {"EcW", "EcN"},
    "EcS": {"WcE", "WcS"},
    "ScE": {"WcE"},
    "NcW": {"EcW"},
    "ScN": {"WcE", "WcN", "EcW", "EcN", "EcS"},
    "NcS": {"EcW", "EcS", "WcE", "WcS", "WcN"},
    "ScW": {"WcE", "WcN", "EcW", "EcS", "NcS", "NcW"},
    "NcE": {"EcW", "EcS", "WcE", "WcN", "ScN", "ScE"},
}


def signal_delay(flow, green, lanes=1, cycle=90):
    capacity = 1900 * lanes * green / cycle
    x = flow / capacity
    uniform = cycle / 2 * (1 - green / cycle) ** 2 / (1 - x * green / cycle)
    return uniform + 900 * (x - 1 + math.sqrt((x - 1) ** 2 + 4 * x / capacity))


def test_the_side_road_yields_by_rank_with_the_manuals_gaps():
    assert foes(crossroads()) == WEST_TO_EAST
    turns = derived(crossroads())
    gaps = [(turns[t]["critical_gap"], turns[t]["follow_up"]) for t in ("WcN", "ScE", "ScN", "ScW")]
    assert gaps == [(4.1, 2.2), (6.2, 3.3), (6.5, 4.0), (7.1, 3.5)]
    assert (turns["ScN"]["shares_lane"], turns["WcN"]["shares_lane"]) == ({"ScE", "ScW"}, set())


@pytest.mark.parametrize(
    ("key", "more", "less"), [("speed", 50, 30), ("lanes", 2, 1), ("capacity", 1200, 1000)]
)
def test_size_decides_where_types_are_codes(key, more, less):
    data = crossroads({"kind": "7", key: more}, {"kind": "3", key: less})
    assert foes(data) == WEST_TO_EAST
    assert controls(data) == {"priority": {"lanes, speed or capacity": 1}}


def test_signs_overrule_classes():
    data = crossroads("residential", "primary")
    for link in data["links"]:
        link["control"] = "stop" if link["from"] in "SN" else None
    assert foes(data) == WEST_TO_EAST
    assert derived(data)["ScN"]["control"] == "stop"
    assert controls(data) == {"priority": {"signs": 1}}


def test_equal_roads_give_way_to_the_near_side():
    data = crossroads("residential")
    assert foes(data)["ScN"] == {"EcW", "EcN", "EcS"}
    assert foes(data | {"driving_side": "left"})["ScN"] == {"WcE", "WcN", "WcS"}
    changed = data | {"junctions": {"equal_roads": "all_way_stop"}}
    assert controls(changed) == {"all_way_stop": {"equal roads": 1}}


def tee(**kinds):
    links = [link for end in "WES" for link in two_way(end, "c", kinds.get(end, "residential"))]
    return town({"c": (0, 0), **ENDS}, links, [("WE", 1)])


def test_the_road_that_ends_yields_unless_the_main_road_turns():
    assert foes(tee()) == {"ScE": {"WcE"}, "ScW": {"WcE", "EcW", "EcS"}, "EcS": {"WcE", "WcS"}}
    turning = foes(tee(W="primary", S="primary"))
    assert turning == {"WcE": {"ScW", "ScE"}, "EcW": {"ScW"}, "EcS": {"WcS", "WcE", "ScW"}}


def test_a_links_shape_tells_its_side():
    data = tee()
    for link in data["links"][4:]:  # it swings round, and arrives from the north
        link["geometry"] = "LINESTRING (0 -200, 300 -200, 300 50, 0 50, 0 0)"
    assert foes(data)["ScW"] == {"EcW"}


def merge(main, ramp, **more):
    links = [one_way("W", "c", main, **more), one_way("c", "E", main, **more)]
    places = {"c": (0, 0), "R": (-200, -40), **ENDS}
    return town(places, [*links, one_way("R", "c", ramp)], [("WE", 1)])


@pytest.mark.parametrize("kinds", [("motorway", "motorway_link"), ("trunk", "trunk_link"), "12"])
def test_a_merge_at_speed_is_no_give_way_line(kinds):
    assert foes(merge(*kinds)) == {}


def test_a_slip_road_yields_to_one_lane_of_a_street():
    assert derived(merge("primary", "primary_link", lanes=2))["RcE"]["conflicts"] == {"WcE": 0.5}


def test_where_a_road_divides_only_the_turn_back_yields():
    places = {"c": (0, 0), "A": (-200, -30), "B": (-200, 30), **ENDS}
    halves = [one_way("A", "c", capacity=2400), one_way("c", "B", capacity=2400)]
    data = town(places, [*halves, *two_way("c", "E", capacity=1200)], [("AE", 1)])
    assert foes(data) == {"AcB": {"EcB"}}


def test_a_bend_has_no_delay_but_for_a_u_turn():
    data = town({"c": (0, 0), **ENDS}, [*two_way("W", "c"), *two_way("c", "N")], [("WN", 500)])
    result = solved(tap.Network.from_dict(data))
    assert result.total_cost == 500 * 20
    assert turn_column(result, "penalty")["WcW"] == 30
    assert "no turn has a delay" in result.network.warnings[0]


def test_an_all_way_stop():
    demand = [("WE", 300), ("EW", 100), ("SN", 200)]
    data = crossroads(demand=demand, node={"control": "all_way_stop"})
    headway = 3.9 + 0.004 * (200 + 0.3 * 100)
    x = 300 * headway / 3600
    queue = 900 * (x - 1 + math.sqrt((x - 1) ** 2 + headway * x / 450))
    delay = turn_column(solved(tap.Network.from_dict(data)), "delay")
    assert delay["WcE"] == approx(headway - 2 + queue + 5)


def test_a_roundabout_at_one_node_yields_to_what_passes_the_entry():
    found = foes(crossroads(node={"control": "roundabout"}))
    assert found["ScN"] == {"WcE", "WcN", "WcW", "NcE", "NcN", "EcE"}


def ring(label, clockwise=False, **more):
    angles = [math.pi / 4 * step * (-1 if clockwise else 1) for step in range(8)]
    places = {
        n: (20 * math.cos(a), 20 * math.sin(a)) for n, a in zip("abcdefgh", angles, strict=True)
    }
    links = [one_way(*"abcdefgha"[i : i + 2], junction=label) for i in range(8)]
    links += [*two_way("E", "a", "primary"), *two_way("W", "e", "primary")]
    return town(places | ENDS, links, [("WE", 1)], **more)


@pytest.mark.parametrize(("label", "reason"), [("roundabout", "the file"), (None, "shape")])
def test_a_ring_has_priority_over_a_greater_road(label, reason):
    assert foes(ring(label)) == {"Eab": {"hab"}, "Wef": {"def"}}
    assert controls(ring(label)) == {"roundabout": {reason: 1}}


def test_roundabouts_betray_the_wrong_driving_side():
    (warning,) = tap.Network.from_dict(ring("roundabout", True)).warnings
    assert "--driving-side left" in warning
    assert not tap.Network.from_dict(ring("roundabout", True, driving_side="left")).warnings


def test_a_signal_shares_its_green_by_the_capacity_of_a_lane():
    main, side = {"capacity": 3600, "lanes": 3}, {"capacity": 400, "lanes": 1}
    turns = derived(crossroads(main, side, node=SIGNAL))
    assert (turns["WcE"]["green"], turns["ScN"]["green"]) == (61.5, 20.5)
    assert (turns["WcE"]["lanes"], turns["WcN"]["lanes"]) == (2.5, 1)
    assert set(turns["WcN"]["conflicts"]) == {"EcW", "EcN"}
    assert turns["WcN"]["opposing_saturation_flow"] == 3 * 1900
    assert not turns["WcE"]["conflicts"]
    assert {"ScE", "ScW"} < turns["ScN"]["shares_lane"]


def test_a_slip_lane_at_a_signal_leaves_the_others_their_lanes():
    slips = [{"from": "Wc", "to": "cS", "control": "none"}]
    slips += [{"from": "Ec", "to": "cN", "control": "give_way"}]
    turns = derived(crossroads({"lanes": 3}, node=SIGNAL, turns=slips))
    assert (turns["WcE"]["lanes"], turns["EcW"]["lanes"], "WcS" in turns) == (2.5, 2.5, False)
    assert (turns["EcN"]["delay"], turns["EcN"]["shares_lane"]) == ("give_way", set())


def test_wide_roads_cross_at_a_signal():
    data = crossroads({"lanes": 2}, {"lanes": 2})
    assert controls(data) == {"signal": {"lanes": 1}}
    assert controls(data | {"junctions": {"signal_lanes": 0}}) == {"priority": {"equal roads": 1}}


@pytest.mark.parametrize("signals", ["abcd", "a"])
def test_straight_through_dual_carriageways_costs_one_signal(signals):
    data = dual_carriageways([("We", 400), ("Sn", 300)], signals)
    cost = solved(tap.Network.from_dict(data)).table("od")["cost"]
    assert sorted(cost) == approx([30 + signal_delay(300, 41), 30 + signal_delay(400, 41)])
    assert controls(data) == {"signal": {"the file": 1}}


def test_a_turn_across_dual_carriageways_has_one_red_and_then_filters():
    data = dual_carriageways([("Wn", 100), ("Ew", 500)])
    delay = turn_column(solved(tap.Network.from_dict(data)), "delay")
    assert (delay["Wab"], delay["bcn"]) == approx((signal_delay(100, 41), 0))
    assert 0 < delay["abc"] < 5
    assert foes(data)["abc"] == {"Ecd", "Ecn"}


def test_signals_beyond_the_span_are_separate():
    assert controls(dual_carriageways(junctions={"span": 10})) == {"signal": {"the file": 4}}


def test_a_connector_meets_no_delay_and_causes_none():
    data = crossroads(side="centroid connector", demand=[("WE", 900), ("SN", 900)], node=SIGNAL)
    result = solved(tap.Network.from_dict(data))
    assert result.total_cost == approx(900 * (40 + signal_delay(900, 54.67)))


def test_a_centroid_is_no_way_round_a_junction():
    data = crossroads(demand=[("SN", 200), ("WE", 1200), ("ZW", 1)])
    data["nodes"].append({"id": "Z"})
    data["links"] += [*two_way("S", "Z", "connector"), *two_way("N", "Z", "connector")]
    result = solved(tap.Network.from_dict(data))
    assert turn_column(result, "flow")["ScN"] == 200
    assert "--through-zones no" in result.network.warnings[0]


def test_connectors_are_told_by_a_type_that_only_zones_have(data):
    network = tap.load(data / "gmns" / "Lima", length_unit="ft", junctions=True)
    turns, types = network.turns, network.links.types
    ends = [*turns.inbound[turns.tracked], *turns.outbound[turns.tracked]]
    beyond = network.links.tail[ends], network.links.head[ends]
    at_zones = (network.zones.of_node[beyond[0]] >= 0) | (network.zones.of_node[beyond[1]] >= 0)
    assert "hot" not in {types[link] for link, there in zip(ends, at_zones, strict=True) if there}
    assert "393 zones" in network.warnings[-1]


def test_arms_that_end_at_centroids_are_still_roads():
    data = crossroads({"kind": None, "lanes": 2}, {"kind": None})
    for node in data["nodes"][:4]:
        node["through"] = False
    assert foes(data) == WEST_TO_EAST
