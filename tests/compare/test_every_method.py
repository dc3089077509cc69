import numpy as np
import pytest

import tap
from tap import vi
from tap.engine.methods import METHODS

VI_METHODS = ["fw-vip", *vi.METHODS]
TWO_ROADS = [
    {"id": "a", "from": "A", "to": "B", "delay": "10 + flow"},
    {"id": "b", "from": "A", "to": "B", "delay": "20 + 0.5 * flow"},
]


def trips(count, **more):
    return {"from": "A", "to": "B", "trips": count, **more}


def roads(*links):
    return [dict(zip(("id", "from", "to", "delay"), link, strict=True)) for link in links]


CASES = {  # the network, the objective and the link flows
    "preload": (
        {"links": [TWO_ROADS[0] | {"preload": 5}, TWO_ROADS[1]], "demand": [trips(40)]},
        "user",
        [50 / 3, 70 / 3],
    ),
    "classes and tolls": (
        {
            "links": [TWO_ROADS[0] | {"toll": 20}, TWO_ROADS[1]],
            "classes": {"car": {}, "truck": {"pce": 2, "toll_factor": 1}},
            "demand": [trips(35, **{"class": "car"}), trips(10, **{"class": "truck"})],
        },
        "user",
        [25, 30],
    ),
    "a toll that all pay": (
        {
            "links": [TWO_ROADS[0] | {"toll": 3}, TWO_ROADS[1]],
            "toll_factor": 1,
            "demand": [trips(40)],
        },
        "user",
        [18, 22],
    ),
    "system optimum": ({"links": TWO_ROADS, "demand": [trips(40)]}, "system", [50 / 3, 70 / 3]),
    "infinite slope": (
        {
            "links": roads((1, "A", "B", "1 + sqrt(flow)"), (2, "A", "B", "1 + flow")),
            "demand": [trips(6)],
        },
        "user",
        [4, 2],
    ),
    "turn penalty and a shared link": (
        {
            "links": roads((1, "A", "n", "flow"), (2, "n", "B", "flow"), (3, "n", "B", "flow")),
            "turns": [{"from": 1, "to": 2, "penalty": 2}],
            "demand": [trips(10)],
        },
        "user",
        [10, 4, 6],
    ),
    "a closed link": (
        {
            "links": [*TWO_ROADS, roads(("c", "A", "B", "1 + flow"))[0] | {"closed": True}],
            "demand": [trips(50)],
        },
        "user",
        [70 / 3, 80 / 3, 0],
    ),
    "no choice": ({"links": TWO_ROADS[:1], "demand": [trips(3)]}, "user", [3]),
    "no trips": ({"links": TWO_ROADS, "demand": [trips(0)]}, "user", [0, 0]),
}


@pytest.mark.parametrize("method", VI_METHODS)
def test_the_ring(ring, method, paths):
    result = tap.solve(ring, method=method, gap=1e-9)
    assert result.converged
    long_way = {path.origin: path.flow for path in result.paths() if len(path.links) == 7}
    flows = [long_way.get(origin, 0) for origin in "12345"]
    assert flows == pytest.approx([0, 0, 0.01411831, 0.14418479, 0.10365732], abs=1e-6)
    assert (result.history[-1].projections == 0) == method.startswith("fw-vip")
    assert all(path.flow > 0 for path in result.paths())


@pytest.mark.parametrize("method", VI_METHODS)
def test_the_cyclic_case(cyclic, method, paths):
    result = tap.solve(cyclic, method=method, gap=1e-8)
    assert result.converged
    assert result.link_flow == pytest.approx([9.67213115, 10.73770492, 9.59016393], abs=1e-5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("case", CASES)
def test_small_cases(case, method, paths):
    data, objective, flows = CASES[case]
    result = tap.solve(tap.Network.from_dict(data), method=method, objective=objective, gap=1e-9)
    assert result.converged
    assert result.link_flow == pytest.approx(flows, abs=1e-5)


@pytest.mark.parametrize(("method", "gap"), [("diagonalization", 1e-10), ("frank-wolfe", 1e-3)])
def test_the_classics_on_the_ring(ring, method, gap):
    result = tap.solve(ring, method=method, gap=gap)
    assert result.converged
    exact = tap.solve(ring, gap=1e-12).link_flow
    assert result.link_flow == pytest.approx(exact, abs=np.sqrt(gap))


@pytest.mark.parametrize("method", METHODS)
def test_sioux_falls(data, method):
    network = tap.load(data / "tntp" / "SiouxFalls" / "SiouxFalls_net.tntp")
    result = tap.solve(network, method=method, gap=1e-4)
    assert result.converged
    assert 0 <= result.objective - 4231335.28710744 <= 1e-4 * result.total_cost


def test_constants_set_the_textbook_step(parallel):
    """From (20, 20) the costs differ by 10, and the step μ/L² moves half of 10 times itself."""
    network = parallel("flow", "10 + flow", trips=40)
    result = tap.solve(network, method="pgd", mu=1, lipschitz=2, max_iterations=2)
    assert result.status == "iteration_limit"
    assert result.link_flow == pytest.approx([21.25, 18.75])
    assert result.history[-1].projections == 1


def test_mu_is_estimated_where_only_lipschitz_is_given(parallel):
    network = parallel("flow", "10 + flow", trips=40)
    result = tap.solve(network, method="pgd", lipschitz=2, max_iterations=2)
    assert result.link_flow == pytest.approx([21.25, 18.75])
    assert "takes μ = 1," in result.notes[0]


def test_an_unbroken_run_is_the_library_s(ring):
    problem, constants = tap.PathProblem.from_network(ring), {"mu": 6.45, "lipschitz": 273.4}
    result = tap.solve(ring, method="nag", gap=1e-3, **constants)
    feasible, steps = vi.Simplices(problem.sizes, problem.totals), result.history[-1].steps
    alone = vi.solve(problem.operator, feasible, method="nag", max_iterations=steps, **constants)
    assert result.link_flow == pytest.approx(problem.A @ alone.x, abs=1e-12)
    assert result.history[-1].projections == alone.projections


def test_it_says_when_the_operator_is_not_strongly_monotone(ring):
    in_series = roads(*((i, *ends, f"{i} + flow") for i, ends in enumerate(["An", "nB"] * 2)))
    network = tap.Network.from_dict({"links": in_series, "demand": [trips(10)]})
    result = tap.solve(network, method="nag")
    assert result.converged
    assert "is not strongly monotone" in result.notes[0]
    assert tap.solve(ring, method="nag", gap=1e-3).notes == []


def test_it_says_when_the_operator_is_not_monotone(cyclic):
    network = tap.Network.from_dict(cyclic.to_dict() | {"parameters": {"coupling": 3}})
    assert "is not monotone" in tap.solve(network, method="pgd", max_iterations=1).notes[0]


def test_an_unused_constant_is_reported(ring):
    assert "no use for mu;" in tap.solve(ring, method="reflected", gap=0.1, mu=1).notes[0]
    assert "adapts its step" in tap.solve(ring, method="pgd", gap=0.1, mu=1).notes[0]
    assert "no use for mu and lipschitz" in tap.solve(ring, mu=1, lipschitz=2).notes[0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "pdg"}, "Did you mean 'pgd'"),
        ({"mu": -1}, "mu: -1"),
        ({"mu": float("nan")}, "mu: nan"),
        ({"lipschitz": 0}, "lipschitz: 0"),
        ({"lipschitz": float("inf")}, "lipschitz: inf"),
        ({"mu": 3, "lipschitz": 2}, "above lipschitz"),
    ],
)
def test_bad_options(ring, options, words):
    with pytest.raises(tap.InputError, match=words):
        tap.solve(ring, **{"method": "pgd"} | options)


def test_a_warm_start_replaces_the_even_split(ring):
    result = tap.solve(ring, method="pgd", warm_start=tap.solve(ring, gap=1e-12))
    assert result.converged
    assert result.history[-1].steps == 0


def test_the_input_s_own_paths_stay_the_whole_choice():
    links = [*TWO_ROADS, *roads(("c", "A", "B", 0))]
    network = tap.Network.from_dict({"links": links, "demand": [trips(5, paths=[["a"], ["b"]])]})
    result = tap.solve(network, method="pgd")
    assert [path.flow for path in result.paths()] == pytest.approx([5, 0])


@pytest.mark.parametrize("constant", [1e-300, 1e300])
@pytest.mark.parametrize("method", vi.METHODS)
def test_absurd_constants_end_in_a_true_status(ring, method, constant):
    result = tap.solve(ring, method=method, mu=constant, lipschitz=constant, max_iterations=3)
    assert result.status in ("iteration_limit", "diverged")
    assert result.verdict.demand_error < 1e-12
