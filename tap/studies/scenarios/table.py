"""The rows of scenarios.csv. They hold no timings, so that any workers give the same table."""

import json
from collections import defaultdict
from collections.abc import Mapping
from itertools import groupby
from typing import Any

from tap.analysis.appraisal import TOLLS_NOT_UNIQUE
from tap.model.building.network import SKETCH
from tap.model.network import Network
from tap.results.result import within_spread
from tap.results.tables import class_factors
from tap.studies.scenarios.job import added_up, valued
from tap.studies.scenarios.plan import Plan, Scenario
from tap.studies.scenarios.schema import BASE

ScenarioRow = dict[str, Any]
Summaries = Mapping[str, Mapping[str, Any]]  # by scenario

# The header is how tap knows the file as its own, so a release that adds a column must go on
# accepting this one.
_RELEASED = (
    "name",
    "status",
    "sweep",
    "rank",
    "closed",
    "from",
    "to",
    "total_cost",
    "cost_change",
    "cost_change_percent",
    "trips",
    "unreachable_trips",
    "cost_per_trip",
    "vehicle_time",
    "vehicle_distance",
    "relative_gap",
    "message",
)
_APPRAISED = ("benefit", "time_benefit", "revenue_change", "money_benefit", "money_total")
COLUMNS = (
    *_RELEASED,
    *("base", "period_hours", "streets", "toll_revenue"),
    *_APPRAISED,
    *("benefit_margin", "appraisal_note"),
)
OF_COUNTS = ("counts_used", "percent_rmse")  # these follow in a batch with counts
HEADERS = [(*own, *more) for own in (COLUMNS, _RELEASED) for more in ((), OF_COUNTS)]


def rows(plan: Plan, summaries: Summaries, appraised: Summaries) -> list[ScenarioRow]:
    """The base, then the scenarios in the file's order, with each sweep in order of rank."""
    found = {each.name: _row(plan, each, summaries[each.name]) for each in plan.scenarios}
    flags = spread_flags(plan, summaries)
    for name, row in found.items():
        if (base := found.get(BASE if name == BASE else row["base"])) is None:
            continue
        notes = flags.get(name), row["message"], _other_counts(summaries[name], summaries[BASE])
        row["message"] = " ".join(filter(None, notes)) or None
        if row["status"] == base["status"] == "converged":
            row["cost_change"] = row["total_cost"] - base["total_cost"]
            if base["total_cost"]:
                row["cost_change_percent"] = 100 * row["cost_change"] / base["total_cost"]
        if own := appraised.get(name):
            row |= {key: own["total"].get(key) for key in _APPRAISED}
            row["benefit_margin"] = own.get("margin")
            row["appraisal_note"] = " ".join(own_notes(own)) or None
    groups = groupby(found.values(), key=lambda row: row["sweep"])
    return [row for sweep, group in groups for row in (_ranked(list(group)) if sweep else group)]


def appraisals(
    plan: Plan, summaries: Summaries, rates: Mapping[str, float] | None
) -> dict[str, dict[str, Any]]:
    """By scenario, for those that converged as their base did."""
    return {
        each.name: valued(record, rates)
        for each in compared(plan, summaries)
        if (record := summaries[each.name]["scenario"].get("appraisal"))
    }


def scheme_totals(plan: Plan, appraised: Summaries) -> dict[str, dict[str, Any]]:
    """By scheme that ran in several periods: its `scenarios`, and the sums of their appraisals.

    The scenarios of a scheme make the same changes. Bases that differ in their roads or by growth
    are other futures, and no parts of one day, so nothing is added up over those.
    """
    by_name = {each.name: each for each in plan.scenarios}
    schemes: dict[str, list[Scenario]] = defaultdict(list)
    for each in plan.scenarios:
        changes = each.changes.given()
        if each.base and not each.sweep and changes.keys() - {"demand_scale"}:
            schemes[each.scheme or json.dumps(changes, sort_keys=True)].append(each)
    found = {}
    for own in (own for own in schemes.values() if len(own) > 1):
        bases = [by_name[str(each.base)] for each in own]
        futures = {base.base and (base.scheme or base.name) for base in bases}
        if len(futures) > 1 or len({each.period for each in own}) < len(own):
            continue
        parts = [appraised.get(each.name, {}).get("total") or {} for each in own]
        names = [each.name for each in own]
        found[own[0].scheme or " + ".join(names)] = {
            "scenarios": names,
            "period_hours": sum(plan.networks[e.baseline].settings.period_hours for e in own),
            "total": added_up(parts) if all(parts) else {},
        }
    return found


def own_notes(appraisal: Mapping[str, Any]) -> list[str]:
    """Without the one that every scenario of a network with tolls would have."""
    return [note for note in appraisal["notes"] if note != TOLLS_NOT_UNIQUE]


def compared(plan: Plan, summaries: Summaries) -> list[Scenario]:
    """The scenarios that converged, and whose base did."""
    solved = {name for name, summary in summaries.items() if summary["status"] == "converged"}
    return [each for each in plan.scenarios if {each.name, each.base} <= solved]


def spread_flags(plan: Plan, summaries: Summaries) -> dict[str, str]:
    """By scenario: the warning that its change could be that of another start."""
    return {
        each.name: flag
        for each in compared(plan, summaries)
        if (flag := within_spread(summaries[each.name], summaries[str(each.base)]))
    }


def _other_counts(summary: Mapping[str, Any], base: Mapping[str, Any]) -> str | None:
    own, usual = summary.get("counts"), base.get("counts")
    if not own or not usual or all(own[key] == usual[key] for key in ("counts", "counted")):
        return None
    return (
        "Its %RMSE is over other counts than the base's, as it closes or changes counted links. "
        f"It leaves out {sum(own['left_out'].values()):,} of the {own['rows']:,} rows."
    )


def _row(plan: Plan, scenario: Scenario, summary: Mapping[str, Any]) -> ScenarioRow:
    trips, record = summary.get("trips", {}), summary.get("scenario", {})
    total, assigned = summary.get("total_cost"), trips.get("assigned")
    fit, network = summary.get("counts", {}), plan.networks[scenario.baseline]
    # What there is to say of the counts is said once: as a warning, or else in the base's row.
    said = [*plan.warnings, *(fit.get("notes", ()) if scenario.name != BASE else ())]
    if "sensitivity" in summary and scenario.name != BASE:
        from tap.analysis.sensitivity.effects import NO_TOLL_EFFECT

        if not class_factors(plan.network, "toll_factor").any():  # the base's row has it
            said.append(NO_TOLL_EFFECT)
    notes = [note for note in summary["notes"] if note == SKETCH or note not in said]
    row = dict.fromkeys(COLUMNS) | {
        "name": scenario.name,
        "status": summary["status"],
        "sweep": scenario.sweep,
        "closed": ";".join(scenario.closed) or None,
        **_ends(network, scenario),
        "total_cost": total,
        "trips": assigned,
        "unreachable_trips": trips.get("unreachable"),
        "cost_per_trip": total / assigned if assigned and total is not None else None,
        "vehicle_time": record.get("vehicle_time"),
        "vehicle_distance": record.get("vehicle_distance"),
        "relative_gap": summary.get("relative_gap"),
        "message": " ".join(notes) or None,
        "base": scenario.base,
        "period_hours": network.settings.period_hours,
        "streets": "; ".join(scenario.streets) or None,
        "toll_revenue": summary.get("toll_revenue"),
    }
    if plan.counts is not None:
        row["counts_used"] = fit.get("counts")
        row["percent_rmse"] = fit.get("percent_rmse") if row["status"] == "converged" else None
    return row


def _ends(network: Network, scenario: Scenario) -> ScenarioRow:
    links, changes = network.links, scenario.changes
    edits = changes.links | {str(row["id"]).strip(): row for row in changes.add_links}

    def end(link: str, key: str) -> str:
        if key in edits.get(link, ()):
            return str(edits[link][key])
        nodes = links.tail if key == "from" else links.head
        return network.nodes.ids[int(nodes[links.index[link]])]

    return {k: ";".join(end(link, k) for link in scenario.closed) or None for k in ("from", "to")}


def _ranked(sweep: list[ScenarioRow]) -> list[ScenarioRow]:
    """Stranded trips outrank any delay. A row with neither answer gets no rank, and comes last."""
    known = [
        row
        for row in sweep
        if row["status"] == "converged" or (row["status"] == "failed" and row["unreachable_trips"])
    ]
    known.sort(key=lambda row: (-row["unreachable_trips"], -(row["total_cost"] or 0.0)))
    for rank, row in enumerate(known, 1):
        row["rank"] = rank
    return known + [row for row in sweep if row["rank"] is None]
