"""What a map shows: each view's widths and colours, the part that it opens on, and its labels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from tap.arrays import Bools, Floats, Ints
from tap.errors import InputError, shown
from tap.model.street_search import choose_streets
from tap.report import facts
from tap.report.data import Mark, ReportData, altered_links

# --- One view of the map: each link's width and colour, any circles, and the legend for them.

# Each step of the scale is darker than the last, but for the first, which differs in blue. So
# neither scale relies on telling red from green.
SCALE = ("#7fb3d5", "#f2c14e", "#e8772e", "#b5233f", "#3d0f54")
MORE, LESS = "#d55e00", "#0a64a8"
QUIET, FREE, CLOSED, INK = "#b9bfc6", "#e1ddd3", "#111111", "#22282e"
SOFT = "#59626b"  # lesser text
DORMANT = "#c9b99b"  # links that are closed in every run

# Sizes are in pixels. The page and the picture both draw by these.
STROKE = {
    "share": 0.15,  # the widest line, as a share of a typical link's length
    "least": 8.0,  # bounds on the widest line
    "most": 16.0,
    "growth": 0.3,  # the power of the zoom by which the least grows
    "thinnest": 0.06,  # as a share of the widest line
    "gap": 0.08,  # between neighbours, likewise
    "closed": 4.0,  # a link that the scenario closed
    "band": 14.0,  # what the band under a marked link adds to its width
    "sign": 19.0,
    "arrowed": 5.0,  # a line this wide has room for an arrow
    "badge": 18.0,  # a circle with room for a name of two letters
    "nodes": 60,  # with more nodes in view than this, their marks would hide the links
    "named": 20,  # with this few nodes or zones in view, they are named
    "zones": 100,  # with more in view, zones are dots
    "crowd": 400,  # and with more than this they are left out
    "spot": 34.0,  # the largest circle
    "speck": 6.0,  # the smallest
}

Key = tuple[str, str]  # a colour and its meaning


class Spot(NamedTuple):
    point: Floats
    amount: float  # sets its area
    colour: str
    title: str
    details: list[tuple[str, str]]
    push: Sequence[float] | Floats = (0.0, 0.0)  # the way that it steps aside, by its radius


class Spots(NamedTuple):
    colour_title: str
    keys: list[Key]
    size_title: str
    spots: list[Spot]  # from the bottom to the top

    def sizes(self) -> Floats:
        amounts = np.array([spot.amount for spot in self.spots])
        share = amounts / (amounts.max(initial=0.0) or 1.0)
        crowding = min(1.0, (60 / max(len(amounts), 1)) ** 0.3)
        return np.asarray(np.maximum(crowding * STROKE["spot"] * np.sqrt(share), STROKE["speck"]))


@dataclass(frozen=True)
class Layer:
    data: ReportData
    key: str  # its name for --show
    title: str
    colour_title: str  # "" if the links' colours need no legend
    width_title: str
    keys: list[Key]
    shade: Ints  # by link: its row of the keys
    amount: Floats  # by link: what its width stands for, and its label says
    height: Floats | float = 0.0  # by link: the higher lies on top
    signed: bool = False
    spots: Spots | None = None
    marks: Sequence[Mark] = ()  # its own, beside the scenario's

    @cached_property
    def shown(self) -> Floats:
        return np.nan_to_num(np.where(self.data.is_shut, 0, self.amount), posinf=0, neginf=0)

    @cached_property
    def largest(self) -> float:
        """The amount that the widest line stands for. Under circles the lines keep back."""
        on_roads = np.abs(self.shown[~self.data.is_connector])
        return float(on_roads.max()) * (1.6 if self.spots else 1.0)

    @cached_property
    def share(self) -> Floats:
        """By link: its width, as a share of the widest."""
        return np.minimum(np.abs(self.shown) / (self.largest or 1.0), 1.0)

    @property
    def order(self) -> Ints:
        """The links from the bottom to the top."""
        return np.argsort(self.height + self.share, kind="stable")

    def lanes(self) -> tuple[Floats, Ints]:
        """By link: the sum of shares of the parallel links nearer the middle, and their number."""
        corridor = self.data.geometry.corridor
        order = np.argsort(corridor, kind="stable")
        first = np.searchsorted(corridor[order], corridor[order])
        before = np.cumsum(self.share[order]) - self.share[order]
        back = np.argsort(order)
        return (before - before[first])[back], (np.arange(len(order)) - first)[back]

    def legend(self) -> list[Key]:
        """The whole of a scale, and of the other shades those that occur."""
        used = set(self.shade[~self.data.is_shut & ~self.data.is_connector].tolist())
        keys = [key for row, key in enumerate(self.keys) if key[0] in SCALE or row in used]
        return keys if self.colour_title else []

    def inks(self) -> list[str]:
        """By shade, the colour of its labels: darker than its line, so that they can be read."""
        return [{MORE: "#a34700", LESS: "#074d82"}.get(colour, INK) for colour, _ in self.keys]

    def samples(self) -> list[float]:
        """Round amounts for the legend of widths."""
        if not self.largest:
            return []
        power = 10.0 ** math.floor(math.log10(self.largest))
        steps = [step * power for step in (5, 2, 1, 0.5, 0.2) if step * power <= self.largest]
        return steps[2::-1]


def under_spots(data: ReportData, key: str, title: str, spots: Spots) -> Layer:
    """Circles over the flows in grey."""
    shade, width_title = np.zeros(len(data.flow), int), f"Flow ({data.run.flow_unit})"
    keys = [(QUIET, "flow")]
    return Layer(data, key, title, "", width_title, keys, shade, data.flow, spots=spots)


def by_sign(values: Floats) -> Ints:
    """Shades for the keys of above, below and at 0."""
    return np.select([values > 0, values < 0], [0, 1], 2)


# --- The part of the sheet that a map opens on.

Crop = str | Sequence[float]

_OF_THE_LARGEST = 0.25  # a smaller change in flow may lie outside the opening view
_AROUND = 0.08  # of a window's longer side
_FEWEST_LINKS = 7.0  # typical ones, across a window
_FORMS = "Give all, a street's name, a link's id, or WEST,SOUTH,EAST,NORTH."


class Window(NamedTuple):
    left: float
    bottom: float
    right: float
    top: float

    @property
    def size(self) -> Floats:
        return np.array([self.right - self.left, self.top - self.bottom])

    @property
    def centre(self) -> Floats:
        return np.array([(self.right + self.left) / 2, (self.top + self.bottom) / 2])


def whole(data: ReportData) -> Window:
    """Without the links that are closed in every run, as a river or a footpath may lead far."""
    in_use = ~(data.is_shut & data.was_shut)
    return _bounds(data, in_use if in_use.any() else ~in_use)


def opening(layer: Layer, crop: Crop | None) -> Window:
    data = layer.data
    if crop is None and layer.marks and layer.largest:
        return _around(data, layer.share > _OF_THE_LARGEST / 2)
    if crop is None:
        return _changed_area(data) if layer.key == "change" else _used_area(data)
    if not isinstance(crop, str):
        return _by_corners(data, crop)
    if crop == "all":
        return whole(data)
    chosen = np.array([link == crop for link in data.geometry.text["id"]])
    if not chosen.any():
        if corners := _numbers(crop):
            return _by_corners(data, corners)
        try:
            (street,) = choose_streets(data.streets, crop)
        except InputError as error:
            raise InputError(f"--crop: {error} {_FORMS}") from None
        chosen[street.links] = True
    return _around(data, chosen)


def _used_area(data: ReportData) -> Window:
    """An extract of a map has roads that lead far beyond its last zone."""
    chosen = (data.flow > 0) | (data.is_shut != data.was_shut)
    return _around(data, chosen, 0.0) if chosen.any() else whole(data)


def _changed_area(data: ReportData) -> Window:
    assert data.change
    moved = np.where(data.is_connector, 0.0, np.abs(data.change.clear_flow))
    chosen = data.is_shut != data.was_shut
    for links in altered_links(data).values():
        chosen |= links
    # Gains and losses are weighed apart, as a closed road's traffic spreads over many others.
    for own in (moved * (data.change.flow > 0), moved * (data.change.flow < 0)):
        chosen |= own > _OF_THE_LARGEST * max(own.max(), _OF_THE_LARGEST * moved.max())
    return _around(data, chosen) if chosen.any() else _used_area(data)


def _bounds(data: ReportData, links: Bools) -> Window:
    ends = data.geometry.ends[links[data.geometry.link]]
    return Window(*ends.min(axis=(0, 1)).tolist(), *ends.max(axis=(0, 1)).tolist())


def _around(data: ReportData, links: Bools, share: float = _AROUND) -> Window:
    """With some of their surroundings, but nothing beyond the network."""
    own, limit = _bounds(data, links), _bounds(data, links | ~data.is_shut)
    half = np.maximum(
        own.size / 2 + share * own.size.max(), _FEWEST_LINKS * data.geometry.typical / 2
    )
    low, high = np.maximum(own.centre - half, limit[:2]), np.minimum(own.centre + half, limit[2:])
    return Window(*low.tolist(), *high.tolist())


def _numbers(text: str) -> list[float]:
    try:
        return [float(word) for word in text.split(",")] if "," in text else []
    except ValueError:
        return []


def _by_corners(data: ReportData, corners: Sequence[float]) -> Window:
    geometry, ground = data.geometry, data.geometry.ground
    if ground.is_computed:
        raise InputError("--crop: the nodes have no coordinates. Give a link's id or a street.")
    try:
        given = np.array(corners, float).reshape(2, 2)
    except (TypeError, ValueError):
        raise InputError(f"--crop: {shown(corners)} is not four numbers. {_FORMS}") from None
    low, high = (ground.flatten(given) - ground.corner) * ground.scale
    is_met = (geometry.ends.max(axis=1) >= low) & (geometry.ends.min(axis=1) <= high)
    if not (np.isfinite([low, high]).all() and (low < high).all() and is_met.all(axis=1).any()):
        known = np.ma.masked_invalid(geometry.coordinates)
        span = ",".join(f"{value:.8g}" for value in (*known.min(axis=0), *known.max(axis=0)))
        raise InputError(
            f"--crop: no link lies within {','.join(f'{value:.8g}' for value in given.flat)}. "
            f"Give WEST,SOUTH,EAST,NORTH in the nodes' coordinates, which span {span}."
        )
    return Window(*low.tolist(), *high.tolist())


# --- Finds room for the texts of a picture: the signs' first, then those of the leading links.
#
# labels.js does the same for each view of the page, by the same numbers.

# Sizes are in pixels.
LABEL = {
    "letter": 6.8,  # its mean width
    "cell": 10.0,  # of the grid that tells what is taken
    "longest": 44,  # letters
    "area": 16_000.0,  # of the map, for each name, and for each flow
    "near": 30.0,  # a typical link's length, from which on flows get all their room
    "far": 0.25,  # from further out than this share of it, they get none...
    "changes": 12,  # ...but for so many of the largest changes
    "tried": 1500,  # links
    "notable": 0.05,  # a link with this share of the widest is labelled from...
    "shortest": 16.0,  # ...this length on, and any other from...
    "long": 55.0,
    "bold": 0.25,  # a sign's text keeps off the links with this share of the widest
    "name_apart": 320.0,  # between two of the same text
    "flow_apart": 170.0,
}


class Label(NamedTuple):
    point: complex  # in pixels
    text: str
    angle: float = 0.0
    colour: str = INK


def street_names(data: ReportData) -> list[str]:
    """By link: its first name, or ""."""
    names = data.streets.names
    return [names.spelling[keys[0]] if keys else "" for keys in names.keys]


class LabelPlacer:
    def __init__(self, layer: Layer, view: Window, unit: float) -> None:
        self._layer, self._geometry, self._unit = layer, layer.data.geometry, unit
        self._box = Window(*(edge / unit for edge in view))
        self._taken: set[tuple[int, int]] = set()
        self.callouts: list[Label] = []
        self.names: list[Label] = []
        self.flows: list[Label] = []

    def pixel(self, point: Floats) -> complex:
        return complex(*point) / self._unit

    def _cells(self, point: complex, length: float, angle: float) -> set[tuple[int, int]]:
        """Those that a line covers; none if it leaves the view."""
        box, cell = self._box, LABEL["cell"]
        steps = np.linspace(-length / 2, length / 2, math.ceil(length / cell) + 2)
        line = point + steps * np.exp(1j * angle)
        is_within = (line.real > box.left + cell / 2) & (line.real < box.right - cell / 2)
        if not (
            is_within & (line.imag > box.bottom + 2 * cell) & (line.imag < box.top - cell)
        ).all():
            return set()
        corners = (line[:, None] / cell + np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]) / 2).ravel()
        return {(math.floor(each.real), math.floor(each.imag)) for each in corners.tolist()}

    def reserve(self, point: complex, width: float, height: float) -> None:
        for step in (-height / 4, height / 4) if height > 14 else (0.0,):
            self._taken |= self._cells(point + 1j * step, width - height / 2, 0.0)

    def _put(self, kind: list[Label], label: Label, apart: float = 0.0) -> bool:
        if any(each.text == label.text and abs(each.point - label.point) < apart for each in kind):
            return False
        cells = self._cells(label.point, LABEL["letter"] * len(label.text), label.angle)
        if not cells or cells & self._taken:
            return False
        self._taken |= cells
        kind.append(label)
        return True

    def add_signs(self, marks: list[Mark], in_view: Ints) -> None:
        """Each text once, on that side of its sign where it hides least of the traffic."""
        is_bold = self._layer.share[self._geometry.link[in_view]] >= LABEL["bold"]
        bold = self._geometry.ends[in_view[is_bold]] / self._unit
        places = [self._geometry.middle(mark.links[0]) for mark in marks]
        for point, _ in places:
            self.reserve(self.pixel(point), STROKE["sign"], STROKE["sign"])
        for mark, (point, normal) in zip(marks, places, strict=True):
            text = _shortened(mark.label)
            width = LABEL["letter"] * len(text)
            ways = [42j, -42j, width / 2 + 42, -width / 2 - 42]
            ways = ways[::-1] if abs(normal[0]) > abs(normal[1]) else ways
            hidden = {way: _covered(bold, self.pixel(point) + way, width / 2 + 8) for way in ways}
            for way in sorted(ways, key=hidden.__getitem__):
                label = Label(self.pixel(point) + way, text)
                if self._put(self.callouts, label, math.inf):
                    self.reserve(label.point, width + 28, 24)
                    break

    def add_node(self, point: complex, text: str, lift: float) -> None:
        any(self._put(self.names, Label(point + dy * 1j, _shortened(text))) for dy in (lift, -lift))

    def add_links(self, in_view: Ints, edges: Floats) -> None:
        """`in_view` has the pieces, and `edges` each link's outer edge from the road's middle."""
        layer, geometry, data = self._layer, self._geometry, self._layer.data
        room, names = self._box.size.prod() / LABEL["area"], street_names(data)
        nearness = min(geometry.typical / self._unit / LABEL["near"], 1.0)
        flows = max(room * nearness * (nearness > LABEL["far"]), LABEL["changes"] * layer.signed)
        note = layer.share + data.flow / (5 * data.flow.max() or 1.0)
        links = np.unique(geometry.link[in_view])
        links = links[~(data.is_shut | data.is_connector)[links]]
        links = links[np.argsort(-note[links] - 1e-9 * geometry.length[links], kind="stable")]
        for link in links[: int(LABEL["tried"])].tolist():
            own = in_view[geometry.link[in_view] == link]
            length = geometry.piece_length[own].sum() / self._unit
            has_flow, has_name = (
                length >= LABEL["shortest" if weight[link] >= LABEL["notable"] else "long"]
                for weight in (layer.share, note)
            )
            has_flow |= layer.signed and layer.share[link] >= 2 * LABEL["bold"]
            if has_flow and layer.shown[link] and not layer.spots and len(self.flows) < flows:
                any(self._add_flow(link, own, s * length, edges[link]) for s in (0.5, 0.3, 0.7))
            if has_name and names[link] and len(self.names) < room:
                text = _shortened(names[link])
                ways = product((edges[link] + 9, -edges[link] - 9), (0.5, 0.2, 0.8))
                any(self._add_name(text, own, share * length, out) for out, share in ways)

    def _at(self, pieces: Ints, pixels: float) -> tuple[complex, complex, float]:
        """The point so far along the pieces, the way to their outer side, and their angle."""
        ends = self._geometry.ends[pieces] @ [1, 1j] / self._unit
        reached = np.append(0.0, np.cumsum(np.abs(ends[:, 1] - ends[:, 0])))
        corners = np.append(ends[:, 0], ends[-1, 1])
        before, point, after = np.interp(pixels + np.array([-30, 0, 30]), reached, corners)
        piece = pieces[min(int(np.searchsorted(reached[1:], pixels)), len(pieces) - 1)]
        normal, way = complex(*self._geometry.normals[piece, 0]), after - before
        return point, normal / (abs(normal) or 1.0), math.atan(way.imag / (way.real or 1e-9))

    def _add_flow(self, link: int, pieces: Ints, pixels: float, edge: float) -> bool:
        layer, (point, side, _) = self._layer, self._at(pieces, pixels)
        text = facts.number(layer.shown[link], signed=layer.signed, digits=2)
        clear = 8 + abs(side.real) * (LABEL["letter"] * len(text) - 8) / 2
        label = Label(point + side * (edge + clear), text, 0.0, layer.inks()[layer.shade[link]])
        return self._put(self.flows, label, LABEL["flow_apart"])

    def _add_name(self, text: str, pieces: Ints, pixels: float, out: float) -> bool:
        point, side, angle = self._at(pieces, pixels)
        label = Label(point + side * out, text, angle)
        return self._put(self.names, label, LABEL["name_apart"])


def _covered(ends: Floats, point: complex, half: float) -> int:
    """How many of these pieces a text of this half width would cover or crowd."""
    low, high = (point.real - half, point.imag - 30), (point.real + half, point.imag + 30)
    return int(((ends.max(axis=1) >= low) & (ends.min(axis=1) <= high)).all(axis=1).sum())


def _shortened(text: str) -> str:
    most = int(LABEL["longest"])
    return text if len(text) <= most else f"{text[: most - 1]}…"
