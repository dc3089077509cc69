"""Warnings about counts: those that contradict each other, and those that are not for an hour."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import product

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from tap.analysis.counts.table import (
    Contradiction,
    CountTable,
    CountTerm,
    MatchedCounts,
    RoadIndex,
    exceeds,
)
from tap.errors import shown
from tap.model.tables import REVERSE

# --- Counts that no flow could match, as vehicles appear or vanish between them with no zone there.

_LONGEST_WALK = 200  # links


def unconserved(
    roads: RoadIndex, terms: Sequence[Sequence[CountTerm]], value: Sequence[float]
) -> Iterator[Contradiction]:
    """Counts are held only against those of the same classes."""
    by_classes: dict[frozenset[int], dict[int, list[int]]] = defaultdict(dict)
    for count, own in enumerate(terms):
        if own[0].onward < 0:
            classes = frozenset(term.vehicle_class for term in own)
            by_classes[classes][count] = sorted({term.link for term in own})
    for links_of in by_classes.values():
        unbalanced = list(_unbalanced(roads, links_of, value))
        known = {count for each in unbalanced for count in each.involved}
        yield from unbalanced
        for found in _unfed(roads, links_of, value):
            if not known.issuperset(found.involved):
                known.update(found.involved)
                yield found


def _unbalanced(
    roads: RoadIndex, links_of: Mapping[int, list[int]], value: Sequence[float]
) -> Iterator[Contradiction]:
    """What enters a part of the network that counts enclose must leave it."""
    network, links = roads.network, roads.links
    single = {count: own[0] for count, own in links_of.items() if len(own) == 1}
    joins = ~links.closed
    joins[list(single.values())] = False
    size, ends = len(network.nodes), (links.tail[joins], links.head[joins])
    graph = csr_array((np.ones(joins.sum()), ends), shape=(size, size))
    region = connected_components(graph, directed=False)[1]
    with_zone = set(region[network.zones.of_node >= 0].tolist())
    entering, leaving = defaultdict(list), defaultdict(list)
    for count, link in single.items():
        if (start := region[roads.tail[link]]) != (end := region[roads.head[link]]):
            leaving[start].append(count)
            entering[end].append(count)
    for own in [own for own in entering if own in leaving and own not in with_zone]:
        totals = sorted(sum(value[count] for count in side[own]) for side in (entering, leaving))
        if exceeds(totals[1], totals[0]):
            node = shown(network.nodes.ids[roads.head[single[entering[own][0]]]])
            text = f"they are all the ways in and out of roads with no zone, from node {node} on"
            yield Contradiction(tuple(entering[own]), tuple(leaving[own]), text)


def _unfed(
    roads: RoadIndex, links_of: Mapping[int, list[int]], value: Sequence[float]
) -> Iterator[Contradiction]:
    """A count cannot exceed those that all its traffic must pass, before it or after it."""
    widest_first = sorted(links_of, key=lambda count: -len(links_of[count]))
    count_on = {link: count for count in widest_first for link in links_of[count]}
    for count, (first, *others) in links_of.items():
        if others and others != roads.opposites(first):
            continue
        for backward in True, False:
            walks = [(first, backward), *((link, not backward) for link in others)]
            found = [_next_counted(roads, count_on, *walk) for walk in walks]
            if None in found:
                continue
            passes = Counter(link for links in found for link in links or ())
            times = {count_on[link]: n for link, n in reversed(passes.most_common())}
            if exceeds(value[count], sum(value[other] * n for other, n in times.items())):
                text = "all vehicles of the first must pass the second, as no zone lies between"
                dead_end = "it is on a dead end with no zone, which no trip can use"
                yield Contradiction((count,), tuple(sorted(times)), text if times else dead_end)


def _next_counted(
    roads: RoadIndex, count_on: Mapping[int, int], start: int, backward: bool
) -> set[int] | None:
    """The counted links that a link's traffic meets first; None if it can reach a zone before."""
    seen, waiting, counted = {start}, [start], set()
    for link in waiting:
        onward = roads.continuations(link, backward)
        if onward is None or len(waiting) > _LONGEST_WALK:
            return None
        counted |= {other for other in onward if other in count_on}
        waiting += [other for other in onward if other not in count_on and other not in seen]
        seen.update(onward)
    return counted


# --- Counts that contradict a count of which they are part: turns, classes and directions.

_Terms = Sequence[Sequence[CountTerm]]  # by count


def contradicting_parts(
    roads: RoadIndex, terms: _Terms, value: Sequence[float]
) -> Iterator[Contradiction]:
    """A turn is a part of the link that it leaves, and of the one that it enters."""
    entering = [
        [CountTerm(b, a, own) if b >= 0 else CountTerm(a, b, own) for a, b, own in each]
        for each in terms
    ]
    for seen, is_entering in (terms, False), (entering, True):
        for whole, parts in _families(seen, value):
            of_turns = any(seen[part][0].onward >= 0 for part in parts)
            if is_entering and (seen[whole][0].onward >= 0 or not of_turns):
                continue
            total, own = sum(value[part] for part in parts), value[whole]
            found = [term for part in parts for term in seen[part]]
            is_short = exceeds(own, total) and _covers(roads, found, seen[whole], is_entering)
            if is_short or exceeds(total, own):
                kind = _kind(seen[whole], found, is_entering)
                yield Contradiction(
                    (whole,), tuple(sorted(parts)), f"they are a total and its {kind}"
                )


def _families(terms: _Terms, value: Sequence[float]) -> Iterator[tuple[int, list[int]]]:
    """Each count, with sets of others that lie within it and share no vehicle."""
    on_link = defaultdict(set)
    for count, own in enumerate(terms):
        for term in own:
            on_link[term.link].add(count)
    for whole, own in enumerate(terms):
        near = sorted({count for term in own for count in on_link[term.link]} - {whole})
        by_shape = defaultdict(list)
        for part in sorted(near, key=lambda count: -value[count]):
            if all(lies_within(term, own) for term in terms[part]):
                first = terms[part][0]
                by_shape[first.onward >= 0, first.vehicle_class >= 0].append(part)
        for parts in by_shape.values():
            yield whole, without_overlap(parts, terms)


def lies_within(term: CountTerm, others: Sequence[CountTerm]) -> bool:
    return any(
        term.link == link and onward in (-1, term.onward) and own in (-1, term.vehicle_class)
        for link, onward, own in others
    )


def without_overlap(counts: Sequence[int], terms: _Terms) -> list[int]:
    """Leaves out each count that may have seen a vehicle of an earlier one on the same link."""
    kept: list[int] = []
    taken: dict[int, list[CountTerm]] = defaultdict(list)
    for count in counts:
        if not any(_overlap(term, other) for term in terms[count] for other in taken[term.link]):
            kept.append(count)
            for term in terms[count]:
                taken[term.link].append(term)
    return kept


def _overlap(one: CountTerm, other: CountTerm) -> bool:
    return all(a == b or -1 in (a, b) for a, b in zip(one, other, strict=True))


def _covers(
    roads: RoadIndex, parts: Sequence[CountTerm], whole: Sequence[CountTerm], is_entering: bool
) -> bool:
    """Whether every vehicle of the whole, but for U-turns, must be in one of the parts."""
    every_class = range(len(roads.network.class_names) or 1)
    for link, onward, own in whole:
        ways = [onward] if onward >= 0 else roads.continuations(link, is_entering) or [-1]
        for way, each in product(ways, [own] if own >= 0 else every_class):
            if roads.admits(link, each) and not lies_within(CountTerm(link, way, each), parts):
                return False
    return True


def _kind(whole: Sequence[CountTerm], parts: Sequence[CountTerm], is_entering: bool) -> str:
    if parts[0].onward >= 0 > whole[0].onward:
        return "entering turns" if is_entering else "leaving turns"
    return "classes" if parts[0].vehicle_class != whole[0].vehicle_class else "counted parts"


# --- Whether counts can be judged by GEH and the UK's guideline, which are made for an hour.

_LONGEST_PERIOD = 6.0  # hours, as between the peaks
_LANE_AN_HOUR = 3000.0  # vehicles: well over what a lane can carry
_LINK_AN_HOUR = 12_000.0  # likewise, where the lanes are unknown
_CAPACITY_AN_HOUR = 8000.0  # more than most links of an hourly model have
_UNLIMITED = 99_999.0  # a capacity that stands for none
_FEW = 0.05  # of the counts, which may be slips


def is_of_a_day(matched: MatchedCounts) -> bool:
    """Whether the counts cover far more than the network's `period_hours`, as it seems."""
    return _sign_of_a_day(matched) is not None


def why_no_guideline(matched: MatchedCounts) -> str | None:
    hours = matched.network.settings.period_hours
    if not len(matched):
        return "no count was used"
    if is_of_a_day(matched):
        return "the volumes look daily"
    return f"the model covers {hours:g} hours" if hours > _LONGEST_PERIOD else None


def period_notes(matched: MatchedCounts) -> list[str]:
    source, hours = matched.table.source, matched.network.settings.period_hours
    if sign := _sign_of_a_day(matched):
        return [
            f"{source}: {sign}, so they look daily. GEH and the UK's guideline are for hourly "
            "flows and were not applied: go by %RMSE, and take the column `geh` as a ranking. Set "
            "--period-hours only where the capacities are hourly."
        ]
    if hours > _LONGEST_PERIOD:
        return [
            f"{source}: GEH is that of the mean of {hours:g} hours, which flatters a model. The "
            "UK's guideline is for peak and interpeak hours, and was not applied. Go by %RMSE."
        ]
    return []


def _sign_of_a_day(matched: MatchedCounts) -> str | None:
    if not len(matched):
        return None
    network, hourly = matched.network, matched.value / matched.network.settings.period_hours
    count, link = np.unique([matched.term_count, matched.term_link], axis=1)
    lanes = network.link_values("lanes", 0.0)[link]
    most = np.bincount(count, np.where(lanes > 0, lanes * _LANE_AN_HOUR, _LINK_AN_HOUR))
    if (too_many := hourly > most).mean() > _FEW:
        return f"{too_many.sum():,} of the counts are more than their roads can carry in the period"
    capacity = network.link_values("capacity")[link]
    usual = np.where(lanes > 0, lanes * _LANE_AN_HOUR, _CAPACITY_AN_HOUR)
    is_large = (capacity > usual) & (capacity < _UNLIMITED)
    if is_large.mean() > 0.5 and hourly.max() > _LANE_AN_HOUR:
        return "most counts are on links with more capacity than a road has in an hour"
    return None


# --- What a user should know of the rows of a table of counts, once they are matched.

_MOST_LINES = 6
_MOST_OF_A_KIND = 3
_LEFT_OUT = {
    "blank": "are empty",
    "unmatched": "match nothing",
    "ambiguous": "are ambiguous",
    "closed": "have traffic on closed links or turns",
}


def lines_of(table: CountTable, rows: Sequence[int]) -> str:
    lines = sorted(table.rows[row].line for row in rows)
    more = f" and {len(lines) - _MOST_LINES:,} more" if len(lines) > _MOST_LINES else ""
    return f"line{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:_MOST_LINES]))}{more}"


def contradictions(matched: MatchedCounts, roads: RoadIndex) -> list[Contradiction]:
    terms, value = matched.terms(), matched.value.tolist()
    return [*contradicting_parts(roads, terms, value), *unconserved(roads, terms, value)]


def explain(matched: MatchedCounts, found: Contradiction) -> str:
    def side(counts: Sequence[int]) -> str:
        rows = [row for count in counts for row in matched.rows[count]]
        total = round(float(matched.value[list(counts)].sum()), 1)
        return f"{total:,.10g} ({lines_of(matched.table, rows)})"

    other = side(found.others) if found.others else "the network"
    return f"{side(found.counts)} contradicts {other}: {found.cause}."


def repeat_note(matched: MatchedCounts, count: int) -> str:
    rows = matched.rows[count]
    values = sorted({matched.table.rows[row].vehicles or 0.0 for row in rows})
    taken = "It counts once."
    if len(values) > 1:
        taken = (
            f"They range from {values[0]:,.10g} to {values[-1]:,.10g}, and their mean of "
            f"{matched.value[count]:,.6g} counts once."
        )
    return f"the same thing is counted on {lines_of(matched.table, rows)}. {taken}"


def row_notes(matched: MatchedCounts, roads: RoadIndex) -> Iterator[str]:
    table = matched.table
    for status, words in _LEFT_OUT.items():
        rows = [row for row, why in sorted(matched.left_out.items()) if why.status == status]
        # A survey lists banned turns with a zero, which is no cause for doubt.
        rows = [row for row in rows if status != "closed" or table.rows[row].vehicles]
        found = [f"{table.place(row)}: left out, as {matched.left_out[row].reason}" for row in rows]
        yield from _first_few(found, f"rows in all {words}")
    repeated = sorted((rows, count) for count, rows in enumerate(matched.rows) if len(rows) > 1)
    found = [f"{table.source}: {repeat_note(matched, count)}" for _, count in repeated]
    yield from _first_few(found, "counts in all are repeated")
    remedy = "Nothing was left out for it. Check the counts, and the roads and connectors there."
    found = [f"{table.source}: {explain(matched, each)}" for each in matched.contradictions]
    yield from (f"{note} {remedy}" for note in _first_few(found, "contradictions in all"))
    yield from _taken_as_given(matched, roads)


def _first_few(notes: list[str], what: str) -> list[str]:
    if len(notes) <= _MOST_OF_A_KIND:
        return notes
    return [f"{notes[0]} ({len(notes):,} {what}; the result's counts.csv has each.)"]


def _taken_as_given(matched: MatchedCounts, roads: RoadIndex) -> Iterator[str]:
    table, links = matched.table, roads.links
    on_links = [(c, own[0].link) for c, own in enumerate(matched.terms()) if own[0].onward < 0]
    zeros = [r for c, _ in on_links for r in matched.rows[c] if table.rows[r].vehicles == 0]
    if zeros := [row for row in zeros if not table.rows[row].vehicle_class]:
        yield (
            f"{table.source}: a count of 0 was taken as no traffic ({lines_of(table, zeros)}). "
            "Where nothing was counted, leave the cell empty."
        )
    counted = {links.ids[link] for link in matched.term_link.tolist()}
    halves = [
        row
        for count, link in on_links
        if (back := links.ids[link] + REVERSE) in links.index and back not in counted
        for row in matched.rows[count]
        if not table.rows[row].from_node
    ]
    if halves and not table.states_directions:
        yield (
            f"{table.source}: the id of a two-way road was taken as its direction from A to B "
            f"alone ({lines_of(table, halves)}). Add a column `two_way`, with yes where the count "
            "is the sum of both directions."
        )
    if with_preload := int((matched.preload > 0).sum()):
        yield (
            f"{table.source}: the modelled volume includes the link's preload at {with_preload:,} "
            "of the counts, since a counter sees that traffic too."
        )
