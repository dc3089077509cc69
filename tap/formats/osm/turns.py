"""Turn restrictions, barriers, signals and signs, as banned turns and the control of nodes."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.spatial import KDTree

from tap.arrays import Bools, Ints
from tap.formats.osm.extract import Extract, Relation
from tap.formats.osm.simplify import Chains, Steps
from tap.formats.osm.tags import (
    BLINKS,
    CAR_KINDS,
    DIRECTIONS,
    FOR_WALKERS,
    METERS,
    PRIORITY,
    SELDOM_RED,
    TagRules,
    Tags,
    holds_for_cars,
    listed_words,
    signal_kind,
)
from tap.model.draft import Coded, Column, Table
from tap.model.projection import on_sphere
from tap.model.tables import turn_key, turn_links

# --- Turns the restriction relations into the sequences of links that cars may not drive.

Route: TypeAlias = tuple[int, ...]  # links in driving order
_KEYS = (*(f"restriction:{kind}" for kind in CAR_KINDS), "restriction")
_HOUR_KEYS = ("hour_on", "day_on", "date_on", "time")  # older than `restriction:conditional`
_BENDS = {"left_turn": 90, "right_turn": -90, "straight_on": 0, "u_turn": 180}
_BROKEN = "turn restrictions that are incomplete or do not fit their ways"


class Restriction(NamedTuple):
    """Its members are positions in the extract, or -1 for those that are on no road in it."""

    kind: str  # such as no_left_turn
    from_ways: list[int]
    via_nodes: list[int]
    via_ways: list[int]
    to_ways: list[int]


class Restricted(NamedTuple):
    banned: set[Route]
    prescribed: set[Route]  # turns that an only_ restriction allows, even if they are U-turns


def car_restrictions(extract: Extract, rules: TagRules) -> list[Restriction]:
    found = []
    for relation in extract.restrictions:
        tags = relation.tags
        if tags["type"] not in _KEYS or {*listed_words(tags.get("except", ""))} & {*CAR_KINDS}:
            continue
        kind = _kind(tags)
        conditions = filter(None, (tags.get(f"{key}:conditional") for key in _KEYS))
        rules.unapplied["conditional turn restrictions"] += any(map(holds_for_cars, conditions))
        if kind.startswith(("no_", "only_")) and not kind.endswith("_on_red"):
            timed = any(key in tags for key in _HOUR_KEYS)
            rules.unapplied["the hours of turn restrictions, which hold all day"] += timed
            found.append(_located(extract, relation, kind))
        elif not any(key.startswith("restriction:") for key in tags):
            rules.unapplied[_BROKEN] += kind != "none" and not kind.endswith("_on_red")
    return found


def _kind(tags: Tags) -> str:
    return next((tags[key].strip().lower() for key in _KEYS if key in tags), "")


def _located(extract: Extract, relation: Relation, kind: str) -> Restriction:
    def members(role: str, sort: str) -> list[int]:
        ids = extract.node_ids if sort == "n" else extract.ways.ids
        refs = dict.fromkeys(ref for *own, ref in relation.members if own == [role, sort])
        found = ((int(np.searchsorted(ids, ref)), ref) for ref in refs)
        return [at if at < len(ids) and ids[at] == ref else -1 for at, ref in found]

    return Restriction(
        kind, members("from", "w"), members("via", "n"), members("via", "w"), members("to", "w")
    )


def via_nodes(extract: Extract, restrictions: list[Restriction]) -> list[int]:
    """The nodes at which links must end for the restrictions to be stated."""
    return [node for each in restrictions for node in _joints(extract, each)]


def _joints(extract: Extract, restriction: Restriction) -> list[int]:
    ends = [node for way in restriction.via_ways for node in _ends(extract, way)]
    return sorted({*restriction.via_nodes, *ends} - {-1})


def _nodes(extract: Extract, way: int) -> Ints:
    ways = extract.ways
    return ways.nodes[ways.first[way] : ways.first[way + 1]] if way >= 0 else ways.nodes[:0]


def _ends(extract: Extract, way: int) -> list[int]:
    nodes = _nodes(extract, way)
    return [int(nodes[0]), int(nodes[-1])] if len(nodes) else []


def restricted_routes(
    chains: Chains, restrictions: list[Restriction], rules: TagRules
) -> Restricted:
    """An only_ restriction bans each way of leaving its route. Several from one link add up."""
    matcher, banned = _Matcher(chains), set[Route]()
    allowed: dict[Route, set[int]] = defaultdict(set)  # by the links driven so far
    for restriction in restrictions:
        routes = matcher.routes(restriction)
        if not routes:
            routes = matcher.stranded(restriction)
            for route in routes:
                allowed.setdefault(route, set())
            if -1 in restriction.to_ways and any(matcher.forks(route[-1]) for route in routes):
                rules.leading_off += 1
        if not routes:
            rules.unapplied[_BROKEN] += matcher.could_matter(restriction)
        elif restriction.kind.startswith("no_"):
            banned.update(routes)
        else:
            for route in routes:
                for driven in range(1, len(route)):
                    allowed[route[:driven]].add(route[driven])
    for route, onward in allowed.items():
        banned.update((*route, link) for link in matcher.after(route[-1]) if link not in onward)
    prescribed: set[Route] = {(r[-1], link) for r, onward in allowed.items() for link in onward}
    return Restricted(banned, prescribed)


class _Matcher:
    """Finds the links that a restriction speaks of."""

    def __init__(self, chains: Chains) -> None:
        self.chains, self.steps, self.extract = chains, chains.steps, chains.steps.extract

    def after(self, link: int, ways: list[int] | None = None) -> list[int]:
        """The links that start where this one ends; with `ways`, on one of those."""
        leaving = self.steps.leaving(self.chains.head[link])
        return [int(self.chains.link[s]) for s in leaving if not ways or self.steps.way[s] in ways]

    def routes(self, restriction: Restriction) -> list[Route]:
        return self._meant(self._candidates(restriction), restriction)

    def _candidates(self, restriction: Restriction) -> list[Route]:
        if not restriction.to_ways or not (restriction.via_ways or len(restriction.via_nodes) == 1):
            return []
        return [
            (*route, link)
            for start in self._approaches(restriction)
            for route in self._along((start,), restriction.via_ways)
            for link in self.after(route[-1], restriction.to_ways)
        ]

    def stranded(self, restriction: Restriction) -> list[Route]:
        """The routes whose prescribed turn is onto a road that is closed, clipped or missing.

        The sign bans the other turns however the extract was cut.
        """
        if not restriction.kind.startswith("only_") or not self._is_joined(restriction):
            return []
        onto = restriction.to_ways

        def ends_at(node: int, ways: list[int]) -> bool:
            return all(way < 0 or node in _ends(self.extract, way) for way in ways)

        return [
            route
            for start in (self._approaches(restriction) if onto else ())
            if ends_at(self.chains.head[start], restriction.from_ways)
            for route in self._along((start,), restriction.via_ways)
            if ends_at(self.chains.head[route[-1]], onto) and not self.after(route[-1], onto)
        ]

    def could_matter(self, restriction: Restriction) -> bool:
        """For one without a route: is the map at fault, and not a closed or clipped road?"""
        members = [restriction.from_ways, restriction.via_nodes + restriction.via_ways]
        if not all([*members, restriction.to_ways]):
            return True
        if restriction.kind.startswith("only_") and any(
            map(self.forks, self._approaches(restriction))
        ):
            return True
        ways = [*restriction.from_ways, *restriction.via_ways, *restriction.to_ways]
        if -1 in ways:
            return False
        joints = _joints(self.extract, restriction)
        touch = all(np.isin(joints, _nodes(self.extract, way)).any() for way in ways)
        is_unclear = not touch or not self._is_joined(restriction)
        return is_unclear or bool(self._candidates(restriction))

    def forks(self, link: int) -> bool:
        """Is there a way on from its end, other than back?"""
        came_from = self.steps.tail[self.chains.last_step[link]]
        return any(
            self.steps.head[s] != came_from for s in self.steps.leaving(self.chains.head[link])
        )

    def _is_joined(self, restriction: Restriction) -> bool:
        """Do the via ways make one line, or is there one via node?"""
        if not restriction.via_ways:
            return len(restriction.via_nodes) == 1
        return len(_joints(self.extract, restriction)) == len(restriction.via_ways) + 1

    def _approaches(self, restriction: Restriction) -> list[int]:
        return [
            int(self.chains.link[step])
            for node in _joints(self.extract, restriction)
            for step in self.steps.entering(node)
            if self.steps.way[step] in restriction.from_ways
        ]

    def _along(self, route: Route, ways: list[int]) -> Iterator[Route]:
        """The route on along each of the ways from end to end, in the order in which they join."""
        rest = list(ways)
        while rest:
            node = self.chains.head[route[-1]]
            way = next((way for way in rest if node in _ends(self.extract, way)), None)
            if way is None:
                return
            rest.remove(way)
            nodes = _nodes(self.extract, way).tolist()
            nodes = nodes if nodes[0] == node else nodes[::-1]
            for tail, head in pairwise(nodes):
                found = [s for s in self.steps.leaving(tail) if self.steps.head[s] == head]
                links = [int(self.chains.link[s]) for s in found if self.steps.way[s] == way]
                if not links and tail != head:
                    return
                route += tuple(link for link in links[:1] if link != route[-1])
        yield route

    def _meant(self, routes: list[Route], restriction: Restriction) -> list[Route]:
        """Where a way runs on past the junction, the kind of turn tells which part is meant."""
        wanted = _BENDS.get(restriction.kind.partition("_")[2])
        ways = [*restriction.from_ways, *restriction.to_ways]
        joints = _joints(self.extract, restriction)
        inner = (_nodes(self.extract, way)[1:-1] for way in ways)
        is_plain = len(routes) < 2 and not any(np.isin(joints, nodes).any() for nodes in inner)
        if wanted is None or is_plain:
            return routes

        def fits(route: Route) -> bool:
            bend = self.steps.bend(
                self.chains.last_step[route[0]], self.chains.first_step[route[-1]]
            )
            return abs((bend - wanted + 180) % 360 - 180) < (80 if abs(wanted) == 90 else 45)

        return list(filter(fits, routes))


# --- The table of banned turns: restrictions, barriers, and U-turns where the road goes on.

_TURNING_PLACES = ("turning_circle", "turning_loop", "mini_roundabout")
_AT_ONCE = 200_000  # links whose turns are listed together, which bounds the memory for them


def turn_table(chains: Chains, restricted: Restricted, ids: list[str], source: str) -> Table:
    size, rules = len(chains), _TurnBans(chains, restricted)
    parts = [rules.after(np.arange(k, min(k + _AT_ONCE, size))) for k in range(0, size, _AT_ONCE)]
    inbound, outbound = (
        links.astype(np.int32) for links in turn_links(np.concatenate(parts), size)
    )
    columns: dict[str, Column] = {}
    if longer := sorted(route for route in restricted.banned if len(route) > 2):
        via = [[ids[link] for link in route[1:-1]] for route in longer]
        columns["via"] = [*[None] * len(inbound), *via]
        inbound = np.append(inbound, [route[0] for route in longer])
        outbound = np.append(outbound, [route[-1] for route in longer])
    columns |= {"from": Coded(ids, inbound), "to": Coded(ids, outbound)}
    return Table("turns", len(inbound), columns | {"banned": np.ones(len(inbound), bool)}, source)


class _TurnBans:
    def __init__(self, chains: Chains, restricted: Restricted) -> None:
        self.chains, steps = chains, chains.steps
        self.banned, self.prescribed = map(self._keys, restricted)
        self.first = np.searchsorted(chains.tail, np.arange(len(steps.is_barrier) + 1))  # by node
        self.has_room = np.zeros(len(steps.is_barrier), dtype=bool)
        self.has_room[turning_places(steps.extract.node_tags)] = True

    def after(self, links: Ints) -> Ints:
        """The `turn_key` of each banned turn at the end of these consecutive links."""
        chains, steps = self.chains, self.chains.steps
        start = self.first[chains.head[links]]
        count = self.first[chains.head[links] + 1] - start
        inbound = np.repeat(links, count)
        outbound = np.arange(count.sum()) + np.repeat(start + count - np.cumsum(count), count)
        before, after = chains.last_step[inbound], chains.first_step[outbound]
        key, node = turn_key(inbound, outbound, len(chains)), chains.head[inbound]

        turns_back = steps.tail[before] == steps.head[after]
        banned = _among(key, self.banned) | (steps.is_barrier[node] & ~turns_back)
        # For through traffic, a road that goes on only to destinations ends here.
        leads_on = ~banned & ~turns_back & (steps.is_local[before] | ~steps.is_local[after])
        goes_on = np.bincount(inbound - links[0], leads_on)[inbound - links[0]] > 0
        banned |= turns_back & goes_on & ~self.has_room[node] & ~_among(key, self.prescribed)
        return np.asarray(key[banned])

    def _keys(self, routes: set[Route]) -> Ints:
        pairs = np.array([route for route in routes if len(route) == 2], np.int64).reshape(-1, 2)
        return np.sort(turn_key(pairs[:, 0], pairs[:, 1], len(self.chains)))


def turning_places(node_tags: dict[int, Tags]) -> list[int]:
    return [node for node, tags in node_tags.items() if tags.get("highway") in _TURNING_PLACES]


def _among(keys: Ints, ascending: Ints) -> Bools:
    return np.asarray(np.append(ascending, -1)[np.searchsorted(ascending, keys)] == keys)


# --- Assigns signals and signs to the junctions that they serve.
#
# Mappers put them on the junction, or on the approach some metres before it.

SIGNAL, STOP, GIVE_WAY, ALL_WAY_STOP = "signal", "stop", "give_way", "all_way_stop"
_CONTROLS = {"traffic_signals": SIGNAL, "stop": STOP, "give_way": GIVE_WAY}
_STRENGTH = (None, GIVE_WAY, STOP, SIGNAL)  # a signal overrules the signs beside it
_REACH = 50.0  # metres from a stop line to its junction
_CROSSING_REACH = 25.0  # and to its pedestrian crossing
_JUNCTION_WIDTH = 40.0  # metres between the nodes of one crossing of dual carriageways


class Controls(NamedTuple):
    at_step: dict[int, str]  # what a driver meets at the head of the step
    at_node: dict[int, str]
    left_out: Counter[str]


class _Approach(NamedTuple):
    step: int  # the last before the junction
    metres: float  # from the signal or sign


def find_controls(steps: Steps, rules: TagRules) -> Controls:
    finder = _Finder(steps, rules)
    for node, tags in steps.extract.node_tags.items():
        if steps.arms[node]:
            finder.add(node, tags)
    finder.settle_crossings()
    finder.settle_priorities()
    return finder.controls


def _is_crossing(tags: Tags) -> bool:
    return tags.get("crossing") == "traffic_signals" or tags.get("crossing:signals") == "yes"


class _Finder:
    def __init__(self, steps: Steps, rules: TagRules) -> None:
        self.steps, self.rules, self.controls = steps, rules, Controls({}, {}, Counter())
        self.kind = steps.profiles.kind[steps.profile]  # by step; lower is more important
        self.is_street = self.kind != steps.profiles.kinds.index("service")
        self.street_arms = steps.arms_among(self.is_street)
        self.crossings: list[list[int]] = []  # the approaches of signals that may be for walkers
        self.blinking: list[int] = []  # the junctions whose lights only blink

    def add(self, node: int, tags: Tags) -> None:
        control = _CONTROLS.get(tags.get("highway", ""))
        if tags.get("highway") == "mini_roundabout":
            self.controls.at_node[node] = "roundabout"
            self._mark(self.steps.entering(node), GIVE_WAY)
        elif control == SIGNAL:
            self._add_signal(node, tags)
        elif control:
            self._add_sign(node, tags, control)

    def settle_crossings(self) -> None:
        """A crossing's signal is the junction's too if the traffic from the side has a signal."""
        steps, extract = self.steps, self.steps.extract
        known = [step for step, control in self.controls.at_step.items() if control == SIGNAL]
        every = known + [step for approaches in self.crossings for step in approaches]
        heads = steps.head[np.array(every, dtype=np.intp)]
        points = on_sphere(extract.x[heads], extract.y[heads])
        tree, point_of = KDTree(points), dict(zip(every, points, strict=True))
        for approaches in self.crossings:
            near = tree.query_ball_point(point_of[approaches[0]], _JUNCTION_WIDTH)
            if any(30 < abs(steps.bend(approaches[0], every[other])) < 150 for other in near):
                self._mark(approaches, SIGNAL)
            else:
                self.controls.left_out["signals at pedestrian crossings"] += 1

    def settle_priorities(self) -> None:
        """Signals and signs overrule a blinking light, and a road's general right of way."""
        steps, (at_step, at_node, _) = self.steps, self.controls
        is_ring = steps.profiles.is_roundabout[steps.profile]
        for node in self.blinking:
            if not is_ring[steps.entering(node)].any():
                at_node.setdefault(node, PRIORITY)
        at_junction = steps.profiles.has_priority[steps.profile] & (steps.arms[steps.head] > 2)
        for step in np.flatnonzero(at_junction).tolist():
            if at_node.get(int(steps.head[step]), PRIORITY) == PRIORITY:
                at_step.setdefault(step, PRIORITY)

    def _add_signal(self, node: int, tags: Tags) -> None:
        steps, unread = self.steps, set[str]()
        kind = signal_kind(tags, unread)
        self.rules.unread.update(unread)
        approaches = steps.entering(node) if steps.arms[node] > 2 else self._served(node, tags)
        junctions = steps.head[approaches[:1]].tolist()
        if kind == FOR_WALKERS:
            self.controls.left_out["signals at pedestrian crossings"] += 1
        elif kind in (SELDOM_RED, BLINKS):
            self.controls.left_out["signals that are seldom red"] += 1
            self.blinking += junctions * (kind == BLINKS)
        elif kind == METERS or any(map(self._is_motorway_merge, junctions)):
            self._add_meter(node, tags)
        elif steps.arms[node] > 2:
            self._mark(approaches, SIGNAL)
        elif approaches and _is_crossing(tags):
            self.crossings.append(approaches)
        elif approaches:
            self._mark(approaches, SIGNAL)
        elif self._guards_crossing(node):
            self.controls.left_out["signals at pedestrian crossings"] += 1
        else:  # as at a narrow bridge, or where the side road is not in the network
            self._mark([s for s in steps.entering(node) if self._faces(s, tags)], SIGNAL)

    def _is_motorway_merge(self, node: int) -> bool:
        """Does a motorway go on here, and meet nothing but its ramps?"""
        kinds, steps = self.steps.profiles.kinds, self.steps
        sides = steps.entering(node), steps.leaving(node)
        entering, leaving = ({kinds[self.kind[step]] for step in side} for side in sides)
        return entering == {"motorway", "motorway_link"} and leaving == {"motorway"}

    def _add_meter(self, node: int, tags: Tags) -> None:
        """It holds the ramp alone. One that is mapped on the merge moves back along the ramp."""
        steps = self.steps
        approaches = [step for step in steps.entering(node) if self._faces(step, tags)]
        if steps.arms[node] > 2:
            kinds = steps.profiles.kinds
            ramps = [step for step in approaches if kinds[self.kind[step]].endswith("_link")]
            before = (int(tail) for tail in steps.tail[ramps] if steps.arms[tail] == 2)
            approaches = [s for n in before for s in steps.entering(n) if steps.tail[s] != node]
        self._mark(approaches, SIGNAL)
        self.rules.unapplied["ramp meters that fit no ramp"] += not approaches

    def _add_sign(self, node: int, tags: Tags, control: str) -> None:
        is_all_way = control == STOP and tags.get("stop") == "all"
        if self.steps.arms[node] <= 2:
            approaches = self._served(node, tags)
        elif not (approaches := self._minor(node)):
            is_all_way |= control == STOP and tags.get("stop") != "minor"
            approaches = self.steps.entering(node) if is_all_way else []
        if is_all_way and approaches:
            junction = int(self.steps.head[approaches[0]])
            self.controls.at_node.setdefault(junction, ALL_WAY_STOP)
            approaches = self.steps.entering(junction)
        self._mark(approaches, control)
        self.controls.left_out["signs that fit no junction"] += not approaches

    def _mark(self, approaches: list[int], control: str) -> None:
        at_step = self.controls.at_step
        for step in approaches:
            at_step[step] = max(control, at_step.get(step, control), key=_STRENGTH.index)
            if control == SIGNAL:
                self.controls.at_node[int(self.steps.head[step])] = SIGNAL

    def _minor(self, node: int) -> list[int]:
        """The approaches off a priority road, or of a lower class, or on a road that ends here."""
        steps, entering = self.steps, self.steps.entering(node)
        others = [step for step in entering if not steps.profiles.has_priority[steps.profile[step]]]
        if 0 < len(others) < len(entering):
            return others
        best = min(self.kind[step] for step in (*entering, *steps.leaving(node)))
        if lower := [step for step in entering if self.kind[step] > best]:
            return lower
        names = steps.extract.ways.name

        def goes_on(step: int) -> bool:
            way = steps.way[step]
            return any(
                steps.way[other] == way
                or (steps.extract.names[names[way]] and names[steps.way[other]] == names[way])
                for other in self._exits(step)
            )

        ending = [step for step in entering if not goes_on(step)]
        return ending if len(ending) < len(entering) else []

    def _faces(self, step: int, tags: Tags) -> bool:
        stated = tags.get(f"{tags['highway']}:direction") or tags.get("direction")
        return stated not in DIRECTIONS or stated == DIRECTIONS[self.steps.profile[step] % 2]

    def _served(self, node: int, tags: Tags) -> list[int]:
        """The approach to the nearest junction that a signal or sign faces, if there is one."""
        reach = _REACH if tags["highway"] == "traffic_signals" else 2 * _REACH
        starts = [step for step in self.steps.leaving(node) if self._faces(step, tags)]
        ahead = [approach for step in starts for approach in self._ahead(step, reach)]
        junctions = [a for a in ahead if self.steps.arms[self.steps.head[a.step]] > 2]
        # A driveway between the stop line and the junction is not what the signal is for.
        of_streets = [a for a in junctions if self.street_arms[self.steps.head[a.step]] > 2]
        nearest = min(of_streets or junctions, key=lambda approach: approach.metres, default=None)
        return [nearest.step] if nearest else []

    def _guards_crossing(self, node: int) -> bool:
        steps = self.steps
        ahead = [a for step in steps.leaving(node) for a in self._ahead(step, _CROSSING_REACH)]
        nodes = [node, *(int(steps.head[approach.step]) for approach in ahead)]
        return any(_is_crossing(steps.extract.node_tags.get(near, {})) for near in nodes)

    def _ahead(self, step: int, reach: float) -> Iterator[_Approach]:
        """The steps along the road, up to the first junction that is more than a driveway."""
        metres, seen = float(self.steps.metres[step]), {step}
        while metres <= reach:
            yield _Approach(step, metres)
            exits, arms = self._exits(step), self.steps.arms[self.steps.head[step]]
            if arms > 2:
                passes = self.is_street[step] and self.street_arms[self.steps.head[step]] == 2
                exits = [other for other in exits if passes and self.is_street[other]]
            if not exits or exits[0] in seen:
                return
            seen.add(step := exits[0])
            metres += self.steps.metres[step]

    def _exits(self, step: int) -> list[int]:
        steps = self.steps
        return [s for s in steps.leaving(steps.head[step]) if steps.head[s] != steps.tail[step]]
