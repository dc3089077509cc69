"""Changing derived junctions, and carrying them through files and commands."""

import json

import numpy as np
import pytest
import yaml
from builders import read_csv, solved
from junctions.towns import crossroads, derived, dual_carriageways, foes, turn_column
from pytest import approx

import tap

BUSY = [("WE", 700), ("EW", 500), ("SN", 150), ("SW", 60), ("NE", 80)]
SIGNAL = {"control": "signal"}


def saved(folder, data, name="town.yaml"):
    (folder / name).write_text(yaml.safe_dump(data))
    return folder / name


def test_nothing_changes_without_the_option(tmp_path):
    path = saved(tmp_path, crossroads(node=SIGNAL, junctions=None))
    assert not len(tap.load(path).turns)
    assert derived(tap.load(path, junctions=True))["WcE"]["delay"] == "signal"


def test_a_node_overrules_the_option_which_overrules_the_file(tmp_path):
    data = crossroads(node=SIGNAL | {"main_share": 0.75}, junctions={"cycle": 60, "lost_time": 5})
    path = saved(tmp_path, data)
    options = None, True, {"cycle": 110, "main_share": 0.1}
    assert [derived(tap.load(path, junctions=j))["WcE"]["green"] for j in options] == [
        37.5,
        37.5,
        75,
    ]
    assert not len(tap.load(path, junctions=False).turns)


def test_stated_turns_overrule_and_bans_and_penalties_stay():
    turns = [
        {"from": "Sc", "to": "cN", "delay": "7 + 0.01 * flow_on(foes)", "foes": ["Wc>cE"]},
        {"from": "Sc", "to": "cW", "penalty": 11, "critical_gap": 5},
        {"from": "Wc", "to": "cN", "banned": True},
        {"id": "west", "from": "Ec", "to": "cW"},
    ]
    network = tap.Network.from_dict(crossroads(demand=BUSY, turns=turns))
    result, left = solved(network), derived(network)["ScW"]
    assert turn_column(result, "delay")["ScN"] == approx(
        7 + turn_column(result, "flow")["WcE"] / 100
    )
    assert [turn_column(result, "penalty")[turn] for turn in ("ScW", "WcN")] == [11, np.inf]
    assert (left["critical_gap"], left["follow_up"], left["shares_lane"]) == (5, 3.5, {"ScE"})
    assert set(left["conflicts"]) == {"WcE", "west", "EcS", "NcS", "NcW"}
    again = tap.Network.from_dict(network.to_dict())
    assert (len(network.to_dict()["turns"]), derived(again)) == (4, derived(network))


def test_a_value_that_the_control_cannot_use_is_reported():
    data = crossroads(turns=[{"from": "Sc", "to": "cN", "green": 20}])
    assert "`green` from 'Sc' to 'cN'" in tap.Network.from_dict(data).warnings[0]


@pytest.mark.parametrize("road", [{"capacity": 9000}, {"capacity": 9000, "lanes": 1}])
def test_daily_capacities_are_doubted(road):
    assert "--period-hours" in tap.Network.from_dict(crossroads(road, road)).warnings[0]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (crossroads(units={}), "unit of time"),
        (crossroads(nodes=None), "no node has coordinates"),
        (crossroads(node={"x": None, "y": None}), "lack coordinates.*'c'"),
        (crossroads(node={"control": "signals"}), "Did you mean 'signal'"),
        (crossroads(junctions={"cycel": 60}), "Did you mean 'cycle'"),
        (crossroads(node=SIGNAL | {"cycle": 8}), "longer cycle"),
        (crossroads(node={"main_share": 1}), "less than 1"),
        (crossroads(driving_side="middle"), "'left' or 'right'"),
        (crossroads(node=SIGNAL, turns=[{"from": "Sc", "to": "cN", "green": 99}]), "turns row 1"),
    ],
)
def test_faults(data, words):
    with pytest.raises(tap.InputError, match=words):
        tap.Network.from_dict(data)


def test_the_nodes_of_one_signal_must_agree():
    data = dual_carriageways()
    data["nodes"][0]["cycle"], data["nodes"][1]["cycle"] = 60, 70
    with pytest.raises(tap.InputError, match="differ in `cycle`"):
        tap.Network.from_dict(data)


def test_to_dict_keeps_the_derivation_alive():
    data = tap.Network.from_dict(crossroads(node={"cycle": 50}, driving_side="left")).to_dict()
    assert (data["junctions"], "turns" in data) == (True, False)
    data["nodes"][-1]["control"] = "signal"
    assert derived(data)["WcS"]["cycle"] == 50
    assert foes(data)["WcS"] == {"EcW", "EcS"}


@pytest.mark.parametrize("control", ["priority", "signal", "roundabout", "all_way_stop"])
def test_the_converted_file_states_the_same_turns(tmp_path, control):
    network = tap.Network.from_dict(crossroads(demand=BUSY, node={"control": control}))
    tap.convert(network, tmp_path / "out.yaml")
    assert "junctions" not in yaml.safe_load((tmp_path / "out.yaml").read_text())
    for again in (tap.load(tmp_path / "out.yaml", junctions=each) for each in (None, True)):
        assert derived(again) == derived(network)
        assert solved(again).total_cost == approx(solved(network).total_cost, rel=1e-13)


def test_a_table_of_turns_takes_the_keys_of_delays(tmp_path):
    (tmp_path / "turns.csv").write_text(
        "id,from,to,delay,conflicts,shares_lane,critical_gap,decay,foes\n"
        "main,Wc,cE,,,,,,\n"
        "over,Sc,cN,give_way,main; Ec*0.5,left,5,,\n"
        "left,Sc,cW,roundabout,main,over,,0.002,\n"
        ",Nc,cE,0.01 * flow_on(foes),,,,,main\n"
    )
    network = tap.load(saved(tmp_path, crossroads(demand=BUSY, junctions=None, turns="turns.csv")))
    assert derived(network)["over"]["conflicts"] == {"main": 1, "Ec": 0.5}
    result = solved(network)
    assert turn_column(result, "capacity")["ScW"] == approx(1380 * np.exp(-1.4))
    assert (turn_column(result, "delay")["NcE"], network.warnings) == (approx(7), [])


def gmns(folder, control, movements):
    data = crossroads()
    nodes = [f"{n['id']},{n['x']},{n['y']},{control * (n['id'] == 'c')}" for n in data["nodes"]]
    links = [f"{k['id']},{k['from']},{k['to']},1,0.2,50,1,1800,{k['type']}" for k in data["links"]]
    tables = {
        "config": ["long_length,speed", "km,kph"],
        "node": ["node_id,x_coord,y_coord,ctrl_type", *nodes],
        "link": [
            "link_id,from_node_id,to_node_id,directed,length,free_speed,lanes,capacity,facility_type",
            *links,
        ],
        "movement": ["node_id,ib_link_id,ob_link_id,type,ctrl_type,capacity", *movements],
    }
    for name, rows in tables.items():
        (folder / f"{name}.csv").write_text("\n".join(rows) + "\n")
    return folder


def test_gmns_movements_give_signs_and_capacities(tmp_path):
    rows = ["c,Wc,cE,thru,stop,600", "c,Ec,cW,thru,stop,", "c,Sc,cN,thru,no_control,1500"]
    folder = gmns(tmp_path, "", [*rows, "c,Sc,cW,left,no_control,"])
    assert not len(tap.load(folder).turns)
    turns = derived(tap.load(folder, junctions=True))
    assert (turns["WcE"]["control"], turns["WcE"]["follow_up"]) == ("stop", 6)
    assert (turns["ScN"]["delay"], turns["ScN"]["saturation_flow"]) == ("free", 1500)
    assert set(turns["ScW"]["conflicts"]) == {"NcS", "NcW"}


def test_a_gmns_signal_may_have_a_turn_that_yields(tmp_path):
    folder = gmns(tmp_path, "signal", ["c,Sc,cE,right,yield,", "c,Wc,cE,thru,,3400"])
    turns = derived(tap.load(saved(tmp_path, {"links": str(folder), "junctions": True})))
    assert (turns["ScE"]["delay"], turns["ScN"]["delay"]) == ("give_way", "signal")
    assert (turns["WcE"]["saturation_flow"], turns["WcE"]["shares_lane"]) == (3400, set())


def test_the_commands(tmp_path, command):
    path = saved(tmp_path, crossroads(demand=BUSY, junctions=None))
    options, out = ["--junctions", "--driving-side", "left"], tmp_path / "out"
    assert "1 by road classes" in command("validate", path, *options).out
    report = json.loads(command("validate", path, "--json", *options).out)
    assert report["junctions"] == {"priority": {"road classes": 1}}
    assert command("solve", path, *options, "--out", out).code == 0
    turns = {row["id"]: row for row in read_csv(out / "turns.csv")}
    assert (turns["Ec>cN"]["control"], turns["Ec>cW"]["control"]) == ("give_way", "priority")
    assert command("check", path, out, *options).code == 0
    assert command("solve", path, *options, "--warm-start", out).code == 0
    assert command("compare", path, *options).code == 0


def scenario_turns(folder, command, data, **changes):
    saved(folder, data | {"junctions": None})
    plan = {"base": {"input": "town.yaml", "junctions": True}}
    plan["scenarios"] = [{"name": "new", **changes}]
    run = command("batch", saved(folder, plan, "plan.yaml"), "--out", folder / "out")
    assert run.code == 0, run.err
    rows = read_csv(next((folder / "out").glob("**/new/turns.csv")))
    return {row["from"] + row["to"][-1]: row["control"] for row in rows}


@pytest.mark.usefixtures("in_process")
def test_a_scenario_changes_the_control_of_a_whole_junction(tmp_path, command):
    changes = {"a": {"control": "roundabout"}}
    turns = scenario_turns(tmp_path, command, dual_carriageways(), nodes=changes)
    assert {turns[turn] for turn in ("Wab", "Sbc", "Ecd", "Nda")} == {"roundabout"}


@pytest.mark.usefixtures("in_process")
def test_a_new_signal_replaces_the_signs(tmp_path, command):
    data = crossroads(side={"control": "give_way"})
    turns = scenario_turns(tmp_path, command, data, nodes=[{"id": "c", **SIGNAL}])
    assert turns["ScN"] == turns["WcE"] == "signal"


@pytest.mark.usefixtures("in_process")
def test_closing_the_main_road_frees_the_side_road(tmp_path, command):
    data = crossroads(demand=[("SN", 100)])
    assert scenario_turns(tmp_path, command, data, close=["Wc", "cW"])["ScN"] == "priority"


@pytest.mark.usefixtures("in_process")
def test_a_new_link_makes_a_junction(tmp_path, command):
    data = crossroads()
    data["links"], added = data["links"][:4], data["links"][4:6]
    assert scenario_turns(tmp_path, command, data, add_links=added)["ScW"] == "give_way"


def test_the_controls_of_a_real_town(data):
    network = tap.load(data / "osm" / "krems.osm.gz", junctions=True)
    found = tap.validate(network).junctions
    assert found.keys() == {"priority", "signal", "roundabout", "none"}
    signals = {
        node for each in network.junctions if each.control == "signal" for node in each.nodes
    }
    assert signals >= {n for n, control in enumerate(network.nodes.controls) if control == "signal"}
    assert not [warning for warning in network.warnings if "junctions:" in warning]
