"""Compiled passes over the links of many paths, in the order in which SciPy would add them up."""

from tap.arrays import Bools, Floats, Ints
from tap.runtime.jit import kernel


@kernel
def add_flows(first: Ints, links: Ints, vehicle_class: Ints, flow: Floats, totals: Floats) -> None:
    """Add each path's flow to `totals`, which are by class and then link."""
    for path in range(len(flow)):
        own, amount = totals[vehicle_class[path]], flow[path]
        for link in links[first[path] : first[path + 1]]:
            own[link] += amount


@kernel
def add_costs(first: Ints, links: Ints, vehicle_class: Ints, costs: Floats, totals: Floats) -> None:
    """Write each path's sum of `costs`, which are by class and then link."""
    for path in range(len(totals)):
        own, total = costs[vehicle_class[path]], 0.0
        for link in links[first[path] : first[path + 1]]:
            total += own[link]
        totals[path] = total


@kernel
def find_breaks(first: Ints, links: Ints, onward: Ints, tail: Ints, sound: Bools) -> None:
    """Clear `sound` for a path with a link whose `onward` node is not the next one's `tail`."""
    for path in range(len(sound)):
        own, breaks = links[first[path] : first[path + 1]], 0
        for step in range(len(own) - 1):
            breaks |= onward[own[step]] ^ tail[own[step + 1]]
        sound[path] &= breaks == 0
