"""Skims: the cost, time, distance and toll of the cheapest route between every two zones."""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.sparse.csgraph import dijkstra

from tap.arrays import Floats, Ints
from tap.checks.shortest_paths import ScipyRouter
from tap.checks.verdict import origin_rows
from tap.errors import InputError, examples
from tap.formats.table.write import write_pieces
from tap.formats.trips.omx import write_omx_rows
from tap.model.network import Network
from tap.model.paths import Paths
from tap.model.problem import Problem
from tap.model.tables import class_pce
from tap.results.columns import MEAN_SKIMS, SKIMS
from tap.results.route_flows import RouteFlows

if TYPE_CHECKING:
    from tap.results.result import Result


# --- Skims: the cost, time, distance and toll of the cheapest route between every two zones.
#
# Most likely path flows add the means of the last three over each pair's trips.


@dataclass(frozen=True, eq=False)
class Skims:
    """Matrices by origin, then destination: zero within a zone, infinite without a route.

    Attributes:
        zones: The zone ids, in the order of the rows and columns.
        cost: The generalized cost of the cheapest route.
        time: Its delays and turn penalties.
        distance: Its length, or NaN if one of its links has none.
        toll: Its tolls.
        warnings: Why some values are missing, if they are.
        mean_time: With most likely path flows, the mean `time` of a pair's trips, and else None.
            A pair without trips has that of its cheapest route.
        mean_distance: Likewise.
        mean_toll: Likewise.
    """

    zones: list[str]
    cost: Floats
    time: Floats
    distance: Floats
    toll: Floats
    warnings: tuple[str, ...] = ()
    mean_time: Floats | None = None
    mean_distance: Floats | None = None
    mean_toll: Floats | None = None


def measures(routes: RouteFlows) -> tuple[str, ...]:
    return (*SKIMS, *MEAN_SKIMS) if routes.is_most_likely else (*SKIMS,)


def skims(routes: RouteFlows, delay: Floats, class_name: str | None) -> Skims:
    network, size = routes.problem.network, len(routes.problem.network.zones)
    vehicle_class = _class_position(network.class_names, class_name)
    matrices = np.empty((len(measures(routes)), size, size))
    for origins, block in skim_blocks(routes, delay, vehicle_class):
        matrices[:, origins] = block
    by_name = dict(zip(measures(routes), matrices, strict=True))
    return Skims(list(network.zones.ids), warnings=tuple(skim_warnings(network)), **by_name)


def skim_warnings(network: Network) -> list[str]:
    unknown = np.isnan(network.link_values("length")) & ~network.links.closed
    if not unknown.any():
        return []
    return [
        f"Links without a length: {examples(network.links.ids, unknown)}. The skims have no "
        "distance for a route over one."
    ]


def skim_blocks(
    routes: RouteFlows, delay: Floats, vehicle_class: int
) -> Iterator[tuple[Ints, Floats]]:
    """A few consecutive origins at a time, with their values by measure, origin and destination."""
    problem = routes.problem
    network, graph = problem.network, problem.graph
    by_link = np.vstack([delay, np.zeros((2, len(delay)))])  # a turn has no length and no toll
    by_link[1:, : len(network.links)] = (
        network.link_values("length"),
        network.link_values("toll", 0),
    )
    by_arc = np.pad(by_link, ((0, 0), (0, 1)))[:, graph.link]
    by_arc[0] += graph.penalty
    router = ScipyRouter(problem, vehicle_class, delay)
    exceptions = _listed_pairs(problem, vehicle_class, delay, by_link)
    means = []
    if routes.is_most_likely:  # the first is the time, which has the penalties
        means = [routes.pair_means(each, float(not row)) for row, each in enumerate(by_link)]
    for zones in router.batches(np.arange(graph.zones)):
        cost, parent = dijkstra(
            router.matrix, indices=graph.zones + zones, return_predecessors=True
        )
        along = _along_trees(router, parent, by_arc)
        block = np.concatenate([cost[None, :, : graph.zones], along[:, :, : graph.zones]])
        block[:, np.isinf(block[0])] = np.inf
        for row, origin in enumerate(zones.tolist()):
            for destination, values in exceptions.get(origin, {}).items():
                block[:, row, destination] = values
            block[:, row, origin] = 0.0
        yield zones, _with_means(problem, vehicle_class, zones, block, means) if means else block


def _with_means(
    problem: Problem, vehicle_class: int, zones: Ints, block: Floats, means: list[Floats]
) -> Floats:
    """`means` is by measure and then OD row."""
    demand, block = problem.demand, np.concatenate([block, block[1:]])
    rows = origin_rows(demand, vehicle_class, zones[0], zones[-1])
    for matrix, mean in zip(block[len(SKIMS) :], means, strict=True):
        matrix[demand.origin[rows] - zones[0], demand.destination[rows]] = mean[rows]
    return block


def _class_position(names: list[str], name: str | None) -> int:
    if name in names:
        return names.index(str(name))
    if name is None and len(names) <= 1:
        return 0
    if not names:
        raise InputError("The network has no classes. Ask for its skims without one.")
    raise InputError(f"Skims are for one class. Name one of: {', '.join(names)}.")


def _along_trees(router: ScipyRouter, parent: Ints, by_arc: Floats) -> Floats:
    """Sum each measure from the roots, doubling the stretch that a vertex covers in each pass."""
    trees, size = parent.shape
    reached = np.flatnonzero(parent >= 0)
    tail, head = parent.ravel()[reached].astype(np.int64), reached % size
    sums = np.zeros((len(by_arc), parent.size))
    sums[:, reached] = by_arc[:, router.arcs[np.searchsorted(router.keys, tail * size + head)]]
    above = np.arange(parent.size)
    above[reached] += tail - head
    while not np.array_equal(further := above[above], above):
        for measure in sums:
            measure += measure[above]
        above = further
    return sums.reshape(len(by_arc), trees, size)


def _listed_pairs(
    problem: Problem, vehicle_class: int, delay: Floats, by_link: Floats
) -> dict[int, dict[int, Any]]:
    """By origin and destination: the measures of a pair that lists its paths, and has no others."""
    demand, lost = problem.demand, problem.unreachable
    found: dict[int, dict[int, Any]] = {}
    for row in lost.paths:
        if lost.vehicle_class[row] == vehicle_class:
            found.setdefault(int(lost.origin[row]), {})[int(lost.destination[row])] = np.inf
    rows = [row for row in demand.paths if demand.vehicle_class[row] == vehicle_class]
    paths = Paths.from_lists({row: demand.paths[row] for row in rows})
    values = np.vstack([problem.path_costs(paths, delay), by_link @ problem.matrix(paths)])
    values[1] += problem.path_penalties(paths)
    for number in np.argsort(-values[0]):  # each pair's cheapest is written last
        origin, destination = (
            end[paths.pair[number]] for end in (demand.origin, demand.destination)
        )
        found.setdefault(int(origin), {})[int(destination)] = values[:, number]
    return found


# --- Writes skims a few origins at a time, since all of a region's would not fit in memory.

_LEAST_ROW_BYTES = 20  # of skims.csv


def require_room_for_csv(network: Network, folder: Path) -> None:
    needed = _LEAST_ROW_BYTES * len(network.zones) ** 2 * len(class_pce(network))
    there = next(filter(Path.exists, (folder, *folder.absolute().parents)))
    if needed > (free := shutil.disk_usage(there).free):
        raise InputError(
            f"{folder}: skims.csv needs at least {needed / 1e6:,.4g} MB, and {free / 1e6:,.4g} MB "
            "are free. Make room, or use --skims-format omx."
        )


def write_skims_csv(result: Result, path: Path) -> None:
    zones, classes = result.network.zones.ids, result.network.class_names
    pieces = (
        [[zones[origin]] * len(zones), zones, *block[:, row], *[[name] * len(zones)] * bool(name)]
        for name, origins, block in _blocks(result)
        for row, origin in enumerate(origins)
    )
    write_pieces(
        path,
        ["origin", "destination", *measures(result._routes), *["class"] * bool(classes)],
        pieces,
    )


def write_skims_omx(result: Result, path: Path) -> None:
    rows = (
        (f"{measure}_{name}" if name else measure, int(origins[0]), values)
        for name, origins, block in _blocks(result)
        for measure, values in zip(measures(result._routes), block, strict=True)
    )
    write_omx_rows(path, rows, result.network.zones.ids)


def _blocks(result: Result) -> Iterator[tuple[str, Ints, Floats]]:
    for position, name in enumerate(result.network.class_names or [""]):
        for origins, block in skim_blocks(result._routes, result._open_delay, position):
            yield name, origins, block
