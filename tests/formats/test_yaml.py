import json
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import yaml
from formats.samples import (
    NET,
    ROADS,
    TRIPS,
    delays_of,
    mentions,
    refusal,
    save,
    stops_of,
    trips_of,
    turns_of,
)

import tap
from tap.formats.yaml_network import network_schema
from tap.formats.yaml_syntax import read_yaml

ROOT = Path(__file__).parents[2]


def test_scalars_stay_as_typed(tmp_path):
    text = """
        links:
          - &road {id: 1:30, from: 007, to: no, free_flow_time: 1e-6, capacity: 5}
          - {<<: *road, id: 1.10, to: 7}
        demand: [{from: "007", to: 7.0, trips: 1E3}]
        """
    network = tap.load(save(tmp_path, {"n.yaml": text}))
    assert network.nodes.ids == ["007", "no", "7"]
    assert network.links.ids == ["1:30", "1.10"]
    assert network.link_values("free_flow_time").tolist() == [1e-6, 1e-6]
    assert trips_of(network) == {("007", "7"): 1000}


def test_any_file_reads_as_plain_data_with_lines(tmp_path):
    file = read_yaml(save(tmp_path, {"s.yaml": "base: x\nruns:\n  - a: ~\n    b: [1, no]\n"}))
    assert file.data == {"base": "x", "runs": [{"a": None, "b": ["1", "no"]}]}
    assert file.place("runs", 0, "b", 5).endswith("s.yaml, line 4")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (ROADS + "name: a\nname: b\n", ["line 6", "'name' is repeated"]),
        (ROADS + "demand:\n  - {from: 1, to: 2, trips: 1,200}\n", ["line 6", "'1,200'"]),
        ("links:\n  - {from: a, to: b, delay: max(1, flow)}\n", ["line 2", "Quote"]),
        ("links:\n\t- {from: a}\n", ["line 2", "tabs"]),
        (ROADS + "---\nname: b\n", ["second document"]),
        ("links: !!python/object/apply:len [[]]", ["tag"]),
        ("links: &a [*a]", ["*a"]),
        ("links: {from: a, to: b}", ["mapping without `file`"]),
        ("links: n.yaml", ["cannot name another"]),
        ("links: gone.csv", ["line 1", "no such file"]),
        (ROADS + "demand:\n  file: x.csv\n  scael: 2\n", ["line 7", "Did you mean 'scale'"]),
        ("- 1\n", ["a list"]),
        ("", ["empty"]),
        ("name:\u00a0a\n" + ROADS, ["no-break spaces"]),
    ],
)
def test_faults_name_their_place(tmp_path, text, words):
    message = refusal(save(tmp_path, {"n.yaml": text}))
    assert mentions([message], "n.yaml", *words), message


def test_overrides(tmp_path):
    path = save(
        tmp_path, {"n.yaml": "parameters: {kappa: 1}\nlinks: [{from: a, to: b, delay: kappa}]"}
    )
    settings = tap.load(path, parameters={"kappa": "4"}, toll_factor=2).settings
    assert (settings.parameters, settings.toll_factor) == ({"kappa": 4}, 2)
    assert "Did you mean 'kappa'" in refusal(path, parameters={"kapa": 4})
    assert "--set kappa" in refusal(path, parameters={"kappa": "big"})
    assert "--toll-factor" in refusal(path, toll_factor=-1)
    assert mentions(tap.load(path, matrix="am").warnings, "--matrix")


def test_tables_with_a_column_mapping(tmp_path):
    files = {
        "n.yaml": """
            link_types: {road: {delay: base + grade * flow + flow_on(rivals)}}
            nodes: nodes.csv
            links: {file: links.csv, columns: {from: A, to: B, base: T0}}
            turns: turns.csv
            demand: {file: od.csv, columns: {from: Von, to: Nach, trips: Fahrten}, scale: 2}
            """,
        "nodes.csv": "node,lon,lat,through\n1,0,0,FALSE\n2,1,0,\n3,2,0,\n",
        "links.csv": "ID,A,B,Type,T0,Grade,Rivals,Capcity\n"
        "x,1,2,road,5,2,y;x,1\ny,2,3,road,1,3,x,1\n",
        "turns.csv": "from,to,penalty\nx,y,0.5\n",
        "od.csv": "Von;Nach;Fahrten\n1;3;2,5\n",
    }
    network = tap.load(save(tmp_path, files))
    assert delays_of(network)(np.array([1.0, 10.0])).tolist() == [18, 32]
    assert (trips_of(network), stops_of(network)) == ({("1", "3"): 5}, {"1"})
    assert turns_of(network) == {("x", "y"): 0.5}
    assert mentions(network.warnings, "'Capcity'", "Did you mean 'capacity'")


def test_each_class_has_its_own_demand(tmp_path):
    demand = """\
classes: {car: {}, truck: {pce: 2}}
demand:
  - {file: od.csv, matrix: am, class: car}
  - {file: od.csv, matrix: pm, class: truck, scale: 0.5}
  - {from: 2, to: 1, trips: 1, class: truck}
"""
    path = save(tmp_path, {"n.yaml": ROADS + demand, "od.csv": "o,d,am,pm\n1,2,10,4\n"})
    found = [
        (row["class"], row["from"], row["trips"]) for row in tap.load(path).to_dict()["demand"]
    ]
    assert found == [("car", "1", 10), ("truck", "1", 2), ("truck", "2", 1)]


@pytest.mark.parametrize("nodes", ["xy.tntp", "[{id: 3, x: 4, y: 5}]"])
def test_zones_and_through_flags_survive_yaml_over_tntp(tmp_path, nodes):
    text = f"""
        links: a_net.tntp
        nodes: {nodes}
        link_types:
          0: {{delay: 'free_flow_time + flow_entering(1, 1 / capacity)'}}
          1: {{}}
        """
    files = {"a_net.tntp": NET, "a_trips.tntp": TRIPS, "xy.tntp": "node x y\n3 4 5\n"}
    network = tap.load(save(tmp_path, {"n.yaml": text, **files}))
    assert (stops_of(network), network.zones.ids) == ({"1", "2"}, ["1", "2"])
    assert network.nodes.x[network.nodes.index["3"]] == 4
    assert trips_of(network) == {("1", "2"): 30.5}
    assert delays_of(network)(np.array([0, 50.0, 0]))[2] == 5.5


def test_the_committed_schema_is_current():
    committed = json.loads((ROOT / "docs" / "network.schema.json").read_text())
    assert committed == network_schema(), "run python -m tap.formats.yaml.json_schema"


def test_the_schema_takes_the_examples_and_finds_typos():
    validator = jsonschema.Draft202012Validator(network_schema())
    texts = [path.read_text(encoding="utf-8") for path in (ROOT / "networks").glob("*.yaml")]
    for text in [*texts, ROADS + "demand: [{file: a.omx, class: car}, b.csv]\nclasses: {car: }"]:
        validator.validate(json.loads(json.dumps(yaml.safe_load(text))))
    assert not validator.is_valid(yaml.safe_load(ROADS + "demnad: a.csv"))
    assert not validator.is_valid(yaml.safe_load("links: [{from: a}]"))
