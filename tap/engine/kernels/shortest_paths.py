"""The shortest-path LMO: a contraction hierarchy, and distances from a batch of origins on it."""

from collections.abc import Callable
from typing import Any, NamedTuple, NewType, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from tap.arrays import Bools, Floats, Ints
from tap.runtime.jit import inline, kernel, routine, signed, unsigned

# --- A customizable contraction hierarchy: the graph with shortcuts, built once and then
# reweighted.
#
# Vertices are numbered by rank. Between any two there is a shortest route that first only climbs in
# rank and then only descends, so distances need no heap, just one pass up and one pass down.
#
# Source: Dibbelt, Strasser and Wagner, "Customizable Contraction Hierarchies", ACM Journal of
# Experimental Algorithmics, 2016.

NO_SHORTCUT = -1  # as the first half of a leg that is a plain arc


class Arcs(NamedTuple):
    """The routing graph, with its arcs sorted by tail."""

    first: Ints  # by vertex
    tail: Ints  # by arc
    head: Ints
    first_entering: Ints  # by vertex: its part of `entering`
    entering: Ints  # arcs, sorted by head
    entering_tail: Ints


class Hierarchy(NamedTuple):
    """Edge e joins `lower[e]` and `upper[e]`. Its two directions are legs: see `up` and `down`."""

    terminals: int  # sinks and sources rank lowest, and no route passes them
    first_up: Ints  # by vertex: its edges to higher vertices, ascending
    lower: Ints  # by edge
    upper: Ints
    first_below: Ints  # by vertex: its part of `below`
    below: Ints  # edges from lower vertices
    arc_leg: Ints  # by arc
    needed: Ints  # the vertices from which a sink can be reached going down, highest first

    @classmethod
    def empty(cls, terminals: int) -> "Hierarchy":
        """One without edges, which makes the kernels search by Dijkstra's method."""
        none = np.zeros(0, dtype=np.uint32)
        return cls(
            terminals,
            first_up=none,
            lower=none,
            upper=none,
            first_below=none,
            below=none,
            arc_leg=none,
            needed=none,
        )


class Weights(NamedTuple):
    """One class's costs at the current delays."""

    arc_cost: Floats
    entering_cost: Floats  # in the order of `Arcs.entering`, and infinite for the free arcs
    free_arcs: Ints  # those that cost nothing and may lie on a cycle
    leg_cost: Floats
    halves: Ints  # by leg: the two legs that it cuts short, or NO_SHORTCUT and its arc; or none


@inline
def up(edge: int) -> int:
    """The leg from an edge's lower end to its upper."""
    return 2 * edge


@inline
def down(edge: int) -> int:
    """The leg from an edge's upper end to its lower."""
    return 2 * edge + 1


@inline
def is_empty(hierarchy: Hierarchy) -> bool:
    return len(hierarchy.upper) == 0


@kernel
def add_shortcuts(
    first: Ints, neighbour: Ints, terminals: int, parent: Ints, seen: Ints, ends: Ints
) -> int:
    """Write each edge's (lower, upper) to `ends`, and return their count, or -1 if they overflow.

    `neighbour` lists each vertex's lower neighbours. Removing a vertex joins all its higher
    neighbours, so `upper` gains an edge to everything between such a neighbour and itself in the
    elimination tree.
    """
    count = 0
    for upper in range(len(parent)):
        parent[upper] = seen[upper] = upper
        for entry in range(first[upper], first[upper + 1]):
            lower = neighbour[entry]
            while seen[lower] != upper:
                if count == len(ends):
                    return -1
                ends[count, 0], ends[count, 1] = lower, upper
                count += 1
                seen[lower] = upper
                if lower >= terminals:
                    if parent[lower] == lower:
                        parent[lower] = upper
                    lower = parent[lower]
    return count


@kernel
def mark_ancestors(first_up: Ints, upper: Ints, marked: Bools) -> None:
    """Also mark every vertex that can be reached from a marked one by going up."""
    for vertex in range(len(marked)):
        if marked[vertex]:
            for edge in range(first_up[vertex], first_up[vertex + 1]):
                marked[upper[edge]] = True


@kernel
def customize(hierarchy: Hierarchy, weights: Weights, edge_to: Ints) -> None:
    """Give each leg the cost of the cheapest route between its ends through lower vertices.

    Each triangle of `middle`, `vertex` and a higher vertex offers the way through `middle` to the
    edge `across`, which joins the other two. `edge_to` is work space, by vertex.
    """
    first_up, upper, cost = hierarchy.first_up, hierarchy.upper, weights.leg_cost
    for leg in range(len(cost)):
        cost[leg] = np.inf
    for arc in range(len(weights.arc_cost)):
        _offer(weights, hierarchy.arc_leg[arc], weights.arc_cost[arc], NO_SHORTCUT, arc)
    for vertex in range(hierarchy.terminals, len(edge_to)):
        for edge in range(first_up[vertex], first_up[vertex + 1]):
            edge_to[upper[edge]] = edge
        for entry in range(hierarchy.first_below[vertex], hierarchy.first_below[vertex + 1]):
            near = hierarchy.below[entry]
            middle = hierarchy.lower[near]
            if middle < hierarchy.terminals:
                continue
            from_middle, to_middle = cost[up(near)], cost[down(near)]
            for far in range(near + 1, first_up[middle + 1]):
                across = edge_to[upper[far]]
                _offer(weights, up(across), to_middle + cost[up(far)], down(near), up(far))
                _offer(weights, down(across), cost[down(far)] + from_middle, down(far), up(near))


@inline
def _offer(weights: Weights, leg: int, cost: float, first: int, second: int) -> None:
    """Keep the cheaper route. A mask does it, since no branch here could be predicted."""
    take, halves = -signed(cost < weights.leg_cost[leg]), weights.halves
    weights.leg_cost[leg] = min(cost, weights.leg_cost[leg])
    if len(halves):
        halves[leg, 0] ^= (halves[leg, 0] ^ signed(first)) & take
        halves[leg, 1] ^= (halves[leg, 1] ^ signed(second)) & take


# --- Arithmetic on the distances from many origins at once, as vector instructions.
#
# numba does not vectorise a loop this short, so the vector code is spelt out for LLVM, which fits
# it to whatever processor it finds. A `Lanes` is a value that lives in registers, and only in
# kernels.

LANES = 16
Lanes = NewType("Lanes", object)
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Lanes")


register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))
_LANES = _LanesType()


def _row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """A pointer to the row that the first two arguments name, in a C-ordered array."""
    array, number = signature.args[:2]
    data = context.make_array(array)(context, builder, values[0]).data
    rows = builder.bitcast(data, ir.VectorType(data.type.pointee, LANES).as_pointer())
    return builder.gep(rows, [context.cast(builder, values[1], number, types.intp)])


def _repeated(builder: Any, number: Any) -> Any:
    vector = ir.Constant(_VECTOR, ir.Undefined)
    for lane in range(LANES):
        vector = builder.insert_element(vector, number, ir.IntType(32)(lane))
    return vector


def _every(_typing: Any, _number: Any) -> Any:
    return _LANES(types.float64), lambda _, builder, __, values: _repeated(builder, values[0])


def _row_plus(_typing: Any, labels: Any, row: Any, _weight: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        loaded = builder.load(_row(context, builder, signature, values), align=8)
        return builder.fadd(loaded, _repeated(builder, values[2]))

    return _LANES(labels, row, types.float64), generate


def _set_row(_typing: Any, array: Any, row: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _row(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.void(array, row, lanes), generate


def _set_column(_typing: Any, array: Any, _column: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        table, place = context.make_array(array)(context, builder, values[0]), values[1]
        whole = builder.fptosi(values[2], ir.VectorType(table.data.type.pointee, LANES))
        for lane in range(LANES):
            number = builder.extract_element(whole, ir.IntType(32)(lane))
            builder.store(number, builder.gep(table.data, [place]))
            place = builder.add(place, builder.extract_value(table.shape, 1))
        return context.get_dummy_value()

    return types.void(array, types.intp, lanes), generate


def _if_less(_typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *values[:2]), *values[2:])

    return _LANES(a, b, then, otherwise), generate


# every(number) has the number in each lane.
every = cast(Callable[[float], Lanes], intrinsic(_every))
# row_plus(labels, row, weight) is labels[row] + weight.
row_plus = cast(Callable[[Floats, int, float], Lanes], intrinsic(_row_plus))
# set_row(array, row, lanes) does array[row] = lanes.
set_row = cast(Callable[[Floats, int, Lanes], None], intrinsic(_set_row))
# set_column(array, column, lanes) does array[:, column] = lanes, for an array of whole numbers.
set_column = cast(Callable[[Ints, int, Lanes], None], intrinsic(_set_column))
# if_less(a, b, then, otherwise) is np.where(a < b, then, otherwise).
if_less = cast(Callable[[Lanes, Lanes, Lanes, Lanes], Lanes], intrinsic(_if_less))


# --- The shortest-path LMO: distances from a batch of origins, and their trees on demand.
#
# Sources: for `sweep`, Delling, Goldberg, Nowatzyk and Werneck, "PHAST: Hardware-Accelerated
# Shortest Path Trees", Journal of Parallel and Distributed Computing, 2013. For `dijkstra`,
# Dijkstra, "A Note on Two Problems in Connexion with Graphs", Numerische Mathematik, 1959.

NO_SOURCE = 0  # vertex 0 is a sink, and so the source of no tree
_NO_EDGE = -1


class Search(NamedTuple):
    """One thread's work space. Each origin of a batch has a lane."""

    distance: Floats  # by vertex, then lane
    climbed: Floats  # likewise: the distance going up only; valid where `touched`
    last_arc: Ints  # by lane, then vertex: the arc by which a shortest route arrives
    touched: Bools
    lookups: Ints  # one number: how many more arcs this batch may choose one by one
    unpacked: Ints  # by vertex: the last source for which `unpack_route` gave it an arc
    stack: Ints  # legs to unpack, arcs to follow, or the vertices of Dijkstra's heap
    keys: Floats  # of that heap


@routine
def sweep(hierarchy: Hierarchy, weights: Weights, search: Search, sources: Ints) -> None:
    """Find the distances from up to LANES sources to every sink."""
    first_up, upper, cost = hierarchy.first_up, hierarchy.upper, weights.leg_cost
    distance, climbed, touched = search.distance, search.climbed, search.touched
    for vertex in range(len(touched)):
        touched[vertex] = False
    for lane in range(len(sources)):
        _touch(search, sources[lane])
        climbed[sources[lane], lane] = 0.0
    for vertex in range(len(touched)):
        if touched[vertex]:
            for edge in range(first_up[vertex], first_up[vertex + 1]):
                _touch(search, upper[edge])
                offer = row_plus(climbed, vertex, cost[up(edge)])
                set_row(climbed, upper[edge], _less(offer, row_plus(climbed, upper[edge], 0.0)))
    for vertex in hierarchy.needed:
        least = row_plus(climbed, vertex, 0.0) if touched[vertex] else every(np.inf)
        for edge in range(first_up[vertex], first_up[vertex + 1]):
            least = _less(row_plus(distance, upper[edge], cost[down(edge)]), least)
        set_row(distance, vertex, least)


@inline
def _less(offer: Lanes, least: Lanes) -> Lanes:
    return if_less(offer, least, offer, least)


@inline
def _touch(search: Search, vertex: int) -> None:
    if not search.touched[vertex]:
        search.touched[vertex] = True
        set_row(search.climbed, vertex, every(np.inf))


@routine
def choose_arcs(arcs: Arcs, weights: Weights, search: Search) -> None:
    """Give every vertex its last arc in every lane, from the distances of all vertices.

    Arcs that cost nothing could form a cycle. So they are set aside, and then chosen only where
    they gain, as in Bellman and Ford's method, which never closes one.
    """
    for head in range(len(search.touched)):
        set_column(search.last_arc, head, _dear_arrival(arcs, weights, search, head)[1])
    free, least = weights.free_arcs, search.climbed
    for arc in free:
        for end in (arcs.tail[arc], arcs.head[arc]):
            set_row(least, end, _dear_arrival(arcs, weights, search, end)[0])
    has_gained = True
    while has_gained:
        has_gained = False
        for arc in free:
            tail, head = arcs.tail[arc], arcs.head[arc]
            for lane in range(LANES):
                if least[tail, lane] < least[head, lane]:
                    least[head, lane], search.last_arc[lane, head] = least[tail, lane], arc
                    has_gained = True


@inline
def _dear_arrival(arcs: Arcs, weights: Weights, search: Search, head: int) -> tuple[Lanes, Lanes]:
    """The least distance by an arc that is not free, and that arc."""
    least, last = every(np.inf), every(0.0)
    for entry in range(arcs.first_entering[head], arcs.first_entering[head + 1]):
        offer = row_plus(search.distance, arcs.entering_tail[entry], weights.entering_cost[entry])
        least, last = _less(offer, least), if_less(offer, least, every(arcs.entering[entry]), last)
    return least, last


@inline
def choose_arc(arcs: Arcs, weights: Weights, search: Search, head: int, lane: int) -> int:
    """The same for one vertex in one lane, with no care for cycles."""
    least, last = np.inf, unsigned(0)
    for entry in range(arcs.first_entering[head], arcs.first_entering[head + 1]):
        arc = arcs.entering[entry]
        offer = search.distance[arcs.tail[arc], lane] + weights.arc_cost[arc]
        least, last = (offer, unsigned(arc)) if offer < least else (least, last)
    return last


@routine
def unpack_route(
    arcs: Arcs,
    hierarchy: Hierarchy,
    weights: Weights,
    search: Search,
    source: int,
    lane: int,
    sink: int,
) -> None:
    """Give their last arcs to the vertices on the way to one sink, by unpacking shortcuts.

    Vertices join from the tree outwards and never change their arc, so even links that cost
    nothing cannot make a cycle.
    """
    stack, top, vertex, descending = search.stack, 0, signed(sink), True
    search.unpacked[source] = source
    while search.unpacked[vertex] != source:
        edge = _NO_EDGE
        if descending:
            edge = _edge_from_above(hierarchy, weights, search, vertex, lane)
        if edge != _NO_EDGE:
            stack[top], vertex = down(edge), hierarchy.upper[edge]
        else:
            edge, descending = _edge_from_below(hierarchy, weights, search, vertex, lane), False
            stack[top], vertex = up(edge), hierarchy.lower[edge]
        top += 1
    while top:
        top -= 1
        leg = stack[top]
        while weights.halves[leg, 0] != NO_SHORTCUT:
            stack[top], leg = weights.halves[leg, 1], weights.halves[leg, 0]
            top += 1
        arc = weights.halves[leg, 1]
        head = arcs.head[arc]
        if search.unpacked[head] != source:
            search.unpacked[head], search.last_arc[lane, head] = source, arc


@inline
def _edge_from_above(
    hierarchy: Hierarchy, weights: Weights, search: Search, vertex: int, lane: int
) -> int:
    distance = search.distance[vertex, lane]
    if not (search.touched[vertex] and search.climbed[vertex, lane] == distance):
        for edge in range(hierarchy.first_up[vertex], hierarchy.first_up[vertex + 1]):
            above = search.distance[hierarchy.upper[edge], lane]
            if above + weights.leg_cost[down(edge)] == distance:
                return signed(edge)
    return _NO_EDGE


@inline
def _edge_from_below(
    hierarchy: Hierarchy, weights: Weights, search: Search, vertex: int, lane: int
) -> int:
    for entry in range(hierarchy.first_below[vertex], hierarchy.first_below[vertex + 1]):
        edge = hierarchy.below[entry]
        lower, cost = hierarchy.lower[edge], weights.leg_cost[up(edge)]
        if (
            search.touched[lower]
            and search.climbed[lower, lane] + cost == search.climbed[vertex, lane]
        ):
            break
    return signed(edge)


@routine
def dijkstra(arcs: Arcs, weights: Weights, search: Search, source: int, lane: int) -> None:
    """One source's distances and whole tree, for graphs on which a hierarchy would not pay."""
    distance = search.distance
    for vertex in range(len(distance)):
        distance[vertex, lane] = np.inf
    distance[source, lane] = search.keys[0] = 0.0
    search.stack[0], size = source, 1
    while size:
        key, tail = search.keys[0], search.stack[0]
        size -= 1
        _sift_down(search, size)
        if key > distance[tail, lane]:
            continue
        for arc in range(arcs.first[tail], arcs.first[tail + 1]):
            head, offer = arcs.head[arc], key + weights.arc_cost[arc]
            if offer < distance[head, lane]:
                distance[head, lane], search.last_arc[lane, head] = offer, arc
                _sift_up(search, size, offer, head)
                size += 1


@inline
def _sift_up(search: Search, hole: int, key: float, vertex: int) -> None:
    keys, heap = search.keys, search.stack
    while hole and keys[(hole - 1) // 2] > key:
        keys[hole], heap[hole] = keys[(hole - 1) // 2], heap[(hole - 1) // 2]
        hole = (hole - 1) // 2
    keys[hole], heap[hole] = key, vertex


@inline
def _sift_down(search: Search, size: int) -> None:
    """Close the hole at the root of a heap whose former last entry is at `size`."""
    keys, heap, hole = search.keys, search.stack, 0
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        child += keys[child + 1] < keys[child]
        keys[hole], heap[hole] = keys[child], heap[child]
        hole = child
    if hole != size:
        _sift_up(search, hole, keys[size], heap[size])
