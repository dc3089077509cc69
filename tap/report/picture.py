"""The map as a PNG or SVG picture. It travels alone, so it carries the findings and the verdict."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterator
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import Stroke, withStroke

from tap.arrays import Floats, Ints
from tap.errors import printable
from tap.report import facts
from tap.report.contents import OF_A_COMPARISON, Contents
from tap.report.data import MARKS, Mark, signed
from tap.report.map_geometry import scale_bar
from tap.report.map_layers import (
    CLOSED,
    DORMANT,
    INK,
    SOFT,
    STROKE,
    Label,
    LabelPlacer,
    Layer,
    Window,
    whole,
)
from tap.report.sections import Section

# --- The map of a picture. Lengths are in points, which stand for the pixels of the page's map.

_HALO = [Stroke(linewidth=3, foreground="white")]


class PictureMap:
    """`unit` is the sheet's units to a point, and `zoom` how much nearer that is than the whole."""

    def __init__(self, axes: Axes, layer: Layer, view: Window, unit: float, zoom: float) -> None:
        self._axes, self._layer, self._view, self._unit = axes, layer, view, unit
        self._data, self._geometry = data, geometry = layer.data, layer.data.geometry
        least = STROKE["least"] * max(zoom, 1.0) ** STROKE["growth"]
        self.widest = min(max(STROKE["share"] * geometry.typical / unit, least), STROKE["most"])
        own = self.widest * np.maximum(layer.share, STROKE["thinnest"])
        self._widths = np.where(data.is_shut, STROKE["closed"], own)
        gap, (inside, lane) = STROKE["gap"] * self.widest, layer.lanes()
        self._shift = gap / 2 + self.widest * inside + (gap + STROKE["closed"]) * lane
        self._shift += self._widths / 2
        self._ends = (
            geometry.ends / unit + geometry.normals * self._shift[geometry.link, None, None]
        )
        is_met = (geometry.ends.max(axis=1) >= view[:2]) & (geometry.ends.min(axis=1) <= view[2:])
        self._in_view: Ints = np.flatnonzero(is_met.all(axis=1))
        self._labels = LabelPlacer(layer, view, unit)
        self.has_zones = False
        left, bottom, right, top = (edge / unit for edge in view)
        axes.set(xlim=(left, right), ylim=(bottom, top), xticks=[], yticks=[])
        axes.spines[:].set_color("#dde1e5")

    def draw(self, marks: list[Mark], credit: str) -> None:
        self._links(marks)
        self._signs(signed(marks))
        self._spots()
        zones = self._nodes()
        self._labels.add_links(self._in_view, self._shift + self._widths / 2)
        for row in zones if len(zones) <= STROKE["named"] / 2 else ():
            point = self._labels.pixel(self._geometry.points[row])
            self._labels.add_node(point, f"zone {self._geometry.zone[row]}", 13)
        self._haloed(self._labels.names)
        self._haloed(self._labels.flows, weight="bold")
        box = {"boxstyle": "round,pad=0.35", "facecolor": CLOSED, "linewidth": 0}
        self._texts(self._labels.callouts, color="white", weight="bold", bbox=box)
        self._footer(credit)

    def _lines(self, links: Any, widths: Floats, colours: Any, **style: Any) -> Ints:
        """Draws those of the links that are in view, the first lowest. Returns their pieces."""
        rank = np.full(len(widths), -1)
        rank[links] = np.arange(len(links))
        pieces = self._in_view[rank[self._geometry.link[self._in_view]] >= 0]
        pieces = pieces[np.argsort(rank[self._geometry.link[pieces]], kind="stable")]
        link, style = self._geometry.link[pieces], {"capstyle": "round", "snap": False, **style}
        colours = colours if isinstance(colours, str) else colours[link].tolist()
        lines = LineCollection(list(self._ends[pieces]), lw=widths[link], colors=colours, **style)
        self._axes.add_collection(lines, autolim=False)
        return pieces

    def _links(self, marks: list[Mark]) -> None:
        data, layer, widths = self._data, self._layer, self._widths
        if data.shows_dormant:
            dashes = {"linestyles": "--", "capstyle": "butt"}
            self._lines(np.flatnonzero(data.is_shut), 0 * widths + 1.5, DORMANT, **dashes)
        for kind, (colour, _) in MARKS.items():
            links = [link for mark in marks if mark.kind == kind for link in mark.links]
            self._lines(links, widths + STROKE["band"], colour)
        colours = np.array([colour for colour, _ in layer.keys])[layer.shade]
        order = layer.order[~(data.is_shut | data.is_connector)[layer.order]]
        pieces = self._lines(order, widths, colours)
        self._lines(np.flatnonzero(data.is_shut & ~data.was_shut), widths, CLOSED)
        self._arrows(self._ends[pieces], widths[self._geometry.link[pieces]])

    def _arrows(self, ends: Floats, widths: Floats) -> None:
        start, end = (ends @ [1, 1j]).T
        roomy = (widths >= STROKE["arrowed"]) & (abs(end - start) > 3 * widths)
        forward = ((end - start) * widths)[roomy, None] / abs(end - start)[roomy, None]
        corners = (start + end)[roomy, None] / 2 + forward * [0.4, -0.2 + 0.35j, -0.2 - 0.35j]
        triangles = list(np.stack([corners.real, corners.imag], axis=2))
        arrows = PolyCollection(triangles, color="white", lw=0, zorder=2.5)
        self._axes.add_collection(arrows, autolim=False)

    def _dot(self, point: complex, size: float, marker: str = "o", **style: Any) -> None:
        self._axes.plot(point.real, point.imag, marker=marker, ms=size, ls="", **style)

    def _signs(self, marks: list[Mark]) -> None:
        self._labels.add_signs(marks, self._in_view)
        for mark in marks:
            if marker := MARKS[mark.kind][1]:
                point = self._labels.pixel(self._geometry.middle(mark.links[0])[0])
                self._dot(point, STROKE["sign"], mfc=CLOSED, mec="white", mew=1.5, zorder=5)
                self._dot(point, 0.4 * STROKE["sign"], marker, mec="white", mew=2.2, zorder=5)

    def _spots(self) -> None:
        if circles := self._layer.spots:
            for spot, size in zip(circles.spots, circles.sizes(), strict=True):
                point = self._labels.pixel(spot.point) + complex(*spot.push) * size / 2
                self._dot(point, size, mfc=spot.colour, mec="white", mew=0.8, alpha=0.9, zorder=4)
                self._labels.reserve(point, size, size)

    def _nodes(self) -> list[int]:
        """Zones, and the nodes if they are few. Returns the zones that still lack a label."""
        geometry, view, labels = self._geometry, self._view, self._labels
        rows = np.flatnonzero(
            ((geometry.points >= view[:2]) & (geometry.points <= view[2:])).all(1)
        )
        is_named = self._data.streets.has_names
        if (len(geometry.points) if is_named else len(rows)) > STROKE["nodes"]:
            return self._zones([row for row in rows.tolist() if geometry.zone[row] is not None])
        for row in rows.tolist():
            zone, point = geometry.zone[row], labels.pixel(geometry.points[row])
            name = zone or (geometry.node_ids[row] if len(rows) <= STROKE["named"] else "")
            size = (0.8 if zone else 0.45) * self.widest
            if 0 < len(name) <= 2:
                labels.reserve(point, size := STROKE["badge"], size)
                self._texts([Label(point, name)])
            elif name:
                labels.add_node(point, name, self.widest + 5)
            self._dot(point, size, mfc="white", mec=INK, zorder=3)
        return []

    def _zones(self, rows: list[int]) -> list[int]:
        rows = rows if len(rows) <= STROKE["crowd"] else []
        self.has_zones, size = bool(rows), 2 if len(rows) > STROKE["zones"] else 4.5
        x, y = self._geometry.points[rows].T / self._unit
        self._axes.plot(x, y, "s", ms=size, mfc="white", mec=INK, mew=0.6, zorder=3)
        return rows

    def _texts(self, labels: list[Label], **style: Any) -> None:
        for point, text, angle, colour in labels:
            own = {"color": colour, "rotation": math.degrees(angle), "size": 10.5, "zorder": 6}
            place: Any = {"ha": "center", "va": "center_baseline", "rotation_mode": "anchor"}
            self._axes.text(point.real, point.imag, printable(text), **(place | own | style))

    def _haloed(self, labels: list[Label], **style: Any) -> None:
        """In two passes, since an SVG has only the outlines of a text with a halo."""
        self._texts(labels, **style, color="white", path_effects=_HALO)
        self._texts(labels, **style)

    def _footer(self, credit: str) -> None:
        left, bottom, right, _ = (edge / self._unit for edge in self._view)
        self._haloed([Label(complex(right - 5, bottom + 9), credit)], ha="right", size=9)
        per_point = self._unit * self._geometry.ground.metres(self._view.centre[1])
        if math.isfinite(per_point):
            unit = self._data.run.summary["units"].get("length")
            metres, words = scale_bar(130 * per_point, unit)
            x = left + 10 + np.array([0, 0, 1, 1]) * metres / per_point
            self._axes.plot(x, bottom + np.array([13, 7, 7, 13]), color=INK, lw=1.2, zorder=6)
            self._haloed([Label(complex(x.mean(), bottom + 15), words)], size=9)


# --- The findings at the head of a picture, set in columns. Lengths are in points.

_COLUMNS, _BETWEEN = 3, 26.0
_LETTER = 0.56  # its mean width, as a share of the font's size
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"size": 10.5, "weight": "bold", "color": SOFT},
    "label": {"size": 11.5, "color": INK},
    "value": {"size": 11.5, "weight": "bold", "color": INK, "ha": "right"},
    "detail": {"size": 9.5, "color": SOFT},
}


class HeadText(NamedTuple):
    x: float
    drop: float  # of its baseline, from the top
    text: str
    style: dict[str, Any]


def head_texts(contents: Contents, width: float) -> list[HeadText]:
    column = (width - (_COLUMNS - 1) * _BETWEEN) / _COLUMNS
    blocks = [list(_block(finding, column)) for finding in _chosen(contents)]
    heights = [block[-1].drop + 9 for block in blocks]
    cuts = min(
        ([0, *inner, len(blocks)] for inner in _cuts(len(blocks))),
        key=lambda own: max(sum(heights[start:stop]) for start, stop in pairwise(own)),
    )
    return [
        text._replace(x=text.x + at * (column + _BETWEEN), drop=text.drop + sum(heights[start:row]))
        for at, (start, stop) in enumerate(pairwise(cuts))
        for row in range(start, stop)
        for text in blocks[row]
    ]


def _cuts(count: int) -> Iterator[tuple[int, ...]]:
    return combinations(range(1, count), max(min(count, _COLUMNS) - 1, 0))


def _chosen(contents: Contents) -> list[Section]:
    """Those that go with the picture's view. Every picture of a scenario says what changed."""
    key = contents.layer.key
    keys = OF_A_COMPARISON if key in OF_A_COMPARISON else (key,)
    if key == "capacity":
        keys = ("congestion",)
    return [
        finding
        for row, finding in enumerate(contents.findings)
        if finding.layer in keys or (contents.data.base and row == 0)
    ]


def _block(finding: Section, width: float) -> Iterator[HeadText]:
    rows = [("title", finding.title, "")]
    for each in finding.facts:
        rows += [("label", each.label, each.value), ("detail", each.detail, "")]
    drop = 0.0
    for kind, text, value in [*rows, ("detail", " ".join(finding.paragraphs), "")]:
        style, value = _STYLES[kind], textwrap.shorten(printable(value), 24, placeholder="…")
        letters = int(width / (_LETTER * style["size"]) - 1.3 * len(value) - 3 * bool(value))
        for row, line in enumerate(textwrap.wrap(printable(text), letters, max_lines=4)):
            drop += style["size"] + (4 if kind == "label" and row == 0 else 2)
            yield HeadText(0.0, drop, line, style)
            if value and row == 0:
                yield HeadText(width, drop, value, _STYLES["value"])


# --- The map as a PNG or SVG picture. It travels alone, so it carries the findings and the verdict.

# Lengths are in points.
_MAP, _TALLEST, _LOWEST = 720.0, 720.0, 330.0
_LEGEND, _MARGIN, _EDGE, _LINE = 190.0, 30.0, 18.0, 15.0
_LETTERS = 165  # in a line
_WARNING, _SAMPLE = "#a33b00", "#6b747d"
_STYLE: Any = {"text.parse_math": False, "text.usetex": False, "font.size": 11}
_STYLE |= {"svg.hashsalt": "tap", "svg.fonttype": "none"}  # the same file each time, and real text


def picture(contents: Contents, ending: str) -> bytes:
    output = io.BytesIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # it is drawn as a box
        dpi = 108 if len(contents.data.geometry.link) < 1000 else 180
        _figure(contents).savefig(output, format=ending[1:], dpi=dpi, metadata={"Date": None})
    return output.getvalue()


def _unit(window: Window) -> float:
    """Units of the sheet to a point."""
    return float(max(*(window.size / (_MAP, _TALLEST)), 1.0))


def _figure(contents: Contents) -> Figure:
    data, layer, window = contents.data, contents.layer, contents.window
    unit, marks = _unit(window), [*layer.marks, *contents.marks]
    size = np.array([_MAP, max(window.size[1] / unit, _LOWEST)]) + 2 * _MARGIN
    above, below = head_texts(contents, size[0] + _LEGEND - _EDGE), list(_remarks(contents))
    top, bottom = 52 + max((text.drop for text in above), default=0.0), 16 + _LINE * len(below)
    whole_size = size + np.array([_EDGE + _LEGEND, top + bottom])
    figure = Figure(figsize=tuple(whole_size / 72), facecolor="white")

    def write(x: float, y: float, text: str, **style: Any) -> None:
        figure.text(x / whole_size[0], y / whole_size[1], text, **style)

    title = f"{data.run.name}: {layer.title[0].lower()}{layer.title[1:]}"
    heading = textwrap.shorten(printable(title), 90, placeholder="…")
    write(_EDGE, whole_size[1] - 28, heading, size=17, weight="bold", color=INK)
    for x, drop, text, style in above:
        write(_EDGE + x, whole_size[1] - 38 - drop, text, **style)
    for row, (line, colour) in enumerate(below):
        write(_EDGE, bottom - _LINE * (row + 1), line, size=10, color=colour)
    axes = figure.add_axes((*(np.array([_EDGE, bottom]) / whole_size), *(size / whole_size)))
    view = Window(*(window.centre - size * unit / 2), *(window.centre + size * unit / 2))
    drawn = PictureMap(axes, layer, view, unit, _unit(whole(data)) / unit)
    drawn.draw(marks, " · ".join(facts.credits(*data.runs.values())))
    y = bottom + size[1]
    for heading, handles in _keys(layer, marks, drawn):
        legend = figure.legend(
            handles=handles,
            title=textwrap.fill(printable(heading), 25),
            loc="upper left",
            bbox_to_anchor=((_EDGE + size[0] + 4) / whole_size[0], y / whole_size[1]),
            alignment="left",
            frameon=False,
            fontsize=10,
            labelspacing=0.6,
            title_fontproperties={"weight": "bold", "size": 10.5},
        )
        y -= legend.get_window_extent().height * 72 / figure.dpi + 4
    return figure


def _remarks(contents: Contents) -> Iterator[tuple[str, str]]:
    """Lines and their colours."""
    data = contents.data
    is_solved = all(map(facts.is_solved, data.runs.values()))
    texts = [(facts.verdict(data.runs), SOFT if is_solved else _WARNING)]
    texts += [(text, _WARNING) for text in data.warnings()]
    for text, colour in [*texts, (data.geometry.note, INK)]:
        yield from ((line, colour) for line in textwrap.wrap(printable(text), _LETTERS))


def _keys(layer: Layer, marks: list[Mark], drawn: PictureMap) -> list[tuple[str, list[Line2D]]]:
    def line(label: str, colour: str, width: float = 8.0, **style: Any) -> Line2D:
        return Line2D([], [], label=label, color=colour, lw=width, solid_capstyle="butt", **style)

    found, others = [], []
    if circles := layer.spots:
        dots = [line(text, colour, 0, marker="o", ms=10) for colour, text in circles.keys]
        found.append((f"{circles.colour_title}. {circles.size_title}", dots))
    for kind in dict.fromkeys(mark.kind for mark in marks):
        band = [withStroke(linewidth=12, foreground=MARKS[kind][0])]
        others.append(line(kind, CLOSED if kind == "closed" else _SAMPLE, 4, path_effects=band))
    if layer.data.shows_dormant:
        others.append(line("closed", DORMANT, 1.5, ls="--"))
    if drawn.has_zones:
        others.append(line("zone", INK, 0, marker="s", ms=4.5, mfc="white", mew=0.6))
    colours = [line(text, colour) for colour, text in layer.legend()]
    widths = [
        line(facts.number(amount), _SAMPLE, drawn.widest * amount / layer.largest)
        for amount in layer.samples()
    ]
    found += [(layer.colour_title, colours + others), (layer.width_title, widths)]
    return [(title, handles) for title, handles in found if handles]
