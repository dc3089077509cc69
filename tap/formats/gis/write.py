"""Writes results for a GIS, as GeoJSON or a GeoPackage."""

import json
import math
import re
import shutil
import sqlite3
import warnings
from collections.abc import Iterator, Mapping
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from tap.arrays import Bools, Floats
from tap.errors import InputError, shown
from tap.formats.context import import_extra
from tap.formats.gis.crs import known_crs
from tap.model.network import Network
from tap.model.projection import LONGITUDE_LATITUDE, in_degrees, is_usual_degrees, parsed_crs
from tap.model.tables import parse_line
from tap.options import PathName

# --- Writes results by link as GeoJSON.

Line = list[tuple[float, float]]


def require_shapes(network: Network, output: str = "GeoJSON") -> None:
    """Raises `InputError` if no link can be drawn. Call it before a long run."""
    located, links = ~np.isnan(network.nodes.x), network.links
    if not (located[links.tail] & located[links.head]).any() and not any(links.geometry):
        raise InputError(
            f"{network.source}: {output} needs coordinates. Give the nodes `x` and `y`, or put "
            "a TNTP node file beside the net file."
        )


def shape_warnings(network: Network) -> list[str]:
    """What would make a GIS show the links in the wrong place, or not at all."""
    found, place = [], network.source or network.name
    if map_crs(network) is None:
        found.append(
            f"{place}: the coordinates have no `crs`, and do not look like longitude and latitude. "
            "A GIS will read GeoJSON as such all the same, and cannot place a GeoPackage. Name the "
            "coordinate system in YAML, as in `crs: EPSG:32617`."
        )
    located, links = ~np.isnan(network.nodes.x), network.links
    unplaced = np.flatnonzero(~(located[links.tail] & located[links.head])).tolist()
    if missing := [row for row in unplaced if not parse_line(links.geometry[row])]:
        found.append(
            f"{place}: {len(missing):,} links, such as {shown(links.ids[missing[0]])}, have no "
            "coordinates, and a map will not show them. Give their nodes `x` and `y`."
        )
    return found


def map_crs(network: Network) -> str | None:
    """The network's coordinate system: the stated one, or longitude and latitude by their look."""
    if network.settings.crs:
        return network.settings.crs
    return LONGITUDE_LATITUDE if in_degrees(*_coordinates(network), None) else None


def _coordinates(network: Network) -> tuple[Floats, Floats]:
    if not np.isnan(network.nodes.x).all():
        return network.nodes.x, network.nodes.y
    points = np.array([line[0] for line in link_lines(network) if line]).reshape(-1, 2)
    return points[:, 0], points[:, 1]


def link_lines(network: Network) -> Iterator[Line | None]:
    """Each link's own shape, or else the straight line between its nodes."""
    links, nodes = network.links, network.nodes
    points = list(zip(nodes.x.tolist(), nodes.y.tolist(), strict=True))
    for row, ends in enumerate(zip(links.tail.tolist(), links.head.tolist(), strict=True)):
        line = parse_line(links.geometry[row]) or [points[end] for end in ends]
        yield None if any(math.isnan(x) for x, _ in line) else line


def with_load(columns: Mapping[str, Any], is_closed: Bools) -> dict[str, Any]:
    """The columns of the links, with V/C as `vc` where they have capacities."""
    if "capacity" not in columns or "flow" not in columns:
        return dict(columns)
    capacity = np.where((columns["capacity"] > 0) & ~is_closed, columns["capacity"], np.nan)
    load = columns["flow"] + np.nan_to_num(columns.get("preload", 0.0))
    return {**columns, "vc": load / capacity}


def write_geojson(path: PathName, network: Network, columns: Mapping[str, Floats]) -> None:
    """One feature for each link, with `columns` such as flow and cost among its properties."""
    require_shapes(network)
    links, nodes = network.links, network.nodes
    values = {
        key: np.asarray(column).tolist() for key, column in with_load(columns, links.closed).items()
    }
    credit = {"attribution": network.settings.credit} if network.settings.credit else {}
    head = json.dumps(
        {"type": "FeatureCollection", "name": network.name, **_crs(network), **credit}
    )
    with open(path, "w", encoding="utf-8") as file:
        file.write(head[:-1] + ', "features": [')
        for row, line in enumerate(link_lines(network)):
            properties = {
                "id": links.ids[row],
                "from": nodes.ids[links.tail[row]],
                "to": nodes.ids[links.head[row]],
                "name": links.names[row],
                "type": links.types[row],
                **{key: texts[row] for key, texts in links.labels.items()},
                **{k: v[row] if math.isfinite(v[row]) else None for k, v in values.items()},
            }
            shape = {"type": "LineString", "coordinates": line} if line else None
            feature = {"type": "Feature", "properties": properties, "geometry": shape}
            file.write(("\n", ",\n")[row > 0] + json.dumps(feature, ensure_ascii=False))
        file.write("\n]}\n")


def _crs(network: Network) -> dict[str, Any]:
    """GeoJSON means longitude and latitude, but GDAL and QGIS honour its older `crs` member."""
    crs = network.settings.crs
    if not crs or is_usual_degrees(crs):
        return {}
    stated = re.fullmatch(r"(?i)(?:epsg:)?(\d+)", crs)
    code = stated[1] if stated else (known := parsed_crs(crs)) and known.to_epsg()
    if str(code) == "4326":
        return {}
    name = f"urn:ogc:def:crs:EPSG::{code}" if code else crs
    return {"crs": {"type": "name", "properties": {"name": name}}}


# --- Writes the results by link and by node as a GeoPackage.


def require_geopackage(network: Network) -> None:
    """Raises `InputError` if no GeoPackage can be written. Call it before a long run."""
    for module in ("pyogrio", "shapely"):
        import_extra(module, "gis", "--gpkg")
    require_shapes(network, "a GeoPackage")
    if crs := map_crs(network):
        known_crs(crs, network.source or "crs")


def write_geopackage(
    path: PathName,
    network: Network,
    links_columns: Mapping[str, Any],
    nodes_columns: Mapping[str, Any],
) -> None:
    """The layers `links` and `nodes`. The links gain `vc`, their load over their capacity."""
    require_geopackage(network)
    shapely, nodes = import_extra("shapely", "gis", path), network.nodes
    lines = np.array([line and shapely.LineString(line) for line in link_lines(network)], object)
    points = np.where(np.isnan(nodes.x), None, shapely.points(nodes.x, nodes.y))
    links = with_load(links_columns, network.links.closed)
    links.pop("geometry", None)
    # pyogrio misreads some characters in a path, and a plain copy reports a full disk rightly.
    with TemporaryDirectory() as folder:
        file = Path(folder, "result.gpkg")
        try:
            _write_layer(file, "links", "LineString", shapely.to_wkb(lines), links, network)
            _write_layer(file, "nodes", "Point", shapely.to_wkb(points), nodes_columns, network)
            _require_whole(file, {"links": len(lines), "nodes": len(points)})
        except (RuntimeError, sqlite3.Error) as error:
            raise InputError(
                f"{Path(path).name}: it could not be written ({str(error)[-120:]}). Check that "
                f"there is room in {Path(folder).parent}."
            ) from None
        shutil.copyfile(file, path)


def _write_layer(
    file: Path, name: str, kind: str, shapes: Any, columns: Mapping[str, Any], network: Network
) -> None:
    pyogrio, crs = import_extra("pyogrio", "gis", file), map_crs(network)
    credit = network.settings.credit
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of a missing crs, which `shape_warnings` tells
        pyogrio.raw.write(
            str(file),
            shapes,
            [_field(values) for values in columns.values()],
            _distinct(list(columns)),
            layer=name,
            driver="GPKG",
            geometry_type=kind,
            crs=crs and known_crs(crs, file).to_wkt(),
            dataset_options={"VERSION": "1.2"},  # which older GIS programs open without a warning
            layer_options={"DESCRIPTION": credit} if credit else None,
        )


def _field(values: Any) -> Any:
    if isinstance(values, np.ndarray) and values.dtype.kind == "f":
        return np.where(np.isfinite(values), values, np.nan)
    return values if isinstance(values, np.ndarray) else np.array(values, dtype=object)


def _distinct(names: list[str]) -> list[str]:
    """SQLite takes flow_Car and flow_car for one column."""
    taken, found = {"fid", "geom"}, []
    for name in names:
        while name.lower() in taken:
            name += "_"
        taken.add(name.lower())
        found.append(name)
    return found


def _require_whole(file: Path, sizes: Mapping[str, int]) -> None:
    """GDAL does not report every write that fails as it closes a file."""
    with closing(sqlite3.connect(file)) as database:
        for name, size in sizes.items():
            for table in name, f"rtree_{name}_geom":
                (count,) = database.execute(f"SELECT count(*) FROM {table}").fetchone()
                if table == name and count != size:
                    raise sqlite3.DataError(f"{size - count:,} {name} are missing")
