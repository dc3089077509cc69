"""The bundles of the working set, against plain loops over the paths."""

from collections import defaultdict
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from builders import link, network, trips

from tap.engine.diagonalized import DiagonalizedDelays
from tap.engine.kernels.path_set import Choices
from tap.engine.kernels.pricing import Policy
from tap.engine.path_store import PathStore
from tap.engine.working_set import Counters, WorkingSet
from tap.model.paths import Paths
from tap.model.problem import compile_problem

NO_NEW_PATHS = Policy(worthwhile=np.inf, keep_unused=True)


def routes(paths):
    """Of a `PathSet` or of `Choices`."""
    if isinstance(paths, Choices):
        return [tuple(paths.links[a:b].tolist()) for a, b in pairwise(paths.first_link.tolist())]
    found, (parent, link) = [], (column.tolist() for column in paths.trees)
    for root, prefix in zip(paths.roots, paths.prefix.tolist(), strict=True):
        backwards = []
        while prefix:
            backwards.append(link[root + prefix])
            prefix = parent[root + prefix]
        found.append(tuple(backwards[::-1]))
    return found


def stored(block):
    """The block's `PathSet`, and where each path's tree starts."""
    paths = block.paths
    counts = np.diff(paths.first_path[block.pairs.first])
    roots = np.repeat(paths.first_prefix[:-1], counts).tolist()
    return SimpleNamespace(**paths._asdict(), roots=roots)


def groups(paths):
    """The paths of each pair, or the options of each bundle."""
    return [range(a, b) for a, b in pairwise(paths.first_path.tolist())]


def options_by_pair(paths):
    """For each pair with a choice: by path, its links less those that all the pair's paths have."""
    links = routes(paths)
    for own in groups(paths):
        if len(own) > 1:
            shared = set.intersection(*(set(links[path]) for path in own))
            yield {path: tuple(k for k in links[path] if k not in shared) for path in own}


def link_flow(paths, links):
    flow = np.zeros(links)
    for route, amount in zip(routes(paths), paths.flow, strict=True):
        flow[list(route)] += amount
    return flow


def reshuffled(paths, rng):
    """Other flows with the same total in each group, some of them zero."""
    flow = paths.flow.copy()
    for own in groups(paths):
        share = rng.random(len(own)) * (rng.random(len(own)) < 0.8)
        share[rng.integers(len(own))] += 0.1
        flow[own] = flow[own].sum() * share / share.sum()
    return flow


def with_choices(problem, random_delay):
    """A store whose pairs have up to three paths that differ in places, and its bundles."""
    store, rng, delay = PathStore(problem, 1), np.random.default_rng(0), random_delay(problem, 0)
    for _ in range(3):
        jammed = delay + 20 * (rng.random(len(delay)) < 0.04)
        store.price(store.blocks, jammed, Policy(keep_unused=True))
    for block in store.blocks:
        block.paths.flow[:] = reshuffled(block.paths, rng)
    return store, store.price(store.blocks, delay, NO_NEW_PATHS)


def assert_bundled(part):
    """Pairs are in one bundle just if they have the same options at the same relative costs."""
    paths, choices, found = stored(part.block), part.choices, routes(part.choices)
    expected, flow = defaultdict(set), np.zeros(len(choices.flow))
    for options in options_by_pair(paths):
        least = min(paths.fixed[path] for path in options)
        choice = frozenset((k, round(paths.fixed[path] - least, 9)) for path, k in options.items())
        expected[choice].add(tuple(sorted(part.option[path] for path in options)))
        offset = [choices.fixed[part.option[path]] - paths.fixed[path] for path in options]
        assert np.ptp(offset) < 1e-12
        for path, links in options.items():
            assert found[part.option[path]] == links
            flow[part.option[path]] += paths.flow[path]
    assert list(expected.values()) == [{tuple(bundle)} for bundle in groups(choices)]
    assert np.array_equal(choices.flow, flow)


def test_pairs_with_the_same_choice_share_a_bundle(problem, random_delay, either_size):
    _, priced = with_choices(problem, random_delay)
    for part in priced:
        assert_bundled(part)
    pairs = sum(len([*options_by_pair(stored(part.block))]) for part in priced)
    assert 0 < sum(len(groups(part.choices)) for part in priced) <= pairs
    highest = max(part.choices.links.max(initial=0) for part in priced)
    assert (highest > 65_535) == (len(problem.network.links) > 65_536)


def test_a_tree_holds_each_beginning_of_its_paths_once_and_nothing_else(problem, random_delay):
    store, _ = with_choices(problem, random_delay)
    for block in store.blocks:
        paths = stored(block)
        links, first = routes(paths), paths.first_path[block.pairs.first].tolist()
        for size, (start, stop) in zip(np.diff(paths.first_prefix), pairwise(first), strict=True):
            nested, count = {}, 1
            for route in links[start:stop]:
                here = nested
                for each in route:
                    count += each not in here
                    here = here.setdefault(each, {})
            assert size == count


def fork(turns=(), padding=0, **listed):
    """Trips from A and from B meet at C, and reach D by one of two roads."""
    links = [link(f"far {row}", "Y", "Z", "1") for row in range(padding)]
    links += [link("a", "A", "C", "1"), link("b", "B", "C", "1")]
    links += [link("left", "C", "D", "1"), link("right", "C", "D", "1")]
    demand = [trips("A", "D", 10, **listed), trips("B", "D", 30)]
    problem = compile_problem(network(links, demand, turns=list(turns)))
    store, free = PathStore(problem, 1), [1.0] * (padding + 2)
    store.seed(Paths.from_lists({}))
    for forks in [1, 9], [9, 1]:
        (part,) = store.price(store.blocks, np.array(free + forks), Policy(keep_unused=True))
    return store, part


@pytest.mark.parametrize("padding", [0, 65_536])
def test_two_pairs_at_one_fork_move_together(padding):
    store, part = fork(padding=padding)
    assert routes(part.choices) == [(padding + 2,), (padding + 3,)]
    assert part.choices.flow.tolist() == [40, 0]
    store.write_back([part], np.array([10.0, 30.0]))
    assert part.block.paths.flow.tolist() == [2.5, 7.5, 7.5, 22.5]
    assert store.link_flow(store.blocks)[padding:].tolist() == [10, 30, 10, 30]


def test_a_turn_penalty_makes_it_another_choice():
    _, part = fork(turns=[{"from": "a", "to": "right", "penalty": 2}])
    assert part.choices.fixed.tolist() == [0, 2, 0, 0]
    assert_bundled(part)


def test_a_pair_with_listed_paths_keeps_its_own_bundle():
    _, part = fork(paths=[["a", "left"], ["a", "right"]])
    assert len(groups(part.choices)) == 2


def test_new_flows_reach_the_paths_and_keep_every_pair_s_trips(problem, random_delay, either_size):
    store, priced = with_choices(problem, random_delay)
    rng, links = np.random.default_rng(1), len(problem.network.links)
    after = [reshuffled(part.choices, rng) for part in priced]
    expected = sum(link_flow(stored(block), links) for block in store.blocks)
    for part, flow in zip(priced, after, strict=True):
        expected += link_flow(part.choices._replace(flow=flow - part.choices.flow), links)
    store.write_back(priced, np.concatenate(after))
    np.testing.assert_allclose(store.link_flow(store.blocks), expected, atol=1e-10)
    for part, flow in zip(priced, after, strict=True):
        paths, by_option = stored(part.block), np.zeros(len(flow))
        assert paths.flow.min() >= 0
        totals = [paths.flow[own].sum() for own in groups(paths)]
        np.testing.assert_allclose(totals, part.block.pairs.demand, rtol=1e-13)
        for path in (path for options in options_by_pair(paths) for path in options):
            by_option[part.option[path]] += paths.flow[path]
        np.testing.assert_allclose(by_option, flow, atol=1e-11)


def excess(store, delay):
    """What the trips pay above the cheapest of their pair's whole paths."""
    total = 0.0
    for paths in map(stored, store.blocks):
        cost = np.array([delay[list(route)].sum() for route in routes(paths)]) + paths.fixed
        total += sum(paths.flow[own] @ (cost[own] - cost[own].min()) for own in groups(paths))
    return total


def test_the_bundles_have_the_paths_excess_cost_and_shifts_remove_it(problem, random_delay):
    store, priced = with_choices(problem, random_delay)
    diagonalized = DiagonalizedDelays(problem)
    diagonalized.curves.flow[:] = store.link_flow(store.blocks)
    diagonalized.freeze()
    working = WorkingSet(priced, diagonalized, Counters(), should_stop=lambda: False)
    before = excess(store, diagonalized.delay())
    assert working.excess_at(diagonalized.delay()) == pytest.approx(before, rel=1e-10)
    working.equilibrate(1e-4 * before)
    store.write_back(priced, working.flow_as_priced())
    flow = sum(link_flow(stored(block), len(working.link_flow)) for block in store.blocks)
    np.testing.assert_allclose(working.link_flow, flow, atol=1e-9)
    assert excess(store, problem.link_delays(flow)) <= 1e-4 * before
