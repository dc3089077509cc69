import math

import numpy as np
import pytest
from builders import link, network, trips
from formats.samples import delays_of

import tap
from tap.engine.diagonalized import DiagonalizedDelays
from tap.model.problem import compile_problem


def one_link(delay, **more):
    settings = {"functions": {"h": "1 + x + x^2", "twice": "2 * h(x)"}, "parameters": {"k": 3}}
    return network([link("a", 1, 2, delay, **more)], [trips(1, 2, 10)], **settings)


def delay_at(net, *flow):
    return delays_of(net)(np.array(flow, dtype=float))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (7, 7),
        ("1e-6", 1e-6),
        ("2 + 3 * flow", 8),
        ("2 ^ 3 ^ 2", 512),
        ("2 ** -1", 0.5),
        ("10 + -2 ^ 2", 6),
        ("12 / 3 / 2", 2),
        ("9 - 3 - 2", 4),
        ("min(flow, 5, 1) + max(flow, k)", 4),
        ("twice(flow + 1)", 26),
        ("softplus(1000 * flow)", 2000),
        ("log(exp(flow)) + sqrt(.25)", 2.5),
    ],
)
def test_values(text, value):
    assert delay_at(one_link(text), 2) == pytest.approx([value])


def test_families():
    keys = {"free_flow_time": 10, "capacity": 100}
    assert delay_at(one_link("bpr", **keys), 200) == pytest.approx([10 * (1 + 0.15 * 16)])
    conical = one_link("conical", **keys)
    assert [*delay_at(conical, 0), *delay_at(conical, 100)] == pytest.approx([10, 20])
    akcelik = one_link("akcelik", j=0.4, period=30, **keys)
    assert delay_at(akcelik, 0) == pytest.approx([10])
    assert delay_at(akcelik, 150) == pytest.approx([10 + 7.5 * (0.5 + math.sqrt(0.25 + 0.048))])


@pytest.mark.parametrize(
    "text",
    [
        "bpr",
        "conical",
        "akcelik",
        "h(flow)",
        "(2 * flow + 1) ^ 1.5 / k",
        "2 + flow ^ 0 + flow",
        "3 * (1 + flow / 2) ^ 1",
        "5 * softplus(flow - 3) + flow",
        "sqrt(flow) + log(1 + flow)",
        "2 ^ flow + exp(flow / 3)",
        "flow / (1 + flow) + flow * flow",
        "min(flow, 3) + max(flow, 5) + softplus(flow * flow)",
    ],
)
@pytest.mark.parametrize("objective", ["user", "system"])
def test_kernels_agree_with_numpy_and_slopes_with_differences(text, objective):
    net = one_link(text, free_flow_time=2, capacity=4, preload=0.25)
    problem = compile_problem(net, objective=objective)
    frozen, delays = DiagonalizedDelays(problem), problem.delays
    for flow in np.array([[0.5], [3.3], [8.0]]):
        frozen.curves.flow[:] = flow
        frozen.freeze()
        difference = (delays(flow + 1e-6) - delays(flow - 1e-6)) / 2e-6
        assert frozen.curves.cost == pytest.approx(delays(flow), rel=1e-13)
        assert frozen.curves.slope == pytest.approx(difference, rel=1e-6)
        assert delays.slope(flow) == pytest.approx(difference, rel=1e-6)


@pytest.mark.parametrize(
    ("other", "value"), [("b", 20), (["b", "c"], 320), ({"b": 0.5, "c": 2}, 610), ([], 0)]
)
def test_flow_on(other, value):
    links = [link("a", 1, 2, "flow_on(other)", other=other), link("b", 1, 2, 1), link("c", 1, 2, 1)]
    assert delay_at(network(links, []), 1, 20, 300)[0] == value


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os').system('true')", "no function '__import__'"),
        ("flow.real", "expected an operator"),
        ("flow if flow else 1", "found 'if' at character 6"),
        ("2 flow", "expected an operator"),
        ("(1 + flow", r"expected '\)' but found the end"),
        ("sqr(flow)", "Did you mean 'sqrt'"),
        ("min(flow)", "two or more"),
        ("h(1, 2)", "one argument"),
        ("flow_on(3)", "an attribute"),
        ("flow_entering(road, flow)", "cannot depend on flows"),
        ("1e999", "too large"),
        ("(" * 500 + "1" + ")" * 500, "nests"),
        ("1" + "+1" * 3000, "chains"),
        ("1" * 20_000, "longer than"),
        ("h(" * 25 + "flow" + ")" * 25, "terms"),
    ],
    ids=lambda value: value[:20],
)
def test_refused(text, message):
    with pytest.raises(tap.InputError, match=message):
        one_link(text)


def test_functions_cannot_call_themselves():
    with pytest.raises(tap.InputError, match="calls itself"):
        network([link("a", 1, 2, "f(flow)")], [], functions={"f": "g(x)", "g": "f(x)"})
