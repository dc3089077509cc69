"""Makes an OD matrix from trip ends: by a gravity model, or by balancing a given matrix."""

import csv
import math
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np

from tap.arrays import Floats
from tap.errors import Errors, InputError, shown, suggestion
from tap.formats.context import ReadContext, import_extra
from tap.formats.files import os_errors, output_suffix
from tap.formats.staging import (
    guarding_inputs,
    move_all,
    require_folder,
    require_no_input,
    require_replaceable,
    staged,
)
from tap.formats.table.write import write_pieces
from tap.formats.trips.omx import write_omx
from tap.formats.zones import STREET_KM
from tap.model.network import Network, require_network
from tap.model.problem import Problem, compile_problem
from tap.options import PathName
from tap.studies.demand.gravity import (
    gravity,
    intrazonal_notes,
    pair_costs,
    rebalanced,
    without_stranded,
)
from tap.studies.demand.trip_ends import (
    TripEnds,
    TripEndTable,
    ZoneData,
    data_of_zones,
    is_only_streets,
    read_trip_ends,
    stated_ends,
    street_weights,
    with_named_zones,
)

# --- The matrix that `tap.demand` returns, and its files.

_CELLS_AT_ONCE = 200_000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TripMatrix:
    """What `tap.demand` returns. `write` saves it for `tap.load(..., demand=...)`.

    Attributes:
        zones: The zone ids, in the order of the rows and columns.
        trips: By origin, then destination. The diagonal stays within its zone, off the roads.
        beta: Per unit of cost, as given or fitted; None for a matrix that was only balanced.
        mean_cost: The trips' mean generalized cost at free flow, intrazonal ones included; None
            for a matrix that was only balanced.
        vehicle_class: The class of these trips, or None in a network without classes.
        sketch: The trips rest on the zones' streets alone, with no data on people or jobs.
        notes: What was scaled or assumed.
        warnings: Warnings about the input.
        inputs: The files that it is known to be made from, which `write` never replaces.
    """

    zones: list[str]
    trips: Floats
    beta: float | None
    mean_cost: float | None
    vehicle_class: str | None
    sketch: bool
    notes: list[str]
    warnings: list[str]
    inputs: list[Path] = field(default_factory=list)

    def write(
        self,
        out: PathName,
        *,
        overwrite: bool = False,
        decimal: Literal["point", "comma"] = "point",
    ) -> Path:
        """Write the trips, with the mark of a sketch if they are one, and return the path.

        Args:
            out: A name that ends in .csv for a list of `from, to, trips`, or in .omx for a matrix.
            overwrite: Replace a file that is no such list or matrix, or one that was edited after
                tap wrote it. Both are otherwise refused.
            decimal: The decimal mark of a list.

        Raises:
            InputError: Nothing was written, for the reason given.
        """
        with guarding_inputs(self.inputs):
            path = check_output(out, overwrite)
        with os_errors(path), staged(path.parent, partial(move_all, overwrite=True)) as stage:
            if output_suffix(path) == ".omx":
                matrices = {self.vehicle_class or "trips": self.trips}
                write_omx(stage / path.name, matrices, self.zones, sketch=self.sketch)
            else:
                marks = {"class": self.vehicle_class, "sketch": "true" * self.sketch}
                marks = {key: mark for key, mark in marks.items() if mark}
                header = ["from", "to", "trips", *marks]
                pieces = self._pieces(list(marks.values()), decimal)
                write_pieces(stage / path.name, header, pieces)
        return path

    def _pieces(self, marks: list[str | None], decimal: str) -> Iterator[list[Any]]:
        ids, step = np.array(self.zones, dtype=object), max(1, _CELLS_AT_ONCE // len(self.zones))
        for start in range(0, len(ids), step):
            block = self.trips[start : start + step]
            origin, destination = np.nonzero(block)
            cells: list[Any] = [ids[start + origin], ids[destination], block[origin, destination]]
            if decimal == "comma":
                cells[-1] = [repr(trips).replace(".", ",") for trips in cells[-1].tolist()]
            yield [*cells, *([mark] * len(origin) for mark in marks)]

    def __repr__(self) -> str:
        kind = "sketch trips" if self.sketch else "trips"
        return f"<TripMatrix: {len(self.zones):,} zones, {self.trips.sum():,.6g} {kind}>"


def check_output(out: PathName, overwrite: bool) -> Path:
    """Raise `InputError` unless the trips can go to this file."""
    path = Path(out)
    if output_suffix(path) not in (".csv", ".omx"):
        raise InputError(f"{path}: trips go to a list or a matrix. End the name in .csv or .omx.")
    if output_suffix(path) == ".omx":
        import_extra("h5py", "omx", path)
    with os_errors(path):
        require_folder(path.parent)
        if not os.path.exists(path):
            return path
        if not path.is_file():
            raise InputError(f"{path}: this is no plain file. Give another name.")
        require_no_input([path])
        if not overwrite and not _is_like_ours(path):
            raise InputError(
                f"{path}: this file was edited, or holds something else than trips as tap writes "
                "them. Give another name, or --overwrite."
            )
        if not overwrite:
            require_replaceable(path, "Give another name, or --overwrite.")
    return path


def _is_our_list(path: Path) -> bool:
    """A person or a spreadsheet writes 700 or 12.50 where tap writes 700.0 or 12.5."""
    with (
        path.open(encoding="utf-8", newline="") as file,
        suppress(ValueError, IndexError, csv.Error),
    ):
        if file.readline(100).startswith("from,to,trips"):
            rows = islice(filter(None, csv.reader(file)), _CELLS_AT_ONCE)
            return all(repr(float(c)) == c for c in (row[2].replace(",", ".") for row in rows))
    return False


def _is_like_ours(path: Path) -> bool:
    if output_suffix(path) == ".csv":
        return not path.stat().st_size or _is_our_list(path)
    try:
        with import_extra("h5py", "omx", path).File(path, "r") as file:
            return len(file["data"]) == 1 and list(file["lookup"]) == ["zone"]
    except (OSError, KeyError):
        return False


# --- Makes an OD matrix from trip ends: by a gravity model, or by balancing a given matrix.

_MOST_ZONES = 20_000  # two matrices of that side take 6.4 GB


def demand(
    network: Network,
    *,
    trip_ends: TripEndTable | None = None,
    productions: str | None = None,
    attractions: str | None = None,
    total: float | None = None,
    beta: float | None = None,
    mean_cost: float | None = None,
    intrazonal: bool = True,
    vehicle_class: str | None = None,
    balance: bool = False,
    drop_unreachable: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
) -> TripMatrix:
    """Make an OD matrix whose rows add up to the productions, and columns to the attractions.

    It is a doubly constrained gravity model, `exp(-beta * cost)`, on the network's generalized
    costs at free flow. With only a `total`, the zones are weighed by their streets, and the
    matrix is marked as a sketch.

    Args:
        network: The network with its zones, as `tap.load` returns it.
        trip_ends: A table with a column `zone`: a CSV or xlsx file, a GIS layer, or a mapping
            of name to column such as a data frame. Default: the columns of the file of zones.
        productions: The column of the trips that start in each zone, or a sum such as
            "2.5*HH + 0.4*EMP". Default: the column `productions`, or else the attractions.
        attractions: The same for the trips that end there. They are scaled to the productions.
        total: The number of trips, to which the productions are scaled.
        beta: How fast trips fall off, per unit of cost. Default: 0.1 a minute.
        mean_cost: Fit `beta` so that the trips have this mean cost.
        intrazonal: Whether trips may stay within a zone. Their cost is the column
            `intrazonal_cost`, or else half that to the nearest other zone.
        vehicle_class: Whose trips and costs these are, in a network with several classes.
        balance: Keep the pattern of the network's own trips in place of the gravity model, and
            only bring them to the new totals. `tap demand --demand FILE` does so.
        drop_unreachable: In a gravity model, leave out and report the trip ends that have no
            route, which are otherwise refused.
        sheet: The sheet of `trip_ends`, if that is a workbook.
        encoding: Its code page, if it is not Unicode.
        decimal: Its decimal mark, where a number such as 1,200 is ambiguous.

    Returns:
        The matrix, with what was assumed for it.

    Raises:
        InputError: The input is wrong, or no matrix has these totals.
    """
    require_network(network)
    _check_numbers(total, beta, mean_cost, balance)
    context = ReadContext(sheet=sheet, encoding=encoding, decimal=decimal)
    inputs = list(network.inputs)
    if trip_ends is None:
        data = data_of_zones(network, context)
    else:
        data = read_trip_ends(trip_ends, context)
        network = with_named_zones(network, data)
        inputs += [Path(data.source).absolute()] if isinstance(trip_ends, str | PathLike) else []
    _check_zones(network, data, bool(productions or attractions))
    position = _class_position(network, vehicle_class, balance)
    ends = stated_ends(data, network.zones, productions, attractions)
    is_stated = any(each is not None for each in ends)
    if not is_stated and (trip_ends is not None or total is None):
        raise InputError(_what_to_give(data, balance))

    if balance:
        zone_ends, trips = rebalanced(network, position, ends, total, intrazonal)
        trips = zone_ends.over_all_zones(trips)
    else:
        no_trips = network.demand.select(np.zeros(len(network.demand), dtype=bool))
        problem = compile_problem(replace(network, demand=no_trips))
        zone_ends = _trip_ends(problem, data, ends)
        zone_ends.sketch |= trip_ends is None and is_only_streets(data, productions, attractions)
        cost = pair_costs(problem, position, zone_ends, data, intrazonal)
        if drop_unreachable:
            cost = without_stranded(cost, zone_ends, network.zones.ids, context)
        zone_ends.scale(total)
        trips, beta, mean_cost = gravity(cost, zone_ends, network, beta, mean_cost)
        del cost
        trips = zone_ends.over_all_zones(trips)
        zone_ends.notes += intrazonal_notes(problem, trips, data)
    return TripMatrix(
        zones=list(network.zones.ids),
        trips=trips,
        beta=beta,
        mean_cost=mean_cost,
        vehicle_class=(network.class_names[position] if network.class_names else None),
        sketch=zone_ends.sketch,
        notes=zone_ends.notes,
        warnings=context.warnings,
        inputs=inputs,
    )


def _check_numbers(
    total: float | None, beta: float | None, mean_cost: float | None, balance: bool
) -> None:
    errors = Errors()
    for option, value in ("--total", total), ("--beta", beta), ("--mean-cost", mean_cost):
        is_number = isinstance(value, Real) and math.isfinite(value) and value >= 0
        if value is not None and not (is_number and (value or option == "--beta")):
            wanted = "0 or more, as in exp(-beta * cost)" if option == "--beta" else "more than 0"
            errors.add(option, f"{shown(value)} will not do. Give a finite number, {wanted}.")
    if beta is not None and mean_cost is not None:
        errors.add("--mean-cost", "it is for finding a beta, and --beta gives one. Keep one.")
    elif balance and (beta, mean_cost) != (None, None):
        errors.add(
            "--demand",
            "a matrix that is balanced keeps its own pattern. Leave out --beta and --mean-cost, "
            "or leave out --demand for a gravity model.",
        )
    errors.raise_if_any()


def _check_zones(network: Network, data: ZoneData, names_columns: bool) -> None:
    count, place = len(network.zones), network.source or "network"
    if count < 2:
        raise InputError(
            f"{place}: trips need two zones or more, and it has {count}. Give --zones a file of "
            "them, or a grid that is fine enough, such as --zones grid:500."
        )
    if count > _MOST_ZONES:
        raise InputError(
            f"{place}: a full matrix of {count:,} zones is too large. Use at most {_MOST_ZONES:,}."
        )
    if names_columns and not data.headers:
        raise InputError(f"{place}: no numbers come with its zones. Give them with --trip-ends.")


def _class_position(network: Network, name: str | None, balance: bool) -> int:
    names = network.class_names
    with_trips = np.unique(network.demand.vehicle_class).tolist() if balance else []
    if name in names:
        return names.index(str(name))
    if name is None and (len(names) <= 1 or len(with_trips) == 1):
        return int(with_trips[0]) if len(with_trips) else 0
    if not names:
        raise InputError("--class: the network has no classes. Leave it out.")
    hint = suggestion(name, names) if name else ""
    raise InputError(f"--class: a matrix is for one class.{hint} Name one of: {', '.join(names)}.")


def _what_to_give(data: ZoneData, balance: bool) -> str:
    if set(data.headers) - {STREET_KM}:
        return (
            f"{data.source}: no column is named `productions` or `attractions`. Choose with "
            f"--productions and --attractions from {data.listing()}."
        )
    alone = "to scale the matrix" if balance else "for a sketch from the streets alone"
    return f"Nothing says how many trips there are. Give --trip-ends FILE, or --total N {alone}."


def _trip_ends(
    problem: Problem, data: ZoneData, ends: tuple[Floats | None, Floats | None]
) -> TripEnds:
    productions, attractions = ends
    if productions is not None and attractions is not None:
        return TripEnds(productions, attractions)
    if (given := attractions if productions is None else productions) is not None:
        return TripEnds(given, given, notes=["One column is both productions and attractions."])
    weights = street_weights(problem)
    if not weights.any():
        raise InputError("No zone has streets to be weighed by. Give --trip-ends FILE.")
    notes = ["Each zone's trips are in proportion to the length of its streets."]
    if set(data.headers) - {STREET_KM}:
        notes.append(
            f"For real data, choose --productions and --attractions from {data.listing()}."
        )
    return TripEnds(weights, weights, sketch=True, notes=notes)
