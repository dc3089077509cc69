"""What is written, and what happens where the most likely flows cannot be found or listed."""

import json
import math
import signal
from itertools import islice, product

import h5py
import pytest
import yaml
from builders import link, network, read_csv, says, trips
from most_likely.grids import grid, likeliest, path_flows
from pytest import approx

import tap
from tap.analysis import bushes as free_loops
from tap.analysis.most_likely import bush_flows
from tap.analysis.most_likely import run as step

DATA = grid(1, ("constant", "parallel", "classes", "turns"))
CITY = tap.Network.from_dict(DATA)


@pytest.fixture
def file(tmp_path):
    (tmp_path / "city.yaml").write_text(yaml.safe_dump(DATA, sort_keys=False))
    return tmp_path / "city.yaml"


@pytest.fixture
def few_routes(monkeypatch):
    monkeypatch.setattr(bush_flows, "MOST_ROUTES", 10)


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def test_the_folder_has_the_flows_and_passes_the_check(command, file, tmp_path):
    out = tmp_path / "out"
    run = command("solve", file, "--proportional", "--skims", "--select-link", "l3", "--out", out)
    assert run.code == 0
    result, written = likeliest(tap.load(file)), summary(out)
    assert (written["entropy"], written["path_count"]) == (result.entropy, result.path_count)
    assert "one answer of several" not in str(written["notes"]) + run.err
    assert [float(row["flow"]) for row in read_csv(out / "paths.csv")] == [
        *path_flows(result).values()
    ]
    means = [
        float(row["mean_toll"]) for row in read_csv(out / "skims.csv") if row["class"] == "van"
    ]
    assert means == result.skims("van").mean_toll.ravel().tolist()
    verdict = tap.check(CITY, out, gap=1e-12)
    assert verdict.is_equilibrium and verdict.assumption is None

    result.write(out, skims="omx")
    with h5py.File(out / "skims.omx") as matrices:
        assert matrices["data/mean_time_car"][:] == approx(result.skims("car").mean_time)


def test_without_the_option_select_link_says_that_it_is_one_of_several(command, file, tmp_path):
    run = command("solve", file, "--select-link", "l3", "--out", tmp_path / "out")
    assert run.code == 0 and "one answer of several" in run.err
    assert "one answer of several" in summary(tmp_path / "out")["notes"][-1]
    assert "entropy" not in summary(tmp_path / "out")
    assert "--proportional" in tap.solve(CITY).select_link("l3").warnings[0]
    assert not likeliest(CITY).select_link("l3").warnings


@pytest.mark.usefixtures("few_routes")
def test_too_many_routes_leave_out_paths_csv(command, file, tmp_path):
    out = tmp_path / "out"
    assert command("solve", file, "--out", out).code == 0
    run = command("solve", file, "--proportional", "--out", out)
    assert run.code == 0 and says(run.err, "more than 10,", "paths.csv", "left out")
    assert not (out / "paths.csv").exists() and summary(out)["too_many_paths"]
    assert command("check", file, out, "--gap", "1e-12").code == 0
    assert command("report", out, "--out", tmp_path / "report.html").code == 0
    run = command("solve", file, "--warm-start", out)
    assert run.code == 2 and "without --proportional" in run.err


@pytest.mark.usefixtures("few_routes")
def test_a_result_in_memory_needs_no_list(tmp_path):
    result = likeliest(CITY)
    verdict = tap.check(CITY, result, gap=1e-12)
    assert verdict.is_equilibrium and verdict.demand_error < 1e-12
    assert tap.check(tap.Network.from_dict(DATA), result, gap=1e-12).is_equilibrium
    assert len(tap.solve(CITY, warm_start=result).history) == 1
    assert result.path_problem().x.sum() > 0
    tap.write_report(result, tmp_path / "report.html")
    assert (tmp_path / "report.html").stat().st_size


def test_more_routes_than_could_ever_be_listed():
    links = [link(f"{n}{side}", n, n + 1, "1 + flow") for n in range(80) for side in "ab"]
    result = likeliest(network(links, [trips(0, 80, 10)]))
    assert (result.path_count, result.entropy) == (2**80, approx(800 * math.log(2)))
    assert "1.21e+24 paths" in result.notes[-1]
    assert result.select_link("7a").link_flow[:2] == approx([2.5, 2.5])
    first = list(islice(result.paths(), 3))
    assert len({tuple(path.links) for path in first}) == 3
    assert first[0].flow * 2**80 == approx(10)


def assert_kept(result, cause, net=CITY):
    assert result.converged and result.entropy is result.summary()["entropy"] is None
    assert "NOT the most likely" in result.notes[-1] and cause in result.notes[-1]
    assert path_flows(result) == path_flows(tap.solve(net))
    assert result.select_link(net.links.ids[0]).warnings


@pytest.mark.parametrize(
    "stage", ["tighten", "equilibrium_bushes", "likeliest_shares", "check_origin_flows"]
)
def test_ctrl_c_keeps_the_plain_equilibrium(stage, monkeypatch):
    work = getattr(step, stage)

    def interrupted(*arguments, **keywords):
        signal.raise_signal(signal.SIGINT)
        return work(*arguments, **keywords)

    monkeypatch.setattr(step, stage, interrupted)
    assert_kept(tap.solve(CITY, proportional=True), "interrupted")
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("readings", [2, 4, 7])
def test_so_does_the_time_limit(readings, monkeypatch):
    clock = iter([0.0] * readings)
    monkeypatch.setattr(step, "perf_counter", lambda: next(clock, 1e9))
    assert_kept(tap.solve(CITY, proportional=True, time_limit=1e6), "time limit")


def test_so_do_flows_that_fail_the_check(monkeypatch):
    def even(_problem, bushes, *_):
        heads = bushes.heads()
        return 1 / (bushes.first_entry[heads + 1] - bushes.first_entry[heads])

    monkeypatch.setattr(step, "likeliest_shares", even)
    assert_kept(tap.solve(CITY, proportional=True), "failed the check")


def test_so_do_too_many_free_cycles(monkeypatch):
    monkeypatch.setattr(free_loops, "MOST_ARCS", 100)
    links = [link(f"{a}-{b}", a, b, "0") for a, b in product(range(6), repeat=2) if a != b]
    net = network(links, [trips(0, 1, 5)])
    assert_kept(tap.solve(net, proportional=True), "form too many cycles", net)


def test_a_run_that_did_not_converge_stays_as_it_is():
    result = tap.solve(CITY, proportional=True, max_iterations=1)
    assert (result.status, result.entropy) == ("iteration_limit", None)
    assert "did not converge" in result.notes[-1]
