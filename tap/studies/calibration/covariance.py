"""The covariance of the errors at the counts: a matrix for a few thousand, or else only products.

A matrix by count, twice, takes 2 GB for 16,000 counts. Its product with a vector goes through the
pairs, and needs no more memory than the shares do.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import LinearOperator

from tap.arrays import Floats, dot

_ROWS_AT_ONCE = 256
_MOST_PRODUCTS = 1000  # in one solve, which keeps a vector by count for each
_CLOSE, _CLOSE_ROOT = 1e-7, 1e-4  # residuals, as a share of the first


@dataclass(frozen=True, eq=False)
class Causes:
    """Of errors at some counts while routes stay: the patterns of the matrix, and noise."""

    shares: csr_array  # by count, then pair
    trips: Floats  # by pair
    patterns: Mapping[str, csr_array]  # by pair, then group
    noise: Mapping[str, Floats]  # by count: variances

    def effect(self, pattern: str) -> csr_array:
        """By count, then group. Its product with its own transpose is the pattern's covariance."""
        return csr_array(self.shares @ (diags_array(self.trips) @ self.patterns[pattern]))

    def variances(self) -> dict[str, Floats]:
        """By cause, then count."""
        ones = {name: np.ones(pattern.shape[1]) for name, pattern in self.patterns.items()}
        return {name: squared(self.effect(name)) @ ones[name] for name in ones} | dict(self.noise)

    def matrices(self) -> dict[str, Floats]:
        """By cause: its covariance, or for noise the diagonal of that."""
        size = self.shares.shape[0]
        found = {name: np.zeros((size, size)) for name in self.patterns}
        for name, matrix in found.items():
            add_product(matrix, effect := self.effect(name), effect)
        return found | dict(self.noise)


@dataclass(frozen=True, eq=False)
class Covariance:
    """A weighted sum of causes."""

    causes: Causes
    weights: Mapping[str, float]
    is_dense: bool

    @cached_property
    def noise(self) -> Floats:
        """By count: the variance that no trips cause."""
        return np.asarray(sum(self.weights[name] * own for name, own in self.causes.noise.items()))

    def moves(self, pull: Floats) -> dict[str, Floats]:
        """By pattern, then pair: the relative change in trips for these pulls on the counts."""
        by_pair = self.causes.trips * (self.causes.shares.T @ pull)
        return {
            name: self.weights[name] * (pattern @ (pattern.T @ by_pair))
            for name, pattern in self.causes.patterns.items()
        }

    def solve(self, errors: Floats) -> Floats:
        """The pulls that explain these errors."""
        if self.is_dense:
            return np.asarray(np.linalg.solve(self._matrix(), errors))
        return solve_by_products(self._through_trips, self.noise, errors, _CLOSE)

    def inverse_root(self) -> Floats | LinearOperator:
        """Turns errors into independent ones of variance 1.

        Of all such roots, the symmetric one keeps a large error nearest its own count.
        """
        if self.is_dense:
            matrix = self._matrix()
            spread = np.sqrt(matrix.diagonal())
            matrix /= np.outer(spread, spread)
            values, vectors = np.linalg.eigh(matrix)
            return np.asarray((vectors / np.sqrt(values)) @ vectors.T / spread)
        spread = np.sqrt(sum(self.weights[n] * v for n, v in self.causes.variances().items()))

        def correlated(vector: Floats) -> Floats:
            pull = vector / spread
            return np.asarray((self._through_trips(pull) + self.noise * pull) / spread)

        def independent(errors: Floats) -> Floats:
            return _lanczos(correlated, errors.ravel() / spread, -0.5, _CLOSE_ROOT)

        return LinearOperator((len(spread), len(spread)), independent, dtype=np.float64)

    def _through_trips(self, pull: Floats) -> Floats:
        moved = self.causes.trips * sum(self.moves(pull).values())
        return np.asarray(self.causes.shares @ moved)

    def _matrix(self) -> Floats:
        total = np.zeros((len(self.noise), len(self.noise)))
        for name in self.causes.patterns:
            add_product(total, effect := self.causes.effect(name), effect, self.weights[name])
        for name, variance in self.causes.noise.items():
            total[np.diag_indices_from(total)] += self.weights[name] * variance
        return total


def squared(matrix: csr_array) -> csr_array:
    """Entry by entry. `power` would sort each row in place, and so change the order of its sums."""
    return csr_array((np.square(matrix.data), matrix.indices, matrix.indptr), shape=matrix.shape)


def add_product(total: Floats, left: csr_array, right: csr_array, weight: float = 1.0) -> None:
    """Adds `weight * left @ right.T` in strips, since the sparse product may be full."""
    transposed = csr_array(right.T)
    for start in range(0, len(total), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        total[rows] += weight * (left[rows] @ transposed).toarray()


def solve_by_products(
    product: Callable[[Floats], Floats], noise: Floats, errors: Floats, tolerance: float
) -> Floats:
    """Solves `product(x) + noise * x = errors`, for a positive semidefinite product.

    Scaling by the noise gives one eigenvalue to all the ways in which counts contradict each other.
    """
    spread = np.sqrt(noise)

    def scaled(vector: Floats) -> Floats:
        return np.asarray(product(vector / spread) / spread + vector)

    return np.asarray(_lanczos(scaled, errors / spread, -1.0, tolerance) / spread)


def _lanczos(
    product: Callable[[Floats], Floats], vector: Floats, power: float, tolerance: float
) -> Floats:
    """A negative power of a positive definite matrix, times the vector.

    For the power -1 this is the answer of conjugate gradients, whose residual ends the steps.
    """
    if not (size := np.sqrt(dot(vector, vector))):
        return vector
    diagonal: list[float] = []
    basis, beside = [vector / size], [0.0]
    residual = pivot = 1.0
    while True:
        rest = product(basis[-1]) - beside[-1] * basis[-2 if diagonal else -1]
        diagonal.append(dot(rest, basis[-1]))
        rest -= diagonal[-1] * basis[-1]
        pivot, length = diagonal[-1] - beside[-1] ** 2 / pivot, np.sqrt(dot(rest, rest))
        residual *= length / pivot
        if not residual > tolerance or len(basis) == _MOST_PRODUCTS:
            break
        basis.append(rest / length)
        beside.append(length)
    values, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(beside[1:], -1))
    values = np.maximum(values, np.finfo(np.float64).eps * values[-1])
    parts = size * (vectors @ (values**power * vectors[0]))
    return np.asarray(sum(part * each for part, each in zip(parts, basis, strict=True)))
