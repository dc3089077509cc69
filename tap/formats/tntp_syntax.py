"""What the TNTP files share: metadata, rows of numbers, cost factors and the trip table."""

import re
import warnings
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from tap.arrays import Bools, Floats, Ints
from tap.errors import Errors, InputError, shown, suggestion
from tap.formats.context import ReadContext
from tap.formats.files import first_bytes, read_utf8
from tap.formats.table.cells import count_by_line, spaced_numbers, word_starts
from tap.model.draft import Coded, Column, Draft, Table
from tap.options import flag

# --- What the TNTP files share: metadata in angle brackets, and rows of numbers.

LARGEST_ID = 10**15  # whole numbers up to here are exact as floats
_USUAL_COLUMNS = 10
_BLOCK_BYTES = 1 << 17
_SPACES = bytes.maketrans(b";\t\n", b"   ")
_HEAD_LINE = re.compile(rb"[ \t]*(?:<([^>\n]*)>([^\n]*)|(~[^\n]*))?(?:\n|\Z)")
_BARE_HEADER = re.compile(rb"[ \t]*([A-Za-z][^\n]*)(?:\n|\Z)")
_ALSO_CALLED = {"FIRST THROUGH NODE": "FIRST THRU NODE"}
_DESCRIPTIVE = re.compile(
    r"END OF METADATA|NUMBER OF (ZONES|NODES|LINKS|OD PAIRS)|(.* )?(NAME|TITLE|SCENARIO|LOCATION"
    r"|DATE|YEAR|VERSION|AUTHOR|SOURCE|LICEN[CS]E|CREDIT|COMMENTS?|NOTES?|DESCRIPTION|HEADER)"
)
_SETTING = re.compile(r"(?i)[-+.]?\d|(true|false|yes|no)\b")
_OF_THE_MODEL = re.compile(r"FACTOR|MULTIPL|UNIT|FUNCTION|VDF|COST|DELAY|CAPACIT|PERIOD|TOLL|TURN")


@dataclass
class TntpFile:
    source: str
    metadata: dict[str, str]
    comment: str  # the line above the data that is likeliest to name the columns
    data: bytes
    start: int  # where the rows begin in `data`
    first_line: int

    def number(self, key: str) -> float | None:
        words = self.metadata.get(key, "").partition("~")[0].replace(";", " ").split()
        value = _float(words[0]) if words else None
        if words and (value is None or not 0 <= value < np.inf):
            raise InputError(f"{self.source}: <{key}> is {shown(words[0])}. Give 0 or more.")
        return value

    def note_metadata(self, used: Collection[str], context: ReadContext) -> None:
        """Warn of each tag that is not `used`, unless it only describes the file."""
        for tag, value in self.metadata.items():
            if tag in used or not value or _DESCRIPTIVE.fullmatch(tag):
                continue
            hint = suggestion(tag, [each for each in used if each not in self.metadata])
            matters = _SETTING.match(value) or _OF_THE_MODEL.search(tag)
            (context.warn if matters else context.assume)(
                self.source,
                f"nothing uses <{shown(tag)[1:-1]}>, which is {shown(value)}.{hint} If it bears "
                "on the answer, apply it to the numbers in the file.",
            )

    def blocks(self) -> Iterator[bytes]:
        """The rows as at least one run of whole lines, without comments."""
        start = self.start
        while True:
            end = self.data.find(b"\n", start + _BLOCK_BYTES) + 1 or len(self.data)
            block = self.data[start:end]
            yield re.sub(rb"~[^\n]*", b"", block) if b"~" in block else block
            if (start := end) == len(self.data):
                return

    @property
    def width(self) -> int:
        """The most values in a row."""
        return self._grid[0].shape[1] if self._grid else max(map(len, self.cells), default=0)

    @cached_property
    def _grid(self) -> tuple[Floats, Ints] | None:
        """The values and lines at once, where every row has as many plain numbers."""
        values, counts = [], []
        for block in self.blocks():
            text = b" " + block.removesuffix(b"\n")
            starts = word_starts(spaced := text.translate(_SPACES))
            if (numbers := spaced_numbers(spaced, starts)) is None:
                return None
            values.append(numbers)
            counts.append(count_by_line(text, starts))
        count = np.concatenate(counts)
        filled = np.flatnonzero(count).astype(np.int32)
        if not len(filled) or np.ptp(count[filled]):
            return None
        return np.concatenate(values).reshape(len(filled), -1), filled + self.first_line

    @property
    def cells(self) -> list[list[str]]:
        """The values of each row, as text."""
        return self._split[0]

    @cached_property
    def _split(self) -> tuple[list[list[str]], list[int]]:
        rows, lines = [], []
        texts = self.data[self.start :].decode().split("\n")
        for line, content in enumerate(texts, self.first_line):
            if cells := content.partition("~")[0].replace(";", " ").split():
                rows.append(cells)
                lines.append(line)
        width = max(map(len, rows), default=0)
        for i in [i for i, row in enumerate(rows) if len(row) < min(width, _USUAL_COLUMNS)]:
            cells = texts[lines[i] - self.first_line].partition("~")[0].strip("; \t").split("\t")
            if len(cells) in (
                width,
                min(width, _USUAL_COLUMNS),
            ):  # two tabs enclose a missing value
                rows[i] = [cell.strip() or "nan" for cell in cells]
        return rows, lines

    def rows(self, names: Sequence[str | None], least: int) -> tuple[Floats, Ints]:
        """A column of numbers for each name, and each row's line.

        It is NaN where the name is None, and past the end of rows that all stop early.
        """
        if not self._grid or self.width < least:
            return self._rows_by_cell(names, least)
        grid, lines = self._grid
        values = np.full((len(names), len(lines)), np.nan)
        for column, name in enumerate(names[: self.width]):
            if name:
                values[column] = grid[:, column]
        return values.T, lines

    def _rows_by_cell(self, names: Sequence[str | None], least: int) -> tuple[Floats, Ints]:
        (rows, lines), errors = self._split, Errors()
        width = max(least, min(max(map(len, rows), default=0), len(names)))
        errors.add_rows(
            [i for i, row in enumerate(rows) if len(row) < width],
            lambda i: f"{self.source}, line {lines[i]}",
            lambda i: (
                f"the row has {len(rows[i])} values, not {width}. "
                f"Give {', '.join(name or 'any value' for name in names[:width])}."
            ),
        )
        errors.raise_if_any()
        values = np.full((len(rows), len(names)), np.nan)
        for column, name in enumerate(names[:width]):
            try:
                if name:
                    values[:, column] = [float(row[column]) for row in rows]
            except ValueError:
                self._report_words(column, str(name), errors)
        errors.raise_if_any()
        return values, np.array(lines, dtype=np.int32)

    def _report_words(self, column: int, name: str, errors: Errors) -> None:
        rows, lines = self._split
        errors.add_rows(
            [i for i, row in enumerate(rows) if _float(row[column]) is None],
            lambda i: f"{self.source}, line {lines[i]}",
            lambda i: (
                f"the {name} {shown(rows[i][column])} is not a number. Write digits, with a "
                "point for decimals."
            ),
        )

    def node_numbers(self, values: Floats, lines: Ints) -> Ints:
        errors = Errors()
        errors.add_rows(
            np.flatnonzero(~are_ids(values)),
            lambda row: f"{self.source}, line {lines[row]}",
            lambda row: f"{values[row]:g} is no node. Give a whole number from 0 to 1e15.",
        )
        errors.raise_if_any()
        return values.astype(np.int64)


def are_ids(values: Floats) -> Bools:
    return np.asarray((values >= 0) & (values <= LARGEST_ID) & (values == np.floor(values)))


def open_tntp(path: Path, context: ReadContext) -> TntpFile:
    data = read_utf8(path, context)
    metadata: dict[str, str] = {}
    comments, start, line = [""], 0, 1
    while start < len(data) and (head := _HEAD_LINE.match(data, start)):
        if head[1] is not None:
            tag = " ".join(head[1].decode().upper().replace("_", " ").split())
            tag, value = _ALSO_CALLED.get(tag, tag), head[2].decode().strip()
            if metadata.get(tag, value) != value and not _DESCRIPTIVE.fullmatch(tag):
                note = f"<{shown(tag)[1:-1]}> comes twice, and this one was read. Remove one."
                context.warn(f"{path}, line {line}", note)
            metadata[tag] = value
        elif head[3] is not None:
            comments.append(head[3].decode())
        start, line = head.end(), line + 1
    bare = _BARE_HEADER.match(data, start)  # a header without its ~
    words = bare[1].decode().replace(";", " ").split() if bare else ["0"]
    if bare and not words[0].lower().startswith("origin") and all(_float(w) is None for w in words):
        comments.append(bare[1].decode())
        start, line = bare.end(), line + 1
    header = next((text for text in reversed(comments) if "cap" in text.lower()), comments[-1])
    return TntpFile(str(path), metadata, header, data, start, line)


def _float(cell: str) -> float | None:
    try:
        return float(cell)
    except ValueError:
        return None


def starts_like_tntp(path: Path) -> bool:
    return re.search(rb"(?i)<(NUMBER OF|END OF METADATA)", first_bytes(path)[:2000]) is not None


# --- The toll and distance factors that come with a trip table, as they may in TNTP.

FACTORS = {"toll_factor": "TOLL FACTOR", "distance_factor": "DISTANCE FACTOR"}


@dataclass
class PricedTrips(Table):
    factors: dict[str, float] = field(default_factory=dict)  # under the keys of FACTORS


def apply_trip_factors(draft: Draft, context: ReadContext) -> None:
    """They overrule those of a net file, and yield to an option or to a YAML file's own."""
    by_class: dict[str | None, list[Table]] = defaultdict(list)
    for table in draft.demand:
        column = table.columns.get("class")
        is_one = isinstance(column, Coded) and len(column.labels) == 1
        by_class[column.labels[0] if is_one and isinstance(column, Coded) else None].append(table)
    for name, tables in by_class.items():
        for key in FACTORS:
            _apply(draft, name, key, tables, context)


def _apply(
    draft: Draft, name: str | None, key: str, tables: list[Table], context: ReadContext
) -> None:
    stated = {
        t.source: t.factors[key] for t in tables if isinstance(t, PricedTrips) and key in t.factors
    }
    if not stated:
        return
    tag, (source, factor) = f"<{FACTORS[key]}>", next(iter(stated.items()))
    classes = draft.settings.get("classes")
    classes = classes if isinstance(classes, dict) else {}
    if name is None and len(classes) == 1:
        (name,) = classes
    own: Any = (classes[name] or {}) if name in classes else None
    chosen = own.get(key) if isinstance(own, dict) else None
    if chosen is None and getattr(context, key) is not None:
        context.assume(source, f"{flag(key)} replaces its {tag}.")
        return
    if chosen is None and (key,) in draft.setting_lines:
        chosen = draft.settings.get(key)
    if chosen is not None:
        for source in (source for source, value in stated.items() if str(value) != _text(chosen)):
            note = f"its {tag} of {stated[source]:g} yields to the `{key}` of {draft.source}."
            context.warn(source, f"{note} Remove one of the two.")
        return
    if len(set(stated.values())) > 1:
        raise InputError(
            f"{' and '.join(stated)}: they differ in their {tag}. Give each its own `class`, or "
            f"state one `{key}` for all."
        )
    if any(table.size and table.source not in stated for table in tables):
        note = (
            f"its {tag} of {factor:g} holds for the other trips too. State `{key}` to confirm it."
        )
        context.warn(source, note)
    context.assume(source, f"its {tag} makes the {key} {factor:g}.")
    if isinstance(own, dict) and len(classes) > 1:
        classes[name] = own | {key: factor}
    else:
        draft.settings[key] = factor


def _text(value: Any) -> str:
    """A setting that is not yet validated, as a float would be written."""
    try:
        return str(float(value))
    except (TypeError, ValueError):
        return ""


# --- Reads a TNTP trip table, a block of text at a time and without a Python loop over its pairs.

_TAGS = ("TOTAL OD FLOW", "DEMAND MULTIPLIER", "SKETCH", *FACTORS.values())
_ORIGIN = -1.0  # stands for the word, so that the table is a run of pairs of numbers
_TRIP_SPACES = bytes.maketrans(b":;\t\n\f\v", b"      ")
_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?"
_ENTRY = re.compile(rf"[\s;]*(?:origin\s*({_NUMBER})|({_NUMBER})\s*:\s*{_NUMBER})(?![^\s;])")


def read_trips(path: Path, context: ReadContext) -> Table:
    file = open_tntp(path, context)
    origins, destinations, trips, lines, zones = _entries(file)
    labels = [str(zone) for zone in zones.tolist()]
    file.note_metadata(_TAGS, context)
    columns: dict[str, Column] = {"from": Coded(labels, origins), "to": Coded(labels, destinations)}
    columns["trips"] = _multiplied(file, trips, context)
    factors = {
        key: value for key, tag in FACTORS.items() if (value := file.number(tag)) is not None
    }
    sketch = bool(file.number("SKETCH"))
    return PricedTrips(
        "demand", len(trips), columns, file.source, lines, sketch=sketch, factors=factors
    )


def _entries(file: TntpFile) -> tuple[Ints, Ints, Floats, Ints, Ints]:
    """Origin, destination, trips and line of each entry with trips, and all zones that are named.

    The ends are positions among those zones.
    """
    room = file.data.count(b":", file.start)  # what stays unfilled takes no memory
    ends, trips, lines = np.empty((2, room), np.int32), np.empty(room), np.empty(room, np.int32)
    seen, count, origin, line = _Numbering(), 0, np.nan, file.first_line
    for block in file.blocks():
        keys, values, at, line = _pairs(block.lower(), file.source, line)
        starts = keys == _ORIGIN
        origins = np.append(origin, values[starts])
        of_entry, origin = np.cumsum(starts)[~starts], origins[-1]
        if np.isnan(origins[0]):
            if of_entry.size and of_entry[0] == 0:
                place = f"{file.source}, line {at[0]}"
                raise InputError(f"{place}: trips come before any `Origin`. Add it.")
            origins, of_entry = origins[1:], of_entry - 1
        keys, values = keys[~starts], values[~starts]
        kept = np.flatnonzero(values)
        rows, count = slice(count, count + len(kept)), count + len(kept)
        ends[0, rows], ends[1, rows] = seen.codes(origins)[of_entry[kept]], seen.codes(keys)[kept]
        trips[rows], lines[rows] = values[kept], at[kept]
    position = np.argsort(seen.code).astype(np.int32)
    for end in ends if np.any(np.diff(position) != 1) else ():
        end[:count] = position[end[:count]]
    return ends[0, :count], ends[1, :count], trips[:count], lines[:count], seen.ids.astype(np.int64)


class _Numbering:
    """Gives each id a small code as it first appears."""

    def __init__(self) -> None:
        self.ids: Floats = np.zeros(0)  # ascending
        self.code: Ints = np.zeros(0, np.int32)  # of each

    def codes(self, ids: Floats) -> Ints:
        at = self._places(ids)
        if at is None:
            new = np.setdiff1d(ids, self.ids)
            before = np.searchsorted(self.ids, new)
            self.code = np.insert(self.code, before, len(self.ids) + np.arange(len(new)))
            self.ids = np.insert(self.ids, before, new)
            at = np.searchsorted(self.ids, ids)
        return self.code[at]

    def _places(self, ids: Floats) -> Ints | None:
        """None unless all are known. Most zones are numbered without gaps, and need no search."""
        if not len(self.ids):
            return None
        has_gaps = self.ids[-1] - self.ids[0] >= len(self.ids)
        at = np.searchsorted(self.ids, ids) if has_gaps else (ids - self.ids[0]).astype(np.intp)
        return at if np.array_equal(self.ids.take(at, mode="clip"), ids) else None


def _multiplied(file: TntpFile, trips: Floats, context: ReadContext) -> Floats:
    multiplier = file.number("DEMAND MULTIPLIER")
    _compare_total(file, trips, multiplier or 1.0, context)
    if multiplier is None or multiplier == 1:
        return trips
    context.assume(
        file.source, f"its <DEMAND MULTIPLIER> makes the trips {multiplier:g} times as many."
    )
    with np.errstate(all="ignore"):
        return trips * multiplier


def _pairs(block: bytes, source: str, line: int) -> tuple[Floats, Floats, Ints, int]:
    """Each `destination : trips` and `Origin zone` as two numbers.

    Then come the lines of the former, and the line that follows the block.
    """
    block = b" " + (block.replace(b"origin", b" -1 ") if b"o" in block else block)
    spaced = block.translate(_TRIP_SPACES)
    words = word_starts(spaced)
    if (numbers := spaced_numbers(spaced, words)) is None:
        numbers = _numbers(spaced)
    if numbers.size == words.size and words.size % 2 == 0:
        keys, values = numbers[0::2], numbers[1::2]
        entry = keys != _ORIGIN
        colons = np.flatnonzero(np.frombuffer(block, np.uint8) == ord(":"))
        if (
            colons.size == entry.sum()
            and np.all((words[0::2][entry] < colons) & (colons < words[1::2][entry]))
            and are_ids(np.where(entry, keys, values)).all()
        ):
            counts = count_by_line(block, colons)
            lines = np.repeat(np.arange(counts.size, dtype=np.int32) + line, counts)
            return keys, values, lines, line + counts.size - 1
    raise _first_fault(block.replace(b" -1 ", b"origin").decode(), source, line)


def _numbers(spaced: bytes) -> Floats:
    """The numbers in the text; too few if it holds anything else."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # older NumPy warns where newer NumPy raises
            return np.fromstring(spaced + b" 0", sep=" ")[:-1]
    except ValueError:
        return np.zeros(0)


def _first_fault(text: str, source: str, line: int) -> InputError:
    end = 0
    while (entry := _ENTRY.match(text, end)) and are_ids(np.array(float(entry[1] or entry[2]))):
        end = entry.end()
    rest = text[end:].lstrip(" \t\n;")
    line += text.count("\n", 0, len(text) - len(rest))
    found = rest.partition("\n")[0].partition(";")[0].strip()
    return InputError(
        f"{source}, line {line}: {shown(found)} is neither "
        "`Origin ZONE` nor `ZONE : TRIPS;`. Write zones as whole numbers, and trips as numbers "
        "with a point for decimals."
    )


def _compare_total(file: TntpFile, trips: Floats, multiplier: float, context: ReadContext) -> None:
    """The stated total may be that before or after the multiplier."""
    stated = file.number("TOTAL OD FLOW")
    if stated is None:
        return
    with np.errstate(all="ignore"):
        total = float(trips.sum())
    digits = Decimal(re.split(r"[\s;~]+", file.metadata["TOTAL OD FLOW"].lstrip("; \t"))[0])
    rounding = 10.0 ** min(int(digits.as_tuple().exponent), 300) / 2
    if min(abs(total - stated), abs(total * multiplier - stated)) > max(rounding, 1e-7 * stated):
        context.warn(
            file.source,
            f"<TOTAL OD FLOW> is {stated:,.10g}, but the trips add up to {total:,.10g}. "
            "Check that the file is whole.",
        )
