"""A scenario beside its base: which links and pairs match, and whether to trust the difference."""

from collections import defaultdict, deque
from collections.abc import Hashable, Sequence
from functools import cached_property

import numpy as np

from tap.arrays import Floats, Ints
from tap.errors import InputError
from tap.report import facts
from tap.results.result import FLOW_POWER, TOTAL_ERROR, combined_spread, within_spread
from tap.results.view import ResultView

LOOSE_GAP = 1e-5  # above it, no difference is trusted
TIGHT_GAP = 1e-10  # at or below it, what is left is not worth a warning
_MOST_IGNORED = 1e-3  # a change above this share is shown, however loose the gaps


def pick(values: Floats, rows: Ints, absent: float = np.nan) -> Floats:
    """`values[rows]`, where the row -1 stands for none."""
    return np.append(values, absent)[rows]


class Change:
    """Arrays by link hold the scenario's links, and then those that only the base has."""

    def __init__(self, run: ResultView, base: ResultView) -> None:
        self.run, self.base = run, base
        matched = _match_links(run, base)
        if not (matched >= 0).any():
            raise InputError(
                f"{base.place}: this base has no link in common with {run.place}. "
                "Give two results of one network."
            )
        self.removed = np.setdiff1d(np.arange(len(base.flow)), matched)
        self.base_row = np.concatenate([matched, self.removed])
        self.row = np.concatenate([np.arange(len(matched)), np.full(len(self.removed), -1)])
        self.flow_before = pick(base.flow, self.base_row, 0.0)
        self.flow_after = pick(run.flow, self.row, 0.0)
        self.flow = self.flow_after - self.flow_before
        self._busiest = max(self.flow_before.max(), self.flow_after.max())
        noise = np.clip(np.sqrt(self._gap), 1e-6, _MOST_IGNORED) * self._busiest
        self.clear_flow = np.where(np.abs(self.flow) > noise, self.flow, 0.0)

    @cached_property
    def base_pair(self) -> Ints:
        """For each of the scenario's pairs, its row in the base or -1."""
        row_of = {pair: row for row, pair in enumerate(self.base.pairs)}
        return np.array([row_of.get(pair, -1) for pair in self.run.pairs], dtype=int)

    @cached_property
    def lost_pairs(self) -> Ints:
        return np.setdiff1d(np.arange(len(self.base.pairs)), self.base_pair)

    @cached_property
    def pair_cost(self) -> Floats:
        """The rise in each pair's cost; 0 where it is within the gaps, and NaN for a new pair."""
        after, before = self.run.od["cost"], pick(self.base.od["cost"], self.base_pair)
        noise = np.clip(np.sqrt(self._gap), 1e-9, _MOST_IGNORED) * np.maximum(after, before)
        return np.where(np.abs(after - before) <= noise, 0.0, after - before)

    def warnings(self) -> list[str]:
        return [*self._warnings(), *self._within_spread(), *self._mismatches()]

    @property
    def _gap(self) -> float:
        gaps = [self.run.figure("relative_gap"), self.base.figure("relative_gap")]
        return float(np.abs(np.nan_to_num(gaps, nan=1.0)).max())

    def _warnings(self) -> list[str]:
        gaps = np.array([run.figure("relative_gap") for run in (self.base, self.run)])
        costs = np.array([run.figure("total_cost") for run in (self.base, self.run)])
        start = f"The gaps ({gaps[0]:.2g} in the base, {gaps[1]:.2g} in the scenario) are too loose"
        if self._gap > LOOSE_GAP:
            return [f"{start} to trust the difference. Solve both with --gap 1e-8."]
        flow_margin = self._gap**FLOW_POWER * self._busiest
        changes = {
            "the largest change in flow": (np.abs(self.flow).max(), flow_margin),
            "the change in total cost": (abs(costs[1] - costs[0]), TOTAL_ERROR * gaps @ costs),
        }
        doubted = [
            f"{what} ({facts.number(size)}; they allow an error of {facts.number(margin)})"
            for what, (size, margin) in changes.items()
            if size <= margin
        ]
        if self._gap <= TIGHT_GAP or not doubted:
            return []
        return [f"{start} to trust {' or '.join(doubted)}. Solve both with --gap {TIGHT_GAP:g}."]

    def _within_spread(self) -> list[str]:
        summaries = self.run.summary, self.base.summary
        found = list(filter(None, [within_spread(*summaries)]))
        if 0 < (spread := combined_spread("flow_spread", *summaries)) >= np.abs(self.flow).max():
            found.append(
                f"Every change in flow lies within the spread between starts "
                f"({facts.number(spread)}), so it may be chance."
            )
        return found

    def _mismatches(self) -> list[str]:
        run, base, found = self.run, self.base, []
        for kind in ("time", "length"):
            units = [each.summary["units"].get(kind) for each in (base, run)]
            if all(units) and units[0] != units[1]:
                found.append(
                    f"The base gives {kind} in {units[0]} and the scenario in {units[1]}. "
                    "Only the totals were converted."
                )
        if run.summary["assignment"] != base.summary["assignment"]:
            found.append("One run is a user equilibrium and the other a system optimum.")
        alone = {
            "base": base.od["trips"][self.lost_pairs],
            "scenario": run.od["trips"][self.base_pair < 0],
        }
        return found + [
            f"{len(trips):,} pair{'s' * (len(trips) > 1)} with {facts.number(trips.sum())} trips "
            f"travel{'s' * (len(trips) == 1)} only in the {side}, so the totals cover different "
            "trips. They count as neither gaining nor losing."
            for side, trips in alone.items()
            if len(trips)
        ]


def _match_links(run: ResultView, base: ResultView) -> Ints:
    """Each link's row in the base, or -1.

    Ids alone will not do: in TNTP they are row numbers, and shift when a row is deleted. So links
    match by id and ends, and what is left over matches by ends.
    """
    matched = np.full(len(run.flow), -1)
    for columns in (("id", "from", "to"), ("from", "to")):
        taken = set(matched.tolist())
        waiting: dict[Hashable, deque[int]] = defaultdict(deque)
        for row, key in enumerate(_keys(base, columns)):
            if row not in taken:
                waiting[key].append(row)
        for row, key in enumerate(_keys(run, columns)):
            if matched[row] < 0 and waiting.get(key):
                matched[row] = waiting[key].popleft()
    return matched


def _keys(run: ResultView, columns: Sequence[str]) -> list[Hashable]:
    return list(zip(*(run.links[column] for column in columns), strict=True))
