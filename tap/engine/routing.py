"""Owns the routing graph in the kernels' form, its weights, and the least costs on it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy.sparse import csc_array, csr_array
from scipy.sparse.csgraph import depth_first_order
from scipy.sparse.linalg import spilu

from tap.arrays import Floats, Ints
from tap.engine.kernels.path_set import link_tags
from tap.engine.kernels.pricing import STEP, Reached, Router, label
from tap.engine.kernels.shortest_paths import (
    LANES,
    Arcs,
    Hierarchy,
    Search,
    Weights,
    add_shortcuts,
    customize,
    mark_ancestors,
)
from tap.model.graph import Graph
from tap.model.problem import Problem

# --- Owns the routing graph in the kernels' form, and its weights at the current delays.

LARGE = 4_000_000  # origins times arcs; from here on, the check is offered the distances
_MANY_PAIRS, _MANY_ARCS = 100_000, 100_000  # with either, a large problem is a region
_FEWEST_ORIGINS = 8  # below this, Dijkstra's trees are done before a hierarchy is built
_MOST_EDGES_PER_ARC = 40
_TRIANGLES_PER_ARC = 8  # so many triangles cost about as much as one arc does in one of those trees


class Routing:
    def __init__(self, problem: Problem, origins: int) -> None:
        """`origins` is the number of trees that each set of weights will serve.

        In a town the few new routes are unpacked from the shortcuts. In a region it is quicker to
        find the distances to every vertex, and to read the routes off those.
        """
        graph, self.tag = problem.graph, link_tags(problem.size)
        self.is_large = origins * len(graph.tail) >= LARGE
        is_dense = len(problem.demand) >= _MANY_PAIRS or len(graph.tail) >= _MANY_ARCS
        self.is_region = is_region = self.is_large and is_dense
        self.rank: Ints = np.arange(graph.size)  # by vertex of the graph: its number here
        found = None
        if origins >= _FEWEST_ORIGINS:
            self.rank = _rank(graph)
            found = _contract(graph, self.rank, origins)
        if found and is_region:
            self.rank = _by_district(found)[self.rank]
            found = _contract(graph, self.rank, origins)
        if found and is_region:
            found = found._replace(needed=_indices(np.arange(graph.size)[::-1]))
        self.hierarchy = found or Hierarchy.empty(terminals=2 * graph.zones)
        order, tail, head = _ranked_arcs(graph, self.rank)
        entering = np.argsort(head, kind="stable")
        self._is_inner = np.minimum(tail, head) >= 2 * graph.zones
        self.arcs = Arcs(
            first=_indices(_first(tail, graph.size)),
            tail=_indices(tail),
            head=_indices(head),
            first_entering=_indices(_first(head, graph.size)),
            entering=_indices(entering),
            entering_tail=_indices(tail[entering]),
        )
        self._link = graph.link[order]
        self._edge_to = np.empty(graph.size, dtype=np.uint32)
        legs = 2 * len(self.hierarchy.upper)
        self.weights = [
            Weights(
                arc_cost=np.empty(len(tail)),
                entering_cost=np.empty(len(tail)),
                free_arcs=np.empty(0, dtype=np.uint32),
                leg_cost=np.empty(legs),
                halves=np.empty((0 if is_region else legs, 2), dtype=np.int32),
            )
            for _ in problem.pce
        ]
        self._steps = [_aligned(len(tail), STEP) for _ in problem.pce]
        for vehicle_class, steps in enumerate(self._steps):
            steps["head"], steps["link"] = head, self._link
            steps["tag"] = self.tag[self._link]
            steps["fixed"] = problem.arc_costs(vehicle_class)[order]

    def reweigh(self, vehicle_class: int, delay: Floats) -> None:
        weights, steps = self.weights[vehicle_class], self._steps[vehicle_class]
        steps["delay"] = np.append(delay, 0.0)[self._link]
        np.add(steps["delay"], steps["fixed"], out=weights.arc_cost)
        if len(self.hierarchy.upper):
            customize(self.hierarchy, weights, self._edge_to)
        if self.is_region:
            is_free = (weights.arc_cost == 0) & self._is_inner
            np.where(is_free, np.inf, weights.arc_cost).take(
                self.arcs.entering, out=weights.entering_cost
            )
            self.weights[vehicle_class] = weights._replace(
                free_arcs=_indices(np.flatnonzero(is_free))
            )

    def new_space(self) -> tuple[Search, Reached]:
        """For one thread."""
        vertices = len(self._edge_to)
        depth = 3 * vertices + len(self.arcs.head) + 1
        search = Search(
            distance=_by_lane(vertices),
            climbed=_by_lane(vertices),
            last_arc=np.empty((LANES, vertices), dtype=np.int32),
            touched=np.zeros(vertices, dtype=bool),
            lookups=np.zeros(1, dtype=np.int64),
            unpacked=np.empty(vertices, dtype=np.uint32),
            stack=np.empty(depth, dtype=np.uint32),
            keys=np.empty(depth),
        )
        return search, Reached.with_room(vertices)

    def router(self, vehicle_class: int, space: tuple[Search, Reached]) -> Router:
        weights, steps = self.weights[vehicle_class], self._steps[vehicle_class]
        return Router(self.arcs, self.hierarchy, weights, steps, *space)


def _rank(graph: Graph) -> Ints:
    """Terminals keep their numbers; the rest follow in SuperLU's minimum-degree order."""
    terminals, rank = 2 * graph.zones, np.arange(graph.size)
    inner = (graph.tail >= terminals) & (graph.head >= terminals)
    if inner.any():
        size = graph.size - terminals
        tail, head = (
            np.append(end[inner] - terminals, np.arange(size)).astype(np.int32)
            for end in (graph.tail, graph.head)
        )
        values = np.append(np.full(inner.sum(), 1e-9), np.ones(size))  # with a strong diagonal
        # Only the ordering is wanted, so the factorisation is told to drop everything.
        factors = spilu(
            csc_array((values, (tail, head)), shape=(size, size)),
            drop_tol=0.5,
            fill_factor=1,
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            relax=1,
            panel_size=1,
            options={"SymmetricMode": True, "Equil": False, "RowPerm": "NOROWPERM"},
        )
        rank[terminals:] = terminals + factors.perm_c
    return rank


def _by_district(hierarchy: Hierarchy) -> Ints:
    """New ranks that need the same shortcuts, but keep near vertices near in memory.

    They put the elimination tree, in which a vertex's parent is its lowest upper, in postorder.
    """
    size, terminals = len(hierarchy.first_up) - 1, hierarchy.terminals
    inner, first = np.arange(terminals, size), hierarchy.first_up
    has_parent = first[inner] < first[inner + 1]
    parent = np.where(has_parent, np.append(hierarchy.upper, 0)[first[inner]], size)
    ends = parent.astype(np.int32), inner.astype(np.int32)
    tree = csr_array((np.ones(len(inner)), ends), shape=(size + 1, size + 1))
    rank = np.arange(size)
    rank[depth_first_order(tree, size, return_predecessors=False)[:0:-1]] = inner
    return rank


def _ranked_arcs(graph: Graph, rank: Ints) -> tuple[Ints, Ints, Ints]:
    """The graph's arcs in the order of their tails' ranks, and the ranks of their two ends."""
    order = np.argsort(rank[graph.tail], kind="stable")
    return order, rank[graph.tail[order]], rank[graph.head[order]]


def _contract(graph: Graph, rank: Ints, origins: int) -> Hierarchy | None:
    """The hierarchy, unless the graph is so unlike a road network that it would not pay."""
    size, terminals = graph.size, 2 * graph.zones
    _, tail, head = _ranked_arcs(graph, rank)
    low, high = np.minimum(tail, head), np.maximum(tail, head)
    joined = csr_array((np.ones(len(low), dtype=bool), (high, low)), shape=(size, size))
    ends = np.empty((_MOST_EDGES_PER_ARC * len(low), 2), dtype=np.uint32)
    parent, seen = np.empty((2, size), dtype=np.uint32)
    count = add_shortcuts(
        _indices(joined.indptr), _indices(joined.indices), terminals, parent, seen, ends
    )
    if count < 0:
        return None
    # SciPy's transposition is a counting sort, which puts the edges in order of their lower ends.
    first_below = _first(ends[:count, 1], size)
    by_lower = csr_array(
        (np.arange(count), ends[:count, 0], first_below), shape=(size, size)
    ).tocsc()
    first_up, upper, degree = (
        _indices(by_lower.indptr),
        _indices(by_lower.indices),
        np.diff(by_lower.indptr),
    )
    if np.sum(degree[terminals:] ** 2.0) / 2 > _TRIANGLES_PER_ARC * origins * len(tail):
        return None

    lower, below = np.repeat(np.arange(size), degree), np.empty(count, dtype=np.uint32)
    below[by_lower.data] = np.arange(count)
    by_lower.data = np.arange(count)
    arc_leg = 2 * by_lower[high, low] + (tail > head)  # as `up` and `down` number the legs
    needed = np.arange(size) < graph.zones
    mark_ancestors(first_up, upper, needed)
    return Hierarchy(
        terminals,
        first_up=first_up,
        lower=_indices(lower),
        upper=upper,
        first_below=_indices(first_below),
        below=below,
        arc_leg=_indices(arc_leg),
        needed=_indices(np.flatnonzero(needed)[::-1]),
    )


def _first(owner: Ints, size: int) -> Ints:
    """Where each vertex's entries start in an array sorted by `owner`."""
    return np.concatenate([[0], np.cumsum(np.bincount(owner, minlength=size))])


def _indices(values: Ints) -> Ints:
    """Unsigned, which spares the kernels a test for negative indices at every access."""
    return np.ascontiguousarray(values, dtype=np.uint32)


def _by_lane(rows: int) -> Floats:
    return _aligned(rows * LANES, np.float64).reshape(rows, LANES)


def _aligned(size: int, kind: DTypeLike) -> NDArray[Any]:
    """An array that starts on a cache line."""
    length = size * np.dtype(kind).itemsize
    buffer = np.empty(length + 64, np.uint8)
    start = -buffer.ctypes.data % 64
    return buffer[start : start + length].view(kind)


# --- The least cost from origins to every vertex of the routing graph.


class Labeller:
    """Labels at fixed delays, which are by element.

    Attributes:
        row: By vertex of the problem's graph, its row in the labels.
    """

    def __init__(self, problem: Problem, delay: Floats, routing: Routing | None = None) -> None:
        self._zones = problem.graph.zones
        self._routing = routing or Routing(problem, self._zones)
        self.row = self._routing.rank
        everything = np.arange(len(self.row), dtype=np.uint32)[::-1].copy()
        self._hierarchy = self._routing.hierarchy._replace(needed=everything)
        for vehicle_class in range(len(problem.pce)):
            self._routing.reweigh(vehicle_class, delay)

    def batches(self, vehicle_class: int, origins: Ints) -> Iterator[tuple[Ints, Floats]]:
        """Up to LANES of the origin zones at a time, with their labels by `row` and then origin.

        The labels always have LANES columns, and the next batch overwrites them. They are infinite
        where there is no route. Several threads may each take batches of their own.
        """
        router = self._routing.router(vehicle_class, self._routing.new_space())
        router = router._replace(hierarchy=self._hierarchy)
        for start in range(0, len(origins), LANES):
            zones = origins[start : start + LANES]
            label(router, (self._zones + zones).astype(np.uint32))
            yield zones, router.search.distance
