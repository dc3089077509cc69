"""One calibration to some of the counts: the level, then the times, then the trips."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator

from tap.arrays import Bools, Floats, Ints
from tap.studies.calibration.loading import TIME, Loader, Loading
from tap.studies.calibration.odme import (
    Causes,
    CellFit,
    Covariance,
    Regularization,
    choose_regularization,
    noise_of,
    patterns_of,
    usual_weights,
)
from tap.studies.calibration.result import FEWEST_SITES

# --- Measures how badly volumes miss the counts, without letting a few sites decide.
#
# A route that is wrong for a local reason misses its counts by far more than the others do. So the
# errors are made independent and alike in size, and then taken to follow Student's distribution.

_FREEDOM = 3  # the heaviest tails, in whole degrees, that still have a variance
_REWEIGHTINGS = 20


class Misfit(NamedTuple):
    standardise: Floats | LinearOperator  # turns errors into independent ones of the usual size

    @classmethod
    def of(cls, root: Floats | LinearOperator, errors: Floats) -> "Misfit":
        """`root` makes errors independent in any unit, as `errors`, not all zero, set the size."""
        alike = root @ errors
        size = np.sqrt(np.mean(alike**2))
        for _ in range(_REWEIGHTINGS):
            size = np.sqrt(np.mean(_weights(alike / size) * alike**2))
        return cls(root / size)

    def __call__(self, errors: Floats) -> float:
        """Twice the negative logarithm of their likelihood, from 0 for no error."""
        return float((_FREEDOM + 1) * np.log1p((self.standardise @ errors) ** 2 / _FREEDOM).sum())

    def step(self, errors: Floats, effects: Floats, now: Floats, prior_sd: float) -> Floats:
        """The likeliest change in parameters that were thought to be 0, give or take `prior_sd`.

        `effects` has, by count and then parameter, the rise in volume for each unit.
        """
        errors, effects = self.standardise @ errors, self.standardise @ effects
        step = np.zeros_like(now)
        for _ in range(_REWEIGHTINGS):
            weighed = effects.T * _weights(errors - effects @ step) * prior_sd**2
            step[:] = np.linalg.solve(weighed @ effects + np.eye(len(now)), weighed @ errors - now)
        return step


def _weights(errors: Floats) -> Floats:
    return (_FREEDOM + 1) / (_FREEDOM + errors**2)


# --- Fits one factor on free-flow time for each road type, by Gauss-Newton steps.
#
# Where roads are uncongested, volumes jump as routes change and have no useful derivative. So the
# effect of a type is measured, by assignments with its time a good deal longer and shorter. A long
# search for the least misfit would only chase those jumps, unless the times explain much of it.

WIDEST_FACTOR = 2.0
_PRIOR_SD = 0.2  # the standard deviation of a factor's logarithm, before any count is seen
_PROBE = 0.25  # in that logarithm; it halves with each pass
_PROBE_GAP, _TRUSTED_PROBE_GAP = 1e-5, 1e-9
_FEWEST_PASSES, _MOST_PASSES, _TRUSTED_PASSES = 2, 5, 12
_TRUST = 3.0  # by which that grows with each pass, so that trusted counts prevail
_LENGTHS = 1.0, 0.5, 0.25  # of a step
_MUCH = 0.7  # a pass that leaves less of the misfit is worth another
_CLOSE = 1e-6  # of the counts


@dataclass(frozen=True, eq=False)
class TimeFit:
    loader: Loader
    start: Loading  # with the trips that stay, and the times as given
    trusts: bool

    def steps(self, used: Ints, covariance: Callable[[Loading], Covariance]) -> Iterator[Loading]:
        """Ever likelier times for these counts.

        `covariance` gives that of the errors which times do not cause, in any unit.
        """
        loading = self.start
        for done in range(_TRUSTED_PASSES if self.trusts else _MOST_PASSES):
            errors = self.loader.errors(loading, used)
            if np.abs(errors).max() <= _CLOSE * self.loader.counted[used].max():
                return
            misfit = Misfit.of(covariance(loading).inverse_root(), errors)
            if (better := self._improved(loading, used, misfit, done)) is not loading:
                yield (loading := better)
            gained_much = misfit(self.loader.errors(loading, used)) < _MUCH * misfit(errors)
            if done + 1 >= _FEWEST_PASSES and not (gained_much or self.trusts):
                return

    def _improved(self, start: Loading, used: Ints, misfit: Misfit, done: int) -> Loading:
        """The likeliest of the start and of some equilibria along one step from it."""
        prior_sd = _PRIOR_SD * _TRUST**done if self.trusts else _PRIOR_SD
        effects = self._effects(start, _PROBE / 2**done) if done else self._first
        step = misfit.step(
            self.loader.errors(start, used), effects[used], start.log_factors, prior_sd
        )

        def badness(loading: Loading) -> float:
            logs = loading.log_factors / prior_sd
            return misfit(self.loader.errors(loading, used)) + float(logs @ logs)

        trials = (self._load(self._levelled(start, by * step), start) for by in _LENGTHS)
        return min(start, *trials, key=badness)

    def _levelled(self, loading: Loading, step: Floats) -> Floats:
        """Counts cannot tell how fast all roads are, so the total free-flow time stays."""
        logs = loading.log_factors + step
        if self._spent is not None:
            logs = logs - np.log(self._spent @ np.exp(logs))
        return np.asarray(np.clip(logs, -np.log(WIDEST_FACTOR), np.log(WIDEST_FACTOR)))

    @cached_property
    def _spent(self) -> Floats | None:
        """Each type's share of that time, unless links without a type set the level."""
        types, problem = self.loader.road_types, self.loader.problem
        vehicles = problem.class_flows(self.start.paths).sum(axis=0)[: len(types.of_link)]
        time = vehicles * problem.network.link_values(TIME, 0.0) * types.is_timed
        spent = np.bincount(types.of_link + 1, time, len(types.names) + 1)[1:]
        return spent / spent.sum() if types.cover_all and spent.any() else None

    @cached_property
    def _first(self) -> Floats:
        """The first effects depend on no count, so folds with one start share them."""
        return self._effects(self.start, _PROBE)

    def _effects(self, loading: Loading, probe: float) -> Floats:
        """By count, then type: the change in volume for each unit of the log factor."""

        def at(change: Floats) -> Floats:
            return self._load(loading.log_factors + change, loading).modelled

        changes = probe * np.eye(len(loading.log_factors))
        return np.array([at(change) - at(-change) for change in changes]).T / (2 * probe)

    def _load(self, log_factors: Floats, start: Loading) -> Loading:
        gap = _TRUSTED_PROBE_GAP if self.trusts else _PROBE_GAP
        return self.loader.load(start.trips, log_factors, start, gap)


# --- One calibration to some of the counts: the level, then the times, then the trips.

_GAP, _TRUSTED_GAP = 1e-6, 1e-9  # of a trial
_MOST_DENSE = 4000  # counts whose covariance is formed as a matrix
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
    def is_dense(self) -> bool:
        """Alike for the folds, so that they test the method of the final fit."""
        return len(self.loader.counted) <= _MOST_DENSE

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
        weights, reach = self._regularization(start, used)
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
        causes = self._causes(start, routes, used)
        base, shares = start.trips, causes.shares
        wanted = (self.loader.counted - self.loader.preload)[used]
        covariance = Covariance(causes, weights, self.is_dense)
        moves = covariance.moves(covariance.solve(wanted - shares @ base))
        del moves["cells"]
        level = np.maximum(1 + moves.pop("total", np.zeros(len(base))), _LOWEST_LEVEL)
        return CellFit(
            shares,
            wanted,
            noise=covariance.noise * allowance,
            base=base * level,
            offset=sum(moves.values()) / level,
            gain=weights["cells"] * base / self.seed.trips / level,
            least=self._bounds[0],
            most=self._bounds[1],
            is_dense=self.is_dense,
        ).solve()

    def _causes(self, start: Loading, routes: Loading, used: Ints) -> Causes:
        noise = noise_of(self.loader.counted[used], start.modelled[used])
        return Causes(routes.shares[used], start.trips, self.patterns, noise)

    def _covariance(self, loading: Loading, used: Ints) -> Covariance:
        weights = self._regularization(loading, used).weights
        return Covariance(self._causes(loading, loading, used), weights, self.is_dense)

    def _regularization(self, start: Loading, used: Ints) -> Regularization:
        if self.has_few_sites:
            return Regularization(usual_weights(self._causes(start, start, used)))
        site = np.unique(self.loader.site[used], return_inverse=True)[1]
        judges = used[site % math.ceil(len(used) / _MOST_JUDGES) == 0]
        if not self.is_dense:  # a few sites may hold most of the counts
            judges = judges[:: max(round(len(judges) / _MOST_JUDGES), 1)]
        errors = self.loader.errors(start, judges)
        return choose_regularization(
            self._causes(start, start, judges), errors, self.loader.site[judges]
        )
