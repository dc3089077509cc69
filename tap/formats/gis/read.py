"""Reads a network from a layer of lines, with the nodes and zones that lie beside it."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from tap.arrays import Bools, Floats, Ints
from tap.errors import Errors, InputError, shown
from tap.formats import graphs
from tap.formats.context import ReadContext, import_extra
from tap.formats.files import find_file, folded, suffix
from tap.formats.gis.crs import lengths_in_metres, metres_per_unit, moved, settle_crs
from tap.formats.gis.layers import GisLayer, LayerSet, connected, opened, read_layer, table_rows
from tap.formats.links.nodes_turns import (
    CENTROID,
    NODES,
    NodeLayer,
    TurnFinder,
    node_table,
    overlaid,
    settle_centroids,
)
from tap.formats.links.profiles import LAYER
from tap.formats.links.read import Drawn, LinkRows, Tagged, TaggedLinks, refuse_results
from tap.formats.links.road_defaults import NOT_FOR_CARS, ClassRule
from tap.formats.osm.tags import (
    DIRECTIONS,
    LANE_KEYS,
    PRIORITY,
    SPEED_KEYS,
    STRUCTURE_KEYS,
    WAY_KEYS,
    Access,
    TagRules,
    has_priority,
    is_off_ground,
    key_use,
    open_directions,
    speed_limit,
    way_access,
)
from tap.formats.table.cells import column_key
from tap.formats.table.columns import Fields, TableSetup, warn_of_rival_ids
from tap.formats.table.text_table import TextTable
from tap.formats.trips.read import read_demand
from tap.model import schema
from tap.model.building.columns import Columns, known_ids
from tap.model.draft import Draft, Table
from tap.model.graph import DESTINATION
from tap.model.schema import as_text
from tap.model.units import METRES_PER_HOUR, symbol

# --- Makes one line of each feature, and finds where the nodes that it names lie.

_NOWHERE = (math.nan, math.nan)
_FAR = 50.0  # metres between the end of a line and its node, beyond any offset for drawing


def single_lines(layer: GisLayer) -> Any:
    """By row: a LineString, or None."""
    shapely = import_extra("shapely", "gis", layer.table.source)
    lines, broken = layer.shapes.copy(), []
    for row in np.flatnonzero(
        shapely.get_type_id(lines) > shapely.GeometryType.LINESTRING
    ).tolist():
        parts = [p for p in shapely.get_parts(lines[row]) if shapely.get_dimensions(p) == 1]
        line = parts[0] if len(parts) == 1 else shapely.line_merge(lines[row])
        if line.geom_type != "LineString":
            line = shapely.linestrings(shapely.get_coordinates(parts))
            broken.append(row)
        elif len(parts) > 1:  # it runs as its first part does
            early, late = line.project(parts[0].interpolate([0.25, 0.75], normalized=True))
            line = line if early <= late else line.reverse()
        lines[row] = line
    if broken:
        layer.table.context.warn(
            layer.table.place(broken[0]),
            f"its parts do not make one line ({len(broken):,} features in all), and were joined in "
            "their order. If they are separate roads, split the feature into single parts.",
        )
    return lines


def line_ends(lines: Any, place: str) -> Floats:
    """By row, end and axis, with NaN for a row without a line."""
    shapely = import_extra("shapely", "gis", place)
    points = np.column_stack([shapely.get_point(lines, 0), shapely.get_point(lines, -1)])
    return np.stack([shapely.get_x(points), shapely.get_y(points)], axis=-1)


def drawn_backwards(tail: Sequence[Any], head: Sequence[Any], ends: Floats) -> Bools:
    """The rows whose line runs from B to A. A node lies where most of its lines have an end."""
    drawn = _drawn(tail, head, ends)
    ranked = Counter(
        (node, point) for *nodes, start, end in drawn for node in nodes for point in {start, end}
    )
    known, most = {}, dict[Any, int]()
    for (node, point), votes in ranked.most_common():
        if node not in most:
            known[node], most[node] = point, votes
        elif votes == most[node]:  # a tie, as at a dead end
            known.pop(node, None)
    places = _places(tail, head, known)
    forward, back = (
        np.nansum(np.linalg.norm(places - points, axis=2), axis=1)
        for points in (ends, ends[:, ::-1])
    )
    return np.asarray(back < forward)


def node_points(tail: Sequence[Any], head: Sequence[Any], ends: Floats) -> dict[str, Any]:
    """Each node, in order of appearance, with the point at which most of its lines end."""
    drawn = _drawn(tail, head, ends)
    ranked = Counter(vote for a, b, start, end in drawn for vote in ((a, start), (b, end)))
    best = dict(vote for vote, _ in reversed(ranked.most_common()))
    nodes = (node for pair in zip(tail, head, strict=True) for node in pair if node is not None)
    return {node: best.get(node, _NOWHERE) for node in nodes}


def _drawn(tail: Sequence[Any], head: Sequence[Any], ends: Floats) -> list[tuple[Any, ...]]:
    """For each row with a line: its two nodes, and the line's first and last point."""
    rows = zip(tail, head, ends.reshape(-1, 4).tolist(), strict=True)
    return [(a, b, (x, y), (u, v)) for a, b, (x, y, u, v) in rows if not math.isnan(x)]


def note_strays(
    table: TextTable, tail: Sequence[Any], head: Sequence[Any], ends: Floats, scale: Floats
) -> None:
    """A line that was split or moved keeps the nodes of the old one."""
    metres = np.linalg.norm(
        (_places(tail, head, node_points(tail, head, ends)) - ends) * scale, axis=2
    )
    rows, sides = np.nonzero(metres > _FAR)
    if rows.size:
        node = (tail, head)[sides[0]][rows[0]]
        table.context.warn(
            table.place(rows[0]),
            f"it ends {metres[rows[0], sides[0]]:,.0f} m from where other lines have its node "
            f"{shown(node)} ({rows.size:,} ends in all). The roads join as their nodes say. To "
            "join them as they are drawn, list both columns of nodes under `ignore` in YAML.",
        )


def _places(tail: Sequence[Any], head: Sequence[Any], points: dict[Any, Any]) -> Floats:
    both = zip(tail, head, strict=True)
    return np.array([[points.get(a, _NOWHERE), points.get(b, _NOWHERE)] for a, b in both])


# --- Makes nodes where the ends of lines meet, and finds the lines that nearly do.

SNAP = 0.1  # metres within which two ends are one node
_NEAR = 5.0  # metres within which a dead end was more likely meant to join a line


class Topology:
    """`scale` gives the metres in a unit of x and of y, and `snap` is in metres."""

    def __init__(self, table: TextTable, ends: Floats, scale: Floats, snap: float) -> None:
        self.table, self.scale, self.snap = table, scale, snap
        errors = Errors()
        errors.add_rows(
            np.flatnonzero(np.isnan(ends).any(axis=(1, 2))),
            table.place,
            lambda _: "it has no line, and no column names its nodes. Draw it, or delete it.",
        )
        errors.raise_if_any()
        self.points = ends.reshape(-1, 2) * scale  # by end: twice the row, plus 1 for the last
        self.node = _clusters(self.points, snap)  # by end
        span = np.linalg.norm(self.points[::2] - self.points[1::2], axis=1)
        lost = np.flatnonzero((self.node[::2] == self.node[1::2]) & (span > _NEAR))
        if lost.size:
            table.context.warn(
                table.place(lost[0]),
                f"its ends lie {span[lost[0]]:,.0f} m apart, but became one node ({lost.size:,} "
                f"lines in all), so trips cross there at no cost. Lower `snap` from {snap:g} m.",
            )

    def node_ids(self, listed: Table | None) -> tuple[list[Any], list[Any]]:
        """By row: its two nodes. They take the ids of `listed` nodes that lie there."""
        names = self._listed_names(listed) if listed else {}
        placed = {node for node, _ in _with_points(listed)} if listed else set()
        numbers = (str(number) for number in count(1) if str(number) not in placed)
        ids = [
            names.get(node) or names.setdefault(node, next(numbers)) for node in self.node.tolist()
        ]
        self.table.context.numbered_nodes.update(set(ids) - placed)
        made = len(set(ids) - placed)
        note = f"{made:,} nodes were made where the ends of lines lie within {self.snap:g} m."
        self.table.context.assume(self.table.source, note)
        return ids[::2], ids[1::2]

    def _listed_names(self, listed: Table) -> dict[int, str]:
        found = _with_points(listed)
        if not found:
            return {}
        metres, end = KDTree(self.points).query(np.array([p for _, p in found]) * self.scale)
        metres, end = np.atleast_1d(metres), np.atleast_1d(end)
        names: dict[int, str] = {}
        for row in np.argsort(metres, kind="stable").tolist():
            if metres[row] <= self.snap:
                names.setdefault(int(self.node[end[row]]), found[row][0])
        used = set(names.values())
        if apart := [row for row, (node, _) in enumerate(found) if node not in used]:
            self.table.context.warn(
                listed.source,
                f"no line ends at {len(apart):,} of its nodes, or another node lies there too. "
                f"The first, {shown(found[apart[0]][0])}, is {metres[apart[0]]:,.3g} m from the "
                "nearest end. Move them, or raise `snap` in YAML.",
            )
        return names

    def note_gaps(self, lines: Any, is_kept: Bools) -> None:
        """Warn of lines that seem to meet, and share no node."""
        shapely = import_extra("shapely", "gis", self.table.source)
        lines = np.where(is_kept, shapely.transform(lines, lambda xy: xy * self.scale), None)
        tree, nodes = shapely.STRtree(lines), self.node.reshape(-1, 2)
        ends = np.flatnonzero(np.repeat(is_kept, 2))
        points = shapely.points(self.points[ends])
        near, line = tree.query(points, predicate="dwithin", distance=max(_NEAR, 2 * self.snap))
        end, metres = ends[near], shapely.distance(points[near], lines[line])
        is_apart = (nodes[line] != self.node[end, None]).all(axis=1)
        is_touching = is_apart & (metres <= self.snap)
        # A short stub lies near the other lines at its own junction.
        is_stub = (nodes[line] == self.node[end ^ 1, None]).any(axis=1)
        is_near = is_apart & ~is_touching & ~is_stub & self._is_dead_end(is_kept)[end]
        self._warn(
            end[is_touching] // 2,
            line[is_touching],
            "ends on {other} between that line's ends, so the two do not join",
            "Split the lines where they meet.",
        )
        self._warn(
            end[is_near] // 2,
            line[is_near],
            f"ends {metres[is_near][:1].sum():.2g} m short of {{other}}, so the two do not join",
            f"Snap and split the lines, or raise `snap` in YAML from {self.snap:g} m to join ends.",
        )
        first, second = tree.query(lines, predicate="crosses")
        is_unjoined = (nodes[first, :, None] != nodes[second, None, :]).all(axis=(1, 2))
        touching = set(
            zip((end[is_touching] // 2).tolist(), line[is_touching].tolist(), strict=True)
        )
        pairs = zip(first.tolist(), second.tolist(), strict=True)
        is_new = np.array([not {(a, b), (b, a)} & touching for a, b in pairs], dtype=bool)
        crossing = is_unjoined & is_new & (first < second)
        self._warn(
            first[crossing],
            second[crossing],
            "crosses {other} without a node, as a bridge does",
            "Where they meet at a junction, split the lines.",
        )

    def _is_dead_end(self, is_kept: Bools) -> Bools:
        """By end: whether its node has one neighbour."""
        pairs = self.node.reshape(-1, 2)[is_kept]
        neighbours = np.unique(np.concatenate([pairs, pairs[:, ::-1]]), axis=0)
        return np.asarray(np.bincount(neighbours[:, 0], minlength=len(self.node))[self.node] == 1)

    def _warn(self, rows: Ints, others: Ints, problem: str, remedy: str) -> None:
        if rows.size:
            problem = problem.format(other=f"feature {self.table.lines[others[0]]}")
            self.table.context.warn(
                self.table.place(rows[0]),
                f"it {problem} ({len(np.unique(rows)):,} lines in all). {remedy}",
            )


def _clusters(points: Floats, reach: float) -> Ints:
    distinct, of_point = np.unique(points, axis=0, return_inverse=True)
    first, second = KDTree(distinct).query_pairs(reach, output_type="ndarray").T
    graph = coo_array((np.ones(len(first)), (first, second)), shape=(len(distinct),) * 2)
    return np.asarray(connected_components(graph, directed=False)[1][of_point.ravel()])


def _with_points(nodes: Table) -> list[tuple[str, tuple[float, float]]]:
    columns = Columns(nodes, schema.Node, Errors())
    rows = zip(columns.values("id"), columns.numbers("x"), columns.numbers("y"), strict=True)
    return [(node, (x, y)) for node, x, y in rows if node and not np.isnan(x + y)]


# --- Reads the layers of nodes and zones that go with a layer of lines.


def nodes_within(layer: NodeLayer, crs: str | None) -> Table:
    columns: dict[str, Any] = layer.nodes.columns
    if crs and layer.crs and crs != layer.crs:
        x, y = moved(columns["x"], columns["y"], layer.crs, crs, layer.nodes.source)
        columns["x"], columns["y"] = (np.where(np.isfinite(x + y), z, np.nan) for z in (x, y))
    return layer.nodes


def read_node_layer(path: Path, context: ReadContext, setup: TableSetup) -> NodeLayer:
    return _as_nodes(read_layer(path, context, kind="points", name=context.use("layer")), setup)


def _as_nodes(layer: GisLayer, setup: TableSetup) -> NodeLayer:
    shapely = import_extra("shapely", "gis", layer.table.source)
    nodes, points = node_table(layer.table, setup), shapely.centroid(layer.shapes)
    nodes.columns |= {"x": shapely.get_x(points), "y": shapely.get_y(points)}
    return NodeLayer(nodes, layer.crs)


def nodes_beside(layers: LayerSet, crs: str | None, own: NodeLayer | None) -> Table | None:
    """The input's layer of nodes, unless the `own` nodes of a YAML file are one of its layers."""
    source = own.nodes.source if own and not own.nodes.typed else ""
    if source.startswith(f"{layers.given}, layer "):
        return None
    found = layers.named_as("points")
    if len(found) == 1:
        return nodes_within(_as_nodes(layers.read("points", found[0].name), TableSetup()), crs)
    if not source and (others := found or layers.points_beside()):
        layers.context.warn(
            layers.given,
            f"no nodes were read from {', '.join(each.name for each in others[:5])}, so no "
            "centroids are known. Name the file under `nodes` in YAML, with its `layer` if it "
            "has several.",
        )
    return None


def zone_values(layers: LayerSet, draft: Draft) -> dict[str, dict[str, float]]:
    """The numbers of a layer of zones whose ids are those of the centroids."""
    found = layers.named_as("zones")
    if len(found) != 1 or draft.nodes is None or CENTROID not in draft.nodes.columns:
        return {}
    try:
        table = layers.read("zones", found[0].name).table
    except InputError:  # as when a project's layer of zones is empty; no flow depends on it
        return {}
    key = table.find("zone_id", "zone", "taz", "id")
    ids, values = table.ids(key), {}
    if key is not None:
        warn_of_rival_ids(table, key, "zones")
    for column, name in enumerate(table.header):
        try:
            numbers = table.numbers(column)
        except InputError:  # a column of text
            continue
        if key not in (None, column) and "fid" not in name and not np.isnan(numbers).all():
            values[name] = {z: n for z, n in zip(ids, numbers.tolist(), strict=True) if z}
    return values


# --- Reads the OpenStreetMap tags that a layer which was exported from the map has as fields.

_NO = ("no", "false")
# Exports write lanes_forward for lanes:forward.
_KEYS = {
    column_key(key.replace(":", " ")): key
    for base in WAY_KEYS
    for key in (base, f"{base}:conditional")
}


def tagged_rows(fields: Fields) -> Tagged | None:
    """None unless the links' types are in a field `highway`."""
    column = fields.find("type")
    if column is None or fields.table.keys[column] != "highway":
        return None
    keys = {name: _KEYS.get(name.replace(":", "_"), name) for name in fields.table.keys}
    keys |= {"motor_vehicle": "motor_vehicle"}  # which a shapefile cuts short
    names = [name for name, key in keys.items() if key_use(key)]
    rows = [
        {keys[name]: value for name, value in own.items() if value} | {"highway": kind}
        for own, kind in zip(_tags(fields, names), fields.words(column), strict=True)
    ]
    for tags in rows:
        if tags.get("toll") not in ("yes", "no"):  # a number is the link's own toll
            tags.pop("toll", None)
    is_one_way = [not tags.get("oneway") and not open_directions(tags, set())[1] for tags in rows]
    return Tagged(np.array(is_one_way), partial(_tagged_links, rows))


def _tagged_links(tags: list[dict[str, str]], rows: LinkRows) -> TaggedLinks:
    """A bare `lanes` is the map's total only in a layer that has the map's ids."""
    setup, ways = rows.source.setup, rows.builder.ways
    rules = TagRules(rows.context, rows.builder.defaults.stated)
    if any("toll" in own for own in tags):
        rows.pairs.pop("toll", None)  # the tag, and no amount
    rules.find_side(((own, 1) for own in tags), (), ())
    bare_unit = METRES_PER_HOUR.get(symbol(setup.units.get("speed")), 1000) / 1000
    bare_unit = rules.speed_unit if rows.context.speed_unit else bare_unit

    of_links = [tags[row] for row in ways.rows.tolist()]
    cases = [  # by link: its tags, its direction, and whether it is one-way
        (tuple(own.items()), DIRECTIONS[is_back], not is_two_way and own.get("oneway") not in _NO)
        for own, is_back, is_two_way in zip(
            of_links, ways.is_back.tolist(), ways.is_two_way.tolist(), strict=True
        )
    ]
    found = {}
    for (items, direction, one_way), links in Counter(cases).items():
        own, unread = dict(items), set[str]()
        passage, number = way_access(own, direction, unread)[0], None
        if setup.two_way_lanes != "each" and (rows.is_osm or LANE_KEYS & own.keys() - {"lanes"}):
            number = rules.lanes(own, direction, one_way, unread)
        passage = Access.BARRED if number == 0 else passage
        limit = speed_limit(own, direction, bare_unit, unread)
        found[items, direction, one_way] = passage, number, limit, has_priority(own, direction)
        if own["highway"] not in NOT_FOR_CARS - rules.stated.keys():
            rules.unread.update(dict.fromkeys(unread, links))
            rules.note_way(own, [direction] * (passage != Access.BARRED), one_way, links)
    rules.take_notes(rows.source.name)
    by_link = np.array([found[case] for case in cases], dtype=np.float64)
    access, lanes, speed, priority = by_link.reshape(-1, 4).T.copy()
    if "speed" in rows.pairs:  # a `maxspeed` of plain numbers is read as in any table
        is_told = rows.table.keys[rows.pairs["speed"].ab] == "maxspeed" and any(
            SPEED_KEYS & own.keys() - {"maxspeed"}
            or own.get("maxspeed") == "none"
            or ("maxspeed" in own and not limit > 0)
            for own, limit in zip(of_links, speed.tolist(), strict=True)
        )
    else:
        is_told = not setup.types_give("speed") and bool((speed > 0).any())
    if is_told and (column := rows.fields.find("maxspeed")) is not None:
        rows.fields.passed_over.pop(column, None)
    controls = [PRIORITY if own else None for own in priority]
    labels = [DESTINATION if own == Access.DESTINATION else None for own in access]
    return TaggedLinks(
        access == Access.BARRED,
        {"access": labels, "control": controls},
        lanes,
        speed if is_told else None,
        rules.settings,
    )


def off_ground_nodes(fields: Fields, *ends: Sequence[str | None]) -> set[str]:
    """The nodes all of whose lines are bridges or tunnels. `ends` are by row."""
    nodes: dict[bool, set[str]] = {True: set(), False: set()}
    for tags, *own in zip(_tags(fields, STRUCTURE_KEYS), *ends, strict=True):
        nodes[is_off_ground(tags)].update(filter(None, own))
    return nodes[True] - nodes[False]


def _tags(fields: Fields, keys: Iterable[str]) -> list[dict[str, str]]:
    found = {key: fields.words(at) for key in keys if (at := fields.find(key)) is not None}
    return [{key: cells[row] for key, cells in found.items()} for row in range(len(fields.table))]


# --- What an AequilibraE project holds beside its layers.

_TABLES = ("about", "modes", "link_types", "matrices", "turn_restrictions")
_OF_A_TYPE = ("link_type", "link_type_id", "description", "lanes", "lane_capacity")


class Project:
    def __init__(self, database: Path, place: str, context: ReadContext) -> None:
        self.folder, self.place, self.context = database.parent, place, context
        self.unread_trips = ""  # as in `Draft`
        with connected(database, place) as connection:
            self.tables = {name: table_rows(connection, name) for name in _TABLES}
        modes = self.tables["modes"]
        self.mode_letters = {
            str(m.get("mode_name")).casefold(): str(m.get("mode_id")) for m in modes
        }

    def settings(self) -> dict[str, Any]:
        about = {row.get("infoname"): row.get("infovalue") for row in self.tables["about"]}
        found = {"name": about.get("model_name")}
        return {key: value for key, value in found.items() if value}

    def classes(self, in_use: set[str | None]) -> dict[str, ClassRule]:
        """The lanes and capacities of the project's link types."""
        classes, unused = {}, set[str]()
        for row in self.tables["link_types"]:
            name = str(row.get("link_type"))
            own = {key: row.get(key) for key in ("lanes", "lane_capacity")}
            classes[name] = ClassRule(**{key: v for key, v in own.items() if _is_positive(v)})
            if name in in_use:
                unused |= {
                    key for key, v in row.items() if key not in _OF_A_TYPE and _is_positive(v)
                }
        if unused:
            self.context.warn(
                f"{self.place}, link_types",
                f"nothing uses its {', '.join(sorted(unused))}. In YAML, give speeds under "
                "`road_classes`, and alpha and beta under `link_types`.",
            )
        return classes

    def demand(self) -> list[Table]:
        """The project's OD matrix, if it has just one file of trips, or `matrix` names one."""
        folder = find_file(self.folder, "matrices")
        stored = sorted(folder.iterdir()) if folder and folder.is_dir() else []
        listed = {str(row.get("file_name")): row for row in self.tables["matrices"]}
        names = {*listed, *(file.name for file in stored if suffix(file) in (".omx", ".aem"))}
        trips = sorted(name for name in names if not _is_skim(name, listed.get(name, {})))
        readable = [file for file in stored if file.name in trips and suffix(file) == ".omx"]
        wanted, _, core = (self.context.matrix or "").partition("/")
        named = [f for f in readable if folded(wanted) in (folded(f.name), folded(f.stem))]
        if len(readable) > 1 and named and self.context.use("matrix"):
            self.context.assume(self.place, f"the trips are those of matrices/{named[0].name}.")
            return [read_demand(named[0], replace(self.context, matrix=core or None))]
        if len(readable) != 1:
            if trips:
                remedy = "Export the .aem file of trips as OMX, and name that with --demand."
                if readable:
                    remedy = (
                        f"Which holds the trips? Name it, as in --matrix {readable[0].stem}, or "
                        "give its file with --demand."
                    )
                note = f"none of its matrices was read ({', '.join(trips[:10])}). {remedy}"
                self.context.warn(self.place, note)
                self.unread_trips = f"{self.place}: {note}"
            return []
        others = [name for name in trips if Path(name).stem != readable[0].stem]
        note = f"the trips are those of matrices/{readable[0].name}"
        if others:
            note += f", and not of {', '.join(others[:10])}. --demand names another file."
            self.context.warn(self.place, note)
        else:
            self.context.assume(self.place, f"{note}.")
        return [read_demand(readable[0], self.context)]

    def turns(self, links: Table) -> Table | None:
        """The turn restrictions of cars. One without a penalty is a ban."""
        rows, place = self.tables["turn_restrictions"], f"{self.place}, turn_restrictions"
        if not rows:
            return None
        car = self.mode_letters.get("car", "c")
        modes = {
            self.mode_letters.get(
                name.casefold(), name if name in self.mode_letters.values() else car
            )
            for name in self.context.classes or ["car"]
        }
        finder, turns = TurnFinder(links), []
        for row in rows:
            nodes = [as_text(row.get(key)) for key in NODES]
            bound = modes & set(str(row.get("modes") or car))
            if bound and bound != modes:
                raise InputError(
                    f"{place}: the turn through the nodes {', '.join(map(shown, nodes))} binds "
                    "only some classes, and tap's turns bind all. Give `turns` in YAML instead."
                )
            penalty = row.get("penalty")
            rule = {"banned": True} if penalty in (None, float("inf")) else {"penalty": penalty}
            turns += [{"from": a, "to": b, **rule} for a, b in finder.through(*nodes) if bound]
        self.context.assume(place, f"{len(turns):,} turns are banned or have a penalty.")
        return Table.from_rows("turns", turns, place)


def _is_positive(value: Any) -> bool:
    return isinstance(value, int | float) and 0 < value < float("inf")


def _is_skim(name: str, record: dict[str, Any]) -> bool:
    about = f"{name} {record.get('name')} {record.get('procedure')}".casefold()
    return "skim" in about or "assignment" in about


# --- Reads a network from a layer of lines, with the nodes and zones that lie beside it.


def read_gis(path: Path, context: ReadContext, demand: list[Table] | None) -> Draft:
    draft = read_lines(path, context, demand, TableSetup())
    settle_centroids(draft, context)
    return draft


def read_lines(
    path: Path,
    context: ReadContext,
    demand: list[Table] | None,
    setup: TableSetup,
    own_nodes: NodeLayer | None = None,
    with_turns: bool = True,
) -> Draft:
    """The centroids are left for `settle_centroids`. `own_nodes` are those of a YAML file."""
    with opened(path, context) as layers:
        layer = layers.read("lines", context.use("layer"))
        refuse_results(layer.table)
        project = Project(layers.project, str(path), context) if layers.project else None
        shapely = import_extra("shapely", "gis", path)
        points = shapely.get_coordinates(layer.shapes)
        crs = settle_crs(layer.crs, setup.crs, points, layer.table.source, context)
        is_osmnx = project is None and graphs.is_graph(layer.table, setup)
        tagged = _tagged_nodes(layers) if is_osmnx else None
        tags, within = tagged.table if tagged else None, crs if layer.crs == crs else None
        if tagged is None:
            nodes = nodes_beside(layers, within, own_nodes)
        else:
            nodes = nodes_within(_as_nodes(tagged, graphs.tag_columns(tagged.table)), within)
        if own_nodes is not None:
            nodes = overlaid(nodes_within(own_nodes, crs), nodes)
        layer = layer._replace(crs=crs)
        rows = None if is_osmnx else _rows(layer.table, setup, project)
        try:
            draft = _draft(layer, rows, nodes) if rows else _graph_draft(layer, setup, nodes, tags)
        except InputError as error:  # which a missing coordinate system may explain
            raise InputError(
                *error.faults, *(w for w in context.warnings if "`crs:" in w)
            ) from None
        draft.settings |= {"name": path.resolve().name.split(".")[0], "crs": crs}
        draft.source, draft.demand = str(path), demand or []
        if project:
            draft.settings |= project.settings()
            draft.demand = project.demand() if demand is None else demand
            draft.unread_trips = project.unread_trips
            draft.turns = project.turns(draft.links) if with_turns else None
        if context.zones is None:
            draft.zone_values = zone_values(layers, draft)
    return draft


def _rows(table: TextTable, setup: TableSetup, project: Project | None) -> LinkRows:
    if project is None:
        return LinkRows(table, setup, LAYER)
    types = table.ids(Fields("links", table, setup).find("type"))
    profile = replace(LAYER, own_classes=project.classes(set(types)))
    return LinkRows(table, setup, profile, project.mode_letters)


def _tagged_nodes(layers: LayerSet) -> GisLayer | None:
    """OSMnx's nodes, with their signals and barriers, in the same file or in the next."""
    if len(found := layers.named_as("points")) == 1:
        layer = layers.read("points", found[0].name)
    elif beside := layers.points_beside():
        layer = read_layer(beside[0], layers.context, kind="points")
    else:
        return None
    return layer if "osmid" in layer.table.keys else None


def _graph_draft(
    layer: GisLayer, setup: TableSetup, nodes: Table | None, tags: TextTable | None
) -> Draft:
    """Of OSMnx's edges. `tags` is its layer of nodes."""
    table, fields = layer.table, Fields("links", layer.table, setup)
    shapely = import_extra("shapely", "gis", table.source)
    lines = single_lines(layer)
    tail, head = (table.ids(fields.find(end)) for end in ("from", "to"))
    ends = _turned_to_nodes(layer, lines, tail, head)
    shapes = {"geometry": shapely.to_wkt(lines, rounding_precision=-1).tolist()}
    if layer.crs:
        shapes["length"] = lengths_in_metres(layer.shapes, layer.crs, table.source).tolist()
    draft = graphs.edge_draft(table, setup, tags, node_points(tail, head, ends), shapes)
    draft.off_ground = off_ground_nodes(fields, tail, head)
    draft.nodes = overlaid(nodes, draft.nodes) if nodes else draft.nodes
    return draft


def _turned_to_nodes(
    layer: GisLayer, lines: Any, tail: Sequence[Any], head: Sequence[Any]
) -> Floats:
    """Turn round the lines that were drawn from B to A, and return the ends of all."""
    shapely = import_extra("shapely", "gis", layer.table.source)
    ends = line_ends(lines, layer.table.source)
    backwards = drawn_backwards(tail, head, ends)
    lines[backwards], ends[backwards] = shapely.reverse(lines[backwards]), ends[backwards, ::-1]
    scale = metres_per_unit(layer.crs, shapely.get_coordinates(lines))
    note_strays(layer.table, tail, head, ends, scale)
    return ends


def _draft(layer: GisLayer, rows: LinkRows, nodes: Table | None) -> Draft:
    table, fields = layer.table, rows.fields
    shapely = import_extra("shapely", "gis", table.source)
    lines = single_lines(layer)
    tail, head = (table.ids(fields.find(end)) for end in ("from", "to"))
    if are_named := any(tail) and any(head):
        ends = _turned_to_nodes(layer, lines, tail, head)
    else:
        if mapped := {"from", "to"} & fields.setup.columns.keys():
            raise InputError(
                f"{table.source}: `columns` names `{min(mapped)}`, but the links lack one of their "
                "two nodes. Name a filled column for each of `from` and `to`, or for neither."
            )
        snap = SNAP if fields.setup.snap is None else fields.setup.snap
        ends = line_ends(lines, table.source)
        scale = metres_per_unit(layer.crs, shapely.get_coordinates(lines))
        topology = Topology(table, ends, scale, snap)
        tail, head = topology.node_ids(nodes)
        topology.note_gaps(lines, rows.builder.is_kept)
    metres = lengths_in_metres(layer.shapes, layer.crs, table.source) if layer.crs else None
    geometry = shapely.to_wkt(lines, rounding_precision=-1).tolist()
    off_ground = off_ground_nodes(fields, tail, head)
    draft = rows.draft(Drawn(tail, head, geometry, metres, are_named, tagged_rows(fields)))
    draft.off_ground = off_ground
    used = {*known_ids(draft.links, "from"), *known_ids(draft.links, "to")}
    points = {node: point for node, point in node_points(tail, head, ends).items() if node in used}
    x, y = np.array(list(points.values())).reshape(-1, 2).T
    made = Table("nodes", len(points), {"id": list(points), "x": x, "y": y}, table.source)
    draft.nodes = overlaid(nodes, made) if nodes else made
    return draft
