"""Time the sensitivities against the solve, and compare some with central differences.

python benchmarks/sensitivity.py DATA [--networks Chicago-Sketch Philadelphia] [--links 3]

Times are CPU seconds on one thread, and the least of the repeats. The solve is `tap.solve` to the
default gap, with its check. As in a run of the command, it is the first on a network just read.
The towns have their junctions' delays, at the heavy load of junctions.py. The differences are for
the links that are best to widen, among those without a limit, by 0.01% of their capacity each way
at a gap of 1e-13. Where the equilibrium is not unique, those solves also move the tied flows, which
the derivatives hold still.
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace
from pathlib import Path

import inputs
import junctions
import numpy as np

import tap
from tap.analysis.sensitivity.effects import sensitivity_of
from tap.model.vdf.compile import parsed_delays
from tap.model.vdf.turn_delays import element_network

NETWORKS = ("Winnipeg", "Chicago-Sketch", "Berlin-Center", "Austin", "Philadelphia")
TOWNS = ("Helsinki", "Krems", "Monaco", "Lima")
COLUMNS = ("Links", "Solve, s", "Sensitivities, s", "Ratio", "Braess", "Limited", "Worst error")
STEP = 1e-4


def copies(data: Path, name: str, count: int) -> Iterator[tap.Network]:
    """Each as reading leaves it, with its delays parsed."""
    if name in TOWNS:
        with tempfile.TemporaryDirectory() as folder:
            network = junctions.networks(data, name, Path(folder))[0]
        network = junctions.with_total(network, junctions.TOTALS[name][1])
    else:
        network = inputs.network(data, name)
    parsed_delays(element_network(network))
    return (deepcopy(network) for _ in range(count))


def timed(network: tap.Network) -> tuple[float, float, tap.Result]:
    started = time.process_time()
    result = tap.solve(network, threads=1)
    solved = time.process_time()
    result.sensitivity = sensitivity_of(result, 1)
    return solved - started, time.process_time() - solved, result


def difference(result: tap.Result, link: int) -> float:
    network, totals = result.network, []
    capacity = network.link_values("capacity")
    for step in STEP, -STEP:
        changed = capacity * (1 + step * (np.arange(len(capacity)) == link))
        links = replace(network.links, numbers=network.links.numbers | {"capacity": changed})
        after = tap.solve(replace(network, links=links), gap=1e-13, warm_start=result)
        totals.append(after.total_cost)
    return (totals[0] - totals[1]) / (2 * STEP * capacity[link])


def worst_error(result: tap.Result, count: int) -> str:
    links = result.table("links")
    effect = links["capacity_effect"]
    chosen = [row for row in np.argsort(effect) if not links["effect_limit"][row]][:count]
    errors = [abs(effect[row] / difference(result, row) - 1) for row in chosen]
    is_tied = any("not unique" in note for note in result.sensitivity.notes)
    return f"{max(errors):.0e}{', not unique' * is_tied}" if errors else ""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--networks", nargs="+", choices=NETWORKS + TOWNS, default=NETWORKS + TOWNS)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--links", type=int, default=3)
    options = parser.parse_args()
    for name in "Chicago-Sketch", "Helsinki":  # they load the kernels
        timed(next(copies(options.data, name, 1)))
    print(f"| Network | {' | '.join(COLUMNS)} |\n|---{'|---' * len(COLUMNS)}|")
    for name in options.networks:
        times = []
        for network in copies(options.data, name, options.repeats):
            *seconds, result = timed(network)
            times.append(seconds)
        if not result.sensitivity.solved:
            sys.exit(f"{name}: {result.sensitivity.notes[0]}")
        (solve, own), found = np.min(times, axis=0), result.sensitivity.summary()
        print(
            f"| {name}{', with junctions' * (name in TOWNS)} | {len(network.links):,} | "
            f"{solve:.3g} | {own:.3g} | {own / solve:.2f} | {found['braess_links']:,} | "
            f"{found['limited_links']:,} | {worst_error(result, options.links)} |",
            flush=True,
        )
    return 0


if __name__ == "__main__":
    sys.exit(main())
