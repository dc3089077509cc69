"""Finds the nodes at which connectors may join the roads."""

import heapq
from typing import NamedTuple

import numpy as np

from tap.arrays import Bools, Floats, Ints
from tap.errors import InputError, shown
from tap.formats.context import ReadContext
from tap.formats.trips.snap import MainPart, main_part
from tap.model.network import Network
from tap.model.problem import Problem
from tap.model.projection import Projection
from tap.model.road_classes import RoadKind, is_street, road_kinds, street_lengths
from tap.model.units import METRES, symbol

# --- Short distances along the roads, which show where a river or a railway parts two nodes.


class RoadDistances:
    """Searches that ignore one-way rules. Unlike SciPy's, each costs only what it visits."""

    def __init__(self, roads: Network, among: Bools, metres: Floats) -> None:
        tail, head = roads.links.tail[among], roads.links.head[among]
        start = np.append(tail, head)
        order = np.argsort(start)
        self.first = np.searchsorted(start[order], np.arange(len(roads.nodes) + 1))
        self.neighbour = np.append(head, tail)[order]
        self.metres = np.tile(metres[among], 2)[order]

    def within(self, start: int, limits: dict[int, float]) -> set[int]:
        """Those nodes of `limits` that are no further from `start` than their limit."""
        waiting, found, seen, queue = dict(limits), set(), set(), [(0.0, start)]
        while queue and waiting and queue[0][0] <= max(waiting.values()):
            distance, node = heapq.heappop(queue)
            if node in seen:
                continue
            seen.add(node)
            if distance <= waiting.pop(node, -1.0):
                found.add(node)
            arcs = slice(self.first[node], self.first[node + 1])
            onward = (distance + self.metres[arcs]).tolist(), self.neighbour[arcs].tolist()
            for entry in zip(*onward, strict=True):
                if entry[1] not in seen:
                    heapq.heappush(queue, entry)
        return found


# --- Finds the nodes at which connectors may join the roads.

_LITTLE_LEFT_OUT = 0.01
_MUCH_LEFT_OUT = 0.2  # of the links; the edge of a clipped map cuts off less


class StreetNodes(NamedTuple):
    """The nodes on the streets of the main part, in an order that the input's has no say in."""

    node: Ints  # positions in the network's nodes
    points: Floats  # in metres
    street: Floats  # whole metres of street, half of each link at either end
    is_access: Bools  # a connector may join here
    drawback: Floats  # 0 for a plain node on a local street, up to 1 for a major junction
    ways: RoadDistances


def street_nodes(
    problem: Problem, plane: Projection, off_ground: set[str], context: ReadContext
) -> StreetNodes:
    roads, part, kinds = problem.network, main_part(problem), road_kinds(problem)
    nodes, links = roads.nodes, roads.links
    points = plane.metres(nodes.x, nodes.y)
    streets = is_street(kinds) & part.links.any(axis=0)
    on_street = _touched(roads, streets) & ~np.isnan(nodes.x)
    is_access = on_street & part.nodes.all(axis=0)
    is_access &= ~_touched(roads, (kinds == RoadKind.MOTORWAY) & problem.is_open)
    is_access &= ~_is_restricted(problem)
    is_access &= np.array([node not in off_ground for node in nodes.ids])
    if not is_access.any():
        raise InputError(f"{roads.source}: {_why_no_access(roads, part)}")
    _report_left_out(problem, part, context)

    straight = np.linalg.norm(points[links.head] - points[links.tail], axis=1)
    length = roads.link_values("length") * METRES.get(symbol(roads.settings.units.length), np.nan)
    length = np.nan_to_num(np.where(np.isnan(length), straight, length))
    halves = np.ceil(street_lengths(roads, kinds, streets, length) / 2 - 1e-6)
    street = np.bincount(np.append(links.tail, links.head), np.tile(halves, 2), len(nodes))
    is_plain = _touched(roads, kinds == RoadKind.LOCAL) & ~_touched(roads, kinds == RoadKind.MAIN)
    drawback = 0.5 * ~is_plain + 0.5 * _is_controlled(roads)
    kept = np.array(sorted(np.flatnonzero(on_street).tolist(), key=nodes.ids.__getitem__))
    weight = np.maximum(street[kept], 1.0)
    ways = RoadDistances(roads, np.asarray(part.links.any(axis=0)), length)
    return StreetNodes(kept, points[kept], weight, is_access[kept], drawback[kept], ways)


def _touched(roads: Network, among: Bools) -> Bools:
    """By node: does one of these links start or end there?"""
    ends = np.append(roads.links.tail[among], roads.links.head[among])
    return np.bincount(ends, minlength=len(roads.nodes)) > 0


def _is_restricted(problem: Problem) -> Bools:
    """By node: is a turn banned there, other than a U-turn? A connector would escape the ban."""
    roads = problem.network
    links, turns = roads.links, roads.turns
    banned = np.isinf(turns.penalty)
    banned[turns.tracked] |= np.isinf(problem.fixed_cost[:, len(links) :]).any(axis=0)  # to a class
    banned &= links.tail[turns.inbound] != links.head[turns.outbound]
    on_the_way = np.array([link for ban in turns.via_bans for link in ban[:-1]], dtype=np.intp)
    inbound = np.append(turns.inbound[banned], on_the_way)
    return np.bincount(links.head[inbound], minlength=len(roads.nodes)) > 0


def _is_controlled(roads: Network) -> Bools:
    """By node: has it signals, or is it on a roundabout?"""
    major = np.array([control in ("signal", "roundabout") for control in roads.nodes.controls])
    junction = roads.links.labels.get("junction", [None] * len(roads.links))
    return np.asarray(major | _touched(roads, np.array([j == "roundabout" for j in junction])))


def _why_no_access(roads: Network, part: MainPart) -> str:
    for name, links in zip(roads.class_names or [""], part.links, strict=True):
        if not links.any():
            return (
                f"no open road{f' of the class {shown(name)}' * bool(name)} leads back to where it "
                "began, so zones could not reach each other. Check the links' directions, and "
                "which are closed."
            )
    if not part.nodes.all(axis=0).any():
        return "the classes' roads share no node, so no connector serves them all. Join them."
    return (
        "zones have nowhere to join, since each node is on a motorway, ramp, bridge or tunnel, "
        "has a banned turn or lacks coordinates. Add the streets, or give them a `type` such as "
        "`local`."
    )


def _report_left_out(problem: Problem, part: MainPart, context: ReadContext) -> None:
    roads = problem.network
    left_out = problem.is_open & ~part.links.any(axis=0)
    if left_out.any():
        share = left_out.sum() / problem.is_open.sum()
        first = min(roads.links.ids[link] for link in np.flatnonzero(left_out).tolist())
        (context.warn if share > _LITTLE_LEFT_OUT else context.assume)(
            roads.source,
            f"{left_out.sum():,} of {problem.is_open.sum():,} open links ({share:.1%}), such as "
            f"{shown(first)}, were left out in placing the connectors, since a driver cannot both "
            "reach and leave them."
            + " Look for gaps and wrong one-way streets."
            * bool(share > _MUCH_LEFT_OUT),
        )
