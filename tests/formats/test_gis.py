"""Layers of lines as networks."""

import gzip
import shutil
import sqlite3
import sys
import zipfile
from contextlib import closing

import h5py
import numpy as np
import pyproj
import pytest
import shapely
from formats.layers import EAST, NORTH, UTM, geojson, line, point, write

import tap
from tap.formats.context import ReadContext
from tap.formats.gis.layers import read_layer

pytestmark = pytest.mark.filterwarnings("ignore:.*(Normalized/laundered|'crs' was not provided)")

TRIANGLE = [line((0, 0), (1000, 0)), line((1000, 0), (1000, 900)), line((1000, 900), (0, 0))]
AB_BA = {
    "link_id": [1, 2, 4],
    "a_node": [1, 2, 3],
    "b_node": [2, 3, 1],
    "direction": [0, 1, 1],
    "travel_time_ab": [5.0, 5, 30],
    "travel_time_ba": [6, np.nan, np.nan],
    "capacity_ab": [1000.0] * 3,
    "capacity_ba": [800, np.nan, np.nan],
}
TRIPS = "from,to,trips\n2,1,100\n"


def load(path, rest="", entry="", **options):
    file = path.with_name("net.yaml")
    file.write_text(f"links: {{file: {path.name}, {entry}}}\n{rest}")
    return tap.load(file, **options)


def streets(path, shapes, crs=UTM, **fields):
    size = len(shapes)
    usual = {"direction": [0] * size, "speed_kph": [60] * size, "capacity": [100] * size}
    return write(path, shapes, crs, **usual | fields)


def warnings(network):
    return [warning for warning in network.warnings if "no trips" not in warning]


def only_warning(network):
    (warning,) = warnings(network)
    return warning


def zipped(folder, name="all.zip"):
    files = [file for file in folder.rglob("*") if file.is_file()]
    with zipfile.ZipFile(folder / name, "w") as archive:
        for file in files:
            archive.write(file, f"model/{file.relative_to(folder)}")
    return folder / name


@pytest.mark.parametrize("name", ["r.gpkg", "r.shp", "r.geojson", "r.sqlite", "r.zip", "r.gz"])
def test_each_format_solves_with_no_mapping(tmp_path, name):
    stored = {"r.zip": "r.shp", "r.gz": "r.geojson"}.get(name, name)
    path = write(tmp_path / stored, TRIANGLE, **AB_BA)
    if name == "r.zip":
        path = zipped(tmp_path)
    if name == "r.gz":
        (tmp_path / "r.geojson.gz").write_bytes(gzip.compress(path.read_bytes()))
        path = tmp_path / "r.geojson.gz"
    (tmp_path / "trips.csv").write_text(TRIPS)
    network = tap.load(path, demand=tmp_path / "trips.csv")
    assert tap.solve(network).table("od")["cost"] == pytest.approx([6], rel=1e-4)
    assert (network.settings.crs, network.warnings) == (UTM, [])
    assert network.link_values("length")[:3] == pytest.approx([1, 1, 0.9])
    assert shapely.from_wkt(network.links.geometry[1]) == TRIANGLE[0].reverse()
    assert (network.nodes.x - EAST).tolist() == [0, 1000, 1000]


def test_a_path_may_hold_any_character(tmp_path):
    folder = tmp_path / "2030 final! #2"
    folder.mkdir()
    path = shutil.copy(write(tmp_path / "r.gpkg", TRIANGLE, **AB_BA), folder)
    assert len(tap.load(path).links) == 4


def test_a_fault_names_the_feature(tmp_path):
    path = write(tmp_path / "r.gpkg", TRIANGLE, **AB_BA | {"capacity_ab": [9.0, -1, 9]})
    with pytest.raises(tap.InputError, match=r"r.gpkg, feature 2: `capacity`"):
        tap.load(path)


def test_the_layer_is_chosen_by_name_or_asked_for(tmp_path):
    path = write(tmp_path / "r.gpkg", TRIANGLE, layer="base", **AB_BA)
    streets(path, TRIANGLE[:1], layer="plan")
    with pytest.raises(tap.InputError, match=r"It has 'base', 'plan'. Name one with --layer"):
        tap.load(path)
    with pytest.raises(tap.InputError, match="Did you mean 'plan'"):
        tap.load(path, layer="plam")
    assert (
        len(tap.load(path, layer="Plan").links) == len(load(path, entry="layer: plan").links) == 2
    )


def test_zones_are_polygons_or_points_by_their_name(tmp_path):
    path = write(tmp_path / "r.gpkg", [point(0, 0)], layer="stops", zone=[1])
    assert read_layer(path, ReadContext(), kind="zones").table.ids(1) == ["1"]
    write(path, [point(0, 0).buffer(5)], layer="parks", zone=[2])
    assert read_layer(path, ReadContext(), kind="zones").table.ids(1) == ["2"]
    write(path, [point(0, 0)], layer="zones", zone=[3])
    assert read_layer(path, ReadContext(), kind="zones").table.ids(1) == ["3"]


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:4807", "EPSG:2263", "EPSG:32631"])
def test_lengths_are_true_in_any_coordinate_system(tmp_path, crs):
    x, y = (-74, 40.7) if crs == "EPSG:2263" else (3, 60)
    east, north, _ = pyproj.Geod(ellps="WGS84").fwd(x, y, 70, 3000)
    move = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    network = tap.load(
        streets(tmp_path / "r.gpkg", [shapely.LineString([move(x, y), move(east, north)])], crs)
    )
    assert network.link_values("free_flow_time") == pytest.approx([3, 3], rel=5e-4)
    assert warnings(network) == []


def test_the_shapes_show_the_unit_of_a_length(tmp_path):
    path = streets(tmp_path / "r.gpkg", TRIANGLE[:2], length=[3281.0, np.nan])
    network = tap.load(path)
    assert network.settings.units.length == "ft"
    assert network.link_values("free_flow_time") == pytest.approx([1, 1, 0.9, 0.9], rel=1e-4)
    assert "--length-unit ft" in only_warning(tap.load(path, length_unit="m"))
    with pytest.raises(tap.InputError, match="unit of length is needed"):
        tap.load(streets(tmp_path / "odd.gpkg", TRIANGLE[:1], length=[77.0]))


def test_a_length_of_nothing_on_a_long_line_gets_a_warning(tmp_path):
    path = streets(tmp_path / "r.gpkg", TRIANGLE, length=[1000, 0, 1345])
    assert "feature 2: its length is 0 m" in only_warning(tap.load(path))
    assert load(path, entry="ignore: length").link_values("length")[2] == pytest.approx(0.9)


def test_without_a_prj(tmp_path):
    path = streets(tmp_path / "map.shp", TRIANGLE, None)
    with pytest.raises(tap.InputError, match=r"no coordinate system.*`crs: EPSG"):
        tap.load(path)
    assert load(path, f"crs: {UTM}").link_values("length")[0] == pytest.approx(1)
    with pytest.raises(tap.InputError, match="not the longitudes and latitudes"):
        load(path, "crs: EPSG:4326")
    with pytest.raises(tap.InputError, match="'EPSG:0' is unknown"):
        load(path, "crs: EPSG:0")
    degrees = streets(tmp_path / "globe.shp", [shapely.LineString([(9, 50), (9, 50.01)])], None)
    assert "`crs: EPSG:4326` confirms it" in only_warning(tap.load(degrees))
    assert tap.load(degrees).link_values("length")[0] == pytest.approx(1.1123, rel=1e-4)


def test_ends_that_meet_make_one_node(tmp_path):
    network = tap.load(streets(tmp_path / "r.shp", [TRIANGLE[0], line((1000.05, 0), (2000, 0))]))
    assert (network.nodes.ids, warnings(network)) == (["1", "2", "3"], [])


@pytest.mark.parametrize(
    ("second", "words"),
    [
        (line((1002, 0), (2000, 0)), "ends 2 m short of feature 2"),
        (line((500, 0), (500, 900)), "feature 2: it ends on feature 1"),
        (line((500, -900), (500, 900)), "feature 1: it crosses feature 2"),
    ],
)
def test_lines_that_only_seem_to_meet_get_a_warning(tmp_path, second, words):
    network = tap.load(streets(tmp_path / "r.shp", [TRIANGLE[0], second]))
    assert len(network.nodes) == 4
    assert words in only_warning(network)


def test_snap_closes_a_gap(tmp_path):
    path = streets(tmp_path / "r.shp", [TRIANGLE[0], line((1002, 0), (2000, 0))])
    network = load(path, entry="snap: 3")
    assert (len(network.nodes), warnings(network)) == (3, [])
    assert "became one node" in only_warning(load(path, entry="snap: 1500"))


def test_a_line_of_no_length_takes_no_time(tmp_path):
    network = tap.load(streets(tmp_path / "r.gpkg", [TRIANGLE[0], line((0, 0), (0, 0))]))
    assert network.link_values("free_flow_time") == pytest.approx([1, 1, 0, 0])


def test_ends_take_the_ids_of_a_layer_of_nodes_in_another_system(tmp_path):
    path = streets(tmp_path / "r.shp", TRIANGLE[:2])
    move = pyproj.Transformer.from_crs(UTM, "EPSG:4326", always_xy=True).transform
    points = [shapely.Point(move(EAST + 1000, NORTH + 900)), shapely.Point(move(EAST, NORTH))]
    write(tmp_path / "n.gpkg", points, "EPSG:4326", ID=[1, 70], is_centroid=[1, 1])
    network = load(path, "nodes: n.gpkg")
    links = network.links
    assert [network.nodes.ids[node] for node in links.tail] == ["70", "2", "2", "1"]
    assert (network.zones.ids, warnings(network)) == (["1", "70"], [])


def test_multi_lines(tmp_path):
    whole = shapely.MultiLineString([line((500, 0), (1000, 0)), line((500, 0), (0, 0))])
    network = tap.load(streets(tmp_path / "r.gpkg", [whole], direction=[1]))
    assert shapely.from_wkt(network.links.geometry[0]) == line((0, 0), (500, 0), (1000, 0))
    assert warnings(network) == []
    parted = shapely.MultiLineString([line((0, 0), (400, 0)), line((600, 0), (1000, 0))])
    network = tap.load(streets(tmp_path / "s.gpkg", [parted]))
    assert network.link_values("length")[0] == pytest.approx(0.8)
    assert "its parts do not make one line" in only_warning(network)


def test_a_line_drawn_against_its_nodes_is_turned_round(tmp_path):
    shapes = [TRIANGLE[0].reverse(), *TRIANGLE[1:]]
    network = tap.load(write(tmp_path / "r.gpkg", shapes, **AB_BA))
    assert shapely.from_wkt(network.links.geometry[0]) == TRIANGLE[0]
    assert warnings(network) == []


def test_a_line_that_was_split_keeps_its_id_and_nodes_and_gets_warnings(tmp_path):
    shapes = [line((0, 0), (500, 0)), line((500, 0), (1000, 0)), TRIANGLE[1]]
    path = streets(tmp_path / "r.gpkg", shapes, id=[7, 7, 8], a=[1, 1, 2], b=[2, 2, 3])
    network = tap.load(path)
    assert network.links.ids[:4] == ["7", "7_reverse", "7_2", "7_2_reverse"]
    assert "m from where other lines have its node" in warnings(network)[0]
    assert len(load(path, entry="ignore: [a, b]").nodes) == 4


def test_a_feature_without_a_line(tmp_path):
    named = tap.load(write(tmp_path / "r.gpkg", [None, *TRIANGLE[1:]], **AB_BA))
    assert named.links.geometry[0] is None
    with pytest.raises(tap.InputError, match="feature 1: it has no line"):
        tap.load(streets(tmp_path / "s.gpkg", [None, TRIANGLE[0]]))


def test_centrelines_without_directions_or_values(tmp_path):
    path = write(tmp_path / "r.gpkg", TRIANGLE, highway=["primary", "residential", "footway"])
    network = tap.load(path)
    assert network.links.closed.tolist() == [False] * 4 + [True] * 2
    assert network.link_values("free_flow_time")[:4] == pytest.approx([1, 1, 1.8, 1.8])
    found = " ".join(network.warnings)
    assert all(w in found for w in ("taken as two-way", "footway were closed", "by default"))


@pytest.fixture
def project(tmp_path):
    """Zones 1 and 2, between which the way through node 3 is the quicker."""
    path = tmp_path / "project_database.sqlite"
    places = {1: (0, 0), 2: (2000, 0), 3: (1000, 100), 4: (1000, -900)}
    a, b = [1, 3, 1, 4], [3, 2, 4, 2]
    write(
        path,
        [line(places[i], places[j]) for i, j in zip(a, b, strict=True)],
        layer="links",
        a_node=a,
        b_node=b,
        direction=[0] * 4,
        modes=["cT"] * 4,
        link_type=["local"] * 4,
        travel_time=[1.0, 1, 5, 5],
        lanes=[1] * 4,
    )
    points = [point(*xy) for xy in places.values()]
    write(path, points, layer="nodes", node_id=list(places), is_centroid=[1, 1, 0, 0])
    write(path, [p.buffer(9) for p in points[:2]], layer="zones", zone_id=[2, 1], jobs=[20, 10])
    execute(
        path,
        """CREATE TABLE modes (mode_name, mode_id);
        INSERT INTO modes VALUES ('car', 'c'), ('truck', 'T');
        CREATE TABLE link_types (link_type, lanes, lane_capacity);
        INSERT INTO link_types VALUES ('local', 2, 800);
        ALTER TABLE links RENAME lanes TO lanes_ab;
        ALTER TABLE links ADD lanes_ba INTEGER DEFAULT 0.5;
        CREATE TABLE turn_restrictions (from_node, via_node, to_node, penalty, modes);""",
    )
    (tmp_path / "matrices").mkdir()
    for name in "demand", "skims":
        with h5py.File(tmp_path / "matrices" / f"{name}.omx", "w") as file:
            file["data/matrix"], file["lookup/main_index"] = [[0, 7], [0, 0]], [1, 2]
    return tmp_path


def execute(path, script):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)


@pytest.mark.parametrize("form", ["folder", "database", "zip"])
def test_a_project_brings_its_zones_types_and_trips(project, form):
    paths = {"folder": project, "database": project / "project_database.sqlite"}
    network = tap.load(paths.get(form) or zipped(project))
    assert network.link_values("capacity")[:2].tolist() == [800, 400]
    assert network.nodes.through.tolist() == [False, False, True, True]
    assert network.zones.values["jobs"].tolist() == [10, 20]
    assert (tap.solve(network).link_flow[0], network.warnings) == (7, [])


@pytest.mark.parametrize("nodes", ["[{id: 3, control: signal}]", "nodes.csv"])
def test_nodes_in_yaml_amend_those_of_a_project(project, nodes):
    (project / "nodes.csv").write_text("id,control\n3,signal\n")
    network = load(project / "project_database.sqlite", f"nodes: {nodes}")
    assert (network.nodes.controls[0], network.zones.ids) == ("signal", ["1", "2"])
    assert network.nodes.x[0] == EAST + 1000


def test_the_turn_restrictions_of_a_project(project):
    path = project / "project_database.sqlite"
    execute(path, "INSERT INTO turn_restrictions VALUES (1, 3, 2, NULL, 'c'), (1, 4, 2, 3, 'cT')")
    assert tap.solve(tap.load(project)).table("od")["cost"] == pytest.approx([13])
    with pytest.raises(tap.InputError, match="binds only some classes"):
        load(path, "classes: {car: {}, truck: {}}")


def test_several_matrices_are_named_and_one_is_asked_for(project, command):
    with h5py.File(project / "matrices" / "evening.omx", "w") as file:
        file["data/car"], file["data/van"] = [[0, 9], [0, 0]], [[0, 2], [0, 0]]
        file["lookup/main_index"] = [1, 2]
    assert "(demand.omx, evening.omx)" in only_warning(tap.load(project))
    done = command("solve", project)
    assert done.code == 2 and "no trip table" not in done.err
    assert all(word in done.err for word in ("demand.omx", "evening.omx", "--matrix"))
    path = zipped(project)
    for name, trips in ("demand", 7), ("Evening.omx/van", 2):
        network = tap.load(path, matrix=name)
        assert (network.demand.trips.tolist(), network.warnings) == ([trips], [])


@pytest.mark.parametrize("name", ["r.geojson", "r.shp", "r.gpkg", "r.sqlite"])
def test_a_file_that_points_at_another_is_not_followed(tmp_path, name):
    other = write(tmp_path / "other.gpkg", TRIANGLE, **AB_BA)
    (tmp_path / name).write_text(
        f'<OGRVRTDataSource><OGRVRTLayer name="other"><SrcDataSource>{other}</SrcDataSource>'
        "</OGRVRTLayer></OGRVRTDataSource>"
    )
    with pytest.raises(tap.InputError, match=r"this is no (GeoJSON|shapefile|GeoPackage)"):
        tap.load(tmp_path / name)


def test_a_virtual_table_is_not_followed(tmp_path):
    other = write(tmp_path / "other.shp", TRIANGLE, **AB_BA)
    path = write(tmp_path / "r.sqlite", TRIANGLE, **AB_BA)
    execute(
        path,
        "PRAGMA writable_schema = ON; INSERT INTO sqlite_master VALUES ('table', 'links', 'links', "
        f"0, 'CREATE VIRTUAL TABLE links USING VirtualOGR(\"{other}\")')",
    )
    with pytest.raises(tap.InputError, match="'links' takes its data from outside the file"):
        tap.load(path)


def test_a_linked_coordinate_system_is_not_followed(tmp_path):
    write(tmp_path / "other.shp", TRIANGLE, **AB_BA)
    link = {"type": "link", "properties": {"href": (tmp_path / "other.prj").as_uri()}}
    path = geojson(tmp_path / "r.geojson", TRIANGLE, {"crs": link}, delay=[1] * 3, dir=[0] * 3)
    network = tap.load(path)
    assert network.settings.crs is None
    assert "names no coordinate system" in only_warning(network)


@pytest.mark.parametrize("part", [".shp", ".dbf", ".shx"])
def test_a_shapefile_that_is_not_whole_is_refused(tmp_path, part):
    path = write(tmp_path / "r.shp", TRIANGLE, **AB_BA)
    damaged = path.with_suffix(part)
    damaged.write_bytes(damaged.read_bytes()[:-8])
    with pytest.raises(tap.InputError, match="cut short"):
        tap.load(path)
    if part != ".shp":
        damaged.unlink()
        with pytest.raises(tap.InputError, match=rf"r{part} is missing"):
            tap.load(path)


@pytest.mark.parametrize("name", ["r.gpkg", "r.geojson", "all.zip"])
def test_half_a_file_is_refused(tmp_path, name):
    path = write(tmp_path / name.replace(".zip", ".shp"), TRIANGLE, **AB_BA)
    path = zipped(tmp_path) if name == "all.zip" else path
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(tap.InputError, match="again"):
        tap.load(path)


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    path = write(tmp_path / "r.gpkg", TRIANGLE, **AB_BA)
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(tap.InputError, match=r"\[gis\]"):
        tap.load(path)


def test_a_folder_of_shapefiles_is_read_as_a_zip_of_them_is(tmp_path):
    write(tmp_path / "town_links.shp", TRIANGLE, **AB_BA)
    points = [point(0, 0), point(1000, 0)]
    write(tmp_path / "town_nodes.shp", points, node_id=[1, 2], is_centroid=[1, 1])
    write(tmp_path / "town_zones.shp", points, zone_id=[1, 2], jobs=[10, 20])
    assert tap.load(tmp_path).zones.values["jobs"].tolist() == [10, 20]


ROW = [line((1000 * n, 0), (1000 * n + 1000, 0)) for n in range(5)]


def open_links(network):
    return {
        link for link, shut in zip(network.links.ids, network.links.closed, strict=True) if not shut
    }


def test_a_layer_of_tags_keeps_the_one_way_rules_that_they_imply(tmp_path):
    tags = {
        "highway": ["motorway", "motorway", "primary", "primary", "razed"],
        "oneway": ["", "no", "", "", ""],
        "junction": ["", "", "roundabout", "", ""],
    }
    path = write(tmp_path / "map.gpkg", ROW, **tags)
    assert open_links(tap.load(path)) == {"1", "2", "2_reverse", "3", "4", "4_reverse"}
    assert "1_reverse" in open_links(load(path, entry="direction: two_way"))


@pytest.mark.parametrize("name", ["map.gpkg", "map.shp"])
def test_a_layer_of_tags_keeps_cars_off_the_roads_that_ban_them(tmp_path, name):
    tags = {
        "highway": ["residential"] * 5,
        "oneway": ["yes"] * 5,
        "access": ["private", "no", "", "", "customers"],
        "motor_vehicle": ["", "yes", "no", "", ""],
    }
    network = tap.load(write(tmp_path / name, ROW, **tags))
    assert open_links(network) == {"2", "4", "5"}
    assert network.links.labels["access"] == [None] * 4 + ["destination"]
    assert not any(
        "not read" in warning or "has an effect" in warning for warning in network.warnings
    )


def test_no_connector_joins_between_two_lines_of_a_bridge(tmp_path):
    path = streets(tmp_path / "roads.gpkg", ROW, bridge=["F", "T", "T", "F", "F"])
    rows = tap.load(path, zones="grid:100").to_dict()["links"]
    assert {row["to"] for row in rows if row["from"].startswith("zone")} == set("12456")


def test_names_that_a_shapefile_cut_alike_are_not_trusted(tmp_path):
    times = {"travel_time_ba": [7.0] * 3, "travel_time_ab": [1.0] * 3}
    path = streets(tmp_path / "r.shp", TRIANGLE, **times)
    warning = only_warning(tap.load(path))
    assert all(word in warning for word in ("cut names", "'travel_tim'", "'travel_t_1'"))
    entry = "columns: {free_flow_time: travel_t_1, free_flow_time_ba: travel_tim}"
    network = load(path, entry=entry)
    assert (network.link_values("free_flow_time")[:2].tolist(), warnings(network)) == ([1, 7], [])
    assert warnings(load(path, entry="ignore: travel_t_1")) == []


def test_a_cut_name_whose_twin_is_not_read_gets_a_warning(tmp_path):
    path = streets(tmp_path / "r.shp", TRIANGLE, free_speed_am=[9] * 3, free_speed_pm=[0] * 3)
    assert "'free_spe_1'" in " ".join(tap.load(path, speed_unit="km/h").warnings)


@pytest.mark.parametrize(
    ("stored", "name", "is_guess"),
    [
        ("Ringstraße".encode(), "Ringstraße", False),
        ("شارع الملك".encode(), "شارع الملك", False),
        ("Проспект Гагарина".encode()[:-1], "Проспект Гагарин", False),
        ("L’Œuf".encode("cp1252"), "L’Œuf", True),
    ],
)
def test_the_text_of_a_shapefile_without_a_cpg(tmp_path, stored, name, is_guess):
    path = streets(tmp_path / "r.shp", TRIANGLE[:1], name=["x" * 40])
    path.with_suffix(".cpg").unlink()
    table = path.with_suffix(".dbf")
    table.write_bytes(table.read_bytes().replace(b"x" * 40, stored.ljust(40)))
    network = tap.load(path)
    assert network.to_dict()["links"][0]["name"] == name
    assert ["--encoding" in warning for warning in warnings(network)] == [True] * is_guess


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"ID": [1, 2, 3], "MODEL_TAZ": [1, 3, 2]}, ("'ID'", "'MODEL_TAZ'")),
        ({"ID": [1, 2, 3], "ZoneNum2020": [7, 8, 9]}, ("'ID'", "'ZoneNum2020'")),
        ({"NO": [1, 2, 3], "NEWID": [3, 1, 2]}, ("'NO'", "'NEWID'")),
        ({"TAZ": [1, 2, 3], "ID": [3, 1, 2]}, ("'TAZ'", "'ID'")),
        ({"zone": [1, 2, 3], "TAZ": [3, 1, 2]}, ("'zone'", "'TAZ'")),
        ({"zone": [1, 2, 3], "ID": [3, 1, 2]}, None),
        ({"ID": [1, 2, 3], "MODEL_TAZ": [1, 2, 3], "superzone": [1, 1, 2]}, None),
        ({"TAZ": [1, 2, 3], "OBJECTID": [3, 1, 2], "taz_jobs": [5, 6, 7]}, None),
    ],
)
def test_two_fields_that_could_name_the_zones(tmp_path, fields, named):
    zones = write(tmp_path / "z.geojson", [point(2000 * n, 50) for n in range(3)], **fields)
    network = tap.load(streets(tmp_path / "roads.gpkg", ROW), zones=zones)
    found = [warning for warning in network.warnings if "ids were taken" in warning]
    assert [all(name in each for name in named) for each in found] == [True] * bool(named)
