"""Bans with `via`, and roads closed to through traffic."""

import json
import random
from dataclasses import replace

import numpy as np
import pytest
from builders import link, network, solved, trips

import tap
from tap.checks.shortest_paths import ScipyRouter
from tap.model.paths import Paths
from tap.model.problem import compile_problem

LOCAL = {"access": "destination"}


def flows(result):
    ids = result.network.links.ids
    return {i: round(flow, 6) for i, flow in zip(ids, result.link_flow, strict=True) if flow > 1e-9}


def median(demand=None, **turn):
    """Two roads meet before the link `v`, and two part after it. Only a to x is banned."""
    links = [
        *(link("a", "A", "M", "1"), link("b", "B", "M", "1"), link("v", "M", "N", "1 + flow")),
        *(link("x", "N", "X", "1"), link("y", "N", "Y", "1")),
        *(link("round", "A", "X", "100"), link("other", "B", "X", "10")),
    ]
    demand = demand or [trips("A", "X", 1), trips("A", "Y", 3), trips("B", "X", 10)]
    turns = [{"from": "a", "via": ["v"], "to": "x", "banned": True} | turn]
    return network(links, demand, turns=turns)


def test_the_other_movements_stay_open_and_share_the_congestion():
    found = flows(solved(median()))
    assert found == {"round": 1, "a": 3, "y": 3, "b": 4, "x": 4, "v": 7, "other": 6}


def test_a_trip_may_start_or_end_part_way():
    assert flows(solved(median([trips("M", "X", 1), trips("A", "N", 1)]))) == {
        "a": 1,
        "v": 2,
        "x": 1,
    }


def test_it_survives_to_dict_yaml_and_networkx(tmp_path, command):
    net = median()
    assert net.to_dict()["turns"] == [{"from": "a", "via": ["v"], "to": "x", "banned": True}]
    (tmp_path / "a.json").write_text(json.dumps(net.to_dict()))
    assert command("convert", tmp_path / "a.json", tmp_path / "b.yaml").code == 0
    for copy in tap.load(tmp_path / "b.yaml"), tap.from_networkx(tap.to_networkx(net)):
        assert flows(solved(copy)) == flows(solved(net))


@pytest.mark.usefixtures("in_process")
def test_a_scenario_keeps_the_ban(tmp_path, command):
    (tmp_path / "net.json").write_text(json.dumps(median().to_dict()))
    (tmp_path / "s.yaml").write_text("base: net.json\nscenarios: [{name: more, demand_scale: 2}]\n")
    assert command("batch", tmp_path / "s.yaml", "--out", tmp_path / "out").code == 0
    paths = (tmp_path / "out" / "more" / "paths.csv").read_text()
    assert "round" in paths and "a;v;y" in paths and "a;v;x" not in paths


def test_a_warm_start_drops_the_paths_that_are_now_banned():
    free = tap.Network.from_dict(median().to_dict() | {"turns": []})
    earlier = solved(free)
    assert "round" not in flows(earlier)
    assert flows(solved(median(), warm_start=earlier)) == flows(solved(median()))


def test_every_path_of_the_path_problem_obeys_it():
    problem = tap.PathProblem.from_network(median([trips("A", "X", 1)]))
    assert [problem.links(path) for path in range(len(problem.x))] == [["round"]]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"via": ["w"]}, "via the unknown link 'w'"),
        ({"via": ["b"]}, "breaks between the links 'a' and 'b'"),
        ({"banned": None, "penalty": 2}, "can only be a ban"),
        ({"demand": [trips("A", "X", 1, paths=[["a", "v", "x"]])]}, "banned with `via`"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(tap.InputError, match=message):
        median(**change)


def estate(demand, closed=False):
    """A main road from W to E with a slow middle, and a quick street past the house H."""
    roads = [("W", "P", 1, {}), ("P", "Q", 20, {"closed": closed}), ("Q", "E", 1, {})]
    roads += [("P", "H", 1, LOCAL), ("H", "Q", 2, LOCAL), ("H", "G", 1, {}), ("E", "F", 1, {})]
    links = [
        link(tail + head, tail, head, str(time), **more)
        for a, b, time, more in roads
        for tail, head in ((a, b), (b, a))
    ]
    return network(links, demand)


@pytest.mark.parametrize(
    ("ends", "route"),
    [
        ("WE", "WP PQ QE"),
        ("PQ", "PQ"),  # the junctions at the edge are outside
        ("WH", "WP PH"),
        ("HE", "HQ QE"),
        ("EG", "EQ QH HG"),  # a driveway off the street is inside
        ("GW", "GH HP PW"),
        ("GH", "GH"),
    ],
)
def test_trips_start_and_end_inside_but_none_cuts_through(ends, route):
    assert flows(solved(estate([trips(*ends, 1)]))) == dict.fromkeys(route.split(), 1)


def test_crossing_a_main_road_does_not_open_the_next_area():
    data = estate([]).to_dict() | {"demand": [trips("K", "E", 1)]}
    data["links"].append(link("KP", "K", "P", "1", **LOCAL))
    data["nodes"].append({"id": "K"})
    assert set(flows(solved(tap.Network.from_dict(data)))) == {"KP", "PQ", "QE"}


def test_a_part_that_has_no_other_way_in_is_served_with_a_warning():
    net = estate([trips("E", "W", 1)], closed=True)
    assert set(flows(solved(net))) == {"EQ", "QH", "HP", "PW"}
    assert any("can be reached only by roads with" in warning for warning in net.warnings)


def test_connectors_do_not_open_an_area():
    data = estate([]).to_dict()
    data["demand"] = [trips("Z", "E", 1), trips("Y", "E", 2), trips("E", "Y", 4)]
    data["nodes"] += [{"id": zone, "through": False} for zone in "ZY"]
    data["links"] += [link(a + b, a, b, "1", type="connector") for a, b in ("ZP", "YH", "HY")]
    found = flows(solved(tap.Network.from_dict(data)))
    assert found == {"ZP": 1, "PQ": 1, "YH": 2, "HQ": 2, "QE": 3, "EQ": 4, "QH": 4, "HY": 4}


def test_another_value_of_access_gets_a_warning():
    net = network([link("a", "A", "B", "1", access="private")], [trips("A", "B", 1)])
    assert "'private'" in net.warnings[0] and "closed: true" in net.warnings[0]


def tangle(seed):
    """A ring with chords, some for destinations only, and overlapping bans of 2 to 5 links."""
    rng, size = random.Random(seed), 6
    ends = [(n, (n + 1) % size) for n in range(size)]
    ends += [(rng.randrange(size + 2), rng.randrange(size + 2)) for _ in range(9)]
    is_local = [
        k >= size and (max(ends[k]) >= size or rng.random() < 0.2) for k in range(len(ends))
    ]
    bans = set()
    for _ in range(8):
        route = [rng.randrange(len(ends))]
        for _ in range(rng.randint(1, 4)):
            onward = [k for k, (tail, _) in enumerate(ends) if tail == ends[route[-1]][1]]
            route += rng.sample(onward, min(len(onward), 1))
        bans |= {tuple(route)} if len(route) > 1 else set()
    times = [rng.randint(2, 5) for _ in ends]
    links = [
        link(k, *ends[k], str(times[k]), **LOCAL if is_local[k] else {}) for k in range(len(ends))
    ]
    turns = [
        {"from": b[0], "via": list(b[1:-1]), "to": b[-1], "banned": True} for b in sorted(bans)
    ]
    zones = sorted({node for pair in ends for node in pair})

    def is_legal(route):
        spans = (route[i:j] for j in range(len(route) + 1) for i in range(j))
        return not any(
            span in bans
            or (all(is_local[k] for k in span) and max(ends[span[0]][0], ends[span[-1]][1]) < size)
            for span in spans
        )

    return network(links, [trips(0, 1, 1)], turns=turns, zones=zones), ends, times, is_legal


@pytest.mark.parametrize("seed", range(25))
def test_the_graph_and_the_check_agree_with_a_list_of_all_walks(seed):
    net, ends, times, is_legal = tangle(seed)
    problem, longest = compile_problem(net, drop_unreachable=True), 6
    walks = last = [(k,) for k in range(len(ends))]
    for _ in range(longest - 1):
        last = [(*w, k) for w in last for k in range(len(ends)) if ends[k][0] == ends[w[-1]][1]]
        walks = walks + last
    legal = [is_legal(walk) for walk in walks]
    checked = replace(problem, demand=net.demand).path_costs(Paths.from_lists({0: walks}))
    assert np.isfinite(checked).tolist() == legal

    zone = net.zones.index
    least = np.full((len(zone), len(zone)), np.inf)
    for walk in (walk for walk, is_open in zip(walks, legal, strict=True) if is_open):
        pair = zone[str(ends[walk[0]][0])], zone[str(ends[walk[-1]][1])]
        least[pair] = min(least[pair], sum(times[k] for k in walk))
    found = ScipyRouter(problem, 0, np.array(times, float)).costs(np.arange(len(zone)))
    apart, sure = ~np.eye(len(zone), dtype=bool), min(times) * (longest + 1)
    assert np.minimum(found, sure)[apart].tolist() == np.minimum(least, sure)[apart].tolist()
