"""Gathers the commands. A new one is a module beside this, and an entry here."""

from collections.abc import Sequence
from copy import copy
from typing import Annotated

import typer

import tap
from tap.cli.batch import batch
from tap.cli.calibrate import calibrate
from tap.cli.check import check
from tap.cli.compare import compare
from tap.cli.convert import convert
from tap.cli.demand import demand
from tap.cli.example import example
from tap.cli.help import GroupedHelp
from tap.cli.options import Command
from tap.cli.report import report
from tap.cli.solve import solve
from tap.cli.streets import streets
from tap.cli.validate import validate

app = typer.Typer(
    help="Static traffic assignment: the flows at which no driver gains by changing route.",
    no_args_is_help=True,
    context_settings={"help_option_names": ["-h", "--help"]},
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
_COMMANDS: list[Command] = [
    example,
    validate,
    streets,
    demand,
    solve,
    report,
    batch,
    calibrate,
    check,
    convert,
    compare,
]
for command in _COMMANDS:
    first_sentence = (command.__doc__ or "").partition(".")[0] + "."  # which typer would cut short
    app.command(command.__name__, cls=GroupedHelp, short_help=first_sentence)(command)


def app_for(arguments: Sequence[str]) -> typer.Typer:
    """With only the command that they name, since typer prepares every one that it has."""
    named = [each for each in app.registered_commands if each.name in arguments[:1]]
    narrowed = copy(app)
    narrowed.registered_commands = named or app.registered_commands
    return narrowed


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"tap {tap.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass
