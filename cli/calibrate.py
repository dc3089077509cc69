"""tap calibrate"""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

import tap
from tap.cli.inputs import print_warnings, reads_tables, with_network
from tap.cli.options import AsJson, NoPaths, with_options
from tap.formats.text.json_write import as_json
from tap.options import ReadOptions, SolveOptions, WriteOptions

_DEFAULTS = SolveOptions()


@with_network
@with_options("files", WriteOptions)
@reads_tables("counts", "freeze")
def calibrate(
    network: "tap.Network",
    reading: ReadOptions,
    counts: Annotated[Path, typer.Option(metavar="FILE", help="The traffic counts.")],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Write the calibrated model and its result here.")
    ],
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
        int, typer.Option(metavar="N", help="Of the cross-validation; 0 skips it.")
    ] = 5,
    proportional: Annotated[
        bool,
        typer.Option(
            "--proportional", help="Fit the most likely path flows: for turns and classes."
        ),
    ] = False,
    gap: Annotated[
        float, typer.Option("--gap", metavar="GAP", help="The relative gap of the result.")
    ] = _DEFAULTS.gap,
    threads: Annotated[
        int | None, typer.Option(metavar="N", help="Default: every core. The answer is the same.")
    ] = None,
    drop_unreachable: Annotated[
        bool, typer.Option("--drop-unreachable", help="Leave trips with no route as they are.")
    ] = False,
    no_paths: NoPaths = False,
    json: AsJson = False,
) -> None:
    """Adjust a model to traffic counts, and test it on sites that the fit did not see."""
    from tap.checks.plausibility import input_doubts
    from tap.cli.calibration_text import describe_calibration, stage_bar
    from tap.formats.counts.read import read_counts
    from tap.formats.reading import Reading
    from tap.results.folder.write import file_warnings
    from tap.studies.calibration.frozen import read_frozen
    from tap.studies.calibration.outcome import check_folder
    from tap.studies.demand.sources import source_files

    named = counts, freeze, reading.demand, reading.zones, reading.road_classes
    inputs = [*source_files(network), *(Path(str(file)) for file in named if file)]
    files.paths = not no_paths
    check_folder(network, out, files, inputs)
    print_warnings(file_warnings(network, files))
    tables: dict[str, Any] = {"counts": read_counts(counts, Reading(**reading.keywords()))}
    tables["freeze"] = freeze and read_frozen(freeze, Reading(**reading.keywords()))
    with stage_bar() as progress:
        found = tap.calibrate(
            network,
            **tables,
            fit=fit,
            max_factor=max_factor,
            trust_counts=trust_counts,
            folds=folds,
            proportional=proportional,
            gap=gap,
            threads=threads,
            drop_unreachable=drop_unreachable,
            progress=progress,
        )
    _write(replace(found, inputs=inputs), out, files)
    shown = input_doubts(network)
    print_warnings(note for note in (*found.result.notes, *found.notes) if note not in shown)
    summary = found.result.summary() | {"calibration": found.summary()}
    print(as_json(summary) if json else describe_calibration(found, out))
    raise typer.Exit(0 if found.result.converged and not found.interrupted else 1)


def _write(found: "tap.Calibration", out: Path, files: WriteOptions) -> None:
    """Where that fails, the model goes to the folder for temporary files."""
    from tap.engine.interrupts import deferred_interrupt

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
