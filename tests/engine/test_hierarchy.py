"""Each stage of the contraction hierarchy, against plain loops and SciPy's Dijkstra."""

from itertools import combinations

import numpy as np
import pytest
from builders import link, network, trips
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from tap.engine import routing as routing_module
from tap.engine.kernels.pricing import Policy, label
from tap.engine.kernels.shortest_paths import LANES, NO_SHORTCUT
from tap.engine.path_store import PathStore
from tap.engine.routing import Routing
from tap.model.problem import compile_problem

MANY_ORIGINS, ONE_ORIGIN = 1000, 1


@pytest.fixture(autouse=True)
def _a_town_unless_asked(monkeypatch):
    monkeypatch.setattr(routing_module, "LARGE", np.inf)


def distances(size, tail, head, cost, sources):
    """SciPy would add up parallel arcs, so only the cheapest of them is kept."""
    order = np.lexsort((cost, head, tail))
    order = order[np.isfinite(cost[order])]
    keys = tail[order].astype(np.int64) * size + head[order]
    kept = order[np.unique(keys, return_index=True)[1]]
    ends = tail[kept].astype(np.int32), head[kept].astype(np.int32)
    return dijkstra(csr_array((cost[kept], ends), shape=(size, size)), indices=sources)


def skim(problem, vehicle_class, delay):
    """By origin and destination, on the model's own graph and not the engine's copy."""
    graph, cost = problem.graph, problem.arc_costs(vehicle_class, delay)
    sources = graph.zones + np.arange(graph.zones)
    return distances(graph.size, graph.tail, graph.head, cost, sources)[:, : graph.zones]


def edges(hierarchy):
    return list(zip(hierarchy.lower.tolist(), hierarchy.upper.tolist(), strict=True))


def leg_ends(hierarchy):
    """By leg: where it starts and where it ends."""
    return [way for low, high in edges(hierarchy) for way in ((low, high), (high, low))]


def test_contraction_joins_the_higher_neighbours_of_each_through_vertex(problem):
    routing = Routing(problem, MANY_ORIGINS)
    higher = [set() for _ in range(problem.graph.size)]
    for ends in zip(routing.arcs.tail.tolist(), routing.arcs.head.tolist(), strict=True):
        higher[min(ends)].add(max(ends))
    for vertex in range(2 * problem.graph.zones, problem.graph.size):
        for low, high in combinations(sorted(higher[vertex]), 2):
            higher[low].add(high)
    expected = [(low, high) for low, above in enumerate(higher) for high in sorted(above)]
    assert edges(routing.hierarchy) == expected


def test_contraction_indexes_each_edge_from_both_ends_and_each_arc(problem):
    routing = Routing(problem, MANY_ORIGINS)
    arcs, hierarchy, vertices = routing.arcs, routing.hierarchy, np.arange(problem.graph.size)
    assert np.array_equal(np.repeat(vertices, np.diff(hierarchy.first_up)), hierarchy.lower)
    assert sorted(hierarchy.below) == list(range(len(hierarchy.upper)))
    from_above = np.repeat(vertices, np.diff(hierarchy.first_below))
    assert np.array_equal(hierarchy.upper[hierarchy.below], from_above)
    legs = np.array(leg_ends(hierarchy))
    assert np.array_equal(legs[hierarchy.arc_leg], np.column_stack([arcs.tail, arcs.head]))


def test_contraction_lists_just_the_vertices_above_a_sink(problem):
    hierarchy = Routing(problem, MANY_ORIGINS).hierarchy
    needed = set(range(problem.graph.zones))
    for low, high in edges(hierarchy):
        if low in needed:
            needed.add(high)
    assert hierarchy.needed.tolist() == sorted(needed, reverse=True)


@pytest.mark.parametrize("ties", [False, True])
def test_customization_finds_the_cheapest_way_through_lower_vertices(
    small_problem, random_delay, ties
):
    routing, size = Routing(small_problem, MANY_ORIGINS), small_problem.graph.size
    arcs, hierarchy, last_class = routing.arcs, routing.hierarchy, len(small_problem.pce) - 1
    routing.reweigh(last_class, random_delay(small_problem, 0) / 100)  # must leave no trace
    routing.reweigh(last_class, random_delay(small_problem, 1, ties=ties))
    weights = routing.weights[last_class]
    upward, downward = weights.leg_cost.reshape(-1, 2).T
    for cost, tail, head in (upward, arcs.tail, arcs.head), (downward, arcs.head, arcs.tail):
        for vertex in range(size):
            arc_cost = np.where(tail <= vertex, weights.arc_cost, np.inf)
            own = hierarchy.lower == vertex
            expected = distances(size, tail, head, arc_cost, vertex)[hierarchy.upper[own]]
            np.testing.assert_allclose(cost[own], expected, rtol=1e-13)


def test_customization_makes_each_leg_of_an_arc_or_of_two_lower_legs(problem, random_delay):
    routing = Routing(problem, MANY_ORIGINS)
    routing.reweigh(0, random_delay(problem, 0))
    weights, ends = routing.weights[0], leg_ends(routing.hierarchy)
    cost, shortcuts = weights.leg_cost.tolist(), 0
    for leg in np.flatnonzero(np.isfinite(cost)):
        first, second = weights.halves[leg].tolist()
        if first == NO_SHORTCUT:
            assert (routing.hierarchy.arc_leg[second], weights.arc_cost[second]) == (leg, cost[leg])
            continue
        (start, end), middle = ends[leg], ends[first][1]
        assert (ends[first], ends[second]) == ((start, middle), (middle, end))
        assert middle < min(start, end)
        assert cost[leg] == cost[first] + cost[second]
        shortcuts += 1
    assert shortcuts


@pytest.mark.parametrize("origins", [MANY_ORIGINS, ONE_ORIGIN], ids=["hierarchy", "dijkstra"])
@pytest.mark.parametrize("ties", [False, True])
def test_queries_give_scipy_s_distances(problem, random_delay, origins, ties, either_size):
    routing, delay = Routing(problem, origins), random_delay(problem, 0, ties=ties)
    assert bool(len(routing.hierarchy.upper)) == (origins == MANY_ORIGINS)
    space, zones = routing.new_space(), np.arange(problem.graph.zones)
    for vehicle_class in range(len(problem.pce)):
        routing.reweigh(vehicle_class, delay)
        router = routing.router(vehicle_class, space)
        expected = skim(problem, vehicle_class, delay)
        for batch in np.split(zones, zones[LANES::LANES]):
            label(router, (len(zones) + batch).astype(np.uint32))
            found = router.search.distance[: len(zones), : len(batch)].T
            np.testing.assert_allclose(found, expected[batch], rtol=1e-12)


def assert_loads_shortest_routes(problem, store, delay):
    store.price(store.blocks, delay, Policy())
    fixed = np.concatenate([block.paths.fixed for block in store.blocks])
    store.remember_best()
    paths, demand = store.take_best(), problem.demand
    skims = np.array([skim(problem, each, delay) for each in range(len(problem.pce))])
    assert paths.pair.tolist() == list(range(len(demand)))
    assert problem.are_routes(paths).all()
    for route in map(paths.route, range(len(paths))):
        assert len(set(route)) == len(route)
    expected = skims[demand.vehicle_class, demand.origin, demand.destination]
    np.testing.assert_allclose(problem.path_costs(paths, delay), expected, rtol=1e-12)
    np.testing.assert_allclose(fixed, problem.path_costs(paths), rtol=1e-12)
    np.testing.assert_allclose(paths.flow, demand.trips, rtol=1e-15)
    return paths


@pytest.mark.parametrize("origins", [MANY_ORIGINS, ONE_ORIGIN], ids=["hierarchy", "dijkstra"])
@pytest.mark.parametrize("ties", [False, True])
def test_new_paths_are_shortest_routes(
    problem, random_delay, monkeypatch, origins, ties, either_size
):
    monkeypatch.setattr(
        "tap.engine.path_store.Routing", lambda problem, _: Routing(problem, origins)
    )
    store, delay = PathStore(problem, threads=1), random_delay(problem, 0, ties=ties)
    paths = assert_loads_shortest_routes(problem, store, delay)
    assert (paths.links.max() > 65_535) == (len(delay) > 65_536)


@pytest.mark.parametrize("limit", ["_MOST_EDGES_PER_ARC", "_TRIANGLES_PER_ARC"])
def test_a_hierarchy_that_would_not_pay_gives_way_to_dijkstra(
    small_problem, random_delay, monkeypatch, limit
):
    monkeypatch.setattr(routing_module, limit, 0)
    store = PathStore(small_problem, threads=1)
    assert len(store.routing.hierarchy.upper) == 0
    assert_loads_shortest_routes(small_problem, store, random_delay(small_problem, 0))


@pytest.mark.parametrize("links", [65_535, 65_537])
def test_the_last_link_is_found_where_two_bytes_run_out(links):
    roads = [link(row, "A", "B", "1") for row in range(links)]
    problem = compile_problem(network(roads, [trips("A", "B", 5)]))
    delay = np.arange(links, 0.0, -1)
    paths = assert_loads_shortest_routes(problem, PathStore(problem, threads=1), delay)
    assert paths.route(0) == [links - 1]
