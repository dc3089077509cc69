import signal
from itertools import pairwise

import pytest
from builders import example, random_city, solved

import tap
from tap.checks.verdict import check_paths
from tap.engine.methods import TRAFFIC_ONLY
from tap.engine.working_set import Method

CITY = tap.Network.from_dict(random_city(1, nodes=30))


@pytest.mark.parametrize(
    ("limit", "status"),
    [({"max_iterations": 2}, "iteration_limit"), ({"time_limit": 0}, "time_limit")],
)
def test_a_limit_returns_feasible_flows_marked_as_unfinished(limit, status):
    result = tap.solve(CITY, **limit)
    assert (result.status, result.converged) == (status, False)
    assert not result.verdict.is_equilibrium
    assert result.verdict.demand_error < 1e-12
    assert "warm start" in result.notes[-1]


def test_ctrl_c_returns_the_flows_so_far():
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = tap.solve(CITY, progress=lambda _: signal.raise_signal(signal.SIGINT))
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, previous)
    assert (result.status, len(result.history)) == ("interrupted", 1)


def test_ctrl_c_during_the_check_loses_nothing(monkeypatch):
    def interrupted_check(*arguments, **options):
        signal.raise_signal(signal.SIGINT)
        return check_paths(*arguments, **options)

    monkeypatch.setattr("tap.assignment.check_paths", interrupted_check)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert tap.solve(CITY).converged
    finally:
        signal.signal(signal.SIGINT, previous)


class Spoiler(Method):
    """Does well once, and then moves every trip to its pair's first path."""

    def improve(self, working, goal):
        if not working.counters.steps:
            working.equilibrate(goal)
        else:
            flow, first = working.choices.flow, working.choices.first_path
            before = flow.copy()
            flow[:] = 0
            flow[first[:-1]] = [before[a:b].sum() for a, b in pairwise(first)]
            working.link_flow += working.matrix() @ (flow - before)
        working.counters.steps += 1


def test_the_best_flows_are_returned_and_not_the_last(monkeypatch):
    monkeypatch.setitem(TRAFFIC_ONLY, "spoiler", f"{__name__}:Spoiler")
    result = tap.solve(CITY, method="spoiler", gap=1e-12, max_iterations=6)
    gaps = [row.relative_gap for row in result.history]
    assert gaps[-1] > min(gaps)
    assert result.relative_gap == pytest.approx(min(gaps))


class Cheat(Method):
    """Reaches a zero gap by losing the trips."""

    def improve(self, working, goal):
        working.choices.flow[:] = 0


def test_the_check_overrules_a_solver_that_is_wrong(monkeypatch):
    monkeypatch.setitem(TRAFFIC_ONLY, "cheat", f"{__name__}:Cheat")
    result = tap.solve(example("cyclic"), method="cheat", gap=1e-6)
    assert not result.converged
    assert "miss" in " ".join(result.verdict.failures)


def test_a_gap_below_rounding_ends_by_itself():
    result = tap.solve(CITY, gap=1e-30)
    assert result.status in ("stalled", "failed_check")
    assert result.relative_gap < 1e-13


@pytest.mark.parametrize(
    "option",
    [
        {"gap": -1},
        {"gap": float("nan")},
        {"gap": "1e-3"},
        {"max_iterations": "3"},
        {"time_limit": "3"},
        {"warm_start": 3},
        {"threads": 0},
        {"max_iterations": 0},
        {"time_limit": -1},
        {"method": "fw-vop"},
        {"objective": "social"},
    ],
)
def test_bad_options(option):
    with pytest.raises(tap.InputError, match=next(iter(option))):
        tap.solve(CITY, **option)


def test_the_same_input_gives_the_same_bits():
    assert (
        solved(example("cyclic")).link_flow.tolist() == solved(example("cyclic")).link_flow.tolist()
    )
