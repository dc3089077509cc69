"""Euclidean FW-VIP and Nesterov's method: one loop, with two ways to take a step."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from tap.arrays import Floats
from tap.vi import loop
from tap.vi._constants import first_lipschitz
from tap.vi._minimax import MinimaxOptions, Player, make_player, play, settle
from tap.vi.oracles import Oracles
from tap.vi.settings import Iterate, StepSettings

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
