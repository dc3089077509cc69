"""Where a derivative is short-lived, one-sided or missing, and what the user is told."""

import json
from dataclasses import replace

import numpy as np
import pytest
from builders import (
    ROOT,
    example,
    link,
    network,
    parallel,
    public,
    random_city,
    read_csv,
    solved,
    trips,
    two_roads,
)
from junctions.test_random_towns import random_town
from junctions.towns import crossroads
from pytest import approx

import tap
from tap.analysis.most_likely import bush_flows
from tap.analysis.most_likely import run as step
from tap.analysis.sensitivity import adjoint
from tap.results.view import ResultView

EFFECTS = ["capacity_effect", "time_effect", "toll_effect"]


def city():
    return tap.Network.from_dict(random_city(0, interact=True))


def limits(net):
    links = solved(net, sensitivity=True).table("links")
    return links["effect_limit"], links["effect_range"]


def test_a_route_about_to_enter():
    reason, change = limits(parallel("flow", "10.005 + flow", "20", amount=10))
    assert reason == ["route enters", "route enters", None]
    assert change == approx([0.005, -0.005, np.nan], nan_ok=True)


def test_a_route_about_to_leave():
    reason, change = limits(parallel("flow", "9.995 + flow", amount=10))
    assert reason == ["route leaves"] * 2
    assert change == approx([-0.005, 0.005])


def test_routes_that_are_well_in_or_well_out_set_no_limit():
    assert limits(parallel("flow", "5 + flow", "9", amount=10))[0] == [None] * 3


def test_the_effect_jumps_where_its_range_says(data):
    net = public(data, "SiouxFalls")
    result = tap.solve(net, sensitivity=True)
    links, changed = result.table("links"), net.to_dict()
    limited = np.flatnonzero(~np.isnan(links["effect_range"]))
    assert len(limited) > 5

    def effect_after(row, added):
        own = list(changed["links"])
        bpr = "free_flow_time * (1 + alpha * (flow / capacity) ^ beta)"
        own[row] = own[row] | {"delay": f"{bpr} + {added}"}
        after = solved(tap.Network.from_dict(changed | {"links": own}), warm_start=result)
        return after.gradient().by_link("delay")[row]

    for row in limited[:5]:
        before, after = (
            effect_after(row, share * links["effect_range"][row]) for share in (0.9, 1.1)
        )
        assert before == approx(links["time_effect"][row], rel=0.03)
        assert after != approx(before, rel=0.05)


@pytest.mark.parametrize(("amount", "reason"), [(10, "kink"), (10.05, "kink"), (12, None)])
def test_a_kink_in_a_delay(amount, reason):
    assert limits(parallel("1 + max(0, flow - 10)", amount=amount))[0] == [reason]


def test_tied_roads_of_constant_delay_have_no_time_effect():
    links = [
        link("a", "A", "n", "5 * k"),
        link("b", "A", "n", "5 * k * m"),
        link("c", "n", "B", "flow"),
    ]
    net = network(links, [trips("A", "B", 10)], parameters={"k": 1, "m": 1}, toll_factor=1)
    result = solved(net, sensitivity=True)
    table, gradient = result.table("links"), result.gradient()
    assert table["time_effect"] == approx([np.nan, np.nan, 10], nan_ok=True)
    assert table["effect_limit"] == ["tie", "tie", None]
    assert table["capacity_effect"].tolist() == [0, 0, 0]
    assert "2 ('a', 'b')" in result.sensitivity.notes[0]
    assert gradient.by_parameter("k") == approx(50)
    assert np.isnan(gradient.by_parameter("m"))
    with pytest.raises(tap.InputError, match="differs between equilibria, near link"):
        result.gradient({"a": 1})


def test_classes_that_would_swap_roads_have_no_toll_effect():
    demand = [trips("A", "B", 20, **{"class": name}) for name in ("rich", "poor")]
    classes = {"rich": {"toll_factor": 1}, "poor": {"toll_factor": 3}}
    result = solved(two_roads(demand, classes=classes), sensitivity=True)
    assert np.isnan(result.table("links")["toll_effect"]).all()
    assert result.table("links")["time_effect"] == approx([40 / 3, 80 / 3])
    assert "without a toll_effect" in result.sensitivity.notes[0]
    tolled = solved(two_roads(demand, a={"toll": 0.1}, classes=classes), sensitivity=True)
    assert tolled.table("links")["toll_effect"] == approx([40 / 3, 200 / 3])


def test_without_a_toll_factor_the_user_is_told_why_tolls_have_no_effect():
    result = solved(two_roads(), sensitivity=True)
    assert result.table("links")["toll_effect"].tolist() == [0, 0]
    assert "toll_factor of 0" in result.notes[-1]


def require_no_numbers(result, why):
    assert not result.sensitivity.solved
    assert np.isnan([result.table("links")[key] for key in EFFECTS]).all()
    assert np.isnan(result.table("od")["trip_effect"]).all()
    assert why in result.notes[-1]
    assert result.summary()["sensitivity"]["braess_links"] is None


def test_an_unconverged_result_has_no_numbers():
    result = tap.solve(city(), max_iterations=1, sensitivity=True)
    require_no_numbers(result, "iteration_limit")
    with pytest.raises(tap.InputError, match="ended as iteration_limit"):
        result.gradient()


def test_a_system_that_is_not_solved_gives_no_numbers(monkeypatch):
    monkeypatch.setattr(adjoint, "gmres", lambda matrix, right, **_: (0 * right, 1))
    result = tap.solve(city(), sensitivity=True)
    require_no_numbers(result, "could not be solved")
    assert result.converged
    with pytest.raises(tap.InputError, match="could not be solved"):
        result.gradient()


@pytest.mark.parametrize(("status", "why"), [("stalled", "no further"), ("interrupted",) * 2])
def test_flows_that_cannot_be_tightened_are_kept_without_numbers(monkeypatch, status, why):
    tighten = adjoint.tighten

    def fail(*arguments, **options):
        return replace(tighten(*arguments, **options), status=status, relative_gap=1e-6)

    monkeypatch.setattr(adjoint, "tighten", fail)
    result = tap.solve(city(), gap=1e-4, sensitivity=True)
    require_no_numbers(result, why)
    assert result.converged


def test_the_time_limit_covers_the_tightening():
    rough = tap.solve(net := city(), gap=1e-3)
    result = tap.solve(net, gap=1e-3, warm_start=rough, time_limit=0, sensitivity=True)
    require_no_numbers(result, "time limit")
    assert result.converged and not ResultView(result).was_interrupted
    assert result.gradient().by_link("delay") == approx(rough.gradient().by_link("delay"), abs=1e-5)


@pytest.mark.parametrize("module", [step, adjoint])
def test_one_ctrl_c_ends_every_analysis(monkeypatch, module):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(module, "tighten", interrupt)
    result = tap.solve(city(), gap=1e-4, proportional=module is step, sensitivity=True)
    require_no_numbers(result, "interrupted")
    assert result.converged and ResultView(result).was_interrupted


def test_a_lack_of_memory_keeps_the_flows(monkeypatch):
    def exhaust(*_):
        raise MemoryError

    monkeypatch.setattr(adjoint, "find_segments", exhaust)
    require_no_numbers(tap.solve(city(), sensitivity=True), "memory ran out")


@pytest.mark.parametrize(
    "options", [{"gap": 1e-3}, {"gap": 1e-3, "method": "frank-wolfe"}, {"threads": 1}]
)
def test_the_flows_stay_as_they_are_and_the_effects_do_not_depend_on_the_run(options):
    net = city()
    result, exact = tap.solve(net, **options, sensitivity=True), solved(net, sensitivity=True)
    assert result.link_flow.tolist() == tap.solve(net, **options).link_flow.tolist()
    for key in EFFECTS:
        assert result.table("links")[key] == approx(exact.table("links")[key], rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("most_routes", [1, 10**6])
def test_the_most_likely_path_flows_have_the_same_effects(monkeypatch, most_routes):
    monkeypatch.setattr(bush_flows, "MOST_ROUTES", most_routes)
    net = tap.Network.from_dict(random_town(1))
    plain, likely = (tap.solve(net, sensitivity=True, proportional=on) for on in (False, True))
    for table, key in ("links", "time_effect"), ("od", "trip_effect"), ("turns", "green_effect"):
        expected = approx(plain.table(table)[key], rel=1e-5, abs=1e-5, nan_ok=True)
        assert likely.table(table)[key] == expected
    assert likely.gradient().value == approx(plain.total_cost)


def test_closed_links_dropped_trips_and_no_trips_at_all():
    data = random_city(1, interact=True)
    data["links"][30]["closed"] = True
    data["links"].append(link("out", "far", 0, "1"))
    data["demand"] += [trips(0, "far", 3), trips(1, 1, 2)]
    result = solved(tap.Network.from_dict(data), drop_unreachable=True, sensitivity=True)
    assert result.table("links")["time_effect"][30] == 0
    assert np.isfinite(result.table("od")["trip_effect"]).all()
    empty = solved(two_roads([trips("A", "A", 1)]), sensitivity=True)
    assert empty.table("links")["time_effect"].tolist() == [0, 0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.gradient([1, 2]), "each of the 5 links"),
        (lambda r: r.gradient([np.nan] * 5), "finite number"),
        (lambda r: r.gradient({"short-cut": "much"}), "finite number"),
        (lambda r: r.gradient({"shortcut": 1}), "Did you mean 'short-cut'"),
        (lambda r: r.gradient("time"), "total_cost or total_time"),
        (lambda r: r.gradient().by_link("capcity"), "Did you mean 'capacity'"),
        (lambda r: r.gradient().by_link("detour"), "Use by_parameter"),
        (lambda r: r.gradient().by_turn("gren"), "Did you mean 'green'"),
        (lambda r: r.gradient().by_parameter("tour"), "Did you mean 'detour'"),
    ],
)
def test_wrong_requests(call, message):
    with pytest.raises(tap.InputError, match=message):
        call(solved(example("braess")))


def test_the_command_marks_the_paradox_and_writes_the_columns(command, tmp_path):
    run = command("solve", ROOT / "networks" / "braess.yaml", "--sensitivity", "--out", tmp_path)
    assert run.code == 0
    worst = run.out.split("would do harm")[1].splitlines()
    assert (worst[3].split()[0], worst[3].split()[-1]) == ("short-cut", "-4.15")
    assert "Braess's paradox" in worst[0]
    assert float(read_csv(tmp_path / "links.csv")[4]["time_effect"]) == approx(-54 / 13)
    assert "trip_effect" in read_csv(tmp_path / "od.csv")[0]
    assert json.loads((tmp_path / "summary.json").read_text())["sensitivity"]["braess_links"] == 1


def test_the_command_shows_street_names_turns_and_limits(command, tmp_path):
    road = {"kind": "primary", "delay": "bpr", "free_flow_time": 9, "capacity": 900}
    data = crossroads(road | {"name": "High Street"}, demand=[("WE", 500), ("SN", 200)])
    data["nodes"][-1]["control"] = "signal"
    data["links"].append(link("by", "W", "E", "10 + max(flow, 500) / 50 + flow / 9"))
    data["links"][0] |= {"delay": "max(flow, 1) / 99 + 99 / capacity"}
    data["links"][4] |= {"delay": "max(flow, 200) / capacity", "capacity": 9}
    (tmp_path / "town.yaml").write_text(json.dumps(data))
    run = command("solve", tmp_path / "town.yaml", "--sensitivity", "--out", tmp_path / "out")
    best = run.out.split("The best streets to widen")[1]
    assert "High Street" in best
    assert "kink" in best
    assert "green" in best.split("The best turns")[1]
    assert "High Street" in best.split("The best turns")[1]
    turns = {row["from"] + row["to"]: row for row in read_csv(tmp_path / "out" / "turns.csv")}
    assert float(turns["SccN"]["green_effect"]) < 0
