"""Matrix estimation (ODME): scales the trips toward the counts, and chooses how far to go."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize
from scipy.sparse import csc_array, csr_array, diags_array
from scipy.sparse.linalg import LinearOperator, splu

from tap.arrays import Bools, Floats, Ints, dot
from tap.model.tables import Demand, pair_key

# --- The covariance of the errors at the counts: a matrix for a few thousand, or else only
# products.
#
# A matrix by count, twice, takes 2 GB for 16,000 counts. Its product with a vector goes through the
# pairs, and needs no more memory than the shares do.

_ROWS_AT_ONCE = 256
_MOST_PRODUCTS = 1000  # in one solve, which keeps a vector by count for each
_SOLVE_ACCURACY, _CLOSE_ROOT = 1e-7, 1e-4  # residuals, as a share of the first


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
        return solve_by_products(self._through_trips, self.noise, errors, _SOLVE_ACCURACY)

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


# --- Scales single cells toward the counts, while routes stay as they are.
#
# Every count has a pull. A cell's factor follows the sum of the pulls that its trips pass: as an
# exponential downward, so that it stays above zero, and in a straight line upward, so that no small
# cell explodes. The pulls minimise a convex function, by Newton's method.

_MOST_STEPS = 60
_CLOSE = 1e-9  # of the counts
# Without the matrix. The products that a step needs grow with the root of one over the noise.
_CLOSE_BY_PRODUCTS = 1e-6
_LEAST_NOISE = 1e-3  # of the variance that single cells cause at a count
_RESIDUAL = 0.1  # that a Newton step may leave


@dataclass(frozen=True, eq=False)
class CellFit:
    shares: csr_array  # by count, then pair
    wanted: Floats  # by count: vehicles
    noise: Floats  # by count: the vehicles that it may be missed by, for each unit of pull
    base: Floats  # by pair: the trips that the factors apply to
    offset: Floats  # by pair: what moves it besides the pulls
    gain: Floats  # by pair: how far a unit of pull moves it
    least: Floats  # by pair: trips
    most: Floats
    is_dense: bool

    def solve(self) -> Floats:
        """The trips by pair."""
        if self.is_dense:
            return self._newton(_CLOSE)
        least = _LEAST_NOISE * (squared(self.shares) @ (self.base * self.gain))
        return replace(self, noise=np.maximum(self.noise, least))._newton(_CLOSE_BY_PRODUCTS)

    def _newton(self, close: float) -> Floats:
        pull = np.zeros(len(self.wanted))
        for _ in range(_MOST_STEPS):
            trips, slope = self._trips(self._moved(pull))
            excess = self.shares @ trips + self.noise * pull - self.wanted
            if np.abs(excess).max() <= close * np.abs(self.wanted).max():
                break
            direction = -self._pull_for(excess, slope * self.gain)
            if not (step := self._step(pull, direction)):
                break
            pull += step * direction
        return self._trips(self._moved(pull))[0]

    def _pull_for(self, volumes: Floats, rate: Floats) -> Floats:
        """That which adds these volumes, if each pair's trips follow its pull at this rate."""
        shares, by_pair = self.shares, self.shares.T
        if not self.is_dense:
            return solve_by_products(
                lambda pull: shares @ (rate * (by_pair @ pull)), self.noise, volumes, _RESIDUAL
            )
        response = np.diag(self.noise)
        add_product(response, shares @ diags_array(rate), shares)
        return np.asarray(np.linalg.solve(response, volumes))

    def _moved(self, pull: Floats) -> Floats:
        return np.asarray(self.offset + self.gain * (self.shares.T @ pull))

    def _trips(self, moved: Floats) -> tuple[Floats, Floats]:
        """With their derivative."""
        slope = self.base * np.exp(np.minimum(moved, 0.0))
        free = slope + self.base * np.maximum(moved, 0.0)
        trips = np.clip(free, self.least, self.most)
        return trips, np.where(trips == free, slope, 0.0)

    def _step(self, pull: Floats, direction: Floats) -> float:
        """To the least value along the direction, but no more than Newton's own."""
        start, passed = self._moved(pull), self.shares.T @ direction

        def slope(step: float) -> float:
            trips = self._trips(start + step * self.gain * passed)[0]
            rest = self.noise * (pull + step * direction) - self.wanted
            return float(passed @ trips + direction @ rest)

        if slope(0.0) >= 0:
            return 0.0
        if slope(1.0) <= 0:
            return 1.0
        return float(brentq(slope, 0.0, 1.0, xtol=1e-15, rtol=1e-3, disp=False))


# --- The ways in which a matrix may be wrong: single cells, or whole groups of them alike.
#
# A pattern is a matrix by pair and then group. Each group has a relative error of its own, whose
# variance falls with the group's trips, as that of a sample would. So a pattern moves each group by
# the mean, over its trips, of the same pull that moves a single cell.

_LENGTH_BANDS = 5


def patterns_of(demand: Demand, lengths: Floats, is_free: Bools) -> dict[str, csr_array]:
    """Frozen pairs are in no group."""
    origin, destination, own = demand.origin, demand.destination, demand.vehicle_class
    zones = int(max(origin.max(), destination.max())) + 1
    ends = np.minimum(origin, destination), np.maximum(origin, destination)
    members = {
        "cells": _groups(np.arange(len(demand))),
        "both_ways": _groups(pair_key(own, *ends, zones)),
        "origins": _groups(pair_key(own, origin, origin, zones)),
        "destinations": _groups(pair_key(own, destination, destination, zones)),
        "lengths": _bands(demand, lengths),
        "total": _groups(own),
    }
    free = diags_array(is_free.astype(np.float64))
    return {name: _scaled(csr_array(free @ each), demand.trips) for name, each in members.items()}


def _groups(key: Ints) -> csr_array:
    group = np.unique(key, return_inverse=True)[1]
    return csr_array((np.ones(len(key)), (np.arange(len(key)), group)))


def _bands(demand: Demand, lengths: Floats) -> csr_array:
    """Bands of equally many trips, by class. A pair belongs in part to the two nearest."""
    distinct = np.unique(lengths.astype(np.float32), return_inverse=True)[1]
    trips = np.bincount(distinct, demand.trips)
    rank = ((np.cumsum(trips) - trips / 2) / trips.sum())[distinct] * (_LENGTH_BANDS - 1)
    below = np.minimum(rank.astype(np.intp), _LENGTH_BANDS - 2)
    band, pair = demand.vehicle_class * _LENGTH_BANDS + below, np.arange(len(demand))
    at = np.append(pair, pair), np.append(band, band + 1)
    return csr_array((np.append(1 - (rank - below), rank - below), at))


def _scaled(members: csr_array, trips: Floats) -> csr_array:
    total = members.T @ trips
    return csr_array(members @ diags_array(1 / np.sqrt(np.where(total > 0, total, np.inf))))


# --- Chooses how far a fit goes, by leaving out one site at a time.
#
# The errors at the counts are taken as a weighted sum of causes, each with a known covariance: the
# patterns of the matrix, and noise that nothing should follow. While routes
# stay, the fit is linear, and one inverse gives its error at every site that it was not shown.

# Each cause's part in the variance at the counts, until they show otherwise. The classical model
# of matrix estimation has errors in single cells only, so all others start at a tenth of those.
_OTHERS = "both_ways", "origins", "destinations", "lengths", "total", "noise", "relative_noise"
_USUAL = {"cells": 1.0} | dict.fromkeys(_OTHERS, 0.1)
# A penalty on the size of each log change, not its square, ignores weak evidence and heeds strong.
_RELUCTANCE, _ROUNDED = 2.0, 0.3
_WIDEST = 7.0  # of a log change
_MOST_SEARCH_STEPS = 20
_NOTHING = 1e-12  # is foretold where no two sites share any trips


class Regularization(NamedTuple):
    weights: dict[str, float]  # by cause
    reach: float = 1.0  # the share of the fit's change to make


def noise_of(counted: Floats, modelled: Floats) -> dict[str, Floats]:
    """By count: variances that are the same for all, and that grow with the volume."""
    return {"noise": np.ones(len(counted)), "relative_noise": np.square(counted + modelled)}


def usual_weights(causes: Causes) -> dict[str, float]:
    """A cause that no count sees gets no weight."""
    sizes = {name: float(variance.mean()) for name, variance in causes.variances().items()}
    return {name: _USUAL[name] / size if size > 0 else 0.0 for name, size in sizes.items()}


def _combined(causes: Mapping[str, Floats], weights: Mapping[str, float]) -> Floats:
    size = len(next(iter(causes.values())))
    total = np.zeros((size, size))
    for name, cause in causes.items():
        total[np.diag_indices(size) if cause.ndim == 1 else ...] += weights[name] * cause
    return total


def choose_regularization(causes: Causes, errors: Floats, site: Ints) -> Regularization:
    """For the least error at the sites left out. Few sites leave the weights near the usual."""
    usual = usual_weights(causes)
    if not errors.any():
        return Regularization(usual)
    matrices = causes.matrices()
    first, second = np.nonzero(site[:, None] == site)
    errors, together = errors / np.abs(errors).max(), (first, second)
    missed = left_out_errors(_combined(matrices, usual), errors, together)[0]
    sites = _sites_that_matter(np.bincount(site, missed * missed).astype(np.float64))

    def weights_at(logs: Floats) -> dict[str, float]:
        return {name: usual[name] * float(f) for name, f in zip(usual, np.exp(logs), strict=True)}

    def badness(logs: Floats) -> tuple[float, Floats]:
        weights = weights_at(logs)
        missed, slope = left_out_errors(_combined(matrices, weights), errors, together)
        squares = missed @ missed
        slopes = [
            weights[name] * np.vdot(slope.diagonal() if cause.ndim == 1 else slope, cause)
            for name, cause in matrices.items()
        ]
        distance = np.hypot(logs, _ROUNDED)
        value = sites * np.log(squares) + _RELUCTANCE * distance.sum()
        return float(value), sites * np.array(slopes) / squares + _RELUCTANCE * logs / distance

    found = minimize(
        badness,
        np.zeros(len(usual)),
        jac=True,
        method="L-BFGS-B",
        bounds=[(-_WIDEST, _WIDEST)] * len(usual),
        options={"maxiter": _MOST_SEARCH_STEPS, "gtol": 0.05},
    )
    weights = weights_at(found.x)
    missed = left_out_errors(_combined(matrices, weights), errors, together)[0]
    return Regularization(weights, _reach(errors, errors - missed))


def _reach(errors: Floats, foretold: Floats) -> float:
    """All the way if that beats the seed at the sites left out, or else as far as breaks even."""
    size = foretold @ foretold
    return float(np.clip(2 * (errors @ foretold) / size, 0, 1)) if size > _NOTHING else 1.0


def _sites_that_matter(squares: Floats) -> float:
    """Kish's effective number: a sum that a few sites dominate is weak evidence."""
    return float(squares.sum() ** 2 / (squares @ squares))


def left_out_errors(
    covariance: Floats, errors: Floats, together: tuple[Ints, Ints]
) -> tuple[Floats, Floats]:
    """By count, and the derivative of their sum of squares by the covariance.

    `together` lists the pairs of counts that share a site.
    """
    inverse = np.linalg.inv(covariance)
    pull = inverse @ errors
    within = splu(csc_array((inverse[together], together)))
    missed = within.solve(pull)
    back = within.solve(2 * missed)
    outer = csc_array((back[together[0]] * missed[together[1]], together))
    return missed, inverse @ (outer @ inverse) - np.outer(inverse @ back, pull)
