"""A result folder: which files are tap's own, their checksums, and opening them again.

Its files are replaced all at once, and no other file is touched. New files are written to a scratch
folder inside it. One rename of that folder to `_PENDING` makes them the result, and they are then
moved into place. If the process dies among those moves, readers still find each file through
`locate`, and the next writer finishes the job.
"""

import csv
import json
import logging
import os
import shutil
import zlib
from array import array
from codecs import BOM_UTF8
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from tap.checks.verdict import NOT_OPTIMAL, STATIONARY
from tap.errors import InputError, printable
from tap.formats.staging import (
    file_checksum,
    move_in,
    require_closed,
    require_folder,
    require_no_input,
    staged,
)
from tap.formats.table.write import as_json, unescape
from tap.model.paths import Paths
from tap.model.problem import WarmStart
from tap.results.columns import is_number

SUMMARY = "summary.json"
_PENDING = ".tap-pending"

_TABLES = ("links.csv", "nodes.csv", "od.csv", "turns.csv", "paths.csv", "convergence.csv")
_VERDICT: tuple[str, ...] = ("status", "relative_gap", "total_cost", "trips", "check")
_VERDICT += ("assignment", "goal", "objective", "average_excess_cost", "price_of_anarchy")
_WHOLE = "whole summary"  # among the checksums, where SUMMARY stands for its verdict alone
_MODEL = ("network.yaml", "trips.csv")  # of a calibration
_TICK, _COPYING = 0.02, 1.0  # seconds by which a file may be younger than its summary, or a copy

FORMAT_VERSION = 1
_LONGEST_CELL = 2**31 - 1
_WORTH_A_KERNEL = 1_000_000  # bytes of paths.csv


def locate(folder: Path, name: str) -> Path:
    pending = folder / _PENDING / name
    return pending if pending.exists() else folder / name


def _read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8-sig"))


def _listed(summary: Path) -> set[str]:
    """The files that a summary of tap's claims, itself included."""
    try:
        data = _read_json(summary)
        names = {SUMMARY, *data["files"]} if "format_version" in data else set()
    except (OSError, ValueError, KeyError, TypeError):
        return set()
    if _holds_own_counts(summary.parent):
        names.discard("counts.csv")
    return {name for name in names if isinstance(name, str) and name == Path(name).name}


def _holds_own_counts(folder: Path) -> bool:
    """Users name their counts as tap does, and may have saved them over an earlier result's."""
    with suppress(OSError), (folder / "counts.csv").open("rb") as file:
        return not file.read(16).removeprefix(BOM_UTF8).startswith(b"line,id,")
    return False


def check_target(folder: Path, names: Iterable[str], *, keep_edits: bool = False) -> None:
    """Raise `InputError` unless these files can be written without harm to anyone else's.

    An edited file of the earlier result is in the way too, unless the caller will `keep_edits`.
    """
    require_folder(folder)
    own = _listed(folder / SUMMARY) | _listed(folder / _PENDING / SUMMARY)
    require_no_input(folder / name for name in sorted(own))
    foreign = [
        name
        for name in dict.fromkeys([SUMMARY, *names])
        if os.path.lexists(folder / name) and (name not in own or (folder / name).is_dir())
    ]
    if foreign:
        raise InputError(
            f"{folder}: the result would replace {', '.join(foreign)}, which tap did not write. "
            "Move that away, or name another folder."
        )
    if not keep_edits and (edited := _edited_files(folder)):
        raise InputError(
            f"{folder}: the result would replace or remove {', '.join(edited)}, which was edited "
            "after tap wrote it. Move that away, or name another folder."
        )
    for name in own:
        require_closed(folder / name)


@contextmanager
def replacing(folder: Path, names: list[str], *, keep_edits: bool = False) -> Iterator[Path]:
    """Yield a folder in which to write `names` and a summary that lists them under "files".

    With `keep_edits`, an edited file is kept beside the folder and is no reason to refuse. That is
    for a batch, which must be able to go on after damage to its files.
    """
    require_folder(folder)
    with staged(folder, _commit) as stage:
        _finish(folder)
        check_target(folder, names, keep_edits=keep_edits)
        yield stage
        edited = _edited_files(folder) if keep_edits else []
        for name in edited:
            _set_aside(folder / name, "was")
        for name in _unproven_model(folder, stage):
            if name not in edited:
                _set_aside(folder / name, "may have been")


def write_summary(stage: Path, summary: dict[str, Any]) -> None:
    """Its checksums, if it has any, gain one of all its other entries."""
    if "checksums" in summary:
        summary["checksums"][_WHOLE] = _whole_checksum(json.loads(as_json(summary)))
    (stage / SUMMARY).write_text(as_json(summary) + "\n", encoding="utf-8")


def _unproven_model(folder: Path, stage: Path) -> list[str]:
    """Earlier releases kept no checksum of it, and a copy of the folder hides an edit's time."""
    if not (names := _listed(folder / SUMMARY).intersection(_MODEL)):
        return []
    summary = _read_json(folder / SUMMARY)
    unproven = sorted(names - _stated(summary).keys())
    old, new = (checksums(place, summary, unproven) for place in (folder, stage))
    return [name for name in unproven if name in old and old[name] != new.get(name)]


def _set_aside(path: Path, was: str) -> None:
    folder = path.parent.resolve() if path.parent.name in ("", "..") else path.parent
    names = (folder.with_name(f"{folder.name}.edited{n or ''}.{path.name}") for n in count())
    copy = shutil.copy2(path, next(name for name in names if not os.path.lexists(name)))
    note = f"{path} {was} edited after tap wrote it, and is kept as {copy}."
    logging.getLogger("tap").warning("warning: %s", printable(note))


def _commit(stage: Path, folder: Path) -> None:
    stage.rename(folder / _PENDING)
    try:
        _finish(folder)
    except OSError:  # the earlier files are back in place
        (folder / _PENDING).rename(stage)
        raise


def _finish(folder: Path) -> None:
    """The old summary goes first and the new one comes last, so none stands over mixed files."""
    pending = folder / _PENDING
    if new := _listed(pending / SUMMARY):
        waiting = sorted(name for name in new - {SUMMARY} if (pending / name).is_file())
        stale = sorted(_listed(folder / SUMMARY) - new)
        move_in(pending, folder, [*waiting, SUMMARY], without=[*stale, SUMMARY])
    shutil.rmtree(pending, ignore_errors=True)


# --- Checksums by which a reader notices that a result was edited after its solve.


def checksums(folder: Path, summary: dict[str, Any], names: Iterable[str]) -> dict[str, str]:
    """Of those files that are there, and of the summary's verdict."""
    paths = {name: locate(folder, name) for name in names}
    verdict = as_json([summary.get(key) for key in _VERDICT]).encode()
    sums = {name: file_checksum(path) for name, path in paths.items() if path.is_file()}
    return sums | {SUMMARY: f"{zlib.crc32(verdict):08x}"}


def changed_files(folder: Path, summary: dict[str, Any]) -> list[str]:
    """Those on which the verdict rests. A folder of the first release has no checksums."""
    stated = summary.get("checksums")
    if not isinstance(stated, dict):
        return []
    found = checksums(folder, summary, (name for name in _TABLES if name in summary["files"]))
    return [name for name, crc in found.items() if stated.get(name) != crc]


def _edited_files(folder: Path) -> list[str]:
    """All of a result's that differ from what tap wrote.

    Earlier releases kept checksums of fewer files, and of the others only the time can tell.
    """
    if not (names := _listed(path := locate(folder, SUMMARY))):
        return []
    summary = _read_json(path)
    stated, paths = _stated(summary), {name: locate(folder, name) for name in names}
    found = checksums(folder, summary, (names - {SUMMARY}) & stated.keys())
    edited = {name for name, crc in found.items() if stated.get(name, crc) != crc}
    if _WHOLE in stated and stated[_WHOLE] != _whole_checksum(summary):
        edited.add(SUMMARY)
    times = {name: each.stat().st_mtime for name, each in paths.items() if each.is_file()}
    order = [times[name] for name in summary["files"] if name in _TABLES and name in times]
    order.append(times[SUMMARY])
    limit = times[SUMMARY] + (_TICK if order == sorted(order) else _COPYING)  # a copy shuffles them
    return sorted(edited | {name for name in times.keys() - stated.keys() if times[name] > limit})


def _stated(summary: dict[str, Any]) -> dict[str, str]:
    return summary["checksums"] if isinstance(summary.get("checksums"), dict) else {}


def _whole_checksum(summary: dict[str, Any]) -> str:
    return f"{zlib.crc32(json.dumps(summary | {'checksums': None}, sort_keys=True).encode()):08x}"


# --- Opens a result folder, of this release or any earlier one.


def read_summary(folder: Path) -> dict[str, Any]:
    path = locate(folder, SUMMARY)
    try:
        summary = _read_json(path)
        version, _ = int(summary["format_version"]), list(summary["files"])
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{folder}: this is no result folder, as it has no {SUMMARY} from tap. "
            "Give a folder that `tap solve --out` wrote."
        ) from None
    if version > FORMAT_VERSION:
        raise InputError(f"{path}: a later tap wrote this, in format {version}. Upgrade tap.")
    if summary.get("status") == "failed":
        raise InputError(f"{folder}: this scenario failed, so it has no flows. See scenarios.csv.")
    return _completed(summary)


def _completed(summary: dict[str, Any]) -> dict[str, Any]:
    """The first release had no `goal`, and told what it and the status now say only in notes."""
    if "goal" in summary:
        return summary
    notes = str(summary.get("notes"))
    goal = "system optimum" if summary.get("assignment") == "system" else "equilibrium"
    summary["goal"] = STATIONARY if "stationary point of it" in notes else goal
    return summary | {"status": "not_optimal"} if NOT_OPTIMAL in notes else summary


def read_columns(folder: Path, name: str) -> dict[str, Any]:
    """Columns as `Result.table` gives them: lists of text or None, and arrays of numbers."""
    with _rows(folder, name) as (header, rows):
        cells: list[Any] = [array("d") if is_number(name, key) else [] for key in header]
        text = cache(lambda cell: unescape(cell) or None)  # equal ids then share one string
        for row in rows:
            for column, cell in zip(cells, row, strict=True):
                column.append(float(cell or "nan") if isinstance(column, array) else text(cell))
    return {
        k: np.array(c) if isinstance(c, array) else c for k, c in zip(header, cells, strict=True)
    }


def read_paths(folder: Path) -> WarmStart:
    link_ids = read_columns(folder, "links").get("id", [])
    path = locate(folder, "paths.csv")
    if path.is_file() and path.stat().st_size >= _WORTH_A_KERNEL:
        from tap.results.paths_csv import read_plain_paths

        if earlier := read_plain_paths(path, link_ids):
            return earlier
    return _paths_cell_by_cell(folder, link_ids)


def _paths_cell_by_cell(folder: Path, link_ids: list[str]) -> WarmStart:
    position = {link: row for row, link in enumerate(link_ids)}
    zones: dict[str, int] = {}
    classes: dict[str, int] = {}
    ends, first, links, flow = array("i"), array("q", [0]), array("i"), array("d")
    with _rows(folder, "paths") as (_, rows):
        for origin, destination, vehicles, _cost, route, *name in rows:
            ends.append(classes.setdefault(unescape("".join(name)), len(classes)))
            ends.extend(zones.setdefault(zone, len(zones)) for zone in (origin, destination))
            links.extend(map(position.__getitem__, unescape(route).split(";")))
            first.append(len(links))
            flow.append(float(vehicles))
            if not 0 <= flow[-1] < np.inf:
                raise ValueError(f"a flow of {vehicles}")
    paths = Paths(np.arange(len(flow)), *(np.asarray(part) for part in (first, links, flow)))
    vehicle_class, origins, destinations = np.asarray(ends).reshape(-1, 3).T
    zone_ids = [unescape(zone) for zone in zones]
    return WarmStart(link_ids, zone_ids, list(classes), vehicle_class, origins, destinations, paths)


@contextmanager
def _rows(folder: Path, name: str) -> Iterator[tuple[list[str], Iterator[list[str]]]]:
    path = locate(folder, f"{name}.csv")
    if not path.is_file():
        raise InputError(f"{path}: this file of the result is missing. Solve it again.")
    csv.field_size_limit(_LONGEST_CELL)
    with path.open(encoding="utf-8-sig", newline="") as file:
        reader = csv.reader(file)
        try:
            yield next(reader), filter(None, reader)
        except (ValueError, KeyError, StopIteration, csv.Error) as error:
            raise InputError(
                f"{path}, line {reader.line_num}: this is not as tap wrote it ({error}). "
                "Restore the file, or solve again."
            ) from None
