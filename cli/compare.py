"""tap compare"""

from pathlib import Path
from typing import Annotated

import typer

import tap
from tap.cli.inputs import print_warnings, with_network
from tap.cli.options import AsJson, with_options
from tap.engine.methods import BASELINE, COMPARED, METHODS
from tap.formats.text.json_write import as_json
from tap.options import SolveOptions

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
    from tap.cli import display
    from tap.studies.comparison.plot import check_plottable
    from tap.studies.comparison.write import check_writable

    if out is not None:
        check_writable(out)
    if plot is not None:
        check_plottable(plot)
    source = context.get_parameter_source("methods")
    are_chosen = source is not None and source.name != "DEFAULT"
    with display.progress(solving.gap) as show:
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
