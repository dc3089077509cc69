"""A method is one entry: in the registry of `tap.vi`, or among those for traffic only."""

import subprocess
import sys

import numpy as np
import pytest
from builders import says, solved, two_roads

import tap
from tap import vi
from tap.engine.methods import METHODS, TRAFFIC_ONLY, method_names
from tap.engine.working_set import Method
from tap.vi.registry import REGISTRY, ViMethod
from tap.vi.settings import Iterate

TWO_ROADS = two_roads([{"from": "A", "to": "B", "trips": 70}])
FLOWS = [30, 40]


def past_extragradient(oracles, x, settings):
    """Two projections for each call of the operator."""
    step, g_y = 1 / (3 * (settings.lipschitz or 1.0)), oracles.operator(x)
    while True:
        g_y = oracles.operator(oracles.project(x - step * g_y))
        x = oracles.project(x - step * g_y)
        yield Iterate(x, x)


class SmallShifts(Method):
    """In each bundle, moves flow from the dearest option in use to the cheapest."""

    def improve(self, working, goal):
        choices, matrix = working.choices, working.matrix()
        cost, change = (
            working.diagonalized.delay() @ matrix + choices.fixed,
            np.zeros(len(choices.flow)),
        )
        for options in map(range, choices.first_path[:-1], choices.first_path[1:]):
            cheap = min(options, key=cost.item)
            dear = max((option for option in options if choices.flow[option]), key=cost.item)
            amount = min(choices.flow[dear], (cost[dear] - cost[cheap]) / 2)
            change[dear] -= amount
            change[cheap] += amount
        choices.flow[:] += change
        working.link_flow += matrix @ change
        working.counters.steps += 1
        working.counters.notes[:] = ["shifted"]


@pytest.fixture
def added(monkeypatch):
    monkeypatch.setitem(REGISTRY, "past", ViMethod(past_extragradient))
    monkeypatch.setitem(TRAFFIC_ONLY, "shifts", f"{__name__}:SmallShifts")


def test_a_general_method_solves_a_variational_inequality(added):
    result = vi.solve(lambda x: x - [0.9, 0.3], vi.Simplices(2), method="past", gap=1e-12)
    assert result.x == pytest.approx([0.8, 0.2])
    assert result.projections == 2 * result.iterations
    with pytest.raises(ValueError, match="past has no option step"):
        vi.solve(lambda x: x, vi.Simplices(2), method="past", step=0.1)


def test_a_general_method_is_a_traffic_method_with_the_constants_that_it_declares(added):
    result = solved(TWO_ROADS, method="past", mu=0.5, lipschitz=1.0)
    assert result.link_flow == pytest.approx(FLOWS)
    assert result.history[-1].projections == 2 * result.history[-1].steps > 0
    (note,) = result.notes
    assert says(note, "past", "no use for mu") and "lipschitz" not in note


def test_a_traffic_method_solves_and_stays_out_of_vi(added):
    result = solved(TWO_ROADS, method="shifts")
    assert result.link_flow == pytest.approx(FLOWS)
    assert (result.method, result.notes) == ("shifts", ["shifted"])
    with pytest.raises(ValueError, match="unknown method 'shifts'"):
        vi.solve(lambda x: x, vi.Simplices(2), method="shifts")


def test_both_are_compared(added):
    comparison = tap.compare(TWO_ROADS, methods="past,shifts,fw-vip", time_limit=None)
    assert [(row.method, row.status, row.projections > 0) for row in comparison.rows] == [
        ("past", "converged", True),
        ("shifts", "converged", False),
        ("fw-vip", "converged", False),
    ]
    assert "shifted" in comparison.notes


def test_a_misspelling_is_led_to_the_new_name(added):
    with pytest.raises(tap.InputError, match=r"Did you mean .?shifts.*past, diagonalization"):
        tap.solve(TWO_ROADS, method="shift")


def test_the_help_lists_a_new_entry_without_loading_a_solver():
    code = """
import atexit, sys
from tap.vi.registry import REGISTRY, ViMethod
REGISTRY["past"] = ViMethod(iter)
atexit.register(lambda: print(*sys.modules, file=sys.stderr))
from tap.cli import main
main()
"""
    command = [sys.executable, "-c", code, "solve", "--help"]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=True)
    assert "forward-backward,past,diagonalization" in "".join(done.stdout.split())
    assert not {"numba", "scipy"} & set(done.stderr.split())


def test_an_unknown_name_makes_no_method():
    with pytest.raises(tap.InputError, match="is unknown"):
        tap.solve(TWO_ROADS, method="msa")


def test_the_names_keep_their_order_and_each_is_declared_once():
    general = ("fw-vip-euclidean", "pgd", "nag", "extragradient", "reflected", "golden-ratio")
    general += ("adaptive-golden-ratio", "forward-backward")
    assert general == vi.METHODS
    assert (
        METHODS == method_names() == ("fw-vip", *general, "diagonalization", "frank-wolfe", "bfw")
    )
