"""The page in a real browser. Needs Chromium or Chrome on PATH."""

import csv
import io
import math
import shutil
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from matplotlib.image import imread, imsave

import tap
from tap.report.data import MARKS
from tap.report.map_layers import LESS, MORE, SCALE

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_FLAGS = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
_FLAGS += ["--disable-background-networking", "--disable-component-update"]
_PIECES = "Bokeh.documents[0].get_model_by_name('links').data.x0.length"
_MAP = "Bokeh.documents[0].get_model_by_name('map')"
_UNIT = f"({_MAP}.x_range.end - {_MAP}.x_range.start) / byId('map').clientWidth"


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, _NAMES)), None)
    if program is None:
        pytest.skip("put chromium on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=_FLAGS)


@pytest.fixture(scope="module")
def tab(browser):
    return browser.new_page()


@pytest.fixture
def page(tab):
    """All tests share one tab, which then compiles Bokeh's scripts only once."""
    tab.set_viewport_size({"width": 1300, "height": 1100})
    yield tab
    tab.goto("about:blank")
    tab.mouse.up()
    tab.mouse.move(0, 0)


@pytest.fixture
def open_report(page, tmp_path):
    """Opens a report. The test fails if the page logs an error or asks for anything but itself."""
    path = tmp_path / "page.html"
    errors, requests, allowed = [], [], ["data:"]
    listeners = {
        "console": lambda log: log.type in ("error", "warning") and errors.append(log.text),
        "pageerror": lambda error: errors.append(str(error)),
        "request": lambda request: requests.append(request.url),
    }
    for event, listener in listeners.items():
        page.on(event, listener)

    def open_report(folder, base=None, **options):
        tap.write_report(folder, path, base=base, **options)
        if "background" in options:
            allowed.append(options["background"].partition("{")[0])
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-ready]")
        return page

    yield open_report
    page.goto("about:blank")
    for event, listener in listeners.items():
        page.remove_listener(event, listener)
    assert errors == []
    assert [url for url in requests if not url.startswith(tuple(allowed))] == [path.as_uri()]


def painted(page, colour):
    """The screen's pixels (x, y) at which the map has this colour, once it has been painted."""
    page.evaluate(
        "async () => { for (const _ of 'four') await new Promise(requestAnimationFrame) }"
    )
    box = page.locator("#map").bounding_box()
    pixels = (imread(io.BytesIO(page.screenshot(clip=box)))[..., :3] * 255).round()
    found = np.argwhere((pixels == list(bytes.fromhex(colour[1:]))).all(axis=2))
    return found[:, ::-1] + [box["x"], box["y"]]


def drawn(page, source, column="text"):
    """What the map holds of one kind, once it is at rest."""
    page.wait_for_selector("#frame[data-moving=false]")
    return page.evaluate(f"[...Bokeh.documents[0].get_model_by_name('{source}').data.{column}]")


def test_the_map_draws_and_answers_the_pointer(open_report, solved, town):
    page = open_report(solved(town))
    bridge = painted(page, SCALE[3])  # the only link that is 50 to 100% slower
    assert len(bridge) > 1000
    x, y = bridge.mean(axis=0)
    page.mouse.move(x, y)
    tip = page.locator("#tip")
    for text in ("old-bridge-east", "market → castle", "1,450 vehicles", "2.836 min"):
        expect(tip).to_contain_text(text)
    page.mouse.move(x, y - 15)
    expect(tip).to_contain_text("old-bridge-west")

    page.mouse.down()
    page.mouse.move(x + 60, y + 25, steps=4)
    page.mouse.up()
    page.mouse.move(0, 0)
    expect(tip).to_be_hidden()
    assert painted(page, SCALE[3]).mean(axis=0) == pytest.approx([x + 60, y + 40], abs=2)

    page.mouse.move(x + 60, y - 100)
    page.mouse.wheel(0, -400)
    page.wait_for_function(f"() => {_PIECES} < 46")
    assert len(painted(page, SCALE[3])) > 1.3 * len(bridge)
    page.click("#zoom-fit")
    assert painted(page, SCALE[3]).mean(axis=0) == pytest.approx([x, y], abs=1)
    assert page.locator("#convergence canvas").first.bounding_box()["width"] > 500


def test_a_comparison_has_layers_and_sortable_tables(open_report, solved, town):
    base = solved(town, "base")
    town["links"][0]["closed"] = True
    page = open_report(solved(town), base)
    assert len(painted(page, MORE)) > 1000 and len(painted(page, LESS)) > 1000
    page.get_by_label("Flow and congestion").check()
    assert len(painted(page, MORE)) == 0 and len(painted(page, SCALE[4])) > 1000

    table = page.get_by_role("table", name="More traffic")
    for falling in (True, False):
        table.get_by_role("button", name="Change").click()
        cells = table.locator("td:nth-child(5)").all_inner_texts()
        changes = [float(cell.replace(",", "").replace("−", "-")) for cell in cells]
        assert changes == sorted(changes, reverse=falling) and max(changes) == 1450
    page.locator("#findings").get_by_role("button", name="old-bridge-east").click()
    expect(page.locator("#tip")).to_contain_text("closed")


def test_the_first_screen_tells_the_closure_the_detour_and_the_cost(open_report, closure):
    page = open_report(*closure)
    page.set_viewport_size({"width": 1280, "height": 720})
    for text in ("Closed: Hauptstraße", "+160", "+180", "Mühlweg eastbound", "600 trips lose"):
        expect(page.locator("#findings").get_by_text(text)).to_be_in_viewport(ratio=1)
    for place, text in ("#verdict", "Equilibrium found"), ("#credit", "The grid's surveyors"):
        expect(page.locator(place).filter(has_text=text)).to_be_in_viewport()
    assert page.locator("#verdict").bounding_box()["height"] < 30
    assert drawn(page, "callouts") == ["Closed: Hauptstraße"]
    assert drawn(page, "dormant", "x0") == []
    band = painted(page, MARKS["closed"][0])
    assert len(band) > 500 and len(painted(page, MORE)) > 1500

    scale = page.locator("#scale")
    expect(scale).to_have_text("200 m")
    block = np.ptp(drawn(page, "closed", "x0")) / page.evaluate(_UNIT)
    metres = 0.002 * 111_320 * math.cos(math.radians(48))
    assert 200 * block / scale.bounding_box()["width"] == pytest.approx(metres, rel=0.02)

    page.click("#zoom-fit")
    expect(scale).not_to_have_text("200 m")
    assert np.ptp(painted(page, MARKS["closed"][0])[:, 0]) < 0.7 * np.ptp(band[:, 0])
    page.click("#zoom-home")
    expect(scale).to_have_text("200 m")

    span = f"{_MAP}.x_range.end - {_MAP}.x_range.start"
    before = page.evaluate(span)
    page.set_viewport_size({"width": 400, "height": 720})
    page.wait_for_function(f"() => {span} !== {before}")
    assert page.evaluate(span) > 0.95 * before


def test_the_switches_and_the_views(open_report, closure):
    page = open_report(*closure)
    assert "Mühlweg" in drawn(page, "names") and "+600" in drawn(page, "flows")
    for label, source in (
        ("Street names", "names"),
        ("Flow labels", "flows"),
    ):
        page.get_by_label(label, exact=True).uncheck()
        assert drawn(page, source) == []
    page.click("#zoom-fit")
    assert len(drawn(page, "nodes", "x")) == 2
    page.get_by_label("Zones", exact=True).uncheck()
    assert drawn(page, "nodes", "x") == []
    page.get_by_label("Closed in both").check()
    assert drawn(page, "dormant", "x0")

    page.get_by_label("Gains and losses by zone").check()
    assert drawn(page, "spots", "colour") == [MORE]
    expect(page.locator(".legend:visible")).to_contain_text("The trips from a zone")
    assert drawn(page, "callouts") == ["Closed: Hauptstraße"]


def test_search_finds_a_street_as_it_is_typed(open_report, solved, grid):
    page = open_report(solved(grid))
    box, found = page.get_by_role("searchbox"), page.locator("#find li")
    for typed, name in (
        ("MUHL", "Mühlweg"),
        ("hauptstrasse", "Hauptstraße"),
        ("b7-c7", "Link b7-c7"),
    ):
        box.fill(typed)
        expect(found).to_contain_text([name])
    box.fill("nowhere")
    expect(found).to_contain_text(["No street"])
    box.fill("gasse")
    expect(found.last).to_have_text("And 22 more.")
    assert "Gasse 27" not in drawn(page, "names")

    box.fill("gasse 27")
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    expect(page.locator("#tip strong")).to_have_text("Gasse 27")
    assert len(drawn(page, "marked", "x0")) == 4
    assert "Gasse 27" in drawn(page, "names") and "600" in drawn(page, "flows")


@pytest.fixture
def tile_server():
    """Its address, and the z, x and y that it was asked for. Every tile is black."""
    tile, asked = io.BytesIO(), []
    imsave(tile, np.zeros((8, 8, 3)), format="png")

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            if self.path.endswith("missing"):
                return self.send_error(404)
            asked.append([int(part) for part in self.path.strip("/").split("/")])
            self.send_response(200)
            self.send_header("Content-Type", "image/png")
            self.send_header("Content-Length", str(tile.tell()))
            self.end_headers()
            self.wfile.write(tile.getvalue())

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/{{z}}/{{x}}/{{y}}", asked
        server.shutdown()


def test_a_background_lies_under_its_streets(tile_server, open_report, closure):
    address, asked = tile_server
    page = open_report(*closure, background=address, background_credit="<b id=x>Tiles")
    (sign,) = zip(drawn(page, "signs", "x"), drawn(page, "signs", "y"), strict=True)
    page.wait_for_function("() => [...document.images].every((image) => image.naturalWidth)")
    expect(page.locator("#credit")).to_contain_text("Background: <b id=x>Tiles")
    assert 1 < len(asked) < 50 and len(painted(page, "#ffffff")) < 50_000

    # The closed block's middle, by the tiles' own formula and by the map.
    z, north = asked[0][0], math.asinh(math.tan(math.radians(48)))
    x, y = 2**z * (15.009 + 180) / 360, 2**z * (1 - north / math.pi) / 2
    tile = page.locator(f"img[src$='/{z}/{int(x)}/{int(y)}']").bounding_box()
    by_tile = [tile["x"] + x % 1 * tile["width"], tile["y"] + y % 1 * tile["height"]]
    frame, unit = page.locator("#map").bounding_box(), page.evaluate(_UNIT)
    left, top = page.evaluate(f"[{_MAP}.x_range.start, {_MAP}.y_range.end]")
    by_map = [frame["x"] + (sign[0] - left) / unit, frame["y"] + (top - sign[1]) / unit]
    assert by_tile == pytest.approx(by_map, abs=1.5)

    page.get_by_label("Background map").uncheck()
    expect(page.locator("#tiles")).to_be_hidden()


def test_a_page_works_without_its_tiles(page, tile_server, closure, tmp_path):
    path = tmp_path / "page.html"
    tap.write_report(closure[0], path, base=closure[1], background=f"{tile_server[0]}/missing")
    page.goto(path.as_uri())
    page.get_by_text("The background map could not be loaded").wait_for()
    assert drawn(page, "callouts") == ["Closed: Hauptstraße"]


def test_names_stay_text(open_report, solved, two_roads):
    name = "</script><b id=x>$$y$$ {{ 7 * 7 }}<!--"
    two_roads |= {"name": name, "units": {"time": name}}
    two_roads["links"] = [link | {"to": name, "name": name} for link in two_roads["links"]]
    two_roads["links"][0]["id"] = two_roads["demand"][0]["to"] = name
    page = open_report(solved(two_roads))
    page.get_by_role("searchbox").fill(name)
    page.keyboard.press("Enter")
    for place in ("h1", "#tip strong", "#tip p", "#tip dl", "td button", "#findings"):
        expect(page.locator(place).first).to_contain_text(name)
    assert page.locator("#x").count() == 0


def test_names_stay_text_in_every_view(open_report, solved, grid, tmp_path):
    """As a street, a link, a zone, a class, a count's site, a unit and a credit."""
    name = "\"'></svg></script><img class=x src=y>$$y^$$ {{ 7 * 7 }} &lt <!--"
    for row in (*grid["links"], *grid["nodes"], *grid["demand"]):
        for key in ("id", "from", "to", "name"):
            if row.get(key) in ("a0", "a2-a3", "Hauptstraße"):
                row[key] = f"{name}{row[key]}"
    grid |= {"credit": name, "classes": {name: {}}, "units": {"time": "min", "length": name}}
    grid["demand"][0]["class"] = name
    grid["turns"] = [{"from": "a6-a7", "to": "a7-a8", "delay": 1}]
    base, counts = solved(grid, "base"), tmp_path / "counts.csv"
    with counts.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(
            [("id", "count", "site", "screenline"), ("a9-a10", 9, name, name)]
        )
    grid["links"][8]["closed"] = True
    (tmp_path / "net.yaml").write_text(yaml.safe_dump(grid))
    result = tap.solve(tap.load(tmp_path / "net.yaml"), counts=counts, sensitivity=True)
    result.write(folder := tmp_path / "result", select_links=f"{name}a2-a3")

    page = open_report(folder, base)
    views = [radio.get_attribute("value") for radio in page.get_by_role("radio").all()]
    assert len(views) == 7 and views[-1] == f"select-link:{name}a2-a3"
    for place in ("#findings", "#credit", "aside", "nav", "figcaption", "figure svg"):
        expect(page.locator(place).first).to_contain_text(name)
    page.locator("circle[data-link]").click()
    expect(page.get_by_label("Counts", exact=True).first).to_be_checked()
    expect(page.locator("#tip")).to_contain_text(name)
    page.get_by_role("searchbox").fill("haupt")
    expect(page.locator("#find li").first).to_contain_text(name)
    for radio, view in zip(page.get_by_role("radio").all(), views, strict=True):
        radio.check()
        tap.write_report(folder, tmp_path / "map.svg", base=base, show=view)
        assert name in ElementTree.parse(tmp_path / "map.svg").getroot().itertext()
    assert page.locator(".x").count() == 0


def test_a_city_is_thinned_while_it_moves_and_whole_at_rest(open_report, data):
    network = tap.load(data / "tntp/Berlin-Center/berlin-center_net.tntp")
    page = open_report(tap.solve(network, max_iterations=1))
    page.click("#zoom-fit")
    page.wait_for_function(f"() => {_PIECES} === 28376")
    page.mouse.move(600, 600)
    page.mouse.down()
    page.mouse.move(610, 605, steps=3)
    page.wait_for_function(f"() => {_PIECES} === 1500")
    page.mouse.up()
    page.wait_for_function(f"() => {_PIECES} === 28376")
