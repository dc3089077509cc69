"""The YAML files of the manual, on the networks that they are written for."""

import re
import shutil
import sqlite3
import zipfile
from contextlib import closing

import numpy as np
import pytest
from builders import ROOT

import tap
from tap.model.street_search import choose_streets
from tap.model.streets import StreetIndex

PAGES = "".join(
    (ROOT / "docs" / page).read_text(encoding="utf-8")
    for page in ("reference/gis.md", "how-to/calibrate.md")
)


def from_the_page(name, folder):
    (folder / name).write_text(re.search(rf'title="{name}"\n(.*?)```', PAGES, re.DOTALL)[1])
    return folder / name


@pytest.fixture(scope="module")
def project(data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("coquimbo")
    shutil.copy(data / "gis" / "Coquimbo" / "project.zip", folder)
    return tap.load(from_the_page("coquimbo.yaml", folder))


def test_coquimbo_is_one_network_as_a_project_and_as_shapefiles(project, data, tmp_path):
    shutil.copy(data / "gis" / "Coquimbo" / "shapefiles.zip", tmp_path)
    path = from_the_page("coquimbo.yaml", tmp_path)
    path.write_text(path.read_text().replace("file: project.zip", "file: shapefiles.zip"))
    shapes = tap.load(path)
    assert (project.links.ids, project.zones.ids) == (shapes.links.ids, shapes.zones.ids)
    for key in "length", "free_flow_time":
        np.testing.assert_allclose(project.link_values(key), shapes.link_values(key))
    whole = project.link_values("lanes") % 1 == 0  # the shapefile has lost the half lanes
    assert (project.link_values("capacity") == shapes.link_values("capacity"))[whole].all()

    database = zipfile.ZipFile(data / "gis" / "Coquimbo" / "project.zip").extract(
        "project_database.sqlite", tmp_path
    )
    with closing(sqlite3.connect(database)) as connection:
        rows = "SELECT a_node, b_node, direction FROM links WHERE modes LIKE '%c%'"
        roads = connection.execute(rows).fetchall()
    wanted = [(a, b) for a, b, _ in roads] + [(b, a) for a, b, way in roads if way == 0]
    links, nodes = project.links, np.array(project.nodes.ids, dtype=int)
    found = zip(nodes[links.tail[~links.closed]], nodes[links.head[~links.closed]], strict=True)
    assert sorted(found) == sorted(wanted)
    assert (~project.nodes.through).sum() == len(project.zones) == 133


def test_roanoke_has_the_links_of_its_tables(data, tmp_path):
    shutil.copytree(data / "roanoke" / "shape", tmp_path / "shape")
    network = tap.load(from_the_page("roanoke.yaml", tmp_path))
    tables = tap.load(data / "roanoke" / "model" / "roanoke.yaml")

    def ends(of):
        nodes = np.array(of.nodes.ids)
        return set(zip(nodes[of.links.tail], nodes[of.links.head], strict=True))

    assert len(network.links) == len(ends(network)) == 8863
    assert ends(tables) <= ends(network)
    assert set(tables.zones.ids) <= set(network.zones.ids)
    freeway = np.array(network.links.types) == "1"
    lanes, capacity = (network.link_values(key)[freeway] for key in ("lanes", "capacity"))
    assert capacity == pytest.approx(20_000 * lanes)  # ten hours of 2,000


@pytest.mark.parametrize(
    ("name", "options", "ends"),
    [
        (
            "Coquimbo/shapefiles.zip",
            [],
            ["--productions", "population", "--attractions", "population"],
        ),
        ("Nauru/project.zip", ["--zones", "grid:700"], []),
    ],
)
def test_from_a_layer_to_flows(data, tmp_path, command, name, options, ends):
    path, trips = data / "gis" / name, tmp_path / "trips.csv"
    if not options:
        yaml = from_the_page("coquimbo.yaml", tmp_path)
        yaml.write_text(yaml.read_text().replace("project.zip", f"'{path}'"))
        path = yaml
    made = command(
        "demand", path, *options, *ends, "--total=3000", "--drop-unreachable", "--out", trips
    )
    assert made.code == 0, made.err
    network = tap.load(path, demand=trips, zones=options[1] if options else None)
    result = tap.solve(network, gap=1e-6)
    leaving = result.link_flow[network.zones.of_node[network.links.tail] >= 0].sum()
    demand = network.demand
    assert result.converged
    assert leaving == pytest.approx(demand.trips[demand.origin != demand.destination].sum())
    assert leaving > 2500
    assert not result.link_flow[network.links.closed].any()


@pytest.mark.xfail(reason="four parallel lanes of one name are cut at different places")
def test_a_part_of_a_street_with_service_lanes_is_as_long_each_way(project):
    index = StreetIndex.of_network(project)
    ends = ["Pintor Víctor Mariano Carvacho H.", "José Valdes"]
    (part,) = choose_streets(index, "Circunvalación Monjitas Poniente", between=ends)
    chords = np.array(index.plan.chord)[part.links]
    assert abs(chords.sum()) < 0.1 * abs(chords).sum()
