"""The volumes against traffic counts."""

import math
from collections.abc import Sequence
from functools import cached_property
from html import escape
from typing import Any

import numpy as np

from tap.analysis.counts.fit import GOOD_GEH
from tap.arrays import Floats, Ints
from tap.report import facts
from tap.report.facts import number
from tap.report.map_layers import LESS, MORE, Key, Layer, Spot, Spots, under_spots
from tap.report.places import link_label, turn_label
from tap.report.sections import Column, Diagram, Fact, Section, Table, numbers, ranked
from tap.report.topics import Topic
from tap.results.tables import ResultTable

# --- Modelled volumes against counts, as an SVG scatter plot.

_LEFT, _TOP, _SIDE = 76, 12, 420  # of the square that is plotted, in pixels
_MOST_STEPS = 6


def count_scatter(
    counts: Floats,
    modelled: Floats,
    labels: Sequence[str],
    links: Sequence[int],
    colours: Sequence[str],
    unit: str,
    hours: float | None,
) -> str:
    """With `hours`, which the volumes cover, it shades where GEH is good."""
    ticks = _ticks(float(np.max([counts, modelled], initial=0.0)))
    top, radius = ticks[-1], 4.5 if len(counts) < 100 else 3.5 if len(counts) < 1000 else 2.5
    marks = [_geh_band(top, hours)] if hours else []
    marks += [*_axes(ticks, unit), _line((0, 0), (top, top), top, "#22282e"), _key(bool(hours))]
    for row in np.argsort(np.abs(modelled - counts), kind="stable").tolist():  # the worst on top
        x, y = _pixel(counts[row], modelled[row], top)
        about = f"{labels[row]}: counted {number(counts[row])}, modelled {number(modelled[row])}"
        marks.append(
            f'<circle data-link="{links[row]}" cx="{x:.1f}" cy="{y:.1f}" r="{radius}" '
            f'fill="{escape(colours[row])}" stroke="white" stroke-width="0.6">'
            f"<title>{escape(about)}</title></circle>"
        )
    return (
        f'<svg viewBox="0 0 {_LEFT + _SIDE + 28} {_TOP + _SIDE + 44}" role="img" font-size="12" '
        f'fill="#22282e" aria-label="Modelled volumes against counts">{"".join(marks)}</svg>'
    )


def _ticks(largest: float) -> list[float]:
    """Round values from 0 to the first that is no less than the largest."""
    rough = (largest or 1.0) / _MOST_STEPS
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(size * power for size in (1, 2, 5, 10, 20) if size * power >= rough)
    return [step * count for count in range(math.ceil((largest or 1.0) / step) + 1)]


def _pixel(counted: float, modelled: float, top: float) -> tuple[float, float]:
    return _LEFT + _SIDE * counted / top, _TOP + _SIDE * (1 - modelled / top)


def _line(start: tuple[float, float], end: tuple[float, float], top: float, colour: str) -> str:
    (x1, y1), (x2, y2) = _pixel(*start, top), _pixel(*end, top)
    return f'<line x1="{x1:.1f}" y1="{y1:.1f}" x2="{x2:.1f}" y2="{y2:.1f}" stroke="{colour}"/>'


def _axes(ticks: list[float], unit: str) -> list[str]:
    top, bottom, marks = ticks[-1], _TOP + _SIDE, []
    for tick in ticks:
        (x, y), colour = _pixel(tick, tick, top), "#0000001c" if tick else "#59626b"
        marks += [
            _line((tick, 0), (tick, top), top, colour),
            _line((0, tick), (top, tick), top, colour),
            f'<text x="{x:.1f}" y="{bottom + 16}" text-anchor="middle">{number(tick)}</text>',
            f'<text x="{_LEFT - 6}" y="{y + 4:.1f}" text-anchor="end">{number(tick)}</text>',
        ]
    for name, place in (
        ("Counted", f"translate({_LEFT + _SIDE / 2} {bottom + 38})"),
        ("Modelled", f"translate(13 {_TOP + _SIDE / 2}) rotate(-90)"),
    ):
        title = f"{name} ({escape(unit)})"
        marks.append(f'<text transform="{place}" text-anchor="middle">{title}</text>')
    return marks


def _geh_band(top: float, hours: float) -> str:
    """Its edge solves 2 (m - c)² = GEH² hours (m + c) for m, and is mirrored in the diagonal."""
    counted, slack = top * np.linspace(0, 1, 60) ** 2, GOOD_GEH**2 * hours / 4
    most = np.minimum(counted + slack + np.sqrt(slack**2 + 4 * slack * counted), top)
    edge = [(0.0, 0.0), *zip(counted.tolist(), most.tolist(), strict=True)]
    corners = [*edge, *(corner[::-1] for corner in reversed(edge))]
    points = " ".join("{:.2f},{:.2f}".format(*_pixel(x, y, top)) for x, y in corners)
    return f'<polygon points="{points}" fill="#e3e8ec"/>'


def _key(has_band: bool) -> str:
    """In the two corners, where counts are rare."""
    left, right, bottom = _LEFT + 8, _LEFT + _SIDE - 8, _TOP + _SIDE - 10
    band = f'<text x="{right}" y="{bottom + 48}">Shaded: GEH under {GOOD_GEH:g}</text>'
    return (
        f'<g fill="#59626b"><text x="{left}" y="{_TOP + 18}">The model is too high</text>'
        f'<g text-anchor="end">{band * has_band}'
        f'<text x="{right}" y="{bottom}">The model is too low</text></g></g>'
    )


# --- The volumes against traffic counts.

_COLOURS = (LESS, "#8ebfe0", "#6b747d", "#f3b27f", MORE)
_COLUMNS = ("id", "count", "modelled", "geh", "status")
_GROUPS = {
    "by_volume": "Volume",
    "by_type": "Road type",
    "by_kind": "Kind",
    "by_class": "Class",
    "screenlines": "Screenline",
}
_OF_GROUPS = (  # the key in the summary, the heading, the unit and the decimals
    ("counts", "Counts", "", 0),
    ("left_out", "Left out", "", 0),
    ("counted", "Counted", "vehicles", 0),
    ("modelled", "Modelled", "vehicles", 0),
    ("percent_difference", "Difference", "%", 1),
    ("percent_rmse", "%RMSE", "", 1),
    ("percent_geh_under_5", "GEH under 5", "%", 0),
)
_ERRORS = (
    ("percent_difference", "Modelled against counted", "{:+z.1f}%"),
    ("percent_rmse", "%RMSE", "{:.1f}"),
    ("r_squared", "R squared", "{:.3f}"),
    ("percent_geh_under_5", "GEH under 5", "{:.1f}%"),
)


class CountsTopic(Topic):
    def applies(self) -> bool:
        return isinstance(self.run.summary.get("counts"), dict) and bool(self._links)

    @property
    def _fit(self) -> dict[str, Any]:
        return dict(self.run.summary["counts"])

    @property
    def _has_geh(self) -> bool:
        return self._fit.get("percent_geh_under_5") is not None

    @cached_property
    def _table(self) -> ResultTable:
        """The rows that were compared."""
        table = self.data.stored_table("counts", _COLUMNS)
        if table is None:
            return {"id": []}
        rows = np.flatnonzero(np.isfinite(table["modelled"] + table["count"])).tolist()
        return {key: Column(key, values).take(rows).values for key, values in table.items()}

    def _text(self, key: str) -> list[str | None]:
        return list(self._table.get(key) or [None] * len(self._table["id"]))

    @cached_property
    def _links(self) -> list[list[int]]:
        ends = zip(self._table["id"], self._text("to_link"), strict=True)
        ids = [";".join(filter(None, each)).split(";") for each in ends]
        if any(link not in self.data.row_of for own in ids for link in own):
            self.data.leave_out("counts", "It has links that links.csv lacks.")
            return []
        return [[self.data.row_of[link] for link in own] for own in ids]

    def _label(self, row: int) -> str:
        data, links = self.data, self._links[row]
        name, onward, two_way, kind = (
            (own := self._table.get(key)) and own[row]
            for key in ("name", "to_link", "two_way", "class")
        )
        place = name if name != data.text("name")[links[0]] else None
        if not place:
            place = turn_label(data, links[0], links[-1]) if onward else link_label(data, links[0])
        elif onward:
            place += f", turn into {link_label(data, links[-1])}"
        return ", ".join(filter(None, [place, two_way and "both ways", kind]))

    @cached_property
    def _labels(self) -> list[str]:
        return list(map(self._label, range(len(self._links))))

    @cached_property
    def _percent(self) -> Floats:
        count, modelled = self._table["count"], self._table["modelled"]
        with np.errstate(all="ignore"):
            return np.where(modelled == count, 0.0, 100 * (modelled - count) / count)

    @cached_property
    def _shades(self) -> tuple[Ints, list[Key]]:
        """By GEH, unless the volumes are not hourly."""
        size, (near, far), form = np.abs(self._percent), (15, 40), "{} by {}%"
        if self._has_geh:
            size, (near, far), form = self._table["geh"], (5, 10), "{}, GEH {}"
        bands = [f"{near}–{far}", f"over {far}"]
        low, high = (
            [form.format(side, band) for band in bands] for side in ("too low", "too high")
        )
        names = [*low[::-1], f"GEH under {near}" if self._has_geh else f"within {near}%", *high]
        shade = 2 + np.sign(self._percent).astype(int) * np.digitize(size, (near, far))
        return shade, list(zip(_COLOURS, names, strict=True))

    def _errors(self) -> list[Fact]:
        return [
            Fact(label, form.format(value).replace("-", "−"))
            for key, label, form in _ERRORS
            if (value := self._fit.get(key)) is not None
        ]

    def _caveat(self) -> tuple[list[Fact], list[str]]:
        """For a calibrated model, with the figure that can be trusted."""
        if not isinstance(calibration := self.run.summary.get("calibration"), dict):
            return [], []
        if not isinstance(held_out := calibration.get("unseen_error"), int | float):
            return [], ["The model was fitted to these counts, so they flatter it."]
        text = "The other figures flatter the model, as it was fitted to these counts."
        return [Fact(facts.HELD_OUT, f"{held_out:.1f}")], [text]

    def findings(self) -> list[Section]:
        (held_out, texts), title = self._caveat(), facts.counts_at_sites(self._fit)
        texts.append(f"The UK's guideline is {self._guideline()}.")
        return [Section(title, held_out + self._errors(), [], texts, layer="counts")]

    def _guideline(self) -> str:
        verdict = self._fit["guideline"]
        if verdict["not_applied"]:
            return f"not applied, as {verdict['not_applied']}"
        shares = {kind: verdict[f"percent_of_{kind}"] for kind in ("links", "turns")}
        passing = [f"{share:.1f}% of {kind}" for kind, share in shares.items() if share is not None]
        text = f"{'met' if verdict['met'] else 'NOT MET'}: {' and '.join(passing)} pass"
        if verdict["screenlines"]:
            text += f", and {verdict['screenlines_within']} of {verdict['screenlines']} screenlines"
        return text

    def layers(self) -> list[Layer]:
        table, geometry, (shade, keys), spots = self._table, self.data.geometry, self._shades, []
        is_turn, is_two_way = self._text("to_link"), self._text("two_way")
        for row in np.argsort(table["geh"], kind="stable").tolist():
            point, push = geometry.middle(link := self._links[row][0])
            if is_turn[row]:
                point = geometry.points[geometry.head[link]]
            details = [(key.capitalize(), facts.rough(table[key][row])) for key in _COLUMNS[1:3]]
            details += [("GEH", facts.rough(table["geh"][row]))] * self._has_geh
            size, push = table["count"][row], push * (not is_two_way[row])
            spots.append(Spot(point, size, _COLOURS[shade[row]], self._labels[row], details, push))
        circles = Spots("The model at a count", keys, "Area shows the count.", spots)
        return [under_spots(self.data, "counts", "Counts", circles)]

    def chapters(self) -> list[Section]:
        fit, (held_out, texts) = self._fit, self._caveat()
        period = f", taken as {self._hours:g} hour{'s' * (self._hours != 1)}" * self._has_geh
        found = [
            Fact("Compared", facts.counts_at_sites(fit) + period),
            Fact("Rows left out", ", ".join(f"{n:,} {why}" for why, n in fit["left_out"].items())),
            Fact("Repeated counts", f"{fit['repeated'] or ''}"),
            Fact("Contradictions", f"{fit['contradictions'] or ''}"),
            *held_out,
            *self._errors(),
            Fact("UK guideline", self._guideline()),
        ]
        tables = [
            _groups(title, fit[key])
            for key, title in _GROUPS.items()
            if len(fit.get(key, ())) > (key != "screenlines")
        ]
        tables += [self._worst()] if self._links else []
        diagrams = [] if self.data.is_brief else [self._scatter()]
        found = [fact for fact in found if fact.value]
        return [Section("Counts", found, tables, texts, diagrams, "counts")]

    @property
    def _hours(self) -> float:
        return self.run.summary.get("period_hours") or 1.0

    def _scatter(self) -> Diagram:
        colours, first = [_COLOURS[shade] for shade in self._shades[0]], [k[0] for k in self._links]
        points = self._table["count"], self._table["modelled"], self._labels, first, colours
        svg = count_scatter(*points, "vehicles", self._hours if self._has_geh else None)
        caption = "The colours are those of the map. Click a count to see it there."
        return Diagram(svg, "Model against counts", caption)

    def _worst(self) -> Table:
        table = self._table
        columns = [
            Column("Count", self._label, role="place" if self.data.has_names else ""),
            Column("Site", self._text("site")),
            *[Column("Link", table["id"])] * self.data.has_names,
            Column("Counted", table["count"], "vehicles"),
            Column("Modelled", table["modelled"], "vehicles"),
            Column("Difference", self._percent, "%", signed=True),
            *[Column("GEH", table["geh"])] * self._has_geh,
            Column("Remark", [None if each == "used" else each for each in table["status"]]),
        ]
        about = "Counts that the model misses, by GEH"
        return ranked("The worst counts", about, table["geh"], columns, self._links, self.data.rows)


def _groups(title: str, groups: list[dict[str, Any]]) -> Table:
    columns = [Column(title, [each.get("group") or each["screenline"] for each in groups])]
    for key, heading, unit, places in _OF_GROUPS:
        if (values := numbers(groups, key)).any() or key != "left_out":
            is_signed = key == "percent_difference"
            columns.append(Column(heading, values, unit, is_signed, decimals=places))
    return Table(f"By {title.lower()}", columns)
