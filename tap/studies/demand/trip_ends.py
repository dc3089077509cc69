"""Settles how many trips start and end in each zone."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import Any, TypeAlias

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from tap.arrays import Bools, Floats
from tap.errors import Errors, InputError, shown, suggestion
from tap.formats.context import ReadContext
from tap.formats.files import existing
from tap.formats.registry import format_of
from tap.formats.table.cells import column_key
from tap.formats.table.columns import ZONE_COLUMNS
from tap.formats.table.text_table import TextTable, plain_id, read_table
from tap.formats.zones import STREET_KM, WEAKER_COLUMNS, id_columns, zone_rows
from tap.model.draft import Table
from tap.model.network import Network
from tap.model.problem import Problem
from tap.model.road_classes import free_flow_times, lengths_or_distances, road_kinds, street_lengths
from tap.model.schema import as_text
from tap.model.tables import Zones
from tap.options import PathName

# --- The numbers that are known of each zone, and sums of them such as `2.5 * HH + 0.4 * EMP`.

TripEndTable: TypeAlias = PathName | Mapping[str, Any]
_WEAKER = ("z", *WEAKER_COLUMNS)
_PLACES = ("x", "x_coord", "lon", "longitude", "easting")
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE]-?\d+)?"
_TERM = re.compile(rf"(?:({_NUMBER})\s*\*)?\s*(.*?)\s*(?:\*\s*({_NUMBER}))?")


@dataclass
class ZoneData:
    source: str
    rows: dict[str, int]  # by zone id
    headers: list[str]
    numbers: Callable[[str], Floats]  # by row, for a header; NaN where a cell is empty
    place: Callable[[int], str]
    context: ReadContext
    has_places: bool = False  # shapes or coordinates, which trip ends make no use of

    def find(self, *names: str) -> str | None:
        """The header of the first of these that is a column."""
        by_key = {column_key(header): header for header in self.headers}
        found = (name if name in self.headers else by_key.get(column_key(name)) for name in names)
        return next(filter(None, found), None)

    def listing(self) -> str:
        return ", ".join(self.headers[:30]) + ", ..." * (len(self.headers) > 30)

    def total_of(self, formula: str, option: str) -> Floats:
        """By row: a column, or a sum of columns that each may have a factor."""
        if header := self.find(formula):
            return self.amounts(header)
        total = np.zeros(1)
        for term in formula.split("+"):
            parts = _TERM.fullmatch(term.strip().replace("\n", " "))
            assert parts is not None
            header = self.find(parts[2])
            if header is None:
                raise InputError(
                    f"{option}: {self.source} has no column {shown(parts[2])} of numbers."
                    f"{suggestion(parts[2], self.headers)} Give one of {self.listing()}, or a sum "
                    "of them such as 2*A+B."
                )
            total = total + float(parts[1] or 1) * float(parts[3] or 1) * self.amounts(header)
        return total

    def amounts(self, header: str) -> Floats:
        """By row: a column that is checked to hold amounts, with 0 in its empty cells."""
        values, errors = self.numbers(header), Errors()
        rows = np.array(sorted(self.rows.values()))
        errors.add_rows(
            rows[(values[rows] < 0) | np.isinf(values[rows])],
            self.place,
            lambda row: f"{shown(header)} is {values[row]:g}. Give a finite number, 0 or more.",
        )
        errors.raise_if_any()
        if (empty := rows[np.isnan(values[rows])]).size:
            note = f"{shown(header)} is empty for {empty.size:,} of the zones, and was taken as 0."
            self.context.warn(self.place(empty[0]), note)
        return np.nan_to_num(values)

    def by_zone(self, zones: Zones, by_row: Floats, missing: float = 0.0) -> Floats:
        return np.append(by_row, missing)[[self.rows.get(zone, -1) for zone in zones.ids]]


def data_of_zones(network: Network, context: ReadContext) -> ZoneData:
    """The columns that came with the network's zones."""
    zones = network.zones
    return ZoneData(
        "the file of zones",
        zones.index,
        list(zones.values),
        zones.values.__getitem__,
        lambda row: f"zone {shown(zones.ids[row])}",
        context,
    )


def read_trip_ends(trip_ends: TripEndTable, context: ReadContext) -> ZoneData:
    has_shapes = False
    if not isinstance(trip_ends, str | PathLike):
        table = _as_text_table(Table.from_data("trip_ends", trip_ends), context)
    elif has_shapes := format_of(existing(trip_ends)) == "gis":
        from tap.formats.gis.layers import read_layer

        table = read_layer(trip_ends, context, kind="zones").table
    else:
        expected = (*ZONE_COLUMNS, *_WEAKER, "productions", "attractions")
        table = read_table(trip_ends, context, expect=expected)
    rows = zone_rows(table, id_columns(table, _WEAKER))
    headers = [name for c, name in enumerate(table.header) if name and c not in table.asked]

    def numbers(header: str) -> Floats:
        return table.numbers(table.require(header))

    has_places = has_shapes or not set(table.keys).isdisjoint(_PLACES)
    return ZoneData(table.source, rows, headers, numbers, table.place, context, has_places)


def _as_text_table(data: Table, context: ReadContext) -> TextTable:
    """Columns from Python, to be checked as those of a file are."""
    blocks = [
        ["\0".join("" if cell is None or cell != cell else str(as_text(cell)) for cell in column)]
        for column in data.columns.values()
    ]
    lines = np.arange(1, data.size + 1)
    exact = replace(context, decimal="point")
    return TextTable(data.name, list(data.columns), 0, lines, ",", exact, blocks)


def with_named_zones(network: Network, data: ZoneData) -> Network:
    """In a network that lists no zones, any node that the trip ends name is one."""
    nodes, old = network.nodes, network.zones
    known = old.index if network.settings.zones else nodes.index
    spelled = {plain_id(name): name for name in known}
    data.rows = {z if z in known else spelled.get(z, z): row for z, row in data.rows.items()}
    if network.settings.zones:
        return network
    is_zone = (old.of_node >= 0) | np.array([node in data.rows for node in nodes.ids])
    if data.has_places and not len(old) and is_zone.any():
        data.context.warn(
            data.source,
            "the network has no zones, so these were taken as the nodes with the same ids, "
            "wherever those lie. To join them to the roads by their places, give it as --zones.",
        )
    of_node = np.where(is_zone, np.cumsum(is_zone) - 1, -1).astype(np.int32)
    zones = Zones([nodes.ids[node] for node in np.flatnonzero(is_zone)], of_node)
    moved, trips = of_node[old.of_node >= 0], network.demand
    demand = replace(trips, origin=moved[trips.origin], destination=moved[trips.destination])
    return replace(network, zones=zones, demand=demand)


# --- Weighs zones by their streets, for a sketch where nothing else is known of them.


def street_weights(problem: Problem) -> Floats:
    """By zone: the length of the streets in it, or else of those that are nearest to it in time."""
    network = problem.network
    links, zones = network.links, network.zones
    if STREET_KM in zones.values:
        return np.nan_to_num(zones.values[STREET_KM])
    time, size = free_flow_times(problem), len(network.nodes)
    length = np.nan_to_num(lengths_or_distances(network))
    length = length if length.any() else time
    length = street_lengths(network, road_kinds(problem), problem.is_open, length)

    order = np.flatnonzero(problem.is_open)[np.argsort(time[problem.is_open])]
    ends = np.column_stack([links.tail, links.head])
    pairs, quickest = np.unique(ends[order], axis=0, return_index=True)
    arcs = csr_array((time[order][quickest], tuple(pairs.T.astype(np.int32))), shape=(size, size))
    starts = np.flatnonzero(zones.of_node >= 0)
    nearest = dijkstra(arcs, False, starts, return_predecessors=True, min_only=True)[2][ends]
    halves = np.column_stack([length, length])[nearest >= 0] / 2
    return np.bincount(zones.of_node[nearest[nearest >= 0]], halves, len(zones)).astype(np.float64)


# --- Settles how many trips start and end in each zone.

_CRUMB = 1e-15  # of the trip ends of a pair's smaller zone
_USUAL = {
    "productions": ("productions", "production", "origins"),
    "attractions": ("attractions", "attraction", "destinations"),
}


@dataclass
class TripEnds:
    productions: Floats  # by zone
    attractions: Floats
    sketch: bool = False
    notes: list[str] = field(default_factory=list)

    def scale(self, total: float | None) -> None:
        """Bring the productions to `total`, and the attractions to the productions."""
        with np.errstate(over="ignore"):
            produced, attracted = float(self.productions.sum()), float(self.attractions.sum())
        for name, amount in ("productions", produced), ("attractions", attracted):
            if not 0 < amount < np.inf:
                raise InputError(f"The {name} add up to {amount:g}. Check their column.")
        wanted = produced if total is None else total
        self.productions = self.productions / produced * wanted
        self.attractions = self.attractions / attracted * wanted
        if self.sketch:
            return
        for name, amount, goal in (
            ("productions", produced, "the total"),
            ("attractions", attracted, "the productions"),
        ):
            if not np.isclose(amount, wanted, rtol=1e-9, atol=0):
                self.notes.append(
                    f"The {name} add up to {amount:,.10g}, and were scaled by "
                    f"{wanted / amount:.6g} to match {goal}, {wanted:,.10g}."
                )

    def over_all_zones(self, trips: Floats) -> Floats:
        """Widen a matrix between the zones with trip ends, and empty cells that count in no sum."""
        origins, destinations = self.productions > 0, self.attractions > 0
        attractions = self.attractions[destinations]
        for row, produced in zip(trips, self.productions[origins], strict=True):
            row[row < _CRUMB * np.minimum(produced, attractions)] = 0.0
        if origins.all() and destinations.all():
            return trips
        whole = np.zeros((len(origins), len(origins)))
        whole[np.ix_(origins, destinations)] = trips
        return whole


def stated_ends(
    data: ZoneData, zones: Zones, productions: str | None, attractions: str | None
) -> tuple[Floats | None, Floats | None]:
    """By zone, from the columns that are named or have the usual names; None without one."""
    by_row = {
        name: data.total_of(formula, f"--{name}")
        for name, given in (("productions", productions), ("attractions", attractions))
        if (formula := data.find(*_USUAL[name]) if given is None else given) is not None
    }
    if by_row:
        _check_rows(data, zones, np.any([values > 0 for values in by_row.values()], axis=0))
    found = {name: data.by_zone(zones, values) for name, values in by_row.items()}
    return found.get("productions"), found.get("attractions")


def is_only_streets(data: ZoneData, productions: str | None, attractions: str | None) -> bool:
    named = {data.find(formula) for formula in (productions, attractions) if formula}
    return named == {STREET_KM} and not any(data.find(*names) for names in _USUAL.values())


def some_zones(ids: list[str], among: Bools) -> str:
    rows = np.flatnonzero(among)
    return ", ".join(shown(ids[row]) for row in rows[:5]) + ", ..." * (len(rows) > 5)


def _check_rows(data: ZoneData, zones: Zones, has_trips: Bools) -> None:
    strays = {row: zone for zone, row in data.rows.items() if zone not in zones.index}
    errors = Errors()
    errors.add_rows(
        [row for row in strays if has_trips[row]],
        data.place,
        lambda row: (
            f"the network has no zone {shown(strays[row])}, so its trips would be lost."
            f"{suggestion(strays[row], zones.index)} Correct the id, or remove the row."
        ),
    )
    errors.raise_if_any()
    absent = np.array([zone not in data.rows for zone in zones.ids])
    if absent.any():
        data.context.warn(
            data.source,
            f"{absent.sum():,} of {len(zones):,} zones have no row, and so no trips: "
            f"{some_zones(zones.ids, absent)}",
        )
