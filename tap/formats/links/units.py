"""Reads the lengths, speeds and times of links, and settles their units."""

from collections import Counter

import numpy as np

from tap.arrays import Floats
from tap.errors import InputError, shown
from tap.formats.links.direction import RowDirections
from tap.formats.table.columns import ColumnPair, Fields
from tap.model.units import METRES, METRES_PER_HOUR, MINUTES, symbol

SIZES = {"length": METRES, "speed": METRES_PER_HOUR, "time": MINUTES}
_SAME_LENGTH = 0.05  # how far the median link may be from its shape, for that to show the unit
_PLAUSIBLE_LENGTH = (0.7, 1.6)  # a straight line may stand for a winding road


def how_to_state(quantity: str, unit: str = "UNIT") -> str:
    if quantity == "time":
        return f"units: {{time: {unit}}} in YAML"
    return f"--{quantity}-unit {unit}, or `{quantity}_unit: {unit}` in YAML"


class Quantity:
    """The values of one key by link, in a `unit` that is None until something settles it."""

    def __init__(
        self, name: str, fields: Fields, pair: ColumnPair | None, ways: RowDirections
    ) -> None:
        self.name, self.fields, self.sizes = name, fields, SIZES[name]
        self.column = pair.ab if pair else None
        self.unit = self._stated()
        self.values = np.full(len(ways.rows), np.nan)
        if pair:
            ab = fields.table.quantities(pair.ab, self.sizes)
            ba = ab if pair.ab == pair.ba else fields.table.quantities(pair.ba, self.sizes)
            self.values = ways.pick(ab[0], ba[0])
            self._convert(ways.pick(ab[1], ba[1]), ways)

    @property
    def size(self) -> float:
        """Of the unit: in metres, metres an hour or minutes."""
        if self.unit not in self.sizes:
            problem = "is not stated" if self.unit is None else f"{shown(self.unit)} is unknown"
            raise InputError(
                f"{self.fields.table.source}: the unit of {self.name} is needed, but "
                f"{'it ' * (self.unit is None)}{problem}. Give {how_to_state(self.name)}, with one "
                f"of {', '.join(self.sizes)}."
            )
        return self.sizes[self.unit]

    def guess(self, unit: str, why: str) -> None:
        if self.unit is None:
            self.unit = unit
            self.fields.context.warn(
                self.fields.table.source,
                f"the {self.name}s were taken to be in {unit}, {why}. Confirm or correct it with "
                f"{how_to_state(self.name, unit)}.",
            )

    def compare_with_shapes(self, metres: Floats) -> None:
        """The links' shapes may show the unit of their lengths, or show it to be wrong."""
        both = (self.values > 0) & (metres > 0)
        if not both.any():
            return
        size = float(np.median(metres[both] / self.values[both]))
        fitting = [u for u in ("m", "km", "ft", "mi") if abs(METRES[u] / size - 1) < _SAME_LENGTH]
        source, context = self.fields.table.source, self.fields.context
        if self.unit is None and fitting:
            self.unit = fitting[0]
            context.assume(source, f"the lengths are in {self.unit}, as the shapes show.")
        elif self.unit in METRES:
            times = METRES[self.unit] / size
            if not _PLAUSIBLE_LENGTH[0] < times < _PLAUSIBLE_LENGTH[1] or (
                fitting and self.unit not in (*fitting, "yd")
            ):
                remedy = how_to_state("length", *fitting)
                context.warn(
                    source,
                    f"in {self.unit}, the median link is {times:,.4g} times as long as its shape. "
                    f"Check the lengths, and give their true unit with {remedy}.",
                )

    def _stated(self) -> str | None:
        fields, label = self.fields, symbol(self.fields.setup.units.get(self.name))
        option = None if self.name == "time" else fields.context.use(f"{self.name}_unit")
        name = "" if self.column is None else fields.table.keys[self.column]
        of_name = next((u for u in map(symbol, name.split("_")[1:]) if u in self.sizes), None)
        unit: str | None = option or label or of_name
        if of_name and of_name != unit:
            fields.context.warn(
                fields.table.source,
                f"the column {shown(name)} was read in {unit}, though its name says {of_name}. "
                f"If the name is right, give {how_to_state(self.name, of_name)}.",
            )
        return unit

    def _convert(self, sizes: Floats, ways: RowDirections) -> None:
        """Bring the cells that name their unit to that of the column."""
        has_unit = ~np.isnan(sizes)
        if not has_unit.any():
            return
        is_bare = ~has_unit & (self.values > 0)
        if self.unit is None and is_bare.any():
            raise InputError(
                f"{self.fields.table.place(ways.rows[is_bare.argmax()])}: this {self.name} has no "
                f"unit, while others do. Give that of such cells with {how_to_state(self.name)}."
            )
        if self.unit is None:
            commonest = Counter(sizes[has_unit].tolist()).most_common(1)[0][0]
            by_size = {size: unit for unit, size in self.sizes.items()}
            self.unit = "min" if self.name == "time" else by_size[commonest]
        self.values[has_unit] *= sizes[has_unit] / self.size
