"""A result folder: which files are tap's own, their checksums, and opening them again."""

import csv
import json
import os
import shutil
import zlib
from array import array
from codecs import BOM_UTF8
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from tap.checks.verdict import NOT_OPTIMAL, STATIONARY
from tap.errors import InputError
from tap.formats.staging import move_in, require_closed, require_folder, staged
from tap.formats.table.write import as_json, unescape
from tap.model.paths import Paths
from tap.model.problem import WarmStart
from tap.model.schema import LINK_LABELS

# --- Replaces the files of a result folder all at once, and touches no file that is not tap's own.
#
# New files are written to a scratch folder inside it. One rename of that folder to `PENDING` makes
# them the result, and they are then moved into place. If the process dies among those moves,
# readers still find each file through `locate`, and the next writer finishes the job.

SUMMARY = "summary.json"
PENDING = ".tap-pending"


def locate(folder: Path, name: str) -> Path:
    pending = folder / PENDING / name
    return pending if pending.exists() else folder / name


def _listed(summary: Path) -> set[str]:
    """The files that a summary of tap's claims, itself included."""
    try:
        data = json.loads(summary.read_text(encoding="utf-8"))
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


def check_target(folder: Path, names: Iterable[str]) -> None:
    """Raise `InputError` unless these files can be written without harm to anyone else's."""
    require_folder(folder)
    own = _listed(folder / SUMMARY) | _listed(folder / PENDING / SUMMARY)
    foreign = [
        name
        for name in (SUMMARY, *names)
        if os.path.lexists(folder / name) and (name not in own or (folder / name).is_dir())
    ]
    if foreign:
        raise InputError(
            f"{folder}: the result would replace {', '.join(foreign)}, which tap did not write. "
            "Move that away, or name another folder."
        )
    for name in own:
        require_closed(folder / name)


@contextmanager
def replacing(folder: Path, names: list[str]) -> Iterator[Path]:
    """Yield a folder in which to write `names` and a summary that lists them under "files"."""
    require_folder(folder)
    with staged(folder, _commit) as stage:
        _finish(folder)
        check_target(folder, names)
        yield stage


def _commit(stage: Path, folder: Path) -> None:
    stage.rename(folder / PENDING)
    try:
        _finish(folder)
    except OSError:  # the earlier files are back in place
        (folder / PENDING).rename(stage)
        raise


def _finish(folder: Path) -> None:
    """The old summary goes first and the new one comes last, so none stands over mixed files."""
    pending = folder / PENDING
    if new := _listed(pending / SUMMARY):
        waiting = sorted(name for name in new - {SUMMARY} if (pending / name).is_file())
        stale = sorted(_listed(folder / SUMMARY) - new)
        move_in(pending, folder, [*waiting, SUMMARY], without=[*stale, SUMMARY])
    shutil.rmtree(pending, ignore_errors=True)


# --- Checksums by which a reader notices that a result was edited after its solve.

_TABLES = ("links.csv", "nodes.csv", "od.csv", "turns.csv", "paths.csv", "convergence.csv")
_VERDICT: tuple[str, ...] = ("status", "relative_gap", "total_cost", "trips", "check")
_VERDICT += ("assignment", "goal", "objective", "average_excess_cost", "price_of_anarchy")


def checksums(folder: Path, summary: dict[str, Any]) -> dict[str, str]:
    """Of the tables that are there, and of the summary's verdict."""
    paths = {name: locate(folder, name) for name in _TABLES if name in summary["files"]}
    verdict = as_json([summary.get(key) for key in _VERDICT]).encode()
    sums = {name: _of_file(path) for name, path in paths.items() if path.is_file()}
    return {name: f"{crc:08x}" for name, crc in (sums | {SUMMARY: zlib.crc32(verdict)}).items()}


def changed_files(folder: Path, summary: dict[str, Any]) -> list[str]:
    """Empty also for a folder of the first release, which has no checksums."""
    stated = summary.get("checksums")
    if not isinstance(stated, dict):
        return []
    return [name for name, crc in checksums(folder, summary).items() if stated.get(name) != crc]


def _of_file(path: Path) -> int:
    """Without carriage returns, which git and editors add on Windows."""
    crc = 0
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            crc = zlib.crc32(block.replace(b"\r", b""), crc)
    return crc


# --- Opens a result folder, of this release or any earlier one.

FORMAT_VERSION = 1
_TEXT = {"id", "from", "to", "node", "zone", "origin", "destination", "class", "links", "selected"}
_TEXT |= {"type", "closed", "name", "geometry", *LINK_LABELS}
_TEXT |= {"effect_limit", "to_link", "via", "two_way", "site", "screenline", "status", "note"}
_LONGEST_CELL = 2**31 - 1
_WORTH_A_KERNEL = 1_000_000  # bytes of paths.csv


def read_summary(folder: Path) -> dict[str, Any]:
    path = locate(folder, SUMMARY)
    try:
        summary = json.loads(path.read_text(encoding="utf-8-sig"))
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
        cells: list[Any] = [[] if key in _TEXT else array("d") for key in header]
        texts: dict[str, str | None] = {"": None}
        for row in rows:
            for key, column, cell in zip(header, cells, row, strict=True):
                if key not in _TEXT:
                    column.append(float(cell or "nan"))
                else:
                    column.append(
                        texts[cell] if cell in texts else texts.setdefault(cell, unescape(cell))
                    )
    return {k: c if k in _TEXT else np.array(c) for k, c in zip(header, cells, strict=True)}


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
