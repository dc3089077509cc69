"""Reads and writes OMX, the open matrix format on HDF5."""

import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tap.arrays import Floats
from tap.errors import Errors, InputError, shown, suggestion
from tap.formats import files
from tap.formats.context import ReadContext, import_extra
from tap.formats.files import first_bytes, read_bytes, refuse_foreign, unpacked
from tap.formats.table.cells import MISSING
from tap.model.draft import Coded, Table
from tap.model.schema import as_text
from tap.options import PathName

# --- Reads OMX, the open matrix format on HDF5.

SKETCH_ATTRIBUTE = "TAP_SKETCH"
_BLOCK_CELLS = 4_000_000


def read_omx(path: Path, context: ReadContext) -> Table:
    h5py = import_extra("h5py", "omx", path)
    if not (head := first_bytes(path)).startswith(b"\x89HDF"):
        refuse_foreign(path, head)
    content = path if unpacked(path) == path else io.BytesIO(read_bytes(path))
    try:
        with h5py.File(content, "r") as file:
            matrices, lookups = (_datasets(h5py, file, group) for group in ("data", "lookup"))
            name = _chosen(matrices, context.use("matrix"), "matrix", path)
            source = f"{path}, matrix {shown(name)}"
            _check_shape(matrices[name], source)
            zones = _zones(lookups, len(matrices[name]), path, context)
            missing = _missing_value(matrices[name], file, source)
            _check_pairs(matrices[name], missing, source)
            table = _trips(matrices[name], zones, missing, source, context)
            return replace(table, sketch=SKETCH_ATTRIBUTE in file.attrs)
    except InputError:
        raise
    except (OSError, KeyError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(
            f"{path}: this is no readable OMX file ({shown(error)}). Export it again, "
            "with zlib compression or none."
        ) from None


def _datasets(h5py: Any, file: Any, group: str) -> dict[str, Any]:
    """The arrays of a group that lie in this file; HDF5 can also point at other files."""

    def own(parent: Any, name: str, kind: Any) -> bool:
        link = parent.get(name, getlink=True)
        return isinstance(link, h5py.HardLink) and isinstance(parent[name], kind)

    if not own(file, group, h5py.Group):
        return {}
    found = {
        name: file[group][name] for name in file[group] if own(file[group], name, h5py.Dataset)
    }
    return {name: data for name, data in found.items() if not (data.external or data.is_virtual)}


def _chosen(names: Mapping[str, Any], wanted: str | None, option: str, path: Path) -> str:
    found = [name for name in names if wanted is None or name.casefold() == wanted.casefold()]
    if wanted is not None and wanted in names:
        return wanted
    if len(found) == 1:
        return found[0]
    if not names:
        raise InputError(f"{path}: it holds no {option}. Check the file, and any --{option}.")
    problem = f"it holds more than one {option}."
    if wanted is not None:
        problem = f"it has no {option} {shown(wanted)}.{suggestion(wanted, names)}"
    raise InputError(f"{path}: {problem} Choose with --{option} from: {', '.join(names)}.")


def _check_shape(matrix: Any, source: str) -> None:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.dtype.kind not in "fiu":
        raise InputError(f"{source}: its shape is {matrix.shape}. Give a square matrix of numbers.")
    if len(matrix) > files.ZONES:
        raise InputError(
            f"{source}: its {len(matrix):,} zones pass the limit of {files.ZONES:,}. Merge zones."
        )


def _zones(lookups: dict[str, Any], size: int, path: Path, context: ReadContext) -> list[str]:
    if not lookups and context.lookup is None:
        context.warn(path, f"it has no lookup, so its rows were taken as the zones 1 to {size}.")
        return [str(zone) for zone in range(1, size + 1)]
    name = _chosen(lookups, context.use("lookup"), "lookup", path)
    if lookups[name].shape == (size,):
        values = lookups[name][()].tolist()
        zones = [(v.decode() if isinstance(v, bytes) else str(as_text(v))).strip() for v in values]
        if len(set(zones)) == size:
            return zones
    raise InputError(
        f"{path}: the lookup {shown(name)} does not give each of the {size} rows its own zone. "
        "Choose another with --lookup."
    )


def _missing_value(matrix: Any, file: Any, source: str) -> float | None:
    """The value that stands for a missing cell, which the attribute NA names."""
    stated = np.ravel(matrix.attrs.get("NA", file.attrs.get("NA", []))).tolist()
    if not stated or not isinstance(stated[0], str | bytes | int | float):
        return None
    value = stated[0].decode() if isinstance(stated[0], bytes) else stated[0]
    try:
        return np.nan if str(value).strip().lower() in MISSING else float(value)
    except ValueError:
        raise InputError(
            f"{source}: its attribute NA is {shown(value)}. Give the number that stands for a "
            "missing cell, or remove it."
        ) from None


def _blocks(matrix: Any, missing: float | None) -> Iterator[tuple[int, Any, int]]:
    """Runs of rows, each with its first row, and with the count of missing cells, now 0."""
    size = max(len(matrix), 1)
    step = max(_BLOCK_CELLS // size, 1)
    if matrix.chunks and matrix.chunks[0] * size <= 8 * _BLOCK_CELLS:  # unpack each chunk once
        step = max(step // matrix.chunks[0], 1) * matrix.chunks[0]
    for start in range(0, size, step):
        block, count = matrix[start : start + step], 0
        if missing:  # where it is 0, it means no trips as it stands
            with np.errstate(all="ignore"):  # a Python float is compared in the block's precision
                absent = np.isnan(block) if np.isnan(missing) else block == missing
            block[absent], count = 0, int(np.count_nonzero(absent))
        yield start, block, count


def _check_pairs(matrix: Any, missing: float | None, source: str) -> None:
    """Count the pairs of a matrix that may have too many, before any is kept."""
    count = 0
    for start, block, _ in _blocks(matrix, missing):
        count += int(np.count_nonzero(block != 0))
        if count > files.PAIRS:
            raise InputError(
                f"{source}: it passes the limit of {files.PAIRS:,} OD pairs with trips. "
                "Merge zones, or set the smallest cells to 0."
            )
        if count + (len(matrix) - start - len(block)) * len(matrix) <= files.PAIRS:
            return


def _trips(
    matrix: Any, zones: list[str], missing: float | None, source: str, context: ReadContext
) -> Table:
    parts, absent = [], 0
    for start, block, count in _blocks(matrix, missing):
        rows, columns = (index.astype(np.int32) for index in np.nonzero(block))
        parts.append((rows + start, columns, block[rows, columns].astype(np.float64)))
        absent += count
    if absent:
        context.warn(
            source,
            f"{absent:,} of its cells hold {missing:g}, which its attribute NA marks as missing. "
            "They were taken as no trips.",
        )
    origin, destination, trips = (np.concatenate(column) for column in zip(*parts, strict=True))
    errors = Errors()
    errors.add_rows(
        np.flatnonzero(~((trips > 0) & (trips < np.inf))),
        lambda row: f"{source}, from {zones[origin[row]]} to {zones[destination[row]]}",
        lambda row: f"the trips are {trips[row]:g}. Give a finite number, 0 or more.",
    )
    errors.raise_if_any()
    ends = {"from": Coded(zones, origin), "to": Coded(zones, destination)}
    return Table("demand", len(trips), {**ends, "trips": trips}, source)


# --- Writes OMX, the open matrix format on HDF5.

_LOOKUP = "zone"
_CHUNK_CELLS = 32_768


def write_omx(
    path: PathName, matrices: Mapping[str, Floats], zones: Sequence[str], *, sketch: bool = False
) -> None:
    """Write square matrices, with the zone ids as the lookup `zone`, as integers if possible."""
    write_omx_rows(path, ((name, 0, rows) for name, rows in matrices.items()), zones, sketch=sketch)


def write_omx_rows(
    path: PathName,
    blocks: Iterable[tuple[str, int, Floats]],
    zones: Sequence[str],
    *,
    sketch: bool = False,
) -> None:
    """As `write_omx`, from blocks that each have their matrix's name and their first row."""
    h5py, size = import_extra("h5py", "omx", path), len(zones)
    chunks = min(max(_CHUNK_CELLS // max(size, 1), 1), size), size
    packing = {"chunks": chunks, "compression": "gzip", "compression_opts": 1} if size else {}
    with _Uncomplaining(path, "w+") as outlet, h5py.File(outlet, "w") as file:
        file.attrs["OMX_VERSION"] = np.bytes_("0.2")
        file.attrs["SHAPE"] = np.array([size, size], dtype=np.int32)
        if sketch:
            file.attrs[SKETCH_ATTRIBUTE] = 1
        file.create_group("lookup")[_LOOKUP] = _lookup(zones)
        data, matrices = file.create_group("data"), {}
        for name, first, rows in blocks:
            if name not in matrices:
                matrices[name] = data.create_dataset(
                    name.replace("/", "_"), (size, size), rows.dtype, **packing
                )
            matrices[name][first : first + len(rows)] = rows
            if outlet.error:
                break


def _lookup(zones: Sequence[str]) -> Any:
    if all(re.fullmatch(r"0|[1-9][0-9]{0,8}", zone) for zone in zones):
        return np.array([int(zone) for zone in zones], dtype=np.int32)
    return np.array([zone.encode() for zone in zones])


class _Uncomplaining(io.FileIO):
    """Keeps an error back until it is closed, since HDF5 crashes after a write that fails."""

    error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        with self._noting_errors():
            while rest and not self.error:
                rest = rest[super().write(rest) :]
        return size

    def truncate(self, size: int | None = None) -> int:
        with self._noting_errors():
            super().truncate(size)
        return size or 0

    def __exit__(self, *_: object) -> None:
        self.close()
        if self.error:
            raise self.error

    @contextmanager
    def _noting_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.error = self.error or error
