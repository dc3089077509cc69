"""The equilibrium verdict, worked out afresh from flows and with none of the solver's code."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import dijkstra

from tap.arrays import Bools, Floats, Ints, dot
from tap.checks.shortest_paths import ScipyRouter, least_costs
from tap.errors import InputError, shown
from tap.model.paths import Paths
from tap.model.problem import Problem
from tap.model.tables import Demand
from tap.runtime.threads import give_back, side_by_side

if TYPE_CHECKING:
    from tap.checks.certificate import Labels


# --- How a run ended, in the words that the terminal, the report and the notebook all use.

STATIONARY = "stationary point of the total cost"
NOT_OPTIMAL = "The user equilibrium costs less, so these flows are NOT the system optimum."

REMEDIES = {
    "iteration_limit": "The iteration limit was reached. Raise it, or go on with a warm start.",
    "time_limit": "The time limit was reached. Raise it, or go on with a warm start.",
    "interrupted": "The run was interrupted. A warm start goes on from here.",
    "stalled": (
        "The gap stopped falling. Rounding allows no gap much below 1e-14; above that, try the "
        "method fw-vip, and see whether a delay depends more on other links than on its own flow."
    ),
    "diverged": "The method diverged. Try the method fw-vip, or other constants.",
    "failed_check": "The independent check disagrees with the solver. Ask for a looser gap.",
    "not_optimal": f"{NOT_OPTIMAL} Solve again with the equilibrium as a warm start.",
}


def status_line(status: str, goal: str) -> str:
    if status == "converged":
        return f"{goal} found"
    sought = "system optimum" if goal == STATIONARY else goal
    return f"NOT CONVERGED ({status.replace('_', ' ')}): no {sought}"


# --- Whether equal marginal costs prove a system optimum.


def why_not_convex(problem: Problem) -> str | None:
    """Why the total cost of a system optimum may have other stationary points, if it may."""
    if problem.objective == "user":
        return None
    if problem.delays.interact:
        return "links interact"
    return None if _marginals_rise(problem) else "a marginal delay falls"


def _marginals_rise(problem: Problem) -> bool:
    """As far as samples up to all the trips can tell."""
    demand, size = problem.demand, problem.size
    total = dot(demand.trips, problem.pce[demand.vehicle_class])
    previous = np.zeros(size)
    for flow in total * np.geomspace(1e-7, 1, 100):
        marginal = problem.delays(np.full(size, flow))
        if np.any((marginal < previous * (1 - 1e-9)) & problem.is_usable):
            return False
        previous = marginal
    return True


# --- The equilibrium verdict, worked out afresh from flows and with none of the solver's code.

_ROUNDING = 1e-10  # of a share of trips
_MANY_PIECES = 20  # of paths, whose spent arrays are worth giving back
_PROVABLE = 1e-12  # a smaller gap could hide in the rounding that labels are allowed


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """How far flows are from an equilibrium. None marks what these flows cannot show.

    Attributes:
        gap_asked: The largest relative gap that passes.
        relative_gap: The share of the total cost that drivers would save on their cheapest routes.
        average_excess_cost: What the mean trip would save.
        worst_excess_cost: What the trips on the worst path in use would save.
        demand_error: The most trips by which a pair's paths miss its demand.
        conservation_error: The most flow that a node makes or loses.
        failures: Why this is no equilibrium.
        caveats: What the check could not prove.
        assumption: What a pass rests on but could not be tested. None where it is a proof.
    """

    gap_asked: float
    relative_gap: float
    average_excess_cost: float
    worst_excess_cost: float | None
    demand_error: float | None
    conservation_error: float
    failures: tuple[str, ...]
    caveats: tuple[str, ...] = ()
    assumption: str | None = None

    @property
    def is_equilibrium(self) -> bool:
        """Whether nothing failed."""
        return not self.failures


class Measured(NamedTuple):
    verdict: Verdict
    class_flow: Floats  # vehicles by class, then element
    path_cost: Floats  # as drivers weigh it, so marginal for the system optimum
    least_cost: Floats  # by OD row, likewise


def check_paths(
    problem: Problem,
    paths: Paths,
    gap: float,
    tolerance: float = _ROUNDING,
    *,
    labels: "Callable[[Floats], Labels] | None" = None,
    threads: int = 1,
) -> Measured:
    """The paths may miss a pair's trips by the share `tolerance`.

    `labels` offers distance labels for the delays that the check finds, which spares it a search.
    """
    demand, pieces = problem.demand, list(paths.pieces()) or [paths]
    class_flow = np.zeros(problem.fixed_cost.shape)
    for start in range(0, len(pieces), threads):
        for part in side_by_side(problem.class_flows, pieces[start : start + threads], threads):
            class_flow += part
    delay = problem.link_delays(problem.in_pce(class_flow))
    cost = np.concatenate(side_by_side(lambda p: problem.path_costs(p, delay), pieces, threads))
    least, wrong_labels = _least_costs(
        problem, delay, labels if gap >= _PROVABLE else None, threads
    )
    if len(pieces) > _MANY_PIECES:
        give_back()
    total = dot(paths.flow, cost)
    total_excess, worst_excess = _excess(paths, cost, least)
    if np.isinf(total) and np.isfinite(cost).all():
        raise InputError("The total cost is too large to add up. Scale the trips or delays down.")
    relative_gap = total_excess / total if total else 0.0

    imbalance, failures = conservation(problem, class_flow, tolerance)
    missed = np.abs(np.bincount(paths.pair, paths.flow, len(demand)) - demand.trips)
    if np.any(missed > tolerance * demand.trips) or np.any(paths.flow < 0):
        failures.append(f"The path flows miss a pair's trips by {missed.max():.6g}.")
    legal = np.concatenate(side_by_side(problem.are_routes, pieces, threads))
    legal &= np.isfinite(cost) & _are_listed(problem, paths)
    if not legal.all():
        failures.append(_illegal(problem, paths, int(legal.argmin())))
    verdict = Verdict(
        gap_asked=gap,
        relative_gap=relative_gap,
        average_excess_cost=total_excess / float(demand.trips.sum()) if len(demand) else 0.0,
        worst_excess_cost=worst_excess,
        demand_error=float(missed.max(initial=0.0)),
        conservation_error=imbalance,
        failures=(*failures, *wrong_labels, *gap_failures(relative_gap, gap)),
    )
    return Measured(verdict, class_flow, cost, least)


def _excess(paths: Paths, cost: Floats, least: Floats) -> tuple[float, float]:
    """What all trips pay above their pairs' least costs, and the most that any one does."""
    excess = least[paths.pair]  # one array serves throughout, as a region's is large
    np.maximum(np.subtract(cost, excess, out=excess), 0.0, out=excess)
    worst = float(excess.max(initial=0.0, where=paths.flow > 0))
    return float(np.multiply(excess, paths.flow, out=excess).sum()), worst


def _least_costs(
    problem: Problem, delay: Floats, labels: "Callable[[Floats], Labels] | None", threads: int
) -> tuple[Floats, list[str]]:
    """By OD row, and what is wrong with the labels."""
    if labels is None:
        return least_costs(problem, delay), []
    from tap.checks.certificate import certified_costs

    if (least := certified_costs(problem, delay, labels(delay), threads)) is not None:
        return least, []
    return least_costs(problem, delay), ["The solver's least costs are not those of the network."]


def _are_listed(problem: Problem, paths: Paths) -> Bools:
    """By path: false if its pair lists its paths, and this is none of them."""
    listed, found = problem.demand.paths, np.ones(len(paths), dtype=bool)
    for path in np.flatnonzero(np.isin(paths.pair, list(listed))) if listed else ():
        found[path] = paths.route(int(path)) in listed[int(paths.pair[path])]
    return found


def _illegal(problem: Problem, paths: Paths, path: int) -> str:
    network, demand, pair = problem.network, problem.demand, paths.pair[path]
    ends = (shown(network.zones.ids[end[pair]]) for end in (demand.origin, demand.destination))
    links = shown(";".join(network.links.ids[link] for link in paths.route(path)))
    return f"A path is no route that its drivers may take: {links}, from {' to '.join(ends)}."


def noise_tolerance(gap: float) -> float:
    """The share of the trips that the sums of another tool, or of a stored result, may miss."""
    return min(max(gap, _ROUNDING), 1e-6)


def gap_failures(relative_gap: float, asked: float) -> list[str]:
    if relative_gap <= asked:
        return []
    return [f"The relative gap is {relative_gap:.3g}, above the {asked:g} asked for."]


def conservation(
    problem: Problem, class_flow: Floats, tolerance: float, allowance: float = 0.0
) -> tuple[float, list[str]]:
    """The largest imbalance at a node, and what is wrong if it is too large.

    It is so once it passes both `tolerance` times the class's trips and `allowance` vehicles.
    A zone's trips may start and end at any of its nodes, so those nodes balance together.
    """
    network, demand = problem.network, problem.demand
    links, nodes, zones = network.links, network.nodes, network.zones
    in_zone = zones.of_node >= 0
    worst, failures = 0.0, []

    def by_zone(values: ArrayLike) -> Floats:
        return np.bincount(zones.of_node[in_zone], np.asarray(values)[in_zone], len(zones)).astype(
            np.float64
        )

    for vehicle_class, flow in enumerate(class_flow[:, : len(links)]):
        trips = np.where(demand.vehicle_class == vehicle_class, demand.trips, 0.0)
        produced = np.bincount(demand.origin, trips, len(zones))
        attracted = np.bincount(demand.destination, trips, len(zones))
        inflow, outflow = (np.bincount(end, flow, len(nodes)) for end in (links.head, links.tail))
        passing = np.where(nodes.through, np.minimum(inflow, outflow), 0.0)
        ending, starting = inflow - passing, outflow - passing
        at_node = np.where(in_zone, 0.0, np.maximum(ending, starting))
        ends, starts = by_zone(ending) - attracted, by_zone(starting) - produced
        absent = attracted - by_zone(inflow), produced - by_zone(outflow)
        at_zone = np.max([np.abs(ends - starts), ends, starts, *absent], axis=0)
        for kind, ids, error in (("node", nodes.ids, at_node), ("zone", zones.ids, at_zone)):
            largest = float(error.max(initial=0.0))
            worst = max(worst, largest)
            if not largest <= max(tolerance * trips.sum(), allowance):
                whose = f" of {network.class_names[vehicle_class]}" if network.class_names else ""
                failures.append(
                    f"The flow{whose} in and out of {kind} {shown(ids[error.argmax()])} disagrees "
                    f"with the trips by {largest:.6g}."
                )
    return worst, failures


# --- The equilibrium check for flows by origin, which is a full proof without a list of routes.
#
# Every way through the routing graph is a legal route. So an origin's flows are those of legal
# routes with its trips if they balance at every vertex, and any flow that circles counts as excess
# cost.


class OriginFlows(NamedTuple):
    """A group of entries for each class and origin, in that order."""

    vehicle_class: Ints  # by group
    origin: Ints
    first: Ints  # by group, and one more
    arc: Ints  # by entry, in the problem's graph
    flow: Floats  # vehicles
    listed: Paths  # of the pairs that list their paths, whose trips are in no group


class _Found:
    """What the searches show. A pair that no flow serves keeps a least cost of 0, and fails."""

    def __init__(self, problem: Problem) -> None:
        self.least, self.arrived = np.zeros((2, len(problem.demand)))
        self.total = self.excess = 0.0
        self.failures: list[str] = []


def check_origin_flows(problem: Problem, flows: OriginFlows, gap: float) -> Measured:
    """Its `path_cost` is empty, and the verdict does not know the worst path."""
    demand, found = problem.demand, _Found(problem)
    class_flow = problem.class_flows(flows.listed)
    for vehicle_class, own in enumerate(class_flow):
        begin, end = flows.first[
            np.searchsorted(flows.vehicle_class, [vehicle_class, vehicle_class + 1])
        ]
        by_arc = np.bincount(flows.arc[begin:end], flows.flow[begin:end], len(problem.graph.link))
        own += np.bincount(problem.graph.link, by_arc, problem.size + 1)[:-1]
    delay = problem.link_delays(problem.in_pce(class_flow))
    for vehicle_class in range(len(problem.pce)):
        router = ScipyRouter(problem, vehicle_class, delay)
        cost = problem.arc_costs(vehicle_class, delay)
        for groups in router.batches(np.flatnonzero(flows.vehicle_class == vehicle_class)):
            labels = dijkstra(router.matrix, indices=problem.graph.zones + flows.origin[groups])
            _judge_groups(problem, flows, groups, cost, labels, found)
    _judge_listed(problem, flows.listed, delay, found)

    missed = np.abs(found.arrived - demand.trips)
    imbalance, failures = conservation(problem, class_flow, _ROUNDING)
    if not np.all(missed <= _ROUNDING * demand.trips):
        failures.append(f"The flows by origin miss a pair's trips by {missed.max():.6g}.")
    if not (np.all(flows.flow >= 0) and np.all(flows.listed.flow >= 0)):
        failures.append("Some of the flows by origin are below zero.")
    relative_gap = found.excess / found.total if found.total else 0.0
    verdict = Verdict(
        gap_asked=gap,
        relative_gap=relative_gap,
        average_excess_cost=found.excess / (float(demand.trips.sum()) or 1.0),
        worst_excess_cost=None,
        demand_error=float(missed.max(initial=0.0)),
        conservation_error=imbalance,
        failures=(*failures, *found.failures[:1], *gap_failures(relative_gap, gap)),
    )
    return Measured(verdict, class_flow, np.zeros(0), found.least)


def origin_rows(demand: Demand, vehicle_class: int, first: int, last: int) -> Ints:
    """The OD rows of a class whose origins are from `first` to `last`."""
    classes = np.array([vehicle_class, vehicle_class + 1], demand.vehicle_class.dtype)
    begin, end = np.searchsorted(demand.vehicle_class, classes)
    origins = np.array([first, last + 1], demand.origin.dtype)
    return np.arange(*(begin + np.searchsorted(demand.origin[begin:end], origins)))


def _judge_groups(
    problem: Problem, flows: OriginFlows, groups: Ints, cost: Floats, labels: Floats, found: _Found
) -> None:
    """The groups are consecutive and of one class, and `labels` is by group and vertex."""
    graph, first = problem.graph, flows.first[groups[0] : groups[-1] + 2]
    arc, flow = flows.arc[first[0] : first[-1]].astype(np.intp), flows.flow[first[0] : first[-1]]
    offset = np.repeat(np.arange(len(groups)) * graph.size, np.diff(first))
    tail, head, label = offset + graph.tail[arc], offset + graph.head[arc], labels.ravel()
    with np.errstate(invalid="ignore"):  # a barred arc costs infinitely much
        paid, reduced = flow * cost[arc], flow * (label[tail] + cost[arc] - label[head])
    found.total += float(np.sum(paid, where=flow != 0))
    found.excess += float(np.sum(np.maximum(reduced, 0.0), where=flow != 0))

    inflow, outflow = (np.bincount(end, flow, labels.size) for end in (head, tail))
    rows, place = _rows(problem, flows, groups)
    sink = place * graph.size + problem.demand.destination[rows]
    found.least[rows] = label[sink]
    found.arrived[rows] += inflow[sink]
    inflow[sink] = outflow[
        np.arange(len(groups)) * graph.size + graph.zones + flows.origin[groups]
    ] = 0
    is_lost = np.abs(inflow - outflow) > _ROUNDING * inflow
    if is_lost.any():
        zone = problem.network.zones.ids[flows.origin[groups[is_lost.argmax() // graph.size]]]
        found.failures.append(
            f"The flows from zone {shown(zone)} are not those of legal routes with its trips."
        )


def _rows(problem: Problem, flows: OriginFlows, groups: Ints) -> tuple[Ints, Ints]:
    """The OD rows that these groups serve, and the place of each one's group among them."""
    demand, origins = problem.demand, flows.origin[groups]
    rows = origin_rows(demand, flows.vehicle_class[groups[0]], origins[0], origins[-1])
    rows = rows[np.isin(demand.origin[rows], origins) & ~np.isin(rows, list(demand.paths))]
    return rows, np.searchsorted(origins, demand.origin[rows])


def _judge_listed(problem: Problem, paths: Paths, delay: Floats, found: _Found) -> None:
    listed = problem.demand.paths
    every, cost = Paths.from_lists(listed), problem.path_costs(paths, delay)
    found.least[every.pair] = np.inf
    np.minimum.at(found.least, every.pair, problem.path_costs(every, delay))
    found.total += dot(paths.flow, cost)
    found.excess += dot(paths.flow, np.maximum(cost - found.least[paths.pair], 0.0))
    np.add.at(found.arrived, paths.pair, paths.flow)
    if any(
        paths.route(p) not in listed.get(pair, ()) for p, pair in enumerate(paths.pair.tolist())
    ):
        found.failures.append("A path is none of those that its pair lists.")
