"""Each link's delay and its slope as a curve in its own flow, and the curves' coefficients."""

import math
from typing import NamedTuple

from tap.arrays import Floats, Ints
from tap.runtime.jit import inline, kernel, routine

# --- Evaluates each link's delay, and its slope, as a curve in the link's own flow.

# A curve is a + b x + k core(x). These are the columns of its row, and the kinds of core.
A, B, K, C, D, P, KIND, TAIL = range(8)
ROW = 8
_HUGE = 1e150
POWER, ROOT, SOFTPLUS, PROGRAM, LINEAR, QUARTIC, QUEUE = range(7)

OPERATIONS = (
    *("end", "flow", "constant"),
    *("exp", "log", "sqrt", "softplus", "logistic"),
    *("add", "sub", "mul", "chain", "div", "pow", "min", "max", "below"),
)
END, FLOW, CONSTANT, EXP, LOG, SQRT, SOFT, LOGISTIC = range(8)
ADD, SUB, MUL, CHAIN, DIV, POW, MIN, MAX, BELOW = range(8, 17)


class Curves(NamedTuple):
    flow: Floats  # by link
    cost: Floats  # by link: the curve at `flow`
    slope: Floats
    rows: Floats  # by link, then A to TAIL. A program's code starts at C and its constants at D.
    code: Ints  # programs in postfix order
    constants: Floats  # in the order in which a program asks for them, and a queue's from its TAIL
    stack: Floats  # by depth: a value and its slope


@kernel
def refresh(curves: Curves) -> None:
    """Bring every link's cost and slope in line with its flow."""
    for link in range(len(curves.flow)):
        set_flow(curves, link, curves.flow[link])


@inline
def set_flow(curves: Curves, link: int, flow: float) -> None:
    rows, x = curves.rows, max(flow, 0.0)
    if rows[link, KIND] == QUARTIC:
        base = rows[link, C] * x + rows[link, D]
        cube = base * base * base
        core, slope = cube * base, 4 * cube * rows[link, C]
    elif rows[link, KIND] == LINEAR:
        core, slope = 0.0, 0.0
    else:
        core, slope = _core(curves, link, x)
        if core > _HUGE:  # a first loading may overflow a steep delay, yet must be able to go on
            core, slope = _HUGE, math.inf
    curves.flow[link] = x
    curves.cost[link] = rows[link, A] + rows[link, B] * x + rows[link, K] * core
    curves.slope[link] = rows[link, B] + rows[link, K] * slope


@routine
def _core(curves: Curves, link: int, x: float) -> tuple[float, float]:
    rows = curves.rows
    kind, c, d, p = rows[link, KIND], rows[link, C], rows[link, D], rows[link, P]
    if kind == POWER:
        return _power(c * x + d, c, p)
    if kind in (ROOT, QUEUE):
        root = math.sqrt(max((c * x + d) * x + p, 0.0))
        if kind == ROOT:
            return root, (c * x + d / 2) / root
        tail, slope = _tail(curves.constants, int(rows[link, TAIL]), x)
        return root + tail, (c * x + d / 2) / root + slope
    if kind == SOFTPLUS:
        return unary(SOFT, c * x + d, c)
    return _run(curves, int(c), int(d), x)


@inline
def _tail(numbers: Floats, at: int, x: float) -> tuple[float, float]:
    """m w + n / max(q w + r, floor), where w = min(e x + f, cap)."""
    e, f, cap, m = numbers[at], numbers[at + 1], numbers[at + 2], numbers[at + 3]
    n, q, r, floor = numbers[at + 4], numbers[at + 5], numbers[at + 6], numbers[at + 7]
    w, dw = binary(MIN, e * x + f, e, cap, 0.0)
    below, dbelow = binary(MAX, q * w + r, q * dw, floor, 0.0)
    inverse = 1 / below
    return m * w + n * inverse, m * dw - n * inverse * inverse * dbelow


@inline
def _power(base: float, slope: float, power: float) -> tuple[float, float]:
    if base == 0:
        return base**power, _times(slope, _times(power, base ** (power - 1)))
    lowered = base if power == 2 else math.sqrt(base) if power == 1.5 else base ** (power - 1)
    return lowered * base, power * lowered * slope


@inline
def _times(a: float, b: float) -> float:
    """A product in which zero beats infinity, as the chain rule needs."""
    return 0.0 if a == 0 or b == 0 else a * b


@routine
def _run(curves: Curves, step: int, constant: int, x: float) -> tuple[float, float]:
    stack, top = curves.stack, -1
    while curves.code[step] != END:
        op = curves.code[step]
        if op == FLOW:
            top += 1
            value, slope = x, 1.0
        elif op == CONSTANT:
            top += 1
            value, slope = curves.constants[constant], 0.0
            constant += 1
        elif op < ADD:
            value, slope = unary(op, stack[top, 0], stack[top, 1])
        else:
            top -= 1
            a, da, b, db = stack[top, 0], stack[top, 1], stack[top + 1, 0], stack[top + 1, 1]
            value, slope = binary(op, a, da, b, db)
        stack[top, 0], stack[top, 1] = value, slope
        step += 1
    return stack[0, 0], stack[0, 1]


@inline
def unary(op: int, a: float, da: float) -> tuple[float, float]:
    if op == EXP:
        return math.exp(a), _times(da, math.exp(a))
    if op == LOG:
        return math.log(a), _times(da, 1 / a)
    if op == SQRT:
        return math.sqrt(a), _times(da, 0.5 / math.sqrt(a))
    small = math.exp(-abs(a))
    logistic = (1.0 if a > 0 else small) / (1 + small)
    if op == SOFT:
        return max(a, 0.0) + math.log1p(small), _times(da, logistic)
    return logistic, _times(da, logistic * (1 - logistic))


@inline
def binary(op: int, a: float, da: float, b: float, db: float) -> tuple[float, float]:
    if op == ADD:
        return a + b, da + db
    if op == SUB:
        return a - b, da - db
    if op in (MUL, CHAIN):
        return a * b if op == MUL else _times(a, b), _times(a, db) + _times(b, da)
    if op == DIV:
        return a / b, (da - _times(a / b, db)) / b
    if op == POW:
        value, slope = _power(a, da, b)
        return value, slope if db == 0 else slope + _times(value, math.log(a)) * db
    if op == BELOW:
        return 1.0 if a < b else 0.0, 0.0
    return (a, da) if (a < b if op == MIN else b < a) else (b, db)


# --- Works out the coefficients of curves from the flows that they read, where those have changed.

STEP_NAMES = (*OPERATIONS, "_exprel")
_EXPREL = len(OPERATIONS)


class CoefficientProgram(NamedTuple):
    """Serves the links of one expression. Its registers hold inputs, then constants, then steps."""

    links: Ints
    first_term: Ints  # by link and then input: where its weighted sum of flows starts
    term_link: Ints
    term_weight: Floats
    constants: Floats  # by link, then constant
    steps: Ints  # by step: its place in `STEP_NAMES`, and the registers of its two arguments
    results: Ints  # the registers of the coefficients A to P, and then of the tail's


@kernel
def refreeze(
    links: Ints,
    first_term: Ints,
    term_link: Ints,
    term_weight: Floats,
    constants: Floats,
    steps: Ints,
    results: Ints,
    seen: Floats,
    registers: Floats,
    members: Ints,
    flow: Floats,
    rows: Floats,
    tails: Floats,
) -> None:
    """Follow a `CoefficientProgram` for its `members`, which are places in `links`.

    `seen` has each link's inputs of last time, and starts as NaN.
    The arrays come one by one, since numba takes longer over a tuple than most calls last.
    """
    inputs = seen.shape[1]
    first_step = inputs + constants.shape[1]
    for own in members:
        changed = inputs == 0
        for each in range(inputs):
            total, place = 0.0, own * inputs + each
            for term in range(first_term[place], first_term[place + 1]):
                total += term_weight[term] * flow[term_link[term]]
            changed |= total != seen[own, each]
            registers[each] = seen[own, each] = total
        if not changed:
            continue
        for each in range(constants.shape[1]):
            registers[inputs + each] = constants[own, each]
        for step in range(len(steps)):
            op, a, b = steps[step, 0], registers[steps[step, 1]], registers[steps[step, 2]]
            if op == _EXPREL:
                value = math.expm1(a) / a if a else 1.0
            elif op < ADD:
                value = unary(op, a, 0.0)[0]
            else:
                value = binary(op, a, 0.0, b, 0.0)[0]
            registers[first_step + step] = value
        link = links[own]
        for each in range(KIND):
            rows[link, each] = registers[results[each]]
        for each in range(KIND, len(results)):
            tails[int(rows[link, TAIL]) + each - KIND] = registers[results[each]]
