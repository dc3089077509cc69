"""Numbers as spreadsheets write them, with either decimal mark and with grouped digits."""

import math
import re
from collections.abc import Collection
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from pydantic_core import from_json

from tap.arrays import Floats, Ints
from tap.errors import InputError, shown
from tap.formats.files import suffix
from tap.formats.table.rows import WORKBOOKS

if TYPE_CHECKING:
    from tap.formats.table.text_table import TextTable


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
