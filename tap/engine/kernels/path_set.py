"""The stored paths of a block of OD pairs, and the bundles that the working set makes of them."""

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


# --- The bundles of the working set, and how their flows go back to the stored paths.


class Choices(NamedTuple):
    """Bundles of two or more options. An option is a path less the links that all of them share."""

    first_path: Ints  # by bundle: its first option
    first_link: Ints  # by option
    links: Ints
    fixed: Floats  # by option
    flow: Floats

    @classmethod
    def with_room(cls, options: int, links: int, link_type: type) -> "Choices":
        """Unwritten arrays for so many options, with so many links in all."""
        return cls(
            first_path=np.empty(options + 1, np.uint32),
            first_link=np.empty(options + 1, np.uint32),
            links=np.empty(links, link_type),
            fixed=np.empty(options),
            flow=np.empty(options),
        )


@kernel
def rearrange(old: Choices, order: Ints, new: Choices, place: Ints) -> None:
    """Write the bundles to `new` in this order, and to `place` where each option went."""
    option = entry = unsigned(0)
    new.first_path[0] = new.first_link[0] = 0
    for position, bundle in enumerate(order):
        for source in range(old.first_path[bundle], old.first_path[bundle + 1]):
            for link in old.links[old.first_link[source] : old.first_link[source + 1]]:
                new.links[entry] = link
                entry += unsigned(1)
            new.fixed[option], new.flow[option] = old.fixed[source], old.flow[source]
            place[source] = option
            option += unsigned(1)
            new.first_link[option] = entry
        new.first_path[position + 1] = option


@kernel
def scatter(paths: PathSet, option: Ints, before: Floats, after: Floats) -> None:
    """Share out each option's change from `before` to `after`, in proportion among its pairs."""
    for pair in range(len(paths.first_path) - 1):
        start, stop = paths.first_path[pair], paths.first_path[pair + 1]
        if stop - start < 2:
            continue
        alone, gained, freed = True, 0.0, 0.0
        for path in range(start, stop):
            alone &= paths.flow[path] == before[option[path]]
            gained += max(after[option[path]] - before[option[path]], 0.0)
        if alone:  # it gets the method's flows to the bit, so that the method can go on from them
            for path in range(start, stop):
                paths.flow[path] = after[option[path]]
            continue
        for path in range(start, stop):
            old, new = before[option[path]], after[option[path]]
            if new < old and gained:
                left = paths.flow[path] / old * new
                freed += paths.flow[path] - left
                paths.flow[path] = left
        for path in range(start, stop):
            gain = after[option[path]] - before[option[path]]
            if gain > 0:
                paths.flow[path] += freed * (gain / gained)


# --- Builds the bundles of a block from its stored paths.
#
# Many OD pairs face the very same choice, such as two ways round one block. They become one bundle.
# The links that a pair's paths share cancel in the differences between their keys, so those find
# the bundle, and only a new one has to be spelt out.

NO_ROOM = -1
_FREE = -1  # a slot of the table that holds no bundle
_ROUNDING = 4e-15


class BundleWorkspace(NamedTuple):
    """One thread's work space for finding bundles again, and for comparing paths."""

    key: Ints  # by option: its paths' key, less the least key of their pair
    table: Ints  # bundles by the sum of those keys; four slots for each pair
    uses: Ints  # by link; zero between uses
    head: Ints  # by path of one pair: its prefix less the links with which they all end
    first: Ints  # likewise: its part of `links`
    links: Ints  # of those paths, from their heads back to where they part

    @classmethod
    def with_room(cls, network_links: int, paths: int, links: int) -> "BundleWorkspace":
        return cls(
            key=np.empty(paths, np.int64),
            table=np.empty(4 * paths, np.int32),
            uses=np.zeros(network_links, np.int32),
            head=np.empty(paths, np.uint32),
            first=np.empty(paths + 1, np.uint32),
            links=np.empty(links, np.uint32),
        )


@routine
def gather(
    pairs: Pairs, paths: PathSet, bundle_space: BundleWorkspace, choices: Choices, option: Ints
) -> int:
    """Write the bundles, and the option of each path in one. Returns their number, or NO_ROOM."""
    bundles, table = 0, bundle_space.table[: _clear(bundle_space.table, len(pairs.sink))]
    choices.first_path[0] = choices.first_link[0] = 0
    for origin in range(len(pairs.source)):
        tree = tree_of(paths, origin)
        for pair in range(pairs.first[origin], pairs.first[origin + 1]):
            start, stop = signed(paths.first_path[pair]), signed(paths.first_path[pair + 1])
            if stop - start < 2:
                continue
            own, fixed, flow = option[start:stop], paths.fixed[start:stop], paths.flow[start:stop]
            new = signed(choices.first_path[bundles])
            key = bundle_space.key[new : new + len(own)]
            slot = _relate(paths.key[start:stop], key) & (len(table) - 1)
            while table[slot] != _FREE and not pairs.listed[pair]:
                if _match(key, fixed, choices, bundle_space, table[slot], own):
                    for position in range(len(own)):
                        choices.flow[own[position]] += flow[position]
                    break
                slot = (slot + 1) & (len(table) - 1)
            else:
                if choices.first_link[new] + len(own) * len(tree.link) >= len(choices.links):
                    return NO_ROOM
                _spell(tree, paths.prefix[start:stop], bundle_space)
                _append(fixed, flow, bundle_space, choices, bundles)
                for position in range(len(own)):
                    own[position] = new + position
                if not pairs.listed[pair]:
                    table[slot] = bundles
                bundles += 1
    return bundles


@inline
def _clear(table: Ints, pairs: int) -> int:
    """Free enough slots for so many pairs, and return their number."""
    slots = 2
    while slots < 2 * pairs:
        slots *= 2
    for slot in range(slots):
        table[slot] = _FREE
    return slots


@inline
def _relate(key: Ints, related: Ints) -> int:
    """Write the keys less the least of them, and return the sum of those."""
    least, total = key[0], 0
    for each in key:
        least = min(least, each)
    for path in range(len(key)):
        related[path] = key[path] - least
        total += related[path]
    return total


@inline
def _match(
    key: Ints,
    fixed: Floats,
    choices: Choices,
    bundle_space: BundleWorkspace,
    bundle: int,
    option: Ints,
) -> bool:
    """Whether paths are the same choice as a bundle. If so, `option` maps them to its options."""
    first, stop = signed(choices.first_path[bundle]), signed(choices.first_path[bundle + 1])
    if stop - first != len(key):
        return False
    for path in range(len(key)):
        twin = first
        while bundle_space.key[twin] != key[path]:
            twin += 1
            if twin == stop:
                return False
        option[path] = twin
        # Turn penalties can differ where the links do not.
        here, there = fixed[path] - fixed[0], choices.fixed[twin] - choices.fixed[option[0]]
        if abs(here - there) > _ROUNDING * (fixed[path] + choices.fixed[twin]):
            return False
    return True


@inline
def _cut_common_end(tree: Prefixes, prefix: Ints, head: Ints) -> None:
    """Write the prefixes less the links with which they all end."""
    shared = len(tree.link)
    for path in range(1, len(prefix)):
        one, other, same = prefix[0], prefix[path], 0
        while same < shared and tree.link[one] == tree.link[other] and min(one, other) != ROOT:
            one, other, same = tree.parent[one], tree.parent[other], same + 1
        head[0], head[path], shared = one, other, same
    for path in range(1, len(prefix) - 1):  # the later paths may have shared less
        other = prefix[path]
        for _ in range(shared):
            other = tree.parent[other]
        head[path] = other


@inline
def _spell(tree: Prefixes, prefixes: Ints, bundle_space: BundleWorkspace) -> None:
    """Put the paths in the work space."""
    head = bundle_space.head[: len(prefixes)]
    _cut_common_end(tree, prefixes, head)
    fork, end = unsigned(head[0]), unsigned(0)
    for path in range(1, len(head)):
        fork = common_start(tree, fork, head[path])
    bundle_space.first[0] = 0
    for path in range(len(head)):
        prefix = head[path]
        while prefix != fork:
            bundle_space.links[end], prefix = tree.link[prefix], tree.parent[prefix]
            end += unsigned(1)
        bundle_space.first[path + 1] = end


@inline
def _append(
    fixed: Floats, flow: Floats, bundle_space: BundleWorkspace, choices: Choices, bundle: int
) -> None:
    """Write the paths in the work space as a bundle.

    A path may pass a link twice. So a link's count rises once for each path, as long as every path
    so far has it, and then once for each path that has given up its one shared passage.
    """
    first, links, count, paths = (
        bundle_space.first,
        bundle_space.links,
        bundle_space.uses,
        len(flow),
    )
    for path in range(paths):
        for entry in range(first[path], first[path + 1]):
            count[links[entry]] += count[links[entry]] == path
    own = signed(choices.first_path[bundle])
    end = unsigned(choices.first_link[own])
    for path in range(paths):
        for entry in range(signed(first[path + 1]) - 1, signed(first[path]) - 1, -1):
            link = links[unsigned(entry)]
            unshared = count[link] != paths + path
            count[link] += not unshared
            choices.links[end] = link
            end += unsigned(unshared)
        choices.fixed[own], choices.flow[own] = fixed[path], flow[path]
        own += 1
        choices.first_link[own] = end
    for entry in range(first[0], first[1]):  # no other link has a count
        count[links[entry]] = 0
    choices.first_path[bundle + 1] = own
