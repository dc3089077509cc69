"""Turns that are banned only by way of certain links, such as a U-turn across a median.

A driver who has begun such a turn is at a vertex of their own, whose arcs carry the same links as
everybody's. So the roads stay shared, and a route may pass a link twice to get round a ban.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from tap.arrays import Bools, Floats, Ints
from tap.model.paths import Paths
from tap.model.road_classes import typed_as_connector
from tap.model.tables import Links, Nodes, Turns, turn_key, turn_links

if TYPE_CHECKING:
    from tap.model.network import Network

# --- The routing graph: a plain digraph in which every route is one that a driver may take.


class Graph(NamedTuple):
    """Vertex z is the sink of zone z and vertex `zones + z` is its source.

    A through node is one further vertex, or one for each link that enters it if it has turn
    rules. Any other node has no vertex, so nothing can pass it. Rules that reach over several
    links add further vertices, so one link may have many arcs.
    """

    size: int
    zones: int
    tail: Ints  # by arc
    head: Ints
    link: Ints  # the link that the arc drives along; the number of them if it only ends a trip
    penalty: Floats  # for the turn into that link

    def with_copies(self, vertices: int, tail: Ints, head: Ints, copied: Ints) -> Graph:
        """With so many more vertices, and with copies of some arcs between other ends."""
        return Graph(
            self.size + vertices,
            self.zones,
            np.append(self.tail, tail),
            np.append(self.head, head),
            np.append(self.link, self.link[copied]),
            np.append(self.penalty, self.penalty[copied]),
        )

    def with_only(self, arcs: Bools) -> Graph:
        columns = self.tail[arcs], self.head[arcs], self.link[arcs], self.penalty[arcs]
        return Graph(self.size, self.zones, *columns)


class TurnRules(NamedTuple):
    """The turns that cost something, are banned or are tracked, for look-up."""

    key: Ints  # by `turn_key`, ascending
    penalty: Floats
    element: Ints  # a tracked turn's position among the elements, or -1

    @classmethod
    def of(cls, network: Network) -> TurnRules:
        turns = network.turns
        element = np.full(len(turns), -1)
        element[turns.tracked] = len(network.links) + np.arange(len(turns.tracked))
        ruled = np.flatnonzero((turns.penalty > 0) | (element >= 0))
        key = turn_key(turns.inbound[ruled], turns.outbound[ruled], len(network.links))
        order = np.argsort(key)
        return cls(key[order], turns.penalty[ruled][order], element[ruled][order])

    def penalties(self, key: Ints) -> Floats:
        return np.asarray(self._look_up(key, self.penalty, 0.0))

    def elements(self, key: Ints) -> Ints:
        return np.asarray(self._look_up(key, self.element, -1))

    def _look_up(self, key: Ints, values: Any, absent: float) -> Any:
        if not len(self.key):
            return np.full(len(key), absent)
        at = np.minimum(np.searchsorted(self.key, key), len(self.key) - 1)
        return np.where(self.key[at] == key, values[at], absent)


def movements(network: Network, inbound: Ints) -> tuple[Ints, Ints]:
    """Every pair of one of the `inbound` links and a link that starts where it ends."""
    links = network.links
    by_tail = np.argsort(links.tail, kind="stable")
    first = np.searchsorted(links.tail[by_tail], np.arange(len(network.nodes) + 1))
    start, count = first[links.head[inbound]], np.diff(first)[links.head[inbound]]
    within = np.arange(count.sum()) - np.repeat(np.cumsum(count) - count, count)
    return np.repeat(inbound, count), by_tail[np.repeat(start, count) + within]


def build_graph(network: Network, rules: TurnRules) -> Graph:
    """The graph that obeys the rules at single nodes."""
    links, through, zone_of = network.links, network.nodes.through, network.zones.of_node
    size, zones = len(links), len(network.zones)
    is_split = np.zeros(len(through), dtype=bool)
    is_split[links.head[turn_links(rules.key, size)[0]]] = True
    is_split[links.head[[link for ban in network.turns.via_bans for link in ban[:-1]]]] = True
    is_split &= through
    whole = np.flatnonzero(through & ~is_split)
    into_split = np.flatnonzero(is_split[links.head])

    vertex = np.full(len(through), -1)  # by node
    vertex[whole] = 2 * zones + np.arange(len(whole))
    arrival = np.where(through, vertex, zone_of)[links.head]  # by link
    arrival[into_split] = 2 * zones + len(whole) + np.arange(len(into_split))

    every = np.arange(size)
    source = np.where(zone_of >= 0, zones + zone_of, -1)
    inbound, outbound = movements(network, into_split)
    turn_penalty = rules.penalties(turn_key(inbound, outbound, size))
    kinds: list[tuple[ArrayLike, ...]] = [  # tail, head, link, penalty
        (vertex[links.tail], arrival, every, 0.0),
        (source[links.tail], arrival, every, 0.0),
        (arrival[inbound], arrival[outbound], outbound, turn_penalty),
        (vertex[whole], zone_of[whole], size, 0.0),
        (arrival[into_split], zone_of[links.head[into_split]], size, 0.0),
    ]
    tail, head, link, penalty = map(
        np.concatenate, zip(*(np.broadcast_arrays(*kind) for kind in kinds), strict=True)
    )
    keep = (tail >= 0) & (head >= 0) & (tail != head) & np.isfinite(penalty)
    vertices = 2 * zones + len(whole) + len(into_split)
    return Graph(vertices, zones, tail, head, link, penalty).with_only(keep)


def with_turn_arcs(graph: Graph, rules: TurnRules, links: int, elements: int) -> Graph:
    """The graph whose `link` is an element: a tracked turn is an arc before that of its exit."""
    if elements == links:
        return graph
    arrived_by = np.full(graph.size, links)  # at a node with turn rules, each vertex has one link
    arrived_by[graph.head] = graph.link
    turn = rules.elements(turn_key(arrived_by[graph.tail], graph.link, links))
    turning = (turn >= 0) & (graph.link < links) & (arrived_by[graph.tail] < links)
    exits, exit_of = np.unique(
        graph.head[turning].astype(np.int64) * links + graph.link[turning], return_inverse=True
    )
    head, link = graph.head.copy(), np.where(graph.link == links, elements, graph.link)
    head[turning], link[turning] = graph.size + exit_of, turn[turning]
    return Graph(
        graph.size + len(exits),
        graph.zones,
        np.append(graph.tail, graph.size + np.arange(len(exits))),
        np.append(head, exits // links),
        np.append(link, exits % links),
        np.append(graph.penalty, np.zeros(len(exits))),
    )


# --- Areas that are closed to through traffic, by links with `access: destination`.
#
# A node is inside one if the general roads do not reach it, as on a side street that is itself
# behind such links. A trip may start inside and leave, and may enter and end inside, but it may not
# leave once it has entered. The junction at an area's edge is outside.

DESTINATION = "destination"


class LocalAreas(NamedTuple):
    """By link."""

    enters: Bools
    leaves: Bools
    within: Bools
    crosses: Bools  # it is for destinations only, but both its ends are outside

    def cut_through(self, paths: Paths) -> Bools:
        """By path: does it leave an area that it has entered? This does not read the graph."""
        found = np.zeros(len(paths), dtype=bool)
        found[paths.path_of(np.flatnonzero(self.crosses[paths.links]))] = True
        entries, exits = (np.flatnonzero(mask[paths.links]) for mask in (self.enters, self.leaves))
        entered = np.full(len(paths), len(paths.links))
        np.minimum.at(entered, paths.path_of(entries), entries)
        leaving = paths.path_of(exits)
        found[leaving[exits > entered[leaving]]] = True
        return found

    def closed_to_through_traffic(self, graph: Graph) -> Graph:
        """Each vertex inside gets a twin for those who have entered, with no arc that leaves."""
        enters, leaves, within, crosses = (np.append(mask, False)[graph.link] for mask in self)
        inside = np.unique(graph.head[(enters | within) & (graph.head >= 2 * graph.zones)])
        twin = np.arange(graph.size)
        twin[inside] = graph.size + np.arange(len(inside))
        copied = np.flatnonzero((twin[graph.tail] >= graph.size) & ~leaves)
        tails, heads = twin[graph.tail[copied]], twin[graph.head[copied]]
        entered = graph._replace(head=np.where(enters, twin[graph.head], graph.head))
        kept = np.append(~crosses, np.ones(len(copied), dtype=bool))
        return entered.with_copies(len(inside), tails, heads, copied).with_only(kept)


def destination_links(links: Links) -> Bools:
    if "access" not in links.labels:
        return np.zeros(len(links), dtype=bool)
    is_labelled = np.array([value == DESTINATION for value in links.labels["access"]])
    return np.asarray(is_labelled & ~links.closed)


def local_areas(nodes: Nodes, links: Links, turns: Turns) -> LocalAreas | None:
    """None if every open link is open to through traffic."""
    is_local = destination_links(links)
    if not is_local.any():
        return None
    is_connector = typed_as_connector(links.types) & ~is_local
    is_road = ~links.closed & ~is_connector
    inside = _off_general_roads(links, is_road, is_local, _is_sealed(len(nodes), links, turns))
    for start, end in (links.tail, links.head), (links.head, links.tail):
        inside |= _fed_from_areas(len(nodes), start[is_road], end[is_road], is_local[is_road])
    joins_inside = is_connector & ~links.closed & (inside[links.tail] | inside[links.head])
    inside |= _touched(len(nodes), links, joins_inside) & ~_touched(len(nodes), links, is_road)
    tail, head = inside[links.tail], inside[links.head]
    return LocalAreas(~tail & head, tail & ~head, tail & head, is_local & ~tail & ~head)


def _off_general_roads(links: Links, is_road: Bools, is_local: Bools, is_sealed: Bools) -> Bools:
    """By node: is it on a road, but not on the largest piece of general roads on its island?"""
    size, is_general = len(is_sealed), is_road & ~is_local
    passable = ~is_sealed[links.tail] & ~is_sealed[links.head]
    island, piece = (_pieces(size, links, among & passable) for among in (is_road, is_general))
    piece_size = np.bincount(piece[links.tail[is_general & passable]], minlength=size)[piece]
    order = np.lexsort((-piece_size, island))
    largest = piece[order[np.searchsorted(island[order], island)]]
    outside = (piece == largest) & _touched(size, links, is_general) & ~is_sealed
    beside = is_general & (outside[links.tail] | outside[links.head])
    return np.asarray(_touched(size, links, is_road) & ~_touched(size, links, beside))


def _fed_from_areas(size: int, start: Ints, end: Ints, is_local: Bools) -> Bools:
    """By node: do links end there, and all from an area, as on a one-way street out of it?"""
    feeding = np.bincount(end, minlength=size)
    fed = np.zeros(size, dtype=bool)
    while True:
        from_area = np.bincount(end[is_local | fed[start]], minlength=size)
        further = (from_area == feeding) & (feeding > 0)
        if np.array_equal(further, fed):
            return fed
        fed = further


def _is_sealed(size: int, links: Links, turns: Turns) -> Bools:
    """By node: is every way on banned, as at a bollard?"""
    is_ban = np.isinf(turns.penalty) & (links.tail[turns.inbound] != links.head[turns.outbound])
    bans = np.bincount(links.head[turns.inbound[is_ban]], minlength=size)
    near = np.flatnonzero((bans[links.tail] > 0) | (bans[links.head] > 0))
    between = csr_array((np.ones(len(near)), (links.tail[near], links.head[near])), (size, size))
    u_turns: Floats = between.multiply(between.T).sum(axis=1)
    return np.asarray((bans > 0) & (bans == between.sum(axis=0) * between.sum(axis=1) - u_turns))


def _pieces(size: int, links: Links, among: Bools) -> Ints:
    arcs = np.ones(among.sum(), dtype=bool), (links.tail[among], links.head[among])
    return np.asarray(connected_components(csr_array(arcs, (size, size)), directed=False)[1])


def _touched(size: int, links: Links, among: Bools) -> Bools:
    touched = np.zeros(size, dtype=bool)
    touched[links.tail[among]] = touched[links.head[among]] = True
    return touched


# --- Turns that are banned only by way of certain links, such as a U-turn across a median.

_Links: TypeAlias = tuple[int, ...]  # in driving order


def without_via_turns(graph: Graph, bans: Sequence[_Links]) -> Graph:
    """The graph in which no route holds a banned sequence of links.

    In `graph`, the first link of each must lead to a vertex that no other link does.
    """
    if not bans:
        return graph
    arrival = np.full(max(graph.link.max(initial=0), *map(max, bans)) + 1, -1)  # by link
    arrival[graph.link] = graph.head
    # No route goes on from a sink, so a ban that would pass one is met already.
    banned = {ban for ban in bans if min(arrival[list(ban[:-1])]) >= 2 * graph.zones}
    begun = sorted({ban[:end] for ban in banned for end in range(2, len(ban))})
    vertex = {links: graph.size + position for position, links in enumerate(begun)}
    by_tail = np.argsort(graph.tail, kind="stable")
    first = np.searchsorted(graph.tail[by_tail], np.arange(graph.size + 1))

    def arcs_after(link: int) -> list[int]:
        arcs: list[int] = by_tail[first[arrival[link]] : first[arrival[link] + 1]].tolist()
        return arcs

    head = graph.head.copy()
    for start in {ban[0] for ban in banned}:
        for arc in arcs_after(start):
            head[arc] = vertex.get((start, int(graph.link[arc])), head[arc])
    added = []  # tail, head, and the arc that it copies
    for links in begun:
        for arc in arcs_after(links[-1]):
            driven = (*links, int(graph.link[arc]))
            endings = [driven[start:] for start in range(len(links))]  # the longest first
            if banned.isdisjoint(endings):
                onward = next((vertex[end] for end in endings if end in vertex), graph.head[arc])
                added.append((vertex[links], onward, arc))
    tails, heads, copied = np.array(added, dtype=np.int64).reshape(-1, 3).T
    return graph._replace(head=head).with_copies(len(begun), tails, heads, copied)


def makes_via_turn(paths: Paths, bans: Sequence[_Links]) -> Bools:
    """By path: does it hold one of the sequences? This reads the paths, and not the graph."""
    found = np.zeros(len(paths), dtype=bool)
    if not bans:
        return found
    starts = np.flatnonzero(np.isin(paths.links, [ban[0] for ban in bans]))
    starts = starts[np.argsort(paths.links[starts], kind="stable")]
    link, path = paths.links[starts].astype(np.int64), paths.path_of(starts)
    for ban in bans:
        own = np.arange(*np.searchsorted(link, [ban[0], ban[0] + 1]))
        own = own[starts[own] + len(ban) <= paths.first[path[own] + 1]]
        for offset in range(1, len(ban)):
            own = own[paths.links[starts[own] + offset] == ban[offset]]
        found[path[own]] = True
    return found
