"""The analyses that a result may carry: sensitivities and select link."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from tap.analysis.select_link import ONE_OF_SEVERAL
from tap.arrays import Floats
from tap.report import facts
from tap.report.data import Mark
from tap.report.map_layers import LESS, MORE, QUIET, Layer, by_sign
from tap.report.places import Stretches, link_label, link_place, ranked_turns
from tap.report.sections import Column, Fact, Section, Table, pair_columns, ranked
from tap.report.topics import Topic
from tap.results.tables import ResultTable

# --- Sensitivities: where more capacity, or a faster road, would lower the total cost.

_NOISE = 1e-6  # of the largest effect


class SensitivityTopic(Topic):
    def applies(self) -> bool:
        summary = self.run.summary.get("sensitivity")
        return isinstance(summary, dict) and summary["solved"] and "time_effect" in self.run.links

    @cached_property
    def _widens(self) -> bool:
        """If no delay reads a capacity, the report asks about speed instead."""
        return bool(np.nan_to_num(self.run.links.get("capacity_effect", 0.0)).any())

    @property
    def _verb(self) -> str:
        return "widen" if self._widens else "speed up"

    @property
    def _step(self) -> str:
        return "one more vehicle of capacity" if self._widens else self._less_delay

    @property
    def _less_delay(self) -> str:
        return f"one {self.units.time.name or 'unit'} less of delay"

    def _clear(self, effect: Floats) -> Floats:
        own = np.nan_to_num(self.data.by_link(effect))
        return np.where(np.abs(own) > _NOISE * np.abs(own).max(), own, 0.0)

    @cached_property
    def _for_delay(self) -> Floats:
        """The saving by link. Where it is negative, that is Braess's paradox."""
        return self._clear(self.run.links["time_effect"])

    @cached_property
    def _saving(self) -> Floats:
        return self._clear(-self.run.links["capacity_effect"]) if self._widens else self._for_delay

    def _stretches(self, weight: Floats) -> Stretches:
        return Stretches.whole(self.data, (weight > 0) & ~self.data.is_connector, weight)

    @cached_property
    def _best(self) -> Stretches:
        return self._stretches(self._saving)

    def findings(self) -> list[Section]:
        found = self._best.leading_facts(self._best.summed(self._saving), 2)
        title = facts.with_unit(f"Best to {self._verb}", self.units.total_cost.name)
        text = f"The saving in total cost for {self._step} on each of its links."
        return [Section(title, found, [], [text], layer="sensitivity")] if found else []

    def layers(self) -> list[Layer]:
        keys = [
            (LESS, "lowers the total cost"),
            (MORE, "raises it"),
            (QUIET, "no effect, or unknown"),
        ]
        width = facts.with_unit("Saving", self.units.total_cost.name)
        words = f"Where to {self._verb}", self._step.capitalize(), width
        shade = by_sign(self._saving)
        return [Layer(self.data, "sensitivity", *words, keys, shade, self._saving, signed=True)]

    def chapters(self) -> list[Section]:
        # A link whose delay reads no capacity may show the paradox too. It ranks last.
        harm = np.maximum(-self._saving, 0) + _NOISE**2 * np.maximum(-self._for_delay, 0)
        paradox = "Where it would do harm, as in Braess's paradox"
        tables = [
            self._streets(f"The best streets to {self._verb}", self._best, self._saving),
            self._streets(paradox, self._stretches(harm), harm),
            *self._turns(),
            *self._pairs(),
        ]
        summary, size = self.run.summary["sensitivity"], len(self.run.flow)
        see = "(effect_limit in links.csv)" if summary["limited_links"] else ""
        found = [
            Fact("Links with Braess's paradox", f"{summary['braess_links']:,} of {size:,}"),
            Fact("Links with a limit nearby", f"{summary['limited_links']:,}", see),
        ]
        steps = self._step + f", or {self._less_delay}," * self._widens
        paragraphs = [
            f"A saving is the fall in total cost for {steps} on each link of a row.",
            "It includes rerouting, and holds for small changes. Test a scheme as a scenario.",
            *["Near a limit, such as a route that comes into use, it soon changes."] * bool(see),
        ]
        return [Section("Sensitivities", found, tables, paragraphs, layer="sensitivity")]

    def _column(self, title: str, saving: Floats, role: str = "") -> Column:
        return self.units.total_cost.column(title, saving, signed=True, role=role)

    def _streets(self, title: str, stretches: Stretches, score: Floats) -> Table:
        limits = self.run.links.get("effect_limit")

        def limit(row: int) -> str:
            own = (limits[link] for link in stretches.links(row)) if limits else ()
            return ", ".join(dict.fromkeys(filter(None, own)))

        columns = [
            Column("Highest flow", stretches.highest(self.data.flow), self.run.flow_unit),
            stretches.highest_v_c(),
            self._column("Saving", stretches.summed(self._saving)),
            self._column("Most at one link", stretches.at_lead(self._saving), "detail"),
            *[self._column("For less delay", stretches.summed(self._for_delay))] * self._widens,
            Column("Limit nearby", limit),
        ]
        return stretches.ranked(title, "Stretches", stretches.summed(score), columns)

    def _turns(self) -> list[Table]:
        turns = self.run.turns
        if "capacity_effect" not in turns:
            return []
        saving, green = -turns["capacity_effect"], -turns["green_effect"]
        columns = [
            self._column("Saving", saving),
            self._column("For 1 s of green", np.where(green == 0, np.nan, green)),
            self._column("For less delay", turns["time_effect"]),
            Column("Limit nearby", turns["effect_limit"]),
        ]
        about = "Turns at which one more vehicle an hour of capacity saves time"
        if not np.nan_to_num(saving).any():
            about, saving = "Turns at which less delay saves time", turns["time_effect"]
        return [ranked_turns(self.data, "The best turns to improve", about, saving, columns)]

    def _pairs(self) -> list[Table]:
        if self.data.is_brief or "trip_effect" not in (od := self.run.od):
            return []
        on_others = od["trip_effect"] - od["cost"]
        columns = [
            *pair_columns(od),
            Column("Trips", od["trips"]),
            self.units.time.column("Its own cost", od["cost"]),
            self.units.time.column("Cost to others", on_others, signed=True),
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

    def findings(self) -> list[Section]:
        found = [
            Fact(each.label, facts.rough(each.flow[each.link]), "", [each.link])
            for each in self._all[:_MOST]
        ]
        texts = [] if self._is_most_likely else ["One answer of several; see --proportional."]
        title = f"Selected link ({self.run.flow_unit})"
        return [
            Section(title, [fact], [], texts, layer=each.key)
            for each, fact in zip(self._all, found, strict=False)
        ]

    @property
    def _is_most_likely(self) -> bool:
        return self.run.summary.get("entropy") is not None

    def layers(self) -> list[Layer]:
        keys, found = [(LESS, "drive here"), (QUIET, "do not")], []
        for each in self._all[:_MOST]:
            place = link_place(self.data, each.link)
            name = place.title if place.name else each.label
            words = f"Trips over {name}", "Its trips", f"Their flow ({self.run.flow_unit})"
            shade, marks = np.where(each.flow > 0, 0, 1), [Mark("selected", name, [each.link])]
            found.append(Layer(self.data, each.key, *words, keys, shade, each.flow, marks=marks))
        return found

    def chapters(self) -> list[Section]:
        od = self.data.stored_table("select_link_od", ("selected", "origin", "trips"))
        paragraphs = [] if self._is_most_likely else [ONE_OF_SEVERAL]
        if len(self._all) > _MOST:
            paragraphs.append(f"The report has the first {_MOST} of {len(self._all)} such links.")
        return [
            Section(
                f"Select link: {each.label}",
                tables=[self._streets(each), *([self._pairs(each, od)] if od else [])],
                paragraphs=paragraphs,
                layer=each.key,
            )
            for each in self._all[:_MOST]
        ]

    def _streets(self, selection: SelectedLink) -> Table:
        stretches = Stretches.leading(self.data, selection.flow)
        flow = stretches.at_lead(selection.flow)
        columns = [
            Column("Their flow", flow, self.run.flow_unit),
            Column("Of the selected link's", _percent(flow, selection.flow[selection.link]), "%"),
            Column("Of all flow here", _percent(flow, stretches.at_lead(self.data.flow)), "%"),
        ]
        return stretches.leaders("Where else its trips drive", flow, columns)

    def _pairs(self, selection: SelectedLink, od: ResultTable) -> Table:
        link = self.run.links["id"][selection.link]
        rows = [row for row, each in enumerate(od["selected"]) if each == link]
        trips = od["trips"][rows]
        columns = [
            *(column.take(rows) for column in pair_columns(od)),
            Column("Trips", trips),
            Column("Share", _percent(trips, trips.sum()), "%"),
        ]
        return ranked("Whose trips use it", "Pairs", trips, columns)


def _percent(part: Floats, whole: Floats | float) -> Floats:
    return np.asarray(100 * part / np.where(np.greater(whole, 0), whole, np.nan))
