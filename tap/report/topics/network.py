"""The state of one network: its totals, its congestion and its junction delays."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from tap.arrays import Floats
from tap.report import facts
from tap.report.change import Change
from tap.report.data import ReportData
from tap.report.junctions import DelayedJunction, delayed_junctions, turning_diagrams
from tap.report.map_layers import FREE, QUIET, SCALE, Key, Layer, Spot, Spots, under_spots
from tap.report.places import Stretches, ranked_turns
from tap.report.sections import Column, Diagram, Fact, Section, Table, pair_columns, ranked
from tap.report.topics import Topic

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

    def findings(self) -> list[Section]:
        if not (change := self.data.change):
            found = [
                Fact(label, facts.rough(value), unit)
                for (label, unit, value), _ in self._totals
                if label in (facts.TIME, facts.DISTANCE, facts.TIME_LOST, "Assigned")
            ]
            return [Section("The traffic", found, layer="congestion", is_total=True)]
        found = [
            Fact(label, _difference(value, old), f"{unit} {_relative(value, old)}".strip())
            for (label, unit, value), old in self._totals
            if label in (facts.TIME, facts.DISTANCE) and math.isfinite(old)
        ]
        has_both = any(each.label == facts.DISTANCE for each in found)
        is_missed = not has_both and any("length" in run.links for run in self.data.runs.values())
        stranded, texts = self._stranded(change)
        texts += ["A link in use has no length, so the distance is unknown."] * is_missed
        return [
            Section("What it costs", stranded + found, [], texts, layer="change", is_total=True)
        ]

    def _stranded(self, change: Change) -> tuple[list[Fact], list[str]]:
        """The trips that have a route in only one run, and what they do to the totals."""
        after, before = (
            each.summary["trips"].get("unreachable") or 0.0 for each in (self.run, change.base)
        )
        if after > before and (trips := change.base.od["trips"][change.lost_pairs].sum()):
            text = "Trips that are cut off drive nowhere, so time and distance understate the cost."
            return [Fact("Trips cut off", facts.rough(min(trips, after)))], [text]
        if after < before and (trips := self.run.od["trips"][change.base_pair < 0].sum()):
            text = "Only the scenario has those trips, so time and distance overstate its cost."
            return [Fact("Trips that get a route", facts.rough(min(trips, before)))], [text]
        return [], []

    def chapters(self) -> list[Section]:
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
            Column("Total", [total.label for total, _ in self._totals]),
            Column("Unit", [total.unit for total, _ in self._totals]),
            *(Column(title, values, role="figure") for title, values in cells.items()),
        ]
        period = self.run.summary.get("period_hours") or 1
        caption = "For the period of the trips" + (f", {period:g} hours." if period != 1 else ".")
        caption += "" if self.units.time.name else " The network states no unit of time."
        return [Section("Totals", tables=[Table("", columns, caption)])]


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
        return np.nan_to_num(self.data.by_link(self.run.vehicles * self.run.extra_delay))

    @cached_property
    def _stretches(self) -> Stretches:
        return Stretches.whole(self.data, self._lost > 0, self._lost)

    def findings(self) -> list[Section]:
        if self.data.base:
            return []
        unit = self.units.total_time
        found = self._stretches.leading_facts(unit.factor * self._stretches.summed(self._lost), 3)
        title = facts.with_unit("Most time lost on links", unit.name)
        return [Section(title, found, layer="congestion")] if found else []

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

    def chapters(self) -> list[Section]:
        title = "Congestion in the scenario" if self.data.base else "Congestion"
        tables = [self.delayed_streets(), self._delayed_pairs()]
        return [Section(title, tables=tables, layer="congestion")]

    def delayed_streets(self) -> Table:
        run, stretches, by_link, time = (
            self.run,
            self._stretches,
            self.data.by_link,
            self.units.time,
        )
        lost = stretches.summed(self._lost)
        columns = [
            Column("Highest flow", stretches.highest(self.data.flow), run.flow_unit),
            stretches.highest_v_c(),
            time.column("Time", stretches.summed(by_link(run.delay))),
            time.column("Extra delay", stretches.summed(by_link(run.extra_delay))),
            self.units.total_time.column("Time lost", lost),
        ]
        about = "Stretches on which time is lost"
        return stretches.ranked("Most delayed streets", about, lost, columns)

    def _delayed_pairs(self) -> Table:
        od, units, extra = self.run.od, self.units, self.run.pair_extra_delay()
        columns = [
            *pair_columns(od),
            Column("Trips", od["trips"]),
            units.time.column("Cost", od["cost"]),
        ]
        if extra is None:
            columns.append(units.total_cost.column(facts.COST, od["trips"] * od["cost"]))
            title = "Costliest pairs"
            about = "To rank pairs by delay, solve again, without --no-paths. Pairs by total cost"
        else:
            columns.append(units.time.column("Extra delay", extra))
            columns.append(units.total_time.column("Time lost", od["trips"] * extra))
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
        return self.units.total_time.factor * junction.time_spent

    def _about(self, junction: DelayedJunction) -> str:
        delay = f"{self.units.turn_delay.text(_mean_delay(junction))} a vehicle"
        return ", ".join(filter(None, (junction.control.replace("_", " "), delay)))

    def findings(self) -> list[Section]:
        found = [
            Fact(each.name, facts.rough(self._spent(each)), self._about(each), each.approaches)
            for each in self._junctions[:3]
        ]
        title = facts.with_unit("Most time at junctions", self.units.total_time.name)
        return [Section(title, found, layer="junctions")]

    def layers(self) -> list[Layer]:
        geometry, units, spots = self.data.geometry, self.units, []
        in_seconds = units.turn_delay.name == "s"
        for each in self._junctions[:_SPOTS][::-1]:
            delay, spent = units.turn_delay.factor * _mean_delay(each), self._spent(each)
            details = [
                ("Delay", self._about(each)),
                ("Entering", f"{facts.rough(each.vehicles)} vehicles"),
                ("Time spent", units.total_time.text(each.time_spent)),
            ]
            point = geometry.points[geometry.head[each.approaches]].mean(axis=0)
            colour = SCALE[int(np.digitize(delay, _SECONDS)) if in_seconds else 2]
            spots.append(Spot(point, spent, colour, each.name, details))
        keys = scale_keys(_SECONDS, " s") if in_seconds else [(SCALE[2], "some")]
        circles = Spots("Mean delay at a junction", keys, "Area shows all the time spent.", spots)
        return [under_spots(self.data, "junctions", "Junction delays", circles)]

    def chapters(self) -> list[Section]:
        first = self._junctions[:_DIAGRAMS]
        diagrams = [
            Diagram(svg, each.name, self._about(each), each.approaches)
            for each, svg in zip(first, turning_diagrams(self.run, first), strict=True)
        ]
        text = (
            f"The turning flows, in {self.run.flow_unit}, where most time is spent. Coloured "
            "numbers are the turns from an arm, and the grey one is all that leaves by it."
        )
        tables = [self._table(), *delayed_turns(self.data)]
        return [Section("Junctions", [], tables, [text], diagrams, "junctions")]

    def _table(self) -> Table:
        own = self._junctions
        spent = np.array([each.time_spent for each in own])
        columns = [
            Column("Junction", [each.name for each in own]),
            Column("Node", [each.nodes[0] for each in own]),
            Column("Control", [each.control.replace("_", " ") for each in own]),
            Column("Entering", np.array([each.vehicles for each in own]), "vehicles"),
            Column("Highest V/C", 100 * np.array([each.worst_v_c for each in own]), "%"),
            self.units.turn_delay.column("Mean delay", np.array([*map(_mean_delay, own)])),
            self.units.total_time.column("Time spent", spent),
        ]
        about, links = "Junctions at which time is spent", [each.approaches for each in own]
        return ranked("Most delayed junctions", about, spent, columns, links)


def _mean_delay(junction: DelayedJunction) -> float:
    return junction.time_spent / junction.vehicles


def delayed_turns(data: ReportData) -> list[Table]:
    turns, units = data.run.turns, data.units
    spent = data.run.turn_vehicles * turns["delay"]
    if not (spent > 0).any():
        return []
    columns = [
        Column("Capacity", turns["capacity"], data.run.flow_unit),
        Column("Lane's V/C", 100 * turns["v_c"], "%"),
        units.turn_delay.column("Delay", turns["delay"]),
        units.total_time.column("Time spent", spent),
    ]
    about = "Turns at which time is spent"
    return [ranked_turns(data, "Most delayed turns", about, spent, columns)]
