"""The comparison with counts as text for a terminal."""

from collections.abc import Mapping, Sequence
from typing import Any

import tap
from tap.cli.columns import table
from tap.cli.places import link_place, turn_place
from tap.errors import printable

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
