import gzip

import networkx as nx
import pytest
from formats.samples import GMNS, NET, ROADS, TRIPS, ends_of, mentions, refusal, save, trips_of

import tap
from tap.formats.registry import format_of

OD = "from,to,trips\n1,2,7\n"


def packed(folder, files):
    return save(
        folder, {f"{name}.gz": gzip.compress(text.encode()) for name, text in files.items()}
    )


def test_yaml_and_the_tables_that_it_names(tmp_path):
    files = {
        "n.yaml": "links: links.csv.gz\ndemand: od.csv\n",
        "links.csv": "from,to,delay\n1,2,4\n",
        "od.csv": OD,
    }
    network = tap.load(packed(tmp_path, files))
    assert (ends_of(network), trips_of(network)) == ([("1", "2")], {("1", "2"): 7})


@pytest.mark.parametrize("ending", [".tntp", ".txt"])
def test_tntp_with_its_companions(tmp_path, ending):
    files = {"City_net": NET, "City_trips": TRIPS, "City_node": "1 0.5 2 ;\n"}
    network = tap.load(packed(tmp_path, {name + ending: text for name, text in files.items()}))
    assert (network.settings.name, network.nodes.x[0]) == ("City", 0.5)
    assert trips_of(network) == {("1", "2"): 30.5}


def test_a_plain_file_comes_before_its_packed_copy(tmp_path):
    packed(tmp_path, {"City_trips.tntp": "Origin 1\n2 : 1;"})
    path = save(tmp_path, {"City_net.tntp": NET, "City_trips.tntp": TRIPS})
    assert trips_of(tap.load(path)) == {("1", "2"): 30.5}


def test_a_gmns_folder(tmp_path, gmns):
    plain, folder = tap.load(gmns()), packed(tmp_path / "packed", GMNS).parent
    for path in folder, folder / "link.csv.gz":
        network = tap.load(path)
        assert (ends_of(network), trips_of(network)) == (ends_of(plain), trips_of(plain))
        assert len(network.warnings) == len(plain.warnings)


def test_graphml(tmp_path):
    graph = nx.DiGraph([("1", "2", {"delay": "3"})])
    path = packed(tmp_path, {"g.graphml": "\n".join(nx.generate_graphml(graph))})
    assert ends_of(tap.load(path)) == [("1", "2")]


@pytest.mark.parametrize(
    ("name", "text"), [("f.csv", "from,to,flow\n1,2,7\n"), ("f.tntp", "From To Volume\n1 2 7\n")]
)
def test_flows(tmp_path, command, name, text):
    network = "links: [{from: 1, to: 2, delay: 1 + flow}]\ndemand: [{from: 1, to: 2, trips: 7}]"
    run = command("check", save(tmp_path, {"n.yaml": network}), packed(tmp_path, {name: text}))
    assert run.code == 0, run.err


def test_the_content_decides_and_not_the_name(roads):
    for name, content in ("a.csv", gzip.compress(OD.encode())), ("b.csv.gz", OD):
        path = save(roads.parent, {name: content})
        assert trips_of(tap.load(roads, demand=path)) == {("1", "2"): 7}


@pytest.mark.parametrize("name", ["a.osm.gz", "a.OSM.bz2", "a.osm.pbf"])
def test_packed_extracts_go_by_their_name(tmp_path, name):
    assert format_of(save(tmp_path, {name: b""})) == "osm"


def test_the_limit_holds_while_unpacking(tmp_path, monkeypatch):
    monkeypatch.setattr("tap.formats.files.FILE_BYTES", 100_000)
    # The end is cut off, so a reader that got so far would blame that.
    path = save(tmp_path, {"n.yaml.gz": gzip.compress(b"#" * 5_000_000)[:-8]})
    assert "limit of 100,000 bytes" in refusal(path)


@pytest.mark.parametrize("damage", [lambda b: b[:-20], lambda b: b[:30] + b"\xff" * 9 + b[39:]])
def test_a_damaged_file(tmp_path, damage):
    path = save(tmp_path, {"n.yaml.gz": damage(gzip.compress(ROADS.encode()))})
    assert mentions([refusal(path)], "n.yaml.gz", "damaged or cut short")


def test_the_network_is_named_without_the_packing(tmp_path):
    assert tap.load(packed(tmp_path, {"town.yaml": ROADS})).settings.name == "town"


def test_no_output_is_plain_under_the_name_of_a_packed_file(gmns, command, tmp_path):
    folder = gmns()
    ends = save(tmp_path, {"ends.csv": "zone,productions,attractions\n1,5,0\n2,0,5\n"})
    assert command("solve", folder, "--out", tmp_path / "run").code == 0
    for *words, name in (
        ("convert", folder, "x.yaml.gz"),
        ("convert", folder, "x.tntp.gz"),
        ("demand", folder, "--trip-ends", ends, "--out", "x.csv.gz"),
        ("report", tmp_path / "run", "--out", "x.html.gz"),
    ):
        run = command(*words, tmp_path / name)
        assert (run.code, name in run.err, (tmp_path / name).exists()) == (2, True, False)
