"""What tap finds of a batch, a calibration, methods, trips, flows or a network."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tap.checks.verdict import status_line
from tap.report import facts
from tap.report.facts import Units, counted
from tap.report.places import zone_label
from tap.report.sections import Column, Fact, Section, Table, decimals, numbers

if TYPE_CHECKING:
    from tap.checks.validation import Validation
    from tap.checks.verdict import Verdict
    from tap.model.network import Network
    from tap.studies.calibration.result import Calibration
    from tap.studies.comparison import Comparison
    from tap.studies.demand.run import TripMatrix
    from tap.studies.scenarios.run import Batch

_CLOSURES = 15  # of a sweep
_ZONES = 2  # that gain most, and again that lose most
_ALWAYS_COUNTED = ("nodes", "links", "zones", "od_pairs", "trips")

Rows = Sequence[Mapping[str, Any]]


def _facts(texts: Mapping[str, str]) -> list[Fact]:
    return [Fact(*each) for each in texts.items()]


# --- A batch of scenarios


def batch_sections(done: Batch) -> Iterator[Section]:
    single, units = [row for row in done.rows if not row["sweep"]], Units.of(done.units)
    has_periods = any(row["base"] != "base" for row in done.rows[1:])
    scenarios = [*_texts(single, "name", *["base"] * has_periods), *_costs(single, units)]
    streets = _texts([row for row in single if row["streets"]], "name", "streets")
    tables = [Table("Scenarios", scenarios), Table("Streets closed or changed", streets)]
    yield Section("", tables=tables)
    found = {row["name"]: own for row in single if (own := done.appraisals.get(row["name"]))}
    yield _appraisals(found, units)
    yield _over_periods(done.totals, units)
    for name, rows in groupby(done.rows, key=lambda row: row["sweep"]):
        if name:
            yield Section("", tables=[_sweep(name, list(rows), units, has_periods)])
    verdict = ", ".join(f"{n:,} {status}" for status, n in Counter(map(_status, done.rows)).items())
    kept = f" {len(done.skipped):,} kept from an earlier run." if done.skipped else ""
    table = f"The table is {done.folder / 'scenarios.csv'}"
    yield Section(f"With the base: {verdict}.{kept}", paragraphs=[table])


def _texts(rows: Rows, *keys: str) -> list[Column]:
    return [Column(key, [row[key] for row in rows]) for key in keys]


def _status(row: Mapping[str, Any]) -> str:
    return {"converged": "converged", "failed": "FAILED"}.get(row["status"], "NOT CONVERGED")


def _costs(rows: Rows, units: Units) -> Iterator[Column]:
    if len({row["period_hours"] for row in rows}) > 1:
        yield Column("Period", numbers(rows, "period_hours"), "hours")
    yield Column("Status", list(map(_status, rows)))
    cost, unit = numbers(rows, "total_cost"), units.total_cost.name
    yield Column(facts.COST, cost, unit, decimals=decimals(cost, 7))
    yield Column("Change", numbers(rows, "cost_change"), unit, True, decimals=decimals(cost, 7))
    yield Column("Change", numbers(rows, "cost_change_percent"), "%", True, decimals=2)
    if any(cut_off := [row["unreachable_trips"] for row in rows]):  # a few never show as none
        cells = [None if trips is None else facts.rough(trips) for trips in cut_off]
        yield Column("Trips cut off", cells, role="figure")
    yield Column("Counts", numbers(rows, "counts_used"))
    yield Column("%RMSE", numbers(rows, "percent_rmse"), decimals=1)


def _sweep(name: str, rows: Rows, units: Units, has_periods: bool) -> Table:
    which = f"the {_CLOSURES} most critical of " if len(rows) > _CLOSURES else ""
    against = f", against {rows[0]['base'] or 'nothing'}" if has_periods else ""
    title, rows = f"Sweep {name}: {which}{len(rows):,} closures{against}", rows[:_CLOSURES]
    columns = [Column("Rank", numbers(rows, "rank"))]
    if not all(row["streets"] and ";" in row["closed"] for row in rows):
        columns.append(Column("Closed", [_few(row["closed"]) for row in rows]))
    columns += _texts(rows, *(["streets"] if any(r["streets"] for r in rows) else ["from", "to"]))
    columns += _costs(rows, units)
    if any(row["unreachable_trips"] for row in rows):
        rest = numbers(rows, "benefit")
        columns.append(units.total_time.column("Benefit of the rest", rest, signed=True))
    money = Column("In money", numbers(rows, "money_total"), units.money, True, decimals=2)
    return Table(title, [*columns, money])


def _few(closed: str) -> str:
    return closed if closed.count(";") < 4 else f"{closed.count(';') + 1:,} links"


def _appraisals(found: Mapping[str, Mapping[str, Any]], units: Units) -> Section:
    rows, zones, by_note = [], [], defaultdict(list)
    for name, own in found.items():
        if own["total"]:
            rows.append({"name": name, **own["total"]})
            rows += [{"name": f"  {kind}", **each} for kind, each in own["classes"].items()]
        for side in filter(own.get, ("gain_most", "lose_most")):
            for zone, benefit in list(own[side].items())[:_ZONES]:
                place = zone_label(zone, own["near"].get(zone))
                zones.append({"name": name, "origin": place, "benefit": benefit})
        for note in own["notes"]:
            by_note[note].append(name)
    figures = {key: numbers(rows, key) for key in (rows[0] if rows else ()) if key != "name"}
    benefits = [*_texts(rows, "name"), *benefit_columns(figures, units)] if rows else []
    by_zone = units.total_time.column("Benefit", numbers(zones, "benefit"), signed=True)
    tables = [
        Table("Users' benefit by the rule of half", benefits),
        Table("The zones that gain or lose most", [*_texts(zones, "name", "origin"), by_zone]),
    ]
    notes = [f"{', '.join(names)}: {note}" for note, names in by_note.items()]
    return Section("", tables=tables, paragraphs=notes)


def _over_periods(totals: Mapping[str, Mapping[str, Any]], units: Units) -> Section:
    rows = [{"name": name, **own, **own["total"]} for name, own in totals.items() if own["total"]]
    columns = []
    if rows:
        figures = {key: numbers(rows, key) for key in rows[0]["total"]}
        hours = Column("Periods", numbers(rows, "period_hours"), "hours")
        columns = [*_texts(rows, "name"), hours, *benefit_columns(figures, units)]
    notes = [
        f"{name}: its periods have no total, as not all of them were appraised."
        for name, own in totals.items()
        if not own["total"]
    ]
    return Section("", tables=[Table("Users' benefit over all periods", columns)], paragraphs=notes)


def benefit_columns(figures: Mapping[str, Any], units: Units) -> Iterator[Column]:
    """From an appraisal's columns by scenario, class or zone. Money that is all 0 is left out."""

    def has(*keys: str) -> bool:
        return any(np.nan_to_num(figures.get(key, 0.0)).any() for key in keys)

    parts = [part for part in ("toll", "distance") if has(f"{part}_benefit")]
    times = {"Benefit": figures["benefit"]}
    times |= {f"Of {part}": figures[f"{part}_benefit"] for part in ["time", *parts] if parts}
    places = decimals(units.total_time.factor * np.concatenate([*times.values()]), 4)
    for title, values in times.items():
        yield units.total_time.column(title, values, signed=True, decimals=places)
    yield Column("Trips that gain", figures["gaining_trips"])
    yield Column("Trips that lose", figures["losing_trips"])
    money = {"money_benefit": "In money"} if has("money_benefit") else {}
    if has("revenue_before", "revenue_after"):
        money |= {"revenue_change": "Toll revenue"} | ({"money_total": "Both"} if money else {})
    for key, title in money.items():
        yield Column(title, figures[key], units.money, signed=True, decimals=2)


# --- A calibration


def calibration_sections(found: Calibration, out: Path) -> Iterator[Section]:
    """The errors come last, so that they are what stays on the screen."""
    summary, result, times = found.summary(), found.result, found.time_factors or {}
    factors = Column("Factor", np.array([*times.values()]), decimals=3)
    columns = [Column("Road type", list(times)), factors]
    yield Section("", tables=[Table("Factors on free-flow time", columns)])
    if "trips" in summary["fit"]:
        yield Section("How far the matrix moved", _facts(_movement(summary)))
    texts = {facts.HELD_OUT: "not measured"}
    if found.unseen_error is not None:
        texts[facts.HELD_OUT] = f"{found.unseen_error:.1f}, in {summary['folds']} folds"
    texts["%RMSE of the seed"] = f"{found.seed_error:.1f}"
    if span := summary["gain_range"]:
        texts["Gain"] = f"between {span[0]:z.1f} and {span[1]:z.1f}, with 90% confidence"
    texts |= {
        "%RMSE at fitted sites": f"{found.fitted_error:.1f}, which flatters the model",
        "Result": f"{status_line(result.status, 'equilibrium')}, gap {result.relative_gap:.2g}",
        "Files": f"{out}, with the model in network.yaml",
    }
    state = "INTERRUPTED while calibrating" if found.interrupted else "calibrated"
    title = f"{found.network.name or 'network'}: {state} to {facts.counts_at_sites(summary)}"
    sketch = ", from a sketch of the trips" if found.network.settings.sketch else ""
    yield Section(title + sketch, _facts(texts))


def _movement(summary: Mapping[str, Any]) -> dict[str, str]:
    moved = summary["trips"]
    cells, lengths = moved["cells"], moved["trip_lengths"]
    texts = {"Trips between zones": _change(moved["total"])}
    texts |= {f"of class {name}": _change(own) for name, own in moved["by_class"].items()}
    for end in "origins", "destinations":
        largest = moved[end]["largest"]
        most = f"most at {largest['zone']}: {_change(largest)}"
        texts[end.capitalize()] = f"by {moved[end]['percent_moved']:.1f}%, and {most}"
    texts["Cells"] = (
        f"by {cells['percent_moved']:.1f}%, with factors from {cells['smallest_factor']:.3g} to "
        f"{cells['largest_factor']:.3g}"
    )
    texts["Cells halved or doubled"] = f"{cells['halved_or_doubled']:,} of {cells['count']:,}"
    if summary["frozen_pairs"]:
        texts["Cells frozen"] = f"{summary['frozen_pairs']:,}"
    measure = "length" if lengths["measure"] == "length" else "free-flow time"
    texts[facts.with_unit(f"Mean {measure}", lengths["unit"])] = _change(lengths["mean"])
    bands = (f"{band['percent_change'] or 0:+z.0f}%" for band in lengths["bands"])
    return texts | {"Trips, from short to long": "  ".join(bands)}


def _change(change: Mapping[str, Any]) -> str:
    percent = "" if change["percent_change"] is None else f" ({change['percent_change']:+z.1f}%)"
    return f"{facts.number(change['seed'])} to {facts.number(change['calibrated'])}{percent}"


# --- A comparison of methods, a matrix of trips, a check of flows, and a validation


def comparison_section(comparison: Comparison) -> Section:
    rows = comparison.summary()
    work = {"iterations": "Iterations", "operator_calls": "Operator calls"}
    work |= {"lmo_calls": "LMO calls", "projections": "Projections"}
    columns = [
        *_texts(rows, "method", "status"),
        Column("Gap", [f"{row.relative_gap:.1e}" for row in comparison.rows], role="figure"),
        *(Column(title, numbers(rows, key)) for key, title in work.items()),
        Column("Seconds", numbers(rows, "seconds"), decimals=3),
    ]
    return Section("", tables=[Table("", columns)])


def matrix_section(matrix: TripMatrix, network: Network, *, is_fitted: bool) -> Section:
    trips, within = matrix.trips.sum(), matrix.trips.trace()
    found = [
        Fact("Zones", f"{len(matrix.zones):,}"),
        Fact("Trips", f"{trips:,.10g}"),
        Fact("Intrazonal", f"{within:,.1f} ({within / trips:.1%}), which use no road"),
    ]
    if matrix.beta is not None:
        unit = Units.of(network.settings.units.model_dump()).time.name
        found.append(Fact("Beta", f"{matrix.beta:.6g}{', fitted' * is_fitted}"))
        found.append(Fact("Mean cost", f"{matrix.mean_cost:.7g}", unit))
    kind = "balanced matrix" if matrix.beta is None else "gravity matrix"
    title = f"{network.name or 'network'}: {kind}{', a sketch' * matrix.sketch}"
    return Section(title, found, paragraphs=matrix.notes)


def check_section(verdict: Verdict, network: Network, source: str, objective: str) -> Section:
    claim, check = "an equilibrium" if objective == "user" else "a system optimum", asdict(verdict)
    if not verdict.is_equilibrium:
        claim = f"NOT shown to be {claim}"
    elif verdict.assumption:
        claim = f"unproven: {claim} if {verdict.assumption}"
    found = facts.check_facts(check, Units.of(network.settings.units.model_dump()))
    return Section(f"{source}: {claim}", found, paragraphs=facts.objections(check))


def validation_sections(report: Validation) -> Iterator[Section]:
    texts = {key: f"{n:,.10g}" for key, n in report.counts.items() if n or key in _ALWAYS_COUNTED}
    texts["delays"] = ", ".join(f"{count:,} {family}" for family, count in report.delays.items())
    texts |= {key: f"{factor:g}" for key, factor in report.factors.items()}
    units = [f"{quantity} in {unit}" for quantity, unit in report.units.items() if unit]
    texts["units"] = ", ".join(units) or "none stated"
    found = [Fact(key.replace("_", " ").replace("od ", "OD "), text) for key, text in texts.items()]
    yield Section(report.name, found)
    junctions = [
        Fact(control, f"{sum(by.values()):>6,} ", "; ".join(f"{n:,} by {k}" for k, n in by.items()))
        for control, by in report.junctions.items()
    ]
    if junctions:
        yield Section("Junctions, and what decided them", junctions)
    for title, notes in ("Assumed", report.assumptions), ("Warnings", report.warnings):
        if notes:
            yield Section(title, paragraphs=[f"  - {note}" for note in notes])
    count = len(report.warnings)
    verdict = f"Valid, with {counted(count, 'warning')}." if count else "Valid."
    yield Section("Cannot be solved as it is." if report.errors else verdict)
