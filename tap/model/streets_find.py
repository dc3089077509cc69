"""tap.streets: the links of a street, found by its name."""

from tap.errors import InputError
from tap.model.network import Network, require_network
from tap.model.streets_choose import unknown_name
from tap.model.streets_index import street_index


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
