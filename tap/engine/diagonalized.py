"""Turns the delays into one-variable curves for the kernels, by freezing the other links' flows."""

from copy import copy
from typing import Literal, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import csr_array, vstack

from tap.arrays import Bools, Floats, Ints
from tap.engine.kernels import curves as kernels
from tap.engine.kernels.curves import (
    KIND,
    STEP_NAMES,
    TAIL,
    A,
    B,
    C,
    CoefficientProgram,
    Curves,
    D,
    K,
    P,
    refreeze,
    refresh,
)
from tap.model.problem import Problem
from tap.model.vdf.compile import Delays, Group, ShapeKind
from tap.model.vdf.expression import FLOW, UFUNCS, Term, mentions

# --- Compiles the coefficients of a group's curves into steps for a kernel, each of them once.
#
# The families of turns are long expressions that repeat their parts, and a city has dozens.

_KNOWN = WeakKeyDictionary[Group, CoefficientProgram]()


class _Register(NamedTuple):
    kind: Literal["input", "constant", "step"]
    number: int


def program_of(group: Group) -> CoefficientProgram:
    if group not in _KNOWN:
        with np.errstate(all="ignore"):
            _KNOWN[group] = _ProgramWriter(group).coefficient_program()
    return _KNOWN[group]


class _ProgramWriter:
    """Works out at once whatever ignores the flows. Equal constants and steps share a register."""

    def __init__(self, group: Group) -> None:
        self.group = group
        self.inputs = [key for key, matrix in group.inputs.items() if matrix.nnz]
        self.constants: dict[bytes, int] = {}
        self.steps: dict[tuple[int, _Register, _Register], int] = {}
        self._visited: dict[int, _Register | Floats] = {}  # by identity: a term is slow to hash

    def coefficient_program(self) -> CoefficientProgram:
        group, size = self.group, len(self.group.links)
        terms = (*group.shape.coefficients, *group.shape.tail)
        results = [self._register(self._visit(term)) for term in terms]
        first = {"input": 0, "constant": len(self.inputs)}
        first["step"] = len(self.inputs) + len(self.constants)
        steps = [
            (op, first[a.kind] + a.number, first[b.kind] + b.number) for op, a, b in self.steps
        ]
        sums = csr_array((0, size))
        if self.inputs:
            by_link = np.arange(len(self.inputs) * size).reshape(-1, size).T.ravel()
            sums = vstack([group.inputs[key] for key in self.inputs], format="csr")[by_link]
        return CoefficientProgram(
            links=group.links.astype(np.uint32),
            first_term=sums.indptr.astype(np.uint32),
            term_link=sums.indices.astype(np.uint32),
            term_weight=sums.data.astype(np.float64),
            constants=np.column_stack([np.frombuffer(column) for column in self.constants]),
            steps=np.array(steps, dtype=np.uint32).reshape(-1, 3),
            results=np.array([first[r.kind] + r.number for r in results], dtype=np.uint32),
        )

    def _visit(self, term: Term) -> _Register | Floats:
        if id(term) not in self._visited:
            self._visited[id(term)] = self._operation(term) if term.args else self._leaf(term)
        return self._visited[id(term)]

    def _leaf(self, term: Term) -> _Register | Floats:
        if term.op == "number":
            return np.array(term.value)
        if term.value in self.inputs:
            return _Register("input", self.inputs.index(term.value))
        return (
            np.array(0.0) if term.value in self.group.inputs else self.group.constants[term.value]
        )

    def _operation(self, term: Term) -> _Register | Floats:
        args = [self._visit(arg) for arg in term.args]
        if not any(isinstance(arg, _Register) for arg in args):
            return np.asarray(UFUNCS[term.op](*args))
        step = STEP_NAMES.index(term.op), self._register(args[0]), self._register(args[-1])
        return _Register("step", self.steps.setdefault(step, len(self.steps)))

    def _register(self, value: _Register | Floats) -> _Register:
        if isinstance(value, _Register):
            return value
        column = np.full(len(self.group.links), value, dtype=np.float64).tobytes()
        return _Register("constant", self.constants.setdefault(column, len(self.constants)))


# --- Works out the coefficients of each link's curve, at given flows on the other links.

_KINDS = {
    ShapeKind.POWER: kernels.POWER,
    ShapeKind.ROOT: kernels.ROOT,
    ShapeKind.SOFTPLUS: kernels.SOFTPLUS,
    ShapeKind.PROGRAM: kernels.PROGRAM,
    ShapeKind.QUEUE: kernels.QUEUE,
}


class _StackProgram:
    """A curve's core in postfix order. Whatever ignores the flow is one constant."""

    def __init__(self, core: Term, code_start: int, constants_start: int) -> None:
        self.code_start, self.constants_start = code_start, constants_start
        self.code: list[int] = []
        self.constants: list[Term] = []
        self._emit(core)
        self.code.append(kernels.END)

    def _emit(self, term: Term) -> None:
        if term == FLOW:
            self.code.append(kernels.FLOW)
        elif not mentions(term, FLOW):
            self.code.append(kernels.CONSTANT)
            self.constants.append(term)
        else:
            for arg in term.args:
                self._emit(arg)
            self.code.append(kernels.OPERATIONS.index(term.op))


class Coefficients:
    """`rows`, `code` and `constants` are those of `Curves`."""

    def __init__(self, delays: Delays, size: int) -> None:
        self._groups = delays.groups
        self._stack_programs: dict[Group, _StackProgram] = {}
        self._programs: dict[
            Group, tuple[CoefficientProgram, Floats, Floats]
        ] = {}  # with their work space
        code, constants, rows = [kernels.END], 0, np.zeros((size, kernels.ROW))
        for group in delays.groups:
            shape, links = group.shape, group.links
            if shape.kind == ShapeKind.PROGRAM:
                program = self._stack_programs[group] = _StackProgram(
                    shape.core, len(code), constants
                )
                code += program.code
                constants += len(program.constants) * len(links)
            elif shape.tail or (shape.kind == ShapeKind.ROOT and group.is_family and group.inputs):
                self._programs[group] = _with_work_space(program_of(group))
                rows[links, KIND] = _KINDS[shape.kind]
                rows[links, TAIL] = constants + len(shape.tail) * np.arange(len(links))
                constants += len(shape.tail) * len(links)
        self.rows, self.constants = rows, np.zeros(constants)
        self.code = np.array(code, dtype=np.int32)
        self.update({group: np.arange(len(group.links)) for group in delays.groups}, np.zeros(size))

    def reacting(self, is_wanted: Bools) -> dict[Group, Ints]:
        """By group that reads other flows: the places in it of the wanted links, if it has any."""
        places = {g: np.flatnonzero(is_wanted[g.links]) for g in self._groups if g.inputs}
        return {group: members for group, members in places.items() if len(members)}

    def update(self, members: dict[Group, Ints], flow: Floats) -> None:
        """Bring these links, at least, in line with the flows."""
        for group, places in members.items():
            if group in self._programs:
                coefficient_program, seen, registers = self._programs[group]
                refreeze(
                    *coefficient_program, seen, registers, places, flow, self.rows, self.constants
                )
            else:
                self._freeze_group(group, flow)

    def _freeze_group(self, group: Group, flow: Floats) -> None:
        values = group.values(flow)
        rows = np.zeros((len(group.links), kernels.ROW))
        for column, term in enumerate(group.shape.coefficients):
            rows[:, column] = group.evaluate(term, values)
        rows[:, KIND] = _KINDS[group.shape.kind]
        if group.shape.kind == ShapeKind.POWER:
            _specialise_powers(rows)
        elif program := self._stack_programs.get(group):
            count, start = len(program.constants), program.constants_start
            rows[:, C], rows[:, D] = program.code_start, start + count * np.arange(len(rows))
            for position, term in enumerate(program.constants):
                column_of = slice(start + position, start + count * len(rows), count)
                self.constants[column_of] = group.evaluate(term, values)
        rows[rows[:, K] == 0, KIND] = kernels.LINEAR
        self.rows[group.links] = rows


def _with_work_space(
    coefficient_program: CoefficientProgram,
) -> tuple[CoefficientProgram, Floats, Floats]:
    links, constants = coefficient_program.constants.shape
    inputs = (len(coefficient_program.first_term) - 1) // links
    seen = np.full((links, inputs), np.nan)
    return coefficient_program, seen, np.empty(inputs + constants + len(coefficient_program.steps))


def _specialise_powers(rows: Floats) -> None:
    rows[rows[:, P] == 4, KIND] = kernels.QUARTIC
    constant, linear = np.flatnonzero(rows[:, P] == 0), np.flatnonzero(rows[:, P] == 1)
    rows[constant, A] += rows[constant, K]
    rows[linear, A] += rows[linear, K] * rows[linear, D]
    rows[linear, B] += rows[linear, K] * rows[linear, C]
    rows[constant, K] = rows[linear, K] = 0


# --- Turns the delays into one-variable curves for the kernels, by freezing the other links' flows.


class DiagonalizedDelays:
    """Owns the `Curves`, whose `flow` is the solver's current link flows."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.delays = problem, problem.delays
        self._true = true = Coefficients(self.delays, problem.size)
        self._reacting = true.reacting(problem.is_usable)
        self._closed: Ints = np.flatnonzero(~problem.is_usable)
        self._links: Ints | slice = slice(None)  # those that have a curve
        self._all_flows = np.zeros(problem.size)
        self.curves = Curves(
            flow=np.zeros(problem.size),
            cost=np.zeros(problem.size),
            slope=np.zeros(problem.size),
            rows=true.rows.copy(),
            code=true.code,
            constants=true.constants.copy(),
            stack=np.zeros((len(true.code), 2)),
        )
        self.freeze()

    def narrowed(self, links: Ints) -> "DiagonalizedDelays":
        """The delays of these open links alone, while the rest keep their present flows."""
        part, curves = copy(self), self.curves
        part._links, part._closed, part._all_flows = links, links[:0], curves.flow.copy()
        part._reacting = self._true.reacting(np.bincount(links, minlength=len(curves.flow)) > 0)
        part.curves = curves._replace(
            flow=curves.flow[links],
            cost=curves.cost[links],
            slope=curves.slope[links],
            rows=curves.rows[links],
        )
        return part

    def freeze(self) -> None:
        """Make the curves, and so the costs, the true delays at the current flows."""
        curves = self.curves
        if self.delays.interact:
            self._freeze(curves)
            curves.constants[:] = self._true.constants
        curves.rows[self._closed] = 0
        refresh(curves)

    def delay(self) -> Floats:
        """The costs since the last freeze, once they are known to be fit for shortest paths."""
        return self._checked(self.curves.flow, self.curves.cost)

    def delay_at(self, flow: Floats, *, check: bool = True) -> Floats:
        """The true delays at any flows, as a new array. The curves stay as they are."""
        cost, slope = np.empty((2, len(flow)))
        rows, true = np.empty_like(self.curves.rows), self._true
        curves = Curves(
            flow.copy(), cost, slope, rows, true.code, true.constants, self.curves.stack
        )
        self._freeze(curves)
        rows[self._closed] = 0
        refresh(curves)
        return self._checked(flow, cost) if check else cost

    def _freeze(self, curves: Curves) -> None:
        self._all_flows[self._links] = curves.flow
        self._true.update(self._reacting, self._all_flows)
        curves.rows[:] = self._true.rows[self._links]
        curves.rows[:, A] += self.delays.spillover(self._all_flows)[self._links]

    def _checked(self, flow: Floats, cost: Floats) -> Floats:
        if cost.min(initial=0) >= 0 and cost.max(initial=0) < np.inf:
            return cost
        # The kernels order their arithmetic differently, so the expressions have the last word.
        self._all_flows[self._links] = flow
        return self.problem.link_delays(self._all_flows)[self._links]
