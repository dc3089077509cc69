"""For each class and origin, the arcs that lie on its equilibrium routes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from tap.arrays import Bools, Floats, Ints, dot
from tap.engine.driver import Limits, Run, Status
from tap.engine.fw_vip import FwVip
from tap.engine.routing import Labeller
from tap.model.paths import Paths
from tap.model.problem import Problem
from tap.model.tables import turn_key
from tap.runtime.jit import allocating_kernel, signed
from tap.runtime.threads import core_count

# --- The routing graph in the form that a search back from the destinations needs.


class Subgraph(NamedTuple):
    """Copies of some arcs of the problem's graph, whose vertices come first."""

    vertex: Ints  # by vertex: the one of the problem's graph that it stands for
    tail: Ints  # by arc
    head: Ints
    arc: Ints  # likewise


class Inbound(NamedTuple):
    """One class's graph, with the arcs in the order of their heads."""

    cost: Floats  # by arc
    first: Ints  # by vertex
    row: Ints  # by vertex: that of its labels
    tail: Ints  # by arc
    head: Ints
    tail_row: Ints
    arc: Ints  # in the problem's graph


def open_arcs(problem: Problem, cost: Floats) -> Subgraph:
    """`cost` is by arc."""
    graph, arcs = problem.graph, np.flatnonzero(np.isfinite(cost))
    return Subgraph(np.arange(graph.size), graph.tail[arcs], graph.head[arcs], arcs)


def inbound(graph: Subgraph, cost: Floats, labeller: Labeller) -> Inbound:
    order, row = np.argsort(graph.head, kind="stable"), labeller.row[graph.vertex]
    tail, head, arc = graph.tail[order], graph.head[order], graph.arc[order]
    first = np.searchsorted(head, np.arange(len(row) + 1))
    indices = (each.astype(np.uint32) for each in (first, row, tail, head, row[tail], arc))
    return Inbound(cost[arc], *indices)


def searched_rows(problem: Problem, vehicle_class: int) -> Ints:
    """The class's OD rows that list no paths, and so may take any route."""
    is_searched = problem.demand.vehicle_class == vehicle_class
    is_searched[list(problem.demand.paths)] = False
    return np.flatnonzero(is_searched)


# --- The kernel that picks the arcs of least cost which lead from origins to their destinations.

_ROUNDING = 1e-13  # of a label, which is a long sum
_UNSEEN, _OPEN, _DEAD = -1, -2, -3


@allocating_kernel
def grow(
    graph: Inbound, labels: Floats, sources: Ints, first_sink: Ints, sinks: Ints, tolerance: float
) -> tuple[Ints, Ints, Ints, Ints, Ints]:
    """Search back from each origin's sinks, and number a vertex once those before it are numbered.

    Returns the vertices by origin, the entries by vertex, each entry's tail and arc, and each
    sink's number. An arc that would close a cycle is left out.
    """
    size, origins = len(graph.row), len(sources)
    vertices, ends = np.zeros(origins, np.int32), np.empty(len(sinks), np.int32)
    entries = np.empty(origins * size, np.int32)
    tails = np.empty(origins * len(graph.tail), np.int32)
    arcs = np.empty(origins * len(graph.tail), np.int32)
    number, stack = np.empty(size, np.int32), np.empty(size, np.int32)
    begin, cursor = np.empty(size, np.int32), np.empty(size, np.int32)  # by place in the stack
    tight = np.empty(len(graph.tail), np.int32)  # the arcs into the vertices on the stack
    count = filled = 0
    for lane in range(origins):
        label = labels[:, lane].copy()
        number[:] = _UNSEEN
        number[sources[lane]], entries[count] = count, 0
        root, count = count, count + 1
        for row in range(first_sink[lane], first_sink[lane + 1]):
            depth, waiting, new = -1, 0, signed(sinks[row])
            while new >= 0 or depth >= 0:
                if new >= 0:
                    depth += 1
                    number[new], stack[depth] = _OPEN, new
                    begin[depth] = cursor[depth] = waiting
                    most = label[graph.row[new]] * (1 + _ROUNDING) + tolerance
                    for arc in range(graph.first[new], graph.first[new + 1]):
                        tight[waiting] = arc
                        waiting += label[graph.tail_row[arc]] + graph.cost[arc] <= most
                    new = -1
                if cursor[depth] < waiting:
                    tail = graph.tail[tight[cursor[depth]]]
                    new = tail if number[tail] == _UNSEEN else -1
                    cursor[depth] += 1
                    continue
                before = filled
                for place in range(begin[depth], waiting):
                    arc = tight[place]
                    if number[graph.tail[arc]] >= 0:
                        tails[filled], arcs[filled] = number[graph.tail[arc]], graph.arc[arc]
                        filled += 1
                number[stack[depth]] = count if filled > before else _DEAD
                if filled > before:
                    entries[count] = filled - before
                    count += 1
                waiting, depth = begin[depth], depth - 1
            ends[row] = number[sinks[row]]
        vertices[lane] = count - root
    return vertices, entries[:count].copy(), tails[:filled].copy(), arcs[:filled].copy(), ends


# --- Rids the routing graph of cycles that cost nothing, and keeps every route that has no such
# loop.
#
# Where free links form cycles, a driver is at a vertex of their own for each way that they came.

MOST_ARCS = 500_000  # of those that are added


class TooManyLoops(Exception):
    """The ways through the free links are too many to follow."""

    def __init__(self, link: str) -> None:
        super().__init__(
            f"the links around {link} cost nothing and form too many cycles. Give them a cost."
        )


class _Move(NamedTuple):
    """Driving along a link, by way of a tracked turn if there is one, or ending the trip."""

    link: int
    head: int
    cost: float
    arcs: tuple[int, ...]


def without_free_loops(problem: Problem, cost: Floats, nothing: float) -> Subgraph:
    """`cost` is by arc, and counts as free up to `nothing`."""
    whole, looping = open_arcs(problem, cost), _looping_links(problem, cost <= nothing)
    return _Unroller(problem, cost, nothing, looping).unrolled(whole) if looping.any() else whole


def _looping_links(problem: Problem, is_free: Bools) -> Bools:
    """By element, and one more: is it a free link on a cycle of free links?"""
    links, through = problem.network.links, problem.network.nodes.through
    looping = np.zeros(problem.size + 1, dtype=bool)
    looping[problem.graph.link[is_free]] = True
    looping[len(links) :] = False
    free = np.flatnonzero(looping[: len(links)] & through[links.tail] & through[links.head])
    looping[:] = False
    if len(free):
        ends = links.tail[free], links.head[free]
        joined = csr_array((np.ones(len(free)), ends), shape=(len(through),) * 2)
        piece = connected_components(joined, connection="strong")[1]
        looping[free] = piece[ends[0]] == piece[ends[1]]
    return looping


class _Unroller:
    def __init__(self, problem: Problem, cost: Floats, nothing: float, looping: Bools) -> None:
        self.problem, self.cost, self.nothing, self.looping = problem, cost, nothing, looping
        graph = problem.graph
        self.by_tail = np.argsort(graph.tail, kind="stable")
        self.first = np.searchsorted(graph.tail[self.by_tail], np.arange(graph.size + 1))
        with np.errstate(all="ignore"):
            loaded = problem.delays(np.full(problem.size, problem.demand.trips.sum()))
        self.can_delay = np.append(loaded != 0, False)[graph.link]  # by arc
        self.moves: dict[int, list[_Move]] = {}
        self.vertices: list[int] = []
        self.added: list[tuple[int, int, int]] = []  # tail, head, and the arc that it copies

    def unrolled(self, whole: Subgraph) -> Subgraph:
        graph, links = self.problem.graph, self.problem.network.links
        is_inner = self.looping[graph.link[whole.arc]]
        is_turn = (graph.link >= len(links)) & (graph.link < self.problem.size)
        turning = is_turn & np.isin(graph.head, whole.tail[is_inner])
        starts = np.setdiff1d(whole.tail[is_inner | turning[whole.arc]], graph.head[turning])
        for start in starts.tolist():
            for move in self._moves(start):
                if self.looping[move.link]:
                    self._follow(start, move)
        kept = ~is_inner & ~turning[whole.arc]
        added = np.array(self.added, dtype=np.int64).reshape(-1, 3).T
        return Subgraph(
            np.append(whole.vertex, np.array(self.vertices, dtype=np.int64)),
            *(np.append(old[kept], new) for old, new in zip(whole[1:], added, strict=True)),
        )

    def _follow(self, start: int, first: _Move) -> None:
        """Add every way on from a first move into the cycles."""
        links = self.problem.network.links
        waiting = [(start, first, [(int(links.tail[first.link]), start)])]
        while waiting:
            tail, move, passed = waiting.pop()  # with the nodes so far, and the vertex at each
            here, node = self._new_vertex(move.head), int(links.head[move.link])
            self._add(tail, here, move)
            if len(self.added) > MOST_ARCS:
                raise TooManyLoops(self.problem.name_of(first.link))
            before = [vertex for other, vertex in passed if other == node]
            passed = [*passed, (node, move.head)]
            for onward in self._moves(move.head):
                if any(self._could_have(vertex, onward) for vertex in before):
                    continue
                if not self.looping[onward.link]:
                    self._add(here, onward.head, onward)
                elif all(vertex != onward.head for _, vertex in passed):
                    waiting.append((here, onward, passed))

    def _could_have(self, vertex: int, move: _Move) -> bool:
        """Was the move open at an earlier visit to its node? Else the loop gets round a rule.

        A turn's delay is such a rule, even if it is as small as the loop's at these flows.
        """
        return any(
            other[:2] == move[:2]
            and other.cost <= move.cost + self.nothing
            and not self.can_delay[list(other.arcs[:-1])].any()
            for other in self._moves(vertex)
        )

    def _moves(self, vertex: int) -> list[_Move]:
        if vertex not in self.moves:
            graph, links = self.problem.graph, len(self.problem.network.links)
            self.moves[vertex] = found = []
            for arc in self.by_tail[self.first[vertex] : self.first[vertex + 1]].tolist():
                arcs: tuple[int, ...] = (arc,)
                if links <= graph.link[arc] < self.problem.size:
                    arcs += (int(self.by_tail[self.first[graph.head[arc]]]),)
                if np.isfinite(cost := float(self.cost[list(arcs)].sum())):
                    found.append(
                        _Move(int(graph.link[arcs[-1]]), int(graph.head[arcs[-1]]), cost, arcs)
                    )
        return self.moves[vertex]

    def _new_vertex(self, copied: int) -> int:
        self.vertices.append(copied)
        return self.problem.graph.size + len(self.vertices) - 1

    def _add(self, tail: int, head: int, move: _Move) -> None:
        for arc in move.arcs[:-1]:
            between = self._new_vertex(int(self.problem.graph.head[arc]))
            self.added.append((tail, between, arc))
            tail = between
        self.added.append((tail, head, move.arcs[-1]))


# --- Takes an equilibrium on to a gap at which its routes can be told from the others.

TIGHT_GAP = 1e-15
_TIGHT_ENOUGH = 1e-12  # for a solver that rounding has stalled


@dataclass(frozen=True, eq=False)
class Tightened:
    """The best flows found, which no check has seen. What follows from them is found on demand."""

    problem: Problem
    status: Status
    relative_gap: float
    paths: Paths
    labels: Callable[[Floats], Labeller] | None = None  # as `Run.labels` gives them

    @cached_property
    def routes(self) -> Paths:
        """The paths by element."""
        if self.problem.size == len(self.problem.is_open) or not len(self.paths):
            return self.paths
        pieces = [self.problem.by_element(piece) for piece in self.paths.pieces()]
        first = np.cumsum(np.concatenate([[0], *(np.diff(piece.first) for piece in pieces)]))
        return replace(self.paths, first=first, links=np.concatenate([p.links for p in pieces]))

    @cached_property
    def class_flow(self) -> Floats:
        """Vehicles by class, then element."""
        problem = self.problem
        vehicle_class = problem.demand.vehicle_class[self.paths.pair]
        return self.routes.class_flows(vehicle_class, len(problem.pce), problem.size)

    @cached_property
    def flow(self) -> Floats:
        """Passenger-car equivalents by element."""
        return self.problem.in_pce(self.class_flow)

    @cached_property
    def delay(self) -> Floats:
        """By element, as drivers weigh it."""
        return self.problem.link_delays(self.flow)

    def labeller(self) -> Labeller:
        return self.labels(self.delay) if self.labels else Labeller(self.problem, self.delay)


def tighten(
    problem: Problem,
    paths: Paths,
    threads: int | None = None,
    seconds: float = inf,
    gap: float = TIGHT_GAP,
) -> Tightened:
    """Go on from `paths` by the default method. Ctrl-C makes the status "interrupted"."""
    run = Run(Limits(gap, seconds=seconds))
    status, paths = run.assign(problem, FwVip(), threads or core_count(), paths)
    reached = min(row.relative_gap for row in run.history)
    if run.was_interrupted:
        status = "interrupted"
    elif status == "stalled" and reached <= _TIGHT_ENOUGH:
        status = "converged"
    return Tightened(problem, status, reached, paths, run.labels(problem))


# --- For each class and origin, the arcs that lie on its equilibrium routes.

_MARGIN = 4  # times the excess cost of the worst path in use
_LEAST_TOLERANCE = 1e-11  # of the mean cost of a trip
_MOST_TOLERANCE = 1e-6
_LOOP_ARCS = 100  # a cycle of so many arcs within the tolerance is still seen to be free


@dataclass(frozen=True, eq=False)
class Bushes:
    """Acyclic graphs in which every way from the root to an OD row's end is an equilibrium route.

    All bushes share one numbering of their vertices, in which each entry's tail comes before its
    head. An entry is a bush's use of an arc, and entries are in the order of their heads.

    The bushes of the classes and origins come first. Then each pair that lists its paths has one
    of its own, whose arcs are numbered after those of `problem.graph`. Where cycles cost nothing,
    a bush may use one arc in several entries.
    """

    vehicle_class: Ints  # by bush
    origin: Ints
    first_vertex: Ints  # by bush, and one more; that vertex is its root
    first_entry: Ints  # by vertex, and one more: the entries that lead into it
    tail: Ints  # by entry: a vertex
    arc: Ints
    end: Ints  # by OD row: the vertex where its routes end
    element: Ints  # by arc; `problem.size` if it only ends a trip
    penalty: Floats
    listed: int  # the number of bushes of pairs that list their paths
    tolerance: float  # the most reduced cost of an arc

    def __len__(self) -> int:
        return len(self.origin)

    @property
    def vertices(self) -> int:
        return int(self.first_vertex[-1])

    def heads(self) -> Ints:
        """By entry."""
        return np.repeat(np.arange(self.vertices, dtype=np.int32), np.diff(self.first_entry))

    def bush_of(self, vertices: Ints) -> Ints:
        return np.searchsorted(self.first_vertex, vertices, "right") - 1


class _Part(NamedTuple):
    """Some bushes, whose vertices are numbered from 0."""

    vehicle_class: int
    origin: Ints  # by bush
    rows: Ints  # of the demand
    vertices: Ints  # by bush: how many
    entries: Ints  # by vertex: how many
    tail: Ints
    arc: Ints
    end: Ints  # by position in `rows`


def equilibrium_bushes(tight: Tightened, tolerance: float, between: Callable[[], None]) -> Bushes:
    """Of the arcs whose reduced cost is within `tolerance`.

    `between` is called between batches of origins, and may raise to stop the work.

    Raises:
        TooManyLoops: If links that cost nothing form too many cycles.
    """
    problem, delay, labeller, parts = tight.problem, tight.delay, tight.labeller(), []
    for vehicle_class in range(len(problem.pce)):
        for part in _grown(problem, labeller, vehicle_class, delay, tolerance):
            parts.append(part)
            between()
    element, penalty = [problem.graph.link], [problem.graph.penalty]
    arcs = len(problem.graph.link)
    for row in sorted(problem.demand.paths):
        routes = _cheapest_listed(problem, row, delay, tolerance)
        parts.append(_chains(problem, row, routes, arcs))
        element.append(routes.links)
        penalty.append(_penalties(problem, routes))
        arcs += len(routes.links)
    return _joined(problem, parts, np.concatenate(element), np.concatenate(penalty), tolerance)


def tolerance_for(tight: Tightened) -> float:
    """A reduced cost that is the solver's error, as the costs of one pair's paths show it."""
    problem, paths, delay = tight.problem, tight.paths, tight.delay
    if not len(paths):
        return 0.0
    used = paths.flow > 0
    shared = paths.take(np.flatnonzero(used & (np.bincount(paths.pair, used)[paths.pair] > 1)))
    cost, starts = problem.path_costs(shared, delay), np.diff(shared.pair, prepend=-1) != 0
    first = np.flatnonzero(starts)
    spread = np.maximum.reduceat(cost, first) - np.minimum.reduceat(cost, first)
    sample = paths.take(np.arange(0, len(paths), 1 + len(paths) // 2000))
    mean = dot(sample.flow, problem.path_costs(sample, delay)) / (float(sample.flow.sum()) or 1)
    worst = float(spread.max(initial=0.0))
    return min(max(_MARGIN * worst, _LEAST_TOLERANCE * mean), _MOST_TOLERANCE * mean)


def _grown(
    problem: Problem, labeller: Labeller, vehicle_class: int, delay: Floats, tolerance: float
) -> Iterator[_Part]:
    demand, cost = problem.demand, problem.arc_costs(vehicle_class, delay)
    rows = searched_rows(problem, vehicle_class)
    if not len(rows):
        return
    graph = inbound(without_free_loops(problem, cost, _LOOP_ARCS * tolerance), cost, labeller)
    origin = demand.origin[rows].astype(np.int64)
    for zones, labels in labeller.batches(vehicle_class, np.unique(origin)):
        bounds = np.searchsorted(origin, np.append(zones, zones[-1] + 1))
        own = rows[bounds[0] : bounds[-1]]
        sinks, sources = demand.destination[own].astype(np.int64), problem.graph.zones + zones
        found = grow(graph, labels, sources, bounds - bounds[0], sinks, tolerance)
        assert found[-1].min() >= 0, "a destination has no cheapest route"
        yield _Part(vehicle_class, zones, own, *found)


def _cheapest_listed(problem: Problem, row: int, delay: Floats, tolerance: float) -> Paths:
    """By element."""
    routes = Paths.from_lists({row: sorted(set(map(tuple, problem.demand.paths[row])))})
    cost = problem.path_costs(routes, delay)
    return problem.by_element(routes.take(np.flatnonzero(cost <= cost.min() + tolerance)))


def _penalties(problem: Problem, routes: Paths) -> Floats:
    """By entry of paths that hold elements: for the turn into each link."""
    links = len(problem.network.links)
    at = np.flatnonzero(routes.links < links)
    key = turn_key(routes.links[at[:-1]], routes.links[at[1:]], links)
    penalty = np.zeros(len(routes.links))
    penalty[at[1:]] = problem.turn_rules.penalties(key)
    penalty[routes.first[:-1]] = 0.0
    return penalty


def _chains(problem: Problem, row: int, routes: Paths, first_arc: int) -> _Part:
    """A bush of routes that share only their root and their end."""
    is_last = np.zeros(len(routes.links), dtype=bool)
    is_last[routes.first[1:] - 1] = True
    inner = int((~is_last).sum())
    tail = np.append(0, np.cumsum(~is_last)[:-1])
    tail[routes.first[:-1]] = 0
    order = np.argsort(is_last, kind="stable")
    return _Part(
        int(problem.demand.vehicle_class[row]),
        problem.demand.origin[[row]],
        np.array([row]),
        np.array([inner + 2]),
        np.array([0, *[1] * inner, len(routes)], np.int32),
        tail[order].astype(np.int32),
        (first_arc + order).astype(np.int32),
        np.array([inner + 1]),
    )


def _joined(
    problem: Problem, parts: list[_Part], element: Ints, penalty: Floats, tolerance: float
) -> Bushes:
    def column(values: list[Ints]) -> Ints:
        return np.concatenate([np.zeros(0, np.int32), *values], dtype=np.int32)

    def first(counts: list[Ints]) -> Ints:
        return np.cumsum(column([np.zeros(1, np.int32), *counts]), dtype=np.int32)

    end, offset = np.empty(len(problem.demand), np.int32), 0
    for part in parts:
        part.tail[:] += offset
        end[part.rows] = part.end + offset
        offset += len(part.entries)
    return Bushes(
        vehicle_class=column([np.full(len(part.origin), part.vehicle_class) for part in parts]),
        origin=column([part.origin for part in parts]),
        first_vertex=first([part.vertices for part in parts]),
        first_entry=first([part.entries for part in parts]),
        tail=column([part.tail for part in parts]),
        arc=column([part.arc for part in parts]),
        end=end,
        element=element.astype(np.int32),
        penalty=penalty,
        listed=len(problem.demand.paths),
        tolerance=tolerance,
    )
