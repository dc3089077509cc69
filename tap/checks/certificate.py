"""Least costs from the solver's distance labels, which are tested and never trusted.

If a source's label is 0 and no arc's head has a label above its tail's plus its cost, then no route
can cost less than the label of its end. That takes one pass over the arcs and no search. Labels
that are too high break the rule somewhere, and those that are too low can only widen the gap.
"""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from tap.arrays import Floats, Ints
from tap.checks.shortest_paths import origin_rows, with_listed_costs
from tap.model.problem import Problem
from tap.runtime.jit import kernel
from tap.runtime.threads import side_by_side

# Labels add up costs in another order, so an arc may break the rule by this share of its label.
_ROUNDING = 2e-15


class Labels(Protocol):
    """Claims of the least cost from an origin to each vertex of the routing graph."""

    row: Ints  # by vertex

    def batches(self, vehicle_class: int, origins: Ints) -> Iterator[tuple[Ints, Floats]]:
        """A few origins at a time, with their labels by `row` and then origin."""


def certified_costs(problem: Problem, delay: Floats, labels: Labels, threads: int) -> Floats | None:
    """By OD row, a proven bound on the cost of its cheapest route. None if the labels are wrong."""
    graph, demand, row = problem.graph, problem.demand, labels.row
    order = np.argsort(row[graph.head], kind="stable")  # only for the processor's cache
    tail, head = (row[end[order]].astype(np.uint32) for end in (graph.tail, graph.head))
    least, highest = np.full(len(demand), np.nan), max(tail.max(), head.max())

    def certify(job: tuple[int, Ints]) -> bool:
        vehicle_class, origins = job
        cost = problem.arc_costs(vehicle_class, delay)[order]
        for zones, found in labels.batches(vehicle_class, origins):
            at_sources = found[row[graph.zones + zones], np.arange(len(zones))]
            if at_sources.any() or highest >= len(found):
                return False
            if _count_shortcuts(tail, head, cost, found, len(zones)):
                return False
            rows, place = origin_rows(problem, vehicle_class, zones)
            least[rows] = found[row[demand.destination[rows]], place]
        return True

    if not all(side_by_side(certify, list(_shares(problem, threads)), threads)):
        return None
    return with_listed_costs(problem, delay, least) if np.isfinite(least).all() else None


def _shares(problem: Problem, threads: int) -> Iterator[tuple[int, Ints]]:
    demand = problem.demand
    for vehicle_class in range(len(problem.pce)):
        origins = np.flatnonzero(np.bincount(demand.origin[demand.vehicle_class == vehicle_class]))
        for share in np.array_split(origins, threads):
            if len(share):
                yield vehicle_class, share


@kernel
def _count_shortcuts(tail: Ints, head: Ints, cost: Floats, labels: Floats, origins: int) -> int:
    """How often an arc reaches its head for less than the label there, or a label is no number."""
    count = 0
    for arc in range(len(cost)):
        before, after, own = labels[tail[arc]], labels[head[arc]], cost[arc]
        for origin in range(origins):
            count += not after[origin] <= (before[origin] + own) * (1 + _ROUNDING)
    return count
