"""Reads the nodes of a GMNS folder, with the zones and the movements at them."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import compress, takewhile
from pathlib import Path
from typing import Any

import numpy as np

from tap.arrays import Floats
from tap.errors import Errors, InputError, shown, suggestion
from tap.formats.context import ReadContext
from tap.formats.files import folded
from tap.formats.gmns.folder import OWN, TAPLITE, GmnsFolder, Uses, tell_unread
from tap.formats.gmns.period import SYNTHETIC
from tap.formats.table.cells import MISSING
from tap.formats.table.columns import COLUMN_NAMES, TRUE
from tap.formats.table.text_table import TextTable, plain_id, read_table
from tap.formats.trips.snap import named_zones
from tap.model.building.columns import known_ids
from tap.model.draft import Column, Table
from tap.model.tables import REVERSE

CENTROID = "centroid"
FIRST_THROUGH = "first_through_node_id"
_CENTROID_TYPE = re.compile(rf"((zone|taz|external|internal)[ _-]?)?{CENTROID}([ _-]?node)?")
_CONTROLS = {
    "signal": ("signal", "signal_with_rtor", "signalized", "traffic_signals"),
    "priority": ("yield", "stop", "stop_2_way", "2_stop", "give_way", "priority"),
    "all_way_stop": ("4_stop", "stop_4_way", "all_way_stop"),
    "roundabout": ("roundabout", "mini_roundabout"),
    "none": ("none", "no_control"),
}
_CONTROL_OF = {word: control for control, words in _CONTROLS.items() for word in words}
_NO_ZONE = MISSING | {"0", "-1"}

LINK_COLUMNS = ("ib_link_id", "ob_link_id")
_LEAST_BAN = 10  # TAPLite takes a penalty from here on as a ban, and ignores the others
_MOVEMENT_CONTROLS = {
    **dict.fromkeys(("no_control", "none"), "none"),
    **dict.fromkeys(("yield", "give_way"), "give_way"),
    **dict.fromkeys(("stop", "stop_2_way", "2_stop"), "stop"),
    **dict.fromkeys(("stop_4_way", "4_stop"), "all_way_stop"),
    **dict.fromkeys(("signal", "signal_with_rtor"), "signal"),
}
_TWO_WAY_STOPS = ("stop_2_way", "2_stop")
Turn = tuple[str, str]


class NodeReader:
    """`ids`, `zone_ids` and `is_centroid` are by row of node.csv."""

    def __init__(self, folder: GmnsFolder, demand: list[Table]) -> None:
        self.folder, self.context, self.demand = folder, folder.context, demand
        expect = ("node_id", "x_coord", "y_coord", "zone_id")
        self.table = table = read_table(folder.node_file, folder.context, expect=expect)
        self.source, self.ids = table.source, table.ids(table.require("node_id"))
        self.zone_ids = table.ids(table.find("zone_id"))
        kinds = table.texts(table.find("node_type"))
        flags = table.ids(table.find(*COLUMN_NAMES["gmns"]["is_centroid"]))
        self.is_centroid = [
            bool(_CENTROID_TYPE.fullmatch((kind or "").lower())) or (flag or "").lower() in TRUE
            for kind, flag in zip(kinds, flags, strict=True)
        ]
        self.zone_of = {node: z for node, z in zip(self.ids, self.zone_ids, strict=True) if node}
        self.centroids, self.named = set(compress(self.ids, self.is_centroid)), named_zones(demand)

    def nodes(self) -> Table:
        table = self.table
        columns: dict[str, Column] = {"id": self.ids}
        for axis in "xy":
            written = table.numbers(table.find(f"{axis}_coord"))
            columns[axis] = self.folder.true_values(table, f"{axis}_coord", written)
        columns |= {"through": self._through(), "name": table.texts(table.find("name"))}
        words = table.texts(table.find(*COLUMN_NAMES["gmns"]["control"]))
        both = zip(table.texts(table.find(OWN + "ctrl_type")), words, strict=True)
        if any(controls := [own or _CONTROL_OF.get((word or "").lower()) for own, word in both]):
            columns["control"] = controls
        table.find("modes")  # AequilibraE gathers them from the node's links
        tell_unread(table)
        headings = {"id": "node_id", "x": "x_coord", "y": "y_coord"}
        return Table("nodes", len(table), columns, table.source, table.lines, headings=headings)

    def _through(self) -> list[str | bool]:
        table, leading = self.table, self._leading_zones()
        stated = table.ids(table.find("through"))
        rows = enumerate(zip(stated, self.is_centroid, strict=True))
        through = [own or not (centroid or row < leading) for row, (own, centroid) in rows]
        if self.context.through_zones is not None:
            return through
        count = through.count(False)
        if count == len(table) > 2 and not self.folder.is_own:
            note = "every node is a centroid, so no trip can take more than one link."
            self.context.warn(table.source, f"{note} --through-zones yes lets them pass.")
        elif count:
            which = f"nodes of type {CENTROID}" if self.centroids else "first nodes"
            self.context.assume(table.source, f"no trips pass through its {count:,} {which}.")
        elif not any(stated):
            note = f"no node has the type {CENTROID}, so trips may pass through zones."
            self.context.assume(table.source, note)
        return through

    def _leading_zones(self) -> int:
        """How many nodes stand before TAPLite's first through node."""
        setting = self.folder.settings.single(FIRST_THROUGH)
        first = setting.number(FIRST_THROUGH, default=-1)
        if first > 0:
            node = np.format_float_positional(first, trim="-")
            if node not in self.ids:
                raise InputError(
                    f"{setting.place}: `{FIRST_THROUGH}` is {shown(node)}, which is no node. "
                    "Give a node's id, or 0 to let trips pass through all."
                )
            return self.ids.index(node)
        if first == 0 or not self.folder.shows(TAPLITE):
            return 0
        rows = zip(self.ids, self.zone_ids, strict=True)
        count = sum(1 for _ in takewhile(lambda row: row[0] == row[1] != "0", rows))
        ends_the_zones = count < len(self.ids) and self.zone_ids[count] in (None, "0")
        return count if ends_the_zones else 0

    def zones(self) -> Any:
        """What the trips run between: zone ids, a table of zones, or nodes."""
        literal = self.folder.config.get("zone_ids") == "zone_id"  # then 0 is a zone too
        zones, column = self._zones_of_nodes(literal), self.context.use("zone_ids")
        if column is None or (column == "zone_id" and not zones):
            zones = self._zones_of_table(zones) or zones
        column = column or ("zone_id" if literal else self._zone_column(zones))
        if column == "node_id":
            return [node for node in self.zone_of if node in self.named or node in self.centroids]
        if self.named and not zones:
            raise InputError(f"{self.source}: no node has a zone_id. Give --zone-ids node_id.")
        if count := sum(len(nodes) > 1 for nodes in zones.values()):
            note = f"{count:,} zones have several nodes; trips start and end at whichever is best."
            self.context.assume(self.source, note)
        return zones

    def _zones_of_nodes(self, literal: bool) -> dict[str, list[str]]:
        members: dict[str, list[str]] = {}
        for node, zone in self.zone_of.items():
            if zone is not None:
                members.setdefault(zone, []).append(node)
        return {
            zone: [node for node in nodes if node in self.centroids] or nodes
            for zone, nodes in members.items()
            if literal or zone.lower() not in _NO_ZONE or (zone in self.named and len(nodes) == 1)
        }

    def _zones_of_table(self, of_nodes: dict[str, list[str]]) -> dict[str, list[str]]:
        """The zones of zone.csv, or of the syn_zone.csv that goes with Path4GMNS's own trips."""
        synthetic = any(folded(Path(trips.source).name) == SYNTHETIC for trips in self.demand)
        names = ["syn_zone.csv"] * synthetic + ["zone.csv"] + ["syn_zone.csv"] * (not of_nodes)
        tables = (self.folder.table(name, "zone_id", "activity_nodes") for name in names)
        table = next((table for table in tables if table is not None and len(table)), None)
        if table is None:
            return {}
        zones = _listed_nodes(table)
        moved = [zone for zone, nodes in zones.items() if {*of_nodes.get(zone, nodes)} != {*nodes}]
        if zones:
            self.context.assume(table.source, f"it gives the nodes of {len(zones):,} zones.")
        elif self.named and not of_nodes and not self.centroids and self.context.zones is None:
            self.context.warn(
                table.source,
                "its zones have no `activity_nodes` and no node has a `zone_id`, so the trips' "
                "zones were taken as node ids. Give either, or confirm it with --zone-ids node_id.",
            )
        if synthetic:
            return zones
        if moved:
            self.context.warn(
                table.source,
                f"it overrules node.csv, which gives other nodes to {len(moved):,} zones, such as "
                f"{shown(moved[0])}. --zone-ids zone_id takes those of node.csv.",
            )
        taken = {node for nodes in zones.values() for node in nodes}
        rest = {zone: [n for n in nodes if n not in taken] for zone, nodes in of_nodes.items()}
        return {zone: nodes for zone, nodes in rest.items() if nodes} | zones

    def _zone_column(self, zones: dict[str, list[str]]) -> str:
        if not zones:
            self.context.assume(self.source, "no node has a zone_id, so trips name node ids.")
            return "node_id"
        unknown = sorted(self.named - zones.keys())
        if not unknown or not self.named <= self.zone_of.keys():
            return "zone_id"
        both = self.named & zones.keys()
        moved = sum(self.zone_of[zone] != zone for zone in both)
        problem = (
            f"{len(unknown):,} of the trips' {len(self.named):,} zones, such as "
            f"{shown(unknown[0])}, are no node's zone_id, but all are node ids."
        )
        if moved > len(both) / 10:
            raise InputError(
                f"{self.source}: {problem} Give those zones a node, or --zone-ids node_id."
            )
        note = f"{problem} So trips run between those nodes; --zone-ids node_id confirms it."
        self.context.warn(self.source, note)
        return "node_id"


def _listed_nodes(table: TextTable) -> dict[str, list[str]]:
    cells = table.texts(table.find("activity_nodes", "access_node_vector"))
    zones: dict[str, list[str]] = {}
    for zone, cell in zip(table.ids(table.find("zone_id")), cells, strict=True):
        nodes = [plain_id(node.strip()) for node in re.split("[;,]", cell or "") if node.strip()]
        if zone and nodes:
            zones[zone] = list(dict.fromkeys([*zones.get(zone, ()), *nodes]))
    return zones


class Junctions:
    def __init__(self, links: Table) -> None:
        ids = [link or str(row) for row, link in enumerate(known_ids(links, "id"), 1)]
        self.tail = dict(zip(ids, known_ids(links, "from"), strict=True))
        self.head = dict(zip(ids, known_ids(links, "to"), strict=True))

    def turns(self, inbound: str, outbound: str, node: str | None) -> list[Turn]:
        """What a movement can mean, given that two-way links have become two."""
        return [
            (a, b)
            for a in (inbound, inbound + REVERSE)
            for b in (outbound, outbound + REVERSE)
            if a in self.head and b in self.tail
            if self.head[a] == self.tail[b] and node in (None, self.head[a])
        ]

    def all_turns(self, nodes: set[str | None]) -> Iterator[Turn]:
        leaving = defaultdict(list)
        for link, node in self.tail.items():
            leaving[node].append(link)
        return ((a, b) for a, node in self.head.items() if node in nodes for b in leaving[node])


def read_movements(
    path: Path, links: Table, context: ReadContext, folder: GmnsFolder | None = None
) -> Table:
    """Without its `folder`, the table is read by the specification."""
    table = read_table(path, context, expect=("mvmt_id", "node_id", *LINK_COLUMNS))
    junctions = Junctions(links)
    uses = folder.uses if folder else Uses(path.parent, context, table)
    # A table that gives the type of each movement was made by the specification.
    has_bans = folder is not None and folder.shows(TAPLITE) and "type" not in table.keys
    seconds = _seconds(table, uses, has_bans)
    rows = _turns_by_row(table, junctions, folder.left_out if folder else set())
    listed: dict[Turn, tuple[float, int]] = {}  # the penalty and line of each
    for row, turn in rows:  # of several rows, as for several lanes, the least counts
        found = float(seconds[row]), int(table.lines[row])
        listed[turn] = min(listed.get(turn, found), found)
    table.find("lanes")  # osm2gmns counts those that the movement joins
    controls = _controls(table, junctions, rows) if context.derives_junctions else {}
    tell_unread(table, "A turn has its `penalty`, and with --junctions its control and capacity.")
    nodes = {junctions.head[inbound] for inbound, _ in listed}
    nodes.update(filter(None, table.ids(table.find("node_id"))))  # also of links left out
    unlisted = [turn for turn in junctions.all_turns(nodes) if turn not in listed]
    rule = context.use("unlisted_turns") or ("allowed" if has_bans else None)
    if unlisted:
        note = context.assume if rule else context.warn
        note(
            path,
            f"{len(unlisted):,} turns at its {len(nodes):,} nodes are not listed, and are "
            f"{rule or 'allowed. If it lists all that are legal, give --unlisted-turns banned'}.",
        )
    if rule == "banned":
        listed |= dict.fromkeys(unlisted, (math.inf, table.header_line))
    kept = {turn: found for turn, found in listed.items() if found[0] > 0 or turn in controls}
    keys = sorted({key for row in controls.values() for key in row})
    seconds = np.array([penalty for penalty, _ in kept.values()])
    if (np.isfinite(seconds) & (seconds > 0)).any():
        context.assume(path, "its penalties are seconds, and were divided by 60.")
    return Table(
        "turns",
        len(kept),
        {
            "from": [inbound for inbound, _ in kept],
            "to": [outbound for _, outbound in kept],
            "penalty": np.where(np.isinf(seconds), np.nan, seconds / 60),
            "banned": np.isinf(seconds).tolist(),
            **{key: [controls.get(turn, {}).get(key) for turn in kept] for key in keys},
        },
        table.source,
        [line for _, line in kept.values()],
    )


def _controls(
    table: TextTable, junctions: Junctions, rows: list[tuple[int, Turn]]
) -> dict[Turn, dict[str, Any]]:
    """The turns' keys for `ctrl_type` and `capacity`. The capacities of a turn's rows add up."""
    words = [(word or "").lower() for word in table.texts(table.find("ctrl_type"))]
    if unknown := sorted(set(words) - {"", *_MOVEMENT_CONTROLS}):
        note = f"the `ctrl_type` {shown(unknown[0])} is unknown, so the roads decide the control."
        table.context.warn(table.source, f"{note} Give one of: {', '.join(_MOVEMENT_CONTROLS)}.")
    capacities = table.numbers(table.find("capacity")).tolist()
    # On every movement of a node, a two-way stop does not tell which two approaches stop.
    telling = {junctions.head[turn[0]] for row, turn in rows if words[row] not in _TWO_WAY_STOPS}
    found: dict[Turn, dict[str, Any]] = defaultdict(dict)
    for row, turn in rows:
        if words[row] in _MOVEMENT_CONTROLS and junctions.head[turn[0]] in telling:
            found[turn]["control"] = _MOVEMENT_CONTROLS[words[row]]
        if capacities[row] > 0:
            so_far = found[turn].get("saturation_flow", 0.0)
            found[turn] |= {"lanes": 1.0, "saturation_flow": so_far + capacities[row]}
    return found


def _seconds(table: TextTable, uses: Uses, has_bans: bool) -> Floats:
    """By row: its penalty, which is infinite for a ban."""
    context, seconds = table.context, table.numbers(table.find("penalty"))
    seconds[np.isnan(seconds)] = 0
    errors = Errors()
    errors.add_rows(
        np.flatnonzero(seconds < 0), table.place, lambda _: "`penalty` is negative. Give 0 or more."
    )
    errors.raise_if_any()
    if has_bans and (count := (seconds >= _LEAST_BAN).sum()):
        seconds[seconds >= _LEAST_BAN] = np.inf
        context.warn(
            table.source,
            f"{count:,} movements with a `penalty` of {_LEAST_BAN} or more are banned, as in "
            "TAPLite. With a column `type`, as in the specification, penalties are seconds.",
        )
    if (barred := ~uses.open_to_cars(table)).any():
        seconds[barred] = np.inf
        note = f"{barred.sum():,} movements allow no cars, and are banned to all classes."
        (context.warn if context.classes else context.assume)(table.source, note)
    return seconds


def _turns_by_row(
    table: TextTable, junctions: Junctions, left_out: set[str]
) -> list[tuple[int, Turn]]:
    """Each turn that a row means, with the row. Only a row of links `left_out` may mean none."""
    inbound, outbound = (table.ids(table.require(name)) for name in LINK_COLUMNS)
    nodes, errors = table.ids(table.find("node_id")), Errors()
    rows, wrong = [], []
    for row, (a, b, node) in enumerate(zip(inbound, outbound, nodes, strict=True)):
        turns = junctions.turns(a or "", b or "", node)
        rows += [(row, turn) for turn in turns]
        if not turns and left_out.isdisjoint((a, b)):
            wrong.append(row)

    def problem(row: int) -> str:
        for link in inbound[row] or "", outbound[row] or "":
            if link not in junctions.head:
                hint = suggestion(link, junctions.head)
                return f"the link {shown(link)} is unknown.{hint} Give a link's id."
        place = f" at node {shown(nodes[row])}" if nodes[row] else ""
        return (
            f"link {shown(inbound[row])} does not lead into link {shown(outbound[row])}{place}. "
            "Correct the movement, or remove it."
        )

    errors.add_rows(wrong, table.place, problem)
    errors.raise_if_any()
    return rows
