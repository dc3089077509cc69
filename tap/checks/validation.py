"""`tap.validate`, and the signs that a valid network is not the one that its author meant."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import compress
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from tap.arrays import Bools, Floats, Ints, dot
from tap.errors import examples
from tap.model.network import Network, require_network
from tap.model.problem import Problem, compile_problem, describe_unreachable
from tap.model.projection import Detours
from tap.model.road_classes import typed_as_connector
from tap.model.schema import CONTROLS
from tap.model.tables import once_per_network
from tap.model.units import METRES, MINUTES, symbol
from tap.model.vdf.compile import delay_texts
from tap.model.vdf.families import FAMILIES
from tap.model.vdf.turn_delays import turn_values

# --- Finds lengths that disagree with the coordinates, or give speeds that no road has.

_DETOURS = (0.5, 10.0)  # a link's length over the straight line, as a share of the median link's
SPEEDS = (2.0, 200.0)  # km/h
_SPEED_SHARES = (0.02, 10.0)  # of the median link's speed, where the units are unknown


def length_findings(network: Network) -> Iterator[str]:
    nodes, links, settings = network.nodes, network.links, network.settings
    length = np.where(links.closed, np.nan, network.link_values("length"))
    detours = Detours(nodes.x, nodes.y, settings.crs, links.tail, links.head, length)
    if warning := detours.unit_warning(settings.units.length):
        yield warning
    share = detours.ratio / detours.median
    if (odd := _outside(share, _DETOURS)).any():
        yield (
            f"Lengths that disagree with the coordinates, at under {_DETOURS[0]:g} or over "
            f"{_DETOURS[1]:g} times what their ends suggest: {examples(links.ids, odd)}."
        )
    yield from _speed_findings(network)


def free_speeds(network: Network) -> Floats | None:
    """By link, in km/h, and NaN where it is closed or unknown. None if the units are unknown."""
    units = network.settings.units
    if symbol(units.length) not in METRES or symbol(units.time) not in MINUTES:
        return None
    return _speeds(network) * METRES[symbol(units.length)] / 1000 * 60 / MINUTES[symbol(units.time)]


def _speeds(network: Network) -> Floats:
    length, time = network.link_values("length"), network.link_values("free_flow_time")
    with np.errstate(all="ignore"):
        return np.where((length > 0) & (time > 0) & ~network.links.closed, length / time, np.nan)


def _speed_findings(network: Network) -> Iterator[str]:
    speed, bounds, unit = free_speeds(network), SPEEDS, "km/h"
    if speed is None:
        speed, bounds, unit = _speeds(network), _SPEED_SHARES, "times the median"
        speed /= 1.0 if np.isnan(speed).all() else np.nanmedian(speed)
    if (odd := _outside(speed, bounds)).any():
        yield (
            f"Links with an absurd free-flow speed, under {bounds[0]:g} or over {bounds[1]:g} "
            f"{unit}: {examples(network.links.ids, odd)}. The first has "
            f"{speed[odd][0]:,.4g} {unit}; check the lengths, the times and their units."
        )


def _outside(values: Floats, bounds: tuple[float, float]) -> Bools:
    return (values < bounds[0]) | (values > bounds[1])


# --- Signs that a valid network is not the one that its author meant, before and after solving.
#
# Every solve shows these, so each needs evidence from much of the network. Single odd links are
# for `tap validate`.

NOTHING_OPEN = "Every link is closed, so no trip can be made. Check the uses, modes and classes."
_TYPED = "Capacities typed in YAML are those of the whole link, and must be corrected there."

_LANE = 2600  # vehicles an hour, which no lane carries
_UNLIMITED = 30_000  # a lane's capacity that stands for none, as on a connector
_MUCH = 0.25  # of the links
_FEWEST_TO_COMPARE = 5  # links
_MEDIAN_SPEEDS = (5, 150)  # km/h
_JAMMED = 5  # times the free-flow time
_OVERLOADED = 2.5  # V/C
_EMPTY = 0.2  # V/C
_PASSING = 1e-3  # of the trips


@once_per_network
def input_warnings(network: Network) -> list[str]:
    if network.links.closed.all():
        return [NOTHING_OPEN]
    found = [*_lane_warnings(network), *_speed_warnings(network), *_cost_warnings(network)]
    return found + (
        capacity_findings(network, 2 * _LANE) if network.settings.period_hours > 1 else []
    )


def flow_warnings(problem: Problem, class_flow: Floats, delay: Floats) -> list[str]:
    network, flow = problem.network, problem.in_pce(class_flow)
    found = [*_overload(network, flow, delay), *_passing_zones(problem, class_flow.sum(axis=0))]
    if flow.any() and not np.any(_saturation(network, flow) > _EMPTY):
        found += [
            each for each in capacity_findings(network) if each not in input_warnings(network)
        ]
    return found


def capacity_findings(network: Network, most: float = _LANE) -> list[str]:
    """Such capacities are right in a daily model, so a solve needs a further sign to doubt them."""
    capacity, lanes = _laned(network)
    if not len(lanes) or np.mean(capacity / lanes > most) <= _MUCH or any(_lane_warnings(network)):
        return []
    return [
        f"The median capacity is {np.median(capacity / lanes):,.0f} a lane, and a lane carries "
        f"under {_LANE:,} vehicles an hour. If the capacities cover several hours, the trips must "
        "cover the same, and --period-hours must be 1."
    ]


@once_per_network
def _capacities(network: Network) -> Floats:
    """NaN unless the link's delay family reads it. 1 is a filler, with the true one in `alpha`."""
    capacity = network.link_values("capacity")
    in_use = _among(delay_texts(network), FAMILIES.__contains__) & ~network.links.closed
    return np.where(in_use & (capacity > 1), capacity, np.nan)


def _laned(network: Network) -> tuple[Floats, Floats]:
    """The capacity and the lanes of the roads that state both."""
    capacity, lanes = _capacities(network), network.link_values("lanes")
    known = (lanes >= 1) & (capacity < _UNLIMITED * lanes) & ~_named_connector(network)
    return capacity[known], lanes[known]


@once_per_network
def _named_connector(network: Network) -> Bools:
    return typed_as_connector(network.links.types)


def _among(values: list[Any], test: Callable[[Any], bool]) -> Bools:
    """The test of each value, of which few are distinct."""
    passed = {value: test(value) for value in set(values)}
    if len(outcomes := set(passed.values())) == 1:
        return np.full(len(values), outcomes.pop())
    return np.fromiter(map(passed.__getitem__, values), bool, len(values))


def _lane_warnings(network: Network) -> Iterator[str]:
    capacity, lanes = _laned(network)
    wide, single = capacity[lanes > 1], capacity[lanes == 1]
    if not len(wide) or (len(single) and np.median(single) > _LANE):
        return
    per_lane = wide / lanes[lanes > 1]
    twice = (per_lane > _LANE) & (per_lane <= _LANE * lanes[lanes > 1])
    if twice.mean() > _MUCH:
        yield (
            f"{twice.sum():,} links of several lanes have a capacity of about "
            f"{np.median(per_lane[twice]):,.0f} a lane, which no lane carries in an hour. If the "
            "file gives the capacity of the whole link, say so with --capacity-per link. "
            f"{_TYPED}"
        )
    elif min(len(wide), len(single)) >= _FEWEST_TO_COMPARE and np.median(wide) <= np.median(single):
        yield (
            f"Links of several lanes have no more capacity than those of one (a median of "
            f"{np.median(wide):,.0f}). If the file gives it for each lane, say so with "
            f"--capacity-per lane. {_TYPED}"
        )


def _speed_warnings(network: Network) -> Iterator[str]:
    speed = free_speeds(network)
    if speed is None or not len(speed := speed[np.isfinite(speed) & ~_named_connector(network)]):
        return
    if not _MEDIAN_SPEEDS[0] <= np.median(speed) <= _MEDIAN_SPEEDS[1]:
        yield (
            f"The median link has a free-flow speed of {np.median(speed):,.3g} km/h. Check the "
            "units of length, speed and time; --length-unit and --speed-unit state the true ones."
        )


def _cost_warnings(network: Network) -> Iterator[str]:
    settings, links = network.settings, network.links
    owners: list[Any] = [settings, *settings.classes.values()]
    tolled = (network.link_values("toll", 0.0) > 0) & ~links.closed
    in_delays = any("toll" in t for t in {*delay_texts(network), *settings.functions.values()})
    unstated = all(each.toll_factor is None for each in settings.classes.values())
    if (
        tolled.any()
        and "toll_factor" not in settings.model_fields_set
        and unstated
        and not in_delays
    ):
        yield (
            f"Tolled links: {examples(links.ids, tolled)}. The toll factor is 0, so drivers "
            "ignore the tolls. Give --toll-factor: 60 over the value of an hour where times are "
            "in minutes, or 0 to confirm it."
        )
    length = network.link_values("length")
    unknown = np.isnan(length) & ~links.closed
    if any(each.distance_factor for each in owners) and unknown.any() and (length >= 0).any():
        yield f"Links without a length, which pay no distance cost: {examples(links.ids, unknown)}."


def _saturation(network: Network, flow: Floats) -> Floats:
    load = flow + network.link_values("preload", 0.0)
    return np.asarray(load / (_capacities(network) * network.settings.period_hours))


def _overload(network: Network, flow: Floats, delay: Floats) -> Iterator[str]:
    saturation, free = _saturation(network, flow), network.link_values("free_flow_time")
    used = (flow > 0) & np.isfinite(saturation) & (free > 0)
    weight = flow[used] * free[used]
    if not weight.sum():
        return
    slower = dot(flow[used], delay[used]) / weight.sum()
    load = dot(weight, saturation[used]) / weight.sum()
    if (slower > _JAMMED and load > 1) or load > _OVERLOADED:
        yield (
            f"The load is far beyond capacity: the mean trip meets a V/C of {load:,.3g}, and takes "
            f"{slower:,.3g} times its free-flow time. If the trips cover several hours and the "
            "capacities one, give --period-hours; else check --capacity-per and the matrix."
        )


def _passing_zones(problem: Problem, vehicles: Floats) -> Iterator[str]:
    """Zones that are junctions may be passed; those that hang on connectors should not be."""
    network, demand = problem.network, problem.demand
    links, zones = network.links, network.zones
    if network.settings.through_zones:
        return
    zone_of = np.where(zones.of_node < 0, len(zones), zones.of_node)

    def by_zone(positions: Ints, weights: Any = None) -> Floats:
        return np.bincount(positions, weights, len(zones) + 1)[:-1].astype(np.float64)

    road = ~(_like_connectors(network) | links.closed)
    on_road = by_zone(zone_of[links.tail], road) + by_zone(zone_of[links.head], road) > 0
    passing = by_zone(zone_of[links.head], vehicles) - by_zone(demand.destination, demand.trips)
    passing[on_road | (by_zone(zone_of) > 1)] = 0.0
    if passing.sum() > _PASSING * demand.trips.sum():
        passed = passing > _PASSING * passing.max()
        yield (
            f"{passing.sum():,.0f} trips pass through zones that look like centroids: "
            f"{examples(zones.ids, passed)}. --through-zones no forbids it, and yes confirms it."
        )


def _like_connectors(network: Network) -> Bools:
    """Links of that name, or that differ from the roads between plain nodes as connectors do."""
    links, in_zone = network.links, network.zones.of_node >= 0
    at_zone, found = in_zone[links.tail] | in_zone[links.head], _named_connector(network)
    if at_zone.all():
        return found
    if _numbered_as_centroids(network):
        return np.asarray(found | at_zone)
    of_roads = set(compress(links.types, (~at_zone).tolist()))
    capacity, time = network.link_values("capacity"), network.link_values("free_flow_time")
    roomiest = np.max(capacity[~at_zone], initial=0, where=np.isfinite(capacity[~at_zone]))
    own_type = _among(links.types, lambda kind: bool(kind) and kind not in of_roads)
    unlike_roads = own_type | (time == 0) | ((capacity > roomiest) & (roomiest > 0))
    return np.asarray(found | (at_zone & unlike_roads))


def _numbered_as_centroids(network: Network) -> bool:
    """Modellers give centroids the lowest numbers, and never join two of them."""
    links, ids, in_zone = network.links, network.nodes.ids, network.zones.of_node >= 0
    if (in_zone[links.tail] & in_zone[links.head]).any() or not all(map(str.isdecimal, ids)):
        return False
    number = np.fromiter(map(float, ids), np.float64, len(ids))
    return bool(number[in_zone].max(initial=-np.inf) < number[~in_zone].min())


# --- What a modeller wants to know about a network before a long run.


@dataclass(frozen=True)
class Validation:
    """What `tap.validate` returns.

    Attributes:
        name: The network's name.
        counts: The numbers of nodes, links, zones, OD pairs, trips and the like.
        delays: The number of links with each family of volume-delay function.
        units: The unit of each quantity, where it is known.
        factors: The weights of toll and distance in the generalized cost.
        assumptions: The defaults that were taken in reading.
        warnings: Likely mistakes.
        errors: What would stop a solve.
        junctions: By control, and then by what decided it, the number of derived junctions.
    """

    name: str
    counts: dict[str, float]
    delays: dict[str, int]
    units: dict[str, str | None]
    factors: dict[str, float]
    assumptions: list[str]
    warnings: list[str]
    errors: list[str]
    junctions: dict[str, dict[str, int]] = field(default_factory=dict)


def validate(network: Network) -> Validation:
    """Count a network's parts and look for likely mistakes, as `tap validate` does.

    Args:
        network: The network, as `tap.load` returns it.

    Returns:
        The findings. The network can be solved unless there are `errors`.
    """
    require_network(network)
    settings, demand = network.settings, network.demand
    problem = compile_problem(network, drop_unreachable=True)
    errors = []
    if not problem.is_open.any():
        errors.append(NOTHING_OPEN)
    elif len(problem.unreachable):
        errors.append(
            f"{describe_unreachable(network, problem.unreachable)} Connect the zones, or solve "
            "with --drop-unreachable."
        )
    free = network.turns.tracked[network.turns.penalty[network.turns.tracked] == 0]
    counts = {
        "nodes": len(network.nodes),
        "links": len(network.links),
        "closed_links": int((~problem.is_open).sum()),
        "zones": len(network.zones),
        "classes": len(settings.classes),
        "turn_penalties": int(np.isfinite(np.delete(network.turns.penalty, free)).sum()),
        "turn_delays": sum(map(bool, turn_values(network, "delay"))),
        "turn_bans": int(np.isinf(network.turns.penalty).sum()) + len(network.turns.via_bans),
        "od_pairs": len(demand),
        "trips": float(demand.trips.sum()),
        "intrazonal_trips": problem.intrazonal,
        "unreachable_trips": float(problem.unreachable.trips.sum()),
    }
    found = [*_connection_findings(network, problem.is_open), *capacity_findings(network)]
    found += [f for f in length_findings(network) if not any(f in w for w in network.warnings)]
    return Validation(
        network.name,
        counts,
        dict(Counter(text if text in FAMILIES else "expression" for text in delay_texts(network))),
        settings.units.model_dump() | {"coordinates": settings.crs},
        {"toll_factor": settings.toll_factor, "distance_factor": settings.distance_factor},
        network.assumptions,
        list(dict.fromkeys([*network.warnings, *input_warnings(network), *found])),
        errors,
        _junction_counts(network),
    )


def _junction_counts(network: Network) -> dict[str, dict[str, int]]:
    found = {
        control: Counter(each.reason for each in network.junctions if each.control == control)
        for control in CONTROLS
    }
    return {control: dict(reasons.most_common()) for control, reasons in found.items() if reasons}


def _connection_findings(network: Network, is_open: Bools) -> Iterator[str]:
    nodes, links, zones = network.nodes, network.links, network.zones
    tail, head, size = links.tail[is_open], links.head[is_open], len(nodes)
    left, entered = (np.bincount(ends, minlength=size) > 0 for ends in (tail, head))
    plain = zones.of_node < 0
    graph = csr_array((np.ones(len(tail)), (tail, head)), shape=(size, size))
    part = connected_components(graph, connection="weak")[1]
    apart = (part != np.bincount(part).argmax()) & (left | entered)

    def zones_with(flag: Bools) -> Bools:
        return np.bincount(zones.of_node[flag & ~plain], minlength=len(zones)) > 0

    sends, takes = zones_with(left), zones_with(entered)
    both_ways = 2 * (sends & takes).sum() > len(zones)  # else pure origins are there by design
    for finding, ids, which in (
        ("Disconnected zones, with no open link", zones.ids, ~sends & ~takes),
        ("Zones that no open link leaves", zones.ids, takes & ~sends & both_ways),
        ("Zones that no open link enters", zones.ids, sends & ~takes & both_ways),
        ("Zones cut off from the main network", zones.ids, zones_with(apart)),
        ("Nodes cut off from the main network", nodes.ids, apart & plain),
        ("Dead ends, which links enter and none leave", nodes.ids, entered & ~left & plain),
        ("Nodes that links leave and none enter", nodes.ids, left & ~entered & plain),
        ("Nodes with no open link", nodes.ids, ~left & ~entered & plain),
        ("Links that end where they start", links.ids, links.tail == links.head),
    ):
        if which.any():
            yield f"{finding}: {examples(ids, which)}."
