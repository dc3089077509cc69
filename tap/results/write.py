"""Writes a result folder, or saves the flows elsewhere if that fails."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tap.analysis.select_link import ONE_OF_SEVERAL, link_position
from tap.analysis.skims import require_room_for_csv, skim_warnings, write_skims_csv, write_skims_omx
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
from tap.formats.table.write import as_json, write_columns, write_pieces
from tap.model.network import Network
from tap.options import PathName, WriteOptions
from tap.results.columns import file_names, header, in_order, is_number
from tap.results.folder import SUMMARY, check_target, checksums, locate, replacing
from tap.results.tables import ResultTable, path_pieces, table

if TYPE_CHECKING:
    from tap.results.result import Result

_WORTH_A_KERNEL = 5_000  # paths; fewer are written sooner than it is loaded

FileWriter = Callable[["Result", Path], None]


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
    check_target(Path(folder), [*_writers(network, extras), *more], keep_edits=keep_edits)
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
    more: Mapping[str, FileWriter | ResultTable] | None = None,
    facts: Mapping[str, Any] | None = None,
) -> None:
    """A study adds its own files in `more`, and its entries of the summary in `facts`."""
    extras = replace(extras, paths=extras.paths and result._routes.can_be_listed)
    counts = {"counts.csv": _write_own_table} if result.counts else {}
    writers = {**_writers(result.network, extras), **counts, **(more or {})}
    with guarding_inputs(result.network.inputs), replacing(Path(folder), list(writers)) as stage:
        for name, writer in writers.items():
            if callable(writer):
                writer(result, stage / name)
            else:
                write_table(stage / name, writer)
        summary = {**result.summary(), **(facts or {}), "files": list(writers)}
        summary["notes"] += file_warnings(result.network, extras) + result_warnings(result, extras)
        summary["checksums"] = checksums(stage, summary, writers)
        (stage / SUMMARY).write_text(as_json(summary) + "\n", encoding="utf-8")


def write_table(path: Path, columns: ResultTable) -> None:
    """The file's name says which table it is."""
    write_columns(path, in_order(path.stem, columns))


def _writers(network: Network, extras: WriteOptions) -> dict[str, FileWriter]:
    """By file. Raises `InputError` for one that cannot be written."""
    if extras.skims == "omx":
        import_extra("h5py", "omx", "skims.omx")
    elif extras.skims not in (None, "csv"):
        raise InputError(f"Skims cannot be written as {shown(extras.skims)}. Use csv or omx.")
    positions = dict.fromkeys(link_position(network, link) for link in extras.select_links)
    selected = [network.links.ids[position] for position in positions]
    if extras.geojson:
        require_shapes(network)
    if extras.gpkg:
        require_geopackage(network)
    special: dict[str, FileWriter] = {
        "paths.csv": write_paths,
        "skims.csv": write_skims_csv,
        "skims.omx": write_skims_omx,
        "select_link_od.csv": partial(_write_selected_od, selected),
        "select_link_flows.csv": partial(_write_selected_flows, selected),
        "links.geojson": _write_geojson,
        "result.gpkg": _write_geopackage,
        "flow.tntp": _write_tntp,
    }
    names = file_names(extras, bool(len(network.turns)))
    return {name: special.get(name, _write_own_table) for name in names}


def _write_own_table(result: Result, path: Path) -> None:
    write_table(path, table(result, path.stem))


def write_paths(result: Result, path: Path) -> None:
    keys = header("paths", bool(result.network.class_names))
    if result.path_count >= _WORTH_A_KERNEL:
        write_stream(path, _compiled_rows(result, keys))
        return
    joined = (
        piece | {"links": list(map(";".join, piece["links"]))} for piece in path_pieces(result)
    )
    write_pieces(path, keys, ([piece[key] for key in keys] for piece in joined))


def _compiled_rows(result: Result, keys: list[str]) -> Iterator[bytes | memoryview]:
    from tap.results.paths_csv import PathRows

    yield f"{','.join(keys)}\n".encode()
    rows, start = PathRows(result.network, result._problem.demand), 0
    for piece in result._paths.pieces():
        yield from rows(piece, result._path_cost[start : start + len(piece)])
        start += len(piece)


def _write_geojson(result: Result, path: Path) -> None:
    columns = result.table("links").items()
    write_geojson(path, result.network, {k: c for k, c in columns if is_number("links", k)})


def _write_geopackage(result: Result, path: Path) -> None:
    write_geopackage(path, result.network, result.table("links"), result.table("nodes"))


def _write_tntp(result: Result, path: Path) -> None:
    write_tntp_flows(path, result.network, result.link_flow, result.link_cost)


def _write_selected_od(links: list[str], result: Result, path: Path) -> None:
    tables = {link: result.select_link(link).od for link in links}
    pieces = ([[link] * len(od["flow"]), *od.values()] for link, od in tables.items())
    write_pieces(path, header("select_link_od", bool(result.network.class_names)), pieces)


def _write_selected_flows(links: list[str], result: Result, path: Path) -> None:
    ids = result.network.links.ids
    pieces = ([[link] * len(ids), ids, result.select_link(link).link_flow] for link in links)
    write_pieces(path, header("select_link_flows", False), pieces)


# --- Saves the flows of a finished solve whose files could not be written as asked.


def write_or_rescue(result: Result, folder: Path, extras: WriteOptions) -> None:
    """Any error is raised all the same, with a note that says where the flows are."""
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
