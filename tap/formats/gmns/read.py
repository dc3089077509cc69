"""Reads a GMNS folder: by the specification, or in one of the dialects."""

from pathlib import Path
from typing import Any

import numpy as np

from tap.formats.context import ReadContext
from tap.formats.files import find_file
from tap.formats.gmns.folder import OSM2GMNS, GmnsFolder, Trait
from tap.formats.gmns.links import LinkReader
from tap.formats.gmns.nodes import NodeReader, ZoneChoice, read_movements
from tap.formats.gmns.period import DemandPeriod, read_period
from tap.formats.gmns.unread import tell_side_files, tell_unapplied
from tap.formats.links.road_defaults import CREDIT, OSM_COLUMNS
from tap.model.building.columns import known_ids
from tap.model.draft import Draft, Table
from tap.model.projection import Detours
from tap.model.units import METRES

_LONG_MINUTES = 120  # no road network's median link takes longer
_DELAY_PER_MILE = "added_delay_per_mile"


def read_gmns(
    path: Path, context: ReadContext, demand: list[Table] | None, *, movements: bool = True
) -> Draft:
    folder = GmnsFolder(path if path.is_dir() else path.parent, context)
    period = read_period(folder, demand)
    link_reader = LinkReader(folder, period)
    links = link_reader.links()
    node_reader = NodeReader(folder)
    nodes, config = node_reader.nodes(), folder.config
    from_osm = OSM2GMNS in folder.dialects or not OSM_COLUMNS.isdisjoint(folder.links.keys)
    settings = {
        "name": config.get("dataset_name", folder.path.resolve().name),
        "crs": _crs(config.get("crs", "4326" if folder.has(Trait.DEGREES) else "")),
        "credit": config.get("credit", CREDIT if from_osm else None),
        "driving_side": config.get("driving_side", "").lower() or None,
        "units": {"time": "min", **link_reader.units, "toll": config.get("currency")},
        "zones": ZoneChoice(folder, node_reader, period.demand).choose(),
        "period_hours": _period_hours(folder, period),
        **_factors(folder, period, link_reader.length.unit, links),
    }
    turns = None
    if movements and (file := find_file(folder.path, "movement.csv")):
        turns = read_movements(file, links, context, folder)
    draft = Draft(links, nodes, period.demand, turns, settings, str(folder.path))
    if link_reader.times_from_lengths and (warning := _length_warning(draft, nodes)):
        context.warn(folder.links.source, warning)
    tell_unapplied(folder)
    tell_side_files(folder, None if demand is not None else period.demand)
    return draft


def _crs(text: str) -> str | None:
    return f"EPSG:{text}" if text.isdigit() else text or None


def _period_hours(folder: GmnsFolder, period: DemandPeriod) -> float | None:
    if period.hours == 1:
        return None
    if folder.context.period_hours is None:
        note = f"by its settings the trips cover {period.hours:g} hours"
        dialect = folder.has(Trait.IGNORES_PERIOD)
        by_period = f"vdf_cap{period.number}" in folder.links.keys
        if dialect and dialect is folder.dialects[0] and not by_period:
            folder.context.warn(
                folder.path,
                f"{note}, so tap spreads them over hourly capacities, which {dialect.name} does "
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
    factors = period.factors(miles, delay)
    tolled = int((np.asarray(links.columns.get("toll", 0.0)) > 0).sum())
    for keys in factors, *factors.get("classes", {}).values():
        for factor in ("toll_factor", "distance_factor"):
            is_idle = factor == "toll_factor" and not tolled
            if is_idle or factor in folder.factors or getattr(folder.context, factor) is not None:
                keys.pop(factor, None)
    return factors | folder.factors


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
