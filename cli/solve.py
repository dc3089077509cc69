"""tap solve, tap check and tap compare"""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated

import typer

import tap
from tap.engine.methods import BASELINE, COMPARED, METHODS
from tap.formats.table.write import as_json
from tap.options import ReadOptions, SolveOptions, WriteOptions

from .options import (
    AsJson,
    FileFlags,
    print_warnings,
    reads_tables,
    with_network,
    with_options,
)

# --- tap solve


@with_network
@with_options("solving", SolveOptions)
@with_options("files", FileFlags)
@reads_tables("counts")
def solve(
    network: "tap.Network",
    reading: ReadOptions,
    solving: SolveOptions,
    files: WriteOptions,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the result files here.")
    ] = None,
    json: AsJson = False,
    warm_start: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Start from an earlier result.")
    ] = None,
) -> None:
    """Find the equilibrium flows. Exits with 1 if they miss the gap."""
    from tap.assignment import solve_with
    from tap.checks.validation import input_warnings
    from tap.results.write import check_writable, file_warnings, result_warnings, write_or_rescue
    from tap.runtime.threads import deferred_interrupt

    from . import text

    if out is None and replace(files, paths=True) != WriteOptions():
        raise tap.InputError(
            "Skims, selected links, GIS layers and TNTP flows go to files. Add --out DIR."
        )
    if out is not None:
        check_writable(network, out, files, ["counts.csv"] if solving.counts else [])
        print_warnings(file_warnings(network, files))
    if solving.counts is not None:
        from tap.analysis.counts.table import read_counts
        from tap.formats.context import ReadContext

        solving.counts = read_counts(solving.counts, ReadContext(**reading.keywords()))
    with text.progress(solving.gap) as progress:
        result = solve_with(network, solving, warm_start, progress)
    if out is not None:
        with deferred_interrupt():
            write_or_rescue(result, out, files)
    print_warnings(note for note in result.notes if note not in input_warnings(network))
    print_warnings(result_warnings(result, files))
    print(as_json(result.summary()) if json else text.describe(result, out))
    raise typer.Exit(0 if result.converged else 1)


# --- tap check


@with_network
@with_options("solving", SolveOptions, gap=1e-6)
@reads_tables("flows", "turn_flows")
def check(
    network: "tap.Network",
    flows: Annotated[
        Path,
        typer.Argument(
            metavar="FLOWS", help="Link flows: a CSV file, a TNTP flow file or a result folder."
        ),
    ],
    reading: ReadOptions,
    solving: SolveOptions,
    json: AsJson = False,
    turn_flows: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: the turns.csv of a result.")
    ] = None,
) -> None:
    """Test whether flows from any tool are an equilibrium. Exits with 1 if not."""
    from tap.flow_check import check_with
    from tap.formats.context import ReadContext

    from .text import describe_verdict

    notes = ReadContext(**reading.keywords())
    verdict = check_with(network, flows, turn_flows, notes, solving)
    print_warnings(notes.warnings)
    if json:
        print(as_json({"is_equilibrium": verdict.is_equilibrium, **asdict(verdict)}))
    else:
        heading = _heading(verdict, solving.objective)
        print(describe_verdict(f"{flows}: {heading}", verdict))
    raise typer.Exit(0 if verdict.is_equilibrium else 1)


def _heading(verdict: "tap.Verdict", objective: str) -> str:
    claim = "an equilibrium" if objective == "user" else "a system optimum"
    if not verdict.is_equilibrium:
        return f"NOT shown to be {claim}"
    return f"unproven: {claim} if {verdict.assumption}" if verdict.assumption else claim


# --- tap compare

_METHODS = f"Any of {', '.join(METHODS)}. Without it, {BASELINE} runs too where it applies."


@with_network
@with_options("solving", SolveOptions, gap=1e-6, time_limit=10.0)
def compare(
    network: "tap.Network",
    solving: SolveOptions,
    context: typer.Context,
    methods: Annotated[str, typer.Option(metavar="A,B,...", help=_METHODS)] = ",".join(COMPARED),
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the gaps as PNG, SVG or PDF.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the table and the histories here.")
    ] = None,
    json: AsJson = False,
) -> None:
    """Compare solution methods, not scenarios.

    It runs several methods from the same start, and counts their work. To compare scenarios, solve
    them with `tap batch`, and see the change with `tap report RESULT_DIR --base RESULT_DIR`.
    """
    from tap.studies.comparison import check_plottable, check_writable

    from . import text

    if out is not None:
        check_writable(out)
    if plot is not None:
        check_plottable(plot)
    source = context.get_parameter_source("methods")
    are_chosen = source is not None and source.name != "DEFAULT"
    with text.progress(solving.gap) as show:
        comparison = tap.compare(
            network,
            methods=methods if are_chosen else COMPARED,
            progress=(lambda _, row: show(row)) if show else None,
            **solving.keywords("compare"),
        )
    print_warnings(comparison.notes)
    print(as_json(comparison.summary()) if json else _describe(comparison))
    if out is not None:
        comparison.write(out)
    if plot is not None:
        comparison.plot(plot)
    if comparison.interrupted:
        print_warnings(["The comparison was interrupted. These are its rows so far."])
        raise typer.Exit(1)


def _describe(comparison: "tap.Comparison") -> str:
    header = ["method", "status", "gap", "iterations"]
    lines = [[*header, "operator calls", "LMO calls", "projections", "seconds"]]
    for row in comparison.rows:
        counts = row.iterations, row.operator_calls, row.lmo_calls, row.projections
        numbers = f"{row.relative_gap:.1e}", *(f"{n:,}" for n in counts), f"{row.seconds:.3f}"
        lines.append([row.method, row.status, *numbers])
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    layout = "  ".join(f"{{:{'<' if at < 2 else '>'}{width}}}" for at, width in enumerate(widths))
    return "\n".join(layout.format(*line) for line in lines)
