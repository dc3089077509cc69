"""tap streets"""

from itertools import groupby
from operator import itemgetter
from typing import Annotated

import typer

import tap
from tap.cli.columns import table, wrapped
from tap.cli.inputs import with_roads
from tap.cli.options import AsJson
from tap.formats.text.json_write import as_json

_MOST_LINKS = 40  # of several names; beyond this, only the names are listed
_MOST_NAMES = 30


@with_roads
def streets(
    network: "tap.Network",
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="All or part of it. Case and accents are ignored.")
    ],
    json: AsJson = False,
) -> None:
    """Find the link ids of a street or a bridge by its name."""
    from tap.model.streets import streets as find_streets

    rows = find_streets(network, name)
    print(as_json(rows) if json else _describe(rows, name))


def _describe(rows: list[dict[str, str]], asked: str) -> str:
    from tap.model.streets import folded

    by_name = {name: list(own) for name, own in groupby(rows, itemgetter("name"))}
    is_exact = folded(rows[0]["name"]) == folded(asked)
    if len(by_name) == 1 or (len(rows) <= _MOST_LINKS and not is_exact):
        return _links(rows)
    title = "Other names fit too" if is_exact else f"{len(by_name):,} names fit"
    blocks = [_links(by_name.pop(rows[0]["name"]))] if is_exact else []
    body = [[len(own), name] for name, own in by_name.items()][:_MOST_NAMES]
    more = f"\n  ... and {len(by_name) - len(body):,} more" * (len(by_name) > len(body))
    listed = f"{title}. Give one in full for its links.\n{table(['links', 'name'], body)}{more}"
    return "\n\n".join([*blocks, listed])


def _links(rows: list[dict[str, str]]) -> str:
    """A block for each direction, and in it a line from each cross street to the next."""
    from tap.model.streets import place_between

    blocks = []
    for (_, label), stretch in groupby(rows, itemgetter("street", "stretch")):
        lines = wrapped(label, "", "    ")
        parts = [
            (place_between(*ends), ", ".join(row["id"] for row in links))
            for ends, links in groupby(stretch, itemgetter("after", "before"))
        ]
        for place, ids in parts:
            lines += wrapped(f"{place}: {ids}" if place and len(parts) > 1 else ids, "  ", "      ")
        blocks.append("\n".join(lines))
    return "\n\n".join(blocks)
