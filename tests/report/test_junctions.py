"""Junctions by delay, and the diagram of their turning flows."""

import re
from xml.etree.ElementTree import fromstring

import pytest
from builders import read_csv
from pytest import approx

import tap
from tap.report.junctions import delayed_junctions, turning_diagrams
from tap.results.view import ResultView

ODD = '<b>"Mill" & Co'
ARMS = {"e": (1, 0), "n": (0, 1), "w": (-1, 0), "s": (0, -1)}
NAMES = {"e": "East Road", "n": ODD, "w": "West Road", "s": "South Road"}
TRIPS = {"sn": 300, "ew": 200, "se": 50, "ne": 80}
ROAD = {"free_flow_time": 0.5, "capacity": 1800}


def town(*, ring=False, **settings):
    """Four roads meet at a signal, or at a roundabout of four nodes."""
    inner = {arm: f"r{arm}" if ring else "c" for arm in ARMS}
    nodes = [{"id": arm, "x": 300 * x, "y": 300 * y} for arm, (x, y) in ARMS.items()]
    links = [
        {"id": f"{a}-{b}", "from": a, "to": b, "name": NAMES[arm], **ROAD}
        for arm in ARMS
        for a, b in ((arm, inner[arm]), (inner[arm], arm))
    ]
    if ring:
        nodes += [{"id": inner[arm], "x": 15 * x, "y": 15 * y} for arm, (x, y) in ARMS.items()]
        links += [
            {"id": a + b, "from": inner[a], "to": inner[b], "junction": "roundabout", **ROAD}
            for a, b in ("en", "nw", "ws", "se")
        ]
    else:
        nodes.append({"id": "c", "x": 0, "y": 0, "control": "signal"})
    demand = [{"from": a, "to": b, "trips": trips} for (a, b), trips in TRIPS.items()]
    data = {"nodes": nodes, "links": links, "demand": demand, "junctions": True}
    return data | {"crs": "EPSG:32633", "units": {"time": "min"}} | settings


def drawn(source):
    run = ResultView(source)
    (svg,) = map(fromstring, turning_diagrams(run, delayed_junctions(run)))
    arm_of, bands = {name: arm for arm, name in NAMES.items()}, {}
    for path in svg.iter("path"):
        about = re.fullmatch(r"(.*) → (.*): (\d+) .*, delay (.*) s", path.findtext("title"))
        points = [[*map(float, xy)] for xy in re.findall(r"([-\d.]+),([-\d.]+)", path.get("d"))]
        bands[arm_of[about[1]] + arm_of[about[2]]] = {
            "flow": int(about[3]),
            "seconds": float(about[4]),
            "width": float(path.get("stroke-width")),
            "start": points[0],
            "end": points[-1],
        }
    return bands, " ".join(svg.itertext())


def flows(bands):
    return {turn: band["flow"] for turn, band in bands.items()}


@pytest.mark.parametrize(("control", "size"), [("signal", 1), ("roundabout", 4)])
def test_a_junction_is_one_row_however_many_nodes_it_has(solved, control, size):
    folder = solved(town(ring=size > 1))
    run, turns = ResultView(folder), read_csv(folder / "turns.csv")
    (junction,) = delayed_junctions(run)
    assert (junction.control, len(junction.nodes)) == (control, size)
    assert junction.vehicles == approx(sum(TRIPS.values()))
    assert junction.time_spent == approx(sum(float(t["flow"]) * float(t["delay"]) for t in turns))
    assert junction.worst_v_c == approx(max(float(t["v_c"] or 0) for t in turns))
    assert {run.links["from"][link] for link in junction.approaches} == {"s", "e", "n"}
    assert "East Road" in junction.name


@pytest.mark.parametrize("ring", [False, True])
def test_the_bands_are_the_trips_from_arm_to_arm(solved, ring):
    folder = solved(town(ring=ring))
    bands, text = drawn(folder)
    assert flows(bands) == TRIPS
    assert bands["sn"]["width"] / bands["ew"]["width"] == approx(1.5, abs=0.02)
    (junction,) = delayed_junctions(ResultView(folder))
    seconds = sum(band["flow"] * band["seconds"] for band in bands.values())
    assert seconds == approx(60 * junction.time_spent, abs=0.05 * junction.vehicles)
    assert "130" in text.split()  # all that leaves to the east
    assert "estimated" not in text


@pytest.mark.parametrize("options", [{}, {"proportional": True}])
def test_a_result_in_memory_counts_car_equivalents(options):
    data = town(ring=True, classes={"truck": {"pce": 2}})
    data["demand"] = [row | {"class": "truck"} for row in data["demand"]]
    bands, _ = drawn(tap.solve(tap.Network.from_dict(data), **options))
    assert flows(bands) == {turn: 2 * trips for turn, trips in TRIPS.items()}


def test_without_paths_a_roundabouts_split_is_called_an_estimate(solved):
    bands, text = drawn(solved(town(ring=True), paths=False))
    assert "estimated" in text
    assert sum(flows(bands).values()) == approx(sum(TRIPS.values()), abs=len(bands) / 2)
    assert "estimated" not in drawn(solved(town(), "signal", paths=False))[1]


@pytest.mark.parametrize(("side", "east"), [("right", 1), ("left", -1)])
def test_traffic_keeps_to_its_side(solved, side, east):
    bands, _ = drawn(solved(town(driving_side=side)))
    assert bands["sn"]["start"][1] > 0 > bands["sn"]["end"][1]  # y runs down the page
    assert east * bands["sn"]["end"][0] > east * bands["ne"]["start"][0]
    assert bands["se"]["start"][0] > bands["sn"]["start"][0]  # the two do not cross


def test_stated_turns_need_no_names_or_coordinates(solved):
    links = [{"id": a + b, "from": a, "to": b, "delay": "1"} for a, b in ("AC", "CB", "BD")]
    turns = [{"from": "AC", "to": "CB", "delay": "1"}, {"from": "CB", "to": "BD", "delay": "flow"}]
    demand = [{"from": "A", "to": "D", "trips": 4}]
    run = ResultView(solved({"links": links, "turns": turns, "demand": demand}))
    found = delayed_junctions(run)
    assert [(each.name, each.time_spent) for each in found] == [("node B", 16), ("node C", 4)]
    diagram = turning_diagrams(run, found)[0]
    assert "Node C → Zone D: 4 vehicles, delay 4<" in diagram
    assert "nan" not in diagram.lower()


def test_a_network_without_turns_has_none(solved, two_roads):
    run = ResultView(solved(two_roads))
    assert (delayed_junctions(run), turning_diagrams(run, [])) == ([], [])
