"""The form of a finding, whether a terminal, a page, a picture or a notebook shows it."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from tap.arrays import Floats
from tap.results.tables import ResultTable

ROWS = 100  # of a ranking on a page

# By row, its links on the map. A function spares the work for the rows that are not shown.
RowLinks = Sequence[Sequence[int]] | Callable[[int], Sequence[int]]


class Column(NamedTuple):
    """A "place" says where its row lies. A "detail" is left out where room is short."""

    title: str
    values: Any  # numbers in an array, text in a list or, for `ranked`, a function of the row
    unit: str = ""
    signed: bool = False
    role: Literal["", "place", "detail", "figure"] = ""  # a figure is text that is set as a number
    decimals: int | None = None  # by default, those of three digits

    @property
    def is_number(self) -> bool:
        return isinstance(self.values, np.ndarray)

    @property
    def is_right_aligned(self) -> bool:
        return self.is_number or self.role == "figure"

    @property
    def is_known(self) -> bool:
        return bool(np.isfinite(self.values).any() if self.is_number else any(self.values or ()))

    def take(self, rows: Sequence[int]) -> "Column":
        own = self.values[list(rows)] if self.is_number else _take(self.values, rows)
        return self._replace(values=own)

    def cells(self) -> list[str]:
        """Numbers get one count of decimals, so that their points are in line."""
        if not self.is_number:
            return [value or "" for value in self.values]
        if (places := self.decimals) is None:
            is_whole = not (self.values[np.isfinite(self.values)] % 1).any()
            places = 0 if is_whole else decimals(self.values, 3)
        form = f"{'+' * self.signed}z,.{places}f"
        return [format(v, form).replace("-", "−") if np.isfinite(v) else "–" for v in self.values]


def decimals(values: Floats, digits: int) -> int:
    """Those that give the largest value so many digits."""
    largest = np.abs(values[np.isfinite(values)]).max(initial=0.0) or 1.0
    return min(max(digits - 1 - math.floor(math.log10(largest)), 0), 12)


def numbers(rows: Iterable[Any], key: str) -> Floats:
    """From mappings, with NaN where one has no such number."""
    return np.array([row.get(key) for row in rows], float)


def _take(values: Any, rows: Sequence[int]) -> list[Any]:
    return list(map(values if callable(values) else values.__getitem__, rows)) if values else []


class Table:
    """Columns that are empty throughout are left out. `extent` says which rows it has of more."""

    def __init__(
        self,
        title: str,
        columns: Iterable[Column],
        caption: str = "",
        links: Sequence[Sequence[int]] = (),
        extent: str = "",
    ) -> None:
        self.title, self.caption, self.links, self.extent = title, caption, links, extent
        self.columns = [column for column in columns if column.is_known]

    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.cells() for column in self.columns), strict=True))


def top(score: Floats, most: int) -> list[int]:
    """The rows of the highest positive scores."""
    rows = np.flatnonzero(score > 0)
    found: list[int] = rows[np.argsort(-score[rows], kind="stable")[:most]].tolist()
    return found


def ranked(
    title: str,
    about: str,
    score: Floats,
    columns: Iterable[Column],
    links: RowLinks = (),
    most: int = ROWS,
) -> Table:
    rows, count = top(score, most), int((score > 0).sum())
    extent = f"the top {most} of {count:,}" if count > most else ""
    caption = f"{about}: {extent or f'{count:,} in all'}." if count else "None."
    shown = (column.take(rows) for column in columns)
    return Table(title, shown, caption, _take(links, rows), extent)


def pair_columns(od: ResultTable) -> list[Column]:
    keys = ("origin", "destination", "class")
    return [Column(key.capitalize(), od[key]) for key in keys if key in od]


class Fact(NamedTuple):
    label: str
    value: str
    detail: str = ""  # such as the value's unit
    links: Sequence[int] = ()  # where it lies on the map

    @property
    def text(self) -> str:
        return f"{self.value} {self.detail}".strip()


class Diagram(NamedTuple):
    svg: str  # markup, in which the user's text is already escaped
    title: str
    caption: str
    links: Sequence[int] = ()


class Section(NamedTuple):
    title: str
    facts: Sequence[Fact] = ()
    tables: Sequence[Table] = ()
    paragraphs: Sequence[str] = ()
    diagrams: Sequence[Diagram] = ()
    layer: str = ""  # the key of the map's view that goes with it
    is_total: bool = False  # on a page's first screen, its figures are set large
