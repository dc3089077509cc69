"""Reads the links of a table or a GIS layer, and hands them to the builder."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tap.arrays import Bools, Floats, Ints
from tap.errors import InputError, shown
from tap.formats.context import ReadContext
from tap.formats.files import find_file
from tap.formats.links.builder import MEASURED, ClassDefaults, LinkAttributes, LinkBuilder
from tap.formats.links.direction import (
    UNSAID,
    RowEnds,
    at_rows,
    closed_rows,
    direction_column,
    row_directions,
)
from tap.formats.links.nodes_turns import node_table, settle_centroids
from tap.formats.links.profiles import AB, BOTH, TABLE, LinkProfile, LinkSource
from tap.formats.links.road_defaults import CREDIT, OSM_COLUMNS, street_name
from tap.formats.links.units import SIZES, Quantity
from tap.formats.table.columns import (
    ColumnPair,
    Fields,
    TableSetup,
    expected_columns,
    id_list,
    opposite_names,
    references_of,
    words_of,
)
from tap.formats.table.text_table import TextTable, read_table
from tap.model.building.columns import keys_of
from tap.model.draft import Draft, Table
from tap.model.schema import LINK_LABELS
from tap.model.units import METRES

_CARS = frozenset({"c", "car", "cars", "auto", "drive"})
_WORDS = _CARS - {"c"} | {"all", "bus", "walk", "bike", "bicycle", "truck", "transit", "rail"}
_OF_THE_ROW = ("id", "type", "delay", "closed", "allowed_classes", "name")
_NUMBERS = [k for k in keys_of("links") if k not in (*_OF_THE_ROW, "from", "to", "geometry")]


class _Modes:
    """Turns a column `modes`, of letters as in AequilibraE or of words, into the classes allowed.

    `letters` gives the letter of a mode by its name, where the input has such a table.
    """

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


class TaggedLinks(NamedTuple):
    """By link: what the tags of OpenStreetMap say beyond the usual columns."""

    is_barred: Bools
    labels: Mapping[str, Sequence[str | None]]  # `access` and `control`
    lanes: Floats  # for cars in that direction; NaN where the column is to be read as it is
    speed: Floats | None  # in km/h; None if the tags add nothing to a column of speeds
    settings: Mapping[str, str]


class Tagged(NamedTuple):
    is_one_way: Bools  # by row; though `oneway` is empty, as on a motorway
    of_links: Callable[["LinkRows"], TaggedLinks]  # once the rows are split


class Drawn(NamedTuple):
    """By row: what the lines of a layer give."""

    tail: Sequence[str | None]
    head: Sequence[str | None]
    geometry: Sequence[str | None]  # from the tail to the head
    metres: Floats | None  # None where the coordinates have no known unit
    are_named: bool
    tagged: Tagged | None = None


class LinkRows:
    def __init__(
        self,
        table: TextTable,
        setup: TableSetup,
        profile: LinkProfile = TABLE,
        mode_letters: Mapping[str, str] | None = None,
    ) -> None:
        self.table, self.context = table, table.context
        self.fields = fields = Fields("links", table, setup)
        self._modes = _Modes(fields, mode_letters or {})
        own = set(filter(None, table.texts(fields.find("delay"))))
        expressions = [*self.context.expressions, *own]
        self._attributes = words_of(expressions) - keys_of("links").keys()
        self._references = references_of(expressions) & self._attributes
        fields.reserved = {word.casefold() for word in self._attributes}
        columns: dict[str, Any] = fields.columns(_OF_THE_ROW)
        self.is_osm = not OSM_COLUMNS.isdisjoint(table.keys)
        if self.is_osm:
            names, refs = (table.texts(fields.find(key)) for key in ("name", "ref"))
            columns["name"] = list(map(street_name, names, refs))
        self.pairs = self._pairs()
        if self._heading("length") == "distance" and "a_node" in table.keys:
            profile = replace(profile, usual_length="m")  # as AequilibraE has it
        self.source = LinkSource(profile, self.context, table.source, table.place, setup)
        self.builder = LinkBuilder(
            ClassDefaults(self.source), columns, len(table), self._attributes
        )

    def draft(self, drawn: Drawn | None = None) -> Draft:
        """The links, with the units of their values."""
        fields, table, builder = self.fields, self.table, self.builder
        drawn = drawn or self._as_written()
        builder.columns |= {"from": drawn.tail, "to": drawn.head, **self._texts()}
        if any(drawn.geometry):
            builder.columns["geometry"] = drawn.geometry
        rows = builder.split(self._directions(drawn)).rows
        self._warn_of_half_pairs()
        self._warn_of_seconds()
        tagged = drawn.tagged.of_links(self) if drawn.tagged else None
        if tagged:
            self._apply_tags(tagged)
        is_closed = builder.close(self._apply_modes())
        metres = None if drawn.metres is None else drawn.metres[rows]
        try:
            found = self._complete(is_closed, metres, tagged)
        except InputError as error:  # which one bad cell may explain
            raise InputError(*fields.passed_over.values(), *error.faults) from None
        fields.report_unused()
        links = fields.as_table(builder.columns | found.numbers, table.lines[rows])
        settings = {"units": found.units, **(tagged.settings if tagged else {})}
        settings |= {"credit": CREDIT} if self.is_osm else {}
        return Draft(links, settings=settings, source=table.source)

    def _as_written(self) -> Drawn:
        tail, head = (self.table.ids(self.fields.require(end)) for end in ("from", "to"))
        return Drawn(tail, head, self.table.texts(self.fields.find("geometry")), None, True)

    def _pairs(self) -> dict[str, ColumnPair]:
        """The columns of each key that holds numbers."""
        fields = self.fields
        has_directions = fields.setup.direction == "two_way" or bool(direction_column(fields))
        keys = [*_NUMBERS, "lane_capacity", *sorted(self._attributes - self._references - {"x"})]
        found = {key: fields.pair(key, prefer_pair=has_directions) for key in keys}
        return {key: pair for key, pair in found.items() if pair}

    def _heading(self, key: str) -> str:
        return self.table.keys[self.pairs[key].ab] if key in self.pairs else ""

    def _directions(self, drawn: Drawn) -> Ints:
        table, pairs = self.table, self.pairs
        length = table.quantities(pairs["length"].ab if "length" in pairs else None, METRES)[0]
        ends = RowEnds(drawn.tail, drawn.head, drawn.geometry, length, drawn.are_named)
        implied = np.full(len(table), UNSAID)
        if drawn.tagged:
            implied[drawn.tagged.is_one_way] = AB
        own = [pair for pair in pairs.values() if pair.ab != pair.ba]
        is_closed = closed_rows(self.source, self.fields)
        if is_closed.any():
            both = zip(self.builder.column("closed"), is_closed, strict=True)
            self.builder.columns["closed"] = ["yes" if flag else own for own, flag in both]
        is_open = self.builder.is_kept & ~is_closed
        codes = row_directions(self.source, self.fields, ends, is_open, implied, own)
        codes[is_closed] = BOTH
        self._warn_of_cut_names(codes)
        return codes

    def _warn_of_cut_names(self, codes: Ints) -> None:
        """A shapefile numbers the names that it cuts alike, and only one-way rows tell of more."""
        fields = self.fields
        for key, (ab, ba) in self.pairs.items():
            twin = fields.cut_twin(ab)
            is_mapped = ab == ba and key in fields.setup.columns
            if twin is None or is_mapped or fields.words(ab) == fields.words(twin):
                continue
            first, second = (np.isin(fields.words(c), ("", "0"), invert=True) for c in (ab, twin))
            lone = (first != second) & (codes != BOTH)
            if ba == twin and lone.any() and (first == (codes == AB))[lone].all():
                continue
            fields.table.asked.add(twin)
            taken = "that from B to A" if ba == twin else "nothing"
            self.source.warn(
                f"the cut names leave it open what they were: {fields.title(ab)} was read as "
                f"`{key}`, and {fields.title(twin)} as {taken}. In YAML, name each direction's "
                f"column, as in columns: {{{key}: NAME, {key}_ba: NAME}}, or `ignore` one."
            )

    def _warn_of_seconds(self) -> None:
        is_of_osmnx = "speed_kph" in self.table.keys and {"highway", "osmid"} & {*self.table.keys}
        is_read = self._heading("free_flow_time") in ("travel_time", "travel_tim")
        if is_of_osmnx and is_read and "time" not in self.source.setup.units:
            self.source.warn(
                "OSMnx gives the `travel_time` beside `speed_kph` in seconds, and it was not "
                "converted. State its unit, as in units: {time: s} in YAML, or `ignore` it."
            )

    def _warn_of_half_pairs(self) -> None:
        for ab, ba in self.pairs.values() if self.builder.ways.is_back.any() else ():
            if ab == ba and "ab" in self.table.keys[ab].split("_"):
                self.source.warn(
                    f"{self.fields.title(ab)} serves both directions, since there is no column "
                    f"{shown(opposite_names(self.table.keys[ab])[0])}. Add one, or rename it."
                )

    def _texts(self) -> dict[str, Any]:
        """The labels, and the link ids that flow_on reads."""
        columns = {}
        for key in sorted({*LINK_LABELS} - self._attributes | self._references):
            if (column := self.fields.find(key)) is not None:
                cells = self.table.ids(column)
                columns[key] = [*map(id_list, cells)] if key in self._attributes else cells
        return columns

    def _apply_tags(self, tagged: TaggedLinks) -> None:
        """A link's own `closed` and `control` overrule its tags."""
        columns = self.builder.columns
        if "access" not in self._attributes:
            columns.pop("access", None)
        for key, labels in tagged.labels.items():
            if any(labels) and key not in self._attributes:
                columns[key] = [
                    a or b for a, b in zip(self.builder.column(key), labels, strict=True)
                ]
        if (barred := tagged.is_barred).any():
            both = zip(self.builder.column("closed"), barred, strict=True)
            columns["closed"] = [own or ("yes" if is_barred else None) for own, is_barred in both]
            self.source.assume(f"tags close {barred.sum():,} links to cars.")

    def _apply_modes(self) -> Bools:
        """Returns the links that no class may use."""
        builder = self.builder
        modes = at_rows(self.table.texts(self.fields.find("modes")), builder.ways.rows)
        if not any(modes):
            return builder.defaults.usually_closed(builder.column("type"))
        allowed = self._modes.allowed(modes)
        if any(names is not None for names in allowed):
            allowed = [
                [n for n in own if n in names] if own and names else own if names is None else names
                for names, own in zip(allowed, builder.column("allowed_classes"), strict=True)
            ]
            builder.columns["allowed_classes"] = [names or None for names in allowed]
        return np.array([names == [] for names in allowed], dtype=bool)

    def _complete(
        self, is_closed: Bools, shape_metres: Floats | None, tagged: TaggedLinks | None
    ) -> LinkAttributes:
        ways, pairs, rule = self.builder.ways, self.pairs, self.source.setup.two_way_lanes
        measures = {key: self._measure(key) for key in MEASURED}
        numbers = {
            key: measures[key].values
            if key in measures
            else ways.pick(*map(self.table.numbers, at))
            for key, at in pairs.items()
        }
        is_shared = ways.is_two_way & ("lanes" in pairs and pairs["lanes"].ab == pairs["lanes"].ba)
        if rule == "total" and is_shared.any():
            numbers["lanes"][is_shared] /= 2
        if tagged and (is_counted := tagged.lanes > 0).any():
            numbers["lanes"] = np.where(is_counted, tagged.lanes, numbers.get("lanes", np.nan))
            is_shared &= ~is_counted
        if tagged and tagged.speed is not None:
            numbers["speed"] = tagged.speed
            speed = measures["speed"] = Quantity.as_stated(self.source, "speed", tagged.speed)
            speed.convert(np.full(len(ways.rows), SIZES["speed"]["km/h"]), self.builder.place)
        found = LinkAttributes(self.builder, numbers, list(measures.values()))
        if shape_metres is not None:
            found.fill_lengths(shape_metres)
        found.fill_times(is_closed)
        per_lane = "capacity" in pairs and self.context.use("capacity_per") == "lane"
        counted = found.fill_capacities(is_closed, per_lane=per_lane)
        if rule is None and (counted & is_shared).any():
            self.source.warn(
                "the `lanes` of a two-way row were taken as those of each direction. In YAML, "
                "`two_way_lanes: each` confirms it, and `two_way_lanes: total` halves them."
            )
        found.finish(is_closed)
        return found

    def _measure(self, key: str) -> Quantity:
        name, ways = MEASURED[key], self.builder.ways
        ab, ba = self.pairs.get(key, (None, None))
        there = self.table.quantities(ab, SIZES[name])
        back = there if ab == ba else self.table.quantities(ba, SIZES[name])
        values, sizes = map(ways.pick, there, back)
        measure = Quantity.as_stated(self.source, name, values, self._heading(key))
        measure.convert(sizes, self.builder.place)
        return measure


def open_table(name: str, path: Path, context: ReadContext, setup: TableSetup) -> TextTable:
    return read_table(path, context, expect=expected_columns(name, setup))


def read_link_table(path: Path, context: ReadContext, demand: list[Table] | None) -> Draft:
    """A table of links that is an input by itself, with the nodes in a file of the like name."""
    setup = TableSetup()
    table = open_table("links", path, context, setup)
    refuse_results(table)
    fields = Fields("links", table, setup)
    has_ends = fields.find("from") is not None and fields.find("to") is not None
    has_times = any(map(fields.pair, ("free_flow_time", "delay", "length")))
    if has_ends and not has_times and fields.passed_over:
        raise InputError(*fields.passed_over.values())
    if not has_ends or not has_times:
        raise InputError(
            f"{path}: a table alone is no network, unless it has the ends and the times of links, "
            "as in a_node, b_node, free_flow_time, capacity. Give its GMNS folder, or name it "
            "under `links` in a YAML file; trips go with --demand."
        )
    draft = LinkRows(table, setup).draft()
    draft.demand, draft.settings["name"] = demand or [], path.name.split(".")[0]
    if file := nodes_file(path, context):
        draft.nodes = node_table(open_table("nodes", file, context, setup), setup)
    settle_centroids(draft, context)
    return draft


def nodes_file(path: Path, context: ReadContext, word: str = "link") -> Path | None:
    """The file beside this one that has `node` in its name for that word."""
    beside = re.sub(f"(?i){word}", "node", path.name)
    if file := find_file(path.parent, beside) if beside != path.name else None:
        context.assume(path, f"its nodes are those of {file.name}.")
    return file


def refuse_results(table: TextTable) -> None:
    """Their `delay` is a result, which would pass for a delay that no flow changes."""
    if {"flow", "delay", "free_delay"} <= set(table.keys):
        raise InputError(
            f"{table.source}: these links are a result of tap, and lack their volume-delay "
            "functions. Give the network that was solved."
        )
