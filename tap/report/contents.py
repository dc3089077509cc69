"""Which topics a report has, and in what order."""

import re
from functools import cached_property
from typing import NamedTuple

from tap.errors import InputError, shown
from tap.report.data import Mark, ReportData, scenario_marks
from tap.report.map_layers import Crop, Layer, opening
from tap.report.sections import Section
from tap.report.topics import Topic
from tap.report.topics.analyses import SelectLinkTopic, SensitivityTopic
from tap.report.topics.counts import CountsTopic
from tap.report.topics.network import CongestionTopic, JunctionTopic, TotalsTopic
from tap.report.topics.scenario import ReroutingTopic, SchemeTopic, benefit_topic

# --- A background map from a tile server of the user's choice.

# The origin goes into the page's security policy, so it may hold nothing else.
_ADDRESS = re.compile(r"(?P<origin>https?://(?P<host>[a-z0-9.-]+)(:\d+)?)/\S*", re.IGNORECASE)
_PLACES = {"{z}", "{x}", "{y}"}


class Background(NamedTuple):
    url: str
    origin: str
    credit: str


def tile_server(url: str | None, credit: str | None) -> Background | None:
    if url is None:
        if credit is not None:
            raise InputError("--background-credit: there is no background. Add --background URL.")
        return None
    address = _ADDRESS.fullmatch(url)
    if not address or set(re.findall(r"\{\w*\}", url)) != _PLACES:
        raise InputError(
            f"--background: {shown(url)} is no address of map tiles. Give one with {{z}}, {{x}} "
            "and {y} and no other braces, as in https://tiles.example.org/{z}/{x}/{y}.png."
        )
    host = address["host"].lower()
    usual = "© OpenStreetMap contributors" if "openstreetmap" in host else host
    return Background(url, address["origin"], f"Background: {credit or usual}")


# --- Which topics a report has, and in what order.

_OF_ONE_RUN = (CongestionTopic, JunctionTopic, CountsTopic, SensitivityTopic, SelectLinkTopic)
OF_A_COMPARISON = ("change", "benefit")  # views of the map
_LEADING = 4  # findings on a first screen


class Contents:
    """`show` and `crop` choose the view and the area that the map opens with."""

    def __init__(self, data: ReportData, show: str | None = None, crop: Crop | None = None) -> None:
        self.data, change = data, data.change
        topics: list[Topic] = [TotalsTopic(data)]
        if change:
            topics = [SchemeTopic(data, change), *topics, ReroutingTopic(data, change)]
            topics.append(benefit_topic(data, change))
        topics += [kind(data) for kind in _OF_ONE_RUN]
        self.topics = [topic for topic in topics if topic.applies()]
        self.layers = [layer for topic in self.topics for layer in topic.layers()]
        self.layer = self.layers[0] if show is None else self._layer(show)
        self.marks: list[Mark] = scenario_marks(data)
        self.window = opening(self.layer, crop)

    def _layer(self, show: str) -> Layer:
        for layer in self.layers:
            if show in (layer.key, layer.key.partition(":")[0]):
                return layer
        raise InputError(
            f"--show: this report has no view {shown(show)}. Use one of: "
            f"{', '.join(layer.key for layer in self.layers)}. The others need --base, or a "
            "solve with --junctions, --counts, --sensitivity or --select-link."
        )

    @cached_property
    def findings(self) -> list[Section]:
        return [finding for topic in self.topics for finding in topic.findings()]

    def leading_findings(self) -> list[Section]:
        """Those of the first screen, where that of the opening view must be."""
        own = [each for each in self.findings[_LEADING:] if each.layer == self.layer.key]
        return self.findings[:_LEADING] + own

    def chapters(self) -> list[Section]:
        return [chapter for topic in self.topics for chapter in topic.chapters()]
