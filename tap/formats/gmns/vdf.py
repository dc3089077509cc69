"""Reads what the dialects of GMNS say of volume-delay functions: capacities, and `vdf_type`."""

from collections import defaultdict
from contextlib import suppress
from typing import Any

import numpy as np

from tap.arrays import Bools, Floats
from tap.errors import InputError
from tap.formats.gmns.folder import GmnsFolder, Trait, differs, present
from tap.formats.gmns.period import DemandPeriod
from tap.formats.table.text_table import TextTable
from tap.model.vdf.families import FAMILIES

# --- Works out the capacity of each whole link, from columns that may mean a lane or the link.

# What osm2gmns gives a lane of each road class.
_OSM2GMNS = {"motorway": 2300, "trunk": 2200, "primary": 1800, "secondary": 1600, "tertiary": 1200}
_OSM2GMNS |= {"residential": 1000, "living_street": 1000, "service": 800, "unclassified": 800}
_MOST_ON_A_LANE = 2500  # vehicles an hour
_NEARLY_ALL = 0.9


class Capacities:
    """By link, `stated` is the whole capacity in a VDF column, which overrules `capacity`."""

    def __init__(
        self, folder: GmnsFolder, period: DemandPeriod, lanes: Floats, types: list[str | None]
    ) -> None:
        """`lanes` are those that `capacity` was written for."""
        self.folder, self.period, self.context = folder, period, folder.context
        self.column = folder.first_given("capacity")
        self.written_lanes = np.where(lanes > 0, lanes, 1.0)
        self.of_period = folder.first_given(f"vdf_cap{period.number}")
        self.hourly = folder.first_given("vdf_cap")
        if folder.has(Trait.OWN_COLUMNS):
            self._prefer_own()
        self._settle_repeats()
        self.stated = np.where(np.isnan(self.of_period), self.hourly, self.of_period / period.hours)
        folder.warn(
            differs(self.stated, self.hourly) & differs(self.of_period, self.hourly),
            f"`vdf_cap` disagrees with `VDF_cap{period.number}`, and is ignored. Keep one of them.",
        )
        used = np.isnan(self.stated) & (self.column > 0)
        self.is_whole = bool(used.any()) and self._means_link(used, types)

    def numbers(self, lanes: Floats, closed: Bools) -> dict[str, Floats]:
        """For an hour, with the links' true `lanes`: the whole capacity, or else that of a lane."""
        by_lane = np.isnan(self.stated)
        per_lane = self.column / self.written_lanes if self.is_whole else self.column
        with np.errstate(all="ignore"):
            whole = per_lane * np.where(np.isnan(lanes), 1, lanes)
        if self.is_whole:  # lanes then count only where a side file changed them
            whole = np.where(~(lanes > 0) | (lanes == self.written_lanes), self.column, whole)
        elif (by_lane & ~closed).any():
            source = self.folder.links.source
            note = "`capacity` is per lane and hour, and was multiplied by `lanes`."
            self.context.assume(source, note)
            if count := (by_lane & ~closed & np.isnan(lanes)).sum():
                self.context.assume(source, f"{count:,} links state no lanes, and have 1.")
        is_settled = ~by_lane | closed | (whole > 0)
        return {
            "capacity": np.where(by_lane, np.where(is_settled, whole, np.nan), self.stated),
            "lane_capacity": np.where(is_settled, np.nan, per_lane),
        }

    def _prefer_own(self) -> None:
        """tap writes one capacity in several columns, and an edit of the others would be lost."""
        for name, further in (
            ("`capacity` times `lanes`", self.column * self.written_lanes),
            ("`VDF_cap1` over the period's hours", self.of_period / self.period.hours),
        ):
            problem = f"{name} is not `vdf_cap`, which counts. Change that too, or remove it."
            self.folder.warn(differs(self.hourly, further), problem)
        self.of_period[~np.isnan(self.hourly)] = np.nan

    def _settle_repeats(self) -> None:
        """osm2gmns 0.7 copies the capacity of one lane to VDF_cap1, which is for the whole link."""
        repeats = (self.of_period == self.column) & (self.written_lanes > 1)
        if not repeats.any():
            return
        if (stated := self.context.use("capacity_per")) == "lane":
            self.of_period[self.of_period == self.column] = np.nan
        elif stated is None and self.folder.has(Trait.DEFAULT_CAPACITY):
            self.folder.warn(
                repeats,
                "`VDF_cap1` repeats `capacity` whatever the lanes, and was taken for the whole "
                "link. If they are the defaults of osm2gmns 0.7, give --capacity-per lane; "
                "--capacity-per link confirms it.",
            )

    def _means_link(self, used: Bools, types: list[str | None]) -> bool:
        folder, source = self.folder, self.folder.links.source
        meaning, why = self.context.use("capacity_per"), "as --capacity-per says"
        wide = used & (self.written_lanes > 1)
        if meaning is None and (dialect := folder.has(Trait.LINK_CAPACITY)):
            meaning, why = "link", f"as {dialect.name} has it"
        elif meaning is None and folder.has(Trait.DEFAULT_CAPACITY) and wide.any():
            meaning, why = self._shown(used, types), "as it grows with the lanes"
            if meaning is None:
                meaning = "link" if np.median(self.column[wide]) > _MOST_ON_A_LANE else "lane"
                why = "as its size suggests"
                self.context.warn(
                    source,
                    "osm2gmns writes `capacity` per lane or per link, by its release. By its size "
                    f"tap took it per {meaning}; --capacity-per lane or link settles it.",
                )
        if meaning == "link":
            self.context.assume(source, f"`capacity` is that of the whole link, {why}.")
        return bool(meaning == "link")

    def _shown(self, used: Bools, types: list[str | None]) -> str | None:
        """What the wider links show, against one lane of their class in the file or by default."""
        rows = np.flatnonzero(used)
        capacity, lanes = self.column[rows], self.written_lanes[rows]
        kinds = [types[row] or "" for row in rows.tolist()]
        narrow: dict[str, list[float]] = defaultdict(list)
        for kind, value, count in zip(kinds, capacity.tolist(), lanes.tolist(), strict=True):
            if count == 1:
                narrow[kind].append(value)
        of_kind = _OSM2GMNS | {kind: float(np.median(values)) for kind, values in narrow.items()}
        one_lane = np.array([of_kind.get(kind, np.nan) for kind in kinds], dtype=np.float64)
        telling = (lanes > 1) & ~np.isnan(one_lane)
        for meaning, expected in ("link", one_lane * lanes), ("lane", one_lane):
            if telling.any() and np.isclose(capacity, expected)[telling].mean() >= _NEARLY_ALL:
                return meaning
        return None


# --- Reads the volume-delay functions that TAPLite and DTALite choose by `vdf_type`.

_ALPHA, _BETA = (FAMILIES["bpr"].defaults[key] for key in ("alpha", "beta"))
_LOAD = "(flow / capacity)"
_SPARE = "(1 - flow / capacity)"
_BPR, _CONICAL = ("0", "bpr"), ("1", "conic", "conical")
_LINEAR_BPR = f"free_flow_time * (1 + vdf_a * {_LOAD} + alpha * {_LOAD} ^ beta)"
_FREE_CONE = (
    f"free_flow_time * (2 - beta - alpha * {_SPARE} + sqrt((alpha * {_SPARE}) ^ 2 + beta ^ 2))"
)
_EXPRESSIONS = {
    # BPR whose power doubles above capacity.
    "3": f"free_flow_time * (1 + alpha * max({_LOAD} ^ beta, {_LOAD} ^ (2 * beta)))",
    # INRETS.
    "4": f"free_flow_time * (1.1 - alpha * min({_LOAD}, 1)) / (1.1 - min({_LOAD}, 1))"
    f" * max({_LOAD}, 1) ^ 2",
    # Akçelik's form, with alpha in minutes.
    "5": f"free_flow_time + alpha * (sqrt({_SPARE} ^ 2 + beta * {_LOAD}) - {_SPARE})",
}


def delay_columns(folder: GmnsFolder, period: int) -> dict[str, Any]:
    """`delay`, which is None for plain BPR, and its parameters."""
    table = folder.links
    alpha, beta = (folder.first_given(*folder.vdf_names(key, period)) for key in ("alpha", "beta"))
    kinds = np.array([(kind or "0").lower() for kind in present(table.ids(table.find("vdf_type")))])
    delay = np.full(len(table), None, dtype=object)
    columns: dict[str, Any] = {"alpha": alpha, "beta": beta}

    linear = folder.first_given("vdf_a")
    if (sloped := np.isin(kinds, _BPR) & (np.nan_to_num(linear) != 0)).any():
        delay[sloped], columns["vdf_a"] = _LINEAR_BPR, linear
    for kind, expression in _EXPRESSIONS.items():
        delay[kinds == kind] = expression
    written_out = delay.astype(bool)
    alpha[written_out & np.isnan(alpha)], beta[written_out & np.isnan(beta)] = _ALPHA, _BETA

    conical = np.isin(kinds, _CONICAL)
    steepness, offset = folder.first_given("conic_a"), folder.first_given("conic_b")
    own = conical & (steepness > 0)
    alpha[own], beta[own] = steepness[own], np.nan
    beta[conical & (offset > 0)] = offset[conical & (offset > 0)]
    with np.errstate(all="ignore"):
        free = conical & differs(beta, (2 * alpha - 1) / (2 * alpha - 2))
    delay[conical], beta[conical & ~free] = "conical", np.nan
    delay[free] = _FREE_CONE

    folder.warn(
        ~np.isin(kinds, [*_BPR, *_CONICAL, *_EXPRESSIONS]),
        "tap lacks the volume-delay function of its `vdf_type`, and took BPR. A YAML file can "
        "give a link type any `delay`.",
    )
    _accept_repeats(table, np.nan_to_num(alpha, nan=_ALPHA), "alpha", "b")
    _accept_repeats(table, np.nan_to_num(beta, nan=_BETA), "beta", "power")
    return columns | {"delay": delay.tolist()}


def _accept_repeats(table: TextTable, taken: Floats, *names: str) -> None:
    """These names may belong to any function, but need no warning if they change nothing."""
    for name in set(names).intersection(table.keys):
        with suppress(InputError):
            if not differs(table.numbers(table.keys.index(name)), taken).any():
                table.find(name)
