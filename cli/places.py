"""Says in street names where the rows of a terminal's table lie."""

import tap
from tap.arrays import Floats
from tap.model.link_types import typed_as_connector
from tap.model.network import once_per_network
from tap.model.streets import Stretch, street_index


@once_per_network
def has_names(network: tap.Network) -> bool:
    return any(network.links.names)


def end_columns(network: tap.Network) -> list[str]:
    """The ids of a row's two ends give way to street names, which need the room."""
    return [] if has_names(network) else ["from", "to"]


def leading_places(network: tap.Network, values: Floats, most: int) -> dict[int, str]:
    """By the link that has a stretch's largest value: the words for that stretch."""
    found = street_index(network).leading(values, most)
    return {link: _words(network, stretch) for link, stretch in found}


def link_place(network: tap.Network, link_id: str | None) -> str:
    if link_id not in network.links.index or not has_names(network):
        return ""
    return _words(network, street_index(network).stretch([network.links.index[link_id]]))


def turn_place(network: tap.Network, from_id: str, to_id: str) -> str:
    if not has_names(network):
        return ""
    index, links = street_index(network), [network.links.index[key] for key in (from_id, to_id)]
    inbound, outbound = (index.stretch([link]) for link in links)
    start = inbound.title if inbound.name else f"link {from_id}"
    if not inbound.name and not outbound.name:
        junction = index.node_label(index.plan.head[links[0]])
        return f"{start} into link {to_id}" + f" at {junction}" * bool(junction)
    if not outbound.name or inbound.name != outbound.name:
        return f"{start} into {outbound.title if outbound.name else f'link {to_id}'}"
    cross = index.cross_street(index.plan.head[links[0]], links[:1])
    if index.plan.head[links[1]] == index.plan.tail[links[0]]:
        onward = "turning back"
    elif outbound.direction in (inbound.direction, ""):
        onward = "ahead"
    elif outbound.direction == "roundabout":
        onward = "into the roundabout"
    else:
        onward = f"then {outbound.direction}"
    return f"{start}, {onward}" + f" at {cross}" * bool(cross)


def _words(network: tap.Network, stretch: Stretch) -> str:
    links, zones, first = network.links, network.zones, stretch.links[0]
    if not stretch.name and typed_as_connector([links.types[first]]).all():
        for way, end in ("from", links.tail), ("to", links.head):
            if (zone := zones.of_node[end[first]]) >= 0:
                return f"Connector {way} zone {zones.ids[zone]}"
    return stretch.label + f" ({len(stretch.links)} links)" * (len(stretch.links) > 1)
