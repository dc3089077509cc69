"""The junctions of a result: their arms, their turning flows, and a diagram of them."""

import cmath
import math
import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape
from itertools import product
from typing import NamedTuple

import numpy as np

from tap.arrays import Ints
from tap.model.streets import StreetIndex
from tap.model.tables import parse_line
from tap.report.facts import units
from tap.results.view import ResultView

# Two one-way links are one arm within so many degrees, by whether they have one name.
_SPLAY = {True: 65.0, False: 25.0}

_CONTROLS = ("signal", "all_way_stop", "roundabout")  # a turn's other controls mean priority

_LEAST_SHARE = 1e-5  # of an entry's flow, that is followed further

_Way = tuple[int, ...]  # links

# Of a diagram:
_COLOURS = ("#0a64a8", "#c55400", "#00825f", "#a8487f", "#8a6d00", "#5b4fb3", "#59626b")
# Pixels from the middle: where bands begin to bend, where they end, the names, and the edge.
_BEND, _END, _NAME, _EDGE = 80, 104, 150, 180
_WIDEST, _THINNEST = 22.0, 1.2  # the flow of the busiest arm in one direction, and any band
_LINE = 12  # the height of a line of text
_ROOM = math.radians(56)  # between two arms


class DelayedJunction(NamedTuple):
    name: str
    nodes: list[str]  # several at a roundabout or on a dual carriageway
    control: str  # "" if it is unknown
    vehicles: float  # that enter it
    time_spent: float  # vehicles times the run's unit of time
    worst_v_c: float  # NaN if it is unknown
    approaches: list[int]  # rows of the links


def delayed_junctions(run: ResultView) -> list[DelayedJunction]:
    """Those at which any time is spent, the one with most first."""
    turns, vehicles = run.turns, run.turn_vehicles
    spent = np.where(vehicles > 0, vehicles * np.nan_to_num(turns["delay"]), 0.0)
    if not (spent > 0).any():
        return []
    index = StreetIndex.of_tables(run.links, run.nodes, run.summary.get("crs"))
    inbound, site = run.turn_links[0], _sites(run)
    head, tail = np.array(index.plan.head)[inbound], np.array(index.plan.tail)[inbound]
    is_entry = site[tail] != site[head]
    saturation = np.asarray(turns.get("v_c", np.nan * spent))
    members, found = _positions(site), []
    for key, rows in _positions(site[head]).items():
        if not spent[rows].sum() > 0:
            continue
        used = [row for row in rows if vehicles[row] > 0]
        entries = [row for row in used if is_entry[row]] or used  # trips may start within it
        junction = DelayedJunction(
            name=index.node_label(*members[key]),
            nodes=[run.nodes["id"][node] for node in members[key]],
            control=_control(run, members[key][0], rows),
            vehicles=float(vehicles[entries].sum()),
            time_spent=float(spent[rows].sum()),
            worst_v_c=float(np.fmax.reduce(saturation[used])),
            approaches=np.unique(inbound[entries]).tolist(),
        )
        found.append(junction)
    return _told_apart(sorted(found, key=lambda junction: -junction.time_spent))


def _sites(run: ResultView) -> Ints:
    """By node, a number that the nodes of one junction share."""
    ids, numbers = run.nodes["id"], dict[str, int]()
    firsts = zip(run.nodes.get("junction") or ids, ids, strict=True)
    return np.array([numbers.setdefault(first or own, len(numbers)) for first, own in firsts])


def _positions(keys: Ints) -> dict[int, list[int]]:
    positions = defaultdict(list)
    for position, key in enumerate(keys.tolist()):
        positions[key].append(position)
    return positions


def _control(run: ResultView, node: int, turns: list[int]) -> str:
    """That of a derived junction, or else what its stated turns show."""
    if "control" in run.nodes and run.nodes["control"][node]:
        return str(run.nodes["control"][node])
    own = {run.turns["control"][row] for row in turns} if "control" in run.turns else set()
    return next((kind for kind in _CONTROLS if kind in own), "priority" if any(own) else "")


def _told_apart(junctions: list[DelayedJunction]) -> list[DelayedJunction]:
    uses = Counter(junction.name for junction in junctions)

    def name(junction: DelayedJunction) -> str:
        node = f"node {junction.nodes[0]}"
        if not junction.name:
            return node
        return junction.name if uses[junction.name] == 1 else f"{junction.name} ({node})"

    return [junction._replace(name=name(junction)) for junction in junctions]


# --- The roads that meet at a junction, with their bearings.


@dataclass
class _Arm:
    entries: list[int]  # rows of the links
    exits: list[int]
    angle: float  # anticlockwise from east, in radians; NaN without coordinates
    name: str


class _ArmFinder:
    def __init__(self, run: ResultView) -> None:
        self._run, crs = run, run.summary.get("crs")
        self._index = StreetIndex.of_tables(run.links, run.nodes, crs)
        self._row_of = {node: row for row, node in enumerate(run.nodes["id"])}

    def arms(self, node_ids: Sequence[str], used: set[int], *, is_ring: bool) -> list[_Arm]:
        """Those with any of these links, anticlockwise. A ring's point away from its middle."""
        plan, nodes = self._index.plan, [self._row_of[node] for node in node_ids]
        middle = sum(plan.point[node] for node in nodes) / len(nodes)
        by_end: dict[int, list[tuple[int, complex]]] = defaultdict(list)
        for node in nodes:
            for link in plan.at(node):
                end = plan.tail[link] if plan.head[link] == node else plan.head[link]
                if end not in nodes:
                    step = self._outward(link, node, end) + (plan.point[node] - middle) * is_ring
                    by_end[end].append((link, step))
        arms = []
        for end, steps in by_end.items():
            links, outward = [link for link, _ in steps], sum(step for _, step in steps)
            entries = [link for link in links if plan.tail[link] == end]
            exits = [link for link in links if plan.head[link] == end]
            angle = cmath.phase(outward) if abs(outward) > 0 else math.nan
            arms.append(_Arm(entries, exits, angle, self._street(links)))
        arms = [arm for arm in _paired(arms) if not used.isdisjoint(arm.entries + arm.exits)]
        for arm in arms:
            arm.name = arm.name or self._placeholder(arm, is_exit=not used.isdisjoint(arm.exits))
        return sorted(arms, key=lambda arm: math.inf if math.isnan(arm.angle) else arm.angle)

    def _outward(self, link: int, node: int, end: int) -> complex:
        """The step along the link's first metres, in the units of the plan."""
        plan, shapes = self._index.plan, self._run.links.get("geometry")
        chord = plan.point[end] - plan.point[node]
        x, y = np.reshape(parse_line(shapes and shapes[link]), (-1, 2)).T
        line: list[complex] = plan.projection.north_up(x, y).tolist()
        line = line if plan.tail[link] == node else line[::-1]
        scale = abs(chord) / abs(line[-1] - line[0]) if line and line[-1] != line[0] else 0.0
        reach, steps = plan.gap / 5, (scale * (point - line[0]) for point in line)
        step = next((step for step in steps if abs(step) >= reach), chord)
        return step * reach / abs(step) if abs(step) > reach else step

    def _street(self, links: list[int]) -> str:
        names = self._index.names
        return next((names.spelling[key] for link in links for key in names.keys[link]), "")

    def _placeholder(self, arm: _Arm, *, is_exit: bool) -> str:
        plan, nodes, link = self._index.plan, self._run.nodes, (arm.entries + arm.exits)[0]
        end = plan.tail[link] if arm.entries else plan.head[link]
        if nodes["zone"][end]:
            return f"Zone {nodes['zone'][end]}"
        if not self._index.has_names:
            return f"Node {nodes['id'][end]}"
        beyond = self._index.cross_street(end, [link])
        return f"{'to' if is_exit else 'from'} {beyond}" if beyond else "Unnamed road"


def _paired(arms: list[_Arm]) -> list[_Arm]:
    """The two carriageways of a road become one arm."""

    def apart(pair: tuple[_Arm, _Arm]) -> float:
        return math.remainder(pair[1].angle - pair[0].angle, math.tau)

    def fits(pair: tuple[_Arm, _Arm]) -> bool:
        first, second = (arm.name for arm in pair)
        is_near = abs(math.degrees(apart(pair))) < _SPLAY[first == second]
        return is_near and (first == second or not first or not second)

    pairs = product([a for a in arms if not a.exits], [a for a in arms if not a.entries])
    for inward, outward in sorted(filter(fits, pairs), key=lambda pair: abs(apart(pair))):
        if not inward.exits and outward.exits:
            inward.angle = math.remainder(inward.angle + apart((inward, outward)) / 2, math.tau)
            inward.exits, outward.exits = outward.exits, []
            inward.name = inward.name or outward.name
    return [arm for arm in arms if arm.entries or arm.exits]


# --- The flows through junctions, from each link that enters to each that leaves.
#
# At one node these are its turns. Across several, as at a roundabout, the turns do not tell who
# leaves where, so the paths are followed.


class _Passage(NamedTuple):
    entry: int  # a row of the links
    exit: int
    flow: float  # in car equivalents
    delay: float  # the mean of its turns' sum


class _TurningFlows:
    def __init__(self, run: ResultView, junctions: Sequence[DelayedJunction]) -> None:
        self._run = run
        site = {node: number for number, each in enumerate(junctions) for node in each.nodes}
        self._tail, self._head = (
            np.array([site.get(node, -1) for node in run.links[end]]) for end in ("from", "to")
        )
        self._is_inside = (self._head >= 0) & (self._head == self._tail)
        self._flows: dict[int, dict[int, float]] = defaultdict(dict)  # by the two links of a turn
        self._delays: dict[_Way, float] = {}
        inbound, outbound = run.turn_links
        for row in np.flatnonzero((self._head[inbound] >= 0) & (run.turns["flow"] > 0)).tolist():
            link, onward = int(inbound[row]), int(outbound[row])
            self._flows[link][onward] = float(run.turns["flow"][row])
            self._delays[link, onward] = float(run.turns["delay"][row])
        is_wide = np.array([len(each.nodes) > 1 for each in junctions], dtype=bool)
        follows = bool(is_wide.any()) and run.has_paths and not run.changed_files
        self.is_estimate: list[bool] = (is_wide & (not follows)).tolist()  # by junction
        entries = np.flatnonzero((self._head >= 0) & ~self._is_inside)
        is_followed = is_wide[self._head[entries]] & follows
        self._ways = self._driven(entries[is_followed]) if follows else {}
        for entry in entries[~is_followed].tolist():
            self._ways.update(self._shared_out(entry))

    def at(self, junction: int) -> list[_Passage]:
        """By its position in the list. A trip that starts or ends within it is left out."""
        sums: dict[tuple[int, int], list[float]] = defaultdict(lambda: [0.0, 0.0])
        for way, flow in self._ways.items():
            if self._head[way[0]] == junction and flow > 0:
                turns = (way[step : step + 2] for step in range(len(way) - 1))
                sums[way[0], way[-1]][0] += flow
                sums[way[0], way[-1]][1] += flow * sum(self._delays.get(t, 0.0) for t in turns)
        return [_Passage(*ends, flow, time / flow) for ends, (flow, time) in sorted(sums.items())]

    def _driven(self, entries: Ints) -> dict[_Way, float]:
        kept, is_inside = self._run.paths(), self._is_inside.tolist()
        pce = np.array([self._run.summary["classes"][name] for name in kept.class_names if name])
        is_entry = np.isin(np.arange(len(is_inside)), entries)
        ways: dict[_Way, float] = defaultdict(float)
        for piece in kept.paths.pieces():
            flow = piece.flow * (pce[kept.vehicle_class[piece.pair]] if pce.size else 1.0)
            starts = np.flatnonzero(is_entry[piece.links])
            paths = np.searchsorted(piece.first, starts, side="right") - 1
            for start, path in zip(starts.tolist(), paths.tolist(), strict=True):
                for last in range(start + 1, piece.first[path + 1]):
                    if not is_inside[piece.links[last]]:
                        ways[tuple(piece.links[start : last + 1].tolist())] += float(flow[path])
                        break
        return dict(ways)

    def _shared_out(self, entry: int) -> dict[_Way, float]:
        """As if at each node all streams on a link turned alike, and nobody went round twice."""
        shares: dict[_Way, float] = {}
        todo: list[tuple[_Way, float]] = [((entry,), 1.0)]
        while todo:
            way, share = todo.pop()
            onward = self._flows[way[-1]]
            for link, flow in onward.items():
                part = share * flow / sum(onward.values())
                if not self._is_inside[link]:
                    shares[*way, link] = part
                elif link not in way and part > _LEAST_SHARE:
                    todo.append(((*way, link), part))
        scale = sum(self._flows[entry].values()) / (sum(shares.values()) or 1.0)
        return {way: scale * share for way, share in shares.items()}


# --- A junction's turning flows as an SVG diagram. Points are complex numbers, east + i north.


class _Band(NamedTuple):
    start: int  # an arm
    end: int
    flow: float
    delay: float


def turning_diagrams(run: ResultView, junctions: Sequence[DelayedJunction]) -> list[str]:
    """One for each junction. They are made together, as that reads the paths only once."""
    flows, finder, diagrams = _TurningFlows(run, junctions), _ArmFinder(run), []
    for position, junction in enumerate(junctions):
        passages = flows.at(position)
        used = {link for passage in passages for link in (passage.entry, passage.exit)}
        arms = finder.arms(junction.nodes, used, is_ring=junction.control == "roundabout")
        marks = list(_Drawing(run, arms, _bands(arms, passages)).marks())
        if flows.is_estimate[position]:
            note = "The split is estimated, for want of the solve's paths.csv."
            marks.append(f'<text y="{_EDGE + 10}" fill="#59626b">{note}</text>')
        height = 2 * _EDGE + 14 * flows.is_estimate[position]
        diagrams.append(
            f'<svg viewBox="{-_EDGE} {-_EDGE} {2 * _EDGE} {height}" role="img" font-size="11" '
            f'text-anchor="middle" fill="#22282e" '
            f'aria-label="Turning flows at {escape(junction.name)}">{"".join(marks)}</svg>'
        )
    return diagrams


def _bands(arms: list[_Arm], passages: list[_Passage]) -> list[_Band]:
    arm_of = {link: row for row, arm in enumerate(arms) for link in arm.entries + arm.exits}
    bands: dict[tuple[int, int], _Band] = {}
    for passage in passages:
        ends = arm_of[passage.entry], arm_of[passage.exit]
        _, _, flow, delay = bands.get(ends, _Band(*ends, 0.0, 0.0))
        time, flow = flow * delay + passage.flow * passage.delay, flow + passage.flow
        bands[ends] = _Band(*ends, flow, time / flow)
    return list(bands.values())


def _spread(angles: list[float]) -> list[float]:
    """These rising angles, moved just so far that neighbours have room."""
    count = len(angles)
    if count < 2 or any(map(math.isnan, angles)) or count * _ROOM >= math.tau:
        first = 0.0 if not angles or math.isnan(angles[0]) else angles[0]
        return [first + math.tau * row / count for row in range(count)]
    moved = np.array(angles)
    for _ in range(100):
        lack = np.maximum(_ROOM - np.diff(moved, append=moved[0] + math.tau), 0)
        moved += (np.roll(lack, 1) - lack) / 2
    return list(moved.tolist())


class _Drawing:
    def __init__(self, run: ResultView, arms: list[_Arm], bands: list[_Band]) -> None:
        self.run, self.arms, self.bands = run, arms, bands
        self.axes = [cmath.rect(1, angle) for angle in _spread([arm.angle for arm in arms])]
        self.side = -1 if run.summary.get("driving_side") == "left" else 1
        count = len(arms)

        def reach(band: _Band) -> int:
            """1 for the turn along the kerb, and most for a U-turn."""
            return (self.side * (band.end - band.start)) % count or count

        from_the_middle = sorted(bands, key=reach, reverse=True)
        self.entering = [[b for b in from_the_middle if b.start == arm] for arm in range(count)]
        self.leaving = [[b for b in from_the_middle if b.end == arm] for arm in range(count)]
        sums = (sum(band.flow for band in own) for own in self.entering + self.leaving)
        self.scale = _WIDEST / max(sums, default=1.0)
        self.starts: dict[_Band, float] = {}  # how far beside the arm's axis
        self.ends: dict[_Band, float] = {}
        for arm in range(count):
            self._lay_out(arm)

    def marks(self) -> Iterator[str]:
        yield from map(self._band, sorted(self.bands, key=lambda band: -band.flow))
        for arm in range(len(self.arms)):
            yield from self._arm(arm)
        if not any(math.isnan(arm.angle) for arm in self.arms):
            yield f'<text x="{12 - _EDGE}" y="{14 - _EDGE}" fill="#59626b">↑N</text>'

    def _width(self, band: _Band) -> float:
        return max(self.scale * band.flow, _THINNEST)

    def _lay_out(self, arm: int) -> None:
        """The bands that leave lie together, and each that enters has room for its number."""
        out = [self._width(band) for band in self.leaving[arm]]
        slots = [max(self._width(band) + 2, _LINE) for band in self.entering[arm]]
        median = 8 * bool(out and slots)
        middle = (sum(out) - sum(slots)) / 2
        for row, band in enumerate(self.leaving[arm]):
            self.ends[band] = middle - median / 2 - sum(out[:row]) - out[row] / 2
        for row, band in enumerate(self.entering[arm]):
            self.starts[band] = middle + median / 2 + sum(slots[:row]) + slots[row] / 2

    def _at(self, arm: int, along: float, beside: float) -> complex:
        """`beside` is towards the kerb of those who enter."""
        return self.axes[arm] * complex(along, self.side * beside)

    def _band(self, band: _Band) -> str:
        start, end = (band.start, self.starts[band]), (band.end, self.ends[band])

        def points(place: tuple[int, float], *alongs: float) -> list[complex]:
            return [self._at(place[0], along, place[1]) for along in alongs]

        pull = abs(points(start, _BEND)[0] - points(end, _BEND)[0]) * 0.4
        inner = _BEND - max(pull, 22)
        inward, outward = points(start, _END, _BEND, inner), points(end, inner, _BEND, _END - 9)
        first, second, *curve, last = inward + outward
        way = f"M{_xy(first)}L{_xy(second)}C{' '.join(map(_xy, curve))}L{_xy(last)}"
        delay = units(self.run).turn_delay.text(band.delay)
        about = (
            f"{self.arms[band.start].name} → {self.arms[band.end].name}: "
            f"{_volume(band.flow)} {self.run.flow_unit}, delay {delay}"
        )
        return (
            f'<path d="{way}" fill="none" stroke="{_colour(band.start)}" stroke-opacity="0.8" '
            f'stroke-width="{self._width(band):.1f}"><title>{escape(about)}</title></path>'
        )

    def _arm(self, arm: int) -> Iterator[str]:
        for band in self.entering[arm]:
            yield self._figure(arm, self.starts[band], band.flow, _colour(arm))
        if leaving := self.leaving[arm]:
            width = sum(map(self._width, leaving))
            beside = self.ends[leaving[0]] + (self._width(leaving[0]) - width) / 2
            barbs = (self._at(arm, _END - 9.5, beside + k * (width / 2 + 4)) for k in (-1, 1))
            corners = " ".join(map(_xy, [*barbs, self._at(arm, _END + 1, beside)]))
            yield f'<polygon points="{corners}" fill="#59626b"/>'
            yield self._figure(arm, beside, sum(band.flow for band in leaving), "#59626b")
        yield self._name(arm)

    def _figure(self, arm: int, beside: float, flow: float, colour: str) -> str:
        """It reads along the arm, from beyond its end."""
        axis = self.axes[arm]
        anchor, along = ("start", axis) if axis.real >= 0 else ("end", -axis)
        place = _placed(self._at(arm, _END + 3, beside), along)
        return f'<text {place} y="4" text-anchor="{anchor}" fill="{colour}">{_volume(flow)}</text>'

    def _name(self, arm: int) -> str:
        """It reads across the arm."""
        axis, name = self.axes[arm], self.arms[arm].name
        outward = 1 if axis.imag >= 0 else -1
        lines = textwrap.wrap(name, 23, max_lines=2, placeholder="…")
        top = 4 - _LINE * (len(lines) - 1) * (outward > 0)
        spans = "".join(
            f'<tspan x="0" y="{top + _LINE * row}">{escape(line)}</tspan>'
            for row, line in enumerate(lines)
        )
        place = _placed(axis * _NAME, -1j * axis * outward)
        colour = _colour(arm) if self.entering[arm] else "#59626b"
        return f'<text {place} font-weight="600" fill="{colour}">{spans}</text>'


def _colour(arm: int) -> str:
    return _COLOURS[arm % len(_COLOURS)]


def _volume(flow: float) -> str:
    return f"{flow:,.0f}" if flow >= 1 else f"{flow:.2f}"


def _xy(point: complex) -> str:
    return f"{point.real:.1f},{-point.imag:.1f}"


def _placed(point: complex, along: complex) -> str:
    angle = -math.degrees(cmath.phase(along))
    return f'transform="translate({_xy(point)}) rotate({angle:.0f})"'
