"""Compiles the links' delays into a few groups that can each be evaluated at once."""

from __future__ import annotations

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cache, cached_property, partial, reduce
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from tap.arrays import Floats, Ints, dot
from tap.errors import Errors, InputError, shown
from tap.model.tables import element_name, inherited, once_per_network
from tap.model.vdf.expression import (
    FLOW,
    ONE,
    ZERO,
    ExpressionError,
    Grammar,
    Term,
    apply,
    derivative,
    evaluate,
    leaves,
    map_leaves,
    mentions,
    name,
    number,
)
from tap.model.vdf.families import DEFAULT_FAMILY, FAMILIES, written_out
from tap.model.vdf.turn_delays import element_network

if TYPE_CHECKING:
    from tap.model.network import Network

# --- Recognises the curves that the kernels evaluate directly, whoever wrote the expression.
#
# Every delay is `a + b x + k core(x)` in its own flow x. The built-in families, and most
# expressions, have one of three cores; the families of turns may have a fourth. Any other
# runs as a small program.


class ShapeKind(IntEnum):
    POWER = 0  # (c x + d) ^ p
    ROOT = 1  # sqrt(c x² + d x + p)
    SOFTPLUS = 2  # softplus(c x + d)
    PROGRAM = 3
    QUEUE = 4  # a root plus the tail m w + n / max(q w + r, floor), where w = min(e x + f, cap)


class Shape(NamedTuple):
    kind: ShapeKind
    coefficients: tuple[Term, ...]  # a, b, k, c, d, p, none of which mentions the flow
    core: Term
    tail: tuple[Term, ...] = ()  # e, f, cap, m, n, q, r, floor


class _Split(NamedTuple):
    """a + b x + k core(x)"""

    a: Term = ZERO
    b: Term = ZERO
    k: Term = ZERO
    core: Term | None = None


def shape_of(term: Term) -> Shape:
    a, b, k, core = _split(term)
    if core is None:
        return Shape(ShapeKind.POWER, (a, b, ZERO, ZERO, ZERO, ONE), ZERO)
    inner = _split(core.args[0])
    if core.op == "pow" and inner.core is None and not mentions(core.args[1], FLOW):
        return Shape(ShapeKind.POWER, (a, b, k, inner.b, inner.a, core.args[1]), core)
    if core.op == "softplus" and inner.core is None:
        return Shape(ShapeKind.SOFTPLUS, (a, b, k, inner.b, inner.a, ZERO), core)
    if core.op == "sqrt" and (quadratic := _quadratic(inner)):
        return Shape(ShapeKind.ROOT, (a, b, k, *quadratic), core)
    return Shape(ShapeKind.PROGRAM, (a, b, k, ZERO, ZERO, ZERO), core)


def queue_shape(term: Term) -> Shape | None:
    """The shape of a sum of a line, one root and one tail, if the term is such a sum."""
    pieces = [_split(each) for each in _summands(term)]
    a = reduce(partial(apply, "add"), (piece.a for piece in pieces))
    b = reduce(partial(apply, "add"), (piece.b for piece in pieces))
    cores = sorted(((p.core, p.k) for p in pieces if p.core), key=lambda c: c[0].op != "sqrt")
    if len(cores) != 2 or cores[0][0].op != "sqrt":
        return None
    (root, k), (other, factor) = cores
    quadratic, tail = _quadratic(_split(root.args[0])), _tail(other, apply("div", factor, k))
    return Shape(ShapeKind.QUEUE, (a, b, k, *quadratic), root, tail) if quadratic and tail else None


def _summands(term: Term) -> list[Term]:
    if term.op == "add":
        return [*_summands(term.args[0]), *_summands(term.args[1])]
    if term.op == "mul" and not mentions(term.args[1], FLOW):
        return [apply("mul", each, term.args[1]) for each in _summands(term.args[0])]
    return [term]


def _tail(core: Term, factor: Term) -> tuple[Term, ...] | None:
    """The coefficients of `factor` times the core, if that is a tail."""
    if ramp := _ramp(core):
        return *ramp, factor, ZERO, ZERO, ONE, ONE
    if core.op != "div" or core.args[1].op != "max":
        return None
    above, (below, floor) = core.args[0], core.args[1].args
    r, b, q, inner = _split(below)
    if mentions(above, FLOW) or mentions(floor, FLOW) or b != ZERO or inner is None:
        return None
    ramp = _ramp(inner)
    return ramp and (*ramp, ZERO, apply("mul", factor, above), q, r, floor)


def _ramp(core: Term) -> tuple[Term, Term, Term] | None:
    """e, f and cap, if the core is min(e x + f, cap)."""
    if core.op != "min" or mentions(core.args[1], FLOW) or (line := _split(core.args[0])).core:
        return None
    return line.b, line.a, core.args[1]


def _split(term: Term) -> _Split:
    if term == FLOW:
        return _Split(b=ONE)
    if not mentions(term, FLOW):
        return _Split(a=term)
    first, second = term.args[0], term.args[-1]
    if term.op in ("add", "sub"):
        left, right = _split(first), _split(second)
        if left.core is None or right.core is None or left.core == right.core:
            a, b, k = (apply(term.op, *pair) for pair in zip(left[:3], right[:3], strict=True))
            return _Split(a, b, k, left.core or right.core)
    if term.op == "mul" and not mentions(first, FLOW):
        first, second = second, first
    if term.op in ("mul", "div") and not mentions(second, FLOW):
        parts = _split(first)
        a, b, k = (apply(term.op, part, second) for part in parts[:3])
        return _Split(a, b, k, parts.core)
    return _Split(k=ONE, core=term)


def _quadratic(parts: _Split) -> tuple[Term, Term, Term] | None:
    """The coefficients of x², x and 1, if the parts are a quadratic."""
    a, b, k, core = parts
    if core is None:
        return ZERO, b, a
    if core.op != "pow" or core.args[1] != number(2) or (base := _split(core.args[0])).core:
        return None

    def product(u: Term, v: Term) -> Term:
        return apply("mul", k, apply("mul", u, v))

    mixed = apply("mul", number(2), product(base.a, base.b))
    return product(base.b, base.b), apply("add", b, mixed), apply("add", a, product(base.a, base.a))


# --- The link delays T(y), and the marginal delays that define the system optimum.


@dataclass(frozen=True, eq=False)
class Group:
    """Links that share one expression. Its names are `flow`, constants and inputs."""

    links: Ints
    term: Term
    constants: dict[str, Floats]  # by name, then by position in `links`
    inputs: dict[str, csr_array]  # by name: its product with all link flows is the name's value
    is_family: bool
    sources: dict[str, Term] = field(default_factory=dict)  # by input: the leaf that it stands for

    @cached_property
    def slope(self) -> Term:
        """The derivative with respect to the link's own flow."""
        return derivative(self.term, FLOW)

    @cached_property
    def input_slopes(self) -> dict[str, Term]:
        return {key: derivative(self.term, name(key)) for key in self.inputs}

    @cached_property
    def shape(self) -> Shape:
        shape = shape_of(self.term)
        # A user's own expression stays a program, so that its flows keep their last bits.
        if self.is_family and shape.kind == ShapeKind.PROGRAM:
            return queue_shape(self.term) or shape
        return shape

    def values(self, flow: Floats) -> dict[str, Floats]:
        inputs = {key: matrix @ flow for key, matrix in self.inputs.items()}
        return {**self.constants, **inputs, "flow": flow[self.links]}

    def evaluate(self, term: Term, values: dict[str, Floats]) -> Floats:
        return evaluate(term, values, len(self.links))


class Delays:
    """Calling it gives every link's delay at the given link flows, which may not be negative."""

    noun = "delay"

    def __init__(self, groups: list[Group], link_ids: list[str]) -> None:
        self.groups, self.link_ids = groups, link_ids
        self.interact = any(m.nnz for group in groups for m in group.inputs.values())

    def __call__(self, flow: Floats) -> Floats:
        delay = self.spillover(flow)
        for group in self.groups:
            delay[group.links] += group.evaluate(group.term, group.values(flow))
        return delay

    def spillover(self, flow: Floats) -> Floats:
        """The part of each value that the groups' terms leave out."""
        return np.zeros(len(flow))

    def slope(self, flow: Floats) -> Floats:
        """The derivative of each link's term with respect to its own flow."""
        slope = np.empty(len(flow))
        for group in self.groups:
            slope[group.links] = group.evaluate(group.slope, group.values(flow))
        return slope

    def continued(self, flow: Floats) -> Floats:
        """The delays, continued below zero flow along their slope at zero."""
        if flow.min() >= 0:
            return self(flow)
        inside = np.maximum(flow, 0)
        return self(inside) + np.nan_to_num(self.slope(inside), posinf=0) * (flow - inside)

    def cross_slopes(self, flow: Floats) -> list[tuple[Ints, Floats, csr_array]]:
        """The Jacobian of the inputs: rows `links` gain `slope` times the rows of `matrix`."""
        blocks = []
        for group in self.groups:
            values = group.values(flow) if group.inputs else {}
            for key, term in group.input_slopes.items():
                blocks.append((group.links, group.evaluate(term, values), group.inputs[key]))
        return blocks

    def integral(self, flow: Floats) -> float:
        """Beckmann's objective, which has a meaning only where links do not interact."""
        return sum(_integral(group, group.values(flow)) for group in self.groups)

    def require_valid(self, flow: Floats, delay: Floats) -> None:
        """Raise `InputError` for a delay on which shortest paths would have no meaning."""
        if delay.min() >= 0 and delay.max() < np.inf:
            return
        errors = Errors()
        errors.add_rows(
            np.flatnonzero(~((delay >= 0) & (delay < np.inf))),
            lambda link: element_name(self.link_ids[link]),
            lambda link: (
                f"its {self.noun} is {delay[link]:.6g} at a flow of {flow[link]:.6g}. It must stay "
                "finite and 0 or more whatever the other links carry; min and max can bound it."
            ),
        )
        errors.raise_if_any()


class MarginalDelays(Delays):
    """The gradient of the total delay yᵀT(y), which is T(y) + J(y)ᵀy."""

    noun = "marginal delay"

    def __init__(self, delays: Delays) -> None:
        groups = [
            replace(group, term=apply("add", group.term, apply("chain", FLOW, group.slope)))
            for group in delays.groups
        ]
        super().__init__(groups, delays.link_ids)
        self.delays = delays

    def spillover(self, flow: Floats) -> Floats:
        """The delay that one more vehicle on a link causes on all the other links."""
        caused = np.zeros(len(flow))
        for links, slope, matrix in self.delays.cross_slopes(flow):
            caused += (np.where(flow[links] > 0, slope, 0.0) * flow[links]) @ matrix
        return caused


def _integral(group: Group, values: dict[str, Floats]) -> float:
    flow = values["flow"]
    if group.shape.kind == ShapeKind.POWER:
        a, b, k, c, d, p = (group.evaluate(term, values) for term in group.shape.coefficients)
        # The closed form cancels badly when a preload dwarfs the flow.
        if not d.any() and np.all(p >= 0):
            with np.errstate(all="ignore"):  # a closed link's delay may be infinite
                mean = a + b * flow / 2 + k * (c * flow) ** p / (p + 1)
            return dot(flow, np.where(flow > 0, mean, 0.0))

    from scipy.integrate import quad

    def along(share: float) -> float:
        delay = group.evaluate(group.term, values | {"flow": share * flow})
        return dot(flow, np.where(flow > 0, delay, 0.0))

    return float(quad(along, 0, 1, epsabs=0, epsrel=1e-12, limit=200, full_output=1)[0])


# --- Compiles the links' delays into a few groups that can each be evaluated at once.

OPPOSITE = "opposite"  # flow_on(opposite) needs no attribute
_TWO = number(2)
_MOST_COUPLINGS = 50_000_000  # they take some gigabytes


class Parsed(NamedTuple):
    term: Term
    links: list[int]


@once_per_network
def delay_texts(network: Network) -> list[str]:
    """By link: the name of its family, or its expression."""
    return inherited(network, "delay", network.links.delays, DEFAULT_FAMILY)


@once_per_network
def parsed_delays(network: Network) -> dict[str, Parsed]:
    """Each distinct delay with the links that have it, less any that breaks the grammar."""
    users = defaultdict(list)
    for link, text in enumerate(delay_texts(network)):
        users[text].append(link)
    grammar, parsed = Grammar(network.settings.functions, of_families=True), {}
    for text, links in users.items():
        with suppress(ExpressionError):
            term = grammar.parse(written_out(text))
            parsed[text] = Parsed(term, links)
    return parsed


def attribute_names(term: Term, network: Network) -> list[str]:
    """The link attributes that a term reads as numbers."""
    names = dict.fromkeys(leaf.value for leaf in leaves(term) if leaf.op == "name" and leaf != FLOW)
    return [key for key in names if key not in network.settings.parameters]


@once_per_network
def delays_of(network: Network) -> Delays:
    """By element. Expressions that differ only in their numbers share one group."""
    if (elements := element_network(network)) is not network:
        return delays_of(elements)
    by_shape: dict[tuple[Term, str], list[tuple[list[float], list[int]]]] = defaultdict(list)
    for text, (term, links) in parsed_delays(network).items():
        shape, numbers = _without_numbers(term)
        by_shape[shape, text if text in FAMILIES else ""].append((numbers, links))
    compiler = _Compiler(network)
    groups = [
        compiler.group(shape, family, members) for (shape, family), members in by_shape.items()
    ]
    return Delays(groups, network.links.ids)


def weighed_links(elements: Network, leaf: Term) -> tuple[csr_array, dict[str, Floats]]:
    """For a flow_entering: the links that each link reads, and what their weights are made of."""
    kind, weight = leaf.value
    compiler = _Compiler(elements)
    values = {each.value: compiler.column(each.value, "") for each in _names(weight)}
    return compiler.coupling(leaf._replace(value=(kind, ONE))), values


def _names(term: Term) -> list[Term]:
    return [leaf for leaf in leaves(term) if leaf.op == "name"]


def _without_numbers(term: Term) -> tuple[Term, list[float]]:
    numbers: list[float] = []

    def replace(leaf: Term) -> Term:
        if leaf.op != "number" or leaf == _TWO:  # a square stays recognisable
            return leaf
        numbers.append(leaf.value)
        return name(f"#{len(numbers) - 1}")

    return map_leaves(term, replace), numbers


class _Compiler:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.preload = network.link_values("preload", 0.0)
        self.column = cache(self._column)
        self.coupling = cache(self._coupling)

    def group(
        self, shape: Term, family: str, members: list[tuple[list[float], list[int]]]
    ) -> Group:
        links = np.concatenate([links for _, links in members])
        numbers = np.repeat([row for row, _ in members], [len(ls) for _, ls in members], axis=0)
        constants = {f"#{i}": np.ascontiguousarray(column) for i, column in enumerate(numbers.T)}
        inputs: dict[str, csr_array] = {}
        input_names: dict[Term, str] = {}

        def plus_fixed(term: Term, key: str, fixed: Floats) -> Term:
            if not fixed.any():
                return term
            constants[key] = fixed
            return apply("add", term, name(key))

        @cache  # a junction's delay reads each leaf many times
        def bind(leaf: Term) -> Term:
            if leaf == FLOW:
                return self.hourly(plus_fixed(FLOW, "#preload", self.preload[links]))
            if leaf.op == "name" and leaf.value not in constants:
                constants[leaf.value] = self.column(leaf.value, family)[links]
            if leaf.op in ("name", "number"):
                return leaf
            key = input_names.setdefault(leaf, f"@{len(input_names)}")
            inputs[key] = self.coupling(leaf)[links]
            return self.hourly(plus_fixed(name(key), f"#preload{key}", inputs[key] @ self.preload))

        is_family = bool(family) or name("_hours") in leaves(shape)  # as every family of turns has
        term = map_leaves(shape, bind)
        sources = {key: leaf for leaf, key in input_names.items()}
        return Group(links, term, constants, inputs, is_family, sources)

    def hourly(self, flow: Term) -> Term:
        return apply("div", flow, number(self.network.settings.period_hours))

    def _column(self, key: str, family: str) -> Floats:
        parameters = self.network.settings.parameters
        if key in parameters:
            return np.full(len(self.network.links), parameters[key])
        default = FAMILIES[family].defaults.get(key, np.nan) if family else np.nan
        return self.network.link_values(key, default)

    def _coupling(self, leaf: Term) -> csr_array:
        """The matrix whose product with the link flows is the leaf's value on every link."""
        if leaf.op == "flow_on":
            rows, columns, weights = self._flow_on(leaf.value)
        else:
            rows, columns, weights = self._flow_entering(*leaf.value)
        size = len(self.network.links)
        return csr_array((weights, (rows, columns)), shape=(size, size))

    def _require_few(self, couplings: float, function: str, busiest_node: int) -> None:
        if couplings > _MOST_COUPLINGS:
            place = f"{self.network.source}: " if self.network.source else ""
            node = shown(self.network.nodes.ids[busiest_node])
            raise InputError(
                f"{place}{function} would couple {couplings:,.0f} pairs of links, past the limit "
                f"of {_MOST_COUPLINGS:,}. Split the node {node}, or name the links with flow_on."
            )

    def _flow_on(self, key: str) -> tuple[Ints, Ints, Floats]:
        links = self.network.links
        held = inherited(self.network, key, links.references.get(key, [None] * len(links)))
        between, ends = defaultdict(list), []
        if key == OPPOSITE:
            ends = list(zip(links.tail.tolist(), links.head.tolist(), strict=True))
        for link, pair in enumerate(ends):
            between[pair].append(link)
        facing = {
            pair: len(these) * len(between.get(pair[::-1], ())) for pair, these in between.items()
        }
        if facing and None in held:
            busiest = max(facing, key=facing.__getitem__)[0]
            self._require_few(sum(facing.values()), "flow_on(opposite)", busiest)
        entries: list[tuple[int, int, float]] = []
        for link, weights in enumerate(held):
            if weights is None and ends:
                entries += [(link, b, 1.0) for b in between.get(ends[link][::-1], ()) if b != link]
            elif weights:
                entries += [
                    (link, links.index[b], w) for b, w in weights.items() if b in links.index
                ]
        rows, columns, values = np.array(entries, dtype=np.float64).reshape(-1, 3).T
        return rows.astype(np.int32), columns.astype(np.int32), values

    def _flow_entering(self, kind: str, weight: Term) -> tuple[Ints, Ints, Floats]:
        links = self.network.links
        size, every = len(links), np.arange(len(links))
        values = {leaf.value: self.column(leaf.value, "") for leaf in _names(weight)}
        of_kind = np.flatnonzero([other == kind for other in links.types])
        shape = (size, int(links.head.max()) + 1)
        entering, read = (
            np.bincount(ends, minlength=shape[1]) for ends in (links.head, links.head[of_kind])
        )
        self._require_few(float(entering @ read), "flow_entering", int(read.argmax()))
        ends_at = csr_array((np.ones(size), (every, links.head)), shape=shape)
        pairs = (ends_at @ ends_at[of_kind].T).tocoo()
        rows, columns = pairs.row, of_kind[pairs.col]
        others = rows != columns
        return rows[others], columns[others], evaluate(weight, values, size)[columns[others]]
