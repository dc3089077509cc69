"""A verdict claims only what it proves."""

import json
from pathlib import Path

import numpy as np
import pytest
from builders import link, network, parallel, public, random_city, solved, trips, two_roads

import tap
from tap.checks import link_flows

INPUTS = Path(__file__).parent / "inputs"
IMPOSSIBLE = {"swap": "user", "cycle": "user", "closed-zone": "user", "banned-turn": "system"}


@pytest.fixture
def as_if_large(monkeypatch):
    monkeypatch.setattr(link_flows, "_MOST_UNKNOWNS", 0)


def check_input(command, name):
    files = (INPUTS / f"{name}.{ending}" for ending in ("yaml", "csv"))
    return command("check", *files, "--objective", IMPOSSIBLE[name])


@pytest.mark.parametrize("name", IMPOSSIBLE)
def test_impossible_link_flows_are_rejected(name, command):
    run = check_input(command, name)
    assert run.code == 1
    assert "NOT shown" in run.out.splitlines()[0]


@pytest.mark.parametrize("name", IMPOSSIBLE)
def test_on_a_large_network_they_are_rejected_or_called_unproven(name, command, as_if_large):
    run = check_input(command, name)
    assert ("unproven" if run.code == 0 else "NOT shown") in run.out.splitlines()[0]
    assert run.code == 1 or name != "cycle"


def test_the_swapped_network_truly_costs_more():
    assert solved(tap.load(INPUTS / "swap.yaml")).total_cost == pytest.approx(22_000)


def test_a_detour_refutes_flows_without_the_program(as_if_large):
    """Swapped destinations save just what a needless detour costs."""
    costs = {"AC": 5, "BD": 5, "AD": 1, "BC": 1, "EF": 1}
    links = [*(link(n, *n, cost) for n, cost in costs.items()), link("long", "E", "F", 9)]
    net = network(links, [trips(*pair, 1) for pair in ("AC", "BD", "EF")])
    assert "'long' is a detour" in tap.check(net, [0, 0, 1, 1, 0, 1]).failures[0]


def test_vehicles_that_circle_for_free_on_the_way():
    links = [link("AB", "A", "B", 1), link("Bx", "B", "x", 0), link("xB", "x", "B", 0)]
    net = network(links, [trips("A", "B", 100)])
    assert "circles" in tap.check(net, [100, 1e6, 1e6]).failures[0]
    assert tap.check(net, [100, 50, 50]).assumption
    assert tap.check(net, [100, 0, 0]).assumption is None


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_right_link_flows_always_pass(seed, large, request):
    if large:
        request.getfixturevalue("as_if_large")
    result = solved(tap.Network.from_dict(random_city(seed, interact=seed % 2, planning=True)))
    verdict = tap.check(result.network, result.class_flow, turn_flows=result.table("turns"))
    assert verdict.is_equilibrium, verdict.failures
    assert bool(verdict.assumption) or not large


def test_published_flows_are_proven_or_called_unproven(data, command):
    for name, heading in ("SiouxFalls", "an equilibrium"), ("Winnipeg", "unproven"):
        net, flows = (data / "tntp" / name / f"{name}_{kind}.tntp" for kind in ("net", "flow"))
        run = command("check", net, flows)
        assert run.code == 0
        assert run.out.startswith(f"{flows}: {heading}")


@pytest.mark.parametrize(("decimals", "gap"), [(0, 1e-3), (2, 1e-5), (4, 1e-6)])
def test_rounded_flows_still_pass(decimals, gap, data):
    result = solved(public(data, "SiouxFalls"))
    assert tap.check(result.network, result.link_flow.round(decimals), gap=gap).is_equilibrium


def crossing():
    links = [link(name, *name, 1) for name in ("An", "Bn", "nC", "nD")]
    turns = [{"from": "An", "to": "nD", "penalty": 3}]
    return network(links, [trips("A", "C", 1), trips("B", "D", 1)], turns=turns)


def test_python_takes_turn_flows_or_a_result(tmp_path):
    result = solved(net := crossing())
    result.write(tmp_path)
    assert "turn_flows in Python" in tap.check(net, result.link_flow).failures[0]
    for turns in result.table("turns"), {("An", "nC"): 1, ("Bn", "nD"): 1}, tmp_path / "turns.csv":
        assert tap.check(net, result.link_flow, turn_flows=turns).is_equilibrium
    for whole in result, tmp_path, str(tmp_path / "links.csv"):
        verdict = tap.check(net, whole)
        assert (verdict.failures, verdict.assumption, verdict.worst_excess_cost) == ((), None, 0)


def test_turn_flows_that_hide_a_penalty(tmp_path):
    data = crossing().to_dict() | {"demand": [trips("A", "D", 1), trips("B", "C", 1)]}
    hidden = {("An", "nC"): 1, ("Bn", "nD"): 1}
    assert not tap.check(tap.Network.from_dict(data), np.ones(4), turn_flows=hidden).is_equilibrium


def test_the_paths_of_a_folder_are_held_to_the_rules(tmp_path, as_if_large):
    data = tap.load(INPUTS / "closed-zone.yaml").to_dict()
    relaxed = data | {"nodes": [{"id": node["id"]} for node in data["nodes"]]}
    solved(tap.Network.from_dict(relaxed)).write(tmp_path)
    assert "no route that its drivers may take" in " ".join(
        tap.check(tap.Network.from_dict(data), tmp_path).failures
    )


def test_paths_off_the_list_or_for_other_trips(tmp_path):
    solved(two_roads()).write(tmp_path)
    listed = two_roads([trips("A", "B", 40, paths=[["a"]])])
    assert "no route" in " ".join(tap.check(listed, tmp_path).failures)
    assert "miss a pair's trips" in " ".join(
        tap.check(two_roads([trips("A", "B", 41)]), tmp_path).failures
    )


def test_link_flows_that_disagree_with_the_paths(tmp_path):
    solved(net := parallel(1, 1, amount=10)).write(tmp_path)
    (tmp_path / "links.csv").write_text("id,flow\n0,4\n1,6\n")
    assert "disagree" in tap.check(net, tmp_path).failures[0]
    assert tap.check(net, tmp_path / "links.csv").is_equilibrium


def test_a_folder_of_renamed_zones_is_judged_by_its_links(tmp_path):
    solved(two_roads()).write(tmp_path)
    verdict = tap.check(two_roads([trips("a", "b", 40)], zones={"a": "A", "b": "B"}), tmp_path)
    assert verdict.is_equilibrium
    assert "only the link flows" in verdict.caveats[-1]


def test_a_folder_tells_which_objective_it_needs(tmp_path):
    solved(two_roads(), objective="system").write(tmp_path)
    assert "--objective system" in tap.check(two_roads(), tmp_path).caveats[-1]
    assert tap.check(two_roads(), tmp_path, objective="system").assumption is None


def test_a_false_optimum_has_one_status_everywhere(tmp_path, command):
    net = parallel("min(1 + flow^2, 12)", "2 + flow", amount=10)
    file, out = tap.convert(net, tmp_path / "net.yaml").files[0], tmp_path / "out"
    run = command("solve", file, "--objective", "system", "--out", out)
    result = tap.solve(net, objective="system")
    summary = json.loads((out / "summary.json").read_text())
    assert (run.code, summary["status"], result.converged) == (1, "not_optimal", False)
    assert not summary["check"]["is_equilibrium"]
    assert command("check", file, out, "--objective", "system").code == 1
    tap.write_report(out, tmp_path / "map.svg")
    for shown in run.out, result._repr_html_(), (tmp_path / "map.svg").read_text():
        assert "NOT CONVERGED (not optimal): no system optimum" in shown
        assert "found" not in shown

    del summary["goal"], summary["checksums"]  # as the first release wrote it
    (out / "summary.json").write_text(json.dumps(summary | {"status": "converged"}))
    assert "not optimal" in tap.write_report(out, tmp_path / "map.svg")[0]


def test_a_stationary_point_is_not_called_the_optimum():
    links = [link("a", "A", "B", "1 + flow + 0.1 * flow_on(x)", x="b"), link("b", "A", "B", 5)]
    result = solved(network(links, [trips("A", "B", 9)]), objective="system")
    assert "stationary point of the total cost found" in result._repr_html_()
    assert "stationary point" in tap.check(result.network, result, objective="system").assumption
