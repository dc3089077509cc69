"""Removes rows from a draft's tables, and adds rows to them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tap.arrays import Bools, Ints
from tap.errors import Errors, InputError, shown, suggestion
from tap.options import flag

# --- A network as a reader found it: not yet validated, and aware of where each row came from.

TABLES = ("nodes", "links", "demand", "turns")


class Coded(NamedTuple):
    """A long column of few distinct ids: row i holds `labels[codes[i]]`."""

    labels: Sequence[str]
    codes: Ints


# None marks a missing value in a list, and NaN in an array of floats.
Column: TypeAlias = Sequence[Any] | NDArray[Any] | Coded


@dataclass
class Table:
    """Columns under the keys of the YAML format. Numbers may still be text."""

    name: str  # one of TABLES
    size: int
    columns: dict[str, Column]
    source: str = ""  # the file, for messages
    lines: Sequence[int] | Ints | None = None  # each row's line in that file
    typed: bool = False  # written by hand, so an unknown key is an error and not a spare column
    sketch: bool = False  # of trips that `tap demand` made up without zone data
    headings: dict[str, str] = field(default_factory=dict)  # by key: what the file calls it

    def title(self, key: str) -> str:
        """A column as the user knows it."""
        heading = self.headings.get(key, key)
        return f"`{key}`" if heading == key else shown(heading)

    def place(self, row: int | None = None) -> str:
        if row is None:
            return f"{self.source}, {self.name}" if self.source else self.name
        if self.lines is not None:
            return f"{self.source}, line {self.lines[row]}"
        return f"{self.place()} row {row + 1}"

    @classmethod
    def from_rows(
        cls, name: str, rows: Sequence[Any], source: str = "", lines: Sequence[int] | None = None
    ) -> "Table":
        table = cls(name, len(rows), {}, source, lines, typed=True)
        errors = Errors()
        errors.add_rows(
            [i for i, row in enumerate(rows) if not isinstance(row, Mapping)],
            table.place,
            lambda i: f"each entry of `{name}` must be {{key: value, ...}}, not {shown(rows[i])}.",
        )
        errors.raise_if_any()
        for key in dict.fromkeys(key for row in rows for key in row):
            table.columns[str(key)] = [row.get(key) for row in rows]
        return table

    @classmethod
    def from_data(cls, name: str, data: Any) -> "Table":
        """From a list of rows, or a mapping of key to column such as a data frame."""
        if isinstance(data, list | tuple):
            return cls.from_rows(name, data)
        columns: dict[Any, Any] = dict(data.items()) if hasattr(data, "items") else {"": None}
        if not all(hasattr(c, "__len__") and not isinstance(c, str) for c in columns.values()):
            raise InputError(f"{name}: give a list of rows, or a mapping of key to column.")
        sizes = {len(column) for column in columns.values()}
        if len(sizes) > 1:
            raise InputError(f"{name}: the columns differ in length, {sorted(sizes)}. Align them.")
        arrays: dict[str, Column] = {
            str(key): column if isinstance(column, list | tuple) else np.asarray(column)
            for key, column in columns.items()
        }
        return cls(name, max(sizes, default=0), arrays, typed=True)


@dataclass
class Draft:
    """What every reader returns, and what `build_network` validates."""

    links: Table
    nodes: Table | None = None  # without it, the links' ends are the nodes
    demand: list[Table] = field(default_factory=list)
    turns: Table | None = None
    settings: dict[str, Any] = field(default_factory=dict)  # the keys of schema.Settings
    source: str = ""
    zone_values: dict[str, dict[str, float]] = field(default_factory=dict)  # by column and zone
    off_ground: set[str] = field(default_factory=set)  # the nodes on bridges and in tunnels
    setting_lines: dict[tuple[str, ...], int] = field(default_factory=dict)  # by path of keys
    assumptions: list[str] = field(default_factory=list)  # defaults and units, for `tap validate`
    warnings: list[str] = field(default_factory=list)  # shown by every command
    guesses: list[str] = field(default_factory=list)  # the warnings that may explain an unknown id
    inputs: list[Path] = field(default_factory=list)  # every file that was read for it
    unread_trips: str = ""  # why none of the input's own matrices was read, with the remedy

    def place(self, *keys: object) -> str:
        """Where a setting such as ("link_types", "street", "alpha") stands."""
        path = tuple(map(str, keys))
        known = (path[:n] for n in range(len(path), 0, -1) if path[:n] in self.setting_lines)
        line = next((f"line {self.setting_lines[prefix]}" for prefix in known), "")
        return ", ".join(filter(None, (self.source, line, ".".join(path))))

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Draft":
        if not isinstance(data, Mapping):
            raise InputError(f"A network is a mapping with the key `links`, not {shown(data)}.")
        tables = {k: Table.from_data(k, data[k]) for k in TABLES if data.get(k) is not None}
        return cls(
            links=tables.get("links", Table("links", 0, {})),
            nodes=tables.get("nodes"),
            demand=[tables["demand"]] if "demand" in tables else [],
            turns=tables.get("turns"),
            settings={key: value for key, value in data.items() if key not in TABLES},
        )


# --- Replaces the factors and parameters of a draft, as options and scenarios do.

OVERRIDABLE = ("toll_factor", "distance_factor", "period_hours")


def override(draft: Draft, parameters: Mapping[str, Any] | None, **numbers: float | None) -> None:
    """Replace the draft's own parameters, and those `OVERRIDABLE` settings that are not None."""
    errors = Errors()
    for key, value in numbers.items():
        if value is not None:
            draft.settings[key] = _number(value, flag(key), errors, least=0)
    if numbers.get("period_hours") == 0:
        errors.add("--period-hours", "0 is no period. Give more than 0 hours.")
    known = draft.settings.get("parameters") or {}
    for name, value in (parameters or {}).items() if isinstance(known, dict) else ():
        if name not in known:
            listed = f" It has: {', '.join(known)}." if known else " It has none."
            problem = f"{draft.source} has no parameter {shown(name)}."
            errors.add("--set", problem + (suggestion(str(name), known) or listed))
        known = draft.settings["parameters"] = {
            **known,
            name: _number(value, f"--set {name}", errors),
        }
    errors.raise_if_any()


def _number(value: Any, place: str, errors: Errors, least: float = -1e308) -> float:
    try:
        if least <= float(value) <= 1e308:
            return float(value)
    except (TypeError, ValueError):
        pass
    errors.add(place, f"{shown(value)} is not a finite number{'' if least else ', 0 or more'}.")
    return 0.0


# --- Removes rows from a draft's tables, and adds rows to them.


def only_rows(table: Table, keep: Bools) -> Table:
    if keep.all():
        return table
    rows = np.flatnonzero(keep)
    columns = {key: _taken(column, keep) for key, column in table.columns.items()}
    lines = None if table.lines is None else np.asarray(table.lines)[rows]
    return replace(table, size=len(rows), columns=columns, lines=lines)


def with_rows(table: Table, added: dict[str, list[Any]]) -> Table:
    """The table with further rows, given by column. Their other cells are empty."""
    count = len(added["id"])
    columns = {
        key: _joined(table.columns.get(key, [None] * table.size), added.get(key, [None] * count))
        for key in dict.fromkeys([*table.columns, *added])
    }
    lines = None if table.lines is None else np.pad(table.lines, (0, count), "edge")
    return replace(table, size=table.size + count, columns=columns, lines=lines)


def _taken(column: Column, keep: Bools) -> Column:
    if isinstance(column, Coded):
        return Coded(column.labels, column.codes[keep])
    if isinstance(column, np.ndarray):
        return np.asarray(column[keep])
    return [cell for cell, kept in zip(column, keep.tolist(), strict=True) if kept]


def _joined(column: Column, more: list[Any]) -> Column:
    if isinstance(column, Coded):
        return [*(column.labels[code] for code in column.codes.tolist()), *more]
    if not isinstance(column, np.ndarray):
        return [*column, *more]
    if column.dtype.kind == "f" and all(isinstance(cell, float | None) for cell in more):
        return np.append(column, np.array(more, dtype=np.float64))
    return [*(cell if cell == cell else None for cell in column.tolist()), *more]
