"""Above some thousands of counts no matrix by count is formed. Here that limit is lowered."""

import tracemalloc

import numpy as np
import pytest
from counted import columns, fork
from known_models import case, counts_of, grid, shared_link, with_wrong_zones

import tap
from tap.studies.calibration import fit

TRUTH, SEED, COUNTS = case(side=6)


@pytest.fixture
def by_products(monkeypatch):
    def calibrate(*arguments, **options):
        with monkeypatch.context() as patch:
            patch.setattr(fit, "_MOST_DENSE", 0)
            return tap.calibrate(*arguments, **options)

    return calibrate


@pytest.mark.parametrize(
    "options",
    [
        {"folds": 2},
        {"max_factor": 1.2, "freeze": [("0_0", "*")]},
        {"fit": "times"},
        {"fit": "trips,times", "proportional": True},  # else rounding decides the path flows
    ],
)
def test_products_give_the_model_that_matrices_give(by_products, options):
    dense, found = (f(SEED, COUNTS, **{"folds": 0} | options) for f in (tap.calibrate, by_products))
    assert found.fitted_error < found.seed_error
    assert found.network.demand.trips == pytest.approx(dense.network.demand.trips, rel=1e-3)
    assert found.time_factors == pytest.approx(dense.time_factors, rel=1e-4)
    assert (found.unseen_error or 0) == pytest.approx(dense.unseen_error or 0, rel=1e-3)


def test_trusted_counts_are_met_as_nearly_as_with_matrices(by_products):
    counts = counts_of(TRUTH, share=1, noise=0.05)  # which contradict each other at most nodes
    dense, found = (
        f(SEED, counts, trust_counts=True, folds=0) for f in (tap.calibrate, by_products)
    )
    assert found.fitted_error == pytest.approx(dense.fitted_error, rel=0.02)
    assert found.fitted_error < by_products(SEED, counts, folds=0).fitted_error


@pytest.mark.parametrize("count", [40, 500])
def test_a_trusted_count_is_missed_by_a_small_part_of_its_error(by_products, count):
    found = by_products(shared_link(), {"id": ["main"], "count": [count]})
    assert found.fitted_error < 0.01 * found.seed_error


@pytest.mark.parametrize("text", ["id,count Sn,200", "id,count Wm,1000"])
def test_counts_that_call_for_no_change_leave_the_trips(by_products, text):
    found = by_products(fork(), columns(text))
    assert found.network.demand.trips == pytest.approx(fork().demand.trips)


@pytest.mark.parametrize(
    ("sites", "options"), [(1520, {"fit": "trips,times"}), (6, {"trust_counts": True})]
)
def test_memory_grows_no_faster_than_the_counts(by_products, monkeypatch, sites, options):
    """The town has 1,520 links, and so few pairs that the counts decide the memory."""
    shorter = {"_MOST_JUDGES": 50, "_MOST_PASSES": 1, "_ROUNDS": 1, "_TRUSTED_NOISE": [1e-8]}
    for name, value in shorter.items():
        monkeypatch.setattr(fit, name, value)
    data = grid(20)
    truth = tap.Network.from_dict(data | {"demand": data["demand"][::100]})
    seed, counts = with_wrong_zones(truth), counts_of(truth, share=1, noise=0.1)
    counts["site"] = np.arange(1520) * sites // 1520

    def peak(every):
        some = {key: column[::every] for key, column in counts.items()}
        tracemalloc.start()
        try:
            by_products(seed, some, folds=0, gap=1e-3, threads=1, **options)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    by_products(SEED, COUNTS, folds=0, gap=1e-3)  # loads the code
    assert peak(1) < min(4 * peak(4), 8 * 1520**2)  # the latter is one matrix by count


def test_running_out_of_memory_names_the_counts_and_the_pairs(command, monkeypatch, tmp_path):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(fit.CellFit, "solve", fail)
    monkeypatch.chdir(tmp_path)
    tap.convert(shared_link(), "seed.yaml")
    (tmp_path / "counts.csv").write_text("id,count\na,150\nmain,500\n")
    done = command("calibrate", "seed.yaml", "--counts", "counts.csv", "--out", "out")
    assert done.code == 2
    assert all(fact in done.err for fact in ("not enough memory", "2 counts", "3 OD pairs"))
