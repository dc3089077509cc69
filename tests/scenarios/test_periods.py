"""Scenarios with their own trips, and the base that each is compared with."""

import shutil

import pytest
from pytest import approx

import tap

# An hourly flow q costs 10 + q minutes on the one road, or 5 + q after the scheme.
ROAD = """
units: {time: min}
links:
  - {id: a, from: A, to: B, delay: t0 + flow, t0: 10}
demand:
  - {from: A, to: B, trips: 20}
"""
FASTER = "links: {a: {t0: 5}}"
PM = "{name: pm, demand: pm.csv, period_hours: 3}"


@pytest.fixture
def day(study):
    study.network.write_text(ROAD)
    for name, trips in ("pm", 30), ("induced", 36):
        (study.folder / f"{name}.csv").write_text(f"from,to,trips\nA,B,{trips}\n")
    return study


def column(rows, key):
    return {name: row[key] for name, row in rows.items()}


def test_one_batch_runs_a_scheme_in_each_period(day, command):
    rows = day.write(PM, f"{{name: new, base: [base, pm], {FASTER}}}").rows()
    assert column(rows, "base") == {"base": None, "pm": None, "new-base": "base", "new-pm": "pm"}
    assert [row["period_hours"] for row in rows.values()] == [1, 3, 1, 3]
    assert [row["total_cost"] for row in rows.values()] == approx([600, 600, 500, 450])
    assert [row["benefit"] for row in rows.values()] == [None, None, approx(100), approx(150)]
    assert [row["cost_change"] for row in rows.values()] == [0, None, -100, -150]
    run = command("batch", day.file, "--out", day.out)
    line = ["new-pm", "pm", "3", "converged", "450.0000", "-150.0000", "-25.00"]
    assert line in [each.split() for each in run.out.splitlines()]


def test_a_period_is_what_tap_solve_gives(day):
    row = day.write(PM).rows()["pm"]
    alone = tap.solve(tap.load(day.network, demand=day.folder / "pm.csv", period_hours=3))
    assert (row["total_cost"], row["trips"]) == (alone.total_cost, 30)


def test_a_scheme_that_repeats_the_trips_of_a_period_is_compared_with_it(day):
    row = day.write(PM, f"{{name: new, demand: pm.csv, period_hours: 3, {FASTER}}}").rows()["new"]
    assert (row["base"], row["benefit"]) == ("pm", approx(150))


def test_a_scheme_with_trips_of_its_own_says_that_it_has_no_base(day, caplog):
    row = day.write(f"{{name: new, demand: pm.csv, {FASTER}}}").rows()["new"]
    assert (row["base"], row["benefit"], row["total_cost"]) == (None, None, approx(30 * 35))
    assert "compared with nothing" in caplog.text


def test_induced_trips_get_half_the_saving(day):
    row = day.write(PM, f"{{name: new, base: pm, demand: induced.csv, {FASTER}}}").rows()["new"]
    assert (row["period_hours"], row["cost_per_trip"]) == (3, approx(17))
    assert row["benefit"] == approx(30 * 3 + 6 * 1.5)


def test_a_scheme_stands_on_the_changes_of_its_base(day):
    rows = day.write(
        "{name: future, demand_scale: 2}",
        f"{{name: new, base: future, {FASTER}}}",
        "{name: more, base: new, demand_scale: 0.5}",
    ).rows()
    assert [row["cost_per_trip"] for row in rows.values()] == approx([30, 50, 45, 25])
    assert rows["new"]["benefit"] == approx(40 * 5)


def test_a_rerun_solves_only_the_period_that_changed(day):
    day.write(PM, f"{{name: new, base: [base, pm], {FASTER}}}").run(paths=False)
    shutil.rmtree(day.out / "new-pm")
    done = day.run(paths=False)
    assert (done.skipped, done.rows[3]["benefit"]) == (["base", "pm", "new-base"], approx(150))
    (day.folder / "pm.csv").write_text("from,to,trips\nA,B,60\n")
    done = day.run(paths=False)
    assert (done.skipped, done.rows[3]["benefit"]) == (["base", "new-base"], approx(300))


def test_a_base_that_fails_leaves_its_scenarios_without_a_comparison(day):
    rows = day.write(
        "{name: shut, close: [a]}", "{name: open, base: shut, links: {a: {closed: false}}}"
    ).rows()
    assert [row["status"] for row in rows.values()] == ["converged", "failed", "converged"]
    assert (rows["open"]["benefit"], rows["open"]["cost_change"]) == (None, None)


def test_counts_hold_for_the_period_of_the_base(day):
    (day.folder / "counts.csv").write_text("id,count\na,25\n")
    rows = day.write(PM).rows(counts=day.folder / "counts.csv")
    assert column(rows, "percent_rmse") == {"base": approx(20), "pm": None}


def test_folders_of_two_periods_are_not_appraised(day):
    day.write("{name: pm, demand: pm.csv}").run()
    with pytest.raises(tap.InputError, match="base of its own period"):
        tap.appraise(day.out / "pm", day.out / "base")


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        (["{name: x, demand: none.csv}"], "its trips cannot be read"),
        (["{name: x, period_hours: 0}"], "`period_hours`"),
        (["{name: x, base: pn}", PM], "'pn' cannot be its base"),
        (["{name: x, base: pm}", PM], "must stand above"),
        (["{name: x, base: x}"], "must stand above"),
        (["{name: x, base: base, period_hours: 2}"], "cannot be compared"),
        ([PM, "{name: x, base: [base, pm], demand: pm.csv}"], "cannot serve several bases"),
        (["{name: x, period: pm}"], "Name it by `base`"),
        (["{name: x, value_of_time: 3}"], "--value-of-time"),
    ],
)
def test_faults_are_found_before_any_work(day, entries, message):
    with pytest.raises(tap.InputError, match=message):
        day.write(*entries).run()
    assert not day.out.exists()


def totals(day, *entries, **options):
    return day.write(PM, *entries).run(**options).totals


def test_a_scheme_has_a_total_over_its_periods(day, command):
    found = totals(day, f"{{name: new, base: [base, pm], {FASTER}}}", value_of_time=12)["new"]
    assert (found["scenarios"], found["period_hours"]) == (["new-base", "new-pm"], 4)
    assert (found["total"]["benefit"], found["total"]["money_total"]) == approx((250, 50))
    printed = command("batch", day.file, "--out", day.out).out.partition("over all periods")[2]
    assert ["new", "4", "+4.167"] in [line.split()[:3] for line in printed.splitlines()]


def test_the_same_changes_in_entries_of_their_own_are_one_scheme(day):
    found = totals(day, f"{{name: a, {FASTER}}}", f"{{name: b, base: pm, {FASTER}}}")
    assert found["a + b"]["total"]["benefit"] == approx(250)


def test_the_periods_of_one_future_add_up_and_two_futures_do_not(day):
    found = totals(
        day,
        "{name: later, base: [base, pm], demand_scale: 2}",
        f"{{name: day, base: [later-base, later-pm], {FASTER}}}",
        f"{{name: years, base: [base, later-base], {FASTER}}}",
        f"{{name: mixed, base: [base, later-pm], {FASTER}}}",
    )
    assert found.keys() == {"day"}
    assert found["day"]["total"]["benefit"] == approx(500)


def test_a_scheme_that_fails_in_a_period_has_no_total(day, command):
    assert totals(day, "{name: shut, base: [base, pm], close: [a]}")["shut"]["total"] == {}
    assert "shut: its periods have no total" in command("batch", day.file, "--out", day.out).out
