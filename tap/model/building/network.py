"""Validates a draft into a network, and turns a network back into a draft or plain data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ValidationError

from tap.arrays import Ints
from tap.errors import Errors, shown, suggestion
from tap.model import schema
from tap.model.building.columns import Columns, nodes_of, unused_key
from tap.model.building.links import (
    build_links,
    check_attributes,
    check_curves,
    check_references,
    read_expressions,
)
from tap.model.building.turns import (
    ElementTable,
    access_warnings,
    build_turns,
    check_families,
    ids_read,
)
from tap.model.draft import TABLES, Coded, Column, Draft, Table
from tap.model.graph import makes_via_turn
from tap.model.paths import Paths
from tap.model.tables import ARROWS, Demand, Links, Nodes, Turns, Zones, inherited, pair_key
from tap.model.vdf.turn_delays import TURN_FAMILIES, element_network

if TYPE_CHECKING:
    from tap.model.network import Network


# --- Validates the zones and the trips between them.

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


# --- Turns a network back into a draft or plain data, for editing and for writing.


def to_draft(network: Network) -> Draft:
    """A draft that builds the same network. Its columns may be replaced but not changed."""
    nodes, links = network.nodes, network.links
    turns = network.turns if network.turns.stated is None else network.turns.stated
    own = [nodes.junction_keys.get(node, {}) for node in range(len(nodes))]
    node_columns: dict[str, Column] = {
        "id": nodes.ids,
        "x": nodes.x,
        "y": nodes.y,
        "through": [None if through else False for through in nodes.through.tolist()],
        "name": nodes.names,
        "control": nodes.controls,
        **{key: [keys.get(key) for keys in own] for key in sorted(set().union(*own))},
    }
    link_columns: dict[str, Column] = {
        "id": links.ids,
        "from": Coded(nodes.ids, links.tail),
        "to": Coded(nodes.ids, links.head),
        "type": links.types,
        "delay": links.delays,
        **links.numbers,
        **links.references,
        "allowed_classes": links.allowed_classes,
        "closed": [closed or None for closed in links.closed.tolist()],
        "name": links.names,
        **links.labels,
        "geometry": links.geometry,
    }
    return Draft(
        links=Table("links", len(links), link_columns),
        nodes=Table("nodes", len(nodes), node_columns),
        demand=[Table("demand", len(network.demand), _demand_columns(network))],
        turns=Table("turns", len(turns) + len(turns.via_bans), _turn_columns(links.ids, turns)),
        settings=_settings(network),
        source=network.source,
    )


def with_turns_stated(network: Network) -> Network:
    """The same network, as if its derived turns had been stated one by one."""
    if network.settings.junctions is None:
        return network
    return replace(
        network,
        settings=network.settings.model_copy(update={"junctions": None}),
        nodes=replace(network.nodes, junction_keys={}),
        turns=replace(network.turns, stated=None),
    )


def written_out_nodes(network: Network) -> set[int]:
    """Where a network that derives no junctions has turns that once were, as their ids show."""
    turns, links = network.turns, network.links
    names, delays = (turns.values.get(key, ()) for key in ("id", "delay"))
    return {
        int(links.head[inbound])
        for turn, name, delay in zip(turns.tracked.tolist(), names, delays, strict=False)
        for inbound, outbound in [(turns.inbound[turn], turns.outbound[turn])]
        if delay in TURN_FAMILIES
        and name in (f"{links.ids[inbound]}{arrow}{links.ids[outbound]}" for arrow in ARROWS)
    }


def to_dict(network: Network) -> dict[str, Any]:
    draft = to_draft(network)
    tables = [draft.nodes, draft.links, draft.demand[0], draft.turns]
    return draft.settings | {table.name: rows(table) for table in tables if table and table.size}


def rows(table: Table) -> list[dict[str, Any]]:
    """The table as one mapping for each row, without its missing values."""
    result: list[dict[str, Any]] = [{} for _ in range(table.size)]
    for key, column in table.columns.items():
        if isinstance(column, Coded):
            column = [column.labels[code] for code in column.codes.tolist()]
        values = column.tolist() if isinstance(column, np.ndarray) else column
        for row, value in zip(result, values, strict=True):
            if value is not None and value == value:
                row[key] = value.copy() if isinstance(value, list | dict) else value
    return result


def _turn_columns(ids: list[str], turns: Turns) -> dict[str, Column]:
    longer = turns.via_bans
    first, last = (np.array([ban[end] for ban in longer], np.int32) for end in (0, -1))
    penalty = np.append(turns.penalty, np.full(len(longer), np.inf))
    via = [*[None] * len(turns), *([ids[link] for link in ban[1:-1]] for ban in longer)]
    values = {key: _spread(own, turns.tracked, len(penalty)) for key, own in turns.values.items()}
    return {
        **({"id": values.pop("id")} if "id" in values else {}),
        "from": Coded(ids, np.append(turns.inbound, first)),
        **({"via": via} if longer else {}),
        "to": Coded(ids, np.append(turns.outbound, last)),
        "penalty": np.where(np.isinf(penalty), np.nan, penalty),
        "banned": [ban or None for ban in np.isinf(penalty).tolist()],
        **values,
    }


def _spread(values: Any, rows: Ints, size: int) -> Column:
    """A column that has these values in these rows, and no others."""
    column: Any = np.full(size, np.nan) if isinstance(values, np.ndarray) else [None] * size
    for row, value in zip(rows.tolist(), values, strict=True):
        column[row] = value
    return cast(Column, column)


def _demand_columns(network: Network) -> dict[str, Column]:
    demand, link_ids = network.demand, network.links.ids
    columns: dict[str, Column] = {
        "from": Coded(network.zones.ids, demand.origin),
        "to": Coded(network.zones.ids, demand.destination),
        "trips": demand.trips,
    }
    if network.class_names:
        columns["class"] = Coded(network.class_names, demand.vehicle_class)
    if demand.paths:
        listed: list[Any] = [None] * len(demand)
        for row, paths in demand.paths.items():
            listed[row] = [[link_ids[link] for link in path] for path in paths]
        columns["paths"] = listed
    return columns


def _settings(network: Network) -> dict[str, Any]:
    settings = network.settings.model_dump(exclude_defaults=True, exclude_none=True)
    if network.settings.junctions:
        settings["junctions"] = settings.get("junctions") or True
    zones, nodes = network.zones, network.nodes
    # A zone that only had rows of zero trips would vanish unless it were named.
    implied = np.zeros(len(zones), dtype=bool)
    implied[network.demand.origin] = implied[network.demand.destination] = True
    implied[zones.of_node[~nodes.through & (zones.of_node >= 0)]] = True
    explicit = network.settings.zones
    if all(members == [zone] for zone, members in explicit.items()) and (
        explicit or not implied.all()
    ):
        settings["zones"] = list(zones.ids)
    return settings


# --- Validates a draft into a network, reporting every fault that can be found at once.

SKETCH = (
    "The OD matrix is a sketch, made from the streets alone with no data on people or jobs. "
    "The flows are an illustration, and no forecast."
)
_SECTIONS: dict[str, type[BaseModel]] = {
    "classes": schema.VehicleClass,
    "units": schema.Units,
    "junctions": schema.JunctionSettings,
}


def validate_draft(draft: Draft, new_network: type[Network]) -> Network:
    """`Network` calls this and hands itself in, so that the builders need not import it."""
    errors, warnings = Errors(), list(draft.warnings)
    settings = _build_settings(draft, errors)
    # A broken section would only echo as faults in every row that relies on it.
    trusted = all(key in settings.model_fields_set for key in _relied_on(draft))
    if not draft.links.size:
        errors.add(draft.place("links"), "the network has no links. List them under `links`.")
    if not trusted or not draft.links.size:
        errors.raise_if_any()

    nodes = _build_nodes(draft, errors, warnings)
    usage = read_expressions(draft, settings, errors)
    links, settings = build_links(draft, settings, nodes, usage, errors, warnings)
    turn_table = draft.turns or Table("turns", 0, {})
    turns, tracked_rows = build_turns(turn_table, links, settings, usage, errors, warnings)
    zones, demand = build_demand(draft, settings, nodes, links, turns, errors, warnings)
    if settings.through_zones is not None:
        through = np.where(zones.of_node < 0, nodes.through, settings.through_zones)
        nodes = replace(nodes, through=through)
    network = new_network(settings, nodes, links, zones, demand, turns, draft.source)

    _check_classes(draft, network, errors)
    assumptions, table = [], draft.links
    if settings.junctions:
        from tap.model.junctions.derive import with_junctions

        errors.raise_if_any()
        warnings += _stacked_turns(draft, network)
        read = ids_read(turns.values, links, settings, usage)
        network = with_junctions(network, draft, read, errors)
        rows = np.append(tracked_rows, np.full(len(network.turns) - len(turns), -1))
        tracked_rows = rows[network.turns.tracked]
    elif nodes.junction_keys:
        assumptions.append("The nodes' values for junctions have no effect without --junctions.")
    if len(tracked_rows):
        table = ElementTable(draft.links, turn_table, tracked_rows)
        assumptions += check_families(network, lambda turn: table.place(len(links) + turn), errors)
        errors.raise_if_any()  # such turns cannot be written out
    assumptions += _check_delays(element_network(network), table, errors, warnings)
    errors.raise_if_any()
    warnings += access_warnings(network, draft.links.place())
    network.assumptions[:0] = [*draft.assumptions, *assumptions]
    network.warnings[:0] = [*[SKETCH] * settings.sketch, *warnings, *_idle_factors(draft, network)]
    return network


def _check_delays(
    elements: Network, table: Table, errors: Errors, warnings: list[str]
) -> list[str]:
    """Returns the defaults assumed."""
    before = len(errors)
    assumptions = check_attributes(elements, table, errors, warnings)
    attributes_are_sound, before = len(errors) == before, len(errors)
    check_references(elements, table, errors)
    if len(errors) == before and min(elements.links.tail.min(), elements.links.head.min()) >= 0:
        check_curves(elements, table, errors, families=attributes_are_sound)
    return assumptions


def _stacked_turns(draft: Draft, network: Network) -> list[str]:
    if not (nodes := written_out_nodes(network)):
        return []
    return [
        f"{draft.place('junctions')}: the turns at {len(nodes):,} of the nodes, such as "
        f"{shown(network.nodes.ids[min(nodes)])}, were written out from junctions before. They "
        "keep those delays and the other turns get new ones, so a junction can have two controls "
        "at once. Remove these rows from `turns`, or the `id` of each that is meant to stay."
    ]


def _idle_factors(draft: Draft, network: Network) -> list[str]:
    owners = [network.settings, *network.settings.classes.values()]
    return [
        f"{draft.place(factor)}: no link has a `{attribute}`, so this factor has no effect."
        for factor, attribute in (("toll_factor", "toll"), ("distance_factor", "length"))
        if any(getattr(owner, factor) for owner in owners)
        and np.isnan(network.link_values(attribute)).all()
    ]


def _relied_on(draft: Draft) -> list[str]:
    sections = ("parameters", "functions", "link_types", "classes", "zones")
    return [key for key in sections if draft.settings.get(key) is not None]


def _build_settings(draft: Draft, errors: Errors) -> schema.Settings:
    data = {key: value for key, value in draft.settings.items() if value is not None}
    for section in ("classes", "link_types"):  # `car:` alone means `car: {}`
        if isinstance(data.get(section), dict):
            data[section] = {key: {} if v is None else v for key, v in data[section].items()}
    try:
        return schema.Settings.model_validate(data)
    except ValidationError as failure:
        broken: set[Any] = set()
        for error in failure.errors(include_url=False):
            path = error["loc"]
            broken.add(path[0])
            if error["type"] == "extra_forbidden":
                model = _SECTIONS.get(str(path[0])) if len(path) > 1 else None
                known = [*model.model_fields] if model else [*schema.Settings.model_fields, *TABLES]
                errors.add(draft.place(*path), unused_key(str(path[-1]), known))
            else:
                errors.add(draft.place(*path), schema.explain(error))
    return schema.Settings.model_validate({k: v for k, v in data.items() if k not in broken})


def _build_nodes(draft: Draft, errors: Errors, warnings: list[str]) -> Nodes:
    table = draft.nodes if draft.nodes and draft.nodes.size else nodes_of(draft.links)
    columns = Columns(table, schema.Node, errors)
    columns.report_unused(warnings)
    ids = columns.values("id")
    columns.unique(ids)
    x, y = columns.numbers("x"), columns.numbers("y")
    through = np.array([value is not False for value in columns.values("through")], dtype=bool)
    if not errors:
        errors.add_rows(
            np.flatnonzero(np.isnan(x) != np.isnan(y)),
            table.place,
            lambda row: (
                f"node {shown(ids[row])} has only one of `x` and `y`. Give both or neither."
            ),
        )
    names, controls = columns.values("name"), columns.values("control")
    own: dict[int, dict[str, float]] = {}
    for key in (key for key in schema.JunctionKeys.model_fields if key in table.columns):
        values = columns.numbers(key)
        for node in np.flatnonzero(~np.isnan(values)).tolist():
            own.setdefault(node, {})[key] = float(values[node])
    return Nodes([node or "" for node in ids], x, y, through, names, controls, own)


def _check_classes(draft: Draft, network: Network, errors: Errors) -> None:
    classes, links = network.settings.classes, network.links
    types = {*network.settings.link_types, *filter(None, links.types)}
    for name, vehicle in classes.items():
        for kind in sorted(set(vehicle.banned_types) - types):
            errors.add(
                draft.place("classes", name, "banned_types"),
                f"no link has the type {shown(kind)}.{suggestion(kind, types)} Name one in use.",
            )
    allowed = inherited(network, "allowed_classes", links.allowed_classes)
    if not any(allowed):
        return
    unknown = {
        row: name
        for row, names in enumerate(allowed)
        for name in names or ()
        if name not in classes
    }
    errors.add_rows(
        list(unknown),
        draft.links.place,
        lambda row: (
            f"`allowed_classes` names the unknown class {shown(unknown[row])}."
            f"{suggestion(unknown[row], classes)} Define it under `classes`."
        ),
    )
