"""The terminal names streets, and finds their links."""

import json

import pytest
import yaml

BLOCKS = 60
ODD = "[bold]Mill[/bold] \x1b[31m<b>Lane</b>"


@pytest.fixture
def town(tmp_path, monkeypatch):
    """High Street runs east in 60 links each way, from Ash Road past Elm Road to the odd name."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("COLUMNS", raising=False)
    nodes = [{"id": f"n{n}", "x": 10 + n / 1000, "y": 50} for n in range(BLOCKS + 1)]
    roads = [(f"h{n}", f"n{n}", f"n{n + 1}", "High Street") for n in range(BLOCKS)]
    for end, at, name in ("a", 0, "Ash Road"), ("e", 20, "Elm Road"), ("m", BLOCKS, ODD):
        nodes.append({"id": end, "x": 10 + at / 1000, "y": 50.01})
        roads.append((end, end, f"n{at}", name))
    links = [
        {"id": link, "from": a, "to": b, "name": name, "free_flow_time": 0.1, "capacity": 900}
        for own, tail, head, name in roads
        for link, a, b in ((own, tail, head), (f"{own}r", head, tail))
    ]
    trips = [{"from": "a", "to": "m", "trips": 500}, {"from": "e", "to": "m", "trips": 100}]
    data = {"units": {"time": "min"}, "nodes": nodes, "links": links, "demand": trips}
    (tmp_path / "town.yaml").write_text(yaml.safe_dump(data))
    return "town.yaml"


def block(text, title):
    return next(part for part in text.split("\n\n") if part.startswith(title)).splitlines()


def test_a_street_is_one_row_among_the_busiest(town, command):
    rows = block(command("solve", town).out, "The busiest streets")[3:]
    assert len(rows) == 4
    (high,) = (row for row in rows if "High Street eastbound" in row)
    assert high.split()[:2] == ["h20", "600.000"]
    assert "from Ash Road to [bold]Mill[/bold]" in high
    assert high.endswith("(60 links)")


def test_turns_and_counts_are_named(town, command, tmp_path):
    (tmp_path / "counts.csv").write_text("id,count\nh19,900\n")
    out = command("solve", town, "--junctions", "--counts", "counts.csv").out
    turns = "\n".join(block(out, "Most delayed turns"))
    assert "Elm Road southbound into High Street eastbound" in turns
    site = block(out, "The worst counts")[3]
    assert site.endswith("High Street eastbound, to Elm Road")
    assert site.count("High Street") == 1


@pytest.mark.parametrize("arguments", [["solve", "--junctions"], ["streets", "mill"]])
@pytest.mark.parametrize("width", [60, 80])
def test_names_fit_the_terminal_and_stay_text(town, command, monkeypatch, arguments, width):
    monkeypatch.setenv("COLUMNS", str(width))
    out = command(arguments[0], town, *arguments[1:]).out
    named = [line for line in out.splitlines() if "Road" in line or "Mill" in line]
    assert max(map(len, named)) <= width
    assert "\x1b" not in out
    assert "\\x1b[31m<b>Lane</b>" in out


def test_a_streets_links_are_listed_from_one_cross_street_to_the_next(town, command):
    lines = command("streets", town, "HIGHSTREET").out.splitlines()
    assert lines[0].startswith("High Street eastbound, from Ash Road to")
    assert lines[1] == "  from Ash Road to Elm Road: " + ", ".join(f"h{n}" for n in range(20))


def test_a_part_of_a_name_finds_every_street_that_has_it(town, command):
    rows = json.loads(command("streets", town, "road", "--json").out)
    assert {row["id"]: row["direction"] for row in rows if row["name"] == "Ash Road"} == {
        "a": "southbound",
        "ar": "northbound",
    }
    assert {row["name"] for row in rows} == {"Ash Road", "Elm Road"}
    listed = command("streets", town, "h").out
    assert listed.startswith("2 names fit")
    assert "120  High Street" in listed


def test_a_misspelt_name_gets_a_suggestion(town, command):
    run = command("streets", town, "Hihg Street")
    assert (run.code, run.out) == (2, "")
    assert "Did you mean 'High Street'?" in run.err
