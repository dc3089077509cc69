"""The equilibrium check for flows that come from elsewhere: by link, by turn or by path."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array, eye_array, hstack, vstack
from scipy.sparse.csgraph import connected_components, dijkstra

from tap.arrays import Floats, Ints, dot
from tap.checks.shortest_paths import ScipyRouter, least_costs
from tap.checks.verdict import Verdict, check_paths, conservation, gap_failures, noise_tolerance
from tap.errors import InputError, shown
from tap.model.graph import movements
from tap.model.network import Network
from tap.model.paths import Paths
from tap.model.problem import Problem, WarmStart, id_positions, matching_rows
from tap.model.tables import turn_key, turn_links

# --- Whether link flows can be split into legal routes that carry the trips.
#
# Balance at the nodes does not show it: trips may have reached each other's destinations, or
# circle. A linear program settles it for a small network. For a large one, a bound can only refute
# it.

_MOST_UNKNOWNS = 60_000
_FEW_UNKNOWNS = 15_000  # with more, the cheap routes are tried first, which is far quicker
_MOST_SECONDS = 30
_CHEAP = 200  # times the mean trip's excess: the reduced cost of an arc on a cheap route
_NOISE = 1e-3  # of the mean trip's cost, by which rounded flows may shift a reduced cost
_BEYOND_DOUBT = 10  # times the slack


class Split(NamedTuple):
    is_proven: bool
    failure: str | None = None
    missed: float = 0.0  # the most vehicles on a link by which the nearest routes differ


def split_into_routes(
    problem: Problem, vehicles: Floats, delay: Floats, penalties: float, slack: float
) -> Split:
    """The routes may pay `penalties` for turns in all, and a link's flow may be off by `slack`."""
    failure = _refuted_by_detours(problem, vehicles, delay, penalties, slack)
    if failure := failure or _refuted_by_count(problem, vehicles, slack):
        return Split(False, failure)
    demand = problem.demand
    origins = len(set(zip(demand.vehicle_class.tolist(), demand.origin.tolist(), strict=True)))
    unknowns = origins * len(problem.graph.tail)
    if not origins or unknowns > _MOST_UNKNOWNS:
        return Split(is_proven=not origins)
    if unknowns > _FEW_UNKNOWNS:
        total, trips = _total_cost(problem, vehicles, delay) + penalties, demand.trips.sum()
        excess = max(total - dot(demand.trips, least_costs(problem, delay)), 0.0)
        detour = float((_CHEAP * excess + _NOISE * total) / trips)
        cheap = _from_origins(problem, delay, detour)
        split = _split_by_program(problem, cheap, vehicles, penalties, slack)
        # The excess pays for only so many dearer routes. A miss beyond those is worth the slow way.
        if split.missed <= slack + (excess / detour if detour else 0.0):
            return Split(split.is_proven)
    return _split_by_program(problem, _from_origins(problem), vehicles, penalties, slack)


def _total_cost(problem: Problem, vehicles: Floats, delay: Floats) -> float:
    return float(np.sum(vehicles * _link_costs(problem, delay)))


def _link_costs(problem: Problem, delay: Floats) -> Floats:
    return np.where(np.isinf(problem.fixed_cost), 0.0, problem.fixed_cost + delay)


def _refuted_by_detours(
    problem: Problem, vehicles: Floats, delay: Floats, penalties: float, slack: float
) -> str | None:
    """Each vehicle on a link is at least that link's least detour above its shortest path."""
    detours = np.empty_like(vehicles)
    cost, excess = _link_costs(problem, delay), _total_cost(problem, vehicles, delay) + penalties
    for vehicle_class in range(len(vehicles)):
        detours[vehicle_class], shortest = _least_detours(problem, vehicle_class, delay)
        excess -= shortest
    surely = np.maximum(vehicles - slack, 0.0)
    if (stray := np.where(np.isinf(detours), surely, 0.0).sum(axis=0)).any():
        link = int(stray.argmax())
        return (
            f"There are {vehicles[:, link].sum():.6g} vehicles on {problem.name_of(link)}, "
            "but no trip has a route over it."
        )
    forced = (surely * np.where(surely > 0, detours, 0.0)).sum(axis=0)
    if forced.sum() > max(excess, 0.0) + slack * cost.sum():
        return (
            f"These flows do not carry this demand: {problem.name_of(int(forced.argmax()))} is a "
            "detour for every trip, which the total cost leaves no room for."
        )
    return None


def _refuted_by_count(problem: Problem, vehicles: Floats, slack: float) -> str | None:
    """A route passes no vertex twice, so it uses a link at most once for each that it leads to."""
    graph, demand = problem.graph, problem.demand
    link = np.unique(np.column_stack([graph.link, graph.head]), axis=0)[:, 0]
    passes = np.bincount(link, minlength=problem.size + 1)[:-1]
    trips = np.bincount(demand.vehicle_class, demand.trips, len(vehicles))
    over = (vehicles - trips[:, None] * passes).max(axis=0)
    if over.max() <= slack:
        return None
    name = problem.name_of(int(over.argmax()))
    return f"There are more vehicles on {name} than trips, so some drive in circles."


def _least_detours(problem: Problem, vehicle_class: int, delay: Floats) -> tuple[Floats, float]:
    """By link, the least reduced cost from any origin; and the cost of all on shortest paths."""
    graph, demand = problem.graph, problem.demand
    router, cost = (
        ScipyRouter(problem, vehicle_class, delay),
        problem.arc_costs(vehicle_class, delay),
    )
    own = np.flatnonzero(demand.vehicle_class == vehicle_class)
    origin, by_arc, shortest = demand.origin[own], np.full(len(cost), np.inf), 0.0
    for zones in router.batches(np.unique(origin)):
        labels = dijkstra(router.matrix, indices=graph.zones + zones)
        with np.errstate(invalid="ignore"):
            reduced = labels[:, graph.tail] + cost - labels[:, graph.head]
        by_arc = np.fmin(by_arc, np.fmin.reduce(reduced, axis=0))
        rows = own[origin.searchsorted(zones[0]) : origin.searchsorted(zones[-1], "right")]
        least = labels[zones.searchsorted(demand.origin[rows]), demand.destination[rows]]
        shortest += dot(demand.trips[rows], least)
    if len(own):
        sinks = np.unique(demand.destination[own])
        onward = dijkstra(router.matrix.T, indices=sinks, min_only=True)
        by_arc[np.isinf(onward[graph.head])] = np.inf
    by_link = np.full(len(delay) + 1, np.inf)
    np.minimum.at(by_link, graph.link, by_arc)
    return by_link[:-1], shortest


class _Unknowns(NamedTuple):
    """Flows from one origin on arcs, or of one pair on its listed paths."""

    balance: Any  # a matrix, whose product with them must be `trips`
    trips: Floats
    load: Any  # a matrix: what each adds to the links, by class and then link
    penalty: Floats
    arcs: Ints  # empty for paths


def _split_by_program(
    problem: Problem, on_arcs: Iterator[_Unknowns], vehicles: Floats, penalties: float, slack: float
) -> Split:
    parts = [*on_arcs, *_on_listed_paths(problem)]
    if (nearest := _nearest_routes(parts, vehicles, penalties)) is None:
        return Split(False)
    *flows, missed = nearest
    most, is_refuted = float(missed.max()), missed.sum() > slack * vehicles.size
    # The least sum may pile small errors on one link, so see if they can be spread.
    if not is_refuted and most > (free := _BEYOND_DOUBT * slack):
        spread = _nearest_routes(parts, vehicles, penalties, free)
        is_refuted = spread is not None and spread[-1].sum() > free
    if is_refuted:
        return Split(False, _no_split(problem, missed), most)
    circling = any(_circles(problem, p.arcs, x, slack) for p, x in zip(parts, flows, strict=True))
    return Split(most <= slack and not circling, None, most)


def _nearest_routes(
    parts: list[_Unknowns], vehicles: Floats, penalties: float, free: float = 0.0
) -> list[Floats] | None:
    """The flows of each part that differ least from these, and last the errors beyond `free`."""
    from scipy.optimize import linprog
    from scipy.sparse import block_diag

    balance, load = block_diag([p.balance for p in parts]), hstack([p.load for p in parts])
    penalty, links = np.concatenate([part.penalty for part in parts]), vehicles.size
    # After the flows come each link's shortfall and surplus, the vehicles that overpay, and each
    # link's free error.
    errors = hstack([eye_array(links), -eye_array(links), coo_array((links, 1)), eye_array(links)])
    exact = hstack([balance, coo_array((balance.shape[0], errors.shape[1]))])
    rows: Any = vstack([exact, hstack([load, errors])])
    overpaid, none = -penalty.max(initial=0.0), np.zeros(links)
    fit = linprog(
        np.concatenate([np.zeros(len(penalty)), np.ones(2 * links + 1), none]),
        A_eq=rows,
        b_eq=np.concatenate([*(part.trips for part in parts), vehicles.ravel()]),
        A_ub=[np.concatenate([penalty, none, none, [overpaid], none])],
        b_ub=[max(penalties, 0.0)],
        bounds=[(0, None)] * (rows.shape[1] - links) + [(-free, free)] * links,
        options={"time_limit": _MOST_SECONDS},
    )
    if not fit.success or fit.x is None:
        return None
    return np.split(fit.x[:-links], np.cumsum([len(part.penalty) for part in parts]))


def _from_origins(
    problem: Problem, delay: Floats | None = None, detour: float = np.inf
) -> Iterator[_Unknowns]:
    """With `delay`, each origin has only the arcs whose reduced cost is within `detour`."""
    graph, demand, size = problem.graph, problem.demand, problem.size
    free = ~np.isin(np.arange(len(demand)), list(demand.paths))
    for vehicle_class in range(len(problem.pce)):
        cost = problem.arc_costs(vehicle_class, 0.0 if delay is None else delay)
        router = None if delay is None else ScipyRouter(problem, vehicle_class, delay)
        own = free & (demand.vehicle_class == vehicle_class)
        for origin in np.unique(demand.origin[own]):
            usable = np.isfinite(cost)
            if router is not None:
                label = dijkstra(router.matrix, indices=graph.zones + origin)
                with np.errstate(invalid="ignore"):
                    usable &= label[graph.tail] + cost - label[graph.head] <= detour
            arcs = np.flatnonzero(usable)
            balance = _ones(graph.head[arcs], graph.size) - _ones(graph.tail[arcs], graph.size)
            load = _in_class(problem, vehicle_class, _ones(graph.link[arcs], size + 1)[:size])
            rows, trips = own & (demand.origin == origin), np.zeros(graph.size)
            trips[demand.destination[rows]] = demand.trips[rows]
            trips[graph.zones + origin] = -demand.trips[rows].sum()
            yield _Unknowns(balance, trips, load, graph.penalty[arcs], arcs)


def _on_listed_paths(problem: Problem) -> Iterator[_Unknowns]:
    demand = problem.demand
    for row, routes in demand.paths.items():
        paths, vehicle_class = Paths.from_lists({row: routes}), int(demand.vehicle_class[row])
        on_links = problem.fixed_cost[vehicle_class] @ problem.matrix(paths)
        yield _Unknowns(
            csr_array(np.ones((1, len(paths)))),
            demand.trips[[row]],
            _in_class(problem, vehicle_class, problem.matrix(paths)),
            np.maximum(problem.path_costs(paths) - on_links, 0.0),
            np.zeros(0, int),
        )


def _ones(rows: Ints, height: int) -> csr_array:
    """A column for each of `rows`, with a 1 there."""
    return csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), shape=(height, len(rows)))


def _in_class(problem: Problem, vehicle_class: int, by_link: Any) -> Any:
    size = problem.size
    return _ones(vehicle_class * size + np.arange(size), problem.fixed_cost.size) @ by_link


def _circles(problem: Problem, arcs: Ints, flow: Floats, slack: float) -> bool:
    graph = problem.graph
    used = arcs[flow[: len(arcs)] > slack]
    joined = _ones(graph.tail[used], graph.size) @ _ones(graph.head[used], graph.size).T
    return bool(connected_components(joined, connection="strong")[0] < graph.size)


def _no_split(problem: Problem, missed: Floats) -> str:
    by_link = missed[:-1].reshape(-1, problem.size).sum(axis=0)
    where = f"on {problem.name_of(int(by_link.argmax()))}"
    return (
        "No legal routes that carry this demand add up to these flows. The nearest ones differ "
        f"by {max(by_link.max(), missed[-1]):.6g} vehicles "
        f"{where if by_link.max() >= missed[-1] else 'in their turns'}."
    )


# --- What link flows say about turns: whether they obey the bans, and what penalties they pay.


def penalty_range(
    problem: Problem,
    vehicles: Floats,
    turn_keys: Ints | None,
    turn_flow: Floats | None,
    slack: float,
) -> tuple[float, float, list[str]]:
    """The least and the most that the flows can pay for turns, and why they are impossible if so.

    Up to `slack` vehicles may be unaccounted for at a node.
    """
    least = most = 0.0
    failures: list[str] = []
    if not len(problem.turn_rules.key):
        return least, most, failures
    junctions = _RuledNodes(problem)
    for vehicle_class, flow in enumerate(vehicles):
        if turn_keys is None or turn_flow is None:
            fits = junctions.best_fits(vehicle_class, flow)
        else:
            given = dict(zip(turn_keys.tolist(), turn_flow[vehicle_class].tolist(), strict=True))
            fits = [np.array([given.get(key, 0.0) for key in junctions.keys.tolist()])]
        paid = [float(junctions.penalty @ turns) for turns in fits]
        least, most = least + min(paid), most + max(paid)
        stray = junctions.unexplained(vehicle_class, flow, fits[0])
        if stray.max() > slack:
            failures.append(
                f"At node {shown(problem.network.nodes.ids[stray.argmax()])}, {stray.max():.6g} "
                "vehicles on the links are not accounted for by allowed turns."
            )
    return least, most, failures


class _RuledNodes:
    """The nodes with turn rules. A link's flow that makes no turn there ends or starts a trip."""

    def __init__(self, problem: Problem) -> None:
        self.problem, network = problem, problem.network
        self.links, size = network.links, len(network.links)
        self.ruled = np.zeros(len(network.nodes), dtype=bool)
        self.ruled[self.links.head[turn_links(problem.turn_rules.key, size)[0]]] = True
        self.ruled &= network.nodes.through
        inbound, outbound = movements(network, np.flatnonzero(self.ruled[self.links.head]))
        keys = turn_key(inbound, outbound, size)
        allowed = np.isfinite(problem.turn_rules.penalties(keys))
        self.keys, self.penalty = keys[allowed], problem.turn_rules.penalties(keys[allowed])
        count = len(self.keys)
        ends = np.concatenate([inbound[allowed], size + outbound[allowed]])
        # Its rows are each link's flow that turns at its head, and then that turned at its tail.
        self.uses = csr_array(
            (np.ones(2 * count), (ends, np.tile(np.arange(count), 2))), shape=(2 * size, count)
        )

    def best_fits(self, vehicle_class: int, flow: Floats) -> list[Floats]:
        """The cheapest and the dearest of the turn flows that fit the link flows."""
        if not len(self.keys):
            return [np.zeros(0)]
        room, nodes = np.tile(flow, 2), len(self.ruled)
        at_node = self.links.head[turn_links(self.keys, len(flow))[0]]
        passing = csr_array(
            (np.ones(len(at_node)), (at_node, np.arange(len(at_node)))), shape=(nodes, len(at_node))
        )
        fullest = _minimise(-np.ones(len(self.keys)), self.uses, room)
        if not self.penalty.any():
            return [fullest]
        produced, attracted = self._trip_ends(vehicle_class)
        needed = np.maximum(
            np.bincount(self.links.head, flow, nodes) - attracted,
            np.bincount(self.links.tail, flow, nodes) - produced,
        )
        bounds = np.concatenate([room, -np.minimum(needed, np.bincount(at_node, fullest, nodes))])
        rows = vstack([self.uses, -passing])
        return [_minimise(sign * self.penalty, rows, bounds) for sign in (1.0, -1.0)]

    def unexplained(self, vehicle_class: int, flow: Floats, turns: Floats) -> Floats:
        """By node: the flow that neither turns nor can end a trip, or turns but is absent."""
        left = (np.tile(flow, 2) - self.uses @ turns).reshape(2, -1)
        produced, attracted = self._trip_ends(vehicle_class)
        stray = np.zeros(len(self.ruled))
        for rest, node, trips in zip(
            left, (self.links.head, self.links.tail), (attracted, produced), strict=True
        ):
            spare, short = (
                np.bincount(node, np.maximum(part, 0), len(stray)) for part in (rest, -rest)
            )
            stray = np.maximum(stray, np.maximum(spare - trips, short))
        return np.where(self.ruled, stray, 0.0)

    def _trip_ends(self, vehicle_class: int) -> tuple[Floats, Floats]:
        """By node: the trips that start, and that end, in its zone."""
        demand, zones = self.problem.demand, self.problem.network.zones
        trips = np.where(demand.vehicle_class == vehicle_class, demand.trips, 0.0)
        produced, attracted = (
            np.bincount(end, trips, len(zones) + 1).astype(np.float64)[zones.of_node]
            for end in (demand.origin, demand.destination)
        )
        return produced, attracted


def _minimise(cost: Floats, rows: Any, bounds: Floats) -> Floats:
    from scipy.optimize import linprog

    fit = linprog(cost, A_ub=rows, b_ub=bounds)
    if not fit.success:
        raise InputError(f"The turns could not be inferred ({fit.message}). Give --turn-flows.")
    return np.asarray(fit.x)


# --- The equilibrium check for link flows without paths, as other tools report them.

_CAVEAT = (
    "Link flows alone cannot prove that each trip reaches its own destination, nor show the worst "
    "excess of a used path. The gap holds if they do carry this demand."
)
_CAVEAT_IF_SPLIT = (
    "These link flows can be split into legal routes that carry the trips. They cannot prove which "
    "routes were driven, nor show the worst excess of a used path."
)
_ASSUMPTION = "the flows bring each trip to its own destination by a legal route"
_ROUNDING = 1e-13
BELOW_ZERO = 1e-6  # a flow this far below zero is another tool's rounding


class Flows(NamedTuple):
    by_class: Floats  # vehicles by class, then link
    turn_keys: Ints | None = None  # by `turn_key`
    turn_flow: Floats | None = None  # vehicles by class, then position in `turn_keys`


def check_flows(problem: Problem, flows: Flows, gap: float) -> Verdict:
    demand, vehicles = problem.demand, by_element(problem, flows)
    trips = float(demand.trips.sum())
    tolerance = noise_tolerance(gap)
    unit, from_rounding = _rounding(problem, flows.by_class)
    allowance = min(from_rounding, gap * trips)
    slack = max(tolerance * trips, allowance)
    imbalance, failures = conservation(problem, vehicles, tolerance, allowance)
    caveats = [_CAVEAT]
    if failures and imbalance <= from_rounding:
        caveats.append(
            f"The flows look rounded to {unit:g}, which can cause this imbalance. Give more "
            "digits, or ask for a looser gap."
        )
    barred = np.isinf(problem.fixed_cost)
    if (trespass := np.maximum(vehicles - _room(problem), 0.0).max(axis=0)).max() > slack:
        name = problem.name_of(int(trespass.argmax()))
        failures.append(
            f"{name[0].upper()}{name[1:]} carries {trespass.max():.6g} vehicles "
            "that may not use it."
        )

    delay = problem.link_delays(problem.in_pce(vehicles))
    on_links = float(np.sum(vehicles * np.where(barred, 0.0, problem.fixed_cost + delay)))
    shortest = dot(demand.trips, least_costs(problem, delay))
    least, most, turn_failures = penalty_range(problem, *flows, slack)
    lowest, highest = (_gap(on_links + penalties, shortest) for penalties in (least, most))
    if highest < -max(gap, _ROUNDING):
        failures.append(
            "These flows cost less than all trips on their shortest paths would, so they do not "
            "carry this demand."
        )
    elif lowest <= gap < highest:
        failures.append(
            f"The gap is up to {highest:.3g}, depending on the turns made, which link flows do not "
            "show. Give the turn flows (--turn-flows, or turn_flows in Python)."
        )
    else:
        failures += gap_failures(highest, gap)
    failures += turn_failures
    split = Split(False) if failures else split_into_routes(problem, vehicles, delay, most, slack)
    failures += [split.failure] if split.failure else []
    caveats[0] = _CAVEAT_IF_SPLIT if split.is_proven else _CAVEAT
    return Verdict(
        gap_asked=gap,
        relative_gap=highest,
        average_excess_cost=(on_links + most - shortest) / (trips or 1.0),
        worst_excess_cost=None,
        demand_error=None,
        conservation_error=imbalance,
        failures=tuple(failures),
        assumption=None if failures or split.is_proven else _ASSUMPTION,
        caveats=tuple(caveats),
    )


def by_element(problem: Problem, flows: Flows) -> Floats:
    """Vehicles by class, then element."""
    vehicles = np.pad(flows.by_class, ((0, 0), (0, problem.size - len(problem.is_open))))
    if flows.turn_keys is not None and flows.turn_flow is not None:
        element = problem.turn_rules.elements(flows.turn_keys)
        vehicles[:, element[element >= 0]] = flows.turn_flow[:, element >= 0]
    elif vehicles.shape != flows.by_class.shape:
        raise InputError(
            "Some turns have delays or bans by class, so link flows alone cannot be judged. Give "
            "the turn flows (--turn-flows, or turn_flows in Python), or a result folder."
        )
    return vehicles


def _rounding(problem: Problem, vehicles: Floats) -> tuple[float, float]:
    """The last decimal place that the flows use, and the most that it can unbalance a node."""
    written = problem.in_pce(vehicles) if len(vehicles) == 1 else vehicles
    links, zones = problem.network.links, problem.network.zones
    group = np.where(zones.of_node < 0, len(zones) + np.arange(len(zones.of_node)), zones.of_node)
    most_links = np.bincount(group[np.concatenate([links.tail, links.head])]).max()
    for decimals in range(9):
        if np.allclose(written, written.round(decimals), rtol=1e-15, atol=0):
            unit = 10.0**-decimals
            in_vehicles = unit / problem.pce[0] if len(vehicles) == 1 else unit
            return unit, float(most_links * in_vehicles / 2)
    return 0.0, 0.0


def _room(problem: Problem) -> Floats:
    """By class, then link: the most vehicles that bans and listed paths allow."""
    demand, room = problem.demand, np.full(problem.fixed_cost.shape, np.inf)
    listed = np.isin(np.arange(len(demand)), list(demand.paths))
    for vehicle_class in np.unique(demand.vehicle_class[listed]):
        room[vehicle_class] = demand.trips[~listed & (demand.vehicle_class == vehicle_class)].sum()
    for row, paths in demand.paths.items():
        room[
            demand.vehicle_class[row],
            np.unique(problem.by_element(Paths.from_lists({row: paths})).links),
        ] += demand.trips[row]
    return np.where(np.isinf(problem.fixed_cost), 0.0, room)


def _gap(total: float, shortest: float) -> float:
    return 1 - shortest / total if total else -np.inf if shortest else 0.0


# --- The equilibrium check for the path flows of an earlier result, which is a full proof.


def names_fit(network: Network, earlier: WarmStart) -> bool:
    """Whether the network knows the paths' links, zones and classes by the same names."""
    zones = {earlier.zone_ids[z] for z in np.union1d(earlier.origin, earlier.destination)}
    return (
        set(earlier.link_ids) <= network.links.index.keys()
        and zones <= network.zones.index.keys()
        and set(earlier.class_names) <= set(network.class_names or [""])
    )


def check_stored_paths(problem: Problem, earlier: WarmStart, flows: Flows, gap: float) -> Verdict:
    """The paths must be an equilibrium as they stand, and add up to the link and turn `flows`."""
    ids, tolerance = problem.network.links.ids, noise_tolerance(gap)
    position = id_positions(earlier.link_ids, problem.network.links.index)
    paths = earlier.paths
    pair = matching_rows(problem, earlier)[paths.pair]
    kept = np.flatnonzero((pair >= 0) & (paths.flow > 0))
    links = paths.links if earlier.link_ids == ids else position[paths.links]
    own = replace(paths, pair=pair, links=links).take(kept[np.argsort(pair[kept], kind="stable")])
    with np.errstate(invalid="ignore"):  # a barred path costs infinitely much
        measured = check_paths(problem, own, gap, tolerance)
    failures, slack = list(measured.verdict.failures), tolerance * float(problem.demand.trips.sum())
    if (spare := float(paths.flow[pair < 0].sum())) > slack:
        failures.append(f"The paths carry {spare:.6g} trips between zones that have none.")
    apart = np.abs(measured.class_flow[:, : len(ids)] - flows.by_class).max(axis=0)
    if apart.max() > slack:
        failures.append(
            f"The path flows and the link flows disagree, by {apart.max():.6g} on link "
            f"{shown(ids[apart.argmax()])}. Were the files changed?"
        )
    if flows.turn_flow is not None:
        if (
            np.abs(measured.class_flow - by_element(problem, flows))[:, len(ids) :].max(initial=0)
            > slack
        ):
            failures.append("The path flows and the turn flows disagree. Were the files changed?")
        failures += penalty_range(problem, *flows, slack)[2]
    return replace(measured.verdict, failures=tuple(failures))
