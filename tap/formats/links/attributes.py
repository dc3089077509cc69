"""Gives links the free-flow times and capacities that their delays need and their rows lack."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tap.arrays import Bools, Floats
from tap.errors import Errors, InputError, shown, suggestion
from tap.formats.links.direction import RowDirections
from tap.formats.links.road_defaults import OTHER, ClassRule, bare_speeds, stated_classes
from tap.formats.links.units import Quantity
from tap.formats.table.columns import ColumnPair, Fields, words_of
from tap.model.units import METRES, METRES_PER_HOUR
from tap.model.vdf.families import FAMILIES

# --- The values that links without their own take from their type.

_NO_RULE = ClassRule.model_construct()


class TypeDefaults:
    """The user's class comes first, then `other`, the input's `own` class and the `usual` one."""

    def __init__(
        self,
        fields: Fields,
        types: set[str | None],
        own: Mapping[str, ClassRule],
        usual: Mapping[str, ClassRule],
    ) -> None:
        self.fields, self.own, self.usual = fields, own, usual
        self.stated, self._file = stated_classes(fields.context)
        self._taken: dict[bool, dict[str, Counter[tuple[str | None, float]]]] = {
            True: {},
            False: {},
        }
        in_use = sorted(filter(None, types))
        for name in sorted(self.stated.keys() - {*in_use, *usual, OTHER}):
            hint = suggestion(name, in_use) or " Check it, and the column of `type`."
            fields.context.warn(
                self._file.place(name), f"no link has the type {shown(name)}.{hint}"
            )

    def flagged(self, key: str, types: Sequence[str | None]) -> Bools:
        """Whether each type is `closed`, or to `leave_out`. A class of its own escapes `other`."""
        other = self.stated.get(OTHER, _NO_RULE)
        flags = {
            kind: bool(getattr(self.stated.get(kind or "", other), key)) for kind in set(types)
        }
        return np.array([flags[kind] for kind in types], dtype=bool)

    def usually_closed(self, types: Sequence[str | None]) -> Bools:
        """Types such as footway, unless the user names them."""
        shut = {name for name, rule in self.usual.items() if rule.closed} - self.stated.keys()
        if found := sorted(shut.intersection(types)):
            self.fields.context.warn(
                self.fields.table.source,
                f"the links of the types {', '.join(found)} were closed to cars. Under "
                "`road_classes`, `closed: true` confirms it, and `closed: false` opens them.",
            )
        return np.array([kind in shut for kind in types], dtype=bool)

    def take(self, key: str, types: Sequence[str | None], wanted: Bools) -> Floats:
        """By link: its class's value where it is `wanted`, and else NaN."""
        values = np.full(len(types), np.nan)
        rows = np.flatnonzero(wanted).tolist()
        counts = Counter(types[row] for row in rows)
        found = {kind: self._value(key, kind) for kind in counts}
        values[rows] = [found[types[row]][0] for row in rows]
        for kind, (value, is_stated) in found.items():
            if not np.isnan(value):
                self._taken[is_stated].setdefault(key, Counter())[kind, value] += counts[kind]
        return values

    def require_speed_units(self, unit: str | None) -> None:
        """Beside speeds in mph, a bare 25 would be misread by whoever wrote it."""
        if unit not in (None, "km/h") and (bare := bare_speeds(self._file)):
            speed = self.stated[str(bare[0])].speed
            raise InputError(
                f"{self._file.place(bare[0], 'speed')}: the links' speeds are in {unit}, but those "
                f"of road classes are in km/h unless they say otherwise. Write {speed:g} {unit} "
                f"or {speed:g} km/h, and likewise for each class."
            )

    def take_notes(self) -> None:
        source, context = self.fields.table.source, self.fields.context
        for key, counts in self._taken[True].items():
            context.assume(source, f"by their type, {_listed(key, counts)}.")
        if guessed := [_listed(key, counts) for key, counts in self._taken[False].items()]:
            context.warn(
                source,
                f"for want of their own, and by default, {'; '.join(guessed)}. State your own "
                "values with --road-classes, or `road_classes` in YAML.",
            )

    def _value(self, key: str, kind: str | None) -> tuple[float, bool]:
        """The value, and whether it is more than a guess."""
        rules: list[Any] = [
            self.stated.get(kind or ""),
            self.stated.get(OTHER),
            self.own.get(kind or ""),
        ]
        for rank, rule in enumerate([*rules, self.usual.get(kind or "")]):
            if rule is not None and getattr(rule, key) is not None:
                return getattr(rule, key), rank < len(rules)
            if rule is not None and key == "capacity" and rule.lane_capacity is not None:
                break
        return np.nan, False


def _listed(key: str, counts: Counter[tuple[str | None, float]]) -> str:
    values = ", ".join(f"{kind or OTHER} {value:g}" for (kind, value), _ in counts.most_common(12))
    return f"{counts.total():,} links take their {key}{' in km/h' * (key == 'speed')} ({values})"


# --- Gives links the free-flow times and capacities that their delays need and their rows lack.

_MEASURED = {"length": "length", "speed": "speed", "free_flow_time": "time"}
_SHORT = 100.0  # metres by which a length may fall short of its shape without a warning
_REMEDIES = {
    "free_flow_time": "Give it one, or a `length` and a `speed` above 0. `road_classes` can give",
    "capacity": "Give it one above 0. `road_classes` can give `lanes` and `lane_capacity`, or",
}


class LinkAttributes:
    """The numbers of the links. A link's own value comes first, then its type's, then its class's.

    Attributes:
        numbers: By key and link.
        is_blank: The closed links that lack what their delay needs, as a footway may.
    """

    def __init__(
        self,
        fields: Fields,
        pairs: dict[str, ColumnPair],
        ways: RowDirections,
        columns: dict[str, Any],
        defaults: TypeDefaults,
    ) -> None:
        self.fields, self.pairs, self.ways, self.defaults = fields, pairs, ways, defaults
        nothing = [None] * len(ways.rows)
        self.types, own = columns.get("type", nothing), columns.get("delay", nothing)
        by_type = {kind: keys.get("delay") for kind, keys in fields.setup.link_types.items()}
        self.delays = [
            str(text or by_type.get(kind) or "bpr")
            for text, kind in zip(own, self.types, strict=True)
        ]
        measured = {key: Quantity(q, fields, pairs.get(key), ways) for key, q in _MEASURED.items()}
        self.length, self.speed, self.time = measured.values()
        self.numbers = {
            key: measured[key].values
            if key in measured
            else ways.pick(*map(fields.table.numbers, pair))
            for key, pair in pairs.items()
        }
        self.is_blank = np.zeros(len(ways.rows), dtype=bool)
        self._faults = Errors()

    @property
    def units(self) -> dict[str, str]:
        return {each.name: each.unit for each in (self.time, self.length, self.speed) if each.unit}

    def complete(self, is_closed: Bools, shape_metres: Floats | None) -> None:
        """`shape_metres` is by link, where the links have shapes that can be measured."""
        if shape_metres is not None:
            self._measure(shape_metres)
        self.defaults.require_speed_units(self.speed.unit)
        self._share_lanes()
        self._time(is_closed)
        self._capacity(is_closed)
        self.defaults.require_speed_units(self.speed.unit)
        self._faults.raise_if_any()
        self.defaults.take_notes()

    def _measure(self, metres: Floats) -> None:
        length, source = self.length, self.fields.table.source
        length.compare_with_shapes(metres)
        given = self._with_types("length")
        missing = ~(given > 0) & (metres >= 0)
        if not (given > 0).any():
            length.unit = length.unit or ("mi" if self.speed.unit == "mph" else "km")
        else:
            missing &= np.isnan(given)
            self._note_short(given, metres)
        if missing.any() and length.unit in METRES:
            self._own("length")[missing] = metres[missing] / length.size
            note = f"{missing.sum():,} lengths were measured along the shapes, in {length.unit}."
            self.fields.context.assume(source, note)

    def _note_short(self, given: Floats, metres: Floats) -> None:
        """Traffic takes the shortcut of a length that was never filled in."""
        stated = given * METRES.get(self.length.unit or "", np.nan)
        is_short = (stated < metres / 2) & (stated < metres - _SHORT)
        if 0 < is_short.sum() < len(is_short) / 2:  # more show a wrong unit, which has its warning
            link = int(is_short.argmax())
            self.fields.context.warn(
                self._place(link),
                f"its length is {stated[link]:,.0f} m, under half the {metres[link]:,.0f} m of its "
                f"shape ({is_short.sum():,} links in all). Correct them, or `ignore` that column "
                "in YAML to have every length measured.",
            )

    def _time(self, is_closed: Bools) -> None:
        given, context = self._with_types("free_flow_time"), self.fields.context
        needed = self._needing("free_flow_time")
        lacking, length = needed & np.isnan(given), self._with_types("length")
        if needed.any() and (given[needed] == 0).all() and (length > 0).any():
            note = "every free-flow time is 0. To have them from the speeds, `ignore` that column."
            context.warn(self.fields.table.source, note)
        metres_an_hour = self._speeds(lacking & (length > 0), is_closed)
        found = lacking & ((length == 0) | (metres_an_hour > 0))
        if (found & ~is_closed).any() or (found.any() and self.length.unit):
            if (given > 0).any():
                self.time.guess("min", "to go with those that come from speeds")
            self.time.unit = self.time.unit or "min"
            metres = length * (self.length.size if (length[found] > 0).any() else 0.0)
            minutes = np.where(length == 0, 0.0, 60 * metres / metres_an_hour)
            self._own("free_flow_time")[found] = minutes[found] / self.time.size
            note = f"{found.sum():,} free-flow times are length / speed, in {self.time.unit}."
            context.assume(self.fields.table.source, note)
        self._require("free_flow_time", np.isnan(self._with_types("free_flow_time")), is_closed)

    def _speeds(self, wanted: Bools, is_closed: Bools) -> Floats:
        """In metres an hour, and NaN where it is unknown or not `wanted`."""
        own = self._with_types("speed")
        has_own = wanted & (own > 0) & (~is_closed | (self.speed.unit is not None))
        by_class = 1000 * self.defaults.take("speed", self.types, wanted & ~(own > 0) & ~is_closed)
        if (has_own | (by_class > 0)).any() and self.length.column is not None:
            table = self.fields.table
            if table.keys[self.length.column] == "distance" and "a_node" in table.keys:
                self.length.guess("m", "as AequilibraE has them")
        if (own > 0).any() and (has_own | (by_class > 0)).any():
            usual = "mph" if self.length.size in (METRES["mi"], METRES["ft"]) else "km/h"
            self.speed.guess(usual, f"as the lengths are in {self.length.unit}")
        if (by_class > 0).any():
            self.speed.unit = self.speed.unit or "km/h"
            self._own("speed")[by_class > 0] = by_class[by_class > 0] / self.speed.size
        size = self.speed.size if has_own.any() else METRES_PER_HOUR["km/h"]
        return np.where(has_own, own * size, by_class)

    def _share_lanes(self) -> None:
        if self.fields.setup.two_way_lanes == "total" and self._lanes_are_shared():
            lanes, shared = self._own("lanes"), self.ways.is_two_way
            lanes[shared] /= 2

    def _lanes_are_shared(self) -> bool:
        return "lanes" in self.pairs and self.pairs["lanes"].ab == self.pairs["lanes"].ba

    def _capacity(self, is_closed: Bools) -> None:
        given = self._with_types("capacity")
        by_lane = self.numbers.pop("lane_capacity", np.full(len(given), np.nan))
        is_per_lane = np.zeros(len(given), dtype=bool)
        if "capacity" in self.pairs and self.fields.context.use("capacity_per") == "lane":
            is_per_lane = self._own("capacity") > 0
            by_lane[is_per_lane], given[is_per_lane] = given[is_per_lane], np.nan
        is_family = np.array([text in FAMILIES for text in self.delays], dtype=bool)
        lacking = self._needing("capacity") & (np.isnan(given) | (is_family & (given == 0)))
        wanted = lacking & ~is_closed & ~(by_lane > 0)
        whole = self.defaults.take("capacity", self.types, wanted)
        wanted &= np.isnan(whole)
        by_lane[wanted] = self.defaults.take("lane_capacity", self.types, wanted)[wanted]
        counted = (lacking | is_per_lane) & (by_lane > 0)
        whole[counted] = (by_lane * self._lanes(counted, is_closed))[counted]
        if (filled := (whole > 0) | is_per_lane).any():
            self._note_zeros("capacity", filled & (given == 0))
            self._own("capacity")[filled] = whole[filled]
        if (uncounted := counted & np.isnan(whole) & ~is_closed).any():
            raise InputError(
                f"{self._place(int(uncounted.argmax()))}: its capacity is per lane, but it has no "
                f"`lanes` ({uncounted.sum():,} links in all). Give them in a column, or by type "
                "under `road_classes`."
            )
        now = self._with_types("capacity")
        self._require("capacity", np.isnan(now) | (is_family & (now == 0)), is_closed)

    def _lanes(self, wanted: Bools, is_closed: Bools) -> Floats:
        own = self._with_types("lanes")
        by_class = self.defaults.take("lanes", self.types, wanted & ~(own > 0) & ~is_closed)
        if (by_class > 0).any():
            self._note_zeros("lanes", (by_class > 0) & (own == 0))
            self._own("lanes")[by_class > 0] = by_class[by_class > 0]
        is_open_question = self._lanes_are_shared() and self.fields.setup.two_way_lanes is None
        if is_open_question and (wanted & (own > 0) & self.ways.is_two_way).any():
            self.fields.context.warn(
                self.fields.table.source,
                "the `lanes` of a two-way row were taken as those of each direction. In YAML, "
                "`two_way_lanes: each` confirms it, and `two_way_lanes: total` halves them.",
            )
        return np.where(own > 0, own, by_class)

    def _note_zeros(self, key: str, which: Bools) -> None:
        """A 0 is how many files write no value, but it may also close a direction."""
        if which.any():
            self.fields.context.warn(
                self._place(int(which.argmax())),
                f"its `{key}` of 0 was taken as missing, and filled in ({which.sum():,} links in "
                "all). Empty such cells to confirm it, or mark the links as `closed`.",
            )

    def _require(self, key: str, is_missing: Bools, is_closed: Bools) -> None:
        lacking = is_missing & self._needing(key)
        self.is_blank |= lacking & is_closed
        rows = [r for r in np.flatnonzero(lacking & ~is_closed) if self.delays[r] in FAMILIES]
        if not rows:
            return
        kinds = Counter(self.types[row] for row in rows if self.types[row])
        listed = ", ".join(shown(kind) for kind, _ in kinds.most_common(12))
        what = "`speed`" if key == "free_flow_time" else "`capacity`,"
        unmapped = f" Or name its column, as in columns: {{{key}: NAME}}." * (key not in self.pairs)
        self._faults.add(
            self._place(int(rows[0])),
            f"the delay {shown(self.delays[rows[0]])} needs `{key}`, which has no value "
            f"({len(rows):,} links in all{f', of the types {listed}' if listed else ''}). "
            f"{_REMEDIES[key]} {what} by type.{unmapped}",
        )

    def _needing(self, key: str) -> Bools:
        texts = {text for text in set(self.delays) if key in words_of([text])}
        texts = set() if key in self.fields.setup.parameters else texts
        return np.array([text in texts for text in self.delays], dtype=bool)

    def _own(self, key: str) -> Floats:
        return self.numbers.setdefault(key, np.full(len(self.types), np.nan))

    def _with_types(self, key: str) -> Floats:
        """A copy of the links' values, with those of `link_types` where they have none."""
        own = self.numbers.get(key, np.full(len(self.types), np.nan))
        if not self.fields.setup.types_give(key):
            return own.copy()
        by_type = {kind: _number(v.get(key)) for kind, v in self.fields.setup.link_types.items()}
        return np.where(np.isnan(own), [by_type.get(kind, np.nan) for kind in self.types], own)

    def _place(self, link: int) -> str:
        place = self.fields.table.place(self.ways.rows[link])
        return f"{place}, B to A" if self.ways.is_back[link] else place


def _number(value: Any) -> float:
    """What is no number counts as given, and gets its fault when the link types are validated."""
    try:
        return np.nan if value is None else float(value)
    except (TypeError, ValueError):
        return 1.0
