"""Reads the roads of an extract into arrays, with osmium. The file may be in any order."""

import bz2
import gzip
import mmap
import re
import zlib
from array import array
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from tap.arrays import Floats, Ints
from tap.errors import InputError, shown
from tap.formats.context import import_extra
from tap.formats.osm.tags import (
    DIRECTIONS,
    TELLING_NODE_KEYS,
    Access,
    Tags,
    is_raised_kerb,
    key_use,
    stated_access,
)

_PATHS = ("footway", "path", "cycleway", "steps", "pedestrian", "bridleway")
_MAGIC = {b"\x1f\x8b": "osm.gz", b"BZ": "osm.bz2", b"\0\0": "pbf"}
_UNPACK: dict[str, Callable[[bytes], bytes]] = {
    "osm.gz": gzip.decompress,
    "osm.bz2": bz2.decompress,
}
_DAMAGE = (RuntimeError, ValueError, IndexError, OSError, EOFError, zlib.error)
_OVERPASS_FAILURE = re.compile(rb"<remark>\s*(runtime error[^<]*)")  # ends a well-formed file
_TAIL_BYTES = 2000
_DELETED = re.compile(rb"""<([wr])\w+(?=\s)(?=[^>]*\saction=["']delete)[^>]*?\sid=["'](-?\d+)""")
_TagSet: TypeAlias = tuple[tuple[str, str], ...]


class Relation(NamedTuple):
    id: int
    tags: Tags
    members: list[tuple[str, str, int]]  # role; "n", "w" or "r"; id


class Ways(NamedTuple):
    """The roads, by ascending id. Way w passes the nodes `nodes[first[w]:first[w + 1]]`."""

    ids: Ints
    first: Ints
    nodes: Ints  # positions in `Extract.node_ids`
    tag_set: Ints  # positions in `Extract.tag_sets`
    name: Ints  # positions in `Extract.names`


class Extract(NamedTuple):
    ways: Ways
    tag_sets: list[Tags]  # the tags that matter; many ways have the same
    names: list[str]
    node_ids: Ints  # of the roads' nodes, ascending
    x: Floats  # by node: its longitude, or NaN if the file lacks it
    y: Floats
    node_tags: dict[int, Tags]  # by position: the tags that matter
    restrictions: list[Relation]  # by ascending id
    car_ferries: int

    def node_positions(self, ids: Collection[int]) -> Ints:
        """Of those of the nodes that lie on a road."""
        return np.flatnonzero(np.isin(self.node_ids, np.array(list(ids), dtype=np.int64)))


def read_extract(path: Path, roads: Collection[str]) -> Extract:
    """The ways whose `highway` is among `roads`, and all that bears on driving along them."""
    file = _OsmFile(path)
    alike: dict[_TagSet, Tags] = {}  # many nodes have the same, which are held once
    node_tags = {
        node.id: alike.setdefault(kept, dict(kept))
        for node in file.nodes()
        if (kept := _bearing(node.tags, on_node=True))
    }
    found = _Collector(roads)
    for item in file.ways_and_relations():
        if file.deleted and (item.type_str(), item.id) in file.deleted:
            continue
        if item.is_way():
            found.add_way(item)
        else:
            found.add_relation(item)
    node_ids, ways = found.ways()
    x, y = file.coordinates(node_ids)
    tagged = np.flatnonzero(np.isin(node_ids, np.array(list(node_tags), dtype=np.int64)))
    on_roads = {node: node_tags[node] for node in node_ids[tagged].tolist()}
    kerbs = {node for node, tags in on_roads.items() if is_raised_kerb(tags)}
    for node in file.on_paths(kerbs):  # a kerb where a path meets the road is that path's
        on_roads[node] = {**on_roads[node], "crossing": "unmarked"}
    return Extract(
        ways,
        [dict(tags) for tags in found.tag_sets],
        list(found.names),
        node_ids,
        x,
        y,
        dict(zip(tagged.tolist(), on_roads.values(), strict=True)),
        [relation for _, (_, relation) in sorted(found.restrictions.items())],
        len(found.car_ferries),
    )


def _listed(items: Any) -> Iterator[Any]:
    """osmium ends its lists by a C++ exception, which takes far longer than reading them."""
    return islice(items, len(items))


def _bearing(tags: Any, *, on_node: bool) -> _TagSet:
    return tuple(sorted((key, value) for key, value in _listed(tags) if key_use(key, on_node)))


def _deleted(path: Path) -> set[tuple[str, int]]:
    """An editor such as JOSM keeps what was deleted in the file, by a mark that osmium ignores."""
    if not path.stat().st_size:
        return set()
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text:
        found = _DELETED.findall(text) if text.find(b"action=") >= 0 else []
    return {(kind.decode(), int(number)) for kind, number in found}


class _OsmFile:
    """Nodes are read first, and their locations stay in osmium's compact index."""

    def __init__(self, path: Path) -> None:
        self.path, self.osmium = path, import_extra("osmium", "osm", path)
        with path.open("rb") as file:
            self.format = _MAGIC.get(file.read(2), "osm")
            file.seek(max(path.stat().st_size - _TAIL_BYTES, 0))
            failure = _OVERPASS_FAILURE.search(file.read()) if self.format == "osm" else None
        if failure:
            raise InputError(
                f"{path}: the server broke off this download, so roads may be missing. It says "
                f"{shown(failure[1].decode(errors='replace').strip())}. Export a smaller area."
            )
        self.deleted = _deleted(path) if self.format == "osm" else set()
        self.locations = self.osmium.index.create_map("sparse_mem_array")
        self.locator = self.osmium.NodeLocationsForWays(self.locations)
        self.locator.ignore_errors()

    def nodes(self) -> Iterator[Any]:
        tagged = self.osmium.filter.KeyFilter(*TELLING_NODE_KEYS)
        return self._objects(self.osmium.osm.NODE, self.locator, tagged)

    def ways_and_relations(self) -> Iterator[Any]:
        osm, tagged = self.osmium.osm, self.osmium.filter.KeyFilter("highway", "route", "type")
        return self._objects(osm.WAY | osm.RELATION, tagged, self.locator)  # which sorts its index

    def on_paths(self, nodes: set[int]) -> set[int]:
        """Those of the nodes that a footpath or a cycle path passes."""
        paths = self.osmium.filter.TagFilter(*(("highway", kind) for kind in _PATHS))
        ways = self._objects(self.osmium.osm.WAY, paths) if nodes else ()
        return {node.ref for way in ways for node in way.nodes if node.ref in nodes}

    def coordinates(self, ids: Ints) -> tuple[Floats, Floats]:
        x, y = np.full((2, len(ids)), np.nan)
        unindexed = {}  # the index holds no negative ids, which editors give to new nodes
        if len(ids) and ids[0] < 0:
            nodes = self._objects(self.osmium.osm.NODE)
            unindexed = {node.id: node.location for node in nodes if node.id < 0}
        for position, node in enumerate(ids.tolist()):
            try:
                location = unindexed[node] if node < 0 else self.locations.get(node)
            except KeyError:
                continue
            if location.valid():
                x[position], y[position] = location.lon, location.lat
        return x, y

    def _reader(self, kinds: Any) -> Any:
        """On Windows osmium opens only names in the code page, so other files go through memory."""
        io = self.osmium.io
        with suppress(RuntimeError, UnicodeError):  # it converts a Path to that page, but no str
            return io.Reader(io.File(self.path.resolve(), self.format), kinds)
        return io.Reader(io.FileBuffer(self._unpacked, self.format.partition(".")[0]), kinds)

    @cached_property
    def _unpacked(self) -> bytes:
        """From memory, osmium would unpack only the first of several streams."""
        return _UNPACK.get(self.format, bytes)(self.path.read_bytes())

    def _objects(self, kinds: Any, *filters: Any) -> Iterator[Any]:
        osmium = self.osmium
        try:
            with self._reader(kinds) as r:
                if r.header().has_multiple_object_versions:
                    raise InputError(
                        f"{self.path}: this holds changes or history, and no single map. Give an "
                        "extract of one date."
                    )
                yield from osmium.OsmFileIterator(r, *filters)
        except InputError:
            raise
        except (*_DAMAGE, osmium.InvalidLocationError) as error:
            raise InputError(
                f"{self.path}: this is no whole OpenStreetMap extract ({str(error)[:200]}). "
                "Download or export it again, as OSM XML or PBF."
            ) from None


@dataclass
class _Collector:
    roads: Collection[str]
    rows: "array[int]" = field(default_factory=lambda: array("q"))  # five numbers for each way
    refs: "array[int]" = field(default_factory=lambda: array("q"))
    tag_sets: dict[_TagSet, int] = field(default_factory=dict)
    names: dict[str, int] = field(default_factory=dict)
    restrictions: dict[int, tuple[int, Relation]] = field(default_factory=dict)  # with versions
    car_ferries: set[int] = field(default_factory=set)

    def add_way(self, way: Any) -> None:
        tags = way.tags
        if not way.visible:
            return
        if tags.get("highway") in self.roads:
            kept = _bearing(tags, on_node=False)
            tag_set = self.tag_sets.setdefault(kept, len(self.tag_sets))
            name = self.names.setdefault(tags.get("name") or tags.get("ref", ""), len(self.names))
            self.rows.extend((way.id, way.version, len(self.refs), tag_set, name))
            self.refs.extend([node.ref for node in way.nodes])
        elif tags.get("route") == "ferry":
            stated = stated_access(dict(_listed(tags)), DIRECTIONS[0], set())
            if stated and stated[0] != Access.BARRED:
                self.car_ferries.add(way.id)

    def add_relation(self, relation: Any) -> None:
        is_restriction = relation.tags.get("type", "").partition(":")[0] == "restriction"
        is_newest = relation.version >= self.restrictions.get(relation.id, (0,))[0]
        if is_restriction and is_newest and relation.visible:
            members = [
                (member.role, member.type, member.ref) for member in _listed(relation.members)
            ]
            read = Relation(relation.id, dict(_listed(relation.tags)), members)
            self.restrictions[relation.id] = relation.version, read

    def ways(self) -> tuple[Ints, Ways]:
        """The node ids, and the ways. Of a way that joined extracts repeat, the newest counts."""
        ids, version, start, tag_set, name = np.array(self.rows, np.int64).reshape(-1, 5).T
        size = np.diff(start, append=len(self.refs))
        order = np.lexsort((-size, -version, ids))
        kept = order[np.unique(ids[order], return_index=True)[1]]
        first = np.concatenate([[0], np.cumsum(size[kept])])
        entries = np.arange(first[-1]) + np.repeat(start[kept] - first[:-1], size[kept])
        node_ids, nodes = np.unique(np.array(self.refs, np.int64)[entries], return_inverse=True)
        return node_ids, Ways(ids[kept], first, nodes.astype(np.int32), tag_set[kept], name[kept])
