"""The grammar of delay expressions. Text becomes a tree of terms and is never run as Python.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = ("+" | "-") signed | atom [("^" | "**") signed]
atom    = number | name | name "(" arguments ")" | "(" sum ")"
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from tap.arrays import Floats
from tap.errors import shown, suggestion

# --- Delay expressions as trees, with their evaluation and their derivatives.


class Term(NamedTuple):
    """An operation on `args`, or a leaf.

    Leaves are `number`, `name`, and the two ways to read other links: `flow_on`, whose value is
    an attribute, and `flow_entering`, whose value is a link type and a weight term. The value of
    an operation may be a label, under which a `Tape` gives the derivative by its result.
    """

    op: str
    args: tuple[Term, ...] = ()
    value: Any = None


def number(value: float) -> Term:
    return Term("number", value=float(value))


def name(text: str) -> Term:
    return Term("name", value=text)


ZERO, ONE, FLOW = number(0), number(1), name("flow")

UFUNCS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "pow": np.power,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "min": np.minimum,
    "max": np.maximum,
    "softplus": lambda a: np.maximum(a, 0.0) + np.log1p(np.exp(-np.abs(a))),
    "_exprel": lambda a: np.where(a == 0, 1.0, np.expm1(a) / a),
    # Only derivatives hold the rest. In `chain` a zero factor beats an infinite one.
    "chain": lambda a, b: np.where((a == 0) | (b == 0), 0.0, a * b),
    "below": lambda a, b: np.less(a, b) * 1.0,
    "_exprel_slope": lambda a: np.where(
        np.abs(a) < 1e-4, 1 / 2 + a / 3 + a * a / 8, (np.exp(a) - np.expm1(a) / a) / a
    ),
    "_exprel_bend": lambda a: np.where(
        np.abs(a) < 1e-3,
        1 / 3 + a / 4 + a * a / 10,
        (np.exp(a) * (a - 2) + 2 * np.expm1(a) / a) / (a * a),
    ),
    "logistic": lambda a: 1 / (1 + np.exp(-a)),
}


def apply(op: str, *args: Term) -> Term:
    """An operation, less any neutral 0 or 1."""
    if op == "add" and ZERO in args:
        return args[0] if args[1] == ZERO else args[1]
    if op == "sub" and args[1] == ZERO:
        return args[0]
    if op in ("mul", "chain") and ZERO in args:
        return ZERO
    if op in ("mul", "chain") and ONE in args:
        return args[0] if args[1] == ONE else args[1]
    if op == "div" and (args[0] == ZERO or args[1] == ONE):
        return args[0]
    return Term(op, args)


def leaves(term: Term) -> Iterator[Term]:
    if not term.args:
        yield term
    for arg in term.args:
        yield from leaves(arg)


def mentions(term: Term, leaf: Term) -> bool:
    pending = [term]
    for node in pending:
        if node.args:
            pending += node.args
        elif node == leaf:
            return True
    return False


def map_leaves(term: Term, replace: Callable[[Term], Term]) -> Term:
    if not term.args:
        return replace(term)
    return Term(term.op, tuple([map_leaves(arg, replace) for arg in term.args]), term.value)


def substitute(term: Term, leaf: Term, replacement: Term) -> Term:
    return map_leaves(term, lambda other: replacement if other == leaf else other)


def evaluate(
    term: Term, values: Mapping[str, Floats | float], size: int | tuple[int, int]
) -> Floats:
    """The term's value for `size` links at once. Undefined values come back as NaN or inf."""
    result = np.empty(size)
    with np.errstate(all="ignore"):
        result[:] = value_of(term, values)
    return result


def value_of(term: Term, values: Mapping[str, Any]) -> Any:
    """An array or one number, with numpy's warnings."""
    op, args, value = term
    if args:
        return UFUNCS[op](*[value_of(arg, values) for arg in args])
    return value if op == "number" else values[value]


def derivative(term: Term, leaf: Term) -> Term:
    """The derivative with respect to one leaf. At a kink it is one of the one-sided ones."""
    if not term.args:
        return ONE if term == leaf else ZERO
    inner = [derivative(arg, leaf) for arg in term.args]
    total = ZERO
    for partial, slope in zip(partials(term), inner, strict=True):
        total = apply("add", total, apply("chain", partial, slope))
    return total


def partials(term: Term) -> tuple[Term, ...]:
    """The derivative of one operation with respect to each of its arguments."""
    a, b = term.args[0], term.args[-1]
    match term.op:
        case "add":
            return ONE, ONE
        case "sub":
            return ONE, number(-1)
        case "mul" | "chain":
            return b, a
        case "div":
            return apply("div", ONE, b), apply("div", apply("sub", ZERO, term), b)
        case "pow":
            lowered = apply("pow", a, apply("sub", b, ONE))
            return apply("chain", b, lowered), apply("chain", term, apply("log", a))
        case "exp":
            return (term,)
        case "log":
            return (apply("div", ONE, a),)
        case "sqrt":
            return (apply("div", number(0.5), term),)
        case "min" | "max":
            first = apply("below", a, b) if term.op == "min" else apply("below", b, a)
            return first, apply("sub", ONE, first)
        case "softplus":
            return (apply("logistic", a),)
        case "_exprel":
            return (apply("_exprel_slope", a),)
        case "_exprel_slope":
            return (apply("_exprel_bend", a),)
        case "logistic":
            return (apply("mul", term, apply("sub", ONE, term)),)
        case "below":
            return ZERO, ZERO
    raise AssertionError(term.op)


# --- The grammar of delay expressions. Text becomes a tree of terms and is never run as Python.

MAX_LENGTH = 10_000
MAX_NESTING = 40
MAX_DEPTH = 100
MAX_TERMS = 2_000

_UNARY = ("exp", "log", "sqrt", "softplus")
_OTHER_FLOWS = ("flow_on", "flow_entering")
BUILT_IN = (*_UNARY, "min", "max", *_OTHER_FLOWS)
_BINARY = {"+": "add", "-": "sub", "*": "mul", "/": "div"}
_ARGUMENT = Term("argument")
_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
          | (?P<name>[^\W\d]\w*) | (?P<text>'[^']*'|"[^"]*") | (?P<sign>\*\*|\S))""",
    re.VERBOSE,
)


class ExpressionError(ValueError):
    """An expression breaks the grammar or a limit."""


class Grammar:
    """Parses expressions that may call a network's own functions, which are written out."""

    def __init__(self, functions: Mapping[str, str], *, of_families: bool = False) -> None:
        self.functions, self.of_families = functions, of_families
        self._bodies: dict[str, Term] = {}
        self._open: list[str] = []

    def parse(self, text: str, nesting: int = 0) -> Term:
        if len(text) > MAX_LENGTH:
            raise ExpressionError(f"it is longer than {MAX_LENGTH:,} characters. Shorten it.")
        return _within_limits(_Parser(text, self, nesting).whole())

    def body(self, function: str, nesting: int = 0) -> Term:
        if function in self._open:
            raise ExpressionError(f"the function {function!r} calls itself. Break the circle.")
        if function not in self._bodies:
            self._open.append(function)
            try:
                term = self.parse(self.functions[function], nesting)
            finally:
                self._open.pop()
            self._bodies[function] = substitute(term, name("x"), _ARGUMENT)
        return self._bodies[function]


def _within_limits(term: Term) -> Term:
    pending, count = [(term, 1)], 0
    while pending:
        node, depth = pending.pop()
        count += 1
        if count > MAX_TERMS or depth > MAX_DEPTH:
            raise ExpressionError(
                f"with its functions written out it has over {MAX_TERMS:,} terms, or chains over "
                f"{MAX_DEPTH} operations. Simplify it; flow_on can sum a list of links."
            )
        children = node.value[1:] if node.op == "flow_entering" else node.args
        pending.extend((child, depth + 1) for child in children)
    return term


class _Parser:
    def __init__(self, text: str, grammar: Grammar, nesting: int) -> None:
        self.grammar, self.nesting, self.position = grammar, nesting, 0
        self.tokens = [
            (str(match.lastgroup), match[0].lstrip(), match.end() - len(match[0].lstrip()))
            for match in _TOKEN.finditer(text.rstrip())
        ]
        self.tokens.append(("end", "", len(text)))

    def whole(self) -> Term:
        term = self.sum()
        if self.tokens[self.position][0] != "end":
            raise self.unexpected("an operator such as *")
        return term

    def take(self, *signs: str) -> str | None:
        kind, text, _ = self.tokens[self.position]
        if kind != "sign" or text not in signs:
            return None
        self.position += 1
        return text

    def take_kind(self, *kinds: str, wanted: str) -> tuple[str, str]:
        kind, text, _ = self.tokens[self.position]
        if kind not in kinds:
            raise self.unexpected(wanted)
        self.position += 1
        return kind, text

    def unexpected(self, wanted: str) -> ExpressionError:
        kind, text, column = self.tokens[self.position]
        found = "the end" if kind == "end" else f"{shown(text)} at character {column + 1}"
        return ExpressionError(f"expected {wanted} but found {found}.")

    def closed(self, term: Term) -> Term:
        if not self.take(")"):
            raise self.unexpected("')'")
        return term

    def sum(self) -> Term:
        term = self.product()
        while sign := self.take("+", "-"):
            term = Term(_BINARY[sign], (term, self.product()))
        return term

    def product(self) -> Term:
        term = self.signed()
        while sign := self.take("*", "/"):
            term = Term(_BINARY[sign], (term, self.signed()))
        return term

    def signed(self) -> Term:
        self.nesting += 1
        if self.nesting > MAX_NESTING:
            raise ExpressionError(f"it nests more than {MAX_NESTING} levels deep. Simplify it.")
        if sign := self.take("+", "-"):
            term = Term(_BINARY[sign], (ZERO, self.signed()))
        else:
            term = self.atom()
            if self.take("^", "**"):
                term = Term("pow", (term, self.signed()))
        self.nesting -= 1
        return term

    def atom(self) -> Term:
        if self.take("("):
            return self.closed(self.sum())
        kind, text = self.take_kind("number", "name", wanted="a number, a name or '('")
        if kind == "name":
            return self.closed(self.call(text)) if self.take("(") else name(text)
        if not math.isfinite(float(text)):
            raise ExpressionError(f"the number {shown(text)} is too large. Use a finite one.")
        return number(float(text))

    def call(self, function: str) -> Term:
        if function == "flow_on":
            _, attribute = self.take_kind("name", wanted="an attribute that holds link ids")
            return Term("flow_on", value=attribute)
        if function == "flow_entering":
            return self.flow_entering()
        if function == "_exprel" and self.grammar.of_families:
            return Term(function, (self.sum(),))  # (exp(x) - 1) / x, which no kernel knows
        if function == "_labelled" and self.grammar.of_families:
            _, label = self.take_kind("name", wanted="a label")
            self.take(",")
            return self.sum()._replace(value=label)
        known = (*BUILT_IN, *self.grammar.functions)
        if function not in known:
            raise ExpressionError(
                f"there is no function {shown(function)}.{suggestion(function, known)} "
                f"Use one of {', '.join(BUILT_IN)}, or define it under `functions`."
            )
        args = [self.sum()]
        while self.take(","):
            args.append(self.sum())
        if function in ("min", "max"):
            if len(args) < 2:
                raise ExpressionError(f"{function} takes two or more arguments.")
            return reduce(lambda a, b: Term(function, (a, b)), args)
        if len(args) > 1:
            raise ExpressionError(f"{function} takes one argument, not {len(args)}.")
        if function in _UNARY:
            return Term(function, (args[0],))
        body = self.grammar.body(function, self.nesting)
        return _within_limits(substitute(body, _ARGUMENT, args[0]))

    def flow_entering(self) -> Term:
        kind, text = self.take_kind("name", "number", "text", wanted="a link type")
        weight = _within_limits(self.sum()) if self.take(",") else ONE
        if any(leaf == FLOW or leaf.op in _OTHER_FLOWS for leaf in leaves(weight)):
            raise ExpressionError("the weight in flow_entering cannot depend on flows.")
        return Term("flow_entering", value=(text[1:-1] if kind == "text" else text, weight))
