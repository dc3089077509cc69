"""The default method: the FW-VIP loop in the geometry of the links' own delay curves.

`tap.vi.loop` has the loop and its source.
"""

from collections import deque
from itertools import islice
from math import inf

import numpy as np

from tap.arrays import Floats, dot
from tap.engine.kernels.curves import A, B, refresh
from tap.engine.working_set import Method, WorkingSet
from tap.model.problem import Problem
from tap.vi.loop import fw_vip_loop

# --- Speeds up a slow fixed-point iteration by fitting a linear model to its last steps.
#
# Source: Walker and Ni, "Anderson Acceleration for Fixed-Point Iterations", SIAM Journal on
# Numerical Analysis, 2011. The proximal term, which bounds a leap, is this project's.

_MEMORY = 24  # steps
_SLACK = 1.5  # a leap may raise the squared residual by this factor
_BOLDER, _WARIER = 0.5, 8.0  # factors on the proximal term
_FIRST_PULL, _LEAST_PULL = 0.01, 1e-9
_RIDGE = 1e-12


class Anderson:
    """Call it with a point and its image, and it returns the point to try next.

    It leaps to where the model's residual equals `pull` times the length of the leap. That point
    exists even where the residual is constant, as it is along flat links. The pull falls while
    leaps succeed, and a leap that raises the residual is taken back.
    """

    def __init__(self, scale: Floats) -> None:
        """`scale` weighs each coordinate. Those with 0 take the plain step."""
        self._fitted = np.flatnonzero(scale)
        self._scale = scale[self._fitted]
        self._steps = deque[tuple[Floats, Floats]](maxlen=_MEMORY)  # changes of point and residual
        self._pull, self._bound = _FIRST_PULL, inf
        self._kept: tuple[Floats, Floats] | None = None

    def __call__(self, point: Floats, image: Floats) -> Floats:
        at = point[self._fitted] * self._scale
        residual = (image - point)[self._fitted] * self._scale
        if self._kept is not None:
            self._steps.append((at - self._kept[0], residual - self._kept[1]))
        size = dot(residual, residual)
        if self._kept is None or size <= self._bound:
            self._kept, self._bound = (at, residual), _SLACK * size
            self._pull = max(_BOLDER * self._pull, _LEAST_PULL)
        else:
            self._pull *= _WARIER
            if self._pull > 1:  # the model is no good, so the plain step is next
                self._steps.clear()
                self._pull, self._bound = _FIRST_PULL, inf
        proposal = image.copy()
        proposal[self._fitted] = self._leap(*self._kept) / self._scale
        return proposal

    def _leap(self, at: Floats, residual: Floats) -> Floats:
        if not self._steps:
            return at + residual
        moves, changes = map(np.array, zip(*self._steps, strict=True))
        changes -= self._pull * moves
        # einsum, unlike BLAS, adds in one order whatever the number of threads.
        gram = np.einsum("ik,jk->ij", changes, changes)
        gram[np.diag_indices_from(gram)] += _RIDGE * gram.diagonal() + np.finfo(float).tiny
        weights = np.linalg.solve(gram, -np.einsum("ik,k->i", changes, residual))
        return np.asarray(at + residual + np.einsum("i,ik->k", weights, moves + changes))


# --- The geometry in which the default method runs the FW-VIP loop: that of the links' own delays.

_STEP_ACCURACY = 1e-3  # a step's excess cost, as a share of the working set's
_PROBES = 3
_NUDGE = 1e-6  # of the largest flow
_ROUNDING = 1e-13  # of a delay


class DelayGeometry:
    """The mirror map is each link's own delay, with the other links frozen where they are now.

    A link that reacts to others needs some slope to resist with. So its mirror gains a linear
    term, of `stiffness` times the strength of that reaction.

    A point is the link flows and one further coordinate, which stands for the fixed costs paid.
    The operator is 1 there and the mirror is 0, so its target only tells a step how much the
    fixed costs weigh.

    Attributes:
        start: The present point.
        excess: The excess cost that sets the accuracy of the steps.
        scale: By coordinate: what makes a change of target a length. It is 0 where none occurs.
    """

    def __init__(self, working: WorkingSet, excess: float, stiffness: float) -> None:
        self.working, self.diagonalized, self.curves = (
            working,
            working.diagonalized,
            working.diagonalized.curves,
        )
        self.excess, self.start = excess, np.append(self.curves.flow, 0.0)
        self._operator_at = self.start, np.append(self.diagonalized.delay(), 1.0)
        self._own = self.curves._replace(
            flow=self.curves.flow.copy(),
            cost=self.curves.cost.copy(),
            slope=self.curves.slope.copy(),
            rows=self.curves.rows.copy(),
        )
        added = stiffness * self._reaction()
        self._own.rows[:, B] += added
        self.curves.rows[:, B] += added
        slope = np.where(added > 0, added + np.fmax(self.curves.slope, 0.0), np.inf)
        self.scale = np.append(1 / np.sqrt(slope), 0.0)

    def _reaction(self) -> Floats:
        """By link: about the sum of its slopes in other links' flows, whatever their signs."""
        nudge, rng = _NUDGE * self.start.max(), np.random.default_rng(0)
        change = np.zeros(len(self.curves.flow))
        for _ in range(_PROBES):
            near = self.start + 2 * nudge * rng.random(len(self.start))
            delay = self.diagonalized.delay_at(near[:-1], check=False)
            change = np.fmax(change, np.abs(delay - self.mirror(near)[:-1]))
        self.working.counters.operator_calls += _PROBES
        is_real = (change > _ROUNDING * self.curves.cost) & (change < np.inf)
        return np.where(is_real, change / nudge, 0.0)

    def operator(self, x: Floats) -> Floats:
        if self._operator_at[0] is not x:
            self.working.counters.operator_calls += 1
            self._operator_at = x, np.append(self.diagonalized.delay_at(x[:-1]), 1.0)
        return self._operator_at[1]

    def mirror(self, x: Floats) -> Floats:
        self._own.flow[:] = x[:-1]
        refresh(self._own)
        return np.append(self._own.cost, 0.0)

    def step(self, target: Floats) -> Floats:
        """A separable assignment with shifted costs, from the path flows of the last step."""
        self.curves.rows[:, A] = self._own.rows[:, A] - target[:-1]
        refresh(self.curves)
        weight = -target[-1]
        self.working.equilibrate(_STEP_ACCURACY * self.excess * weight, fixed_weight=weight)
        return np.append(self.curves.flow, 0.0)


# --- The default method: the FW-VIP loop in the geometry of the links' own delay curves.

_PROGRESS = 0.5  # of the excess cost; to leave more of it is to stall
_PATIENCE = 16  # short runs, or iterations of a long one, in which there must be such progress
_MOST_EFFORT = 16  # times that
_SETBACK = 10  # flows with so many times the least excess cost so far are given up
_BLOW_UP = 1000  # and short runs end at once at so many
_SHORT_RUN_ACCURACY = 0.1  # a short run's excess cost, as a share of the working set's
_LIPSCHITZ = 2.0
_STIFFNESSES = (1.0, 0.2, 0.5)  # of the mirror; after a long run that stalls, the next one is tried

_LIGHTER, _HEAVIER, _LEAST_WEIGHT = 0.5, 1.3, 0.05
_SWING = 0.3  # a residual that turns into more than this share of its opposite
_MOST_MOMENTUM = 10  # residuals

_SPARE_WORK = 0.5  # of a pricing round, for going on past the goal
_STEP_IN_ARCS, _ENTRY_IN_ARCS = 40_000, 3  # a step's work: fixed, and by link of an option


class FwVip(Method):
    """Short runs are the fastest under weak coupling, and only long ones converge under strong.

    So a round restarts the loop after each first step for as long as that gains, and then lets it
    run. Both kinds of run get twice the time after a round in which both have stalled.
    """

    allows_pairwise_steps = True

    def __init__(self) -> None:
        self._effort, self._stalls = 1, 0

    def needs_every_path(self, problem: Problem) -> bool:
        return problem.delays.interact

    def improve(self, working: WorkingSet, goal: float) -> None:
        if not working.diagonalized.delays.interact:
            # The mirror map is then the operator itself, and the first step is the whole problem.
            working.counters.steps += 1
            working.equilibrate(goal)
            return
        with working.narrowed() as part:
            this_round = _Round(part, goal)
            self._short_runs(part, this_round)
            while not this_round.is_over():
                before = this_round.resume()
                self._long_run(part, this_round)
                if this_round.least > _PROGRESS * before:
                    self._stalls += 1
                    break
            this_round.resume()
        self._effort = 1 if this_round.least <= goal else min(2 * self._effort, _MOST_EFFORT)

    def _short_runs(self, working: WorkingSet, this_round: "_Round") -> None:
        """Past the goal they go on for a while, since that may save a round of pricing."""
        diagonalized, curves = working.diagonalized, working.diagonalized.curves
        target, spare = _LinkTargets(len(curves.flow)), _spare_steps(working)
        milestone, idle = working.excess, 0
        while True:
            working.equilibrate(_SHORT_RUN_ACCURACY * this_round.excess)
            assumed = curves.cost.copy()
            diagonalized.freeze()
            working.counters.operator_calls += 1
            this_round.note(diagonalized.delay())
            idle += 1
            if this_round.excess <= _PROGRESS * milestone:
                milestone, idle = this_round.excess, 0
            spare -= this_round.least <= this_round.goal
            if this_round.excess <= working.final_goal or (this_round.is_over() and spare <= 0):
                return
            has_stalled = idle >= _PATIENCE * self._effort
            if (
                has_stalled
                or this_round.excess > _BLOW_UP * this_round.least
                or working.should_stop()
            ):
                return
            curves.rows[:, A] += target.shift(curves.cost - assumed)
            refresh(curves)

    def _long_run(self, working: WorkingSet, this_round: "_Round") -> None:
        stiffness = _STIFFNESSES[self._stalls % len(_STIFFNESSES)]
        geometry = DelayGeometry(working, this_round.excess, stiffness)
        iterates = fw_vip_loop(
            geometry.operator,
            geometry,
            geometry.start,
            mu=1.0,
            lipschitz=_LIPSCHITZ,
            extrapolate=Anderson(geometry.scale),
        )
        for iterate in islice(iterates, 2 * _PATIENCE * self._effort):
            this_round.note(geometry.operator(iterate.y)[:-1])
            if this_round.is_over():
                return
            geometry.excess = min(geometry.excess, this_round.excess)


class _Round:
    """Follows the excess cost through one round, and keeps the flows that had the least."""

    def __init__(self, working: WorkingSet, goal: float) -> None:
        self.working, self.goal = working, goal
        self.excess = self.least = working.excess
        self._best = working.choices.flow.copy(), working.link_flow.copy()

    def note(self, delay: Floats) -> None:
        """Count an iteration that ended at these delays."""
        working = self.working
        working.counters.steps += 1
        self.excess = working.excess_at(delay)
        if self.excess < self.least:
            self.least = self.excess
            self._best = working.choices.flow.copy(), working.link_flow.copy()

    def is_over(self) -> bool:
        return self.least <= self.goal or self.working.should_stop()

    def resume(self) -> float:
        """Freeze the delays for a restart, and return the least excess cost.

        A small rise is kept, since the way to an equilibrium need not lead downhill.
        """
        working = self.working
        if not self.excess <= (1 if self.is_over() else _SETBACK) * self.least:
            working.choices.flow[:], working.link_flow[:] = self._best
            self.excess = self.least
        working.diagonalized.freeze()
        return self.least


class _LinkTargets:
    """Carries the loop's averaged target across restarts, with a weight for each link.

    A link's residual is its true delay less the cost that the last step gave it. One that swings
    to and fro is let in slowly, and one that keeps its sign gathers momentum. So a troubled
    junction does not hold back the rest of the town.

    Source: for weights that follow signs, Jacobs, "Increased Rates of Convergence through Learning
    Rate Adaptation", Neural Networks, 1988.
    """

    def __init__(self, links: int) -> None:
        self._weight = np.ones(links)
        self._residual, self._change, self._streak = np.zeros((3, links))

    def shift(self, residual: Floats) -> Floats:
        """What the next step adds to each true delay."""
        swings = residual * self._residual < -_SWING * self._residual**2
        factor = np.where(swings, _LIGHTER, _HEAVIER)
        self._weight = np.minimum(np.maximum(factor * self._weight, _LEAST_WEIGHT), 1.0)
        self._streak = (self._streak + 1) * (residual * self._change > 0)
        carried = self._streak / (self._streak + 3) * np.abs(self._change)
        momentum = np.copysign(np.minimum(carried, _MOST_MOMENTUM * np.abs(residual)), residual)
        self._residual, self._change = residual, self._weight * residual + momentum
        return np.asarray(self._change - residual)


def _spare_steps(working: WorkingSet) -> float:
    """From counts and not from a clock, so that a solve can be repeated to the bit."""
    step = _STEP_IN_ARCS + _ENTRY_IN_ARCS * len(working.choices.links)
    return _SPARE_WORK * working.pricing_work / step
