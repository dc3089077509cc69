"""Writes CSV and JSON that every spreadsheet and parser reads back unchanged."""

import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from types import NoneType
from typing import Any

import numpy as np

from tap.arrays import Floats
from tap.errors import CONTROLS
from tap.options import PathName

# --- Many floats as text, exactly as `repr` writes each, and several times as fast.

# JSON has the same shortest digits as Python, but other habits for exponents.
_LEAST_PLAIN, _MOST_PLAIN = 1e-4, 1e15


def joined_floats(values: Floats) -> bytes:
    """The numbers with commas between them, and nothing in the place of a NaN."""
    from pydantic_core import to_json  # here, since `tap --help` needs only `as_json`

    values = values.astype(np.float64, copy=False)
    cells: list[Any] = values.tolist()
    size = np.abs(values)
    is_plain = ((size >= _LEAST_PLAIN) & (size <= _MOST_PLAIN)) | (size == 0)
    for row in np.flatnonzero(~is_plain).tolist():
        cells[row] = repr(cells[row]) if cells[row] == cells[row] else ""
    return to_json(cells)[1:-1].replace(b'"', b"")


# --- Writes CSV in which a user's text stays text when a spreadsheet opens it.

_ROWS_AT_ONCE = 10_000
_FORMULA = re.compile(r"'*(?:\s*[=+\-@＝＋－＠]|[\t\r])")
_LATER_FORMULA = re.compile("\0" + _FORMULA.pattern)
_QUOTED = ',\t"\r\n'  # a cell with one of these stands in quotes
_NUMBER = re.compile(r"[-+](?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")


def escape(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run. `unescape` undoes it."""
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def unescape(text: str) -> str:
    return text[1:] if text.startswith("'") and escape(text[1:]) == text else text


def write_csv(
    path: PathName, header: Sequence[str], rows: Iterable[Iterable[Any]], *, delimiter: str = ","
) -> None:
    """As `write_pieces`, for a table that comes as rows."""
    remaining = iter(rows)
    pieces = iter(lambda: [*zip(*islice(remaining, _ROWS_AT_ONCE), strict=True)], [])
    write_pieces(path, header, pieces, delimiter=delimiter)


def write_columns(path: PathName, columns: Mapping[str, Any]) -> None:
    """As `write_pieces`, from lists or arrays under their headers."""
    write_pieces(path, list(columns), [list(columns.values())])


def write_pieces(
    path: PathName, header: Sequence[str], pieces: Iterable[Sequence[Any]], *, delimiter: str = ","
) -> None:
    """Write a table that comes as several sets of columns, one below another.

    Text is escaped, numbers keep full precision, and None and NaN are left empty. `delimiter` is
    a comma or a tab.
    """
    with open(path, "w", encoding="utf-8", newline="") as file:
        file.write(delimiter.join(map(as_cell, header)) + "\n")
        for columns in pieces:
            for start in range(0, max(map(len, columns)), _ROWS_AT_ONCE):
                cells = (_cells(column[start : start + _ROWS_AT_ONCE]) for column in columns)
                file.write("\n".join(map(delimiter.join, zip(*cells, strict=True))) + "\n")


def are_plain(texts: Sequence[str]) -> bool:
    """True only if none of them needs quotes or an apostrophe."""
    joined = "\0" + "\0".join(texts)
    if needs_quotes(joined):
        return False
    return not (any(sign in joined for sign in "=+-@＝＋－＠") and _LATER_FORMULA.search(joined))


def needs_quotes(text: str) -> bool:
    return any(map(text.__contains__, _QUOTED))


def as_cell(value: Any) -> str:
    if not isinstance(value, str):
        return "" if value is None or value != value else str(value)
    text = escape(value)
    return '"' + text.replace('"', '""') + '"' if needs_quotes(text) else text


def text_cells(texts: Sequence[str]) -> Sequence[str]:
    if are_plain(texts):
        return texts
    cells = {text: as_cell(text) for text in set(texts)}
    return list(map(cells.__getitem__, texts))


def _cells(column: Any) -> Iterable[str]:
    if isinstance(column, np.ndarray):
        if column.dtype.kind == "f" and len(column):
            return joined_floats(column).decode().split(",")
        if column.dtype.kind in "iu":
            return map(repr, column.tolist())
        column = column.tolist()
    with suppress(TypeError):  # unless all are text
        return text_cells(column)
    kinds = set(map(type, column))
    if kinds == {float}:
        return _cells(np.array(column))
    if kinds <= {str, NoneType}:
        return text_cells([text or "" for text in column])
    return map(as_cell, column)


# --- Writes JSON that every parser accepts.


def as_json(data: Any) -> str:
    """Strict JSON, in which a number that is not finite is null."""

    def finite(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: finite(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [finite(item) for item in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    lines = json.dumps(finite(data), indent=2, ensure_ascii=False).split("\n")
    return "\n".join(CONTROLS.sub(lambda c: f"\\u{ord(c[0]):04x}", line) for line in lines)
