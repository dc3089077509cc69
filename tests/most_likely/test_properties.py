"""On seeded networks, the flows have the greatest entropy, and depend on nothing but the model."""

from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from builders import random_city
from junctions.towns import town, two_way
from most_likely.grids import (
    FEATURES,
    entropy_to_gain,
    grid,
    largest_difference,
    likeliest,
    path_flows,
    shuffled,
)
from pytest import approx

import tap
from tap.analysis.most_likely import bush_flows

MIXES = [
    *((feature,) for feature in FEATURES),
    ("constant", "parallel", "classes", "turns", "via", "local", "zones"),
    ("kinks", "free", "classes", "turns", "zones", "turn_delays"),
    ("constant", "classes", "turns", "interact", "turn_delays", "listed"),
]
each_mix = pytest.mark.parametrize("features", MIXES, ids="+".join)


def assert_same(one, other):
    assert largest_difference(path_flows(one), path_flows(other)) < 1e-6
    assert one.entropy == approx(other.entropy, abs=1e-5)


@each_mix
@pytest.mark.parametrize("seed", range(3))
def test_no_equilibrium_has_more_entropy_in_any_order(seed, features):
    data = grid(seed, features)
    result = likeliest(data)
    assert entropy_to_gain(result, data) < 1e-5
    assert tap.check(result.network, result, gap=1e-12, drop_unreachable=True).is_equilibrium
    assert_same(result, likeliest(shuffled(data, seed)))


@pytest.mark.parametrize("features", [mix for mix in MIXES if "kinks" not in mix], ids="+".join)
def test_so_it_is_in_a_system_optimum(features):
    data = grid(3, features)
    result = likeliest(data, objective="system")
    assert entropy_to_gain(result, data) < 1e-5
    assert_same(result, likeliest(shuffled(data, 3), objective="system"))
    assert result.price_of_anarchy >= 1


@pytest.mark.xfail(reason="a free loop that begins or ends a via ban is kept, needed or not")
def test_no_needless_loop_is_driven_between_free_links_and_via_bans():
    data = grid(39, ("kinks", "free", "turns", "via", "turn_delays"))
    assert entropy_to_gain(likeliest(data), data) < 1e-5


@pytest.mark.parametrize("seed", [39, 52, 77])
def test_such_loops_still_depend_on_no_order(seed):
    data = grid(seed, ("kinks", "free", "parallel", "via", "turn_delays"))
    assert_same(likeliest(data), likeliest(shuffled(data, seed)))


@each_mix
def test_the_start_and_the_gap_do_not_matter(features):
    data = grid(4, features)
    heavier = data | {"demand": [row | {"trips": 3 * row["trips"]} for row in data["demand"]]}
    result = likeliest(data)
    assert_same(result, likeliest(data, warm_start=likeliest(heavier)))
    assert_same(result, likeliest(data, gap=1e-2))


@pytest.mark.parametrize("method", ["frank-wolfe", "diagonalization", "extragradient"])
def test_the_method_does_not_matter(method):
    data = grid(5, ("constant", "classes", "turns"), side=3)
    assert_same(likeliest(data), likeliest(data, method=method, gap=1e-3))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", [{}, {"planning": True}, {"planning": True, "interact": True}])
def test_delays_of_every_kind(seed, kind):
    data = random_city(seed, **kind)
    assert_same(likeliest(data, gap=1e-12), likeliest(shuffled(data, seed)))


def test_junctions():
    """This town has several equilibria, so every solve starts at the same one."""
    places = {f"{i}{j}": (200 * i, 200 * j) for i in range(4) for j in range(4)}
    delay = {"delay": "15 + flow / 50"}
    links = [
        link
        for a in places
        for b, is_main in (
            (f"{int(a[0]) + 1}{a[1]}", a[1] == "1"),
            (f"{a[0]}{int(a[1]) + 1}", False),
        )
        if b in places
        for link in two_way(a, b, "primary" if is_main else "residential", **delay)
    ]
    ends = list(places)
    data = town(places, links, [((o, d), 5) for o in ends for d in ends if o != d])
    data["classes"] = {"car": {}, "truck": {"pce": 2}}
    data["demand"] = [row | {"class": name} for row in data["demand"] for name in data["classes"]]
    plain = tap.solve(tap.Network.from_dict(data), gap=1e-15)
    result = likeliest(data, warm_start=plain)
    assert largest_difference(path_flows(result), path_flows(plain)) > 0.1
    assert result.link_flow == approx(plain.link_flow, abs=1e-6)
    assert_same(result, likeliest(shuffled(data, 0), warm_start=plain))


@each_mix
def test_the_tables_are_those_of_the_routes_without_a_list(features, monkeypatch):
    data = grid(6, features)
    objective = "system" if "classes" in features and "kinks" not in features else "user"
    listed = likeliest(data, objective=objective)
    monkeypatch.setattr(bush_flows, "MOST_ROUTES", 0)
    monkeypatch.setattr(bush_flows, "_PIECE", 7)
    result, paths = likeliest(data, objective=objective), list(listed.paths())
    assert list(result.paths()) == paths
    assert result.path_count == len(paths)
    assert result.total_cost == approx(sum(path.flow * path.cost for path in paths))

    index, classes = result.network.links.index, data.get("classes", {None: {}})
    turns, lengths, costs = Counter(), Counter(), Counter()
    selected = np.zeros((len(index), len(index)))
    for path in paths:
        volume = path.flow * classes[path.vehicle_class].get("pce", 1)
        rows, pair = [index[link] for link in path.links], (*path[:2], path.vehicle_class)
        selected[rows] += volume * np.bincount(rows, minlength=len(index))
        for turn in pairwise(path.links):
            turns[turn] += volume
        lengths[pair] += path.flow * sum(data["links"][row]["length"] for row in rows)
        costs[pair] += path.flow * path.cost
    table = result.table("turns")
    made = dict(zip(zip(table["from"], table["to"], strict=True), table["flow"], strict=True))
    assert largest_difference(made, turns) < 1e-9
    for link, row in index.items():
        found = result.select_link(link)
        assert np.abs(found.link_flow - selected[row]).max() < 1e-9
        assert found.od["trips"].sum() == approx(sum(p.flow for p in paths if link in p.links))

    od, skims = result.table("od"), {name: result.skims(name) for name in classes}
    pairs = zip(
        od["origin"], od["destination"], od.get("class", [None] * len(od["cost"])), strict=True
    )
    for pair, amount, cost in zip(pairs, od["trips"], od["cost"], strict=True):
        own = skims[pair[2]]
        cell = own.zones.index(pair[0]), own.zones.index(pair[1])
        toll = own.mean_toll[cell] * classes[pair[2]].get("toll_factor", 0)
        assert own.mean_distance[cell] == approx(lengths[pair] / amount)
        assert own.mean_time[cell] + toll == approx(cost) == costs[pair] / amount


@pytest.mark.parametrize("features", MIXES[-3:-1], ids="+".join)
def test_the_totals_are_those_of_the_plain_equilibrium(features):
    result = likeliest(grid(7, features))
    plain = tap.solve(result.network, gap=1e-14, drop_unreachable=True)
    assert (result.total_cost, result.objective) == approx((plain.total_cost, plain.objective))
