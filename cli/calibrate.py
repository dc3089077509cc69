"""tap calibrate"""

import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

import tap
from tap.errors import printable
from tap.formats.table.write import as_json
from tap.options import ReadOptions, SolveOptions, WriteOptions

from .columns import table
from .options import (
    AsJson,
    FileFlags,
    print_warnings,
    reads_tables,
    with_network,
    with_options,
)

# --- A calibration as text for a terminal.


@contextmanager
def stage_bar() -> Iterator[Callable[[str, float], None] | None]:
    """A bar on standard error, if that is a terminal, which fills fold by fold."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    columns = BarColumn(), TextColumn("{task.description}")
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=1.0)
        yield lambda text, done: bar.update(task, completed=done, description=text)


def describe_calibration(found: "tap.Calibration", out: Path) -> str:
    """The errors come last, so that they are what stays on the screen."""
    from tap.checks.verdict import status_line

    summary, blocks = found.summary(), []
    if found.time_factors:
        rows = [[name, f"{factor:.3f}"] for name, factor in found.time_factors.items()]
        blocks.append(f"Factors on free-flow time\n{table(['road type', 'factor'], rows)}")
    if "trips" in summary["fit"]:
        blocks.append(_block("How far the matrix moved", _movement(summary)))
    name, result = found.network.name or "network", found.result
    state = "INTERRUPTED while calibrating" if found.interrupted else "calibrated"
    counts, sites = _many(summary["counts"], "count"), _many(summary["sites"], "site")
    sketch = ", from a sketch of the trips" if found.network.settings.sketch else ""
    facts = _errors(found, summary) | {
        "result": f"{status_line(result.status, 'equilibrium')}, gap {result.relative_gap:.2g}",
        "files": f"{out}, with the model in network.yaml",
    }
    return "\n\n".join([*blocks, _block(f"{name}: {state} to {counts} at {sites}{sketch}", facts)])


def _errors(found: "tap.Calibration", summary: Mapping[str, Any]) -> dict[str, str]:
    facts = {"%RMSE at unseen sites": "not measured"}
    if found.unseen_error is not None:
        facts["%RMSE at unseen sites"] = f"{found.unseen_error:.1f}, in {summary['folds']} folds"
    facts["%RMSE of the seed"] = f"{found.seed_error:.1f}"
    if span := summary["gain_range"]:
        facts["gain"] = f"between {span[0]:z.1f} and {span[1]:z.1f}, with 90% confidence"
    return facts | {"%RMSE at fitted sites": f"{found.fitted_error:.1f}, which flatters the model"}


def _movement(summary: Mapping[str, Any]) -> dict[str, str]:
    moved = summary["trips"]
    cells, lengths = moved["cells"], moved["trip_lengths"]
    facts = {"trips between zones": _change(moved["total"])}
    facts |= {f"of class {name}": _change(own) for name, own in moved["by_class"].items()}
    for end in "origins", "destinations":
        largest = moved[end]["largest"]
        most = f"most at {largest['zone']}: {_change(largest)}"
        facts[end] = f"by {moved[end]['percent_moved']:.1f}%, and {most}"
    facts["cells"] = (
        f"by {cells['percent_moved']:.1f}%, with factors from {cells['smallest_factor']:.3g} to "
        f"{cells['largest_factor']:.3g}"
    )
    facts["cells halved or doubled"] = f"{cells['halved_or_doubled']:,} of {cells['count']:,}"
    if summary["frozen_pairs"]:
        facts["cells frozen"] = f"{summary['frozen_pairs']:,}"
    measure = "length" if lengths["measure"] == "length" else "free-flow time"
    unit = f" ({lengths['unit']})" if lengths["unit"] else ""
    facts[f"mean {measure}{unit}"] = _change(lengths["mean"])
    bands = (f"{band['percent_change'] or 0:+z.0f}%" for band in lengths["bands"])
    return facts | {"trips, from short to long": "  ".join(bands)}


def _change(change: Mapping[str, Any]) -> str:
    seed, now = (
        f"{v:,.0f}" if v >= 1000 else f"{v:.4g}" for v in (change["seed"], change["calibrated"])
    )
    percent = "" if change["percent_change"] is None else f" ({change['percent_change']:+z.1f}%)"
    return f"{seed} to {now}{percent}"


def _many(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _block(heading: str, facts: Mapping[str, str]) -> str:
    lines = (f"  {label:<28} {text}" for label, text in facts.items())
    return "\n".join(map(printable, [heading, *lines]))


# --- tap calibrate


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
        int, typer.Option(metavar="N", help="Of the cross-validation; 0 skips it.")
    ] = 5,
    json: AsJson = False,
) -> None:
    """Adjust a model to traffic counts, and test it on sites that the fit did not see."""
    from tap.analysis.counts.table import read_counts
    from tap.checks.validation import input_warnings
    from tap.formats.context import ReadContext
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
    print(as_json(summary) if json else describe_calibration(found, out))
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
