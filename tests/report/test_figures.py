"""The totals, tables and colours of one run."""

import numpy as np
import pytest
from report.inside import contents, tables

import tap
from tap.report import facts
from tap.report.map_layers import SCALE


def totals(folder):
    return {total.label: total.value for total in facts.totals(contents(folder).data.run)}


def meanings(layer):
    return [layer.keys[shade][1] for shade in layer.shade]


def test_two_roads(solved, two_roads):
    folder = solved(two_roads)
    assert totals(folder) == pytest.approx(
        {
            "Time on the road": 1200,
            "Total cost": 1200,
            "Mean cost of a trip": 30,
            "Time lost to congestion": 20 * 20 + 20 * 10,
            "Assigned": 40,
            "Intrazonal, not loaded": 0,
            "Unreachable, left out": 0,
        }
    )
    found = tables(folder)
    numbers = [[float(cell) for cell in row[2:]] for row in found["Most delayed streets"]]
    assert numbers == [[20, 30, 20, 400], [20, 30, 10, 200]]
    assert [float(cell) for cell in found["Most delayed pairs"][0][2:]] == [40, 30, 15, 600]


def test_pairs_lose_what_links_lose_in_memory_and_on_disk(solved, town, tmp_path):
    folder = solved(town)
    for source in (folder, tap.solve(tap.load(tmp_path / "result.yaml"), gap=1e-12)):
        run = contents(source).data.run
        lost = run.pair_extra_delay() @ run.od["trips"]
        assert lost / 60 == pytest.approx(totals(folder)["Time lost to congestion"])  # in hours


def test_without_paths_pairs_rank_by_cost_and_say_so(solved, town):
    found = tables(solved(town, paths=False))
    assert "Most delayed pairs" not in found
    assert found["Costliest pairs"][0][:2] == ("hill", "centre")


def test_classes_count_vehicles_and_not_car_equivalents(solved, two_roads):
    two_roads["links"][0]["toll"] = 20
    two_roads["classes"] = {"car": {}, "truck": {"pce": 2, "toll_factor": 1}}
    two_roads["demand"] = [
        {"from": "A", "to": "B", "trips": 35, "class": "car"},
        {"from": "A", "to": "B", "trips": 10, "class": "truck"},
    ]
    folder = solved(two_roads)
    assert totals(folder)["Time lost to congestion"] == pytest.approx(25 * 25 + 20 * 15)
    lost = {row[2]: float(row[-1]) for row in tables(folder)["Most delayed pairs"]}
    assert lost == {"car": 25 * 25 + 10 * 15, "truck": 10 * 15}


def test_width_is_flow_and_colour_is_congestion(solved, two_roads):
    two_roads["links"][0] |= {"capacity": 22, "preload": 5}
    two_roads["links"] += [
        {"id": "unused", "from": "A", "to": "B", "delay": 99},
        {"id": "shut", "from": "A", "to": "B", "delay": 1, "closed": True},
        {"id": "connector", "from": "B", "to": "C", "delay": 0},
    ]
    two_roads["demand"][0]["to"] = "C"
    delay, capacity = contents(solved(two_roads)).layers
    assert delay.share * delay.largest == pytest.approx([50 / 3, 70 / 3, 0, 0, 40])
    assert meanings(delay) == ["100% or more", "50–100%", "no flow", "no flow", "takes no time"]
    assert delay.data.is_shut.tolist() == [False, False, False, True, False]
    assert meanings(capacity)[:2] == ["80–100%", "no capacity"]  # with the preload
    inside, lane = delay.lanes()
    assert lane.tolist() == [0, 1, 2, 3, 0]
    assert inside == pytest.approx([0, 5 / 12, 1, 1, 0])


def test_a_filler_capacity_of_1_puts_no_link_over_capacity(solved, two_roads):
    two_roads["links"] = [link | {"capacity": 1} for link in two_roads["links"]]
    assert totals(solved(two_roads))["Over capacity"] == 2
    two_roads["demand"][0]["trips"] = 4000
    assert "Over capacity" not in totals(solved(two_roads))


def test_the_congested_steps_darken_so_that_hue_is_not_needed():
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in SCALE]) / 255
    lightness = 116 * np.cbrt(channels**2.2 @ [0.2126, 0.7152, 0.0722]) - 16
    assert (np.diff(lightness[1:]) < -15).all()
    assert (channels[0, 2] - channels[1:, 2] > 0.45).all()


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0, "0"),
        (1200, "1,200"),
        (0.5, "0.5"),
        (-12.345, "−12.35"),
        (3e-7, "3.0e-07"),
        (np.nan, "–"),
    ],
)
def test_numbers(value, text):
    assert facts.number(value) == text
