"""`tap.batch`: solve the base, hand out the scenarios, and store each as it ends."""

import logging
import socket
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from importlib.util import find_spec
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from tap.analysis.appraisal import ValueOfTime, rates, trip_costs
from tap.analysis.select_link import ONE_OF_SEVERAL, link_position
from tap.assignment import solve_with
from tap.errors import InputError, examples, printable
from tap.formats.staging import guarding_inputs
from tap.options import Objective, PathName, SolveOptions, WriteOptions
from tap.results.result import Result
from tap.results.view import ResultView
from tap.results.write import file_warnings
from tap.runtime.threads import core_count
from tap.studies.scenarios.changes import zone_streets
from tap.studies.scenarios.folder import (
    BatchRecord,
    Folder,
    Progress,
    Summary,
    appraisals,
    checksum,
    fingerprints,
    lacks_most_likely_flows,
    scheme_totals,
    spread_flags,
)
from tap.studies.scenarios.job import Job, OutputSelection, PackedResult, Reference, Workers
from tap.studies.scenarios.local import LocalWorkers
from tap.studies.scenarios.plan import Plan, Scenario, read_plan, with_keys
from tap.studies.scenarios.schema import BASE

# --- The order of the work: a base is solved here, and the scenarios on it by the workers.

Outcomes = Iterable[tuple[Scenario, PackedResult]]


class Families:
    """A family is a base and the scenarios that are compared with it."""

    def __init__(
        self, plan: Plan, folder: Folder, job: Job, left: list[Scenario], pool: Workers
    ) -> None:
        self._plan, self._folder, self._job, self._pool = plan, folder, job, pool
        self._left = {scenario.name for scenario in left}
        self._heads = {BASE, *(scenario.base for scenario in plan.scenarios)}
        self._due: dict[str, list[Scenario]] = defaultdict(list)  # by base, from the last
        self._needed: set[str | None] = set()  # the bases that an unsolved scenario stands on
        for scenario in reversed(plan.scenarios):
            if self._is_due(scenario):
                self._needed.add(scenario.base)
                if scenario.name != BASE:
                    self._due[scenario.base or BASE].append(scenario)

    def outcomes(self) -> Outcomes:
        """Solves the base at once, so that its faults show before anything is written."""
        base = self._plan.scenarios[0]
        first, reference = self._opened(base, None) if self._is_due(base) else ([], None)
        return chain(first, self._descendants(reference))

    def _is_due(self, scenario: Scenario) -> bool:
        return scenario.name in self._left or scenario.name in self._needed

    def _descendants(self, reference: Reference | None) -> Iterator[tuple[Scenario, PackedResult]]:
        """Depth first, so that few references are held, and in a loop, as a chain may be long."""
        name, waiting = BASE, list[tuple[Scenario, Reference | None]]()
        while True:
            due = self._due[name]
            if plain := [each for each in reversed(due) if each.name not in self._heads]:
                yield from self._pool.run(self._job_for(plain, reference), plain)
            waiting += [(each, reference) for each in due if each.name in self._heads]
            if not waiting:
                return
            head, its_base = waiting.pop()
            first, reference = self._opened(head, its_base)
            yield from first
            name = head.name

    def _job_for(self, scenarios: list[Scenario], reference: Reference | None) -> Job:
        keys = {scenario.baseline for scenario in scenarios}
        networks = {key: replace(self._plan.networks[key]) for key in keys}  # without caches
        return replace(self._job, networks=networks, reference=reference)

    def _opened(
        self, head: Scenario, its_base: Reference | None
    ) -> tuple[Outcomes, Reference | None]:
        """A base's outcome if that is not stored yet, and what its scenarios need of it."""
        if head.name not in self._left:
            with suppress(InputError):  # its paths were not kept
                return [], _reference(ResultView(self._folder.path / head.name))
        job = self._job_for([head], its_base)
        found: Result | PackedResult
        if head.name == BASE:
            found = solve_with(self._plan.network, job.options(head))
        else:
            found = job.solved(head, None)
        if isinstance(found, PackedResult):
            return [(head, found)] * (head.name in self._left), None
        view = ResultView(found)
        if view.was_interrupted:
            raise KeyboardInterrupt
        unstored = [(head, job.packed(head, found))] if head.name in self._left else []
        return unstored, _reference(view)


def _reference(base: ResultView) -> Reference:
    paths = base.paths()
    return Reference(paths, trip_costs(base) if base.summary["status"] == "converged" else None)


# --- `tap.batch`: solve the base, hand out the scenarios, and store each as it ends.


@dataclass(frozen=True, repr=False)
class Batch:
    """What `tap.batch` returns.

    Attributes:
        folder: Where the results are.
        rows: Those of scenarios.csv, with None for an empty cell.
        skipped: The names of the results that an earlier run had finished.
        within_spread: The scenarios whose change lies within the spread between `starts`.
        appraisals: By scenario: the `total`, `margin` and `notes` of its `Appraisal`, the same
            figures for each of the `classes`, the origins that `gain_most` and `lose_most`,
            and outside a sweep a street `near` each of those that has only a number.
        units: Those that the network states, such as `time` and `toll`.
        totals: By scheme that ran in several periods: its `scenarios`, their `period_hours` in
            all, and the `total` of their appraisals, which is empty unless each has one.
    """

    folder: Path
    rows: list[dict[str, Any]]
    skipped: list[str]
    within_spread: list[str] = field(default_factory=list)
    appraisals: dict[str, dict[str, Any]] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    totals: dict[str, dict[str, Any]] = field(default_factory=dict)

    @property
    def converged(self) -> bool:
        """Whether every scenario, and the base, reached the gap."""
        return all(row["status"] == "converged" for row in self.rows)

    def __repr__(self) -> str:
        good = sum(row["status"] == "converged" for row in self.rows)
        return f"<Batch {str(self.folder)!r}: {good:,} of {len(self.rows):,} results converged>"


@guarding_inputs()
def batch(
    scenarios: PathName,
    *,
    out: PathName,
    workers: int | None = None,
    scheduler: str | None = None,
    method: str = "fw-vip",
    gap: float = 1e-8,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    objective: Objective = "user",
    drop_unreachable: bool = False,
    starts: int = 1,
    proportional: bool = False,
    sensitivity: bool = False,
    counts: PathName | None = None,
    paths: bool = True,
    summaries_only: bool = False,
    progress: Progress | None = None,
    value_of_time: ValueOfTime | None = None,
    skims: str | None = None,
    select_links: str | int | Iterable[str | int] = (),
    geojson: bool = False,
    gpkg: bool = False,
    tntp: bool = False,
    threads: int | None = None,
) -> Batch:
    """Solve a scenario file into one result folder for each scenario, and scenarios.csv.

    Args:
        scenarios: The scenario file.
        out: The folder for the results. What an earlier run finished there is kept.
        workers: The number of local processes; by default one for each core.
        scheduler: The address of a Dask cluster to run on instead.
        method: As in `tap.solve`.
        gap: As in `tap.solve`.
        max_iterations: As in `tap.solve`, for each scenario.
        time_limit: As in `tap.solve`, for each scenario.
        objective: As in `tap.solve`.
        drop_unreachable: As in `tap.solve`.
        starts: As in `tap.solve`. A change that lies within the spread is then flagged.
        proportional: As in `tap.solve`.
        sensitivity: As in `tap.solve`.
        counts: As in `tap.solve`, read with the base's options. The table then has the %RMSE
            of each result of the base's period.
        paths: Whether to write paths.csv.
        summaries_only: Keep only summary.json of each result.
        progress: Is called with the number of results so far and in all.
        value_of_time: As in `tap.appraise`. Another value needs no new solve.
        skims: As in `Result.write`, for each result.
        select_links: Likewise. A link that some scenarios add is selected in those alone.
        geojson: Likewise.
        gpkg: Likewise.
        tntp: Likewise.
        threads: For each solve. By default the workers share the cores.

    Returns:
        The table of results. A scenario that fails raises nothing, so look at `Batch.converged`.

    Raises:
        InputError: For bad input, before any result is touched.
        ConnectionError: If the cluster fails. As after Ctrl-C, what was finished is kept, and the
            same call goes on from there.
    """
    solver = replace(SolveOptions.among(locals()), counts=None)  # the plan has them
    outputs = OutputSelection.of(WriteOptions.among(locals()), summaries_only)
    _check_workers(workers, scheduler)
    plan = read_plan(scenarios, counts)
    by_class = _rates(plan, value_of_time)
    _check_files(plan, outputs, solver)
    job = Job(solver, outputs, plan.counts, _plain(value_of_time))
    folder = Folder(Path(out), fingerprints(plan, solver), outputs)
    with folder.locked():
        summaries = {s.name: done for s in plan.scenarios if (done := folder.finished(plan, s))}
        skipped = list(summaries)
        left = [scenario for scenario in plan.scenarios if scenario.name not in summaries]
        folder.check(plan, left)
        _warn(plan, folder)
        record = BatchRecord(plan, folder, summaries, progress, job.value_of_time, by_class)
        if left:
            with closing(_workers(workers, scheduler, folder)) as pool:
                record.collect(Families(plan, folder, job, left, pool).outcomes())
        else:
            record.collect(())
    _warn_of_plain_flows(summaries)
    flagged = list(spread_flags(plan, summaries))
    appraised = appraisals(plan, summaries, by_class)
    for each in plan.scenarios:
        if not each.sweep and (own := appraised.get(each.name)):
            zones = [*own.get("gain_most", ()), *own.get("lose_most", ())]
            own["near"] = zone_streets(plan.networks[each.baseline], zones)
    units = plan.network.settings.units.model_dump(exclude_none=True)
    totals = scheme_totals(plan, appraised)
    return Batch(folder.path, record.rows(), skipped, flagged, appraised, units, totals)


def _plain(value: ValueOfTime | None) -> ValueOfTime | None:
    """As it comes back from a summary."""
    if isinstance(value, Mapping):
        return {name: float(each) for name, each in value.items()}
    return None if value is None else float(value)


def _check_workers(workers: int | None, scheduler: str | None) -> None:
    if workers is not None and scheduler is not None:
        raise InputError("--workers counts local processes, and --scheduler uses none. Give one.")
    if workers is not None and not workers >= 1:
        raise InputError(f"--workers: {workers} is too few. Give 1 or more.")
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError("--scheduler: this is no address. Give one such as tcp://HOST:8786.")
    if scheduler is not None and find_spec("distributed") is None:
        raise InputError(
            '--scheduler: this needs Dask. Run pip install ".[dask]" in the folder of tap.'
        )


def _workers(count: int | None, scheduler: str | None, folder: Folder) -> Workers:
    if scheduler is None:
        return LocalWorkers(count or core_count(), core_count())
    from tap.studies.scenarios.cluster import ClusterWorkers

    where = socket.gethostname(), str(folder.path.resolve())
    return ClusterWorkers(scheduler, checksum(where, folder.fingerprints[BASE]))


def _warn(plan: Plan, folder: Folder) -> None:
    warnings = [with_keys(note) for note in plan.warnings if note not in plan.answered]
    if strays := folder.strays():
        listed = ", ".join(map(repr, strays[:5])) + (", ..." if len(strays) > 5 else "")
        warnings.append(
            f"{folder.path}: these results are not of this batch, and were left as they are: "
            f"{listed} ({len(strays):,} in all)."
        )
    for warning in warnings:
        logging.getLogger("tap").warning("warning: %s", printable(warning))


def _warn_of_plain_flows(summaries: dict[str, Summary]) -> None:
    lacking = np.array([lacks_most_likely_flows(summary) for summary in summaries.values()])
    if lacking.any():
        logging.getLogger("tap").warning(
            "warning: some results lack the most likely path flows: %s. scenarios.csv says why.",
            printable(examples(list(summaries), lacking)),
        )


def _rates(plan: Plan, value_of_time: ValueOfTime | None) -> dict[str, float] | None:
    if value_of_time is None:
        return None
    return rates(value_of_time, plan.network.class_names or [""], plan.network.settings.units.time)


def _check_files(plan: Plan, outputs: OutputSelection, solver: SolveOptions) -> None:
    """Adds to the plan's warnings what holds for these files of every result."""
    for link in map(str, outputs.files.select_links):
        if not any(plan.has_link(scenario, link) for scenario in plan.scenarios):
            link_position(plan.network, link)  # which says that there is none
    plan.warnings.extend(file_warnings(plan.network, outputs.files))
    if outputs.files.select_links and not solver.proportional:
        plan.warnings.append(ONE_OF_SEVERAL)
