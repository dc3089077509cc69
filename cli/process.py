"""Runs the command as a process: its streams, and one clear line for each fault."""

import atexit
import errno
import gc
import io
import sys
from importlib import import_module, util
from os import devnull, environ
from typing import Any

import tap
from tap.errors import explain_os_error, printable


class _Outlet(io.FileIO):
    """A reader that leaves early, as `head` does, changes neither the files nor the exit code."""

    failed = False  # an error is raised once, and not again by the flush at the exit

    def write(self, data: Any) -> int:
        try:
            return len(data) if self.failed else super().write(data)
        except OSError as error:
            self.failed = True
            is_closed_on_windows = sys.platform == "win32" and error.errno == errno.EINVAL
            if isinstance(error, BrokenPipeError) or is_closed_on_windows:
                return len(data)
            raise


def _prepare_streams() -> None:
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None or (stream is getattr(sys, f"__{name}__") and not stream.isatty()):
            raw = _Outlet(stream.fileno(), "w", closefd=False) if stream else _Outlet(devnull, "w")
            stream = io.TextIOWrapper(io.BufferedWriter(raw), "utf-8", line_buffering=True)
            setattr(sys, name, stream)
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")


def _spare_imports() -> None:
    """Leave out what the libraries load for other users, which is a twentieth of a short run."""
    environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # it looks through every installed package
    numpy = import_module("numpy")
    for part in "f2py", "testing":  # SciPy names them all, and so would load them
        spec = None if f"numpy.{part}" in sys.modules else util.find_spec(f"numpy.{part}")
        if spec and spec.loader:
            spec.loader = util.LazyLoader(spec.loader)
            sys.modules[spec.name] = vars(numpy)[part] = util.module_from_spec(spec)
            spec.loader.exec_module(sys.modules[spec.name])


def main() -> None:
    _prepare_streams()
    # Imports and tables make millions of objects and almost no cycles, so looking for cycles at
    # the usual rate, and again at the exit, would take a quarter of a short run.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
    _spare_imports()
    from .app import app_for

    try:
        app_for(sys.argv[1:])(prog_name="tap")
    except tap.InputError as error:
        _fail(error, *error.faults)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        _fail(error, place + explain_os_error(error))
    except MemoryError as error:
        _fail(error, "There is not enough memory. Close other programs, or use a larger machine.")


def _fail(error: Exception, *errors: str) -> None:
    """The error's notes say what was saved."""
    lines = [*errors[:-1], " ".join([*errors[-1:], *getattr(error, "__notes__", ())])]
    for line in lines:
        print(f"error: {printable(line)}", file=sys.stderr)
    sys.exit(2)
