"""The one interface of a method: `method(oracles, start, settings)` yields iterates for ever.

`start` is a feasible flat vector, which the method must not change. It reaches the problem only
through `oracles`, which count its calls and end it by an exception when it must stop. It never
judges its own iterates: `tap.vi.solve` does that, or for a road network the traffic driver.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from tap.arrays import Floats
from tap.vi._minimax import MinimaxOptions
from tap.vi._sets import one_of, positive
from tap.vi.oracles import Oracles


@dataclass(frozen=True, kw_only=True)
class StepSettings:
    """A method takes its textbook step if the constants it needs are here, and else adapts."""

    mu: float | None = None  # 0 says that the operator is not strongly monotone
    lipschitz: float | None = None
    step: float | None = None
    zeta: float | None = None
    output: str = "average"
    inner: MinimaxOptions = field(default_factory=MinimaxOptions)

    def __post_init__(self) -> None:
        for name in ("mu", "lipschitz", "step", "zeta"):
            if getattr(self, name) is not None:
                positive(name, getattr(self, name), or_zero=name == "mu")
        if self.mu and self.lipschitz and self.mu > self.lipschitz * (1 + 1e-9):
            raise ValueError(f"mu ({self.mu:g}) cannot exceed lipschitz ({self.lipschitz:g})")
        one_of("output", self.output, ("average", "last"))


class Iterate(NamedTuple):
    """One iteration's outcome. Both points are feasible, and never changed afterwards."""

    x: Floats  # the method's output: for FW-VIP and NAG, by default, the weighted average
    last: Floats
    weight: float = 1.0  # of `last` in the average


Generator = Callable[[Oracles, Floats, StepSettings], Iterator[Iterate]]
