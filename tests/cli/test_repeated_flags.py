"""No flag that is given twice drops a value in silence."""

import json
from pathlib import Path

import pytest

import tap

INPUTS = {
    "n.yaml": """
classes: {car: {}, truck: {pce: 2}}
parameters: {k: 5}
zones: [A, B]
links: [{from: A, to: B, delay: k}, {from: B, to: A, delay: k}]
""",
    "cars.csv": "from,to,trips,class\nA,B,1000,car\n",
    "trucks.csv": "from,to,trips,class\nA,B,50,truck\n",
}
SOLVE = "solve n.yaml --demand cars.csv --json"


@pytest.fixture
def run(shell_with):
    return shell_with(INPUTS)


def test_matrices_add_up(run):
    done = run(f"{SOLVE} --demand trucks.csv")
    assert (json.loads(done.out)["trips"]["assigned"], done.err) == (1050, "")
    network = tap.load("n.yaml", demand=["cars.csv", Path("trucks.csv")])
    assert tap.solve(network).link_flow.tolist() == [1100, 0]


@pytest.mark.parametrize(
    ("line", "facts"),
    [
        (f"{SOLVE} --demand ./cars.csv", "--demand twice"),
        (f"{SOLVE} --counts a.csv --counts=b.csv", "--counts a.csv b.csv"),
        (f"{SOLVE} --matrix am --matrix pm", "--matrix am pm"),
        ("demand n.yaml --total 9 --out t.csv --class car --class truck", "--class car truck"),
        ("compare n.yaml --methods pgd --methods nag", "--methods pgd nag commas"),
    ],
)
def test_data_is_never_left_out(run, line, facts):
    done = run(line)
    assert done.code == 2 and all(fact in done.err for fact in facts.split()), done.err


@pytest.mark.parametrize(
    ("flags", "cost", "warns"),
    [
        ("--set k=1 --set k=2", 2000, True),
        ("--gap 0.1 --gap 1e-9", 5000, True),
        ("--gap 0.1 --gap 0.1", 5000, False),
    ],
)
def test_a_later_setting_overrules_an_earlier_one_with_a_warning(run, flags, cost, warns):
    done = run(f"{SOLVE} {flags}")
    assert json.loads(done.out)["total_cost"] == cost
    assert (flags.split()[0] in done.err) == warns
