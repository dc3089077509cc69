"""tap report"""

from pathlib import Path
from typing import Annotated

import typer

import tap

from .options import ValueOfTimeFlag, parsed, print_warnings

_SHOW = (
    "The map's view: change, benefit, congestion, capacity, junctions, counts, sensitivity, "
    "select-link or select-link:ID."
)
_CROP = (
    "The map's area: all, a street's name, a link's id, or WEST,SOUTH,EAST,NORTH. A comparison "
    "opens on the area that changed."
)
_BACKGROUND = "Map tiles for the page, with {z}, {x} and {y}. The page then needs the network."


def report(
    result: Annotated[
        Path, typer.Argument(metavar="RESULT_DIR", help="A folder from tap solve --out.")
    ],
    out: Annotated[
        Path,
        typer.Option(metavar="FILE", help="The report as .html, or its map as .png or .svg."),
    ],
    base: Annotated[
        Path | None, typer.Option(metavar="RESULT_DIR", help="Show the change from this result.")
    ] = None,
    value_of_time: ValueOfTimeFlag = None,
    show: Annotated[str | None, typer.Option(metavar="VIEW", help=_SHOW)] = None,
    crop: Annotated[str | None, typer.Option(metavar="AREA", help=_CROP)] = None,
    background: Annotated[str | None, typer.Option(metavar="URL", help=_BACKGROUND)] = None,
    background_credit: Annotated[
        str | None, typer.Option(metavar="TEXT", help="The credit that those tiles ask for.")
    ] = None,
) -> None:
    """Turn a result into a web page with a map, which works offline."""
    warnings = tap.write_report(
        result,
        out,
        base=base,
        show=show,
        crop=crop,
        value_of_time=parsed(value_of_time),
        background=background,
        background_credit=background_credit,
    )
    print_warnings(warnings)
    print(f"Wrote {out}")
