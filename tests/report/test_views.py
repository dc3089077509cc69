"""The area and the view that a map opens with, and what a picture says."""

from xml.etree import ElementTree

import pytest
from report.inside import contents

import tap


def nodes_in_view(run, base=None, **options):
    report = contents(run, base, **options)
    geometry, window = report.data.geometry, report.window
    is_in = ((geometry.points + 1 >= window[:2]) & (geometry.points - 1 <= window[2:])).all(axis=1)
    return {node for node, own in zip(geometry.node_ids, is_in, strict=True) if own}


def texts(path):
    return [text.strip() for text in ElementTree.parse(path).getroot().itertext()]


def test_a_comparison_opens_on_the_detour(closure):
    found = nodes_in_view(*closure)
    assert {"a4", "a5", "b4", "b5"} <= found and "a12" not in found
    assert {"a0", "a29"} <= nodes_in_view(*closure, crop="all")
    assert {"a0", "a29"} <= nodes_in_view(closure[1])


@pytest.mark.parametrize(
    "crop", ["gasse 20", "a20-b20", "15.035,47.999,15.045,48.002", (15.035, 47.999, 15.045, 48.002)]
)
def test_a_crop_is_a_street_a_link_or_four_numbers(closure, crop):
    found = nodes_in_view(*closure, crop=crop)
    assert {"a20", "b20"} <= found and not {"a5", "a29"} & found


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"crop": "Mühlwek"}, "Mühlweg"),
        ({"crop": "1,2,3"}, "not four numbers"),
        ({"crop": "1,2,3,4"}, "span 15,48,15.058,48.0027"),
        ({"crop": "15,48,nan,49"}, "no link lies within"),
        ({"crop": ""}, "--crop"),
        ({"show": "counts"}, "Use one of: congestion"),
        ({"value_of_time": 10}, "Add --base"),
        ({"background": "https://tiles.invalid/map.png"}, "no address of map tiles"),
        ({"background": "https://tiles.invalid; img-src */{z}/{x}/{y}"}, "no address of map tiles"),
        ({"background_credit": "A map"}, "there is no background"),
    ],
)
def test_a_bad_option_is_explained(solved, grid, tmp_path, options, message):
    with pytest.raises(tap.InputError, match=message):
        tap.write_report(solved(grid), tmp_path / "page.html", **options)
    assert not (tmp_path / "page.html").exists()


def test_a_background_needs_a_page_and_a_place_on_the_earth(solved, town, tmp_path):
    folder, tiles = solved(town), "https://tiles.invalid/{z}/{x}/{y}.png"
    for name, message in ("map.png", "only the page"), ("page.html", "where on the earth"):
        with pytest.raises(tap.InputError, match=message):
            tap.write_report(folder, tmp_path / name, background=tiles)


def test_a_picture_tells_the_finding_alone(closure, tmp_path):
    tap.write_report(closure[0], tmp_path / "map.svg", base=closure[1])
    found = texts(tmp_path / "map.svg")
    assert found.count("Closed: Hauptstraße") == 2  # above the map, and on it
    assert {"+160", "Mühlweg eastbound", "Mühlweg", "+600", "100 m"} <= set(found)
    assert "© The grid's surveyors" in found
    assert any(text.startswith("Equilibrium found") for text in found)
