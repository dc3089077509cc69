"""tap batch"""

import shlex
import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path
from textwrap import fill
from typing import Annotated, Any

import typer

import tap
from tap.errors import printable
from tap.formats.table.write import as_json
from tap.options import SolveOptions, WriteOptions

from .columns import table
from .options import (
    AsJson,
    FileFlags,
    ValueOfTimeFlag,
    parsed,
    print_warnings,
    with_options,
)

# --- What `tap batch` prints.

SHOWN = 15  # rows of a sweep, and faults
_ZONES = 2  # that gain most, and again that lose most

Rows = Sequence[Mapping[str, Any]]


def describe(done: "tap.Batch", values_of_time: Sequence[str] = ()) -> str:
    single = [row for row in done.rows if not row["sweep"]]
    has_periods = any(row["base"] != "base" for row in done.rows[1:])
    keys = ["name", "base"] if has_periods else ["name"]
    parts = [_results("Scenarios", single, keys), *_streets(single), *_appraisal(done, single)]
    for sweep, group in groupby(done.rows, key=lambda row: row["sweep"]):
        if sweep:
            parts.append(_sweep(sweep, list(group), has_periods))
    counts = Counter(_status(row) for row in done.rows)
    verdict = ", ".join(f"{count:,} {status}" for status, count in counts.items())
    kept = f" {len(done.skipped):,} kept from an earlier run." if done.skipped else ""
    parts.append(f"With the base: {verdict}.{kept}\nThe table is {done.folder / 'scenarios.csv'}")
    return "\n\n".join([*parts, *_next_step(done, values_of_time)])


def _next_step(done: "tap.Batch", values_of_time: Sequence[str]) -> Iterator[str]:
    money = [word for value in values_of_time for word in ("--value-of-time", value)]
    for row in done.rows:
        own, base = done.folder / row["name"], done.folder / (row["base"] or "")
        if row["benefit"] is not None and all((f / "links.csv").is_file() for f in (own, base)):
            words = "tap", "report", own, "--base", base, *money, "--out", f"{row['name']}.html"
            yield f"Next:\n  {printable(shlex.join(map(str, words)))}"
            return


def _sweep(name: str, rows: Rows, has_periods: bool) -> str:
    which = f"the {SHOWN} most critical of " if len(rows) > SHOWN else ""
    against = f", against {rows[0]['base'] or 'nothing'}" if has_periods else ""
    title = f"Sweep {name}: {which}{len(rows):,} closures{against}"
    shown = [{**row, "closed": _few(row["closed"])} for row in rows[:SHOWN]]
    places = ["streets"] if any(row["streets"] for row in shown) else ["from", "to"]
    is_by_name = all(row["streets"] and ";" in row["closed"] for row in rows[:SHOWN])
    return _results(title, shown, ["rank", *["closed"] * (not is_by_name), *places], True)


def _few(closed: str) -> str:
    return closed if closed.count(";") < 4 else f"{closed.count(';') + 1:,} links"


def _status(row: Mapping[str, Any]) -> str:
    return {"converged": "converged", "failed": "FAILED"}.get(row["status"], "NOT CONVERGED")


def _numbers(rows: Rows, key: str, form: str, header: str) -> list[str]:
    cells = [header, *("" if row.get(key) is None else form.format(row[key]) for row in rows)]
    width = max(map(len, cells))
    return [cell.rjust(width) for cell in cells]


def _decimals(rows: Rows, keys: Sequence[str], digits: int) -> int:
    largest = max(abs(row.get(key) or 0.0) for row in rows for key in keys)
    return max(digits - len(f"{largest:.0f}"), 0)


def _titled(title: str, columns: list[list[str]]) -> str:
    header, *body = zip(*columns, strict=True)
    return f"{printable(title)}\n{table(header, body)}"


def _results(title: str, rows: Rows, keys: list[str], with_benefit: bool = False) -> str:
    decimals = _decimals(rows, ["total_cost"], 7)
    signed = f"{{:+z,.{decimals}f}}"
    columns = [[key, *(row[key] or "" for row in rows)] for key in keys]
    if len({row["period_hours"] for row in rows}) > 1:
        columns.append(_numbers(rows, "period_hours", "{:g}", "hours"))
    columns += [
        ["status", *map(_status, rows)],
        _numbers(rows, "total_cost", f"{{:,.{decimals}f}}", "total cost"),
        _numbers(rows, "cost_change", signed, "change"),
        _numbers(rows, "cost_change_percent", "{:+z.2f}", "%"),
    ]
    if any(row["unreachable_trips"] for row in rows):
        if with_benefit and any(row["benefit"] is not None for row in rows):
            columns.append(_numbers(rows, "benefit", signed, "benefit of the rest"))
        cut_off = [{"trips": _rounded(row["unreachable_trips"])} for row in rows]
        columns.append(_numbers(cut_off, "trips", "{:,.10g}", "trips cut off"))
    if with_benefit and any(row["money_total"] is not None for row in rows):
        columns.append(_numbers(rows, "money_total", "{:+z,.2f}", "in money"))
    if "percent_rmse" in rows[0]:
        columns.append(_numbers(rows, "counts_used", "{:,}", "counts"))
        columns.append(_numbers(rows, "percent_rmse", "{:.1f}", "%RMSE"))
    return _titled(title, columns)


def _rounded(trips: float | None) -> float | None:
    """A few trips never show as none."""
    return trips and (round(trips) if trips >= 100 else float(f"{trips:.3g}"))


def _streets(rows: Rows) -> Iterator[str]:
    if named := [(row["name"], row["streets"]) for row in rows if row["streets"]]:
        yield f"Streets closed or changed\n{table(['name', 'streets'], named)}"


def _appraisal(done: "tap.Batch", single: Rows) -> Iterator[str]:
    found = {row["name"]: own for row in single if (own := done.appraisals.get(row["name"]))}
    rows = []
    for name, own in found.items():
        if own["total"]:
            rows.append({"name": name, **own["total"]})
            rows += [{"name": f"  {kind}", **each} for kind, each in own["classes"].items()]
    if rows:
        yield _benefits(rows, done.units)
    sides = {"gain_most": "gain most", "lose_most": "lose most"}
    zones = [
        (name, words, _zones(own[key], own["near"]))
        for name, own in found.items()
        for key, words in sides.items()
        if own.get(key)
    ]
    if zones:
        yield f"Benefit by the zone of origin\n{table(['name', '', 'zones'], zones)}"
    by_note = defaultdict(list)
    for name, own in found.items():
        for note in own["notes"]:
            by_note[note].append(name)
    lines = [printable(f"{', '.join(names)}: {note}") for note, names in by_note.items()]
    if lines:
        yield "\n".join(
            fill(line, 100, subsequent_indent="  ", break_on_hyphens=False) for line in lines
        )


def _benefits(rows: Rows, units: Mapping[str, str]) -> str:
    time = f"vehicle-{units['time']}" if "time" in units else "the unit of the total cost"
    title = f"Users' benefit by the rule of half, in {time}"
    signed = f"{{:+z,.{_decimals(rows, ['benefit', 'time_benefit'], 5)}f}}"
    columns = [
        ["name", *(row["name"] for row in rows)],
        _numbers(rows, "benefit", signed, "benefit"),
    ]
    parts = [key for key in ("toll", "distance") if any(row[f"{key}_benefit"] for row in rows)]
    for key in ["time", *parts] if parts else ():
        columns.append(_numbers(rows, f"{key}_benefit", signed, f"of {key}"))
    for key in "gaining", "losing":
        columns.append(_numbers(rows, f"{key}_trips", "{:,.0f}", f"trips {key}"))
    money = {"money_benefit": "in money"} if any(row["money_benefit"] for row in rows) else {}
    if any(row["revenue_before"] or row["revenue_after"] for row in rows):
        money |= {"revenue_change": "toll revenue"} | ({"money_total": "both"} if money else {})
    if money:
        title += f"; money in {units.get('toll') or 'the unit of the tolls'}" * (
            "toll" in units or "revenue_change" in money
        )
        columns += [_numbers(rows, key, "{:+z,.2f}", header) for key, header in money.items()]
    return _titled(title, columns)


def _zones(benefits: Mapping[str, float], near: Mapping[str, str]) -> str:
    def described(zone: str, value: float) -> str:
        place = f"{zone} near {near[zone]}" if zone in near else zone
        return f"{place} ({value:+,.0f})" if abs(value) >= 100 else f"{place} ({value:+.3g})"

    return ", ".join(described(*each) for each in list(benefits.items())[:_ZONES])


# --- tap batch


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
    try:
        with _progress() as progress:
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
