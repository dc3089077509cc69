"""Validates the links, with their attributes and volume-delay functions."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import TypeAdapter, ValidationError
from scipy.sparse import csr_array

from tap.arrays import Bools, Floats, Ints, dot
from tap.errors import Errors, shown, suggestion
from tap.model import schema
from tap.model.building.columns import Columns, known_ids, unused_key
from tap.model.draft import Draft, Table
from tap.model.tables import Links, Nodes, class_pce, element_name, inherited
from tap.model.vdf.compile import (
    OPPOSITE,
    Group,
    attribute_names,
    delay_texts,
    delays_of,
    parsed_delays,
)
from tap.model.vdf.expression import BUILT_IN, ExpressionError, Grammar, Term, evaluate, leaves
from tap.model.vdf.families import FAMILIES, written_out
from tap.model.vdf.turn_delays import TURN_FAMILIES

if TYPE_CHECKING:
    from tap.model.network import Network

# --- Reads all the expressions of a draft, which decide what its further attributes mean.

LINK_NUMBERS = [k for k in schema.LinkType.model_fields if k not in ("delay", "allowed_classes")]


@dataclass
class Usage:
    """The names that the expressions use as numbers, and as references to links."""

    numbers: set[str] = field(default_factory=set)
    references: set[str] = field(default_factory=set)
    complete: bool = True  # false once an expression could not be read

    def note(self, term: Term, without: Collection[str] = ()) -> None:
        for leaf in leaves(term):
            if leaf.op == "name" and leaf.value not in without:
                self.numbers.add(leaf.value)
            elif leaf.op == "flow_on":
                self.references.add(leaf.value)
            elif leaf.op == "flow_entering":
                self.note(leaf.value[1])


def read_expressions(draft: Draft, settings: schema.Settings, errors: Errors) -> Usage:
    grammar, usage, before = Grammar(settings.functions), Usage(), len(errors)
    for function in settings.functions:
        try:
            usage.note(grammar.body(function))
        except ExpressionError as error:
            errors.add(draft.place("functions", function), str(error))
    texts = {
        keys.delay: draft.place("link_types", kind, "delay")
        for kind, keys in settings.link_types.items()
    }
    for table in filter(None, (draft.links, draft.turns)):
        for row, text in enumerate(known_ids(table, "delay") if "delay" in table.columns else ()):
            if text not in texts and not (table is draft.turns and text in TURN_FAMILIES):
                texts[text] = table.place(row)
    for text, place in texts.items():
        try:
            if text is not None:
                given = ("flow", *LINK_NUMBERS) if text in FAMILIES else ()
                usage.note(grammar.parse(written_out(text)), given)
        except ExpressionError as error:
            errors.add(place, f"in the delay {shown(text)}, {error}")
    usage.complete = len(errors) == before
    return usage


# --- Validates the links, whose further attributes mean whatever the delay expressions make them.

_NOT_NUMBERS = ("id", "from", "to", "type", "delay", "closed", "name", "geometry")


def build_links(
    draft: Draft,
    settings: schema.Settings,
    nodes: Nodes,
    usage: Usage,
    errors: Errors,
    warnings: list[str],
) -> tuple[Links, schema.Settings]:
    """The links, and the settings with the link types' further attributes validated too."""
    columns = Columns(draft.links, schema.Link, errors)
    ids = _link_ids(columns)
    tail, head = (
        columns.look_up(key, columns.ids(key), nodes.index, "node", "Add it to the nodes.")
        for key in ("from", "to")
    )
    delays, types = columns.values("delay"), columns.kept("type")
    named = usage.numbers | usage.references
    labels = [key for key in schema.LINK_LABELS if key in draft.links.columns and key not in named]
    if usage.complete:
        columns.report_unused(warnings, [*sorted(named), *labels])
        _check_names(draft, settings, usage, errors, warnings)
    _check_types(columns, types, settings, warnings)

    given = draft.links.columns
    references = [key for key in given if key in usage.references and key not in columns.fields]
    further = usage.numbers - usage.references - columns.fields.keys() - {"flow"}
    links = Links(
        ids,
        tail,
        head,
        types,
        delays,
        closed=np.array(columns.values("closed"), dtype=bool),
        names=columns.kept("name"),
        geometry=columns.kept("geometry"),
        allowed_classes=columns.values("allowed_classes"),
        numbers={
            key: columns.numbers(key) for key in given if key in LINK_NUMBERS or key in further
        },
        references={key: columns.values(key, schema.Weights) for key in references},
        labels={key: columns.kept(key, schema.Text) for key in labels},
    )
    link_types = {
        kind: keys.model_copy(update=dict(_type_attributes(draft, kind, keys, usage, errors)))
        for kind, keys in settings.link_types.items()
    }
    return links, settings.model_copy(update={"link_types": link_types})


def _link_ids(columns: Columns) -> list[str]:
    """A link without an id goes by the number of its row."""
    if "id" not in columns.table.columns:
        return list(map(str, range(1, columns.table.size + 1)))
    ids = columns.kept("id")
    ids = ids if all(ids) else [link or str(row + 1) for row, link in enumerate(ids)]
    columns.unique(ids)
    columns.errors.add_rows(
        [row for row, link in enumerate(ids) if ";" in link],
        columns.place,
        lambda row: (
            f"the id {shown(ids[row])} holds ';', which joins the ids of a path. Rename it."
        ),
    )
    return ids


def _check_names(
    draft: Draft, settings: schema.Settings, usage: Usage, errors: Errors, warnings: list[str]
) -> None:
    """Each name must mean one thing only."""
    in_types = {k for keys in settings.link_types.values() for k, v in keys if v is not None}
    attributes = in_types | draft.links.columns.keys()
    for parameter in settings.parameters:
        place = draft.place("parameters", parameter)
        if parameter in attributes or parameter == "flow":
            errors.add(place, f"links have a value called {shown(parameter)} too. Rename one.")
        elif parameter not in usage.numbers:
            hint = suggestion(parameter, usage.numbers)
            warnings.append(f"{place}: no expression uses this parameter.{hint}")
    for function in settings.functions.keys() & set(BUILT_IN):
        errors.add(draft.place("functions", function), "this function is built in. Rename yours.")
    if "flow" in attributes and "flow" in usage.numbers:
        errors.add(draft.links.place(), "`flow` is the result. Name fixed traffic `preload`.")
    for key in sorted(usage.references & {*usage.numbers, *LINK_NUMBERS, *_NOT_NUMBERS}):
        errors.add(
            draft.links.place(),
            f"flow_on({key}) needs `{key}` to hold link ids, but that name has another use. "
            "Put the ids in an attribute of their own.",
        )


def _check_types(
    columns: Columns, types: list[str | None], settings: schema.Settings, warnings: list[str]
) -> None:
    if not (defined := settings.link_types):
        return
    rows = [row for row, kind in enumerate(types) if kind and kind not in defined]
    if columns.table.typed:
        columns.errors.add_rows(
            rows,
            columns.place,
            lambda row: (
                f"the link type {shown(types[row])} is not defined."
                f"{suggestion(str(types[row]), defined)} Add it under `link_types`."
            ),
        )
    elif rows:
        kinds = ", ".join(sorted({shown(types[row]) for row in rows})[:10])
        warnings.append(
            f"{columns.table.place()}: {len(rows):,} links inherit nothing, since their types "
            f"({kinds}) are not under `link_types`."
        )


def _type_attributes(
    draft: Draft, kind: str, keys: schema.LinkType, usage: Usage, errors: Errors
) -> Iterator[tuple[str, Any]]:
    for key, value in (keys.model_extra or {}).items():
        place, valid = draft.place("link_types", kind, key), None
        if key in usage.references or key in usage.numbers:
            annotation: Any = schema.Weights if key in usage.references else schema.Number
            try:
                valid = TypeAdapter(annotation).validate_python(value)
            except ValidationError as failure:
                errors.add(place, schema.explain(failure.errors()[0]))
        elif usage.complete:
            known = [*schema.LinkType.model_fields, *sorted(usage.numbers | usage.references)]
            errors.add(place, unused_key(key, known))
        yield key, valid


# --- Checks that each link has what its delay needs, and that the delay is one a road can have.

# The shares of all trips at which each expression is tried.
_SHARES = np.unique(np.concatenate([np.linspace(0, 1, 33), np.geomspace(1e-7, 1, 48)]))
_LINKS_AT_ONCE = 4096
_ROUNDING = 1e-9
_OVERFLOWING = 1e30  # a delay that has grown past this may go on to overflow


def _namer(network: Network, table: Table) -> Callable[[int], str]:
    return lambda row: f"{table.place(row)}, {element_name(network.links.ids[row])}"


def check_attributes(
    network: Network, table: Table, errors: Errors, warnings: list[str]
) -> list[str]:
    """Report attributes that are missing or out of range, and return the defaults assumed."""
    place, assumptions = _namer(network, table), []
    users: dict[tuple[str, str], list[Ints]] = {}  # by family and key, then by delay
    for text, (term, rows) in parsed_delays(network).items():
        links = np.array(rows)
        for key in attribute_names(term, network):
            users.setdefault((text if text in FAMILIES else "", key), []).append(links)
    for (family, key), by_delay in users.items():
        links = np.sort(np.concatenate(by_delay), kind="stable")
        values = network.link_values(key)[links]
        missing = links[np.isnan(values)]
        if family and key in FAMILIES[family].defaults:
            if missing.size:
                default = FAMILIES[family].defaults[key]
                assumptions.append(f"{missing.size:,} {family} links take {key} = {default:g}.")
        else:
            _report_missing(network, table, key, missing, errors)
        if family:
            bound = FAMILIES[family].above.get(key)
            wanted = "0 or more" if bound is None else f"more than {bound:g}"
            wrong = values < 0 if bound is None else values <= bound
            problems = {
                int(link): f"`{key}` is {value:g}, too small for a {family} delay. Give {wanted}."
                for link, value in zip(links[wrong], values[wrong], strict=True)
            }
            errors.add_rows(list(problems), place, problems.__getitem__)
    if table.typed:
        warnings.extend(_ignored_settings(network, table, users))
    return assumptions


def _report_missing(network: Network, table: Table, key: str, rows: Ints, errors: Errors) -> None:
    given = table.columns.get(key)
    if isinstance(given, np.ndarray):  # a value that was given but is wrong has its fault already
        rows = rows[given[rows] != given[rows]]
    elif isinstance(given, list):
        rows = np.array([row for row in rows if given[row] is None], dtype=np.intp)
    known = [*network.links.numbers, *network.settings.parameters, "flow", *FAMILIES]
    hint = "" if key in known else suggestion(key, known)
    errors.add_rows(
        rows,
        _namer(network, table),
        lambda row: (
            f"the delay {shown(delay_texts(network)[row])} needs `{key}`, which has no value."
            f"{hint} Set it on the link or its type, or give the link another `delay`."
        ),
    )


def _ignored_settings(
    network: Network, table: Table, users: dict[tuple[str, str], list[Ints]]
) -> list[str]:
    found = []
    for key in sorted({key for family in FAMILIES.values() for key in family.defaults}):
        ignored = ~np.isnan(network.links.numbers.get(key, np.full(table.size, np.nan)))
        for (_, used), by_delay in users.items():
            ignored[np.concatenate(by_delay) if used == key else []] = False
        if ignored.any():
            place = _namer(network, table)(int(ignored.argmax()))
            found.append(f"{place}: its delay makes no use of `{key}` ({ignored.sum():,} links).")
    return found


def check_references(network: Network, table: Table, errors: Errors) -> None:
    """Report each flow_on and flow_entering that leads nowhere."""
    links, place = network.links, _namer(network, table)
    types = {*network.settings.link_types, *filter(None, links.types)}
    problems: dict[int, str] = {}
    held: dict[str, list[dict[str, float] | None]] = {}
    for term, rows in parsed_delays(network).values():
        for leaf in set(leaves(term)):
            if leaf.op == "flow_entering" and (kind := leaf.value[0]) not in types:
                problems[rows[0]] = (
                    f"flow_entering names {shown(kind)}, which is no link type."
                    f"{suggestion(kind, types)} Name a type in use."
                )
            elif leaf.op == "flow_entering":
                others = np.flatnonzero([other == leaf.value[0] for other in links.types])
                for key in attribute_names(leaf.value[1], network):
                    missing = others[np.isnan(network.link_values(key)[others])]
                    wanted = f"a weight in flow_entering needs its `{key}`. Give it a value."
                    problems.update(dict.fromkeys(missing.tolist(), wanted))
            elif leaf.op == "flow_on":
                key = leaf.value
                if key not in held:
                    held[key] = inherited(
                        network, key, links.references.get(key, [None] * table.size)
                    )
                for row in rows:
                    if problem := _reference_problem(network, key, held[key][row], len(problems)):
                        problems[row] = problem
    errors.add_rows(sorted(problems), place, problems.__getitem__)


def _reference_problem(
    network: Network, key: str, weights: dict[str, float] | None, found: int
) -> str | None:
    if weights is None and key != OPPOSITE:
        return f"its delay uses flow_on({key}), but it has no `{key}`. Give link ids, or []."
    for link in weights or ():
        if link not in network.links.index:
            hint = suggestion(link, network.links.index) if found < 10 else ""
            return f"`{key}` names the unknown link {shown(link)}.{hint} Give a link's id."
    return None


def check_curves(network: Network, table: Table, errors: Errors, *, families: bool) -> None:
    """Try each delay from no flow up to all the trips, with the other links empty.

    The families are sound by their attributes' ranges, so they are tried at no flow at most.
    """
    if _is_plain_bpr(network):  # at no flow, that is the free-flow time
        return
    with np.errstate(over="ignore"):
        total = min(
            dot(network.demand.trips, class_pce(network)[network.demand.vehicle_class]), 1e300
        )
    problems: dict[int, str] = {}
    for group in delays_of(network).groups:
        if families or not group.is_family:
            problems |= _first_flaws(network, group, _trial_flows(group, total))
    errors.add_rows(
        sorted(problems),
        _namer(network, table),
        lambda row: (
            f"the delay {shown(delay_texts(network)[row])} {problems[row]} It must be finite, 0 or "
            f"more and never falling for flows up to {total:.6g}; min and max can bound it."
        ),
    )


def _is_plain_bpr(network: Network) -> bool:
    has_more = network.settings.parameters or network.link_values("preload", 0.0).any()
    return not has_more and parsed_delays(network).keys() == {"bpr"}


def _trial_flows(group: Group, total: float) -> Floats:
    return np.zeros(1) if group.is_family else _SHARES * total


def _first_flaws(network: Network, group: Group, flows: Floats) -> Iterator[tuple[int, str]]:
    """Each link whose delay goes wrong, with how and where it first does."""
    sound = ~network.links.closed[group.links]
    for column in group.constants.values():
        sound &= ~np.isnan(column)  # a missing value has its fault already
    own = {key: _own_weights(matrix, group.links) for key, matrix in group.inputs.items()}
    own["flow"] = np.ones(len(group.links))
    for start in range(0, len(sound), _LINKS_AT_ONCE):
        rows = start + np.flatnonzero(sound[start : start + _LINKS_AT_ONCE])
        values = {key: column[rows] for key, column in group.constants.items()}
        values |= {key: flows[:, None] * weights[rows] for key, weights in own.items()}
        shape = len(flows), len(rows)
        delay, slope = (evaluate(term, values, shape) for term in (group.term, group.slope))
        previous = np.fmax.accumulate(np.vstack([np.zeros(len(rows)), delay[:-1]]))
        flaws = _flaws(delay, slope, previous, flows[:, None])
        wrong = np.any(list(flaws.values()), axis=0) & (previous < _OVERFLOWING)
        for row in np.flatnonzero(wrong.any(axis=0)):
            at = wrong[:, row].argmax()
            flaw = next(flaw for flaw, where in flaws.items() if where[at, row])
            text = f"{flaw} at a flow of {flows[at]:.6g}, where it is {delay[at, row]:.6g}."
            yield int(group.links[rows[row]]), text


def _own_weights(matrix: csr_array, links: Ints) -> Floats:
    """A link may be among those that its own flow_on reads."""
    entries = matrix.tocoo()
    weights = np.where(links[entries.row] == entries.col, entries.data, 0.0)
    return np.bincount(entries.row, weights, len(links)).astype(np.float64)


def _flaws(delay: Floats, slope: Floats, previous: Floats, flow: Floats) -> dict[str, Bools]:
    with np.errstate(all="ignore"):
        falls = (delay < previous * (1 - _ROUNDING)) | (slope * flow < -_ROUNDING * delay)
    return {"is not finite": ~np.isfinite(delay), "is negative": delay < 0, "falls": falls}
