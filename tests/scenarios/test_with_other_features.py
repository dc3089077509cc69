"""Scenarios on calibrated and converted networks, the traffic of a period, and which key wins."""

import json
import sys

import pytest
import yaml
from pytest import approx

import tap

# A side road joins a main road at c, and `cross` carries it on to N, in place of the way `back`.
TEE = """
units: {time: s, length: m, speed: km/h}
junctions: true
link_types:
  primary: {free_flow_time: 15, capacity: 1200}
  residential: {free_flow_time: 25, capacity: 600}
nodes:
  - {id: W, x: -200, y: 0}
  - {id: E, x: 200, y: 0}
  - {id: S, x: 0, y: -200}
  - {id: N, x: 0, y: 200}
  - {id: c, x: 0, y: 0}
links:
  - {id: w, from: W, to: c, type: primary}
  - {id: e, from: c, to: E, type: primary}
  - {id: s, from: S, to: c, type: residential}
  - {id: back, from: S, to: N, delay: 120}
demand:
  - {from: W, to: E, trips: 1100}
  - {from: S, to: N, trips: 200}
"""
CROSS = "{name: x, add_links: [{id: n, from: c, to: N, type: residential}]}"
FIXED = "written out as fixed `turns`"


def test_a_new_road_has_the_same_benefit_in_the_calibrated_network(study, caplog):
    study.network.write_text(TEE)
    tap.calibrate(tap.load(study.network), {"id": ["w"], "count": [1100]}).write(study.folder / "c")
    plain = study.write(CROSS).rows()["x"]
    row = study.write(CROSS, base="c/network.yaml").rows()["x"]
    assert row["total_cost"] == plain["total_cost"] == approx(60495.03)
    assert row["benefit"] == approx(0, abs=0.01)
    assert FIXED not in caplog.text


@pytest.fixture
def written_out(study):
    (study.folder / "tee.yaml").write_text(TEE)
    tap.convert(tap.load(study.folder / "tee.yaml"), study.network, overwrite=True)
    return study


@pytest.mark.parametrize(
    ("entry", "node"),
    [
        (CROSS, "c"),
        ("{name: x, add_links: [{id: n, from: W, to: N, delay: 5}]}", "W"),
        ("{name: x, links: {s: {type: primary}}}", "c"),
        ("{name: x, links: {w: {capacity: 2400}}}", "c"),
        ("{name: x, close: [s]}", "c"),
        ("{name: x, close_each: [back, s]}", "c"),
        ("{name: x, nodes: {c: {control: signal}}}", "c"),
        ("{name: x, nodes: {S: {x: 150}}}", "c"),
        ("{name: x, links: {w: {toll: 2, preload: 9}}, demand_scale: 2}", None),
        ("{name: x, links: {back: {capacity: 9}}}", None),
    ],
)
def test_a_scenario_that_touches_written_out_turns_is_warned_of(written_out, caplog, entry, node):
    written_out.write(entry).run(summaries_only=True)
    found = [message for message in caplog.messages if FIXED in message]
    assert [f"such as '{node}'" in message for message in found] == [True] * bool(node)


def test_junctions_on_top_of_written_out_turns_are_warned_of(written_out):
    assert tap.load(written_out.network).warnings == []
    (warning,) = tap.load(written_out.network, junctions=True).warnings
    assert "'c', were written out" in warning


def test_another_driving_side_for_written_out_turns_is_warned_of(written_out):
    (warning,) = tap.load(written_out.network, driving_side="left").warnings
    assert "--driving-side" in warning and "`turns` are fixed" in warning
    assert tap.load(written_out.network, driving_side="right").warnings == []
    assert tap.load(written_out.folder / "tee.yaml", driving_side="left").warnings == []


def two_routes(**more):
    """Two roads that differ in nothing but their type cross at c, and both lead to Z."""
    places = {"A": (-200, 0), "Z": (200, 0), "S": (0, -200), "N": (0, 200), "c": (0, 0)}
    kinds = {"Ac": "one", "cZ": "one", "AS": "two", "Sc": "two", "cN": "two", "NZ": "two"}
    return {
        "units": {"time": "s", "length": "m"},
        "link_types": {
            "one": {"free_flow_time": 200, "capacity": 500, "length": 200},
            "two": {"free_flow_time": 100, "capacity": 500, "length": 100},
        },
        "nodes": [{"id": node, "x": x, "y": y} for node, (x, y) in places.items()],
        "links": [{"id": k, "from": k[0], "to": k[1], "type": kind} for k, kind in kinds.items()],
        "demand": [{"from": "A", "to": "Z", "trips": 800}],
        **more,
    }


def test_fitted_times_stay_with_the_types_that_state_them(tmp_path):
    seed = tap.Network.from_dict(two_routes())
    found = tap.calibrate(seed, {"id": ["Ac"], "count": [600]}, fit="times")
    found.write(tmp_path)
    data = tap.load(tmp_path / "network.yaml").to_dict()
    assert found.time_factors["one"] < 0.95
    assert data["link_types"]["one"]["free_flow_time"] == 200 * found.time_factors["one"]
    assert not any("free_flow_time" in link for link in data["links"])


def test_fitted_times_that_change_a_priority_say_so(tmp_path):
    seed = tap.Network.from_dict(two_routes(junctions=True))
    found = tap.calibrate(seed, {"id": ["Ac"], "count": [700]}, fit="times", gap=1e-10)
    assert found.time_factors["two"] / found.time_factors["one"] > 1.25
    assert any("who gives way" in note and "'c'" in note for note in found.notes)
    found.write(tmp_path)
    again = tap.solve(tap.load(tmp_path / "network.yaml"), gap=1e-10)
    assert again.link_flow == approx(found.result.link_flow)


# --- The traffic of a period

BUSES = """
units: {time: min}
link_types: {road: {free_flow_time: 10, capacity: 1000, preload: 900}}
links: [{id: a, from: A, to: B, type: road%s}]
demand: [{from: A, to: B, trips: 500}]
"""
PM = "name: pm, demand: pm.csv, period_hours: 3"


@pytest.fixture(params=["", ", preload: 900"])
def buses(study, request):
    study.network.write_text(BUSES % request.param)
    (study.folder / "pm.csv").write_text("from,to,trips\nA,B,1500\n")
    return study


def test_a_period_of_another_length_is_warned_of_its_preloads(buses, caplog):
    assert buses.write(f"{{{PM}}}").rows()["pm"]["cost_per_trip"] == approx(10.6144)
    (warning,) = caplog.messages
    assert "`preload_scale: 3`" in warning
    (warning,) = tap.load(buses.network, demand=buses.folder / "pm.csv", period_hours=3).warnings
    assert "preloads are volumes for 1 h" in warning
    assert tap.load(buses.network, period_hours=3).warnings == []  # which says what all covers


@pytest.mark.parametrize("own", ["preload_scale: 3", "links: {a: {preload: 2700}}"])
def test_a_period_can_have_its_own_preloads(buses, caplog, own):
    assert buses.write(f"{{{PM}, {own}}}").rows()["pm"]["cost_per_trip"] == approx(15.7624)
    assert caplog.messages == []


@pytest.mark.parametrize("how", ["base: pm", "base: pm, demand: pm.csv", PM[10:]])
def test_a_scheme_has_the_preloads_of_its_period(buses, how):
    wider = f"{{name: x, {how}, links: {{a: {{capacity: 1400}}}}}}"
    row = buses.write(f"{{{PM}, preload_scale: 3}}", wider).rows()["x"]
    assert (row["base"], row["cost_per_trip"]) == ("pm", approx(11.5))


@pytest.fixture
def fleet(study):
    study.network.write_text(
        "classes: {car: {}, truck: {}}\nlinks: [{id: a, from: A, to: B, delay: 1}]\n"
        "demand: [{file: cars.csv, scale: 0.5}, trucks.csv]\n"
    )
    for name, trips in ("car", 100), ("truck", 10):
        (study.folder / f"{name}s.csv").write_text(f"from,to,class,trips\nA,B,{name},{trips}\n")
    return study


@pytest.mark.parametrize("base", ["", "base: base, "])
def test_other_trips_are_warned_of_the_scale_and_the_class_that_they_lack(fleet, caplog, base):
    assert fleet.write(f"{{name: x, {base}demand: cars.csv}}").rows()["x"]["trips"] == 100
    assert "scale of 0.5 on cars.csv" in caplog.text
    assert "no trips of the class 'truck'" in caplog.text


@pytest.mark.parametrize(
    ("keys", "trips"),
    [
        ("demand: [cars.csv, trucks.csv], demand_scale: {car: 0.25}", 35),
        ("demand: cars.csv, demand_scale: {car: 0.5, truck: 0}", 50),
    ],
)
def test_a_period_can_state_its_scale_and_its_classes(fleet, caplog, keys, trips):
    assert fleet.write(f"{{name: x, {keys}}}").rows()["x"]["trips"] == trips
    assert caplog.messages == []


# --- Which key wins

HIGH_STREET = """
links:
  - {id: a, from: A, to: B, name: High Street, free_flow_time: 10, speed: 60, lanes: 2, %s}
  - {id: a2, from: B, to: A, name: High Street, free_flow_time: 10, speed: 60, lanes: 2, %s}
  - {id: b, from: A, to: B, delay: 25}
demand: [{from: A, to: B, trips: 100}]
""" % (("capacity: 200, alpha: 1, beta: 1",) * 2)
SHUT = "close_streets: [High Street]"


@pytest.mark.parametrize(
    ("keys", "cost", "warning"),
    [
        (f"{SHUT}, links: {{a: {{closed: false}}}}", 15, None),
        (f"{SHUT}, links: {{a: {{closed: no, capacity: 100}}}}", 20, None),
        (f"{SHUT}, links: {{a: {{capacity: 100}}}}", 25, None),
        ("streets: {High Street: {closed: true}}, links: {a: {closed: false}}", 15, None),
        ("streets: {High Street: {speed: 10}}, links: {a: {speed: 40}}", 22.5, None),
        ("streets: {High Street: {lanes: 1}}, links: {a: {lanes: 4}}", 12.5, None),
        ("streets: {High Street: {speed: 10}}, links: {a: {free_flow_time: 8}}", 12, None),
        ("streets: [{name: High Street, speed: 10}, {name: High Street, speed: 40}]", 22.5, None),
        ("close: [a], links: {a: {closed: false}}", 25, "stay closed"),
        (f"{SHUT}, streets: {{High Street: {{closed: false}}}}", 25, "stay closed"),
        ("preload_scale: 2", 15, "no link has a `preload`"),
    ],
)
def test_a_link_overrules_its_street(study, caplog, keys, cost, warning):
    study.network.write_text(HIGH_STREET)
    assert study.write(f"{{name: x, {keys}}}").rows()["x"]["cost_per_trip"] == approx(cost)
    assert [warning in message for message in caplog.messages] == [True] * bool(warning)


@pytest.mark.parametrize(("more", "cost"), [("", 10), (", free_flow_time: null", 4)])
def test_a_link_that_overrules_its_new_type_is_warned_of(study, caplog, more, cost):
    study.network.write_text(
        "link_types: {fast: {free_flow_time: 4}}\ndemand: [{from: A, to: B, trips: 1}]\n"
        "links: [{id: a, from: A, to: B, delay: free_flow_time, free_flow_time: 10}]\n"
    )
    rows = study.write(f"{{name: x, links: {{a: {{type: fast{more}}}}}}}").rows()
    assert rows["x"]["total_cost"] == cost
    assert ("keep their own `free_flow_time`" in caplog.text) == (not more)


def test_a_node_that_the_base_overrules_is_warned_of(study, caplog):
    entry = "{name: x, nodes: {B: {through: false}}}"
    assert study.write(entry, base="{input: roads.yaml, through_zones: yes}").run().converged
    assert "`through_zones` overrules" in caplog.text


# --- Long chains


def chain(study, length, **more):
    entries = [
        {"name": f"s{n}", "base": f"s{n - 1}" if n else "base", "links": {"c": {"delay": n}}} | more
        for n in range(length)
    ]
    study.file.write_text(yaml.safe_dump({"base": "roads.yaml", "scenarios": entries}))
    return study


def test_a_chain_may_be_longer_than_the_stack_is_deep(study):
    chain(study, 1).run(summaries_only=True)  # the imports need the usual depth
    limit, frame, depth = sys.getrecursionlimit(), sys._getframe(), 0
    while frame := frame.f_back:
        depth += 1
    sys.setrecursionlimit(depth + 80)
    try:
        rows = chain(study, 100).rows(summaries_only=True)
    finally:
        sys.setrecursionlimit(limit)
    assert [rows[f"s{n}"]["benefit"] for n in range(1, 100)] == approx([-5] * 99)


def test_a_chain_with_trips_of_its_own_applies_each_change_once(study, monkeypatch):
    from tap.studies.scenarios import plan

    (study.folder / "more.csv").write_text("from,to,trips\nA,B,30\nA,C,10\n")
    names, variant = [], plan.variant
    monkeypatch.setattr(plan, "variant", lambda *given: names.append(given[2]) or variant(*given))
    rows = chain(study, 12, demand="more.csv").rows(summaries_only=True)
    assert (len(names), rows["s11"]["benefit"]) == (12, approx(-10))


# --- Trips that lack their zones


def test_trips_do_not_match_the_numbers_that_tap_gave_the_nodes_in_silence(tmp_path):
    def line(west):
        geometry = {"type": "LineString", "coordinates": [[west, 50], [west + 0.125, 50]]}
        values = {"free_flow_time": 1, "capacity": 900, "direction": 0}
        return {"type": "Feature", "properties": values, "geometry": geometry}

    def told(name="roads.geojson", **options):
        network = tap.load(tmp_path / name, demand=tmp_path / "trips.csv", **options)
        return any("--zones" in warning for warning in network.warnings)

    layer = {"type": "FeatureCollection", "features": [line(10), line(10.125), line(10.25)]}
    (tmp_path / "roads.geojson").write_text(json.dumps(layer))
    (tmp_path / "zones.csv").write_text("zone,lon,lat\n1,10,50.0005\n2,10.375,50.0005\n")
    (tmp_path / "plain.yaml").write_text("links: roads.geojson\n")
    (tmp_path / "meant.yaml").write_text("links: roads.geojson\nzones: [1, 2]\n")
    (tmp_path / "trips.csv").write_text("from,to,trips\n1,2,500\n")
    assert told() and told("plain.yaml")
    assert not told(zones=tmp_path / "zones.csv") and not told("meant.yaml")
    (tmp_path / "trips.csv").write_text("from_x,from_y,to_x,to_y,trips\n10,50,10.375,50,500\n")
    assert not told()
    (tmp_path / "trips.csv").write_text("from,to,trips\n1,77,500\n")
    with pytest.raises(tap.InputError, match="--zones"):
        told()
