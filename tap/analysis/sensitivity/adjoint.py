"""The adjoint system of a tight equilibrium, and the derivatives that follow from its solution."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array, csc_array, csr_array, diags_array, eye_array
from scipy.sparse.linalg import LinearOperator, gmres, splu

from tap.analysis.bushes import Tightened, tighten
from tap.analysis.sensitivity.basis import AlternativeSegments, NotSolved, Span, find_segments
from tap.arrays import Bools, Floats, Ints, dot
from tap.errors import Errors, InputError, shown, suggestion
from tap.model.network import Network
from tap.model.problem import Problem
from tap.model.vdf.derivatives import DelaySlopes
from tap.results.route_flows import RouteFlows
from tap.results.tables import totals
from tap.runtime.threads import core_count

if TYPE_CHECKING:
    from tap.results.result import Result

_SHIFT = 1e-9  # of the scaled system. Its eigenvalues below this count as 0
_ACCURACY, _ACCEPTED = 1e-12, 1e-8  # of the residual, as shares of the right-hand side
_NOISE = 1e-6
_FILTER_PASSES = 3
_UNSOLVED = (
    "their linear system could not be solved, as happens where the equilibrium is not unique. "
    "Let each delay rise with its own flow."
)

SMALL_CHANGE = 0.01  # of a flow or a capacity
_SMALL_DELAY = 0.001  # of a delay
_GAP, _GAP_AT_WORST = 1e-12, 1e-10
_TIE = 1e-8  # of the mean cost of a trip
_ENTRIES_AT_ONCE = 250_000
_DUST = 1e-9  # of a pair's trips

TOTALS = ("total_cost", "total_time")

_FLOOR = 1e-4  # of the largest term: what each term of a sum counts for at least


# --- The linear system `B Jᵀ Bᵀ z = B g`, whose answer `λ = Bᵀ z` serves every derivative.
#
# It is singular where flow can change route without changing which route is cheaper, as between
# turns that share a lane's queue. That flow is then held where it is.


class Adjoint:
    """Solves by GMRES. The preconditioner is a sparse LU factorisation of the shifted system.

    Attributes:
        ties: By element: a random one of the changes to λ that leave the system solved.
    """

    def __init__(self, span: Span, jacobian: csr_array, steepness: Floats) -> None:
        self._basis = csr_array(diags_array(steepness[span.pivots] ** -0.5) @ span.basis)
        self._on_touched = self._basis[:, span.touched]
        self._matrix = csc_array(self._basis @ jacobian.T @ self._basis.T)
        try:
            self._factors = splu(
                csc_array(self._matrix + _SHIFT * eye_array(len(span.pivots))),
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=0.01,
                options={"SymmetricMode": True},
            )
        except RuntimeError:
            raise NotSolved(_UNSOLVED) from None
        null = self._null_part(np.random.default_rng(0).uniform(1, 2, len(span.pivots)))
        null[np.abs(null) < _NOISE] = 0.0
        sizes = np.asarray(np.abs(null) @ abs(self._basis))
        self.ties = without_noise(np.asarray(null @ self._basis), sizes)

    def solve(self, gradient: Floats) -> Floats:
        """λ, by element as the gradient is."""
        right: Floats = np.asarray(self._basis @ gradient)
        size, right = float(np.linalg.norm(right)), self._solvable(right)
        if not right.any():
            return np.zeros(len(gradient))
        inverse = LinearOperator(self._matrix.shape, self._precondition, dtype=np.float64)
        with np.errstate(all="ignore"):
            found, _ = gmres(
                self._matrix, right, rtol=0, atol=_ACCURACY * size, maxiter=2, M=inverse
            )
            if not np.linalg.norm(self._matrix @ found - right) <= _ACCEPTED * size:
                raise NotSolved(_UNSOLVED)
        return np.asarray(found @ self._basis, dtype=np.float64)

    def estimate(self, gradients: Floats | coo_array, places: Ints | None = None) -> Floats:
        """The same for each column, by the preconditioner alone.

        Rows are by touched element. Those of `gradients` may be only for some `places` among them.
        """
        right = (self._on_touched if places is None else self._on_touched[:, places]) @ gradients
        dense = right if isinstance(right, np.ndarray) else right.toarray()
        return np.asarray(self._on_touched.T @ self._precondition(dense))

    def _precondition(self, right: Floats) -> Floats:
        return self._solvable(self._factors.solve(self._solvable(right)))

    def _solvable(self, right: Floats) -> Floats:
        for _ in range(2 if self.ties.any() else 0):  # the second takes what rounding left
            right = right - self._null_part(right)
        return right

    def _null_part(self, values: Floats) -> Floats:
        for _ in range(_FILTER_PASSES):
            values = _SHIFT * self._factors.solve(values)
        return values


def without_noise(sums: Floats, sizes: Floats) -> Floats:
    """The sums, with 0 for those whose terms cancel. `sizes` add up the terms' sizes."""
    return np.where(np.abs(sums) <= _NOISE * np.abs(sizes), 0.0, sums)


# --- An equilibrium made tight, with all that its derivatives share.


class Linearised:
    """Arrays are by element.

    Attributes:
        delay: As drivers weigh it, which for the system optimum is the marginal one.
        jacobian: That of the true delays.
        response: That of `delay`.
        window: The change in a delay that counts as small.
    """

    def __init__(self, result: Result, threads: int | None, seconds: float = np.inf) -> None:
        """Raises `NotSolved`, also if the gap is not tight within `seconds`."""
        self.problem = problem = result._problem
        tight = _tight(result, threads, seconds)
        self.routes, self.class_flow = RouteFlows(problem, tight.paths), tight.class_flow
        self.flow, self.delay, flow = tight.flow, tight.delay, tight.flow
        self.slopes = DelaySlopes(problem.network, flow)
        self.jacobian = self.response = self._finite(self.slopes.jacobian())
        if problem.objective == "system":
            self.response = self.jacobian + self.jacobian.T + self._finite(self.slopes.curvature())
        own = SMALL_CHANGE * flow * np.abs(self.response.diagonal())
        self.window = np.maximum(own, _SMALL_DELAY * self.delay)
        tie = _TIE * result.total_cost / (float(problem.demand.trips.sum()) or 1)
        found = find_segments(tight, self._pce_flow(), self.window, tie, threads or core_count())
        steepness = _steepness(self.response)
        is_barred = self._stays_empty(steepness)
        self.span = Span(found, steepness, is_barred)
        self.adjoint = Adjoint(self.span, self.response, steepness)
        if problem.delays.interact and len(free := self._free_ties(is_barred & (steepness == 0))):
            self.span = Span(found, steepness, is_barred, self.span.outside_rows[free])
            self.adjoint = Adjoint(self.span, self.response, steepness)

    def name_of(self, element: int) -> str:
        links, turns = self.problem.network.links.ids, self.problem.network.turns
        if element < len(links):
            return self.problem.name_of(element)
        turn = turns.tracked[element - len(links)]
        ends = shown(links[turns.inbound[turn]]), shown(links[turns.outbound[turn]])
        return f"the turn from {ends[0]} to {ends[1]}"

    def entering(self, rows: Ints) -> Iterator[tuple[Ints, Floats, Floats]]:
        """Some of `span.outside` at a time, each as if it had just come into use.

        With their rows come the change of flow that each is with the others' reaction, by element
        of `span.touched`, and how fast its cost then grows.
        """
        own, touched = self.span.outside.matrix[rows], self.span.touched
        pushed = csr_array((own @ self.response)[:, touched])
        sizes = (abs(own) @ abs(self.response)).multiply(abs(own)).sum(axis=1)
        own = own[:, touched]
        for some in self.batches(np.arange(len(rows))):
            push, segment = pushed[some].tocoo(), own[some].tocoo()
            change = self.adjoint.estimate(-push.T)
            change[segment.col, segment.row] += segment.data
            growth = np.bincount(push.row, push.data * change[push.col, push.row], len(some))
            yield rows[some], change.T, without_noise(growth.astype(float), sizes[some])

    def batches(self, rows: Ints) -> list[Ints]:
        """So few rows at a time that a dense array by touched element for each is small."""
        step = 1 + _ENTRIES_AT_ONCE // (len(self.span.touched) + 1)
        return [rows[start : start + step] for start in range(0, len(rows), step)]

    def _free_ties(self, is_barred: Bools) -> Ints:
        """Among `span.outside`: tied routes that stay so as flow moves onto them."""
        outside = self.span.outside
        rows = np.flatnonzero((outside.cost == 0) & (abs(outside.matrix) @ is_barred == 0))
        return np.concatenate([rows[:0], *(some[own == 0] for some, _, own in self.entering(rows))])

    def _stays_empty(self, steepness: Floats) -> Bools:
        """By element: has it no flow, and would some flow on it change a delay?"""
        is_empty, is_flat = self.flow <= 0, steepness == 0
        some = SMALL_CHANGE * dot(self.flow, self.flow) / (float(self.flow.sum()) or 1)
        loaded = self.problem.delays(np.where(is_empty & is_flat, some, self.flow))
        return np.asarray(is_empty & (~is_flat | (loaded != self.delay)))

    def _finite(self, slopes: csr_array) -> csr_array:
        """A root has no finite slope at 0, which matters only where there is flow."""
        entries = slopes.tocoo()
        is_wrong = ~np.isfinite(entries.data)
        wrong = entries.row[is_wrong & (self.flow[entries.row] > 0) & (self.flow[entries.col] > 0)]
        if len(wrong):
            raise NotSolved(f"the delay of {self.name_of(wrong[0])} has no finite slope.")
        is_usable = self.problem.is_usable
        keep = ~is_wrong & is_usable[entries.row] & is_usable[entries.col]
        return csr_array((entries.data[keep], (entries.row[keep], entries.col[keep])), slopes.shape)

    def _pce_flow(self) -> Floats:
        paths = self.routes.paths
        is_used = paths.flow > _DUST * self.problem.demand.trips[paths.pair]
        return np.where(is_used, self.problem.pce_flow(paths), 0.0)


def _tight(result: Result, threads: int | None, seconds: float) -> Tightened:
    if not result.converged:
        raise NotSolved(f"the run ended as {result.status}. Only an equilibrium has them.")
    if result.relative_gap <= _GAP:
        return Tightened(result._problem, "converged", result.relative_gap, result._paths)
    tight = tighten(result._problem, result._paths, threads, seconds, _GAP)
    if tight.status == "interrupted":
        raise KeyboardInterrupt
    if tight.status == "time_limit":
        raise NotSolved(
            f"the time limit was reached before the gap of {_GAP:g} that they need. Raise it."
        )
    if not tight.relative_gap <= _GAP_AT_WORST:
        raise NotSolved(
            f"they need a relative gap of {_GAP_AT_WORST:g}, and the solver got no further than "
            f"{tight.relative_gap:.2g}. A kink or a strong interaction in a delay may hold it up."
        )
    return tight


def _steepness(slopes: csr_array) -> Floats:
    """How much each element's flow moves the delays, and its delay moves with the flows."""
    return np.asarray(abs(slopes).sum(axis=0) + abs(slopes).sum(axis=1))


# --- What a gradient is taken of: the total cost, the total time, or a weighted sum of volumes.


class Quantity(NamedTuple):
    """Its change is the sum of each field's product with the change of what the field names."""

    value: float
    flow: Floats  # by element
    class_flow: Floats  # by class, then element, in PCE: what `flow` leaves out
    delay: Floats  # by element
    fixed_cost: Floats  # by class, then element
    route_cost: Floats  # by class: each new trip adds so many times the cost that drivers weigh


def checked_weights(
    network: Network, weights: ArrayLike | Mapping[Any, float] | None
) -> Floats | str:
    """The name of a total, or a weight for each link."""
    if weights is None or isinstance(weights, str):
        if weights not in (None, *TOTALS):
            raise InputError(
                f"weights: there is no total {shown(weights)}. Use {' or '.join(TOTALS)}, or "
                "weigh one link as {id: 1}."
            )
        return weights or TOTALS[0]
    size = len(network.links)
    try:
        is_keyed = hasattr(weights, "items")  # as a pandas Series is too
        found = _by_id(network, weights) if is_keyed else np.array(weights, dtype=np.float64)
    except InputError:
        raise
    except (TypeError, ValueError):
        found = np.full(size, np.nan)
    if found.shape != (size,) or not np.isfinite(found).all():
        raise InputError(
            f"weights: give a finite number for each of the {size:,} links, or a mapping from "
            "link ids to such numbers."
        )
    return found


def _by_id(network: Network, weights: Any) -> Floats:
    found, errors, index = np.zeros(len(network.links)), Errors(), network.links.index
    for key, weight in weights.items():
        if str(key) in index:
            found[index[str(key)]] += float(weight)
        else:
            hint = suggestion(str(key), index) if len(errors) < 5 else ""
            errors.add("weights", f"there is no link {shown(key)}.{hint} Give a link's id.")
    errors.raise_if_any()
    return found


def weighs_by_pce(problem: Problem) -> bool:
    """An optimum's total in vehicles depends on which class takes which of the tied routes."""
    return problem.objective == "system" and bool(np.ptp(problem.pce))


def quantity_of(result: Result, point: Linearised, weights: Floats | str) -> Quantity:
    if isinstance(weights, str):
        return _total(result, point, with_fixed_costs=weights == TOTALS[0])
    by_class = np.zeros_like(point.class_flow)
    flow = np.append(weights, np.zeros(len(point.flow) - len(weights)))
    value = dot(weights, result.link_flow)
    return Quantity(value, flow, by_class, by_class[0], by_class, np.zeros(len(by_class)))


def _total(result: Result, point: Linearised, *, with_fixed_costs: bool) -> Quantity:
    """A pair's routes cost the same as drivers weigh them, so only the rest follows the flows."""
    problem, by_pce = point.problem, weighs_by_pce(point.problem)
    weight = problem.pce if by_pce else np.ones(len(problem.pce))
    vehicles = weight[:, None] * point.class_flow
    rest = np.zeros_like(vehicles)
    if problem.objective == "system":
        rest -= point.flow @ point.jacobian
    if with_fixed_costs:
        value = result._pce_cost if by_pce else result.total_cost
    else:
        classes = () if by_pce else problem.network.class_names
        value = totals(result.table("links"), result._timed_turns, classes).vehicle_time
        rest -= np.nan_to_num(problem.fixed_cost, posinf=0.0)
    total = vehicles.sum(axis=0)
    rest *= (weight / problem.pce)[:, None]
    return Quantity(value, total @ point.jacobian, rest, total, vehicles * with_fixed_costs, weight)


# --- The solution of the adjoint system for one quantity, and the derivatives that follow from it.


class Multipliers:
    """A derivative is NaN where a tie gives it two values, one for each direction.

    Attributes:
        rerouted: λ. A delay added to an element takes so much off the quantity, as drivers react.
        residual: By class and element: what a unit of new flow adds, with that reaction.
        ties: A random change of flow whose cost does not depend on the flows.
        held: A place where the quantity depends on such flow, which the derivatives hold still.
    """

    def __init__(self, point: Linearised, quantity: Quantity) -> None:
        self.point, self.quantity, span = point, quantity, point.span
        own, common = quantity.class_flow, quantity.class_flow[0]
        gradient = quantity.flow + common + span.with_products(sums(span.chosen, own - common))
        self.rerouted = point.adjoint.solve(gradient)
        self.residual = quantity.flow + own - self.rerouted @ point.response
        self.ties = span.slack(np.ones(len(own))) + point.adjoint.ties
        left_over = sums(span.chosen, self.residual)
        self.held = self._first_changed(span.chosen, self.residual)
        if place := self._first_changed(
            span.members, self.residual - span.with_products(left_over)
        ):
            raise NotSolved(
                f"the quantity differs between equilibria, near {place}. Routes of constant delay "
                "tie there, or classes can swap routes. Let the delays rise with their flows, or "
                "take the total cost."
            )

    def _first_changed(self, segments: AlternativeSegments, residual: Floats) -> str | None:
        """The first segment pair that changes the quantity, once drivers have reacted."""
        sizes = np.abs(self.quantity.flow) + np.abs(self.quantity.class_flow).max(axis=0)
        sizes += np.abs(self.rerouted) @ abs(self.point.response)
        terms = abs(segments.matrix) @ (sizes + _FLOOR * sizes.max())
        wrong = np.flatnonzero(without_noise(sums(segments, residual), terms))
        if not len(wrong):
            return None
        elements = segments.matrix[wrong[:1]].indices
        tied = elements[self.ties[elements] != 0]
        return self.point.name_of((tied if len(tied) else elements)[0])

    def by_delay(self) -> Floats:
        """By element, for a constant added to its delay."""
        return np.where(self.ties == 0, self.quantity.delay - self.rerouted, np.nan)

    def by_fixed_cost(self, factors: Floats) -> Floats:
        """By element, for something that costs each class its factor."""
        span, direct = self.point.span, factors @ self.quantity.fixed_cost
        if not np.ptp(factors):
            return np.where(
                factors[0] * self.ties == 0, direct - factors[0] * self.rerouted, np.nan
            )
        is_unique = (span.slack(factors) == 0) & (self.point.adjoint.ties == 0)
        return np.where(is_unique, direct - span.weighed(self.rerouted, factors), np.nan)

    def by_trips(self) -> Floats:
        point, weight = self.point, self.quantity.route_cost
        cost = point.delay + np.nan_to_num(point.problem.fixed_cost, posinf=0.0)
        values = point.problem.pce[:, None] * self.residual + weight[:, None] * cost
        upset = without_noise(self.ties @ point.response, abs(self.ties) @ abs(point.response))
        found = point.routes.pair_means(values, weight)
        if upset.any():  # new trips may break a tie
            tied, sizes = map(point.routes.pair_means, (upset, np.abs(upset)))
            found[without_noise(tied, sizes) != 0] = np.nan
        return found

    @cached_property
    def through_delays(self) -> dict[str, tuple[Floats, Floats]]:
        """By name that the delays read, then by element: the derivative, and its part in `ties`."""
        slopes, is_optimum = self.point.slopes, self.point.problem.objective == "system"

        def of(direct: Floats | float, rerouted: Floats) -> dict[str, Floats]:
            return slopes.by_attributes(direct - rerouted, -rerouted if is_optimum else None)

        found = of(self.quantity.delay, self.rerouted)
        if not self.ties.any():
            return {key: (found[key], self.ties) for key in found}
        tied, sizes = of(0.0, self.ties), of(0.0, np.abs(self.ties))
        return {key: (found[key], without_noise(tied[key], sizes[key])) for key in found}


def sums(segments: AlternativeSegments, values: Floats) -> Floats:
    """By segment pair: the change in the sum of its own class's `values`."""
    by_class = segments.matrix @ values.T
    return np.asarray(by_class[np.arange(len(segments)), segments.vehicle_class])
