"""The rules of CONTRIBUTING.md that import-linter cannot hold."""

import ast
import inspect
import pkgutil
import re
import tomllib
from collections import defaultdict
from dataclasses import fields, is_dataclass
from functools import cached_property

import pytest
from builders import ROOT

import tap
from tap import vi
from tap.options import ReadOptions, SolveOptions, WriteOptions

TREES = {
    path.relative_to(inside): ast.parse(path.read_text(encoding="utf-8"))
    for folder, inside in ((ROOT / "tap", ROOT / "tap"), (ROOT / "cli", ROOT))
    for path in sorted(folder.rglob("*.py"))
}
OF_NAMED_TUPLES = {"_replace", "_asdict", "_fields"}


def is_private(name):
    return name.startswith("_") and not name.startswith("__") and name not in OF_NAMED_TUPLES


def package(path):
    """The analyses are methods of `Result`, and so share its private members."""
    return path.parts[0].replace("analysis", "results")


def test_no_package_reaches_into_the_private_members_of_another():
    owners, uses = defaultdict(set), []
    for path, tree in TREES.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                owners[node.name].add(package(path))
            elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                owners[node.id].add(package(path))
            elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
                owners[node.attr].add(package(path))
            elif isinstance(node, ast.Attribute) and is_private(node.attr):
                uses.append((path, node.attr))
    assert uses
    assert [(p, name) for p, name in uses if owners[name] and package(p) not in owners[name]] == []


def test_no_package_imports_the_private_names_of_another():
    assert [
        (path, node.module)
        for path, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.ImportFrom) and not node.level and node.module.startswith("tap.")
        if node.module.split(".")[1] != package(path)
        if any(map(is_private, [*node.module.split("."), *(each.name for each in node.names)]))
    ] == []


def imported(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (each.name for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{each.name}" for each in node.names)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value  # as for import_module


def test_the_library_never_imports_the_command():
    """import-linter does not see `cli/`, which lies beside the package."""
    assert [
        (path, name)
        for path, tree in TREES.items()
        for name in imported(tree)
        if package(path) != "cli" and re.match(r"(tap\.)?cli\b", name)
    ] == []


@pytest.mark.parametrize(
    "script",
    sorted([*ROOT.glob("benchmarks/*.py"), *ROOT.glob("examples/*.py")]),
    ids=lambda path: path.relative_to(ROOT).as_posix(),
)
def test_what_a_script_imports_from_tap_exists(script):
    """Most benchmarks take too long to run here, and would break unseen when code moves."""
    for name in imported(ast.parse(script.read_text(encoding="utf-8"))):
        if re.fullmatch(r"tap(\.\w+)+", name):
            pkgutil.resolve_name(name)


@pytest.mark.parametrize(
    ("function", "declared"),
    [
        (tap.load, ReadOptions().keywords()),
        (tap.solve, SolveOptions().keywords("solve")),
        (tap.batch, SolveOptions().keywords("batch")),
        (tap.check, SolveOptions(gap=1e-6).keywords("check")),
        (tap.compare, SolveOptions(gap=1e-6, time_limit=10.0).keywords("compare")),
        (tap.calibrate, SolveOptions().keywords("calibrate")),
        (tap.Result.write, vars(WriteOptions())),
    ],
)
def test_a_public_function_has_a_keyword_for_each_declared_option(function, declared):
    parameters = inspect.signature(function).parameters
    assert {name: parameters[name].default for name in declared} == declared


def exported(module):
    return [getattr(module, name) for name in module.__all__]


def own_bases(kind):
    """The class, and those of this project that it inherits from."""
    return [base for base in kind.__mro__ if base.__module__.startswith("tap.")]


def public_callables(module):
    for found in exported(module):
        if inspect.isfunction(found):
            yield found
        for base in own_bases(found) if inspect.isclass(found) else ():
            for key, member in vars(base).items():
                member = member.func if isinstance(member, cached_property) else member
                member = getattr(member, "fget", None) or getattr(member, "__func__", member)
                if not key.startswith("_") and inspect.isfunction(member):
                    yield member


CALLABLES = list(dict.fromkeys([*public_callables(tap), *public_callables(vi)]))
CLASSES = [found for found in exported(tap) + exported(vi) if inspect.isclass(found)]


def explained(documented):
    return set(re.findall(r"^    (\w+): ", inspect.getdoc(documented), re.MULTILINE))


@pytest.mark.parametrize("function", CALLABLES, ids=lambda each: each.__qualname__)
def test_docstrings_explain_every_parameter(function):
    assert set(inspect.signature(function).parameters) - {"self", "cls"} <= explained(function)


@pytest.mark.parametrize(
    "kind", [k for k in exported(vi) if k in CLASSES and "__init__" in vars(k)]
)
def test_docstrings_explain_how_to_make_each_class_of_vi(kind):
    assert set(inspect.signature(kind).parameters) <= explained(kind)


@pytest.mark.parametrize("kind", CLASSES, ids=lambda each: each.__qualname__)
def test_docstrings_explain_every_attribute(kind):
    stated = [each.name for each in fields(kind)] if is_dataclass(kind) else []
    assigned = [
        node.attr
        for node in ast.walk(ast.parse(inspect.getsource(kind)))
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
    ]
    attributes = {*stated, *assigned, *getattr(kind, "_fields", ())}
    assert {key for key in attributes if not key.startswith("_")} <= explained(kind)


def test_every_type_that_the_api_returns_is_exported():
    own = {n.name for t in TREES.values() for n in ast.walk(t) if isinstance(n, ast.ClassDef)}
    returned = " ".join(str(f.__annotations__.get("return", "")) for f in public_callables(tap))
    assert "Skims" in returned
    assert set(re.findall(r"\w+", returned)) & own <= set(tap.__all__)


def test_the_distribution_lists_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = {".".join(("tap", *path.parent.parts)) for path in TREES}
    assert set(listed) == found | {"tap.networks"}
