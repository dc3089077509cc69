"""Link shapes, distances between coordinates, and what those say about the unit of length."""

import math
import re
import warnings
from collections.abc import Iterable
from functools import lru_cache
from importlib import import_module
from typing import Any

import numpy as np

from tap.arrays import Floats, Ints
from tap.model.units import METRES, symbol

EARTH_RADIUS = 6_371_009.0  # metres
LONGITUDE_LATITUDE = "EPSG:4326"
_LINE = re.compile(r"\s*(?:MULTI)?LINESTRING\s*[ZM]*\s*\((.*)\)\s*", re.IGNORECASE | re.DOTALL)
# Told without pyproj, which is optional and slow to import.
_USUAL_DEGREES = re.compile(r"(epsg:)?(4326|4269|4258|4283)|wgs ?84|\S*crs84", re.IGNORECASE)
_NAMED_DEGREES = re.compile(r"^\s*GEOG(CS|CRS)\b|proj=(longlat|latlong)", re.IGNORECASE)
_NAMED_MAP = re.compile(r"^\s*(PROJ(CS|CRS)|LOCAL_CS|ENGCRS)\b|proj=", re.IGNORECASE)
_EPSG_CODE = re.compile(r"(?:^|epsg\D*)(\d{4,5})$", re.IGNORECASE)
_USUAL_DETOUR = (0.75, 1.5)  # of the median link's length over the straight line


def parse_line(wkt: str | None) -> list[tuple[float, float]]:
    """The points of a WKT line, or none if the text is no such line."""
    line = _LINE.fullmatch(wkt or "")
    try:
        words = (point.strip("() \t\n").split() for point in (line[1].split(",") if line else ()))
        points = [(float(x), float(y)) for x, y, *_ in words]
    except ValueError:
        return []
    return points if len(points) > 1 and all(math.isfinite(x + y) for x, y in points) else []


def reversed_line(wkt: str | None) -> str | None:
    points: Iterable[tuple[float, float]] = reversed(parse_line(wkt))
    text = ", ".join(f"{x!r} {y!r}" for x, y in points)
    return f"LINESTRING ({text})" if text else wkt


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


def is_geographic(crs: str) -> bool | None:
    """Whether its coordinates are longitude and latitude; None if that cannot be told."""
    if is_usual_degrees(crs):
        return True
    if (known := parsed_crs(crs)) is not None:
        return bool(known.is_geographic)
    if _NAMED_DEGREES.search(crs) or _NAMED_MAP.search(crs):
        return _NAMED_DEGREES.search(crs) is not None
    return True if re.search(r"(?<!\d)(4326|4269|4258|4283)(?!\d)", crs) else None


def map_unit(crs: str | None) -> str | None:
    """The unit of a projection's coordinates, where it is known and is metres or feet."""
    known = parsed_crs(crs) if crs else None
    if known is None or not known.is_projected:
        return None
    size = known.axis_info[0].unit_conversion_factor
    return next((unit for unit in ("m", "ft") if abs(size / METRES[unit] - 1) < 1e-3), None)


def in_degrees(x: Floats, y: Floats, crs: str | None) -> bool:
    """Without a `crs`, longitude and latitude are told by a small extent away from the origin."""
    x, y = x[np.isfinite(x)], y[np.isfinite(y)]
    if not x.size or not y.size or np.abs(x).max() > 180 or np.abs(y).max() > 90:
        return False
    if crs and (known := is_geographic(crs)) is not None:
        return known
    if crs and _EPSG_CODE.search(crs):  # no map in metres or feet lies this close to its origin
        return True
    return bool(max(np.ptp(x), np.ptp(y)) < 3 and max(np.abs(x).min(), np.abs(y).min()) > 5)


def positions(x: Floats, y: Floats, degrees: bool) -> Floats:
    """Points between which straight lines measure distance; in metres, if from degrees."""
    if not degrees:
        return np.column_stack([x, y])
    longitude, latitude = np.radians(x), np.radians(y)
    ring = np.cos(latitude)
    sphere = [ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)]
    return np.asarray(EARTH_RADIUS * np.column_stack(sphere))


class Detours:
    """Each link's length over the straight line between its ends; NaN where one is unknown."""

    def __init__(
        self, x: Floats, y: Floats, crs: str | None, tail: Ints, head: Ints, length: Floats
    ) -> None:
        self.degrees = in_degrees(x, y, crs)
        self.map_unit = None if self.degrees else map_unit(crs)
        self.projected = not self.degrees and bool(self.map_unit or (np.abs(x) > 10_000).any())
        with np.errstate(all="ignore"):
            points = positions(x, y, self.degrees)
            ratio = length / np.linalg.norm(points[head] - points[tail], axis=1)
        self.ratio: Floats = np.where(np.isfinite(ratio) & (ratio > 0), ratio, np.nan)
        known = self.ratio[~np.isnan(self.ratio)]
        self.median = float(np.median(known)) if known.size else math.nan

    def unit_warning(self, unit: str | None) -> str | None:
        """Why the lengths cannot be in `unit`, if the coordinates show it."""
        unit = symbol(unit)
        if unit not in METRES or math.isnan(self.median) or not (self.degrees or self.projected):
            return None
        # A map projection is in metres or feet, and most likely in the system of the lengths.
        maps = ["m"] if self.degrees else ["m", "ft"] if unit in ("m", "km") else ["ft", "m"]
        maps = [self.map_unit] if self.map_unit else maps
        fitting = [
            candidate
            for of_map in maps
            for candidate, metres in METRES.items()
            if _USUAL_DETOUR[0] <= self.median * metres / METRES[of_map] <= _USUAL_DETOUR[1]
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
