"""Reads a scenario file into its networks and a checked list of scenarios."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from tap.analysis.counts.checks import period_notes
from tap.analysis.counts.match import match_counts
from tap.analysis.counts.table import CountSource, CountTable, read_counts
from tap.checks.validation import input_warnings
from tap.errors import Errors, InputError, shown, suggestion
from tap.formats.context import ReadContext
from tap.formats.load import SPREAD, build, read_draft
from tap.formats.yaml_network import UNSCALED
from tap.formats.yaml_syntax import read_yaml
from tap.model.network import Network
from tap.options import PathName, flag, names_a_path
from tap.studies.scenarios import schema
from tap.studies.scenarios.changes import (
    Place,
    change_warnings,
    closure_labels,
    find_street,
    fixed_turn_warnings,
    link_types,
    namesakes,
    refuse_names,
    require_known,
    resolve_streets,
    variant,
)
from tap.studies.scenarios.schema import BASE, Changes, Entry, Selection, validated

# --- Reads what a scenario file names: the base, a scenario's own trips, and the counts.

_KEYS = "Its options are keys here, as in base: {input: FILE, length_unit: ft}."


def with_keys(warning: str) -> str:
    """A warning may name a flag for reading the input, which `tap batch` takes from the file."""
    flags = set(re.findall(r"--[a-z-]+", warning))
    keys = [f"`{name}`" for name in ReadContext.declared() if flag(name) in flags]
    return f"{warning} Here, give {' or '.join(keys)} under `base`." if keys else warning


@dataclass
class BatchInputs:
    base: Any  # the file's `base`
    folder: Path  # to which its paths are relative
    _read: dict[frozenset[tuple[str, Any]], Network] = field(default_factory=dict)

    def network(self, place: str, trips: Mapping[str, Any] | None = None) -> Network:
        """The base, with `trips` in place of its own reading options of those names."""
        if (key := frozenset((trips or {}).items())) not in self._read:
            self._read[key] = self._load(place, trips or {})
        return self._read[key]

    def counts(self, counts: CountSource) -> CountTable:
        context = self._context({})
        try:
            return read_counts(counts, context)
        except InputError as error:
            if not any("--" in fault for fault in error.faults):
                raise
            hint = "In a batch such options are keys, as in base: {input: FILE, decimal: point}."
            raise InputError(*error.faults, hint) from None

    def _context(self, trips: Mapping[str, Any]) -> ReadContext:
        options = dict(self.base) | dict(trips)
        if "demand" in trips:
            options["demand"] = [self.folder / name for name in trips["demand"]]
        for name, option in ReadContext.declared().items():
            if names_a_path(option, options[name]):
                options[name] = self.folder / options[name]
        return ReadContext.among(options)

    def _load(self, place: str, trips: Mapping[str, Any]) -> Network:
        context = self._context(trips)
        try:
            draft = read_draft(self.folder / self.base.input, context, self.base.parameters)
            network = build(draft)
        except InputError as error:
            problem, hint = "the base cannot be read.", _KEYS
            if trips:
                problem = "its trips cannot be read."
                hint = "Options are keys here, and it has those of `base` unless it sets them."
            names_a_flag = any("--" in fault for fault in error.faults)
            raise InputError(
                *error.faults, f"{place}: {problem}{f' {hint}' * names_a_flag}"
            ) from None
        if not draft.demand:
            remedy = "`demand: FILE`" if trips else "base: {input: FILE, demand: FILE}"
            fault = f"{place}: the base has no trip table. Write {remedy}."
            raise InputError(*filter(None, (draft.unread_trips, fault)))
        return network


# --- What a scenario stands on: the network that it changes, and the result it is compared with.

_CHOICES = ("matrix", "lookup", "sheet")  # of the trips within a file


@dataclass(frozen=True, eq=False)
class Baseline:
    key: str  # tells its network from the others of the batch
    network: Network
    base: str | None  # None for a period of its own
    period: str
    trips: Mapping[str, Any] = field(default_factory=dict)  # the options it was read with
    last_step: "tuple[Baseline, Changes] | None" = field(default=None, repr=False)

    def steps(self) -> list[Changes]:
        """Those that led to its network from the one that was read."""
        found, step = [], self.last_step
        while step:
            found.append(step[1])
            step = step[0].last_step
        return found[::-1]


class Baselines:
    """Gives each entry its baseline on the base, or on a scenario above it."""

    def __init__(self, inputs: BatchInputs, network: Network, names: set[str]) -> None:
        self._inputs, self._names = inputs, names
        self.warnings: list[str] = []
        self._on = {BASE: Baseline(BASE, network, BASE, BASE)}
        self._periods: list[Entry] = []  # that change nothing but the trips

    def of(self, entry: Entry, place: Place) -> Iterator[tuple[Entry, Baseline]]:
        """The entry once for each of its bases, less what that base has already."""
        if not entry.base:
            yield self._by_its_trips(entry, place)
        elif len(entry.base) == 1:
            yield entry, self._with_trips(self._named(entry.base[0], place), entry, place)
        elif entry.own_trips():
            raise InputError(
                f"{place('base')}: one table of trips or one period cannot serve several bases. "
                "Write an entry for each."
            )
        else:
            for name in entry.base:
                own = entry.model_copy(update={"name": f"{entry.name}-{name}"})
                yield own, self._named(name, place)

    def add(self, entry: Entry, baseline: Baseline, changes: Changes, network: Network) -> None:
        """Later entries may stand on this one, whose changes gave `network`."""
        self._on[entry.name] = replace(
            baseline,
            key=entry.name,
            network=self._untitled(network),
            base=entry.name,
            last_step=(baseline, changes),
        )
        if baseline.base is None and not entry.is_scheme:
            self._periods.append(entry)

    def _named(self, name: str, place: Place) -> Baseline:
        if name in self._on:
            return self._on[name]
        remedy = suggestion(name, self._on) or f" Name one of: {', '.join(self._on)}."
        if name in self._names:
            remedy = " It must stand above this entry, have no fault, and be one scenario."
        raise InputError(f"{place('base')}: {shown(name)} cannot be its base.{remedy}")

    def _by_its_trips(self, entry: Entry, place: Place) -> tuple[Entry, Baseline]:
        base, trips = self._on[BASE], entry.own_trips()
        if not trips:
            return entry, base
        network = self._read(base, entry, trips, place)
        if _same_period(network, base.network):
            return entry, base
        for period in self._periods if entry.is_scheme else ():
            is_same = _same_period(network, self._inputs.network(place(), period.own_trips()))
            is_same &= entry.preload_scale in (None, period.preload_scale)
            if is_same and period.demand_scale == entry.demand_scale:
                unscaled = entry.model_copy(update={"demand_scale": {}, "preload_scale": None})
                return unscaled, self._on[period.name]
        self.warnings += _missing_classes(base.network, network, entry, place)
        self.warnings += _kept_preloads(base.network, network, entry, place)
        return entry, Baseline(f"{entry.name}/", network, None, entry.name, trips)

    def _with_trips(self, base: Baseline, entry: Entry, place: Place) -> Baseline:
        """Other trips in the same period, such as those that a scheme induces."""
        trips, hours = entry.own_trips(), base.network.settings.period_hours
        if (own := trips.pop("period_hours", None) or hours) == hours and not trips:
            return base
        network = self._read(base, entry, trips, place) if own == hours else base.network
        if own != hours or (own := network.settings.period_hours) != hours:
            raise InputError(
                f"{place('period_hours')}: it covers {own:g} h and its base {shown(base.base)} "
                f"{hours:g} h, so they cannot be compared. Name the base of its own period, or "
                "remove `base` to make it one."
            )
        self.warnings += _missing_classes(base.network, network, entry, place)
        as_read = self._inputs.network(place(), base.trips)
        if "sheet" not in trips and _differ_in_trips_alone(network, as_read, base.network):
            network = replace(base.network, demand=network.demand, warnings=network.warnings)
        else:
            for step in base.steps():
                unscaled = step.model_copy(update={"demand_scale": {}})
                network = self._untitled(variant(network, unscaled, entry.name))
        return replace(base, key=f"{entry.name}/", network=network, trips={**base.trips, **trips})

    def _read(
        self, base: Baseline, entry: Entry, trips: Mapping[str, Any], place: Place
    ) -> Network:
        options = {**base.trips, **trips}
        network, usual = self._inputs.network(place(), options), self._on[BASE].network
        stated = dict(self._inputs.base)
        chosen = [key for key in _CHOICES if trips.get(key) not in (None, stated[key])]
        if chosen and not (stated | options)["demand"] and _same_trips(network, usual):
            raise InputError(
                f"{place(chosen[0])}: `{chosen[0]}` gives the trips of the base, whose network "
                "may make that choice itself. Name the file too, with `demand`."
            )
        answered = [SPREAD, *[UNSCALED] * bool(entry.demand_scale)]  # see `_kept_preloads`
        notes = [
            note
            for note in network.warnings
            if not any(words in note for words in answered) or note in usual.warnings
        ]
        return replace(network, warnings=notes)

    def _untitled(self, network: Network) -> Network:
        name = self._on[BASE].network.name
        return replace(network, settings=network.settings.model_copy(update={"name": name}))


def _missing_classes(base: Network, network: Network, entry: Entry, place: Place) -> list[str]:
    lacking = np.setdiff1d(base.demand.vehicle_class, network.demand.vehicle_class).tolist()
    return [
        f"{place('demand')}: {shown(entry.name)} has no trips of the class {shown(name)}, as its "
        "trips replace those of all classes. List a file for each class under `demand`, or "
        f"confirm it with demand_scale: {{{name}: 0}}."
        for position, name in enumerate(base.class_names)
        if position in lacking and entry.demand_scale.get(name) != 0
    ]


def _kept_preloads(base: Network, network: Network, entry: Entry, place: Place) -> list[str]:
    """A preload is a volume for the period, as the trips are."""
    before, hours = base.settings.period_hours, network.settings.period_hours
    rows = np.flatnonzero(network.link_values("preload", 0.0) > 0).tolist()
    kept = [k for k in rows if "preload" not in entry.links.get(network.links.ids[k], ())]
    if before == hours or entry.preload_scale is not None or not kept:
        return []
    return [
        f"{place('period_hours')}: {shown(entry.name)} covers {hours:g} h, but {len(kept):,} of "
        f"its links, such as {shown(network.links.ids[kept[0]])}, keep the `preload` of the "
        f"base's {before:g} h. For the same volume in an hour, give `preload_scale: "
        f"{hours / before:.6g}`; 1 keeps them as they are."
    ]


def _differ_in_trips_alone(network: Network, other: Network, changed: Network) -> bool:
    """Then `changed`, which was made of `other`, can take the trips of `network` as they are."""
    return (
        network.settings == other.settings
        and network.zones.ids == other.zones.ids == changed.zones.ids
        and np.array_equal(network.nodes.through, other.nodes.through)
        and not (network.demand.paths or other.demand.paths)
    )


def _same_period(one: Network, other: Network) -> bool:
    return one.settings.period_hours == other.settings.period_hours and _same_trips(one, other)


def _same_trips(one: Network, other: Network) -> bool:
    columns = "vehicle_class", "origin", "destination", "trips"
    return (
        one.zones.ids == other.zones.ids
        and one.demand.paths == other.demand.paths
        and all(np.array_equal(getattr(one.demand, c), getattr(other.demand, c)) for c in columns)
    )


# --- Reads a scenario file into its networks and a checked list of scenarios.

_NO_TOLLS = "no link has a `toll`"


@dataclass(frozen=True)
class Scenario:
    name: str
    changes: Changes = field(default_factory=lambda: Changes.model_validate({}))
    sweep: str | None = None  # the name of the sweep that it is part of
    closed: tuple[str, ...] = ()  # what it closes; in a sweep, without what all the others close
    streets: tuple[str, ...] = ()  # that it closes or changes, in words; in a sweep likewise
    baseline: str = BASE  # the key in `Plan.networks` of the network that it changes
    base: str | None = BASE  # the scenario that it is compared with
    period: str = BASE  # the one among its bases, or itself, that has none
    trips: Mapping[str, Any] = field(default_factory=dict)  # its own reading options, as given
    scheme: str | None = None  # the entry that gave it, if that has several bases


@dataclass(frozen=True)
class Plan:
    networks: dict[str, Network]
    scenarios: list[Scenario]  # each comes after its base
    warnings: list[str]
    counts: CountTable | None = None
    answered: list[str] = field(default_factory=list)  # the warnings that a scenario makes void

    @property
    def network(self) -> Network:
        return self.networks[BASE]

    def counts_of(self, scenario: Scenario) -> CountTable | None:
        """They were taken in the base's period."""
        return self.counts if scenario.period == BASE else None

    def has_link(self, scenario: Scenario, link: str) -> bool:
        added = (str(row["id"]).strip() for row in scenario.changes.add_links)
        return link in self.networks[scenario.baseline].links.index or link in added


def read_plan(path: PathName, counts: CountSource | None = None) -> Plan:
    """Raises `InputError` with every fault that can be found without solving."""
    file = read_yaml(path)
    spec = validated(file)
    inputs = BatchInputs(spec.base, Path(file.source).parent)
    table = None if counts is None else inputs.counts(counts)
    network = inputs.network(file.place("base"))
    plan = Plan({BASE: network}, [Scenario(BASE, base=None)], list(network.warnings), table)
    if table is not None:
        matched = match_counts(table, network)
        plan.warnings.extend([*matched.notes, *period_notes(matched)])
    unlikely = input_warnings(network)  # those that no scenario mends
    has_tolls = False  # whether some scenario has
    baselines = Baselines(inputs, network, {entry.name for entry in spec.scenarios})
    bases = {name for entry in spec.scenarios for name in entry.base}
    errors, taken, alone = Errors(), dict[str, tuple[str, str]](), dict[str, str]()
    for position, written in enumerate(spec.scenarios):
        place = partial(file.place, "scenarios", position)
        if written.name == BASE and written.is_empty:
            continue
        scheme = written.name if len(written.base) > 1 else None
        try:
            for entry, baseline in baselines.of(written, place):
                if flaw := schema.flaw(entry.name):
                    errors.add(place("name"), f"the name {shown(entry.name)} {flaw}")
                changed, scenarios = _add(plan, entry, baseline, place, scheme)
                unlikely = [warning for warning in unlikely if warning in input_warnings(changed)]
                has_tolls |= bool(changed.link_values("toll", 0.0).any())
                own = [entry.name] if entry.close_each else []
                _claim([*own, *(each.name for each in scenarios)], place("name"), taken, errors)
                if not entry.close_each and (entry.name in bases or baseline.base is None):
                    baselines.add(entry, baseline, scenarios[0].changes, changed)
                if baseline.base is None and _changes_roads(entry) and entry.name not in bases:
                    alone[entry.name] = place()
        except InputError as error:
            errors.messages.extend(dict.fromkeys(error.faults))
    errors.raise_if_any()
    if has_tolls:
        plan.answered.extend(note for note in plan.warnings if _NO_TOLLS in note)
    plan.warnings.extend(baselines.warnings)
    plan.warnings.extend([*unlikely, *(_uncompared(*each) for each in alone.items())])
    plan.warnings[:] = dict.fromkeys(plan.warnings)
    return plan


def _changes_roads(entry: Entry) -> bool:
    """A period may list its own preloads, and be no scheme for that."""
    links = {link: own for link, own in entry.links.items() if own.keys() != {"preload"}}
    has_hours = "period_hours" in entry.own_trips()
    return (entry.model_copy(update={"links": links}) if has_hours else entry).is_scheme


def _uncompared(name: str, place: str) -> str:
    return (
        f"{place}: {shown(name)} has trips or a period of its own, so it is compared with nothing. "
        "Above it, list a scenario with those alone. For trips that its changes induce, give it "
        "`base: base`."
    )


def _add(
    plan: Plan, entry: Entry, baseline: Baseline, place: Place, scheme: str | None
) -> tuple[Network, list[Scenario]]:
    """The entry's network before any sweep, and its scenarios, which the plan now has."""
    found = resolve_streets(baseline.network, entry, place)
    changed = variant(baseline.network, found.changes, entry.name, place)
    make = partial(Scenario, baseline=baseline.key, base=baseline.base, period=baseline.period)
    make = partial(make, trips=entry.own_trips(), scheme=scheme)
    if entry.close_each is None:
        closed, streets = tuple(found.changes.close), tuple(dict.fromkeys(found.labels))
        scenarios = [make(entry.name, found.changes, None, closed, streets)]
    else:
        scenarios = []
        for label, closed, streets in _swept(entry.close_each, changed, place, plan.warnings):
            own = found.changes.model_copy(update={"close": [*found.changes.close, *closed]})
            scenarios.append(make(f"{entry.name}-{label}", own, entry.name, closed, streets))
    plan.networks[baseline.key] = baseline.network
    plan.scenarios.extend(scenarios)
    plan.warnings.extend(baseline.network.warnings)
    plan.warnings.extend(change_warnings(baseline.network, changed, entry, found, place))
    swept = [link for scenario in scenarios for link in scenario.closed]
    plan.warnings.extend(
        fixed_turn_warnings(baseline.network, changed, found.changes, swept, place)
    )
    return changed, scenarios


def _swept(
    selection: Selection, network: Network, place: Place, warnings: list[str]
) -> Iterator[tuple[str, tuple[str, ...], tuple[str, ...]]]:
    """For each closure: the end of its name, its links, and their streets in words."""
    if selection.streets is None:
        label = schema.link_labeller(network.links.ids)
        for closed in _selected(selection, network, place("close_each")):
            yield label(closed), closed, tuple(closure_labels(network, closed))
        return
    if selection.links is not None or selection.type is not None:
        raise InputError(f"{place('close_each')}: `streets` stands alone. Make two sweeps.")
    errors = Errors()
    for position, street in enumerate(selection.streets):
        where = place("close_each", "streets", position)
        try:
            rows, words = find_street(network, street, where)
        except InputError as error:
            errors.messages.extend(error.faults)
            continue
        warnings.extend(namesakes(network, street, where))
        closed = tuple(network.links.ids[row] for row in rows)
        yield schema.street_label(street.words()), closed, (words,)
    errors.raise_if_any()


def _selected(selection: Selection, network: Network, place: str) -> list[tuple[str, ...]]:
    errors, links = Errors(), network.links
    require_known(selection.type or (), link_types(network), "link type", place, errors)
    listed = [link for group in selection.links or () for link in group]
    refuse_names(network, listed, place, "close_each: {streets: [STREET]}")
    require_known(listed, links.index, "link", place, errors)
    errors.raise_if_any()
    every = [[link] for link, closed in zip(links.ids, links.closed, strict=True) if not closed]
    groups = [
        tuple(group)
        for group in (every if selection.links is None else selection.links)
        if selection.type is None
        or all(links.types[links.index[k]] in selection.type for k in group)
    ]
    if not groups:
        raise InputError(f"{place}: this picks no open link. Name other links or types.")
    return list(dict.fromkeys(groups))


def _claim(
    wanted: list[str], place: str, taken: dict[str, tuple[str, str]], errors: Errors
) -> None:
    for name in wanted:
        if (key := schema.same_folder(name)) in taken:
            other, where = taken[key]
            how = "is used" if other == name else f"differs only in case from {shown(other)}"
            errors.add(place, f"the name {shown(name)} {how} at {where}. Rename one.")
            return
        taken[key] = name, place
