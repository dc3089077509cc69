"""Measures how badly volumes miss the counts, without letting a few sites decide.

A route that is wrong for a local reason misses its counts by far more than the others do. So the
errors are made independent and alike in size, and then taken to follow Student's distribution.
"""

from typing import NamedTuple

import numpy as np

from tap.arrays import Floats

_FREEDOM = 3  # the heaviest tails, in whole degrees, that still have a variance
_ROUNDS = 20  # of reweighting


class Misfit(NamedTuple):
    standardise: Floats  # by count, twice: turns errors into independent ones of the usual size

    @classmethod
    def of(cls, covariance: Floats, errors: Floats) -> "Misfit":
        """`covariance` may be in any unit, since `errors`, not all zero, set the size.

        Of all roots of its inverse, the symmetric one keeps a large error nearest its own count.
        """
        spread = np.sqrt(covariance.diagonal())
        values, vectors = np.linalg.eigh(covariance / np.outer(spread, spread))
        root = (vectors / np.sqrt(values)) @ vectors.T / spread
        alike = root @ errors
        size = np.sqrt(np.mean(alike**2))
        for _ in range(_ROUNDS):
            size = np.sqrt(np.mean(_weights(alike / size) * alike**2))
        return cls(root / size)

    def __call__(self, errors: Floats) -> float:
        """Twice the negative logarithm of their likelihood, from 0 for no error."""
        return float((_FREEDOM + 1) * np.log1p((self.standardise @ errors) ** 2 / _FREEDOM).sum())

    def step(self, errors: Floats, effects: Floats, now: Floats, doubt: float) -> Floats:
        """The likeliest change in parameters that were thought to be 0, give or take `doubt`.

        `effects` has, by count and then parameter, the rise in volume for each unit.
        """
        errors, effects = self.standardise @ errors, self.standardise @ effects
        step = np.zeros_like(now)
        for _ in range(_ROUNDS):
            weighed = effects.T * _weights(errors - effects @ step) * doubt**2
            step[:] = np.linalg.solve(weighed @ effects + np.eye(len(now)), weighed @ errors - now)
        return step


def _weights(errors: Floats) -> Floats:
    return (_FREEDOM + 1) / (_FREEDOM + errors**2)
