"""Tells ordinary streets from motorways, ramps and connectors."""

import re
from enum import IntEnum

import numpy as np

from tap.arrays import Bools, Floats, Ints
from tap.model.network import Network
from tap.model.problem import Problem
from tap.model.projection import projection_of
from tap.model.road_classes import CONNECTOR_NAMES, type_words
from tap.model.tables import turn_key
from tap.model.units import METRES, MINUTES, symbol


class RoadKind(IntEnum):
    UNKNOWN = 0
    LOCAL = 1
    MAIN = 2  # a street too, on which a connector is second best
    MOTORWAY = 3  # or a ramp, or anything else that has no frontage
    CONNECTOR = 4
    SERVICE = 5  # a driveway or a lane of a car park: second best too, and no length of street


# The first that matches a link's type decides.
_NAMES = {
    RoadKind.CONNECTOR: CONNECTOR_NAMES,
    RoadKind.MOTORWAY: r"motorway|freeway|\bfwy|expressway|\bexpy|interstate|tollway|turnpike"
    r"|ramp|\bslip|(trunk|primary|secondary|tertiary) link|interchange|\bhov\b|ferry|tunnel"
    r"|autobahn|autopista|autov[ií]a|autoroute|autostrada|snelweg|bretelle",
    RoadKind.LOCAL: r"residential|local|living|unclassified|tertiary|collector|street",
    RoadKind.MAIN: r"primary|secondary|arterial",
    RoadKind.SERVICE: r"^service$|driveway|parking|alley",
}
_MOTORWAY_SPEED = 85.0  # km/h
_TRUNK_SPEED = 65.0  # above which a trunk road is built like a motorway
_ABOVE_STREETS = 1.15  # times their speed; so roads that are all equally fast count as streets
_FAR_ABOVE_STREETS = 1.7  # the same, where the units are unknown
_RAMP_PIECES = 10


def kinds_by_name(network: Network) -> Ints:
    """By link: the `RoadKind` that its type names."""

    def named(link_type: str | None) -> RoadKind:
        words = type_words(link_type)
        found = (kind for kind, pattern in _NAMES.items() if re.search(pattern, words))
        return next(found, RoadKind.UNKNOWN)

    by_type = {link_type: named(link_type) for link_type in set(network.links.types)}
    return np.array([by_type[link_type] for link_type in network.links.types], dtype=np.int8)


def free_flow_times(problem: Problem) -> Floats:
    """By link, without the turns that have delays."""
    return problem.link_delays(np.zeros(problem.size))[: len(problem.network.links)]


def road_kinds(problem: Problem) -> Ints:
    """By link: its `RoadKind`, by its type or else by its speed. None is `UNKNOWN`."""
    network, kinds = problem.network, kinds_by_name(problem.network)
    links, through = network.links, network.nodes.through
    kinds[~(through[links.tail] & through[links.head])] = RoadKind.CONNECTOR
    unknown = kinds == RoadKind.UNKNOWN
    kinds[unknown & _is_fast(problem, kinds != RoadKind.CONNECTOR)] = RoadKind.MOTORWAY
    _mark_ramps(network, kinds)
    is_trunk = np.array([link_type == "trunk" for link_type in links.types])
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


def _is_fast(problem: Problem, is_road: Bools) -> Bools:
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
    limit = [_TRUNK_SPEED if kind == "trunk" else _MOTORWAY_SPEED for kind in network.links.types]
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
