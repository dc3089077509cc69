"""What only large problems get, tried on small ones: a sample, stages and the certificate."""

from dataclasses import replace

import numpy as np
import pytest
from builders import link, network, random_city, trips

import tap
from tap.checks.verdict import check_paths
from tap.engine import driver
from tap.engine.routing import Labeller
from tap.model.problem import compile_problem


@pytest.fixture
def as_region(monkeypatch):
    def switch():
        monkeypatch.setattr("tap.engine.routing.LARGE", 0)
        monkeypatch.setattr("tap.engine.routing._MANY_PAIRS", 0)
        monkeypatch.setattr("tap.engine.path_store._LEAST_SHARED_WORK", 0)
        monkeypatch.setattr("tap.model.paths._LONG", 1)
        monkeypatch.setattr(driver, "_FEWEST_PAIRS", 0)
        monkeypatch.setattr(driver, "_FEWEST_PAIRS_OF_AN_ORIGIN", 0)

    return switch


def streets(seed, side=9, free=0.0):
    """A congested grid with trips between all its nodes, and a share of links that cost nothing."""
    rng, node = np.random.default_rng(seed), np.arange(side * side).reshape(side, side)
    tails = [*node[:-1].ravel().tolist(), *node[:, :-1].ravel().tolist()]
    heads = [*node[1:].ravel().tolist(), *node[:, 1:].ravel().tolist()]
    links = []
    for tail, head in zip(tails, heads, strict=True):
        delay = f"{rng.uniform(1, 3)} * (1 + (flow / {rng.uniform(200, 500)}) ** 4)"
        delay = "0" if rng.random() < free else delay
        links += [link(f"{a}-{b}", a, b, delay) for a, b in ((tail, head), (head, tail))]
    nodes = range(side * side)
    return network(links, [trips(a, b, rng.lognormal()) for a in nodes for b in nodes if a != b])


def by_scipy(result, gap):
    """The verdict of the check that takes nothing from the solver but its paths."""
    return check_paths(compile_problem(result.network), result._paths, gap).verdict


@pytest.mark.parametrize("seed", range(3))
def test_a_sampled_start_ends_at_the_same_equilibrium(seed, as_region):
    net = streets(seed)
    plain = tap.solve(net, gap=1e-11)
    as_region()
    sampled = tap.solve(net, gap=1e-11)
    assert sampled.converged and by_scipy(sampled, 1e-11).is_equilibrium
    assert sampled.history[0].relative_gap < plain.history[0].relative_gap / 2
    np.testing.assert_allclose(sampled.link_flow, plain.link_flow, rtol=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_cycles_of_links_that_cost_nothing_do_not_trap_a_route(seed, as_region):
    as_region()
    result = tap.solve(streets(seed, free=0.3), gap=1e-10)
    assert result.converged and by_scipy(result, 1e-10).is_equilibrium


@pytest.mark.parametrize("seed", range(6))
def test_classes_turns_and_tolls_get_the_verdict_that_scipy_gives(seed, as_region):
    as_region()
    net = tap.Network.from_dict(random_city(seed, nodes=24, planning=True))
    for gap in 1e-3, 1e-10:
        result = tap.solve(net, gap=gap)
        assert result.converged
        assert result.relative_gap == pytest.approx(by_scipy(result, gap).relative_gap, abs=1e-14)


def test_threads_change_no_bit(as_region):
    as_region()
    one, *others = (tap.solve(streets(0), gap=1e-10, threads=threads) for threads in (1, 2, 5))
    for other in others:
        assert other.link_flow.tobytes() == one.link_flow.tobytes()
        assert other._paths.flow.tobytes() == one._paths.flow.tobytes()
        assert other.relative_gap == one.relative_gap


@pytest.mark.parametrize("limit", [{"time_limit": 1e-9}, {"max_iterations": 2}])
def test_a_stop_during_the_sample_still_loads_every_true_trip(limit, as_region):
    as_region()
    result = tap.solve(streets(0), gap=1e-10, **limit)
    assert not result.converged
    assert by_scipy(result, 0.99).is_equilibrium


@pytest.mark.parametrize("seed", range(3))
def test_steps_by_stages_save_rounds_and_report_only_true_gaps(seed, as_region, monkeypatch):
    as_region()
    staged = tap.solve(streets(seed), gap=1e-10)
    early = tap.solve(streets(seed), gap=1e-10, max_iterations=2)
    for result in staged, early:
        true = by_scipy(result, 0.5).relative_gap
        assert result.history[-1].relative_gap == pytest.approx(true, rel=1e-3, abs=1e-14)
    monkeypatch.setattr("tap.engine.driver._STEPS", 0)
    plain = tap.solve(streets(seed), gap=1e-10)
    assert len(staged.history) < len(plain.history)
    np.testing.assert_allclose(staged.link_flow, plain.link_flow, rtol=1e-4)


def test_a_region_reaches_the_gaps_that_rounding_allows(as_region):
    as_region()
    result = tap.solve(streets(0), gap=1e-14)
    assert result.converged and by_scipy(result, 1e-14).is_equilibrium


def test_the_sample_carries_the_trips_and_holds_every_large_pair():
    demands = np.split(np.random.default_rng(0).lognormal(0, 2, 60_000), 3)
    true, sample = np.concatenate(demands), np.concatenate(driver._sampled(demands))
    assert np.count_nonzero(sample) == pytest.approx(len(true) / 16, rel=0.05)
    assert sample.sum() == pytest.approx(true.sum(), rel=2e-3)
    assert np.array_equal(sample[true > 200], true[true > 200])


def test_choices_that_are_taken_for_each_other_never_pass(monkeypatch):
    monkeypatch.setattr("tap.engine.routing.link_tags", lambda n: np.append(np.ones(n, int), 0))
    result = tap.solve(streets(0), gap=1e-10, max_iterations=60)
    assert not result.converged and not result.verdict.is_equilibrium


class Forged(Labeller):
    """Labels that `forge` has changed."""

    def batches(self, vehicle_class, origins):
        for zones, labels in super().batches(vehicle_class, origins):
            self.forge(labels)
            yield zones, labels


def judged(problem, paths, forge=lambda labels: None, at=lambda delay: delay):
    def labels(delay):
        forged = Forged(problem, at(delay))
        forged.forge = forge
        return forged

    return check_paths(problem, paths, 1e-9, labels=labels, threads=2).verdict


@pytest.fixture(scope="module")
def solved():
    net = streets(1, side=6)
    return compile_problem(net), tap.solve(net, gap=1e-12)._paths


def _raise_one(labels):
    labels[5, 0] *= 1 + 1e-12


def _lose_one(labels):
    labels[-1, 0] = np.nan


def _cut_off_one(labels):
    labels[-1, 0] = np.inf


FORGERIES = {
    "one a little high": _raise_one,
    "one no number": _lose_one,
    "one out of reach": _cut_off_one,
    "all shifted up": lambda labels: np.add(labels, 1, out=labels),
    "all scaled up": lambda labels: np.multiply(labels, 1.01, out=labels),
    "all scaled down": lambda labels: np.multiply(labels, 0.99, out=labels),
    "all zero": lambda labels: labels.fill(0),
    "all infinite": lambda labels: labels.fill(np.inf),
}


def test_true_labels_pass_a_true_equilibrium(solved):
    assert judged(*solved).is_equilibrium


@pytest.mark.parametrize("forgery", FORGERIES)
def test_wrong_labels_fail_the_check(solved, forgery):
    assert not judged(*solved, FORGERIES[forgery]).is_equilibrium


def test_labels_cannot_hide_a_cheaper_route():
    """They are right for a network in which the empty road is dear, and match every used path."""
    net = network([link("a", 1, 2, "1 + flow"), link("b", 1, 2, "2 + flow")], [trips(1, 2, 5)])
    paths = tap.solve(net, max_iterations=1)._paths
    verdict = judged(compile_problem(net), paths, at=lambda delay: np.maximum(delay, 6.0))
    assert verdict.relative_gap == pytest.approx(4 / 6)
    assert any("least costs" in failure for failure in verdict.failures)


@pytest.mark.parametrize("kernels", [False, True])
def test_wrong_paths_and_flows_fail_whatever_the_labels(solved, kernels, as_region):
    problem, paths = solved
    if kernels:
        as_region()
    assert judged(problem, paths).is_equilibrium
    long = int(np.diff(paths.first).argmax())
    links = paths.links.copy()
    middle = paths.first[long] + 1
    links[[middle, middle + 1]] = links[[middle + 1, middle]]
    assert "no route" in judged(problem, replace(paths, links=links)).failures[0]

    flow = paths.flow.copy()
    flow[long] *= 0.999
    assert any(
        "miss a pair" in each for each in judged(problem, replace(paths, flow=flow)).failures
    )

    twins = np.flatnonzero(np.diff(paths.pair) == 0)
    first, flow = twins[paths.flow[twins].argmax()], paths.flow.copy()
    flow[first], flow[first + 1] = 0.0, flow[first] + flow[first + 1]
    (failure,) = judged(problem, replace(paths, flow=flow)).failures
    assert "relative gap" in failure
