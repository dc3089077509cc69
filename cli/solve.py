"""tap solve"""

from pathlib import Path
from typing import Annotated

import typer

import tap
from tap.cli.inputs import print_warnings, reads_tables, with_network
from tap.cli.options import AsJson, NoPaths, SelectedLinks, SkimsFormat, WithSkims, with_options
from tap.formats.text.json_write import as_json
from tap.options import ReadOptions, SolveOptions, WriteOptions


@with_network
@with_options("solving", SolveOptions)
@with_options("files", WriteOptions)
@reads_tables("counts")
def solve(
    network: "tap.Network",
    reading: ReadOptions,
    solving: SolveOptions,
    files: WriteOptions,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the result files here.")
    ] = None,
    no_paths: NoPaths = False,
    json: AsJson = False,
    warm_start: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Start from an earlier result.")
    ] = None,
    skims: WithSkims = False,
    skims_format: SkimsFormat = None,
    select_link: SelectedLinks = None,
) -> None:
    """Find the equilibrium flows. Exits with 1 if they miss the gap."""
    from tap.checks.plausibility import input_doubts
    from tap.cli import display
    from tap.engine.interrupts import deferred_interrupt
    from tap.results.folder.rescue import write_or_rescue
    from tap.results.folder.write import check_writable, file_warnings, result_warnings

    files.skims = skims_format or ("csv" if skims else None)
    files.select_links = select_link or ()
    if out is None and files != WriteOptions():
        raise tap.InputError(
            "Skims, selected links, GIS layers and TNTP flows go to files. Add --out DIR."
        )
    files.paths = not no_paths
    if out is not None:
        check_writable(network, out, files, ["counts.csv"] if solving.counts else [])
        print_warnings(file_warnings(network, files))
    options = solving.keywords()
    if solving.counts is not None:
        from tap.formats.counts.read import read_counts
        from tap.formats.reading import Reading

        options["counts"] = read_counts(solving.counts, Reading(**reading.keywords()))
    with display.progress(solving.gap) as progress:
        result = tap.solve(network, **options, warm_start=warm_start, progress=progress)
    if out is not None:
        with deferred_interrupt():
            write_or_rescue(result, out, files)
    print_warnings(note for note in result.notes if note not in input_doubts(network))
    print_warnings(result_warnings(result, files))
    print(as_json(result.summary()) if json else display.describe(result, out))
    raise typer.Exit(0 if result.converged else 1)
