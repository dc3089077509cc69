"""The commands that prepare a network: example, validate, streets, demand and convert."""

import json
from dataclasses import asdict
from importlib.resources import files
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Annotated, Any

import typer

import tap
from tap.errors import command_line, printable
from tap.formats.table.write import as_json
from tap.options import ReadOptions, flag

from .options import AsJson, print_warnings, reads_tables, with_roads

# --- tap example


def example(
    name: Annotated[str | None, typer.Argument(help="Leave it out to list the examples.")] = None,
) -> None:
    """List the example networks, or print one as YAML."""
    entries = (entry for entry in files("tap.networks").iterdir() if entry.name.endswith(".yaml"))
    texts = {entry.name.removesuffix(".yaml"): entry.read_text("utf-8") for entry in entries}
    if name is None:
        for known, text in sorted(texts.items()):
            print(f"{known:<8}{text.splitlines()[0].removeprefix('# ')}")
    elif name in texts:
        print(texts[name], end="")
    else:
        raise tap.InputError(
            f"There is no example {name!r}. Use one of: {', '.join(sorted(texts))}."
        )


# --- tap validate


@with_roads
def validate(
    network: "tap.Network",
    as_json: Annotated[bool, typer.Option("--json", help="Print the report as JSON.")] = False,
) -> None:
    """Report a network's counts, units, assumed defaults and likely mistakes."""
    from tap.report.sections import as_text
    from tap.report.topics.studies import validation_sections

    report = tap.validate(network)
    print(json.dumps(asdict(report), indent=2) if as_json else as_text(validation_sections(report)))
    if report.errors:
        raise tap.InputError(*report.errors)


# --- tap streets

_MOST_LINKS = 40  # of several names; beyond this, only the names are listed
_MOST_NAMES = 30


@with_roads
def streets(
    network: "tap.Network",
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="All or part of it. Case and accents are ignored.")
    ],
    json: AsJson = False,
) -> None:
    """Find the link ids of a street or a bridge by its name."""
    from tap.model.street_search import streets as find_streets

    rows = find_streets(network, name)
    print(as_json(rows) if json else _describe_streets(rows, name))


def _describe_streets(rows: list[dict[str, str]], asked: str) -> str:
    from tap.model.streets import folded
    from tap.report.sections import Column, Section, Table, as_text

    by_name = {name: list(own) for name, own in groupby(rows, itemgetter("name"))}
    is_exact = folded(rows[0]["name"]) == folded(asked)
    if len(by_name) == 1 or (len(rows) <= _MOST_LINKS and not is_exact):
        return _links(rows)
    title = "Other names fit too" if is_exact else f"{len(by_name):,} names fit"
    blocks = [_links(by_name.pop(rows[0]["name"]))] if is_exact else []
    names = list(by_name)[:_MOST_NAMES]
    sizes = Column("Links", [f"{len(by_name[name]):,}" for name in names], role="figure")
    table = Table(f"{title}. Give one in full for its links.", [sizes, Column("Name", names)])
    more = f"\n  ... and {len(by_name) - len(names):,} more" * (len(by_name) > len(names))
    return "\n\n".join([*blocks, as_text([Section("", tables=[table])]) + more])


def _links(rows: list[dict[str, str]]) -> str:
    """A block for each direction, and in it a line from each cross street to the next."""
    from tap.model.streets import place_between
    from tap.report.sections import wrapped

    blocks = []
    for (_, label), stretch in groupby(rows, itemgetter("street", "stretch")):
        lines = wrapped(label, "", "    ")
        parts = [
            (place_between(*ends), ", ".join(row["id"] for row in links))
            for ends, links in groupby(stretch, itemgetter("after", "before"))
        ]
        for place, ids in parts:
            lines += wrapped(f"{place}: {ids}" if place and len(parts) > 1 else ids, "  ", "      ")
        blocks.append("\n".join(lines))
    return "\n\n".join(blocks)


# --- tap demand

_SUM = "or a sum such as 2*HH+EMP"
_OF_OLD_TRIPS = ("demand", "matrix", "lookup")


def _option(metavar: str, about: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=about, show_default=False)


@with_roads
@reads_tables("trip_ends")
def demand(
    network: "tap.Network",
    reading: ReadOptions,
    context: typer.Context,
    out: Annotated[Path, _option("TRIPS", "Write the trips here, as .csv or .omx.")],
    trip_ends: Annotated[
        Path | None, _option("FILE", "A table with a column `zone`. Default: that of --zones.")
    ] = None,
    productions: Annotated[
        str | None, _option("COLUMN", f"The trips that start in each zone, {_SUM}.")
    ] = None,
    attractions: Annotated[
        str | None, _option("COLUMN", f"The trips that end in each zone, {_SUM}.")
    ] = None,
    total: Annotated[
        float | None, _option("N", "Scale to so many trips. Alone, it makes a sketch.")
    ] = None,
    beta: Annotated[
        float | None, _option("B", "In exp(-beta * cost). Default: 0.1 a minute.")
    ] = None,
    mean_cost: Annotated[float | None, _option("C", "Fit beta to this mean cost.")] = None,
    no_intrazonal: Annotated[
        bool, typer.Option("--no-intrazonal", help="Let every trip leave its zone.")
    ] = False,
    vehicle_class: Annotated[
        str | None, _option("NAME", "The class of the trips, if there are several.", "--class")
    ] = None,
    drop_unreachable: Annotated[
        bool, typer.Option("--drop-unreachable", help="Leave out trip ends with no route.")
    ] = False,
    overwrite: Annotated[
        bool,
        typer.Option("--overwrite", help="Replace an edited file, or one that tap did not write."),
    ] = False,
) -> None:
    """Make an OD matrix by a gravity model, or balance that of --demand to new totals."""
    from tap.model.building.network import NO_TRIPS, SKETCH
    from tap.report.sections import as_text
    from tap.report.topics.studies import matrix_section
    from tap.studies.demand.run import check_output

    check_output(out, overwrite)
    print_warnings(w for w in network.warnings if w not in (SKETCH, NO_TRIPS))
    options: dict[str, Any] = {k: getattr(reading, k) for k in ("sheet", "encoding", "decimal")}
    matrix = tap.demand(
        network,
        trip_ends=trip_ends,
        productions=productions,
        attractions=attractions,
        total=total,
        beta=beta,
        mean_cost=mean_cost,
        intrazonal=not no_intrazonal,
        vehicle_class=vehicle_class,
        balance=reading.demand is not None,
        drop_unreachable=drop_unreachable,
        **options,
    )
    decimal: Any = reading.decimal or "point"  # since the next command reads the trips with it
    matrix.write(out, overwrite=overwrite, decimal=decimal)
    print_warnings([*matrix.warnings, *[SKETCH] * matrix.sketch])
    print(as_text([matrix_section(matrix, network, is_fitted=mean_cost is not None)]))
    print(f"Wrote {printable(str(out))}\n\nNext:\n  {_solve_line(context.params, reading, out)}")


def _solve_line(given: dict[str, Any], reading: ReadOptions, out: Path) -> str:
    """The command that solves these trips on the same network, read in the same way."""
    words = ["tap", "solve", given["input_path"]]
    for name, value in reading.keywords().items():
        if value is not None and value is not False and name not in _OF_OLD_TRIPS:
            words += [flag(name)] if value is True else [flag(name), str(value)]
    for change in given["changes"] or ():
        words += ["--set", change]
    return command_line(*words, "--demand", out, "--out", "results")


# --- tap convert


@with_roads
def convert(
    network: "tap.Network",
    output: Annotated[
        str, typer.Argument(metavar="OUTPUT", help="A .yaml or .tntp file, or a GMNS folder.")
    ],
    allow_loss: Annotated[
        bool, typer.Option("--allow-loss", help="Drop what the target format cannot hold.")
    ] = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace files of the same names.")
    ] = False,
) -> None:
    """Write a network with its trips as YAML, GMNS or TNTP."""
    print_warnings(network.warnings)
    done = tap.convert(network, output, allow_loss=allow_loss, overwrite=overwrite)
    print_warnings([*(f"Dropped {loss}." for loss in done.losses), *done.notes])
    for path in done.files:
        print(f"Wrote {path}")
