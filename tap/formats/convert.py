"""`tap.convert` and the exchange with networkx. Nothing is dropped unasked."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tap.errors import InputError, shown
from tap.formats.context import ReadContext
from tap.formats.export import Output
from tap.formats.files import folded, os_errors, output_suffix, unpacked
from tap.formats.graphs import POSITION, graph_draft, trip_table
from tap.formats.load import build, finish
from tap.formats.registry import FORMATS, Writer
from tap.formats.staging import guarding_inputs, move_in, require_no_input, staged
from tap.model.network import Network, require_network
from tap.options import PathName

if TYPE_CHECKING:
    import networkx as nx


# --- Writes a network in another format: all of its files or none, and dropping nothing unasked.


@dataclass(frozen=True, kw_only=True)
class Conversion:
    """What `tap.convert` returns.

    Attributes:
        files: The files that were written.
        losses: What the format could not hold, and `allow_loss` dropped.
        notes: What else a reader of the files should know.
    """

    files: list[Path]
    losses: list[str]
    notes: list[str]


def convert(
    network: Network, output: PathName, *, allow_loss: bool = False, overwrite: bool = False
) -> Conversion:
    """Write a network with its trips as YAML, GMNS or TNTP: all of the files, or none.

    Args:
        network: The network, as `tap.load` returns it.
        output: A name that ends in .yaml or .tntp, or a folder for GMNS.
        allow_loss: Drop what the format cannot hold, which is otherwise refused.
        overwrite: Replace files of the same names, which is otherwise refused.

    Returns:
        What was written and what was dropped.

    Raises:
        InputError: Nothing was written, for the reasons given.
    """
    require_network(network)
    path = Path(output)
    with os_errors(path):
        title, write = _writer(str(output))
        plan = write(network, path)
        if plan.losses and not allow_loss:
            raise InputError(
                *(f"{path}: {title} cannot hold {loss}." for loss in plan.losses),
                "Nothing was written. Convert to YAML, which holds all, or give --allow-loss.",
            )
        plan.files |= dict.fromkeys(_other_spellings(plan))
        with guarding_inputs(network.inputs):
            require_no_input([path, *plan.files])
        _check_free(plan, path, overwrite)
        _write(plan)
    written = [file for file, write_file in plan.files.items() if write_file]
    return Conversion(files=written, losses=plan.losses, notes=plan.notes)


def _writer(output: str) -> tuple[str, Writer]:
    is_folder = Path(output).is_dir() or output.endswith(("/", os.sep))
    ending = "" if is_folder else output_suffix(Path(output))
    for entry in FORMATS.values():
        if output and entry.write and ending in entry.output_suffixes:
            return entry.title, entry.write
    endings = [e.output_suffixes[0] for e in FORMATS.values() if e.write and e.output_suffixes[0]]
    raise InputError(
        f"{output!r} names no format that tap writes. End it in {' or '.join(endings)}, "
        "or in / for a GMNS folder."
    )


def _other_spellings(plan: Output) -> list[Path]:
    """Files that a reader would take for those whose names must stay free, as packed ones."""
    folder = next(iter(plan.files)).parent
    free = {folded(path.name) for path in plan.files if plan.files[path] is None}
    entries = sorted(folder.iterdir()) if free and folder.is_dir() else []
    return [entry for entry in entries if folded(unpacked(entry).name) in free]


def _check_free(plan: Output, output: Path, overwrite: bool) -> None:
    taken = [path for path in plan.files if os.path.lexists(path)]
    if folders := [path for path in taken if path.is_dir()]:
        raise InputError(f"{folders[0]}: this is a folder. Give another name.")
    if taken and not overwrite:
        names = ", ".join(path.name for path in taken)
        raise InputError(f"{output}: it would replace {names}. Give another name, or --overwrite.")


def _write(plan: Output) -> None:
    writers = {path.name: write for path, write in plan.files.items() if write is not None}
    # Left by an earlier conversion, these would be read with this one.
    stale = [path.name for path in plan.files if path.name not in writers]
    commit = partial(move_in, names=list(writers), without=stale)
    with staged(next(iter(plan.files)).parent, commit) as stage:
        for name, write in writers.items():
            write(stage / name)


# --- Converts networkx graphs to networks and back.


def from_networkx(
    graph: nx.Graph[Any],
    *,
    demand: Any = None,
    road_classes: PathName | Mapping[str, Mapping[str, float]] | None = None,
) -> Network:
    """Build a network from a graph whose edges have the keys of YAML links, or OpenStreetMap tags.

    An undirected edge becomes two links. `graph.graph` may hold any other key of the YAML format.

    Args:
        graph: Any kind of networkx graph.
        demand: A trip table's path, a mapping of (origin, destination) to trips, a list of rows
            or a data frame.
        road_classes: Defaults by road class or link type, or a YAML file of them.
    """
    if not hasattr(graph, "is_multigraph"):
        raise InputError(f"graph: give a networkx graph, not {shown(graph)}.")
    context = ReadContext(road_classes=road_classes)
    trips = None if demand is None else [trip_table(demand, context)]
    return build(finish(graph_draft(graph, "graph", context, trips), context))


def to_networkx(network: Network) -> nx.MultiDiGraph[str]:
    """A graph with one edge for each link, under the link's id as its key.

    Nodes and edges have their YAML keys, and `graph.graph` has the rest, with the demand.

    Args:
        network: The roads and their trips.
    """
    import networkx as nx

    data = network.to_dict()
    nodes, links = data.pop("nodes"), data.pop("links")
    graph: nx.MultiDiGraph[str] = nx.MultiDiGraph()
    graph.graph.update(data)
    graph.add_nodes_from((node.pop("id"), node) for node in nodes)
    for position, link in enumerate(links):
        ends = link.pop("from"), link.pop("to")
        graph.add_edge(*ends, link["id"])
        graph.edges[*ends, link["id"]].update(link, **{POSITION: position})
    return graph
