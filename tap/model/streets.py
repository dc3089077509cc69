"""Links as people know them: joined into named streets, with directions and cross streets."""

from __future__ import annotations

import cmath
import difflib
import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from tap.arrays import Bools, Floats, Ints
from tap.errors import InputError, shown
from tap.model.network import Network
from tap.model.projection import projection_of
from tap.model.tables import once_per_network

# --- The links as a drawing: what meets at a node, and which way a link points.

_GAP = 150.0  # metres


class StreetPlan:
    """Points are complex numbers, east + i north; NaN where they are unknown."""

    def __init__(
        self, tail: Ints, head: Ints, x: Floats | None, y: Floats | None, crs: str | None
    ) -> None:
        self.tail: list[int] = tail.tolist()
        self.head: list[int] = head.tolist()
        self.leaving: dict[int, list[int]] = defaultdict(list)  # by node
        self.entering: dict[int, list[int]] = defaultdict(list)
        for link, (start, end) in enumerate(zip(self.tail, self.head, strict=True)):
            self.leaving[start].append(link)
            self.entering[end].append(link)
        if x is None or y is None:
            x = y = np.full(max([*self.tail, *self.head], default=-1) + 1, np.nan)
        self.projection = projection_of(x, y, crs)
        points = self.projection.north_up(x, y)
        chords = points[head] - points[tail]
        sizes = np.abs(chords)[np.abs(chords) > 0]
        self.point: list[complex] = points.tolist()  # by node
        self.chord: list[complex] = chords.tolist()  # by link
        # The longest break in one street. In unknown units it is the usual link.
        usual = float(np.median(sizes)) if sizes.size else 0.0
        self.gap = _GAP if self.projection.has_scale else usual

    def straightness(self, link: int, onward: int) -> float:
        """The cosine of the turn; NaN without coordinates."""
        return cosine(self.chord[link], self.chord[onward])

    def span(self, links: Sequence[int]) -> complex:
        """From the start of consecutive links to their end."""
        return self.point[self.head[links[-1]]] - self.point[self.tail[links[0]]]

    def length(self, links: Sequence[int]) -> float:
        """Of their chords; 0 without coordinates."""
        return float(np.nansum([abs(self.chord[link]) for link in links]))

    def is_two_way(self, link: int) -> bool:
        return any(self.head[back] == self.tail[link] for back in self.leaving[self.head[link]])

    def at(self, node: int) -> list[int]:
        return self.entering[node] + self.leaving[node]

    def neighbours(self, node: int) -> set[int]:
        return {end[link] for link in self.at(node) for end in (self.tail, self.head)} - {node}


def cosine(a: complex, b: complex) -> float:
    return (a * b.conjugate()).real / abs(a * b) if abs(a * b) > 0 else math.nan


# --- Parts the two directions of a street where they run into each other at its end.

_NARROW = 3  # a leg is at least so many times as long as it is far from the other


def legs(plan: StreetPlan, run: list[int]) -> list[list[int]]:
    """Consecutive links, cut where they turn and come back along the same street."""
    points = _points(plan, run)
    if len(run) < 3 or not np.isfinite(points).all():
        return [run]
    turned = run
    if plan.head[run[-1]] == plan.tail[run[0]]:  # it turns at both ends, so start from one
        first = int(np.abs(points - points[0]).argmax())
        turned = run[first:] + run[:first]
        points = _points(plan, turned)
    for end in points[0], points[-1]:
        tip = int(np.abs(points - end).argmax())
        if 0 < tip < len(run) and _comes_back(plan, turned[:tip], turned[tip:]):
            return legs(plan, turned[:tip]) + legs(plan, turned[tip:])
    return [run]


def _points(plan: StreetPlan, links: list[int]) -> np.ndarray:
    nodes = [plan.tail[links[0]], *(plan.head[link] for link in links)]
    return np.array([plan.point[node] for node in nodes])


def _comes_back(plan: StreetPlan, out: list[int], back: list[int]) -> bool:
    """After a hairpin bend a two-way road lies beside itself too, but is no other direction."""
    short, long = sorted((out, back), key=plan.length)
    reverses = {(plan.head[link], plan.tail[link]) for link in long}
    own_road = [
        link
        for link in short
        if plan.is_two_way(link) and (plan.tail[link], plan.head[link]) not in reverses
    ]
    if 2 * plan.length(own_road) >= plan.length(short):
        return False
    line = _points(plan, long)
    chords, offsets = np.diff(line), _points(plan, short)[:, None] - line[:-1]
    along = np.clip((offsets / np.where(chords == 0, 1, chords)).real, 0, 1)
    apart = np.abs(offsets - along * chords).min(axis=1).max()
    return bool(apart <= min(plan.gap, plan.length(short) / _NARROW))


# --- Joins the links of one name into runs, as a driver who follows the street would.

_U_TURN = -0.7  # the cosine of the turn from one carriageway into the other
_ACROSS_A_GAP = 0.3  # the least cosine between the links on its two sides
_MOST_IN_A_GAP = 6  # links, as around a roundabout


@dataclass(frozen=True)
class StreetRun:
    """One direction of a street, from end to end."""

    links: list[int]  # in driving order
    gaps: dict[int, list[int]]  # by link: those that lead on from it, where the name breaks off


def runs_of(
    plan: StreetPlan, links: Sequence[int], fills_gap: Callable[[int], bool]
) -> list[StreetRun]:
    """Each link is in one run. At a fork the straighter branch carries it on."""
    after: dict[int, int] = {}
    before: dict[int, int] = {}
    gaps: dict[int, list[int]] = {}
    own = set(links)
    for _, link, onward in sorted(_turns(plan, links, own)):
        if link not in after and onward not in before:
            after[link], before[onward] = onward, link
    starts = own - before.keys()
    ends = [link for link in links if link not in after] if len(starts) > 1 else []
    crossings = [found for end in ends for found in _crossings(plan, end, starts, fills_gap)]
    for _, link, onward, way in sorted(crossings):
        if link not in after and onward not in before:
            after[link], before[onward], gaps[link] = onward, link, way
    runs = []
    for link in sorted(links, key=before.__contains__):  # rings have no start, and come last
        run = []
        while link in own:
            own.remove(link)
            run.append(link)
            link = after.get(link, -1)
        for leg in legs(plan, run) if run else ():
            runs.append(StreetRun(leg, {link: gaps[link] for link in leg if link in gaps}))
    return runs


def _turns(
    plan: StreetPlan, links: Sequence[int], own: set[int]
) -> Iterator[tuple[float, int, int]]:
    for link in links:
        for onward in plan.leaving[plan.head[link]]:
            if onward in own and plan.head[onward] != plan.tail[link] and onward != link:
                straight = plan.straightness(link, onward)
                if not straight < _U_TURN or (plan.is_two_way(link) and plan.is_two_way(onward)):
                    yield (0.0 if math.isnan(straight) else -straight), link, onward


def _crossings(
    plan: StreetPlan, end: int, starts: set[int], fills_gap: Callable[[int], bool]
) -> Iterator[tuple[int, int, int, list[int]]]:
    """The short ways from the end of a run to the start of another. Without a map, one link."""
    seen = {plan.tail[end], plan.head[end]}
    ways: list[tuple[list[int], float]] = [([end], 0.0)]
    for way, length in ways:
        for link in plan.leaving[plan.head[way[-1]]]:
            if plan.head[link] in seen:
                continue
            if link in starts and len(way) > 1 and not plan.straightness(end, link) < _ACROSS_A_GAP:
                yield len(way), end, link, way[1:]
            longer = length + abs(plan.chord[link])
            is_short = len(way) == 1 if math.isnan(longer) else longer <= plan.gap
            if is_short and len(way) <= _MOST_IN_A_GAP and fills_gap(link):
                seen.add(plan.head[link])
                ways.append(([*way, link], longer))


def side_by_side(plan: StreetPlan, runs: list[StreetRun]) -> list[list[StreetRun]]:
    """The runs of each street: those that meet or pass close by, as two carriageways do."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = [link for run in runs for link in run.links]
    run_of = [row for row, run in enumerate(runs) for _ in run.links]
    first_at: dict[int, int] = {}
    pairs = [
        (first_at.setdefault(node, row), row)
        for link, row in zip(links, run_of, strict=True)
        for node in (plan.tail[link], plan.head[link])
    ]
    pairs += [(run_of[a], run_of[b]) for a, b in _close_pairs(plan, links)]
    rows, columns = np.array(pairs).T
    touching = coo_array((np.ones(len(pairs)), (rows, columns)), shape=(len(runs), len(runs)))
    streets = defaultdict(list)
    for run, street in zip(runs, connected_components(touching, directed=False)[1], strict=True):
        streets[street].append(run)
    return list(streets.values())


def _close_pairs(plan: StreetPlan, links: list[int]) -> Iterator[tuple[int, int]]:
    """Positions in `links`. A link may bend, so it is taken as the disc around its chord."""
    from scipy.spatial import KDTree

    placed = [row for row, link in enumerate(links) if math.isfinite(abs(plan.chord[link]))]
    if not placed:
        return
    middle = [plan.point[plan.tail[links[row]]] + plan.chord[links[row]] / 2 for row in placed]
    reach = [abs(plan.chord[links[row]]) + plan.gap for row in placed]
    points = np.array([(point.real, point.imag) for point in middle])
    for a, others in enumerate(KDTree(points).query_ball_point(points, np.array(reach))):
        for b in others:
            if 2 * abs(middle[a] - middle[b]) <= reach[a] + reach[b]:
                yield placed[a], placed[b]


# --- Street names, compared as a person would type them.

# Letters that Unicode does not split into a plain letter and an accent.
_PLAIN = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "\u0131": "i", "æ": "ae", "œ": "oe"})
_ACCENTS = re.compile("[\u0300-\u036f]")
_BETWEEN_DIGITS = re.compile(r"(?<=\d)[\W_]+(?=\d)")
_MOST_SUGGESTIONS = 5


def folded(name: str) -> str:
    """Without case, accents, spaces and punctuation. "Calle 1-2" still differs from "Calle 12"."""
    plain = _ACCENTS.sub("", unicodedata.normalize("NFKD", name).casefold()).translate(_PLAIN)
    return "-".join(
        "".join(sign for sign in part if unicodedata.category(sign)[0] in "LMN")
        for part in _BETWEEN_DIGITS.split(plain)
    )


class StreetNames:
    """A link may have several names, joined by semicolons as in OpenStreetMap."""

    def __init__(self, names: Sequence[str | None]) -> None:
        self.spelling: dict[str, str] = {}  # by key, as first written
        keys: dict[str | None, tuple[str, ...]] = {}
        for name in dict.fromkeys(names):
            parts = {folded(part): " ".join(part.split()) for part in (name or "").split(";")}
            keys[name] = tuple(filter(None, parts))
            for key in keys[name]:
                self.spelling.setdefault(key, parts[key])
        self.keys = [keys[name] for name in names]  # by link

    @cached_property
    def links(self) -> dict[str, list[int]]:
        """By key."""
        links = defaultdict(list)
        for link, keys in enumerate(self.keys):
            for key in keys:
                links[key].append(link)
        return dict(links)

    def containing(self, text: str) -> list[str]:
        """The keys that hold every word of the text; that of the text itself comes first."""
        whole, words = folded(text), list(filter(None, map(folded, text.split())))
        found = [key for key in self.spelling if words and all(word in key for word in words)]
        return sorted(found, key=lambda key: (key != whole, whole not in key, key))

    def near(self, text: str) -> list[str]:
        """The names that may have been meant."""
        close = difflib.get_close_matches(
            folded(text[:100]), self.spelling, _MOST_SUGGESTIONS, cutoff=0.75
        )
        return [self.spelling[key] for key in dict.fromkeys(self.containing(text) + close)]


# --- Words for a piece of a street: its name, its direction and its cross streets.

_POINTS = ("east", "northeast", "north", "northwest", "west", "southwest", "south", "southeast")
_LETTERS = ("e", "ne", "n", "nw", "w", "sw", "s", "se")
_RING = 0.25  # a run whose ends are closer than this share of its length has no compass direction
ROUND = ("clockwise", "anticlockwise")


@dataclass(frozen=True)
class Stretch:
    """Consecutive links of one street in one direction. A text is "" where nothing is known."""

    links: list[int]  # in driving order
    name: str
    direction: str  # such as "northbound", one of ROUND, or "roundabout"
    start: str  # the cross street where it begins
    end: str

    @property
    def title(self) -> str:
        return f"{self.name or 'Unnamed road'} {self.direction}".rstrip()

    @property
    def place(self) -> str:
        return place_between(self.start, self.end)

    @property
    def label(self) -> str:
        return f"{self.title}, {self.place}" if self.place else self.title


def place_between(start: str, end: str) -> str:
    if start == end:
        return start and f"at {start}"
    return " ".join(filter(None, [start and f"from {start}", end and f"to {end}"]))


def direction_of(plan: StreetPlan, links: Sequence[int]) -> str:
    """One of four points of the compass or of ROUND; "" without coordinates."""
    span, length = plan.span(links), sum(abs(plan.chord[link]) for link in links)
    if abs(span) < _RING * length and len(links) > 2:
        origin = plan.point[plan.tail[links[0]]]
        corners = [plan.point[plan.head[link]] - origin for link in links]
        return ROUND[sum((a.conjugate() * b).imag for a, b in pairwise(corners)) > 0]
    if not abs(span) > 0:
        return ""
    return _POINTS[2 * round(cmath.phase(span) / (math.pi / 2)) % 8] + "bound"


def heading(direction: str) -> complex | str:
    """A user's word as a step of length 1, or as one of ROUND."""
    word = folded(direction).replace("counter", "anti")
    if word in ROUND:
        return word
    for eighth, (point, letters) in enumerate(zip(_POINTS, _LETTERS, strict=True)):
        if word in (point, f"{point}bound", letters, f"{letters}b"):
            return cmath.rect(1, eighth * math.pi / 4)
    raise InputError(
        f"{shown(direction)} is no direction. Give a point of the compass such as north or "
        "southwest, or for a ring clockwise or anticlockwise."
    )


def cross_street(plan: StreetPlan, names: StreetNames, node: int, links: Sequence[int]) -> str:
    """Beside these links: a street at the node, or else one that a ramp there leads to."""
    own = {key for link in (*links[:1], *links[-1:]) for key in names.keys[link]}
    ends = {end[link] for link in (*links[:3], *links[-3:]) for end in (plan.tail, plan.head)}
    beyond = [
        other
        for link in plan.at(node)
        if not names.keys[link] and not abs(plan.chord[link]) > 3 * plan.gap
        for end in (plan.tail[link], plan.head[link])
        if end not in ends
        for other in plan.at(end)
    ]
    keys = (key for link in plan.at(node) + beyond for key in names.keys[link] if key not in own)
    return names.spelling.get(next(filter(is_landmark, keys), ""), "")


def is_landmark(key: str) -> bool:
    """Some models name their zone connectors, which nobody can find on the ground."""
    return "connector" not in key


# --- The streets of a network or of a stored result. A name is worked out when first asked for.

_LOOK_ALONG = 3  # nodes from the end of a stretch, for a cross street


@dataclass(frozen=True)
class Street:
    """All directions and carriageways of one street, or of a part of it."""

    name: str
    stretches: list[Stretch]  # the longest first

    @property
    def links(self) -> list[int]:
        return [link for stretch in self.stretches for link in stretch.links]

    @property
    def label(self) -> str:
        longest = self.stretches[0]
        if len({stretch.direction for stretch in self.stretches}) == 1:
            return longest.label
        return f"{self.name}, {longest.place}" if longest.place else self.name


class StreetIndex:
    """Links and nodes are positions. `junction` is by link, and "roundabout" on those of one."""

    def __init__(
        self,
        names: Sequence[str | None],
        tail: Ints,
        head: Ints,
        x: Floats | None = None,
        y: Floats | None = None,
        crs: str | None = None,
        junction: Sequence[str | None] | None = None,
    ) -> None:
        self.names, self.plan = StreetNames(names), StreetPlan(tail, head, x, y, crs)
        self._ring = {link for link, kind in enumerate(junction or ()) if kind == "roundabout"}
        self._runs: dict[str, list[StreetRun]] = {}
        self._places: dict[tuple[str, int], tuple[StreetRun, int]] = {}

    @classmethod
    def of_network(cls, network: Network) -> StreetIndex:
        links, nodes = network.links, network.nodes
        crs, junction = network.settings.crs, links.labels.get("junction")
        return cls(links.names, links.tail, links.head, nodes.x, nodes.y, crs, junction)

    @classmethod
    def of_tables(
        cls, links: Mapping[str, Any], nodes: Mapping[str, Any], crs: str | None = None
    ) -> StreetIndex:
        """From the columns of a result's links.csv and nodes.csv."""
        row_of = {node: row for row, node in enumerate(nodes["id"])}
        tail, head = (np.array([row_of[n] for n in links[end]], np.intp) for end in ("from", "to"))
        names = links.get("name") or [None] * len(tail)
        return cls(names, tail, head, nodes["x"], nodes["y"], crs, links.get("junction"))

    @property
    def has_names(self) -> bool:
        return bool(self.names.spelling)

    def search(self, text: str) -> list[Street]:
        """The streets whose name holds every word of the text, those of that very name first."""
        return [street for key in self.names.containing(text) for street in self.streets(key)]

    def streets(self, key: str) -> list[Street]:
        """Those of one folded name, the largest first."""
        found = [
            self.street(key, [run.links for run in runs])
            for runs in side_by_side(self.plan, self._runs_named(key))
        ]
        return sorted(found, key=lambda street: -len(street.links))

    def street(self, key: str, runs: list[list[int]]) -> Street:
        def size(run: list[int]) -> tuple[float, int]:
            return self.plan.length(run), len(run)

        ordered = sorted(runs, key=size, reverse=True)
        return Street(self.names.spelling[key], [self.stretch(run, key) for run in ordered])

    def stretch(self, links: Sequence[int], key: str = "") -> Stretch:
        """The label of consecutive links, or of one."""
        plan, keys = self.plan, self.names.keys[links[0]]
        name = self.names.spelling.get(key or next(iter(keys), ""), "")
        direction = direction_of(plan, links)
        if self._ring.issuperset(links):
            name, direction = (name, "roundabout") if name else ("Roundabout", "")
        nodes = [plan.tail[links[0]], *(plan.head[link] for link in links)]
        reach = min(_LOOK_ALONG, len(nodes) // 2)
        start, end = (
            next(filter(None, (self.cross_street(n, links) for n in side[:reach])), "")
            for side in (nodes, nodes[::-1])
        )
        return Stretch(list(links), name, direction, start, end)

    def stretches(self, links: Iterable[int]) -> list[Stretch]:
        """These links, each once, joined where they follow each other along a street."""
        left, found = dict.fromkeys(map(int, links), True), []
        for link in sorted(left, key=self.is_filler):  # streets first, as they take in their gaps
            if left[link]:
                found.append(self._grown(link, left.get))
                left |= dict.fromkeys(found[-1].links, False)
        return found

    def leading(self, values: Floats, most: int, share: float = 0.5) -> list[tuple[int, Stretch]]:
        """The links with the largest values of either sign, each with its stretch.

        That takes in the links before and after it with at least this share of its value.
        Links whose value is 0 or NaN are left out.
        """
        left, found = np.nan_to_num(values), list[tuple[int, Stretch]]()
        for link in np.argsort(-np.abs(left), kind="stable")[: np.count_nonzero(left)].tolist():
            if len(found) == most:
                break
            if left[link]:
                signed = np.sign(left[link]) * left
                is_like = (signed >= share * signed[link]) & (signed > 0)
                found.append((link, self._grown(link, is_like.item)))
                left[found[-1][1].links] = 0
        return found

    def street_direction(self, link: int) -> str:
        """That of the link's street from end to end; "" on a roundabout or without a name."""
        if self.is_filler(link):
            return ""
        self._runs_named(key := self.names.keys[link][0])
        return direction_of(self.plan, self._places[key, link][0].links)

    def cross_street(self, node: int, links: Sequence[int]) -> str:
        return cross_street(self.plan, self.names, node, links)

    def node_label(self, node: int, *others: int) -> str:
        """The streets that meet there, such as "High Street / Mill Lane"; "" if none has a name."""
        links = (link for each in (node, *others) for link in self.plan.at(each))
        by_key = {key: link for link in links for key in self.names.keys[link][:1]}
        keys = list(filter(is_landmark, by_key))[:3]
        names = [self.names.spelling[key] for key in keys]
        if len(names) < 2:
            names.append(self.cross_street(node, [by_key[k] for k in keys]))
        return " / ".join(filter(None, names))

    def street_near(self, nodes: Sequence[int], capacity: Floats, closed: Bools) -> str:
        """The largest open street at these nodes, or else at their nearest neighbour; or ""."""
        plan = self.plan
        ranks = [
            (bool(closed[link]), away, -np.nan_to_num(capacity[link]), link, key)
            for node in nodes
            for other in (node, *plan.neighbours(node))
            for away in [(other != node, np.nan_to_num(abs(plan.point[other] - plan.point[node])))]
            for link in plan.at(other)
            for key in self.names.keys[link][:1]
            if is_landmark(key)
        ]
        return self.names.spelling[min(ranks)[-1]] if ranks else ""

    def is_filler(self, link: int) -> bool:
        """Whether it may lie in a street without being of it."""
        return not self.names.keys[link] or link in self._ring

    def _runs_named(self, key: str) -> list[StreetRun]:
        """A roundabout serves the cross streets too, so it is a street only if nothing else is."""
        if key not in self._runs:
            links = self.names.links[key]
            links = [link for link in links if link not in self._ring] or links
            self._runs[key] = runs_of(self.plan, links, self.is_filler)
            for run in self._runs[key]:
                self._places |= {(key, link): (run, row) for row, link in enumerate(run.links)}
        return self._runs[key]

    def _grown(self, link: int, wanted: Callable[[int], object]) -> Stretch:
        key = next(iter(self.names.keys[link]), "")
        if key:
            self._runs_named(key)
        if (key, link) not in self._places:
            return self.stretch(self._unbranched(link, wanted))
        seen, sides = {link}, []
        for step in -1, 1:
            side = [link]
            while way := self._onward(side[-1], step, key, lambda k: k not in seen and wanted(k)):
                side += way
                seen.update(way)
            sides.append(side)
        return self.stretch(sides[0][:0:-1] + sides[1], key)

    def _onward(self, link: int, step: int, key: str, wanted: Callable[[int], object]) -> list[int]:
        """The next link of the run with the gap before it, or else the street's other branch."""
        plan, (run, row) = self.plan, self._places[key, link]
        if 0 <= row + step < len(run.links):
            other = run.links[row + step]
            if wanted(other):
                gap = run.gaps.get(link if step > 0 else other, [])
                return [*filter(wanted, gap[::step]), other]
        branches = plan.leaving[plan.head[link]] if step > 0 else plan.entering[plan.tail[link]]
        return [
            other
            for other in branches
            if (key, other) in self._places and wanted(other) and plan.straightness(link, other) > 0
            if not cosine(plan.span(run.links), plan.span(self._places[key, other][0].links)) < 0
        ][:1]

    def _unbranched(self, link: int, wanted: Callable[[int], object]) -> list[int]:
        """An unnamed road ends at its next junction, and a roundabout goes round."""
        plan, seen, sides = self.plan, {link}, []
        for end, links in ((plan.tail, plan.entering), (plan.head, plan.leaving)):
            side = [link]
            while link in self._ring or len(plan.neighbours(end[side[-1]])) == 2:
                passed = {plan.tail[side[-1]], plan.head[side[-1]]}
                onward = [
                    other
                    for other in links[end[side[-1]]]
                    if other not in seen and wanted(other) and self.is_filler(other)
                    if (other in self._ring) == (link in self._ring) and end[other] not in passed
                ]
                if len(onward) != 1:
                    break
                side += onward
                seen.update(onward)
            sides.append(side)
        return sides[0][:0:-1] + sides[1]


@once_per_network
def street_index(network: Network) -> StreetIndex:
    return StreetIndex.of_network(network)
