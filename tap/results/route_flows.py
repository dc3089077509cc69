"""Who drives where: a result's flows by route, and the sums that are taken along the routes."""

from collections.abc import Callable, Iterator

import numpy as np

from tap.arrays import Floats, Ints, dot
from tap.checks.verdict import OriginFlows
from tap.model.paths import Paths
from tap.model.problem import Problem


class RouteFlows:
    """Those of a list of paths. The most likely ones are `BushFlows`, which sum without a list."""

    is_most_likely = False
    can_be_listed = True

    def __init__(self, problem: Problem, paths: Paths) -> None:
        self.problem, self.paths, self.route_count = problem, paths, len(paths)

    def pair_means(self, values: Floats, penalty_weight: Floats | float = 0.0) -> Floats:
        """By OD row, the mean over its trips of the sum of `values` along their routes.

        `values` are by link or by element, and may first be by class. To them come the turn
        penalties times `penalty_weight`, which may be by class too.
        """
        problem, size = self.problem, values.shape[-1]
        by_class = np.full((len(problem.pce), size), values)
        weight = np.full(len(problem.pce), penalty_weight)

        def along(piece: Paths) -> Floats:
            vehicle_class = problem.demand.vehicle_class[piece.pair]
            route = problem.by_element(piece) if size == problem.size else piece
            sums = route.costs(by_class, vehicle_class)
            if weight.any():
                sums += weight[vehicle_class] * problem.path_penalties(piece)
            return sums

        return mean_by_pair(self.paths, problem.demand.trips, along)

    def mean_costs(self, delay: Floats) -> Floats:
        """By OD row, the mean generalized cost at these delays by element."""
        return self.pair_means(self.problem.fixed_cost + delay, 1.0)

    def fixed_cost(self) -> float:
        """The tolls, distance costs and turn penalties of all trips, each weighed by its PCE."""
        return dot(self.problem.pce_flow(self.paths), self.problem.path_costs(self.paths))

    def turn_flows(self) -> tuple[Ints, Floats]:
        """The `turn_key` of each turn that is made, and its vehicles by class."""
        problem, classes = self.problem, len(self.problem.pce)
        keys, flows = np.zeros(0, np.int64), np.zeros((classes, 0))
        for piece in self.pieces():
            path, key = piece.turns(len(problem.network.links))
            known = len(keys)
            keys, at = np.unique(np.concatenate([keys, key]), return_inverse=True)
            cell = problem.demand.vehicle_class[piece.pair[path]] * len(keys) + at[known:]
            added = np.bincount(cell, piece.flow[path], classes * len(keys)).astype(np.float64)
            added = added.reshape(classes, len(keys))
            added[:, at[:known]] += flows
            flows = added
        return keys, flows

    def through(self, link: int) -> tuple[Ints, Floats, Floats]:
        """The OD rows that use a link, their trips on it, and those trips' volume by element."""
        problem, paths = self.problem, self.paths
        using = np.unique(paths.path_of(np.flatnonzero(paths.links == link)))  # some pass it twice
        selected = paths.take(using[paths.flow[using] > 0])
        rows, row_of = np.unique(selected.pair, return_inverse=True)
        trips = np.bincount(row_of, selected.flow).astype(np.float64)
        return rows, trips, problem.in_pce(problem.class_flows(selected))

    def pieces(self) -> Iterator[Paths]:
        """Every route, a piece at a time."""
        return self.paths.pieces()

    def by_origin(self) -> OriginFlows | None:
        """The flows as the check takes them, if they are kept by origin."""
        return None


def mean_by_pair(paths: Paths, trips: Floats, along: Callable[[Paths], Floats]) -> Floats:
    """Each pair's mean over its `trips` of what `along` gives for each path of a piece."""
    sums = np.concatenate([np.zeros(0), *map(along, paths.pieces())])
    sums[paths.flow == 0] = 0.0
    return np.asarray(np.bincount(paths.pair, paths.flow * sums, len(trips)) / trips)
