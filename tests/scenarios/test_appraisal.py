"""`tap.appraise` against cases that are worked by hand."""

import json
import shutil

import pytest
from builders import ROOT, says
from pytest import approx

import tap

MINUTES = {"time": "min", "toll": "EUR"}


def road(name, delay, ends="AB", **keys):
    return {"id": name, "from": ends[0], "to": ends[1], "delay": delay, **keys}


def solved(links, trips, options=None, **settings):
    demand = [
        {"from": key[0], "to": key[1], "trips": count} | ({"class": key[3:]} if key[3:] else {})
        for key, count in trips.items()
    ]
    data = {"links": links, "demand": demand, "units": MINUTES} | settings
    return tap.solve(tap.Network.from_dict(data), gap=1e-13, **options or {})


def two_roads(toll, **options):
    """At 2 minutes a euro. Without a toll 20 take each, in 30 minutes."""
    links = [road("a", "10 + flow", toll=toll), road("b", "20 + 0.5 * flow")]
    return solved(links, {"AB": 40}, options, toll_factor=2)


def figures(appraisal, *keys):
    return [appraisal.total[key] for key in keys]


def test_the_rule_of_half_gives_new_trips_half_the_saving():
    before = solved([road("a", "10 + 0.1 * flow")], {"AB": 100})  # 20 minutes
    after = solved([road("a", "8 + 0.05 * flow")], {"AB": 140})  # 15 minutes
    found = tap.appraise(after, before, value_of_time=12)
    assert figures(found, "benefit", "time_benefit", "gains") == approx([100 * 5 + 40 * 2.5] * 3)
    assert figures(found, "money_benefit", "money_total") == approx([120, 120])
    assert figures(found, "gaining_trips", "losing_trips", "revenue_change") == [120, 0, 0]
    assert found.is_clear
    assert ["response to the costs" in note for note in found.notes] == [True]
    assert tap.appraise(before, after).total["benefit"] == approx(-600)


@pytest.mark.parametrize("proportional", [False, True])
def test_a_toll_is_told_from_time(proportional):
    """A toll of 3 leaves 16 on a, in 26 minutes, and 24 on b, in 32: 1,184 in place of 1,200."""
    after, before = (two_roads(toll, proportional=proportional) for toll in (3, 0))
    found = tap.appraise(after, before, value_of_time=15)
    assert figures(found, "benefit", "time_benefit", "toll_benefit") == approx([-80, 16, -96])
    assert figures(found, "toll_saving", "revenue_before", "revenue_after") == approx([-48, 0, 48])
    assert figures(found, "money_benefit", "money_total") == approx([4 - 48, 4])
    assert ["--proportional" in note for note in found.notes] == ([] if proportional else [True])
    assert after.summary()["toll_revenue"] == approx(48)


def test_at_the_drivers_own_value_of_time_the_money_is_the_generalized_cost():
    found = tap.appraise(two_roads(3), two_roads(0), value_of_time=30)
    assert found.total["money_benefit"] == approx(-80 / 2)


def test_classes_count_in_vehicles_and_at_their_own_weights():
    classes = {"car": {}, "truck": {"pce": 3, "toll_factor": 1, "distance_factor": 2}}
    trips = {"AB car": 30, "AB truck": 10, "CB truck": 5}

    def result(**keys):
        links = [road("a", "t0 + 0.1 * flow", **keys), road("c", "4", "CB", length=1)]
        return solved(links, trips, classes=classes, toll_factor=4, distance_factor=0.5)

    after, before = result(t0=4, toll=2, length=3), result(t0=10, toll=0.5, length=5)
    found = tap.appraise(after, before, value_of_time={"car": 10, "truck": 30})
    table = found.table("class")
    assert table["class"] == ["car", "truck"]
    assert table["time_benefit"] == approx([180, 60])
    assert table["toll_benefit"] == approx([-180, -15])
    assert table["distance_benefit"] == approx([30, 40])
    assert table["benefit"] == approx([30, 85])
    assert table["revenue_change"] == approx([45, 15])
    assert table["money_benefit"] == approx([35 - 45, 50 - 15])
    table = found.table("origin", "class")
    assert (table["origin"], table["class"]) == (["A", "A", "C"], ["car", "truck", "truck"])
    assert table["benefit"] == approx([30, 85, 0])
    assert found.table("destination")["benefit"] == approx([115])


def test_gains_and_losses_are_told_apart_by_zone():
    def result(first, second):
        return solved([road("a", first), road("c", second, "CB")], {"AB": 10, "CB": 4})

    found = tap.appraise(result("7", "15"), result("10", "10"))
    assert found.table("origin", "class")["benefit"] == approx([30, -20])
    assert "class" not in found.table("origin", "class")
    assert figures(found, "gains", "losses", "gaining_trips", "losing_trips") == [30, 20, 10, 4]


@pytest.mark.parametrize("gap", [1e-8, 1e-10, 0.0])
def test_who_gains_and_loses_does_not_depend_on_how_tight_the_gap_is(gap, tmp_path):
    def folder(name, *times):
        links = [road(end, str(time), end + "B") for end, time in zip("ACD", times, strict=True)]
        solved(links, {"AB": 1, "CB": 2, "DB": 4}).write(tmp_path / name)
        summary = tmp_path / name / "summary.json"
        summary.write_text(json.dumps(json.loads(summary.read_text()) | {"relative_gap": gap}))
        return tmp_path / name

    found = tap.appraise(folder("after", 10.0005, 10.002, 9.9995), folder("before", 10, 10, 10))
    assert figures(found, "gaining_trips", "losing_trips") == [0, 2]
    assert found.total["benefit"] == approx(-0.0005 - 0.004 + 0.002)


def test_trips_that_are_cut_off_are_no_saving():
    def result(closed):
        links = [road("a", "10 + flow"), road("c", "5", "BC", closed=closed, toll=2)]
        return solved(links, {"AB": 10, "AC": 4}, {"drop_unreachable": True})

    found = tap.appraise(result(True), result(False))
    assert figures(found, "benefit", "lost_trips", "new_trips") == approx([40, 4, 0])
    assert found.total["revenue_change"] == approx(-8)
    assert says(found.notes[0], "4 trips", "1 OD pair", "no route in the scenario")
    opened = tap.appraise(result(False), result(True))
    assert figures(opened, "benefit", "lost_trips", "new_trips") == approx([-40, 0, 4])
    assert opened.table("destination")["new_trips"] == approx([0, 4])
    assert "with no route in the base" in opened.notes[0]


def test_two_solves_of_one_network_show_no_benefit():
    network = tap.load(ROOT / "networks" / "town.yaml")
    found = tap.appraise(tap.solve(network, gap=1e-6), tap.solve(network, gap=1e-13))
    assert found.total["benefit"] != 0
    assert not found.is_clear
    assert figures(found, "gaining_trips", "losing_trips") == [0, 0]
    assert "cannot be told from 0" in found.notes[0]


@pytest.mark.parametrize(("unit", "money"), [("s", 1 / 3), ("minutes", 20), ("h", 1200)])
def test_the_value_of_time_is_for_an_hour_in_any_unit(unit, money):
    after, before = (solved([road("a", t)], {"AB": 20}, units={"time": unit}) for t in "49")
    assert tap.appraise(after, before, value_of_time=12).total["money_benefit"] == approx(money)


def test_a_changed_weight_is_no_faster_road():
    after, before = (solved([road("a", "5", toll=3)], {"AB": 10}, toll_factor=f) for f in (1, 2))
    found = tap.appraise(after, before, value_of_time=10)
    assert figures(found, "benefit", "time_benefit", "money_total") == approx([30, 0, 0])
    assert "differ in `toll_factor`" in found.notes[0]


@pytest.mark.parametrize(
    ("settings", "value", "message"),
    [
        ({"period_hours": 3}, None, "covers 1 h and the scenario 3 h"),
        ({"units": {"time": "h"}}, None, "'min'.*scenario.*'h'"),
        ({"units": {"toll": "USD"}}, None, "tolls in 'EUR'"),
        ({}, 0, "0 is no value"),
        ({}, float("nan"), "is no value"),
        ({}, "12", "is no value"),
        ({}, {"car": 3}, "no class 'car'.*one number"),
    ],
)
def test_what_cannot_be_appraised_is_refused(settings, value, message):
    after, before = (solved([road("a", "5")], {"AB": 1}, **each) for each in (settings, {}))
    with pytest.raises(tap.InputError, match=message):
        tap.appraise(after, before, value_of_time=value)


def test_money_needs_a_unit_of_time_and_a_benefit_needs_a_shared_pair():
    links = [road("a", "5"), road("b", "5", "BA")]
    one, other = (solved(links, {pair: 1}, units={}) for pair in ("AB", "BA"))
    with pytest.raises(tap.InputError, match="unit of time is not stated"):
        tap.appraise(one, one, value_of_time=10)
    with pytest.raises(tap.InputError, match="no OD pair and class in common"):
        tap.appraise(one, other)


def test_folders_give_the_figures_of_their_results(tmp_path):
    after, before = two_roads(3), two_roads(0)
    after.write(tmp_path / "after", paths=False)
    before.write(tmp_path / "before")
    found = tap.appraise(tmp_path / "after", tmp_path / "before")
    assert found.total == tap.appraise(after, before).total


def test_an_older_folder_with_tolls_gives_the_benefit_and_no_guess_at_its_parts(tmp_path):
    two_roads(3).write(tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    del summary["factors"], summary["toll_revenue"], summary["period_hours"]
    (tmp_path / "summary.json").write_text(json.dumps(summary))
    found = tap.appraise(tmp_path, two_roads(0), value_of_time=10)
    assert found.total["benefit"] == approx(-80)
    assert figures(found, "time_benefit", "revenue_change", "money_total") == [None] * 3
    assert ["older tap" in note for note in found.notes] == [True]


def test_a_folder_of_the_first_release_is_appraised(tmp_path):
    older = shutil.copytree(ROOT / "tests/report/town-format-1", tmp_path / "older")
    data = tap.load(ROOT / "networks" / "town.yaml").to_dict()
    data["links"][0]["closed"] = True
    after = tap.solve(tap.Network.from_dict(data), gap=1e-12)
    found = tap.appraise(after, older)
    saved = 33176.70164600677 - after.total_cost
    assert figures(found, "benefit", "time_benefit") == approx([saved, saved])
    assert found.total["revenue_before"] is None
