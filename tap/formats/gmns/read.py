"""Reads a GMNS folder in any dialect, and warns of what it holds that tap does not apply."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from tap.formats.context import ReadContext
from tap.formats.files import find_file, first_bytes, folded, suffix, unpacked
from tap.formats.gmns.folder import (
    AEQUILIBRAE,
    OSM2GMNS,
    PATH4GMNS,
    SECTION_FILES,
    SINGLE,
    GmnsFolder,
    tell_unread,
)
from tap.formats.gmns.links import LinkReader
from tap.formats.gmns.nodes import NodeReader, read_movements
from tap.formats.gmns.period import DemandPeriod, read_period
from tap.formats.links.road_defaults import CREDIT, OSM_COLUMNS
from tap.formats.table.columns import COLUMN_NAMES, may_matter, says_nothing
from tap.model.building.columns import known_ids
from tap.model.draft import Draft, Table
from tap.model.projection import Detours
from tap.model.units import METRES

_LONG_MINUTES = 120  # no road network's median link takes longer
_DELAY_PER_MILE = "added_delay_per_mile"
_APPLIED_SETTINGS = re.compile(
    r"demand_period_(start|end)ing_hours|(length|speed)_unit|added_delay_per_mile|.*_output"
    r"|warm_start.*"
)
_ESTIMATION = ("odme_mode", "base_demand_mode")

_TIME_OF_DAY = "tap solves no time of day. Put the period's values in link.csv or movement.csv"
_SIGNALS = "signal timings add no delay. Put their delay in the `penalty` of movement.csv"
_IN_LINKS = "tap does not apply it. Put its values in link.csv"
_SIDE_FILES = {
    **dict.fromkeys(("link_tod", "lane_tod", "segment_tod", "movement_tod"), _TIME_OF_DAY),
    "segment_lane_tod": _TIME_OF_DAY,
    **dict.fromkeys(("signal_timing_plan", "signal_timing_phase", "timing"), _SIGNALS),
    **dict.fromkeys(("segment_lane", "link_qvdf", "link_vdf", "access_link"), _IN_LINKS),
    "taz": "zones come from node.csv or zone.csv. Give the nodes a `zone_id`, or give --zones",
}
_KNOWN_FILES = re.compile(
    r"links?|nodes?|config|geometry|movement|segment|lane|settings|use_(group|definition)"
    r"|(syn_)?zone|.*demand.*|curb_seg|location|time_set_definitions|signal_.*|poi"
    rf"|{'|'.join(SECTION_FILES)}"
    # What the tools write.
    r"|sample_.*|.*(performance|accessibility|summary|log\d?)|route_assignment|agent(_paths)?"
    r"|vehicle|trajectory|inaccessible_od|google_maps.*|(internal|model)_.*"
)
_RESULT_FILES = {"turns", "od", "paths", "skims", "convergence", "select_link", "counts"}
_OF_NETWORK = re.compile(r"link_id|node_id|scenario")
_OF_LINKS = re.compile(r"link_id|from_node_id")
_CHANGES = re.compile(r"work|incident|connector|construct|project|detour|improve|change")
_OBSERVED = re.compile(r"count(?!y)|sensor|observ|survey|result|output|skim")
_TEXT_TABLES = (".csv", ".tsv", ".txt")
_READ = r"link|node|config|movement|segment|lane|settings|zone|use_(?:group|definition)"
_UNKNOWN = (
    "tap knows no such table. If it changes roads or turns, put that in link.csv or movement.csv"
)
_OTHER_TRIPS = "nothing names it. If these trips count, give them with --demand, or in YAML"


def read_gmns(
    path: Path, context: ReadContext, demand: list[Table] | None, *, movements: bool = True
) -> Draft:
    folder = GmnsFolder(path if path.is_dir() else path.parent, context)
    period = read_period(folder, demand)
    link_reader = LinkReader(folder, period)
    links = link_reader.links()
    node_reader = NodeReader(folder, period.demand)
    nodes, config = node_reader.nodes(), folder.config
    from_osm = folder.shows(OSM2GMNS) or not OSM_COLUMNS.isdisjoint(folder.links.keys)
    crs = config.get("crs", "4326" if folder.shows(OSM2GMNS, AEQUILIBRAE) else "")
    settings = {
        "name": config.get("dataset_name", folder.path.resolve().name),
        "crs": f"EPSG:{crs}" if crs.isdigit() else crs or None,
        "credit": config.get("credit", CREDIT if from_osm else None),
        "driving_side": config.get("driving_side", "").lower() or None,
        "units": {"time": "min", **link_reader.units, "toll": config.get("currency")},
        "zones": node_reader.zones(),
        "period_hours": _period_hours(folder, period),
        **_factors(folder, period, link_reader.length.unit, links),
    }
    turns = None
    if movements and (file := find_file(folder.path, "movement.csv")):
        turns = read_movements(file, links, context, folder)
    draft = Draft(links, nodes, period.demand, turns, settings, str(folder.path))
    if link_reader.times_from_lengths and (warning := _length_warning(draft, nodes)):
        context.warn(folder.links.source, warning)
    if folder.config_table is not None:
        tell_unread(folder.config_table)
    _tell_settings(folder)
    _tell_side_files(folder, None if demand is not None else period.demand)
    return draft


def _period_hours(folder: GmnsFolder, period: DemandPeriod) -> float | None:
    if period.hours == 1:
        return None
    if folder.context.period_hours is None:
        note = f"by its settings the trips cover {period.hours:g} hours"
        by_period = f"vdf_cap{period.number}" in folder.links.keys
        if folder.dialects[:1] == [PATH4GMNS] and not by_period:
            folder.context.warn(
                folder.path,
                f"{note}, so tap spreads them over hourly capacities, which {PATH4GMNS} does "
                f"not. --period-hours {period.hours:g} confirms it, and 1 gives that tool's flows.",
            )
        else:
            folder.context.assume(folder.path, f"{note}.")
    return period.hours


def _factors(
    folder: GmnsFolder, period: DemandPeriod, length_unit: str | None, links: Table
) -> dict[str, Any]:
    """The weights of toll and length: from config.csv, or else from the modes' values of time."""
    miles = METRES.get(length_unit or "", METRES["mi"]) / METRES["mi"]
    delay = folder.settings.single(_DELAY_PER_MILE).number(_DELAY_PER_MILE, default=0.0)
    # Without tolls their weight is idle. The user's own weights overrule those of the modes.
    is_tolled = (np.asarray(links.columns.get("toll", 0.0)) > 0).any()
    keys = ["toll_factor"] * bool(is_tolled) + ["distance_factor"]
    keys = [k for k in keys if k not in folder.factors and getattr(folder.context, k) is None]
    by_mode = {}
    for mode in period.modes:
        per_mile = delay + mode.cost_per_mile * np.nan_to_num(mode.toll_factor)
        factors = {"toll_factor": mode.toll_factor, "distance_factor": float(per_mile * miles)}
        by_mode[mode] = {key: factors[key] for key in keys if factors[key] > 0}
    first = by_mode[period.modes[0]]
    classes = {
        mode.names[0]: {"pce": mode.pce}
        | {key: own.get(key, 0.0) for key in keys if own.get(key) != first.get(key)}
        for mode, own in by_mode.items()
    }
    return first | ({"classes": classes} if period.has_classes else {}) | folder.factors


def _length_warning(draft: Draft, nodes: Table) -> str | None:
    links = draft.links
    if not nodes.size or "length" not in links.columns:
        return None
    index = {node: row for row, node in enumerate(known_ids(nodes, "id"))}
    tail, head = (np.array([index.get(n, 0) for n in known_ids(links, e)]) for e in ("from", "to"))
    x, y = (np.asarray(nodes.columns[axis]) for axis in "xy")
    length, time = (np.asarray(links.columns[key]) for key in ("length", "free_flow_time"))
    unit = draft.settings["units"]["length"]
    warning = Detours(x, y, draft.settings["crs"], tail, head, length).unit_warning(unit)
    if warning is None and np.mean(time > _LONG_MINUTES) > 0.5:
        return (
            f"with lengths in {unit}, most links take over {_LONG_MINUTES} minutes. "
            "Give the true unit with --length-unit."
        )
    return warning


def _tell_settings(folder: GmnsFolder) -> None:
    for section, rows in folder.settings.sections.items():
        for row in rows:
            names = [key for key in row.cells if _setting_matters(section, key, row.cells[key])]
            if re.search("scenario|management|subarea", section) and row.text("activate") != "0":
                names = [section]
            if names:
                folder.context.warn(
                    row.place,
                    f"tap does not apply {', '.join(f'`{name}`' for name in names)}, which could "
                    "change the flows. A YAML network or a scenario file can state such rules.",
                )
                break


def _setting_matters(section: str, key: str, value: object) -> bool:
    if isinstance(value, dict):
        return key == "special_event" and str(value.get("enable")).lower() == "true"
    if says_nothing(key, {str(value)}):
        return False
    if section == SINGLE:
        return key in _ESTIMATION or (
            may_matter("gmns", key) and not _APPLIED_SETTINGS.fullmatch(key)
        )
    if section.startswith("link_type"):
        return may_matter("gmns", key)
    return key == "flow_type"  # a mode that keeps fixed paths, or follows another rule


def _tell_side_files(folder: GmnsFolder, trips: list[Table] | None) -> None:
    """`trips` are the folder's own that were read, or None where the user gave others."""
    is_result = (folder.path / "summary.json").exists()
    loaded = {Path(table.source).name for table in trips or ()}
    for path in sorted(folder.path.iterdir()):
        name = folded(unpacked(path).stem)
        if not path.is_file() or path.name in loaded or name.startswith((".", "~")):
            continue
        if is_result and name in _RESULT_FILES | {"links", "nodes"}:
            continue
        why = _twin(folder, path, name) or _why_it_matters(path, name)
        if why and (why != _OTHER_TRIPS or trips is not None):
            folder.context.warn(path, f"it is ignored, as {why}.")


def _twin(folder: GmnsFolder, path: Path, name: str) -> str | None:
    """For one of the folder's own tables in a second file, or in a form that is not read."""
    own = re.fullmatch(f"({_READ})s?", name)
    if not own or suffix(path) not in (*_TEXT_TABLES, ".xlsx", ".xls", ".json"):
        return None
    required = {"link": Path(folder.links.source), "node": folder.node_file}
    read = required.get(own[1]) or find_file(folder.path, f"{own[1]}.csv")
    if read is None:
        has_use = own[1] not in ("zone", "config", "settings") or suffix(path) == ".json"
        return f"tap reads only {own[1]}.csv. If it counts, save it so" if has_use else None
    if read.name != path.name and folded(unpacked(read).name) == folded(unpacked(path).name):
        return f"tap reads {read.name}. Remove the one that is out of date"
    return None


def _why_it_matters(path: Path, name: str) -> str | None:
    if _KNOWN_FILES.fullmatch(name) and name not in (*_SIDE_FILES, "location"):
        return None
    if suffix(path) in (".xlsx", ".xls"):
        return _UNKNOWN if may_matter("gmns", name) and not _OBSERVED.search(name) else None
    if suffix(path) not in _TEXT_TABLES:
        return None
    lines = first_bytes(path).decode("utf-8", "replace").lower().replace("\0", "").splitlines()
    header, *rows = [line for line in lines if line.strip(",; ")] or [""]
    if not rows:
        return None
    if name in _SIDE_FILES:
        return _SIDE_FILES[name]
    if name == "location":
        return _SIDE_FILES["taz"] if _places_zones(header, rows) else None
    return None if _OBSERVED.search(name) else _by_header(name, header)


def _by_header(name: str, header: str) -> str | None:
    columns = re.findall(r"\w+", header)
    if may_matter("gmns", name) or (_CHANGES.search(name) and _OF_LINKS.search(header)):
        return _UNKNOWN
    if _OF_NETWORK.search(f"{name},{header}"):
        return _UNKNOWN if any(may_matter("gmns", column) for column in columns) else None
    lists_trips = all({*COLUMN_NAMES["trips"][key]} & {*columns} for key in ("from", "to", "trips"))
    return _OTHER_TRIPS if lists_trips and not {"id", "links"} & {*columns} else None


def _places_zones(header: str, rows: list[str]) -> bool:
    columns = [name.strip('\ufeff" ') for name in header.split(",")]
    column = columns.index("zone_id") if "zone_id" in columns else len(header)
    return any("".join(row.split(",")[column : column + 1]).strip('" ') for row in rows)
