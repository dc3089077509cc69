"""Assigns trial trips and times, and says what the counters would see."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, hstack

from tap.arrays import Floats, Ints
from tap.engine.driver import Limits, Run
from tap.engine.fw_vip import FwVip
from tap.model.counts import MatchedCounts
from tap.model.delays.compile import delays_of
from tap.model.paths import Paths
from tap.model.problem import Problem
from tap.model.start import Earlier
from tap.studies.calibration.ordering import count_order
from tap.studies.calibration.road_types import RoadTypes

_MOST_ITERATIONS = 50  # a trial that stalls is still of use, and the last solve is checked
_LIKELY_GAP = 1e-6
_LOOSE_GAP = 1e-6  # where the result is asked for more roughly, so are the trials


@dataclass(frozen=True, eq=False)
class Loading:
    """An equilibrium, as the counts see it."""

    trips: Floats  # by pair
    log_factors: Floats  # on free-flow time, by road type
    paths: Paths
    shares: csr_array  # by count, then pair: how often one of its trips is counted
    modelled: Floats  # by count


class Loader:
    """Its counts are in the order of `count_order`."""

    def __init__(
        self,
        problem: Problem,
        counts: MatchedCounts,
        threads: int,
        before: Callable[[], None],
        proportional: bool = False,
        final_gap: float = 0.0,
    ) -> None:
        """`before` is called before every assignment."""
        self.problem, self._counts, self._threads, self._before = problem, counts, threads, before
        self._order, self.site = count_order(counts)
        self.counted, self.preload = counts.value[self._order], counts.preload[self._order]
        self.first_row = np.array([rows[0] for rows in counts.rows])[self._order]  # in their file
        self.road_types = RoadTypes.of(problem.network)
        self._proportional = proportional
        self._least_gap = final_gap if final_gap > _LOOSE_GAP else 0.0
        self.worst_gap = 0.0
        self.not_likeliest: str | None = None  # why a trial lacked the most likely path flows

    def load(
        self, trips: Floats, log_factors: Floats, start: Loading | None, gap: float
    ) -> Loading:
        self._before()
        problem = replace(self.problem, demand=replace(self.problem.demand, trips=trips))
        if log_factors.any():
            network = self.road_types.applied(problem.network, np.exp(log_factors))
            problem = replace(problem, network=network, delays=delays_of(network))
        paths = Paths.from_lists({})
        if start:
            paths = start.paths
            paths = replace(paths, flow=paths.flow * (trips / start.trips)[paths.pair])
        run = Run(Limits(max(gap, self._least_gap), _MOST_ITERATIONS))
        _, paths = run.assign(problem, FwVip(), self._threads, paths)
        self.worst_gap = max(self.worst_gap, min(row.relative_gap for row in run.history))
        shares = self._shares(
            self._likeliest(problem, paths) if self._proportional else paths, trips
        )
        return Loading(trips, log_factors, paths, shares, self.preload + shares @ trips)

    def errors(self, loading: Loading, used: Ints) -> Floats:
        """By how much these counts exceed its volumes."""
        return (self.counted - loading.modelled)[used]

    def earlier(self, loading: Loading) -> Earlier:
        """Its paths, as a warm start for the network in any order."""
        network, demand = self.problem.network, self.problem.demand
        ids = network.links.ids, network.zones.ids, network.class_names
        return Earlier(*ids, demand.vehicle_class, demand.origin, demand.destination, loading.paths)

    def mean_by_pair(self, loading: Loading, by_link: Floats) -> Floats:
        """Each pair's mean, over its trips, of a sum along the route."""
        paths, size = loading.paths, len(by_link)
        sums = np.concatenate([piece.matrix(size).T @ by_link for piece in paths.pieces()])
        return np.bincount(paths.pair, paths.flow * sums, len(loading.trips)) / loading.trips

    @cached_property
    def is_by_distance(self) -> bool:
        return bool(self.problem.network.link_values("length", 0.0).any())

    def trip_lengths(self, loading: Loading) -> Floats:
        """By pair: the distance, or where links have no length the time at free flow."""
        problem = self.problem
        if self.is_by_distance:
            return self.mean_by_pair(loading, problem.network.link_values("length", 0.0))
        free = problem.link_delays(np.zeros(problem.size))
        return self.mean_by_pair(loading, free[: len(problem.network.links)])

    def _likeliest(self, problem: Problem, paths: Paths) -> Paths:
        from tap.results.analyses.most_likely.step import Unfinished, most_likely

        try:
            found = most_likely(problem, paths, _LIKELY_GAP, np.inf, self._threads)
        except Unfinished as why:
            self.not_likeliest = str(why)
            return paths
        if not found.routes.can_be_listed:
            self.not_likeliest = "they have too many routes to list."
        return found.paths

    def _shares(self, paths: Paths, trips: Floats) -> csr_array:
        classes = self.problem.demand.vehicle_class
        crossings = hstack([self._counts.crossings(piece, classes) for piece in paths.pieces()])
        parts = paths.flow / trips[paths.pair], paths.pair, np.arange(len(paths) + 1)
        of_pair = csr_array(parts, shape=(len(paths), len(trips)))
        return csr_array(csr_array(crossings)[self._order] @ of_pair)
