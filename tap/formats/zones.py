"""Zones from a table, a GIS layer or a grid, before they are joined to the roads."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.spatial import KDTree

from tap.arrays import Floats, Ints
from tap.errors import Errors, InputError, shown
from tap.formats import files
from tap.formats.context import ReadContext, import_extra
from tap.formats.files import existing, folded
from tap.formats.gis.crs import moved
from tap.formats.table.cells import WORKBOOKS
from tap.formats.table.columns import ZONE_COLUMNS, warn_of_rival_ids
from tap.formats.table.text_table import TextTable, read_table
from tap.formats.trips.snap import listed_zones, named_zones
from tap.model.building.columns import known_ids
from tap.model.draft import Draft
from tap.model.network import Network
from tap.model.projection import LONGITUDE_LATITUDE, Projection
from tap.options import GRID

if TYPE_CHECKING:
    from tap.formats.connectors import StreetNodes

# --- Zones as places on the map, before they are joined to the roads.

STREET_KM = "street_km"  # among the values of zones that tap has joined to the roads


@dataclass
class ZoneLayout:
    ids: list[str]
    centres: Floats  # by zone, in metres
    zone_of: Ints  # by street node: the zone that it lies in, or -1
    are_points: bool = False  # then a zone holds whatever is nearest to it, however far that is
    values: dict[str, Floats] = field(default_factory=dict)  # by column, then zone


def street_metres(streets: StreetNodes, zone_of: Ints, zones: int) -> Floats:
    inside = zone_of >= 0
    return np.bincount(zone_of[inside], streets.street[inside], zones).astype(np.float64)


def street_centres(streets: StreetNodes, zone_of: Ints, zones: int) -> Floats:
    """By zone: the middle of its streets, or NaN if it has none."""
    inside = zone_of >= 0
    moments = (streets.points * streets.street[:, None])[inside]
    sums = np.column_stack([np.bincount(zone_of[inside], axis, zones) for axis in moments.T])
    with np.errstate(invalid="ignore"):
        return np.asarray(sums / street_metres(streets, zone_of, zones)[:, None])


# --- A table with a row for each zone: its ids, and its columns of numbers.

WEAKER_COLUMNS = ("id", "no", "n", "name")  # an `id` is often only the number of the row
_LIKE_ZONE = re.compile(r"(zone|taz)_?(id|no|nr|num|number|code|ce)?_?\d*")  # as in TAZ_2010
_NO_ZONES = ("\x1a", "total", "totals", "sum", "grand total")


def id_columns(table: TextTable, weaker: Sequence[str] = WEAKER_COLUMNS) -> list[str]:
    """The names that the zones' ids may have in this table, in order of trust."""
    return list(dict.fromkeys([*ZONE_COLUMNS, *filter(_LIKE_ZONE.fullmatch, table.keys), *weaker]))


def zone_rows(table: TextTable, names: Sequence[str]) -> dict[str, int]:
    """The row of each zone, by the first of `names` that is a column."""
    column = table.require(*names, remedy="Name the column of the zones' ids `zone`.")
    ids, rows, errors = table.ids(column), dict[str, int](), Errors()
    warn_of_rival_ids(table, column, "zones")
    errors.add_rows(
        [row for row, zone in enumerate(ids) if zone is None],
        table.place,
        lambda _: f"{shown(table.header[column])} has no value. Give the zone's id.",
    )
    zones = [(row, zone) for row, zone in enumerate(ids) if zone and zone.lower() not in _NO_ZONES]
    errors.add_rows(
        [row for row, zone in zones if rows.setdefault(zone, row) != row],
        table.place,
        lambda row: (
            f"the zone {shown(ids[row])} is already at {table.place(rows[str(ids[row])])}. "
            "Give each zone one row."
        ),
    )
    if not rows:
        errors.add(table.source, "it lists no zone. Give a row for each.")
    errors.raise_if_any()
    return rows


def numeric_columns(table: TextTable) -> dict[str, Floats]:
    """By header: the columns that hold numbers alone, and that nothing has asked for yet."""
    found = {}
    for column, name in enumerate(table.header):
        if name and column not in table.asked:
            try:
                values = table.numbers(column)
            except InputError as error:
                if "ambiguous" in str(error):
                    raise
                continue
            if not np.isnan(values).all():
                found[name] = values
    return found


# --- Zones as the square cells of a grid that is fixed to the map, and not to the network.

_SIDE = 1000  # cells, after which the numbers of the rows and columns repeat
_TO_THE_MIDDLE = 0.2  # of the way from a cell's streets; so a centroid lies off its only node
_CELL = re.compile(r"([1-9][0-9]{0,2})[0-9]{6}")


def cell_size(option: str) -> float:
    try:
        size = float(option.removeprefix(GRID).strip().removesuffix("m"))
    except ValueError:
        size = math.nan
    if not 1 <= size < math.inf:
        raise InputError(
            f"--zones: {shown(option)} is no grid. Give the side of a cell in metres, 1 or more, "
            f"as in {GRID}500."
        )
    return size


def grid_zones(size: float, streets: StreetNodes) -> ZoneLayout:
    """A zone for each cell in which a connector can join.

    Its id is the cell's size in tens of metres, then three digits each for its row and column.
    So a zone keeps its id when roads change, and trips for another grid do not fit by chance.
    """
    cell = np.floor(streets.points / size).astype(np.int64)
    prefix = (round(size / 10) - 1) % 999 + 1
    number = (prefix * _SIDE + cell[:, 1] % _SIDE) * _SIDE + cell[:, 0] % _SIDE
    ids = np.unique(number[streets.is_access])
    span = np.ptp(cell, axis=0).max() + 1
    if span > _SIDE or len(ids) > files.ZONES:
        raise InputError(
            f"--zones: cells of {size:g} m are too small for roads that span {span * size:,.0f} m. "
            f"A grid has at most {_SIDE:,} cells a side and {files.ZONES:,} zones. Give a larger "
            "size."
        )
    zone_of = np.where(np.isin(number, ids), np.searchsorted(ids, number), -1)
    centres = street_centres(streets, zone_of, len(ids))
    centres += _TO_THE_MIDDLE * ((np.floor(centres / size) + 0.5) * size - centres)
    stray = zone_of < 0  # in a cell that is no zone
    zone_of[stray] = KDTree(centres).query(streets.points[stray])[1]
    return ZoneLayout([str(each) for each in ids.tolist()], centres, zone_of)


def other_grid(draft: Draft) -> list[str]:
    """The advice for trips that name the cells of a grid which the draft does not have."""
    named = named_zones(draft.demand)
    sizes = {cell[1] if (cell := _CELL.fullmatch(zone)) else None for zone in named}
    if len(named) < 2 or len(sizes) > 1 or None in sizes:
        return []
    if not named.isdisjoint([*dict(listed_zones(draft)), *known_ids(draft.links, "from")]):
        return []
    return [
        f"{draft.demand[0].place()}: these ids look like the cells of --zones {GRID}"
        f"{sizes.pop()}0. Give the same network and --zones as `tap demand` had."
    ]


# --- Reads zones from a table of points, or from a GIS layer of points or polygons.

_TABLES = (".csv", ".tsv", ".txt", *WORKBOOKS)
_IDS = (*ZONE_COLUMNS, *WEAKER_COLUMNS)
_LONGITUDE, _LATITUDE = ("lon", "lng", "long", "longitude"), ("lat", "latitude")
_X, _Y = ("x", "x_coord", "easting", *_LONGITUDE), ("y", "y_coord", "northing", *_LATITUDE)


def read_zones(
    option: str, roads: Network, plane: Projection, streets: StreetNodes, context: ReadContext
) -> ZoneLayout:
    path = existing(option, "--zones")
    shapes: Any = None
    if folded(path.name).removesuffix(".gz").endswith(_TABLES):
        table = read_table(path, context, expect=(*_IDS, *_X, *_Y))
    else:
        from tap.formats.gis.layers import read_layer

        table, shapes, crs = read_layer(path, context, kind="zones")
    ids, rows = _in_order(table, shapes is not None, context)
    if shapes is None:
        points, crs = _table_points(table, rows, plane)
    target = roads.settings.crs or (LONGITUDE_LATITUDE if plane.is_degrees else None)

    def in_metres(coordinates: Floats) -> Floats:
        return plane.metres(*_transformed(coordinates, crs, target, table.source).T)

    if shapes is None:
        layout = _around_points(ids, in_metres(points), streets)
    else:
        shapely = import_extra("shapely", "gis", path)
        _require(table, rows, shapely.is_missing(shapes[rows]), "the zone has no shape. Draw one.")
        layout = _within_shapes(shapely, ids, shapely.transform(shapes[rows], in_metres), streets)
    return replace(layout, values={k: v[rows] for k, v in numeric_columns(table).items()})


def _in_order(
    table: TextTable, is_layer: bool, context: ReadContext
) -> tuple[list[str], list[int]]:
    """The ids, with 9 before 10, and their rows."""
    if is_layer and not set(id_columns(table)) & set(table.keys):
        context.warn(
            table.source,
            "no field is named as the zones' ids, so they are numbered from 1 in the order of the "
            "features. To keep your own ids, name their field `zone`."
            + f" It has {', '.join(map(shown, table.header[:12]))}."
            * bool(table.header),
        )
        return [str(row + 1) for row in range(len(table))], list(range(len(table)))
    rows = zone_rows(table, id_columns(table))
    ids = sorted(rows, key=lambda zone: (re.sub(r"\d+", lambda n: n[0].zfill(20), zone), zone))
    return ids, [rows[zone] for zone in ids]


def _require(table: TextTable, rows: list[int], wrong: Any, problem: str) -> None:
    errors = Errors()
    errors.add_rows(np.sort(np.array(rows)[wrong]), table.place, lambda _: problem)
    errors.raise_if_any()


def _table_points(
    table: TextTable, rows: list[int], plane: Projection
) -> tuple[Floats, str | None]:
    """The points, and their coordinate system if the table shows it."""
    remedy = "Give each zone's place as x and y, or as lon and lat."
    x, y = (table.require(*names, remedy=remedy) for names in (_X, _Y))
    points = np.column_stack([table.numbers(x), table.numbers(y)])[rows]
    _require(table, rows, ~np.isfinite(points).all(axis=1), f"the zone has no place. {remedy}")
    systems = sorted(set(filter(None, table.texts(table.find("crs")))))
    if len(systems) > 1:
        raise InputError(f"{table.source}: the column `crs` names several systems. Use one.")
    crs = systems[0] if systems else None
    if crs is None and (plane.is_degrees or table.keys[x] in _LONGITUDE):
        problem = (
            "this is no longitude and latitude. Name the coordinate system in a column `crs`, "
            "as in EPSG:25832."
        )
        _require(table, rows, (np.abs(points) > (180, 90)).any(axis=1), problem)
        crs = None if plane.is_degrees else LONGITUDE_LATITUDE
    return points, crs


def _transformed(points: Floats, crs: str | None, target: str | None, place: str) -> Floats:
    """Where either system is unknown they are taken as one, and the distances check that."""
    if crs is None or target is None or crs.casefold() == target.casefold():
        return points
    result = np.column_stack(moved(points[:, 0], points[:, 1], crs, target, place))
    if not np.isfinite(result).all():
        raise InputError(
            f"{place}: its coordinates are not those of {shown(crs)}. Check the system."
        )
    return result


def _around_points(ids: list[str], points: Floats, streets: StreetNodes) -> ZoneLayout:
    nearest = np.asarray(KDTree(points).query(streets.points)[1])
    return ZoneLayout(ids, points, nearest, are_points=True)


def _within_shapes(shapely: Any, ids: list[str], shapes: Any, streets: StreetNodes) -> ZoneLayout:
    """A polygon's centroid is the middle of its streets, or else a point well inside it."""
    shapes = shapely.make_valid(shapes)
    middles = shapely.centroid(shapes)
    area = shapely.area(shapes)
    if not area.any():
        return _around_points(ids, shapely.get_coordinates(middles), streets)
    zone, node = shapely.STRtree(shapely.points(streets.points)).query(shapes, "intersects")
    order = np.lexsort((zone, area[zone], node))  # where zones overlap, the smallest has the node
    inside, first = np.unique(node[order], return_index=True)
    zone_of = np.full(len(streets.node), -1)
    zone_of[inside] = zone[order][first]

    centres = shapely.get_coordinates(shapely.point_on_surface(shapes))
    for better in shapely.get_coordinates(middles), street_centres(streets, zone_of, len(ids)):
        fits = shapely.intersects_xy(shapes, *better.T)
        centres[fits] = better[fits]
    return ZoneLayout(ids, centres, zone_of)
