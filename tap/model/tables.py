"""The five tables of a validated network, stored by column, and what links inherit from types."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, cast

import numpy as np

from tap.arrays import Bools, Floats, Ints
from tap.errors import shown

if TYPE_CHECKING:
    from tap.model.network import Network

# --- One whole number for a turn or an OD pair, by which they are sorted, matched and looked up.

REVERSE = "_reverse"  # ends the id of the second direction of a two-way link
ARROWS = ">~|→"  # the first that no link's id holds joins two of them into a derived turn's id


def turn_key(inbound: Ints, outbound: Ints, link_count: int) -> Ints:
    return np.asarray(inbound.astype(np.int64) * link_count + outbound)


def turn_links(key: Ints, link_count: int) -> tuple[Ints, Ints]:
    """The inbound and the outbound link of each `turn_key`."""
    return np.divmod(key, link_count)


def pair_key(vehicle_class: Ints, origin: Ints, destination: Ints, zone_count: int) -> Ints:
    """Ascending keys give the order of a network's demand."""
    by_origin = vehicle_class.astype(np.int64) * zone_count + origin
    return np.asarray(by_origin * zone_count + destination)


def element_name(element_id: str) -> str:
    """For a message. Only the id of a turn that has none of its own holds a semicolon."""
    inbound, is_turn, outbound = element_id.partition(";")
    if is_turn:
        return f"the turn from {shown(inbound)} to {shown(outbound)}"
    return f"link {shown(element_id)}"


# --- The tables.

_Derived = TypeVar("_Derived")


@dataclass(frozen=True, eq=False)
class _Identified:
    ids: list[str]

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def index(self) -> dict[str, int]:
        return dict(zip(self.ids, range(len(self.ids)), strict=True))


@dataclass(frozen=True, eq=False)
class Nodes(_Identified):
    x: Floats  # NaN where unknown
    y: Floats
    through: Bools
    names: list[str | None]
    controls: list[str | None]
    junction_keys: dict[int, dict[str, float]] = field(default_factory=dict)  # where a node has any


@dataclass(frozen=True, eq=False)
class Links(_Identified):
    """Each link's own values. `Network.link_values` adds what it inherits from its type."""

    tail: Ints  # positions in `nodes`
    head: Ints
    types: list[str | None]
    delays: list[str | None]
    closed: Bools
    names: list[str | None]
    geometry: list[str | None]
    allowed_classes: list[list[str] | None]
    numbers: dict[str, Floats]  # by attribute; NaN where the link has none
    references: dict[str, list[dict[str, float] | None]]  # for flow_on: link id to weight
    labels: dict[str, list[str | None]]  # those of `schema.LINK_LABELS` that some link has


@dataclass(frozen=True, eq=False)
class Zones(_Identified):
    of_node: Ints  # by node: its position in `ids`, or -1
    values: dict[str, Floats] = field(default_factory=dict)  # the columns of a file of zones


@dataclass(frozen=True, eq=False)
class Demand:
    """One row for each class and pair of zones with trips, sorted by class, origin, destination."""

    vehicle_class: Ints  # positions in `settings.classes`; 0 without classes
    origin: Ints  # positions in `zones`
    destination: Ints
    trips: Floats
    paths: dict[int, list[list[int]]]  # by row, where listed: link positions

    def __len__(self) -> int:
        return len(self.trips)

    def select(self, keep: Bools) -> Demand:
        if keep.all():
            return self
        new_row = np.cumsum(keep) - 1 if self.paths else keep
        paths = {int(new_row[row]): listed for row, listed in self.paths.items() if keep[row]}
        columns = self.vehicle_class, self.origin, self.destination
        vehicle_class, origin, destination = (column[keep] for column in columns)
        return Demand(vehicle_class, origin, destination, self.trips[keep], paths)


@dataclass(frozen=True, eq=False)
class Turns:
    """The arrays and the length are those of the rules at one node."""

    inbound: Ints  # positions in `links`
    outbound: Ints
    penalty: Floats  # infinite where the turn is banned
    via_bans: list[tuple[int, ...]] = field(default_factory=list)  # from, via and to, as positions
    # Those with a flow of their own, as they have a delay or a ban by class, or a delay reads it:
    tracked: Ints = field(default_factory=lambda: np.zeros(0, np.intp))  # their positions here
    values: dict[str, Any] = field(default_factory=dict)  # by key of YAML, then by tracked turn
    stated: Turns | None = None  # where junctions were derived: the turns before that, all tracked

    def __len__(self) -> int:
        return len(self.penalty)


class Junction(NamedTuple):
    nodes: tuple[int, ...]  # positions in `nodes`
    control: str  # one of `schema.CONTROLS`
    reason: str  # what decided the control, or who has priority


def once_per_network(derive: Callable[[Network], _Derived]) -> Callable[[Network], _Derived]:
    """Keep a function's value with its network, which never changes."""

    @wraps(derive)
    def cached(network: Network) -> _Derived:
        kept, key = vars(network), f"_{derive.__name__}"
        if key not in kept:
            kept[key] = derive(network)
        return cast(_Derived, kept[key])

    return cached


def class_pce(network: Network) -> Floats:
    """By class. A network without classes has one, of cars."""
    return np.array([vehicle.pce for vehicle in network.settings.classes.values()] or [1.0])


def inherited(network: Network, attribute: str, own: list[Any], default: Any = None) -> list[Any]:
    """By link: its `own` value of an attribute that is no number, else its type's."""
    by_type = type_defaults(network, attribute)
    if not by_type and default is None:
        return list(own)
    if not by_type and own.count(None) == len(own):
        return [default] * len(own)
    return [
        by_type.get(kind, default) if value is None else value
        for value, kind in zip(own, network.links.types, strict=True)
    ]


def type_defaults(network: Network, attribute: str) -> dict[str | None, Any]:
    types = network.settings.link_types
    values = {kind: dict(keys).get(attribute) for kind, keys in types.items()}
    return {kind: value for kind, value in values.items() if value is not None}


# --- A link's `geometry`, which is WKT.

_LINE = re.compile(r"\s*(?:MULTI)?LINESTRING\s*[ZM]*\s*\((.*)\)\s*", re.IGNORECASE | re.DOTALL)


def parse_line(wkt: str | None) -> list[tuple[float, float]]:
    """The points of a WKT line, or none if the text is no such line."""
    line = _LINE.fullmatch(wkt or "")
    try:
        words = (point.strip("() \t\n").split() for point in (line[1].split(",") if line else ()))
        points = [(float(x), float(y)) for x, y, *_ in words]
    except ValueError:
        return []
    return points if len(points) > 1 and all(math.isfinite(x + y) for x, y in points) else []


def reversed_line(wkt: str | None) -> str | None:
    text = ", ".join(f"{x!r} {y!r}" for x, y in reversed(parse_line(wkt)))
    return f"LINESTRING ({text})" if text else wkt
