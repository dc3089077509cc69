"""Programs that were written against a release keep working.

`record/` says what each release offers. To record more, extend a `surface_` module and run
`pytest -m "" -k test_the_record`. That fails, and names the folder whose files replace the record.
"""

from functools import cache
from pathlib import Path

import pytest
from release import recording
from release.checkout import RELEASES
from release.rules import breaks
from release.surface_api import signature

RECORDS = {each: recording.read(Path(__file__).parent / "record" / each) for each in RELEASES}
today = cache(recording.take)

# What a mended fault has taken from a run's files, by how the run starts. It must then be gone, so
# that no entry outlives its cause. A calibrated network had its derived turns written out and its
# fitted times on each link, where no scenario could reach them. It now keeps `junctions` and types.
FIXED_TURNS = "id delay control cycle green saturation_flow lanes shares_lane"
TURNS_GONE = [f"network.yaml/turns/list of/{key} is gone" for key in FIXED_TURNS.split()]
CALIBRATE = "calibrate village.yaml --counts survey.csv --out"
CORRECTED = {
    f"{CALIBRATE} calibrated ": ["network.yaml/links/list of/free_flow_time is gone", *TURNS_GONE],
    f"{CALIBRATE} trusting ": TURNS_GONE,
}


@pytest.mark.parametrize(
    ("release", "part", "name"),
    [
        pytest.param(release, part, name, id=f"{release} {part}: {name}")
        for release, record in RECORDS.items()
        for part, entries in record.items()
        for name in entries
    ],
)
@pytest.mark.usefixtures("in_process")
def test_what_was_released_is_kept(release, part, name):
    found = list(breaks({name: RECORDS[release][part][name]}, today(part)))
    corrected = next((gone for start, gone in CORRECTED.items() if name.startswith(start)), [])
    assert len(found) == len(corrected) and all(map(str.endswith, found, corrected)), found


@pytest.mark.bench  # each release compiles its kernels, and none of today's code is run here
@pytest.mark.parametrize("release", RELEASES)
def test_the_record_is_that_of_the_release(on_release, release, tmp_path):
    on_release(release, "-m", "release.recording", release, tmp_path, cwd=tmp_path)
    kept, taken = RECORDS[release], recording.read(tmp_path)
    differences = [*breaks(kept, taken), *breaks(taken, kept)]
    assert differences == [], f"The release's own record is in {tmp_path}"


@pytest.mark.parametrize(
    ("function", "is_kept"),
    [
        (lambda a, b=1, *, c=2, d=3: 0, True),
        (lambda a, b=1, new=0, *, c=2, newer=0, d=3: 0, True),
        (lambda a, b=1, *, c=2: 0, False),
        (lambda a, b=1, *, c=2, d=4: 0, False),
        (lambda a, b=1, *, d=3, c=2: 0, False),
        (lambda a, *, b=1, c=2, d=3: 0, False),
        (lambda a, /, b=1, *, c=2, d=3: 0, False),
        (lambda a, new=0, b=1, *, c=2, d=3: 0, False),
        (lambda a, b=1, *, c=2, d=3, new: 0, False),
        (lambda renamed, b=1, *, c=2, d=3: 0, False),
    ],
)
def test_a_function_may_only_gain_optional_parameters(function, is_kept):
    released = signature(lambda a, b=1, *, c=2, d=3: 0)
    assert (not list(breaks(released, signature(function)))) == is_kept


@pytest.mark.parametrize(
    ("written", "is_kept"),
    [
        ({"a.csv": ["id", "flow", "new"], "a.json": {"new": "text", "gap": "number"}}, True),
        ({"a.csv": ["id", "new", "flow"], "a.json": {"gap": "number"}}, False),
        ({"a.csv": ["id"], "a.json": {"gap": "number"}}, False),
        ({"a.csv": ["id", "flow"], "a.json": {"gap": "text"}}, False),
        ({"a.csv": ["id", "flow"], "a.json": {"gap": None}}, False),
        ({"a.csv": ["id", "flow"], "a.json": {}}, False),
        ({"a.csv": ["id", "flow"]}, False),
    ],
)
def test_files_may_only_gain_keys_and_last_columns(written, is_kept):
    released = {"a.csv": ["id", "flow"], "a.json": {"gap": "number"}}
    assert (not list(breaks(released, written))) == is_kept
