"""Every option for reading, solving and writing, declared once.

The command line, the file entries of a YAML network and the base of a scenario file are all
generated from these fields. A new option is a field here, and a keyword of the public function
(`tap.load`, `tap.solve` or `Result.write`), which a test holds to its declaration. That function
gathers its keywords into the group, which checks them and is then passed inward whole.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from math import inf
from numbers import Integral, Real
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self, TypeAlias

from tap.errors import Errors, shown

if TYPE_CHECKING:
    from tap.analysis.counts.table import CountTable

PathName: TypeAlias = str | PathLike[str]
Objective = Literal["user", "system"]
GRID = "grid:"  # begins a value of `zones` that names no file


class Option(NamedTuple):
    """What the interfaces need to know of an option."""

    help: str
    metavar: str = ""
    kind: Any = str  # of its value on the command line; `bool` makes a switch
    choices: tuple[str, ...] = ()
    commands: tuple[str, ...] = ()  # that offer it; none means all that take its group
    tables: tuple[str, ...] = ()  # whose file entries in a YAML network may state it
    per_file: bool = False  # such an entry is the more exact, and overrules the command line
    is_path: bool = False  # in a YAML or scenario file it is relative to that file
    narrow: bool = False  # few formats have a use for it, so it gets a warning if none did


def option(default: Any, about: str, metavar: str = "", **facts: Any) -> Any:
    return field(default=default, metadata={"option": Option(about, metavar, **facts)})


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def names_a_path(option: Option, value: object) -> bool:
    return (
        option.is_path
        and isinstance(value, str)
        and not (GRID in option.metavar and value.startswith(GRID))
    )


@dataclass
class OptionGroup:
    @classmethod
    def declared(cls) -> dict[str, Option]:
        return {each.name: each.metadata["option"] for each in fields(cls) if each.metadata}

    @classmethod
    def among(cls, values: Mapping[str, Any]) -> Self:
        """The group's own options out of `values`, such as a public function's `locals()`."""
        return cls(**{each.name: values[each.name] for each in fields(cls) if each.name in values})

    def keywords(self, command: str | None = None) -> dict[str, Any]:
        """The options as keywords of the public function; with `command`, those that it offers."""
        return {
            name: getattr(self, name)
            for name, facts in self.declared().items()
            if command is None or command in (facts.commands or (command,))
        }


_ANY_TABLE: dict[str, Any] = {"tables": ("links", "nodes", "turns", "demand"), "per_file": True}
_OF_TRIPS: dict[str, Any] = {"tables": ("demand",), "per_file": True, "narrow": True}
_OF_LINKS: dict[str, Any] = {"tables": ("links",), "narrow": True}


@dataclass
class ReadOptions(OptionGroup):
    """What settles the choices that a file leaves open, and what replaces its own values."""

    demand: PathName | Sequence[PathName] | None = option(
        None,
        "An OD matrix (CSV, xlsx, TNTP or OMX) in place of INPUT's own. Several add up.",
        "FILE",
        kind=list[str],
        is_path=True,
    )
    toll_factor: float | None = option(
        None, "The cost of one unit of toll, in units of delay.", "F", kind=float
    )
    distance_factor: float | None = option(
        None, "The cost of one unit of length, in units of delay.", "F", kind=float
    )
    matrix: str | None = option(
        None, "The OMX matrix, or the column of a list, that holds the trips.", "NAME", **_OF_TRIPS
    )
    lookup: str | None = option(
        None, "The OMX lookup that holds the zone ids.", "NAME", **_OF_TRIPS
    )
    sheet: str | None = option(None, "The sheet of a workbook.", "NAME", **_ANY_TABLE, narrow=True)
    encoding: str | None = option(
        None, "The code page of files that are not Unicode, such as cp1250.", "NAME", **_ANY_TABLE
    )
    decimal: str | None = option(
        None,
        "The decimal mark, where a number such as 1,200 is ambiguous.",
        choices=("point", "comma"),
        **_ANY_TABLE,
    )
    length_unit: str | None = option(
        None, "The true unit of link lengths: m, km, ft, yd or mi.", "UNIT", tables=("links",)
    )
    speed_unit: str | None = option(
        None, "The true unit of link speeds: km/h, mph, m/s or ft/s.", "UNIT", tables=("links",)
    )
    unlisted_turns: str | None = option(
        None, "Turns that GMNS movement.csv leaves out.", choices=("allowed", "banned"), **_OF_LINKS
    )
    zone_ids: str | None = option(
        None,
        "The column of GMNS node.csv that the trips name.",
        choices=("zone_id", "node_id"),
        **_OF_LINKS,
    )
    road_classes: PathName | Mapping[str, Any] | None = option(
        None,
        "A YAML file of defaults by road class or link type.",
        "FILE",
        is_path=True,
        **_OF_LINKS,
    )
    period_hours: float | None = option(
        None, "The hours that the trips cover, where capacities are hourly.", "H", kind=float
    )
    capacity_per: str | None = option(
        None, "What a capacity column means.", choices=("lane", "link"), **_OF_LINKS
    )
    through_zones: str | bool | None = option(
        None, "Whether trips may pass through zone nodes.", choices=("yes", "no"), tables=("links",)
    )
    zones: PathName | None = option(
        None,
        "Zones from points or polygons, or on a grid, joined to the roads by connectors.",
        "FILE|grid:METRES",
        is_path=True,
    )
    layer: str | None = option(None, "The layer of a GIS file.", "NAME", **_ANY_TABLE, narrow=True)
    junctions: bool | Mapping[str, float] | None = option(
        None, "Derive the delays at junctions from the map.", kind=bool
    )
    driving_side: str | None = option(
        None, "The side on which traffic keeps. Default: right.", choices=("left", "right")
    )


@dataclass
class SolveOptions(OptionGroup):
    """What to solve for, by which method, and for how long."""

    method: str = option("fw-vip", "One of {methods}.", "M", commands=("solve", "batch"))
    gap: float = option(1e-8, "The relative gap of an equilibrium.", "GAP", kind=float)
    max_iterations: int | None = option(
        None, "Stop a run after N iterations.", "N", kind=int, commands=("solve", "batch")
    )
    time_limit: float | None = option(
        None,
        "Stop a run after this time.",
        "SECONDS",
        kind=float,
        commands=("solve", "batch", "compare"),
    )
    threads: int | None = option(
        None,
        "For each solve. Default: every core. The flows do not change.",
        "N",
        kind=int,
        commands=("solve", "batch", "compare", "calibrate"),
    )
    objective: Objective = option(
        "user",
        "User equilibrium or system optimum.",
        choices=("user", "system"),
        commands=("solve", "batch", "compare", "check"),
    )
    drop_unreachable: bool = option(False, "Leave out and report trips with no route.", kind=bool)
    starts: int = option(
        1,
        "Solve from N seeded starts, and report how far the equilibria differ.",
        "N",
        kind=int,
        commands=("solve", "batch"),
    )
    proportional: bool = option(
        False,
        "Give the most likely path flows, which depend on no order and no start.",
        kind=bool,
        commands=("solve", "batch", "calibrate"),
    )
    sensitivity: bool = option(
        False,
        "Give the effect of each link's capacity, time and toll on the total cost.",
        kind=bool,
        commands=("solve", "batch"),
    )
    counts: "PathName | CountTable | None" = option(
        None,
        "Compare the volumes with these traffic counts.",
        "FILE",
        commands=("solve", "batch"),
        is_path=True,
    )
    mu: float | None = option(
        None,
        "Strong monotonicity in path flows, if known.",
        "MU",
        kind=float,
        commands=("solve", "compare"),
    )
    lipschitz: float | None = option(
        None,
        "The Lipschitz constant in path flows, if known.",
        "L",
        kind=float,
        commands=("solve", "compare"),
    )

    def __post_init__(self) -> None:
        errors = Errors()

        def require(name: str, holds: bool, flaw: str, remedy: str) -> None:
            if not holds:
                errors.add(name, f"{shown(getattr(self, name))} {flaw}. Give {remedy}.")

        def is_unset_or(value: object, least: float) -> bool:
            return value is None or (isinstance(value, Real) and least <= float(value))

        is_gap = isinstance(self.gap, Real) and 0 <= self.gap < 1
        require("gap", is_gap, "is no relative gap", "a number from 0 to below 1, like 1e-8")
        for name in "max_iterations", "threads":
            flaw = "is too few" if isinstance(getattr(self, name), Real) else "is no number"
            require(name, is_unset_or(getattr(self, name), 1), flaw, "1 or more")
        if self.threads is not None and is_unset_or(self.threads, 1):
            require("threads", self.threads % 1 == 0, "is no whole number", "one, such as 2")
        is_count = isinstance(self.starts, Integral) and self.starts >= 1
        require("starts", is_count, "is no number of starts", "1 or more")
        require(
            "time_limit", is_unset_or(self.time_limit, 0), "is no duration", "0 or more seconds"
        )
        mu, lipschitz = self.mu, self.lipschitz
        is_mu = is_unset_or(mu, 0) and mu != inf
        require("mu", is_mu, "is no constant of monotonicity", "0 or more, or leave it out")
        is_slope = is_unset_or(lipschitz, 0) and lipschitz not in (0, inf)
        require("lipschitz", is_slope, "bounds no slope", "more than 0, or leave it out")
        if not errors and mu and lipschitz and mu > lipschitz:
            errors.add(
                "mu", f"{mu:g} is above lipschitz, {lipschitz:g}, which cannot be. Swap them."
            )
        errors.raise_if_any()
        self.threads = self.threads and int(self.threads)


@dataclass
class WriteOptions(OptionGroup):
    """The result files that are a matter of choice.

    The first three have flags of their own shape: --no-paths, --skims and --select-link.
    """

    paths: bool = True
    skims: str | None = None
    select_links: Sequence[str | int] = ()
    geojson: bool = option(False, "Write links.geojson too.", kind=bool)
    gpkg: bool = option(False, "Write the GeoPackage result.gpkg too.", kind=bool)
    tntp: bool = option(False, "Write the TNTP flow file flow.tntp too.", kind=bool)

    def __post_init__(self) -> None:
        links: Any = self.select_links
        is_one = isinstance(links, str) or not isinstance(links, Iterable)
        self.select_links = (links,) if is_one else tuple(links)
