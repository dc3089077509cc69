import csv
import json

import numpy as np
import pytest
from formats.samples import NET, ROADS, TRIPS, assert_same_problem, save, trips_of

import tap
from tap.formats import tntp as tntp_write
from tap.formats import yaml_network as yaml_write
from tap.formats.gis.write import write_geojson

STUDY = """
    classes: {car: , truck: {pce: 2}}
    links:
      - {id: "=a", from: A, to: B, delay: 3 + flow^2}
      - {id: b, from: B, to: C, free_flow_time: 1, capacity: 9, preload: 1, name: High St}
    turns: [{from: "=a", to: b, penalty: 1}]
    demand: [{from: A, to: C, trips: 1, class: car}, {from: A, to: C, trips: 5, class: truck}]
    """


@pytest.fixture
def net(tmp_path):
    return save(tmp_path, {"a_net.tntp": NET, "a_trips.tntp": TRIPS})


def test_a_chain_through_every_format_loses_nothing(net, command):
    source = net
    for name in ("gmns", "b.yaml", "c/c_net.tntp"):
        assert command("convert", source, net.parent / name, "--toll-factor", 2).code == 0
        source = net.parent / name
    assert_same_problem(tap.load(source), tap.load(net, toll_factor=2))


@pytest.mark.parametrize(
    ("name", "losses"),
    [("out", ["BPR", "classes"]), ("out.tntp", ["BPR", "classes", "turn", "preload", "ids"])],
)
def test_nothing_is_dropped_unasked(tmp_path, command, name, losses):
    source = save(tmp_path, {"n.yaml": STUDY})
    refused = command("convert", source, tmp_path / name)
    assert refused.code == 2 and all(loss in refused.err for loss in [*losses, "--allow-loss"])
    assert list(tmp_path.iterdir()) == [source]
    done = command("convert", source, tmp_path / name, "--allow-loss")
    assert done.code == 0 and all(loss in done.err for loss in losses)
    network = tap.load(tmp_path / name)
    assert list(trips_of(network).values()) == [11]
    assert network.link_values("free_flow_time").tolist() == [3, 1]


def test_labels_are_kept_beside_tntp(tmp_path):
    tap.convert(
        tap.load(save(tmp_path, {"n.yaml": STUDY})), tmp_path / "x_net.tntp", allow_loss=True
    )
    assert (
        tmp_path / "x_links.labels.csv"
    ).read_text() == "tntp_link,id,name,init_node,term_node\n1,'=a,,1,3\n2,b,High St,3,2\n"
    assert (tmp_path / "x_nodes.labels.csv").read_text().split()[1:] == ["1,A,A", "3,B,", "2,C,C"]


def test_files_are_replaced_only_when_asked(net, command):
    folder = save(net.parent / "out", {"movement.csv": "old", "notes.txt": "mine"}).parent
    assert "--overwrite" in command("convert", net, folder).err
    assert command("convert", net, folder, "--overwrite").code == 0
    assert (folder / "notes.txt").exists() and not (folder / "movement.csv").exists()
    assert "the input" in command("convert", net, net, "--overwrite").err
    assert command("convert", net, net.with_name("x.csv")).code == 2


def test_a_failure_leaves_earlier_files_whole(net, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    earlier = save(net.parent / "out", {"x_net.tntp": "earlier"})
    monkeypatch.setattr(tntp_write._Writer, "trips", full)
    with pytest.raises(tap.InputError, match="No space"):
        tap.convert(tap.load(net), earlier, overwrite=True)
    assert [path.read_text() for path in earlier.parent.iterdir()] == ["earlier"]


def test_a_long_trip_table_goes_beside_the_yaml(net, monkeypatch):
    monkeypatch.setattr(yaml_write, "_MOST_TRIP_ROWS", 0)
    plan = tap.convert(tap.load(net), net.with_name("b.yaml"))
    assert [path.name for path in plan.files] == ["b.yaml", "b_demand.csv"]
    assert_same_problem(tap.load(net.with_name("b.yaml")), tap.load(net))


def test_times_become_minutes_in_gmns(tmp_path):
    source = save(tmp_path, {"n.yaml": ROADS + "units: {time: hours}\ntoll_factor: 2"})
    tap.convert(tap.load(source), tmp_path / "out")
    network = tap.load(tmp_path / "out")
    assert (network.link_values("free_flow_time")[0], network.settings.toll_factor) == (600, 120)


def test_no_cell_becomes_a_formula(tmp_path):
    text = "links: [{id: '=1+1', from: '@a', to: -5, name: +b, delay: 1}]"
    tap.convert(tap.load(save(tmp_path, {"n.yaml": text})), tmp_path / "out")
    with (tmp_path / "out" / "link.csv").open() as file:
        assert list(csv.reader(file))[1][:4] == ["'=1+1", "'+b", "'@a", "-5"]
    assert tap.load(tmp_path / "out").links.ids == ["=1+1"]


def test_geojson(tmp_path, roads):
    text = """
        crs: 3735
        nodes: [{id: a, x: 0, y: 0}, {id: b, x: 5, y: 0}, {id: c}]
        links:
          - {from: a, to: b, delay: 1}
          - {from: b, to: a, delay: 1, geometry: "LINESTRING Z (5 0 1, 2 1 1, 0 0 1)"}
          - {from: b, to: c, delay: 1}
        """
    path, flow = tmp_path / "links.geojson", np.array([1.5, 0, np.inf])
    write_geojson(path, tap.load(save(tmp_path, {"n.yaml": text})), {"flow": flow})
    found = json.loads(path.read_text())
    assert found["crs"]["properties"]["name"] == "urn:ogc:def:crs:EPSG::3735"
    lines = [f["geometry"] and f["geometry"]["coordinates"] for f in found["features"]]
    assert lines == [[[0, 0], [5, 0]], [[5, 0], [2, 1], [0, 0]], None]
    assert [f["properties"]["flow"] for f in found["features"]] == [1.5, 0, None]
    with pytest.raises(tap.InputError, match="coordinates"):
        write_geojson(path, tap.load(roads), {})


def test_a_tntp_flow_file_keeps_full_precision(tmp_path):
    trips = f"from,to,trips\n1,2,{1 / 3}\n3,2,2e-17\n1,3,5\n"
    links = "from,to,delay\n1,2,1\n3,2,1\n1,3,1\n"
    files = {"n.yaml": "{links: l.csv, demand: t.csv}", "l.csv": links, "t.csv": trips}
    tap.solve(tap.load(save(tmp_path, files))).write(tmp_path / "out", tntp=True)
    header, *rows = map(str.split, (tmp_path / "out/flow.tntp").read_text().splitlines())
    assert header == ["From", "To", "Volume", "Cost"]
    assert [(row[1], float(row[2])) for row in rows] == [("2", 1 / 3), ("2", 2e-17), ("3", 5)]
