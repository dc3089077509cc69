"""How functions become machine code, and the cache that keeps it between runs."""

import logging
import os
import stat
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.runtime import rtsys
from numba.misc.appdirs import user_cache_dir

from tap.errors import explain_os_error

F = TypeVar("F", bound=Callable[..., Any])
_KNOWN_NUMBA = (0, 68)

# A kernel that allocates nothing can go without reference counts (`_nrt`), which would cost
# more than the arithmetic wherever a tuple of arrays is passed on.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

# Unsigned indices are the faster, but numba makes a float of a variable that is now one kind and
# now the other.
signed = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], np.uint64)

_BESIDE_SOURCE = ""  # as numba's CACHE_DIR
_damaged_folders: list[Path] = []  # an entry for each kernel whose files were found damaged
_why_not_kept: list[str] = []  # an entry for each kernel whose code cannot be kept


def kernel(function: F) -> F:
    """Compile a function that Python calls, and keep the code for later runs."""
    return _cached(function, _OPTIONS)


def allocating_kernel(function: F) -> F:
    """Like `kernel`, for one that returns new arrays."""
    return _cached(function, _OPTIONS | {"_nrt": True})


def routine(function: F) -> F:
    """Compile a function that only kernels call."""
    return cast(F, numba.jit(nopython=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def inline(function: F) -> F:
    """Like `routine`, for a small function in a hot loop."""
    options = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}
    return cast(F, numba.jit(nopython=True, **options)(function))


def _cached(function: F, options: dict[str, Any]) -> F:
    function.__qualname__ += f"_{_stamp(Path(function.__code__.co_filename).parent):08x}"
    compiled = _with_cache(function, options)
    if compiled is None:
        _why_not_kept.append(
            "there is no folder in which to keep its code. Name one that you can write to in the "
            "environment variable NUMBA_CACHE_DIR."
        )
        return cast(F, numba.jit(nopython=True, **options)(function))
    if compiled is function:  # NUMBA_DISABLE_JIT is set
        return function
    _guard_cache(compiled)
    if numba.version_info.short == _KNOWN_NUMBA:
        compiled._cache.load_overload = partial(_load_cached, compiled._cache)
    return cast(F, compiled)


def _with_cache(function: F, options: dict[str, Any]) -> Any:
    """numba settles a function's cache as it wraps it, so other programs' functions keep theirs."""
    named = numba.config.CACHE_DIR
    folder = _cache_folder(named, Path(function.__code__.co_filename).parent)
    if folder is None:
        return None
    numba.config.CACHE_DIR = folder
    try:
        return numba.jit(nopython=True, cache=True, **options)(function)
    except RuntimeError:  # the package's part of that folder cannot be written to
        return None
    finally:
        numba.config.CACHE_DIR = named


@cache
def _stamp(folder: Path) -> int:
    """numba watches only a function's own file, but kernels include others from their folder.

    A stamp of them all in each kernel's name, which names its cache entry, rules out stale code.
    """
    files = [Path(__file__), *sorted(folder.glob("*.py"))]
    return zlib.crc32(b"".join(path.read_bytes() for path in files))


def _load_cached(entry: Any, signature: Any, context: Any) -> Any:
    """numba's own loader first imports its whole compiler, which cached code does not need.

    This takes a fifth off a short run. It rests on numba's internals, so it is used only with the
    release that it was tested on.
    """
    rtsys.initialize(context)
    with entry._guard_against_spurious_io_errors():
        return entry._load_overload(signature, context)


# --- Where the cache lies, and what the user is told of it.


def cache_environment() -> dict[str, str]:
    """What lets a child process find this one's cache, whatever its folder for temporary files."""
    folder = _cache_folder(numba.config.CACHE_DIR, Path(__file__).parent)
    return {"NUMBA_CACHE_DIR": folder} if folder else {}


@cache
def _cache_folder(named: str, source: Path) -> str | None:
    """The first of numba's own places that can be written to, or else a temporary one.

    numba would try them with `tempfile`, which on Windows retries a refusal almost without end.
    """
    if named and _is_writable(Path(named)):
        return named
    if _is_writable(source / "__pycache__"):
        return _BESIDE_SOURCE
    of_user = Path(user_cache_dir("numba", False))
    return str(of_user) if _is_writable(of_user) else _private_temporary_folder()


def _is_writable(folder: Path) -> bool:
    probe = folder / f".tap-{os.getpid()}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch()
    except OSError:
        return False
    with suppress(OSError):  # a virus scanner may hold it
        probe.unlink()
    return True


def _private_temporary_folder() -> str | None:
    """The cache holds code that gets run, so nobody else may be able to fill or swap the folder."""
    if sys.platform != "win32":  # there it lies beside the user's cache, and has no owner to read
        with suppress(OSError):
            folder = Path(tempfile.gettempdir(), f"tap-cache-{os.geteuid()}")
            folder.mkdir(mode=0o700, exist_ok=True)
            own, above = folder.lstat(), folder.parent.stat()
            is_private = own.st_uid == os.geteuid() and not own.st_mode & 0o077
            is_fixed = above.st_mode & stat.S_ISVTX or not above.st_mode & 0o022
            is_safe = is_private and is_fixed and above.st_uid in (0, own.st_uid)
            if stat.S_ISDIR(own.st_mode) and is_safe and _is_writable(folder):
                return str(folder)
    return None


@contextmanager
def announced_compilation() -> Iterator[None]:
    """If anything within has to be compiled, say why, and whether the next run must do so again."""
    notice, failures = _Notice(), len(_why_not_kept)
    with event.install_listener("numba:compile", notice):
        yield
    if notice.said and _why_not_kept and not failures:
        logging.getLogger("tap").warning(f"The next run must compile again: {_why_not_kept[0]}")


class _Notice(event.Listener):  # type: ignore[misc]
    said = False

    def on_start(self, _: Any) -> None:
        if not self.said:
            self.said = True
            logging.getLogger("tap").warning(_reason_to_wait())

    def on_end(self, _: Any) -> None:
        pass


def _reason_to_wait() -> str:
    if _why_not_kept:
        return f"Compiling the solver, as every run must: {_why_not_kept[0]}"
    if _damaged_folders:
        return f"The solver's cache in {_damaged_folders[0]} was damaged. Compiling it again."
    return "Compiling the solver. Later runs will start at once."


# --- Keeps damaged files in numba's cache from being loaded.
#
# numba trusts its files. A cut one fails on every run, and a garbled one may crash or compute
# something else. So each kernel's files get a seal, which is their checksum, and files that do not
# match it are deleted before numba looks at them. Nothing here depends on what the files hold.


class _SealedFiles:
    """The cache files of one kernel, for all its signatures."""

    def __init__(self, folder: Path, name: str) -> None:
        self._folder, self._name = folder, name
        self._seal = folder / f"{name}.seal"

    def discard_unless_whole(self) -> None:
        """All go together, since the index gives the others their meaning."""
        files = self._files()
        if not files or self._matches_seal():
            return
        if self._seal.exists():  # else a run ended, or still is, between saving and sealing
            _damaged_folders.append(self._folder)
        for file in files:
            file.unlink(missing_ok=True)

    def seal(self) -> None:
        """Vouch for the files as they are. If that fails, the next run only compiles again."""
        if not self._matches_seal():
            with suppress(OSError):
                self._seal.write_bytes(self._checksums())

    def _files(self) -> list[Path]:
        return sorted(self._folder.glob(f"*.{self._name}-*.nb[ic]"))

    def _checksums(self) -> bytes:
        lines = [f"{zlib.crc32(file.read_bytes()):08x} {file.name}\n" for file in self._files()]
        return "".join(lines).encode()

    def _matches_seal(self) -> bool:
        try:
            return self._seal.read_bytes() == self._checksums()
        except OSError:
            return False


def _guard_cache(dispatcher: Any) -> None:
    """Check a cached function's files whenever numba is about to load or compile a signature."""
    folder = Path(dispatcher.stats.cache_path)
    files = _SealedFiles(folder, dispatcher.py_func.__qualname__)
    load_or_compile: Callable[[Any], Any] = dispatcher.compile
    is_usable = True

    def guarded(signature: Any) -> Any:
        nonlocal is_usable
        if not is_usable:
            return load_or_compile(signature)
        try:
            files.discard_unless_whole()
            entry_point = load_or_compile(signature)
        except OSError as error:  # a full disk, or files that cannot be deleted
            _why_not_kept.append(
                f"its code cannot be kept in {folder}. {explain_os_error(error)} "
                "Or name another folder in NUMBA_CACHE_DIR."
            )
            is_usable = False
            dispatcher._cache.disable()
            return load_or_compile(signature)
        files.seal()
        return entry_point

    dispatcher.compile = guarded
