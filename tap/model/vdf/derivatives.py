"""The derivatives of the delays: by the flows, and by the attributes and parameters they read."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array

from tap.arrays import Bools, Floats, Ints
from tap.model.vdf.compile import Group, delays_of, weighed_links
from tap.model.vdf.expression import ONE, UFUNCS, Term, name, partials, value_of
from tap.model.vdf.turn_delays import element_network

if TYPE_CHECKING:
    from tap.model.network import Network

# --- A term's derivatives by all of its names at once, in one pass back from its value.

_TapeStep = tuple[str, tuple[int, ...], Any]  # a term, with earlier steps as its arguments


class Tape:
    """The distinct parts of a term, each after its arguments. A junction's delay repeats many.

    Names that start with `#` are fixed numbers, and have no derivative.
    """

    def __init__(self, term: Term, values: Mapping[str, Floats]) -> None:
        self._values = values
        self._position: dict[_TapeStep, int] = {}
        self._numbers = _shared_numbers(values)
        self._last = self._record(term, {})
        self._steps = list(self._position)

    def _record(self, node: Term, seen: dict[int, int]) -> int:
        if (at := seen.get(id(node))) is None:
            op, args, key = node
            step = op, tuple([self._record(arg, seen) for arg in args]) if args else (), key
            if op == "name" and key in self._numbers:
                step = "number", (), self._numbers[key]
            at = seen[id(node)] = self._position.setdefault(step, len(self._position))
        return at

    def _forward(self, values: Mapping[str, Floats]) -> list[Any]:
        found: list[Any] = []
        with np.errstate(all="ignore"):
            for op, args, key in self._steps:
                if args:
                    found.append(UFUNCS[op](*[found[arg] for arg in args]))
                else:
                    found.append(np.float64(key) if op == "number" else values[key])
        return found

    def derivatives(self, size: int) -> dict[str, Floats]:
        """By name or label, then by each of the `size` links."""
        value, varies = self._forward(self._values), list[bool]()
        for _, args, key in self._steps:
            is_asked = isinstance(key, str) and not key.startswith("#")
            varies.append(is_asked or any(varies[arg] for arg in args))
        with np.errstate(all="ignore"):
            found = self._backward(value, varies, size, np.multiply)
            if np.isnan(list(found.values())).any():
                found = self._backward(value, varies, size, product)
        return found

    def _backward(
        self, value: list[Any], varies: list[bool], size: int, times: Callable[..., Floats]
    ) -> dict[str, Floats]:
        found: dict[str, Floats] = {}
        carried = {self._last: np.ones(size)} if varies[self._last] else {}
        for at in range(self._last, -1, -1):
            if (above := carried.pop(at, None)) is None:
                continue
            op, args, key = self._steps[at]
            if key is not None:
                found[key] = found[key] + above if key in found else above
            if args:
                own = {"0": value[args[0]], "1": value[args[-1]]}
                for arg, rule in zip(args, _rules(op, len(args)), strict=True):
                    if varies[arg]:
                        part = above if rule is ONE else times(above, value_of(rule, own))
                        carried[arg] = carried[arg] + part if arg in carried else part
        return found

    def branches(self, values: Mapping[str, Floats], size: int) -> Bools:
        """By min or max, then link: is the first argument the smaller at these values?"""
        kinks = [args for op, args, _ in self._steps if op in ("min", "max")]
        below, value = np.zeros((len(kinks), size), bool), self._forward(values) if kinks else []
        for row, (first, second) in enumerate(kinks):
            below[row] = value[first] < value[second]
        return below


def product(a: Floats, b: Floats) -> Floats:
    """In which zero beats infinity."""
    with np.errstate(all="ignore"):
        plain = a * b
        return np.asarray(UFUNCS["chain"](a, b)) if np.isnan(plain).any() else plain


def _shared_numbers(values: Mapping[str, Floats]) -> dict[str, float]:
    """The fixed numbers that are the same on all links."""
    keys = [key for key in values if key.startswith("#")]
    table = np.array([values[key] for key in keys], ndmin=2)
    is_shared = (table == table[:, :1]).all(axis=1)
    return {keys[row]: float(table[row, 0]) for row in range(len(keys)) if is_shared[row]}


@cache
def _rules(op: str, arguments: int) -> tuple[Term, ...]:
    return partials(Term(op, tuple(name(str(i)) for i in range(arguments))))


# --- The derivatives of the delays: by the flows, and by the attributes and parameters they read.

_OF_A_SLOT = re.compile(r"_(\w+?)(\d)")  # a family's key, of the turn in that slot of the lane


class DelaySlopes:
    """The derivatives of the elements' delays T at some flows."""

    def __init__(self, network: Network, flow: Floats) -> None:
        self._elements, self._flow = element_network(network), flow
        self._parts = [_GroupSlopes(group, flow) for group in delays_of(self._elements).groups]

    def jacobian(self) -> csr_array:
        """Entry (a, b) is the slope of a's delay in b's flow."""
        return self._assembled(
            (part.readers["flow"], part.first[key], reader)
            for part in self._parts
            for key, reader in part.readers.items()
            if key in part.first
        )

    def curvature(self) -> csr_array:
        """The sum of each delay's Hessian times its flow, which marginal delays have in theirs."""
        return self._assembled(
            (part.readers[first], product(part.values["flow"], bends[key]), reader)
            for part in self._parts
            for first, bends in part.second.items()
            for key, reader in part.readers.items()
            if key in bends
        )

    def _assembled(self, blocks: Iterable[tuple[_FlowSums, Floats, _FlowSums]]) -> csr_array:
        """The sum of `leftᵀ diag(factor) right`."""
        nothing = _FlowSums.of(csr_array((1, 1)))
        left, factor, right = zip((nothing, np.zeros(1), nothing), *blocks, strict=True)
        starts = np.cumsum([0, *map(len, factor)])

        def stacked(readers: tuple[_FlowSums, ...]) -> csr_array:
            row, column, weight = map(np.concatenate, zip(*readers, strict=True))
            row = row + np.repeat(starts[:-1], [len(each.row) for each in readers])
            return csr_array((weight, (row, column)), shape=(starts[-1], len(self._flow)))

        return csr_array(stacked(left).T @ (diags_array(np.concatenate(factor)) @ stacked(right)))

    def near_kinks(self, share: float) -> Bools:
        """By element: does a min or max in its delay switch within this share of the flows?"""
        found = np.zeros(len(self._flow), dtype=bool)
        for part in self._parts:
            less, more = (
                part.tape.branches(part.group.values(self._flow * factor), part.size)
                for factor in (1 - share, 1 + share)
            )
            found[part.group.links] = (less != more).any(axis=0)
        return found

    def by_attributes(self, weights: Floats, along: Floats | None = None) -> dict[str, Floats]:
        """The derivatives of `weights · T + along · Jᵀflow`, by name and then by whose value it is.

        The second part is what marginal delays add to the true ones.
        """
        size = len(self._flow)
        found: dict[str, Floats] = defaultdict(lambda: np.zeros(size))
        with np.errstate(invalid="ignore"):
            for part in self._parts:
                slopes = part.blended(weights, along)
                for key in sorted(slopes.keys() - part.readers.keys()):
                    attribute, owner = part.owners[key]
                    np.add.at(found[attribute], owner, slopes[key])
                for key in sorted(slopes.keys() & part.readers.keys()):
                    row, column, weight = part.readers[key]
                    np.add.at(found["preload"], column, slopes[key][row] * weight)
                for key, slope in self._through_weights(part, slopes, along):
                    found[key] += slope
        return dict(found)

    def _through_weights(
        self, part: _GroupSlopes, slopes: dict[str, Floats], along: Floats | None
    ) -> Iterator[tuple[str, Floats]]:
        """The weight in a flow_entering is made of the attributes of the links that are read."""
        for key, leaf in part.group.sources.items():
            if leaf.op == "flow_entering" and key in slopes:
                read, values = weighed_links(self._elements, leaf)
                read, preload = read[part.group.links], self._elements.link_values("preload", 0.0)
                by_weight = product(slopes[key] @ read, self._flow + preload)
                if along is not None:
                    by_weight += product(
                        product(part.values["flow"], part.first[key]) @ read, along
                    )
                for key, slope in Tape(leaf.value[1], values).derivatives(len(preload)).items():
                    yield key, product(by_weight, slope)


class _FlowSums(NamedTuple):
    """The entries of the matrix that gives a name's value from the flows."""

    row: Ints
    column: Ints
    weight: Floats

    @classmethod
    def of(cls, matrix: csr_array) -> _FlowSums:
        row = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
        return cls(row, matrix.indices, matrix.data)


class _GroupSlopes:
    """Arrays are by position in the group's links."""

    def __init__(self, group: Group, flow: Floats) -> None:
        self.group, self.values, self.size = group, group.values(flow), len(group.links)
        self.readers = {"flow": _FlowSums(np.arange(self.size), group.links, np.ones(self.size))}
        self.readers |= {key: _FlowSums.of(matrix) for key, matrix in group.inputs.items()}
        self.tape = Tape(group.term, self.values)
        self.first = self.tape.derivatives(self.size)

    @cached_property
    def second(self) -> dict[str, dict[str, Floats]]:
        """By a name in `readers`, then by any name."""
        slopes = {"flow": self.group.slope, **self.group.input_slopes}
        return {key: Tape(term, self.values).derivatives(self.size) for key, term in slopes.items()}

    @cached_property
    def owners(self) -> dict[str, tuple[str, Ints]]:
        """By name: its attribute, and whose that is. A turn reads those of its lane's others."""
        group, found = self.group, {}
        slots = {leaf.value: group.inputs[key].indices for key, leaf in group.sources.items()}
        for key in self.first:
            found[key] = key, group.links
            if group.is_family and (match := _OF_A_SLOT.fullmatch(key)):
                found[key] = match[1], slots.get(f"_flow{match[2]}", group.links)
        return found

    def blended(self, weights: Floats, along: Floats | None) -> dict[str, Floats]:
        own = weights[self.group.links]
        slopes = np.array(list(self.first.values())).reshape(-1, self.size)
        found = dict(zip(self.first, product(own, slopes), strict=True))
        if along is None:
            return found
        for first, bends in self.second.items():
            row, column, weight = self.readers[first]
            factor = self.values["flow"] * np.bincount(row, weight * along[column], self.size)
            for key, bend in bends.items():
                found[key] = found[key] + product(factor, bend)
        return found
