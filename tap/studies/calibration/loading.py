"""Assigns trial trips and times, and says what the counters would see."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack

from tap.analysis.counts.table import MatchedCounts
from tap.arrays import Bools, Floats, Ints
from tap.engine.driver import Limits, Run
from tap.engine.fw_vip import FwVip
from tap.errors import InputError
from tap.model.building.network import rows, to_draft
from tap.model.draft import Coded, Column, Table
from tap.model.network import Network, build_network
from tap.model.paths import Paths
from tap.model.problem import Problem, WarmStart, id_positions
from tap.model.tables import Demand, pair_key
from tap.model.vdf.compile import attribute_names, delays_of, parsed_delays
from tap.model.vdf.turn_delays import element_network
from tap.results.route_flows import RouteFlows

# --- Puts a network and its counts in an order that owes nothing to that of any file's rows.
#
# An equilibrium does not fix its path flows, and those that the solver ends at depend on the order
# of the rows. The fit reads them, so it works on this order alone.


def in_fixed_order(network: Network) -> Network:
    draft = to_draft(network)
    settings = dict(draft.settings)
    if classes := settings.get("classes"):
        settings["classes"] = dict(sorted(classes.items()))
    if isinstance(zones := settings.get("zones"), dict):
        settings["zones"] = {zone: sorted(zones[zone]) for zone in sorted(zones)}
    elif zones:
        settings["zones"] = sorted(zones)
    links = _link_keys(network)
    turns = [
        [links[network.links.index[link]] for link in (row["from"], *row.get("via", ()), row["to"])]
        for row in (rows(draft.turns) if draft.turns else ())
    ]
    return build_network(
        replace(
            draft,
            settings=settings,
            nodes=draft.nodes and _sorted(draft.nodes, network.nodes.ids),
            links=_sorted(draft.links, links),
            turns=draft.turns and _sorted(draft.turns, turns),
        )
    )


def count_order(counts: MatchedCounts) -> tuple[Ints, Ints]:
    """The counts by their links' positions, and in that order each one's site, numbered anew."""
    terms = [sorted(own) for own in counts.terms()]
    order = np.array(sorted(range(len(counts)), key=terms.__getitem__), np.intp)
    _, first, site = np.unique(counts.site[order], return_index=True, return_inverse=True)
    return order, np.argsort(np.argsort(first))[site]


def rows_in(network: Network, demand: Demand, of: Network) -> Ints:
    """Where the network has the pairs of `demand`, which is `of` the same in another order."""
    classes = {name: position for position, name in enumerate(network.class_names or [""])}
    vehicle_class = id_positions(of.class_names or [""], classes)[demand.vehicle_class]
    zone, own, size = id_positions(of.zones.ids, network.zones.index), network.demand, len(of.zones)
    return np.searchsorted(
        pair_key(own.vehicle_class, own.origin, own.destination, size),
        pair_key(vehicle_class, zone[demand.origin], zone[demand.destination], size),
    )


def _link_keys(network: Network) -> list[tuple[Any, ...]]:
    """The id comes last, since a link without one is named after its row."""
    links, nodes = network.links, network.nodes.ids
    numbers = [np.nan_to_num(links.numbers[key]).tolist() for key in sorted(links.numbers)]
    texts = ([text or "" for text in column] for column in (links.types, links.delays))
    ends = ([nodes[node] for node in end.tolist()] for end in (links.tail, links.head))
    return list(zip(*ends, *texts, *numbers, links.ids, strict=True))


def _sorted(table: Table, keys: Sequence[Any]) -> Table:
    order = np.array(sorted(range(table.size), key=keys.__getitem__), np.intp)
    return replace(table, columns={key: _taken(c, order) for key, c in table.columns.items()})


def _taken(column: Column, order: Ints) -> Column:
    if isinstance(column, Coded):
        return Coded(column.labels, column.codes[order])
    if isinstance(column, np.ndarray):
        return column[order]
    return [column[row] for row in order.tolist()]


# --- The road types whose free-flow times can be scaled.

TIME = "free_flow_time"


class RoadTypes(NamedTuple):
    names: list[str]  # sorted
    of_link: Ints  # positions in `names`, or -1 for a link whose time stays
    is_timed: Bools  # by link: it is open, and its delay reads a free-flow time above zero
    cover_all: bool  # no link that takes time is without a factor

    @classmethod
    def of(cls, network: Network) -> "RoadTypes":
        is_timed = np.zeros(len(network.links), dtype=bool)
        for term, links in parsed_delays(network).values():
            is_timed[links] = TIME in attribute_names(term, network)
        is_timed &= (network.link_values(TIME, 0.0) > 0) & ~network.links.closed
        types = network.links.types
        names = sorted({kind for kind, own in zip(types, is_timed, strict=True) if kind and own})
        position = {name: row for row, name in enumerate(names)}
        of_link = np.array([position.get(kind or "", -1) for kind in types])
        empty = delays_of(network)(np.zeros(len(element_network(network).links)))
        stays = ~network.links.closed & ~(is_timed & (of_link >= 0)) & (empty[: len(types)] > 0)
        return cls(names, of_link, is_timed, not stays.any())

    def require_choice(self, network: Network) -> None:
        """Raise `InputError` unless the factors could change a route."""
        place = f"{network.source}: " if network.source else ""
        if not self.is_timed.any():
            cause = f"no link's delay reads a `{TIME}`. Give the links one"
        elif not self.names:
            cause = f"no link with a `{TIME}` has a `type`. Give the links their road types"
        elif len(self.names) == 1 and self.cover_all:
            cause = (
                f"all links are of the type {self.names[0]!r}, and counts can only tell one type's "
                "time from another's. Give the links several types"
            )
        else:
            return
        raise InputError(
            f"{place}--fit times scales the free-flow time of each road type, but {cause}, "
            "or use --fit trips."
        )

    def applied(self, network: Network, factors: Floats) -> Network:
        """Each time is scaled where it is stated, so a link still inherits that of its type.

        The turns stay as they are, even where the new speeds would give another road priority.
        """
        numbers, types = dict(network.links.numbers), dict(network.settings.link_types)
        if TIME in numbers:
            numbers[TIME] = numbers[TIME] * np.append(factors, 1.0)[self.of_link]
        for name, factor in zip(self.names, factors.tolist(), strict=True):
            if name in types and (time := types[name].free_flow_time) is not None:
                types[name] = types[name].model_copy(update={TIME: time * factor})
        settings = network.settings.model_copy(update={"link_types": types})
        return replace(network, settings=settings, links=replace(network.links, numbers=numbers))


# --- Assigns trial trips and times, and says what the counters would see.

_MOST_ITERATIONS = 50  # a trial that stalls is still of use, and the last solve is checked
_LIKELY_GAP = 1e-6
_LOOSE_GAP = 1e-6  # where the result is asked for more roughly, so are the trials


@dataclass(frozen=True, eq=False)
class Loading:
    """An equilibrium, as the counts see it."""

    trips: Floats  # by pair
    log_factors: Floats  # on free-flow time, by road type
    paths: Paths
    shares: csr_array  # by count, then pair: how often one of its trips is counted
    modelled: Floats  # by count


class Loader:
    """Its counts are in the order of `count_order`."""

    def __init__(
        self,
        problem: Problem,
        counts: MatchedCounts,
        threads: int,
        before: Callable[[], None],
        proportional: bool = False,
        final_gap: float = 0.0,
    ) -> None:
        """`before` is called before every assignment."""
        self.problem, self._counts, self._threads, self._before = problem, counts, threads, before
        self._order, self.site = count_order(counts)
        self.counted, self.preload = counts.value[self._order], counts.preload[self._order]
        self.first_row = np.array([rows[0] for rows in counts.rows])[self._order]  # in their file
        self.road_types = RoadTypes.of(problem.network)
        self._proportional = proportional
        self._least_gap = final_gap if final_gap > _LOOSE_GAP else 0.0
        self.worst_gap = 0.0
        self.not_likeliest: str | None = None  # why a trial lacked the most likely path flows

    def load(
        self, trips: Floats, log_factors: Floats, start: Loading | None, gap: float
    ) -> Loading:
        self._before()
        problem = replace(self.problem, demand=replace(self.problem.demand, trips=trips))
        if log_factors.any():
            network = self.road_types.applied(problem.network, np.exp(log_factors))
            problem = replace(problem, network=network, delays=delays_of(network))
        paths = Paths.from_lists({})
        if start:
            paths = start.paths
            paths = replace(paths, flow=paths.flow * (trips / start.trips)[paths.pair])
        run = Run(Limits(max(gap, self._least_gap), _MOST_ITERATIONS))
        _, paths = run.assign(problem, FwVip(), self._threads, paths)
        self.worst_gap = max(self.worst_gap, min(row.relative_gap for row in run.history))
        shares = self._shares(
            self._likeliest(problem, paths) if self._proportional else paths, trips
        )
        return Loading(trips, log_factors, paths, shares, self.preload + shares @ trips)

    def errors(self, loading: Loading, used: Ints) -> Floats:
        """By how much these counts exceed its volumes."""
        return (self.counted - loading.modelled)[used]

    def earlier(self, loading: Loading) -> WarmStart:
        """Its paths, as a warm start for the network in any order."""
        network, demand = self.problem.network, self.problem.demand
        ids = network.links.ids, network.zones.ids, network.class_names
        return WarmStart(
            *ids, demand.vehicle_class, demand.origin, demand.destination, loading.paths
        )

    @cached_property
    def is_by_distance(self) -> bool:
        return bool(self.problem.network.link_values("length", 0.0).any())

    def trip_lengths(self, loading: Loading) -> Floats:
        """By pair: the distance, or where links have no length the time at free flow."""
        problem = replace(self.problem, demand=replace(self.problem.demand, trips=loading.trips))
        by_link = problem.network.link_values("length", 0.0)
        if not self.is_by_distance:
            by_link = problem.link_delays(np.zeros(problem.size))[: len(by_link)]
        return RouteFlows(problem, loading.paths).pair_means(by_link)

    def _likeliest(self, problem: Problem, paths: Paths) -> Paths:
        from tap.analysis.most_likely.run import Unfinished, most_likely

        try:
            routes, _ = most_likely(problem, paths, _LIKELY_GAP, np.inf, self._threads)
        except Unfinished as why:
            self.not_likeliest = str(why)
            return paths
        if not routes.can_be_listed:
            self.not_likeliest = "they have too many routes to list."
        return routes.paths

    def _shares(self, paths: Paths, trips: Floats) -> csr_array:
        classes = self.problem.demand.vehicle_class
        crossings = hstack([self._counts.crossings(piece, classes) for piece in paths.pieces()])
        parts = paths.flow / trips[paths.pair], paths.pair, np.arange(len(paths) + 1)
        of_pair = csr_array(parts, shape=(len(paths), len(trips)))
        return csr_array(csr_array(crossings)[self._order] @ of_pair)
