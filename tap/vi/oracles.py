"""All that a method may ask of a problem, on flat vectors, with every call counted."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tap.arrays import Floats
from tap.vi._polytopes import Polytope
from tap.vi._sets import ConvexSet, one_of

Operator = Callable[[Floats], ArrayLike]


class DivergedError(ArithmeticError):
    """A value stopped being finite."""


class OutOfTimeError(Exception):
    """The run must stop, perhaps in the middle of an iteration."""


@dataclass
class Counts:
    """Calls so far. Several `Oracles` may share one."""

    operator_calls: int = 0
    lmo_calls: int = 0
    projections: int = 0


class Oracles:
    """The operator, the LMO and the projection.

    Each raises `OutOfTimeError` after the deadline, or once `should_stop` is true.
    """

    def __init__(
        self,
        operator: Operator,
        feasible: ConvexSet,
        *,
        lmo: str = "native",
        projection: str = "native",
        counts: Counts | None = None,
        deadline: float = math.inf,  # on the clock of time.perf_counter
        should_stop: Callable[[], bool] = lambda: False,
    ) -> None:
        if not isinstance(feasible, ConvexSet):
            raise TypeError(f"the set must be a tap.vi.ConvexSet, not {type(feasible).__name__}")
        one_of("lmo", lmo, ("native", "osqp"))
        one_of("projection", projection, ("native", "osqp"))
        self.feasible, self.counts, self.deadline = feasible, counts or Counts(), deadline
        self._operator, self._should_stop = operator, should_stop
        self._lmo: Operator = feasible.lmo
        self._project: Operator = feasible.project
        if "osqp" in (lmo, projection):
            if not isinstance(feasible, Polytope):
                raise ValueError("OSQP serves only Simplices, Birkhoff and FlowPolytope")
            if lmo == "osqp":
                self._lmo = feasible._lmo_by_osqp
            if projection == "osqp":
                self._project = feasible._project_by_osqp

    def operator(self, x: Floats) -> Floats:
        """g(x)."""
        value = self._call("operator", self._operator, x)
        self.counts.operator_calls += 1
        return _finite(value, "the operator returned a value that is not finite")

    def lmo(self, cost: Floats) -> Floats:
        """A feasible minimiser of ⟨cost, x⟩."""
        vertex = self._call("LMO", self._lmo, cost)
        self.counts.lmo_calls += 1
        return vertex

    def project(self, point: Floats) -> Floats:
        """The nearest feasible point."""
        projected = self._call("projection", self._project, point)
        self.counts.projections += 1
        return projected

    def gap(self, x: Floats) -> float:
        """The greatest ⟨g(x), x − v⟩ over the set, which is 0 exactly at a solution."""
        cost = self.operator(x)
        return max(float(cost @ (x - self.lmo(cost))), 0.0)

    def uncounted(self) -> "Oracles":
        """The same problem with the set's own oracles and no deadline, to judge iterates by."""
        return Oracles(self._operator, self.feasible)

    def _call(self, name: str, function: Operator, argument: Floats) -> Floats:
        if time.perf_counter() > self.deadline or self._should_stop():
            raise OutOfTimeError
        shape = tuple(self.feasible.shape)
        # Copies both ways, as the caller's code may change its argument or reuse its output.
        argument = _finite(argument, "the iterates overflowed").reshape(shape).copy()
        value = np.array(function(argument), dtype=np.float64)
        if value.shape != shape:
            raise ValueError(f"the {name} must return the set's shape {shape}, not {value.shape}")
        return value.ravel()


def _finite(values: Floats, complaint: str) -> Floats:
    if not np.isfinite(values).all():
        raise DivergedError(complaint)
    return values
