"""A seeded metropolitan region of any size: streets, arterials and motorways, with its trips."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

import tap
from tap.model.tables import Demand

_BLOCK_KM = 0.25
_COLLECTOR_EVERY, _ARTERIAL_EVERY, _MOTORWAY_EVERY = 4, 8, 40  # blocks
_MISSING = 0.2  # of the streets, which leaves T-junctions and dead ends
_LINKS_PER_JUNCTION = 3.42  # what is left, with the motorways and their ramps
_CONNECTORS = 2  # of a zone, each of which runs both ways
_TRIPS_PER_JUNCTION = 20  # in the peak hour
_DECAY_KM = 7.0
# Kilometres and vehicles an hour.
_STREET, _COLLECTOR, _ARTERIAL = (30, 500), (45, 900), (60, 1800)
_MOTORWAY, _RAMP, _CONNECTOR = (105, 6000), (50, 3000), (25, 20_000)


class Roads(NamedTuple):
    """Two-way roads between the nodes `a` and `b`."""

    a: np.ndarray
    b: np.ndarray
    speed: np.ndarray
    capacity: np.ndarray


def region(links: int, zones: int, pairs: int, *, seed: int = 0) -> tap.Network:
    """About so many links, and exactly so many zones and OD pairs, in minutes and kilometres.

    The zones crowd towards the centre, which congests it. Trips follow a gravity model on
    straight-line distance, and each origin keeps a weighted sample of its destinations.
    """
    rng = np.random.default_rng(seed)
    side = int(np.ceil(np.sqrt((links - 2 * _CONNECTORS * zones) / _LINKS_PER_JUNCTION)))
    grid = np.stack(np.divmod(np.arange(side * side), side), axis=1)
    points = _BLOCK_KM * (grid + rng.uniform(-0.3, 0.3, grid.shape))
    streets = _streets(side, rng)
    motorways, interchanges = _motorways(side)
    junctions = np.unique([streets.a, streets.b])
    centroids = _centroids(points[junctions], zones, rng)
    nearest = junctions[KDTree(points[junctions]).query(centroids, _CONNECTORS)[1]]
    points = np.concatenate([points, points[interchanges] + _BLOCK_KM / 2, centroids])
    zone_nodes = np.arange(len(points) - zones, len(points))
    connectors = _roads(np.repeat(zone_nodes, _CONNECTORS), nearest.ravel(), _CONNECTOR)
    roads = Roads(*map(np.concatenate, zip(streets, *motorways, connectors, strict=True)))
    demand = _gravity(centroids, pairs, _TRIPS_PER_JUNCTION * side * side, rng)
    return replace(_network(roads, points, zones, rng), demand=demand, warnings=[])


def _roads(a: np.ndarray, b: np.ndarray, kind: tuple[int, int]) -> Roads:
    return Roads(a.ravel(), b.ravel(), *(np.full(a.size, float(value)) for value in kind))


def _streets(side: int, rng: np.random.Generator) -> Roads:
    node = np.arange(side * side).reshape(side, side)
    a, b = np.append(node[:, :-1], node.T[:, :-1]), np.append(node[:, 1:], node.T[:, 1:])
    line = np.tile(np.repeat(np.arange(side), side - 1), 2)
    rank = (line % _COLLECTOR_EVERY == 0).astype(int) + (line % _ARTERIAL_EVERY == 0)
    kept = (rank > 0) | (rng.random(len(a)) > _MISSING)
    joined = coo_array((np.ones(kept.sum()), (a[kept], b[kept])), shape=(node.size, node.size))
    part = connected_components(joined, directed=False)[1]
    kept &= part[a] == part[0]
    return Roads(a[kept], b[kept], *np.array([_STREET, _COLLECTOR, _ARTERIAL], float)[rank[kept]].T)


def _motorways(side: int) -> tuple[list[Roads], np.ndarray]:
    """They run above some arterials, with ramps to each that they cross, at the nodes returned."""
    lines = np.arange(2 * _ARTERIAL_EVERY, side, _MOTORWAY_EVERY)[:, None]
    stops = np.arange(0, side, _ARTERIAL_EVERY)
    below = np.concatenate([lines * side + stops, stops * side + lines])
    interchanges = np.unique(below)
    above = side * side + np.searchsorted(interchanges, below)
    ramps = _roads(interchanges, side * side + np.arange(len(interchanges)), _RAMP)
    return [_roads(above[:, :-1], above[:, 1:], _MOTORWAY), ramps], interchanges


def _centroids(points: np.ndarray, zones: int, rng: np.random.Generator) -> np.ndarray:
    outwards = np.linalg.norm(points - points.mean(axis=0), axis=1)
    density = np.exp(-2 * outwards / outwards.max())
    chosen = np.sort(rng.choice(len(points), zones, replace=False, p=density / density.sum()))
    return points[chosen] + _BLOCK_KM / 3


def _network(roads: Roads, points: np.ndarray, zones: int, rng: np.random.Generator) -> tap.Network:
    """The zones, which are the last points, get the lowest numbers, as TNTP needs."""
    used = np.roll(np.unique([roads.a, roads.b]), zones)
    number = np.zeros(len(points), dtype=int)
    number[used] = np.arange(len(used)) + 1
    length = np.linalg.norm(points[roads.a] - points[roads.b], axis=1)
    minutes = 60 * length / roads.speed * rng.uniform(0.9, 1.1, len(length))
    links = {
        "from": number[np.append(roads.a, roads.b)],
        "to": number[np.append(roads.b, roads.a)],
        "length": np.tile(length.round(4), 2),
        "free_flow_time": np.tile(minutes.round(4), 2),
        "capacity": np.tile(roads.capacity, 2),
    }
    nodes = {"id": number[used], "x": points[used, 0].round(4), "y": points[used, 1].round(4)}
    settings = {"zones": list(range(1, zones + 1)), "through_zones": False}
    return tap.Network.from_dict({"name": "Region", "nodes": nodes, "links": links, **settings})


def _gravity(centroids: np.ndarray, pairs: int, trips: float, rng: np.random.Generator) -> Demand:
    zones = len(centroids)
    homes, jobs = rng.uniform(0.5, 1.5, zones), rng.lognormal(0, 0.7, zones)
    first = np.linspace(0, pairs, zones + 1).astype(int)
    destination, share = np.empty(pairs, np.int32), np.empty(pairs)
    for zone, count in enumerate(np.diff(first)):
        pull = jobs * np.exp(-np.linalg.norm(centroids - centroids[zone], axis=1) / _DECAY_KM)
        pull[zone] = 0.0
        chosen = np.sort(np.argpartition(-pull / rng.exponential(size=zones), count)[:count])
        rows = slice(first[zone], first[zone + 1])
        destination[rows], share[rows] = chosen, homes[zone] * pull[chosen] / pull[chosen].sum()
    origin = np.repeat(np.arange(zones, dtype=np.int32), np.diff(first))
    return Demand(np.zeros(pairs, np.int32), origin, destination, trips / homes.sum() * share, {})
