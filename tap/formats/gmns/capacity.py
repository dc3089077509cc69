"""Works out the lanes and capacity of each whole link, from what GMNS says of its parts.

A column may mean a lane or the link, and lane.csv and segment.csv describe lanes and stretches.
"""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from tap.arrays import Bools, Floats
from tap.formats.gmns.folder import AEQUILIBRAE, ENDS, OSM2GMNS, GmnsFolder, differs, tell_unread
from tap.formats.gmns.period import DemandPeriod
from tap.formats.links.builder import LinkAttributes
from tap.formats.links.units import Quantity
from tap.formats.table.text_table import TextTable
from tap.model.units import METRES, known_unit

# What osm2gmns gives a lane of each road class.
_ONE_LANE = {"motorway": 2300, "trunk": 2200, "primary": 1800, "secondary": 1600, "tertiary": 1200}
_ONE_LANE |= {"residential": 1000, "living_street": 1000, "service": 800, "unclassified": 800}
_MOST_ON_A_LANE = 2500  # vehicles an hour
_NEARLY_ALL = 0.9
_SLACK = 0.05  # by this share of its link, a segment may miss an end
_Covers = list[list[int]]  # by stretch of a link: the segments that cover it, the shortest first


class Capacities:
    """By link, `stated` is a VDF column's whole capacity. Where it `is_fixed`, it overrules all."""

    def __init__(self, folder: GmnsFolder, period: DemandPeriod, links: LinkAttributes) -> None:
        self.folder, self.period, self.context, self.links = folder, period, folder.context, links
        self.lanes = links.numbers["lanes"] = folder.first_given("lanes")
        self.column = folder.first_given("capacity")
        self.written_lanes = np.where(self.lanes > 0, self.lanes, 1.0)  # that `capacity` is for
        self.of_period = folder.first_given(f"vdf_cap{period.number}")
        self.hourly = folder.first_given("vdf_cap")
        if folder.is_own:
            self._prefer_own()
        self._settle_repeats()
        self.stated = np.where(np.isnan(self.of_period), self.hourly, self.of_period / period.hours)
        folder.warn(
            differs(self.stated, self.hourly) & differs(self.of_period, self.hourly),
            f"`vdf_cap` disagrees with `VDF_cap{period.number}`, and is ignored. Keep one of them.",
        )
        self.is_fixed = ~np.isnan(self.stated)
        used = ~self.is_fixed & (self.column > 0)
        self.is_whole = bool(used.any()) and self._means_link(used)

    def fill(self, closed: Bools) -> Bools:
        """Give the links their true lanes and an hour's capacity. Returns those that need none."""
        self._apply_lanes(closed)
        links, lanes, by_lane = self.links, self.lanes, ~self.is_fixed
        has_whole = self.is_whole & (self.column > 0)
        links.fill("lanes", (np.isnan(lanes) | (lanes == 0) & by_lane) & ~has_whole & ~closed)
        per_lane = self.column / self.written_lanes if self.is_whole else self.column
        with np.errstate(all="ignore"):
            whole = per_lane * np.where(np.isnan(lanes), 1, lanes)
        if self.is_whole:  # lanes then count only where a side file changed them
            whole = np.where(~(lanes > 0) | (lanes == self.written_lanes), self.column, whole)
        elif (by_lane & ~closed).any():
            links.source.assume("`capacity` is per lane and hour, and was multiplied by `lanes`.")
            if count := (by_lane & ~closed & np.isnan(lanes)).sum():
                links.source.assume(f"{count:,} links state no lanes, and have 1.")
        is_lacking = by_lane & ~closed & ~(whole > 0)  # which the road classes may settle
        whole[is_lacking] = np.nan
        links.numbers["capacity"] = np.where(by_lane, whole, self.stated)
        links.numbers["lane_capacity"] = np.where(is_lacking, per_lane, np.nan)
        is_shut: Bools = closed | (self.stated == 0)  # a VDF capacity of 0 is never a blank
        links.fill_capacities(is_shut)
        return is_shut

    def _apply_lanes(self, closed: Bools) -> None:
        """Count only the lanes that lane.csv opens to cars."""
        folder, lanes = self.folder, self.lanes
        table = folder.table("lane.csv", "lane_id", "link_id", "lane_num")
        if table is None:
            return
        for_cars = folder.uses.open_to_cars(table)
        is_through = ~(table.numbers(table.find("lane_num")) <= 0)  # others are pockets or oppose
        changed, doubtful = np.zeros((2, len(lanes)), dtype=bool)
        for link, rows in _rows_by_link(folder, table).items():
            listed, usable = is_through[rows].sum(), (is_through[rows] & for_cars[rows]).sum()
            own = lanes[link]
            if closed[link] or not listed or usable == own or usable == listed < own:
                continue
            if usable and not self.is_fixed[link] and not (listed < own or usable > own):
                lanes[link], changed[link] = usable, True
            else:
                doubtful[link] = True
        if changed.any():
            note = f"{changed.sum():,} links have only the lanes that it opens to cars."
            folder.context.assume(table.source, note)
            if folder.context.classes:
                folder.context.warn(table.source, f"{note} All classes share those.")
        folder.warn(
            doubtful,
            "lane.csv gives cars another number of lanes, which tap could not apply. Put the lanes "
            "and capacity for cars in link.csv.",
        )
        tell_unread(table)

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
        elif stated is None and self.folder.shows(OSM2GMNS):
            self.folder.warn(
                repeats,
                "`VDF_cap1` repeats `capacity` whatever the lanes, and was taken for the whole "
                "link. If they are the defaults of osm2gmns 0.7, give --capacity-per lane; "
                "--capacity-per link confirms it.",
            )

    def _means_link(self, used: Bools) -> bool:
        folder, source = self.folder, self.links.source
        meaning, why = self.context.use("capacity_per"), "as --capacity-per says"
        wide = used & (self.written_lanes > 1)
        if meaning is None and folder.shows(AEQUILIBRAE):
            meaning, why = "link", f"as {AEQUILIBRAE} has it"
        elif meaning is None and folder.shows(OSM2GMNS) and wide.any():
            meaning, why = self._shown(used), "as it grows with the lanes"
            if meaning is None:
                meaning = "link" if np.median(self.column[wide]) > _MOST_ON_A_LANE else "lane"
                why = "as its size suggests"
                source.warn(
                    "osm2gmns writes `capacity` per lane or per link, by its release. By its size "
                    f"tap took it per {meaning}; --capacity-per lane or link settles it."
                )
        if meaning == "link":
            source.assume(f"`capacity` is that of the whole link, {why}.")
        return bool(meaning == "link")

    def _shown(self, used: Bools) -> str | None:
        """What the wider links show, against one lane of their class in the file or by default."""
        rows = np.flatnonzero(used)
        capacity, lanes = self.column[rows], self.written_lanes[rows]
        kinds = [self.links.types[row] or "" for row in rows.tolist()]
        narrow: dict[str, list[float]] = defaultdict(list)
        for kind, value, count in zip(kinds, capacity.tolist(), lanes.tolist(), strict=True):
            if count == 1:
                narrow[kind].append(value)
        of_kind = _ONE_LANE | {kind: float(np.median(values)) for kind, values in narrow.items()}
        one_lane = np.array([of_kind.get(kind, np.nan) for kind in kinds], dtype=np.float64)
        telling = (lanes > 1) & ~np.isnan(one_lane)
        for meaning, expected in ("link", one_lane * lanes), ("lane", one_lane):
            if telling.any() and np.isclose(capacity, expected)[telling].mean() >= _NEARLY_ALL:
                return meaning
        return None


class Segments:
    """A link takes the sum of its stretches' times, and the least of their capacities.

    Where segments overlap, the shorter one counts. Their tolls add up, and may raise the link's.
    """

    def __init__(self, folder: GmnsFolder, table: TextTable, measures: LinkAttributes) -> None:
        self.folder, self.table, self.measures = folder, table, measures
        self.links = measures.numbers  # by key and row of link.csv, and changed in place
        self.rows_of = _rows_by_link(folder, table)
        self.start, self.end = (table.numbers(table.require(key)) for key in ("start_lr", "end_lr"))
        self.reference = table.ids(table.find("ref_node_id"))
        self.heads = folder.links.ids(folder.links.find(ENDS[1]))
        self.speed, sizes = table.quantities(table.find("free_speed"), measures.speed.sizes)
        speed = Quantity(measures.source, "speed", self.speed, measures.speed.unit)
        speed.convert(sizes, table.place)
        self.per_lane, self.lanes, self.toll = (
            table.numbers(table.find(key)) for key in ("capacity", "lanes", "toll")
        )
        sides = (table.numbers(table.find(f"{side}_lanes_added")) for side in "lr")
        self.added = sum(map(np.nan_to_num, sides), np.zeros(len(table)))
        self.added[self.added == 0] = np.nan  # such a segment says nothing of the lanes
        self.for_cars = folder.uses.open_to_cars(table)
        tell_unread(table)

    def apply(self, closed: Bools, fixed: Bools) -> None:
        """The `fixed` links have a capacity of their own, which segments cannot change."""
        folder, scale = self.folder, self._scale()
        values = [self.links[key] for key in ("free_flow_time", "capacity", "toll")]
        (_, capacities, tolls), before = values, np.array([*values, closed])
        unplaced, overruled = np.zeros((2, len(fixed)), dtype=bool)
        for link, rows in self.rows_of.items():
            if closed[link]:
                continue
            if (stretches := self._stretches(link, rows, scale)) is None:
                unplaced[link] = True
                continue
            share, covers = stretches
            self._set_time(link, share, covers)
            capacity = self._capacity(link, covers)
            overruled[link] = fixed[link] and not np.isclose(capacity, capacities[link])
            if not fixed[link] and capacity > 0:
                capacities[link] = capacity
            closed[link] = not (self.for_cars[rows].all() and capacity > 0)
            if (self.toll[rows] > 0).any():
                tolls[link] = np.fmax(tolls[link], np.nansum(self.toll[rows]))
        same = np.isclose(before, np.array([*values, closed]), equal_nan=True).all(axis=0)
        note = f"its segments change the time, capacity or toll of {(~same).sum():,} links."
        folder.context.assume(self.table.source, note)
        folder.warn(closed & (before[-1] == 0), "a segment leaves cars no lane, so it is closed.")
        folder.warn(
            unplaced,
            "its segments are ignored, as they do not fit its length. Check `start_lr` and "
            "`end_lr` in segment.csv, and their unit, `short_length` in config.csv.",
        )
        folder.warn(overruled, "its VDF capacity overrules that of segment.csv. Keep one of them.")

    def _scale(self) -> float:
        """The links' units of length in one unit of the segments' positions."""
        folder, length = self.folder, self.measures.length
        unit = folder.config.get("short_length")
        if unit is None:
            unit = "m" if length.unit in ("m", "km") else "ft"
            note = f"config.csv gives no `short_length`, so tap took its positions in {unit!r}."
            folder.context.warn(self.table.source, note)
        place = f"{folder.path}, `short_length` in config.csv"
        return METRES[known_unit(unit, METRES, place)] / length.size

    def _stretches(self, link: int, rows: list[int], scale: float) -> tuple[Floats, _Covers] | None:
        """Each stretch's share of the link, and its segments."""
        with np.errstate(all="ignore"):
            spans = np.sort([self.start[rows], self.end[rows]], axis=0).T * scale
            spans /= self.measures.length.values[link]
        if not ((spans >= 0) & (spans <= 1 + _SLACK)).all():
            return None
        from_head = np.array([self.reference[row] == self.heads[link] for row in rows])
        spans[from_head] = 1 - spans[from_head, ::-1]
        spans[spans[:, 1] - spans[:, 0] >= 1 - _SLACK] = 0, 1
        cuts = np.unique([0, 1, *spans.clip(0, 1).flat])
        order = np.argsort(spans[:, 1] - spans[:, 0]).tolist()
        covers = [
            [rows[i] for i in order if spans[i, 0] <= (low + high) / 2 <= spans[i, 1]]
            for low, high in pairwise(cuts)
        ]
        return np.diff(cuts), covers

    def _set_time(self, link: int, share: Floats, covers: _Covers) -> None:
        time, speed = self.links["free_flow_time"], _by_stretch(self.speed, covers, np.nan)
        if (own := speed > 0).any():
            length = self.measures.length.values[link] * share[own]
            elsewhere = time[link] * share[~own].sum()
            time[link] = elsewhere + self.measures.minutes(length, speed[own]).sum()

    def _capacity(self, link: int, covers: _Covers) -> float:
        lanes = self.links["lanes"][link] if self.links["lanes"][link] > 0 else 1.0
        own = {
            row: lanes + self.added[row] if np.isnan(self.lanes[row]) else self.lanes[row]
            for row in self.rows_of[link]
        }
        stated = _by_stretch(own, covers, lanes)
        per_lane = _by_stretch(self.per_lane, covers, self.links["capacity"][link] / lanes)
        return float((per_lane * stated).min())


def _by_stretch(values: Floats | dict[int, float], covers: _Covers, default: float) -> Floats:
    """The value of the first covering segment that has one."""
    return np.array(
        [next((values[r] for r in rows if not np.isnan(values[r])), default) for rows in covers]
    )


def _rows_by_link(folder: GmnsFolder, table: TextTable) -> dict[int, list[int]]:
    """For each row of link.csv that has any: its rows in the table."""
    named = defaultdict(list)
    for row, link in enumerate(table.ids(table.require("link_id"))):
        named[link].append(row)
    if unknown := named.keys() - set(folder.link_ids):
        first = min(named[link][0] for link in unknown)
        note = f"it names a link that link.csv lacks ({len(unknown):,} in all), and is ignored."
        folder.context.warn(table.place(first), note)
    return {row: named[link] for row, link in enumerate(folder.link_ids) if link in named}
