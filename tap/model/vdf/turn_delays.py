"""A turn's capacity and delay are decided here, by the formulas of `TURN_FAMILIES`.

Their inputs, such as the flows that a turn yields to, its gaps and its green, are stated under
`turns` or derived by `model/junctions/priorities.py`. To the solver a turn is one more link.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from functools import cache
from string import Template
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from tap.arrays import Floats
from tap.model.tables import Links, once_per_network
from tap.model.units import MINUTES, symbol

if TYPE_CHECKING:
    from tap.model.network import Network

# --- The built-in delays of turns. A new one is a new entry here.
#
# They take the forms of the Highway Capacity Manual, in seconds and vehicles an hour. In their
# expressions, $name is the turn's own value of a key, $foes the flow that it yields to, $capacity
# its capacity, and $load the V/C of its lane. `_hours` is the period.

LEAST_CAPACITY = 10  # vehicles an hour, so that a delay stays finite
MOST_IN_A_LANE = 5  # turns that share a queue


class TurnFamily(NamedTuple):
    capacity: str
    seconds: str
    defaults: dict[str, float]  # a key of the expressions that is not here must be given
    capacity_if_opposed: str | None = None  # where `conflicts` change the whole formula

    def capacity_text(self, is_opposed: bool) -> str:
        own = (self.capacity_if_opposed if is_opposed else None) or self.capacity
        return f"max({own}, {LEAST_CAPACITY})"

    def keys(self, is_opposed: bool) -> list[str]:
        """The numbers that a turn needs."""
        names = Template(self.capacity_text(is_opposed) + self.seconds).get_identifiers()
        return [name for name in names if name not in ("foes", "capacity", "load")]


def _queue(randomness: int) -> str:
    spread = f"{randomness} * $load / ($capacity * _hours)"
    return f"900 * _hours * ($load - 1 + sqrt(($load - 1) ^ 2 + {spread}))"


# v exp(-v tc) / (1 - exp(-v tf)), in a form that keeps its digits as the flow v falls to 0
_GAPS = (
    "3600 / $follow_up * exp(-$foes * $critical_gap / 3600) / _exprel(-$foes * $follow_up / 3600)"
)
_GREEN_SHARE = "($green / $cycle)"
_SIGNAL_CAPACITY = f"$lanes * $saturation_flow * {_GREEN_SHARE}"
# The green that is left once the opposing queue has cleared, and those who turn as it ends.
_FREE_GREEN = (
    "max($green * $opposing_saturation_flow - $foes * $cycle, 0)"
    " / max($opposing_saturation_flow - $foes, 1)"
)
_FILTERING = f"$lanes * ({_GAPS} * {_FREE_GREEN} + 3600 * $sneakers) / $cycle"
_OPPOSED_CAPACITY = f"min({_FILTERING}, {_SIGNAL_CAPACITY})"
_AT_A_SIGNAL = {
    "lanes": 1,
    "saturation_flow": 1900,
    "critical_gap": 4.5,
    "follow_up": 2.5,
    "opposing_saturation_flow": 1900,
    "sneakers": 2,
}
# Seconds between departures from an all-way stop, which grow as the other approaches fill.
_HEADWAY = "($follow_up + min($headway_growth * $foes, 5.7))"

TURN_FAMILIES = {
    "give_way": TurnFamily(
        capacity=f"$lanes * {_GAPS}",
        seconds=f"3600 / $capacity + {_queue(8)} + 5",
        defaults={"lanes": 1, "critical_gap": 6.5, "follow_up": 4.0},
    ),
    "roundabout": TurnFamily(
        capacity="$lanes * $saturation_flow * exp(-$decay * $foes)",
        seconds=f"3600 / $capacity + {_queue(8)} + 5 * min($load, 1)",
        defaults={"lanes": 1, "saturation_flow": 1380, "decay": 0.00102},
    ),
    "signal": TurnFamily(
        capacity=_SIGNAL_CAPACITY,
        capacity_if_opposed=_OPPOSED_CAPACITY,
        seconds=f"$cycle / 2 * (1 - {_GREEN_SHARE}) ^ 2"
        f" / max(1 - min($load, 1) * {_GREEN_SHARE}, 1e-9) + {_queue(4)}",
        defaults=_AT_A_SIGNAL,
    ),
    # A turn across traffic within a signalled junction, by drivers who have had their red.
    "opposed": TurnFamily(_OPPOSED_CAPACITY, _queue(4), _AT_A_SIGNAL),
    "all_way_stop": TurnFamily(
        capacity=f"$lanes * 3600 / {_HEADWAY}",
        seconds=f"{_HEADWAY} - 2 + {_queue(8)} + 5",
        defaults={"lanes": 1, "follow_up": 3.9, "headway_growth": 0.004},
    ),
    "free": TurnFamily(
        "$lanes * $saturation_flow", _queue(8), {"lanes": 1, "saturation_flow": 1900}
    ),
}


# --- The elements that carry flow and cause delay: the links, and after them the tracked turns.
#
# To the delays and the solver, such a turn is one more link. This module states it as one, with its
# family written out as an expression.

TurnMeasure = Literal["delay", "capacity", "load"]
EXTRA_CAPACITY = "extra_capacity"  # labels a turn's capacity, for the derivative by it
TURN_TEXTS = ("id", "delay", "control", "banned_classes", "shares_lane")  # no numbers or weights


@once_per_network
def element_network(network: Network) -> Network:
    """A network whose links are this one's elements, for their delays and attributes alone."""
    return with_turns_as_links(network, "delay") if len(network.turns.tracked) else network


def with_turns_as_links(network: Network, measure: TurnMeasure) -> Network:
    """With `measure` in place of the delay of each turn that has a family."""
    links, turns, count = network.links, network.turns, len(network.turns.tracked)
    formulas = _Formulas(network)
    delays = formulas.texts(measure)
    none, nowhere = [None] * count, np.full(count, len(network.nodes), links.tail.dtype)
    own = {key: column for key, column in turns.values.items() if key not in TURN_TEXTS}
    numbers = {k: c for k, c in (own | formulas.numbers).items() if isinstance(c, np.ndarray)}
    references = {k: c for k, c in (own | formulas.references).items() if isinstance(c, list)}
    numbers |= {"_hours": np.full(count, network.settings.period_hours)}
    no_number = np.full(max(len(links), count), np.nan)
    elements = Links(
        ids=[*links.ids, *turn_ids(network)],
        tail=np.append(links.tail, nowhere),
        head=np.append(links.head, nowhere + 1),
        types=[*links.types, *none],
        delays=[*links.delays, *delays],
        closed=np.append(links.closed, np.isinf(turns.penalty[turns.tracked])),
        names=[*links.names, *none],
        geometry=[*links.geometry, *none],
        allowed_classes=[*links.allowed_classes, *_allowed_classes(network)],
        numbers={
            key: np.append(
                links.numbers.get(key, no_number[: len(links)]), numbers.get(key, no_number[:count])
            )
            for key in links.numbers | numbers
        },
        references={
            key: [*links.references.get(key, [None] * len(links)), *references.get(key, none)]
            for key in links.references | references
        },
        labels={},
    )
    return replace(network, links=elements, turns=replace(turns, tracked=turns.tracked[:0]))


def turn_values(network: Network, key: str) -> Any:
    """By tracked turn: its value of a key that is no number, or None."""
    return network.turns.values.get(key, [None] * len(network.turns.tracked))


def turn_ids(network: Network) -> list[str]:
    """By tracked turn. One without an id of its own is named after its links, as no link can be."""
    ids, turns = network.links.ids, network.turns
    ends = (end[turns.tracked].tolist() for end in (turns.inbound, turns.outbound))
    return [
        own if own and own not in network.links.index else f"{ids[inbound]};{ids[outbound]}"
        for own, inbound, outbound in zip(turn_values(network, "id"), *ends, strict=True)
    ]


def _allowed_classes(network: Network) -> list[list[str] | None]:
    return [
        [name for name in network.class_names if name not in banned] if banned else None
        for banned in turn_values(network, "banned_classes")
    ]


class _Formulas:
    """Writes out the families. Each turn in a lane's queue has a slot, and the turn itself is 0."""

    def __init__(self, network: Network) -> None:
        count = len(network.turns.tracked)
        self.values, self.ids = network.turns.values, turn_ids(network)
        self.position = {name: turn for turn, name in enumerate(self.ids)}
        self.delays, self.foes, self.mates = (
            turn_values(network, key) for key in ("delay", "conflicts", "shares_lane")
        )
        self.second = 1 / 60 / MINUTES.get(symbol(network.settings.units.time), np.nan)
        self.numbers: dict[str, Floats] = defaultdict(lambda: np.full(count, np.nan))
        self.references: dict[str, list[Any]] = defaultdict(lambda: [None] * count)

    def texts(self, measure: TurnMeasure) -> list[str]:
        """By turn. It also fills `numbers` and `references`, which the texts read."""
        found = [str(delay or "0") for delay in self.delays]
        kind_of = [(delay, bool(foes)) for delay, foes in zip(self.delays, self.foes, strict=True)]
        alike = defaultdict(list)
        for turn, delay in enumerate(self.delays):
            if delay in TURN_FAMILIES:
                mates = (self.position[mate] for mate in self.mates[turn] or ())
                queue = [turn, *sorted(mates, key=kind_of.__getitem__)]  # for fewer formulas
                kinds = tuple(kind_of[each] for each in queue)
                alike[kinds].append(queue)
                found[turn] = _written_out(kinds, measure, self.second)
        for kinds, queues in alike.items():
            for slot, kind in enumerate(kinds):
                self._fill(slot, kind, [q[0] for q in queues], [q[slot] for q in queues])
        return found

    def _fill(self, slot: int, kind: tuple[str, bool], turns: list[int], of: list[int]) -> None:
        """Put the values `of` some turns into a slot of others."""
        foes, flows = self.references[f"_foes{slot}"], self.references[f"_flow{slot}"]
        for turn, each in zip(turns, of, strict=True):
            foes[turn], flows[turn] = self.foes[each] or {}, {self.ids[each]: 1.0}
        for key, default in _defaults(*kind).items():
            given = self.values[key][of] if key in self.values else np.nan
            self.numbers[f"_{key}{slot}"][turns] = np.where(np.isnan(given), default, given)


@cache
def _defaults(family: str, is_opposed: bool) -> dict[str, float]:
    own = TURN_FAMILIES[family]
    return {key: own.defaults.get(key, np.nan) for key in own.keys(is_opposed)}


@cache
def _written_out(queue: tuple[tuple[str, bool], ...], measure: TurnMeasure, second: float) -> str:
    """`queue` has the family of each turn in the lane, and whether it yields to any."""

    def filled(text: str, slot: int, **more: str) -> str:
        names = {key: f"_{key}{slot}" for key in _defaults(*queue[slot])}
        return Template(text).substitute(names, foes=f"flow_on(_foes{slot})", **more)

    capacities = [
        filled(TURN_FAMILIES[family].capacity_text(is_opposed), slot)
        for slot, (family, is_opposed) in enumerate(queue)
    ]
    capacities = [f"_labelled(_{EXTRA_CAPACITY}{slot}, {c})" for slot, c in enumerate(capacities)]
    flows = ["flow", *(f"flow_on(_flow{slot})" for slot in range(1, len(queue)))]
    load = " + ".join(f"{flow} / {each}" for flow, each in zip(flows, capacities, strict=True))
    seconds = filled(
        TURN_FAMILIES[queue[0][0]].seconds, 0, capacity=capacities[0], load=f"({load})"
    )
    return {"capacity": capacities[0], "load": load}.get(measure, f"({seconds}) * {second!r}")
