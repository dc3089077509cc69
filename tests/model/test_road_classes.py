"""A link's type has one class, at a junction and to a zone alike."""

import json

import pytest

import tap
from tap.model.road_classes import typed_as_connector

ENDS = {"W": (-200, 0), "E": (200, 0), "S": (0, -200), "N": (0, 200)}
CONNECTORS = ["connector", "CentroidConnector", "centroid_connector", "TAZ connectors", "Conn"]
ROADS = ["freeway connector", "Connecticut Ave", "primary", "", None]


def crossing(folder, kind, **options):
    """A road of this type, from west to east, crosses a local street."""
    nodes = [{"id": node, "x": x, "y": y} for node, (x, y) in (ENDS | {"c": (0, 0)}).items()]
    road = {"length": 200, "free_flow_time": 20, "capacity": 1500}
    links = [
        road | {"id": a + b, "from": a, "to": b, "type": kind if end in "WE" else "Local"}
        for end in ENDS
        for a, b in (end + "c", "c" + end)
    ]
    data = {"units": {"time": "s", "length": "m"}, "nodes": nodes, "links": links}
    data["demand"] = [{"from": a, "to": b, "trips": 500} for a, b in ("WE", "SN")]
    (folder / "n.yaml").write_text(json.dumps(data))
    return tap.load(folder / "n.yaml", **options)


def waiting(folder, kind):
    """The approaches on which those who go straight on have a delay."""
    turns = tap.solve(crossing(folder, kind, junctions=True)).table("turns")
    rows = zip(turns["from"], turns["flow"], turns.get("delay", 0 * turns["flow"]), strict=True)
    return {link[0] for link, flow, delay in rows if flow > 0 and delay > 0}


def joined(folder, kind):
    """The nodes that zones may join."""
    network = crossing(folder, kind, zones="grid:100")
    return {network.nodes.ids[node] for node in network.links.head[8::2]}


@pytest.mark.parametrize("kind", ["Arterial link", "arterial", "Collector_Link", "Main street"])
def test_a_main_road_has_priority_and_frontage(tmp_path, kind):
    assert waiting(tmp_path, kind) == {"S"}
    assert joined(tmp_path, kind) == {*ENDS, "c"}


@pytest.mark.parametrize(
    "kind", ["primary_link", "motorway_link", "Freeway exit link", "on-ramp", "Slip road"]
)
def test_a_ramp_gives_way_and_has_no_frontage(tmp_path, kind):
    assert waiting(tmp_path, kind) == {"W"}
    assert joined(tmp_path, kind) == {"S", "N"}


@pytest.mark.parametrize("kind", ["motorway", "autostrada", "Tollway", "Autovía", "snelweg"])
def test_a_motorway_has_no_junction_and_no_frontage(tmp_path, kind):
    assert waiting(tmp_path, kind) == set()
    assert joined(tmp_path, kind) == {"S", "N"}


def test_a_ramp_that_is_called_a_connector_is_a_road():
    found = typed_as_connector(CONNECTORS + ROADS).tolist()
    assert found == [True] * len(CONNECTORS) + [False] * len(ROADS)
