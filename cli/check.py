"""tap check"""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

import tap
from tap.cli.inputs import print_warnings, reads_tables, with_network
from tap.cli.options import AsJson, with_options
from tap.formats.text.json_write import as_json
from tap.options import ReadOptions, SolveOptions


@with_network
@with_options("solving", SolveOptions, gap=1e-6)
@reads_tables("flows", "turn_flows")
def check(
    network: "tap.Network",
    flows: Annotated[
        Path,
        typer.Argument(
            metavar="FLOWS", help="Link flows: a CSV file, a TNTP flow file or a result folder."
        ),
    ],
    reading: ReadOptions,
    solving: SolveOptions,
    json: AsJson = False,
    turn_flows: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: the turns.csv of a result.")
    ] = None,
) -> None:
    """Test whether flows from any tool are an equilibrium. Exits with 1 if not."""
    from tap.cli.display import describe_verdict
    from tap.flow_check import check_with
    from tap.formats.reading import Reading

    notes = Reading(**reading.keywords())
    verdict = check_with(network, flows, turn_flows, notes, solving)
    print_warnings(notes.warnings)
    if json:
        print(as_json({"is_equilibrium": verdict.is_equilibrium, **asdict(verdict)}))
    else:
        heading = _heading(verdict, solving.objective)
        print(describe_verdict(f"{flows}: {heading}", verdict))
    raise typer.Exit(0 if verdict.is_equilibrium else 1)


def _heading(verdict: "tap.Verdict", objective: str) -> str:
    claim = "an equilibrium" if objective == "user" else "a system optimum"
    if not verdict.is_equilibrium:
        return f"NOT shown to be {claim}"
    return f"unproven: {claim} if {verdict.assumption}" if verdict.assumption else claim
