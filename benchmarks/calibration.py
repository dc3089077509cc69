"""Hold `tap.calibrate` against Spiess's method on counts that neither saw.

    python benchmarks/calibration.py DATA [--only TABLE ...] [--splits 60] [--draws 5]
    python benchmarks/calibration.py DATA --time
    python benchmarks/calibration.py DATA --memory COUNTS ... [--options='--trust-counts']

It prints the figures behind docs/validation.md's tables of calibration, and some that they leave
out. `--time` and `--memory` give those of docs/performance.md. Spiess's method is written out here,
and has an advantage that no user has: its number of steps is chosen on the held-out counts.
"""

import argparse
import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from unittest.mock import patch

import counted_towns
import numpy as np
from published import NETWORKS

import tap
from tap.analysis.counts.fit import percent_rmse
from tap.engine.driver import Limits, Run
from tap.engine.fw_vip import FwVip
from tap.formats.yaml_network import write_trips, write_yaml
from tap.model.paths import Paths
from tap.model.problem import compile_problem
from tap.studies.calibration import odme

GAP = 1e-6
HELD_OUT = 0.3  # of Roanoke's sites
COUNTED, NOISE = 0.3, 0.05  # the share of the other networks' links, and a count's relative error
DISTURBED = ("Anaheim", "Winnipeg", "Chicago-Sketch")
DISTURBANCES = ("cells", "zones", "lengths", "nothing")
PATIENCE, MOST_STEPS = 10, 200  # of Spiess's method, past its best step and in all
SHORT_RUN = 5  # steps of it
TOWN_DRAWS, FITS = 24, ("trips", "trips,times")
TABLES = ("roanoke", "trips", "times")
BERLIN = "tntp/Berlin-Center/berlin-center_net.tntp"


def spiess(network: tap.Network, links: np.ndarray, counts: np.ndarray) -> Iterator[np.ndarray]:
    """The link flows by step, from the seed's on, of Spiess's gradient method (1990)."""
    problem, paths = compile_problem(network), Paths.from_lists({})
    while True:
        paths = Run(Limits(GAP)).assign(problem, FwVip(), 1, paths)[1]
        on_link, trips = problem.matrix(paths), problem.demand.trips
        yield (flow := on_link @ paths.flow)
        excess = np.zeros(problem.size)
        excess[links] = flow[links] - counts
        gradient = np.bincount(paths.pair, paths.flow * (on_link.T @ excess), len(trips)) / trips
        fall = (on_link @ (paths.flow * gradient[paths.pair]))[links]
        step = min(fall @ excess[links] / (fall @ fall), 0.99 / max(gradient.max(), 1e-300))
        factor = 1 - step * gradient
        problem = replace(problem, demand=replace(problem.demand, trips=trips * factor))
        paths = replace(paths, flow=paths.flow * factor[paths.pair])


def calibration(network: tap.Network, links: np.ndarray, counts: np.ndarray, fit: str, **more):
    table = {"id": [network.links.ids[link] for link in links], "count": counts, **more}
    return tap.calibrate(network, table, fit=fit, folds=0, gap=GAP, threads=1)


def calibrated(network: tap.Network, links: np.ndarray, counts: np.ndarray, fit: str, **more):
    return calibration(network, links, counts, fit, **more).result.link_flow


def from_an_even_mix(network: tap.Network, links: np.ndarray, counts: np.ndarray, **more):
    """What the fit of trips owes to its standard mix of causes."""
    with patch.dict(odme._USUAL, dict.fromkeys(odme._USUAL, 1.0)):
        return calibrated(network, links, counts, "trips", **more)


def roanoke_counts(data: Path) -> tuple[tap.Network, np.ndarray, np.ndarray, np.ndarray]:
    network = tap.load(data / "roanoke/model/roanoke.yaml")
    with open(data / "roanoke/model/counts.csv", encoding="utf-8") as file:
        rows = [
            (network.links.index[row["id"]], float(row["count"]), int(row["site"]))
            for row in csv.DictReader(file)
        ]
    return network, *map(np.array, zip(*rows, strict=True))


def hidden(site: np.ndarray, seed: int) -> np.ndarray:
    """By count: whether this split holds it out."""
    sites = np.random.default_rng(seed).permutation(np.unique(site))
    return np.isin(site, sites[: round(HELD_OUT * len(sites))])


def roanoke_split(
    data: Path, all_seen: tap.Network, seed: int, steps: int = 40
) -> tuple[list[float], list[float]]:
    """The held-out errors of Spiess's method by step, and of the others in the table's order.

    `all_seen` has the times that were fitted to every count.
    """
    network, links, counts, site = roanoke_counts(data)
    unseen = hidden(site, seed)
    seen = network, links[~unseen], counts[~unseen]

    def error(flow: np.ndarray) -> float:
        return percent_rmse(flow[links[unseen]], counts[unseen])

    both = calibration(*seen, "trips,times", site=site[~unseen])
    timed = replace(both.network, demand=network.demand)
    own = [calibrated(*seen, "trips", site=site[~unseen]), both.result.link_flow]
    own.append(from_an_even_mix(*seen, site=site[~unseen]))
    own.append(next(islice(spiess(timed, *seen[1:]), SHORT_RUN, None)))
    own.append(calibrated(all_seen, *seen[1:], "trips", site=site[~unseen]))
    return list(map(error, islice(spiess(*seen), steps + 1))), list(map(error, own))


def roanoke(data: Path, splits: int) -> None:
    network, links, counts, site = roanoke_counts(data)
    fitted = calibration(network, links, counts, "trips,times", site=site).network
    all_seen = replace(fitted, demand=network.demand)
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(partial(roanoke_split, data, all_seen), range(splits)))
    by_step, own = (np.array(part) for part in zip(*found, strict=True))
    best = int(by_step.mean(axis=0).argmin())
    methods = {
        "The seed": by_step[:, 0],
        f"Spiess, at its best number of steps ({best})": by_step[:, best],
        "Spiess, at each split's own best number": by_step.min(axis=1),
        "`--fit trips`": own[:, 0],
        "`--fit trips,times`": own[:, 1],
        "`--fit trips`, from an even mix of causes": own[:, 2],
        f"tap's times, then {SHORT_RUN} steps of Spiess": own[:, 3],
        "Not a fair test: times from all counts, then `--fit trips`": own[:, 4],
    }
    print("| Method | %RMSE | Against Spiess | Splits won | By twenty splits | The first five |")
    print("|---|---|---|---|---|---|")
    for name, errors in methods.items():
        more = 100 * (errors - by_step[:, best]) / by_step[:, best].mean()
        against = f"{more.mean():+.1f}% ± {more.std(ddof=1) / np.sqrt(splits):.1f}"
        blocks = " ".join(f"{more[at : at + 20].mean():+.1f}" for at in range(0, splits, 20))
        versus = f"{against} | {(more < 0).sum()} | {blocks}" if more.any() else " | | "
        first = " ".join(f"{error:.1f}" for error in errors[:5])
        print(f"| {name} | {errors.mean():.2f} | {versus} | {first} |", flush=True)


def disturbed(truth: tap.Result, kind: str, rng: np.random.Generator) -> tap.Network:
    """With the true total of trips."""
    network, demand = truth.network, truth.network.demand
    if kind == "nothing":
        return network
    if kind == "cells":
        logs = rng.normal(0, 0.7, len(demand))
    elif kind == "zones":
        starts, ends = rng.normal(0, 0.3, (2, len(network.zones)))
        logs = starts[demand.origin] + ends[demand.destination]
    else:
        logs = rng.normal(-0.4 * counted_towns.longer_by(truth), 0.3)
    trips = demand.trips * np.exp(logs)
    return replace(network, demand=replace(demand, trips=trips * demand.trips.sum() / trips.sum()))


def synthetic_draw(truth: tap.Result, kind: str, seed: int) -> tuple[float, ...]:
    """Errors on the links without a count: the seed's, Spiess's least, tap's two; and that step."""
    rng, flow = np.random.default_rng(seed), truth.link_flow
    network = disturbed(truth, kind, rng)
    links, others = np.split(rng.permutation(len(flow)), [round(COUNTED * len(flow))])
    counts = flow[links] * rng.lognormal(0, NOISE, len(links))
    errors: list[float] = []
    for found in islice(spiess(network, links, counts), MOST_STEPS + 1):
        errors.append(percent_rmse(found[others], flow[others]))
        if len(errors) > (best := int(np.argmin(errors))) + PATIENCE:
            break
    own = calibrated(network, links, counts, "trips"), from_an_even_mix(network, links, counts)
    return errors[0], errors[best], *(percent_rmse(f[others], flow[others]) for f in own), best


def synthetic(data: Path, name: str, draws: int) -> None:
    toll, distance = NETWORKS[name]
    file = next((data / "tntp" / name).glob("*_net.tntp"))
    truth = tap.solve(tap.load(file, toll_factor=toll, distance_factor=distance), gap=1e-10)
    for kind in DISTURBANCES:
        found = np.array([synthetic_draw(truth, kind, seed) for seed in range(draws)])
        seed, rival, own, even, steps = found.T
        span = " to ".join(f"{n:.0f}" for n in sorted({steps.min(), steps.max()}))
        cells = [f"{errors.mean():.1f}" for errors in (seed, rival)] + [span]
        cells += [
            f"{own.mean():.1f}",
            str((own.round(2) < rival.round(2)).sum()),
            f"{even.mean():.1f}",
        ]
        print(f"| {name} | {kind} | {' | '.join(cells)} |", flush=True)


def town_draw(network: tap.Network, seed: int, steps: int = 40) -> tuple[list[float], list[float]]:
    """The errors at other sites of Spiess's method by step, and of tap's two fits."""
    draw = counted_towns.draw(network, seed)
    seen = network, draw.links, draw.counts
    own = [draw.error(calibrated(*seen, fit, site=draw.site)) for fit in FITS]
    return list(map(draw.error, islice(spiess(*seen), steps + 1))), own


def wrong_times(data: Path, name: str) -> None:
    with ProcessPoolExecutor() as pool:
        found = list(
            pool.map(partial(town_draw, counted_towns.town(data, name)), range(TOWN_DRAWS))
        )
    by_step, own = (np.array(part) for part in zip(*found, strict=True))
    rival = by_step[:, by_step.mean(axis=0).argmin()]
    cells = [f"{errors.mean():.1f}" for errors in (by_step[:, 0], rival, *own.T)]
    cells.append(str((own[:, 1] < rival).sum()))
    trips, both = own.reshape(-1, len(counted_towns.TYPE_ERRORS), 2).mean(axis=0).T
    cells += [f"{change:+.0f}%" for change in 100 * (both / trips - 1)]
    print(f"| {name} | {' | '.join(cells)} |", flush=True)


def times(data: Path) -> None:
    folder = data / "roanoke/model"
    tap.solve(tap.load(folder / "roanoke.yaml"), gap=1e-3)  # compiles the solver
    print("| `--fit` | Seconds | CPU seconds | Seed | Held out | Fitted |")
    print("|---|---|---|---|---|---|")
    for fit in "trips", "times", "trips,times":
        wall, cpu = time.perf_counter(), time.process_time()
        found = tap.calibrate(tap.load(folder / "roanoke.yaml"), folder / "counts.csv", fit=fit)
        with tempfile.TemporaryDirectory() as out:
            found.write(out)
        figures = time.perf_counter() - wall, time.process_time() - cpu
        figures += found.seed_error, found.unseen_error, found.fitted_error
        print(f"| `{fit}` | {' | '.join(f'{each:.1f}' for each in figures)} |", flush=True)


def write_berlin(data: Path, size: int, folder: Path) -> None:
    """A seed with wrong zones and two road types, and so many counts of links with traffic."""
    network, rng = tap.load(data / BERLIN), np.random.default_rng(0)
    kinds = np.where(network.link_values("capacity") > 1000, "main", "side").tolist()
    plain = network.to_dict() | {"link_types": {"main": {}, "side": {}}}
    plain["links"] = [row | {"type": kind} for row, kind in zip(plain["links"], kinds, strict=True)]
    truth = tap.solve(tap.Network.from_dict(plain), gap=GAP)
    seed = disturbed(truth, "zones", rng)
    write_trips(folder / "seed.csv", seed)
    write_yaml(folder / "seed.yaml", seed, "seed.csv")
    links = rng.choice(np.flatnonzero(truth.link_flow), size, replace=False)
    counts = truth.link_flow[links] * rng.lognormal(0, NOISE, size)
    with open(folder / "counts.csv", "w", encoding="utf-8", newline="") as file:
        ids = (truth.network.links.ids[link] for link in links)
        csv.writer(file).writerows([("id", "count"), *zip(ids, counts, strict=True)])


def whole_command(data: Path, size: int, options: str = "") -> tuple[float, float, dict]:
    """The peak MB, the CPU seconds and the summary of `tap calibrate` on one thread."""
    with tempfile.TemporaryDirectory() as name, ProcessPoolExecutor(1) as pool:
        # Elsewhere, since a child's peak memory starts at its parent's.
        pool.submit(write_berlin, data, size, folder := Path(name)).result()
        command = [Path(sys.executable).with_name("tap"), "calibrate", "seed.yaml"]
        command += f"--counts counts.csv --out out --threads 1 {options}".split()
        env = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        with subprocess.Popen(command, cwd=folder, env=env, stdout=subprocess.DEVNULL) as child:
            _, status, usage = os.wait4(child.pid, 0)
        assert status == 0
        summary = json.loads((folder / "out/summary.json").read_text(encoding="utf-8"))
    peak = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return peak, usage.ru_utime + usage.ru_stime, summary["calibration"]


def memory(data: Path, sizes: list[int], options: str) -> None:
    print("| Counts | Options | Peak MB | CPU seconds | Seed | Held out | Fitted |")
    print("|" + "---|" * 7)
    for size in sizes:
        peak, seconds, found = whole_command(data, size, options)
        errors = (found[f"{kind}_error"] for kind in ("seed", "unseen", "fitted"))
        cells = " | ".join("" if error is None else f"{error:.1f}" for error in errors)
        print(f"| {size:,} | {options} | {peak:,.0f} | {seconds:.0f} | {cells} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", nargs="+", choices=TABLES, default=TABLES)
    parser.add_argument("--splits", type=int, default=60)
    parser.add_argument("--draws", type=int, default=5)
    parser.add_argument("--time", action="store_true", help="time the whole of Roanoke instead")
    parser.add_argument("--memory", nargs="+", type=int, help="measure so many counts instead")
    parser.add_argument("--options", default="", help="for `tap calibrate`, with --memory")
    options = parser.parse_args()
    if options.memory:
        return memory(options.data, options.memory, options.options)
    if options.time:
        return times(options.data)
    if "roanoke" in options.only:
        roanoke(options.data, options.splits)
    if "trips" in options.only:
        print("\n| Network | Disturbed | Seed | Spiess | Its steps | tap | Draws won | Even mix |")
        print("|" + "---|" * 8)
        for name in DISTURBED:
            synthetic(options.data, name, options.draws)
    if "times" in options.only:
        sigmas = " | ".join(f"σ = {each:g}" for each in counted_towns.TYPE_ERRORS)
        print(f"\n| Town | Seed | Spiess | `trips` | `trips,times` | Draws won | {sigmas} |")
        print("|" + "---|" * 10)
        for name in counted_towns.TOWNS:
            wrong_times(options.data, name)


if __name__ == "__main__":
    main()
