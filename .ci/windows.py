"""Runs tap through cmd.exe: the README, the tutorial, and what has gone wrong on Windows before.

With tap's environment active, give it a folder on a network share: python .ci/windows.py SHARE
"""

import os
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pyogrio.raw
import shapely

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT / "tests"))
from manual import TIME_LIMIT, follow, in_shell  # noqa: E402

VILLAGE = """<osm version="0.6">
<node id="1" lat="47" lon="8"/><node id="2" lat="47" lon="8.02"/>
<node id="3" lat="47.02" lon="8.02"/>
<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="secondary"/></way>
<way id="2"><nd ref="2"/><nd ref="3"/><tag k="highway" v="tertiary"/></way>
</osm>"""
DEMAND = 'tap demand "my map.osm" --zones grid:500 --total 500 --beta 0.1 --out'
SOLVE = 'tap solve "my map.osm" --zones grid:500 --demand'
BATCH = 'tap batch s.yaml --out "my study" --workers 2'
SCENARIOS = """base: {input: my map.osm, zones: "grid:500", demand: my trips.csv}
scenarios: [{name: same}, {name: growth, demand_scale: 2}]"""


def next_step(printed):
    return printed.rpartition("Next:")[2].strip()


def hints_and_repeated_runs(folder):
    run = partial(in_shell, folder=folder)
    (folder / "my map.osm").write_text(VILLAGE)
    (folder / "s.yaml").write_text(SCENARIOS)
    for _ in range(2):
        run(next_step(run(f'{DEMAND} "my trips.csv"')))
        run(next_step(run(BATCH)))
    with (folder / "my trips.csv").open("a") as trips:
        trips.write("\n")
    assert "edited" in run(f'{DEMAND} "MY TRIPS.csv"', code=2)
    run('tap convert "my map.osm" net.yaml --zones grid:500 --demand "my trips.csv"')
    assert "inputs" in run("tap convert net.yaml NET.yaml --overwrite", code=2)


def closed_pipe(folder):
    print("  tap solve, into a closed pipe", flush=True)
    reader, writer = os.pipe()
    os.close(reader)
    line = f'{SOLVE} "my trips.csv" --out piped'
    subprocess.run(line, cwd=folder, stdout=writer, stderr=writer, timeout=TIME_LIMIT, check=True)
    os.close(writer)
    assert (folder / "piped" / "links.csv").is_file()


def other_libraries(folder, place):
    """osmium, HDF5, GDAL and SQLite each open paths in a way of their own."""
    run = partial(in_shell, folder=folder)
    source = shutil.copy(folder / "my map.osm", place)
    for _ in range(2):
        run(f'{DEMAND} "{place / "trips.omx"}"'.replace("my map.osm", source, 1))
    run(f'{SOLVE} "{place / "trips.omx"}" --out "{place / "out"}" --gpkg')
    assert (place / "out" / "result.gpkg").is_file()
    line = shapely.to_wkb(shapely.linestrings([[(500000, 5200000), (501000, 5200000)]]))
    fields = {"a_node": 1, "b_node": 2, "direction": 1, "capacity": 900, "fftt": 2}
    columns = [np.array([value]) for value in fields.values()]
    layer = {"geometry_type": "LineString", "crs": "EPSG:32632"}
    for name in "roads.gpkg", "roads.shp":
        pyogrio.raw.write(str(place / name), line, columns, [*fields], **layer)
        assert "Valid" in run(f'tap validate "{place / name}"')


def main(share):
    for page in ROOT / "README.md", ROOT / "docs" / "tutorial.md":
        with tempfile.TemporaryDirectory(prefix="Müller ") as empty:
            follow(page.read_text(encoding="utf-8"), Path(empty), os.environ.get("TAP_DATA"))
    with tempfile.TemporaryDirectory(prefix="Müller ") as empty:
        os.environ["TMPDIR"] = empty  # as for a user of that name
        hints_and_repeated_runs(folder := Path(empty))
        closed_pipe(folder)
        for parent, name in (folder, "Łódź 東京"), (share, "Müller"):
            with tempfile.TemporaryDirectory(prefix=name, dir=parent) as place:
                other_libraries(folder, Path(place))
    print("All steps passed.")


if __name__ == "__main__":
    sys.stdout.reconfigure(encoding="utf-8")
    main(*sys.argv[1:])
