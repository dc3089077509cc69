"""Gradients at the default gap against central differences, on seeded random networks."""

import itertools

import numpy as np
import pytest
from builders import link, random_city, solved, trips
from junctions.test_random_towns import random_town
from sensitivity.differences import Trial

import tap
from tap.model.building.network import with_turns_stated

TOTALS = ["total_cost", "total_time"]


def weights_for(data, seed):
    """On the links whose delay rises at any flow, since only their flows are unique."""
    is_flat = [each["delay"] in ("0", "3") or "max" in each["delay"] for each in data["links"]]
    return np.random.default_rng(seed).uniform(0, 1, len(is_flat)) * np.logical_not(is_flat)


@pytest.mark.parametrize("seed", range(8))
def test_delays_of_every_kind_with_constant_and_empty_links(seed):
    data = random_city(seed) | {"period_hours": [1, 0.5][seed % 2]}
    trial = Trial(data, [*TOTALS, weights_for(data, seed)], seed)
    assert (trial.result.link_flow == 0).any()
    trial.check_links("capacity", "free_flow_time")
    trial.check_trips()


@pytest.mark.parametrize("seed", range(8))
def test_asymmetric_interactions(seed):
    data = random_city(seed, interact=True)
    trial = Trial(data, [*TOTALS, weights_for(data, seed)], seed)
    trial.check_links("capacity", "weight")
    trial.check_trips()


@pytest.mark.parametrize("interact", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_classes_with_their_own_pce_and_tolls_turn_penalties_and_preloads(seed, interact):
    data = random_city(seed, interact=interact, planning=True)
    data |= {"toll_factor": 0.3, "distance_factor": 0.2, "period_hours": 2 - seed % 2}
    for row, each in enumerate(data["links"]):
        each["length"] = 1 + row % 7 / 3
    trial = Trial(data, ["total_cost", weights_for(data, seed)], seed)
    trial.check_links("capacity", "toll", "length", "preload")
    trial.check_trips()


@pytest.mark.parametrize("seed", range(4))
def test_total_time_leaves_out_the_tolls_of_each_class(seed):
    data = random_city(seed, interact=True, planning=True) | {"toll_factor": 0.3}
    trial = Trial(data, ["total_time"], seed)
    trial.check_links("capacity", "toll")
    trial.check_trips()


def yielding_city(seed):
    """Side roads yield to main roads, by weights that are made of attributes and parameters."""
    data = random_city(seed, nodes=9) | {"parameters": {"share": 0.4, "power": 2.5}}
    load = "flow / capacity + flow_entering(main, share / capacity)"
    for row, each in enumerate(data["links"]):
        own = "flow / capacity" if row % 2 else load
        each["delay"] = f"free_flow_time * (1 + ({own}) ^ power) + flow / 2"
        each |= {"type": "main" if row % 2 else "side", "preload": row % 3 / 2, "toll": row % 4}
    return data | {"toll_factor": 0.1}


@pytest.mark.parametrize("objective", ["user", "system"])
@pytest.mark.parametrize("seed", range(4))
def test_parameters_and_attributes_that_other_links_read(seed, objective):
    data = yielding_city(seed)
    trial = Trial(data, [*TOTALS, weights_for(data, seed)], seed, objective=objective)
    trial.check_links("capacity", "preload", "toll")
    trial.check_parameter("share")
    trial.check_parameter("power")
    trial.check_trips()


@pytest.mark.parametrize("seed", range(4))
def test_listed_paths(seed):
    data = random_city(seed, interact=True)
    listed = {}
    for other in data, random_city(seed, interact=True) | {"period_hours": 9}:
        for path in solved(tap.Network.from_dict(other)).paths():
            listed.setdefault((path.origin, path.destination), set()).add(tuple(path.links))
    for row in data["demand"][:: 1 + seed % 2]:
        row["paths"] = sorted(map(list, listed[str(row["from"]), str(row["to"])]))[:3]
    trial = Trial(data, [*TOTALS, weights_for(data, seed)], seed)
    trial.check_links("capacity")
    trial.check_trips()


def stated_town(seed):
    return with_turns_stated(tap.Network.from_dict(random_town(seed))).to_dict()


def test_junctions_whose_equilibria_form_a_continuum_say_so():
    """A new solve may end anywhere along it, so differences agree only roughly."""
    trial = Trial(stated_town(3), ["total_cost"])
    (gradient,) = trial.gradients
    assert "not unique: near the turn from" in gradient.notes[0]
    assert np.isnan(gradient.by_link("capacity")).sum() == 0

    def widen(data, step):
        for each in data["links"]:
            each["capacity"] += 1000 * step

    expected = trial.differences(widen)[0] / 1000
    assert gradient.by_link("capacity").sum() == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("seed", [0, 1, 4])
def test_junctions(seed):
    data = stated_town(seed)
    trial = Trial(data, [*TOTALS, weights_for(data, seed)], seed)
    assert not any(each.notes for each in trial.gradients)
    trial.check_links("capacity")
    trial.check_trips()
    turns = trial.result.table("turns")
    row_of = {key: row for row, key in enumerate(zip(turns["from"], turns["to"], strict=True))}
    rows = [row_of[each["from"], each["to"]] for each in data["turns"]]
    for key in "green", "critical_gap", "lanes":
        trial.check_rows("turns", key, [each.by_turn(key)[rows] for each in trial.gradients])


def symmetric_grid(side):
    """All links are alike, so routes tie that the solver need not use."""
    nodes = list(itertools.product(range(side), repeat=2))
    ends = [(a, b) for a in nodes for b in nodes if abs(a[0] - b[0]) + abs(a[1] - b[1]) == 1]
    links = [
        link(n, f"{a[0]}_{a[1]}", f"{b[0]}_{b[1]}", "bpr", free_flow_time=1, capacity=10, beta=2)
        for n, (a, b) in enumerate(ends)
    ]
    names = [f"{x}_{y}" for x, y in nodes]
    return {
        "links": links,
        "demand": [trips(*pair, 1) for pair in itertools.permutations(names, 2)],
    }


@pytest.mark.parametrize("side", [2, 3, 4])
def test_a_symmetric_grid(side):
    data = symmetric_grid(side)
    trial = Trial(data, [weights_for(data, side)], side)
    trial.check_links("capacity", "free_flow_time")
    trial.check_trips()
