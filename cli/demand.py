"""tap demand"""

import shlex
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

import tap
from tap.cli.inputs import print_warnings, reads_tables, with_roads
from tap.options import ReadOptions, flag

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
        bool, typer.Option("--overwrite", help="Replace a file that holds no trips of tap's.")
    ] = False,
) -> None:
    """Make an OD matrix by a gravity model, or balance that of --demand to new totals."""
    from tap.model.building.demand import NO_TRIPS
    from tap.model.building.network import SKETCH
    from tap.studies.demand.matrix import check_output
    from tap.studies.demand.sources import source_files

    named = trip_ends, reading.demand, reading.zones
    inputs = [*source_files(network), *(Path(file) for file in named if file)]
    check_output(out, inputs, overwrite)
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
    replace(matrix, inputs=inputs).write(out, overwrite=overwrite, decimal=decimal)
    print_warnings([*matrix.warnings, *[SKETCH] * matrix.sketch])
    print(_describe(matrix, network, out, fitted=mean_cost is not None))
    print(f"\nNext:\n  {_solve_line(context.params, reading, out)}")


def _describe(matrix: "tap.TripMatrix", network: "tap.Network", out: Path, fitted: bool) -> str:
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
