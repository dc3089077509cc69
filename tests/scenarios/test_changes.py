"""Each kind of change, against equilibria worked out by hand."""

import csv
import json

import pytest
from builders import read_csv, read_summary, says
from pytest import approx

import tap

CLASSES = """
classes: {car: {}, truck: {pce: 2}}
links: [{id: a, from: A, to: B, delay: 10 + flow}]
demand: [{from: A, to: B, trips: 10, class: car}, {from: A, to: B, trips: 5, class: truck}]
"""


@pytest.mark.parametrize(
    ("changes", "flows", "total"),
    [
        ("close: []", [20, 20, 5], 1205),
        ("close: [a]", [0, 40, 5], 1605),
        ("close: b", [40, 0, 5], 2005),
        ("links: {b: {t0: 5}}", [10, 30, 5], 805),
        ("links: {a: {delay: 35}}", [10, 30, 5], 1405),
        ("links: {a: {closed: true}}", [0, 40, 5], 1605),
        ("links: {a: {to: C}}", [5, 35, 0], 35 * 37.5 + 5 * 15),
        ("demand_scale: 1.75", [30, 40, 8.75], 2808.75),
        ("demand_scale: 0", [0, 0, 0], 0),
        ("set: {slope: 2}", [12, 28, 5], 1365),
        ("toll_factor: 1", [30, 10, 5], 1605),
        ("distance_factor: 3", [22, 18, 5], 40 * 38 + 20),
        ("add_links: [{id: d, from: A, to: B, delay: 25}]", [15, 10, 5, 15], 1005),
        ("add_links: [{id: d, from: A, to: B, delay: 25}], close: [d]", [20, 20, 5, 0], 1205),
        (
            "add_nodes: [{id: n}], add_links: [{id: d, from: A, to: n, delay: 20}, "
            "{id: e, from: n, to: B, delay: 5}]",
            [15, 10, 5, 15, 15],
            1005,
        ),
    ],
)
def test_a_change_gives_its_known_equilibrium(study, changes, flows, total):
    row = study.write(f"{{name: x, {changes}}}").rows(gap=1e-12)["x"]
    found = [float(row["flow"]) for row in read_csv(study.out / "x" / "links.csv")]
    assert found == approx(flows, abs=1e-6)
    assert row["total_cost"] == approx(total)
    assert row["cost_change"] == approx(total - 1205, abs=1e-6)
    assert row["cost_change_percent"] == approx(100 * (total - 1205) / 1205, abs=1e-6)


def test_the_table_on_disk_holds_the_rows_and_their_totals(study):
    done = study.write("{name: x, close: [a]}").run()
    with (study.out / "scenarios.csv").open(newline="") as file:
        stored = list(csv.DictReader(file))
    assert stored == [{k: "" if v is None else str(v) for k, v in r.items()} for r in done.rows]
    wanted = {"trips": 40, "vehicle_time": 1605, "vehicle_distance": 125, "cost_per_trip": 40.125}
    assert {key: done.rows[1][key] for key in wanted} == approx(wanted)
    assert done.converged


def test_one_scenario_leaves_the_next_alone(study):
    changes = "close: [a], links: {b: {t0: 1}}, set: {slope: 9}, demand_scale: 2"
    rows = study.write(f"{{name: x, {changes}}}", "{name: y, demand_scale: 1}").rows()
    assert rows["y"]["total_cost"] == approx(1205)


def test_demand_scales_by_class(study):
    study.network.write_text(CLASSES)
    row = study.write("{name: x, demand_scale: {truck: 2}}").rows()["x"]
    assert (row["trips"], row["total_cost"], row["vehicle_time"]) == approx((20, 800, 800))
    assert row["vehicle_distance"] is None


def test_the_base_takes_reading_options_with_paths_beside_the_file(study):
    (study.folder / "trips.csv").write_text("from;to;trips\nA;B;20,0\n")
    base = "{input: roads.yaml, demand: trips.csv, decimal: comma, set: {slope: 0.25}}"
    assert study.write(base=base).rows()["base"]["total_cost"] == approx(20 * 15)


def test_a_closed_link_can_be_opened(study):
    study.network.write_text(study.network.read_text().replace("id: a,", "id: a, closed: true,"))
    rows = study.write(
        "{name: x, links: {a: {closed: false}}}", "{name: s, close_each: all}"
    ).rows()
    assert rows["x"]["cost_change"] == approx(-400)
    assert list(rows) == ["base", "x", "s-b", "s-c"]


def test_scenarios_start_from_the_base(study, data):
    net = data / "tntp/SiouxFalls/SiouxFalls_net.tntp"
    study.write("{name: same}", base=json.dumps(str(net))).run()
    assert read_summary(study.out / "base")["iterations"] > 1
    assert read_summary(study.out / "same")["iterations"] == 1


def test_a_sweep_ranks_cut_off_zones_first_and_goes_on(study):
    done = study.write("{name: s, close_each: all}").run()
    keys = "name", "status", "rank", "closed", "from", "to", "unreachable_trips"
    assert [[row[key] for key in keys] for row in done.rows[1:]] == [
        ["s-c", "failed", 1, "c", "B", "C", 5],
        ["s-b", "converged", 2, "b", "A", "B", 0],
        ["s-a", "converged", 3, "a", "A", "B", 0],
    ]
    assert "'A' to 'C'" in done.rows[1]["message"]
    assert done.rows[1]["total_cost"] is None
    assert not done.converged


def test_dropped_trips_still_rank_first_though_the_total_falls(study):
    done = study.write("{name: s, close_each: [a, c, [a, b]]}").run(drop_unreachable=True)
    assert [(row["name"], row["unreachable_trips"]) for row in done.rows[1:]] == [
        ("s-a+b", 40),
        ("s-c", 5),
        ("s-a", 0),
    ]
    assert done.rows[2]["cost_change"] < 0
    assert done.converged


def test_a_sweep_by_type_shares_its_other_changes(study):
    study.network.write_text(study.network.read_text().replace("id: a,", "id: a, type: bridge,"))
    rows = study.write("{name: s, close_each: {type: bridge}, demand_scale: 2}").rows()
    assert list(rows) == ["base", "s-a"]
    assert rows["s-a"]["total_cost"] == approx(80 * 60 + 10)


def test_odd_link_ids_get_folders_of_their_own_inside_out(study):
    ids = ["../up", "a/b", "a b", "a_b", "A_B", "=1+1", "straße", "x" * 300, "x" * 301, "c:d."]
    links = [{"id": link, "from": "A", "to": "B", "delay": "1 + flow"} for link in ids]
    demand = [{"from": "A", "to": "B", "trips": 9}]
    study.network.write_text(json.dumps({"links": links, "demand": demand}))
    before = study.write("{name: s, close_each: all}").files()
    rows = study.run().rows[1:]
    assert sorted(row["closed"] for row in rows) == sorted(ids)
    assert len({row["name"].casefold() for row in rows}) == len(ids)
    assert "s-straße" in [row["name"] for row in rows]
    assert {path.parent for path in study.files().keys() - before.keys()} == {
        study.out / name for name in ["", "base", *(row["name"] for row in rows)]
    }
    assert ",'=1+1," in (study.out / "scenarios.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ("links: {a: {capacity: 9}}", ["line 3", "`capacity`", "not change", "link 'a'"]),
        ("links: {b: {toll: 9}}", ["`toll_factor` is 0"]),
        ("links: {b: {toll: 9, t0: 1}}, toll_factor: 1", None),
    ],
)
def test_a_change_without_effect_is_pointed_out(study, caplog, changes, warning):
    study.write(f"{{name: x, {changes}}}").run()
    assert says(caplog.text, *warning) if warning else "warning" not in caplog.text


def test_the_system_optimum_is_solved_for_every_scenario(study):
    row = study.write("{name: x, close: [c], demand_scale: 1}").rows(
        objective="system", drop_unreachable=True
    )["x"]
    network = tap.load(study.network).to_dict()
    network["demand"].pop()
    assert row["total_cost"] == approx(
        tap.solve(tap.Network.from_dict(network), objective="system").total_cost
    )


def test_a_footway_that_opens_without_a_delay_is_pointed_out(study, caplog):
    path = "  - {id: path, from: A, to: B, delay: 0, closed: true}\n"  # as GMNS gives it
    study.network.write_text(study.network.read_text().replace("demand:", f"{path}demand:"))
    study.write("{name: x, links: {path: {closed: false}}}").run()
    assert says(caplog.text, "link 'path'", "delay of 0")
