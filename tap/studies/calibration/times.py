"""Fits one factor on free-flow time for each road type, by Gauss-Newton steps.

Where roads are uncongested, volumes jump as routes change and have no useful derivative. So the
effect of a type is measured, by assignments with its time a good deal longer and shorter. A long
search for the least misfit would only chase those jumps, unless the times explain much of it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tap.arrays import Floats, Ints
from tap.studies.calibration.loading import Loader, Loading
from tap.studies.calibration.misfit import Misfit
from tap.studies.calibration.road_types import TIME

WIDEST_FACTOR = 2.0
_DOUBT = 0.2  # the standard deviation of a factor's logarithm, before any count is seen
_PROBE = 0.25  # in that logarithm; it halves with each pass
_GAP, _TRUSTED_GAP = 1e-5, 1e-9
_FEWEST_PASSES, _MOST_PASSES, _TRUSTED_PASSES = 2, 5, 12
_TRUST = 3.0  # by which the doubt grows with each pass, so that trusted counts prevail
_LENGTHS = 1.0, 0.5, 0.25  # of a step
_MUCH = 0.7  # a pass that leaves less of the misfit is worth another
_CLOSE = 1e-6  # of the counts


@dataclass(frozen=True, eq=False)
class TimeFit:
    loader: Loader
    start: Loading  # with the trips that stay, and the times as given
    trusts: bool

    def steps(self, used: Ints, covariance: Callable[[Loading], Floats]) -> Iterator[Loading]:
        """Ever likelier times for these counts.

        `covariance` gives that of the errors which times do not cause, in any unit.
        """
        loading = self.start
        for done in range(_TRUSTED_PASSES if self.trusts else _MOST_PASSES):
            errors = self.loader.errors(loading, used)
            if np.abs(errors).max() <= _CLOSE * self.loader.counted[used].max():
                return
            misfit = Misfit.of(covariance(loading), errors)
            if (better := self._improved(loading, used, misfit, done)) is not loading:
                yield (loading := better)
            gained_much = misfit(self.loader.errors(loading, used)) < _MUCH * misfit(errors)
            if done + 1 >= _FEWEST_PASSES and not (gained_much or self.trusts):
                return

    def _improved(self, start: Loading, used: Ints, misfit: Misfit, done: int) -> Loading:
        """The likeliest of the start and of some equilibria along one step from it."""
        doubt = _DOUBT * _TRUST**done if self.trusts else _DOUBT
        effects = self._effects(start, _PROBE / 2**done) if done else self._first
        step = misfit.step(self.loader.errors(start, used), effects[used], start.log_factors, doubt)

        def badness(loading: Loading) -> float:
            logs = loading.log_factors / doubt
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
        gap = _TRUSTED_GAP if self.trusts else _GAP
        return self.loader.load(start.trips, log_factors, start, gap)
