"""Writes a result folder, or saves the flows elsewhere if that fails."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tap.analysis.select_link import ONE_OF_SEVERAL, link_position
from tap.analysis.skims import require_room_for_csv, skim_pieces, skim_warnings, write_skims_omx
from tap.errors import InputError, shown
from tap.formats.context import import_extra
from tap.formats.flows import write_tntp_flows
from tap.formats.gis.write import (
    require_geopackage,
    require_shapes,
    shape_warnings,
    write_geojson,
    write_geopackage,
)
from tap.formats.staging import guarding_inputs, write_stream
from tap.formats.table.write import write_columns, write_pieces
from tap.model.network import Network
from tap.options import PathName, WriteOptions
from tap.results.columns import COLUMNS, MEAN_SKIMS, file_names, in_order, is_number
from tap.results.folder import SUMMARY, check_target, checksums, locate, replacing, write_summary
from tap.results.tables import ResultTable, path_pieces, table

if TYPE_CHECKING:
    from tap.results.result import Result

_WORTH_A_KERNEL = 5_000  # paths; fewer are written sooner than it is loaded


def check_writable(
    network: Network,
    folder: PathName,
    extras: WriteOptions,
    more: Iterable[str] = (),
    keep_edits: bool = False,
) -> None:
    """Raise now, before a long solve, whatever `InputError` writing would raise after it.

    `more` names the further files that the result will have.
    """
    check_target(Path(folder), [*_checked_files(network, extras), *more], keep_edits=keep_edits)
    if extras.skims == "csv":
        require_room_for_csv(network, Path(folder))


def file_warnings(network: Network, extras: WriteOptions) -> list[str]:
    """What a reader of these files must know."""
    of_shapes = shape_warnings(network) if extras.geojson or extras.gpkg else []
    return [*(skim_warnings(network) if extras.skims else ()), *of_shapes]


def result_warnings(result: Result, extras: WriteOptions) -> list[str]:
    """The same, where only the finished result can tell."""
    return [ONE_OF_SEVERAL] if extras.select_links and result.entropy is None else []


def write_result(
    result: Result,
    folder: PathName,
    extras: WriteOptions,
    more: Mapping[str, ResultTable | Callable[[Result, Path], None]] | None = None,
    facts: Mapping[str, Any] | None = None,
) -> None:
    """A study adds its own files in `more`, and its entries of the summary in `facts`."""
    extras = replace(extras, paths=extras.paths and result._routes.can_be_listed)
    own = _checked_files(result.network, extras) + (["counts.csv"] if result.counts else [])
    names = [*own, *(more or ())]
    with guarding_inputs(result.network.inputs), replacing(Path(folder), names) as stage:
        for name in own:
            _write_file(result, stage / name, extras)
        for name, content in (more or {}).items():
            if callable(content):
                content(result, stage / name)
            else:
                write_table(stage / name, content)
        summary = {**result.summary(), **(facts or {}), "files": names}
        summary["notes"] += file_warnings(result.network, extras) + result_warnings(result, extras)
        summary["checksums"] = checksums(stage, summary, names)
        write_summary(stage, summary)


def write_table(path: Path, columns: ResultTable) -> None:
    """The file's name says which table it is."""
    write_columns(path, in_order(path.stem, columns))


def _checked_files(network: Network, extras: WriteOptions) -> list[str]:
    """Raises `InputError` for one that cannot be written."""
    if extras.skims == "omx":
        import_extra("h5py", "omx", "skims.omx")
    elif extras.skims not in (None, "csv"):
        raise InputError(f"Skims cannot be written as {shown(extras.skims)}. Use csv or omx.")
    for link in extras.select_links:
        link_position(network, link)
    if extras.geojson:
        require_shapes(network)
    if extras.gpkg:
        require_geopackage(network)
    return file_names(extras, bool(len(network.turns)))


def _write_file(result: Result, path: Path, extras: WriteOptions) -> None:
    network = result.network
    match path.name:
        case "paths.csv":
            write_paths(result, path)
        case "skims.csv":
            _write_pieces(result, path, skim_pieces(result))
        case "skims.omx":
            write_skims_omx(result, path)
        case "select_link_od.csv" | "select_link_flows.csv":
            _write_pieces(result, path, _selected_pieces(result, path.stem, extras))
        case "links.geojson":
            numbers = {k: c for k, c in table(result, "links").items() if is_number("links", k)}
            write_geojson(path, network, numbers)
        case "result.gpkg":
            write_geopackage(path, network, table(result, "links"), table(result, "nodes"))
        case "flow.tntp":
            write_tntp_flows(path, network, result.link_flow, result.link_cost)
        case _:
            write_table(path, table(result, path.stem))


def _write_pieces(result: Result, path: Path, pieces: Iterable[ResultTable]) -> None:
    keys = _header(result, path.stem)
    write_pieces(path, keys, ([piece[key] for key in keys] for piece in pieces))


def _header(result: Result, name: str) -> list[str]:
    """Of a table that is written in pieces, of which there may be none."""
    absent = [] if result.network.class_names else ["class"]
    absent += () if result._routes.is_most_likely else MEAN_SKIMS
    return [column for column in COLUMNS[name] if column not in absent]


def _selected_pieces(result: Result, name: str, extras: WriteOptions) -> Iterator[ResultTable]:
    ids = result.network.links.ids
    for position in dict.fromkeys(link_position(result.network, e) for e in extras.select_links):
        found = result.select_link(ids[position])
        by_link: ResultTable = {"id": ids, "flow": found.link_flow}
        rows = found.od if name == "select_link_od" else by_link
        yield {"selected": [found.link] * len(rows["flow"]), **rows}


def write_paths(result: Result, path: Path) -> None:
    if result.path_count >= _WORTH_A_KERNEL:
        write_stream(path, _compiled_rows(result))
        return
    joined = (own | {"links": list(map(";".join, own["links"]))} for own in path_pieces(result))
    _write_pieces(result, path, joined)


def _compiled_rows(result: Result) -> Iterator[bytes | memoryview]:
    from tap.results.paths_csv import PathRows

    yield f"{','.join(_header(result, 'paths'))}\n".encode()
    rows, start = PathRows(result.network, result._problem.demand), 0
    for piece in result._paths.pieces():
        yield from rows(piece, result._path_cost[start : start + len(piece)])
        start += len(piece)


def write_or_rescue(result: Result, folder: Path, extras: WriteOptions) -> None:
    """If the files cannot be written as asked, the error's note says where the flows are saved."""
    try:
        write_result(result, folder, extras)
    except (OSError, MemoryError, InputError) as error:
        error.__traceback__ = None  # its frames hold the memory that may have run out
        saved = _rescue(result, folder, extras.paths)
        error.add_note(f"The flows alone are saved in {saved}." if saved else "Nothing was saved.")
        raise


def _rescue(result: Result, folder: Path, with_paths: bool) -> Path | None:
    for place in _places(folder):
        for paths in (True, False) if with_paths else (False,):
            with suppress(OSError, MemoryError, InputError):
                write_result(result, place, WriteOptions(paths=paths))
                return place
    return None


def _places(folder: Path) -> Iterator[Path]:
    """An earlier result stays as it is. The folder for temporary files may be on another disk."""
    if not locate(folder, SUMMARY).exists():
        yield folder
    whole = Path(os.path.abspath(folder))
    for parent in whole.parent, Path(tempfile.gettempdir()):
        names = (parent / f"{whole.name}-unsaved-{number}" for number in count(1))
        yield next(name for name in names if not os.path.lexists(name))
