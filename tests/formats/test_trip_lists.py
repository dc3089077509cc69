import shlex

import pytest
from formats.samples import mentions, refusal, save, trips_of

import tap

PERIODS = "from,to,period,mode,trips\n1,2,AM,car,5\n1,2,PM,car,7\n1,2,AM,truck,1\n2,1,MD,car,3\n"


def load(roads, text, **options):
    return tap.load(roads, demand=save(roads.parent, {"od.csv": text}), **options)


def test_an_empty_volume_is_no_trips(gmns):
    network = tap.load(gmns(demand="o_zone_id,d_zone_id,volume\n1,1,\n1,2,100\n2,1, \n"))
    assert trips_of(network) == {("1", "2"): 100}
    assert mentions(network.warnings, "line 2", "2 rows", "'volume'", "no trips")


@pytest.mark.parametrize("cell", ["NA", "-1", "inf", "x"])
def test_a_bad_volume_goes_by_the_name_of_its_column(gmns, cell):
    message = refusal(gmns(demand=f"o_zone_id,d_zone_id,volume\n1,2,{cell}\n"))
    assert mentions([message], "line 2", "'volume'") and "`trips`" not in message


@pytest.mark.parametrize(
    ("name", "first", "second", "advice"),
    [
        ("demand_period", "AM", "PM", "--period-hours"),
        ("hour", "7", "8", "--period-hours"),
        ("period_id", "1", "2", "--period-hours"),
        ("time", "07:00", "08:00", "remove the column"),
        ("mode", "car", "walk", "`class`"),
        ("agent_type", "1", "2", "`class`"),
        ("trip_purpose", "1", "2", "remove the column"),
        ("Zeitraum", "früh", "spät", "remove the column"),
    ],
)
def test_rows_of_several_sorts_are_not_added_in_silence(roads, name, first, second, advice):
    text = f"from,to,trips,{name}\n1,2,5,{first}\n2,1,7,{second}\n"
    (warning,) = load(roads, text).warnings
    assert mentions([warning], name, first, second, "added up", advice)
    chosen = load(roads, text, matrix=shlex.split(warning.split("--matrix ")[1].split(". ")[0])[0])
    assert (trips_of(chosen), chosen.warnings) == ({("1", "2"): 5}, [])


def test_rows_are_chosen_by_several_values(roads):
    network = load(roads, PERIODS, matrix="trips,period=am,period=MD,mode=car")
    assert (trips_of(network), network.warnings) == ({("1", "2"): 5, ("2", "1"): 3}, [])
    assert mentions(load(roads, PERIODS, matrix="period=AM").warnings, "every 'mode'")
    for choice, words in {
        "period=NT": "from 'AM', 'PM', 'MD'",
        "period=PM,mode=truck": "no row has all",
        "day=1": "no column 'day'",
        "a,b,mode=car": "two columns",
    }.items():
        assert words in refusal(roads, demand=roads.with_name("od.csv"), matrix=choice)


def test_naming_the_column_of_trips_does_not_settle_the_rows(roads):
    assert mentions(load(roads, PERIODS, matrix="trips").warnings, "every 'period'")
    entry = "demand: {file: od.csv, columns: {trips: trips, class: mode}, matrix: period=AM}"
    roads.write_text(f"{roads.read_text()}classes: {{car: , truck: }}\n{entry}")
    network = tap.load(roads)
    assert (network.demand.trips.tolist(), network.warnings) == ([5, 1], [])


@pytest.mark.parametrize("name", ["truck_volume", "pm", "flow"])
def test_a_further_column_of_trips(roads, name):
    text = f"from,to,volume,{name}\n1,2,5,9\n"
    assert mentions(load(roads, text).warnings, "'volume'", f"nothing uses '{name}'", "--matrix")
    network = load(roads, text, matrix=name)
    assert (trips_of(network), network.warnings) == ({("1", "2"): 9}, [])


def test_a_column_that_scales_the_trips(roads):
    network = load(roads, "from,to,trips,expansion_factor\n1,2,5,20\n", matrix="trips")
    assert mentions(network.warnings, "not scaled by 'expansion_factor'")


def test_harmless_columns_stay_quiet(roads):
    text = (
        "od_id,from,to,trips,o_name,notes,distance_km,travel_time,period,pce,empty,bus,geometry\n"
        "1,1,2,5,Old Town,checked,1.5,3,AM,1,,0,LINESTRING (0 0)\n"
        "2,2,1,7,Harbour,,2.5,4,AM,1.0,,0,LINESTRING (1 1)\n"
    )
    network = load(roads, text)
    assert (trips_of(network), network.warnings) == ({("1", "2"): 5, ("2", "1"): 7}, [])


def test_the_one_column_that_can_hold_trips(roads):
    network = load(roads, "id,from,to,name,Ton\n1,1,2,x,5\n")
    assert trips_of(network) == {("1", "2"): 5}
    assert mentions(network.warnings, "took 'Ton'")


@pytest.mark.parametrize(("nodes", "warnings"), [("2,1", 2), ("1,2", 0)])
def test_a_second_pair_of_ends_is_named_if_it_disagrees(tmp_path, nodes, warnings):
    roads = save(tmp_path, {"n.yaml": "links: [{from: 1, to: 2, delay: 1}]"})
    text = f"o_zone_id,d_zone_id,o_node_id,d_node_id,trips\n1,2,{nodes},5\n"
    network = load(roads, text)
    assert trips_of(network) == {("1", "2"): 5}
    assert sum("_zone_id" in w and "_node_id" in w for w in network.warnings) == warnings
