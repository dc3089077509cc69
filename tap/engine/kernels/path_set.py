"""The stored paths of a block of OD pairs, and their way from and to plain lists of links."""

from typing import NamedTuple

import numpy as np

from tap.arrays import Bools, Floats, Ints
from tap.runtime.jit import inline, kernel, routine, signed, unsigned

# --- Stores an origin's paths as a tree of their beginnings, which most of them share.
#
# A prefix is the first few links of a path: a shorter prefix, and one link more. A path is named by
# its longest prefix, so one pass over the tree gives the cost of every path.

ROOT = 0  # the prefix of no links. It is nobody's child, so it also ends a list of children.


class Prefixes(NamedTuple):
    """One origin's tree, or the trees of several in a row. A parent comes before its children."""

    parent: Ints  # counted from the origin's own root
    link: Ints

    @classmethod
    def with_room(cls, size: int, link_type: type) -> "Prefixes":
        return cls(np.empty(size, np.uint32), np.empty(size, link_type))


class TreeWorkspace(NamedTuple):
    """One thread's work space for the tree of one origin. All but `size` are by prefix."""

    size: Ints  # one number
    delay: Floats
    is_live: Ints  # zero between uses
    number: Ints  # after pruning, by the number before it
    child: Ints
    sibling: Ints

    @classmethod
    def with_room(cls, size: int) -> "TreeWorkspace":
        number, child, sibling = np.empty((3, size), np.uint32)
        count, is_live = np.zeros(1, np.int64), np.zeros(size, np.uint8)
        return cls(count, np.empty(size), is_live, number, child, sibling)


@inline
def part(trees: Prefixes, start: int, stop: int) -> Prefixes:
    return Prefixes(trees.parent[start:stop], trees.link[start:stop])


@inline
def begin(tree: Prefixes, tree_space: TreeWorkspace) -> None:
    """A tree of only its root."""
    tree.parent[ROOT] = tree.link[ROOT] = tree_space.number[ROOT] = tree_space.child[ROOT] = ROOT
    tree_space.size[0], tree_space.delay[ROOT] = 1, 0.0


@routine
def prune(old: Prefixes, new: Prefixes, delay: Floats, tree_space: TreeWorkspace) -> None:
    """Copy the prefixes that are marked live, and all that lead to them, and find their delays."""
    is_live, number, so_far = tree_space.is_live, tree_space.number, tree_space.delay
    for prefix in range(len(old.parent) - 1, ROOT, -1):
        is_live[old.parent[unsigned(prefix)]] |= is_live[unsigned(prefix)]
    begin(new, tree_space)
    kept = unsigned(1)
    for prefix in range(unsigned(1), unsigned(len(old.parent))):
        # A dead prefix is written too and then overwritten, as no branch here could be predicted.
        parent, link = number[old.parent[prefix]], old.link[prefix]
        new.parent[kept], new.link[kept], so_far[kept] = parent, link, so_far[parent] + delay[link]
        number[prefix] = kept
        kept += unsigned(is_live[prefix])
        is_live[prefix] = 0
    tree_space.size[0], is_live[ROOT] = kept, 0


@routine
def list_children(tree: Prefixes, tree_space: TreeWorkspace) -> None:
    """Make the tree ready for `extended`."""
    tree_space.child[ROOT] = ROOT
    for prefix in range(unsigned(1), unsigned(tree_space.size[0])):
        _adopt(tree_space, tree.parent[prefix], prefix)


@inline
def extended(
    tree: Prefixes, tree_space: TreeWorkspace, prefix: int, link: int, delay: float
) -> int:
    """The prefix that has one link more, which is added if the tree lacks it."""
    child = unsigned(tree_space.child[prefix])
    while child != ROOT and tree.link[child] != link:
        child = unsigned(tree_space.sibling[child])
    if child == ROOT:
        child = unsigned(tree_space.size[0])
        tree_space.size[0] += 1
        tree.parent[child], tree.link[child] = prefix, link
        tree_space.delay[child] = tree_space.delay[prefix] + delay
        _adopt(tree_space, prefix, child)
    return child


@inline
def _adopt(tree_space: TreeWorkspace, parent: int, child: int) -> None:
    tree_space.child[child], tree_space.sibling[child] = ROOT, tree_space.child[parent]
    tree_space.child[parent] = child


@inline
def common_start(tree: Prefixes, one: int, other: int) -> int:
    """The longest prefix of both."""
    one, other = unsigned(one), unsigned(other)
    while one != other:
        one, other = unsigned(tree.parent[max(one, other)]), min(one, other)
    return one


# --- The stored paths of a block of OD pairs, and their way from and to plain lists of links.


class Pairs(NamedTuple):
    """The OD pairs of one class and a run of origins."""

    source: Ints  # by origin: its vertex
    first: Ints  # by origin: its first pair
    sink: Ints  # by pair
    demand: Floats  # by pair, in passenger-car equivalents; a pair without any gets no path
    listed: Bools  # by pair: its paths are given, so none may join or leave


class PathSet(NamedTuple):
    """The columns of the arc-chain matrix, by pair."""

    first_prefix: Ints  # by origin: where its tree starts
    trees: Prefixes
    first_path: Ints  # by pair
    prefix: Ints  # by path: its links, in its origin's tree
    key: Ints  # by path: the sum of its links' tags
    fixed: Floats  # by path: tolls, distance costs and turn penalties
    flow: Floats  # by path, in passenger-car equivalents
    best: Floats  # by path: its flow in the best solution so far

    @classmethod
    def empty(cls, pairs: Pairs, link_type: type) -> "PathSet":
        """None of the pairs has a path."""
        return cls.with_room(0, 0, link_type)._replace(
            first_prefix=np.zeros(len(pairs.first), np.int64),
            first_path=np.zeros(len(pairs.sink) + 1, np.uint32),
        )

    @classmethod
    def with_room(cls, paths: int, prefixes: int, link_type: type) -> "PathSet":
        """Unwritten arrays for so many paths, or pairs, or origins, and so many prefixes."""
        return cls(
            first_prefix=np.empty(paths + 1, np.int64),
            trees=Prefixes.with_room(prefixes, link_type),
            first_path=np.empty(paths + 1, np.uint32),
            prefix=np.empty(paths, np.uint32),
            key=np.empty(paths, np.int64),
            fixed=np.empty(paths),
            flow=np.empty(paths),
            best=np.empty(paths),
        )


def link_tags(links: int) -> Ints:
    """A random number for each link, and 0 for an arc that is none.

    Sums of them tell sets of links apart. The chance that any two are taken for each other in a
    region's whole solve is about one in a million, and it is the check that judges the flows.
    """
    return np.append(np.random.default_rng(0).integers(-(2**54), 2**54, links), 0)


@inline
def tree_of(paths: PathSet, origin: int) -> Prefixes:
    return part(paths.trees, paths.first_prefix[origin], paths.first_prefix[origin + 1])


@inline
def paths_of(pairs: Pairs, paths: PathSet, origin: int) -> range:
    return range(paths.first_path[pairs.first[origin]], paths.first_path[pairs.first[origin + 1]])


@kernel
def plant_paths(
    pairs: Pairs, first: Ints, links: Ints, tag: Ints, paths: PathSet, tree_space: TreeWorkspace
) -> None:
    """Write the trees, prefixes and keys of `paths`; p has `links[first[p]:first[p + 1]]`."""
    paths.first_prefix[0] = 0
    for origin in range(len(pairs.source)):
        tree = part(paths.trees, paths.first_prefix[origin], len(paths.trees.link))
        begin(tree, tree_space)
        for path in paths_of(pairs, paths, origin):
            prefix, key = unsigned(ROOT), 0
            for link in links[first[path] : first[path + 1]]:
                prefix, key = extended(tree, tree_space, prefix, link, 0.0), key + tag[link]
            paths.prefix[path], paths.key[path] = prefix, key
        paths.first_prefix[origin + 1] = paths.first_prefix[origin] + tree_space.size[0]


@kernel
def load(pairs: Pairs, paths: PathSet, link_flow: Floats) -> None:
    """Add A x to the link flows."""
    for origin in range(len(pairs.source)):
        tree = tree_of(paths, origin)
        for path in paths_of(pairs, paths, origin):
            flow, prefix = paths.flow[path], paths.prefix[path]
            while flow and prefix != ROOT:
                link_flow[tree.link[prefix]] += flow
                prefix = tree.parent[prefix]


@kernel
def load_by_tree(pairs: Pairs, paths: PathSet, passing: Floats, link_flow: Floats) -> None:
    """The same in one pass over each tree. `passing` is work space by prefix, and all zero."""
    for origin in range(len(pairs.source)):
        tree = tree_of(paths, origin)
        for path in paths_of(pairs, paths, origin):
            passing[paths.prefix[path]] += paths.flow[path]
        for place in range(len(tree.link) - 1, ROOT, -1):
            prefix = unsigned(place)
            link_flow[tree.link[prefix]] += passing[prefix]
            passing[tree.parent[prefix]] += passing[prefix]
            passing[prefix] = 0.0


@kernel
def measure(pairs: Pairs, paths: PathSet, depth: Ints, length: Ints) -> None:
    """Write each path's number of links to `length`. `depth` is work space, by prefix."""
    for origin in range(len(pairs.source)):
        parent, depth[ROOT] = tree_of(paths, origin).parent, 0
        for prefix in range(unsigned(1), unsigned(len(parent))):
            depth[prefix] = depth[parent[prefix]] + 1
        for path in paths_of(pairs, paths, origin):
            length[path] = depth[paths.prefix[path]]


@kernel
def spell(pairs: Pairs, paths: PathSet, is_wanted: Bools, ends: Ints, links: Ints) -> None:
    """Write the links of the wanted paths, each so that it stops at the next of `ends`."""
    done = 0
    for origin in range(len(pairs.source)):
        tree = tree_of(paths, origin)
        for path in paths_of(pairs, paths, origin):
            if is_wanted[path]:
                entry, prefix = signed(ends[done]), paths.prefix[path]
                while prefix != ROOT:
                    entry -= 1
                    links[unsigned(entry)], prefix = tree.link[prefix], tree.parent[prefix]
                done += 1
