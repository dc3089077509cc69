"""Decides which nodes are junctions, and the control of each."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

from tap.model.junctions.movements import (
    EQUAL,
    SHAPE,
    SIGNS,
    STRAIGHT,
    YIELDING,
    Layout,
    MainRoad,
    MainRoads,
    Movement,
    are_opposite,
    are_parallel,
    turned,
)
from tap.model.road_classes import RAMP, TRUNK
from tap.model.vdf.turn_delays import TURN_FAMILIES

if TYPE_CHECKING:
    from tap.model.network import Network

# --- The numbers of a junction: tap's own, then the network's, then those of its nodes.

_SIGNAL, _ROUNDABOUT, _ALL_WAY = (
    TURN_FAMILIES[name].defaults for name in ("signal", "roundabout", "all_way_stop")
)
DEFAULTS: dict[str, float] = {
    "main_gap": 4.1,
    "main_follow_up": 2.2,
    "near_gap": 6.2,
    "near_follow_up": 3.3,
    "straight_gap": 6.5,
    "straight_follow_up": 4.0,
    "far_gap": 7.1,
    "far_follow_up": 3.5,
    "stop_headway": _ALL_WAY["follow_up"],
    "roundabout_flow": _ROUNDABOUT["saturation_flow"],
    "roundabout_decay": _ROUNDABOUT["decay"],
    "cycle": 90,
    "lost_time": 4,
    "saturation_flow": _SIGNAL["saturation_flow"],
    "opposed_gap": _SIGNAL["critical_gap"],
    "opposed_follow_up": _SIGNAL["follow_up"],
    "sneakers": _SIGNAL["sneakers"],
    "u_turn": 30,
    "span": 40,
    "signal_lanes": 2,
}


class Numbers:
    def __init__(self, network: Network) -> None:
        assert network.settings.junctions is not None
        given = network.settings.junctions.model_dump(exclude_none=True)
        self.equal_roads: str = given.pop("equal_roads", "priority")
        self.common: dict[str, float] = DEFAULTS | given
        self._own = network.nodes.junction_keys

    def at(self, nodes: Iterable[int]) -> dict[str, float]:
        """Of the junction that these nodes make."""
        found = self.common
        for node in nodes:
            found = found | self._own[node] if node in self._own else found
        return found

    def disputed(self, nodes: Iterable[int]) -> list[str]:
        """The keys to which the nodes of one junction give different values."""
        own = [self._own[node] for node in nodes if node in self._own]
        return sorted({k for a in own for b in own for k in a if a[k] != b.get(k, a[k])})


# --- Finds the nodes that together make one junction.

_SPLAY = 35.0  # degrees by which two carriageways of one road may part


class Median(NamedTuple):
    """A short link between the two halves of a dual carriageway."""

    link: int
    carriageways: tuple[int, int]  # the links of those that lead to its ends


def find_medians(layout: Layout, span: float) -> list[Median]:
    def carriageways(node: int, across: float) -> list[Movement]:
        return [
            movement
            for movement in layout.movements.get(node, ())
            if movement.side == "straight"
            and layout.is_one_way(movement.inbound)
            and layout.is_one_way(movement.outbound)
            and not layout.roads.is_ring[movement.inbound]
            and not are_parallel(movement.entry, across)
            and not are_opposite(movement.entry, across)
        ]

    found = []
    for link in layout.links:
        if layout.shapes.metres[link] <= span and not layout.roads.is_ring[link]:
            across = layout.shapes.leaving[link]
            found += [
                Median(link, (here.inbound, there.inbound))
                for here in carriageways(layout.tail[link], across)
                for there in carriageways(layout.head[link], across)
                # Each half has the other on its far side; otherwise they are two one-way streets.
                if abs(turned(here.entry - there.entry)) > 180 - _SPLAY
                and (across - here.entry) % 360 > 180
            ]
    return found


class Groups:
    """Nodes that are joined into junctions, none of which grows wider than twice the span."""

    def __init__(self, layout: Layout, span: float) -> None:
        self.layout, self.span = layout, span
        self._members: dict[int, list[int]] = {}

    def of(self, node: int) -> list[int]:
        return self._members.get(node) or [node]

    def join(self, nodes: list[int], *, however_wide: bool = False) -> None:
        members = {member for node in nodes for member in self.of(node)}
        points = [self.layout.shapes.points[member] for member in members]
        if however_wide or all(math.dist(a, b) <= 2 * self.span for a in points for b in points):
            in_order = sorted(members, key=self.layout.network.nodes.ids.__getitem__)
            self._members |= dict.fromkeys(members, in_order)

    def join_close(self, nodes: list[int], may_pass: set[int]) -> None:
        """Join those within the span of each other by road, with the nodes on the way."""
        wanted = set(nodes)
        ways = [way for node in nodes for way in self._ways([node], 0.0, wanted, may_pass)]
        for _, way in sorted(ways, key=lambda found: round(found[0], 3)):
            self.join(way)

    def join_exits(self, nodes: list[int], signals: set[int]) -> None:
        """Join the nodes at which only the streams that leave one signal merge."""
        layout = self.layout
        for node in nodes:
            links = layout.entering[node]
            if len(links) > 1 and all(layout.tail[link] in signals for link in links):
                sources = {self.of(layout.tail[link])[0] for link in links}
                if len(sources) == 1 and max(layout.shapes.metres[k] for k in links) <= self.span:
                    self.join([*sources, node])

    def inside(self, nodes: list[int]) -> set[int]:
        """The links within a junction."""
        layout = self.layout
        return {
            link
            for node in nodes
            for link in layout.entering[node]
            if layout.tail[link] in nodes and layout.tail[link] != node
            if layout.shapes.metres[link] <= 2 * self.span
        }

    def _ways(
        self, way: list[int], metres: float, ends: set[int], may_pass: set[int]
    ) -> Iterator[tuple[float, list[int]]]:
        for link in self.layout.leaving[way[-1]]:
            node, so_far = self.layout.head[link], metres + self.layout.shapes.metres[link]
            if so_far <= self.span and node not in way:
                if node in ends:
                    yield so_far, [*way, node]
                elif node in may_pass and len(way) < 4:
                    yield from self._ways([*way, node], so_far, ends, may_pass)


# --- Finds the rings of roundabouts.

_LONGEST = 300.0  # metres round a ring that is told by its shape
_ROUNDNESS = 0.9  # its area over that of a circle as long; a square has 0.79


def round_loops(layout: Layout) -> set[int]:
    """The one-way links that make a small circle, driven as a roundabout is."""
    found: set[int] = set()
    for start in filter(layout.is_one_way, layout.links):
        if start not in found and _is_round(layout, loop := _loop(layout, start)):
            found.update(loop)
    return found


def _loop(layout: Layout, start: int) -> list[int]:
    """The way back to a link by keeping to the far side, if it is short."""
    loop, metres = [start], layout.shapes.metres[start]
    while metres <= _LONGEST:
        ways = [
            movement
            for movement in layout.movements.get(layout.head[loop[-1]], ())
            if movement.inbound == loop[-1] and layout.is_one_way(movement.outbound)
        ]
        link = max(ways, key=lambda movement: movement.bend).outbound if ways else None
        if link is None or link in loop:
            return loop if link == start else []
        loop.append(link)
        metres += layout.shapes.metres[link]
    return []


def _is_round(layout: Layout, loop: list[int]) -> bool:
    line = [point for link in loop for point in layout.shapes.lines[link]]
    points = [(x - line[0][0], y - line[0][1]) for x, y in line]
    area = sum(a[0] * b[1] - b[0] * a[1] for a, b in pairwise(points)) / 2
    return 4 * math.pi * area > _ROUNDNESS * sum(map(math.dist, points, points[1:])) ** 2


def ring_nodes(layout: Layout, among: list[int]) -> list[list[int]]:
    """These nodes, gathered by the ring that they lie on."""
    is_ring, left, rings = layout.roads.is_ring, set(among), []
    for start in among:
        if start in left:
            left.remove(start)
            rings.append(ring := [start])
            for node in ring:
                links = (k for k in (*layout.entering[node], *layout.leaving[node]) if is_ring[k])
                beside = {end for k in links for end in (layout.tail[k], layout.head[k])} & left
                left -= beside
                ring.extend(beside)
    return rings


# --- Decides which nodes are junctions, and the control of each.

STATED = "the file"
_SHALLOW = 30.0  # degrees between two roads that merge at speed


class Site(NamedTuple):
    """A junction with its control."""

    nodes: list[int]
    control: str  # one of `schema.CONTROLS`
    reason: str
    inside: set[int]  # its own links
    main_roads: dict[int, MainRoad]  # by node, for the control `priority`


class SiteFinder:
    def __init__(self, layout: Layout, numbers: Numbers) -> None:
        self.layout, self.roads, self.numbers = layout, layout.roads, numbers
        self._unmarked = set() if "osm_way" in layout.network.links.labels else round_loops(layout)
        self._unmarked = {link for link in self._unmarked if not self.roads.is_ring[link]}
        for link in self._unmarked:
            self.roads.is_ring[link] = True
        self.stated = {node: found for node in layout.nodes if (found := self._stated(node))}
        self.groups = Groups(layout, numbers.common["span"])
        medians = find_medians(layout, numbers.common["span"])
        self.main_roads = MainRoads(layout, {k for each in medians for k in each.carriageways})
        self._join_across([median.link for median in medians])
        self._signals = self._join_signals()
        circling = [node for node in layout.nodes if self._is_on_ring(node)]
        for ring in ring_nodes(layout, list(filter(self._has_ring_priority, circling))):
            self.groups.join(ring, however_wide=True)

    def sites(self) -> Iterator[Site]:
        for node in self.layout.nodes:
            nodes = self.groups.of(node)
            if node == nodes[0] and (site := self._site(nodes)):
                yield site

    def _join_across(self, medians: list[int]) -> None:
        layout = self.layout
        for link in sorted(medians, key=lambda link: round(layout.shapes.metres[link], 3)):
            ends = [layout.tail[link], layout.head[link]]
            nodes = [node for end in ends for node in self.groups.of(end)]
            if len(self._stated_among(nodes)) < 2 and not any(map(self._is_on_ring, ends)):
                self.groups.join(ends)

    def _join_signals(self) -> set[int]:
        """Returns the nodes that have a signal, stated or not."""
        nodes, signals, unstated = self.layout.nodes, set[int](), set[int]()
        for node in nodes:
            stated = self._stated_among(self.groups.of(node))
            if "signal" in stated or (not stated and self._needs_signal(node)):
                signals.update(self.groups.of(node))
            elif not stated and not self._is_on_ring(node):
                unstated.add(node)
        self.groups.join_close([node for node in nodes if node in signals], unstated - signals)
        signals = {member for node in signals for member in self.groups.of(node)}
        unstated -= signals
        self.groups.join_exits([node for node in nodes if node in unstated], signals)
        return signals

    def _site(self, nodes: list[int]) -> Site | None:
        inside, stated = self.groups.inside(nodes), self._stated_among(nodes)
        if self._signals.intersection(nodes):
            return Site(nodes, "signal", STATED if stated else "lanes", inside, {})
        if all(self._is_on_ring(node) and self._has_ring_priority(node) for node in nodes):
            ring = {
                k for node in nodes for k in self.layout.entering[node] if self.roads.is_ring[k]
            }
            reason = SHAPE if ring <= self._unmarked and not stated else STATED
            return Site(nodes, "roundabout", reason, ring, {})
        if stated - {"priority"}:
            return Site(nodes, min(stated), STATED, inside, {})
        meeting = {node: ways for node in nodes if self._has_conflict(ways := self._ways(node))}
        if not meeting:
            return None
        if not stated and all(self._is_free_flowing(n, ways) for n, ways in meeting.items()):
            return Site(nodes, "none", "motorways and merges", inside, {})
        main_roads = {node: self.main_roads.at(node, ways) for node, ways in meeting.items()}
        reasons = [main.reason for main in main_roads.values()]
        if EQUAL in reasons and not stated and self.numbers.equal_roads != "priority":
            return Site(nodes, self.numbers.equal_roads, EQUAL, inside, {})
        reason = SIGNS if SIGNS in reasons else reasons[0]
        return Site(nodes, "priority", reason, inside, main_roads)

    def _stated(self, node: int) -> str | None:
        """The node's own control overrules those of its links and turns."""
        if own := self.layout.network.nodes.controls[node]:
            return own
        movements = self.layout.movements[node]
        signs = {movement.sign for movement in movements}
        if signs == {"stop"} and len({movement.inbound for movement in movements}) > 2:
            return "all_way_stop"
        return next((sign for sign in ("signal", "all_way_stop") if sign in signs), None)

    def _stated_among(self, nodes: list[int]) -> set[str]:
        return {self.stated[node] for node in nodes if node in self.stated}

    def _ways(self, node: int) -> list[Movement]:
        return [movement for movement in self.layout.movements[node] if not movement.is_u_turn]

    def _is_on_ring(self, node: int) -> bool:
        is_ring = self.roads.is_ring
        return any(is_ring[m.inbound] and is_ring[m.outbound] for m in self.layout.movements[node])

    def _has_ring_priority(self, node: int) -> bool:
        """Unless the node has another control, or the ring's own traffic faces a sign."""
        if node in self._signals or node in self.stated:
            return self.stated.get(node) == "roundabout"
        ways = self.layout.movements[node]
        return not any(self.roads.is_ring[m.inbound] and m.sign in YIELDING for m in ways)

    def _has_conflict(self, ways: list[Movement]) -> bool:
        return any(a.sign == "stop" or any(a.meets(b) for b in ways) for a in ways)

    def _is_free_flowing(self, node: int, ways: list[Movement]) -> bool:
        """On a motorway, and where one-way roads merge at speed or into lanes of their own."""
        layout, roads = self.layout, self.roads
        if any(movement.sign in YIELDING for movement in ways):
            return False
        if any(roads.is_motorway[m.inbound] and roads.is_motorway[m.outbound] for m in ways):
            return True
        entering, leaving = layout.entering[node], layout.leaving[node]
        links = [*entering, *leaving]
        if not all(map(layout.is_one_way, links)):
            return False
        if all(roads.is_motorway[link] or roads.road_class[link] == RAMP for link in links):
            return len(leaving) == 1 or any(roads.is_motorway[link] for link in links)
        widest = max(abs(turned(a.entry - b.entry)) for a in ways for b in ways)
        if widest > 2 * _SHALLOW or any(abs(movement.bend) > STRAIGHT for movement in ways):
            return False
        lanes_in, lanes_out = (sum(roads.lanes[k] for k in side) for side in (entering, leaving))
        is_street = any(RAMP != roads.road_class[link] < TRUNK for link in links)
        is_trunk = any(roads.road_class[link] >= TRUNK for link in leaving)
        gains_lanes = len(leaving) == 1 and lanes_out >= lanes_in
        return gains_lanes or is_trunk or (widest <= _SHALLOW and not is_street)

    def _needs_signal(self, node: int) -> bool:
        """Whether two wide roads cross, which hardly happens without one."""
        lanes, least = self.roads.lanes, self.numbers.common["signal_lanes"]
        if sum(lanes[link] >= least for link in self.layout.entering[node]) < 2:
            return False
        ways = self._ways(node)
        wide = [
            movement
            for movement in ways
            if movement.side == "straight" and movement.sign not in YIELDING
            if min(lanes[movement.inbound], lanes[movement.outbound]) >= least > 0
        ]
        crosses = any(first.crosses(second) for first in wide for second in wide)
        return crosses and not self._is_on_ring(node) and not self._is_free_flowing(node, ways)
