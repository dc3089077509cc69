"""What a report is about: a run, perhaps beside its base, and what a scenario did to its links."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tap.arrays import Bools, Floats
from tap.errors import InputError
from tap.model.road_classes import typed_as_connector
from tap.model.streets import StreetIndex
from tap.report import facts
from tap.report.change import Change, pick
from tap.report.sections import ROWS
from tap.results.tables import ResultTable
from tap.results.view import ResultView

if TYPE_CHECKING:
    from tap.analysis.appraisal import ValueOfTime
    from tap.report.map_geometry import MapGeometry

_FEW_CLOSED = 20
_BRIEF_ROWS = 10


class ReportData:
    """Arrays by link hold the run's links, and then any that only the base has.

    A brief report is for a terminal or a notebook. It has fewer rows and nothing drawn, and where
    no street has a name, it takes each link alone.
    """

    def __init__(
        self,
        run: ResultView,
        base: ResultView | None = None,
        value_of_time: ValueOfTime | None = None,
        for_tiles: bool = False,
        is_brief: bool = False,
    ) -> None:
        self.is_brief, self.rows = is_brief, _BRIEF_ROWS if is_brief else ROWS
        self.units = facts.units(run)
        self.run, self.base, self.value_of_time = run, base, value_of_time
        self.change = Change(run, base) if base else None
        self.runs = {"Scenario": run, "Base": base} if base else {"Result": run}
        self._rows = self.change.row if self.change else np.arange(len(run.flow))
        self._for_tiles = for_tiles
        self._left_out: list[str] = []

    def by_link(self, values: Floats, absent: float = np.nan) -> Floats:
        """From an array by the run's own links."""
        return pick(values, self._rows, absent)

    @cached_property
    def geometry(self) -> MapGeometry:
        from tap.report.map_geometry import geometry

        return geometry(self.run, self.change, self._for_tiles)

    def text(self, key: str) -> Sequence[Any]:
        """A column of links.csv, such as the ids."""
        if self.change:
            return self.geometry.text[key]
        return self.run.links.get(key) or self._blank

    @cached_property
    def _blank(self) -> list[None]:
        return [None] * len(self._rows)

    @cached_property
    def has_names(self) -> bool:
        return any(self.text("name"))

    @cached_property
    def zone_of(self) -> dict[str, str | None]:
        """By the id of a node."""
        return dict(zip(self.run.nodes["id"], self.run.nodes["zone"], strict=True))

    @cached_property
    def streets(self) -> StreetIndex:
        """Only in a comparison are its nodes those of the drawing."""
        if not self.change:
            return StreetIndex.of_tables(
                self.run.links, self.run.nodes, self.run.summary.get("crs")
            )
        own, crs = self.geometry, self.run.summary.get("crs")
        x, y = own.coordinates.T
        return StreetIndex(own.text["name"], own.tail, own.head, x, y, crs, own.text["junction"])

    @cached_property
    def row_of(self) -> dict[str, int]:
        """By the id of one of the run's own links."""
        return {link: row for row, link in enumerate(self.run.links["id"])}

    @cached_property
    def flow(self) -> Floats:
        return self.by_link(self.run.flow, 0.0)

    @cached_property
    def is_shut(self) -> Bools:
        """Closed or removed."""
        return np.append(self.run.closed, True)[self._rows]

    @cached_property
    def was_shut(self) -> Bools:
        """Closed or absent in the base. Without a base, as now."""
        if not self.change:
            return self.is_shut
        return np.asarray(np.append(self.change.base.closed, True)[self.change.base_row])

    @property
    def shows_dormant(self) -> bool:
        """Whether a map has the links that are closed in every run. Many would be footpaths."""
        return not self.base and 0 < self.is_shut.sum() <= _FEW_CLOSED

    @cached_property
    def is_connector(self) -> Bools:
        """By its type. One that a scenario closed or added is shown as any road is."""
        found: Bools = typed_as_connector(self.text("type")) & (self.is_shut == self.was_shut)
        return found if (~found & ~self.is_shut).any() else np.zeros_like(found)

    def stored_table(self, name: str, columns: Sequence[str]) -> ResultTable | None:
        """The table of an analysis. If it is lost, the report warns and goes without it."""
        try:
            table = self.run.table(name)
        except InputError as error:
            self.leave_out(name, str(error))
            return None
        if missing := [key for key in columns if key not in table]:
            self.leave_out(name, f"It lacks the column {missing[0]}. Solve again.")
            return None
        return table

    def leave_out(self, name: str, why: str) -> None:
        self._left_out.append(f"The report goes without {name}.csv. {why}")

    def warnings(self) -> list[str]:
        """What to know beside the verdicts. It is whole once the topics have been read."""
        of_change = self.change.warnings() if self.change else []
        return [*facts.sketch_marks(*self.runs.values()), *of_change, *self._left_out]


# --- What a scenario did to the links, as far as two results tell, and the signs for it on a map.

# The colour of the band under a link, and the marker of its sign.
MARKS = {
    "closed": ("#ffe14a", "x"),
    "added": ("#cfa8ff", "+"),
    "selected": ("#8fe8c8", ""),
}
_MOST_SIGNS = 40


class Mark(NamedTuple):
    """Links of one street that touch each other."""

    kind: str  # a key of MARKS
    name: str
    links: list[int]  # the longest first

    @property
    def label(self) -> str:
        return f"{self.kind.capitalize()}: {self.name}"


def link_states(data: ReportData) -> list[str | None]:
    change, now, before = data.change, data.is_shut, data.was_shut
    cases = {"closed": now}
    if change:
        cases = {
            "removed": change.row < 0,
            "closed in both": now & before,
            "closed": now,
            "added": change.base_row < 0,
            "opened": before,
        }
    return [state or None for state in np.select([*cases.values()], [*cases], "").tolist()]


def scenario_marks(data: ReportData) -> list[Mark]:
    now, before = data.is_shut, data.was_shut
    return grouped(data, "closed", now & ~before) + grouped(data, "added", before & ~now)


def signed(marks: list[Mark]) -> list[Mark]:
    """Those that get a sign. More would hide the map."""
    return marks[:_MOST_SIGNS]


def grouped(data: ReportData, kind: str, chosen: Bools) -> list[Mark]:
    """The busiest come first."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    geometry, links = data.geometry, np.flatnonzero(chosen)
    ends, size = (geometry.tail[links], geometry.head[links]), len(geometry.node_ids)
    part = connected_components(coo_array((np.ones(len(links)), ends), (size, size)))[1]
    groups = defaultdict(list)
    for link in sorted(links.tolist(), key=geometry.length.item, reverse=True):
        groups[geometry.text["name"][link], part[geometry.tail[link]]].append(link)
    busy = data.flow + (data.change.flow_before if data.change else 0.0)
    marks = [Mark(kind, name or _by_id(data, own), own) for (name, _), own in groups.items()]
    return sorted(marks, key=lambda mark: -busy[mark.links].max())


def _by_id(data: ReportData, links: list[int]) -> str:
    ids = [data.geometry.text["id"][link] for link in sorted(links)]
    if len(ids) > 2:
        return f"link {ids[0]} and {facts.counted(len(ids) - 1, 'other')}"
    return ", ".join(f"link {each}" if each[:1].isdecimal() else each for each in ids)


def altered_links(data: ReportData) -> dict[str, Bools]:
    """By what was altered: the links that are open in both runs, and differ in it.

    A batch's record says what the scenario did. The two results only show what came of it.
    """
    if not (change := data.change):
        return {}
    after, before = _supply(change.run), _supply(change.base)
    is_open, none = ~data.is_shut & ~data.was_shut, np.zeros(len(data.flow), dtype=bool)
    stated: dict[str, Bools] = defaultdict(none.copy)
    for link, values in recorded(data, "changes", "links").items():
        if (row := data.row_of.get(link)) is not None and isinstance(values, dict):
            for key in values:
                stated[in_words(key)][row] = is_open[row]
    found = {}
    for what in (what for what in after if what in before):
        new, old = data.by_link(after[what]), pick(before[what], change.base_row)
        found[what] = is_open & ~np.isclose(new, old, rtol=1e-9, atol=1e-9, equal_nan=True)
    found[in_words("free_flow_time")] &= ~found["preload"]  # which is part of the free delay
    explained = np.any([none, *stated.values()], axis=0) & is_own_base(data)
    found = {w: stated[w] | (found.get(w, none) & ~explained) for w in [*stated, *found]}
    return {what: links for what, links in found.items() if links.any()}


def in_words(key: str) -> str:
    return key.replace("free_flow", "free-flow").replace("_", " ")


def is_own_base(data: ReportData) -> bool:
    """Whether the base is the one that the scenario stood on in its batch."""
    name = _in_record(data.base, ["name"])
    return name is not None and name == _in_record(data.run, ["base"])


def recorded(data: ReportData, *keys: str) -> dict[str, Any]:
    """From a batch's record of the scenario, what is under these keys and not the base's too."""
    own, before = (_in_record(run, keys) for run in (data.run, data.base))
    if is_own_base(data) or not isinstance(before, dict):
        before = {}
    return {k: v for k, v in own.items() if before.get(k) != v} if isinstance(own, dict) else {}


def _in_record(run: ResultView | None, keys: Sequence[str]) -> Any:
    found: Any = run and run.summary
    for key in ("scenario", *keys):
        found = found.get(key) if isinstance(found, dict) else None
    return found


def _supply(run: ResultView) -> dict[str, Floats]:
    links, hours = run.links, run.summary.get("period_hours") or 1.0
    found = {
        "preload": np.nan_to_num(links.get("preload", np.zeros(len(run.flow)))) / hours,
        in_words("free_flow_time"): links["free_delay"],
        "toll or distance cost": links["cost"] - run.delay,
    }
    if "capacity" in links:
        found["capacity"] = links["capacity"] / hours
    return found
