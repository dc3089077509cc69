"""The files that a batch writes for each result, and its appraisals."""

import json

import pytest
from builders import read_csv
from pytest import approx

import tap

FILES = {"skims": "csv", "select_links": ["a"], "tntp": True}
TOLLED = """
units: {time: min, toll: EUR}
toll_factor: 2
classes: {car: {}, van: {}}
links:
  - {id: a, from: A, to: B, delay: 10 + flow}
  - {id: b, from: A, to: B, delay: 20 + 0.5 * flow}
demand:
  - {from: A, to: B, trips: 30, class: car}
  - {from: A, to: B, trips: 10, class: van}
"""


def test_each_result_has_the_files_of_tap_solve(study, command):
    study.put_on_a_map()
    flags = "--skims", "--select-link", "a", "--tntp", "--geojson", "--gpkg", "--gap", "1e-12"
    study.write("{name: x, set: {slope: 2}}")
    assert command("batch", study.file, "--out", study.out, *flags).code == 0
    alone = study.folder / "alone"
    assert command("solve", study.network, "--set", "slope=2", "--out", alone, *flags).code == 0
    names = {file.name for file in alone.iterdir()}
    assert {"skims.csv", "select_link_od.csv", "flow.tntp", "links.geojson", "result.gpkg"} < names
    assert {file.name for file in (study.out / "base").iterdir()} == names
    more = {f"appraisal_{by}.csv" for by in ("classes", "origins", "destinations")}
    assert {file.name for file in (study.out / "x").iterdir()} == names | more
    for name, key in ("skims.csv", "cost"), ("select_link_flows.csv", "flow"):
        own, other = ([float(r[key]) for r in read_csv(f / name)] for f in (study.out / "x", alone))
        assert own == approx(other)
    assert command("batch", study.file, "--out", study.out, *flags).out.count("2 kept") == 1


def test_a_rerun_that_asks_for_more_files_writes_them(study):
    study.write("{name: x, demand_scale: 2}").run()
    for options in {"skims": "csv"}, {"select_links": "a"}, {"select_links": ["a", "b"]}, FILES:
        assert study.run(**options).skipped == []
    assert study.run(skims="csv").skipped == ["base", "x"]


def test_a_new_link_is_selected_where_it_exists(study):
    study.write("{name: x, add_links: [{id: n, from: A, to: C, delay: 1}]}").run(select_links="n")
    assert not (study.out / "base" / "select_link_od.csv").exists()
    [row] = read_csv(study.out / "x" / "select_link_od.csv")
    assert (row["origin"], row["destination"]) == ("A", "C")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"select_links": "z"}, "'z'"),
        ({"skims": "xls"}, "xls"),
        ({"geojson": True}, "coordinates"),
        ({"skims": "csv", "summaries_only": True}, "Leave out --summaries-only"),
        ({"value_of_time": 10}, "unit of time is not stated"),
    ],
)
def test_what_cannot_be_written_is_refused_before_any_work(study, options, message):
    with pytest.raises(tap.InputError, match=message):
        study.write("{name: x}").run(**options)
    assert not study.out.exists()


@pytest.fixture
def tolled(study):
    """The case of docs/reference/appraisal.md."""
    study.network.write_text(TOLLED)
    return study.write("{name: toll, links: {a: {toll: 3}}}")


@pytest.mark.parametrize("summaries_only", [False, True])
def test_the_table_has_the_appraisal(tolled, summaries_only):
    row = tolled.rows(value_of_time=15, summaries_only=summaries_only)["toll"]
    keys = "benefit", "time_benefit", "toll_revenue", "money_benefit", "money_total"
    assert [row[key] for key in keys] == approx([-80, 16, 48, -44, 4], rel=1e-5)
    done = tolled.run(value_of_time=30, summaries_only=summaries_only)
    assert (done.skipped, done.rows[1]["money_total"]) == (["base", "toll"], approx(8, rel=1e-5))


def test_a_warning_that_names_a_flag_of_tap_solve_gives_its_key(study, caplog):
    study.write().run()
    assert "Here, give `toll_factor` under `base`." in caplog.text


def test_a_first_toll_brings_no_warning_about_its_factor(tolled, caplog):
    assert tolled.rows()["base"]["message"] is None
    assert caplog.text == ""
    tolled.network.write_text(TOLLED.replace("toll_factor: 2", ""))
    row = tolled.write("{name: x, links: {a: {toll: 3}}, toll_factor: 2}").rows()["x"]
    assert (row["benefit"], row["appraisal_note"]) == (approx(-80, rel=1e-5), None)


def test_another_value_of_time_rewrites_the_tables_without_a_solve(tolled):
    tolled.run(proportional=True)
    assert "money_total" not in read_csv(tolled.out / "toll" / "appraisal_origins.csv")[0]
    for _ in range(2):
        done = tolled.run(proportional=True, value_of_time={"car": 15, "van": 60})
        assert done.skipped == ["base", "toll"]
    rows = read_csv(tolled.out / "toll" / "appraisal_classes.csv")
    assert [float(row["benefit"]) for row in rows] == approx([-60, -20], rel=1e-5)
    assert [float(row["money_total"]) for row in rows] == approx([3, 4], rel=1e-5)
    assert done.appraisals["toll"]["total"]["money_total"] == approx(7, rel=1e-5)


def test_results_that_were_stored_without_an_appraisal_get_one(tolled):
    tolled.run()
    file = tolled.out / "toll" / "summary.json"
    summary = json.loads(file.read_text())
    del summary["scenario"]["appraisal"]
    file.write_text(json.dumps(summary))
    done = tolled.run()
    assert (done.skipped, done.rows[1]["benefit"]) == (["base", "toll"], approx(-80, rel=1e-5))


def test_a_result_that_missed_the_gap_is_not_appraised(tolled):
    row = tolled.rows(max_iterations=1, method="pgd")["toll"]
    assert (row["status"] == "converged", row["benefit"]) == (False, None)
    assert not (tolled.out / "toll" / "appraisal_origins.csv").exists()


def test_the_command_prints_the_appraisal_by_class(tolled, command):
    values = "--value-of-time", "car=15", "--value-of-time", "van=60"
    run = command("batch", tolled.file, "--out", tolled.out, "--proportional", *values)
    lines = [line.split() for line in run.out.splitlines()]
    hours = [f"{minutes / 60:+.3f}" for minutes in (-20, 4, -24)]
    (van,) = (line[1:] for line in lines if line[:1] == ["van"])
    assert van == [*hours, "0", "10", "-8.00", "+12.00", "+4.00"]
    assert [*["vehicle-hours"] * 3, *["EUR"] * 3] in lines


@pytest.mark.parametrize("values", [["ten"], ["5", "6"], ["car=5"], ["car=5", "6"], ["bus=5"]])
def test_a_bad_value_of_time_is_refused(tolled, command, values):
    flags = [word for value in values for word in ("--value-of-time", value)]
    run = command("batch", tolled.file, "--out", tolled.out, *flags)
    assert (run.code, "--value-of-time" in run.err) == (2, True)
