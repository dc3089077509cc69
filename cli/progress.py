"""Progress bars, on standard error if that is a terminal."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import tap

_PATIENCE = 0.5  # seconds before a bar is worth showing


@contextmanager
def stage_bar() -> Iterator[Callable[[str, float], None] | None]:
    """It takes a text, and the share that is done."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    columns = BarColumn(), TextColumn("{task.description}")
    bar = Progress(*columns, console=Console(stderr=True), transient=True)
    task = bar.add_task("", total=1.0)

    def update(text: str, done: float) -> None:
        bar.update(task, completed=done, description=text)
        bar.start()

    try:
        yield update
    finally:
        if bar.live.is_started:
            bar.stop()


@contextmanager
def gap_bar(gap: float) -> Iterator[Callable[["tap.Iteration"], None] | None]:
    """It fills as the gap's digits are won."""

    def digits(value: float) -> float:
        return -math.log10(max(value, 1e-16))

    def update(row: "tap.Iteration") -> None:
        if show and row.seconds > _PATIENCE:
            text = f"iteration {row.iteration}, gap {row.relative_gap:.1e}, {row.seconds:.0f} s"
            show(text, digits(row.relative_gap) / max(digits(gap), 1.0))

    with stage_bar() as show:
        yield show and update


@contextmanager
def count_bar() -> Iterator[Callable[[int, int], None] | None]:
    """It takes how many are done, and of how many."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress
    from rich.console import Console

    columns = progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn()
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
