"""Finds and decodes input files, and refuses those that are too large or of a foreign format."""

import codecs
import gzip
import io
import os
import re
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from tap.errors import InputError, explain_os_error, suggestion
from tap.formats.context import ReadContext
from tap.formats.staging import note_input
from tap.options import PathName

# --- The sizes past which a file is refused. The limits on expressions stand with their grammar.

FILE_BYTES = 2 << 30  # of a text file, and of the unpacked parts of a workbook
ZONES = 50_000  # on each side of a matrix, and in a TNTP header
PAIRS = 500_000_000  # cells of a matrix that hold trips
COLUMNS = ZONES + 100
SHEET_ROWS = 1_048_576  # as in Excel
CELL_CHARACTERS = 10_000_000
NESTING = 50  # of lists and mappings in YAML
# The values that YAML aliases repeat may number this many, plus so many for each written one.
ALIAS_VALUES = 1_000_000
ALIAS_RATIO = 100


# --- Finds the files that a user means, whatever their letter case and packed or not.

GZIP = ".gz"


def folded(name: str) -> str:
    """A file name without its letter case and stray spaces."""
    return "".join(unicodedata.normalize("NFC", name).casefold().split())


def find_file(folder: Path, *names: str) -> Path | None:
    """The first of `names` that is in the folder, whatever its letter case; else gzipped."""
    for name in [*names, *(name + GZIP for name in names)]:
        if (folder / name).exists():
            return folder / name
        entries = sorted(folder.iterdir()) if folder.is_dir() else []
        found = [entry for entry in entries if folded(entry.name) == folded(name)]
        if len(found) > 1:
            raise InputError(f"{folder}: {found[0].name} and {found[1].name} clash. Remove one.")
        if found:
            return found[0]
    return None


def existing(path: PathName, place: str = "") -> Path:
    """The file or folder that a user means by `path`."""
    prefix = f"{place}: " if place else ""
    if not str(path) or "\0" in str(path):
        raise InputError(f"{prefix}{str(path)!r} is no file name. Give the path of a file.")
    path = Path(path)
    with os_errors(path):
        if path.exists():
            note_input(path)
            return path
        folder = Path(path.anchor)
        for part in path.parts[bool(path.anchor) :]:
            found = find_file(folder, part)
            if found is None:
                names = (entry.name for entry in folder.iterdir()) if folder.is_dir() else ()
                hint = suggestion(part, names) or " Check the path."
                raise InputError(f"{prefix}{path}: there is no such file.{hint}")
            folder = found
    note_input(folder)
    return folder


def unpacked(path: Path) -> Path:
    """The name that an input would have without gzip: link.csv for link.csv.gz."""
    return path.with_suffix("") if folded(path.suffix) == GZIP else path


def suffix(path: Path) -> str:
    """What tells the format of an input: .csv for both trips.CSV and trips.csv.gz."""
    return folded(unpacked(path).suffix)


def output_suffix(path: Path) -> str:
    """What tells the format of an output, which is never packed: .gz for trips.csv.gz."""
    return folded(path.suffix)


@contextmanager
def os_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: {explain_os_error(error)}") from None


def sqlite_uri(path: Path) -> str:
    """The address by which SQLite reads a database, and changes nothing.

    The whole path is escaped, since SQLite refuses the file://server/ of a network share.
    """
    # Edits that an open GIS has saved may still be in the log beside the file.
    mode = "mode=ro" if os.path.exists(f"{path}-wal") else "mode=ro&immutable=1"
    return f"file:{quote(os.fsencode(path.resolve()), safe='')}?{mode}"


# --- Names the formats that tap does not read, each with the way forward.

HEAD_BYTES = 8192  # of a file, within which its format shows


class Foreign(NamedTuple):
    title: str
    remedy: str
    start: bytes = b""  # a pattern for the beginning of the file
    suffixes: tuple[str, ...] = ()  # these tell it where the content is binary
    is_near: bool = False  # tap does read it, in another place or once it is unpacked


_TRIPS = "Export the matrix as OMX, or as CSV with the columns from, to and trips."
_LINKS = "Export its links as a shapefile or a GeoPackage, or as CSV for `links` in a YAML file."
_MODEL = "Export the links as a shapefile or a GeoPackage, and the trips as OMX."
_TABLE = "Save the table as CSV."
_LAYER = "Save the layer as a GeoPackage, or a table as CSV."
_NETWORK = "It can be the network, but a table is needed here. Give CSV or xlsx."
_UNPACK = "Unpack it, or pack it with gzip."
_XML = rb"(?:\s|<\?(?:(?!\?>).)*\?>|<!--(?:(?!-->).)*-->|<!DOCTYPE[^>]*>)*<"
_EMME = rb"(?:[c/][^\n]*\n|\s)*"  # its comments
_ZIP = rb"PK\x03\x04"

# Visum's lists are tables under a title, whose columns a YAML file can map.
_VISUM_LIST = Foreign(
    "a Visum list", "Name it under `links` or `demand` in YAML.", rb"\$VISION\b", is_near=True
)

# The first that fits is taken.
FOREIGN = (
    Foreign("a Visum matrix", _TRIPS, rb"\$[VOES][MNR]{0,3}(?:[ \t]*;[ \w;]*)?[ \t]*[\r\n]"),
    Foreign("a Visum network", _LINKS, rb"\$VISION\b.*?\n\$VERSION:[^\n]*\n[^\n]*\bNet\b"),
    Foreign("a Visum network", _LINKS, rb"\$VISION\b(?=.*\n\$(?:NODE|KNOTEN):).*\n\$(?:LINK|STR)"),
    Foreign("a Visum demand file", _TRIPS, rb"\$VISION\b.*?\n\$VERSION:[^\n]*\n[^\n]*\bDemand\b"),
    _VISUM_LIST,
    Foreign("a Visum version file", _MODEL, suffixes=(".ver",)),
    Foreign("an Emme matrix", _TRIPS, _EMME + rb"(?:t +matrices\b|[ad] +matrix *= *m[fods])"),
    Foreign("an Emme matrix", _TRIPS, suffixes=(".emx",)),
    Foreign("an Emme network", _LINKS, _EMME + rb"t +(?:nodes|links|turns)(?: +init)? *[\r\n]"),
    Foreign("an Emme network package", _LINKS, suffixes=(".nwp",)),
    Foreign("a Cube matrix", _TRIPS, rb".{0,8}MAT PGM="),
    Foreign("a Cube network", _LINKS, rb".{0,8}NET PGM="),
    Foreign("a binary network, as Cube saves it", _LINKS, suffixes=(".net",)),
    Foreign("a MATLAB file", _TABLE, rb"MATLAB \d\.\d MAT-file"),
    Foreign("a binary matrix, as Cube saves it", _TRIPS, suffixes=(".mat",)),
    Foreign("a binary matrix, as TransCAD and Visum save it", _TRIPS, suffixes=(".mtx",)),
    Foreign("a TransCAD layer", _LINKS, suffixes=(".dbd", ".cdf")),
    Foreign("a binary table, as TransCAD saves it", _TABLE, suffixes=(".bin",)),
    Foreign("a SATURN file", _MODEL, suffixes=(".ufm", ".ufn", ".ufs")),
    Foreign("an Aimsun model", _MODEL, suffixes=(".ang",)),
    Foreign("an AequilibraE matrix", _TRIPS, suffixes=(".aem",)),
    Foreign("a Matrix Market file", _TRIPS, rb"%%MatrixMarket"),
    Foreign("a Vissim network", _LINKS, _XML + rb"network\b[^>]*vissimVersion"),
    Foreign("a MATSim network", _LINKS, _XML + rb"network[\s>]"),
    Foreign(
        "a MATSim population",
        "Count its car trips by pair of zones, as CSV with the columns from, to and trips.",
        _XML + rb"(?:population|plans)[\s>]",
    ),
    Foreign(
        "a SUMO network",
        "Give the OpenStreetMap extract that it was made from, or list its edges as CSV for "
        "`links` in a YAML file.",
        _XML + rb"(?:net|edges)[\s>]",
    ),
    Foreign(
        "SUMO demand",
        "Count its trips by pair of zones, as CSV with the columns from, to and trips.",
        _XML
        + rb"(?:routes|trips|demand)(?:\s*>|\s+[\w:]+\s*=)|"
        + _XML
        + rb"data[\s>].*<tazRelation",
    ),
    Foreign("an OpenDRIVE road description", _LINKS, _XML + rb"OpenDRIVE[\s>]"),
    Foreign(
        "OpenStreetMap XML",
        "As the network, end its name in .osm.",
        _XML + rb"osm[\s>]",
        is_near=True,
    ),
    Foreign(
        "GraphML",
        "As the network, end its name in .graphml.",
        _XML + rb"graphml[\s>]",
        is_near=True,
    ),
    Foreign("an OpenStreetMap extract", _NETWORK, rb"\0\0\0.\n\tOSMHeader", is_near=True),
    Foreign("a KML layer", _LAYER, _XML + rb"kml[\s>]", (".kmz",)),
    Foreign("a web page", "Download the file itself.", rb"(?i:\s*<(?:!DOCTYPE )?html[\s>])"),
    Foreign("an XML file", _TABLE, rb"\s*<\?xml\s"),
    Foreign("a GeoPackage", _NETWORK, rb"SQLite format 3\0.{52}GPKG", is_near=True),
    Foreign(
        "a SQLite database",
        "Export its tables as CSV, and name them under `links` and `demand` in a YAML file.",
        rb"SQLite format 3\0",
    ),
    Foreign("a shapefile", _NETWORK, rb"\0\0\x27\x0a\0{20}", is_near=True),
    Foreign("a dBase table", f"{_TABLE} For a shapefile, name the .shp.", suffixes=(".dbf",)),
    Foreign("a FlatGeobuf layer", _LAYER, rb"fgb\x03fgb"),
    Foreign("an Access database", _TABLE, rb"\0\x01\0\0Standard (?:Jet|ACE) DB"),
    Foreign("a Parquet file", _TABLE, rb"PAR1\x15", (".parquet", ".geoparquet")),
    Foreign("an Arrow or Feather file", _TABLE, rb"ARROW1\0"),
    Foreign("a NumPy file", _TRIPS, rb"\x93NUMPY", (".npz",)),
    Foreign("a Python pickle", _TABLE, rb"\x80[\x04\x05]\x95", (".pkl", ".pickle")),
    Foreign("an R data file", _TABLE, suffixes=(".rds", ".rda", ".rdata")),
    Foreign("an HDF5 file", "Name it .omx if it is a trip matrix.", rb"\x89HDF", is_near=True),
    Foreign("a PDF document", _TABLE, rb"%PDF-\d"),
    Foreign("an old or encrypted Excel workbook", "Save it as .xlsx or CSV.", rb"\xd0\xcf\x11\xe0"),
    Foreign(
        "a workbook of a kind other than .xlsx",
        "Save it as .xlsx or CSV.",
        _ZIP + rb".{26}mimetypeapplication/vnd.oasis.opendocument.spreadsheet",
        (".ods", ".xlsb", ".numbers"),
    ),
    Foreign(
        "a zip archive", "Unpack it, or name it .xlsx if it is a workbook.", _ZIP, is_near=True
    ),
    Foreign("compressed with gzip twice", "Unpack it.", rb"\x1f\x8b", is_near=True),
    Foreign("compressed with bzip2", _UNPACK, rb"BZh[1-9]1AY&SY"),
    Foreign("compressed with xz", _UNPACK, rb"\xfd7zXZ\0"),
    Foreign("compressed with Zstandard", _UNPACK, rb"\x28\xb5\x2f\xfd"),
    Foreign(
        "an archive", "Unpack it.", rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar(?:\0|  \0)", is_near=True
    ),
    Foreign(
        "only a Git LFS pointer", "Run `git lfs pull`.", rb"version https://git-lfs", is_near=True
    ),
)


def refuse_foreign(path: Path, content: bytes, *, as_table: bool = False) -> None:
    """Raise an `InputError` if the content, or else the name of a binary file, shows its format."""
    head = _as_narrow_text(content[:HEAD_BYTES])
    is_binary = re.search(rb"[\0-\x08]", head) is not None
    for entry in FOREIGN:
        by_name = is_binary and suffix(path) in entry.suffixes
        if by_name or (entry.start and re.match(entry.start, head, re.DOTALL)):
            if entry is _VISUM_LIST and as_table and suffix(path) != ".net":
                return
            verdict = "" if entry.is_near else ", which tap cannot read"
            raise InputError(f"{path}: it is {entry.title}{verdict}. {entry.remedy}")
    if as_table and re.match(rb'\s*(?:\[\s*)?\{\s*"[^"]*"\s*:', head):
        raise InputError(f"{path}: it is JSON, but a table is needed here. {_TABLE}")


def refuse_foreign_folder(folder: Path) -> None:
    if suffix(folder) == ".gdb":
        raise InputError(f"{folder}: it is an Esri geodatabase, which tap cannot read. {_LAYER}")
    if (folder / "emmebank").is_file():
        raise InputError(f"{folder}: it is an Emme database, which tap cannot read. {_MODEL}")


def _as_narrow_text(head: bytes) -> bytes:
    """Without a byte-order mark, and with one byte for each letter of the patterns."""
    for mark, encoding in (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"):
        if head.startswith(mark):
            return head.decode(encoding, errors="replace").encode()
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return head.decode("utf-16", errors="replace").encode()
    return head.removeprefix(codecs.BOM_UTF8)


# --- Decodes files. Every text file that tap reads passes through here.

_MARKS = {  # UTF-32 comes first, as its mark begins like that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_GZIP = b"\x1f\x8b"


def check_size(path: Path, size: int) -> None:
    if size > FILE_BYTES:
        raise InputError(
            f"{path}: it holds more than the limit of {FILE_BYTES:,} bytes. "
            "Split it, or use OMX for a large matrix."
        )


def read_bytes(path: Path) -> bytes:
    """The content of a file, unpacked if it is gzipped, whatever its name."""
    note_input(path)
    with os_errors(path), path.open("rb") as file:
        size = path.stat().st_size
        check_size(path, size)
        data = _read_on(file, file.read(size + 1), path)  # a pipe states no size
    if not data.startswith(_GZIP):
        return data
    try:
        return _read_on(gzip.GzipFile(fileobj=io.BytesIO(data)), b"", path)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(
            f"{path}: the gzip file is damaged or cut short ({error}). Copy or pack it again."
        ) from None


def _read_on(file: io.BufferedIOBase, start: bytes, path: Path) -> bytes:
    """`start` and the rest of the file, which is refused as soon as it passes the limit."""
    block = file.read(1 << 20)
    if not block:
        return start
    content = io.BytesIO()
    content.write(start)
    while block:
        check_size(path, content.tell() + len(block))
        content.write(block)
        block = file.read(1 << 20)
    return content.getvalue()


def first_bytes(path: Path) -> bytes:
    """The start of a file, unpacked, by which to tell its format."""
    if not path.is_file():  # a pipe can be read only once
        return b""
    note_input(path)
    with os_errors(path), path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    if not head.startswith(_GZIP):
        return head
    try:
        with gzip.open(path) as packed:
            return packed.read(HEAD_BYTES)
    except (OSError, EOFError, zlib.error):  # which `read_bytes` will report
        return b""


def read_utf8(path: Path, context: ReadContext, *, as_table: bool = False) -> bytes:
    """A text file as UTF-8 with composed accents, and with \\n alone at the ends of lines."""
    data = read_bytes(path)
    refuse_foreign(path, data, as_table=as_table)
    if not data.isascii() or b"\0" in data[:4]:
        text = _decode(data, path, context).lstrip("\ufeff")
        data = unicodedata.normalize("NFC", text).encode(errors="replace")
    if b"\0" in data:
        raise InputError(f"{path}: it holds binary data. Save it as text, such as CSV in UTF-8.")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if data.startswith(b"```"):  # copied with its Markdown fence, whose lines become empty
        data = re.sub(rb"\A```\w*(?=\n)|(?<=\n)```\s*\Z", b"", data)
    return data.removesuffix(b"\x1a")  # the end-of-file mark of DOS


def read_text(path: Path, context: ReadContext) -> str:
    return read_utf8(path, context).decode()


def _decode(data: bytes, path: Path, context: ReadContext) -> str:
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if marked is None and b"\0" in data[:2]:
        marked = "utf-16-be" if data[0] == 0 else "utf-16-le"
    line = 1
    for encoding in [marked] if marked else ["utf-8", context.encoding or "cp1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeError as error:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            if encoding == "utf-8" and context.encoding is None and _is_mostly_utf8(data):
                break
            continue
        if encoding == "cp1252" and context.encoding is None:
            context.guess(
                f"{path}, line {line}",
                "this is not UTF-8, so the file was read as Windows-1252. If its names look "
                "wrong, give its code page, as in --encoding cp1250.",
            )
        return text
    raise InputError(
        f"{path}, line {line}: this is not text in {encoding}. "
        "Save the file as UTF-8, or give its code page with --encoding."
    )


def _is_mostly_utf8(data: bytes) -> bool:
    """Such a file has a stray byte, and a code page would garble all of its other names."""
    text = data.decode(errors="replace")
    stray = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", errors="ignore")) >= 2 * stray
