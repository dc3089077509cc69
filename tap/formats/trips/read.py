"""Reads trips from a list, a square matrix, a TNTP trip table or OMX."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from tap.arrays import Bools, Floats
from tap.errors import Errors, InputError, command_line, shown
from tap.formats.context import ReadContext
from tap.formats.files import find_file, folded, refuse_foreign_folder, suffix
from tap.formats.table.cells import MISSING, column_key, is_number, tidy
from tap.formats.table.columns import COLUMN_NAMES, may_matter
from tap.formats.table.text_table import TextTable, is_total_label, plain_id, read_table
from tap.formats.tntp_syntax import starts_like_tntp
from tap.model.building.columns import unused_key
from tap.model.draft import Coded, Column, Table

_NAMES = COLUMN_NAMES["trips"]
POINTS = ("from_x", "from_y", "to_x", "to_y")


def _any_word(words: str) -> re.Pattern[str]:
    return re.compile(rf"(?:^|[_\W])(?:{'|'.join(words.split())})s?\d*(?:$|[_\W])")


_PERIOD = _any_word(
    "period timeperiod tod hour interval slice departure depart dep date day daytype weekday "
    "month year scenario time_of_day start_time end_time time_bin time_slot"
)
_KIND = _any_word("mode agent agenttype vehicle_type veh_type class userclass segment type use")
_PURPOSE = _any_word("purpose activity")
_FACTOR = _any_word("factor multiplier scale weight expansion pce pcu occupancy share")
_AMOUNT = _any_word("trip volume vol demand flow count")


def read_demand(
    path: Path, context: ReadContext, mapping: Mapping[str, str] | None = None
) -> Table:
    """`mapping` gives the file's column for a key, where its name is none of the usual ones."""
    if path.is_dir():
        refuse_foreign_folder(path)
        found = demand_in(path, context)
        if found is None:
            raise InputError(f"{path}: this folder has no demand.csv. Name the trip table itself.")
        path = found
    if suffix(path) in (".omx", ".h5", ".hdf5"):
        from tap.formats.trips.omx import read_omx

        return read_omx(path, context)
    if suffix(path) == ".tntp" or starts_like_tntp(path):
        from tap.formats.tntp_syntax import read_trips

        return read_trips(path, context)
    mapping = dict(mapping or {})
    for key in mapping.keys() - _NAMES.keys():
        raise InputError(f"{path}: under `columns`, {unused_key(key, _NAMES)}")
    expect = [*mapping.values(), *(name for names in _NAMES.values() for name in names)]
    table = read_table(path, context, expect=expect)
    found_at = {
        key: table.require(mapping[key]) if key in mapping else table.find(*names)
        for key, names in _NAMES.items()
    }
    columns = {key: column for key, column in found_at.items() if column is not None}
    if {"from", "to"} <= columns.keys() or set(POINTS) <= columns.keys():
        return _list(table, columns, "trips" in mapping)
    return _matrix(table)


def demand_in(folder: Path, context: ReadContext) -> Path | None:
    """The trip table of a GMNS folder."""
    found = find_file(folder, "demand.csv", "demand.omx", "demand.xlsx")
    others = [e.name for e in sorted(folder.iterdir()) if "demand" in folded(e.name) and e != found]
    if others:
        note = f"nothing uses {', '.join(others[:8])}. Name trip tables with --demand, or in YAML."
        context.warn(folder, note)
    return found


def _list(table: TextTable, found: dict[str, int], mapped: bool) -> Table:
    """`found` has the column of each key, and `mapped` says that the user named that of trips."""
    name, conditions = (
        (None, {}) if mapped and "=" not in (table.context.matrix or "") else _choice(table)
    )
    spare = [c for c, key in enumerate(table.keys) if key and c not in found.values()]
    if mapped:
        column = found["trips"]
    elif name is not None:
        column = table.require(name, remedy="Correct --matrix.")
    else:
        column = _unnamed_choice(table, found, [c for c in spare if c not in conditions])
    if conditions:
        table = _rows_where(table, conditions)
    for other in spare:
        if other != column:
            _warn_of_rows(table, other)
    if name is None and not mapped:
        _warn_of_column(table, column, [other for other in spare if other != column])

    columns: dict[str, Column] = {"trips": _trips(table, column)}
    if {"from", "to"} <= found.keys():
        columns |= {end: table.coded(found[end]) for end in ("from", "to")}
        _warn_of_other_ends(table, found, spare)
    else:
        columns |= {key: table.numbers(found[key]) for key in POINTS}
    if "class" in found and table.is_filled(found["class"]):
        columns["class"] = table.coded(found["class"])
    sketch = "sketch" in found and "true" in map(str.lower, _values(table, found["sketch"]))
    headings = {key: table.header[at] for key, at in (found | {"trips": column}).items()}
    return Table(
        "demand", len(table), columns, table.source, table.lines, sketch=sketch, headings=headings
    )


def _warn_of_other_ends(table: TextTable, found: dict[str, int], spare: list[int]) -> None:
    for end in "from", "to":
        for other in spare:
            if table.keys[other] in _NAMES[end] and table.ids(other) != table.ids(found[end]):
                table.context.guess(
                    table.source,
                    f"`{end}` was taken from {shown(table.header[found[end]])}, and not from "
                    f"{shown(table.header[other])}. Remove the one that is not meant.",
                )


def _choice(table: TextTable) -> tuple[str | None, dict[int, set[str]]]:
    """What --matrix names: a column, and the values that rows must have, as in volume,mode=car."""
    given = table.context.use("matrix")
    if given is None or "=" not in given or column_key(given) in table.keys:
        return given, {}
    name = None
    conditions: dict[int, set[str]] = {}
    for part in given.split(","):
        key, equals, value = part.partition("=")
        if equals:
            column = table.require(key, remedy="Correct --matrix.")
            conditions.setdefault(column, set()).add(plain_id(value.strip()))
        elif name is None:
            name = key
        else:
            raise InputError(f"--matrix: {shown(given)} names two columns of trips. Give one.")
    return name, conditions


def _rows_where(table: TextTable, conditions: dict[int, set[str]]) -> TextTable:
    kept: Bools = np.ones(len(table), dtype=bool)
    for column, wanted in conditions.items():
        cells = [(cell or "").casefold() for cell in table.ids(column)]
        for value in sorted(value for value in wanted if value.casefold() not in cells):
            raise InputError(
                f"{table.source}: no row has {shown(value)} under {shown(table.header[column])}. "
                f"Choose with --matrix from {_listed(_values(table, column))}."
            )
        folded = {value.casefold() for value in wanted}
        kept &= np.array([cell in folded for cell in cells], dtype=bool)
    if not kept.any():
        raise InputError(f"{table.source}: no row has all that --matrix asks for. Correct it.")
    table.context.assume(table.source, f"--matrix keeps {kept.sum():,} of {len(table):,} rows.")
    blocks = [
        ["\0".join(cell for cell, keep in zip(table.cells(c), kept, strict=True) if keep)]
        for c in range(len(table.header))
    ]
    return replace(table, lines=table.lines[kept], blocks=blocks, asked=set(conditions))


def _unnamed_choice(table: TextTable, found: dict[str, int], spare: list[int]) -> int:
    if "trips" in found:
        return found["trips"]
    likely = spare if len(spare) == 1 else [c for c in spare if _may_hold_trips(table, c)]
    names = _listed([table.header[column] for column in likely or spare])
    if len(likely) != 1:
        remedy = f"Choose with --matrix from {names}." if spare else "Add a column `trips`."
        raise InputError(f"{table.place()}: no column is named as the trips. {remedy}")
    note = f"no column is named as the trips, so tap took {names}. Name it `trips` to confirm it."
    table.context.warn(table.source, note)
    return likely[0]


def _trips(table: TextTable, column: int) -> Floats:
    trips, name, errors = table.numbers(column), shown(table.header[column]), Errors()
    if np.isnan(trips).any():
        blank = np.flatnonzero([not cell.strip() for cell in table.cells(column)])
        trips[blank] = 0.0
        if blank.size:
            rows = "1 row has" if blank.size == 1 else f"{blank.size:,} rows have"
            note = f"{rows} an empty {name}, which was taken as no trips. Write 0 to confirm it."
            table.context.warn(table.place(int(blank[0])), note)
    errors.add_rows(
        np.flatnonzero(~((trips >= 0) & (trips < np.inf))),
        table.place,
        lambda row: f"{name} {_fault(trips[row])} Give a finite number of trips, 0 or more.",
    )
    errors.raise_if_any()
    return trips


def _fault(trips: float) -> str:
    if np.isnan(trips):
        return "has no value."
    return f"is {trips:g}, which is too {'small' if trips < 0 else 'large'}."


def _warn_of_column(table: TextTable, column: int, spare: list[int]) -> None:
    """Warn of further columns that may hold trips too."""
    rivals = [
        table.header[other]
        for other in spare
        if _may_hold_trips(table, other) and table.blocks[other] != table.blocks[column]
    ]
    if rivals:
        table.context.warn(
            table.source,
            f"the trips are the column {shown(table.header[column])}, and nothing uses "
            f"{_listed(rivals)}. --matrix confirms that column or names another; to load several, "
            "list the file under `demand` in YAML once for each.",
        )


def _warn_of_rows(table: TextTable, column: int) -> None:
    """Warn of a column that scales the trips, or that sorts them into tables of their own."""
    key, name = table.keys[column], shown(table.header[column])
    if _FACTOR.search(key) and _is_numeric(table, column):
        if {plain_id(value) for value in _values(table, column)} - {"1"}:
            note = f"the trips were not scaled by {name}. If they should be, do so in the file."
            table.context.warn(table.source, note)
        return
    if column in table.asked or not _sorts_rows(table, column):
        return
    values = _values(table, column)
    if len(values) == 1:
        table.context.assume(table.source, f"all trips have {shown(values[0])} under {name}.")
    elif values:
        otherwise = "To confirm the sum, remove the column."
        if _PERIOD.search(key):
            otherwise = "To load their sum, remove the column and give its --period-hours."
        elif _KIND.search(key):
            otherwise = "For vehicle classes, name the column `class` and define them in YAML."
        table.context.warn(
            table.source,
            f"the trips of every {name} ({_listed(values, 4)}) were added up. Choose one as in "
            f"--matrix {command_line(f'{key}={values[0]}')}. {otherwise}",
        )


def _sorts_rows(table: TextTable, column: int) -> bool:
    key = table.keys[column]
    if _is_numeric(table, column):
        return _names_a_sort(key) and not _AMOUNT.search(key.replace("trip_", ""))
    return _names_a_sort(key) or key == "time" or may_matter("trips", key)


def _names_a_sort(key: str) -> bool:
    is_label = key.endswith("name") and not key.startswith(("mode", "period", "agent"))
    is_id = key in ("agent_id", "vehicle_id")
    return not is_label and not is_id and any(p.search(key) for p in (_PERIOD, _KIND, _PURPOSE))


def _may_hold_trips(table: TextTable, column: int) -> bool:
    key = table.keys[column]
    if column in table.asked or not _is_numeric(table, column) or _sorts_rows(table, column):
        return False
    if _FACTOR.search(key) or not any(re.search("[1-9]", block) for block in table.blocks[column]):
        return False
    is_amount = _AMOUNT.search(key) and not re.search(r"(?:id|time|cost|length|distance)$", key)
    return bool(is_amount) or may_matter("trips", key)


def _is_numeric(table: TextTable, column: int) -> bool:
    """By the first cells that hold something."""
    cells = (cell for cell in map(tidy, table.cells(column)) if cell.lower() not in MISSING)
    return all(is_number(cell) for _, cell in zip(range(100), cells, strict=False))


def _values(table: TextTable, column: int) -> list[str]:
    """The distinct values, in the order of the file."""
    distinct = dict.fromkeys(table.cells(column))
    return list(dict.fromkeys(filter(None, map(str.strip, distinct))))


def _listed(names: list[str], most: int = 12) -> str:
    return ", ".join(map(shown, names[:most])) + ", ..." * (len(names) > most)


def _matrix(table: TextTable) -> Table:
    """Origins down the first column, destinations along the header, and perhaps their totals."""
    first = next(c for c, name in enumerate(table.header) if name or any(table.texts(c)))
    origins = [origin or "" for origin in table.ids(first)]
    destinations = [plain_id(name) for name in table.header[first + 1 :]]
    _check_labels(table, table.header[first], origins, destinations)
    rows, cells, errors = [], [], Errors()
    for column, destination in enumerate(destinations, first + 1):
        values = table.numbers(column, blank=0.0)
        rows.append(np.flatnonzero(values).astype(np.int32))
        cells.append(values[rows[-1]])
        for row in np.flatnonzero(np.isnan(values))[:3]:
            errors.add(table.place(row), f"the trips to {shown(destination)} are unknown. Give 0.")
    errors.raise_if_any()
    origin, trips = np.concatenate(rows), np.concatenate(cells)
    destination_codes = np.repeat(np.arange(len(rows), dtype=np.int32), list(map(len, rows)))
    kept = np.ones(len(trips), dtype=bool)
    for codes, labels, across in (
        (origin, origins, destinations),
        (destination_codes, destinations, origins),
    ):
        if _may_be_total(labels[-1]) and _is_total(table, trips, codes == len(labels) - 1, across):
            kept &= codes != len(labels) - 1
            labels.pop()
    order = np.flatnonzero(kept)[np.argsort(origin[kept], kind="stable")]
    columns: dict[str, Column] = {
        "from": Coded(origins, origin[order]),
        "to": Coded(destinations, destination_codes[order]),
        "trips": trips[order],
    }
    return Table("demand", len(order), columns, table.source, table.lines[origin[order]])


def _may_be_total(label: str) -> bool:
    return is_total_label(label) or label.lower() == "all"


def _is_total(table: TextTable, trips: Floats, last: Bools, across: list[str]) -> bool:
    """Whether the last row or column repeats the sum of the others; if not, it is a zone.

    A spreadsheet's sum of a whole column takes in the zone's number, which is one of `across`.
    """
    numbers = sum(float(zone) for zone in across if zone.isascii() and zone.isdigit())
    with np.errstate(all="ignore"):
        total, others = trips[last].sum(), trips[~last].sum()
        adds_up = bool(np.isclose(total, others, rtol=1e-3) or np.isclose(total, others + numbers))
    if adds_up:
        table.context.assume(table.source, "its row or column of totals holds no further trips.")
    return adds_up


def _check_labels(table: TextTable, corner: str, origins: list[str], ends: list[str]) -> None:
    shared = len(set(origins) & set(ends))
    unlabelled = is_number(corner) and (origins != ends or corner != "0")
    if not shared or unlabelled or (corner and 2 * shared < min(len(origins), len(ends))):
        raise InputError(
            f"{table.place()}: the header {', '.join(map(shown, table.header[:6]))} is not that of "
            "a trip table. A list needs the columns from, to and trips; a matrix needs the zone "
            "ids in its first row and first column, and an empty corner. In YAML, `columns` maps "
            "other names."
        )
    for side, labels in ("row", origins), ("column", ends):
        seen: set[str] = set()
        for position, label in enumerate(labels):
            if not label or label in seen:
                raise InputError(
                    f"{table.place(position if side == 'row' else None)}: a {side} of the matrix "
                    f"has {f'the zone {shown(label)} again' if label else 'no zone'}. "
                    "Give each its own zone id."
                )
            seen.add(label)
    lone = sorted(label for label in {*origins} ^ {*ends} if not _may_be_total(label))
    if lone:
        table.context.warn(
            table.source,
            f"{len(lone):,} zones, such as {shown(lone[0])}, have only a row or only a column. "
            "Check that the matrix is whole.",
        )
