"""Settles which ways each row of links may be driven, and what a blank direction means."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from tap.arrays import Bools, Floats, Ints
from tap.errors import Errors, shown
from tap.formats.links.profiles import AB, BA, BOTH, LinkProfile, LinkSource
from tap.formats.table.columns import FALSE, TRUE, ColumnPair, Fields
from tap.model.tables import parse_line

UNSAID = 2  # beside BOTH, AB and BA
_WORDS = {"both": BOTH, "b": BOTH, "ab": AB, "ft": AB, "ba": BA, "tf": BA, "-1": BA}
_CODES = {
    "direction": _WORDS | {"0": BOTH, "1": AB},
    "oneway": _WORDS | dict.fromkeys(TRUE, AB) | dict.fromkeys(FALSE, BOTH),
    "two_way": dict.fromkeys(TRUE, BOTH) | dict.fromkeys([*FALSE, ""], AB),
}
_FROM_TO_BOTH = {"f": AB, "t": BA, "b": BOTH}  # as in Geofabrik's and HERE's shapefiles
_OF_FROM_TO = {"ft", "tf", "f", "t", "b", "n", "no", "both", ""}  # there, N is neither direction
_COMPASS = re.compile(r"|([nsew]|[ns][ew]|north|south|east|west|in|out)[ _-]?(b|bound)?")
_MANY_ROWS = 10


class RowDirections(NamedTuple):
    """By link: its row of the table, and whether it runs from B to A."""

    rows: Ints
    is_back: Bools
    is_two_way: Bools

    @classmethod
    def of(cls, codes: Ints, is_kept: Bools) -> "RowDirections":
        """The way back comes right after the way there."""
        rows = np.repeat(np.arange(len(codes)), (1 + (codes == BOTH)) * is_kept)
        is_second = np.diff(rows, prepend=-1) == 0
        return cls(rows, is_second | (codes[rows] == BA), codes[rows] == BOTH)

    def pick(self, ab: Floats, ba: Floats) -> Floats:
        return np.where(self.is_back, ba[self.rows], ab[self.rows])


def at_rows(column: Any, rows: Ints) -> Any:
    return column[rows] if isinstance(column, np.ndarray) else [column[r] for r in rows.tolist()]


class RowEnds(NamedTuple):
    """By row: what shows whether two rows are the same road."""

    tail: Sequence[str | None]  # None for a row that is no road of the network
    head: Sequence[str | None]
    geometry: Sequence[str | None]
    length: Floats
    are_named: bool = True  # by the table, and not made from the ends of lines
    ids: Sequence[str] = ()  # these two, for a profile that `pairs_by_id`
    closed: Sequence[bool] = ()


def direction_column(fields: Fields) -> tuple[str, int] | None:
    """The key and column that hold directions of travel, and not points of the compass."""
    for key in sorted(_CODES, key=lambda key: key not in fields.setup.columns):
        column = fields.find(key)
        if column is None:
            continue
        words = set(fields.words(column))
        is_compass = key == "direction" and all(map(_COMPASS.fullmatch, words))
        if key in fields.setup.columns or not (is_compass or words == {""}):
            return key, column
    return None


def row_directions(
    source: LinkSource,
    fields: Fields,
    ends: RowEnds,
    is_kept: Bools,
    implied: Ints,
    pairs: Sequence[ColumnPair] = (),
) -> Ints:
    """By row: BOTH, AB or BA. `pairs` are the keys that have a column for each direction.

    `implied` is what the rest of a row, such as a tag or `dir_flag`, says for a blank `oneway`.
    """
    stated, found = source.setup.direction, direction_column(fields)
    both = zip(ends.tail, is_kept.tolist(), strict=True)
    ends = ends._replace(tail=[tail if is_road else None for tail, is_road in both])
    if stated in ("one_way", "two_way"):
        return np.full(len(is_kept), AB if stated == "one_way" else BOTH)
    if found:
        codes = _decoded(source, fields, *found, has_pairs=bool(pairs))
    else:
        codes = _without_column(source, fields, ends, pairs, int(is_kept.sum()))
    if not found or found[0] == "oneway":
        _settle_blanks(source, fields, codes, implied, is_kept)
    if stated is None and (codes != AB).any():
        codes = _without_repeats(source, ends, np.where(is_kept, codes, AB), bool(pairs))
    return codes


def closed_rows(source: LinkSource, fields: Fields) -> Bools:
    """The rows with an N, where it means neither direction, as for Esri, TomTom and HERE."""
    key, column = direction_column(fields) or ("two_way", None)
    stated, words = source.setup.direction, _words(source, fields, column)
    is_n = np.array([word == "n" for word in words], dtype=bool)
    if column is None or key == "two_way" or stated in ("one_way", "two_way") or not is_n.any():
        return np.zeros_like(is_n)
    is_closed = _closes_by_n(set(words)) and not _is_directed(fields, column)
    others = sorted({*words} & {"ft", "tf", "ab", "ba", "b"}) or ["f", "t"] * is_closed
    if others and stated is None and (is_closed or key == "oneway"):
        taken = "closed in both directions" if is_closed else "two-way, for no"
        source.warn(
            f"N under {fields.title(column)}, beside {', '.join(others).upper()}, was read as "
            f"{taken} ({is_n.sum():,} rows in all). In YAML, `direction: as_stated` confirms it. "
            f"If it is wrong, {'write B for two-way' if is_closed else 'mark them as `closed`'}.",
            int(is_n.argmax()),
        )
    return np.asarray(is_n & is_closed)


def _closes_by_n(words: set[str]) -> bool:
    """Beside Y or 1, an N is a plain no."""
    is_from_to = bool(words & {"ft", "tf", "b"}) or {"f", "t"} <= words
    return "n" in words and words <= _OF_FROM_TO and is_from_to


def blank_rows(source: LinkSource, fields: Fields) -> Bools:
    """The rows that have nothing under `directed` or `oneway`."""
    return np.array([not word for word in _words(source, fields, fields.find("oneway"))], bool)


def _settle_blanks(
    source: LinkSource, fields: Fields, codes: Ints, implied: Ints, is_kept: Bools
) -> None:
    """An empty `oneway` is how maps write two-way, but formats disagree on an empty `directed`."""
    is_blank, column = blank_rows(source, fields), fields.find("oneway")
    is_implied = is_blank & (implied != UNSAID) & (codes != BA)
    codes[is_implied] = implied[is_implied]
    rows = np.flatnonzero(is_blank & (implied == UNSAID) & is_kept)
    if rows.size and _is_directed(fields, column) and source.setup.direction is None:
        source.warn(
            f"`directed` is blank ({rows.size:,} rows in all), and the row was taken as "
            f"{'two' if codes[rows[0]] == BOTH else 'one'}-way. Formats differ on this, so write "
            "true for one-way or false for two-way.",
            rows[0],
        )


def _is_directed(fields: Fields, column: int | None) -> bool:
    return column is not None and fields.table.keys[column] == "directed"


def _words(source: LinkSource, fields: Fields, column: int | None) -> list[str]:
    return ["" if word in source.profile.blank_words else word for word in fields.words(column)]


def _decoded(source: LinkSource, fields: Fields, key: str, column: int, has_pairs: bool) -> Ints:
    words, meaning = _words(source, fields, column), _CODES[key]
    if key == "oneway":
        meaning = meaning | {"": source.profile.blank_direction}
    has_closed = _closes_by_n(set(words)) and not _is_directed(fields, column)
    is_from_to = key != "two_way" and ("b" in words or has_closed)
    if source.profile.only_yes_or_no:
        meaning = {word: meaning[word] for word in ("", *TRUE, *FALSE)}
    elif is_from_to:
        meaning = meaning | _FROM_TO_BOTH | ({"n": BOTH} if has_closed else {})
    unknown = [row for row, word in enumerate(words) if word not in meaning]
    if not unknown:
        may_be_from_to = key == "oneway" and not _is_directed(fields, column)
        if may_be_from_to and {"t", "f"} & set(words) and not is_from_to:
            note = f"T under {fields.title(column)} was read as true, and F as false."
            source.warn(f"{note} Write 1, 0 and -1 to be sure.")
        if "-1" in words and _is_directed(fields, column) and source.setup.direction is None:
            source.warn(
                f"`directed` is -1 ({words.count('-1'):,} rows in all), and the row was taken to "
                "run backwards only. Some databases write -1 for true: if so, write true. In "
                "YAML, `direction: as_stated` confirms it.",
                words.index("-1"),
            )
        return np.array([meaning[word] for word in words], dtype=np.intp)
    wanted = "0 for both ways, 1 for A to B or -1 for B to A" if key == "direction" else "yes or no"

    def problem(row: int) -> str:
        return f"{shown(words[row])} under {fields.title(column)} is no direction. Write {wanted}."

    if has_pairs or source.profile.refuses_unknown_direction or key in fields.setup.columns:
        errors = Errors()
        errors.add_rows(unknown, source.place, problem)
        errors.raise_if_any()
    source.warn(
        f"{problem(unknown[0])} Until then every row is one-way, which `direction: one_way` in "
        "YAML confirms.",
        unknown[0],
    )
    return np.full(len(words), AB)


def _without_column(
    source: LinkSource, fields: Fields, ends: RowEnds, pairs: Sequence[ColumnPair], kept: int
) -> Ints:
    profile, size = source.profile, len(fields.table)
    remedy = "Add a column `direction`, or say `direction: one_way` or `two_way` in YAML."
    if pairs:
        forward, back = (
            np.any([[w not in ("", "0") for w in fields.words(c)] for c in side], axis=0)
            for side in zip(*pairs, strict=True)
        )
        if back.any():
            note = "no column gives the directions, so a row runs each way that it has values for."
            source.warn(f"{note} {remedy}")
        return np.where(back, np.where(forward, BOTH, BA), AB)
    if not profile.guesses_direction:
        return np.full(size, AB)
    if 4 * len({row for row, _ in _opposed(ends, profile)}) > kept:
        source.assume("lines have reverse lines, so each is one-way.")
        return np.full(size, AB)
    taken = "one-way" if ends.are_named else "two-way"
    source.warn(f"no column gives the directions, and every line was taken as {taken}. {remedy}")
    return np.full(size, AB if ends.are_named else BOTH)


def _without_repeats(source: LinkSource, ends: RowEnds, codes: Ints, has_pairs: bool) -> Ints:
    """A road whose two directions have a row each must not be doubled."""
    profile, remedy = source.profile, source.profile.remedies["reverse row"]
    opposed = [(row, other) for row, other in _opposed(ends, profile) if codes[row] != AB]
    marked, named = int((codes != AB).sum()), set[int]()
    if profile.pairs_by_id:
        named = {row for row, other in opposed if ends.ids[row] == ends.ids[other]}
        opposed = [
            (a, b) for a, b in opposed if a not in named and ends.closed[a] == ends.closed[b]
        ]
    repeated = [(a, b) for a, b in opposed if _is_same_road(ends, a, b, profile.same_length)]
    if profile.pairs_by_id:
        evidence = {row for row, other in repeated if codes[other] == BOTH}
    else:
        evidence = {row for row, _ in (opposed if marked >= _MANY_ROWS else repeated)}
    if not has_pairs and 2 * len(evidence) > marked:
        source.warn(
            f"{len(evidence):,} of the {marked:,} rows that also run from B to A have a reverse "
            f"row of their own, so every row was taken as one-way. {remedy}",
            min(evidence),
        )
        return np.full(len(codes), AB)
    # A reverse row that runs from its B to its A repeats the first direction, and not the second.
    rows = {row for row, other in repeated if codes[row] == BOTH and codes[other] != BA}
    if rows:
        note = f"this two-way row has a reverse row too ({len(rows):,} in all)"
        source.warn(f"{note}, so it was taken as one-way. {remedy}", min(rows))
    if profile.pairs_by_id and (twice := {a for a, _ in opposed if not ends.closed[a]} - rows):
        source.warn(
            f"it is two-way, and a row of another length runs back ({len(twice):,} in all), so "
            "that direction has two roads. If they are one, set `directed` to true; if not, give "
            "each direction its own row.",
            min(twice),
        )
    codes[sorted(rows | named)] = AB
    return codes


def _opposed(ends: RowEnds, profile: LinkProfile) -> list[tuple[int, int]]:
    """Each row, with the first few that join its nodes the other way round."""
    rows: dict[tuple[str | None, str | None], list[int]] = {}
    for row, nodes in enumerate(zip(ends.tail, ends.head, strict=True)):
        if nodes[0] is not None:
            rows.setdefault(nodes, []).append(row)
    return [
        (row, other)
        for (tail, head), own in rows.items()
        if tail != head or profile.pairs_by_id
        for row in own
        for other in rows.get((head, tail), [])[: profile.rivals]
        if other != row
    ]


def _is_same_road(ends: RowEnds, row: int, other: int, tolerance: float) -> bool:
    line, back = parse_line(ends.geometry[row]), parse_line(ends.geometry[other])
    if line and back:
        return len(line) == len(back) and np.allclose(line, back[::-1], rtol=1e-8, atol=0)
    return not abs(ends.length[row] - ends.length[other]) > tolerance * ends.length[row]
