"""The pydantic schema of a scenario file."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    create_model,
    field_validator,
)
from pydantic_core import ErrorDetails

from tap.errors import InputError
from tap.formats.yaml_network import option_fields
from tap.formats.yaml_syntax import YamlFile
from tap.model.building.columns import unused_key
from tap.model.schema import Id, Ids, NonNegative, Number, Positive, explain
from tap.options import SolveOptions

# --- A scenario's name is its folder's, so it must be one plain name on every file system.

BASE = "base"
TABLE = "scenarios.csv"

_LONGEST = 100  # bytes of a name, and again of what a sweep adds; file systems allow 255
_FORBIDDEN = '/\\<>:"|?*'
_DEVICE = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\..*)?")


def same_folder(name: str) -> str:
    """Names that agree in this share a folder on Windows or macOS."""
    return unicodedata.normalize("NFC", name.upper().casefold())


def flaw(name: str) -> str | None:
    """Why a folder cannot have this name, with the remedy."""
    if odd := [letter for letter in name if letter in _FORBIDDEN or not letter.isprintable()]:
        return f"holds {odd[0]!r}, which a folder's name cannot. Use letters, digits, - and _."
    if name.startswith(".") or name.endswith("."):
        return "starts or ends with a dot. Remove the dot."
    if len(name.encode()) > _LONGEST:
        return f"is longer than {_LONGEST} bytes. Shorten it."
    if _DEVICE.fullmatch(same_folder(name)):
        return "is that of a device on Windows. Choose another."
    if same_folder(name) in (BASE, TABLE, "summary.json"):
        return "is reserved for tap's own results. Choose another."
    return None


def link_labeller(link_ids: Sequence[str]) -> Callable[[Sequence[str]], str]:
    """Labels the links that a sweep closes: by their ids, with a checksum where those won't do."""
    uses = Counter(map(same_folder, link_ids))

    def label(closed: Sequence[str]) -> str:
        plain = "+".join(re.sub(r"[^\w-]", "_", link) for link in closed)
        short = plain.encode()[:_LONGEST].decode(errors="ignore")
        if short == "+".join(closed) and all(uses[same_folder(link)] == 1 for link in closed):
            return short
        return f"{short}~{hashlib.sha256(';'.join(closed).encode()).hexdigest()[:8]}"

    return label


def street_label(words: Sequence[str]) -> str:
    """Labels a street that a sweep closes, by the words that the file has for it."""
    plain = re.sub(r"\W+", "-", unicodedata.normalize("NFC", " ".join(words))).strip("-")
    return plain.encode()[:_LONGEST].decode(errors="ignore")


# --- The pydantic schema of a scenario file.

FORMAT_VERSION = 1
EVERY_CLASS = "*"
ENDS_OF_A_STREET = "a street has no `from` or `to`. Write between: [CROSS STREET, CROSS STREET]."
_MOST_ERRORS = 40
_OF_TRIPS = ("demand", "matrix", "lookup", "sheet", "period_hours")


def _as_base(value: Any) -> Any:
    return value if isinstance(value, dict) else {"input": value}


def _as_scales(value: Any) -> Any:
    return value if isinstance(value, dict) else {EVERY_CLASS: value}


def _by_id(value: Any) -> Any:
    """Rows as in a network file stand for a mapping of their ids."""
    if isinstance(value, list) and all(isinstance(row, dict) and "id" in row for row in value):
        rows = {str(row["id"]): {k: v for k, v in row.items() if k != "id"} for row in value}
        return rows if len(rows) == len(value) else value
    return value


def _as_selection(value: Any) -> Any:
    if value == "all":
        return {}
    if value is None or value in ([], {}):
        raise ValueError("It names no link: write all, a list of ids, or {type: NAME}")
    if isinstance(value, dict):
        return value
    return {"links": value if isinstance(value, list) else [value]}


def _as_streets(value: Any) -> Any:
    """One street stands for a list, and so does a mapping of names as under `links`."""
    if isinstance(value, dict) and all(isinstance(each, dict) for each in value.values()):
        if any("name" in each for each in value.values()):
            raise ValueError("A street is named twice. Remove the key `name`")
        return [{"name": name, **values} for name, values in value.items()]
    listed = value if isinstance(value, list) or value is None else [value]
    return listed and [{"name": each} if isinstance(each, str) else each for each in listed]


def _two(streets: list[str] | None) -> list[str] | None:
    if streets is not None and len(streets) != 2:
        raise ValueError("It takes two cross streets, as in [Mill Lane, High Street]")
    return streets


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class _Overrides(_Section):
    parameters: dict[Id, Number] = Field({}, alias="set")
    toll_factor: NonNegative | None = None
    distance_factor: NonNegative | None = None


class _Input(_Overrides):
    """An INPUT, to which `Base` adds the options for reading it."""

    input: Id


Base = create_model("Base", __base__=_Input, **option_fields())


class Changes(_Overrides):
    """How a scenario differs from the base. The network's own schema checks the rows."""

    close: Ids = []
    links: dict[Id, dict[str, Any]] = {}
    nodes: Annotated[dict[Id, dict[str, Any]], BeforeValidator(_by_id)] = {}
    add_links: list[dict[str, Any]] = []
    add_nodes: list[dict[str, Any]] = []
    demand_scale: Annotated[dict[Id, NonNegative], BeforeValidator(_as_scales)] = {}
    preload_scale: NonNegative | None = None

    def given(self) -> dict[str, Any]:
        keys = set(Changes.model_fields)
        return self.model_dump(include=keys, by_alias=True, exclude_defaults=True)


class NamedStreet(_Section):
    name: Id
    direction: Id | None = None
    between: Annotated[Ids | None, AfterValidator(_two)] = None
    at: Id | None = None
    every: bool = False

    @field_validator("*", mode="before")
    @classmethod
    def _stated(cls, value: Any) -> Any:
        """An empty `direction` must not close both."""
        if value is None:
            raise ValueError("It has no value. Give one, or remove the key")
        return value

    @field_validator("direction")
    @classmethod
    def _one_way(cls, direction: str) -> str | None:
        return None if direction.casefold() == "both" else direction

    def words(self) -> list[str]:
        return list(filter(None, [self.name, self.direction, self.at, *(self.between or ())]))


class StreetChange(NamedStreet):
    """Further keys are new values for each of the street's links."""

    model_config = ConfigDict(extra="allow")

    speed: Positive | None = None
    lanes: Positive | None = None
    scale: dict[Id, NonNegative] = {}

    def values(self) -> dict[str, Any]:
        stated = self.model_dump(include={"speed", "lanes"}, exclude_none=True)
        return stated | (self.model_extra or {})


_Streets = Annotated[list[NamedStreet], BeforeValidator(_as_streets)]


class Selection(_Section):
    """The links of a sweep. Those in one inner list close together, as do those of a street."""

    links: list[Annotated[Ids, Field(min_length=1)]] | None = None
    type: Ids | None = None
    streets: Annotated[_Streets, Field(min_length=1)] | None = None


class Entry(Changes):
    name: Id
    close_each: Annotated[Selection | None, BeforeValidator(_as_selection)] = None
    close_streets: _Streets = []
    streets: Annotated[list[StreetChange], BeforeValidator(_as_streets)] = []
    base: Ids = []
    demand: Annotated[Ids, Field(min_length=1)] = []
    matrix: Id | None = None
    lookup: Id | None = None
    sheet: Id | None = None
    period_hours: Positive = 1.0

    def own_trips(self) -> dict[str, Any]:
        """The reading options that it states. None takes back one of the base's."""
        own = {key: getattr(self, key) for key in _OF_TRIPS if key in self.model_fields_set}
        return own | ({"demand": tuple(self.demand)} if self.demand else {})

    @property
    def is_scheme(self) -> bool:
        """Whether it changes more than the amount of traffic."""
        by_id = self.given().keys() - {"demand_scale", "preload_scale"}
        return bool(by_id or self.close_each or self.close_streets or self.streets)

    @property
    def is_empty(self) -> bool:
        return not (self.is_scheme or self.given() or self.own_trips() or self.base)


class ScenarioFile(_Section):
    version: int = Field(FORMAT_VERSION, ge=1, le=FORMAT_VERSION)
    base: Annotated[Base, BeforeValidator(_as_base)]  # type: ignore[valid-type]
    scenarios: list[Entry]


def validated(file: YamlFile) -> ScenarioFile:
    if not isinstance(file.data, dict) or not file.data.keys() & {"base", "scenarios"}:
        raise InputError(
            f"{file.source}: this is no scenario file. It needs `base`, which names a network, "
            "and a list of `scenarios`."
        )
    try:
        return ScenarioFile.model_validate(file.data)
    except ValidationError as failure:
        errors = failure.errors(include_url=False)[:_MOST_ERRORS]
        raise InputError(*(f"{file.place(*e['loc'])}: {_problem(e)}" for e in errors)) from None


def _keys(model: type[BaseModel]) -> list[str]:
    return [field.alias or key for key, field in model.model_fields.items()]


def _problem(error: ErrorDetails) -> str:
    path = error["loc"]
    key = next(part for part in reversed(path) if isinstance(part, str) and part != EVERY_CLASS)
    if error["type"] == "missing" and {"close_streets", "streets"} & set(path):
        return "`name` has no value. Write a street as in {name: High Street, direction: east}."
    if error["type"] == "missing" or (error["input"] is None and error["type"].endswith("_type")):
        return f"`{key}` has no value. Give one."
    if error["type"] == "value_error":
        return f"`{key}`: {error['ctx']['error']}."
    if error["type"] == "too_short" and key == "demand":
        return "`demand` names no file. Give one or more, or remove the key."
    if error["type"] == "too_short":
        return "`close_each` holds an empty list. Put link ids or streets in it, or remove it."
    if error["type"] != "extra_forbidden":
        return f"`{key}`: {explain(error)}"
    if len(path) == 1 and key in _keys(Base):
        return f"`{key}` belongs under `base`. Write base: {{input: FILE, {key}: ...}}."
    if key in (*SolveOptions().keywords("batch"), "value_of_time"):
        return f"`{key}` is an option of the command. Give it as --{key.replace('_', '-')}."
    if {"close_streets", "streets"} & set(path[:-1]):
        return ENDS_OF_A_STREET if key in ("from", "to") else unused_key(key, _keys(NamedStreet))
    if len(path) == 3 and key == "period":
        return "a period is a scenario with its own trips. Name it by `base`, as in base: pm."
    models: list[type[BaseModel]] = [ScenarioFile, Base, Entry, Selection]
    return unused_key(key, _keys(models[len(path) - 1]))
