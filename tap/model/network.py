"""The validated network: its settings and five tables, stored by column."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from tap.arrays import Bools, Floats, Ints
from tap.errors import InputError, shown
from tap.model.draft import Draft
from tap.model.schema import Settings

# --- One whole number for a turn or an OD pair, by which they are sorted, matched and looked up.

REVERSE = "_reverse"  # ends the id of the second direction of a two-way link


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


# --- The validated network: its settings and five tables, stored by column.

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


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """A validated road network with its trips. Get one from `tap.load` or `Network.from_dict`.

    It is read-only; `to_dict` and `from_dict` make a variant.

    Attributes:
        settings: The keys of the YAML format that are no tables, such as `units` and `classes`.
        nodes: By node: `ids`, `x`, `y`, `through` and `names`. `index` gives an id's position.
        links: By link: `ids`, `tail` and `head` (positions in `nodes`), `types`, `closed`,
            `names` and `geometry`, with `index` likewise. `link_values` gives their numbers.
        zones: The zones' `ids` and `index`, and by node its zone's position `of_node`, or -1.
        demand: The OD matrix as a list: `vehicle_class`, `origin` and `destination` as positions,
            and `trips`.
        turns: The turn rules: `inbound` and `outbound` as positions in `links`, and `penalty`,
            which is infinite for a ban. `via_bans` lists the banned routes of three or more links.
        source: The file that it was read from.
        assumptions: The defaults and units that were taken.
        warnings: Doubts about the input.
        junctions: Those that were derived, each with its `nodes` as positions, its `control` and
            the `reason` for it.
    """

    settings: Settings
    nodes: Nodes
    links: Links
    zones: Zones
    demand: Demand
    turns: Turns
    source: str = ""
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    junctions: list[Junction] = field(default_factory=list)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Network:
        """Build a network from the keys of the YAML format.

        Args:
            data: Its tables are lists of rows, or mappings of key to column such as data frames.

        Raises:
            InputError: With every fault that was found.
        """
        from tap.model.building.network import build_network

        return build_network(Draft.from_dict(data))

    def to_dict(self) -> dict[str, Any]:
        """Plain data that `from_dict` turns back into this network; edit it to make a variant."""
        from tap.model.building.network import to_dict

        return to_dict(self)

    @property
    def name(self) -> str:
        """The name in the file, or else that of the file."""
        return self.settings.name

    @property
    def class_names(self) -> list[str]:
        """The vehicle classes, or an empty list."""
        return list(self.settings.classes)

    def link_values(self, attribute: str, default: float = np.nan) -> Floats:
        """A numeric attribute of every link: its own value, else its type's, else `default`.

        Args:
            attribute: A key such as "capacity".
            default: For links that have no value.
        """
        values = self.links.numbers.get(attribute, np.full(len(self.links), np.nan)).copy()
        by_type = _type_defaults(self, attribute)
        if by_type:
            of_type = np.array([by_type.get(kind) for kind in self.links.types], np.float64)
            values = np.where(np.isnan(values), of_type, values)
        return np.where(np.isnan(values), default, values)

    def __repr__(self) -> str:
        return (
            f"<Network {self.name!r}: {len(self.nodes):,} nodes, {len(self.links):,} links, "
            f"{len(self.zones):,} zones, {self.demand.trips.sum():,.6g} trips>"
        )


def require_network(network: object) -> None:
    if not isinstance(network, Network):
        raise InputError(f"{shown(network)} is no Network. Get one from tap.load.")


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
    by_type = _type_defaults(network, attribute)
    if not by_type and default is None:
        return list(own)
    if not by_type and own.count(None) == len(own):
        return [default] * len(own)
    return [
        by_type.get(kind, default) if value is None else value
        for value, kind in zip(own, network.links.types, strict=True)
    ]


def _type_defaults(network: Network, attribute: str) -> dict[str | None, Any]:
    types = network.settings.link_types
    values = {kind: dict(keys).get(attribute) for kind, keys in types.items()}
    return {kind: value for kind, value in values.items() if value is not None}
