"""The parameters that commands share: INPUT, and the flags that `tap.options` declares."""

import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

import typer

import tap
from tap.engine.methods import METHODS
from tap.errors import InputError, printable, shown
from tap.options import Option, OptionGroup, ReadOptions, WriteOptions, flag, option

# --- Turns the declarations of `tap.options` into the parameters of a command.

Command = Callable[..., Any]
_ANNOTATED: Any = Annotated  # for types that are known only at run time
_ANALYSING = "solve", "batch"

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON in place of text.")]


@dataclass
class FileFlags(WriteOptions):
    """The flags for result files that have another shape than their keywords."""

    no_paths: bool = option(False, "Leave out paths.csv.", kind=bool)
    skims: Any = option(False, "Write costs between all zones.", kind=bool, commands=_ANALYSING)
    skims_format: str | None = option(
        None, "Implies --skims. Default: csv.", "csv|omx", commands=_ANALYSING
    )
    select_link: list[str] | None = option(
        None,
        "Write the trips that use a link. Repeatable.",
        "ID",
        kind=list[str],
        commands=_ANALYSING,
    )

    @classmethod
    def among(cls, values: Mapping[str, Any]) -> Any:
        flags = cls(**values)
        return replace(
            WriteOptions.among(values),
            paths=not flags.no_paths,
            skims=flags.skims_format or ("csv" if flags.skims else None),
            select_links=flags.select_link or (),
        )


def with_options(
    name: str, group: type[OptionGroup], **defaults: Any
) -> Callable[[Command], Command]:
    """Offer a group's options in place of the command's parameter `name`, which gets them."""

    def decorate(command: Command) -> Command:
        offered = group().keywords(command.__name__) | defaults

        @wraps(command)
        def run(**arguments: Any) -> Any:
            chosen = {key: arguments.pop(key) for key in offered}
            return command(**arguments, **{name: group.among(chosen)})

        declared = group.declared()
        flags = [_parameter(key, declared[key], default) for key, default in offered.items()]
        own = signature(command).parameters.values()
        return with_parameters(run, [p for q in own for p in (flags if q.name == name else [q])])

    return decorate


def with_parameters(command: Command, parameters: list[Parameter]) -> Command:
    """Make typer see these parameters."""
    by_name = [each.replace(kind=Parameter.KEYWORD_ONLY) for each in parameters]
    vars(command)["__signature__"] = Signature(by_name)
    command.__annotations__ = {each.name: each.annotation for each in by_name}
    return command


def keyword(name: str, kind: Any, about: Any, default: Any = Parameter.empty) -> Parameter:
    annotation = _ANNOTATED[kind, about]
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _parameter(name: str, facts: Option, default: Any) -> Parameter:
    about = typer.Option(
        flag(name),
        metavar=facts.metavar or "|".join(facts.choices) or None,
        help=facts.help.format(methods=", ".join(METHODS)),
    )
    return keyword(name, facts.kind if default is not None else facts.kind | None, about, default)


# --- INPUT and the options for reading it, for every command that takes a network.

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
        from tap.formats.staging import guarding_inputs, note_input

        later = [Path(rest[name]) for name in tables if rest[name]]
        with guarding_inputs():
            network = _load(input_path, reading, changes or [], needs_trips, later)
            for path in later:
                note_input(path)
            if needs_trips:
                from tap.checks.validation import input_warnings

                print_warnings([*network.warnings, *input_warnings(network)])
            options = {"reading": reading} if "reading" in own else {}
            return command(network=network, **rest, **options)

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
    from tap.formats.context import ReadContext
    from tap.formats.files import suffix
    from tap.formats.load import build, read_draft
    from tap.formats.table.cells import WORKBOOKS

    reading = ReadContext(**options.keywords())
    if any(suffix(file) in WORKBOOKS for file in later):
        reading.use("sheet")
    draft = read_draft(path, reading, _assignments(changes))
    network = build(draft)
    if needs_trips and not draft.demand:
        raise tap.InputError(
            draft.unread_trips
            or f"{path}: no trip table comes with it. Give one with --demand FILE, which "
            "`tap demand` can make."
        )
    return network


def _assignments(changes: list[str]) -> dict[str, str]:
    values: dict[str, str] = {}
    for text in changes:
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"--set: {text!r} has no value. Write PARAMETER=VALUE, as in kappa=4.")
        if values.setdefault(name := name.strip(), value) != value:
            print_warnings([f"--set: {shown(name)} is set twice. Only the last value is used."])
        values[name] = value
    return values


# --- The flag --value-of-time.

ValueOfTimeFlag = Annotated[
    list[str] | None,
    typer.Option(
        "--value-of-time",
        metavar="[CLASS=]V",
        help="The money for a vehicle-hour, to give benefits in money. Repeat it for each class.",
    ),
]


def parsed(given: list[str] | None) -> float | dict[str, float] | None:
    values: dict[str, float] = {}
    for text in given or ():
        name, _, number = (part.strip() for part in text.rpartition("="))
        if name in values or (values and "" in (name, *values)):
            raise InputError("--value-of-time: give one number, or CLASS=V once for each class.")
        try:
            values[name] = float(number)
        except ValueError:
            raise InputError(
                f"--value-of-time: {shown(number)} is not a number. Write it as in 12.5, or "
                "truck=30 for a class."
            ) from None
    return values.get("", values or None)
