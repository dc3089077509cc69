"""Traffic counts as their file gives them, and in the terms of a network."""

import math
import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.sparse import csr_array

from tap.arrays import Floats, Ints
from tap.errors import Errors, InputError, shown
from tap.formats.context import ReadContext
from tap.formats.files import existing, os_errors, suffix
from tap.formats.table.cells import MISSING, WORKBOOKS
from tap.formats.table.columns import COLUMN_NAMES, FALSE, TRUE, report_unread
from tap.formats.table.text_table import TextTable, plain_id, read_table
from tap.model.network import Network
from tap.model.paths import Paths
from tap.model.projection import projection_of
from tap.model.tables import REVERSE, inherited, turn_key
from tap.options import PathName

# --- Counts as their file gives them, before any network is known.

ALL_CLASSES = ("all", "total")  # words for all vehicles, unless a class has that name
BOTH, FORWARD, BACKWARD = "both", "ab", "ba"
COMPASS = ("e", "ne", "n", "nw", "w", "sw", "s", "se")  # in steps of 45 degrees


class CountRow(NamedTuple):
    """Ids are as typed, and None stands for an empty cell."""

    line: int
    vehicles: float | None
    link: str | None = None
    from_node: str | None = None
    via_node: str | None = None
    to_node: str | None = None
    from_link: str | None = None
    to_link: str | None = None
    direction: str | None = None  # BOTH, FORWARD, BACKWARD or a point of the COMPASS
    vehicle_class: str | None = None
    site: str | None = None
    screenline: str | None = None
    name: str | None = None
    way: str | None = None  # of OpenStreetMap, beside or in place of the link
    unread: tuple[str | None, ...] = ()  # its cells in the table's `unread` columns

    @property
    def screenlines(self) -> list[str]:
        return listed(self.screenline or "")


@dataclass(frozen=True)
class CountTable:
    source: str
    rows: list[CountRow]
    warnings: list[str] = field(default_factory=list)
    plain_ids: dict[str, str] = field(default_factory=dict)  # "1" for a spreadsheet's "1.0"
    unread: tuple[str, ...] = ()  # the columns that were not read, and may matter
    states_directions: bool = False  # whether it has a column for them, though cells be empty
    headings: dict[str, str] = field(default_factory=dict)  # of the ids, by field of `CountRow`

    def __len__(self) -> int:
        return len(self.rows)

    def place(self, row: int) -> str:
        return f"{self.source}, line {self.rows[row].line}"


def listed(cell: str) -> list[str]:
    """The distinct names in a cell such as `a;b`."""
    return list(dict.fromkeys(filter(None, map(str.strip, cell.split(";")))))


# --- What the tables that come beside a model have in common: its counts, and its frozen pairs.


def read_survey(source: PathName, context: ReadContext, expect: Collection[str]) -> TextTable:
    """`--sheet` serves all workbooks, and may be meant for another."""
    with os_errors(file := existing(source)):
        try:
            return read_table(file, context, expect=expect)
        except InputError:
            if context.sheet is not None and suffix(file) in WORKBOOKS:
                with suppress(InputError):
                    table = read_table(file, replace(context, sheet=None), expect=expect)
                    sheet = shown(context.sheet)
                    context.warn(file, f"its only table was read, not a sheet {sheet}.")
                    return table
            raise


def narrow(text: str) -> str:
    """Without full-width letters and digits, and with plain spaces."""
    return unicodedata.normalize("NFKC", text)


# --- Reads a table of traffic counts, with no regard to any network.

CountSource: TypeAlias = PathName | Mapping[str, Any] | CountTable

_NAMES = COLUMN_NAMES["counts"]
_IDS = ("link", "from_node", "via_node", "to_node", "from_link", "to_link", "way")
_UNREAD = (
    "Each count is taken as the vehicles of the model's whole period. If a column says otherwise, "
    "convert or remove those rows."
)
_DIRECTIONS = {"ab": FORWARD, "1": FORWARD, "ba": BACKWARD, "-1": BACKWARD}
_DIRECTIONS |= dict.fromkeys(("0", "both", "twoway", "2way"), BOTH)
_DIRECTIONS |= {point + end: point for point in COMPASS for end in ("", "b", "bound")}


def read_counts(source: CountSource, context: ReadContext | None = None) -> CountTable:
    """From a file, or from columns such as a data frame. The table keeps its `warnings`."""
    if isinstance(source, CountTable):
        return source
    context = replace(context or ReadContext(), warnings=[], assumptions=[])
    if not isinstance(source, str | os.PathLike):
        return _counts(_as_table(source, context))
    expected = [*_NAMES["vehicles"], *(name for key in _IDS for name in _NAMES[key][:3])]
    return _counts(read_survey(source, context, expected))


def _counts(table: TextTable) -> CountTable:
    count = table.require(*_NAMES["vehicles"], remedy="Give the counted vehicles under that name.")
    found = _id_columns(table)
    if not len(table):
        raise InputError(f"{table.source}: it has no counts. Give them in rows below the header.")
    columns: dict[str, list[Any]] = {key: _cells(table, at) for key, at in found.items()}
    typed = {name for cells in columns.values() for cell in cells for name in listed(cell or "")}
    for key in "vehicle_class", "site", "screenline", "name":
        columns[key] = [cell and plain_id(cell) for cell in _cells(table, table.find(*_NAMES[key]))]
    for key in "site", "screenline":
        columns[key] = _in_one_spelling(columns[key])
    two_way, direction = (table.find(*_NAMES[key]) for key in ("two_way", "direction"))
    columns["direction"] = _directions(table, two_way, direction)
    columns |= {"line": table.lines.tolist(), "vehicles": _vehicles(table, count)}
    unread = tuple(report_unread(table, "counts", _UNREAD))
    cells = [table.ids(table.header.index(name)) for name in unread]
    columns["unread"] = list(zip(*cells, strict=True)) or [()] * len(table)
    return CountTable(
        table.source,
        list(map(CountRow, *(columns[key] for key in CountRow._fields))),
        table.context.warnings,
        {name: plain for name in sorted(typed) if (plain := plain_id(narrow(name))) != name},
        unread,
        states_directions=two_way is not None or direction is not None,
        headings={key: table.header[at] for key, at in found.items() if at is not None},
    )


def _id_columns(table: TextTable) -> dict[str, int | None]:
    found = {key: table.find(*_NAMES[key]) for key in _IDS if key != "via_node"}
    has = {key for key, column in found.items() if column is not None}
    has_two_ends = {"from_node", "to_node"} <= has or "to_link" in has
    if not has & {"link", "way"} and not has_two_ends:
        table.require("id", remedy="Name the links by `id`, or by the nodes `from` and `to`.")
    return found | {"via_node": table.find(*_NAMES["via_node"]) if has_two_ends else None}


def _cells(table: TextTable, column: int | None) -> list[str | None]:
    """Without the words by which other programs mark an empty cell."""
    return [
        None if cell in ("NA", "NaN", "nan", "NULL", "#N/A") else cell
        for cell in table.texts(column)
    ]


def _in_one_spelling(cells: list[str | None]) -> list[str | None]:
    """River and river are one screenline."""
    names = sorted({name for cell in cells for name in listed(cell or "")})
    chosen: dict[str, str] = {}
    spelling = {
        name: chosen.setdefault(" ".join(narrow(name).casefold().split()).rstrip("."), name)
        for name in names
    }
    return [";".join(map(spelling.__getitem__, listed(cell or ""))) or None for cell in cells]


def _vehicles(table: TextTable, column: int) -> list[float | None]:
    values, errors = table.numbers(column), Errors()
    errors.add_rows(
        np.flatnonzero((values < 0) | (values > 1e12)),
        table.place,
        lambda row: (
            f"the count is {values[row]:g}. Give the number of vehicles, or leave the cell empty "
            "where nothing was counted."
        ),
    )
    errors.raise_if_any()
    return [None if np.isnan(value) else value for value in values.tolist()]


def _directions(table: TextTable, two_way: int | None, direction: int | None) -> list[str | None]:
    flags, words = ([_word(cell) for cell in table.ids(at)] for at in (two_way, direction))
    errors = Errors()
    errors.add_rows(
        [row for row, flag in enumerate(flags) if flag and flag not in TRUE | FALSE],
        table.place,
        lambda row: (
            f"{shown(flags[row])} under `two_way` is neither yes nor no. Write one of them."
        ),
    )
    errors.add_rows(
        [row for row, word in enumerate(words) if word and word not in _DIRECTIONS],
        table.place,
        lambda row: (
            f"{shown(table.texts(direction)[row])} is no direction. Write AB, BA, both or a point "
            "of the compass, or rename the column if the links alone say it."
        ),
    )
    stated = [_DIRECTIONS.get(word) for word in words]
    both = list(zip(flags, stated, strict=True))
    errors.add_rows(
        [
            r
            for r, (flag, way) in enumerate(both)
            if flag and way and (flag in TRUE) != (way == BOTH)
        ],
        table.place,
        lambda _: "`two_way` and `direction` disagree. Correct one of them.",
    )
    errors.raise_if_any()
    return [BOTH if flag in TRUE else way for flag, way in both]


def _word(cell: str | None) -> str:
    """In lower case, with 'North-East bound' as nebound."""
    word = re.sub(r"(?<=\w)[\s_/-]+", "", narrow(cell or "").casefold().rstrip("."))
    return "" if word in MISSING else re.sub(r"(?<=n)orth|(?<=s)outh|(?<=e)ast|(?<=w)est", "", word)


def _as_table(columns: Any, context: ReadContext) -> TextTable:
    """Its lines are numbered as in a file with a header."""
    try:
        cells = {str(key): [_text(cell) for cell in columns[key]] for key in columns.keys()}  # noqa: SIM118
    except (AttributeError, TypeError):
        raise InputError(
            f"counts: {shown(columns)} is no table. Give a file, or columns by name."
        ) from None
    sizes = {len(column) for column in cells.values()}
    if len(sizes) != 1:
        raise InputError(
            "counts: its columns must be of one length. Give each a value for each row."
        )
    lines = np.arange(sizes.pop()) + 2
    blocks = [["\0".join(column)] if column else [] for column in cells.values()]
    context = replace(context, decimal="point")
    return TextTable("counts", list(cells), 1, lines, "", context, blocks)


def _text(cell: object) -> str:
    return "" if cell is None or str(cell) in ("nan", "<NA>") else str(cell).replace("\0", " ")


# --- Counts in the terms of a network, as flat arrays.

_COUNTING_ERROR = 0.1


class CountTerm(NamedTuple):
    """The vehicles of one class on one link that go on to another."""

    link: int
    onward: int = -1  # or wherever they go
    vehicle_class: int = -1  # or all


class LeftOut(NamedTuple):
    status: str  # "blank", "unmatched", "ambiguous" or "closed"
    reason: str  # with the remedy


class Contradiction(NamedTuple):
    """Two sets of counts whose sums cannot both be right."""

    counts: tuple[int, ...]
    others: tuple[int, ...]  # none, where no vehicle can pass the first
    cause: str

    @property
    def involved(self) -> tuple[int, ...]:
        return self.counts + self.others


def exceeds(more: float, less: float) -> bool:
    """By more than errors of counting, and twice the scatter of random arrivals, explain."""
    return more - less > max(_COUNTING_ERROR * more, 2 * math.sqrt(more + less))


@dataclass(frozen=True, eq=False)
class MatchedCounts:
    """The usable counts, in an order that does not depend on that of any file's rows.

    A count's modelled value is its `preload` plus the vehicles of its terms. Rows that count the
    same thing make one count, with their mean.
    """

    table: CountTable
    network: Network
    value: Floats  # by count: vehicles in the period
    preload: Floats  # by count: the background volume that the counter saw too
    site: Ints  # by count, from 0: those of one site or road share one
    term_count: Ints  # by term, ascending: the count that it belongs to
    term_link: Ints
    term_onward: Ints  # the second link of a turn, or -1
    term_class: Ints  # or -1 for all
    count_of_row: Ints  # by row of the table, or -1
    left_out: dict[int, LeftOut]  # by row of the table
    contradictions: list[Contradiction] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # for the user, on the file and its rows

    def __len__(self) -> int:
        return len(self.value)

    @property
    def site_count(self) -> int:
        return int(self.site.max(initial=-1)) + 1

    @cached_property
    def rows(self) -> list[list[int]]:
        """By count: its rows of the table."""
        rows: list[list[int]] = [[] for _ in self.value]
        for row in np.flatnonzero(self.count_of_row >= 0).tolist():
            rows[self.count_of_row[row]].append(row)
        return rows

    def terms(self) -> list[list[CountTerm]]:
        """By count."""
        terms: list[list[CountTerm]] = [[] for _ in self.value]
        columns = self.term_count, self.term_link, self.term_onward, self.term_class
        for count, *term in zip(*(column.tolist() for column in columns), strict=True):
            terms[count].append(CountTerm(*term))
        return terms

    def crossings(self, paths: Paths, class_of_pair: Ints) -> csr_array:
        """By count and then path: how often one of the path's vehicles is counted."""
        size, is_turn = len(self.network.links), self.term_onward >= 0
        turns, turn = np.unique(
            turn_key(self.term_link[is_turn], self.term_onward[is_turn], size), return_inverse=True
        )
        is_counted = np.zeros(size, dtype=bool)
        is_counted[self.term_link] = True
        entries = np.flatnonzero(is_counted[paths.links])
        path, place = paths.path_of(entries), paths.links[entries].astype(np.int64)
        goes_on = entries + 1 < paths.first[path + 1]
        made = turn_key(place[goes_on], paths.links[entries[goes_on] + 1], size)
        known = np.isin(made, turns)
        path = np.append(path, path[goes_on][known])
        place = np.append(place, size + np.searchsorted(turns, made[known]))
        classes = len(self.network.class_names) or 1
        cells = (size + len(turns)) * classes  # each link and counted turn, for each class
        cell = place * classes + class_of_pair[paths.pair[path]]
        passes = csr_array((np.ones(len(path)), (cell, path)), shape=(cells, len(paths)))
        term_place = self.term_link.astype(np.int64)
        term_place[is_turn] = size + turn
        own = self.term_class[:, None]
        term, vehicle_class = np.nonzero((own < 0) | (own == np.arange(classes)))
        at = self.term_count[term], term_place[term] * classes + vehicle_class
        return csr_array(csr_array((np.ones(len(term)), at), shape=(len(self), cells)) @ passes)


# --- The links of a network by the names that a count may give them.

_SAME_LENGTH = 0.02


class RoadIndex:
    def __init__(self, network: Network) -> None:
        self.network, self.links = network, network.links
        self.tail: list[int] = network.links.tail.tolist()
        self.head: list[int] = network.links.head.tolist()
        self.entering: dict[int, list[int]] = defaultdict(list)  # by node
        self.leaving: dict[int, list[int]] = defaultdict(list)
        for link, (tail, head) in enumerate(zip(self.tail, self.head, strict=True)):
            self.leaving[tail].append(link)
            self.entering[head].append(link)

    def between(self, tail: int, head: int) -> list[int]:
        return [link for link in self.leaving[tail] if self.head[link] == head]

    def named(self, name: str) -> list[int]:
        """The link of this id first, and then those that had it in their file or OSM way."""
        index = self.links.index
        own = [index[key] for key in (name, name + REVERSE) if key in index]
        found = list(dict.fromkeys(own + self._by_label["source_id"].get(name, [])))
        return found or self.on_way(name)

    def on_way(self, way: str) -> list[int]:
        """The links of a way of OpenStreetMap, written as 10 or as way/10."""
        return self._by_label["osm_way"].get(way.removeprefix("way/"), [])

    def opposites(self, link: int) -> list[int]:
        """The other direction of a link's road; several where nothing shows which it is."""
        tail, head = self.tail[link], self.head[link]
        back = [other for other in self.between(head, tail) if other != link]
        for mark in self._road_id, self._ways, self._is_open:
            back = [other for other in back if mark(other) == mark(link)] or back
        if len(back) > 1:
            length = self._length[link]
            back = [
                b for b in back if abs(self._length[b] - length) <= _SAME_LENGTH * length
            ] or back
        return back

    def continuations(self, link: int, backward: bool) -> list[int] | None:
        """The open links after a link, or before it, without U-turns. None at a zone."""
        node = self.tail[link] if backward else self.head[link]
        if self.network.zones.of_node[node] >= 0:
            return None
        back = self.opposites(link)
        return [
            other
            for other in (self.entering if backward else self.leaving)[node]
            if [other] != back and self._is_open(other)
            if self.may_turn(*((other, link) if backward else (link, other)))
        ]

    def heading_along(self, link: int, point: str) -> float:
        """The cosine of the angle between a link and a point of the compass; NaN without a map."""
        chord = self._points[self.head[link]] - self._points[self.tail[link]]
        angle = math.atan2(chord.imag, chord.real) if chord else math.nan
        return math.cos(angle - COMPASS.index(point) * math.pi / 4)

    @cached_property
    def _points(self) -> np.ndarray:
        x, y = self.network.nodes.x, self.network.nodes.y
        return projection_of(x, y, self.network.settings.crs).north_up(x, y)

    def admits(self, link: int, vehicle_class: int) -> bool:
        """Whether the class may drive on the link; any class, for -1."""
        if self.links.closed[link] or not self.network.class_names:
            return not self.links.closed[link]
        allowed = self._allowed[link]
        return any(
            self.links.types[link] not in vehicle.banned_types and name in (allowed or [name])
            for own, (name, vehicle) in enumerate(self.network.settings.classes.items())
            if vehicle_class in (-1, own)
        )

    def may_turn(self, link: int, onward: int) -> bool:
        return (link, onward) not in self._banned and bool(
            self.network.nodes.through[self.head[link]]
        )

    def _road_id(self, link: int) -> str:
        return self.links.ids[link].removesuffix(REVERSE)

    def _ways(self, link: int) -> set[str]:
        ways = self.links.labels.get("osm_way")
        return set((ways[link] or "").split(";")) if ways else set()

    def _is_open(self, link: int) -> bool:
        return not self.links.closed[link]

    @cached_property
    def _length(self) -> list[float]:
        return list(self.network.link_values("length").tolist())

    @cached_property
    def _allowed(self) -> list[list[str] | None]:
        return inherited(self.network, "allowed_classes", self.links.allowed_classes)

    @cached_property
    def _banned(self) -> set[tuple[int, int]]:
        turns = self.network.turns
        is_banned = np.isinf(turns.penalty)
        pairs = turns.inbound[is_banned].tolist(), turns.outbound[is_banned].tolist()
        return set(zip(*pairs, strict=True))

    @cached_property
    def _by_label(self) -> dict[str, dict[str, list[int]]]:
        found: dict[str, dict[str, list[int]]] = {"source_id": {}, "osm_way": {}}
        for key, links in found.items():
            for link, label in enumerate(self.links.labels.get(key, ())):
                for name in dict.fromkeys(label.split(";")) if label else ():
                    links.setdefault(name, []).append(link)
        return found


def by_the_right_key(table: CountTable, roads: RoadIndex) -> CountTable:
    """An `id` may only number the counts, which shows where a way or nodes name other links."""

    def of_way(row: CountRow) -> set[int]:
        ways = listed(row.way or "")
        return {link for way in ways for link in roads.on_way(table.plain_ids.get(way, way))}

    def of_id(row: CountRow) -> set[int]:
        names = [row.link or "", *listed(row.link or "")]
        return {link for name in names for link in roads.named(table.plain_ids.get(name, name))}

    def of_nodes(row: CountRow) -> set[int]:
        ends = (table.plain_ids.get(end or "", end or "") for end in (row.from_node, row.to_node))
        a, b = (roads.network.nodes.index.get(end, -1) for end in ends)
        return set() if row.via_node else {*roads.between(a, b), *roads.between(b, a)}

    rows, notes, own = table.rows, list(table.warnings), table.headings.get("link", "")
    is_weak = own.casefold() == "id"
    is_serial = len(rows) > 2 and [r.link for r in rows] == [str(n + 1) for n in range(len(rows))]
    for key, of_other in ("way", of_way), ("from_node", of_nodes):
        both = [(row, links) for row in rows if row.link and (links := of_other(row))]
        differ = [row for row, links in both if links.isdisjoint(of_id(row))]
        are_numbers = is_weak and 2 * len(differ) > len(both)
        if key != "way":  # else each such row is left out, with its reason
            are_numbers = are_numbers and (is_serial or not any(map(of_id, rows)))
        if differ and (are_numbers or key == "way"):
            used, unused = shown(own), shown(table.headings[key])
            if are_numbers:
                rows, used, unused = [row._replace(link=None) for row in rows], unused, used
            notes.append(
                f"{table.source}, line {differ[0].line}: the links were matched by {used}, and "
                f"not by {unused}, which disagrees ({len(differ):,} rows in all). Remove or rename "
                "the column that names no links."
            )

    def with_way(row: CountRow) -> CountRow:
        if not row.way or row.link or row.from_link or row.via_node or of_nodes(row):
            return row
        ways = [table.plain_ids.get(way, way) for way in listed(row.way)]
        is_taken = any(roads.named(way) != roads.on_way(way) for way in ways)
        return row._replace(link=";".join(f"way/{way}" for way in ways) if is_taken else row.way)

    return replace(table, rows=list(map(with_way, rows)), warnings=notes)
