"""tap's own network file: reading it, writing it, and its JSON Schema."""

import json
import re
from dataclasses import replace
from functools import lru_cache, partial
from itertools import compress
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, create_model
from pydantic.json_schema import GenerateJsonSchema

from tap.errors import Errors, InputError, shown
from tap.formats.context import ReadContext
from tap.formats.export import Output
from tap.formats.files import existing, find_file, folded, suffix, unpacked
from tap.formats.links.nodes_turns import (
    NodeLayer,
    node_table,
    overlaid,
    settle_centroids,
    turn_table,
)
from tap.formats.links.read import LinkRows, open_table
from tap.formats.registry import FORMATS, format_of
from tap.formats.staging import note_input
from tap.formats.table.columns import RowDirection, TableSetup, TwoWayLanes
from tap.formats.table.text_table import TextTable, plain_id
from tap.formats.table.write import write_columns
from tap.formats.trips.read import POINTS, read_demand
from tap.formats.trips.snap import match_spellings
from tap.formats.yaml_syntax import YamlFile, read_yaml
from tap.model import schema
from tap.model.building.columns import Columns, unused_key
from tap.model.building.network import rows, to_draft, with_turns_stated
from tap.model.draft import OVERRIDABLE, TABLES, Coded, Column, Draft, Table
from tap.model.network import Network
from tap.model.schema import FORMAT_VERSION, Id, Ids, NonNegative, as_junctions, explain
from tap.model.tables import turn_key
from tap.model.units import symbol
from tap.options import GRID, names_a_path

# --- Joins the `turns` of a YAML file to the bans of the extract that it names.


def with_own_turns(mapped: Table, own: Table, context: ReadContext) -> Table:
    """The user's rows, then the map's. A row for a turn that the map bans replaces that ban."""
    errors = Errors()
    given = Columns(own, schema.Turn, errors)
    (inbound, outbound), via = (given.values(key) for key in ("from", "to")), given.values("via")
    errors.raise_if_any()
    if not own.size:
        return mapped
    from_map, to_map = mapped.columns["from"], mapped.columns["to"]
    assert isinstance(from_map, Coded) and isinstance(to_map, Coded)
    labels = list(dict.fromkeys([*from_map.labels, *inbound, *outbound]))
    code = {label: position for position, label in enumerate(labels)}
    from_own, to_own = (np.array([code[link] for link in links]) for links in (inbound, outbound))

    keys = turn_key(from_own, to_own, len(labels))
    stated = {(key, *(links or ())) for key, links in zip(keys.tolist(), via, strict=True)}
    map_keys = turn_key(from_map.codes, to_map.codes, len(labels))
    map_via: Any = mapped.columns.get("via", [None] * mapped.size)
    kept = np.ones(mapped.size, dtype=bool)
    for row in np.flatnonzero(np.isin(map_keys, keys)).tolist():
        kept[row] = (map_keys[row], *(map_via[row] or ())) not in stated
    if not kept.all():
        context.assume(own.place(), f"these replace {(~kept).sum():,} of the map's banned turns.")

    count = int(kept.sum())
    columns: dict[str, Column] = {key: _padded(c, count) for key, c in own.columns.items()}
    columns["from"] = Coded(labels, np.append(from_own, from_map.codes[kept]))
    columns["to"] = Coded(labels, np.append(to_own, to_map.codes[kept]))
    columns["via"] = [*via, *compress(map_via, kept)]
    columns["banned"] = [*given.values("banned"), *[True] * count]
    errors.raise_if_any()
    lines = None if own.lines is None else np.pad(own.lines, (0, count), "edge")
    return replace(own, size=own.size + count, columns=columns, lines=lines)


def _padded(column: Column, count: int) -> Column:
    if isinstance(column, np.ndarray) and column.dtype.kind == "f":
        return np.append(column, np.full(count, np.nan))
    return [*column, *[None] * count]


# --- The entry with which a YAML file names a table in another file.


class FileEntry(BaseModel):
    """The keys of an entry that are no reading options."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    file: Id = Field(description="Relative to this YAML file")
    columns: dict[Id, Id] = Field({}, description="For each key, the name of its column")


class TableEntry(FileEntry):
    ignore: Ids = Field([], description="Columns to leave unread, without a warning")


class LinksEntry(TableEntry):
    direction: RowDirection | None = Field(
        None, description="Of every row; as_stated trusts the column even beside reverse rows"
    )
    two_way_lanes: TwoWayLanes | None = Field(
        None, description="Whether `lanes` counts each direction of a two-way row, or both"
    )
    last_centroid: int | None = Field(None, description="Nodes numbered up to this are centroids")
    snap: NonNegative | None = Field(
        None, description="Metres within which the ends of lines make one node (0.1)"
    )


class TripsEntry(FileEntry):
    vehicle_class: Id | None = Field(None, alias="class", description="Of all these trips")
    scale: NonNegative = Field(1.0, description="Multiplies the trips")


_CLASS_KEYS = Literal["speed", "lanes", "lane_capacity", "capacity", "closed", "leave_out"]
# Options that take more forms in YAML than on the command line.
_WIDER: dict[str, Any] = {
    "decimal": Literal["point", "comma", ".", ","],
    "through_zones": Literal["yes", "no"] | bool,
    "junctions": bool | dict[Id, Any],
    "road_classes": Id | dict[Id, dict[_CLASS_KEYS, Any]],
}


def option_fields(table: str | None = None) -> dict[str, Any]:
    """Reading options as pydantic fields: all of them, or those for one table."""
    literal: Any = Literal
    annotated: Any = Annotated
    found: dict[str, Any] = {}
    for name, option in ReadContext.declared().items():
        kind: Any = {float: NonNegative, bool: bool}.get(option.kind, Id)
        kind = _WIDER.get(name, literal[option.choices] if option.choices else kind)
        if table is None and option.choices:  # a base may pad its choices with spaces
            kind = annotated[kind, BeforeValidator(_stripped)]
        if table is None or table in option.tables:
            found[name] = kind | None, Field(None, description=option.help)
    return found


def _stripped(value: Any) -> Any:
    return value.strip() if isinstance(value, str) else value


def _entry(name: str, base: type[FileEntry], table: str, about: str) -> type[FileEntry]:
    return create_model(name, __base__=base, __doc__=about, **option_fields(table))


ENTRIES = {
    "links": _entry(
        "LinksFile", LinksEntry, "links", "Links in a table or layer, or a whole network."
    ),
    "nodes": _entry("NodesFile", TableEntry, "nodes", "Nodes in a table or layer."),
    "turns": _entry("TurnsFile", TableEntry, "turns", "Turns in a table."),
    "demand": _entry("DemandFile", TripsEntry, "demand", "Trips in a list, a matrix, TNTP or OMX."),
}


class Source(NamedTuple):
    path: Path
    entry: FileEntry
    context: ReadContext
    place: str

    def refuse_columns(self) -> None:
        """For a format that has its own rules."""
        for key in self._of_tables():
            raise InputError(
                f"{self.place}: `{key}` is for CSV and xlsx tables, and GIS layers. Remove it."
            )

    @property
    def describes_a_table(self) -> bool:
        return bool(self._of_tables())

    def setup(self, of_file: TableSetup) -> TableSetup:
        return replace(of_file, **self._of_tables())

    def _of_tables(self) -> dict[str, Any]:
        stated = {key: getattr(self.entry, key, None) for key in LinksEntry.model_fields}
        return {k: v for k, v in stated.items() if k != "file" and v not in (None, [], {})}


def names_a_file(value: Any) -> bool:
    return isinstance(value, str) or (isinstance(value, dict) and "file" in value)


def source_of(file: YamlFile, keys: tuple[str, ...], value: Any, context: ReadContext) -> Source:
    model, place, errors = ENTRIES[keys[0]], file.place(*keys), Errors()
    try:
        entry = model.model_validate({"file": value} if isinstance(value, str) else value)
    except ValidationError as failure:
        known = [info.alias or key for key, info in model.model_fields.items()]
        for error in failure.errors(include_url=False):
            key, spare = str(error["loc"][0]), error["type"] == "extra_forbidden"
            problem = unused_key(key, known) if spare else f"`{key}`: {explain(error)}"
            errors.add(file.place(*keys, key), problem)
        raise InputError(*errors.messages) from None
    folder = Path(file.source).parent
    chosen = {}
    for name, option in ReadContext.declared().items():
        stated = getattr(entry, name, None)
        if names_a_path(option, stated):
            stated = beside(folder, str(stated), place)
        if stated is not None and (option.per_file or getattr(context, name) is None):
            chosen[name] = stated
    try:
        context = replace(context, **chosen)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    return Source(beside(folder, entry.file, place), entry, context, place)


def beside(folder: Path, name: str, place: str) -> Path:
    return existing(folder / name.replace("\\", "/"), place)


# --- Reads a network from YAML, whose tables are written out or name other files.

_LAYERS = ("gis", "aequilibrae", "shapefiles")
UNSCALED = "does not apply to the trips that replace that file"


def _note_overruled(data: dict[str, Any], folder: Path) -> None:
    """The trips and zones that a file names are part of its model, whatever the options say."""
    for value in data.get("demand"), data.get("zones"):
        for entry in value if isinstance(value, list) else [value]:
            if isinstance(name := entry.get("file") if isinstance(entry, dict) else entry, str):
                note_input(folder / name.replace("\\", "/"))


def _warn_of_scales(file: YamlFile, context: ReadContext) -> None:
    """Other trips take the place of the file's entries, with all that those say."""
    value = file.data.get("demand")
    for entry in value if isinstance(value, list) else [value]:
        if isinstance(entry, dict) and entry.get("scale") not in (None, "1", "1.0"):
            context.warn(
                file.place("demand"),
                f"the scale of {entry['scale']} on {entry.get('file')} {UNSCALED}. If they need "
                "it, name them here, or give their scenario a `demand_scale`.",
            )


def read_yaml_network(path: Path, context: ReadContext, demand: list[Table] | None) -> Draft:
    file = read_yaml(path, context)
    if not isinstance(file.data, dict):
        found = "empty" if file.data is None else shown(file.data)
        raise InputError(
            f"{path}: a network is a mapping with the key `links`, but this is {found}. "
            "`tap example` prints networks to start from."
        )
    if context.junctions is None and as_junctions(file.data.get("junctions")) is not None:
        context.junctions = True  # so that the tables are read for them
    _note_overruled(file.data, path.parent)
    if demand is not None:
        _warn_of_scales(file, context)
    if context.driving_side is None and file.data.get("driving_side") in ("left", "right"):
        context.driving_side = file.data["driving_side"]  # so that a map's tags are read for it
    reader = _Reader(file, context)
    zones = file.data.get("zones")
    if isinstance(zones, str):  # a file or a grid, as the option, which overrules it
        del file.data["zones"]
        if context.zones is None:
            is_grid = zones.startswith(GRID)
            context.zones = zones if is_grid else beside(path.parent, zones, file.place("zones"))
    draft = reader.roads(reader.demand() if demand is None else demand)
    context.through_zones = reader.context.through_zones
    if file.data.get("turns") is not None:
        mapped, draft.turns = draft.turns, reader.turns(draft.links)
        if mapped is not None and reader.is_extract:
            draft.turns = with_own_turns(mapped, draft.turns, context)
    own = {key: value for key, value in file.data.items() if key not in TABLES}
    if isinstance(own.get("units"), dict):
        own["units"] = _units(own["units"], draft.settings.get("units", {}), file, context)
    settings = draft.settings | {"name": unpacked(path).stem} | own
    draft = replace(draft, settings=settings, source=file.source, setting_lines=file.lines)
    draft.demand = draft.demand or (
        [] if names_a_file(file.data.get("links")) else [_no_trips(file)]
    )
    match_spellings(draft)
    settle_centroids(draft, context, reader.last_centroid)
    return draft


def _units(
    own: dict[str, Any], read: dict[str, Any], file: YamlFile, context: ReadContext
) -> dict[str, Any]:
    """`units` converts nothing, so it cannot overrule the unit that an option says is true."""
    units, entry = read | own, file.data.get("links")
    for quantity in "length", "speed":
        option = f"{quantity}_unit"
        true = getattr(context, option) or (entry.get(option) if isinstance(entry, dict) else None)
        if true and read.get(quantity) == symbol(true) != symbol(str(units[quantity])):
            note = (
                f"the links' {quantity}s are in {true}, and `units` converts nothing. Correct it."
            )
            context.warn(file.place("units", quantity), note)
            units[quantity] = read[quantity]
    return units


def _no_trips(file: YamlFile) -> Table:
    return Table("demand", 0, {}, file.source)


class _Reader:
    def __init__(self, file: YamlFile, context: ReadContext) -> None:
        self.file, self.data = file, file.data
        functions, types, classes = (
            section if isinstance(section := self.data.get(key), dict) else {}
            for key in ("functions", "link_types", "classes")
        )
        delays = [keys.get("delay") for keys in types.values() if isinstance(keys, dict)]
        expressions = [text for text in [*functions.values(), *delays] if isinstance(text, str)]
        self.context = replace(context, classes=tuple(classes), expressions=tuple(expressions))
        self.gmns_folder: Path | None = None
        self.last_centroid: int | None = None
        self.is_extract = False
        self.setup = TableSetup.of(self.data)

    def roads(self, demand: list[Table] | None) -> Draft:
        """The links and nodes, with all that comes with them where they are a whole network."""
        source = self._source("links")
        if source is None:
            return self._with_nodes(Draft(self._rows("links"), demand=demand or []))
        self.context.through_zones = source.context.through_zones
        kind, setup = _network_format(source), source.setup(self.setup)
        self.last_centroid, self.is_extract = setup.last_centroid, kind == "osm"
        if kind in _LAYERS:
            from tap.formats.gis.read import read_lines

            with_turns = self.data.get("turns") is None
            return read_lines(source.path, source.context, demand, setup, self._nodes(), with_turns)
        if kind is None or kind == "osmnx":
            if setup.snap is not None:
                raise InputError(f"{source.place}: `snap` is for GIS layers. Remove it.")
            table = open_table("links", source.path, source.context, setup)
            draft = _table_draft(table, setup, kind)
            return self._with_nodes(replace(draft, demand=demand or []))
        source.refuse_columns()
        self.context = replace(self.context, unlisted_turns=source.context.unlisted_turns)
        if kind == "gmns":
            from tap.formats.gmns.read import read_gmns

            self.gmns_folder = (
                source.path if source.path.is_dir() else source.path.parent
            ).resolve()
            movements = self.data.get("turns") is None
            # The reader asks for these no further once they are given, here or as options.
            given = {key: self.data[key] for key in OVERRIDABLE if self.data.get(key) is not None}
            context = replace(source.context, **given)
            draft = read_gmns(source.path, context, demand, movements=movements)
            return self._with_nodes(draft)
        if kind == "graphml":
            from tap.formats.graphs import read_graphml

            return self._with_nodes(read_graphml(source.path, source.context, demand, setup))
        return self._with_nodes(FORMATS[kind].read(source.path, source.context, demand))

    def _with_nodes(self, draft: Draft) -> Draft:
        if own := self._nodes():
            crs, nodes = draft.settings.get("crs"), own.nodes
            if own.crs:
                from tap.formats.gis.read import nodes_within

                nodes = nodes_within(own, crs)
            draft.nodes = overlaid(nodes, draft.nodes)
            draft.settings["crs"] = crs or own.crs
        return draft

    def _nodes(self) -> NodeLayer | None:
        if self.data.get("nodes") is None:
            return None
        source = self._source("nodes")
        if source is None:
            return NodeLayer(self._rows("nodes"))
        path, setup = source.path, source.setup(self.setup)
        if format_of(path) in _LAYERS:  # --layer names the layer of the links
            from tap.formats.gis.read import read_node_layer

            own = getattr(source.entry, "layer", None)
            return read_node_layer(path, replace(source.context, layer=own), setup)
        if path.is_dir():
            path = find_file(path, "node.csv") or path / "node.csv"
        if folded(path.name) == "node.csv" and path.parent.resolve() == self.gmns_folder:
            return None
        if suffix(path) == ".tntp":
            from tap.formats.tntp import read_node_table

            source.refuse_columns()
            return NodeLayer(read_node_table(path, source.context))
        return NodeLayer(node_table(open_table("nodes", path, source.context, setup), setup))

    def turns(self, links: Table) -> Table:
        source = self._source("turns")
        if source is None:
            return self._rows("turns")
        path = source.path / "movement.csv" if source.path.is_dir() else source.path
        if folded(path.stem).startswith("movement") and not source.describes_a_table:
            from tap.formats.gmns.nodes import read_movements

            return read_movements(path, links, source.context)
        setup = source.setup(self.setup)
        return turn_table(open_table("turns", path, source.context, setup), setup, links)

    def demand(self) -> list[Table] | None:
        value = self.data.get("demand")
        if value is None:
            return None
        if source := self._source("demand"):
            return [_trips(source)]
        entries = enumerate(value if isinstance(value, list) else ())
        files = {row: entry for row, entry in entries if names_a_file(entry)}
        tables = [
            _trips(source_of(self.file, ("demand", str(row)), entry, self.context))
            for row, entry in files.items()
        ]
        rows = self._rows("demand", without=files)
        return [*tables, rows] if rows.size or not tables else tables

    def _source(self, name: str) -> Source | None:
        value = self.data.get(name)
        return source_of(self.file, (name,), value, self.context) if names_a_file(value) else None

    def _rows(self, name: str, without: Any = ()) -> Table:
        rows, lines = self.data.get(name), self.file.lines
        if not isinstance(rows, list | None):
            raise InputError(
                f"{self.file.place(name)}: `{name}` is a mapping without `file`. Start each row "
                "with '- ', or name a table as in {file: table.csv}."
            )
        kept = [row for row in range(len(rows or ())) if row not in without]
        numbers = [lines.get((name, str(row))) or lines.get((name,), 1) for row in kept]
        return Table.from_rows(name, [self.data[name][r] for r in kept], self.file.source, numbers)


def _table_draft(table: TextTable, setup: TableSetup, kind: str | None) -> Draft:
    if kind == "osmnx":
        from tap.formats import graphs

        if graphs.is_graph(table, setup):
            return graphs.edge_draft(table, setup)
    return LinkRows(table, setup).draft()


def _network_format(source: Source) -> str | None:
    """The format of links that are a whole network, and None for a plain table."""
    kind = format_of(source.path)
    if kind == "yaml":
        raise InputError(f"{source.place}: one YAML file cannot name another. Name a table.")
    if kind == "gmns" and not source.path.is_dir():
        lone = find_file(source.path.parent, "node.csv") is None
        return None if lone or source.describes_a_table else kind
    return kind


def _trips(source: Source) -> Table:
    entry = source.entry
    assert isinstance(entry, TripsEntry)
    if suffix(source.path) in (".omx", ".tntp"):
        source.refuse_columns()
    table = read_demand(source.path, source.context, entry.columns)
    with np.errstate(all="ignore"):
        table.columns["trips"] = np.asarray(table.columns["trips"]) * entry.scale
    if entry.vehicle_class is not None:
        if "class" in table.columns:
            raise InputError(f"{source.place}: the table names its own classes. Remove `class`.")
        table.columns["class"] = Coded([entry.vehicle_class], np.zeros(table.size, np.int32))
    return table


# --- Writes a network as YAML, one row on each line.

_MOST_TRIP_ROWS = 200_000  # more go to a CSV file beside the YAML, which reads far faster
# Text that every YAML reader, and not only tap's, takes as it stands.
_PLAIN = re.compile(r"0|[1-9][0-9]{0,14}|(?!(?i:y|n|yes|no|on|off|true|false|null)\Z)[A-Za-z_]\w*")


def plan_yaml(network: Network, path: Path) -> Output:
    beside = path.with_name(f"{path.stem}_demand.csv")
    is_apart = len(network.demand) > _MOST_TRIP_ROWS and trips_fit_a_list(network)
    trips_in = beside.name if is_apart else None
    plan = Output(
        {path: partial(write_yaml, network=with_turns_stated(network), trips_in=trips_in)}
    )
    if network.settings.junctions:
        plan.notes.append(
            "The junctions are written out under `turns`. They no longer follow the links, or the "
            "nodes' controls."
        )
    if is_apart:
        plan.files[beside] = partial(write_trips, network=network)
    return plan


def trips_fit_a_list(network: Network) -> bool:
    """A CSV list has no room for listed paths, and reads an id such as 1.0 as 1."""
    names = [*network.zones.ids, *network.class_names]
    return not network.demand.paths and names == [*map(plain_id, names)]


def write_trips(path: Path, network: Network, *, marked: bool = False) -> None:
    """With `marked`, trips that are a sketch say so, for use with another network."""
    demand, zones = network.demand, np.array(network.zones.ids, dtype=object)
    columns = {"from": zones[demand.origin], "to": zones[demand.destination], "trips": demand.trips}
    if network.class_names:
        columns["class"] = np.array(network.class_names, dtype=object)[demand.vehicle_class]
    if marked and network.settings.sketch:
        columns["sketch"] = np.full(len(demand), "true", dtype=object)
    write_columns(path, columns)


def write_yaml(path: Path, network: Network, trips_in: str | None = None) -> None:
    """`trips_in` names the file of `write_trips` that stands for the trips."""
    draft = to_draft(network)
    settings = {"version": FORMAT_VERSION, **draft.settings}
    if "link_types" in settings:  # rows that are written out may name only defined types
        undefined: dict[str, Any] = {kind: {} for kind in network.links.types if kind}
        settings["link_types"] = undefined | settings["link_types"]
    if trips_in:
        settings["demand"] = trips_in
    tables = draft.nodes, draft.links, draft.turns, *([] if trips_in else draft.demand)
    _write(path, settings, [table for table in tables if table and table.size])


def _write(path: Path, settings: dict[str, Any], tables: list[Table]) -> None:
    with path.open("w", encoding="utf-8") as file:
        for key, value in settings.items():
            if isinstance(value, dict) and value:
                file.write(f"{key}:\n")
                file.writelines(f"  {_flow(k)}: {_flow(v)}\n" for k, v in value.items())
            else:
                file.write(f"{key}: {_flow(value)}\n")
        for table in tables:
            file.write(f"{table.name}:\n")
            file.writelines(f"  - {_flow(row)}\n" for row in rows(table))


def _flow(value: Any) -> str:
    if isinstance(value, str):
        return _text(value)
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_flow(k)}: {_flow(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, bool):
        return str(value).lower()
    text = repr(value).removesuffix(".0")
    return text.replace("e", ".0e") if "." not in text else text  # YAML 1.1 needs the point


@lru_cache(maxsize=1 << 16)
def _text(text: str) -> str:
    if text in ("x", "y") or _PLAIN.fullmatch(text):
        return text
    plain = (c if c.isprintable() and c not in '"\\' else _escaped(c) for c in text)
    return f'"{"".join(plain)}"'


def _escaped(character: str) -> str:
    return f"\\{character}" if character in '"\\' else f"\\U{ord(character):08x}"


# --- Generates the JSON Schema of the YAML format from the models that validate it.
#
# python -m tap.formats.yaml_network > docs/network.schema.json


class _Generator(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def network_schema() -> dict[str, Any]:
    points: dict[str, Any] = dict.fromkeys(POINTS, (schema.Number | None, None))
    trips = create_model(
        "Trips",
        __base__=schema.Trips,
        __doc__="Trips between two zones. A point may stand for either end.",
        origin=(schema.Id | None, Field(None, alias="from")),
        destination=(schema.Id | None, Field(None, alias="to")),
        **points,
    )
    files: list[Any] = [ENTRIES[name] for name in TABLES]
    node_file, link_file, trip_file, turn_file = files
    trip_rows: Any = list[trips | trip_file | str]  # type: ignore[valid-type]
    model = create_model(
        "Network",
        __base__=schema.Settings,
        __doc__="A road network with its trips, for tap.",
        nodes=(list[schema.Node] | node_file | str | None, None),
        links=(list[schema.Link] | link_file | str, ...),
        demand=(trip_rows | trip_file | str | None, None),
        turns=(list[schema.Turn] | turn_file | str | None, None),
    )
    found = model.model_json_schema(schema_generator=_Generator)
    for section in ("classes", "link_types"):  # `car:` alone means `car: {}`
        entry = found["properties"][section]
        entry["additionalProperties"] = {"anyOf": [entry["additionalProperties"], {"type": "null"}]}
    return {"$schema": _Generator.schema_dialect, **found}


if __name__ == "__main__":
    print(json.dumps(network_schema(), indent=1, sort_keys=True))
