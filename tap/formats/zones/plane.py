"""A flat map of a network in metres, whatever its coordinates are."""

import math
from dataclasses import dataclass

import numpy as np

from tap.arrays import Floats
from tap.errors import InputError
from tap.formats.context import ReadContext
from tap.model.geometry import EARTH_RADIUS, Detours, in_degrees, parsed_crs
from tap.model.network import Network
from tap.model.units import METRES, symbol

_DEGREE = math.radians(EARTH_RADIUS)  # metres along a meridian
_MAP_UNITS = ("m", "ft", "km", "mi")
_USUAL_DETOUR = (0.9, 1.3)


@dataclass(frozen=True)
class Plane:
    """Metres for each unit of x and of y. It does not shift when roads are added or removed."""

    east: float
    north: float
    degrees: bool = False
    wraps: bool = False  # the network lies across the 180th meridian

    def metres(self, x: Floats, y: Floats) -> Floats:
        return np.column_stack([(x % 360 if self.wraps else x) * self.east, y * self.north])

    def coordinates(self, points: Floats) -> Floats:
        x, y = points[:, 0] / self.east, points[:, 1] / self.north
        return np.column_stack([(x + 180) % 360 - 180 if self.wraps else x, y])


def plane_of(roads: Network, context: ReadContext) -> Plane:
    x, y = roads.nodes.x, roads.nodes.y
    if np.isnan(x).all():
        raise InputError(
            f"{roads.source}: zones are joined to the roads by their place, but no node has "
            "coordinates. Give the nodes `x` and `y`."
        )
    if in_degrees(x, y, roads.settings.crs):
        latitude = min(abs(round(float(np.nanmedian(y)))), 89)
        wraps = bool(np.nanmax(x) - np.nanmin(x) > 180)
        return Plane(_DEGREE * math.cos(math.radians(latitude)), _DEGREE, True, wraps)
    unit = _unit_by_lengths(roads) or _unit_by_crs(roads.settings.crs)
    if unit is None:
        context.warn(
            roads.source,
            "the coordinates were taken as metres in placing the zones. If they are not, give "
            "the links a `length`, and its unit with --length-unit.",
        )
    return Plane(unit or 1.0, unit or 1.0)


def _unit_by_lengths(roads: Network) -> float | None:
    nodes, links, unit = roads.nodes, roads.links, symbol(roads.settings.units.length)
    length = roads.link_values("length")
    ratio = Detours(nodes.x, nodes.y, roads.settings.crs, links.tail, links.head, length).median
    if unit not in METRES or math.isnan(ratio):
        return None
    metres, (least, most) = ratio * METRES[unit], _USUAL_DETOUR
    usual = (METRES[name] for name in _MAP_UNITS if least <= metres / METRES[name] <= most)
    return next(usual, float(f"{metres:.2g}"))


def _unit_by_crs(crs: str | None) -> float | None:
    system = parsed_crs(crs) if crs else None
    return system.axis_info[0].unit_conversion_factor if system and system.is_projected else None
