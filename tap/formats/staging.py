"""The one way in which tap writes files: all of them or none, and over nothing that matters."""

import errno
import hashlib
import logging
import os
import shutil
import sys
import time
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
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
    from concurrent.futures import ThreadPoolExecutor

    with path.open("wb") as file, ThreadPoolExecutor(1, "tap") as writer:
        written = writer.submit(file.write, b"")
        for block in blocks:
            written.result()
            written = writer.submit(file.write, block)
        written.result()


# --- No output replaces a file that the same run has read.

_recordings: ContextVar[tuple[list[Path], ...]] = ContextVar("recordings", default=())


@contextmanager
def guarding_inputs(known: Iterable[Path] = ()) -> Iterator[list[Path]]:
    """Within this, the `known` files and all that get read are safe. It yields the list of them."""
    token = _recordings.set((*_recordings.get(), inputs := list(known)))
    try:
        yield inputs
    finally:
        _recordings.reset(token)


def note_input(path: Path) -> None:
    for inputs in _recordings.get():
        if path.absolute() not in inputs and os.path.exists(path):
            inputs.append(path.absolute())


def require_no_input(outputs: Iterable[Path]) -> None:
    """Links, letter case and other spellings of a path make no difference."""
    inputs = [each for recorded in _recordings.get() for each in recorded if each.exists()]
    for path in outputs:
        if path.exists() and any(map(path.samefile, inputs)):
            raise InputError(
                f"{path}: this is one of the inputs, and the output would replace or remove it. "
                "Give the output another name."
            )


# --- No output replaces a file that the user has edited.
#
# A result folder holds its own checksums. A single file, such as a matrix or a report, has no room
# for one, so the checksums of what tap wrote under each name are kept in the user's cache.

_VERSIONS_KEPT = 100


def file_checksum(path: Path) -> str:
    """Without carriage returns, which git and editors add on Windows."""
    crc = 0
    with path.open("rb") as file:
        while block := file.read(1 << 16):
            crc = zlib.crc32(block.replace(b"\r", b""), crc)
    return f"{crc:08x}"


def require_replaceable(path: Path, remedy: str = "Move it away, or give another name.") -> None:
    """For a single file: raise `InputError` if it is an input, or tap wrote it and it changed."""
    require_no_input([path])
    written = _written(path) if path.is_file() and path.stat().st_size else []
    if written and file_checksum(path) not in written:
        raise InputError(f"{path}: this file was edited after tap wrote it. {remedy}")


def _user_cache() -> Path:
    named = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(named or Path.home() / ".cache", "tap")


def _record_of(path: Path) -> Path:
    name = os.fsencode(os.path.normcase(path.parent.resolve() / path.name))
    return _user_cache() / "written" / hashlib.sha256(name).hexdigest()[:32]


def _written(path: Path) -> list[str]:
    try:
        return _record_of(path).read_text("ascii", "replace").split()
    except (OSError, RuntimeError):  # the latter where there is no home
        return []


def _record(path: Path, new: Path) -> None:
    """A record that cannot be added to must go, or the new file would pass for an edited one."""
    with suppress(OSError, RuntimeError):
        record, versions = _record_of(path), [*_written(path), file_checksum(new)]
        record.unlink(missing_ok=True)
        record.parent.mkdir(parents=True, exist_ok=True)
        record.write_text(" ".join(versions[-_VERSIONS_KEPT:]), "ascii")


# --- Files are written to a stage, and then moved in together.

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
    require_no_input(folder / name for name in (*without, *names))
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


def move_all(stage: Path, folder: Path, overwrite: bool = False) -> None:
    """Commits single files. With `overwrite` they may replace edited ones, but never inputs."""
    names = sorted(path.name for path in stage.iterdir())
    if not overwrite:
        for name in names:
            require_replaceable(folder / name)
    for name in names:  # first, so that a kill leaves no file that is not on record
        _record(folder / name, stage / name)
    move_in(stage, folder, names)


@contextmanager
def staged(folder: Path, commit: Callable[[Path, Path], None] = move_all) -> Iterator[Path]:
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
