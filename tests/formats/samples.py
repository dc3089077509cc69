"""Small inputs and comparisons that the format tests share."""

import textwrap

import numpy as np
import pytest

import tap
from tap.model.vdf.compile import delays_of

ROADS = """\
links:
  - {id: a, from: 1, to: 2, free_flow_time: 10, capacity: 100}
  - {id: b, from: 2, to: Zürich, free_flow_time: 5, capacity: 100}
  - {id: c, from: Zürich, to: 1, free_flow_time: 5, capacity: 100}
"""
NET = """\
<NUMBER OF ZONES> 2
<NUMBER OF NODES> 3
<FIRST THRU NODE> 3
<NUMBER OF LINKS> 3
<END OF METADATA>
~ init term capacity length time b power speed toll type ;
1 3 100 1 2 0.15 4 0 0 1 ;
3 2 100 1 2 0.15 4 0 0 1 ;
1 2 50 3 5 0.15 4 0 7 0 ;
"""
TRIPS = "<NUMBER OF ZONES> 2\n<TOTAL OD FLOW> 30.5\n<END OF METADATA>\nOrigin 1\n 2 : 30.5;\n"
GMNS = {
    "node.csv": "node_id,x_coord,y_coord,zone_id\n1,0,0,1\n2,1,0,2\n3,1,1,\n",
    "link.csv": "link_id,from_node_id,to_node_id,directed,length,free_speed,capacity,lanes\n"
    "a,1,2,true,2,60,900,2\nb,1,3,true,1,30,500,1\nc,3,2,true,1,30,500,1\n",
    "config.csv": "long_length,speed\nkm,kph\n",
    "demand.csv": "o_zone_id,d_zone_id,volume\n1,2,100\n",
}


def save(folder, files):
    """Write the files, leaving out any that are None, and return the path of the first."""
    folder.mkdir(exist_ok=True)
    for name, content in files.items():
        if isinstance(content, str):
            content = textwrap.dedent(content).encode()
        if content is not None:
            (folder / name).write_bytes(content)
    return folder / next(iter(files))


def refusal(*arguments, **options):
    with pytest.raises(tap.InputError) as caught:
        tap.load(*arguments, **options)
    return str(caught.value)


def trips_of(network):
    demand, zones = network.demand, network.zones.ids
    rows = zip(demand.origin, demand.destination, demand.trips, strict=True)
    return {(zones[origin], zones[destination]): trips for origin, destination, trips in rows}


def ends_of(network):
    links, nodes = network.links, network.nodes.ids
    return [(nodes[tail], nodes[head]) for tail, head in zip(links.tail, links.head, strict=True)]


def turns_of(network):
    turns, ids = network.turns, network.links.ids
    rows = zip(turns.inbound, turns.outbound, turns.penalty, strict=True)
    return {(ids[a], ids[b]): penalty for a, b, penalty in rows if penalty}


def zones_of(network):
    pairs = zip(network.nodes.ids, network.zones.of_node, strict=True)
    return {node: network.zones.ids[zone] for node, zone in pairs if zone >= 0}


def stops_of(network):
    return {network.nodes.ids[node] for node in np.flatnonzero(~network.nodes.through)}


def assert_same_problem(found, wanted):
    """Both networks have the same ids, trips and costs."""
    assert found.links.ids == wanted.links.ids
    for view in (ends_of, trips_of, zones_of, stops_of):
        assert view(found) == view(wanted)
    assert turns_of(found) == pytest.approx(turns_of(wanted), rel=1e-15)
    assert found.links.closed.tolist() == wanted.links.closed.tolist()
    flow = np.linspace(1, 500, len(wanted.links))
    np.testing.assert_array_equal(delays_of(found)(flow), delays_of(wanted)(flow))
    for key, factor in ("toll", "toll_factor"), ("length", "distance_factor"):
        np.testing.assert_array_equal(found.link_values(key, 0), wanted.link_values(key, 0))
        assert getattr(found.settings, factor) == getattr(wanted.settings, factor)


def mentions(notes, *words):
    return any(all(word in note for word in words) for note in notes)
