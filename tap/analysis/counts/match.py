"""Matches a table of counts to a network."""

import math
from collections.abc import Container, Hashable, Sequence
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from tap.analysis.counts.checks import contradictions, lines_of, row_notes
from tap.analysis.counts.table import (
    ALL_CLASSES,
    BACKWARD,
    BOTH,
    COMPASS,
    CountRow,
    CountTable,
    CountTerm,
    LeftOut,
    MatchedCounts,
    RoadIndex,
    by_the_right_key,
    listed,
)
from tap.arrays import Ints
from tap.errors import Errors, shown, suggestion
from tap.model.network import Network, require_network

# --- Finds what one row of counts has counted: links, a turn, and the classes on them.

_CLEAR_HEADING = 0.25  # a cosine: within about 75 degrees
_MOST_SUGGESTIONS = 20  # each takes a search through the ids


class UnusableCount(Exception):
    def __init__(self, status: str, reason: str) -> None:
        super().__init__(reason)
        self.left_out = LeftOut(status, reason)


class CountLocator:
    def __init__(self, table: CountTable, roads: RoadIndex) -> None:
        self.roads, self.network, self.links = roads, roads.network, roads.links
        self._plain = table.plain_ids
        self._suggestions = 0
        ends = (end for row in table.rows for end in (row.from_node, row.to_node) if end)
        # Beside an id, `from` and `to` may be the names of cross streets.
        self.names_nodes = any(self._node(end) >= 0 for end in ends)

    def terms(self, row: CountRow) -> list[CountTerm]:
        """Raises `UnusableCount`."""
        if row.vehicles is None:
            raise UnusableCount("blank", "the count is empty. Give one, or remove the row.")
        is_turn = row.to_link or row.from_link or row.via_node
        places = self._turns(row) if is_turn else [(link, -1) for link in self._links(row)]
        terms = [CountTerm(*place, own) for place in places for own in self._classes(row)]
        if not any(map(self._is_possible, terms)):
            link, onward = (self.links.ids[link] for link in places[0])
            what = f"the turn from {shown(link)} to {shown(onward)}" if is_turn else None
            whom = f" to {shown(row.vehicle_class)}" if terms[0].vehicle_class >= 0 else ""
            remedy = " If it was open when it was counted, open it." if row.vehicles else ""
            what = what or f"link {shown(link)}"
            raise UnusableCount("closed", f"{what} is closed{whom} in the model.{remedy}")
        return sorted(set(terms))

    def _is_possible(self, term: CountTerm) -> bool:
        link, onward, own = term
        if onward >= 0 and not (
            self.roads.may_turn(link, onward) and self.roads.admits(onward, own)
        ):
            return False
        return self.roads.admits(link, own)

    def _classes(self, row: CountRow) -> list[int]:
        names, cell = self.network.class_names, row.vehicle_class
        folded = [name.casefold() for name in names]
        if not cell or (cell.casefold() in ALL_CLASSES and cell.casefold() not in folded):
            return [-1]
        found = set()
        for name in [cell] if cell in names else listed(cell) or [cell]:
            if name not in names and folded.count(name.casefold()) != 1:
                remedy = f"Use one of: {', '.join(names)}." if names else "It has none, so give "
                remedy += "" if names else "one count of all vehicles, with no class."
                raise UnusableCount(
                    "unmatched", f"the network has no class {shown(name)}. {remedy}"
                )
            found.add(names.index(name) if name in names else folded.index(name.casefold()))
        return sorted(found)

    def _links(self, row: CountRow) -> list[int]:
        if row.link:
            names = [row.link] if row.link in self.links.index else listed(row.link) or [row.link]
            if len(names) > 1:
                row = row._replace(from_node=None, to_node=None)
            chosen = [self._by_id(name, row, names) for name in names]
        elif row.from_node and row.to_node:
            chosen = [self._by_nodes(row)]
        else:
            raise UnusableCount("unmatched", "it names no link. Give `id`, or `from` and `to`.")
        return [link for own in chosen for link in self._directed(own, row.direction)]

    def _by_id(self, name: str, row: CountRow, cell: list[str]) -> int:
        name, found = self._named(name)
        if self.names_nodes and (row.from_node or row.to_node):
            fitting = [link for link in found if self._joins(link, row.from_node, row.to_node)]
            if not fitting and row.direction == BOTH:
                fitting = [link for link in found if self._joins(link, row.to_node, row.from_node)]
            if not fitting:
                tail, head = (self.network.nodes.ids[e[found[0]]] for e in self._ends)
                raise UnusableCount(
                    "unmatched",
                    f"link {shown(name)} runs from {shown(tail)} to {shown(head)} in the network. "
                    "Correct the id or the nodes, or remove their column.",
                )
            found = fitting
        is_one_road = len(found) == 2 and found[1] in self.roads.opposites(found[0])
        if self.links.ids[found[0]] == name and len(found) > 1 + is_one_road:
            self._require_choice(name, found, cell)
        if self.links.ids[found[0]] == name or (is_one_road and row.direction in (BOTH, *COMPASS)):
            return found[0]
        return self._one_link(found, f"{shown(name)} stands for")

    def _require_choice(self, name: str, found: list[int], cell: list[str]) -> None:
        """Several roads had this id in their file, and only the order of its rows left it to one.

        A cell that also has one of the new ids shows that it goes by those.
        """
        if not any(self.links.ids[link] in cell for link in found[1:]):
            raise UnusableCount(
                "ambiguous",
                f"several roads have the id {shown(name)} in their file: the links "
                f"{self._shown(found)}. Give `from` and `to` too, or give each road its own id.",
            )

    def _by_nodes(self, row: CountRow) -> int:
        tail, head = self._known_nodes(row, row.from_node, row.to_node)
        found = self.roads.between(tail, head)
        back = self.roads.between(head, tail)
        ends = f"from {shown(row.from_node)} to {shown(row.to_node)}"
        if not found and not (back and row.direction == BOTH):
            remedy = "One runs the other way." if back else "Give the two ends of one link."
            raise UnusableCount("unmatched", f"no link runs {ends}. {remedy}")
        return self._one_link(found or back, f"{ends} run")

    def _one_link(self, found: list[int], subject: str) -> int:
        found = [link for link in found if not self.links.closed[link]] or found[:1]
        if len(found) > 1:
            raise UnusableCount(
                "ambiguous",
                f"{subject} the links {self._shown(found)}. Give the id of one, or those of "
                "several joined by ; for their sum.",
            )
        return found[0]

    def _directed(self, link: int, direction: str | None) -> list[int]:
        if direction in COMPASS:
            along = self.roads.heading_along(link, direction)
            if not abs(along) > _CLEAR_HEADING:
                raise UnusableCount(
                    "ambiguous",
                    f"the map does not show which way along link {self._shown([link])} is "
                    f"{direction.upper()}. Write AB or BA, or give `from` and `to`.",
                )
            direction = BACKWARD if along < 0 else None
        if direction not in (BOTH, BACKWARD):
            return [link]
        back = self.roads.opposites(link)
        if not back:
            remedy = (
                "For a divided road give both ids joined by ; and for a one-way road its one id, "
                "without `two_way`."
                if direction == BOTH
                else "Give the id of the link that runs the other way."
            )
            raise UnusableCount("unmatched", f"link {self._shown([link])} is one-way. {remedy}")
        opposite = self._one_link(back, f"opposite to link {self._shown([link])} run")
        return [link, opposite] if direction == BOTH else [opposite]

    def _turns(self, row: CountRow) -> list[tuple[int, int]]:
        first = row.from_link or row.link
        if first and row.to_link:
            via = self._known_nodes(row, row.via_node)[0] if row.via_node else None
            found = self._meeting(self._named(first)[1], self._named(row.to_link)[1], via)
            exact = tuple(self.links.index.get(self._named(i)[0]) for i in (first, row.to_link))
            found = [turn for turn in found if turn == exact] or found
            what = f"from link {shown(first)} to link {shown(row.to_link)}"
        elif row.from_node and row.via_node and row.to_node:
            found = self._through(row)
            what = f"from {shown(row.from_node)} by {shown(row.via_node)} to {shown(row.to_node)}"
        else:
            raise UnusableCount(
                "unmatched",
                "it names a part of a turn. Give `from_link` and `to_link`, or the nodes `from`, "
                "`via` and `to`. A whole link goes under `id`.",
            )
        if not found:
            raise UnusableCount("unmatched", f"no turn leads {what}. Give two links that meet.")
        found = [turn for turn in found if not self.links.closed[list(turn)].any()] or found[:1]
        if len(found) > 1:
            raise UnusableCount(
                "ambiguous",
                f"several turns lead {what}. Give `from_link`, `to_link` and the node `via`.",
            )
        if row.direction != BOTH:
            return found
        inbound, outbound = (self._directed(link, BACKWARD)[0] for link in found[0][::-1])
        return [found[0], (inbound, outbound)]

    def _through(self, row: CountRow) -> list[tuple[int, int]]:
        """`from` and `to` are nodes, or else links, as in a result's turns.csv."""
        (via,) = self._known_nodes(row, row.via_node)
        start, end = row.from_node or "", row.to_node or ""
        inbound = self.roads.between(self._node(start), via)
        by_nodes = list(product(inbound, self.roads.between(via, self._node(end))))
        first, second = (self.roads.named(self._id(i, self.links.index)) for i in (start, end))
        return sorted({*by_nodes, *self._meeting(first, second, via)})

    def _meeting(
        self, first: list[int], second: list[int], via: int | None
    ) -> list[tuple[int, int]]:
        head, tail = self.roads.head, self.roads.tail
        return [
            (a, b)
            for a, b in product(first, second)
            if head[a] == tail[b] and via in (None, tail[b])
        ]

    def _named(self, typed: str) -> tuple[str, list[int]]:
        name = self._id(typed, self.links.index)
        if found := self.roads.named(name):
            return name, found
        self._suggestions += 1
        is_worth = self._suggestions <= _MOST_SUGGESTIONS and not name.isdigit()
        hint = suggestion(name, self.links.index) if is_worth else ""
        raise UnusableCount(
            "unmatched", f"the network has no link {shown(name)}.{hint or ' Correct the id.'}"
        )

    def _known_nodes(self, row: CountRow, *names: str | None) -> list[int]:
        for name in names:
            if self._node(name or "") < 0:
                are_links = {row.from_node, row.to_node} <= self.links.index.keys()
                hint = " A turn's links go under `from_link` and `to_link`."
                hint = hint if are_links and not row.via_node else " Correct it."
                raise UnusableCount("unmatched", f"the network has no node {shown(name)}.{hint}")
        return [self._node(name or "") for name in names]

    def _joins(self, link: int, *ends: str | None) -> bool:
        both = zip(ends, self._ends, strict=True)
        return all(not name or self._node(name) == nodes[link] for name, nodes in both)

    @property
    def _ends(self) -> tuple[list[int], list[int]]:
        return self.roads.tail, self.roads.head

    def _node(self, typed: str) -> int:
        index = self.network.nodes.index
        return index.get(self._id(typed, index), -1)

    def _id(self, typed: str, known: Container[str]) -> str:
        return typed if typed in known else self._plain.get(typed, typed)

    def _shown(self, links: Sequence[int]) -> str:
        more = f" and {len(links) - 4:,} more" if len(links) > 4 else ""
        return ", ".join(shown(self.links.ids[link]) for link in links[:4]) + more


# --- Matches a table of counts to a network.

_Counted = tuple[CountTerm, ...]


def match_counts(table: CountTable, network: Network) -> MatchedCounts:
    """Raises `InputError` if no row fits the network. Closed links may still leave no count."""
    require_network(network)
    roads = RoadIndex(network)
    table = by_the_right_key(table, roads)
    locator = CountLocator(table, roads)
    rows_of: dict[_Counted, list[int]] = {}
    left_out: dict[int, LeftOut] = {}
    for row, given in enumerate(table.rows):
        try:
            rows_of.setdefault(tuple(locator.terms(given)), []).append(row)
        except UnusableCount as unusable:
            left_out[row] = unusable.left_out
    for terms, rows in list(rows_of.items()):
        if why := _why_no_repeats(table, rows):
            left_out |= dict.fromkeys(rows_of.pop(terms), why)
    if not rows_of and not any(status == "closed" for status, _ in left_out.values()):
        _refuse(table, left_out)
    matched = _as_arrays(table, roads, rows_of, left_out)
    matched = replace(matched, contradictions=contradictions(matched, roads))
    notes = [*table.warnings, *row_notes(matched, roads)]
    if not locator.names_nodes and any(row.link and row.from_node for row in table.rows):
        notes.append(f"{table.source}: `from` and `to` name no nodes, so only the ids were used.")
    return replace(matched, notes=notes)


def _why_no_repeats(table: CountTable, rows: list[int]) -> LeftOut | None:
    """Rows for several hours or lanes look like repeats, but their mean would be wrong."""
    columns = zip(*(table.rows[row].unread for row in rows), strict=True)
    for name, cells in zip(table.unread, columns, strict=True):
        if len(set(cells)) > 1:
            return LeftOut(
                "ambiguous",
                f"{lines_of(table, rows)} are for one place, and differ under {shown(name)}. Give "
                "one row, with the vehicles of the model's period.",
            )
    return None


def _as_arrays(
    table: CountTable,
    roads: RoadIndex,
    rows_of: dict[_Counted, list[int]],
    left_out: dict[int, LeftOut],
) -> MatchedCounts:
    network = roads.network
    counted = sorted(rows_of, key=lambda terms: _in_ids(network, terms))
    rows = [rows_of[terms] for terms in counted]
    count_of_row = np.full(len(table), -1)
    for count, own in enumerate(rows):
        count_of_row[own] = count
    flat = [(count, *term) for count, terms in enumerate(counted) for term in terms]
    term_count, link, onward, vehicle_class = np.array(flat, np.intp).reshape(-1, 4).T
    sees_preload = (onward < 0) & (vehicle_class < 0) & ~network.links.closed[link]
    preload = network.link_values("preload", 0.0)[link] * sees_preload
    return MatchedCounts(
        table,
        network,
        value=np.array([_mean(table, own) for own in rows]),
        preload=np.bincount(term_count, preload, len(rows)).astype(np.float64),
        site=_sites(table, roads, counted, rows),
        term_count=term_count,
        term_link=link,
        term_onward=onward,
        term_class=vehicle_class,
        count_of_row=count_of_row,
        left_out=left_out,
    )


def _refuse(table: CountTable, left_out: dict[int, LeftOut]) -> None:
    errors = Errors()
    errors.add(table.source, "no count can be used. Check that the file is for this network.")
    for row in sorted(left_out, key=lambda row: left_out[row].status == "blank")[:3]:
        errors.add(table.place(row), left_out[row].reason)
    errors.raise_if_any()


def _in_ids(network: Network, terms: _Counted) -> list[tuple[str, str, int]]:
    ids = network.links.ids
    return sorted(
        (ids[link], ids[onward] if onward >= 0 else "", own) for link, onward, own in terms
    )


def _mean(table: CountTable, rows: list[int]) -> float:
    return math.fsum(table.rows[row].vehicles or 0.0 for row in rows) / len(rows)


def _sites(
    table: CountTable, roads: RoadIndex, counted: Sequence[_Counted], rows: Sequence[list[int]]
) -> Ints:
    """Counts are of one site if they share its name or a road. A turn is on its first link."""
    joined: list[tuple[int, int]] = []
    first: dict[Hashable, int] = {}
    for count, (terms, own) in enumerate(zip(counted, rows, strict=True)):
        marks: list[Hashable] = [table.rows[row].site for row in own if table.rows[row].site]
        for link, onward, _ in terms:
            marks += [link, *(roads.opposites(link) if onward < 0 else ())]
        joined += [(count, first.setdefault(mark, count)) for mark in marks]
    ends, size = np.array(joined, np.int32).reshape(-1, 2), len(counted)
    graph = csr_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), shape=(size, size))
    return np.asarray(connected_components(graph, directed=False)[1], np.intp)
