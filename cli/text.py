"""Results as text for a terminal."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

import tap
from tap.arrays import Bools, Floats, Ints
from tap.checks.verdict import status_line
from tap.engine.driver import Iteration
from tap.errors import printable
from tap.model.road_classes import typed_as_connector
from tap.model.streets import Stretch, street_index
from tap.model.tables import once_per_network

from .columns import table

# --- Says in street names where the rows of a terminal's table lie.


@once_per_network
def has_names(network: tap.Network) -> bool:
    return any(network.links.names)


def end_columns(network: tap.Network) -> list[str]:
    """The ids of a row's two ends give way to street names, which need the room."""
    return [] if has_names(network) else ["from", "to"]


def leading_places(network: tap.Network, values: Floats, most: int) -> dict[int, str]:
    """By the link that has a stretch's largest value: the words for that stretch."""
    found = street_index(network).leading(values, most)
    return {link: _words(network, stretch) for link, stretch in found}


def link_place(network: tap.Network, link_id: str | None) -> str:
    if link_id not in network.links.index or not has_names(network):
        return ""
    return _words(network, street_index(network).stretch([network.links.index[link_id]]))


def turn_place(network: tap.Network, from_id: str, to_id: str) -> str:
    if not has_names(network):
        return ""
    index, links = street_index(network), [network.links.index[key] for key in (from_id, to_id)]
    inbound, outbound = (index.stretch([link]) for link in links)
    start = inbound.title if inbound.name else f"link {from_id}"
    if not inbound.name and not outbound.name:
        junction = index.node_label(index.plan.head[links[0]])
        return f"{start} into link {to_id}" + f" at {junction}" * bool(junction)
    if not outbound.name or inbound.name != outbound.name:
        return f"{start} into {outbound.title if outbound.name else f'link {to_id}'}"
    cross = index.cross_street(index.plan.head[links[0]], links[:1])
    if index.plan.head[links[1]] == index.plan.tail[links[0]]:
        onward = "turning back"
    elif outbound.direction in (inbound.direction, ""):
        onward = "ahead"
    elif outbound.direction == "roundabout":
        onward = "into the roundabout"
    else:
        onward = f"then {outbound.direction}"
    return f"{start}, {onward}" + f" at {cross}" * bool(cross)


def _words(network: tap.Network, stretch: Stretch) -> str:
    links, zones, first = network.links, network.zones, stretch.links[0]
    if not stretch.name and typed_as_connector([links.types[first]]).all():
        for way, end in ("from", links.tail), ("to", links.head):
            if (zone := zones.of_node[end[first]]) >= 0:
                return f"Connector {way} zone {zones.ids[zone]}"
    return stretch.label + f" ({len(stretch.links)} links)" * (len(stretch.links) > 1)


# --- The comparison with counts as text for a terminal.

_MOST_ROWS = 20
_GROUPS = {"by_kind": "kind", "by_class": "class", "by_volume": "volume", "by_type": "road type"}
_FIGURES = {  # by key of the summary: the heading and the format
    "counts": ("counts", "{:,}"),
    "left_out": ("left out", "{:,}"),
    "counted": ("counted", "{:,.0f}"),
    "modelled": ("modelled", "{:,.0f}"),
    "percent_difference": ("difference", "{:+z.1f}%"),
    "percent_rmse": ("%RMSE", "{:.1f}"),
    "percent_geh_under_5": ("GEH under 5", "{:.0f}%"),
    "geh": ("GEH", "{:.1f}"),
}


def describe_counts(result: tap.Result) -> list[str]:
    """Blocks of text, of which the last has the overall figures."""
    if result.counts is None:
        return []
    summary = result.counts.summary()
    blocks = [
        _table(f"Counts by {name}", {"group": name}, summary[key])
        for key, name in _GROUPS.items()
        if len(summary[key]) > 1
    ]
    if lines := summary["screenlines"]:
        shown = [line | {"left_out": line["left_out"] or None} for line in lines]
        blocks.append(_table("Screenlines", {"screenline": "screenline"}, shown))
    if worst := summary["worst_sites"]:
        labels = {"site": "site", "id": "link", "to_link": "to link", "class": "class"}
        places = [_place(result.network, row) for row in worst]
        worst = [  # a count without a name of its own has its link's
            row | {"name": None} if place.startswith(row["name"] or "") else row
            for row, place in zip(worst, places, strict=True)
        ]
        blocks.append(_table("The worst sites", labels | {"name": "name"}, worst, places))
    return [*blocks, _overall(summary, result.network.settings.period_hours)]


def _place(network: tap.Network, site: Mapping[str, Any]) -> str:
    if {site["id"], site["to_link"]} <= network.links.index.keys():
        return turn_place(network, site["id"], site["to_link"])
    return link_place(network, site["id"])


def _table(
    title: str,
    labels: Mapping[str, str],
    rows: Sequence[Mapping[str, Any]],
    places: Sequence[str] = (),
) -> str:
    """Without the columns that are empty."""
    if len(rows) > _MOST_ROWS:
        title, rows = f"{title}: the first {_MOST_ROWS} of {len(rows):,}", rows[:_MOST_ROWS]
    columns = [[name, *(row[key] or "" for row in rows)] for key, name in labels.items()]
    for key, (name, form) in _FIGURES.items():
        cells = [name, *("" if row.get(key) is None else form.format(row[key]) for row in rows)]
        columns.append([cell.rjust(max(map(len, cells))) if cell else "" for cell in cells])
    header, *body = zip(*(column for column in columns if any(column[1:])), strict=True)
    return f"{title}\n{table(header, body, places[:_MOST_ROWS])}"


def _overall(summary: Mapping[str, Any], hours: float) -> str:
    def figure(key: str, form: str) -> str | None:
        return None if summary[key] is None else form.format(summary[key])

    period = f"{hours:g} hour{'s' * (hours != 1)}"
    facts = {
        "rows left out": ", ".join(f"{n:,} {why}" for why, n in summary["left_out"].items()),
        "repeated counts": summary["repeated"],
        "contradictions": summary["contradictions"],
        "modelled against counted": figure("percent_difference", "{:+z.1f}%"),
        "%RMSE": figure("percent_rmse", "{:.1f}"),
        "R squared": figure("r_squared", "{:.3f}"),
        "GEH under 5": figure("percent_geh_under_5", f"{{:.1f}}%, with counts taken as {period}"),
        "UK guideline": _verdict(summary["guideline"]),
    }
    counts, sites = summary["counts"], summary["sites"]
    heading = f"{counts:,} count{'s' * (counts != 1)} at {sites:,} site{'s' * (sites != 1)}"
    lines = (f"  {label:<29}{text}" for label, text in facts.items() if text)
    return "\n".join(map(printable, [heading, *lines]))


def _verdict(guideline: Mapping[str, Any]) -> str:
    if guideline["not_applied"]:
        return f"not applied, as {guideline['not_applied']}"
    shares = {kind: guideline[f"percent_of_{kind}"] for kind in ("links", "turns")}
    passing = [f"{share:.1f}% of {kind}" for kind, share in shares.items() if share is not None]
    text = f"{'met' if guideline['met'] else 'NOT MET'}: {' and '.join(passing)} pass"
    if guideline["screenlines"]:
        text += f", and {guideline['screenlines_within']} of {guideline['screenlines']} screenlines"
    return text


# --- The best and worst links and turns to improve, as text for a terminal.

_SHOWN = 10
_BRAESS = "Braess's paradox"


def describe_sensitivity(result: tap.Result) -> list[str]:
    """Blocks of text. Where nothing was solved there are none, and a note says why."""
    sensitivity = result.sensitivity
    if sensitivity is None or not sensitivity.solved:
        return []
    links = result.table("links")
    remarks = _remarks(links, sensitivity.braess)
    has_capacities = bool(np.nan_to_num(links["capacity_effect"]).any())
    effects = [*["capacity_effect"] * has_capacities, "time_effect"]
    keys = ["id", *end_columns(result.network), "flow", *effects, "street"]
    best, worst = _extremes(links, sensitivity.braess)
    if has_names(result.network):
        places = {row: link_place(result.network, links["id"][row]) for row in (*best, *worst)}
        links = links | {"street": places}
    verb = "widen" if has_capacities else "speed up"
    blocks = [
        _block(f"The best links to {verb}", links, keys, best, remarks),
        _block(f"The worst links to {verb}", links, keys, worst, remarks),
        *_turn_effects(result, sensitivity),
        _legend(sensitivity.summary(), len(remarks), has_capacities),
    ]
    return [block for block in blocks if block]


def _extremes(columns: dict[str, Any], braess: Bools) -> tuple[Ints, Ints]:
    """Of the rows on which an improvement has an effect. No row is among both."""
    capacity, time = (np.nan_to_num(columns[key]) for key in ("capacity_effect", "time_effect"))
    order = np.lexsort((-time, capacity, braess))
    order = order[((capacity != 0) | braess if capacity.any() else time != 0)[order]]
    best = order[~braess[order]][:_SHOWN]
    return best, order[len(best) :][::-1][:_SHOWN]


def _remarks(columns: dict[str, Any], braess: Bools) -> list[str]:
    rows = zip(braess, columns["effect_limit"], columns["effect_range"], strict=True)
    return [
        "; ".join([_BRAESS] * bool(is_braess) + ([_limit(limit, change)] if limit else []))
        for is_braess, limit, change in rows
    ]


def _limit(reason: str, change: float) -> str:
    if change == 0:
        return f"one-sided: {reason}"
    return f"short-lived: {reason}" + ("" if np.isnan(change) else f" at {change:+.2g} of delay")


def _turn_effects(result: tap.Result, sensitivity: tap.Sensitivity) -> list[str]:
    if not sensitivity.columns("turns"):
        return []
    turns = result.table("turns")
    braess = turns["time_effect"] < -1e-6 * result.link_flow.max()
    greens = ["green_effect"] * bool(np.nan_to_num(turns["green_effect"]).any())
    effects = ["capacity_effect", *greens, "time_effect"]
    keys = ["node", *end_columns(result.network), "control", "flow", *effects, "street"]
    best, _ = _extremes(turns, braess)
    if has_names(result.network):
        ends = turns["from"], turns["to"]
        places = {row: turn_place(result.network, *(end[row] for end in ends)) for row in best}
        turns = turns | {"street": places}
    return [_block("The best turns to improve", turns, keys, best, _remarks(turns, braess))]


def _block(
    title: str, columns: dict[str, Any], keys: list[str], rows: Ints, remarks: list[str]
) -> str:
    keys = [key for key in keys if key in columns]
    body = [
        [*("" if columns[key][row] is None else columns[key][row] for key in keys), remarks[row]]
        for row in rows
    ]
    return f"{title}\n{table([*keys, ''], body)}" if body else ""


def _legend(summary: dict[str, Any], links: int, has_capacities: bool) -> str:
    what = "hourly capacity or of delay" if has_capacities else "delay"
    limited = summary["limited_links"]
    where = "; see effect_limit in links.csv" if limited else ""
    return (
        f"An effect is the change in total cost for a unit more of {what}.\n"
        f"  links with {_BRAESS:<18}{summary['braess_links']:,} of {links:,}\n"
        f"  one-sided or short-lived     {limited:,}{where}"
    )


# --- Results as text for a terminal.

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
        blocks += describe_sensitivity(result)
    if result.counts:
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
