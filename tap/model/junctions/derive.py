"""Gives a network the turns that its junctions imply."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tap.errors import Errors, examples, shown, suggestion
from tap.model.draft import Draft
from tap.model.junctions.movements import Layout, Movement, Pair, share_lanes, turned
from tap.model.junctions.priorities import Signal, rule_all_way_stop, rule_priority, rule_roundabout
from tap.model.junctions.sites import Numbers, Site, SiteFinder
from tap.model.road_classes import Roads, read_roads
from tap.model.schema import CONTROLS
from tap.model.tables import ARROWS, Junction, Turns
from tap.model.units import MINUTES, symbol
from tap.model.vdf.turn_delays import TURN_FAMILIES, TURN_TEXTS, turn_values

if TYPE_CHECKING:
    from tap.model.network import Network

# --- What a modeller should know about the junctions that were derived.

_MOST_IN_AN_HOUR = 3000  # vehicles in a lane


def assumptions(network: Network, layout: Layout) -> Iterator[str]:
    if network.settings.driving_side is None:
        yield "traffic keeps right. If it does not, give --driving-side left."
    if layout.shapes.assumes_metres:
        yield "no unit of length is stated, so junctions were measured as if in metres."
    if count := sum(layout.roads.is_connector):
        yield f"{count:,} links are connectors, which meet no junction delay."
    if np.isnan(network.link_values("lanes")[layout.links]).any():
        yield "a road that states no `lanes` has one for each 1,500 of its capacity."


def layout_warnings(network: Network, layout: Layout, centroids: int) -> Iterator[str]:
    """`centroids` were closed to through trips."""
    roads, side = layout.roads, network.settings.driving_side or "right"
    if not any(turn_values(network, "delay")):
        yield "no turn has a delay, as no roads cross but at nodes with the control `none`."
    if centroids:
        yield (
            f"no trip may pass through {centroids:,} zones that only connectors reach, as it would "
            "avoid the junctions. --through-zones no confirms it."
        )
    if _ring_bends(layout) < -180:
        other = "left" if side == "right" else "right"
        yield (
            f"traffic keeps {side}, but the roundabouts turn the other way. Give --driving-side "
            f"{other}."
        )
    by_lane = np.array(roads.capacity) / network.link_values("lanes", 2).clip(1)
    if (by_lane[layout.links] > _MOST_IN_AN_HOUR).sum() > len(layout.links) / 2:
        yield (
            "most roads' capacities are too high for one hour, but junctions work in vehicles an "
            "hour. If the trips cover more, give hourly capacities and --period-hours."
        )
    signals = {
        node for each in network.junctions if each.control == "signal" for node in each.nodes
    }
    in_a_row = any(layout.tail[k] in signals and layout.head[k] in signals for k in layout.links)
    if in_a_row and not layout.shapes.has_scale:
        yield (
            "the map has no scale, so each node with a signal is a junction of its own. Give a "
            "`crs`, or lengths and their unit."
        )


def _ring_bends(layout: Layout) -> float:
    """The degrees by which all roundabouts bend to the far side: 360 for each, as a rule."""
    shapes, is_ring = layout.shapes, layout.roads.is_ring
    ring = [link for link in layout.links if is_ring[link]]
    along = sum(turned(shapes.arriving[link] + 180 - shapes.leaving[link]) for link in ring)
    ways = (movement for movements in layout.movements.values() for movement in movements)
    return along + sum(m.bend for m in ways if is_ring[m.inbound] and is_ring[m.outbound])


# --- Joins the derived turns with the stated ones, which overrule them.

Row = dict[str, Any]  # by key of a turn
_SIGNS = ("signal", "give_way", "stop", "all_way_stop", "none")
_OF_FAMILIES = {key for family in TURN_FAMILIES.values() for key in family.keys(True)}
_MAY_BE_IDLE = _OF_FAMILIES - {"lanes", "saturation_flow"} | {"conflicts"}


class TurnRows:
    """The stated turns come first, in their own order."""

    def __init__(self, network: Network) -> None:
        self._links, self._stated = network.links, network.turns
        turns, all_ids = network.turns, "".join(network.links.ids)
        self._arrow = next((mark for mark in ARROWS if mark not in all_ids), ARROWS[-1])
        pairs = list(zip(turns.inbound.tolist(), turns.outbound.tolist(), strict=True))
        self._penalty = dict(zip(pairs, turns.penalty.tolist(), strict=True))
        self._own: dict[Pair, Row] = {pair: {} for pair in pairs}
        for key, column in turns.values.items():
            for turn, value in zip(turns.tracked.tolist(), column, strict=True):
                if value is not None and value == value:
                    self._own[pairs[turn]][key] = value
        self._rows = {pair: dict(row) for pair, row in self._own.items()}

    def signs(self) -> dict[Pair, str]:
        """The controls of the stated turns that leave their delay to be derived."""
        rows = ((pair, row) for pair, row in self._own.items() if "delay" not in row)
        return {pair: row["control"] for pair, row in rows if row.get("control") in _SIGNS}

    def keep_lanes(self, movements: list[Movement]) -> None:
        """A turn with its own delay or lanes waits in no derived queue."""
        for movement in movements:
            own = self._own.get((movement.inbound, movement.outbound))
            if own and own.keys() & {"delay", "lanes", "shares_lane"}:
                movement.numbers["lanes"] = own.get("lanes", 1.0)

    def add(self, movements: list[Movement], u_turn: float) -> None:
        """Those of one node. `u_turn` is the penalty of one, in units of delay."""
        for movement in movements:
            pair = movement.inbound, movement.outbound
            own = self._own.get(pair, {})
            if "delay" in own:
                continue
            if movement.is_u_turn and movement.family != "roundabout" and u_turn:
                self._penalty[pair] = self._penalty.get(pair) or u_turn
            if movement.control or own:
                self._rows[pair] = _overruled(self._row(movement), own)

    def ban(self, pair: Pair) -> bool:
        """Unless the turn has a stated cost."""
        if self._penalty.get(pair) or "delay" in self._own.get(pair, ()):
            return False
        self._penalty[pair] = math.inf
        return True

    def turns(self, read: set[str]) -> Turns:
        """`read` are the ids that the stated delays read."""
        read = read - self._links.index.keys()
        for pair in filter(None, map(self._named, read)):  # it may be banned, or at no junction
            self._rows.setdefault(pair, {})
        for row in self._rows.values():
            read.update(row.get("conflicts", ()))
        tracked = {
            pair: row | {"id": name}
            for pair, row in self._rows.items()
            if (name := self._name(pair)) in read or row.get("delay") or row.get("banned_classes")
        }
        ids = self._links.ids
        derived = (tracked.keys() | self._penalty.keys()) - self._own.keys()
        pairs = [*self._own, *sorted(derived, key=lambda pair: (ids[pair[0]], ids[pair[1]]))]
        rows = [tracked[pair] for pair in pairs if pair in tracked]
        inbound, outbound = np.array(pairs, np.int32).reshape(-1, 2).T
        return Turns(
            inbound.copy(),
            outbound.copy(),
            np.array([self._penalty.get(pair, 0.0) for pair in pairs]),
            self._stated.via_bans,
            np.flatnonzero([pair in tracked for pair in pairs]),
            {key: self._column(key, rows) for key in dict.fromkeys(k for r in rows for k in r)},
            self._stated,
        )

    def warnings(self) -> Iterator[str]:
        idle = [
            (key, pair)
            for pair, own in self._own.items()
            if "delay" not in own and math.isfinite(self._penalty[pair])
            for key in sorted(own.keys() & _MAY_BE_IDLE)
            if key not in _keys_read(self._rows[pair])
        ]
        if idle:
            key, (inbound, outbound) = idle[0]
            yield (
                f"{len(idle):,} stated values do not fit their turns' controls and have no effect, "
                f"such as `{key}` from {shown(self._links.ids[inbound])} to "
                f"{shown(self._links.ids[outbound])}. Change the control, or give a `delay`."
            )

    def _row(self, movement: Movement) -> Row:
        if not movement.family:
            return {"control": movement.control}
        row: Row = {"delay": movement.family, "control": movement.control, **movement.numbers}
        if movement.foes:
            row["conflicts"] = {
                self._name((foe.inbound, foe.outbound)): weight
                for foe, weight in movement.foes.items()
            }
        if mates := [m for m in movement.queue if m is not movement]:
            row["shares_lane"] = [self._name((mate.inbound, mate.outbound)) for mate in mates]
        return row

    def _name(self, pair: Pair) -> str:
        own = self._own[pair].get("id") if pair in self._own else None
        if own and own not in self._links.index:
            return str(own)
        return f"{self._links.ids[pair[0]]}{self._arrow}{self._links.ids[pair[1]]}"

    def _named(self, name: str) -> Pair | None:
        links = self._links
        inbound, outbound = (links.index.get(part, -1) for part in name.partition(self._arrow)[::2])
        is_turn = min(inbound, outbound) >= 0 and links.head[inbound] == links.tail[outbound]
        return (inbound, outbound) if is_turn else None

    def _column(self, key: str, rows: list[Row]) -> Any:
        if key in (*TURN_TEXTS, "conflicts") or isinstance(self._stated.values.get(key), list):
            return [row.get(key) for row in rows]
        return np.array([row.get(key, math.nan) for row in rows], dtype=np.float64)


def _overruled(derived: Row, own: Row) -> Row:
    """A stated saturation flow is the most that a lane passes, whatever the control."""
    if not own:
        return derived
    row = derived | own
    if own.get("control") in _SIGNS and derived.get("control"):
        row["control"] = derived["control"]
    if "saturation_flow" in own:
        row.setdefault("delay", "free")
        if row["delay"] in ("give_way", "all_way_stop") and "follow_up" not in own:
            row["follow_up"] = 3600 / own["saturation_flow"]
    return row


def _keys_read(row: Row) -> list[str]:
    family = TURN_FAMILIES.get(row.get("delay", ""))
    return ["conflicts", *family.keys(bool(row.get("conflicts")))] if family else []


# --- Gives a network the turns that its junctions imply.


def with_junctions(network: Network, draft: Draft, read: set[str], errors: Errors) -> Network:
    """Its turns are the stated ones, and `read` are the ids that its delays read."""
    roads, place = read_roads(network), draft.place("junctions")
    _check_needs(network, roads, draft, errors)
    errors.raise_if_any()
    rows, numbers = TurnRows(network), Numbers(network)
    layout = Layout(network, roads, rows.signs())
    sites = list(SiteFinder(layout, numbers).sites())
    for site in sites:
        movements = [movement for node in site.nodes for movement in layout.movements[node]]
        rows.keep_lanes(movements)
        problem = _rule(site, movements, layout, numbers.at(site.nodes))
        if keys := numbers.disputed(site.nodes):
            problem = f"its nodes differ in `{keys[0]}`. Give it once."
        if problem:
            ids = ", ".join(shown(network.nodes.ids[node]) for node in site.nodes)
            errors.add(place, f"at the junction of node {ids}, {problem}")
        share_lanes(movements, roads.lanes)
    errors.raise_if_any()
    second = 1 / 60 / MINUTES[symbol(network.settings.units.time)]
    for node, movements in layout.movements.items():
        rows.add(movements, u_turn=numbers.at([node])["u_turn"] * second)
    centroids = _close_centroids(network, roads, rows)
    junctions = [Junction(tuple(site.nodes), site.control, site.reason) for site in sites]
    network = replace(network, turns=rows.turns(read), junctions=junctions)
    network.assumptions.extend(f"{place}: {note}" for note in assumptions(network, layout))
    found = [*layout_warnings(network, layout, centroids), *rows.warnings()]
    network.warnings.extend(f"{place}: {note}" for note in found)
    return network


def _rule(site: Site, movements: list[Movement], layout: Layout, numbers: dict[str, float]) -> str:
    """Give the movements their families and foes. Returns what stands in the way, if anything."""
    if site.control == "signal":
        signal = Signal(layout, movements, site.inside, numbers)
        if signal.green_time <= 0:
            return "the stages' `lost_time` takes the whole `cycle`. Give a longer cycle."
        signal.rule()
    elif site.control == "all_way_stop":
        entries = [m for m in movements if m.inbound not in site.inside and m.sign != "none"]
        rule_all_way_stop(entries, numbers)
    elif site.control == "roundabout":
        for node in site.nodes:
            rule_roundabout(layout.movements[node], site.inside, layout.roads, numbers)
    for node, main in site.main_roads.items():
        ways = [movement for movement in layout.movements[node] if not movement.is_u_turn]
        rule_priority(ways, main, layout.roads, numbers)
    return ""


def _check_needs(network: Network, roads: Roads, draft: Draft, errors: Errors) -> None:
    nodes, links, place = network.nodes, network.links, draft.place("junctions")
    if symbol(network.settings.units.time) not in MINUTES:
        errors.add(
            place,
            "their delays are in seconds, so the network must state its unit of time. In YAML "
            "write units: {time: min}, or s or h. Such a file can name another under `links`.",
        )
    lost = np.zeros(len(nodes), dtype=bool)
    lost[links.tail[roads.is_road]] = lost[links.head[roads.is_road]] = True
    lost &= np.isnan(nodes.x)
    if lost.any() or np.isnan(nodes.x).all():
        some = f"these nodes lack coordinates: {examples(nodes.ids, lost)}" if lost.any() else ""
        which = "no node has coordinates" if np.isnan(nodes.x).all() else some
        errors.add(
            place,
            f"they are derived from the map, but {which}. Give the nodes `x` and `y`, "
            "or state each turn's delay under `turns`.",
        )
    errors.add_rows(
        [node for node, control in enumerate(nodes.controls) if control not in (None, *CONTROLS)],
        (draft.nodes or draft.links).place,
        lambda node: (
            f"the control {shown(nodes.controls[node])} is unknown."
            f"{suggestion(str(nodes.controls[node]), CONTROLS)} Give one of: {', '.join(CONTROLS)}."
        ),
    )


def _close_centroids(network: Network, roads: Roads, rows: TurnRows) -> int:
    """Ban the way through zones that only connectors reach, which would pass no junction."""
    links, nodes = network.links, network.nodes
    is_centroid = nodes.through & (network.zones.of_node >= 0)
    is_centroid[links.tail[roads.is_road]] = is_centroid[links.head[roads.is_road]] = False
    leaving: dict[int, list[int]] = {}
    for link in np.flatnonzero(is_centroid[links.tail]).tolist():
        leaving.setdefault(links.tail[link], []).append(link)
    entering = np.flatnonzero(is_centroid[links.head]).tolist()
    turns = [(link, out) for link in entering for out in leaving.get(links.head[link], ())]
    return len({links.head[turn[0]] for turn in turns if rows.ban(turn)})
