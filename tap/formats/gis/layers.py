"""Finds a layer in a GIS file, a zip or an AequilibraE project, and reads it as a table."""

import json
import re
import shutil
import sqlite3
import struct
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal, NamedTuple

import numpy as np

from tap.errors import InputError, shown, suggestion
from tap.formats.context import ReadContext, import_extra
from tap.formats.files import (
    FILE_BYTES,
    existing,
    find_file,
    first_bytes,
    folded,
    os_errors,
    read_utf8,
    sqlite_uri,
    suffix,
)
from tap.formats.table.text_table import TextTable
from tap.options import PathName

# --- What the readers of shapefiles, databases and GeoJSON have in common.

POINTS, LINES, POLYGONS = 0, 1, 2  # the dimensions of shapes


class Features(NamedTuple):
    fields: list[str]
    values: list[Sequence[Any]]  # by field and feature
    shapes: Any  # a shapely array, with None for a feature without a shape
    crs: str | None


class StoredLayer(NamedTuple):
    """A layer that has been found, and not yet read."""

    name: str
    dimensions: frozenset[int]  # that its shapes may have
    read: Callable[[], Features]


def dimensions_of(geometry_type: str | None) -> frozenset[int]:
    """By the name of a type, such as MultiLineString Z. A generic type may hold anything."""
    words = {POINTS: ("point",), POLYGONS: ("polygon", "surface"), LINES: ("string", "curve")}
    name = (geometry_type or "").lower()
    found = [dimension for dimension, parts in words.items() if any(p in name for p in parts)]
    return frozenset(found[:1] or (words if name else ()))


def gdal(function: str, file: Path, place: str, **options: Any) -> Any:
    """Call pyogrio. GDAL picks its driver by a file's content, so the caller checks that first."""
    pyogrio = import_extra("pyogrio", "gis", place)
    call = pyogrio.raw.read if function == "read" else getattr(pyogrio, function)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about fields and measures that are not read here
            return call(str(file.resolve()), **options)
    except UnicodeError:
        raise InputError(
            f"{place}: its text is not in the code page that it declares. Name the right one "
            "with --encoding, such as cp1252."
        ) from None
    except (RuntimeError, ValueError) as error:
        cause = str(error).replace(str(file.resolve()), Path(place).name).split(";")[0].rstrip(".")
        raise InputError(f"{place}: it cannot be read ({cause}). Export it again.") from None


def read_by_gdal(file: Path, place: str, **options: Any) -> Features:
    shapely = import_extra("shapely", "gis", place)
    facts, _, geometry, values = gdal("read", file, place, force_2d=True, **options)
    crs = facts["crs"] if facts["crs"] and "undefined" not in facts["crs"][:40].lower() else None
    shapes = shapely.from_wkb(geometry, on_invalid="ignore")
    return Features(list(facts["fields"]), [column.tolist() for column in values], shapes, crs)


# --- Reads GeoPackage and SpatiaLite files.
#
# GDAL decodes the shapes. The fields come from SQLite itself, since GDAL forces each value into
# its column's declared type: half a lane becomes 0, and a large id overflows.

SQLITE = b"SQLite format 3\0"
_COMMENT = re.compile(r"--[^\n]*|/\*.*?\*/", re.DOTALL)
_OWN_INDEX = re.compile(
    r"""create\s+virtual\s+table\s+("[^"]*"|'[^']*'|\w+)\s+using\s+"""
    r"(rtree|fts\d|Virtual(SpatialIndex|KNN2?|Elementary))\s*\(",
    re.IGNORECASE,
)
_REACHES_OUT = re.compile(r"\b(ogr_\w+|gdal_\w+|load_extension|\w+FromFile)\W*\(", re.IGNORECASE)


@contextmanager
def connected(file: Path, place: str) -> Iterator[sqlite3.Connection]:
    with file.open("rb") as stream:
        if stream.read(len(SQLITE)) != SQLITE:
            raise InputError(
                f"{place}: this is no GeoPackage or SpatiaLite file, whatever its name. "
                "Export it again."
            )
    try:
        with closing(sqlite3.connect(sqlite_uri(file), uri=True)) as database:
            database.text_factory = lambda text: text.decode(errors="replace")
            yield database
    except sqlite3.Error as error:
        raise InputError(f"{place}: it cannot be read ({error}). Export it again.") from None


def table_rows(database: sqlite3.Connection, table: str) -> list[dict[str, Any]]:
    """The rows of a table, or none if there is no such table."""
    if not database.execute("SELECT 1 FROM sqlite_master WHERE name = ?", (table,)).fetchone():
        return []
    cursor = database.execute(f"SELECT * FROM {_quoted(table)}")
    names = [column[0] for column in cursor.description]
    return [dict(zip(names, row, strict=True)) for row in cursor]


def database_layers(file: Path, place: str) -> list[StoredLayer]:
    with connected(file, place) as database:
        _require_self_contained(database, place)
    with _plainly_named(file) as safe:
        listed = gdal("list_layers", safe, place).tolist()
    return [
        StoredLayer(name, dimensions_of(kind), partial(_read_database_layer, file, name, place))
        for name, kind in listed
        if kind
    ]


def _require_self_contained(database: sqlite3.Connection, place: str) -> None:
    """A virtual table or a view could send GDAL to another file, or to the network."""
    query = "SELECT name, type, rootpage, sql FROM sqlite_master WHERE type IN ('table', 'view')"
    for name, kind, page, sql in database.execute(query).fetchall():
        is_foreign = kind == "table" and not page and not _OWN_INDEX.match(sql)
        calls = kind == "view" and any(map(_REACHES_OUT.search, (sql, _COMMENT.sub(" ", sql))))
        if is_foreign or calls:
            raise InputError(
                f"{place}: {shown(name)} takes its data from outside the file, and tap follows "
                "no such reference. Export the layers to a new GeoPackage."
            )


@contextmanager
def _plainly_named(file: Path) -> Iterator[Path]:
    """pyogrio takes some characters of a path for those of an archive's member or a URL."""
    if not re.search(r"[!?#;]|^/vsi", file.resolve().as_posix()):
        yield file
        return
    with TemporaryDirectory() as folder:
        copy = Path(folder, "layers" + file.suffix)
        for ending in ("", "-wal"):
            if Path(f"{file}{ending}").exists():
                shutil.copyfile(f"{file}{ending}", f"{copy}{ending}")
        yield copy


def _read_database_layer(file: Path, name: str, place: str) -> Features:
    with connected(file, place) as database:
        cursor = database.execute(f"SELECT * FROM {_quoted(name)}")
        names, rows = [column[0] for column in cursor.description], cursor.fetchall()
    with _plainly_named(file) as safe:
        drawn = read_by_gdal(safe, place, layer=name, columns=[])
    if len(drawn.shapes) != len(rows):
        raise InputError(f"{place}: some shapes of {shown(name)} cannot be read. Export it again.")
    columns = {field: [row[column] for row in rows] for column, field in enumerate(names)}
    columns = {f: values for f, values in columns.items() if bytes not in set(map(type, values))}
    return drawn._replace(fields=list(columns), values=list(columns.values()))


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


# --- Reads a shapefile, which is several files of one name.

PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_NEEDED = PARTS[:3]
_MAGIC = b"\0\0\x27\x0a"
_CODE_PAGE = 29  # the byte of a .dbf file that may name it
_NOT_ASCII, _STRAY = "[^\0-\x7f\udc80-\udcff]", "[\udc80-\udcff]"  # in text decoded as UTF-8
_DIMENSIONS = {1: POINTS, 8: POINTS, 3: LINES, 5: POLYGONS}  # by the last digit of the shape type


def shapefile_layers(file: Path, place: str, context: ReadContext) -> list[StoredLayer]:
    with file.open("rb") as stream:
        header = stream.read(100)
    if len(header) < 100 or not header.startswith(_MAGIC):
        raise InputError(f"{place}: this is no shapefile, whatever its name. Export it again.")
    if 2 * struct.unpack_from(">I", header, 24)[0] > file.stat().st_size:
        raise InputError(f"{place}: the file is cut short. Copy or export it again.")
    digit = header[32] % 10
    dimensions = frozenset([_DIMENSIONS[digit]] if digit in _DIMENSIONS else [])
    return [StoredLayer(file.stem, dimensions, lambda: _read_shapefile_layer(file, place, context))]


def _read_shapefile_layer(file: Path, place: str, context: ReadContext) -> Features:
    """GDAL gets a copy of the known parts, and so sees no other file."""
    with TemporaryDirectory() as folder:
        for ending in PARTS:
            if part := find_file(file.parent, file.stem + ending):
                shutil.copyfile(part, Path(folder, "layer" + ending))
            elif ending in _NEEDED:
                raise InputError(
                    f"{place}: {file.stem}{ending} is missing. A shapefile needs its "
                    f"{', '.join(_NEEDED)} files side by side."
                )
        _require_whole(Path(folder), place)
        encoding = context.encoding or _undeclared_encoding(Path(folder), place, context)
        return read_by_gdal(Path(folder, "layer.shp"), place, encoding=encoding)


def _undeclared_encoding(folder: Path, place: str, context: ReadContext) -> str | None:
    """Without a .cpg file, the text itself shows UTF-8. Else the .dbf's header may name a page."""
    table, page = folder / "layer.dbf", folder / "layer.cpg"
    if page.exists() and page.read_bytes().strip():
        return None
    data = table.read_bytes()
    start = int.from_bytes(data[8:10], "little")
    # A field of fixed width may end in the middle of a letter, which is then dropped.
    text = data[start:].decode(errors="surrogateescape")
    letters, strays = (len(re.findall(kind, text)) for kind in (_NOT_ASCII, _STRAY))
    if letters > 4 * strays:
        table.write_bytes(data[:start] + re.sub(_STRAY, " ", text).encode())
        return "UTF-8"
    if strays and not data[_CODE_PAGE]:
        context.guess(
            place,
            "it has no .cpg file and is not UTF-8, so it was read as Windows-1252. If its names "
            "look wrong, give its code page, as in --encoding cp1250.",
        )
        return "cp1252" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data[start:]) is None else None
    return None


def _require_whole(folder: Path, place: str) -> None:
    """GDAL would read as many features as the shortest part has."""
    table = folder / "layer.dbf"
    with table.open("rb") as stream:
        rows, start, width = struct.unpack("<4xIHH", stream.read(12).ljust(12, b"\xff"))
    shapes = ((folder / "layer.shx").stat().st_size - 100) // 8
    if rows != shapes or table.stat().st_size < start + rows * width:
        raise InputError(
            f"{place}: its .dbf and .shx files do not hold the same features, so one is cut "
            "short or was edited alone. Copy or export the shapefile again."
        )


# --- Reads GeoJSON, without GDAL, which would fetch a coordinate system that the file links to.


def geojson_layers(file: Path, place: str, context: ReadContext) -> list[StoredLayer]:
    shapely = import_extra("shapely", "gis", place)
    try:
        data = json.loads(read_utf8(file, context))
        features = [data] if data["type"] == "Feature" else list(data["features"])
        rows = [_properties(feature) for feature in features]
    except json.JSONDecodeError as error:
        raise InputError(
            f"{place}, line {error.lineno}: this is no GeoJSON ({error.msg}). Export it again."
        ) from None
    except (KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{place}: this is no GeoJSON FeatureCollection. Export one.") from None
    shapes = np.empty(len(features), dtype=object)
    for row, feature in enumerate(features):
        try:
            if feature.get("geometry"):
                shapes[row] = shapely.force_2d(shapely.geometry.shape(feature["geometry"]))
        except (ValueError, LookupError, TypeError, AttributeError, shapely.errors.ShapelyError):
            raise InputError(
                f"{place}, feature {row + 1}: its geometry is not valid GeoJSON. Draw it again."
            ) from None
    fields = list(dict.fromkeys(key for row in rows for key in row))
    crs = _crs(data.get("crs"), shapely.get_coordinates(shapes))
    found = Features(fields, [[row.get(key) for row in rows] for key in fields], shapes, crs)
    dimensions = frozenset(shapely.get_dimensions(shapes).tolist()) - {-1}
    return [StoredLayer(file.name.split(".")[0], dimensions, lambda: found)]


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    properties = {**(feature.get("properties") or {})}
    has_own_id = any(key.lower() == "id" or key.lower().endswith("_id") for key in properties)
    return properties if has_own_id or "id" not in feature else {"id": feature["id"], **properties}


def _crs(member: Any, points: Any) -> str | None:
    """GeoJSON means longitude and latitude, unless its older `crs` member or its numbers differ."""
    properties = member.get("properties") if isinstance(member, dict) else None
    name = str(properties.get("name") or "") if isinstance(properties, dict) else ""
    if code := re.search(r"(?i)EPSG[:/][\d.]*[:/]?(?<!\d)(\d+)$", name):
        return f"EPSG:{code[1]}"
    if name and not name.upper().endswith("CRS84"):
        return name
    return "EPSG:4326" if (np.abs(points) <= (180, 90)).all() else None


# --- Finds a layer in a GIS file, a zip or an AequilibraE project, and reads it as a table.

Kind = Literal["lines", "zones", "points"]
PROJECT = "project_database.sqlite"  # makes its folder an AequilibraE project
_LAYER_SUFFIXES = (".shp", ".gpkg", ".sqlite", ".geojson")
_UNPACKED = (*_LAYER_SUFFIXES, *PARTS, ".omx")
# For each kind: the dimensions that serve, the better first, and the words of its usual names.
_WANTED: dict[str, tuple[tuple[int, ...], tuple[str, ...]]] = {
    "lines": ((LINES,), ("links", "link")),
    "zones": ((POLYGONS, POINTS), ("zones", "zone", "taz", "centroids")),
    "points": ((POINTS,), ("nodes", "node")),
}
_NOUNS = {"lines": "lines", "zones": "polygons or points", "points": "points"}


@dataclass
class FeatureTable(TextTable):
    """The fields of a layer. Its `lines` count the features from 1."""

    def place(self, row: int | None = None) -> str:
        return self.source if row is None else f"{self.source}, feature {self.lines[row]}"


class GisLayer(NamedTuple):
    table: TextTable
    shapes: Any  # a shapely array by row, with None for a feature without a shape
    crs: str | None


def read_layer(
    path: PathName, context: ReadContext, *, kind: Kind, name: str | None = None
) -> GisLayer:
    """The layer called `name`, or else the one whose shapes and name suit `kind`."""
    with opened(existing(path), context) as layers:
        return layers.read(kind, name)


@contextmanager
def opened(path: Path, context: ReadContext) -> Iterator["LayerSet"]:
    with os_errors(path):
        if path.is_dir() or suffix(path) != ".zip":
            yield LayerSet(path, path, context)
            return
        with TemporaryDirectory() as folder:
            _unpack(path, Path(folder))
            yield LayerSet(path, Path(folder), context, nested=True)


class LayerSet:
    """The layers of one input. `given` is the user's path, and `stored` is where it lies open."""

    def __init__(
        self, given: Path, stored: Path, context: ReadContext, nested: bool = False
    ) -> None:
        self.given, self.context = given, context
        files = [stored]
        if stored.is_dir():
            files = sorted(stored.rglob("*") if nested else stored.iterdir())
            files = [file for file in files if suffix(file) in _LAYER_SUFFIXES and file.is_file()]
        projects = [file for file in files if folded(file.name) == PROJECT]
        self.project = min(projects, key=lambda file: len(file.parts), default=None)
        self.layers = [
            layer
            for file in ([self.project] if self.project else files)
            for layer in self._layers_of(file, str(given / file.relative_to(stored)))
        ]

    def named_as(self, kind: Kind) -> list[StoredLayer]:
        """The layers with the shapes and a usual name of this kind, such as city_nodes."""
        dimensions, words = _WANTED[kind]
        fitting = [each for each in self.layers if each.dimensions & set(dimensions)]
        exact = [each for each in fitting if folded(each.name) in words]
        return exact or [
            each for each in fitting if set(re.split(r"[\W\d_]+", each.name.lower())) & set(words)
        ]

    def points_beside(self) -> list[Path]:
        """The files of nodes in the folder of a lone file, such as nodes.shp for links.shp."""
        name = re.sub("(?i)link|edge", "node", self.given.name)
        found = find_file(self.given.parent, name) if name != self.given.name else None
        return [found] if found else []

    def read(self, kind: Kind, name: str | None = None) -> GisLayer:
        stored = self._called(name) if name else self._choose(kind)
        is_alone = len(self.layers) == 1
        source = str(self.given) if is_alone else f"{self.given}, layer {stored.name}"
        return _as_layer(stored.read(), kind, source, self.context)

    def _layers_of(self, file: Path, place: str) -> list[StoredLayer]:
        if suffix(file) == ".shp":
            return shapefile_layers(file, place, self.context)
        if suffix(file) in (".gpkg", ".sqlite") or first_bytes(file).startswith(SQLITE):
            return database_layers(file, place)
        if suffix(file) in (".geojson", ".json"):
            return geojson_layers(file, place, self.context)
        raise InputError(
            f"{place}: this is no GIS file that tap reads. Give a GeoPackage, a shapefile, "
            "GeoJSON, or a zip of one."
        )

    def _called(self, name: str) -> StoredLayer:
        found = [each for each in self.layers if folded(each.name) == folded(name)]
        if len(found) > 1:
            raise InputError(f"{self.given}: two layers are called {shown(name)}. Unpack it.")
        if not found:
            hint = suggestion(name, (each.name for each in self.layers))
            raise InputError(
                f"{self.given}: there is no layer {shown(name)}.{hint} {_listed(self.layers)}"
            )
        return found[0]

    def _choose(self, kind: Kind) -> StoredLayer:
        for dimension in _WANTED[kind][0]:
            named = self.named_as(kind)
            found = [each for each in named or self.layers if dimension in each.dimensions]
            if len(found) > 1:
                remedy = "Save the zones alone, or in a layer called zones."
                raise InputError(
                    f"{self.given}: several layers hold {_NOUNS[kind]}. {_listed(found)} "
                    + (remedy if kind == "zones" else "Name one with --layer, or `layer` in YAML.")
                )
            if found:
                return found[0]
        raise InputError(f"{self.given}: no layer holds {_NOUNS[kind]}. {_listed(self.layers)}")


def _listed(layers: list[StoredLayer]) -> str:
    if not layers:
        return "Give a GeoPackage, a shapefile, GeoJSON, or a zip of one; unpack any other zip."
    return f"It has {', '.join(shown(each.name) for each in layers[:20])}."


def _unpack(path: Path, folder: Path) -> None:
    try:
        with zipfile.ZipFile(path) as archive:
            members = [
                member
                for member in archive.infolist()
                if suffix(name := Path(member.filename)) in _UNPACKED
                and not name.name.startswith("._")  # what macOS adds for each file
            ]
            if sum(member.file_size for member in members) > FILE_BYTES:
                raise InputError(
                    f"{path}: it unpacks to more than the limit of {FILE_BYTES:,} bytes. "
                    "Unpack it, and name the layer's file."
                )
            archive.extractall(folder, members)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"{path}: the zip cannot be unpacked ({error}). Pack it again.") from None


def _as_layer(features: Features, kind: Kind, source: str, context: ReadContext) -> GisLayer:
    """The features of this kind, and those without a shape."""
    shapely = import_extra("shapely", "gis", source)
    shapes = np.where(shapely.is_empty(features.shapes), None, features.shapes)
    dimensions = shapely.get_dimensions(shapes)
    is_wanted = np.isin(dimensions, _WANTED[kind][0])
    if not is_wanted.any():
        raise InputError(f"{source}: it holds no {_NOUNS[kind]}. Name a layer that does.")
    rows = np.flatnonzero(is_wanted | (dimensions < 0))
    if left_out := len(shapes) - len(rows):
        context.warn(source, f"{left_out:,} features are no {_NOUNS[kind]}, and were left out.")
    kept = rows.tolist()
    blocks = [["\0".join([_cell(values[row]) for row in kept])] for values in features.values]
    lines = (rows + 1).astype(np.int32)
    table = FeatureTable(source, features.fields, 0, lines, "", context, blocks)
    points, owners = shapely.get_coordinates(shapes[rows], return_index=True)
    if (broken := owners[~np.isfinite(points).all(axis=1)]).size:
        raise InputError(f"{table.place(broken[0])}: a coordinate is not finite. Draw it again.")
    return GisLayer(table, shapes[rows], features.crs)


def _cell(value: Any) -> str:
    if value is None or value != value:
        return ""
    if isinstance(value, list):
        return ";".join(map(_cell, value))
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return str(value).replace("\0", "")
