"""Turns the edges that OSMnx saves as a layer or table back into its graph, and reads that."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from tap.formats.context import ReadContext
from tap.formats.graphs import LINK_ID, OWN_KEYS, POSITION, graph_draft, is_osmnx_key
from tap.formats.links.nodes_turns import node_table, overlaid, settle_centroids
from tap.formats.links.read import nodes_file, open_table, read_link_table
from tap.formats.links.road_defaults import tag_values
from tap.formats.table.columns import OSMNX_COLUMNS, TRUE, Fields, TableSetup, words_of
from tap.formats.table.text_table import TextTable
from tap.model.building.columns import keys_of
from tap.model.draft import Draft, Table
from tap.model.schema import LINK_LABELS
from tap.model.tables import reversed_line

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
