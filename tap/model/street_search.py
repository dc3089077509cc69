"""`tap.streets`: the links that a user means by a street's name, direction and cross streets."""

from collections.abc import Sequence
from itertools import groupby, pairwise

from tap.errors import InputError, shown
from tap.model.network import Network, require_network
from tap.model.streets import (
    ROUND,
    Street,
    StreetIndex,
    StreetPlan,
    cosine,
    direction_of,
    folded,
    heading,
    street_index,
)

# --- The links that a user means by a street's name, a direction and cross streets.

_ALONG = 0.38  # the least cosine with a direction, so that it takes in its neighbours of eight
_MOST_LISTED = 12


def choose_streets(
    index: StreetIndex,
    name: str,
    *,
    direction: str | None = None,
    between: Sequence[str] | None = None,
    at: str | None = None,
    every: bool = False,
) -> list[Street]:
    """One street, or with `every` all of that name. Nothing is guessed from a part of a name.

    `between` cuts it at two cross streets, and `at` picks the one that meets a cross street.
    """
    key = _key(index, name)
    streets = index.streets(key)
    for cross in [*(between or ()), *([at] if at else ())]:
        meeting = [street for street in streets if _meetings(index, street, _key(index, cross))]
        if not meeting:
            raise InputError(
                f"{shown(name)} does not meet {shown(cross)}. Give one of its cross streets: "
                f"{_listed(_cross_streets(index, streets, key)) or 'none has a name'}."
            )
        streets = meeting
    if len(streets) > 1 and not every:
        raise InputError(
            f"{len(streets)} separate streets are called {shown(name)}: "
            f"{_listed([street.label for street in streets])}. "
            "Say which by a cross street, or give the ids of its links."
        )
    if between:
        streets = [_between(index, street, key, between) for street in streets]
    return _towards(index.plan, streets, direction) if direction else streets


def unknown_name(index: StreetIndex, name: str) -> InputError:
    if not index.has_names:
        return InputError(
            f"no street is called {shown(name)}, as no link has a name. Give the links a column "
            "or key 'name', or use their ids."
        )
    near = index.names.near(name)
    remedy = f"Did you mean {_listed(near)}?" if near else "Check the spelling."
    return InputError(f"no street is called {shown(name)}. {remedy}")


def _key(index: StreetIndex, name: str) -> str:
    if folded(name) not in index.names.spelling:
        raise unknown_name(index, name)
    return folded(name)


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_LISTED:,} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(map(repr, names[:_MOST_LISTED])) + more


def _nodes(plan: StreetPlan, links: list[int]) -> list[int]:
    """Each link's tail and then its head."""
    return [node for link in links for node in (plan.tail[link], plan.head[link])]


def _cross_streets(index: StreetIndex, streets: list[Street], own: str) -> list[str]:
    nodes = [node for street in streets for node in _nodes(index.plan, street.links)]
    keys = [key for node in nodes for link in index.plan.at(node) for key in index.names.keys[link]]
    return [index.names.spelling[key] for key in dict.fromkeys(keys) if key != own]


def _meetings(index: StreetIndex, street: Street, cross: str) -> set[int]:
    """The street's nodes on the cross street, or else next to it by a ramp or a roundabout."""
    plan, own = index.plan, set(_nodes(index.plan, street.links))
    reached = set(_nodes(plan, index.names.links[cross]))
    for _ in range(3):
        if own & reached:
            break
        joining = [link for node in reached for link in plan.at(node) if index.is_filler(link)]
        near = [link for link in joining if not abs(plan.chord[link]) > 3 * plan.gap]
        reached = set(_nodes(plan, near))
    return own & reached


def _between(index: StreetIndex, street: Street, key: str, crosses: Sequence[str]) -> Street:
    if len(crosses) != 2 or len({key, *map(folded, crosses)}) != 3:
        raise InputError(f"a part of {shown(street.name)} needs two different cross streets.")
    plan, ends = index.plan, [_meetings(index, street, folded(cross)) for cross in crosses]
    found = [_parts(plan, stretch.links, ends) for stretch in street.stretches]
    if any(len(own) > 1 and all(own) for own in found):
        raise InputError(
            f"several parts of {shown(street.name)} lie between {shown(crosses[0])} and "
            f"{shown(crosses[1])}, as it meets one of them twice. Give other cross streets, or "
            "the ids of the links."
        )
    # A cross street may meet one carriageway only, or the other far off. That is cut abreast.
    cuts = [min(own, key=len, default=None) for own in found]
    if shortest := min(filter(None, cuts), key=plan.length, default=None):
        a, b = _tips(plan, shortest)
    else:
        a, b = min(
            ((plan.point[a], plan.point[b]) for a in ends[0] for b in ends[1]),
            key=lambda pair: abs(pair[0] - pair[1]),
        )
    parts, others = [], []
    for stretch, cut in zip(street.stretches, cuts, strict=True):
        tips = _tips(plan, cut) if cut else ()
        if cut is None or any(min(abs(tip - a), abs(tip - b)) > 3 * plan.gap for tip in tips):
            others.append(stretch.links)
        else:
            parts.append(cut)

    def is_abreast(link: int) -> bool:
        middle = plan.point[plan.tail[link]] + plan.chord[link] / 2
        return abs(2 * middle - a - b) < abs(a - b)

    parts += [list(part) for run in others for is_in, part in groupby(run, is_abreast) if is_in]
    if not any(parts):
        raise InputError(
            f"no link of {shown(street.name)} lies between {shown(crosses[0])} and "
            f"{shown(crosses[1])}. Give other cross streets, or the ids of the links."
        )
    return index.street(key, list(filter(None, parts)))


def _parts(plan: StreetPlan, links: list[int], ends: list[set[int]]) -> list[list[int]]:
    """From one cross street to the next meeting with the other. Of a ring, the shorter way."""
    is_ring = plan.head[links[-1]] == plan.tail[links[0]]
    links = links * 2 if is_ring else links
    nodes = [plan.tail[links[0]], *(plan.head[link] for link in links)]
    met = [(row, side) for row, node in enumerate(nodes) for side in (0, 1) if node in ends[side]]
    parts = [links[low:high] for (low, one), (high, other) in pairwise(met) if one != other]
    return sorted(parts, key=lambda part: (plan.length(part), len(part)))[: 1 if is_ring else None]


def _tips(plan: StreetPlan, links: list[int]) -> tuple[complex, complex]:
    return plan.point[plan.tail[links[0]]], plan.point[plan.head[links[-1]]]


def _towards(plan: StreetPlan, streets: list[Street], direction: str) -> list[Street]:
    """A stretch counts as a whole, so that a bend stays with the rest of its direction."""
    wanted, kept = heading(direction), []
    for street in streets:
        stretches = [
            each
            for each in street.stretches
            if (
                each.direction == wanted
                if isinstance(wanted, str) or each.direction in ROUND
                else cosine(plan.span(each.links), wanted) > _ALONG
            )
        ]
        kept += [Street(street.name, stretches)] if stretches else []
    if kept:
        return kept
    known = dict.fromkeys(
        direction_of(plan, each.links) for street in streets for each in street.stretches
    )
    if not any(known):
        raise InputError(
            f"the direction of {shown(streets[0].name)} is unknown, as its nodes have no "
            "coordinates. Give the ids of the links."
        )
    raise InputError(
        f"{shown(streets[0].name)} does not run {shown(direction)}. "
        f"Give {' or '.join(filter(None, known))}."
    )


# --- tap.streets: the links of a street, found by its name.


def streets(network: Network, name: str) -> list[dict[str, str]]:
    """Find the links of the streets whose name holds every word of `name`.

    Args:
        network: The roads, as `tap.load` returns them.
        name: All or part of a name. Case, accents, spaces and punctuation are ignored.

    Returns:
        A row for each link, in driving order, with those of that very name first. `id`, `from`
        and `to` are the ids of the link and its nodes, and `name` is the street's. `street` tells
        separate streets of one name apart, and `stretch` the directions of one street. `direction`
        is that of the stretch, and `after` and `before` are the cross streets around the link. A
        text is empty where nothing is known.

    Raises:
        InputError: No name fits. It suggests those that nearly do.
    """
    require_network(network)
    if not isinstance(name, str):
        raise InputError("name: give the street's name as text.")
    index = street_index(network)
    plan, link_ids, node_ids = index.plan, network.links.ids, network.nodes.ids
    rows = []
    for street in index.search(name):
        for stretch in street.stretches:
            links = stretch.links
            tails, heads = (
                [index.cross_street(end[link], [link]) for link in links]
                for end in (plan.tail, plan.head)
            )
            after, before = _carried(tails), _carried(heads[::-1])[::-1]
            rows += [
                {
                    "id": link_ids[link],
                    "from": node_ids[plan.tail[link]],
                    "to": node_ids[plan.head[link]],
                    "name": street.name,
                    "street": street.label,
                    "stretch": stretch.label,
                    "direction": stretch.direction,
                    "after": after[row],
                    "before": before[row],
                }
                for row, link in enumerate(links)
            ]
    if not rows:
        raise unknown_name(index, name)
    return rows


def _carried(names: list[str]) -> list[str]:
    last = ""
    return [last := name or last for name in names]
