"""Path flows that are kept by origin, and what can be read from them without a list of routes."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from tap.analysis.bushes import Bushes
from tap.arrays import Floats, Ints, dot
from tap.checks.verdict import OriginFlows
from tap.engine.path_store import link_type_of
from tap.model.graph import movements
from tap.model.paths import Paths
from tap.model.problem import Problem
from tap.model.tables import turn_key
from tap.results.route_flows import RouteFlows
from tap.runtime.jit import allocating_kernel, kernel

_COUNTLESS = 1e300

MOST_ROUTES = 5_000_000  # that are listed; they take about a gigabyte in a region
_PIECE = 100_000


class BushFlows(RouteFlows):
    """A route's flow is its pair's trips times the shares of its entries in the bushes.

    `paths` begin as another equilibrium of equal delays, and stay so if the routes are too many.
    """

    is_most_likely = True

    def __init__(self, problem: Problem, bushes: Bushes, share: Floats, paths: Paths) -> None:
        super().__init__(problem, paths)
        self._bushes = bushes
        self._shared = _Shared(bushes.first_entry, bushes.tail, bushes.arc, share, bushes.element)
        self._first = bushes.first_entry[bushes.first_vertex]  # by bush: its entries
        self._flow = _loaded(self._shared, self._at_ends(problem.demand.trips))
        split = np.flatnonzero((share > 0) & (share < 1))
        self.entropy = dot(self._flow[split], -np.log(share[split]))
        self._routes = _route_counts(self._shared)[bushes.end]  # by OD row
        self.route_count = int(self._routes.sum())
        self.can_be_listed = self.route_count <= MOST_ROUTES

    def by_origin(self) -> OriginFlows:
        bushes, searched = self._bushes, len(self._bushes) - self._bushes.listed
        entries = slice(self._first[searched])
        return OriginFlows(
            bushes.vehicle_class[:searched],
            bushes.origin[:searched],
            self._first[: searched + 1],
            bushes.arc[entries],
            self._flow[entries],
            self._listed(np.array(sorted(self.problem.demand.paths), dtype=np.intp)),
        )

    def list_routes(self) -> None:
        """Let `paths` be every route with flow, if they can be listed."""
        if self.can_be_listed:
            self.paths = self._listed(np.arange(len(self._routes)))

    def pieces(self) -> Iterator[Paths]:
        counts = _route_counts(self._shared)
        # Nobody lives to see the routes that this cap hides.
        capped = np.minimum(self._routes, 2.0**62 / (len(self._routes) or 1)).astype(np.int64)
        first = np.append(0, np.cumsum(capped))
        for start in range(0, first[-1], _PIECE):
            number = np.arange(start, min(start + _PIECE, first[-1]))
            pair = np.searchsorted(first, number, "right") - 1
            yield self._traced(counts, pair, number - first[pair])

    def pair_means(self, values: Floats, penalty_weight: Floats | float = 0.0) -> Floats:
        bushes, problem = self._bushes, self.problem
        if values.ndim == 1 and not np.ndim(penalty_weight):
            by_arc = np.pad(values, (0, problem.size + 1 - len(values)))[bushes.element]
            return _means(self._shared, by_arc + penalty_weight * bushes.penalty)[bushes.end]
        found, classes = np.zeros(len(self._routes)), len(problem.pce)
        by_class = np.full((classes, values.shape[-1]), values)
        for position, weight in enumerate(np.full(classes, penalty_weight)):
            own = problem.demand.vehicle_class == position
            found[own] = self.pair_means(by_class[position], weight)[own]
        return found

    def mean_costs(self, delay: Floats) -> Floats:
        return self._mean_fixed_cost + self.pair_means(delay)

    def fixed_cost(self) -> float:
        demand = self.problem.demand
        return dot(self.problem.pce[demand.vehicle_class] * demand.trips, self._mean_fixed_cost)

    @cached_property
    def _mean_fixed_cost(self) -> Floats:
        return self.pair_means(self.problem.fixed_cost, 1.0)

    def turn_flows(self) -> tuple[Ints, Floats]:
        network, size = self.problem.network, len(self.problem.network.links)
        inbound, outbound = movements(
            network, np.flatnonzero(network.nodes.through[network.links.head])
        )
        row, column = np.searchsorted(inbound, np.arange(size)), np.zeros(size, np.intp)
        column[outbound] = np.arange(len(inbound)) - row[inbound]
        flows = np.zeros((len(self.problem.pce), len(inbound)))
        for bush, vehicle_class in enumerate(self._bushes.vehicle_class.tolist()):
            begin, end = self._first[bush : bush + 2].tolist()
            _add_turns(self._shared, self._flow, begin, end, row, column, flows[vehicle_class])
        made = flows.any(axis=0)
        return turn_key(inbound[made], outbound[made], size), flows[:, made]

    def through(self, link: int) -> tuple[Ints, Floats, Floats]:
        problem, demand = self.problem, self.problem.demand
        flow = np.zeros(problem.size + 1)
        ending = self._at_ends(demand.trips * problem.pce[demand.vehicle_class])
        used = _flow_through(self._shared, link, ending, flow)[self._bushes.end]
        rows = np.flatnonzero(used)
        return rows, demand.trips[rows] * used[rows], flow[:-1]

    def _at_ends(self, by_row: Floats) -> Floats:
        by_vertex = np.zeros(self._bushes.vertices)
        by_vertex[self._bushes.end] = by_row
        return by_vertex

    def _listed(self, rows: Ints) -> Paths:
        if not len(rows):
            return Paths.from_lists({})
        routes = self._routes[rows].astype(np.int64)
        ranks = np.arange(routes.sum()) - np.repeat(np.cumsum(routes) - routes, routes)
        return self._traced(_route_counts(self._shared), np.repeat(rows, routes), ranks)

    def _traced(self, counts: Floats, pair: Ints, ranks: Ints) -> Paths:
        first, shares = np.zeros(len(pair) + 1, np.int64), np.empty(len(pair))
        routes = self._shared, counts, self._bushes.end[pair], ranks, len(self.problem.is_open)
        _trace(*routes, first, np.empty(0, link_type_of(self.problem)), shares)
        links: Ints = np.empty(first[-1], link_type_of(self.problem))
        _trace(*routes, first, links, shares)
        return Paths(pair.astype(np.int32), first, links, shares * self.problem.demand.trips[pair])


# --- Reduces the bushes to the vertices that can be reached in several ways.
#
# One entry into each vertex makes a tree. Any other closes a cycle with that tree, and a route
# is the tree's route plus the cycles of its other entries. So the link flows are the tree's plus a
# flow round each cycle, and many origins share the same few cycles.


class MergeNodes(NamedTuple):
    """Node 0 stands for every root, and each of the others follows those that lead to it."""

    first: Ints  # by merge node, and one more: its ways in
    source: Ints  # by way: the last merge node before it
    cycle: Ints  # by way; the number of cycles for a way along the tree
    trips: Floats  # by merge node: those that end before they pass another


class _Tree(NamedTuple):
    parent: Ints  # by vertex: its entry in the tree, or -1 at a root
    tail: Ints  # by entry
    arc: Ints
    element: Ints  # by arc


class Branching:
    """The bushes' merge nodes, with the cycles of the tree that takes each merge node's first way.

    Attributes:
        entry: By way, its entry in the bushes.
        cycles: By element and then cycle, what a vehicle round it adds, in car equivalents.
        tree_flow: By element, in car equivalents.
    """

    def __init__(self, problem: Problem, bushes: Bushes) -> None:
        self._problem, self._bushes = problem, bushes
        degree, demand = np.diff(bushes.first_entry), problem.demand
        self._vertex = vertex = np.flatnonzero(degree > 1)
        self._first = first = np.cumsum(np.append([0, 0], degree[vertex]))
        self._head = np.repeat(vertex, degree[vertex])
        shift = np.repeat(bushes.first_entry[vertex] - first[1:-1], degree[vertex])
        self.entry: Ints = np.arange(len(shift)) + shift
        parent = np.where(degree > 0, bushes.first_entry[:-1], -1)
        self._tree = _Tree(parent, bushes.tail, bushes.arc, bushes.element)

        last_merge, ending = np.zeros(bushes.vertices, np.int32), np.zeros(bushes.vertices)
        last_merge[vertex] = 1 + np.arange(len(vertex))
        ending[bushes.end] = demand.trips * problem.pce[demand.vehicle_class]
        self.tree_flow: Floats = _along_tree(self._tree, last_merge, ending, problem.size)[:-1]
        trips = np.bincount(last_merge[bushes.end], demand.trips, len(first) - 1).astype(np.float64)
        cycle, self.cycles = self._cycles(first[1:-1])
        self.merge_nodes = MergeNodes(first, last_merge[bushes.tail[self.entry]], cycle, trips)

    def spread(self, share: Floats, volume: Floats) -> csc_array:
        """A matrix R for which R Rᵀ is near the covariance of the flows by element.

        Choices at different merge nodes bear least on each other in the tree of the likeliest ways.
        """
        starts, ways = self._first[1:-1], np.diff(self._first)
        is_likeliest = share == np.repeat(np.maximum.reduceat(share, starts), ways[1:])
        cycle, cycles = self._cycles(
            np.maximum.reduceat(is_likeliest * np.arange(len(share)), starts)
        )
        variance = np.bincount(cycle, np.repeat(volume, ways) * share * (1 - share))
        cycles.data *= np.repeat(np.sqrt(variance[:-1]), np.diff(cycles.indptr))
        return cycles

    def _cycles(self, in_tree: Ints) -> tuple[Ints, csc_array]:
        """Each way's cycle, and the cycles, in the tree that has these ways."""
        problem, bushes, size = self._problem, self._bushes, self._problem.size
        self._tree.parent[self._vertex] = self.entry[in_tree]
        ways = np.delete(np.arange(len(self.entry)), in_tree)
        entry, head = self.entry[ways], self._head[ways]
        vehicle_class = bushes.vehicle_class[bushes.bush_of(head)]
        # Sums of random codes tell the cycles apart without tracing each.
        codes = np.random.default_rng(0).integers(2**63, size=size + 1)
        code = _codes(self._tree, codes, entry, head) + vehicle_class
        _, example, kind = np.unique(code, return_index=True, return_inverse=True)
        cycle = np.full(len(self.entry), len(example))
        cycle[ways] = kind
        starts, elements, signs = _traced(self._tree, entry[example], head[example])
        signs *= np.repeat(problem.pce[vehicle_class[example]], np.diff(starts))
        cycles = csc_array((signs, elements, starts), shape=(size + 1, len(example)))[:size]
        cycles.sum_duplicates()
        cycles.eliminate_zeros()
        return cycle, cycles


@allocating_kernel
def _along_tree(tree: _Tree, last_merge: Ints, volume: Floats, size: int) -> Floats:
    """Pass `last_merge` on to the other vertices, and load the `volume` that ends at each."""
    parent, tail, arc, element = tree
    for vertex in range(len(parent)):
        if parent[vertex] >= 0 and not last_merge[vertex]:
            last_merge[vertex] = last_merge[tail[parent[vertex]]]
    flow = np.zeros(size + 1)
    for vertex in range(len(parent) - 1, -1, -1):
        if parent[vertex] >= 0:
            volume[tail[parent[vertex]]] += volume[vertex]
            flow[element[arc[parent[vertex]]]] += volume[vertex]
    return flow


@allocating_kernel
def _codes(tree: _Tree, codes: Ints, entries: Ints, heads: Ints) -> Ints:
    """The signed sum of the elements' codes round the cycle of each of these entries."""
    parent, tail, arc, element = tree
    so_far, found = np.zeros(len(parent), np.int64), np.empty(len(entries), np.int64)
    for vertex in range(len(parent)):
        if parent[vertex] >= 0:
            so_far[vertex] = so_far[tail[parent[vertex]]] + codes[element[arc[parent[vertex]]]]
    for place, entry in enumerate(entries):
        found[place] = so_far[tail[entry]] + codes[element[arc[entry]]] - so_far[heads[place]]
    return found


@allocating_kernel
def _traced(tree: _Tree, entries: Ints, heads: Ints) -> tuple[Ints, Ints, Floats]:
    """The cycles of these entries, as the arrays of a sparse matrix. The first pass only counts."""
    parent, tail, arc, element = tree
    starts = np.zeros(len(entries) + 1, np.int64)
    elements, signs = np.empty(0, np.int64), np.empty(0)
    for is_counted in (False, True):
        if is_counted:
            elements, signs = np.empty(starts[-1], np.int64), np.empty(starts[-1])
        at = 0
        for cycle in range(len(entries)):
            entry, sign = entries[cycle], 1.0
            new, old = tail[entry], heads[cycle]
            while True:
                if is_counted:
                    elements[at], signs[at] = element[arc[entry]], sign
                at += 1
                if new == old:
                    break
                entry, sign = parent[max(new, old)], 1.0 if new > old else -1.0
                new, old = (tail[entry], old) if new > old else (new, tail[entry])
            starts[cycle + 1] = at
    return starts, elements, signs


# --- The kernels that pass over whole bushes, forward from the roots or back from the ends.


class _Shared(NamedTuple):
    """Bushes in which a vehicle at a vertex came by each entry with a chance of its `share`."""

    first: Ints  # by vertex
    tail: Ints  # by entry
    arc: Ints
    share: Floats
    element: Ints  # by arc


@allocating_kernel
def _loaded(bushes: _Shared, volume: Floats) -> Floats:
    """The vehicles by entry. `volume` begins as those that end at each vertex."""
    first, tail, _, share, _ = bushes
    flow = np.empty(len(tail))
    for vertex in range(len(volume) - 1, -1, -1):
        for entry in range(first[vertex], first[vertex + 1]):
            flow[entry] = share[entry] * volume[vertex]
            volume[tail[entry]] += flow[entry]
    return flow


@allocating_kernel
def _means(bushes: _Shared, by_arc: Floats) -> Floats:
    """By vertex, the mean over its vehicles of the sum along their way there."""
    first, tail, arc, share, _ = bushes
    mean = np.zeros(len(first) - 1)
    for vertex in range(len(mean)):
        for entry in range(first[vertex], first[vertex + 1]):
            if share[entry] > 0:
                mean[vertex] += share[entry] * (mean[tail[entry]] + by_arc[arc[entry]])
    return mean


@allocating_kernel
def _route_counts(bushes: _Shared) -> Floats:
    """By vertex, the ways there that have flow."""
    first, tail, _, share, _ = bushes
    count = np.ones(len(first) - 1)
    for vertex in range(len(count)):
        total = 0.0
        for entry in range(first[vertex], first[vertex + 1]):
            total += count[tail[entry]] if share[entry] > 0 else 0.0
        count[vertex] = min(max(total, 1.0), _COUNTLESS)
    return count


@kernel
def _trace(
    bushes: _Shared,
    count: Floats,
    ends: Ints,
    ranks: Ints,
    link_count: int,
    starts: Ints,
    links: Ints,
    shares: Floats,
) -> None:
    """Route p is the one of that rank among those to `ends[p]`.

    Without room in `links` it fills `starts` and `shares`, and with it the links.
    """
    first, tail, arc, share, element = bushes
    for path in range(len(ends)):
        vertex, rank, length, chance = ends[path], float(ranks[path]), 0, 1.0
        while first[vertex] < first[vertex + 1]:
            entry = first[vertex]
            while entry + 1 < first[vertex + 1]:
                ways = count[tail[entry]] if share[entry] > 0 else 0.0
                if rank < ways:
                    break
                rank, entry = rank - ways, entry + 1
            if element[arc[entry]] < link_count:
                length += 1
                if len(links):
                    links[starts[path + 1] - length] = element[arc[entry]]
            vertex, chance = tail[entry], chance * share[entry]
        starts[path + 1], shares[path] = starts[path] + length, chance


@kernel
def _add_turns(
    bushes: _Shared, flow: Floats, begin: int, end: int, row: Ints, column: Ints, turns: Floats
) -> None:
    """Add the entries from `begin` to `end` to `turns`, at `row[inbound] + column[outbound]`."""
    first, tail, arc, share, element = bushes
    for entry in range(begin, end):
        outbound = element[arc[entry]]
        if outbound >= len(row):
            continue
        for before in range(first[tail[entry]], first[tail[entry] + 1]):
            vehicles = flow[entry] * share[before]
            if element[arc[before]] < len(row):
                turns[row[element[arc[before]]] + column[outbound]] += vehicles
                continue
            for link in range(first[tail[before]], first[tail[before] + 1]):  # past a tracked turn
                turns[row[element[arc[link]]] + column[outbound]] += vehicles * share[link]


@allocating_kernel
def _flow_through(bushes: _Shared, link: int, others: Floats, flow: Floats) -> Floats:
    """By vertex, the share that has used the link. Those who ever use it are added to `flow`.

    `others` begins as the flow that ends at each vertex, and becomes that which does not use the
    link further on.
    """
    first, tail, arc, share, element = bushes
    used, users = np.zeros(len(others)), np.zeros(len(others))
    for vertex in range(len(used)):
        for entry in range(first[vertex], first[vertex + 1]):
            used[vertex] += share[entry] * (
                1.0 if element[arc[entry]] == link else used[tail[entry]]
            )
    for vertex in range(len(used) - 1, -1, -1):
        for entry in range(first[vertex], first[vertex + 1]):
            sure, unsure = share[entry] * users[vertex], share[entry] * others[vertex]
            if element[arc[entry]] == link:
                sure, unsure = sure + unsure, 0.0
            flow[element[arc[entry]]] += sure + unsure * used[tail[entry]]
            users[tail[entry]] += sure
            others[tail[entry]] += unsure
    return used
