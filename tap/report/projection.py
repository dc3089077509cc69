"""How a network's coordinates lie on the sheet of a map, and how long a distance on it is."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tap.arrays import Floats
from tap.formats.gis.crs import moved
from tap.model.geometry import LONGITUDE_LATITUDE, in_degrees, map_unit
from tap.model.units import METRES, symbol

RADIUS = 6_378_137.0  # metres, of the sphere of Web Mercator
_NEAREST_A_POLE = 89.0  # degrees


@dataclass(frozen=True)
class Projection:
    flatten: Callable[[Floats], Floats]  # from the network's own points
    metres: float = math.nan  # of a unit of the plane; at the equator for Web Mercator
    is_mercator: bool = False


def projection(points: Floats, crs: str | None, for_tiles: bool) -> Projection:
    """A map projection stays as it is, unless it has to match the tiles of a background."""
    if in_degrees(points[:, 0], points[:, 1], crs):
        return Projection(_mercator, 1.0, True)
    if crs and for_tiles:

        def flatten(own: Floats) -> Floats:
            degrees = moved(own[:, 0], own[:, 1], crs, LONGITUDE_LATITUDE, "--background")
            return _mercator(np.column_stack(degrees))

        return Projection(flatten, 1.0, True)
    return Projection(lambda own: own, METRES.get(map_unit(crs) or "", math.nan))


def _mercator(degrees: Floats) -> Floats:
    latitude = np.radians(np.clip(degrees[:, 1], -_NEAREST_A_POLE, _NEAREST_A_POLE))
    east, north = np.radians(degrees[:, 0]), np.arcsinh(np.tan(latitude))
    return np.column_stack([RADIUS * east, RADIUS * north])


@dataclass(frozen=True)
class Ground:
    projection: Projection | None  # None where the layout is computed
    corner: Floats  # the point of the plane at the sheet's origin
    scale: float  # units of the sheet to one of the plane

    @property
    def is_mercator(self) -> bool:
        return bool(self.projection and self.projection.is_mercator)

    def metres(self, y: float) -> float:
        """Of a unit of the sheet at this height; NaN if the coordinates have no known unit."""
        size = self.projection.metres / self.scale if self.projection else math.nan
        if self.is_mercator:
            return size / math.cosh((self.corner[1] + y / self.scale) / RADIUS)
        return size


def bar_units(length_unit: str | None) -> list[tuple[str, float]]:
    """The small and the large unit of a scale bar, in the network's own system, with metres."""
    names = ("ft", "mi") if symbol(length_unit) in ("ft", "yd", "mi") else ("m", "km")
    return [(name, METRES[name]) for name in names]


def scale_bar(most_metres: float, length_unit: str | None) -> tuple[float, str]:
    """The longest round distance that fits, in metres and in words."""
    small, large = bar_units(length_unit)
    name, size = large if most_metres >= large[1] else small
    power = 10.0 ** math.floor(math.log10(most_metres / size))
    count = max(step * power for step in (1, 2, 5) if step * power <= most_metres / size * 1.001)
    return count * size, f"{count:,g} {name}"
