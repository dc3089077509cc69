"""How modelled volumes compare with counts: GEH, %RMSE, screenlines and the table counts.csv."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from tap.analysis.counts.checks import (
    explain,
    is_of_a_day,
    period_notes,
    repeat_note,
    why_no_guideline,
    without_overlap,
)
from tap.analysis.counts.table import BOTH, CountRow, CountTerm, MatchedCounts
from tap.arrays import Bools, Floats, dot, known

if TYPE_CHECKING:
    from tap.results.result import Result


# --- How well modelled volumes fit counts. A measure that is not defined is NaN.

GOOD_GEH = 5.0


def geh(modelled: Floats, counted: Floats, hours: float = 1.0) -> Floats:
    """By count, on the hourly flows of volumes that cover so many hours. Two zeros agree."""
    total = np.asarray(modelled + counted, dtype=np.float64)
    return np.abs(modelled - counted) * np.sqrt(2 / (hours * np.where(total > 0, total, 1.0)))


def within_flow_band(modelled: Floats, counted: Floats, hours: float = 1.0) -> Bools:
    """The UK's TAG M3.1: within 100 an hour under 700, 15% up to 2,700, and 400 above."""
    hourly = counted / hours
    band = np.select([hourly < 700, hourly <= 2700], [100.0, 0.15 * hourly], 400.0)
    return np.asarray(np.abs(modelled - counted) / hours <= band * (1 + 1e-9))


def percent_rmse(modelled: Floats, counted: Floats) -> float:
    """The root mean square error, in percent of the mean count."""
    if not counted.any():
        return math.nan
    error = modelled - counted
    return 100 * math.sqrt(dot(error, error) / len(error)) / float(counted.mean())


def r_squared(modelled: Floats, counted: Floats) -> float:
    """The squared correlation. It is blind to a model that is too high or too low throughout."""
    if len(counted) < 2 or not np.ptp(counted) or not np.ptp(modelled):
        return math.nan
    x, y = counted - counted.mean(), modelled - modelled.mean()
    return min(dot(x, y) ** 2 / (dot(x, x) * dot(y, y)), 1.0)


# --- Counts beside their modelled volumes, and the measures of any group of them.

_VOLUME_GROUPS = 6
_BOUNDS = [int(step * 10**power) for power in range(1, 9) for step in (1, 2.5, 5)]


@dataclass(frozen=True, eq=False)
class ComparedCounts:
    matched: MatchedCounts
    modelled: Floats  # by count

    @property
    def hours(self) -> float:
        return self.matched.network.settings.period_hours

    @cached_property
    def terms(self) -> list[list[CountTerm]]:
        return self.matched.terms()

    @cached_property
    def is_turn(self) -> Bools:
        return np.array([own[0].onward >= 0 for own in self.terms], dtype=bool)

    @cached_property
    def has_geh(self) -> bool:
        """Whether the hours are known, without which GEH can only rank the counts."""
        return not is_of_a_day(self.matched)

    @cached_property
    def geh(self) -> Floats:
        return geh(self.modelled, self.matched.value, self.hours)

    @cached_property
    def passes(self) -> Bools:
        """By count: whether it meets either test of the UK's guideline."""
        return (self.geh < GOOD_GEH) | within_flow_band(
            self.modelled, self.matched.value, self.hours
        )

    def measures(self, counts: Sequence[int]) -> dict[str, Any]:
        chosen = np.array(counts, np.intp)
        modelled, counted = self.modelled[chosen], self.matched.value[chosen]
        return {
            "counts": len(chosen),
            **totals(float(modelled.sum()), float(counted.sum())),
            "percent_rmse": known(percent_rmse(modelled, counted)),
            "r_squared": known(r_squared(modelled, counted)),
            "percent_geh_under_5": percent(self.geh[chosen] < GOOD_GEH) if self.has_geh else None,
        }

    def by_group(self, labels: Sequence[str | None]) -> list[dict[str, Any]]:
        """`labels` has each count's group, if it has one."""
        groups = defaultdict(list)
        for count, label in enumerate(labels):
            groups[label].append(count)
        names = sorted(filter(None, groups))
        return [{"group": name, **self.measures(groups[name])} for name in names]

    def by_volume(self) -> list[dict[str, Any]]:
        """The groups follow from the counts alone, so any two models of them have the same."""
        value = self.matched.value
        size = int(np.searchsorted(_BOUNDS, value.max(initial=0.0), "right"))
        bounds = [0, *_BOUNDS[:size][1 - _VOLUME_GROUPS :], *_BOUNDS[size : size + 1]]
        group = np.searchsorted(bounds[:-1], value, "right") - 1
        return [
            {
                "group": f"{bounds[own]:,} to {bounds[own + 1]:,}",
                **self.measures(np.flatnonzero(group == own).tolist()),
            }
            for own in np.unique(group).tolist()
        ]

    @cached_property
    def road_types(self) -> list[str | None]:
        """By count. A turn has none."""
        types = self.matched.network.links.types
        return [
            ";".join(sorted({types[t.link] or "" for t in own if t.onward < 0} - {""})) or None
            for own in self.terms
        ]

    @cached_property
    def classes(self) -> list[str | None]:
        """By count, with None for all vehicles."""
        names = self.matched.network.class_names
        numbers = (sorted({term.vehicle_class for term in own} - {-1}) for own in self.terms)
        return [";".join(names[number] for number in own) or None for own in numbers]


def totals(modelled: float, counted: float) -> dict[str, float | None]:
    difference = 100 * (modelled - counted) / counted if counted else None
    return {"counted": counted, "modelled": modelled, "percent_difference": difference}


def percent(flags: Bools) -> float | None:
    return 100 * int(flags.sum()) / len(flags) if len(flags) else None


# --- Screenline totals, and the verdict of the UK's guideline TAG M3.1.

SHARE_NEEDED = 85.0  # percent of the counts, to be exceeded
SCREENLINE_BAND = 5.0  # percent
SCREENLINES_NEEDED = 95  # percent, to be reached: "all or nearly all", read at second hand


def screenlines(compared: ComparedCounts) -> list[dict[str, Any]]:
    """No vehicle is added twice, where a link is counted as a whole and in parts."""
    matched, terms = compared.matched, compared.terms
    members: dict[str, list[int]] = defaultdict(list)
    for row, count in zip(matched.table.rows, matched.count_of_row.tolist(), strict=True):
        for name in row.screenlines:
            members[name].append(count)

    def widest_first(count: int) -> tuple[bool, bool, int, int]:
        first = terms[count][0]
        return first.onward >= 0, first.vehicle_class >= 0, -len(terms[count]), count

    found = []
    for name, counts in sorted(members.items()):
        kept = without_overlap(sorted(set(counts) - {-1}, key=widest_first), terms)
        counted, modelled = (float(v[kept].sum()) for v in (matched.value, compared.modelled))
        is_near = abs(modelled - counted) <= SCREENLINE_BAND / 100 * counted * (1 + 1e-9)
        found.append(
            {
                "screenline": name,
                "counts": len(kept),
                "left_out": counts.count(-1),
                **totals(modelled, counted),
                "within_5_percent": is_near if kept else None,
            }
        )
    return found


def guideline(
    compared: ComparedCounts, lines: list[dict[str, Any]], why_not: str | None
) -> dict[str, Any]:
    """Links and turns must each pass. With a reason `why_not`, nothing is judged."""
    passes, is_turn = compared.passes, compared.is_turn
    links, turns = percent(passes[~is_turn]), percent(passes[is_turn])
    near = [line["within_5_percent"] for line in lines if line["counts"]]
    shares = [share for share in (links, turns) if share is not None]
    are_near = 100 * sum(near) >= SCREENLINES_NEEDED * len(near)
    verdict = {
        "met": all(share > SHARE_NEEDED for share in shares) and are_near,
        "percent_of_links": links,
        "percent_of_turns": turns,
        "screenlines_within": sum(near),
        "screenlines": len(near),
    }
    return (dict.fromkeys(verdict) if why_not else verdict) | {"not_applied": why_not}


# --- The table counts.csv, with a row for each row of the file, and the worst sites.

_WORST = 10
_WHERE_FILLED = ("to_link", "via", "two_way", "class", "type", "site", "screenline", "name")


def count_table(compared: ComparedCounts) -> dict[str, Any]:
    matched = compared.matched
    rows, count_of = matched.table.rows, matched.count_of_row
    counted = np.array([row.vehicles for row in rows], np.float64)
    modelled = np.append(compared.modelled, np.nan)[count_of]
    difference = modelled - counted
    places = [place_of(compared, *each) for each in zip(rows, count_of.tolist(), strict=True)]
    columns = {key: [place[key] for place in places] for key in places[0]}
    status, note = zip(*_remarks(compared), strict=True)
    return {
        "line": [row.line for row in rows],
        **{key: cells for key, cells in columns.items() if key not in _WHERE_FILLED or any(cells)},
        "count": counted,
        "modelled": modelled,
        "difference": difference,
        "percent_difference": 100 * difference / np.where(counted > 0, counted, np.nan),
        "geh": geh(modelled, counted, compared.hours),
        "status": list(status),
        "note": list(note),
    }


def place_of(compared: ComparedCounts, row: CountRow, count: int) -> dict[str, str | None]:
    """In the network's ids; for a row that was left out, in the file's."""
    network = compared.matched.network
    place = {
        "id": row.from_link or row.link,
        "to_link": row.to_link,
        "from": row.from_node,
        "via": row.via_node,
        "to": row.to_node,
        "two_way": "true" if row.direction == BOTH else None,
        "class": row.vehicle_class,
        "type": None,
        "site": row.site,
        "screenline": row.screenline,
        "name": row.name,
    }
    if count < 0:
        return place
    links, nodes = network.links, network.nodes.ids
    pairs = list(dict.fromkeys(term[:2] for term in compared.terms[count]))
    link, onward = pairs[0]
    return place | {
        "id": ";".join(links.ids[first] for first, _ in pairs),
        "to_link": ";".join(links.ids[second] for _, second in pairs if second >= 0) or None,
        "from": nodes[links.tail[link]],
        "via": nodes[links.head[link]] if onward >= 0 else None,
        "to": nodes[links.head[onward if onward >= 0 else link]],
        "class": compared.classes[count],
        "type": compared.road_types[count],
        "name": row.name or links.names[link],
    }


def _remarks(compared: ComparedCounts) -> list[tuple[str, str | None]]:
    """By row: its status and its note."""
    matched = compared.matched
    notes: dict[int, list[str]] = defaultdict(list)
    status = ["used"] * len(matched)
    for count, rows in enumerate(matched.rows):
        if len(rows) > 1:
            status[count] = "repeated"
            notes[count].append(repeat_note(matched, count))
    for found in matched.contradictions:
        text = explain(matched, found)
        for count in found.involved:
            status[count] = "contradicted"
            notes[count].append(text)
    return [
        matched.left_out[row] if count < 0 else (status[count], " ".join(notes[count]) or None)
        for row, count in enumerate(matched.count_of_row.tolist())
    ]


def worst_sites(compared: ComparedCounts) -> list[dict[str, Any]]:
    """The count of the highest GEH at each of the sites where that is highest."""
    matched = compared.matched
    order = np.argsort(-compared.geh, kind="stable")
    first_of_site = np.sort(np.unique(matched.site[order], return_index=True)[1])
    worst = []
    for count in order[first_of_site[:_WORST]].tolist():
        row = matched.table.rows[matched.rows[count][0]]
        place = place_of(compared, row, count)
        worst.append(
            {
                "line": row.line,
                **{key: place[key] for key in ("site", "id", "to_link", "class", "type", "name")},
                **totals(float(compared.modelled[count]), float(matched.value[count])),
                "geh": float(compared.geh[count]) if compared.has_geh else None,
            }
        )
    return worst


# --- The public face of a comparison with counts.

_OTHER_LEVEL = 1.5  # a factor between the totals that a poor fit seldom explains


class CountFit:
    """How the volumes of a result compare with traffic counts, from `Result.counts`.

    Attributes:
        percent_rmse: The root mean square error in percent of the mean count, or None where no
            count above zero was used.
        r_squared: The squared correlation of volumes and counts, or None where either is constant.
        meets_guideline: Whether the UK's guideline is met, or None where it does not apply.
        notes: What to know about the counts: rows left out, repeats and contradictions.
    """

    def __init__(
        self, compared: ComparedCounts, why_not_judged: str | None, notes: list[str]
    ) -> None:
        self._compared = compared
        self._overall = compared.measures(range(len(compared.matched)))
        self._screenlines = screenlines(compared)
        self._guideline = guideline(compared, self._screenlines, why_not_judged)
        self.percent_rmse: float | None = self._overall["percent_rmse"]
        self.r_squared: float | None = self._overall["r_squared"]
        self.meets_guideline: bool | None = self._guideline["met"]
        self.notes = notes

    def table(self) -> dict[str, Any]:
        """The columns of counts.csv, which has a row for each row of the file."""
        return count_table(self._compared)

    def summary(self) -> dict[str, Any]:
        """What summary.json has under `counts`."""
        compared, matched = self._compared, self._compared.matched
        kinds = ["turns" if is_turn else "links" for is_turn in compared.is_turn]
        classes = [name or "all vehicles" for name in compared.classes]
        return {
            "rows": len(matched.table),
            "left_out": dict(sorted(Counter(w.status for w in matched.left_out.values()).items())),
            "repeated": sum(len(rows) > 1 for rows in matched.rows),
            "contradictions": len(matched.contradictions),
            "sites": matched.site_count,
            **self._overall,
            "guideline": dict(self._guideline),
            "by_volume": compared.by_volume(),
            "by_type": compared.by_group(compared.road_types),
            "by_kind": compared.by_group(kinds) if compared.is_turn.any() else [],
            "by_class": compared.by_group(classes) if any(compared.classes) else [],
            "screenlines": [dict(line) for line in self._screenlines],
            "worst_sites": worst_sites(compared),
            "notes": list(self.notes),
        }

    def __repr__(self) -> str:
        error = "" if self.percent_rmse is None else f", %RMSE {self.percent_rmse:.1f}"
        return f"<CountFit: {len(self._compared.matched):,} counts{error}>"


def count_fit(result: Result, matched: MatchedCounts) -> CountFit:
    compared = ComparedCounts(matched, _modelled(result, matched))
    why_not = why_no_guideline(matched) or (
        None if result.converged else "the run did not converge"
    )
    own = (f"{matched.table.source}: {note}" for note in _warnings(result, compared))
    return CountFit(compared, why_not, [*matched.notes, *period_notes(matched), *own])


def _modelled(result: Result, matched: MatchedCounts) -> Floats:
    """From the volumes of links and turns, as the most likely paths may be too many to list."""
    by_class = result._measured.class_flow[:, matched.term_link]
    if len(of_turns := np.flatnonzero(matched.term_onward >= 0)):
        turns, ids = result.table("turns"), result.network.links.ids
        rows = {turn: row for row, turn in enumerate(zip(turns["from"], turns["to"], strict=True))}
        keys = [f"flow_{name}" for name in result.network.class_names] or ["flow"]
        for term in of_turns.tolist():
            row = rows.get((ids[matched.term_link[term]], ids[matched.term_onward[term]]))
            by_class[:, term] = 0.0 if row is None else [turns[key][row] for key in keys]
    own = by_class[matched.term_class, np.arange(len(matched.term_class))]
    vehicles = np.where(matched.term_class < 0, by_class.sum(axis=0), own)
    return matched.preload + np.bincount(matched.term_count, vehicles, len(matched))


def _warnings(result: Result, compared: ComparedCounts) -> Iterator[str]:
    modelled, counted = float(compared.modelled.sum()), float(compared.matched.value.sum())
    if max(modelled, counted) > _OTHER_LEVEL * min(modelled, counted) and counted:
        yield (
            f"the model has {modelled / counted:.0%} of the counted traffic. Check that counts "
            "and trips cover the same hours, and that counts of both directions have `two_way`."
        )
    if (compared.is_turn.any() or any(compared.classes)) and result.entropy is None:
        yield (
            "an equilibrium need not fix the volumes of turns and classes, so these are one "
            "answer of several. --proportional gives the most likely one."
        )
