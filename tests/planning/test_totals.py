"""Total time is one figure wherever it shows: on links, in turn penalties and in turn delays."""

import json

import pytest
from builders import read_csv
from pytest import approx

import tap

# With `direct` closed, 600 trips take 3 + 6 + 3 minutes in place of 10.
DETOUR = """
units: {time: min, length: km}
links:
  - {id: direct, from: A, to: C, delay: 10, length: 5}
  - {id: ab, from: A, to: B, delay: 3, length: 3}
  - {id: bc, from: B, to: C, delay: 3, length: 3}
turns: [{from: ab, to: bc, penalty: 6}]
demand: [{from: A, to: C, trips: 600}]
"""


@pytest.fixture
def detour(tmp_path, in_process):
    (tmp_path / "n.yaml").write_text(DETOUR, encoding="utf-8")
    scenarios = "base: n.yaml\nscenarios: [{name: shut, close: [direct]}]"
    (tmp_path / "s.yaml").write_text(scenarios, encoding="utf-8")
    return tap.batch(tmp_path / "s.yaml", out=tmp_path / "o", workers=1), tmp_path / "o"


def as_an_earlier_release_wrote_it(folder):
    summary = json.loads((folder / "summary.json").read_bytes())
    del summary["vehicle_time"], summary["vehicle_distance"]
    summary["scenario"]["vehicle_time"] = 3600.0
    (folder / "summary.json").write_text(json.dumps(summary), encoding="utf-8")


def test_a_turn_penalty_counts_in_a_batch(detour):
    done, out = detour
    assert [float(row["vehicle_time"]) for row in read_csv(out / "scenarios.csv")] == [6000, 7200]
    summary = json.loads((out / "shut" / "summary.json").read_bytes())
    assert summary["vehicle_time"] == summary["scenario"]["vehicle_time"] == 7200
    assert (summary["vehicle_distance"], done.rows[1]["time_benefit"]) == (3600, -1200)


def test_a_folder_of_an_earlier_release_gets_the_same_total(detour):
    _, out = detour
    as_an_earlier_release_wrote_it(out / "shut")
    tap.write_report(out / "shut", out / "page.html", base=out / "base")
    page = (out / "page.html").read_text(encoding="utf-8")
    assert ">+20<" in page
    assert ">−40<" not in page


@pytest.mark.parametrize("proportional", [False, True])
def test_vehicles_count_once_and_tolls_are_no_time(proportional):
    network = {
        "toll_factor": 1,
        "classes": {"car": {}, "truck": {"pce": 3}},
        "links": [
            {"id": "ab", "from": "A", "to": "B", "delay": "1 + flow / 10", "toll": 5, "length": 2},
            {"id": "bc", "from": "B", "to": "C", "delay": 2, "length": 1},
            {"id": "cd", "from": "C", "to": "D", "delay": 1, "length": 1},
            {"id": "bd", "from": "B", "to": "D", "delay": 1},
        ],
        "turns": [
            {"from": "ab", "to": "bc", "penalty": 0.5},
            {"from": "bc", "to": "cd", "delay": "flow / 20", "penalty": 0.25},
            {"from": "ab", "to": "bd", "banned": True},
        ],
        "demand": [
            {"from": "A", "to": "D", "trips": 10, "class": "car"},
            {"from": "A", "to": "D", "trips": 10, "class": "truck"},
        ],
    }
    result = tap.solve(tap.Network.from_dict(network), proportional=proportional)
    summary, trip = result.summary(), 5 + 0.5 + 2 + (2 + 0.25) + 1
    assert (summary["vehicle_time"], summary["vehicle_distance"]) == approx((20 * trip, 80))
    assert summary["total_cost"] == approx(20 * (trip + 5))
    assert result.gradient("total_time").value == summary["vehicle_time"]
