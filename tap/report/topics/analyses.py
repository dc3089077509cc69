"""The analyses that a result may carry: sensitivities and select link."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from tap.analysis.select_link import ONE_OF_SEVERAL
from tap.arrays import Floats, Ints
from tap.report import facts
from tap.report.data import Mark
from tap.report.map_layers import LESS, MORE, QUIET, Layer, by_sign
from tap.report.sections import (
    ROWS,
    Chapter,
    Finding,
    Highlight,
    Measure,
    Ranking,
    Reaches,
    Topic,
    approaches,
    link_label,
    pair_columns,
    ranked,
    turn_columns,
)
from tap.results.tables import ResultTable

# --- Sensitivities: where more capacity, or a faster road, would lower the total cost.

_NOISE = 1e-6  # of the largest effect


class SensitivityTopic(Topic):
    def applies(self) -> bool:
        effect = self.run.links.get("time_effect")
        return effect is not None and bool(np.isfinite(effect).any())

    @cached_property
    def _widens(self) -> bool:
        """If no delay reads a capacity, the report asks about speed instead."""
        return bool(np.nan_to_num(self.run.links.get("capacity_effect", 0.0)).any())

    @property
    def _verb(self) -> str:
        return "widen" if self._widens else "speed up"

    @property
    def _step(self) -> str:
        if self._widens:
            return "one more vehicle of capacity"
        return f"one unit ({self.run.time_unit}) less of delay"

    @property
    def _unit(self) -> str:
        return f"vehicles × {self.run.time_unit}"

    @cached_property
    def _saving(self) -> Floats:
        links = self.run.links
        own = -links["capacity_effect"] if self._widens else links["time_effect"]
        saving = np.nan_to_num(self.data.by_link(own))
        return np.where(np.abs(saving) > _NOISE * np.abs(saving).max(), saving, 0.0)

    @cached_property
    def _reaches(self) -> dict[int, Reaches]:
        """By the sign of the saving."""
        saving = np.where(self.data.is_connector, 0.0, self._saving)
        return {s: Reaches.whole(self.data, s * saving > 0, s * saving) for s in (1, -1)}

    def findings(self) -> list[Finding]:
        reaches = self._reaches[1]
        saving = reaches.summed(self._saving)
        rows = [(reaches.rows[row], saving[row]) for row in reaches.distinct(saving, 2)]
        found = [Highlight(r.title, facts.rough(value), r.place, r.links) for r, value in rows]
        text = f"The saving in {self._unit} for {self._step} on each of its links."
        return [Finding(f"Best to {self._verb}", "sensitivity", found, text)] if found else []

    def layers(self) -> list[Layer]:
        keys = [
            (LESS, "lowers the total cost"),
            (MORE, "raises it"),
            (QUIET, "no effect, or unknown"),
        ]
        words = f"Where to {self._verb}", self._step.capitalize(), f"Saving ({self._unit})"
        shade = by_sign(self._saving)
        return [Layer(self.data, "sensitivity", *words, keys, shade, self._saving, signed=True)]

    def chapters(self) -> list[Chapter]:
        text = (
            f"A saving is the fall in the total cost for {self._step} on each link of a stretch, "
            "after drivers have rerouted. It is a derivative, and holds for small changes only. "
            "Where a limit is nearby, such as a route that comes into use, it soon changes. Test "
            "a real scheme as a scenario."
        )
        tables = [
            self._streets(f"The best streets to {self._verb}", 1),
            self._streets("Where it would do harm, as in Braess's paradox", -1),
            *self._turns(),
            *self._pairs(),
        ]
        return [Chapter("Sensitivities", "sensitivity", tables, [text])]

    def _streets(self, title: str, sign: int) -> Ranking:
        reaches, data = self._reaches[sign], self.data
        saving, limits = reaches.summed(self._saving), self.run.links.get("effect_limit", [])
        remarks = [
            ", ".join(dict.fromkeys(filter(None, (limits[link] for link in links))))
            for links in (reaches.links if limits else ())
        ]
        columns = [
            *reaches.columns(),
            Measure("Highest flow", reaches.highest(data.flow), self.run.flow_unit),
            Measure("Highest V/C", 100 * reaches.highest(data.by_link(self.run.saturation)), "%"),
            Measure("Saving", saving, self._unit, signed=True),
            Measure("Most at one link", reaches.at_lead(self._saving), self._unit, True),
            Measure("Limit nearby", remarks),
        ]
        return ranked(title, "Stretches", sign * saving, columns, reaches.links)

    def _turns(self) -> list[Ranking]:
        turns = self.run.turns
        if "capacity_effect" not in turns:
            return []
        columns = [
            *turn_columns(self.data),
            Measure("Saving for capacity", -turns["capacity_effect"], self._unit, signed=True),
            Measure("For a second of green", -turns["green_effect"], self._unit, signed=True),
            Measure("Limit nearby", turns["effect_limit"]),
        ]
        about = "Turns at which one more vehicle an hour of capacity saves time"
        score, links = -turns["capacity_effect"], approaches(self.data)
        return [ranked("The best turns to improve", about, score, columns, links)]

    def _pairs(self) -> list[Ranking]:
        od, time = self.run.od, self.run.time_unit
        if "trip_effect" not in od:
            return []
        on_others = od["trip_effect"] - od["cost"]
        columns = [
            *pair_columns(od),
            Measure("Trips", od["trips"]),
            Measure("Its own cost", od["cost"], time),
            Measure("Cost to others", on_others, time, signed=True),
        ]
        about = "Pairs whose next trip delays others"
        return [ranked("What one more trip costs", about, on_others, columns)]


# --- Select link: whose trips use a link, and where else they drive.

_MOST = 12  # each has a view of the whole map


class SelectedLink(NamedTuple):
    key: str
    link: int
    label: str
    flow: Floats  # by link


class SelectLinkTopic(Topic):
    def applies(self) -> bool:
        return "select_link_flows.csv" in self.run.summary.get("files", ()) and bool(self._all)

    @cached_property
    def _all(self) -> list[SelectedLink]:
        data, row_of = self.data, self.data.row_of
        table = data.stored_table("select_link_flows", ("selected", "id", "flow"))
        if table is None:
            return []
        if not {*table["selected"], *table["id"]} <= row_of.keys():
            data.leave_out("select_link_flows", "It has links that links.csv lacks.")
            return []
        selected, rows = (np.array([row_of[id] for id in table[k]]) for k in ("selected", "id"))
        found = []
        for link in dict.fromkeys(selected.tolist()):
            flow, key = np.zeros(len(data.flow)), f"select-link:{self.run.links['id'][link]}"
            flow[rows[selected == link]] = table["flow"][selected == link]
            found.append(SelectedLink(key, link, link_label(data, link), flow))
        return found

    def findings(self) -> list[Finding]:
        found = [
            Highlight(each.label, facts.rough(each.flow[each.link]), "", [each.link])
            for each in self._all[:_MOST]
        ]
        text = "" if self._is_most_likely else "One answer of several; see --proportional."
        title = f"Selected link ({self.run.flow_unit})"
        return [
            Finding(title, each.key, [highlight], text)
            for each, highlight in zip(self._all, found, strict=False)
        ]

    @property
    def _is_most_likely(self) -> bool:
        return self.run.summary.get("entropy") is not None

    def layers(self) -> list[Layer]:
        keys, found = [(LESS, "drive here"), (QUIET, "do not")], []
        for each in self._all[:_MOST]:
            stretch = self.data.streets.stretch([each.link])
            name = stretch.title if stretch.name else each.label
            words = f"Trips over {name}", "Its trips", f"Their flow ({self.run.flow_unit})"
            shade, marks = np.where(each.flow > 0, 0, 1), [Mark("selected", name, [each.link])]
            found.append(Layer(self.data, each.key, *words, keys, shade, each.flow, marks=marks))
        return found

    def chapters(self) -> list[Chapter]:
        od = self.data.stored_table("select_link_od", ("selected", "origin", "trips"))
        paragraphs = [] if self._is_most_likely else [ONE_OF_SEVERAL]
        if len(self._all) > _MOST:
            paragraphs.append(f"The report has the first {_MOST} of {len(self._all)} such links.")
        return [
            Chapter(
                f"Select link: {each.label}",
                each.key,
                [self._streets(each), *([self._pairs(each, od)] if od else [])],
                paragraphs,
            )
            for each in self._all[:_MOST]
        ]

    def _streets(self, selection: SelectedLink) -> Ranking:
        reaches = Reaches.leading(self.data, selection.flow, ROWS)
        flow = reaches.at_lead(selection.flow)
        columns = [
            *reaches.columns(),
            Measure("Their flow", flow, self.run.flow_unit),
            Measure("Of the selected link's", _percent(flow, selection.flow[selection.link]), "%"),
            Measure("Of all flow here", _percent(flow, reaches.at_lead(self.data.flow)), "%"),
        ]
        table = ranked("Where else its trips drive", "Stretches", flow, columns, reaches.links)
        return table._replace(caption=f"The top {ROWS}.") if len(flow) == ROWS else table

    def _pairs(self, selection: SelectedLink, od: ResultTable) -> Ranking:
        link = self.run.links["id"][selection.link]
        rows: Ints = np.flatnonzero([each == link for each in od["selected"]])
        trips = od["trips"][rows]
        columns = [
            *(column.take(rows) for column in pair_columns(od)),
            Measure("Trips", trips),
            Measure("Share", _percent(trips, trips.sum()), "%"),
        ]
        return ranked("Whose trips use it", "Pairs", trips, columns)


def _percent(part: Floats, whole: Floats | float) -> Floats:
    return np.asarray(100 * part / np.where(np.greater(whole, 0), whole, np.nan))
