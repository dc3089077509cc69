"""Makes links of the rows of a table or layer: one for each direction that may be driven."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tap.arrays import Bools, Floats
from tap.errors import InputError, shown
from tap.formats.context import ReadContext
from tap.formats.files import find_file
from tap.formats.links.attributes import LinkAttributes, TypeDefaults
from tap.formats.links.direction import RowDirections, RowEnds, direction_column, ways_of
from tap.formats.links.nodes_turns import node_table, settle_centroids
from tap.formats.links.road_defaults import CREDIT, OSM_COLUMNS, ClassRule, street_name
from tap.formats.table.columns import (
    TRUE,
    ColumnPair,
    Fields,
    TableSetup,
    expected_columns,
    id_list,
    opposite_names,
    words_of,
)
from tap.formats.table.text_table import TextTable, read_table
from tap.model.building.columns import keys_of
from tap.model.draft import Column, Draft, Table
from tap.model.schema import LINK_LABELS
from tap.model.tables import REVERSE, reversed_line
from tap.model.units import METRES
from tap.model.vdf.families import written_out

# --- Turns a column `modes`, of letters as in AequilibraE or of words, into the classes allowed.

_CARS = frozenset({"c", "car", "cars", "auto", "drive"})
_WORDS = _CARS - {"c"} | {"all", "bus", "walk", "bike", "bicycle", "truck", "transit", "rail"}


class Modes:
    """`letters` gives the letter of a mode by its name, where the input has such a table."""

    def __init__(self, fields: Fields, letters: Mapping[str, str]) -> None:
        self.fields, self.letters = fields, letters
        self.cars = _CARS | {letters[name] for name in letters.keys() & _CARS}

    def allowed(self, cells: list[str | None]) -> list[list[str] | None]:
        """For each cell: None for all classes, and an empty list for none."""
        modes = _parsed({cell for cell in cells if cell})
        if not modes:
            return [None] * len(cells)
        in_use = set().union(*modes.values())
        wanted = {
            name: self._of_class(name, in_use) for name in self.fields.context.classes or [""]
        }
        allowed: dict[str | None, list[str] | None] = {None: None}
        for cell, own in modes.items():
            names = [name for name in wanted if own & wanted[name]]
            allowed[cell] = None if len(names) == len(wanted) else names
        if any(allowed[cell] != [] for cell in cells):
            return [allowed[cell] for cell in cells]
        source = self.fields.table.source
        problem = (
            f"no link is open to cars (c), since its modes are {', '.join(sorted(in_use)[:20])}. "
            "In YAML, name a class after the mode to assign, as in classes: "
            f"{{{min(in_use)}: {{}}}}, or list the column under `ignore`."
        )
        if self.fields.is_layer or "modes" in self.fields.setup.columns:
            raise InputError(f"{source}: {problem}")
        self.fields.context.warn(source, f"{problem} Until then, every link is open.")
        return [None] * len(cells)

    def _of_class(self, name: str, in_use: set[str]) -> set[str]:
        own = {name, self.letters.get(name.casefold(), "")} & in_use or {name.casefold()} & in_use
        if name and not own and name.casefold() not in _CARS and in_use - self.cars - {"all"}:
            self.fields.context.warn(
                self.fields.table.source,
                f"no link names the mode {shown(name)}, so that class drives where cars do. "
                "A class named like a mode, or like its letter, keeps to that mode's links.",
            )
        return {"all", *(own or self.cars)}


def _parsed(cells: set[str]) -> dict[str, set[str]]:
    """Letters keep their case, since T and t may be two modes."""
    parts = {cell: set(re.findall(r"\w+", cell)) for cell in cells}
    if any(part.casefold() in _WORDS for own in parts.values() for part in own):
        return {cell: {part.casefold() for part in own} for cell, own in parts.items()}
    return {cell: set("".join(own)) for cell, own in parts.items() if own} | {
        cell: {cell} for cell, own in parts.items() if not own
    }


# --- Makes links of the rows of a table or layer: one for each direction that may be driven.

_OF_THE_ROW = ("id", "type", "delay", "closed", "allowed_classes", "name")
_NUMBERS = [k for k in keys_of("links") if k not in (*_OF_THE_ROW, "from", "to", "geometry")]


@dataclass(frozen=True)
class LinkContext:
    """What the rest of an input, such as an AequilibraE project, says about its links."""

    usual_classes: Mapping[str, ClassRule] = field(default_factory=dict)  # tap's own guesses
    own_classes: Mapping[str, ClassRule] = field(default_factory=dict)
    mode_letters: Mapping[str, str] = field(default_factory=dict)  # by the name of the mode


class Tagged(NamedTuple):
    """By row: what the tags of OpenStreetMap say beyond the usual columns."""

    is_one_way: Bools  # though `oneway` is empty, as on a motorway
    is_barred: Bools
    access: Sequence[str | None]


class Drawn(NamedTuple):
    """By row: what the lines of a layer give."""

    tail: Sequence[str | None]
    head: Sequence[str | None]
    geometry: Sequence[str | None]  # from the tail to the head
    metres: Floats | None  # None where the coordinates have no known unit
    are_named: bool
    tagged: Tagged | None = None


class LinkRows:
    def __init__(self, table: TextTable, setup: TableSetup, known: LinkContext) -> None:
        self.table, self.context, self.known = table, table.context, known
        self.fields = fields = Fields("links", table, setup)
        own = set(filter(None, table.texts(fields.find("delay"))))
        self._expressions = [*self.context.expressions, *own]
        self._attributes = words_of(self._expressions) - keys_of("links").keys()
        fields.reserved = {word.casefold() for word in self._attributes}
        self._by_row: dict[str, Any] = fields.columns(_OF_THE_ROW)
        self._is_osm = not OSM_COLUMNS.isdisjoint(table.keys)
        if self._is_osm:
            self._by_row["name"] = self._osm_names()
        types = table.ids(fields.find("type"))
        self._defaults = TypeDefaults(fields, set(types), known.own_classes, known.usual_classes)
        self.is_kept = ~self._defaults.flagged("leave_out", types)
        if count := (~self.is_kept).sum():
            self.context.assume(table.source, f"{count:,} rows were left out by their road class.")

    def draft(self, drawn: Drawn | None = None) -> Draft:
        """The links, with the units of their values."""
        fields, table = self.fields, self.table
        drawn = drawn or self._as_written()
        pairs = self._pairs()
        ways = self._ways(drawn, pairs)
        columns: dict[str, Any] = {key: ways.spread(row) for key, row in self._by_row.items()}
        columns |= self._ends(drawn, ways) | self._texts(ways)
        self._name_links(columns, ways)
        if drawn.tagged:
            self._apply_access(drawn.tagged, columns, ways)
        is_closed = self._close(columns, ways)
        supply = LinkAttributes(fields, pairs, ways, columns, self._defaults)
        supply.complete(is_closed, None if drawn.metres is None else drawn.metres[ways.rows])
        if supply.is_blank.any():
            delays = zip(
                supply.is_blank, columns.get("delay", [None] * len(ways.rows)), strict=True
            )
            columns["delay"] = ["0" if is_blank else own for is_blank, own in delays]
        fields.report_unused()
        links = fields.as_table(columns | supply.numbers, table.lines[ways.rows])
        credit = {"credit": CREDIT} if self._is_osm else {}
        return Draft(links, settings={"units": supply.units, **credit}, source=table.source)

    def _osm_names(self) -> list[str | None]:
        names, refs = (self.table.texts(self.fields.find(key)) for key in ("name", "ref"))
        return list(map(street_name, names, refs))

    def _as_written(self) -> Drawn:
        tail, head = (self.table.ids(self.fields.require(end)) for end in ("from", "to"))
        return Drawn(tail, head, self.table.texts(self.fields.find("geometry")), None, True)

    def _references(self) -> set[str]:
        text = " ".join(map(written_out, self._expressions))
        return set(re.findall(r"flow_on\s*\(\s*(\w+)", text)) & self._attributes

    def _pairs(self) -> dict[str, ColumnPair]:
        """The columns of each key that holds numbers."""
        fields = self.fields
        has_directions = fields.setup.direction == "two_way" or bool(direction_column(fields))
        keys = [*_NUMBERS, "lane_capacity", *sorted(self._attributes - self._references() - {"x"})]
        found = {key: fields.pair(key, prefer_pair=has_directions) for key in keys}
        return {key: pair for key, pair in found.items() if pair}

    def _ways(self, drawn: Drawn, pairs: dict[str, ColumnPair]) -> RowDirections:
        table = self.table
        length = table.quantities(pairs["length"].ab if "length" in pairs else None, METRES)[0]
        ends = RowEnds(drawn.tail, drawn.head, drawn.geometry, length, drawn.are_named)
        own_pairs = [pair for pair in pairs.values() if pair.ab != pair.ba]
        implied = drawn.tagged.is_one_way if drawn.tagged else np.zeros(len(table), dtype=bool)
        ways = ways_of(self.fields, ends, own_pairs, self.is_kept, implied)
        if len(table) and not len(ways.rows):
            raise InputError(f"{table.source}: `road_classes` leaves out every link. Keep some.")
        for ab, ba in pairs.values() if ways.is_back.any() else ():
            if ab == ba and "ab" in table.keys[ab].split("_"):
                self.context.warn(
                    table.source,
                    f"{self.fields.title(ab)} serves both directions, since there is no column "
                    f"{shown(opposite_names(table.keys[ab])[0])}. Add one, or rename the first.",
                )
        if count := ways.is_two_way.sum() // 2:
            self.context.assume(
                table.source, f"{count:,} two-way rows each gained a link ID{REVERSE}."
            )
        return ways

    def _ends(self, drawn: Drawn, ways: RowDirections) -> dict[str, Any]:
        tail, head, geometry = map(ways.spread, (drawn.tail, drawn.head, drawn.geometry))
        for link in np.flatnonzero(ways.is_back).tolist():
            tail[link], head[link] = head[link], tail[link]
            geometry[link] = reversed_line(geometry[link])
        return {"from": tail, "to": head} | ({"geometry": geometry} if any(geometry) else {})

    def _texts(self, ways: RowDirections) -> dict[str, Any]:
        """The labels, and the link ids that flow_on reads."""
        columns = {}
        for key in sorted({*LINK_LABELS} - self._attributes | self._references()):
            if (column := self.fields.find(key)) is None:
                continue
            cells = self.table.ids(column)
            columns[key] = ways.spread([*map(id_list, cells)] if key in self._attributes else cells)
        if "control" in columns and "control" not in self._attributes:  # it stands at the row's B
            controls = zip(columns["control"], ways.is_back & ways.is_two_way, strict=True)
            columns["control"] = [None if is_at_a else own for own, is_at_a in controls]
        return columns

    def _name_links(self, columns: dict[str, Any], ways: RowDirections) -> None:
        """Give each direction its own id, and keep the user's as a label."""
        stated = columns.get("id", [None] * len(ways.rows))
        given = [own or str(row + 1) for own, row in zip(stated, ways.rows.tolist(), strict=True)]
        ids, first, taken = list(given), dict[str, int](), set(given)
        repeats, renumbered = Counter[str](), []
        for link, (own, tail, head) in enumerate(
            zip(given, columns["from"], columns["to"], strict=True)
        ):
            other = first.setdefault(own, link)
            if other == link:
                continue
            is_reverse = (columns["from"][other], columns["to"][other]) == (head, tail)
            if link and ways.rows[link] == ways.rows[link - 1]:
                ids[link] = ids[link - 1] + REVERSE
            elif is_reverse and own + REVERSE not in taken:
                ids[link] = own + REVERSE
            elif self.fields.is_layer:  # splitting a line copies its id
                while ids[link] in taken:
                    repeats[own] += 1
                    ids[link] = f"{own}_{repeats[own] + 1}"
                renumbered.append(link)
            taken.add(ids[link])
        columns["id"] = ids
        if ids != given and "source_id" not in self._attributes:
            columns.setdefault("source_id", given)
        if renumbered:
            self.context.warn(
                self.table.place(ways.rows[renumbered[0]]),
                f"another road has the id {shown(given[renumbered[0]])} too, so this one is "
                f"{shown(ids[renumbered[0]])} ({len(renumbered):,} in all). The results keep "
                "yours as `source_id`. Check that no road is there twice.",
            )

    def _apply_access(self, tagged: Tagged, columns: dict[str, Any], ways: RowDirections) -> None:
        """A link's own `closed` overrules its tags."""
        if "access" not in self._attributes:
            columns.pop("access", None)
            columns |= {"access": ways.spread(tagged.access)} if any(tagged.access) else {}
        if (barred := tagged.is_barred[ways.rows]).any():
            both = zip(columns.get("closed", [None] * len(barred)), barred, strict=True)
            columns["closed"] = [own or ("yes" if is_barred else None) for own, is_barred in both]
            self.context.assume(self.table.source, f"tags close {barred.sum():,} links to cars.")

    def _close(self, columns: dict[str, Any], ways: RowDirections) -> Bools:
        """Apply `modes` and the closed road classes."""
        nothing = [None] * len(ways.rows)
        stated = columns.get("closed", nothing)
        modes = ways.spread(self.table.texts(self.fields.find("modes")))
        allowed = Modes(self.fields, self.known.mode_letters).allowed(modes)
        if any(names is not None for names in allowed):
            both = zip(allowed, columns.get("allowed_classes", nothing), strict=True)
            allowed = [
                [n for n in own if n in names] if own and names else own if names is None else names
                for names, own in both
            ]
            columns["allowed_classes"] = [names or None for names in allowed]
        barred = np.array([names == [] for names in allowed], dtype=bool)
        barred |= self._defaults.flagged("closed", columns.get("type", nothing))
        if not any(modes):
            barred |= self._defaults.usually_closed(columns.get("type", nothing))
        if barred.any():
            columns["closed"] = [
                bool(flag) or own for flag, own in zip(barred, stated, strict=True)
            ]
            note = f"{barred.sum():,} links are closed by their modes or their road class."
            self.context.assume(self.table.source, note)
        return np.where([(own or "").casefold() in TRUE for own in stated], True, barred)


# --- Reads links, nodes or turns from a CSV file or a workbook.


def open_table(name: str, path: Path, context: ReadContext, setup: TableSetup) -> TextTable:
    return read_table(path, context, expect=expected_columns(name, setup))


def read_link_table(path: Path, context: ReadContext, demand: list[Table] | None) -> Draft:
    """A table of links that is an input by itself, with the nodes in a file of the like name."""
    setup = TableSetup()
    table = open_table("links", path, context, setup)
    refuse_results(table)
    fields = Fields("links", table, setup)
    has_ends = fields.find("from") is not None and fields.find("to") is not None
    if not has_ends or not any(map(fields.pair, ("free_flow_time", "delay", "length"))):
        raise InputError(
            f"{path}: a table alone is no network, unless it has the ends and the times of links, "
            "as in a_node, b_node, free_flow_time, capacity. Give its GMNS folder, or name it "
            "under `links` in a YAML file; trips go with --demand."
        )
    draft = LinkRows(table, setup, LinkContext()).draft()
    draft.demand, draft.settings["name"] = demand or [], path.name.split(".")[0]
    beside = re.sub("(?i)link", "node", path.name)
    if beside != path.name and (file := find_file(path.parent, beside)):
        draft.nodes = node_table(open_table("nodes", file, context, setup), setup)
        context.assume(path, f"its nodes are those of {file.name}.")
    settle_centroids(draft, context)
    return draft


def refuse_results(table: TextTable) -> None:
    """Their `delay` is a result, which would pass for a delay that no flow changes."""
    if {"flow", "delay", "free_delay"} <= set(table.keys):
        raise InputError(
            f"{table.source}: these links are a result of tap, and lack their volume-delay "
            "functions. Give the network that was solved."
        )


def attribute_columns(
    table: TextTable, expressions: Iterable[str], mapped: Mapping[str, int] | None = None
) -> dict[str, Column]:
    """The further columns that the expressions name: numbers, or link ids for flow_on."""
    text = " ".join(map(written_out, expressions))
    references = set(re.findall(r"flow_on\s*\(\s*(\w+)", text))
    words = words_of([text]) - keys_of("links").keys()
    columns: dict[str, Column] = {}
    for word in sorted(words):
        column = mapped[word] if mapped and word in mapped else table.find(word)
        if column is not None and word in references:
            columns[word] = [id_list(cell) for cell in table.texts(column)]
        elif column is not None and word != "x":
            columns[word] = table.numbers(column)
    return columns
