"""Describes the Python interface: names, parameters, and the attributes of what is returned."""

import inspect
from numbers import Number

import numpy as np
from release.running import IS_FIRST

import tap
from tap import vi

# Programs get these from tap, and never call their constructors.
ONLY_RETURNED = {"Batch", "Comparison", "Network", "PathProblem", "Result", "Verdict"}
ONLY_RETURNED |= {"History", "OracleError", "Saddle"}
ONLY_RETURNED |= {"Appraisal", "Calibration", "Conversion", "CountFit", "Gradient", "Iteration"}
ONLY_RETURNED |= {"MethodOutcome", "PathFlow", "SelectLink", "Sensitivity", "Skims", "Spread"}
ONLY_RETURNED |= {"TripMatrix", "Validation"}


def names():
    return {
        f"{module.__name__}.{name}": _definition(name, getattr(module, name))
        for module in (tap, vi)
        for name in module.__all__
    } | {"tap.__version__": _kind(tap.__version__)}


def _definition(name, found):
    if inspect.isfunction(found):
        return signature(found)
    if not inspect.isclass(found):
        return {"holds": dict.fromkeys(found, True)}
    public = {*tap.__all__, *vi.__all__}
    bases = [b.__name__ for b in found.__mro__[1:] if b.__module__ == "builtins"]
    bases += [b.__name__ for b in found.__mro__[1:] if b.__name__ in public]
    members = inspect.getmembers(found, lambda m: inspect.isfunction(m) or inspect.ismethod(m))
    described = {
        "is a": dict.fromkeys(bases, True),
        "abstract": ", ".join(sorted(getattr(found, "__abstractmethods__", ()))),
        "methods": {key: signature(m) for key, m in members if not key.startswith("_")},
    }
    return described if name in ONLY_RETURNED else described | {"constructor": signature(found)}


def signature(function):
    """`required` is text, so that it cannot grow."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    return {
        "required": ", ".join(p.name for p in named if p.default is p.empty),
        "positional": [p.name for p in parameters if p.kind <= p.VAR_POSITIONAL],
        "parameters": {
            p.name: p.kind.description + ("" if p.default is p.empty else f" = {p.default!r}")
            for p in parameters
        },
    }


def objects():
    found = _of_tap() | _of_vi() | ({} if IS_FIRST else _of_the_second())
    return {name: attributes(each) for name, each in found.items()}


def _of_tap():
    network = tap.load("city.yaml")
    result = tap.solve(network, objective="system")
    comparison = tap.compare(network, methods=["fw-vip"])
    try:
        tap.load("missing.yaml")
    except tap.InputError as error:
        refusal = error
    return {
        "load": network,
        "load.links": _ids_of(network.links),
        "load.nodes": _ids_of(network.nodes),
        "load.zones": _ids_of(network.zones),
        "load.to_dict": network.to_dict(),
        "solve": result,
        "solve.verdict": result.verdict,
        "solve.history": result.history[0],
        "solve.paths": next(result.paths()),
        "solve.skims": result.skims("car"),
        "solve.select_link": result.select_link("in"),
        "solve.select_link.od": result.select_link("in").od,
        "solve.path_problem": result.path_problem(),
        "solve.summary": result.summary(),
        **{
            f"solve.table.{name}": result.table(name)
            for name in ("links", "nodes", "od", "turns", "convergence")
        },
        "check": tap.check(tap.load("plain.yaml"), [0, 0, 1500]),
        "compare": comparison,
        "compare.rows": comparison.rows[0],
        "batch": tap.batch("scenarios.yaml", out="batch", workers=1),
        "to_networkx.edges": next(iter(tap.to_networkx(network).edges(data=True)))[-1],
        "InputError": refusal,
    }


def _of_the_second():
    village = tap.load("village.yaml")
    result = tap.solve(village, counts="survey.csv", proportional=True, sensitivity=True)
    calibration = tap.calibrate(village, "survey.csv", fit="trips,times", folds=2)
    appraisal = tap.appraise(
        tap.solve(tap.load("village.yaml", toll_factor=1)), result, value_of_time=12
    )
    return {
        "village": result,
        "village.summary": result.summary(),
        **{f"village.table.{name}": result.table(name) for name in ("links", "od", "turns")},
        "village.counts": result.counts,
        "village.counts.summary": result.counts.summary(),
        "village.counts.table": result.counts.table(),
        "village.sensitivity": result.sensitivity,
        "village.sensitivity.summary": result.sensitivity.summary(),
        "village.sensitivity.columns": result.sensitivity.columns("links"),
        "village.gradient": result.gradient(),
        "village.spread": tap.solve(village, starts=2).spread,
        "appraise": appraisal,
        "appraise.total": appraisal.total,
        "appraise.table": appraisal.table("origin", "destination", "class"),
        "calibrate": calibration,
        "calibrate.summary": calibration.summary(),
        "convert": tap.convert(village, "converted.yaml"),
        "demand": tap.demand(village, total=1000, beta=0.1, vehicle_class="car"),
        "streets": tap.streets(village, "High Street")[0],
        "validate": tap.validate(village),
    }


def _ids_of(table):
    return {"ids": table.ids}


def _of_vi():
    def operator(x):
        return x + np.arange(3)

    simplex = vi.Simplices([3])
    run = vi.solve(operator, simplex, mu=1, lipschitz=1, bound=True)
    return {
        "vi.solve": run,
        "vi.solve.history": run.history,
        "vi.estimate_constants": vi.estimate_constants(operator, simplex),
        "vi.minimax": vi.minimax(lambda x, y: (x + y, x - y), simplex, simplex, lipschitz=2),
        "vi.MinimaxOptions": vi.MinimaxOptions(),
        "vi.Simplices": simplex,
        "vi.LpBall": vi.LpBall(2),
        "vi.NuclearBall": vi.NuclearBall(2, 2),
        "vi.Birkhoff": vi.Birkhoff(2),
        "vi.FlowPolytope": vi.FlowPolytope(
            [("s", "t")], capacities=[2], supplies={"s": 1, "t": -1}
        ),
    }


def attributes(found):
    """The fields of a tuple are text, since one more would break a program that unpacks it."""
    if isinstance(found, dict):
        return {key: _kind(value) for key, value in found.items()}
    kinds = {key: _kind(getattr(found, key)) for key in dir(found) if not key.startswith("_")}
    return kinds | ({"unpacks as": ", ".join(found._fields)} if isinstance(found, tuple) else {})


def _kind(value):
    kinds = {
        bool | np.bool_: "bool",
        Number: "number",
        str: "text",
        np.ndarray: "array",
        dict: "dict",
        list: "list",
        tuple: "tuple",
    }
    for kind, name in kinds.items():
        if isinstance(value, kind):
            return name
    return None if value is None else "method" if callable(value) else "object"
