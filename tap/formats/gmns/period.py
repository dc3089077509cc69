"""The period that is solved, with its trip tables and their modes, from the tools' settings."""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tap.errors import InputError, shown
from tap.formats.files import find_file, folded, unpacked
from tap.formats.gmns.folder import CARS, SINGLE, GmnsFolder, SettingRow
from tap.formats.trips.read import demand_in, read_demand
from tap.model.draft import Coded, Table

SYNTHETIC = "syn_demand.csv"  # which Path4GMNS makes up from the network alone
START, END = "demand_period_starting_hours", "demand_period_ending_hours"
_USUAL = "demand.csv"
_NO_TRAFFIC = {"walk", "w", "bike", "b", "bicycle", "pedestrian", "ped", "transit", "rail", "metro"}
_CLOCK = re.compile(r"(\d\d):?(\d\d)\s*[-_]\s*(\d\d):?(\d\d)")
_TIME_OF_DAY = re.compile(r"([01]?\d|2[0-4]):?([0-5]\d)(?::00)?")
_LONGEST_NIGHT = 15  # hours


class TravelMode(NamedTuple):
    names: tuple[str, ...] = ("auto",)  # the first is that of its class
    pce: float = 1.0
    toll_factor: float = math.nan  # minutes for a unit of money
    cost_per_mile: float = 0.0  # in money

    @property
    def is_car(self) -> bool:
        return any(name.casefold() in CARS for name in self.names)


class _TripsFile(NamedTuple):
    name: str
    mode: TravelMode
    period: str = ""
    scale: float = 1.0


class DemandPeriod(NamedTuple):
    demand: list[Table]
    modes: list[TravelMode]  # of the trips
    has_classes: bool = False  # each mode becomes one
    hours: float = 1.0
    number: int = 1  # ends the names of its columns, as in VDF_cap1


def read_period(folder: GmnsFolder, demand: list[Table] | None) -> DemandPeriod:
    """With `demand`, the user's own trips take the place of the first period's cars."""
    rows = folder.settings.rows("mode_type", "mode_types", "agent_type", "agents")
    modes = list(map(_mode, rows))
    car = next((mode for mode in modes if mode.is_car), TravelMode())
    of_modes = map(_TripsFile, (row.text("demand_file") for row in rows), modes)
    listed = [file for file in of_modes if file.name] or _listed_files(folder, modes, car)
    usual = (file.period for file in listed if folded(file.name) == _USUAL)
    chosen = next(usual, listed[0].period if listed else "")
    hours, number = _clock(folder, chosen)
    files = [] if demand is not None or folder.context.classes else _usable(folder, listed, chosen)
    if not files:
        demand = _unlisted_trips(folder) if demand is None else demand
        if car.pce != 1 and not folder.context.classes:
            note = f"the pce of {shown(car.names[0])} is ignored. Give it to a class in YAML."
            folder.context.warn(folder.path, note)
        return DemandPeriod(demand, [car], False, hours, number)
    used = sorted(dict.fromkeys(file.mode for file in files), key=lambda mode: not mode.is_car)
    has_classes = len(used) > 1 or used[0].pce != 1 or not used[0].is_car
    if has_classes:
        names = ", ".join(mode.names[0] for mode in used)
        folder.context.assume(folder.path, f"the modes of its settings are classes: {names}.")
    tables = [_trips(folder, file, has_classes) for file in files]
    return DemandPeriod(tables, used, has_classes, hours, number)


def _mode(row: SettingRow) -> TravelMode:
    # Links name Path4GMNS's modes by `name`, and those of the other tools by their code.
    keys = ("mode_type", "agent_type", "name", "type")
    names = tuple(dict.fromkeys(filter(None, map(row.text, keys))))
    value_of_time, pce = row.number("vot"), row.number("pce", default=1.0)
    if value_of_time <= 0:
        raise InputError(f"{row.place}: the value of time `vot` is too small. Give more than 0.")
    cost = row.number("operating_cost", default=0.0)
    return TravelMode(names or ("auto",), pce, 60 / value_of_time, cost)


def _listed_files(folder: GmnsFolder, modes: list[TravelMode], car: TravelMode) -> list[_TripsFile]:
    """Those of DTALite and Path4GMNS, whose modes do not name their own."""
    files, by_name = [], {name: mode for mode in modes for name in mode.names}
    for row in folder.settings.rows("demand_file_list", "demand_files"):
        name = row.text("agent_type", "mode_type")
        mode = by_name.get(name, car if name.casefold() in {"", *CARS} else TravelMode((name,)))
        period, scale = row.text("demand_period", "period"), row.number("scale_factor", default=1)
        if row.text("file_name") and row.text("activate") != "0":
            files.append(_TripsFile(row.text("file_name"), mode, period, scale))
    return list(dict.fromkeys(files))


def _usable(folder: GmnsFolder, listed: list[_TripsFile], period: str) -> list[_TripsFile]:
    """The trip tables of the period's road traffic. Each of the others gets a warning."""
    files = []
    for file in listed:
        if file.period != period:
            why = f"is for the period {shown(file.period)}, and tap solves {shown(period)} alone"
        elif _NO_TRAFFIC.intersection(map(str.casefold, file.mode.names)) and not file.mode.is_car:
            why = f"is for {shown(file.mode.names[0])}, which is no road traffic"
        elif Path(file.name).name != file.name or not find_file(folder.path, file.name):
            why = "is not in the folder"
        else:
            files.append(file)
            continue
        if folded(file.name) != _USUAL or find_file(folder.path, _USUAL):
            note = f"its settings name the trips {shown(file.name)}, but that file {why}."
            folder.context.warn(folder.path, f"{note} Other trips go with --demand, or in YAML.")
    known = {folded(file.name) for file in listed} | {"demand_period.csv", "demand_file_list.csv"}
    names = (unpacked(entry).name for entry in sorted(folder.path.iterdir()))
    others = [name for name in names if "demand" in folded(name) and folded(name) not in known]
    if files and others:
        note = f"nothing uses {', '.join(others[:8])}, which its settings do not name."
        folder.context.warn(folder.path, note)
    return files


def _trips(folder: GmnsFolder, file: _TripsFile, has_classes: bool) -> Table:
    table = read_demand(find_file(folder.path, file.name) or Path(file.name), folder.context)
    if file.scale != 1:
        table.columns["trips"] = np.asarray(table.columns["trips"]) * file.scale
        folder.context.assume(table.source, f"the settings scale its trips by {file.scale:g}.")
    if has_classes:
        table.columns.setdefault("class", Coded(file.mode.names[:1], np.zeros(table.size, "i4")))
    return table


def _unlisted_trips(folder: GmnsFolder) -> list[Table]:
    synthetic = find_file(folder.path, SYNTHETIC)
    if synthetic and not find_file(folder.path, _USUAL, "demand.omx", "demand.xlsx"):
        table = read_demand(synthetic, folder.context)
        table.sketch = True
        return [table]
    found = demand_in(folder.path, folder.context)
    return [read_demand(found, folder.context)] if found else []


def _clock(folder: GmnsFolder, name: str) -> tuple[float, int]:
    """The hours of the period, and its number among the periods."""
    start, end = folder.settings.single(START), folder.settings.single(END)
    periods = folder.settings.rows("demand_period", "demand_periods")
    if start.cells or end.cells:  # TAPLite's own are 7 and 8
        span = _hour(end, END, 8) - _hour(start, START, 7)
        return _hours(folder, span, start.place or end.place), 1
    if not periods:
        return 1.0, 1
    names = [row.text("demand_period", "period") for row in periods]
    position = names.index(name) if name in names else 0
    row = periods[position]
    clock = _CLOCK.fullmatch(row.text("time_period"))
    if clock is None:
        if folder.context.period_hours is None:
            note = "`time_period` is no span such as 0700_0900, so tap took one hour."
            folder.context.warn(row.place, f"{note} --period-hours settles it.")
        return 1.0, position + 1
    hours = int(clock[3]) - int(clock[1]) + (int(clock[4]) - int(clock[2])) / 60
    return _hours(folder, hours, row.place), position + 1


def _hour(row: SettingRow, key: str, default: float) -> float:
    """From 7.5, 7:30 or 0730. Three digits and more are hours where the period starts at 0."""
    clock = _TIME_OF_DAY.fullmatch(text := row.text(key))
    if clock and (":" in text or row.text(START) != "0"):
        return int(clock[1]) + int(clock[2]) / 60
    return row.number(key, default=default)


def _hours(folder: GmnsFolder, span: float, place: str) -> float:
    """Of a period that ends `span` hours after it starts, perhaps past midnight."""
    if span == 0 or span <= -24:
        raise InputError(f"{place}: the period has no length. Let it end after it starts.")
    hours, note = span if span > 0 else span + 24, None
    ends = {(row.text(START), row.text(END)) for row in folder.settings.rows(SINGLE)}
    if sum(map(all, ends)) > 1:
        note = "the settings have several periods, and tap took the first."
    elif hours > 24:
        note = f"the period lasts {hours:g} hours."
    elif span < 0 and hours > _LONGEST_NIGHT:
        note = f"the period ends before it starts, so tap took {hours:g} hours, past midnight."
    if note and folder.context.period_hours is None and not folder.is_own:
        folder.context.warn(place, f"{note} --period-hours gives the hours that the trips cover.")
    return hours
