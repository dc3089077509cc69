"""The built-in delay families. A new one is a new entry here."""

from typing import NamedTuple


class Family(NamedTuple):
    expression: str
    defaults: dict[str, float]
    above: dict[str, float]  # attributes that must exceed a bound; the rest may not be negative


_CONICAL_BETA = "((2 * alpha - 1) / (2 * alpha - 2))"

FAMILIES = {
    "bpr": Family(
        "free_flow_time * (1 + alpha * (flow / capacity) ^ beta)",
        defaults={"alpha": 0.15, "beta": 4.0},
        above={"capacity": 0.0},
    ),
    "conical": Family(
        f"free_flow_time * (2 - {_CONICAL_BETA} - alpha * (1 - flow / capacity)"
        f" + sqrt((alpha * (1 - flow / capacity)) ^ 2 + {_CONICAL_BETA} ^ 2))",
        defaults={"alpha": 4.0},
        above={"capacity": 0.0, "alpha": 1.0},
    ),
    "akcelik": Family(
        "free_flow_time + period / 4 * (flow / capacity - 1"
        " + sqrt((flow / capacity - 1) ^ 2 + 8 * j * flow / capacity ^ 2))",
        defaults={"j": 0.1, "period": 60.0},
        above={"capacity": 0.0, "period": 0.0},
    ),
}
DEFAULT_FAMILY = "bpr"


def written_out(delay: str) -> str:
    """The expression behind a link's `delay`, which may be the name of a family."""
    return FAMILIES[delay].expression if delay in FAMILIES else delay
