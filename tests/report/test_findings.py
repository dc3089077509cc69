"""What the first screen says, and the tables by street."""

import json

import pytest
import yaml
from builders import says
from report.inside import contents

import tap


def findings(report):
    return {
        finding.title: {each.label: (each.value, each.detail) for each in finding.facts}
        for finding in report.findings
    }


def table(report, title):
    (found,) = (own for each in report.chapters() for own in each.tables if own.title == title)
    return [dict(zip([c.title for c in found.columns], row, strict=True)) for row in found.rows()]


def test_a_closure_leads_with_its_cost_its_detour_and_its_losers(closure):
    """Three blocks of 6 minutes take the place of one of 2."""
    what, cost, where, who = findings(contents(*closure, value_of_time=12)).values()
    assert list(what) == ["Closed: Hauptstraße"]
    assert says(what["Closed: Hauptstraße"][1], "from Gasse 4 to Gasse 5", "600 vehicles")
    assert cost == {
        "Time on the road": ("+160", "vehicle-hours (+27.6%)"),
        "Distance driven": ("+180", "vehicle-km (+6.9%)"),
    }
    detour = ("Gasse 4 northbound", "Mühlweg eastbound", "Gasse 5 southbound")
    assert where == dict.fromkeys(detour, ("+600", "0 → 600"))
    assert {label: value for label, (value, _) in who.items()} == {
        "600 trips lose": "16 min",
        "Users' benefit": "−160",
        "Users' benefit in money": "−1,920",
    }


def test_trips_that_are_cut_off_come_before_the_time_that_they_seem_to_save(solved, grid):
    grid["demand"].append({"from": "a20", "to": "a29", "trips": 50})
    base = solved(grid, "base")
    for link in grid["links"]:
        link["closed"] = link["from"] == "a0"
    cost = contents(solved(grid, drop_unreachable=True), base).findings[1]
    assert cost.facts[0][:2] == ("Trips cut off", "600")
    assert cost.facts[1].value.startswith("−") and "understate the cost" in " ".join(
        cost.paragraphs
    )


def test_growth_cuts_nobody_off_and_qualifies_the_benefit(solved, two_roads):
    two_roads["demand"].append({"from": "B", "to": "A", "trips": 5})
    base = solved(two_roads, "base", drop_unreachable=True)
    for row in two_roads["demand"]:
        row["trips"] *= 2
    what, cost, _, who = contents(solved(two_roads, drop_unreachable=True), base).findings
    assert what.facts[0][:2] == ("Trips", "+100.0%")
    assert [each.label for each in cost.facts] == ["Time on the road"]
    assert "differ in their trips" in " ".join(who.paragraphs)


def test_only_what_the_scenario_closed_is_marked(closure):
    report = contents(*closure)
    (mark,) = report.marks
    assert sorted(report.data.geometry.text["id"][link] for link in mark.links) == [
        "a4-a5",
        "a5-a4",
    ]
    assert not report.data.shows_dormant
    assert contents(closure[1]).marks == []


def test_a_new_road_is_marked_and_its_users_gain(solved, grid):
    base = solved(grid, "base")
    grid["links"].append({"id": "new", "name": "Tunnel", "from": "a2", "to": "a22", "delay": 5})
    report = contents(solved(grid), base)
    assert [mark.label for mark in report.marks] == ["Added: Tunnel"]
    assert "no length" in " ".join(report.findings[1].paragraphs)
    assert findings(report)["Who gains and who loses"]["600 trips gain"][0] == "35 min"
    (row,) = table(report, "Less traffic")
    assert (row["Street"], row["Where"]) == ("Hauptstraße eastbound", "from Gasse 2 to Gasse 22")
    assert row["Change"] == "−600"


def test_a_table_joins_the_links_of_a_street(solved, grid):
    (row,) = table(contents(solved(grid)), "Most delayed streets")
    assert (row["Street"], row["Where"]) == ("Hauptstraße eastbound", "from Gasse 0 to Gasse 29")
    assert (float(row["Time"]), float(row["Time lost"])) == pytest.approx((58, 290))


def test_a_toll_shows_its_revenue(solved, two_roads):
    """A toll worth 6 minutes leaves 16 on its road, and raises everyone's cost from 30 to 32."""
    two_roads |= {"units": {"time": "min"}, "toll_factor": 2}
    base = solved(two_roads, "base")
    two_roads["links"][0]["toll"] = 3
    found = findings(contents(solved(two_roads), base))
    assert "toll" in found["What changed"]["Changed: a"][1]
    who = found["Who gains and who loses"]
    assert (who["40 trips lose"][0], who["Change in toll revenue"][0]) == ("2 min", "+48")


@pytest.mark.usefixtures("in_process")
def test_a_batch_tells_the_changes_that_the_flows_do_not(two_roads, tmp_path):
    two_roads["parameters"] = {"slope": 1}
    two_roads["links"][0]["delay"] = "10 + slope * flow"
    scenario = {"name": "s", "set": {"slope": 2}, "links": {"b": {"delay": "20 + flow"}}}
    (tmp_path / "net.yaml").write_text(yaml.safe_dump(two_roads))
    (tmp_path / "s.yaml").write_text(yaml.safe_dump({"base": "net.yaml", "scenarios": [scenario]}))
    tap.batch(tmp_path / "s.yaml", out=tmp_path / "study", workers=1)
    run, base = tmp_path / "study/s", tmp_path / "study/base"
    what = findings(contents(run, base))["What changed"]
    assert list(what) == ["Changed: b", "Changed: slope"]
    assert what["Changed: b"][1].startswith("delay") and what["Changed: slope"][1] == "now 2"
    assert findings(contents(run, run))["What changed"] == {}


def test_two_periods_are_not_appraised(solved, town, tmp_path):
    base, run = solved(town | {"period_hours": 1.5}, "base"), solved(town | {"period_hours": 2})
    (refusal,) = (each for each in contents(run, base).findings if each.title.startswith("Who"))
    assert "no appraisal" in " ".join(refusal.paragraphs) and not refusal.facts
    with pytest.raises(tap.InputError, match="no appraisal"):
        tap.write_report(run, tmp_path / "page.html", base=base, value_of_time=10)


def test_select_link_follows_its_trips(grid, solved, tmp_path):
    grid["demand"].append({"from": "a20", "to": "a29", "trips": 200})
    solved(grid)
    result = tap.solve(tap.load(tmp_path / "result.yaml"))
    result.write(tmp_path / "selected", select_links=["a2-a3"])
    report = contents(tmp_path / "selected", show="select-link")
    assert report.layer.key == "select-link:a2-a3"
    assert report.layer.shown.max() == pytest.approx(
        600
    ) and report.layer.shown.sum() == pytest.approx(29 * 600)
    (pair,) = table(report, "Whose trips use it")
    assert (pair["Origin"], float(pair["Share"])) == ("a0", 100)
    assert "One answer of several" in " ".join(report.findings[-1].paragraphs)


def test_sensitivities_show_the_road_of_braess_as_harmful(solved):
    delays = {"sa": "flow / 100", "at": 45, "sb": 45, "bt": "flow / 100", "ab": 1}
    links = [{"id": k, "from": k[0], "to": k[1], "delay": v} for k, v in delays.items()]
    network = {"links": links, "demand": [{"from": "s", "to": "t", "trips": 6000}]}
    report = contents(solved(network, sensitivity=True), show="sensitivity")
    (row,) = table(report, "Where it would do harm, as in Braess's paradox")
    assert (row["Link"], row["Saving"]) == ("ab", "−6,000")
    assert report.layer.keys[report.layer.shade[4]][1] == "raises it"


def test_junctions_rank_by_the_time_spent(solved, grid):
    grid["turns"] = [
        {"from": "a3-a4", "to": "a4-a5", "delay": 0.25},
        {"from": "a6-a7", "to": "a7-a8", "delay": 1},
    ]
    report = contents(solved(grid), show="junctions")
    rows = table(report, "Most delayed junctions")
    assert [sorted(row["Junction"].split(" / ")) for row in rows] == [
        ["Gasse 7", "Hauptstraße"],
        ["Gasse 4", "Hauptstraße"],
    ]
    assert [(float(row["Mean delay"]), float(row["Time spent"])) for row in rows] == [
        (60, 10),
        (15, 2.5),
    ]
    assert [spot.amount for spot in report.layer.spots.spots] == pytest.approx([2.5, 10])
    assert len(report.chapters()[-1].diagrams) == 2


def test_counts_are_coloured_by_the_side_and_size_of_the_error(solved, grid, tmp_path):
    counts = tmp_path / "counts.csv"
    counts.write_text("id,count\na1-a2,610\na5-a6,450\na9-a10,1200\n")
    report = contents(solved(grid, counts=counts), show="counts")
    meaning = dict(report.layer.spots.keys)
    assert {spot.amount: meaning[spot.colour] for spot in report.layer.spots.spots} == {
        610: "GEH under 5",
        450: "too high, GEH 5–10",
        1200: "too low, GEH over 10",
    }
    worst = table(report, "The worst counts")[0]
    assert worst["Count"] == "Hauptstraße eastbound, from Gasse 9 to Gasse 10"
    assert (worst["Difference"], worst["GEH"]) == ("−50.0", "20.0")


def test_a_calibrated_model_leads_with_its_error_at_held_out_sites(solved, grid, tmp_path):
    counts = tmp_path / "counts.csv"
    counts.write_text("id,count\n" + "".join(f"b{x}-c{x},{20 + x}\n" for x in range(6)))
    grid["demand"] = [{"from": f"b{x}", "to": f"c{x}", "trips": 10} for x in range(6)]
    solved(grid)
    tap.calibrate(tap.load(tmp_path / "result.yaml"), counts=counts).write(
        folder := tmp_path / "fit"
    )
    unseen = json.loads((folder / "summary.json").read_text())["calibration"]["unseen_error"]
    finding = contents(folder).findings[-1]
    assert "held-out" in finding.facts[0].label and "flatter" in " ".join(finding.paragraphs)
    assert float(finding.facts[0].value) == pytest.approx(unseen, rel=0.01)


def test_the_zone_that_gains_most_is_no_net_loser(solved):
    """Of the trips from A, some save 50 minutes and others lose 80. Those from D save 20."""

    def network(*times):
        ends = [{"from": start, "to": end} for start, end in ("AB", "AC", "DB")]
        links = [own | {"delay": str(time)} for own, time in zip(ends, times, strict=True)]
        return {"links": links, "demand": [own | {"trips": 10} for own in ends]}

    report = contents(solved(network(5, 18, 8)), solved(network(10, 10, 10), "base"))
    who = findings(report)["Who gains and who loses"]
    assert who["20 trips gain"][1].endswith("largest net gain: D")
    assert who["10 trips lose"][1].endswith("largest net loss: A")


def test_the_way_into_a_closure_is_no_finding_though_a_few_still_use_its_start(solved, grid):
    grid["links"] = [link for link in grid["links"] if link["name"] not in ("Gasse 3", "Gasse 4")]
    grid["demand"].append({"from": "a0", "to": "a3", "trips": 5})
    base = solved(grid, "base")
    for link in grid["links"]:
        link["closed"] = link["id"] == "a4-a5"
    where = findings(contents(solved(grid), base))["Where the traffic went (vehicles)"]
    assert "Mühlweg eastbound" in where
    assert "Hauptstraße eastbound" not in where
