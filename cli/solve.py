"""tap solve, tap check and tap compare"""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated

import typer

import tap
from tap.engine.methods import BASELINE, COMPARED, METHODS
from tap.formats.table.write import as_json
from tap.options import ReadOptions, SolveOptions, WriteOptions

from .options import AsJson, FileFlags, print_warnings, reads_tables, with_network, with_options
from .progress import gap_bar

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
    from tap.report.sections import as_text
    from tap.report.summary import result_sections
    from tap.results.write import check_writable, file_warnings, result_warnings, write_or_rescue
    from tap.runtime.threads import deferred_interrupt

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
    with gap_bar(solving.gap) as progress:
        result = solve_with(network, solving, warm_start, progress)
    if out is not None:
        with deferred_interrupt():
            write_or_rescue(result, out, files)
    print_warnings(note for note in result.notes if note not in input_warnings(network))
    print_warnings(result_warnings(result, files))
    print(as_json(result.summary()) if json else as_text(result_sections(result, out)))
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
    from tap.report.sections import as_text
    from tap.report.topics.studies import check_section

    notes = ReadContext(**reading.keywords())
    verdict = check_with(network, flows, turn_flows, notes, solving)
    print_warnings(notes.warnings)
    if json:
        print(as_json({"is_equilibrium": verdict.is_equilibrium, **asdict(verdict)}))
    else:
        print(as_text([check_section(verdict, network, str(flows), solving.objective)]))
    raise typer.Exit(0 if verdict.is_equilibrium else 1)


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
    from tap.report.sections import as_text
    from tap.report.topics.studies import comparison_section
    from tap.studies.comparison import check_plottable, check_writable

    if out is not None:
        check_writable(out)
    if plot is not None:
        check_plottable(plot)
    source = context.get_parameter_source("methods")
    are_chosen = source is not None and source.name != "DEFAULT"
    with gap_bar(solving.gap) as show:
        comparison = tap.compare(
            network,
            methods=methods if are_chosen else COMPARED,
            progress=(lambda _, row: show(row)) if show else None,
            **solving.keywords("compare"),
        )
    print_warnings(comparison.notes)
    print(as_json(comparison.summary()) if json else as_text([comparison_section(comparison)]))
    if out is not None:
        comparison.write(out)
    if plot is not None:
        comparison.plot(plot)
    if comparison.interrupted:
        print_warnings(["The comparison was interrupted. These are its rows so far."])
        raise typer.Exit(1)
