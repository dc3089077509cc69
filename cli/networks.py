"""The commands that prepare a network: example, validate, streets, demand and convert."""

import json
import shlex
from dataclasses import asdict
from importlib.resources import files
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Annotated, Any

import typer

import tap
from tap.errors import printable
from tap.formats.table.write import as_json
from tap.options import ReadOptions, flag

from .columns import table, wrapped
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

_ALWAYS = ("nodes", "links", "zones", "od_pairs", "trips")


@with_roads
def validate(
    network: "tap.Network",
    as_json: Annotated[bool, typer.Option("--json", help="Print the report as JSON.")] = False,
) -> None:
    """Report a network's counts, units, assumed defaults and likely mistakes."""
    report = tap.validate(network)
    print(json.dumps(asdict(report), indent=2) if as_json else _text(report))
    if report.errors:
        raise tap.InputError(*report.errors)


def _text(report: "tap.Validation") -> str:
    facts = {key: f"{n:,.10g}" for key, n in report.counts.items() if n or key in _ALWAYS}
    facts["delays"] = ", ".join(f"{count:,} {family}" for family, count in report.delays.items())
    facts |= {key: f"{factor:g}" for key, factor in report.factors.items()}
    units = [f"{quantity} in {unit}" for quantity, unit in report.units.items() if unit]
    facts["units"] = ", ".join(units) or "none stated"
    lines = [report.name]
    lines += [
        f"  {key.replace('_', ' ').replace('od ', 'OD '):<18} {v}" for key, v in facts.items()
    ]
    lines += ["", "Junctions, and what decided them"] if report.junctions else []
    for control, reasons in report.junctions.items():
        decided = "; ".join(f"{count:,} by {reason}" for reason, count in reasons.items())
        lines.append(f"  {control:<12} {sum(reasons.values()):>6,}  {decided}")
    for title, notes in ("Assumed", report.assumptions), ("Warnings", report.warnings):
        lines += ["", title, *(f"  - {note}" for note in notes)] if notes else []
    count = len(report.warnings)
    verdict = f"Valid, with {count} warning{'s' * (count != 1)}." if count else "Valid."
    return "\n".join(
        map(printable, [*lines, "", "Cannot be solved as it is." if report.errors else verdict])
    )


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

    by_name = {name: list(own) for name, own in groupby(rows, itemgetter("name"))}
    is_exact = folded(rows[0]["name"]) == folded(asked)
    if len(by_name) == 1 or (len(rows) <= _MOST_LINKS and not is_exact):
        return _links(rows)
    title = "Other names fit too" if is_exact else f"{len(by_name):,} names fit"
    blocks = [_links(by_name.pop(rows[0]["name"]))] if is_exact else []
    body = [[len(own), name] for name, own in by_name.items()][:_MOST_NAMES]
    more = f"\n  ... and {len(by_name) - len(body):,} more" * (len(by_name) > len(body))
    listed = f"{title}. Give one in full for its links.\n{table(['links', 'name'], body)}{more}"
    return "\n\n".join([*blocks, listed])


def _links(rows: list[dict[str, str]]) -> str:
    """A block for each direction, and in it a line from each cross street to the next."""
    from tap.model.streets import place_between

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
    from tap.model.building.demand import NO_TRIPS
    from tap.model.building.network import SKETCH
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
    print(_describe_matrix(matrix, network, out, fitted=mean_cost is not None))
    print(f"\nNext:\n  {_solve_line(context.params, reading, out)}")


def _describe_matrix(
    matrix: "tap.TripMatrix", network: "tap.Network", out: Path, fitted: bool
) -> str:
    from tap.errors import printable

    trips, within = matrix.trips.sum(), matrix.trips.trace()
    facts = {
        "zones": f"{len(matrix.zones):,}",
        "trips": f"{trips:,.10g}",
        "intrazonal": f"{within:,.1f} ({within / trips:.1%}), which use no road",
    }
    if matrix.beta is not None:
        facts["beta"] = f"{matrix.beta:.6g}{', fitted' * fitted}"
        facts["mean cost"] = f"{matrix.mean_cost:.7g} {network.settings.units.time or ''}".strip()
    kind = "balanced matrix" if matrix.beta is None else "gravity matrix"
    lines = [f"{network.name or 'network'}: {kind}{', a sketch' * matrix.sketch}"]
    lines += [f"  {label:<12}{text}" for label, text in facts.items()]
    return "\n".join(map(printable, [*lines, *matrix.notes, f"Wrote {out}"]))


def _solve_line(given: dict[str, Any], reading: ReadOptions, out: Path) -> str:
    """The command that solves these trips on the same network, read in the same way."""
    words = ["tap", "solve", given["input_path"]]
    for name, value in reading.keywords().items():
        if value is not None and value is not False and name not in _OF_OLD_TRIPS:
            words += [flag(name)] if value is True else [flag(name), str(value)]
    for change in given["changes"] or ():
        words += ["--set", change]
    return shlex.join([*words, "--demand", str(out), "--out", "results"])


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
