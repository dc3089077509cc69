"""Skims: the cost, time, distance and toll of the cheapest route between every two zones.

Most likely path flows add the means of the last three over each pair's trips.
"""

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
from tap.formats.trips.omx import write_omx_rows
from tap.model.network import Network
from tap.model.paths import Paths
from tap.model.problem import Problem
from tap.model.tables import class_pce
from tap.results.columns import MEAN_SKIMS, SKIMS
from tap.results.tables import ResultTable

if TYPE_CHECKING:
    from tap.results.result import Result

_LEAST_ROW_BYTES = 20  # of skims.csv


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


def skims(result: Result, class_name: str | None) -> Skims:
    network, zones = result.network, list(result.network.zones.ids)
    measures = [*SKIMS, *(MEAN_SKIMS if result._routes.is_most_likely else ())]
    matrices = {measure: np.empty((len(zones), len(zones))) for measure in measures}
    for origins, block in _blocks(result, _class_position(network.class_names, class_name)):
        for measure, values in block.items():
            matrices[measure][origins] = values
    return Skims(zones, warnings=tuple(skim_warnings(network)), **matrices)


def skim_pieces(result: Result) -> Iterator[ResultTable]:
    """The rows of skims.csv, by origin, since all of a region's would not fit in memory."""
    zones = result.network.zones.ids
    for position, name in enumerate(result.network.class_names or [""]):
        for origins, block in _blocks(result, position):
            for row, origin in enumerate(origins):
                ends = {"origin": [zones[origin]] * len(zones), "destination": zones}
                own = {measure: values[row] for measure, values in block.items()}
                yield {**ends, **own, "class": [name] * len(zones)}


def write_skims_omx(result: Result, path: Path) -> None:
    rows = (
        (f"{measure}_{name}" if name else measure, int(origins[0]), values)
        for position, name in enumerate(result.network.class_names or [""])
        for origins, block in _blocks(result, position)
        for measure, values in block.items()
    )
    write_omx_rows(path, rows, result.network.zones.ids)


def require_room_for_csv(network: Network, folder: Path) -> None:
    needed = _LEAST_ROW_BYTES * len(network.zones) ** 2 * len(class_pce(network))
    there = next(filter(Path.exists, (folder, *folder.absolute().parents)))
    if needed > (free := shutil.disk_usage(there).free):
        raise InputError(
            f"{folder}: skims.csv needs at least {needed / 1e6:,.4g} MB, and {free / 1e6:,.4g} MB "
            "are free. Make room, or use --skims-format omx."
        )


def skim_warnings(network: Network) -> list[str]:
    unknown = np.isnan(network.link_values("length")) & ~network.links.closed
    if not unknown.any():
        return []
    return [
        f"Links without a length: {examples(network.links.ids, unknown)}. The skims have no "
        "distance for a route over one."
    ]


def _blocks(result: Result, vehicle_class: int) -> Iterator[tuple[Ints, dict[str, Floats]]]:
    """A few consecutive origins at a time, with their values by measure, origin and destination."""
    problem, routes, delay = result._problem, result._routes, result._open_delay
    network, graph, demand = problem.network, problem.graph, problem.demand
    by_link = np.vstack([delay, np.zeros((2, len(delay)))])  # a turn has no length and no toll
    by_link[1:, : len(network.links)] = (
        network.link_values("length"),
        network.link_values("toll", 0),
    )
    by_arc = np.pad(by_link, ((0, 0), (0, 1)))[:, graph.link]
    by_arc[0] += graph.penalty
    router = ScipyRouter(problem, vehicle_class, delay)
    exceptions = _listed_pairs(problem, vehicle_class, delay, by_link)
    means = {}
    if routes.is_most_likely:  # of those in `by_link`; the time has the penalties
        for key, values in zip(list(SKIMS)[1:], by_link, strict=True):
            means[key] = routes.pair_means(values, float(key == "time"))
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
        found = dict(zip(SKIMS, block, strict=True))
        for key, mean in means.items():
            rows = origin_rows(demand, vehicle_class, zones[0], zones[-1])
            matrix = found[f"mean_{key}"] = found[key].copy()
            matrix[demand.origin[rows] - zones[0], demand.destination[rows]] = mean[rows]
        yield zones, found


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
