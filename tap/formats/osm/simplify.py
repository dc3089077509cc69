"""Turns ways into links, which end only where something joins or changes."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from tap.arrays import Bools, Floats, Ints
from tap.formats.links.road_defaults import ROADS
from tap.formats.osm.extract import Extract
from tap.formats.osm.tags import (
    DIRECTIONS,
    Access,
    TagRules,
    Tags,
    has_priority,
    node_access,
    open_directions,
    ring_sides,
    speed_limit,
    way_access,
)
from tap.model.draft import Column
from tap.model.projection import Projection, on_sphere

# --- The steps that a car can drive: from one node of a way to the next, in an open direction.


class Profiles(NamedTuple):
    """What a set of tags means. Tag set t has the profiles 2t, forward, and 2t + 1, backward."""

    kinds: list[str]  # the road classes, from the most important to the least
    kind: Ints  # by profile: its position in `kinds`
    access: Ints
    speed: Floats  # NaN where the tags give none
    lanes: Floats
    has_priority: Bools
    is_roundabout: Bools


@dataclass(frozen=True, eq=False)
class Steps:
    """By step, in the order of their tails, then heads, then ways."""

    extract: Extract
    profiles: Profiles
    tail: Ints  # positions in the extract's nodes
    head: Ints
    way: Ints  # positions in the extract's ways
    profile: Ints
    metres: Floats
    is_local: Bools  # no through traffic
    is_barrier: Bools  # by node: no car passes it

    @cached_property
    def first(self) -> Ints:
        """By node: the first of the steps that leave it."""
        return np.searchsorted(self.tail, np.arange(len(self.is_barrier) + 1))

    @cached_property
    def arms(self) -> Ints:
        """By node: its number of neighbours."""
        return self.arms_among(np.ones(len(self.tail), dtype=bool))

    def arms_among(self, chosen: Bools) -> Ints:
        size, tail, head = len(self.is_barrier), self.tail[chosen], self.head[chosen]
        pairs = np.sort(np.minimum(tail, head).astype(np.int64) * size + np.maximum(tail, head))
        low, high = np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], size)
        return np.bincount(low, minlength=size) + np.bincount(high, minlength=size)

    def leaving(self, node: int) -> range:
        return range(self.first[node], self.first[node + 1])

    def entering(self, node: int) -> list[int]:
        order, first = self._by_head
        steps: list[int] = order[first[node] : first[node + 1]].tolist()
        return steps

    def heading(self, step: int) -> float:
        """In degrees, anticlockwise from east."""
        x, y, tail, head = self.extract.x, self.extract.y, self.tail[step], self.head[step]
        east, north = (x[[head]] - x[tail] + 180) % 360 - 180, y[[head]] - y[tail]
        return float(np.angle(Projection(latitude=y[tail]).north_up(east, north)[0], deg=True))

    def bend(self, before: int, after: int) -> float:
        """In degrees from -180 to 180, and positive to the left."""
        return (self.heading(after) - self.heading(before) + 180) % 360 - 180

    @cached_property
    def _by_head(self) -> tuple[Ints, Ints]:
        order = np.argsort(self.head, kind="stable").astype(np.int32)
        return order, np.searchsorted(self.head[order], np.arange(len(self.is_barrier) + 1))


def find_steps(extract: Extract, rules: TagRules) -> Steps:
    """A way that the extract clips keeps each stretch whose nodes are all there."""
    ways = extract.ways
    way = np.repeat(np.arange(len(ways.ids), dtype=np.int32), np.diff(ways.first))
    start, end, known = ways.nodes[:-1], ways.nodes[1:], ~np.isnan(extract.x)
    is_step = (way[:-1] == way[1:]) & (start != end) & known[start] & known[end]
    start, end, way = start[is_step], end[is_step], way[1:][is_step]
    points = on_sphere(extract.x, extract.y)
    metres = np.linalg.norm(points[end] - points[start], axis=1)

    counts = np.bincount(ways.tag_set, minlength=len(extract.tag_sets)).tolist()
    rules.find_side(
        zip(extract.tag_sets, counts, strict=True),
        extract.node_tags.values(),
        _ring_sides(extract, start, end, ways.tag_set[way]),
    )
    profiles = _profiles(extract, counts, rules)
    forward = 2 * ways.tag_set[way].astype(np.int32)
    profile = np.concatenate([forward, forward + 1])
    tail, head, way = np.append(start, end), np.append(end, start), np.tile(way, 2)
    order = np.flatnonzero(profiles.access[profile] != Access.BARRED)
    order = order[np.lexsort((way[order], head[order], tail[order]))]
    tail, head, way, profile = tail[order], head[order], way[order], profile[order]
    best = np.full(len(known), len(profiles.kinds), dtype=np.int32)
    np.minimum.at(best, np.append(tail, head), np.tile(profiles.kind[profile], 2))
    passage = _passages(extract, profiles.kinds, best, rules)
    at_gate = (passage[tail] == Access.DESTINATION) | (passage[head] == Access.DESTINATION)
    is_local = (profiles.access[profile] == Access.DESTINATION) | at_gate
    metres, is_barrier = np.tile(metres, 2)[order], passage == Access.BARRED
    return Steps(extract, profiles, tail, head, way, profile, metres, is_local, is_barrier)


def _ring_sides(extract: Extract, start: Ints, end: Ints, tag_set: Ints) -> Iterator[str]:
    """The driving side by each roundabout. The arrays are by pair of nodes along the ways."""
    senses = [
        open_directions(tags, set()) if tags.get("junction") == "roundabout" else (False, False)
        for tags in extract.tag_sets
    ]
    sense = np.array([along - against for along, against in senses], dtype=np.int8)[tag_set]
    tails = np.append(start[sense > 0], end[sense < 0]).tolist()
    heads = np.append(end[sense > 0], start[sense < 0]).tolist()
    return ring_sides(dict(zip(tails, heads, strict=True)), lambda n: (extract.x[n], extract.y[n]))


def _profiles(extract: Extract, ways: list[int], rules: TagRules) -> Profiles:
    """`ways` has the number of ways with each set of tags."""
    kinds = [*ROADS, *sorted(rules.roads - set(ROADS))]
    rows = [
        (kinds.index(tags["highway"]), *values, tags.get("junction") == "roundabout")
        for tags, count in zip(extract.tag_sets, ways, strict=True)
        for values in _by_direction(tags, count, rules)
    ]
    kind, access, speed, lanes, *flags = np.array(rows, dtype=np.float64).reshape(-1, 6).T
    priority, circle = (flag > 0 for flag in flags)
    return Profiles(
        kinds, kind.astype(np.int32), access.astype(np.int8), speed, lanes, priority, circle
    )


def _by_direction(
    tags: Tags, ways: int, rules: TagRules
) -> list[tuple[Access, float | None, float | None, bool]]:
    """The access, speed, lanes and priority each way, with notes on the `ways` with these tags."""
    unread: set[str] = set()
    allowed = open_directions(tags, unread)
    access = [way_access(tags, direction, unread)[0] for direction in DIRECTIONS]
    values, driven = [], []
    for direction, own, is_allowed in zip(DIRECTIONS, access, allowed, strict=True):
        lanes = rules.lanes(tags, direction, not all(allowed), unread)
        is_open = is_allowed and own != Access.BARRED and lanes != 0
        speed = speed_limit(tags, direction, rules.speed_unit, unread)
        values.append(
            (own if is_open else Access.BARRED, speed, lanes, has_priority(tags, direction))
        )
        driven += [direction] * is_open
    if min(access) != Access.BARRED:
        rules.unread.update(Counter(dict.fromkeys(unread, ways)))
        rules.unapplied["reversible ways, which are left out"] += ways * (not any(allowed))
    rules.note_way(tags, driven, not all(allowed), ways)
    return values


def _passages(extract: Extract, kinds: list[str], best: Ints, rules: TagRules) -> Ints:
    """By node: the access through it. `best` is its most important road's position in `kinds`."""
    passage = np.zeros(len(extract.node_ids), dtype=np.int8)
    alike: dict[tuple[int, int], list[int]] = defaultdict(list)  # equal tags are one object
    for node, tags in extract.node_tags.items():
        alike[id(tags), best[node]].append(node)
    for (_, kind), nodes in alike.items():
        if kind < len(kinds):
            tags, unread = extract.node_tags[nodes[0]], set[str]()
            passage[nodes] = node_access(tags, kinds[kind], unread)[0]
            rules.unread.update(dict.fromkeys(unread, len(nodes)))
            rules.note_node(tags, len(nodes))
    return passage


# --- Merges steps into links, which end only where something joins or changes.


@dataclass(frozen=True, eq=False)
class Chains:
    """Link k drives `order[first[k]:first[k + 1]]`. Links are in the order of their first steps."""

    steps: Steps
    order: Ints
    first: Ints
    link: Ints  # by step

    def __len__(self) -> int:
        return len(self.first) - 1

    @cached_property
    def first_step(self) -> Ints:
        return self.order[self.first[:-1]]

    @cached_property
    def last_step(self) -> Ints:
        return self.order[self.first[1:] - 1]

    @cached_property
    def tail(self) -> Ints:
        return self.steps.tail[self.first_step]

    @cached_property
    def head(self) -> Ints:
        return self.steps.head[self.last_step]


def merge(steps: Steps, wanted: Ints) -> Chains:
    """The links, of which none passes a `wanted` node or ends where it starts."""
    onward = _onward(steps)
    is_end = _changes(steps, onward) | steps.is_barrier
    is_end[wanted] = True
    is_end[_one_of_each_ring(steps, is_end)] = True
    chains = _chains(steps, onward, is_end)
    while len(loops := np.flatnonzero(chains.tail == chains.head)):
        # Both directions of a loop must break at one node, so it is the one of least id.
        inner = np.where(is_end[steps.head], len(is_end), steps.head)[chains.order]
        is_end[np.minimum.reduceat(inner, chains.first[:-1])[loops]] = True
        chains = _chains(steps, onward, is_end)
    return chains


def _onward(steps: Steps) -> Ints:
    """By step: the one that goes on without turning back, if its head is no junction; or -1."""
    first, last = steps.first[steps.head], steps.first[steps.head + 1] - 1
    onward = np.where(steps.head[last] == steps.tail, first, last)
    goes_on = (last >= first) & (steps.head[np.minimum(onward, len(onward) - 1)] != steps.tail)
    return np.where(goes_on, onward, -1).astype(np.int32)


def _changes(steps: Steps, onward: Ints) -> Bools:
    """By node: is it a junction or a dead end, or does the road become another there?"""
    size, profiles = len(steps.arms), steps.profiles
    entering, leaving = np.bincount(steps.head, minlength=size), np.diff(steps.first)
    changes = (steps.arms != 2) | (entering != leaving)
    differs = (onward < 0) | (np.bincount(onward + 1)[onward + 1] > 1)  # as where ways overlap
    for values in (
        profiles.kind[steps.profile],
        profiles.is_roundabout[steps.profile],
        steps.extract.ways.name[steps.way],
        steps.is_local,
    ):
        differs |= values != values[onward]
    changes[steps.head[differs]] = True
    return np.asarray(changes)


def _one_of_each_ring(steps: Steps, is_end: Bools) -> Ints:
    """A ring that meets no other road has no end yet."""
    inner = ~is_end[steps.tail] & ~is_end[steps.head]
    arcs = np.ones(inner.sum(), dtype=bool), (steps.tail[inner], steps.head[inner])
    count, part = connected_components(csr_array(arcs, shape=(len(is_end),) * 2), directed=False)
    has_end = np.zeros(count, dtype=bool)
    has_end[part[is_end]] = has_end[part[steps.tail[~inner]]] = True
    return np.asarray(np.unique(part, return_index=True)[1][~has_end])


def _chains(steps: Steps, onward: Ints, is_end: Bools) -> Chains:
    """Each step finds the first of its link by pointers that double their reach in each round."""
    passing = np.flatnonzero(~is_end[steps.head])
    start = np.arange(len(onward), dtype=np.int32)
    start[onward[passing]] = passing
    is_first = is_end[steps.tail]
    rank = (~is_first).astype(np.int32)
    pending = np.flatnonzero(~is_first[start])
    while len(pending):
        rank[pending] += rank[start[pending]]
        start[pending] = start[start[pending]]
        pending = pending[~is_first[start[pending]]]
    link = (np.cumsum(is_first, dtype=np.int32) - 1)[start]
    first = np.concatenate([[0], np.cumsum(np.bincount(link))])
    order = np.empty(len(link), dtype=np.int32)
    order[first[link] + rank] = np.arange(len(link))
    return Chains(steps, order, first, link)


# --- The columns of the merged links, with lengths in km and times in minutes.

_AT_ONCE = 50_000  # links whose text is made together, which bounds the memory for it


def link_ids(chains: Chains) -> list[str]:
    """Such as 25-31-0: the two nodes, and a count of the earlier links between them."""
    node_ids = chains.steps.extract.node_ids
    pair = chains.tail.astype(np.int64) * len(node_ids) + chains.head
    order = np.argsort(pair, kind="stable")
    earlier = np.empty(len(pair), dtype=np.int32)
    earlier[order] = np.arange(len(pair)) - np.searchsorted(pair[order], pair[order])
    ids: list[str] = []
    for start in range(0, len(pair), _AT_ONCE):
        part = slice(start, start + _AT_ONCE)
        columns = node_ids[chains.tail[part]], node_ids[chains.head[part]], earlier[part]
        ids += map("{}-{}-{}".format, *(column.tolist() for column in columns))
    return ids


def link_columns(chains: Chains, rules: TagRules) -> dict[str, Column]:
    """A link's time is the sum over its steps, and its lanes are the fewest."""
    steps, starts = chains.steps, chains.first[:-1]
    profiles, own = steps.profiles, steps.profile[chains.first_step]
    kind, km = profiles.kind[own], steps.metres[chains.order] / 1000
    speeds = _filled(chains, "speed", profiles.speed, rules)
    length, hours = np.add.reduceat(km, starts), np.add.reduceat(km / speeds, starts)
    slowest = np.minimum.reduceat(speeds, starts)
    varies = (np.maximum.reduceat(speeds, starts) > slowest) & (hours > 0)
    lanes = np.minimum.reduceat(_filled(chains, "lanes", profiles.lanes, rules), starts)
    names = [name or None for name in steps.extract.names]
    return {
        "type": texts(profiles.kinds, kind),
        "lanes": lanes,
        "speed": np.divide(length, hours, out=slowest, where=varies),
        "length": length,
        "free_flow_time": 60 * hours,
        "capacity": lanes * _defaults(profiles.kinds, kind, "lane_capacity", rules)[kind],
        "name": texts(names, steps.extract.ways.name[steps.way[chains.first_step]]),
        "osm_way": _way_ids(chains),
        **_label("junction", "roundabout", profiles.is_roundabout[own]),
        **_label("access", "destination", steps.is_local[chains.first_step]),
        "geometry": _shapes(chains),
    }


def texts(labels: Sequence[str | None], codes: Ints) -> list[Any]:
    """A column in which equal texts are one object."""
    column: list[Any] = np.array(labels, dtype=object)[codes].tolist()
    return column


def _label(key: str, value: str, applies: Bools) -> dict[str, Column]:
    return {key: texts([None, value], applies.astype(np.int8))} if applies.any() else {}


def _filled(chains: Chains, key: str, by_profile: Floats, rules: TagRules) -> Floats:
    """By step in driving order: the tagged value, or else that of the road class."""
    profiles, profile = chains.steps.profiles, chains.steps.profile[chains.order]
    lacking = np.logical_or.reduceat(np.isnan(by_profile)[profile], chains.first[:-1])
    kind = profiles.kind[profile[chains.first[:-1]]]
    default = _defaults(profiles.kinds, kind[lacking], key, rules)[profiles.kind]
    least = np.nan_to_num(np.minimum.reduceat(by_profile[profile], chains.first[:-1]))
    for own in np.unique(kind).tolist():
        rules.tagged[key, profiles.kinds[own]] += least[kind == own].tolist()
    return np.asarray(np.where(np.isnan(by_profile), default, by_profile)[profile])


def _defaults(kinds: list[str], takers: Ints, key: str, rules: TagRules) -> Floats:
    """By road class. `takers` has the class of each link that takes the value."""
    counts = np.bincount(takers, minlength=len(kinds)).tolist()
    return np.array([rules.default(k, key, n) for k, n in zip(kinds, counts, strict=True)])


def _way_ids(chains: Chains) -> list[str]:
    way, ids = (
        chains.steps.way[chains.order],
        list(map(str, chains.steps.extract.ways.ids.tolist())),
    )
    column = texts(ids, way[chains.first[:-1]])
    is_new = np.diff(way, prepend=-1) != 0
    is_new[chains.first[:-1]] = False
    further: dict[int, list[str]] = {}
    for link, own in zip(
        chains.link[chains.order[is_new]].tolist(), way[is_new].tolist(), strict=True
    ):
        further.setdefault(link, [column[link]]).append(ids[own])
    for link, all_ids in further.items():
        column[link] = ";".join(all_ids)
    return column


def _shapes(chains: Chains) -> list[str | None]:
    """A link of one step needs none, as it runs straight between its nodes."""
    steps, sizes = chains.steps, np.diff(chains.first)
    shapes: list[str | None] = [None] * len(chains)

    def points(nodes: Ints) -> list[str]:
        x, y = steps.extract.x[nodes].tolist(), steps.extract.y[nodes].tolist()
        return list(map("{!r} {!r}".format, x, y))

    for start in range(0, len(chains), _AT_ONCE):
        part = slice(start, start + _AT_ONCE)
        bent, bounds = start + np.flatnonzero(sizes[part] > 1), chains.first[start:][: _AT_ONCE + 1]
        driven = chains.order[bounds[0] : bounds[-1]][np.repeat(sizes[part] > 1, sizes[part])]
        heads, spans = points(steps.head[driven]), pairwise([0, *np.cumsum(sizes[bent]).tolist()])
        for link, tail, (a, b) in zip(bent.tolist(), points(chains.tail[bent]), spans, strict=True):
            shapes[link] = f"LINESTRING ({tail}, {', '.join(heads[a:b])})"
    return shapes
