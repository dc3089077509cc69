"""What the columns of every kind of table may be called, and whether an unread one matters.

Each kind of table has its own names, since one name has several meanings: `source` is the tail of
a link and the author of a count. A name that is added changes what stored files mean.
"""

import re
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from tap.errors import InputError, shown, suggestion
from tap.formats.table.cells import MISSING, column_key
from tap.formats.table.text_table import TextTable, plain_id
from tap.model.building.columns import keys_of
from tap.model.draft import Column, Table
from tap.model.units import METRES, METRES_PER_HOUR
from tap.model.vdf.families import written_out

TRUE = frozenset({"1", "true", "t", "yes", "y", "on"})
FALSE = frozenset({"0", "false", "f", "no", "n", "off"})

# --- The names that columns go by, in the form of `column_key`.

_ROADS = ("street", "st", "road", "rd", "link", "route", "rte", "full")
_STREET_NAMES = (*(f"{road}{gap}name" for road in _ROADS for gap in ("_", "")), "street")
_CLASS = ("class", "vehicle_class")
_ENDS = {"from": ("from", "o", "origin", "orig"), "to": ("to", "d", "destination", "dest")}
_AXES = {"x": ("x", "lon", "lng", "longitude", "x_coord"), "y": ("y", "lat", "latitude", "y_coord")}
_ZONE = ("", "_zone_id", "_zone", "_taz", "_id", "_node_id", "_node", "zone", "taz")

# By kind of table and key. The first that a table has is read; other keys go by their own name.
COLUMN_NAMES: dict[str, dict[str, tuple[str, ...]]] = {
    "links": {
        "id": ("id", "link_id"),
        "from": ("from", "from_node_id", "from_node", "init_node", "a_node", "tail", "source"),
        "to": ("to", "to_node_id", "to_node", "term_node", "b_node", "head", "target"),
        "type": ("type", "link_type"),
    },
    "nodes": {
        "id": ("id", "node_id", "node"),
        "x": ("x", "x_coord", "lon", "longitude"),
        "y": ("y", "y_coord", "lat", "latitude"),
    },
    "turns": {
        "from": ("from", "from_link", "from_link_id"),
        "to": ("to", "to_link", "to_link_id"),
    },
    "gmns": {
        "type": ("facility_type", "link_type_name", "link_type"),
        "name": ("name", *_STREET_NAMES),
        "speed": ("free_speed",),
        "uses": ("allowed_uses", "allowed_use", "vdf_allowed_uses1"),
        "oneway": ("directed",),
        "direction": (),
        "two_way": (),
        "is_centroid": ("is_centroid", "iscentroid", "centroid"),
        "control": ("ctrl_type", "control_type"),
    },
    "trips": {
        **{end: tuple(w + tail for tail in _ZONE for w in words) for end, words in _ENDS.items()},
        **{
            f"{end}_{axis}": tuple(f"{word}_{tail}" for word in words for tail in tails)
            for end, words in _ENDS.items()
            for axis, tails in _AXES.items()
        },
        "trips": ("trips", "volume", "demand", "flow", "total", "value", "count"),
        "class": _CLASS,
        "sketch": ("sketch",),
    },
    "frozen pairs": {"from": ("from", "origin"), "to": ("to", "destination"), "class": _CLASS},
    "counts": {
        "vehicles": ("count", "counts", "observed", "volume"),
        "link": ("link_id", "link", "id", "osm_way"),  # beside `link_id`, `id` numbers the counts
        "way": ("osm_way", "osm_way_id", "way_id", "osm_id", "osmid"),
        "from_node": ("from", "from_node", "from_node_id", "a_node", "anode", "init_node", "a"),
        "via_node": ("via", "via_node", "node", "node_id"),
        "to_node": ("to", "to_node", "to_node_id", "b_node", "bnode", "term_node", "b"),
        "from_link": ("from_link", "from_link_id", "ib_link_id", "in_link"),
        "to_link": ("to_link", "to_link_id", "ob_link_id", "out_link"),
        "vehicle_class": _CLASS,
        "site": ("site", "site_id", "station", "station_id"),
        "screenline": ("screenline", "screen_line"),
        "name": ("name", "location", "road", "street", "description"),
        "two_way": ("two_way", "twoway"),
        "direction": ("direction", "dir"),
    },
    "flows": {
        "id": ("id", "link_id", "link"),
        "from": ("from", "from_node_id", "init_node", "tail", "a_node"),
        "to": ("to", "to_node_id", "term_node", "head", "b_node"),
        "flow": ("flow", "volume", "vol"),
    },
}
# These give way to any other use of the name, and to a value that `link_types` has for the key.
_PERHAPS_CALLED: dict[str, dict[str, tuple[str, ...]]] = {
    "links": {
        "from": ("anode", "a", "from_id", "fromnode", "fnode", "u"),
        "to": ("bnode", "b", "to_id", "tonode", "tnode", "v"),
        "type": ("facility_type", "factype", "road_class", "highway", "fclass"),
        "free_flow_time": ("travel_time", "fftt", "fftime"),
        "length": ("distance", "length_m", "length_km", "length_ft", "length_mi"),
        "speed": ("free_speed", "speed_kph", "speed_kmh", "speed_mph", "maxspeed"),
        "capacity": ("cap",),
        "direction": ("dir",),
        "oneway": ("one_way", "directed"),
        "geometry": ("wkt",),
        "name": _STREET_NAMES,
    },
    "nodes": {"id": ("n", "osmid"), "is_centroid": ("centroid",)},
    "turns": {"via_node": ("node", "via", "node_id")},
}
# The keys of a table that the YAML format lacks.
_FURTHER_KEYS = {
    "links": ("direction", "oneway", "two_way", "modes", "lane_capacity"),
    "nodes": ("is_centroid",),
    "turns": ("from_node", "via_node", "to_node"),
}
TNTP_HEADINGS = {  # patterns, with spaces for _; the first that fits is taken
    "from": r"(init|tail|from|start)( ?node)?( id)?|a ?node",
    "to": r"(term|head|to|end)( ?node)?( id)?|b ?node",
    "capacity": r"(link )?cap(acity)?( per lane)?",
    "length": r"(link )?(len(gth)?|dist(ance)?)",
    "free_flow_time": r"(free ?flow|ff|f)? ?(travel )?time|fftt?|t0",
    "alpha": r"(bpr )?alpha",
    "beta": r"(bpr )?(beta|power)",
    "speed": r"(free ?flow |free |ff )?speed( limit)?",
    "toll": r".*toll.*",
    "type": r".*type.*",
    "lanes": r".*lanes.*",
}
OSMNX_COLUMNS = frozenset({"u", "v", "osmid", "highway", "oneway"})  # by which its edges are known
_SHAPEFILE_LETTERS = 10


def link_column_names(key: str) -> tuple[str, ...]:
    return *COLUMN_NAMES["links"][key], *_PERHAPS_CALLED["links"][key]


def opposite_names(name: str) -> list[str]:
    """What the B to A column may be called, if `name` is that of an A to B column."""
    if name == "travel_tim":  # a shapefile cuts both names alike, and numbers the second
        return ["travel_t_1"]
    patterns = [(r"(?<![^_])ab(?![^_])", "ba"), (r"^ab", "ba"), (r"ab$", "ba")]
    patterns += [(r"_a$", "_b")] * (len(name) == _SHAPEFILE_LETTERS)
    return [re.sub(old, new, name, count=1) for old, new in patterns if re.search(old, name)]


# --- Whether a column that nothing reads may change the answer.

_DESCRIBES = (
    r"(ogc_)?fid|gid|objectid|globalid|uuid|index|unnamed:_\d+|(link_)?id|desc\w*|source|author"
    r"|(\w+_)?(name|label|notes?|comments?|remarks?|date|year)|street|county|district|city"
)
_OF_A_MAP = (
    rf"{_DESCRIBES}|key|osm_?(way_|node_)?id|shape_\w+|ref|state|region|screenl\w+|aa(w?)dt\w*"
    r"|(\w+_)?(name|label|notes?|comments?|remarks?|date|year)(_\w+)?|bridge|tunnel"
    r"|(?!\w*lanes?_count|count_\w*lane)(\w+_)?counts?(_\w+)?"
    r"|surface|layer|(bike|bicycle|cycle|ped|foot|sidewalk)(way)?(_\w+)?|z|z_coord|elevation"
)
_OF_A_SURVEY = (
    rf"{_DESCRIBES}|\w+_(id|source)|[xy]|[xy]_coord|lat|lon|lng|latitude|longitude|geometry|wkt"
    r"|location|road|(road|link|facility)_type"
)
# By kind of table: the whole names of the columns that only describe their row.
_HARMLESS = {
    "links": _OF_A_MAP,
    "turns": _OF_A_MAP,
    "nodes": f"{_OF_A_MAP}|modes|link_types",  # these follow from the links
    "counts": _OF_A_SURVEY,
    "frozen pairs": _OF_A_SURVEY,
    "tntp": rf"{_DESCRIBES}|(.*_)?(id|class|category|speed|flow|volume|count)",
    "trips": r"(.*[_\W])?(id|fid|objectid|index|row|unnamed|name|label|note|comment|remark"
    r"|description|source|geometry|wkt|x|y|lon|lat|coord|distance|dist|length|time|minute|cost"
    r"|skim)s?\d*([_\W].*)?",
    "gmns": r"(ref|obs|observed|bike|ped|walk|parking|osm|parent|count|crash|survey)_.*"
    r"|.*_(name|id|date|source)|(.*_)?(edit|edited|created?|modified|updated?)_.*|.*land_?use.*"
    r"|(start|end)_(ib|ob)_lane|vdf_(mu|gamma|cp|cd|n|s)\d*|cutoff_speed",  # the last, of queues
}
# GMNS invites columns of one's own, so there a name must also hold one of these words.
_SUSPECT = (
    r"^(vdf|bpr|conic|b$|t0$|dir$|status|active|open)|capac|toll|speed|fftt|penalt|delay|preload"
    r"|uturn|oneway|restrict|prohibit|closure|block|(^|_)(cap|time|tt|ff|lanes?|closed|one_way"
    r"|two_way|direction|reversible|cost|fare|price|alpha|beta|power|ban|banned|allowed|access"
    r"|modes|hov|pce|plf|phf|factor|scale|multiplier|ratio|cycle_length|green|period|hours|unit"
    r"|impedance|background|enabled|disabled|turns?|spd|ffs|fft|fee|charge|tariff|uses?|mode"
    r"|agent_types?|only|open|in_service|excluded?|deleted|removed|built|scenario|motorcar"
    r"|motor_vehicle|no_cars?|pre_load|(base|fixed|add|added|bus|transit)_(vol|volume|flow))"
    r"\d*(_|$)|^(n|num|no|thru|bus)lanes?|_buslane|^(am|pm|md|nt|op|hr|vol|link)cap|^capclass"
)
_FACTOR = "phf|factor|scale|multiplier"
_YES_IS_USUAL = "open|activ|enabled|allowed|access|status|direction|^dir$|service|built|motor"
_ZERO = r"[-+0.,]+(e[-+]?\d+)?|false|no"


def may_matter(kind: str, name: str, cells: Iterable[str] | None = None) -> bool:
    """Whether a column or setting of this name, and with these cells, may change the answer."""
    key = column_key(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name) if kind == "gmns" else name)
    if re.fullmatch(_HARMLESS[kind], key) or (kind == "gmns" and not re.search(_SUSPECT, key)):
        return False
    return cells is None or not says_nothing(name, cells)


def says_nothing(name: str, cells: Iterable[str]) -> bool:
    """Whether the cells are as good as no column: a toll of 0, a factor of 1, an open road."""
    name, values = name.lower(), {plain_id(cell.strip().lower()) for cell in set(cells)} - MISSING
    if re.search(_YES_IS_USUAL, name):
        return values <= {"1", "true", "yes", "open", "active"}
    is_factor_of_1 = values == {"1"} and re.search(_FACTOR, name) is not None
    return is_factor_of_1 or all(re.fullmatch(_ZERO, value) for value in values)


def report_unread(table: TextTable, kind: str, remedy: str, keys: Iterable[str] = ()) -> list[str]:
    """Warn of the unread columns that may matter and return them; note the others.

    `keys` are what a misspelt name may have meant.
    """
    unread, keys = table.unread(), list(keys)
    by_name = _HARMLESS[kind] == _OF_A_SURVEY  # an `hour` of 0 is no empty column
    cells = {name: None if by_name else table.cells(table.header.index(name)) for name in unread}
    telling = [name for name in cells if may_matter(kind, name, cells[name])]
    if telling:
        hints = "".join(dict.fromkeys(suggestion(name, keys) for name in telling[:30]))
        listed = ", ".join(map(shown, telling[:30]))
        table.context.warn(table.source, f"these columns were not read: {listed}.{hints} {remedy}")
    if others := [name for name in unread if name not in telling]:
        table.context.assume(table.source, f"no result depends on {', '.join(others[:30])}.")
    return telling


# --- Whether another column could be the key of the rows.

_NUMBERED = r"_?(id|no|nr|num|number|code|ce|new|old)?_?\d*"
_LIKE_A_KEY = {
    "links": rf"(link|edge){_NUMBERED}|\w+link_?id",
    "nodes": rf"\w*node{_NUMBERED}|n|osmid",
    "turns": rf"(turn|movement|mvmt){_NUMBERED}",
    "zones": rf"\w*(zone|taz){_NUMBERED}",
}
ZONE_COLUMNS = ("zone", "zone_id", "zoneid", "zone_no", "taz", "taz_id", "tazid")  # by trust
_NO_KEY = r"(ogc_)?fid|gid|objectid|index|unnamed:_\d+|[xy]|[xy]_coord"


def warn_of_rival_ids(table: TextTable, column: int, kind: str, used: Container[int] = ()) -> None:
    """Name both columns, if another has an id for each row and they disagree.

    A rival is named like the key of this `kind` of table, or has the same ids in another order.
    """
    ids, own, rivals = table.ids(column), table.keys[column], []
    is_named = re.fullmatch(_LIKE_A_KEY[kind], own) is not None
    for other, name in enumerate(table.keys):
        if other == column or other in used or re.fullmatch(_NO_KEY, name):
            continue
        is_weak = kind == "zones" and name in ("id", "no", "n", "z") and own not in ZONE_COLUMNS
        is_like = is_weak or re.fullmatch(_LIKE_A_KEY[kind], name)
        is_number = re.fullmatch(r"\w*(id|no|nr|num|number|code)", name)
        if is_like or (own != "zone" and (is_number or (not is_named and len(ids) > 3))):
            cells = table.ids(other)
            filled = list(filter(None, cells))
            is_key = len(filled) == len(set(filled)) > len(ids) / 2
            if cells != ids and is_key and (is_like or set(cells) == set(ids)):
                rivals.append(other)
    if rivals:
        remedy = "To settle it, give the right column alone a name such as `zone`."
        if kind != "zones":
            remedy = "In YAML, columns: {id: NAME} or `ignore` settles it."
            table.asked.update(rivals)
        table.context.guess(
            table.source,
            f"the {kind}' ids were taken from {shown(table.header[column])}, and not from "
            f"{' or '.join(shown(table.header[other]) for other in rivals[:5])}. {remedy}",
        )


# --- Finds the column of each key in a table of links, nodes or turns.

_IDS = ("id", "from", "to", "type", "through", "closed", "banned")
_TEXTS = ("name", "geometry", "delay", "control")
RowDirection = Literal["one_way", "two_way", "as_stated"]
TwoWayLanes = Literal["each", "total"]


@dataclass(frozen=True)
class TableSetup:
    """What a YAML file says about a table or layer. The defaults are for one that stands alone."""

    # From the file's entry, where they are explained.
    columns: Mapping[str, str] = field(default_factory=dict)
    ignore: Sequence[str] = ()
    direction: RowDirection | None = None
    two_way_lanes: TwoWayLanes | None = None
    last_centroid: int | None = None
    snap: float | None = None
    # From the rest of the YAML file, not yet validated.
    link_types: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    parameters: Sequence[str] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    crs: str | None = None

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "TableSetup":
        """From the keys of a network, which are not yet validated."""
        types, parameters, units = (
            section if isinstance(section := settings.get(key), dict) else {}
            for key in ("link_types", "parameters", "units")
        )
        return cls(
            link_types={str(kind): keys for kind, keys in types.items() if isinstance(keys, dict)},
            parameters=tuple(parameters),
            units={key: unit for key, unit in units.items() if isinstance(unit, str)},
            crs=str(crs) if isinstance(crs := settings.get("crs"), str | int) else None,
        )

    def types_give(self, key: str) -> bool:
        return any(keys.get(key) is not None for keys in self.link_types.values())


class ColumnPair(NamedTuple):
    """The columns of one key for the two directions of a row, which may be one column."""

    ab: int
    ba: int


class FeatureRows(Table):
    """A table whose `lines` count the features of a layer."""

    def place(self, row: int | None = None) -> str:
        if row is None or self.lines is None:
            return super().place(row)
        return f"{self.source}, feature {self.lines[row]}"


def expected_columns(name: str, setup: TableSetup) -> list[str]:
    """The names by which to tell the header from a title above it."""
    usual = (each for names in COLUMN_NAMES[name].values() for each in names)
    return [*setup.columns.values(), *keys_of(name), *usual]


def words_of(expressions: Iterable[str]) -> set[str]:
    """The attributes and parameters that expressions name."""
    text = " ".join(map(written_out, expressions))
    return set(re.findall(r"(?<![\w.])[^\W\d]\w*\b(?!\s*\()", text)) - {"flow"}


def references_of(expressions: Iterable[str]) -> set[str]:
    """Those of their attributes that hold the ids of links, for flow_on."""
    return set(re.findall(r"flow_on\s*\(\s*(\w+)", " ".join(map(written_out, expressions))))


def id_list(cell: str | None) -> Any:
    return cell and [plain_id(part.strip()) for part in cell.split(";") if part.strip()]


def weighted_ids(cell: str | None) -> dict[str, Any] | None:
    """Of a cell such as "a; b*0.5"."""
    found: dict[str, Any] = {}
    for part in id_list(cell) or ():
        weighted = re.fullmatch(r"(.+?)\s*\*\s*([-+\d.,eE]+)", part)
        name, weight = weighted.groups() if weighted else (part, "1")
        found[plain_id(name)] = weight.replace(",", ".")
    return found or None


class Fields:
    """A mapping overrules the usual names, and takes its columns from every other key."""

    def __init__(self, name: str, table: TextTable, setup: TableSetup, kind: str = "") -> None:
        """`name` is the table of the YAML format. Its `kind` in `COLUMN_NAMES` may be another."""
        self._usual, self._perhaps = (
            x.get(kind or name, {}) for x in (COLUMN_NAMES, _PERHAPS_CALLED)
        )
        self.name, self.table, self.setup, self.context = name, table, setup, table.context
        self.is_layer = not table.header_line
        self.reserved: set[str] = set()  # names that expressions use for attributes
        self.passed_over: dict[int, str] = {}  # by column: why it could not be read as numbers
        self._is_cut = max(map(len, table.header), default=0) <= _SHAPEFILE_LETTERS
        self._ignored = {self._required(column) for column in setup.ignore}
        self._mapped = {key: self._required(column) for key, column in setup.columns.items()}
        self._looked_for: set[str] = set()

    def find(self, key: str) -> int | None:
        self._looked_for.add(key)
        if key in self._mapped:
            return self._mapped[key]
        return next((c for n in self._names(key) if (c := self._free(n)) is not None), None)

    def require(self, key: str) -> int:
        column = self.find(key)
        if column is None:  # a mapping may have given its column to another key as well
            remedy = f"Name its column in the YAML file, as in columns: {{{key}: NAME}}."
            return self.table.require(*self._usual.get(key, [key]), remedy=remedy)
        return column

    def pair(self, key: str, *, prefer_pair: bool = False) -> ColumnPair | None:
        """With `prefer_pair`, capacity_ab and capacity_ba overrule a column capacity."""
        self._looked_for.add(key)
        if key in self._mapped and f"{key}_ba" in self._mapped:
            self._looked_for.add(f"{key}_ba")
            return ColumnPair(self._mapped[key], self._mapped[f"{key}_ba"])
        if key in self._mapped:
            return self._with_opposite(self._mapped[key])
        for name in self._names(key):
            forms = [f"{name}_ab", f"ab_{name}", f"{name}ab", f"ab{name}"]
            if self.setup.types_give(key) and not prefer_pair:
                forms = []
            for form in [*forms, name] if prefer_pair else [name, *forms]:
                column = self._free(form)
                if column is not None and (form != name or self._can_be(key, name, column)):
                    return self._with_opposite(column)
        return None

    def cut_twin(self, column: int) -> int | None:
        """The column whose name a shapefile would have cut like this one's, and then numbered."""
        name, keys = self.table.keys[column], self.table.keys
        twin = f"{name[: _SHAPEFILE_LETTERS - 2]}_1"
        if len(name) != _SHAPEFILE_LETTERS or twin == name or twin not in keys:
            return None
        is_settled = keys.index(twin) in {*self._ignored, *self._mapped.values()}
        return None if is_settled else keys.index(twin)

    def values(self, key: str, column: int) -> Column:
        table = self.table
        if key in ("allowed_classes", "banned_classes"):
            return [id_list(cell and cell.replace(",", ";")) for cell in table.texts(column)]
        if key == "shares_lane":
            return list(map(id_list, table.texts(column)))
        if key == "conflicts":
            return list(map(weighted_ids, table.texts(column)))
        if key in _TEXTS:
            return table.texts(column)
        return table.ids(column) if key in _IDS else table.numbers(column)

    def columns(self, keys: Iterable[str]) -> dict[str, Column]:
        """Those of these keys of the YAML format that the table has."""
        required = keys_of(self.name)
        found = {key: self.require(key) if required[key] else self.find(key) for key in keys}
        return {key: self.values(key, at) for key, at in found.items() if at is not None}

    def words(self, column: int | None) -> list[str]:
        """Codes in lower case, with "" for an empty cell."""
        return [(text or "").casefold() for text in self.table.ids(column)]

    def title(self, column: int) -> str:
        return shown(self.table.header[column])

    def as_table(self, columns: dict[str, Column], lines: Any = None) -> Table:
        lines = self.table.lines if lines is None else lines
        kind = FeatureRows if self.is_layer else Table
        headings = {key: self._heading(key) for key in columns.keys() & self._looked_for}
        return kind(self.name, len(lines), columns, self.table.source, lines, headings=headings)

    def _heading(self, key: str) -> str:
        """That of the one column which was read for the key, or else the key itself."""
        names = {column_key(name) for name in self._names(key)}
        read = [column for column in self.table.asked if self.table.keys[column] in names]
        read = [self._mapped[key]] if key in self._mapped else read
        return self.table.header[read[0]] if len(read) == 1 else key

    def report_unused(self) -> None:
        table, known = self.table, [*keys_of(self.name), *_FURTHER_KEYS[self.name]]
        for key in self._mapped.keys() - self._looked_for:
            self.context.warn(
                table.source, f"nothing uses the key {shown(key)}.{suggestion(key, known)}"
            )
        if "id" in self._looked_for - self._mapped.keys() and (at := self.find("id")) is not None:
            warn_of_rival_ids(table, at, self.name, table.asked)
        remedy = "In YAML, give each a key under `columns`, or list it under `ignore`."
        report_unread(table, self.name, remedy, known)
        self.context.warnings += self.passed_over.values()

    def _can_be(self, key: str, name: str, column: int) -> bool:
        """A column such as `maxspeed` may be full of text, and then stays unread."""
        if name == key or key not in ("length", "speed"):
            return True
        try:
            self.table.quantities(column, METRES if key == "length" else METRES_PER_HOUR)
        except InputError as error:
            self.table.asked.discard(column)
            self.passed_over[column] = f"{error.faults[0]} Until then the column is not read."
            return False
        return True

    def _names(self, key: str) -> list[str]:
        perhaps = () if self.setup.types_give(key) else self._perhaps.get(key, ())
        names = [*self._usual.get(key, [key]), *perhaps]
        further = (*perhaps, *_FURTHER_KEYS[self.name])
        return [name for name in names if name not in further or name not in self.reserved]

    def _stored(self, name: str) -> str:
        """The name, or what a shapefile has left of it if that can mean nothing else."""
        key = column_key(name)
        cut = key[:_SHAPEFILE_LETTERS]
        is_lost = self._is_cut and key not in self.table.keys and cut in self.table.keys
        return cut if is_lost and cut != "free_flow_" else name

    def _required(self, name: str) -> int:
        return self.table.require(self._stored(name))

    def _free(self, name: str) -> int | None:
        column = self.table.find(self._stored(name))
        return None if column in self._ignored or column in self._mapped.values() else column

    def _with_opposite(self, column: int) -> ColumnPair:
        found = (self._free(name) for name in opposite_names(self.table.keys[column]))
        return ColumnPair(column, next((each for each in found if each is not None), column))
