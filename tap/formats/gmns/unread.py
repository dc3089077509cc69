"""Warns of the columns, settings and files that tap does not apply and that could matter."""

import re
from pathlib import Path

from tap.formats.files import find_file, first_bytes, folded, suffix, unpacked
from tap.formats.gmns.folder import SECTION_FILES, SINGLE, GmnsFolder
from tap.formats.table.columns import COLUMN_NAMES, may_matter, report_unread, says_nothing
from tap.formats.table.text_table import TextTable
from tap.model.draft import Table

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


def tell_unread(table: TextTable, remedy: str = "Check that the model is right without.") -> None:
    report_unread(table, "gmns", f"They could change the flows. {remedy}")


def tell_unapplied(folder: GmnsFolder) -> None:
    """Warn of the folder's settings."""
    if folder.config_table is not None:
        tell_unread(folder.config_table)
    _tell_settings(folder)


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


def tell_side_files(folder: GmnsFolder, trips: list[Table] | None) -> None:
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
