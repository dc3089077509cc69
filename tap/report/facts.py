"""The verdict and the totals of a run, in words and figures."""

import math
from typing import NamedTuple

import numpy as np

from tap.checks.verdict import status_line
from tap.model.building.network import SKETCH
from tap.model.units import METRES, MINUTES, symbol
from tap.results.view import ResultView

TIME, DISTANCE, TIME_LOST = "Time on the road", "Distance driven", "Time lost to congestion"


class Total(NamedTuple):
    label: str
    unit: str
    value: float


class SumUnit(NamedTuple):
    """The unit in which planners give a sum over vehicles."""

    name: str
    factor: float  # from vehicles times the network's own unit


def hours(run: ResultView) -> SumUnit:
    minutes = MINUTES.get(symbol(run.time_unit))
    if minutes is None:
        return SumUnit(f"vehicles × {run.time_unit}", 1.0)
    return SumUnit("vehicle-hours", minutes / 60)


def distance(run: ResultView) -> SumUnit:
    own = run.summary["units"].get("length") or "length units"
    if (metres := METRES.get(symbol(own))) is None:
        return SumUnit(f"vehicles × {own}", 1.0)
    if symbol(own) in ("m", "km"):
        return SumUnit("vehicle-km", metres / METRES["km"])
    return SumUnit("vehicle-miles", metres / METRES["mi"])


def rough(value: float, *, signed: bool = False) -> str:
    """For a sentence or a label."""
    return number(value, signed=signed, digits=3)


def duration(run: ResultView, time: float) -> str:
    """In seconds or minutes, if the network's unit is known."""
    if (minutes := MINUTES.get(symbol(run.time_unit))) is None:
        return f"{rough(time)} {run.time_unit}"
    size, unit = (60 * minutes, "s") if abs(time * minutes) < 1 else (minutes, "min")
    return f"{number(size * time, digits=2)} {unit}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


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


def headline(run: ResultView) -> str:
    if run.changed_files:
        return f"FILES CHANGED after the solve ({', '.join(run.changed_files)}): no verdict holds"
    line = status_line(run.summary["status"], run.summary["goal"])
    return line[0].upper() + line[1:]


def evidence(run: ResultView) -> str:
    if run.changed_files:
        return "Solve again, or judge the flows with tap check."
    asked, count = run.summary["check"].get("gap_asked"), run.summary["iterations"]
    target = f" (asked for {asked:g})" if isinstance(asked, int | float) else ""
    return (
        f"Relative gap {run.figure('relative_gap'):.2g}{target} after {count:,} "
        f"iteration{'s' * (count != 1)} of {run.summary['method']}."
    )


def remarks(run: ResultView) -> list[str]:
    check = run.summary["check"]
    notes = [note for note in run.summary["notes"] if note != SKETCH]
    return [*check.get("failures", ()), *check.get("caveats", ()), *notes]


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


def totals(run: ResultView) -> list[Total]:
    """The totals that this run has the data for."""
    time, trips, cost = run.time_unit, run.summary["trips"], run.figure("total_cost")
    assigned = trips.get("assigned") or 0.0
    in_time, in_length, sums = hours(run), distance(run), run.totals

    def timed(label: str, value: float) -> Total:
        return Total(label, in_time.name, in_time.factor * value)

    found = [
        timed(TIME, sums.vehicle_time),
        Total(DISTANCE, in_length.name, in_length.factor * sums.vehicle_distance),
        Total("Total cost", f"vehicles × {time}", cost),
        Total("Mean cost of a trip", time, cost / assigned if assigned else np.nan),
        timed(TIME_LOST, sums.time_lost),
        timed("Time at junctions", sums.turn_delay if len(run.turns["flow"]) else np.nan),
        Total(
            "Over capacity",
            "links",
            float((run.saturation > 1).sum()) if run.has_capacity else np.nan,
        ),
        Total("Assigned", "trips", assigned),
        Total("Intrazonal, not loaded", "trips", trips.get("intrazonal") or 0.0),
        Total("Unreachable, left out", "trips", trips.get("unreachable") or 0.0),
        Total("Price of anarchy", "equilibrium ÷ optimum", run.figure("price_of_anarchy")),
    ]
    return [total for total in found if math.isfinite(total.value)]


def worth_showing(label: str, *values: float) -> bool:
    return any(values) or not label.startswith(("Intrazonal", "Unreachable"))
