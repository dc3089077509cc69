"""A format is one entry in FORMATS: here, lines of `tail head delay`."""

import pytest
from builders import read_csv, solved, two_roads

import tap
from tap.formats.export import Output
from tap.formats.registry import FORMATS, Format
from tap.model.draft import Draft, Table


def read_edges(path, reading, demand):
    rows = [line.split(maxsplit=2) for line in path.read_text().splitlines()]
    links = [dict(zip(("from", "to", "delay"), row, strict=True)) for row in rows]
    return Draft(Table.from_rows("links", links, str(path)), demand=demand or [], source=str(path))


def plan_edges(network, path):
    text = "".join(f"{k['from']} {k['to']} {k['delay']}\n" for k in network.to_dict()["links"])
    return Output({path: lambda target: target.write_text(text)}, losses=["the trips"])


@pytest.fixture
def edges(monkeypatch, tmp_path):
    entry = Format("Edges", read_edges, (".edges",), None, plan_edges, (".edges",))
    monkeypatch.setitem(FORMATS, "edges", entry)
    (tmp_path / "trips.csv").write_text("from,to,trips\nA,B,40\n")
    return tap.convert(two_roads(), tmp_path / "two.edges", allow_loss=True).files[0]


def test_it_is_written_and_loaded(edges):
    network = tap.load(edges, demand=edges.with_name("trips.csv"))
    assert solved(network).link_flow == pytest.approx([20, 20])
    with pytest.raises(tap.InputError, match="Edges cannot hold the trips"):
        tap.convert(network, edges.with_name("other.edges"))


def test_a_yaml_file_may_name_it(edges):
    edges.with_name("net.yaml").write_text("links: two.edges\ndemand: trips.csv\n")
    assert solved(tap.load(edges.with_name("net.yaml"))).link_flow == pytest.approx([20, 20])


def test_it_is_the_base_of_a_batch(edges, tmp_path):
    (tmp_path / "plan.yaml").write_text(
        "base: {input: two.edges, demand: trips.csv}\nscenarios: []"
    )
    assert tap.batch(tmp_path / "plan.yaml", out=tmp_path / "out").converged
    flows = [float(row["flow"]) for row in read_csv(tmp_path / "out" / "base" / "links.csv")]
    assert flows == pytest.approx([20, 20])
