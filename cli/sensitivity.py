"""The best and worst links and turns to improve, as text for a terminal."""

from typing import Any

import numpy as np

import tap
from tap.arrays import Bools, Ints
from tap.cli.columns import table
from tap.cli.places import end_columns, has_names, link_place, turn_place

_SHOWN = 10
_BRAESS = "Braess's paradox"


def describe_sensitivity(result: tap.Result) -> list[str]:
    """Blocks of text. Where nothing was solved there are none, and a note says why."""
    sensitivity = result.sensitivity
    if sensitivity is None or not sensitivity.solved:
        return []
    links = result.table("links")
    remarks = _remarks(links, sensitivity.braess)
    has_capacities = bool(np.nan_to_num(links["capacity_effect"]).any())
    effects = [*["capacity_effect"] * has_capacities, "time_effect"]
    keys = ["id", *end_columns(result.network), "flow", *effects, "street"]
    best, worst = _extremes(links, sensitivity.braess)
    if has_names(result.network):
        places = {row: link_place(result.network, links["id"][row]) for row in (*best, *worst)}
        links = links | {"street": places}
    verb = "widen" if has_capacities else "speed up"
    blocks = [
        _block(f"The best links to {verb}", links, keys, best, remarks),
        _block(f"The worst links to {verb}", links, keys, worst, remarks),
        *_turns(result, sensitivity),
        _legend(sensitivity.summary(), len(remarks), has_capacities),
    ]
    return [block for block in blocks if block]


def _extremes(columns: dict[str, Any], braess: Bools) -> tuple[Ints, Ints]:
    """Of the rows on which an improvement has an effect. No row is among both."""
    capacity, time = (np.nan_to_num(columns[key]) for key in ("capacity_effect", "time_effect"))
    order = np.lexsort((-time, capacity, braess))
    order = order[((capacity != 0) | braess if capacity.any() else time != 0)[order]]
    best = order[~braess[order]][:_SHOWN]
    return best, order[len(best) :][::-1][:_SHOWN]


def _remarks(columns: dict[str, Any], braess: Bools) -> list[str]:
    rows = zip(braess, columns["effect_limit"], columns["effect_range"], strict=True)
    return [
        "; ".join([_BRAESS] * bool(is_braess) + ([_limit(limit, change)] if limit else []))
        for is_braess, limit, change in rows
    ]


def _limit(reason: str, change: float) -> str:
    if change == 0:
        return f"one-sided: {reason}"
    return f"short-lived: {reason}" + ("" if np.isnan(change) else f" at {change:+.2g} of delay")


def _turns(result: tap.Result, sensitivity: tap.Sensitivity) -> list[str]:
    if not sensitivity.columns("turns"):
        return []
    turns = result.table("turns")
    braess = turns["time_effect"] < -1e-6 * result.link_flow.max()
    greens = ["green_effect"] * bool(np.nan_to_num(turns["green_effect"]).any())
    effects = ["capacity_effect", *greens, "time_effect"]
    keys = ["node", *end_columns(result.network), "control", "flow", *effects, "street"]
    best, _ = _extremes(turns, braess)
    if has_names(result.network):
        ends = turns["from"], turns["to"]
        places = {row: turn_place(result.network, *(end[row] for end in ends)) for row in best}
        turns = turns | {"street": places}
    return [_block("The best turns to improve", turns, keys, best, _remarks(turns, braess))]


def _block(
    title: str, columns: dict[str, Any], keys: list[str], rows: Ints, remarks: list[str]
) -> str:
    keys = [key for key in keys if key in columns]
    body = [
        [*("" if columns[key][row] is None else columns[key][row] for key in keys), remarks[row]]
        for row in rows
    ]
    return f"{title}\n{table([*keys, ''], body)}" if body else ""


def _legend(summary: dict[str, Any], links: int, has_capacities: bool) -> str:
    what = "hourly capacity or of delay" if has_capacities else "delay"
    limited = summary["limited_links"]
    where = "; see effect_limit in links.csv" if limited else ""
    return (
        f"An effect is the change in total cost for a unit more of {what}.\n"
        f"  links with {_BRAESS:<18}{summary['braess_links']:,} of {links:,}\n"
        f"  one-sided or short-lived     {limited:,}{where}"
    )
