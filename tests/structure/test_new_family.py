"""A delay family is one entry in FAMILIES, whatever parameters it brings."""

import networkx as nx
import pytest
from builders import solved

import tap
from tap.model.vdf.families import FAMILIES, Family

TRIPS = "demand: [{from: A, to: B, trips: 30}]\n"
FILES = {
    "inline": "links:\n"
    "  - {from: A, to: B, delay: ramp, free_flow_time: 10, steepness: 2}\n"
    "  - {from: A, to: B, delay: ramp, free_flow_time: 10}\n",
    "by type": "link_types: {steep: {delay: ramp, steepness: 2}, flat: {delay: ramp}}\n"
    "links:\n"
    "  - {from: A, to: B, type: steep, free_flow_time: 10}\n"
    "  - {from: A, to: B, type: flat, free_flow_time: 10}\n",
    "table": "links: own.csv\n",
    "table by type": "link_types: {road: {delay: ramp}}\nlinks: typed.csv\n",
}


@pytest.fixture(autouse=True)
def ramp(monkeypatch):
    family = Family("free_flow_time + steepness * flow", {"steepness": 1.0}, {"steepness": 0.0})
    monkeypatch.setitem(FAMILIES, "ramp", family)


def load(folder, text):
    rows = "from,to,{},free_flow_time,steepness\nA,B,{name},10,2\nA,B,{name},10,\n"
    (folder / "own.csv").write_text(rows.format("delay", name="ramp"))
    (folder / "typed.csv").write_text(rows.format("type", name="road"))
    (folder / "net.yaml").write_text(text + TRIPS)
    return tap.load(folder / "net.yaml")


@pytest.mark.parametrize("form", FILES)
def test_its_parameter_is_read_defaulted_and_written(form, tmp_path):
    network = load(tmp_path, FILES[form])
    assert network.warnings == []
    assert network.assumptions == ["1 ramp links take steepness = 1."]
    assert tap.validate(network).delays == {"ramp": 2}
    tap.convert(network, tmp_path / "copy.yaml")
    for each in network, tap.load(tmp_path / "copy.yaml"):
        assert solved(each).link_flow == pytest.approx([10, 20])


def test_its_parameter_is_read_from_a_graph():
    graph = nx.MultiDiGraph()
    graph.add_edge("A", "B", delay="ramp", free_flow_time=10, steepness=2)
    graph.add_edge("A", "B", delay="ramp", free_flow_time=10)
    network = tap.from_networkx(graph, demand={("A", "B"): 30})
    assert solved(network).link_flow == pytest.approx([10, 20])


def test_its_bounds_hold(tmp_path):
    with pytest.raises(tap.InputError, match=r"`steepness` is 0.*too small.*ramp"):
        load(tmp_path, FILES["inline"].replace("steepness: 2", "steepness: 0"))
