"""Finds the column of each key in a table of links, nodes or turns."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from tap.errors import InputError, shown, suggestion
from tap.formats.table.rows import column_key
from tap.formats.table.text_table import TextTable, plain_id
from tap.model.building.columns import keys_of
from tap.model.draft import Column, Table
from tap.model.units import METRES, METRES_PER_HOUR
from tap.model.vdf.families import written_out

# --- The names that columns go by, in the form of `column_key`.

ALSO_CALLED: dict[str, dict[str, tuple[str, ...]]] = {
    "links": {
        "id": ("link_id",),
        "from": ("from_node_id", "from_node", "init_node", "a_node", "tail", "source"),
        "to": ("to_node_id", "to_node", "term_node", "b_node", "head", "target"),
        "type": ("link_type",),
    },
    "nodes": {
        "id": ("node_id", "node"),
        "x": ("x_coord", "lon", "longitude"),
        "y": ("y_coord", "lat", "latitude"),
    },
    "turns": {"from": ("from_link", "from_link_id"), "to": ("to_link", "to_link_id")},
}
_ROADS = ("street", "st", "road", "rd", "link", "route", "rte", "full")
STREET_NAMES = (*(f"{road}{gap}name" for road in _ROADS for gap in ("_", "")), "street")
# These give way to any other use of the name, and to a value that `link_types` has for the key.
PERHAPS_CALLED: dict[str, dict[str, tuple[str, ...]]] = {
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
        "name": STREET_NAMES,
    },
    "nodes": {"id": ("n", "osmid"), "is_centroid": ("centroid",)},
    "turns": {"via_node": ("node", "via", "node_id")},
}
# The keys of a table that the YAML format lacks.
FURTHER_KEYS = {
    "links": ("direction", "oneway", "two_way", "modes", "lane_capacity"),
    "nodes": ("is_centroid",),
    "turns": ("from_node", "via_node", "to_node"),
}
SHAPEFILE_LETTERS = 10

_HARMLESS = re.compile(
    r"(ogc_)?fid|gid|objectid|globalid|uuid|key|index|osm_?(way_|node_)?id|(link_)?id|shape_\w+"
    r"|(\w+_)?(name|label|notes?|comments?|remarks?|date|year|counts?)(_\w+)?|desc\w*|ref|street"
    r"|source|author|county|district|city|state|region|screenl\w+|bridge|tunnel|surface|layer"
    r"|aadt\w*|aawdt\w*|(bike|bicycle|cycle|ped|foot|sidewalk)(way)?(_\w+)?|z|z_coord|elevation"
)
_HARMLESS_OF_NODES = ("modes", "link_types", "street_count")  # all follow from the links


def is_harmless(table: str, column: str) -> bool:
    """Whether a column of this name only describes its row."""
    return bool(_HARMLESS.fullmatch(column)) or (table == "nodes" and column in _HARMLESS_OF_NODES)


def opposite_names(name: str) -> list[str]:
    """What the B to A column may be called, if `name` is that of an A to B column."""
    if name == "travel_tim":  # a shapefile cuts both names alike, and numbers the second
        return ["travel_t_1"]
    patterns = [(r"(?<![^_])ab(?![^_])", "ba"), (r"^ab", "ba"), (r"ab$", "ba")]
    patterns += [(r"_a$", "_b")] * (len(name) == SHAPEFILE_LETTERS)
    return [re.sub(old, new, name, count=1) for old, new in patterns if re.search(old, name)]


# --- What a YAML file says about a table or layer that it names.

RowDirection = Literal["one_way", "two_way", "as_stated"]
TwoWayLanes = Literal["each", "total"]


@dataclass(frozen=True)
class TableSetup:
    """The defaults are those of a file that is an input by itself."""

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

    def types_give(self, key: str) -> bool:
        return any(keys.get(key) is not None for keys in self.link_types.values())


# --- Finds the column of each key in a table of links, nodes or turns.

TRUE = frozenset({"1", "true", "t", "yes", "y", "on"})
FALSE = frozenset({"0", "false", "f", "no", "n", "off"})
_IDS = ("id", "from", "to", "type", "through", "closed", "banned")
_TEXTS = ("name", "geometry", "delay", "control")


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
    usual = (each for names in ALSO_CALLED[name].values() for each in names)
    return [*setup.columns.values(), *keys_of(name), *usual]


def words_of(expressions: Iterable[str]) -> set[str]:
    """The attributes and parameters that expressions name."""
    text = " ".join(map(written_out, expressions))
    return set(re.findall(r"(?<![\w.])[^\W\d]\w*\b(?!\s*\()", text)) - {"flow"}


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

    def __init__(self, name: str, table: TextTable, setup: TableSetup) -> None:
        self.name, self.table, self.setup, self.context = name, table, setup, table.context
        self.is_layer = not table.header_line
        self.reserved: set[str] = set()  # names that expressions use for attributes
        self._is_cut = max(map(len, table.header), default=0) <= SHAPEFILE_LETTERS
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
            return self.table.require(key, *ALSO_CALLED[self.name].get(key, ()), remedy=remedy)
        return column

    def pair(self, key: str, *, prefer_pair: bool = False) -> ColumnPair | None:
        """With `prefer_pair`, capacity_ab and capacity_ba overrule a column capacity."""
        self._looked_for.add(key)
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
        table, known = self.table, [*keys_of(self.name), *FURTHER_KEYS[self.name]]
        for key in self._mapped.keys() - self._looked_for:
            self.context.warn(
                table.source, f"nothing uses the key {shown(key)}.{suggestion(key, known)}"
            )
        unread = table.unread()
        if doubtful := [column for column in unread if self._may_matter(column)]:
            listed = " ".join(f"{shown(name)}.{suggestion(name, known)}" for name in doubtful[:20])
            self.context.warn(
                table.source,
                f"nothing uses these columns: {listed} In YAML, give each a key under `columns`, "
                "or list it under `ignore`.",
            )
        if harmless := [column for column in unread if column not in doubtful]:
            self.context.assume(table.source, f"no result depends on {', '.join(harmless[:30])}.")

    def _can_be(self, key: str, name: str, column: int) -> bool:
        """A column such as `maxspeed` may be full of text, and then stays unread."""
        if name == key or key not in ("length", "speed"):
            return True
        try:
            self.table.quantities(column, METRES if key == "length" else METRES_PER_HOUR)
        except InputError:
            self.table.asked.discard(column)
            return False
        return True

    def _may_matter(self, name: str) -> bool:
        if is_harmless(self.name, column_key(name)):
            return False
        return not set(self.table.ids(self.table.header.index(name))) <= {None, "0"}

    def _names(self, key: str) -> list[str]:
        perhaps = () if self.setup.types_give(key) else PERHAPS_CALLED[self.name].get(key, ())
        names = [key, *ALSO_CALLED[self.name].get(key, ()), *perhaps]
        further = (*perhaps, *FURTHER_KEYS[self.name])
        return [name for name in names if name not in further or name not in self.reserved]

    def _stored(self, name: str) -> str:
        """The name, or what a shapefile has left of it if that can mean nothing else."""
        key = column_key(name)
        cut = key[:SHAPEFILE_LETTERS]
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
