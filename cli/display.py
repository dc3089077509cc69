"""Results as text for a terminal."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

import tap
from tap.cli.columns import table
from tap.cli.places import end_columns, has_names, leading_places, turn_place
from tap.engine.driver import Iteration
from tap.errors import printable
from tap.results.status import status_line

_WHOLE_LINKS, _WHOLE_PATHS, _BUSIEST = 100, 50, 15
_PATIENCE = 0.5  # seconds before a progress display is worth showing


@contextmanager
def progress(gap: float) -> Iterator[Callable[[Iteration], None] | None]:
    """A bar on standard error, if that is a terminal, which fills as the gap's digits are won."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    columns = BarColumn(), TextColumn("{task.description}")
    bar = Progress(*columns, console=Console(stderr=True), transient=True)
    task = bar.add_task("", total=-math.log10(max(gap, 1e-16)))

    def update(row: Iteration) -> None:
        text = f"iteration {row.iteration}, gap {row.relative_gap:.1e}, {row.seconds:.0f} s"
        bar.update(task, completed=-math.log10(max(row.relative_gap, 1e-16)), description=text)
        if row.seconds > _PATIENCE:
            bar.start()

    try:
        yield update
    finally:
        if bar.live.is_started:
            bar.stop()


def describe(result: tap.Result, out: Path | None) -> str:
    """The tables come first, so that the verdict is what stays on the screen."""
    summary = result.summary()
    trips = summary["trips"]
    left_out = [
        f"{trips[kind]:,.10g} {kind}" for kind in ("intrazonal", "unreachable") if trips[kind]
    ]
    count = summary["iterations"]
    work = f"{count:,} iteration{'s' * (count != 1)}, {result.solve_seconds:.3g} s"
    facts = {
        "trips": ", ".join([f"{trips['assigned']:,.10g} assigned", *left_out]),
        "total cost": f"{result.total_cost:,.10g}",
        "price of anarchy": result.price_of_anarchy and f"{result.price_of_anarchy:.6g}",
        "spread between starts": result.spread and _spread(result.spread),
        "method": f"{result.method}, {work}",
        "files": str(out) if out else "none; --out DIR writes them",
    }
    heading = status_line(result.status, summary["goal"])
    heading += ", for a sketch of the trips" if summary["sketch"] else ""
    verdict = describe_verdict(
        f"{result.network.name or 'network'}: {heading}", result.verdict, facts
    )
    tables = [*_links(result), *_turns(result), *_paths(result), *_analyses(result)]
    return "\n\n".join([*tables, verdict])


def _analyses(result: tap.Result) -> list[str]:
    blocks = []
    if result.sensitivity:
        from tap.cli.sensitivity import describe_sensitivity

        blocks += describe_sensitivity(result)
    if result.counts:
        from tap.cli.counts import describe_counts

        blocks += describe_counts(result)
    return blocks


def _spread(spread: tap.Spread) -> str:
    return (
        f"{spread.total_cost_spread:.3g} in total cost and {spread.flow_spread:.3g} in a volume, "
        f"over {len(spread.total_costs)} starts"
    )


def describe_verdict(heading: str, verdict: tap.Verdict, more: dict[str, Any] | None = None) -> str:
    def error(value: float | None) -> str | None:
        return None if value is None else f"{value:.2g}"

    facts = {
        "relative gap": f"{verdict.relative_gap:.2g} (asked for {verdict.gap_asked:g})",
        "average excess cost": error(verdict.average_excess_cost),
        "worst excess of a used path": error(verdict.worst_excess_cost),
        "largest error in demand": error(verdict.demand_error),
        "largest imbalance at a node": error(verdict.conservation_error),
        **(more or {}),
    }
    lines = [f"  {label:<29}{text}" for label, text in facts.items() if text]
    return "\n".join(map(printable, [heading, *lines, *verdict.failures, *verdict.caveats]))


def _links(result: tap.Result) -> list[str]:
    columns, size = result.table("links"), len(result.link_flow)
    keys = [
        key
        for key in columns
        if key in ("id", "from", "to", "delay", "cost", "marginal_toll") or key.startswith("flow")
    ]
    if size <= _WHOLE_LINKS:
        title = "Links"
        places = {row: name or "" for row, name in enumerate(result.network.links.names)}
    elif has_names(result.network):
        title = f"The busiest streets, each by its busiest link, of {size:,} links"
        places = leading_places(result.network, result.link_flow, _BUSIEST)
        keys = [key for key in keys if key not in ("from", "to")]
    else:
        title = f"The {_BUSIEST} busiest of {size:,} links"
        places = dict.fromkeys(np.argsort(-result.link_flow, kind="stable")[:_BUSIEST].tolist(), "")
    body = [[columns[key][row] for key in keys] for row in places]
    return [f"{title}\n{table(keys, body, list(places.values()))}"]


def _turns(result: tap.Result) -> list[str]:
    """Those at which most time is spent."""
    if not len(result.network.turns.tracked) or "delay" not in (columns := result.table("turns")):
        return []
    spent = columns["flow"] * columns["delay"]
    rows = np.argsort(-spent, kind="stable")[: min(_BUSIEST, int((spent > 0).sum()))]
    keys = ["node", *end_columns(result.network), "control", "flow", "capacity", "v_c", "delay"]
    body = [
        ["" if columns[key][row] is None else columns[key][row] for key in keys] for row in rows
    ]
    places = [turn_place(result.network, columns["from"][row], columns["to"][row]) for row in rows]
    return [f"The turns with most delay in all\n{table(keys, body, places)}"] if body else []


def _paths(result: tap.Result) -> list[str]:
    if not 0 < result.path_count <= _WHOLE_PATHS:
        return []
    has_classes = bool(result.network.class_names)
    header = ["origin", "destination", *["class"] * has_classes, "flow", "cost", "links"]
    rows = [
        [
            p.origin,
            p.destination,
            *[p.vehicle_class] * has_classes,
            p.flow,
            p.cost,
            " ".join(p.links),
        ]
        for p in result.paths()
    ]
    return ["Paths\n" + table(header, rows)]
