"""Validates the turns: their bans, penalties and delays."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from tap.arrays import Bools, Floats, Ints
from tap.errors import Errors, shown, suggestion
from tap.model import schema
from tap.model.building.columns import Columns
from tap.model.building.links import Usage
from tap.model.draft import Table
from tap.model.graph import DESTINATION, destination_links, local_areas
from tap.model.tables import Links, Turns, turn_key
from tap.model.units import MINUTES, symbol
from tap.model.vdf.turn_delays import (
    MOST_IN_A_LANE,
    TURN_FAMILIES,
    TURN_TEXTS,
    turn_ids,
    turn_values,
)

if TYPE_CHECKING:
    from tap.model.network import Network

# --- Validates the turns that have a flow of their own: for a delay, or for a ban by class.

_RULES = ("from", "via", "to", "penalty", "banned")


def further_turn_keys(usage: Usage) -> list[str]:
    """What a turn may state beyond the keys of the schema."""
    of_families = {key for family in TURN_FAMILIES.values() for key in family.defaults}
    return sorted((of_families | usage.numbers | usage.references) - {"flow"})


def tracked_turns(
    columns: Columns, at_node: Bools, links: Links, settings: schema.Settings, usage: Usage
) -> tuple[Ints, dict[str, Any]]:
    """The rows of these turns, and their values as `Turns.values` holds them."""
    known = {*columns.fields, *further_turn_keys(usage)} - set(_RULES)
    values: dict[str, Any] = {}
    for key in (key for key in columns.table.columns if key in known):
        if key in TURN_TEXTS:
            values[key] = columns.values(key)
        elif key == "conflicts" or key in usage.references:
            values[key] = columns.values(key, schema.Weights)
        else:
            values[key] = columns.numbers(key)
    read = ids_read(values, links, settings, usage)
    is_tracked = np.zeros(columns.table.size, dtype=bool)
    for key in values.keys() & {"delay", "banned_classes"}:
        is_tracked |= [bool(value) for value in values[key]]
    if "id" in values:
        is_tracked |= [name in read and name not in links.index for name in values["id"]]
    columns.errors.add_rows(
        np.flatnonzero(is_tracked & ~at_node),
        columns.place,
        lambda _: "a turn with `via` can only be banned, and to all. Remove its other keys.",
    )
    taken = {name for name in read if name in links.index}
    _check_ids(columns, values, is_tracked | bool(settings.junctions), taken)
    # Which turns need a flow is known only once the junctions have been derived.
    rows = np.flatnonzero(at_node if settings.junctions else is_tracked & at_node)
    return rows, {
        key: column[rows] if isinstance(column, np.ndarray) else [column[row] for row in rows]
        for key, column in values.items()
        if len(rows)
    }


def ids_read(
    values: dict[str, Any], links: Links, settings: schema.Settings, usage: Usage
) -> set[str]:
    """The ids whose flows some delay reads."""
    keys = {"conflicts", "shares_lane", *usage.references}
    of_types = [dict(each).get(key) for each in settings.link_types.values() for key in keys]
    columns = [of_types, *links.references.values(), *(values.get(key, ()) for key in keys)]
    return {name for column in columns for names in column if names for name in names}


def _check_ids(
    columns: Columns, values: dict[str, Any], is_tracked: Bools, taken: set[str]
) -> None:
    """`taken` are the link ids that delays read."""
    if "id" not in values or not is_tracked.any():
        return
    ids = values["id"]
    columns.unique(
        [name if tracked else None for name, tracked in zip(ids, is_tracked, strict=True)]
    )
    columns.errors.add_rows(
        [row for row, name in enumerate(ids) if name and (name in taken or ";" in name)],
        columns.place,
        lambda row: f"the id {shown(ids[row])} is a link's too, or holds ';'. Rename the turn.",
    )


def check_families(network: Network, place: Callable[[int], str], errors: Errors) -> list[str]:
    """Report what keeps a tracked turn from being written out, and return the defaults assumed."""
    delays, foes = turn_values(network, "delay"), turn_values(network, "conflicts")
    users: dict[tuple[str, bool], list[int]] = {}
    for turn, delay in enumerate(delays):
        if delay in TURN_FAMILIES:
            users.setdefault((delay, bool(foes[turn])), []).append(turn)
    if users and symbol(network.settings.units.time) not in MINUTES:
        errors.add(
            place(next(iter(users.values()))[0]),
            "its delay is in seconds, so the network must state its unit of time. Write "
            "units: {time: min}, or s or h.",
        )
    problems = dict(_list_problems(network))
    defaulted: dict[tuple[str, str], int] = {}
    for (name, is_opposed), turns in users.items():
        family = TURN_FAMILIES[name]
        for key in family.keys(is_opposed):
            given = _numbers(network, key)[turns]
            missing = np.array(turns)[np.isnan(given)].tolist()
            problems |= dict.fromkeys(np.array(turns)[given < 0].tolist(), f"`{key}` is negative.")
            if key not in family.defaults:
                problems |= dict.fromkeys(missing, f"a {name} turn needs `{key}`. Give it.")
            elif missing and key != "lanes":
                defaulted[name, key] = defaulted.get((name, key), 0) + len(missing)
    too_long = np.flatnonzero(_numbers(network, "green") > _numbers(network, "cycle"))
    problems |= dict.fromkeys(too_long.tolist(), "`green` is longer than `cycle`. Shorten it.")
    errors.add_rows(sorted(problems), place, problems.__getitem__)
    return [
        f"{count:,} {name} turns take {key} = {TURN_FAMILIES[name].defaults[key]:g}."
        for (name, key), count in defaulted.items()
    ]


def _numbers(network: Network, key: str) -> Floats:
    return np.asarray(network.turns.values.get(key, np.full(len(network.turns.tracked), np.nan)))


def _list_problems(network: Network) -> Iterator[tuple[int, str]]:
    """By tracked turn: a name in one of its lists that means nothing."""
    delays, ids = turn_values(network, "delay"), turn_ids(network)
    known = dict.fromkeys(network.links.ids) | dict(zip(ids, delays, strict=True))
    classes = network.class_names
    keys = ("conflicts", "shares_lane", "banned_classes")
    for turn, lists in enumerate(zip(*(turn_values(network, key) for key in keys), strict=True)):
        foes, mates, banned = (names or () for names in lists)
        for name in foes:
            if name not in known:
                yield turn, f"`conflicts` names the unknown turn or link {shown(name)}. Give an id."
            elif foes[name] < 0:
                yield turn, f"`conflicts` gives {shown(name)} a negative weight. Give 0 or more."
        for name in mates:
            if known.get(name) not in TURN_FAMILIES or name == ids[turn]:
                yield turn, f"`shares_lane` names {shown(name)}. Name another turn with a family."
        if mates and (delays[turn] not in TURN_FAMILIES or len(mates) >= MOST_IN_A_LANE):
            yield turn, f"`shares_lane` joins up to {MOST_IN_A_LANE} turns, each with a family."
        for name in banned:
            if name not in classes:
                hint = suggestion(name, classes) or " Define it under `classes`."
                yield turn, f"`banned_classes` names the unknown class {shown(name)}.{hint}"


class ElementTable(Table):
    """The links' table with the tracked turns after it, to place the faults of their delays."""

    def __init__(self, links: Table, turns: Table, rows: Ints) -> None:
        super().__init__("links", links.size + len(rows), {}, typed=links.typed)
        self._links, self._turns, self._rows = links, turns, rows
        for key, column in links.columns.items():
            if isinstance(column, np.ndarray) and column.dtype.kind == "f":
                self.columns[key] = np.append(column, np.full(len(rows), np.nan))
            elif isinstance(column, list):
                self.columns[key] = [*column, *[None] * len(rows)]

    def place(self, row: int | None = None) -> str:
        if row is None or row < self._links.size:
            return self._links.place(row)
        stated = int(self._rows[row - self._links.size])  # -1 for a derived turn
        return self._turns.place(stated) if stated >= 0 else "junctions"


# --- Validates the turn rules, and the links that are closed to through traffic.

_MUCH_ENCLOSED = 0.1  # of the links; the side streets behind such roads are far fewer


def build_turns(
    table: Table,
    links: Links,
    settings: schema.Settings,
    usage: Usage,
    errors: Errors,
    warnings: list[str],
) -> tuple[Turns, Ints]:
    """The turns, and the table's rows of those that are tracked."""
    columns = Columns(table, schema.Turn, errors)
    if usage.complete:
        columns.report_unused(warnings, further_turn_keys(usage))
    inbound, outbound = (_positions(columns, key, links) for key in ("from", "to"))
    penalty = np.nan_to_num(columns.numbers("penalty"))
    penalty[np.array([bool(ban) for ban in columns.values("banned")], dtype=bool)] = np.inf
    listed = columns.values("via") if "via" in table.columns else []
    via = {row: ids for row, ids in enumerate(listed) if ids}

    def turn(row: int) -> str:
        return (
            f"the turn from {shown(links.ids[inbound[row]])} to {shown(links.ids[outbound[row]])}"
        )

    known, at_node = (inbound >= 0) & (outbound >= 0), np.ones(table.size, dtype=bool)
    at_node[list(via)] = False
    errors.add_rows(
        np.flatnonzero(known & at_node & (links.head[inbound] != links.tail[outbound])),
        table.place,
        lambda row: f"{turn(row)} is none: `to` must start at the node where `from` ends.",
    )
    bans, problems = dict[tuple[int, ...], int](), {}
    named = {link for ids in via.values() for link in ids}
    index = {link: at for at, link in enumerate(links.ids if named else ()) if link in named}
    for row in (row for row in via if known[row]):
        ids = via[row]
        route = (int(inbound[row]), *(index.get(i, -1) for i in ids), int(outbound[row]))
        if problem := _via_problem(links, ids, route, penalty[row]):
            problems[row] = f"{turn(row)} {problem}"
        elif bans.setdefault(route, row) != row:
            problems[row] = f"{turn(row)} is listed twice. Keep one."
    errors.add_rows(list(problems), table.place, problems.__getitem__)
    rows = np.flatnonzero(known & at_node)
    errors.add_rows(
        rows[_repeats(turn_key(inbound[rows], outbound[rows], len(links)))],
        table.place,
        lambda row: f"{turn(row)} is listed twice. Keep one.",
    )
    tracked, values = tracked_turns(columns, at_node, links, settings, usage)
    rules = inbound[at_node], outbound[at_node], penalty[at_node]
    return Turns(*rules, list(bans), (np.cumsum(at_node) - 1)[tracked], values), tracked


def _positions(columns: Columns, key: str, links: Links) -> Ints:
    """A reader may give them outright, which spares a large network its index of ids."""
    ids = columns.ids(key)
    if not len(ids.codes):
        return np.zeros(0, np.int32)
    if ids.labels == links.ids:
        return ids.codes.astype(np.int32)
    return columns.look_up(key, ids, links.index, "link", "A turn joins two link ids.")


def _repeats(keys: Ints) -> Ints:
    """The positions of the keys that came before."""
    order = np.argsort(keys, kind="stable")
    return np.sort(order[1:][np.diff(keys[order]) == 0])


def _via_problem(links: Links, ids: list[str], route: tuple[int, ...], penalty: float) -> str:
    for link, position in zip(ids, route[1:-1], strict=True):
        if position < 0:
            hint = suggestion(link, links.index)
            return f"goes via the unknown link {shown(link)}.{hint} Give link ids."
    for before, after in pairwise(route):
        if links.head[before] != links.tail[after]:
            between = f"{shown(links.ids[before])} and {shown(links.ids[after])}"
            return f"breaks between the links {between}. List `via` in driving order."
    if np.isfinite(penalty):
        return "has `via`, so it can only be a ban. Give `banned: true`, or a penalty at one node."
    return ""


def access_warnings(network: Network, place: str) -> list[str]:
    """Where `access` does less, or more, than its author may think."""
    links, warnings = network.links, []
    if others := set(links.labels.get("access", ())) - {None, DESTINATION}:
        named = ", ".join(sorted(map(shown, others))[:5])
        warnings.append(
            f"{place}: of the values of `access` only {DESTINATION!r} has an effect, and not "
            f"{named}. To bar a link, give `closed: true`."
        )
    if areas := local_areas(network.nodes, links, network.turns):
        enclosed = int((areas.within & ~links.closed & ~destination_links(links)).sum())
        if enclosed > _MUCH_ENCLOSED * len(links):
            warnings.append(
                f"{place}: {enclosed:,} of {len(links):,} links can be reached only by roads with "
                f"`access: {DESTINATION}`, so trips that start or end on them drive on such roads."
            )
    return warnings
