"""The movements at each node: their bearings, conflicts and lanes, and the main road."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import chain, islice, pairwise
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from tap.model.projection import road_projection
from tap.model.road_classes import Roads
from tap.model.tables import parse_line
from tap.model.units import METRES, symbol
from tap.model.vdf.turn_delays import MOST_IN_A_LANE

if TYPE_CHECKING:
    from tap.model.network import Network

# --- The directions in which links meet their nodes, and their lengths in metres.

Point = tuple[float, float]
_REACH = 15.0  # metres along a link at which its direction is taken


def turned(angle: float) -> float:
    """The same angle between -180 and 180 degrees; to the left is positive."""
    return (angle + 180) % 360 - 180


class Shapes:
    """A flat map, mirrored if traffic keeps left. Angles are in degrees, against the clock.

    Attributes:
        points: By node; in metres if `has_scale`.
        lines: By road: its points from tail to head.
        leaving: By road: the direction from its tail along it.
        arriving: By road: the direction from its head back along it.
        metres: By link; infinite unless `has_scale`.
    """

    def __init__(self, network: Network, roads: list[int]) -> None:
        links, nodes, settings = network.links, network.nodes, network.settings
        self._tail, self._head = links.tail.tolist(), links.head.tolist()
        projection = road_projection(network, np.array(roads, np.intp))
        self.has_scale = projection.has_scale
        self.assumes_metres = projection.is_guess and symbol(settings.units.length) not in METRES
        stated = projection.length_unit * network.link_values("length")
        drawn = [parse_line(links.geometry[link]) for link in roads]
        x, y = np.array([*zip(nodes.x, nodes.y, strict=True), *chain(*drawn)]).T
        east, north = projection.metres(x, y).T
        east = -east if settings.driving_side == "left" else east
        points = zip(east.tolist(), north.tolist(), strict=True)
        self.points: list[Point] = list(islice(points, len(nodes)))
        self.lines = {
            link: self._line(link, list(islice(points, len(line))))
            for link, line in zip(roads, drawn, strict=True)
        }
        self.metres = [math.inf] * len(network.links)
        self.leaving: dict[int, float] = {}
        self.arriving: dict[int, float] = {}
        for link, line in self.lines.items():
            length = sum(map(math.dist, line, line[1:]))
            reach = min(_REACH, length / 2) if self.has_scale else length / 10
            self.leaving[link] = _direction(line, reach)
            self.arriving[link] = _direction(line[::-1], reach)
            if self.has_scale:
                self.metres[link] = stated[link] if stated[link] > 0 else length
        self._direct_those_of_no_length()

    def _line(self, link: int, line: list[Point]) -> list[Point]:
        start, end = self.points[self._tail[link]], self.points[self._head[link]]
        if not line:
            return [start, end]
        ahead = math.dist(start, line[0]) + math.dist(end, line[-1])
        back = math.dist(start, line[-1]) + math.dist(end, line[0])
        if min(ahead, back) > max(math.dist(start, end), math.dist(line[0], line[1])):
            return [start, end]  # the shape lies elsewhere
        return line if ahead <= back else line[::-1]

    def _direct_those_of_no_length(self) -> None:
        """Such a link points to the middle of the nodes beyond it."""
        lost = [link for link, angle in self.leaving.items() if math.isnan(angle)]
        around = defaultdict(set)
        for link in self.lines if lost else ():
            around[self._tail[link]].add(self._head[link])
            around[self._head[link]].add(self._tail[link])

        def middle(node: int) -> Point:
            near = [self.points[other] for other in around[node]]
            east, north = (math.fsum(axis) / len(near) for axis in zip(*near, strict=True))
            return east, north

        for link in lost:
            self.leaving[link] = _angle(middle(self._tail[link]), middle(self._head[link]))
            self.arriving[link] = turned(self.leaving[link] + 180)


def _direction(line: list[Point], reach: float) -> float:
    """From the line's start to the point `reach` along it."""
    for start, end in pairwise(line):
        step = math.dist(start, end)
        if step >= reach > 0:
            (x, y), share = start, reach / step
            return _angle(line[0], (x + share * (end[0] - x), y + share * (end[1] - y)))
        reach -= step
    return math.nan


def _angle(start: Point, end: Point) -> float:
    """Rounded, so that a drawing's exact angles do not fall on either side of a limit by chance."""
    return round(math.degrees(math.atan2(end[1] - start[1], end[0] - start[0])), 4)


# --- The movements at each node, and which of them cross or merge.

Pair = tuple[int, int]  # the links into a node and out of it
Side = Literal["near", "straight", "far"]
STRAIGHT = 45.5  # degrees: the most that a movement straight on bends
_SAME_ARM = 20.0  # degrees between the two directions of one road
_KERB = 2.0  # degrees by which each direction keeps to its side of the road


@dataclass(slots=True, eq=False)
class Movement:
    """A way through a node, and the rule that is found for it."""

    inbound: int
    outbound: int
    entry: float  # where it enters a circle round the node, in degrees
    exit: float
    bend: float  # positive towards the far side
    is_u_turn: bool
    sign: str | None  # the control that the file gives it
    side: Side = "straight"
    family: str | None = None  # without one it has no delay
    control: str | None = None  # its label
    foes: dict[Movement, float] = field(default_factory=dict)  # those it yields to, with weights
    queue: list[Movement] = field(default_factory=list)  # all in its lanes, itself too
    numbers: dict[str, float] = field(default_factory=dict)  # by key of a turn

    def crosses(self, other: Movement) -> bool:
        """Whether their chords across the node cross."""
        if self.inbound == other.inbound or self.outbound == other.outbound:
            return False
        start, reach = self.entry, (self.exit - self.entry) % 360
        return (0 < (other.entry - start) % 360 < reach) != (0 < (other.exit - start) % 360 < reach)

    def meets(self, other: Movement) -> bool:
        """Whether they cross or merge."""
        if self.outbound == other.outbound:
            return self.inbound != other.inbound
        return self.crosses(other)

    def passes(self, angle: float) -> bool:
        """Whether it would drive past this direction on a roundabout."""
        return 0 < (angle - self.entry) % 360 < (self.exit - self.entry) % 360


def are_opposite(first: float, second: float) -> bool:
    return abs(turned(first - second)) > 180 - STRAIGHT


def are_parallel(first: float, second: float) -> bool:
    return abs(turned(first - second)) < STRAIGHT


def by_approach(movements: list[Movement]) -> dict[int, list[Movement]]:
    found = defaultdict(list)
    for movement in movements:
        found[movement.inbound].append(movement)
    return found


class Layout:
    """The roads at each node that trips may pass. All lists are in the order of the ids."""

    def __init__(self, network: Network, roads: Roads, signs: dict[Pair, str]) -> None:
        links, turns = network.links, network.turns
        self.network, self.roads = network, roads
        self.tail: list[int] = links.tail.tolist()
        self.head: list[int] = links.head.tolist()
        in_order = sorted(range(len(links)), key=links.ids.__getitem__)
        self.links = [link for link in in_order if roads.is_road[link]]
        self.shapes = Shapes(network, self.links)
        self.entering: dict[int, list[int]] = defaultdict(list)
        self.leaving: dict[int, list[int]] = defaultdict(list)
        for link in self.links:
            self.entering[self.head[link]].append(link)
            self.leaving[self.tail[link]].append(link)
        self.reverse = {link: self._reverse(link) for link in self.links}
        is_ban = turns.penalty == float("inf")
        ends = turns.inbound[is_ban].tolist(), turns.outbound[is_ban].tolist()
        self._banned, self._signs = set(zip(*ends, strict=True)), signs
        self._link_signs = links.labels.get("control", [None] * len(links))
        passed = [node for node in self.entering if network.nodes.through[node]]
        self.nodes = sorted(passed, key=network.nodes.ids.__getitem__)
        self.movements = {node: self._movements(node) for node in self.nodes}

    def is_one_way(self, link: int) -> bool:
        return self.reverse[link] is None

    def arms(self, node: int) -> int:
        return len(self.entering[node]) + sum(map(self.is_one_way, self.leaving[node]))

    def follows_priority_road(self, movement: Movement) -> bool:
        """Whether it comes from a road with `control: priority`, and leaves by one."""
        back = self.reverse[movement.outbound]
        onward = self._link_signs[movement.outbound if back is None else back]
        return movement.sign == onward == "priority"

    def _reverse(self, link: int) -> int | None:
        """The other direction of the same road."""
        back = self.shapes.arriving[link]
        found = [
            (abs(turned(self.shapes.leaving[other] - back)), order, other)
            for order, other in enumerate(self.leaving[self.head[link]])
            if self.head[other] == self.tail[link] and other != link
        ]
        return min(found)[2] if found and min(found)[0] <= _SAME_ARM else None

    def _approach_signs(self, node: int) -> dict[int, str | None]:
        """By link. Signs that the node's own control contradicts are those of an earlier one."""
        signs = {link: self._link_signs[link] for link in self.entering[node]}
        control, kinds = self.network.nodes.controls[node], set(signs.values())
        is_stale = "signal" not in kinds if control == "signal" else control and kinds == {"stop"}
        return dict.fromkeys(signs) if is_stale else signs

    def _movements(self, node: int) -> list[Movement]:
        shapes, signs, found = self.shapes, self._approach_signs(node), []
        exits = {link: shapes.leaving[link] for link in self.leaving[node]}
        for link in self.entering[node]:
            if (reverse := self.reverse[link]) is not None:
                exits[reverse] = shapes.arriving[link]
        for inbound in self.entering[node]:
            back, own = shapes.arriving[inbound], []
            for outbound, ahead in exits.items():
                if (inbound, outbound) not in self._banned:
                    is_back = outbound == self.reverse[inbound]
                    bend = 180.0 if is_back else round(turned(ahead - back - 180), 4)
                    sign = self._signs.get((inbound, outbound), signs[inbound])
                    ends = back + _KERB, ahead - _KERB
                    own.append(Movement(inbound, outbound, *ends, bend, is_back, sign))
            _name_sides(own)
            if self._signs and {movement.sign for movement in own} == {"stop", None}:
                own = [replace(movement, sign="stop") for movement in own]
            found += own
        return found


def _name_sides(movements: list[Movement]) -> None:
    """Of one approach. At a fork, only the straighter branch is straight on."""
    least = min((abs(movement.bend) for movement in movements), default=0.0)
    ahead = next((m.bend for m in movements if abs(m.bend) == least < STRAIGHT), 0.0)
    for movement in movements:
        if movement.bend != ahead:
            movement.side = "far" if movement.bend > ahead else "near"


# --- Shares the lanes of an approach among its movements.


def share_lanes(movements: list[Movement], lanes: list[float]) -> None:
    """Give a queue to each movement with a delay, but for those that have stated lanes.

    On an approach of several lanes, turns that wait to cross traffic keep to the far lane, and
    take half of it from the others.
    """
    waiting = [m for m in movements if m.family and "lanes" not in m.numbers]
    moving = {m.inbound for m in movements if not m.family and not m.is_u_turn}
    for link, own in by_approach(waiting).items():
        if any(movement.family == "signal" for movement in own):  # the others have a slip lane
            _queue([movement for movement in own if movement.family != "signal"], 1.0)
            own = [movement for movement in own if movement.family == "signal"]
        far = [m for m in own if m.side == "far" and m.foes and m.family in ("give_way", "signal")]
        rest = [movement for movement in own if movement not in far]
        if link in moving and own[0].family in ("give_way", "opposed"):  # beside those who go on
            _queue(own, 1.0)
        elif lanes[link] >= 2 and far and rest:
            _queue(far, 1.0)
            _queue(rest, lanes[link] - 0.5)
        else:
            _queue(own, lanes[link])


def _queue(movements: list[Movement], lanes: float) -> None:
    in_order = sorted(movements, key=lambda movement: movement.bend)
    for start in range(0, len(in_order), MOST_IN_A_LANE):
        queue = in_order[start : start + MOST_IN_A_LANE]
        for movement in queue:
            movement.queue, movement.numbers["lanes"] = queue, lanes


# --- Finds the road that has priority at a node.

YIELDING = ("give_way", "stop")
SIGNS, CLASSES, SIZE, SHAPE = "signs", "road classes", "lanes, speed or capacity", "shape"
EQUAL = "equal roads"
Score = Callable[[Movement], float]
_DOUBLING_BACK = 110.0  # degrees
_CLEARLY_STRAIGHTER = 15.0  # degrees


class MainRoad(NamedTuple):
    through: list[Movement]  # along it; along all of them, where roads are equal
    is_shared: bool  # equal roads cross
    reason: str


class _Test(NamedTuple):
    reason: str
    score: Score
    tolerance: float = 0.0  # within which scores count as equal


class MainRoads:
    def __init__(self, layout: Layout, carriageways: set[int]) -> None:
        """`carriageways` are the links that are known to be half of a dual carriageway."""
        self.layout, roads = layout, layout.roads
        rank, names = roads.road_class, roads.names
        lanes, capacity, speed, pace = (
            [math.log(value) for value in values]
            for values in (roads.lanes, roads.capacity, roads.speed, roads.pace)
        )

        def lesser(values: list[float]) -> Score:
            def score(movement: Movement) -> float:
                first, second = values[movement.inbound], values[movement.outbound]
                return min(first, second) + 0 * second  # NaN if either is

            return score

        def mean(values: list[float]) -> Score:
            return lambda m: (values[m.inbound] + values[m.outbound]) / 2

        # Only a clear difference makes the main road go round a corner.
        clear = [
            _Test(SHAPE, lambda m: roads.is_ring[m.inbound] and roads.is_ring[m.outbound]),
            _Test(SHAPE, lambda m: not self._changes_carriageway(m)),
            _Test(SIGNS, layout.follows_priority_road),
            _Test(CLASSES, lesser(rank)),
            _Test(SHAPE, lambda m: abs(m.bend) < STRAIGHT or self._is_wider(m, capacity)),
            _Test(SIZE, lesser(capacity), math.log(1.45)),
            _Test(CLASSES, mean(rank)),
            _Test(SHAPE, lambda m: m.inbound in carriageways),
        ]
        slight = [
            _Test(SIZE, mean(lanes), 0.01),
            _Test(SIZE, mean(speed), math.log(1.1)),
            _Test(SIZE, mean(capacity), math.log(1.1)),
            _Test(SIZE, mean(pace), math.log(1.25)),
        ]
        of_a_fork = [
            _Test(
                SHAPE, lambda m: bool(names[m.inbound]) and names[m.inbound] == names[m.outbound]
            ),
            _Test(SHAPE, lambda m: -abs(m.bend), _CLEARLY_STRAIGHTER),
        ]
        self._at_a_crossing, self._at_a_fork = clear + slight, clear + of_a_fork + slight

    def at(self, node: int, movements: list[Movement]) -> MainRoad:
        """`movements` has no U-turns."""
        free = self._unsigned(movements)
        left, reason = free, SIGNS if len(free) < len(movements) else ""
        for test in self._at_a_fork if self.layout.arms(node) == 3 else self._at_a_crossing:
            scores = [test.score(movement) for movement in left]
            if not math.isnan(sum(scores)):
                least = max(scores) - test.tolerance - 1e-9
                if min(scores) < least:
                    left = [m for m, score in zip(left, scores, strict=True) if score >= least]
                    reason = SIGNS if reason == SIGNS else test.reason
                    if _is_one_road(left):
                        break
        if any(first.crosses(second) for first in left for second in left):
            return MainRoad(left, True, SIGNS if reason == SIGNS else EQUAL)
        best = min(left, key=lambda movement: (abs(movement.bend), movement.bend))
        return MainRoad([best, *_way_back(best, free)], False, reason or SHAPE)

    def _unsigned(self, movements: list[Movement]) -> list[Movement]:
        """Those that neither face a sign nor lead into a road that does."""
        free = [movement for movement in movements if movement.sign not in YIELDING]
        if len(free) in (0, len(movements)):
            return movements
        signed = {m.inbound for m in movements} - {m.inbound for m in free}
        minor = {self.layout.reverse[link] for link in signed}
        return [movement for movement in free if movement.outbound not in minor] or free

    def _changes_carriageway(self, movement: Movement) -> bool:
        """Whether it doubles back from one one-way link to another, as where a road divides."""
        links = movement.inbound, movement.outbound
        return abs(movement.bend) > _DOUBLING_BACK and all(map(self.layout.is_one_way, links))

    def _is_wider(self, movement: Movement, capacity: list[float]) -> bool:
        """Whether both its links carry far more than any other road at the node."""
        layout, own = self.layout, (movement.inbound, movement.outbound)
        node, skipped = layout.head[own[0]], {*own, *(layout.reverse[link] for link in own)}
        least = min(capacity[link] for link in own) - math.log(1.45)
        links = (*layout.entering[node], *layout.leaving[node])
        return all(capacity[link] < least for link in links if link not in skipped)


def _is_one_road(movements: list[Movement]) -> bool:
    return len(movements) == 1 or (len(movements) == 2 and _is_way_back(*movements))


def _is_way_back(there: Movement, back: Movement) -> bool:
    return (
        there.inbound != back.inbound
        and are_opposite(back.entry + 180, there.exit)
        and are_opposite(back.exit + 180, there.entry)
        and not there.meets(back)
    )


def _way_back(there: Movement, movements: list[Movement]) -> list[Movement]:
    def miss(back: Movement) -> float:
        return abs(turned(back.entry - there.exit - 4)) + abs(turned(there.entry - back.exit - 4))

    return sorted((back for back in movements if _is_way_back(there, back)), key=miss)[:1]
