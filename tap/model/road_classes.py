"""The class of a road, which the free text of its type decides once for junctions and zones.

Where the type says nothing, each of the two goes by the link's speed and its neighbours.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from enum import IntEnum
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tap.arrays import Bools, Floats, Ints
from tap.model.projection import projection_of
from tap.model.tables import turn_key
from tap.model.units import METRES, METRES_PER_HOUR, MINUTES, symbol

if TYPE_CHECKING:
    from tap.model.network import Network
    from tap.model.problem import Problem


class RoadKind(IntEnum):
    """What a class of road is to a zone."""

    UNKNOWN = 0
    LOCAL = 1
    MAIN = 2  # a street too, on which a connector is second best
    MOTORWAY = 3  # or a ramp, or anything else that has no frontage
    CONNECTOR = 4
    SERVICE = 5  # a driveway or a lane of a car park: second best too, and no length of street


MOTORWAY, TRUNK, RAMP = 9.0, 8.0, 2.0  # ranks at a junction; a ramp ends where it meets a street
_MOTORWAYS = (
    r"motorway|freeway|\bfwy|interstate|tollway|turnpike"
    r"|autobahn|autopista|autov[ií]a|autoroute|autostrada|snelweg"
)
# The `link` of these is a ramp, as in OpenStreetMap. An "arterial link" is just an arterial.
_WITH_RAMPS = rf"({_MOTORWAYS}|expressway|\bexpy|interchange).*|trunk|primary|secondary|tertiary"
# Each class has a rank and a kind. The first whose words a type holds is its class.
_CLASSES = (
    (RAMP, RoadKind.MOTORWAY, rf"ramp|\bslip|bretelle|({_WITH_RAMPS}) link\b"),
    (MOTORWAY, RoadKind.MOTORWAY, _MOTORWAYS),
    (TRUNK, RoadKind.UNKNOWN, r"trunk|expressway|\bexpy"),
    (6.0, RoadKind.MAIN, r"secondary|minor arterial"),
    (7.0, RoadKind.MAIN, r"primary|arterial|^(main|major)( road| street)?( link)?$"),
    (4.0, RoadKind.LOCAL, r"unclassified|minor collector"),
    (5.0, RoadKind.LOCAL, r"tertiary|collector"),
    (1.0, RoadKind.LOCAL, r"living"),
    (3.0, RoadKind.LOCAL, r"residential|local|^(side|minor)( road| street)?( link)?$"),
    (0.0, RoadKind.SERVICE, r"^service( link)?$|driveway|parking|alley"),
    (0.0, RoadKind.UNKNOWN, r"^track( link)?$"),
    (np.nan, RoadKind.LOCAL, r"street"),
    (np.nan, RoadKind.UNKNOWN, r""),
)
_NO_FRONTAGE = r"expressway|\bexpy|interchange|\bhov\b|ferry|tunnel"  # whatever the class
# A "freeway connector" is a road, so the word alone does not tell.
_CONNECTORS = (
    r"centroid|^((zone|zonal|taz|virtual|dummy|external( station)?) ?)?conn(ector)?s?( links?)?$"
)

_LANE_CAPACITY = 1500.0  # vehicles an hour, by which a link with no `lanes` gets some
_MOST_LANES = 4  # that are guessed so
_FREE_FLOWING_SPEED = 90.0  # km/h on two lanes, which make a motorway at a junction
_FEWEST_OF_A_TYPE = 20  # links, before their ends can show that a type is that of connectors
_MOTORWAY_SPEED = 85.0  # km/h, above which no zone joins a road
_TRUNK_SPEED = 65.0  # above which a trunk road is built like a motorway
_ABOVE_STREETS = 1.15  # times their speed; so roads that are all equally fast count as streets
_FAR_ABOVE_STREETS = 1.7  # the same, where the units are unknown
_RAMP_PIECES = 10


def _classes(types: Sequence[str | None]) -> tuple[Floats, Ints]:
    """By link: the rank that its type names, or NaN, and the `RoadKind`."""

    def named(link_type: str | None) -> tuple[float, RoadKind]:
        words = re.sub(r"[\W_]+", " ", link_type or "").casefold().strip()
        rank, kind, _ = next(each for each in _CLASSES if re.search(each[2], words))
        if re.search(_CONNECTORS, words):
            return np.nan, RoadKind.CONNECTOR
        return rank, RoadKind.MOTORWAY if re.search(_NO_FRONTAGE, words) else kind

    row = {link_type: row for row, link_type in enumerate(set(types))}
    table = np.reshape([named(link_type) for link_type in row], (-1, 2))
    rank, kind = table[np.fromiter(map(row.__getitem__, types), np.intp, len(types))].T
    return rank, kind.astype(np.int64)


def typed_as_connector(types: Sequence[str | None]) -> Bools:
    """By link: does its type say that it joins a zone to the roads?"""
    return np.asarray(_classes(types)[1] == RoadKind.CONNECTOR)


# --- What each link is to a junction: a connector, or a road of some rank and size.


class Roads(NamedTuple):
    """By link. A measure is NaN where the file has none."""

    is_connector: list[bool]
    is_road: list[bool]  # open, and no connector
    is_ring: list[bool]  # of a roundabout
    is_motorway: list[bool]
    road_class: list[float]  # higher is more important
    lanes: list[float]  # never NaN
    capacity: list[float]
    speed: list[float]
    pace: list[float]  # length over free-flow time, in any unit
    names: list[str | None]


def read_roads(network: Network) -> Roads:
    links = network.links
    road_class = _classes(links.types)[0]
    capacity, speed, lanes, length, time = (
        _positive(network, key)
        for key in ("capacity", "speed", "lanes", "length", "free_flow_time")
    )
    guessed = np.nan_to_num(np.round(capacity / _LANE_CAPACITY)).clip(1, _MOST_LANES)
    lanes = np.where(np.isnan(lanes), guessed, lanes).clip(1)
    is_connector = typed_as_connector(links.types)
    is_connector |= _made_for_zones(network, capacity) & np.isnan(road_class)
    is_connector |= _ends_at_centroid(network, ~is_connector, road_class)
    km_h = speed * METRES_PER_HOUR.get(symbol(network.settings.units.speed), np.nan) / 1000
    is_fast = (km_h >= _FREE_FLOWING_SPEED) & (lanes >= 2) & np.isnan(road_class)
    labels = links.labels.get("junction", [None] * len(links))
    return Roads(
        is_connector.tolist(),
        (~is_connector & ~links.closed).tolist(),
        [label == "roundabout" for label in labels],
        ((road_class == MOTORWAY) | is_fast).tolist(),
        road_class.tolist(),
        lanes.tolist(),
        capacity.tolist(),
        speed.tolist(),
        (length / time).tolist(),
        links.names,
    )


def _positive(network: Network, key: str) -> Floats:
    values = network.link_values(key)
    return np.where(values > 0, values, np.nan)


def _made_for_zones(network: Network, capacity: Floats) -> Bools:
    """The links at zones whose type is found hardly anywhere else, or that never fill."""
    links, is_zone = network.links, network.zones.of_node >= 0
    at_zone = is_zone[links.tail] | is_zone[links.head]
    if at_zone.mean() > 2 / 3:  # the zones are the junctions themselves
        return np.zeros(len(links), dtype=bool)
    every = Counter(links.types)
    there = Counter(kind for kind, is_there in zip(links.types, at_zone, strict=True) if is_there)
    kinds = {k for k, n in there.items() if k and n >= max(_FEWEST_OF_A_TYPE, 0.9 * every[k])}
    others = capacity[~at_zone & ~np.isnan(capacity)]
    never_fills = capacity >= 10 * np.median(others) if others.size else False
    return np.asarray(at_zone & (np.array([kind in kinds for kind in links.types]) | never_fills))


def _ends_at_centroid(network: Network, among: Bools, road_class: Floats) -> Bools:
    """Links to nodes that no trip passes, but for those that are plainly a junction's arms."""
    links, nodes = network.links, network.nodes
    at_centroid = among & ~(nodes.through[links.tail] & nodes.through[links.head])
    inner = among & ~at_centroid
    ends = np.unique(np.sort([links.tail[inner], links.head[inner]], axis=0), axis=1)
    arms = np.bincount(ends.ravel(), minlength=len(nodes))
    has_control = np.array([control not in (None, "none") for control in nodes.controls])
    needs_them = nodes.through & ((arms == 0) | (has_control & (arms < 3)))
    is_arm = needs_them[links.tail] | needs_them[links.head] | ~np.isnan(road_class)
    return np.asarray(at_centroid & ~is_arm)


# --- What each link is to a zone: a street that it may join, or a motorway, ramp or connector.


def free_flow_times(problem: Problem) -> Floats:
    """By link, without the turns that have delays."""
    return problem.link_delays(np.zeros(problem.size))[: len(problem.network.links)]


def road_kinds(problem: Problem) -> Ints:
    """By link: its `RoadKind`, by its type or else by its speed. None is `UNKNOWN`."""
    network, (ranks, kinds) = problem.network, _classes(problem.network.links.types)
    links, through = network.links, network.nodes.through
    kinds[~(through[links.tail] & through[links.head])] = RoadKind.CONNECTOR
    unknown, is_trunk = kinds == RoadKind.UNKNOWN, ranks == TRUNK
    kinds[unknown & _is_fast(problem, kinds != RoadKind.CONNECTOR, is_trunk)] = RoadKind.MOTORWAY
    _mark_ramps(network, kinds)
    kinds[(kinds == RoadKind.UNKNOWN) & is_trunk] = RoadKind.MAIN
    kinds[kinds == RoadKind.UNKNOWN] = RoadKind.LOCAL
    return kinds


def is_street(kinds: Ints) -> Bools:
    return np.isin(kinds, (RoadKind.LOCAL, RoadKind.MAIN, RoadKind.SERVICE))


def street_lengths(network: Network, kinds: Ints, among: Bools, length: Floats) -> Floats:
    """By link: its share of the length of a street, which counts once if it is two-way."""
    streets = among & is_street(kinds) & (kinds != RoadKind.SERVICE)
    return np.where(streets, length / np.where(_is_two_way(network, streets), 2, 1), 0.0)


def lengths_or_distances(network: Network) -> Floats:
    """By link: its length, or in a network without any the distance between its ends."""
    length, nodes, links = network.link_values("length"), network.nodes, network.links
    if (length > 0).any():
        return length
    points = projection_of(nodes.x, nodes.y, network.settings.crs).positions(nodes.x, nodes.y)
    return np.asarray(np.linalg.norm(points[links.head] - points[links.tail], axis=1))


def _is_fast(problem: Problem, is_road: Bools, is_trunk: Bools) -> Bools:
    network, units = problem.network, problem.network.settings.units
    with np.errstate(all="ignore"):
        speed = lengths_or_distances(network) / free_flow_times(problem)
    known = is_road & np.isfinite(speed) & (speed > 0)
    if not known.any():
        return known
    of_streets = np.quantile(speed[known], 0.25)
    metres, minutes = METRES.get(symbol(units.length)), MINUTES.get(symbol(units.time))
    if not (metres and minutes and (network.link_values("length") > 0).any()):
        return np.asarray(known & (speed > _FAR_ABOVE_STREETS * of_streets))
    limit = np.where(is_trunk, _TRUNK_SPEED, _MOTORWAY_SPEED)
    is_fast = speed * (metres / 1000) / (minutes / 60) >= limit
    return np.asarray(known & is_fast & (speed > _ABOVE_STREETS * of_streets))


def _is_two_way(network: Network, among: Bools) -> Bools:
    tail, head, size = network.links.tail, network.links.head, len(network.nodes)
    return np.isin(turn_key(head, tail, size), turn_key(tail, head, size)[among])


def _mark_ramps(network: Network, kinds: Ints) -> None:
    """A one-way link of no known type is a ramp from a motorway up to the first junction."""
    tail, head, size = network.links.tail, network.links.head, len(network.nodes)
    is_road = kinds != RoadKind.CONNECTOR
    may_be = (kinds == RoadKind.UNKNOWN) & ~_is_two_way(network, is_road)

    def count(among: Bools) -> Ints:
        return np.bincount(np.append(tail[among], head[among]), minlength=size)

    for _ in range(_RAMP_PIECES if may_be.any() else 0):
        fast = kinds == RoadKind.MOTORWAY
        only_ramps = (count(fast) >= count(may_be & ~fast)) & (count(fast) > 0)
        leads_on = only_ramps & (count(is_road & ~fast & ~may_be) == 0)
        kinds[may_be & (leads_on[tail] | leads_on[head])] = RoadKind.MOTORWAY
