"""`tap.compare`: run several methods from one start, and judge all by one gap."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from math import nan
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from tap.assignment import solve_problem
from tap.engine.driver import Iteration, Limits, Run
from tap.engine.methods import (
    BASELINE,
    COMPARED,
    METHODS,
    require_applicable,
    require_methods,
    why_not_applicable,
)
from tap.errors import InputError, printable, shown
from tap.formats.context import import_extra
from tap.formats.staging import require_folder, require_replaceable, staged
from tap.formats.table.write import write_csv
from tap.model.network import Network
from tap.model.path_problem import listed_if_small
from tap.model.problem import Problem, compile_for, describe_unreachable
from tap.options import Objective, PathName, SolveOptions

# --- Writes a comparison's table and histories, beside whatever else is in the folder.

COLUMNS = (
    *("method", "status", "relative_gap", "iterations"),
    *("operator_calls", "lmo_calls", "projections", "seconds"),
)
_TABLE, _HISTORIES = "comparison.csv", "histories.csv"
_HEADERS = {_TABLE: COLUMNS, _HISTORIES: tuple(key for key in COLUMNS if key != "status")}


def check_writable(folder: PathName) -> None:
    """Raise `InputError` unless the files can be written without harm to anyone else's."""
    require_folder(Path(folder))
    for name, header in _HEADERS.items():
        path = Path(folder) / name
        if os.path.lexists(path) and not _begins_with(path, ",".join(header) + "\n"):
            raise InputError(
                f"{path}: tap did not write this, and the comparison would replace it. "
                "Move it away, or name another folder."
            )
        require_replaceable(path, "Move it away, or name another folder.")


def write_comparison(comparison: Comparison, folder: PathName) -> None:
    check_writable(folder)
    measures = attrgetter("relative_gap", "steps", *COLUMNS[4:])
    histories = ((row.method, *measures(at)) for row in comparison.rows for at in row.history)
    with staged(Path(folder)) as scratch:
        write_csv(scratch / _TABLE, COLUMNS, (row.values() for row in comparison.summary()))
        write_csv(scratch / _HISTORIES, _HEADERS[_HISTORIES], histories)


def _begins_with(path: Path, text: str) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(text)) == text.encode()


# --- Draws a comparison: the gap against oracle calls, and against time.

_SUFFIXES = (".png", ".svg", ".pdf")
_LEAST_GAP = 1e-16  # where a gap of 0 is drawn
_COLOURS = ("#000000", "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00")  # safe for all eyes


def check_plottable(file: PathName) -> None:
    """Raise now, before a long comparison, whatever `InputError` drawing would raise after it."""
    path = Path(file)
    if path.suffix.lower() not in _SUFFIXES or path.is_dir():
        raise InputError(f"{path}: a plot needs a file name that ends in .png, .svg or .pdf.")
    require_folder(path.parent)
    require_replaceable(path)
    import_extra("matplotlib", "plot", path)


def plot_comparison(comparison: Comparison, file: PathName) -> None:
    check_plottable(file)
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11.5, 4.4), dpi=130, layout="constrained")
    by_calls, by_time = figure.subplots(1, 2, sharey=True)
    for row in comparison.rows:
        if row.history:
            _draw(by_calls, row, [at.lmo_calls + at.projections for at in row.history])
            _draw(by_time, row, [at.seconds for at in row.history])
    for panel, label in ((by_calls, "LMO calls and projections"), (by_time, "Seconds")):
        panel.axhline(max(comparison.gap, _LEAST_GAP), color="0.5", linewidth=0.8, linestyle=":")
        panel.set(xscale="log", yscale="log", xlabel=label)
        panel.grid(color="0.92")
    by_calls.set_ylabel("Relative gap")
    figure.suptitle(printable(comparison.name), parse_math=False)
    figure.legend(*by_calls.get_legend_handles_labels(), loc="outside right center", frameon=False)
    with staged(Path(file).parent) as scratch:
        figure.savefig(scratch / Path(file).name)


def _draw(panel: Any, row: MethodOutcome, along: list[float]) -> None:
    """A method has the same look in every plot. Its line ends in a dot, or a cross if it failed."""
    turn, colour = divmod(METHODS.index(row.method), len(_COLOURS))
    converged = row.status == "converged"
    panel.plot(
        along,
        np.maximum([at.relative_gap for at in row.history], _LEAST_GAP),
        color=_COLOURS[colour],
        linestyle="--" if turn else "-",
        linewidth=1.4,
        marker="o" if converged else "x",
        markevery=[-1],
        label=row.method if converged else f"{row.method} ({row.status.replace('_', ' ')})",
    )


# --- `tap.compare`: run several methods from one start, and judge all by one gap.


@dataclass(frozen=True, kw_only=True)
class MethodOutcome:
    """How one method fared. The counts include inner calls and the checks of the gap.

    Attributes:
        method: Its name.
        status: As in `Result.status`, or "invalid_delay".
        relative_gap: That of its best flows.
        iterations: The method's own, which are `steps` in the history.
        operator_calls: Evaluations of all the delays.
        lmo_calls: Searches for every pair's cheapest path.
        projections: Projections onto the feasible flows.
        seconds: Its time, without the final check.
        history: One row for each round.
    """

    method: str
    status: str
    relative_gap: float
    iterations: int
    operator_calls: int
    lmo_calls: int
    projections: int
    seconds: float
    history: list[Iteration] = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """What `tap.compare` returns.

    Attributes:
        name: That of the network.
        gap: The relative gap that was asked for.
        rows: One for each method that was run, in the order asked for.
        notes: What to know about the runs.
        interrupted: Whether Ctrl-C cut the comparison short.
    """

    name: str
    gap: float
    rows: list[MethodOutcome]
    notes: list[str]
    interrupted: bool

    def summary(self) -> list[dict[str, Any]]:
        """The table, as `tap compare --json` prints it."""
        return [{column: getattr(row, column) for column in COLUMNS} for row in self.rows]

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write comparison.csv and histories.csv.

        Args:
            folder: It may hold other files, which stay as they are.
        """
        write_comparison(self, folder)

    def plot(self, file: str | os.PathLike[str]) -> None:
        """Draw the gap against oracle calls and against time.

        Args:
            file: A name that ends in .png, .svg or .pdf.
        """

        plot_comparison(self, file)


def compare(
    network: Network,
    *,
    methods: str | Iterable[str] = COMPARED,
    gap: float = 1e-6,
    time_limit: float | None = 10.0,
    threads: int | None = None,
    objective: Objective = "user",
    drop_unreachable: bool = False,
    mu: float | None = None,
    lipschitz: float | None = None,
    progress: Callable[[str, Iteration], None] | None = None,
) -> Comparison:
    """Run several methods from the same start, and count their work.

    Args:
        network: The roads and their trips.
        methods: Their names, or one text of names and commas. If this is left out, "bfw" runs
            too. A method that does not apply to the network gets a note and no row.
        gap: The relative gap at which a method has finished.
        time_limit: The seconds that each method gets.
        threads: As in `tap.solve`.
        objective: As in `tap.solve`.
        drop_unreachable: As in `tap.solve`.
        mu: As in `tap.solve`.
        lipschitz: As in `tap.solve`.
        progress: Is called with the method's name and each row of its history.

    Returns:
        A row for each method, also for one that fails. Ctrl-C returns the rows so far.
    """
    options = SolveOptions.among(locals())
    if not isinstance(network, Network):
        raise InputError(f"compare takes a Network, not {shown(network)}. Get one from tap.load.")
    names = _names([*COMPARED, BASELINE] if methods is COMPARED else methods)
    require_methods(names)
    problem = compile_for(network, options)
    notes = _notes(problem)
    names = _applicable(names, problem, notes)
    # Every method gets the listed paths, and with them the even split as its start.
    listed = listed_if_small(problem)
    rows, interrupted = list[MethodOutcome](), False
    for name in names:
        run = Run(Limits.of(options), partial(progress, name) if progress else None)
        try:
            result = solve_problem(problem, replace(options, method=name), run, listed=listed)
            rows.append(_outcome(name, result.status, run, result.relative_gap))
        except KeyboardInterrupt:
            rows.append(_outcome(name, "interrupted", run))
        except InputError as error:
            if not run.history:
                raise  # the common start is at fault, and so no method
            rows.append(_outcome(name, "invalid_delay", run))
            run.counters.notes.append(f"{name} stopped at {error.faults[0]}")
        notes += [note for note in run.counters.notes if note not in notes]
        if interrupted := rows[-1].status == "interrupted" or run.was_interrupted:
            break
    return Comparison(name=network.name, gap=gap, rows=rows, notes=notes, interrupted=interrupted)


def _names(methods: str | Iterable[str]) -> list[str]:
    parts = methods.split(",") if isinstance(methods, str) else methods
    names = [name for name in dict.fromkeys(str(part).strip() for part in parts) if name]
    if not names:
        raise InputError("methods: none is named. Give one or more, as in fw-vip,pgd.")
    return names


def _applicable(names: list[str], problem: Problem, notes: list[str]) -> list[str]:
    """The others are left out with a note, unless that leaves none."""
    reasons = {name: why_not_applicable(name, problem) for name in names}
    if all(reasons.values()):
        require_applicable(names[0], problem)
    notes += [f"{reason} It was left out." for reason in reasons.values() if reason]
    return [name for name in names if not reasons[name]]


def _notes(problem: Problem) -> list[str]:
    if not len(problem.unreachable):
        return []
    return [f"{describe_unreachable(problem.network, problem.unreachable)} They were left out."]


def _outcome(name: str, status: str, run: Run, checked_gap: float | None = None) -> MethodOutcome:
    """A run that was cut off has no checked gap and no final time, so its history gives them."""
    history, counters = run.history, run.counters
    best = min((row.relative_gap for row in history), default=nan)
    return MethodOutcome(
        method=name,
        status=status,
        relative_gap=best if checked_gap is None else checked_gap,
        iterations=counters.steps,
        operator_calls=counters.operator_calls,
        lmo_calls=counters.lmo_calls,
        projections=counters.projections,
        seconds=max(run.seconds, history[-1].seconds if history else 0.0),
        history=history,
    )
