"""The unit of each quantity, and the verdict and the totals of a run in words and figures."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tap.arrays import Floats
from tap.checks.verdict import status_line
from tap.model.building.network import SKETCH
from tap.model.units import METRES, MINUTES, symbol
from tap.report.sections import Column, Fact

if TYPE_CHECKING:
    from tap.results.view import ResultView

TIME, DISTANCE, TIME_LOST = "Time on the road", "Distance driven", "Time lost to congestion"
COST, ANARCHY, HELD_OUT = "Total cost", "Price of anarchy", "%RMSE at held-out sites"
_ERRORS = {
    "average_excess_cost": "Average excess cost",
    "worst_excess_cost": "Worst excess of a used path",
    "demand_error": "Largest error in demand",
    "conservation_error": "Largest imbalance at a node",
}


class Unit(NamedTuple):
    name: str  # "" where the network states none
    factor: float = 1.0  # from the network's own unit

    def column(self, title: str, values: Floats, **style: Any) -> Column:
        return Column(title, self.factor * values, self.name, **style)

    def text(self, value: float, *, signed: bool = False) -> str:
        return f"{rough(self.factor * value, signed=signed)} {self.name}".rstrip()


class Units(NamedTuple):
    """The one unit in which each quantity is shown, wherever that is."""

    time: Unit  # or cost, of a link or a trip
    turn_delay: Unit  # also of a junction
    total_time: Unit  # over vehicles; also the users' benefit
    total_cost: Unit  # as in the result's files; also what an improvement saves
    distance: Unit  # over vehicles
    money: str

    @classmethod
    def of(cls, stated: Mapping[str, str | None]) -> Units:
        """A unit that tap does not know is not converted."""
        time, length = (stated.get(key) or "" for key in ("time", "length"))
        delay, cost = Unit(time), Unit(time and f"vehicles × {time}")
        total, distance = cost, Unit(length and f"vehicles × {length}")
        if minutes := MINUTES.get(symbol(time)):
            time = symbol(time)
            delay, total = Unit("s", 60 * minutes), Unit("vehicle-hours", minutes / 60)
            cost = total if time == "h" else Unit(f"vehicle-{time}")
        if metres := METRES.get(symbol(length)):
            name, per = ("km", "km") if symbol(length) in ("m", "km") else ("miles", "mi")
            distance = Unit(f"vehicle-{name}", metres / METRES[per])
        return cls(Unit(time), delay, total, cost, distance, stated.get("toll") or "")


def units(run: ResultView) -> Units:
    return Units.of(run.summary["units"])


def with_unit(title: str, unit: str | None) -> str:
    return f"{title} ({unit})" if unit else title


def rough(value: float, *, signed: bool = False) -> str:
    """For a sentence or a label."""
    return number(value, signed=signed, digits=3)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def counts_at_sites(summary: Mapping[str, Any]) -> str:
    return f"{counted(summary['counts'], 'count')} at {counted(summary['sites'], 'site')}"


def percent_change(after: float, before: float) -> str:
    return f"{after / before - 1:+.1%}".replace("-", "−") if before else ""


def number(value: float, *, signed: bool = False, digits: int = 4) -> str:
    """So many significant digits, and every digit before the point."""
    if not math.isfinite(value):
        return "–"
    if value == 0:
        return "0"
    sign = "−" if value < 0 else "+" if signed else ""
    if not 1e-4 <= abs(value) < 1e15:
        return f"{sign}{abs(value):.1e}"
    text = f"{abs(value):,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"
    return sign + (text.rstrip("0").rstrip(".") if "." in text else text)


def is_solved(run: ResultView) -> bool:
    return run.summary["status"] == "converged" and not run.changed_files


def status(run: ResultView) -> str:
    if run.changed_files:
        return f"FILES CHANGED after the solve ({', '.join(run.changed_files)}): no verdict holds"
    return status_line(run.summary["status"], run.summary["goal"])


def headline(run: ResultView) -> str:
    line = status(run)
    return line[0].upper() + line[1:]


def evidence(run: ResultView) -> str:
    if run.changed_files:
        return "Solve again, or judge the flows with tap check."
    gap = _gap(run.figure("relative_gap"), run.summary["check"])
    work = counted(run.summary["iterations"], "iteration")
    return f"Relative gap {gap} after {work} of {run.summary['method']}."


def _gap(gap: float, check: Mapping[str, Any]) -> str:
    asked = check.get("gap_asked")
    return f"{gap:.2g}" + (f" (asked for {asked:g})" if isinstance(asked, int | float) else "")


def check_facts(check: Mapping[str, Any], units: Units) -> list[Fact]:
    """From the fields of a `Verdict`."""
    known = {key: value for key, value in check.items() if isinstance(value, int | float)}
    return [Fact("Relative gap", _gap(known.get("relative_gap", math.nan), check))] + [
        Fact(label, f"{known[key]:.2g}", units.time.name if key.endswith("cost") else "")
        for key, label in _ERRORS.items()
        if key in known
    ]


def method_facts(run: ResultView) -> list[Fact]:
    work = f"{counted(run.summary['iterations'], 'iteration')}, {run.figure('solve_seconds'):.3g} s"
    found = [Fact("Method", f"{run.summary['method']}, {work}")]
    if (starts := run.summary.get("starts")) and None not in starts.values():
        cost = units(run).total_cost.text(starts["total_cost_spread"])
        spread = f"{cost} in total cost and {rough(starts['flow_spread'])} in a volume"
        over = f"over {len(starts['total_costs'])} starts"
        found.insert(0, Fact("Spread between starts", f"{spread}, {over}"))
    return found


def objections(check: Mapping[str, Any]) -> list[str]:
    return [*check.get("failures", ()), *check.get("caveats", ())]


def remarks(run: ResultView) -> list[str]:
    notes = [note for note in run.summary["notes"] if note != SKETCH]
    return [*objections(run.summary["check"]), *notes]


def remarks_by_role(runs: dict[str, ResultView]) -> list[str]:
    """Those that all the runs share stand once, and the others name their run."""
    own = {role: remarks(run) for role, run in runs.items()}
    shared = set.intersection(*map(set, own.values()))
    found = (each if each in shared else f"{role}: {each}" for role in own for each in own[role])
    return list(dict.fromkeys(found))


def verdict(runs: dict[str, ResultView]) -> str:
    """In one line."""
    if len(runs) == 1:
        (run,) = runs.values()
        return f"{headline(run)}. {evidence(run)}"
    gaps = [f"{run.figure('relative_gap'):.2g}" for run in runs.values()]
    lines = [headline(run) for run in runs.values()]
    if all(map(is_solved, runs.values())) and len(set(lines)) == 1:
        return f"{lines[0]} in the scenario and in the base, to gaps of {' and '.join(gaps)}."
    return " ".join(
        f"{role}: {line}" + ("." if run.changed_files else f", at a relative gap of {gap}.")
        for (role, run), line, gap in zip(runs.items(), lines, gaps, strict=True)
    )


def sketch_marks(*runs: ResultView | None) -> list[str]:
    return [SKETCH] if any(run and run.summary.get("sketch") for run in runs) else []


def credits(*runs: ResultView | None) -> list[str]:
    """Of the data. Some licences, such as OpenStreetMap's, ask for it on every map."""
    return list(dict.fromkeys(str(c) for run in runs if run and (c := run.summary.get("credit"))))


class Total(NamedTuple):
    label: str
    unit: str
    value: float


def totals(run: ResultView) -> list[Total]:
    """The totals that this run has the data for."""
    own, sums, trips, cost = units(run), run.totals, run.summary["trips"], run.figure("total_cost")
    assigned = trips.get("assigned") or 0.0
    overloaded = float((run.saturation > 1).sum()) if run.has_capacity else np.nan
    found = [
        (TIME, own.total_time, sums.vehicle_time),
        (DISTANCE, own.distance, sums.vehicle_distance),
        (COST, own.total_cost, cost),
        ("Mean cost of a trip", own.time, cost / assigned if assigned else np.nan),
        (TIME_LOST, own.total_time, sums.time_lost),
        ("Time at junctions", own.total_time, sums.turn_delay if run.turns["from"] else np.nan),
        ("Over capacity", Unit("links"), overloaded),
        ("Assigned", Unit("trips"), assigned),
        ("Intrazonal, not loaded", Unit("trips"), trips.get("intrazonal") or 0.0),
        ("Unreachable, left out", Unit("trips"), trips.get("unreachable") or 0.0),
        (ANARCHY, Unit(""), run.figure("price_of_anarchy")),
    ]
    return [
        Total(label, unit.name, unit.factor * value)
        for label, unit, value in found
        if math.isfinite(value)
    ]


def worth_showing(label: str, *values: float) -> bool:
    return any(values) or not label.startswith(("Intrazonal", "Unreachable"))
