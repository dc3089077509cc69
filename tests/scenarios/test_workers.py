"""Real processes and a real Dask cluster on loopback, some of which get killed."""

import csv
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time

import pytest
from builders import TAP
from pytest import approx

import tap
from tap.studies.scenarios import local

distributed = pytest.importorskip("distributed")
dask = pytest.importorskip("dask")
psutil = pytest.importorskip("psutil")

# No `if __name__ == "__main__"`: a user's script needs none.
KILLS_ITSELF = """
import os, signal, sys, tap
def progress(done, _):
    if done == 50:
        os.kill(os.getpid(), signal.SIGKILL)
tap.batch(sys.argv[1], out=sys.argv[2], scheduler=sys.argv[3] or None, progress=progress)
"""


def sweep_in(folder, data):
    shutil.copytree(data / "tntp/SiouxFalls", folder / "input", copy_function=shutil.copyfile)
    (folder / "input").chmod(0o755)
    file = folder / "input/sweep.yaml"
    file.write_text("base: SiouxFalls_net.tntp\nscenarios: [{name: close, close_each: all}]")
    return file


def table(out):
    return (out / "scenarios.csv").read_text()


def once_at(count, action):
    return lambda done, _: done == count and action()


@pytest.fixture
def sweep(tmp_path, data):
    return sweep_in(tmp_path, data)


@pytest.fixture(scope="module")
def reference(tmp_path_factory, data):
    folder = tmp_path_factory.mktemp("reference")
    assert tap.batch(sweep_in(folder, data), out=folder / "out", workers=2).converged
    return folder / "out"


def loopback_cluster(workers):
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",  # of the health routes, which Dask always serves
        scheduler_kwargs={"dashboard": False},
    )


@pytest.fixture(scope="module")
def cluster():
    with (
        loopback_cluster(2) as started,
        distributed.Client(started, set_as_default=False) as client,
    ):
        yield client


def test_the_cluster_listens_on_loopback_only(cluster):
    processes = map(psutil.Process, [os.getpid(), *cluster.run(os.getpid).values()])
    sockets = [each for process in processes for each in process.net_connections()]
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}


def test_the_sweep_agrees_with_cold_solves(reference, data):
    rows = list(csv.DictReader(table(reference).splitlines()))[1:]
    assert sorted(int(row["closed"]) for row in rows) == list(range(1, 77))
    changes = [float(row["cost_change"]) for row in rows]
    assert changes == sorted(changes, reverse=True)
    for row in rows[::25]:
        network = tap.load(data / "tntp/SiouxFalls/SiouxFalls_net.tntp").to_dict()
        del network["links"][int(row["closed"]) - 1]
        cold = tap.solve(tap.Network.from_dict(network), gap=1e-10)
        assert float(row["total_cost"]) == approx(cold.total_cost, rel=1e-6)


def test_dask_gives_the_same_results_without_the_input_files(cluster, sweep, reference, tmp_path):
    out, events = tmp_path / "out", []
    progress = once_at(1, lambda: events.append(shutil.rmtree(sweep.parent)))
    cluster.run(lambda dask_worker: setattr(dask_worker.state, "executed_count", 0))
    tap.batch(sweep, out=out, scheduler=cluster.scheduler.address, progress=progress)
    assert events
    assert table(out) == table(reference)
    for file in [*reference.glob("*/links.csv"), *reference.glob("*/paths.csv")]:
        assert (out / file.relative_to(reference)).read_bytes() == file.read_bytes()
    executed = cluster.run(lambda dask_worker: dask_worker.state.executed_count).values()
    assert len(executed) == 2
    assert min(executed) > 0
    assert not [name for name in cluster.cluster.scheduler.worker_plugins if "tap" in name]


def test_dask_runs_periods_and_writes_every_output(cluster, real_study):
    study, counts = real_study, real_study.folder / "counts.csv"
    study.put_on_a_map()
    counts.write_text("id,count\na,25\nb,20\n")
    (study.folder / "pm.csv").write_text("from,to,trips\nA,B,120\n")
    study.write(
        "{name: pm, demand: pm.csv, period_hours: 3}", "{name: x, base: [base, pm], close: [a]}"
    )
    options = {"counts": counts, "proportional": True, "sensitivity": True, "value_of_time": 6}
    options |= {"skims": "csv", "select_links": "b", "gpkg": True, "geojson": True}
    rows = study.rows(scheduler=cluster.scheduler.address, **options)
    assert [rows[name]["money_total"] for name in ("x-base", "x-pm")] == approx([-40, -120])
    near = tap.batch(study.file, out=study.folder / "near", workers=1, **options).folder
    for file in {*near.glob("**/*.csv")} - {*near.glob("*/convergence.csv")}:  # it has timings
        assert (study.out / file.relative_to(near)).read_bytes() == file.read_bytes()
    wanted = {"counts.csv", "result.gpkg", "links.geojson", "skims.csv", "select_link_od.csv"}
    assert wanted < {file.name for file in (study.out / "x-base").iterdir()}


def test_a_worker_of_another_release_solves_nothing(cluster, real_study, monkeypatch):
    monkeypatch.setattr(tap, "__version__", "99")
    row = real_study.write("{name: x}").rows(scheduler=cluster.scheduler.address)["x"]
    assert row["status"] == "failed"
    assert "Install the same release" in row["message"]


def test_dask_survives_a_killed_worker(cluster, sweep, reference, tmp_path):
    victim = min(cluster.run(os.getpid).values())
    progress = once_at(20, lambda: os.kill(victim, signal.SIGKILL))
    tap.batch(sweep, out=tmp_path / "out", scheduler=cluster.scheduler.address, progress=progress)
    assert table(tmp_path / "out") == table(reference)
    cluster.wait_for_workers(2)
    assert victim not in cluster.run(os.getpid).values()


@pytest.mark.parametrize("on_dask", [True, False])
def test_a_killed_batch_goes_on_where_it_was(request, sweep, reference, tmp_path, on_dask):
    address = request.getfixturevalue("cluster").scheduler.address if on_dask else None
    out, script = tmp_path / "out", tmp_path / "script.py"
    script.write_text(KILLS_ITSELF)
    # The workers hold the same standard error, so this only returns once they have left too.
    killed = subprocess.run(
        [sys.executable, script, sweep, out, address or ""],
        capture_output=True,
        timeout=300,
        env=os.environ | {"TMPDIR": str(tmp_path)},
    )
    assert killed.returncode == -signal.SIGKILL, killed.stderr
    assert ",pending," in table(out)
    assert len(tap.batch(sweep, out=out, scheduler=address).skipped) == 50
    assert table(out) == table(reference)
    if on_dask:
        plugins = request.getfixturevalue("cluster").cluster.scheduler.worker_plugins
        assert not [name for name in plugins if "tap" in name]


def test_local_workers_survive_a_killed_one(sweep, reference, tmp_path):
    def own_workers():
        return [
            p for p in psutil.Process().children() if "tap.studies.scenarios.worker" in p.cmdline()
        ]

    progress = once_at(20, lambda: own_workers()[0].kill())
    tap.batch(sweep, out=tmp_path / "out", workers=2, summaries_only=True, progress=progress)
    assert table(tmp_path / "out") == table(reference)
    assert not own_workers()


def test_a_scenario_that_kills_every_worker_fails_alone(real_study, monkeypatch):
    submit = local._Process.submit

    def deadly(worker, scenario):
        if scenario.name == "x":
            worker._process.kill()
        submit(worker, scenario)

    monkeypatch.setattr(local._Process, "submit", deadly)
    rows = real_study.write("{name: x}", "{name: y}").rows(workers=1)
    assert [row["status"] for row in rows.values()] == ["converged", "failed", "converged"]
    assert "3 workers died" in rows["x"]["message"]


def test_a_scheduler_that_does_not_answer_is_bad_input(real_study):
    with socket.socket() as silent, dask.config.set({"distributed.comm.timeouts.connect": "0.3s"}):
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(tap.InputError, match="no Dask scheduler answers"):
            real_study.write("{name: x}").run(scheduler=f"127.0.0.1:{silent.getsockname()[1]}")
    assert not real_study.out.exists()


def test_a_lost_scheduler_ends_the_batch_and_leaves_the_rest_pending(real_study):
    quick = dask.config.set({"distributed.comm.timeouts.connect": "1s"})
    with loopback_cluster(0) as empty, quick, pytest.raises(ConnectionError, match="Dask cluster"):
        real_study.write("{name: x}").run(
            scheduler=empty.scheduler_address, progress=once_at(1, empty.close)
        )
    assert "\nx,pending," in table(real_study.out)


def test_the_command_shows_failures_in_its_output_and_exit_code(study, command):
    text = command("batch", study.write("{name: s, close_each: all}").file, "--out", study.out)
    assert text.code == 1
    assert ["1", "c", "B", "C", "FAILED", "5"] in [line.split() for line in text.out.split("\n")]
    assert "s-c: failed: 5 trips" in text.err
    study.write("{name: s, close_each: [a, b]}")
    as_json = command("batch", study.file, "--out", study.out, "--json")
    assert as_json.code == 0
    assert [row["name"] for row in json.loads(as_json.out)] == ["base", "s-b", "s-a"]


def test_ctrl_c_stops_the_command_cleanly(sweep, tmp_path):
    out = tmp_path / "out"
    with subprocess.Popen(
        [*TAP, "batch", sweep, "--out", out, "--workers", "1"],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while not (out / "close-1/summary.json").exists() and process.poll() is None:
            time.sleep(0.005)
        process.send_signal(signal.SIGINT)
        errors = process.communicate(timeout=300)[1]
    assert (process.returncode, "Traceback" in errors) == (1, False)
    assert "Interrupted." in errors
    assert "\nclose-1,converged," in table(out)
    assert "\nclose-76,pending," in table(out)
