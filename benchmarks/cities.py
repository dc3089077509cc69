"""Seeded inputs for the benchmarks: gravity demand, and grid cities of any size."""

from dataclasses import replace

import numpy as np

import tap
from tap.checks.shortest_paths import ScipyRouter
from tap.model.problem import compile_problem
from tap.model.tables import Demand


def with_gravity_demand(
    network: tap.Network,
    trips: float,
    *,
    pairs: int | None = None,
    decay: float = 0.1,
    seed: int = 0,
) -> tap.Network:
    """Trips in proportion to random zone sizes and to exp(-decay * free-flow cost).

    Every connected pair of zones gets some, or a random choice of `pairs` of them.
    """
    rng, zones = np.random.default_rng(seed), len(network.zones)
    problem = compile_problem(network)
    router = ScipyRouter(problem, 0, problem.link_delays(np.zeros(len(network.links))))
    weight = np.empty((zones, zones))
    for batch in router.batches(np.arange(zones)):
        weight[batch] = np.exp(-decay * router.costs(batch))
    weight *= np.outer(*rng.uniform(0.5, 1.5, (2, zones)))
    np.fill_diagonal(weight, 0)
    cells = np.flatnonzero(weight)
    if pairs is not None:
        cells = np.sort(rng.choice(cells, pairs, replace=False))
    origin, destination = np.divmod(cells.astype(np.int32), zones)
    share = weight.ravel()[cells] / weight.ravel()[cells].sum()
    demand = Demand(np.zeros(len(cells), np.int32), origin, destination, trips * share, {})
    return replace(network, demand=demand, warnings=[])


def grid_city(side: int, zones: int, *, seed: int = 0) -> tap.Network:
    """Two-way streets on a square grid with every fifth an arterial, and no trips yet."""
    rng = np.random.default_rng(seed)
    node = np.arange(side * side).reshape(side, side)
    a = np.concatenate([node[:, :-1].ravel(), node[:-1].ravel()])
    b = np.concatenate([node[:, 1:].ravel(), node[1:].ravel()])
    arterial = np.where(b == a + 1, a // side, a % side) % 5 == 0
    minutes = rng.uniform(0.8, 1.2, len(a)) * np.where(arterial, 0.5, 1.0) * 50 / side
    links = {
        "from": np.concatenate([a, b]),
        "to": np.concatenate([b, a]),
        "free_flow_time": np.tile(minutes, 2),
        "capacity": np.tile(np.where(arterial, 1800.0, 600.0) * 50 / side, 2),
    }
    centres = np.sort(rng.choice(side * side, zones, replace=False))
    return tap.Network.from_dict({"links": links, "zones": centres.tolist()})
