"""A result's summary for a notebook, in plain HTML that needs no extra and runs no script."""

from collections.abc import Iterable
from html import escape

from tap.report import facts
from tap.report.data import ReportData
from tap.report.topics.network import CongestionTopic
from tap.results.result import Result
from tap.results.view import ResultView


def summary_html(result: Result) -> str:
    run = ResultView(result)
    colour = "#0a64a8" if facts.is_solved(run) else "#d55e00"
    totals = [
        _row("td", [total.label, facts.number(total.value), total.unit])
        for total in facts.totals(run)
        if facts.worth_showing(total.label, total.value)
    ]
    parts = [
        f"<p><strong>{escape(run.name)}: {escape(facts.headline(run))}.</strong> "
        f"{escape(facts.evidence(run))}</p>",
        *(f"<p>{escape(remark)}</p>" for remark in [*facts.sketch_marks(run), *facts.remarks(run)]),
        f"<table>{''.join(totals)}</table>",
    ]
    ranking = CongestionTopic(ReportData(run)).delayed_streets(most=5)
    if ranking.links:
        header = _row(
            "th", (f"{c.title} ({c.unit})" if c.unit else c.title for c in ranking.columns)
        )
        body = "".join(_row("td", row) for row in ranking.rows())
        parts.append(f"<table><caption>{ranking.title}</caption>{header}{body}</table>")
    # A notebook would typeset a name between dollar signs as a formula, but for these classes.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore" style="border-left: 4px solid {colour}; '
        f'padding-left: 1em">{"".join(parts)}</div>'
    )


def _row(tag: str, cells: Iterable[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
