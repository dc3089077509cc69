"""One network through every reader, and the rules that all formats share."""

import csv
import io
import math
from typing import NamedTuple

import networkx as nx
import openpyxl
import pytest
import yaml
from formats.layers import geojson, line, write
from formats.samples import ends_of, mentions, save, turns_of

import tap

MILE, FOOT = 1609.344, 0.3048
METRES_A_DEGREE = math.radians(6_371_009)


class Road(NamedTuple):
    tail: int
    head: int
    two_way: bool
    kind: str
    mph: float | None = None
    lanes: float | None = None  # in each direction

    @property
    def metres(self):
        return abs(EAST[self.head] - EAST[self.tail])


EAST = {1: 0, 2: 2000, 3: 3000, 4: 4500}  # the nodes lie on a line
ROADS = [
    Road(1, 2, True, "primary", mph=30, lanes=1),
    Road(2, 3, False, "primary"),
    Road(1, 3, False, "tertiary", mph=25),
    Road(3, 4, True, "residential", lanes=2),
    Road(4, 2, False, "tertiary"),
    Road(1, 4, True, "service", mph=60, lanes=3),  # the best way, if it were open
]
OPEN_CLASSES = {
    "primary": {"speed": "40 mph", "lanes": 2, "lane_capacity": 900},
    "tertiary": {"speed": "50 km/h", "lanes": 1, "lane_capacity": 700},
    "residential": {"speed": "10 m/s", "lanes": 1, "lane_capacity": 800},
}
CLASSES = OPEN_CLASSES | {"service": {"closed": True}}
TRIPS = {(1, 4): 1500, (4, 1): 400, (2, 3): 100}
# Worked out from the above: the minutes and the capacity of each open link.
LINKS = {
    (1, 2): (60 * 2000 / (30 * MILE), 900),
    (2, 1): (60 * 2000 / (30 * MILE), 900),
    (2, 3): (60 * 1000 / (40 * MILE), 1800),
    (1, 3): (60 * 3000 / (25 * MILE), 700),
    (3, 4): (2.5, 1600),
    (4, 3): (2.5, 1600),
    (4, 2): (3, 700),
}


def as_csv(columns):
    text = io.StringIO()
    csv.writer(text).writerows([columns, *zip(*columns.values(), strict=True)])
    return text.getvalue()


def by_road(**columns):
    return {name: [cell(road) for road in ROADS] for name, cell in columns.items()}


def load(path, classes=CLASSES, **options):
    rows = "".join(f"{a},{b},{trips}\n" for (a, b), trips in TRIPS.items())
    trips = save(path.parent, {"od.csv": "from,to,trips\n" + rows})
    return tap.load(path, demand=trips, road_classes=classes, **options)


def written_out():
    """For the formats that have no road classes, and no two-way rows."""
    links = [
        {"from": a, "to": b, "free_flow_time": time, "capacity": capacity}
        for (a, b), (time, capacity) in LINKS.items()
    ]
    shut = {"from": 1, "to": 4, "free_flow_time": 1, "capacity": 9000, "closed": True}
    demand = [{"from": a, "to": b, "trips": trips} for (a, b), trips in TRIPS.items()]
    return {"links": [*links, shut], "demand": demand}


def from_dict(_):
    return tap.Network.from_dict(written_out())


def from_yaml(folder):
    return tap.load(save(folder, {"net.yaml": yaml.safe_dump(written_out())}))


def from_tntp(folder):
    rows = [f"{a} {b} {cap} 1 {time!r} 0.15 4 0 0 1 ;\n" for (a, b), (time, cap) in LINKS.items()]
    text = "<NUMBER OF ZONES> 4\n<FIRST THRU NODE> 1\n<END OF METADATA>\n" + "".join(rows)
    return load(save(folder, {"a_net.tntp": text}), classes=None)


def table():
    return by_road(
        a_node=lambda road: road.tail,
        b_node=lambda road: road.head,
        direction=lambda road: 0 if road.two_way else 1,
        type=lambda road: road.kind,
        length_ft=lambda road: road.metres / FOOT,
        speed_mph=lambda road: road.mph,
        lanes=lambda road: road.lanes,
    )


def from_csv(folder):
    return load(save(folder, {"roads.csv": as_csv(table())}))


def from_xlsx(folder):
    book, columns = openpyxl.Workbook(), table()
    for row in [list(columns), *zip(*columns.values(), strict=True)]:
        book.active.append(row)
    book.save(folder / "roads.xlsx")
    return load(folder / "roads.xlsx")


def layer():
    fields = by_road(
        u=lambda road: road.tail,
        v=lambda road: road.head,
        oneway=lambda road: "no" if road.two_way else "yes",
        road_class=lambda road: road.kind,
        length_km=lambda road: road.metres / 1000,
        speed=lambda road: f"{road.mph} mph" if road.mph else "",
        lanes=lambda road: str(road.lanes or ""),
    )
    return [line((EAST[road.tail], 0), (EAST[road.head], 0)) for road in ROADS], fields


def from_geojson(folder):
    (lines, fields), crs = layer(), {"type": "name", "properties": {"name": "EPSG:32633"}}
    return load(geojson(folder / "roads.geojson", lines, {"crs": crs}, **fields))


def from_geopackage(folder):
    lines, fields = layer()
    return load(write(folder / "roads.gpkg", lines, **fields))


def from_shapefile(folder):
    lines, fields = layer()
    return load(write(folder / "roads.shp", lines, **fields))


def from_gmns(folder):
    links = by_road(
        from_node_id=lambda road: road.tail,
        to_node_id=lambda road: road.head,
        directed=lambda road: not road.two_way,
        facility_type=lambda road: road.kind,
        length=lambda road: road.metres / MILE,
        free_speed=lambda road: road.mph and road.mph * MILE / 1000,
        lanes=lambda road: road.lanes,
    )
    files = {"link.csv": as_csv(links), "node.csv": as_csv({"node_id": EAST, "zone_id": EAST})}
    return load(save(folder / "gmns", files | {"config.csv": "long_length,speed\nmi,kph\n"}).parent)


def graph(keys):
    made = nx.MultiDiGraph()
    for road in ROADS:
        data = {key: value for key, value in keys(road).items() if value is not None}
        made.add_edge(road.tail, road.head, **data)
        if road.two_way:
            made.add_edge(road.head, road.tail, **data)
    return made


def own_keys(road):
    return {"type": road.kind, "length": road.metres, "speed": road.mph, "lanes": road.lanes}


def tags(road):
    return {
        "highway": road.kind,
        "oneway": "no" if road.two_way else "yes",
        "maxspeed": road.mph and f"{road.mph} mph",
        "lanes": road.lanes and str(road.lanes * (1 + road.two_way)),
    }


def from_networkx(_):
    made = graph(own_keys)
    made.graph["units"] = {"length": "m", "speed": "mph"}
    return tap.from_networkx(made, demand=TRIPS, road_classes=CLASSES)


def from_tagged_graph(_):
    made = graph(lambda road: tags(road) | {"length": road.metres})
    return tap.from_networkx(made, demand=TRIPS, road_classes=CLASSES)


def from_graphml(folder):
    nx.write_graphml(graph(own_keys), folder / "roads.graphml")
    return load(folder / "roads.graphml", length_unit="m", speed_unit="mph")


def from_osm(folder):
    """An extract closes a road by its tags."""
    nodes = [f'<node id="{n}" lat="0" lon="{x / METRES_A_DEGREE:.7f}"/>' for n, x in EAST.items()]
    ways = [
        f'<way id="{number}"><nd ref="{road.tail}"/><nd ref="{road.head}"/>'
        + "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags(road).items() if value)
        + '<tag k="access" v="no"/>' * (road.kind == "service")
        + "</way>"
        for number, road in enumerate(ROADS, 1)
    ]
    text = f'<osm version="0.6">{"".join(nodes + ways)}</osm>'
    return load(save(folder, {"roads.osm": text}), OPEN_CLASSES)


def bpr(ends, flow):
    time, capacity = LINKS[ends]
    return time * (1 + 0.15 * (flow / capacity) ** 4)


def equilibrium():
    """Only the trips from 1 to 4 have a choice, which bisection settles."""
    low, high = 0, 1500
    for _ in range(60):
        by_2 = (low + high) / 2
        is_slower = bpr((1, 2), by_2) + bpr((2, 3), by_2 + 100) > bpr((1, 3), 1500 - by_2)
        low, high = (low, by_2) if is_slower else (by_2, high)
    assert 100 < by_2 < 1400
    return dict(zip(LINKS, [by_2, 400, by_2 + 100, 1500 - by_2, 1500, 0, 400], strict=True))


@pytest.mark.parametrize(
    "read",
    [
        *(from_yaml, from_dict, from_tntp, from_csv, from_xlsx, from_gmns, from_osm),
        *(from_geojson, from_geopackage, from_shapefile),
        *(from_networkx, from_tagged_graph, from_graphml),
    ],
)
def test_every_reader_gives_one_answer(read, tmp_path):
    network = read(tmp_path)
    exactness = 2e-5 if read is from_osm else 1e-9  # an extract holds positions to a centimetre
    ends = [(int(a), int(b)) for a, b in ends_of(network)]
    links = {ends[link]: link for link in range(len(ends)) if not network.links.closed[link]}
    assert sorted(links) == sorted(LINKS) and len(links) == (~network.links.closed).sum()
    time, capacity = map(network.link_values, ("free_flow_time", "capacity"))
    flow, flows = tap.solve(network, gap=1e-13).link_flow, equilibrium()
    for pair, link in links.items():
        assert (time[link], capacity[link]) == pytest.approx(LINKS[pair], rel=exactness)
        assert flow[link] == pytest.approx(flows[pair], rel=exactness, abs=1e-6)
    assert not flow[network.links.closed].any()


# --- The same few rows as a table, as GMNS and as a graph.

HEADER = "link_id,from_node_id,to_node_id,facility_type,free_flow_time,capacity"
ROWS = ["a,1,2,main,5,900", "b,2,3,service,1,", "c,1,3,ferry,9,"]


def as_table(folder, header, rows, **options):
    return tap.load(save(folder, {"roads.csv": "\n".join([header, *rows])}), **options)


def as_gmns(folder, header, rows, files=None, **options):
    tables = {"link.csv": "\n".join([header, *rows]), "node.csv": "node_id\n1\n2\n3\n"}
    return tap.load(save(folder / "gmns", tables | (files or {})).parent, **options)


def as_graph(_, header, rows, **options):
    made = nx.DiGraph()
    for name, tail, head, kind, time, capacity in (row.split(",") for row in rows):
        own = {"capacity": capacity} if capacity else {}
        made.add_edge(tail, head, id=name, type=kind, free_flow_time=time, **own)
    return tap.from_networkx(made, **options)


def warnings_of(network):
    return [warning for warning in network.warnings if "no trips" not in warning]


def capacities(network):
    rows = zip(
        network.links.ids, network.link_values("capacity"), network.links.closed, strict=True
    )
    return {link: "closed" if closed else capacity for link, capacity, closed in rows}


@pytest.mark.parametrize("read", [as_table, as_gmns, as_graph])
class TestRoadClasses:
    @pytest.mark.parametrize(
        ("classes", "expected"),
        [
            ({"service": {"closed": True}, "ferry": {"capacity": 50}}, {"b": "closed", "c": 50}),
            ({"service": {"leave_out": True}, "other": {"capacity": 50}}, {"c": 50}),
            ({"main": {}, "other": {"closed": True}}, {"b": "closed", "c": "closed"}),
            (
                {"service": {"lanes": 2, "lane_capacity": 100}, "ferry": {"leave_out": True}},
                {"b": 200},
            ),
        ],
    )
    def test_every_key_works(self, read, tmp_path, classes, expected):
        network = read(tmp_path, HEADER, ROWS, road_classes=classes)
        assert (capacities(network), warnings_of(network)) == ({"a": 900, **expected}, [])

    def test_a_misspelt_class_is_named(self, read, tmp_path):
        network = read(tmp_path, HEADER, ROWS[:1], road_classes={"mian": {"closed": True}})
        assert mentions(network.warnings, "'mian'", "'main'")

    def test_some_link_must_stay(self, read, tmp_path):
        with pytest.raises(tap.InputError, match="every link"):
            read(tmp_path, HEADER, ROWS, road_classes={"other": {"leave_out": True}})


def test_closing_a_class_of_gmns_gives_the_others_no_lanes(tmp_path):
    rows = ["a,1,2,primary,5,900", "b,2,3,service,1,"]
    network = as_gmns(tmp_path, HEADER, rows, road_classes={"service": {"closed": True}})
    assert capacities(network) == {"a": 900, "b": "closed"}


def test_in_gmns_the_class_other_spares_the_usual_classes(tmp_path):
    rows = ["a,1,2,primary,5,", "b,2,3,local,1,", "c,1,3,ferry,1,"]
    classes = {"other": {"lanes": 1, "lane_capacity": 50}, "ferry": {"lanes": 1}}
    table, gmns = (f(tmp_path, HEADER, rows, road_classes=classes) for f in (as_table, as_gmns))
    assert capacities(table) == {"a": 50, "b": 50, "c": 50}
    assert capacities(gmns) == {"a": 2400, "b": 50, "c": 600}
    assert mentions(gmns.warnings, "ferry 600", "--road-classes")


def test_a_speed_for_connectors_leaves_them_their_capacity(tmp_path):
    classes = {"centroid_connector": {"speed": "50 km/h"}}
    network = as_gmns(tmp_path, HEADER, ["a,1,2,centroid_connector,1,"], road_classes=classes)
    assert capacities(network) == {"a": 100_000}


def test_the_movements_of_links_that_are_left_out_go_with_them(tmp_path):
    rows = [*ROWS[:2], "d,2,3,main,4,900"]
    files = {"movement.csv": "node_id,ib_link_id,ob_link_id,penalty\n2,a,b,30\n"}
    options = {"road_classes": {"service": {"leave_out": True}}, "unlisted_turns": "banned"}
    assert turns_of(as_gmns(tmp_path, HEADER, rows, files, **options)) == {("a", "d"): math.inf}


def test_an_edge_of_several_classes_is_closed_with_any_of_them():
    made = nx.DiGraph([(1, 2, {"highway": ["primary", "residential"], "length": 100})])
    assert tap.from_networkx(made, road_classes={"primary": {"closed": True}}).links.closed.all()


def test_the_link_types_of_a_yaml_file_serve_the_graph_that_it_names(tmp_path):
    edge = {"type": "road", "length": 1, "speed": 60}
    nx.write_graphml(nx.DiGraph([(1, 2, edge)]), tmp_path / "g.graphml")
    text = "links: g.graphml\nlink_types: {road: {free_flow_time: 7, capacity: 50}}"
    network = tap.load(save(tmp_path, {"net.yaml": text}))
    assert [network.link_values(key)[0] for key in ("free_flow_time", "capacity")] == [7, 50]


@pytest.mark.parametrize(
    ("read", "other", "ids", "taken"),
    [
        (as_table, "true", ["a", "a_reverse", "b"], "two-way"),
        (as_table, "", ["a", "b"], "one-way"),
        (as_gmns, "true", ["a", "b"], "one-way"),
        (as_gmns, "", ["a", "b"], "one-way"),
    ],
)
def test_a_blank_directed_keeps_its_formats_meaning(tmp_path, read, other, ids, taken):
    header, rows = f"{HEADER},directed", "a,1,2,main,5,900,{} b,2,3,main,5,900,{}"
    network = read(tmp_path, header, rows.format("", other).split())
    assert network.links.ids == ids
    assert mentions(network.warnings, "line 2", "`directed`", f"taken as {taken}", "true", "false")
    stated = read(tmp_path, header, rows.format(taken == "one-way", "true").split())
    assert (stated.links.ids, warnings_of(stated)) == (ids, [])


def test_a_directed_of_minus_one_runs_backwards_with_a_warning(tmp_path):
    rows = "from,to,delay,directed\n1,2,5,1\n2,3,5,-1\n"
    network = tap.load(save(tmp_path, {"roads.csv": rows}))
    assert ends_of(network) == [(*"12",), (*"32",)]
    assert mentions(network.warnings, "line 3", "`directed` is -1", "backwards", "true")


def test_a_dir_flag_speaks_for_a_blank_directed(tmp_path):
    rows = ["a,1,2,main,5,900,,0", "b,2,3,main,5,900,,1"]
    network = as_gmns(tmp_path, f"{HEADER},directed,dir_flag", rows)
    assert (network.links.ids, warnings_of(network)) == (["a", "a_reverse", "b"], [])


def test_the_way_back_of_an_undirected_edge_is_that_of_a_two_way_row(tmp_path):
    shape = "LINESTRING (0.0 0.0, 1.0 2.0)"
    keys = {"id": "a", "delay": "1", "control": "stop", "junction": "roundabout", "geometry": shape}
    columns = {key: [cell] for key, cell in (keys | {"from": 1, "to": 2, "two_way": 1}).items()}
    row = tap.load(save(tmp_path, {"roads.csv": as_csv(columns)}))
    edge = tap.from_networkx(nx.Graph([(1, 2, keys)]))
    for network in row, edge:
        assert (network.links.ids, ends_of(network)) == (["a", "a_reverse"], [(*"12",), (*"21",)])
        assert network.links.labels["control"] == ["stop", None]
        assert network.links.labels["junction"] == ["roundabout"] * 2
        assert network.links.geometry == [shape, "LINESTRING (1.0 2.0, 0.0 0.0)"]
    assert mentions(edge.warnings, "`control`", "'2'", "directed")


def test_a_graph_without_units_is_told_where_they_go():
    made = nx.DiGraph([(1, 2, {"length": 5, "speed": 50, "capacity": 9})])
    with pytest.raises(tap.InputError, match=r"unit of length.*graph\.graph\['units'\]"):
        tap.from_networkx(made)
