"""What `tap.calibrate` returns, and its folder."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from math import isnan
from pathlib import Path
from typing import Any

import numpy as np

from tap.analysis.counts.fit import percent_rmse
from tap.arrays import Bools, Floats, Ints, dot
from tap.errors import InputError
from tap.formats.staging import guarding_inputs, require_no_input
from tap.formats.yaml_network import trips_fit_a_list, write_trips, write_yaml
from tap.model.network import Network
from tap.model.problem import Problem
from tap.options import WriteOptions
from tap.results.result import Result
from tap.results.write import check_writable, write_result

# --- What the counts say of a calibration: its errors, and the warnings that go with them.

FEWEST_SITES = 5  # for cross-validation
_RESAMPLES = 1000
_MET = 1e-3  # of the largest count


def folds_of(site: Ints, folds: int) -> Ints:
    """By count, from 0: sites are dealt out in a shuffled order that is the same each time."""
    return np.asarray(np.random.default_rng(0).permutation(int(site.max()) + 1) % folds)[site]


@dataclass(frozen=True, eq=False)
class CountEvidence:
    """Arrays are by count."""

    site: Ints
    counted: Floats
    seed: Floats  # the volumes before
    fitted: Floats  # and after
    fold: Ints | None  # None without a whole cross-validation
    unseen: Floats | None  # by the calibration that was not shown the count's fold

    def error(self, modelled: Floats | None) -> float | None:
        value = np.nan if modelled is None else percent_rmse(modelled, self.counted)
        return None if isnan(value) else value

    @cached_property
    def gain_range(self) -> list[float] | None:
        """The seed's %RMSE less the unseen one, in the middle 90% of resamples of the sites."""
        if self.unseen is None:
            return None
        seed, unseen = (
            np.bincount(self.site, np.square(volume - self.counted))
            for volume in (self.seed, self.unseen)
        )
        even = np.full(len(seed), 1 / len(seed))
        drawn = np.random.default_rng(0).multinomial(len(seed), even, _RESAMPLES)
        counts = drawn @ np.bincount(self.site)
        gains = np.sqrt(drawn @ seed / counts) - np.sqrt(drawn @ unseen / counts)
        return [float(g) for g in np.quantile(100 * gains / self.counted.mean(), [0.05, 0.95])]

    def summary(self) -> dict[str, Any]:
        return {
            "counts": len(self.site),
            "sites": int(self.site.max()) + 1,
            "folds": 0 if self.fold is None else int(self.fold.max()) + 1,
            "seed_error": self.error(self.seed),
            "unseen_error": self.error(self.unseen),
            "gain_range": self.gain_range,
            "fitted_error": self.error(self.fitted),
        }

    def warnings(self, should_meet: bool) -> Iterator[str]:
        sites, missed = int(self.site.max()) + 1, np.abs(self.fitted - self.counted)
        unseen, seed = self.error(self.unseen), self.error(self.seed)
        if sites < FEWEST_SITES:
            yield (
                f"With only {sites} site{'s' * (sites > 1)}, none can be left out to test the fit, "
                "so the counts were trusted fully. That they are met says nothing of other roads. "
                f"Cross-validation needs {FEWEST_SITES} sites."
            )
        elif unseen and seed and unseen >= seed:
            yield (
                "At sites that it did not see, the calibrated model is no better than the seed. "
                "Keep the seed, or look for faults in the network and the counts."
                + " --trust-counts meets the counts all the same."
                * (not should_meet)
            )
        elif unseen and self.gain_range and self.gain_range[0] <= 0:
            yield "The gain at unseen sites could be chance. More sites would tell."
        if should_meet and missed.max() > _MET * self.counted.max():
            yield (
                f"The counts could not all be met, and one is missed by {missed.max():,.4g}. They "
                "may contradict each other, or need routes or changes that are not allowed."
            )
        if idle := int(((self.fitted == 0) & (self.counted > 0)).sum()):
            yield (
                f"No trip passes {idle:,} of the counts, and more trips cannot change that. Check "
                "the times and connectors around those with a `fitted` of 0 in calibration.csv."
            )


# --- How far a calibration moved the matrix. It covers the trips that are assigned.

_LENGTH_BANDS = 5
_FAR = 2.0  # a factor on a cell, beyond which it has lost or gained more than it kept of the seed


@dataclass(frozen=True, eq=False)
class MatrixChange:
    problem: Problem  # with the seed's trips
    trips: Floats  # by its pairs
    lengths: Floats  # by pair, along the seed's routes
    by_distance: bool  # or else by time at free flow

    def summary(self) -> dict[str, Any]:
        demand, names = self.problem.demand, self.problem.network.class_names
        by_class = zip(names, *self._sums(demand.vehicle_class, len(names)), strict=False)
        return {
            "total": _change(demand.trips.sum(), self.trips.sum()),
            "by_class": {name: _change(seed, now) for name, seed, now in by_class},
            "origins": self._ends(demand.origin),
            "destinations": self._ends(demand.destination),
            "cells": self._cells(),
            "trip_lengths": self._trip_lengths(),
        }

    def warnings(self, max_factor: float) -> Iterator[str]:
        """A user who gave a bound has chosen how far cells may move."""
        seed, far = self.problem.demand.trips, self._is_far
        if np.isfinite(max_factor) or np.abs(self.trips - seed)[far].sum() < 1:
            return
        cells, total = self._cells(), self.trips.sum() / seed.sum()
        before, after = (_share(trips[far].sum() / trips.sum()) for trips in (seed, self.trips))
        yield (
            f"Single cells moved far, by factors from {cells['smallest_factor']:.3g} to "
            f"{cells['largest_factor']:.3g}. The fit more than halved or doubled {far.sum():,} of "
            f"{len(seed):,} cells, with {before} of the seed's trips and {after} of the calibrated "
            f"ones. Counts seldom tell so much about one pair. Give --max-factor {_FAR:g}, or "
            "another bound that you can defend."
            + f" Scale the seed first, since its total changed by a factor of {total:.3g}."
            * (not 1 / _FAR <= total <= _FAR)
        )

    def trip_ends(self, zones: list[str]) -> dict[str, Any]:
        """A table with a row for each of these zones."""
        demand, index = self.problem.demand, self.problem.network.zones.index
        columns: dict[str, Any] = {"zone": list(zones)}
        rows = [index[zone] for zone in zones]
        for name, end in ("origins", demand.origin), ("destinations", demand.destination):
            seed, now = self._sums(end, len(zones))
            columns |= {f"seed_{name}": seed[rows], name: now[rows]}
        return columns

    @cached_property
    def _is_far(self) -> Bools:
        factor = self.trips / self.problem.demand.trips
        return (factor > _FAR) | (factor < 1 / _FAR)

    def _sums(self, group: Ints, size: int) -> tuple[Floats, Floats]:
        seed, now = (np.bincount(group, q, size) for q in (self.problem.demand.trips, self.trips))
        return seed.astype(np.float64), now.astype(np.float64)

    def _ends(self, end: Ints) -> dict[str, Any]:
        ids = self.problem.network.zones.ids
        seed, now = self._sums(end, len(ids))
        zone = int(np.abs(now - seed).argmax()) if (now != seed).any() else int(seed.argmax())
        return {
            "percent_moved": _percent_moved(seed, now),
            "largest": {"zone": ids[zone], **_change(seed[zone], now[zone])},
        }

    def _cells(self) -> dict[str, Any]:
        seed = self.problem.demand.trips
        factor = self.trips / seed
        return {
            "count": len(seed),
            "percent_moved": _percent_moved(seed, self.trips),
            "smallest_factor": float(factor.min()),
            "largest_factor": float(factor.max()),
            "halved_or_doubled": int(self._is_far.sum()),
        }

    def _trip_lengths(self) -> dict[str, Any]:
        """In bands that hold about equally many of the seed's trips."""
        seed, lengths = self.problem.demand.trips, self.lengths
        cuts = np.arange(1, _LENGTH_BANDS + 1) / _LENGTH_BANDS
        tops = np.unique(np.quantile(lengths, cuts, weights=seed, method="inverted_cdf"))
        tops[-1] = lengths.max()
        bands = zip(tops.tolist(), *self._sums(np.searchsorted(tops, lengths), 0), strict=True)
        units = self.problem.network.settings.units
        return {
            "measure": "length" if self.by_distance else "free_flow_time",
            "unit": units.length if self.by_distance else units.time,
            "mean": _change(*(dot(q, lengths) / q.sum() for q in (seed, self.trips))),
            "bands": [{"up_to": top, **_change(before, now)} for top, before, now in bands],
        }


def _change(seed: float, now: float) -> dict[str, float | None]:
    percent = float(100 * (now / seed - 1)) if seed else None
    return {"seed": float(seed), "calibrated": float(now), "percent_change": percent}


def _share(part: float) -> str:
    return f"{part:.1%}" if part >= 0.001 else "under 0.1%"


def _percent_moved(seed: Floats, now: Floats) -> float:
    """Rises and falls alike, over the seed's total."""
    return float(100 * np.abs(now - seed).sum() / seed.sum())


# --- What `tap.calibrate` returns, and its folder.

_TABLES = "calibration", "trip_ends"
_NETWORK, _TRIPS = "network.yaml", "trips.csv"
_FILES = _NETWORK, _TRIPS, "counts.csv", *(f"{name}.csv" for name in _TABLES)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Calibration:
    """A model adjusted to counts, from `tap.calibrate`. Errors are %RMSE over all the counts.

    Attributes:
        network: The calibrated model.
        result: Its equilibrium, whose `counts` compares it with the counts that it was fitted to.
        unseen_error: The error at sites that the fit did not see, by cross-validation. None with
            too few sites, with `folds=0`, and if Ctrl-C came before the folds were done.
        seed_error: The error before calibration.
        fitted_error: The error at the sites that the fit saw. It flatters the model.
        time_factors: By road type, the factor on its free-flow time. Empty with `fit="trips"`.
        interrupted: Ctrl-C ended the work early, and this is the best model until then.
        notes: Warnings about the calibration. Those about the counts are in `result.notes`.
        inputs: The files that it is known to be made from, which `write` never replaces.
    """

    network: Network
    result: Result
    unseen_error: float | None
    seed_error: float | None
    fitted_error: float | None
    time_factors: dict[str, float]
    interrupted: bool
    notes: list[str]
    inputs: list[Path] = field(default_factory=list)
    _facts: dict[str, Any]
    _tables: dict[str, dict[str, Any]]

    def summary(self) -> dict[str, Any]:
        """What summary.json has under `calibration`, with how far the matrix moved."""
        return {
            **self._facts,
            "time_factors": dict(self.time_factors),
            "interrupted": self.interrupted,
            "notes": list(self.notes),
        }

    def table(self, name: str) -> dict[str, Any]:
        """The columns of a file of the calibration.

        Args:
            name: "calibration" for the volumes at each count, or "trip_ends".
        """
        if name not in _TABLES:
            raise InputError(f"There is no table {name!r}. Use {' or '.join(_TABLES)}.")
        return {key: column.copy() for key, column in self._tables[name].items()}

    def write(
        self,
        folder: str | os.PathLike[str],
        *,
        paths: bool = True,
        geojson: bool = False,
        tntp: bool = False,
        gpkg: bool = False,
    ) -> None:
        """Write a result folder with the model in it, as network.yaml and trips.csv; all or none.

        Args:
            folder: An earlier result there is replaced, unless it holds one of the `inputs`.
            paths: Whether to write paths.csv.
            geojson: Whether to write links.geojson.
            tntp: Whether to write the TNTP flow file flow.tntp.
            gpkg: Whether to write the GeoPackage result.gpkg.
        """
        extras = WriteOptions(paths=paths, geojson=geojson, gpkg=gpkg, tntp=tntp)
        tables = {f"{name}.csv": self._tables[name] for name in _TABLES}
        more: dict[str, Any] = {**tables, _NETWORK: _write_network, _TRIPS: _write_trips}
        notes = [*self.result.summary()["notes"], *self.notes, self._caveat()]
        facts = {"calibration": self.summary(), "notes": notes}
        with guarding_inputs(self.inputs):
            check_folder(self.network, Path(folder), extras)
            write_result(self.result, folder, extras, more, facts)

    def _caveat(self) -> str:
        """For whoever meets the folder's comparison with the counts alone, as in a report."""
        unseen = "was not measured"
        if self.unseen_error is not None:
            unseen = f"is {self.unseen_error:.1f}, against {self.seed_error:.1f} for the seed"
        return (
            "This model was fitted to its counts, so its figures against them flatter it. The "
            f"%RMSE at sites that the fit did not see {unseen}."
        )

    def __repr__(self) -> str:
        errors = {"seed": self.seed_error, "unseen": self.unseen_error}
        known = [f"{name} %RMSE {e:.1f}" for name, e in errors.items() if e is not None]
        return f"<Calibration {self.network.name!r}: {', '.join(known)}>"


def _write_network(result: Result, path: Path) -> None:
    write_yaml(path, result.network, _TRIPS if trips_fit_a_list(result.network) else None)


def _write_trips(result: Result, path: Path) -> None:
    write_trips(path, result.network, marked=True)


def check_folder(network: Network, folder: Path, extras: WriteOptions) -> None:
    """Raise `InputError` unless a calibration can go there, and leave its inputs as they are."""
    require_no_input([folder, *(folder / name for name in _FILES)])
    check_writable(network, folder, extras, _FILES)
