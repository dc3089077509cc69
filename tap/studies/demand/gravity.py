"""The gravity model: costs between zones, deterrence, and balancing (IPF) to the trip ends."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from tap.arrays import Bools, Floats, Ints, dot
from tap.checks.shortest_paths import ScipyRouter
from tap.errors import Errors, InputError
from tap.formats.context import ReadContext
from tap.model.network import Network
from tap.model.problem import Problem
from tap.model.units import MINUTES, symbol
from tap.studies.demand.trip_ends import TripEnds, ZoneData, some_zones

# --- Scales the rows and columns of a matrix until they have given sums.
#
# The answer is that of Furness's method. With the rows kept exact, the logarithms v of the columns'
# factors minimise the convex function Σ P log(Σ seed e^v) − Σ A v. Newton's method on it needs far
# fewer passes over the matrix where trips are short and the region is large.

_TOLERANCE = 1e-10  # of each column's sum
_MOST_STEPS, _MOST_INNER_STEPS = 150, 300
_LONGEST_STEP = 8.0  # in the logarithm of a factor
_ROWS_AT_ONCE = 256


class Shortfall(NamedTuple):
    """Columns that want more trips than all the rows that can serve them have."""

    columns: Ints
    wanted: float
    available: float


class UnbalancedError(Exception):
    def __init__(self, shortfall: Shortfall | None) -> None:
        self.shortfall = shortfall  # None if the sums were not met, but nothing shows why


class Balancer:
    """Holds one matrix, which each call of `balance` overwrites.

    The seed is `exp(−beta · cost)`, and zero where the cost is infinite. Every row and every
    column has a positive sum to meet, and a finite cost.
    """

    def __init__(self, cost: Floats, productions: Floats, attractions: Floats) -> None:
        self.cost, self.total = cost, float(productions.sum())
        self.rows, self.columns = productions / self.total, attractions / attractions.sum()
        self.shares = np.empty(cost.shape)  # of each row's trips
        self.beta = 0.0
        self.log_factor = np.log(self.columns)
        highest = np.max(cost, where=np.isfinite(cost), initial=-np.inf)
        self.spread = float(highest - cost.min())

    def balance(self, beta: float) -> None:
        """A steep seed is approached through gentler ones, each of which starts the next."""
        while True:
            following = min(beta, max(3 * self.beta, 30 / self.spread if self.spread else beta))
            if self.beta:
                pull = self.log_factor - np.log(self.columns)
                self.log_factor += pull * (following / self.beta - 1)
            self.beta = following
            self._converge(_TOLERANCE if following == beta else 1e-2)
            if following == beta:
                return

    def mean_cost(self) -> float:
        means = [
            np.einsum("ij,ij->i", self.shares[rows], np.nan_to_num(self.cost[rows], posinf=0.0))
            for rows in self._blocks()
        ]
        return dot(self.rows, np.concatenate(means))

    def trips(self) -> Floats:
        """The balanced matrix, in the memory that held its shares."""
        self.shares *= (self.rows * self.total)[:, None]
        return self.shares

    def _blocks(self) -> list[slice]:
        starts = range(0, len(self.rows), _ROWS_AT_ONCE)
        return [slice(start, start + _ROWS_AT_ONCE) for start in starts]

    def _fill(self) -> None:
        for rows in self._blocks():
            block = self.shares[rows]
            np.multiply(self.cost[rows], -max(self.beta, 1e-300), out=block)
            block += self.log_factor
            block -= block.max(axis=1, keepdims=True)
            block[block < -300] = -np.inf  # the processor is slow on the tiniest numbers
            np.exp(block, out=block)
            block /= block.sum(axis=1, keepdims=True)

    # Unlike BLAS, einsum gives the same last bits on any number of threads.
    def _across(self, by_column: Floats) -> Floats:
        return np.asarray(np.einsum("ij,j->i", self.shares, by_column))

    def _down(self, by_row: Floats) -> Floats:
        return np.asarray(np.einsum("ij,i->j", self.shares, by_row))

    def _converge(self, tolerance: float) -> None:
        for step in range(1, _MOST_STEPS + 1):
            self._fill()
            sums = np.maximum(self._down(self.rows), 1e-200)
            error = float(np.abs(sums / self.columns - 1).max())
            if error <= tolerance:
                return
            if step % 10 == 0 and (shortfall := self._shortfall()):
                raise UnbalancedError(shortfall)
            if error > 0.5 and step % 2:
                self.log_factor += np.log(self.columns / sums)  # a step of Furness
            else:
                self.log_factor += self._newton_step(sums, error)
        raise UnbalancedError(None)

    def _newton_step(self, sums: Floats, error: float) -> Floats:
        damped = sums + 1e-3 * min(error, 1.0) * self.columns + 1e-13 * sums
        wanted = self.columns - sums
        step = _conjugate_gradients(
            lambda v: damped * v - self._down(self.rows * self._across(v)), wanted, damped
        )
        step *= min(1.0, _LONGEST_STEP / max(float(np.abs(step).max()), 1e-300))
        for _ in range(30):
            rise = dot(self.rows, np.log1p(self._across(np.expm1(step)))) - dot(self.columns, step)
            if rise <= -1e-4 * dot(wanted, step) + 1e-15 * np.abs(step).max():
                break
            step /= 2
        return step

    def _shortfall(self) -> Shortfall | None:
        """Where no answer exists, the factors of the columns that go short grow without end."""
        order = np.argsort(np.log(self.columns) - self.log_factor, kind="stable")
        first = [np.isfinite(self.cost[rows])[:, order].argmax(axis=1) for rows in self._blocks()]
        available = np.cumsum(np.bincount(np.concatenate(first), self.rows, len(order)))
        wanted = np.cumsum(self.columns[order])
        worst = int((wanted - available).argmax())
        if wanted[worst] <= available[worst] * (1 + _TOLERANCE):
            return None
        columns = np.sort(order[: worst + 1])
        return Shortfall(columns, wanted[worst] * self.total, available[worst] * self.total)


def _conjugate_gradients(
    times: Callable[[Floats], Floats], wanted: Floats, diagonal: Floats
) -> Floats:
    """An x with `times(x)` near `wanted`, to a few hundredths."""
    x, rest = np.zeros(len(wanted)), wanted.copy()
    direction = rest / diagonal
    size = first = dot(rest, direction)
    for _ in range(_MOST_INNER_STEPS):
        image = times(direction)
        curvature = dot(direction, image)
        if size <= 1e-3 * first or curvature <= 0:
            break
        x += size / curvature * direction
        rest -= size / curvature * image
        previous, size = size, dot(rest, rest / diagonal)
        direction = rest / diagonal + size / previous * direction
    return x


# --- The free-flow generalized costs between all zones, and within each.

_WITHIN = "intrazonal_cost"


def pair_costs(
    problem: Problem, vehicle_class: int, trip_ends: TripEnds, data: ZoneData, intrazonal: bool
) -> Floats:
    """From each zone with productions to each with attractions; infinite where no trip goes."""
    origins, destinations = trip_ends.productions > 0, trip_ends.attractions > 0
    cost, both = _zone_costs(problem, vehicle_class, origins, destinations), origins & destinations
    within = np.flatnonzero(both[origins]), np.flatnonzero(both[destinations])
    if not intrazonal:
        cost[within] = np.inf
    elif header := data.find(_WITHIN):
        stated = data.by_zone(problem.network.zones, data.numbers(header), np.nan)[both]
        if (stated < 0).any():
            raise InputError(f"{data.source}: an `{_WITHIN}` is below 0. Give 0 or more.")
        cost[within] = np.where(np.isnan(stated), cost[within], stated)
    if unjoined := int(np.isinf(cost).sum() - np.isinf(cost[within]).sum()):
        note = f"no route joins {unjoined:,} of the pairs of zones, so they get no trips."
        data.context.warn(problem.network.source or "network", note)
    return cost


def intrazonal_notes(problem: Problem, trips: Floats, data: ZoneData) -> list[str]:
    """Says so where the `trips`, between all zones, rest on a guess of the cost within one."""
    if data.find(_WITHIN) or not trips.diagonal()[~_starts_and_ends_apart(problem)].any():
        return []
    return [
        f"A trip within a zone costs half that to the nearest other. A column `{_WITHIN}` or "
        "--no-intrazonal changes that."
    ]


def without_stranded(
    cost: Floats, trip_ends: TripEnds, zones: list[str], context: ReadContext
) -> Floats:
    """Take the trip ends that have no route at all out of the margins, and out of the costs."""
    joined = np.isfinite(cost)
    served = {"productions": joined.any(axis=1), "attractions": joined.any(axis=0)}
    if not joined.any() or all(each.all() for each in served.values()):
        return cost
    for name, has_route in served.items():
        ends = getattr(trip_ends, name)
        stranded = np.isin(np.arange(len(zones)), np.flatnonzero(ends)[~has_route])
        if stranded.any():
            context.warn(
                "--drop-unreachable",
                f"{ends[stranded].sum() / ends.sum():.2%} of the {name} have no route, and were "
                f"left out. Their zones: {some_zones(zones, stranded)}",
            )
            setattr(trip_ends, name, np.where(stranded, 0.0, ends))
    return cost[np.ix_(*served.values())]


def _zone_costs(
    problem: Problem, vehicle_class: int, origins: Bools, destinations: Bools
) -> Floats:
    """From each of the `origins` to each of the `destinations`; infinite without a route.

    Within a zone it is half the cost to the nearest other zone. A zone whose trips start at other
    nodes than they end at has a true route within itself, and takes its cost.
    """
    router = ScipyRouter(problem, vehicle_class, problem.link_delays(np.zeros(problem.size)))
    has_route = _starts_and_ends_apart(problem)
    matrix, done = np.empty((origins.sum(), destinations.sum())), 0
    for zones in router.batches(np.flatnonzero(origins)):
        cost, within = router.costs(zones), (np.arange(len(zones)), zones)
        own = cost[within]
        cost[within] = np.inf
        cost[within] = np.where(has_route[zones] & np.isfinite(own), own, cost.min(axis=1) / 2)
        matrix[done : done + len(zones)] = cost[:, destinations]
        done += len(zones)
    return matrix


def _starts_and_ends_apart(problem: Problem) -> Bools:
    links, zones = problem.network.links, problem.network.zones
    both = np.intersect1d(links.tail[problem.is_open], links.head[problem.is_open])
    return ~np.isin(np.arange(len(zones)), zones.of_node[both])


# --- Spreads the trip ends over the pairs of zones, and explains it where that cannot be done.

_USUAL_BETA = 0.1  # for a minute
_STEEPEST = 1e5  # beta times the range of the costs; past it, rounding spoils the sums


def gravity(
    cost: Floats, trip_ends: TripEnds, network: Network, beta: float | None, mean_cost: float | None
) -> tuple[Floats, float, float]:
    """The trips between the zones that have trip ends, with their beta and mean cost."""
    remedy = "Connect the zones, or change their trip ends."
    or_drop = " --drop-unreachable leaves these out."
    with _balancing(cost, trip_ends, network.zones.ids, "route", remedy, or_drop) as balancer:
        if mean_cost is None:
            _balance_at(balancer, _usual_beta(network, trip_ends.notes) if beta is None else beta)
        else:
            _fit_beta(balancer, mean_cost)
    mean = balancer.mean_cost()
    return balancer.trips(), float(balancer.beta), mean


def rebalanced(
    network: Network,
    vehicle_class: int,
    ends: tuple[Floats | None, Floats | None],
    total: float | None,
    intrazonal: bool,
) -> tuple[TripEnds, Floats]:
    """The network's own trips at new totals. A side that has none keeps its proportions."""
    rows, size = network.demand, len(network.zones)
    rows = rows.select(
        (rows.vehicle_class == vehicle_class) & (intrazonal | (rows.origin != rows.destination))
    )
    if not len(rows):
        raise InputError("There are no trips to balance. Give a matrix with --demand.")
    productions, attractions = (
        np.bincount(end, rows.trips, size).astype(np.float64) if stated is None else stated
        for end, stated in zip((rows.origin, rows.destination), ends, strict=True)
    )
    trip_ends = TripEnds(productions, attractions)
    trip_ends.scale(float(attractions.sum()) if total is None and ends[0] is None else total)
    trip_ends.sketch = network.settings.sketch

    origins, destinations = trip_ends.productions > 0, trip_ends.attractions > 0
    rows = rows.select(origins[rows.origin] & destinations[rows.destination])
    cost = np.full((origins.sum(), destinations.sum()), np.inf)
    cells = (np.cumsum(origins) - 1)[rows.origin], (np.cumsum(destinations) - 1)[rows.destination]
    cost[cells] = -np.log(rows.trips)
    remedy = "Balancing fills no empty cell, so add trips to the matrix, or change the trip ends."
    with _balancing(cost, trip_ends, network.zones.ids, "trip", remedy) as balancer:
        balancer.balance(1.0)
    return trip_ends, balancer.trips()


def _usual_beta(network: Network, notes: list[str]) -> float:
    minutes = MINUTES.get(symbol(network.settings.units.time))
    notes.append(
        f"Beta is the default of {_USUAL_BETA:g} a minute"
        + ", with the costs taken as minutes" * (minutes is None)
        + ". Give --beta or --mean-cost to suit your area."
    )
    return _USUAL_BETA * (minutes or 1.0)


@contextmanager
def _balancing(
    cost: Floats, trip_ends: TripEnds, zones: list[str], link: str, remedy: str, or_drop: str = ""
) -> Iterator[Balancer]:
    """A balancer over the zones that have trip ends. `link` says what joins a pair of zones."""
    origins, destinations = trip_ends.productions > 0, trip_ends.attractions > 0
    joined, errors = np.isfinite(cost), Errors()
    for ends, served, problem in (
        (origins, joined.any(axis=1), f"productions, but no {link} to a zone with attractions"),
        (destinations, joined.any(axis=0), f"attractions, but no {link} from one with productions"),
    ):
        if not served.all():
            stranded = np.isin(np.arange(len(zones)), np.flatnonzero(ends)[~served])
            named = some_zones(zones, stranded)
            errors.add("", f"These zones have {problem}: {named}. {remedy}{or_drop}")
    errors.raise_if_any()
    del joined
    balancer = Balancer(cost, trip_ends.productions[origins], trip_ends.attractions[destinations])
    try:
        yield balancer
    except UnbalancedError as error:
        if error.shortfall is None:
            raise InputError(
                "The trips could not be balanced to their productions and attractions, since the "
                "pairs' weights differ too widely. Give a smaller --beta, a larger --mean-cost, "
                "or a more even matrix."
            ) from None
        columns, wanted, available = error.shortfall
        short = np.isin(np.arange(len(zones)), np.flatnonzero(destinations)[columns])
        raise InputError(
            f"No matrix has these productions and attractions. The zones {some_zones(zones, short)}"
            f" ({short.sum():,} in all) attract {wanted:,.10g} trips, but all the zones with a "
            f"{link} to them produce {available:,.10g}. {remedy}"
        ) from None


def _balance_at(balancer: Balancer, beta: float) -> None:
    if beta * balancer.spread > _STEEPEST:
        raise InputError(
            f"--beta: {beta:g} is too large for costs that differ by up to {balancer.spread:,.4g}. "
            "It is per unit of cost; about 0.1 is usual for minutes."
        )
    balancer.balance(beta)


def _fit_beta(balancer: Balancer, mean_cost: float) -> None:
    """Leave the balancer at the beta that gives this mean cost, which falls as beta grows."""
    means: dict[float, float] = {}

    def excess(beta: float) -> float:
        if beta not in means:
            balancer.balance(beta)
            means[beta] = balancer.mean_cost()
        return 0.0 if abs(means[beta] / mean_cost - 1) < 1e-9 else means[beta] - mean_cost

    if excess(0.0) < 0:
        raise InputError(
            f"--mean-cost: {mean_cost:g} is more than these zones allow. Trips that ignore the "
            f"cost, at a beta of 0, have a mean of {means[0.0]:.6g}. Give less."
        )
    low, high = 0.0, 1 / means[0.0] if excess(0.0) else 0.0
    while excess(high) > 0:
        # The mean lies at most entropy / beta above the least that any matrix has.
        least = means[high] - np.log(balancer.cost.size) / high
        if least > mean_cost or 2 * high * balancer.spread > _STEEPEST or not balancer.spread:
            raise InputError(
                f"--mean-cost: {mean_cost:g} is less than these zones allow. Even a beta of "
                f"{high:.3g} gives a mean of {means[high]:.6g}. Give more, in the network's unit "
                "of cost."
            )
        low, high = high, 2 * high
    balancer.balance(float(brentq(excess, low, high, xtol=1e-12 * high)) if high else 0.0)
