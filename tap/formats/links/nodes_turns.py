"""Reads the tables of nodes and of turns that go with a table of links."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from tap.errors import Errors, InputError, shown
from tap.formats.context import ReadContext
from tap.formats.links.direction import at_rows
from tap.formats.table.columns import (
    FALSE,
    TRUE,
    Fields,
    TableSetup,
    id_list,
    references_of,
    weighted_ids,
    words_of,
)
from tap.formats.table.text_table import TextTable
from tap.formats.trips.snap import named_zones
from tap.model.building.columns import keys_of, known_ids, nodes_of
from tap.model.draft import Draft, Table
from tap.model.schema import JunctionKeys
from tap.model.vdf.turn_delays import TURN_FAMILIES

# --- Reads a table of nodes, joins it to the nodes known so far, and makes zones of the centroids.

CENTROID = "#centroid"  # a column of a draft's nodes, until `settle_centroids` takes it


class NodeLayer(NamedTuple):
    nodes: Table
    crs: str | None = None  # None means that of the links


def node_table(table: TextTable, setup: TableSetup) -> Table:
    fields = Fields("nodes", table, setup)
    idle = () if table.context.derives_junctions else JunctionKeys.model_fields
    columns = fields.columns(key for key in keys_of("nodes") if key not in idle)
    if (column := fields.find("is_centroid")) is not None:
        words, errors = fields.words(column), Errors()
        errors.add_rows(
            [row for row, word in enumerate(words) if word and word not in TRUE | FALSE],
            table.place,
            lambda row: f"{shown(words[row])} under {fields.title(column)} is neither 1 nor 0.",
        )
        errors.raise_if_any()
        columns[CENTROID] = [word in TRUE for word in words]
    fields.report_unused()
    return fields.as_table(columns)


def settle_centroids(draft: Draft, context: ReadContext, last_centroid: int | None = None) -> None:
    """Centroids are the zones, and carry no through trips unless they are plainly junctions."""
    if last_centroid is not None and not (draft.nodes and draft.nodes.size):
        draft.nodes = nodes_of(draft.links)
    nodes = draft.nodes
    if nodes is None or (last_centroid is None and CENTROID not in nodes.columns):
        return
    ids, flags = known_ids(nodes, "id"), _values(nodes, CENTROID, nodes.size)
    nodes.columns.pop(CENTROID, None)
    centroids = [node for node, flag in zip(ids, flags, strict=True) if node and flag]
    if last_centroid is not None:
        centroids = _numbered(ids, last_centroid, draft.links.source)
    if not centroids:
        return
    if not draft.settings.get("zones") and named_zones(draft.demand) <= set(centroids):
        draft.settings["zones"] = {node: [node] for node in centroids}
    _bar_through_trips(draft, nodes, set(centroids), context)


def _numbered(ids: list[str | None], last: int, source: str) -> list[str]:
    found = [node for node in ids if node and node.isdecimal() and int(node[:20]) <= last]
    if not found:
        raise InputError(f"{source}: no node has a number up to {last}. Correct `last_centroid`.")
    return sorted(found, key=int)


def _bar_through_trips(
    draft: Draft, nodes: Table, centroids: set[str], context: ReadContext
) -> None:
    ends = zip(known_ids(draft.links, "from"), known_ids(draft.links, "to"), strict=True)
    counts = np.bincount([(a in centroids) + (b in centroids) for a, b in ends], minlength=3)
    if context.through_zones is not None:
        is_through = context.through_zones == "yes"
    elif is_through := bool(counts[2] > counts[1]):
        context.warn(
            nodes.source or draft.links.source,
            "most links at the centroids join two of them, as roads do, so trips may pass through "
            "them. --through-zones yes confirms it, and --through-zones no forbids it.",
        )
    else:
        note = f"no trips pass through its {len(centroids):,} centroids."
        context.assume(nodes.source or draft.links.source, note)
    stated = zip(known_ids(nodes, "id"), _values(nodes, "through", nodes.size), strict=True)
    nodes.columns["through"] = [
        is_through if own is None and node in centroids else own for node, own in stated
    ]


def overlaid(own: Table, base: Table | None) -> Table | None:
    """The nodes of `own`, completed by the values and the further nodes of `base`."""
    if base is None or not own.size:
        return own if base is None else base
    rows = {node: row for row, node in enumerate(known_ids(base, "id"))}
    ids = known_ids(own, "id")
    listed = set(ids)
    order = [rows.get(node) for node in ids] + [r for node, r in rows.items() if node not in listed]
    columns: dict[str, Any] = {}
    for key in dict.fromkeys([*own.columns, *base.columns]):
        of_base = _values(base, key, base.size)
        columns[key] = [
            of_base[row] if value is None and row is not None else value
            for value, row in zip(_values(own, key, len(order)), order, strict=True)
        ]
    lines = None if own.lines is None else np.pad(own.lines, (0, len(order) - own.size), "edge")
    return replace(own, size=len(order), columns=columns, lines=lines)


def _values(table: Table, key: str, size: int) -> list[Any]:
    column = table.columns.get(key, [])
    values = column.tolist() if isinstance(column, np.ndarray) else list(column)
    return [value if value == value else None for value in values] + [None] * (size - len(values))


# --- Reads a table of turns, each given by its two links or by its three nodes.

NODES = ("from_node", "via_node", "to_node")


class TurnFinder:
    """Finds the links that a turn means, where one id or two nodes may stand for several."""

    def __init__(self, links: Table) -> None:
        self.ids = [own or str(row + 1) for row, own in enumerate(known_ids(links, "id"))]
        self.tail, self.head = known_ids(links, "from"), known_ids(links, "to")
        self.by_ends: dict[tuple[str | None, str | None], list[int]] = {}
        self.by_id: dict[str | None, list[int]] = {}
        for link, source in enumerate(known_ids(links, "source_id")):
            self.by_ends.setdefault((self.tail[link], self.head[link]), []).append(link)
            for name in {self.ids[link], source} - {None}:
                self.by_id.setdefault(name, []).append(link)

    def through(self, start: str | None, via: str | None, end: str | None) -> list[tuple[str, str]]:
        both = product(self.by_ends.get((start, via), ()), self.by_ends.get((via, end), ()))
        return [(self.ids[inbound], self.ids[outbound]) for inbound, outbound in both]

    def between(
        self, first: str | None, second: str | None, via: str | None
    ) -> list[tuple[str, str]]:
        return [
            (self.ids[inbound], self.ids[outbound])
            for inbound, outbound in product(self.by_id.get(first, ()), self.by_id.get(second, ()))
            if self.head[inbound] == self.tail[outbound] and via in (None, self.head[inbound])
        ]


def turn_table(table: TextTable, setup: TableSetup, links: Table) -> Table:
    fields, finder = Fields("turns", table, setup), TurnFinder(links)
    keys = (key for key in keys_of("turns") if key not in ("from", "via", "to"))
    columns: dict[str, Any] = fields.columns(keys)
    columns |= _attributes(fields, columns.get("delay", ()))
    if (via := fields.find("via_links")) is not None:  # a column `via` names a node
        columns["via"] = list(map(id_list, table.texts(via)))
    if fields.find("from") is None and all(fields.find(key) is not None for key in NODES):
        found = _by_nodes(fields, finder)
    else:
        found = _by_links(fields, finder)
    rows = np.array([row for row, turns in enumerate(found) for _ in turns], dtype=np.intp)
    columns = {key: at_rows(column, rows) for key, column in columns.items()}
    columns["from"], columns["to"] = ([t[end] for turns in found for t in turns] for end in (0, 1))
    fields.report_unused()
    return fields.as_table(columns, table.lines[rows])


def _attributes(fields: Fields, delays: Sequence[str | None]) -> dict[str, Any]:
    """The further columns that the turns' families and expressions read."""
    texts = [*{text for text in delays if text}, *fields.context.expressions]
    of_families = {key for family in TURN_FAMILIES.values() for key in family.defaults}
    references = references_of(texts)
    names = (of_families | words_of(texts)) - {*keys_of("turns"), *fields.setup.parameters}
    table, found = fields.table, {key: fields.find(key) for key in sorted(names) if any(delays)}
    return {
        key: list(map(weighted_ids, table.texts(at))) if key in references else table.numbers(at)
        for key, at in found.items()
        if at is not None
    }


def _by_nodes(fields: Fields, finder: TurnFinder) -> list[list[Any]]:
    nodes = list(zip(*(fields.table.ids(fields.find(key)) for key in NODES), strict=True))
    found, errors = [finder.through(*three) for three in nodes], Errors()
    errors.add_rows(
        [row for row, turns in enumerate(found) if not turns],
        fields.table.place,
        lambda row: (
            f"no two links lead through the nodes {', '.join(map(shown, nodes[row]))}. Correct "
            "them, or remove the row."
        ),
    )
    errors.raise_if_any()
    return found


def _by_links(fields: Fields, finder: TurnFinder) -> list[list[Any]]:
    """The id of a two-way row means whichever of its directions makes the turn."""
    table, errors = fields.table, Errors()
    first, second = (table.ids(fields.require(end)) for end in ("from", "to"))
    found: list[list[Any]] = []
    elsewhere = []
    for row, via in enumerate(table.ids(fields.find("via_node"))):
        given = first[row], second[row]
        turns = finder.between(*given, via)
        if not turns and (turns := finder.between(*given, None)):
            elsewhere.append((row, via))
        if len(turns) > 1 and given not in turns:
            errors.add(
                table.place(row),
                f"the links {shown(given[0])} and {shown(given[1])} meet at both ends. Name the "
                "turn's node in a column `via_node`.",
            )
        found.append(turns if len(turns) == 1 else [given])
    errors.raise_if_any()
    for row, via in elsewhere[:1]:
        fields.context.warn(
            table.place(row),
            f"its links do not meet at node {shown(via)} ({len(elsewhere):,} turns in all), so the "
            "turn was taken where they do. Correct the links or the node.",
        )
    return found
