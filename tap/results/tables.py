"""A result's tables in the user's own ids, and the totals of time and distance (VHT and VMT).

`columns.py` lists the tables' columns.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tap.arrays import Floats, Ints, dot
from tap.errors import InputError, shown
from tap.model.network import Network
from tap.model.problem import Problem
from tap.model.tables import turn_key, turn_links
from tap.model.vdf.compile import delays_of
from tap.model.vdf.turn_delays import TURN_FAMILIES, TurnMeasure, turn_values, with_turns_as_links
from tap.results.columns import COLUMNS, in_order

if TYPE_CHECKING:
    from tap.results.result import Result

ResultTable = dict[str, Any]  # by column: a list of text or None, or numbers


def named(ids: Sequence[str | None], positions: Ints) -> list[Any]:
    labels: list[Any] = np.array(ids, dtype=object)[positions].tolist()
    return labels


def pair_columns(problem: Problem, rows: Ints | slice = slice(None)) -> ResultTable:
    """The origin, the destination and any class of these OD rows."""
    zones, classes, demand = problem.network.zones.ids, problem.network.class_names, problem.demand
    return {
        "origin": named(zones, demand.origin[rows]),
        "destination": named(zones, demand.destination[rows]),
        **({"class": named(classes, demand.vehicle_class[rows])} if classes else {}),
    }


def class_factors(network: Network, key: str) -> Floats:
    """By class: its `toll_factor` or `distance_factor`."""
    own = [getattr(vehicle, key) for vehicle in network.settings.classes.values()] or [None]
    return np.array([getattr(network.settings, key) if each is None else each for each in own])


def _links(result: Result) -> ResultTable:
    network, links = result.network, result.network.links
    columns: ResultTable = {
        "id": list(links.ids),
        "from": named(network.nodes.ids, links.tail),
        "to": named(network.nodes.ids, links.head),
        "flow": result.link_flow,
        "delay": result.link_delay,
        "cost": result.link_cost,
        **{f"flow_{name}": flow for name, flow in result.class_flow.items()},
    }
    if result._problem.objective == "system":
        columns["marginal_toll"] = result.marginal_toll
    columns["free_delay"] = delays_of(network)(np.zeros(result._problem.size))[: len(links)]
    for key in ("capacity", "length", "preload"):
        if not np.isnan(values := network.link_values(key)).all():
            columns[key] = values * network.settings.period_hours if key == "capacity" else values
    closed = ["true" if closed else None for closed in links.closed]
    texts = {"type": links.types, "closed": closed, "name": links.names, "geometry": links.geometry}
    texts |= links.labels
    return columns | {key: list(values) for key, values in texts.items() if any(values)}


def _nodes(result: Result) -> ResultTable:
    nodes, zones = result.network.nodes, result.network.zones
    zone = named([*zones.ids, None], zones.of_node)
    columns = {"id": list(nodes.ids), "x": nodes.x, "y": nodes.y, "zone": zone}
    if site_of := {node: site for site in result.network.junctions for node in site.nodes}:
        sites = [site_of.get(node) for node in range(len(nodes))]
        columns["junction"] = [site and nodes.ids[site.nodes[0]] for site in sites]
        columns["control"] = [site and site.control for site in sites]
    return columns


def _od(result: Result) -> ResultTable:
    """The cost is the least one. In a system optimum a pair's paths differ, so it is their mean."""
    network, demand, routes = result.network, result._problem.demand, result._routes
    is_optimum = result._problem.objective == "system"
    cost = routes.mean_costs(result._open_delay) if is_optimum else result._measured.least_cost
    columns = {**pair_columns(result._problem), "trips": demand.trips, "cost": cost}
    if (tolls := network.link_values("toll", 0.0)).any():
        columns["mean_toll"] = routes.pair_means(tolls)
    if (weight := class_factors(network, "distance_factor")).any():
        distance = routes.pair_means(network.link_values("length", 0.0))
        columns["distance_cost"] = weight[demand.vehicle_class] * distance
    return columns


def turn_table(result: Result) -> ResultTable:
    """Every turn that is made or listed."""
    network, problem, size = result.network, result._problem, len(result.network.links)
    made, by_class = result._routes.turn_flows()
    keys = np.union1d(turn_key(network.turns.inbound, network.turns.outbound, size), made)
    flows = np.zeros((len(problem.pce), len(keys)))
    flows[:, np.searchsorted(keys, made)] = by_class
    inbound, outbound = turn_links(keys, size)
    return {
        "from": named(network.links.ids, inbound),
        "to": named(network.links.ids, outbound),
        "node": named(network.nodes.ids, network.links.head[inbound]),
        "flow": problem.in_pce(flows),
        "penalty": problem.turn_rules.penalties(keys),
        **{f"flow_{name}": flow for name, flow in zip(network.class_names, flows, strict=False)},
        **_turn_delays(result, problem.turn_rules.elements(keys)),
    }


def _turn_delays(result: Result, element: Ints) -> ResultTable:
    """The further columns where turns have delays. `element` is -1 for a turn that has none."""
    network, problem = result.network, result._problem
    if not any(delays := turn_values(network, "delay")):
        return {}
    families = [name if name in TURN_FAMILIES else None for name in delays]
    turn = np.where(element < 0, -1, element - len(network.links))
    has_family = np.append([name is not None for name in families], False)[turn]

    def measured(measure: TurnMeasure) -> Floats:
        values = delays_of(with_turns_as_links(network, measure))(result._flow)
        return np.where(has_family, values[element], np.nan)

    def of_turns(by_element: Floats) -> Floats:
        return np.where((element >= 0) & problem.is_usable[element], by_element[element], 0.0)

    controls = [
        own or kind for own, kind in zip(turn_values(network, "control"), families, strict=True)
    ]
    columns = {
        "id": named([*turn_values(network, "id"), None], turn),
        "delay": of_turns(result._delay),
        "free_delay": of_turns(delays_of(network)(np.zeros(problem.size))),
        "capacity": measured("capacity") * network.settings.period_hours,
        "v_c": measured("load"),
        "control": named([*controls, None], turn),
    }
    if problem.objective == "system":
        columns["marginal_toll"] = of_turns(result._marginal_toll)
    return columns


def _convergence(result: Result) -> ResultTable:
    return {key: [getattr(row, key) for row in result.history] for key in COLUMNS["convergence"]}


_TABLES: dict[str, Callable[[Result], ResultTable]] = {
    "links": _links,
    "nodes": _nodes,
    "od": _od,
    "turns": lambda result: result._turns,
    "convergence": _convergence,
}


def table(result: Result, name: str) -> ResultTable:
    if name == "counts":
        if result.counts is None:
            raise InputError("This result has no counts. Give them with tap.solve(counts=FILE).")
        return result.counts.table()
    if name not in _TABLES:
        raise InputError(f"There is no table {shown(name)}. Use one of: {', '.join(_TABLES)}.")
    effects = result.sensitivity.columns(name) if result.sensitivity else {}
    return in_order(name, _TABLES[name](result) | effects)


def path_pieces(result: Result) -> Iterator[ResultTable]:
    """The paths a piece at a time, since all of a region's would not fit in memory as text."""
    for piece in result._routes.pieces():
        links = named(result.network.links.ids, piece.links)
        yield {
            **pair_columns(result._problem, piece.pair),
            "flow": piece.flow.tolist(),
            "cost": result._problem.path_costs(piece, result._open_delay).tolist(),
            "links": (links[begin:end] for begin, end in pairwise(piece.first.tolist())),
        }


class Totals(NamedTuple):
    """Vehicles times the network's own units. A total that the tables lack the data for is NaN."""

    vehicle_time: float  # on links and at turns, so with the next two
    turn_delay: float
    turn_penalty: float
    time_lost: float  # what traffic adds to the delays of the empty network
    vehicle_distance: float


def totals(links: Mapping[str, Any], turns: Mapping[str, Any], classes: Iterable[str]) -> Totals:
    """From the columns of links.csv and turns.csv, so a result and its folder agree to the bit.

    Without `classes` a vehicle counts as its passenger-car equivalent. `turns` may be empty.
    """

    def summed(table: Mapping[str, Any], key: str, absent: float = 0.0) -> float:
        return weighted_sum(vehicles(table, classes), table[key]) if key in table else absent

    on_links, at_turns = summed(links, "delay"), summed(turns, "delay")
    penalties = summed(turns, "penalty")
    with np.errstate(invalid="ignore"):  # a closed link's delay may be infinite
        lost = sum(
            weighted_sum(vehicles(table, classes), table["delay"] - table["free_delay"])
            for table in (links, turns)
            if "delay" in table
        )
    time = on_links + at_turns + penalties
    return Totals(time, at_turns, penalties, lost, summed(links, "length", np.nan))


def vehicles(table: Mapping[str, Any], classes: Iterable[str]) -> Floats:
    """By row of a table of links or turns, whose `flow` is in passenger-car equivalents."""
    by_class = [table.get(f"flow_{name}", 0.0) for name in classes]
    return np.asarray(sum(by_class, 0.0 * table["flow"]) if by_class else table["flow"])


def weighted_sum(flow: Floats, values: Floats) -> float:
    """Over the rows in use, as a closed link or a banned turn may have no finite value."""
    return dot(flow[flow != 0], values[flow != 0])
