"""Settles which ways each row of a table of links may be driven."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from tap.arrays import Bools, Floats, Ints
from tap.errors import Errors, shown
from tap.formats.table.columns import FALSE, TRUE, ColumnPair, Fields
from tap.model.draft import Column, Table
from tap.model.tables import REVERSE, parse_line, reversed_line

# --- Makes two links of a row that stands for both directions of a road.


def both_ways(links: Table, two_way: Bools) -> Table:
    """The table with the opposite direction right after each two-way link."""
    if not two_way.any():
        return links
    rows = np.repeat(np.arange(links.size), 1 + two_way)
    given: dict[str, Any] = links.columns
    columns: dict[str, Any] = {
        key: column[rows] if isinstance(column, np.ndarray) else [column[r] for r in rows.tolist()]
        for key, column in given.items()
    }
    for row in (np.flatnonzero(rows[1:] == rows[:-1]) + 1).tolist():
        columns["id"][row] += REVERSE
        columns["from"][row], columns["to"][row] = columns["to"][row], columns["from"][row]
        columns["geometry"][row] = reversed_line(columns["geometry"][row])
    doubled: dict[str, Column] = columns
    return Table("links", len(rows), doubled, links.source, np.asarray(links.lines)[rows])


# --- Settles which ways each row of a table of links may be driven.

BOTH, AB, BA = 0, 1, -1
_WORDS = {"both": BOTH, "b": BOTH, "ab": AB, "ft": AB, "ba": BA, "tf": BA, "-1": BA}
_CODES = {
    "direction": _WORDS | {"0": BOTH, "1": AB},
    "oneway": _WORDS | dict.fromkeys(TRUE, AB) | dict.fromkeys([*FALSE, ""], BOTH),
    "two_way": dict.fromkeys(TRUE, BOTH) | dict.fromkeys([*FALSE, ""], AB),
}
_FROM_TO_BOTH = {"f": AB, "t": BA, "b": BOTH}  # as in Geofabrik's and HERE's shapefiles
_COMPASS = re.compile(r"|([nsew]|[ns][ew]|north|south|east|west|in|out)[ _-]?(b|bound)?")
_MANY_ROWS = 10
_SETTLE = "In YAML, `direction: one_way` confirms it, and `direction: as_stated` overrules it."


class RowDirections(NamedTuple):
    """By link: its row of the table, and whether it runs from B to A."""

    rows: Ints
    is_back: Bools
    is_two_way: Bools

    def pick(self, ab: Floats, ba: Floats) -> Floats:
        return np.where(self.is_back, ba[self.rows], ab[self.rows])

    def spread(self, by_row: Any) -> list[Any]:
        return [by_row[row] for row in self.rows.tolist()]


class RowEnds(NamedTuple):
    """By row: what shows whether two rows are the same road."""

    tail: Sequence[str | None]
    head: Sequence[str | None]
    geometry: Sequence[str | None]
    length: Floats
    are_named: bool  # by the table, and not made from the ends of lines


def direction_column(fields: Fields) -> tuple[str, int] | None:
    """The key and column that hold directions of travel, and not points of the compass."""
    for key in sorted(_CODES, key=lambda key: key not in fields.setup.columns):
        column = fields.find(key)
        if column is None:
            continue
        words = set(fields.words(column))
        is_compass = key == "direction" and all(map(_COMPASS.fullmatch, words))
        if key in fields.setup.columns or not (is_compass or words == {""}):
            return key, column
    return None


def ways_of(
    fields: Fields, ends: RowEnds, pairs: list[ColumnPair], is_kept: Bools, implied: Bools
) -> RowDirections:
    """`pairs` are the keys that have a column for each direction.

    The rows in `implied` are one-way unless a column other than `oneway` says otherwise.
    """
    stated, found = fields.setup.direction, direction_column(fields)
    if stated in ("one_way", "two_way"):
        codes = np.full(len(is_kept), AB if stated == "one_way" else BOTH)
    elif found:
        codes = _decoded(fields, *found, is_strict=bool(pairs))
    else:
        codes = _without_column(fields, ends, pairs)
    if stated != "two_way" and (not found or found[0] == "oneway"):
        codes[implied & (codes == BOTH)] = AB
    if stated is None and (codes != AB).any():
        codes = _without_repeats(fields, ends, np.where(is_kept, codes, AB), bool(pairs))
    rows = np.repeat(np.arange(len(codes)), (1 + (codes == BOTH)) * is_kept)
    is_second = np.diff(rows, prepend=-1) == 0
    return RowDirections(rows, is_second | (codes[rows] == BA), codes[rows] == BOTH)


def _decoded(fields: Fields, key: str, column: int, is_strict: bool) -> Ints:
    words, meaning = fields.words(column), _CODES[key]
    if key != "two_way" and "b" in words:
        meaning = meaning | _FROM_TO_BOTH
    unknown = [row for row, word in enumerate(words) if word not in meaning]
    if not unknown:
        if key == "oneway" and {"t", "f"} & set(words) and "b" not in words:
            note = f"T under {fields.title(column)} was read as true, and F as false."
            fields.context.warn(fields.table.source, f"{note} Write 1, 0 and -1 to be sure.")
        return np.array([meaning[word] for word in words], dtype=np.intp)
    wanted = "0 for both ways, 1 for A to B or -1 for B to A" if key == "direction" else "yes or no"

    def problem(row: int) -> str:
        return f"{shown(words[row])} under {fields.title(column)} is no direction. Write {wanted}."

    if is_strict or fields.is_layer or key in fields.setup.columns:
        errors = Errors()
        errors.add_rows(unknown, fields.table.place, problem)
        errors.raise_if_any()
    fields.context.warn(
        fields.table.place(unknown[0]),
        f"{problem(unknown[0])} Until then every row is one-way, which `direction: one_way` in "
        "YAML confirms.",
    )
    return np.full(len(words), AB)


def _without_column(fields: Fields, ends: RowEnds, pairs: list[ColumnPair]) -> Ints:
    table, size = fields.table, len(fields.table)
    remedy = "Add a column `direction`, or say `direction: one_way` or `two_way` in YAML."
    if pairs:
        forward, back = (
            np.any([[w not in ("", "0") for w in fields.words(c)] for c in side], axis=0)
            for side in zip(*pairs, strict=True)
        )
        if back.any():
            note = "no column gives the directions, so a row runs each way that it has values for."
            fields.context.warn(table.source, f"{note} {remedy}")
        return np.where(back, np.where(forward, BOTH, BA), AB)
    if not fields.is_layer or 4 * len({row for row, _ in _opposed(ends)}) > size:
        if fields.is_layer:
            fields.context.assume(table.source, "lines have reverse lines, so each is one-way.")
        return np.full(size, AB)
    taken = "one-way" if ends.are_named else "two-way"
    fields.context.warn(
        table.source,
        f"no column gives the directions, and every line was taken as {taken}. {remedy}",
    )
    return np.full(size, AB if ends.are_named else BOTH)


def _without_repeats(fields: Fields, ends: RowEnds, codes: Ints, has_pairs: bool) -> Ints:
    """A road whose two directions have a row each must not be doubled."""
    opposed = [(row, other) for row, other in _opposed(ends) if codes[row] != AB]
    repeated = [(row, other) for row, other in opposed if _is_same_road(ends, row, other)]
    marked = int((codes != AB).sum())
    evidence = sorted({row for row, _ in (opposed if marked >= _MANY_ROWS else repeated)})
    if not has_pairs and 2 * len(evidence) > marked:
        fields.context.warn(
            fields.table.place(evidence[0]),
            f"{len(evidence):,} of the {marked:,} rows that also run from B to A have a reverse "
            f"row of their own, so every row was taken as one direction. {_SETTLE}",
        )
        return np.full(len(codes), AB)
    # A reverse row that runs from its B to its A repeats the first direction, and not the second.
    rows = sorted({row for row, other in repeated if codes[row] == BOTH and codes[other] != BA})
    if rows:
        fields.context.warn(
            fields.table.place(rows[0]),
            f"this two-way row has a reverse row too ({len(rows):,} in all), so it was taken as "
            "one direction. Mark it so, or say `direction: as_stated` in YAML if they are two "
            "roads.",
        )
        codes[rows] = AB
    return codes


def _opposed(ends: RowEnds) -> list[tuple[int, int]]:
    """Each row, with the first few that join its nodes the other way round."""
    rows: dict[tuple[str | None, str | None], list[int]] = {}
    for row, nodes in enumerate(zip(ends.tail, ends.head, strict=True)):
        rows.setdefault(nodes, []).append(row)
    return [
        (row, other)
        for (tail, head), own in rows.items()
        if tail != head
        for row in own
        for other in rows.get((head, tail), [])[:_MANY_ROWS]
    ]


def _is_same_road(ends: RowEnds, row: int, other: int) -> bool:
    line, back = parse_line(ends.geometry[row]), parse_line(ends.geometry[other])
    if line and back:
        return len(line) == len(back) and np.allclose(line, back[::-1], rtol=1e-8, atol=0)
    return not abs(ends.length[row] - ends.length[other]) > 0.01 * ends.length[row]
