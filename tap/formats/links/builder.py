"""The one builder of links, for tables, layers, GMNS and graphs.

A reader gives it columns by row under the keys of the YAML format, and its format's `LinkProfile`.
It then calls the steps: `split` makes a link of each direction, `close` applies the road classes,
and `LinkAttributes` finds the times and capacities that the rows lack.
"""

import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np

from tap.arrays import Bools, Floats, Ints
from tap.errors import Errors, InputError, shown, suggestion
from tap.formats.links.direction import RowDirections, at_rows
from tap.formats.links.profiles import AB, LinkSource
from tap.formats.links.road_defaults import HOV, OTHER, ClassRule, bare_speeds, stated_classes
from tap.formats.links.units import Quantity, guess_units
from tap.formats.table.columns import TRUE, words_of
from tap.model.tables import REVERSE, reversed_line
from tap.model.units import METRES
from tap.model.vdf.families import FAMILIES

MEASURED = {"length": "length", "speed": "speed", "free_flow_time": "time"}  # and their quantity
_SHORT = 100.0  # metres by which a length may fall short of its shape without a warning
_NO_RULE = ClassRule.model_construct()
# The keys that hold at a row's second end alone, so that the way back does not get them.
AT_THE_HEAD = ("control",)


class ClassDefaults:
    """What links take from their road class: the user's, the input's own, or else the usual."""

    def __init__(self, source: LinkSource) -> None:
        self.source, self.usual = source, source.profile.usual_classes
        self.stated, self._file = stated_classes(source.context)
        self._taken: dict[tuple[bool, str], Counter[tuple[str | None, float]]] = {}

    def warn_of_unused(self, types: Iterable[str | None]) -> None:
        in_use = sorted(filter(None, set(types)))
        of_tags = [HOV] if self.usual.keys() & in_use else []  # where types are the map's classes
        for name in sorted(self.stated.keys() - {*in_use, *self.usual, OTHER, *of_tags}):
            hint = suggestion(name, [*in_use, *self.usual]) or " Check it, and the links' `type`."
            note = f"no link has the type {shown(name)}.{hint}"
            self.source.context.warn(self._file.place(name), note)
        spelt = {_plain(name): name for name in in_use if name in self.stated}
        for kind in (kind for kind in in_use if kind not in self.stated and _plain(kind) in spelt):
            self.source.warn(
                f"the type {shown(kind)} is not the class {shown(spelt[_plain(kind)])}, so it "
                "takes nothing from it. Spell them alike, or give each a class."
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
            self.source.warn(
                f"the links of the types {', '.join(found)} were closed to cars. Under "
                "`road_classes`, `closed: true` confirms it, and `closed: false` opens them."
            )
        return np.array([kind in shut for kind in types], dtype=bool)

    def take(self, key: str, types: Sequence[str | None], wanted: Bools) -> Floats:
        """By link: its class's value where it is `wanted`, and else NaN."""
        values = np.full(len(types), np.nan)
        rows = np.flatnonzero(wanted).tolist()
        counts = Counter(types[row] for row in rows)
        found = {kind: self.value(key, kind) for kind in counts}
        values[rows] = [found[types[row]][0] for row in rows]
        for kind, (value, is_sure) in found.items():
            if not np.isnan(value):
                self._taken.setdefault((is_sure, key), Counter())[kind, value] += counts[kind]
        return values

    def value(self, key: str, kind: str | None) -> tuple[float, bool]:
        """The value, and whether it needs no warning."""
        profile, kind = self.source.profile, kind or ""
        stated, other, usual = self.stated.get(kind), self.stated.get(OTHER), self.usual.get(kind)
        trusted = not profile.warns_of_usual
        if profile.other_is_the_rest and key != "capacity":
            overrules_other = stated is not None and getattr(other, key, None) is not None
            rules = [(stated, True), (usual, trusted), (None if stated else other, True)]
            rules += [(self.usual.get(OTHER), trusted and not overrules_other)]
        else:
            own = profile.own_classes.get(kind)
            rules = [(stated, True), (other, True), (own, True), (usual, trusted)]
        for rule, is_sure in rules:
            if rule is not None and getattr(rule, key) is not None:
                return getattr(rule, key), is_sure
            if rule is not None and key == "capacity" and rule.lane_capacity is not None:
                break
        return np.nan, False

    def check_speed_units(self, unit: str | None) -> None:
        """Beside speeds in mph, a bare 25 would be misread by whoever wrote it."""
        if unit in (None, "km/h") or not (bare := bare_speeds(self._file)):
            return
        place, speed = self._file.place(bare[0], "speed"), self.stated[str(bare[0])].speed
        problem = (
            f"the links' speeds are in {unit}, but those of road classes are in km/h unless they "
            f"say otherwise. Write {speed:g} {unit} or {speed:g} km/h, and likewise for each class."
        )
        if self.source.profile.refuses_bare_speeds:
            raise InputError(f"{place}: {problem}")
        self.source.context.warn(place, problem)

    def take_notes(self) -> None:
        guessed = []
        for (is_sure, key), counts in self._taken.items():
            if is_sure:
                self.source.assume(f"by their type, {_listed(key, counts)}.")
            else:
                guessed.append(_listed(key, counts))
        if guessed:
            self.source.warn(
                f"for want of their own, and by default, {'; '.join(guessed)}. State your own "
                "values with --road-classes, or `road_classes` in YAML."
            )


def _plain(name: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))


def _listed(key: str, counts: Counter[tuple[str | None, float]]) -> str:
    values = ", ".join(f"{kind or OTHER} {value:g}" for (kind, value), _ in counts.most_common(12))
    return f"{counts.total():,} links take their {key}{' in km/h' * (key == 'speed')} ({values})"


class LinkBuilder:
    """Each row is one link until `split`.

    Attributes:
        columns: By key and link.
        ways: The row and direction of each link.
        is_kept: By row: whether its road class is read.
    """

    def __init__(
        self, defaults: ClassDefaults, columns: dict[str, Any], size: int, named: Collection[str]
    ) -> None:
        """`named` are the keys that expressions read, which are no labels whatever their name."""
        self.source, self.defaults = defaults.source, defaults
        self.columns, self._named = columns, named
        self.ways = RowDirections.of(np.full(size, AB), np.ones(size, dtype=bool))
        defaults.warn_of_unused(self.column("type"))
        self.is_kept = ~defaults.flagged("leave_out", self.column("type"))
        if count := (~self.is_kept).sum():
            self.source.assume(f"{count:,} rows were left out by their road class.")

    def column(self, key: str) -> list[Any]:
        return list(self.columns.get(key, [None] * len(self.ways.rows)))

    def place(self, link: int) -> str:
        place = self.source.place(self.ways.rows[link])
        return f"{place}, B to A" if self.ways.is_back[link] else place

    def split(self, codes: Ints) -> RowDirections:
        """Make a link of each way that a kept row may be driven. `codes` are BOTH, AB or BA."""
        if len(codes) and not self.is_kept.any():
            raise InputError(
                f"{self.source.name}: `road_classes` leaves out every link. Keep some."
            )
        self.ways = ways = RowDirections.of(codes, self.is_kept)
        self.columns = columns = {k: at_rows(cells, ways.rows) for k, cells in self.columns.items()}
        at_the_head = [key for key in AT_THE_HEAD if key in columns and key not in self._named]
        for link in np.flatnonzero(ways.is_back).tolist():
            columns["from"][link], columns["to"][link] = columns["to"][link], columns["from"][link]
            if "geometry" in columns:
                columns["geometry"][link] = reversed_line(columns["geometry"][link])
            for key in at_the_head if ways.is_two_way[link] else ():
                columns[key][link] = None
        if count := ways.is_two_way.sum() // 2:
            self.source.assume(f"{count:,} two-way rows each gained a link ID{REVERSE}.")
        self._name_links()
        return ways

    def close(self, barred: Bools | bool = False) -> Bools:
        """Close the `barred` links and those of closed classes. Returns all that take no trips."""
        stated, types = self.column("closed"), self.column("type")
        barred = self.defaults.flagged("closed", types) | barred
        if barred.any():
            both = zip(barred.tolist(), stated, strict=True)
            self.columns["closed"] = [flag or own for flag, own in both]
            self.source.assume(f"{barred.sum():,} links are closed by their modes or road class.")
        is_stated = np.array([str(own).casefold() in TRUE for own in stated], dtype=bool)
        return np.asarray(is_stated | barred | ~self.is_kept[self.ways.rows])

    def blank_delays(self, is_blank: Bools) -> None:
        """A closed link needs no capacity or speed, which footways and cycle paths seldom have."""
        if is_blank.any():
            both = zip(is_blank, self.column("delay"), strict=True)
            self.columns["delay"] = ["0" if flag else own for flag, own in both]

    def _name_links(self) -> None:
        """Give each direction its own id, and keep the user's as a label."""
        profile, rows = self.source.profile, self.ways.rows.tolist()
        given = [own or str(row + 1) for own, row in zip(self.column("id"), rows, strict=True)]
        ends = list(zip(self.column("from"), self.column("to"), strict=True))
        ids, first, taken = list(given), dict[str, int](), set(given)
        repeats, renumbered, shared = Counter[str](), [], 0
        for link, own in enumerate(given):
            other = first.setdefault(own, link)
            if other == link:
                continue
            if rows[link] == rows[link - 1]:
                ids[link] = ids[link - 1] + REVERSE
            elif ends[other] == ends[link][::-1] and own + REVERSE not in taken:
                ids[link], shared = own + REVERSE, shared + 1
            elif profile.renumbers_repeats:
                while ids[link] in taken:
                    repeats[own] += 1
                    ids[link] = f"{own}_{repeats[own] + 1}"
                renumbered.append(link)
            taken.add(ids[link])
        self.columns["id"] = ids
        is_changed = ids != given if profile.labels_two_way_rows else shared
        if is_changed and "source_id" not in self._named:
            self.columns.setdefault("source_id", given)
        if shared:
            note = f"{shared:,} links share the id of their opposite, and became ID{REVERSE}."
            self.source.assume(f"{note} `source_id` keeps the file's id.")
        if renumbered:
            self.source.warn(
                f"another road has the id {shown(given[renumbered[0]])} too, so this one is "
                f"{shown(ids[renumbered[0]])} ({len(renumbered):,} in all). The results keep "
                "yours as `source_id`. Check that no road is there twice.",
                rows[renumbered[0]],
            )


class LinkAttributes:
    """The links' numbers. A link's own value comes first, then its type's, then its class's."""

    def __init__(
        self, builder: LinkBuilder, numbers: dict[str, Floats], measures: Sequence[Quantity]
    ) -> None:
        """`numbers` are by key and link. `measures` are those of `MEASURED`."""
        self.builder, self.defaults, self.source = builder, builder.defaults, builder.source
        self.profile, self.numbers = self.source.profile, numbers
        self.types, delays = builder.column("type"), builder.column("delay")
        self.length, self.speed, self.time = measures
        by_type = {kind: keys.get("delay") for kind, keys in self.source.setup.link_types.items()}
        self.delays = [
            str(text or by_type.get(kind or "") or "bpr")
            for text, kind in zip(delays, self.types, strict=True)
        ]
        self._is_family = np.array([text in FAMILIES for text in self.delays], dtype=bool)
        self._given = set(numbers)

    @property
    def units(self) -> dict[str, str]:
        return {each.name: each.unit for each in (self.time, self.length, self.speed) if each.unit}

    def minutes(self, length: Floats, speed: Floats) -> Floats:
        """For values in the units of the links'."""
        scale = 60 * self.length.size / self.speed.size
        with np.errstate(all="ignore"):
            return np.where(length == 0, 0.0, length * scale / speed)

    def fill(self, key: str, wanted: Bools) -> None:
        """Give these links their class's `lanes` or `speed`, whether a delay needs it or not."""
        self._store(key, self.defaults.take(key, self.types, wanted))

    def fill_lengths(self, metres: Floats) -> None:
        """From those of the links' shapes."""
        length = self.length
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
            self.source.assume(note)

    def fill_times(self, is_closed: Bools) -> None:
        given, needed = self._with_types("free_flow_time"), self._needing("free_flow_time")
        lacking, length = needed & np.isnan(given), self._with_types("length")
        if needed.any() and (given[needed] == 0).all() and (length > 0).any():
            note = "every free-flow time is 0. To have them from the speeds, `ignore` that column."
            self.source.warn(note)
        metres_an_hour = self._speeds(lacking & (length > 0), is_closed)
        self.defaults.check_speed_units(self.speed.unit)
        found = lacking & ((length == 0) | (metres_an_hour > 0))
        if (found & ~is_closed).any() or (found.any() and self.length.unit):
            if (given > 0).any():
                self.time.guess("min", "to go with those that come from speeds")
            self.time.unit = self.time.unit or "min"
            if self.profile.scales_first:
                minutes = self.minutes(length, self._with_types("speed"))
            else:
                metres = length * (self.length.size if (length[found] > 0).any() else 0.0)
                minutes = np.where(length == 0, 0.0, 60 * metres / metres_an_hour)
            self._own("free_flow_time")[found] = minutes[found] / self.time.size
            note = f"{found.sum():,} free-flow times are length / speed, in {self.time.unit}."
            self.source.assume(note)

    def fill_capacities(self, is_closed: Bools, *, per_lane: bool = False) -> Bools:
        """Returns the links whose own `lanes` counted. `per_lane` is said of `capacity`."""
        given, own_lanes = self._with_types("capacity"), self._with_types("lanes")
        by_lane = self.numbers.pop("lane_capacity", np.full(len(given), np.nan))
        is_per_lane = np.zeros(len(given), dtype=bool)
        if per_lane:
            is_per_lane = self._own("capacity") > 0
            by_lane[is_per_lane], given[is_per_lane] = given[is_per_lane], np.nan
        lacking = self._needing("capacity") & self._lacks_capacity(given)
        wanted = lacking & ~is_closed & self._is_missing(by_lane)
        whole = self.defaults.take("capacity", self.types, wanted)
        wanted &= np.isnan(whole)
        by_lane[wanted] = self.defaults.take("lane_capacity", self.types, wanted)[wanted]
        counted = (lacking | is_per_lane) & (by_lane > 0)
        whole[counted] = (by_lane * self._lanes(counted & ~is_closed))[counted]
        if (filled := (whole > 0) | is_per_lane).any():
            self._note_zeros("capacity", filled & (given == 0))
            self._own("capacity")[filled] = whole[filled]
        if (uncounted := counted & np.isnan(whole) & ~is_closed).any():
            raise InputError(
                f"{self.builder.place(int(uncounted.argmax()))}: its capacity is per lane, but it "
                f"has no `lanes` ({uncounted.sum():,} links in all). Give them in a column, or by "
                "type under `road_classes`."
            )
        return counted & (own_lanes > 0)

    def finish(self, is_closed: Bools) -> None:
        """Refuse the open links that still lack what their delay needs, and note the defaults."""
        errors = Errors()
        for key, is_missing in (
            ("free_flow_time", np.isnan(self._with_types("free_flow_time"))),
            ("capacity", self._lacks_capacity(self._with_types("capacity"))),
        ):
            lacking = is_missing & self._needing(key)
            self.builder.blank_delays(lacking & is_closed)
            rows = np.flatnonzero(lacking & ~is_closed & self._is_family).tolist()
            if not rows:
                continue
            kinds = Counter(self.types[row] for row in rows if self.types[row])
            listed = ", ".join(shown(kind) for kind, _ in kinds.most_common(12))
            unmapped = self.profile.remedies["no column"].format(key=key) * (key not in self._given)
            errors.add(
                self.builder.place(rows[0]),
                f"the delay {shown(self.delays[rows[0]])} needs `{key}`, which has no value "
                f"({len(rows):,} links in all{f', of the types {listed}' if listed else ''}). "
                f"{self.profile.remedies[key]}{unmapped}",
            )
        errors.raise_if_any()
        self.defaults.take_notes()

    def _speeds(self, wanted: Bools, is_closed: Bools) -> Floats:
        """In metres an hour, and NaN where it is unknown or not `wanted`."""
        own = self._with_types("speed")
        has_own = wanted & (own > 0) & (~is_closed | (self.speed.unit is not None))
        lacking = wanted & self._is_missing(own) & ~is_closed
        by_class = self.defaults.take("speed", self.types, lacking)
        if (has_own | (by_class > 0)).any():
            guess_units(self.length, self.speed if (own > 0).any() else None)
        self._store("speed", by_class)
        # Without a unit of length there is no guess at that of speed, and the first is the fault.
        size = self.speed.size if has_own.any() and self.length.unit else 1.0
        return np.where(has_own, own * size, 1000 * by_class)

    def _lanes(self, wanted: Bools) -> Floats:
        own = self._with_types("lanes")
        by_class = self.defaults.take("lanes", self.types, wanted & ~(own > 0))
        self._note_zeros("lanes", (by_class > 0) & (own == 0))
        self._store("lanes", by_class)
        by_class[np.isnan(own) & np.isnan(by_class)] = self.profile.blank_lanes
        return np.where(own > 0, own, by_class)

    def _store(self, key: str, by_class: Floats) -> None:
        if not (found := by_class > 0).any():
            return
        values = by_class[found]
        if key == "speed":  # those of classes are in km/h
            self.speed.unit = self.speed.unit or "km/h"
            size = self.speed.size
            values = values * (1000 / size) if self.profile.scales_first else 1000 * values / size
        self._own(key)[found] = values

    def _is_missing(self, values: Floats) -> Bools:
        return ~(values > 0) if self.profile.zero_is_missing else np.isnan(values)

    def _lacks_capacity(self, values: Floats) -> Bools:
        """An expression may have a use for a capacity of 0, and a family has none."""
        is_zero = (values == 0) & self._is_family & self.profile.zero_is_missing
        return np.asarray(np.isnan(values) | is_zero)

    def _note_short(self, given: Floats, metres: Floats) -> None:
        """Traffic takes the shortcut of a length that was never filled in."""
        stated = given * METRES.get(self.length.unit or "", np.nan)
        is_short = (stated < metres / 2) & (stated < metres - _SHORT)
        if 0 < is_short.sum() < len(is_short) / 2:  # more show a wrong unit, which has its warning
            link = int(is_short.argmax())
            self.source.context.warn(
                self.builder.place(link),
                f"its length is {stated[link]:,.0f} m, under half the {metres[link]:,.0f} m of its "
                f"shape ({is_short.sum():,} links in all). Correct them, or `ignore` that column "
                "in YAML to have every length measured.",
            )

    def _note_zeros(self, key: str, which: Bools) -> None:
        """A 0 is how many files write no value, but it may also close a direction."""
        if which.any():
            self.source.context.warn(
                self.builder.place(int(which.argmax())),
                f"its `{key}` of 0 was taken as missing, and filled in ({which.sum():,} links in "
                "all). Empty such cells to confirm it, or mark the links as `closed`.",
            )

    def _needing(self, key: str) -> Bools:
        texts = {text for text in set(self.delays) if key in words_of([text])}
        texts = set() if key in self.source.setup.parameters else texts
        return np.array([text in texts for text in self.delays], dtype=bool)

    def _own(self, key: str) -> Floats:
        return self.numbers.setdefault(key, np.full(len(self.types), np.nan))

    def _with_types(self, key: str) -> Floats:
        """A copy of the links' values, with those of `link_types` where they have none."""
        own = self.numbers.get(key, np.full(len(self.types), np.nan))
        if not self.source.setup.types_give(key):
            return own.copy()
        by_type = {kind: as_number(v.get(key)) for kind, v in self.source.setup.link_types.items()}
        return np.where(
            np.isnan(own), [by_type.get(kind or "", np.nan) for kind in self.types], own
        )


def as_number(value: Any) -> float:
    """What is no number counts as given, and gets its fault when the network is validated."""
    try:
        return np.nan if value is None else float(value)
    except (TypeError, ValueError, OverflowError):
        return 1.0
