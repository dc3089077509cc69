import pytest
from builders import link, network, parallel, random_city, says, solved, trips, two_roads

import tap


def failures(net, flow):
    return " ".join(tap.check(net, flow).failures)


def check_file(net, path, text=None):
    if text is not None:
        path.write_text(text)
    return tap.check(net, path, gap=1e-9)


def test_the_gap_is_as_defined():
    verdict = tap.check(two_roads(), [30, 10])
    assert verdict.relative_gap == pytest.approx(1 - 40 * 25 / (30 * 40 + 10 * 25))
    assert verdict.average_excess_cost == pytest.approx(450 / 40)
    assert not verdict.is_equilibrium
    assert "cannot prove" in verdict.caveats[0]


@pytest.mark.parametrize("flow", [[15, 10], [0, 0], [25, 30]])
def test_equal_costs_do_not_excuse_wrong_totals(flow):
    assert "disagrees with the trips" in failures(two_roads(), flow)


def test_flow_through_a_zone():
    links = [link("AC", "A", "C", 1), link("CB", "C", "B", 1), link("AB", "A", "B", 2)]
    nodes = [{"id": "A"}, {"id": "B"}, {"id": "C", "through": False}]
    assert "zone 'C'" in failures(network(links, [trips("A", "B", 1)], nodes=nodes), [1, 1, 0])


def test_trips_sent_to_each_others_destinations():
    links = [link(n, *n, cost) for n, cost in (("AC", 5), ("BD", 5), ("AD", 1), ("BC", 1))]
    net = network(links, [trips("A", "C", 1), trips("B", "D", 1)])
    assert "do not carry this demand" in failures(net, [0, 0, 1, 1])


def test_a_class_on_a_link_that_bars_it():
    demand = [trips("A", "B", 20, **{"class": name}) for name in ("car", "bus")]
    net = two_roads(demand, a={"allowed_classes": "car"}, classes={"car": {}, "bus": {}})
    assert not failures(net, {"car": [20, 0], "bus": [0, 20]})
    assert "may not use it" in failures(net, {"car": [0, 20], "bus": [20, 0]})
    with pytest.raises(tap.InputError, match="car, bus"):
        tap.check(net, [20, 20])


def test_flows_that_need_a_banned_turn():
    links = [link("An", "A", "n", 1), link("nB", "n", "B", 1), link("AB", "A", "B", 2)]
    turns = [{"from": "An", "to": "nB", "banned": True}]
    net = network(links, [trips("A", "B", 1)], turns=turns)
    assert "allowed turns" in failures(net, [1, 1, 0])
    assert not failures(net, [0, 0, 1])


def test_penalties_that_link_flows_leave_open_need_the_turn_flows(tmp_path):
    links = [link(name, *name, 1) for name in ("An", "Bn", "nC", "nD")]
    turns = [{"from": "An", "to": "nD", "penalty": 3}]
    net = network(links, [trips("A", "C", 1), trips("B", "D", 1)], turns=turns)
    assert "--turn-flows" in failures(net, [1, 1, 1, 1])
    solved(net).write(tmp_path)
    assert check_file(net, tmp_path / "links.csv").is_equilibrium
    (tmp_path / "turns.csv").write_text("from,to,flow\nAn,nC,1\n")
    assert "allowed turns" in check_file(net, tmp_path).failures[0]


@pytest.mark.parametrize("seed", range(3))
def test_a_result_with_classes_and_turns_passes(seed, tmp_path):
    result = solved(tap.Network.from_dict(random_city(seed, interact=True, planning=True)))
    result.write(tmp_path)
    verdict = check_file(result.network, tmp_path)
    assert verdict.is_equilibrium
    assert verdict.relative_gap == pytest.approx(result.relative_gap, abs=1e-13)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("f.csv", "id,flow\nb,30\na,25\n"),
        ("f.csv", "From;To;Volume\nA;B;25,0\nA;B;30,0\n"),
        ("f.csv", "link_id,from_node_id,to_node_id,volume\nb,A,B,30\na,A,B,25\n"),
        ("f.tntp", "From \tTo \tVolume \tCost \nA \tB \t25 \t35\nA \tB \t30 \t35\n"),
        ("f.tntp", "<NUMBER OF LINKS> 2\n~ tail head flow\nA B : 25 35 ;\n(A,B) 30\n"),
    ],
)
def test_flow_files(name, text, tmp_path):
    assert check_file(two_roads([trips("A", "B", 55)]), tmp_path / name, text).is_equilibrium


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,flow\na,20\n", "'b' has no row"),
        ("id,flow\na,20\nb,20\nb,1\n", "several rows"),
        ("id,flow\na,20\nb,20\nc,1\n", "line 4: .*no link 'c'"),
        ("id,flow\na,20\nb,-3\n", "line 3"),
        ("id,flow\na,20\nb,nan\n", "line 3: flow is missing"),
        ("id,from,to,flow\na,B,A,20\nb,A,B,20\n", "runs A to B"),
        ("id,speed\na,20\nb,20\n", "no column 'flow'"),
    ],
)
def test_bad_flow_files(text, message, tmp_path):
    with pytest.raises(tap.InputError, match=message):
        check_file(two_roads(), tmp_path / "f.csv", text)


def test_flow_off_the_listed_paths():
    net = two_roads([trips("A", "B", 40, paths=[["a"]])])
    assert says(failures(net, [20, 20]), "Link 'b'", "20 vehicles", "may not use")
    assert not failures(net, [40, 0])


def test_absent_trips_are_found_even_if_a_detour_makes_up_their_cost():
    links = [link("AB", "A", "B", 1), link("BA", "B", "A", 1)]
    links += [link("short", "C", "D", 1), link("long", "C", "D", 3)]
    net = network(links, [trips(*pair, 10) for pair in ("AB", "BA", "CD")])
    verdict = tap.check(net, [0, 0, 0, 10])
    assert (verdict.relative_gap, verdict.conservation_error) == (0, 10)
    assert not verdict.is_equilibrium


def test_rounded_flows_pass_at_a_gap_that_allows_for_their_rounding():
    net = parallel(*["1 + flow"] * 3, amount=10_000)
    assert tap.check(net, [3333] * 3, gap=1e-3).is_equilibrium
    assert not tap.check(net, [3333, 3333, 3330], gap=1e-3).is_equilibrium
    assert not tap.check(net, [3333.001] * 3, gap=1e-3).is_equilibrium
    strict = tap.check(net, [3333] * 3)
    assert not strict.is_equilibrium
    assert "rounded to 1," in strict.caveats[-1]


def test_a_series_is_matched_by_link_id():
    pandas = pytest.importorskip("pandas")
    net = two_roads([trips("A", "B", 55)])
    assert not failures(net, pandas.Series({"b": 30, "a": 25}))
    assert not failures(net, pandas.Series([25, 30]))


@pytest.mark.parametrize("flow", [["x", "y"], None, object(), [1, 2, 3], [41, -1]])
def test_what_is_no_flow(flow):
    with pytest.raises(tap.InputError, match="2 finite numbers"):
        tap.check(two_roads(), flow)


def test_a_result_passes_whatever_its_names(tmp_path):
    links = [link("a", "Main St", "pier: 4", "10 + flow")]
    solved(net := network(links, [trips("Main St", "pier: 4", 3)])).write(tmp_path, tntp=True)
    assert check_file(net, tmp_path / "flow.tntp").is_equilibrium
    demand = [trips("A", "B", amount, **{"class": c}) for c, amount in (("hgv", 9), ("HGV", 30))]
    solved(net := two_roads(demand, classes={"hgv": {}, "HGV": {"pce": 2}})).write(tmp_path)
    assert check_file(net, tmp_path).is_equilibrium


def test_a_turn_file_that_is_missing(tmp_path):
    solved(two_roads()).write(tmp_path)
    with pytest.raises(tap.InputError, match="no such file"):
        tap.check(two_roads(), tmp_path, turn_flows=tmp_path / "typo.csv")
