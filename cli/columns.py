"""Rows as aligned columns of text."""

import math
import shutil
import textwrap
from collections.abc import Sequence
from typing import Any

from tap.errors import printable

_LEAST_ROOM = 45  # for a place beside its row


def table(header: Sequence[str], rows: Sequence[Sequence[Any]], places: Sequence[str] = ()) -> str:
    """Text to the left and numbers to the right, with a column's decimal points in line.

    `places` say where each row lies. They make a last column, or in a narrow terminal go below.
    """
    columns = []
    for name, *cells in zip(header, *rows, strict=True):
        if cells and all(isinstance(cell, float) for cell in cells):
            largest = max((abs(cell) for cell in cells if math.isfinite(cell)), default=0.0) or 1.0
            decimals = min(max(5 - math.floor(math.log10(largest)), 1), 12)
            texts, align = (
                [printable(name), *("" if math.isnan(c) else f"{c:,.{decimals}f}" for c in cells)],
                str.rjust,
            )
        else:
            texts = [printable(str(cell)) for cell in (name, *cells)]
            align = str.rjust if cells and {*map(type, cells)} == {int} else str.ljust
        width = max(map(len, texts))
        columns.append([align(text, width) for text in texts])
    lines = ["  " + "  ".join(row) for row in zip(*columns, strict=True)]
    return "\n".join(map(str.rstrip, _with_places(lines, places) if any(places) else lines))


def wrapped(text: str, first: str, further: str) -> list[str]:
    """Indented lines that fit the terminal. For a file or a pipe it is one line."""
    width, text = _terminal_width(), printable(text)
    if not text or not width:
        return [first + text]
    indents: dict[str, Any] = {"initial_indent": first, "subsequent_indent": further}
    return textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False, **indents)


def _terminal_width() -> int:
    return shutil.get_terminal_size(fallback=(0, 0)).columns


def _with_places(lines: list[str], places: Sequence[str]) -> list[str]:
    header, *body = (f"{line}  " for line in lines)
    if 0 < _terminal_width() < len(header) + _LEAST_ROOM:
        below = (wrapped(place, " " * 6, " " * 8) if place else [] for place in places)
        return [header, *(t for line, own in zip(body, below, strict=True) for t in (line, *own))]
    rows = zip([header, *body], ["street", *places], strict=True)
    return [text for line, place in rows for text in wrapped(place, line, " " * (len(line) + 2))]
