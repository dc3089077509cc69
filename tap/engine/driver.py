"""The one driver behind every method: price, let the method improve the working set, repeat."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cache, partial
from math import inf, isfinite
from threading import Event
from time import perf_counter
from typing import Literal, NamedTuple

import numpy as np

from tap.arrays import Floats, dot
from tap.engine.diagonalized import DiagonalizedDelays
from tap.engine.kernels.curves import CoefficientProgram, refreeze
from tap.engine.kernels.pricing import Policy
from tap.engine.path_store import Block, PathStore, Priced
from tap.engine.routing import Labeller, Routing
from tap.engine.working_set import SMALL_SHARE, Counters, Diverged, Method, WorkingSet
from tap.model.network import Network
from tap.model.paths import Paths
from tap.model.problem import Problem, compile_problem
from tap.options import SolveOptions
from tap.runtime.jit import announced_compilation
from tap.runtime.threads import deferred_interrupt

# --- Compiles the kernels, or loads them from the cache, before any clock starts.


@cache
def warm_up(link_type: type) -> None:
    """Call the kernels of every solve once, on a toy with enough origins to get a hierarchy."""
    links = [{"from": node, "to": (node + 1) % 8, "delay": "1 + flow"} for node in range(8)]
    demand = [{"from": link["from"], "to": link["to"], "trips": 1} for link in links]
    problem = compile_problem(Network.from_dict({"links": links, "demand": demand}))
    with announced_compilation():
        store, diagonalized = PathStore(problem, 1, link_type), DiagonalizedDelays(problem)
        priced = store.price(store.blocks, diagonalized.delay(), Policy())
        working = WorkingSet(priced, diagonalized, Counters(), should_stop=lambda: False)
        working.equilibrate(working.excess_at(diagonalized.delay()))
        store.write_back(priced, working.flow_as_priced())
        store.link_flow(store.blocks)
        store.take_best()
        store.close()
        _refreeze_nothing()


def _refreeze_nothing() -> None:
    indices, steps = np.zeros(0, np.uint32), np.zeros((0, 3), np.uint32)
    column, table = np.zeros(0), np.zeros((0, 0))
    coefficient_program = CoefficientProgram(
        indices, indices, indices, column, table, steps, indices
    )
    refreeze(*coefficient_program, table, column, np.zeros(0, np.int64), column, table, column)


# --- Cheap steps between a region's rounds, which each price only some of the origins.
#
# A detour that pays is found from many origins at once, and the flow of a few of them is enough to
# level it. So a step over a part of the origins gains nearly as much as a round over all. It
# measures no gap, though: only the driver's rounds do that.

_STAGES = 2  # steps in which every origin has its turn
_STEPS = 10  # between two rounds, at most
_STAGE_ACCURACY = 0.07  # the choices are solved to this share of the excess cost
_MARGIN = 0.25  # but not beyond this share of the gap that was asked for
_NEARLY = 2.0  # times that gap: the step's own balancing is then likely to reach it
_FINEST = 1e-11  # below such a gap, the rounding in the link flows needs whole rounds


def is_far(gap: float, asked: float) -> bool:
    """Whether a step is due between flows with this gap and the next round."""
    return gap > _NEARLY * max(asked, _FINEST)


def balance_choices(
    store: PathStore,
    diagonalized: DiagonalizedDelays,
    priced: Sequence[Priced],
    goal: float,
    counters: Counters,
    should_stop: Callable[[], bool],
) -> None:
    """Solve a region's choices to an excess cost of `goal`, and give the paths their flows."""
    working = WorkingSet(priced, diagonalized, counters, should_stop, is_region=True)
    working.equilibrate(goal)
    store.write_back(priced, working.flow_as_priced())
    diagonalized.freeze()


def step_by_stages(
    store: PathStore,
    diagonalized: DiagonalizedDelays,
    priced: list[Priced],
    policy_at: Callable[[float], Policy],
    gap: float,
    counters: Counters,
    should_stop: Callable[[], bool],
) -> float:
    """Improve the flows of a round towards this relative gap. Returns a guess at the excess cost.

    `priced` holds every block's choices, and `policy_at` gives the policy for an excess cost.
    """
    total, excess = sum(part.total for part in priced), sum(part.excess for part in priced)
    for step in range(_STEPS):
        some = slice(step % _STAGES, None, _STAGES)
        store.remember_best()  # each step lowers the objective
        priced[some] = store.price(store.blocks[some], diagonalized.delay(), policy_at(excess))
        counters.lmo_calls += step % _STAGES == 0
        share = sum(part.total for part in priced[some]) / total
        excess = sum(part.excess for part in priced[some]) / share if share else excess
        goal = max(_STAGE_ACCURACY * excess, _MARGIN * gap * total)
        balance_choices(store, diagonalized, priced, goal, counters, should_stop)
        if not is_far(excess / total, gap) or should_stop():
            break
    diagonalized.curves.flow[:] = store.link_flow(store.blocks)  # without the shifts' rounding
    diagonalized.freeze()
    return excess


# --- The first flows, before the driver's rounds begin.

_FIRST_GAP = 0.01  # a low guess for flows that have only been loaded
_LOADING_STAGES = 2  # at least
_BLOCKS_IN_A_STAGE = 6

_FEWEST_PAIRS = 100_000  # for a sample to pay, in all and for each origin
_FEWEST_PAIRS_OF_AN_ORIGIN = 100
_SAMPLED = 1 / 16  # of the pairs
_SAMPLE_GAP, _SAMPLE_ROUNDS = 1e-2, 12
_SAMPLE_ACCURACY = 0.1  # its choices are solved to this share of its last excess cost
_WORTHWHILE = 0.15  # as in the driver
_REPLACING_STAGES = 8


def load(store: PathStore, diagonalized: DiagonalizedDelays) -> float:
    """Put the pairs without flow on their shortest paths, in stages that see each other.

    Returns a guess at the excess cost.
    """
    flow = diagonalized.curves.flow
    flow[:] = store.link_flow(store.blocks)
    waiting = [block for block in store.blocks if not block.is_loaded()]
    stages = min(max(_LOADING_STAGES, len(waiting) // _BLOCKS_IN_A_STAGE), len(waiting))
    for stage in range(stages):
        diagonalized.freeze()
        blocks = waiting[stage::stages]
        flow -= store.link_flow(blocks)
        store.price(blocks, diagonalized.delay(), Policy())
        flow += store.link_flow(blocks)
    diagonalized.freeze()
    return _FIRST_GAP * dot(flow, diagonalized.delay())


def suits_a_sample(store: PathStore, method: Method) -> bool:
    problem, origins = store.problem, sum(len(block.pairs.source) for block in store.blocks)
    return (
        method.allows_pairwise_steps
        and store.routing.is_region
        and len(problem.demand) >= max(_FEWEST_PAIRS, _FEWEST_PAIRS_OF_AN_ORIGIN * origins)
        and not (problem.delays.interact or problem.demand.paths)
    )


def load_by_sample(
    store: PathStore, diagonalized: DiagonalizedDelays, should_stop: Callable[[], bool]
) -> float:
    """Solve roughly for a few pairs that carry all the trips, and then bring in the true ones.

    They come in stages, each onto the roads as the rest have left them, and the sampled pairs make
    way. That spares all the others the first rounds, which are the dearest. Returns a guess at the
    excess cost.
    """
    blocks, flow = store.blocks, diagonalized.curves.flow
    true = [block.pairs.demand for block in blocks]
    for block, demand in zip(blocks, _sampled(true), strict=True):
        block.pairs = block.pairs._replace(demand=demand)
    pairs = sum(np.count_nonzero(block.pairs.demand) for block in blocks)

    def balance(priced: Sequence[Priced], excess: float) -> None:
        if not should_stop():
            balance_choices(
                store, diagonalized, priced, _SAMPLE_ACCURACY * excess, Counters(), should_stop
            )

    excess = load(store, diagonalized)
    for _ in range(_SAMPLE_ROUNDS):
        priced = store.price(blocks, diagonalized.delay(), Policy(_WORTHWHILE * excess / pairs))
        excess = sum(part.excess for part in priced)
        balance(priced, excess)
        if excess <= _SAMPLE_GAP * sum(part.total for part in priced) or should_stop():
            break
    policy = Policy(_WORTHWHILE * excess / pairs, keep_unused=True)
    for stage in range(min(_REPLACING_STAGES, len(blocks))):
        some = slice(stage, None, _REPLACING_STAGES)
        delay = diagonalized.delay().copy()
        flow -= store.link_flow(blocks[some])
        for block, demand in zip(blocks[some], true[some], strict=True):
            _restore(block, demand)
        priced[some] = store.price(blocks[some], delay, policy)
        flow += store.link_flow(blocks[some])
        diagonalized.freeze()
        balance(priced, excess)
    flow[:] = store.link_flow(blocks)  # sums of the sample's flows leave their rounding behind
    diagonalized.freeze()
    return excess


def _sampled(demands: list[Floats]) -> list[Floats]:
    """A systematic sample. A pair's chance follows its trips, so the large ones are all in it."""
    rng, step = np.random.default_rng(0), sum(map(len, demands)) // 50_000 + 1
    some = np.concatenate([demand[::step] for demand in demands])
    certain = some.mean() / _SAMPLED  # trips
    for _ in range(8):
        certain *= np.minimum(some / certain, 1.0).mean() / _SAMPLED
    samples = []
    for demand in demands:
        passed = np.floor(rng.random() + np.cumsum(np.where(demand < certain, demand / certain, 0)))
        is_drawn = np.diff(passed, prepend=0.0) > 0
        samples.append(np.where(demand < certain, is_drawn * certain, demand))
    return samples


def _restore(block: Block, demand: Floats) -> None:
    pair = block.pair_of_paths()
    block.paths.flow[:] = block.paths.flow / block.pairs.demand[pair] * demand[pair]
    block.pairs = block.pairs._replace(demand=demand)


# --- The one driver behind every method: price, let the method improve the working set, repeat.

# Both spellings are public: "iteration_limit" here is "max_iterations" in `tap.vi`.
Status = Literal[
    "converged",
    "iteration_limit",
    "time_limit",
    "interrupted",
    "stalled",
    "diverged",
    "failed_check",
]

_ACCURACY = 0.03  # the working set is solved to this share of the last excess cost
_RELOAD_EVERY = 16  # iterations; the link flows gather rounding errors with every shift
_RELOAD_BELOW = 1e-11  # and at such gaps those errors matter at once
_ROUNDING = 1e-14  # a gap that is little more than rounding
_CIRCLING = 2  # iterations without progress, after which unused paths stay
_PROGRESS = 0.999  # a gap below this share of the last milestone is the next one
_PATIENCE = 200  # iterations in which there must be such progress


class Iteration(NamedTuple):
    """One row of the convergence history. The time and the counts of work are running totals.

    Attributes:
        iteration: The number of the round, from 1.
        relative_gap: The gap of the flows at its start.
        seconds: The time so far.
        paths: The number of paths that are kept.
        steps: The method's own iterations.
        operator_calls: Evaluations of all the delays.
        lmo_calls: Searches for every pair's cheapest path.
        projections: Projections onto the feasible flows.
    """

    iteration: int
    relative_gap: float
    seconds: float
    paths: int
    steps: int
    operator_calls: int
    lmo_calls: int
    projections: int


@dataclass(frozen=True)
class Limits:
    """A run ends at this relative gap, or after so many iterations or seconds."""

    gap: float
    iterations: float = inf
    seconds: float = inf

    @classmethod
    def of(cls, options: SolveOptions) -> "Limits":
        seconds = inf if options.time_limit is None else options.time_limit
        return cls(options.gap, options.max_iterations or inf, seconds)


class Run:
    """The clock, the counts and the history of one solve."""

    def __init__(self, limits: Limits, progress: Callable[[Iteration], None] | None = None) -> None:
        self.limits, self.progress = limits, progress
        self.counters, self.history = Counters(), list[Iteration]()
        self.seconds = self._started = 0.0
        self._interrupt = Event()
        self._routing: Routing | None = None

    @property
    def was_interrupted(self) -> bool:
        """True also where the method converged as Ctrl-C came, which the status does not show."""
        return self._interrupt.is_set()

    def assign(
        self, problem: Problem, method: Method, threads: int, start: Paths
    ) -> tuple[Status, Paths]:
        """The best flows found. `start` holds feasible flows for some or all of the pairs."""
        self._started = perf_counter() - self.seconds
        with deferred_interrupt() as self._interrupt, closing(PathStore(problem, threads)) as store:
            diagonalized = DiagonalizedDelays(problem)
            store.seed(start)
            self._routing = store.routing
            if not len(start) and self.limits.iterations > 1 and suits_a_sample(store, method):
                excess = load_by_sample(store, diagonalized, self._should_stop)
            else:
                guess = load(store, diagonalized)
                excess = 0.0 if len(start) else guess
            status = self._iterate(store, diagonalized, method, excess)
            paths = store.take_best()
        self.seconds = self._elapsed()
        return status, paths

    @property
    def is_large(self) -> bool:
        """Whether the last assignment was one whose check would be slow to search for itself."""
        return self._routing is not None and self._routing.is_large

    def labels(self, problem: Problem) -> Callable[[Floats], Labeller]:
        """The last assignment's distance labels, at any delays."""
        return partial(Labeller, problem, routing=self._routing)

    def _iterate(
        self, store: PathStore, diagonalized: DiagonalizedDelays, method: Method, excess: float
    ) -> Status:
        """`excess` is a guess at the excess cost of the first flows."""
        best = milestone = inf
        milestone_at = len(self.history)
        policy_at = _policies(store, method)
        in_stages = method.allows_pairwise_steps and _is_region(store)
        while True:
            # Where links interact, dropping a path and finding it again can go on for ever.
            circling = (
                diagonalized.delays.interact and len(self.history) - milestone_at >= _CIRCLING
            )
            policy = policy_at(excess)._replace(keep_unused=circling)
            priced = store.price(store.blocks, diagonalized.delay(), policy)
            gap, excess = _relative_gap(store, priced), sum(part.excess for part in priced)
            self._record(gap, store)
            if gap < best or best == inf:
                best = gap
                store.remember_best()
            if gap < _PROGRESS * milestone:
                milestone, milestone_at = gap, len(self.history)
            if status := self._reason_to_stop(gap, best, len(self.history) - milestone_at):
                return status
            try:
                self._improve(store, diagonalized, method, priced, gap)
            except Diverged:
                return "diverged"
            aim, stop = self.limits.gap, self._should_stop
            if in_stages and milestone_at == len(self.history) and is_far(gap, aim) and not stop():
                excess = step_by_stages(
                    store, diagonalized, priced, policy_at, aim, self.counters, stop
                )
                best = inf  # those steps have replaced the flows that were remembered
            del priced

    def _improve(
        self,
        store: PathStore,
        diagonalized: DiagonalizedDelays,
        method: Method,
        priced: list[Priced],
        gap: float,
    ) -> None:
        working = WorkingSet(
            priced, diagonalized, self.counters, self._should_stop, _is_region(store)
        )
        final_aim = max(_MARGIN * self.limits.gap, _ROUNDING / 100)
        working.final_goal, working.pricing_work = working.excess * final_aim / gap, store.work
        aim = max(_ACCURACY * gap, final_aim)
        method.improve(working, working.excess * aim / gap)
        store.write_back(priced, working.flow_as_priced())
        if aim < _RELOAD_BELOW or len(self.history) % _RELOAD_EVERY == 0:
            diagonalized.curves.flow[:] = store.link_flow(store.blocks)
        diagonalized.freeze()

    def _record(self, gap: float, store: PathStore) -> None:
        counters = self.counters
        counters.operator_calls += 1
        counters.lmo_calls += 1
        paths = sum(len(block.paths.flow) for block in store.blocks)
        counts = counters.steps, counters.operator_calls, counters.lmo_calls, counters.projections
        self.history.append(Iteration(len(self.history) + 1, gap, self._elapsed(), paths, *counts))
        if self.progress:
            self.progress(self.history[-1])

    def _reason_to_stop(self, gap: float, best: float, idle: int) -> Status | None:
        reasons: dict[Status, bool] = {
            "converged": gap <= self.limits.gap,
            "diverged": not isfinite(gap),
            "interrupted": self._interrupt.is_set(),
            "time_limit": self._elapsed() >= self.limits.seconds,
            "iteration_limit": len(self.history) >= self.limits.iterations,
            "stalled": idle >= (_PATIENCE if best > _ROUNDING else _PATIENCE // 20),
        }
        return next((status for status, applies in reasons.items() if applies), None)

    def _should_stop(self) -> bool:
        return self._interrupt.is_set() or self._elapsed() >= self.limits.seconds

    def _elapsed(self) -> float:
        return perf_counter() - self._started


def _policies(store: PathStore, method: Method) -> Callable[[float], Policy]:
    """Which paths join, by the last excess cost."""
    share = 0.0 if method.needs_every_path(store.problem) else _WORTHWHILE
    pairs = max(len(store.problem.demand), 1)
    least_demand = SMALL_SHARE * float(store.problem.demand.trips.sum()) / pairs
    return lambda excess: Policy(share * excess / pairs, least_demand)


def _is_region(store: PathStore) -> bool:
    """Interacting delays are left out, since their loop relies on exact curves."""
    return store.routing.is_region and not store.problem.delays.interact


def _relative_gap(store: PathStore, priced: list[Priced]) -> float:
    """In vehicles, whereas the kernels count passenger-car equivalents."""
    pce = [store.problem.pce[block.vehicle_class] for block in store.blocks]
    total = sum(part.total / unit for part, unit in zip(priced, pce, strict=True))
    excess = sum(part.excess / unit for part, unit in zip(priced, pce, strict=True))
    return float(excess / total) if total else 0.0
