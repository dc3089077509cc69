"""The one reader of tables, CSV or xlsx, as people save them.

table = read_table("flows.csv", expect=("id", "flow"))
ids, flows = table.texts(table.require("id")), table.numbers(table.require("flow", "volume"))
"""

import math
import re
from array import array
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, count, islice
from pathlib import Path

import numpy as np

from tap.arrays import Floats, Ints
from tap.errors import Errors, InputError, shown, suggestion
from tap.formats import files
from tap.formats.context import ReadContext
from tap.formats.files import existing, suffix
from tap.formats.table.cells import (
    SAMPLE_ROWS,
    WORKBOOKS,
    CsvRows,
    DecimalMarks,
    Row,
    column_key,
    expected_names,
    is_number,
    parse_number,
    plain_numbers,
    read_rows,
    sheet_rows,
    tidy,
    why_no_number,
)
from tap.formats.table.write import unescape
from tap.model.draft import Coded
from tap.model.units import symbol
from tap.options import PathName

# --- Finds the header among the rows of a table, and gathers the cells below it by column.

_BLOCK_CELLS = 200_000


def note_title(title: list[Row], header: Row, file: Path, context: ReadContext) -> None:
    """A row as full as the header, with a number in it, is more likely data than a title."""
    width = sum(bool(cell.strip()) for cell in header[1])
    for line, cells in title:
        if sum(bool(cell.strip()) for cell in cells) >= width and any(map(is_number, cells)):
            context.warn(
                f"{file}, line {line}",
                f"the row looks like data, but was skipped with all above the header on line "
                f"{header[0]}. Move the header to the top, or remove the row.",
            )
            return
    if title:
        context.assume(file, f"the header is line {header[0]}, and what is above it is a title.")


def header_row(sample: list[list[str]], expect: Collection[str]) -> int:
    names = [expected_names(cells, expect) for cells in sample]
    if max(names) > 1:
        return names.index(max(names))
    # Otherwise it is the first row that reaches as far to the right as most rows do.
    filled = [[i for i, cell in enumerate(cells) if cell.strip()] for cells in sample]
    reach = Counter(row[-1] for row in reversed(filled)).most_common(1)[0][0]
    return next(i for i, row in enumerate(filled) if row[-1] >= reach)


def without_header_again(
    rows: Iterator[Row], header: list[str], file: Path, context: ReadContext
) -> Iterator[Row]:
    """Files that were joined, and pages of a printout, repeat their header."""

    def keys(cells: list[str]) -> list[str]:
        return [column_key(cell.lstrip("\ufeff")) for cell in cells if cell.strip()]

    last, names = len(header) - 1, keys(header)
    for row in rows:
        cells = row[1]
        if len(cells) > last and cells[last] == header[last] and keys(cells) == names:
            context.warn(
                f"{file}, line {row[0]}",
                "the header comes again, and the rows below it were read as more of the same "
                "table. Remove the row to confirm it.",
            )
        else:
            yield row


def by_column(
    rows: Iterator[Row], header: list[str], file: Path, source: CsvRows | None
) -> tuple[Ints, list[list[str]], Sequence[int]]:
    """Each row's line, the blocks of each column, and the lines of the rows that end early.

    After the first block, plain runs of rows are taken straight from their `source`.
    """
    width = len(header)
    count = max(_BLOCK_CELLS // width, 100)
    blocks: list[list[str]] = [[] for _ in range(width)]
    lines, short, errors = array("i"), array("i"), Errors()
    while True:
        run = source.plain_run(count, header) if source and lines else None
        run_lines, flat = run or (range(0), [])
        lines.frombytes(np.arange(run_lines.start, run_lines.stop, dtype=np.intc).tobytes())
        for line, cells in () if run else islice(rows, count):
            lines.append(line)
            if len(cells) < width:
                short.append(line)
            flat += cells if len(cells) == width else _fitted(cells, width, line, file, errors)
        if len(lines) * width > files.FILE_BYTES:
            errors.add(str(file), f"it has more than the limit of {files.FILE_BYTES:,} cells.")
        errors.raise_if_any()
        if not flat:
            return np.array(lines, dtype=np.int32), blocks, short
        for column, block in enumerate(blocks):
            block.append("\0".join(flat[column::width]))


def _fitted(cells: list[str], width: int, line: int, file: Path, errors: Errors) -> list[str]:
    if "".join(cells[width:]).strip():
        errors.add(
            f"{file}, line {line}",
            f"the row has {len(cells)} cells under a header of {width}. Put quotes "
            'round a value such as "1,200", or name the further column.',
        )
    return (cells + [""] * (width - len(cells)))[:width]


# --- Tells a spreadsheet's last row of totals from a link, node or zone that is called Total.

_TOTAL = re.compile(
    r"(?:grand |sub-? ?)?(?:totals?|sum|summe|gesamt\w*|totale|totaal|totalt|somme|suma|σ|∑)"
    r"(?: (?:of )?(?:all|général|general|trips|links|nodes|zones|result))? ?:?"
)
_END = re.compile(
    r"(?:from|to|o|d|orig|origin|dest|destination|init|term|tail|head|source|target|[ab](?=_?node))"
    r"(?:_?(?:node|zone|taz|link))?(?:_?(?:id|no))?"
)
_BLANKS = ("", "-", "–", "—")


def is_total_label(cell: str) -> bool:
    return _TOTAL.fullmatch(" ".join(cell.casefold().split())) is not None


def is_row_of_totals(
    keys: Sequence[str], row: Sequence[str], above: Callable[[int], Iterable[str]]
) -> bool:
    """Whether a row under the header `keys` only sums up the cells that `above(column)` gives.

    The word alone proves nothing. The row must also lack an end, which no link or trip does, or
    hold nothing but the sums and means of its columns.
    """
    cells = {c: tidy(cell) for c, cell in enumerate(row) if cell.strip() not in _BLANKS}
    labels = [column for column, cell in cells.items() if is_total_label(cell)]
    if not labels:
        return False
    earlier = [cell.strip() for cell in above(labels[0])]
    if not earlier or (labels[0] == min(cells) and _is_matrix(keys, earlier)):
        return False
    ends = [column for column, key in enumerate(keys) if _END.fullmatch(key)]
    if len(ends) > 1 and any(c not in cells and all(map(str.strip, above(c))) for c in ends):
        return True
    if any(cell.strip() == cells[labels[0]] for column in ends for cell in above(column)):
        return False
    if len(earlier) == 1 and len(labels) == 1 and len(cells) == len(row):
        return False  # a second row that is like the first is no sum
    found = {_summary(cell, above(c)) for c, cell in cells.items() if c not in labels}
    return "sum" in found and None not in found


def _is_matrix(keys: Sequence[str], first_column: Sequence[str]) -> bool:
    """A matrix names its zones twice, and its own reader knows its totals."""
    return 2 * len({zone.casefold() for zone in first_column} & set(keys)) > len(first_column)


def _summary(cell: str, above: Iterable[str]) -> str | None:
    """What the cell is to the column: its "sum", its "mean", a mere "zero", or nothing."""
    if not is_number(cell):
        return None
    texts = [text for text in map(tidy, above) if text]
    for mark in ("point", "comma"):
        stated = parse_number(cell, mark)
        values = [v for v in (parse_number(text, mark) for text in texts) if v is not None]
        values = [value for value in values if math.isfinite(value)]
        if stated is None:
            continue
        if math.isclose(stated, sum(values), rel_tol=1e-3):
            return "sum" if stated else "zero"
        if values and math.isclose(stated, sum(values) / len(values), rel_tol=1e-2):
            return "mean"
    return None


# --- The one reader of tables, CSV or xlsx, as people save them.

_DESCRIPTIONS = ("name", "dataset_name", "description", "notes", "geometry", "geometry_id")
_UNIT = re.compile(r"(?<=\d)\s*([A-Za-z][A-Za-z/]*)\s*(?=\0|\Z)")
_WHOLE = re.compile(r"(-?(?:0|[1-9][0-9]*))[.,]0{1,2}|(-?(?:0|[1-9][0-9]*))\.0+")


def plain_id(text: str) -> str:
    """An id without the decimals that a spreadsheet or data frame gave it: 1.0 is 1."""
    whole = _WHOLE.fullmatch(text)
    return whole[1] or whole[2] if whole else text


def _has_unit(block: str) -> bool:
    has_letters = block.lower() != block.upper()
    return has_letters and _UNIT.search(block) is not None


@dataclass
class TextTable:
    """Cells under a header. Columns go by their position, which `find` and `require` give."""

    source: str
    header: list[str]
    header_line: int
    lines: Ints  # each row's line in the file
    delimiter: str
    context: ReadContext
    blocks: list[list[str]]  # by column: runs of cells joined by NUL, far smaller than lists
    asked: set[int] = field(default_factory=set)  # the columns that were looked up

    def __len__(self) -> int:
        return len(self.lines)

    def place(self, row: int | None = None) -> str:
        return f"{self.source}, line {self.header_line if row is None else self.lines[row]}"

    @cached_property
    def keys(self) -> list[str]:
        """The header in lower case, with _ for spaces."""
        return [column_key(name) for name in self.header]

    def find(self, *names: str) -> int | None:
        """The column under the first of `names` that the header has."""
        for name in map(column_key, names):
            if name in self.keys:
                columns = [column for column, key in enumerate(self.keys) if key == name]
                self.asked.update(columns)
                return columns[0] if len(columns) == 1 else self._one_of(columns)
        return None

    def _one_of(self, columns: list[int]) -> int:
        """Columns of one name are a fault only where the choice could change the answer."""
        first, *others = [column for column in columns if self.is_filled(column)] or columns
        if any(self.ids(column) != self.ids(first) for column in others):
            problem = f"two columns are named {shown(self.header[first])}"
            if self.keys[first] not in _DESCRIPTIONS:
                raise InputError(f"{self.place()}: {problem}, and they differ. Rename one.")
            self.context.assume(self.source, f"{problem}, and the first was read.")
        return first

    def is_filled(self, column: int) -> bool:
        return any(block.strip("\0 ") for block in self.blocks[column])

    def require(self, *names: str, remedy: str = "Add it, or correct the header.") -> int:
        column = self.find(*names)
        if column is None:
            raise InputError(
                f"{self.place()}: there is no column {shown(names[0])} among "
                f"{', '.join(map(shown, self.header[:12]))}."
                f"{suggestion(names[0], self.header)} {remedy}"
            )
        return column

    def unread(self) -> list[str]:
        """The columns that hold something, and that neither `find` nor `require` has given."""
        return [
            name
            for column, name in enumerate(self.header)
            if name and column not in self.asked and self.is_filled(column)
        ]

    def texts(self, column: int | None) -> list[str | None]:
        """Trimmed text, with None for an empty cell or an absent column."""
        if column is None:
            return [None] * len(self)
        cells = map(str.strip, self.cells(column))
        if self.holds(column, "'"):
            cells = map(unescape, cells)
        return [cell or None for cell in cells]

    def ids(self, column: int | None) -> list[str | None]:
        """As `texts`, with 1.0 read as 1."""
        texts = self.texts(column)
        if not (self.holds(column, ".0") or self.holds(column, ",0")):
            return texts
        return [text and plain_id(text) for text in texts]

    def holds(self, column: int | None, text: str) -> bool:
        return column is not None and any(text in block for block in self.blocks[column])

    def coded(self, column: int) -> Coded:
        """As `ids`, for a long column of few distinct ids that no row may lack."""
        seen: dict[str, int] = defaultdict(count().__next__)
        codes = np.fromiter(map(seen.__getitem__, self.cells(column)), np.int32, len(self))
        labels: dict[str, int] = {}
        ids = [plain_id(unescape(cell.strip())) for cell in seen]
        codes = np.array([labels.setdefault(i, len(labels)) for i in ids], np.int32)[codes]
        errors = Errors()
        problem = f"{shown(self.header[column])} has no value. Give one, or remove the row."
        errors.add_rows(np.flatnonzero(codes == labels.get("", -1)), self.place, lambda _: problem)
        errors.raise_if_any()
        return Coded(list(labels), codes)

    def numbers(self, column: int | None, *, blank: float = np.nan) -> Floats:
        """Numbers, with `blank` for an empty cell or an absent column, and NaN for 'NaN'."""
        return self._numbers(column, blank, ())

    def _numbers(self, column: int | None, blank: float, units: Collection[str]) -> Floats:
        if column is None or not len(self):
            return np.full(len(self), blank)
        decimal = self._marks.of(column)
        wrong: dict[int, str] = {}
        parts: list[Floats] = []
        for block in self.blocks[column]:
            part = plain_numbers(block, decimal, blank)
            if part is None:
                cells = [tidy(cell) for cell in block.split("\0")]
                values = [parse_number(cell, decimal) if cell else blank for cell in cells]
                start = sum(map(len, parts))
                wrong |= {start + i: cells[i] for i, value in enumerate(values) if value is None}
                part = np.array(values, dtype=np.float64)
            parts.append(part)
        errors = Errors()
        errors.add_rows(
            list(wrong),
            self.place,
            lambda row: (
                f"{shown(wrong[row])} under {shown(self.header[column])} "
                f"{why_no_number(wrong[row], decimal, units)}"
                + " If the row only gives units, remove it."
                * (row == 0 and self._starts_with_words())
            ),
        )
        errors.raise_if_any()
        return np.concatenate(parts)

    def quantities(self, column: int | None, units: Mapping[str, float]) -> tuple[Floats, Floats]:
        """Numbers whose cells may end in a unit, as `25 mph` does.

        The second array has what `units` gives for each cell's unit, and NaN where it has none.
        """
        sizes = np.full(len(self), np.nan)
        if column is None or not any(map(_has_unit, self.blocks[column])):
            return self.numbers(column), sizes
        cells = list(self.cells(column))
        for row, cell in enumerate(cells):
            if (found := _UNIT.search(cell)) and symbol(found[1]) in units:
                cells[row], sizes[row] = cell[: found.start()], units[symbol(found[1])]
        bare = [*self.blocks[:column], ["\0".join(cells)], *self.blocks[column + 1 :]]
        return replace(self, blocks=bare)._numbers(column, np.nan, units), sizes

    def cells(self, column: int) -> Iterator[str]:
        """The cells as they stand in the file."""
        return chain.from_iterable(block.split("\0") for block in self.blocks[column])

    def _starts_with_words(self) -> bool:
        cells = (next(self.cells(column)) for column in range(len(self.header)))
        return not any(map(is_number, cells))

    @cached_property
    def _marks(self) -> DecimalMarks:
        return DecimalMarks(self)


def read_table(
    path: PathName,
    context: ReadContext | None = None,
    *,
    expect: Collection[str] = (),
    known_ids: Container[str] = (),
) -> TextTable:
    """Read a table. Column names in `expect` help to tell the header from a title above it.

    A last row of totals is left out, unless one of the `known_ids` is what it is called.
    """
    file, context = existing(path), context or ReadContext()
    keys = {column_key(name) for name in expect}
    if suffix(file) in WORKBOOKS:
        source, rows, delimiter = None, sheet_rows(file, context), ""
    else:
        source, delimiter = read_rows(file, context, keys)
        rows = iter(source)
    sample = list(islice(rows, SAMPLE_ROWS))
    if not sample:
        raise InputError(f"{file}: it is empty. Give a header row, and the rows below it.")
    start = header_row([cells for _, cells in sample], keys)
    line, header = sample[start]
    if len(header) > files.COLUMNS:
        raise InputError(f"{file}: it has more than the limit of {files.COLUMNS:,} columns.")
    note_title(sample[:start], sample[start], file, context)
    header = list(header)
    while not header[-1].strip():
        header.pop()
    rows = chain(sample[start + 1 :], rows)
    if len(header) > 1 and not any(map(is_number, header)):
        rows = without_header_again(rows, header, file, context)
    lines, blocks, short = by_column(rows, header, file, source)
    names = [unescape(name.strip()) for name in header]
    table = TextTable(str(file), names, line, lines, delimiter, context, blocks)
    table = _without_totals(table, known_ids)
    short = short[:-1] if len(table) < len(lines) and lines[-1] in short[-1:] else short
    if short and delimiter:  # a workbook stores no empty cells
        context.warn(
            f"{file}, line {short[0]}",
            f"the row has fewer cells than the header ({len(short):,} in all), and the missing "
            "ones were taken as empty. Check that the file is whole.",
        )
    return table


def _without_totals(table: TextTable, known_ids: Container[str]) -> TextTable:
    if len(table) < 2:
        return table
    last = [column[-1][column[-1].rfind("\0") + 1 :].strip() for column in table.blocks]
    label = next(filter(is_total_label, last), None)
    if label is None or label in known_ids:
        return table
    if not is_row_of_totals(table.keys, last, lambda c: islice(table.cells(c), len(table) - 1)):
        return table
    table.context.guess(
        table.place(len(table) - 1),
        f"the row {shown(label)} was skipped as a row of totals. Remove it, or if it is none, "
        "move it up.",
    )
    ends = [column[-1].rpartition("\0") for column in table.blocks]
    blocks = [
        column[:-1] + ([rest] if parted else [])
        for column, (rest, parted, _) in zip(table.blocks, ends, strict=True)
    ]
    return replace(table, lines=table.lines[:-1], blocks=blocks)
