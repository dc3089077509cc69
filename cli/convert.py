"""tap convert"""

from typing import Annotated

import typer

import tap
from tap.cli.inputs import print_warnings, with_roads


@with_roads
def convert(
    network: "tap.Network",
    output: Annotated[
        str, typer.Argument(metavar="OUTPUT", help="A .yaml or .tntp file, or a GMNS folder.")
    ],
    allow_loss: Annotated[
        bool, typer.Option("--allow-loss", help="Drop what the target format cannot hold.")
    ] = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace files of the same names.")
    ] = False,
) -> None:
    """Write a network with its trips as YAML, GMNS or TNTP."""
    print_warnings(network.warnings)
    done = tap.convert(network, output, allow_loss=allow_loss, overwrite=overwrite)
    print_warnings([*(f"Dropped {loss}." for loss in done.losses), *done.notes])
    for path in done.files:
        print(f"Wrote {path}")
