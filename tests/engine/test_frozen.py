"""The kernels' curves of turns, against the expressions that they stand for."""

import numpy as np
import pytest
from builders import link, network, trips

from tap.engine.diagonalized import DiagonalizedDelays
from tap.model.problem import compile_problem
from tap.model.vdf.compile import ShapeKind
from tap.model.vdf.turn_delays import TURN_FAMILIES


def junction(family, is_opposed, is_shared, objective="user"):
    """A main road, and a side road whose two turns have this family."""
    ends = zip("weso", ("Wn", "nE", "Sn", "nO"), strict=True)
    roads = [link(name, *nodes, "1 + flow / 100") for name, nodes in ends]
    turns = [{"id": "main", "from": "w", "to": "e"}]
    for own, mate, green in ("o", "e", 30), ("e", "o", 45):
        turn = {"id": f"to_{own}", "from": "s", "to": own, "delay": family}
        if "green" in TURN_FAMILIES[family].keys(is_opposed):
            turn |= {"cycle": 90, "green": green}
        turn |= {"conflicts": ["main"]} if is_opposed else {}
        turns.append(turn | ({"shares_lane": f"to_{mate}"} if is_shared else {}))
    net = network(roads, [trips("S", "O", 1)], turns=turns, units={"time": "min"}, period_hours=2)
    return compile_problem(net, objective=objective)


@pytest.mark.parametrize("is_shared", [False, True])
@pytest.mark.parametrize("family", TURN_FAMILIES)
def test_the_curves_of_turns_are_their_delays(family, is_shared):
    rng, can_yield = np.random.default_rng(0), "$foes" in TURN_FAMILIES[family].capacity_text(True)
    for is_opposed in {False, can_yield}:
        problem = junction(family, is_opposed, is_shared)
        assert ShapeKind.PROGRAM not in {group.shape.kind for group in problem.delays.groups}
        diagonalized = DiagonalizedDelays(problem)
        for most in 0, 300, 2000, 9000, 0:
            flow = diagonalized.curves.flow
            flow[:] = rng.uniform(0, most, problem.size)
            diagonalized.freeze()
            assert diagonalized.delay() == pytest.approx(problem.delays(flow), rel=1e-11, abs=1e-13)
            assert diagonalized.curves.slope == pytest.approx(problem.delays.slope(flow), rel=1e-8)


@pytest.mark.parametrize("objective", ["user", "system"])
def test_a_part_of_the_links_sees_the_flows_of_the_rest(objective):
    problem, rng = junction("signal", True, True, objective), np.random.default_rng(1)
    whole, flow = DiagonalizedDelays(problem), rng.uniform(0, 900, problem.size)
    whole.curves.flow[:] = flow
    whole.freeze()
    held = np.array([0, problem.size - 2, problem.size - 1])
    part, before = whole.narrowed(held), problem.delays(flow)
    flow[held] += [50, 100, 200]
    assert part.delay_at(flow[held]) == pytest.approx(problem.delays(flow)[held], rel=1e-11)
    assert part.delay() == pytest.approx(before[held], rel=1e-11)
    part.curves.flow[:] = flow[held]
    part.freeze()
    assert part.delay() == pytest.approx(problem.delays(flow)[held], rel=1e-11)
