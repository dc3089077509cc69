"""GMNS folders that could be misread in silence, and like ones that must stay quiet."""

import gzip

import pytest
from formats.samples import mentions, refusal, save

import tap

HEAD = "link_id,from_node_id,to_node_id,lanes,capacity,"
LINKS = HEAD + "vdf_fftt\n1,1,2,1,1000,10\n"
TRIPS = "o_zone_id,d_zone_id,volume\n1,2,1000\n"
HOURS = "demand_period_starting_hours,demand_period_ending_hours\n"


@pytest.fixture
def folder(tmp_path):
    def make(files):
        usual = {"node.csv": "node_id,zone_id\n1,1\n2,2\n", "link.csv": LINKS, "demand.csv": TRIPS}
        return save(tmp_path / "gmns", usual | files).parent

    return make


def with_column(name, cell):
    return {"link.csv": f"{HEAD}vdf_fftt,{name}\n1,1,2,1,1000,10,{cell}\n"}


@pytest.mark.parametrize(
    ("row", "hours"),
    [("700,900", 2), ("0730,0900", 1.5), ("7:00,9:30", 2.5), ("22,6", 8), ("0,24", 24)],
)
def test_a_period_may_be_in_times_of_day(folder, row, hours):
    network = tap.load(folder({"settings.csv": HOURS + row}))
    assert network.settings.period_hours == hours and not network.warnings


@pytest.mark.parametrize("rows", ["9,7", "7,9\n16,19", "0,120"])
def test_an_unlikely_period_is_doubted_until_the_option_settles_it(folder, rows):
    path = folder({"settings.csv": HOURS + rows})
    assert mentions(tap.load(path).warnings, "--period-hours")
    settled = tap.load(path, period_hours=2)
    assert settled.settings.period_hours == 2 and not settled.warnings


@pytest.mark.parametrize(
    "column",
    [
        "is_open=0",
        "in_service=0",
        "deleted=1",
        "built=0",
        "scenario=build",
        "nlanes=2",
        "spd=20",
        "AMCAP=200",
        "fee=5",
        "base_volume=500",
        "bus_only=1",
        "uses=bus",
        "motorcar=no",
    ],
)
def test_a_column_that_could_matter_is_named(folder, column):
    name, cell = column.split("=")
    assert mentions(tap.load(folder(with_column(name, cell))).warnings, f"'{name}'")


@pytest.mark.parametrize(
    "column",
    [
        "is_open=1",
        "motorcar=yes",
        "count_time=7",
        "last_edit_time=7",
        "crash_cost=9",
        "county_ab=x",
        "land_use=farm",
        "aadt=5000",
        "facility_type=primary",
    ],
)
def test_a_harmless_column_is_quiet(folder, column):
    assert not tap.load(folder(with_column(*column.split("=")))).warnings


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("truck.csv", TRIPS),
        ("roadworks.csv", "link_id,start,end\n1,7,9\n"),
        ("connectors.csv", "from_node_id,to_node_id\n1,2\n"),
        ("toll.txt", "link_id,toll\n1,5\n"),
        ("tolls.xlsx", "PK"),
        ("movement.tsv", "ib_link_id\tob_link_id\n1\t2\n"),
        ("settings.json", '{"period_hours": 2}'),
        ("link.csv.gz", gzip.compress(LINKS.encode(), mtime=0)),
    ],
)
def test_a_side_file_that_could_matter_is_named(folder, name, text):
    assert mentions(tap.load(folder({name: text})).warnings, f"{name}: it is ignored")


def test_counts_notes_and_the_trips_in_use_are_quiet(folder):
    files = {"counts.csv": "link_id,count,period\n1,5,AM\n", "readme.txt": "Lanes and tolls\nx\n"}
    path = folder(files | {"peak.csv": TRIPS})
    assert not tap.load(path, demand=path / "peak.csv").warnings


@pytest.mark.parametrize(
    ("cells", "warning"),
    [
        ("2,60,120", "in seconds"),
        ("2000,60,120", "in seconds"),
        ("30,60,0.5", "in hours"),
        ("2,60,0", "is 0"),
    ],
)
def test_times_that_are_no_minutes_are_doubted(folder, cells, warning):
    links = f"{HEAD}length,free_speed,vdf_fftt\n1,1,2,1,1000,{cells}\n"
    assert mentions(tap.load(folder({"link.csv": links})).warnings, warning)


def test_a_footway_without_uses_is_doubted(folder):
    network = tap.load(folder(with_column("facility_type", "footway")))
    assert mentions(network.warnings, "cars drive on it")


@pytest.mark.parametrize("cell", ["auto bus", "bike/auto", "\"['bike', 'auto']\""])
def test_other_lists_of_uses_admit_cars(folder, cell):
    assert not tap.load(folder(with_column("allowed_uses", cell))).links.closed.any()


@pytest.mark.parametrize("column", ["node_type=Zone Centroid", "centroid=1"])
def test_other_marks_of_a_centroid(folder, column):
    name, cell = column.split("=")
    network = tap.load(folder({"node.csv": f"node_id,zone_id,{name}\n1,1,{cell}\n2,2,\n"}))
    assert network.nodes.through.tolist() == [False, True]


def test_columns_by_direction_get_advice_that_works(folder):
    links = "link_id,from_node_id,to_node_id,directed,capacity_ab,capacity_ba,free_flow_time\n"
    path = folder({"link.csv": links + "1,2,1,0,1000,500,10\n"})
    assert "under `links`" in refusal(path)
    (path / "link.csv").rename(path / "roads.csv")
    text = "links: {file: roads.csv}\ndemand: [{from: 1, to: 2, trips: 5}]"
    network = tap.load(save(path, {"net.yaml": text}))
    assert network.link_values("capacity").tolist() == [1000, 500]


def test_errors_name_the_columns_of_the_file(folder):
    message = refusal(folder({"link.csv": HEAD + "VDF_fftt1\n1,1,9,1,1000,-10\n"}))
    assert "'to_node_id' names" in message and "'VDF_fftt1'" in message


def test_a_conversion_leaves_no_packed_turns_of_an_earlier_one(folder, tmp_path):
    out = save(tmp_path / "out", {"Movement.csv.gz": gzip.compress(b"x\n1\n", mtime=0)}).parent
    network = tap.load(folder({}))
    with pytest.raises(tap.InputError, match="--overwrite"):
        tap.convert(network, out)
    tap.convert(network, out, overwrite=True)
    assert not (out / "Movement.csv.gz").exists() and not tap.load(out).warnings


def test_a_conversion_leaves_no_packed_coordinates_of_an_earlier_one(folder, tmp_path):
    save(tmp_path, {"a_node.tntp.gz": gzip.compress(b"node x y\n1 5 5\n2 6 6\n", mtime=0)})
    tap.convert(tap.load(folder({})), tmp_path / "a_net.tntp", overwrite=True, allow_loss=True)
    assert not (tmp_path / "a_node.tntp.gz").exists()


def test_a_conversion_names_the_tables_that_would_join_its_own(folder, tmp_path):
    out = save(tmp_path / "out", {"segment.csv": "segment_id,link_id,lanes\n1,1,3\n"}).parent
    assert mentions(tap.convert(tap.load(folder({})), out).notes, "already holds segment.csv")


def test_a_conversion_says_that_it_fixes_an_unstated_toll_factor(folder, tmp_path):
    path = folder(with_column("toll", 5))
    assert mentions(tap.convert(tap.load(path), tmp_path / "a").notes, "--toll-factor")
    assert not mentions(tap.convert(tap.load(path, toll_factor=0), tmp_path / "b").notes, "toll")
