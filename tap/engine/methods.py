"""The traffic methods by name. Listing them imports neither numba nor SciPy.

Every method in `tap.vi.registry` is one. A method that needs a road network is instead a subclass
of `tap.engine.working_set.Method`, and one entry in `TRAFFIC_ONLY`.
"""

from __future__ import annotations

from collections.abc import Sequence
from pkgutil import resolve_name
from typing import TYPE_CHECKING

from tap.errors import Errors, InputError, shown, suggestion
from tap.options import SolveOptions
from tap.vi.registry import REGISTRY

if TYPE_CHECKING:
    from tap.engine.working_set import Counters, Method
    from tap.model.problem import Problem

EUCLIDEAN = REGISTRY  # these run on path flows, through `tap.engine.euclidean`
TRAFFIC_ONLY = {  # the place of each class, which is called without arguments
    "fw-vip": "tap.engine.fw_vip:FwVip",
    "diagonalization": "tap.engine.classics:Diagonalization",
    "frank-wolfe": "tap.engine.classics:FrankWolfe",
    "bfw": "tap.engine.classics:BiconjugateFrankWolfe",
}


def method_names() -> tuple[str, ...]:
    """Every method, with the default first."""
    default, *others = TRAFFIC_ONLY
    return (default, *EUCLIDEAN, *others)


METHODS = method_names()
COMPARED = ("fw-vip", "fw-vip-euclidean", "pgd", "nag")
BASELINE = "bfw"  # joins those wherever it applies


def require_methods(names: Sequence[str]) -> None:
    errors, known = Errors(), method_names()
    for name in names:
        if name not in known:
            errors.add(
                "",
                f"The method {shown(name)} is unknown.{suggestion(str(name), known)} "
                f"Use one of: {', '.join(known)}.",
            )
    errors.raise_if_any()


def why_not_applicable(name: str, problem: Problem) -> str | None:
    if name == "bfw" and problem.delays.interact:
        return (
            "bfw does not apply to this network. It minimises Beckmann's objective, which needs "
            "each delay to depend on its own link's flow alone, and here some depend on others, "
            "as at junctions."
        )
    return None


def require_applicable(name: str, problem: Problem) -> None:
    if reason := why_not_applicable(name, problem):
        raise InputError(f"{reason} Use fw-vip, or frank-wolfe for a link-based method.")


def make_method(problem: Problem, options: SolveOptions, counters: Counters) -> Method:
    """A method for one run, whose notes go to `counters`."""
    require_methods([name := options.method])
    require_applicable(name, problem)
    general = EUCLIDEAN.get(name)
    given = [key for key in ("mu", "lipschitz") if getattr(options, key) is not None]
    if unused := [key for key in given if not (general and general.reads(key))]:
        counters.notes.append(
            f"{name} has no use for {' and '.join(unused)}; it finds its own steps."
        )
    if general:
        from tap.engine.euclidean import Euclidean

        return Euclidean(name, general, problem, options, counters)
    method_class: type[Method] = resolve_name(TRAFFIC_ONLY[name])
    return method_class()
