"""Wardrop's conditions on random towns, by formulas and a search that share no code with tap."""

import heapq
import math
import random
from collections import defaultdict
from itertools import pairwise

import pytest
from builders import flows, read_csv, solved
from junctions.towns import derived, one_way, town, turn_column
from pytest import approx

import tap
from tap.model.building.network import with_turns_stated

ROADS = {"primary": (2, 2400), "tertiary": (1, 900), "residential": (1, 600)}
CONTROLS = [None, None, None, "signal", "signal", "roundabout", "all_way_stop"]


def random_town(seed):
    """A crooked grid whose last two streets are so close that their signals join."""
    rng, xs, ys = random.Random(seed), [0, 150, 300, 325], [0, 150, 300, 450]
    name = {(i, j): chr(ord("a") + 4 * i + j) for i in range(4) for j in range(4)}
    places = {
        n: (xs[i] + rng.uniform(-4, 4), ys[j] + rng.uniform(-4, 4)) for (i, j), n in name.items()
    }
    streets = [[name[i, j] for j in range(4)] for i in range(4)]
    streets += [[name[i, j] for i in range(4)] for j in range(4)]
    links = []
    for number, street in enumerate(streets):
        kind = rng.choice(list(ROADS))
        keys = dict(zip(("lanes", "capacity"), ROADS[kind], strict=True), delay="bpr")
        ways = {2: [street[::-1]], 3: [street]}.get(number, [street, street[::-1]])
        links += [
            one_way(*way[i : i + 2], kind, free_flow_time=rng.uniform(10, 25), **keys)
            for way in ways
            for i in range(3)
        ]
    pairs = {"".join(rng.sample(sorted(places), 2)) for _ in range(30)}
    demand = [(pair, rng.uniform(20, 300)) for pair in sorted(pairs)]
    own = {node: {"control": rng.choice(CONTROLS)} for node in places}
    return town(places, links, demand, own, period_hours=rng.choice([0.5, 1, 2]))


def gap_capacity(turn, v):
    gap, follow_up = turn["critical_gap"], turn["follow_up"]
    if v < 1e-9:
        return 3600 / follow_up
    return v * math.exp(-v * gap / 3600) / -math.expm1(-v * follow_up / 3600)


def lane_capacity(turn, v):
    if turn["delay"] == "give_way":
        return gap_capacity(turn, v)
    if turn["delay"] == "roundabout":
        return 1380 * math.exp(-0.00102 * v)
    if turn["delay"] == "all_way_stop":
        return 3600 / min(3.9 + 0.004 * v, 9.6)
    unopposed = 1900 * turn["green"] / 90
    if "conflicts" not in turn:
        return unopposed
    most = turn["opposing_saturation_flow"]
    clearing = v * (90 - turn["green"]) / (most - v) if v < most else math.inf
    filtering = gap_capacity(turn, v) * max(turn["green"] - clearing, 0) / 90
    return min(filtering + 2 * 3600 / 90, unopposed)


def turn_delay(turn, turns, hourly, hours):
    def foes(turn):
        return sum(weight * hourly[foe] for foe, weight in turn.get("conflicts", {}).items())

    def capacity(turn):
        return max(turn["lanes"] * lane_capacity(turn, foes(turn)), 10)

    lane = [turn["id"], *turn.get("shares_lane", ())]
    x, c = sum(hourly[name] / capacity(turns[name]) for name in lane), capacity(turn)
    k = 4 if turn["delay"] in ("signal", "opposed") else 8
    queue = 900 * hours * (x - 1 + math.sqrt((x - 1) ** 2 + k * x / (c * hours)))
    share = turn.get("green", 0) / 90
    return (
        queue
        + {
            "give_way": 3600 / c + 5,
            "roundabout": 3600 / c + 5 * min(x, 1),
            "all_way_stop": min(3.9 + 0.004 * foes(turn), 9.6) + 3,
            "signal": 45 * (1 - share) ** 2 / (1 - min(x, 1) * share),
            "opposed": 0,
        }[turn["delay"]]
    )


def least_cost(origin, destination, link_cost, turn_cost):
    """Links are named after their two nodes."""
    heap, done = sorted((cost, k) for k, cost in link_cost.items() if k[0] == origin), set()
    while True:
        cost, link = heapq.heappop(heap)
        if link[1] == destination:
            return cost
        if link not in done:
            done.add(link)
            for after in (k for k in link_cost if k[0] == link[1]):
                heapq.heappush(
                    heap, (cost + turn_cost[f"{link}>{after}"] + link_cost[after], after)
                )


@pytest.mark.parametrize("seed", range(8))
def test_no_driver_has_a_quicker_route(seed, tmp_path):
    data = random_town(seed)
    result, hours = solved(tap.Network.from_dict(data), gap=1e-10), data["period_hours"]
    result.write(tmp_path / "out")
    paths = read_csv(tmp_path / "out" / "paths.csv")
    table = {
        "links": [row["links"] for row in paths],
        "flow": [float(row["flow"]) for row in paths],
    }
    hourly, served = defaultdict(float), defaultdict(float)
    routes = [text.split(";") for text in table["links"]]
    steps = [[*route, *map(">".join, pairwise(route))] for route in routes]
    for route, parts, flow in zip(routes, steps, table["flow"], strict=True):
        assert all(name[1] == name[3] for name in parts[len(route) :])
        served[route[0][0], route[-1][1]] += flow
        for name in parts:
            hourly[name] += flow / hours
    assert served == approx({(row["from"], row["to"]): row["trips"] for row in data["demand"]})

    rows = with_turns_stated(result.network).to_dict()["turns"]
    turns, turn_cost = {f"{row['from']}>{row['to']}": row for row in rows}, defaultdict(float)
    for name, turn in turns.items():
        delay = turn_delay(turn, turns, hourly, hours) if "delay" in turn else 0
        turn_cost[name] = turn["penalty"] + delay
    link_cost = {
        k["id"]: k["free_flow_time"] * (1 + 0.15 * (hourly[k["id"]] / k["capacity"]) ** 4)
        for k in data["links"]
    }
    cost = turn_cost | link_cost
    paid = sum(
        f * sum(map(cost.__getitem__, parts)) for f, parts in zip(table["flow"], steps, strict=True)
    )
    least = sum(flow * least_cost(*pair, link_cost, turn_cost) for pair, flow in served.items())
    assert (paid, result.total_cost) == approx((least, least), rel=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_a_mirror_image_on_the_other_side_has_the_same_flows(seed):
    data = random_town(seed)
    mirrored = data | {"nodes": [node | {"x": -node["x"]} for node in data["nodes"]]}
    right, left, wrong = (
        solved(tap.Network.from_dict(each), gap=1e-10)
        for each in (data, mirrored | {"driving_side": "left"}, mirrored)
    )
    assert flows(left) == approx(flows(right), abs=1e-6)
    assert turn_column(left, "delay") == approx(turn_column(right, "delay"))
    assert wrong.total_cost != approx(right.total_cost, rel=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_the_order_of_rows_changes_no_turn(seed):
    data, rng = random_town(seed), random.Random(seed)
    shuffled = {key: rng.sample(data[key], len(data[key])) for key in ("nodes", "links")}
    assert derived(data | shuffled) == derived(data)
