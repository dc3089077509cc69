import json
import random

import numpy as np
import pyproj
import pytest
from builders import read_csv, solved

import tap


def joins(network):
    """By zone: the nodes that its connectors lead to."""
    links, nodes, found = network.links, network.nodes, {}
    for tail, head, kind in zip(links.tail, links.head, links.types, strict=True):
        if (zone := network.zones.of_node[tail]) >= 0:
            assert kind == "connector"
            found.setdefault(network.zones.ids[zone], []).append(nodes.ids[head])
    return found


def joined_nodes(town, **more):
    """On a grid with a cell for each node, so that every node that may be joined is."""
    network = tap.load(town.save(**more), zones="grid:100")
    return {node for nodes in joins(network).values() for node in nodes}, network


def centroids(network):
    nodes = np.flatnonzero(network.zones.of_node >= 0)
    return np.column_stack([network.nodes.x[nodes], network.nodes.y[nodes]])


def test_a_grid_has_a_zone_in_each_cell_with_a_connector_to_each_quarter(town):
    network = tap.load(town.save(), zones="grid:400")
    assert network.zones.ids == ["40000000", "40000001", "40001000", "40001001"]
    for zone, nodes in joins(network).items():
        quarters = {tuple(int(n) // 2 for n in node.split("_")) for node in nodes}
        assert len(quarters) == 4
        assert {(i // 2, j // 2) for i, j in quarters} == {(int(zone[-1]), int(zone[-4]))}
    assert network.zones.values["street_km"].tolist() == [2.8] * 4
    assert not network.nodes.through[network.zones.of_node >= 0].any()


@pytest.mark.parametrize(("unit", "per_minute"), [("min", 1), ("s", 60), ("h", 1 / 60)])
def test_a_connector_runs_straight_at_20_km_an_hour_whatever_its_flow(town, unit, per_minute):
    zones = town.file("zones.csv", "zone,x,y\nw,-960,50\ne,750,750\n")
    trips = town.file("trips.csv", "from,to,trips\nw,e,5000000\n")
    path = town.save(units={"time": unit, "length": "m"})
    network = tap.load(path, zones=zones, demand=trips)
    first = network.links.index["zone-w-out-1"]
    length = network.link_values("length")[first]
    assert 1000 <= length < 1100
    delay = tap.solve(network, max_iterations=1).table("links")["delay"][first]
    assert delay == pytest.approx(length / 1000 * 3 * per_minute)
    assert any("1 of 2 zones lie over 1 km" in w and "'w' (1.0 km)" in w for w in network.warnings)


def test_the_order_of_rows_has_no_say(town):
    before = tap.load(town.save(), zones="grid:300")
    for table in "nodes", "links":
        random.Random(1).shuffle(town.data[table])
    after = tap.load(town.save(), zones="grid:300")
    assert joins(after) == joins(before)
    assert centroids(after).tolist() == centroids(before).tolist()


@pytest.mark.usefixtures("in_process")
def test_zones_outlast_a_scenario(town, command):
    base = town.save(zones="grid:400", demand=[{"from": "40000000", "to": "40001001", "trips": 1}])
    scenario = {"name": "s", "close": ["1_1>1_2"], "links": {"0_0>0_1": {"capacity": 9}}}
    plan = town.file("plan.yaml", json.dumps({"base": base.name, "scenarios": [scenario]}))
    assert command("batch", plan, "--out", town.folder / "out", "--workers", 1).code == 0
    found = {}
    for row in read_csv(town.folder / "out" / "s" / "links.csv"):
        if row["from"].startswith("zone-"):
            found.setdefault(row["from"].removeprefix("zone-"), []).append(row["to"])
    assert found == joins(tap.load(base))


def test_ids_outlast_a_new_road(town):
    before = tap.load(town.save(), zones="grid:400")
    town.node("west", -500, 50)
    town.street("west", "0_0")
    after = joins(tap.load(town.save(), zones="grid:400"))
    assert len(after) == 5
    assert after["40001001"] == joins(before)["40001001"]


def test_trips_for_another_grid_are_refused(town, command):
    path, out = town.save(), town.folder / "trips.csv"
    assert command("demand", path, "--zones", "grid:400", "--total", 9, "--out", out).code == 0
    with pytest.raises(tap.InputError, match="unknown zone"):
        tap.load(path, zones="grid:200", demand=out)


@pytest.mark.parametrize(
    "change",
    [
        {"type": "motorway"},
        {"type": "primary_link"},
        {"type": "Interstate_Principal_Freeway"},
        {"type": "lowspeed ramp"},
        {"type": "7", "free_flow_time": 0.06},
        {"type": "trunk", "free_flow_time": 0.08},
    ],
)
def test_no_connector_joins_a_motorway_or_ramp(town, change):
    for link in town.links(lambda i, j: j == 3):
        link |= change
    nodes, _ = joined_nodes(town)
    assert nodes == {f"{i}_{j}" for i in range(8) for j in range(8) if j != 3}


def test_a_fast_road_whose_type_names_a_street_is_one(town):
    for link in town.links(lambda i, j: j == 3):
        link |= {"type": "secondary", "free_flow_time": 0.06}
    assert len(joined_nodes(town)[0]) == 64


def test_a_ramp_without_a_type_is_known_by_its_motorway(town):
    for name, x in ("a", 50), ("b", 350), ("bend", 550):
        town.node(name, x, -250)
    town.street("a", "b", free_flow_time=0.05)
    for tail, head in ("0_0", "a"), ("b", "bend"), ("bend", "5_0"):
        town.one_way(tail, head)
    assert not joined_nodes(town)[0] & {"a", "b", "bend", "0_0", "5_0"}


def test_only_the_part_that_holds_together_under_the_turn_rules_is_joined(town):
    for name, x in ("stub", 50), ("trap", 250), ("isle", 450), ("isle2", 550):
        town.node(name, x, -50)
    town.one_way("0_0", "stub")
    town.street("2_0", "trap")
    town.street("isle", "isle2")
    turns = [{"from": "2_0>trap", "to": "trap>2_0", "banned": True}]
    nodes, network = joined_nodes(town, turns=turns)
    assert len(nodes) == 64
    assert any("5 of 229 open links" in warning for warning in network.warnings)


@pytest.mark.parametrize("ban", [{"banned": True}, {"banned_classes": ["truck"]}])
def test_no_connector_joins_where_a_turn_is_banned(town, ban):
    turns = [{"from": "2_3>3_3", "to": "3_3>3_4", **ban}]
    nodes, _ = joined_nodes(town, turns=turns, classes={"car": {}, "truck": {}})
    assert len(nodes) == 63
    assert "3_3" not in nodes


def test_no_connector_joins_along_a_ban_by_way_of_a_link(town):
    turns = [{"from": "2_3>3_3", "via": ["3_3>3_4"], "to": "3_4>2_4", "banned": True}]
    nodes, _ = joined_nodes(town, turns=turns)
    assert len(nodes) == 62
    assert not nodes & {"3_3", "3_4"}


def test_an_area_that_is_closed_to_through_traffic_has_its_zones(town):
    for name, x in ("a", 50), ("b", 150), ("c", 250):
        town.node(name, x, -50)
    for ends in ("0_0", "a"), ("a", "b"), ("b", "c"), ("c", "2_0"):
        town.street(*ends, access="destination")
    nodes, network = joined_nodes(town)
    assert {"a", "b", "c"} <= nodes
    assert not any("left out" in warning for warning in network.warnings)
    assert tap.demand(network, total=10).trips.min() > 0


def test_a_turn_with_a_delay_leaves_its_node_in_the_main_part(town):
    nodes, network = joined_nodes(town, turns=[{"from": "2_3>3_3", "to": "3_3>3_4", "delay": "1"}])
    assert len(nodes) == 64
    assert tap.demand(network, total=10).trips.min() > 0


def test_every_class_reaches_every_zone(town):
    for link in town.links(lambda i, j: i < 2 and j < 2):
        link["allowed_classes"] = ["car"]
    nodes, network = joined_nodes(town, classes={"car": {}, "truck": {}})
    assert "0_0" not in nodes
    matrix = tap.demand(network, total=10, vehicle_class="truck")
    assert matrix.trips.min() > 0


def test_a_zone_across_a_river_does_not_bridge_it(town):
    across = town.links(lambda i, j: i in (1, 2) and j < 7)
    town.data["links"] = [
        link
        for link in town.data["links"]
        if link not in across or link["from"][0] == link["to"][0]
    ]
    nodes = joins(tap.load(town.save(), zones="grid:400"))["40000000"]
    assert len(nodes) == 2
    assert len({int(node[0]) < 2 for node in nodes}) == 1


def test_ids_of_centroids_and_connectors_clash_with_nothing(town):
    town.node("zone-0_0", 50, -50)
    town.street("zone-0_0", "0_0")
    zones = town.file("zones.csv", "zone,x,y\n0_0,700,700\na;b,100,100\n")
    network = tap.load(town.save(), zones=zones)
    assert network.zones.ids == ["0_0", "a;b"]
    assert len(network.nodes) == 67


def test_parameters_and_link_types_of_the_file_stay_valid(town):
    types = {"street": {"delay": "free_flow_time * (1 + alpha * flow)"}}
    for link in town.data["links"]:
        link["type"] = "street"
    network = tap.load(town.save(link_types=types, parameters={"alpha": 1}), zones="grid:400")
    assert len(network.zones) == 4


def with_own_zones(town):
    for name, node in ("A", "0_0"), ("B", "7_7"):
        town.node(name, 0, 0, through=False)
        town.street(name, node)
    turns = [{"from": "A>0_0", "to": "0_0>0_1", "banned": True}]
    return town.save(demand=[{"from": "A", "to": "B", "trips": 5}], turns=turns)


def test_new_zones_replace_the_old_with_their_connectors_and_trips(town):
    zones = town.file("zones.csv", "zone,x,y\nA,700,100\nB,100,700\n")
    network = tap.load(with_own_zones(town), zones=zones)
    assert not {"A", "B"} & set(network.nodes.ids)
    assert (len(network.demand), len(network.turns)) == (0, 0)
    assert any("own zones" in warning for warning in network.warnings)


def test_links_that_go_by_position_keep_their_ids(town):
    town.node("A", 0, 0, through=False)
    town.street("A", "0_0")
    town.data["links"].reverse()
    for link in town.data["links"]:
        del link["id"]
    assert tap.load(town.save(), zones="grid:400").links.ids[0] == "3"


def test_a_file_that_names_its_zones_keeps_its_trips(town):
    town.file("zones.csv", "zone,x,y\n0_0,700,100\n1_1,100,700\n")
    path = town.save(zones="zones.csv", demand=[{"from": "0_0", "to": "1_1", "trips": 5}])
    assert solved(tap.load(path)).summary()["trips"]["assigned"] == 5


def test_no_trip_passes_a_centroid_even_if_asked(town):
    network = tap.load(town.save(), zones="grid:400", through_zones="yes")
    assert (~network.nodes.through).sum() == 4
    assert any("--through-zones" in warning for warning in network.warnings)


def test_a_table_brings_its_ids_and_numbers(town):
    text = "TAZ;name;X;Y;jobs\n10;east;700;100;2,5\n9;west;100;100;\n"
    zones = tap.load(town.save(), zones=town.file("zones.csv", text)).zones
    assert zones.ids == ["9", "10"]
    assert zones.values.keys() == {"jobs", "street_km"}
    np.testing.assert_equal(zones.values["jobs"], [np.nan, 2.5])


def test_coordinates_in_feet_get_cells_in_metres(town):
    for node in town.data["nodes"]:
        node["x"], node["y"] = node["x"] / 0.3048, node["y"] / 0.3048
    assert len(tap.load(town.save(), zones="grid:400").zones) == 4


@pytest.mark.parametrize("west", [24.9, 179.995])
def test_degrees_get_cells_in_metres(town, west):
    for node in town.data["nodes"]:
        node["x"] = (west + node["x"] / 55_597 + 180) % 360 - 180
        node["y"] = 60 + node["y"] / 111_195
    network = tap.load(town.save(crs="EPSG:4326"), zones="grid:200")
    assert 16 <= len(network.zones) <= 25
    assert network.link_values("length").max() < 300


def in_utm(town):
    for node in town.data["nodes"]:
        node["x"], node["y"] = node["x"] + 500_000, node["y"] + 5_300_000
    to_degrees = pyproj.Transformer.from_crs(32633, 4326, always_xy=True).transform
    return town.save(crs="EPSG:32633"), lambda x, y: to_degrees(x + 500_000, y + 5_300_000)


def test_polygons_in_another_system_join_the_streets_inside_them(town):
    path, degrees = in_utm(town)

    def box(zone, west, east):
        ring = [(west, 0), (east, 0), (east, 800), (west, 800), (west, 0)]
        shape = {"type": "Polygon", "coordinates": [[degrees(*corner) for corner in ring]]}
        return {"type": "Feature", "geometry": shape, "properties": {"zone": zone, "pop": east}}

    boxes = [box(7, 200, 800), box(3, -9000, 200), box(5, 900, 1000)]
    layer = json.dumps({"type": "FeatureCollection", "features": boxes})
    network = tap.load(path, zones=town.file("zones.geojson", layer))
    columns = {zone: {int(node[0]) for node in nodes} for zone, nodes in joins(network).items()}
    assert columns["3"] <= {0, 1}
    assert min(columns["7"]) >= 2
    assert columns["5"] == {7}
    assert network.zones.values["pop"].tolist() == [200, 1000, 800]
    assert 500_000 < centroids(network)[0, 0] < 500_200  # amid its streets


def test_longitude_and_latitude_in_a_table_are_projected(town):
    path, degrees = in_utm(town)
    rows = [f"{n},{x},{y}" for n, (x, y) in enumerate([degrees(120, 130), degrees(600, 700)])]
    network = tap.load(path, zones=town.file("z.csv", "\n".join(["zone,lon,lat", *rows])))
    assert centroids(network)[0] == pytest.approx([500_120, 5_300_130], abs=0.01)


@pytest.mark.parametrize(
    ("zones", "message"),
    [
        ("grid:big", "is no grid"),
        ("grid:-5", "is no grid"),
        ("grid:nan", "is no grid"),
        ("zone,x,y\n1,5,5\n1,9,9\n", "line 3: the zone '1' is already"),
        ("zone,x,y\n1,5,\n2,9,9\n", "line 2: the zone has no place"),
        ("zone,x,y\n,5,5\n2,9,9\n", "line 2: 'zone' has no value"),
        ("zone,pop\n1,5\n", "no column 'x'"),
        ("zone,x,y\n", "lists no zone"),
        ("zone,x,y\n1,500000,5300000\n", "km from the roads"),
    ],
)
def test_bad_zones_are_refused(town, command, zones, message):
    zones = zones if zones.startswith("grid") else town.file("zones.csv", zones)
    run = command("validate", town.save(), "--zones", zones)
    assert run.code == 2
    assert message in run.err


def test_roads_that_zones_cannot_join_are_refused(town):
    with pytest.raises(tap.InputError, match="no node has coordinates"):
        tap.load(town.save(nodes=None), zones="grid:400")
    with pytest.raises(tap.InputError, match="leads back to where it began"):
        tap.load(town.save(links=town.data["links"][::2]), zones="grid:400")
    for link in town.data["links"]:
        link["type"] = "motorway"
    with pytest.raises(tap.InputError, match="nowhere to join"):
        tap.load(town.save(), zones="grid:400")


def test_the_ids_of_zones_may_be_in_a_column_with_a_year(town):
    zones = town.file("zones.csv", "name,TAZ2010,x,y\nmill,7,100,100\nmill,3,700,700\n")
    assert tap.load(town.save(), zones=zones).zones.ids == ["3", "7"]


@pytest.mark.parametrize("zones", [None, "grid:200"])
def test_trips_for_a_grid_that_is_not_given_name_it(town, zones):
    trips = town.file("trips.csv", "from,to,trips\n40000000,40001001,5\n")
    with pytest.raises(tap.InputError, match="--zones grid:400"):
        tap.load(town.save(), demand=trips, zones=zones)
