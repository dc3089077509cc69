"""A scenario beside its base: what changed, where the traffic went, and who gains."""

import math
from collections import defaultdict
from functools import cached_property
from typing import Any, Literal

import numpy as np

from tap.analysis.appraisal import Appraisal, appraise_views
from tap.arrays import Bools, Floats
from tap.errors import InputError
from tap.report import facts
from tap.report.change import Change, pick
from tap.report.data import (
    Mark,
    ReportData,
    altered_links,
    grouped,
    in_words,
    link_states,
    recorded,
    scenario_marks,
)
from tap.report.map_layers import LESS, MORE, QUIET, Layer, Spot, Spots, by_sign, under_spots
from tap.report.places import Stretches, ZonePlace, oriented, zone_label, zone_places
from tap.report.sections import Column, Fact, Section, Table, pair_columns, ranked
from tap.report.topics import Topic
from tap.report.topics.studies import benefit_columns
from tap.results.tables import ResultTable
from tap.results.view import ResultView

# --- What a scenario changed.

_LISTED = 3
# What a scenario may change for the whole network, and the words before its new value.
_OVERALL = {"toll_factor": "now", "distance_factor": "now", "preload_scale": "by a factor of"}


class SchemeTopic(Topic):
    def __init__(self, data: ReportData, change: Change) -> None:
        super().__init__(data)
        self.change, self.altered = change, altered_links(data)
        self.is_altered: Bools = np.any([data.flow < 0, *self.altered.values()], axis=0)

    def findings(self) -> list[Section]:
        marks = scenario_marks(self.data) + grouped(self.data, "changed", self.is_altered)
        streets: dict[tuple[str, str], list[int]] = defaultdict(list)
        for mark in marks:
            streets[mark.kind, mark.name] += mark.links
        found = [self._street(Mark(*key, links)) for key, links in streets.items()]
        found += self._others
        texts = [f"And {len(found) - _LISTED:,} more."] * (len(found) > _LISTED)
        texts += ["No link was closed or added."] * (not found)
        return [Section("What changed", found[:_LISTED] + self._trips(), [], texts, layer="change")]

    @cached_property
    def _others(self) -> list[Fact]:
        """The changes that are not those of links or trips."""
        own, parameters = recorded(self.data, "changes"), recorded(self.data, "changes", "set")
        values = [(name, "now", value) for name, value in parameters.items()]
        values += [(in_words(k), words, own[k]) for k, words in _OVERALL.items() if k in own]
        overall = [Fact(f"Changed: {k}", "", f"{words} {_plain(v)}") for k, words, v in values]
        return [*self._junctions(), *self._turns(), *overall]

    def _street(self, mark: Mark) -> Fact:
        stretches = [oriented(self.data, own) for own in self.data.streets.stretches(mark.links)]
        longest = max(stretches, key=lambda each: self.data.geometry.length[each.links].sum())
        ways = list(dict.fromkeys(filter(None, (each.direction for each in stretches))))
        where = [" and ".join(ways) if len(ways) < 3 else "", longest.place]
        if mark.kind == "changed":
            detail = ", ".join(filter(None, self._alterations(mark.links) + where))
            return Fact(mark.label, "", detail, mark.links)
        flows = self.change.flow_before if mark.kind == "closed" else self.change.flow_after
        verb = "carried" if mark.kind == "closed" else "carries"
        carried = f"{verb} {_load([flows[each.links] for each in stretches], self.run.flow_unit)}"
        detail = "; ".join(filter(None, [", ".join(filter(None, where)), carried]))
        return Fact(mark.label, "", detail, mark.links)

    @cached_property
    def _stated(self) -> dict[str, Any]:
        return recorded(self.data, "changes", "links")

    def _alterations(self, links: list[int]) -> list[str]:
        """Each with its new value, where the scenario gave all these links the same."""
        stated = [self._stated.get(self.data.text("id")[link]) for link in links]
        values = [{in_words(k): _plain(v) for k, v in (own or {}).items()} for own in stated]
        return [
            f"{what} {value}" if len(new) == 1 and (value := new.pop()) else what
            for what, chosen in self.altered.items()
            if chosen[links].any()
            for new in [{own.get(what) for own in values}]
        ]

    def _ends(self, links: Bools) -> set[int]:
        return {*self.data.geometry.tail[links].tolist(), *self.data.geometry.head[links].tolist()}

    def _junctions(self) -> list[Fact]:
        """Those with a new control or new delays. Beside a changed link, those change anyway."""
        geometry, data = self.data.geometry, self.data
        after, before = _controls(self.run), _controls(self.change.base)
        given, beside = (
            recorded(data, "changes", "nodes"),
            self._ends(data.is_shut != data.was_shut),
        )
        turns = (each for each in self._turn_costs if not math.isclose(each[2][1], each[3][1]))
        retimed = {int(geometry.head[turn[0]]) for turn in turns} - self._ends(self.is_altered)

        def news(row: int, node: str) -> str:
            if node in given:
                return f"now {_settings(given[node])}"
            if row in beside or after.get(node) == before.get(node):
                return "new delays" * (row in retimed and row not in beside)
            return f"now {', '.join(sorted(after.get(node, ()))) or 'without control'}"

        return [
            Fact(f"Changed: junction {data.streets.node_label(row) or node}", "", text, links)
            for row, node in enumerate(geometry.node_ids)
            if (text := news(row, node))
            for links in [data.streets.plan.entering[row]]
        ]

    @cached_property
    def _turn_costs(self) -> list[tuple[int, int, tuple[float, float], tuple[float, float]]]:
        """Where they differ between open links: a turn's links, its costs, and the base's."""
        data, base, free = self.data, self.change.base, (0.0, 0.0)
        rows = self.change.base_row.tolist()
        was = {base.links["id"][row]: link for link, row in enumerate(rows) if row >= 0}
        after = {(data.row_of[a], data.row_of[b]): c for (a, b), c in self.run.turn_rules.items()}
        before = {(was[a], was[b]): costs for (a, b), costs in base.turn_rules.items()}
        is_open = ~data.is_shut & ~data.was_shut
        return [
            (*turn, after.get(turn, free), before.get(turn, free))
            for turn in after | before
            if after.get(turn, free) != before.get(turn, free) and is_open[list(turn)].all()
        ]

    def _turns(self) -> list[Fact]:
        """Those with a new ban or penalty, but for the U-turns that follow a changed junction."""
        data, found = self.data, []
        tail, head = data.geometry.tail, data.geometry.head
        beside = self._ends((data.is_shut != data.was_shut) | self.is_altered)
        for inbound, outbound, (penalty, _), (earlier, _) in self._turn_costs:
            follows = head[outbound] == tail[inbound] and head[inbound] in beside
            if math.isclose(penalty, earlier) or (follows and math.isfinite(penalty + earlier)):
                continue
            now = f"with a penalty of {data.units.turn_delay.text(penalty)}" if penalty else "free"
            ends = (data.text("name")[k] or data.text("id")[k] for k in (inbound, outbound))
            label = f"Changed: the turn from {' to '.join(ends)}"
            detail = "now banned" if math.isinf(penalty) else f"now {now}"
            found.append(Fact(label, "", detail, [inbound, outbound]))
        return found

    def _trips(self) -> list[Fact]:
        after, before = (
            sum(each.summary["trips"].get(key) or 0.0 for key in ("assigned", "unreachable"))
            for each in (self.run, self.change.base)
        )
        how = [
            f"{'all' if name == '*' else name} × {_plain(factor)}"
            for name, factor in recorded(self.data, "changes", "demand_scale").items()
            if factor != 1
        ]
        how += [f"those of {name}" for name in recorded(self.data, "trips").get("demand", ())]
        if not math.isclose(after, before):
            detail = "; ".join([f"from {facts.rough(before)} to {facts.rough(after)}", *how])
            return [Fact("Trips", facts.percent_change(after, before), detail)]
        shared = self.change.base_pair >= 0
        was = self.change.base.od["trips"][self.change.base_pair[shared]]
        count = int((~np.isclose(self.run.od["trips"][shared], was, rtol=1e-9, atol=0)).sum())
        if not any(each.summary["trips"].get("unreachable") for each in self.data.runs.values()):
            count += int((~shared).sum()) + len(self.change.lost_pairs)
        detail = "; ".join([f"as many in all, but others in {facts.counted(count, 'pair')}", *how])
        return [Fact("Trips", "", detail)] * bool(count)

    def chapters(self) -> list[Section]:
        data, change, states = self.data, self.change, link_states(self.data)
        chosen = (data.is_shut != data.was_shut) | self.is_altered
        tables = self._table_of_others()
        if not chosen.any():
            return [Section("What changed", tables=tables, layer="change")] * bool(tables)
        busy = change.flow_before + change.flow_after
        stretches = Stretches.whole(data, chosen, busy)

        def done(links: list[int]) -> str:
            what = [f"new {each}" for each in self._alterations(links)]
            return ", ".join([*dict.fromkeys(filter(None, (states[at] for at in links))), *what])

        columns = [
            Column("What", lambda row: done(stretches.links(row))),
            Column("Base flow", stretches.at_lead(change.flow_before), self.run.flow_unit),
            Column("Flow", stretches.at_lead(change.flow_after), self.run.flow_unit),
        ]
        about, score = "Stretches that differ from the base", 1 + stretches.at_lead(busy)
        table = stretches.ranked("Closed, added and changed", about, score, columns)
        return [Section("What changed", tables=[table, *tables], layer="change")]

    def _table_of_others(self) -> list[Table]:
        found = self._others
        columns = [Column("What", [each.label.removeprefix("Changed: ") for each in found])]
        columns.append(Column("Change", [each.detail for each in found]))
        links, about = [each.links for each in found], "Junctions, turns and values that differ"
        return [ranked("Other changes", about, np.ones(len(found)), columns, links)] * bool(found)


def _load(stretches: list[Floats], unit: str) -> str:
    """Stretches may follow each other, so their flows are not added up."""
    peaks = [float(flows.max()) for flows in stretches]
    if len(peaks) > 2 or not all(peaks):
        return f"{'up to ' * any(peaks)}{facts.rough(max(peaks))} {unit}"
    return f"{' and '.join(map(facts.rough, peaks))} {unit}"


def _plain(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value).replace("_", " ")


def _settings(values: object) -> str:
    pairs = values.items() if isinstance(values, dict) else ()
    return ", ".join(f"{key} {_plain(value)}".removeprefix("control ") for key, value in pairs)


def _controls(run: ResultView) -> dict[str, set[str]]:
    found = defaultdict(set)
    for node, control in zip(run.turns.get("node", ()), run.turns.get("control", ()), strict=True):
        if control:
            found[node].add(control.replace("_", " "))
    return dict(found)


# --- Where a scenario's traffic went.

_REROUTING = "Where the traffic went"


class ReroutingTopic(Topic):
    def __init__(self, data: ReportData, change: Change) -> None:
        super().__init__(data)
        self.change = change
        self.moved = np.where(data.is_shut, 0.0, change.clear_flow)

    @cached_property
    def _stretches(self) -> dict[int, Stretches]:
        """By the sign of the change."""
        return {
            sign: Stretches.leading(self.data, np.maximum(sign * self.moved, 0)) for sign in (1, -1)
        }

    def findings(self) -> list[Section]:
        found = []
        for sign, most in ((1, 3), (-1, 2)):
            stretches = self._stretches[sign]
            moved, before = map(stretches.at_lead, (self.moved, self.change.flow_before))
            is_dead_end = [self._leads_into_closure(stretches.links(k)) for k in range(len(moved))]
            for row in stretches.distinct(np.where(is_dead_end, 0.0, sign * moved), most):
                place, value = stretches.place(row), facts.rough(moved[row], signed=True)
                flows = f"{facts.rough(before[row])} → {facts.rough(before[row] + moved[row])}"
                detail = flows if place.name else f"{place.where}: {flows}"
                found.append(Fact(place.title, value, detail, place.links))
        if not found:
            text = "No open road's flow changes clearly."
            return [Section(_REROUTING, paragraphs=[text], layer="change")]
        return [Section(f"{_REROUTING} ({self.run.flow_unit})", found, layer="change")]

    @cached_property
    def _beside_closures(self) -> set[int]:
        geometry, closed = self.data.geometry, self.data.is_shut & ~self.data.was_shut
        return {*geometry.tail[closed].tolist(), *geometry.head[closed].tolist()}

    def _leads_into_closure(self, links: list[int]) -> bool:
        """That the way to a closure is empty is no news."""
        geometry, moved = self.data.geometry, self.moved[links]
        empty = np.array(links)[(self.data.flow[links] == 0) & np.isclose(moved, moved[0])]
        return not self._beside_closures.isdisjoint([*geometry.tail[empty], *geometry.head[empty]])

    def layers(self) -> list[Layer]:
        title, shade = "Change in flow", by_sign(self.moved)
        keys = [(MORE, "more flow"), (LESS, "less flow"), (QUIET, "no change")]
        words = title, "Against the base", f"{title} ({self.run.flow_unit})"
        return [Layer(self.data, "change", *words, keys, shade, self.moved, signed=True)]

    def chapters(self) -> list[Section]:
        text = (
            "A row is one direction of a street, for as far as the change keeps half its size. "
            "The flows are those at the link where the change is largest."
        )
        tables = [self._table("More traffic", 1), self._table("Less traffic", -1)]
        return [Section(_REROUTING, [], tables, [text], layer="change")]

    def _table(self, title: str, sign: int) -> Table:
        stretches, change, data = self._stretches[sign], self.change, self.data
        flow, time = self.run.flow_unit, self.units.time.name
        moved = stretches.at_lead(self.moved)
        columns = [
            Column("Base flow", stretches.at_lead(change.flow_before), flow),
            Column("Flow", stretches.at_lead(change.flow_after), flow),
            Column("Change", moved, flow, signed=True),
            stretches.highest_v_c(),
            Column("Base time", stretches.summed(pick(change.base.delay, change.base_row)), time),
            Column("Time", stretches.summed(data.by_link(self.run.delay)), time),
        ]
        return stretches.leaders(title, sign * moved, columns)


# --- Who gains and who loses by a scenario: its appraisal.

_BENEFIT = "Who gains and who loses"
_METHOD = (
    "The users' benefit is by the rule of half: for each OD pair, the fall in its generalized cost "
    "times the mean of its trips in the two runs. A gain is positive."
)
_UNCLEAR = "too small to tell from 0 at these gaps"
_GROWTH = (
    "The two runs differ in their trips, and the benefit takes that as a response to the costs."
)
_IN_TIME = {
    "benefit": "Users' benefit",
    "time_benefit": "of which travel time",
    "toll_benefit": "of which tolls",
    "distance_benefit": "of which distance",
}
_IN_MONEY = {
    "money_benefit": "Users' benefit in money",
    "revenue_change": "Change in toll revenue",
    "money_total": "Benefit and revenue together",
}


def benefit_topic(data: ReportData, change: Change) -> Topic:
    try:
        return BenefitTopic(
            data, change, appraise_views(change.run, change.base, data.value_of_time)
        )
    except InputError as error:
        if data.value_of_time is not None:
            raise
        return RefusedAppraisal(data, str(error))


class RefusedAppraisal(Topic):
    def __init__(self, data: ReportData, why: str) -> None:
        super().__init__(data)
        self.why = why

    def findings(self) -> list[Section]:
        return [Section(_BENEFIT, paragraphs=[self.why], layer="change")]


class BenefitTopic(Topic):
    def __init__(self, data: ReportData, change: Change, appraisal: Appraisal) -> None:
        super().__init__(data)
        self.change, self.appraisal, self.unit = change, appraisal, data.units.total_time
        self.total = {key: math.nan if v is None else v for key, v in appraisal.total.items()}
        self.money = appraisal.money_unit or "money units"
        self.has_tolls = self.total["revenue_before"] > 0 or self.total["revenue_after"] > 0

    @cached_property
    def _zones(self) -> dict[str, ZonePlace]:
        return zone_places(self.data)

    @cached_property
    def _origins(self) -> ResultTable:
        return self.appraisal.table("origin")

    def _label(self, zone: str) -> str:
        return zone_label(zone, self._zones[zone].street) if zone in self._zones else zone

    def _money_keys(self) -> list[str]:
        keys = list(_IN_MONEY) if self.has_tolls else ["money_benefit"]
        return [key for key in keys if math.isfinite(self.total.get(key, math.nan))]

    def findings(self) -> list[Section]:
        total, (unit, factor) = self.total, self.unit
        found = [*self._side("lose", "losing_trips", "losses", -1)]
        found += self._side("gain", "gaining_trips", "gains", 1)
        for key, side in (("lost_trips", "base"), ("new_trips", "scenario")):
            if total[key]:
                label = f"{facts.rough(total[key])} trips only in the {side}"
                found.append(Fact(label, "", "they are not in the benefit"))
        is_clear = self.appraisal.is_clear
        benefit = facts.rough(factor * total["benefit"], signed=True)
        method = ", ".join(filter(None, [unit, "by the rule of half"]))
        value, detail = (benefit, method) if is_clear else ("unclear", _UNCLEAR)
        found.append(Fact(_IN_TIME["benefit"], value, detail))
        found += [
            Fact(_IN_MONEY[key], facts.rough(total[key], signed=True), self.money)
            for key in self._money_keys()
            if key == "revenue_change" or (is_clear and key == "money_benefit")
        ]
        shared = (
            total["trips_before"] - total["lost_trips"],
            total["trips_after"] - total["new_trips"],
        )
        texts = [] if math.isclose(*shared) else [_GROWTH]
        return [Section(_BENEFIT, found, [], texts, layer="benefit")]

    def _side(self, verb: str, trips: str, amount: str, sign: int) -> list[Fact]:
        if not (count := self.total[trips]):
            return []
        each = self.units.time.text(self.total[amount] / count)
        detail, links = "a trip on average", []
        if (net := sign * _clear(self._origins)).max() > 0:  # as on the map and in the tables
            zone = self._origins["origin"][int(net.argmax())]
            detail += f"; largest net {'gain' if sign > 0 else 'loss'}: {self._label(zone)}"
            links = self._zones[zone].links if zone in self._zones else []
        return [Fact(f"{facts.rough(count)} trips {verb}", each, detail, links)]

    def layers(self) -> list[Layer]:
        table, spots = self._origins, []
        clear = _clear(table)
        for row in np.argsort(-np.abs(clear))[: np.count_nonzero(clear)].tolist():
            if (zone := table["origin"][row]) in self._zones:
                details = [
                    ("Benefit", self.unit.text(clear[row], signed=True)),
                    ("Trips that lose", facts.rough(table["losing_trips"][row])),
                    ("Trips that gain", facts.rough(table["gaining_trips"][row])),
                ]
                colour, title = LESS if clear[row] > 0 else MORE, f"From {self._label(zone)}"
                spots.append(Spot(self._zones[zone].point, abs(clear[row]), colour, title, details))
        keys = [(MORE, "lose"), (LESS, "gain")]
        circles = Spots("The trips from a zone", keys, "Area shows their gain or loss.", spots)
        return [under_spots(self.data, "benefit", "Gains and losses by zone", circles)]

    def chapters(self) -> list[Section]:
        tables = [self._summary()]
        if self.run.summary["classes"]:
            tables.append(self._part("class", "By class", "Classes"))
        tables.append(self._part("origin", "By origin", "Zones"))
        tables.append(self._part("destination", "By destination", "Zones"))
        paragraphs = [_METHOD, *self.appraisal.notes]
        return [Section(_BENEFIT, [], [*tables, *self._pairs()], paragraphs, layer="benefit")]

    def _summary(self) -> Table:
        total, (unit, factor) = self.total, self.unit
        has_parts = any(abs(total[key]) > 0 for key in ("toll_benefit", "distance_benefit"))
        keys = list(_IN_TIME) if has_parts else ["benefit"]
        rows = [
            (_IN_TIME[key], unit, facts.number(factor * total[key], signed=True)) for key in keys
        ]
        margin = facts.number(factor * self.appraisal.margin, digits=2)
        rows.append(("What the two runs' inexactness could explain", unit, f"±{margin}"))
        if self.has_tolls:
            rows += [
                (f"Toll revenue in the {side}", self.money, facts.number(total[key]))
                for key, side in (("revenue_before", "base"), ("revenue_after", "scenario"))
            ]
        rows += [
            (_IN_MONEY[key], self.money, facts.number(total[key], signed=True))
            for key in self._money_keys()
        ]
        labels, units, values = map(list, zip(*rows, strict=True))
        value = Column("Value", values, role="figure")
        return Table("Appraisal", [Column("Figure", labels), Column("Unit", units), value])

    def _part(self, key: Literal["origin", "destination", "class"], title: str, noun: str) -> Table:
        table = self.appraisal.table(key)
        trips = table["trips_before"] + table["trips_after"]
        trips = (trips - table["lost_trips"] - table["new_trips"]) / 2
        places = [self._zones.get(zone) for zone in table[key]] if key != "class" else []
        each = table["benefit"] / np.where(trips > 0, trips, np.nan)
        columns = [
            Column(key.capitalize(), table[key]),
            Column("Near", [place and place.street for place in places]),
            Column("Trips", trips),
            *benefit_columns(table, self.units._replace(money=self.money)),
            self.units.time.column("For a trip", each, signed=True),
        ]
        if key == "class":
            return Table(title, columns)
        links = [place.links if place else [] for place in places]
        about = f"{noun} with a clear gain or loss"
        return ranked(title, about, np.abs(_clear(table)), columns, links)

    def _pairs(self) -> list[Table]:
        change, time = self.change, self.units.time.name
        od, before = self.run.od, change.base.od
        rise = change.pair_cost * (od["trips"] + pick(before["trips"], change.base_pair)) / 2
        columns = [
            *pair_columns(od),
            Column("Trips", od["trips"]),
            Column("Base cost", pick(before["cost"], change.base_pair), time),
            Column("Cost", od["cost"], time),
            Column("Change", change.pair_cost, time, signed=True),
            self.unit.column("Benefit", -rise, signed=True),
        ]
        found = [
            ranked("Who loses", "Pairs whose cost rises", rise, columns),
            ranked("Who gains", "Pairs whose cost falls", -rise, columns),
        ]
        if len(change.lost_pairs):
            trips = np.zeros(len(before["trips"]))
            trips[change.lost_pairs] = before["trips"][change.lost_pairs]
            columns = [
                *pair_columns(before),
                Column("Trips", trips),
                Column("Base cost", before["cost"], time),
            ]
            about = "Pairs that are cut off, or have no trips, in the scenario"
            found.append(ranked("Only in the base", about, trips, columns))
        return found


def _clear(table: ResultTable) -> Floats:
    return np.where(np.abs(table["benefit"]) > table["noise"], table["benefit"], 0.0)
