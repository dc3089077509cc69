"""Turns the declarations of `tap.options` into the parameters of a command."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, Signature, signature
from typing import Annotated, Any

import typer

from tap.engine.methods import METHODS
from tap.options import Option, OptionGroup, flag

Command = Callable[..., Any]
_ANNOTATED: Any = Annotated  # for types that are known only at run time

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON in place of text.")]
NoPaths = Annotated[bool, typer.Option("--no-paths", help="Leave out paths.csv.")]
WithSkims = Annotated[bool, typer.Option("--skims", help="Write costs between all zones.")]
SkimsFormat = Annotated[
    str | None, typer.Option(metavar="csv|omx", help="Implies --skims. Default: csv.")
]
SelectedLinks = Annotated[
    list[str] | None,
    typer.Option(metavar="ID", help="Write the trips that use a link. Repeatable."),
]


def with_options(
    name: str, group: type[OptionGroup], **defaults: Any
) -> Callable[[Command], Command]:
    """Offer a group's options in place of the command's parameter `name`, which gets them."""

    def decorate(command: Command) -> Command:
        offered = group().keywords(command.__name__) | defaults

        @wraps(command)
        def run(**arguments: Any) -> Any:
            chosen = {key: arguments.pop(key) for key in offered}
            return command(**arguments, **{name: group(**chosen)})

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


def _parameter(name: str, option: Option, default: Any) -> Parameter:
    about = typer.Option(
        flag(name),
        metavar=option.metavar or "|".join(option.choices) or None,
        help=option.help.format(methods=", ".join(METHODS)),
    )
    return keyword(name, option.kind if default is not None else option.kind | None, about, default)
