"""What OpenStreetMap's tags mean for a car: access, direction, lanes and speed."""

import re
from collections import Counter
from collections.abc import Mapping
from enum import IntEnum
from typing import TypeAlias

from tap.errors import shown
from tap.formats.context import ReadContext
from tap.formats.links.road_defaults import OTHER, ROADS, RoadClass, road_classes
from tap.model.units import METRES_PER_HOUR

# --- Where the tags of a way or a barrier let a car drive, and in which direction.

Tags: TypeAlias = Mapping[str, str]
DIRECTIONS = ("forward", "backward")  # with the order of a way's nodes, and against it
CAR_KINDS = ("motorcar", "motor_vehicle", "vehicle")  # the most specific first
ACCESS_KEYS = (*CAR_KINDS, "access")
STRUCTURE_KEYS = ("bridge", "tunnel")
_ON_THE_GROUND = ("", "no", "none", "n", "false", "f", "0", "building_passage")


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
_ONE_WAY = {  # is each direction open?
    **dict.fromkeys(("yes", "true", "1"), (True, False)),
    **dict.fromkeys(("-1", "reverse"), (False, True)),
    **dict.fromkeys(("no", "false", "0", "alternating"), (True, True)),
    "reversible": (False, False),
}
_ONE_WAY_KEYS = (*(f"oneway:{kind}" for kind in CAR_KINDS), "oneway")
_CONDITIONAL = re.compile(
    r"(motorcar|motor_vehicle|vehicle|access|oneway|maxspeed|lanes|restriction)"
    r"(:(motorcar|motor_vehicle|vehicle|lanes|forward|backward))*:conditional"
)
_OF_LARGE_VEHICLES = re.compile(r"(max)?(weight|weightrating|length|width|height|axleload)\s*>")


def parts(value: str) -> list[str]:
    """The values of a tag that lists several."""
    return [part for part in map(str.strip, value.lower().split(";")) if part]


def listed_words(value: str) -> list[str]:
    """As `parts`, for words, which some mappers join by commas."""
    return parts(value.replace(",", ";"))


def stated_access(tags: Tags, direction: str, unread: set[str]) -> tuple[Access, str] | None:
    """The access by the most specific tag, and that tag. Unknown values are added to `unread`."""
    for kind in ACCESS_KEYS:
        for key in f"{kind}:{direction}", kind:
            if values := listed_words(tags.get(key, "")):
                if known := [_ACCESS[value] for value in values if value in _ACCESS]:
                    return min(known), f"{key}={tags[key]}"
                unread.add(f"{key}={tags[key]}")
    return None


def way_access(tags: Tags, direction: str, unread: set[str]) -> tuple[Access, str]:
    """The access to a road, whether or not it is one-way, and the tag that decides it."""
    for key in "area", "impassable", "disused", "abandoned":
        if tags.get(key) == "yes":
            return Access.BARRED, f"{key}=yes"
    if tags.get("smoothness") == "impassable":
        return Access.BARRED, "smoothness=impassable"
    if stated := stated_access(tags, direction, unread):
        return stated
    if tags.get("service") in ("emergency_access", "bus"):
        return Access.BARRED, f"service={tags['service']}"
    return Access.OPEN, ""


def barrier_access(tags: Tags, unread: set[str]) -> Access:
    """The access through a node. Unless tags say more, gates are open and bollards are not."""
    if "barrier" not in tags:
        return Access.OPEN
    if stated := stated_access(tags, DIRECTIONS[0], unread):
        return stated[0]
    is_shut = tags.get("locked") == "yes" or (tags["barrier"], tags.get("kerb")) == (
        "kerb",
        "raised",
    )
    passable = set(parts(tags["barrier"])) <= _PASSABLE and not is_shut
    return Access.OPEN if passable else Access.BARRED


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


def has_conditions(tags: Tags) -> bool:
    """Does some rule for cars hold only at times? One for heavy or long vehicles is none."""
    return any(
        not _OF_LARGE_VEHICLES.search(condition) or " or " in condition
        for key, value in tags.items()
        if _CONDITIONAL.fullmatch(key)
        for condition in value.lower().split("@")[1:] or [value]
    )


# --- The lanes that the tags of a way give to cars.

_MOST_LANES = 50
_BUSES = ("psv", "bus")
LANE_KEYS = ("lanes", *(f"{kind}:lanes" for kind in (*ACCESS_KEYS, *_BUSES)))


def car_lanes(tags: Tags, direction: str, one_way: bool, unread: set[str]) -> float | None:
    """In one direction, without bus lanes, and at least 1. None if the tags give no count."""
    opposite = DIRECTIONS[direction == DIRECTIONS[0]]
    lanes = _count(tags, f"lanes:{direction}", unread)
    if not lanes:
        total, other = (_count(tags, key, unread) for key in ("lanes", f"lanes:{opposite}"))
        if not total:
            return None
        total -= _count(tags, "lanes:both_ways", unread)
        lanes = total - other if other or one_way else total / 2
    reserved = _reserved(tags, f":{direction}", unread)
    if not reserved and not _reserved(tags, f":{opposite}", unread):
        reserved = _reserved(tags, "", unread) / (1 if one_way else 2)
    return max(lanes - reserved, 1.0)


def _reserved(tags: Tags, suffix: str, unread: set[str]) -> float:
    """The lanes closed to cars, which mappers count, or mark one by one, or both."""

    def marked(kind: str, value: str) -> int:
        return tags.get(f"{kind}:lanes{suffix}", "").split("|").count(value)

    closed = next((marked(k, "no") for k in ACCESS_KEYS if f"{k}:lanes{suffix}" in tags), 0)
    # A list by lane includes the cycle lanes, which `lanes` does not count.
    return max(
        closed - marked("bicycle", "designated"),
        *(marked(kind, "designated") for kind in _BUSES),
        *(_count(tags, f"lanes:{kind}{suffix}", unread) for kind in _BUSES),
    )


def _count(tags: Tags, key: str, unread: set[str]) -> float:
    """The least of a tag's numbers, or 0."""
    counts = []
    for part in parts(tags.get(key, "").replace("|", ";")):
        if part.replace(".", "", 1).isdecimal() and float(part) <= _MOST_LANES:
            counts.append(float(part))
        else:
            unread.add(f"{key}={tags[key]}")
    return min(counts, default=0.0)


# --- The speed limit in the tags of a way, in km/h.

_MILE = 1.609344
_NUMBER = re.compile(r"(\d+(?:\.\d+)?)\s*(mph|knots|km/h|kmh|kph)?")
_UNITS = {"mph": _MILE, "knots": 1.852, "km/h": 1.0, "kmh": 1.0, "kph": 1.0}
_WORDS = {"none": 130.0, "walk": 7.0}  # 130 is the advised speed where Germany sets no limit
_NO_FIXED_LIMIT = ("signals", "variable", "unknown", "default", "implicit", "unposted")
_ZONE = re.compile(r"([a-z]{2})(?:-\w+)?:(?:zone:?)?(\d{1,3})")
_IN_MILES = ("gb", "uk", "us")
# These name the rule behind `maxspeed`, and stand in for it where it is missing.
_RULE_KEYS = ("maxspeed:type", "source:maxspeed", "zone:maxspeed", "zone:traffic")
SPEED_KEYS = ("maxspeed", *_RULE_KEYS)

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
    for key in "maxspeed:motorcar", f"maxspeed:{direction}", "maxspeed":
        words = [word.strip() for word in re.split("[;|]", tags.get(key, "").lower())]
        limits = {word: _limit(word, bare_unit) for word in words if word}
        if any(not limit and word not in _NO_FIXED_LIMIT for word, limit in limits.items()):
            unread.add(f"{key}={tags[key]}")
        if known := [limit for limit in limits.values() if limit]:
            return len(known) / sum(1 / limit for limit in known) if known[1:] else known[0]
    if tags.get("highway") in ("living_street", "service"):  # far slower than their town's limit
        return None
    return next(filter(None, (_implicit(tags.get(key, "").lower()) for key in _RULE_KEYS)), None)


def _limit(word: str, bare_unit: float) -> float | None:
    if number := _NUMBER.fullmatch(word):
        value = float(number[1])
        return value * _UNITS.get(number[2], bare_unit) if 1 <= value < 1000 else None
    return _WORDS.get(word) or _implicit(word)


def _implicit(word: str) -> float | None:
    if zone := _ZONE.fullmatch(word):
        return int(zone[2]) * (_MILE if zone[1] in _IN_MILES else 1.0)
    return _IMPLICIT.get(word)


# --- What extracts and graphs share: the road classes that fill gaps in the tags, and the notes.

UNITS = {"time": "min", "length": "km", "speed": "km/h"}


class TagRules:
    def __init__(self, context: ReadContext) -> None:
        self.context, self.classes = context, road_classes(context)
        self.roads = {*ROADS, *self.classes} - {OTHER}
        self.speed_unit = METRES_PER_HOUR[context.use("speed_unit") or "km/h"] / 1000
        self.defaults: dict[str, Counter[str]] = {key: Counter() for key in RoadClass._fields}
        self.unread: Counter[str] = Counter()  # by tag
        self.unapplied: Counter[str] = Counter()  # by what could change the flows
        self.leading_off = 0  # the only_ restrictions onto a way that is no road of the extract

    def of(self, kind: str) -> RoadClass:
        return self.classes.get(kind, self.classes[OTHER])

    def default(self, kind: str, key: str, links: int = 1) -> float:
        """A value of the road class, noting that so many links take it."""
        self.defaults[key][kind] += links
        return float(getattr(self.of(kind), key))

    def take_notes(self, source: str) -> None:
        for key, counts in self.defaults.items():
            if counts := +counts:
                listed = ", ".join(
                    f"{kind} {getattr(self.of(kind), key):g} ({count:,})"
                    for kind, count in _most_common(counts, 20)
                )
                note = f"{counts.total():,} links take the {key} of their road class: {listed}."
                self.context.assume(source, note)
        if unread := +self.unread:
            listed = ", ".join(shown(tag) for tag, _ in _most_common(unread, 5))
            self.context.warn(
                source, f"tags of unknown meaning are ignored ({unread.total():,}): {listed}."
            )
        if unapplied := +self.unapplied:
            listed = ", ".join(f"{what} ({count:,})" for what, count in sorted(unapplied.items()))
            self.context.warn(source, f"not applied: {listed}.")
        if self.leading_off:
            self.context.assume(
                source,
                f"some turn restrictions ({self.leading_off:,}) allow only a way that is no road "
                "of this extract, so cars cannot go on there.",
            )


def _most_common(counts: Counter[str], most: int) -> list[tuple[str, int]]:
    return sorted(counts.items(), key=lambda item: (-item[1], item[0]))[:most]
