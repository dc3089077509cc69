"""Results for a GIS."""

import json
import subprocess
import sys

import numpy as np
import pyogrio
import pytest
import shapely
from builders import read_summary
from formats.layers import UTM

import tap
from tap.model.projection import Detours, in_degrees, parsed_crs


def town(x=500_000, y=5_000_000, step=100, **settings):
    road = {"from": "a", "to": "b", "free_flow_time": 1, "capacity": 200}
    return tap.Network.from_dict(
        {
            "nodes": [{"id": "a", "x": x, "y": y}, {"id": "b", "x": x + step, "y": y}],
            "links": [
                road | {"id": "007", "preload": 50, "name": "Rue é"},
                road | {"closed": True},
            ],
            "demand": [{"from": "a", "to": "b", "trips": 100}],
            **settings,
        }
    )


def layer(path, name):
    facts, _, shapes, values = pyogrio.raw.read(path, layer=name)
    return facts["crs"], shapely.from_wkb(shapes), dict(zip(facts["fields"], values, strict=True))


def test_the_geopackage_has_flows_loads_shapes_and_credit(tmp_path):
    tap.solve(town(crs=UTM, credit="© The town")).write(tmp_path, gpkg=True, geojson=True)
    path = tmp_path / "result.gpkg"
    crs, shapes, links = layer(path, "links")
    assert (crs, shapes[0].length) == (UTM, 100)
    assert (links["id"][0], links["name"][0], links["flow"].tolist()) == ("007", "Rue é", [100, 0])
    assert links["vc"] == pytest.approx([0.75, np.nan], nan_ok=True)
    assert layer(path, "nodes")[1][1].x == 500_100
    assert pyogrio.read_info(path, layer="links")["layer_metadata"]["DESCRIPTION"] == "© The town"
    written = json.loads((tmp_path / "links.geojson").read_text(encoding="utf-8"))
    assert written["attribution"] == "© The town"
    assert written["features"][0]["properties"]["vc"] == 0.75
    assert pyogrio.read_info(tmp_path / "links.geojson")["crs"] == UTM
    with pytest.raises(tap.InputError, match="a result of tap"):
        tap.load(path)


def test_coordinates_without_a_crs(tmp_path):
    def written(network):
        tap.solve(network).write(tmp_path, gpkg=True)
        return layer(tmp_path / "result.gpkg", "links")[0], read_summary(tmp_path)["notes"]

    crs, (warning,) = written(town())
    assert crs is None and "`crs: EPSG:32617`" in warning
    assert written(town(crs=UTM)) == (UTM, [])
    assert written(town(9, 50, 0.01)) == ("EPSG:4326", [])


@pytest.mark.parametrize(
    ("settings", "cause"),
    [({"crs": "my grid"}, "'my grid' is unknown"), ({"nodes": None}, "needs coordinates")],
)
def test_what_cannot_be_written_is_refused_before_a_solve(command, tmp_path, settings, cause):
    (tmp_path / "n.json").write_text(json.dumps(town(**settings).to_dict()))
    done = command("solve", tmp_path / "n.json", "--gpkg", "--out", tmp_path / "out")
    assert (done.code, done.out) == (2, "") and cause in done.err
    assert [path.name for path in tmp_path.iterdir()] == ["n.json"]


FULL_DISK = """
import resource, signal, sys, tap
from tap.formats.gis.write import write_geopackage
nodes = [{"id": n, "x": 9 + n / 1e4, "y": 50} for n in range(1500)]
links = [{"from": n, "to": n + 1, "delay": 1} for n in range(1499)]
network = tap.Network.from_dict({"nodes": nodes, "links": links})
tables = {"id": network.links.ids}, {"id": network.nodes.ids}
write_geopackage("whole.gpkg", network, *tables)
size = len(open("whole.gpkg", "rb").read())
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
for room in range(1000, size, size // 25):
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, -1))
    try:
        write_geopackage("cut.gpkg", network, *tables)
    except (OSError, tap.InputError):
        continue
    sys.exit(f"no error with {room} of {size} bytes")
"""


def test_a_full_disk_is_an_error_wherever_it_strikes(tmp_path):
    done = subprocess.run([sys.executable, "-c", FULL_DISK], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.parametrize("has_pyproj", [True, False])
@pytest.mark.parametrize(
    ("crs", "expected"),
    [
        ("EPSG:4326", True),
        ("EPSG:7844", True),
        ("4674", True),
        ("+proj=longlat +ellps=GRS80", True),
        ("+proj=utm +zone=33 +ellps=GRS80", False),
        ('PROJCS["grid",GEOGCS["WGS 84",AUTHORITY["EPSG","4326"]]]', False),
    ],
)
def test_degrees_are_told_from_a_map(monkeypatch, request, has_pyproj, crs, expected):
    parsed_crs.cache_clear()
    request.addfinalizer(parsed_crs.cache_clear)
    if not has_pyproj:
        monkeypatch.setitem(sys.modules, "pyproj", None)
    assert in_degrees(np.array([1.0, 40]), np.array([2.0, 30]), crs) is expected


def test_a_map_in_feet_shows_lengths_that_are_not_in_metres():
    x, y, ends = np.array([1e6, 1e6 + 500]), np.full(2, 2e5), (np.array([0]), np.array([1]))
    assert "--length-unit ft" in Detours(x, y, "EPSG:2263", *ends, np.array([500])).unit_warning(
        "m"
    )
    assert Detours(x, y, UTM, *ends, np.array([500])).unit_warning("m") is None
