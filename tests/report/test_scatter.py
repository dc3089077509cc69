from xml.etree.ElementTree import fromstring

import numpy as np
import pytest
from pytest import approx

from tap.analysis.counts.fit import geh
from tap.report.topics.counts import count_scatter

ODD = '<script>"Mill" & Lane</script>'


def plot(counts, modelled, hours=1.0):
    size, points = len(counts), (np.array(counts, float), np.array(modelled, float))
    return fromstring(
        count_scatter(*points, [ODD] * size, range(7, 7 + size), ["red"] * size, ODD, hours)
    )


def reader(svg):
    """Turns pixels into volumes by the labels of the axes, as a reader would."""
    ticks = [t for t in svg.findall("text") if t.get("x") and t.text[0].isdigit()]
    across, up = ticks[::2], ticks[1::2]
    values = [float(tick.text.replace(",", "")) for tick in across]
    xs, ys = [float(t.get("x")) for t in across], [float(t.get("y")) - 4 for t in up]
    return lambda x, y: (
        np.interp(float(x), xs, values),
        np.interp(float(y), ys[::-1], values[::-1]),
    )


@pytest.mark.parametrize(
    ("counts", "modelled"),
    [([100, 900], [400, 1000]), ([52_000], [3]), ([0, 0], [0, 0]), ([0.3], [0.02])],
)
def test_a_point_lies_at_its_count_and_its_volume(counts, modelled):
    svg = plot(counts, modelled)
    read = reader(svg)
    found = {int(c.get("data-link")): read(c.get("cx"), c.get("cy")) for c in svg.iter("circle")}
    near = max(*counts, *modelled) / 1000
    pairs = enumerate(zip(counts, modelled, strict=True), 7)
    assert found == {link: approx(pair, abs=near) for link, pair in pairs}


@pytest.mark.parametrize("hours", [1, 3])
def test_the_band_ends_where_geh_is_5(hours):
    svg = plot([2000], [2000], hours)
    corners = [reader(svg)(*xy.split(",")) for xy in svg.find("polygon").get("points").split()]
    counted, modelled = np.array([c for c in corners if 0 < max(c) < 1999]).T
    assert geh(modelled, counted, hours) == approx(5, abs=0.05)
    assert {*np.sign(modelled - counted)} == {-1, 1}


def test_volumes_that_are_not_hourly_get_no_band():
    assert "GEH" not in "".join(plot([5], [6], None).itertext())
    assert plot([5], [6], None).find("polygon") is None


def test_a_users_text_stays_text():
    svg = plot([1200], [950])
    assert svg.find("circle/title").text == f"{ODD}: counted 1,200, modelled 950"
    assert not list(svg.iter("script"))
