"""What the writers of networks share: their output, and a network reduced to BPR links."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from tap.arrays import Bools, Floats, Ints
from tap.errors import InputError, shown
from tap.model.graph import destination_links
from tap.model.network import Network
from tap.model.tables import class_pce
from tap.model.vdf.compile import delay_texts, delays_of
from tap.model.vdf.families import FAMILIES
from tap.model.vdf.turn_delays import element_network

# --- What every writer of a network returns, before anything is written.


@dataclass
class Output:
    """The files that a conversion would write, and what it would drop."""

    files: dict[Path, Callable[[Path], None] | None]  # None for a name that must stay free
    losses: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


# --- A network as plain BPR links and one trip table, which is all that GMNS and TNTP can hold.

_BLOCK_ROWS = 100_000


class BprNetwork:
    """`losses` says in what it differs from the network."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.losses: list[str] = []
        self.bpr = self._bpr_columns()
        self.period_capacity = self.bpr["capacity"] * network.settings.period_hours
        self.origin, self.destination, self.trips = self._one_class()
        self.members: list[list[int]] = [[] for _ in network.zones.ids]  # by zone: its nodes
        for node, zone in enumerate(network.zones.of_node.tolist()):
            if zone >= 0:
                self.members[zone].append(node)
        for zone, nodes in zip(network.zones.ids, self.members, strict=True):
            if not nodes:
                raise InputError(f"{network.source}: zone {shown(zone)} has no node. Give it one.")
        if bans := network.turns.via_bans:
            self.losses.append(f"the bans of turns by way of other links ({len(bans):,})")
        if len(network.turns.tracked):
            count = len(network.turns.tracked)
            self.losses.append(f"the delays, conflicts and bans by class of {count:,} turns")
        if network.demand.paths:
            self.losses.append(f"the listed paths of {len(network.demand.paths):,} OD pairs")
        if (local := destination_links(network.links)).any():
            self.losses.append(f"the ban on through traffic of {self.links_named(local)}")

    def links_named(self, which: Bools) -> str:
        first = shown(self.network.links.ids[int(which.argmax())])
        return f"link {first}" if which.sum() == 1 else f"{which.sum():,} links, such as {first}"

    def _bpr_columns(self) -> dict[str, Floats]:
        network = self.network
        defaults = {"free_flow_time": np.nan, "capacity": np.nan, **FAMILIES["bpr"].defaults}
        columns = {key: network.link_values(key, value) for key, value in defaults.items()}
        texts = delay_texts(network)
        other = np.array([text != "bpr" for text in texts])
        if other.any():  # a constant is a BPR delay too
            with np.errstate(all="ignore"):
                empty = np.nan_to_num(
                    delays_of(network)(np.zeros(len(element_network(network).links)))[: len(texts)],
                    posinf=0,
                ).clip(0)
            columns["free_flow_time"][other] = empty[other]
            columns["capacity"][other & ~(columns["capacity"] > 0)] = 1.0
            columns["alpha"][other], columns["beta"][other] = 0.0, 1.0
        if (curved := other & ~np.array([_is_constant(text) for text in texts])).any():
            self.losses.append(
                f"the delays other than BPR of {self.links_named(curved)}, which would become "
                "constants at their value on the empty network"
            )
        return columns

    def _one_class(self) -> tuple[Ints, Ints, Floats]:
        demand, classes = self.network.demand, self.network.settings.classes
        if not classes:
            return demand.origin, demand.destination, demand.trips
        self.losses.append(
            f"the vehicle classes ({', '.join(classes)}) with their factors and bans; their trips "
            "would be added up in passenger-car equivalents"
        )
        pce = class_pce(self.network)[demand.vehicle_class]
        size = max(len(self.network.zones), 1)
        pair = demand.origin.astype(np.int64) * size + demand.destination
        pairs, row = np.unique(pair, return_inverse=True)
        return pairs // size, pairs % size, np.bincount(row, demand.trips * pce).astype(np.float64)


def _is_constant(text: str) -> bool:
    try:
        return bool(np.isfinite(float(text)))
    except ValueError:
        return False


def long_rows(*columns: Any) -> Iterator[tuple[Any, ...]]:
    """The rows of long arrays, turned into Python values a block at a time."""
    for start in range(0, len(columns[0]), _BLOCK_ROWS):
        yield from zip(*(c[start : start + _BLOCK_ROWS].tolist() for c in columns), strict=True)
