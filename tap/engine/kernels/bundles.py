"""The bundles of the working set: built from the stored paths, and handed back to them."""

from typing import NamedTuple

import numpy as np

from tap.arrays import Floats, Ints
from tap.engine.kernels.path_set import ROOT, Pairs, PathSet, Prefixes, common_start, tree_of
from tap.runtime.jit import inline, kernel, routine, signed, unsigned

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
