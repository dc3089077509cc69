"""The entry point: check the arguments, settle the constants and run one method."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tap.arrays import Floats
from tap.vi._minimax import MinimaxOptions, starting_point
from tap.vi._sets import ConvexSet, OracleError, can_project, finite_array, one_of, positive, whole
from tap.vi.methods import estimate, fw_vip, pgd
from tap.vi.oracles import DivergedError, Operator, Oracles, OutOfTimeError
from tap.vi.registry import REGISTRY
from tap.vi.settings import Iterate, StepSettings

# --- Stopping, timing and history, for every method.

Status = Literal[
    "converged", "max_iterations", "time_limit", "stalled", "diverged", "oracle_failed"
]
_LONG_RUN = 200
_PATIENCE = 1000  # iterations with no better gap, near a solution, that show the limit of precision


class History(NamedTuple):
    """One entry for the start and one for each iteration. Counts and seconds are running totals.

    Attributes:
        gap: That of the method's output.
        operator_calls: The method's evaluations of g.
        lmo_calls: Its linear minimisations.
        projections: Its projections.
        seconds: The time since the start.
        bound: The paper's Δ/S if `solve` was asked for it, and else NaN.
    """

    gap: Floats
    operator_calls: Floats
    lmo_calls: Floats
    projections: Floats
    seconds: Floats
    bound: Floats


@dataclass(frozen=True, kw_only=True)
class Solution:
    """The outcome of `solve`. Only a result with `converged` true solves the problem.

    Attributes:
        x: The method's output with the least gap.
        last: The last iterate, which for FW-VIP and NAG is not averaged.
        status: "converged", "max_iterations", "time_limit", "stalled", "diverged" or
            "oracle_failed". A traffic result spells the second "iteration_limit".
        gap: The greatest ⟨g(x), x − v⟩ over the set.
        message: Why the run ended, and what to try if it failed.
        notes: What was found or assumed about the operator.
        iterations: The number of outer iterations.
        operator_calls: The method's evaluations of g. Like the next two, this includes inner
            calls, but not the checks of the gap, which are alike for all methods.
        lmo_calls: Its linear minimisations.
        projections: Its projections.
        seconds: The time of the iterations and of those checks.
        history: The gap and the work after each iteration.
    """

    x: Floats
    last: Floats
    status: Status
    message: str
    gap: float
    iterations: int
    operator_calls: int
    lmo_calls: int
    projections: int
    seconds: float
    history: History
    notes: tuple[str, ...] = ()

    @property
    def converged(self) -> bool:
        """Whether x has the gap asked for."""
        return self.status == "converged"

    def __repr__(self) -> str:
        return f"<Result {self.status}: gap {self.gap:.3g} after {self.iterations} iterations>"


def drive(
    iterates: Iterator[Iterate],
    oracles: Oracles,
    start: Floats,
    *,
    gap: float,
    max_iterations: int,
    measure: Callable[[Floats], float] | None = None,
    bound: Callable[[Iterate], float] | None = None,
) -> Solution:
    """Draw iterates until `measure`, by default the gap, is small enough or a limit is reached.

    The time limit is the deadline of the oracles, which can cut an iteration short.
    """
    measure = measure or oracles.uncounted().gap
    began, counts = time.perf_counter(), oracles.counts
    rows: list[tuple[float, ...]] = []
    iterate, best, least = Iterate(start, start), start, math.inf
    best_row, greatest, stalled = 0, 0.0, False
    status: Status
    try:
        while True:
            value = measure(iterate.x)
            if not math.isfinite(value):
                raise DivergedError("the gap is not finite")
            if value < least:
                best, least, best_row = iterate.x, value, len(rows)
            greatest = max(greatest, value)
            stalled = least < 1e-6 * greatest and len(rows) > 2 * best_row + _PATIENCE
            calls = counts.operator_calls, counts.lmo_calls, counts.projections
            seconds = time.perf_counter() - began
            rows.append((value, *calls, seconds, bound(iterate) if bound else math.nan))
            if value <= gap or stalled or len(rows) > max_iterations:
                break
            iterate = next(iterates)
        status, message = "converged", "the gap is as small as asked"
        if stalled:
            status, message = "stalled", "the gap falls no further; ask for a larger one"
        elif least > gap:
            status, message = "max_iterations", "raise max_iterations, or go on from x"
    except OutOfTimeError:
        status, message = "time_limit", "raise time_limit, or go on from x"
    except (DivergedError, OverflowError, FloatingPointError) as error:
        status, message = "diverged", f"{error}; check the operator, or shorten the step"
    except OracleError as error:
        status, message = "oracle_failed", f"{error}; rescale the problem, or change the oracle"

    history = History(*np.array(rows).reshape(-1, len(History._fields)).T)
    if status in ("max_iterations", "time_limit") and _going_nowhere(history.gap):
        status = "diverged"
        message = "the gap has stopped falling; check μ, L and the step, or try extragradient"
    return Solution(
        x=best.reshape(oracles.feasible.shape),
        last=iterate.last.reshape(oracles.feasible.shape),
        status=status,
        message=message,
        gap=least,
        iterations=max(len(rows) - 1, 0),
        operator_calls=counts.operator_calls,
        lmo_calls=counts.lmo_calls,
        projections=counts.projections,
        seconds=time.perf_counter() - began,
        history=history,
    )


def _going_nowhere(gaps: Floats) -> bool:
    """Whether a long run ends far from a solution, with no gain in its last three quarters.

    In a compact set nothing runs off to infinity, so divergence shows as circling.
    """
    if gaps.size <= _LONG_RUN:
        return False
    early, late = np.split(gaps, [gaps.size // 4])
    return bool(late.min() >= early.min() * (1 - 1e-9) and late.min() > 1e-3 * gaps.max())


# --- The paper's gap function f, and its bound Δ/S.

_MAX_ITERATIONS = 20_000


def _minimise(gradient: Operator, feasible: ConvexSet, start: Floats, tolerance: float) -> Solution:
    """Seek a stationary point of a function of flat vectors, by what the set offers."""
    oracles = Oracles(lambda x: np.reshape(gradient(x.ravel()), feasible.shape), feasible)
    iterates = (pgd if can_project(feasible) else fw_vip)(oracles, start, StepSettings())
    return drive(iterates, oracles, start, gap=tolerance, max_iterations=_MAX_ITERATIONS)


def gap_function(
    operator: Operator, feasible: ConvexSet, x: ArrayLike, *, mu: float, tolerance: float = 1e-9
) -> float:
    """The paper's f(x): the greatest ⟨g(y), x − y⟩ + μ/2 ‖y − x‖² over y in the set.

    For an affine g this is a concave maximisation, solved to the tolerance. For any other g the
    maximum found may be local, and so too low. Each step takes two operator calls for each entry
    of x, just beside the set, so this suits small problems.

    Args:
        operator: g, from an array of the set's shape to another.
        feasible: The set.
        x: The point to judge, which must be in the set.
        mu: The operator's constant of strong monotonicity, or 0.
        tolerance: The Frank-Wolfe gap at which the maximisation ends.

    Raises:
        OracleError: If the maximisation does not reach the tolerance.
    """
    positive("mu", mu, or_zero=True)
    positive("tolerance", tolerance)
    g = Oracles(operator, feasible).operator
    point = finite_array("x", x, tuple(feasible.shape))
    if not feasible.contains(point):
        raise ValueError("x is outside the set")
    point = point.ravel()

    def descent(y: Floats) -> Floats:
        nudge = 1e-4 * (max(np.abs(y).max(), np.abs(point).max()) or 1.0)
        moves = (nudge * np.eye(1, y.size, i)[0] for i in range(y.size))
        slopes = np.array([(g(y + move) - g(y - move)) @ (y - point) for move in moves])
        gradient: Floats = g(y) + slopes / (2 * nudge) - mu * (y - point)
        return gradient

    result = _minimise(descent, feasible, point, tolerance)
    if not result.converged:
        raise OracleError(f"f is known only to {result.gap:.1e} ({result.status}); raise tolerance")
    way = point - result.x.ravel()
    return max(float(g(result.x.ravel()) @ way + mu / 2 * (way @ way)), 0.0)


class Bound:
    """Follows Δ/S, the maximum over x of the weighted mean of ⟨g(y), y − x⟩ − μ/2 ‖x − y‖²."""

    def __init__(self, oracles: Oracles, mu: float) -> None:
        self._oracles, self._mu = oracles, mu
        # The mean is value + ⟨slope, x − peak⟩ − μ/2 ‖x − peak‖², about the latest maximiser.
        self._peak = self._slope = np.zeros(0)
        self._value = 0.0

    def __call__(self, iterate: Iterate) -> float:
        """Add an iterate, the first being the start with weight 1, and return the bound."""
        y, mu, weight = iterate.last, self._mu, iterate.weight
        if not self._peak.size:
            self._peak, self._slope = y, np.zeros_like(y)
        g_y, way = self._oracles.operator(y), y - self._peak
        self._value += weight * (float(g_y @ way - mu / 2 * (way @ way)) - self._value)
        self._slope = self._slope + weight * (mu * way - g_y - self._slope)

        peak = self._nearest(self._peak + self._slope / mu)
        move = peak - self._peak
        self._value += float(self._slope @ move - mu / 2 * (move @ move))
        self._peak, self._slope = peak, self._slope - mu * move
        # The Frank-Wolfe gap keeps this an upper bound if the maximiser is inexact.
        return self._value + max(float(self._slope @ (self._oracles.lmo(-self._slope) - peak)), 0)

    def _nearest(self, target: Floats) -> Floats:
        feasible = self._oracles.feasible
        if can_project(feasible):
            return self._oracles.project(target)
        reach = np.abs(target) + np.abs(self._oracles.lmo(np.ones_like(target)))
        tolerance = 1e-10 * float(reach @ reach)
        return _minimise(lambda x: x - target, feasible, self._peak, tolerance).x.ravel()


# --- The entry point: check the arguments, settle the constants and run one method.


def solve(
    operator: Operator,
    feasible: ConvexSet,
    *,
    method: str = "fw-vip-euclidean",
    start: ArrayLike | None = None,
    gap: float = 1e-6,
    max_iterations: int = 100_000,
    time_limit: float | None = None,
    mu: float | None = None,
    lipschitz: float | None = None,
    step: float | None = None,
    zeta: float | None = None,
    output: Literal["average", "last"] = "average",
    inner: MinimaxOptions | None = None,
    lmo: Literal["native", "osqp"] = "native",
    projection: Literal["native", "osqp"] = "native",
    bound: bool = False,
    callback: Callable[[Floats], object] | None = None,
) -> Solution:
    """Find x in the set with ⟨g(x), v − x⟩ ≥ 0 for every v in it.

    Args:
        operator: g, from an array of the set's shape to another.
        feasible: The set.
        method: One of `METHODS`.
        start: A feasible point; by default the set's centre.
        gap: Stop once the greatest ⟨g(x), x − v⟩ over the set is this small.
        max_iterations: Stop after so many outer iterations.
        time_limit: Stop after so many seconds.
        mu: The constant μ of strong monotonicity. `mu=0` says that there is none.
        lipschitz: The Lipschitz constant L. With the constants that it needs a method takes its
            textbook step, and without them it adapts.
        step: The step length α, for the methods that have one.
        zeta: The relaxation or momentum ζ, for the methods that have one.
        output: Whether FW-VIP and NAG return the weighted average or the last iterate.
        inner: The options of FW-VIP's minimax oracle.
        lmo: "osqp" sends a polytope's linear minimisation through OSQP.
        projection: "osqp" does the same for its projection.
        bound: Record Δ/S in the history. For FW-VIP and NAG, with `mu` and `lipschitz`.
        callback: Called with the output of each iteration.

    Returns:
        The best point found, also after a limit or a failure, so look at `Result.converged`.

    Raises:
        ValueError: For an argument that is out of range, or that the method would ignore.
    """
    positive("gap", gap, or_zero=True)
    whole("max_iterations", max_iterations, least=0)
    if time_limit is not None:
        positive("time_limit", time_limit, or_zero=True)
    inner = inner or MinimaxOptions()
    settings = StepSettings(
        mu=mu, lipschitz=lipschitz, step=step, zeta=zeta, output=output, inner=inner
    )
    deadline = time.perf_counter() + (math.inf if time_limit is None else time_limit)
    oracles = Oracles(operator, feasible, lmo=lmo, projection=projection, deadline=deadline)
    _check_fit(method, settings, feasible, bound)
    point = starting_point(feasible, start)
    notes: list[str] = []

    def iterates() -> Iterator[Iterate]:
        # The estimate runs under the driver, so that its failures become statuses too.
        settled = _settle_mu(method, settings, oracles, point, notes)
        for iterate in REGISTRY[method].iterates(oracles, point, settled):
            if callback:
                callback(iterate.x.reshape(feasible.shape).copy())
            yield iterate

    tracked = Bound(oracles.uncounted(), mu) if bound and mu else None
    result = drive(
        iterates(), oracles, point, gap=gap, max_iterations=max_iterations, bound=tracked
    )
    return replace(result, notes=tuple(notes))


def _check_fit(name: str, settings: StepSettings, feasible: ConvexSet, bound: bool) -> None:
    """Refuse what the method cannot do or would ignore."""
    one_of("method", name, REGISTRY)
    method, defaults = REGISTRY[name], StepSettings()
    if method.projects and not can_project(feasible):
        raise ValueError(
            f"{name} needs a projection, which {type(feasible).__name__} lacks; "
            "give it a project method, or use fw-vip-euclidean"
        )
    for option in ("step", "zeta", "output", "inner"):
        if not method.reads(option) and getattr(settings, option) != getattr(defaults, option):
            takers = ", ".join(key for key, other in REGISTRY.items() if other.reads(option))
            raise ValueError(f"{name} has no option {option}; it applies to {takers}")
    low, high = method.zeta_range
    if settings.zeta is not None and not low <= settings.zeta < high:
        raise ValueError(f"{name} needs zeta from {low:g} to below {high:g}, not {settings.zeta}")
    if bound and not (method.accelerated and settings.mu and settings.lipschitz):
        raise ValueError("bound needs fw-vip-euclidean or nag, with mu above 0 and lipschitz")


def _settle_mu(
    name: str, settings: StepSettings, oracles: Oracles, start: Floats, notes: list[str]
) -> StepSettings:
    """Estimate μ if the method relies on it and the caller gave none, and say what follows."""
    if settings.mu or settings.step or not REGISTRY[name].needs_mu:
        return settings
    mu = 0.0
    if settings.mu is None:
        # Without L the method adapts, and the estimate, which then only informs, is not counted.
        source = oracles if settings.lipschitz else oracles.uncounted()
        source.deadline = oracles.deadline
        mu, lipschitz = estimate(source, start, samples=0)
        notes.append(f"Samples at the start suggest μ ≤ {mu:.3g} and L ≥ {lipschitz:.3g}.")
    if mu > 0 and settings.lipschitz:
        return replace(settings, mu=min(mu, settings.lipschitz))
    if mu > 0:
        notes.append(f"{name} adapts its constants as it goes.")
    else:
        kind = "monotone" if mu < 0 else "strongly monotone"
        notes.append(
            f"The operator is not {kind}, so the theorem for {name} does not apply and the "
            "solution may not be unique. It goes on with adaptive constants and restarts."
        )
    return settings
