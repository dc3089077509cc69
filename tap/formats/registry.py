"""The formats of networks. A new one is an entry here, and every command then takes it."""

import re
import sqlite3
from collections.abc import Callable
from contextlib import closing
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from tap.formats.context import ReadContext
from tap.formats.export import Output
from tap.formats.files import find_file, first_bytes, folded, sqlite_uri, suffix, unpacked
from tap.formats.table.cells import column_key
from tap.formats.table.columns import OSMNX_COLUMNS, link_column_names
from tap.formats.tntp_syntax import starts_like_tntp
from tap.model.draft import Draft, Table
from tap.model.network import Network

# With None for the trips, a reader looks for its format's own.
Reader = Callable[[Path, ReadContext, list[Table] | None], Draft]
Writer = Callable[[Network, Path], Output]

_GEOJSON = re.compile(
    rb'\W*\{(?:.*"type"\s*:\s*"FeatureCollection"|.*"features"\s*:\s*\[)', re.DOTALL
)
_LAYER_CATALOGUES = {"gpkg_contents", "geometry_columns"}  # of GeoPackage and of SpatiaLite


class Format(NamedTuple):
    title: str
    read: Reader
    suffixes: tuple[str, ...] = ()
    recognise: Callable[[Path], bool] | None = None  # a file that no suffix claims, or a folder
    write: Writer | None = None
    output_suffixes: tuple[str, ...] = ()  # "" stands for a folder


def _deferred(module: str, function: str) -> Callable[..., Any]:
    """A format is imported on first use, since some need heavy libraries."""
    return lambda *arguments: getattr(import_module(f"tap.formats.{module}"), function)(*arguments)


def _holds_shapefiles(path: Path) -> bool:
    """A GMNS folder may have shapefiles too."""
    names = {folded(unpacked(entry).name) for entry in path.iterdir()} if path.is_dir() else set()
    return any(name.endswith(".shp") for name in names) and not names & {"link.csv", "links.csv"}


def _words(path: Path) -> set[str]:
    """The cells at the start of a text file, in the form of the keys of columns."""
    head = first_bytes(path).replace(b"\0", b"").decode("ascii", errors="ignore")
    return set(map(column_key, re.split(r"[,;|\t\r\n\"]", head)))


def is_plain_table(path: Path) -> bool:
    """Whether a file called link.csv has the columns of a table of links, and not those of GMNS."""
    words = _words(path)
    if "from_node_id" not in words:
        return all(words.intersection(link_column_names(end)) for end in ("from", "to"))

    def has(pattern: str) -> bool:
        return any(re.fullmatch(pattern, word) for word in words)

    if has(r"free_speed|vdf_.*|allowed_uses?") or find_file(path.parent, "config.csv"):
        return False
    if has("free_flow_time") or (has("length") and has("(facility|link)_type")):  # as in GMNS
        return not has("lanes") and find_file(path.parent, "node.csv") is None
    return has(r"(travel_time|fftt|fftime|delay|speed(_\w+)?)(_ab)?")


def _is_gmns(path: Path) -> bool:
    return path.is_dir() or (folded(unpacked(path).name) == "link.csv" and not is_plain_table(path))


FORMATS = {
    "yaml": Format(
        "YAML",
        _deferred("yaml_network", "read_yaml_network"),
        suffixes=(".yaml", ".yml", ".json"),
        write=_deferred("yaml_network", "plan_yaml"),
        output_suffixes=(".yaml", ".yml"),
    ),
    "aequilibrae": Format(
        "an AequilibraE project",
        _deferred("gis.read", "read_gis"),
        recognise=lambda path: (path / "project_database.sqlite").is_file(),
    ),
    "shapefiles": Format(
        "a folder of shapefiles", _deferred("gis.read", "read_gis"), recognise=_holds_shapefiles
    ),
    "table": Format("a table of links", _deferred("links.read", "read_link_table")),
    "gmns": Format(
        "GMNS",
        _deferred("gmns.read", "read_gmns"),
        recognise=_is_gmns,
        write=_deferred("gmns.write", "plan_gmns"),
        output_suffixes=("", ".gmns"),
    ),
    "tntp": Format(
        "TNTP",
        _deferred("tntp", "read_tntp"),
        suffixes=(".tntp",),
        recognise=starts_like_tntp,
        write=_deferred("tntp", "plan_tntp"),
        output_suffixes=(".tntp",),
    ),
    "graphml": Format("GraphML", _deferred("graphs", "read_graphml"), (".graphml",)),
    "osmnx": Format(
        "OSMnx's table of edges",
        _deferred("graphs", "read_edge_table"),
        recognise=lambda path: suffix(path) == ".csv" and _words(path) >= OSMNX_COLUMNS,
    ),
    "osm": Format(
        "OpenStreetMap",
        _deferred("osm.read", "read_osm"),
        suffixes=(".osm", ".pbf"),
        recognise=lambda path: folded(path.name).endswith(".osm.bz2"),
    ),
    "gis": Format(
        "a GIS layer",
        _deferred("gis.read", "read_gis"),
        suffixes=(".gpkg", ".shp", ".geojson", ".sqlite", ".zip"),
    ),
}


def format_of(path: Path) -> str | None:
    """The name of the input's format: by its suffix, or else the first that recognises it.

    JSON and SQLite hold all manner of things, so there the content decides.
    """
    ending, head = "" if path.is_dir() else suffix(path), first_bytes(path)
    if head.startswith(b"SQLite format 3\0"):
        return "gis" if _holds_layers(path) else None
    if ending == ".json" and _GEOJSON.match(head):
        return "gis"
    named = (name for name, entry in FORMATS.items() if ending in entry.suffixes)
    recognised = (name for name, e in FORMATS.items() if e.recognise and e.recognise(path))
    return next(named, None) or next(recognised, None)


def _holds_layers(path: Path) -> bool:
    """Whether a SQLite file is a GeoPackage or SpatiaLite, as an AequilibraE project is."""
    try:
        with closing(sqlite3.connect(sqlite_uri(path), uri=True)) as database:
            tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
    except sqlite3.Error:  # damaged or packed, which the reader of its suffix can best explain
        return suffix(path) in FORMATS["gis"].suffixes
    return bool(tables & _LAYER_CATALOGUES)
