import numpy as np
import pytest
from builders import flows, link, network, public, solved, trips, two_roads
from formats.samples import delays_of

import tap

CLASSES = {"car": {}, "truck": {"pce": 2, "toll_factor": 1}}
MIXED = [trips("A", "B", 35, **{"class": "car"}), trips("A", "B", 10, **{"class": "truck"})]


def test_preload_delays_but_is_not_reported():
    result = solved(two_roads(a={"preload": 5}))
    assert result.link_flow == pytest.approx([50 / 3, 70 / 3])
    assert result.link_cost == pytest.approx([95 / 3, 95 / 3])
    assert result.objective == pytest.approx(15 * 50 / 3 + 1250 / 9 + 20 * 70 / 3 + 1225 / 9)


def test_trucks_avoid_a_toll_that_cars_ignore():
    result = solved(two_roads(MIXED, a={"toll": 20}, classes=CLASSES))
    assert result.class_flow["car"] == pytest.approx([25, 10])
    assert result.class_flow["truck"] == pytest.approx([0, 10])
    assert result.link_flow == pytest.approx([25, 30])
    assert result.link_delay == pytest.approx([35, 35])
    assert result.total_cost == pytest.approx(45 * 35)


@pytest.mark.parametrize(
    ("road", "truck"),
    [({"type": "lane"}, {"banned_types": ["lane"]}), ({"allowed_classes": ["car"]}, {})],
)
def test_a_class_keeps_off_links_that_bar_it(road, truck):
    demand = [trips("A", "B", 1, **{"class": name}) for name in ("car", "truck")]
    result = solved(two_roads(demand, a=road, classes={"car": {}, "truck": truck}))
    assert {k: v.tolist() for k, v in result.class_flow.items()} == {"car": [1, 0], "truck": [0, 1]}


def test_a_class_without_a_route_is_named():
    lane = {"allowed_classes": "car"}
    with pytest.raises(tap.InputError, match="by truck"):
        tap.solve(two_roads(MIXED, a=lane, b=lane, classes=CLASSES))


def test_a_closed_link_keeps_its_row_and_leaves_listed_paths():
    result = solved(two_roads([trips("A", "B", 40, paths=[["a"], ["b"]])], a={"closed": True}))
    assert flows(result) == {"a": 0, "b": 40}


def test_two_identical_classes_give_the_flows_of_one(data):
    whole = public(data, "Chicago-Sketch")
    split = whole.to_dict()
    split["classes"] = {"a": {}, "b": {}}
    split["demand"] = [
        row | {"class": name, "trips": row["trips"] * share}
        for name, share in (("a", 0.3), ("b", 0.7))
        for row in split["demand"]
    ]
    rises = whole.link_values("free_flow_time") > 0
    found = solved(tap.Network.from_dict(split)).link_flow
    assert found[rises] == pytest.approx(solved(whole).link_flow[rises], abs=0.01)


def junction(**turn):
    ends = ("An", "nB", "np", "pq", "qn")
    turns = [{"from": "An", "to": "nB", **turn}]
    return network([link(name, *name, 1) for name in ends], [trips("A", "B", 1)], turns=turns)


def test_a_banned_turn_makes_a_path_pass_a_node_twice():
    result = solved(junction(banned=True))
    (path,), turns = result.paths(), result.table("turns")
    assert (path.links, path.cost) == (["An", "np", "pq", "qn", "nB"], 5)
    made = dict(zip(zip(turns["from"], turns["to"], strict=True), turns["flow"], strict=True))
    assert made == {
        ("An", "nB"): 0,
        ("An", "np"): 1,
        ("np", "pq"): 1,
        ("pq", "qn"): 1,
        ("qn", "nB"): 1,
    }


@pytest.mark.parametrize(("penalty", "cost"), [(0.5, 2.5), (10, 5)])
def test_a_penalty_is_paid_or_avoided(penalty, cost):
    result = solved(junction(penalty=penalty))
    assert result.total_cost == result.objective == cost


def test_trips_may_start_and_end_at_a_node_with_turn_rules():
    data = junction(banned=True).to_dict() | {"demand": [trips("A", "n", 2), trips("n", "B", 3)]}
    result = solved(tap.Network.from_dict(data))
    assert flows(result) == {"An": 2, "nB": 3, "np": 0, "pq": 0, "qn": 0}
    assert tap.check(result.network, result.link_flow).is_equilibrium


def test_delays_can_name_the_opposite_link_and_those_that_enter_the_same_node():
    links = [
        link("side", "s", "n", "flow_entering(main, 1 / capacity) + flow_on(opposite)"),
        link("back", "n", "s", 1, preload=7),
        link(
            "west", "w", "n", "flow_entering('main') + flow_on(opposite)", type="main", capacity=10
        ),
        link("east", "e", "n", 1, type="main", capacity=100),
        link("away", "n", "e", 1, type="main", capacity=1),
    ]
    delays = delays_of(network(links, []))(np.array([1.0, 2000, 30, 400, 5]))
    assert delays[[0, 2]] == pytest.approx([3 + 4 + 2007, 400])


def test_lima_with_its_movements(data):
    lima = tap.load(data / "gmns" / "Lima", length_unit="ft", unlisted_turns="banned")
    result = solved(lima, gap=1e-8)
    turns = result.table("turns")
    assert np.isinf(turns["penalty"]).any()
    assert not turns["flow"][np.isinf(turns["penalty"])].any()
    assert tap.check(lima, result.link_flow, gap=1e-8).is_equilibrium
