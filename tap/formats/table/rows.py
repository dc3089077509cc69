"""Splits a CSV file, or a sheet of an Excel workbook, into rows of text."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, islice
from operator import length_hint
from pathlib import Path
from typing import Any, TypeAlias

from tap.errors import InputError, shown, suggestion
from tap.formats import limits
from tap.formats.context import ReadContext, import_extra
from tap.formats.files import check_size, folded, read_bytes, read_utf8, refuse_foreign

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
    if csv.field_size_limit() < limits.CELL_CHARACTERS:
        csv.field_size_limit(limits.CELL_CHARACTERS)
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
    if not is_even or mark == b" " or len(text) > limits.CELL_CHARACTERS:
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
    return any(cell is not None for row in islice(_walk(sheet), limits.SHEET_ROWS) for cell in row)


def _holds_a_table(sheet: Any) -> bool:
    rows = islice(_walk(sheet), 200)
    return sum(sum(cell is not None for cell in row) > 1 for row in rows) > 1


def _rows(formulas: Any, results: Any, path: Path) -> Iterator[Row]:
    """The stored results are read only once a formula turns up, which halves the usual time."""
    stored = enumerate(_walk(results, values_only=False), 1)
    for line, row in enumerate(_walk(formulas), 1):
        if line > limits.SHEET_ROWS:
            raise InputError(f"{path}: it passes the limit of {limits.SHEET_ROWS:,} rows. Use CSV.")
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
