import json
import runpy
import signal
import subprocess
import sys

import pytest
from builders import ROOT, read_csv, says

import tap
from tap.engine import classics
from tap.engine.methods import METHODS
from tap.engine.working_set import Diverged

RING = ROOT / "networks" / "ring.yaml"
KEYS = ["method", "status", "relative_gap", "iterations"]
KEYS += ["operator_calls", "lmo_calls", "projections", "seconds"]


def statuses(comparison):
    return [row.status for row in comparison.rows]


def python(code, *arguments):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False)


@pytest.fixture(scope="module")
def quick(ring):
    return tap.compare(ring, methods="fw-vip, pgd,pgd,")


def test_the_defaults(ring):
    comparison = tap.compare(ring)
    assert [row.method for row in comparison.rows] == ["fw-vip", "fw-vip-euclidean", "pgd", "nag"]
    assert all(row.status == "converged" and row.relative_gap <= 1e-6 for row in comparison.rows)
    per_iteration = [row.projections / row.iterations for row in comparison.rows]
    assert per_iteration == [0, 0, 1, 2]
    assert comparison.rows[1].lmo_calls > 4 * comparison.rows[1].iterations
    assert len(comparison.rows[1].history) > 10


def test_all_start_from_the_same_flows(ring, paths):
    comparison = tap.compare(ring, methods=METHODS, time_limit=0)
    assert len({row.history[0].relative_gap for row in comparison.rows}) == 1
    assert statuses(comparison) == ["time_limit"] * (len(METHODS) - 1)  # bfw does not apply


def test_diagonalization_fails_on_the_cyclic_case(cyclic):
    failed, solved = tap.compare(cyclic, methods=["diagonalization", "fw-vip"]).rows
    assert (failed.status, solved.status) == ("stalled", "converged")
    assert min(row.relative_gap for row in failed.history) > 0.01


def test_the_defaults_on_sioux_falls(data):
    network = tap.load(data / "tntp" / "SiouxFalls" / "SiouxFalls_net.tntp")
    comparison = tap.compare(network, gap=1e-4, time_limit=None)
    assert statuses(comparison) == ["converged"] * 5
    assert len(comparison.notes) == 1
    assert "strongly monotone" in comparison.notes[0]


def test_a_method_that_diverges_gets_a_row(ring, monkeypatch):
    def diverge(*_):
        raise Diverged

    monkeypatch.setattr(classics.FrankWolfe, "improve", diverge)
    assert statuses(tap.compare(ring, methods="frank-wolfe,pgd")) == ["diverged", "converged"]


def test_a_method_that_meets_a_negative_delay_gets_a_row():
    """Only a method that puts all trips on b makes the delay of c negative."""
    links = [
        {"id": "a", "from": "A", "to": "B", "delay": "2 + flow"},
        {"id": "b", "from": "A", "to": "B", "delay": "1 + flow"},
        {"id": "c", "from": "B", "to": "A", "delay": "9 - flow_on(other)", "other": "b"},
    ]
    demand = [{"from": "A", "to": "B", "trips": 10}]
    network = tap.Network.from_dict({"links": links, "demand": demand})
    comparison = tap.compare(network, methods="frank-wolfe,pgd")
    assert statuses(comparison) == ["invalid_delay", "converged"]
    assert says(comparison.notes[0], "frank-wolfe", "link 'c'", "delay is -1")

    demand[0]["trips"] = 30
    with pytest.raises(tap.InputError, match="link 'c'"):
        tap.compare(tap.Network.from_dict({"links": links, "demand": demand}))


@pytest.mark.parametrize("presses", [1, 2])
def test_ctrl_c_leaves_the_rows_so_far(ring, presses):
    def press(method, row):
        for _ in range(presses * (method == "pgd" and row.iteration == 3)):
            signal.raise_signal(signal.SIGINT)

    comparison = tap.compare(ring, methods="fw-vip,pgd,nag", progress=press)
    assert comparison.interrupted
    assert statuses(comparison) == ["converged", "interrupted"]
    assert 0 < comparison.rows[1].relative_gap < 1


def test_ctrl_c_as_a_method_converges_is_not_lost(ring):
    def press(_, row):
        if row.relative_gap <= 1e-6:
            signal.raise_signal(signal.SIGINT)

    comparison = tap.compare(ring, progress=press)
    assert comparison.interrupted
    assert statuses(comparison) == ["converged"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"methods": "pgd,nga"}, "'nga' is unknown"),
        ({"methods": " , "}, "none is named"),
        ({"gap": -1}, "gap"),
        ({"time_limit": -1}, "time_limit"),
    ],
)
def test_bad_options_are_refused_before_any_run(ring, options, words):
    with pytest.raises(tap.InputError, match=words):
        tap.compare(ring, progress=pytest.fail, **options)


def test_the_files_hold_the_table_and_the_histories(quick, tmp_path):
    quick.write(tmp_path / "new")
    table, histories = (read_csv(tmp_path / "new" / f) for f in ("comparison.csv", "histories.csv"))
    assert table == [{key: str(cell) for key, cell in row.items()} for row in quick.summary()]
    assert [float(row["relative_gap"]) for row in histories] == [
        at.relative_gap for row in quick.rows for at in row.history
    ]
    assert [histories[-1][key] for key in KEYS[3:7]] == [table[-1][key] for key in KEYS[3:7]]


def test_writing_harms_no_other_file(ring, quick, tmp_path):
    tap.solve(ring).write(tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    quick.write(tmp_path)
    quick.write(tmp_path)
    assert {path: path.read_bytes() for path in before} == before
    assert len(list(tmp_path.iterdir())) == len(before) + 2

    (tmp_path / "histories.csv").write_text("mine")
    with pytest.raises(tap.InputError, match="tap did not write"):
        quick.write(tmp_path)
    assert (tmp_path / "histories.csv").read_text() == "mine"
    with pytest.raises(tap.InputError, match="a folder is needed"):
        quick.write(tmp_path / "histories.csv" / "below")


@pytest.mark.parametrize(
    ("name", "mark"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_plots(quick, tmp_path, name, mark):
    quick.plot(tmp_path / name)
    assert [path.read_bytes()[: len(mark)] for path in tmp_path.iterdir()] == [mark]


@pytest.mark.filterwarnings("error")
def test_a_plot_of_a_gap_of_zero(parallel, tmp_path):
    tap.compare(parallel("1 + flow", trips=1), gap=0).plot(tmp_path / "a.svg")
    assert "fw-vip-euclidean" in (tmp_path / "a.svg").read_text(encoding="utf-8")


def test_the_command(command, tmp_path):
    files = "--out", tmp_path / "out", "--plot", tmp_path / "out" / "gap.png"
    done = command("compare", RING, "--methods", "fw-vip,nag", "--json", *files)
    assert done.code == 0, done.err
    assert [list(row) for row in json.loads(done.out)] == [KEYS, KEYS]
    assert len(list((tmp_path / "out").iterdir())) == 3


def test_the_table_names_a_failure(command):
    done = command(
        "compare", ROOT / "networks" / "cyclic.yaml", "--methods=diagonalization", "--mu=1"
    )
    assert done.code == 0
    assert ["diagonalization", "stalled"] in [line.split()[:2] for line in done.out.splitlines()]
    assert says(done.err, "warning: diagonalization", "no use", " mu")


def test_a_bad_plot_name_is_refused_before_the_run(command, tmp_path):
    done = command("compare", RING, "--plot", tmp_path / "gap.txt", "--out", tmp_path / "out")
    assert (done.code, done.out) == (2, "")
    assert ".png, .svg or .pdf" in done.err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["solve", "compare"])
def test_help_lists_the_methods_and_loads_no_solver(name):
    code = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    done = python(f"{code}; from tap.cli import main; main()", name, "--help")
    assert ",".join(METHODS) in "".join(done.stdout.split())
    assert not {"numba", "scipy"} & set(done.stderr.split())


def test_a_small_solve_loads_no_rival_and_no_other_format():
    done = python("import sys, tap; tap.solve(tap.load(sys.argv[1])); print(*sys.modules)", RING)
    loaded = set(done.stdout.split())
    assert "tap.engine.fw_vip" in loaded
    assert not {"networkx", "osqp", "tap.engine.euclidean", "tap.engine.classics"} & loaded
    assert not {"scipy.spatial", "shapely", "pyproj", "tap.formats.gis.read"} & loaded


def test_the_paper_s_experiment_runs(tmp_path, capsys):
    paper = runpy.run_path(str(ROOT / "benchmarks" / "paper.py"))
    results = paper["experiment"](10.0)
    paper["plot"](results, tmp_path / "paper.png")
    assert all(result.converged for result in results.values())
    assert all((r.projections == 0) == ("FW-VIP" in name) for (_, name), r in results.items())
    assert capsys.readouterr().out.count("converged") == 7
