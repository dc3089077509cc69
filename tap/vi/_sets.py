"""What a feasible set offers, and the two norm balls."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from tap.arrays import Floats

# --- Checks of the caller's arguments.


def positive(name: str, value: object, *, or_zero: bool = False) -> None:
    """Refuse anything but a finite positive number."""
    number = float(value) if isinstance(value, Real) else math.nan
    if not (0 < number < math.inf or (or_zero and number == 0)):
        wanted = "0 or more" if or_zero else "above 0"
        raise ValueError(f"{name} must be a finite number, {wanted}, not {value!r}")


def whole(name: str, value: object, *, least: int = 1) -> None:
    """Refuse anything but an integer of at least `least`."""
    if not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number, {least} or more, not {value!r}")


def one_of(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse an unknown name."""
    if value not in choices:
        raise ValueError(f"unknown {name} {value!r}; choose from {', '.join(choices)}")


def finite_array(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Floats:
    """The value as an array of finite floats of the given shape."""
    array = np.asarray(value, dtype=np.float64)
    if array.shape != shape:
        raise ValueError(f"{name} must have shape {shape}, not {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must hold finite numbers only")
    return array


# --- What a feasible set offers, and the two norm balls.

SLACK = 1e-9  # the relative error that `contains` forgives
_LARGEST_DENSE_SVD = 100


class OracleError(RuntimeError):
    """A solver behind an LMO or a projection did not reach its accuracy."""


class ConvexSet(ABC):
    """A compact convex set of arrays. A subclass needs only `shape` and `lmo`.

    Attributes:
        shape: That of every point.
    """

    shape: tuple[int, ...]

    @abstractmethod
    def lmo(self, cost: ArrayLike) -> Floats:
        """A point of the set that minimises ⟨cost, x⟩: the linear minimisation oracle.

        Args:
            cost: The linear cost, in the set's shape.
        """

    def project(self, point: ArrayLike) -> Floats:
        """The nearest point of the set. FW-VIP never calls this.

        Args:
            point: Any array of the set's shape.
        """
        raise NotImplementedError(f"{type(self).__name__} has no projection")

    def center(self) -> Floats:
        """The default start."""
        ones = np.ones(self.shape)
        return (np.asarray(self.lmo(ones)) + self.lmo(-ones)) / 2

    def contains(self, point: ArrayLike) -> bool:
        """Whether the point is feasible, up to rounding. By default, only its shape is checked.

        Args:
            point: The array to test.
        """
        return np.shape(point) == tuple(self.shape)


def can_project(feasible: ConvexSet) -> bool:
    """Whether the set has a projection."""
    return type(feasible).project is not ConvexSet.project


def project_rows(rows: Floats, totals: Floats) -> Floats:
    """Project each row onto the simplex with its total, by sorting.

    Source: Duchi, Shalev-Shwartz, Singer and Chandra, "Efficient Projections onto the ℓ1-Ball for
    Learning in High Dimensions", ICML, 2008.
    """
    # Measuring from the largest entry keeps the total exact when the entries dwarf it.
    rows = rows - rows.max(axis=1, keepdims=True)
    excess = np.cumsum(np.sort(rows, axis=1)[:, ::-1], axis=1) - totals[:, None]
    level = (excess / np.arange(1, rows.shape[1] + 1)).max(axis=1, keepdims=True)
    projected: Floats = np.maximum(rows - level, 0)
    return projected


def _norm(vector: Floats, p: float) -> float:
    """The ℓp norm, scaled so that no power overflows."""
    largest = float(np.abs(vector).max())
    return largest * float(np.linalg.norm(vector / largest, p)) if largest else 0.0


class LpBall(ConvexSet):
    """The vectors with ‖x‖ₚ ≤ radius.

    Args:
        size: The number of entries.
        p: The norm's order, from 1 to `math.inf`.
        radius: The greatest norm, above 0.

    Attributes:
        shape: `(size,)`.
    """

    def __init__(self, size: int, *, p: float = 2.0, radius: float = 1.0) -> None:
        whole("size", size)
        positive("radius", radius)
        if not p >= 1:
            raise ValueError(f"p must be 1 or more for the ball to be convex, not {p!r}")
        self.shape = (size,)
        self._p, self._radius = p, radius

    def lmo(self, cost: ArrayLike) -> Floats:
        """The point at which Hölder's inequality is tight.

        Args:
            cost: The linear cost, in the set's shape.
        """
        cost = finite_array("cost", cost, self.shape)
        sizes = np.abs(cost)
        if not sizes.any():
            return np.zeros(self.shape)
        if self._p == 1:
            sizes = (np.arange(sizes.size) == sizes.argmax()).astype(np.float64)
        else:
            sizes = (sizes / sizes.max()) ** (1 / (self._p - 1))
        vertex: Floats = -np.sign(cost) * sizes * (self._radius / _norm(sizes, self._p))
        return vertex

    def project(self, point: ArrayLike) -> Floats:
        """In closed form for p = 2 and ∞, by sorting for p = 1, and else by root finding.

        Args:
            point: Any array of the set's shape.
        """
        point = finite_array("point", point, self.shape)
        sizes = np.abs(point) / self._radius
        norm = _norm(sizes, self._p)
        if norm <= 1:
            return point.copy()
        if self._p == 1:
            sizes = project_rows(sizes[None], np.ones(1))[0]
        elif self._p == 2:
            sizes /= norm
        elif self._p == math.inf:
            sizes = np.minimum(sizes, 1)
        else:
            sizes = _project_on_sphere(sizes, self._p)
        return np.copysign(self._radius * sizes, point)

    def contains(self, point: ArrayLike) -> bool:
        """Whether the norm is within the radius.

        Args:
            point: The array to test.
        """
        norm = _norm(finite_array("point", point, self.shape), self._p)
        return norm <= self._radius * (1 + SLACK)


def _project_on_sphere(sizes: Floats, p: float) -> Floats:
    """Solve z + m z^(p−1) = sizes, with the multiplier m at which ‖z‖ₚ = 1."""
    from scipy.optimize import brentq

    support = sizes > 0
    logs = np.log(sizes[support])

    def shrunk(log_multiplier: float) -> Floats:
        # The equation is convex in log z, so Newton's method descends to the root from above.
        log_z = np.minimum(logs, (logs - log_multiplier) / (p - 1))
        for _ in range(100):
            total = np.logaddexp(log_z, log_multiplier + (p - 1) * log_z)
            share = np.exp(log_z - total)
            log_z -= (total - logs) / (share + (p - 1) * (1 - share))
            if np.all(total - logs <= 1e-14 * (1 + np.abs(logs))):
                break
        z = np.zeros_like(sizes)
        z[support] = np.exp(log_z)
        return z

    def excess(log_multiplier: float) -> float:
        return _norm(shrunk(log_multiplier), p) - 1

    low, high = -40.0, math.log(sizes.sum()) + 1
    z = shrunk(brentq(excess, low, high, xtol=1e-14) if excess(low) > 0 else low)
    return z / _norm(z, p)


class NuclearBall(ConvexSet):
    """The matrices whose singular values sum to at most the radius.

    Args:
        rows: The number of rows.
        columns: The number of columns.
        radius: The greatest sum, above 0.

    Attributes:
        shape: `(rows, columns)`.
    """

    def __init__(self, rows: int, columns: int, *, radius: float = 1.0) -> None:
        whole("rows", rows)
        whole("columns", columns)
        positive("radius", radius)
        self.shape = (rows, columns)
        self._radius = radius

    def lmo(self, cost: ArrayLike) -> Floats:
        """From the top singular pair, which ARPACK finds in a large matrix.

        Args:
            cost: The linear cost, in the set's shape.
        """
        from scipy.sparse.linalg import ArpackError, svds

        cost = finite_array("cost", cost, self.shape)
        if not cost.any():
            return np.zeros(self.shape)
        cost = cost / np.abs(cost).max()
        if min(self.shape) > _LARGEST_DENSE_SVD:
            guess = np.random.default_rng(0).standard_normal(min(self.shape))
            try:
                left, _, right = svds(cost, k=1, v0=guess)
                vertex: Floats = -self._radius * np.outer(left, right)
                return vertex
            except ArpackError:
                pass  # the dense method below is slower, and sure
        lefts, _, rights = np.linalg.svd(cost, full_matrices=False)
        return np.asarray(-self._radius * np.outer(lefts[:, 0], rights[0]), dtype=np.float64)

    def project(self, point: ArrayLike) -> Floats:
        """By a full singular value decomposition.

        Args:
            point: Any array of the set's shape.
        """
        point = finite_array("point", point, self.shape)
        left, values, right = np.linalg.svd(point, full_matrices=False)
        if values.sum() <= self._radius:
            return point.copy()
        values = project_rows(values[None], np.full(1, self._radius))[0]
        projected: Floats = (left * values) @ right
        return projected

    def contains(self, point: ArrayLike) -> bool:
        """Whether the nuclear norm is within the radius.

        Args:
            point: The array to test.
        """
        norm = np.linalg.norm(finite_array("point", point, self.shape), "nuc")
        return bool(norm <= self._radius * (1 + SLACK))
