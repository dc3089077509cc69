"""`tap.solve`: compile, run a method, and check what it returns."""

import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from time import perf_counter
from typing import TYPE_CHECKING

import numpy as np

from tap.checks.verdict import NOT_OPTIMAL, REMEDIES, Measured, check_paths
from tap.engine.driver import Iteration, Limits, Run, Status, warm_up
from tap.engine.fw_vip import FwVip
from tap.engine.methods import EUCLIDEAN, make_method, require_methods
from tap.engine.path_store import link_type_of
from tap.errors import InputError, shown
from tap.model.network import Network
from tap.model.paths import Paths
from tap.model.problem import Problem, WarmStart, carry_over, compile_for
from tap.model.vdf.compile import delays_of
from tap.options import Objective, PathName, SolveOptions
from tap.results.result import Result, price_of_anarchy, spread_notes, spread_of
from tap.results.view import ResultView
from tap.runtime.threads import core_count, deferred_interrupt

if TYPE_CHECKING:
    from tap.analysis.counts.table import CountTable, MatchedCounts


_FLOOR = 0.1  # of the mean delay, so that links without any get a random cost too
_RETRIES = 3
_ANARCHY_SLACK = 10  # gaps; a total at marginal delays is a few times the true one


def solve(
    network: Network,
    *,
    method: str = "fw-vip",
    gap: float = 1e-8,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    objective: Objective = "user",
    warm_start: Result | PathName | None = None,
    drop_unreachable: bool = False,
    starts: int = 1,
    proportional: bool = False,
    sensitivity: bool = False,
    counts: PathName | None = None,
    mu: float | None = None,
    lipschitz: float | None = None,
    progress: Callable[[Iteration], None] | None = None,
) -> Result:
    """Find the flows at which no driver gains by changing route, to a relative gap of `gap`.

    Args:
        network: The roads and their trips, from `tap.load` or `Network.from_dict`.
        method: The name of a method, as `tap solve --help` lists them.
        gap: The relative gap to reach. Rounding allows about 1e-14.
        max_iterations: Stop after so many iterations.
        time_limit: Stop after so many seconds. The first iteration always ends.
        threads: Defaults to every core. It never changes the flows.
        objective: "user" for Wardrop's user equilibrium, or "system" for the system optimum.
        warm_start: An earlier result or its folder, whose paths give the first flows.
        drop_unreachable: Leave out and report trips with no route, which are otherwise an error.
        starts: Solve from so many starts, of which all but the first are random and seeded.
            The result is the first, and its `spread` says how far they differ. The limits hold
            for each.
        proportional: Give the most likely path flows, those of greatest entropy, in place of
            the ones that the method happened on. If they are not found within `time_limit`, the
            result is the plain equilibrium, with a note and without an `entropy`.
        sensitivity: Work out `Result.sensitivity`.
        counts: A table of traffic counts, with which `Result.counts` compares the volumes.
        mu: The operator's strong monotonicity in path flows, for the Euclidean methods.
        lipschitz: Its Lipschitz constant, likewise.
        progress: Is called after each iteration.

    Returns:
        The flows with their verdict. A limit or Ctrl-C returns the best flows so far, so look at
        `Result.converged`.

    Raises:
        InputError: For what cannot be solved.
    """
    return solve_with(network, SolveOptions.among(locals()), warm_start, progress)


def solve_with(
    network: Network,
    options: SolveOptions,
    warm_start: Result | WarmStart | PathName | None = None,
    progress: Callable[[Iteration], None] | None = None,
) -> Result:
    """As `solve`, with its keywords gathered."""
    require_methods([options.method])
    problem, limits, threads = compile_for(network, options), Limits.of(options), options.threads
    matched = None if options.counts is None else _matched(options.counts, network)
    run, earlier, listed = Run(limits, progress), _earlier(warm_start), None
    if options.method in EUCLIDEAN:
        from tap.model.path_problem import listed_if_small

        listed = listed_if_small(problem)
    result = solve_problem(problem, options, run, earlier, listed)
    if options.objective == "system" and result.converged:
        rest = replace(limits, seconds=limits.seconds - result.solve_seconds)
        _compare_with_equilibrium(problem, result, rest, threads)

    def solve_from(seed: int) -> Result:
        again, start = Run(limits, progress), random_start(problem, seed, threads or core_count())
        return solve_problem(problem, options, again, start, listed)

    if options.starts > 1 and result.converged:
        _try_other_starts(result, map(solve_from, range(1, options.starts)))
    if options.proportional:
        from tap.analysis.most_likely.run import with_most_likely_flows

        result = with_most_likely_flows(result, run, threads)
    if options.sensitivity:
        from tap.analysis.sensitivity.effects import sensitivity_of

        result.sensitivity = sensitivity_of(result, threads)
        result.notes.extend(result.sensitivity.notes)
    if matched is not None:
        from tap.analysis.counts.fit import count_fit

        result.counts = count_fit(result, matched)
        result.notes.extend(result.counts.notes)
    return result


def _matched(counts: "PathName | CountTable", network: Network) -> "MatchedCounts":
    from tap.analysis.counts.match import match_counts
    from tap.analysis.counts.table import read_counts

    return match_counts(read_counts(counts), network)


def random_start(problem: Problem, seed: int, threads: int) -> Paths:
    """All trips on their shortest paths, after adding random costs about as large as delays."""
    rng = np.random.default_rng(seed)
    delay = problem.link_delays(np.zeros(problem.size))
    size = delay + _FLOOR * (delay.mean() or 1.0)
    noisy = replace(problem, fixed_cost=problem.fixed_cost + size * rng.exponential(size=len(size)))
    _, paths = Run(Limits(0.0, iterations=1)).assign(noisy, FwVip(), threads, Paths.from_lists({}))
    weight = paths.flow * rng.exponential(size=len(paths)) ** 3  # listed paths come evenly loaded
    share = weight / np.bincount(paths.pair, weight)[paths.pair]
    return replace(paths, flow=share * problem.demand.trips[paths.pair])


def _try_other_starts(first: Result, others: Iterable[Result]) -> None:
    """Give the result its spread. Ctrl-C keeps it, with the starts so far."""
    count, totals, flows = 1, [first.total_cost], [first.link_flow]
    with suppress(KeyboardInterrupt):
        try:
            for other in others:
                if other.status == "interrupted":
                    break
                count += 1
                if other.converged:
                    totals.append(other.total_cost)
                    flows.append(other.link_flow)
        except InputError as error:
            first.notes.append(f"Start {count + 1} ended the search for other equilibria: {error}")
    first.spread = spread_of(count, totals, flows, first.network.links.ids)
    first.notes.extend(spread_notes(first.spread, first.verdict.gap_asked, first.link_flow.max()))


def _compare_with_equilibrium(
    problem: Problem, optimum: Result, limits: Limits, threads: int | None
) -> None:
    """Give the optimum its price of anarchy, or a note on why it has none."""
    selfish = replace(problem, objective="user", delays=delays_of(optimum.network))
    try:
        equilibrium = solve_problem(selfish, SolveOptions(threads=threads), Run(limits))
    except InputError as error:
        optimum.notes.append(f"There is no price of anarchy. In the user equilibrium, {error}")
        return
    if not equilibrium.converged:
        optimum.notes.append(
            f"There is no price of anarchy: the user equilibrium ended as {equilibrium.status}."
        )
        return
    optimum.price_of_anarchy = price_of_anarchy(equilibrium, optimum)
    if optimum.price_of_anarchy < 1 - max(_ANARCHY_SLACK * limits.gap, 1e-10):
        optimum.status = "not_optimal"
        optimum.verdict = replace(optimum.verdict, failures=(NOT_OPTIMAL,))
        optimum.notes.append(REMEDIES[optimum.status])


def solve_problem(
    problem: Problem,
    options: SolveOptions,
    run: Run,
    earlier: WarmStart | Paths | None = None,
    listed: Problem | None = None,
) -> Result:
    """The independent check has the last word on convergence, in both directions.

    `listed` is the same problem with all of its paths listed, for the method but not the check.
    """
    method = make_method(listed or problem, options, run.counters)
    warm_up(link_type_of(problem))
    started, gap, threads = perf_counter(), run.limits.gap, options.threads or core_count()
    paths = carry_over(problem, earlier) if isinstance(earlier, WarmStart) else earlier
    paths = paths or Paths.from_lists({})
    if earlier and not len(paths) and len(problem.demand):
        run.counters.notes.append(
            "No path of the warm start fits this network, so it started cold."
        )
    run.seconds = perf_counter() - started
    for _ in range(_RETRIES):
        status, paths = run.assign(listed or problem, method, threads, paths)
        if listed:
            paths = paths.take(
                np.flatnonzero((paths.flow > 0) | np.isin(paths.pair, list(problem.demand.paths)))
            )
        with deferred_interrupt() as interrupt:  # the flows are found, and must not be lost now
            labels = run.labels(problem) if run.is_large else None
            measured = check_paths(problem, paths, gap, labels=labels, threads=threads)
        if interrupt.is_set():
            status = "interrupted"
        if status != "converged" or measured.verdict.is_equilibrium:
            break
        # The two gaps differ by rounding, which shows when the solver's is just below the limit.
        run.limits = replace(run.limits, gap=run.limits.gap / 2)
    check_seconds = perf_counter() - started - run.seconds
    return Result(
        problem, options.method, _final(status, measured), paths, measured, run, check_seconds
    )


def _final(status: Status, measured: Measured) -> Status:
    if measured.verdict.is_equilibrium:
        return "converged"
    return "failed_check" if status == "converged" else status


def _earlier(warm_start: Result | WarmStart | PathName | None) -> WarmStart | None:
    if warm_start is None or isinstance(warm_start, WarmStart):
        return warm_start
    if not isinstance(warm_start, Result | str | os.PathLike):
        raise InputError(f"warm_start: {shown(warm_start)} is no result. Give one, or its folder.")
    return ResultView(warm_start).paths()
