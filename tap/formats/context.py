"""What every reader is handed: the options, and room for its notes."""

from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from tap.errors import InputError, shown
from tap.model.schema import as_junctions
from tap.model.units import METRES, METRES_PER_HOUR, known_unit
from tap.options import ReadOptions, flag

# --- Imports the libraries that only some formats need.


def import_extra(module: str, extra: str, place: object) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"{place}: this needs {module}. Install the extra tap-fwvip[{extra}], as with "
            f'pip install ".[{extra}]" in the folder of tap.'
        ) from None


# --- What every reader is handed: the options, and room for its notes.


@dataclass
class ReadContext(ReadOptions):
    """Copies made by `dataclasses.replace` share their notes."""

    classes: tuple[str, ...] = ()  # the vehicle classes of the YAML file that names this file
    expressions: tuple[str, ...] = ()  # those of that file, which may name further columns
    used: set[str] = field(default_factory=set)  # the options that some reader had a use for
    numbered_nodes: set[str] = field(default_factory=set)  # whose ids a reader made up
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    guesses: list[str] = field(default_factory=list)  # as in `Draft`

    def __post_init__(self) -> None:
        self.decimal = {".": "point", ",": "comma"}.get(self.decimal or "", self.decimal)
        if isinstance(self.through_zones, bool):
            self.through_zones = "yes" if self.through_zones else "no"
        for name, option in self.declared().items():
            if option.choices and (value := getattr(self, name)) not in (None, *option.choices):
                choices = " or ".join(option.choices)
                raise InputError(f"{flag(name)}: {shown(value)} is not {choices}.")
        if self.length_unit is not None:
            self.length_unit = known_unit(self.length_unit, METRES, "--length-unit")
        if self.speed_unit is not None:
            self.speed_unit = known_unit(self.speed_unit, METRES_PER_HOUR, "--speed-unit")
        try:
            "a".encode(self.encoding or "utf-8")
        except (LookupError, ValueError):
            raise InputError(
                f"--encoding: {shown(self.encoding)} is unknown. Give a name such as cp1250."
            ) from None

    @property
    def derives_junctions(self) -> bool:
        return as_junctions(self.junctions) is not None

    def use(self, option: str) -> Any:
        """An option that only some formats have a use for."""
        self.used.add(option)
        return getattr(self, option)

    def assume(self, place: object, note: str) -> None:
        """Note a default, for `tap validate`."""
        if f"{place}: {note}" not in self.assumptions:
            self.assumptions.append(f"{place}: {note}")

    def warn(self, place: object, note: str) -> None:
        """Note a warning, for every command."""
        if f"{place}: {note}" not in self.warnings:
            self.warnings.append(f"{place}: {note}")

    def guess(self, place: object, note: str) -> None:
        """Warn of a guess that, if it is wrong, changes or drops an id."""
        self.warn(place, note)
        if f"{place}: {note}" not in self.guesses:
            self.guesses.append(f"{place}: {note}")
