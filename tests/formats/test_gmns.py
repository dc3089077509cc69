import math

import pytest
from formats.samples import ends_of, mentions, refusal, save, stops_of, trips_of, turns_of, zones_of

import tap

HEAD = "link_id,from_node_id,to_node_id,"
USES = (
    HEAD + "vdf_fftt,capacity,allowed_uses\n"
    'a,1,2,1,900,"auto, truck"\nb,1,3,1,900,auto;bike\nc,3,2,1,900,\nd,1,2,,,walk;bike\n'
    "e,1,2,1,900,bus\n"
)


def times(network):
    return network.link_values("free_flow_time").tolist()


def test_capacity_is_per_lane_and_times_are_minutes(gmns):
    network = tap.load(gmns())
    assert network.link_values("capacity").tolist() == [1800, 500, 500]
    assert (times(network), trips_of(network)) == ([2, 2, 2], {("1", "2"): 100})
    assert not network.warnings
    assert times(tap.load(gmns(), length_unit="metres")) == pytest.approx([0.002] * 3)
    assert times(tap.load(gmns(), speed_unit="mph")) == pytest.approx([2 / 1.609344] * 3)


def test_units_that_are_not_stated_or_not_known(gmns):
    assert mentions(tap.load(gmns(config=None)).warnings, "mi", "--length-unit")
    assert "'furlong'" in refusal(gmns(config="long_length,speed\nfurlong,mph\n"))


def test_osm2gmns(gmns):
    link = HEAD + (
        "osm_way_id,dir_flag,length,facility_type,free_speed,lanes,capacity,geometry\n"
        '7,1,2,99,0,1000,primary,,3,,"LINESTRING (0 0, 0.5 1, 1 0)"\n'
    )
    network = tap.load(gmns(link=link, config=None), road_classes={"primary": {"speed": 30}})
    assert network.links.ids == ["7", "7_reverse"]
    assert ends_of(network) == [("1", "2"), ("2", "1")]
    assert (times(network), network.link_values("capacity")[1]) == ([2, 2], 3600)
    assert network.links.geometry[1] == "LINESTRING (1.0 0.0, 0.5 1.0, 0.0 0.0)"


@pytest.mark.parametrize(
    ("columns", "capacity"),
    [
        ("VDF_fftt1,VDF_alpha1,VDF_beta1,VDF_cap1", 70),
        ("vdf_fftt,vdf_alpha,vdf_beta,capacity", 140),
    ],
)
def test_delay_columns_of_the_dialects(gmns, columns, capacity):
    network = tap.load(gmns(link=f"{HEAD}lanes,{columns}\na,1,2,2,3,0.5,2,70\n", config=None))
    found = [network.link_values(key)[0] for key in ("free_flow_time", "alpha", "beta", "capacity")]
    assert found == [3, 0.5, 2, capacity]


def test_shapes_from_the_geometry_table(gmns):
    link = HEAD + "directed,vdf_fftt,capacity,geometry_id,dir_flag\na,1,2,1,1,9,g,-1\n"
    network = tap.load(gmns(link=link, geometry='geometry_id,geometry\ng,"LINESTRING(1 0, 0 0)"\n'))
    assert network.links.geometry == ["LINESTRING (0.0 0.0, 1.0 0.0)"]


def test_zones(gmns):
    several = tap.load(gmns(node="node_id,zone_id\n1,1\n2,2\n3,2.0\n4,0\n5,9\n"))
    assert zones_of(several) == {"1": "1", "2": "2", "3": "2", "5": "9"}
    marked = tap.load(gmns(node="node_id,zone_id,node_type\n1,1,Centroid\n2,2,\n3,1,\n"))
    assert (zones_of(marked), stops_of(marked)) == ({"1": "1", "2": "2"}, {"1"})


def test_trips_are_not_moved_to_nodes_on_a_guess(gmns):
    folder = gmns(node="node_id,zone_id\n1,\n2,\n3,1\n")
    assert "--zone-ids node_id" in refusal(folder)
    assert zones_of(tap.load(folder, zone_ids="node_id")) == {"1": "1", "2": "2"}


def test_links_without_cars_are_closed(gmns):
    network = tap.load(gmns(link=USES))
    assert network.links.closed.tolist() == [False, False, False, True, True]
    assert mentions(network.warnings, "2 links are closed", "'bus'")


def test_uses_become_classes(gmns):
    text = "links: gmns\nclasses: {car: , Truck: , bus: }\ndemand: {file: gmns, class: car}"
    folder = gmns(
        link=USES.replace(",bus", ",heavy"), use_group='use_group,uses\nheavy,"bus,truck"\n'
    )
    links = tap.load(save(folder.parent, {"n.yaml": text})).links
    assert links.allowed_classes == [["car", "Truck"], ["car"], None, None, ["Truck", "bus"]]
    assert links.closed.tolist() == [False, False, False, True, False]


def test_movements(gmns):
    link = HEAD + "directed,vdf_fftt,capacity\nb,1,3,true,1,9\nc,2,3,false,1,9\n"
    movement = "mvmt_id,node_id,ib_link_id,ob_link_id,penalty\n1,3,b,c,45\n2,3,b,c,30\n"
    folder = gmns(link=link, movement=movement)
    network = tap.load(folder)
    assert turns_of(network) == {("b", "c_reverse"): 0.5}
    assert mentions(network.warnings, "1 turns", "--unlisted-turns banned")
    banned = turns_of(tap.load(folder, unlisted_turns="banned"))
    assert banned == {("b", "c_reverse"): 0.5, ("c", "c_reverse"): math.inf}
    assert "line 4: link 'c' does not lead" in refusal(
        gmns(link=link, movement=movement + "3,3,c,b,")
    )
    assert not len(tap.load(save(folder.parent, {"n.yaml": "links: gmns\nturns: []"})).turns)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("a,1,2,true,1,0,9", "`free_speed`"),
        ("a,1,2,true,1,50,", "`capacity`"),
        ("a,1,2,maybe,1,50,9", "'maybe' under 'directed'"),
        ("a,1,2,-1,1,50,9", "'-1' under 'directed'"),
        ("a,1,2,B,1,50,9", "'b' under 'directed'"),
        ("a,1,8,true,1,50,9", "unknown node '8'"),
    ],
)
def test_faults_name_their_place(gmns, row, cause):
    message = refusal(gmns(link=f"{HEAD}directed,length,free_speed,capacity\n{row}\n"))
    assert mentions([message], "link.csv, line 2", cause), message


def test_each_link_takes_the_first_column_in_which_it_has_a_value(gmns):
    link = HEAD + (
        "VDF_fftt1,free_flow_time,VDF_cap1,vdf_cap,toll,vdf_toll,facility_type,link_type,"
        "length,free_speed,capacity\n"
        "a,1,2,3,9,10,90,1,9,road,9,1,60,500\nb,1,3,,7,,20,,2,,4,1,60,500\nc,3,2,,,,,,,,,1,60,500\n"
    )
    network = tap.load(gmns(link=link))
    assert times(network) == [3, 7, 1]
    assert network.link_values("capacity").tolist() == [10, 20, 500]
    assert network.link_values("toll", 0).tolist() == [1, 2, 0]
    assert list(network.links.types) == ["road", "4", None]
