"""One calibration to some of the counts: the level, then the times, then the trips."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from tap.arrays import Bools, Floats, Ints
from tap.studies.calibration.cells import CellFit
from tap.studies.calibration.evidence import FEWEST_SITES
from tap.studies.calibration.loading import Loader, Loading
from tap.studies.calibration.patterns import effect_on_counts, patterns_of
from tap.studies.calibration.strength import (
    Strength,
    choose_strength,
    combined,
    noise_of,
    usual_weights,
)
from tap.studies.calibration.times import TimeFit

_GAP, _TRUSTED_GAP = 1e-6, 1e-9  # of a trial
_MOST_JUDGES = 1200  # counts that choose the weights, at a cost that grows with their cube
# By round. Trust grows by degrees, so that routes can follow; contradictions need a little noise.
_TRUSTED_NOISE = [max(0.1**done, 1e-8) for done in range(50)]
_SMALLEST_FACTOR = 1e-6  # a cell with trips never becomes empty
_OTHER_LEVEL, _LOWEST_LEVEL = 1.25, 0.02  # factors on all trips
_ROUNDS, _PATIENCE = 4, 6
_SETTLED = 0.02  # of the error at the counts


@dataclass(frozen=True, eq=False)
class Fitter:
    """What the fits to different counts have in common."""

    loader: Loader
    fits: list[str]  # "trips", "times" or both
    is_free: Bools  # by pair
    max_factor: float
    trusts: bool

    @cached_property
    def seed(self) -> Loading:
        no_change = np.zeros(len(self.loader.road_types.names))
        return self.loader.load(self.loader.problem.demand.trips, no_change, None, self.gap)

    @cached_property
    def has_few_sites(self) -> bool:
        return int(self.loader.site.max()) + 1 < FEWEST_SITES

    @property
    def gap(self) -> float:
        return _TRUSTED_GAP if self.trusts else _GAP

    @cached_property
    def lengths(self) -> Floats:
        return self.loader.trip_lengths(self.seed)

    @cached_property
    def patterns(self) -> dict[str, csr_array]:
        """A few counts cannot tell them apart, and then move only the trips that pass them."""
        if "trips" not in self.fits:
            return {}
        found = patterns_of(self.loader.problem.demand, self.lengths, self.is_free)
        return {"cells": found["cells"]} if self.has_few_sites else found

    def fit(self, used: Ints) -> Iterator[Loading]:
        """Ever better models for these counts, of which the last is the answer.

        None is further from them than the seed, though a stage on the way may be.
        """
        at_first = self._error(self.seed, used)
        return (each for each in self._stages(used) if self._error(each, used) < at_first)

    def _error(self, loading: Loading, used: Ints) -> float:
        return float(np.linalg.norm(self.loader.errors(loading, used)))

    def _stages(self, used: Ints) -> Iterator[Loading]:
        loading = self._at_level(used)
        if loading is not self.seed:
            yield loading
        if "times" in self.fits:
            times = (
                self._times if loading is self.seed else TimeFit(self.loader, loading, self.trusts)
            )
            for loading in times.steps(used, lambda each: self._covariance(each, used)):
                yield loading
        if "trips" in self.fits:
            yield from self._fit_trips(loading, used)

    @cached_property
    def _times(self) -> TimeFit:
        return TimeFit(self.loader, self.seed, self.trusts)

    @cached_property
    def _bounds(self) -> tuple[Floats, Floats]:
        room = np.where(self.is_free, self.max_factor, 1.0)
        return self.seed.trips * np.maximum(1 / room, _SMALLEST_FACTOR), self.seed.trips * room

    def _at_level(self, used: Ints) -> Loading:
        """A seed that is far too high or low throughout has the wrong routes, so scale it first."""
        seed, loader = self.seed, self.loader
        free = (seed.shares[used] @ (seed.trips * self.is_free)).sum()
        if "total" not in self.patterns or not free:
            return seed
        factor = 1 + loader.errors(seed, used).sum() / free
        if factor <= 0 or 1 / _OTHER_LEVEL < factor < _OTHER_LEVEL:
            return seed
        trips = np.clip(seed.trips * factor, *self._bounds)
        scaled = loader.load(trips, seed.log_factors, seed, self.gap)
        return scaled if self._error(scaled, used) < self._error(seed, used) else seed

    def _fit_trips(self, start: Loading, used: Ints) -> Iterator[Loading]:
        """Adjust at fixed routes, let the drivers choose again, and repeat."""
        loader, counted = self.loader, self.loader.counted[used]
        weights, reach = self._strength(start, used)
        best, best_at = self._error(start, used), 0
        loading, pace, last_shift = start, 1.0, np.inf
        allowances = _TRUSTED_NOISE if self.trusts else [1.0] * _ROUNDS
        for done, allowance in enumerate(allowances):
            whole = self._adjusted(start, loading, used, weights, allowance) - start.trips
            aim = start.trips + (1.0 if self.trusts else reach) * whole
            expected = loader.preload + loading.shares @ aim
            trips = np.clip(loading.trips + pace * (aim - loading.trips), *self._bounds)
            loading = loader.load(trips, loading.log_factors, loading, self.gap)
            if (error := self._error(loading, used)) < best:
                best, best_at = error, done
                yield loading
            shift = float(np.linalg.norm((loading.modelled - expected)[used]))
            is_settled = shift <= max(_SETTLED * error, 10 * self.gap * np.linalg.norm(counted))
            if (is_settled and allowance == allowances[-1]) or done - best_at >= _PATIENCE:
                return
            if allowance == allowances[-1]:
                pace, last_shift = pace / 2 if shift > last_shift else pace, shift

    def _adjusted(
        self,
        start: Loading,
        routes: Loading,
        used: Ints,
        weights: dict[str, float],
        allowance: float,
    ) -> Floats:
        """The groups move as in the linear model, and single cells take up the rest.

        `allowance` scales the noise by which the counts may be missed.
        """
        base, shares = start.trips, routes.shares[used]
        wanted = (self.loader.counted - self.loader.preload)[used]
        causes = self._causes(start, routes, used)
        pull = np.linalg.solve(combined(causes, weights), wanted - shares @ base)
        by_pair = base * (shares.T @ pull)
        moves = {
            name: weights[name] * (pattern @ (pattern.T @ by_pair))
            for name, pattern in self.patterns.items()
            if name != "cells"
        }
        level = np.maximum(1 + moves.pop("total", np.zeros(len(base))), _LOWEST_LEVEL)
        noise = sum(weights[name] * cause for name, cause in causes.items() if cause.ndim == 1)
        return CellFit(
            shares,
            wanted,
            noise=np.asarray(noise) * allowance,
            base=base * level,
            offset=sum(moves.values()) / level,
            gain=weights["cells"] * base / self.seed.trips / level,
            least=self._bounds[0],
            most=self._bounds[1],
        ).solve()

    def _causes(self, start: Loading, routes: Loading, used: Ints) -> dict[str, Floats]:
        shares, base = routes.shares[used], start.trips
        effects = {name: effect_on_counts(shares, base, p) for name, p in self.patterns.items()}
        return effects | noise_of(self.loader.counted[used], start.modelled[used])

    def _covariance(self, loading: Loading, used: Ints) -> Floats:
        return combined(self._causes(loading, loading, used), self._strength(loading, used).weights)

    def _strength(self, start: Loading, used: Ints) -> Strength:
        if self.has_few_sites:
            return Strength(usual_weights(self._causes(start, start, used)))
        site = np.unique(self.loader.site[used], return_inverse=True)[1]
        judges = used[site % math.ceil(len(used) / _MOST_JUDGES) == 0]
        errors = self.loader.errors(start, judges)
        return choose_strength(self._causes(start, start, judges), errors, self.loader.site[judges])
