"""Folders as other tools write them, each with the answer that its author meant."""

import gzip
import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from formats.samples import (
    delays_of,
    ends_of,
    mentions,
    refusal,
    save,
    stops_of,
    trips_of,
    turns_of,
    zones_of,
)

import tap

FOLDERS = Path(__file__).with_name("gmns-folders")
HEAD = "link_id,from_node_id,to_node_id,"
TIMED = HEAD + "vdf_fftt,capacity,"
OD = "o_zone_id,d_zone_id,volume\n"


def solved(folder, **options):
    """The flows, and the mean cost of a trip."""
    network = tap.load(folder, **options)
    result = tap.solve(network, gap=1e-12)
    return result.link_flow.tolist(), result.total_cost / network.demand.trips.sum()


def values(network, key):
    return pytest.approx(network.link_values(key).tolist(), nan_ok=True)


def changed(name, tmp_path, **tables):
    folder = shutil.copytree(FOLDERS / name, tmp_path / name, dirs_exist_ok=True)
    return save(folder, {f"{table}.csv": text for table, text in tables.items()}).parent


@pytest.mark.parametrize(
    ("name", "flows", "cost", "warning"),
    [
        ("link-capacity", [5657.3, 1342.7], 6.93, None),
        ("through-zones", [100, 0, 0, 100, 100], 11, None),
        ("two-hour-period", [10895.7, 3104.3] * 2, 30.32, None),
        ("zone-table", [100] * 3, 3, None),
        ("mixed-speed-units", [100, 0], 5.83, None),
        ("vdf-columns", [0, 1000], 13.8, None),
        ("segment", [0, 3000, 3000], 10.72, "`short_length`"),
        ("reverse-twice", [0, 1000], 12.94, None),
        ("shared-link-id", [100, 0], 2, None),
        ("use-letter", [100], 7.5, None),
    ],
)
def test_each_folder_has_its_right_answer(name, flows, cost, warning):
    assert solved(FOLDERS / name) == (pytest.approx(flows, abs=0.05), pytest.approx(cost, abs=5e-3))
    warnings = tap.load(FOLDERS / name).warnings
    assert mentions(warnings, warning) if warning else not warnings


def test_anaheim_costs_what_it_does_from_tntp(data):
    network = tap.load(data / "gmns/Anaheim")
    assert len(stops_of(network)) == 38 and not network.warnings
    assert tap.solve(network, gap=1e-10).total_cost == pytest.approx(1_419_914, abs=1)


def test_roanoke_is_refused_for_its_capacities_and_opens_as_advised(data, command):
    done = command("validate", data / "roanoke/gmns")
    assert done.code == 2 and "`capacity`" in done.err and "--road-classes" in done.err
    network = tap.load(data / "roanoke/gmns", road_classes={"other": {"lane_capacity": 900}})
    assert len(network.links) == 8863 and 0 < network.links.closed.sum() < 50
    assert len(stops_of(network)) > 200 and mentions(network.warnings, "taken as one-way")


def test_the_advice_on_the_unit_of_length_leads_to_the_right_time():
    folder = FOLDERS / "unit-advice"
    assert mentions(tap.load(folder).warnings, "--length-unit mi")
    assert solved(folder, length_unit="mi")[1] == pytest.approx(2)
    assert mentions(tap.load(folder, length_unit="mi").warnings, "mph", "--speed-unit")
    assert not tap.load(folder, length_unit="mi", speed_unit="mph").warnings


def test_units_in_cells(gmns):
    link = HEAD + "length,free_speed,capacity\na,1,2,{},25 mph,900\nb,1,2,{},{},900\n"
    mixed = tap.load(gmns(link=link.format(1.609344, "500 m", 30)))
    assert values(mixed, "free_flow_time") == [2.4, 1]
    stated = tap.load(gmns(link=link.format("1 mi", "1 km", "60km/h"), config=None))
    assert values(stated, "free_flow_time") == [2.4, 1] and not stated.warnings


def test_taplite_columns_in_miles_show_the_units_and_overrule_the_others(gmns):
    link = HEAD + "length,vdf_length_mi,free_speed,vdf_free_speed_mph,capacity\n"
    link += "a,1,2,2,2,60,60,900\nb,1,3,1,1,30,30,900\nc,3,2,1,1,30,15,900\n"
    network = tap.load(gmns(link=link, config=None))
    assert values(network, "free_flow_time") == [2, 2, 4] and not network.warnings


@pytest.mark.parametrize(
    ("rows", "capacities", "doubt"),
    [
        ("primary,3,1800 primary,2,1800", [5400, 3600], False),  # release 0.7
        ("primary,3,5400 trunk,2,4400", [5400, 4400], False),  # release 1.x
        ("primary,2,1400 primary,1,700", [1400, 700], False),  # 1.x, with the user's defaults
        ("primary,3,4100 trunk,1,900", [4100, 900], True),
        ("primary,3,1100 trunk,1,900", [3300, 900], True),
    ],
)
def test_osm2gmns_capacities_by_evidence(gmns, rows, capacities, doubt):
    link = HEAD + "osm_way_id,vdf_fftt,facility_type,lanes,capacity\n"
    link += "".join(f"{n},1,2,5,1,{row}\n" for n, row in enumerate(rows.split()))
    network = tap.load(gmns(link=link))
    assert values(network, "capacity") == capacities
    assert mentions(network.warnings, "--capacity-per") == doubt
    assert not mentions(tap.load(gmns(link=link), capacity_per="lane").warnings, "--capacity-per")


def test_the_option_settles_what_capacity_means(gmns):
    assert values(tap.load(gmns(), capacity_per="link"), "capacity") == [900, 500, 500]
    assert solved(FOLDERS / "link-capacity", capacity_per="lane")[0] == [7000, 0]
    folder = gmns(link=TIMED + "from_biway,lanes,VDF_cap1\na,1,2,1,1800,0,3,1800\n")
    assert mentions(tap.load(folder).warnings, "--capacity-per lane")
    assert values(tap.load(folder, capacity_per="lane"), "capacity") == [5400]


@pytest.mark.parametrize(("first", "stops"), [(-1, "123"), (0, ""), (3, "12"), (5, "1234")])
def test_the_first_through_node(tmp_path, first, stops):
    folder = changed("through-zones", tmp_path, settings=f"first_through_node_id\n{first}\n")
    assert stops_of(tap.load(folder)) == set(stops)


def test_options_overrule_the_settings():
    assert solved(FOLDERS / "through-zones", through_zones="yes")[1] == pytest.approx(2, abs=1e-3)
    assert solved(FOLDERS / "two-hour-period", period_hours=1)[0][0] == pytest.approx(8495, abs=1)


def test_the_modes_of_taplite_become_classes(gmns):
    modes = "mode_type,vot,pce,demand_file\nsov,30,1,demand.csv\ntrk,60,2,trucks.csv\n"
    link = TIMED + "allowed_use,toll_sov,toll_trk\na,1,2,1,900,sov,1,3\nb,1,2,9,900,sov;trk,0,0\n"
    folder = gmns(link=link, mode_type=modes + "hov,30,1,lost.csv\n", trucks=OD + "1,2,10\n")
    network = tap.load(folder)
    assert (network.class_names, network.settings.toll_factor) == (["sov", "trk"], 2)
    assert (network.settings.classes["trk"].toll_factor, solved(folder)[0]) == (1, [100, 20])
    assert mentions(network.warnings, "lost.csv") and mentions(network.warnings, "toll for trk")
    assert not tap.load(folder, demand=folder / "trucks.csv").class_names


def test_the_sections_of_dtalite(gmns):
    settings = """\
        [assignment],,assignment_mode,number_of_iterations
        ,,ue,40
        [agent_type],agent_type,name,,VOT,PCE
        ,p,passenger,,20,1
        [demand_period],demand_period_id,demand_period,,time_period
        ,1,AM,,0700_0800
        ,2,PM,,1600_1830
        [demand_file_list],file_sequence_no,file_name,demand_period,agent_type,scale_factor
        ,1,early.csv,AM,p,1
        ,2,demand.csv,PM,p,0.5
        [capacity_scenario],,from_node_id,to_node_id,capacity
        ,,1,2,10
        """
    link = HEAD + "dir_flag,VDF_fftt1,VDF_fftt2,VDF_cap2,toll\na,2,1,-1,1,4,5000,1\n"
    network = tap.load(gmns(link=link, settings=settings, early=OD + "1,2,1\n"))
    assert (ends_of(network), trips_of(network)) == ([("1", "2")], {("1", "2"): 50})
    assert (network.settings.period_hours, network.settings.toll_factor) == (2.5, 3)
    assert values(network, "free_flow_time") == [4] and values(network, "capacity") == [2000]
    assert mentions(network.warnings, "early.csv", "'AM'")
    assert mentions(network.warnings, "capacity_scenario")


def test_the_settings_of_path4gmns(gmns):
    text = """\
        agents: [{type: a, name: auto, vot: 10, pce: 1}, {type: w, name: walk, vot: 10, pce: 1}]
        demand_periods: [{period: AM, time_period: 0700-0900, special_event: {enable: %s}}]
        demand_files: [{file_name: demand.csv, period: AM, agent_type: a}]
        """
    folder = save(gmns(), {"settings.yml": text % "false"}).parent
    network = tap.load(folder)
    assert network.settings.period_hours == 2 and not network.class_names
    assert len(network.warnings) == 1 and "--period-hours 2" in network.warnings[0]
    assert not tap.load(folder, period_hours=2).warnings
    save(folder, {"settings.yml": text % "true"})
    assert mentions(tap.load(folder).warnings, "special_event")


def test_tables_of_zones(gmns):
    zone = "zone_id,activity_nodes\n1,1\n2,3; 2\n"
    folder = gmns(zone=zone)
    assert zones_of(tap.load(folder)) == {"1": "1", "2": "2", "3": "2"}
    assert mentions(tap.load(folder).warnings, "overrules node.csv", "--zone-ids zone_id")
    assert zones_of(tap.load(folder, zone_ids="zone_id")) == {"1": "1", "2": "2"}
    shapes = gmns(zone="zone_id,boundary\n1,x\n2,y\n", node="node_id\n1\n2\n3\n")
    assert mentions(tap.load(shapes).warnings, "zone.csv", "--zone-ids node_id")


def test_the_synthetic_trips_of_path4gmns_are_a_sketch(gmns):
    zones = "zone_id,activity_nodes\n1,1\n2,3\n"
    network = tap.load(gmns(demand=None, syn_demand=OD + "1,2,5\n", syn_zone=zones))
    assert zones_of(network) == {"1": "1", "3": "2"} and network.settings.sketch


@pytest.mark.parametrize(
    ("cells", "delay"),
    [
        ("0,0.5,2,0.1,", 1 + 0.1 * 2 + 0.5 * 4),
        ("1,0.15,4,,4", 2 - 7 / 6 + 4 + math.hypot(4, 7 / 6)),
        ("1,4,1.5,,", 2 - 1.5 + 4 + math.hypot(4, 1.5)),
        ("3,0.5,2,,", 1 + 0.5 * 16),
        ("4,0.9,,,", 2 * 4),
        ("5,3,4,,", 1 + 3 * (1 + 3)),
    ],
)
def test_the_delay_functions_of_taplite_at_twice_the_capacity(gmns, cells, delay):
    link = TIMED + f"vdf_type,vdf_alpha,vdf_beta,vdf_A,conic_a\na,1,2,1,900,{cells}\n"
    network = tap.load(gmns(link=link))
    assert delays_of(network)(np.array([1800.0])) == pytest.approx([delay])
    assert not network.warnings


def test_peak_load_preload_and_toll_by_mode():
    network = tap.load(FOLDERS / "vdf-columns", toll_factor=2)
    assert values(network, "capacity") == [500, 1000] and values(network, "preload") == [800, 0]
    assert values(network, "toll") == [5, 0] and not network.warnings


def test_segments(gmns):
    segment = (
        "segment_id,link_id,ref_node_id,start_lr,end_lr,free_speed,capacity,l_lanes_added,"
        "allowed_uses\n1,a,1,0,1000,30,,,\n2,a,2,1500,2000,15,,-1,\n3,b,3,0,50,,,1,\n"
    )
    config = "long_length,short_length,speed\nkm,m,kph\n"
    network = tap.load(gmns(segment=segment, config=config))
    assert values(network, "free_flow_time") == [2 + 1 + 1, 2, 2]
    assert values(network, "capacity") == [900, 500, 500] and not network.warnings
    shut = tap.load(gmns(segment=segment + "4,c,3,0,10,,,,bus\n", config=config))
    assert shut.links.closed.tolist() == [False, False, True] and mentions(shut.warnings, "'c'")
    too_long = tap.load(gmns(segment=segment + "4,c,3,0,3281,5,,,\n", config=config))
    assert mentions(too_long.warnings, "'c'", "`short_length`")


def test_segments_need_the_unit_of_speed_only_for_a_speed(gmns):
    link = "link_id,from_node_id,to_node_id,vdf_fftt,capacity,length,lanes\na,1,2,1,900,1,2\n"
    tables = {"link": link, "config": "long_length,short_length,speed\nkm,m,knots\n"}
    segment = "segment_id,link_id,start_lr,end_lr,lanes,free_speed\n1,a,0,500,1,"
    assert values(tap.load(gmns(**tables, segment=segment)), "capacity") == [900]
    assert mentions([refusal(gmns(**tables, segment=segment + "30"))], "'knots'", "--speed-unit")


def test_a_bus_lane_is_no_lane_for_cars(gmns):
    lane = "lane_id,link_id,lane_num,allowed_uses\n1,a,1,auto\n2,a,2,bus\n3,b,1,\n4,b,2,bike\n"
    network = tap.load(gmns(lane=lane))
    assert values(network, "capacity") == [900, 500, 500] and not network.warnings
    assert mentions(tap.load(gmns(lane=lane + "5,c,1,bus\n")).warnings, "'c'", "lane.csv")


@pytest.mark.parametrize(
    ("tables", "word"),
    [
        ({"link_tod": "link_tod_id,link_id,time_day,lanes\n1,a,x,1\n"}, "link_tod.csv"),
        ({"segment_lane": "segment_lane_id,segment_id\n1,1\n"}, "segment_lane.csv"),
        ({"signal_timing_plan": "timing_plan_id,cycle_length\n1,90\n"}, "signal timings"),
        ({"location": "loc_id,link_id,zone_id\n1,a,2\n"}, "location.csv"),
        ({"turn_restrictions": "a,b\n1,2\n"}, "turn_restrictions.csv"),
        ({"works": "link_id,capacity\na,2\n"}, "works.csv"),
        ({"settings": "odme_mode\n1\n"}, "odme_mode"),
        ({"config": "long_length,speed,demand_factor\nkm,kph,2\n"}, "demand_factor"),
        ({"node": "node_id,zone_id,delay\n1,1,\n2,2,\n3,,20\n"}, "'delay'"),
        ({"movement": "ib_link_id,ob_link_id,capacity\nb,c,300\n"}, "'capacity'"),
        ({"use_definition": "use,pce\nauto,1.2\n"}, "`pce`"),
        ({"link": TIMED + "vdf_type\na,1,2,1,900,2\n"}, "`vdf_type`"),
        ({"link": TIMED + "VDF_fftt1\na,1,2,1,900,2\n"}, "disagrees"),
        ({"link": TIMED + "dir_flag\na,1,2,1,900,-1\n"}, "`directed`"),
        ({"link": TIMED + "allowed_uses,allowed_use\na,1,2,1,900,auto,bus\n"}, "disagree"),
        *(
            ({"link": TIMED + f"{name}\na,1,2,1,900,{cell}\n"}, f"'{name}'")
            for name, cell in {"VDF_cap2": 5, "toll_truck": 2, "isClosed": 1, "active": 0}.items()
        ),
    ],
)
def test_what_could_change_the_flows_gets_a_warning(gmns, tables, word):
    assert mentions(tap.load(gmns(**tables)).warnings, word)


def test_harmless_columns_and_files_are_quiet(gmns):
    link = TIMED + "county,grade,ref_volume,obs_speed,cost,VDF_PHF1,VDF_mu1,bike_facility,b\n"
    folder = gmns(
        link=link + "a,1,2,1,900,Kent,3,700,40,0,1,100,none,0.15\n",
        link_tod="link_tod_id,link_id,lanes\n",
        link_performance="link_id,travel_time\na,3\n",
        poi="poi_id,area\n1,20\n",
        settings="number_of_iterations,odme_mode,route_output\n20,0,1\n",
    )
    assert not tap.load(folder).warnings


def test_a_shared_id_stays_in_the_results(tmp_path, command):
    assert command("solve", FOLDERS / "shared-link-id", "--out", tmp_path / "out").code == 0
    header, *rows = (
        line.split(",") for line in (tmp_path / "out/links.csv").read_text().splitlines()
    )
    found = [(row[header.index("id")], row[header.index("source_id")]) for row in rows]
    assert found == [("7", "7"), ("7_reverse", "7")]


def test_two_links_of_one_direction_cannot_share_an_id(gmns):
    assert "'a'" in refusal(gmns(link=TIMED + "lanes\na,1,2,1,9,1\na,1,2,2,9,1\n"))


def test_a_renumbered_reverse_row_does_not_double_the_road(tmp_path):
    link = (FOLDERS / "reverse-twice/link.csv").read_text().replace("\n1,2,1,1", "\n2,2,1,1")
    folder = changed("reverse-twice", tmp_path, link=link)
    assert solved(folder)[1] == pytest.approx(12.94, abs=5e-3)
    assert mentions(tap.load(folder).warnings, "taken as one-way")


@pytest.mark.parametrize(
    ("uses", "tables", "closed"),
    [
        ("ct wb p", {}, [False, True, True]),
        ("hcv auto p", {}, [True, False, False]),
        ("hcv all bus", {}, [True, False, True]),
        (
            "c kw w",
            {"use_definition": "use,mode_id\ncar,k\ncoach,c\nwalk,w\n"},
            [True, False, True],
        ),
    ],
)
def test_uses_in_letters(gmns, uses, tables, closed):
    rows = "".join(f"{n},1,2,1,900,{use}\n" for n, use in enumerate(uses.split()))
    network = tap.load(gmns(link=TIMED + "allowed_uses\n" + rows, **tables))
    assert network.links.closed.tolist() == closed


def test_aequilibrae_has_the_capacity_of_the_link_and_leaves_values_empty(gmns):
    link = HEAD + "length,facility_type,allowed_uses,free_speed,travel_time,capacity,lanes\n"
    link += "a,1,2,1,primary,ct,50,,1500,2\nb,1,3,1,residential,c,,,,2\n"
    network = tap.load(gmns(link=link, config=None))
    assert values(network, "capacity") == [1500, 1200]
    assert values(network, "free_flow_time") == [1.2, 2]
    assert mentions(network.warnings, "1 links", "capacity", "residential 600", "--road-classes")


def test_a_large_penalty_is_a_ban_in_taplite(gmns):
    folder = gmns(movement="ib_link_id,ob_link_id,penalty\nb,c,30\n")
    assert turns_of(tap.load(folder)) == {("b", "c"): 0.5}
    save(folder, {"settings.csv": "first_through_node_id\n0\n"})
    assert turns_of(tap.load(folder)) == {("b", "c"): math.inf}


def test_controls_and_shapes_in_geojson(gmns):
    node = "node_id,zone_id,ctrl_type\n1,1,4_stop\n2,2,Signal\n3,,yield\n4,,7\n"
    shape = '"{""type"": ""LineString"", ""coordinates"": [[0, 0], [1, 2]]}"'
    network = tap.load(gmns(node=node, link=TIMED + f"geometry\na,1,2,1,900,{shape}\n"))
    assert network.nodes.controls == ["all_way_stop", "signal", "priority", None]
    assert network.links.geometry == ["LINESTRING (0.0 0.0, 1.0 2.0)"]


def test_every_table_may_be_gzipped(tmp_path):
    for file in (FOLDERS / "two-hour-period").iterdir():
        (tmp_path / f"{file.name}.gz").write_bytes(gzip.compress(file.read_bytes()))
    assert solved(tmp_path) == solved(FOLDERS / "two-hour-period")
    assert not tap.load(tmp_path).warnings


def test_a_toll_factor_in_yaml_answers_the_warning(tmp_path):
    text = f"links: '{FOLDERS / 'vdf-columns'}'\ntoll_factor: 2"
    assert not tap.load(save(tmp_path, {"n.yaml": text})).warnings
