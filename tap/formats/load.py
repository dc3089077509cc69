"""Loads a network from any of the formats, each of which is imported only when it is needed."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import combinations
from pathlib import Path
from typing import Any, Literal

from tap.errors import Errors, InputError, shown
from tap.formats.context import ReadContext
from tap.formats.files import existing, find_file, os_errors, refuse_foreign_folder, suffix
from tap.formats.registry import FORMATS, format_of, is_plain_table
from tap.formats.staging import guarding_inputs
from tap.formats.tntp_syntax import apply_trip_factors
from tap.formats.trips.read import read_demand
from tap.formats.trips.snap import named_zones, snap_points
from tap.model.building.columns import Columns, known_ids
from tap.model.draft import OVERRIDABLE, Draft, override
from tap.model.network import Network, build_network
from tap.model.schema import Link, as_junctions
from tap.options import PathName, flag

_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".omx")
SPREAD = "and are now spread over"  # of the preloads, by which a batch knows that warning


def load(
    path: PathName,
    *,
    demand: PathName | Sequence[PathName] | None = None,
    toll_factor: float | None = None,
    distance_factor: float | None = None,
    parameters: Mapping[str, float | str] | None = None,
    matrix: str | None = None,
    lookup: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    length_unit: str | None = None,
    speed_unit: str | None = None,
    unlisted_turns: Literal["allowed", "banned"] | None = None,
    zone_ids: Literal["zone_id", "node_id"] | None = None,
    road_classes: PathName | Mapping[str, Mapping[str, float]] | None = None,
    period_hours: float | None = None,
    capacity_per: Literal["lane", "link"] | None = None,
    through_zones: Literal["yes", "no"] | bool | None = None,
    zones: PathName | None = None,
    layer: str | None = None,
    junctions: bool | Mapping[str, float] | None = None,
    driving_side: Literal["left", "right"] | None = None,
) -> Network:
    """Read a network: YAML, TNTP, GMNS, GraphML, an OpenStreetMap extract or a GIS layer.

    Args:
        path: The file or folder.
        demand: An OD matrix, in place of the one in or beside the input. Those of a list are
            added up, as with one for each class.
        toll_factor: The cost of one unit of toll in units of delay, in place of the file's own.
        distance_factor: The same for one unit of length.
        parameters: New values for some of a YAML file's `parameters`.
        matrix: The OMX matrix, or the column of a list, that holds the trips. It may choose a
            list's rows too, as in "cars,period=AM".
        lookup: The OMX lookup that holds the zone ids.
        sheet: The sheet of a workbook.
        encoding: The code page of files that are not Unicode, such as "cp1250".
        decimal: The decimal mark of tables in which a number such as 1,200 is ambiguous.
        length_unit: The true unit of the links' lengths, such as "ft".
        speed_unit: The true unit of their speeds, such as "mph".
        unlisted_turns: What a turn is that GMNS movement.csv leaves out at a node that it lists.
        zone_ids: The column of GMNS node.csv that the trips' origins and destinations name.
        road_classes: Defaults by road class or link type, or a YAML file of them.
        period_hours: The hours that the trips cover, where capacities are hourly.
        capacity_per: What a capacity column means.
        through_zones: Whether trips may pass through zone nodes.
        zones: A file of points or polygons, or a grid such as "grid:500" in metres. These zones
            replace the input's own, and are joined to the roads by connectors.
        layer: The layer of a GIS file.
        junctions: Whether to derive the delays at junctions from the map. A mapping such as
            {"cycle": 60} does so with other defaults.
        driving_side: The side of the road on which traffic keeps, in place of the file's own.

    Returns:
        The validated network. It lists its `warnings`, and its defaults in `assumptions`.

    Raises:
        InputError: With every fault that was found.
    """
    return build(read_draft(path, ReadContext.among(locals()), parameters))


def build(draft: Draft) -> Network:
    """Validate a draft. A refusal tells of the guesses that may be why a name is unknown."""
    try:
        return build_network(draft)
    except InputError as error:
        from tap.formats.zones import other_grid

        raise InputError(*error.faults, *draft.guesses, *other_grid(draft)) from None


def read_draft(
    path: PathName, context: ReadContext, parameters: Mapping[str, Any] | None = None
) -> Draft:
    """The input as it was found and as the options change it, not yet validated."""
    with guarding_inputs() as inputs, os_errors(file := existing(path)):
        trips = [read_demand(each, context) for each in _demand_files(context.demand)]
        draft = FORMATS[_format(file)].read(file, context, trips or None)
        finish(draft, context)
    draft.inputs = inputs
    own_hours = draft.settings.get("period_hours")
    override(draft, parameters, **{key: getattr(context, key) for key in OVERRIDABLE})
    if context.period_hours is not None:
        draft.warnings += _preloads_of_another_period(draft, context, own_hours)
    return draft


def _preloads_of_another_period(draft: Draft, context: ReadContext, own_hours: Any) -> list[str]:
    """A file has a period of its own if it states one, or has trips that others replace."""
    if own_hours is None and context.demand is not None and ("demand",) in draft.setting_lines:
        own_hours = 1
    hours, types = draft.settings["period_hours"], draft.settings.get("link_types")
    with suppress(TypeError, ValueError, AttributeError):  # which the validation will explain
        preloads = [(keys or {}).get("preload") or 0 for keys in (types or {}).values()]
        preloads += Columns(draft.links, Link, Errors()).numbers("preload").tolist()
        if float(own_hours) != hours and any(float(preload) > 0 for preload in preloads):
            return [
                f"{draft.source}: its preloads are volumes for {float(own_hours):g} h, {SPREAD} "
                f"{hours:g} h. Give the links the `preload` of that period, and state its "
                "`period_hours` in the file."
            ]
    return []


def _demand_files(given: Any) -> list[Path]:
    names = given if isinstance(given, list | tuple) else [given] * (given is not None)
    if given is not None and not names:
        raise InputError("demand: the list names no file. Give one or more, or leave it out.")
    files = [existing(name) for name in names]
    for first, second in combinations(files, 2):
        if first.samefile(second):
            raise InputError(f"--demand: {second} is given twice. Give each file once.")
    return files


def _format(path: Path) -> str:
    kind = format_of(path)
    if kind == "gmns":
        refuse_foreign_folder(path)
        if path.is_dir() and (file := find_file(path, "link.csv")) and is_plain_table(file):
            raise InputError(
                f"{path}: a folder is read as GMNS, but its link.csv has the columns of a plain "
                f"table of links. Name {file} itself."
            )
    if not kind and suffix(path) in _TABLE_SUFFIXES:
        if suffix(path) == ".omx":
            raise InputError(f"{path}: a table alone is no network. Trips go with --demand.")
        return "table"
    return kind or "yaml"


def finish(draft: Draft, context: ReadContext) -> Draft:
    """The steps that follow every reader."""
    junctions = _junctions(draft.settings.pop("junctions", None), context)
    if draft.turns and draft.turns.columns.keys() & {"delay", "conflicts", "shares_lane"}:
        draft.settings["junctions"] = junctions  # they may name derived turns; else it can wait
        other_side = "right" if draft.settings.get("driving_side") == "left" else "left"
        if context.driving_side == other_side and junctions in (None, False):
            context.warn(
                flag("driving_side"),
                "the delays and conflicts under `turns` are fixed, so it changes only the map. "
                "Derive the junctions again, from a network without those rows.",
            )
    if context.driving_side:
        draft.settings["driving_side"] = context.driving_side
    if context.zones is not None:
        from tap.formats.connectors import attach_zones

        draft.settings.pop("through_zones", None)  # it spoke of the zones that these replace
        attach_zones(draft, context)
    elif context.numbered_nodes and not draft.settings.get("zones"):
        _warn_of_numbered_nodes(draft, context)
    snap_points(draft, context)
    apply_trip_factors(draft, context)
    if context.through_zones is not None:
        draft.settings["through_zones"] = context.through_zones == "yes"
    if context.demand is not None:
        draft.settings.pop("sketch", None)
    if any(table.sketch for table in draft.demand):
        draft.settings["sketch"] = True
    for name, option in context.declared().items():
        if option.narrow and getattr(context, name) is not None and name not in context.used:
            context.warn(flag(name), "none of the files has a use for this option.")
    for quantity, unit in ("length", context.length_unit), ("speed", context.speed_unit):
        units = draft.settings.get("units") or {}
        if unit and f"{quantity}_unit" not in context.used and isinstance(units, dict):
            draft.settings["units"] = units | {quantity: unit}  # a label, which changes no value
    if junctions is not None:
        draft.settings["junctions"] = junctions
    draft.assumptions += context.assumptions
    draft.warnings += context.warnings
    draft.guesses += context.guesses
    return draft


def _warn_of_numbered_nodes(draft: Draft, context: ReadContext) -> None:
    """Zones are mostly numbered from 1 as well, so trips that lack theirs would seem to fit."""
    stated = set(known_ids(draft.nodes, "id") if draft.nodes else ()) - context.numbered_nodes
    for table in draft.demand:
        if named := sorted(named_zones([table]) - stated):
            context.guess(
                table.source or draft.source,
                f"{len(named):,} of its zones, such as {shown(named[0])}, were looked for among "
                "the nodes that tap itself numbered in the order of the lines. If the trips are "
                "between zones, name their file with --zones. If they do mean these nodes, list "
                "them under `zones` in YAML.",
            )


def _junctions(own: Any, context: ReadContext) -> Any:
    """The file's `junctions` as the option changes it. Switching them on keeps its defaults."""
    own, given = as_junctions(own), as_junctions(context.junctions)
    if isinstance(given, Mapping) and isinstance(own, Mapping | None):
        return {**(own or {}), **given}
    return own if context.junctions is None or isinstance(given, Mapping) else given
