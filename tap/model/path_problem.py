"""The assignment as the paper states it: the arc-chain matrix A and the operator Aᵀ T(A x)."""

from __future__ import annotations

from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from tap.arrays import Floats, Ints
from tap.errors import InputError
from tap.model.network import Network
from tap.model.paths import Paths
from tap.model.problem import Problem, compile_problem, with_listed

if TYPE_CHECKING:
    import networkx as nx

# --- Lists every route of a small network, by networkx.

SMALL_PATHS = 500
SMALL_LINKS = 200  # beyond these, the search for routes can take longer than a solve


def listed_if_small(problem: Problem) -> Problem | None:
    """The problem with all of its routes listed, or None if it is too large for that."""
    return with_all_paths(problem, SMALL_PATHS) if len(problem.is_open) <= SMALL_LINKS else None


def with_all_paths(problem: Problem, limit: int) -> Problem | None:
    """The problem with every pair's loop-free routes listed, or None if there are over `limit`."""
    import networkx as nx

    demand, graph = problem.demand, problem.graph
    paths = dict(demand.paths)
    room = limit - sum(map(len, paths.values()))
    if room < len(demand) - len(paths):
        return None
    routable = {c: _digraph(problem, c) for c in set(demand.vehicle_class.tolist())}
    for row in sorted(set(range(len(demand))) - paths.keys()):
        ends = graph.zones + int(demand.origin[row]), int(demand.destination[row])
        # Unlike a depth-first search, this one needs only polynomial time for each route.
        walks = nx.shortest_simple_paths(routable[demand.vehicle_class[row]], *ends)
        routes = [graph.link[np.array(walk[1::2]) - graph.size] for walk in islice(walks, room + 1)]
        paths[row] = [route[route < len(problem.is_open)].tolist() for route in routes]
        room -= len(routes)
        if room < 0:
            return None
    return replace(problem, demand=replace(demand, paths=paths))


def _digraph(problem: Problem, vehicle_class: int) -> nx.DiGraph[int]:
    """Each arc is a node between its ends, which keeps parallel links apart."""
    import networkx as nx

    graph = problem.graph
    digraph: nx.DiGraph[int] = nx.DiGraph()
    for arc in np.flatnonzero(np.isfinite(problem.arc_costs(vehicle_class))).tolist():
        nx.add_path(digraph, [int(graph.tail[arc]), graph.size + arc, int(graph.head[arc])])
    return digraph


# --- The assignment as the paper states it: the arc-chain matrix A and the operator Aᵀ T(A x).


class PathProblem:
    """A variational inequality in the path flows x, which are in passenger-car equivalents.

    Get one from `PathProblem.from_network` or `Result.path_problem`. Each pair's paths are
    neighbours, so x lies in a product of simplices.

    Attributes:
        A: The sparse arc-chain matrix, by link and then path. Turns with a delay or a ban by
            class have rows after those of the links.
        x: The result's path flows, or an even split.
        sizes: By OD pair, the number of its paths.
        totals: By OD pair, the sum of its path flows.
    """

    def __init__(self, problem: Problem, paths: Paths) -> None:
        self._problem, self._paths = problem, paths
        self._fixed = problem.path_costs(paths)
        pce = problem.pce[problem.demand.vehicle_class]
        self.A = problem.matrix(paths)
        self.x: Floats = problem.pce_flow(paths)
        self.sizes: Ints = np.bincount(paths.pair, minlength=len(pce))
        self.totals: Floats = problem.demand.trips * pce

    @classmethod
    def from_network(cls, network: Network, *, max_paths: int = 1000) -> PathProblem:
        """With the paths that the network lists, and all loop-free routes of the other pairs.

        Args:
            network: The roads and their trips.
            max_paths: A network with more is refused.
        """

        problem = with_all_paths(compile_problem(network), max_paths)
        if problem is None:
            raise InputError(
                f"The network has more than {max_paths:,} paths. Raise max_paths, or take those in "
                "use from tap.solve(network).path_problem()."
            )
        return cls(problem, with_listed(problem, Paths.from_lists({})))

    def delays(self, link_flow: ArrayLike) -> Floats:
        """T(y), continued below zero flow along its slope at zero.

        Args:
            link_flow: y, by link.
        """
        return self._problem.delays.continued(_vector(link_flow, self.A.shape[0], "link"))

    def operator(self, x: ArrayLike) -> Floats:
        """Aᵀ T(A x), plus each path's tolls, distance costs and turn penalties.

        Args:
            x: The flow on each path.
        """
        costs: Floats = self.A.T @ self.delays(self.A @ _vector(x, len(self.x), "path"))
        return costs + self._fixed

    def links(self, path: int) -> list[str]:
        """The link ids along one column of A.

        Args:
            path: The column's position.
        """
        ids = self._problem.network.links.ids
        return [ids[link] for link in self._paths.route(range(len(self.x))[path])]


def _vector(flows: ArrayLike, size: int, noun: str) -> Floats:
    vector = np.asarray(flows, dtype=np.float64)
    if vector.shape != (size,):
        raise InputError(f"Give one flow for each {noun}: {size:,}, not the shape {vector.shape}.")
    return vector
