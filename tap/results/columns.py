"""The schema of a result: its files, and each table's columns in order, with type and unit.

A new column gets its place here, and its values in `tables.py` or in its analysis. No table can
be written with a column that is not listed, and the reader of folders takes its types from here.
"""

from collections.abc import Mapping
from enum import Enum
from typing import Any

from tap.model.schema import LINK_LABELS
from tap.options import WriteOptions


class Unit(Enum):
    """What a column holds. All but TEXT are numbers, and flows are for the whole period."""

    TEXT = "text"
    NUMBER = "a count or a ratio"
    VEHICLES = "vehicles"
    PCE = "passenger-car equivalents"
    TIME = "the network's unit of time, for one vehicle"
    VEHICLE_TIME = "vehicles times the network's unit of time"
    EFFECT = "total cost for one unit of what the column names"
    LENGTH = "the network's unit of length"
    MONEY = "the unit of the network's tolls"
    COORDINATE = "the unit of the network's crs"
    SECONDS = "seconds of computing"


def _of(unit: Unit, names: str) -> dict[str, Unit]:
    return dict.fromkeys(names.split(), unit)


_BY_CLASS = "flow_<class>"  # stands for one column for each class
SKIMS = _of(Unit.TIME, "cost time") | {"distance": Unit.LENGTH, "toll": Unit.MONEY}
MEAN_SKIMS = {f"mean_{key}": unit for key, unit in SKIMS.items() if key != "cost"}
_COUNT_PLACE = {
    "line": Unit.NUMBER,
    **_of(Unit.TEXT, "id to_link from via to two_way class type site screenline name"),
}
_APPRAISAL = {
    **_of(Unit.TEXT, "origin destination class"),
    **_of(Unit.VEHICLES, "trips_before trips_after"),
    **_of(Unit.VEHICLE_TIME, "benefit time_benefit toll_benefit distance_benefit noise"),
    **_of(Unit.VEHICLES, "gaining_trips losing_trips"),
    **_of(Unit.VEHICLE_TIME, "gains losses"),
    **_of(Unit.VEHICLES, "lost_trips new_trips"),
    **_of(Unit.MONEY, "toll_saving revenue_before revenue_after revenue_change"),
    **_of(Unit.MONEY, "money_benefit money_total"),
}

# By table, whose file is NAME.csv. A result has those of the columns that apply to it. Programs
# count columns by position, so a new one goes at the end.
COLUMNS: dict[str, dict[str, Unit]] = {
    "links": {
        **_of(Unit.TEXT, "id from to"),
        "flow": Unit.PCE,
        **_of(Unit.TIME, "delay cost"),
        _BY_CLASS: Unit.VEHICLES,
        **_of(Unit.TIME, "marginal_toll free_delay"),
        "capacity": Unit.PCE,
        "length": Unit.LENGTH,
        "preload": Unit.PCE,
        **_of(Unit.TEXT, "type closed name geometry"),
        **dict.fromkeys(LINK_LABELS, Unit.TEXT),
        **_of(Unit.EFFECT, "capacity_effect time_effect toll_effect"),
        "effect_limit": Unit.TEXT,
        "effect_range": Unit.TIME,
    },
    "nodes": {
        "id": Unit.TEXT,
        **_of(Unit.COORDINATE, "x y"),
        **_of(Unit.TEXT, "zone junction control"),
    },
    "od": {
        **_of(Unit.TEXT, "origin destination"),
        "trips": Unit.VEHICLES,
        "cost": Unit.TIME,
        "class": Unit.TEXT,
        "mean_toll": Unit.MONEY,
        "distance_cost": Unit.TIME,
        "trip_effect": Unit.EFFECT,
    },
    "turns": {
        **_of(Unit.TEXT, "from to node"),
        "flow": Unit.PCE,
        "penalty": Unit.TIME,
        _BY_CLASS: Unit.VEHICLES,
        "id": Unit.TEXT,
        **_of(Unit.TIME, "delay free_delay"),
        "capacity": Unit.PCE,
        "v_c": Unit.NUMBER,
        "control": Unit.TEXT,
        "marginal_toll": Unit.TIME,
        **_of(Unit.EFFECT, "capacity_effect green_effect time_effect"),
        "effect_limit": Unit.TEXT,
        "effect_range": Unit.TIME,
    },
    "paths": {
        **_of(Unit.TEXT, "origin destination"),
        "flow": Unit.VEHICLES,
        "cost": Unit.TIME,
        **_of(Unit.TEXT, "links class"),
    },
    "convergence": {
        **_of(Unit.NUMBER, "iteration relative_gap"),
        "seconds": Unit.SECONDS,
        **_of(Unit.NUMBER, "paths steps operator_calls lmo_calls projections"),
    },
    "skims": {**_of(Unit.TEXT, "origin destination"), **SKIMS, **MEAN_SKIMS, "class": Unit.TEXT},
    "select_link_od": {
        **_of(Unit.TEXT, "selected origin destination"),
        "trips": Unit.VEHICLES,
        "flow": Unit.PCE,
        "class": Unit.TEXT,
    },
    "select_link_flows": {**_of(Unit.TEXT, "selected id"), "flow": Unit.PCE},
    "counts": {
        **_COUNT_PLACE,
        **_of(Unit.VEHICLES, "count modelled difference"),
        **_of(Unit.NUMBER, "percent_difference geh"),
        **_of(Unit.TEXT, "status note"),
    },
    "calibration": {
        **_COUNT_PLACE,
        **_of(Unit.VEHICLES, "count seed"),
        "fold": Unit.NUMBER,
        **_of(Unit.VEHICLES, "unseen fitted"),
    },
    "trip_ends": {
        "zone": Unit.TEXT,
        **_of(Unit.VEHICLES, "seed_origins origins seed_destinations destinations"),
    },
    **{f"appraisal_{by}": _APPRAISAL for by in ("classes", "origins", "destinations")},
}

# What every release has written, and a reader relies on.
REQUIRED = {
    "links": ("id", "from", "to", "flow", "delay", "cost", "free_delay"),
    "nodes": ("id", "x", "y", "zone"),
    "od": ("origin", "destination", "trips", "cost"),
    "turns": ("from", "to", "node", "flow", "penalty"),
    "convergence": ("iteration", "relative_gap"),
}


def is_number(table: str, column: str) -> bool:
    """A column that tap does not know, as one that a user has added, is text."""
    return COLUMNS[table].get(_entry(column), Unit.TEXT) is not Unit.TEXT


def in_order(table: str, columns: Mapping[str, Any]) -> dict[str, Any]:
    position = {column: place for place, column in enumerate(COLUMNS[table])}
    return {key: columns[key] for key in sorted(columns, key=lambda key: position[_entry(key)])}


def _entry(column: str) -> str:
    return _BY_CLASS if column.startswith("flow_") else column


def file_names(options: WriteOptions, has_turns: bool = False) -> list[str]:
    """The files of a result besides summary.json, counts.csv and those that a study adds."""
    wanted = {
        **dict.fromkeys(("links.csv", "nodes.csv", "od.csv", "convergence.csv"), True),
        "turns.csv": has_turns,
        "paths.csv": options.paths,
        f"skims.{options.skims}": options.skims,
        **dict.fromkeys(("select_link_od.csv", "select_link_flows.csv"), options.select_links),
        "links.geojson": options.geojson,
        "result.gpkg": options.gpkg,
        "flow.tntp": options.tntp,
    }
    return [name for name, is_wanted in wanted.items() if is_wanted]
