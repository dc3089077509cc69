"""The command, the files that it writes, and the notebook summary."""

import json
import os
import re
import shutil
import sys
import zlib
from base64 import b64decode
from pathlib import Path
from xml.etree import ElementTree

import pytest
from matplotlib.image import imread

import tap
from tap.report.map_layers import SCALE

# Written by tap 0.1.0. Never regenerate it: it stands for the folders that users have kept.
FORMAT_1 = Path(__file__).parent / "town-format-1"
MARKUP = "</script><b id=x>$\\y$ & {{ 7 * 7 }}<!--"


def test_a_folder_of_format_1_opens_for_reports(command, tmp_path):
    done = command("report", FORMAT_1, "--base", FORMAT_1, "--out", tmp_path / "new/town.html")
    assert (done.code, done.err) == (0, "")
    page = (tmp_path / "new/town.html").read_text(encoding="utf-8")
    for text in ("Equilibrium found", "33,177", "old-bridge-east", "Most delayed pairs"):
        assert text in page
    assert os.listdir(tmp_path / "new") == ["town.html"]


def test_a_folder_of_format_1_opens_for_a_warm_start(command):
    network = FORMAT_1.with_name("town-version-1.yaml")  # frozen with it
    done = command("solve", network, "--warm-start", FORMAT_1, "--json")
    assert done.code == 0, done.err
    assert json.loads(done.out)["iterations"] == 1
    assert json.loads(done.out)["total_cost"] == pytest.approx(33176.7016)


def test_the_png_shows_the_congested_bridge(tmp_path):
    tap.write_report(FORMAT_1, tmp_path / "map.PNG")
    pixels = (imread(tmp_path / "map.PNG")[:, :1100, :3] * 255).round()  # left of the legend
    counts = [(pixels == list(bytes.fromhex(colour[1:]))).all(axis=2).sum() for colour in SCALE]
    assert counts[3] > 2000 and counts[4] == 0


def test_names_stay_text_in_pictures_and_notebooks(solved, two_roads, tmp_path):
    two_roads["name"] = two_roads["links"][0]["id"] = MARKUP
    tap.write_report(solved(two_roads), tmp_path / "map.svg")
    picture = ElementTree.parse(tmp_path / "map.svg")
    assert any(MARKUP in text for text in picture.getroot().itertext())
    summary = ElementTree.fromstring(tap.solve(tap.load(tmp_path / "result.yaml"))._repr_html_())
    cells = [cell.text for cell in summary.iter("td")]
    assert MARKUP in cells and "1,200" in cells
    assert summary.find(".//strong").text == f"{MARKUP}: equilibrium found"


@pytest.mark.parametrize("name", ["page.html", "map.svg"])
def test_a_run_that_did_not_converge_is_marked(solved, town, tmp_path, name):
    (warning,) = tap.write_report(solved(town, max_iterations=1), tmp_path / name)
    text = (tmp_path / name).read_text(encoding="utf-8")
    assert "NOT CONVERGED" in warning and "NOT CONVERGED" in text
    assert "Equilibrium found" not in text


def test_a_system_optimum_is_not_called_an_equilibrium(solved, two_roads, tmp_path):
    tap.write_report(solved(two_roads, objective="system"), tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "System optimum found" in page
    data = json.loads(zlib.decompress(b64decode(re.search('id="data">(.*?)<', page)[1])))
    assert "Marginal toll" in [column["title"] for column in data["details"]]
    assert "Equilibrium found" not in page


@pytest.mark.parametrize("name", ["page.html", "map.png"])
def test_a_network_without_trips(solved, two_roads, tmp_path, name):
    folder = solved(two_roads | {"demand": []})
    assert tap.write_report(folder, tmp_path / name, base=folder) == []
    assert (tmp_path / name).stat().st_size > 1000


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("summary.json", '"status"', '"state"', "field status"),
        ("summary.json", '"format_version": 1', '"format_version": 99', "Upgrade tap"),
        ("summary.json", '"assigned": 4850.0', '"assigned": "all"', "field trips"),
        ("links.csv", "free_delay", "free", "column free_delay"),
        ("links.csv", "1450.0", "many", "line 2"),
        ("nodes.csv", "castle,", "fort,", "node 'castle'"),
        ("od.csv", "farm,school", "farm,park", "lacks the pair"),
    ],
)
def test_a_damaged_folder_is_refused_and_the_old_report_stays(tmp_path, file, old, new, cause):
    folder = shutil.copytree(FORMAT_1, tmp_path / "result")
    (folder / file).write_text((folder / file).read_text().replace(old, new, 1))
    (tmp_path / "page.html").write_text("earlier")
    with pytest.raises(tap.InputError, match=cause):
        tap.write_report(folder, tmp_path / "page.html")
    assert (tmp_path / "page.html").read_text() == "earlier"


def test_a_failed_write_leaves_the_old_report(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "map.svg").write_text("earlier")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(tap.InputError, match="No space left"):
        tap.write_report(FORMAT_1, tmp_path / "map.svg")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [
        ("map.svg", "earlier")
    ]


def test_bad_names_exit_with_2(command, tmp_path):
    for folder, out, remedy in ((FORMAT_1, "a.pdf", ".html"), (tmp_path, "a.html", "tap solve")):
        done = command("report", folder, "--out", tmp_path / out)
        assert done.code == 2
        assert remedy in done.err and "Traceback" not in done.err
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(("library", "name"), [("bokeh", "a.html"), ("matplotlib", "a.png")])
def test_a_missing_extra_names_the_install_command(tmp_path, monkeypatch, library, name):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(tap.InputError, match=r"pip install .*\[report\]"):
        tap.write_report(FORMAT_1, tmp_path / name)
