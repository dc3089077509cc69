"""Made-up counts on real roads, from a world in which a model is wrong as real ones are.

In that world each road type and each road has another time than the model's, drivers disagree
about the times, the trips are not the seed's, and the counters err.
"""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

import tap

TOWNS = ("Anaheim", "Lima", "Krems", "Coquimbo", "Monaco", "Chicago-Sketch")
TYPE_ERRORS = (0.0, 0.1, 0.2, 0.3)  # by draw, in turn; each is the sigma of a log-normal factor
ROAD_ERROR, DRIVER_ERROR, SITE_ERROR, COUNT_ERROR = 0.15, 0.2, 0.08, 0.04
CELL_ERROR, ZONE_ERROR, LENGTH_ERROR, TOTAL_ERROR = 0.5, 0.25, 0.2, 0.1
DRIVER_GROUPS = 6
SITES = 130  # or 30% of the roads that can be counted
_GAP = 1e-5
_NOT_COUNTED = {"connector", "centroid_connector", "service", "hot", "3"}


class Draw(NamedTuple):
    links: np.ndarray  # those with a count
    counts: np.ndarray
    site: np.ndarray
    flow: np.ndarray  # by link: the true volume
    weight: np.ndarray  # by link: its chance of a count, or 0 if it has one

    def error(self, flow: np.ndarray) -> float:
        """The %RMSE to expect at another site."""
        squares = np.average(np.square(flow - self.flow), weights=self.weight)
        return float(100 * np.sqrt(squares) / np.average(self.flow, weights=self.weight))


def town(data: Path, name: str) -> tap.Network:
    if name == "Anaheim":
        network = tap.load(data / "tntp/Anaheim/Anaheim_net.tntp").to_dict()
        links = [link | {"type": f"{link['capacity']:.0f} an hour"} for link in network["links"]]
        types = {link["type"]: {} for link in links}
        return tap.Network.from_dict(network | {"links": links, "link_types": types})
    if name == "Lima":
        return tap.load(data / "gmns/Lima", length_unit="ft")
    if name == "Chicago-Sketch":
        return tap.load(data / "tntp/Chicago-Sketch/ChicagoSketch_net.tntp", distance_factor=0.04)
    if name == "Coquimbo":
        ends = {"productions": "population", "drop_unreachable": True}
        return _with_gravity(data / "gis/Coquimbo/project.zip", None, total=40_000, **ends)
    file, zones = {"Krems": ("krems.osm.gz", 300), "Monaco": ("monaco.osm.pbf", 500)}[name]
    return _with_gravity(data / "osm" / file, f"grid:{zones}", total=8000)


def _with_gravity(file: Path, zones: str | None, **options) -> tap.Network:
    matrix = tap.demand(tap.load(file, zones=zones), **options)
    with tempfile.TemporaryDirectory() as folder:
        return tap.load(file, zones=zones, demand=matrix.write(Path(folder) / "trips.csv"))


def draw(network: tap.Network, seed: int) -> Draw:
    """A site counts both directions of a road, and is likelier on a busy one."""
    rng = np.random.default_rng(seed)
    ends = np.sort([network.links.tail, network.links.head], axis=0)
    road = np.unique(ends, axis=1, return_inverse=True)[1].ravel()
    flow = _true_flow(network, road, TYPE_ERRORS[seed % len(TYPE_ERRORS)], rng)
    can_count = np.array([kind not in _NOT_COUNTED for kind in network.links.types])
    chance = np.sqrt(np.bincount(road, flow * can_count))
    many = min(SITES, round(0.3 * np.count_nonzero(chance)))
    sites = rng.choice(len(chance), many, replace=False, p=chance / chance.sum())
    links = np.flatnonzero(is_counted := np.isin(road, sites))
    logs = rng.normal(0, SITE_ERROR, len(chance))[road] + rng.normal(0, COUNT_ERROR, len(road))
    return Draw(links, (flow * np.exp(logs))[links], road[links], flow, chance[road] * ~is_counted)


def _true_flow(
    network: tap.Network, road: np.ndarray, type_error: float, rng: np.random.Generator
) -> np.ndarray:
    """The mean of the equilibria under each group's own view of the times."""
    kinds, kind = np.unique([str(each) for each in network.links.types], return_inverse=True)
    logs = rng.normal(0, type_error, len(kinds))[kind] + rng.normal(0, ROAD_ERROR, len(road))[road]
    network = replace(network, demand=replace(network.demand, trips=_true_trips(network, rng)))
    flows = []
    for view in rng.normal(logs, DRIVER_ERROR, (DRIVER_GROUPS, len(road))):
        times = {"free_flow_time": network.link_values("free_flow_time") * np.exp(view)}
        links = replace(network.links, numbers=network.links.numbers | times)
        flows.append(tap.solve(replace(network, links=links), gap=_GAP, threads=1).link_flow)
    return np.mean(flows, axis=0)


def longer_by(result: tap.Result) -> np.ndarray:
    """By pair: the share by which its cost exceeds the mean trip's, up to 2."""
    demand = result.network.demand
    cost = np.nan_to_num(result.skims().cost[demand.origin, demand.destination], posinf=0)
    return np.minimum(cost / np.average(cost, weights=demand.trips) - 1, 2)


def _true_trips(network: tap.Network, rng: np.random.Generator) -> np.ndarray:
    demand = network.demand
    longer = longer_by(tap.solve(network, gap=_GAP, threads=1))
    starts, ends = rng.normal(0, ZONE_ERROR, (2, len(network.zones)))
    logs = starts[demand.origin] + ends[demand.destination] + rng.normal(0, LENGTH_ERROR) * longer
    trips = demand.trips * np.exp(rng.normal(logs, CELL_ERROR))
    return trips * demand.trips.sum() / trips.sum() * rng.lognormal(0, TOTAL_ERROR)
