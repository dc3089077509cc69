"""The one form of problem that every method solves, and the flows that it starts from."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from tap.arrays import Bools, Floats, Ints
from tap.errors import InputError, shown
from tap.model.graph import (
    Graph,
    LocalAreas,
    TurnRules,
    build_graph,
    local_areas,
    makes_via_turn,
    with_turn_arcs,
    without_via_turns,
)
from tap.model.network import Network, require_network
from tap.model.paths import Paths
from tap.model.schema import VehicleClass
from tap.model.tables import (
    Demand,
    class_pce,
    element_name,
    inherited,
    pair_key,
    turn_key,
    turn_links,
)
from tap.model.vdf.compile import Delays, MarginalDelays, delays_of
from tap.model.vdf.turn_delays import element_network
from tap.options import Objective, SolveOptions

# --- The one form of problem that every method solves.
#
# Classes, turns, preloads and the system optimum all compile to it: a routing graph, one delay for
# each element, and a fixed cost for each class and arc. The elements are the links, and then any
# turns with a flow of their own. Paths hold only links, except within the solver.


@dataclass(frozen=True, eq=False)
class Problem:
    network: Network
    objective: Objective
    graph: Graph
    turn_rules: TurnRules
    delays: Delays  # what drivers weigh; for the system optimum, the marginal delays
    fixed_cost: Floats  # by class, then element; infinite where the class may not drive
    pce: Floats  # by class
    demand: Demand  # the trips to assign; its listed paths are all open
    intrazonal: float
    unreachable: Demand
    local_areas: LocalAreas | None = None

    @property
    def size(self) -> int:
        """The number of elements."""
        return int(self.fixed_cost.shape[1])

    @cached_property
    def is_usable(self) -> Bools:
        """By element: may any class use it?"""
        return np.asarray(np.isfinite(self.fixed_cost).any(axis=0))

    @property
    def is_open(self) -> Bools:
        """The same by link."""
        return self.is_usable[: len(self.network.links)]

    def name_of(self, element: int) -> str:
        return element_name(element_network(self.network).links.ids[element])

    def by_element(self, paths: Paths) -> Paths:
        """The paths with their tracked turns between their links."""
        if self.size == len(self.is_open):
            return paths
        turn = self.turn_rules.elements(
            turn_key(paths.links[:-1], paths.links[1:], len(self.is_open))
        )
        turn[paths.first[1:-1] - 1] = -1  # from the end of one path to the start of the next
        return paths.with_inserted(np.flatnonzero(turn >= 0) + 1, turn[turn >= 0])

    def by_link(self, paths: Paths) -> Paths:
        """Undoes `by_element`."""
        return paths if self.size == len(self.is_open) else paths.below(len(self.is_open))

    def matrix(self, paths: Paths) -> csc_array:
        """The arc-chain matrix, by element and then path."""
        return self.by_element(paths).matrix(self.size)

    def in_pce(self, vehicles: Floats) -> Floats:
        """Add up vehicles by class as passenger-car equivalents."""
        return np.asarray(np.sum(self.pce[:, None] * vehicles, axis=0))

    def pce_flow(self, paths: Paths) -> Floats:
        """Each path's flow in passenger-car equivalents."""
        return paths.flow * self.pce[self.demand.vehicle_class[paths.pair]]

    def link_delays(self, flow: Floats) -> Floats:
        """The delays that drivers weigh, which are checked, and zero on links open to nobody."""
        delay = np.where(self.is_usable, self.delays(flow), 0.0)
        self.delays.require_valid(flow, delay)
        return delay

    def arc_costs(self, vehicle_class: int, delay: Floats | float = 0.0) -> Floats:
        by_link = np.append(self.fixed_cost[vehicle_class] + delay, 0.0)
        return np.asarray(by_link[self.graph.link] + self.graph.penalty)

    def path_costs(self, paths: Paths, delay: Floats | float = 0.0) -> Floats:
        """Each path's cost to its own class, with turn penalties; infinite if it is barred."""
        costs = [np.zeros(0)]
        by_class, rules = self.fixed_cost + delay, self.turn_rules
        turns_cost = by_class[
            :, rules.element[(rules.element >= 0) & (rules.penalty < np.inf)]
        ].any()
        for piece in paths.pieces():
            vehicle_class = self.demand.vehicle_class[piece.pair]
            cost = (self.by_element(piece) if turns_cost else piece).costs(by_class, vehicle_class)
            cost += self.path_penalties(piece)
            cost[makes_via_turn(piece, self.network.turns.via_bans)] = np.inf
            if self.local_areas is not None:
                cost[self.local_areas.cut_through(piece)] = np.inf
            costs.append(cost)
        return np.concatenate(costs)

    def path_penalties(self, paths: Paths) -> Floats:
        """The sum of each path's turn penalties."""
        size, rules = len(self.network.links), self.turn_rules
        if not (rules.penalty.any() and len(paths.links)):
            return np.zeros(len(paths))
        has_one = np.zeros(size, dtype=bool)
        has_one[turn_links(rules.key[rules.penalty > 0], size)[0]] = True
        may_cost = has_one[paths.links]
        may_cost[paths.first[1:] - 1] = False
        at = np.flatnonzero(may_cost)
        penalty = rules.penalties(turn_key(paths.links[at], paths.links[at + 1], size))
        paid = np.flatnonzero(penalty)
        return np.bincount(paths.path_of(at[paid]), penalty[paid], len(paths)).astype(np.float64)

    def are_routes(self, paths: Paths) -> Bools:
        """By path: does it lead link by link from its origin to its destination?"""
        links, zone_of = self.network.links, self.network.zones.of_node
        onward = np.where(self.network.nodes.through[links.head], links.head, -1)
        sound = [np.ones(0, dtype=bool)]
        for piece in paths.pieces():
            starts, ends = piece.links[piece.first[:-1]], piece.links[piece.first[1:] - 1]
            sound.append(
                piece.are_unbroken(onward, links.tail)
                & (zone_of[links.tail[starts]] == self.demand.origin[piece.pair])
                & (zone_of[links.head[ends]] == self.demand.destination[piece.pair])
            )
        return np.concatenate(sound)

    def class_flows(self, paths: Paths) -> Floats:
        """Vehicles by class, then element."""
        flows = np.zeros(self.fixed_cost.shape)
        for piece in paths.pieces():
            vehicle_class = self.demand.vehicle_class[piece.pair]
            flows += self.by_element(piece).class_flows(vehicle_class, len(self.pce), self.size)
        return flows


def compile_for(network: Network, options: SolveOptions) -> Problem:
    """The problem that a user's options ask for."""
    return compile_problem(
        network, objective=options.objective, drop_unreachable=options.drop_unreachable
    )


def compile_problem(
    network: Network, *, objective: Objective = "user", drop_unreachable: bool = False
) -> Problem:
    """Raises `InputError` for trips that have no route, unless they are to be dropped."""
    require_network(network)
    if objective not in ("user", "system"):
        raise InputError(f"The objective {shown(objective)} is unknown. Use user or system.")
    classes = network.settings.classes or {"": VehicleClass.model_validate({})}
    demand, rules = network.demand, TurnRules.of(network)
    stays = demand.origin == demand.destination
    areas = local_areas(network.nodes, network.links, network.turns)
    graph = without_via_turns(build_graph(network, rules), network.turns.via_bans)
    graph = areas.closed_to_through_traffic(graph) if areas else graph
    elements = element_network(network)
    problem = Problem(
        network,
        objective,
        with_turn_arcs(graph, rules, len(network.links), len(elements.links)),
        rules,
        MarginalDelays(delays_of(network)) if objective == "system" else delays_of(network),
        np.array([_fixed_cost(elements, name, vehicle) for name, vehicle in classes.items()]),
        class_pce(network),
        demand=demand.select(~stays),
        intrazonal=float(demand.trips[stays].sum()),
        unreachable=demand.select(np.zeros(len(demand), dtype=bool)),
        local_areas=areas,
    )
    demand = _without_barred_paths(problem)
    served = _connected(problem)
    served[list(demand.paths)] = [bool(paths) for paths in demand.paths.values()]
    if not served.all() and not drop_unreachable:
        raise InputError(
            f"{describe_unreachable(network, demand.select(~served))} Connect the zones, or leave "
            "these trips out with --drop-unreachable (drop_unreachable=True in Python)."
        )
    return replace(problem, demand=demand.select(served), unreachable=demand.select(~served))


def describe_unreachable(network: Network, lost: Demand) -> str:
    zones, classes = network.zones.ids, network.class_names
    examples = [
        f"{shown(zones[lost.origin[row]])} to {shown(zones[lost.destination[row]])} "
        f"({lost.trips[row]:,.6g}{' by ' + classes[lost.vehicle_class[row]] if classes else ''})"
        for row in np.argsort(-lost.trips, kind="stable")[:8]
    ]
    more = ", ..." if len(lost) > len(examples) else ""
    pairs = "1 pair" if len(lost) == 1 else f"{len(lost):,} pairs"
    place = f"{network.source}: " if network.source else ""
    return (
        f"{place}{lost.trips.sum():,.10g} trips in {pairs} of zones have no route: "
        f"{', '.join(examples)}{more}."
    )


def _fixed_cost(network: Network, name: str, vehicle: VehicleClass) -> Floats:
    links, cost = network.links, np.zeros(len(network.links))
    for key, attribute in (("toll_factor", "toll"), ("distance_factor", "length")):
        own = getattr(vehicle, key)
        factor = getattr(network.settings, key) if own is None else own
        cost += factor * network.link_values(attribute, 0.0)
    cost[links.closed] = np.inf
    if vehicle.banned_types:
        cost[[kind in vehicle.banned_types for kind in links.types]] = np.inf
    allowed = inherited(network, "allowed_classes", links.allowed_classes)
    cost[[names is not None and name not in names for names in allowed]] = np.inf
    return cost


def _without_barred_paths(problem: Problem) -> Demand:
    demand = problem.demand
    is_open = iter(np.isfinite(problem.path_costs(Paths.from_lists(demand.paths))))
    paths = {row: [p for p in demand.paths[row] if next(is_open)] for row in sorted(demand.paths)}
    return replace(demand, paths=paths)


def _connected(problem: Problem) -> Bools:
    """By OD row: is there a route? Most are settled by two searches from one central vertex."""
    graph, demand = problem.graph, problem.demand
    connected = np.zeros(len(demand), dtype=bool)
    bounds = np.searchsorted(demand.vehicle_class, np.arange(len(problem.pce) + 1))
    for vehicle_class in np.flatnonzero(np.diff(bounds)):
        rows = slice(bounds[vehicle_class], bounds[vehicle_class + 1])
        origin, sink = demand.origin[rows], demand.destination[rows]
        usable = np.isfinite(problem.arc_costs(int(vehicle_class)))
        arcs = np.ones(usable.sum()), (graph.tail[usable], graph.head[usable])
        forward = csr_array(arcs, shape=(graph.size, graph.size))
        component = connected_components(forward, connection="strong")[1]
        hub = int(np.argmax(component == np.bincount(component).argmax()))
        found = (
            _reached(forward.T.tocsr(), hub)[graph.zones + origin] & _reached(forward, hub)[sink]
        )
        for zone in np.unique(origin[~found]):
            start, stop = np.searchsorted(origin, np.array([zone, zone + 1], origin.dtype))
            found[start:stop] = _reached(forward, graph.zones + int(zone))[sink[start:stop]]
        connected[rows] = found
    return connected


def _reached(arcs: csr_array, start: int) -> Bools:
    reached = np.zeros(arcs.shape[0], dtype=bool)
    reached[breadth_first_order(arcs, start, return_predecessors=False)] = True
    return reached


# --- Starting flows: the listed paths, and what still fits of an earlier solution.


class WarmStart(NamedTuple):
    """The path flows of another network, with the ids that give them meaning."""

    link_ids: list[str]
    zone_ids: list[str]
    class_names: list[str]
    vehicle_class: Ints  # by `paths.pair`
    origin: Ints
    destination: Ints
    paths: Paths


def carry_over(problem: Problem, earlier: WarmStart) -> Paths:
    """The earlier paths that can still be driven, with their flows scaled to today's trips."""
    network, paths = problem.network, earlier.paths
    pair = matching_rows(problem, earlier)[paths.pair]
    usable = (pair >= 0) & (paths.flow > 0)
    if earlier.link_ids != network.links.ids[: len(earlier.link_ids)]:
        position = id_positions(earlier.link_ids, network.links.index)
        paths = replace(paths, links=position[paths.links])
        usable[np.searchsorted(paths.first[1:] - 1, np.flatnonzero(paths.links < 0))] = False
    kept = np.flatnonzero(usable)
    paths = replace(paths, pair=pair).take(kept[np.argsort(pair[kept], kind="stable")])
    drivable = problem.are_routes(paths) & np.isfinite(problem.path_costs(paths))
    return _scaled(problem, paths.take(np.flatnonzero(drivable)))


def with_listed(problem: Problem, start: Paths) -> Paths:
    """The listed paths, sharing their trips as in `start` or else evenly, and its other paths."""
    listed = Paths.from_lists(problem.demand.paths)
    if not len(listed):
        return start
    is_listed = np.isin(start.pair, listed.pair)
    known = {
        (start.pair[p], *start.route(p)): start.flow[p] for p in np.flatnonzero(is_listed).tolist()
    }
    flow = np.array(
        [known.get((listed.pair[p], *listed.route(p)), 0.0) for p in range(len(listed))]
    )
    flow[np.bincount(listed.pair, flow)[listed.pair] == 0] = 1.0
    rest = start.take(np.flatnonzero(~is_listed))
    both = Paths(
        np.concatenate([listed.pair, rest.pair]),
        np.concatenate([listed.first, listed.first[-1] + rest.first[1:]]),
        np.concatenate([listed.links, rest.links]),
        np.concatenate([flow, rest.flow]),
    )
    return _scaled(problem, both.take(np.argsort(both.pair, kind="stable")))


def _scaled(problem: Problem, paths: Paths) -> Paths:
    share = paths.flow / np.bincount(paths.pair, paths.flow)[paths.pair]
    return replace(paths, flow=share * problem.demand.trips[paths.pair])


def id_positions(ids: list[str], index: dict[str, int]) -> Ints:
    return np.array([index.get(name, -1) for name in ids], dtype=np.int32)


def matching_rows(problem: Problem, earlier: WarmStart) -> Ints:
    """Today's OD row for each earlier one, or -1."""
    demand, zones = problem.demand, problem.network.zones
    if not len(demand):
        return np.full(len(earlier.origin), -1, dtype=np.int32)
    classes = {name: row for row, name in enumerate(problem.network.class_names or [""])}
    vehicle_class = id_positions(earlier.class_names or [""], classes)[earlier.vehicle_class]
    zone = id_positions(earlier.zone_ids, zones.index)
    origin, destination = zone[earlier.origin], zone[earlier.destination]
    today = pair_key(demand.vehicle_class, demand.origin, demand.destination, len(zones))
    then = pair_key(vehicle_class, origin, destination, len(zones))
    row = np.minimum(np.searchsorted(today, then), len(today) - 1)
    found = (today[row] == then) & (vehicle_class >= 0) & (origin >= 0) & (destination >= 0)
    return np.where(found, row, -1).astype(np.int32)
