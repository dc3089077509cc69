"""Tables of links, nodes and turns, as planners keep them."""

import re

import pytest
from formats.samples import mentions, refusal, save

import tap

AB_BA = """\
link_id,a_node,b_node,direction,modes,travel_time_ab,travel_time_ba,capacity_ab,capacity_ba
1,1,2,0,c,5,6,1000,800
2,2,3,1,c,5,,1000,
4,3,1,1,c,30,,1000,
"""
TRIPS = "demand: [{from: 2, to: 1, trips: 100}]\n"
ONE_TRIP = "demand: [{from: 1, to: 2, trips: 1}]\n"


@pytest.fixture
def load(tmp_path):
    def run(links, entry="", rest=ONE_TRIP, options=None, **tables):
        files = {"net.yaml": f"links: {{file: links.csv, {entry}}}\n{rest}", "links.csv": links}
        save(tmp_path, files | {f"{name}.csv": text for name, text in tables.items()})
        return tap.load(tmp_path / "net.yaml", **options or {})

    return run


def ends(network):
    names = network.nodes.ids
    both = zip(network.links.tail, network.links.head, strict=True)
    return [names[tail] + names[head] for tail, head in both]


def values(network, key):
    return pytest.approx(network.link_values(key).tolist(), nan_ok=True)


def warned(network, *facts):
    return mentions(network.warnings, *facts)


MAPPED = (
    "columns: {from: a_node, to: b_node, free_flow_time: travel_time_ab, capacity: capacity_ab}"
)


@pytest.mark.parametrize("entry", ["", MAPPED])
def test_the_way_back_along_a_two_way_row_has_its_own_values(load, entry):
    network = load(AB_BA, entry, TRIPS)
    result = tap.solve(network)
    assert result.table("od")["cost"] == pytest.approx([6 * (1 + 0.15 * (100 / 800) ** 4)])
    assert result.table("links")["id"] == ["1", "1_reverse", "2", "4"]
    assert result.table("links")["source_id"] == ["1", "1", "2", "4"]
    assert network.warnings == []


@pytest.mark.parametrize(
    ("header", "entry"),
    [
        ("A,B,DIR,AB_FFTIME,BA_FFTIME,AB_CAPACITY,BA_CAPACITY", ""),
        ("a_node,b_node,direction,travel_tim,travel_t_1,capacity_a,capacity_b", ""),
        (
            "a_node,b_node,direction,travel_tim,travel_t_1,capacity_a,capacity_b",
            "columns: {free_flow_time: travel_time_ab, capacity: capacity_a}",
        ),
        (
            "i,j,way,T_AB_AM,T_BA_AM,ABCap,BACap",
            "columns: {from: i, to: j, direction: way, free_flow_time: T_AB_AM}",
        ),
    ],
)
def test_pairs_go_by_many_names(load, header, entry):
    network = load(f"{header}\n1,2,0,5,6,10,8\n2,3,-1,,7,,9\n", entry)
    assert ends(network) == ["12", "21", "32"]
    assert values(network, "free_flow_time") == [5, 6, 7]
    assert values(network, "capacity") == [10, 8, 9]
    assert network.warnings == []


def test_an_attribute_of_an_expression_may_be_a_pair(load):
    rest = f"link_types: {{road: {{delay: base + flow}}}}\n{ONE_TRIP}"
    network = load("from,to,type,direction,base_ab,base_ba\n1,2,road,0,3,4\n", rest=rest)
    assert values(network, "base") == [3, 4]


def test_an_empty_way_back_is_not_filled_from_the_way_there(load):
    with pytest.raises(tap.InputError, match=r"line 2, B to A.*`capacity`"):
        load(AB_BA.replace("1000,800", "1000,"))


def test_half_a_pair_serves_both_ways_with_a_warning(load):
    network = load("a_node,b_node,direction,travel_time_ab,capacity\n1,2,0,5,9\n")
    assert values(network, "free_flow_time") == [5, 5]
    assert warned(network, "'travel_time_ab'", "'travel_time_ba'")


def test_pairs_without_a_direction_run_where_they_have_values(load):
    network = load("a,b,fftt_ab,fftt_ba,capacity\n1,2,5,6,9\n2,3,5,,9\n3,4,0,7,9\n")
    assert ends(network) == ["12", "21", "23", "43"]
    assert warned(network, "links.csv", "`direction`")


@pytest.mark.parametrize(
    ("name", "codes", "expected"),
    [
        ("oneway", "yes no -1", "12 23 32 43"),
        ("oneway", "F B T", "12 23 32 43"),
        ("one_way", "FT  TF", "12 23 32 43"),
        ("two_way", "0 1 0", "12 23 32 34"),
        ("directed", "true false true", "12 23 32 34"),
        ("direction", "NB S east", "12 23 34"),
    ],
)
def test_codes_of_direction(load, name, codes, expected):
    rows = [f"{n},{n + 1},1,{code}" for n, code in enumerate(codes.split(" "), 1)]
    network = load("\n".join([f"from,to,delay,{name}", *rows]))
    assert (ends(network), network.warnings) == (expected.split(), [])


def test_an_unknown_direction_is_never_passed_over(load):
    with pytest.raises(tap.InputError, match=r"line 2.*'2'.*'direction'"):
        load(AB_BA.replace("1,1,2,0", "1,1,2,2"))
    network = load("from,to,delay,direction\n1,2,1,1\n2,1,1,2\n")
    assert ends(network) == ["12", "21"]
    assert warned(network, "line 3", "'2'", "'direction'", "one-way")


TWICE = "from,to,delay,length,direction\n1,2,1,4,0\n2,1,1,4,0\n2,3,1,4,0\n3,4,1,4,0\n4,5,1,4,0\n"


def test_a_two_way_row_beside_its_reverse_row_does_not_double_the_road(load):
    network = load(TWICE)
    assert ends(network)[:4] == ["12", "21", "23", "32"]
    assert warned(network, "line 2", "one-way", "as_stated")
    stated = load(TWICE, "direction: as_stated")
    assert (ends(stated)[:4], stated.warnings) == (["12", "21", "21", "12"], [])


def test_two_roads_of_different_lengths_between_two_nodes_both_stay(load):
    network = load(TWICE.replace("2,1,1,4", "2,1,1,9"))
    assert (ends(network)[:4], network.warnings) == (["12", "21", "21", "12"], [])


@pytest.mark.parametrize("codes", ["0 0 0", "1 -1 1"])
def test_a_table_with_a_row_for_each_direction_stays_so(load, codes):
    table = "from,to,delay,dir\n1,2,1,{}\n2,1,1,{}\n2,3,1,{}\n".format(*codes.split())
    network = load(table)
    assert ends(network) == ["12", "21", "23"]
    assert warned(network, "every row", "`direction: one_way`")
    assert load(table, "direction: one_way").warnings == []


def test_both_directions_may_share_an_id_and_other_links_may_not(load):
    network = load("id,from,to,delay\n7,1,2,1\n7,2,1,1\n")
    assert network.links.ids == ["7", "7_reverse"]
    assert network.links.labels["source_id"] == ["7", "7"]
    with pytest.raises(tap.InputError, match=r"line 3.*'7'.*line 2"):
        load("id,from,to,delay\n7,1,2,1\n7,2,3,1\n")


@pytest.mark.parametrize("modes", [("wb", "tc"), ("walk;bike", "bus;car")])
def test_cars_keep_off_footways(load, modes):
    network = load("from,to,fftt,capacity,modes\n1,2,,,{}\n1,2,9,50,{}\n".format(*modes))
    assert tap.solve(network).link_flow.tolist() == [0, 1]
    assert network.warnings == []


def test_classes_go_by_their_letters(load):
    rest = "classes: {car: {}, T: {}, van: {}}\ndemand: [{from: 1, to: 2, trips: 1, class: T}]"
    network = load("from,to,delay,modes\n1,2,1,ct\n1,2,2,T\n1,2,3,cT\n", rest=rest)
    assert network.links.allowed_classes == [["car", "van"], ["T"], None]
    assert warned(network, "mode", "'van'")
    with pytest.raises(tap.InputError, match="no link is open to cars"):
        load("from,to,delay,modes\n1,2,1,w\n", "columns: {modes: modes}")
    assert warned(load("from,to,delay,modes\n1,2,1,7\n"), "Until then, every link is open")


ROAD = "from,to,length,speed,capacity\n1,2,{},{},100\n"


@pytest.mark.parametrize(
    ("length", "speed", "entry", "units", "time"),
    [
        ("2", "30", "length_unit: mi, speed_unit: mph", "", 4),
        ("500", "30", "", "units: {length: m, speed: km/h, time: s}", 60),
        ("1609.344 m", "30 mph", "", "", 2),
        ("2", "60 mph", "length_unit: km, speed_unit: km/h", "", 2 / 1.609344),
    ],
)
def test_times_come_from_lengths_and_speeds(load, length, speed, entry, units, time):
    network = load(ROAD.format(length, speed), entry, ONE_TRIP + units)
    assert (values(network, "free_flow_time"), network.warnings) == ([time], [])


def test_no_unit_is_guessed_in_silence(load):
    with pytest.raises(tap.InputError, match=r"unit of length is needed.*--length-unit"):
        load(ROAD.format(2, 30))
    network = load(ROAD.format(2, 30), options={"length_unit": "mi"})
    assert values(network, "free_flow_time") == [4]
    assert warned(network, "--speed-unit mph")
    with pytest.raises(tap.InputError, match=r"line 3.*--speed-unit"):
        load(ROAD.format(2, "30 mph") + "2,1,2,30,100\n", "length_unit: mi")
    mixed = load("a,b,fftt,length_km,speed_kph,cap\n1,2,3,,,9\n2,1,,1,60,9\n")
    assert values(mixed, "free_flow_time") == [3, 1]
    assert warned(mixed, "units: {time: min}")


def test_the_true_unit_of_length_is_the_label(load):
    network = load(ROAD.format(500, "30 km/h"), "length_unit: m", ONE_TRIP + "units: {length: km}")
    assert (values(network, "free_flow_time"), network.settings.units.length) == ([1], "m")
    assert warned(network, "`units` converts nothing")


def test_capacity_per_lane(load):
    table = "from,to,free_flow_time,capacity,lanes\n1,2,1,900,3\n"
    assert values(load(table), "capacity") == [900]
    assert values(load(table, options={"capacity_per": "lane"}), "capacity") == [2700]
    with pytest.raises(tap.InputError, match=r"line 2.*`lanes`"):
        load(table.replace(",3", ","), "capacity_per: lane")


def test_the_lanes_of_a_two_way_row_are_an_open_question(load):
    table = "from,to,dir,fftt,lane_capacity,lanes\n1,2,0,1,900,4\n2,3,1,1,900,2\n"
    assert warned(load(table), "two_way_lanes")
    assert values(load(table, "two_way_lanes: each"), "capacity") == [3600, 3600, 1800]
    total = load(table, "two_way_lanes: total")
    assert (values(total, "capacity"), total.warnings) == ([1800, 1800, 1800], [])


TYPED = """\
from,to,type,length,speed,lanes
1,2,main,1,,
1,2,main,1,30,3
1,2,side,1,,1
1,2,ferry,1,,
1,2,path,1,,
"""
CLASSES = """length_unit: km, speed_unit: km/h, road_classes: {
  main: {speed: 60, lanes: 2, lane_capacity: 1000}, ferry: {closed: true}, path: {leave_out: true},
  other: {speed: 10 m/s, capacity: 300}}"""


def test_road_classes_fill_close_and_leave_out(load):
    network = load(TYPED, CLASSES)
    nothing = float("nan")
    assert values(network, "free_flow_time") == [1, 2, 60 / 36, nothing]
    assert values(network, "capacity") == [2000, 3000, 300, nothing]
    assert network.links.closed.tolist() == [False, False, False, True]
    assert network.warnings == []


def test_faults_of_road_classes(load):
    with pytest.raises(tap.InputError, match=r"60 mph.*60 km/h"):
        load(TYPED, CLASSES.replace("km/h", "mph"))
    with pytest.raises(tap.InputError, match="of the types 'side'"):
        load(TYPED, CLASSES.replace("other", "sid"))
    assert warned(load(TYPED, CLASSES.replace("path:", "paht:")), "Did you mean 'path'")
    assert warned(load(TYPED.replace("30,3", "30,0"), CLASSES), "line 3", "`lanes` of 0")


def test_link_types_come_before_derived_values_and_likely_names(load):
    rest = ONE_TRIP + "link_types: {road: {free_flow_time: 7, capacity: 50}}"
    network = load("from,to,type,length,speed,travel_time,cap\n1,2,road,1,60,99,1\n", rest=rest)
    assert (values(network, "free_flow_time"), values(network, "capacity")) == ([7], [50])
    assert warned(network, "'travel_time'")


def test_a_likely_name_over_text_is_left_unread(load):
    network = load("from,to,delay,maxspeed\n1,2,1,DE:urban\n")
    assert warned(network, "'maxspeed'")


def test_a_delay_that_needs_no_time_needs_no_units(load):
    network = load("from,to,length,speed,delay\n1,2,6,3,length / speed\n")
    assert (tap.solve(network).link_cost.tolist(), network.warnings) == ([2], [])


def test_only_columns_that_may_matter_get_a_warning(load):
    table = "from,to,delay,osm_id,Street Name,notes,spare,truck_ban\n1,2,1,5,High,new,0,1\n"
    (warning,) = load(table).warnings
    assert re.findall(r"'(.+?)'", warning) == ["truck_ban"] and "`ignore`" in warning
    assert load(table, "ignore: [truck_ban]").warnings == []


def test_labels_follow_the_links(load):
    network = load("from,to,dir,delay,osm_way,control\n1,2,0,1,11;12,signal\n")
    assert network.links.labels["osm_way"] == ["11;12", "11;12"]
    assert network.links.labels["control"] == ["signal", None]


SHORTCUT = "from,to,delay\n1,3,1\n3,2,1\n1,4,5\n4,5,0\n5,2,6\n2,5,1\n"
NODES = "node_id,is_centroid,control\n1,1,\n2,1,\n3,1,\n4,0,signal\n5,0,\n"


def test_trips_do_not_pass_through_centroids(load):
    network = load(SHORTCUT + "4,1,1\n", rest=f"nodes: nodes.csv\n{ONE_TRIP}", nodes=NODES)
    assert tap.solve(network).table("od")["cost"].tolist() == [11]
    assert (network.zones.ids, network.warnings) == (["1", "2", "3"], [])
    assert network.nodes.controls[3] == "signal"
    numbered = load(SHORTCUT, "last_centroid: 3")
    assert tap.solve(numbered).table("od")["cost"].tolist() == [11]
    opened = load(SHORTCUT, "last_centroid: 3", options={"through_zones": "yes"})
    assert tap.solve(opened).table("od")["cost"].tolist() == [2]


def test_centroids_that_are_junctions_carry_through_trips(load):
    network = load("from,to,delay\n1,3,1\n3,2,1\n", "last_centroid: 3")
    assert tap.solve(network).link_flow.tolist() == [1, 1]
    assert warned(network, "--through-zones yes")


CORNER = "id,from,to,dir,delay\na,2,1,0,1\nb,2,3,0,1\nc,1,3,0,9\n"


@pytest.mark.parametrize(
    "turns",
    [
        "from,to,banned\na,b,yes\n",
        "from,to,banned\na_reverse,b,yes\n",
        "from_node,via_node,to_node,banned\n1,2,3,yes\n",
    ],
)
def test_a_turn_finds_its_direction_of_a_two_way_row(load, turns):
    rest = "turns: turns.csv\ndemand: [{from: 1, to: 3, trips: 1}, {from: 3, to: 1, trips: 1}]"
    assert tap.solve(load(CORNER, rest=rest, turns=turns)).table("od")["cost"].tolist() == [9, 2]


def test_a_turn_that_is_unclear_or_impossible_is_refused(load):
    rest = f"turns: turns.csv\n{ONE_TRIP}"
    with pytest.raises(tap.InputError, match=r"line 2.*`via_node`"):
        load(CORNER, rest=rest, turns="from,to,banned\na,a,yes\n")
    with pytest.raises(tap.InputError, match=r"line 2.*'1', '2', '9'"):
        load(CORNER, rest=rest, turns="from_node,via_node,to_node\n1,2,9\n")
    astray = load(CORNER, rest=rest, turns="from,to,via_node,banned\na,b,3,yes\n")
    assert warned(astray, "line 2", "node '3'")
    network = load(CORNER, rest=rest, turns="from,to,via_node,banned\na,a,2,yes\n")
    assert [network.links.ids[link] for link in network.turns.inbound] == ["a_reverse"]


def test_a_table_of_links_is_an_input_by_itself(tmp_path):
    nodes, trips = "node_id,is_centroid\n1,1\n2,1\n3,0\n", "from,to,trips\n2,1,100\n"
    save(tmp_path, {"links.csv": AB_BA, "nodes.csv": nodes, "trips.csv": trips})
    network = tap.load(tmp_path / "links.csv", demand=tmp_path / "trips.csv")
    result = tap.solve(network)
    assert result.table("od")["cost"] == pytest.approx([6], rel=1e-4)
    assert (network.nodes.through.tolist(), network.warnings) == ([False, False, True], [])
    with pytest.raises(tap.InputError, match="a table alone is no network"):
        tap.load(tmp_path / "trips.csv")
    result.write(tmp_path / "out")
    with pytest.raises(tap.InputError, match="a result of tap"):
        tap.load(tmp_path / "out" / "links.csv")


@pytest.mark.parametrize(
    ("name", "cell", "is_named"),
    [
        *(("toll_truck", cell, False) for cell in ("0", "0.00", "no", "NA")),
        ("toll_truck", "2", True),
        ("peak_factor", "1.0", False),
        ("peak_factor", "1.1", True),
        ("is_open", "yes", False),
        ("is_open", "0", True),
    ],
)
def test_tables_and_gmns_agree_on_which_cells_say_nothing(load, gmns, name, cell, is_named):
    links = f"from_node_id,to_node_id,free_flow_time,capacity,{name}\n1,2,1,900,{cell}\n"
    for network in load(links), tap.load(gmns(link=links)):
        assert warned(network, f"'{name}'") == is_named


@pytest.mark.parametrize("column", ["length_km", "speed_kph"])
def test_one_bad_cell_under_a_likely_name_is_named(tmp_path, column):
    cells = {"length_km": "#DIV/0!,60", "speed_kph": "1,#DIV/0!"}[column]
    text = f"from,to,type,capacity,length_km,speed_kph\n1,2,main,9,1,60\n2,1,main,9,{cells}\n"
    path = save(tmp_path, {"roads.csv": text})
    assert mentions(refusal(path).splitlines(), "line 3", "'#DIV/0!'", f"'{column}'")
    if column == "speed_kph":
        network = tap.load(path, road_classes={"main": {"speed": 30}})
        assert values(network, "free_flow_time") == [2, 2]
        assert warned(network, "line 3", "'#DIV/0!'", "'speed_kph'")


@pytest.mark.parametrize("kind", ["Ferry", "ferry.", "\uff46erry"])
def test_a_type_that_is_nearly_a_class_is_named(load, kind):
    network = load(f"{TYPED}1,2,{kind},1,,\n", CLASSES)
    assert network.links.closed.tolist() == [False, False, False, True, False]
    assert warned(network, f"'{kind}'", "'ferry'")


def rows_with(column, cells):
    rows = (f"{n},{n + 1},1,9,{cell}\n" for n, cell in enumerate(cells.split(","), 1))
    return f"from,to,fftt,capacity,{column}\n" + "".join(rows)


@pytest.mark.parametrize(
    ("column", "cells", "driven", "fact"),
    [
        ("oneway", "FT,TF,N,", "12 32 45 54", "closed"),
        ("direction", "FT,n,B", "12 34 43", "closed"),
        ("oneway", "F,T,B,N", "12 32 34 43", "closed"),
        ("oneway", "F,T,N", "12 32", "closed"),
        ("oneway", "Y,TF,N", "12 32 34 43", "two-way"),
        ("oneway", "AB,N", "12 23 32", "two-way"),
        ("oneway", "Y,N", "12 23 32", None),
        ("two_way", "Y,N", "12 21 23", None),
    ],
)
def test_what_n_means_in_each_coding_of_directions(load, column, cells, driven, fact):
    network = load(rows_with(column, cells))
    both = zip(ends(network), network.links.closed, strict=True)
    assert [link for link, is_closed in both if not is_closed] == driven.split()
    assert warned(network, f"N under '{column}'", fact) if fact else network.warnings == []
    confirmed = load(rows_with(column, cells), "direction: as_stated")
    assert confirmed.links.closed.tolist() == network.links.closed.tolist()
    assert confirmed.warnings == []


@pytest.mark.parametrize(("back", "links"), [("path,FT", "12 21"), ("road,N", "12 21 21 12")])
def test_a_row_that_is_no_road_is_no_reverse_row(load, back, links):
    table = f"from,to,fftt,capacity,type,oneway\n1,2,1,9,road,B\n2,1,1,9,{back}\n"
    network = load(table, "road_classes: {path: {leave_out: true}}")
    assert ends(network) == links.split() and not network.links.closed[:2].any()
    assert not warned(network, "reverse row")


def test_a_count_of_lanes_and_osmnx_s_seconds_are_not_passed_over(load):
    table = "u,v,highway,speed_kph,travel_time,capacity,lane_count,am_count\n1,2,a,50,72,9,2,7\n"
    network = load(table)
    assert warned(network, "not read", "'lane_count'") and not warned(network, "am_count")
    assert warned(network, "`travel_time`", "seconds")
    assert not warned(load(table, rest=ONE_TRIP + "units: {time: s}"), "seconds")


def test_two_columns_that_could_be_the_ids_are_both_named(load):
    links = "id,link_id,from,to,delay\n1,20,1,2,1\n2,10,2,1,1\n"
    rest = f"nodes: nodes.csv\n{ONE_TRIP}"
    network = load(links, rest=rest, nodes="ID,N\n1,2\n2,1\n")
    assert warned(network, "links.csv", "'id'", "'link_id'")
    assert warned(network, "nodes.csv", "'ID'", "'N'") and len(network.warnings) == 2
    network = load(links, "columns: {id: link_id}")
    assert (network.links.ids, network.warnings) == (["20", "10"], [])


@pytest.mark.parametrize("nodes", ["a_node,b_node", "from_node_id,to_node_id", "A,B"])
@pytest.mark.parametrize("beside", ["node_id,x,y\n1,0,0\n2,1000,0\n", None])
def test_a_plain_table_may_be_called_as_in_gmns(tmp_path, nodes, beside):
    table = f"link_id,{nodes},direction,length,travel_time,capacity\n1,1,2,0,1,3,900\n"
    path = save(tmp_path, {"link.csv": table, "node.csv": beside, "n.yaml": "links: link.csv"})
    for network in tap.load(path), tap.load(tmp_path / "n.yaml"):
        assert (ends(network), values(network, "free_flow_time")) == (["12", "21"], [3, 3])
    assert mentions([str(refusal(tmp_path))], "GMNS", "link.csv")
