"""What OpenStreetMap's tags mean for a car: access, lanes, speed, priority and the driving side.

Extracts, graphs and GIS layers all take their rules from here. `key_use` is the list of the keys
that bear on traffic: each is applied, or counted as not applied.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from enum import IntEnum
from functools import lru_cache
from itertools import pairwise, zip_longest
from statistics import median_low
from typing import NamedTuple, TypeAlias, TypeVar

from tap.errors import shown
from tap.formats.context import ReadContext
from tap.formats.links.road_defaults import (
    DEFAULTS,
    HOV,
    OTHER,
    ROADS,
    ClassRule,
    RoadClass,
    road_classes,
    stated_classes,
)
from tap.model.units import METRES_PER_HOUR

Tags: TypeAlias = Mapping[str, str]
DIRECTIONS = ("forward", "backward")  # with the order of a way's nodes, and against it
CAR_KINDS = ("motorcar", "motor_vehicle", "vehicle")  # the most specific first
ACCESS_KEYS = (*CAR_KINDS, "access")
_EACH_WAY = ("", ":forward", ":backward")
_MAJOR_ROADS = ("motorway", "motorway_link", "trunk", "trunk_link", "primary")
_MAIN_ROADS = (*_MAJOR_ROADS, "primary_link", "secondary", "tertiary")
STRUCTURE_KEYS = ("bridge", "tunnel")
_ON_THE_GROUND = ("", "no", "none", "n", "false", "f", "0", "building_passage")


def _each_way(keys: Iterable[str]) -> frozenset[str]:
    return frozenset(key + suffix for key in keys for suffix in _EACH_WAY)


# --- Access: where the tags of a way or a node let a car drive, and in which direction.


class Access(IntEnum):
    OPEN = 0
    DESTINATION = 1  # no through traffic
    BARRED = 2


_VALUES = {
    Access.OPEN: "yes permissive designated official public discouraged unknown",
    Access.DESTINATION: "destination customers residents local visitors",
    Access.BARRED: "no private agricultural forestry delivery permit military emergency service "
    "license licence restricted official_use employees staff psv bus taxi hgv goods disabled",
}
_ACCESS = {value: access for access, values in _VALUES.items() for value in values.split()}
_PASSABLE = frozenset(
    {"no", "gate", "lift_gate", "swing_gate", "sliding_gate", "bump_gate", "hampshire_gate"}
    | {"toll_booth", "border_control", "checkpoint", "cattle_grid", "entrance", "sally_port"}
    | {"arch", "height_restrictor", "kerb", "spikes", "sliding_beam"}
)
_ON_A_FOOTPATH = ("kerb", "cycle_barrier", "kissing_gate", "stile", "turnstile")
# On a node with one of these, access tags speak of that feature and not of the road through it.
_FEATURE_KEYS = ("amenity", "shop", "tourism", "leisure", "public_transport", "railway", "crossing")
_STATE_KEYS = ("area", "impassable", "disused", "abandoned")
_ONE_WAY = {  # is each direction open?
    **dict.fromkeys(("yes", "true", "1"), (True, False)),
    **dict.fromkeys(("-1", "reverse"), (False, True)),
    **dict.fromkeys(("no", "false", "0", "alternating"), (True, True)),
    "reversible": (False, False),
}
_ONE_WAY_KEYS = (*(f"oneway:{kind}" for kind in CAR_KINDS), "oneway")

_METRES = {"": 1.0, "m": 1.0, "cm": 0.01, "ft": 0.3048, "'": 0.3048}
_TONNES = {"": 1.0, "t": 1.0, "kg": 0.001, "st": 0.907, "lt": 1.016, "lbs": 0.000454}
_CAR = {  # the least limit that lets a car pass
    **dict.fromkeys(("maxheight", "maxheight:physical"), (1.6, _METRES)),
    **dict.fromkeys(("maxwidth", "maxwidth:physical", "width", "est_width"), (1.8, _METRES)),
    "maxlength": (4.5, _METRES),
    **dict.fromkeys(("maxweight", "maxweightrating"), (1.5, _TONNES)),
    "maxaxleload": (0.8, _TONNES),
}
_SIZE_KEYS = _each_way(_CAR)
_MEASURE = re.compile(r"""(\d+(?:[.,]\d+)?)\s*([a-z']*)(?:\s*(\d+(?:\.\d+)?)\s*(?:"|''|in)?)?""")
_NO_SIZE_LIMIT = ("none", "no", "default", "below_default", "no_sign", "no_indications", "unsigned")


def parts(value: str) -> list[str]:
    """The values of a tag that lists several."""
    return [part for part in map(str.strip, value.lower().split(";")) if part]


def listed_words(value: str) -> list[str]:
    """As `parts`, for words, which some mappers join by commas."""
    return parts(value.replace(",", ";"))


def stated_access(tags: Tags, direction: str, unread: set[str]) -> tuple[Access, str] | None:
    """The access by the most specific tag, and that tag. Unknown values are added to `unread`.

    Of a list by lane the most open lane counts, unless some lane is left blank.
    """
    for kind in ACCESS_KEYS:
        for key in f"{kind}:lanes:{direction}", f"{kind}:{direction}", f"{kind}:lanes", kind:
            if key in tags and all(lanes := list(map(listed_words, tags[key].split("|")))):
                if known := [_ACCESS[word] for lane in lanes for word in lane if word in _ACCESS]:
                    return min(known), f"{key}={tags[key]}"
                unread.add(f"{key}={tags[key]}")
    return None


def way_access(tags: Tags, direction: str, unread: set[str]) -> tuple[Access, str]:
    """The access to a road, whether or not it is one-way, and the tag that decides it."""
    for key in _STATE_KEYS:
        if tags.get(key) == "yes":
            return Access.BARRED, f"{key}=yes"
    if tags.get("smoothness") == "impassable":
        return Access.BARRED, "smoothness=impassable"
    # A way's `width` is an estimate and no limit, so it only gets a warning.
    if limit := _too_small(tags, direction, unread, reads_width=False):
        return Access.BARRED, limit
    if stated := stated_access(tags, direction, unread):
        return stated
    if tags.get("service") in ("emergency_access", "bus"):
        return Access.BARRED, f"service={tags['service']}"
    return Access.OPEN, ""


def node_access(tags: Tags, road: str, unread: set[str]) -> tuple[Access, str]:
    """The access through a node on a road of this class, and the tag that decides it.

    Unless tags say more, gates are open and bollards are not. A node has no direction of its own,
    so the more open one counts.
    """
    if _is_beside_road(tags):
        return Access.OPEN, ""
    return min(_passage(tags, road, direction, unread) for direction in DIRECTIONS)


def _passage(tags: Tags, road: str, direction: str, unread: set[str]) -> tuple[Access, str]:
    if limit := _too_small(tags, direction, unread, "barrier" in tags):
        return Access.BARRED, limit
    if stated := stated_access(tags, direction, unread):
        return stated
    is_shut = tags.get("locked") == "yes" or (is_raised_kerb(tags) and road not in _MAIN_ROADS)
    if "barrier" in tags and (is_shut or not set(parts(tags["barrier"])) <= _PASSABLE):
        return Access.BARRED, f"barrier={tags['barrier']}"
    return Access.OPEN, ""


def _is_beside_road(tags: Tags) -> bool:
    """Do the node's tags speak of a path that crosses the road, or of a place beside it?"""
    is_crossing = tags.get("highway") == "crossing" or tags.get("crossing", "no") != "no"
    if tags.get("barrier", "no") != "no":
        return is_crossing and tags["barrier"] in _ON_A_FOOTPATH
    is_feature = any(tags.get(key, "no") not in ("no", "parking_entrance") for key in _FEATURE_KEYS)
    return is_crossing or is_feature or tags.get("highway") == "bus_stop"


def is_raised_kerb(tags: Tags) -> bool:
    """One that is not known to be a footpath's."""
    is_raised = (tags.get("barrier"), tags.get("kerb")) == ("kerb", "raised")
    return is_raised and not _is_beside_road(tags)


def _too_small(tags: Tags, direction: str, unread: set[str], reads_width: bool) -> str | None:
    """The limit of size or weight that no car meets, if there is one."""
    if _SIZE_KEYS.isdisjoint(tags):
        return None
    for base, (least, units) in _CAR.items():
        key = f"{base}:{direction}" if f"{base}:{direction}" in tags else base
        value, is_limit = tags.get(key, "").strip().lower(), base.startswith("max")
        if value and value not in _NO_SIZE_LIMIT and (is_limit or reads_width):
            sizes = [_size(part, units) for part in parts(value)]
            if not sizes or not all(sizes):
                unread.add(f"{key}={tags[key]}")
            elif min(sizes) < least:
                return f"{key}={tags[key]}"
    return None


def _size(text: str, units: Mapping[str, float]) -> float:
    """Such as 3.5, 7 t or 6'6". It is 0 if it cannot be read."""
    found = _MEASURE.fullmatch(text)
    if not found or found[2] not in units or (found[3] and found[2] not in ("'", "ft")):
        return 0.0
    number = re.sub(r",(?=\d{3}$)", "", found[1]).replace(",", ".")
    return (float(number) + float(found[3] or 0) / 12) * units[found[2]]


def open_directions(tags: Tags, unread: set[str]) -> tuple[bool, bool]:
    """By direction: do the one-way rules allow it? A reversible road has neither for certain."""
    for key in _ONE_WAY_KEYS:
        if value := tags.get(key, "").strip().lower():
            if value in _ONE_WAY:
                return _ONE_WAY[value]
            unread.add(f"{key}={tags[key]}")
    return True, not (tags.get("highway") == "motorway" or is_circle(tags))


def is_circle(tags: Tags) -> bool:
    return tags.get("junction") in ("roundabout", "circular")


def is_off_ground(tags: Tags) -> bool:
    """Is it a bridge or a tunnel, which no door opens onto?"""
    return any(tags.get(key, "").lower() not in _ON_THE_GROUND for key in STRUCTURE_KEYS)


WAY_ACCESS_KEYS = frozenset(
    {*_each_way([*ACCESS_KEYS, *(f"{kind}:lanes" for kind in ACCESS_KEYS)]), *_SIZE_KEYS}
    | {*_STATE_KEYS, "smoothness", "service", "highway"}
)

# --- Lanes: those that the tags of a way leave to cars.

_MOST_LANES = 50
_TRANSIT = ("psv", "bus", "taxi")
_LISTED = (*ACCESS_KEYS, *_TRANSIT, HOV, "bicycle")  # which have lists such as bus:lanes=|yes
_BUS_LANES = {  # by key and value: does the lane run against a one-way road?
    "busway": {"lane": False, "opposite_lane": True},
    "cycleway": {"share_busway": False, "opposite_share_busway": True},
}
_BUS_SIDES = ("", ":both", ":left", ":right")
_CONTRAFLOW_KEYS = ("oneway:bus", "oneway:psv", "bus:oneway", "psv:oneway")
_HOV_KEYS = _each_way((HOV, "hov:lanes", "lanes:hov")) | {"hov:minimum"}
_RESERVING_KEYS = frozenset(
    _each_way([*(f"{kind}:lanes" for kind in _LISTED), *(f"lanes:{kind}" for kind in _TRANSIT)])
    | {key + side for key in _BUS_LANES for side in _BUS_SIDES}
    | {*_HOV_KEYS, *_CONTRAFLOW_KEYS}
)
LANE_KEYS = frozenset({*_each_way(["lanes"]), "lanes:both_ways", *_RESERVING_KEYS})


class Lanes(NamedTuple):
    """Those for cars in one direction."""

    number: float | None  # None if the tags give no count; 0 if all are reserved for others
    is_unclear: bool = False  # some reserved lane could not be taken off


class _Marks(NamedTuple):
    """What the lists by lane say. They include cycle lanes, which `lanes` should not count."""

    listed: int = 0
    for_cars: int = 0
    reserved: int = 0  # for other motor vehicles

    def taken_from(self, lanes: float) -> float:
        return max(lanes - self.for_cars, 0) if self.listed >= lanes else self.reserved


class _LaneTags:
    """Mappers count reserved lanes (lanes:bus), list them (bus:lanes) or name a side (busway).

    A count or a list can close a direction. A side cannot, since many who use that scheme leave
    the bus lane out of `lanes`.
    """

    def __init__(self, tags: Tags, unread: set[str], keeps_left: bool, closes_hov: bool) -> None:
        self.tags, self.unread = tags, unread
        self.keeps_left, self.closes_hov = keeps_left, closes_hov
        self.reserves = not _RESERVING_KEYS.isdisjoint(tags)
        self.total = _count(tags, "lanes", unread)
        self.shared = max(self.total - _count(tags, "lanes:both_ways", unread), 0)

    def for_cars(self, direction: str, one_way: bool) -> Lanes:
        if self.closes_hov and self._is_for_hov(direction):
            return Lanes(0.0)
        opposite = DIRECTIONS[direction == DIRECTIONS[0]]
        return (self._one_way if one_way else self._two_way)(direction, opposite)

    def _one_way(self, direction: str, opposite: str) -> Lanes:
        against = max(
            self._stated(opposite),
            self._counted(f":{opposite}"),
            self._marks(f":{opposite}", 0).reserved,
            self._at_the_side(opposite, one_way=direction),
        )
        lanes = self._stated(direction) or (self.total and max(self.shared - against, 1))
        marks = self._marks(f":{direction}", lanes)
        marks = marks if marks.listed else self._marks("", lanes)
        lanes = lanes or marks.for_cars + marks.reserved
        certain = max(self._counted(f":{direction}"), marks.taken_from(lanes))
        anywhere = self._counted("") - against
        likely = max(anywhere, self._at_the_side(direction, one_way=direction))
        has_contraflow = any(self.tags.get(key) == "no" for key in _CONTRAFLOW_KEYS)
        if has_contraflow and not against and not self._stated(direction):
            left = _left(lanes, certain, likely)  # `lanes` may or may not count the buses' lane
            return left if likely or lanes < 2 else left._replace(is_unclear=True)
        return _left(lanes, max(certain, anywhere), likely)

    def _two_way(self, direction: str, opposite: str) -> Lanes:
        both = direction, opposite
        stated = [self._stated(each) for each in both]
        marks = [self._marks(f":{each}", n) for each, n in zip(both, stated, strict=True)]
        own, other = (n or m.for_cars + m.reserved for n, m in zip(stated, marks, strict=True))
        certain = [
            max(self._counted(f":{each}"), m.taken_from(n))
            for each, m, n in zip(both, marks, (own, other), strict=True)
        ]
        taken, facing = (max(n, self._at_the_side(d)) for d, n in zip(both, certain, strict=True))
        anywhere = max(self._counted(""), self._marks("", self.total).reserved)
        if anywhere >= self.total > 0:
            return Lanes(0.0)
        if not own and not other and 0 < self.total < 2 and not certain[0]:
            is_shared = self._is_single_track(opposite)
            return Lanes(self.total / 2 if is_shared else max(self.total, 1), taken + anywhere > 0)
        oncoming = other or max(self.shared / 2, certain[1])
        lanes = own or (self.total and max(self.shared - oncoming, 1))
        spare = max(anywhere - taken - facing, 0)
        if bool(taken) != bool(facing):  # the lanes of no stated direction are the other one's
            taken, facing = (taken, spare) if taken else (spare, facing)
        elif spare % 2 and (own or other) and 2 * lanes != self.shared:
            taken += spare // 2 + (lanes > (other or self.shared - lanes))
        else:
            taken, facing = taken + spare / 2, facing + spare / 2
        rest = self.shared - taken - facing
        if not own and not other and rest >= 2 and (self.shared % 2 or max(taken, facing) >= lanes):
            return Lanes(rest / 2)  # the odd lane is the reserved one
        return _left(lanes, certain[0], taken)

    def _is_single_track(self, opposite: str) -> bool:
        """Do cars meet in the one lane? A motorway's ramp that has one merely lacks `oneway`."""
        is_met = way_access(self.tags, opposite, set())[0] != Access.BARRED
        return is_met and self.tags.get("highway") != "motorway_link"

    def _stated(self, direction: str) -> float:
        return _count(self.tags, f"lanes:{direction}", self.unread)

    def _counted(self, suffix: str) -> float:
        if not self.reserves:
            return 0.0
        counts = (_count(self.tags, f"lanes:{kind}{suffix}", self.unread) for kind in _TRANSIT)
        return max(counts) + self.closes_hov * _count(self.tags, f"lanes:hov{suffix}", self.unread)

    def _marks(self, suffix: str, lanes: float) -> _Marks:
        """Lists that close no lane to cars say nothing. `lanes` is the count, or 0."""
        if not self.reserves:
            return _Marks()
        kinds = [kind for kind in _LISTED if f"{kind}:lanes{suffix}" in self.tags]
        lists = (self.tags[f"{kind}:lanes{suffix}"].lower().split("|") for kind in kinds)
        by_lane = [
            dict(zip(kinds, lane, strict=True)) for lane in zip_longest(*lists, fillvalue="")
        ]
        others = {*_TRANSIT, HOV} if self.closes_hov else {*_TRANSIT}
        closed = cycle_lanes = reserved = 0
        for lane in by_lane:
            users = {kind for kind, value in lane.items() if "designated" in listed_words(value)}
            access, tag = stated_access(lane, DIRECTIONS[0], set()) or (Access.OPEN, "access")
            admits_cars = access == Access.OPEN and not tag.startswith("access")
            is_closed = access == Access.BARRED or (bool(users & others) and not admits_cars)
            if "bicycle" in users and not users & others and (is_closed or len(by_lane) != lanes):
                cycle_lanes += 1
            else:
                reserved += is_closed
            closed += is_closed
        size = len(by_lane)
        return _Marks(size, size - cycle_lanes - reserved, reserved) if closed else _Marks()

    def _at_the_side(self, direction: str, one_way: str | None = None) -> float:
        """The lanes in this direction by the older schemes. `one_way` is the open direction."""
        if not self.reserves:
            return 0.0
        kerb = ":left" if self.keeps_left == (direction == DIRECTIONS[0]) else ":right"
        most = float(
            self.closes_hov and self.tags.get(HOV) == "lane" and one_way in (None, direction)
        )
        for key, values in _BUS_LANES.items():
            found = {side: values.get(self.tags.get(key + side, "")) for side in _BUS_SIDES}
            sides = {side for side, is_against in found.items() if is_against is not None}
            if one_way:
                sides = {side for side in sides if found[side] == (direction != one_way)}
                most = max(most, 2 if ":both" in sides else len(sides - {""}) or len(sides))
            elif sides & {":both", kerb} or (
                "" in sides and not (found[""] and direction == DIRECTIONS[0])
            ):
                most = max(most, 1)
        return most

    def _is_for_hov(self, direction: str) -> bool:
        """Is the whole direction so? What is said of single lanes comes first."""
        tags = self.tags
        if any(key in tags for key in _HOV_KEYS if "lanes" in key):
            return False
        value = tags.get(f"hov:{direction}") or tags.get(HOV) or tags.get("hov:minimum", "")
        return value in ("designated", "only") or value.rstrip("+").isdecimal()


def _left(lanes: float, certain: float, likely: float) -> Lanes:
    """The lanes less the reserved ones. Only those that are `certain` can leave none."""
    reserved = max(certain, likely)
    if not lanes:
        return Lanes(None, reserved > 0)
    if certain >= lanes:
        return Lanes(0.0)
    return Lanes(max(lanes - reserved, 1.0), lanes - reserved < 1)


def _count(tags: Tags, key: str, unread: set[str]) -> float:
    """The least of a tag's numbers, or 0."""
    if key not in tags:
        return 0.0
    counts = []
    for part in parts(tags[key].replace("|", ";")):
        if part.replace(".", "", 1).isdecimal() and float(part) <= _MOST_LANES:
            counts.append(float(part))
        else:
            unread.add(f"{key}={tags[key]}")
    return min(counts, default=0.0)


# --- Speed: the limit in the tags of a way, in km/h.

_MILE = 1.609344
_NUMBER = re.compile(r"(\d+(?:\.\d+)?)\s*(mph|knots|km/h|kmh|kph)?")
_UNITS = {"mph": _MILE, "knots": 1.852, "km/h": 1.0, "kmh": 1.0, "kph": 1.0}
_WORDS = {"none": 130.0, "walk": 7.0}  # 130 is the advised speed where Germany sets no limit
_FASTEST = 200.0  # a higher limit is a slip of the mapper's
_NO_FIXED_LIMIT = ("none", "signals", "variable", "unknown", "default", "implicit", "unposted")
_ZONE = re.compile(r"([a-z]{2})(?:-\w+)?:(?:zone:?)?(\d{1,3})")
_IN_MILES = ("gb", "uk", "us")
# These name the rule behind `maxspeed`, and stand in for it where it is missing.
_RULE_KEYS = ("maxspeed:type", "source:maxspeed", "zone:maxspeed", "zone:traffic")
_LIMIT_KEYS = (*(f"maxspeed:{kind}" for kind in CAR_KINDS), "maxspeed", "maxspeed:lanes")
SPEED_KEYS = _each_way((*_LIMIT_KEYS, *_RULE_KEYS))

# The general limits for cars: urban, rural and motorway. None is one that tap does not know.
_BY_COUNTRY: dict[str, tuple[int, int, int | None]] = {
    "at": (50, 100, 130),
    "be-bru": (30, 70, 120),
    "be-vlg": (50, 70, 120),
    "be-wal": (50, 90, 120),
    "bg": (50, 90, 140),
    "by": (60, 90, 110),
    "ch": (50, 80, 120),
    "cz": (50, 90, 130),
    "de": (50, 100, 130),
    "dk": (50, 80, 130),
    "ee": (50, 90, None),
    "es": (50, 90, 120),
    "fi": (50, 80, 120),
    "fr": (50, 80, 130),
    "gr": (50, 90, 130),
    "hr": (50, 90, 130),
    "hu": (50, 90, 130),
    "it": (50, 90, 130),
    "lt": (50, 90, 130),
    "nl": (50, 80, None),
    "no": (50, 80, 110),
    "pl": (50, 90, 140),
    "pt": (50, 90, 120),
    "ro": (50, 90, 130),
    "rs": (50, 80, 130),
    "ru": (60, 90, 110),
    "se": (50, 70, 110),
    "si": (50, 90, 130),
    "sk": (50, 90, 130),
    "tr": (50, 90, None),
    "ua": (50, 90, 130),
    "uz": (70, 100, 110),
    "za": (60, 100, None),
}
_IMPLICIT: dict[str, float] = {
    **{
        f"{country}:{road}": limit
        for country, limits in _BY_COUNTRY.items()
        for road, limit in zip(("urban", "rural", "motorway"), limits, strict=True)
        if limit
    },
    **{
        f"{country}:{road}": miles * _MILE
        for country in ("gb", "uk")
        for road, miles in (
            *(("urban", 30), ("nsl_restricted", 30), ("nsl_single", 60)),
            *(("nsl_dual", 70), ("motorway", 70)),
        )
    },
    **{
        f"{country}:living_street": 20
        for country in ("be", "bg", "by", "cz", "es", "hu", "pl", "ru", "sk", "ua")
    },
    **{f"{country}:bicycle_road": 30 for country in ("at", "de")},
    **{f"{country}:trunk": 100 for country in ("at", "ch", "fi", "nl", "pt", "ro", "rs")},
    **{f"{country}:trunk": 110 for country in ("cz", "gr", "hu", "it", "si", "ua")},
    "be:motorway": 120,
    "de:living_street": _WORDS["walk"],
}


def speed_limit(tags: Tags, direction: str, bare_unit: float, unread: set[str]) -> float | None:
    """None if the tags state none. `bare_unit` is the km/h in 1 of a number without a unit."""
    for key in _present(tags, _LIMIT_KEYS, direction):
        words = [word.strip() for word in re.split("[;|]", tags[key].lower())]
        limits = {word: _limit(word, bare_unit) for word in words if word}
        if tags.get("highway") not in _MAJOR_ROADS:  # there, mappers mean by it "no sign"
            limits.pop("none", None)
        if any(not limit and word not in _NO_FIXED_LIMIT for word, limit in limits.items()):
            unread.add(f"{key}={tags[key]}")
        if known := [limit for limit in limits.values() if limit]:
            return len(known) / sum(1 / limit for limit in known) if known[1:] else known[0]
    if tags.get("highway") in ("living_street", "service"):  # far slower than their town's limit
        return None
    implied = (_implicit(tags[key].lower()) for key in _present(tags, _RULE_KEYS, direction))
    return next(filter(None, implied), None)


def _present(tags: Tags, keys: Iterable[str], direction: str) -> list[str]:
    """Those of the keys that the tags have, each with the direction before its plain form."""
    return [key for base in keys for key in (f"{base}:{direction}", base) if key in tags]


def _limit(word: str, bare_unit: float) -> float | None:
    if number := _NUMBER.fullmatch(word):
        value = float(number[1]) * _UNITS.get(number[2], bare_unit)
        return value if 1 <= value <= _FASTEST else None
    return _WORDS.get(word) or _implicit(word)


def _implicit(word: str) -> float | None:
    if zone := _ZONE.fullmatch(word):
        return int(zone[2]) * (_MILE if zone[1] in _IN_MILES else 1.0)
    return _IMPLICIT.get(word)


# --- Priority: signals, and roads that have the right of way.

PRIORITY = "priority"  # the `control` of a priority road, and of a junction whose lights blink
STOPS, FOR_WALKERS, SELDOM_RED, BLINKS, METERS = "stops", "walkers", "seldom", "blinks", "meters"
_SIGNAL_KINDS = {
    STOPS: "signal signals traffic_lights traffic_signals yes secondary continuous_green "
    "bridge tunnel single_lane",
    METERS: "ramp_meter",
    BLINKS: "blinker blink_mode blinking flashing",
    FOR_WALKERS: "pedestrian_crossing pedestrian crossing crossing_only crossing_on_demand "
    "cyclist_crossing hawk",
    SELDOM_RED: "emergency tram_priority bus_priority train_priority level_crossing movable_bridge",
}


def signal_kind(tags: Tags, unread: set[str]) -> str:
    """What a node with `highway=traffic_signals` does. Of several kinds, the strictest counts."""
    values = {*listed_words(tags.get("traffic_signals", ""))}
    kinds = [kind for kind, own in _SIGNAL_KINDS.items() if values.intersection(own.split())]
    if values and not kinds:
        unread.add(f"traffic_signals={tags['traffic_signals']}")
    return kinds[0] if kinds else STOPS


def has_priority(tags: Tags, direction: str) -> bool:
    keys = _present(tags, ["priority_road"], direction)
    return bool(keys) and tags[keys[0]] in ("designated", "yes_unposted", "yes")


# --- The driving side.

_KEEP_LEFT = frozenset(
    "ag ai au bb bd bm bn bs bt bw cc ck cx cy dm fj fk gb gd gg gy hk id ie im in je jm jp ke ki "  # noqa: SIM905
    "kn ky lc lk ls mo ms mt mu mv mw my mz na nf np nr nu nz pg pk pn sb sc sg sh sr sz tc th tk "
    "tl to tt tv tz ug uk vc vg vi ws za zm zw".split()
)
_COUNTRY = re.compile(r"([a-z]{2})(?:-\w+)?:")
_EXCEPTIONS = 0.2  # `driving_side` on a smaller share of the ways marks exceptions to the rule
_SENSES = {"clockwise": "left", "anticlockwise": "right", "counterclockwise": "right"}
_Node = TypeVar("_Node", bound=Hashable)


def _side_votes(ways: Iterable[tuple[Tags, int]], nodes: Iterable[Tags]) -> Counter[str]:
    """By side: the ways and the mini-roundabouts that speak for it."""
    votes, stated, total = Counter[str](), Counter[str](), 0
    for tags, count in ways:
        total += count
        stated[tags.get("driving_side", "")] += count
        codes = (_COUNTRY.match(tags[key].lower()) for key in sorted(SPEED_KEYS & tags.keys()))
        if code := next(filter(None, codes), None):
            votes["left" if code[1] in _KEEP_LEFT else "right"] += count
    votes.update({side: n for side, n in stated.items() if n >= _EXCEPTIONS * total})
    circles = (tags for tags in nodes if tags.get("highway") == "mini_roundabout")
    votes.update(_SENSES.get(tags.get("direction", ""), "") for tags in circles)
    return votes


def ring_sides(
    onward: Mapping[_Node, _Node], point: Callable[[_Node], tuple[float, float]]
) -> Iterator[str]:
    """The side that each whole roundabout implies. `onward` has the next node round the rings."""
    left = dict(onward)
    while left:
        ring = list(left.popitem())
        while ring[-1] in left:
            ring.append(left.pop(ring[-1]))
        x, y = point(ring[0])
        points = [(east - x, north - y) for east, north in map(point, ring)]
        area = sum(a[0] * b[1] - b[0] * a[1] for a, b in pairwise(points))
        if ring[0] == ring[-1] and abs(area) > 0:
            yield "left" if area < 0 else "right"


# --- The keys that bear on access, lanes, speed or priority, and what becomes of each.

APPLIED, CONDITIONAL = "applied", "conditional tags"
_TOLLS, _HOURS, _FOR_OTHERS = (
    "tolls on ways",
    "opening hours and seasons",
    "rules for other vehicles",
)
_ACCESS_TAG_KEYS = _each_way(ACCESS_KEYS)
WAY_KEYS = frozenset(
    {*WAY_ACCESS_KEYS, *_ONE_WAY_KEYS, *LANE_KEYS, *SPEED_KEYS, *STRUCTURE_KEYS}
    | {"junction", "driving_side"}
    | _each_way(["priority_road"])
)
_NODE_KEYS = frozenset(
    {*_ACCESS_TAG_KEYS, *_SIZE_KEYS, *_FEATURE_KEYS, "barrier", "locked", "kerb"}
    | {"highway", "traffic_signals", "crossing:signals", "stop", "direction"}
    | {f"{kind}:direction" for kind in ("traffic_signals", "stop", "give_way")}
)
_NOT_APPLIED = {  # each key stands for its subkeys too
    _TOLLS: "toll charge",
    _HOURS: "opening_hours hour_on day_on date_on seasonal winter_road ice_road",
    "fords": "ford flood_prone",
    "turn lanes": "turn change centre_turn_lane lane:starts",
    "narrow roads": "narrow passing_places lane_markings priority width:lanes width:carriageway",
    "bans on overtaking or crossing the road": "overtaking divider",
    "rough surfaces": "surface tracktype 4wd_only",
    "traffic calming": "traffic_calming living_street bicycle_road cyclestreet",
    "gradients and hazards": "incline hazard",
    "trams in the road": "embedded_rails tram",
    "advised, variable and least speeds": "maxspeed:advisory maxspeed:practical maxspeed:variable "
    "minspeed motorroad expressway",
    "signs that only name a rule": "traffic_sign highway:give_way give_way junction_priority",
    "signal timings and turns on red": "traffic_signals:cycle traffic_signals:green_per_cycle "
    "traffic_signals:turn red_turn",
    _FOR_OTHERS: "hgv goods hazmat trailer caravan motorhome agricultural motorcycle psv bus taxi "
    "coach tourist_bus maxbogieload",
}
_UNAPPLIED_AS = {key: what for what, keys in _NOT_APPLIED.items() for key in keys.split()}
_WARNED = (CONDITIONAL, _TOLLS, _HOURS, "fords")  # the others have a slight effect
# Any other subkey of these is counted under its own name.
_FAMILIES = frozenset(
    {*ACCESS_KEYS, *(key for key in _CAR if key.startswith("max")), "lanes", "maxspeed", "oneway"}
    | {"busway", HOV, "priority_road", "driving_side"}
)
_NOT_OF_CARS = frozenset(  # words of keys
    {"bicycle", "foot", "horse", "moped", "mofa", "emergency", "source", "note", "signed"}
    | {"check_date", "description", "fixme"}
)
_NO_EFFECT = ("no", "none", "asphalt", "paved", "concrete")
_OF_LARGE_VEHICLES = re.compile(r"(max)?(weight|weightrating|length|width|height|axleload)\s*>")
# A node that has none of these has no effect on traffic.
TELLING_NODE_KEYS = (
    *sorted(_NODE_KEYS - {*_FEATURE_KEYS, "direction", "kerb", "width", "est_width"}),
    *(f"{key}:conditional" for key in ACCESS_KEYS),
    *("crossing", "railway", "maxspeed", "toll", "ford", "traffic_calming", "traffic_sign"),
    *("hazard", "hgv", "highway:give_way", "junction_priority", "lane:starts"),
)


@lru_cache(maxsize=10_000)
def key_use(key: str, on_node: bool = False) -> str | None:
    """APPLIED, or the name under which it is counted as not applied. None if it has no bearing."""
    applied, words = _NODE_KEYS if on_node else WAY_KEYS, key.split(":")
    if key in applied:
        return APPLIED
    if _NOT_OF_CARS.intersection(words):
        return None
    if words[-1] == "conditional" and (base := ":".join(words[:-1])) in applied:
        return _FOR_OTHERS if base in _SIZE_KEYS else CONDITIONAL
    for size in range(len(words), 0, -1):
        if what := _UNAPPLIED_AS.get(":".join(words[:size])):
            return what
    if words[0] not in _FAMILIES:
        return None
    if any(_UNAPPLIED_AS.get(word) == _FOR_OTHERS for word in words):
        return _FOR_OTHERS
    return CONDITIONAL if words[-1] == "conditional" else f"`{key}`"


def holds_for_cars(conditional: str) -> bool:
    """Of the value of a conditional tag. A rule for heavy or long vehicles does not."""
    return any(
        not _OF_LARGE_VEHICLES.search(condition) or " or " in condition
        for condition in conditional.lower().split("@")[1:] or [conditional]
    )


def _not_applied(tags: Tags, on_node: bool) -> set[str]:
    found = set()
    for key, value in tags.items():
        what = key_use(key, on_node)
        if what == CONDITIONAL:
            found.add(what if holds_for_cars(value) else _FOR_OTHERS)
        elif what == APPLIED and key in _SIZE_KEYS and key.startswith("max"):
            found.add(_FOR_OTHERS)  # a limit that cars meet
        elif what == _TOLLS and not key.startswith(("toll:lanes", "toll:cond", "toll:motor")):
            is_for_cars = key in ("toll", "toll:forward", "toll:backward", "charge")
            found |= {what if is_for_cars else _FOR_OTHERS} if value != "no" else set()
        elif what == _HOURS and (value == "24/7" or (on_node and "barrier" not in tags)):
            continue
        elif what and what != APPLIED and (what == _FOR_OTHERS or value not in _NO_EFFECT):
            found.add(what)
    return found


# --- The rules as the options set them, the road classes that fill gaps, and the notes.

UNITS = {"time": "min", "length": "km", "speed": "km/h"}
_FEWEST_TAGGED = 5  # links of a class, and one in a hundred, that can speak against its default
_CLEARLY = {"lanes": 1.0, "speed": 1.2}  # the ratio beyond which a tag and a default differ


class TagRules:
    """The rules for one input. Call `find_side` before the lanes are read."""

    def __init__(self, context: ReadContext, stated: Mapping[str, ClassRule] | None = None) -> None:
        """`stated` are the user's road classes, where the link builder is to apply them."""
        self.context, self.classes = context, road_classes(context) if stated is None else DEFAULTS
        self.stated = stated_classes(context)[0] if stated is None else stated
        self.closes_hov = self.stated[HOV].closed if HOV in self.stated else None
        self.roads = {*ROADS, *self.classes} - {OTHER}
        self.speed_unit = METRES_PER_HOUR[context.use("speed_unit") or "km/h"] / 1000
        self.driving_side, self._votes = context.driving_side, Counter[str]()
        self.defaults: dict[str, Counter[str]] = {key: Counter() for key in RoadClass._fields}
        # By key and class: the tagged value of each link, or 0.
        self.tagged: dict[tuple[str, str], list[float]] = defaultdict(list)
        self.unread: Counter[str] = Counter()  # by tag
        self.unapplied: Counter[str] = Counter()  # by what could change the flows
        self.slight: Counter[str] = Counter()  # by what could change them a little
        self.hov_ways = 0
        self.leading_off = 0  # the only_ restrictions onto a way that is no road of the extract

    def find_side(
        self, ways: Iterable[tuple[Tags, int]], nodes: Iterable[Tags], rings: Iterable[str]
    ) -> None:
        """By a vote, unless an option states it. `ways` has the number of ways with those tags."""
        if not self.driving_side:
            self._votes = _side_votes(ways, nodes) + Counter(rings)
            self.driving_side = "left" if self._votes["left"] > self._votes["right"] else None

    @property
    def settings(self) -> dict[str, str]:
        return {"driving_side": self.driving_side} if self.driving_side else {}

    def lanes(self, tags: Tags, direction: str, one_way: bool, unread: set[str]) -> float | None:
        """For cars in one direction: None without a count, and 0 if all are reserved."""
        found = self._lane_tags(tags, unread, bool(self.closes_hov)).for_cars(direction, one_way)
        return 0.5 if found.number is None and tags.get("oneway") == "alternating" else found.number

    def of(self, kind: str) -> RoadClass:
        return self.classes.get(kind, self.classes[OTHER])

    def default(self, kind: str, key: str, links: int = 1) -> float:
        """A value of the road class, noting that so many links take it."""
        self.defaults[key][kind] += links
        return float(getattr(self.of(kind), key))

    def note_way(self, tags: Tags, driven: list[str], one_way: bool, count: int = 1) -> None:
        """Count what is not applied, on so many ways that cars drive in these directions."""
        found = _not_applied(tags, on_node=False)
        if not driven:  # only a condition could open it
            self._note(found & {CONDITIONAL}, count)
            return
        if tags.get("smoothness", "").endswith(("bad", "horrible")):
            found.add("rough surfaces")
        width = _size(tags.get("width") or tags.get("est_width", ""), _METRES)
        if 0 < width < _CAR["width"][0]:
            self.unapplied["ways whose `width` is less than a car's"] += count
        elif 0 < width < 4.0 and not one_way:
            found.add("narrow roads")
        self._note(found, count)
        if tags.get("driving_side") in {"left", "right", "opposite"} - {
            self.driving_side or "right"
        }:
            self.unapplied["ways on which traffic keeps to the other side"] += count
        if not _RESERVING_KEYS.isdisjoint(tags):
            opened, closed = (
                [self._lane_tags(tags, set(), hov).for_cars(each, one_way) for each in driven]
                for hov in (False, True)
            )
            self.hov_ways += count * (opened != closed)
            if any(lanes.is_unclear for lanes in (closed if self.closes_hov else opened)):
                self.unapplied["reserved lanes that do not fit the count in `lanes`"] += count

    def note_node(self, tags: Tags, count: int = 1) -> None:
        found = _not_applied(tags, on_node=True)
        if _is_beside_road(tags):
            found -= {CONDITIONAL, _HOURS}
            if "barrier" in tags or not _ACCESS_TAG_KEYS.isdisjoint(tags):
                found.add("kerbs and access tags of crossings and places")
        elif len({_passage(tags, "", each, set())[0] for each in DIRECTIONS}) > 1:
            self.unapplied["access through a node in one direction only"] += count
        if tags.get("railway") in ("level_crossing", "tram_level_crossing"):
            found.add("level crossings")
        elif tags.get("highway") == "crossing":
            found.add("pedestrian crossings")
        if tags.get("barrier") in ("toll_booth", "border_control", "checkpoint"):
            found.add("stops at toll booths and borders")
        self._note(found, count)

    def take_notes(self, source: str) -> None:
        context = self.context
        for key, counts in self.defaults.items():
            if counts := +counts:
                listed = ", ".join(
                    f"{kind} {getattr(self.of(kind), key):g} ({count:,})"
                    for kind, count in _most_common(counts, 20)
                )
                note = f"{counts.total():,} links take the {key} of their road class: {listed}."
                context.assume(source, note)
        if unread := +self.unread:
            listed = ", ".join(shown(tag) for tag, _ in _most_common(unread, 5))
            context.warn(
                source, f"tags of unknown meaning are ignored ({unread.total():,}): {listed}."
            )
        if unapplied := +self.unapplied:
            context.warn(source, f"not applied: {_counts(unapplied)}.")
        if slight := +self.slight:
            context.assume(source, f"not applied, as of slight effect on cars: {_counts(slight)}.")
        if self.hov_ways and self.closes_hov is None:
            context.warn(
                source,
                f"roads and lanes for high-occupancy vehicles (HOV) are open to all cars "
                f"({self.hov_ways:,}). In a file for --road-classes, `{HOV}: {{closed: true}}` "
                "closes them, and `false` confirms this.",
            )
        self._note_side(source)
        self._note_contradictions(source)
        if self.leading_off:
            context.assume(
                source,
                f"some turn restrictions ({self.leading_off:,}) allow only a way that is no road "
                "of this extract, so cars cannot go on there.",
            )

    def _lane_tags(self, tags: Tags, unread: set[str], closes_hov: bool) -> _LaneTags:
        return _LaneTags(tags, unread, self.driving_side == "left", closes_hov)

    def _note(self, found: set[str], count: int) -> None:
        for what in found:
            (self.unapplied if what in _WARNED else self.slight)[what] += count

    def _note_side(self, source: str) -> None:
        left, right = self._votes["left"], self._votes["right"]
        note = (
            f"tags and roundabouts show traffic on the left in {left:,} places and on the right in "
            f"{right:,}, so it keeps {self.driving_side or 'right'}. --driving-side overrules that."
        )
        if min(left, right) > _EXCEPTIONS * (left + right):
            self.context.warn(source, note)
        elif left > right:
            self.context.assume(source, note)

    def _note_contradictions(self, source: str) -> None:
        """Where most links of a class take a default, and two thirds of the others differ alike."""
        facts, changes = [], defaultdict(list)
        for (key, kind), of_links in sorted(self.tagged.items()):
            values = list(filter(None, of_links))
            usual, takers = getattr(self.of(kind), key), len(of_links) - len(values)
            is_stated = kind in self.stated and getattr(self.stated[kind], key) is not None
            if is_stated or not max(_FEWEST_TAGGED, takers / 100) <= len(values) <= takers:
                continue
            # A single track is tagged because it is the exception.
            ratios = [max(value, 1) / usual for value in values]
            above = sum(ratio > _CLEARLY[key] for ratio in ratios)
            below = sum(ratio < 1 / _CLEARLY[key] for ratio in ratios)
            if 3 * max(above, below) >= 2 * len(values):
                facts.append(
                    f"{takers:,} {kind} links take the {key} {usual:g}, though "
                    f"{max(above, below):,} of the {len(values):,} with a tag have "
                    f"{'more' if above > below else 'less' if key == 'speed' else 'fewer'}"
                )
                changes[kind].append(f"{key}: {max(median_low(values), 1):.3g}")
        if facts:
            lines = " and ".join(f"`{kind}: {{{', '.join(own)}}}`" for kind, own in changes.items())
            self.context.warn(
                source,
                f"the map's own tags speak against a default: {'; '.join(facts)}. To follow the "
                f"tags, write {lines} in a file for --road-classes, or under `road_classes`.",
            )


def _counts(counts: Counter[str]) -> str:
    return ", ".join(f"{what} ({count:,})" for what, count in sorted(counts.items()))


def _most_common(counts: Counter[str], most: int) -> list[tuple[str, int]]:
    return sorted(counts.items(), key=lambda item: (-item[1], item[0]))[:most]
