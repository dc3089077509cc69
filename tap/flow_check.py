"""`tap.check`: judge flows from any tool, by the strongest evidence that comes with them."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from tap.arrays import Floats
from tap.checks.link_flows import Flows, check_flows, check_stored_paths, names_fit
from tap.checks.verdict import NOT_OPTIMAL, STATIONARY, Verdict, check_origin_flows, why_not_convex
from tap.errors import InputError
from tap.formats.context import ReadContext
from tap.formats.files import existing
from tap.formats.flows import (
    link_vehicles,
    read_link_flows,
    read_turn_table,
    turn_table,
    with_turns,
)
from tap.model.network import Network
from tap.model.problem import Problem, compile_for
from tap.options import Objective, PathName, SolveOptions
from tap.results.folder import SUMMARY, locate
from tap.results.result import Result
from tap.results.view import ResultView

_OTHER_NAMES = "The paths name other links, zones or classes, so only the link flows were judged."


def check(
    network: Network,
    link_flow: ArrayLike | Mapping[str, ArrayLike] | Result | PathName,
    *,
    gap: float = 1e-6,
    objective: Objective = "user",
    drop_unreachable: bool = False,
    turn_flows: Mapping[Any, Any] | PathName | None = None,
) -> Verdict:
    """Test whether flows from any tool are an equilibrium.

    Args:
        network: The roads and their trips.
        link_flow: Passenger-car equivalents, in the order of `network.links.ids`; with several
            classes, a mapping of class name to vehicles on each link. Or a file of link flows, a
            result, or a result folder, whose paths then give a full proof.
        gap: The largest relative gap that passes.
        objective: "user" for Wardrop's user equilibrium, or "system" for the system optimum.
        drop_unreachable: Leave out trips with no route, which are otherwise an error.
        turn_flows: Where turns have penalties: a mapping of (from, to) link ids to flow, columns
            as `Result.table("turns")` gives them, or a file of those. A result brings its own.

    Returns:
        The verdict. A pass that is no proof has an `assumption`.
    """
    return check_with(network, link_flow, turn_flows, ReadContext(), SolveOptions.among(locals()))


def check_with(
    network: Network, given: Any, turn_flows: Any, context: ReadContext, options: SolveOptions
) -> Verdict:
    """As `check`, with options for reading the files."""
    problem = compile_for(network, options)
    given = existing(given) if isinstance(given, str | PathLike) else given
    run = _result_behind(given)
    flows = _flows(network, given, turn_flows, context)
    if run and turn_flows is None and (by_origin := run.unlisted_paths(network)):
        verdict = check_origin_flows(problem, by_origin, options.gap).verdict
    else:
        links_alone = isinstance(given, Path) and given.is_file()
        verdict = _strongest(problem, flows, run, links_alone, options.gap)
    if run and not verdict.is_equilibrium and run.summary["assignment"] != options.objective:
        hint = f"These flows were solved with --objective {run.summary['assignment']}."
        return replace(verdict, caveats=(*verdict.caveats, hint))
    if run and run.summary["status"] == "not_optimal" and options.objective == "system":
        return replace(verdict, failures=(*verdict.failures, NOT_OPTIMAL), assumption=None)
    if verdict.is_equilibrium and why_not_convex(problem):
        parts = filter(None, (verdict.assumption, f"no other {STATIONARY} is lower"))
        return replace(verdict, assumption=", and ".join(parts))
    return verdict


def _result_behind(given: Any) -> ResultView | None:
    """The result that the flows are, or whose links.csv they are."""
    if isinstance(given, Result):
        return ResultView(given)
    if isinstance(given, Path) and (given.is_dir() or given.name == "links.csv"):
        run = ResultView(given if given.is_dir() else given.parent)
        with suppress(InputError):  # another tool's folder
            return run if run.summary else None
    return None


def _flows(network: Network, given: Any, turn_flows: Any, context: ReadContext) -> Flows:
    if isinstance(given, Result):
        by_class = _of_result(network, given)
        turn_flows = (
            given.table("turns") if turn_flows is None and len(network.turns) else turn_flows
        )
    elif isinstance(given, Path):
        folder = given if given.is_dir() else given.parent
        path = locate(folder, "links.csv") if given.is_dir() else given
        by_class = read_link_flows(network, path, context)
        own = [locate(folder, name) for name in ("turns.csv", SUMMARY)]
        if turn_flows is None and path.name == "links.csv" and all(map(Path.exists, own)):
            turn_flows = own[0]
    else:
        by_class = link_vehicles(network, given)
    if isinstance(turn_flows, str | PathLike):
        return with_turns(network, by_class, read_turn_table(turn_flows, context))
    turns = None if turn_flows is None else turn_table(turn_flows, context)
    return with_turns(network, by_class, turns)


def _of_result(network: Network, result: Result) -> Floats:
    index = result.network.links.index
    if index.keys() != network.links.index.keys():
        raise InputError("link_flow: this result has other links. Give one of this network.")
    order = [index[link] for link in network.links.ids]
    if len(network.class_names) <= 1:
        return link_vehicles(network, result.link_flow[order])
    return link_vehicles(network, {name: flow[order] for name, flow in result.class_flow.items()})


def _strongest(
    problem: Problem, flows: Flows, run: ResultView | None, links_alone: bool, gap: float
) -> Verdict:
    """With `links_alone`, only links.csv was named, so the paths count only if they prove it."""
    if run is None or not run.has_paths:
        return check_flows(problem, flows, gap)
    with suppress(*[InputError] * links_alone):
        if not names_fit(problem.network, paths := run.paths()):
            verdict = check_flows(problem, flows, gap)
            return replace(verdict, caveats=(*verdict.caveats, _OTHER_NAMES))
        verdict = check_stored_paths(problem, paths, flows, gap)
        if verdict.is_equilibrium or not links_alone:
            return verdict
    return check_flows(problem, flows, gap)
