"""Reads link.csv of GMNS and its dialects into links, with times in minutes."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from tap.arrays import Bools, Floats
from tap.errors import InputError
from tap.formats.gmns.directions import directed_links
from tap.formats.gmns.folder import (
    CARS,
    ENDS,
    OSM2GMNS,
    POSITION,
    GmnsFolder,
    Trait,
    Uses,
    differs,
    present,
)
from tap.formats.gmns.lanes import LinkValues, Segments, apply_lanes
from tap.formats.gmns.period import DemandPeriod
from tap.formats.gmns.units import LinkMeasures
from tap.formats.gmns.unread import tell_unread
from tap.formats.links.builder import attribute_columns
from tap.formats.links.road_defaults import NOT_FOR_CARS, OTHER, RoadClass, road_classes
from tap.formats.table.columns import COLUMN_NAMES
from tap.formats.table.rows import column_key
from tap.formats.table.text_table import TextTable
from tap.model.draft import Table
from tap.model.schema import LINK_LABELS
from tap.model.vdf.families import FAMILIES

# --- Works out the capacity of each whole link, from columns that may mean a lane or the link.

# What osm2gmns gives a lane of each road class.
_OSM2GMNS = {"motorway": 2300, "trunk": 2200, "primary": 1800, "secondary": 1600, "tertiary": 1200}
_OSM2GMNS |= {"residential": 1000, "living_street": 1000, "service": 800, "unclassified": 800}
_MOST_ON_A_LANE = 2500  # vehicles an hour
_NEARLY_ALL = 0.9


class Capacities:
    """By link, `stated` is the whole capacity in a VDF column, which overrules `per_lane`."""

    def __init__(
        self, folder: GmnsFolder, period: DemandPeriod, lanes: Floats, types: list[str | None]
    ) -> None:
        """`lanes` are those that `capacity` was written for."""
        self.folder, self.period, self.context = folder, period, folder.context
        self.column = folder.first_given("capacity")
        self.written_lanes = np.where(lanes > 0, lanes, 1.0)
        self.of_period = folder.first_given(f"vdf_cap{period.number}")
        self.hourly = folder.first_given("vdf_cap")
        if folder.has(Trait.OWN_COLUMNS):
            self._prefer_own()
        self._settle_repeats()
        self.stated = np.where(np.isnan(self.of_period), self.hourly, self.of_period / period.hours)
        folder.warn(
            differs(self.stated, self.hourly) & differs(self.of_period, self.hourly),
            f"`vdf_cap` disagrees with `VDF_cap{period.number}`, and is ignored. Keep one of them.",
        )
        used = np.isnan(self.stated) & (self.column > 0)
        self.is_whole = bool(used.any()) and self._means_link(used, types)
        self.per_lane = self.column / self.written_lanes if self.is_whole else self.column.copy()

    def whole(self, lanes: Floats, closed: Bools) -> Floats:
        """For an hour, with the links' true `lanes`."""
        folder, source = self.folder, self.folder.links.source
        by_lane = np.isnan(self.stated)
        with np.errstate(all="ignore"):
            whole = self.per_lane * np.where(np.isnan(lanes), 1, lanes)
        if self.is_whole:  # lanes then count only where a side file changed them
            same = ~(lanes > 0) | (lanes == self.written_lanes)
            whole = np.where(same & ~np.isnan(self.column), self.column, whole)
        elif (by_lane & ~closed).any():
            note = "`capacity` is per lane and hour, and was multiplied by `lanes`."
            self.context.assume(source, note)
            if count := (by_lane & ~closed & np.isnan(lanes)).sum():
                self.context.assume(source, f"{count:,} links state no lanes, and have 1.")
        folder.refuse(
            by_lane & ~closed & ~(whole > 0),
            "it has no capacity. Give `capacity` per lane and `lanes`, both above 0, or values "
            "for its `facility_type` with --road-classes.",
        )
        return np.where(by_lane, whole, self.stated)

    def _prefer_own(self) -> None:
        """tap writes one capacity in several columns, and an edit of the others would be lost."""
        for name, further in (
            ("`capacity` times `lanes`", self.column * self.written_lanes),
            ("`VDF_cap1` over the period's hours", self.of_period / self.period.hours),
        ):
            problem = f"{name} is not `vdf_cap`, which counts. Change that too, or remove it."
            self.folder.warn(differs(self.hourly, further), problem)
        self.of_period[~np.isnan(self.hourly)] = np.nan

    def _settle_repeats(self) -> None:
        """osm2gmns 0.7 copies the capacity of one lane to VDF_cap1, which is for the whole link."""
        repeats = (self.of_period == self.column) & (self.written_lanes > 1)
        if not repeats.any():
            return
        if (stated := self.context.use("capacity_per")) == "lane":
            self.of_period[self.of_period == self.column] = np.nan
        elif stated is None and self.folder.has(Trait.DEFAULT_CAPACITY):
            self.folder.warn(
                repeats,
                "`VDF_cap1` repeats `capacity` whatever the lanes, and was taken for the whole "
                "link. If they are the defaults of osm2gmns 0.7, give --capacity-per lane; "
                "--capacity-per link confirms it.",
            )

    def _means_link(self, used: Bools, types: list[str | None]) -> bool:
        folder, source = self.folder, self.folder.links.source
        meaning, why = self.context.use("capacity_per"), "as --capacity-per says"
        wide = used & (self.written_lanes > 1)
        if meaning is None and (dialect := folder.has(Trait.LINK_CAPACITY)):
            meaning, why = "link", f"as {dialect.name} has it"
        elif meaning is None and folder.has(Trait.DEFAULT_CAPACITY) and wide.any():
            meaning, why = self._shown(used, types), "as it grows with the lanes"
            if meaning is None:
                meaning = "link" if np.median(self.column[wide]) > _MOST_ON_A_LANE else "lane"
                why = "as its size suggests"
                self.context.warn(
                    source,
                    "osm2gmns writes `capacity` per lane or per link, by its release. By its size "
                    f"tap took it per {meaning}; --capacity-per lane or link settles it.",
                )
        if meaning == "link":
            self.context.assume(source, f"`capacity` is that of the whole link, {why}.")
        return bool(meaning == "link")

    def _shown(self, used: Bools, types: list[str | None]) -> str | None:
        """What the wider links show, against one lane of their class in the file or by default."""
        rows = np.flatnonzero(used)
        capacity, lanes = self.column[rows], self.written_lanes[rows]
        kinds = [types[row] or "" for row in rows.tolist()]
        narrow: dict[str, list[float]] = defaultdict(list)
        for kind, value, count in zip(kinds, capacity.tolist(), lanes.tolist(), strict=True):
            if count == 1:
                narrow[kind].append(value)
        of_kind = _OSM2GMNS | {kind: float(np.median(values)) for kind, values in narrow.items()}
        one_lane = np.array([of_kind.get(kind, np.nan) for kind in kinds], dtype=np.float64)
        telling = (lanes > 1) & ~np.isnan(one_lane)
        for meaning, expected in ("link", one_lane * lanes), ("lane", one_lane):
            if telling.any() and np.isclose(capacity, expected)[telling].mean() >= _NEARLY_ALL:
                return meaning
        return None


# --- Reads the volume-delay functions that TAPLite and DTALite choose by `vdf_type`.

_ALPHA, _BETA = (FAMILIES["bpr"].defaults[key] for key in ("alpha", "beta"))
_LOAD = "(flow / capacity)"
_SPARE = "(1 - flow / capacity)"
_BPR, _CONICAL = ("0", "bpr"), ("1", "conic", "conical")
_LINEAR_BPR = f"free_flow_time * (1 + vdf_a * {_LOAD} + alpha * {_LOAD} ^ beta)"
_FREE_CONE = (
    f"free_flow_time * (2 - beta - alpha * {_SPARE} + sqrt((alpha * {_SPARE}) ^ 2 + beta ^ 2))"
)
_EXPRESSIONS = {
    # BPR whose power doubles above capacity.
    "3": f"free_flow_time * (1 + alpha * max({_LOAD} ^ beta, {_LOAD} ^ (2 * beta)))",
    # INRETS.
    "4": f"free_flow_time * (1.1 - alpha * min({_LOAD}, 1)) / (1.1 - min({_LOAD}, 1))"
    f" * max({_LOAD}, 1) ^ 2",
    # Akçelik's form, with alpha in minutes.
    "5": f"free_flow_time + alpha * (sqrt({_SPARE} ^ 2 + beta * {_LOAD}) - {_SPARE})",
}


def delay_columns(folder: GmnsFolder, period: int) -> dict[str, Any]:
    """`delay`, which is None for plain BPR, and its parameters."""
    table = folder.links
    alpha, beta = (folder.first_given(*folder.vdf_names(key, period)) for key in ("alpha", "beta"))
    kinds = np.array([(kind or "0").lower() for kind in present(table.ids(table.find("vdf_type")))])
    delay = np.full(len(table), None, dtype=object)
    columns: dict[str, Any] = {"alpha": alpha, "beta": beta}

    linear = folder.first_given("vdf_a")
    if (sloped := np.isin(kinds, _BPR) & (np.nan_to_num(linear) != 0)).any():
        delay[sloped], columns["vdf_a"] = _LINEAR_BPR, linear
    for kind, expression in _EXPRESSIONS.items():
        delay[kinds == kind] = expression
    written_out = delay.astype(bool)
    alpha[written_out & np.isnan(alpha)], beta[written_out & np.isnan(beta)] = _ALPHA, _BETA

    conical = np.isin(kinds, _CONICAL)
    steepness, offset = folder.first_given("conic_a"), folder.first_given("conic_b")
    own = conical & (steepness > 0)
    alpha[own], beta[own] = steepness[own], np.nan
    beta[conical & (offset > 0)] = offset[conical & (offset > 0)]
    with np.errstate(all="ignore"):
        free = conical & differs(beta, (2 * alpha - 1) / (2 * alpha - 2))
    delay[conical], beta[conical & ~free] = "conical", np.nan
    delay[free] = _FREE_CONE

    folder.warn(
        ~np.isin(kinds, [*_BPR, *_CONICAL, *_EXPRESSIONS]),
        "tap lacks the volume-delay function of its `vdf_type`, and took BPR. A YAML file can "
        "give a link type any `delay`.",
    )
    _accept_repeats(table, np.nan_to_num(alpha, nan=_ALPHA), "alpha", "b")
    _accept_repeats(table, np.nan_to_num(beta, nan=_BETA), "beta", "power")
    return columns | {"delay": delay.tolist()}


def _accept_repeats(table: TextTable, taken: Floats, *names: str) -> None:
    """These names may belong to any function, but need no warning if they change nothing."""
    for name in set(names).intersection(table.keys):
        with suppress(InputError):
            if not differs(table.numbers(table.keys.index(name)), taken).any():
                table.find(name)


# --- Warns of values in link.csv that tap can read, but that their author will not have meant.

# The stated time over that from length and speed, which may be in km or in metres.
_OTHER_UNITS = {60: "seconds", 60 / 1000: "seconds", 1 / 60: "hours", 1 / 60_000: "hours"}
_NO_ROADS = NOT_FOR_CARS - {"track"} | {"rail", "railway", "tram", "subway", "light_rail"}
_NO_ROADS |= {"sidewalk", "crosswalk", "bikeway", "walk", "bike"}


def warn_of_times(folder: GmnsFolder, stated: Floats, length: Floats, speed: Floats) -> None:
    """All are by link. `stated` has the free-flow times of the file's own columns."""
    known = ~np.isnan(stated) & (length > 0) & (speed > 0)
    if not known.any():
        return
    with np.errstate(all="ignore"):
        ratio = np.median(stated[known] / (60 * length[known] / speed[known]))
    remedy = "empty that column, so that `length` and `free_speed` give the times."
    if ratio == 0:
        problem = f"its free-flow time is 0, as for most links. Give the minutes, or {remedy}"
        folder.warn(known & (stated == 0), problem)
    for size, unit in _OTHER_UNITS.items():
        if abs(ratio / size - 1) < 0.02:
            folder.context.warn(
                folder.links.source,
                f"by the lengths and speeds its free-flow times are in {unit}, but tap reads "
                f"minutes. Convert them, or {remedy}",
            )


def warn_of_types(folder: GmnsFolder, types: list[str | None], without_uses: Bools) -> None:
    no_road = np.array([(kind or "").lower() in _NO_ROADS for kind in types], dtype=bool)
    folder.warn(
        no_road & without_uses,
        "by its type it is no road, but it names no uses, so cars drive on it. Give its "
        "`allowed_uses`, such as walk or auto.",
    )


# --- Reads link.csv of GMNS and its dialects into links, with times in minutes.

_CONNECTOR = "centroid_connector"  # AequilibraE's type, which stands for many streets at once
_CONNECTOR_VALUES = RoadClass(speed=30, lanes=1, lane_capacity=100_000)
_UNREAD = (
    "A value that counts belongs under a name that tap reads, such as `vdf_fftt`, `vdf_cap`, "
    "`vdf_alpha`, `toll`, `directed` or `allowed_uses`."
)
_BY_DIRECTION = re.compile(r"^(ab|ba)_(cap|lane|speed|time)|(capacity|lanes|speed|time)_(ab|ba)$")
_AS_TABLE = (
    "GMNS has no columns by direction, such as `capacity_ab`. Give each direction a row, or rename "
    "the file to roads.csv and name it under `links` in YAML, where tap reads them."
)


class LinkReader:
    def __init__(self, folder: GmnsFolder, period: DemandPeriod) -> None:
        self.folder, self.period = folder, period
        self.table, self.context = folder.links, folder.context
        self.ends = [self.table.ids(self.table.require(end)) for end in ENDS]
        self.types = self._types()
        own_classes = [mode.names[0] for mode in period.modes if period.has_classes]
        uses = Uses(self.table, folder.use_names)
        self.allowed = uses.allowed_classes(self.context.classes or own_classes)
        self.closed = np.array([names == [] for names in self.allowed], dtype=bool)
        self.time = self._stated_times()
        self.times_from_lengths = bool(np.isnan(self.time[~self.closed]).any())
        segments = folder.table("segment.csv", "segment_id", "link_id", "start_lr", "end_lr")
        self.segments = segments if segments is not None and len(segments) else None
        self.measures = LinkMeasures(folder, self.times_from_lengths or bool(self.segments))
        if not folder.has(Trait.OWN_COLUMNS):
            measured = self.measures.values
            warn_of_times(folder, self.time, measured["length"], measured["speed"])
            warn_of_types(
                folder, self.types, np.array([not text for text in uses.texts], dtype=bool)
            )

    def links(self) -> Table:
        folder, table = self.folder, self.table
        numbers = self._numbers()
        delays = delay_columns(folder, self.period.number)
        # A closed link needs no capacity or speed, which footways and cycle paths seldom have.
        blank = self.closed & ~((numbers["capacity"] > 0) & np.isfinite(self.time))
        self.time[blank] = np.nan
        rows = zip(blank.tolist(), delays.pop("delay"), strict=True)
        name = table.find(*COLUMN_NAMES["gmns"]["name"])
        columns: dict[str, Any] = {
            "id": [link or str(n) for n, link in enumerate(folder.link_ids, 1)],
            "from": self.ends[0],
            "to": self.ends[1],
            "type": self.types,
            "delay": ["0" if flag else delay for flag, delay in rows],
            "closed": self.closed.tolist(),
            "allowed_classes": [names or None for names in self.allowed],
            "name": [None if n == "(null)" else n for n in table.texts(name)],
        }
        for key, values in (numbers | delays).items():
            if key in ("free_flow_time", "capacity") or not np.isnan(values).all():
                columns[key] = values
        for label in LINK_LABELS if folder.has(Trait.OWN_COLUMNS) else ():
            if (column := table.find(label)) is not None:
                columns[label] = table.texts(column)
        links = directed_links(folder, attribute_columns(table, self.context.expressions) | columns)
        by_direction = any(_BY_DIRECTION.search(column_key(name)) for name in table.unread())
        try:
            folder.errors.raise_if_any()
        except InputError as error:
            advice = [f"{table.source}: {_AS_TABLE}"] if by_direction else []
            raise InputError(*error.faults, *advice) from None
        links = self._in_own_order(links)
        tell_unread(table, _AS_TABLE if by_direction else _UNREAD)
        return replace(links, headings=self._headings())

    def _headings(self) -> dict[str, str]:
        """By key: the file's column, where only one can have given the value."""
        table, vdf = self.table, partial(self.folder.vdf_names, period=self.period.number)
        sources = {
            "id": ["link_id"],
            "from": [ENDS[0]],
            "to": [ENDS[1]],
            "speed": ["free_speed"],
            "free_flow_time": [*vdf("fftt"), "free_flow_time"],
            "capacity": [*vdf("cap"), "capacity"],
            **{key: [*vdf(key), key] for key in ("alpha", "beta", "preload", "toll")},
        }
        found = {key: set(names).intersection(table.keys) for key, names in sources.items()}
        heading = dict(zip(table.keys, table.header, strict=True))
        return {key: heading[names.pop()] for key, names in found.items() if len(names) == 1}

    def _in_own_order(self, links: Table) -> Table:
        if (column := self.table.find(POSITION)) is None:
            return links
        lines = np.asarray(links.lines)
        position = self.table.numbers(column)[np.searchsorted(self.table.lines, lines)]
        rows = np.argsort(position, kind="stable")
        given: dict[str, Any] = links.columns
        columns: dict[str, Any] = {
            key: cells[rows] if isinstance(cells, np.ndarray) else [cells[r] for r in rows.tolist()]
            for key, cells in given.items()
        }
        return replace(links, columns=columns, lines=lines[rows])

    def _numbers(self) -> dict[str, Floats]:
        folder, table, measures = self.folder, self.table, self.measures
        lanes = folder.first_given("lanes")
        capacities = Capacities(folder, self.period, lanes, self.types)
        fixed = ~np.isnan(capacities.stated)
        apply_lanes(folder, lanes, fixed, self.closed)
        if folder.has(Trait.ROAD_CLASSES) or self.context.road_classes is not None:
            self._fill_by_road_class(lanes, capacities)
        capacity = capacities.whole(lanes, self.closed)
        if self.times_from_lengths:
            self._fill_times()
        toll = self._tolls()
        if self.segments is not None:
            values = LinkValues(self.time, capacity, toll, lanes, self.closed)
            Segments(folder, self.segments, measures).apply(values, fixed)
        return {
            "free_flow_time": self.time,
            "capacity": capacity * self._peak_load_factors(),
            "length": folder.true_values(table, "length", measures.values["length"]),
            "speed": folder.true_values(table, "free_speed", measures.values["speed"]),
            "lanes": folder.true_values(table, "lanes", lanes),
            "preload": folder.first_given(
                "preload", *folder.vdf_names("preload", self.period.number)
            ),
            "toll": toll,
        }

    def _stated_times(self) -> Floats:
        folder = self.folder
        time = folder.first_given(*folder.vdf_names("fftt", self.period.number), "free_flow_time")
        if dialect := folder.has(Trait.TRAVEL_TIME):
            further = folder.first_given("travel_time")
            if (taken := np.isnan(time) & (further > 0)).any():
                time[taken] = further[taken]
                note = f"`travel_time` is the free-flow time in minutes, as in {dialect.name}."
                self.context.assume(self.table.source, note)
        return time

    def _types(self) -> list[str | None]:
        types: list[str | None] = [None] * len(self.table)
        for name in COLUMN_NAMES["gmns"]["type"]:
            if None in types and (column := self.table.find(name)) is not None:
                further = present(self.table.ids(column))
                types = [own or other for own, other in zip(types, further, strict=True)]
        return types

    def _tolls(self) -> Floats:
        """The toll of the first mode. One toll serves all classes, so others must agree with it."""
        folder, table, number = self.folder, self.table, self.period.number
        general = ["toll", *folder.vdf_names("toll", number)]
        if OSM2GMNS in folder.dialects and {"yes", "no"} & set(table.texts(table.find("toll"))):
            self.context.warn(table.source, "`toll` holds yes and no, so it charges nothing.")
            general.remove("toll")
        usual = folder.first_given(*general)
        tolls: list[Floats] = []
        for mode in self.period.modes:
            alike = sorted(CARS) if mode.is_car and not tolls else []
            names = [
                pattern.format(name.casefold(), number)
                for name in dict.fromkeys([*mode.names, *alike])
                for pattern in ("toll_{}", "vdf_toll_{}", "vdf_toll{}{}")
            ]
            own = folder.first_given(*[name for name in names if name in table.keys])
            tolls.append(np.where(np.isnan(own), usual, own))
            folder.warn(
                differs(np.nan_to_num(tolls[0]), np.nan_to_num(tolls[-1])),
                f"its toll for {mode.names[0]} is ignored, as all classes pay that of "
                f"{self.period.modes[0].names[0]}. In YAML, a class's `toll_factor` can scale it.",
            )
        return tolls[0]

    def _peak_load_factors(self) -> Floats:
        """The mean flow over that of the peak, which is the flow that a delay reads."""
        factor = self.folder.first_given(*self.folder.vdf_names("plf", self.period.number))
        problem = "its peak load factor `vdf_plf` is too small. Give more than 0, or 1 for none."
        self.folder.refuse((factor <= 0) & ~self.closed, problem)
        if count := ((factor > 0) & (factor != 1)).sum():
            note = f"{count:,} capacities were multiplied by the peak load factor `vdf_plf`."
            self.context.assume(self.table.source, note)
        return np.where(factor > 0, factor, 1.0)

    def _fill_by_road_class(self, lanes: Floats, capacities: Capacities) -> None:
        classes = {_CONNECTOR: _CONNECTOR_VALUES} | road_classes(self.context)
        rows = [classes.get(kind or "", classes[OTHER]) for kind in self.types]
        usual_speed, usual_lanes, usual_capacity = np.array(rows, np.float64).reshape(-1, 3).T
        by_lane = np.isnan(capacities.stated)
        has_whole = capacities.is_whole & (capacities.column > 0)
        no_lanes = (np.isnan(lanes) | ((lanes == 0) & by_lane)) & ~has_whole
        self._fill("lanes", lanes, usual_lanes, no_lanes)
        per_lane = capacities.per_lane
        self._fill("capacity", per_lane, usual_capacity, by_lane & self._lacks(per_lane))
        if self.times_from_lengths:
            speed, in_unit = self.measures.values["speed"], 1000 / self.measures.size("speed")
            lacking = np.isnan(speed) | (self._lacks(speed) & np.isnan(self.time))
            self._fill("free_speed", speed, usual_speed * in_unit, lacking)

    def _lacks(self, values: Floats) -> Bools:
        """A 0 is a fault, unless the user asks for values by road class."""
        return np.isnan(values) if self.context.road_classes is None else np.nan_to_num(values) == 0

    def _fill(self, name: str, values: Floats, defaults: Floats, missing: Bools) -> None:
        if not (missing := missing & ~self.closed).any():
            return
        values[missing] = defaults[missing]
        note = f"{missing.sum():,} links have no {name}, and take that of their road class."
        if OSM2GMNS in self.folder.dialects or self.context.road_classes is not None:
            self.context.assume(self.table.source, note)
        elif name != "lanes":
            self.context.warn(self.table.source, f"{note} --road-classes sets those values.")

    def _fill_times(self) -> None:
        missing, values = np.isnan(self.time), self.measures.values
        self.time[missing] = self.measures.minutes(values["length"], values["speed"])[missing]
        self.folder.refuse(
            missing & ~self.closed & ~np.isfinite(self.time),
            "it has no free-flow time. Give `length` and a `free_speed` above 0, or `vdf_fftt`.",
        )
        note = f"{missing.sum():,} free-flow times are length / free_speed, in minutes."
        self.context.assume(self.table.source, note)
