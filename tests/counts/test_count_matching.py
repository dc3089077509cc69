import random

import numpy as np
import pytest
from builders import link, network, random_city, solved, trips, two_roads
from counted import columns, fit, fork, matched
from pytest import approx

import tap
from tap.analysis.counts.fit import count_fit


@pytest.mark.parametrize(
    ("text", "vehicles"),
    [
        ("id,count mn,1", 1100),
        ("from,to,count n,m,1", 300),
        ("id,from,to,count mn,m,n,1", 1100),
        ("id,link_id,count 7,nS,1", 500),
        ("id,two_way,count mn,yes,1", 1400),
        ("from,to,two_way,count n,m,1,1", 1400),
        ("id,two_way,count mn,no,1", 1100),
        ("id,direction,count mn,BA,1", 300),
        ("id,direction,count mn,Westbound,1", 300),
        ("id,direction,count Sn,SB,1", 500),
        ("id,count nE;nS,1", 1100),
        ("id,class,count mn,truck,1", 100),
        ("id,class,count mn,Car,1", 1000),
        ("id,class,count nS,car;truck,1", 500),
        ("id,class,count mn,all,1", 1100),
        ("from_link,to_link,count mn,nS,1", 500),
        ("id,to_link,class,count mn,nS,car,1", 400),
        ("from,via,to,count m,n,E,1", 600),
        ("from,to,node,count mn,nE,n,1", 600),
        ("from_link,to_link,two_way,count mn,nE,yes,1", 900),
        ("from_link,to_link,count En,nS,1", 0),
    ],
)
def test_what_a_row_counts_in_vehicles(text, vehicles):
    assert fit(fork(trucks=100), text).table()["modelled"] == approx([vehicles])


@pytest.mark.parametrize(
    ("row", "status", "words"),
    [
        ("mnn,,,,,,5", "unmatched", "no link 'mnn'. Did you mean"),
        ("mn,,,,,,", "blank", "empty"),
        (",,,,,,5", "unmatched", "names no link"),
        (",m,X,,,,5", "unmatched", "no node 'X'"),
        (",mn,nE,,,,5", "unmatched", "`from_link`"),
        (",W,E,,,,5", "unmatched", "no link runs from 'W' to 'E'"),
        ("mn,n,E,,,,5", "unmatched", "runs from 'm' to 'n'"),
        ("mn,,,,bus,,5", "unmatched", "no class 'bus'. Use one of: car, truck"),
        ("Wm,,,nE,,,5", "unmatched", "no turn leads"),
        ("mn,,,,,N,5", "ambiguous", "which way"),
        ("Sn,,,,,,5", "closed", "'Sn' is closed"),
        ("nE,,,,truck,,5", "closed", "closed to 'truck'"),
        ("En,,,nS,,,5", "closed", "the turn from 'En' to 'nS'"),
    ],
)
def test_a_row_that_is_left_out_is_reported(row, status, words):
    changes = {"Sn": {"closed": True}, "nE": {"allowed_classes": ["car"]}}
    net = fork(100, changes, turns=[{"from": "En", "to": "nS", "banned": True}])
    found = fit(net, f"id,from,to,to_link,class,direction,count ,W,m,,,,1100 {row}")
    table = found.table()
    assert table["status"] == ["used", status]
    assert np.isnan(table["modelled"][1])
    assert words in table["note"][1]
    assert any("line 3" in note and words in note for note in found.notes)
    assert (found.summary()["left_out"], found.percent_rmse) == ({status: 1}, 0)


def test_a_file_for_another_network_is_refused():
    with pytest.raises(tap.InputError, match=r"(?s)no count can be used.*line 2.*no link 'x'"):
        matched(fork(), "id,count x,1 y,2")
    with pytest.raises(tap.InputError, match=r"no class 'car'. It has none"):
        matched(fork(), "id,class,count mn,car,1")


def test_many_faults_of_a_kind_make_one_note():
    notes = matched(fork(), "id,count mn,1 " + " ".join(f"{n},1" for n in range(50))).notes
    assert len(notes) == 1
    assert "50 rows in all" in notes[0]


def test_a_counter_sees_the_preload_but_not_in_a_class_or_a_turn():
    net = fork(100, {"mn": {"preload": 40}})
    found = fit(net, "id,to_link,class,count mn,,,1140 mn,,car,1000 mn,nE,,600")
    assert found.table()["modelled"] == approx([1140, 1000, 600])
    assert "preload" in found.notes[0]


def test_parallel_links_need_their_ids():
    table = fit(two_roads(), "id,from,to,count ,A,B,40 a;b,,,40").table()
    assert (table["status"], table["modelled"][1]) == (["ambiguous", "used"], approx(40))
    assert "'a', 'b'" in table["note"][0]
    assert fit(two_roads(b={"closed": True}), "from,to,count A,B,40").table()["id"] == ["a"]


def test_the_opposite_among_parallel_roads_is_the_one_of_the_same_length():
    ends = {"a": ("A", "B", 1), "b": ("B", "A", 2), "c": ("B", "A", 1)}
    net = network(
        [link(i, a, b, "1", length=n) for i, (a, b, n) in ends.items()], [trips("A", "B", 1)]
    )
    assert matched(net, "id,two_way,count a,yes,1").term_link.tolist() == [0, 2]


def test_half_a_divided_road_is_not_taken_for_both_directions():
    table = fit(two_roads(), "id,two_way,count a,yes,40 b,no,20").table()
    assert table["status"] == ["unmatched", "used"]
    assert "one-way" in table["note"][0]


@pytest.fixture(params=["table", "gmns"])
def shared_ids(request, tmp_path):
    """Roads 7 and 8 run both ways, from node 1 by 2 to 3. 100 trips go out, and 30 come back."""
    (tmp_path / "demand.csv").write_text("o_zone_id,d_zone_id,volume\n1,3,100\n3,1,30\n")
    if request.param == "table":
        text = (
            "link_id,a_node,b_node,direction,capacity,travel_time\n7,1,2,0,900,1\n8,2,3,0,900,1\n"
        )
        (tmp_path / "roads.csv").write_text(text)
        return tap.load(tmp_path / "roads.csv", demand=tmp_path / "demand.csv")
    (tmp_path / "node.csv").write_text(
        "node_id,x_coord,y_coord,zone_id\n1,0,0,1\n2,1,0,\n3,2,0,3\n"
    )
    rows = "".join(f"{ends},true,1,50,900,1\n" for ends in ("7,1,2", "7,2,1", "8,2,3", "8,3,2"))
    header = "link_id,from_node_id,to_node_id,directed,length,free_speed,capacity,lanes\n"
    (tmp_path / "link.csv").write_text(header + rows)
    return tap.load(tmp_path)


@pytest.mark.parametrize(
    ("text", "vehicles"),
    [
        ("id,count 7.0,100 7_reverse,30", [100, 30]),
        ("id,from,to,count 7,1,2,100 7,2.0,1.0,30", [100, 30]),
        ("id,direction,count 7,AB,100 7,BA,30", [100, 30]),
        ("id,two_way,count 7,yes,130 8_reverse,yes,130", [130, 130]),
        ("from_link,to_link,count 7,8,100 8,7,30", [100, 30]),
    ],
)
def test_directions_that_share_an_id(shared_ids, text, vehicles):
    found = fit(shared_ids, text)
    assert found.table()["modelled"] == approx(vehicles)
    assert not any("two_way" in note for note in found.notes)


def test_the_bare_id_of_a_two_way_road_is_queried(shared_ids):
    found = fit(shared_ids, "id,count 7,130")
    assert found.table()["modelled"] == approx([100])
    assert "from A to B alone (line 2)" in found.notes[0]


def test_an_id_that_two_roads_of_a_layer_share_needs_their_nodes():
    net = fork(changes={name: {"source_id": "nE"} for name in ("nE", "nS")})
    found = fit(net, "id,from,to,count nE,,,1 nE,n,S,2 nE,n,E,3 nE;nS,,,4")
    assert found.table()["status"][0] == "ambiguous"
    assert found.table()["modelled"][1:] == approx([400, 600, 1000])
    assert "several roads have the id 'nE'" in found.notes[0]


def test_an_osm_way_names_its_road_if_it_has_only_one():
    ways = {"Wm": "11;12", "mW": "12;11", "mn": "13", "nm": "13", "nE": "13", "En": "13"}
    net = fork(changes={name: {"osm_way": way} for name, way in ways.items()})
    table = fit(net, "osm_way,direction,count 12,both,1 11,W,1 11,,1 13,both,1").table()
    assert table["modelled"][:2] == approx([1300, 300])
    assert table["status"][2:] == ["ambiguous"] * 2


@pytest.mark.parametrize(
    ("text", "vehicles", "used"),
    [
        ("id,osm_way,direction,count 1,13,EB,1", [1100], "'osm_way', and not by 'id'"),
        ("ID,way_id,direction,count nS,13,WB,1", [300], "'way_id', and not by 'ID'"),
        ("id,from,to,count 1,n,m,1", [300], "'from', and not by 'id'"),
        ("link_id,osm_way,count nS,13,1", [500], "'link_id', and not by 'osm_way'"),
        ("id,osm_way,count nm,13,1", [300], None),
        ("osm_id,direction,count 13,EB,1", [1100], None),
    ],
)
def test_an_id_that_only_numbers_the_counts_gives_way(text, vehicles, used):
    found = fit(fork(100, {name: {"osm_way": "13"} for name in ("mn", "nm")}), text)
    assert found.table()["modelled"] == approx(vehicles)
    notes = [note for note in found.notes if "matched by" in note]
    assert [used in note for note in notes] == [True] * bool(used)


def test_cross_streets_beside_an_id_are_no_nodes():
    found = fit(fork(), "id,from,to,count mn,Elm,Oak,1000")
    assert found.percent_rmse == 0
    assert "name no nodes" in found.notes[0]


def test_repeats_count_once_by_their_mean():
    found = fit(fork(), "id,from,to,year,count mn,,,2024,900 ,m,n,2025,1100 nE,,,2025,600")
    assert (found.summary()["counts"], found.summary()["repeated"], found.percent_rmse) == (2, 1, 0)
    assert found.table()["status"] == ["repeated", "repeated", "used"]
    assert found.table()["count"].tolist() == [900, 1100, 600]
    assert "lines 2, 3" in found.notes[0]


def test_rows_for_several_hours_are_not_averaged():
    found = fit(fork(), "id,hour,count mn,7,400 mn,8,600 nE,8,600")
    assert found.table()["status"] == ["ambiguous", "ambiguous", "used"]
    assert "not read: 'hour'" in found.notes[0]


def test_a_zero_is_a_count():
    found = fit(fork(), "id,count Sn,0 nE,600")
    assert (found.summary()["counts"], found.table()["geh"].tolist()) == (2, [0, 0])
    assert "0 was taken as no traffic (line 2)" in found.notes[0]


def test_sites_join_names_roads_and_the_turns_off_a_link():
    found = matched(fork(), "id,to_link,site,count Wm,,,1 mW,,,1 nE,,x,1 nS,,x,1 mn,,,1 mn,nE,,1")
    site = found.site[found.count_of_row]
    assert (site[0::2] == site[1::2]).all()
    assert found.site_count == 3


def test_any_city_in_any_order_agrees_with_its_paths():
    data = random_city(3, planning=True)
    result = solved(tap.Network.from_dict(data), gap=1e-8)
    passed = {}
    for path in result.paths():
        for first, second in [
            *zip(path.links, path.links[1:], strict=False),
            *((i, "") for i in path.links),
        ]:
            for kind in path.vehicle_class, "":
                key = f"{first},{second},{kind}"
                passed[key] = passed.get(key, 0) + path.flow
    rows = [f"{key},{flow!r}" for key, flow in passed.items()]
    text = "id,to_link,class,count " + " ".join(rows)
    found = matched(result.network, text)
    crossings = found.crossings(result._paths, result._problem.demand.vehicle_class)
    assert crossings @ result._paths.flow == approx(found.value)
    modelled = found.value + found.preload
    assert count_fit(result, found).table()["modelled"] == approx(modelled[found.count_of_row])
    random.Random(1).shuffle(rows)
    other = matched(result.network, "id,to_link,class,count " + " ".join(rows))
    assert (other.value == found.value).all()
    assert (other.site == found.site).all()


def test_counts_change_no_flow():
    net = tap.Network.from_dict(random_city(1))
    assert (solved(net, counts=columns("id,count 3,5")).link_flow == solved(net).link_flow).all()


@pytest.mark.parametrize("most_listed", [0, 100])
def test_turns_follow_the_most_likely_path_flows(monkeypatch, most_listed):
    monkeypatch.setattr("tap.analysis.most_likely.bush_flows.MOST_ROUTES", most_listed)
    links = [link(name, "A", "B", "1 + flow") for name in "ab"]
    links += [link(name, "B", name, "1") for name in "CD"]
    net = network(links, [trips("A", "C", 500), trips("A", "D", 500)])
    text = "from_link,to_link,count a,C,250 b,C,250"
    found = fit(net, text, proportional=True)
    assert (found.table()["modelled"], found.notes) == (approx([250, 250]), [])
    assert "--proportional" in fit(net, text).notes[-1]
