import json

import numpy as np
import pytest
from builders import example, read_csv
from counted import columns, fit, fork, street_fit, streets
from pytest import approx

import tap
from tap.analysis.counts.fit import geh, percent_rmse, r_squared, within_flow_band


def test_the_measures_by_hand():
    modelled, counted = np.array([150.0, 0, 1000]), np.array([50.0, 0, 1000])
    assert geh(modelled, counted) == approx([10, 0, 0])
    assert geh(4 * modelled, 4 * counted, hours=4) == approx([10, 0, 0])
    assert percent_rmse(modelled, counted) == approx(100 * (100**2 / 3) ** 0.5 / 350)
    assert r_squared(modelled, counted) == approx(np.corrcoef(modelled, counted)[0, 1] ** 2)


@pytest.mark.parametrize(("count", "band"), [(699, 100), (700, 105), (2700, 405), (2701, 400)])
@pytest.mark.parametrize("hours", [1, 3])
def test_the_flow_bands_of_the_guideline(count, band, hours):
    modelled = count + np.array([band, -band, band + 0.5, -band - 0.5])
    inside = within_flow_band(hours * modelled, np.full(4, hours * count), hours)
    assert inside.tolist() == [True, True, False, False]


def test_a_count_passes_by_either_test():
    # 10 against 100 has a GEH of 12, and 8,420 against 8,000 lies outside the band.
    found = street_fit([10, 8420, 500], [100, 8000, 300]).summary()
    assert found["percent_geh_under_5"] == approx(100 / 3)
    assert found["guideline"]["percent_of_links"] == approx(200 / 3)


@pytest.mark.parametrize(("wrong", "is_met"), [(2, True), (3, False)])
def test_the_guideline_needs_over_85_percent(wrong, is_met):
    assert street_fit([500] * 20, [900] * wrong + [500] * (20 - wrong)).meets_guideline is is_met


@pytest.mark.parametrize(("volume", "is_met"), [(1050, True), (1051, False), (949, False)])
def test_a_screenline_must_lie_within_5_percent(volume, is_met):
    found = fit(streets([volume, volume]), "id,count,screenline 0,1000,river 1,1000,river")
    assert found.summary()["guideline"]["percent_of_links"] == 100
    assert found.meets_guideline is is_met


@pytest.mark.parametrize(
    ("lines", "wrong", "is_met"), [(20, 1, True), (20, 2, False), (19, 1, False), (40, 2, True)]
)
def test_95_percent_of_the_screenlines_are_enough(lines, wrong, is_met):
    rows = " ".join(f"{n},1000,line{n}" for n in range(lines))
    found = fit(streets([1060] * wrong + [1000] * (lines - wrong)), f"id,count,screenline {rows}")
    guideline = found.summary()["guideline"]
    assert (guideline["percent_of_links"], guideline["screenlines_within"]) == (100, lines - wrong)
    assert found.meets_guideline is is_met


def test_turns_must_pass_on_their_own():
    links = " ".join(f"{i},,{n}" for i, n in {"Wm": 1000, "mW": 300, "nm": 300, "En": 300}.items())
    guideline = fit(fork(), f"id,to_link,count {links} mn,nE,400").summary()["guideline"]
    assert (guideline["percent_of_links"], guideline["percent_of_turns"]) == (100, 0)
    assert guideline["met"] is False


def test_a_screenline_adds_no_vehicle_twice_and_owns_up_to_gaps():
    text = "id,class,count,screenline nS,,500,a;b nS,truck,90,a nE,,620,a nE,,620,c nX,,5,c"
    lines = fit(fork(trucks=100), text).summary()["screenlines"]
    found = [(s["screenline"], s["counted"], s["modelled"], s["left_out"]) for s in lines]
    assert found == [("a", 1120, 1100, 0), ("b", 500, 500, 0), ("c", 620, 600, 1)]


def test_geh_follows_the_period():
    found = street_fit([450], [150], period_hours=3)
    assert found.table()["geh"] == approx([10])
    assert found.meets_guideline is True  # 100 an hour too many


@pytest.mark.parametrize(
    ("counts", "each"),
    [
        ([30000, 800], {}),
        ([7000, 800], {"lanes": 2}),
        ([7000, 800], {"capacity": 9000}),
    ],
)
def test_daily_volumes_are_not_judged_as_hourly(counts, each):
    found = street_fit(counts, counts, each)
    assert (found.meets_guideline, found.percent_rmse) == (None, 0)
    assert found.summary()["percent_geh_under_5"] is None
    assert "look daily" in " ".join(found.notes)


def test_a_wide_motorway_is_no_sign_of_a_day():
    assert street_fit([13000], [13000], {"lanes": 7, "capacity": 14000}).meets_guideline is True


def test_a_stated_day_has_the_geh_of_its_mean_hour_and_no_verdict():
    found = street_fit([24 * 150], [24 * 50], period_hours=24)
    assert (found.meets_guideline, found.table()["geh"]) == (None, approx([10]))
    assert "mean of 24 hours" in found.notes[0]


def test_unfinished_flows_get_no_verdict():
    result = tap.solve(example("ring"), max_iterations=1, counts=columns("id,count 17,1"))
    assert result.counts.meets_guideline is None
    assert "converge" in result.counts.summary()["guideline"]["not_applied"]


def test_a_wrong_level_is_noted():
    assert "50% of the counted traffic" in street_fit([100, 200], [200, 400]).notes[0]


def test_groups_and_the_worst_sites():
    net = fork(changes={"Wm": {"type": "main"}, "mW": {"type": "main"}, "nS": {"type": "side"}})
    summary = fit(net, "id,count Wm,1000 mW,250 nS,200 nE,660").summary()
    assert [(g["group"], g["counts"], g["percent_rmse"]) for g in summary["by_type"]] == [
        ("main", 2, approx(100 * (50**2 / 2) ** 0.5 / 625)),
        ("side", 1, approx(100)),
    ]
    groups = [group["group"] for group in summary["by_volume"]]
    assert groups == ["100 to 250", "250 to 500", "500 to 1,000", "1,000 to 2,500"]
    assert [site["id"] for site in summary["worst_sites"]] == ["nS", "mW", "nE"]


def test_measures_that_are_not_defined_are_null():
    summary = street_fit([10], [0]).summary()
    assert [summary[key] for key in ("percent_rmse", "r_squared", "percent_difference")] == [
        None
    ] * 3
    json.dumps(summary, allow_nan=False)


def test_roanoke(data, command, tmp_path):
    model = data / "roanoke" / "model"
    run = command(
        "solve", model / "roanoke.yaml", "--counts", model / "counts.csv", "--out", tmp_path
    )
    summary = json.loads((tmp_path / "summary.json").read_text())["counts"]
    assert (summary["counts"], summary["sites"]) == (355, 184)
    assert summary["percent_rmse"] == approx(33.5, abs=0.05)
    assert summary["guideline"]["met"] is None
    assert "look daily" in run.err
    assert "GEH" not in run.out
    flow = {row["id"]: float(row["flow"]) for row in read_csv(tmp_path / "links.csv")}
    rows = read_csv(tmp_path / "counts.csv")
    assert [float(row["modelled"]) for row in rows] == approx([flow[row["id"]] for row in rows])
