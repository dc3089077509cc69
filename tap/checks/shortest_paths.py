"""Shortest paths by SciPy. The checks rest on these, and share no code with the solver's."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from tap.arrays import Floats, Ints
from tap.model.paths import Paths
from tap.model.problem import Problem

_LABELS_AT_ONCE = 2_000_000


class ScipyRouter:
    """One class's routing graph at fixed delays, with only the cheapest of parallel arcs."""

    def __init__(self, problem: Problem, vehicle_class: int, delay: Floats) -> None:
        self.graph = graph = problem.graph
        cost = problem.arc_costs(vehicle_class, delay)
        key = graph.tail.astype(np.int64) * graph.size + graph.head
        order = np.lexsort((cost, key))
        order = order[np.isfinite(cost[order])]
        self.keys, cheapest = np.unique(key[order], return_index=True)
        self.arcs = order[cheapest]  # the arc behind each of the ascending `keys`
        first = np.searchsorted(graph.tail[self.arcs], np.arange(graph.size + 1))
        parts = cost[self.arcs], graph.head[self.arcs].astype(np.int32), first.astype(np.int32)
        self.matrix = csr_array(parts, shape=(graph.size, graph.size))

    def batches(self, origins: Ints) -> Iterator[Ints]:
        """The origin zones, a few at a time to bound the memory."""
        step = max(1, _LABELS_AT_ONCE // self.graph.size)
        return (origins[start : start + step] for start in range(0, len(origins), step))

    def costs(self, origins: Ints) -> Floats:
        """The least cost from each of these zones to every zone."""
        return dijkstra(self.matrix, indices=self.graph.zones + origins)[:, : self.graph.zones]


def least_costs(problem: Problem, delay: Floats) -> Floats:
    """By OD row: the cost of its cheapest route, among its listed paths if it has any."""
    demand = problem.demand
    least = np.empty(len(demand))
    for vehicle_class in range(len(problem.pce)):
        router = ScipyRouter(problem, vehicle_class, delay)
        for zones in router.batches(np.unique(demand.origin[_class_rows(problem, vehicle_class)])):
            rows, place = origin_rows(problem, vehicle_class, zones)
            least[rows] = router.costs(zones)[place, demand.destination[rows]]
    return with_listed_costs(problem, delay, least)


def origin_rows(problem: Problem, vehicle_class: int, zones: Ints) -> tuple[slice, Ints]:
    """The OD rows from a run of a class's origins, and each row's place among those."""
    own = _class_rows(problem, vehicle_class)
    origin = problem.demand.origin[own]
    start, stop = origin.searchsorted(np.array([zones[0], zones[-1] + 1], origin.dtype))
    return slice(own.start + start, own.start + stop), np.searchsorted(zones, origin[start:stop])


def _class_rows(problem: Problem, vehicle_class: int) -> slice:
    classes = problem.demand.vehicle_class
    return slice(*classes.searchsorted(np.array([vehicle_class, vehicle_class + 1], classes.dtype)))


def with_listed_costs(problem: Problem, delay: Floats, least: Floats) -> Floats:
    """`least`, in which a pair that lists its paths has the cheapest of those."""
    listed = Paths.from_lists(problem.demand.paths)
    least[listed.pair] = np.inf
    np.minimum.at(least, listed.pair, problem.path_costs(listed, delay))
    return least
