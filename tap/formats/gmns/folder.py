"""A GMNS folder as all of its readers need it: link.csv, the settings, the uses and the dialect."""

import math
import re
from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from tap.arrays import Bools, Floats
from tap.errors import InputError, shown
from tap.formats.context import ReadContext
from tap.formats.files import find_file, first_bytes
from tap.formats.links.profiles import GMNS
from tap.formats.table.cells import MISSING, column_key, parse_number, read_rows
from tap.formats.table.columns import COLUMN_NAMES, report_unread
from tap.formats.table.text_table import TextTable, read_table
from tap.formats.yaml_syntax import read_yaml

# The dialects, with where they depart from the specification. A folder may show several, as when
# osm2gmns made a network that was then prepared for TAPLite.
SPECIFICATION = "the specification"
# `tap_` columns hold the true values where the usual ones are placeholders.
TAP = "tap"
# Degrees, and OpenStreetMap's road classes with many values empty. `capacity` goes by road class:
# per lane in 0.7, per link in 1.x.
OSM2GMNS = "osm2gmns"
# Degrees and road classes too. `capacity` is per link, and `travel_time` is the free-flow time.
AEQUILIBRAE = "AequilibraE"
# No trip passes through the zones that stand first, and a movement's penalty of 10 or more is a
# ban. The DTALite package has the same engine from 2025 on.
TAPLITE = "TAPLite"
# A `dir_flag` of -1 reverses the travel, and not the shape.
DTALITE = "DTALite"
# It sets a period's trips against an hour's capacity.
PATH4GMNS = "Path4GMNS"

ENDS = ("from_node_id", "to_node_id")
OWN = "tap_"  # begins the name of a column with tap's true values, where the usual one has others
POSITION = OWN + "position"  # of a link in the network, where link.csv has another order
_CONFIG_TEXTS = (
    *("dataset_name", "short_length", "long_length", "speed", "crs", "currency"),
    *("geometry_field_format", "version_number"),
    *("zone_ids", "credit", "driving_side"),  # tap's own
)
_FACTORS = ("toll_factor", "distance_factor")
_ROUNDING = 1e-3

SINGLE = ""  # the section of the settings that stand alone
SECTION_FILES = ("mode_type", "agent_type", "demand_period", "demand_file_list", "link_type")
_SINGLE_SECTIONS = ("assignment", "unit", "units")
_TAPLITE_SETTINGS = ("demand_period_starting_hours", "first_through_node_id", "demand_file")
_DTALITE_SETTINGS = ("demand_file_list", "demand_period", "link_type", "link_types")

NOBODY = "none"
CARS = frozenset({"auto", "car", "cars", "sov", "drive", "passenger", "a", "p"})
_EVERYONE = frozenset({"all", "motor_vehicle", "motor", "vehicle"})
_CLOSED = (NOBODY, "closed")
_WORDS = CARS | _EVERYONE | {*_CLOSED, "truck", "bus", "bike", "walk"}
_USUAL_LETTERS = re.compile("[bcptwA-Z]+")
_USE_COLUMNS = COLUMN_NAMES["gmns"]["uses"]


class GmnsFolder:
    def __init__(self, path: Path, context: ReadContext) -> None:
        self.path, self.context = path, context
        link_file, self.node_file = (_required(path, name) for name in ("link.csv", "node.csv"))
        self.config_table = self.table("config.csv", *_CONFIG_TEXTS)
        self.config, self.factors = _config(self.config_table)
        self.links = read_table(link_file, context, expect=("link_id", *ENDS))
        self.link_ids = self.links.ids(self.links.find("link_id"))
        self.left_out: set[str] = set()  # the ids of the links that `road_classes` leaves out
        self.settings = ToolSettings(path, context)
        self.uses = Uses(path, context, self.links)
        self.dialects = self._dialects()
        self.is_own = TAP in self.dialects
        if self.dialects:
            context.assume(path, f"its GMNS is read by the rules of {' and '.join(self.dialects)}.")

    def _dialects(self) -> list[str]:
        """tap's own folders have columns for the other tools too, and show none of them."""
        if "zone_ids" in self.config:
            return [TAP]
        rows = [*self.settings.rows(SINGLE), *self.settings.rows("mode_type")]
        names = self.uses.columns.union(self.settings.sections, *(row.cells for row in rows))

        def has(columns: str, *settings: str) -> bool:
            has_column = any(re.fullmatch(columns, key) for key in self.links.keys)
            return has_column or not names.isdisjoint(settings)

        is_shown = {
            OSM2GMNS: has("osm_way_id|from_biway"),
            AEQUILIBRAE: "mode_id" in names or (self.uses.in_letters and has("travel_time")),
            TAPLITE: "vdf_plf" in self.links.header  # only its case tells the two tools apart
            or has("vdf_length_mi|vdf_free_speed_mph|conic_a", *_TAPLITE_SETTINGS),
            DTALITE: "VDF_plf" in self.links.header
            or has("vdf_preload|vdf_toll_[a-z]+", *_DTALITE_SETTINGS),
            PATH4GMNS: has("vdf_.*1", "agents"),
            SPECIFICATION: "version_number" in self.config or has("geometry_id"),
        }
        return [dialect for dialect in is_shown if is_shown[dialect]]

    def shows(self, *dialects: str) -> bool:
        return any(dialect in self.dialects for dialect in dialects)

    def table(self, name: str, *expect: str) -> TextTable | None:
        file = find_file(self.path, name)
        if file is None or not first_bytes(file).strip():
            return None
        return read_table(file, self.context, expect=expect)

    def first_given(self, *names: str) -> Floats:
        """By link: its value in the first of these columns in which it has one."""
        table, values = self.links, np.full(len(self.links), np.nan)
        for name in names:
            if (column := table.find(name)) is None:
                continue
            empty, further = np.isnan(values), values
            with suppress(*[] if empty.any() else [InputError]):  # unneeded text is no fault
                further = table.numbers(column)
            if (clash := differs(values, further)).any():
                self.warn(
                    clash,
                    f"`{table.header[column]}` disagrees with another column for the same value, "
                    f"and is ignored. The order is {', '.join(names)}. Keep one of them.",
                )
            values[empty] = further[empty]
        return values

    def true_values(self, table: TextTable, name: str, written: Floats) -> Floats:
        """A column's values, but for the placeholders that tap wrote into it for other tools."""
        if not self.is_own or (column := table.find(OWN + name)) is None:
            return written
        own = table.numbers(column, blank=-np.inf)
        return np.where(own == -np.inf, written, own)

    def warn(self, links: Bools, problem: str) -> None:
        """Warn of something that concerns these rows of link.csv, if there are any."""
        if count := int(links.sum()):
            others = f" and {count - 1:,} more" if count > 1 else ""
            self.context.warn(f"{self.place(int(links.argmax()))}{others}", problem)

    def place(self, row: int) -> str:
        return f"{self.links.place(row)}, link {shown(self.link_ids[row] or row + 1)}"


def tell_unread(table: TextTable, remedy: str = "Check that the model is right without.") -> None:
    report_unread(table, "gmns", f"They could change the flows. {remedy}")


def differs(one: Floats, other: Floats) -> Bools:
    """Where both have a value, and the two differ by more than rounding."""
    return ~np.isnan(one) & ~np.isnan(other) & ~np.isclose(one, other, rtol=_ROUNDING, atol=0)


def present(texts: list[str | None]) -> list[str | None]:
    """Without the words that stand for a missing value. `none` is a value in GMNS."""
    return [None if text is None or text.lower() in GMNS.blank_words else text for text in texts]


def _required(folder: Path, name: str) -> Path:
    found = find_file(folder, name, name.replace(".", "s."))
    if found is None:
        nets = sorted(entry.name for entry in folder.glob("*net*.tntp"))
        remedy = f"For TNTP, name the file {nets[0]}." if nets else "Add it, or check the path."
        raise InputError(f"{folder}: a GMNS folder needs {name}, which is not there. {remedy}")
    return found


def _config(table: TextTable | None) -> tuple[dict[str, str], dict[str, float]]:
    if table is None:
        return {}, {}
    if len(table) != 1:
        raise InputError(
            f"{table.source}: it has {len(table)} rows. Give one row under the header."
        )
    texts = {key: table.ids(table.find(key))[0] or "" for key in _CONFIG_TEXTS}
    factors = {key: float(table.numbers(table.find(key))[0]) for key in _FACTORS}
    config = {key: text for key, text in texts.items() if text.lower() not in MISSING}
    if own_unit := table.texts(table.find(OWN + "speed"))[0]:
        config[OWN + "speed"] = own_unit
    return config, {key: factor for key, factor in factors.items() if not np.isnan(factor)}


class SettingRow(NamedTuple):
    place: str
    cells: dict[str, Any]  # text, or in YAML also a list or mapping; none is empty

    def text(self, *keys: str) -> str:
        """The value under the first of `keys` that has one, or else no text."""
        return next((self.cells[key] for key in keys if isinstance(self.cells.get(key), str)), "")

    def number(self, *keys: str, default: float = math.nan) -> float:
        if not (text := self.text(*keys)):
            return default
        value = parse_number(text, "point")
        value = parse_number(text, "comma") if value is None else value
        if value is None or not math.isfinite(value):
            key = next(key for key in keys if self.text(key))
            raise InputError(f"{self.place}: {shown(text)} under `{key}` is no number. Give one.")
        return value


class ToolSettings:
    """The tools' modes, periods and trip tables, as rows of text under the name of their section.

    TAPLite has one row in settings.csv, DTALite has sections in it or a file for each, and
    Path4GMNS has settings.yml.
    """

    def __init__(self, folder: Path, context: ReadContext) -> None:
        self.sections: dict[str, list[SettingRow]] = {}
        if path := find_file(folder, "settings.csv"):
            self._add_table(path, SINGLE, context)
        if path := find_file(folder, "settings.yml", "settings.yaml"):
            self._add_yaml(path, context)
        for section in SECTION_FILES:
            if path := find_file(folder, f"{section}.csv"):
                self._add_table(path, section, context)

    def rows(self, *sections: str) -> list[SettingRow]:
        """Those of the first of `sections` that has any."""
        return next((self.sections[name] for name in sections if name in self.sections), [])

    def single(self, key: str) -> SettingRow:
        """The row that holds a value which stands alone, or else an empty row."""
        return next((row for row in self.rows(SINGLE) if key in row.cells), SettingRow("", {}))

    def _add(self, section: str, place: str, given: dict[str, Any]) -> None:
        cells = {
            column_key(key): value.strip() if isinstance(value, str) else value
            for key, value in given.items()
            if key.strip() and value and str(value).strip().lower() not in MISSING
        }
        if cells.keys() >= {"key", "value"} and section == SINGLE:  # a row for each setting
            cells = {column_key(str(cells["key"])): cells["value"]}
        if cells:
            name = SINGLE if section in _SINGLE_SECTIONS else section
            self.sections.setdefault(name, []).append(SettingRow(place, cells))

    def _add_table(self, path: Path, section: str, context: ReadContext) -> None:
        header: list[str] = []
        for line, cells in read_rows(path, context, ())[0]:
            first = cells[0].strip()
            if first.startswith("[") and first.endswith("]"):
                section, header = column_key(first[1:-1]), ["", *cells[1:]]
            elif header:
                self._add(section, f"{path}, line {line}", dict(zip(header, cells, strict=False)))
            else:
                header = cells

    def _add_yaml(self, path: Path, context: ReadContext) -> None:
        file = read_yaml(path, context)
        for key, value in file.data.items() if isinstance(file.data, dict) else ():
            if isinstance(value, str):
                self._add(SINGLE, file.place(key), {key: value})
            for position, row in enumerate(value if isinstance(value, list) else [value]):
                if isinstance(row, dict):
                    self._add(column_key(key), file.place(key, position), row)


class Uses:
    """Who may drive where, by `allowed_uses`, use_group.csv and use_definition.csv.

    AequilibraE and some agencies write one letter for each use, as in `cpb`.
    """

    def __init__(self, folder: Path, context: ReadContext, table: TextTable) -> None:
        """The uses in `table` show whether they are letters."""
        self.columns: set[str] = set()  # of the two files
        self.groups: dict[str, set[str]] = {}
        self.letters: dict[str, str] = {}
        for name in ("use_group.csv", "use_definition.csv"):
            if path := find_file(folder, name):
                self._add(read_table(path, context, expect=("use_group", "uses", "use", "pce")))
        texts = {cell for cell in set(use_cells(table)) if cell and cell.lower() not in MISSING}
        if self.letters:
            self.in_letters = any(set(text) <= self.letters.keys() for text in texts)
        else:
            usual = all(_USUAL_LETTERS.fullmatch(text) and self._spells(text) for text in texts)
            self.in_letters = usual and any("c" in text for text in texts)
        if self.in_letters and not CARS.intersection(self.letters.values()):
            self.letters["c"] = "car"

    def open_to_cars(self, table: TextTable) -> Bools:
        texts = use_cells(table)
        is_open = {text: self._admits_cars(text) for text in set(texts)}
        return np.array([is_open[text] for text in texts], dtype=bool)

    def allowed_classes(self, table: TextTable, classes: Collection[str]) -> list[list[str] | None]:
        """By row: None for all classes, and an empty list for none."""
        context, source, texts = table.context, table.source, use_cells(table)
        sets = {text: self._uses_in(text) for text in set(texts)}
        named = frozenset().union(*sets.values())
        wanted = {}
        for name in classes or ("",):
            use = name.casefold()
            wanted[name] = _EVERYONE | ({use} if use in named else CARS)
            if use in CARS:
                wanted[name] |= CARS
            elif name and named - _EVERYONE and use not in named:
                note = f"no link names the use {shown(name)}, so that class drives where cars do."
                context.warn(source, note)
        allowed: dict[str | None, list[str] | None] = {}
        for text, uses in sets.items():
            names = [name for name in wanted if not uses or uses & wanted[name]]
            allowed[text] = None if len(names) == len(wanted) else names
        _tell_closed(table, Counter(text for text in texts if allowed[text] == []))
        rows = set(zip(*filter(any, _use_columns(table)), strict=True))
        if any(len(set(map(self._admits_cars, cells))) > 1 for cells in rows):
            context.warn(
                source,
                "its columns of uses disagree on where cars may drive. A link takes the first "
                f"that it fills of {', '.join(_USE_COLUMNS)}. Make them agree, or keep one.",
            )
        return [allowed[text] for text in texts]

    def _admits_cars(self, cell: str | None) -> bool:
        uses = self._uses_in(cell)
        return not uses or bool(uses & (_EVERYONE | CARS))

    def _uses_in(self, cell: str | None) -> set[str]:
        words = {word for part in re.split(r"[,;|]", cell or "") for word in _listed(part)}
        uses: set[str] = set()
        for word in words:
            if word.casefold() in GMNS.blank_words:
                continue
            if self.in_letters and self._spells(word):
                uses |= {self.letters.get(letter, f"mode {letter}") for letter in word}
                uses |= set(word.casefold()) - CARS
            else:
                uses.add("car" if word == "c" else word.casefold())
        waiting = list(uses)
        while waiting:
            members = self.groups.get(waiting.pop(), set()) - uses
            uses |= members
            waiting += members
        return uses

    def _spells(self, word: str) -> bool:
        """Whether each letter of the word may be a use."""
        if word.casefold() in self.groups or (len(word) > 1 and word.casefold() in _WORDS):
            return False
        return word.isalpha() and len(set(word)) == len(word) and word not in self.letters.values()

    def _add(self, table: TextTable) -> None:
        self.columns.update(table.keys)
        letters = table.texts(table.find("mode_id", "mode"))
        names = table.texts(table.find("use", "description"))
        for letter, name in zip(letters, names, strict=True):
            if letter and name and len(letter) == 1:
                self.letters[letter] = name.casefold()
        if "use_group" in table.keys:
            groups, members = (table.texts(table.require(key)) for key in ("use_group", "uses"))
            for group, uses in zip(groups, members, strict=True):
                words = re.split(r"[,;|]", (uses or "").casefold())
                self.groups[(group or "").casefold()] = {word.strip() for word in words} - MISSING
        elif not any(letters) and "use" not in table.keys:
            note = "it names no `use_group` or `use`, and is ignored. Correct its header."
            table.context.warn(table.source, note)
        for name, pce in zip(names, table.numbers(table.find("pce")).tolist(), strict=True):
            if (name or "").casefold() in CARS and 0 < pce != 1 and not table.context.classes:
                note = f"the `pce` of {shown(name)} is ignored. Give it to a class in a YAML file."
                table.context.warn(table.source, note)


def use_cells(table: TextTable) -> list[str | None]:
    """By row: the text in the first of the columns of uses that has any."""
    cells: list[str | None] = [None] * len(table)
    for column in _use_columns(table):
        cells = [own or further for own, further in zip(cells, column, strict=True)]
    return cells


def _use_columns(table: TextTable) -> list[list[str | None]]:
    return [table.texts(column) for column in map(table.find, _USE_COLUMNS) if column is not None]


def _listed(text: str) -> list[str]:
    """A name may have spaces, so they part only the usual words. A data frame adds brackets."""
    name = text.strip().strip("[]{}'\" ")
    words = re.split(r"[\s/+]+", name)
    return words if {word.casefold() for word in words} <= _WORDS else [name]


def _tell_closed(table: TextTable, closed: Counter[str | None]) -> None:
    context, source = table.context, table.source
    for word in _CLOSED:
        if count := closed.pop(word, 0):
            context.assume(source, f"{count:,} links allow {shown(word)}, and are closed.")
    if closed:
        context.warn(
            source,
            f"{closed.total():,} links are closed, since they allow only "
            f"{', '.join(shown(text) for text, _ in closed.most_common(6))}. "
            "A class named like a use may drive on its links.",
        )
