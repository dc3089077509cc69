"""The folder of a batch: its results, their fingerprints, and the table scenarios.csv."""

import hashlib
import json
import os
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, fields, is_dataclass, replace
from functools import cache, lru_cache, partial
from itertools import groupby
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np
from pydantic import BaseModel

import tap
from tap.analysis.appraisal import TOLLS_NOT_UNIQUE, TripCosts, ValueOfTime, trip_costs
from tap.errors import Errors, InputError
from tap.formats.staging import LockedError, kept_only_if_used, locked, require_replaceable, staged
from tap.formats.table.write import write_csv
from tap.model.building.network import SKETCH
from tap.model.network import Network
from tap.options import SolveOptions
from tap.results.folder import (
    SUMMARY,
    changed_files,
    check_target,
    checksums,
    locate,
    read_summary,
    replacing,
    write_summary,
)
from tap.results.result import within_spread
from tap.results.tables import class_factors
from tap.results.view import ResultView
from tap.results.write import check_writable, write_table
from tap.runtime.threads import deferred_interrupt
from tap.studies.scenarios.job import (
    FILES,
    Benefits,
    OutputSelection,
    PackedResult,
    added_up,
    benefits,
    valued,
)
from tap.studies.scenarios.plan import Plan, Scenario
from tap.studies.scenarios.schema import BASE, TABLE

# --- The rows of scenarios.csv. They hold no timings, so that any workers give the same table.

ScenarioRow = dict[str, Any]
Summaries = Mapping[str, Mapping[str, Any]]  # by scenario

# The header is how tap knows the file as its own, so a release that adds a column must go on
# accepting this one.
_RELEASED = (
    "name",
    "status",
    "sweep",
    "rank",
    "closed",
    "from",
    "to",
    "total_cost",
    "cost_change",
    "cost_change_percent",
    "trips",
    "unreachable_trips",
    "cost_per_trip",
    "vehicle_time",
    "vehicle_distance",
    "relative_gap",
    "message",
)
_APPRAISED = ("benefit", "time_benefit", "revenue_change", "money_benefit", "money_total")
COLUMNS = (
    *_RELEASED,
    *("base", "period_hours", "streets", "toll_revenue"),
    *_APPRAISED,
    *("benefit_margin", "appraisal_note"),
)
OF_COUNTS = ("counts_used", "percent_rmse")  # these follow in a batch with counts
HEADERS = [(*own, *more) for own in (COLUMNS, _RELEASED) for more in ((), OF_COUNTS)]


def scenario_rows(plan: Plan, summaries: Summaries, appraised: Summaries) -> list[ScenarioRow]:
    """The base, then the scenarios in the file's order, with each sweep in order of rank."""
    found = {each.name: _row(plan, each, summaries[each.name]) for each in plan.scenarios}
    flags = spread_flags(plan, summaries)
    for name, row in found.items():
        if (base := found.get(BASE if name == BASE else row["base"])) is None:
            continue
        notes = flags.get(name), row["message"], _other_counts(summaries[name], summaries[BASE])
        row["message"] = " ".join(filter(None, notes)) or None
        if row["status"] == base["status"] == "converged":
            row["cost_change"] = row["total_cost"] - base["total_cost"]
            if base["total_cost"]:
                row["cost_change_percent"] = 100 * row["cost_change"] / base["total_cost"]
        if own := appraised.get(name):
            row |= {key: own["total"].get(key) for key in _APPRAISED}
            row["benefit_margin"] = own.get("margin")
            row["appraisal_note"] = " ".join(own_notes(own)) or None
    groups = groupby(found.values(), key=lambda row: row["sweep"])
    return [row for sweep, group in groups for row in (_ranked(list(group)) if sweep else group)]


def appraisals(
    plan: Plan, summaries: Summaries, rates: Mapping[str, float] | None
) -> dict[str, dict[str, Any]]:
    """By scenario, for those that converged as their base did."""
    return {
        each.name: valued(record, rates)
        for each in compared(plan, summaries)
        if (record := summaries[each.name]["scenario"].get("appraisal"))
    }


def scheme_totals(plan: Plan, appraised: Summaries) -> dict[str, dict[str, Any]]:
    """By scheme that ran in several periods: its `scenarios`, and the sums of their appraisals.

    The scenarios of a scheme make the same changes. Bases that differ in their roads or by growth
    are other futures, and no parts of one day, so nothing is added up over those.
    """
    by_name = {each.name: each for each in plan.scenarios}
    schemes: dict[str, list[Scenario]] = defaultdict(list)
    for each in plan.scenarios:
        changes = each.changes.given()
        if each.base and not each.sweep and changes.keys() - {"demand_scale"}:
            schemes[each.scheme or json.dumps(changes, sort_keys=True)].append(each)
    found = {}
    for own in (own for own in schemes.values() if len(own) > 1):
        bases = [by_name[str(each.base)] for each in own]
        futures = {base.base and (base.scheme or base.name) for base in bases}
        if len(futures) > 1 or len({each.period for each in own}) < len(own):
            continue
        parts = [appraised.get(each.name, {}).get("total") or {} for each in own]
        names = [each.name for each in own]
        found[own[0].scheme or " + ".join(names)] = {
            "scenarios": names,
            "period_hours": sum(plan.networks[e.baseline].settings.period_hours for e in own),
            "total": added_up(parts) if all(parts) else {},
        }
    return found


def own_notes(appraisal: Mapping[str, Any]) -> list[str]:
    """Without the one that every scenario of a network with tolls would have."""
    return [note for note in appraisal["notes"] if note != TOLLS_NOT_UNIQUE]


def compared(plan: Plan, summaries: Summaries) -> list[Scenario]:
    """The scenarios that converged, and whose base did."""
    solved = {name for name, summary in summaries.items() if summary["status"] == "converged"}
    return [each for each in plan.scenarios if {each.name, each.base} <= solved]


def spread_flags(plan: Plan, summaries: Summaries) -> dict[str, str]:
    """By scenario: the warning that its change could be that of another start."""
    return {
        each.name: flag
        for each in compared(plan, summaries)
        if (flag := within_spread(summaries[each.name], summaries[str(each.base)]))
    }


def _other_counts(summary: Mapping[str, Any], base: Mapping[str, Any]) -> str | None:
    own, usual = summary.get("counts"), base.get("counts")
    if not own or not usual or all(own[key] == usual[key] for key in ("counts", "counted")):
        return None
    return (
        "Its %RMSE is over other counts than the base's, as it closes or changes counted links. "
        f"It leaves out {sum(own['left_out'].values()):,} of the {own['rows']:,} rows."
    )


def _row(plan: Plan, scenario: Scenario, summary: Mapping[str, Any]) -> ScenarioRow:
    trips, record = summary.get("trips", {}), summary.get("scenario", {})
    total, assigned = summary.get("total_cost"), trips.get("assigned")
    fit, network = summary.get("counts", {}), plan.networks[scenario.baseline]
    # What there is to say of the counts is said once: as a warning, or else in the base's row.
    said = [*plan.warnings, *(fit.get("notes", ()) if scenario.name != BASE else ())]
    if "sensitivity" in summary and scenario.name != BASE:
        from tap.analysis.sensitivity.effects import NO_TOLL_EFFECT

        if not class_factors(plan.network, "toll_factor").any():  # the base's row has it
            said.append(NO_TOLL_EFFECT)
    notes = [note for note in summary["notes"] if note == SKETCH or note not in said]
    row = dict.fromkeys(COLUMNS) | {
        "name": scenario.name,
        "status": summary["status"],
        "sweep": scenario.sweep,
        "closed": ";".join(scenario.closed) or None,
        **_ends(network, scenario),
        "total_cost": total,
        "trips": assigned,
        "unreachable_trips": trips.get("unreachable"),
        "cost_per_trip": total / assigned if assigned and total is not None else None,
        "vehicle_time": record.get("vehicle_time"),
        "vehicle_distance": record.get("vehicle_distance"),
        "relative_gap": summary.get("relative_gap"),
        "message": " ".join(notes) or None,
        "base": scenario.base,
        "period_hours": network.settings.period_hours,
        "streets": "; ".join(scenario.streets) or None,
        "toll_revenue": summary.get("toll_revenue"),
    }
    if plan.counts is not None:
        row["counts_used"] = fit.get("counts")
        row["percent_rmse"] = fit.get("percent_rmse") if row["status"] == "converged" else None
    return row


def _ends(network: Network, scenario: Scenario) -> ScenarioRow:
    links, changes = network.links, scenario.changes
    edits = changes.links | {str(row["id"]).strip(): row for row in changes.add_links}

    def end(link: str, key: str) -> str:
        if key in edits.get(link, ()):
            return str(edits[link][key])
        nodes = links.tail if key == "from" else links.head
        return network.nodes.ids[int(nodes[links.index[link]])]

    return {k: ";".join(end(link, k) for link in scenario.closed) or None for k in ("from", "to")}


def _ranked(sweep: list[ScenarioRow]) -> list[ScenarioRow]:
    """Stranded trips outrank any delay. A row with neither answer gets no rank, and comes last."""
    known = [
        row
        for row in sweep
        if row["status"] == "converged" or (row["status"] == "failed" and row["unreachable_trips"])
    ]
    known.sort(key=lambda row: (-row["unreachable_trips"], -(row["total_cost"] or 0.0)))
    for rank, row in enumerate(known, 1):
        row["rank"] = rank
    return known + [row for row in sweep if row["rank"] is None]


# --- Checksums by which a rerun knows that nothing behind a result has changed.

# These enter only where they are asked for, so that folders from before they existed are kept.
_ANALYSES = ("proportional", "sensitivity")
_WHEREVER = {"source": None, "warnings": None}  # what changes if the counts are only moved


def fingerprints(plan: Plan, solver: SolveOptions) -> dict[str, str]:
    """By scenario. A network and its trips count as they were read, from whichever files."""
    options = solver.keywords("batch")
    del options["counts"], options["threads"]
    analyses = [name for name in _ANALYSES if options.pop(name)]

    @cache
    def shared(baseline: str, counts_apply: bool) -> str:
        net = plan.networks[baseline]
        content = net.settings, net.nodes, net.links, net.zones, net.demand, net.turns
        counts = (
            [asdict(plan.counts) | _WHEREVER] if plan.counts is not None and counts_apply else []
        )
        return checksum(tap.__version__, *options.values(), *content, *analyses, *counts)

    found: dict[str, str] = {}
    for each in plan.scenarios:
        # Its start and its appraisal come from its base, which is not always what it changes.
        base = [] if each.baseline == BASE else [each.period, each.base, found.get(each.base or "")]
        on = shared(each.baseline, plan.counts_of(each) is not None)
        found[each.name] = checksum(on, each.changes.given(), *base)
    return found


def checksum(*values: object) -> str:
    digest = hashlib.sha256()
    for value in values:
        for part in _parts(value):
            digest.update(part)
    return digest.hexdigest()


def _parts(value: object) -> Iterator[bytes]:
    if is_dataclass(value):
        for field in fields(value):
            yield from _parts(getattr(value, field.name))
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}".encode()
        yield value.tobytes()
    else:
        data = value.model_dump() if isinstance(value, BaseModel) else value
        yield json.dumps([data], default=np.ndarray.tolist).encode()


# --- The folder of a batch. Each scenario's summary.json is the only record that it was solved.

Summary = dict[str, Any]


@dataclass(frozen=True)
class Folder:
    path: Path
    fingerprints: dict[str, str]  # by scenario
    outputs: OutputSelection

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keeps a second batch out, where the file system has locks."""
        check_target(self.path, (), keep_edits=True)
        try:
            with kept_only_if_used(self.path), locked(self.path / ".tap-batch", wait=False):
                yield
        except LockedError:
            raise InputError(
                f"{self.path}: another batch is writing here. Wait for it, or name another folder."
            ) from None

    def check(self, plan: Plan, scenarios: list[Scenario]) -> None:
        """Raise `InputError` unless these results can be written without harm to other files."""
        errors, table = Errors(), self.path / TABLE
        if os.path.lexists(table) and not _is_own(table):
            errors.add(
                str(table),
                "tap did not write this, or its columns were edited. "
                "Move it away, or name another folder.",
            )
        else:
            require_replaceable(table, "Move it away, or name another folder.")
        for scenario in scenarios:
            folder = self.path / scenario.name
            try:
                if folder.is_symlink():
                    raise InputError(f"{folder}: this links elsewhere. Remove the link.")
                if self.outputs.tables:
                    network = plan.networks[scenario.baseline]
                    more = self.outputs.names(partial(plan.has_link, scenario))
                    more += [] if plan.counts_of(scenario) is None else ["counts.csv"]
                    more += FILES if scenario.base else ()
                    check_writable(
                        network,
                        folder,
                        replace(self.outputs.files, select_links=()),
                        more,
                        keep_edits=True,
                    )
                else:
                    check_target(folder, (), keep_edits=True)
            except InputError as error:
                errors.messages.extend(f for f in error.faults if f not in errors.messages[-1:])
        errors.raise_if_any()

    def finished(self, plan: Plan, scenario: Scenario) -> Summary | None:
        """The summary of a result that is converged, current, whole and has the files wanted."""
        folder, has_link = self.path / scenario.name, partial(plan.has_link, scenario)
        selected = self.outputs.among(has_link).select_links
        with suppress(InputError, OSError, KeyError, TypeError):
            summary = read_summary(folder)
            record, files = summary["scenario"], summary["files"]
            excused = ["paths.csv"] if summary.get("too_many_paths") else []
            if (
                summary["status"] == "converged"
                and not lacks_most_likely_flows(summary)
                and record["fingerprint"] == self.fingerprints[scenario.name]
                and set(self.outputs.names(has_link)) <= {*files, *excused}
                and set(selected) <= set(record.get("select_links", ()))
                and locate(folder, SUMMARY).parent == folder  # else a kill cut its writing short
                and record["sizes"] == {file: (folder / file).stat().st_size for file in files}
                and not changed_files(folder, summary)
            ):
                return summary
        return None

    def has_result(self, name: str) -> bool:
        return locate(self.path / name, SUMMARY).is_file()

    def strays(self) -> list[str]:
        """The results of scenarios that the file no longer lists."""
        others = (entry.name for entry in self.path.iterdir() if entry.is_dir())
        return sorted(n for n in others if n not in self.fingerprints and self.has_result(n))

    def store(self, scenario: Scenario, outcome: PackedResult) -> Summary:
        """A failure is stored too, so that it takes the place of an older result."""
        names = list(outcome.files)
        with replacing(self.path / scenario.name, names, keep_edits=True) as scratch:
            sizes = {n: (scratch / n).write_bytes(zlib.decompress(outcome.files[n])) for n in names}
            record = {
                "name": scenario.name,
                "changes": scenario.changes.given(),
                **({"trips": scenario.trips} if scenario.trips else {}),
                "base": scenario.base,
                "period": scenario.period,
                **outcome.record,
                "fingerprint": self.fingerprints[scenario.name],
                "sizes": sizes,
            }
            summary = outcome.summary | {"scenario": record, "files": names}
            write_summary(scratch, summary)
        return summary

    def amend(self, name: str, summary: Summary, found: Benefits) -> Summary:
        """Give a stored result another appraisal. Its other files stay where they are."""
        names = [*(file for file in summary["files"] if file not in FILES), *found.tables]
        sizes = {file: summary["scenario"]["sizes"].get(file) for file in names}
        with replacing(self.path / name, names, keep_edits=True) as scratch:
            for file, columns in found.tables.items():
                write_table(scratch / file, columns)
                sizes[file] = (scratch / file).stat().st_size
            record = summary["scenario"] | {"appraisal": found.record, "sizes": sizes}
            summary = summary | {"scenario": record, "files": names}
            if "checksums" in summary:
                summary["checksums"] |= checksums(scratch, summary, found.tables)
            write_summary(scratch, summary)
        return summary

    def write_table(self, rows: list[ScenarioRow]) -> None:
        with staged(self.path) as stage:
            write_csv(stage / TABLE, list(rows[0]), (list(row.values()) for row in rows))


def lacks_most_likely_flows(summary: Summary) -> bool:
    """Whether they were asked for and not found."""
    return "entropy" in summary and summary["entropy"] is None


def _is_own(table: Path) -> bool:
    if table.is_symlink() or not table.is_file():
        return False
    with table.open(encoding="utf-8-sig", errors="replace") as file:
        return tuple(file.readline(1000).rstrip("\n").split(",")) in HEADERS


# --- Keeps a batch's folder and its table in step with the outcomes.

_TABLE_EVERY = 10.0  # seconds

Progress = Callable[[int, int], None]


@dataclass
class BatchRecord:
    plan: Plan
    folder: Folder
    summaries: dict[str, Summary]
    progress: Progress | None
    value_of_time: ValueOfTime | None
    rates: dict[str, float] | None  # the same by class, for one unit of time

    def collect(self, outcomes: Iterable[tuple[Scenario, PackedResult]]) -> None:
        self._write_table()  # an older table must not outlive a kill
        written = monotonic()
        try:
            self._report()
            for scenario, outcome in outcomes:
                with deferred_interrupt() as interrupted:
                    self.summaries[scenario.name] = self.folder.store(scenario, outcome)
                if interrupted.is_set():
                    raise KeyboardInterrupt
                self._report()
                if monotonic() - written > _TABLE_EVERY:
                    with suppress(PermissionError):  # on Windows, while a spreadsheet shows it
                        self._write_table()
                    written = monotonic()
            self._appraise_kept()
        finally:
            with deferred_interrupt():
                self._write_table()

    def rows(self) -> list[ScenarioRow]:
        names = (scenario.name for scenario in self.plan.scenarios)
        summaries = {name: self.summaries.get(name) or self._pending(name) for name in names}
        return scenario_rows(self.plan, summaries, appraisals(self.plan, summaries, self.rates))

    def _appraise_kept(self) -> None:
        """From their folders, those that lack an appraisal or have another value of time."""

        def costs(name: str) -> TripCosts:
            return trip_costs(ResultView(self.folder.path / name))

        of_base = lru_cache(1)(costs)
        for scenario in compared(self.plan, self.summaries):
            summary, base = self.summaries[scenario.name], str(scenario.base)
            stored = summary["scenario"].get("appraisal")
            is_current = stored and stored["value_of_time"] == self.value_of_time
            if not is_current and summary["files"] and self.summaries[base]["files"]:
                found = benefits(costs(scenario.name), of_base(base), self.value_of_time)
                self.summaries[scenario.name] = self.folder.amend(scenario.name, summary, found)

    def _pending(self, name: str) -> Summary:
        older = ["Its folder holds an older result."] if self.folder.has_result(name) else []
        return {"status": "pending", "notes": ["It is not solved yet.", *older]}

    def _write_table(self) -> None:
        self.folder.write_table(self.rows())

    def _report(self) -> None:
        if self.progress:
            self.progress(len(self.summaries), len(self.plan.scenarios))
