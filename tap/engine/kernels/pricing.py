"""Prices a block of OD pairs: measures their excess cost and gives them their shortest paths."""

from typing import NamedTuple

import numpy as np

from tap.arrays import Floats, Ints, Records
from tap.engine.kernels.path_set import (
    NO_ROOM,
    ROOT,
    BundleWorkspace,
    Choices,
    Pairs,
    PathSet,
    Prefixes,
    TreeWorkspace,
    extended,
    gather,
    list_children,
    part,
    prune,
    tree_of,
)
from tap.engine.kernels.shortest_paths import (
    LANES,
    NO_SOURCE,
    Arcs,
    Hierarchy,
    Search,
    Weights,
    choose_arc,
    choose_arcs,
    dijkstra,
    is_empty,
    sweep,
    unpack_route,
)
from tap.runtime.jit import allocating_kernel, inline, kernel, routine, unsigned

_CHEAPER = 1 - 2e-15  # a gain below this is rounding
_VERTICES_FOR_A_LOOKUP = 8  # with more lookups in a batch, it pays to choose all arcs at once


class Policy(NamedTuple):
    """Which paths join and leave."""

    worthwhile: float = 0.0  # a new path must save its pair more than this
    least_demand: float = 0.0  # for which a smaller pair counts as this large
    keep_unused: bool = False


# Grafting jumps about in memory, so all that it needs of an arc or a vertex lies side by side.
STEP = np.dtype([("head", "u4"), ("link", "u4"), ("tag", "i8"), ("fixed", "f8"), ("delay", "f8")])
_ROUTE = np.dtype([("prefix", "u8"), ("key", "i8"), ("fixed", "f8")])


class Reached(NamedTuple):
    """By vertex: the route by which new paths from one source pass it."""

    source: Ints
    route: Records

    @classmethod
    def with_room(cls, vertices: int) -> "Reached":
        return cls(np.empty(vertices, np.uint32), np.empty(vertices, _ROUTE))


class Router(NamedTuple):
    """All that one thread needs to find one class's shortest paths."""

    arcs: Arcs
    hierarchy: Hierarchy
    weights: Weights
    steps: Records  # a STEP for each arc
    search: Search
    reached: Reached


@routine
def price(
    router: Router,
    delay: Floats,
    pairs: Pairs,
    old: PathSet,
    new: PathSet,
    tree_space: TreeWorkspace,
    policy: Policy,
) -> tuple[float, float]:
    """Write to `new` the paths in use and each pair's shortest path.

    A pair without paths puts its demand on the shortest. Returns the total cost, and how much of
    that is in excess of the shortest paths, whether they joined or not. There must be room for one
    more path for each pair, and in each origin's tree for one more prefix for each vertex.
    """
    arcs, hierarchy, weights, _, search, reached = router
    for vertex in range(len(reached.source)):
        reached.source[vertex] = search.unpacked[vertex] = NO_SOURCE
    unpacks = len(weights.halves) > 0
    total = excess = 0.0
    new.first_path[0] = new.first_prefix[0] = 0
    for origin in range(len(pairs.source)):
        source, lane = pairs.source[origin], origin % LANES
        own = range(pairs.first[origin], pairs.first[origin + 1])
        _reach(reached, source, source, ROOT, 0, 0.0)
        if is_empty(hierarchy):
            dijkstra(arcs, weights, search, source, lane)
        elif lane == 0:
            sweep(hierarchy, weights, search, pairs.source[origin : origin + LANES])
            search.lookups[0] = 0 if unpacks else len(reached.source) // _VERTICES_FOR_A_LOOKUP + 1
        tree, can_grow = part(new.trees, new.first_prefix[origin], len(new.trees.link)), False
        for pair in own:
            for path in range(old.first_path[pair], old.first_path[pair + 1]):
                tree_space.is_live[old.prefix[path]] |= _stays(pairs, old, policy, pair, path)
        prune(tree_of(old, origin), tree, delay, tree_space)
        for pair in own:
            cheapest, paid, unbalanced = _carry_over(pairs, old, new, tree_space, policy, pair)
            sink = pairs.sink[pair]
            distance = search.distance[sink, lane]
            if distance < cheapest * _CHEAPER and not pairs.listed[pair] and pairs.demand[pair]:
                gain, path = pairs.demand[pair] * (cheapest - distance), new.first_path[pair + 1]
                is_unloaded = path == new.first_path[pair]
                if max(gain, policy.least_demand * (cheapest - distance)) > policy.worthwhile:
                    if not can_grow:
                        list_children(tree, tree_space)
                        can_grow = True
                    if unpacks:
                        unpack_route(arcs, hierarchy, weights, search, source, lane, sink)
                    while not _graft(router, len(delay), source, lane, sink, tree, tree_space):
                        dijkstra(arcs, weights, search, source, lane)
                    route = reached.route[sink]
                    prefix = new.prefix[path] = route["prefix"]
                    new.key[path], new.fixed[path] = route["key"], route["fixed"]
                    new.flow[path] = new.best[path] = 0.0
                    # Unless it is cheaper by the same arithmetic, it is a path that the pair has.
                    if tree_space.delay[prefix] + new.fixed[path] < cheapest:
                        new.first_path[pair + 1] += 1
                if is_unloaded:
                    new.flow[path] = pairs.demand[pair]
                else:
                    unbalanced += gain
            total += paid
            excess += unbalanced
        new.first_prefix[origin + 1] = new.first_prefix[origin] + tree_space.size[0]
    return total, excess


@inline
def _stays(pairs: Pairs, paths: PathSet, policy: Policy, pair: int, path: int) -> bool:
    is_used = (paths.flow[path] != 0) | (paths.best[path] != 0)
    return bool(is_used | policy.keep_unused | pairs.listed[pair])


@inline
def _carry_over(
    pairs: Pairs, old: PathSet, new: PathSet, tree_space: TreeWorkspace, policy: Policy, pair: int
) -> tuple[float, float, float]:
    """Copy a pair's live paths. Returns their least cost, total cost and excess over the least."""
    cheapest, paid, excess, carried = np.inf, 0.0, 0.0, 0.0
    kept = unsigned(new.first_path[pair])
    for path in range(old.first_path[pair], old.first_path[pair + 1]):
        if not _stays(pairs, old, policy, pair, path):
            continue
        flow, prefix = old.flow[path], tree_space.number[old.prefix[path]]
        cost = tree_space.delay[prefix] + old.fixed[path]
        new.prefix[kept], new.key[kept], new.fixed[kept] = prefix, old.key[path], old.fixed[path]
        new.flow[kept], new.best[kept] = flow, old.best[path]
        kept += unsigned(1)
        if cost < cheapest:
            excess += carried * (cheapest - cost) if carried else 0.0
            cheapest = cost
        excess += flow * (cost - cheapest)
        paid += flow * cost
        carried += flow
    new.first_path[pair + 1] = kept
    return cheapest, paid, excess


@inline
def _graft(
    router: Router,
    links: int,
    source: int,
    lane: int,
    sink: int,
    tree: Prefixes,
    tree_space: TreeWorkspace,
) -> bool:
    """Give a prefix to each vertex on the way to the sink. Fails if the last arcs form a cycle."""
    arcs, _, weights, steps, search, reached = router
    stack, top, vertex = search.stack, unsigned(0), unsigned(sink)
    while reached.source[vertex] != source:
        if top == len(reached.source):
            return False
        if search.lookups[0] > 1:
            arc = choose_arc(arcs, weights, search, vertex, unsigned(lane))
            search.lookups[0] -= 1
        elif search.lookups[0]:  # a cycle ends here too
            choose_arcs(arcs, weights, search)
            search.lookups[0], top, vertex = 0, unsigned(0), unsigned(sink)
            continue
        else:
            arc = unsigned(search.last_arc[unsigned(lane), vertex])
        stack[top] = arc
        vertex, top = unsigned(arcs.tail[arc]), top + unsigned(1)
    fork = reached.route[vertex]
    prefix, key, fixed = unsigned(fork["prefix"]), fork["key"], fork["fixed"]
    while top:
        top -= unsigned(1)
        step = steps[stack[top]]
        if step["link"] != links:  # else the arc only ends the trip
            prefix = extended(tree, tree_space, prefix, step["link"], step["delay"])
        key, fixed = key + step["tag"], fixed + step["fixed"]
        _reach(reached, step["head"], source, prefix, key, fixed)
    return True


@inline
def _reach(reached: Reached, vertex: int, source: int, prefix: int, key: int, fixed: float) -> None:
    reached.source[vertex], route = source, reached.route[vertex]
    route["prefix"], route["key"], route["fixed"] = prefix, key, fixed


# --- Distances to every vertex, for whatever needs more than the paths.


@kernel
def label(router: Router, sources: Ints) -> None:
    """Fill the search's distances, a lane for each source, at the hierarchy's needed vertices."""
    arcs, hierarchy, weights, _, search, _ = router
    if not is_empty(hierarchy):
        sweep(hierarchy, weights, search, sources)
        return
    for lane in range(len(sources)):
        dijkstra(arcs, weights, search, sources[lane], lane)


# --- All of one block's work in a pricing round, as one call that never needs Python's lock.


@allocating_kernel
def price_block(
    router: Router,
    delay: Floats,
    policy: Policy,
    pairs: Pairs,
    old: PathSet,
    buffers: tuple[PathSet, TreeWorkspace, Choices, BundleWorkspace],
) -> tuple[float, float, PathSet, Choices, Ints] | None:
    """The total and excess cost, the new paths, their bundles, and each path's option.

    The results grow in `buffers` and are then copied out. None means that those were too small.
    """
    new, tree_space, room, bundle_space = buffers
    total, excess = price(router, delay, pairs, old, new, tree_space, policy)
    count, prefixes = new.first_path[len(pairs.sink)], new.first_prefix[len(pairs.source)]
    option = np.empty(count, dtype=np.int32)
    bundles = gather(pairs, new, bundle_space, room, option)
    if bundles == NO_ROOM:
        return None
    paths = PathSet(
        new.first_prefix[: len(pairs.source) + 1].copy(),
        Prefixes(new.trees.parent[:prefixes].copy(), new.trees.link[:prefixes].copy()),
        new.first_path[: len(pairs.sink) + 1].copy(),
        new.prefix[:count].copy(),
        new.key[:count].copy(),
        new.fixed[:count].copy(),
        new.flow[:count].copy(),
        new.best[:count].copy(),
    )
    count = room.first_path[bundles]
    choices = Choices(
        room.first_path[: bundles + 1].copy(),
        room.first_link[: count + 1].copy(),
        room.links[: room.first_link[count]].copy(),
        room.fixed[:count].copy(),
        room.flow[:count].copy(),
    )
    return total, excess, paths, choices, option
