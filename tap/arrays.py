"""The array types that the package passes around, and two things done with their numbers."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Records: TypeAlias = NDArray[np.void]


def dot(a: Floats, b: Floats) -> float:
    """a @ b without BLAS, whose threads would change the last bits and then keep cores busy."""
    return float(np.sum(a * b))


def known(value: float) -> float | None:
    """As a summary gives it: None for a figure that is not finite."""
    return float(value) if np.isfinite(value) else None
