"""The kernels that write and read a large paths.csv."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import count, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tap.arrays import Floats, Ints
from tap.formats.table.cells import listed_numbers
from tap.formats.table.write import are_plain, escape, joined_floats, needs_quotes, text_cells
from tap.model.network import Network
from tap.model.paths import Paths
from tap.model.problem import WarmStart
from tap.model.tables import Demand
from tap.runtime.jit import inline, kernel, signed, unsigned

# --- The rows of a large paths.csv, put together by a kernel from ids that are encoded once.

_BYTES_WRITTEN_AT_ONCE = 1 << 22
_WORD = 8  # bytes, which are copied at once
_PUNCTUATION = 64  # bytes of a row at most, with its two numbers
_COMMA, _QUOTE, _APOSTROPHE = b",\"'"
# What a link's id asks of a route: quotes, and an apostrophe if it is the first or the only one.
_QUOTED, _ESCAPED_IF_FIRST, _ESCAPED_IF_ALONE = 1, 2, 4


class Spelled(NamedTuple):
    """Text t is the first `size[t]` bytes from `words[first_word[t]]` on, the low ones first."""

    words: Ints
    first_word: Ints
    size: Ints

    @classmethod
    def of(cls, texts: Sequence[str], ending: str) -> "Spelled":
        encoded = [(text + ending).encode() for text in texts]
        size = np.fromiter(map(len, encoded), np.uint32, len(encoded))
        word_count = (size + _WORD - 1) // _WORD
        padded = b"".join(map(bytes.ljust, encoded, (word_count * _WORD).tolist()))
        first_word = (np.cumsum(word_count) - word_count).astype(np.uint32)
        return cls(np.frombuffer(padded, "<u8").astype(np.uint64), first_word, size)


class PathRows:
    """Gives the bytes that `write_pieces` would write."""

    def __init__(self, network: Network, demand: Demand) -> None:
        ids, self._demand = network.links.ids, demand
        self._wishes = np.zeros(0, np.uint8)
        if not are_plain(ids):
            self._wishes = np.array([_wishes(link) for link in ids], np.uint8)
            ids = [link.replace('"', '""') for link in ids]
        self._links = Spelled.of(ids, ";")
        self._zones = Spelled.of(text_cells(network.zones.ids), ",")
        classes = [f",{name}" for name in text_cells(network.class_names)]
        self._classes = Spelled.of(classes or [""], "\n")

    def __call__(self, paths: Paths, cost: Floats) -> Iterator[memoryview]:
        """A few megabytes at a time."""
        per_row = 2 * int(self._zones.size.max()) + int(self._classes.size.max()) + _PUNCTUATION
        room = paths.first.astype(np.int64) * int(self._links.size.max())
        room += np.arange(len(room)) * per_row
        cuts = np.searchsorted(room, np.arange(0, room[-1], _BYTES_WRITTEN_AT_ONCE))
        for start, stop in pairwise(np.unique(np.append(cuts, len(paths))).tolist()):
            text = np.empty(room[stop] - room[start] + _WORD, np.uint8)
            yield text[: self._fill(text, paths.span(start, stop), cost[start:stop])].data

    def _fill(self, text: Ints, paths: Paths, cost: Floats) -> int:
        demand, links = self._demand, paths.links
        ends = demand.origin, demand.destination, demand.vehicle_class
        numbers = joined_floats(np.column_stack([paths.flow, cost]).ravel()) + b","
        return _join_rows(
            text,
            np.column_stack([column[paths.pair] for column in ends]).astype(np.uint32),
            np.frombuffer(numbers, np.uint8),
            paths.first.astype(np.uint64),
            links.astype(np.uint32),
            self._wishes,
            (*self._zones, *self._links, *self._classes),
        )


def _wishes(link: str) -> int:
    return (
        _QUOTED * needs_quotes(link)
        | _ESCAPED_IF_FIRST * (escape(f"{link};") != f"{link};")
        | _ESCAPED_IF_ALONE * (escape(link) != link)
    )


@kernel
def _join_rows(
    text: Ints,
    ends: Ints,
    numbers: Ints,
    first: Ints,
    links: Ints,
    wishes: Ints,
    spelled: tuple[Ints, ...],
) -> int:
    """Returns the bytes written. `wishes` is empty if no link has any."""
    zones, link_ids, classes = spelled[:3], spelled[3:6], spelled[6:]
    at = read = unsigned(0)
    for path in range(len(ends)):
        at = _put_text(text, at, zones, ends[path, 0])
        at = _put_text(text, at, zones, ends[path, 1])
        for _ in range(2):
            while True:
                byte, read = numbers[read], read + unsigned(1)
                at = _put_byte(text, at, byte)
                if byte == _COMMA:
                    break
        at = _put_route(text, at, link_ids, links[first[path] : first[path + 1]], wishes)
        at = _put_text(text, at, classes, ends[path, 2])
    return at


@inline
def _put_route(text: Ints, at: int, ids: tuple[Ints, ...], route: Ints, wishes: Ints) -> int:
    if not len(route):
        return at
    is_quoted = False
    if len(wishes):
        for link in route:
            is_quoted |= wishes[link] & _QUOTED != 0
        if is_quoted:
            at = _put_byte(text, at, _QUOTE)
        if wishes[route[0]] & (_ESCAPED_IF_ALONE if len(route) == 1 else _ESCAPED_IF_FIRST):
            at = _put_byte(text, at, _APOSTROPHE)
    for link in route:
        at = _put_text(text, at, ids, link)
    at -= unsigned(1)  # the last semicolon
    return _put_byte(text, at, _QUOTE) if is_quoted else at


@inline
def _put_text(text: Ints, at: int, spelled: tuple[Ints, ...], which: int) -> int:
    """Whole words are written, and what comes next overwrites their padding."""
    words, first_word, size = spelled
    word, end = unsigned(first_word[which]), at + unsigned(size[which])
    while True:
        letters = words[word]
        for byte in range(_WORD):  # which the compiler makes one store
            text[at + unsigned(byte)] = letters >> unsigned(8 * byte)
        word, at = word + unsigned(1), at + unsigned(_WORD)
        if at >= end:
            return end


@inline
def _put_byte(text: Ints, at: int, byte: int) -> int:
    text[at] = byte
    return at + unsigned(1)


# --- Reads a large paths.csv by a kernel, provided that no cell is quoted, escaped or wrong.

_BYTES_READ_AT_ONCE = 1 << 21
_HEADER = b"origin,destination,flow,cost,links"
_WIDTHS = {_HEADER + b"\n": 5, _HEADER + b",class\n": 6}
_ROUTE = 4  # the column
_SEMICOLON, _NEWLINE = b";\n"
_UNKNOWN = -1
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)


def read_plain_paths(path: Path, link_ids: list[str]) -> WarmStart | None:
    """None for a file that needs reading cell by cell, which also explains any fault."""
    if not all(link_ids) or len(set(link_ids)) < len(link_ids):
        return None
    reader = _PathsSoFar(link_ids)
    with path.open("rb") as file:
        if not (width := _WIDTHS.get(file.readline())):
            return None
        while block := file.read(_BYTES_READ_AT_ONCE) + file.readline():
            if not reader.add(block, width):
                return None
    return reader.earlier(link_ids) if reader.flows else None


class _PathsSoFar:
    def __init__(self, link_ids: list[str]) -> None:
        encoded = [link.encode() for link in link_ids]
        self._letters = np.frombuffer(b"".join(encoded), np.uint8)
        self._first_letter = np.cumsum([0, *map(len, encoded)])
        self._slots = np.full(4 << len(encoded).bit_length(), _UNKNOWN, np.int32)
        _enter_ids(self._letters, self._first_letter, self._slots)
        self._zones: dict[str, int] = defaultdict(count().__next__)
        self._classes: dict[str, int] = defaultdict(count().__next__)
        self._ends: list[Ints] = []
        self._lengths: list[Ints] = []
        self._links = bytearray()  # which grows in place
        self.flows: list[Floats] = []

    def add(self, block: bytes, width: int) -> bool:
        """Take whole rows, or say that they are not plain."""
        if any(mark in block for mark in b"\"'\r\0") or not block.endswith(b"\n"):
            return False
        rest, links = np.empty(len(block), np.uint8), np.empty(len(block), np.int32)
        lengths = np.empty(len(block), np.int32)
        text, ids = np.frombuffer(block, np.uint8), (self._letters, self._first_letter, self._slots)
        rows, size = _cut_routes(text, width, ids, rest, links, lengths)
        if rows == _UNKNOWN:
            return False
        try:
            cells = rest[: size - 1].tobytes().decode().split(",")
        except UnicodeError:
            return False
        flow = listed_numbers(",".join(cells[2::width]).encode(), rows)
        if flow is None or not np.all((flow >= 0) & (flow < np.inf)):
            return False
        zones = cells[: 2 * rows]
        zones[0::2], zones[1::2] = cells[0::width], cells[1::width]
        classes = cells[_ROUTE + 1 :: width] if width > _ROUTE + 1 else [""] * rows
        ends = _codes(classes, self._classes), _codes(zones, self._zones).reshape(-1, 2)
        self._ends.append(np.column_stack(ends))
        self._lengths.append(lengths[:rows].copy())
        self._links += links[: lengths[:rows].sum()].data
        self.flows.append(flow)
        return True

    def earlier(self, link_ids: list[str]) -> WarmStart:
        flow, links = np.concatenate(self.flows), np.frombuffer(self._links, np.int32)
        first = np.cumsum(np.concatenate([[0], *self._lengths]), dtype=np.int64)
        vehicle_class, origin, destination = np.concatenate(self._ends).T
        ids = link_ids, list(self._zones), list(self._classes)
        paths = Paths(np.arange(len(flow)), first, links, flow)
        return WarmStart(*ids, vehicle_class, origin, destination, paths)


def _codes(texts: Sequence[str], seen: dict[str, int]) -> Ints:
    return np.fromiter(map(seen.__getitem__, texts), np.int32, len(texts))


@kernel
def _enter_ids(letters: Ints, first_letter: Ints, slots: Ints) -> None:
    """Fill a hash table of the links, whose size is a power of two."""
    for link in range(len(first_letter) - 1):
        slot = _slot_of(letters[first_letter[link] : first_letter[link + 1]], len(slots))
        while slots[slot] != _UNKNOWN:
            slot = (slot + 1) & (len(slots) - 1)
        slots[slot] = link


@kernel
def _cut_routes(
    text: Ints, width: int, ids: tuple[Ints, ...], rest: Ints, links: Ints, lengths: Ints
) -> tuple[int, int]:
    """Write each route to `links` and `lengths`, and the other cells to `rest` with commas.

    Returns the rows and the size of `rest`; or `_UNKNOWN` for an odd row or link.
    """
    rows = size = entries = length = column = start = 0
    for at in range(len(text)):
        byte = text[at]
        ends_cell = (byte == _COMMA) | (byte == _NEWLINE)
        if column == _ROUTE and (ends_cell or byte == _SEMICOLON):
            links[entries] = _link_of(text[start:at], ids)
            if links[entries] == _UNKNOWN:
                return _UNKNOWN, 0
            entries, length, start = entries + 1, length + 1, at + 1
        if ends_cell:
            rest[size] = _COMMA
            size, column, start = size + 1, column + 1, at + 1
            if (byte == _NEWLINE) != (column == width):
                return _UNKNOWN, 0
            if byte == _NEWLINE:
                lengths[rows] = length
                rows, length, column = rows + 1, 0, 0
        elif column != _ROUTE:
            rest[size] = byte
            size += 1
    return rows, size


@inline
def _link_of(name: Ints, ids: tuple[Ints, ...]) -> int:
    letters, first_letter, slots = ids
    slot = _slot_of(name, len(slots))
    while slots[slot] != _UNKNOWN:
        link = slots[slot]
        if _are_same(name, letters[first_letter[link] : first_letter[link + 1]]):
            break
        slot = (slot + 1) & (len(slots) - 1)
    return signed(slots[slot])


@inline
def _are_same(one: Ints, other: Ints) -> bool:
    differences = len(one) ^ len(other)
    for at in range(min(len(one), len(other))):
        differences |= one[at] ^ other[at]
    return differences == 0


@inline
def _slot_of(name: Ints, slots: int) -> int:
    key = unsigned(0)
    for byte in name:
        key = (key + unsigned(byte)) * unsigned(_SCRAMBLE)
    return signed(key >> unsigned(32)) & (slots - 1)
