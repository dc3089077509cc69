"""Estimates of μ and L: once for the whole set, or along a run."""

import math
from typing import NamedTuple

import numpy as np

from tap.arrays import Floats
from tap.vi._minimax import starting_point
from tap.vi._sets import ConvexSet, whole
from tap.vi.oracles import DivergedError, Operator, Oracles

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
