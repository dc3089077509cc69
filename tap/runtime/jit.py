"""How functions become machine code, and the cache that keeps it between runs."""

import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.runtime import rtsys

# --- Keeps damaged files in numba's cache from being loaded.
#
# numba trusts its files. A cut one fails on every run, and a garbled one may crash or compute
# something else. So each kernel's files get a seal, which is their checksum, and files that do not
# match it are deleted before numba looks at them. Nothing here depends on what the files hold.

damaged_folders: list[Path] = []  # one entry for each kernel whose files this process found damaged


class SealedFiles:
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
            damaged_folders.append(self._folder)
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


def guard_cache(dispatcher: Any) -> None:
    """Check a cached function's files whenever numba is about to load or compile a signature."""
    files = SealedFiles(Path(dispatcher.stats.cache_path), dispatcher.py_func.__qualname__)
    load_or_compile: Callable[[Any], Any] = dispatcher.compile
    is_usable = True

    def guarded(signature: Any) -> Any:
        nonlocal is_usable
        if not is_usable:
            return load_or_compile(signature)
        try:
            files.discard_unless_whole()
            entry_point = load_or_compile(signature)
        except OSError:  # a full disk, or files that cannot be deleted: this run goes without
            is_usable = False
            dispatcher._cache.disable()
            return load_or_compile(signature)
        files.seal()
        return entry_point

    dispatcher.compile = guarded


# --- How functions become cached machine code.

F = TypeVar("F", bound=Callable[..., Any])
_KNOWN_NUMBA = (0, 68)

# A kernel that allocates nothing can go without reference counts (`_nrt`), which would cost
# more than the arithmetic wherever a tuple of arrays is passed on.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

# Unsigned indices are the faster, but numba makes a float of a variable that is now one kind and
# now the other.
signed = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], np.uint64)


def kernel(function: F) -> F:
    """Compile a function that Python calls, and keep the code for later runs."""
    return _cached(function, _OPTIONS)


def allocating_kernel(function: F) -> F:
    """Like `kernel`, for one that returns new arrays."""
    return _cached(function, _OPTIONS | {"_nrt": True})


def _cached(function: F, options: dict[str, Any]) -> F:
    function.__qualname__ += f"_{_stamp(Path(function.__code__.co_filename).parent):08x}"
    try:
        compiled = numba.jit(nopython=True, cache=True, **options)(function)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return cast(F, numba.jit(nopython=True, **options)(function))
    if compiled is function:  # NUMBA_DISABLE_JIT is set
        return function
    guard_cache(compiled)
    if numba.version_info.short == _KNOWN_NUMBA:
        compiled._cache.load_overload = partial(_load_cached, compiled._cache)
    return cast(F, compiled)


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


def routine(function: F) -> F:
    """Compile a function that only kernels call."""
    return cast(F, numba.jit(nopython=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def inline(function: F) -> F:
    """Like `routine`, for a small function in a hot loop."""
    options = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}
    return cast(F, numba.jit(nopython=True, **options)(function))
