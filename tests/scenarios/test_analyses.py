import json
import math

import pytest
from builders import read_csv
from pytest import approx

import tap

MOST_LIKELY = "tap.analysis.most_likely"


def counts(study, text="id,count\na,25\nb,20\n", name="survey.csv"):
    (study.folder / name).write_text(text, encoding="utf-8")
    return study.folder / name


def test_counts_reach_the_workers_and_a_closure_leaves_its_count_out(real_study):
    study = real_study.write("{name: shut, close: [a]}", "{name: more, demand_scale: 1.15}")
    rows = study.rows(counts=counts(study), workers=1)
    assert [row["counts_used"] for row in rows.values()] == [2, 1, 2]
    assert rows["base"]["percent_rmse"] == approx(100 * 12.5**0.5 / 22.5)
    assert rows["shut"]["percent_rmse"] == approx(100)
    assert "other counts than the base's" in rows["shut"]["message"]
    assert rows["more"]["message"] is None
    assert [row["status"] for row in read_csv(study.out / "shut" / "counts.csv")] == [
        "closed",
        "used",
    ]
    assert list(read_csv(study.out / "scenarios.csv")[0])[-2:] == ["counts_used", "percent_rmse"]


def test_a_scenario_may_close_every_counted_link(study):
    row = study.write("{name: shut, close: [a]}").rows(counts=counts(study, "id,count\na,20\n"))[
        "shut"
    ]
    assert (row["status"], row["counts_used"], row["percent_rmse"]) == ("converged", 0, None)


def test_changed_counts_are_solved_again_and_moved_ones_are_not(study):
    study.write("{name: more, demand_scale: 2}").run()
    assert study.run(counts=counts(study)).skipped == []
    assert study.run(counts=counts(study, name="moved.csv")).skipped == ["base", "more"]
    assert study.run(counts=counts(study, "id,count\na,26\nb,20\n")).skipped == []
    assert "percent_rmse" not in study.rows()["base"]
    assert not (study.out / "base" / "counts.csv").exists()


def test_a_rerun_keeps_only_results_with_the_analyses_that_it_asks_for(study):
    study.write()
    for options in {}, {"proportional": True}, {"sensitivity": True}, {}:
        assert study.run(**options).skipped == []
    assert study.run(proportional=False, sensitivity=False).skipped == ["base"]


def test_the_base_says_how_to_read_the_counts_and_warns_once(study, caplog):
    study.write("{name: more, demand_scale: 1.1}", base="{input: roads.yaml, decimal: comma}")
    rows = study.rows(counts=counts(study, "id;count\na;20,000\nz;1\n"), summaries_only=True)
    assert rows["base"]["percent_rmse"] == approx(0, abs=1e-5)
    assert caplog.text.count("no link 'z'") == 1
    assert [row["message"] for row in rows.values()] == [None, None]
    assert json.loads((study.out / "more" / "summary.json").read_text())["counts"]["counts"] == 1


def test_counts_that_match_nothing_are_refused_before_any_work(study):
    with pytest.raises(tap.InputError, match="no count can be used"):
        study.write().run(counts=counts(study, "id,count\nz,1\n"))
    assert not study.out.exists()


def test_counts_that_were_put_in_a_result_are_kept(study):
    study.write().run(counts=counts(study))
    own = counts(study, name="out/base/counts.csv")
    before = study.files()
    with pytest.raises(tap.InputError, match=r"would replace counts\.csv"):
        study.run(counts=own)
    assert study.files() == before


def test_the_command_shows_the_fit(study, command):
    run = command("batch", study.write().file, "--out", study.out, "--counts", counts(study))
    assert "%RMSE" in run.out
    assert "15.7" in run.out


def test_most_likely_flows_and_sensitivities_reach_the_workers(real_study):
    study = real_study.write("{name: same}")
    assert study.run(proportional=True, sensitivity=True, workers=1).converged
    for name in "base", "same":
        summary = json.loads((study.out / name / "summary.json").read_text())
        assert summary["entropy"] == approx(40 * math.log(2))  # each pair splits evenly
        assert float(read_csv(study.out / name / "links.csv")[2]["time_effect"]) == approx(5)
    assert study.run(proportional=True, sensitivity=True).skipped == ["base", "same"]


def test_a_result_with_too_many_paths_to_list_is_finished(study, monkeypatch):
    monkeypatch.setattr(f"{MOST_LIKELY}.bush_flows.MOST_ROUTES", 0)
    study.write().run(proportional=True)
    assert not (study.out / "base" / "paths.csv").exists()
    done = study.write("{name: same}").run(proportional=True)
    assert (done.skipped, done.converged) == (["base"], True)


def fail_with(monkeypatch, error):
    def tighten(*_):
        raise error

    monkeypatch.setattr(f"{MOST_LIKELY}.run.tighten", tighten)


def test_a_result_without_its_most_likely_flows_is_tried_again(study, monkeypatch, caplog):
    with monkeypatch.context() as patch:
        fail_with(patch, MemoryError)
        assert "NOT the most likely" in study.write().rows(proportional=True)["base"]["message"]
    assert "lack the most likely path flows: 1 ('base')" in caplog.text
    assert study.run(proportional=True).skipped == []


def test_ctrl_c_in_the_search_for_the_most_likely_flows_stops_the_batch(study, monkeypatch):
    fail_with(monkeypatch, KeyboardInterrupt)
    with pytest.raises(KeyboardInterrupt):
        study.write("{name: same}").run(proportional=True)
