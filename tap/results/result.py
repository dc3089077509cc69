"""What `tap.solve` returns."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from copy import copy
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tap.arrays import Floats, dot, known
from tap.checks.validation import flow_warnings, input_warnings
from tap.checks.verdict import REMEDIES, STATIONARY, Measured, why_not_convex
from tap.errors import shown
from tap.model.paths import Paths
from tap.model.problem import Problem, describe_unreachable
from tap.model.vdf.compile import MarginalDelays, delays_of
from tap.options import WriteOptions
from tap.results import tables
from tap.results.columns import in_order
from tap.results.folder import FORMAT_VERSION
from tap.results.route_flows import RouteFlows

if TYPE_CHECKING:
    from tap.analysis.counts.fit import CountFit
    from tap.analysis.select_link import SelectLink
    from tap.analysis.sensitivity.effects import Gradient, Sensitivity
    from tap.analysis.skims import Skims
    from tap.engine.driver import Run, Status
    from tap.model.path_problem import PathProblem

# Rules of thumb for how far a run can be from the exact equilibrium: docs/reference/report.md.
TOTAL_ERROR = 300  # times the gap, as a share of the total cost
FLOW_POWER = 0.25  # of the gap, as a share of the busiest link's flow; idle BPR links are flat


class PathFlow(NamedTuple):
    """One path of a result, from `Result.paths`.

    Attributes:
        origin: The zone where it starts.
        destination: The zone where it ends.
        flow: The vehicles on it.
        cost: Its generalized cost.
        links: Its link ids, in driving order.
        vehicle_class: Its class, or None in a network without classes.
    """

    origin: str
    destination: str
    flow: float
    cost: float
    links: list[str]
    vehicle_class: str | None = None


class Result:
    """Flows with their verdict, from `tap.solve`. Arrays by link follow `network.links.ids`.

    Attributes:
        network: The network that was solved.
        method: The name of the method.
        status: "converged", or why not: "iteration_limit", "time_limit", "interrupted",
            "stalled", "diverged", "failed_check", or "not_optimal" for a system optimum that
            costs more than the user equilibrium.
        verdict: What the independent check found.
        history: One row for each iteration.
        solve_seconds: The solver's time, without the final check.
        link_flow: Each link's volume, in passenger-car equivalents.
        link_delay: Each link's whole travel time at that volume.
        price_of_anarchy: For a system optimum, the equilibrium's total cost over its own.
        spread: With several `starts`, how far their equilibria differ.
        entropy: That of the path flows if they are the most likely ones, and else None.
        sensitivity: If it was asked for, the effects of each link and pair on the total cost.
        counts: If counts were given, how the volumes compare with them.
        notes: What to know about this run, and what to try if it failed.
    """

    def __init__(
        self,
        problem: Problem,
        method: str,
        status: Status,
        paths: Paths,
        measured: Measured,
        run: Run,
        check_seconds: float,
    ) -> None:
        # Where the routes are too many to list, `_paths` are another equilibrium of equal delays.
        self._problem, self._paths, self._measured = problem, paths, measured
        self._check_seconds = check_seconds
        # For the analyses that follow the solve, and keep its flows whatever stops them:
        self._seconds_left = run.limits.seconds - run.seconds
        self._was_interrupted = run.was_interrupted or status == "interrupted"
        self.network, self.method = problem.network, method
        self.status: str = status
        self.verdict, self.history, self.solve_seconds = measured.verdict, run.history, run.seconds
        self._flow = problem.in_pce(measured.class_flow)  # by element, as is the delay
        self._delay = delays_of(self.network)(self._flow)
        self._links = slice(len(self.network.links))
        self.link_flow: Floats = self._flow[self._links]
        self.link_delay: Floats = self._delay[self._links]
        self.price_of_anarchy: float | None = None
        self.spread: Spread | None = None
        self.entropy: float | None = None
        self._routes = RouteFlows(problem, paths)
        self._most_likely: dict[str, Any] = {}  # what such path flows add to the summary
        self.sensitivity: Sensitivity | None = None
        self.counts: CountFit | None = None
        concavity = why_not_convex(problem)
        sought = "equilibrium" if problem.objective == "user" else "system optimum"
        self._goal = STATIONARY if concavity else sought
        self.notes = [
            *input_warnings(self.network),
            *flow_warnings(problem, measured.class_flow[:, self._links], self.link_delay),
            *run.counters.notes,
            *_optimum_notes(problem, concavity),
        ]
        if len(problem.unreachable):
            self.notes.append(
                f"{describe_unreachable(self.network, problem.unreachable)} They were left out."
            )
        if status == "stalled" and problem.objective == "system":
            self.notes.append(
                "A kink of min or max in a delay makes its marginal jump, which can keep the gap "
                "from closing. softplus rounds a kink off."
            )
        if status in REMEDIES:
            self.notes.append(REMEDIES[status])

    @property
    def converged(self) -> bool:
        """Whether the check found an equilibrium to the gap asked for."""
        return self.status == "converged"

    @property
    def relative_gap(self) -> float:
        """The share of the total cost that drivers would save on their cheapest routes."""
        return self.verdict.relative_gap

    @property
    def path_count(self) -> int:
        """The number of paths that `paths` yields."""
        return self._routes.route_count

    @property
    def class_flow(self) -> dict[str, Floats]:
        """Vehicles on each link, by class. Empty for a network without classes."""
        by_class = self._measured.class_flow[:, self._links]
        return dict(zip(self.network.class_names, by_class, strict=False))

    @cached_property
    def link_cost(self) -> Floats:
        """The delay plus the toll and distance costs, at the network's own factors."""
        network, settings = self.network, self.network.settings
        tolls = settings.toll_factor * network.link_values("toll", 0.0)
        return self.link_delay + (
            tolls + settings.distance_factor * network.link_values("length", 0.0)
        )

    @cached_property
    def marginal_toll(self) -> Floats:
        """The delay that one more car on each link causes to all others."""
        return self._marginal_toll[self._links]

    @cached_property
    def total_cost(self) -> float:
        """The generalized cost of all trips."""
        if self._routes.is_most_likely:  # else the check has each path's cost already
            return dot(self._problem.demand.trips, self._routes.mean_costs(self._open_delay))
        return dot(self._paths.flow, self._path_cost)

    @cached_property
    def objective(self) -> float | None:
        """Beckmann's objective, or None where links interact and there is none."""
        delays = delays_of(self.network)
        return None if delays.interact else delays.integral(self._flow) + self._routes.fixed_cost()

    def paths(self) -> Iterator[PathFlow]:
        """The paths in use, and any that the input lists, by class, origin and destination.

        Most likely path flows may have more paths than a loop can get through: see `path_count`.
        """
        for piece in tables.path_pieces(self):
            yield from map(PathFlow, *in_order("paths", piece).values())

    def table(self, name: str) -> dict[str, Any]:
        """The columns of a result file, as lists of ids and arrays of numbers.

        Args:
            name: "links", "nodes", "od", "turns", "convergence" or, with counts, "counts".
        """
        columns = tables.table(self, name).items()  # some are kept for further use
        return {key: copy(column) for key, column in columns}

    def path_problem(self) -> PathProblem:
        """The arc-chain matrix and the operator on this result's paths.

        Where the most likely paths are too many for paths.csv, it has the solver's own.
        """
        from tap.model.path_problem import PathProblem

        return PathProblem(self._problem, self._paths)

    def skims(self, vehicle_class: str | None = None) -> Skims:
        """Cost, time, distance and toll between all zones, along the cheapest routes.

        Args:
            vehicle_class: Whose routes. It is needed where there are several classes.
        """
        from tap.analysis.skims import skims

        return skims(self, vehicle_class)

    def select_link(self, link: str | int) -> SelectLink:
        """The trips that use a link, by pair and by link.

        Args:
            link: The link's id.
        """
        from tap.analysis.select_link import select_link

        return select_link(self._routes, link)

    def gradient(self, weights: ArrayLike | Mapping[Any, float] | None = None) -> Gradient:
        """The derivatives of a weighted sum of link volumes, with drivers' rerouting included.

        Args:
            weights: One for each link, or a mapping from link ids. None means the total cost.
        """
        from tap.analysis.sensitivity.effects import gradient_of

        return gradient_of(self, weights)

    def summary(self) -> dict[str, Any]:
        """The contents of summary.json."""
        problem, verdict, network = self._problem, self.verdict, self.network
        vehicles = self._measured.class_flow[:, self._links].sum(axis=0)
        classes, analyses = network.class_names or [""], ("sensitivity", "counts")
        totals = tables.totals(self.table("links"), self._timed_turns, network.class_names)
        return {
            "format_version": FORMAT_VERSION,
            "name": network.name,
            "status": self.status,
            "method": self.method,
            "assignment": problem.objective,
            "goal": self._goal,
            "relative_gap": verdict.relative_gap,
            "average_excess_cost": verdict.average_excess_cost,
            "total_cost": self.total_cost,
            "vehicle_time": known(totals.vehicle_time),
            "vehicle_distance": known(totals.vehicle_distance),
            "objective": self.objective,
            "price_of_anarchy": self.price_of_anarchy,
            "starts": self.spread and asdict(self.spread),
            "iterations": len(self.history),
            "solve_seconds": self.solve_seconds,
            "check_seconds": self._check_seconds,
            "trips": {
                "assigned": float(problem.demand.trips.sum()),
                "intrazonal": problem.intrazonal,
                "unreachable": float(problem.unreachable.trips.sum()),
            },
            "check": {"is_equilibrium": verdict.is_equilibrium, **asdict(verdict)},
            "classes": {name: c.pce for name, c in network.settings.classes.items()},
            "units": network.settings.units.model_dump(exclude_none=True),
            "period_hours": network.settings.period_hours,
            "sketch": network.settings.sketch,
            "credit": network.settings.credit,
            "crs": network.settings.crs,
            "driving_side": network.settings.driving_side,
            **self._most_likely,
            "toll_revenue": dot(vehicles, network.link_values("toll", 0.0)),
            "factors": {
                key: dict(zip(classes, tables.class_factors(network, key).tolist(), strict=True))
                for key in ("toll_factor", "distance_factor")
            },
            **{key: found.summary() for key in analyses if (found := getattr(self, key))},
            "notes": [*network.warnings, *self.notes],
        }

    def write(
        self,
        folder: str | os.PathLike[str],
        *,
        paths: bool = True,
        skims: str | None = None,
        select_links: str | int | Iterable[str | int] = (),
        geojson: bool = False,
        tntp: bool = False,
        gpkg: bool = False,
    ) -> None:
        """Write the result files, all or none.

        Args:
            folder: An earlier result there is replaced, and no other file is touched.
            paths: Whether to write paths.csv. Too many most likely paths are left out anyway.
            skims: "csv" or "omx", to write the skims.
            select_links: The ids of the links for which to write a select-link analysis.
            geojson: Whether to write links.geojson.
            tntp: Whether to write the TNTP flow file flow.tntp.
            gpkg: Whether to write the GeoPackage result.gpkg.
        """
        from tap.results.write import write_result

        write_result(self, folder, WriteOptions.among(locals()))

    @cached_property
    def _pce_cost(self) -> float:
        """The total cost that a system optimum minimises."""
        return dot(self._problem.pce_flow(self._paths), self._path_cost)

    @cached_property
    def _turns(self) -> tables.ResultTable:
        return tables.turn_table(self)

    @property
    def _timed_turns(self) -> tables.ResultTable:
        """Empty where no turn takes time, which saves a pass over all routes."""
        turns = self.network.turns
        has_penalty = ((turns.penalty > 0) & (turns.penalty < np.inf)).any()
        return self.table("turns") if has_penalty or len(turns.tracked) else {}

    @cached_property
    def _marginal_toll(self) -> Floats:
        with np.errstate(invalid="ignore"):  # a closed link's delay may be infinite
            tolls = MarginalDelays(delays_of(self.network))(self._flow) - self._delay
        return np.where(self._problem.is_usable, tolls, 0.0)

    @cached_property
    def _open_delay(self) -> Floats:
        return np.where(self._problem.is_usable, self._delay, 0.0)

    @cached_property
    def _path_cost(self) -> Floats:
        if self._problem.objective == "user" and not self._routes.is_most_likely:
            return self._measured.path_cost
        return self._problem.path_costs(self._paths, self._open_delay)

    def _repr_html_(self) -> str:
        from tap.report.summary import notebook_html

        return notebook_html(self)

    def __repr__(self) -> str:
        return (
            f"<Result {self.network.name!r}: {self.status}, relative gap {self.relative_gap:.2g}, "
            f"total cost {self.total_cost:,.10g}>"
        )


# --- What goes with a system optimum: the price of anarchy, and how much is proved.


def price_of_anarchy(equilibrium: Result, optimum: Result) -> float:
    """The ratio of the totals that the optimum minimises, in which a vehicle counts as its PCE."""
    return equilibrium._pce_cost / optimum._pce_cost if optimum._pce_cost else 1.0


def _optimum_notes(problem: Problem, concavity: str | None) -> list[str]:
    found = []
    if concavity:
        found.append(
            f"Since {concavity}, the total cost need not be convex. These flows are a "
            "stationary point of it, and others may cost less."
        )
    if problem.objective == "system" and np.ptp(problem.pce):
        found.append("The optimum weighs each vehicle's cost by its passenger-car equivalent.")
    return found


# --- How far the equilibria from several starts differ, and whether a change is larger than that.


@dataclass(frozen=True, kw_only=True)
class Spread:
    """The equilibria that `tap.solve` found from several starts.

    Attributes:
        starts: How many were run.
        total_costs: The total cost from each that converged, beginning with the result's own.
        total_cost_spread: The largest of those less the least.
        flow_spread: The most by which two of them differ in one link's volume.
        link: The id of that link.
    """

    starts: int
    total_costs: list[float]
    total_cost_spread: float
    flow_spread: float
    link: str


def spread_of(starts: int, costs: list[float], flows: list[Floats], link_ids: list[str]) -> Spread:
    apart = np.ptp(flows, axis=0)
    return Spread(
        starts=starts,
        total_costs=costs,
        total_cost_spread=max(costs) - min(costs),
        flow_spread=float(apart.max()),
        link=link_ids[int(apart.argmax())],
    )


def spread_notes(spread: Spread, gap: float, busiest: float) -> Iterator[str]:
    if failed := spread.starts - len(spread.total_costs):
        yield f"{failed} of the {spread.starts} starts did not converge, and are not in the spread."
    cost_error = max(TOTAL_ERROR * gap, 1e-9) * spread.total_costs[0]
    if spread.total_cost_spread > cost_error and spread.flow_spread > gap**FLOW_POWER * busiest:
        yield (
            f"The starts ended at different equilibria, up to {spread.total_cost_spread:,.4g} "
            f"apart in total cost and {spread.flow_spread:,.4g} in the volume of link "
            f"{shown(spread.link)}. Trust no smaller change between scenarios."
        )


def combined_spread(key: str, *summaries: Mapping[str, Any]) -> float:
    """How far results may lie apart by their starts alone; 0 where each had only one."""
    return sum(float((summary.get("starts") or {}).get(key) or 0.0) for summary in summaries)


def within_spread(summary: Mapping[str, Any], base: Mapping[str, Any]) -> str | None:
    """A warning, if the change in total cost from the base could be that of another start."""
    spread = combined_spread("total_cost_spread", summary, base)
    change = abs((summary.get("total_cost") or 0.0) - (base.get("total_cost") or 0.0))
    if not 0 < spread >= change:
        return None
    return (
        f"The change in total cost ({change:,.4g}) lies within the spread between starts "
        f"({spread:,.4g}), so it may be chance."
    )
