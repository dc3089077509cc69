"""`tap.Network`: a validated network, made of its settings and its tables."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from tap.arrays import Floats
from tap.errors import InputError, shown
from tap.model.draft import Draft
from tap.model.schema import Settings
from tap.model.tables import Demand, Junction, Links, Nodes, Turns, Zones, type_defaults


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
        warnings: Warnings about the input.
        junctions: Those that were derived, each with its `nodes` as positions, its `control` and
            the `reason` for it.
        inputs: Every file that it was read from. None of its outputs replaces one.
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
    inputs: list[Path] = field(default_factory=list)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Network:
        """Build a network from the keys of the YAML format.

        Args:
            data: Its tables are lists of rows, or mappings of key to column such as data frames.

        Raises:
            InputError: With every fault that was found.
        """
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
        by_type = type_defaults(self, attribute)
        if by_type:
            of_type = np.array([by_type.get(kind) for kind in self.links.types], np.float64)
            values = np.where(np.isnan(values), of_type, values)
        return np.where(np.isnan(values), default, values)

    def __repr__(self) -> str:
        return (
            f"<Network {self.name!r}: {len(self.nodes):,} nodes, {len(self.links):,} links, "
            f"{len(self.zones):,} zones, {self.demand.trips.sum():,.6g} trips>"
        )


def build_network(draft: Draft) -> Network:
    """Raises `InputError` unless the draft is a network that the solver can take."""
    from tap.model.building.network import validate_draft

    network = validate_draft(draft, Network)
    network.inputs.extend(draft.inputs)
    return network


def require_network(network: object) -> None:
    if not isinstance(network, Network):
        raise InputError(f"{shown(network)} is no Network. Get one from tap.load.")
