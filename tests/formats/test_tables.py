"""What the one reader of tables does for links, nodes, trips and flows alike."""

import numpy as np
import openpyxl
import pytest
from formats.samples import GMNS, ends_of, mentions, refusal, save, trips_of

import tap
from tap.formats.table import text_table
from tap.formats.table.text_table import read_table
from tap.model.units import METRES_PER_HOUR

LINKS = "id,from,to,free_flow_time,capacity\na,1,2,2,100\nb,2,4,3,500\n"


def network_of(folder, links=LINKS, **tables):
    tables = {"links": links, "demand": "from,to,trips\n1,2,5\n"} | tables
    files = {f"{name}.csv": text for name, text in tables.items()}
    return save(folder, {"n.yaml": "".join(f"{name}: {name}.csv\n" for name in tables), **files})


@pytest.mark.parametrize(
    "row",
    [
        "Total,3,6,5,600",
        "Total,,,5,600",
        "TOTAL:,,,,601",
        "Grand Total,3,6,2.5,600",
        ",Total,,5,600",
        "Summe,-,-,5,600",
        "Total",
    ],
)
def test_a_row_of_totals_is_no_link(tmp_path, row):
    network = tap.load(network_of(tmp_path, LINKS + row))
    assert network.links.ids == ["a", "b"]
    assert len(network.warnings) == 1
    assert mentions(network.warnings, "links.csv, line 4", "row of totals")


@pytest.mark.parametrize(
    ("links", "last"),
    [
        (LINKS + "Total,1,4,5,600", ("1", "4")),
        (LINKS + "c,4,Total,5,600", ("4", "Total")),
        ("from,to,delay,toll\n1,2,2,1\n2,4,3,1\nTotal,1,5,", ("Total", "1")),
        ("from,to,delay\n1,2,2\n2,Total,3\nTotal,2,5", ("Total", "2")),
        ("from,to,delay\n1,2,2\nTotal,2,2", ("Total", "2")),
    ],
)
def test_a_real_link_may_be_called_total(tmp_path, links, last):
    network = tap.load(network_of(tmp_path, links))
    assert (ends_of(network)[-1], network.warnings) == (last, [])


@pytest.mark.parametrize("row", ["Total,,12", "Total,3,12", "Total,Total,12", ",Total,12"])
def test_a_row_of_totals_is_no_trip(tmp_path, row):
    network = tap.load(network_of(tmp_path, demand=f"from,to,trips\n1,2,5\n2,1,7\n{row}\n"))
    assert trips_of(network) == {("1", "2"): 5, ("2", "1"): 7}
    assert mentions(network.warnings, "row of totals")


def test_a_real_zone_may_be_called_total(tmp_path):
    links, trips = "from,to,delay\n1,2,1\nTotal,2,1", "from,to,trips\n1,2,5\nTotal,2,5\n"
    nodes = "id,x,y\n1,0,0\n2,1,0\nTotal,1,1\n"
    network = tap.load(network_of(tmp_path, links, demand=trips, nodes=nodes))
    assert trips_of(network) == {("1", "2"): 5, ("Total", "2"): 5}
    assert not network.warnings


def test_a_node_that_passes_for_the_totals_is_not_lost_in_silence(tmp_path):
    links, nodes = "from,to,delay\n1,2,1\n2,Total,1", "name,x,y,id\n,1,0,1\n,2,0,2\n,3,0,Total\n"
    assert mentions([refusal(network_of(tmp_path, links, nodes=nodes))], "totals", "move it up")


def test_totals_in_a_gmns_folder(gmns):
    link, node = GMNS["link.csv"] + "Total,5,7,,4,120,1900,4", GMNS["node.csv"] + "Total,2,1,3"
    network = tap.load(gmns(link=link, node=node))
    assert (network.links.ids, network.nodes.ids) == (["a", "b", "c"], ["1", "2", "3"])


def test_totals_with_a_decimal_comma_and_in_a_workbook(tmp_path):
    text = save(tmp_path, {"t.csv": "id;flow\na;1.000,5\nb;2,25\nTotal;1.002,75\n"})
    book = openpyxl.Workbook()
    for row in ["id", "flow"], ["a", 1000.5], ["b", 2.25], ["Total", 1002.75]:
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    for path in text, tmp_path / "t.xlsx":
        assert read_table(path).numbers(1).tolist() == [1000.5, 2.25]
        assert len(read_table(path, known_ids={"Total"})) == 3


@pytest.mark.parametrize("rows", [99, 100, 101])
def test_totals_at_the_edge_of_a_block(tmp_path, monkeypatch, rows):
    monkeypatch.setattr(text_table, "_BLOCK_CELLS", 1)
    table = read_table(save(tmp_path, {"t.csv": "id,flow\n" + "a,1\n" * rows + f"Total,{rows}"}))
    assert table.numbers(1).tolist() == [1] * rows == [1] * len(table)


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("note,note", "x,y", "z,w"),
        ("name,name", "High St,A1", "Low St,A2"),
        ("toll,toll", "1,1.0", "2,2"),
        ("toll,Toll", ",1", ",2"),
        ("toll,capacity", "1,100", "2,500"),
    ],
)
def test_a_repeated_column_that_cannot_change_the_answer(tmp_path, header, first, second):
    rows = zip(LINKS.splitlines(), (header, first, second), strict=True)
    network = tap.load(network_of(tmp_path, "\n".join(map(",".join, rows))))
    assert network.link_values("capacity").tolist() == [100, 500]
    assert network.link_values("toll", 0).tolist() == ([1, 2] if "toll" in header else [0, 0])


def test_a_repeated_column_that_can(tmp_path):
    message = refusal(network_of(tmp_path, "from,to,delay,Delay\n1,2,3,4\n"))
    assert mentions([message], "line 1", "two columns", "'delay'", "differ")


def test_errors_name_the_columns_of_the_file(tmp_path):
    links, trips = "init_node,term_node,delay\n1,2,1\n2,,1\n", "O,D,volume\n1,9,5\n"
    assert "'term_node' has no value" in refusal(network_of(tmp_path, links))
    assert "'D' names the unknown zone '9'" in refusal(network_of(tmp_path, demand=trips))


def test_flows_on_a_link_that_is_called_total(tmp_path, command):
    links = "id,from,to,delay\na,1,2,1\nb,1,2,1\nTotal,2,3,1\n"
    path = network_of(tmp_path, links, demand="from,to,trips\n1,3,5\n")
    flows = save(tmp_path, {"flows.csv": "id,flow\na,2\nb,3\nTotal,5\n"})
    assert command("check", path, flows).code == 0


def test_a_header_that_comes_again(tmp_path):
    trips = "from,to,trips\n1,2,5\n\ufefffrom,to,trips\n2,4,7\n"
    network = tap.load(network_of(tmp_path, demand=trips))
    assert trips_of(network) == {("1", "2"): 5, ("2", "4"): 7}
    assert mentions(network.warnings, "line 3", "header comes again")


def test_units_in_a_cell(tmp_path):
    table = read_table(save(tmp_path, {"t.csv": "id,v\na,25 mph\nb,50km/h\nc,30\nd,1e1 KPH\n"}))
    values, sizes = table.quantities(1, METRES_PER_HOUR)
    assert values.tolist() == [25, 50, 30, 10]
    np.testing.assert_array_equal(sizes, [1609.344, 1000, np.nan, 1000])
    table = read_table(save(tmp_path, {"t.csv": "id,v\na,25 knots\n"}))
    with pytest.raises(tap.InputError, match=r"'knots'.*km/h, mph"):
        table.quantities(1, METRES_PER_HOUR)


@pytest.mark.parametrize(
    ("cell", "advice"),
    [
        ("900 veh/h", "the unit 'veh/h'"),
        ("$2.50", "the unit '$'"),
        ("15%", "0.15 for 15%"),
        ("15 %", "0.15 for 15%"),
        ("#DIV/0!", "formula"),
        ("many", "in digits"),
    ],
)
def test_a_cell_that_is_no_number_gets_its_own_advice(tmp_path, cell, advice):
    message = refusal(network_of(tmp_path, LINKS.replace("500", cell)))
    assert mentions([message], "line 3", "'capacity'", advice)
    assert "decimal" not in message
