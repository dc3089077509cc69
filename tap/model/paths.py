"""Paths as flat arrays, and the arc-chain matrix that they make."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
from scipy.sparse import csc_array

from tap.arrays import Bools, Floats, Ints
from tap.model.tables import turn_key

_PIECE = 100_000  # paths; numpy's temporaries for all of a region's paths would take gigabytes
_LONG = 1_000_000  # links in all


@dataclass(frozen=True, eq=False)
class Paths:
    """Path p serves the OD row `pair[p]` along `links[first[p]:first[p + 1]]`."""

    pair: Ints  # ascending
    first: Ints
    links: Ints  # positions in the network's links
    flow: Floats  # vehicles

    def __len__(self) -> int:
        return len(self.pair)

    @classmethod
    def from_lists(cls, by_pair: Mapping[int, Sequence[Sequence[int]]]) -> "Paths":
        """The listed paths of each OD row, without flow."""
        pairs = sorted(by_pair)
        routes = [route for pair in pairs for route in by_pair[pair]]
        return cls(
            np.repeat(np.array(pairs, np.int32), [len(by_pair[pair]) for pair in pairs]),
            np.cumsum([0, *map(len, routes)]),
            np.fromiter(chain.from_iterable(routes), np.int32),
            np.zeros(len(routes)),
        )

    def route(self, path: int) -> list[int]:
        links: list[int] = self.links[self.first[path] : self.first[path + 1]].tolist()
        return links

    def path_of(self, entries: Ints) -> Ints:
        """The path that holds each of these positions in `links`."""
        return np.searchsorted(self.first, entries, "right") - 1

    def span(self, start: int, stop: int) -> "Paths":
        first = self.first[start : stop + 1]
        links = self.links[first[0] : first[-1]]
        return Paths(self.pair[start:stop], first - first[0], links, self.flow[start:stop])

    def pieces(self) -> Iterator["Paths"]:
        return (self.span(start, start + _PIECE) for start in range(0, len(self), _PIECE))

    def take(self, chosen: Ints) -> "Paths":
        if np.array_equal(chosen, np.arange(len(self))):
            return self
        lengths = np.diff(self.first)[chosen]
        first = np.concatenate([[0], np.cumsum(lengths)])
        links = np.empty(first[-1], self.links.dtype)
        for start in range(0, len(chosen), _PIECE):
            part, ends = slice(start, start + _PIECE), first[start : start + _PIECE + 1]
            shift = np.repeat(self.first[chosen[part]] - ends[:-1], lengths[part])
            links[ends[0] : ends[-1]] = self.links[np.arange(ends[0], ends[-1]) + shift]
        return Paths(self.pair[chosen], first, links, self.flow[chosen])

    def matrix(self, link_count: int) -> csc_array:
        """The arc-chain matrix A, with a row for each link and a column for each path."""
        index: type[np.integer] = np.int32 if len(self.links) < 2**31 else np.int64
        parts = np.ones(len(self.links)), self.links.astype(index), self.first.astype(index)
        return csc_array(parts, shape=(link_count, len(self)))

    def costs(self, by_class: Floats, vehicle_class: Ints) -> Floats:
        """Each path's sum of its own class's costs, which are by class and then link."""
        if not self._is_for_kernels(by_class.shape[1]):
            sums = self.matrix(by_class.shape[1]).T @ by_class.T
            return np.asarray(sums[np.arange(len(self)), vehicle_class])
        from tap.model.path_sums import add_costs

        totals = np.empty(len(self))
        add_costs(self.first, self.links, vehicle_class, by_class, totals)
        return totals

    def class_flows(self, vehicle_class: Ints, classes: int, link_count: int) -> Floats:
        """The flows by class and then link."""
        if not self._is_for_kernels(link_count):
            by_class = np.zeros((len(self), classes))
            by_class[np.arange(len(self)), vehicle_class] = self.flow
            return np.asarray((self.matrix(link_count) @ by_class).T)
        from tap.model.path_sums import add_flows

        totals = np.zeros((classes, link_count))
        add_flows(self.first, self.links, vehicle_class, self.flow, totals)
        return totals

    def are_unbroken(self, onward: Ints, tail: Ints) -> Bools:
        """By path: is each link's `onward` node the `tail` of the next?"""
        sound = np.ones(len(self), dtype=bool)
        if self._is_for_kernels(len(tail)):
            from tap.model.path_sums import find_breaks

            find_breaks(
                self.first, self.links, onward.astype(np.int32), tail.astype(np.int32), sound
            )
            return sound
        entries, last = self.links.astype(np.intp), self.first[1:] - 1
        breaks = onward[entries[:-1]] != tail[entries[1:]]
        breaks[last[:-1]] = False
        sound[np.searchsorted(last, np.flatnonzero(breaks))] = False
        return sound

    def _is_for_kernels(self, link_count: int) -> bool:
        """They take a moment to load, and they would not notice a link that does not exist."""
        links = self.links
        return bool(len(links) >= _LONG and links.min() >= 0 and links.max() < link_count)

    def turns(self, link_count: int) -> tuple[Ints, Ints]:
        """For every turn made: its path, and its `turn_key`."""
        path = np.repeat(np.arange(len(self)), np.diff(self.first))
        within = path[:-1] == path[1:]
        key = turn_key(self.links[:-1], self.links[1:], link_count)
        return path[1:][within], key[within]

    def with_inserted(self, entries: Ints, values: Ints) -> "Paths":
        """With each of `values` before that position in `links`, which starts no path."""
        links = np.insert(self.links.astype(np.int32), entries, values)
        return Paths(self.pair, self.first + np.searchsorted(entries, self.first), links, self.flow)

    def below(self, limit: int) -> "Paths":
        """Without the entries of `links` that are `limit` or more."""
        first = self.first - np.searchsorted(np.flatnonzero(self.links >= limit), self.first)
        return Paths(self.pair, first, self.links[self.links < limit], self.flow)
