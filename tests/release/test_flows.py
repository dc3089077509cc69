"""Flows are bit for bit those of each release, which is run beside today's code.

Stored numbers would not do, since the last bits depend on the processor and the libraries.
"""

import os
import pickle
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from release.checkout import FIRST, SECOND
from release.flow_cases import CASES, OF_BOTH, flows

# Cases whose flows a release had wrong, each with the fault that was mended. Another test holds
# the right value. Such a case must differ from the release, so that no entry outlives its cause.
CORRECTED: dict[str, str] = {}

# The default method takes other steps than the first release did where links interact. So it does
# on regions, where it reads the routes off the distances and orders its steps by size.
SAME_WITHIN_THE_GAP = {"cyclic", "ring", "ring, optimum", "Winnipeg with priority junctions"}
SAME_WITHIN_THE_GAP |= {"Austin"}

# The starts of the names of the large cases.
SLOW = ("Austin", "Chicago-Regional", "Coquimbo", "GoldCoast", "Philadelphia", "Roanoke ")
SLOW += ("Lima with junctions", "Monaco with junctions", "village, most likely")

today = cache(flows)


def is_for_bench(release, name):
    """The first release would compile its solver, for cases that the second has too."""
    return release == FIRST or name.startswith(SLOW)


def needs_data(name):
    return "{data}" in CASES[name].source


@pytest.fixture(scope="module")
def released(request, on_release, tmp_path_factory):
    """A release's examples, and its flows for all the selected tests, from one process."""
    data = os.environ.get("TAP_DATA")
    selected = [item.callspec.params for item in request.session.items if item.path == request.path]

    @cache
    def of(release):
        names = [each["name"] for each in selected if each["release"] == release]
        names = [name for name in names if data or not needs_data(name)]
        out = tmp_path_factory.mktemp("released") / "flows.pickle"
        arguments = out, Path(data or ".").resolve(), *names
        on_release(release, "-m", "release.flow_cases", *arguments, cwd=out.parent)
        return pickle.loads(out.read_bytes())

    return of


@pytest.mark.parametrize(
    ("release", "name"),
    [
        pytest.param(release, name, marks=[pytest.mark.bench] * is_for_bench(release, name))
        for release, names in {FIRST: OF_BOTH, SECOND: CASES}.items()
        for name in names
    ],
)
def test_flows_are_those_of_the_release(request, released, release, name):
    data = request.getfixturevalue("data") if needs_data(name) else None
    examples, solved = released(release)
    found = today(name, data=data) if data else today(name, examples=examples)
    expected, solving = solved[name], CASES[name].solving

    assert found["status"] == expected["status"]
    assert found["status"] == "converged" or "max_iterations" in solving
    assert expected["link_flow"].any() and expected["path_flow"].any()
    if name in CORRECTED:
        assert not np.array_equal(found["link_flow"], expected["link_flow"]), CORRECTED[name]
    elif release == FIRST and name in SAME_WITHIN_THE_GAP:
        # A gap bounds the square of the error in link flows. Path flows are not unique.
        limit = np.sqrt(solving.get("gap", 1e-8)) * expected["link_flow"].max()
        np.testing.assert_allclose(found["link_flow"], expected["link_flow"], rtol=0, atol=limit)
    else:
        for key in "link_flow", "class_flow", "routes", "path_flow":
            np.testing.assert_array_equal(found[key], expected[key], err_msg=key, strict=True)
