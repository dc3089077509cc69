"""One view of a solved network, whether it is in memory or in a result folder."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from tap.arrays import Bools, Floats, Ints
from tap.checks.verdict import OriginFlows
from tap.errors import InputError
from tap.model.graph import TurnRules
from tap.model.network import Network
from tap.model.paths import Paths
from tap.model.problem import WarmStart, id_positions
from tap.model.tables import turn_key
from tap.options import PathName
from tap.results.columns import REQUIRED
from tap.results.folder import (
    SUMMARY,
    changed_files,
    locate,
    read_columns,
    read_paths,
    read_summary,
)
from tap.results.result import Result
from tap.results.route_flows import mean_by_pair
from tap.results.tables import ResultTable, Totals, named, totals, vehicles, weighted_sum

Pair = tuple[str, str, str]  # origin, destination, and the class or ""

_ROUNDING = 1e-9
_NUMBER = (int, float, type(None))  # a number that is not finite is stored as null
_FIELDS: dict[str, Any] = {
    **dict.fromkeys(("status", "method", "assignment", "goal"), str),
    **dict.fromkeys(("relative_gap", "total_cost", "average_excess_cost"), _NUMBER),
    **dict.fromkeys(("trips", "check", "units", "classes"), dict),
    "iterations": int,
    "notes": list,
}


class ResultView:
    """Reports, warm starts and batches see a result only through this."""

    def __init__(self, source: Result | PathName) -> None:
        self._source = source if isinstance(source, Result) else Path(source)
        self.place = "the result" if isinstance(source, Result) else str(source)

    @property
    def label(self) -> str:
        """A folder's name; the rest of its path is no reader's business."""
        return "" if isinstance(self._source, Result) else self._source.resolve().name

    @property
    def was_interrupted(self) -> bool:
        """Did Ctrl-C stop the solve, or an analysis after it? Only a result in memory tells."""
        return isinstance(self._source, Result) and self._source._was_interrupted

    @cached_property
    def summary(self) -> dict[str, Any]:
        if isinstance(self._source, Result):
            return self._source.summary()
        summary = read_summary(self._source)
        for key, kind in _FIELDS.items():
            if not isinstance(summary.get(key, ...), kind):
                raise self._damaged(SUMMARY, f"its field {key} is missing or changed")
        if not all(isinstance(trips, _NUMBER) for trips in summary["trips"].values()):
            raise self._damaged(SUMMARY, "its field trips holds more than numbers")
        return summary

    def table(self, name: str) -> ResultTable:
        if isinstance(self._source, Result):
            return self._source.table(name)
        if not self.summary["files"]:
            raise InputError(f"{self.place}: it has no flows. Rerun without --summaries-only.")
        columns = read_columns(self._source, name)
        if missing := [key for key in REQUIRED.get(name, ()) if key not in columns]:
            raise self._damaged(f"{name}.csv", f"it lacks the column {missing[0]}")
        return columns

    @cached_property
    def changed_files(self) -> list[str]:
        """Those that were edited after the solve, so that its verdict no longer speaks for them."""
        if isinstance(self._source, Result):
            return []
        if "checksums" in self.summary:
            return changed_files(self._source, self.summary)
        return _disagreeing_files(self)

    @property
    def has_paths(self) -> bool:
        if isinstance(self._source, Result):
            return self._source._routes.can_be_listed
        return "paths.csv" in self.summary["files"] and locate(self._source, "paths.csv").exists()

    def paths(self) -> WarmStart:
        """The path flows, with the ids that give them meaning in any network.

        A result in memory always has some to start from, even if not `has_paths`.
        """
        if isinstance(self._source, Result):
            network, demand = self._source.network, self._source._problem.demand
            ids = network.links.ids, network.zones.ids, network.class_names
            ends = demand.vehicle_class, demand.origin, demand.destination
            return WarmStart(*ids, *ends, self._source._paths)
        if not self.has_paths:
            option = "--proportional" if self.summary.get("too_many_paths") else "--no-paths"
            raise InputError(
                f"{self.place}: a warm start needs paths.csv. Solve it again without {option}."
            )
        return read_paths(self._source)

    def unlisted_paths(self, network: Network) -> OriginFlows | None:
        """Most likely path flows that are too many to list. They mean nothing in other networks."""
        source = self._source
        if not isinstance(source, Result) or source.network is not network:
            return None
        return None if self.has_paths else source._routes.by_origin()

    @cached_property
    def links(self) -> ResultTable:
        links = self.table("links")
        if not len(links["flow"]):
            raise self._damaged("links.csv", "it has no rows")
        if unknown := {*links["from"], *links["to"]} - {*self.nodes["id"]}:
            raise self._damaged("nodes.csv", f"it lacks the node {min(map(repr, unknown))}")
        return links

    @cached_property
    def nodes(self) -> ResultTable:
        return self.table("nodes")

    @property
    def flow(self) -> Floats:
        flow: Floats = self.links["flow"]
        return flow

    @property
    def name(self) -> str:
        return str(self.summary.get("name") or "network")

    @property
    def flow_unit(self) -> str:
        return "car equivalents" if self.summary["classes"] else "vehicles"

    def figure(self, key: str) -> float:
        """A number from the summary, or NaN."""
        value = self.summary.get(key)
        return float(value) if isinstance(value, int | float) else np.nan

    @cached_property
    def od(self) -> ResultTable:
        return self.table("od")

    @cached_property
    def convergence(self) -> ResultTable:
        return self.table("convergence")

    @cached_property
    def pairs(self) -> list[Pair]:
        od = self.od
        classes = od.get("class") or [""] * len(od["origin"])
        return list(zip(od["origin"], od["destination"], classes, strict=True))

    @cached_property
    def closed(self) -> Bools:
        marks = self.links.get("closed") or [None] * len(self.flow)
        return np.array([mark == "true" for mark in marks], dtype=bool)

    @cached_property
    def delay(self) -> Floats:
        """By link; NaN where it is closed."""
        return np.where(self.closed, np.nan, self.links["delay"])

    @cached_property
    def extra_delay(self) -> Floats:
        """By link, what traffic adds to the delay at zero flow."""
        return np.asarray(self.delay - self.links["free_delay"])

    @cached_property
    def vehicles(self) -> Floats:
        return vehicles(self.links, self.summary["classes"])

    @cached_property
    def _all_turns(self) -> ResultTable:
        if isinstance(self._source, Result):
            return self._source._timed_turns
        return self.table("turns") if "turns.csv" in self.summary["files"] else {}

    @cached_property
    def turns(self) -> ResultTable:
        """Without rows unless turns have delays."""
        if "delay" in self._all_turns:
            return self._all_turns
        return {"from": [], "to": []} | dict.fromkeys(("flow", "delay", "free_delay"), np.zeros(0))

    @cached_property
    def turn_rules(self) -> dict[tuple[str, str], tuple[float, float]]:
        """By its two links, each turn that is made or listed: its penalty and its free delay."""
        turns = self._all_turns
        pairs = list(zip(turns.get("from", ()), turns.get("to", ()), strict=True))
        costs = (turns.get(key, np.zeros(len(pairs))).tolist() for key in ("penalty", "free_delay"))
        return dict(zip(pairs, zip(*costs, strict=True), strict=True))

    @cached_property
    def turn_links(self) -> tuple[Ints, Ints]:
        """By row of `turns`, the rows of the links from which and into which it leads."""
        row_of = {link: row for row, link in enumerate(self.links["id"])}
        return id_positions(self.turns["from"], row_of), id_positions(self.turns["to"], row_of)

    @property
    def turn_vehicles(self) -> Floats:
        return vehicles(self.turns, self.summary["classes"])

    @cached_property
    def totals(self) -> Totals:
        """From the tables, since an earlier release's summary lacks them or omits penalties."""
        return totals(self.links, self._all_turns, self.summary["classes"])

    @cached_property
    def saturation(self) -> Floats:
        """Flow and preload over capacity; NaN without a capacity."""
        capacity = self.links.get("capacity", np.full(len(self.flow), np.nan))
        load = self.flow + np.nan_to_num(self.links.get("preload", 0.0))
        if (capacity == 1).all() and load.max() > 100:  # a filler; the delays hold the true ones
            capacity = np.nan * capacity
        return np.asarray(load / np.where((capacity > 0) & ~self.closed, capacity, np.nan))

    @property
    def has_capacity(self) -> bool:
        return bool(np.isfinite(self.saturation).any())

    def pair_extra_delay(self) -> Floats | None:
        """By pair, the mean extra delay along its paths. None without the solve's own paths."""
        if not self.has_paths or self.changed_files:
            return None
        kept = self.paths()
        ends = (named(kept.zone_ids, end) for end in (kept.origin, kept.destination))
        keys = zip(*ends, named(kept.class_names or [""], kept.vehicle_class), strict=True)
        row_of = {pair: row for row, pair in enumerate(self.pairs)}
        try:
            rows = np.array([row_of[key] for key in keys], dtype=int)
        except KeyError as error:
            raise self._damaged("od.csv", f"it lacks the pair {error.args[0][:2]}") from None
        extra, at_turns = np.nan_to_num(self.extra_delay), self._extra_delay_as_penalties()

        def along(piece: Paths) -> Floats:
            sums: Floats = piece.matrix(len(extra)).T @ extra
            if len(at_turns.key):
                path, key = piece.turns(len(extra))
                sums += np.bincount(path, at_turns.penalties(key), len(piece))
            return sums

        paths = replace(kept.paths, pair=rows[kept.paths.pair])
        return mean_by_pair(paths, self.od["trips"], along)

    def _extra_delay_as_penalties(self) -> TurnRules:
        key = turn_key(*self.turn_links, len(self.flow))
        order, extra = np.argsort(key), self.turns["delay"] - self.turns["free_delay"]
        return TurnRules(key[order], extra[order], np.full(len(key), -1))

    def _damaged(self, file: str, cause: str) -> InputError:
        return InputError(
            f"{self.place}: {file} is not as tap wrote it, as {cause}. "
            "Restore the file, or solve again."
        )


# --- Whether the tables of a result agree with each other, for folders that have no checksums.


def _disagreeing_files(run: ResultView) -> list[str]:
    """The files among which an edit lies, if the tables show one."""
    if not _same(run.od["trips"].sum(), run.summary["trips"].get("assigned") or 0.0):
        return ["od.csv"]
    if not _links_fit_the_summary(run):
        return ["links.csv"]
    if run.has_paths and not _paths_fit_the_links(run):
        return ["links.csv or paths.csv"]
    return []


def _links_fit_the_summary(run: ResultView) -> bool:
    if classes := run.summary["classes"]:  # their costs differ, but their flows must add up
        parts = (pce * run.links.get(f"flow_{name}", np.nan) for name, pce in classes.items())
        return _same(sum(parts), run.flow)
    total = weighted_sum(run.flow, run.links["cost"]) + run.totals.turn_penalty
    return _same(total, run.figure("total_cost"))


def _paths_fit_the_links(run: ResultView) -> bool:
    try:
        paths = run.paths().paths
    except InputError:
        return False
    loaded = (piece.matrix(len(run.flow)) @ piece.flow for piece in paths.pieces())
    return _same(sum(loaded), run.vehicles)


def _same(found: Any, stated: Any) -> bool:
    return bool(np.all(np.abs(found - stated) <= _ROUNDING * np.max(np.abs(stated))))
