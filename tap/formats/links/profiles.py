"""How each format means its links, where the formats differ.

One builder makes the links of tables, layers, GMNS and graphs. Stored files must keep their
meaning, so whatever it does differently for one of them is stated here.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from tap.formats.context import ReadContext
from tap.formats.links.road_defaults import DEFAULTS, NOT_FOR_CARS, OTHER, ClassRule
from tap.formats.table.cells import MISSING
from tap.formats.table.columns import TableSetup

BOTH, AB, BA = 0, 1, -1  # the ways that a row may be driven

_rule = ClassRule.model_construct
_CONNECTOR = "centroid_connector"  # AequilibraE's type, which stands for many streets at once
_OSM_CLASSES = {
    name: _rule(speed=own.speed, lanes=own.lanes, lane_capacity=own.lane_capacity)
    for name, own in DEFAULTS.items()
}
GMNS_CLASSES = _OSM_CLASSES | {_CONNECTOR: _rule(speed=30, lanes=1, lane_capacity=100_000)}
_REMEDIES = {
    "reverse row": "In YAML, `direction: one_way` or `as_stated` settles it.",
    "unit": "--{quantity}-unit {unit}, or `{quantity}_unit: {unit}` in YAML",
    "free_flow_time": "Give it one, or a `length` and a `speed` above 0. `road_classes` can give "
    "`speed` by type.",
    "capacity": "Give it one above 0. `road_classes` can give `lanes` and `lane_capacity`, or "
    "`capacity`, by type.",
    "no column": " Or name its column, as in columns: {{{key}: NAME}}.",
}


@dataclass(frozen=True)
class LinkProfile:
    """The defaults are the conventions of a table."""

    remedies: Mapping[str, str] = field(default_factory=lambda: _REMEDIES)

    # Directions.
    blank_direction: int = BOTH  # of an empty cell under `directed` or `oneway`
    blank_words: frozenset[str] = frozenset()  # that count as an empty cell there
    only_yes_or_no: bool = False  # else -1 or BA there reverses a row; some tools write -1 for true
    refuses_unknown_direction: bool = False  # else every row is one-way, with a warning
    guesses_direction: bool = False  # from the lines, without a column; else rows are one-way
    same_length: float = 0.01  # the share by which a row and its reverse row may differ
    rivals: int = 10  # of the rows that run back, so many may be a row's reverse
    pairs_by_id: bool = False  # the reverse row has the same id, or else is open or closed alike

    # Ids.
    renumbers_repeats: bool = False  # else two roads with one id are refused
    labels_two_way_rows: bool = True  # with `source_id`

    # Units.
    usual_length: str | None = None  # the unit of lengths that nothing states
    usual_in: str | None = None  # the tool that is known to have that unit
    kmh_beside: tuple[str, ...] = ("m", "km", "yd")  # beside other lengths, bare speeds are mph
    scales_first: bool = False  # the order of arithmetic, which the last bit of a time shows

    # Defaults by road class.
    own_classes: Mapping[str, ClassRule] = field(default_factory=dict)  # that the input holds
    usual_classes: Mapping[str, ClassRule] = field(default_factory=dict)  # tap's guesses
    warns_of_usual: bool = True
    other_is_the_rest: bool = False  # `other` serves only types without a class; else all
    refuses_bare_speeds: bool = True  # those of classes beside links in mph; else they are km/h
    zero_is_missing: bool = True  # of a speed or capacity
    blank_lanes: float = float("nan")  # by which to multiply a capacity per lane


TABLE = LinkProfile()
LAYER = LinkProfile(
    refuses_unknown_direction=True,
    guesses_direction=True,
    renumbers_repeats=True,  # splitting a line copies its id
    usual_classes={name: rule for name, rule in _OSM_CLASSES.items() if name != OTHER}
    | dict.fromkeys(NOT_FOR_CARS, _rule(closed=True))
    | {_CONNECTOR: _rule(speed=30, capacity=100_000)},
)
# Its dialects change the units, and ask for `GMNS_CLASSES`.
GMNS = LinkProfile(
    remedies=_REMEDIES
    | {
        "reverse row": "Set `directed` to true to confirm it; for two roads, give each direction "
        "its own row.",
        "free_flow_time": "Give `length` and a `free_speed` above 0, or `vdf_fftt`. If this is no "
        "GMNS, give link.csv another name.",
        "capacity": "Give `capacity` per lane and `lanes`, both above 0, or values for its "
        "`facility_type` with --road-classes.",
        "no column": "",
    },
    blank_direction=AB,
    blank_words=MISSING - {"none"},
    only_yes_or_no=True,
    refuses_unknown_direction=True,
    same_length=0.02,
    rivals=20,
    pairs_by_id=True,
    labels_two_way_rows=False,
    usual_length="mi",
    kmh_beside=("m", "km"),
    scales_first=True,
    other_is_the_rest=True,
    refuses_bare_speeds=False,
    zero_is_missing=False,
    blank_lanes=1.0,
)
# A graph is directed or undirected as a whole.
GRAPH = LinkProfile(
    remedies=_REMEDIES
    | {
        "unit": "--{quantity}-unit {unit}, or {{'{quantity}': '{unit}'}} as graph.graph['units']",
        "no column": "",
    },
    labels_two_way_rows=False,
    zero_is_missing=False,
)
# With the tags of OpenStreetMap, it has the defaults of an extract.
TAGGED_GRAPH = replace(
    GRAPH,
    scales_first=True,
    usual_classes=_OSM_CLASSES,
    warns_of_usual=False,
    other_is_the_rest=True,
)


class LinkSource(NamedTuple):
    """The input that is being read, as every step of the builder needs it."""

    profile: LinkProfile
    context: ReadContext
    name: str
    place: Callable[[int], str]  # of a row
    setup: TableSetup = TableSetup()

    def assume(self, note: str) -> None:
        self.context.assume(self.name, note)

    def warn(self, note: str, row: int | None = None) -> None:
        self.context.warn(self.name if row is None else self.place(row), note)
