"""Reads link.csv of GMNS and its dialects, and hands it to the builder. Times are in minutes."""

import json
import re
from contextlib import suppress
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from tap.arrays import Bools, Floats, Ints
from tap.errors import Errors, InputError
from tap.formats.gmns.capacity import Capacities, Segments
from tap.formats.gmns.folder import (
    AEQUILIBRAE,
    CARS,
    DTALITE,
    ENDS,
    NOBODY,
    OSM2GMNS,
    OWN,
    PATH4GMNS,
    POSITION,
    SPECIFICATION,
    TAPLITE,
    GmnsFolder,
    differs,
    present,
    tell_unread,
    use_cells,
)
from tap.formats.gmns.period import DemandPeriod
from tap.formats.links.builder import ClassDefaults, LinkAttributes, LinkBuilder
from tap.formats.links.direction import UNSAID, RowEnds, at_rows, blank_rows, row_directions
from tap.formats.links.profiles import AB, BOTH, GMNS, GMNS_CLASSES, LinkProfile, LinkSource
from tap.formats.links.road_defaults import NOT_FOR_CARS, stated_classes
from tap.formats.links.units import METRIC, SIZES, Quantity, guess_units
from tap.formats.table.cells import column_key
from tap.formats.table.columns import (
    COLUMN_NAMES,
    Fields,
    TableSetup,
    id_list,
    references_of,
    words_of,
)
from tap.model.building.columns import keys_of
from tap.model.draft import Table
from tap.model.schema import LINK_LABELS
from tap.model.tables import reversed_line
from tap.model.units import METRES, METRES_PER_HOUR, symbol
from tap.model.vdf.families import FAMILIES

# The stated time over that from length and speed, which may be in km or in metres.
_OTHER_UNITS = {60: "seconds", 60 / 1000: "seconds", 1 / 60: "hours", 1 / 60_000: "hours"}
_NO_ROADS = NOT_FOR_CARS - {"track"} | {"rail", "railway", "tram", "subway", "light_rail"}
_NO_ROADS |= {"sidewalk", "crosswalk", "bikeway", "walk", "bike"}
_NAMES = COLUMN_NAMES["gmns"]
_COLUMNS = {"length": "length", "speed": _NAMES["speed"][0]}
_CONFIG_KEYS = {"length": "long_length", "speed": "speed"}
_IN_MILES = {"length": ("vdf_length_mi", "mi"), "speed": ("vdf_free_speed_mph", "mph")}
_RAW_MPH = re.compile(r"\s*(\d+(?:\.\d+)?)\s*mph", re.IGNORECASE)
_LENGTH_UNITS = {OSM2GMNS: "m", AEQUILIBRAE: "km", TAPLITE: "m", PATH4GMNS: "mi"}
_FEW_METRES = 20  # no road network's median link is shorter
_FLAGS = {None: UNSAID, "0": BOTH}  # what `dir_flag` says for a blank `directed`; others, one-way
_UNREAD = (
    "A value that counts belongs under a name that tap reads, such as `vdf_fftt`, `vdf_cap`, "
    "`vdf_alpha`, `toll`, `directed` or `allowed_uses`."
)
_BY_DIRECTION = re.compile(r"^(ab|ba)_(cap|lane|speed|time)|(capacity|lanes|speed|time)_(ab|ba)$")
_AS_TABLE = (
    "GMNS has no columns by direction, such as `capacity_ab`. Give each direction a row, or rename "
    "the file to roads.csv and name it under `links` in YAML, where tap reads them."
)

# The volume-delay functions that TAPLite and DTALite choose by `vdf_type`.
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


class LinkReader:
    """Arrays are by row. Lanes and segments go by row, so rows are split into directions last."""

    def __init__(self, folder: GmnsFolder, period: DemandPeriod) -> None:
        self.folder, self.period = folder, period
        self.table, self.context = folder.links, folder.context
        table, self.types = self.table, self._types()
        cells = {key: table.quantities(table.find(at), SIZES[key]) for key, at in _COLUMNS.items()}
        profile, setup = _profile(folder, cells["length"][0]), TableSetup(units=_units(folder))
        self.source = LinkSource(profile, self.context, table.source, folder.place, setup)
        own_classes = [mode.names[0] for mode in period.modes if period.has_classes]
        allowed = folder.uses.allowed_classes(table, self.context.classes or own_classes)
        named, names = self._attributes(), table.texts(table.find(*_NAMES["name"]))
        columns: dict[str, Any] = {
            **named,
            "id": [link or str(n) for n, link in enumerate(folder.link_ids, 1)],
            "from": table.ids(table.require(ENDS[0])),
            "to": table.ids(table.require(ENDS[1])),
            "type": self.types,
            "closed": [names == [] for names in allowed],
            "allowed_classes": [names or None for names in allowed],
            "name": [None if name == "(null)" else name for name in names],
        }
        self.builder = LinkBuilder(ClassDefaults(self.source), columns, len(table), named)
        self.closed = self.builder.close()
        folder.left_out = set(compress(columns["id"], ~self.builder.is_kept))
        self.time = self._stated_times()
        self.times_from_lengths = bool(np.isnan(self.time[~self.closed]).any())
        segments = folder.table("segment.csv", "segment_id", "link_id", "start_lr", "end_lr")
        self.segments = segments if segments is not None and len(segments) else None
        is_needed = self.times_from_lengths or bool(self.segments)
        self.length, self.speed = _measures(folder, self.source, cells, is_needed)
        if not folder.is_own:
            self._warn_of_times()
            self._warn_of_types()

    @property
    def units(self) -> dict[str, str | None]:
        """For the network's settings."""
        own, speed = self.folder.config.get(OWN + "speed"), self.speed.unit
        if own is not None and not self.context.speed_unit:
            speed = None if own == NOBODY else symbol(own)
        return {"length": self.length.unit, "speed": speed}

    def links(self) -> Table:
        table = self.table
        try:
            rows = self._built()
        except InputError as error:
            advice = [f"{table.source}: {_AS_TABLE}"] if self._has_pairs() else []
            raise InputError(*error.faults, *advice) from None
        columns = self.builder.columns
        if (column := table.find(POSITION)) is not None:
            order = np.argsort(table.numbers(column)[rows], kind="stable")
            columns, rows = {k: at_rows(cells, order) for k, cells in columns.items()}, rows[order]
        tell_unread(table, _AS_TABLE if self._has_pairs() else _UNREAD)
        lines, headings = table.lines[rows], self._headings()
        return Table("links", len(rows), columns, table.source, lines, headings=headings)

    def _has_pairs(self) -> bool:
        return any(_BY_DIRECTION.search(column_key(name)) for name in self.table.unread())

    def _built(self) -> Ints:
        """Complete the builder's columns, and return the row of each link."""
        folder, table, builder = self.folder, self.table, self.builder
        numbers, delays = self._numbers(), self._delays()
        builder.columns |= {"delay": delays.pop("delay"), "closed": self.closed.tolist()}
        is_blank = self.closed & ~((numbers["capacity"] > 0) & np.isfinite(self.time))
        self.time[is_blank] = np.nan
        builder.blank_delays(is_blank)
        for key, values in (numbers | delays).items():
            if key in ("free_flow_time", "capacity") or not np.isnan(values).all():
                builder.columns[key] = values
        for label in LINK_LABELS if folder.is_own else ():
            if (column := table.find(label)) is not None:
                builder.columns[label] = table.texts(column)
        builder.columns["geometry"] = _shapes(folder)
        return builder.split(self._directions(numbers["length"])).rows

    def _directions(self, length: Floats) -> Ints:
        table, columns = self.table, self.builder.columns
        fields = Fields("links", table, self.source.setup, "gmns")
        flags = present(table.ids(table.find("dir_flag")))
        implied = np.array([_FLAGS.get(flag, AB) for flag in flags], dtype=np.intp)
        unstated = blank_rows(self.source, fields)
        if count := (unstated & (implied != BOTH)).sum():
            self.source.assume(f"{count:,} links state no `directed`, and are one-way.")
        _apply_flags(self.folder, columns, flags, unstated)
        tail, head, ids, closed = (columns[key] for key in ("from", "to", "id", "closed"))
        ends = RowEnds(tail, head, [None] * len(table), length, ids=ids, closed=closed)
        return row_directions(self.source, fields, ends, self.builder.is_kept, implied)

    def _headings(self) -> dict[str, str]:
        """By key: the file's column, where only one can have given the value."""
        table, vdf = self.table, self._vdf_names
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

    def _attributes(self) -> dict[str, Any]:
        """The further columns that the expressions name: numbers, or link ids for flow_on."""
        table, references = self.table, references_of(self.context.expressions)
        words = sorted(words_of(self.context.expressions) - keys_of("links").keys())
        return {
            word: [*map(id_list, table.texts(at))] if word in references else table.numbers(at)
            for word in words
            if (at := table.find(word)) is not None and (word != "x" or word in references)
        }

    def _vdf_names(self, key: str) -> list[str]:
        """The period's column, as VDF_alpha1, and the general one, which tap's own folders obey."""
        names = [f"vdf_{key}{self.period.number}", f"vdf_{key}"]
        return names[::-1] if self.folder.is_own else names

    def _numbers(self) -> dict[str, Floats]:
        """The arrays of times and speeds are filled in place."""
        folder, table, closed = self.folder, self.table, self.closed
        time, length, speed = self.time, self.length.values, self.speed.values
        numbers = {"free_flow_time": time, "length": length, "speed": speed}
        minutes = Quantity(self.source, "time", time, "min")
        found = LinkAttributes(self.builder, numbers, [self.length, self.speed, minutes])
        capacities = Capacities(folder, self.period, found)
        is_shut = capacities.fill(closed)
        if self.times_from_lengths:
            is_zero = (speed == 0) & self.source.profile.zero_is_missing
            found.fill("speed", (np.isnan(speed) | is_zero & np.isnan(time)) & ~closed)
            found.fill_times(closed)
        found.finish(is_shut)
        numbers["toll"] = self._tolls()
        if self.segments is not None:
            Segments(folder, self.segments, found).apply(closed, capacities.is_fixed)
        return {
            "free_flow_time": time,
            "capacity": numbers["capacity"] * self._peak_load_factors(),
            "length": folder.true_values(table, "length", length),
            "speed": folder.true_values(table, "free_speed", speed),
            "lanes": folder.true_values(table, "lanes", numbers["lanes"]),
            "preload": folder.first_given("preload", *self._vdf_names("preload")),
            "toll": numbers["toll"],
        }

    def _stated_times(self) -> Floats:
        folder = self.folder
        time = folder.first_given(*self._vdf_names("fftt"), "free_flow_time")
        if folder.shows(AEQUILIBRAE):
            further = folder.first_given("travel_time")
            if (taken := np.isnan(time) & (further > 0)).any():
                time[taken] = further[taken]
                note = f"`travel_time` is the free-flow time in minutes, as in {AEQUILIBRAE}."
                self.source.assume(note)
        return time

    def _types(self) -> list[str | None]:
        types: list[str | None] = [None] * len(self.table)
        for name in _NAMES["type"]:
            if None in types and (column := self.table.find(name)) is not None:
                further = present(self.table.ids(column))
                types = [own or other for own, other in zip(types, further, strict=True)]
        return types

    def _tolls(self) -> Floats:
        """The toll of the first mode. One toll serves all classes, so others must agree with it."""
        folder, table, number = self.folder, self.table, self.period.number
        general = ["toll", *self._vdf_names("toll")]
        if folder.shows(OSM2GMNS) and {"yes", "no"} & set(table.texts(table.find("toll"))):
            self.source.warn("`toll` holds yes and no, so it charges nothing.")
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
        factor = self.folder.first_given(*self._vdf_names("plf"))
        problem = "its peak load factor `vdf_plf` is too small. Give more than 0, or 1 for none."
        errors, rows = Errors(), np.flatnonzero((factor <= 0) & ~self.closed)
        errors.add_rows(rows, self.folder.place, lambda _: problem)
        errors.raise_if_any()
        if count := ((factor > 0) & (factor != 1)).sum():
            note = f"{count:,} capacities were multiplied by the peak load factor `vdf_plf`."
            self.source.assume(note)
        return np.where(factor > 0, factor, 1.0)

    def _delays(self) -> dict[str, Any]:
        """`delay`, which is None for plain BPR, and its parameters."""
        folder, table = self.folder, self.table
        alpha, beta = (folder.first_given(*self._vdf_names(key)) for key in ("alpha", "beta"))
        words = present(table.ids(table.find("vdf_type")))
        kinds = np.array([(word or "0").lower() for word in words])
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
        self._accept_repeats(np.nan_to_num(alpha, nan=_ALPHA), "alpha", "b")
        self._accept_repeats(np.nan_to_num(beta, nan=_BETA), "beta", "power")
        return columns | {"delay": delay.tolist()}

    def _accept_repeats(self, taken: Floats, *names: str) -> None:
        """These names may belong to any function, but need no warning if they change nothing."""
        table = self.table
        for name in set(names).intersection(table.keys):
            with suppress(InputError):
                if not differs(table.numbers(table.keys.index(name)), taken).any():
                    table.find(name)

    def _warn_of_times(self) -> None:
        """The file's own free-flow times may be mostly 0, or in another unit."""
        stated, length, speed = self.time, self.length.values, self.speed.values
        known = ~np.isnan(stated) & (length > 0) & (speed > 0)
        if not known.any():
            return
        with np.errstate(all="ignore"):
            ratio = np.median(stated[known] / (60 * length[known] / speed[known]))
        remedy = "empty that column, so that `length` and `free_speed` give the times."
        if ratio == 0:
            problem = f"its free-flow time is 0, as for most links. Give the minutes, or {remedy}"
            self.folder.warn(known & (stated == 0), problem)
        for size, unit in _OTHER_UNITS.items():
            if abs(ratio / size - 1) < 0.02:
                self.source.warn(
                    f"by the lengths and speeds its free-flow times are in {unit}, but tap reads "
                    f"minutes. Convert them, or {remedy}"
                )

    def _warn_of_types(self) -> None:
        rows = zip(self.types, use_cells(self.table), strict=True)
        no_road = [not uses and (kind or "").lower() in _NO_ROADS for kind, uses in rows]
        self.folder.warn(
            np.array(no_road, dtype=bool) & ~self.closed,
            "by its type it is no road, but it names no uses, so cars drive on it. Give its "
            "`allowed_uses`, such as walk or auto.",
        )


def _profile(folder: GmnsFolder, length: Floats) -> LinkProfile:
    """That of GMNS, as the folder's dialects and the user's road classes change it."""
    profile, is_asked = GMNS, folder.context.road_classes is not None
    short = length.size and np.mean(length < _FEW_METRES) > 0.5  # early TAPLite is in miles
    tools = (d for d in folder.dialects if d in _LENGTH_UNITS and not (d == TAPLITE and short))
    if tool := next(tools, None):
        profile = replace(profile, usual_length=_LENGTH_UNITS[tool], usual_in=tool)
    # To close a class, or to give it a capacity, is not to ask for lanes and speeds on all others.
    keys = [rule.model_fields_set for rule in stated_classes(folder.context)[0].values()]
    only_marks = keys and all(own and own <= {"closed", "leave_out", "capacity"} for own in keys)
    is_expected = folder.shows(OSM2GMNS) or (is_asked and not only_marks)
    if is_expected or folder.shows(AEQUILIBRAE):
        profile = replace(profile, usual_classes=GMNS_CLASSES, warns_of_usual=not is_expected)
    return replace(profile, zero_is_missing=is_asked)


def _shapes(folder: GmnsFolder) -> list[str | None]:
    table = folder.links
    shapes = present(table.texts(table.find("geometry")))
    column = table.find("geometry_id")
    file = None if column is None else folder.table("geometry.csv", "geometry_id", "geometry")
    if file is not None:
        ids, lines = file.ids(file.require("geometry_id")), file.texts(file.find("geometry"))
        shared = dict(zip(ids, lines, strict=True))
        shapes = [own or shared.get(i) for own, i in zip(shapes, table.ids(column), strict=True)]
    return [_from_geojson(shape) if shape and shape[0] == "{" else shape for shape in shapes]


def _from_geojson(text: str) -> str:
    """As WKT. Text that is no GeoJSON line stays as it is."""
    try:
        shape = json.loads(text)
        shape = shape.get("geometry", shape)
        parts = [shape["coordinates"]] if shape["type"] == "LineString" else shape["coordinates"]
        points = [f"{float(x)!r} {float(y)!r}" for part in parts for x, y, *_ in part]
    except (ValueError, TypeError, KeyError, RecursionError):
        return text
    return f"LINESTRING ({', '.join(points)})"


def _apply_flags(
    folder: GmnsFolder, columns: dict[str, Any], flags: list[str | None], unstated: Bools
) -> None:
    """A `dir_flag` of -1 reverses the shape, and in DTALite's dialect the travel too."""
    shapes, tail, head = columns["geometry"], columns["from"], columns["to"]
    backward = np.array([flag == "-1" for flag in flags], dtype=bool)
    for row in np.flatnonzero(backward).tolist():
        shapes[row] = reversed_line(shapes[row])
    odd = np.array([flag not in (None, "1", "0", "-1") for flag in flags], dtype=bool)
    one_way = "so it runs from `from_node_id` to `to_node_id`. A column `directed` confirms it."
    folder.warn(odd & unstated, f"its `dir_flag` is not 1, 0 or -1, {one_way}")
    reverses, keeps = folder.shows(DTALITE), folder.shows(OSM2GMNS, SPECIFICATION)
    if reverses:
        problem = f"{DTALITE} would reverse it for its `dir_flag`, but it has `directed`"
        folder.warn(backward & ~unstated, f"{problem}, and runs from `from_node_id`. Check it.")
    backward &= unstated
    if reverses and not keeps and backward.any():
        for row in np.flatnonzero(backward).tolist():
            tail[row], head[row] = head[row], tail[row]
        note = f"{backward.sum():,} links with a `dir_flag` of -1 run from `to_node_id` to "
        folder.context.assume(folder.links.source, f"{note}`from_node_id`, as in {DTALITE}.")
    elif reverses or not keeps:
        folder.warn(
            backward,
            "a `dir_flag` of -1 reverses the travel in DTALite, but only the shape by the "
            f"specification, {one_way}",
        )


def _measures(
    folder: GmnsFolder, source: LinkSource, cells: dict[str, tuple[Floats, Floats]], needed: bool
) -> tuple[Quantity, Quantity]:
    """`cells` has the values, and the sizes of the units that cells name. Those hold in any case.

    An option overrules the files' own statement, then come the units that the columns show, and
    last those of the dialect. Without one, tap guesses only where a time has `needed` them.
    """
    _note_raw_speeds(folder, *cells["speed"])
    in_miles = {key: folder.first_given(_IN_MILES[key][0]) for key in cells}
    if folder.is_own:  # there they only repeat the usual columns
        _tell_edits(folder, {key: values for key, (values, _) in cells.items()}, in_miles)
        in_miles = {key: np.full(len(folder.links), np.nan) for key in cells}
    length, speed = (Quantity.as_stated(source, key, values) for key, (values, _) in cells.items())
    for each in length, speed:
        each.unit = each.unit or _shown(each.name, *cells[each.name], in_miles[each.name])
    is_needed = needed or any((~np.isnan(sizes)).any() for _, sizes in cells.values())
    if is_needed or source.profile.usual_in:
        guess_units(length, speed, is_needed=is_needed)
    for measure in length, speed:
        measure.convert(cells[measure.name][1], folder.place)
        _prefer_miles(measure, in_miles[measure.name])
    if needed:
        _compare_systems(folder)
    return length, speed


def _units(folder: GmnsFolder) -> dict[str, str]:
    """Those that config.csv or the settings state."""
    return {
        key: folder.config.get(name) or folder.settings.single(f"{key}_unit").text(f"{key}_unit")
        for key, name in _CONFIG_KEYS.items()
    }


def _shown(quantity: str, values: Floats, sizes: Floats, in_miles: Floats) -> str | None:
    """The unit of a column, if all of its cells state one or a twin column in miles reveals it."""
    known, mile = SIZES[quantity], _IN_MILES[quantity][1]
    filled = ~np.isnan(values)
    if not filled.any():
        return None if np.isnan(in_miles).all() else mile
    if not np.isnan(sizes[filled]).any():
        size = sizes[filled][0]
    elif (both := (values > 0) & (in_miles > 0)).any():
        with np.errstate(all="ignore"):
            size = np.median(in_miles[both] / values[both]) * known[mile]
    else:
        return None
    return next((unit for unit in known if abs(size / known[unit] - 1) < 0.02), None)


def _tell_edits(folder: GmnsFolder, usual: dict[str, Floats], in_miles: dict[str, Floats]) -> None:
    """A length or speed that was edited in a folder of tap's leaves the time as it was."""
    timed = ~np.isnan(folder.first_given("vdf_fftt"))
    written = {key: symbol(folder.config.get(_CONFIG_KEYS[key])) for key in usual}
    speed = METRES_PER_HOUR.get(written["speed"], METRES["mi"])
    for key, size in ("length", METRES.get(written["length"], speed)), ("speed", speed):
        folder.warn(
            timed & differs(usual[key] * (size / METRES["mi"]), in_miles[key]),
            f"`{_COLUMNS[key]}` is no longer `{_IN_MILES[key][0]}`, but the time stays that "
            "in `vdf_fftt` and `VDF_fftt1`. Change those too, or empty them.",
        )


def _note_raw_speeds(folder: GmnsFolder, speed: Floats, sizes: Floats) -> None:
    """Some releases of osm2gmns copy the number of `35 mph`, beside defaults in km/h."""
    table = folder.links
    if (column := table.find("free_speed_raw")) is None:
        return
    found = (_RAW_MPH.match(text or "") for text in table.texts(column))
    copied = np.array([float(mph[1]) if mph else np.nan for mph in found]) == speed
    if copied.any():
        sizes[copied] = METRES_PER_HOUR["mph"]
        note = f"{copied.sum():,} speeds are in mph, as `free_speed_raw` shows."
        folder.context.assume(table.source, note)


def _prefer_miles(measure: Quantity, miles: Floats) -> None:
    """TAPLite reads its columns in miles first. The usual column stays where the two agree."""
    if measure.unit not in measure.sizes:
        return
    name, unit = _IN_MILES[measure.name]
    values, further = measure.values, miles * measure.sizes[unit] / measure.size
    taken = ~np.isnan(further) & ~np.isclose(values, further, rtol=0.01)
    if count := (taken & ~np.isnan(values)).sum():
        measure.source.assume(f"on {count:,} links, `{name}` overrules `{_COLUMNS[measure.name]}`.")
    values[taken] = further[taken]


def _compare_systems(folder: GmnsFolder) -> None:
    """Where config.csv is wrong about miles or kilometres, its speeds are in doubt too."""
    context, replaced = folder.context, symbol(folder.config.get("long_length"))
    length, speed = context.length_unit, symbol(folder.config.get("speed"))
    if not (length and speed and replaced) or context.speed_unit:
        return
    if (length in METRIC) != (speed in METRIC) == (replaced in METRIC):
        note = f"lengths are in {length}, but speeds stay in its {speed}."
        context.warn(folder.path / "config.csv", f"{note} --speed-unit settles it.")
