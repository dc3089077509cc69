"""What a topic may add to a report: findings, chapters and tables, in the reader's own names."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from tap.arrays import Bools, Floats, Ints
from tap.model.streets import Stretch
from tap.report.change import pick
from tap.report.data import ReportData
from tap.report.map_layers import Layer
from tap.results.tables import ResultTable, named

# --- The form of a report's tables.

ROWS = 100


class Measure(NamedTuple):
    title: str
    values: Any  # text in a list, or numbers in an array
    unit: str = ""
    signed: bool = False
    is_figure: bool = False  # text that is set as numbers are

    @property
    def is_number(self) -> bool:
        return isinstance(self.values, np.ndarray)

    @property
    def is_known(self) -> bool:
        return bool(np.isfinite(self.values).any() if self.is_number else any(self.values or ()))

    def take(self, rows: Ints) -> "Measure":
        return self._replace(
            values=self.values[rows] if self.is_number else named(self.values, rows)
        )

    def cells(self) -> list[str]:
        """Numbers get one count of decimals, so that their points are in line."""
        if not self.is_number:
            return [value or "" for value in self.values]
        sizes, decimals = np.abs(self.values[np.isfinite(self.values)]), 0
        if (sizes % 1).any():
            decimals = min(max(2 - math.floor(math.log10(sizes.max())), 0), 9)
        form = f"{'+' * self.signed}z,.{decimals}f"
        return [format(v, form).replace("-", "−") if np.isfinite(v) else "–" for v in self.values]


class Ranking(NamedTuple):
    title: str
    caption: str
    columns: list[Measure]
    links: Sequence[Sequence[int]] = ()  # each row's links on the map, if it has a place there

    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*(column.cells() for column in self.columns), strict=True))


def ranked(
    title: str,
    about: str,
    score: Floats,
    columns: Sequence[Measure],
    links: Sequence[Sequence[int]] = (),
    most: int = ROWS,
) -> Ranking:
    """The rows of the highest positive scores, without the columns that are empty throughout."""
    rows = np.flatnonzero(score > 0)
    count = f"the top {most} of {len(rows):,}" if len(rows) > most else f"{len(rows):,} in all"
    caption = f"{about}: {count}." if len(rows) else "None."
    rows = rows[np.argsort(-score[rows], kind="stable")[:most]]
    kept = [column.take(rows) for column in columns if column.is_known]
    return Ranking(title, caption, kept, [links[row] for row in rows.tolist()] if links else ())


def pair_columns(od: ResultTable) -> list[Measure]:
    keys = ("origin", "destination", "class")
    return [Measure(key.capitalize(), od[key]) for key in keys if key in od]


# --- Links, nodes and zones by the names that a reader knows them by.


class StreetSegment(NamedTuple):
    """A stretch of a street, with the link whose figures stand for it."""

    links: list[int]  # that link first
    name: str  # "" for a road without one
    title: str
    place: str


class Reaches:
    """The rows of a table by street."""

    def __init__(self, data: ReportData, found: Iterable[tuple[int, Stretch]]) -> None:
        self._data = data
        self.rows = [_reach(data, lead, stretch) for lead, stretch in found]
        self.links = [reach.links for reach in self.rows]

    @classmethod
    def whole(cls, data: ReportData, chosen: Bools, weight: Floats) -> "Reaches":
        """The chosen links, joined wherever they follow each other. The heaviest link leads."""
        stretches = data.streets.stretches(np.flatnonzero(chosen))
        return cls(data, ((max(each.links, key=weight.item), each) for each in stretches))

    @classmethod
    def leading(cls, data: ReportData, values: Floats, most: int) -> "Reaches":
        """Around the largest values, as far as they keep half their size. No connectors."""
        on_roads = np.where(data.is_connector, 0.0, values)
        return cls(data, data.streets.leading(on_roads, most))

    def at_lead(self, values: Floats) -> Floats:
        return values[[links[0] for links in self.links]]

    def summed(self, values: Floats) -> Floats:
        return self._reduced(np.add, values)

    def highest(self, values: Floats) -> Floats:
        return self._reduced(np.fmax, values)

    def _reduced(self, how: np.ufunc, values: Floats) -> Floats:
        if not self.links:
            return np.zeros(0)
        starts = np.cumsum([0, *map(len, self.links)])[:-1]
        return np.asarray(how.reduceat(values[np.concatenate(self.links)], starts), float)

    def columns(self) -> list[Measure]:
        ids, has_names = self._data.geometry.text["id"], self._data.streets.has_names
        return [
            Measure("Street" if has_names else "Link", [reach.title for reach in self.rows]),
            Measure("Where", [reach.place for reach in self.rows]),
            *[Measure("Link", [_ids(ids, links) for links in self.links])] * has_names,
        ]

    def distinct(self, score: Floats, most: int) -> list[int]:
        """The rows of the highest positive scores, each street once.

        A ramp without a name tells a reader little, so it comes in only if it stands out.
        """
        weight = score * np.array([1.0 if reach.name else 0.5 for reach in self.rows])
        first: dict[str, int] = {}
        for row in np.argsort(-weight, kind="stable")[: int((weight > 0).sum())].tolist():
            first.setdefault(self.rows[row].name or self.rows[row].title, row)
        return sorted(list(first.values())[:most], key=lambda row: -score[row])


def _ids(ids: list[str], links: list[int]) -> str:
    return ids[links[0]] + (f" and {len(links) - 1:,} more" if len(links) > 1 else "")


def _reach(data: ReportData, lead: int, stretch: Stretch) -> StreetSegment:
    text, links = data.geometry.text, [lead, *(link for link in stretch.links if link != lead)]
    place = stretch.place or f"{text['from'][stretch.links[0]]} → {text['to'][stretch.links[-1]]}"
    if stretch.name:
        return StreetSegment(links, stretch.name, stretch.title, stretch.place)
    if data.streets.has_names and stretch.place:
        return StreetSegment(links, "", stretch.title, place)
    ids = _ids(text["id"], links)
    return StreetSegment(links, "", f"Link {ids}" if ids[:1].isdecimal() else ids, place)


def link_label(data: ReportData, link: int) -> str:
    stretch = data.streets.stretch([link])
    return stretch.label if stretch.name else f"link {data.geometry.text['id'][link]}"


class ZonePlace(NamedTuple):
    point: Floats
    links: list[int]  # those at its nodes
    street: str  # the nearest, or ""

    def label(self, zone: str) -> str:
        """A zone that has only a number is known better by its street."""
        if not zone.isdecimal():
            return zone
        return f"zone {zone}" + (f", near {self.street}" if self.street else "")


def zone_places(data: ReportData) -> dict[str, ZonePlace]:
    nodes = defaultdict(list)
    for node, zone in enumerate(data.geometry.zone):
        if zone is not None:
            nodes[zone].append(node)
    streets, capacity = data.streets, _base_capacity(data)
    return {
        zone: ZonePlace(
            data.geometry.points[own].mean(axis=0),
            [link for node in own for link in streets.plan.at(node)],
            streets.street_near(own, capacity, data.was_shut),
        )
        for zone, own in nodes.items()
    }


def _base_capacity(data: ReportData) -> Floats:
    """So that a zone is near the same street in every scenario."""
    run = data.base or data.run
    capacity = run.links.get("capacity", np.zeros(len(run.flow)))
    return pick(capacity, data.change.base_row) if data.change else capacity


# --- What a topic may add to a report.


class Highlight(NamedTuple):
    label: str
    value: str
    detail: str = ""
    links: Sequence[int] = ()


class Finding(NamedTuple):
    """A few lines for the first screen, and for the head of a picture."""

    title: str
    layer: str  # the key of the map's view that goes with it
    highlights: list[Highlight]
    text: str = ""
    is_total: bool = False  # its figures are set large


class Diagram(NamedTuple):
    svg: str  # markup, in which the user's text is already escaped
    title: str
    caption: str
    links: Sequence[int] = ()


class Chapter(NamedTuple):
    title: str
    layer: str  # the view in which its rows are shown on the map, or ""
    rankings: list[Ranking]
    paragraphs: Sequence[str] = ()
    diagrams: Sequence[Diagram] = ()


class Topic:
    def __init__(self, data: ReportData) -> None:
        self.data, self.run = data, data.run

    def applies(self) -> bool:
        return True

    def findings(self) -> list[Finding]:
        return []

    def layers(self) -> list[Layer]:
        return []

    def chapters(self) -> list[Chapter]:
        return []


# --- Turns as the rows of a table.


def approaches(data: ReportData) -> list[list[int]]:
    """By turn: its two links."""
    turns, row_of = data.run.turns, data.row_of
    ends = zip(turns["from"], turns["to"], strict=True)
    return [[row_of[link] for link in links if link in row_of] for links in ends]


def turn_columns(data: ReportData) -> list[Measure]:
    run, streets = data.run, data.streets

    @cache
    def title(link: str) -> str:
        row = data.row_of.get(link)
        if row is None or not streets.names.keys[row]:
            return link
        return streets.stretch([row]).title

    return [
        *(Measure(end.title(), list(map(title, run.turns[end]))) for end in ("from", "to")),
        Measure("Node", run.turns["node"]),
        Measure("Control", [(each or "").replace("_", " ") for each in run.turns["control"]]),
        Measure("Flow", run.turns["flow"], run.flow_unit),
    ]
