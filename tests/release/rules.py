"""What it is to keep a record: additions pass, and removals and changes do not."""

from math import isclose


def breaks(old, new, place=""):
    """One line for each thing of `old` that `new` lacks or has changed.

    A mapping may gain keys. A list may grow at its end only, since programs count columns and
    arguments by position. None stands for a value of which the release showed nothing.
    """
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            if key in new:
                yield from breaks(value, new[key], f"{place}/{key}")
            else:
                yield f"{place}/{key} is gone"
        kept = [key for key in old if key in new]
        if place.endswith("/parameters") and kept != [key for key in new if key in old]:
            yield f"{place} changed their order"
    elif not _keeps(old, new):
        yield f"{place} was {old!r}, and is {new!r}"


def _keeps(old, new):
    if isinstance(old, list) and isinstance(new, list):
        return new[: len(old)] == old
    if isinstance(old, float) and isinstance(new, float):
        return isclose(old, new, rel_tol=1e-9)
    if new == f"repeated {old}":  # a flag that may now be given more than once
        return True
    return old is None or (type(old) is type(new) and old == new)
