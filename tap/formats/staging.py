"""The one way in which tap writes files: all of them, or none."""

import errno
import logging
import os
import shutil
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

from tap.errors import InputError

# --- Locks between processes and threads that write to one folder. A kill frees them.

_POLL = 0.05  # seconds
_PATIENCE = 40  # polls, after which the user is told of the wait


class LockedError(Exception):
    """Someone else holds the lock."""


@contextmanager
def locked(path: Path, *, wait: bool = True) -> Iterator[None]:
    """Hold the lock that the file `path` stands for. It exists only while it is held."""
    polls = 0
    while (descriptor := _acquire(path)) is None:
        if not wait:
            raise LockedError
        if (polls := polls + 1) == _PATIENCE:
            logging.getLogger("tap").warning("Waiting for another run that writes to this folder.")
        time.sleep(_POLL)
    try:
        yield
    finally:
        if sys.platform != "win32":  # there it goes with its last handle
            path.unlink(missing_ok=True)
        os.close(descriptor)


def _acquire(path: Path) -> int | None:
    path.parent.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT | getattr(os, "O_TEMPORARY", 0), 0o666)
    with suppress(FileNotFoundError):  # the last holder removed it as we opened it
        if _try_lock(descriptor) and os.path.samestat(os.fstat(descriptor), path.stat()):
            return descriptor
    os.close(descriptor)
    return None


def _try_lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:  # any other error is from a file system that has no locks
        return error.errno not in (errno.EACCES, errno.EAGAIN)
    return True


# --- Writes a large file while its next block is being made.


def write_stream(path: Path, blocks: Iterable[bytes | memoryview]) -> None:
    """At most two blocks are held at once."""
    with path.open("wb") as file, ThreadPoolExecutor(1, "tap") as writer:
        written = writer.submit(file.write, b"")
        for block in blocks:
            written.result()
            written = writer.submit(file.write, block)
        written.result()


# --- The one way in which tap writes files: all of them, or none.

_STAGE, _LOCK = ".tap-partial", ".tap-lock"
_EARLIER, _ARRIVING = ".earlier", ".arriving"  # within a stage


def require_folder(folder: Path) -> None:
    """Raise `InputError` unless the folder can be written to, or made."""
    nearest = next(filter(os.path.lexists, (folder, *folder.absolute().parents)))
    if not nearest.is_dir():
        raise InputError(f"{nearest}: this is a file, but a folder is needed here. Name another.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest}: this folder cannot be written to. Name another.")


def require_closed(path: Path) -> None:
    """Raise for a file that Windows will not let us replace, as while a spreadsheet shows it."""
    if sys.platform == "win32" and path.is_file():
        os.close(os.open(path, os.O_WRONLY))


def move_in(stage: Path, folder: Path, names: Sequence[str], without: Sequence[str] = ()) -> None:
    """Remove the files `without`, then put `names` in place; or, on any error, undo all that.

    The stage keeps its files, so a kill in between loses none of them.
    """
    earlier, touched = stage / _EARLIER, list[str]()
    shutil.rmtree(earlier, ignore_errors=True)
    earlier.mkdir()
    for name in {*without, *names}:
        if (folder / name).is_file():
            _duplicate(folder / name, earlier / name)
    try:
        for name in without:
            if (folder / name).is_file():
                (folder / name).unlink()
                touched.append(name)
        for name in names:
            _duplicate(stage / name, stage / _ARRIVING)
            os.replace(stage / _ARRIVING, folder / name)
            touched.append(name)
    except OSError as error:
        for done in reversed(touched):
            if (earlier / done).exists():
                os.replace(earlier / done, folder / done)
            else:
                (folder / done).unlink(missing_ok=True)
        raise OSError(error.errno, error.strerror or str(error), str(folder / name)) from None


def _duplicate(path: Path, copy: Path) -> None:
    copy.unlink(missing_ok=True)
    try:
        os.link(path, copy)
    except OSError:  # not every file system has hard links
        shutil.copyfile(path, copy)


def _move_all(stage: Path, folder: Path) -> None:
    move_in(stage, folder, sorted(path.name for path in stage.iterdir()))


@contextmanager
def staged(folder: Path, commit: Callable[[Path, Path], None] = _move_all) -> Iterator[Path]:
    """Yield a place for new files, which `commit` moves into `folder` once all are on the disk.

    Writers to one folder take turns. The stage is a plain folder, since files from `mkdtemp`
    would on Windows stay closed to other users.
    """
    stage = folder / _STAGE
    with kept_only_if_used(folder), locked(folder / _LOCK):
        for leftover in folder.glob(f"{_STAGE}*"):  # of a writer that was killed
            shutil.rmtree(leftover, ignore_errors=True)
        stage.mkdir()
        try:
            yield stage
            for path in stage.iterdir():
                with path.open("ab") as file:
                    os.fsync(file.fileno())
            commit(stage, folder)
        except OSError as error:
            if error.errno and (not error.filename or _STAGE in str(error.filename)):
                error.filename = str(folder)
            raise
        finally:
            shutil.rmtree(stage, ignore_errors=True)


@contextmanager
def kept_only_if_used(folder: Path) -> Iterator[None]:
    """Afterwards, remove what was made of this path if it is still empty."""
    made = [path for path in (folder, *folder.parents) if not os.path.lexists(path)]
    try:
        yield
    finally:
        for path in made:
            with suppress(OSError):
                path.rmdir()
