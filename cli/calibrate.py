"""tap calibrate"""

import tempfile
from pathlib import Path
from typing import Annotated, Any

import typer

import tap
from tap.formats.table.write import as_json
from tap.options import ReadOptions, SolveOptions, WriteOptions

from .options import AsJson, FileFlags, print_warnings, reads_tables, with_network, with_options
from .progress import stage_bar


@with_network
@with_options("solving", SolveOptions)
@with_options("files", FileFlags)
@reads_tables("counts", "freeze")
def calibrate(
    network: "tap.Network",
    reading: ReadOptions,
    counts: Annotated[Path, typer.Option(metavar="FILE", help="The traffic counts.")],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Write the calibrated model and its result here.")
    ],
    solving: SolveOptions,
    files: WriteOptions,
    fit: Annotated[
        str,
        typer.Option(
            metavar="trips|times|trips,times",
            help="Adjust the trips, or a factor on each road type's free-flow time, or both.",
        ),
    ] = "trips",
    max_factor: Annotated[
        float | None,
        typer.Option(metavar="F", help="Keep each cell between its seed over F and F times it."),
    ] = None,
    freeze: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The pairs, by `from` and `to`, that keep their trips."),
    ] = None,
    trust_counts: Annotated[
        bool, typer.Option("--trust-counts", help="Meet the counts, whatever that does elsewhere.")
    ] = False,
    folds: Annotated[
        int, typer.Option(metavar="N", help="Hold out the counts in N parts; 0 skips that test.")
    ] = 5,
    json: AsJson = False,
) -> None:
    """Adjust a model to traffic counts, and test it on sites that the fit did not see."""
    from tap.analysis.counts.table import read_counts
    from tap.checks.validation import input_warnings
    from tap.formats.context import ReadContext
    from tap.report.sections import as_text
    from tap.report.topics.studies import calibration_sections
    from tap.results.write import file_warnings
    from tap.studies.calibration.result import check_folder
    from tap.studies.calibration.run import read_frozen

    print_warnings(file_warnings(network, files))
    tables: dict[str, Any] = {"counts": read_counts(counts, ReadContext(**reading.keywords()))}
    tables["freeze"] = freeze and read_frozen(freeze, ReadContext(**reading.keywords()))
    check_folder(network, out, files)
    with stage_bar() as progress:
        found = tap.calibrate(
            network,
            **tables,
            fit=fit,
            max_factor=max_factor,
            trust_counts=trust_counts,
            folds=folds,
            progress=progress,
            **solving.keywords("calibrate"),
        )
    _write(found, out, files)
    shown = input_warnings(network)
    print_warnings(note for note in (*found.result.notes, *found.notes) if note not in shown)
    summary = found.result.summary() | {"calibration": found.summary()}
    print(as_json(summary) if json else as_text(calibration_sections(found, out)))
    raise typer.Exit(0 if found.result.converged and not found.interrupted else 1)


def _write(found: "tap.Calibration", out: Path, files: WriteOptions) -> None:
    """Where that fails, the model goes to the folder for temporary files."""
    from tap.runtime.threads import deferred_interrupt

    with deferred_interrupt():
        try:
            found.write(out, paths=files.paths, **files.keywords())
        except (OSError, MemoryError, tap.InputError) as error:
            try:
                found.write(spare := tempfile.mkdtemp(prefix="tap-calibration-"), paths=False)
                error.add_note(f"The calibrated model is saved in {spare}.")
            except (OSError, MemoryError, tap.InputError):
                error.add_note("Nothing was saved.")
            raise error from None
