"""Settles a layer's coordinate system, and measures and moves its shapes, or says why not."""

from typing import Any

import numpy as np

from tap.arrays import Floats
from tap.errors import InputError, shown
from tap.formats.context import ReadContext, import_extra
from tap.model.projection import (
    LONGITUDE_LATITUDE,
    in_degrees,
    parsed_crs,
    projection_of,
    transformed,
)

_TRUE_TO_SCALE = 0.005  # a projection that distorts lengths by less is measured on the map
_STEP = 0.001  # of a unit, which is short in degrees too


def known_crs(crs: str, place: object) -> Any:
    import_extra("pyproj", "gis", place)
    found = parsed_crs(crs)
    if found is None:
        raise InputError(
            f"{place}: the coordinate system {shown(crs)} is unknown. Give a code such as "
            "EPSG:4326 as `crs` in YAML."
        )
    return found


def settle_crs(
    own: str | None, stated: str | None, points: Floats, place: str, context: ReadContext
) -> str | None:
    """The YAML file's `crs` overrules the layer's own."""
    if own and stated and not _is_same(own, stated, place):
        note = f"it says that it is in {shown(own)}, but was taken to be in {shown(stated)}."
        context.warn(place, f"{note} `crs` moves no coordinates; remove it if the layer is right.")
    crs = stated or own
    if crs is None and in_degrees(points[:, 0], points[:, 1], None):
        context.warn(
            place,
            "it names no coordinate system, as a .prj file would, and was taken to be in longitude "
            f"and latitude. In YAML, `crs: {LONGITUDE_LATITUDE}` confirms it.",
        )
        return LONGITUDE_LATITUDE
    if crs is None:
        context.warn(
            place,
            "it names no coordinate system, as a .prj file would, so its shapes cannot be "
            "measured or put on a map. In YAML, give one as in `crs: EPSG:32617`.",
        )
    elif known_crs(crs, place).is_geographic and (np.abs(points) > (360, 90)).any():
        raise InputError(
            f"{place}: its coordinates are not the longitudes and latitudes of {shown(crs)}. "
            "Give the true coordinate system as `crs` in YAML."
        )
    return crs


def _is_same(first: str, second: str, place: object) -> bool:
    one, other = parsed_crs(first), known_crs(second, place)
    return one is not None and bool(one.equals(other, ignore_axis_order=True))


def moved(x: Floats, y: Floats, source: str, target: str, place: object) -> tuple[Floats, Floats]:
    try:
        return transformed(x, y, source, target)
    except (ImportError, RuntimeError):
        for crs in source, target:
            known_crs(crs, place)
        raise InputError(
            f"{place}: its coordinates cannot be turned into {shown(target)}. Save both layers in "
            "one coordinate system."
        ) from None


def metres_per_unit(crs: str | None, points: Floats) -> Floats:
    """Along x and y, amid these points. It serves for tolerances, and not for lengths."""
    plane = projection_of(points[:, 0], points[:, 1], crs)
    if not plane.by_degrees:
        return np.full(2, plane.unit or 1.0)
    start, *ends = plane.positions(*(np.median(points, axis=0) + _STEP * np.eye(3, 2, -1)).T)
    return np.asarray(np.linalg.norm(ends - start, axis=1) / _STEP)


def lengths_in_metres(shapes: Any, crs: str, place: object) -> Floats:
    """Along the ellipsoid, unless the map is true to scale. A missing shape has NaN."""
    shapely, system = import_extra("shapely", "gis", place), known_crs(crs, place)
    on_map: Floats = shapely.length(shapes) * system.axis_info[0].unit_conversion_factor
    if system.geodetic_crs is None:
        return on_map
    parts, shape_of_part = shapely.get_parts(shapes, return_index=True)
    points, part = shapely.get_coordinates(parts, return_index=True)
    x, y = moved(points[:, 0], points[:, 1], crs, system.geodetic_crs.to_wkt(), place)
    degrees = np.degrees(system.geodetic_crs.axis_info[0].unit_conversion_factor)
    steps = np.asarray(system.get_geod().line_lengths(x * degrees, y * degrees))
    within = part[1:] == part[:-1]
    metres = np.bincount(shape_of_part[part[1:][within]], steps[within], len(shapes))
    metres = np.where(np.isnan(on_map), np.nan, metres)
    if not np.isfinite(steps).all():
        raise InputError(
            f"{place}: some coordinates lie outside {shown(crs)}. Give the true coordinate system "
            "as `crs` in YAML."
        )
    is_true = abs(np.nansum(on_map) - np.nansum(metres)) < _TRUE_TO_SCALE * np.nansum(metres)
    return on_map if is_true and not system.is_geographic else metres.astype(np.float64)
