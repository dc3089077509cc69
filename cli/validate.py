"""tap validate"""

import json
from dataclasses import asdict
from typing import Annotated

import typer

import tap
from tap.cli.inputs import with_roads
from tap.errors import printable

_ALWAYS = ("nodes", "links", "zones", "od_pairs", "trips")


@with_roads
def validate(
    network: "tap.Network",
    as_json: Annotated[bool, typer.Option("--json", help="Print the report as JSON.")] = False,
) -> None:
    """Report a network's counts, units, assumed defaults and likely mistakes."""
    report = tap.validate(network)
    print(json.dumps(asdict(report), indent=2) if as_json else _text(report))
    if report.errors:
        raise tap.InputError(*report.errors)


def _text(report: "tap.Validation") -> str:
    facts = {key: f"{n:,.10g}" for key, n in report.counts.items() if n or key in _ALWAYS}
    facts["delays"] = ", ".join(f"{count:,} {family}" for family, count in report.delays.items())
    facts |= {key: f"{factor:g}" for key, factor in report.factors.items()}
    units = [f"{quantity} in {unit}" for quantity, unit in report.units.items() if unit]
    facts["units"] = ", ".join(units) or "none stated"
    lines = [report.name]
    lines += [
        f"  {key.replace('_', ' ').replace('od ', 'OD '):<18} {v}" for key, v in facts.items()
    ]
    lines += ["", "Junctions, and what decided them"] if report.junctions else []
    for control, reasons in report.junctions.items():
        decided = "; ".join(f"{count:,} by {reason}" for reason, count in reasons.items())
        lines.append(f"  {control:<12} {sum(reasons.values()):>6,}  {decided}")
    for title, notes in ("Assumed", report.assumptions), ("Warnings", report.warnings):
        lines += ["", title, *(f"  - {note}" for note in notes)] if notes else []
    count = len(report.warnings)
    verdict = f"Valid, with {count} warning{'s' * (count != 1)}." if count else "Valid."
    return "\n".join(
        map(printable, [*lines, "", "Cannot be solved as it is." if report.errors else verdict])
    )
