"""The FW-minimax oracle, Algorithm 1 of the paper.

Source: Gidel, Jebara and Lacoste-Julien, "Frank-Wolfe Algorithms for Saddle Point Problems",
Artificial Intelligence and Statistics, 2017.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from tap.arrays import Floats
from tap.vi._polytopes import Simplices
from tap.vi._sets import ConvexSet, NuclearBall, finite_array, one_of, positive, whole
from tap.vi.oracles import Counts, Oracles

# --- One player's point in the minimax oracle, and the Frank-Wolfe directions open to it.
#
# Source of the away and pairwise directions: Lacoste-Julien and Jaggi, "On the Global Linear
# Convergence of Frank-Wolfe Optimization Variants", NIPS, 2015.

VARIANTS = ("pairwise", "away", "plain")
_MAX_ATOMS = 500


class Direction(NamedTuple):
    """A direction d for the gradient r, with one entry for each independent block."""

    slope: Floats  # ⟨−r, d⟩
    square: Floats  # ‖d‖²
    limit: Floats  # the longest feasible step


class Player(Protocol):
    """A feasible point that moves along Frank-Wolfe directions."""

    point: Floats  # replaced at each move, never changed in place

    def aim(self, gradient: Floats, vertex: Floats) -> Direction:
        """Choose a direction, given the LMO's answer to the gradient."""

    def move(self, step: Floats) -> None:
        """Go along that direction."""


def make_player(feasible: ConvexSet, start: Floats, variant: str, lipschitz: float) -> Player:
    """The player that suits the set. `lipschitz` helps it to choose, and may be rough."""
    if isinstance(feasible, Simplices):
        return _BlockPlayer(feasible, start, variant)
    if isinstance(feasible, NuclearBall) and variant == "pairwise":
        return _LowRankPlayer(feasible, start, lipschitz)
    return _PlainPlayer(start) if variant == "plain" else _AtomPlayer(start, variant, lipschitz)


def _one_block(gradient: Floats, direction: Floats, limit: float) -> Direction:
    return Direction(*np.array([[-gradient @ direction], [direction @ direction], [limit]]))


class _PlainPlayer:
    """Always heads for the LMO's vertex."""

    def __init__(self, start: Floats) -> None:
        self.point = start

    def aim(self, gradient: Floats, vertex: Floats) -> Direction:
        self._direction = vertex - self.point
        return _one_block(gradient, self._direction, 1.0)

    def move(self, step: Floats) -> None:
        self.point = self.point + step * self._direction


class _AtomPlayer:
    """Keeps its point as a convex combination of atoms, so that it can leave the worst one."""

    def __init__(self, start: Floats, variant: str, lipschitz: float) -> None:
        self.point = start
        self._variant, self._lipschitz = variant, lipschitz
        self._atoms = start[None].copy()  # by row: the start, or an answer of the LMO
        self._weights = np.ones(1)

    def aim(self, gradient: Floats, vertex: Floats) -> Direction:
        best, squares = self._find(vertex)
        weights, costs = self._weights, self._atoms @ gradient
        worst = int(np.where(weights > 0, costs, -np.inf).argmax())
        if self._variant == "pairwise":
            # Take weight from the atom that gains most, not the dearest. On a curved set that
            # is often a near neighbour of the vertex, which allows a far longer step.
            slopes, curvatures = np.maximum(costs - costs[best], 0), self._lipschitz * squares
            steps = np.minimum(ratio(slopes, curvatures), weights)
            change = np.zeros_like(weights)
            change[best] += 1
            change[(steps * (slopes - steps * curvatures / 2)).argmax()] -= 1
        elif costs[worst] - gradient @ self.point > gradient @ (self.point - vertex):
            change = weights.copy()
            change[worst] -= weights.sum()
        else:
            change = -weights
            change[best] += weights.sum()
        self._change, falling = change, change < 0
        limit = (weights[falling] / -change[falling]).min() if falling.any() else 0.0
        return _one_block(gradient, change @ self._atoms, limit)

    def move(self, step: Floats) -> None:
        weights = self._weights + step * self._change
        kept = weights > 1e-14 * self._weights  # a full step leaves only rounding error
        if not kept.all():
            self._atoms, weights = self._atoms[kept], weights[kept]
        self._weights = weights / weights.sum()
        if weights.size > _MAX_ATOMS:
            self._merge_oldest()
        self.point = self._weights @ self._atoms

    def _find(self, vertex: Floats) -> tuple[int, Floats]:
        """The vertex's row, added with no weight if new, and each atom's squared distance to it."""
        offsets = self._atoms - vertex
        squares = np.einsum("ij,ij->i", offsets, offsets)
        if squares.min() <= 1e-26 * (vertex @ vertex):
            return int(squares.argmin()), squares
        self._atoms = np.vstack([self._atoms, vertex])
        self._weights = np.append(self._weights, 0.0)
        return squares.size, np.append(squares, 0.0)

    def _merge_oldest(self) -> None:
        """Bound the memory by putting the mean of the two oldest atoms in their place."""
        total = self._weights[:2].sum()
        self._atoms[1] = self._weights[:2] @ self._atoms[:2] / total
        self._weights[1] = total
        self._atoms, self._weights = self._atoms[1:], self._weights[1:]


class _BlockPlayer:
    """On a product of simplices the entries are the weights, and each block moves on its own."""

    def __init__(self, simplices: Simplices, start: Floats, variant: str) -> None:
        self.point = start
        self._simplices, self._variant = simplices, variant

    def aim(self, gradient: Floats, vertex: Floats) -> Direction:
        simplices, x = self._simplices, self.point
        direction, limit = vertex - x, np.ones(simplices._totals.size)
        if self._variant != "plain":
            worst = simplices._argmin(np.where(x > 0, -gradient, np.inf))
            away = np.zeros_like(x)
            away[worst] = simplices._totals
            held = x[worst]
            if self._variant == "pairwise":
                direction, limit = vertex - away, ratio(held, simplices._totals)
            else:
                rest = simplices._sum(np.where(away > 0, 0.0, x))
                leave = (simplices._sum(gradient * (away + vertex - 2 * x)) > 0) & (rest > 0)
                retreat = x.copy()
                retreat[worst] = -rest  # x − away, in a form whose sum stays 0 near a vertex
                direction = np.where(leave[simplices._block], retreat, direction)
                limit = np.where(leave, ratio(held, rest), limit)
        self._direction = direction
        return Direction(-simplices._sum(gradient * direction), simplices._sum(direction**2), limit)

    def move(self, step: Floats) -> None:
        moved = self.point + step[self._simplices._block] * self._direction
        self.point = np.where(moved > 1e-15 * self.point, moved, 0.0)


class _LowRankPlayer:
    """In a nuclear ball, any rank-one matrix within the point's own range can serve as an atom.

    Stored atoms would pin the range where it once was. This player keeps thin singular factors
    instead, and takes the best of a few directions, all written in the factors' small bases.
    """

    def __init__(self, ball: NuclearBall, start: Floats, lipschitz: float) -> None:
        self._shape, self._radius, self._lipschitz = ball.shape, ball._radius, lipschitz
        self._keep(*np.linalg.svd(start.reshape(ball.shape), full_matrices=False))

    def _keep(self, left: Floats, values: Floats, right: Floats) -> None:
        kept = values > 1e-14 * self._radius
        self._left, self._values, self._right = left[:, kept], values[kept], right[kept].T
        self.point = ((self._left * self._values) @ self._right.T).ravel()

    def aim(self, gradient: Floats, vertex: Floats) -> Direction:
        matrix = vertex.reshape(self._shape)
        row, column = divmod(int(np.abs(vertex).argmax()), self._shape[1])
        left = np.linalg.qr(np.column_stack([self._left, matrix[:, column]]))[0]
        right = np.linalg.qr(np.column_stack([self._right, matrix[row]]))[0]
        rank = self._values.size
        left[:, :rank], right[:, :rank] = self._left, self._right  # QR may flip their signs
        cost, target = left.T @ gradient.reshape(self._shape) @ right, left.T @ matrix @ right
        core = np.zeros_like(cost)
        core[:rank, :rank] = np.diag(self._values)

        def gain(candidate: tuple[Floats, float]) -> float:
            way, limit = candidate
            slope, curvature = -np.vdot(cost, way), self._lipschitz * np.vdot(way, way)
            step = min(slope / curvature, limit) if slope > 0 else 0.0
            return float(step * (slope - step * curvature / 2))

        way, limit = max(self._candidates(core, cost, target), key=gain)
        self._plan = left, right, core, way
        return _one_block(cost.ravel(), way.ravel(), limit)

    def _candidates(
        self, core: Floats, cost: Floats, target: Floats
    ) -> Iterator[tuple[Floats, float]]:
        """Directions with their longest steps: plain, then pairwise and away for a few atoms."""
        yield target - core, 1.0
        values = self._values
        if not values.size:
            return
        used = float(values.sum()) / self._radius  # the zero matrix has the rest of the weight
        if used < 1:
            yield target, 1 - used
            yield core, (1 - used) / used
        # A tiny singular value would cut the step short, so also try the leading ones alone.
        cliffs = np.argsort(values[1:] / values[:-1])[:2] + 1
        for rank in (values.size, *cliffs):
            for guide in (cost, target):  # the dearest atom, and the nearest to the vertex
                block = guide[:rank, :rank]
                unit = np.linalg.eigh(block + block.T)[1][:, -1]
                atom = np.zeros_like(core)
                atom[:rank, :rank] = self._radius * np.outer(unit, unit)
                weight = 1 / (self._radius * float(unit**2 @ (1 / values[:rank])))
                yield target - atom, weight
                if weight < 1 - 1e-6:
                    yield core - atom, weight / (1 - weight)

    def move(self, step: Floats) -> None:
        left, right, core, way = self._plan
        turn_left, values, turn_right = np.linalg.svd(core + step * way, full_matrices=False)
        values /= max(values.sum() / self._radius, 1.0)  # rounding must not add up
        self._keep(left @ turn_left, values, turn_right @ right.T)


def ratio(top: Floats, bottom: Floats) -> Floats:
    """top / bottom, and 0 where the bottom is 0."""
    quotient: Floats = np.divide(top, bottom, out=np.zeros_like(top), where=bottom > 0)
    return quotient


# --- The FW-minimax oracle, Algorithm 1 of the paper.

Field = Callable[[Floats, Floats], Sequence[Floats]]  # (x, y) ↦ (∇ₓF, −∇ᵧF)


@dataclass(frozen=True, kw_only=True)
class MinimaxOptions:
    """How the FW-minimax oracle steps and stops.

    Attributes:
        variant: "pairwise", "away" or "plain" directions.
        step: "short" minimises a quadratic model. The paper's rules are "gap", which is
            ν/(2C) times the Frank-Wolfe gap, and "diminishing", which is 2/(2 + k).
        nu: ν, above 0 and at most 1, for the rule "gap".
        curvature: C, for the same rule.
        tolerance: The Frank-Wolfe gap to stop at. By default it is 1e-8 in `minimax`, and
            follows the outer gap in FW-VIP.
        max_iterations: By default 10,000 in `minimax`, and 100 for each step of FW-VIP.
    """

    variant: Literal["pairwise", "away", "plain"] = "pairwise"
    step: Literal["short", "gap", "diminishing"] = "short"
    nu: float | None = None
    curvature: float | None = None
    tolerance: float | None = None
    max_iterations: int | None = None

    def __post_init__(self) -> None:
        one_of("variant", self.variant, VARIANTS)
        one_of("step", self.step, ("short", "gap", "diminishing"))
        if self.tolerance is not None:
            positive("tolerance", self.tolerance, or_zero=True)
        if self.max_iterations is not None:
            whole("max_iterations", self.max_iterations)
        if self.step != "gap":
            if self.nu is not None or self.curvature is not None:
                raise ValueError("nu and curvature apply only to step='gap'")
        elif self.nu is None or not 0 < self.nu <= 1:
            raise ValueError(
                f"step='gap' needs nu in (0, 1], not {self.nu!r}. ν is positive only for a saddle "
                "point well inside the sets; elsewhere use step='short'"
            )
        else:
            positive("curvature", self.curvature)


class Saddle(NamedTuple):
    """The outcome of `minimax`.

    Attributes:
        x: The minimising player's point.
        y: The maximising player's point.
        gap: The Frank-Wolfe gap there, which bounds max F(x, ·) − min F(·, y).
        converged: Whether that gap is within the tolerance.
        iterations: The number of moves that each player made.
        lmo_calls: Linear minimisations, over both sets together.
    """

    x: Floats
    y: Floats
    gap: float
    converged: bool
    iterations: int
    lmo_calls: int


def play(
    field: Field,
    players: Sequence[Player],
    lmos: Sequence[Callable[[Floats], Floats]],
    lipschitz: float,
    options: MinimaxOptions,
) -> Iterator[float]:
    """Yield the Frank-Wolfe gap where the two players stand, then move both, for ever."""
    for k in count():
        gradients = field(players[0].point, players[1].point)
        vertices = [lmo(gradient) for lmo, gradient in zip(lmos, gradients, strict=True)]
        turns = list(zip(players, gradients, vertices, strict=True))
        yield sum(float(gradient @ (player.point - vertex)) for player, gradient, vertex in turns)

        directions = [player.aim(gradient, vertex) for player, gradient, vertex in turns]
        for player, direction in zip(players, directions, strict=True):
            if options.step == "short":
                step: Floats | float = ratio(direction.slope, lipschitz * direction.square)
            else:
                step = _paper_step(k, directions, options)
            player.move(np.minimum(np.maximum(step, 0.0), direction.limit))


def _paper_step(k: int, directions: Sequence[Direction], options: MinimaxOptions) -> float:
    if options.nu is None or options.curvature is None:
        return 2 / (2 + k)
    return options.nu / (2 * options.curvature) * sum(float(d.slope.sum()) for d in directions)


def settle(gaps: Iterator[float], tolerance: float, max_iterations: int) -> tuple[float, int]:
    """Play until the gap is within the tolerance or the moves run out; give the gap and moves."""
    return next((gap, k) for k, gap in enumerate(gaps) if gap <= tolerance or k == max_iterations)


def starting_point(feasible: ConvexSet, start: ArrayLike | None) -> Floats:
    """The caller's start, checked, or the set's centre, as a new flat vector."""
    start = feasible.center() if start is None else start
    point = finite_array("start", start, tuple(feasible.shape))
    if not feasible.contains(point):
        raise ValueError("start is outside the set; give a feasible point, or none")
    return point.flatten()


def minimax(
    gradient: Callable[[Floats, Floats], tuple[ArrayLike, ArrayLike]],
    x_set: ConvexSet,
    y_set: ConvexSet,
    *,
    lipschitz: float | None = None,
    start: tuple[ArrayLike, ArrayLike] | None = None,
    options: MinimaxOptions | None = None,
) -> Saddle:
    """Find minₓ maxᵧ F(x, y) for a strongly convex-concave F, with the sets' LMOs alone.

    Args:
        gradient: Takes x and y, and returns (∇ₓF, ∇ᵧF).
        x_set: The set of x.
        y_set: The set of y.
        lipschitz: A Lipschitz constant of the gradient, which the short step needs. Raise it if
            the players circle instead of settling.
        start: A feasible x and y; by default the sets' centres.
        options: How to step and when to stop.

    Returns:
        The last points, also if the moves ran out, so look at `Saddle.converged`.
    """
    options = options or MinimaxOptions()
    if options.step == "short":
        positive("lipschitz, which the short step needs,", lipschitz)
    counts, sets = Counts(), (x_set, y_set)
    lmos = [Oracles(np.zeros_like, each, counts=counts).lmo for each in sets]
    players = [
        make_player(each, starting_point(each, point), options.variant, lipschitz or 1.0)
        for each, point in zip(sets, start or (None, None), strict=True)
    ]

    def field(x: Floats, y: Floats) -> tuple[Floats, Floats]:
        by_x, by_y = gradient(x.reshape(x_set.shape).copy(), y.reshape(y_set.shape).copy())
        return (
            finite_array("the gradient in x", by_x, tuple(x_set.shape)).ravel(),
            -finite_array("the gradient in y", by_y, tuple(y_set.shape)).ravel(),
        )

    tolerance = 1e-8 if options.tolerance is None else options.tolerance
    gaps = play(field, players, lmos, lipschitz or 1.0, options)
    gap, iterations = settle(gaps, tolerance, options.max_iterations or 10_000)
    x, y = players[0].point.reshape(x_set.shape), players[1].point.reshape(y_set.shape)
    return Saddle(x, y, gap, gap <= tolerance, iterations, counts.lmo_calls)
