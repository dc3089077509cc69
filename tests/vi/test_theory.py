"""The paper's claims, as corrected, on random strongly monotone affine problems."""

import numpy as np
import pytest

from tap import vi
from tap.vi.methods import _ByMinimax
from tap.vi.oracles import Oracles

CASES = [(name, seed) for name in ("simplices", "birkhoff", "lp-ball") for seed in range(3)]


def run(problem, iterations, **options):
    """The result, and the outputs from the start on."""
    operator, feasible, _, mu, lipschitz = problem
    outputs = [feasible.center()]
    result = vi.solve(
        operator,
        feasible,
        mu=mu,
        lipschitz=lipschitz,
        gap=0,
        max_iterations=iterations,
        bound=True,
        callback=outputs.append,
        **options,
    )
    return result, outputs


@pytest.mark.parametrize(("name", "seed"), CASES)
@pytest.mark.parametrize(("method", "damping"), [("fw-vip-euclidean", 2), ("nag", 1)])
def test_delta_never_rises(make, name, seed, method, damping):
    problem = make(name, seed)
    # The theorem assumes an accurate oracle. On the polytopes the default one is enough.
    curved = name == "lp-ball" and method != "nag"
    inner = vi.MinimaxOptions(variant="plain", tolerance=1e-13) if curved else None
    result, _ = run(problem, 30, method=method, inner=inner)
    growth = 1 + problem.mu / (damping * problem.lipschitz)
    delta = result.history.bound * growth ** np.arange(31)
    assert delta[-1] > 0
    assert np.diff(delta).max() <= 1e-9 * delta[0]


@pytest.mark.parametrize(("name", "seed"), CASES)
def test_f_stays_under_the_corrected_bound(make, name, seed):
    operator, feasible, solution, mu, lipschitz = problem = make(name, seed)
    result, outputs = run(problem, 40)
    gamma, steps = lipschitz / mu, np.arange(0, 41, 8)
    f = np.array([vi.gap_function(operator, feasible, outputs[k], mu=mu) for k in steps])
    distances = np.array([np.linalg.norm(outputs[k] - solution) for k in steps])
    assert np.all(mu / 2 * distances**2 <= f + 1e-9)
    assert np.all(f <= result.history.bound[steps])
    assert np.all(result.history.bound[steps] <= gamma**2 * f[0] * np.exp(-steps / (2 * gamma + 1)))


def test_the_output_and_the_bound_follow_their_definitions(make):
    operator, feasible, _, mu, lipschitz = problem = make("simplices")
    result, averages = run(problem, 12)
    points = np.array(run(problem, 12, output="last")[1])
    weights = [1.0]
    for _ in range(12):
        weights.append(sum(weights) * mu / (2 * lipschitz))
    shares = np.array(weights) / sum(weights)
    assert averages[-1] == pytest.approx(shares @ points, abs=1e-12)
    assert result.last == pytest.approx(points[-1], abs=1e-12)

    values = np.array([operator(y) for y in points])
    ways = points - feasible.project(shares @ (points - values / mu))
    bound = shares @ (values * ways - mu / 2 * ways**2).sum(axis=1)
    assert result.history.bound[-1] == pytest.approx(bound, rel=1e-9)


def test_f_in_closed_form():
    # With g(y) = y and μ = 1 the maximand is (‖x‖² − ‖y‖²)/2.
    f = vi.gap_function(lambda y: y, vi.Simplices(2), [1, 0], mu=1)
    assert f == pytest.approx(0.25, abs=1e-9)


@pytest.mark.parametrize("name", ["simplices", "birkhoff", "flow", "l1-ball", "box"])
@pytest.mark.parametrize("variant", ["pairwise", "away"])
def test_the_saddle_point_of_both_subproblems_is_the_projection(make, name, variant):
    operator, feasible, _, mu, lipschitz = make(name)
    oracles = Oracles(operator, feasible)
    options = vi.MinimaxOptions(variant=variant, tolerance=1e-11, max_iterations=5000)
    geometry = _ByMinimax(oracles, feasible.center().ravel(), options)
    geometry.restart(mu, lipschitz)
    targets = np.random.default_rng(3).standard_normal((2, np.prod(feasible.shape)))
    for target, players in zip(targets, (geometry._for_x, geometry._for_y), strict=True):
        nearest = feasible.project(target.reshape(feasible.shape)).ravel()
        assert geometry.step(target) == pytest.approx(nearest, abs=1e-8)
        assert players[1].point == pytest.approx(nearest, abs=1e-8)
    assert oracles.counts.projections == 0


X, Y = np.array([0.2, -0.1]), np.array([0.3, 0.3, 0.4])
COUPLING = 0.05 * np.array([[1, 0, -1], [0, 1, 0]])


def saddle_gradient(x, y):
    """Of ½‖x − X‖² + (x − X)ᵀ COUPLING (y − Y) − ½‖y − Y‖²."""
    return x - X + COUPLING @ (y - Y), COUPLING.T @ (x - X) - (y - Y)


@pytest.mark.parametrize("variant", ["pairwise", "away", "plain"])
@pytest.mark.parametrize(
    "rule",
    [
        {"step": "short", "tolerance": 1e-10},
        {"step": "gap", "nu": 0.5, "curvature": 3.0, "tolerance": 1e-10},
        {"step": "diminishing", "tolerance": 1e-3},
    ],
)
def test_minimax_finds_an_interior_saddle_point_by_every_rule(variant, rule):
    options = vi.MinimaxOptions(variant=variant, **rule)
    sets = vi.LpBall(2, p=1), vi.Simplices(3)
    saddle = vi.minimax(saddle_gradient, *sets, lipschitz=1.1, options=options)
    assert saddle.converged and saddle.lmo_calls == 2 * (saddle.iterations + 1)
    assert np.r_[saddle.x, saddle.y] == pytest.approx(np.r_[X, Y], abs=10 * rule["tolerance"])


def test_minimax_says_when_it_stops_short():
    options = vi.MinimaxOptions(max_iterations=2)
    saddle = vi.minimax(
        saddle_gradient, vi.LpBall(2, p=1), vi.Simplices(3), lipschitz=9, options=options
    )
    assert not saddle.converged and saddle.iterations == 2 and saddle.gap > 1e-8


@pytest.mark.parametrize("nu", [None, 0, -0.3])
def test_the_gap_rule_refuses_a_nu_that_is_not_positive(nu):
    with pytest.raises(ValueError, match="use step='short'"):
        vi.MinimaxOptions(step="gap", nu=nu, curvature=1)
