"""`tap.appraise`: the users' benefit of a scenario by the rule of half, and the toll revenue."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import isclose, isfinite
from numbers import Real
from typing import Any, Literal

import numpy as np

from tap.arrays import Floats, Ints, known
from tap.errors import Errors, InputError, shown
from tap.model.units import MINUTES, symbol
from tap.options import PathName
from tap.results.result import TOTAL_ERROR, Result, combined_spread
from tap.results.tables import named
from tap.results.view import ResultView

ValueOfTime = float | Mapping[str, float]  # money for a vehicle-hour, for all classes or by class
IN_MONEY = ("money_benefit", "money_total")
_PLACE = "--value-of-time"

TOLLS_NOT_UNIQUE = (
    "Where routes with different tolls tie, the split of the tolls by zone and class is one of "
    "several. --proportional gives the most likely one."
)
_OLDER_FOLDER = (
    "An older tap wrote one of the results, without its tolls. Solve it again for the revenue, "
    "the parts of the benefit and the figures in money."
)
_SAME_PERIOD = "Appraise a scheme against the base of its own period."

_ROUNDING = 1e-12  # of the total cost
_PAIR_NOISE = 1e-9, 1e-3  # the least and the most, as a share of a pair's cost
# The least share of its cost by which a pair gains or loses. It is the noise at the default gap,
# so that a tighter gap counts the same trips.
_FELT = 1e-4
_KEYS = ("origin", "destination", "class")


class Appraisal:
    """What a scenario is worth to those who travel, from `tap.appraise`. A gain is positive.

    Attributes:
        total: The figures of the whole network, with None for what the results do not say.
        margin: The benefit that the gaps and any spread between starts could explain.
        time_unit: That of the benefits, if the network states one.
        money_unit: That of the tolls, likewise.
        notes: What the figures leave out, and why they may mislead.
    """

    def __init__(
        self, after: TripCosts, before: TripCosts, value_of_time: ValueOfTime | None = None
    ) -> None:
        _require_comparable(after, before)
        self.time_unit = after.time_unit or before.time_unit
        self.money_unit = after.money_unit or before.money_unit
        zones = list(dict.fromkeys([*before.zones, *after.zones]))
        classes = list(dict.fromkeys([*before.classes, *after.classes]))
        self._labels = dict(zip(_KEYS, (zones, zones, classes), strict=True))
        self._codes, rows = _matched(before, after, zones, classes)
        self._pairs = pairs = _by_pair(before, after, rows)
        _require_same_period(after, before, pairs)
        if value_of_time is not None:
            by_class = np.array(list(rates(value_of_time, classes, self.time_unit).values()))
            pairs |= in_money(pairs, by_class[self._codes["class"]])
        self.total = {key: known(column.sum()) for key, column in pairs.items()}
        self.margin = _margin(before) + _margin(after)
        self.notes = _notes(after, before, pairs, self.margin)

    @property
    def is_clear(self) -> bool:
        """Whether the benefit is larger than the `margin`, so that its sign can be trusted."""
        return abs(self.total["benefit"] or 0.0) > self.margin

    def table(self, *by: Literal["origin", "destination", "class"]) -> dict[str, Any]:
        """The figures of `total` in parts that add up to it, as lists of ids and arrays.

        Args:
            by: One or more of "origin", "destination" and "class". Without classes the last
                adds no column.
        """
        if not by or not set(by) <= set(_KEYS):
            raise InputError(f"An appraisal has no table by {shown(by)}. Use {', '.join(_KEYS)}.")
        sizes = [len(self._labels[key]) for key in by]
        cell = np.ravel_multi_index([self._codes[key] for key in by], sizes)
        cells, group = np.unique(cell, return_inverse=True)
        codes = zip(by, np.unravel_index(cells, sizes), strict=True)
        ids = {key: named(self._labels[key], code) for key, code in codes if any(self._labels[key])}
        return ids | {key: np.bincount(group, own, len(cells)) for key, own in self._pairs.items()}

    def __repr__(self) -> str:
        unit = self.time_unit or "time units"
        return f"<Appraisal: a benefit of {self.total['benefit']:,.7g} ± {self.margin:,.2g} {unit}>"


def appraise(
    scenario: Result | PathName,
    base: Result | PathName,
    *,
    value_of_time: ValueOfTime | None = None,
) -> Appraisal:
    """The users' benefit of a scenario by the rule of half, and the change in toll revenue.

    Args:
        scenario: A result, or its folder.
        base: The same period without the scheme.
        value_of_time: The money for one vehicle-hour, in the unit of the tolls: one number, or
            one for each class. It adds the figures in money, and changes no route.

    Raises:
        InputError: If the two differ in their period or units, or have no OD pair in common.
    """
    return appraise_views(ResultView(scenario), ResultView(base), value_of_time)


def appraise_views(
    run: ResultView, base: ResultView, value_of_time: ValueOfTime | None = None
) -> Appraisal:
    return Appraisal(trip_costs(run), trip_costs(base), value_of_time)


def _matched(
    before: TripCosts, after: TripCosts, zones: list[str], classes: list[str]
) -> tuple[dict[str, Ints], list[Ints]]:
    """The pairs of either side, and for each side their rows there, or -1."""
    sizes, keys = (len(zones), len(zones), len(classes)), []
    position = {zone: row for row, zone in enumerate(zones)}
    for side in before, after:
        zone = np.array([position[each] for each in side.zones], np.intp)
        kind = np.array([classes.index(each) for each in side.classes], np.intp)
        ends = zone[side.origin] * len(zones) + zone[side.destination]
        keys.append(ends * len(classes) + kind[side.vehicle_class])
    every = np.union1d(*keys)
    rows: list[Ints] = [np.full(len(every), -1), np.full(len(every), -1)]
    for own, key in zip(rows, keys, strict=True):
        own[np.searchsorted(every, key)] = np.arange(len(key))
    codes = np.unravel_index(every, sizes) if len(every) else [every] * 3
    return dict(zip(_KEYS, codes, strict=True)), rows


def _by_pair(before: TripCosts, after: TripCosts, rows: list[Ints]) -> dict[str, Floats]:
    """Every figure is a sum over trips, so that any grouping of the pairs adds up."""

    def sides(name: str) -> list[Floats]:
        both = zip((before, after), rows, strict=True)
        return [np.append(getattr(side, name), 0.0)[row] for side, row in both]

    trips, cost, toll = sides("trips"), sides("cost"), sides("toll")
    shared = (rows[0] >= 0) & (rows[1] >= 0) & np.isfinite(cost).all(axis=0)
    if not shared.any():
        raise InputError(
            "The two results have no OD pair and class in common, so there is nothing to "
            "appraise. Give two results with the same zones and classes."
        )
    mean_trips = np.where(shared, (trips[0] + trips[1]) / 2, 0.0)

    def saved(name: str) -> Floats:
        old, new = (np.where(shared, each, 0.0) for each in sides(name))
        return np.asarray(mean_trips * (old - new))

    benefit, on_tolls, on_distance = map(saved, ("cost", "toll_cost", "distance_cost"))
    share = np.clip(np.sqrt(max(before.gap, after.gap)), *_PAIR_NOISE)
    spent = mean_trips * np.where(shared, np.maximum(*cost), 0.0)
    noise, felt = share * spent, max(share, _FELT) * spent
    revenue = trips[0] * toll[0], trips[1] * toll[1]
    return {
        "trips_before": trips[0],
        "trips_after": trips[1],
        "benefit": benefit,
        "time_benefit": benefit - on_tolls - on_distance,
        "toll_benefit": on_tolls,
        "distance_benefit": on_distance,
        "noise": noise,
        "gaining_trips": np.where(benefit > felt, mean_trips, 0.0),
        "losing_trips": np.where(benefit < -felt, mean_trips, 0.0),
        "gains": np.where(benefit > felt, benefit, 0.0),
        "losses": np.where(benefit < -felt, -benefit, 0.0),
        "lost_trips": np.where(shared, 0.0, trips[0]),
        "new_trips": np.where(shared, 0.0, trips[1]),
        "toll_saving": saved("toll"),
        "revenue_before": revenue[0],
        "revenue_after": revenue[1],
        "revenue_change": revenue[1] - revenue[0],
    }


def _margin(side: TripCosts) -> float:
    total = float(np.sum(side.trips * side.cost, where=np.isfinite(side.cost)))
    return (TOTAL_ERROR * side.gap + _ROUNDING) * total + side.spread


# --- Turns the figures of an appraisal into money.


def rates(value: ValueOfTime, classes: Sequence[str], time_unit: str | None) -> dict[str, float]:
    """By class, the money for one of the network's units of time."""
    errors = Errors()
    hourly = dict(value) if isinstance(value, Mapping) else dict.fromkeys(classes, value)
    for each in value.values() if isinstance(value, Mapping) else [value]:
        if isinstance(each, bool) or not (isinstance(each, Real) and isfinite(each) and each > 0):
            errors.add(_PLACE, f"{shown(each)} is no value. Give the money for an hour, above 0.")
    remedy = f"It has: {', '.join(classes)}." if any(classes) else "Give one number."
    for name in hourly:
        if name not in classes:
            errors.add(_PLACE, f"the network has no class {shown(name)}. {remedy}")
    errors.raise_if_any()
    if lacking := [name for name in classes if name not in hourly]:
        raise InputError(f"{_PLACE}: the class {shown(lacking[0])} has none. Give one for each.")
    if symbol(time_unit) not in MINUTES:
        stated = f"{shown(time_unit)}, which tap does not know" if time_unit else "not stated"
        raise InputError(
            f"{_PLACE}: it is for an hour, and the network's unit of time is {stated}. State s, "
            "min or h in a YAML network, as in {links: FILE, demand: FILE, units: {time: min}}."
        )
    return {name: float(hourly[name]) * MINUTES[symbol(time_unit)] / 60 for name in classes}


def in_money(figures: Mapping[str, Any], rate: Any) -> dict[str, Any]:
    """Tolls count at face value, and not at the weight by which drivers chose their routes."""
    benefit = rate * (figures["time_benefit"] + figures["distance_benefit"])
    benefit = benefit + figures["toll_saving"]
    return dict(zip(IN_MONEY, (benefit, benefit + figures["revenue_change"]), strict=True))


# --- What an appraisal needs of one result. It is small enough to send to every worker.


@dataclass(frozen=True, eq=False, kw_only=True)
class TripCosts:
    """Arrays are by row of od.csv, and for one trip. What an older folder does not say is NaN."""

    zones: list[str]
    classes: list[str]  # without classes there is one, whose name is empty
    origin: Ints  # positions in `zones`
    destination: Ints
    vehicle_class: Ints
    trips: Floats
    cost: Floats  # generalized, in units of time, as are the next two
    toll_cost: Floats
    distance_cost: Floats
    toll: Floats  # in money
    factors: dict[str, dict[str, float]] | None  # by factor, then class
    time_unit: str | None
    money_unit: str | None
    period: str | None  # its name in a batch
    period_hours: float | None
    assignment: str
    converged: bool
    is_edited: bool
    is_most_likely: bool
    gap: float
    spread: float  # of the total cost between starts
    unreachable: float  # trips


def trip_costs(run: ResultView) -> TripCosts:
    od, summary = run.od, run.summary
    zones = list(dict.fromkeys([*od["origin"], *od["destination"]]))
    of_row = od.get("class") or [""] * len(od["trips"])
    classes = list(dict.fromkeys([*(summary["classes"] or [""]), *of_row]))
    vehicle_class, record = _positions(of_row, classes), summary.get("scenario")
    return TripCosts(
        zones=zones,
        classes=classes,
        origin=_positions(od["origin"], zones),
        destination=_positions(od["destination"], zones),
        vehicle_class=vehicle_class,
        trips=od["trips"],
        cost=od["cost"],
        **_parts(run, classes, vehicle_class),
        factors=summary.get("factors"),
        time_unit=symbol(summary["units"].get("time")) or None,
        money_unit=summary["units"].get("toll"),
        period=record.get("period") if isinstance(record, dict) else None,
        period_hours=summary.get("period_hours"),
        assignment=summary["assignment"],
        converged=summary["status"] == "converged",
        is_edited="od.csv" in run.changed_files,
        is_most_likely=summary.get("entropy") is not None,
        gap=abs(float(np.nan_to_num(run.figure("relative_gap"), nan=1.0))),
        spread=combined_spread("total_cost_spread", summary),
        unreachable=summary["trips"].get("unreachable") or 0.0,
    )


def _positions(labels: list[str], among: list[str]) -> Ints:
    index = {label: position for position, label in enumerate(among)}
    return np.fromiter(map(index.__getitem__, labels), np.int32, len(labels))


def _parts(run: ResultView, classes: list[str], vehicle_class: Ints) -> dict[str, Any]:
    nothing, unknown = np.zeros(len(vehicle_class)), np.full(len(vehicle_class), np.nan)
    if not (factors := run.summary.get("factors")):
        is_all_time = isclose(run.totals.vehicle_time, run.figure("total_cost"), rel_tol=1e-10)
        weighed = nothing if is_all_time else unknown
        return {"toll": unknown, "toll_cost": weighed, "distance_cost": weighed}
    toll = run.od.get("mean_toll", unknown if run.summary.get("toll_revenue") else nothing)
    weight = np.array([factors["toll_factor"].get(name, np.nan) for name in classes])
    weighs_distance = any(factors["distance_factor"].values())
    return {
        "toll": toll,
        "toll_cost": weight[vehicle_class] * toll,
        "distance_cost": run.od.get("distance_cost", unknown if weighs_distance else nothing),
    }


# --- When two results cannot be appraised, and what to know when they can.


def _require_comparable(after: TripCosts, before: TripCosts) -> None:
    for kind, old, new in (
        ("time", before.time_unit, after.time_unit),
        ("tolls", before.money_unit, after.money_unit),
    ):
        if old and new and old.casefold() != new.casefold():
            raise InputError(
                f"The base gives {kind} in {shown(old)} and the scenario in {shown(new)}, so "
                "there is no appraisal. Solve both in one unit."
            )
    hours = before.period_hours, after.period_hours
    if all(hours) and hours[0] != hours[1]:
        raise InputError(
            f"The base covers {hours[0]:g} h and the scenario {hours[1]:g} h, so there is no "
            f"appraisal. {_SAME_PERIOD}"
        )


def _require_same_period(after: TripCosts, before: TripCosts, pairs: Mapping[str, Floats]) -> None:
    """Two batches may call one period by two names, so the trips must differ too."""
    is_other = before.period and after.period and before.period != after.period
    if is_other and not np.array_equal(pairs["trips_before"], pairs["trips_after"]):
        raise InputError(
            f"The base has the trips of {shown(before.period)} and the scenario those of "
            f"{shown(after.period)}, so there is no appraisal. {_SAME_PERIOD}"
        )


def _notes(
    after: TripCosts, before: TripCosts, pairs: Mapping[str, Floats], margin: float
) -> list[str]:
    found = [*_of_runs(after, before), *_of_trips(after, before, pairs), *_of_tolls(after, before)]
    if abs(pairs["benefit"].sum()) <= margin:
        found.insert(
            0,
            "The benefit is within what the gaps"
            f"{' and the starts' if before.spread or after.spread else ''} allow ({margin:,.2g}), "
            "so it cannot be told from 0.",
        )
    return found


def _of_runs(after: TripCosts, before: TripCosts) -> Iterator[str]:
    for name, side in ("base", before), ("scenario", after):
        if not side.converged:
            yield f"The {name} did not converge, so its costs are not those of an equilibrium."
        if side.is_edited:
            yield f"The od.csv of the {name} was edited after its solve."
    if before.assignment != after.assignment:
        yield "One result is a system optimum, whose costs leave out the tolls that it would take."


def _of_trips(after: TripCosts, before: TripCosts, pairs: Mapping[str, Floats]) -> Iterator[str]:
    lost, new = pairs["lost_trips"], pairs["new_trips"]
    if lost.any():
        why = "no route" if after.unreachable > before.unreachable else "no trips or no route"
        yield (
            f"The benefit leaves out {_trips(lost)} with {why} in the scenario. "
            "What they lose is not counted."
        )
    if new.any():
        why = "no route" if before.unreachable > after.unreachable else "no trips or no route"
        yield (
            f"The benefit leaves out {_trips(new)} with {why} in the base. "
            "What they gain is not counted."
        )
    if not np.allclose(pairs["trips_before"] - lost, pairs["trips_after"] - new, 1e-9, 0):
        yield (
            "The trips differ from the base's, and the rule of half takes that as a response to "
            "the costs. For growth, appraise against a base with the same growth."
        )


def _trips(by_pair: Floats) -> str:
    count = int(np.count_nonzero(by_pair))
    total = float(f"{by_pair.sum():.4g}") if by_pair.sum() < 1000 else round(by_pair.sum())
    return f"{total:,.10g} trips in {count:,} OD pair{'s' * (count > 1)}"


def _of_tolls(after: TripCosts, before: TripCosts) -> Iterator[str]:
    if not before.factors or not after.factors:
        yield _OLDER_FOLDER
        return
    for key, old in before.factors.items():
        new = after.factors[key]
        if key == "toll_factor" and not (before.toll.any() and after.toll.any()):
            continue  # no toll is weighed in two ways
        if any(old[name] != new[name] for name in old.keys() & new.keys()):
            yield (
                f"The two differ in `{key}`, so part of the benefit is only a change in how "
                "costs are weighed. Read time_benefit and toll_saving."
            )
    if any(side.toll.any() and not side.is_most_likely for side in (before, after)):
        yield TOLLS_NOT_UNIQUE
