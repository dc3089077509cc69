"""Pairwise Frank-Wolfe on the working set, one bundle at a time.

Sources: for the pairwise step, Lacoste-Julien and Jaggi, "On the Global Linear Convergence of
Frank-Wolfe Optimization Variants", NIPS, 2015. For dropping a momentum that the steps oppose,
O'Donoghue and Candès, "Adaptive Restart for Accelerated Gradient Schemes", Foundations of
Computational Mathematics, 2015.
"""

from typing import NamedTuple

import numpy as np

from tap.arrays import Floats, Ints
from tap.engine.kernels.curves import Curves, refresh, set_flow
from tap.engine.kernels.path_set import Choices
from tap.runtime.jit import inline, kernel, routine, signed

_CYCLES = 4  # of two sweeps over the active bundles, between two looks at all of them
_UNBALANCED = 0.9  # a bundle is active if its excess cost is above this share of the mean
_MEMORY = 12  # or if it has moved within so many sweeps
_OVERSHOOT = 1.9  # a step may turn a difference in cost into 0.9 times its opposite
_MOST_CUTS = 60  # of one step that overshoots
_ROUNDING = 2e-16
_CRUMB = 1e-14  # of a flow, left by rounding where all of it was to go
_SMALL_STEP = 0.01
SWEEPS, STREAK = range(2)


class Scratch(NamedTuple):
    """It starts as zeros, and carries the momentum from one call to the next."""

    counters: Ints  # SWEEPS so far, and the STREAK of cycles that agreed with the momentum
    mark: Ints  # by link; zero between uses
    moved: Ints  # the links of the current shift: first those that lose flow
    active: Ints  # the bundles worth visiting
    small_step: float  # a shift below this share of its links' flows follows their tangents
    least_flow: float  # a smaller flow is as urgent as this, or it would never leave a dear path
    urgency: Floats  # by bundle: its excess cost, but for `least_flow`
    active_until: Ints  # by bundle: a sweep
    velocity: Floats  # by option: its change in the last cycle
    before: Floats  # by option: its flow at the start of this cycle
    link_before: Floats  # by link: the same

    @classmethod
    def at_rest(cls, choices: Choices, links: int, least_flow: float, is_region: bool) -> "Scratch":
        """For these choices on a network of so many links, before any sweep.

        A region takes small steps along tangents, which saves trips to memory.
        """
        bundles, options = len(choices.first_path) - 1, len(choices.flow)
        longest = int(np.diff(choices.first_link).max(initial=0))
        return cls(
            counters=np.zeros(2, dtype=np.int64),
            mark=np.zeros(links, dtype=np.int32),
            moved=np.empty(2 * longest + 1, dtype=choices.links.dtype),
            small_step=_SMALL_STEP * is_region,
            active=np.empty(bundles, dtype=np.uint32),
            least_flow=least_flow,
            urgency=np.empty(bundles),
            active_until=np.zeros(bundles, dtype=np.int32),
            velocity=np.zeros(options),
            before=np.empty(options),
            link_before=np.empty(links),
        )


@kernel
def equilibrate(
    choices: Choices, curves: Curves, scratch: Scratch, scale: float, goal: float, sweeps: int
) -> int:
    """Shift flow until the excess cost is at most `goal`, and return the number of sweeps.

    Fixed costs count `scale` times. Bundles that share a steep link keep undoing each other's
    shifts, and together they only creep. So each cycle first goes on in the direction of the last,
    with a momentum that grows until the shifts oppose it.
    """
    bundles = len(choices.first_path) - 1
    first = done = scratch.counters[SWEEPS]
    streak = scratch.counters[STREAK]
    while done < first + sweeps:
        if scratch.small_step and done > first:
            refresh(curves)
        excess = survey(choices, curves.cost, scale, scratch)
        done += 1
        if not excess > goal:
            break
        threshold = _UNBALANCED * excess / bundles
        active = scratch.active[: _choose_active(choices, scratch, threshold, done)]
        for _ in range(_CYCLES):
            momentum = max(streak - 1, 0) / (streak + 2)
            _coast(choices, curves, scratch, active, momentum)
            met, agreement = _cycle(choices, curves, scratch, active, scale, threshold, done)
            streak = 1 if agreement < 0 else streak + 1
            done += 2
            if met < goal / 4:
                break
    scratch.counters[SWEEPS], scratch.counters[STREAK] = done, streak
    return int(done - first)


@kernel
def survey(choices: Choices, cost: Floats, scale: float, scratch: Scratch) -> float:
    """Note each bundle's urgency, and return the Frank-Wolfe gap on the working set."""
    total = 0.0
    for bundle in range(len(choices.first_path) - 1):
        _, _, difference, excess = _assess(choices, cost, scale, bundle)
        scratch.urgency[bundle] = max(excess, difference * scratch.least_flow)
        total += excess
    return total


@inline
def _assess(
    choices: Choices, cost: Floats, scale: float, bundle: int
) -> tuple[int, int, float, float]:
    """The simplex LMO.

    Returns the cheapest option, the dearest in use, their difference, and the excess cost.
    """
    cheapest = dearest = signed(choices.first_path[bundle])
    least, most, excess, carried = np.inf, -np.inf, 0.0, 0.0
    for option in range(cheapest, signed(choices.first_path[bundle + 1])):
        price = scale * choices.fixed[option]
        for entry in range(choices.first_link[option], choices.first_link[option + 1]):
            price += cost[choices.links[entry]]
        flow = choices.flow[option]
        if price < least:
            excess += carried * (least - price) if carried else 0.0
            cheapest, least = option, price
        if flow > 0:
            excess += flow * (price - least)
            carried += flow
            if price > most:
                dearest, most = option, price
    if most - least <= _ROUNDING * abs(most):
        return cheapest, dearest, 0.0, 0.0
    return cheapest, dearest, most - least, excess


@routine
def _choose_active(choices: Choices, scratch: Scratch, threshold: float, sweep: int) -> int:
    count = 0
    for bundle in range(len(scratch.urgency)):
        if scratch.urgency[bundle] > threshold or scratch.active_until[bundle] > sweep:
            scratch.active[count] = bundle
            count += 1
        else:
            for option in range(choices.first_path[bundle], choices.first_path[bundle + 1]):
                scratch.velocity[option] = 0.0
    return count


@routine
def _coast(
    choices: Choices, curves: Curves, scratch: Scratch, active: Ints, momentum: float
) -> None:
    """Repeat a share of the last cycle's change, in each bundle as far as its flows allow."""
    flow, velocity, links = choices.flow, scratch.velocity, len(curves.flow) if momentum else 0
    for link in range(links):
        scratch.link_before[link] = curves.flow[link]
    for bundle in active:
        start, stop = signed(choices.first_path[bundle]), signed(choices.first_path[bundle + 1])
        share, drift, largest = momentum, 0.0, start
        for option in range(start, stop):
            scratch.before[option] = flow[option]
            drift += velocity[option]
            if flow[option] > flow[largest]:
                largest = option
            if velocity[option] < 0:
                share = min(share, -flow[option] / velocity[option])
        velocity[largest] -= drift  # or momentum would amplify rounding into lost trips
        for option in range(start, stop):
            move = share * velocity[option]
            if flow[option] + move < _CRUMB * flow[option]:
                move = -flow[option]
            if move != 0:
                flow[option] += move
                for entry in range(choices.first_link[option], choices.first_link[option + 1]):
                    curves.flow[choices.links[entry]] += move
    for link in range(links):
        if curves.flow[link] != scratch.link_before[link]:
            set_flow(curves, link, curves.flow[link])


@routine
def _cycle(
    choices: Choices,
    curves: Curves,
    scratch: Scratch,
    active: Ints,
    scale: float,
    threshold: float,
    sweep: int,
) -> tuple[float, float]:
    """Sweep there and back, a symmetry that keeps the momentum stable.

    Returns the excess cost met on the way back, and how far the shifts agreed with the momentum.
    """
    count, velocity, first, links = len(active), scratch.velocity, choices.first_link, choices.links
    met = agreement = 0.0
    for visit in range(2 * count):
        bundle = active[min(visit, 2 * count - 1 - visit)]
        cheapest, dearest, difference, excess = _assess(choices, curves.cost, scale, bundle)
        if max(excess, difference * scratch.least_flow) > threshold:
            losing = links[first[dearest] : first[dearest + 1]]
            gaining = links[first[cheapest] : first[cheapest + 1]]
            if choices.first_path[bundle + 1] - choices.first_path[bundle] > 2:
                middle, end = _unshared(losing, gaining, scratch.mark, scratch.moved)
                losing, gaining = scratch.moved[:middle], scratch.moved[middle:end]
            most = choices.flow[dearest]
            step = _shift(curves, losing, gaining, difference, most, scratch.small_step)
            choices.flow[dearest] -= step
            choices.flow[cheapest] += step
            scratch.active_until[bundle] = sweep + _MEMORY
            agreement += difference * (velocity[cheapest] - velocity[dearest])
        if visit >= count:
            met += excess
            for option in range(choices.first_path[bundle], choices.first_path[bundle + 1]):
                velocity[option] = choices.flow[option] - scratch.before[option]
    return met, agreement


@routine
def _shift(
    curves: Curves, losing: Ints, gaining: Ints, difference: float, most: float, small: float
) -> float:
    """Move flow between two sets of links, and return how much.

    It is a Newton step, cut back for as long as it overshoots.
    """
    slope, before, lightest = 0.0, 0.0, np.inf
    for link in losing:
        slope += curves.slope[link]
        before += curves.cost[link]
        lightest = min(lightest, curves.flow[link])
    for link in gaining:
        slope += curves.slope[link]
        before -= curves.cost[link]
        lightest = min(lightest, curves.flow[link])
    step = min(most, difference / slope) if 0 < slope < np.inf else most
    if step < small * lightest and slope < np.inf:
        _slide(curves, losing, -step)
        _slide(curves, gaining, step)
        return step
    done = 0.0
    for _ in range(_MOST_CUTS):
        for link in losing:
            set_flow(curves, link, curves.flow[link] - (step - done))
        for link in gaining:
            set_flow(curves, link, curves.flow[link] + (step - done))
        after = 0.0  # only now, since a link may be listed twice
        for link in losing:
            after += curves.cost[link]
        for link in gaining:
            after -= curves.cost[link]
        done = step
        if before - after <= _OVERSHOOT * difference:
            break
        step *= max(0.1, difference / (before - after))
    return done


@inline
def _slide(curves: Curves, links: Ints, step: float) -> None:
    for link in links:
        curves.flow[link] += step
        curves.cost[link] += step * curves.slope[link]


@inline
def _unshared(dear: Ints, cheap: Ints, mark: Ints, moved: Ints) -> tuple[int, int]:
    """List the links of only the dear option, then of only the cheap one. Returns both ends.

    A link is listed once for each passage that one option has more than the other.
    """
    size = 0
    for link in cheap:
        mark[link] += 1
    for link in dear:
        moved[size] = link
        shared = min(mark[link], 1)
        size += 1 - shared
        mark[link] -= shared
    middle = size
    for link in cheap:
        moved[size] = link
        unshared = min(mark[link], 1)
        size += unshared
        mark[link] -= unshared
    return middle, size
