"""`Result.gradient` and `--sensitivity`: the derivatives of an equilibrium, and their limits."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from time import perf_counter
from typing import TYPE_CHECKING, Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from tap.analysis.sensitivity.adjoint import (
    SMALL_CHANGE,
    TOTALS,
    Linearised,
    Multipliers,
    checked_weights,
    quantity_of,
    sums,
    weighs_by_pce,
    without_noise,
)
from tap.analysis.sensitivity.basis import AlternativeSegments, NotSolved
from tap.arrays import Bools, Floats, Ints
from tap.errors import InputError, examples, shown, suggestion
from tap.model.problem import id_positions
from tap.model.tables import turn_key
from tap.model.vdf.turn_delays import EXTRA_CAPACITY, turn_values
from tap.results.tables import ResultTable, class_factors, named

if TYPE_CHECKING:
    from tap.results.result import Result

_ENTERS, _LEAVES, _TIE, _KINK = "route enters", "route leaves", "tie", "kink"
_LARGE_JUMP = 0.05  # of the effect
_NOISE = 1e-6  # of the largest flow, or of one unit in a segment pair
_FAR = 20  # windows, by the estimate from a segment pair's own elements
_SOLVED_ENTRIES = 3_000_000  # solves times elements, for each kind of event

_FACTORS = {"toll": "toll_factor", "length": "distance_factor"}
_HELD = (
    "The equilibrium is not unique: near {}, flow can change route at no cost to itself but at "
    "some to others. The derivatives are for this equilibrium, with that flow held still."
)

_OF_LINKS = {"capacity_effect": "capacity", "time_effect": "delay", "toll_effect": "toll"}
_OF_TURNS = {"capacity_effect": "capacity", "green_effect": "green", "time_effect": "delay"}
NO_TOLL_EFFECT = (
    "toll_effect is 0 on every link, since with a toll_factor of 0 no driver weighs a "
    "toll. Set --toll-factor, or read time_effect, which is that of a toll in time units."
)


_POINTS: WeakKeyDictionary[Result, Linearised] = WeakKeyDictionary()


class Gradient:
    """The derivatives of one quantity at an equilibrium, from `Result.gradient`.

    They include drivers' rerouting, and hold until a route comes into use or falls out of it. One
    is NaN where a tie between routes or classes gives it a different value in each direction.

    Attributes:
        value: The quantity itself.
        notes: What to know about the derivatives.
    """

    def __init__(self, result: Result, multipliers: Multipliers) -> None:
        self._result, self._network, self._multipliers = result, result.network, multipliers
        self.value = multipliers.quantity.value
        self.notes = [_HELD.format(multipliers.held)] if multipliers.held else []

    def by_link(self, attribute: str) -> Floats:
        """For each link, the derivative by its own value of an attribute.

        Args:
            attribute: A number of the links, such as "capacity", "toll" or one that an expression
                reads. "delay" stands for a constant added to the delay.
        """
        network, size = self._network, len(self._network.links)
        if attribute == "delay":
            return self._multipliers.by_delay()[:size]
        always = ("delay", "capacity", "free_flow_time", "preload", *_FACTORS)
        self._require(attribute, "link", [*always, *network.links.numbers])
        found = self._through_delays(attribute)
        if attribute in _FACTORS:
            found += self._multipliers.by_fixed_cost(class_factors(network, _FACTORS[attribute]))
        return found[:size]

    def by_turn(self, attribute: str) -> Floats:
        """The same for each row of `Result.table("turns")`. It is NaN where a turn has no delay.

        Args:
            attribute: A number of the turns, such as "green" or "critical_gap". "delay" and
                "capacity" stand for a constant added to the delay, or to the hourly capacity.
        """
        self._require(attribute, "turn", ["delay", "capacity", "green"])
        return np.append(self._by_element_for_turns(attribute), np.nan)[self._turn_elements]

    def by_parameter(self, name: str) -> float:
        """The derivative by an entry of the network's `parameters`.

        Args:
            name: The entry's name.
        """
        known = self._network.settings.parameters
        if name not in known:
            hint = suggestion(str(name), known) or f" It has: {', '.join(known) or 'none'}."
            raise InputError(f"The network has no parameter {shown(name)}.{hint}")
        found, tied = self._multipliers.through_delays.get(name, np.zeros((2, 1)))
        return np.nan if without_noise(tied.sum(), np.abs(tied).sum()) else float(found.sum())

    def by_trips(self) -> Floats:
        """For each row of `Result.table("od")`, the derivative by that pair's trips."""
        return self._multipliers.by_trips()

    def _require(self, attribute: str, owner: str, always: Iterable[str]) -> None:
        parameters = self._network.settings.parameters
        if attribute in parameters:
            raise InputError(f"{shown(attribute)} is a parameter. Use by_parameter.")
        known = {*always, *self._multipliers.through_delays} - {
            "_hours",
            EXTRA_CAPACITY,
            *parameters,
        }
        if attribute not in known:
            raise InputError(
                f"No {owner} has a number {shown(attribute)}.{suggestion(str(attribute), known)} "
                f"Use one of: {', '.join(sorted(known))}."
            )

    def _through_delays(self, attribute: str) -> Floats:
        own = self._multipliers
        found, tied = own.through_delays.get(attribute, np.zeros((2, len(own.rerouted))))
        return np.where(tied == 0, found, np.nan)

    def _by_element_for_turns(self, attribute: str) -> Floats:
        if attribute == "delay":
            return self._multipliers.by_delay()
        found = self._through_delays(attribute)
        return found + self._through_delays(EXTRA_CAPACITY) if attribute == "capacity" else found

    @cached_property
    def _turn_elements(self) -> Ints:
        return _turn_elements(self._result)

    def __repr__(self) -> str:
        return f"<Gradient of {self.value:,.10g} on {self._network.name!r}>"


def gradient_of(result: Result, weights: ArrayLike | Mapping[Any, float] | None) -> Gradient:
    checked = checked_weights(result.network, weights)
    try:
        if result not in _POINTS:
            _POINTS[result] = Linearised(result, None)
        point = _POINTS[result]
        return Gradient(result, Multipliers(point, quantity_of(result, point, checked)))
    except NotSolved as error:
        raise InputError(f"There are no derivatives: {error}") from None


def _turn_elements(result: Result) -> Ints:
    """By row of the table of turns: its element, or -1."""
    rows, links = result._turns, result.network.links
    inbound, outbound = (id_positions(rows[end], links.index) for end in ("from", "to"))
    return result._problem.turn_rules.elements(turn_key(inbound, outbound, len(links)))


# --- `--sensitivity`: the derivatives of the total cost, as columns of the result's tables.


class Sensitivity:
    """The effects of each link, turn and pair on the total cost, in `Result.sensitivity`.

    Attributes:
        solved: Whether there are numbers. If not, every effect is NaN and a note says why.
        braess: By link: would more delay on it lower the total cost? That is Braess's paradox.
        notes: What to know about the effects.
    """

    def __init__(
        self,
        result: Result,
        tables: dict[str, ResultTable] | None,
        notes: list[str],
        seconds: float,
    ) -> None:
        self.solved, self.notes = tables is not None, notes
        self._result, self._seconds = result, seconds
        self._tables = tables = tables or _blank_tables(result)
        effect = tables["links"]["time_effect"]
        self.braess: Bools = effect < -_NOISE * np.abs(np.nan_to_num(effect)).max()

    def columns(self, table: str) -> dict[str, Any]:
        """The columns that `Result.table` gains.

        Args:
            table: "links", "od" or "turns". Other tables gain none.
        """
        own = self._turn_columns if table == "turns" else self._tables.get(table, {})
        return {key: column.copy() for key, column in own.items()}

    @cached_property
    def _turn_columns(self) -> ResultTable:
        if not any(turn_values(self._result.network, "delay")):
            return {}
        rows = _turn_elements(self._result)
        return {
            key: named([*own, None], rows)
            if isinstance(own, list)
            else np.append(own, np.nan)[rows]
            for key, own in self._tables["turns"].items()
        }

    def summary(self) -> dict[str, Any]:
        """The entry `sensitivity` of summary.json."""
        limited = sum(map(bool, self._tables["links"]["effect_limit"]))
        return {
            "solved": self.solved,
            "braess_links": int(self.braess.sum()) if self.solved else None,
            "limited_links": limited if self.solved else None,
            "seconds": self._seconds,
        }

    def __repr__(self) -> str:
        found = f"{self.braess.sum():,} of {len(self.braess):,} links show Braess's paradox"
        return f"<Sensitivity: {found if self.solved else 'not solved'}>"


def sensitivity_of(result: Result, threads: int | None) -> Sensitivity:
    """Whatever stops it, the result keeps its flows."""
    started = perf_counter()
    try:
        if result._was_interrupted and result.converged:
            raise KeyboardInterrupt
        point = Linearised(result, threads, result._seconds_left)
        gradient = Gradient(result, Multipliers(point, quantity_of(result, point, TOTALS[0])))
        tables = _tables(result, gradient)
    except MemoryError:
        notes = ["There are no sensitivities: the memory ran out."]
        return Sensitivity(result, None, notes, perf_counter() - started)
    except (NotSolved, InputError, KeyboardInterrupt) as error:
        result._was_interrupted |= isinstance(error, KeyboardInterrupt)
        notes = [f"There are no sensitivities: {str(error) or 'the run was interrupted.'}"]
        return Sensitivity(result, None, notes, perf_counter() - started)
    notes = [*_notes(result, tables["links"]), *gradient.notes]
    return Sensitivity(result, tables, notes, perf_counter() - started)


def _tables(result: Result, gradient: Gradient) -> dict[str, ResultTable]:
    """That of the turns is by element."""
    limits, size = _limits_of(gradient._multipliers), len(result.network.links)
    links = {column: gradient.by_link(key) for column, key in _OF_LINKS.items()}
    turns = {column: gradient._by_element_for_turns(key) for column, key in _OF_TURNS.items()}
    return {
        "links": links
        | {"effect_limit": limits.reason[:size], "effect_range": limits.range[:size]},
        "od": {"trip_effect": gradient.by_trips()},
        "turns": turns | {"effect_limit": limits.reason, "effect_range": limits.range},
    }


def _blank_tables(result: Result) -> dict[str, ResultTable]:
    def blank(effects: dict[str, str], rows: int) -> ResultTable:
        found: ResultTable = {column: np.full(rows, np.nan) for column in effects}
        return found | {"effect_limit": [None] * rows, "effect_range": np.full(rows, np.nan)}

    return {
        "links": blank(_OF_LINKS, len(result.network.links)),
        "od": {"trip_effect": np.full(len(result._problem.demand), np.nan)},
        "turns": blank(_OF_TURNS, result._problem.size),
    }


def _notes(result: Result, links: ResultTable) -> list[str]:
    found, ids, is_tied = [], result.network.links.ids, np.isnan(links["time_effect"])
    is_shared = np.isnan(links["toll_effect"]) & ~is_tied
    if not class_factors(result.network, "toll_factor").any() and not links["toll_effect"].any():
        found.append(NO_TOLL_EFFECT)
    if is_tied.any():
        found.append(
            "Links without a time_effect, as routes tie whatever their flows, which any change "
            f"would move at once: {examples(ids, is_tied)}."
        )
    if is_shared.any():
        found.append(
            "Links without a toll_effect, as classes that weigh tolls differently would swap "
            f"routes at once: {examples(ids, is_shared)}. Solve with a small toll there."
        )
    if weighs_by_pce(result._problem):
        found.append("The effects are on the total that the optimum minimises, in PCE.")
    return found


# --- Finds the elements whose effect jumps within a small change of their own delay.
#
# A route that enters or leaves changes the span by one dimension. So one more solve gives, for all
# elements at once, the change of delay that brings this about and the jump that follows.


class _EffectLimits(NamedTuple):
    """By element."""

    reason: list[str | None]
    range: Floats  # the change of delay at which the effect jumps, or NaN


class _Events(NamedTuple):
    """At `distance / direction` of added delay, an element's effect jumps by `jump * direction`."""

    direction: Floats | csr_array  # by event, then element; if it is dense, then touched element
    distance: Floats
    jump: Floats

    def take(self, rows: Ints) -> _Events:
        return _Events(self.direction[rows], self.distance[rows], self.jump[rows])


def _limits_of(multipliers: Multipliers) -> _EffectLimits:
    point, effect = multipliers.point, multipliers.by_delay()
    least_jump = np.maximum(_LARGE_JUMP * np.abs(effect), _NOISE * point.flow.max())
    reason, nearest = np.full(len(effect), None), np.full(len(effect), np.inf)
    for name, batches in (_ENTERS, _entering(multipliers)), (_LEAVES, _leaving(multipliers)):
        for events in batches:
            element, change = _within(events, point, least_jump)
            nearer = np.abs(change) < np.abs(nearest[element])
            reason[element[nearer]], nearest[element[nearer]] = name, change[nearer]
    is_kinked = point.slopes.near_kinks(SMALL_CHANGE)
    reason[is_kinked & (point.flow > 0) & np.isinf(nearest)] = _KINK
    reason[np.isnan(effect)], nearest[np.isnan(effect)] = _TIE, 0.0
    return _EffectLimits(reason.tolist(), np.where(np.isinf(nearest), np.nan, nearest + 0.0))


def _within(events: _Events, point: Linearised, least_jump: Floats) -> tuple[Ints, Floats]:
    """The elements that have a large jump within their window, and the nearest change to one."""
    window, touched = point.window, point.span.touched
    if isinstance(events.direction, np.ndarray):
        by_place = events.direction.T
        reach = np.abs(by_place)
        reach *= window[touched, None]
        entries = np.flatnonzero(reach >= np.abs(events.distance))
        place, event = np.divmod(entries, len(events.distance))
        element, direction = touched[place], by_place[place, event]
    else:
        sparse = events.direction.tocoo()
        event, element = sparse.row.astype(np.intp), sparse.col.astype(np.intp)
        direction = sparse.data
    with np.errstate(all="ignore"):
        change, jump = events.distance[event] / direction, events.jump[event] * direction
    keep = (np.abs(direction) > _NOISE) & (np.abs(change) <= window[element])
    keep &= np.abs(jump) > least_jump[element]
    order = np.flatnonzero(keep)[np.argsort(np.abs(change[keep]), kind="stable")]
    elements, first = np.unique(element[order], return_index=True)
    return elements, change[order[first]]


def _entering(multipliers: Multipliers) -> Iterator[_Events]:
    point, outside = multipliers.point, multipliers.point.span.outside
    gain = sums(outside, multipliers.residual)
    rough = _Events(outside.matrix, -outside.cost, _ratio(gain, _steepness(outside, point)))
    solved, rest = _by_importance(rough, point)
    for rows, change, steepness in point.entering(solved):
        yield _Events(change, -outside.cost[rows], _ratio(gain[rows], steepness))
    yield rough.take(rest)


def _leaving(multipliers: Multipliers) -> Iterator[_Events]:
    point, span = multipliers.point, multipliers.point.span
    chosen, amount = span.chosen, span.coordinates(multipliers.rerouted)
    room = _nearer_end(chosen.forward, np.where(chosen.in_use, chosen.backward, np.inf))
    members, on_pivots = span.members, span.members.matrix[:, span.pivots]
    rough = _Events(chosen.matrix, room * _steepness(chosen, point), amount)
    solved, rest = _by_importance(rough, point)
    places = np.searchsorted(span.touched, span.pivots)
    for rows in point.batches(solved):
        meters = span.meters(rows)
        direction = point.adjoint.estimate(meters, places)
        give = np.einsum("ij,ij->j", direction[places], meters)
        parts = on_pivots @ meters  # any member with a part can stand in
        along, against = np.maximum(parts, 0), np.maximum(-parts, 0)
        room = _nearer_end(
            members.forward @ along + members.backward @ against,
            members.backward @ along + members.forward @ against,
        )
        with np.errstate(all="ignore"):
            events = _Events((direction / give).T, room / give, amount[rows])
        yield events
    yield rough.take(rest)


def _nearer_end(forward: Floats, backward: Floats) -> Floats:
    """The least flow that must switch back to empty a route."""
    return np.where(backward < forward, backward, -forward)


def _steepness(segments: AlternativeSegments, point: Linearised) -> Floats:
    """How fast each segment pair's cost grows as flow takes it, if no other flow moves."""
    return np.asarray((segments.matrix @ point.response).multiply(segments.matrix).sum(axis=1))


def _ratio(gain: Floats, steepness: Floats) -> Floats:
    """Without steepness, flow switches all at once."""
    with np.errstate(all="ignore"):
        return np.where(steepness == 0, np.inf, gain / steepness)


def _by_importance(rough: _Events, point: Linearised) -> tuple[Ints, Ints]:
    """The near events that get a solve of their own, and those for which there is no time."""
    size, matrix = len(point.flow), rough.direction
    assert isinstance(matrix, csr_array)
    window = np.maximum.reduceat(point.window[matrix.indices], matrix.indptr[:-1])
    near = np.flatnonzero(np.abs(rough.distance) <= _FAR * window)
    with np.errstate(all="ignore"):
        remoteness = np.nan_to_num(np.abs(rough.distance) / window)
    weight = np.minimum(np.abs(rough.jump), point.flow.max()) / (1 + remoteness)
    near = near[np.argsort(-weight[near], kind="stable")]
    return near[: _SOLVED_ENTRIES // size], near[_SOLVED_ENTRIES // size :]
