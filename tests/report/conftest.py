from importlib.resources import files

import pytest
import yaml

import tap


@pytest.fixture
def town():
    """The town's YAML as a mapping, for a test to change."""
    return yaml.safe_load(files("tap.networks").joinpath("town.yaml").read_text())


@pytest.fixture
def solved(tmp_path):
    """Solves a network given as a mapping, and returns its result folder."""

    def solve(network, name="result", paths=True, **options):
        source = tmp_path / f"{name}.yaml"
        source.write_text(yaml.safe_dump(network))
        tap.solve(tap.load(source), **{"gap": 1e-12} | options).write(tmp_path / name, paths=paths)
        return tmp_path / name

    return solve


@pytest.fixture
def two_roads():
    """At equilibrium each road has 20 vehicles and costs 30."""
    return {
        "links": [
            {"id": "a", "from": "A", "to": "B", "delay": "10 + flow"},
            {"id": "b", "from": "A", "to": "B", "delay": "20 + 0.5 * flow"},
        ],
        "demand": [{"from": "A", "to": "B", "trips": 40}],
    }


@pytest.fixture
def grid():
    """600 trips drive east along Hauptstraße, at 2 minutes a block. Other blocks take 5 or more."""

    def road(name, start, end, free):
        common = {"name": name, "length": 0.15, "delay": f"{free} + flow / 600"}
        return [
            {"id": f"{a}-{b}", "from": a, "to": b} | common for a, b in ((start, end), (end, start))
        ]

    columns, rows = range(30), {"a": "Hauptstraße", "b": "Mühlweg", "c": "Am Berg"}
    links = [
        link
        for row, name in rows.items()
        for x in columns[:-1]
        for link in road(name, f"{row}{x}", f"{row}{x + 1}", 1 if row == "a" else 5)
    ]
    for x in columns:
        links += road(f"Gasse {x}", f"a{x}", f"b{x}", 5) + road(f"Gasse {x}", f"b{x}", f"c{x}", 5)
    return {
        "name": "grid",
        "units": {"time": "min", "length": "km"},
        "crs": "EPSG:4326",
        "credit": "© The grid's surveyors",
        "nodes": [
            {"id": f"{row}{x}", "x": 15 + 0.002 * x, "y": 48 + 0.00135 * y}
            for y, row in enumerate(rows)
            for x in columns
        ],
        "links": links,
        "demand": [{"from": "a0", "to": "a29", "trips": 600}],
    }


@pytest.fixture
def closure(solved, grid):
    """The grid with one block of Hauptstraße closed, and its base. Am Berg is closed in both."""

    def close(is_meant):
        grid["links"] = [
            link | {"closed": True} if is_meant(link) else link for link in grid["links"]
        ]

    close(lambda link: link["name"] == "Am Berg")
    base = solved(grid, "base")
    close(lambda link: link["id"] in ("a4-a5", "a5-a4"))
    return solved(grid, "closed"), base
