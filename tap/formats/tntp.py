"""Reads and writes the net, trips and node files of Transportation Networks for Research."""

import re
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from tap.arrays import Floats, Ints
from tap.errors import Errors, InputError, shown
from tap.formats import files
from tap.formats.context import ReadContext
from tap.formats.export import BprNetwork, Output, long_rows
from tap.formats.files import find_file, unpacked
from tap.formats.table.columns import TNTP_HEADINGS, may_matter, says_nothing
from tap.formats.table.text_table import read_table
from tap.formats.table.write import write_columns
from tap.formats.tntp_syntax import FACTORS, TntpFile, open_tntp, read_trips
from tap.formats.trips.snap import named_zones
from tap.model.draft import Coded, Column, Draft, Table
from tap.model.network import Network
from tap.model.schema import as_text
from tap.model.units import symbol

# --- Tells what each column of a net file holds: by its heading, or else by its position.

COLUMNS = (
    *("from", "to", "capacity", "length", "free_flow_time"),
    *("alpha", "beta", "speed", "toll", "type"),
)
REQUIRED = COLUMNS[:5]
_FIXED = 8  # the columns after these vary in meaning from file to file
_UNIT = re.compile(r"\s*[(\[][^)\]]*[)\]]")
_PHRASE = re.compile(  # one heading, where spaces part both the headings and their words
    r"(?:\w+ node\b|free.?flow (?:travel )?\w+|(?:ff|critical) speed|speed limit|link \w+"
    r"|[^\s;(\[]+)(?:\s*[(\[][^)\]]*[)\]])?"
)


def headings(line: str) -> list[str]:
    line = line.strip("~ \t").lower()
    cells = line.split("\t") if line.count("\t") > 3 else _PHRASE.findall(line)
    return [cell.strip(" ;") for cell in cells if cell.strip(" ;")]


def link_keys(file: TntpFile, context: ReadContext) -> list[str | None]:
    """By column: the key of what it holds, or None. It goes as far as the last that has a key."""
    names = headings(file.comment)
    named = _named_keys(names)
    if sum(key is not None for key in named) < 3:  # a comment, and no header
        names, named = [], []
    width = file.width or len(COLUMNS)
    keys: list[str | None] = [
        named[c] or (usual if c < _FIXED and usual not in named else None)
        if c < len(named)
        else (None if usual in named else usual)
        for c, usual in enumerate([*COLUMNS, *[None] * (len(named) - len(COLUMNS))])
    ]
    if tuple(keys[:_FIXED]) != COLUMNS[:_FIXED]:
        keys = _reordered(file, names, keys, width, context)
    _note_unused(file, names, keys, width, context)
    while len(keys) > len(COLUMNS) and keys[-1] is None:
        keys.pop()
    return keys


def _plain(name: str) -> str:
    return " ".join(re.split(r"[\s_-]+", _UNIT.sub("", name)))


def _named_keys(names: list[str]) -> list[str | None]:
    """BPR's factor and power go by B and power, alpha and beta, a and b, or beta and power."""
    plain = [_plain(name) for name in names]
    keys: list[str | None] = []
    for column, name in enumerate(plain):
        key = next((key for key, form in TNTP_HEADINGS.items() if re.fullmatch(form, name)), None)
        if name == "b" and column > 1:
            key = "beta" if {"a", "alpha"} & set(plain[2:]) else "alpha"
        if name == "beta" and "power" in plain:
            key = "alpha"
        keys.append(None if key in keys else key)
    return keys


def _reordered(
    file: TntpFile, names: list[str], keys: list[str | None], width: int, context: ReadContext
) -> list[str | None]:
    """The keys of a file whose header departs from the order of TNTP."""
    order = ", ".join(COLUMNS)
    if len(names) != width:
        context.warn(
            file.source,
            f"its header names {len(names)} columns in an order of its own, but its rows have "
            f"{width}. They were read as {order}. Correct the header.",
        )
        return list(COLUMNS)
    for key in (key for key in REQUIRED if key not in keys[:width]):
        raise InputError(
            f"{file.source}: its header {shown(' '.join(names))} has no column for `{key}`. "
            f"Give the columns {order}."
        )
    if any(key and key != usual for key, usual in zip(keys, COLUMNS[:7], strict=False)):
        context.warn(
            file.source,
            "its columns were read by their headings, which are not in the order of TNTP: "
            f"{order}. Other tools go by that order, so check that the header is right.",
        )
    return keys


def _note_unused(
    file: TntpFile, names: list[str], keys: list[str | None], width: int, context: ReadContext
) -> None:
    for column in range(min(width, len(COLUMNS) + 20)):
        key = keys[column] if column < len(keys) else None
        name = names[column] if column < len(names) else ""
        if column < len(COLUMNS) and name and COLUMNS[column] not in keys:
            note = f"column {column + 1} is {shown(name)}, so links have no {COLUMNS[column]}."
            context.assume(file.source, note)
        if key or not may_matter("tntp", _plain(name)):
            continue
        if not says_nothing(name, (row[column] for row in file.cells if column < len(row))):
            context.warn(
                file.source,
                f"nothing uses column {column + 1}{f', {shown(name)}' if name else ''}. If it "
                "bears on the costs, give the links as CSV, whose columns a delay can name.",
            )


# --- Reads a TNTP net file, with the trips and node files beside it.

_TAGS = ("FIRST THRU NODE", "CRS", "CREDIT", "DRIVING SIDE", "SKETCH", *FACTORS.values())
_UNIT_COLUMNS = {"length": 3, "time": 4, "speed": 7, "toll": 8}
_NET = re.compile(r"(.*(?:(?<![A-Za-z])|(?<=[a-z])(?=N)))(?i:net(?:work)?)(?![a-z])(.*)")


def read_tntp(path: Path, context: ReadContext, demand: list[Table] | None) -> Draft:
    """The node file beside it is read too, and without `demand` so is the trips file."""
    file = open_tntp(path, context)
    if file.data[file.start : file.start + 100].lstrip().lower().startswith(b"origin"):
        raise InputError(f"{path}: this is a trip table. Give the net file, and this as --demand.")
    file.note_metadata(_TAGS, context)
    keys = link_keys(file, context)
    values, lines = file.rows(keys, least=1 + max(map(keys.index, REQUIRED)))
    by_key = {key: column for key, column in zip(keys, values.T, strict=True) if key}
    tail, head = (file.node_numbers(by_key.pop(end), lines) for end in ("from", "to"))
    if side_file := _beside(path, "toll", "tolls", "turn", "turns"):
        remedy = "Tolls are the net file's column `toll`, and turns go under `turns` in YAML."
        context.warn(side_file, f"nothing uses this file. {remedy}")
    if demand is None:
        trips_file = _beside(path, "trips", "trip", "od")
        demand = [read_trips(trips_file, context)] if trips_file else []
    node_file = _beside(path, "node", "nodes")
    located, points = _points(node_file, context) if node_file else (tail[:0], values[:0, :2])

    linked = np.union1d(tail, head)
    zones = _zones(file, linked, demand, context)
    numbers = np.union1d(np.union1d(linked, zones), located)
    ids = [str(number) for number in numbers.tolist()]
    x, y = np.full((2, len(ids)), np.nan)
    x[np.searchsorted(numbers, located)], y[np.searchsorted(numbers, located)] = points.T
    nodes: dict[str, Column] = {"id": ids, "x": x, "y": y}
    nodes["through"] = _through(file, numbers, context)

    by_key["capacity"] = _capacities(file, by_key, lines, context)
    links = _link_columns(by_key)
    links["from"], links["to"] = (Coded(ids, np.searchsorted(numbers, end)) for end in (tail, head))
    if labels := find_file(path.parent, labels_file(unpacked(path), "links").name):
        links |= _street_names(labels, tail, head, context)
    _compare_counts(file, len(lines), len(linked), context)
    return Draft(
        links=Table("links", len(lines), links, file.source, lines),
        nodes=Table("nodes", len(ids), nodes, str(node_file or path)),
        demand=demand,
        settings=_settings(file, path, context) | {"zones": [str(z) for z in zones.tolist()]},
        source=file.source,
    )


def _points(path: Path, context: ReadContext) -> tuple[Ints, Floats]:
    """The numbers of the nodes in a node file, and their coordinates."""
    file = open_tntp(path, context)
    values, lines = file.rows(("node", "x", "y"), least=3)
    numbers = file.node_numbers(values[:, 0], lines)
    repeated = np.ones(len(numbers), dtype=bool)
    repeated[np.unique(numbers, return_index=True)[1]] = False
    errors = Errors()
    errors.add_rows(
        np.flatnonzero(repeated),
        lambda row: f"{path}, line {lines[row]}",
        lambda row: f"node {numbers[row]} is listed twice. Keep one.",
    )
    errors.raise_if_any()
    y_is_first = re.search(r"(?i)\b(y|lat|latitude)\s+(x|lon|lng|longitude)\b", file.comment)
    return numbers, values[:, [2, 1] if y_is_first else [1, 2]]


def read_node_table(path: Path, context: ReadContext) -> Table:
    """The nodes of a node file, or those of a net file."""
    if "NUMBER OF LINKS" in open_tntp(path, context).metadata:
        return read_tntp(path, context, []).nodes or Table("nodes", 0, {})
    numbers, points = _points(path, context)
    ids = [str(number) for number in numbers.tolist()]
    return Table("nodes", len(ids), {"id": ids, "x": points[:, 0], "y": points[:, 1]}, str(path))


def companion(path: Path, kind: str) -> str:
    """The name of a net file's companion: City_trips.tntp for City_net.tntp and for City.tntp."""
    name = _NET.fullmatch(path.stem)
    return (f"{name[1]}{kind}{name[2]}" if name else f"{path.stem}_{kind}") + path.suffix


def labels_file(path: Path, kind: str) -> Path:
    """Where a conversion keeps what TNTP has no column for."""
    return path.with_name(companion(path, kind)).with_suffix(".labels.csv")


def _street_names(path: Path, tail: Ints, head: Ints, context: ReadContext) -> dict[str, Column]:
    """The rows' ends show that they are still those of the net file."""
    try:
        table = read_table(path, context, expect=("tntp_link",))
    except InputError as error:  # the network is whole without them
        context.warn(path, f"it cannot be read, so its names are unused. {error.faults[0]}")
        return {}
    name, *ends = map(table.find, ("name", "init_node", "term_node"))
    if name is None or None in ends:
        return {}
    if [table.ids(end) for end in ends] != [list(map(str, end.tolist())) for end in (tail, head)]:
        remedy = "Give it the net file's links in their order, or remove it."
        context.warn(path, f"its links are not the net file's, so its names are unused. {remedy}")
        return {}
    return {"name": table.texts(name)}


def _beside(path: Path, *kinds: str) -> Path | None:
    names = [companion(unpacked(path), kind) for kind in kinds]
    return find_file(path.parent, *names, *(str(Path(name).with_suffix(".tntp")) for name in names))


def _capacities(
    file: TntpFile, by_key: dict[str, Floats], lines: Ints, context: ReadContext
) -> Floats:
    """Of whole links, which is what TNTP means unless --capacity-per says otherwise."""
    capacity, lanes = by_key["capacity"], by_key.get("lanes")
    header = f"{file.metadata.get('ORIGINAL HEADER', '')} {file.comment}".lower()
    says_per_lane = re.search(r"per[ _]lane|/ ?(lane|ln)\b|phpl\b", header)
    if lanes is not None and context.use("capacity_per") == "lane":
        errors = Errors()
        errors.add_rows(
            np.flatnonzero(~(lanes > 0)),
            lambda row: f"{file.source}, line {lines[row]}",
            lambda _: "the link has no lanes, which --capacity-per lane needs. Give more than 0.",
        )
        errors.raise_if_any()
        context.assume(
            file.source, "its capacities are per lane, and were multiplied by the lanes."
        )
        return capacity * lanes
    if says_per_lane and context.capacity_per == "link":
        context.use("capacity_per")
    elif says_per_lane:
        remedy = "--capacity-per lane multiplies them by the lanes"
        if lanes is None:
            remedy = "If that is wrong, add a column `lanes` and give --capacity-per lane"
        context.warn(
            file.source,
            "its header says that capacities are per lane, but they were taken as those of whole "
            f"links, as TNTP defines them. {remedy}; --capacity-per link confirms them.",
        )
    return capacity


def _link_columns(by_key: dict[str, Floats]) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    for key, column in by_key.items():
        if key == "type" and not np.isnan(column).any():
            kinds, codes = np.unique(column, return_inverse=True)
            columns[key] = Coded([as_text(kind) for kind in kinds.tolist()], codes)
        elif key in REQUIRED or not np.isnan(column).all():
            columns[key] = np.ascontiguousarray(column)
    return columns


def _zones(file: TntpFile, linked: Ints, demand: list[Table], context: ReadContext) -> Ints:
    count = int(file.number("NUMBER OF ZONES") or 0)
    if count > files.ZONES:
        raise InputError(
            f"{file.source}: <NUMBER OF ZONES> passes the limit of {files.ZONES:,}. Correct it."
        )
    zones, named = np.arange(1, count + 1), named_zones(demand)
    if count and (2 * np.isin(zones, linked).sum() >= count or named <= set(map(str, zones))):
        return zones
    context.assume(
        file.source, "it numbers no zones from 1, so they are the nodes that trips name."
    )
    return linked[[str(node) in named for node in linked.tolist()]]


def _through(file: TntpFile, numbers: Ints, context: ReadContext) -> list[bool]:
    first = file.number("FIRST THRU NODE")
    if first is None:
        context.assume(file.source, "it has no <FIRST THRU NODE>, so trips may pass through zones.")
    through: list[bool] = (numbers >= (first if first and first > 1 else 0)).tolist()
    return through


def _settings(file: TntpFile, path: Path, context: ReadContext) -> dict[str, Any]:
    names = headings(file.metadata.get("ORIGINAL HEADER", ""))
    units = {
        quantity: symbol(unit[1])
        for quantity, column in _UNIT_COLUMNS.items()
        if column < len(names)
        and (quantity != "toll" or "toll" in names[column])
        and (unit := re.search(r"\((\w[\w /]*)\)", names[column]))
    }
    factors = {key: file.number(tag) for key, tag in FACTORS.items()}
    name = re.sub(r"(?i)[_.-]net(work)?", "", unpacked(path).stem)
    sketch = {"sketch": True} if file.number("SKETCH") else {}
    return sketch | {
        "name": name,
        "units": units,
        "credit": file.metadata.get("CREDIT") or None,
        "driving_side": file.metadata.get("DRIVING SIDE", "").lower() or None,
        "crs": file.metadata.get("CRS") or None,
        **factors,
    }


def _compare_counts(file: TntpFile, links: int, nodes: int, context: ReadContext) -> None:
    stated = file.number("NUMBER OF LINKS")
    if stated is not None and stated != links:
        context.warn(
            file.source,
            f"<NUMBER OF LINKS> is {stated:,.0f}, but the file has {links:,}. "
            "Check that it is whole.",
        )
    stated = file.number("NUMBER OF NODES")
    if stated is not None and stated != nodes:
        note = context.warn if stated < nodes else context.assume
        note(file.source, f"<NUMBER OF NODES> is {stated:,.0f}, and the links join {nodes:,}.")


# --- Writes TNTP net, trips and node files.

_WHOLE = re.compile(r"0|[1-9][0-9]{0,14}")
_WRITTEN_HEADINGS = {  # each column, and the quantity whose unit it is in
    "init_node": "",
    "term_node": "",
    "capacity": "",
    "length": "length",
    "free_flow_time": "time",
    "b": "",
    "power": "",
    "speed": "speed",
    "toll": "toll",
    "link_type": "",
}
_ENTRIES_ON_A_LINE = 5
_LARGEST_NODE = 2**31 - 1  # that other tools can hold


def plan_tntp(network: Network, path: Path) -> Output:
    writer = _Writer(network)
    labels = writer.labels()
    trips, node = (path.with_name(companion(path, kind)) for kind in ("trips", "node"))
    plan = Output({path: writer.net, trips: writer.trips}, writer.losses, writer.notes)
    plan.files[node] = None if np.isnan(network.nodes.x).all() else writer.points
    for kind, columns in zip(("links", "nodes"), labels, strict=True):
        file = labels_file(path, kind)
        plan.files[file] = None
        if columns:
            plan.files[file] = partial(write_columns, columns=columns)
            kept = ", ".join(key for key in list(columns)[1:] if key not in _WRITTEN_HEADINGS)
            plan.notes.append(f"TNTP has no column for {kept}, so they are kept in {file.name}.")
    return plan


class _Writer:
    def __init__(self, network: Network) -> None:
        self.network, self.flat = network, BprNetwork(network)
        self.losses = self.flat.losses
        self.notes: list[str] = []
        if (hours := network.settings.period_hours) != 1:
            self.notes.append(f"TNTP has no period, so capacities are those of {hours:g} hours.")
        links = network.links
        self.kept = np.flatnonzero(~links.closed)
        self.zone_nodes = np.array([nodes[0] for nodes in self.flat.members], dtype=np.int64)
        self.numbers, self.first_through = self._numbering()
        self.link_ids = [links.ids[row] for row in self.kept]
        self.renumbers_links = self.link_ids != [str(n + 1) for n in range(len(self.kept))]
        self.types = [links.types[row] for row in self.kept]
        self.renumbers_types = not all(
            kind is None or _WHOLE.fullmatch(kind) for kind in self.types
        )
        preloaded = network.link_values("preload", 0.0) > 0
        several = sum(len(nodes) > 1 for nodes in self.flat.members)
        for lost, what in (
            (len(network.turns), f"the turn penalties and bans ({len(network.turns):,})"),
            (preloaded.any(), f"the preload of {self.flat.links_named(preloaded)}"),
            (links.closed.any(), f"what is closed: {self.flat.links_named(links.closed)}"),
            (several, f"all but the first node of {several:,} zones with several nodes"),
            (self.renumbers_links, "the link ids, as TNTP knows a link by its position"),
        ):
            if lost:
                self.losses.append(what)

    def _numbering(self) -> tuple[Any, int]:
        """TNTP wants the zones as nodes 1 to n, and the nodes without through traffic first."""
        nodes, zones = self.network.nodes, self.network.zones
        stops, whole = ~nodes.through, all(map(_WHOLE.fullmatch, nodes.ids))
        numbers = np.array([int(node) if whole else 0 for node in nodes.ids], dtype=np.int64)
        first_through = int(numbers[stops].max(initial=0)) + 1
        fits = (
            whole
            and zones.ids == [nodes.ids[node] for node in self.zone_nodes]
            and sorted(numbers[self.zone_nodes].tolist()) == list(range(1, len(zones) + 1))
            and np.array_equal(stops, (numbers < first_through) & (first_through > 1))
        )
        usable = (numbers >= 1) & (numbers <= _LARGEST_NODE)
        if fits and usable.all():
            return numbers, first_through
        if fits:  # the zones keep their numbers, and the other nodes their order
            self.notes.append(f"Nodes were renumbered, as tools take 1 to {_LARGEST_NODE:,} alone.")
        else:
            self.losses.append("the node and zone ids, as TNTP numbers its zones first, from 1")
        is_zone = np.isin(np.arange(len(nodes)), self.zone_nodes)
        order = np.lexsort((*([numbers, ~usable] if fits else []), ~stops, ~is_zone))
        numbers[order] = np.arange(1, len(nodes) + 1)
        leading = int(np.cumprod(stops[order]).sum())
        if leading < stops.sum():
            self.losses.append(f"`through: false` on {stops.sum() - leading:,} nodes")
        return numbers, leading + 1

    def labels(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """What describes the links and the nodes, and has no place in the TNTP files."""
        network, links, nodes = self.network, self.network.links, self.network.nodes
        lanes = network.link_values("lanes", 1.0)[self.kept]
        of_links = {
            "id": self.link_ids if self.renumbers_links else (),
            "type": self.types if self.renumbers_types else (),
            "lanes": lanes.tolist() if (lanes != 1).any() else (),
            "name": [links.names[row] for row in self.kept],
            "geometry": [links.geometry[row] for row in self.kept],
        }
        if any(of_links["name"]):  # by which the reader knows that the names still fit
            ends = {"init_node": links.tail, "term_node": links.head}
            of_links |= {key: self.numbers[end[self.kept]].tolist() for key, end in ends.items()}
        zones = np.array([*network.zones.ids, None], dtype=object)[network.zones.of_node].tolist()
        numbers = [str(number) for number in self.numbers.tolist()]
        rows = zip(numbers, nodes.ids, zones, strict=True)
        changed = any(node != number or zone not in (None, number) for number, node, zone in rows)
        of_nodes = ({"id": nodes.ids, "zone": zones} if changed else {}) | {"name": nodes.names}
        return (
            _with_numbers("tntp_link", range(1, len(self.kept) + 1), of_links),
            _with_numbers("tntp_node", numbers, of_nodes),
        )

    def net(self, path: Path) -> None:
        network, settings, links = self.network, self.network.settings, self.network.links
        units = {key: " ".join(unit.split()) for key, unit in settings.units if unit}
        named = (
            f"{name} ({units[q]})" if q in units else name for name, q in _WRITTEN_HEADINGS.items()
        )
        metadata = {
            "NUMBER OF ZONES": len(network.zones),
            "NUMBER OF NODES": int(self.numbers.max()),  # other tools size their arrays by it
            "FIRST THRU NODE": self.first_through,
            "NUMBER OF LINKS": len(self.kept),
            **{
                tag: getattr(settings, key)
                for key, tag in FACTORS.items()
                if getattr(settings, key)
            },
            **({"CRS": " ".join(settings.crs.split())} if settings.crs else {}),
            **({"CREDIT": " ".join(settings.credit.split())} if settings.credit else {}),
            **({"DRIVING SIDE": settings.driving_side} if settings.driving_side else {}),
            **({"ORIGINAL HEADER": "~\t" + "\t".join(named)} if units else {}),
        }
        codes = {kind: code for code, kind in enumerate(dict.fromkeys(self.types), 1)}
        types = [codes[kind] if self.renumbers_types else kind or 1 for kind in self.types]
        values = {key: network.link_values(key, 0.0) for key in ("length", "speed", "toll")}
        values |= self.flat.bpr | {"capacity": self.flat.period_capacity}
        order = ("capacity", "length", "free_flow_time", "alpha", "beta", "speed", "toll")
        columns = self.numbers[links.tail], self.numbers[links.head], *map(values.get, order)
        rows = long_rows(*(np.asarray(column)[self.kept] for column in columns), np.array(types))
        with path.open("w", encoding="utf-8") as file:
            file.write(_head(metadata) + "~" + _row(_WRITTEN_HEADINGS))
            file.writelines(map(_row, rows))

    def trips(self, path: Path) -> None:
        flat, numbers = self.flat, self.numbers[self.zone_nodes]
        origin, destination = numbers[flat.origin], numbers[flat.destination]
        order = np.lexsort((destination, origin))
        rows = long_rows(origin[order], destination[order], flat.trips[order])
        metadata = {"NUMBER OF ZONES": len(numbers), "TOTAL OD FLOW": float(flat.trips.sum())}
        if self.network.settings.sketch:
            metadata["SKETCH"] = 1
        with path.open("w", encoding="utf-8") as file:
            file.write(_head(metadata))
            for zone, group in groupby(rows, key=lambda row: row[0]):
                entries = [f"\t{end} : {trips!r};" for _, end, trips in group]
                file.write(f"\nOrigin {zone}\n")
                for start in range(0, len(entries), _ENTRIES_ON_A_LINE):
                    file.write("".join(entries[start : start + _ENTRIES_ON_A_LINE]) + "\n")

    def points(self, path: Path) -> None:
        nodes = self.network.nodes
        order = np.argsort(self.numbers)
        order = order[~np.isnan(nodes.x[order])]
        rows = long_rows(self.numbers[order], nodes.x[order], nodes.y[order])
        with path.open("w", encoding="utf-8") as file:
            file.writelines(_row(row)[1:] for row in [("node", "x", "y"), *rows])


def _with_numbers(key: str, numbers: Any, columns: dict[str, Any]) -> dict[str, Any]:
    filled = {name: column for name, column in columns.items() if any(column)}
    return {key: numbers, **filled} if filled else {}


def _head(metadata: dict[str, Any]) -> str:
    return (
        "".join(f"<{tag}> {value}\n" for tag, value in metadata.items()) + "<END OF METADATA>\n\n"
    )


def _row(cells: Any) -> str:
    return "".join(f"\t{cell}" for cell in cells) + "\t;\n"
