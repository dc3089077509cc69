from tap.model.road_classes import typed_as_connector

CONNECTORS = ["connector", "CentroidConnector", "centroid_connector", "TAZ connectors", "Conn"]
ROADS = ["freeway connector", "Connecticut Ave", "primary", "", None]


def test_a_ramp_that_is_called_a_connector_is_a_road():
    found = typed_as_connector(CONNECTORS + ROADS).tolist()
    assert found == [True] * len(CONNECTORS) + [False] * len(ROADS)
