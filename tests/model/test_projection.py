"""One town gives one answer in whatever coordinate system it is drawn."""

import csv
import json
import math
import sys

import numpy as np
import pyproj
import pytest

import tap
from tap.model.projection import parsed_crs
from tap.model.streets import StreetIndex, direction_of
from tap.report.map_geometry import geometry
from tap.results.view import ResultView

# A street crosses the two halves of a dual carriageway, which lie 30 m apart. In metres:
PLACES = {"W": (-400, 0), "a": (0, 0), "b": (30, 0), "E": (430, 0)}
PLACES |= {"N": (0, 400), "s": (0, -400), "S": (30, -400), "n": (30, 400)}
ROADS = ["Wa", "aW", "ab", "ba", "bE", "Eb", "Na", "as", "Sb", "bn", "sS", "nN"]
OSLO, NEW_YORK, SEATTLE = (10.75, 59.9), (-73.9, 40.7), (-122.3, 47.6)
MERCATOR = "EPSG:3857"
SYSTEMS = {
    "degrees": ("EPSG:4326", OSLO),
    "grads": ("EPSG:4807", (2.3, 48.8)),
    "UTM": ("EPSG:32632", OSLO),
    "feet": ("EPSG:2263", NEW_YORK),
    "kilometres": ("+proj=utm +zone=32 +units=km", OSLO),
    "Web Mercator": (MERCATOR, OSLO),
    "Mercator": ("EPSG:3395", OSLO),
    "plate carree": ("EPSG:4087", OSLO),
    "sinusoidal": ("ESRI:54008", SEATTLE),
    "turned": ("EPSG:3413", (45, 72)),
    "upside down": ("EPSG:2048", (18.5, -33.9)),
    "mirrored": ("EPSG:5513", (14.4, 50.1)),
    "at the 180th meridian": ("EPSG:4326", (179.9999, -16.8)),
}


class Town:
    def __init__(self, crs, middle):
        local = f"+proj=aeqd +lon_0={middle[0]} +lat_0={middle[1]} +datum=WGS84"
        self.point = pyproj.Transformer.from_crs(local, crs, always_xy=True).transform
        points = {node: self.point(*place) for node, place in PLACES.items()}
        nodes = [{"id": node, "x": x, "y": y} for node, (x, y) in points.items()]
        for node in nodes[1:3]:
            node["control"] = "signal"
        road = {"type": "secondary", "capacity": 3000, "free_flow_time": 20}
        links = [
            road | {"id": a + b, "from": a, "to": b, "length": math.dist(PLACES[a], PLACES[b])}
            for a, b in ROADS
        ]
        units = {"time": "s", "length": "m"}
        self.data = {"crs": crs, "units": units, "nodes": nodes, "links": links}

    def network(self, **more):
        trips = [{"from": "W", "to": "E", "trips": 100}]
        return tap.Network.from_dict(self.data | {"demand": trips} | more)

    def load(self, folder, **options):
        (folder / "town.yaml").write_text(json.dumps(self.data))
        return tap.load(folder / "town.yaml", **options)


@pytest.fixture(params=[*SYSTEMS, "Web Mercator without pyproj"])
def town(request, monkeypatch):
    drawn = Town(*SYSTEMS[request.param.removesuffix(" without pyproj")])
    if request.param not in SYSTEMS:
        monkeypatch.setitem(sys.modules, "pyproj", None)
        parsed_crs.cache_clear()
        request.addfinalizer(parsed_crs.cache_clear)
    return drawn


def test_two_halves_of_a_crossing_are_one_signal(town):
    network = town.network(junctions=True)
    assert [len(each.nodes) for each in network.junctions if each.control == "signal"] == [2]
    turns = tap.solve(network).table("turns")
    assert np.nansum(turns["delay"] * turns["flow"]) / 100 == pytest.approx(13.9, abs=0.05)


def test_true_lengths_agree_with_the_coordinates_and_feet_do_not(town):
    assert not [text for text in tap.validate(town.network()).warnings if "coordinates" in text]
    for link in town.data["links"]:
        link["length"] /= 0.3048
    assert [text for text in tap.validate(town.network()).warnings if "--length-unit ft" in text]


def test_connectors_are_as_long_as_on_the_ground(town, tmp_path):
    with open(tmp_path / "zones.csv", "w", newline="") as file:
        rows = [(1, *town.point(-600, 0)), (2, *town.point(630, 0))]
        csv.writer(file).writerows([("zone", "x", "y"), *rows])
    network = town.load(tmp_path, zones=tmp_path / "zones.csv")
    assert network.link_values("length")[len(ROADS) :] == pytest.approx([200] * 4, rel=0.02)
    centroids = np.column_stack([network.nodes.x, network.nodes.y])[len(PLACES) :]
    assert centroids == pytest.approx(np.array(rows)[:, 1:], rel=1e-8, abs=1e-7)


def test_a_point_snaps_to_the_node_that_is_nearest_on_the_ground(town, tmp_path):
    with open(tmp_path / "trips.csv", "w", newline="") as file:
        row = (*town.point(-400, 330), *town.point(430, 0), 5)  # 330 m from W, and 406 m from N
        csv.writer(file).writerows([("from_x", "from_y", "to_x", "to_y", "trips"), row])
    network = town.load(tmp_path, demand=tmp_path / "trips.csv")
    assert network.zones.ids[network.demand.origin[0]] == "W"
    (note,) = [text for text in network.warnings if "furthest" in text]
    assert float(note.split("furthest: ")[1].split(" m,")[0]) == pytest.approx(330, rel=0.02)


@pytest.mark.parametrize("system", ["degrees", "UTM", "feet", "Web Mercator", "plate carree"])
@pytest.mark.parametrize(("gap", "nodes"), [(4.5, 3), (5.5, 4)])
def test_the_ends_of_lines_snap_within_metres_on_the_ground(system, gap, nodes, tmp_path):
    town = Town(*SYSTEMS[system])
    lines = [[town.point(x, 0) for x in ends] for ends in ((-200, 0), (gap, 200))]
    road = {"type": "Feature", "properties": {"free_flow_time": 1, "capacity": 900}}
    features = [road | {"geometry": {"type": "LineString", "coordinates": line}} for line in lines]
    crs = {"type": "name", "properties": {"name": town.data["crs"]}}
    layer = {"type": "FeatureCollection", "crs": crs, "features": features}
    (tmp_path / "roads.geojson").write_text(json.dumps(layer))
    (tmp_path / "town.yaml").write_text("links: {file: roads.geojson, snap: 5}")
    assert len(tap.load(tmp_path / "town.yaml").nodes) == nodes


def test_streets_point_to_the_true_north(town):
    plan = StreetIndex.of_network(town.network()).plan
    found = [direction_of(plan, [ROADS.index(link)]) for link in ("Wa", "Sb", "Na")]
    assert found == ["eastbound", "northbound", "southbound"]


@pytest.mark.parametrize("system", [name for name in SYSTEMS if "meridian" not in name])
def test_the_scale_bar_measures_the_ground(system, tmp_path):
    tap.solve(Town(*SYSTEMS[system]).network()).write(tmp_path / "run")
    drawing = geometry(ResultView(tmp_path / "run"), None)
    metres = drawing.length * drawing.ground.metres(drawing.size[1] / 2)
    assert metres == pytest.approx([math.dist(*map(PLACES.get, r)) for r in ROADS], rel=0.02)


@pytest.mark.parametrize("crs", [MERCATOR, "EPSG:3395", "EPSG:4087"])
def test_a_map_that_is_out_of_scale_has_the_grid_zones_of_degrees(crs, tmp_path):
    own, degrees = (Town(c, OSLO).load(tmp_path, zones="grid:300") for c in (crs, "EPSG:4326"))
    assert own.zones.ids == degrees.zones.ids
    assert own.links.head.tolist() == degrees.links.head.tolist()
    assert own.link_values("length") == pytest.approx(degrees.link_values("length"))


@pytest.mark.parametrize("town", ["Web Mercator", "Web Mercator without pyproj"], indirect=True)
def test_zones_in_degrees_join_roads_in_web_mercator(town, tmp_path):
    (tmp_path / "zones.csv").write_text("zone,lon,lat\n1,10.75,59.9\n2,10.76,59.9\n")
    nodes = town.load(tmp_path, zones=tmp_path / "zones.csv").nodes
    assert (nodes.x[-2], nodes.y[-2]) == pytest.approx(town.point(0, 0), abs=0.001)
