"""The pydantic schema of a network. The row models are applied a column at a time."""

from numbers import Integral, Real
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints
from pydantic_core import ErrorDetails

from tap.errors import shown

FORMAT_VERSION = 1
# Text that describes a link and follows it into the results, unless an expression has the name.
LINK_LABELS = (
    "source_id",  # the id in the user's file, where tap had to change it
    "osm_way",  # the OpenStreetMap ways in driving order, joined by ;
    "control",  # what drivers meet at the link's end: signal, give_way, stop or priority
    "junction",  # "roundabout" on the links of one
    "access",  # "destination" bars through traffic; see `tap.model.graph`
)


CONTROLS = ("priority", "signal", "roundabout", "all_way_stop", "none")  # of a node


def as_text(value: Any) -> Any:
    """Ids are text, so the numbers 7 and 7.0 both mean "7"."""
    if isinstance(value, str | bool) or not isinstance(value, Real):
        return value
    if isinstance(value, Integral):
        return str(value)
    return repr(float(value)).removesuffix(".0") if value == value else value


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _as_zones(value: Any) -> Any:
    if isinstance(value, list | tuple) and all(isinstance(node, str | Real) for node in value):
        return {node: [node] for node in value}
    return value


def as_junctions(value: Any) -> Any:
    """True as the mapping that changes no default, and false as None. YAML gives them as text."""
    word = str(value).lower() if isinstance(value, str | bool) else ""
    return (
        {} if word in ("true", "yes", "on") else None if word in ("false", "no", "off") else value
    )


def _as_weights(value: Any) -> Any:
    """A link id, or a list of ids, as the mapping of id to weight that it stands for."""
    if isinstance(value, dict):
        return value
    weights: dict[Any, float] = {}
    for link in value if isinstance(value, list | tuple) else [value]:
        if isinstance(link, list | dict):
            return value
        weights[as_text(link)] = weights.get(as_text(link), 0.0) + 1.0
    return weights


Text = Annotated[str, BeforeValidator(as_text, json_schema_input_type=str | float)]
Id = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1),
    BeforeValidator(as_text, json_schema_input_type=str | float),
]
Ids = Annotated[list[Id], BeforeValidator(_as_list, json_schema_input_type=list[Id] | Id)]
Number = Annotated[float, Field(allow_inf_nan=False)]
NonNegative = Annotated[float, Field(allow_inf_nan=False, ge=0)]
Positive = Annotated[float, Field(allow_inf_nan=False, gt=0)]
Share = Annotated[float, Field(gt=0, lt=1)]
Weights = Annotated[
    dict[Id, Number],
    BeforeValidator(_as_weights, json_schema_input_type=dict[Id, Number] | list[Id] | Id),
]
Zones = Annotated[
    dict[Id, Ids], BeforeValidator(_as_zones, json_schema_input_type=dict[Id, Ids] | list[Id])
]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class LinkType(_Strict):
    """What a link may inherit from its type. Further keys are attributes for expressions."""

    model_config = ConfigDict(extra="allow")

    delay: Id | None = Field(None, description="bpr (default), conical, akcelik or an expression")
    free_flow_time: NonNegative | None = Field(None, description="Delay on the empty link")
    capacity: NonNegative | None = Field(None, description="Of the whole link, in units of flow")
    alpha: Number | None = Field(None, description="BPR factor (0.15) or conical steepness (4)")
    beta: Number | None = Field(None, description="BPR power (4)")
    j: Number | None = Field(None, description="Akçelik delay parameter (0.1)")
    period: Number | None = Field(None, description="Akçelik flow period, in units of delay (60)")
    length: NonNegative | None = Field(None, description="Costs distance_factor for each unit")
    toll: NonNegative | None = Field(None, description="Costs toll_factor for each unit")
    preload: NonNegative | None = Field(None, description="Fixed flow that only adds to delays")
    speed: NonNegative | None = Field(None, description="For expressions and reports only")
    lanes: NonNegative | None = Field(None, description="For expressions and reports only")
    allowed_classes: Ids | None = Field(None, description="Only these classes may use the link")


class Link(LinkType):
    id: Id | None = Field(None, description="Default: the link's position, counted from 1")
    tail: Id = Field(alias="from")
    head: Id = Field(alias="to")
    type: Id | None = None
    closed: bool | None = Field(None, description="A closed link keeps its row but takes no trips")
    name: Text | None = None
    geometry: Text | None = Field(None, description="A WKT LINESTRING, from the tail to the head")


class JunctionKeys(_Strict):
    """What `junctions` may change for all junctions, and a node for its own. Times are seconds."""

    main_gap: Positive | None = Field(None, description="Of the main road's turn across traffic")
    main_follow_up: Positive | None = None
    near_gap: Positive | None = Field(None, description="Of a side road's near-side turn")
    near_follow_up: Positive | None = None
    straight_gap: Positive | None = Field(None, description="Straight on from a side road")
    straight_follow_up: Positive | None = None
    far_gap: Positive | None = Field(None, description="Of a side road's far-side turn")
    far_follow_up: Positive | None = None
    stop_headway: Positive | None = Field(None, description="At an all-way stop with one stream")
    roundabout_flow: Positive | None = Field(None, description="Of an entry lane to an empty ring")
    roundabout_decay: NonNegative | None = Field(None, description="For each circulating vehicle")
    cycle: Positive | None = Field(None, description="Of a signal")
    lost_time: NonNegative | None = Field(None, description="In each stage of a signal")
    main_share: Share | None = Field(None, description="Of the green, for the main road's stage")
    saturation_flow: Positive | None = Field(None, description="Of a lane at a signal, hourly")
    opposed_gap: Positive | None = Field(None, description="Of a turn across traffic at a signal")
    opposed_follow_up: Positive | None = None
    sneakers: NonNegative | None = Field(None, description="Who make that turn as each green ends")
    u_turn: NonNegative | None = Field(None, description="The penalty of a U-turn")


class JunctionSettings(JunctionKeys):
    span: NonNegative | None = Field(None, description="Metres between nodes of one junction")
    signal_lanes: NonNegative | None = Field(None, description="Roads this wide cross at signals")
    equal_roads: Literal["priority", "all_way_stop", "signal", "roundabout"] | None = Field(
        None, description="The control where equal roads cross"
    )


class Node(JunctionKeys):
    id: Id
    x: Number | None = None
    y: Number | None = None
    through: bool | None = Field(None, description="false: no trip passes through the node")
    control: Id | None = Field(None, description=f"For `junctions`: {', '.join(CONTROLS)}")
    name: Text | None = None


class Trips(_Strict):
    origin: Id = Field(alias="from")
    destination: Id = Field(alias="to")
    trips: NonNegative
    vehicle_class: Id | None = Field(None, alias="class")
    paths: list[list[Id]] | None = Field(None, description="The whole choice set, as link ids")


class Turn(_Strict):
    """Further keys are attributes for the turn's expression."""

    model_config = ConfigDict(extra="allow")

    id: Id | None = Field(None, description="By which `conflicts` and flow_on name the turn")
    inbound: Id = Field(alias="from", description="A link id")
    outbound: Id = Field(alias="to", description="A link id")
    via: Ids | None = Field(None, description="The links between the two, for a ban of that route")
    penalty: NonNegative | None = Field(None, description="In units of delay")
    banned: bool | None = None
    banned_classes: Ids | None = Field(None, description="Only these may not make the turn")
    delay: Id | None = Field(None, description="A family such as give_way, or an expression")
    control: Text | None = Field(None, description="A label for the results. Default: the family")
    conflicts: Weights | None = Field(None, description="The turns or links that it yields to")
    shares_lane: Ids | None = Field(None, description="The other turns that wait in its queue")
    lanes: Positive | None = Field(None, description="That serve it (1)")
    critical_gap: Positive | None = Field(None, description="The gap that drivers take, in seconds")
    follow_up: Positive | None = Field(None, description="Seconds between drivers in one gap")
    cycle: Positive | None = Field(None, description="Of a signal, in seconds")
    green: Positive | None = Field(None, description="Effective green in each cycle, in seconds")
    saturation_flow: Positive | None = Field(None, description="Of one lane, in vehicles an hour")


class VehicleClass(_Strict):
    pce: Positive = Field(1.0, description="Passenger-car equivalents for each vehicle")
    toll_factor: NonNegative | None = Field(None, description="Default: the network's")
    distance_factor: NonNegative | None = Field(None, description="Default: the network's")
    banned_types: Ids = []


class Units(_Strict):
    """Labels for reports and conversions. The solver converts nothing."""

    time: Id | None = None
    length: Id | None = None
    speed: Id | None = None
    toll: Id | None = None


class Settings(_Strict):
    """Everything in a network file but its tables."""

    version: int = Field(FORMAT_VERSION, ge=1, le=FORMAT_VERSION)
    name: Text = ""
    parameters: dict[Id, Number] = {}
    functions: dict[Id, Id] = Field({}, description="Expressions in one variable, x")
    link_types: dict[Id, LinkType] = {}
    classes: dict[Id, VehicleClass] = {}
    zones: Zones = Field({}, description="A list of nodes, or a mapping of zone id to its nodes")
    toll_factor: NonNegative = 0.0
    distance_factor: NonNegative = 0.0
    period_hours: Positive = Field(1.0, description="Delays read the flows divided by this")
    through_zones: bool | None = Field(
        None, description="Overrules `through` on the nodes of zones"
    )
    junctions: Annotated[
        JunctionSettings | None,
        BeforeValidator(as_junctions, json_schema_input_type=JunctionSettings | bool | None),
    ] = Field(None, description="Derive the turns' delays: true, or changes to the defaults")
    driving_side: Literal["left", "right"] | None = Field(None, description="Default: right")
    sketch: bool = Field(False, description="The trips were made up from the streets alone")
    credit: Text | None = Field(None, description="Whom maps of this network must credit")
    units: Units = Field(default_factory=Units)
    crs: Id | None = Field(None, description="Coordinate system of the nodes, such as EPSG:4326")


_REMEDIES = {
    "finite_number": "is not finite. Give a finite number.",
    "float_parsing": "is not a number. Write digits, with a point for decimals.",
    "float_type": "is not a number. Give one number.",
    "bool_parsing": "is neither true nor false. Write one of the two.",
    "greater_than_equal": "is too small. Give {ge:g} or more.",
    "greater_than": "is too small. Give more than {gt:g}.",
    "less_than": "is too large. Give less than {lt:g}.",
    "literal_error": "is no choice here. Write {expected}.",
    "less_than_equal": "is more than this release of tap knows. Give {le:g}, or upgrade tap.",
    "string_type": "is not text. Give one name or number.",
    "string_too_short": "is empty. Give a name or a number.",
    "dict_type": "is not a mapping. Write {{key: value, ...}}.",
    "model_type": "is not a mapping. Write {{key: value, ...}}.",
    "list_type": "is not a list. Write [a, b, ...].",
}


def explain(error: ErrorDetails) -> str:
    """One of pydantic's findings, as a cause and a remedy."""
    remedy = _REMEDIES.get(error["type"])
    remedy = remedy.format(**error.get("ctx", {})) if remedy else f"is wrong. {error['msg']}."
    return f"{shown(error['input'])} {remedy}"
