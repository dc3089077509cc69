"""The changes of flow that keep every trip on an equilibrium route: paired alternative segments."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array, eye_array, hstack, vstack
from scipy.sparse.linalg import splu

from tap.analysis.bushes import Inbound, Tightened, inbound, open_arcs, searched_rows
from tap.arrays import Bools, Floats, Ints
from tap.engine.routing import Labeller
from tap.model.paths import Paths
from tap.model.problem import Problem
from tap.runtime.jit import inline, kernel, routine, signed, unsigned
from tap.runtime.threads import ThreadPool

# --- The kernels that find one origin's segment pairs: the cycles that its arcs close with a tree.
#
# Unlike a bush, these follow the solver's own flows, and include routes that only come near a tie.
# The tree is grown only to the vertices that have flow, and to those from which one is nearly as
# cheap to reach. With few trips from an origin, that is a small part of the network.

_LABEL_ROUNDING = 1e-11  # of a label
_UNSEEN = -1  # in `Tree.depth`; a search marks the vertices that it passes with a lower number
_NONE = -1
_IDLE = -2  # in `Tree.onward`: no route in use or tied passes the vertex


class ArcLists(NamedTuple):
    """One class's routing graph, with what it takes to follow a path through it."""

    graph: Inbound
    first_out: Ints  # by vertex, into `leaving`
    leaving: Ints
    element: Ints  # by arc; the number of elements, if it only ends a trip
    window: Floats  # by arc: the change in its cost that counts as small
    an_arc: Ints  # by element: one of its arcs, which is tried first


class Tree(NamedTuple):
    """Work space, by vertex unless it says otherwise."""

    flow: Floats  # by arc
    is_used: Bools
    label: Floats  # the cost along the tree
    window: Floats  # the largest on the way from the origin
    parent: Ints
    depth: Ints
    onward: Ints  # for a vertex without flow: the tied arc by which its route goes on
    queue: Ints
    stack: Ints


class Found(NamedTuple):
    """Segment pair s has `sign` at `element` from `first[s]` on. Its favoured route is +1."""

    first: Ints
    element: Ints
    sign: Ints
    numbers: Floats  # by segment pair: its cost, and the flow that can shift with it and against it


@kernel
def load(
    arcs: ArcLists, source: int, first: Ints, elements: Ints, sink: Ints, flow: Floats, tree: Tree
) -> None:
    """Start a new tree, and add up its origin's paths by arc."""
    tree.flow[:], tree.is_used[:], tree.depth[:] = 0.0, False, _UNSEEN
    tree.depth[source], tree.label[source], tree.window[source] = 0, 0.0, 0.0
    graph, no_element = arcs.graph, len(arcs.an_arc)
    for path in range(len(flow)):
        if flow[path] > 0:
            vertex, amount = unsigned(source), flow[path]
            for entry in range(unsigned(first[path]), unsigned(first[path + 1])):
                arc = unsigned(arcs.an_arc[elements[entry]])
                if graph.tail[arc] != vertex:
                    arc = _arc_from(arcs, vertex, elements[entry])
                tree.flow[arc] += amount
                vertex = unsigned(graph.head[arc])
                tree.is_used[vertex] = True
            if vertex != sink[path]:
                tree.flow[_arc_from(arcs, vertex, no_element)] += amount
                tree.is_used[sink[path]] = True


@inline
def _arc_from(arcs: ArcLists, vertex: int, element: int) -> int:
    at = signed(arcs.first_out[vertex])
    while at + 1 < arcs.first_out[vertex + 1] and arcs.element[arcs.leaving[at]] != element:
        at += 1
    return unsigned(arcs.leaving[at])


@routine
def _reach(arcs: ArcLists, least: Floats, tree: Tree, start: int) -> bool:
    """Join a vertex to the tree, by a search back that gets out of circles which cost nothing."""
    graph = arcs.graph
    passed, count, vertex = _UNSEEN - 1 - signed(start), 0, unsigned(start)
    while tree.depth[vertex] < 0:
        tree.depth[vertex] = passed
        arc = _way_in(graph, least, tree, vertex, passed)
        if arc >= 0:
            tree.parent[vertex], tree.stack[count] = arc, vertex
            vertex, count = unsigned(graph.tail[arc]), count + 1
        elif count:
            vertex, count = unsigned(tree.stack[count - 1]), count - 1
        else:
            return False
    for place in range(count - 1, -1, -1):
        head = unsigned(tree.stack[place])
        step = tree.parent[head]
        tree.depth[head] = tree.depth[vertex] + 1
        tree.label[head] = tree.label[vertex] + graph.cost[step]
        tree.window[head] = max(tree.window[vertex], arcs.window[step])
        vertex = head
    return True


@inline
def _way_in(graph: Inbound, least: Floats, tree: Tree, head: int, passed: int) -> int:
    """The busiest arc, or the cheapest to a vertex without flow, from one not yet `passed`."""
    found, arcs_in = _NONE, range(unsigned(graph.first[head]), unsigned(graph.first[head + 1]))
    if tree.is_used[head]:
        most = 0.0
        for arc in arcs_in:
            if tree.flow[arc] > most and tree.depth[graph.tail[arc]] != passed:
                found, most = signed(arc), tree.flow[arc]
        return found
    lowest = np.inf
    for arc in arcs_in:
        cost = least[graph.tail_row[arc]] + graph.cost[arc]
        if cost < lowest and tree.depth[graph.tail[arc]] != passed:
            found, lowest = signed(arc), cost
    return found if lowest <= least[graph.row[head]] * (1 + _LABEL_ROUNDING) else _NONE


@kernel
def find(
    arcs: ArcLists, least: Floats, tree: Tree, near: tuple[float, float], found: Found, count: int
) -> int:
    """Add the segment pairs that are in use, tied or nearly so to the `count` in `found`.

    `least` has the least costs from the origin, and `near` the cost of a tie and the largest
    window. Returns the new number of segment pairs, or -1 for lack of room.
    """
    graph, (tie, widest), queued = arcs.graph, near, 0
    for vertex in range(len(tree.depth)):
        tree.onward[vertex] = _NONE if tree.is_used[vertex] or not tree.depth[vertex] else _IDLE
        tree.queue[queued] = vertex
        queued += tree.is_used[vertex] & (tree.depth[vertex] != 0)
    while queued:
        queued -= 1
        head = tree.queue[queued]
        if tree.depth[head] < 0 and not _reach(arcs, least, tree, signed(head)):
            continue
        for arc in range(unsigned(graph.first[head]), unsigned(graph.first[head + 1])):
            tail = graph.tail[arc]
            if tree.depth[tail] < 0:
                cost = least[graph.tail_row[arc]] + graph.cost[arc] - tree.label[head]
                is_near = tree.is_used[tail] or cost <= widest + tie
                if not (is_near and _reach(arcs, least, tree, signed(tail))):
                    continue
            cost = tree.label[tail] + graph.cost[arc] - tree.label[head]
            cost = 0.0 if (tree.flow[arc] > 0) | (cost <= tie) else cost
            window = max(tree.window[tail], tree.window[head], arcs.window[arc])
            if (cost > window) | (arc == tree.parent[head]):
                continue
            count = _add(arcs, tree, signed(arc), cost, found, count)
            if count < 0:
                return count
            while cost == 0 and tree.onward[tail] == _IDLE:
                tree.onward[tail], tree.queue[queued] = arc, tail
                queued += 1
                tail = graph.tail[tree.parent[tail]]
    return count


@routine
def _add(arcs: ArcLists, tree: Tree, arc: int, cost: float, found: Found, count: int) -> int:
    """Trace the arc's cycle, and those of the tied arcs that lead on from it to a used vertex."""
    if count + 1 >= len(found.first):
        return -1
    graph = arcs.graph
    end, window, with_it, against = found.first[count], 0.0, np.inf, np.inf
    while arc >= 0:
        own, other = graph.tail[arc], graph.head[arc]
        if end + tree.depth[own] + tree.depth[other] + 1 > len(found.element):
            return -1
        step, sign = arc, 1
        while True:
            window = max(window, arcs.window[step])
            if sign > 0:
                against = min(against, tree.flow[step])
            elif tree.flow[step] > 0:
                with_it = min(with_it, tree.flow[step])
            if arcs.element[step] < len(arcs.an_arc):
                found.element[end], found.sign[end] = arcs.element[step], sign
                end += 1
            if own == other:
                break
            if tree.depth[own] > tree.depth[other]:
                step, sign, own = signed(tree.parent[own]), 1, graph.tail[tree.parent[own]]
            else:
                step, sign, other = signed(tree.parent[other]), -1, graph.tail[tree.parent[other]]
        arc = tree.onward[graph.head[arc]]
    if cost > window or with_it == np.inf:  # far from a tie, or a loop that replaces nothing
        return count
    found.first[count + 1] = end
    found.numbers[count, 0], found.numbers[count, 1] = cost, with_it
    found.numbers[count, 2] = against
    return count + 1


# --- Paired alternative segments: where two routes of about the same cost differ.

_ORIGINS_IN_A_JOB = 128


@dataclass(frozen=True, eq=False)
class AlternativeSegments:
    """A row of `matrix` is the change in the elements' flows as one unit changes route."""

    matrix: csr_array
    vehicle_class: Ints
    cost: Floats  # what the new route costs more; 0 for a tie
    forward: Floats  # the flow that could switch
    backward: Floats  # and the flow that could switch back

    def __len__(self) -> int:
        return len(self.cost)

    @property
    def in_use(self) -> Bools:
        return (self.forward > 0) & (self.backward > 0)

    def take(self, rows: Ints) -> AlternativeSegments:
        numbers = self.cost[rows], self.forward[rows], self.backward[rows]
        return AlternativeSegments(self.matrix[rows], self.vehicle_class[rows], *numbers)


def joined(parts: Sequence[AlternativeSegments]) -> AlternativeSegments:
    """With each segment pair once for each class. A tie is the same as its reverse."""
    matrix = csr_array(vstack([part.matrix for part in parts], format="csr"))
    vehicle_class, cost, forward, backward = (
        np.concatenate([getattr(part, key) for part in parts])
        for key in ("vehicle_class", "cost", "forward", "backward")
    )
    marks = np.random.default_rng(0).integers(2**52, size=matrix.shape[1])
    signed = matrix @ marks
    mark = np.where(cost == 0, np.abs(signed), signed)
    order = np.lexsort((cost, mark, cost == 0, vehicle_class))
    order = order[signed[order] != 0]
    keys = np.array([mark, vehicle_class, cost == 0])[:, order]
    is_first = np.diff(keys, prepend=keys[:, :1] - 1).any(axis=0)
    kept, group = order[is_first], np.cumsum(is_first) - 1
    agrees = signed[order] == signed[kept][group]
    rooms = (
        np.bincount(group, np.where(agrees, own[order], other[order]), len(kept)).astype(float)
        for own, other in ((forward, backward), (backward, forward))
    )
    return AlternativeSegments(matrix[kept], vehicle_class[kept], cost[kept], *rooms)


def find_segments(
    tight: Tightened, flow: Floats, window: Floats, tie: float, threads: int
) -> AlternativeSegments:
    """`flow` is by path, in PCE.

    A route counts as tied within the cost `tie`, and as near within the `window` of one of the
    elements in which it differs.
    """
    problem, paths, labeller = tight.problem, replace(tight.routes, flow=flow), tight.labeller()
    demand, parts = problem.demand, [_of_listed(problem, paths, tight.delay, tie)]
    if demand.paths:
        paths = replace(paths, flow=np.where(np.isin(paths.pair, list(demand.paths)), 0, flow))
    with closing(ThreadPool([None] * threads)) as pool:
        for each in range(len(problem.pce)):
            origins = np.flatnonzero(np.bincount(demand.origin[searched_rows(problem, each)]))
            if len(origins):
                cost = problem.arc_costs(each, tight.delay)
                graph = inbound(open_arcs(problem, cost), cost, labeller)
                finder = _SegmentFinder(
                    problem, each, paths, _arc_lists(problem, graph, window), tie
                )
                jobs = np.split(origins, range(_ORIGINS_IN_A_JOB, len(origins), _ORIGINS_IN_A_JOB))
                parts += pool.map(partial(finder.search, labeller), jobs)
    return joined(parts)


class _SegmentFinder:
    def __init__(
        self, problem: Problem, vehicle_class: int, paths: Paths, arcs: ArcLists, tie: float
    ) -> None:
        self.vehicle_class, self.paths, self.arcs = vehicle_class, paths, arcs
        self.near = float(tie), float(arcs.window.max(initial=0.0))
        demand, self.zones = problem.demand, problem.graph.zones
        key = (demand.vehicle_class.astype(np.int64) * self.zones + demand.origin)[paths.pair]
        self.bounds = np.searchsorted(key, vehicle_class * self.zones + np.arange(self.zones + 1))
        self.sink = demand.destination[paths.pair].astype(np.int32)

    def search(self, labeller: Labeller, _: None, origins: Ints) -> AlternativeSegments:
        arcs, tree, found, count = self.arcs, _new_tree(self.arcs), _room_for(4096), 0
        for zones, labels in labeller.batches(self.vehicle_class, origins):
            for zone, least in zip(zones.tolist(), labels.T, strict=False):
                self._load(zone, tree)
                while (more := find(arcs, least, tree, self.near, found, count)) < 0:
                    found = _enlarged(found)
                count = more
        end = found.first[count]
        parts = found.sign[:end], found.element[:end], found.first[: count + 1]
        matrix = csr_array(parts, shape=(count, len(arcs.an_arc)))
        return joined(
            [
                AlternativeSegments(
                    matrix, np.full(count, self.vehicle_class), *found.numbers[:count].T
                )
            ]
        )

    def _load(self, zone: int, tree: Tree) -> None:
        paths, (start, stop) = self.paths, self.bounds[zone : zone + 2]
        first, own = paths.first[start : stop + 1].astype(np.int64), slice(start, stop)
        source = self.zones + zone
        load(self.arcs, source, first, paths.links, self.sink[own], paths.flow[own], tree)


def _arc_lists(problem: Problem, graph: Inbound, window: Floats) -> ArcLists:
    leaving, element = np.argsort(graph.tail, kind="stable"), problem.graph.link[graph.arc]
    first_out = np.searchsorted(graph.tail[leaving], np.arange(len(graph.first)))
    an_arc = np.zeros(problem.size + 1, dtype=np.uint32)
    an_arc[element[leaving]] = leaving  # from the highest tail, so seldom one that starts a trip
    indices: list[Ints] = [each.astype(np.uint32) for each in (first_out, leaving, element)]
    return ArcLists._make([graph, *indices, np.append(window, 0)[element], an_arc[:-1]])


def _new_tree(arcs: ArcLists) -> Tree:
    vertices = len(arcs.graph.row)
    flow, is_used = np.zeros(len(arcs.element)), np.zeros(vertices, dtype=bool)
    label, window = np.zeros((2, vertices))
    parent, queue, stack = np.zeros((3, vertices), dtype=np.uint32)
    depth, onward = np.zeros((2, vertices), dtype=np.int32)
    return Tree(flow, is_used, label, window, parent, depth, onward, queue, stack)


def _room_for(segments: int) -> Found:
    element, sign = np.empty((2, 32 * segments), dtype=np.int32)
    return Found(np.zeros(segments, dtype=np.int32), element, sign, np.empty((segments, 3)))


def _enlarged(found: Found) -> Found:
    larger = _room_for(4 * len(found.first))
    for new, old in zip(larger, found, strict=True):
        new[: len(old)] = old
    return larger


def _of_listed(problem: Problem, paths: Paths, delay: Floats, tie: float) -> AlternativeSegments:
    """From the busiest path of each pair that lists its paths, to each of its others."""
    listed = paths.take(np.flatnonzero(np.isin(paths.pair, list(problem.demand.paths))))
    order = np.lexsort((-listed.flow, listed.pair))
    busiest = order[np.searchsorted(listed.pair, listed.pair)]
    routes = csr_array(listed.matrix(problem.size).T.astype(np.int32))
    cost = problem.path_costs(problem.by_link(listed), delay)
    cost -= cost[busiest]
    return AlternativeSegments(
        routes - routes[busiest],
        problem.demand.vehicle_class[listed.pair],
        np.where((listed.flow > 0) | (cost <= tie), 0.0, cost),
        listed.flow[busiest],
        listed.flow,
    )


# --- Gaussian elimination on sparse rows, which picks independent ones and makes them triangular.

_ENTRY_ROUNDING = 1e-9  # the entries are small whole numbers, or simple fractions


class Echelon(NamedTuple):
    rows: csr_array  # each starts with 1, in a column in which no other starts
    chosen: Ints  # by row: the given one that it adds to the span
    remainders: csr_array  # what the span leaves of each further row


class _SparseRows(NamedTuple):
    first: Ints
    column: Ints
    value: Floats


def echelon_of(matrix: csr_array, spanning: int) -> Echelon:
    """Of the span of the first `spanning` rows, among which the earlier are preferred."""
    (count, size), room = matrix.shape, 8 * matrix.shape[1] + matrix.nnz
    first, column = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
    given = _SparseRows(first, column, matrix.data.astype(np.float64))
    while True:
        found = _SparseRows(np.zeros(count + 1, np.int64), np.empty(room, np.int64), np.empty(room))
        if _eliminate(given, spanning, found, np.full(size, -1), np.zeros(size)):
            break
        room *= 8
    end = found.first[-1]
    rows = csr_array((found.value[:end], found.column[:end], found.first), shape=(count, size))
    chosen = np.flatnonzero(np.diff(found.first[: spanning + 1]))
    return Echelon(rows[chosen], chosen, rows[spanning:])


@kernel
def _eliminate(
    given: _SparseRows, spanning: int, found: _SparseRows, row_of: Ints, work: Floats
) -> bool:
    """False for lack of room. `row_of` and `work` are by column."""
    for row in range(len(given.first) - 1):
        low, high, start = len(work), 0, -1
        for entry in range(given.first[row], given.first[row + 1]):
            column = given.column[entry]
            work[column] += given.value[entry]
            low, high = min(low, column), max(high, column + 1)
        end = found.first[row]
        while low < high:
            factor, known = work[low], row_of[low]
            if abs(factor) > _ENTRY_ROUNDING and known >= 0 and (start < 0 or row >= spanning):
                for entry in range(found.first[known], found.first[known + 1]):
                    work[found.column[entry]] -= factor * found.value[entry]
                high = max(high, found.column[found.first[known + 1] - 1] + 1)
            elif abs(factor) > _ENTRY_ROUNDING:
                if end == len(found.column):
                    return False
                found.column[end], found.value[end] = low, factor
                start, end = low if start < 0 else start, end + 1
            work[low] = 0.0
            low += 1
        found.first[row + 1] = end
        if start >= 0 and row < spanning:
            row_of[start], factor = row, found.value[found.first[row]]
            for entry in range(found.first[row], end):
                found.value[entry] /= factor
    return True


# --- The changes of flow that keep every trip on a route that carries flow in some equilibrium.

_ROUNDING = 1e-7  # of a sum of random numbers near 1


class NotSolved(Exception):
    """Its text says why there is no derivative."""


class Span:
    """Changes that only touch flat elements alter no delay, and are left out of both bases.

    Attributes:
        members: The segment pairs that span it.
        outside: The others, whose routes may come into use.
        outside_rows: Their rows among all the segment pairs.
        chosen: A basis from the members, with as much room to switch as can be.
        basis: Another, in which each row's steepest element is the steepest of no other row.
            However far the slopes differ, scaling its rows then makes a system well conditioned.
        pivots: Those elements.
        touched: The elements that any segment pair changes, in ascending order.
    """

    def __init__(
        self,
        segments: AlternativeSegments,
        steepness: Floats,
        is_barred: Bools,
        admitted: Ints | None = None,
    ) -> None:
        """A flat element has no `steepness`.

        A tied route without flow stays out if an element `is_barred`, unless its segments are
        among the `admitted`.
        """
        self.touched = np.flatnonzero(np.bincount(segments.matrix.indices))
        order, steep = np.argsort(-steepness, kind="stable"), int(np.count_nonzero(steepness))
        is_in = segments.in_use
        is_in[[] if admitted is None else admitted] = True
        is_tied = (segments.cost == 0) & ~is_in & (abs(segments.matrix) @ is_barred == 0)
        used, tied = _by_room(segments, is_in), np.flatnonzero(is_tied)
        found = echelon_of(segments.matrix[np.append(used, tied)][:, order], len(used))
        remainders = found.remainders[:, :steep]
        rows = np.append(used, tied[_can_carry_flow(remainders)])
        self.members = segments.take(rows)
        self.outside_rows = np.setdiff1d(np.arange(len(segments)), rows)
        self.outside = segments.take(self.outside_rows)
        if np.diff(remainders.indptr)[np.isin(tied, rows)].any():
            found = echelon_of(self.members.matrix[:, order], len(rows))
        pivots = found.rows.indices[found.rows.indptr[:-1]]
        kept = np.flatnonzero(pivots < steep)
        self.chosen, self.pivots = self.members.take(found.chosen[kept]), order[pivots[kept]]
        basis = found.rows[kept]
        parts = basis.data, order[basis.indices], basis.indptr
        self.basis = csr_array(parts, shape=(len(self.pivots), len(steepness)))
        self._square: Any = splu(csc_array(self.chosen.matrix[:, self.pivots], dtype=np.float64))

    def coordinates(self, change: Floats) -> Floats:
        """By chosen segment pair: its part in a change of the span."""
        return np.asarray(self._square.solve(change[self.pivots], "T"))

    def with_products(self, products: Floats) -> Floats:
        """Values by element, whose sums over the chosen segment pairs are these."""
        values = np.zeros(self.basis.shape[1])
        values[self.pivots] = self._square.solve(products)
        return values

    def meters(self, rows: Ints) -> Floats:
        """By pivot, then for each of these chosen segment pairs: values that measure its part."""
        return np.asarray(self._square.solve(1.0 * (np.arange(len(self.pivots))[:, None] == rows)))

    def weighed(self, change: Floats, factors: Floats) -> Floats:
        """A change of the span, with each class's part in it multiplied by its factor."""
        return _total(self.chosen, self.coordinates(change), factors)

    def slack(self, factors: Floats) -> Floats:
        """A random one of the ways in which `weighed` could differ, as the parts are not unique.

        With equal factors, it is a change that only touches flat elements.
        """
        amounts = np.random.default_rng(0).uniform(1, 2, len(self.members))
        change = amounts @ self.members.matrix
        slack = _total(self.members, amounts, factors) - self.weighed(change, factors)
        return np.where(np.abs(slack) > _ROUNDING * np.abs(factors).max(), slack, 0.0)


def _total(segments: AlternativeSegments, amounts: Floats, factors: Floats) -> Floats:
    return np.asarray((amounts * factors[segments.vehicle_class]) @ segments.matrix)


def _by_room(segments: AlternativeSegments, among: Bools) -> Ints:
    rows = np.flatnonzero(among)
    return rows[np.argsort(-np.minimum(segments.forward, segments.backward)[rows], kind="stable")]


def _can_carry_flow(remainders: csr_array) -> Bools:
    """By tied route without flow: can other shifts undo what a shift to it does to the delays?

    Those in use go both ways, so only the `remainders` need cancel, in a sum of positive parts.
    """
    found: Bools = np.diff(remainders.indptr) == 0
    rows = np.flatnonzero(~found)
    while len(rows):
        own = remainders[rows]
        is_one_way = ((own > 0).sum(axis=0) == 0) | ((own < 0).sum(axis=0) == 0)
        is_stuck = abs(own) @ is_one_way > 0
        if not is_stuck.any():
            found[rows] = _in_a_sum_of_zero(own[:, np.unique(own.indices)])
            break
        rows = rows[~is_stuck]
    return found


def _in_a_sum_of_zero(rows: csr_array) -> Bools:
    """Each row's weight is one part up to 1 and one without limit. Maximise the first parts."""
    from scipy.optimize import linprog

    count, size = rows.shape
    both = rows.T @ hstack([eye_array(count), eye_array(count)])
    bounds = [(0.0, 1.0)] * count + [(0.0, np.inf)] * count
    best = linprog(np.repeat([-1.0, 0.0], count), A_eq=both, b_eq=np.zeros(size), bounds=bounds)
    if best.x is None or not best.success:
        raise NotSolved("the routes that may carry flow could not be told from the others.")
    return np.asarray(best.x[:count] > 0.5)
