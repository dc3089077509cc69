"""Applies the tables that describe parts of a link: lane.csv and segment.csv."""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tap.arrays import Bools, Floats
from tap.errors import shown
from tap.formats.gmns.folder import ENDS, GmnsFolder, Uses
from tap.formats.gmns.unread import tell_unread
from tap.formats.links.attributes import LinkAttributes
from tap.formats.table.text_table import TextTable
from tap.model.units import METRES, known_unit

_SLACK = 0.05  # by this share of its link, a segment may miss an end


class LinkValues(NamedTuple):
    """By row of link.csv, and changed in place."""

    free_flow_time: Floats
    capacity: Floats
    toll: Floats
    lanes: Floats
    closed: Bools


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


def apply_lanes(folder: GmnsFolder, lanes: Floats, fixed: Bools, closed: Bools) -> None:
    """Count only the lanes that cars may use. The `fixed` links have a capacity of their own."""
    table = folder.table("lane.csv", "lane_id", "link_id", "lane_num")
    if table is None:
        return
    for_cars = np.array(Uses(table, folder.use_names).open_to_cars(), dtype=bool)
    is_through = ~(table.numbers(table.find("lane_num")) <= 0)  # the others are pockets or oppose
    changed, doubtful = np.zeros((2, len(lanes)), dtype=bool)
    for link, rows in _rows_by_link(folder, table).items():
        listed, usable = is_through[rows].sum(), (is_through[rows] & for_cars[rows]).sum()
        if closed[link] or not listed or usable == lanes[link] or usable == listed < lanes[link]:
            continue
        if usable and not fixed[link] and not (listed < lanes[link] or usable > lanes[link]):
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


class Segments:
    """A link takes the sum of its stretches' times, and the least of their capacities.

    Where segments overlap, the shorter one counts. Their tolls add up, and may raise the link's.
    """

    def __init__(self, folder: GmnsFolder, table: TextTable, measures: LinkAttributes) -> None:
        self.folder, self.table, self.measures = folder, table, measures
        self.rows_of = _rows_by_link(folder, table)
        self.start, self.end = (table.numbers(table.require(key)) for key in ("start_lr", "end_lr"))
        self.reference = table.ids(table.find("ref_node_id"))
        self.heads = folder.links.ids(folder.links.find(ENDS[1]))
        speed, sizes = table.quantities(table.find("free_speed"), measures.speed.sizes)
        self.speed = np.where(np.isnan(sizes), speed, speed * (sizes / measures.speed.size))
        self.per_lane, self.lanes, self.toll = (
            table.numbers(table.find(key)) for key in ("capacity", "lanes", "toll")
        )
        sides = (table.numbers(table.find(f"{side}_lanes_added")) for side in "lr")
        self.added = sum(map(np.nan_to_num, sides), np.zeros(len(table)))
        self.for_cars = np.array(Uses(table, folder.use_names).open_to_cars(), dtype=bool)
        tell_unread(table)

    def apply(self, links: LinkValues, fixed: Bools) -> None:
        """The `fixed` links have a capacity of their own, which segments cannot change."""
        folder, scale = self.folder, self._scale()
        before = np.array(links, dtype=np.float64)
        unplaced, overruled = np.zeros((2, len(fixed)), dtype=bool)
        for link, rows in self.rows_of.items():
            if links.closed[link]:
                continue
            if (stretches := self._stretches(link, rows, scale)) is None:
                unplaced[link] = True
                continue
            share, covers = stretches
            self._set_time(links, link, share, covers)
            capacity = self._capacity(links, link, covers)
            overruled[link] = fixed[link] and not np.isclose(capacity, links.capacity[link])
            if not fixed[link] and capacity > 0:
                links.capacity[link] = capacity
            links.closed[link] = not (self.for_cars[rows].all() and capacity > 0)
            if (self.toll[rows] > 0).any():
                links.toll[link] = np.fmax(links.toll[link], np.nansum(self.toll[rows]))
        same = np.isclose(before, np.array(links, dtype=np.float64), equal_nan=True).all(axis=0)
        note = f"its segments change the time, capacity or toll of {(~same).sum():,} links."
        folder.context.assume(self.table.source, note)
        folder.warn(
            links.closed & (before[-1] == 0), "a segment leaves cars no lane, so it is closed."
        )
        folder.warn(
            unplaced,
            "its segments are ignored, as they do not fit its length. Check `start_lr` and "
            "`end_lr` in segment.csv, and their unit, `short_length` in config.csv.",
        )
        folder.warn(overruled, "its VDF capacity overrules that of segment.csv. Keep one of them.")

    def _scale(self) -> float:
        """The links' units of length in one unit of the segments' positions."""
        folder, units = self.folder, self.measures.units
        unit = folder.config.get("short_length")
        if unit is None:
            unit = "m" if units["length"] in ("m", "km") else "ft"
            note = (
                f"config.csv gives no `short_length`, so tap took its positions in {shown(unit)}."
            )
            folder.context.warn(self.table.source, note)
        place = f"{folder.path}, `short_length` in config.csv"
        return METRES[known_unit(unit, METRES, place)] / self.measures.length.size

    def _stretches(
        self, link: int, rows: list[int], scale: float
    ) -> tuple[Floats, list[list[int]]] | None:
        """Each stretch's share of the link, and the segments that cover it, the shortest first."""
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

    def _set_time(
        self, links: LinkValues, link: int, share: Floats, covers: list[list[int]]
    ) -> None:
        speed = _by_stretch(self.speed, covers, np.nan)
        if (own := speed > 0).any():
            length = self.measures.length.values[link] * share[own]
            elsewhere = links.free_flow_time[link] * share[~own].sum()
            links.free_flow_time[link] = elsewhere + self.measures.minutes(length, speed[own]).sum()

    def _capacity(self, links: LinkValues, link: int, covers: list[list[int]]) -> float:
        lanes = links.lanes[link] if links.lanes[link] > 0 else 1.0
        stated = [
            next((self._lanes(row, lanes) for row in rows if self._sets_lanes(row)), lanes)
            for rows in covers
        ]
        per_lane = _by_stretch(self.per_lane, covers, links.capacity[link] / lanes)
        return float((per_lane * stated).min())

    def _sets_lanes(self, row: int) -> bool:
        return bool(self.added[row] or not np.isnan(self.lanes[row]))

    def _lanes(self, row: int, of_link: float) -> float:
        return float(of_link + self.added[row] if np.isnan(self.lanes[row]) else self.lanes[row])


def _by_stretch(values: Floats, covers: list[list[int]], default: float) -> Floats:
    """The value of the first covering segment that has one."""
    return np.array(
        [next((values[r] for r in rows if not np.isnan(values[r])), default) for rows in covers]
    )
