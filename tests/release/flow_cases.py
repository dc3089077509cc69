"""The problems on which flows are compared, and how any tap solves them."""

import pickle
import sys
import traceback
import zlib
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from release.checkout import SECOND, require_release

import tap

INPUTS = Path(__file__).parent / "inputs"
SAMPLES = Path(__file__).parent / "samples" / SECOND
OTHER_METHODS = [
    *("fw-vip-euclidean", "pgd", "nag", "extragradient", "reflected", "golden-ratio"),
    *("adaptive-golden-ratio", "forward-backward", "diagonalization", "frank-wolfe"),
]

PRIORITIES = """
links: '{data}/tntp/Winnipeg-Asymmetric/Winnipeg-Asym_net.tntp'
link_types:
  1:
    delay: free_flow_time * (1 + 0.1 * (flow / (7 * capacity))^1.5)
  0:
    delay: >
      free_flow_time + 5 * softplus(0.8 * ((flow / 400 + flow_entering(1, 1 / capacity)) / 7 - 1))
"""
CLASSES = """
links: '{data}/tntp/Anaheim/Anaheim_net.tntp'
classes: {car: {}, truck: {pce: 2.5, distance_factor: 0.0002}}
demand:
  - {file: '{data}/tntp/Anaheim/Anaheim_trips.tntp', class: car, scale: 0.8}
  - {file: '{data}/tntp/Anaheim/Anaheim_trips.tntp', class: truck, scale: 0.1}
"""
ROANOKE_LAYER = """
crs: EPSG:4326
links:
  file: '{data}/roanoke/shape/links.shp'
  columns: {from: A, to: B, type: FACTYPE, speed: POST_SPD}
  ignore: [LENGTH, DISTANCE, FFSPEED_R, TRK_PHB, TRAFF_PHB]
  direction: one_way
  speed_unit: mph
  last_centroid: 267
  road_classes:
    0: {closed: true}
    11: {speed: 25 mph, capacity: 100000}
    12: {speed: 45 mph, capacity: 100000}
    other: {lane_capacity: 9000}
demand: '{data}/roanoke/model/trips.csv'
"""
ROANOKE_GMNS = """
links:
  file: '{data}/roanoke/gmns'
  road_classes:
    centroid_connector: {lanes: 1, lane_capacity: 100000}
    external_station_connector: {lanes: 1, lane_capacity: 100000}
    other: {lanes: 1, lane_capacity: 9000}
demand: '{data}/roanoke/model/trips.csv'
"""


class Case(NamedTuple):
    source: str  # a path or the text of a network file, with {data} or {examples} in it
    reading: dict  # the keywords of tap.load
    gravity: dict  # those of tap.demand, where no trips come with the network
    solving: dict


def case(source, reading=None, gravity=None, **solving):
    return Case(str(source), reading or {}, gravity or {}, solving)


def town(path, zones, total, **reading):
    gravity = {"total": total, "drop_unreachable": True}
    # Coquimbo's junctions take minutes to settle, and a changed bit shows in the first rounds.
    stop = {"max_iterations": 5} if "Coquimbo" in path and reading else {"gap": 1e-6}
    return case(f"{{data}}/{path}", {"zones": zones, **reading}, gravity, **stop)


def tntp(stem, reading=None, **solving):
    return case(f"{{data}}/tntp/{stem}_net.tntp", reading, **solving)


def example(name, **solving):
    return case(f"{{examples}}/{name}.yaml", **solving)


OF_BOTH = {
    **{name: example(name, gap=1e-12) for name in ("braess", "cyclic", "ring", "town")},
    **{f"{name}, optimum": example(name, objective="system") for name in ("ring", "town")},
    "classes and turns": case(INPUTS / "city.yaml"),
    **{
        f"{name}, {method}": example(name, method=method, max_iterations=25)
        for name in ("braess", "cyclic", "ring", "town")
        for method in OTHER_METHODS
    },
    "Anaheim": tntp("Anaheim/Anaheim", gap=1e-12),
    "Austin": tntp("Austin/Austin", gap=1e-4),
    "Berlin-Center": tntp("Berlin-Center/berlin-center"),
    "Berlin-Friedrichshain": tntp("Berlin-Friedrichshain/friedrichshain-center"),
    "Braess": tntp("Braess-Example/Braess"),
    "Chicago-Sketch": tntp(
        "Chicago-Sketch/ChicagoSketch", {"toll_factor": 0.02, "distance_factor": 0.04}
    ),
    "Hearn": tntp("Hearn/Hearn9"),
    "SiouxFalls": tntp("SiouxFalls/SiouxFalls", gap=1e-12),
    "Terrassa": tntp("Terrassa-Asymmetric/Terrassa-Asym", gap=1e-4),
    "Winnipeg": tntp("Winnipeg/Winnipeg", gap=1e-10),
    "Winnipeg with priority junctions": case(PRIORITIES),
    "Winnipeg with priority junctions, diagonalization": case(PRIORITIES, method="diagonalization"),
    "Lima with turns": case("{data}/gmns/Lima", {"length_unit": "ft", "unlisted_turns": "banned"}),
    "SiouxFalls as GMNS": case("{data}/gmns/SiouxFalls"),
    "TwoCorridor": case("{data}/gmns/TwoCorridor"),
    "Anaheim with classes": case(CLASSES),
    "Anaheim with classes, optimum": case(CLASSES, objective="system"),
    "SiouxFalls, optimum": tntp("SiouxFalls/SiouxFalls", objective="system"),
    "SiouxFalls, frank-wolfe": tntp("SiouxFalls/SiouxFalls", method="frank-wolfe", gap=1e-3),
}
TOWNS = {
    "Helsinki": ("osm/helsinki.osm.pbf", "grid:500", 5000),
    "Krems": ("osm/krems.osm.gz", "grid:1000", 6000),
    "Monaco": ("osm/monaco.osm.pbf", "grid:1000", 5000),
    "Nauru": ("gis/Nauru/project.zip", "grid:700", 3000),
    "Coquimbo": ("gis/Coquimbo/project.zip", None, 40_000),
    "Coquimbo as shapefiles": ("gis/Coquimbo/shapefiles.zip", None, 40_000),
}
SINCE_THE_SECOND = {
    "village": case(SAMPLES / "village.yaml", gap=1e-12),
    "village, keeping left": case(SAMPLES / "village.yaml", {"driving_side": "left"}),
    "village, most likely": case(SAMPLES / "village.yaml", proportional=True),
    "village, calibrated": case(SAMPLES / "calibrated/network.yaml"),
    "SiouxFalls, bfw": tntp("SiouxFalls/SiouxFalls", method="bfw", gap=1e-4),
    "SiouxFalls, trips as CSV": tntp(
        "SiouxFalls/SiouxFalls", {"demand": "{data}/csv/SiouxFalls_od.csv"}
    ),
    "SiouxFalls, trips as OMX": tntp(
        "SiouxFalls/SiouxFalls", {"demand": "{data}/omx/SiouxFalls.omx"}
    ),
    "Winnipeg-Asymmetric": tntp("Winnipeg-Asymmetric/Winnipeg-Asym", gap=1e-4),
    "Philadelphia": tntp("Philadelphia/Philadelphia", {"toll_factor": 0.055}, gap=1e-2),
    "Chicago-Regional": tntp("Chicago-Regional/ChicagoRegional", gravity={"total": 1e6}, gap=1e-2),
    "GoldCoast": case(
        "{data}/tntp/GoldCoast/Goldcoast_network_2016_01.tntp", gravity={"total": 1e5}, gap=1e-3
    ),
    "Anaheim as GMNS": case("{data}/gmns/Anaheim"),
    "Lima with junctions": case(
        "{data}/gmns/Lima", {"length_unit": "ft", "junctions": True}, gap=1e-6
    ),
    "Roanoke": case("{data}/roanoke/model/roanoke.yaml", gap=1e-6),
    "Roanoke with junctions": case(
        "{data}/roanoke/model/roanoke.yaml", {"junctions": True, "period_hours": 10}, gap=1e-4
    ),
    "Roanoke as a layer": case(ROANOKE_LAYER, gap=1e-6, drop_unreachable=True),
    "Roanoke as GMNS": case(ROANOKE_GMNS, gap=1e-4, drop_unreachable=True),
    **{name: town(*given) for name, given in TOWNS.items()},
    **{f"{name} with junctions": town(*given, junctions=True) for name, given in TOWNS.items()},
}
CASES = OF_BOTH | SINCE_THE_SECOND


def flows(name, **folders):
    """Link flows, and the paths with theirs, in the order in which tap gives them."""

    def placed(value):
        for key, folder in folders.items() if isinstance(value, str) else ():
            value = value.replace(f"{{{key}}}", str(folder))
        return value

    source, reading, gravity, solving = CASES[name]
    source, reading = placed(source), {key: placed(value) for key, value in reading.items()}
    with TemporaryDirectory() as scratch:
        if "\n" in source:
            text, source = source, Path(scratch) / "network.yaml"
            source.write_text(text, encoding="utf-8")
        if gravity:
            matrix = tap.demand(tap.load(source, **reading), **gravity)
            reading["demand"] = matrix.write(Path(scratch) / "trips.omx")
        result = tap.solve(tap.load(source, **reading), threads=1, **solving)
    paths = np.fromiter(((_checksum(p), p.flow) for p in result.paths()), (float, 2))
    return {
        "status": result.status,
        "link_flow": result.link_flow,
        "class_flow": np.array([*result.class_flow.values()]),
        "routes": paths[:, 0],
        "path_flow": paths[:, 1],
    }


def _checksum(path):
    names = str(path.vehicle_class), path.origin, path.destination, *path.links
    return zlib.crc32(";".join(names).encode())


def _attempt(name, **folders):
    """A case that fails leaves the others standing."""
    try:
        return flows(name, **folders)
    except Exception:
        return {"status": traceback.format_exc()}


if __name__ == "__main__":
    out, data, *names = sys.argv[1:]
    examples = Path(tap.__file__).parent / "networks"
    solved = {name: _attempt(name, data=data, examples=examples) for name in names}
    require_release()
    Path(out).write_bytes(pickle.dumps((examples, solved)))
