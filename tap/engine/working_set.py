"""The variational inequality on the working set: what the driver hands to a method."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csc_array

from tap.arrays import Floats, Ints
from tap.engine.diagonalized import DiagonalizedDelays
from tap.engine.kernels.pairwise import Scratch, equilibrate, survey
from tap.engine.kernels.path_set import Choices, rearrange
from tap.engine.path_store import Priced
from tap.model.problem import Problem

_ENTRIES_PER_CALL = 1_000_000_000  # so that a kernel is back in time for Ctrl-C and time limits
_MOST_SWEEPS = 400
_SIZE_CLASS = 8  # links
SMALL_SHARE = 1e-3  # of the mean flow; the gap hardly feels less, yet its drivers count too


@dataclass
class Counters:
    """The work done so far. A pass over all pairs counts as one call."""

    steps: int = 0  # the method's own iterations
    operator_calls: int = 0
    lmo_calls: int = 0
    projections: int = 0
    notes: list[str] = field(default_factory=list)  # what the user should know about this run


class WorkingSet:
    """The pairs that have a choice. A method changes `choices.flow` and `link_flow` together.

    Flows are in passenger-car equivalents. Links that all of a pair's paths share are left out of
    them, which changes that pair's path costs by a common amount and the solution not at all.
    Pairs whose choices are then the same count as one.

    Attributes:
        choices: The bundles of options, with their flows.
        link_flow: By link, for all pairs, also those without a choice.
        excess: What the trips paid above their shortest paths when they were priced.
        final_goal: The excess cost at which the whole solve would be done.
        pricing_work: What a round of pricing takes, in arcs of one origin's tree.
        frozen: The delays, as curves in each link's own flow.
        counters: Where a method counts its work and leaves its notes.
        should_stop: Tells whether the time is up or Ctrl-C was pressed.
    """

    def __init__(
        self,
        priced: Sequence[Priced],
        diagonalized: DiagonalizedDelays,
        counters: Counters,
        should_stop: Callable[[], bool],
        is_region: bool = False,
    ) -> None:
        self.diagonalized, self.counters, self.should_stop = diagonalized, counters, should_stop
        self.link_flow = diagonalized.curves.flow
        self.excess = sum(part.excess for part in priced)
        self.final_goal, self.pricing_work = 0.0, 0
        self.choices = _joined([part.choices for part in priced])
        self._place: Ints | slice = slice(None)
        if is_region:
            self.choices, self._place = _short_first(self.choices)
        bundles = len(self.choices.first_path) - 1
        least_flow = SMALL_SHARE * float(self.choices.flow.sum()) / max(bundles, 1)
        self._scratch = Scratch.at_rest(self.choices, len(self.link_flow), least_flow, is_region)

    def flow_as_priced(self) -> Floats:
        """The options' flows, in the order of the blocks that they came from."""
        return self.choices.flow[self._place]

    @contextmanager
    def narrowed(self) -> Iterator["WorkingSet"]:
        """The same choices on only the links that they hold, which in a city are few.

        Its `frozen` and `link_flow` number those links from 0. Their flows come back at the end.
        """
        links = self.choices.links
        is_held = np.zeros(len(self.link_flow), dtype=bool)
        is_held[links] = True
        held, number = np.flatnonzero(is_held), (np.cumsum(is_held) - 1).astype(links.dtype)
        part = copy(self)
        part.choices = self.choices._replace(links=number[links])
        part.diagonalized = self.diagonalized.narrowed(held)
        part.link_flow = part.diagonalized.curves.flow
        yield part
        self.link_flow[held] = part.link_flow

    def matrix(self) -> csc_array:
        """The arc-chain matrix of the choices."""
        links, first = self.choices.links.astype(np.int32), self.choices.first_link.astype(np.int32)
        shape = len(self.link_flow), len(self.choices.flow)
        return csc_array((np.ones(len(links)), links, first), shape=shape)

    def excess_at(self, delay: Floats) -> float:
        """What the current flows would save on each pair's cheapest choice, at these delays."""
        self.counters.lmo_calls += 1
        return survey(self.choices, delay, 1.0, self._scratch)

    def equilibrate(self, goal: float, fixed_weight: float = 1.0) -> None:
        """Solve the separable assignment on the present curves to an excess cost of `goal`."""
        at_once = max(16, _ENTRIES_PER_CALL // max(len(self.choices.links), 1))
        for done in range(0, _MOST_SWEEPS, at_once):
            most = min(at_once, _MOST_SWEEPS - done)
            sweeps = equilibrate(
                self.choices, self.diagonalized.curves, self._scratch, fixed_weight, goal, most
            )
            self.counters.lmo_calls += sweeps
            self.counters.operator_calls += sweeps
            if sweeps < most or self.should_stop():
                break


class Method(ABC):
    """The one interface between the driver and a traffic method.

    The driver loads the trips, finds paths, measures the gap, keeps the best flows and decides
    when to stop. A method only moves flow among the paths that it is handed. One object serves one
    run, so it may remember what it has learnt, but the choices change from call to call.
    """

    allows_pairwise_steps = False  # by the driver, on a region's sample and between its rounds

    def needs_every_path(self, problem: Problem) -> bool:
        """Must every shorter path join? If not, the driver passes over those that save little."""
        return False

    @abstractmethod
    def improve(self, working: WorkingSet, goal: float) -> None:
        """Lower the working set's excess cost, in a bounded time.

        Args:
            working: Change its `choices.flow` and `link_flow` together and in place, keeping each
                bundle's total and no flow below 0. Count the work in `counters`, and return soon
                after its `should_stop` turns true.
            goal: The excess cost that is enough for this round. It need not be reached.

        Raises:
            Diverged: If the method cannot go on.
        """


class Diverged(Exception):
    """A method's iterates have left the finite numbers."""


def _short_first(choices: Choices) -> tuple[Choices, Ints]:
    """An order that saves sweeps, and the place of each option in it."""
    size = np.diff(choices.first_link[choices.first_path]) // _SIZE_CLASS
    order = np.argsort(np.minimum(size, 255).astype(np.uint8), kind="stable")
    arranged = Choices._make(np.empty_like(column) for column in choices)
    place = np.empty(len(choices.flow), np.int64)
    rearrange(choices, order, arranged, place)
    return arranged, place


def _joined(parts: list[Choices]) -> Choices:
    def offsets(arrays: list[np.ndarray]) -> np.ndarray:
        shifted = [arrays[0]]
        end = arrays[0][-1]
        for array in arrays[1:]:
            shifted.append(array[1:] + end)
            end += array[-1]
        return np.concatenate(shifted)

    first_path, first_link, *columns = map(list, zip(*parts, strict=True))
    return Choices(offsets(first_path), offsets(first_link), *map(np.concatenate, columns))
