"""tap batch"""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

import tap
from tap.errors import command_line, printable
from tap.formats.table.write import as_json
from tap.options import SolveOptions, WriteOptions

from .options import AsJson, FileFlags, ValueOfTimeFlag, parsed, print_warnings, with_options
from .progress import count_bar

_SHOWN = 15  # failures


@with_options("solving", SolveOptions)
@with_options("files", FileFlags)
def batch(
    scenarios: Annotated[
        Path, typer.Argument(metavar="SCENARIOS.yaml", help="The base and its scenarios.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="For the results and scenarios.csv.")],
    solving: SolveOptions,
    files: WriteOptions,
    value_of_time: ValueOfTimeFlag = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Local processes. Default: one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
    summaries_only: Annotated[
        bool, typer.Option("--summaries-only", help="Keep only summary.json of each result.")
    ] = False,
    json: AsJson = False,
) -> None:
    """Solve and appraise many scenarios of one network. Exits with 1 unless all converge."""
    from tap.report.sections import as_text
    from tap.report.topics.studies import batch_sections

    try:
        with count_bar() as progress:
            done = tap.batch(
                scenarios,
                out=out,
                workers=workers,
                scheduler=scheduler,
                summaries_only=summaries_only,
                progress=progress,
                value_of_time=parsed(value_of_time),
                **vars(files),
                **solving.keywords("batch"),
            )
    except (KeyboardInterrupt, ConnectionError) as error:
        cause = f"error: {error}" if isinstance(error, ConnectionError) else "Interrupted."
        print(f"{cause} What is finished is kept, and the same command goes on.", file=sys.stderr)
        raise typer.Exit(1) from None
    _warn(done)
    print(
        as_json(done.rows) if json else as_text(batch_sections(done)) + _next(done, value_of_time)
    )
    raise typer.Exit(0 if done.converged else 1)


def _next(done: "tap.Batch", values_of_time: Sequence[str] | None) -> str:
    money = [word for value in values_of_time or () for word in ("--value-of-time", value)]
    for row in done.rows:
        own, base = done.folder / row["name"], done.folder / (row["base"] or "")
        if row["benefit"] is not None and all((f / "links.csv").is_file() for f in (own, base)):
            words = "tap", "report", own, "--base", base, *money, "--out", f"{row['name']}.html"
            return f"\n\nNext:\n  {command_line(*words)}"
    return ""


def _warn(done: "tap.Batch") -> None:
    bad = [row for row in done.rows if row["status"] != "converged"]
    for row in bad[:_SHOWN]:
        print(printable(f"{row['name']}: {row['status']}: {row['message']}"), file=sys.stderr)
    if done.within_spread:
        names = ", ".join(done.within_spread[:_SHOWN]) + ", ..." * (
            len(done.within_spread) > _SHOWN
        )
        print_warnings([f"These changes lie within the spread between starts: {names}."])
    if len(bad) > _SHOWN:
        print(f"... and {len(bad) - _SHOWN:,} more in scenarios.csv.", file=sys.stderr)
