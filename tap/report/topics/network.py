"""The state of one network: its totals, its congestion and its junction delays."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from tap.arrays import Floats
from tap.model.units import MINUTES, symbol
from tap.report import facts
from tap.report.change import Change
from tap.report.junctions import DelayedJunction, delayed_junctions, turning_diagrams
from tap.report.map_layers import FREE, QUIET, SCALE, Key, Layer, Spot, Spots, under_spots
from tap.report.sections import (
    ROWS,
    Chapter,
    Diagram,
    Finding,
    Highlight,
    Measure,
    Ranking,
    Reaches,
    Topic,
    approaches,
    pair_columns,
    ranked,
    turn_columns,
)

# --- The totals of the whole network, and how a scenario changes them.


class TotalsTopic(Topic):
    @cached_property
    def _totals(self) -> list[tuple[facts.Total, float]]:
        """Each with the base's value, which is NaN unless that is in the same unit."""
        base = self.data.base
        before = {total[:2]: total.value for total in facts.totals(base)} if base else {}
        return [
            (total, before.get(total[:2], math.nan))
            for total in facts.totals(self.run)
            if facts.worth_showing(total.label, total.value, before.get(total[:2], 0.0))
        ]

    def findings(self) -> list[Finding]:
        if not (change := self.data.change):
            found = [
                Highlight(label, facts.rough(value), unit)
                for (label, unit, value), _ in self._totals
                if label in (facts.TIME, facts.DISTANCE, facts.TIME_LOST, "Assigned")
            ]
            return [Finding("The traffic", "congestion", found, is_total=True)]
        found = [
            Highlight(label, _difference(value, old), f"{unit} {_relative(value, old)}".strip())
            for (label, unit, value), old in self._totals
            if label in (facts.TIME, facts.DISTANCE) and math.isfinite(old)
        ]
        has_both = any(each.label == facts.DISTANCE for each in found)
        is_missed = not has_both and any("length" in run.links for run in self.data.runs.values())
        stranded, texts = self._stranded(change)
        texts += ["A link in use has no length, so the distance is unknown."] * is_missed
        return [Finding("What it costs", "change", stranded + found, " ".join(texts), True)]

    def _stranded(self, change: Change) -> tuple[list[Highlight], list[str]]:
        """The trips that have a route in only one run, and what they do to the totals."""
        after, before = (
            each.summary["trips"].get("unreachable") or 0.0 for each in (self.run, change.base)
        )
        if after > before and (trips := change.base.od["trips"][change.lost_pairs].sum()):
            text = "Trips that are cut off drive nowhere, so time and distance understate the cost."
            return [Highlight("Trips cut off", facts.rough(min(trips, after)))], [text]
        if after < before and (trips := self.run.od["trips"][change.base_pair < 0].sum()):
            text = "Only the scenario has those trips, so time and distance overstate its cost."
            return [Highlight("Trips that get a route", facts.rough(min(trips, before)))], [text]
        return [], []

    def chapters(self) -> list[Chapter]:
        pairs = [(total.value, old) for total, old in self._totals]
        cells = {"Value": [facts.number(value) for value, _ in pairs]}
        if self.data.base:
            cells = {
                "Base": [facts.number(old) for _, old in pairs],
                "Scenario": cells["Value"],
                "Change": [_difference(*pair, digits=4) for pair in pairs],
                "In percent": [_relative(*pair).strip("()") for pair in pairs],
            }
        columns = [
            Measure("Total", [total.label for total, _ in self._totals]),
            Measure("Unit", [total.unit for total, _ in self._totals]),
            *(Measure(title, values, is_figure=True) for title, values in cells.items()),
        ]
        period = self.run.summary.get("period_hours") or 1
        caption = "For the period of the trips" + (f", {period:g} hours." if period != 1 else ".")
        return [Chapter("Totals", "", [Ranking("", caption, columns)])]


def _difference(after: float, before: float, digits: int = 3) -> str:
    if math.isclose(after, before):
        return "0"
    return facts.number(after - before, signed=True, digits=digits)


def _relative(after: float, before: float) -> str:
    is_plain = before and math.isfinite(before) and not math.isclose(after, before)
    return f"({facts.percent_change(after, before)})" if is_plain else ""


# --- Where one run's time is lost: by street and by pair.


def scale_keys(bounds: Sequence[int], unit: str) -> list[Key]:
    names = [f"under {bounds[0]}{unit}", *(f"{a}–{b}{unit}" for a, b in pairwise(bounds))]
    return list(zip(SCALE, [*names, f"{bounds[-1]}{unit} or more"], strict=True))


class CongestionTopic(Topic):
    @cached_property
    def _lost(self) -> Floats:
        lost = facts.hours(self.run).factor * self.run.vehicles * self.run.extra_delay
        return np.nan_to_num(self.data.by_link(lost))

    @cached_property
    def _reaches(self) -> Reaches:
        return Reaches.whole(self.data, self._lost > 0, self._lost)

    def findings(self) -> list[Finding]:
        if self.data.base:
            return []
        reaches, lost = self._reaches, self._reaches.summed(self._lost)
        rows = [(reaches.rows[row], lost[row]) for row in reaches.distinct(lost, 3)]
        found = [Highlight(r.title, facts.rough(value), r.place, r.links) for r, value in rows]
        title = f"Most time lost on links ({facts.hours(self.run).name})"
        return [Finding(title, "congestion", found)] if found else []

    def layers(self) -> list[Layer]:
        run = self.run
        with np.errstate(all="ignore"):
            slower = np.where(run.delay == 0, np.nan, run.extra_delay / run.links["free_delay"])
        words = "congestion", "Flow and congestion", "Extra delay over free flow"
        found = [self._layer(*words, slower, (10, 25, 50, 100), "takes no time")]
        if run.has_capacity:
            words = "capacity", "Use of capacity", "Flow ÷ capacity"
            found.append(self._layer(*words, run.saturation, (60, 80, 100, 120), "no capacity"))
        return found

    def _layer(
        self, key: str, title: str, meaning: str, share: Floats, bounds: Sequence[int], unknown: str
    ) -> Layer:
        flow, percent = self.data.flow, 100 * self.data.by_link(share)
        keys = [*scale_keys(bounds, "%"), (FREE, unknown), (QUIET, "no flow")]
        shade = np.where(np.isnan(percent), len(SCALE), np.digitize(percent, bounds))
        shade = np.where(flow > 0, shade, len(SCALE) + 1)
        height = np.where(shade < len(SCALE), 0.15 * shade, -1.0)
        width_title = f"Flow ({self.run.flow_unit})"
        return Layer(self.data, key, title, meaning, width_title, keys, shade, flow, height)

    def chapters(self) -> list[Chapter]:
        title = "Congestion in the scenario" if self.data.base else "Congestion"
        return [Chapter(title, "congestion", [self.delayed_streets(), self._delayed_pairs()])]

    def delayed_streets(self, most: int = ROWS) -> Ranking:
        run, reaches, by_link = self.run, self._reaches, self.data.by_link
        lost = reaches.summed(self._lost)
        columns = [
            *reaches.columns(),
            Measure("Highest flow", reaches.highest(self.data.flow), run.flow_unit),
            Measure("Highest V/C", 100 * reaches.highest(by_link(run.saturation)), "%"),
            Measure("Time", reaches.summed(by_link(run.delay)), run.time_unit),
            Measure("Extra delay", reaches.summed(by_link(run.extra_delay)), run.time_unit),
            Measure("Time lost", lost, facts.hours(run).name),
        ]
        about = "Stretches on which time is lost"
        return ranked("Most delayed streets", about, lost, columns, reaches.links, most)

    def _delayed_pairs(self) -> Ranking:
        od, time, extra = self.run.od, self.run.time_unit, self.run.pair_extra_delay()
        unit, factor = facts.hours(self.run)
        columns = [
            *pair_columns(od),
            Measure("Trips", od["trips"]),
            Measure("Cost", od["cost"], time),
        ]
        if extra is None:
            columns.append(Measure("Total cost", factor * od["trips"] * od["cost"], unit))
            title = "Costliest pairs"
            about = "To rank pairs by delay, solve again, without --no-paths. Pairs by total cost"
        else:
            columns.append(Measure("Extra delay", extra, time))
            columns.append(Measure("Time lost", factor * od["trips"] * extra, unit))
            title, about = "Most delayed pairs", "Pairs that lose time on their links"
        return ranked(title, about, columns[-1].values, columns)


# --- The junctions at which most time is spent, with their turning flows.

_DIAGRAMS, _SPOTS = 12, 300
_SECONDS = (10, 20, 35, 55)


class JunctionTopic(Topic):
    def applies(self) -> bool:
        return bool(self._junctions)

    @cached_property
    def _junctions(self) -> list[DelayedJunction]:
        return delayed_junctions(self.run)

    def _spent(self, junction: DelayedJunction) -> float:
        return facts.hours(self.run).factor * junction.time_spent

    @cached_property
    def _delay_unit(self) -> tuple[str, float]:
        minutes = MINUTES.get(symbol(self.run.time_unit))
        return ("s", 60 * minutes) if minutes else (self.run.time_unit, 1.0)

    def _mean_delay(self, junction: DelayedJunction) -> float:
        return self._delay_unit[1] * junction.time_spent / junction.vehicles

    def _about(self, junction: DelayedJunction) -> str:
        delay = f"{facts.rough(self._mean_delay(junction))} {self._delay_unit[0]} a vehicle"
        return ", ".join(filter(None, (junction.control.replace("_", " "), delay)))

    def findings(self) -> list[Finding]:
        found = [
            Highlight(each.name, facts.rough(self._spent(each)), self._about(each), each.approaches)
            for each in self._junctions[:3]
        ]
        return [
            Finding(f"Most time at junctions ({facts.hours(self.run).name})", "junctions", found)
        ]

    def layers(self) -> list[Layer]:
        geometry, unit, spots = self.data.geometry, facts.hours(self.run).name, []
        in_seconds = self._delay_unit[0] == "s"
        for each in self._junctions[:_SPOTS][::-1]:
            delay, spent = self._mean_delay(each), self._spent(each)
            details = [
                ("Delay", self._about(each)),
                ("Entering", f"{facts.rough(each.vehicles)} vehicles"),
                ("Time spent", f"{facts.rough(spent)} {unit}"),
            ]
            point = geometry.points[geometry.head[each.approaches]].mean(axis=0)
            colour = SCALE[int(np.digitize(delay, _SECONDS)) if in_seconds else 2]
            spots.append(Spot(point, spent, colour, each.name, details))
        keys = scale_keys(_SECONDS, " s") if in_seconds else [(SCALE[2], "some")]
        circles = Spots("Mean delay at a junction", keys, "Area shows all the time spent.", spots)
        return [under_spots(self.data, "junctions", "Junction delays", circles)]

    def chapters(self) -> list[Chapter]:
        first = self._junctions[:_DIAGRAMS]
        diagrams = [
            Diagram(svg, each.name, self._about(each), each.approaches)
            for each, svg in zip(first, turning_diagrams(self.run, first), strict=True)
        ]
        text = (
            f"The turning flows, in {self.run.flow_unit}, where most time is spent. Coloured "
            "numbers are the turns from an arm, and the grey one is all that leaves by it."
        )
        return [Chapter("Junctions", "junctions", [self._table(), self._turns()], [text], diagrams)]

    def _table(self) -> Ranking:
        own = self._junctions
        spent = np.array([self._spent(each) for each in own])
        columns = [
            Measure("Junction", [each.name for each in own]),
            Measure("Node", [each.nodes[0] for each in own]),
            Measure("Control", [each.control.replace("_", " ") for each in own]),
            Measure("Entering", np.array([each.vehicles for each in own]), "vehicles"),
            Measure("Highest V/C", 100 * np.array([each.worst_v_c for each in own]), "%"),
            Measure("Mean delay", np.array([*map(self._mean_delay, own)]), self._delay_unit[0]),
            Measure("Time spent", spent, facts.hours(self.run).name),
        ]
        about, links = "Junctions at which time is spent", [each.approaches for each in own]
        return ranked("Most delayed junctions", about, spent, columns, links)

    def _turns(self) -> Ranking:
        turns, (unit, factor) = self.run.turns, facts.hours(self.run)
        spent = factor * self.run.turn_vehicles * turns["delay"]
        columns = [
            *turn_columns(self.data),
            Measure("V/C of its lane", 100 * turns["v_c"], "%"),
            Measure("Delay", self._delay_unit[1] * turns["delay"], self._delay_unit[0]),
            Measure("Time spent", spent, unit),
        ]
        about = "Turns at which time is spent"
        return ranked("Most delayed turns", about, spent, columns, approaches(self.data))
