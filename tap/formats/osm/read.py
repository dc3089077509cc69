"""Reads an OpenStreetMap extract as the network that cars may drive."""

import re
from pathlib import Path

import numpy as np

from tap.errors import InputError
from tap.formats.context import ReadContext
from tap.formats.links.road_defaults import CREDIT
from tap.formats.osm.extract import Extract, read_extract
from tap.formats.osm.simplify import Chains, Steps, find_steps, link_columns, link_ids, merge
from tap.formats.osm.tags import UNITS, TagRules, is_off_ground
from tap.formats.osm.turns import (
    Controls,
    car_restrictions,
    find_controls,
    restricted_routes,
    turn_table,
    turning_places,
    via_nodes,
)
from tap.formats.trips.snap import named_zones
from tap.model.draft import Coded, Column, Draft, Table

_SUFFIXES = re.compile(r"(\.(osm|pbf|gz|bz2))+$", re.IGNORECASE)
_NODE_ID = re.compile(r"-?[0-9]{1,18}")


def read_osm(path: Path, context: ReadContext, demand: list[Table] | None) -> Draft:
    source, rules = str(path), TagRules(context)
    if context.use("length_unit"):
        context.warn("--length-unit", "it has no effect, since lengths are measured on the map.")
    extract = read_extract(path, rules.roads)
    steps = find_steps(extract, rules)
    _require_roads(steps, source)
    restrictions, controls = car_restrictions(extract, rules), find_controls(steps, rules)
    wanted = [
        *via_nodes(extract, restrictions),
        *turning_places(extract.node_tags),
        *controls.at_node,
        *extract.node_positions(_trip_ends(demand, context)),
    ]
    chains = merge(steps, np.array(wanted, dtype=np.intp))
    ids = link_ids(chains)
    turns = turn_table(chains, restricted_routes(chains, restrictions, rules), ids, source)
    nodes, links = _tables(chains, ids, controls, rules, source)

    rules.unapplied["car ferries"] = extract.car_ferries
    rules.take_notes(source)
    _note_omissions(extract, steps, controls, context, source)
    name = _SUFFIXES.sub("", path.name)
    settings = {"name": name, "crs": "EPSG:4326", "units": dict(UNITS), "credit": CREDIT}
    settings |= rules.settings
    return Draft(links, nodes, demand or [], turns, settings, source, off_ground=_off_ground(steps))


def _off_ground(steps: Steps) -> set[str]:
    """The nodes all of whose roads are bridges or tunnels."""
    extract = steps.extract
    is_off = np.array(list(map(is_off_ground, extract.tag_sets)))[extract.ways.tag_set][steps.way]
    found = np.zeros(len(extract.node_ids), dtype=bool)
    found[steps.tail[is_off]] = found[steps.head[is_off]] = True
    found[steps.tail[~is_off]] = found[steps.head[~is_off]] = False
    return set(map(str, extract.node_ids[found].tolist()))


def _require_roads(steps: Steps, source: str) -> None:
    if len(steps.tail):
        return
    problem = "it has no road that cars may use. Export an area with its `highway` ways."
    if len(steps.extract.x) and np.isnan(steps.extract.x).all():
        problem = "it has roads, but none of their nodes. Export the ways with their nodes."
    raise InputError(f"{source}: {problem}")


def _trip_ends(demand: list[Table] | None, context: ReadContext) -> list[int]:
    """The nodes that trips name, which must not be merged away."""
    named = named_zones(demand or []) if context.zones is None else ()
    return [int(zone) for zone in named if _NODE_ID.fullmatch(zone)]


def _tables(
    chains: Chains, ids: list[str], controls: Controls, rules: TagRules, source: str
) -> tuple[Table, Table]:
    """The nodes and the links."""
    extract = chains.steps.extract
    is_used = np.zeros(len(extract.node_ids), dtype=bool)
    is_used[chains.tail] = is_used[chains.head] = True
    row = np.cumsum(is_used, dtype=np.int32) - 1
    node_ids = list(map(str, extract.node_ids[is_used].tolist()))
    nodes: dict[str, Column] = {"id": node_ids, "x": extract.x[is_used], "y": extract.y[is_used]}
    links: dict[str, Column] = {
        "id": ids,
        "from": Coded(node_ids, row[chains.tail]),
        "to": Coded(node_ids, row[chains.head]),
        **link_columns(chains, rules),
    }
    if controls.at_node:
        nodes["control"] = _sparse(len(node_ids), {row[n]: c for n, c in controls.at_node.items()})
    if controls.at_step:
        by_link = {chains.link[step]: control for step, control in controls.at_step.items()}
        links["control"] = _sparse(len(ids), by_link)
    return Table("nodes", len(node_ids), nodes, source), Table("links", len(ids), links, source)


def _sparse(size: int, by_row: dict[int, str]) -> list[str | None]:
    column: list[str | None] = [None] * size
    for row, value in by_row.items():
        column[row] = value
    return column


def _note_omissions(
    extract: Extract, steps: Steps, controls: Controls, context: ReadContext, source: str
) -> None:
    ways = extract.ways
    missing = np.concatenate([[0], np.cumsum(np.isnan(extract.x)[ways.nodes])])
    is_clipped = np.diff(missing[ways.first]) > 0
    is_driven = np.bincount(steps.way, minlength=len(ways.ids)) > 0
    counts = {
        "roads closed to cars": int((~is_driven & ~is_clipped).sum()),
        "the parts of roads whose nodes the extract lacks": int(is_clipped.sum()),
        **controls.left_out,
    }
    if listed := ", ".join(f"{what} ({count:,})" for what, count in counts.items() if count):
        context.assume(source, f"left out: {listed}.")
    if barriers := int(steps.is_barrier.sum()):
        context.assume(source, f"cars cannot pass {barriers:,} barriers, such as bollards.")
