"""A finding as a `Section`, and its two renderers: text for a terminal, and HTML."""

import math
import shutil
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from html import escape
from typing import Any, Literal, NamedTuple

import numpy as np

from tap.arrays import Floats
from tap.errors import printable
from tap.results.tables import ResultTable

# --- The form of a finding, whether a terminal, a page, a picture or a notebook shows it.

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


# --- Sections as text for a terminal and as HTML. In neither can text from a file do any harm.

_LABEL = 28  # the width of a fact's label
_LEAST_ROOM = 40  # for a place beside its row
_UNFOLDED = 10  # rows of a table on a page, as in page.css
_PLAIN_SIGNS = str.maketrans({"−": "-", "–": None})  # which any encoding has

# --- As text


def as_text(sections: Iterable[Section]) -> str:
    """A section's tables come first, so that its facts are what stays on the screen."""
    blocks = []
    for section in sections:
        blocks += [_table_lines(table) for table in section.tables if table.columns]
        lines = [
            f"  {_lowered(fact.label):<{_LABEL}} {fact.text.replace('−', '-')}"
            for fact in section.facts
        ]
        blocks.append(list(map(printable, filter(None, [section.title, *lines]))))
        blocks[-1] += map(printable, section.paragraphs)
    return "\n\n".join("\n".join(lines) for lines in blocks if lines)


def wrapped(text: str, first: str, further: str) -> list[str]:
    """Indented lines that fit the terminal. For a file or a pipe it is one line."""
    width, text = _terminal_width(), printable(text)
    if not text or not width:
        return [first + text]
    return textwrap.wrap(
        text,
        width,
        initial_indent=first,
        subsequent_indent=further,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _terminal_width() -> int:
    return shutil.get_terminal_size(fallback=(0, 0)).columns


def _lowered(label: str) -> str:
    """But for an abbreviation, such as GEH."""
    return label[0].lower() + label[1:] if label[1:2].islower() else label


def _table_lines(table: Table) -> list[str]:
    places = [column for column in table.columns if column.role == "place"]
    columns = [column for column in table.columns if column.role not in ("place", "detail")]
    has_units = any(column.unit for column in columns)
    aligned = [_aligned(column, has_units) for column in columns]
    lines = ["  " + "  ".join(row) for row in zip(*aligned, strict=True)]
    if places:
        lines = _with_places(lines[: 1 + has_units], lines[1 + has_units :], places)
    title = printable(": ".join(filter(None, [table.title, table.extent])))
    return [line.rstrip() for line in (title, *lines) if line]


def _aligned(column: Column, has_units: bool) -> list[str]:
    cells = column.cells()
    if column.is_right_aligned:
        cells = [cell.translate(_PLAIN_SIGNS) for cell in cells]
    texts = list(map(printable, [_lowered(column.title), *[column.unit] * has_units, *cells]))
    align, width = str.rjust if column.is_right_aligned else str.ljust, max(map(len, texts))
    return [align(text, width) for text in texts]


def _with_places(head: list[str], body: list[str], places: list[Column]) -> list[str]:
    """They make a last column, or in a narrow terminal go below their rows."""
    words = [", ".join(filter(None, row)) for row in zip(*map(Column.cells, places), strict=True)]
    rows, indent = zip(body, words, strict=True), len(head[0]) + 2
    if 0 < _terminal_width() < indent + _LEAST_ROOM:
        below = ([line, *(wrapped(own, " " * 6, " " * 8) if own else [])] for line, own in rows)
        return [*head, *(line for lines in below for line in lines)]
    beside = (wrapped(own, f"{line}  ", " " * (indent + 2)) for line, own in rows)
    head[0] += f"  {_lowered(places[0].title)}"
    return [*head, *(line for lines in beside for line in lines)]


# --- As HTML


def as_html(section: Section, *, is_live: bool = True) -> str:
    """If it is live, it has the buttons that the page's scripts act on."""
    parts = [_tag("h2" if is_live else "strong", escape(section.title))] * bool(section.title)
    parts.append(facts_html(section.facts))
    parts += [_tag("p", escape(text), "text") for text in section.paragraphs]
    if section.diagrams:
        figures = (
            f"<figure><figcaption><strong>{on_map(each.title, each.links)}</strong>"
            f"<small>{escape(each.caption)}</small></figcaption>{each.svg}</figure>"
            for each in section.diagrams
        )
        parts.append(_tag("div", "".join(figures), "diagrams"))
    parts += [part for table in section.tables for part in _table_html(table, is_live)]
    return "\n".join(parts)


def facts_html(facts: Sequence[Fact]) -> str:
    rows = (f"<tr><td>{escape(each.label)}</td><td>{escape(each.text)}</td></tr>" for each in facts)
    return _tag("table", "".join(rows), "facts") if facts else ""


def on_map(text: str, links: Sequence[int]) -> str:
    """The text as a button that shows these links."""
    if not links:
        return escape(text)
    rows = " ".join(map(str, links))
    return f'<button data-link="{rows}" title="Show on the map">{escape(text)}</button>'


def _tag(name: str, markup: str, kind: str = "") -> str:
    return f'<{name} class="{kind}">{markup}</{name}>' if kind else f"<{name}>{markup}</{name}>"


def _table_html(table: Table, is_live: bool) -> Iterator[str]:
    if table.title:
        yield _tag("h3", escape(table.title))
    if table.caption:
        yield _tag("p", escape(table.caption), "hint")
    if not table.columns:
        return
    sorts = is_live and any(column.is_number for column in table.columns)
    head = "".join(_heading_html(column, sorts) for column in table.columns)
    links = table.links if is_live else ()
    cells = (_cells_html(own, () if at else links) for at, own in enumerate(table.columns))
    rows = [_tag("tr", "".join(row)) for row in zip(*cells, strict=True)]
    is_folded = sorts and len(rows) > _UNFOLDED
    yield _tag(
        "div",
        f'<table aria-label="{escape(table.title or table.columns[0].title)}">'
        f"<thead><tr>{head}</tr></thead><tbody>{''.join(rows)}</tbody></table>",
        "scroll" + " folded" * is_folded + " narrow" * (not sorts),
    )
    if is_folded:
        yield _tag("button", f"Show all {len(rows)} rows", "more")


def _heading_html(column: Column, sorts: bool) -> str:
    title = _tag("button", escape(column.title)) if sorts else f"{escape(column.title)} "
    return _tag("th", title + _tag("small", escape(column.unit)), _kind(column))


def _cells_html(column: Column, links: Sequence[Sequence[int]]) -> list[str]:
    if column.is_number:
        pairs = zip(column.values, column.cells(), strict=True)
        return [f'<td class="number" data-value="{value:.6g}">{cell}</td>' for value, cell in pairs]
    if links:
        return [_tag("td", on_map(*row)) for row in zip(column.cells(), links, strict=True)]
    kind = "id" if column.title in ("Link", "Node") else _kind(column)
    return [_tag("td", escape(cell), kind) for cell in column.cells()]


def _kind(column: Column) -> str:
    return "number" * column.is_right_aligned
