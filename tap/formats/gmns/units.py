"""Reads the links' lengths and speeds, and settles their units."""

import re

import numpy as np

from tap.arrays import Floats
from tap.formats.gmns.folder import NOBODY, OWN, TAPLITE, Dialect, GmnsFolder, Trait, differs
from tap.formats.table.text_table import TextTable
from tap.model.units import METRES, METRES_PER_HOUR, known_unit, symbol

_SIZES = {"length": METRES, "speed": METRES_PER_HOUR}
_COLUMNS = {"length": "length", "speed": "free_speed"}
_IN_MILES = {"length": ("vdf_length_mi", "mi"), "speed": ("vdf_free_speed_mph", "mph")}
_CONFIG_KEYS = {"length": "long_length", "speed": "speed"}
_METRIC = {"m", "km", "km/h", "m/s"}
_RAW_MPH = re.compile(r"\s*(\d+(?:\.\d+)?)\s*mph", re.IGNORECASE)
_FEW_METRES = 20  # no road network's median link is shorter


class LinkMeasures:
    """`values` has the lengths and the speeds by link, each in its entry of `units`.

    An option overrules the files' own statement, then come the units that the columns show, and
    last those of the dialect. A unit in a cell holds for that cell in any case.
    """

    def __init__(self, folder: GmnsFolder, needed: bool) -> None:
        """Without `needed`, no time depends on the units, so tap guesses none."""
        self.folder, table = folder, folder.links
        cells = {key: table.quantities(table.find(_COLUMNS[key]), _SIZES[key]) for key in _SIZES}
        self._note_raw_speeds(*cells["speed"])
        in_miles = {key: folder.first_given(_IN_MILES[key][0]) for key in _SIZES}
        if folder.has(Trait.OWN_COLUMNS):  # there they only repeat the usual columns
            self._tell_edits({key: values for key, (values, _) in cells.items()}, in_miles)
            in_miles = {key: np.full(len(table), np.nan) for key in _SIZES}
        known = {
            key: self._stated(key) or _shown(key, *cells[key], in_miles[key]) for key in _SIZES
        }
        self.units = {key: unit for key, unit in known.items() if unit}
        mixed = any((~np.isnan(sizes)).any() for _, sizes in cells.values())
        self._guess_units(needed or mixed, cells["length"][0])
        self.values = {key: self._converted(key, *cells[key]) for key in _SIZES}
        for key, miles in in_miles.items():
            if key in self.units and not np.isnan(miles).all():
                self._prefer(key, miles)
        self._compare_systems(needed)

    def size(self, quantity: str) -> float:
        """Of the unit, in metres or in metres an hour."""
        place = f"{self.folder.path}, the unit of {quantity} in config.csv"
        return _SIZES[quantity][known_unit(self.units[quantity], _SIZES[quantity], place)]

    def minutes(self, length: Floats, speed: Floats) -> Floats:
        scale = 60 * self.size("length") / self.size("speed")
        with np.errstate(all="ignore"):
            return np.where(length == 0, 0.0, length * scale / speed)

    def speeds_in(self, table: TextTable) -> Floats:
        """The `free_speed` of another table, in the unit of the links'."""
        return self._converted(
            "speed", *table.quantities(table.find("free_speed"), _SIZES["speed"])
        )

    def labels(self) -> dict[str, str | None]:
        """The units for the network's settings."""
        own = self.folder.config.get(OWN + "speed")
        if own is None or self.folder.context.speed_unit:
            return dict(self.units)
        return self.units | {"speed": None if own == NOBODY else symbol(own)}

    def _stated(self, quantity: str) -> str:
        folder, key = self.folder, f"{quantity}_unit"
        in_files = folder.config.get(_CONFIG_KEYS[quantity]) or folder.settings.single(key).text(
            key
        )
        return symbol(getattr(folder.context, key) or in_files)

    def _tell_edits(self, usual: dict[str, Floats], in_miles: dict[str, Floats]) -> None:
        """A length or speed that was edited in a folder of tap's leaves the time as it was."""
        timed = ~np.isnan(self.folder.first_given("vdf_fftt"))
        written = {key: symbol(self.folder.config.get(_CONFIG_KEYS[key])) for key in _SIZES}
        speed = METRES_PER_HOUR.get(written["speed"], METRES["mi"])
        for key, size in ("length", METRES.get(written["length"], speed)), ("speed", speed):
            self.folder.warn(
                timed & differs(usual[key] * (size / METRES["mi"]), in_miles[key]),
                f"`{_COLUMNS[key]}` is no longer `{_IN_MILES[key][0]}`, but the time stays that "
                "in `vdf_fftt` and `VDF_fftt1`. Change those too, or empty them.",
            )

    def _note_raw_speeds(self, speed: Floats, sizes: Floats) -> None:
        """Some releases of osm2gmns copy the number of `35 mph`, beside defaults in km/h."""
        table = self.folder.links
        if (column := table.find("free_speed_raw")) is None:
            return
        found = (_RAW_MPH.match(text or "") for text in table.texts(column))
        copied = np.array([float(mph[1]) if mph else np.nan for mph in found]) == speed
        if copied.any():
            sizes[copied] = METRES_PER_HOUR["mph"]
            note = f"{copied.sum():,} speeds are in mph, as `free_speed_raw` shows."
            self.folder.context.assume(table.source, note)

    def _dialect(self, length: Floats) -> Dialect | None:
        """The first whose units fit. Early folders for TAPLite are in miles, and not in metres."""
        short = np.mean(length < _FEW_METRES) > 0.5 if length.size else False
        dialects = (each for each in self.folder.dialects if not (each is TAPLITE and short))
        return next((dialect for dialect in dialects if dialect.units), None)

    def _guess_units(self, needed: bool, length: Floats) -> None:
        dialect, context = self._dialect(length), self.folder.context
        usual = dict(zip(_SIZES, (dialect and dialect.units) or ("mi", "mph"), strict=True))
        metric = [unit in _METRIC for unit in self.units.values()]
        doubtful = dialect is None
        if any(metric) and usual["speed"] not in _METRIC:
            usual = {"length": "km", "speed": "km/h"}
        elif metric == [False] and "length" in self.units and usual["speed"] in _METRIC:
            usual["speed"], doubtful = "mph", True  # the file is not as its dialect has it
        guessed = {key: unit for key, unit in usual.items() if key not in self.units}
        if not guessed or not (dialect or needed):
            return
        self.units |= guessed
        taken = " and ".join(f"{key}s in {unit}" for key, unit in guessed.items())
        source = f", as {dialect.name} has them" if dialect and not doubtful else ""
        (context.warn if doubtful and needed else context.assume)(
            self.folder.links.source,
            f"config.csv gives no unit, so tap took {taken}{source}. "
            f"{' and '.join(f'--{key}-unit' for key in guessed)} can say otherwise.",
        )

    def _compare_systems(self, needed: bool) -> None:
        """Where config.csv is wrong about miles or kilometres, its speeds are in doubt too."""
        folder, context = self.folder, self.folder.context
        length, speed = context.length_unit, symbol(folder.config.get("speed"))
        replaced = symbol(folder.config.get("long_length"))
        if not (needed and length and speed and replaced) or context.speed_unit:
            return
        if (length in _METRIC) != (speed in _METRIC) == (replaced in _METRIC):
            note = f"lengths are in {length}, but speeds stay in its {speed}."
            context.warn(folder.path / "config.csv", f"{note} --speed-unit settles it.")

    def _converted(self, quantity: str, values: Floats, sizes: Floats) -> Floats:
        if np.isnan(sizes).all():
            return values
        return np.where(np.isnan(sizes), values, values * (sizes / self.size(quantity)))

    def _prefer(self, quantity: str, miles: Floats) -> None:
        """TAPLite reads its columns in miles first. The usual column stays where the two agree."""
        if self.units[quantity] not in _SIZES[quantity]:
            return
        name, unit = _IN_MILES[quantity]
        values, further = (
            self.values[quantity],
            miles * _SIZES[quantity][unit] / self.size(quantity),
        )
        taken = ~np.isnan(further) & ~np.isclose(values, further, rtol=0.01)
        if count := (taken & ~np.isnan(values)).sum():
            note = f"on {count:,} links, `{name}` overrules `{_COLUMNS[quantity]}`."
            self.folder.context.assume(self.folder.links.source, note)
        values[taken] = further[taken]


def _shown(quantity: str, values: Floats, sizes: Floats, in_miles: Floats) -> str:
    """The unit of a column, if all of its cells state one or a twin column in miles reveals it."""
    known, mile = _SIZES[quantity], _IN_MILES[quantity][1]
    filled = ~np.isnan(values)
    if not filled.any():
        return "" if np.isnan(in_miles).all() else mile
    if not np.isnan(sizes[filled]).any():
        size = sizes[filled][0]
    elif (both := (values > 0) & (in_miles > 0)).any():
        with np.errstate(all="ignore"):
            size = np.median(in_miles[both] / values[both]) * known[mile]
    else:
        return ""
    return next((unit for unit in known if abs(size / known[unit] - 1) < 0.02), "")
