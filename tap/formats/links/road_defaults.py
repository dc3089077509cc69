"""What a road is taken to be, by its class or link type, where it has no value of its own."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, TypeAdapter, ValidationError

from tap.errors import Errors, suggestion
from tap.formats.context import ReadContext
from tap.formats.yaml_syntax import YamlFile, read_yaml
from tap.model.building.columns import unused_key
from tap.model.schema import Id, Positive, explain
from tap.model.units import METRES_PER_HOUR, symbol

# --- The option `road_classes`: what a link is taken to be, by its type, where it has no value.

OTHER = "other"  # the class of every type that has none of its own
HOV = "hov"  # the map's roads and lanes for high-occupancy vehicles, which may be `closed`
_WITH_UNIT = re.compile(r"\s*([\d.]+)\s*([A-Za-z/]+)\s*")


def _in_kilometres_an_hour(value: Any) -> Any:
    found = _WITH_UNIT.fullmatch(value) if isinstance(value, str) else None
    if found is None or symbol(found[2]) not in METRES_PER_HOUR:
        return value
    return float(found[1]) * METRES_PER_HOUR[symbol(found[2])] / 1000


_Speed = Annotated[
    Positive, BeforeValidator(_in_kilometres_an_hour, json_schema_input_type=float | str)
]


class ClassRule(BaseModel):
    """What the links of one type take where they have no value of their own."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    speed: _Speed | None = Field(
        default=None, description="In km/h, or with its unit, as in 25 mph"
    )
    lanes: Positive | None = Field(default=None, description="In each direction")
    lane_capacity: Positive | None = Field(
        default=None, description="Vehicles an hour in each lane"
    )
    capacity: Positive | None = Field(
        default=None, description="Of each direction, whatever its lanes"
    )
    closed: bool | None = Field(
        default=None, description="The links keep their rows but take no trips"
    )
    leave_out: bool | None = Field(default=None, description="The links are not read at all")


def stated_classes(context: ReadContext) -> tuple[dict[str, ClassRule], YamlFile]:
    """The classes that the user gave, and the file or mapping that they stand in."""
    given: Any = context.use("road_classes") or {}
    file = YamlFile(given, "road_classes", {}) if isinstance(given, Mapping) else read_yaml(given)
    errors, classes = Errors(), {}
    try:
        classes = TypeAdapter(dict[Id, ClassRule]).validate_python(file.data)
    except ValidationError as failure:
        for error in failure.errors(include_url=False):
            path, spare = error["loc"], error["type"] == "extra_forbidden"
            problem = unused_key(str(path[-1]), ClassRule.model_fields) if spare else explain(error)
            errors.add(file.place(*path), problem)
    errors.raise_if_any()
    return classes, file


def bare_speeds(file: YamlFile) -> list[str]:
    """The classes whose speed is written without a unit."""
    speeds = {name: keys.get("speed") for name, keys in file.data.items()}
    return [n for n, v in speeds.items() if v is not None and not _WITH_UNIT.fullmatch(str(v))]


# --- What a road is taken to be where OpenStreetMap has no tag for it.


class RoadClass(NamedTuple):
    speed: float  # km/h
    lanes: float  # in each direction
    lane_capacity: float  # vehicles per hour


DEFAULTS = {
    "motorway": RoadClass(110, 2, 2000),
    "motorway_link": RoadClass(60, 1, 1500),
    "trunk": RoadClass(90, 2, 1800),
    "trunk_link": RoadClass(50, 1, 1400),
    "primary": RoadClass(60, 2, 1200),
    "primary_link": RoadClass(40, 1, 1000),
    "secondary": RoadClass(50, 1, 1000),
    "secondary_link": RoadClass(40, 1, 900),
    "tertiary": RoadClass(40, 1, 800),
    "tertiary_link": RoadClass(30, 1, 700),
    "unclassified": RoadClass(40, 1, 600),
    "residential": RoadClass(30, 1, 600),
    "living_street": RoadClass(10, 1, 300),
    "service": RoadClass(20, 1, 300),
    OTHER: RoadClass(30, 1, 600),
}
# The values of `highway` that are roads for cars, from the most important to the least.
ROADS = (*(kind for kind in DEFAULTS if kind != OTHER), "road")
# Some that are not. They only tell a class that a user may open from one that is misspelt.
NOT_FOR_CARS = frozenset(
    {"abandoned", "bridleway", "bus_guideway", "busway", "construction", "corridor", "cycleway"}
    | {"elevator", "escalator", "footway", "path", "pedestrian", "planned", "platform"}
    | {"proposed", "raceway", "steps", "track", "razed", "disused", "escape", "via_ferrata"}
    | {"services", "rest_area", "emergency_bay", *(f"track_grade{n}" for n in range(1, 6))}
)


def road_classes(context: ReadContext) -> dict[str, RoadClass]:
    """The defaults with the user's changes. Naming a class such as `track` opens it to cars."""
    changes, file = stated_classes(context)
    errors = Errors()
    for name, change in changes.items():
        known = ("closed",) if name == HOV else RoadClass._fields
        for key in sorted(change.model_fields_set - {*known}):
            errors.add(file.place(name, key), unused_key(key, known))
    errors.raise_if_any()
    classes = dict(DEFAULTS)
    changes.pop(HOV, None)
    for name, change in changes.items():
        if name not in (*ROADS, OTHER) and name not in NOT_FOR_CARS:
            hint = suggestion(name, DEFAULTS)
            context.warn(file.place(name), f"{name!r} is no usual road class.{hint}")
        usual = DEFAULTS.get(name, DEFAULTS[OTHER])
        classes[name] = usual._replace(**change.model_dump(exclude_none=True))
    return classes


# --- The names and the credit of OpenStreetMap's roads, in whatever format they come.

CREDIT = "© OpenStreetMap contributors"
OSM_COLUMNS = frozenset({"osm_id", "osmid", "osm_way", "osm_way_id"})
_QUOTED = re.compile(r"""'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)"|([^\s,\[\]'"]+)""")


def tag_values(value: Any) -> list[str]:
    """A tag's values: OSMnx makes a list where it merges ways, and saves that list as text."""
    if isinstance(value, str) and value.startswith("[") and value.endswith("]"):
        value = ["".join(groups) for groups in _QUOTED.findall(value)]
    values = [str(each).strip() for each in (value if isinstance(value, list | tuple) else [value])]
    return [each for each in values if each not in ("", "nan", "None")]


def street_name(name: Any, ref: Any) -> str | None:
    """A road without a name goes by its number."""
    return "; ".join(sorted(tag_values(name) or tag_values(ref))) or None
