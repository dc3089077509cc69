"""Link and turn flows from any tool: tables, TNTP flow files, arrays and data frames."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tap.arrays import Floats, Ints
from tap.checks.link_flows import BELOW_ZERO, Flows
from tap.errors import Errors, InputError, shown, suggestion
from tap.formats.context import ReadContext
from tap.formats.files import read_text, suffix
from tap.formats.table.cells import MISSING
from tap.formats.table.columns import COLUMN_NAMES
from tap.formats.table.text_table import TextTable, read_table
from tap.formats.table.write import escape, write_pieces
from tap.model.draft import Table
from tap.model.network import Network
from tap.model.schema import as_text
from tap.model.tables import REVERSE, class_pce, turn_key
from tap.options import PathName

# --- TNTP flow files: one row of tail, head and volume for each link.


def read_tntp_flows(path: Path, context: ReadContext, nodes: dict[str, int]) -> TextTable:
    """Rows of tail, head and flow, which some tools write as (tail,head) flow."""
    rows: list[list[str]] = []
    lines = []
    for number, line in enumerate(read_text(path, context).splitlines(), 1):
        text = line.partition("~")[0]
        cells = re.sub(r"[;:]|\((.*),(.*)\)", r" \1 \2 ", text).split()
        tabbed = [cell.strip() for cell in line.split("\t")]
        if len(tabbed) > 2 and tabbed[:2] != cells[:2] and all(n in nodes for n in tabbed[:2]):
            cells = tabbed  # an id holds a space or one of the separators
        is_header = not rows and not re.search(r"\d", text)
        if cells and not cells[0].startswith("<") and not is_header:
            rows.append([*cells, "", ""][:3])
            lines.append(number)
    blocks = [["\0".join(row[column] for row in rows)] if rows else [] for column in range(3)]
    return TextTable(str(path), ["from", "to", "flow"], 1, np.array(lines), "\t", context, blocks)


def write_tntp_flows(path: PathName, network: Network, flow: Floats, cost: Floats) -> None:
    """One row for each link, in the order of the network."""
    ids = np.array(network.nodes.ids, dtype=object)
    columns = ids[network.links.tail], ids[network.links.head], flow, cost
    write_pieces(path, ("From", "To", "Volume", "Cost"), [columns], delimiter="\t")


# --- Reads link and turn flows from any tool: a table or a TNTP flow file.

_ID, _FROM, _TO, _FLOW = (COLUMN_NAMES["flows"][key] for key in ("id", "from", "to", "flow"))
_BOTH_WAYS = [(f"{name}_ab", f"{name}_ba") for name in (*_FLOW, "pce")]
_BOTH_WAYS += [(f"ab_{name}", f"ba_{name}") for name in ("flow_pce", *_FLOW)]


def read_link_flows(network: Network, path: Path, context: ReadContext) -> Floats:
    """Vehicles by class, then link."""
    if suffix(path) == ".tntp":
        table = read_tntp_flows(path, context, network.nodes.index)
    else:
        table = read_table(path, context, expect=_ID + _FROM + _FLOW, known_ids=network.links.index)
    table = _row_for_each_direction(network, table)
    by_class = np.empty((len(network.class_names) or 1, len(network.links)))
    by_class[:, _links(network, table)] = _vehicles(network, table)
    return by_class


def _row_for_each_direction(network: Network, table: TextTable) -> TextTable:
    """Part rows such as `link_id, flow_ab, flow_ba` into a link and its reverse."""
    pairs = (pair for pair in _BOTH_WAYS if set(pair) <= set(table.keys))
    names, by_id = next(pairs, None), table.find(*_ID)
    if names is None or by_id is None or len(network.class_names) > 1 or not len(table):
        return table
    if set(_FLOW) & set(table.keys) and len(table) == len(network.links):
        return table
    index, rows = network.links.index, []
    cells = (table.texts(table.require(name)) for name in names)
    for line, link, ab, ba in zip(table.lines, _ids(table, by_id, index), *cells, strict=True):
        is_two_way = link + REVERSE in index
        used = [
            flow for flow in (ab, ba) if flow and flow.lower() not in MISSING and flow.strip("0.,")
        ]
        if is_two_way or len(used) == 2:
            rows += [(line, link, ab or ""), (line, link + REVERSE, ba or "")]
        else:  # a one-way link may run either way along its row
            rows.append((line, link, used[0] if used else "0"))
    lines, *columns = zip(*rows, strict=True)
    blocks = [["\0".join(column)] for column in columns]
    return replace(table, header=["id", "flow"], lines=np.array(lines), blocks=blocks, asked=set())


def read_turn_table(path: PathName, context: ReadContext) -> TextTable:
    return read_table(path, context, expect=("from", "to", *_FLOW))


def with_turns(network: Network, by_class: Floats, turns: TextTable | None) -> Flows:
    if turns is None or not len(network.turns):
        return Flows(by_class)
    return Flows(by_class, _turn_keys(network, turns), _vehicles(network, turns))


def _links(network: Network, table: TextTable) -> Ints:
    """Each row's link. Rows without ids go to parallel links in the order of the network."""
    links, nodes, errors = network.links, network.nodes.ids, Errors()
    ends = [
        (nodes[a], nodes[b]) for a, b in zip(links.tail.tolist(), links.head.tolist(), strict=True)
    ]
    by_id = table.find(*_ID)
    if by_id is None:
        table.require(*_FROM, remedy="Name the links by `id`, or by `from` and `to`.")
        table.require(*_TO)
    given = list(
        zip(
            *(_ids(table, table.find(*names), network.nodes.index) for names in (_FROM, _TO)),
            strict=True,
        )
    )
    ids = _ids(table, by_id, links.index)
    if by_id is None:
        between = defaultdict(list)
        for link in reversed(range(len(links))):
            between[ends[link]].append(link)
        found = [between[pair].pop() if between.get(pair) else -1 for pair in given]
    else:
        found = [links.index.get(name, -1) for name in ids]
        for row, name in enumerate(ids):  # both directions of a road may have its id
            reverse = links.index.get(name + REVERSE, -1)
            if found[row] >= 0 <= reverse and given[row] == ends[reverse] != ends[found[row]]:
                found[row] = reverse

    def unknown(row: int) -> str:
        if by_id is None:
            return f"the network has no further link from {given[row][0]} to {given[row][1]}."
        return f"the network has no link {shown(ids[row])}.{suggestion(ids[row], links.index)}"

    positions = np.array(found, dtype=np.intp)
    same = " Check that the flows are for this network."
    errors.add_rows(np.flatnonzero(positions < 0), table.place, lambda row: unknown(row) + same)
    errors.add_rows(
        [
            r
            for r, link in enumerate(found)
            if link >= 0 and all(given[r]) and given[r] != ends[link]
        ],
        table.place,
        lambda row: (
            f"link {shown(ids[row])} runs {' to '.join(ends[found[row]])} in the network.{same}"
        ),
    )
    count = np.bincount(positions[positions >= 0], minlength=len(links))
    for wrong, problem in (
        (count == 0, "has no row. Add it."),
        (count > 1, "has several rows. Keep one."),
    ):
        texts = {
            int(link): f"link {shown(links.ids[link])} {problem}" for link in np.flatnonzero(wrong)
        }
        errors.add_rows(list(texts), lambda _: table.source, texts.__getitem__)
    errors.raise_if_any()
    return positions


def _ids(table: TextTable, column: int | None, known: dict[str, int]) -> list[str]:
    """As typed where that is a known id, else without a spreadsheet's decimals."""
    pairs = zip(table.texts(column), table.ids(column), strict=True)
    return [str(text) if text in known else plain or "" for text, plain in pairs]


def _vehicles(network: Network, table: TextTable) -> Floats:
    """By class, then row."""
    classes, pce = network.class_names, class_pce(network)
    if len(classes) <= 1:
        return np.array([_amounts(table, table.require(*_FLOW)) / pce[0]])
    remedy = "With classes, give each one's vehicles in a column flow_<class>."
    columns = [  # an exact name comes first, since classes may differ in case alone
        table.header.index(key) if key in table.header else table.require(key, remedy=remedy)
        for key in (f"flow_{name}" for name in classes)
    ]
    vehicles = np.array([_amounts(table, column) for column in columns])
    if (total := table.find(*_FLOW)) is not None:
        errors, stated = Errors(), _amounts(table, total)
        errors.add_rows(
            np.flatnonzero(np.abs(stated - pce @ vehicles) > 1e-3 * stated.max(initial=0.0)),
            table.place,
            lambda row: (
                f"the flow is {stated[row]:.6g}, but the classes make {pce @ vehicles[:, row]:.6g} "
                "passenger-car equivalents. Correct it, or remove the column."
            ),
        )
        errors.raise_if_any()
    return vehicles


def _amounts(table: TextTable, column: int) -> Floats:
    values, errors = table.numbers(column), Errors()
    errors.add_rows(
        np.flatnonzero(~((values >= -BELOW_ZERO) & (values < np.inf))),
        table.place,
        lambda row: (
            f"{table.header[column]} is {'missing' if np.isnan(values[row]) else values[row]}. "
            "Give a finite number, 0 or more."
        ),
    )
    errors.raise_if_any()
    return np.maximum(values, 0.0)


def _turn_keys(network: Network, table: TextTable) -> Ints:
    links, errors = network.links, Errors()
    inbound, outbound = (
        np.array(
            [links.index.get(name, -1) for name in _ids(table, table.require(*names), links.index)],
            np.int64,
        )
        for names in (("from", "ib_link_id"), ("to", "ob_link_id"))
    )
    keys = turn_key(inbound, outbound, len(links))
    errors.add_rows(
        np.flatnonzero(
            (inbound < 0) | (outbound < 0) | (links.head[inbound] != links.tail[outbound])
        ),
        table.place,
        lambda _: "this is no turn of the network. Give the ids of two links that meet.",
    )
    errors.raise_if_any()
    if len(np.unique(keys)) < len(keys):
        raise InputError(f"{table.source}: a turn has several rows. Keep one.")
    return keys


# --- Takes link and turn flows that a program holds in arrays, mappings or data frames.


def link_vehicles(network: Network, given: Any) -> Floats:
    """By class, then link."""
    names = network.class_names
    if isinstance(given, Mapping) and names and given.keys() == set(names):
        return np.array([_by_link(network, given[name]) for name in names])
    if len(names) <= 1 and not isinstance(given, Mapping):
        return np.array([_by_link(network, given) / class_pce(network)[0]])
    wanted = f"a mapping with the keys {', '.join(names)}" if names else "one array"
    raise InputError(f"link_flow does not fit the network's classes. Give {wanted}.")


def turn_table(given: Any, context: ReadContext) -> TextTable:
    """From columns as in turns.csv, or a mapping of (from, to) to flow."""
    if isinstance(given, Mapping) and all(isinstance(k, tuple) and len(k) == 2 for k in given):
        ends = {key: [turn[end] for turn in given] for end, key in enumerate(("from", "to"))}
        given = ends | {"flow": list(given.values())}
    table = Table.from_data("turn_flows", given)
    blocks = [
        ["\0".join(escape(str(as_text(cell))) for cell in column)] if table.size else []
        for column in table.columns.values()
    ]
    lines = np.arange(1, table.size + 1)
    return TextTable("turn_flows", list(table.columns), 0, lines, ",", context, blocks)


def _by_link(network: Network, given: Any) -> Floats:
    ids = network.links.ids
    try:
        flow = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError):
        flow = np.zeros(0)
    if flow.shape != (len(ids),) or not np.all((flow >= -BELOW_ZERO) & (flow < np.inf)):
        raise InputError(f"link_flow must hold {len(ids):,} finite numbers, each 0 or more.")
    labels = list(given.keys()) if hasattr(given, "keys") else []  # as a pandas series has
    position = {as_text(label): row for row, label in enumerate(labels)}
    if labels != list(range(len(ids))) and position.keys() == set(ids):
        flow = flow[[position[link] for link in ids]]
    return np.maximum(flow, 0.0)
