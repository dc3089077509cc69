"""The methods: Euclidean FW-VIP, the projection methods, and their estimates of μ and L."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from tap.arrays import Floats
from tap.vi import loop
from tap.vi._minimax import MinimaxOptions, Player, make_player, play, settle, starting_point
from tap.vi._sets import ConvexSet, whole
from tap.vi.oracles import DivergedError, Operator, Oracles
from tap.vi.settings import Iterate, StepSettings

# --- Estimates of μ and L: once for the whole set, or along a run.

_NUDGE = 1e-5  # the share of the way to a vertex that a finite difference goes
_FLAT = 1e-6  # μ/L below this cannot be told from 0
_MAX_DIRECTIONS = 120
_MAX_ENTRIES = 2_000_000  # in the matrix of directions


class Constants(NamedTuple):
    """The outcome of `estimate_constants`.

    Attributes:
        mu: μ. It is 0 if the operator is not strongly monotone, and negative if not monotone.
        lipschitz: The Lipschitz constant L.
    """

    mu: float
    lipschitz: float


def estimate_constants(operator: Operator, feasible: ConvexSet, *, samples: int = 16) -> Constants:
    """Estimate μ and L along the set, from the Jacobian at its centre and at random vertices.

    Sampling can only miss extremes, so the true μ may be lower and the true L higher. For an
    affine operator in up to about 50 dimensions the values are exact, up to rounding.

    Args:
        operator: g, from an array of the set's shape to another.
        feasible: The set.
        samples: The number of vertices at which to take the Jacobian, besides the centre.

    Raises:
        ValueError: If the operator is not finite at one of those points.
    """
    whole("samples", samples, least=0)
    oracles = Oracles(operator, feasible)
    try:
        return estimate(oracles, starting_point(feasible, None), samples)
    except DivergedError as error:
        raise ValueError(f"cannot estimate μ and L: {error}") from None


def estimate(oracles: Oracles, start: Floats, samples: int) -> Constants:
    """Rayleigh-Ritz values of the Jacobian, on the span of feasible directions."""
    random = np.random.default_rng(0)
    number = max(2, min(2 * start.size + 8, _MAX_DIRECTIONS, _MAX_ENTRIES // start.size))
    vertices = np.array([oracles.lmo(random.standard_normal(start.size)) for _ in range(number)])
    mu, lipschitz = math.inf, 0.0
    for base in (start, *vertices[:samples]):
        mixes, lengths, basis = np.linalg.svd(vertices - base, full_matrices=False)
        spanned = lengths > 1e-4 * lengths[0] + 1e-12 * np.abs(base).max()
        if not spanned.any():
            return Constants(1.0, 1.0)  # the set is one point, where any constants hold
        at_base = oracles.operator(base)
        changes = np.array([oracles.operator(base + _NUDGE * (v - base)) for v in vertices])
        images = (mixes[:, spanned] / lengths[spanned]).T @ (changes - at_base) / _NUDGE
        jacobian = images @ basis[spanned].T
        mu = min(mu, float(np.linalg.eigvalsh(jacobian + jacobian.T)[0]) / 2)
        lipschitz = max(lipschitz, float(np.linalg.norm(images, 2)))
    return Constants(0.0 if abs(mu) <= _FLAT * lipschitz else mu, lipschitz)


def first_lipschitz(oracles: Oracles, x: Floats, g_x: Floats) -> float:
    """A first guess at L, from a small move towards the LMO's vertex."""
    way = oracles.lmo(g_x) - x
    length = float(np.linalg.norm(way))
    if length == 0:
        return 1.0
    slope = float(np.linalg.norm(oracles.operator(x + 1e-3 * way) - g_x)) / (1e-3 * length)
    # Where the operator is flat, start with a step that about reaches the vertex.
    return max(slope, float(-g_x @ way) / length**2) or 1.0


def moved(x: Floats, before: Floats) -> bool:
    """Whether two points differ by more than rounding, so that a secant means something."""
    return bool(np.linalg.norm(x - before) > 1e-13 * np.linalg.norm(x))


class Tracker:
    """A constant that jumps up to whatever a run reveals, and else drifts down.

    The drift is summable, so the constant, and with it the step, settles.
    """

    def __init__(self, value: float) -> None:
        self.value = value
        self._floor = 1e-9 * value
        self._updates = 0

    def update(self, seen: float) -> None:
        """Take one observation into account."""
        self._updates += 1
        drift = 0.2 / (1 + self._updates / 50) ** 1.1
        self.value = max(seen, self.value / (1 + drift), self._floor)

    def secant(self, x: Floats, g_x: Floats, before: Floats, g_before: Floats) -> None:
        """Observe ‖g(x) − g(before)‖ / ‖x − before‖."""
        if moved(x, before):
            self.update(float(np.linalg.norm(g_x - g_before) / np.linalg.norm(x - before)))


# --- The projection methods, in the forms in which the paper of `tap.vi.loop` reviews them.
#
# That review is the source of `pgd` and `forward_backward`. The others name their own.

_GOLDEN = (math.sqrt(5) - 1) / 2
_MARGIN = 0.99  # of a step bound that must hold strictly
_SIDEWAYS = 0.1  # the cosine between Δg and Δx below which forward steps mostly circle
_PATIENCE = 20  # such steps in a row before regularised restarts take over
_RESTART_LENGTH = 4


class _Step:
    """The step `factor`/L, with the caller's L or else one that follows the secants."""

    def __init__(
        self, oracles: Oracles, x: Floats, g_x: Floats, settings: StepSettings, factor: float
    ) -> None:
        self._factor = factor
        self._fixed = settings.step or (settings.lipschitz and factor / settings.lipschitz)
        self._lipschitz = Tracker(1.0 if self._fixed else first_lipschitz(oracles, x, g_x))
        self._before = x, g_x

    def after(self, x: Floats, g_x: Floats) -> float:
        """The step to take now that g is known at one more point."""
        if self._fixed:
            return self._fixed
        self._lipschitz.secant(x, g_x, *self._before)
        self._before = x, g_x
        return self._factor / self._lipschitz.value


def pgd(oracles: Oracles, x: Floats, settings: StepSettings) -> Iterator[Iterate]:
    """x ← P(x − α g(x)), with α = μ/L²."""
    return _forward_steps(oracles, x, settings, zeta=1.0)


def forward_backward(oracles: Oracles, x: Floats, settings: StepSettings) -> Iterator[Iterate]:
    """y = P(x − α g(x)) and x ← x + ζ (y − x). At α = μ/L², any ζ below 1.5 converges."""
    return _forward_steps(oracles, x, settings, zeta=settings.zeta or 1.4)


def _forward_steps(
    oracles: Oracles, x: Floats, settings: StepSettings, zeta: float
) -> Iterator[Iterate]:
    mu, lipschitz = settings.mu, settings.lipschitz
    step = settings.step or (mu / lipschitz**2 if mu and lipschitz else None)
    if step is None:
        yield from _adaptive_forward_steps(oracles, x, zeta)
        return
    while True:
        y = oracles.project(x - step * oracles.operator(x))
        x = x + zeta * (y - x)
        yield Iterate(y, y)


def _adaptive_forward_steps(oracles: Oracles, x: Floats, zeta: float) -> Iterator[Iterate]:
    """Follow ‖Δg‖² / ⟨Δg, Δx⟩, the local L²/μ, for as long as the operator is not a rotation."""
    g_x = oracles.operator(x)
    inverse_step, sideways = Tracker(first_lipschitz(oracles, x, g_x)), 0
    while sideways < _PATIENCE:
        y = oracles.project(x - g_x / inverse_step.value)
        yield Iterate(y, y)
        before, g_before = x, g_x
        x = x + zeta * (y - x)
        g_x = oracles.operator(x)
        if moved(x, before):
            change, length = np.linalg.norm(g_x - g_before), np.linalg.norm(x - before)
            cosine = (g_x - g_before) @ (x - before) / (change * length) if change else 1.0
            sideways = sideways + 1 if cosine < _SIDEWAYS else max(sideways - 1, 0)
            inverse_step.update(float(change / length / max(cosine, _SIDEWAYS)))
    yield from _regularised_restarts(oracles, y, zeta)


def _regularised_restarts(oracles: Oracles, x: Floats, zeta: float) -> Iterator[Iterate]:
    """Forward steps on g + L (· − anchor), which is strongly monotone, moving the anchor often."""
    g_x = oracles.operator(x)
    inverse_lipschitz = _Step(oracles, x, g_x, StepSettings(), 1.0)
    while True:
        anchor = x
        for _ in range(_RESTART_LENGTH):
            pull = inverse_lipschitz.after(x, g_x) * g_x + x - anchor
            y = oracles.project(x - pull / (2 * zeta))
            yield Iterate(y, y)
            x = x + zeta * (y - x)
            g_x = oracles.operator(x)


def extragradient(oracles: Oracles, x: Floats, settings: StepSettings) -> Iterator[Iterate]:
    """y = P(x − α g(x)) and x ← P(x − α g(y)), with α below 1/L.

    Source: Korpelevich, "The Extragradient Method for Finding Saddle Points and Other Problems",
    Ekonomika i Matematicheskie Metody, 1976.
    """
    g_x = oracles.operator(x)
    # Near 1/L the stiffest direction barely contracts; 1/√2 is best for a rotation.
    steps = _Step(oracles, x, g_x, settings, math.sqrt(0.5))
    while True:
        step = steps.after(x, g_x)
        y = oracles.project(x - step * g_x)
        g_y = oracles.operator(y)
        x = oracles.project(x - min(step, steps.after(y, g_y)) * g_y)
        yield Iterate(x, x)
        g_x = oracles.operator(x)


def reflected(oracles: Oracles, x: Floats, settings: StepSettings) -> Iterator[Iterate]:
    """x ← P(x − α g(2x − x_before)), with α below (√2 − 1)/L.

    Source: Malitsky, "Projected Reflected Gradient Methods for Monotone Variational Inequalities",
    SIAM Journal on Optimization, 2015.
    """
    y, g_y = x, oracles.operator(x)
    steps = _Step(oracles, y, g_y, settings, _MARGIN * (math.sqrt(2) - 1))
    while True:
        before, x = x, oracles.project(x - steps.after(y, g_y) * g_y)
        yield Iterate(x, x)
        y = 2 * x - before
        g_y = oracles.operator(y)


def golden_ratio(oracles: Oracles, x: Floats, settings: StepSettings) -> Iterator[Iterate]:
    """y ← (1 − ζ) x + ζ y and x ← P(y − α g(x)), with α below 1/(2ζL).

    Source: Malitsky, "Golden Ratio Algorithms for Variational Inequalities", Mathematical
    Programming, 2020.
    """
    zeta = settings.zeta or _GOLDEN
    y, g_x = x, oracles.operator(x)
    steps = _Step(oracles, x, g_x, settings, _MARGIN / (2 * zeta))
    while True:
        y = (1 - zeta) * x + zeta * y
        x = oracles.project(y - steps.after(x, g_x) * g_x)
        yield Iterate(x, x)
        g_x = oracles.operator(x)


def adaptive_golden_ratio(oracles: Oracles, x: Floats, settings: StepSettings) -> Iterator[Iterate]:
    """The golden ratio iteration with a step from the last secant and the two steps before.

    Its source is that of `golden_ratio`.
    """
    zeta = settings.zeta or 2 / 3
    y, g_x = x, oracles.operator(x)
    step = older = settings.step or 1 / (2 * zeta * first_lipschitz(oracles, x, g_x))
    longest = 1e9 * step
    while True:
        y = (1 - zeta) * x + zeta * y
        before, g_before, x = x, g_x, oracles.project(y - step * g_x)
        yield Iterate(x, x)
        g_x = oracles.operator(x)
        bound = 4 * zeta**2 * older * float((g_x - g_before) @ (g_x - g_before))
        local = float((x - before) @ (x - before)) / bound if bound else longest
        older, step = step, min((zeta + zeta**2) * step, local or step, longest)


# --- Euclidean FW-VIP and Nesterov's method: one loop, with two ways to take a step.

_INNER_SHARE = 0.1  # of the outer gap: the default inner tolerance
_INNER_ITERATIONS = 100
_INNER_LIPSCHITZ = 1.5  # of a step's saddle problem at c = 1/2; a guide for the players
_FIRST_CONDITION = 4.0  # L/μ in the first run, where μ is not known
_RUN_LENGTH = 5  # iterations between restarts, for each unit of L/μ


class _Euclidean(ABC):
    """φ = ½‖·‖². The loop asks for an x and a y in turn, beginning with an x."""

    def __init__(self, oracles: Oracles, start: Floats) -> None:
        self._oracles = oracles
        self.x = start
        self.restart(1.0, 1.0)

    def restart(self, mu: float, lipschitz: float) -> None:
        self._mu, self._lipschitz, self._x_is_next = mu, lipschitz, True

    def mirror(self, x: Floats) -> Floats:
        return x

    def step(self, target: Floats) -> Floats:
        point = self._nearest(target)
        if self._x_is_next:
            self.x = point
        self._x_is_next = not self._x_is_next
        return point

    @abstractmethod
    def _nearest(self, target: Floats) -> Floats: ...


class _ByProjection(_Euclidean):
    def _nearest(self, target: Floats) -> Floats:
        return self._oracles.project(target)


class _ByMinimax(_Euclidean):
    """Each step is the saddle point of ⟨target − u, v − u⟩ − c/2 ‖v − u‖², min in u, max in v.

    These are the paper's two subproblems divided by μS and by L, so c is 1/2 for x and μ/(2L)
    for y. Each keeps its own pair of players, who go on from where they stopped.
    """

    def __init__(self, oracles: Oracles, start: Floats, options: MinimaxOptions) -> None:
        super().__init__(oracles, start)
        self._options = options
        self._for_x, self._for_y = self._two_players(start), self._two_players(start)
        self._outer_gap, self._share = math.inf, _INNER_SHARE

    def _two_players(self, start: Floats) -> list[Player]:
        feasible, variant = self._oracles.feasible, self._options.variant
        return [make_player(feasible, start, variant, _INNER_LIPSCHITZ) for _ in range(2)]

    def _nearest(self, target: Floats) -> Floats:
        players = self._for_x if self._x_is_next else self._for_y
        c = 0.5 if self._x_is_next else self._mu / (2 * self._lipschitz)

        def field(u: Floats, v: Floats) -> tuple[Floats, Floats]:
            return u - target + (1 - c) * (u - v), u - target + c * (v - u)

        gaps = play(field, players, [self._oracles.lmo] * 2, 2 - c, self._options)
        settle(gaps, self._tolerance(target), self._options.max_iterations or _INNER_ITERATIONS)
        return players[0].point

    def _tolerance(self, target: Floats) -> float:
        if self._options.tolerance is not None:
            return self._options.tolerance
        if not self._x_is_next or self._outer_gap == math.inf:
            cost = self.x - target  # g(x)/L before a step to y, and g/μ at the very start
            gap = float(cost @ (self.x - self._oracles.lmo(cost)))
            self._follow(gap * (self._mu / self._lipschitz if self._x_is_next else 1.0))
        rounding = 4e-16 * float(np.abs(target) @ np.abs(self.x))
        return max(self._share * self._outer_gap, rounding)

    def _follow(self, gap: float) -> None:
        """Take a new outer gap, and tighten the share of it for as long as nothing moves.

        On a curved set a gap allows an error as large as its square root, so with a fixed share
        the players could come to rest short of the solution.
        """
        still = abs(gap - self._outer_gap) <= 1e-3 * gap * self._mu / self._lipschitz
        self._share = self._share / 2 if still else min(1.05 * self._share, _INNER_SHARE)
        self._share, self._outer_gap = max(self._share, 1e-9), gap


def fw_vip(oracles: Oracles, start: Floats, settings: StepSettings) -> Iterator[Iterate]:
    """The paper's Algorithm 2: both steps by the FW-minimax oracle, and λ(k+1) = S(k) μ/(2L)."""
    return _iterates(oracles, _ByMinimax(oracles, start, settings.inner), settings, damping=2.0)


def nag(oracles: Oracles, start: Floats, settings: StepSettings) -> Iterator[Iterate]:
    """Nesterov's method: both steps by projection, and λ(k+1) = S(k) μ/L.

    Source: Nesterov and Scrimali, "Solving Strongly Monotone Variational and Quasi-Variational
    Inequalities", in the form that the paper gives.
    """
    return _iterates(oracles, _ByProjection(oracles, start), settings, damping=1.0)


def _iterates(
    oracles: Oracles, geometry: _Euclidean, settings: StepSettings, damping: float
) -> Iterator[Iterate]:
    start, mu = geometry.x, settings.mu
    lipschitz = settings.lipschitz or first_lipschitz(oracles, start, oracles.operator(start))
    backtrack = not (mu and settings.lipschitz)

    def run(start: Floats, mu: float, lipschitz: float) -> Iterator[loop.LoopState]:
        geometry.restart(mu, lipschitz)
        return loop.fw_vip_loop(
            oracles.operator, geometry, start, mu, lipschitz, backtrack=backtrack, damping=damping
        )

    states = run(start, mu, max(mu, lipschitz)) if mu else _restarted(run, geometry, lipschitz)
    for state in states:
        output = state.average if settings.output == "average" else state.y
        yield Iterate(output, state.y, state.weight)


def _restarted(
    run: Callable[[Floats, float, float], Iterator[loop.LoopState]],
    geometry: _Euclidean,
    lipschitz: float,
) -> Iterator[loop.LoopState]:
    """Go without μ: take a share of L for it, and halve the share after a run that gains nothing.

    A solution is a fixed point of the loop for any μ, which only sets how fast the past fades.
    """
    start, condition, residual = geometry.x, _FIRST_CONDITION, math.inf
    floor = 1e-9 * lipschitz
    while True:
        states = run(start, lipschitz / condition, lipschitz)
        previous, residual = residual, 0.0
        length = round(_RUN_LENGTH * condition)
        for state in islice(states, length):
            residual += state.lipschitz * float(np.linalg.norm(state.y - geometry.x)) / length
            yield state
        start, lipschitz = state.y, max(state.lipschitz, floor)
        if residual >= previous:
            condition, residual = 2 * condition, math.inf
