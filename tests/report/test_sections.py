"""The terminal, the page, the picture and the notebook give one figure, unit and name."""

import re
import subprocess
import sys
from html import unescape
from xml.etree import ElementTree

import pytest
import yaml

import tap

MINUTES = {"s": 1 / 60, "min": 1, "h": 60}


def words(markup):
    return " ".join(unescape(re.sub(r"(?s)<(script|style).*?</\1>|<[^>]+>", " ", markup)).split())


def row(text, title):
    """The first of a table in the terminal, with its units."""
    lines = next(part for part in text.split("\n\n") if part.startswith(title)).splitlines()
    return lines[2].split(), lines[3].split()


def two_links(unit):
    """600 trips take 3 minutes on each link, of which 1 is lost, and 30 s at the turn."""
    minute = 1 / MINUTES.get(unit, 1)
    delay = f"{minute} * (2 + flow / 600)"
    return {
        "units": {"time": unit} if unit else {},
        "links": [
            {"id": ends, "from": ends[0], "to": ends[1], "delay": delay} for ends in ("AB", "BC")
        ],
        "turns": [{"from": "AB", "to": "BC", "delay": minute / 2}],
        "demand": [{"from": "A", "to": "C", "trips": 600}],
    }


@pytest.fixture
def shown(command, tmp_path, monkeypatch):
    """Solves a network, and returns what each medium says of it."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("COLUMNS", raising=False)

    def show(network, *options):
        (tmp_path / "net.yaml").write_text(yaml.safe_dump(network))
        terminal = command("solve", "net.yaml", "--out", "out", *options).out
        tap.write_report("out", "page.html")
        tap.write_report("out", "map.svg")
        return {
            "terminal": terminal,
            "page": words((tmp_path / "page.html").read_text(encoding="utf-8")),
            "picture": " ".join(
                " ".join(ElementTree.parse("map.svg").getroot().itertext()).split()
            ),
            "notebook": words(tap.solve(tap.load("net.yaml"))._repr_html_()),
        }

    return show


@pytest.mark.parametrize(
    ("unit", "cost"),
    [("s", "234,000 vehicle-s"), ("min", "3,900 vehicle-min"), ("h", "65 vehicle-hours")],
)
def test_each_quantity_has_one_unit(shown, unit, cost):
    said = shown(two_links(unit))
    units, turn = row(said["terminal"], "Most delayed turns")
    assert (units, turn[:4]) == (["vehicles", "s", "vehicle-hours"], ["B", "600", "30", "5"])
    assert "Delay s Time spent vehicle-hours link AB into link BC B 600 30 5" in said["page"]
    units, link = row(said["terminal"], "Links")
    assert (units[1], float(link[4])) == (unit, pytest.approx(3 / MINUTES[unit]))
    for medium, text in said.items():
        assert "ime on the road 65 vehicle-hours" in " ".join(text.split()), medium
    assert cost in said["terminal"] and cost in said["notebook"]
    assert " ".join(cost.split()[::-1]) in said["page"]
    assert f"Extra delay {unit} Time lost vehicle-hours" in said["page"]
    assert f"Extra delay {unit} Time lost vehicle-hours" in said["notebook"]


def test_a_network_without_a_unit_of_time_is_given_none(shown):
    said = shown(two_links(None), "--sensitivity")
    for medium, text in said.items():
        assert "ime on the road 3,900" in " ".join(text.split()), medium
        timeless = re.sub(r"iterations?, \S+ s", "", text)
        assert not re.search(r"\b(min|hours|(?<!')s)\b|×", timeless), medium


@pytest.mark.usefixtures("in_process")
def test_a_batch_and_its_report_give_one_benefit(command, tmp_path, monkeypatch):
    """The link takes 6 minutes longer for 600 trips."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "net.yaml").write_text(yaml.safe_dump(two_links("min")))
    plan = "{base: net.yaml, scenarios: [{name: slow, links: {AB: {delay: 9}}}]}"
    (tmp_path / "plan.yaml").write_text(plan)
    out = command("batch", "plan.yaml", "--out", "out", "--workers", "1").out
    units, benefit = row(out, "Users' benefit")
    assert (units, benefit[0], float(benefit[1])) == (["vehicle-hours"], "slow", -60)
    tap.write_report("out/slow", "page.html", base="out/base")
    page = words((tmp_path / "page.html").read_text(encoding="utf-8"))
    assert "benefit −60 vehicle-hours" in page and "600 trips lose 6 min" in page


def test_a_link_of_a_bending_street_has_one_direction(shown, command, tmp_path):
    """Mill Lane runs a little east, and then far south."""
    points = {"A": (0, 900), "B": (200, 900), "C": (250, 0)}
    network = two_links("min") | {"crs": "EPSG:32633"}
    network["nodes"] = [{"id": node, "x": x, "y": y} for node, (x, y) in points.items()]
    network["links"] = [link | {"name": "Mill Lane"} for link in network["links"]]
    (tmp_path / "counts.csv").write_text("id,count\nAB,500\n")
    said = shown(network, "--counts", "counts.csv", "--sensitivity")
    said["streets"] = command("streets", "net.yaml", "mill").out
    for medium, text in said.items():
        assert set(re.findall(r"Mill Lane (\w+bound)", text)) == {"southbound"}, medium


def test_the_terminal_needs_no_extra_and_no_map(tmp_path):
    (tmp_path / "net.yaml").write_text(yaml.safe_dump(two_links("min")))
    (tmp_path / "counts.csv").write_text("id,count\nAB,500\n")
    code = (
        "import sys, tap.model.streets as streets, tap.report.map_geometry as maps\n"
        "streets.StreetIndex.__init__ = maps.geometry = None\n"
        "sys.modules.update(dict.fromkeys(['bokeh', 'jinja2', 'matplotlib']))\n"
        "from tap.cli import main; main()"
    )
    options = "solve", "net.yaml", "--counts", "counts.csv", "--sensitivity"
    done = subprocess.run(
        [sys.executable, "-c", code, *options], capture_output=True, cwd=tmp_path, check=False
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.isascii() and b"+20.0%" in done.stdout
