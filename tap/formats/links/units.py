"""Settles the units of the links' lengths, speeds and times."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from tap.arrays import Floats
from tap.errors import InputError, shown
from tap.formats.links.profiles import LinkSource
from tap.model.units import METRES, METRES_PER_HOUR, MINUTES, symbol

SIZES = {"length": METRES, "speed": METRES_PER_HOUR, "time": MINUTES}
METRIC = frozenset({"m", "km", "km/h", "m/s"})
_SAME_LENGTH = 0.05  # how far the median link may be from its shape, for that to show the unit
_PLAUSIBLE_LENGTH = (0.7, 1.6)  # a straight line may stand for a winding road


class Quantity:
    """The `values` of one key by link, in a `unit` that is None until something settles it."""

    def __init__(self, source: LinkSource, name: str, values: Floats, unit: str | None) -> None:
        self.source, self.name, self.values, self.unit = source, name, values, unit
        self.sizes = SIZES[name]

    @classmethod
    def as_stated(
        cls, source: LinkSource, name: str, values: Floats, column: str = ""
    ) -> "Quantity":
        """In the unit of the option, or else of `units`, or else of a column such as length_km."""
        option = None if name == "time" else source.context.use(f"{name}_unit")
        of_name = next((u for u in map(symbol, column.split("_")[1:]) if u in SIZES[name]), None)
        found = cls(source, name, values, option or symbol(source.setup.units.get(name)) or of_name)
        if of_name and of_name != found.unit:
            source.warn(
                f"the column {shown(column)} was read in {found.unit}, though its name says "
                f"{of_name}. If the name is right, give {found._how_to_state(of_name)}."
            )
        return found

    @property
    def size(self) -> float:
        """Of the unit: in metres, metres an hour or minutes."""
        if self.unit not in self.sizes:
            problem = "is not stated" if self.unit is None else f"{shown(self.unit)} is unknown"
            raise InputError(
                f"{self.source.name}: the unit of {self.name} is needed, but "
                f"{'it ' * (self.unit is None)}{problem}. Give {self._how_to_state()}, with one "
                f"of {', '.join(self.sizes)}."
            )
        return self.sizes[self.unit]

    def guess(self, unit: str, why: str, *, is_sure: bool = False) -> None:
        if self.unit is None:
            self.unit = unit
            (self.source.assume if is_sure else self.source.warn)(
                f"the {self.name}s were taken to be in {unit}, {why}. Confirm or correct it with "
                f"{self._how_to_state(unit)}."
            )

    def compare_with_shapes(self, metres: Floats) -> None:
        """The links' shapes may show the unit of their lengths, or show it to be wrong."""
        both = (self.values > 0) & (metres > 0)
        if not both.any():
            return
        size = float(np.median(metres[both] / self.values[both]))
        fitting = [u for u in ("m", "km", "ft", "mi") if abs(METRES[u] / size - 1) < _SAME_LENGTH]
        if self.unit is None and fitting:
            self.unit = fitting[0]
            self.source.assume(f"the lengths are in {self.unit}, as the shapes show.")
        elif self.unit in METRES:
            times = METRES[self.unit] / size
            if not _PLAUSIBLE_LENGTH[0] < times < _PLAUSIBLE_LENGTH[1] or (
                fitting and self.unit not in (*fitting, "yd")
            ):
                remedy = self._how_to_state(*fitting)
                self.source.warn(
                    f"in {self.unit}, the median link is {times:,.4g} times as long as its shape. "
                    f"Check the lengths, and give their true unit with {remedy}."
                )

    def convert(self, sizes: Floats, place: Callable[[int], str]) -> None:
        """Bring the cells that name their unit to that of the column. All is by link."""
        has_unit = ~np.isnan(sizes)
        if not has_unit.any():
            return
        is_bare = ~has_unit & (self.values > 0)
        if self.unit is None and is_bare.any():
            raise InputError(
                f"{place(int(is_bare.argmax()))}: this {self.name} has no "
                f"unit, while others do. Give that of such cells with {self._how_to_state()}."
            )
        if self.unit is None:
            commonest = Counter(sizes[has_unit].tolist()).most_common(1)[0][0]
            by_size = {size: unit for unit, size in self.sizes.items()}
            self.unit = "min" if self.name == "time" else by_size[commonest]
        self.values[has_unit] *= sizes[has_unit] / self.size

    def _how_to_state(self, unit: str = "UNIT") -> str:
        if self.name == "time":
            return f"units: {{time: {unit}}} in YAML"
        return self.source.profile.remedies["unit"].format(quantity=self.name, unit=unit)


def guess_units(length: Quantity, speed: Quantity | None, *, is_needed: bool = True) -> None:
    """Those that nothing states. It warns unless a tool is known to have them, or no time does."""
    profile = length.source.profile
    usual, tool = profile.usual_length, profile.usual_in

    def guess(quantity: Quantity, unit: str, why: str) -> None:
        is_usual = tool is not None and (unit in METRIC) == (usual in METRIC)
        why = f"as {tool} has them" if is_usual else why
        quantity.guess(unit, why, is_sure=is_usual or not is_needed)

    if usual == "mi" and speed and speed.unit in METRIC:
        guess(length, "km", f"as the speeds are in {speed.unit}")
    elif usual:
        guess(length, usual, "as is usual in such files")
    if speed and length.unit:
        unit = "km/h" if length.unit in profile.kmh_beside else "mph"
        guess(speed, unit, f"as the lengths are in {length.unit}")
