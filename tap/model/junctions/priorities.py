"""The inputs of a derived turn's capacity: its family, whom it yields to, its gaps and its green.

The formulas that make a capacity and a delay of them are in `model/vdf/turn_delays.py`. A turn's
lanes come from `share_lanes` in `movements.py`, and the default numbers from `sites.py`.
"""

import math
from collections.abc import Iterator

from tap.model.junctions.movements import (
    STRAIGHT,
    YIELDING,
    Layout,
    MainRoad,
    Movement,
    are_opposite,
    are_parallel,
    by_approach,
    turned,
)
from tap.model.road_classes import Roads

# --- Who waits for whom at priority junctions, all-way stops and roundabouts.

_ONCOMING_AT_A_STOP = 0.3  # the weight of the opposite approach, which mostly moves at once


def rule_priority(
    movements: list[Movement], main: MainRoad, roads: Roads, numbers: dict[str, float]
) -> None:
    on_main = {movement.inbound for movement in main.through}
    first = () if main.is_shared else main.through

    def yields(own: Movement, other: Movement) -> bool:
        if (own.inbound in on_main) != (other.inbound in on_main):
            return other.inbound in on_main
        return other in first or _yields_to_equal(own, other)

    for own in movements:
        own.control = "priority"
        others = () if own in first else movements
        foes = [other for other in others if own.meets(other) and yields(own, other)]
        is_main = own.inbound in on_main and not main.is_shared
        if foes or (own.sign in YIELDING and not is_main) or own.sign == "stop":
            give_way(own, foes, "main" if is_main else own.side, roads, numbers)
    held = {m.inbound for m in movements if m.family and roads.lanes[m.inbound] < 2}
    for own in movements:  # in a side road's only lane, nobody can pass those who wait
        is_side_road = main.is_shared or own.inbound not in on_main
        if not own.family and is_side_road and own.inbound in held:
            give_way(own, [], own.side, roads, numbers)


def _yields_to_equal(own: Movement, other: Movement) -> bool:
    """A turn across oncoming traffic waits, and otherwise traffic from the near side goes first."""
    if are_opposite(own.entry, other.entry) and own.bend != other.bend:
        return own.bend > other.bend
    return 0 < (other.entry - own.entry) % 360 < 180


def give_way(
    own: Movement, foes: list[Movement], kind: str, roads: Roads, numbers: dict[str, float]
) -> None:
    """`kind` begins the keys of its gaps. A near-side turn or a slip road joins one lane only."""
    own.family, own.control = "give_way", "stop" if own.sign == "stop" else "give_way"
    for foe in foes:
        joins = own.side == "near" or own.side == foe.side == "straight"
        own.foes[foe] = (
            1 / roads.lanes[own.outbound] if joins and foe.outbound == own.outbound else 1.0
        )
    own.numbers["critical_gap"] = numbers[f"{kind}_gap"]
    own.numbers["follow_up"] = numbers[f"{kind}_follow_up"]


def rule_all_way_stop(entries: list[Movement], numbers: dict[str, float]) -> None:
    for own in entries:
        own.family = own.control = "all_way_stop"
        own.numbers["follow_up"] = numbers["stop_headway"]
        own.foes = {
            other: _ONCOMING_AT_A_STOP if are_opposite(own.entry, other.entry) else 1.0
            for other in entries
            if other.inbound != own.inbound
        }


def rule_roundabout(
    movements: list[Movement], inside: set[int], roads: Roads, numbers: dict[str, float]
) -> None:
    """Of one node: a whole roundabout, or a part of one whose links are `inside`."""
    circling = [m for m in movements if roads.is_ring[m.inbound] and roads.is_ring[m.outbound]]
    for own in movements:
        own.control = "priority"
        if own.inbound not in inside and own.sign != "none" and not (circling and own.is_u_turn):
            own.family = own.control = "roundabout"
            passing = (m for m in movements if m.inbound != own.inbound and m.passes(own.entry))
            own.foes = dict.fromkeys(circling or passing, 1.0)
            own.numbers["saturation_flow"] = numbers["roundabout_flow"]
            own.numbers["decay"] = numbers["roundabout_decay"]


# --- Fixed timings for a signal, and the turns that filter through oncoming traffic.

_LEAST_SHARE = 0.25  # of the longest green, for any stage
_UNSEEN_SHARE = 0.5  # the same, for the people or the side road that a signal on one road serves


class Signal:
    """Each stage is green for one road, from both its ends."""

    def __init__(
        self, layout: Layout, movements: list[Movement], inside: set[int], numbers: dict[str, float]
    ) -> None:
        self.layout, self.movements, self.numbers = layout, movements, numbers
        self.inside, self.back = inside, layout.shapes.arriving
        entries = [movement for movement in movements if movement.inbound not in inside]
        held = [movement for movement in entries if movement.sign not in (*YIELDING, "none")]
        self.approaches = by_approach(held)
        self.onward = by_approach([m for m in movements if m.inbound in inside and not m.is_u_turn])
        self.routes = {link: self._route(link) for link in self.approaches}
        self.stages = self._stages()
        self.green_time = numbers["cycle"] - numbers["lost_time"] * max(len(self.stages), 2)

    def rule(self) -> None:
        for movement in self.movements:
            movement.control = "priority"
        for stage, share in zip(self.stages, self._shares(), strict=False):
            for link in stage:
                facing = [k for k in stage if are_opposite(self.back[k], self.back[link])]
                for own in self.approaches[link]:
                    self._time(own, "signal", facing, share)
                for own in self._turns_inside(link):
                    self._time(own, "opposed", facing, share)
        for own in self.movements:
            if own.sign in YIELDING and own.inbound not in self.inside:
                node = self.layout.head[own.inbound]
                others = (m for m in self.layout.movements[node] if m.sign not in YIELDING)
                foes = [other for other in others if own.meets(other) and not other.is_u_turn]
                give_way(own, foes, own.side, self.layout.roads, self.numbers)

    def _route(self, approach: int) -> list[Movement]:
        """The straightest way from an approach through the junction."""
        route = [min(self.approaches[approach], key=_how_bent)]
        while (link := route[-1].outbound) in self.onward and len(route) <= len(self.onward):
            route.append(min(self.onward[link], key=_how_bent))
        return route

    def _stages(self) -> list[list[int]]:
        """The most important road comes first."""
        roads, back, stages = self.layout.roads, self.back, []
        sizes = roads.road_class, roads.capacity, roads.speed
        left = sorted(self.approaches, key=lambda k: [-_or(size[k], 0) for size in sizes])
        while left:
            first = left.pop(0)
            stages.append(stage := [first])
            askew = {k: abs(abs(turned(back[k] - back[first])) - 90) for k in left}
            for link in sorted(left, key=lambda k: -round(askew[k], 3)):
                if askew[link] > 90 - STRAIGHT and not any(self._clash(link, k) for k in stage):
                    stage.append(link)
                    left.remove(link)
        return stages

    def _clash(self, first: int, second: int) -> bool:
        """Whether two approaches cannot share a green. A turn may filter through oncoming cars."""
        head, routes = self.layout.head, (self.routes[first], self.routes[second])
        if all(any(abs(movement.bend) > STRAIGHT for movement in route) for route in routes):
            return head[first] == head[second] and are_parallel(self.back[first], self.back[second])
        faces = are_opposite(self.back[first], self.back[second])
        return any(
            head[a.inbound] == head[b.inbound]
            and a.meets(b)
            and not (faces and max(a.bend, b.bend) > STRAIGHT)
            for a in routes[0]
            for b in routes[1]
        )

    def _shares(self) -> list[float]:
        """By stage: its share of the green, which follows the capacity of a lane of its road."""
        roads = self.layout.roads
        needs = [[roads.capacity[k] / roads.lanes[k] for k in stage] for stage in self.stages]
        is_known = not math.isnan(sum(map(sum, needs)))
        weights = [max(each) if is_known else 1.0 for each in needs]
        weights = [max(weight, _LEAST_SHARE * max(weights)) for weight in weights]
        weights += [_UNSEEN_SHARE * weights[0]] if len(weights) == 1 else []
        if (main := self.numbers.get("main_share")) and weights:
            return [main, *((1 - main) * weight / sum(weights[1:]) for weight in weights[1:])]
        return [weight / sum(weights) for weight in weights]

    def _time(self, own: Movement, family: str, facing: list[int], share: float) -> None:
        numbers, foes = self.numbers, self._oncoming(own, facing)
        if not foes and family != "signal":
            return
        own.family, own.control, own.foes = family, family, dict.fromkeys(foes, 1.0)
        own.numbers["cycle"] = numbers["cycle"]
        own.numbers["green"] = float(f"{share * self.green_time:.4g}")
        own.numbers["saturation_flow"] = numbers["saturation_flow"]
        if foes:
            lanes = sum(self.layout.roads.lanes[link] for link in {foe.inbound for foe in foes})
            own.numbers["opposing_saturation_flow"] = lanes * numbers["saturation_flow"]
            own.numbers["critical_gap"] = numbers["opposed_gap"]
            own.numbers["follow_up"] = numbers["opposed_follow_up"]
            own.numbers["sneakers"] = numbers["sneakers"]

    def _turns_inside(self, approach: int) -> Iterator[Movement]:
        """Past the stop line, only a turn across the oncoming traffic waits again."""
        for before in self.routes[approach]:
            if abs(before.bend) > STRAIGHT or self.layout.roads.is_ring[before.outbound]:
                return
            for own in self.onward.get(before.outbound, ()):
                if own.side == "far" and not own.family:
                    yield own

    def _oncoming(self, own: Movement, facing: list[int]) -> list[Movement]:
        head = self.layout.head

        def holds_up(other: Movement) -> bool:
            if head[other.inbound] == head[own.inbound]:
                return own.meets(other) and own.bend > other.bend
            return own.side == "far" and other.side != "far"

        return [other for link in facing for other in self.approaches[link] if holds_up(other)]


def _how_bent(movement: Movement) -> tuple[float, float]:
    return abs(movement.bend), movement.bend


def _or(value: float, otherwise: float) -> float:
    return otherwise if math.isnan(value) else value
