"""Newton's method on the dual of the greatest entropy.

Each bounded sum of the cycles' flows has a multiplier, which adds to the prices of its cycles. It
is positive where the sum presses on its upper bound, and negative on its lower one.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array, eye_array
from scipy.sparse.linalg import splu

from tap.analysis.most_likely.bush_flows import Branching, MergeNodes
from tap.arrays import Bools, Floats, Ints, dot
from tap.runtime.jit import kernel

# --- Solves the linear system of a Newton step.

_MOST_PRODUCTS = 60
_SLIGHT = 0.01  # of the ridge; a column with a smaller square is left out
_LEAST_RIDGE = 1e-12  # of the diagonal; with less, rounding would swamp the factors

_Operator = Callable[[Floats], Floats]


class RoughInverse:
    """The inverse of R Rᵀ plus a ridge, by Woodbury's identity, as R has the fewer columns.

    Attributes:
        least_ridge: By row, what it adds to the ridge that it was given.
    """

    def __init__(self, root: csc_array, ridge: float) -> None:
        root = root[:, np.flatnonzero(root.power(2).sum(axis=0) > _SLIGHT * ridge)]
        self.least_ridge: Floats = _LEAST_RIDGE * root.power(2).sum(axis=1)
        self._diagonal = ridge + self.least_ridge
        self._scaled = csr_array(diags_array(1 / self._diagonal) @ root)
        self._back = self._scaled.T
        inner = csc_array(root.T @ self._scaled + eye_array(root.shape[1]))
        options = {"SymmetricMode": True}
        self._factors = splu(inner, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)

    def __call__(self, right: Floats) -> Floats:
        inner = self._factors.solve(self._back @ right)
        return np.asarray(right / self._diagonal - self._scaled @ inner)


def conjugate_gradients(
    product: _Operator, inverse: _Operator, right: Floats, goal: float
) -> tuple[Floats, int]:
    """A solution that aims to miss no entry of `right` by more than `goal`, and its products.

    SciPy's would need an `inverse` that is exactly symmetric, and rounding leaves this one less so.
    """
    found, rest = np.zeros(len(right)), right
    way, count = inverse(rest), 0
    while count < _MOST_PRODUCTS:
        bent, count = product(way), count + 1
        if not (curvature := dot(way, bent)) > 0:
            break
        length = dot(rest, way) / curvature
        found, rest = found + length * way, rest - length * bent
        if np.abs(rest).max() <= goal:
            break
        guess = inverse(rest)
        way = guess - dot(guess, bent) / curvature * way
    return found, count


# --- The logit split at the merge nodes for a price on each cycle, and its derivatives.


class Logit(NamedTuple):
    share: Floats  # by way, of the vehicles that reach its merge node
    volume: Floats  # by merge node
    cycle_flow: Floats
    log_sum: float  # over all trips, of the weights of their routes


def logit(merge_nodes: MergeNodes, price: Floats, is_shut: Bools) -> Logit:
    """A route's weight is exp(-price) for each of its cycles, or 0 by a way that `is_shut`."""
    share, volume = np.empty(len(merge_nodes.source)), merge_nodes.trips.copy()
    log_weight, flow = np.zeros(len(volume)), np.zeros(len(price) + 1)
    _split(merge_nodes, np.append(price, 0.0), is_shut, log_weight, share, volume, flow)
    return Logit(share, volume, flow[:-1], dot(merge_nodes.trips, log_weight))


def response(merge_nodes: MergeNodes, at: Logit, cut: Floats) -> Floats:
    """The derivative of the cycles' flows along a `cut` in their prices."""
    mean, moved = np.zeros((2, len(at.volume)))
    change = np.zeros(len(cut) + 1)
    _respond(merge_nodes, at.share, at.volume, np.append(cut, 0.0), mean, moved, change)
    return change[:-1]


@kernel
def _split(
    merge_nodes: MergeNodes,
    price: Floats,
    is_shut: Bools,
    log_weight: Floats,
    share: Floats,
    volume: Floats,
    flow: Floats,
) -> None:
    first, source, cycle, _ = merge_nodes
    for merge in range(1, len(volume)):
        most, total = -np.inf, 0.0
        for way in range(first[merge], first[merge + 1]):
            share[way] = -np.inf if is_shut[way] else log_weight[source[way]] - price[cycle[way]]
            most = max(most, share[way])
        for way in range(first[merge], first[merge + 1]):
            share[way] = np.exp(share[way] - most)
            total += share[way]
        for way in range(first[merge], first[merge + 1]):
            share[way] /= total
        log_weight[merge] = most + np.log(total)
    for merge in range(len(volume) - 1, 0, -1):
        for way in range(first[merge], first[merge + 1]):
            volume[source[way]] += share[way] * volume[merge]
            flow[cycle[way]] += share[way] * volume[merge]


@kernel
def _respond(
    merge_nodes: MergeNodes,
    share: Floats,
    volume: Floats,
    cut: Floats,
    mean: Floats,
    moved: Floats,
    change: Floats,
) -> None:
    first, source, cycle, _ = merge_nodes
    for merge in range(1, len(volume)):
        total = 0.0
        for way in range(first[merge], first[merge + 1]):
            total += share[way] * (mean[source[way]] + cut[cycle[way]])
        mean[merge] = total
    for merge in range(len(volume) - 1, 0, -1):
        for way in range(first[merge], first[merge + 1]):
            gain = mean[source[way]] + cut[cycle[way]] - mean[merge]
            more = share[way] * (moved[merge] + volume[merge] * gain)
            moved[source[way]] += more
            change[cycle[way]] += more


# --- Newton's method on the dual of the greatest entropy.

CLOSE = 1e-10  # of the largest flow; an error that will do once the steps stop gaining
_MOST_STEPS, _PATIENCE = 300, 3
_STALE = 12  # products, after which the factors are made anew
_FIRST_DAMPING, _LEAST_DAMPING = 0.03, 1e-3  # of the largest error
_HALVINGS, _DOUBLINGS = 40, 5
_SLOW = 0.25  # a step that leaves this share of the slope is too short


class Bounds(NamedTuple):
    weights: csr_array  # by sum, then element
    low: Floats  # by sum, on what the cycles add to the tree's flows
    high: Floats


class _Point(NamedTuple):
    multiplier: Floats
    price: Floats  # by cycle
    split: Logit
    gradient: Floats  # the room that each sum leaves to its bound; 0 for one that is inside

    @property
    def error(self) -> float:
        return float(np.abs(self.gradient).max(initial=0.0))


class Dual:
    """`scale` is the largest flow, and `rounding` an error in a flow that no step can mend.

    `between` is called between steps.
    """

    def __init__(
        self, choices: Branching, scale: float, rounding: float, between: Callable[[], None]
    ) -> None:
        self._choices, self._merge_nodes = choices, choices.merge_nodes
        self._scale, self._rounding, self._between = scale, rounding, between
        self.is_shut = np.zeros(len(choices.entry), dtype=bool)
        self._damping = _FIRST_DAMPING
        self.bound(Bounds(csr_array((0, len(choices.tree_flow))), np.zeros(0), np.zeros(0)))

    @property
    def split(self) -> Logit:
        return self._here.split

    @property
    def error(self) -> float:
        return max(self._here.error, self._rounding)

    @property
    def multiplier(self) -> Floats:
        return self._here.multiplier

    def bound(self, bounds: Bounds, multiplier: Floats | None = None) -> None:
        """Take these bounds, and start from these multipliers."""
        self._bounds, self._sums = bounds, csr_array(bounds.weights @ self._choices.cycles)
        self._to_cycles = csr_array(self._sums.T)
        self._factors: RoughInverse | None = None
        self._rows: Ints = np.zeros(0, np.intp)  # those of the factors
        multiplier = np.zeros(len(bounds.low)) if multiplier is None else multiplier
        self._here = self._at(multiplier, self._to_cycles @ multiplier)

    def settle(self) -> bool:
        """Step until the bounds are met, and say whether they are."""
        self._here = best = self._at(self._here.multiplier, self._here.price)
        idle = 0
        for _ in range(_MOST_STEPS):
            is_close = best.error <= CLOSE * self._scale
            if best.error <= self._rounding or (is_close and idle >= _PATIENCE):
                break
            self._between()
            if not self._advance(self._direction()):
                break
            idle = 0 if self._here.error < 0.7 * best.error else idle + 1
            best = min(best, self._here, key=lambda point: point.error)
        self._here = best
        return best.error <= CLOSE * self._scale

    def _at(self, multiplier: Floats, price: Floats) -> _Point:
        _, low, high = self._bounds
        split = logit(self._merge_nodes, price, self.is_shut)
        value = self._sums @ split.cycle_flow
        bound = np.where(multiplier > 0, high, np.clip(value, low, high))
        return _Point(multiplier, price, split, np.where(multiplier < 0, low, bound) - value)

    def _direction(self) -> Floats:
        """A multiplier of a sum with bounds may not change its sign, so the step ends at zero."""
        here = self._here
        may_move, side = self._sides()
        moving = ~may_move | (side != 0)
        while True:
            step = np.zeros(len(side))
            step[moving] = self._solved(np.flatnonzero(moving), -here.gradient[moving])
            crossing = may_move & (side * (here.multiplier + step) < 0)
            if not (at_once := crossing & (here.multiplier == 0)).any():
                break
            moving &= ~at_once
        reach = np.full(len(step), np.inf)
        reach[crossing] = -here.multiplier[crossing] / step[crossing]
        length = reach.min(initial=1.0)
        return np.where(reach == length, -here.multiplier, length * step)

    def _sides(self) -> tuple[Bools, Floats]:
        """By sum: whether its bounds differ, and the sign that its multiplier has or takes."""
        here = self._here
        side = np.sign(np.where(here.multiplier != 0, here.multiplier, -here.gradient))
        return self._bounds.low < self._bounds.high, side

    def _product(self, step: Floats) -> Floats:
        change = response(self._merge_nodes, self._here.split, self._to_cycles @ step)
        return np.asarray(self._sums @ change)

    def _solved(self, rows: Ints, right: Floats) -> Floats:
        """Conjugate gradients on the damped Hessian of these rows."""
        here, spread = self._here, np.zeros(len(self._here.gradient))
        ridge = max(self._damping * here.error, self._rounding)
        if self._factors is None or not np.array_equal(rows, self._rows):
            root = self._bounds.weights[rows] @ self._choices.spread(*here.split[:2])
            self._factors, self._rows = RoughInverse(csc_array(root), ridge), rows
        inverse = self._factors

        def damped(step: Floats) -> Floats:
            spread[rows] = step
            return self._product(spread)[rows] + (ridge + inverse.least_ridge) * step

        share = float(np.clip(np.sqrt(here.error / self._scale), 1e-3, 0.1))
        goal = max(share * here.error, self._rounding / 4)
        step, products = conjugate_gradients(damped, inverse, right, goal)
        self._factors = inverse if products <= _STALE else None
        return step

    def _advance(self, step: Floats) -> bool:
        """Search along the step. A flow that must vanish is met by steps of several times it."""
        here, cut = self._here, self._to_cycles @ step
        slope = dot(here.gradient, step)
        if not slope < 0:
            return False
        paid = dot(here.gradient + self._sums @ here.split.cycle_flow, step)
        rounding = 1e-13 * (abs(here.split.log_sum) + abs(paid) + self._scale)

        def along(length: float) -> tuple[_Point, float, float]:
            there = self._at(here.multiplier + length * step, here.price + length * cut)
            rise = there.split.log_sum - here.split.log_sum + length * paid
            return there, rise, slope - dot(there.split.cycle_flow - here.split.cycle_flow, cut)

        for halvings in range(_HALVINGS):
            there, rise, left = along(length := 0.5**halvings)
            if left <= 0 or (rise <= 1e-4 * length * slope + rounding and left <= -0.9 * slope):
                break
        else:
            return False
        self._damping = max(self._damping * (2.0**halvings if halvings else 0.3), _LEAST_DAMPING)
        may_move, side = self._sides()
        for _ in range(0 if halvings or left > _SLOW * slope else _DOUBLINGS):
            further, _, left = along(length := 2 * length)
            if (
                left > 0
                or further.error > there.error
                or np.any(may_move & (side * further.multiplier < 0))
            ):
                break
            there = further
        self._here = there
        return True
