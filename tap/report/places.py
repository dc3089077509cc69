"""Links, stretches, turns and zones by the names that a reader knows them by."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tap.arrays import Bools, Floats
from tap.model.road_classes import typed_as_connector
from tap.model.streets import Stretch, place_between
from tap.report import facts
from tap.report.change import pick
from tap.report.sections import Column, Fact, Table, ranked, top

if TYPE_CHECKING:
    from tap.report.data import ReportData


class Place(NamedTuple):
    """A stretch of a street or one link, with the link whose figures stand for it."""

    links: list[int]  # that link first
    name: str  # "" for a road without one
    title: str
    where: str

    @property
    def label(self) -> str:
        return ", ".join(filter(None, (self.title, self.where)))


def oriented(data: ReportData, stretch: Stretch) -> Stretch:
    """With the direction of its whole street, so that a link has one, however the street bends."""
    whole = data.streets.street_direction(stretch.links[0])
    return replace(stretch, direction=whole) if whole else stretch


def link_place(data: ReportData, link: int) -> Place:
    return place_of(data, link, data.streets.stretch([link]) if data.has_names else None)


def link_label(data: ReportData, link: int) -> str:
    """For a sentence."""
    place = link_place(data, link)
    return place.label if place.name else f"link {data.text('id')[link]}"


def place_of(data: ReportData, lead: int, stretch: Stretch | None) -> Place:
    order = stretch.links if stretch else [lead]
    links = [lead, *(link for link in order if link != lead)]
    if stretch and stretch.name:
        return Place(links, stretch.name, oriented(data, stretch).title, stretch.place)
    ends = {"from": data.text("from")[order[0]], "to": data.text("to")[order[-1]]}
    if stretch and data.has_names and typed_as_connector([data.text("type")[lead]]).all():
        for way, node in ends.items():
            if zone := data.zone_of.get(node):
                return Place(links, "", f"Connector {way} zone {zone}", "")
    if stretch and stretch.place:
        return Place(links, "", stretch.title, stretch.place)
    ids = _ids(data, links)
    title = f"Link {ids}" if ids[:1].isdecimal() else ids
    return Place(links, "", title, place_between(*ends.values()))


def _ids(data: ReportData, links: list[int]) -> str:
    return f"{data.text('id')[links[0]]}" + f" and {len(links) - 1:,} more" * (len(links) > 1)


class Stretches:
    """The rows of a table by street. A row is named only if it is shown."""

    def __init__(self, data: ReportData, found: Iterable[tuple[int, Stretch | None]]) -> None:
        self._data, rows = data, list(found)
        self._leads = [lead for lead, _ in rows]
        self._links = [stretch.links if stretch else [lead] for lead, stretch in rows]
        self.place = cache(lambda row: place_of(data, *rows[row]))

    @classmethod
    def whole(cls, data: ReportData, chosen: Bools, weight: Floats) -> Stretches:
        """The chosen links, joined wherever they follow each other. The heaviest link leads."""
        if data.is_brief and not data.has_names:
            return cls(data, ((link, None) for link in np.flatnonzero(chosen).tolist()))
        stretches = data.streets.stretches(np.flatnonzero(chosen))
        return cls(data, ((max(each.links, key=weight.item), each) for each in stretches))

    @classmethod
    def leading(cls, data: ReportData, values: Floats) -> Stretches:
        """Around the largest values, as far as they keep half their size. No connectors."""
        on_roads = np.where(data.is_connector, 0.0, values)
        return cls(data, data.streets.leading(on_roads, data.rows))

    def at_lead(self, values: Floats) -> Floats:
        return values[self._leads]

    def summed(self, values: Floats) -> Floats:
        return self._reduced(np.add, values)

    def highest(self, values: Floats) -> Floats:
        return self._reduced(np.fmax, values)

    def _reduced(self, how: np.ufunc, values: Floats) -> Floats:
        if not self._links:
            return np.zeros(0)
        starts = np.cumsum([0, *map(len, self._links)])[:-1]
        return np.asarray(how.reduceat(values[np.concatenate(self._links)], starts), float)

    def links(self, row: int) -> list[int]:
        return self.place(row).links

    def columns(self) -> list[Column]:
        data, place = self._data, self.place
        title, where = (lambda row: place(row).title), (lambda row: place(row).where)
        if not data.has_names:
            return [Column("Link", title), Column("Where", where)]
        return [
            Column("Street", title, role="place"),
            Column("Where", where, role="place"),
            Column("Link", lambda row: _ids(data, self.links(row))),
        ]

    def highest_v_c(self) -> Column:
        share = self.highest(self._data.by_link(self._data.run.saturation))
        return Column("Highest V/C", 100 * share, "%", role="detail")

    def ranked(self, title: str, about: str, score: Floats, columns: Sequence[Column]) -> Table:
        return ranked(title, about, score, [*self.columns(), *columns], self.links, self._data.rows)

    def leaders(self, title: str, score: Floats, columns: Sequence[Column]) -> Table:
        """Those of `leading`, which does not count the rest."""
        table = self.ranked(title, "Stretches", score, columns)
        if len(score) == self._data.rows:
            table.caption = f"The top {len(score)}."
        return table

    def leading_facts(self, score: Floats, most: int) -> list[Fact]:
        rows = [(self.place(row), score[row]) for row in self.distinct(score, most)]
        return [Fact(own.title, facts.rough(value), own.where, own.links) for own, value in rows]

    def distinct(self, score: Floats, most: int) -> list[int]:
        """The rows of the highest positive scores, each street once.

        A ramp without a name tells a reader little, so it comes in only if it stands out.
        """
        places = list(map(self.place, range(len(score))))
        weight = score * np.array([1.0 if place.name else 0.5 for place in places])
        first: dict[str, int] = {}
        for row in top(weight, len(weight)):
            first.setdefault(places[row].name or places[row].title, row)
        return sorted(list(first.values())[:most], key=lambda row: -score[row])


def turn_label(data: ReportData, from_link: int, to_link: int) -> str:
    start, end = (f"link {data.text('id')[link]}" for link in (from_link, to_link))
    if not data.has_names:
        return f"{start} into {end}"
    streets, plan = data.streets, data.streets.plan
    inbound, outbound = (oriented(data, streets.stretch([link])) for link in (from_link, to_link))
    start, node = inbound.title if inbound.name else start, plan.head[from_link]
    if not inbound.name and not outbound.name:
        junction = streets.node_label(node)
        return f"{start} into {end}" + f" at {junction}" * bool(junction)
    if inbound.name != outbound.name:
        return f"{start} into {outbound.title if outbound.name else end}"
    if plan.head[to_link] == plan.tail[from_link]:
        onward = "turning back"
    elif outbound.direction in (inbound.direction, ""):
        onward = "ahead"
    elif outbound.direction == "roundabout":
        onward = "into the roundabout"
    else:
        onward = f"then {outbound.direction}"
    cross = streets.cross_street(node, [from_link])
    return f"{start}, {onward}" + f" at {cross}" * bool(cross)


def ranked_turns(
    data: ReportData, title: str, about: str, score: Floats, columns: Sequence[Column]
) -> Table:
    turns = data.run.turns

    def links(row: int) -> list[int]:
        ends = turns["from"][row], turns["to"][row]
        return [data.row_of[link] for link in ends if link in data.row_of]

    def label(row: int) -> str:
        return turn_label(data, *own) if len(own := links(row)) == 2 else ""

    first = [
        Column("Turn", label, role="place"),
        Column("Node", turns["node"]),
        Column("Control", lambda row: (turns["control"][row] or "").replace("_", " ")),
        Column("Flow", turns["flow"], data.run.flow_unit),
    ]
    return ranked(title, about, score, [*first, *columns], links, data.rows)


class ZonePlace(NamedTuple):
    point: Floats
    links: list[int]  # those at its nodes
    street: str  # the nearest, or ""


def zone_label(zone: str, street: str | None) -> str:
    """A zone that has only a number is known better by its street."""
    if not zone.isdecimal():
        return zone
    return f"zone {zone}" + f" near {street}" * bool(street)


def zone_places(data: ReportData) -> dict[str, ZonePlace]:
    """In a comparison. A zone is near the same street in every scenario."""
    assert data.change
    nodes = defaultdict(list)
    for node, zone in enumerate(data.geometry.zone):
        if zone is not None:
            nodes[zone].append(node)
    streets, base = data.streets, data.change.base
    capacity = pick(base.links.get("capacity", np.zeros(len(base.flow))), data.change.base_row)
    return {
        zone: ZonePlace(
            data.geometry.points[own].mean(axis=0),
            [link for node in own for link in streets.plan.at(node)],
            streets.street_near(own, capacity, data.was_shut),
        )
        for zone, own in nodes.items()
    }
