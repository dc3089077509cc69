"""Today's commands on the folders that a release writes.

Those of the first are kept in `samples/e78327c`, since it would compile its solver for them alone.
It wrote them by `WRITE`, so never rewrite them.
"""

import shutil

import pytest
from builders import read_csv
from release.checkout import FIRST, RELEASES
from release.running import SAMPLES, lay_out_inputs

import tap

WRITE = """
from release.checkout import require_release
from release.running import run

for line in (
    "solve city.yaml --out city --skims --select-link in --geojson",
    "solve plain.yaml --out plain --no-paths --tntp --skims-format omx",
    "compare plain.yaml --methods fw-vip --out compared",
    "convert plain.yaml as-gmns",
    "convert plain.yaml as_net.tntp",
    "convert plain.yaml as.yaml",
    "batch scenarios.yaml --out study --workers 1",
    "batch scenarios.yaml --out summaries --summaries-only --workers 1",
):
    assert run(line).code == 0, line
require_release()
"""


@pytest.fixture(scope="module", params=RELEASES)
def written(request, on_release, tmp_path_factory):
    folder = tmp_path_factory.mktemp("written")
    lay_out_inputs(folder)
    if request.param == FIRST:
        kept = SAMPLES.with_name(FIRST)
        shutil.copytree(kept, folder, copy_function=shutil.copyfile, dirs_exist_ok=True)
    else:
        on_release(request.param, "-c", WRITE, cwd=folder)
    return folder


@pytest.fixture
def folder(written, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(written, tmp_path / "copy"))
    return tmp_path / "copy"


@pytest.mark.parametrize(
    "line",
    [
        "check city.yaml city",
        "check city.yaml study/base",
        "check plain.yaml plain",
        "check plain.yaml plain/flow.tntp",
        "check as-gmns plain",
        "check as_net.tntp plain",
        "check as.yaml plain",
        "solve city.yaml --warm-start study/growth",
        "solve city.yaml --warm-start city --out city",
        "solve plain.yaml --out plain",
        "compare plain.yaml --methods fw-vip --out compared",
        "report plain --out page.html",
        "report study/closure-lane --base study/base --out page.html",
    ],
)
def test_a_command_takes_them(folder, command, line):
    done = command(*line.split())
    assert done.code == 0, done.err
    assert "started cold" not in done.err


@pytest.mark.parametrize("study", ["study", "summaries"])
@pytest.mark.usefixtures("in_process")
def test_a_batch_goes_on_in_its_folder(folder, study):
    before = read_csv(folder / study / "scenarios.csv")
    shutil.rmtree(folder / study / "growth")
    done = tap.batch("scenarios.yaml", out=study, workers=1, summaries_only=study == "summaries")
    after = read_csv(folder / study / "scenarios.csv")
    columns = [column for column in before[0] if column not in ("message", "vehicle_time")]
    # The release left out the turn's penalty of 0.5, which all 45 trips pay with the lane closed.
    assert float(after[-1]["vehicle_time"]) == pytest.approx(
        float(before[-1]["vehicle_time"]) + 0.5 * 45
    )
    assert done.converged
    assert [[row[c] for c in columns] for row in after] == [
        [row[c] for c in columns] for row in before
    ]
