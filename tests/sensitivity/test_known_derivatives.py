"""Derivatives that are known from other programs or by hand, and the examples that use them."""

import runpy

import numpy as np
import pytest
from builders import ROOT, example, link, network, parallel, public, solved, trips, two_roads
from pytest import approx

import tap


@pytest.mark.parametrize(
    ("name", "number", "effect", "without_rerouting"),
    [
        ("SiouxFalls", 19, -150.8232, -131.16),
        ("SiouxFalls", 49, -12.3623, -67.10),
        ("Anaheim", 115, 2.7188, -1.32),
        ("Chicago-Sketch", 517, 2.1493, -3.05),
    ],
)
def test_the_effect_of_capacity_on_public_networks(data, name, number, effect, without_rerouting):
    result = tap.solve(public(data, name), sensitivity=True)
    own = {key: column[number - 1] for key, column in result.table("links").items()}
    assert own["capacity_effect"] == approx(effect, abs=5e-5)
    assert result.sensitivity.braess[number - 1] == (effect > 0)
    direct = -4 * (own["delay"] - own["free_delay"]) * own["flow"] / own["capacity"]
    assert direct == approx(without_rerouting, abs=5e-3)
    if name == "Chicago-Sketch":
        assert result.summary()["sensitivity"]["braess_links"] == 92


def test_braess():
    result = tap.solve(example("braess"), sensitivity=True)
    assert result.sensitivity.braess.tolist() == [False, False, False, False, True]
    assert result.table("links")["time_effect"][4] == approx(-54 / 13)
    assert result.gradient().by_parameter("detour") == approx(-54 / 13)
    assert result.gradient({"short-cut": 1}).by_parameter("detour") == approx(-2 / 13)
    assert result.table("od")["trip_effect"] == approx([92 + 6 * 31 / 13])


def test_two_roads():
    """Of any change on one road, the common cost takes the other's share of the slopes."""
    result = tap.solve(two_roads(toll_factor=2), sensitivity=True)
    links = result.table("links")
    assert links["time_effect"] == approx([40 / 3, 80 / 3])
    assert links["toll_effect"] == approx(2 * links["time_effect"])
    assert links["capacity_effect"].tolist() == [0, 0]
    assert result.gradient("total_time").by_link("toll") == approx([-40 / 3, 40 / 3])
    assert result.gradient([1, 0]).by_trips() == approx([1 / 3])
    assert result.sensitivity.notes == []


def test_at_the_system_optimum_rerouting_gains_nothing():
    result = tap.solve(example("town"), objective="system", sensitivity=True)
    assert result.table("links")["time_effect"] == approx(result.link_flow, abs=0.05)


def test_an_optimum_with_trucks_has_the_effects_on_its_own_total():
    demand = [trips("A", "B", 20, **{"class": name}) for name in ("car", "truck")]
    net = two_roads(demand, classes={"car": {}, "truck": {"pce": 2}})
    result = solved(net, objective="system", sensitivity=True)
    assert result.table("links")["time_effect"] == approx(result.link_flow)
    assert any("effects" in note and "in PCE" in note for note in result.notes)
    for total in "total_cost", "total_time":
        assert result.gradient(total).value == approx(result.link_flow @ result.link_delay)


def test_routes_count_that_carry_flow_only_in_other_equilibria():
    """Each origin keeps to one of two equal roads, so the paths show no choice between them."""
    links = [link(n, n, "fork", "1") for n in "PQ"] + [link(n, "fork", "B", "flow") for n in "ab"]
    listed = [trips(o, "B", 5, paths=[[o, road]]) for o, road in ("Pa", "Qb")]
    start = solved(network(links, listed))
    result = solved(network(links, [trips(o, "B", 5) for o in "PQ"]), warm_start=start)
    assert result.path_count == 2
    assert result.gradient({"a": 1}).by_link("delay") == approx([0, 0, -0.5, 0.5])


def test_a_tied_route_that_no_equilibrium_uses_stays_out():
    result = solved(parallel("flow", "10 + flow", amount=10), sensitivity=True)
    links = result.table("links")
    assert links["time_effect"] == approx([10, 0])
    assert links["effect_limit"] == ["route enters"] * 2
    assert links["effect_range"].tolist() == [0, 0]


def test_a_circle_of_links_that_cost_nothing():
    links = [link("a", "A", "P", "flow"), link("b", "A", "Q", "1 + 2 * flow")]
    links += [link("pq", "P", "Q", "0"), link("qp", "Q", "P", "0")]
    links += [link("c", "P", "C", "1"), link("d", "Q", "D", "1")]
    crossing = [trips("A", "C", 3, paths=[["b", "qp", "c"]])]
    crossing += [trips("A", "D", 7, paths=[["a", "pq", "d"]])]
    start = solved(network(links, crossing))
    free = network(links, [trips("A", "C", 3), trips("A", "D", 7)])
    for result in solved(free), solved(free, warm_start=start):
        assert result.gradient().by_link("delay")[:2] == approx([20 / 3, 10 / 3])


def test_the_capacity_and_green_of_turns_that_share_a_lane():
    """A signal's capacity is its saturation flow times its share of green."""
    signal = {"delay": "signal", "cycle": 100, "green": 40, "saturation_flow": 1800}
    turns = [
        {"id": "on", "from": "in", "to": "b", "shares_lane": ["off"], **signal},
        {"id": "off", "from": "in", "to": "c", "shares_lane": ["on"], **signal, "green": 20},
    ]
    links = [link("in", "A", "n", "9"), link("b", "n", "B", "9"), link("c", "n", "C", "9")]
    links += [link("round", "A", "B", "40 + flow / 10")]

    def solve(turn=0, **changed):
        own = [each | changed if row == turn else each for row, each in enumerate(turns)]
        demand = [trips("A", "B", 500), trips("A", "C", 100)]
        return solved(network(links, demand, turns=own, units={"time": "s"}), sensitivity=True)

    table = solve().table("turns")
    assert table["id"] == ["on", "off"]
    for turn, green in enumerate([40, 20]):
        for column, key, value, scale in [
            ("green_effect", "green", green, 1),
            ("capacity_effect", "saturation_flow", 1800, 100 / green),
            ("time_effect", "penalty", 1e-4, 1),
        ]:
            more, less = (solve(turn, **{key: value + h}).total_cost for h in (1e-4, -1e-4))
            assert table[column][turn] == approx(scale * (more - less) / 2e-4, rel=1e-5)


def test_the_best_toll_on_hearns_network(data):
    net_file = data / "tntp" / "Hearn" / "Hearn9_net.tntp"
    net = tap.load(net_file)
    assert solved(net).total_cost == approx(2455.870, abs=5e-4)
    assert solved(net, objective="system").total_cost == approx(2253.918, abs=5e-4)
    best = runpy.run_path(str(ROOT / "examples" / "best_toll.py"))["best_toll"](net_file)
    assert best.x == approx([8], abs=1e-3)
    assert best.fun == approx(2361.164, abs=5e-4)


def test_both_designs_of_harker_and_friesz():
    best_design = runpy.run_path(str(ROOT / "examples" / "network_design.py"))["best_design"]
    light, heavy = best_design(5, 10), best_design(10, 20)
    assert [light.fun, heavy.fun] == approx([199.625, 522.644], abs=5e-4)
    assert (np.flatnonzero(light.x > 1e-6) + 1).tolist() == [6, 16]
    assert light.x[[5, 15]] == approx([5.195, 7.596], abs=1e-3)
