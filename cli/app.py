"""Gathers the commands. A new one is a module beside this, and an entry here."""

from collections.abc import Sequence
from copy import copy
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

import tap
from tap.errors import shown
from tap.options import OptionGroup, ReadOptions, SolveOptions, WriteOptions, flag

from .batch import batch
from .calibrate import calibrate
from .networks import convert, demand, example, streets, validate
from .options import Command, print_warnings
from .report import report
from .solve import check, compare, solve

# --- What all commands share: no flag is dropped, and --help lists the flags by purpose.

_JOIN = "Put all their rows into one file."
_OF_DATA = {  # the flags that choose data, each with the way to give several
    **dict.fromkeys(("--counts", "--freeze", "--zones", "--trip-ends", "--turn-flows"), _JOIN),
    **dict.fromkeys(("--matrix", "--sheet", "--layer"), "List each in a YAML network file."),
    **dict.fromkeys(("--productions", "--attractions"), "Write a sum, as in HH+EMP."),
    **dict.fromkeys(("--fit", "--methods"), "Join them with commas."),
    "--road-classes": _JOIN,
    "--class": "Make a matrix for each class, and give them all with a --demand for each.",
}
_FIRST = "Common options"
_COMMON = {  # by command; those of its options that have no purpose below follow them
    "validate": "--demand --zones --junctions",
    "demand": "--out --zones --trip-ends --productions --attractions --total",
    "solve": "--out --demand --zones --junctions --counts --gap",
    "calibrate": "--counts --out --fit --demand --zones --junctions",
    "batch": "--out --gap",
    "report": "--out --base",
    "check": "--demand --gap",
    "convert": "--demand --zones",
    "compare": "--methods --gap --time-limit --plot --out",
}
_MODEL, _FILES, _SOLVER, _READING = "The model", "Result files", "The solver", "Reading the input"
_PURPOSES = {
    "The gravity model": "--beta --mean-cost --no-intrazonal --class",
    "The fit": "--max-factor --freeze --trust-counts --folds",
    _MODEL: "--demand --zones --junctions --driving-side --period-hours --toll-factor "
    "--distance-factor --through-zones --set --objective --drop-unreachable",
    "Analyses": "--counts --select-link --skims --skims-format --sensitivity --proportional "
    "--starts",
    _FILES: "--no-paths --summaries-only",
    _SOLVER: "--gap --time-limit --max-iterations --warm-start --threads --workers --scheduler",
    _READING: "",
}
_OF_GROUP: dict[str, type[OptionGroup]] = {
    _FILES: WriteOptions,
    _SOLVER: SolveOptions,
    _READING: ReadOptions,
}


class TapCommand(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """A flag that is given twice would keep only its last value, and say nothing."""
        single = {p.name: p for p in self.get_params(ctx) if _takes_one_value(p)}
        for parameter in single.values():
            parameter.multiple = True
        try:
            given, _, _ = self.make_parser(ctx).parse_args(list(args))
        finally:
            for parameter in single.values():
                parameter.multiple = False
        for name in given.keys() & single.keys():
            if (
                isinstance(given[name], list)
                and len(values := list(dict.fromkeys(given[name]))) > 1
            ):
                _tell_of_repeat(single[name].opts[0], values)
        return super().parse_args(ctx, args)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        records, arguments = {}, []
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                if parameter.param_type_name == "argument":
                    arguments.append(record)
                else:
                    records[max(parameter.opts, key=len)] = record
        sections = {"Arguments": arguments}
        for title, flags in _sections(self.name or "", list(records)).items():
            sections[title] = [records[name] for name in flags]
        for title, rows in sections.items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows, col_max=24)


def _takes_one_value(parameter: Any) -> bool:
    return parameter.param_type_name == "option" and not (parameter.is_flag or parameter.multiple)


def _tell_of_repeat(name: str, values: list[str]) -> None:
    """A script may overrule a setting of its own, but no data may be left out."""
    repeat = f"{name} takes one value, and was given {' and '.join(map(shown, values))}."
    if name in _OF_DATA:
        raise tap.InputError(f"{repeat} {_OF_DATA[name]}")
    print_warnings([f"{repeat} Only the last is used."])


def _sections(command: str, flags: list[str]) -> dict[str, list[str]]:
    """Each flag is in the first section that lists it, or else in that of its group."""
    listed = [(_FIRST, _COMMON.get(command, "").split())]
    listed += [(title, names.split()) for title, names in _PURPOSES.items()]
    listed += [(title, list(map(flag, group.declared()))) for title, group in _OF_GROUP.items()]
    listed += [(_FIRST, sorted(flags, key=lambda name: name in ("--json", "--help")))]
    sections: dict[str, list[str]] = {}
    left = set(flags)
    for title, names in listed:
        sections.setdefault(title, []).extend(name for name in names if name in left)
        left -= set(names)
    if len(sections[_FIRST]) == len(flags):
        return {"Options": sections[_FIRST]}
    return sections


# --- Gathers the commands. A new one is a module beside this, and an entry here.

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
    app.command(command.__name__, cls=TapCommand, short_help=first_sentence)(command)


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
