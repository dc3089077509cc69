"""One result in brief, for a terminal or a notebook. It needs no extra, and lays out no map."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tap.report import facts
from tap.report.data import ReportData
from tap.report.places import place_of
from tap.report.sections import Column, Fact, Section, Table, as_html, decimals
from tap.results.result import Result
from tap.results.view import ResultView

_WHOLE_LINKS, _WHOLE_PATHS, _BUSIEST = 100, 50, 15
_DIGITS = 6  # in the lists of links and paths


def result_sections(result: Result, out: Path | None) -> Iterator[Section]:
    """The verdict comes last, so that it is what stays on the screen."""
    data = ReportData(ResultView(result), is_brief=True)
    tables = [_links(data)]
    if data.run.turns["from"]:
        from tap.report.topics.network import delayed_turns

        tables += delayed_turns(data)
    yield Section("", tables=[*tables, *_paths(data, result)])
    if result.sensitivity and result.sensitivity.solved:
        from tap.report.topics.analyses import SensitivityTopic

        yield from SensitivityTopic(data).chapters()
    if result.counts:
        from tap.report.topics.counts import CountsTopic

        yield from CountsTopic(data).chapters()
    files = Fact("Files", str(out) if out else "none; --out DIR writes them")
    verdict = _verdict(data.run, {facts.TIME, facts.DISTANCE, facts.COST, facts.ANARCHY})
    yield verdict._replace(facts=[*verdict.facts, files])


def notebook_html(result: Result) -> str:
    """It runs no script."""
    from tap.report.topics.network import CongestionTopic

    data = ReportData(run := ResultView(result), is_brief=True)
    streets = CongestionTopic(data).delayed_streets()
    section = _verdict(run)._replace(
        paragraphs=[*facts.sketch_marks(run), *facts.remarks(run)],
        tables=[streets] if streets.links else [],
    )
    colour = "#0a64a8" if facts.is_solved(run) else "#d55e00"
    # A notebook would typeset a name between dollar signs as a formula, but for these classes.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore" style="border-left: 4px solid {colour}; '
        f'padding-left: 1em">{as_html(section, is_live=False)}</div>'
    )


def _verdict(run: ResultView, labels: set[str] | None = None) -> Section:
    """With the totals of these labels, or else all."""
    totals = [
        Fact(label, facts.number(value, digits=10 if label == facts.COST else _DIGITS), unit)
        for label, unit, value in facts.totals(run)
        if unit != "trips" and (labels is None or label in labels)
    ]
    trips = [f"{n:,.10g} {kind}" for kind, n in run.summary["trips"].items() if n]
    found = [*facts.check_facts(run.summary["check"], facts.units(run))]
    found += [Fact("Trips", ", ".join(trips) or "0 assigned"), *totals, *facts.method_facts(run)]
    title = f"{run.name}: {facts.status(run)}"
    title += ", for a sketch of the trips" if run.summary["sketch"] else ""
    return Section(title, found, paragraphs=facts.objections(run.summary["check"]))


def _links(data: ReportData) -> Table:
    run, links, time = data.run, data.run.links, data.units.time.name
    texts, size = ["id", "from", "to"], len(run.flow)
    if size <= _WHOLE_LINKS:
        title, rows, places = "Links", list(range(size)), data.text("name")
    elif data.has_names:
        title, texts = f"The busiest streets, each by its busiest link, of {size:,} links", ["id"]
        leading = data.streets.leading(run.flow, _BUSIEST)
        rows, found = [lead for lead, _ in leading], [place_of(data, *each) for each in leading]
        places = [own.label + f" ({len(own.links)} links)" * (len(own.links) > 1) for own in found]
    else:
        title, places = f"The {_BUSIEST} busiest of {size:,} links", []
        rows = np.argsort(-run.flow, kind="stable")[:_BUSIEST].tolist()
    units = {"flow": run.flow_unit, "delay": time, "cost": time}
    units |= {f"flow_{name}": "vehicles" for name in run.summary["classes"]}
    units |= {"marginal_toll": time}
    columns = [Column(key, links[key]).take(rows) for key in texts]
    columns += [_precise(key, links[key][rows], own) for key, own in units.items() if key in links]
    return Table(title, [*columns, Column("Street", places, role="place")])


def _paths(data: ReportData, result: Result) -> list[Table]:
    if not 0 < result.path_count <= _WHOLE_PATHS:
        return []
    origin, destination, flow, cost, links, vehicle_class = zip(*result.paths(), strict=True)
    columns = [
        Column("Origin", origin),
        Column("Destination", destination),
        Column("Class", vehicle_class),
        _precise("Flow", np.array(flow), "vehicles"),
        _precise("Cost", np.array(cost), data.units.time.name),
        Column("Links", [" ".join(own) for own in links]),
    ]
    return [Table("Paths", columns)]


def _precise(title: str, values: np.ndarray, unit: str) -> Column:
    return Column(title, values, unit, decimals=decimals(values, _DIGITS))
