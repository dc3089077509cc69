"""The network's totals of time and distance (VHT and VMT), summed over a result's tables."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from tap.arrays import Floats, dot


class Totals(NamedTuple):
    """Vehicles times the network's own units. A total that the tables lack the data for is NaN."""

    vehicle_time: float  # on links and at turns, so with the next two
    turn_delay: float
    turn_penalty: float
    time_lost: float  # what traffic adds to the delays of the empty network
    vehicle_distance: float


def totals(links: Mapping[str, Any], turns: Mapping[str, Any], classes: Iterable[str]) -> Totals:
    """From the columns of links.csv and turns.csv, so a result and its folder agree to the bit.

    Without `classes` a vehicle counts as its passenger-car equivalent. `turns` may be empty.
    """

    def summed(table: Mapping[str, Any], key: str, absent: float = 0.0) -> float:
        return weighted_sum(vehicles(table, classes), table[key]) if key in table else absent

    on_links, at_turns = summed(links, "delay"), summed(turns, "delay")
    penalties = summed(turns, "penalty")
    with np.errstate(invalid="ignore"):  # a closed link's delay may be infinite
        lost = sum(
            weighted_sum(vehicles(table, classes), table["delay"] - table["free_delay"])
            for table in (links, turns)
            if "delay" in table
        )
    time = on_links + at_turns + penalties
    return Totals(time, at_turns, penalties, lost, summed(links, "length", np.nan))


def vehicles(table: Mapping[str, Any], classes: Iterable[str]) -> Floats:
    """By row of a table of links or turns, whose `flow` is in passenger-car equivalents."""
    by_class = [table.get(f"flow_{name}", 0.0) for name in classes]
    return np.asarray(sum(by_class, 0.0 * table["flow"]) if by_class else table["flow"])


def weighted_sum(flow: Floats, values: Floats) -> float:
    """Over the rows in use, as a closed link or a banned turn may have no finite value."""
    return dot(flow[flow != 0], values[flow != 0])
