"""The tag rules, which hold for extracts and for graphs alike."""

from pathlib import Path

import networkx as nx
import osmnx as ox
import pytest
from formats import layers
from formats.maps import doubts, line, links, load, way
from formats.samples import mentions

import tap

TAGS = Path(__file__).parent / "tags.osm"  # a way from node 1 to each of the nodes 2 to 23
OPEN = {(1, 5), (5, 1), (1, 6), (6, 1), (1, 11), (1, 12), (13, 1), (1, 22), (22, 1), (1, 23)}


def test_the_star_of_tags():
    network = tap.load(TAGS)
    found = links(network)
    assert set(found) == OPEN
    assert [found[ends]["lanes"] for ends in ((1, 6), (6, 1), (1, 11), (13, 1))] == [3, 1, 2, 2]
    assert [found[1, n]["speed"] for n in (22, 23)] == pytest.approx([48.28032, 130])
    assert found[1, 12]["junction"] == "roundabout"
    assert doubts(network) == [f"{TAGS}: not applied: reversible ways, which are left out (1)."]


@pytest.mark.parametrize("kept", [[], ["motorcar", "motor_vehicle", "vehicle"]])
def test_the_star_by_way_of_osmnx(tmp_path, monkeypatch, kept):
    monkeypatch.setattr(ox.settings, "useful_tags_way", [*ox.settings.useful_tags_way, *kept])
    ox.save_graphml(ox.graph_from_xml(TAGS, simplify=False), tmp_path / "star.graphml")
    network = tap.load(tmp_path / "star.graphml")
    found = {ends for ends, row in links(network).items() if not row.get("closed")}
    found -= {(1, 14), (14, 1)}  # OSMnx overwrites oneway=reversible
    dropped = {ends for n in (2, 3, 4, 5) for ends in ((1, n), (n, 1))}
    assert found == (OPEN if kept else OPEN ^ dropped)
    assert bool(mentions(network.warnings, "OSMnx drops")) != bool(kept)
    assert network.settings.credit == "© OpenStreetMap contributors"


@pytest.fixture(params=["extract", "graph", "layer"])
def street(request, tmp_path):
    """The forward and backward links of a way with these tags, with None for a barred one."""

    def read(tags, **options):
        tags = dict(pair.split("=") for pair in tags.split(", "))
        if request.param == "extract":
            elements = [*line(4), way(7, [1, 2], **tags), way(8, [3, 4])]
            found = links(load(tmp_path, elements, **options))
        elif request.param == "layer":
            tags = {"highway": "residential", "osm_id": "7", "oneway": "", **tags}
            fields = {key.replace(":", "_"): [value] for key, value in tags.items()}
            path = tmp_path / "map.gpkg"
            path.unlink(missing_ok=True)
            layers.write(path, [layers.line((0, 0), (100, 0))], **fields)
            found = links(tap.load(path, **options))
        else:
            graph, one_way = nx.MultiDiGraph(), tags.get("oneway") == "yes"
            tags = {"highway": "residential", "osmid": 7, "length": 100, **tags, "oneway": one_way}
            graph.add_edge(1, 2, **tags, reversed=False)
            graph.add_edges_from([] if one_way else [(2, 1)], **tags, reversed=True)
            found = links(tap.from_networkx(graph, **options))
        both = (found.get(ends, {"closed": True}) for ends in ((1, 2), (2, 1)))
        return [None if row.get("closed") else row for row in both]

    return read


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ("highway=track", "no no"),
        ("highway=service, area=yes", "no no"),
        ("access=no, motorcar=yes", "open open"),
        ("motorcar=private, motor_vehicle=yes", "no no"),
        ("vehicle=forestry, access=yes", "no no"),
        ("motor_vehicle=agricultural;destination", "destination destination"),
        ("access=customers", "destination destination"),
        ("hgv=no, bicycle=no", "open open"),
        ("motor_vehicle:backward=no", "open no"),
        ("vehicle:forward=no, motorcar=yes", "open open"),
        ("access=no, access:backward=destination", "no destination"),
        ("oneway:motor_vehicle=yes", "open no"),
        ("oneway:bicycle=yes", "open open"),
        ("junction=circular", "open no"),
        ("highway=motorway", "open no"),
        ("access:lanes:backward=no|no", "open no"),
        ("access=no, motor_vehicle:lanes=yes|no, oneway=yes", "open no"),
        ("motor_vehicle:lanes:forward=destination|no", "destination open"),
        ("maxheight=1.4", "no no"),
        ("maxheight=1.9", "open open"),
        ("maxheight=default", "open open"),
        ("maxheight:physical=1,4 m", "no no"),
        ("maxheight:backward=4'6\"", "open no"),
        ("maxwidth=6'6\"", "open open"),
        ("maxwidth=150 cm, motorcar=yes", "no no"),
        ("width=1.5", "open open"),
        ("maxlength=3", "no no"),
        ("maxweight=750 kg", "no no"),
        ("maxweight=6,000 lbs", "open open"),
        ("maxweight=3.5, maxlength=12, maxaxleload=2", "open open"),
    ],
)
def test_access(street, tags, expected):
    assert [row.get("access", "open") if row else "no" for row in street(tags)] == expected.split()


@pytest.mark.parametrize("street", ["extract", "graph"], indirect=True)
def test_a_road_of_no_class_is_open_and_an_unknown_kind_is_not(street):
    """A layer refuses both, until `road_classes` gives them values."""
    assert all(street("highway=road")) and not any(street("highway=anything_new"))


@pytest.mark.parametrize(
    ("tags", "key", "expected"),
    [
        ("lanes=3", "lanes", [1.5, 1.5]),
        ("lanes=3, lanes:forward=2", "lanes", [2, 1]),
        ("lanes=5, lanes:both_ways=1", "lanes", [2, 2]),
        ("lanes=3, lanes:psv=1, oneway=yes", "lanes", [2]),
        ("lanes=3, lanes:backward=1, lanes:psv:backward=1, oneway=yes", "lanes", [2]),
        ("lanes=4, bus:lanes:forward=|designated", "lanes", [1, 2]),
        ("lanes=2, vehicle:lanes=yes|no|yes, bicycle:lanes=|designated|, oneway=yes", "lanes", [2]),
        ("maxspeed=50, maxspeed:backward=70", "speed", [50, 70]),
        ("maxspeed=DE:urban", "speed", [50, 50]),
        ("maxspeed=DE:zone:20", "speed", [20, 20]),
        ("maxspeed:type=GB:nsl_single", "speed", [96.56064, 96.56064]),
        ("maxspeed=40, source:maxspeed=AT:urban", "speed", [40, 40]),
        ("highway=service, zone:traffic=FI:urban", "speed", [20, 20]),
        ("maxspeed=signals", "speed", [30, 30]),
        ("highway=living_street, maxspeed=none", "speed", [10, 10]),
        ("highway=tertiary, maxspeed=none", "speed", [40, 40]),
        ("highway=trunk, maxspeed=none", "speed", [130, 130]),
        ("maxspeed=500", "speed", [30, 30]),
        ("maxspeed:lanes=80|80, oneway=yes", "speed", [80]),
        ("maxspeed=50, maxspeed:motor_vehicle:forward=20, maxspeed:hgv=10", "speed", [20, 50]),
        ("maxspeed:type:backward=DE:rural", "speed", [30, 100]),
        ("highway=tertiary, lanes=1", "capacity", [400, 400]),
        ("highway=tertiary, lanes=2", "capacity", [800, 800]),
    ],
)
def test_lanes_and_speeds_by_direction(street, tags, key, expected):
    assert [row[key] for row in street(tags) if row] == pytest.approx(expected)


def lanes_of(both):
    return [row["lanes"] if row else 0 for row in both]


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        # A direction with no lane for cars
        ("lanes=2, motor_vehicle:lanes:backward=no, bus:lanes:backward=designated", [1, 0]),
        ("lanes=2, psv:lanes:forward=designated", [0, 1]),
        ("lanes=2, lanes:bus:backward=1", [1, 0]),
        ("lanes=3, lanes:forward=2, lanes:psv:backward=1", [2, 0]),
        ("lanes=3, lanes:bus:backward=2", [1, 0]),
        ("lanes=2, lanes:psv=2", [0, 0]),
        ("lanes=1, lanes:bus=1, oneway=yes", [0, 0]),
        ("bus:lanes=designated|designated, oneway=yes", [0, 0]),
        ("lanes=1, bus:lanes=designated, motor_vehicle:lanes=yes, oneway=yes", [1, 0]),
        ("lanes=2, lanes:psv=1", [1, 1]),
        # Counts
        ("lanes=3, lanes:bus:forward=1", [1, 1]),
        ("lanes=4, lanes:bus:forward=1", [1, 2]),
        ("lanes=4, lanes:bus:forward=2", [1, 1]),
        ("lanes=5, lanes:psv=1", [2, 2]),
        ("lanes=6, lanes:bus=2, lanes:bus:forward=1", [2, 2]),
        ("lanes=3, lanes:forward=2, lanes:backward=1, lanes:bus=1", [1, 1]),
        ("lanes=3, lanes:taxi=1, oneway=yes", [2, 0]),
        # Lists
        ("lanes=3, taxi:lanes=designated||, bus:lanes=||designated, oneway=yes", [1, 0]),
        ("lanes=3, access:lanes=yes|yes|private, lanes:psv=1, oneway=yes", [2, 0]),
        ("lanes=2, bus:lanes=|designated, bicycle:lanes=|designated, oneway=yes", [1, 0]),
        ("lanes=2, bus:lanes=|designated|, bicycle:lanes=||designated, oneway=yes", [1, 0]),
        ("lanes=2, bicycle:lanes=|designated, oneway=yes", [2, 0]),
        ("lanes=4, bus:lanes=designated|||designated", [1, 1]),
        ("highway=primary, bus:lanes=|designated, oneway=yes", [1, 0]),
        # Sides
        ("lanes=2, busway:right=lane, oneway=yes", [1, 0]),
        ("lanes=3, busway:right=lane, lanes:bus=1, bus:lanes=||designated, oneway=yes", [2, 0]),
        ("lanes=4, busway:both=lane, oneway=yes", [2, 0]),
        ("lanes=4, busway=lane", [1, 1]),
        ("lanes=4, busway:right=lane", [1, 2]),
        ("lanes=4, busway:left=lane", [2, 1]),
        ("lanes=4, busway:left=lane, maxspeed:type=GB:nsl_single", [1, 2]),
        ("lanes=2, busway=lane", [1, 1]),
        ("lanes=2, busway=no, cycleway=lane, oneway=yes", [2, 0]),
        ("lanes=2, cycleway:right=share_busway, oneway=yes", [1, 0]),
        # Contraflow
        ("lanes=2, lanes:bus:backward=1, oneway:bus=no, oneway=yes", [1, 0]),
        ("lanes=1, lanes:bus:backward=1, oneway=yes", [1, 0]),
        ("lanes=1, lanes:bus=1, oneway:bus=no, oneway=yes", [1, 0]),
        ("lanes=3, psv:lanes:backward=designated, oneway=yes", [2, 0]),
        ("lanes=3, busway=opposite_lane, oneway=yes", [2, 0]),
        ("lanes=3, busway:left=opposite_lane, busway:right=lane, oneway=yes", [1, 0]),
        ("lanes=3, lanes:forward=2, lanes:backward=1, lanes:bus=1, oneway=yes", [2, 0]),
        # A single track
        ("lanes=1", [0.5, 0.5]),
        ("lanes=1, lanes:both_ways=1", [0.5, 0.5]),
        ("lanes=1, oneway=yes", [1, 0]),
        ("lanes=1, motor_vehicle:backward=no", [1, 0]),
        ("lanes=1, highway=motorway_link", [1, 1]),
    ],
)
def test_the_lanes_that_are_left_to_cars(street, tags, expected):
    assert lanes_of(street(tags)) == expected


@pytest.mark.parametrize(
    ("tags", "usual", "closed"),
    [
        ("lanes=1, hov=designated, hov:lanes=designated", 1, 0),
        ("hov=designated", 2, 0),
        ("lanes=1, hov:minimum=3", 1, 0),
        ("lanes=4, hov:lanes=designated|yes|yes|yes, hov:minimum=2", 4, 3),
        ("lanes=4, hov=designated, hov:lanes=designated|yes|yes|yes", 4, 3),
        ("lanes=4, lanes:hov=1", 4, 3),
        ("lanes=4, hov=lane", 4, 3),
        ("lanes=4, hov:lanes=designated|||, access:lanes=no|||", 3, 3),
        ("lanes=4, hov=yes", 4, 4),
    ],
)
def test_hov_lanes_are_open_with_a_warning_until_their_class_is_closed(
    street, tmp_path, tags, usual, closed
):
    tags += ", highway=motorway, oneway=yes"
    assert lanes_of(street(tags)) == [usual, 0]
    assert lanes_of(street(tags, road_classes={"hov": {"closed": True}})) == [closed, 0]
    elements = [*line(2), way(7, [1, 2], **dict(pair.split("=") for pair in tags.split(", ")))]
    warned = mentions(load(tmp_path, elements).warnings, "HOV", "hov: {closed: true}")
    assert warned == (usual != closed)
    assert not doubts(load(tmp_path, elements, road_classes={"hov": {"closed": False}}))


@pytest.mark.parametrize(
    ("tags", "warning"),
    [
        ({"motor_vehicle:conditional": "no @ (Mo-Fr 07:00-09:00)"}, "conditional tags (1)"),
        ({"access": "no", "access:conditional": "yes @ (Su)"}, "conditional tags (1)"),
        ({"vehicle:conditional": "no @ (weight > 7.5)"}, None),
        ({"hgv:conditional": "no @ (22:00-06:00)"}, None),
        ({"lanes:bus:conditional": "1 @ (Mo-Fr 06:30-09:30)"}, "conditional tags (1)"),
        ({"psv:lanes:forward:conditional": "|designated @ (07:00-09:00)"}, "conditional tags (1)"),
        ({"busway:right:conditional": "lane @ (07:00-09:00)"}, "conditional tags (1)"),
        ({"hov:conditional": "designated @ (07:00-09:00)"}, "conditional tags (1)"),
        ({"maxspeed:hgv:conditional": "30 @ (22:00-06:00)"}, None),
        ({"maxweight:conditional": "none @ destination"}, None),
        ({"oneway:bicycle:conditional": "no @ (Su)"}, None),
        ({"lanes": "2", "busway": "lane"}, "reserved lanes"),
        ({"lanes:bus": "1"}, "reserved lanes"),
        ({"lanes": "2", "oneway": "yes", "oneway:bus": "no"}, "reserved lanes"),
        ({"seasonal": "summer"}, "seasons (1)"),
        ({"ford": "yes"}, "fords (1)"),
        ({"maxheight": "low"}, "'maxheight=low'"),
        ({"toll": "no", "toll:hgv": "yes"}, None),
        ({"toll:lanes": "yes|no"}, "tolls on ways (1)"),
        ({"toll": "yes"}, "tolls on ways (1)"),
        ({"access": "ask"}, "'access=ask'"),
        ({"oneway": "sometimes"}, "'oneway=sometimes'"),
        ({"maxspeed": "XX:urban"}, "'maxspeed=XX:urban'"),
        ({"lanes": "²"}, "'lanes=²'"),
        ({"highway": "footway", "lanes": "two"}, None),
    ],
)
def test_what_is_not_applied_is_counted(tmp_path, tags, warning):
    found = doubts(load(tmp_path, [*line(3), way(7, [1, 2], **tags), way(8, [2, 3])]))
    assert [warning in each for each in found] == [True] * bool(warning)


def test_options_change_the_classes_and_the_unit_of_bare_speeds(tmp_path):
    elements = [*line(3), way(7, [1, 2], "track"), way(8, [2, 3], maxspeed=30)]
    options = {"road_classes": {"track": {"speed": 15}}, "speed_unit": "mph", "length_unit": "mi"}
    network = load(tmp_path, elements, **options)
    assert [links(network)[n, n + 1]["speed"] for n in (1, 2)] == pytest.approx([15, 48.28032])
    assert (network.settings.units.length, network.settings.units.speed) == ("km", "km/h")
    assert mentions(network.warnings, "--length-unit", "no effect")


def test_access_values_may_be_joined_by_commas(tmp_path):
    ways = [way(7, [1, 2]), way(8, [2, 3], motor_vehicle="agricultural, forestry")]
    network = load(tmp_path, [*line(3), *ways])
    assert set(links(network)) == {(1, 2), (2, 1)} and not doubts(network)


def test_an_implicit_limit_that_is_not_known_is_not_guessed(tmp_path):
    network = load(tmp_path, [*line(2), way(7, [1, 2], "motorway", maxspeed="NL:motorway")])
    assert links(network)[1, 2]["speed"] == 110 and mentions(network.warnings, "NL:motorway")


@pytest.mark.parametrize(
    ("of_way", "of_node", "counted"),
    [
        ({"surface": "gravel"}, {}, "rough surfaces (1)"),
        ({"surface": "asphalt", "lit": "yes", "maxspeed:source": "sign"}, {}, None),
        ({"turn:lanes": "left|right"}, {}, "turn lanes (1)"),
        ({"hgv": "no", "maxweight": "7.5"}, {}, "other vehicles (1)"),
        ({"maxspeed:wet": "30"}, {}, "`maxspeed:wet` (1)"),
        ({}, {"traffic_calming": "hump"}, "traffic calming (1)"),
        ({}, {"railway": "level_crossing"}, "level crossings (1)"),
        ({}, {"highway": "crossing", "motor_vehicle": "no"}, "access tags of crossings"),
    ],
)
def test_what_has_a_slight_effect_is_counted_as_an_assumption(tmp_path, of_way, of_node, counted):
    network = load(tmp_path, [*line(3, n2=of_node), way(7, [1, 2, 3], **of_way)])
    found = [note for note in network.assumptions if "not applied" in note]
    assert [counted in note for note in found] == [True] * bool(counted)
    assert not doubts(network)


def primary_roads(tagged):
    """Forty separate ways, of which the first have these tags."""
    tags = [*tagged, *[{}] * (40 - len(tagged))]
    return [*line(80), *(way(n, [2 * n - 1, 2 * n], "primary", **t) for n, t in enumerate(tags, 1))]


@pytest.mark.parametrize(
    ("tagged", "facts", "rule"),
    [
        ([{"lanes": 2}] * 8 + [{"lanes": 4}] * 2, "16 of the 20", {"lanes": 1}),
        ([{"maxspeed": 40}] * 9 + [{"maxspeed": 60}], "18 of the 20", {"speed": 40}),
    ],
)
def test_tags_that_speak_against_a_default_name_the_line_that_changes_it(
    tmp_path, tagged, facts, rule
):
    ((key, value),) = rule.items()
    network = load(tmp_path, primary_roads(tagged))
    assert mentions(network.warnings, "60 primary links", facts, f"primary: {{{key}: {value}}}")
    assert links(network)[79, 80][key] == {"lanes": 2, "speed": 60}[key]
    changed = load(tmp_path, primary_roads(tagged), road_classes={"primary": rule})
    assert links(changed)[79, 80][key] == value and not doubts(changed)


@pytest.mark.parametrize(
    "tagged", [[{"lanes": 2}], [{"lanes": 2}, {"lanes": 4}] * 5, [{"lanes": 2}] * 30]
)
def test_few_or_divided_tags_and_a_default_that_few_take_get_no_warning(tmp_path, tagged):
    assert not doubts(load(tmp_path, primary_roads(tagged)))


LEFT_HAND = {"priority_road": "designated", "maxspeed:type": "GB:nsl_single", "toll": "yes"}
LEFT_HAND |= {"maxspeed": "GB:nsl_single"}
LEFT_HAND |= {"lanes": "4", "lanes:bus:conditional": "1 @ (07:00-09:00)", "lanes:hov": "2"}


@pytest.mark.parametrize("kind", ["graph", "layer"])
def test_graphs_and_layers_have_the_side_the_priority_and_the_warnings(tmp_path, kind):
    tags = {"highway": "primary", "osmid": 7, "oneway": "yes", **LEFT_HAND}
    if kind == "graph":
        network = tap.from_networkx(nx.MultiDiGraph([(1, 2, tags | {"length": 100})]))
    else:
        fields = {key: [value] for key, value in tags.items()}
        shapes = [layers.line((0, 0), (100, 0))]
        network = tap.load(layers.write(tmp_path / "map.gpkg", shapes, **fields))
    assert (network.settings.driving_side, links(network)[1, 2]["control"]) == ("left", "priority")
    assert mentions(network.warnings, "conditional tags (1)", "tolls on ways (1)")
    assert mentions(network.warnings, "HOV") and not mentions(network.warnings, "not read")


def test_a_graph_has_the_rules_of_nodes_and_of_roundabouts():
    graph = nx.MultiDiGraph()
    signal = {"highway": "traffic_signals", "street_count": 3}
    graph.add_node(1, x=0, y=1, **signal, traffic_signals="blink_mode")
    graph.add_node(2, x=1, y=0, **signal, traffic_signals="ramp_meter")
    graph.add_node(3, x=0, y=-1, **signal, barrier="kerb", kerb="raised", crossing="marked")
    graph.add_node(4, x=0, y=5, motor_vehicle="no")
    tags = {"highway": "tertiary", "length": 100, "oneway": True}
    graph.add_edges_from([(1, 2), (2, 3), (3, 1)], **tags, junction="roundabout")
    graph.add_edge(1, 4, **tags)
    network = tap.from_networkx(graph)
    assert network.nodes.controls == ["priority", None, "signal", None]
    assert [ends for ends, row in links(network).items() if row.get("closed")] == [(1, 4)]
    assert network.settings.driving_side == "left"


def test_a_layer_without_the_map_s_ids_keeps_the_meaning_of_its_lanes(tmp_path):
    fields = {"highway": ["primary"], "oneway": ["no"], "lanes": [2]}
    network = tap.load(layers.write(tmp_path / "a.gpkg", [layers.line((0, 0), (99, 0))], **fields))
    assert links(network)[1, 2]["lanes"] == 2 and mentions(network.warnings, "two_way_lanes")
