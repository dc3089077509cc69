"""Time zones and a gravity matrix on a generated city, and report the peak memory.

python benchmarks/demand.py [--zones 5000] [--format omx]

The city is a grid of streets 200 m apart, with nine junctions to a zone.
"""

import argparse
import math
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from cities import grid_city

import tap
from tap.formats.table.write import write_columns

BLOCK = 200.0  # metres


def write_city(folder: Path, side: int) -> Path:
    city = grid_city(side, 2)
    node = np.array(city.nodes.ids, dtype=int)
    links = {"from": node[city.links.tail], "to": node[city.links.head]}
    links["length"] = np.full(len(city.links), BLOCK)
    links["free_flow_time"] = city.link_values("free_flow_time") * side / 50 * 0.4  # 30 km/h
    links["capacity"] = city.link_values("capacity")
    write_columns(folder / "links.csv", links)
    x, y = (BLOCK * (each + 0.5) for each in np.divmod(node, side))
    write_columns(folder / "nodes.csv", {"id": node, "x": x, "y": y})
    text = "units: {time: min, length: m}\nnodes: nodes.csv\nlinks: links.csv\n"
    (folder / "city.yaml").write_text(text)
    return folder / "city.yaml"


def timed(step: str, function, *arguments, **keywords):
    start = time.process_time()
    value = function(*arguments, **keywords)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"| {step} | {time.process_time() - start:.1f} | {megabytes:,.0f} |", flush=True)
    return value


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--zones", type=int, default=5000)
    parser.add_argument("--format", choices=("omx", "csv"), default="omx")
    options = parser.parse_args()
    print("| Step | CPU seconds | Peak MB so far |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        city = write_city(Path(folder), 3 * math.ceil(math.sqrt(options.zones)))
        network = timed("Read, and make zones", tap.load, city, zones=f"grid:{3 * BLOCK:g}")
        sizes = np.random.default_rng(0).lognormal(4, 1, (2, len(network.zones)))
        ends = {"zone": network.zones.ids, "productions": sizes[0], "attractions": sizes[1]}
        mean = 0.15 * math.sqrt(len(network.zones)) + 3  # minutes, which a city of any size allows
        matrix = timed("Costs, and fit beta", tap.demand, network, trip_ends=ends, mean_cost=mean)
        timed(f"Write {options.format}", matrix.write, Path(folder) / f"trips.{options.format}")
    error = np.abs(matrix.trips.sum(axis=0) / sizes[1] * sizes[1].sum() / sizes[0].sum() - 1).max()
    print(f"\n{network}\nFitted beta {matrix.beta:.9g}; worst column sum off by {error:.1e}.")


if __name__ == "__main__":
    main()
