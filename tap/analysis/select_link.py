"""Select-link analysis: who uses a link, and where else they drive."""

from dataclasses import dataclass
from typing import Any

from tap.arrays import Floats
from tap.errors import InputError, shown, suggestion
from tap.model.network import Network
from tap.model.schema import as_text
from tap.results.columns import in_order
from tap.results.route_flows import RouteFlows
from tap.results.tables import pair_columns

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


def select_link(routes: RouteFlows, link: str | int) -> SelectLink:
    problem, network = routes.problem, routes.problem.network
    position = link_position(network, link)
    rows, trips, flow = routes.through(position)
    in_pce = trips * problem.pce[problem.demand.vehicle_class[rows]]
    od = in_order("select_link_od", {**pair_columns(problem, rows), "trips": trips, "flow": in_pce})
    warnings = () if routes.is_most_likely else (ONE_OF_SEVERAL,)
    return SelectLink(network.links.ids[position], od, flow[: len(network.links)], warnings)
