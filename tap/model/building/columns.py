"""Validates a table against a row model one column at a time, which stays fast when it is long."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from functools import cache
from itertools import count, repeat
from types import NoneType
from typing import Annotated, Any, cast, get_args

import numpy as np
from pydantic import BaseModel, TypeAdapter, ValidationError

from tap.arrays import Floats, Ints
from tap.errors import Errors, shown, suggestion
from tap.model import schema
from tap.model.draft import Coded, Table
from tap.model.schema import Id, Number, Text, explain

_ALREADY_TEXT: dict[Any, Any] = {
    spelling: plain
    for kind, plain in ((Id, Annotated[get_args(Id)[:-1]]), (Text, str))
    for spelling in (kind, kind | None)
}


@cache
def _adapter(annotation: Any) -> TypeAdapter[list[Any]]:
    return TypeAdapter(list[annotation | None])


def _plain_texts(values: Sequence[Any], annotation: Any) -> list[Any] | None:
    """Valid texts, at once: they need no call each to turn numbers into text."""
    plain = _ALREADY_TEXT.get(annotation)
    if plain is None or not set(map(type, values)) <= {str, NoneType}:
        return None
    try:
        return _adapter(plain).validate_python(values)
    except ValidationError:
        return None


class Columns:
    """Typed access to a table. A bad value is added to `faults` and then counts as missing."""

    def __init__(self, table: Table, model: type[BaseModel], errors: Errors) -> None:
        self.table, self.errors = table, errors
        self.fields = {info.alias or key: info for key, info in model.model_fields.items()}

    def values(self, key: str, annotation: Any = None) -> list[Any]:
        column = self.table.columns.get(key)
        if column is None:
            raw: list[Any] = [None] * self.table.size
            self._require(key, list(range(self.table.size)) if self._required(key) else [])
            return raw
        annotation = annotation or self._annotation(key)
        if isinstance(column, Coded):
            labels = _plain_texts(column.labels, annotation)
            if labels and None not in labels:
                return list(map(labels.__getitem__, column.codes.tolist()))
            raw = [column.labels[code] for code in column.codes.tolist()]
        elif isinstance(column, np.ndarray):
            raw = [None if value != value else value for value in column.tolist()]
        else:
            raw = list(column)
        if self._required(key):
            self._require(key, [row for row, value in enumerate(raw) if value is None])
        return _plain_texts(raw, annotation) or self._validated(key, raw, annotation)

    def kept(self, key: str, annotation: Any = None) -> list[Any]:
        """As `values`, for reading only: a reader's column that was right is not held twice."""
        column, values = self.table.columns.get(key), self.values(key, annotation)
        is_same = not self.table.typed and isinstance(column, list) and column == values
        return cast(list[Any], column) if is_same else values

    def numbers(self, key: str) -> Floats:
        """A numeric column, with NaN where a value is missing."""
        column = self.table.columns.get(key)
        if isinstance(column, np.ndarray) and column.dtype.kind in "fiu" and column.ndim == 1:
            # Every numeric constraint is a range, so the extremes speak for the whole column.
            array = column.astype(np.float64, copy=self.table.typed)
            given = array if self._required(key) else array[~np.isnan(array)]
            try:
                extremes = [given.min(), given.max()] if given.size else []
                _adapter(self._annotation(key)).validate_python(extremes)
            except ValidationError:
                pass
            else:
                return array
        return np.array(self.values(key), dtype=np.float64)

    def ids(self, key: str) -> Coded:
        """A column of ids, with the code -1 where one is missing."""
        column = self.table.columns.get(key)
        if isinstance(column, Coded):
            return column
        if isinstance(column, np.ndarray) and column.dtype.kind in "iu" and column.ndim == 1:
            distinct, codes = np.unique(column, return_inverse=True)
            return Coded([str(value) for value in distinct.tolist()], codes)
        values = self.values(key, Id)
        labels = [label for label in dict.fromkeys(values) if label is not None]
        return Coded(labels, _positions(values, dict(zip(labels, count()))))

    def look_up(self, key: str, ids: Coded, index: Mapping[str, int], noun: str, fix: str) -> Ints:
        """Each id's position in `index`, or -1 and a fault that ends in the remedy `fix`."""
        positions = _positions(ids.labels, index)
        if np.array_equal(positions, np.arange(len(positions))):  # so millions need no copy
            return ids.codes.astype(np.int32, copy=self.table.typed)
        found = np.append(positions, np.int32(-1))[ids.codes]

        def problem(row: int) -> str:
            label = ids.labels[ids.codes[row]]
            unknown = f"the unknown {noun} {shown(label)}.{suggestion(label, index)}"
            return f"{self.table.title(key)} names {unknown} {fix}"

        self.errors.add_rows(np.flatnonzero((found < 0) & (ids.codes >= 0)), self.place, problem)
        return found

    def unique(self, ids: list[str | None]) -> None:
        """Add a fault for every id that is repeated."""
        if len(set(ids)) == len(ids):
            return
        index: dict[str, int] = {}
        repeats = [row for row, i in enumerate(ids) if i and index.setdefault(i, row) != row]
        self.errors.add_rows(
            repeats,
            self.place,
            lambda row: (
                f"the id {shown(ids[row])} is already used at {self.place(index[str(ids[row])])}. "
                "Give each its own id."
            ),
        )

    def report_unused(self, warnings: list[str], also_known: Collection[str] = ()) -> None:
        known = [*self.fields, *also_known]
        spare = [key for key in self.table.columns if key not in known]
        if spare and not self.table.typed:
            names = " ".join(f"{shown(key)}.{suggestion(key, known)}" for key in spare[:20])
            warnings.append(f"{self.table.place()}: nothing uses these columns: {names}")
        for key in spare if self.table.typed else ():
            first = next((i for i, v in enumerate(self.table.columns[key]) if v is not None), None)
            self.errors.add(self.table.place(first), unused_key(key, known))

    def place(self, row: int) -> str:
        return self.table.place(row)

    def _required(self, key: str) -> bool:
        return key in self.fields and self.fields[key].is_required()

    def _annotation(self, key: str) -> Any:
        return self.fields[key].rebuild_annotation() if key in self.fields else Number

    def _require(self, key: str, rows: list[int]) -> None:
        problem = f"{self.table.title(key)} has no value. Give one."
        self.errors.add_rows(rows, self.place, lambda _: problem)

    def _validated(self, key: str, raw: list[Any], annotation: Any) -> list[Any]:
        adapter = _adapter(annotation)
        try:
            return adapter.validate_python(raw)
        except ValidationError as failure:
            errors = {int(error["loc"][0]): error for error in failure.errors(include_url=False)}
        example = " Each path is a list of its own, as in [[a, b], [c]]." * (key == "paths")
        title, by_kind = self.table.title(key), defaultdict(list)
        for row, error in errors.items():
            by_kind[error["type"]].append(row)
            raw[row] = None
        for rows in by_kind.values():
            self.errors.add_rows(
                rows, self.place, lambda row: f"{title}: {explain(errors[row])}{example}"
            )
        return adapter.validate_python(raw)


def _positions(ids: Sequence[str], index: Mapping[str, int]) -> Ints:
    return np.fromiter(map(index.get, ids, repeat(-1)), np.int32, len(ids))


def unused_key(key: str, known: Collection[str]) -> str:
    remedy = suggestion(key, known) or f" Remove it, or use one of: {', '.join(known)}."
    return f"nothing uses the key {shown(key)}.{remedy}"


MODELS: dict[str, type[BaseModel]] = {
    "links": schema.Link,
    "nodes": schema.Node,
    "turns": schema.Turn,
    "demand": schema.Trips,
}


def keys_of(name: str) -> dict[str, bool]:
    """The keys of a table, and whether each is required."""
    fields = MODELS[name].model_fields
    return {info.alias or key: info.is_required() for key, info in fields.items()}


def known_ids(table: Table, key: str) -> list[str | None]:
    """A column of a draft as ids, with None for any that validation will report."""
    return Columns(table, MODELS[table.name], Errors()).values(key, schema.Id)


def nodes_of(links: Table) -> Table:
    """The nodes of a draft that lists none: the links' ends, in order of appearance."""
    both = zip(known_ids(links, "from"), known_ids(links, "to"), strict=True)
    ids = list(dict.fromkeys(node for pair in both for node in pair if node is not None))
    return Table("nodes", len(ids), {"id": ids})
