"""The class of a road, from the free text of its link type."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tap.arrays import Bools, Floats
from tap.model.units import METRES_PER_HOUR, symbol

if TYPE_CHECKING:
    from tap.model.network import Network

# --- What the free text of a link's type says about it.

# A "freeway connector" is a ramp, so the word alone does not tell.
CONNECTOR_NAMES = (
    r"centroid|^((zone|zonal|taz|virtual|dummy|external( station)?) ?)?conn(ector)?s?( links?)?$"
)


def type_words(link_type: str | None) -> str:
    return re.sub(r"[\W_]+", " ", link_type or "").casefold().strip()


def typed_as_connector(types: Sequence[str | None]) -> Bools:
    """By link: does its type say that it joins a zone to the roads?"""
    named = {kind for kind in set(types) if re.search(CONNECTOR_NAMES, type_words(kind))}
    if not named:
        return np.zeros(len(types), dtype=bool)
    return np.fromiter(map(named.__contains__, types), bool, len(types))


# --- What each link is to a junction: a connector, or a road of some class and size.

MOTORWAY, TRUNK, RAMP = 9.0, 8.0, 2.0
# The first that matches a link's type is its class. A ramp ends where it meets a street.
_CLASSES = (
    (RAMP, r"ramp|\bslip|\w link$|bretelle"),
    (MOTORWAY, r"motorway|freeway|\bfwy|interstate|turnpike|autobahn|autopista|autoroute"),
    (TRUNK, r"trunk|expressway|\bexpy"),
    (6.0, r"secondary|minor arterial"),
    (7.0, r"primary|arterial|^(main|major)( road| street)?$"),
    (4.0, r"unclassified|minor collector"),
    (5.0, r"tertiary|collector"),
    (1.0, r"living"),
    (3.0, r"residential|local|^(side|minor)( road| street)?$"),
    (0.0, r"^service$|driveway|parking|alley|^track$"),
)
_LANE_CAPACITY = 1500.0  # vehicles an hour, by which a link with no `lanes` gets some
_MOST_LANES = 4  # that are guessed so
_MOTORWAY_SPEED = 90.0  # km/h
_FEWEST_OF_A_TYPE = 20  # links, before their ends can show that a type is that of connectors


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
    classes = {kind: _road_class(type_words(kind)) for kind in set(links.types)}
    road_class = np.array([classes[kind] for kind in links.types])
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
    is_fast = (km_h >= _MOTORWAY_SPEED) & (lanes >= 2) & np.isnan(road_class)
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


def _road_class(words: str) -> float:
    return next((rank for rank, pattern in _CLASSES if re.search(pattern, words)), np.nan)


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
