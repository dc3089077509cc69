"""The field's classic methods: diagonalization, Frank-Wolfe and bi-conjugate Frank-Wolfe."""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.sparse import csc_array

from tap.arrays import Floats, Ints, dot
from tap.engine.kernels.path_set import Choices
from tap.engine.working_set import Method, WorkingSet
from tap.model.problem import Problem
from tap.vi import Simplices

# --- The field's two classic methods: diagonalization and link-based Frank-Wolfe.

_MOST_SOLVES = 16  # between two pricing rounds
_SOLVE_ACCURACY = 0.3  # a solve's excess cost, as a share of the working set's
_STEPS_FOR_ONE_MORE = 100  # Frank-Wolfe steps so far, for each further step in a round
_MOST_STEPS = 200
_STEP_ACCURACY = 1e-4  # relative, of the line search


class Diagonalization(Method):
    """Freeze the other links' flows, solve the separable assignment, and repeat.

    Source: Dafermos, "Relaxation Algorithms for the General Asymmetric Traffic Equilibrium
    Problem", Transportation Science, 1982.
    """

    def improve(self, working: WorkingSet, goal: float) -> None:
        if not working.diagonalized.delays.interact:
            working.counters.steps += 1
            working.equilibrate(goal)
            return
        with working.narrowed() as part:
            self._solve_again_and_again(part, goal)

    def _solve_again_and_again(self, working: WorkingSet, goal: float) -> None:
        diagonalized, counters, excess = working.diagonalized, working.counters, working.excess
        for _ in range(_MOST_SOLVES):
            counters.steps += 1
            working.equilibrate(_SOLVE_ACCURACY * excess)
            diagonalized.freeze()
            counters.operator_calls += 1
            excess = working.excess_at(diagonalized.delay())
            if excess <= goal or working.should_stop():
                return


class FrankWolfe(Method):
    """Steps towards the all-or-nothing flows, with an exact line search.

    A step depends on link flows alone. Path flows follow it, since the check needs them. The gap
    falls slowly and unevenly, so late in a run, when new paths are rare, a round takes many steps.

    Source: LeBlanc, Morlok and Pierskalla, "An Efficient Approach to Solving the Road Network
    Equilibrium Traffic Assignment Problem", Transportation Research, 1975.
    """

    def needs_every_path(self, problem: Problem) -> bool:
        return True

    def improve(self, working: WorkingSet, goal: float) -> None:
        choices, matrix, counters = working.choices, working.matrix(), working.counters
        if not len(choices.flow):
            return
        feasible = feasible_flows(working)
        for delay in steps_in_round(working):
            cost = delay @ matrix + choices.fixed
            way = feasible.lmo(cost) - choices.flow
            link_way = matrix @ way
            step = line_search(working, link_way, dot(choices.fixed, way), dot(cost, way))
            take_step(working, step, way, link_way)
            counters.steps += 1
            if step == 0:
                return


def feasible_flows(working: WorkingSet) -> Simplices:
    first = working.choices.first_path.astype(np.intp)
    return Simplices(np.diff(first), np.add.reduceat(working.choices.flow, first[:-1]))


def steps_in_round(working: WorkingSet) -> Iterator[Floats]:
    """The delays before each step of a Frank-Wolfe method, whose calls are counted."""
    counters = working.counters
    further = min(counters.steps // _STEPS_FOR_ONE_MORE, _MOST_STEPS - 1)
    yield working.diagonalized.delay()  # the pricing round has counted the first step's calls
    for _ in range(further):
        if working.should_stop():
            return
        delay = working.diagonalized.problem.link_delays(working.link_flow)
        counters.operator_calls += 1
        counters.lmo_calls += 1
        yield delay


def take_step(working: WorkingSet, step: float, way: Floats, link_way: Floats) -> None:
    working.choices.flow[:] += step * way
    working.link_flow[:] = np.maximum(working.link_flow + step * link_way, 0.0)


def line_search(working: WorkingSet, way: Floats, fixed_slope: float, at_start: float) -> float:
    """The step at which ⟨T(y + step·way), way⟩ and the fixed costs' slope sum to zero.

    Without interactions that minimises Beckmann's objective along the way.
    """

    @cache
    def slope(step: float) -> float:
        if step == 0:
            return at_start
        working.counters.operator_calls += 1
        flow = np.maximum(working.link_flow + step * way, 0.0)
        return dot(working.diagonalized.problem.link_delays(flow), way) + fixed_slope

    if at_start >= 0:
        return 0.0
    if slope(1.0) <= 0:
        return 1.0
    return float(brentq(slope, 0.0, 1.0, xtol=1e-18, rtol=_STEP_ACCURACY, disp=False))


# --- Bi-conjugate Frank-Wolfe, the link-based method of most planning software.

_LEAST_SHARE = 1e-6  # of the all-or-nothing flows in a target, without which the steps jam
_COST_GRAINS = 2.0**20  # in a unit of cost; closer fixed costs count as the same
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)


class Target(NamedTuple):
    """Feasible flows that a step aims at."""

    flow: Floats  # by option
    link_flow: Floats  # of those options


class BiconjugateFrankWolfe(Method):
    """Aims at a mix of the all-or-nothing flows and the last two targets.

    The mix makes the step conjugate to the last two under the Hessian of Beckmann's objective.

    Source: Mitradjieva and Lindberg, "The Stiff Is Moving: Conjugate Direction Frank-Wolfe Methods
    with Applications to Traffic Assignment", Transportation Science, 2013.
    """

    def __init__(self) -> None:
        self._memory: _TargetMemory | None = None
        self._last_step = 0.0

    def needs_every_path(self, problem: Problem) -> bool:
        return True

    def improve(self, working: WorkingSet, goal: float) -> None:
        choices, matrix, counters = working.choices, working.matrix(), working.counters
        if not len(choices.flow):
            return
        feasible = feasible_flows(working)
        self._memory = self._memory or _TargetMemory(len(working.link_flow))
        targets = [Target(flow, matrix @ flow) for flow in self._memory.recall(choices)]
        for delay in steps_in_round(working):
            cost = delay @ matrix + choices.fixed
            targets = self._step(working, matrix, cost, feasible.lmo(cost), targets)
            counters.steps += 1
            if self._last_step == 0:
                break
        self._memory.keep(choices, [target.flow for target in targets])

    def _step(
        self,
        working: WorkingSet,
        matrix: csc_array,
        cost: Floats,
        cheapest: Floats,
        earlier: list[Target],
    ) -> list[Target]:
        """Returns the targets for the next step to be conjugate to, with the latest first."""
        choices = working.choices
        here = Target(choices.flow, matrix @ choices.flow)
        target = plain = Target(cheapest, matrix @ cheapest)
        if earlier:
            working.counters.operator_calls += 1
            hessian = working.diagonalized.delays.slope(working.link_flow)
            target = _conjugate(here, plain, earlier, self._last_step, hessian)
            if not dot(cost, target.flow - here.flow) < 0:
                target, earlier = plain, []
        way = target.flow - here.flow
        link_way = matrix @ way  # which does not cancel, as a difference of link flows would
        step = line_search(working, link_way, dot(choices.fixed, way), dot(cost, way))
        take_step(working, step, way, link_way)
        self._last_step = step
        return [target, *earlier[:1]] if 0 < step < 1 else []


def _conjugate(
    here: Target, plain: Target, earlier: list[Target], last_step: float, hessian: Floats
) -> Target:
    """The paper's target. With one earlier target, it is that of conjugate Frank-Wolfe."""
    hessian = np.where(np.isfinite(hessian), hessian, 0.0)  # as on a closed link
    last, before = earlier[0], earlier[-1]
    plain_way, last_way = plain.link_flow - here.link_flow, last.link_flow - here.link_flow
    between = before.link_flow - last.link_flow
    way_before = last_way + (1 - last_step) * between

    def ratio(way: Floats, other: Floats) -> float:
        below = dot(way * hessian, other)
        return -dot(way * hessian, plain_way) / below if below else 0.0

    mu = max(ratio(way_before, between), 0.0)
    nu = max(ratio(last_way, last_way) + mu * last_step / (1 - last_step), 0.0)
    if not (mu + nu) * _LEAST_SHARE < 1:
        return plain
    mixed = zip(plain, last, before, strict=True)
    return Target(*((y + nu * s + mu * t) / (1 + mu + nu) for y, s, t in mixed))


class _TargetMemory:
    """Carries targets from one round to the next, in which the bundles are made anew.

    A target only holds options in use. Those are known again by how they differ from the others in
    use in their bundle, which no new option changes. One that is not found keeps its present flow,
    so whatever is recalled is feasible.
    """

    def __init__(self, links: int) -> None:
        self._tags = np.random.default_rng(0).integers(2**64, size=links, dtype=np.uint64)
        self._names: Ints = np.zeros(0, np.uint64)  # ascending
        self._shares: list[Floats] = []  # by target, then name: its part of the bundle's flow

    def keep(self, choices: Choices, targets: list[Floats]) -> None:
        used, names = self._named(choices)
        self._names, at = np.unique(names, return_inverse=True)
        total = np.bincount(at, _by_bundle(choices, choices.flow)[used])
        self._shares = [np.bincount(at, flow[used]) / total for flow in targets]

    def recall(self, choices: Choices) -> list[Floats]:
        if not self._shares:
            return []
        used, names = self._named(choices)
        at = np.searchsorted(self._names, names).clip(max=len(self._names) - 1)
        is_known = self._names[at] == names
        total, targets = _by_bundle(choices, choices.flow), []
        for shares in self._shares:
            flow = choices.flow.copy()
            flow[used[is_known]] = (shares[at] * total[used])[is_known]
            found = _by_bundle(choices, flow)
            scale = np.divide(total, found, out=np.zeros(len(flow)), where=found > 0)
            targets.append(np.where(found > 0, flow * scale, choices.flow))
        return targets

    def _named(self, choices: Choices) -> tuple[Ints, Ints]:
        """The options in use, and a hash for each. The sums wrap round."""
        is_used = choices.flow > 0
        running = np.zeros(len(choices.links) + 1, np.uint64)
        np.cumsum(self._tags[choices.links], out=running[1:])
        tag = np.diff(running[choices.first_link])
        count = _by_bundle(choices, is_used.astype(np.uint64))
        fixed = count * choices.fixed - _by_bundle(choices, choices.fixed * is_used)
        own = count * tag - _by_bundle(choices, tag * is_used)
        own += (np.rint(fixed * _COST_GRAINS) + 0.0).view(np.uint64)  # + 0.0 makes one zero of two
        own = (own ^ (own >> np.uint64(32))) * _SCRAMBLE
        names = own + _by_bundle(choices, (own ^ (own >> np.uint64(29))) * is_used)
        return np.flatnonzero(is_used), names[is_used]


def _by_bundle(choices: Choices, values: Any) -> Any:
    """By option: the sum over its bundle."""
    first = choices.first_path.astype(np.intp)
    return np.repeat(np.add.reduceat(values, first[:-1]), np.diff(first))
