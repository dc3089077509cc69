import signal
from dataclasses import replace

import numpy as np
import pytest
from builders import link, network, random_city, solved, trips
from counted import columns, fork
from known_models import (
    case,
    cells,
    counted,
    counts_of,
    grid,
    ids_of,
    shared_link,
    with_wrong_zones,
)

import tap
from tap.analysis.counts.fit import percent_rmse
from tap.engine.driver import Run
from tap.studies.calibration import loading
from tap.studies.calibration.odme import left_out_errors

TRUTH, SEED, COUNTS = case()


@pytest.fixture(scope="module")
def found():
    return tap.calibrate(SEED, COUNTS)


@pytest.mark.parametrize("options", [{}, {"trust_counts": True}])
def test_a_trusted_count_scales_the_pairs_that_pass_it_alike(options):
    found = tap.calibrate(shared_link(), columns("id,count main,500"), **options)
    expected = {("A", "Z"): 125, ("B", "Z"): 375, ("C", "Z"): 50}
    assert cells(found.network) == pytest.approx(expected, rel=1e-7)
    assert (found.unseen_error, found.seed_error) == (None, pytest.approx(20))
    assert "only 1 site," in found.notes[0]
    assert "unseen" not in found.table("calibration")


@pytest.mark.parametrize("count", [0.4, 40, 40_000])
def test_a_trusted_count_is_met_however_far_away(count):
    found = tap.calibrate(shared_link(), {"id": ["main"], "count": [count]})
    assert cells(found.network)["A", "Z"] == pytest.approx(count / 4, rel=1e-3)


def test_counts_that_contradict_each_other_are_met_in_between_with_a_note():
    found = tap.calibrate(fork(), columns("id,count Wm,1100 mn,1300"))
    assert 1150 < found.result.link_flow[0] < 1250
    assert any("could not all be met" in note for note in found.notes)


def test_a_count_of_zero_leaves_a_trace_of_the_cell():
    found = tap.calibrate(shared_link(), columns("id,count a,0 main,500"))
    assert 0 < cells(found.network)["A", "Z"] < 0.01
    assert cells(found.network)["B", "Z"] == pytest.approx(500, abs=0.01)


def test_a_count_that_no_trip_passes_is_reported_and_moves_nothing():
    found = tap.calibrate(fork(), columns("id,count Sn,200"))
    assert cells(found.network) == cells(fork())
    assert any("No trip passes 1 of the counts" in note for note in found.notes)


def test_a_trusted_count_is_met_though_drivers_change_route():
    links = [link("a", "A", "B", "10 + flow"), link("b", "A", "B", "20 + 0.5 * flow")]
    found = tap.calibrate(network(links, [trips("A", "B", 40)]), columns("id,count a,30"))
    assert cells(found.network)["A", "B"] == pytest.approx(70, rel=1e-4)


def test_turns_classes_both_directions_and_preloads_are_counted_as_in_a_solve():
    seed = fork(trucks=100, changes={"Wm": {"preload": 50}})
    text = "id,from_link,to_link,class,two_way,count nS,,,truck,,80 ,mn,nE,,,720 Wm,,,,yes,1550"
    found = tap.calibrate(seed, columns(text))
    now = cells(found.network)
    assert (now["W", "S", "truck"], now["W", "E", "car"]) == pytest.approx((80, 720), rel=1e-5)
    assert (now["W", "S", "car"], now["E", "W", "car"]) == pytest.approx((400, 300), rel=1e-4)
    assert found.summary()["trips"]["by_class"]["truck"]["percent_change"] == pytest.approx(-20)


def test_the_most_likely_flows_give_a_count_of_one_class_a_meaning():
    """Both classes take the two roads in the shares 1 to 3, and any other mix would do as well."""
    links = [link("a", "A", "B", "1 + 3 * flow"), link("b", "A", "B", "1 + flow")]
    demand = [trips("A", "B", n, **{"class": c}) for c, n in (("car", 400), ("van", 80))]
    seed = network(links, demand, classes={"car": {}, "van": {}})
    found = tap.calibrate(seed, columns("id,class,count a,van,30"), proportional=True)
    assert list(cells(found.network).values()) == pytest.approx([400, 120], rel=1e-5)
    assert found.result.class_flow["van"] == pytest.approx([30, 90], rel=1e-5)


def test_the_model_comes_closer_to_the_truth_on_links_without_a_count(found):
    true, seed = (solved(net, gap=1e-8).link_flow[~counted(TRUTH)] for net in (TRUTH, SEED))
    assert percent_rmse(found.result.link_flow[~counted(TRUTH)], true) < 0.7 * percent_rmse(
        seed, true
    )
    assert found.fitted_error < found.unseen_error < 0.7 * found.seed_error
    assert found.fitted_error == pytest.approx(found.result.counts.percent_rmse)
    low, high = found.summary()["gain_range"]
    assert 0 < low < found.seed_error - found.unseen_error < high
    assert not found.notes


@pytest.mark.parametrize("fit", ["trips", "trips,times"])
def test_a_fold_has_no_say_in_its_own_unseen_volumes(fit):
    """So the headline is not flattered by the choice of how far to go."""
    before = tap.calibrate(SEED, COUNTS, fit=fit).table("calibration")
    own = np.array(before["fold"]) == 1
    changed = COUNTS | {"count": np.where(own, 3, 1) * COUNTS["count"]}
    after = tap.calibrate(SEED, changed, fit=fit).table("calibration")
    assert after["unseen"][own].tolist() == before["unseen"][own].tolist()
    assert not np.allclose(after["unseen"][~own], before["unseen"][~own], rtol=0.01)


def test_the_counts_of_a_site_are_left_out_together():
    counts = counts_of(TRUTH, share=1) | {"site": [n // 4 for n in range(len(TRUTH.links))]}
    table = tap.calibrate(SEED, counts).table("calibration")
    assert len(set(zip(table["site"], table["fold"], strict=True))) == len(set(table["site"]))
    assert set(table["fold"]) == {1, 2, 3, 4, 5}


FOOLED = pytest.mark.xfail(strict=True, reason="at so few sites, noise can pass for a pattern")


@pytest.mark.parametrize("side", [pytest.param(5, marks=FOOLED), 8])
def test_counts_that_are_only_noise_are_hardly_followed(side):
    truth = tap.Network.from_dict(grid(side))
    noisy = counts_of(truth, noise=0.3)
    held, trusted = (tap.calibrate(truth, noisy, trust_counts=t, folds=0) for t in (False, True))
    moved = [each.summary()["trips"]["cells"]["percent_moved"] for each in (held, trusted)]
    assert trusted.fitted_error < held.fitted_error
    assert moved[0] < moved[1] / 2


def test_a_fit_that_only_followed_noise_is_exposed():
    found = tap.calibrate(TRUTH, counts_of(TRUTH, noise=0.3))
    assert found.fitted_error < found.seed_error < found.unseen_error
    assert any("no better than the seed" in note for note in found.notes)


@pytest.mark.parametrize("scale", [0.2, 5])
def test_a_seed_at_the_wrong_level_is_brought_to_that_of_the_counts(scale):
    seed = replace(TRUTH, demand=replace(TRUTH.demand, trips=TRUTH.demand.trips * scale))
    found = tap.calibrate(seed, COUNTS, folds=0)
    true = solved(TRUTH, gap=1e-8).link_flow
    assert percent_rmse(found.result.link_flow, true) < 10


def test_a_sample_of_very_many_counts_chooses_the_strength_for_all(found, monkeypatch):
    monkeypatch.setattr("tap.studies.calibration.fit._MOST_JUDGES", 25)
    sampled = tap.calibrate(SEED, COUNTS)
    assert cells(sampled.network) != cells(found.network)
    assert sampled.fitted_error < sampled.unseen_error < 0.7 * sampled.seed_error


@pytest.mark.parametrize("seed", range(12))
def test_no_counts_however_wild_give_a_model_further_from_them_than_the_seed(seed):
    rng, data = np.random.default_rng(seed), random_city(seed, nodes=8)
    links = [row | {"type": "ab"[n % 2]} for n, row in enumerate(data["links"])]
    net = tap.Network.from_dict(data | {"links": links})
    counts = {"id": net.links.ids[::2], "count": rng.lognormal(2, 1.5, len(links) // 2)}
    found = tap.calibrate(net, counts, fit="trips,times", folds=0)
    assert found.fitted_error <= found.seed_error * (1 + 1e-3)


def test_the_folds_do_not_change_the_model(found):
    untested = tap.calibrate(SEED, COUNTS, folds=0, threads=1)
    assert cells(untested.network) == cells(found.network)
    assert untested.unseen_error is None


def test_empty_and_intrazonal_cells_stay_and_so_does_the_seed(found):
    before, after = cells(with_wrong_zones(TRUTH)), cells(found.network)
    assert cells(SEED) == before
    assert after.keys() == before.keys()
    assert min(after.values()) > 0
    within = [pair for pair in before if pair[0] == pair[1]]
    assert within
    assert [after[pair] for pair in within] == [before[pair] for pair in within]


@pytest.mark.parametrize("trust", [False, True])
def test_bounds_and_frozen_pairs_hold(trust):
    freeze = [("0_0", "*"), (None, "4_4"), ("0_1", "4_0")]
    found = tap.calibrate(SEED, COUNTS, max_factor=1.2, freeze=freeze, trust_counts=trust, folds=0)
    before, after = cells(SEED), cells(found.network)
    factors = {pair: after[pair] / before[pair] for pair in before if pair[0] != pair[1]}
    frozen = [(o, d) for o, d in factors if o == "0_0" or d == "4_4" or (o, d) == freeze[2]]
    assert {factors[pair] for pair in frozen} == {1.0}
    assert found.summary()["frozen_pairs"] == len(frozen)
    assert (min(factors.values()), max(factors.values())) == pytest.approx((1 / 1.2, 1.2))
    assert found.fitted_error < found.seed_error


def test_the_other_pairs_make_up_for_a_frozen_one():
    found = tap.calibrate(shared_link(), columns("id,count main,500"), freeze=[("A", "Z")])
    assert list(cells(found.network).values()) == pytest.approx([100, 400, 50], rel=1e-7)


def test_how_far_the_matrix_moved():
    found = tap.calibrate(shared_link(), columns("id,count a,250"))
    moved = found.summary()["trips"]
    assert moved["total"] == pytest.approx(
        {"seed": 450, "calibrated": 600, "percent_change": 100 / 3}
    )
    assert moved["origins"]["largest"]["zone"] == "A"
    assert moved["cells"] == pytest.approx(
        {"count": 3, "percent_moved": 100 / 3, "halved_or_doubled": 1}
        | {"smallest_factor": 1, "largest_factor": 2.5}
    )
    lengths = moved["trip_lengths"]
    assert (lengths["mean"]["seed"], lengths["mean"]["calibrated"]) == pytest.approx(
        (850 / 450, 1150 / 600)
    )
    assert sum(band["calibrated"] for band in lengths["bands"]) == pytest.approx(600)
    ends = found.table("trip_ends")
    assert dict(zip(ends["zone"], ends["destinations"], strict=True))["Z"] == pytest.approx(600)


def far_notes(text, **options):
    found = tap.calibrate(shared_link(), columns(text), **options)
    return [note for note in found.notes if "--max-factor" in note]


@pytest.mark.parametrize(
    ("text", "facts"),
    [
        ("id,count a,250", ["from 1 to 2.5", "1 of 3 cells", "22.2% of the seed", "41.7%"]),
        ("id,count a,250 c,5", ["from 0.1 to 2.5", "2 of 3 cells", "33.3% of the seed", "45.9%"]),
        ("id,count main,2200", ["from 1 to 5.5", "88.9% of the seed", "by a factor of 5."]),
    ],
)
def test_cells_that_moved_far_get_a_warning_with_their_factors_and_trips(text, facts):
    (note,) = far_notes(text)
    assert [fact for fact in facts if fact not in note] == []
    assert ("Scale the seed" in note) == ("main" in text)


def test_cells_that_moved_little_or_within_the_users_bound_get_no_warning():
    assert not far_notes("id,count a,195 c,26")
    assert not far_notes("id,count a,250 c,5", max_factor=20)
    tiny = network([link("a", "A", "B", "1")], [trips("A", "B", 0.1)])
    assert len(tap.calibrate(tiny, columns("id,count a,0.5")).notes) == 1  # that of the one site


def slowed(data, kind, factor):
    links = [
        row | {"free_flow_time": row["free_flow_time"] * (factor if row["type"] == kind else 1)}
        for row in data["links"]
    ]
    return tap.Network.from_dict(data | {"links": links})


@pytest.mark.parametrize("fit", ["times", "trips,times"])
def test_the_ratio_of_two_road_types_times_is_found(fit):
    found = tap.calibrate(TRUTH, counts_of(slowed(grid(), "residential", 0.8)), fit=fit)
    factors = found.time_factors
    assert factors["residential"] / factors["primary"] == pytest.approx(0.8, abs=0.02)
    assert found.unseen_error < 0.2 * found.seed_error
    expected = TRUTH.link_values("free_flow_time") * [factors[t] for t in TRUTH.links.types]
    assert found.network.link_values("free_flow_time") == pytest.approx(expected)
    flow = solved(TRUTH, gap=1e-8).link_flow
    assert flow @ expected == pytest.approx(flow @ TRUTH.link_values("free_flow_time"), rel=1e-3)
    assert (cells(found.network) == cells(TRUTH)) == (fit == "times")


@pytest.mark.parametrize("fit", ["times", "trips,times"])
def test_wrong_trips_move_only_if_they_are_fitted(fit):
    found = tap.calibrate(SEED, counts_of(slowed(grid(), "residential", 0.8)), fit=fit, folds=0)
    assert (cells(found.network) == cells(SEED)) == (fit == "times")


@pytest.mark.parametrize("factor", [0.55, 1.3, 1.9])
def test_one_count_sets_the_time_of_a_type_beside_links_without_one(factor):
    links = [link("a", "A", "B", "free_flow_time + flow", type="slow"), link("b", "A", "B", "30")]
    seed = network(links, [trips("A", "B", 40)], link_types={"slow": {"free_flow_time": 10}})
    found = tap.calibrate(seed, {"id": ["a"], "count": [30 - 10 * factor]}, fit="times")
    assert found.time_factors == pytest.approx({"slow": factor}, rel=1e-4)


@pytest.mark.parametrize("fit", ["times", "trips,times"])
@pytest.mark.parametrize("wild", [1, 2, 3])
def test_one_wild_count_does_not_set_the_times(fit, wild):
    counts = counts_of(slowed(grid(), "residential", 0.8))
    counts["count"][np.argsort(counts["count"])[-wild]] *= 3
    factors = tap.calibrate(TRUTH, counts, fit=fit, folds=0).time_factors
    assert factors["residential"] / factors["primary"] == pytest.approx(0.8, abs=0.02)


@pytest.mark.parametrize("has_ids", [True, False])
def test_the_order_of_rows_changes_nothing(has_ids):
    data = with_wrong_zones(
        tap.Network.from_dict(grid(4, junctions=has_ids, classes=True))
    ).to_dict()
    for row in data["links"]:
        row["free_flow_time"] = 1.0  # many routes tie, so path flows are far from unique
    counts = [
        {"from": row["from"], "to": row["to"], "class": ("car", "truck", "")[n % 3]}
        | {"count": (200, 20, 250)[n % 3] + n}
        for n, row in enumerate(data["links"][::3])
    ]
    if has_ids:
        pairs = [(a, b) for a in data["links"] for b in data["links"] if a["to"] == b["from"]]
        data["turns"] = [{"from": a["id"], "to": b["id"], "penalty": 0.2} for a, b in pairs[::9]]
    else:
        data["links"] = [{k: v for k, v in row.items() if k != "id"} for row in data["links"]]

    def answer(seed):
        def mixed(rows):
            return [rows[n] for n in np.random.default_rng(seed).permutation(len(rows))]

        tables = {k: mixed(v) for k, v in data.items() if isinstance(v, list)}
        classes = dict(list(data["classes"].items())[:: 1 if seed else -1])
        net = tap.Network.from_dict(data | tables | {"classes": classes})
        table = {key: [row[key] for row in mixed(counts)] for key in counts[0]}
        found = tap.calibrate(net, table, fit="trips,times", folds=2)
        return cells(found.network), found.time_factors, found.unseen_error, found.seed_error

    assert answer(0) == answer(1)


def test_a_model_with_junctions_and_classes_improves():
    truth = tap.Network.from_dict(grid(junctions=True, classes=True))
    flows = solved(truth, gap=1e-8).class_flow
    counts = {"id": ids_of(truth, counted(truth)), "count": sum(flows.values())[counted(truth)]}
    found = tap.calibrate(with_wrong_zones(truth), counts)
    assert found.result.converged
    assert found.unseen_error < 0.7 * found.seed_error


def interrupted_at(words, times=1):
    told = []

    def progress(text, done):
        told.append((text, done))
        if sum(words in text for text, _ in told) == times and words in text:
            signal.raise_signal(signal.SIGINT)

    return tap.calibrate(SEED, COUNTS, progress=progress), told


def test_progress_is_told_and_never_goes_back():
    _, told = interrupted_at("never")
    done = [share for _, share in told]
    assert (done[0], done[-1], done) == (0, 1, sorted(done))
    assert any("fold 5 of 5" in text for text, _ in told)


def test_ctrl_c_in_the_folds_keeps_the_whole_model(found):
    stopped, _ = interrupted_at("fold 2")
    assert (stopped.interrupted, stopped.unseen_error) == (True, None)
    assert cells(stopped.network) == cells(found.network)
    assert stopped.result.converged
    assert "untested" in stopped.notes[0]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_in_the_fit_keeps_the_best_so_far(found):
    stopped, _ = interrupted_at("fitting")
    assert stopped.interrupted
    assert found.fitted_error < stopped.fitted_error < stopped.seed_error
    assert cells(interrupted_at("seed")[0].network) == cells(SEED)


def test_ctrl_c_in_the_last_solve_loses_nothing(found):
    assert interrupted_at("solving")[0].summary() == found.summary()


@pytest.mark.parametrize("first", ["fold 2", "solving"])
def test_a_second_ctrl_c_gives_up_the_last_solve_and_keeps_the_model(found, first):
    waiting = [first, "model, gap"]

    def progress(text, _):
        if waiting and waiting[0] in text:
            del waiting[0]
            signal.raise_signal(signal.SIGINT)

    stopped = tap.calibrate(SEED, COUNTS, gap=1e-14, progress=progress)
    assert cells(stopped.network) == cells(found.network)
    assert stopped.unseen_error == (found.unseen_error if first == "solving" else None)
    assert stopped.fitted_error == pytest.approx(found.fitted_error, abs=0.01)
    assert (stopped.interrupted, stopped.result.converged) == (True, False)
    assert any("ended the last solve" in note for note in stopped.notes)


def test_a_loose_gap_holds_for_the_trials_too(found, monkeypatch):
    asked = set()
    monkeypatch.setattr(loading, "Run", lambda limits: asked.add(limits.gap) or Run(limits))
    rough = tap.calibrate(SEED, COUNTS, gap=1e-4, folds=0)
    assert asked == {1e-4}
    assert rough.fitted_error == pytest.approx(found.fitted_error, abs=0.5)


def test_leaving_sites_out_by_one_inverse_agrees_with_fitting_without_them():
    rng, site = np.random.default_rng(0), np.array([0, 1, 0, 2, 2, 2, 3])
    root, errors, change = rng.normal(size=(7, 9)), rng.normal(size=7), rng.normal(size=(7, 7))
    covariance, together = root @ root.T, np.nonzero(site[:, None] == site)
    missed, slope = left_out_errors(covariance, errors, together)
    for own in (site == each for each in range(4)):
        pull = np.linalg.solve(covariance[~own][:, ~own], errors[~own])
        assert missed[own] == pytest.approx(errors[own] - covariance[own][:, ~own] @ pull)
    step = 1e-6 * (change + change.T)
    up, down = (left_out_errors(covariance + s, errors, together)[0] for s in (step, -step))
    assert (up @ up - down @ down) / 2 == pytest.approx(np.vdot(slope, step), rel=1e-5)
