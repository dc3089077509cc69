"""Time tap against its peers and against itself, for the figures of docs/performance.md.

    python benchmarks/run.py DATA [--tap-b BINARY] [--only whole,headline,...] [--network NAME]

It prints a table for each section of `--only`, of which the page gives a selection in its own form.
DATA holds tntp/ and gmns/ with the public networks. The Python peers come with the extra `peers`,
and a peer that is missing is left out. It runs on Linux and macOS, and wants a quiet machine.
`--only targets` sets tap beside its release, which is installed from the repository's history,
and beside the fastest peer. With --scratch, `--only prepare` does all that is not timed ahead.
"""

import argparse
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from pathlib import Path

import inputs
import numpy as np
import targets
from race import PEERS, Outcome, Track
from versions import Versions

import tap

Rows = Iterator[list[object]]
# The network, tap's gap, the peers' gap, and the peers.
RACES = [
    *((name, 1e-10, 1e-10, PEERS[:2]) for name in ("Winnipeg", "Chicago-Sketch")),
    *((name, 1e-4, 1e-4, PEERS) for name in ("Winnipeg", "Chicago-Sketch")),
    ("Chicago-Sketch", 1e-6, 1e-6, PEERS[2:]),
]
RACE_HEADER = ["Network", "Solver", "Asked", "Gap reached", "Seconds", "Ratio", "Peak MB", "Runs"]


def race_rows(name: str, gaps: dict[str, float], outcomes: dict[str, Outcome]) -> Rows:
    for solver, run in outcomes.items():
        ours = None if solver == "tap" else outcomes["tap"].seconds
        yield run.row(name, solver, gaps[solver], ours)


def raced(track: Track, name: str, gap: float, peer_gap: float, peers: tuple[str, ...]) -> Rows:
    gaps = {"tap": gap} | dict.fromkeys(track.present(peers), peer_gap)
    return race_rows(name, gaps, track.race(name, gaps))


def in_turn(track: Track, *contenders: Callable[[], float]) -> list[float]:
    """The median seconds of each, after one round that is not counted."""
    rounds = [[run() for run in contenders] for _ in range(3 * track.repeats + 1)]
    return [statistics.median(seconds) for seconds in zip(*rounds[1:], strict=True)]


def solving(network: tap.Network, **options: object) -> Callable[[], float]:
    def run() -> float:
        result = tap.solve(network, **{"gap": 1e-10, "threads": 1, **options})
        assert result.converged, result.notes
        return result.solve_seconds

    return run


def versus(
    track: Track, label: str, first: Callable[[], float], second: Callable[[], float]
) -> list[object]:
    a, b = in_turn(track, first, second)
    return [label, f"{a:.3g}", f"{b:.3g}", f"{a / b:.2f}×"]


def peers(track: Track) -> Rows:
    yield RACE_HEADER
    for race in RACES:
        if track.chosen(race[0]):
            yield from raced(track, *race)


def planning(track: Track) -> Rows:
    yield [*RACE_HEADER, "Largest difference in flow"]
    gaps = dict.fromkeys(["tap", *track.present(("pytraf",))], 1e-8)
    outcomes = track.race("Lima", gaps)
    pce = [vehicle.pce for vehicle in inputs.network(track.data, "Lima").settings.classes.values()]
    for row, run in zip(race_rows("Lima", gaps, outcomes), outcomes.values(), strict=True):
        compared = run.finished and run is not outcomes["tap"]
        yield [
            *row,
            f"{np.abs(pce @ (run.flows - outcomes['tap'].flows)).max():.2g}" if compared else "",
        ]


def interactions(track: Track) -> Rows:
    yield ["Network", "diagonalization", "fw-vip", "Ratio"]
    for name in ("Winnipeg-Asymmetric", "Terrassa-Asymmetric"):
        network = inputs.network(track.data, name)
        yield versus(track, name, solving(network, method="diagonalization"), solving(network))


def expressions(track: Track) -> Rows:
    yield ["Network and form", "Expression", "Built in", "Ratio"]
    forms = {
        "as usual": "free_flow_time * (1 + alpha * (flow / capacity) ^ beta)",
        "inside max(0, …)": "max(0, free_flow_time * (1 + alpha * (flow / capacity) ^ beta))",
    }
    for name in ("Winnipeg", "Chicago-Sketch"):
        network = inputs.network(track.data, name)
        for form, delay in forms.items():
            data = network.to_dict()
            data["links"] = [link | {"delay": delay} for link in data["links"]]
            yield versus(
                track, f"{name}, {form}", solving(tap.Network.from_dict(data)), solving(network)
            )


def warm(track: Track) -> Rows:
    yield ["Chicago-Sketch to 1e-8", "Cold", "Warm", "Ratio"]
    base = tap.solve(inputs.network(track.data, "Chicago-Sketch"))
    busiest = int(np.argmax(base.link_flow * (base.network.link_values("free_flow_time") > 0)))
    for factor in (0.9, 1.1):
        data = base.network.to_dict()
        data["links"][busiest]["capacity"] *= factor
        changed = tap.Network.from_dict(data)
        cold, started = solving(changed, gap=1e-8), solving(changed, gap=1e-8, warm_start=base)
        yield versus(track, f"Capacity of the busiest road × {factor}", cold, started)


def command(track: Track) -> Rows:
    def process(*arguments: object) -> Callable[[], float]:
        def run() -> float:
            started = time.perf_counter()
            subprocess.run(
                list(map(str, arguments)), cwd=track.scratch, capture_output=True, check=True
            )
            return time.perf_counter() - started

        return run

    yield ["Whole processes", "Other", "tap solve", "Ratio"]
    solve = Path(sys.executable).with_name("tap"), "solve"
    imports = process(
        sys.executable,
        "-c",
        "import networkx, numba, numpy, osqp, pydantic, scipy.sparse.csgraph, typer, yaml",
    )
    ring = process(*solve, inputs.ROOT / "networks" / "ring.yaml")
    yield versus(track, "Importing the dependencies; the ring", imports, ring)
    if track.tap_b:
        name, options = "Chicago-Sketch", ("--gap", 1e-10, "--threads", 1, "--no-paths")
        ours = process(*solve, track.tntp_files(name), *options, "--out", "result")
        yield versus(
            track, f"tap-b; {name} to 1e-10", process(*track.tap_b_command(name, 1e-10)), ours
        )


SECTIONS = {
    section.__name__: section
    for section in (
        peers,
        planning,
        interactions,
        expressions,
        warm,
        command,
    )
}


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    every = [*targets.SECTIONS, *SECTIONS]
    add = parser.add_argument
    add("data", type=Path)
    add("--tap-b", type=Path, help="the path of its binary")
    add("--peers-python", type=Path, default=sys.executable, help="one that has the Python peers")
    add("--peers", default=",".join(PEERS), help="in the order to run them; default: %(default)s")
    add("--only", default=",".join(every), help="default: %(default)s")
    add("--network", action="append", default=[], help="run only its rows; repeatable")
    add("--repeats", type=int, default=5, help="three times as many against itself")
    add("--enough", type=float, default=40, help="seconds after which a run is not repeated")
    add("--limit", type=float, default=120, help="seconds for one run in a race")
    add("--scratch", type=Path, help="a folder that keeps what was installed and generated")
    options = parser.parse_args()
    options.only = options.only.replace("targets", ",".join(targets.SECTIONS)).split(",")
    options.peers = options.peers.split(",")
    for noun, unknown in (
        ("section", set(options.only) - {*every, "prepare"}),
        ("peer", set(options.peers) - {*PEERS}),
        ("network", set(options.network) - {*inputs.NAMES}),
    ):
        if unknown:
            parser.error(f"there is no {noun} {', '.join(sorted(unknown))}")
    return options


def main() -> None:
    options = arguments()
    with nullcontext(options.scratch) if options.scratch else tempfile.TemporaryDirectory() as at:
        Path(at).mkdir(parents=True, exist_ok=True)
        track = Track(
            options.data.resolve(),
            Path(at).resolve(),
            options.tap_b and options.tap_b.resolve(),
            options.repeats,
            options.limit,
            options.enough,
            options.peers_python.absolute(),
            options.peers,
            options.network,
        )
        versions, by_version = Versions(track), targets.SECTIONS | {"prepare": targets.prepare}
        for name in options.only:
            print(f"\n## {name}\n")
            rows = by_version[name](versions) if name in by_version else SECTIONS[name](track)
            for number, row in enumerate(rows):
                print(f"| {' | '.join(map(str, row))} |", flush=True)
                if number == 0:
                    print("|---" * len(row) + "|", flush=True)


if __name__ == "__main__":
    main()
