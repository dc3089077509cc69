import re
import shlex

import numpy as np
import pytest
from builders import link, network, trips
from formats.layers import point, write

import tap
from tap.studies.demand.gravity import Balancer

COSTS = [[3, 11, 18, 22], [12, 3, 13, 19], [15.5, 13, 5, 7], [24, 18, 8, 5]]
ENDS = {
    "zone": [1, 2, 3, 4],
    "productions": [400, 460, 400, 702],
    "attractions": [260, 400, 500, 802],
}
FIRST_ROW, MEAN = [156.433, 99.389, 67.525, 76.654], 8.698107


def with_costs(costs, demand=(), **more):
    """Zones 1, 2, ... with a road for each pair that has a cost, and no way through any."""
    size = range(1, len(costs) + 1)
    links = [
        link(f"{a}-{b}", a, b, str(costs[a - 1][b - 1]))
        for a in size
        for b in size
        if a != b and costs[a - 1][b - 1] is not None
    ]
    return network(links, list(demand), nodes=[{"id": z, "through": False} for z in size], **more)


def ends(productions, attractions):
    zones = list(range(1, len(productions) + 1))
    return {"zone": zones, "productions": productions, "attractions": attractions}


@pytest.mark.parametrize("given", [{"beta": 0.1}, {"mean_cost": MEAN}, {}])
def test_the_known_case(given):
    table = ENDS | {"intrazonal_cost": [3, 3, 5, 5]}
    matrix = tap.demand(with_costs(COSTS), trip_ends=table, **given)
    assert matrix.trips[0] == pytest.approx(FIRST_ROW, abs=6e-4)
    assert (matrix.beta, matrix.mean_cost) == pytest.approx((0.1, MEAN), abs=1e-6)
    assert matrix.trips.sum(axis=1) == pytest.approx(ENDS["productions"], rel=1e-9)
    assert matrix.trips.sum(axis=0) == pytest.approx(ENDS["attractions"], rel=1e-9)
    assert any("default of 0.1" in note for note in matrix.notes) == (not given)
    assert not matrix.sketch


def test_the_known_case_with_roads_within_the_zones():
    links = [link(f"{a}{b}", f"o{a}", f"d{b}", str(COSTS[a][b])) for a, b in np.ndindex(4, 4)]
    roads = network(links, [], zones={z + 1: [f"o{z}", f"d{z}"] for z in range(4)})
    matrix = tap.demand(roads, trip_ends=ENDS, beta=0.1)
    assert matrix.trips[0] == pytest.approx(FIRST_ROW, abs=6e-4)


def test_the_known_case_between_nodes_that_only_the_trip_ends_name():
    links = [link(f"{a}{b}", a + 1, b + 5, str(COSTS[a][b])) for a, b in np.ndindex(4, 4)]
    table = ends(ENDS["productions"] + [0] * 4, [0] * 4 + ENDS["attractions"])
    matrix = tap.demand(network(links, []), trip_ends=table, mean_cost=MEAN)
    row = dict(zip(matrix.zones, matrix.trips[matrix.zones.index("1")], strict=True))
    assert [row[zone] for zone in "5678"] == pytest.approx(FIRST_ROW, abs=6e-4)


def odds(matrix):
    """The logarithm of a ratio that balancing leaves as it is."""
    cells = matrix.trips
    return np.log(cells[0, 0] * cells[1, 1] / (cells[0, 1] * cells[1, 0]))


def test_within_a_zone_the_cost_is_half_that_to_its_nearest():
    matrix = tap.demand(with_costs(COSTS), trip_ends=ENDS, beta=0.1)
    assert odds(matrix) == pytest.approx(0.1 * (11 + 12 - 5.5 - 6))
    apart = tap.demand(with_costs(COSTS), trip_ends=ENDS, beta=0.1, intrazonal=False)
    assert apart.trips.trace() == 0
    assert apart.trips.sum(axis=0) == pytest.approx(ENDS["attractions"])


def test_costs_are_generalized_and_obey_the_turn_rules_and_the_class():
    links = [
        link("a", 1, "m", "1 + flow", toll=2),
        link("b", "m", 2, "1"),
        link("short", "m", 2, "0"),
        link("cars", 1, 2, "1", allowed_classes=["car"]),
    ]
    turns = [{"from": "a", "to": "b", "penalty": 4}, {"from": "a", "to": "short", "banned": True}]
    roads = network(links, [], turns=turns, classes={"car": {}, "truck": {"toll_factor": 3}})
    table = ends([5, 0], [0, 5])
    assert tap.demand(roads, trip_ends=table, vehicle_class="truck").mean_cost == 12
    assert tap.demand(roads, trip_ends=table, vehicle_class="car").mean_cost == 1
    with pytest.raises(tap.InputError, match="Name one of: car, truck"):
        tap.demand(roads, trip_ends=table)


def test_the_delay_of_a_turn_counts_at_free_flow():
    links = [link("a", 1, "m", "1"), link("b", "m", 2, "1")]
    roads = network(links, [], turns=[{"from": "a", "to": "b", "delay": "4 + flow"}])
    assert tap.demand(roads, trip_ends=ends([5, 0], [0, 5])).mean_cost == 6


def test_the_default_beta_follows_the_unit_of_time():
    roads = with_costs(COSTS, units={"time": "s"})
    assert tap.demand(roads, trip_ends=ENDS).beta == pytest.approx(0.1 / 60)


def test_sums_of_columns_are_scaled_and_that_is_said():
    table = {"TAZ": [1, 2, 3, 4], "HH": [1, 2, 3, 4], "a b": [4, 0, 0, 0], "c": [0, 1, 1, None]}
    matrix = tap.demand(
        with_costs(COSTS), trip_ends=table, productions="2*hh", attractions="a b + c * 0.5"
    )
    assert matrix.trips.sum(axis=1) == pytest.approx([2, 4, 6, 8])
    assert matrix.trips.sum(axis=0) == pytest.approx([16, 2, 2, 0])
    assert re.search(r"\b5\b.*\b4\b.*productions", matrix.notes[0])
    assert "'c' is empty for 1" in matrix.warnings[0]


def test_a_zone_without_a_row_has_no_trips_and_is_named():
    matrix = tap.demand(with_costs(COSTS), trip_ends=ends([1, 2, 3], [3, 2, 1]), total=60)
    assert matrix.trips.sum(axis=1) == pytest.approx([10, 20, 30, 0])
    assert re.search("1 of 4 zones.*'4'", matrix.warnings[0])


def test_a_steep_beta_gives_the_cheapest_matrix():
    matrix = tap.demand(
        with_costs(COSTS), trip_ends=ENDS | {"intrazonal_cost": [3, 3, 5, 5]}, beta=200
    )
    cheapest = [[260, 0, 140, 0], [0, 400, 60, 0], [0, 0, 300, 100], [0, 0, 0, 702]]
    assert matrix.trips == pytest.approx(np.array(cheapest), abs=1e-5)


def test_balancing_agrees_with_furness_on_a_long_thin_region():
    rng = np.random.default_rng(0)
    cost = np.abs(np.subtract.outer(*[np.arange(300.0)] * 2))
    rows, columns = rng.uniform(1, 9, 300), rng.uniform(1, 9, 300)
    columns *= rows.sum() / columns.sum()
    seed, factor = np.exp(-0.1 * cost), np.ones(300)
    for _ in range(3000):
        factor = columns / ((rows / (seed @ factor)) @ seed)
    balancer = Balancer(cost, rows, columns)
    balancer.balance(0.1)
    expected = (rows / (seed @ factor))[:, None] * seed * factor
    np.testing.assert_allclose(balancer.trips(), expected, rtol=1e-7)


ISLANDS = [[0, 2, None, None], [2, 0, None, None], [None, None, 0, 2], [None, None, 2, 0]]


def test_pairs_without_a_route_get_no_trips():
    matrix = tap.demand(with_costs(ISLANDS), trip_ends=ends([1, 2, 3, 4], [2, 1, 4, 3]))
    assert not matrix.trips[:2, 2:].any()
    assert matrix.trips.sum(axis=0) == pytest.approx([2, 1, 4, 3])
    assert "no route joins 8 of the pairs" in matrix.warnings[0]


def test_totals_that_no_matrix_has_are_refused():
    with pytest.raises(tap.InputError, match=r"'1', '2' \(2 in all\) attract 7 trips.* produce 3"):
        tap.demand(with_costs(ISLANDS), trip_ends=ends([1, 2, 3, 4], [4, 3, 2, 1]))


def test_a_zone_without_any_route_is_refused_or_dropped():
    roads, table = with_costs([[0, 2, 3], [2, 0, 3], [None, None, 0]]), ends([1, 2, 1], [1, 1, 1])
    with pytest.raises(tap.InputError, match=r"productions, but no route .*: '3'"):
        tap.demand(roads, trip_ends=table)
    matrix = tap.demand(roads, trip_ends=table, drop_unreachable=True)
    assert matrix.trips.sum(axis=1) == pytest.approx([1, 2, 0])
    assert "25.00% of the productions" in matrix.warnings[1]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"beta": -0.1}, "0 or more"),
        ({"beta": 1e9}, "too large"),
        ({"total": 0}, "more than 0"),
        ({"total": float("nan")}, "finite"),
        ({"beta": 0.1, "mean_cost": 9}, "Keep one"),
        ({"mean_cost": 50}, "more than these zones allow"),
        ({"mean_cost": 1}, "less than these zones allow"),
        ({"productions": "prodctions"}, "Did you mean 'productions'"),
        ({"productions": "productions+"}, "has no column"),
        ({"vehicle_class": "car"}, "has no classes"),
        ({"balance": True}, "no trips to balance"),
        ({"balance": True, "beta": 1}, "keeps its own pattern"),
        ({"trip_ends": None}, "Nothing says how many"),
        ({"trip_ends": {"zone": [1], "pop": [3]}, "total": 5}, "Choose with --productions"),
        ({"trip_ends": ends([1, 1, 1, 1, 1], [1] * 5)}, "no zone '5'"),
        ({"trip_ends": ends([1, -1], [1, 1])}, "'productions' is -1"),
        ({"trip_ends": ends([1, "many"], [1, 1])}, "not a number"),
        ({"trip_ends": ends([1, 1], [0, 0])}, "attractions add up to 0"),
        ({"trip_ends": ends([0, 0], [0, 0])}, "productions add up to 0"),
    ],
)
def test_bad_input_is_refused(given, message):
    with pytest.raises(tap.InputError, match=message):
        tap.demand(with_costs(COSTS), **{"trip_ends": ENDS} | given)


SEED = [trips(1, 1, 1), trips(1, 2, 2), trips(2, 1, 3), trips(2, 2, 4), trips(3, 1, 5)]


def test_a_given_matrix_keeps_its_pattern_at_new_totals():
    roads = with_costs(COSTS, SEED)
    matrix = tap.demand(roads, trip_ends=ends([10, 20, 5, 0], [15, 20, 0, 0]), balance=True)
    assert odds(matrix) == pytest.approx(np.log(4 / 6))
    assert matrix.trips[2] == pytest.approx([5, 0, 0, 0])
    assert matrix.trips.sum(axis=0) == pytest.approx([15, 20, 0, 0])
    assert tap.demand(roads, total=30, balance=True).trips[1, :2] == pytest.approx([6, 8])
    only = tap.demand(roads, trip_ends={"zone": [1, 2], "attractions": [20, 10]}, balance=True)
    assert only.trips.sum(axis=1) == pytest.approx([6, 14, 10, 0])
    with pytest.raises(tap.InputError, match=r"'4'.*empty"):
        tap.demand(roads, trip_ends=ends([1, 1, 1, 1], [2, 2, 0, 0]), balance=True)


def test_a_sketch_weighs_own_zones_by_their_nearest_streets(town):
    matrix = tap.demand(tap.load(town.save(zones=["0_0", "1_0"])), total=112)
    assert matrix.sketch
    assert matrix.trips.sum(axis=1) == pytest.approx([11, 101])


@pytest.mark.parametrize("name", ["my trips.csv", "trips.omx"])
def test_the_printed_command_solves_and_the_mark_of_a_sketch_follows(
    town, command, monkeypatch, name
):
    monkeypatch.chdir(town.folder)
    given = town.save().name, "--zones", "grid:400"
    made = command("demand", *given, "--total", 100, "--no-intrazonal", "--out", name)
    assert made.code == 0
    assert "is a sketch" in made.err
    assert "every flow is zero" not in made.err
    solve = command(*shlex.split(made.out.splitlines()[-1])[1:])
    assert solve.code == 0
    assert "100 assigned" in solve.out
    assert "is a sketch" in solve.err
    again = command("demand", *given, "--demand", name, "--total", 50, "--out", "half.csv")
    assert again.code == 0
    half = tap.load("town.yaml", zones="grid:400", demand="half.csv")
    assert half.settings.sketch
    assert half.demand.trips.sum() == pytest.approx(50)


def test_the_printed_command_reads_the_trips_with_a_decimal_comma(town, command, monkeypatch):
    monkeypatch.chdir(town.folder)
    zones = town.file("zones.csv", "zone;x;y;productions\na;100;100;1,125\nb;700;700;1,125\n")
    given = "--zones", zones, "--decimal", "comma", "--no-intrazonal", "--out", "trips.csv"
    made = command("demand", town.save(), *given)
    assert "2.25 assigned" in command(*shlex.split(made.out.splitlines()[-1])[1:]).out


def test_the_columns_of_the_zones_make_a_matrix_that_is_no_sketch(town, command):
    zones = town.file("zones.csv", "zone,x,y,pop\n=a,100,100,3\nb,700,700,1\n")
    path, out = town.save(classes={"car": {}, "van": {}}), town.folder / "trips.csv"
    given = "demand", path, "--zones", zones, "--class", "van", "--out", out
    assert "from street_km, pop" in command(*given).err
    assert command(*given, "--productions", "pop").code == 0
    back = tap.load(path, zones=zones, demand=out)
    assert not back.settings.sketch
    assert set(back.demand.vehicle_class) == {1}
    assert np.bincount(back.demand.origin, back.demand.trips) == pytest.approx([3, 1])


def test_no_input_is_replaced_and_nothing_else_unasked(town, command):
    own = town.file("own.csv", "from,to,trips\n0_0,7_7,5\n")
    seed = town.file("seed.csv", own.read_text())
    table = town.file("ends.csv", "zone,productions\n0_0,1\n7_7,0\n")
    other = town.file("other.csv", "precious")
    given = "demand", town.save(demand="own.csv"), "--trip-ends", table, "--demand", seed, "--out"
    for path in own, seed, table:
        before, run = path.read_text(), command(*given, path, "--overwrite")
        assert (run.code, path.read_text()) == (2, before)
        assert "one of the inputs" in run.err
    assert "End the name in" in command(*given, town.folder / "trips.txt").err
    assert (command(*given, other).code, other.read_text()) == (2, "precious")
    assert command(*given, other, "--overwrite").code == 0
    assert command(*given, other).code == 0
    assert other.read_text() == "from,to,trips\n0_0,7_7,1.0\n"


@pytest.mark.filterwarnings("ignore:.*Normalized/laundered")
@pytest.mark.parametrize("name", ["ends.shp", "ends.gpkg", "ends.geojson"])
def test_trip_ends_may_be_a_layer(tmp_path, name):
    path = write(tmp_path / name, [point(n, 0) for n in range(4)], **ENDS)
    matrix = tap.demand(with_costs(COSTS), trip_ends=path)
    assert matrix.trips == pytest.approx(tap.demand(with_costs(COSTS), trip_ends=ENDS).trips)
    assert not matrix.warnings


def test_zones_with_places_are_not_taken_for_nodes_in_silence():
    roads = network([link("a", 1, 2, "5"), link("b", 2, 1, "5")], [])
    table = ends([1, 1], [1, 1])
    assert not tap.demand(roads, trip_ends=table).warnings
    (warning,) = tap.demand(roads, trip_ends=table | {"x": [0, 9], "y": [0, 9]}).warnings
    assert "give it as --zones" in warning


def test_a_column_named_like_zones_comes_before_an_id():
    table = {"ID": [1, 2, 3, 4], "TAZ_2010": [4, 3, 2, 1], "productions": [4, 3, 2, 1]}
    matrix = tap.demand(with_costs(COSTS), trip_ends=table)
    assert matrix.trips.sum(axis=1) == pytest.approx([1, 2, 3, 4])
    assert "from 'TAZ_2010', and not from 'ID'" in matrix.warnings[0]


@pytest.mark.parametrize(
    ("more", "intrazonal", "said"),
    [({}, True, True), ({}, False, False), ({"intrazonal_cost": [1] * 4}, True, False)],
)
def test_a_guessed_cost_within_the_zones_is_said(more, intrazonal, said):
    matrix = tap.demand(with_costs(COSTS), trip_ends=ENDS | more, intrazonal=intrazonal)
    assert any("within a zone costs half" in note for note in matrix.notes) == said


def test_the_next_command_keeps_a_switch(town, command, monkeypatch):
    monkeypatch.chdir(town.folder)
    options = "--zones", "grid:400", "--junctions", "--total", 10, "--out", "trips.csv"
    words = shlex.split(command("demand", town.save(), *options).out.splitlines()[-1])
    assert "--junctions" in words and command(*words[1:]).code == 0
