"""What a long run takes from the machine: threads, memory, and a safe moment for Ctrl-C."""

import ctypes
import math
import os
import re
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import Generic, TypeVar

# --- The processor time that a container allows, from Linux's control groups of version 1 or 2.

_OWN_PROCESS = Path("/proc/self")


def cpu_quota() -> float:
    """In cores: the tightest limit on this process's group or one above. Infinite if none."""
    try:
        return min(map(_quota_of, _group_folders()), default=math.inf)
    except (OSError, ValueError):  # not Linux, or not a layout that is known
        return math.inf


def _group_folders() -> Iterator[Path]:
    """The folders of the groups that hold this process, as far up as they are mounted."""
    groups: dict[str, PurePosixPath] = {}  # by controller; version 2 has one, without a name
    for line in _lines("cgroup"):
        _, controllers, path = line.split(":", 2)
        groups |= dict.fromkeys(controllers.split(","), PurePosixPath(path))
    for controller, top, folder in _mounts():
        group = groups.get(controller, top)
        is_inside = group.is_relative_to(top) and ".." not in group.parts
        below = group.relative_to(top) if is_inside else PurePosixPath()
        yield from (folder / level for level in (below, *below.parents))


def _mounts() -> Iterator[tuple[str, PurePosixPath, Path]]:
    """For each mount that can hold a quota: its controller, its topmost group and its folder."""
    for line in _lines("mountinfo"):
        place, _, system = line.partition(" - ")
        kind, options = system.partition(" ")[0], system.rpartition(" ")[2].split(",")
        if kind == "cgroup2" or (kind == "cgroup" and "cpu" in options):
            top, folder = map(_unescaped, place.split(" ")[3:5])
            yield "cpu" if kind == "cgroup" else "", PurePosixPath(top), Path(folder)


def _quota_of(folder: Path) -> float:
    """Version 2 has the quota and its period in one file, and version 1 in two."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        try:
            text = " ".join((folder / name).read_text(encoding="ascii") for name in names)
            quota, period = map(int, text.split())
        except (OSError, ValueError):  # no such files, or the quota is "max"
            continue
        if quota > 0 and period > 0:
            return quota / period
    return math.inf


def _lines(name: str) -> list[str]:
    return (_OWN_PROCESS / name).read_text("utf-8", "surrogateescape").splitlines()


def _unescaped(path: str) -> str:
    """The list of mounts writes a space or a backslash in octal."""
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


# --- Threads that share a list of jobs, each with a work space of its own.

Job = TypeVar("Job")
Outcome = TypeVar("Outcome")
Space = TypeVar("Space")


def core_count() -> int:
    """The cores that this process may run on, and no more than its container's quota can fill."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(cores or 1, cpu_quota()))


class ThreadPool(Generic[Space]):
    def __init__(self, spaces: Sequence[Space]) -> None:
        self._spaces = spaces
        self._threads = [
            ThreadPoolExecutor(1, "tap", _keep_apart, (number, len(spaces)))
            for number in range(len(spaces) if len(spaces) > 1 else 0)
        ]

    def map(
        self, work: Callable[[Space, Job], Outcome], jobs: Sequence[Job], *, shared: bool = True
    ) -> list[Outcome]:
        """The outcomes in the order of the jobs. Light jobs are done sooner if not `shared`."""
        if not (shared and self._threads and len(jobs) > 1):
            return [work(self._spaces[0], job) for job in jobs]
        outcomes: dict[int, Outcome] = {}
        queue = iter(range(len(jobs)))

        def drain(space: Space) -> None:
            for index in queue:
                outcomes[index] = work(space, jobs[index])

        pairs = zip(self._threads, self._spaces, strict=True)
        for running in [thread.submit(drain, space) for thread, space in pairs]:
            running.result()
        return [outcomes[index] for index in range(len(jobs))]

    def close(self) -> None:
        for thread in self._threads:
            thread.shutdown()


def side_by_side(
    work: Callable[[Job], Outcome], jobs: Sequence[Job], threads: int
) -> list[Outcome]:
    """The outcomes in the order of the jobs, from threads that end with them."""
    if min(threads, len(jobs)) <= 1:
        return [work(job) for job in jobs]
    with closing(ThreadPool([None] * min(threads, len(jobs)))) as pool:
        return pool.map(lambda _, job: work(job), jobs)


def _keep_apart(number: int, count: int) -> None:
    """Give this thread its own share of the cores.

    Linux tends to wake a thread on the core of its waker, and takes longer to move it to an idle
    one than a whole round of pricing lasts.
    """
    if hasattr(os, "sched_setaffinity"):
        cores = sorted(os.sched_getaffinity(0))
        with suppress(OSError):
            if count <= len(cores):
                os.sched_setaffinity(0, cores[number::count])


# --- Hands freed memory back to the system.


def give_back() -> None:
    """glibc keeps what many small arrays have freed, where one large array cannot use it."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


# --- Turns Ctrl-C into a request that is honoured at the next safe moment.


@contextmanager
def deferred_interrupt() -> Iterator[threading.Event]:
    """The event is set by the first Ctrl-C, and a second one raises as usual.

    Nothing changes off the main thread, or where the program has a handler of its own.
    """
    asked = threading.Event()
    on_main = threading.current_thread() is threading.main_thread()
    if not on_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield asked
        return

    def note(*_: object) -> None:
        if asked.is_set():
            raise KeyboardInterrupt
        asked.set()

    signal.signal(signal.SIGINT, note)
    try:
        yield asked
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
