"""What a report may say. Each topic builds its sections once, for every way of showing them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tap.report.sections import Section

if TYPE_CHECKING:
    from tap.report.data import ReportData
    from tap.report.map_layers import Layer


class Topic:
    def __init__(self, data: ReportData) -> None:
        self.data, self.run, self.units = data, data.run, data.units

    def applies(self) -> bool:
        return True

    def findings(self) -> list[Section]:
        """A few facts for a page's first screen, and for the head of a picture."""
        return []

    def layers(self) -> list[Layer]:
        return []

    def chapters(self) -> list[Section]:
        return []
