"""The one builder of links, for tables, layers, GMNS and graphs.

A reader gives it columns by row under the keys of the YAML format, and its format's `LinkProfile`.
It then calls the steps: `split` makes a link of each direction, `close` applies the road classes,
and `attributes` finds the times and capacities that the rows lack.
"""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from tap.arrays import Bools, Floats, Ints
from tap.errors import InputError, shown
from tap.formats.links.attributes import ClassDefaults, LinkAttributes
from tap.formats.links.direction import RowDirections, at_rows
from tap.formats.links.profiles import AB
from tap.formats.links.units import Quantity
from tap.formats.table.columns import TRUE
from tap.model.tables import REVERSE, reversed_line

# The keys that hold at a row's second end alone, so that the way back does not get them.
AT_THE_HEAD = ("control",)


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

    def attributes(
        self, numbers: dict[str, Floats], measures: Sequence[Quantity]
    ) -> LinkAttributes:
        types, delays = self.column("type"), self.column("delay")
        return LinkAttributes(self.defaults, self.place, numbers, measures, types, delays)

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
