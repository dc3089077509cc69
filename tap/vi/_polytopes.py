"""The polytopes: a product of simplices, the Birkhoff polytope and a flow polytope."""

import ctypes
import signal
from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tap.arrays import Floats
from tap.vi._sets import SLACK, ConvexSet, OracleError, finite_array, project_rows, whole

if TYPE_CHECKING:
    from scipy.sparse import csr_array


# --- Projection and linear minimisation over a polytope by OSQP.
#
# Source: Stellato, Banjac, Goulart, Bemporad and Boyd, "OSQP: An Operator Splitting Solver for
# Quadratic Programs", Mathematical Programming Computation, 2020.

# OSQP's default of 1e-3 would cap the accuracy of every method built on it.
_TOLERANCE = 1e-12
_MAX_ITERATIONS = 20_000
# Tried in turn from a cold start if the adaptive penalty, which can cycle, fails.
_FIXED_PENALTIES = (1.0, 1e-3, 1e-6, 30.0)


class Constraints(NamedTuple):
    """The polytope matrix · x = totals, 0 ≤ x ≤ upper."""

    matrix: "csr_array"
    totals: Floats
    upper: Floats

    @property
    def scale(self) -> float:
        """A typical size of the points."""
        return float(np.abs(self.totals).max()) or float(self.upper.max()) or 1.0


class Program:
    """Minimises curvature/2 ‖x‖² + ⟨cost, x⟩: set up once, and warm-started at every call."""

    def __init__(self, constraints: Constraints, *, curvature: float) -> None:
        self._constraints, self._curvature = constraints, curvature
        self._scale = constraints.scale
        self._solver = self._set_up()

    def _set_up(self, **settings: float) -> Any:
        import osqp
        from scipy import sparse

        matrix, totals, upper = self._constraints
        identity = sparse.identity(upper.size, format="csc")
        rows = sparse.csc_matrix(sparse.vstack([sparse.csc_matrix(matrix), identity]))
        solver = osqp.OSQP()
        solver.setup(
            P=self._curvature * identity,
            q=np.zeros(upper.size),
            A=rows,
            l=np.concatenate([totals, np.zeros(upper.size)]) / self._scale,
            u=np.concatenate([totals, upper]) / self._scale,
            eps_abs=_TOLERANCE,
            eps_rel=_TOLERANCE,
            max_iter=_MAX_ITERATIONS,
            warm_starting=True,
            verbose=False,
            **settings,
        )
        return solver

    def minimise(self, cost: Floats) -> Floats:
        """The minimiser, or an OracleError if OSQP does not report it solved."""
        cost = cost / self._scale if self._curvature else cost
        for penalty in (None, *_FIXED_PENALTIES):
            if penalty is not None:
                self._solver = self._set_up(rho=penalty, adaptive_rho=False)
            self._solver.update(q=cost)
            result = self._solve()
            if result.info.status == "solved":
                point: Floats = np.clip(result.x * self._scale, 0, self._constraints.upper)
                return point
        task = "projection" if self._curvature else "linear minimisation"
        raise OracleError(f"OSQP ended a {task} with the status {result.info.status!r}")

    def _solve(self) -> Any:
        """OSQP takes Ctrl-C for itself, so the signal is sent again, to the program's handler."""
        while True:
            result = self._solver.solve(raise_error=False)
            was_cut_short = result.info.status == "interrupted"
            if was_cut_short or _interrupt_flag(self._solver.ext.__file__)():
                signal.raise_signal(signal.SIGINT)
            if not was_cut_short:
                return result


@cache
def _interrupt_flag(library: str) -> Callable[[], int]:
    """Tells whether the last solve got a Ctrl-C. The status misses one in its last iteration."""
    try:
        return ctypes.CDLL(library).osqp_is_interrupted
    except (OSError, AttributeError):  # this build does not export it
        return lambda: 0


# --- The polytopes: a product of simplices, the Birkhoff polytope and a flow polytope.

Indices = NDArray[np.intp]


class Polytope(ConvexSet):
    """A set of linear constraints, over which OSQP can project and minimise."""

    @abstractmethod
    def _describe(self) -> Constraints:
        """The constraints on the flattened point."""

    @cached_property
    def _constraints(self) -> Constraints:
        return self._describe()

    @cached_property
    def _quadratic(self) -> Program:
        return Program(self._constraints, curvature=1.0)

    @cached_property
    def _linear(self) -> Program:
        return Program(self._constraints, curvature=0.0)

    def project(self, point: ArrayLike) -> Floats:
        """The nearest point, by OSQP.

        Args:
            point: Any array of the set's shape.
        """
        return self._project_by_osqp(finite_array("point", point, self.shape))

    def contains(self, point: ArrayLike) -> bool:
        """Whether the point meets the constraints.

        Args:
            point: The array to test.
        """
        x = finite_array("point", point, self.shape).ravel()
        matrix, totals, upper = self._constraints
        error = max(np.abs(matrix @ x - totals).max(), -x.min(), (x - upper).max())
        return bool(error <= SLACK * max(np.abs(totals).max(), x.max()))

    def _project_by_osqp(self, point: Floats) -> Floats:
        return self._quadratic.minimise(-point.ravel()).reshape(self.shape)

    def _lmo_by_osqp(self, cost: Floats) -> Floats:
        return self._linear.minimise(_unit(cost).ravel()).reshape(self.shape)


def _unit(cost: Floats) -> Floats:
    """The cost scaled to a largest entry of 1, since LP solvers have absolute tolerances."""
    return cost / (float(np.abs(cost).max()) or 1.0)


class Simplices(Polytope):
    """Vectors ≥ 0 whose consecutive blocks each sum to their own total.

    Args:
        sizes: The number of entries in each block. One number gives one simplex.
        totals: The sum of each block, or one sum for all.

    Attributes:
        shape: `(sum(sizes),)`.
    """

    def __init__(self, sizes: ArrayLike, totals: ArrayLike = 1.0) -> None:
        sizes = np.atleast_1d(sizes)
        if sizes.ndim != 1 or not sizes.size or sizes.dtype.kind not in "iu" or sizes.min() < 1:
            raise ValueError("sizes must list one whole number, 1 or more, for each block")
        totals = np.full(sizes.shape, totals) if np.ndim(totals) == 0 else totals
        self._totals = finite_array("totals", totals, sizes.shape).copy()  # by block
        if self._totals.min() < 0:
            raise ValueError(f"totals[{self._totals.argmin()}] is negative; it must be 0 or more")
        self._sizes: Indices = sizes.astype(np.intp)  # by block
        self._starts = np.cumsum(self._sizes) - self._sizes  # by block: its first entry
        self._block = np.repeat(np.arange(sizes.size), self._sizes)  # by entry
        self.shape = (self._block.size,)

    def lmo(self, cost: ArrayLike) -> Floats:
        """Each block's total on its cheapest entry.

        Args:
            cost: The linear cost, in the set's shape.
        """
        vertex = np.zeros(self.shape)
        vertex[self._argmin(finite_array("cost", cost, self.shape))] = self._totals
        return vertex

    def project(self, point: ArrayLike) -> Floats:
        """The exact projection, by sorting all blocks of one size together.

        Args:
            point: Any array of the set's shape.
        """
        point = finite_array("point", point, self.shape)
        projected = np.empty(self.shape)
        for entries, totals in self._by_size:
            projected[entries] = project_rows(point[entries], totals)
        return projected

    def center(self) -> Floats:
        """The even split."""
        return (self._totals / self._sizes)[self._block]

    def contains(self, point: ArrayLike) -> bool:
        """Whether each block is non-negative and sums to its total.

        Args:
            point: The array to test.
        """
        x = finite_array("point", point, self.shape)
        error = np.maximum(np.abs(self._sum(x) - self._totals), -x[self._argmin(x)])
        return bool(np.all(error <= SLACK * self._totals))

    def _sum(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self._starts)

    def _argmin(self, values: Floats) -> Indices:
        """Each block's first least entry."""
        least = np.flatnonzero(values == np.minimum.reduceat(values, self._starts)[self._block])
        if least.size == self._starts.size:
            return least
        return least[np.diff(self._block[least], prepend=-1) > 0]

    @cached_property
    def _by_size(self) -> list[tuple[Indices, Floats]]:
        """For each block size, the entries of those blocks as rows, and their totals."""
        groups = ((size, self._sizes == size) for size in np.unique(self._sizes))
        return [(self._starts[at, None] + np.arange(size), self._totals[at]) for size, at in groups]

    def _describe(self) -> Constraints:
        from scipy.sparse import csr_array

        size = self._block.size
        matrix = csr_array((np.ones(size), (self._block, np.arange(size))))
        return Constraints(matrix, self._totals, np.full(size, np.inf))

    def _centred(self, values: Floats) -> Floats:
        """The values less their block's mean, which changes neither oracle's answer."""
        return values - (self._sum(values) / self._sizes)[self._block]

    def _project_by_osqp(self, point: Floats) -> Floats:
        x = super()._project_by_osqp(self._centred(point))
        # OSQP's error is relative to the largest block; rescaling restores the small ones' totals.
        x = np.where(self._sum(x)[self._block] > 0, x, 1.0)
        return x * (self._totals / self._sum(x))[self._block]

    def _lmo_by_osqp(self, cost: Floats) -> Floats:
        cost = self._centred(cost)
        spread = self._sum(np.abs(cost))
        x = super()._lmo_by_osqp(cost / np.where(spread > 0, spread, 1.0)[self._block])
        return self.lmo(-x)  # round to a vertex, as a tie leaves OSQP between two


class Birkhoff(Polytope):
    """The doubly stochastic matrices.

    Args:
        size: The number of rows, and of columns.

    Attributes:
        shape: `(size, size)`.
    """

    def __init__(self, size: int) -> None:
        whole("size", size)
        self.shape = (size, size)

    def lmo(self, cost: ArrayLike) -> Floats:
        """The permutation matrix of a least-cost assignment.

        Args:
            cost: The linear cost, in the set's shape.
        """
        from scipy.optimize import linear_sum_assignment

        vertex = np.zeros(self.shape)
        vertex[linear_sum_assignment(finite_array("cost", cost, self.shape))] = 1
        return vertex

    def center(self) -> Floats:
        """The uniform matrix."""
        return np.full(self.shape, 1 / self.shape[0])

    def _describe(self) -> Constraints:
        from scipy.sparse import csr_array

        size = self.shape[0]
        entries = np.arange(size * size)
        sums = np.concatenate([entries // size, size + entries % size])
        matrix = csr_array((np.ones(sums.size), (sums, np.tile(entries, 2))))
        return Constraints(matrix, np.ones(2 * size), np.full(entries.size, np.inf))


class FlowPolytope(Polytope):
    """Flows on directed edges, within capacities, that carry each node's supply.

    Args:
        edges: The (tail, head) pairs, in the order of a point's entries.
        capacities: The greatest flow on each edge, or one for all.
        supplies: By node, summing to 0. A negative supply is a demand, and a node that is left
            out only passes flow on.

    Attributes:
        shape: `(len(edges),)`.
    """

    def __init__(
        self,
        edges: Iterable[tuple[Hashable, Hashable]],
        *,
        capacities: ArrayLike,
        supplies: Mapping[Hashable, float],
    ) -> None:
        number: dict[Hashable, int] = {}
        ends = [[number.setdefault(n, len(number)) for n in (tail, head)] for tail, head in edges]
        if not ends:
            raise ValueError("edges must hold at least one (tail, head) pair")
        if unknown := [node for node in supplies if node not in number]:
            raise ValueError(f"supplies names the node {unknown[0]!r}, which is on no edge")
        self.shape = (len(ends),)
        self._ends = np.array(ends)  # by edge: tail, head
        capacities = np.full(self.shape, capacities) if np.ndim(capacities) == 0 else capacities
        self._capacities = finite_array("capacities", capacities, self.shape).copy()
        if self._capacities.min() < 0:
            raise ValueError(f"capacities[{self._capacities.argmin()}] must not be negative")
        by_node = [supplies.get(node, 0.0) for node in number]
        self._supplies = finite_array("supplies", by_node, (len(number),))
        if abs(self._supplies.sum()) > 1e-13 * np.abs(self._supplies).sum():
            raise ValueError(f"supplies must sum to 0, not {self._supplies.sum():g}")
        self.lmo(np.zeros(self.shape))  # refuses an empty polytope

    def lmo(self, cost: ArrayLike) -> Floats:
        """A minimum-cost flow, by the dual simplex method of HiGHS.

        Args:
            cost: The linear cost, in the set's shape.
        """
        from scipy.optimize import linprog

        matrix, totals, upper = self._constraints
        scale = self._constraints.scale
        result = linprog(  # type: ignore[call-overload]  # the stubs omit sparse matrices
            # HiGHS allows no tolerance below 1e-10; larger costs make it a smaller share.
            1e3 * _unit(finite_array("cost", cost, self.shape)),
            A_eq=matrix,
            b_eq=totals / scale,
            bounds=np.column_stack([np.zeros(self.shape), upper / scale]),
            method="highs-ds",
            options={"dual_feasibility_tolerance": 1e-10, "primal_feasibility_tolerance": 1e-10},
        )
        if result.status == 2:
            raise ValueError("no flow carries the supplies; add edges or raise the capacities")
        if result.status != 0 or result.x is None:
            raise OracleError(f"HiGHS found no minimum-cost flow: {result.message}")
        flow: Floats = np.clip(result.x * scale, 0, upper)
        return flow

    def _describe(self) -> Constraints:
        from scipy.sparse import csr_array

        edges = np.arange(self.shape[0])
        signs = np.tile([1.0, -1.0], edges.size)
        matrix = csr_array((signs, (self._ends.ravel(), np.repeat(edges, 2))))
        return Constraints(matrix, self._supplies, self._capacities)
