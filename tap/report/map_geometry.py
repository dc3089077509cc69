"""Where a map draws its links and nodes, in plane coordinates between 0 and `_EXTENT`."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import coo_array, csgraph, csr_array, diags_array
from scipy.sparse.linalg import spsolve

from tap.arrays import Floats, Ints
from tap.formats.gis.crs import moved
from tap.model.projection import LONGITUDE_LATITUDE, MERCATOR_RADIUS, projection_of, web_mercator
from tap.model.tables import parse_line
from tap.model.units import METRES, symbol
from tap.report.change import Change
from tap.results.tables import named
from tap.results.view import ResultView

_EXTENT = 1e6
_TEXTS = ("id", "from", "to", "name", "type", "geometry", "junction")
_LOOP = np.exp(2j * np.pi * np.linspace(0, 1, 13)) - 1  # starts and ends at 0

# Of a computed layout:
_PIVOTS = 60
_ROUNDS = 150
_GOLDEN_ANGLE = 2.399963


@dataclass(frozen=True)
class Ground:
    """How the network's coordinates lie on the sheet, and how long a distance on it is."""

    unit: float = math.nan  # metres in a unit of the plane; at the equator for Web Mercator
    is_mercator: bool = False
    crs: str | None = None  # of coordinates that must become longitude and latitude on the way
    is_computed: bool = False  # the layout owes nothing to coordinates
    corner: Floats = field(default_factory=lambda: np.zeros(2))  # on the plane, the sheet's origin
    scale: float = 1.0  # units of the sheet to one of the plane

    def flatten(self, points: Floats) -> Floats:
        """From the network's coordinates to the plane."""
        x, y = points.T
        x, y = moved(x, y, self.crs, LONGITUDE_LATITUDE, "--background") if self.crs else (x, y)
        return np.column_stack(web_mercator(x, y)) if self.is_mercator else points

    def metres(self, y: float) -> float:
        """Of a unit of the sheet at this height; NaN if the coordinates have no known unit."""
        north = (self.corner[1] + y / self.scale) / MERCATOR_RADIUS
        return self.unit / self.scale / (math.cosh(north) if self.is_mercator else 1.0)


def _ground(points: Floats, crs: str | None, for_tiles: bool) -> Ground:
    """A map that is true to scale stays as it is, unless it has to match a background's tiles."""
    projection = projection_of(points[:, 0], points[:, 1], crs)
    if projection.by_degrees or (crs and for_tiles):
        return Ground(1.0, is_mercator=True, crs=None if projection.is_degrees else crs)
    return Ground(projection.unit or math.nan)


def bar_units(length_unit: str | None) -> list[tuple[str, float]]:
    """The small and the large unit of a scale bar, in the network's own system, with metres."""
    names = ("ft", "mi") if symbol(length_unit) in ("ft", "yd", "mi") else ("m", "km")
    return [(name, METRES[name]) for name in names]


def scale_bar(most_metres: float, length_unit: str | None) -> tuple[float, str]:
    """The longest round distance that fits, in metres and in words."""
    small, large = bar_units(length_unit)
    name, size = large if most_metres >= large[1] else small
    power = 10.0 ** math.floor(math.log10(most_metres / size))
    count = max(step * power for step in (1, 2, 5) if step * power <= most_metres / size * 1.001)
    return count * size, f"{count:,g} {name}"


@dataclass(frozen=True)
class MapGeometry:
    """A link is a chain of straight pieces. A removed link follows the scenario's own links."""

    text: dict[str, list[Any]]  # by link
    tail: Ints  # by link
    head: Ints
    link: Ints  # by piece, in rising order
    ends: Floats  # by piece, then start or end, then x or y
    normals: Floats  # likewise: the way to the side on which traffic keeps
    corridor: Ints  # by link; parallel links share one
    node_ids: list[str]
    coordinates: Floats  # by node, as in the network
    points: Floats  # by node
    zone: list[str | None]  # by node
    ground: Ground
    size: tuple[float, float]
    typical: float  # the median length of a link
    note: str  # what was made up

    @cached_property
    def first(self) -> Ints:
        """By link, its first piece; and then the number of pieces."""
        return np.searchsorted(self.link, np.arange(len(self.tail) + 1))

    @cached_property
    def piece_length(self) -> Floats:
        return np.asarray(np.linalg.norm(self.ends[:, 1] - self.ends[:, 0], axis=1))

    @cached_property
    def length(self) -> Floats:
        """By link, as drawn."""
        return np.add.reduceat(self.piece_length, self.first[:-1])

    def middle(self, link: int) -> tuple[Floats, Floats]:
        """The point half way along a link, and the normal there."""
        start, stop = self.first[link : link + 2]
        reached = np.cumsum(self.piece_length[start:stop])
        step = int(np.searchsorted(reached, reached[-1] / 2))
        begin, end = self.ends[start + step]
        back = (reached[step] - reached[-1] / 2) / (self.piece_length[start + step] or 1.0)
        return end + back * (begin - end), self.normals[start + step].mean(axis=0)


def keeps_left(run: ResultView) -> bool:
    return run.summary.get("driving_side") == "left"


def geometry(run: ResultView, change: Change | None, for_tiles: bool = False) -> MapGeometry:
    text = {key: _texts(run, key) for key in _TEXTS}
    length = run.links.get("length", np.full(len(run.flow), np.nan))
    sources = [run]
    if change:
        sources.insert(0, change.base)
        text = {key: text[key] + named(_texts(change.base, key), change.removed) for key in text}
        length = np.append(length, np.full(len(change.removed), np.nan))
    node_ids = list(dict.fromkeys([*text["from"], *text["to"]]))
    position = {node: row for row, node in enumerate(node_ids)}
    tail, head = (np.array([position[node] for node in text[end]]) for end in ("from", "to"))
    coordinates = np.full((len(node_ids), 2), np.nan)
    zones: list[str | None] = [None] * len(node_ids)
    for nodes in (source.nodes for source in sources):
        for node, x, y, zone in zip(*(nodes[key] for key in ("id", "x", "y", "zone")), strict=True):
            if node in position:
                zones[position[node]] = zone
                if np.isfinite(x + y):
                    coordinates[position[node]] = x, y
    lines = {
        row: _without_repeats(np.array(line))
        for row, wkt in enumerate(text["geometry"])
        if (line := parse_line(wkt))
    }
    points = _from_tails(coordinates, lines, tail, head)
    known, ground, note = points[~np.isnan(points[:, 0])], Ground(is_computed=True), ""
    if 2 * len(known) < len(points) or not np.ptp(known, axis=0).any():
        note = "The layout is computed, since the nodes lack coordinates."
        points, lines = lay_out(len(points), tail, head, length), {}
    else:
        if missing := len(points) - len(known):
            note = f"Nodes without coordinates ({missing:,}) lie near their neighbours."
            points = _fill_in(points, tail, head)
        ground = _ground(known, run.summary.get("crs"), for_tiles)
        cuts = np.cumsum([len(points), *map(len, lines.values())])[:-1]
        points, *flat = np.split(ground.flatten(np.concatenate([points, *lines.values()])), cuts)
        lines = dict(zip(lines, flat, strict=True))
    spans = np.linalg.norm(points[head] - points[tail], axis=1)
    typical = float(np.median(spans[spans > 0])) if spans.any() else 1.0
    for row in np.flatnonzero(tail == head).tolist():
        loop = np.column_stack([_LOOP.real, _LOOP.imag])
        lines.setdefault(row, points[tail[row]] + 0.12 * typical * loop)
    link, ends = _pieces(np.stack([points[tail], points[head]], axis=1), lines)
    low, span = ends.min(axis=(0, 1)), np.ptp(ends, axis=(0, 1))
    scale = _EXTENT / (span.max() or 1.0)
    corridors: dict[tuple[str, str, str | None], int] = {}
    keys = zip(text["from"], text["to"], text["geometry"], strict=True)
    return MapGeometry(
        text=text,
        tail=tail,
        head=head,
        link=link,
        ends=(ends - low) * scale,
        normals=_normals(link, ends) * (-1 if keeps_left(run) else 1),
        corridor=np.array([corridors.setdefault(key, len(corridors)) for key in keys]),
        node_ids=node_ids,
        points=(points - low) * scale,
        coordinates=coordinates,
        zone=zones,
        ground=replace(ground, corner=low, scale=scale),
        size=(float(span[0] * scale), float(span[1] * scale)),
        typical=typical * scale,
        note=note,
    )


def _texts(run: ResultView, key: str) -> list[Any]:
    return list(run.links.get(key) or [None] * len(run.flow))


def _without_repeats(line: Floats) -> Floats:
    """A piece of no length has no right-hand side."""
    moves = np.diff(line, axis=0).any(axis=1)
    return line[np.append(True, moves)] if moves.any() else line


def _from_tails(coordinates: Floats, lines: dict[int, Floats], tail: Ints, head: Ints) -> Floats:
    """Turns each line to start at its tail. Returns the nodes' points, filled in from the lines."""
    points, rows = coordinates.copy(), list(lines)
    tips = np.array([(line[0], line[-1]) for line in lines.values()]).reshape(-1, 2, 2)
    nodes = np.column_stack([tail[rows], head[rows]])
    forward, backward = (
        np.linalg.norm(each - points[nodes], axis=2).sum(axis=1) for each in (tips, tips[:, ::-1])
    )
    for at in np.flatnonzero(backward < forward):  # a road's two directions often share a shape
        lines[rows[at]], tips[at] = lines[rows[at]][::-1], tips[at, ::-1].copy()
    unknown = np.isnan(points[nodes, 0])
    points[nodes[unknown]] = tips[unknown]
    return points


def _pieces(straight: Floats, lines: dict[int, Floats]) -> tuple[Ints, Floats]:
    plain = np.setdiff1d(np.arange(len(straight)), list(lines))
    bent = [np.stack([line[:-1], line[1:]], axis=1) for line in lines.values()]
    link = np.concatenate([plain, np.repeat(list(lines), [len(part) for part in bent] or 0)])
    order = np.argsort(link, kind="stable")
    return link.astype(int)[order], np.concatenate([straight[plain], *bent])[order]


def _normals(link: Ints, ends: Floats) -> Floats:
    """Where two pieces of a link meet they share a normal, so that a shifted link stays whole."""
    along = ends[:, 1] - ends[:, 0]
    right = along[:, ::-1] * [1, -1] / np.maximum(np.hypot(*along.T), 1e-300)[:, None]
    normals = np.stack([right, right], axis=1)
    joint = np.flatnonzero(link[1:] == link[:-1])
    cosine = (right[joint] * right[joint + 1]).sum(axis=1, keepdims=True)
    mitre = (right[joint] + right[joint + 1]) / np.maximum(1 + cosine, 0.5)
    normals[joint, 1] = normals[joint + 1, 0] = mitre
    return normals


# --- Positions for nodes that have no coordinates.


def lay_out(size: int, tail: Ints, head: Ints, length: Floats) -> Floats:
    """Points whose distances follow those along the links. The same input gives the same points."""
    known = length[np.isfinite(length) & (length > 0)]
    relative = length / np.median(known) if known.size else length
    graph = _connected(_graph(size, tail, head, np.clip(np.nan_to_num(relative, nan=1), 0.4, 4)))
    pivots, distance = _far_apart(graph)
    points = _relaxed(_scaled(distance), graph, pivots, distance)
    points -= points.mean(axis=0)
    return np.asarray(points @ np.linalg.eigh(points.T @ points)[1][:, ::-1])  # long side across


def _fill_in(points: Floats, tail: Ints, head: Ints) -> Floats:
    """Put each point that is NaN near the middle of its neighbours."""
    missing = np.isnan(points[:, 0])
    graph = _graph(len(points), tail, head, np.ones(len(tail)))
    spans = np.linalg.norm(points[head] - points[tail], axis=1)
    step = np.median(spans[spans > 0]) if (spans > 0).any() else np.ptp(points[~missing]) / 10
    rows = graph[np.flatnonzero(missing)]
    pull = 1e-6  # to a corner of the map, for parts that touch no known node
    system = diags_array(rows.sum(axis=1) + pull) - rows[:, np.flatnonzero(missing)]
    corner = points[~missing].min(axis=0) - step
    known = rows[:, np.flatnonzero(~missing)] @ points[~missing] + pull * corner
    filled = points.copy()
    filled[missing] = spsolve(system.tocsc(), known).reshape(-1, 2)
    filled[missing] += 0.3 * step * _directions(int(missing.sum()))  # off a lone neighbour
    return filled


def _directions(count: int) -> Floats:
    angle = _GOLDEN_ANGLE * np.arange(1, count + 1)
    return np.column_stack([np.cos(angle), np.sin(angle)])


def _graph(size: int, tail: Ints, head: Ints, length: Floats) -> csr_array:
    """Undirected, without loops, and with one edge for parallel links."""
    ends = np.sort(np.column_stack([tail, head]), axis=1)
    ends, first = np.unique(ends, axis=0, return_index=True)
    kept = ends[:, 0] != ends[:, 1]
    half = coo_array((length[first][kept], tuple(ends[kept].T.astype(np.int32))), (size, size))
    return csr_array(half + half.T)


def _connected(graph: csr_array) -> csr_array:
    """Tie separate parts to the first node, so that they come to lie beside each other."""
    _, part = csgraph.connected_components(graph, directed=False)
    others = np.unique(part, return_index=True)[1][1:]
    return csr_array(graph + _graph(len(part), 0 * others, others, np.full(len(others), 2.0)))


def _far_apart(graph: csr_array) -> tuple[Ints, Floats]:
    """Pivot nodes spread over the graph, and each node's distance to each of them."""
    pivots, columns, nearest = [], [], np.full(graph.shape[0], np.inf)
    for _ in range(min(_PIVOTS, len(nearest))):
        pivots.append(int(nearest.argmax()))
        columns.append(csgraph.dijkstra(graph, indices=pivots[-1:])[0])
        nearest = np.minimum(nearest, columns[-1])
    return np.array(pivots), np.column_stack(columns)


def _scaled(distance: Floats) -> Floats:
    """Classical scaling from the pivots' distances alone, shaken so that no points coincide."""
    squares = distance**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    vectors = np.linalg.eigh(centred.T @ centred)[1]
    points = centred @ vectors[:, [-1, -min(2, len(vectors))]]
    points *= distance.max() / (np.ptp(points) or 1.0)
    return np.asarray(points + 0.05 * _directions(len(points)))


def _relaxed(start: Floats, graph: csr_array, pivots: Ints, distance: Floats) -> Floats:
    """Stress majorization over links, siblings and pivots, with points as complex numbers."""
    size, edges = len(start), graph.tocoo()
    node, pivot = np.nonzero(distance)
    # Neighbours of one node are kept apart, or else its dead ends would lie on each other.
    sibling = np.flatnonzero(edges.row[1:] == edges.row[:-1])
    left, right = edges.col[sibling], edges.col[sibling + 1]
    apart = 0.7 * (edges.data[sibling] + edges.data[sibling + 1])
    moved = np.concatenate([edges.row, left, right, node])
    anchor = np.concatenate([edges.col, right, left, pivots[pivot]])
    wanted = np.concatenate([edges.data, apart, apart, distance[node, pivot]])
    weight = wanted**-2.0
    weight[len(moved) - len(node) :] *= np.sqrt(size / len(pivots))  # a pivot stands for many
    weight /= np.bincount(moved, weight, size)[moved]
    mean = csr_array((weight, (moved, np.arange(len(moved)))), (size, len(moved)))
    points = start[:, 0] + 1j * start[:, 1]
    for _ in range(_ROUNDS):
        away = points[moved] - points[anchor]
        points += 0.8 * (mean @ (away * (wanted / np.maximum(np.abs(away), 1e-9) - 1)))
    return np.column_stack([points.real, points.imag])
