"""Merging, and extracts that are clipped, unsorted or broken."""

import bz2
import gzip
import random
import sys

import osmium
import pytest
from formats.maps import doubts, line, links, load, node, restriction, route, text, way
from formats.samples import mentions

import tap
from tap.model.tables import parse_line


def test_a_merged_link_sums_the_times_and_keeps_the_bottleneck(tmp_path):
    ways = [
        way(12, [1, 2, 3], "primary", maxspeed=60, lanes=4, name="High Street"),
        way(11, [4, 3], "primary", maxspeed=20, lanes=2, name="High Street"),
    ]
    network = load(tmp_path, [*line(4, gap=1000), *ways])
    there, back = links(network)[1, 4], links(network)[4, 1]
    assert network.links.ids == ["1-4-0", "4-1-0"]
    assert (there["osm_way"], back["osm_way"]) == ("12;11", "11;12")
    values = [there[key] for key in ("length", "free_flow_time", "speed", "lanes", "capacity")]
    assert values == pytest.approx([3, 5, 36, 1, 1200], rel=1e-5)
    assert len(parse_line(there["geometry"])) == 4
    assert parse_line(there["geometry"]) == parse_line(back["geometry"])[::-1]
    assert (network.settings.crs, network.settings.units.time) == ("EPSG:4326", "min")
    assert network.settings.credit == "© OpenStreetMap contributors"


@pytest.mark.parametrize(
    "change", [{"name": "B"}, {"highway": "tertiary"}, {"oneway": "yes"}, {"access": "destination"}]
)
def test_a_link_ends_where_the_road_changes(tmp_path, change):
    assert (1, 2) in links(load(tmp_path, [*line(3), way(7, [1, 2]), way(8, [2, 3], **change)]))


def test_a_footway_makes_no_junction_but_a_trip_end_stays(tmp_path):
    elements = [*line(4), node(9, 200, 50), way(7, [1, 2, 3, 4]), way(8, [2, 9], "footway")]
    assert set(links(load(tmp_path, elements))) == {(1, 4), (4, 1)}
    assert route(load(tmp_path, elements, [(1, 3)])) == [1, 3]


def test_opposed_one_way_streets_are_not_merged(tmp_path):
    ways = [way(7, [1, 2], oneway="yes"), way(8, [3, 2], oneway="yes")]
    assert set(links(load(tmp_path, [*line(3), *ways]))) == {(1, 2), (3, 2)}


@pytest.mark.parametrize("ring", [[1, 2, 3, 4, 2], [2, 3, 4, 2], [2, 2, 3, 3, 4, 2]])
def test_a_loop_is_cut_in_two(tmp_path, ring):
    network = load(tmp_path, [*line(3), node(4, 250, 50), way(7, ring)])
    assert {"2-3-0", "2-3-1", "3-2-0", "3-2-1"} == set(network.links.ids) - {"1-2-0", "2-1-0"}


def test_a_clipped_way_keeps_its_stretches_and_gains_no_shortcut(tmp_path):
    elements = [*line(4), way(7, [50, 1, 2, 51, 3, 4]), way(8, [52, 53]), way(9, [1]), way(10, [])]
    network = load(tmp_path, [*elements, restriction("no_left_turn", 60, 61, 7)])
    assert set(links(network)) == {(1, 2), (2, 1), (3, 4), (4, 3)}
    assert mentions(network.assumptions, "the extract lacks (2)") and not doubts(network)


def town(sign=1):
    def number(x, y):
        return sign * (1 + 5 * x + y)

    nodes = [node(number(x, y), 100 * x, 100 * y) for x in range(5) for y in range(5)]
    rows = [way(sign * (100 + y), [number(x, y) for x in range(5)]) for y in (0, 2, 4)]
    columns = [way(sign * (200 + x), [number(x, y) for y in range(5)]) for x in (0, 2, 4)]
    return [
        *nodes,
        *rows,
        *columns,
        restriction("no_left_turn", sign * 102, number(2, 2), sign * 202),
    ]


def test_the_order_of_the_file_and_repeats_change_nothing(tmp_path):
    elements, expected = town(), load(tmp_path, town()).to_dict()
    for seed in range(3):
        shuffled = random.Random(seed).sample(2 * elements, 2 * len(elements))
        assert load(tmp_path, shuffled).to_dict() == expected
    assert load(tmp_path, elements[::-1]).to_dict() == expected


def test_negative_ids(tmp_path):
    plain, edited = load(tmp_path, town()), load(tmp_path, town(-1))
    assert set(links(edited)) == {(-a, -b) for a, b in links(plain)}
    assert len(edited.turns) == len(plain.turns)
    mixed = [node(-1, 0, 0), node(1, 100, 0), node(2**40, 300, 0), way(-5, [-1, 1, 2**40])]
    assert links(load(tmp_path, mixed))[-1, 2**40]["length"] == pytest.approx(0.3, rel=1e-4)


@pytest.fixture
def packed(tmp_path):
    data = text(town()).encode()
    (tmp_path / "map.osm").write_bytes(data)
    (tmp_path / "map.osm.gz").write_bytes(gzip.compress(data))
    (tmp_path / "map.osm.bz2").write_bytes(bz2.compress(data))
    with osmium.SimpleWriter(str(tmp_path / "map.osm.pbf")) as writer:
        for item in osmium.FileProcessor(str(tmp_path / "map.osm")):
            writer.add(item)
    return tmp_path


@pytest.mark.parametrize("name", ["map.osm", "map.osm.gz", "map.osm.bz2", "map.osm.pbf"])
def test_each_packing_reads_alike_and_is_refused_when_cut(packed, command, name):
    assert tap.load(packed / name).to_dict() == tap.load(packed / "map.osm").to_dict()
    data = (packed / name).read_bytes()
    (packed / name).write_bytes(data[: len(data) * 9 // 10])
    run = command("validate", packed / name)
    assert run.code == 2 and "no whole OpenStreetMap extract" in run.err


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no whole OpenStreetMap extract"),
        ("<html>Too many requests</html>", "no whole OpenStreetMap extract"),
        (text(['<node id="x" lon="1" lat="1"/>']), "no whole OpenStreetMap extract"),
        (text(['<node id="1" lon="east" lat="1"/>']), "no whole OpenStreetMap extract"),
        ('<osmChange version="0.6"></osmChange>', "changes or history"),
        (text([]), "no road that cars may use"),
        (text([*line(2), way(7, [1, 2], "footway")]), "no road that cars may use"),
        (text([way(7, [1, 2])]), "none of their nodes"),
        (text([*town(), "<remark>runtime error: Query timed out</remark>"]), "Query timed out"),
    ],
    ids=range(9),
)
def test_refusals(tmp_path, content, message):
    (tmp_path / "map.osm").write_text(content)
    with pytest.raises(tap.InputError, match=message):
        tap.load(tmp_path / "map.osm")


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "osmium", None)
    with pytest.raises(tap.InputError, match=r"\[osm\]"):
        load(tmp_path, town())


def test_what_an_editor_has_marked_as_deleted_is_left_out(tmp_path):
    roads = [way(7, [1, 2]), way(8, [2, 3], "primary"), way(9, [3, 4])]
    sign = restriction("no_straight_on", 7, 2, 8).replace('id="900"', "id='9' action='delete'")
    roads[2] = roads[2].replace("<way ", '<way action="delete" uid="7" ')
    roads[0] = roads[0].replace("<way ", '<way action="modify" ')
    network = load(tmp_path, [*line(4), *roads, sign], [(1, 3)])
    assert set(network.nodes.ids) == {"1", "2", "3"} and route(network) == [1, 2, 3]


@pytest.mark.parametrize(
    ("tags", "joined"),
    [
        ({"tunnel": "yes"}, "1245"),
        ({"bridge": "viaduct"}, "1245"),
        ({"tunnel": "building_passage"}, "12345"),
    ],
)
def test_no_connector_joins_on_a_bridge_or_in_a_tunnel(tmp_path, tags, joined):
    ways = [way(n, [n, n + 1], name=n, **tags if n in (2, 3) else {}) for n in range(1, 5)]
    load(tmp_path, [*line(5, gap=1000), *ways])
    (tmp_path / "map.yaml").write_text("links: map.osm")
    for name in "map.osm", "map.yaml":
        rows = tap.load(tmp_path / name, zones="grid:100").to_dict()["links"]
        assert {row["to"] for row in rows if row["from"].startswith("zone")} == set(joined)


def test_reading_builds_no_index_of_the_links(tmp_path):
    """It would take a fifth of the memory of a large extract."""
    ways = [way(n, [n, n + 1], name=n) for n in range(1, 4)]
    network = load(tmp_path, [*line(4), *ways, restriction("no_straight_on", 1, [2], 3)])
    assert network.turns.via_bans and len(network.turns) and "index" not in vars(network.links)
