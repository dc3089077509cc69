"""Applies a scenario's changes to the base network, by link or by street name."""

import json
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from tap.errors import Errors, InputError, shown, suggestion
from tap.model import schema
from tap.model.building.columns import unused_key
from tap.model.building.network import to_draft, written_out_nodes
from tap.model.draft import Coded, Column, Draft, Table, override
from tap.model.network import Network, build_network
from tap.model.street_search import choose_streets
from tap.model.streets import Street, StreetIndex, folded, street_index
from tap.model.tables import type_defaults
from tap.model.units import METRES, METRES_PER_HOUR, MINUTES, symbol
from tap.model.vdf.compile import attribute_names, delay_texts, parsed_delays
from tap.studies.scenarios.schema import (
    ENDS_OF_A_STREET,
    EVERY_CLASS,
    Changes,
    Entry,
    NamedStreet,
    StreetChange,
)

# --- Applies a scenario's changes to the base network.

Place = Callable[..., str]  # where a path of keys stands within the scenario
Edits = dict[int, tuple[Mapping[str, Any], str]]  # by row: its new values, and their place

_LINK_KEYS = [info.alias or key for key, info in schema.Link.model_fields.items()]
_JUNCTION_KEYS = ("control", *schema.JunctionKeys.model_fields)
_FACTORS = {"toll": "toll_factor", "length": "distance_factor"}
# The keys of a link from which junctions are derived.
_SHAPE_JUNCTIONS = {
    *("from", "to", "closed", "geometry", "type", "name", "control", "junction"),
    *("lanes", "capacity", "speed", "length", "free_flow_time"),
}


@dataclass
class _Edited(Table):
    """A table whose faults are laid at the lines of the scenario."""

    places: dict[int | None, str] = field(default_factory=dict)

    def place(self, row: int | None = None) -> str:
        return self.places.get(row, self.source)


def variant(base: Network, changes: Changes, name: str, place: Place | None = None) -> Network:
    """Raises `InputError` if the changes do not fit the base or leave no valid network."""
    place = place or (lambda *_: f"scenario {shown(name)}")
    _check_names(base, changes, place)
    is_rebuilt = changes.given().keys() - {"close"} or (changes.close and base.settings.junctions)
    network = _rebuilt(base, changes, place) if is_rebuilt else base
    closed = network.links.closed.copy()
    closed[[network.links.index[link] for link in changes.close]] = True
    title = f"{base.name} ({name})" if base.name else name
    return replace(
        network,
        settings=network.settings.model_copy(update={"name": title}),
        links=replace(network.links, closed=closed),
        source="",
        warnings=base.warnings,
    )


def require_known(
    names: Collection[str], known: Collection[str], noun: str, place: str, errors: Errors
) -> None:
    for name in names:
        if name not in known:
            hint = suggestion(name, known) if len(errors) < 10 else ""
            few = f" It has: {', '.join(known) or 'none'}." if len(known) <= 10 else ""
            remedy = hint or few or " Name one that it has."
            errors.add(place, f"the base has no {noun} {shown(name)}.{remedy}")


def link_types(network: Network) -> list[str]:
    return sorted({*network.settings.link_types, *filter(None, network.links.types)})


def _check_names(base: Network, changes: Changes, place: Place) -> None:
    errors, links = Errors(), base.links.index
    added = [str(row.get("id")).strip() for row in changes.add_links]
    closed = [link for link in changes.close if link not in added]
    require_known(closed, links, "link", place("close"), errors)
    require_known(changes.parameters, base.settings.parameters, "parameter", place("set"), errors)
    classes = [name for name in changes.demand_scale if name != EVERY_CLASS]
    require_known(classes, base.class_names, "class", place("demand_scale"), errors)
    require_known(changes.nodes, base.nodes.index, "node", place("nodes"), errors)
    for node in (node for node, values in changes.nodes.items() if "id" in values):
        errors.add(place("nodes", node), "a node keeps its `id`. Remove the key.")
    for link, values in changes.links.items():
        if link not in links:
            hint = suggestion(link, links) or " A new link goes under `add_links`."
            errors.add(place("links", link), f"the base has no link {shown(link)}.{hint}")
        if "id" in values:
            errors.add(place("links", link), "a link keeps its `id`. Close it, and add another.")
    for key, rows, ids in (
        ("add_links", changes.add_links, links),
        ("add_nodes", changes.add_nodes, base.nodes.index),
    ):
        for position, row in enumerate(rows):
            if row.get("id") is None:
                errors.add(place(key, position), "`id` has no value. Give one.")
            elif str(row["id"]).strip() in ids:
                problem = f"the base has the id {shown(row['id'])} already. Choose another."
                errors.add(place(key, position), problem)
    errors.raise_if_any()


def _link_edits(base: Network, changes: Changes, place: Place) -> Edits:
    changed = {base.links.index[k]: (v, place("links", k)) for k, v in changes.links.items()}
    added = enumerate(changes.add_links)
    return changed | {len(base.links) + i: (row, place("add_links", i)) for i, row in added}


def _node_edits(base: Network, changes: Changes, place: Place) -> Edits:
    """A control or a timing holds for the whole of the junction that its node is part of."""
    own = {base.nodes.index[k]: (v, place("nodes", k)) for k, v in changes.nodes.items()}
    spread = {
        other: ({k: v for k, v in own[node][0].items() if k in _JUNCTION_KEYS}, own[node][1])
        for junction in base.junctions
        for node in junction.nodes
        if node in own
        for other in junction.nodes
    }
    own = {n: ({**spread.get(n, own[n])[0], **values}, at) for n, (values, at) in own.items()}
    added = enumerate(changes.add_nodes)
    return spread | own | {len(base.nodes) + i: (row, place("add_nodes", i)) for i, row in added}


def _with_closures(base: Network, changes: Changes, edits: Edits, place: Place) -> Edits:
    """Junctions are derived from the links that are open."""
    added = [str(row.get("id")).strip() for row in changes.add_links]
    index = base.links.index | {link: len(base.links) + i for i, link in enumerate(added)}
    closed = {index[link]: edits.get(index[link], ({}, place("close"))) for link in changes.close}
    return edits | {row: ({**values, "closed": True}, at) for row, (values, at) in closed.items()}


def _rebuilt(base: Network, changes: Changes, place: Place) -> Network:
    draft, edits = to_draft(base), _link_edits(base, changes, place)
    _check_types(base, edits)
    if base.settings.junctions:
        edits = _with_closures(base, changes, edits, place)
    draft.source = place()
    if changes.preload_scale is not None:
        _scale_preloads(draft, base, changes.preload_scale)
    draft.links = _edited(draft.links, edits, place())
    assert draft.nodes is not None
    nodes = _node_edits(base, changes, place)
    draft.nodes = replace(_edited(draft.nodes, nodes, place()), typed=True)
    for table in filter(None, (draft.turns, *draft.demand)):
        table.source = place()
    _scale_trips(draft, base, changes.demand_scale)
    factors = {key: getattr(changes, key) for key in _FACTORS.values()}
    override(draft, changes.parameters, **factors)
    network = build_network(draft)
    _check_keys(network, edits)
    return network


def _scale_trips(draft: Draft, base: Network, scales: Mapping[str, float]) -> None:
    rest = scales.get(EVERY_CLASS, 1.0)
    by_class = np.array([scales.get(name, rest) for name in base.class_names] or [rest])
    with np.errstate(over="ignore"):
        draft.demand[0].columns["trips"] = base.demand.trips * by_class[base.demand.vehicle_class]


def _scale_preloads(draft: Draft, base: Network, scale: float) -> None:
    if "preload" in base.links.numbers:
        with np.errstate(over="ignore"):
            draft.links.columns["preload"] = base.links.numbers["preload"] * scale
    for keys in draft.settings.get("link_types", {}).values():
        if "preload" in keys:
            keys["preload"] *= scale


def _edited(table: Table, edits: Edits, source: str) -> _Edited:
    size = max([table.size, *(row + 1 for row in edits)])
    columns = dict(table.columns)
    keys = dict.fromkeys(key for values, _ in edits.values() for key in values)
    for key in (columns | keys) if size > table.size else keys:
        cells = _cells(columns.get(key, []))
        cells += [None] * (size - len(cells))
        for row, (values, _) in edits.items():
            cells[row] = values.get(key, cells[row])
        columns[key] = cells
    return _Edited(table.name, size, columns, source, places={r: e[1] for r, e in edits.items()})


def _cells(column: Column) -> list[Any]:
    if isinstance(column, Coded):
        return [column.labels[code] for code in column.codes.tolist()]
    if isinstance(column, np.ndarray):
        return [None if value != value else value for value in column.tolist()]
    return list(column)


def _check_types(base: Network, edits: Edits) -> None:
    errors = Errors()
    for values, where in edits.values():
        if base.settings.link_types and isinstance(kind := values.get("type"), str):
            require_known([kind.strip()], link_types(base), "link type", where, errors)
    errors.raise_if_any()


def link_keys(network: Network) -> list[str]:
    links = network.links
    return list(dict.fromkeys([*_LINK_KEYS, *links.numbers, *links.references, *links.labels]))


def _check_keys(network: Network, edits: Edits) -> None:
    """A base from tables may have spare columns, but in a scenario they are typos."""
    errors, known = Errors(), link_keys(network)
    for values, where in edits.values():
        for key in values:
            if key not in known:
                errors.add(where, unused_key(key, known))
    errors.raise_if_any()


def _node_warnings(network: Network, changes: Changes, place: Place) -> Iterator[str]:
    at_junctions = {node for junction in network.junctions for node in junction.nodes}
    why = "no roads meet there" if network.settings.junctions else "the base has no `junctions`"
    for node, values in changes.nodes.items():
        if network.nodes.index[node] not in at_junctions:
            for key in sorted(values.keys() & {*_JUNCTION_KEYS} - {"u_turn"}):
                yield f"{place('nodes', node)}: `{key}` has no effect, as {why}."
        is_zone = network.zones.of_node[network.nodes.index[node]] >= 0
        if "through" in values and is_zone and network.settings.through_zones is not None:
            yield f"{place('nodes', node)}: the base's `through_zones` overrules this `through`."


def fixed_turn_warnings(
    base: Network, network: Network, changes: Changes, swept: list[str], place: Place
) -> Iterator[str]:
    """Turns that were written out no longer follow the roads. A sweep closes `swept` too."""
    if base.settings.junctions or not (fixed := written_out_nodes(base)):
        return

    def ends(of: Network, links: Iterable[str]) -> set[int]:
        rows = [of.links.index[link] for link in links]
        return {*of.links.tail[rows].tolist(), *of.links.head[rows].tolist()}

    edited = [link for link, own in changes.links.items() if own.keys() & _SHAPE_JUNCTIONS]
    touched = ends(base, edited) | ends(network, [*edited, *changes.close, *swept])
    moved = [base.nodes.index[n] for n, own in changes.nodes.items() if own.keys() & {"x", "y"}]
    turned = np.isin(base.links.tail, moved) | np.isin(base.links.head, moved)
    touched |= ends(base, compress(base.links.ids, turned))
    touched |= {base.nodes.index[n] for n, own in changes.nodes.items() if own.keys() - {"name"}}
    # A road that is new to a node can make a junction where there was none.
    joined = [k for k in edited if changes.links[k].keys() & {"from", "to"}]
    joined += [k for k in edited if _opens(changes.links[k])]
    joined += network.links.ids[len(base.links) :]
    new = {node for node in ends(network, joined) if node < len(base.nodes)}
    if nodes := sorted(touched & fixed | new, key=lambda node: (node not in fixed, node)):
        yield (
            f"{place()}: the base's junctions were written out as fixed `turns`, which do not "
            f"follow this change at {len(nodes):,} of its nodes, such as "
            f"{shown(base.nodes.ids[nodes[0]])}: new turns have no delay, and the others keep "
            "theirs. Use the network that they came from, or calibrate it again, or replace those "
            "`turns` by `junctions: true`."
        )


def _opens(values: Mapping[str, Any]) -> bool:
    """Whether these values of a link say that it is open."""
    with suppress(ValidationError):  # which the network's validation will explain
        return "closed" in values and not TypeAdapter(bool).validate_python(values["closed"] or 0)
    return False


def change_warnings(
    base: Network, network: Network, changes: Changes, resolved: "Resolved", place: Place
) -> Iterator[str]:
    """Changes that were made, but are seldom what was meant: most cannot move any flow."""
    yield from _node_warnings(network, changes, place)
    if changes.preload_scale is not None and not base.link_values("preload", 0.0).any():
        yield f"{place('preload_scale')}: this has no effect, as no link has a `preload`."
    in_full = resolved.changes
    if both := [link for link in in_full.close if _opens(in_full.links.get(link, {}))]:
        yield (
            f"{place()}: {len(both):,} of the links, such as {shown(both[0])}, are both closed and "
            "opened, and stay closed. Only `links` can open a part of what `close_streets` closes."
        )
    yield from _overruled_types(network, in_full, place)
    for link in changes.close:
        if link in base.links.index and base.links.closed[base.links.index[link]]:
            yield f"{place('close')}: link {shown(link)} is closed in the base already."
    for link, values in changes.links.items():
        row = network.links.index[link]
        reopened = base.links.closed[row] and not network.links.closed[row]
        if reopened and "delay" not in values and delay_texts(network)[row] == "0":
            yield (
                f"{place('links', link)}: link {shown(link)} opens with a delay of 0. Give it "
                "`delay: bpr`, a `free_flow_time` and a `capacity`."
            )
        keys = [key for key in values if (link, key) not in resolved.followed]
        for key, why in idle_keys(network, row, keys).items():
            where = place("links", link)
            yield f"{where}: `{key}` does not change the cost of link {shown(link)}, as {why}."
    yield from resolved.warnings_in(network)


def _overruled_types(network: Network, changes: Changes, place: Place) -> Iterator[str]:
    """A link keeps its own values under a new type, such as the time that a calibration wrote."""
    links = network.links
    retyped = {link: own for link, own in changes.links.items() if "type" in own}
    for key, numbers in links.numbers.items() if retyped else ():
        by_type = type_defaults(network, key)
        kept = [
            link
            for link, own in retyped.items()
            for row in [links.index[link]]
            if key not in own and abs(numbers[row] - by_type.get(links.types[row], np.nan)) > 0
        ]
        if kept:
            yield (
                f"{place()}: {len(kept):,} of the links with a new `type`, such as "
                f"{shown(kept[0])}, keep their own `{key}`. For the type's, give `{key}: null`."
            )


def delay_keys(network: Network, row: int) -> set[str]:
    """The numbers of a link that its delay reads."""
    term, _ = parsed_delays(network)[delay_texts(network)[row]]
    return {*attribute_names(term, network), "preload"}


def idle_keys(network: Network, row: int, keys: Iterable[str]) -> dict[str, str]:
    """Those of a link's numbers that cannot change its cost, each with the reason."""
    settings = [network.settings, *network.settings.classes.values()]
    used = delay_keys(network, row)
    used |= {key for key, f in _FACTORS.items() if any(getattr(s, f) for s in settings)}
    return {
        key: f"`{_FACTORS[key]}` is 0" if key in _FACTORS else "its delay does not use it"
        for key in keys
        if key in network.links.numbers and key not in used
    }


# --- Finds the street that a scenario names, and says what to write where that is unclear.

_MOST_LABELS = 4
_MOST_MATCHES = 12


def find_street(network: Network, named: NamedStreet, place: str) -> tuple[list[int], str]:
    """The street's links, and words by which a reader sees which they are."""
    index = street_index(network)
    try:
        streets = choose_streets(index, named.name, between=named.between, at=named.at, every=True)
        if is_clear := len(streets) == 1 or named.every:
            streets = choose_streets(index, **named.model_dump(include={*NamedStreet.model_fields}))
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    if not is_clear:
        raise InputError(*(f"{place}: {line}" for line in _matches(index, named, streets)))
    rows = list(dict.fromkeys(row for street in streets for row in street.links))
    return rows, _joined([_label(street) for street in streets])


def _matches(index: StreetIndex, named: NamedStreet, streets: list[Street]) -> Iterator[str]:
    which = f"the {_MOST_MATCHES} longest" if len(streets) > _MOST_MATCHES else "these"
    yield (
        f"{len(streets)} separate streets are called {shown(named.name)}. Choose among {which}, "
        f"or add `every: true` for them all.{_longer_names(index, named.name)}"
    )
    for number, street in enumerate(streets[:_MOST_MATCHES], 1):
        remedy = "`tap streets` gives its link ids"
        if cross := _own_cross_street(index, street):
            remedy = f"{{name: {_as_yaml(street.name)}, at: {_as_yaml(cross)}}}"
        yield f"{number}. {_label(street)}: {remedy}"


def _own_cross_street(index: StreetIndex, street: Street) -> str | None:
    """One that no other street of this name meets."""
    plan, names = index.plan, index.names
    nodes = (end[link] for link in street.links for end in (plan.tail, plan.head))
    met = [names.spelling[key] for n in nodes for link in plan.at(n) for key in names.keys[link]]
    ends = [name for stretch in street.stretches for name in (stretch.start, stretch.end)]
    for cross in filter(None, dict.fromkeys([*ends, *met])):
        with suppress(InputError):
            if set(choose_streets(index, street.name, at=cross)[0].links) == set(street.links):
                return cross
    return None


def _as_yaml(name: str) -> str:
    return name if re.fullmatch(r"\w[\w .'-]*", name) else json.dumps(name, ensure_ascii=False)


def _longer_names(index: StreetIndex, name: str) -> str:
    """A main road is often known by the end of its name, which a side street has for its own."""
    key, names = folded(name), index.names
    others = [
        names.spelling[other]
        for other in names.containing(name)
        for words in [names.spelling[other].split()]
        if len(names.links[other]) > len(names.links[key])
        and any(folded(" ".join(words[start:])) == key for start in range(1, len(words)))
    ]
    return f" There is also {', '.join(map(repr, others[:_MOST_LABELS]))}." if others else ""


def namesakes(network: Network, named: NamedStreet, place: str) -> Iterator[str]:
    """A warning if a longer street may have been meant. A cross street settles it."""
    if not (named.at or named.between) and (
        also := _longer_names(street_index(network), named.name)
    ):
        yield (
            f"{place}: {shown(named.name)} is taken as the whole name.{also} Give that name, or "
            "confirm this one by a cross street under `at`."
        )


def refuse_names(network: Network, ids: Iterable[str], place: str, remedy: str) -> None:
    """Raise `InputError` for streets that stand where link ids belong."""
    errors = Errors()
    for word in (word for word in ids if word not in network.links.index):
        if folded(word) in street_index(network).names.spelling:
            example = remedy.replace("STREET", _as_yaml(word))
            errors.add(place, f"{shown(word)} is a street, and no link's id. Write {example}.")
    errors.raise_if_any()


def closure_labels(network: Network, links: Sequence[str]) -> list[str]:
    """The streets of links that were given by id, where they have names."""
    index = network.links.index
    rows = [index[link] for link in links if link in index and network.links.names[index[link]]]
    return [_joined([each.label for each in street_index(network).stretches(rows)])] if rows else []


def zone_streets(network: Network, zones: Iterable[str]) -> dict[str, str]:
    """For zones that have only a number: the nearest street that their connectors meet."""
    if not any(network.links.names):
        return {}
    index, capacity, found = street_index(network), network.link_values("capacity"), {}
    for zone in (zone for zone in zones if zone.isdecimal() and zone in network.zones.index):
        nodes = np.flatnonzero(network.zones.of_node == network.zones.index[zone]).tolist()
        if street := index.street_near(nodes, capacity, network.links.closed):
            found[zone] = street
    return found


def _label(street: Street) -> str:
    count = len(street.links)
    return f"{street.label} ({count:,} link{'s' * (count > 1)})"


def _joined(labels: list[str]) -> str:
    more = [f"{len(labels) - _MOST_LABELS:,} more"] if len(labels) > _MOST_LABELS else []
    return "; ".join([*labels[:_MOST_LABELS], *more])


# --- Turns the streets that a scenario names into changes of their links.

_ADD_UP = ("free_flow_time", "toll", "length")  # along a street
_FOLLOWS = {"speed": "free_flow_time", "lanes": "capacity"}


@dataclass
class Resolved:
    """An entry in terms of links alone."""

    changes: Changes
    labels: list[str] = field(default_factory=list)  # of the streets that it closes or changes
    changed: list[tuple[StreetChange, list[int], str]] = field(default_factory=list)  # and where
    warnings: list[str] = field(default_factory=list)
    followed: set[tuple[str, str]] = field(default_factory=set)  # links with a key of `_FOLLOWS`

    def warnings_in(self, network: Network) -> Iterator[str]:
        """`network` has the changes."""
        yield from self.warnings
        for change, rows, place in self.changed:
            given, street = change.values(), shown(change.name)
            keys = [key for key in [*given, *change.scale] if key not in _FOLLOWS]
            idle = [idle_keys(network, row, keys) for row in rows]
            for key in keys:
                if all(key in each for each in idle):
                    why = idle[0][key]
                    yield f"{place}: `{key}` does not change the cost of {street}, as {why}."
                if key in _ADD_UP and float(given.get(key) or 0) and _is_long(network, rows):
                    yield (
                        f"{place}: each of the {len(rows):,} links of {street} gets this `{key}`, "
                        "so a trip along it meets it several times."
                    )


def _is_long(network: Network, rows: list[int]) -> bool:
    return any(len(each.links) > 1 for each in street_index(network).stretches(rows))


def resolve_streets(network: Network, entry: Entry, place: Place) -> Resolved:
    """A link's own entry under `links` overrules that of its street."""
    errors, ids = Errors(), network.links.ids
    added = {str(row.get("id")).strip() for row in entry.add_links}
    closed = [link for link in entry.close if link not in added]
    refuse_names(network, closed, place("close"), "close_streets: [STREET]")
    refuse_names(network, entry.links, place("links"), "streets: {STREET: {...}}")
    found = Resolved(entry, closure_labels(network, entry.close))
    close, links = list(entry.close), dict[str, dict[str, Any]]()
    for key, streets in ("close_streets", entry.close_streets), ("streets", entry.streets):
        for position, named in enumerate(streets):
            where = place(key, position)
            try:
                rows, label = find_street(network, named, where)
                if isinstance(named, StreetChange):
                    new = _values(network, named, rows, entry.links, where)
                    for row, values in zip(rows, new, strict=True):
                        links[ids[row]] = links.get(ids[row], {}) | values
                        found.followed |= {(ids[row], key) for key in values if key in _FOLLOWS}
                    found.changed.append((named, rows, where))
                elif not (rows := [row for row in rows if not network.links.closed[row]]):
                    errors.add(where, f"{shown(named.name)} is closed in the base. Remove it.")
                else:
                    shut = [ids[row] for row in rows if not _opens(entry.links.get(ids[row], {}))]
                    close += [link for link in shut if link not in close]
                found.labels.append(label)
                found.warnings.extend(namesakes(network, named, where))
            except InputError as error:
                errors.messages.extend(error.faults)
    errors.raise_if_any()
    links |= {link: links.get(link, {}) | values for link, values in entry.links.items()}
    found.changes = Changes.model_validate(entry.given() | {"close": close, "links": links})
    return found


def _values(
    network: Network,
    change: StreetChange,
    rows: list[int],
    by_link: Mapping[str, Mapping[str, Any]],
    place: str,
) -> list[dict[str, Any]]:
    """By link. Its time follows a new speed, and its capacity new lanes, where delays use those.

    They follow the link's own speed or lanes in `by_link`, which overrule the street's.
    """
    given = change.values()
    if not given and not change.scale:
        raise InputError(
            f"{place}: this changes nothing. Give a value such as `speed: 30`, or list the street "
            "under `close_streets`."
        )

    _check_street_keys(network, change, rows, place)

    def old(key: str, remedy: str) -> Any:
        values = network.link_values(key)[rows]
        if np.isnan(values).any() or (key in _FOLLOWS and not values.all()):
            raise InputError(f"{place}: a link of {shown(change.name)} has no `{key}`. {remedy}")
        return values

    new = {key: factor * old(key, _instead(network, key)) for key, factor in change.scale.items()}
    found = [given | {k: float(v[i]) for k, v in new.items()} for i in range(len(rows))]
    for key, follower in _FOLLOWS.items():
        if key not in found[0] or follower in found[0]:
            continue
        used = [delay_keys(network, row) for row in rows]
        if unused := [own for own in used if not {key, follower} & own]:
            raise InputError(
                f"{place}: the delay of {len(unused):,} of the links of {shown(change.name)} uses "
                f"neither `{key}` nor `{follower}`. Change a value that it uses."
            )
        if all(key in own for own in used):
            continue
        remedy = f"Give `scale: {{{follower}: FACTOR}}` in place of `{key}`."
        stated = (by_link.get(network.links.ids[row], {}).get(key) for row in rows)
        wanted = np.array([_positive(x) or v[key] for x, v in zip(stated, found, strict=True)])
        if key == "lanes":
            derived = old("capacity", remedy) * wanted / old("lanes", remedy)
        elif (per := _time_per_length(network)) and not (network.link_values(key)[rows] > 0).all():
            derived = per * old("length", remedy) / wanted
        else:
            derived = old("free_flow_time", remedy) * old("speed", remedy) / wanted
        for values, own, value in zip(found, used, derived.tolist(), strict=True):
            values |= {} if key in own else {follower: value}
    return found


def _positive(value: Any) -> float | None:
    with suppress(ValidationError):
        return float(TypeAdapter(schema.Positive).validate_python(value)) if value else None
    return None


def _check_street_keys(network: Network, change: StreetChange, rows: list[int], place: str) -> None:
    given = change.values()
    if given.keys() & {"from", "to"}:
        raise InputError(f"{place}: {ENDS_OF_A_STREET}")
    known = [*StreetChange.model_fields, *link_keys(network)]
    for key in () if given.keys() & {"delay", "type"} else given:  # which may bring any key
        is_used = key in known or any(key in delay_keys(network, row) for row in rows)
        if not is_used and (meant := suggestion(key, known)):
            raise InputError(f"{place}: nothing uses the key {shown(key)}.{meant}")
    for key, factor in change.scale.items():
        if key in given:
            raise InputError(f"{place}: `{key}` has both a value and a `scale`. Give one.")
        if key in _FOLLOWS and not factor:
            raise InputError(f"{place}: `{key}` cannot be 0. Use `close_streets`.")


def _instead(network: Network, key: str) -> str:
    meant = "" if key in link_keys(network) else suggestion(key, network.links.numbers)
    return meant.strip() or "Give a value in place of a factor."


def _time_per_length(network: Network) -> float | None:
    """At a speed of 1, if the network states all three units."""
    units = network.settings.units
    time, length, speed = (symbol(unit) for unit in (units.time, units.length, units.speed))
    if time in MINUTES and length in METRES and speed in METRES_PER_HOUR:
        return 60 * METRES[length] / METRES_PER_HOUR[speed] / MINUTES[time]
    return None
