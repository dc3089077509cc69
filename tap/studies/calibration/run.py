"""`tap.calibrate`: check the request, fit, and solve the calibrated model."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import inf
from numbers import Integral, Real
from pathlib import Path
from threading import Event
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from tap.analysis.counts.match import match_counts
from tap.analysis.counts.table import ALL_CLASSES, MatchedCounts, narrow, read_counts, read_survey
from tap.arrays import Bools, Floats, Ints
from tap.assignment import solve_with
from tap.engine.driver import Iteration
from tap.errors import Errors, InputError, shown, suggestion
from tap.formats.context import ReadContext
from tap.formats.staging import guarding_inputs
from tap.formats.table.columns import COLUMN_NAMES, report_unread
from tap.formats.table.text_table import plain_id
from tap.formats.yaml_network import trips_fit_a_list
from tap.model.building.network import to_draft
from tap.model.network import Network, build_network, require_network
from tap.model.problem import Problem, compile_for
from tap.model.schema import as_text
from tap.model.vdf.turn_delays import turn_values
from tap.options import PathName, SolveOptions
from tap.results.result import Result
from tap.runtime.threads import core_count, deferred_interrupt
from tap.studies.calibration.fit import WIDEST_FACTOR, Fitter
from tap.studies.calibration.loading import Loader, Loading, RoadTypes, in_fixed_order, rows_in
from tap.studies.calibration.result import (
    FEWEST_SITES,
    Calibration,
    CountEvidence,
    MatrixChange,
    folds_of,
)

# --- The pairs whose trips a calibration must leave alone.

_COLUMNS = tuple(COLUMN_NAMES["frozen pairs"].values())
_ANY = None, "", "*"


class FrozenPairs(NamedTuple):
    source: str
    rows: list[tuple[Any, ...]]  # origin, destination and class
    place: Callable[[int], str]
    warnings: Sequence[str] = ()


FrozenSource: TypeAlias = PathName | Iterable[Sequence[Any]] | FrozenPairs


def read_frozen(source: FrozenSource, context: ReadContext | None = None) -> FrozenPairs:
    if isinstance(source, FrozenPairs):
        return source
    if not isinstance(source, str | os.PathLike):
        return _from_rows(source)
    context = replace(context or ReadContext(), warnings=[], assumptions=[])
    table = read_survey(source, context, [name for names in _COLUMNS for name in names])
    found = [table.find(*names) for names in _COLUMNS]
    if found == [None] * len(found):
        table.require("from", remedy="Name the pairs under `from` and `to`, and any `class`.")
    if (unread := table.unread()) and None in found[:2]:  # a misspelt end would freeze whole zones
        raise InputError(
            f"{table.place()}: the column {shown(unread[0])} is none of `from`, `to` and `class`. "
            "Rename or remove it."
        )
    if not len(table):
        raise InputError(f"{table.source}: it has no pairs. Give them in rows below the header.")
    kept = "Every pair in the file keeps the trips of the seed matrix"
    report_unread(table, "frozen pairs", f"{kept}, for all classes unless `class` names one.")
    rows = list(zip(*map(table.ids, found), strict=True))
    return FrozenPairs(table.source, rows, table.place, context.warnings)


def _from_rows(source: Any) -> FrozenPairs:
    rows = list(source) if isinstance(source, Iterable) else [source]
    for row in rows:
        if not (isinstance(row, list | tuple) and len(row) in (2, 3)):
            raise InputError(
                f"freeze: {shown(row)} is no pair. Give a file, or a list of (origin, destination)."
            )
    whole = [(*map(as_text, row), None)[:3] for row in rows]
    return FrozenPairs("freeze", whole, lambda row: f"freeze, pair {row + 1}")


def free_pairs(frozen: FrozenPairs, problem: Problem) -> Bools:
    """By pair: may it change? An empty cell or * stands for every zone, or every class."""
    network, demand = problem.network, problem.demand
    classes = {name: position for position, name in enumerate(network.class_names)}
    known = ("zone", network.zones.index), ("zone", network.zones.index), ("class", classes)
    errors, named = Errors(), np.zeros((len(frozen.rows), 3), np.int64)  # from 1, or 0 for any
    for column, (kind, index) in enumerate(known):
        cells = [row[column] for row in frozen.rows]
        named[:, column] = [_number(cell, index, kind == "class") for cell in cells]
        unknown = np.flatnonzero(named[:, column] < 0)
        errors.add_rows(unknown, frozen.place, partial(_unknown, kind, cells, index))
    errors.raise_if_any()
    own = np.column_stack([demand.origin, demand.destination, demand.vehicle_class]) + 1
    digits = (max(len(network.zones), len(classes)) + 1) ** np.arange(3, dtype=np.int64)
    found = np.zeros(len(demand), dtype=bool)
    for stated in np.unique(named > 0, axis=0):
        found |= np.isin((own * stated) @ digits, named @ digits)
    if found.all():
        raise InputError(f"{frozen.source}: it freezes every pair. Leave some to be adjusted.")
    return ~found


def frozen_notes(frozen: FrozenPairs, is_free: Bools) -> list[str]:
    notes = list(frozen.warnings)
    if frozen.rows and is_free.all():
        notes.append(
            f"{frozen.source}: none of its pairs has trips to assign, so nothing was frozen. Check "
            "the zones, and which is the origin."
        )
    return notes


def _number(cell: Any, index: Mapping[str, int], is_class: bool) -> int:
    """From 1, with 0 for any and -1 for an unknown name. Spellings are read as in the counts."""
    if cell in _ANY:
        return 0
    for name in str(cell), plain_id(narrow(str(cell))):
        if name in index:
            return index[name] + 1
    if not is_class:
        return -1
    alike = [at + 1 for own, at in index.items() if own.casefold() == name.casefold()]
    if not alike and name.casefold() in ALL_CLASSES:
        return 0
    return alike[0] if len(alike) == 1 else -1


def _unknown(kind: str, cells: list[Any], known: Iterable[str], row: int) -> str:
    hint = suggestion(name := str(cells[row]), known)
    return f"the {kind} {shown(name)} is unknown.{hint} Name one of the network's, or * for all."


# --- Checks what a calibration is asked to do, before any long work.

_FITS = "trips", "times"


class Request(NamedTuple):
    fits: list[str]
    max_factor: float
    folds: int


def checked_request(fit: Any, max_factor: Any, freezes: bool, folds: Any) -> Request:
    errors = Errors()
    words = fit.split(",") if isinstance(fit, str) else fit if isinstance(fit, Iterable) else []
    fits = {str(word).strip() for word in words}
    if not fits or fits - set(_FITS):
        errors.add("--fit", f"{shown(fit)} is no choice here. Write trips, times or trips,times.")
    if max_factor is not None and not (isinstance(max_factor, Real) and float(max_factor) > 1):
        errors.add(
            "--max-factor",
            f"{shown(max_factor)} leaves no room. Give a factor above 1, such as 2 to keep each "
            "cell between half and twice the seed's.",
        )
    for name, given in ("--max-factor", max_factor is not None), ("--freeze", freezes):
        if given and fits == {"times"}:
            errors.add(name, "--fit times changes no trips. Remove it, or use --fit trips,times.")
    if not (isinstance(folds, Integral) and (folds == 0 or int(folds) > 1)):
        errors.add(
            "--folds", f"{shown(folds)} is no number of folds. Give 2 or more, or 0 for none."
        )
    errors.raise_if_any()
    return Request([word for word in _FITS if word in fits], float(max_factor or inf), int(folds))


def require_material(problem: Problem, counts: MatchedCounts) -> None:
    if not len(problem.demand):
        place = f"{problem.network.source}: " if problem.network.source else ""
        raise InputError(
            f"{place}there are no trips between zones to adjust, and empty cells stay empty. "
            "Give a seed matrix, which `tap demand` can make."
        )
    if not counts.value.any():
        raise InputError(
            f"{counts.table.source}: no count above zero lies on an open link. Give some."
        )


# --- Runs the fits in turn, tells of its progress, and keeps the best model when Ctrl-C comes.


class FitSeries:
    """The fit to all counts comes first, so that Ctrl-C during the folds loses only the test."""

    def __init__(self, folds: int, progress: Callable[[str, float], None] | None) -> None:
        self.folds, self._progress = folds, progress
        self.best: Loading | None = None
        self.fold: Ints | None = None  # by count, once all folds are done
        self.unseen: Floats | None = None
        self.interrupted = self.is_fitted = False
        self.cut_short = False  # the last solve was given up
        self._stage, self._done, self._assignments = "assigning the seed", 0, 0
        self._interrupt = Event()

    def before_assignment(self) -> None:
        if self._interrupt.is_set() and self.best:
            raise KeyboardInterrupt
        self._assignments += 1
        self._tell(f"{self._stage}, assignment {self._assignments}")

    def run(self, fitter: Fitter) -> Loading:
        try:
            with deferred_interrupt() as self._interrupt:
                self.best = fitter.seed
                self._stage = "fitting all counts"
                for better in fitter.fit(np.arange(len(fitter.loader.counted))):
                    self.best = better
                self.is_fitted = True
                if self.folds:
                    self._cross_validate(fitter)
        except KeyboardInterrupt:
            if self.best is None:
                raise
            self.interrupted = True
        except MemoryError as error:
            counts, pairs = len(fitter.loader.counted), len(fitter.is_free)
            error.add_note(
                f"It ran out while {self._stage}. A calibration keeps the routes of all {pairs:,} "
                f"OD pairs, and which of the {counts:,} counts each passes, so it needs less with "
                "fewer counts or zones."
            )
            raise
        return self.best

    def finish(self, interrupt: Event) -> None:
        """Before the last solve, which the second Ctrl-C of the whole calibration gives up."""
        self._done = self.folds + 1
        if self.interrupted:
            interrupt.set()
        self._tell("solving the calibrated model")

    def solving(self, iteration: Iteration) -> None:
        self._tell(f"solving the calibrated model, gap {iteration.relative_gap:.1e}")

    def _cross_validate(self, fitter: Fitter) -> None:
        """Each fold's fit makes every choice anew, so its counts have no say in their volumes."""
        fold = folds_of(fitter.loader.site, self.folds)
        unseen = fitter.seed.modelled.copy()
        for left_out in range(self.folds):
            self._stage, self._done = (
                f"testing on fold {left_out + 1} of {self.folds}",
                left_out + 1,
            )
            for better in fitter.fit(np.flatnonzero(fold != left_out)):
                unseen[fold == left_out] = better.modelled[fold == left_out]
        self.fold, self.unseen = fold, unseen

    def _tell(self, text: str) -> None:
        if self._progress:
            self._progress(text, self._done / (self.folds + 1))


# --- Turns a finished fit back into the user's network, and gathers what is known of it.

_ROUGH_GAP = 1e-3
_PLACE = "line", "id", "to_link", "class", "site", "name"  # of the columns of counts.csv


def calibrated(network: Network, loader: Loader, best: Loading) -> Network:
    """In the order of `network`. Trips that were not assigned stay as they are."""
    trips = network.demand.trips.copy()
    trips[rows_in(network, loader.problem.demand, loader.problem.network)] = best.trips
    if best.log_factors.any():
        network = RoadTypes.of(network).applied(network, np.exp(best.log_factors))
        if network.settings.junctions:  # they follow the new times, as they will in any scenario
            derived = build_network(to_draft(network))
            network = replace(network, turns=derived.turns, junctions=derived.junctions)
    return replace(network, demand=replace(network.demand, trips=trips))


def gather(
    fitter: Fitter,
    series: FitSeries,
    best: Loading,
    result: Result,
    inputs: list[Path],
    input_notes: list[str],
) -> Calibration:
    """The fitted volumes are those of `result`, which is what a user will solve."""
    assert result.counts is not None
    loader, by_row = fitter.loader, result.counts.table()
    fitted = by_row["modelled"][loader.first_row]
    seed = fitter.seed.modelled
    evidence = CountEvidence(loader.site, loader.counted, seed, fitted, series.fold, series.unseen)
    moved = MatrixChange(loader.problem, best.trips, fitter.lengths, loader.is_by_distance)
    factors = zip(loader.road_types.names, np.exp(best.log_factors).tolist(), strict=True)
    time_factors = dict(factors) if "times" in fitter.fits else {}
    warnings = evidence.warnings(should_meet=fitter.trusts and series.is_fitted)
    return Calibration(
        network=result.network,
        result=result,
        unseen_error=evidence.error(evidence.unseen),
        seed_error=evidence.error(seed),
        fitted_error=evidence.error(fitted),
        time_factors=time_factors,
        interrupted=series.interrupted or series.cut_short,
        notes=[
            *input_notes,
            *_unfinished(series),
            *warnings,
            *moved.warnings(fitter.max_factor),
            *_limits_met(loader, time_factors),
            *(_new_priorities(loader.problem.network, result.network) if time_factors else ()),
            *_copy_note(result.network),
        ],
        inputs=inputs,
        _facts={**_settings(fitter), **evidence.summary(), "trips": moved.summary()},
        _tables={
            "calibration": _count_table(by_row, loader, evidence),
            "trip_ends": moved.trip_ends(result.network.zones.ids),
        },
    )


def _settings(fitter: Fitter) -> dict[str, Any]:
    return {
        "fit": list(fitter.fits),
        "trust_counts": fitter.trusts,
        "max_factor": fitter.max_factor if np.isfinite(fitter.max_factor) else None,
        "frozen_pairs": int((~fitter.is_free).sum()),
    }


def _unfinished(series: FitSeries) -> Iterator[str]:
    if series.interrupted and series.is_fitted:
        yield "Ctrl-C ended the cross-validation. The model is whole, but it is untested."
    elif series.interrupted:
        yield "Ctrl-C ended the fit early. This is the best model until then, and it is untested."
    if series.cut_short:
        yield (
            "Ctrl-C ended the last solve, so the volumes are those of the fit's own assignment. "
            "Solve network.yaml for exact ones."
        )


def _limits_met(loader: Loader, time_factors: dict[str, float]) -> Iterator[str]:
    limit = np.log(WIDEST_FACTOR) - 1e-9
    if far := [name for name, factor in time_factors.items() if abs(np.log(factor)) > limit]:
        yield (
            f"The time of {', '.join(far)} was halved or doubled, which is as far as it may go. "
            "Check the speeds, and the links that are missing or closed nearby."
        )
    if loader.not_likeliest:
        yield f"Some trials did without the most likely path flows, as {loader.not_likeliest}"
    if loader.worst_gap > _ROUGH_GAP:
        yield (
            f"A trial assignment stopped at a gap of {loader.worst_gap:.2g}, so the fit and its "
            "errors are rough. Give a smaller --gap, or see whether `tap solve` reaches it."
        )


def _new_priorities(seed: Network, model: Network) -> Iterator[str]:
    """Between roads that are otherwise alike, the faster has priority."""
    if changed := sorted({node for node, *_ in _controls(seed) ^ _controls(model)}):
        yield (
            f"The fitted times change who gives way at {len(changed):,} of the nodes, such as "
            f"{shown(changed[0])}. The fit kept the seed's priorities, so the model may miss the "
            "counts there. Give the side roads `control: give_way`, and calibrate again."
        )


def _controls(network: Network) -> set[tuple[str, str, str, str]]:
    """The turns that have a delay: their node, their links and the kind of delay."""
    turns, links = network.turns, network.links
    ends = turns.inbound[turns.tracked], turns.outbound[turns.tracked]
    return {
        (network.nodes.ids[links.head[inbound]], links.ids[inbound], links.ids[outbound], delay)
        for inbound, outbound, delay in zip(*ends, turn_values(network, "delay"), strict=True)
        if delay
    }


def _copy_note(network: Network) -> Iterator[str]:
    if not trips_fit_a_list(network):
        yield (
            "A list cannot hold these trips' paths or ids, so network.yaml has the trips itself, "
            "and trips.csv is only a copy."
        )


def _count_table(by_row: dict[str, Any], loader: Loader, evidence: CountEvidence) -> dict[str, Any]:
    """A row for each count that was used, in the order of its file."""
    order = np.argsort(loader.first_row)
    rows = loader.first_row[order].tolist()
    columns: dict[str, Any] = {
        key: [by_row[key][row] for row in rows] for key in _PLACE if key in by_row
    }
    columns |= {"count": evidence.counted[order], "seed": evidence.seed[order]}
    if evidence.unseen is not None and evidence.fold is not None:
        columns |= {"fold": (evidence.fold[order] + 1).tolist(), "unseen": evidence.unseen[order]}
    return columns | {"fitted": evidence.fitted[order]}


# --- `tap.calibrate`: check the request, fit, and solve the calibrated model.


def calibrate(
    network: Network,
    counts: str | os.PathLike[str] | Mapping[str, Any],
    *,
    fit: str | Iterable[str] = "trips",
    max_factor: float | None = None,
    freeze: str | os.PathLike[str] | Iterable[Sequence[Any]] | None = None,
    trust_counts: bool = False,
    folds: int = 5,
    proportional: bool = False,
    gap: float = 1e-8,
    threads: int | None = None,
    drop_unreachable: bool = False,
    progress: Callable[[str, float], None] | None = None,
) -> Calibration:
    """Adjust a model to traffic counts, and measure its error at sites that the fit did not see.

    Args:
        network: The roads and the seed matrix. It is not changed.
        counts: A table of counts: a file, or columns by name such as a data frame.
        fit: "trips", "times" for a factor on each road type's free-flow time, or "trips,times".
        max_factor: No cell ends above so many times its seed, or below its seed over this.
        freeze: The pairs that keep their trips: a table with `from`, `to` and perhaps `class`, or
            a list of such tuples. None or "*" stands for all.
        trust_counts: Meet the counts as nearly as can be, whatever that does at other sites.
            It is implied with fewer than five sites.
        folds: The parts into which cross-validation deals the sites, or 0 to skip it. The
            calibrated model does not depend on it.
        proportional: Work with the most likely path flows, which takes longer. Use it for counts
            of turns or classes, whose volumes an equilibrium need not fix.
        gap: The relative gap of the calibrated model's equilibrium. Above 1e-6 the fit's own
            assignments stop there too, which saves time with junctions.
        threads: Defaults to every core. It never changes the answer.
        drop_unreachable: Leave trips with no route as they are, which are otherwise an error.
        progress: Is called as the work goes on, with a text and the share of it that is done.

    Returns:
        The calibrated model with its errors. Ctrl-C returns the best so far, so look at
        `Calibration.interrupted`.

    Raises:
        InputError: For what cannot be calibrated.
    """
    options = replace(SolveOptions.among(locals()), counts=None)
    require_network(network)
    request = checked_request(fit, max_factor, freeze is not None, folds)
    if "times" in request.fits:
        RoadTypes.of(network).require_choice(network)
    with guarding_inputs(network.inputs) as inputs:
        table, frozen = read_counts(counts), read_frozen(() if freeze is None else freeze)
    problem = compile_for(in_fixed_order(network), options)
    matched = match_counts(table, problem.network)
    require_material(problem, matched)
    is_free, has_few = free_pairs(frozen, problem), matched.site_count < FEWEST_SITES

    series = FitSeries(0 if has_few else min(request.folds, matched.site_count), progress)
    cores = options.threads or core_count()
    loader = Loader(problem, matched, cores, series.before_assignment, proportional, gap)
    fitter = Fitter(
        loader, request.fits, is_free, request.max_factor, bool(trust_counts) or has_few
    )
    best = series.run(fitter)
    options = replace(options, counts=table)
    with deferred_interrupt() as interrupt:  # the model is found, and must not be lost now
        model = calibrated(network, loader, best)
        try:
            series.finish(interrupt)
            result = solve_with(model, options, progress=series.solving)
        except KeyboardInterrupt:
            series.cut_short = True
            at_once = replace(options, proportional=False, max_iterations=1)
            result = solve_with(model, at_once, loader.earlier(best))
        return gather(fitter, series, best, result, inputs, frozen_notes(frozen, is_free))
