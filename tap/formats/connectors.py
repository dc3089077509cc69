"""Replaces a draft's zones by new ones, with a centroid and connectors for each."""

from __future__ import annotations

import heapq
from collections import Counter
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from tap.arrays import Bools, Floats, Ints
from tap.errors import InputError, shown
from tap.formats.context import ReadContext
from tap.formats.trips.snap import MainPart, listed_zones, main_part, named_zones
from tap.formats.zones import (
    STREET_KM,
    ZoneLayout,
    cell_size,
    grid_zones,
    read_zones,
    street_metres,
)
from tap.model.building.columns import known_ids, nodes_of
from tap.model.draft import Draft, Table, only_rows, with_rows
from tap.model.network import Network, build_network
from tap.model.problem import Problem, compile_problem
from tap.model.projection import Projection, zone_projection
from tap.model.road_classes import (
    RoadKind,
    free_flow_times,
    is_street,
    road_kinds,
    street_lengths,
    typed_as_connector,
)
from tap.model.units import METRES, MINUTES, symbol
from tap.options import GRID

_FAR = 1000.0  # metres from a centroid to its nearest connector's street
_OFF_THE_MAP = 10_000.0  # metres, or the network's width if that is more

_LITTLE_LEFT_OUT = 0.01
_MUCH_LEFT_OUT = 0.2  # of the links; the edge of a clipped map cuts off less

_AROUND_A_POINT = 500.0  # metres within which a zone that is a point may join
_SECOND_CHOICE = 250.0  # metres within which a zone with one connector gets another from outside
_FURTHER = 1.5  # times the distance to the nearest node, where that gives more than those two
_APART = 0.5  # of a zone's radius, between two of its connectors
_DETOUR = 0.8  # of its radius: how far a connector goes out of its way to avoid a major junction
_LONG_WAY_ROUND = 2.0, 500.0  # times the straight line, plus metres: more by road shows a barrier

_TYPE = "connector"
_SPEED = 20.0  # km/h along the straight line
_SLOWER = 2.0  # times the median road's time for a distance, where the unit of time is unknown
_LEAST = 10.0  # metres whose time even the shortest connector takes
_CAPACITY = 1e6  # for the formats and tables that want one; it has no effect


def attach_zones(draft: Draft, context: ReadContext) -> None:
    option = str(context.zones)
    size = cell_size(option) if option.startswith(GRID) else None
    problem = compile_problem(_bare_roads(draft, context))
    plane = _plane(problem.network, context)
    streets = _street_nodes(problem, plane, draft.off_ground, context)
    if size is None:
        layout = read_zones(option, problem.network, plane, streets, context)
    else:
        layout = grid_zones(size, streets)
    connectors = _choose_connectors(layout, streets)
    _check_distances(option, layout, streets, connectors, context)
    _add_zones(draft, problem, plane, layout, streets, connectors)

    street_km = street_metres(streets, layout.zone_of, len(layout.ids)) / 1000
    draft.zone_values = {
        key: dict(zip(layout.ids, values.tolist(), strict=True))
        for key, values in ({STREET_KM: street_km} | layout.values).items()
    }
    context.assume(
        option,
        f"{len(layout.ids):,} zones join the streets at {len(connectors.zone):,} places, by "
        f"connectors with a median length of {np.median(connectors.metres):,.0f} m.",
    )
    if context.through_zones == "yes":
        context.warn("--through-zones", "no trip passes through a zone that --zones makes.")
    context.through_zones = None


def _plane(roads: Network, context: ReadContext) -> Projection:
    if np.isnan(roads.nodes.x).all():
        raise InputError(
            f"{roads.source}: zones are joined to the roads by their place, but no node has "
            "coordinates. Give the nodes `x` and `y`."
        )
    plane = zone_projection(roads)
    if not plane.has_scale:
        context.warn(
            roads.source,
            "the coordinates were taken as metres in placing the zones. If they are not, give "
            "the links a `length`, and its unit with --length-unit.",
        )
    return plane


def _check_distances(
    place: str,
    layout: ZoneLayout,
    streets: StreetNodes,
    connectors: _Connectors,
    context: ReadContext,
) -> None:
    gap = np.full(len(layout.ids), np.inf)
    np.minimum.at(gap, connectors.zone, connectors.metres)
    width = float(np.linalg.norm(np.ptp(streets.points, axis=0)))
    if gap.min() > max(width, _OFF_THE_MAP):
        raise InputError(
            f"{place}: the nearest zone lies {gap.min() / 1000:,.0f} km from the roads. Give the "
            "zones in the network's coordinates, with x as the longitude, or name their "
            "coordinate system: by a .prj file for a shapefile, or a column `crs` in a table."
        )
    holds_access = np.isin(np.arange(len(gap)), layout.zone_of[streets.is_access])
    far = np.flatnonzero((gap > _FAR) & (layout.are_points | ~holds_access))
    if far.size:
        furthest = far[np.argsort(-gap[far], kind="stable")[:5]]
        named = ", ".join(f"{shown(layout.ids[z])} ({gap[z] / 1000:,.1f} km)" for z in furthest)
        context.warn(
            place,
            f"{far.size:,} of {len(gap):,} zones lie over {_FAR / 1000:g} km from any street that "
            f"they can join, and have long connectors: {named}{', ...' * (far.size > 5)}. Check "
            "their places, or add the roads that serve them.",
        )


# --- Takes an input's own zones out of it, with their centroids, connectors and trips.


def _bare_roads(draft: Draft, context: ReadContext) -> Network:
    """Leave the draft with its roads and the trips for the new zones, and return the roads."""
    own_trips = [table for table in draft.demand if not _is_for_new_zones(table, draft, context)]
    of_zones = {node for _, node in listed_zones(draft)} or named_zones(own_trips)
    draft.demand = [table for table in draft.demand if all(table is not t for t in own_trips)]
    if own_trips and any(table.size for table in own_trips):
        context.warn(
            own_trips[0].source or draft.source,
            "these trips are between the input's own zones, so they were left out with them. "
            "Give trips between the new zones with --demand, or make some with `tap demand`.",
        )
        draft.settings.pop("sketch", None)
    draft.settings.pop("zones", None)
    draft.zone_values = {}
    if draft.nodes is None or not draft.nodes.size:
        draft.nodes = nodes_of(draft.links)
    roads = _built(draft, context)
    connectors = _own_connectors(roads, of_zones)
    if not connectors.any():
        return roads
    _remove(draft, roads, connectors, context)
    return _built(draft, context)


def _is_for_new_zones(table: Table, draft: Draft, context: ReadContext) -> bool:
    """Trips are, if they come with --demand, lie between points, or were written for them.

    That is so in a YAML file that itself names a file or grid of zones, or whose trips name what
    is neither a zone nor a node.
    """
    named, keys = named_zones([table]), draft.setting_lines.keys()
    if context.demand is not None or (table.size and not named):
        return True
    if ("demand",) not in keys:
        return False
    if ("zones",) in keys:
        return not any(key[0] == "zones" and len(key) > 1 for key in keys if key)
    own = {zone for zone, _ in listed_zones(draft)} or {
        node for end in ("from", "to") for node in known_ids(draft.links, end) if node
    }
    return not named <= own


def _built(draft: Draft, context: ReadContext) -> Network:
    settings, units = draft.settings, draft.settings.get("units") or {}
    if context.length_unit and "length_unit" not in context.used and isinstance(units, dict):
        settings = settings | {"units": units | {"length": context.length_unit}}
    return build_network(replace(draft, demand=[], settings=settings))


def _own_connectors(roads: Network, of_zones: set[str]) -> Bools:
    """By link: is it typed as a connector, or does it touch a centroid?

    A centroid is a zone's node that no trip may pass, or whose links all take no time.
    """
    nodes, links = roads.nodes, roads.links
    typed = typed_as_connector(links.types)
    is_road = ~typed & (roads.link_values("free_flow_time") != 0)
    of_zone = np.array([node in of_zones for node in nodes.ids]) if of_zones else ~nodes.through
    is_centroid = of_zone & (~nodes.through | ~_touched(roads, is_road))
    return np.asarray(typed | is_centroid[links.tail] | is_centroid[links.head])


def _remove(draft: Draft, roads: Network, connectors: Bools, context: ReadContext) -> None:
    """A connector that another link's delay reads is closed instead."""
    links, nodes = roads.links, roads.nodes
    read = {link for each in links.references.values() for ids in each for link in ids or ()}
    gone = connectors & np.array([link not in read for link in links.ids])
    draft.links.columns["id"] = links.ids  # those by position must not shift
    if (connectors & ~gone).any():
        draft.links.columns["closed"] = (links.closed | connectors).tolist()
    draft.links = only_rows(draft.links, ~gone)

    ends = np.column_stack([links.tail, links.head])
    orphans = np.setdiff1d(ends[gone], ends[~gone])
    assert draft.nodes is not None
    draft.nodes = only_rows(draft.nodes, ~np.isin(np.arange(len(nodes)), orphans))
    if draft.turns is not None:
        ids = {links.ids[link] for link in np.flatnonzero(gone)}
        turns = zip(known_ids(draft.turns, "from"), known_ids(draft.turns, "to"), strict=True)
        draft.turns = only_rows(draft.turns, np.array([ids.isdisjoint(t) for t in turns], bool))
    context.assume(
        draft.source,
        f"the new zones replace its own {len(orphans):,} centroids and {connectors.sum():,} "
        "connectors.",
    )


# --- Finds the nodes at which connectors may join the roads.


class StreetNodes(NamedTuple):
    """The nodes on the streets of the main part, in an order that the input's has no say in."""

    node: Ints  # positions in the network's nodes
    points: Floats  # in metres
    street: Floats  # whole metres of street, half of each link at either end
    is_access: Bools  # a connector may join here
    drawback: Floats  # 0 for a plain node on a local street, up to 1 for a major junction
    ways: _RoadDistances
    straight: Floats  # by link of the network: the metres between its ends


def _street_nodes(
    problem: Problem, plane: Projection, off_ground: set[str], context: ReadContext
) -> StreetNodes:
    roads, part, kinds = problem.network, main_part(problem), road_kinds(problem)
    nodes, links = roads.nodes, roads.links
    points = plane.metres(nodes.x, nodes.y)
    streets = is_street(kinds) & part.links.any(axis=0)
    on_street = _touched(roads, streets) & ~np.isnan(nodes.x)
    is_access = on_street & part.nodes.all(axis=0)
    is_access &= ~_touched(roads, (kinds == RoadKind.MOTORWAY) & problem.is_open)
    is_access &= ~_is_restricted(problem)
    is_access &= np.array([node not in off_ground for node in nodes.ids])
    if not is_access.any():
        raise InputError(f"{roads.source}: {_why_no_access(roads, part)}")
    _report_left_out(problem, part, context)

    straight = np.linalg.norm(points[links.head] - points[links.tail], axis=1)
    length = roads.link_values("length") * METRES.get(symbol(roads.settings.units.length), np.nan)
    length = np.nan_to_num(np.where(np.isnan(length), straight, length))
    halves = np.ceil(street_lengths(roads, kinds, streets, length) / 2 - 1e-6)
    street = np.bincount(np.append(links.tail, links.head), np.tile(halves, 2), len(nodes))
    is_plain = _touched(roads, kinds == RoadKind.LOCAL) & ~_touched(roads, kinds == RoadKind.MAIN)
    drawback = 0.5 * ~is_plain + 0.5 * _is_controlled(roads)
    kept = np.array(sorted(np.flatnonzero(on_street).tolist(), key=nodes.ids.__getitem__))
    weight = np.maximum(street[kept], 1.0)
    ways = _RoadDistances(roads, np.asarray(part.links.any(axis=0)), length)
    return StreetNodes(kept, points[kept], weight, is_access[kept], drawback[kept], ways, straight)


def _touched(roads: Network, among: Bools) -> Bools:
    """By node: does one of these links start or end there?"""
    ends = np.append(roads.links.tail[among], roads.links.head[among])
    return np.bincount(ends, minlength=len(roads.nodes)) > 0


def _is_restricted(problem: Problem) -> Bools:
    """By node: is a turn banned there, other than a U-turn? A connector would escape the ban."""
    roads = problem.network
    links, turns = roads.links, roads.turns
    banned = np.isinf(turns.penalty)
    banned[turns.tracked] |= np.isinf(problem.fixed_cost[:, len(links) :]).any(axis=0)  # to a class
    banned &= links.tail[turns.inbound] != links.head[turns.outbound]
    on_the_way = np.array([link for ban in turns.via_bans for link in ban[:-1]], dtype=np.intp)
    inbound = np.append(turns.inbound[banned], on_the_way)
    return np.bincount(links.head[inbound], minlength=len(roads.nodes)) > 0


def _is_controlled(roads: Network) -> Bools:
    """By node: has it signals, or is it on a roundabout?"""
    major = np.array([control in ("signal", "roundabout") for control in roads.nodes.controls])
    junction = roads.links.labels.get("junction", [None] * len(roads.links))
    return np.asarray(major | _touched(roads, np.array([j == "roundabout" for j in junction])))


def _why_no_access(roads: Network, part: MainPart) -> str:
    for name, links in zip(roads.class_names or [""], part.links, strict=True):
        if not links.any():
            return (
                f"no open road{f' of the class {shown(name)}' * bool(name)} leads back to where it "
                "began, so zones could not reach each other. Check the links' directions, and "
                "which are closed."
            )
    if not part.nodes.all(axis=0).any():
        return "the classes' roads share no node, so no connector serves them all. Join them."
    return (
        "zones have nowhere to join, since each node is on a motorway, ramp, bridge or tunnel, "
        "has a banned turn or lacks coordinates. Add the streets, or give them a `type` such as "
        "`local`."
    )


def _report_left_out(problem: Problem, part: MainPart, context: ReadContext) -> None:
    roads = problem.network
    left_out = problem.is_open & ~part.links.any(axis=0)
    if left_out.any():
        share = left_out.sum() / problem.is_open.sum()
        first = min(roads.links.ids[link] for link in np.flatnonzero(left_out).tolist())
        (context.warn if share > _LITTLE_LEFT_OUT else context.assume)(
            roads.source,
            f"{left_out.sum():,} of {problem.is_open.sum():,} open links ({share:.1%}), such as "
            f"{shown(first)}, were left out in placing the connectors, since a driver cannot both "
            "reach and leave them."
            + " Look for gaps and wrong one-way streets."
            * bool(share > _MUCH_LEFT_OUT),
        )


class _RoadDistances:
    """Short distances along the roads, which show where a river or a railway parts two nodes.

    The searches ignore one-way rules. Unlike SciPy's, each costs only what it visits.
    """

    def __init__(self, roads: Network, among: Bools, metres: Floats) -> None:
        tail, head = roads.links.tail[among], roads.links.head[among]
        start = np.append(tail, head)
        order = np.argsort(start)
        self.first = np.searchsorted(start[order], np.arange(len(roads.nodes) + 1))
        self.neighbour = np.append(head, tail)[order]
        self.metres = np.tile(metres[among], 2)[order]

    def within(self, start: int, limits: dict[int, float]) -> set[int]:
        """Those nodes of `limits` that are no further from `start` than their limit."""
        waiting, found, seen, queue = dict(limits), set(), set(), [(0.0, start)]
        while queue and waiting and queue[0][0] <= max(waiting.values()):
            distance, node = heapq.heappop(queue)
            if node in seen:
                continue
            seen.add(node)
            if distance <= waiting.pop(node, -1.0):
                found.add(node)
            arcs = slice(self.first[node], self.first[node + 1])
            onward = (distance + self.metres[arcs]).tolist(), self.neighbour[arcs].tolist()
            for entry in zip(*onward, strict=True):
                if entry[1] not in seen:
                    heapq.heappush(queue, entry)
        return found


# --- Chooses the nodes at which each zone joins the roads.


class _Connectors(NamedTuple):
    """One row for each pair of links, to the zone and from it; sorted by zone."""

    zone: Ints
    street_node: Ints
    metres: Floats


def _choose_connectors(layout: ZoneLayout, streets: StreetNodes) -> _Connectors:
    access = np.flatnonzero(streets.is_access)
    found = KDTree(streets.points[access]).query(layout.centres, k=[1, 2, 3, 4])
    distance, nearest = map(np.asarray, found)
    by_zone = access[np.argsort(layout.zone_of[access], kind="stable")]
    first = np.searchsorted(layout.zone_of[by_zone], np.arange(len(layout.ids) + 1))
    chosen = []
    for zone, centre in enumerate(layout.centres):
        own, reach = by_zone[first[zone] : first[zone + 1]], _FURTHER * distance[zone, 0]
        if layout.are_points:
            away = np.linalg.norm(streets.points[own] - centre, axis=1)
            own = own[away <= max(_AROUND_A_POINT, reach)]
        nodes = _spread(streets, own, centre)
        close = access[nearest[zone, distance[zone] <= max(_SECOND_CHOICE, reach)]].tolist()
        kept = _on_one_side(streets, list(dict.fromkeys([*nodes, *close])))
        chosen.append(sorted(kept[: max(2, len(set(kept) & set(nodes)))]))
    zones = np.repeat(np.arange(len(chosen)), list(map(len, chosen)))
    ends = np.concatenate(chosen)
    metres = np.linalg.norm(streets.points[ends] - layout.centres[zones], axis=1)
    return _Connectors(zones, ends, metres)


def _on_one_side(streets: StreetNodes, nodes: list[int]) -> list[int]:
    """The nodes that are near the first by road, so that no connector stands in for a bridge."""
    straight = np.linalg.norm(streets.points[nodes] - streets.points[nodes[0]], axis=1)
    limits = _LONG_WAY_ROUND[0] * straight + _LONG_WAY_ROUND[1]
    ends = streets.node[nodes].tolist()
    near = streets.ways.within(ends[0], dict(zip(ends, limits.tolist(), strict=True)))
    return [node for node, end in zip(nodes, ends, strict=True) if end in near]


def _spread(streets: StreetNodes, own: Ints, centre: Floats) -> list[int]:
    """A node amid the streets of each quarter around the centre, the fullest quarter first."""
    if not len(own):
        return []
    offset, weight = streets.points[own] - centre, streets.street[own]
    radius = np.average(np.linalg.norm(offset, axis=1), weights=weight)
    quarter = 2 * (offset[:, 0] >= 0) + (offset[:, 1] >= 0)
    free, nodes = np.ones(len(own), dtype=bool), []
    for each in np.argsort(-np.bincount(quarter, weight), kind="stable"):
        inside = quarter == each
        if (inside & free).any():
            middle = np.average(offset[inside], axis=0, weights=weight[inside])
            miss = np.linalg.norm(offset - middle, axis=1)
            miss += _DETOUR * radius * streets.drawback[own]
            best = np.where(inside & free, miss, np.inf).argmin()
            free &= np.linalg.norm(offset - offset[best], axis=1) > _APART * radius
            nodes.append(int(own[best]))
    return nodes


# --- Adds zones to a draft: a centroid for each, and its connectors.


def _add_zones(
    draft: Draft,
    problem: Problem,
    plane: Projection,
    layout: ZoneLayout,
    streets: StreetNodes,
    connectors: _Connectors,
) -> None:
    roads, prefix = problem.network, "zone-"
    while any(name.startswith(prefix) for name in [*roads.nodes.ids, *roads.links.ids]):
        prefix = "new-" + prefix
    centroids = [prefix + zone.replace("%", "%25").replace(";", "%3B") for zone in layout.ids]
    x, y = np.round(plane.coordinates(layout.centres), 9).T.tolist()
    assert draft.nodes is not None
    nodes = {"id": centroids, "x": x, "y": y, "through": [False] * len(centroids)}
    draft.nodes = with_rows(draft.nodes, nodes)
    draft.settings["zones"] = {z: [node] for z, node in zip(layout.ids, centroids, strict=True)}

    links: dict[str, list[Any]] = {"id": [], "from": [], "to": []}
    count: Counter[str] = Counter()
    for zone, node in zip(connectors.zone, streets.node[connectors.street_node], strict=True):
        centroid, street = centroids[zone], roads.nodes.ids[node]
        count[centroid] += 1
        links["id"] += [f"{centroid}-{way}-{count[centroid]}" for way in ("out", "in")]
        links["from"] += [centroid, street]
        links["to"] += [street, centroid]
    values = _link_values(problem, streets.straight, np.repeat(connectors.metres, 2))
    draft.links = with_rows(draft.links, links | values)
    if types := draft.settings.get("link_types"):
        draft.settings["link_types"] = {**types, _TYPE: types.get(_TYPE) or {}}


def _link_values(problem: Problem, straight: Floats, metres: Floats) -> dict[str, list[Any]]:
    roads, settings = problem.network, problem.network.settings

    def for_a_metre(by_link: Floats) -> float:
        known = (straight > 0) & (by_link > 0)
        return float(np.median(by_link[known] / straight[known])) if known.any() else 0.0

    minutes, unit = MINUTES.get(symbol(settings.units.time)), symbol(settings.units.length)
    pace = 0.06 / _SPEED / minutes if minutes else _SLOWER * for_a_metre(free_flow_times(problem))
    scale = for_a_metre(roads.link_values("length"))
    values: dict[str, Any] = {"type": _TYPE, "free_flow_time": np.fmax(metres, _LEAST) * pace}
    if scale:
        values["length"] = metres * (1 / METRES[unit] if unit in METRES else scale)
    if settings.parameters.keys() & {"alpha", "capacity"}:  # no link may then have such a value
        values["delay"] = "free_flow_time"
    else:
        values |= {"capacity": _CAPACITY, "alpha": 0.0}
        values |= {"delay": "bpr"} if _TYPE in settings.link_types else {}
    return {key: np.broadcast_to(value, len(metres)).tolist() for key, value in values.items()}
