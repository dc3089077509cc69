"""Owns the paths, in blocks of origins, and the threads that work on them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from tap.arrays import Bools, Floats, Ints
from tap.engine.kernels.path_set import (
    BundleWorkspace,
    Choices,
    Pairs,
    PathSet,
    Prefixes,
    TreeWorkspace,
    load,
    load_by_tree,
    measure,
    plant_paths,
    scatter,
    spell,
)
from tap.engine.kernels.pricing import Policy, price_block
from tap.engine.kernels.shortest_paths import LANES
from tap.engine.routing import Routing
from tap.model.paths import Paths
from tap.model.problem import Problem, with_listed
from tap.runtime.threads import ThreadPool, give_back, side_by_side

# --- Runs of origins that threads can work on side by side.
#
# The blocks depend on the problem alone and their results are combined in a fixed order, so the
# number of threads never changes a bit of the answer.

_BLOCKS = 16
_PAIRS_IN_A_BLOCK = 50_000  # beyond that there are more blocks


@dataclass
class Block:
    vehicle_class: int
    rows: slice  # of the problem's demand
    pairs: Pairs
    paths: PathSet

    def is_loaded(self) -> bool:
        return bool(np.diff(self.paths.first_path).all())

    def largest_tree(self) -> int:
        return max(1, *(stop - start for start, stop in pairwise(self.paths.first_prefix.tolist())))

    def pair_of_paths(self) -> Ints:
        counts = np.diff(self.paths.first_path)
        return np.repeat(np.arange(len(counts), dtype=np.int32), counts)


def split_into_blocks(problem: Problem, link_type: type) -> list[Block]:
    demand = problem.demand
    changes = (np.diff(demand.origin, prepend=-1) != 0) | (
        np.diff(demand.vehicle_class, prepend=-1) != 0
    )
    first = np.append(np.flatnonzero(changes), len(demand))  # by origin of each class
    listed = np.zeros(len(demand), dtype=bool)
    listed[list(demand.paths)] = True
    count = max(_BLOCKS, len(demand) // _PAIRS_IN_A_BLOCK)
    step = LANES * max(1, len(first) // (LANES * count))
    bounds = np.searchsorted(demand.vehicle_class[first[:-1]], np.arange(len(problem.pce) + 1))
    blocks = []
    for vehicle_class, (begin, end) in enumerate(pairwise(bounds)):
        for origin in range(begin, end, step):
            starts = first[origin : min(origin + step, end) + 1]
            rows = slice(starts[0], starts[-1])
            pairs = Pairs(
                source=(problem.graph.zones + demand.origin[starts[:-1]]).astype(np.uint32),
                first=(starts - starts[0]).astype(np.uint32),
                sink=demand.destination[rows].astype(np.uint32),
                demand=demand.trips[rows] * problem.pce[vehicle_class],
                listed=listed[rows],
            )
            paths = PathSet.empty(pairs, link_type)
            blocks.append(Block(vehicle_class, rows, pairs, paths))
    return blocks


# --- Turns paths that list their links into a block's trees, and back.

_WORTH_GIVING_BACK = 100_000_000  # bytes of links
_BLOCKS_AT_ONCE = 8


def plant(problem: Problem, block: Block, paths: Paths, tag: Ints) -> None:
    """Give the block those of the paths that serve its pairs."""
    rows = np.arange(block.rows.start, block.rows.stop + 1, dtype=paths.pair.dtype)
    first, link_type = np.searchsorted(paths.pair, rows), block.paths.trees.link.dtype.type
    own = paths.span(first[0], first[-1])
    whole = problem.by_element(own)
    room = len(whole.links) + len(block.pairs.source)
    new = PathSet.with_room(len(own), room, link_type)._replace(
        first_prefix=np.empty(len(block.pairs.first), np.int64),
        first_path=(first - first[0]).astype(np.uint32),
        fixed=problem.path_costs(own),
        flow=own.flow * problem.pce[block.vehicle_class],
        best=np.zeros(len(own)),
    )
    lists = whole.first.astype(np.int64), whole.links.astype(link_type)
    plant_paths(block.pairs, *lists, tag, new, TreeWorkspace.with_room(room))
    trees = Prefixes(*(column[: new.first_prefix[-1]].copy() for column in new.trees))
    block.paths = new._replace(trees=trees)


class _Harvest(NamedTuple):
    """A block's listed paths and those of the best solution."""

    is_kept: Bools  # by path of the block
    pair: Ints  # by kept path
    length: Ints
    flow: Floats


def harvest(problem: Problem, blocks: list[Block], link_type: type, threads: int) -> Paths:
    """The best flows, in vehicles. The blocks are emptied as they go, so memory does not double."""
    parts = side_by_side(lambda block: _best_of(block, problem.pce), blocks, threads)
    starts = np.cumsum([0, *(len(part.pair) for part in parts)])
    count, entries = starts[-1], sum(int(part.length.sum()) for part in parts)
    paths = Paths(
        np.empty(count, np.int32),
        np.zeros(count + 1, np.int64),
        np.empty(entries, link_type),
        np.empty(count),
    )
    for part, start, stop in zip(parts, starts, starts[1:], strict=False):
        paths.pair[start:stop], paths.flow[start:stop] = part.pair, part.flow
        paths.first[start + 1 : stop + 1] = paths.first[start] + part.length.cumsum(dtype=np.int64)
    masks = [part.is_kept for part in parts]
    del parts
    is_large = paths.links.nbytes > _WORTH_GIVING_BACK

    def write(index: int) -> None:
        if is_large and index % _BLOCKS_AT_ONCE == 0:
            give_back()
        block, ends = blocks[index], paths.first[starts[index] + 1 :]
        spell(block.pairs, block.paths, masks[index], ends, paths.links)
        block.paths = PathSet.empty(block.pairs, link_type)

    side_by_side(write, range(len(blocks)), threads)
    if is_large:
        blocks.clear()
        give_back()
    return problem.by_link(paths)


def _best_of(block: Block, pce: Floats) -> _Harvest:
    paths, pair = block.paths, block.pair_of_paths()
    length = np.empty(len(pair), np.uint32)
    measure(block.pairs, paths, np.empty(block.largest_tree(), np.uint32), length)
    kept = (paths.best > 0) | block.pairs.listed[pair]
    flow = paths.best[kept] / pce[block.vehicle_class]
    none = np.zeros(0)
    block.paths = paths._replace(key=np.zeros(0, np.int64), fixed=none, flow=none, best=none)
    return _Harvest(kept, pair[kept] + np.int32(block.rows.start), length[kept], flow)


# --- One thread's work space for pricing blocks.

_LINKS_IN_AN_OPTION = 64  # a first guess at the room for one


class Priced(NamedTuple):
    block: Block
    total: float
    excess: float
    choices: Choices
    option: Ints  # by path of the block: its place in `choices`, if its pair has a choice


class Pricer:
    def __init__(self, routing: Routing, links: int, link_type: type) -> None:
        self._routing, self._space = routing, routing.new_space()
        self._links, self._link_type = links, link_type
        self.release()

    def release(self) -> None:
        """Give the room back."""
        self._paths, self._tree_space = (
            PathSet.with_room(0, 0, self._link_type),
            TreeWorkspace.with_room(0),
        )
        self._reserve_choices(0, 0)

    def price(self, block: Block, delay: Floats, policy: Policy) -> Priced:
        router, pairs, old = (
            self._routing.router(block.vehicle_class, self._space),
            block.pairs,
            block.paths,
        )
        growth = len(self._routing.rank) + 2  # of one tree, at most
        paths, tree = len(old.flow) + len(pairs.sink) + 2, block.largest_tree() + growth
        prefixes = len(old.trees.link) + growth * len(pairs.source)
        links = _LINKS_IN_AN_OPTION * paths + 2 * tree
        # Memory that is never written costs nothing, so the room can be generous.
        if paths > len(self._paths.flow) or prefixes > len(self._paths.trees.link):
            self._paths = PathSet.with_room(2 * paths, 2 * prefixes, self._link_type)
        if tree > len(self._tree_space.delay):
            self._tree_space = TreeWorkspace.with_room(2 * tree)
        while True:
            if paths > len(self._choices.flow) or links > len(self._choices.links):
                self._reserve_choices(2 * paths, 2 * links)
            buffers = self._paths, self._tree_space, self._choices, self._bundle_space
            if found := price_block(router, delay, policy, pairs, old, buffers):
                total, excess, block.paths, choices, option = found
                return Priced(block, total, excess, choices, option)
            links = len(self._choices.links) + 1

    def _reserve_choices(self, options: int, links: int) -> None:
        self._choices = Choices.with_room(options, links, self._link_type)
        self._bundle_space = BundleWorkspace.with_room(self._links, options, links)


# --- Owns the paths, in blocks of origins, and the threads that work on them.

_PAIR_IN_ARCS = 20  # the work of one pair, in arcs of one origin's tree
_LEAST_SHARED_WORK = 1_000_000  # in those arcs; less is over before another thread wakes up
_FLOWS_AT_ONCE = 32  # blocks, each with an array as long as the links


def link_type_of(problem: Problem) -> type:
    """Paths are most of the memory, so they hold their links in two bytes where they can."""
    return np.uint16 if problem.size < 2**16 else np.uint32


class PathStore:
    def __init__(self, problem: Problem, threads: int, link_type: type | None = None) -> None:
        self.problem, self.link_count = problem, problem.size
        self.link_type = link_type or link_type_of(problem)
        self.blocks = split_into_blocks(problem, self.link_type)
        origins = sum(len(block.pairs.source) for block in self.blocks)
        self.routing = Routing(problem, origins // len(problem.pce))
        pair_work = _PAIR_IN_ARCS * len(problem.demand)
        self._many_pairs = pair_work > 4 * _LEAST_SHARED_WORK
        self.work = origins * len(problem.graph.head) + pair_work  # of pricing every block
        if self.work < _LEAST_SHARED_WORK:
            threads = 1
        count = max(1, min(threads, len(self.blocks)))
        self._pricers = [Pricer(self.routing, problem.size, self.link_type) for _ in range(count)]
        self._pool = ThreadPool(self._pricers)

    def close(self) -> None:
        self._pool.close()

    def seed(self, start: Paths) -> None:
        """Begin from the listed paths and those of `start`."""
        problem, paths, tag = self.problem, with_listed(self.problem, start), self.routing.tag
        blocks = self.blocks if len(paths) else []
        self._pool.map(
            lambda _, block: plant(problem, block, paths, tag), blocks, shared=self._many_pairs
        )

    def remember_best(self) -> None:
        for block in self.blocks:
            block.paths.best[:] = block.paths.flow

    def take_best(self) -> Paths:
        """The best flows, in vehicles. The store is empty afterwards."""
        for pricer in self._pricers:
            pricer.release()
        blocks, self.blocks = self.blocks, []
        threads = len(self._pricers) if self._many_pairs else 1
        return harvest(self.problem, blocks, self.link_type, threads)

    def price(self, blocks: Sequence[Block], delay: Floats, policy: Policy) -> list[Priced]:
        for vehicle_class in {block.vehicle_class for block in blocks}:
            self.routing.reweigh(vehicle_class, delay)
        return self._pool.map(lambda pricer, block: pricer.price(block, delay, policy), blocks)

    def write_back(self, priced: Sequence[Priced], flow: Floats) -> None:
        """Give these blocks' choices, and so their paths, the new `flow`."""
        ends = accumulate((len(part.choices.flow) for part in priced), initial=0)
        parts = [flow[start:stop] for start, stop in pairwise(ends)]

        def share_out(_: Pricer, index: int) -> None:
            part = priced[index]
            scatter(part.block.paths, part.option, part.choices.flow, parts[index])
            part.choices.flow[:] = parts[index]

        self._pool.map(share_out, range(len(priced)), shared=self._many_pairs)

    def link_flow(self, blocks: Sequence[Block]) -> Floats:
        def loaded(_: Pricer, block: Block) -> Floats:
            flow = np.zeros(self.link_count)
            if self.routing.is_region:
                load_by_tree(block.pairs, block.paths, np.zeros(block.largest_tree()), flow)
            else:
                load(block.pairs, block.paths, flow)
            return flow

        total = np.zeros(self.link_count)
        for start in range(0, len(blocks), _FLOWS_AT_ONCE):
            some = blocks[start : start + _FLOWS_AT_ONCE]
            for flow in self._pool.map(loaded, some, shared=self._many_pairs):
                total += flow
        return total
