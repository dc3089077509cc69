import networkx as nx
import numpy as np
import pytest
from formats.samples import delays_of, ends_of, mentions, refusal, save, trips_of

import tap


def street(reading=None, **tags):
    graph = nx.MultiDiGraph()
    graph.add_edge(1, 2, **{"highway": "residential", "length": 500, "oneway": True, **tags})
    network = tap.from_networkx(graph, road_classes=reading)
    return network.to_dict()["links"][0], network


@pytest.mark.parametrize(
    ("tags", "speed", "lanes", "capacity"),
    [
        ({}, 30, 1, 600),
        ({"maxspeed": "30 mph", "lanes": "3"}, 48.28032, 3, 1800),
        ({"maxspeed": "['30', '60']", "lanes": "['3', '2']"}, 40, 2, 1200),
        ({"maxspeed": ["30;60"], "lanes": "4", "oneway": "False"}, 40, 2, 1200),
        ({"lanes": "1", "oneway": False, "maxspeed": float("nan")}, 30, 0.5, 300),
        ({"lanes": "3", "lanes:backward": "2", "oneway": False, "reversed": True}, 30, 2, 1200),
        ({"highway": "['primary', 'tertiary']", "maxspeed": "DE:urban"}, 50, 1, 800),
        ({"maxspeed": "50", "speed_kph": "44.5", "capacity": "77"}, 44.5, 1, 77),
    ],
)
def test_tags(tags, speed, lanes, capacity):
    link, _ = street(**tags)
    found = [link[key] for key in ("speed", "lanes", "capacity", "free_flow_time")]
    assert found == pytest.approx([speed, lanes, capacity, 30 / speed])


def test_defaults_are_reported_and_can_be_changed(tmp_path):
    _, network = street(maxspeed="fast")
    assert mentions(network.assumptions, "speed", "residential 30")
    assert mentions(network.warnings, "maxspeed=fast")
    path = save(tmp_path, {"classes.yaml": "residential: {lane_capacity: 250}"})
    assert street(path)[0]["capacity"] == 250
    with pytest.raises(tap.InputError, match="Did you mean 'speed'"):
        street({"residential": {"sped": 20}})


def test_cars_keep_off_paths():
    assert street(highway="footway")[0]["closed"]
    assert street(access="no")[0]["closed"]
    assert "closed" not in street({"track": {"speed": 15}}, highway="track")[0]


def test_an_undirected_graph_with_its_own_keys():
    graph = nx.Graph([("a", "b", {"delay": "1 + slope * flow", "slope": 2, "colour": "red"})])
    network = tap.from_networkx(graph, demand={("b", "a"): 3})
    assert ends_of(network) == [("a", "b"), ("b", "a")]
    assert network.link_values("slope").tolist() == [2, 2]
    assert trips_of(network) == {("b", "a"): 3}
    assert mentions(network.warnings, "'colour'")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("<graphml><graph>", "not valid XML"),
        ("<osm/>", "not valid GraphML"),
        ('<!DOCTYPE g [<!ENTITY a "b">]><graphml/>', "entities"),
        ("<a>" * 100, "nesting"),
    ],
)
def test_bad_graphml(tmp_path, text, cause):
    assert cause in refusal(save(tmp_path, {"g.graphml": text}))


def test_unit_options_apply_to_bare_tags(tmp_path):
    graph = nx.DiGraph([(1, 2, {"highway": "primary", "length": 5280, "maxspeed": "30"})])
    nx.write_graphml(graph, tmp_path / "g.graphml")
    network = tap.load(tmp_path / "g.graphml", length_unit="ft", speed_unit="mph")
    assert network.link_values("free_flow_time") == pytest.approx([2])
    assert network.settings.units.length == "km"


def test_a_way_that_is_no_road_is_closed():
    graph = nx.MultiDiGraph()
    graph.add_edge(1, 2, osmid=7, highway="primary", length=900)
    graph.add_edge(1, 2, osmid=8, waterway="river", length=100)
    graph.add_edge(2, 3, length=100)  # a connector of the user's
    network = tap.from_networkx(graph)
    assert network.links.closed.tolist() == [False, True, False]
    assert mentions(network.warnings, "no highway tag")


def test_keys_that_the_user_adds_to_a_street_count(tmp_path):
    graph, tags = nx.MultiDiGraph(), {"highway": "residential", "length": 500}
    graph.add_edge(1, 2, **tags, closed=True, toll="yes")
    graph.add_edge(1, 2, **tags, toll=3, delay="free_flow_time + grade * flow", grade=0.5)
    graph.add_edge(1, 2, **tags, access="no", closed=False)
    nx.write_graphml(graph, tmp_path / "g.graphml")
    for network in tap.from_networkx(graph), tap.load(tmp_path / "g.graphml"):
        assert network.links.closed.tolist() == [True, False, False]
        assert network.link_values("toll", 0).tolist() == [0, 3, 0]
        assert delays_of(network)(np.array([0.0, 4.0, 0.0])) == pytest.approx([1, 3, 1])


def test_a_link_type_may_be_named_like_a_tag():
    graph = nx.MultiDiGraph(link_types={"service": {"alpha": 1}})
    graph.add_edge(1, 2, highway="service", service="driveway", length=1000)
    assert delays_of(tap.from_networkx(graph))(np.array([300.0])) == pytest.approx([6])


def test_a_mark_of_centroids_is_not_dropped_in_silence():
    graph = nx.DiGraph([(1, 2, {"delay": 1})])
    graph.nodes[1]["is_centroid"] = True
    assert any("is_centroid" in w and "through" in w for w in tap.from_networkx(graph).warnings)
