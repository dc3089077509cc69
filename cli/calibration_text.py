"""A calibration as text for a terminal."""

import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import tap
from tap.cli.columns import table
from tap.errors import printable
from tap.results.status import status_line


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


def describe_calibration(found: tap.Calibration, out: Path) -> str:
    """The errors come last, so that they are what stays on the screen."""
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


def _errors(found: tap.Calibration, summary: Mapping[str, Any]) -> dict[str, str]:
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
