"""tap batch"""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

import tap
from tap.cli.batch_text import SHOWN, describe
from tap.cli.inputs import print_warnings
from tap.cli.options import AsJson, NoPaths, SelectedLinks, SkimsFormat, WithSkims, with_options
from tap.cli.value_of_time import ValueOfTimeFlag, parsed
from tap.errors import printable
from tap.formats.text.json_write import as_json
from tap.options import SolveOptions, WriteOptions


@with_options("solving", SolveOptions)
@with_options("files", WriteOptions)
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
    no_paths: NoPaths = False,
    summaries_only: Annotated[
        bool, typer.Option("--summaries-only", help="Keep only summary.json of each result.")
    ] = False,
    json: AsJson = False,
    skims: WithSkims = False,
    skims_format: SkimsFormat = None,
    select_link: SelectedLinks = None,
) -> None:
    """Solve and appraise many scenarios of one network. Exits with 1 unless all converge."""
    try:
        with _progress() as progress:
            done = tap.batch(
                scenarios,
                out=out,
                workers=workers,
                scheduler=scheduler,
                paths=not no_paths,
                summaries_only=summaries_only,
                progress=progress,
                value_of_time=parsed(value_of_time),
                skims=skims_format or ("csv" if skims else None),
                select_links=select_link or (),
                **files.keywords("batch"),
                **solving.keywords("batch"),
            )
    except (KeyboardInterrupt, ConnectionError) as error:
        cause = f"error: {error}" if isinstance(error, ConnectionError) else "Interrupted."
        print(f"{cause} What is finished is kept, and the same command goes on.", file=sys.stderr)
        raise typer.Exit(1) from None
    _warn(done)
    print(as_json(done.rows) if json else describe(done, value_of_time or ()))
    raise typer.Exit(0 if done.converged else 1)


@contextmanager
def _progress() -> Iterator[Callable[[int, int], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    columns = progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn()
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _warn(done: "tap.Batch") -> None:
    bad = [row for row in done.rows if row["status"] != "converged"]
    for row in bad[:SHOWN]:
        print(printable(f"{row['name']}: {row['status']}: {row['message']}"), file=sys.stderr)
    if done.within_spread:
        names = ", ".join(done.within_spread[:SHOWN]) + ", ..." * (len(done.within_spread) > SHOWN)
        print_warnings([f"These changes lie within the spread between starts: {names}."])
    if len(bad) > SHOWN:
        print(f"... and {len(bad) - SHOWN:,} more in scenarios.csv.", file=sys.stderr)
