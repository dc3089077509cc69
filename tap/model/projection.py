"""Coordinates to metres: the one projection by which everything measures a network.

A map that is true to scale, such as UTM, keeps its own grid. Degrees, Web Mercator and any other
map that is not true go by longitude and latitude onto a plane that is true amid the network.
pyproj is optional: the usual degrees and Web Mercator are known without it.
"""

from __future__ import annotations

import math
import re
import warnings
from dataclasses import dataclass, replace
from functools import lru_cache
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from tap.arrays import Floats, Ints
from tap.model.units import METRES, symbol

if TYPE_CHECKING:
    from tap.model.network import Network

LONGITUDE_LATITUDE = "EPSG:4326"
MERCATOR_RADIUS = 6_378_137.0  # metres, of the sphere of Web Mercator
_EARTH_RADIUS = 6_371_009.0  # metres
_DEGREE = math.radians(_EARTH_RADIUS)  # metres along a meridian
_NEAREST_A_POLE = 89  # degrees
_TRUE_TO_SCALE = 0.02  # the most by which a map that keeps its grid may stretch a distance
_LIKE_METRES = 30, 3000  # the median road, where no unit is stated
_MAP_UNITS = ("m", "ft", "km", "mi")
# Of the median link's length over the straight line:
_USUAL_DETOUR = (0.9, 1.3)
_CREDIBLE_DETOUR = (0.75, 1.5)

_USUAL_DEGREES = re.compile(r"(epsg:)?(4326|4269|4258|4283)|wgs ?84|\S*crs84", re.IGNORECASE)
_NAMED_DEGREES = re.compile(r"^\s*GEOG(CS|CRS)\b|proj=(longlat|latlong)", re.IGNORECASE)
_NAMED_MAP = re.compile(r"^\s*(PROJ(CS|CRS)|LOCAL_CS|ENGCRS)\b|proj=", re.IGNORECASE)
_EPSG_CODE = re.compile(r"(?:^|epsg\D*)(\d{4,5})$", re.IGNORECASE)
_WEB_MERCATOR = re.compile(
    r"(^|epsg\D*|esri\D*)(3857|3785|900913|102100|102113)$|(pseudo|web).mercator", re.IGNORECASE
)


@dataclass(frozen=True)
class Projection:
    """Get one from `projection_of`. Without a scale, its metres are the coordinates themselves."""

    unit: float | None = None  # metres in a unit of a map that keeps its grid, if known
    north: complex = 1  # times this, x + iy on such a map points as it does on the ground
    latitude: float | None = None  # where the plane is true, if it goes by longitude and latitude
    crs: str | None = None  # from which it does so, unless the coordinates are degrees already
    wraps: bool = False  # the network lies across the 180th meridian
    length_unit: float = math.nan  # metres in a unit of the links' lengths, if those gave `unit`
    is_guess: bool = False  # `unit` is only that at which the roads have usual lengths

    @property
    def by_degrees(self) -> bool:
        return self.latitude is not None

    @property
    def is_degrees(self) -> bool:
        """Whether the coordinates themselves are longitude and latitude."""
        return self.by_degrees and self.crs is None

    @property
    def has_scale(self) -> bool:
        return self.by_degrees or self.unit is not None

    def degrees(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Longitude and latitude, if `by_degrees`."""
        return transformed(x, y, self.crs, LONGITUDE_LATITUDE) if self.crs else (x, y)

    def metres(self, x: Floats, y: Floats) -> Floats:
        """By point, its place on the plane."""
        x, y = self.degrees(x, y)
        return np.asarray(np.column_stack([x % 360 if self.wraps else x, y]) * self._steps)

    def coordinates(self, metres: Floats) -> Floats:
        """The inverse of `metres`."""
        x, y = (metres / self._steps).T
        x = (x + 180) % 360 - 180 if self.wraps else x
        x, y = transformed(x, y, LONGITUDE_LATITUDE, self.crs) if self.crs else (x, y)
        return np.column_stack([x, y])

    def north_up(self, x: Floats, y: Floats) -> np.ndarray:
        """By point, east + i north in metres: for the points of the compass."""
        return np.asarray(self.metres(x, y) @ [1, 1j] * self.north)

    def positions(self, x: Floats, y: Floats) -> Floats:
        """Points between which straight lines measure metres, however far apart they are."""
        return on_sphere(*self.degrees(x, y)) if self.by_degrees else self.metres(x, y)

    @property
    def _steps(self) -> Floats:
        if self.latitude is None:
            return np.full(2, self.unit or 1.0)
        return np.array([_DEGREE * math.cos(math.radians(self.latitude)), _DEGREE])


def projection_of(x: Floats, y: Floats, crs: str | None) -> Projection:
    """That of the nodes at these coordinates, which are NaN where unknown."""
    x, y = np.array([x, y])[:, np.isfinite(x) & np.isfinite(y)]
    if in_degrees(x, y, crs):
        crs = None
    elif not crs or not x.size:
        return Projection()
    elif not _WEB_MERCATOR.search(crs) and (own := _own_grid(x, y, crs)):
        return own
    x, y = Projection(crs=crs).degrees(x, y)
    return Projection(latitude=(y.min() + y.max()) / 2, crs=crs, wraps=bool(np.ptp(x) > 180))


def road_projection(network: Network, roads: Ints) -> Projection:
    """Where the `crs` gives no scale, the lengths of these links do, or else their usual size."""
    nodes, tail, head = network.nodes, network.links.tail[roads], network.links.head[roads]
    projection = projection_of(nodes.x, nodes.y, network.settings.crs)
    if projection.has_scale or not roads.size:
        return projection
    apart = np.hypot(nodes.x[head] - nodes.x[tail], nodes.y[head] - nodes.y[tail])
    length = network.link_values("length")[roads]
    known = (length > 0) & (apart > 0)
    stated = METRES.get(symbol(network.settings.units.length))
    metres, is_guess = stated or 1.0, not (stated and known.any())
    usual = metres * np.median(length[known] if known.any() else apart)
    if is_guess and not _LIKE_METRES[0] <= usual <= _LIKE_METRES[1]:
        return projection
    if not known.any():
        return Projection(metres, is_guess=True)
    unit = metres * float(np.median(length[known] / apart[known]))
    return Projection(unit, length_unit=metres, is_guess=is_guess)


def zone_projection(roads: Network) -> Projection:
    """The same in round numbers and with no guess, so that zones stay put when roads change."""
    own = road_projection(roads, np.arange(len(roads.links)))
    if own.by_degrees:
        middle = float(np.nanmedian(own.degrees(roads.nodes.x, roads.nodes.y)[1]))
        return replace(own, latitude=min(abs(round(middle)), _NEAREST_A_POLE))
    if own.unit is None or own.is_guess:
        return Projection()
    if math.isnan(own.length_unit):
        return own
    least, most = _USUAL_DETOUR
    usual = (METRES[name] for name in _MAP_UNITS if least <= own.unit / METRES[name] <= most)
    return replace(own, unit=next(usual, float(f"{own.unit:.2g}")))


def _own_grid(x: Floats, y: Floats, crs: str) -> Projection | None:
    """The map as it is, unless it proves to be out of scale, skewed or mirrored at these points."""
    system = parsed_crs(crs)
    if system is None or not (system.is_projected or system.is_geographic):
        return Projection()
    size = system.axis_info[0].unit_conversion_factor
    size = next((usual for usual in METRES.values() if abs(size / usual - 1) < 1e-3), size)
    as_stated = Projection(size if system.is_projected else None)
    try:
        longitude, latitude = transformed(x, y, crs, LONGITUDE_LATITUDE)
    except RuntimeError:  # pyproj knows no way to the earth
        return as_stated
    if not ((np.abs(longitude) <= 360) & (np.abs(latitude) <= 90)).all():
        return as_stated
    if system.is_geographic:
        return None
    # Where a metre along x, and one along y, lead on the ground.
    x, y = np.median([x, y], axis=1, keepdims=True) + np.eye(2, 3, 1) / size
    longitude, latitude = transformed(x, y, crs, LONGITUDE_LATITUDE)
    start, *ends = Projection(latitude=latitude[0]).north_up(longitude, latitude).tolist()
    across, up = (end - start for end in ends)
    stretch = max(abs(abs(across) - 1), abs(abs(up) - 1), abs(up - 1j * across) / 2)
    return Projection(size, across / abs(across)) if stretch <= _TRUE_TO_SCALE else None


# --- Coordinate systems.


@lru_cache(maxsize=32)
def parsed_crs(crs: str) -> Any:
    """As pyproj knows it, or None if it does not or is not installed."""
    if re.search(r"(?i)\+?init=(?!epsg:)|grids=(?!@null)", crs):  # these would have it open files
        return None
    try:
        pyproj = import_module("pyproj")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return pyproj.CRS.from_user_input(int(crs) if crs.isdecimal() else crs)
    except (ImportError, RuntimeError, ValueError):
        return None


def is_usual_degrees(crs: str) -> bool:
    """Whether it is WGS 84, or within a few metres of it."""
    return _USUAL_DEGREES.fullmatch(crs) is not None


def _is_degrees(crs: str) -> bool | None:
    """None if that cannot be told."""
    if is_usual_degrees(crs) or _WEB_MERCATOR.search(crs):
        return is_usual_degrees(crs)
    if (known := parsed_crs(crs)) is not None:
        return known.is_geographic and "grad" not in known.axis_info[0].unit_name.lower()
    if _NAMED_DEGREES.search(crs) or _NAMED_MAP.search(crs):
        return _NAMED_DEGREES.search(crs) is not None
    return True if re.search(r"(?<!\d)(4326|4269|4258|4283)(?!\d)", crs) else None


def in_degrees(x: Floats, y: Floats, crs: str | None) -> bool:
    """Without a `crs`, longitude and latitude are told by a small extent away from the origin."""
    x, y = x[np.isfinite(x)], y[np.isfinite(y)]
    if not x.size or not y.size or np.abs(x).max() > 180 or np.abs(y).max() > 90:
        return False
    if crs and (known := _is_degrees(crs)) is not None:
        return known
    if crs and _EPSG_CODE.search(crs):  # no map in metres or feet lies this close to its origin
        return True
    return bool(max(np.ptp(x), np.ptp(y)) < 3 and max(np.abs(x).min(), np.abs(y).min()) > 5)


def on_sphere(longitude: Floats, latitude: Floats) -> Floats:
    """By point, its three coordinates in metres."""
    east, north = np.radians(longitude), np.radians(latitude)
    sphere = [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    return np.asarray(_EARTH_RADIUS * np.column_stack(sphere))


def web_mercator(longitude: Floats, latitude: Floats) -> tuple[Floats, Floats]:
    north = np.arcsinh(np.tan(np.radians(np.clip(latitude, -_NEAREST_A_POLE, _NEAREST_A_POLE))))
    return MERCATOR_RADIUS * np.radians(longitude), MERCATOR_RADIUS * north


def transformed(x: Floats, y: Floats, source: str, target: str) -> tuple[Floats, Floats]:
    """Raises `ImportError` if it takes pyproj, and `RuntimeError` if that knows no way."""
    if _WEB_MERCATOR.search(source) and is_usual_degrees(target) and not parsed_crs(source):
        return np.degrees(x / MERCATOR_RADIUS), np.degrees(np.arctan(np.sinh(y / MERCATOR_RADIUS)))
    if is_usual_degrees(source) and _WEB_MERCATOR.search(target) and not parsed_crs(target):
        return web_mercator(x, y)
    x, y = _transformer(source, target).transform(x, y)
    return np.asarray(x), np.asarray(y)


@lru_cache(maxsize=8)
def _transformer(source: str, target: str) -> Any:
    systems = parsed_crs(source), parsed_crs(target)
    return import_module("pyproj").Transformer.from_crs(*systems, always_xy=True)


# --- What the coordinates say about the links' lengths.


class Detours:
    """Each link's length over the straight line between its ends; NaN where one is unknown."""

    def __init__(
        self, x: Floats, y: Floats, crs: str | None, tail: Ints, head: Ints, length: Floats
    ) -> None:
        projection = projection_of(x, y, crs)
        self._in_metres = projection.has_scale
        self._is_map = projection.has_scale or bool((np.abs(x) > 10_000).any())
        with np.errstate(all="ignore"):
            points = projection.positions(x, y)
            ratio = length / np.linalg.norm(points[head] - points[tail], axis=1)
        self.ratio: Floats = np.where(np.isfinite(ratio) & (ratio > 0), ratio, np.nan)
        known = self.ratio[~np.isnan(self.ratio)]
        self.median = float(np.median(known)) if known.size else math.nan

    def unit_warning(self, unit: str | None) -> str | None:
        """Why the lengths cannot be in `unit`, if the coordinates show it."""
        unit = symbol(unit)
        if unit not in METRES or math.isnan(self.median) or not self._is_map:
            return None
        # A map projection is in metres or feet, and most likely in the system of the lengths.
        maps = ["m"] if self._in_metres else ["m", "ft"] if unit in ("m", "km") else ["ft", "m"]
        fitting = [
            candidate
            for of_map in maps
            for candidate, metres in METRES.items()
            if _CREDIBLE_DETOUR[0] <= self.median * metres / METRES[of_map] <= _CREDIBLE_DETOUR[1]
        ]
        if unit in fitting:
            return None
        times = self.median * METRES[unit] / METRES[maps[0]]
        remedy = "Check the lengths, and give their unit with --length-unit."
        if fitting:
            remedy = f"They look like {fitting[0]}; if so, give --length-unit {fitting[0]}."
        return (
            f"the lengths disagree with the coordinates: in {unit}, the median link is "
            f"{times:,.4g} times the straight line between its ends. {remedy}"
        )
