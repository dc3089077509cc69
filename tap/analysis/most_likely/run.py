"""From an equilibrium's paths to the most likely path flows, with their verdict."""

from collections.abc import Callable
from dataclasses import replace
from time import perf_counter
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack

from tap.analysis.bushes import (
    Bushes,
    Tightened,
    TooManyLoops,
    equilibrium_bushes,
    tighten,
    tolerance_for,
)
from tap.analysis.most_likely import bush_flows
from tap.analysis.most_likely.bush_flows import Branching, BushFlows
from tap.analysis.most_likely.dual import CLOSE, Bounds, Dual
from tap.arrays import Bools, Floats, Ints, dot
from tap.checks.verdict import Measured, check_origin_flows
from tap.engine.driver import Run
from tap.model.paths import Paths
from tap.model.problem import Problem
from tap.model.vdf.compile import Group
from tap.model.vdf.expression import evaluate
from tap.results.result import Result
from tap.runtime.threads import deferred_interrupt

_COST_ROUNDING = 1e-14  # of a trip's mean cost
_STEEPER = 1e4  # a stretch ends in a kink if so many times the rounding hardly lengthens it
_HARDLY = 1.1
_PROBE = 1e-6  # of a flow
_HALVINGS = 60

_Curve = Callable[[Floats], Floats]

_ROUNDING, _MOST_ROUNDING = 2e-15, 4e-14  # of the largest flow
_NO_FLOW = 1000  # times the error; a way with less, and with a small share, must have none
_SMALL_SHARE = 1e-4

_RESIDUAL_ROUNDING = 1e-14  # of a path's cost

INTERRUPTED = "the run was interrupted."
_OUT_OF_TIME = "the time limit was reached. Raise it."


class Unfinished(Exception):
    """Its text is the cause and the remedy."""


def most_likely(
    problem: Problem, paths: Paths, gap: float, seconds: float, threads: int | None
) -> tuple[BushFlows, Measured]:
    """The flows have passed the check at `gap`. Nothing that was given is changed.

    Raises:
        Unfinished: If they cannot be found within `seconds`, or at all, or on Ctrl-C.
    """
    deadline = perf_counter() + seconds
    try:
        if seconds <= 0:
            raise Unfinished(_OUT_OF_TIME)
        return _from_tight(problem, _tight(problem, paths, seconds, threads), gap, deadline)
    except KeyboardInterrupt:
        raise Unfinished(INTERRUPTED) from None
    except TooManyLoops as error:
        raise Unfinished(str(error)) from None
    except MemoryError:
        raise Unfinished("the memory ran out.") from None


def _tight(problem: Problem, paths: Paths, seconds: float, threads: int | None) -> Tightened:
    tight = tighten(problem, paths, threads, seconds)
    if tight.status == "converged":
        return tight
    stuck = (
        f"the gap stopped falling at {tight.relative_gap:.2g}, where the equilibrium's routes "
        "cannot be told from the others."
    )
    causes = {"interrupted": INTERRUPTED, "time_limit": _OUT_OF_TIME}
    raise Unfinished(causes.get(tight.status, stuck))


def _from_tight(
    problem: Problem, tight: Tightened, gap: float, deadline: float
) -> tuple[BushFlows, Measured]:
    with deferred_interrupt() as interrupt:

        def go_on() -> None:
            if interrupt.is_set() or perf_counter() >= deadline:
                raise Unfinished(INTERRUPTED if interrupt.is_set() else _OUT_OF_TIME)

        tolerance = tolerance_for(tight)
        tight = _without_residual_flows(tight, tolerance)
        bushes = equilibrium_bushes(tight, tolerance, go_on)
        share = likeliest_shares(problem, bushes, tight, go_on)
        if share is None:
            raise Unfinished("the search for them did not reach the equilibrium's volumes.")
        routes = BushFlows(problem, bushes, share, tight.paths)
        measured = check_origin_flows(problem, routes.by_origin(), gap)
        if failures := measured.verdict.failures:
            raise Unfinished(f"they failed the check. {failures[0]} Ask for a looser gap.")
        routes.list_routes()
        if interrupt.is_set():  # whoever called must learn of it
            raise Unfinished(INTERRUPTED)
    return routes, measured


def with_most_likely_flows(plain: Result, run: Run, threads: int | None) -> Result:
    """`run` is the one that gave `plain`, and what is left of its time limit holds here."""
    started, problem = perf_counter(), plain._problem
    left, gap = plain._seconds_left, plain.verdict.gap_asked
    try:
        if not plain.converged:
            raise Unfinished("the run did not converge.")
        if plain._was_interrupted:
            raise Unfinished(INTERRUPTED)
        routes, measured = most_likely(problem, plain._paths, gap, left, threads)
    except Unfinished as cause:
        plain._most_likely = {"entropy": None}
        plain._was_interrupted |= cause.args == (INTERRUPTED,)
        plain._seconds_left = left - (perf_counter() - started)
        plain.notes.append(f"These are NOT the most likely path flows, as {cause}")
        return plain
    result = Result(
        problem, plain.method, "converged", routes.paths, measured, run, plain._check_seconds
    )
    result.price_of_anarchy, result.spread = plain.price_of_anarchy, plain.spread
    result.notes, result.entropy, result._routes = plain.notes, routes.entropy, routes
    seconds = perf_counter() - started
    result._seconds_left = left - seconds
    result._most_likely = {
        "entropy": routes.entropy,
        "path_count": routes.route_count,
        "too_many_paths": not routes.can_be_listed,
        "proportional_seconds": seconds,
    }
    if not routes.can_be_listed:
        count = (
            f"{routes.route_count:,}" if routes.route_count < 2**53 else f"{routes.route_count:.3g}"
        )
        result.notes.append(
            f"The most likely path flows use {count} paths. That is more than "
            f"{bush_flows.MOST_ROUTES:,}, so paths.csv is left out. Every other table has them."
        )
    return result


# --- How far each flow may move while every delay stays as it is.
#
# A flow that a delay reads is held. One of constant delay is free, and one on a flat stretch of its
# curve is free within that stretch.


class _FlowBounds(NamedTuple):
    """By element. Where the flow is held, both bounds are that flow."""

    low: Floats
    high: Floats
    is_sloping: Bools  # the curve does rise within the bounds, but by less than rounding shows


def _flow_bounds(
    problem: Problem, flow: Floats, among: Bools, mean_cost: float, tolerance: float
) -> _FlowBounds:
    """Only the elements `among` are tried. Delays within `tolerance` may be the solver's error."""
    found = _FlowBounds(flow.copy(), flow.copy(), np.zeros(len(flow), dtype=bool))
    most = 4 * float(problem.demand.trips.sum() * problem.pce.max())
    for group in problem.delays.groups:
        tried = among[group.links]
        if problem.objective == "system":  # a flow weighs in the marginal delays of those it reads
            for matrix in group.inputs.values():
                tried &= np.diff(matrix.indptr) == 0
        places = np.flatnonzero(tried)
        own = flow[group.links[places]]
        anchor = _flat_point(_curve(group, flow, places), own, tolerance)
        has_one = np.isfinite(anchor)
        places, own, anchor = places[has_one], own[has_one], anchor[has_one]
        if len(places):
            curve, links = _curve(group, flow, places), group.links[places]
            low, high, is_sloping = _stretch(curve, anchor, most, _COST_ROUNDING * mean_cost)
            is_flat = ~is_sloping | ((anchor == 0) & (own <= high))
            found.low[links] = np.where(is_flat, np.minimum(low, own), own)
            found.high[links] = np.where(is_flat, np.maximum(high, own), own)
            found.is_sloping[links] = is_flat & is_sloping
    return found


def _sums_read(problem: Problem, is_free: Bools) -> csr_array:
    """A row for each sum of flows that a delay reads, with the weights of the free elements."""
    rows = [
        matrix[np.flatnonzero(problem.is_usable[group.links])]
        for group in problem.delays.groups
        for matrix in group.inputs.values()
    ]
    sums = csr_array(vstack([csr_array((0, problem.size)), *rows], format="csr"))
    sums.data *= is_free[sums.indices]
    sums.eliminate_zeros()
    sums = sums[np.flatnonzero(np.diff(sums.indptr))]
    largest = np.maximum.reduceat(np.abs(sums.data), sums.indptr[:-1])
    sums.data /= np.repeat(largest, np.diff(sums.indptr))
    return sums


def _curve(group: Group, flow: Floats, places: Ints) -> _Curve:
    """The delays at these places in the group, as their own flows alone change."""
    values = {key: column[places] for key, column in group.values(flow).items()}
    return lambda own: evaluate(group.term, values | {"flow": own}, len(places))


def _flat_point(curve: _Curve, flow: Floats, tolerance: float) -> Floats:
    """A flow on a flat stretch that may hold the present one, or NaN."""
    delay = curve(flow)
    is_level = (curve(flow * (1 - _PROBE)) == delay) | (curve(flow * (1 + _PROBE)) == delay)
    is_unloaded = np.abs(curve(0 * flow) - delay) <= tolerance
    return np.where(is_unloaded, 0.0, np.where(is_level, flow, np.nan))


def _stretch(
    curve: _Curve, anchor: Floats, most: float, rounding: float
) -> tuple[Floats, Floats, Bools]:
    """The flows around `anchor` with its delay, and whether only rounding makes it the same."""
    low, high = (_reach(curve, anchor, end, rounding) for end in (0.0, most))
    lower, higher = (_reach(curve, anchor, end, _STEEPER * rounding) for end in (0.0, most))
    is_sloping = higher - lower > _HARDLY * (high - low)
    if not is_sloping.all():  # a kink lies where the delay first changes at all
        exact = [_reach(curve, anchor, end, 0.0) for end in (0.0, most)]
        is_kink = ~is_sloping & (_HARDLY * (exact[1] - exact[0]) >= high - low)
        low, high = np.where(is_kink, exact[0], low), np.where(is_kink, exact[1], high)
    return np.where(low > 0, low, -np.inf), np.where(high < most, high, np.inf), is_sloping


def _reach(curve: _Curve, anchor: Floats, end: float, change: float) -> Floats:
    """How far the flow can go towards `end` before the delay changes by more than `change`."""
    delay, far = curve(anchor), np.full(len(anchor), end)
    near = np.where(np.abs(curve(far) - delay) <= change, far, anchor)
    for _ in range(0 if np.array_equal(near, far) else _HALVINGS):
        middle = (near + far) / 2
        is_same = np.abs(curve(middle) - delay) <= change
        near, far = np.where(is_same, middle, near), np.where(is_same, far, middle)
    return near


# --- The shares of greatest entropy at each vertex of the bushes.


def likeliest_shares(
    problem: Problem, bushes: Bushes, tight: Tightened, between: Callable[[], None]
) -> Floats | None:
    """By entry, its share of the vehicles that reach its head. None if the flows are not met."""
    choices, flow = Branching(problem, bushes), tight.flow
    cycles, scale = csr_array(choices.cycles), float(flow.max())
    mean_cost = dot(flow, tight.delay) / (dot(problem.demand.trips, _pce(problem)) or 1.0)
    has_choice = np.diff(cycles.indptr) > 0
    # Where there is no choice, two ways of adding up the same trips show how much they round.
    apart = float(np.abs(flow - choices.tree_flow)[~has_choice].max(initial=0.0))
    rounding = float(np.clip(4 * apart, _ROUNDING * scale, _MOST_ROUNDING * scale))
    room = _flow_bounds(problem, flow, has_choice, mean_cost, bushes.tolerance)
    sums = _Sums(problem, choices, flow, room)
    dual = Dual(choices, scale, rounding, between)
    while True:
        dual.bound(*sums.bounds(dual.multiplier))
        if not dual.settle():
            return None
        reached = choices.tree_flow + cycles @ dual.split.cycle_flow
        if not sums.hold_those_that_rise(reached):
            break
    split = dual.split
    vehicles = split.share * np.repeat(split.volume, np.diff(choices.merge_nodes.first))
    dual.is_shut[:] = (vehicles < min(_NO_FLOW * dual.error, CLOSE * scale)) & (
        split.share < _SMALL_SHARE
    )
    if dual.is_shut.any() and dual.settle():
        split = dual.split
    share = np.ones(len(bushes.tail))
    share[choices.entry] = split.share
    return share


def _pce(problem: Problem) -> Floats:
    return problem.pce[problem.demand.vehicle_class]


class _Sums:
    """What is bounded: each element's flow, and each sum of free flows that a delay reads."""

    def __init__(
        self, problem: Problem, choices: Branching, flow: Floats, room: _FlowBounds
    ) -> None:
        read = _sums_read(problem, room.low < room.high)
        self._weights = csr_array(vstack([eye_array(len(flow)), read], format="csr"))
        self._sums = csr_array(self._weights @ choices.cycles).sorted_indices()
        self._sums.eliminate_zeros()
        self._room, self._elements = room, slice(len(flow))
        self._is_on_trial = room.is_sloping.copy()
        self._present = self._weights @ (flow - choices.tree_flow)
        self._low, self._high = self._present.copy(), self._present.copy()
        for own, given, none in (self._low, room.low, -np.inf), (self._high, room.high, np.inf):
            own[self._elements] = np.where(room.is_sloping, none, given - choices.tree_flow)
        self._rows: Ints = np.zeros(0, np.intp)

    def bounds(self, multiplier: Floats) -> tuple[Bounds, Floats]:
        """The bounds, and for them the multipliers of the last ones. Links in series count once."""
        sums, low, high = self._sums, self._low, self._high
        is_bounded = (np.diff(sums.indptr) > 0) & (np.isfinite(low) | np.isfinite(high))
        held = np.flatnonzero(is_bounded & (low == high))
        code = np.abs(sums[held] @ np.random.default_rng(0).random(sums.shape[1]))
        rows = np.append(held[np.unique(code, return_index=True)[1]], self._rows)
        rows = np.union1d(rows, np.flatnonzero(is_bounded & (low < high)))
        start = np.zeros(len(rows))
        start[np.searchsorted(rows, self._rows)] = multiplier
        self._rows = rows
        return Bounds(self._weights[rows], low[rows], high[rows]), start

    def hold_those_that_rise(self, flow: Floats) -> bool:
        """A curve that only rounding made flat is held, once a flow shows that it rises."""
        rising = np.flatnonzero(self._is_on_trial & (flow > self._room.high))
        self._is_on_trial[rising] = False
        self._low[rising] = self._high[rising] = self._present[rising]
        return bool(len(rising))


# --- Empties the routes that the solver can only ever make emptier.
#
# Where a curve that starts flat ties with a constant delay, it has no flow at the equilibrium. But
# a residual flow on it costs too little for any gap to show, so its size depends on the start.


def _without_residual_flows(tight: Tightened, tolerance: float) -> Tightened:
    """A path's flow moves to another that is no dearer, however much it gains and the first loses.

    A residual flow adds no more than `tolerance` to its element's delay.
    """
    problem, paths = tight.problem, tight.paths
    is_constant, is_residual = _kinds(tight, tolerance)
    if not (is_constant.any() and is_residual.any()):
        return tight
    rows = np.flatnonzero(np.bincount(paths.pair)[paths.pair] > 1)
    shared = paths.take(rows)
    residual_flows = problem.by_element(shared).costs(is_residual[None].astype(float), 0 * rows)
    order = np.lexsort((-shared.flow, residual_flows, shared.pair))
    rival = order[np.searchsorted(shared.pair, shared.pair)]
    more = np.flatnonzero(residual_flows > residual_flows[rival])
    if not len(more):
        return tight
    old, new = shared.take(more), shared.take(rival[more])
    change = csr_array((problem.matrix(new) - problem.matrix(old)).T)
    is_felt = (change > 0) @ ~is_constant | (change < 0) @ ~(is_constant | is_residual)
    emptied = np.where(is_residual, problem.delays(0 * tight.flow), tight.delay)
    is_dearer = problem.path_costs(new, emptied) > problem.path_costs(old, emptied) * (
        1 + _RESIDUAL_ROUNDING
    )
    moved = more[~(is_felt | is_dearer)]
    if not len(moved):
        return tight
    flow = paths.flow.copy()
    np.add.at(flow, rows[rival[moved]], shared.flow[moved])
    flow[rows[moved]] = 0.0
    return replace(tight, paths=replace(paths, flow=flow))


def _kinds(tight: Tightened, tolerance: float) -> tuple[Bools, Bools]:
    """By element: is its delay constant, and is its flow residual? Neither, if it interacts."""
    problem, is_alone = tight.problem, tight.problem.is_usable.copy()
    for group in problem.delays.groups:
        for matrix in group.inputs.values():
            is_alone[matrix.indices] = is_alone[group.links[np.diff(matrix.indptr) > 0]] = False
    most = float(problem.demand.trips.sum() * problem.pce.max())
    empty, full = (problem.delays(np.full(problem.size, flow)) for flow in (0.0, most))
    is_constant = is_alone & (empty == full) & (empty == tight.delay)
    is_light = (tight.flow > 0) & (np.abs(tight.delay - empty) <= tolerance)
    return is_constant, is_alone & ~is_constant & is_light
