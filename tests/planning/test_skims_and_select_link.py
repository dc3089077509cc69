import h5py
import numpy as np
import pytest
from builders import link, network, random_city, read_csv, solved, trips, two_roads

import tap


@pytest.fixture(scope="module")
def study():
    return solved(tap.Network.from_dict(random_city(5, interact=True, planning=True)))


@pytest.fixture(scope="module")
def line():
    links = [
        link("a", "A", "B", "1 + flow", length=3, toll=2),
        link("slow", "A", "B", 99, length=1),
        link("b", "B", "C", 4, length=5),
    ]
    turns = [{"from": "a", "to": "b", "penalty": 0.25}]
    keys = {"zones": ["A", "B", "C"], "turns": turns, "toll_factor": 10, "distance_factor": 0.5}
    return solved(network(links, [trips("A", "B", 6)], **keys))


def test_skims_cover_zones_without_trips_or_routes(line):
    skims, inf = line.skims(), np.inf
    assert skims.zones == ["A", "B", "C"]
    assert skims.time.tolist() == [[0, 7, 11.25], [inf, 0, 4], [inf, inf, 0]]
    assert skims.distance.tolist() == [[0, 3, 8], [inf, 0, 5], [inf, inf, 0]]
    assert skims.toll.tolist() == [[0, 2, 2], [inf, 0, 0], [inf, inf, 0]]
    assert skims.cost.tolist() == [[0, 28.5, 35.25], [inf, 0, 6.5], [inf, inf, 0]]


def test_skim_files(line, tmp_path):
    line.write(tmp_path, skims="csv")
    rows = read_csv(tmp_path / "skims.csv")
    assert [float(row["cost"]) for row in rows] == line.skims().cost.ravel().tolist()
    line.write(tmp_path, skims="omx")
    assert not (tmp_path / "skims.csv").exists()
    with h5py.File(tmp_path / "skims.omx") as file:
        assert file["data/time"][()].tolist() == line.skims().time.tolist()


def test_skims_of_each_class_match_its_od_costs(study):
    od, skims = study.table("od"), {name: study.skims(name) for name in ("car", "truck")}
    at = skims["car"].zones.index
    rows = zip(od["class"], od["origin"], od["destination"], strict=True)
    assert [skims[c].cost[at(o), at(d)] for c, o, d in rows] == pytest.approx(od["cost"])
    assert skims["truck"].cost == pytest.approx(skims["truck"].time + skims["truck"].toll)
    with pytest.raises(tap.InputError, match="car, truck"):
        study.skims()


def test_skims_keep_to_listed_paths():
    skims = solved(two_roads([trips("A", "B", 40, paths=[["b"]])], b={"length": 2})).skims()
    assert (skims.cost[0, 1], skims.distance[0, 1]) == (40, 2)


def test_every_select_link_table_sums_to_the_flow(study):
    for position, name in enumerate(study.network.links.ids):
        selected = study.select_link(name)
        assert selected.od["flow"].sum() == pytest.approx(study.link_flow[position])
        assert selected.link_flow[position] == pytest.approx(study.link_flow[position])
        assert np.all(selected.link_flow <= study.link_flow + 1e-9)


def test_select_link_follows_only_its_own_trips():
    links = [link("a", 1, 3, 1), link("b", 2, 3, 1), link("c", 3, 4, 1)]
    result = solved(network(links, [trips(1, 4, 5), trips(2, 4, 7)]))
    selected = result.select_link("b")
    assert (selected.od["origin"], selected.od["trips"].tolist()) == (["2"], [7])
    assert selected.link_flow.tolist() == [0, 7, 7]
    with pytest.raises(tap.InputError, match="no link 'z'"):
        result.select_link("z")


def test_a_network_without_zones_has_tables_without_rows(tmp_path):
    result = tap.solve(network([link("a", "A", "B", 1, length=1)], []))
    assert (result.skims().zones, result.skims().time.shape) == ([], (0, 0))
    result.write(tmp_path, skims="csv", select_links="a")
    for name, header in {
        "skims": "origin,destination,cost,time,distance,toll",
        "paths": "origin,destination,flow,cost,links",
        "select_link_od": "selected,origin,destination,trips,flow",
    }.items():
        assert (tmp_path / f"{name}.csv").read_text(encoding="utf-8") == f"{header}\n"
