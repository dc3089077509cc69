"""The schema of `tap.results.columns` against what results, batches and calibrations write."""

import csv
import json
from collections import defaultdict

import numpy as np
import pytest

import tap
from tap.results.columns import COLUMNS, is_number
from tap.results.view import ResultView

# It has something for every optional column.
CITY = """
crs: EPSG:4326
units: {time: min, length: km, toll: EUR}
toll_factor: 0.5
distance_factor: 0.1
junctions: true
classes: {car: {}, truck: {pce: 2, toll_factor: 1}}
link_types:
  road: {free_flow_time: 1, capacity: 900, length: 1}
nodes:
  - {id: W, x: 8.00, y: 47.00}
  - {id: a, x: 8.01, y: 47.00, control: signal}
  - {id: b, x: 8.02, y: 47.00}
  - {id: N, x: 8.01, y: 47.01}
  - {id: S, x: 8.01, y: 46.99}
  - {id: E, x: 8.03, y: 47.00}
links:
  - {id: wa, from: W, to: a, type: road, toll: 1, name: High Street, osm_way: "7"}
  - {id: ab, from: a, to: b, type: road, preload: 50}
  - {id: be, from: b, to: E, type: road, geometry: "LINESTRING (8.02 47, 8.03 47)"}
  - {id: na, from: N, to: a, type: road, control: signal}
  - {id: as, from: a, to: S, type: road, source_id: "007", access: destination}
  - {id: nb, from: N, to: b, type: road, free_flow_time: 2.2}
  - {id: wb, from: W, to: b, type: road, free_flow_time: 3, capacity: 400}
  - {id: ew, from: E, to: W, type: road, closed: true, junction: roundabout}
turns:
  - {from: wb, to: be, penalty: 0.25}
demand:
  - {from: W, to: E, trips: 700, class: car}
  - {from: W, to: E, trips: 100, class: truck}
  - {from: N, to: S, trips: 300, class: car}
  - {from: N, to: E, trips: 300, class: car}
"""
COUNTS = """id,to_link,count,site,screenline,class,two_way,name
wa,,500,1,west,,,High Street
ab,,600,2,west,car,,
nb,,200,3,,,,
na,as,320,4,,,,
be,,1000,5,,,,
wb,,300,6,,,,
nowhere,,1,7,,,true,
"""


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """The folders, and the result that the one called `optimum` was written from."""
    here = tmp_path_factory.mktemp("columns")
    scenarios = "base: city.yaml\nscenarios: [{name: shut, close: [wb]}]"
    for name, text in {"city.yaml": CITY, "counts.csv": COUNTS, "s.yaml": scenarios}.items():
        (here / name).write_text(text, encoding="utf-8")
    city, counts, out = tap.load(here / "city.yaml"), here / "counts.csv", here / "out"
    files = {"skims": "csv", "select_links": "ab"}
    tap.batch(here / "s.yaml", out=out, workers=1, value_of_time=9, proportional=True, **files)
    tap.calibrate(city, counts).write(out / "calibrated")
    result = tap.solve(city, objective="system", sensitivity=True, counts=counts)
    result.write(out / "optimum", geojson=True)
    return out, result


def tables_in(out):
    for path in out.glob("*/*.csv"):
        if path.name != "trips.csv":  # the calibrated model's, an input
            with path.open(encoding="utf-8", newline="") as file:
                yield path, list(csv.DictReader(file))


def test_the_schema_has_every_column_that_is_written_and_no_other(written):
    seen = defaultdict(set)
    for path, rows in tables_in(written[0]):
        keys = ["flow_<class>" if key in ("flow_car", "flow_truck") else key for key in rows[0]]
        assert [key for key in COLUMNS[path.stem] if key in keys] == list(dict.fromkeys(keys))
        seen[path.stem] |= set(keys)
    assert set(seen) == set(COLUMNS)
    for table in seen:
        if not table.startswith(("appraisal", "calibration")):  # they share others' lists
            assert seen[table] == set(COLUMNS[table]), table


def test_every_column_reads_back_with_its_type(written):
    for path, rows in tables_in(written[0]):
        for key, column in ResultView(path.parent).table(path.stem).items():
            cells = [row[key] for row in rows]
            if is_number(path.stem, key):
                np.testing.assert_array_equal(column, [float(cell or "nan") for cell in cells])
            else:
                assert column == [cell or None for cell in cells], (path, key)


@pytest.mark.parametrize("table", ["links", "nodes", "od", "turns", "convergence", "counts"])
def test_a_folder_gives_the_tables_of_its_result(written, table):
    out, result = written
    own, read = result.table(table), ResultView(out / "optimum").table(table)
    assert list(read) == list(own)
    for key, column in own.items():
        assert is_number(table, key) != all(isinstance(cell, str | None) for cell in column), key
        np.testing.assert_array_equal(read[key], column)


def test_a_gis_layer_has_the_numbers_of_links_csv(written):
    out, result = written
    first = json.loads((out / "optimum" / "links.geojson").read_bytes())["features"][0]
    assert {key for key in result.table("links") if is_number("links", key)} < {
        *first["properties"]
    }


def test_a_column_that_a_user_adds_is_read_as_text(written, tmp_path):
    written[1].write(tmp_path)
    lines = (tmp_path / "od.csv").read_text(encoding="utf-8").splitlines()
    (tmp_path / "od.csv").write_text("".join(f"{line},remark\n" for line in lines), "utf-8")
    assert ResultView(tmp_path).od["remark"] == ["remark"] * 4
