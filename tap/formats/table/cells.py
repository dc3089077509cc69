"""The cells of a CSV file or an Excel sheet: as rows of text, and as the numbers in them."""

import csv
import io
import math
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from functools import cached_property
from itertools import chain, islice
from operator import length_hint
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from pydantic_core import from_json

from tap.arrays import Floats, Ints
from tap.errors import InputError, shown, suggestion
from tap.formats import files
from tap.formats.context import ReadContext, import_extra
from tap.formats.files import check_size, folded, read_bytes, read_utf8, refuse_foreign, suffix

if TYPE_CHECKING:
    from tap.formats.table.text_table import TextTable


# --- Splits a CSV file into rows of text.

Row: TypeAlias = tuple[int, list[str]]  # a line number and the cells

SAMPLE_ROWS = 60  # within which the header must stand
_DELIMITERS = "\t;,| "  # in order of preference: a comma may be a decimal mark
_DECLARED = re.compile(rb'"?sep=([\t;,|])"?\n', re.IGNORECASE)


def column_key(name: str) -> str:
    """A header as it is matched: ' From Node ID' is `from_node_id`."""
    return re.sub(r"[\s_-]+", "_", name.strip().casefold())


def read_rows(path: Path, context: ReadContext, expect: Collection[str]) -> tuple["CsvRows", str]:
    """The rows that are not empty, and the delimiter."""
    data = read_utf8(path, context, as_table=True)
    if csv.field_size_limit() < files.CELL_CHARACTERS:
        csv.field_size_limit(files.CELL_CHARACTERS)
    if declared := _DECLARED.match(data):
        delimiter, data = declared[1].decode(), data[declared.end() - 1 :]
    else:
        sample = list(islice(filter(str.strip, _lines(data)), SAMPLE_ROWS))
        delimiter = max(_DELIMITERS, key=lambda mark: _fitness(sample, mark, expect))
    return CsvRows(data, delimiter, path), delimiter


def expected_names(cells: list[str], expect: Collection[str]) -> int:
    return len({column_key(cell) for cell in cells[:200] if len(cell) < 100}.intersection(expect))


def _lines(data: bytes) -> Iterable[str]:
    return io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="\n")


def _fitness(sample: list[str], delimiter: str, expect: Collection[str]) -> tuple[int, bool, int]:
    """A delimiter fits if it sets the expected names apart, and gives rows of one width."""
    try:
        rows = list(csv.reader(sample, delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        rows = []
    if delimiter == " " and any(mark in line for line in sample[-3:] for mark in "\t;,|"):
        rows = []
    widths = Counter(len(row) for row in rows if len(row) > 1)
    names = max((expected_names(row, expect) for row in rows if len(row) > 1), default=0)
    return names if names > 1 else 0, bool(rows and len(rows[-1]) > 1), max([0, *widths.values()])


class CsvRows:
    """The rows that are not empty, one by one or in plain runs."""

    def __init__(self, data: bytes, delimiter: str, path: Path) -> None:
        self._file, self._delimiter, self._path = io.BytesIO(data), delimiter, path
        self._past_end, self._lines_in_runs = iter([""]), 0
        lines = chain(map(bytes.decode, self._file), filter(None, self._past_end))
        self._reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)

    def __iter__(self) -> Iterator[Row]:
        line = self._next_line()
        try:
            for cells in self._reader:
                # The reader looks past the last line only from inside a quotation.
                if not length_hint(self._past_end):
                    raise csv.Error("a quotation never ends")
                if cells and (cells[0].strip() or "".join(cells).strip()):
                    yield line, cells
                line = self._next_line()
        except csv.Error as error:
            raise InputError(f'{self._path}, line {line}: {error}. Look for a stray ".') from None

    def plain_run(self, count: int, header: list[str]) -> tuple[range, list[str]] | None:
        """The next rows' lines and all their cells, if splitting is all that they need."""
        start, width = self._file.tell(), len(header)
        text = b"".join(islice(self._file, count))
        cells = _plain_cells(text, count, width, self._delimiter)
        if not cells or header[-1] in cells[width - 1 :: width]:
            self._file.seek(start)
            return None
        first = self._next_line()
        self._lines_in_runs += count
        return range(first, first + count), cells

    def _next_line(self) -> int:
        return self._reader.line_num + self._lines_in_runs + 1


def _plain_cells(text: bytes, count: int, width: int, delimiter: str) -> list[str] | None:
    """Of `count` full rows, with no quotes and no spaces before a cell."""
    mark = delimiter.encode()
    others = bytes(range(256)).translate(None, mark + b'"\n')
    is_even = text.translate(None, others) == (mark * (width - 1) + b"\n") * count
    if not is_even or mark == b" " or len(text) > files.CELL_CHARACTERS:
        return None
    joined = delimiter + text[:-1].decode().replace("\n", delimiter)
    if " " in joined and f"{delimiter} " in joined:
        return None
    cells = joined[1:].split(delimiter)
    return cells if all(map(str.strip, cells[::width])) else None


# --- Reads a sheet of an Excel workbook as rows of text.

WORKBOOKS = (".xlsx", ".xlsm")


def sheet_rows(path: Path, context: ReadContext) -> Iterator[Row]:
    openpyxl = import_extra("openpyxl", "xlsx", path)
    data = read_bytes(path)
    if not data.startswith(b"PK"):
        refuse_foreign(path, data)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_size(path, sum(part.file_size for part in archive.infolist()))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
            results, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only)
                for only in (True, False)
            )
        name = _chosen_sheet(formulas, path, context)
        yield from _rows(formulas[name], results[name], path)
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in the manner of whichever part is hit
        raise InputError(
            f"{path}: this is no readable workbook ({shown(error)}). Save it again as .xlsx or CSV."
        ) from None


def _walk(sheet: Any, values_only: bool = True) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs state a wrong extent
    rows: Iterator[tuple[Any, ...]] = sheet.iter_rows(values_only=values_only)
    return rows


def _chosen_sheet(book: Any, path: Path, context: ReadContext) -> str:
    names: list[str] = [sheet.title for sheet in book.worksheets]
    if context.sheet is not None:
        context.use("sheet")
        found = [name for name in names if folded(name) == folded(context.sheet)]
        problem = f"it has no sheet {shown(context.sheet)}.{suggestion(context.sheet, names)}"
    else:  # a table has at least two rows of two cells, which notes seldom have
        found = [name for name in names if _holds_a_table(book[name])] or names[:1]
        problem = "several sheets hold tables."
    if len(found) != 1:
        raise InputError(f"{path}: {problem} Choose with --sheet from: {', '.join(names)}.")
    if context.sheet is None and any(_is_filled(book[n]) for n in names if n != found[0]):
        context.warn(path, f"only the sheet {shown(found[0])} was read. --sheet names another.")
    return found[0]


def _is_filled(sheet: Any) -> bool:
    return any(cell is not None for row in islice(_walk(sheet), files.SHEET_ROWS) for cell in row)


def _holds_a_table(sheet: Any) -> bool:
    rows = islice(_walk(sheet), 200)
    return sum(sum(cell is not None for cell in row) > 1 for row in rows) > 1


def _rows(formulas: Any, results: Any, path: Path) -> Iterator[Row]:
    """The stored results are read only once a formula turns up, which halves the usual time."""
    stored = enumerate(_walk(results, values_only=False), 1)
    for line, row in enumerate(_walk(formulas), 1):
        if line > files.SHEET_ROWS:
            raise InputError(f"{path}: it passes the limit of {files.SHEET_ROWS:,} rows. Use CSV.")
        if any(_is_formula(cell) for cell in row):
            computed = next(values for number, values in stored if number == line)
            unset = (cell.value is None and cell.data_type == "n" for cell in computed)
            if any(_is_formula(a) and b for a, b in zip(row, unset, strict=True)):
                raise InputError(
                    f"{path}, line {line}: a formula has no stored result. Open the workbook in "
                    "a spreadsheet and save it, or paste its values."
                )
            row = tuple(cell.value for cell in computed)
        cells = [_text(cell) for cell in row]
        if "".join(cells).strip():
            yield line, cells


def _is_formula(cell: Any) -> bool:
    return cell.startswith("=") if isinstance(cell, str) else "Formula" in type(cell).__name__


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        # A further 0 keeps 1.234 from looking like a number with grouped digits.
        text = repr(cell).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." and text[-3:].isdigit() else text
    return "" if cell is None else unicodedata.normalize("NFC", str(cell))


# --- Long runs of plain numbers, read exactly as `float` reads each and several times as fast.
#
# Only what JSON calls a number is taken. For anything else, such as .5 or a word, the answer is
# None, and the caller reads the text cell by cell.

_LETTERS = b"0123456789.eE+-, "
_WHOLE_MINUS_ZERO = re.compile(rb"-0(?![.0-9])")  # which as an integer would lose its sign


def listed_numbers(text: bytes, count: int) -> Floats | None:
    """Of a text that should hold `count` numbers with commas between them."""
    if text.translate(None, _LETTERS) or (b"-" in text and _WHOLE_MINUS_ZERO.search(text)):
        return None
    try:
        numbers = from_json(b"[%b]" % text)
        return np.fromiter(numbers, np.float64, count) if len(numbers) == count else None
    except (ValueError, OverflowError):
        return None


def word_starts(spaced: bytes) -> Ints:
    """Where each word begins, in a text that starts with a space."""
    filled = np.frombuffer(spaced, np.uint8) != ord(" ")
    return np.flatnonzero(filled[1:] > filled[:-1]) + 1


def spaced_numbers(spaced: bytes, starts: Ints) -> Floats | None:
    """Of a text with spaces between its numbers, which begin at `starts`."""
    if b"," in spaced:
        return None
    text = np.frombuffer(spaced, np.uint8).copy()
    text[starts[1:] - 1] = ord(",")
    return listed_numbers(text.tobytes(), len(starts))


def count_by_line(text: bytes, positions: Ints) -> Ints:
    """How many of these ascending positions lie on each line."""
    ends = np.searchsorted(positions, np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n")))
    return np.diff(ends, prepend=0, append=len(positions))


# --- Numbers as spreadsheets write them, with either decimal mark and with grouped digits.

MISSING = frozenset({"", "nan", "na", "n/a", "#n/a", "null", "(null)", "none"})

_NARROW = {ord("−"): ord("-")} | {ord(c) + 0xFEE0: ord(c) for c in "+,-.0123456789"}  # full width
_GAPS = " '’\u00a0\u202f\u2009"
_EITHER = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"  # 1,200 is 1.2 or 1200


def _pattern(mark: str, group: str) -> str:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{group}{_GAPS}]\d{{3}})+"
    return rf"[-+]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"


_MARKS = {"point": (".", ","), "comma": (",", ".")}
_VALID = {name: re.compile(_pattern(*marks), re.ASCII) for name, marks in _MARKS.items()}
_PLAIN = {
    name: str.maketrans({mark: ".", **dict.fromkeys(group + _GAPS)})
    for name, (mark, group) in _MARKS.items()
}
_WITH_UNIT = re.compile(r"([$€£¥]?)\s*([-+]?[\d.,]*\d)\s*([%$€£¥]|[^\W\d_][^\d]{0,20})?")
_AMBIGUOUS = re.compile(_EITHER, re.ASCII)


def tidy(cell: str) -> str:
    cell = cell.strip().removeprefix("'")
    return cell if cell.isascii() else cell.translate(_NARROW)


def is_ambiguous(cell: str) -> bool:
    return _AMBIGUOUS.fullmatch(cell) is not None


def mark_shown_by(cell: str) -> str | None:
    """The decimal mark, where only one of the two makes the cell a number."""
    point, comma = (_VALID[name].fullmatch(cell) is not None for name in ("point", "comma"))
    return None if point == comma else "point" if point else "comma"


def parse_number(cell: str, decimal: str) -> float | None:
    """NaN for a missing value, and None for what is no number under this decimal mark."""
    if _VALID[decimal].fullmatch(cell):
        return float(cell.translate(_PLAIN[decimal]))
    if cell.lower() in MISSING:
        return math.nan
    return float(cell) if re.fullmatch(r"(?ai)[-+]?inf(inity)?", cell) else None


def is_number(cell: str) -> bool:
    return any(valid.fullmatch(tidy(cell)) for valid in _VALID.values())


def plain_numbers(block: str, decimal: str, blank: float) -> Floats | None:
    """The quick way, for a block without grouped digits or words."""
    if "_" in block or not block.isascii() or ("," if decimal == "point" else ".") in block:
        return None
    block = block.replace(",", ".")
    numbers = listed_numbers(block.replace("\0", ",").encode(), block.count("\0") + 1)
    if numbers is not None:
        return numbers
    try:
        return np.array([float(cell) if cell else blank for cell in block.split("\0")])
    except ValueError:
        return None


def why_no_number(cell: str, decimal: str, units: Collection[str]) -> str:
    """The cause and the remedy, for a column whose cells may end in one of the `units`."""
    if is_number(cell):
        return f"is not a number with a decimal {decimal}. Use one decimal mark (--decimal)."
    parts = _WITH_UNIT.fullmatch(cell)
    unit = parts and (parts[3] or parts[1])
    if unit == "%":
        return "is a percentage. Write the plain number, such as 0.15 for 15%."
    if unit and units:
        return f"has the unknown unit {shown(unit)}. Use one of: {', '.join(units)}."
    if unit:
        return (
            f"has the unit {shown(unit)}, and this column takes none. Write the number alone, "
            "converted to the unit of the other rows."
        )
    if cell.startswith("#"):
        return "is a spreadsheet's error. Mend the formula."
    return "is not a number. Write one number, in digits."


# --- Settles whether the numbers of a column have a decimal point or a decimal comma.


class DecimalMarks:
    def __init__(self, table: "TextTable") -> None:
        self.table, self.context, self.delimiter = table, table.context, table.delimiter
        # Without a delimiter, the file stores true numbers, which come here with a point. Only in
        # a workbook can text that looks like 1.200 be told from them.
        is_workbook = not self.delimiter and suffix(Path(table.source)) in WORKBOOKS
        self.points_may_group = is_workbook or self.delimiter not in ("", ",")

    def of(self, column: int) -> str:
        """The option, else what the column shows, else the file. A doubt that matters is told."""
        if self.delimiter and self.context.decimal:
            return self.context.decimal
        if not self.table.holds(column, ",") and not (
            self.points_may_group and self.table.holds(column, ".")
        ):
            return "point"
        if mark := self._shown(column):
            return mark
        cells = enumerate(map(tidy, self.table.cells(column)))
        row, cell = next(((row, cell) for row, cell in cells if is_ambiguous(cell)), (0, ""))
        if not cell:
            return "point"
        return self.context.decimal or self._of_ambiguous(column, row, cell)

    def _of_ambiguous(self, column: int, row: int, cell: str) -> str:
        table = self.table
        marks = self._shown_anywhere if self.delimiter else set()
        subject = f"{shown(cell)} under {shown(table.header[column])}"
        if not self.table.holds(column, ",") and self.delimiter != ";" and "comma" not in marks:
            if not marks:
                self.context.warn(
                    table.place(row),
                    f"{subject} was read as {float(cell):g}. --decimal point confirms it, and "
                    "--decimal comma takes the point to group thousands.",
                )
            return "point"
        if len(marks) == 1:
            (mark,) = marks
            self.context.assume(table.source, f"its decimal mark is a {mark} in every column.")
            return mark
        raise InputError(
            f"{table.place(row)}: {subject} is ambiguous: it is {parse_number(cell, 'point'):g} "
            f"with --decimal point, and {parse_number(cell, 'comma'):g} with --decimal comma. "
            "Give one of the two."
        )

    def _shown(self, column: int) -> str | None:
        if not self.table.holds(column, ",") and not self.table.holds(column, "."):
            return None
        return next(filter(None, map(mark_shown_by, map(tidy, self.table.cells(column)))), None)

    @cached_property
    def _shown_anywhere(self) -> set[str]:
        """The decimal marks of the columns that hold numbers and are no ids."""
        return {
            mark
            for column, key in enumerate(self.table.keys)
            if not key.endswith(("id", "name"))
            and all(is_number(c) for c in islice(self.table.cells(column), 100) if c.strip())
            and (mark := self._shown(column))
        }
