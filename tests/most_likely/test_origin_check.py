"""The check of flows by origin passes an equilibrium, and nothing else."""

import numpy as np
import pytest
from builders import link, network, trips, two_roads
from most_likely.grids import grid, likeliest
from pytest import approx

from tap.checks.verdict import OriginFlows, check_origin_flows, check_paths
from tap.model.paths import Paths
from tap.model.problem import compile_problem


def judged(net, by_origin):
    """`by_origin` has, for each origin, the flow on each link. Its links may have one arc each."""
    problem, links, arcs, flows, first = compile_problem(net), net.links, [], [], [0]
    graph = problem.graph
    for origin, own in by_origin.items():
        for name, flow in own.items():
            row, source = links.index[name], graph.zones + net.zones.index[origin]
            starts_here = net.nodes.ids[links.tail[row]] == origin
            is_inner = graph.tail >= 2 * graph.zones
            fits = (graph.link == row) & (graph.tail == source if starts_here else is_inner)
            arcs.append(int(np.flatnonzero(fits)[0]))
            flows.append(flow)
        first.append(len(arcs))
    origins = np.array([net.zones.index[origin] for origin in by_origin])
    columns = np.array(first), np.array(arcs), np.array(flows, dtype=float)
    given = OriginFlows(0 * origins, origins, *columns, Paths.from_lists({}))
    return check_origin_flows(problem, given, 1e-9).verdict


def closed(links, demand):
    return network(links, demand, through_zones=False)


ROADS = closed(
    [link("a", "A", "B", "10 + flow"), link("b", "A", "B", "20 + flow")], [trips("A", "B", 40)]
)
CROSSING = closed(
    [link(name, *name, "1") for name in ("Am", "Bm", "mC", "mD", "mn", "nm")],
    [trips("A", "C", 5), trips("B", "D", 5)],
)


def test_an_equilibrium_passes():
    assert judged(ROADS, {"A": {"a": 25, "b": 15}}).is_equilibrium
    assert judged(CROSSING, {"A": {"Am": 5, "mC": 5}, "B": {"Bm": 5, "mD": 5}}).is_equilibrium


def test_the_gap_is_that_of_the_flows():
    verdict = judged(ROADS, {"A": {"a": 20, "b": 20}})
    assert verdict.relative_gap == approx(200 / 1400)
    assert not verdict.is_equilibrium


@pytest.mark.parametrize(
    ("by_origin", "failure"),
    [
        ({"A": {"Am": 5, "mD": 5}, "B": {"Bm": 5, "mC": 5}}, "miss a pair's trips by 5"),
        ({"A": {"Am": 5, "mC": 5}}, "miss a pair's trips by 5"),
        ({"A": {"Am": 4, "mC": 5}, "B": {"Bm": 6, "mD": 5}}, "from zone 'A' are not those"),
        ({"A": {"Am": 5, "mC": 5, "mn": 1, "nm": 1}, "B": {"Bm": 5, "mD": 5}}, "relative gap"),
        ({"A": {"Am": 5, "mC": 5, "mn": -1, "nm": -1}, "B": {"Bm": 5, "mD": 5}}, "below zero"),
    ],
)
def test_other_flows_fail(by_origin, failure):
    assert failure in " ".join(judged(CROSSING, by_origin).failures)


def test_a_path_that_is_not_listed_fails():
    problem = compile_problem(two_roads([trips("A", "B", 5, paths=[["b"]])]))
    none, path = np.zeros(0, int), Paths(*map(np.array, ([0], [0, 1], [0], [5.0])))
    flows = OriginFlows(none, none, np.zeros(1, int), none, np.zeros(0), path)
    assert "none of those" in check_origin_flows(problem, flows, 1e-9).verdict.failures[0]


def test_it_measures_what_the_check_of_the_paths_does():
    result = likeliest(grid(0, ("classes", "turns", "via", "zones", "turn_delays", "listed")))
    by_path = check_paths(result._problem, result._paths, 1e-12)
    assert by_path.verdict.is_equilibrium
    assert result._measured.class_flow == approx(by_path.class_flow)
    assert result.table("od")["cost"] == approx(by_path.least_cost)
