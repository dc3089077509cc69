"""Reads networkx graphs and GraphML, and OSMnx's graphs in whatever format they were saved."""

import io
import math
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice, product
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias
from xml.parsers import expat

import numpy as np

from tap.errors import InputError, shown
from tap.formats import files
from tap.formats.context import ReadContext
from tap.formats.files import existing, read_bytes, unpacked
from tap.formats.links.builder import (
    AT_THE_HEAD,
    MEASURED,
    ClassDefaults,
    LinkAttributes,
    LinkBuilder,
    as_number,
)
from tap.formats.links.nodes_turns import node_table, overlaid, settle_centroids
from tap.formats.links.profiles import AB, BOTH, GRAPH, TAGGED_GRAPH, LinkSource
from tap.formats.links.read import nodes_file, open_table, read_link_table
from tap.formats.links.road_defaults import (
    CREDIT,
    NOT_FOR_CARS,
    OTHER,
    ROADS,
    street_name,
    tag_values,
)
from tap.formats.links.units import Quantity
from tap.formats.osm.tags import (
    BLINKS,
    CAR_KINDS,
    DIRECTIONS,
    LANE_KEYS,
    METERS,
    PRIORITY,
    SPEED_KEYS,
    STOPS,
    UNITS,
    WAY_ACCESS_KEYS,
    Access,
    TagRules,
    Tags,
    has_priority,
    key_use,
    node_access,
    open_directions,
    ring_sides,
    signal_kind,
    speed_limit,
    way_access,
)
from tap.formats.table.columns import (
    COLUMN_NAMES,
    OSMNX_COLUMNS,
    TRUE,
    Fields,
    TableSetup,
    may_matter,
    words_of,
)
from tap.formats.table.text_table import TextTable
from tap.formats.trips.read import read_demand
from tap.model.building.columns import keys_of
from tap.model.draft import Draft, Table
from tap.model.graph import DESTINATION
from tap.model.schema import LINK_LABELS, Settings, as_text
from tap.model.tables import reversed_line
from tap.model.units import METRES, symbol
from tap.model.vdf.families import written_out

# --- Reads networkx graphs and GraphML, also as OSMnx makes them.

POSITION = "position"  # of a link in the network, since a graph keeps its edges by node
LINK_ID = "#id"  # in place of an edge's ends and key, where it was the row of a table
_NUMBERS = (*MEASURED, "capacity", "lanes")  # those that the builder may fill in
_OF_OSMNX = frozenset(
    {"u", "v", "from", "to", "osmid", "reversed", "length", "speed_kph", "travel_time", "highway"}
    | {"street_count", "railway", "junction", "barrier", "oneway", "lanes", "maxspeed", "toll"}
    | {"access", "hov", *CAR_KINDS}
)
# Keys of a YAML link that OpenStreetMap does not use, so that they are the user's own.
OWN_KEYS = (
    *("capacity", "free_flow_time", "alpha", "beta", "j", "period", "preload"),
    *("delay", "closed", "allowed_classes"),
)
_OF_LANES, _OF_SPEED = LANE_KEYS | WAY_ACCESS_KEYS, SPEED_KEYS | {"highway"}
_OF_DIRECTION = frozenset({"highway", "junction", *(f"oneway:{kind}" for kind in CAR_KINDS)})
_SIGNS = ("traffic_signals", "stop", "give_way")
_MOST_MIXES = 256  # of the values of an edge's merged tags
_Row: TypeAlias = tuple[str, str, str, dict[str, Any]]  # an edge's default id, ends and data


def node_control(data: Mapping[str, Any]) -> dict[str, str]:
    """The `control` of a junction with lights, a mini-roundabout or a ramp's meter."""
    highway, is_junction = str(data.get("highway")), _number(data.get("street_count")) > 2
    if highway != "traffic_signals":
        return {"control": "roundabout"} if highway == "mini_roundabout" and is_junction else {}
    controls = {STOPS: "signal", BLINKS: PRIORITY} if is_junction else {METERS: "signal"}
    control = controls.get(signal_kind(_tags(data, on_node=True), set()))
    return {"control": control} if control else {}


def _tags(data: Mapping[str, Any], *, on_node: bool) -> Tags:
    """Those that bear on traffic, with one value of each merged list: yes before no."""
    listed = ((key, tag_values(value)) for key, value in data.items() if key_use(str(key), on_node))
    return {key: max(values) for key, values in listed if values}


class OsmLinks:
    """Turns the OpenStreetMap tags of edges into the keys of links.

    `is_osm` says that the graph was made from the map, and does not only borrow its tags.
    """

    def __init__(self, defaults: ClassDefaults, *, is_osm: bool) -> None:
        self.context = context = defaults.source.context
        self.defaults, self.is_osm = defaults, is_osm
        self.rules = TagRules(context, defaults.stated)
        self.roads = {*ROADS, *defaults.stated} - {OTHER}
        self.length_unit = METRES[context.use("length_unit") or "m"]
        self.closed: Counter[str] = Counter()
        self.has_car_tags = False

    def links(
        self, edges: list[_Row], nodes: Mapping[str, Mapping[str, Any]], attributes: list[str]
    ) -> list[dict[str, Any]]:
        """`attributes` are the keys that expressions name."""
        tagged = {node: _tags(data, on_node=True) for node, data in nodes.items()}
        tags = [_tags(data, on_node=False) for *_, data in edges]
        rings = {
            tail: head
            for (_, tail, head, _), own in zip(edges, tags, strict=True)
            if own.get("junction") == "roundabout" and _is_true(own.get("oneway", ""))
        }
        sides = ring_sides(
            rings, lambda n: (_number(nodes[n].get("x")), _number(nodes[n].get("y")))
        )
        self.rules.find_side(((own, 1) for own in tags), tagged.values(), sides)
        for node, own in tagged.items():
            if own:
                self.rules.note_node(own)
            if own.get("highway") in _SIGNS and not node_control(nodes[node]):
                self.rules.slight["signs, and signals that are on no junction"] += 1
        return [
            self._link(data, own, attributes, tagged[tail], tagged[head])
            for (_, tail, head, data), own in zip(edges, tags, strict=True)
        ]

    def _link(
        self, data: Mapping[str, Any], tags: Tags, attributes: list[str], *ends: Tags
    ) -> dict[str, Any]:
        """An edge's own keys overrule its tags. `ends` are the tags of its two nodes."""
        edge = _Edge(data)
        length = _number(data.get("length")) * self.length_unit / 1000
        access, reason = self._access(edge, ends)
        ways, lanes = edge.values.get("osmid", []), edge.lanes(self.rules)
        if lanes == 0 and access != Access.BARRED:
            access, reason = Access.BARRED, "every lane is reserved"
        link: dict[str, Any] = {
            "type": min(edge.kinds, key=self._rank) if edge.kinds[1:] else edge.kinds[0],
            "lanes": lanes or None,
            "speed": edge.speed(self.rules.speed_unit),
            "length": data.get("length") if math.isnan(length) else length,
            "free_flow_time": None,
            "name": street_name(data.get("name"), data.get("ref")),
            "geometry": data.get("geometry"),
        }
        link |= {"osm_way": ways[0]} if len(ways) == 1 else {}  # OSMnx keeps no order of several
        link |= {"junction": "roundabout"} if edge.values.get("junction") == ["roundabout"] else {}
        link |= {"access": DESTINATION} if access == Access.DESTINATION else {}
        link |= {"control": PRIORITY} if has_priority(tags, edge.directions[0]) else {}
        link |= {key: data[key] for key in (*OWN_KEYS, *attributes) if key in edge.values}
        if not math.isnan(_number(data.get("toll"))):  # the tag of that name is yes or no
            link["toll"], tags = data["toll"], {**tags, "toll": "no"}
        link.setdefault("capacity", None)
        if "closed" not in link and access == Access.BARRED:
            self.closed[reason] += 1
            link["closed"] = True
        self._note(edge, tags, link, is_open=access != Access.BARRED)
        return link

    def take_notes(self, source: str) -> None:
        self.rules.take_notes(source)
        if self.closed:
            listed = ", ".join(name for name, _ in self.closed.most_common(8))
            self.context.warn(
                source, f"{self.closed.total():,} links are closed to cars: {listed}."
            )
        if self.is_osm and not self.has_car_tags:
            self.context.warn(
                source,
                "no edge has the access tags motorcar, motor_vehicle or vehicle. OSMnx drops them "
                "and all turn restrictions, so cars may drive where they are banned. Give tap the "
                "extract itself, or add those tags to osmnx.settings.useful_tags_way.",
            )
        elif self.is_osm:
            self.context.assume(source, "a graph holds none of the map's turn restrictions.")

    def _rank(self, kind: str) -> tuple[bool, float, str]:
        """An edge that was merged from several classes has the one that lets the fewest pass."""
        is_open = not any(self.defaults.flagged(key, [kind])[0] for key in ("closed", "leave_out"))
        return is_open, self.defaults.value("lane_capacity", kind)[0], kind

    def _note(self, edge: "_Edge", tags: Tags, link: Mapping[str, Any], *, is_open: bool) -> None:
        self.has_car_tags |= any(kind in edge.values for kind in CAR_KINDS)
        self.rules.note_way(tags, edge.directions if is_open else [], edge.one_way)
        if is_open:
            self.rules.unread.update(edge.unread)
            for key, own in ("lanes", "capacity"), ("speed", "free_flow_time"):
                self.rules.tagged[key, link["type"]] += [link[key] or 0] * (link[own] is None)

    def _access(self, edge: "_Edge", ends: Iterable[Tags]) -> tuple[Access, str]:
        """The strictest along the edge, and the reason for it."""
        is_mapped = "osmid" in edge.values
        if is_mapped and "highway" not in edge.values:
            return Access.BARRED, "no highway tag"  # an extract also has rivers, railways and walls
        for kind in edge.kinds:
            if kind not in self.roads and (is_mapped or kind in NOT_FOR_CARS):
                return Access.BARRED, f"highway={kind}"
        if edge.is_wrong_way():
            return Access.BARRED, "against a one-way rule"
        found = [
            way_access(tags, direction, edge.unread)
            for tags in edge.mixes(WAY_ACCESS_KEYS)
            for direction in edge.directions
        ]
        found += [node_access(tags, edge.kinds[0], edge.unread) for tags in ends if tags]
        return max(found)


class _Edge:
    """The tags of an edge, which may have been merged from several ways."""

    def __init__(self, data: Mapping[str, Any]) -> None:
        listed = ((str(key), tag_values(value)) for key, value in data.items() if key != "geometry")
        self.values = {key: values for key, values in listed if values}
        self.kinds, self.unread = self.values.get("highway", [OTHER]), set[str]()
        turned = sorted({_is_true(value) for value in self.values.get("reversed", ["no"])})
        self.directions = [DIRECTIONS[is_turned] for is_turned in turned]
        self.one_way = all(map(_is_true, self.values.get("oneway", ["no"])))

    def mixes(self, keys: frozenset[str]) -> list[Tags]:
        """Each way of taking one value for each of these tags."""
        own = {key: values for key, values in self.values.items() if key in keys}
        mixes = islice(product(*own.values()), _MOST_MIXES)
        return [dict(zip(own, mix, strict=True)) for mix in mixes]

    def lanes(self, rules: TagRules) -> float | None:
        """The fewest along the edge. It has none only if no mix of its values leaves any."""
        mixes, direction = self.mixes(_OF_LANES), self.directions[0]
        found = [rules.lanes(tags, direction, self.one_way, self.unread) for tags in mixes]
        return min(filter(None, found), default=None if None in found else 0.0)

    def speed(self, bare_unit: float) -> float | None:
        """In km/h: the harmonic mean along the edge, as if its parts were equally long."""
        if 0 < (stated := _number(",".join(self.values.get("speed_kph", ())))) < math.inf:
            return stated
        mixes, direction = self.mixes(_OF_SPEED), self.directions[0]
        found = (speed_limit(tags, direction, bare_unit, self.unread) for tags in mixes)
        speeds = list(filter(None, found))
        return len(speeds) / sum(1 / speed for speed in speeds) if speeds else None

    def is_wrong_way(self) -> bool:
        """OSMnx makes both directions unless it knows the road as one-way, and overwrites `oneway`.

        So only the rules that it does not know are left to apply, such as that of a motorway.
        """
        return not self.one_way and any(
            not open_directions(tags, self.unread)[DIRECTIONS.index(direction)]
            for tags in self.mixes(_OF_DIRECTION)
            for direction in self.directions
        )


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan


def _is_true(value: str) -> bool:
    return value.lower() in ("true", "yes", "1", "-1")


# --- Turns a networkx graph into a draft.


def graph_draft(
    graph: Any,
    source: str,
    context: ReadContext,
    demand: list[Table] | None,
    setup: TableSetup | None = None,
) -> Draft:
    """`setup` is that of a YAML file that names the graph."""
    settings = {key: value for key, value in graph.graph.items() if key in Settings.model_fields}
    if settings.get("crs") is not None:
        settings["crs"] = str(settings["crs"])
    edges = list(_edges(graph))
    if all(isinstance(data.get(POSITION), int) for *_, data in edges):
        edges.sort(key=lambda edge: edge[3][POSITION])
    rows = [data for *_, data in edges]
    attributes = _attributes(rows, settings, context)
    is_tagged = any("highway" in data and "delay" not in data for data in rows)
    setup = TableSetup() if is_tagged else setup or TableSetup.of(settings)
    profile = replace(GRAPH, zero_is_missing=context.road_classes is not None)

    def place(row: int) -> str:
        return f"{source}, edge {shown(edges[row][0])}"

    defaults = ClassDefaults(
        LinkSource(TAGGED_GRAPH if is_tagged else profile, context, source, place, setup)
    )
    if is_tagged:
        osm = OsmLinks(defaults, is_osm=any("osmid" in data for data in rows))
        nodes_by_id = {_id(node): data for node, data in graph.nodes(data=True)}
        rows = osm.links(edges, nodes_by_id, attributes)
        settings = osm.rules.settings | settings
        osm.take_notes(source)
        settings["units"] = dict(UNITS)
        if osm.is_osm:
            settings.setdefault("credit", CREDIT)
        if not graph.is_directed():
            context.warn(source, "it is undirected, so its one-way streets run both ways.")
        _warn_of_unread(edges, attributes, defaults.source)
    else:
        rows = _own_keys(rows, attributes, source, context)
    links = _table("links", list(map(_link, edges, rows)), source)
    builder = LinkBuilder(defaults, links.columns, links.size, attributes)
    if not graph.is_directed():
        _warn_of_ends(builder, attributes)
    size = len(builder.split(np.full(links.size, AB if graph.is_directed() else BOTH)).rows)
    units, own = _complete(builder, is_tagged), settings.get("units") or {}
    if isinstance(own, dict) and (
        new := {k: u for k, u in units.items() if u != symbol(str(own.get(k)))}
    ):
        settings["units"] = own | new
    links = replace(links, size=size, columns=builder.columns)
    node_keys = keys_of("nodes")
    nodes = [
        node_control(data)
        | {key: data[key] for key in node_keys if key in data}
        | {"id": _id(node)}
        for node, data in graph.nodes(data=True)
    ]
    marks = COLUMN_NAMES["gmns"]["is_centroid"]
    if used := [m for m in marks if any(value for _, value in graph.nodes(data=m))]:
        context.warn(
            source,
            f"the nodes' `{used[0]}` was not read. To keep trips from passing through a node, give "
            "it `through=False`.",
        )
    trips, turns = (graph.graph.get(name) for name in ("demand", "turns"))
    if demand is None:
        demand = [] if trips is None else [trip_table(trips, context)]
    turn_table = None if turns is None else Table.from_data("turns", turns)
    return Draft(links, _table("nodes", nodes, source), demand, turn_table, settings, source)


def _id(node: Any) -> str:
    return str(as_text(node))


def _edges(graph: Any) -> Iterator[_Row]:
    multiple = graph.is_multigraph()
    for *names, data in graph.edges(keys=True, data=True) if multiple else graph.edges(data=True):
        ids = list(map(_id, names))
        yield data.get(LINK_ID) or "-".join(ids).replace(";", ","), ids[0], ids[1], data


def _attributes(
    edges: list[dict[str, Any]], settings: dict[str, Any], context: ReadContext
) -> list[str]:
    """The edges' keys that an expression names, beyond those of the YAML format."""
    sections = str([settings.get(key) for key in ("functions", "link_types")])
    texts = {sections, *context.expressions, *(str(data.get("delay")) for data in edges)}
    names = set(re.findall(r"\w+", " ".join(texts)))
    words = set(re.findall(r"\w+", " ".join(map(written_out, names))))
    words -= {"flow", POSITION, *keys_of("links")}
    return sorted(words & {key for data in edges for key in data})


def _own_keys(
    edges: list[dict[str, Any]], attributes: list[str], source: str, context: ReadContext
) -> list[dict[str, Any]]:
    """The edges' data without what neither the YAML format nor an expression names."""
    known = {*keys_of("links"), *LINK_LABELS, *attributes}
    spare = {str(key) for data in edges for key in data} - known - {POSITION}
    if spare:
        names = ", ".join(map(shown, sorted(spare)[:20]))
        context.warn(source, f"nothing uses these edge attributes: {names}.")
    return [{key: value for key, value in data.items() if key in known} for data in edges]


def _link(edge: _Row, row: dict[str, Any]) -> dict[str, Any]:
    (default_id, tail, head, _), shape = edge, row.get("geometry")
    link = {"id": default_id, **row, "from": tail, "to": head}
    if link["id"] is not None and link["id"] == link["id"]:
        link["id"] = _id(link["id"])
    link["geometry"] = getattr(shape, "wkt", shape if isinstance(shape, str) else None)
    return link


def is_osmnx_key(key: str) -> bool:
    """Whether it is OSMnx's own, or a tag of the map, for which the rules of tags answer."""
    return ":" in key or key in _OF_OSMNX


def _warn_of_unread(edges: list[Any], attributes: list[str], source: LinkSource) -> None:
    """Of what a user may have added to the tags, or changed."""
    rows = [data for *_, data in edges]
    spare = {str(key) for data in rows for key in data} - {*OWN_KEYS, *attributes}
    if names := [
        shown(key)
        for key in sorted(spare)
        if not is_osmnx_key(key) and may_matter("gmns", key, (str(d.get(key, "")) for d in rows))
    ]:
        source.warn(f"nothing uses these edge attributes: {', '.join(names[:20])}.")
    seconds, metres, speed = (
        np.array([_number(data.get(key)) for data in rows])
        for key in ("travel_time", "length", "speed_kph")
    )
    with np.errstate(all="ignore"):
        is_other = ~np.isclose(seconds, 3.6 * metres / speed, rtol=0.01, atol=0.1)
    is_other &= ["free_flow_time" not in data and "delay" not in data for data in rows]
    if "travel_time" in spare and (found := np.flatnonzero(is_other & ~np.isnan(seconds))).size:
        source.warn(
            f"its `travel_time` is not the seconds that `length` takes at `speed_kph`, and was not "
            f"read ({found.size:,} edges in all). Give it as `free_flow_time`, in minutes.",
            found[0],
        )


def _warn_of_ends(builder: LinkBuilder, attributes: list[str]) -> None:
    """networkx lists an undirected edge in the order of its nodes, and not as it was given."""
    for key in (key for key in AT_THE_HEAD if key not in attributes):
        if rows := [row for row, value in enumerate(builder.column(key)) if value]:
            builder.source.warn(
                f"it is undirected, so its `{key}` was put at the node that is listed second, "
                f"{shown(builder.columns['to'][rows[0]])} ({len(rows):,} edges in all). A directed "
                "graph states it for each direction.",
                rows[0],
            )


def _complete(builder: LinkBuilder, is_tagged: bool) -> dict[str, str]:
    """Close links, fill in what they lack, and return the units. Other cells stay as they are."""
    source, is_closed = builder.source, builder.close()
    given = {key: np.array([*map(as_number, builder.column(key))], float) for key in _NUMBERS}
    numbers = {key: values.copy() for key, values in given.items()}
    measures = [
        Quantity(source, name, numbers[key], UNITS[name])
        if is_tagged
        else Quantity.as_stated(source, name, numbers[key])
        for key, name in MEASURED.items()
    ]
    found = LinkAttributes(builder, numbers, measures)
    if is_tagged:  # every road has all values, whatever its delay and whether it is open or not
        found.delays, is_closed = ["bpr"] * len(is_closed), np.zeros_like(is_closed)
        for key in "lanes", "speed":
            found.fill(key, np.isnan(numbers[key]))
    found.fill_times(is_closed)
    found.fill_capacities(is_closed)
    if is_tagged:
        found.defaults.take_notes()
    else:
        found.finish(is_closed)
    for key, values in numbers.items():
        if (is_new := ~np.isnan(values) & (values != given[key])).any():
            cells = zip(is_new.tolist(), values.tolist(), builder.column(key), strict=True)
            builder.columns[key] = [value if flag else own for flag, value, own in cells]
    return found.units


def _table(name: str, rows: list[dict[str, Any]], source: str) -> Table:
    present = [
        {k: v for k, v in row.items() if not (isinstance(v, float) and v != v)} for row in rows
    ]
    table = Table.from_rows(name, present, source)
    table.typed = False
    return table


def trip_table(demand: Any, context: ReadContext) -> Table:
    if isinstance(demand, str | PathLike):
        return read_demand(existing(demand), context)
    if isinstance(demand, Mapping) and all(isinstance(k, tuple) and len(k) == 2 for k in demand):
        demand = [{"from": _id(a), "to": _id(b), "trips": n} for (a, b), n in demand.items()]
    return Table.from_data("demand", demand)


# --- Reads GraphML, as OSMnx or networkx saves it.


def read_graphml(
    path: Path, context: ReadContext, demand: list[Table] | None, setup: TableSetup | None = None
) -> Draft:
    import networkx as nx

    data = read_bytes(path)
    _check_xml(data, path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about keys without a type, which are text
            graph = nx.read_graphml(io.BytesIO(data), force_multigraph=True)
    except Exception as error:  # networkx fails in the manner of whichever element is wrong
        raise InputError(
            f"{path}: this is not valid GraphML ({shown(error)}). Save it again."
        ) from None
    for *_, attributes in graph.edges(data=True):
        for key, value in graph.graph.get("edge_default", {}).items():
            attributes.setdefault(key, value)
    for key in ("demand", "turns"):  # GraphML holds no tables, and a text here must open no file
        graph.graph.pop(key, None)
    graph.graph["name"] = graph.graph.get("name") or unpacked(path).stem
    return graph_draft(graph, str(path), context, demand, setup)


def _check_xml(data: bytes, path: Path) -> None:
    """Refuse entities and deep nesting before any tree is built."""
    parser, depth = expat.ParserCreate(), 0

    def refuse(problem: str) -> None:
        raise InputError(f"{path}, line {parser.CurrentLineNumber}: {problem}")

    def descend(levels: int) -> None:
        nonlocal depth
        if (depth := depth + levels) > files.NESTING:
            refuse(f"nesting passes the limit of {files.NESTING}. Flatten it.")

    parser.StartElementHandler = lambda *_: descend(1)
    parser.EndElementHandler = lambda *_: descend(-1)
    parser.EntityDeclHandler = lambda *_: refuse("XML entities are not read. Write their text out.")
    try:
        parser.Parse(data, True)
    except InputError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise InputError(
            f"{path}: this is not valid XML ({error}). Check that it is whole."
        ) from None


# --- Turns the edges that OSMnx saves as a layer or table back into its graph, and reads that.

_CUT = {name[:10]: name for name in ("travel_time", "street_count", "motor_vehicle")}
_YES = TRUE | {"-1"}
_OF_A_TABLE = ("direction", "two_way", "modes", "lane_capacity")
_FILLED = ("capacity", "free_flow_time", "speed", "lanes")  # on every link of a graph


def is_graph(table: TextTable, setup: TableSetup) -> bool:
    """Whether these are OSMnx's edges. What only a table can have makes them one like any other."""
    if not OSMNX_COLUMNS.issubset(table.keys):
        return False
    fields = Fields("links", replace(table, asked=set()), setup)
    keys = (*keys_of("links"), *LINK_LABELS, *_OF_A_TABLE)
    pairs = filter(None, (fields.pair(key, prefer_pair=True) for key in keys))
    names = {_CUT.get(table.keys[at], table.keys[at]) for pair in pairs for at in pair}
    known = {*OWN_KEYS, "id", "link_id", "name", "junction", "geometry"}
    own = [table.header[table.keys.index(n)] for n in sorted(names - known) if not is_osmnx_key(n)]
    own += [key for key in ("columns", "direction", "two_way_lanes") if getattr(setup, key)]
    own += ["ignore"] * bool({"u", "v"} & {name.casefold() for name in setup.ignore})
    own += ["units"] * bool({"length", "speed", "time"} & setup.units.keys())
    own += ["link_types"] * any(map(setup.types_give, _FILLED))
    if own and setup.two_way_lanes is None:
        table.context.warn(
            table.source,
            f"it has the columns of OSMnx, but `{own[0]}` makes it a table like any other. Remove "
            "that, or check the links' lanes, since OSMnx counts those of both directions, and "
            "state `two_way_lanes` in YAML.",
        )
    return not own


def tag_columns(nodes: TextTable) -> TableSetup:
    """For reading the further columns of nodes whose tags the graph has had."""
    tags = [n for n in nodes.header if n == "geometry" or is_osmnx_key(_CUT.get(n, n))]
    return TableSetup(ignore=[name for name in tags if name != "osmid"])


def edge_draft(
    table: TextTable,
    setup: TableSetup,
    nodes: TextTable | None = None,
    points: Mapping[str, tuple[float, float]] | None = None,
    shapes: Mapping[str, Sequence[Any]] | None = None,
) -> Draft:
    """A layer has `points` by node, and in `shapes` the `geometry` and `length` of each row."""
    import networkx as nx

    graph: Any = nx.MultiDiGraph()
    fields = Fields("links", table, setup)
    for data in _rows(nodes, ("x", "y")) if nodes else ():
        graph.add_nodes_from([(data["osmid"], data)] if "osmid" in data else [])
    graph.add_nodes_from((node, {"x": x, "y": y}) for node, (x, y) in (points or {}).items())
    named = words_of(table.context.expressions) - {"toll", "lanes"}
    numbers = {"length", "speed_kph", *OWN_KEYS, *named} - {"delay", "closed", "allowed_classes"}
    rows = _rows(table, numbers, setup.ignore)
    own = fields.columns(["id", "allowed_classes"]) | dict(shapes or {})
    for row, data in enumerate(rows):
        for key, cells in own.items():
            if cells[row] is not None and (key != "length" or key not in data):
                data[key] = cells[row]
        data[LINK_ID] = data.pop("id", str(row + 1))
    ends = [table.coded(fields.require(end)) for end in ("from", "to")]
    tail, head = ([end.labels[code] for code in end.codes] for end in ends)
    has_way_back = _ways_back(table, rows, tail, head)
    for row, data in enumerate(rows):
        graph.add_edges_from([(tail[row], head[row], data | {POSITION: 2 * row})])
        if has_way_back[row]:
            back = {
                POSITION: 2 * row + 1,
                "geometry": reversed_line(data.get("geometry")),
                "reversed": [v.lower() not in _YES for v in tag_values(data.get("reversed", "no"))],
            }
            graph.add_edges_from([(head[row], tail[row], data | back)])
    return graph_draft(graph, table.source, table.context, [], setup)


def _rows(table: TextTable, numbers: Any, ignore: Sequence[str] = ()) -> list[dict[str, Any]]:
    """The filled cells of each row, under the names that they had in the graph."""
    rows: list[dict[str, Any]] = [{} for _ in range(len(table))]
    skipped = {table.find(name) for name in ignore}
    ways = table.texts(table.find("osmid"))
    for column, name in enumerate(table.keys):
        key = _CUT.get(name, name)
        cells = table.numbers(column).tolist() if key in numbers else table.ids(column)
        for data, way, cell in zip(rows, ways, cells, strict=True):
            if cell is not None and cell == cell and column not in skipped:
                is_list = ";" in (way or "") and isinstance(cell, str) and key not in OWN_KEYS
                data[key] = cell.split(";") if is_list else cell  # as GeoJSON's lists are joined
    return rows


def _ways_back(
    table: TextTable, rows: list[dict[str, Any]], tail: list[str], head: list[str]
) -> list[bool]:
    """By row: whether it stands for both directions, as the two-way rows of an undirected graph."""
    is_two_way = [{v.lower() for v in tag_values(d.get("oneway", "no"))} - _YES for d in rows]
    roads = [(frozenset(tag_values(d.get("osmid"))), f"{d.get('length', 0):.1f}") for d in rows]
    edges = set(zip(tail, head, roads, strict=True))
    two_way = [row for row, flag in enumerate(is_two_way) if flag and tail[row] != head[row]]
    lone = [row for row in two_way if (head[row], tail[row], roads[row]) not in edges]
    if 2 * len(lone) > len(two_way):
        paired = set(two_way) - set(lone)
        return [bool(flag) and row not in paired for row, flag in enumerate(is_two_way)]
    if lone:
        table.context.warn(
            table.place(lone[0]),
            f"it is not `oneway`, but lacks the reverse row that other such rows have "
            f"({len(lone):,} in all), so it was taken as one-way. Add that row, or set `oneway`.",
        )
    return [False] * len(rows)


def read_edge_table(path: Path, context: ReadContext, demand: list[Table] | None) -> Draft:
    """A CSV file of edges, with the nodes in a file of the like name."""
    setup = TableSetup()
    table = open_table("links", path, context, setup)
    if not is_graph(table, setup):
        return read_link_table(path, context, demand)
    file = nodes_file(path, context, "edge|link")
    nodes = open_table("nodes", file, context, setup) if file else None
    draft = edge_draft(table, setup, nodes)
    if nodes:
        draft.nodes = overlaid(node_table(nodes, tag_columns(nodes)), draft.nodes)
    draft.demand, draft.settings["name"] = demand or [], path.name.split(".")[0]
    settle_centroids(draft, context)
    return draft
