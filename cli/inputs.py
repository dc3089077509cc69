"""INPUT and the options for reading it, for every command that takes a network."""

import sys
from collections.abc import Callable, Iterable
from functools import wraps
from inspect import Parameter, signature
from pathlib import Path
from typing import Any

import typer

import tap
from tap.cli.options import Command, keyword, with_options, with_parameters
from tap.errors import printable
from tap.options import ReadOptions

_INPUT = "YAML, a TNTP net file, a GMNS folder, GraphML, an OpenStreetMap extract or a GIS layer."
_SET = "Change a parameter of a YAML file. Repeatable."


def with_network(command: Command) -> Command:
    """Make a typer command of a function that has the parameter `network`.

    A further parameter `reading` gets the reading options, for other files of the user's.
    """
    return _command(command, needs_trips=True)


def with_roads(command: Command) -> Command:
    """As `with_network`, for a command that needs no trip table and shows the warnings itself."""
    return _command(command, needs_trips=False)


def reads_tables(*parameters: str) -> Callable[[Command], Command]:
    """Below `with_network`: the parameters that name files which are read after the network.

    `--sheet` may be meant for one of those.
    """

    def decorate(command: Command) -> Command:
        vars(command)["tables"] = parameters
        return command

    return decorate


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {printable(warning)}", file=sys.stderr)


def _command(command: Command, *, needs_trips: bool) -> Command:
    own, tables = signature(command).parameters, vars(command).get("tables", ())

    @wraps(command)
    def run(input_path: str, changes: list[str] | None, reading: ReadOptions, **rest: Any) -> Any:
        later = [rest[name] for name in tables if rest[name]]
        network = _load(input_path, reading, changes or [], needs_trips, later)
        if needs_trips:
            from tap.checks.plausibility import input_doubts

            print_warnings([*network.warnings, *input_doubts(network)])
        return command(
            network=network, **rest, **({"reading": reading} if "reading" in own else {})
        )

    argument = typer.Argument(metavar="INPUT", help=_INPUT, show_default=False)
    change = typer.Option("--set", metavar="PARAMETER=VALUE", help=_SET)
    parameters = [
        keyword("input_path", str, argument),
        *(each for name, each in own.items() if name not in ("network", "reading")),
        keyword("changes", list[str] | None, change, None),
        Parameter("reading", Parameter.KEYWORD_ONLY),
    ]
    return with_options("reading", ReadOptions)(with_parameters(run, parameters))


def _load(
    path: str, options: ReadOptions, changes: list[str], needs_trips: bool, later: Iterable[Path]
) -> "tap.Network":
    from tap.formats.disk.find import suffix
    from tap.formats.load import build, read_draft
    from tap.formats.reading import Reading
    from tap.formats.text.xlsx_rows import WORKBOOKS

    reading = Reading(**options.keywords())
    if any(suffix(Path(file)) in WORKBOOKS for file in later):
        reading.use("sheet")
    draft = read_draft(path, reading, dict(map(_assignment, changes)))
    network = build(draft)
    if needs_trips and not draft.demand:
        raise tap.InputError(
            f"{path}: no trip table comes with it. Give one with --demand FILE, which "
            "`tap demand` can make."
        )
    return network


def _assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise tap.InputError(f"--set: {text!r} has no value. Write PARAMETER=VALUE, as in kappa=4.")
    return name.strip(), value
