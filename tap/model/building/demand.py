"""Validates the zones and the trips between them."""

from collections.abc import Mapping
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tap.arrays import Ints
from tap.errors import Errors, shown, suggestion
from tap.model import schema
from tap.model.building.columns import Columns
from tap.model.draft import Draft, Table
from tap.model.graph import makes_via_turn
from tap.model.paths import Paths
from tap.model.tables import Demand, Links, Nodes, Turns, Zones, pair_key

NO_TRIPS = "There are no trips between different zones, so every flow is zero."


def build_demand(
    draft: Draft,
    settings: schema.Settings,
    nodes: Nodes,
    links: Links,
    turns: Turns,
    errors: Errors,
    warnings: list[str],
) -> tuple[Zones, Demand]:
    """Without `zones`, the zones are the nodes that trips name or may not pass through."""
    tables = [Columns(t, schema.Trips, errors) for t in draft.demand or [Table("demand", 0, {})]]
    if settings.zones:
        zones = _listed_zones(draft, settings, nodes, errors)
        origin, destination = _ends(tables, zones.index, "Use the id of one of the zones.")
    else:
        origin, destination = _ends(tables, nodes.index, "Use the id of a node.")
        is_zone = ~nodes.through
        is_zone[origin[origin >= 0]] = is_zone[destination[destination >= 0]] = True
        of_node = np.where(is_zone, np.cumsum(is_zone) - 1, -1).astype(np.int32)
        zones = Zones([nodes.ids[node] for node in np.flatnonzero(is_zone)], of_node)
        lookup = np.append(of_node, np.int32(-1))
        origin, destination = lookup[origin], lookup[destination]

    vehicle_class = _joined([_classes(table, settings) for table in tables])
    trips = _joined([table.numbers("trips") for table in tables])
    rows = Demand(vehicle_class, origin, destination, trips, {})
    checker, offset = _PathChecker(nodes, links, zones, turns), 0
    for table in tables:
        table.report_unused(warnings)
        listed = table.values("paths") if "paths" in table.table.columns else []
        for row, paths in enumerate(listed, offset):
            if paths is not None and min(origin[row], destination[row]) >= 0:
                problem = checker.problem(paths, int(origin[row]), int(destination[row]))
                if problem:
                    errors.add(table.place(row - offset), problem)
                else:
                    rows.paths[row] = [[links.index[link] for link in path] for path in paths]
        offset += table.table.size

    valid = (trips > 0) & (origin >= 0) & (destination >= 0) & (vehicle_class >= 0)
    demand = _merged(rows.select(valid), zones, tables[0].table.place(), errors, warnings)
    with np.errstate(over="ignore"):
        if not np.isfinite(demand.trips.sum()):
            errors.add(
                tables[0].table.place(), "the trips are too many to add up. Scale them down."
            )
    if not np.any(demand.origin != demand.destination):
        warnings.append(NO_TRIPS)
    return zones, demand


def _joined(parts: list[NDArray[Any]]) -> NDArray[Any]:
    return np.ascontiguousarray(parts[0]) if len(parts) == 1 else np.concatenate(parts)


def _listed_zones(draft: Draft, settings: schema.Settings, nodes: Nodes, errors: Errors) -> Zones:
    ids = list(settings.zones)
    of_node = np.full(len(nodes), -1, dtype=np.int32)
    for position, (zone, members) in enumerate(settings.zones.items()):
        for member in members:
            node = nodes.index.get(member)
            if node is None:
                hint = suggestion(member, nodes.index) if len(errors) < 10 else ""
                problem = f"the node {shown(member)} is unknown.{hint} Add it to the nodes."
                errors.add(draft.place("zones", zone), problem)
            elif of_node[node] not in (-1, position):
                problem = f"node {shown(member)} is in zone {shown(ids[of_node[node]])} too."
                errors.add(draft.place("zones", zone), f"{problem} Keep it in one zone.")
            else:
                of_node[node] = position
    values = {
        key: np.array([by_zone.get(zone, np.nan) for zone in ids], dtype=np.float64)
        for key, by_zone in draft.zone_values.items()
    }
    return Zones(ids, of_node, values)


def _ends(tables: list[Columns], index: Mapping[str, int], fix: str) -> tuple[Ints, Ints]:
    origin, destination = (
        _joined([table.look_up(key, table.ids(key), index, "zone", fix) for table in tables])
        for key in ("from", "to")
    )
    return origin, destination


def _classes(table: Columns, settings: schema.Settings) -> Ints:
    index = {name: position for position, name in enumerate(settings.classes)}
    if "class" not in table.table.columns and len(index) <= 1:
        return np.zeros(table.table.size, dtype=np.int32)
    ids = table.ids("class")
    found = table.look_up("class", ids, index, "class", "Define it under `classes`.")
    if len(index) <= 1:
        return np.where(ids.codes < 0, 0, found)
    table.errors.add_rows(
        np.flatnonzero(ids.codes < 0),
        table.place,
        lambda _: f"these trips have no `class`. Give one of: {', '.join(index)}.",
    )
    return found


def _are_in_order(rows: Demand) -> bool:
    """Strictly so. Keys to compare would take as much memory as the rows."""
    rises = np.zeros(max(len(rows) - 1, 0), dtype=bool)
    for column in rows.destination, rows.origin, rows.vehicle_class:
        rises &= column[1:] == column[:-1]
        rises |= column[1:] > column[:-1]
    return bool(rises.all())


def _merged(rows: Demand, zones: Zones, place: str, errors: Errors, warnings: list[str]) -> Demand:
    """The rows in order, with those of one class and pair added up."""
    if _are_in_order(rows):
        return rows
    key = pair_key(rows.vehicle_class, rows.origin, rows.destination, len(zones))
    _, first, merged_row, count = np.unique(
        key, return_index=True, return_inverse=True, return_counts=True
    )

    def pair(row: int) -> str:
        return f"{shown(zones.ids[rows.origin[row]])} to {shown(zones.ids[rows.destination[row]])}"

    if len(first) < len(key):
        warnings.append(
            f"{place}: {len(key) - len(first):,} repeated OD rows were added to the earlier ones, "
            f"such as {pair(int(first[count.argmax()]))}."
        )
    errors.add_rows(
        [row for row in rows.paths if count[merged_row[row]] > 1],
        lambda _: place,
        lambda row: f"{pair(row)} lists paths and has several rows. Join them into one.",
    )
    return Demand(
        rows.vehicle_class[first],
        rows.origin[first],
        rows.destination[first],
        np.bincount(merged_row, rows.trips).astype(np.float64),
        {int(merged_row[row]): paths for row, paths in rows.paths.items()},
    )


class _PathChecker:
    """Tests that listed paths are routes which a driver could take."""

    def __init__(self, nodes: Nodes, links: Links, zones: Zones, turns: Turns) -> None:
        self.nodes, self.links, self.zones, self.turns = nodes, links, zones, turns

    @cached_property
    def banned(self) -> set[tuple[int, int]]:
        turns, banned = self.turns, np.isinf(self.turns.penalty)
        inbound, outbound = turns.inbound[banned].tolist(), turns.outbound[banned].tolist()
        return set(zip(inbound, outbound, strict=True))

    def problem(self, paths: list[list[str]], origin: int, destination: int) -> str | None:
        if not paths or not all(paths):
            return "`paths` is empty or holds an empty path. List link ids, or leave it out."
        if len(set(map(tuple, paths))) < len(paths):
            return "`paths` holds one path twice. Keep one."
        for position, path in enumerate(paths, 1):
            if flaw := self._flaw(path, origin, destination):
                return f"path {position} {flaw} List its links in driving order."
        return None

    def _flaw(self, path: list[str], origin: int, destination: int) -> str | None:
        links, zones = self.links, self.zones
        for link in path:
            if link not in links.index:
                return f"names the unknown link {shown(link)}.{suggestion(link, links.index)}"
        route = [links.index[link] for link in path]
        if len(set(route)) < len(route) and not self.turns.via_bans:  # which may force a loop
            return "uses a link twice."
        if zones.of_node[links.tail[route[0]]] != origin:
            return f"does not start at {shown(zones.ids[origin])}."
        if zones.of_node[links.head[route[-1]]] != destination:
            return f"does not end at {shown(zones.ids[destination])}."
        for a, b in pairwise(route):
            between = f"between the links {shown(links.ids[a])} and {shown(links.ids[b])}"
            if links.head[a] != links.tail[b]:
                return f"breaks {between}."
            if not self.nodes.through[links.head[a]]:
                return f"passes a node with `through: false` {between}."
            if (a, b) in self.banned:
                return f"makes the banned turn {between}."
        if makes_via_turn(Paths.from_lists({0: [route]}), self.turns.via_bans).any():
            return "makes a turn that is banned with `via`."
        return None
