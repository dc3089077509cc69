"""Bi-conjugate Frank-Wolfe takes the paper's steps, and says where it does not apply."""

import json

import networkx as nx
import numpy as np
import pytest
from builders import ROOT, link, network, public, trips, two_roads
from scipy.optimize import brentq

import tap
from tap.engine import classics

ROUNDS = 15
COMPARED = "fw-vip", "fw-vip-euclidean", "pgd", "nag"


def grid(seed, classes):
    """Of BPR links, with no two routes alike in cost. Trucks mind the tolls."""
    rng, streets = np.random.default_rng(seed), nx.grid_2d_graph(5, 5).to_directed()
    links = [
        {"from": 5 * a + b, "to": 5 * c + d, "toll": rng.uniform(0, 2)}
        | {"free_flow_time": rng.uniform(1, 3), "capacity": rng.uniform(20, 60)}
        for (a, b), (c, d) in streets.edges
    ]
    zones = 0, 4, 7, 12, 20, 24
    demand = [
        trips(a, b, rng.uniform(10, 30) / len(classes), **{"class": name})
        for name in classes
        for a in zones
        for b in zones
        if a != b
    ]
    return network(links, demand, classes=classes)


def textbook_gaps(net, flow):
    """The paper's algorithm on link flows by class, with networkx for the shortest paths."""
    time, capacity, toll = map(net.link_values, ("free_flow_time", "capacity", "toll"))
    fixed = np.outer([each.toll_factor for each in net.settings.classes.values()], toll)
    ends = list(zip(net.links.tail.tolist(), net.links.head.tolist(), strict=True))
    node, demand = np.flatnonzero(net.zones.of_node >= 0).tolist(), net.demand

    def cost(x):
        return fixed + time * (1 + 0.15 * (x.sum(axis=0) / capacity) ** 4)

    def all_or_nothing(costs):
        y, graph = np.zeros_like(costs), nx.DiGraph(ends)
        for kind, origin, end, amount in zip(*list(vars(demand).values())[:4], strict=True):
            weight = dict(zip(ends, costs[kind], strict=True))
            path = nx.dijkstra_path(graph, node[origin], node[end], lambda *e, w=weight: w[e[:2]])
            y[kind, [ends.index(pair) for pair in nx.utils.pairwise(path)]] += amount
        return y

    def product(a, b):
        return a.sum(axis=0) @ (0.6 * time * flow.sum(axis=0) ** 3 / capacity**4 * b.sum(axis=0))

    earlier, tau = [], 0.0
    while True:
        y = s = all_or_nothing(cost(flow))
        yield 1 - np.sum(cost(flow) * y) / np.sum(cost(flow) * flow)
        if len(earlier) == 1:
            last = earlier[0] - flow
            alpha = max(product(last, y - flow) / product(last, y - earlier[0]), 0.0)
            s = alpha * earlier[0] + (1 - alpha) * y if alpha < 1 else y
        elif earlier:
            last, before = earlier[0] - flow, tau * earlier[0] + (1 - tau) * earlier[1] - flow
            mu = max(-product(before, y - flow) / product(before, earlier[1] - earlier[0]), 0.0)
            nu = max(-product(last, y - flow) / product(last, last) + mu * tau / (1 - tau), 0.0)
            s = (y + nu * earlier[0] + mu * earlier[1]) / (1 + mu + nu)

        def slope(step, x=flow, way=s - flow):
            return np.sum(cost(x + step * way) * way)

        tau = 1.0 if slope(1.0) <= 0 else brentq(slope, 0, 1, xtol=1e-15)
        flow, earlier = flow + tau * (s - flow), [s, *earlier[:1]] if tau < 1 else []


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("factors", [{"car": 0}, {"car": 0, "truck": 1}])
def test_the_gaps_are_those_of_the_papers_algorithm(seed, factors, monkeypatch):
    monkeypatch.setattr(classics, "_STEP_ACCURACY", 1e-13)
    net = grid(seed, {name: {"toll_factor": factor} for name, factor in factors.items()})
    start = tap.solve(net, method="bfw", max_iterations=1)
    history = tap.solve(net, method="bfw", max_iterations=ROUNDS).history
    expected = textbook_gaps(net, np.array(list(start.class_flow.values())))
    assert [row.relative_gap for row in history] == pytest.approx(
        [next(expected) for _ in range(ROUNDS)], rel=1e-6
    )


def test_conjugate_steps_end_on_a_quadratic():
    """Three linear roads leave two dimensions, in which plain steps zigzag."""
    delays = "10 + flow", "12 + 3 * flow", "14 + 9 * flow"
    net = network([link(i, "A", "B", d) for i, d in enumerate(delays)], [trips("A", "B", 30)])
    plain, conjugate = (tap.solve(net, method=name, gap=1e-10) for name in ("frank-wolfe", "bfw"))
    assert conjugate.converged
    assert conjugate.link_flow == pytest.approx([280 / 13, 254 / 39, 76 / 39])
    assert conjugate.history[-1].steps <= 4 < plain.history[-1].steps


def test_sioux_falls_needs_a_fifth_of_frank_wolfes_iterations(data):
    net = public(data, "SiouxFalls")
    rows = tap.compare(net, methods="frank-wolfe,bfw", gap=1e-4, time_limit=None).rows
    assert [row.status for row in rows] == ["converged", "converged"]
    assert 5 * rows[1].iterations < rows[0].iterations
    assert tap.solve(net, method="bfw", gap=1e-5).objective == pytest.approx(4231335.287, rel=1e-5)


def test_it_is_compared_unless_methods_are_named(command, tmp_path):
    (path := tmp_path / "roads.json").write_text(json.dumps(two_roads().to_dict()))

    def compared(*options):
        return [
            row["method"] for row in json.loads(command("compare", path, "--json", *options).out)
        ]

    assert compared() == [row.method for row in tap.compare(two_roads()).rows] == [*COMPARED, "bfw"]
    assert compared("--methods", ",".join(COMPARED)) == list(COMPARED)


def test_interacting_delays_are_refused_before_any_work(cyclic, command):
    comparison = tap.compare(cyclic)
    assert [row.method for row in comparison.rows] == list(COMPARED)
    assert comparison.notes[0].startswith("bfw does not apply")
    assert [row.method for row in tap.compare(cyclic, methods="bfw,pgd").rows] == ["pgd"]
    with pytest.raises(tap.InputError, match=r"bfw does not apply.*Use fw-vip"):
        tap.compare(cyclic, methods="bfw", progress=pytest.fail)
    refused = command("solve", ROOT / "networks" / "cyclic.yaml", "--method", "bfw")
    assert refused.code == 2
    assert "bfw does not apply" in refused.err
