"""The manual's steps for OSMnx, on a made-up extract that it saves in each of its forms."""

import gzip

import networkx as nx
import osmnx as ox
import pytest
from formats.samples import delays_of, mentions, save, trips_of

import tap

POINTS = {1: (0, 0), 2: (1, 0), 3: (2, 0), 4: (3, 0), 5: (4, 0), 6: (5, 0), 7: (2.5, 1), 8: (0, 1)}
WAYS = [
    ((1, 2), {"highway": "primary"}),
    ((2, 3), {"highway": "secondary", "lanes": "4", "maxspeed": "30 mph", "name": "King's Road"}),
    ((3, 4, 5), {"highway": "secondary", "lanes": "2", "maxspeed": "60", "name": "Mühlweg"}),
    ((5, 6), {"highway": "primary", "lanes": "4"}),
    ((2, 7, 5), {"highway": "tertiary", "oneway": "yes"}),
    ((1, 8, 6), {"highway": "footway"}),
]


def extract():
    nodes = [
        f'<node id="{n}" lon="{8 + x / 100}" lat="{47 + y / 1000}"/>'
        for n, (x, y) in POINTS.items()
    ]
    ways = [
        f'<way id="{number}">'
        + "".join(f'<nd ref="{node}"/>' for node in path)
        + "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
        + "</way>"
        for number, (path, tags) in enumerate(WAYS, 100)
    ]
    return f'<osm version="0.6">{"".join(nodes + ways)}</osm>'


@pytest.fixture
def town(tmp_path):
    trips = "from_x,from_y,to_x,to_y,trips\n8.0101,47.0001,8.0399,47,2500\n"
    save(tmp_path, {"town.osm": extract(), "trips.csv": trips})
    graph = ox.graph_from_xml(tmp_path / "town.osm", simplify=False)
    graph = ox.simplify_graph(graph, edge_attrs_differ=["highway"])
    ox.save_graphml(graph, tmp_path / "town.graphml")
    return graph, tap.load(tmp_path / "town.graphml", demand=tmp_path / "trips.csv")


def test_merged_tags_and_snapped_trips(town, tmp_path):
    graph, network = town
    links = {(row["from"], row["type"]): row for row in network.to_dict()["links"]}
    merged = links["2", "secondary"]
    assert (merged["lanes"], merged["name"]) == (1, "King's Road; Mühlweg")
    assert merged["speed"] == pytest.approx(2 / (1 / 48.28032 + 1 / 60))
    assert merged["length"] == pytest.approx(2.275, abs=0.005)
    assert links["1", "footway"]["closed"] and ("5", "tertiary") not in links
    assert trips_of(network) == {("2", "5"): 2500}
    assert not mentions(tap.validate(network).warnings, "ength")
    direct = tap.from_networkx(graph, demand=tmp_path / "trips.csv")
    assert direct.links.ids == network.links.ids
    assert direct.link_values("capacity").tolist() == network.link_values("capacity").tolist()


def test_it_solves_with_equal_times_on_both_roads(town):
    _, network = town
    result = tap.solve(network, gap=1e-10)
    used = result.link_flow > 0
    assert result.converged and used.sum() == 2
    assert result.link_flow.sum() == pytest.approx(2500)
    first, second = delays_of(network)(result.link_flow)[used]
    assert first == pytest.approx(second, rel=1e-8)


def by_ends(network):
    """What decides the flows, without the ids and the order of the links."""
    keys = ("from", "to", "type", "name", "osm_way", "access", "control", "closed")
    numbers = ("lanes", "capacity", "length", "free_flow_time")
    return sorted(
        (*(str(row.get(key)) for key in keys), *(round(row[key], 8) for key in numbers))
        for row in network.to_dict()["links"]
    )


def saved(graph, folder, form):
    folder.mkdir(exist_ok=True)
    if form in ("directed", "undirected"):
        ox.save_graph_geopackage(graph, folder / "roads.gpkg", directed=form == "directed")
        return folder / "roads.gpkg"
    for name, frame in zip(("nodes", "edges"), ox.graph_to_gdfs(graph), strict=True):
        path = folder / f"{name}.{form}"
        frame.to_csv(path) if form == "csv" else frame.to_file(path)
    return folder if form == "shp" else path


@pytest.mark.filterwarnings("ignore:.*(laundered|Column names longer)")
@pytest.mark.parametrize("form", ["directed", "undirected", "geojson", "shp", "csv"])
@pytest.mark.parametrize("is_timed", [False, True])
def test_its_layers_and_tables_give_the_network_of_graphml(town, tmp_path, form, is_timed):
    graph, _ = town
    if is_timed:
        graph = ox.add_edge_travel_times(ox.add_edge_speeds(graph, fallback=30))
    network = tap.load(saved(graph, tmp_path / "saved", form))
    assert by_ends(network) == by_ends(tap.from_networkx(graph))
    assert not mentions(network.warnings, "not read") and not mentions(network.warnings, "uses")
    links = {(row["from"], row["to"]): row for row in network.to_dict()["links"]}
    assert (links["6", "5"]["capacity"], links["5", "2"]["capacity"]) == (2400, 1000)


@pytest.mark.parametrize("form", ["directed", "undirected"])
def test_a_real_town_s_layers_give_the_network_of_graphml(data, tmp_path, form):
    (tmp_path / "krems.osm").write_bytes(gzip.decompress((data / "osm/krems.osm.gz").read_bytes()))
    graph = ox.graph_from_xml(tmp_path / "krems.osm")
    # Of a wall and the road beside it, OSMnx's undirected layer would keep only one.
    graph.remove_edges_from([e[:3] for e in graph.edges(keys=True, data="highway") if not e[3]])
    ox.save_graphml(graph, tmp_path / "krems.graphml")
    network = tap.load(saved(graph, tmp_path, form))
    assert by_ends(network) == by_ends(tap.load(tmp_path / "krems.graphml"))


@pytest.mark.parametrize("form", ["directed", "undirected"])
def test_two_ways_of_a_kilometre_at_50_km_h(tmp_path, form):
    graph = nx.MultiDiGraph(crs="EPSG:4326")
    graph.add_nodes_from((n, {"x": 10 + 0.014 * n, "y": 50.0}) for n in (1, 2, 3))
    for a, b in (1, 2), (2, 1), (2, 3), (3, 2):
        tags = {"osmid": a + b, "highway": "secondary", "lanes": str(a + b - 1), "oneway": False}
        graph.add_edge(a, b, **tags, reversed=a > b, length=1000.0, speed_kph=50, travel_time=72)
    network = tap.load(saved(graph, tmp_path, form))
    assert network.link_values("capacity").tolist() == [1000, 1000, 2000, 2000]
    assert network.link_values("free_flow_time") == pytest.approx([1.2] * 4)
    ids = "1 2 3 4" if form == "directed" else "1 1_reverse 2 2_reverse"
    assert network.links.ids == ids.split()


def test_what_a_user_adds_to_the_edges_is_read_or_named(town, tmp_path):
    graph = ox.add_edge_travel_times(ox.add_edge_speeds(town[0], fallback=30))
    for *_, data in graph.edges(data=True):
        data |= {"capacity": 123, "travel_time": data["travel_time"] + 20, "peak_penalty": 3}
    for network in tap.from_networkx(graph), tap.load(saved(graph, tmp_path, "directed")):
        assert set(network.link_values("capacity")) == {123}
        assert mentions(network.warnings, "`travel_time`")
        assert mentions(network.warnings, "'peak_penalty'")


def test_edges_that_yaml_describes_are_a_layer_like_any_other(town, tmp_path):
    graph = ox.add_edge_travel_times(ox.add_edge_speeds(town[0], fallback=30))
    saved(graph, tmp_path, "undirected")
    entry = "links: {file: roads.gpkg, ignore: lanes%s}\nunits: {time: s}"
    network = tap.load(save(tmp_path, {"a.yaml": entry % ""}))
    assert network.link_values("free_flow_time").max() > 100
    assert mentions(network.warnings, "columns of OSMnx")
    network = tap.load(save(tmp_path, {"b.yaml": entry % ", two_way_lanes: total"}))
    assert not mentions(network.warnings, "columns of OSMnx")
