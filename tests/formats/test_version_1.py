"""Files of version 1, which every later release must read as this one does."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
from formats.samples import delays_of, stops_of, turns_of, zones_of
from pytest import approx

import tap

FROZEN = Path(__file__).parent / "version-1"


@pytest.fixture
def folder(tmp_path):
    """The frozen files, with the two binary tables that they name."""
    folder = shutil.copytree(FROZEN, tmp_path / "kept")
    book = openpyxl.Workbook()
    sheet = book.create_sheet("freight")
    for row in ("from", "to", "trips"), (1, 2, 4):
        sheet.append(row)
    book.save(folder / "trips.xlsx")
    with h5py.File(folder / "trips.omx", "w") as file:
        file["data/am"], file["data/pm"] = np.ones((2, 2)), [[0, 0], [100.0, 0]]
        file["lookup/row"], file["lookup/taz"] = [1, 2], [3, 2]
    return folder


def test_the_network_means_what_it_did():
    network = tap.load(FROZEN / "network.yaml")
    assert not network.warnings
    assert zones_of(network) == {"A": "west", "C": "east", "007": "east", "b": "no"}
    assert stops_of(network) == {"A"}
    assert turns_of(network) == {("in", "out"): 0.5, ("in", "light"): np.inf}
    # With 10 on each link, and a preload of 10 on the first:
    assert delays_of(network)(np.full(9, 10.0)) == approx([3, 6, 30, 1, 6, 14, 150, 103, 110])
    result = tap.solve(network, gap=1e-12)
    assert result.link_flow == approx([20, 20, 0, 0, 0, 0, 0, 0, 0])
    assert result.total_cost == approx(15 * (4 + 0.5 + 11) + 10 * (1 + 1) + 5 * 2)


def test_tables_in_other_files_mean_what_they_did(folder):
    network = tap.load(folder / "tables.yaml")
    rows = network.to_dict()["demand"]
    assert {(row["from"], row["to"], row["trips"], row["class"]) for row in rows} == {
        ("1", "3", 3, "car"),
        ("1", "2", 4, "truck"),
        ("2", "3", 100, "car"),
    }
    assert network.link_values("free_flow_time") == approx([2, 2])
    assert network.link_values("capacity") == approx([100, 100])
    assert turns_of(network) == {("a", "b"): 1}


@pytest.mark.usefixtures("in_process")
def test_the_scenarios_mean_what_they_did(tmp_path):
    done = tap.batch(FROZEN / "scenarios.yaml", out=tmp_path, workers=1, gap=1e-12)
    costs = {row["name"]: row["total_cost"] for row in done.rows}
    base = 15 * (4 + 0.5 + 5) + 5 * 2  # delays, and the trucks' own toll factor
    trucks = 5 * (3 + 0.5 + 2) + 5 * 2
    unchanged = ("base", "closed", "ids-cone", "ids-light", "type-street", "both-street")
    assert [costs[name] for name in unchanged] == approx([base] * 6)
    assert costs["opened"] == approx(trucks + 10 * 1)
    assert costs["added"] == approx(trucks + 10 * 3)
    assert costs["half"] == approx(7.5 * (3 + 0.5 + 2) + 2.5 * 2)
    assert costs["trucks"] == approx(trucks)
    assert costs["set"] == approx(base + 15 * 3)
    assert costs["factors"] == approx(base + 10 * (2 + 2))
    assert costs["all-in"] == approx(10 * 30)
    sweeps = [row["sweep"] for row in done.rows]
    assert [sweeps.count(name) for name in ("all", "ids", "groups", "both")] == [8, 2, 1, 1]


@pytest.mark.usefixtures("in_process")
def test_the_reading_options_of_a_base_mean_what_they_did(folder, tmp_path):
    (row,) = tap.batch(folder / "scenarios-reading.yaml", out=tmp_path / "out", workers=1).rows
    assert row["total_cost"] == approx(100 * 2 * 1.15)
