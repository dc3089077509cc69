import json
import signal
from importlib import import_module

import pytest
from builders import link, network, read_csv, trips
from counted import columns
from known_models import case, cells, counted, grid, ids_of, shared_link

import tap
from tap.formats.table.write import write_columns
from tap.studies.calibration.run import FitSeries

TRUTH, SEED, COUNTS = case(side=4)
ONE = columns("id,count main,500")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tap.convert(SEED, "seed.yaml")
    write_columns("survey.csv", COUNTS)
    return tmp_path


def calibrating(*more, seed="seed.yaml", counts="survey.csv", out="out"):
    return "calibrate", seed, "--counts", counts, "--out", out, "--folds", 2, *more


def assert_solves_alike(found, folder):
    found.write(folder)
    again = tap.load(folder / "network.yaml")
    assert cells(again) == cells(found.network)
    assert tap.solve(again).link_flow == pytest.approx(found.result.link_flow, abs=1e-6)
    return again


def test_the_folder_is_a_result_and_a_model_from_anywhere(here, command, monkeypatch):
    before = contents(here)
    done = command(*calibrating("--fit", "trips,times"))
    assert done.code == 0, done.err
    assert before.items() <= contents(here).items()
    summary = json.loads((here / "out/summary.json").read_text())
    facts = summary["calibration"]
    assert f"{facts['unseen_error']:.1f}, in 2 folds" in done.out
    assert facts["fitted_error"] == pytest.approx(summary["counts"]["percent_rmse"])
    assert f"{facts['unseen_error']:.1f}" in summary["notes"][-1]
    assert set(summary["files"]) == {p.name for p in (here / "out").iterdir()} - {"summary.json"}
    assert [row["id"] for row in read_csv(here / "out/calibration.csv")] == COUNTS["id"]

    (here / "elsewhere").mkdir()
    (here / "out").rename(here / "moved")
    monkeypatch.chdir(here / "elsewhere")
    assert command("solve", "../moved/network.yaml", "--out", "again").code == 0
    assert read_csv("again/links.csv") == read_csv("../moved/links.csv")
    assert command("check", "../moved/network.yaml", "../moved").code == 0
    assert command("report", "../moved", "--out", "page.html").code == 0


def test_json_and_the_options_reach_the_library(here, command):
    (here / "keep.csv").write_text("from,to\n0_0,\n")
    more = "--freeze", "keep.csv", "--max-factor", 1.5, "--trust-counts", "--no-paths", "--json"
    facts = json.loads(command(*calibrating(*more)).out)["calibration"]
    assert (facts["max_factor"], facts["trust_counts"]) == (1.5, True)
    assert facts["frozen_pairs"] == sum(o == "0_0" != d for o, d in cells(SEED))
    assert not (here / "out/paths.csv").exists()


@pytest.mark.parametrize("name", ["seed_net.tntp", "gmns"])
def test_a_model_from_another_format_solves_alike(tmp_path, name):
    tap.convert(SEED, tmp_path / name, allow_loss=True)
    seed = tap.load(tmp_path / name)
    counts = {"id": ids_of(seed, counted(seed)), "count": COUNTS["count"]}
    assert_solves_alike(tap.calibrate(seed, counts, folds=0), tmp_path / "out")


@pytest.mark.parametrize("fit", ["trips", "trips,times"])
def test_a_model_with_junctions_and_classes_solves_alike(tmp_path, fit):
    seed = tap.Network.from_dict(grid(4, junctions=True, classes=True) | {"period_hours": 2})
    assert_solves_alike(tap.calibrate(seed, COUNTS, fit=fit, folds=0), tmp_path)


def test_a_map_keeps_its_sketch_mark_and_its_credit(data, tmp_path):
    reading = {"zones": "grid:1000", "junctions": True}
    roads = tap.load(data / "osm/krems.osm.gz", **reading)
    sketch = tap.demand(roads, total=3000).write(tmp_path / "sketch.csv")
    seed = tap.load(data / "osm/krems.osm.gz", demand=sketch, **reading)
    counts = {"id": seed.links.ids[::40], "count": 1.3 * tap.solve(seed).link_flow[::40]}
    again = assert_solves_alike(tap.calibrate(seed, counts, folds=0), tmp_path / "out")
    summary = json.loads((tmp_path / "out/summary.json").read_text(encoding="utf-8"))
    assert again.settings.sketch
    assert summary["sketch"]
    assert "OpenStreetMap" in again.settings.credit
    assert summary["credit"] == again.settings.credit
    trips_alone = tap.load(data / "osm/krems.osm.gz", demand=tmp_path / "out/trips.csv", **reading)
    assert trips_alone.settings.sketch


@pytest.mark.parametrize("zone", ["1.0", "007", "NA", "=x", "a,b", "total", "to"])
def test_awkward_zone_ids_come_back(tmp_path, zone):
    links = [link("main", "A", "Z", "1"), link("b", zone, "A", "1")]
    seed = network(links, [trips("A", "Z", 200), trips(zone, "Z", 200)])
    assert_solves_alike(tap.calibrate(seed, ONE), tmp_path)


def test_listed_paths_stay_in_the_network_file(tmp_path):
    links = [link("main", "A", "Z", "9"), link("quick", "A", "Z", "1")]
    found = tap.calibrate(network(links, [trips("A", "Z", 400, paths=[["main"]])]), ONE)
    assert_solves_alike(found, tmp_path)
    assert found.result.link_flow == pytest.approx([500, 0])
    assert "only a copy" in found.notes[-1]


def test_trips_with_no_route_are_refused_or_left_as_they_are():
    data = shared_link().to_dict()
    seed = tap.Network.from_dict(data | {"demand": [*data["demand"], trips("Z", "A", 7)]})
    with pytest.raises(tap.InputError, match="no route"):
        tap.calibrate(seed, ONE)
    found = cells(tap.calibrate(seed, ONE, drop_unreachable=True).network)
    assert (found["Z", "A"], found["A", "Z"]) == (7, pytest.approx(125))


def test_no_input_is_replaced(here, command):
    assert command(*calibrating()).code == 0
    assert command(*calibrating()).code == 0
    tap.convert(SEED, "gmns", allow_loss=True)
    (here / "own").mkdir()
    tap.convert(SEED, "own/network.yaml")
    before = contents(here)
    for refused in (
        calibrating(seed="out/network.yaml"),
        calibrating("--demand", "out/trips.csv"),
        calibrating(counts="out/counts.csv"),
        calibrating(seed="own/network.yaml", out="own"),
        calibrating(seed="gmns", out="gmns"),
    ):
        done = command(*refused)
        assert (done.code, "one of the inputs" in done.err) == (2, True), done.err
    with pytest.raises(tap.InputError, match="one of the inputs"):
        tap.calibrate(tap.load("out/network.yaml"), COUNTS, folds=0).write(here / "out")
    assert contents(here) == before
    assert command(*calibrating(out=".")).code == 0
    assert before.items() <= contents(here).items()


def test_a_failed_write_leaves_the_earlier_result_and_saves_the_model(here, command, monkeypatch):
    assert command(*calibrating()).code == 0
    before, failures = contents(here / "out"), [OSError(28, "No space left on device")]
    write = import_module("tap.studies.calibration.result").write_trips

    def full_once(*arguments, **options):
        if failures:
            raise failures.pop()
        write(*arguments, **options)

    monkeypatch.setattr("tap.studies.calibration.result.write_trips", full_once)
    monkeypatch.setattr("tempfile.tempdir", str(here))
    done = command(*calibrating("--max-factor", 1.1))
    assert (done.code, contents(here / "out")) == (2, before)
    (saved,) = here.glob("tap-calibration-*/network.yaml")
    assert str(saved.parent) in done.err
    assert cells(tap.load(saved)).keys() == cells(SEED).keys()


def test_ctrl_c_writes_the_model_marked_as_interrupted(here, command, monkeypatch):
    tell = FitSeries._tell

    def interrupt_in_fold(series, text):
        tell(series, text)
        if "fold" in text:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(FitSeries, "_tell", interrupt_in_fold)
    done = command(*calibrating())
    assert (done.code, "INTERRUPTED" in done.out) == (1, True)
    assert json.loads((here / "out/summary.json").read_text())["calibration"]["interrupted"]


def changed(**keys):
    data = grid(4)
    return tap.Network.from_dict(data | {"links": [row | keys for row in data["links"]]})


@pytest.mark.parametrize(
    ("seed", "options", "words"),
    [
        (SEED, {"fit": "speeds"}, "--fit: 'speeds' is no choice"),
        (SEED, {"fit": ""}, "--fit"),
        (SEED, {"max_factor": 0.5}, "--max-factor: 0.5 leaves no room"),
        (SEED, {"max_factor": float("nan")}, "--max-factor"),
        (SEED, {"fit": "times", "max_factor": 2}, "changes no trips"),
        (SEED, {"folds": 1}, "--folds"),
        (SEED, {"gap": -1}, "gap"),
        (SEED, {"freeze": [("0_0", "0_9")]}, "pair 1: the zone '0_9' is unknown"),
        (SEED, {"freeze": [("0_0", "0_1", "bus")]}, "the class 'bus' is unknown"),
        (SEED, {"freeze": ["0_0"]}, "is no pair"),
        (SEED, {"freeze": [("*", "*")]}, "freezes every pair"),
        (SEED, {"counts": {"id": ["nowhere"], "count": [1]}}, "no count can be used"),
        (SEED, {"counts": {"id": ["0_0-0_1"], "count": [0]}}, "no count above zero"),
        (tap.Network.from_dict(grid(4) | {"demand": []}), {}, "no trips between zones"),
        (changed(type=None), {"fit": "times"}, "no link with a `free_flow_time` has a `type`"),
        (changed(type="road"), {"fit": "trips,times"}, "all links are of the type 'road'"),
        (changed(delay="1 + flow", free_flow_time=None, capacity=None), {"fit": "times"}, "reads"),
        ("seed.yaml", {}, "is no Network"),
    ],
)
def test_bad_input_is_refused_before_any_assignment(seed, options, words):
    with pytest.raises(tap.InputError, match=words):
        tap.calibrate(seed, **{"counts": COUNTS, **options}, progress=pytest.fail)


@pytest.mark.bench
def test_roanoke_improves_at_unseen_sites_and_solves_alike(data, tmp_path):
    folder = data / "roanoke/model"
    found = tap.calibrate(tap.load(folder / "roanoke.yaml"), folder / "counts.csv")
    assert found.seed_error == pytest.approx(33.5, abs=0.05)
    assert found.fitted_error < found.unseen_error < 0.9 * found.seed_error
    assert_solves_alike(found, tmp_path)
