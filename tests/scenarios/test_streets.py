"""Scenarios that name streets."""

import json

import pytest
import yaml
from builders import read_csv, says
from pytest import approx

import tap
from tap.studies.scenarios.plan import read_plan

#   P ---- Q ---- R     Back Road
#   |      |      |     Mill Lane, Brückenstraße, Church Way
#   A ---- B ---- C     High Street
#   |             |     two lanes that are both called Station Road
#   S             T
PLACES = {"A": (0, 0), "B": (1, 0), "C": (2, 0), "P": (0, 1), "Q": (1, 1), "R": (2, 1)}
PLACES |= {"S": (0, -0.3), "T": (2, -0.3)}
STREETS = {
    "High Street": ["AB", "BC"],
    "Back Road": ["PQ", "QR"],
    "Mill Lane": ["AP"],
    "Brückenstraße": ["BQ"],
    "Church Way": ["CR"],
    "Station Road": ["AS", "CT"],
}
BPR = {"free_flow_time": 1, "capacity": 1000, "length": 1, "speed": 60, "lanes": 2}


def lay_out(study, keys=BPR, **settings):
    links = [
        {"id": a + b, "from": a, "to": b, "name": name, **keys}
        for name, roads in STREETS.items()
        for road in roads
        for a, b in (road, road[::-1])
    ]
    nodes = [{"id": node, "x": 1000 * x, "y": 1000 * y} for node, (x, y) in PLACES.items()]
    demand = [{"from": "A", "to": "C", "trips": 10}, {"from": "C", "to": "A", "trips": 4}]
    data = {"crs": "EPSG:32633", "nodes": nodes, "links": links, "demand": demand} | settings
    study.network.write_text(yaml.safe_dump(data), encoding="utf-8")
    return study


@pytest.fixture
def town(study):
    return lay_out(study)


def planned(study, keys):
    return read_plan(study.write(f"{{name: x, {keys}}}").file)


def changes(study, keys):
    return planned(study, keys).scenarios[1].changes


def numbers(found):
    return {link: {k: float(v) for k, v in own.items()} for link, own in found.links.items()}


@pytest.mark.parametrize(
    ("street", "closed"),
    [
        ("High Street", "AB BA BC CB"),
        ("[high street, BRUCKENSTRASSE]", "AB BA BC CB BQ QB"),
        ("{name: High Street, direction: east}", "AB BC"),
        ("[{name: High Street, direction: westbound}]", "BA CB"),
        ("{name: High Street, between: [Brückenstraße, Church Way]}", "BC CB"),
        ("{name: High Street, between: [Church Way, Brückenstraße], direction: E}", "BC"),
        ("{Mill Lane: {direction: north}, Church Way: {direction: both}}", "AP CR RC"),
        ("{name: Station Road, at: Church Way}", "CT TC"),
        ("{name: Station Road, every: true, direction: south}", "AS CT"),
        ("[High Street, {name: High Street, direction: east}]", "AB BA BC CB"),
    ],
)
def test_a_street_is_closed_by_its_name(town, street, closed):
    assert sorted(changes(town, f"close_streets: {street}").close) == sorted(closed.split())


def test_a_closure_by_name_is_that_by_ids(town):
    rows = town.write(
        "{name: named, close_streets: {name: High Street, direction: east}}",
        "{name: listed, close: [AB, BC]}",
    ).rows()
    assert rows["named"]["cost_change"] == approx(10 * 2, rel=1e-6)  # four links in place of two
    assert rows["named"]["total_cost"] == rows["listed"]["total_cost"]
    label = "High Street eastbound, from Mill Lane to Church Way"
    assert (rows["named"]["streets"], rows["listed"]["streets"]) == (f"{label} (2 links)", label)
    links = read_csv(town.out / "named" / "links.csv")
    assert {row["id"]: float(row["flow"]) for row in links[:2]} == {"AB": 0, "BA": 4}
    record = json.loads((town.out / "named" / "summary.json").read_text())["scenario"]
    assert record["changes"] == {"close": ["AB", "BC"]}
    respelt = town.write("{name: named, close_streets: {name: HIGH STREET, direction: e}}")
    assert respelt.run().skipped == ["base", "named"]


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ("capacity: 500", {"capacity": 500}),
        ("speed: 30", {"speed": 30, "free_flow_time": 2}),
        ("speed: 30, free_flow_time: 5", {"speed": 30, "free_flow_time": 5}),
        ("lanes: 3", {"lanes": 3, "capacity": 1500}),
        ("scale: {capacity: 0.25}", {"capacity": 250}),
        (
            "scale: {speed: 0.5, lanes: 0.5}",
            {"speed": 30, "free_flow_time": 2, "lanes": 1, "capacity": 500},
        ),
    ],
)
def test_a_street_gets_new_values(town, values, expected):
    found = changes(town, f"streets: [{{name: Mill Lane, direction: north, {values}}}]")
    assert numbers(found) == {"AP": expected}


def test_a_slower_street_loses_its_traffic(town):
    rows = town.write(
        "{name: slow, streets: {High Street: {speed: 40}}}",
        "{name: slower, streets: {High Street: {speed: 10}}}",
    ).rows()
    assert [rows[name]["cost_per_trip"] for name in rows] == approx([2, 3, 4], rel=1e-6)


def test_a_speed_gives_the_time_from_the_length_where_units_are_stated(study):
    keys = {"free_flow_time": 9, "capacity": 1000, "length": 500}
    lay_out(study, keys, units={"time": "s", "length": "m", "speed": "km/h"})
    found = changes(study, "streets: {Mill Lane: {speed: 30}}")
    assert found.links["AP"]["free_flow_time"] == approx(60)
    with pytest.raises(tap.InputError, match=r"has no `speed`. Give `scale: \{free_flow_time"):
        changes(lay_out(study, keys), "streets: {Mill Lane: {speed: 30}}")


def test_a_delay_that_reads_the_speed_gets_only_that(study):
    lay_out(study, {"delay": "60 * length / speed", "length": 1, "speed": 60})
    assert changes(study, "streets: {Mill Lane: {speed: 30}}").links["AP"] == {"speed": 30}
    with pytest.raises(tap.InputError, match="uses neither `lanes` nor `capacity`"):
        changes(study, "streets: {Mill Lane: {lanes: 1}}")


def test_a_new_delay_may_bring_a_key_of_its_own(town):
    found = changes(town, "streets: {Mill Lane: {delay: lane + flow, lane: 2}}")
    assert float(found.links["AP"]["lane"]) == 2


def test_a_link_overrules_its_street(town):
    found = changes(town, "streets: {Mill Lane: {capacity: 5}}, links: {PA: {capacity: 7}}")
    assert numbers(found) == {"AP": {"capacity": 5}, "PA": {"capacity": 7}}


def test_a_sweep_ranks_streets(town):
    sweep = "{streets: [Back Road, {name: High Street, direction: west}, High Street]}"
    rows = town.write(f"{{name: shut, close_each: {sweep}}}").run().rows[1:]
    names = ["shut-High-Street", "shut-High-Street-west", "shut-Back-Road"]
    assert [row["name"] for row in rows] == names
    assert [row["benefit"] for row in rows] == approx([-28, -8, 0], abs=1e-5)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("close_streets: Road", "Did you mean 'Back Road', 'Station Road'"),
        ("close_streets: Hihg Street", "Did you mean 'High Street'"),
        ("close_streets: Station Road", "2 separate streets .*every"),
        ("close: [High Street]", r"Write close_streets: \[High Street\]"),
        ("links: {High Street: {speed: 30}}", "Write streets: {High Street"),
        ("close_each: [AB, High Street]", "Write close_each: {streets"),
        ("streets: {Mill Lane: {scale: {speed: 0}}}", "cannot be 0"),
        ("streets: {Mill Lane: {lanes: 1, scale: {lanes: 2}}}", "both a value and"),
        ("streets: {Mill Lane: {toll: [1]}}", "toll"),
        ("close_streets: {name: Mill Lane, direction: east}", "Give northbound or southbound"),
        ("close_streets: {name: Mill Lane, direction: up}", "'up' is no direction"),
        ("close_streets: {name: Mill Lane, at: Church Way}", "cross streets: .*Back Road"),
        ("close_streets: {name: High Street, between: Mill Lane}", "two cross streets"),
        ("close_streets: {name: High Street, directon: east}", "direction"),
        ("close_streets: {direction: east}", "`name` has no value"),
        ("close_streets: {name: Mill Lane, direction: }", "`direction`: It has no value"),
        ("close_streets: {name: High Street, from: Mill Lane}", "Write between"),
        ("streets: {High Street: {to: Mill Lane, speed: 3}}", "Write between"),
        ("streets: {High Street: {name: Mill Lane, speed: 3}}", "named twice"),
        ("streets: {Mill Lane: {directon: north, speed: 3}}", "Did you mean 'direction'"),
        ("streets: {Mill Lane: {scale: {capcity: 2}}}", "Did you mean 'capacity'"),
        ("streets: [Mill Lane]", "this changes nothing"),
        ("streets: {Mill Lane: {capcity: 5}}", "capacity"),
        ("streets: {Mill Lane: {speed: 0}}", "`speed`"),
        ("streets: {Mill Lane: {capacity: -5}}", "capacity"),
        ("streets: {Mill Lane: {scale: {toll: 2}}}", "has no `toll`"),
        ("close_each: {streets: [Nowhere]}", "no street is called 'Nowhere'"),
        ("close_each: {streets: [Mill Lane], type: x}", "stands alone"),
    ],
)
def test_what_is_unclear_is_refused_with_its_line(town, keys, message):
    with pytest.raises(tap.InputError, match=message) as refusal:
        town.write(f"{{name: x, {keys}}}").run()
    assert "line 3" in str(refusal.value)
    assert not town.out.exists()


def test_an_unclear_name_lists_what_to_write_for_each_match(town):
    with pytest.raises(tap.InputError) as refusal:
        changes(town, "close_streets: station road")
    offered = [fault[fault.index("{") :] for fault in refusal.value.faults[1:]]
    closed = [sorted(changes(town, f"close_streets: {each}").close) for each in offered]
    assert sorted(closed) == [["AS", "SA"], ["CT", "TC"]]


def test_a_name_that_ends_that_of_a_longer_street_gets_a_warning(town):
    town.network.write_text(town.network.read_text().replace("Back Road", "Old Mill Lane"))
    [warning] = planned(town, "close_streets: Mill Lane").warnings
    assert "'Old Mill Lane'" in warning
    assert not planned(town, "close_streets: {name: Mill Lane, at: High Street}").warnings


def test_a_toll_on_each_link_of_a_street_gets_a_warning(town):
    idle, repeated = planned(town, "streets: {High Street: {toll: 1}}").warnings
    assert ("`toll_factor` is 0" in idle, "each of the 4 links" in repeated) == (True, True)
    assert not planned(town, "streets: {Mill Lane: {toll: 1}}, toll_factor: 1").warnings


def test_a_numbered_zone_is_placed_by_its_street(town, command):
    lay_out(town, zones={1: ["A"], 2: ["C"]}, demand=[{"from": 1, "to": 2, "trips": 9}])
    town.write("{name: x, close_streets: High Street}")
    run = command("batch", town.file, "--out", town.out)
    assert "zone 1 near High Street -18" in " ".join(run.out.split())
    assert command(*run.out.split("Next:")[1].split()[1:-1], town.folder / "x.html").code == 0


def test_a_closure_that_cuts_trips_off_names_their_zones(town):
    lay_out(town, demand=[{"from": a, "to": b, "trips": 1} for a in "ABCP" for b in "QST"])
    row = town.write("{name: x, close_streets: {name: Station Road, every: true}}").rows()["x"]
    assert (row["status"], row["unreachable_trips"]) == ("failed", 8)
    assert says(row["message"], "start or end", "zones 'S', 'T'.")
    assert "`between`" in row["message"]


def test_a_network_without_names_says_so(study):
    with pytest.raises(tap.InputError, match="no link has a name"):
        changes(study, "close_streets: High Street")


def test_the_command_names_the_streets(town, command):
    run = command(
        "batch", town.write("{name: x, close_streets: Back Road}").file, "--out", town.out
    )
    assert "Back Road, from Mill Lane to Church Way (4 links)" in run.out


def test_the_page_places_a_zone_by_the_street_that_the_terminal_names(town, command):
    """The closure makes Mill Lane the busiest street at the zone."""
    lay_out(town, zones={1: ["A"], 2: ["C"]}, demand=[{"from": 1, "to": 2, "trips": 9}])
    town.write("{name: x, close_streets: High Street}")
    assert "1 near High Street" in command("batch", town.file, "--out", town.out).out
    page = town.folder / "x.html"
    command("report", town.out / "x", "--base", town.out / "base", "--out", page)
    assert "zone 1 near High Street" in page.read_text(encoding="utf-8")


def test_the_next_step_keeps_the_value_of_time(town, command):
    lay_out(town, units={"time": "min"}).write("{name: x, close_streets: High Street}")
    run = command("batch", town.file, "--out", town.out, "--value-of-time", "12")
    assert command(*run.out.split("Next:")[1].split()[1:-1], town.folder / "x.html").code == 0
    assert "benefit in money" in (town.folder / "x.html").read_text(encoding="utf-8")
