"""Reads any YAML file as plain data. Scalars stay text, so 007, no and 1e-6 keep their meaning."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import yaml

from tap.errors import Errors, InputError, shown
from tap.formats import files
from tap.formats.context import ReadContext
from tap.formats.files import existing, read_text
from tap.options import PathName

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = frozenset({"", "~", "null", "Null", "NULL"})
_KINDS = ("str", "int", "float", "bool", "null", "map", "seq")
_TAGS = {None, "!", *(f"tag:yaml.org,2002:{kind}" for kind in _KINDS)}
_TOO_DEEP = f"nesting passes the limit of {files.NESTING}. Flatten it."
_DETAILED_LINES = 100_000  # past so many, only the lines of sections and their rows are kept


@dataclass
class YamlFile:
    data: Any  # dicts, lists, text and None
    source: str
    lines: dict[tuple[str, ...], int]  # by path of keys; list positions count from "0"

    def place(self, *keys: object) -> str:
        """The file and line of a value such as ("scenarios", 2, "close")."""
        path = tuple(map(str, keys))
        line = next(
            (self.lines[path[:n]] for n in range(len(path), 0, -1) if path[:n] in self.lines), 0
        )
        return f"{self.source}, line {line}" if line else self.source


def read_yaml(path: PathName, context: ReadContext | None = None) -> YamlFile:
    file = existing(path)
    text = read_text(file, context or ReadContext())
    builder = _Builder(str(file), yaml.parse(text, Loader=_LOADER))
    try:
        data = builder.document()
    except yaml.YAMLError as error:
        raise InputError(_syntax_fault(error, text, str(file))) from None
    builder.errors.raise_if_any()
    return YamlFile(data, str(file), builder.lines)


def _syntax_fault(error: yaml.YAMLError, text: str, source: str) -> str:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        position = getattr(error, "position", 0)
        line = text.encode().count(b"\n", 0, position) + 1
        return f"{source}, line {line}: YAML allows no control characters. Remove it."
    line = error.problem_mark.line
    if "nesting depth" in str(error.problem):  # the parser looks ahead, and has a limit of its own
        return f"{source}, line {line + 1}: {_TOO_DEEP}"
    rows = text.split("\n", line + 1)
    remedy = "Check the indentation and brackets, and quote text that holds any of : , # [ {"
    if line < len(rows) and "\t" in rows[line]:
        remedy = "Indent with spaces, not tabs"
    if any("\u00a0" in row for row in rows[max(line - 1, 0) : line + 1]):
        remedy = "Replace the no-break spaces on this line or the one above by plain spaces"
    start = error.context_mark
    since = f" in what starts at line {start.line + 1}" if start and start.line != line else ""
    return f"{source}, line {line + 1}: this is not valid YAML: {error.problem}{since}. {remedy}."


class _Builder:
    """Builds data from the parser's events, so that no limit is passed on the way."""

    def __init__(self, source: str, events: Iterator[Any]) -> None:
        self.source, self.events = source, events
        self.errors = Errors()
        self.lines: dict[tuple[str, ...], int] = {}
        self.anchors: dict[str, tuple[Any, int, int]] = {}  # the value, its size and its depth
        self.written = self.repeated = self.deepest = 0
        self.bulk = 0  # a long text counts as one more value for each 64 characters

    def document(self) -> Any:
        data = None
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                value = self._value(next(self.events), ())
                if data is not None and value is not None:
                    raise self._error(event, "a second document starts here. Remove the ---.")
                data = data if value is None else value
        return data

    def _place(self, event: Any) -> str:
        return f"{self.source}, line {event.start_mark.line + 1}"

    def _error(self, event: Any, problem: str) -> InputError:
        return InputError(*self.errors.messages[:10], f"{self._place(event)}: {problem}")

    def _value(self, event: Any, path: tuple[str, ...]) -> Any:
        kind = type(event)
        if kind is yaml.AliasEvent:
            return self._alias(event, len(path))
        if event.tag not in _TAGS:
            raise self._error(event, f"the tag {shown(event.tag)} is not supported. Remove it.")
        before, deepest = self.written + self.repeated + self.bulk, self.deepest
        self.written += 1
        self.deepest = len(path)
        value: Any
        if kind is yaml.ScalarEvent:
            value = None if event.implicit[0] and event.value in _NULLS else event.value
            self.bulk += len(event.value) >> 6
        else:
            self._check_depth(event)
            value = self._list(path) if kind is yaml.SequenceStartEvent else self._map(event, path)
        if event.anchor is not None:
            size = self.written + self.repeated + self.bulk - before
            self.anchors[event.anchor] = value, size, self.deepest - len(path)
        self.deepest = max(deepest, self.deepest)
        return value

    def _check_depth(self, event: Any) -> None:
        if self.deepest >= files.NESTING:
            raise self._error(event, _TOO_DEEP)

    def _alias(self, event: Any, level: int) -> Any:
        if event.anchor not in self.anchors:
            raise self._error(
                event, f"*{event.anchor} has no finished &{event.anchor} above it. Define it first."
            )
        value, size, depth = self.anchors[event.anchor]
        self.written += 1
        self.repeated += size
        self.deepest = max(self.deepest, level + depth)
        self._check_depth(event)
        if self.repeated > (most := files.ALIAS_VALUES + files.ALIAS_RATIO * self.written):
            raise self._error(
                event, f"aliases expand past the limit of {most:,} values. Use fewer of them."
            )
        return value

    def _note(self, path: tuple[str, ...], event: Any) -> None:
        if len(path) <= 2 or len(self.lines) < _DETAILED_LINES:
            self.lines[path] = event.start_mark.line + 1

    def _list(self, path: tuple[str, ...]) -> list[Any]:
        items: list[Any] = []
        while type(event := next(self.events)) is not yaml.SequenceEndEvent:
            inner = (*path, str(len(items)))
            self._note(inner, event)
            items.append(self._value(event, inner))
        return items

    def _map(self, start: Any, path: tuple[str, ...]) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        previous = None
        while type(event := next(self.events)) is not yaml.MappingEndEvent:
            key = self._value(event, (*path, ""))
            key = event.value if key is None and type(event) is yaml.ScalarEvent else key
            if not isinstance(key, str):
                raise self._error(event, "a key must be a name. Check the brackets and colons.")
            self._note((*path, key), event)
            value = self._value(next(self.events), (*path, key))
            if key == "<<" and getattr(event, "implicit", (False,))[0]:
                merged = self._merged(event, value) | merged
            elif start.flow_style and value is None and _is_cut(previous, key):
                self.errors.add(
                    self._place(event),
                    f"inside {{...}} the comma cuts {shown(f'{previous},{key}')} in two. Quote "
                    "an expression, and write a number without commas, as in 1200 or 1.2.",
                )
            elif key in own:
                self.errors.add(self._place(event), f"the key {shown(key)} is repeated. Keep one.")
            else:
                own[key] = value
            previous = value
        return merged | own if merged else own

    def _merged(self, event: Any, value: Any) -> dict[str, Any]:
        parts = value if isinstance(value, list) else [value]
        if not all(isinstance(part, dict) for part in parts):
            raise self._error(event, "<< merges mappings only. Give it the alias of a mapping.")
        return {key: item for part in reversed(parts) for key, item in part.items()}


def _is_cut(previous: Any, key: str) -> bool:
    if not isinstance(previous, str):
        return False
    return previous.count("(") > previous.count(")") or (previous[-1:] + key[:1]).isdigit()
