"""Escape codes in a name, unit or class are shown as text, and big inputs cost little."""

import json
from xml.etree import ElementTree

import pytest
from builders import link, network, trips

import tap
from tap.model.building import links as delays

CODE = "\x1b[2J\x9b\x07\u202e"


@pytest.fixture
def file(tmp_path):
    net = network(
        [link(f"a{CODE}", f"A{CODE}", "B", "1 + flow", type=f"t{CODE}", toll=1)],
        [trips(f"A{CODE}", "B", 1), trips("B", f"A{CODE}", 1)],
        name=f"town{CODE}",
        classes={f"car{CODE}": {}},
        units={"time": f"min{CODE}"},
        credit=CODE,
    )
    (tmp_path / "plan.yaml").write_text("{base: net.yaml, scenarios: []}")
    return tap.convert(net, tmp_path / "net.yaml").files[0]


def test_no_command_lets_them_through(file, command, tmp_path, caplog):
    out, drop = tmp_path / "out", "--drop-unreachable"
    runs = [
        command("solve", file),
        command("solve", file, drop, "--out", out),
        command("solve", file, drop, "--json"),
        command("check", file, out, drop),
        command("validate", file),
        command("convert", file, tmp_path / "net.tntp", "--allow-loss"),
        command("compare", file, drop, "--methods", "fw-vip", "--plot", tmp_path / "gaps.svg"),
        command("report", out, "--out", tmp_path / "map.svg"),
        command("batch", tmp_path / "plan.yaml", drop, "--out", tmp_path / "batch"),
    ]
    assert [run.code for run in runs] == [2, 0, 0, 0, 2, 0, 0, 0, 0]
    shown = "".join(run.out + run.err for run in runs) + caplog.text
    assert [line for line in shown.split("\n") if not line.isprintable()] == []
    assert "town\\x1b[2J" in runs[1].out
    assert json.loads(runs[2].out)["name"] == f"town{CODE}"
    for picture in ("map.svg", "gaps.svg"):
        assert ElementTree.parse(tmp_path / picture).getroot().tag.endswith("svg")


@pytest.mark.parametrize(
    ("delay", "both_ways"), [("1 + flow_entering(road)", False), ("1 + flow_on(opposite)", True)]
)
def test_a_hub_of_ten_thousand_links_is_refused(delay, both_ways):
    links = [link(n, "A" if both_ways else n, "hub", delay, type="road") for n in range(10_000)]
    links += [link(f"r{n}", "hub", "A", delay) for n in range(10_000 * both_ways)]
    with pytest.raises(tap.InputError, match="past the limit of 50,000,000"):
        network(links, [])


def test_each_shape_of_expression_is_evaluated_only_twice(monkeypatch):
    calls, evaluate = [], delays.evaluate
    monkeypatch.setattr(delays, "evaluate", lambda *given: calls.append(1) or evaluate(*given))
    network([link(n, "A", "B", "1" + " + flow" * n) for n in range(1, 21)], [trips("A", "B", 5)])
    assert len(calls) == 2 * 20
