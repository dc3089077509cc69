"""Settles which way each row of link.csv runs, and gives each direction one link and one id."""

import json
import math
from collections import defaultdict
from typing import Any

import numpy as np

from tap.arrays import Bools
from tap.formats.gmns.folder import GmnsFolder, Trait, present
from tap.formats.links.direction import both_ways
from tap.model.draft import Table
from tap.model.tables import REVERSE, reversed_line

TRUTH = {"true": True, "t": True, "yes": True, "y": True, "1": True}
TRUTH |= {"false": False, "f": False, "no": False, "n": False, "0": False}
_SAME_LENGTH = 0.02


def directed_links(folder: GmnsFolder, columns: dict[str, Any]) -> Table:
    """The links, from `columns` that have one entry for each row of link.csv."""
    table = folder.links
    stated = [text and text.lower() for text in present(table.ids(table.find("directed")))]
    folder.refuse(
        np.array([text is not None and text not in TRUTH for text in stated], dtype=bool),
        "`directed` is neither true nor false. Write one of the two.",
    )
    flags = present(table.ids(table.find("dir_flag")))
    rows = zip(stated, flags, strict=True)
    two_way = np.array([not TRUTH.get(text or "", flag != "0") for text, flag in rows], dtype=bool)
    unstated = np.array([text is None for text in stated], dtype=bool)
    if count := (unstated & ~two_way).sum():
        folder.context.assume(
            table.source, f"{count:,} links state no `directed`, and are one-way."
        )
    columns["geometry"] = _shapes(folder)
    _apply_flags(folder, columns, flags, unstated)
    two_way &= ~_has_reverse_row(folder, columns, two_way)
    _part_shared_ids(folder, columns)
    if two_way.any():
        note = f"{two_way.sum():,} two-way links each gained a link ID{REVERSE}."
        folder.context.assume(table.source, note)
    return both_ways(Table("links", len(table), columns, table.source, table.lines), two_way)


def _shapes(folder: GmnsFolder) -> list[str | None]:
    table = folder.links
    shapes = present(table.texts(table.find("geometry")))
    column = table.find("geometry_id")
    file = None if column is None else folder.table("geometry.csv", "geometry_id", "geometry")
    if file is not None:
        ids, lines = file.ids(file.require("geometry_id")), file.texts(file.find("geometry"))
        shared = dict(zip(ids, lines, strict=True))
        shapes = [own or shared.get(i) for own, i in zip(shapes, table.ids(column), strict=True)]
    return [_from_geojson(shape) if shape and shape[0] == "{" else shape for shape in shapes]


def _from_geojson(text: str) -> str:
    """As WKT. Text that is no GeoJSON line stays as it is."""
    try:
        shape = json.loads(text)
        shape = shape.get("geometry", shape)
        parts = [shape["coordinates"]] if shape["type"] == "LineString" else shape["coordinates"]
        points = [f"{float(x)!r} {float(y)!r}" for part in parts for x, y, *_ in part]
    except (ValueError, TypeError, KeyError, RecursionError):
        return text
    return f"LINESTRING ({', '.join(points)})"


def _apply_flags(
    folder: GmnsFolder, columns: dict[str, Any], flags: list[str | None], unstated: Bools
) -> None:
    """A `dir_flag` of -1 reverses the shape, and in DTALite's dialect the travel too."""
    shapes, tail, head = columns["geometry"], columns["from"], columns["to"]
    backward = np.array([flag == "-1" for flag in flags], dtype=bool)
    for row in np.flatnonzero(backward).tolist():
        shapes[row] = reversed_line(shapes[row])
    odd = np.array([flag not in (None, "1", "0", "-1") for flag in flags], dtype=bool)
    one_way = "so it runs from `from_node_id` to `to_node_id`. A column `directed` confirms it."
    folder.warn(odd & unstated, f"its `dir_flag` is not 1, 0 or -1, {one_way}")
    dialect = folder.has(Trait.FLAG_REVERSES)
    if dialect:
        problem = f"{dialect.name} would reverse it for its `dir_flag`, but it has `directed`"
        folder.warn(backward & ~unstated, f"{problem}, and runs from `from_node_id`. Check it.")
    if not (backward := backward & unstated).any():
        return
    keeps = folder.has(Trait.FLAG_KEEPS_TRAVEL)
    if dialect and not keeps:
        for row in np.flatnonzero(backward).tolist():
            tail[row], head[row] = head[row], tail[row]
        note = f"{backward.sum():,} links with a `dir_flag` of -1 run from `to_node_id` to "
        folder.context.assume(folder.links.source, f"{note}`from_node_id`, as in {dialect.name}.")
    elif dialect or not keeps:
        folder.warn(
            backward,
            "a `dir_flag` of -1 reverses the travel in DTALite, but only the shape by the "
            f"specification, {one_way}",
        )


def _has_reverse_row(folder: GmnsFolder, columns: dict[str, Any], two_way: Bools) -> Bools:
    """The two-way rows whose other direction has a row of its own, and would be there twice."""
    if not two_way.any():
        return two_way
    ids, closed = columns["id"], columns["closed"]
    length = columns.get("length", np.full(len(ids), np.nan)).tolist()
    ends = list(zip(columns["from"], columns["to"], strict=True))
    between = defaultdict(list)
    for row, pair in enumerate(ends):
        between[pair].append(row)
    same_id, alike, unlike, mutual = np.zeros((4, len(ids)), dtype=bool)
    for row in np.flatnonzero(two_way).tolist():
        others = [other for other in between.get(ends[row][::-1], [])[:20] if other != row]
        same_id[row] = any(ids[other] == ids[row] for other in others)
        for other in [] if same_id[row] else others:
            if closed[other] == closed[row]:
                gap = abs(length[row] - length[other])
                same = math.isnan(gap) or gap <= _SAME_LENGTH * length[row]
                (alike if same else unlike)[row] = True
                mutual[row] |= same and two_way[other]
    if mutual.sum() > two_way.sum() / 2:
        folder.context.warn(
            folder.links.source,
            f"{mutual.sum():,} of its {two_way.sum():,} two-way rows have a twin in the other "
            "direction, so each row was taken as one-way. Set `directed` to true to confirm it.",
        )
        return two_way
    folder.warn(
        alike,
        "it is two-way, but another row runs back along it, so it was taken as one-way. Set "
        "`directed` to true to confirm it; for two roads, give each direction its own row.",
    )
    folder.warn(
        unlike & ~alike & ~np.array(closed),
        "it is two-way, and a row of another length runs back, so that direction has two roads. "
        "If they are one, set `directed` to true; if not, give each direction its own row.",
    )
    return np.asarray(same_id | alike)


def _part_shared_ids(folder: GmnsFolder, columns: dict[str, Any]) -> None:
    """Where the two directions of a road share an id, the second gets that of a reverse link."""
    ids, tail, head = columns["id"], columns["from"], columns["to"]
    if len(set(ids)) == len(ids):
        return
    given, count = list(ids), 0
    first: dict[str, int] = {}
    for row, link in enumerate(given):
        other = first.setdefault(link, row)
        if other != row and (tail[row], head[row]) == (head[other], tail[other]):
            ids[row] += REVERSE
            count += 1
    if count:
        columns["source_id"] = given
        note = f"{count:,} links share the id of their opposite, and became ID{REVERSE}."
        folder.context.assume(folder.links.source, f"{note} `source_id` keeps the file's id.")
