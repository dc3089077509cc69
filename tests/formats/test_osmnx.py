"""The walk of docs/osm.md, on a made-up extract that OSMnx itself turns into GraphML."""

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
