"""The error for bad input, the collector of many faults, and the wording that messages share."""

import difflib
import errno
import re
import shlex
import sys
from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import Any

from numpy.typing import NDArray

_MOST_ERRORS = 40
_MOST_OF_A_KIND = 5
_MOST_CANDIDATES = 5000
# Control characters, line separators, overrides of the writing direction, and non-characters.
CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_REMEDIES = {
    errno.ENOSPC: "Make room",
    errno.EDQUOT: "Make room",
    errno.EFBIG: "Make room",
    errno.EROFS: "Name a place that can be written to",
    errno.ENOMEM: "Close other programs",
    errno.EACCES: "Close the file if another program has it open, or check its permissions",
}
_WINDOWS_DISK_FULL = (39, 112, 1295)  # Python gives only the second its errno; the last is a quota
_PLAIN_ON_WINDOWS = re.compile(r"[\w+=:./\\-]+")  # to cmd.exe and to PowerShell


class InputError(ValueError):
    """The input cannot be used.

    Attributes:
        faults: Each gives a place, a cause and a remedy.
    """

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(self.faults)


class Errors:
    """Gathers faults, so that a user can mend them all before the next run."""

    def __init__(self) -> None:
        self.messages: list[str] = []

    def __len__(self) -> int:
        return len(self.messages)

    def add(self, place: str, problem: str) -> None:
        self.messages.append(f"{place}: {problem}" if place else problem)

    def add_rows(
        self,
        rows: Sequence[int] | NDArray[Any],
        place: Callable[[int], str],
        problem: Callable[[int], str],
    ) -> None:
        """Report the first few rows that share one kind of fault, and count the rest."""
        for row in rows[:_MOST_OF_A_KIND]:
            self.add(place(int(row)), problem(int(row)))
        if len(rows) > _MOST_OF_A_KIND:
            self.messages[-1] += f" ({len(rows):,} in all have this fault.)"

    def raise_if_any(self) -> None:
        if not self.messages:
            return
        first = self.messages[:_MOST_ERRORS]
        if len(self.messages) > _MOST_ERRORS:
            first.append(f"... and {len(self.messages) - _MOST_ERRORS:,} more faults.")
        raise InputError(*first)


def suggestion(word: str, known: Iterable[str]) -> str:
    """' Did you mean ...?' with the nearest known name, or nothing if none is near."""
    by_folded = {name.casefold(): name for name in islice(known, _MOST_CANDIDATES)}
    nearest = difflib.get_close_matches(word[:100].casefold(), by_folded, n=1)
    return f" Did you mean {by_folded[nearest[0]]!r}?" if nearest else ""


def shown(value: object) -> str:
    """A user's value, short enough for a message."""
    if isinstance(value, list | tuple | dict):
        return "a mapping" if isinstance(value, dict) else "a list"
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= 60 else text[:57] + "..."


def printable(text: str) -> str:
    """Text from a file, in which nothing can steer a terminal or break an XML file."""
    return CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


def explain_os_error(error: OSError) -> str:
    """The cause and the remedy."""
    cause, code = (error.strerror or str(error)).rstrip("."), error.errno or 0
    if getattr(error, "winerror", None) in _WINDOWS_DISK_FULL:
        code = errno.ENOSPC
    if cause.startswith("No usable temporary directory"):  # which is how tempfile meets a full disk
        return f"{cause}. Make room on the disk, or name another folder in TMPDIR."
    return f"{cause}. {_REMEDIES.get(code, 'Check the path')}."


def command_line(*words: object) -> str:
    """A command, or a part of one, that the user can paste into this system's shell."""
    quote = _quoted_for_windows if sys.platform == "win32" else shlex.quote
    return printable(" ".join(quote(str(word)) for word in words))


def _quoted_for_windows(word: str) -> str:
    """cmd.exe knows only double quotes. Before one, a program takes a backslash for an escape."""
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    return '"' + re.sub(r'(\\+)(?="|\Z)', r"\1\1", word).replace('"', '""') + '"'


def examples(ids: Sequence[str], which: NDArray[Any]) -> str:
    """How many there are, and the first few."""
    rows = which.nonzero()[0]
    more = ", ..." if len(rows) > _MOST_OF_A_KIND else ""
    return f"{len(rows):,} ({', '.join(shown(ids[row]) for row in rows[:_MOST_OF_A_KIND])}{more})"
