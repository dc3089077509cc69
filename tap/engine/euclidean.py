"""Runs the methods of `tap.vi` on the path flows of the working set."""

from __future__ import annotations

from contextlib import suppress
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from tap.arrays import Floats
from tap.engine.working_set import Counters, Diverged, Method, WorkingSet
from tap.model.path_problem import PathProblem
from tap.model.paths import Paths
from tap.model.problem import Problem, with_listed
from tap.vi import Simplices, estimate_constants
from tap.vi.oracles import Counts, DivergedError, Oracles, OutOfTimeError
from tap.vi.registry import ViMethod
from tap.vi.settings import Generator, StepSettings

if TYPE_CHECKING:
    from tap.options import SolveOptions

_GROWTH = 0.05  # a round's steps, as a share of all before, so rows lie evenly on a log scale
_LONGEST_ROUND = 100
# Where new paths force a restart after each round, it must last long enough to find L again.
_SHORTEST_ROUND, _SHORTEST_ACCELERATED_ROUND = 5, 20
_LARGEST_RANK_TEST = 1_000_000  # entries


class Euclidean(Method):
    """Goes on from round to round for as long as the paths stay the same, and else restarts."""

    def __init__(
        self,
        name: str,
        method: ViMethod,
        problem: Problem,
        options: SolveOptions,
        counters: Counters,
    ) -> None:
        self._generator = method.iterates
        all_listed = _has_all_listed(problem)
        mu, lipschitz = options.mu, options.lipschitz
        if method.needs_mu and len(problem.demand):
            mu = _mu_to_use(name, problem, options, counters)
            if (options.mu or lipschitz) and not (method.accelerated or (mu and lipschitz)):
                counters.notes.append(
                    f"{name} adapts its step, as μ/L² needs both constants above 0."
                )
        # An average keeps every path in use and lags behind, so it is a poor point to restart from.
        output = "average" if all_listed else "last"
        self._settings = StepSettings(mu=mu, lipschitz=lipschitz, output=output)
        self._course: _Course | None = None
        shortest = _SHORTEST_ACCELERATED_ROUND if method.accelerated else _SHORTEST_ROUND
        self._shortest = 1 if all_listed else shortest

    def improve(self, working: WorkingSet, goal: float) -> None:
        if not len(working.choices.flow):
            return
        if self._course is None or not self._course.fits(working):
            self._course = _Course(working, self._generator, self._settings)
        steps = min(max(int(_GROWTH * working.counters.steps), self._shortest), _LONGEST_ROUND)
        try:
            with np.errstate(all="ignore"):
                self._course.advance(working, steps)
        except (DivergedError, OverflowError, ZeroDivisionError):
            raise Diverged from None


class _Course:
    """One unbroken run of a method on one set of paths."""

    def __init__(self, working: WorkingSet, generator: Generator, settings: StepSettings) -> None:
        self._choices = choices = working.choices
        self._delays, self._matrix = working.diagonalized.delays, working.matrix()
        self._transposed = self._matrix.T
        self._other_flow = np.maximum(working.link_flow - self._matrix @ choices.flow, 0.0)
        self._x = choices.flow.copy()
        self._starts = choices.first_path[:-1].astype(np.intp)
        self._sizes = np.diff(choices.first_path).astype(np.intp)
        feasible = Simplices(self._sizes, np.add.reduceat(self._x, self._starts))
        # One iteration can make hundreds of calls, so the limits are looked at in every one.
        self._oracles = Oracles(self._operator, feasible, should_stop=working.should_stop)
        self._iterates = generator(self._oracles, self._x, settings)

    def _operator(self, x: Floats) -> Floats:
        """Path costs less their pair's mean, which moves no flow but would inflate L."""
        delay = self._delays.continued(self._other_flow + self._matrix @ x)
        cost: Floats = self._transposed @ delay + self._choices.fixed
        return cost - np.repeat(np.add.reduceat(cost, self._starts) / self._sizes, self._sizes)

    def fits(self, working: WorkingSet) -> bool:
        """Whether the working set has the same choices, with the flows that this run left."""
        return all(map(np.array_equal, working.choices, self._choices._replace(flow=self._x)))

    def advance(self, working: WorkingSet, steps: int) -> None:
        counters, counts = working.counters, Counts()
        self._oracles.counts = counts
        try:
            with suppress(OutOfTimeError):
                for iterate in islice(self._iterates, steps):
                    self._x = iterate.x
                    counters.steps += 1
        finally:
            counters.operator_calls += counts.operator_calls
            counters.lmo_calls += counts.lmo_calls
            counters.projections += counts.projections
        working.choices.flow[:] = self._x
        working.link_flow[:] = self._other_flow + self._matrix @ self._x


def _has_all_listed(problem: Problem) -> bool:
    """Whether every pair's paths are given, so that the working set never changes."""
    return len(problem.demand.paths) == len(problem.demand)


def _mu_to_use(
    name: str, problem: Problem, given: SolveOptions, counters: Counters
) -> float | None:
    """The caller's μ, or else an estimate, with notes on what that means for the theorems."""
    mu, all_listed = given.mu, _has_all_listed(problem)
    if mu is None:
        mu = _estimated_mu(problem) if all_listed else 0.0
    counters.notes += _notes(name, given, mu, all_listed)
    # An estimate alone only informs: the adaptive steps are far longer than μ/L².
    return max(min(mu, given.lipschitz), 0.0) if given.lipschitz else given.mu


def _estimated_mu(problem: Problem) -> float:
    """μ at an even split: negative if not monotone there, and 0 if it is not strongly so."""
    paths = PathProblem(problem, with_listed(problem, Paths.from_lists({})))
    if _has_idle_shift(paths):
        return 0.0
    try:
        with np.errstate(all="ignore"):
            feasible = Simplices(paths.sizes, paths.totals)
            return estimate_constants(paths.operator, feasible, samples=0).mu
    except ValueError:  # a delay is not finite, which the run will report with its link
        return 0.0


def _has_idle_shift(paths: PathProblem) -> bool:
    """Whether flow can move between paths and leave every link's flow as it was."""
    first = np.repeat(np.cumsum(paths.sizes) - paths.sizes, paths.sizes)
    others = np.flatnonzero(first != np.arange(len(first)))
    shifts = (paths.A[:, others] - paths.A[:, first[others]]).tocsr()
    shifts = shifts[np.flatnonzero(np.diff(shifts.indptr))]
    links = int(shifts.shape[0])
    if links < len(others) or not 0 < links * len(others) <= _LARGEST_RANK_TEST:
        return links < len(others)
    return bool(np.linalg.matrix_rank(shifts.toarray()) < len(others))


def _notes(name: str, given: SolveOptions, mu: float, all_listed: bool) -> list[str]:
    if given.mu and not all_listed:
        return [
            f"{name} takes mu on trust. Where routes overlap as on a real network, the operator "
            "is not strongly monotone in path flows, and it does better without."
        ]
    if given.mu or mu > 0:
        estimated = given.lipschitz and not given.mu
        return [f"{name} takes μ = {mu:.3g}, as estimated at an even split."] if estimated else []
    finding = (
        f"The operator is not {'' if mu < 0 else 'strongly '}monotone in path flows"
        if all_listed
        else "On a network of this size the operator is seldom strongly monotone in path flows"
    )
    return [
        f"{finding}, so the theorems that need μ > 0 do not apply. Adaptive constants and "
        "restarts take their place, and the gap is checked as always."
    ]
