"""Variational inequalities in general: find x in a set with ⟨g(x), v − x⟩ ≥ 0 for all v in it.

Importing this package loads NumPy alone. SciPy and OSQP load when a set first needs them.
"""

from tap.vi._minimax import MinimaxOptions, Saddle, minimax
from tap.vi._polytopes import Birkhoff, FlowPolytope, Simplices
from tap.vi._sets import ConvexSet, LpBall, NuclearBall, OracleError
from tap.vi._solve import History, gap_function, solve
from tap.vi._solve import Solution as Result
from tap.vi.methods import Constants, estimate_constants
from tap.vi.registry import METHODS

__all__ = [
    "METHODS",
    "Birkhoff",
    "Constants",
    "ConvexSet",
    "FlowPolytope",
    "History",
    "LpBall",
    "MinimaxOptions",
    "NuclearBall",
    "OracleError",
    "Result",
    "Saddle",
    "Simplices",
    "estimate_constants",
    "gap_function",
    "minimax",
    "solve",
]
