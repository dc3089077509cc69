"""Bad input is named with its line, and nothing is written."""

import shutil

import pytest
from builders import says

import tap


def refusal(study, **options):
    before, had_folder = study.files(), study.out.exists()
    with pytest.raises(tap.InputError) as caught:
        study.run(**options)
    assert study.files() == before
    assert study.out.exists() == had_folder
    return str(caught.value)


@pytest.mark.parametrize(
    ("entry", "problem"),
    [
        ("{name: x, clos: [a]}", "Did you mean 'close'?"),
        ("{close: [a]}", "`name` has no value"),
        ("just-text", "is not a mapping"),
        ("{name: x, close: }", "`close` has no value"),
        ("{name: x, close: [aa]}", "no link 'aa'. Did you mean 'a'?"),
        ("{name: x, set: {slop: 1}}", "Did you mean 'slope'?"),
        ("{name: x, set: {slope: steep}}", "'steep' is not a number"),
        ("{name: x, set: {slope: -1}}", "falls"),
        ("{name: x, demand_scale: -1}", "`demand_scale`: '-1' is too small"),
        ("{name: x, demand_scale: nan}", "is not finite"),
        ("{name: x, demand_scale: 1e308}", "is not finite"),
        ("{name: x, demand_scale: {truck: 2}}", "no class 'truck'"),
        ("{name: x, links: {z: {t0: 1}}}", "goes under `add_links`"),
        ("{name: x, links: {a: {capacty: 1}}}", "Did you mean 'capacity'?"),
        ("{name: x, links: {a: {length: -1}}}", "`length`: '-1' is too small"),
        ("{name: x, links: {a: {id: z}}}", "keeps its `id`"),
        ("{name: x, links: {a: 4}}", "is not a mapping"),
        ("{name: x, add_links: [{id: a, from: A, to: B, delay: 1}]}", "has the id 'a' already"),
        ("{name: x, add_links: [{from: A, to: B, delay: 1}]}", "`id` has no value"),
        ("{name: x, add_links: [{id: d, from: A, to: Z, delay: 1}]}", "unknown node 'Z'"),
        ("{name: x, add_links: [{id: d, from: A, to: B}]}", "needs `free_flow_time`"),
        ("{name: x, add_nodes: [{id: n, thru: false}]}", "Did you mean 'through'?"),
        ("{name: x, close_each: }", "names no link"),
        ("{name: x, close_each: []}", "names no link"),
        ("{name: x, close_each: [[]]}", "empty list"),
        ("{name: x, close_each: [a, z]}", "no link 'z'"),
        ("{name: x, close_each: {type: ferry}}", "no link type 'ferry'"),
        ("{name: x, close_each: {typ: ferry}}", "Did you mean 'type'?"),
        ("{name: x, gap: 1e-4}", "Give it as --gap"),
        ("{name: good}", "is used at"),
        ("{name: GOOD}", "differs only in case from 'good'"),
        ("{name: ../up}", "holds '/'"),
        ("{name: 'a\\b'}", "which a folder's name cannot"),
        ("{name: 'C:x'}", "holds ':'"),
        ('{name: "a\\nb"}', "which a folder's name cannot"),
        ("{name: ..}", "dot"),
        ("{name: .tap-pending}", "dot"),
        ("{name: ' '}", "is empty"),
        ("{name: Nul.txt}", "device on Windows"),
        ("{name: Scenarios.CSV}", "reserved"),
        ("{name: base, close: [a]}", "reserved"),
        (f"{{name: {'é' * 51}}}", "longer than 100 bytes"),
    ],
)
def test_a_bad_scenario(study, entry, problem):
    message = refusal(study.write("{name: good}", entry))
    assert "scenarios.yaml, line 4" in message
    assert problem in message


def test_faults_of_several_scenarios_come_together_each_with_its_line(study):
    block = "name: y\n    links:\n      a: {length: 1}\n      b: {length: -1}"
    study.write("{name: x, close: [z]}", block)
    first, second = refusal(study).splitlines()
    assert "line 3" in first
    assert "line 7" in second


def test_a_mistyped_link_type(study):
    study.network.write_text(study.network.read_text() + "link_types: {street: {delay: 3}}\n")
    study.write("{name: x, add_links: [{id: d, from: A, to: B, type: stret}]}")
    assert says(refusal(study), "line 3", "link type 'stret'", "'street'")


def test_a_name_may_not_clash_with_one_that_a_sweep_makes(study):
    assert "'s-a' is used" in refusal(study.write("{name: s-a}", "{name: s, close_each: all}"))


def test_an_unchanged_scenario_called_base_is_the_base(study):
    assert list(study.write("{name: base}").rows()) == ["base"]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("", "no scenario file"),
        ("links: []", "no scenario file"),
        ("base: roads.yaml", "`scenarios` has no value"),
        ("scenarios: []", "`base` has no value"),
        ("base: road.yaml\nscenarios: []", "Did you mean 'roads.yaml'?"),
        ("base: roads.yaml\nscenarios: []\nversion: 2", "line 3: `version`"),
        ("base: roads.yaml\nscenarios: []\ntoll_factor: 2", "belongs under `base`"),
        ("base: {input: roads.yaml, demnd: x}\nscenarios: []", "Did you mean 'demand'?"),
        ("base: {input: roads.yaml, set: {z: 1}}\nscenarios: []", "options are keys here"),
    ],
)
def test_a_bad_file(study, text, problem):
    study.file.write_text(text)
    assert problem in refusal(study)


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({"workers": 0}, "too few"),
        ({"workers": 2, "scheduler": "unused"}, "Give one"),
        ({"scheduler": ""}, "no address"),
        ({"method": "fwvip"}, "Did you mean 'fw-vip'?"),
        ({"max_iterations": 0}, "max_iterations: 0"),
    ],
)
def test_bad_options_touch_no_earlier_result(study, options, problem):
    study.write("{name: x}").run()
    assert problem in refusal(study, **options)


def test_a_base_with_a_zone_cut_off(study):
    study.network.write_text(study.network.read_text().replace("id: c,", "id: c, closed: true,"))
    assert "have no route" in refusal(study.write("{name: x}"))


def test_a_base_without_its_trip_table(study, data):
    shutil.copy(data / "tntp/SiouxFalls/SiouxFalls_net.tntp", study.folder)
    assert "has no trip table" in refusal(study.write(base="SiouxFalls_net.tntp"))


@pytest.mark.parametrize("name", ["scenarios.csv", "x", "x/links.csv", "base/summary.json"])
def test_other_peoples_files_are_not_replaced(study, name):
    (study.out / name).parent.mkdir(parents=True)
    (study.out / name).write_text("name,status\nmine,precious\n")
    assert name.split("/")[-1] in refusal(study.write("{name: x}"))


def test_a_scenarios_folder_may_not_link_out(study):
    study.out.mkdir()
    (study.out / "x").symlink_to(study.folder, target_is_directory=True)
    assert "links elsewhere" in refusal(study.write("{name: x}"))


def test_two_batches_cannot_share_a_folder(study):
    messages = []
    study.write("{name: x}").run(progress=lambda *_: messages.append(refusal(study)))
    assert messages
    assert all("another batch is writing here" in message for message in messages)
