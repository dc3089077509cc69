"""Where links and nodes are drawn."""

from itertools import product

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from tap.report.map_geometry import geometry, lay_out
from tap.results.view import ResultView


def drawn(folder):
    drawing = geometry(ResultView(folder), None)
    assert np.isfinite(drawing.ends).all() and np.isfinite(drawing.normals).all()
    return drawing


def test_the_two_directions_lie_each_on_its_right(solved, town):
    drawing = drawn(solved(town))
    east, west = drawing.normals[:2, 0]
    assert east[1] < -0.9
    assert west == pytest.approx(-east)
    assert drawing.note == ""


def test_a_computed_layout_recovers_a_grid():
    grid = np.array(list(product(range(12), range(8))))
    tail, head = np.nonzero(np.abs(grid[:, None] - grid).sum(axis=2) == 1)
    points = lay_out(len(grid), tail, head, np.full(len(tail), np.nan))
    assert np.corrcoef(pdist(points), pdist(grid))[0, 1] > 0.99


def test_a_computed_layout_parts_islands_and_dead_ends():
    tail, head = np.array([0, 0, 0, 0, 5, 7]), np.array([1, 2, 3, 4, 6, 7])
    assert pdist(lay_out(8, tail, head, np.ones(6))).min() > 0.4


@pytest.mark.parametrize("coordinates", [{}, {"x": 0, "y": 0}])
def test_nodes_without_usable_coordinates_get_a_layout(solved, town, coordinates):
    town["nodes"] = [{"id": node["id"], **coordinates} for node in town["nodes"]]
    drawing = drawn(solved(town))
    assert "computed" in drawing.note
    assert pdist(drawing.points).min() > 0.4 * drawing.typical


def test_a_node_without_coordinates_lies_among_its_neighbours(solved, town):
    whole = drawn(solved(town, "whole"))
    town["nodes"][3] = {"id": "school"}
    drawing = drawn(solved(town))
    moved = np.linalg.norm(drawing.points - whole.points, axis=1)
    assert np.flatnonzero(moved > 1).tolist() == [drawing.node_ids.index("school")]
    assert moved.max() < 0.6 * drawing.typical
    assert "(1)" in drawing.note


def test_longitudes_shrink_with_latitude(solved, two_roads):
    two_roads["nodes"] = [{"id": "A", "x": 10, "y": 59.95}, {"id": "B", "x": 10.1, "y": 60.05}]
    width, height = drawn(solved(two_roads)).size
    assert width / height == pytest.approx(0.5)


def test_shapes_are_followed_from_the_tail_whichever_way_they_are_written(solved, two_roads):
    two_roads["nodes"] = [{"id": "A", "x": 0, "y": 0}, {"id": "B", "x": 2, "y": 0}]
    two_roads["links"][0]["geometry"] = "LINESTRING (2 0, 1 1, 1 1, 0 0)"
    drawing = drawn(solved(two_roads))
    bent = drawing.link == 0
    assert (drawing.ends[bent] / 5e5).tolist() == [[[0, 0], [1, 1]], [[1, 1], [2, 0]]]
    assert drawing.normals[bent][0, 1] == pytest.approx([0, -(2**0.5)])


def test_where_traffic_keeps_left_so_does_the_map(solved, town):
    right, left = drawn(solved(town, "right")), drawn(solved(town | {"driving_side": "left"}))
    assert left.normals == pytest.approx(-right.normals)
