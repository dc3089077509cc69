import gzip
import tracemalloc

import h5py
import numpy as np
import pytest
from formats.samples import mentions, refusal, trips_of

import tap
from tap.formats import files
from tap.formats.trips import omx


def matrix(roads, cell, dtype="f8", **attributes):
    path = roads.with_name("od.omx")
    with h5py.File(path, "w") as file:
        file["data/m"], file["lookup/zone"] = np.array([[0, 5], [cell, 0]], dtype), [1, 2]
        file["data/m"].attrs.update(attributes)
    return path


@pytest.mark.parametrize(
    ("cell", "dtype", "stated"),
    [
        (99999, "f8", 99999),
        (-1, "i4", np.array([-1.0])),
        (9999.9, "f4", 9999.9),
        (np.nan, "f8", np.nan),
        (np.nan, "f4", "NA"),
        (255, "u1", np.bytes_("255")),
    ],
)
def test_a_missing_cell_is_no_trips(roads, cell, dtype, stated):
    network = tap.load(roads, demand=matrix(roads, cell, dtype, NA=stated))
    assert trips_of(network) == {("1", "2"): 5}
    assert mentions(network.warnings, "1 of its cells", "NA", "no trips")


@pytest.mark.parametrize("stated", [0, -1, np.nan])
def test_a_mark_that_no_cell_has_stays_quiet(roads, stated):
    network = tap.load(roads, demand=matrix(roads, 3, "u2", NA=stated))
    assert (trips_of(network), network.warnings) == ({("1", "2"): 5, ("2", "1"): 3}, [])


def test_only_the_marked_value_is_missing(roads):
    assert "the trips are -2" in refusal(roads, demand=matrix(roads, -2, NA=-1))
    assert "attribute NA is 'some'" in refusal(roads, demand=matrix(roads, 1, NA="some"))


def test_it_may_be_gzipped(roads):
    packed = roads.with_name("od.omx.gz")
    packed.write_bytes(gzip.compress(matrix(roads, 0).read_bytes()))
    assert trips_of(tap.load(roads, demand=packed)) == {("1", "2"): 5}


def test_too_many_pairs_are_refused_before_they_fill_the_memory(roads, monkeypatch):
    path = roads.with_name("od.omx")
    with h5py.File(path, "w") as file:
        file.create_dataset("data/m", (4000, 4000), "f4", chunks=(1, 4000), fillvalue=1)
    monkeypatch.setattr(files, "PAIRS", 8_000_000)
    monkeypatch.setattr(omx, "_BLOCK_CELLS", 100_000)
    tracemalloc.start()
    try:
        assert "limit of 8,000,000 OD pairs" in refusal(roads, demand=path)
        assert tracemalloc.get_traced_memory()[1] < 16e6  # the pairs would take 128 MB
    finally:
        tracemalloc.stop()


def test_a_sparse_matrix_may_have_more_cells_than_the_limit(roads, monkeypatch):
    monkeypatch.setattr(files, "PAIRS", 1)
    monkeypatch.setattr(omx, "_BLOCK_CELLS", 1)
    assert trips_of(tap.load(roads, demand=matrix(roads, -1, NA=-1))) == {("1", "2"): 5}
    assert "limit of 1 OD pairs" in refusal(roads, demand=matrix(roads, 2))
