import itertools

import numpy as np
import pytest

from tap import vi
from tap.vi import _polytopes
from tap.vi.oracles import Oracles


@pytest.mark.parametrize("scale", [1e-3, 1.0, 100.0])
def test_the_lmo_and_the_projection_certify_each_other(any_set, scale):
    random = np.random.default_rng(1)
    for _ in range(5):
        point = scale * random.standard_normal(any_set.shape)
        nearest, vertex = any_set.project(point), any_set.lmo(-point)
        assert any_set.contains(nearest) and any_set.contains(vertex)
        normal = point - nearest
        assert abs(np.vdot(normal, any_set.lmo(-normal) - nearest)) <= 1e-9 * (1 + scale**2)
        assert np.vdot(point, vertex - nearest) >= -1e-9 * scale


def test_the_centre_is_inside_and_a_far_point_is_not(any_set):
    assert any_set.contains(any_set.center())
    assert any_set.contains(any_set.lmo(np.zeros(any_set.shape)))
    assert not any_set.contains(any_set.center() + 10)


@pytest.mark.parametrize("p", [1.01, 1.5, 7, 200])
def test_projection_on_balls_near_the_extremes_of_p(p):
    ball, point = vi.LpBall(4, p=p), np.array([30.0, -2.0, 0.0, 0.3])
    nearest = ball.project(point)
    assert np.linalg.norm(nearest, p) == pytest.approx(1, abs=1e-12)
    assert (point - nearest) @ (ball.lmo(nearest - point) - nearest) <= 1e-9


def test_the_birkhoff_lmo_beats_every_permutation():
    cost = np.random.default_rng(0).standard_normal((4, 4))
    least = min(cost[range(4), order].sum() for order in itertools.permutations(range(4)))
    assert np.vdot(cost, vi.Birkhoff(4).lmo(cost)) == pytest.approx(least)


def test_the_lmo_of_a_large_nuclear_ball_finds_the_top_singular_value():
    cost = np.random.default_rng(0).standard_normal((120, 110))
    vertex = vi.NuclearBall(120, 110, radius=2).lmo(cost)
    assert np.vdot(cost, vertex) == pytest.approx(-2 * np.linalg.norm(cost, 2), rel=1e-12)


def test_flow_spills_over_when_the_cheap_edge_is_full():
    flows = vi.FlowPolytope(["st", "st"], capacities=[1, 5], supplies={"s": 3, "t": -3})
    assert flows.lmo([1e-12, 2e-12]) == pytest.approx([1, 2])


def test_simplices_break_ties_and_keep_totals_under_huge_offsets():
    simplices = vi.Simplices([2, 3], [1e-3, 6])
    assert simplices.lmo([1, 1, 2, 0, 0]).tolist() == [1e-3, 0, 0, 6, 0]
    assert simplices.project(np.full(5, -1e18)) == pytest.approx([5e-4, 5e-4, 2, 2, 2])


@pytest.mark.parametrize("name", ["simplices", "birkhoff", "flow"])
def test_osqp_agrees_with_the_native_oracles(make, name):
    feasible = make(name).feasible
    native = Oracles(np.zeros_like, feasible)
    osqp = Oracles(np.zeros_like, feasible, lmo="osqp", projection="osqp")
    for cost in np.random.default_rng(2).standard_normal((5, np.prod(feasible.shape))):
        assert osqp.lmo(cost) == pytest.approx(native.lmo(cost), abs=1e-9)
        assert osqp.project(cost) == pytest.approx(native.project(cost), abs=1e-9)


def test_an_unsolved_program_is_an_error_and_then_a_status(monkeypatch):
    monkeypatch.setattr(_polytopes, "_MAX_ITERATIONS", 1)
    with pytest.raises(vi.OracleError, match="maximum iterations"):
        vi.Birkhoff(3).project(np.eye(3) * 5)
    result = vi.solve(lambda x: x - np.eye(3), vi.Birkhoff(3), method="pgd")
    assert result.status == "oracle_failed"


@pytest.mark.parametrize(
    ("build", "complaint"),
    [
        (lambda: vi.Simplices([2, 0]), "sizes"),
        (lambda: vi.Simplices([]), "sizes"),
        (lambda: vi.Simplices([2.5]), "sizes"),
        (lambda: vi.Simplices([2, 2], [1, -1]), r"totals\[1\]"),
        (lambda: vi.Simplices([2, 2], [1]), "shape"),
        (lambda: vi.Simplices([2]).lmo([np.nan, 1]), "finite"),
        (lambda: vi.LpBall(3, p=0.5), "convex"),
        (lambda: vi.NuclearBall(2, 2, radius=np.inf), "radius"),
        (lambda: vi.Birkhoff(0), "size"),
        (lambda: vi.FlowPolytope(["st"], capacities=1, supplies={"s": 1}), "sum to 0"),
        (lambda: vi.FlowPolytope(["st"], capacities=1, supplies={"x": 0}), "no edge"),
        (lambda: vi.FlowPolytope(["st"], capacities=1, supplies={"s": 2, "t": -2}), "no flow"),
    ],
)
def test_bad_sets_are_refused(build, complaint):
    with pytest.raises(ValueError, match=complaint):
        build()
