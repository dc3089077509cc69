"""Matches the ends of trips to the network: by id, or by the node nearest to a point."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from tap.arrays import Bools, Floats, Ints
from tap.errors import Errors, InputError, shown
from tap.formats.context import ReadContext
from tap.formats.table.text_table import plain_id
from tap.model import schema
from tap.model.building.columns import Columns, known_ids
from tap.model.draft import Coded, Draft, Table
from tap.model.network import build_network
from tap.model.problem import Problem, compile_problem
from tap.model.projection import Projection, projection_of
from tap.model.tables import pair_key

# --- The main part of a network: that in which, with its turn rules, everything reaches everything.


class MainPart(NamedTuple):
    """By class first. It includes the areas that are only closed to through traffic."""

    links: Bools
    nodes: Bools  # a trip can both start and end there
    origins: Bools  # by zone: a route leads from it into the main part
    destinations: Bools


def main_part(problem: Problem) -> MainPart:
    by_class = [_of_class(problem, each) for each in range(len(problem.pce))]
    return MainPart(*map(np.array, zip(*by_class, strict=True)))


def _of_class(problem: Problem, vehicle_class: int) -> MainPart:
    network, links = problem.network, problem.network.links
    graph = problem.graph.with_only(np.isfinite(problem.arc_costs(vehicle_class)))
    arcs = csr_array((np.ones(len(graph.tail)), (graph.tail, graph.head)), (graph.size,) * 2)
    component = connected_components(arcs, connection="strong")[1].astype(np.int64)
    inner = (component[graph.tail] == component[graph.head]) & (graph.link < len(links))
    reaches, is_reached = np.zeros((2, graph.size), dtype=bool)
    if inner.any():
        largest = _largest(problem, component[graph.tail[inner]], graph.link[inner])
        hub = int(np.argmax(component == largest))
        reaches[breadth_first_order(arcs.T.tocsr(), hub, return_predecessors=False)] = True
        is_reached[breadth_first_order(arcs, hub, return_predecessors=False)] = True

    def with_arc(among: Bools) -> Bools:
        return _marked(graph.link[among], len(links))[: len(links)]

    def between(outward: Bools, inward: Bools) -> Bools:
        size = len(network.nodes)
        return _marked(links.tail[outward], size) & _marked(links.head[inward], size)

    main = with_arc(is_reached[graph.tail] & reaches[graph.head])
    nodes = between(main, main)
    if areas := problem.local_areas:
        outward = with_arc(reaches[graph.head]) & (areas.leaves | areas.within)
        inward = with_arc(is_reached[graph.tail]) & (areas.enters | areas.within)
        nodes |= between(outward, inward)
        main |= (outward | inward) & nodes[links.tail] & nodes[links.head]
    return MainPart(main, nodes, reaches[graph.zones : 2 * graph.zones], is_reached[: graph.zones])


def _marked(positions: Ints, size: int) -> Bools:
    return np.bincount(positions, minlength=size) > 0


def _largest(problem: Problem, component: Ints, link: Ints) -> int:
    """The component with the most links. Node ids break a tie, so the order of rows does not."""
    nodes, links = problem.network.nodes, problem.network.links
    component, link = np.divmod(np.unique(component * len(links) + link), len(links))
    count = np.bincount(component)
    largest = np.flatnonzero(count[component] == count.max())
    starts = [nodes.ids[node] for node in links.tail[link[largest]].tolist()]
    return int(component[largest[starts.index(min(starts))]])


# --- Matches the ends of trips to the network: by id, or by the node nearest to a point.

_ENDS = ("from", "to")
_OFF_THE_EARTH = 1e9  # metres: the place of a point that the coordinate system cannot hold


def _labels(table: Table, end: str) -> list[str]:
    column = table.columns.get(end)
    return list(column.labels if isinstance(column, Coded) else filter(None, known_ids(table, end)))


def named_zones(demand: list[Table]) -> set[str]:
    return {zone for table in demand for end in _ENDS for zone in _labels(table, end)}


def listed_zones(draft: Draft) -> Iterator[tuple[str, Any]]:
    """Each listed zone with each of its nodes."""
    zones = draft.settings.get("zones")
    if isinstance(zones, list):
        zones = {str(zone): zone for zone in zones}
    for zone, nodes in zones.items() if isinstance(zones, dict) else ():
        for node in nodes if isinstance(nodes, list) else [nodes]:
            yield str(zone), str(node)


def match_spellings(draft: Draft) -> None:
    """Let trips name the zone 1 as 1.0, or 1.0 as 1, where only one of the two exists."""
    known = {zone for zone, _ in listed_zones(draft)} or {
        node for end in _ENDS for node in known_ids(draft.links, end) if node
    }
    by_plain = {plain_id(zone): zone for zone in sorted(known)}

    def matched(zone: Any) -> Any:
        unknown = isinstance(zone, str) and zone not in known
        return by_plain.get(plain_id(zone), zone) if unknown else zone

    for table in draft.demand:
        for end in table.columns.keys() & set(_ENDS):
            column = table.columns[end]
            if isinstance(column, Coded):
                table.columns[end] = Coded(list(map(matched, column.labels)), column.codes)
            else:
                table.columns[end] = list(map(matched, column))


@dataclass
class _Snapped:
    """The ends of one side of a table that were given as points."""

    table: Table
    end: str
    rows: Ints
    points: Floats  # by position in `rows`, as are the distances
    distance: Floats
    unit: str


def snap_points(draft: Draft, context: ReadContext) -> None:
    """Replace `from_x`, `from_y`, `to_x` and `to_y` by the nearest node that a trip can use."""
    snapped = [
        _snap(draft, table, end)
        for table in draft.demand
        for end in _ENDS
        if f"{end}_x" in table.columns or f"{end}_y" in table.columns
    ]
    snapped = [each for each in snapped if each.rows.size]
    if not snapped:
        return
    _move_to_main_part(draft, snapped, context)
    for each in snapped:
        far, most = int(each.rows[each.distance.argmax()]), each.distance.max()
        places = _candidates(draft, each.end)[1]
        (context.warn if most > _width(places) / 4 else context.assume)(
            each.table.place(far),
            f"of the {each.rows.size:,} `{each.end}` points snapped to their nearest node, this "
            f"one moved furthest: {most:,.4g}{each.unit}, to "
            f"{shown(known_ids(each.table, each.end)[far])}.",
        )


def _candidates(draft: Draft, end: str) -> tuple[list[str], Floats, Bools, Projection]:
    """By node: its zone, its position, and whether a trip can have this end there.

    Last comes the projection that gave the positions.
    """
    nodes = Columns(draft.nodes or Table("nodes", 0, {}), schema.Node, Errors())
    ids, x, y = nodes.values("id"), nodes.numbers("x"), nodes.numbers("y")
    closed = Columns(draft.links, schema.Link, Errors()).values("closed")
    usable = {n for n, shut in zip(known_ids(draft.links, end), closed, strict=True) if not shut}
    zone_of = {node: zone for zone, node in listed_zones(draft)} or dict(zip(ids, ids, strict=True))
    fits = np.array([node in usable and node in zone_of for node in ids], dtype=bool)
    projection = projection_of(x, y, str(draft.settings.get("crs") or ""))
    zones = [zone_of.get(node) or "" for node in ids]
    return zones, projection.positions(x, y), fits & ~np.isnan(x + y), projection


def _width(places: Floats) -> float:
    return math.dist(np.nanmax(places, axis=0), np.nanmin(places, axis=0))


def _nearest(places: Floats, among: Bools, points: Floats) -> tuple[Floats, Ints]:
    from scipy.spatial import KDTree

    distance, nearest = KDTree(places[among]).query(points)
    return np.atleast_1d(distance), np.append(np.flatnonzero(among), -1)[np.atleast_1d(nearest)]


def _snap(draft: Draft, table: Table, end: str) -> _Snapped:
    zones, places, fits, projection = _candidates(draft, end)
    if not fits.any():
        raise InputError(
            f"{table.place()}: the trips are given by coordinates, but no zone or node has any. "
            "Give the nodes `x` and `y`, or name the zones in `from` and `to`."
        )
    errors, given = Errors(), known_ids(table, end)
    columns = Columns(table, schema.Trips, errors)
    point_x, point_y = (columns.numbers(f"{end}_{axis}") for axis in "xy")
    rows = np.flatnonzero([zone is None for zone in given])
    wanted = f"give `{end}`, or both `{end}_x` and `{end}_y`."
    errors.add_rows(rows[np.isnan(point_x + point_y)[rows]], table.place, lambda _: wanted)
    errors.raise_if_any()

    points = projection.positions(point_x[rows], point_y[rows])
    unit = " m" if projection.has_scale else ""
    distance, nearest = _nearest(places, fits, np.nan_to_num(points, nan=_OFF_THE_EARTH))
    errors.add_rows(
        np.flatnonzero(~(distance <= _width(places))),
        lambda i: table.place(rows[i]),
        lambda i: (
            f"the point ({point_x[rows[i]]:g}, {point_y[rows[i]]:g}) lies {distance[i]:,.6g}{unit} "
            "from the nearest node, more than the network is wide. Give x (longitude) and "
            "y (latitude) in the coordinates of the nodes."
        ),
    )
    errors.raise_if_any()
    for row, node in zip(rows.tolist(), nearest.tolist(), strict=True):
        given[row] = zones[node]
    table.columns[end] = given
    for axis in "xy":
        table.columns.pop(f"{end}_{axis}", None)
    return _Snapped(table, end, rows, points, distance, unit)


def _move_to_main_part(draft: Draft, snapped: list[_Snapped], context: ReadContext) -> None:
    """Snap again, to the main part, the points whose trips have no route from the nearest nodes.

    A trip that has one keeps its nodes, since a small network may be one-way by design. The stubs
    and islands of an OpenStreetMap extract are not, so there every point goes to the main part.
    """
    try:
        problem = compile_problem(build_network(draft), drop_unreachable=True)
    except InputError:
        return  # it is reported when the network is built for good
    is_extract = "osm_way" in draft.links.columns
    if not is_extract and not len(problem.unreachable):
        return
    part = main_part(problem)
    stranded = {id(each.table): _is_stranded(problem, each.table) for each in snapped}
    for each in snapped:
        zones, places, fits, _ = _candidates(draft, each.end)
        column = each.table.columns[each.end] = known_ids(each.table, each.end)
        classes = _class_positions(problem, each.table)[each.rows]
        moved = np.zeros(len(each.rows), dtype=bool)
        for vehicle_class in np.unique(classes).tolist():
            joined = fits & _is_joined(problem, part, vehicle_class, each.end)
            sound = {zones[node] for node in np.flatnonzero(joined)}
            moves = np.array([column[row] not in sound for row in each.rows.tolist()])
            moves &= (classes == vehicle_class) & (is_extract | stranded[id(each.table)][each.rows])
            if sound and moves.any():
                each.distance[moves], nearest = _nearest(places, joined, each.points[moves])
                for row, node in zip(each.rows[moves].tolist(), nearest.tolist(), strict=True):
                    column[row] = zones[node]
                moved |= moves
        if moved.any():
            context.warn(
                each.table.place(int(each.rows[moved][0])),
                f"{moved.sum():,} of the `{each.end}` points lie nearest to roads that a driver "
                "cannot both reach and leave. They were snapped to the main network instead, up "
                f"to {each.distance[moved].max():,.4g}{each.unit} away.",
            )


def _class_positions(problem: Problem, table: Table) -> Ints:
    index = {name: position for position, name in enumerate(problem.network.class_names)}
    return np.array([index.get(name or "", 0) for name in known_ids(table, "class")])


def _is_stranded(problem: Problem, table: Table) -> Bools:
    """By row: do its trips lack a route?"""
    zones, lost = problem.network.zones, problem.unreachable
    origin, destination = (
        np.array([zones.index[str(zone)] for zone in known_ids(table, end)]) for end in _ENDS
    )
    return np.isin(
        pair_key(_class_positions(problem, table), origin, destination, len(zones)),
        pair_key(lost.vehicle_class, lost.origin, lost.destination, len(zones)),
    )


def _is_joined(problem: Problem, part: MainPart, vehicle_class: int, end: str) -> Bools:
    """By node: is it in the main part, or in a listed zone or a centroid that is joined to it?"""
    network = problem.network
    of_zone = (part.origins if end == "from" else part.destinations)[vehicle_class]
    counts_as_zone = bool(network.settings.zones) | ~network.nodes.through
    by_zone = np.append(of_zone, False)[network.zones.of_node]
    return np.where(counts_as_zone, by_zone, part.nodes[vehicle_class])
