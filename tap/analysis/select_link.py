"""Select-link analysis: who uses a link, and where else they drive."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from tap.arrays import Floats, Ints
from tap.errors import InputError, shown, suggestion
from tap.model.network import Network
from tap.model.paths import Paths
from tap.model.problem import Problem
from tap.model.schema import as_text
from tap.results.tables import class_column, pair_columns

if TYPE_CHECKING:
    from tap.analysis.most_likely.bush_flows import RouteFlows

ONE_OF_SEVERAL = (
    "The select-link tables are one answer of several, since an equilibrium need not fix whose "
    "trips use a link. --proportional (proportional=True in Python) gives the most likely one."
)


@dataclass(frozen=True, eq=False)
class SelectLink:
    """The trips that use a link, by the result's path flows.

    Attributes:
        link: The id of the selected link.
        od: The columns origin, destination, trips (in vehicles), flow (in passenger-car
            equivalents) and, with classes, class.
        link_flow: The volume of those trips on every link.
        warnings: That this is one answer of several, unless the path flows are the most likely.
    """

    link: str
    od: dict[str, Any]
    link_flow: Floats
    warnings: tuple[str, ...] = ()


def link_position(network: Network, link: str | int) -> int:
    name, index = str(as_text(link)), network.links.index
    if name not in index:
        raise InputError(
            f"There is no link {shown(name)}.{suggestion(name, index)} Give a link's id."
        )
    return index[name]


def select_link(problem: Problem, flows: Paths | RouteFlows, link: str | int) -> SelectLink:
    network, demand = problem.network, problem.demand
    position = link_position(network, link)
    is_plain = isinstance(flows, Paths)
    rows, trips, flow = (
        _through(problem, flows, position) if isinstance(flows, Paths) else flows.through(position)
    )
    od = {
        **pair_columns(network, demand.origin[rows], demand.destination[rows]),
        "trips": trips,
        "flow": trips * problem.pce[demand.vehicle_class[rows]],
        **class_column(network, demand.vehicle_class[rows]),
    }
    warnings = (ONE_OF_SEVERAL,) if is_plain else ()
    return SelectLink(network.links.ids[position], od, flow[: len(network.links)], warnings)


def _through(problem: Problem, paths: Paths, link: int) -> tuple[Ints, Floats, Floats]:
    """The OD rows that use a link, their trips on it, and those trips' volume by element."""
    using = np.unique(paths.path_of(np.flatnonzero(paths.links == link)))  # some pass it twice
    selected = paths.take(using[paths.flow[using] > 0])
    rows, row_of = np.unique(selected.pair, return_inverse=True)
    trips = np.bincount(row_of, selected.flow).astype(np.float64)
    return rows, trips, problem.in_pce(problem.class_flows(selected))
