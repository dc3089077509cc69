"""Real towns with the delays of their junctions, which are not monotone."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from builders import solved

import tap


@cache
def town(extract):
    trips = tap.demand(tap.load(extract, zones="grid:400"), total=1)
    with TemporaryDirectory() as folder:
        demand = trips.write(Path(folder) / "trips.csv")
        return tap.load(extract, zones="grid:400", demand=demand, junctions=True)


def loaded(extract, total):
    network = town(extract)
    return replace(network, demand=replace(network.demand, trips=total * network.demand.trips))


@pytest.mark.parametrize(
    ("name", "total", "is_beyond_capacity"),
    [
        ("helsinki.osm.pbf", 2_000, False),
        ("helsinki.osm.pbf", 10_000, True),
        ("krems.osm.gz", 3_000, False),
        ("krems.osm.gz", 12_000, True),
    ],
)
def test_a_town_converges(data, name, total, is_beyond_capacity):
    result = solved(loaded(data / "osm" / name, total), gap=1e-10, max_iterations=30)
    worst = np.nanmax(np.array(result.table("turns")["v_c"], dtype=float))
    assert (worst > 1) == is_beyond_capacity


def test_threads_do_not_change_a_bit(data, monkeypatch):
    monkeypatch.setattr("tap.engine.path_store._LEAST_SHARED_WORK", 0)
    network = loaded(data / "osm" / "krems.osm.gz", 12_000)
    one, other = (solved(network, gap=1e-10, threads=count) for count in (1, 3))
    assert other.link_flow.tobytes() == one.link_flow.tobytes()
