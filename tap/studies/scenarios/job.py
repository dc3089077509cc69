"""The work on one scenario, wherever it runs. Its files travel home as bytes."""

import json
import tempfile
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from tap.analysis.appraisal import IN_MONEY, Appraisal, TripCosts, ValueOfTime, in_money, trip_costs
from tap.analysis.counts.table import CountTable
from tap.arrays import known
from tap.assignment import solve_with
from tap.engine.driver import Iteration
from tap.errors import InputError, shown
from tap.model.network import Network
from tap.model.problem import WarmStart, compile_problem, describe_unreachable
from tap.model.schema import as_text
from tap.model.tables import Demand
from tap.options import SolveOptions, WriteOptions
from tap.results.columns import file_names
from tap.results.folder import FORMAT_VERSION, SUMMARY
from tap.results.result import Result
from tap.results.tables import ResultTable
from tap.results.view import ResultView
from tap.results.write import write_result
from tap.studies.scenarios.changes import variant
from tap.studies.scenarios.plan import Scenario
from tap.studies.scenarios.schema import BASE

# --- The files that a batch keeps of each result.


@dataclass(frozen=True)
class OutputSelection:
    """What is wanted besides summary.json."""

    tables: bool
    files: WriteOptions = field(default_factory=WriteOptions)

    @classmethod
    def of(cls, files: WriteOptions, summaries_only: bool) -> "OutputSelection":
        links = dict.fromkeys(str(as_text(link)) for link in files.select_links)
        files = replace(files, select_links=list(links))
        if summaries_only and replace(files, paths=True) != WriteOptions():
            raise InputError(
                "Skims, selected links, GIS layers and TNTP flows go to files. "
                "Leave out --summaries-only."
            )
        return cls(not summaries_only, replace(files, paths=files.paths and not summaries_only))

    def among(self, has_link: Callable[[str], bool]) -> WriteOptions:
        """A link that one scenario adds can be selected in that one alone."""
        links = [link for link in map(str, self.files.select_links) if has_link(link)]
        return replace(self.files, select_links=links)

    def names(self, has_link: Callable[[str], bool]) -> list[str]:
        """The files by which a result shows that it has all this."""
        return file_names(self.among(has_link)) if self.tables else []


# --- Says why a scenario leaves trips without a route, and what to do about it.

_MOST_ZONES = 5


def explain_cut_off(network: Network, lost: Demand, scenario: Scenario) -> str:
    parts = [describe_unreachable(network, lost)]
    if len(lost) > _MOST_ZONES and (zones := _at_fault(lost)):
        listed = ", ".join(shown(network.zones.ids[zone]) for zone in zones)
        parts.append(f"All start or end in zone{'s' * (len(zones) > 1)} {listed}.")
    parts.append("--drop-unreachable solves the rest.")
    if scenario.streets and len(scenario.closed) > 2:
        parts.append(
            "To keep access along a street, close a part of it with `between`, or give it a low "
            "`speed` under `streets`."
        )
    return " ".join(parts)


def _at_fault(lost: Demand) -> list[int]:
    """A few zones that between them take part in every pair, if there are such."""
    ends, zones = np.stack([lost.origin, lost.destination]), list[int]()
    while ends.size and len(zones) < _MOST_ZONES:
        zones.append(int(np.bincount(ends.ravel()).argmax()))
        ends = ends[:, (ends != zones[-1]).all(axis=0)]
    return [] if ends.size else zones


# --- A scenario's appraisal in a batch: its files, and the record that its summary.json keeps.

FILES: dict[str, Any] = {
    "appraisal_classes.csv": ("class",),
    "appraisal_origins.csv": ("origin", "class"),
    "appraisal_destinations.csv": ("destination", "class"),
}
_ZONES = 3  # that the record names of those that gain most, and again of those that lose most


@dataclass(frozen=True)
class Benefits:
    record: dict[str, Any]
    tables: dict[str, ResultTable] = field(default_factory=dict)  # by file


def benefits(after: TripCosts, before: TripCosts, value_of_time: ValueOfTime | None) -> Benefits:
    """The record holds nothing that depends on the value of time; only the files do."""
    try:
        found = Appraisal(after, before, value_of_time)
    except InputError as error:
        return Benefits({"value_of_time": value_of_time, "classes": {}, "notes": [str(error)]})
    tables = {name: found.table(*by) for name, by in FILES.items()}
    by_class, zones = found.table("class"), found.table("origin")
    classes = {
        name: {key: known(by_class[key][row]) for key in found.total if key not in IN_MONEY}
        for row, name in enumerate(by_class.get("class", [""]))
    }
    record = {"value_of_time": value_of_time, "margin": found.margin, "classes": classes}
    record |= {"gain_most": _leading(zones, 1), "lose_most": _leading(zones, -1)}
    return Benefits(record | {"notes": found.notes}, tables)


def _leading(zones: ResultTable, sign: int) -> dict[str, float]:
    signed = sign * zones["benefit"]
    rows = [row for row in np.argsort(-signed, kind="stable") if signed[row] > zones["noise"][row]]
    return {zones["origin"][row]: float(zones["benefit"][row]) for row in rows[:_ZONES]}


def valued(record: Mapping[str, Any], rates: Mapping[str, float] | None) -> dict[str, Any]:
    """The record with its `total`, and with the figures in money at today's value of time."""
    classes = {}
    for name, figures in record["classes"].items():
        money: dict[str, Any] = dict.fromkeys(IN_MONEY)
        if rates and None not in figures.values():
            money = in_money(figures, rates[name])
        classes[name] = figures | money
    kept = {key: value for key, value in record.items() if key != "value_of_time"}
    return kept | {
        "total": added_up([*classes.values()]),
        "classes": classes if any(classes) else {},
    }


def added_up(parts: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """The figures of several classes or periods. A sum is None if any of its parts is."""
    columns = {key: [part[key] for part in parts] for each in parts for key in each}
    return {key: None if None in values else sum(values) for key, values in columns.items()}


# --- The work on one scenario, wherever it runs. Its files travel home as bytes.


@dataclass(frozen=True)
class PackedResult:
    summary: dict[str, Any]
    files: dict[str, bytes] = field(default_factory=dict)  # compressed
    record: dict[str, Any] = field(default_factory=dict)  # for the summary's `scenario`


@dataclass(frozen=True)
class Reference:
    """What scenarios need of their base."""

    start: WarmStart
    costs: TripCosts | None  # only of one that converged


@dataclass(frozen=True)
class Job:
    """What the scenarios of one base share. Each worker gets it once."""

    solver: SolveOptions
    outputs: OutputSelection
    counts: CountTable | None = None  # as read, since a worker need not see the file
    value_of_time: ValueOfTime | None = None
    networks: dict[str, Network] = field(default_factory=dict)  # by baseline
    reference: Reference | None = None

    def run(
        self, scenario: Scenario, threads: int, progress: Callable[[Iteration], None] | None = None
    ) -> PackedResult:
        """Whatever goes wrong becomes the outcome, so that the other scenarios go on."""
        found = self.solved(scenario, threads, progress)
        try:
            return found if isinstance(found, PackedResult) else self.packed(scenario, found)
        except Exception as error:
            return failure(scenario, f"{type(error).__name__}: {error}")

    def solved(
        self,
        scenario: Scenario,
        threads: int | None,
        progress: Callable[[Iteration], None] | None = None,
    ) -> Result | PackedResult:
        """The result, or the outcome that says why there is none."""
        try:
            network = variant(self.networks[scenario.baseline], scenario.changes, scenario.name)
            start = self.reference.start if self.reference and scenario.base else None
            try:
                return solve_with(network, self.options(scenario, threads), start, progress)
            except InputError as error:
                return self._refused(scenario, network, error)
        except Exception as error:
            return failure(scenario, f"{type(error).__name__}: {error}")

    def options(self, scenario: Scenario, threads: int | None = None) -> SolveOptions:
        """`threads` is a worker's share of the cores, which the user's choice overrules."""
        counts = self.counts if scenario.period == BASE else None
        return replace(self.solver, counts=counts, threads=self.solver.threads or threads)

    def packed(self, scenario: Scenario, result: Result) -> PackedResult:
        summary = result.summary()
        record = {key: summary[key] for key in ("vehicle_time", "vehicle_distance")}
        tables: dict[str, ResultTable] = {}
        if scenario.base and result.converged and self.reference and self.reference.costs:
            found = benefits(
                trip_costs(ResultView(result)), self.reference.costs, self.value_of_time
            )
            record["appraisal"], tables = found.record, found.tables
        if not self.outputs.tables:
            return PackedResult(summary, {}, record)
        extras = self.outputs.among(result.network.links.index.__contains__)
        if extras.select_links:
            record["select_links"] = list(extras.select_links)
        with tempfile.TemporaryDirectory(prefix="tap-") as scratch:
            folder = Path(scratch)
            write_result(result, folder, extras, tables)
            summary = json.loads((folder / SUMMARY).read_bytes())
            files = {n: zlib.compress((folder / n).read_bytes(), 1) for n in summary["files"]}
        return PackedResult(summary, files, record)

    def _refused(self, scenario: Scenario, network: Network, error: InputError) -> PackedResult:
        lost = compile_problem(network, drop_unreachable=True).unreachable
        if self.solver.drop_unreachable or not len(lost):
            return failure(scenario, " ".join(error.faults))
        return failure(scenario, explain_cut_off(network, lost, scenario), float(lost.trips.sum()))


class Workers(Protocol):
    def run(self, job: Job, scenarios: list[Scenario]) -> Iterator[tuple[Scenario, PackedResult]]:
        """Every scenario with its outcome, in the order in which they end."""

    def close(self) -> None:
        """Stop what is still running."""


def failure(scenario: Scenario, message: str, unreachable: float | None = None) -> PackedResult:
    summary = {"format_version": FORMAT_VERSION, "name": scenario.name, "status": "failed"}
    return PackedResult(summary | {"trips": {"unreachable": unreachable}, "notes": [message]})
