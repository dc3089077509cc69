import re
import zipfile

import h5py
import numpy as np
import openpyxl
import pytest
from builders import says
from formats.samples import ROADS, mentions, refusal, save, trips_of

import tap
from tap.formats.trips.omx import write_omx

WANTED = {("1", "2"): 1200.5, ("2", "Zürich"): 3.0}
CLEAN = "from,to,trips\n1,2,1200.5\n2,Zürich,3\n"
SAVED = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf16 unmarked": CLEAN.encode("utf-16-le"),
    "code page": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "decomposed": CLEAN.replace("ü", "u\u0308"),
    "semicolons": "from;to;trips\n1;2;1200,5\n2;Zürich;3\n",
    "grouped": "from;to;trips\n1;2;1.200,5\n2;Zürich;3\n",
    "grouped in quotes": 'from,to,trips\n1,2,"1,200.5"\n2,Zürich,3\n',
    "declared": "sep=|\nfrom|to|trips\n1|2|1 200.5\n2|Zürich|3\n",
    "spaces": "from  to  trips\n1  2  1200.5\n2  Zürich  3\n",
    "header": " O Zone ID , D_ZONE_ID ,Volume \n 1 , 2 ,1200.5\n2,Zürich ,3",
    "title": "Trips, AM peak\n\nfrom,to,trips,,\n,,\n1,2,1200.5,,\n\n2,Zürich,3\n,,\n",
    "floats": "from,to,trips\n1.0,2.0,1200.5\n2.0,Zürich,3\n",
    "index": ",from,to,trips\n0,1,2,1200.5\n1,2,Zürich,3\n",
    "repeated": "from,to,trips\n1,2,1200\n2,Zürich,3\n1,2,0.5\n",
    "matrix": ",1,2,Zürich\n1,0,1200.5,\n2,,,3\nZürich,0,0,0\n",
    "unsorted matrix": "Trips\nfrom/to;Zürich;1;2\n2,0;3;0;0\nZürich;0;0;0\n1,0;0;0;1200,5\n",
    "fenced": f"```csv\n{CLEAN}```\n",
    "full width": CLEAN.replace("1200.5", "１２００．５"),
    "sums with the header": ",1,2,Zürich\n1,0,1200.5,\n2,,,3\nZürich,0,0,0\nSum,1,1202.5,3\n",
    "totals": "O,1,2,Zürich,Total\n1,0,1200.5,0,1200.5\n2,0,0,3,3\nZürich,0,0,0,0\n"
    "Total,0,1200.5,3,1203.5\n",
}


@pytest.mark.parametrize("name", SAVED)
def test_tables_as_people_save_them(roads, name):
    path = save(roads.parent, {"od.csv": SAVED[name]})
    assert trips_of(tap.load(roads, demand=path)) == WANTED


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('from,to,trips\n1,2,"1,200"\n', ["line 2", "ambiguous", "--decimal"]),
        ("from;to;trips\n1;2;1.200\n", ["line 2", "ambiguous", "--decimal"]),
        ("from,to,trips\n1,2,1,200\n", ["line 2", "4 cells"]),
        ("from;to;trips\n1;2;1.5\n2;1;2,5\n", ["line 3", "'2,5'"]),
        ("from,to,trips\n1,2,5\n2,1,many\n", ["line 3", "'many'"]),
        ("from,to,trips\n1,2,1_0\n", ["line 2", "'1_0'"]),
        ("from,to,trips\n1,2,NaN\n", ["line 2", "no value"]),
        ("from,to,trips\n1,2,-4\n", ["line 2", "too small"]),
        ("from,to,trips\n1,,4\n", ["line 2", "'to' has no value"]),
        ("from,to,trips\n1,Zurich,4\n", ["line 2", "Did you mean 'Zürich'"]),
        ('from,to,trips\n1,2,"4\n2,1,5\n', ["line 2", "quotation"]),
        ("from,to,trips,trips\n1,2,4,5\n", ["two columns"]),
        ("from,to,am,pm\n1,2,4,5\n", ["--matrix", "'am', 'pm'"]),
        ("1,2,100\n2,1,50\n", ["not that of a trip table"]),
        ("0,5\n3,0\n", ["not that of a trip table"]),
        (",1,2\n1,0,NaN\n2,0,0\n", ["line 2", "unknown"]),
        (",1,2\n1,0,1\n1,0,0\n2,0,0\n", ["line 3", "'1' again"]),
        (",1,2,Total\n1,0,1,9\n2,0,0,0\n", ["unknown zone 'Total'"]),
        ("from,to,trips\nid,id,veh/h\n1,2,3\n", ["line 2", "only gives units"]),
        ("\n\n", ["empty"]),
        (CLEAN.encode() + b"1,\xff,2", ["line 4", "not text in utf-8"]),
    ],
)
def test_faults_name_their_place(roads, text, words):
    message = refusal(roads, demand=save(roads.parent, {"od.csv": text}))
    assert mentions([message], "od.csv", *words), message


@pytest.mark.parametrize(("decimal", "trips"), [("point", 1200), ("comma", 1.2)])
def test_an_option_settles_the_decimal_mark(roads, decimal, trips):
    path = save(roads.parent, {"od.csv": 'from,to,trips\n1,2,"1,200"\n'})
    assert trips_of(tap.load(roads, demand=path, decimal=decimal)) == {("1", "2"): trips}


def test_a_guessed_code_page_is_reported_and_can_be_named(tmp_path):
    roads = save(tmp_path, {"n.yaml": "links: [{from: Győr, to: b, delay: 1}]"})
    path = save(tmp_path, {"od.csv": "from,to,trips\nGyőr,b,2\n".encode("cp1250")})
    assert trips_of(tap.load(roads, demand=path, encoding="cp1250")) == {("Győr", "b"): 2}
    assert "--encoding" in refusal(roads, demand=path)


def test_file_names_in_another_case(roads):
    save(roads.parent, {"OD .CSV": CLEAN})
    assert trips_of(tap.load(roads, demand=roads.parent / "od.csv")) == WANTED
    assert "Did you mean 'roads.yaml'" in refusal(roads.with_name("road.yaml"))


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_workbooks(roads):
    am = [["Morning"], [], [None, "From", "To", "Trips"], [None, 1, 2.0, 1.234]]
    pm = [[None, 1, 2], [1, None, 7], [2, 0, 0]]
    path = workbook(roads.with_name("od.xlsx"), am=am, pm=pm)
    assert trips_of(tap.load(roads, demand=path, sheet="AM")) == {("1", "2"): 1.234}
    assert trips_of(tap.load(roads, demand=path, sheet="pm")) == {("1", "2"): 7}
    assert "--sheet" in refusal(roads, demand=path)
    workbook(path, pm=[[None, 1, 2], [1, None, "=3+4"], [2, 0, 0]])
    assert says(refusal(roads, demand=path), "line 2", "formula")
    path.write_text(CLEAN)
    assert "no readable workbook" in refusal(roads, demand=path)


def test_a_number_typed_as_text_may_group_its_digits(roads):
    rows = [["from", "to", "trips", "cost"], [1, 2, "1.800", 2.5], [2, 1, 7, 1.234]]
    path = workbook(roads.with_name("od.xlsx"), od=rows)
    assert mentions(tap.load(roads, demand=path).warnings, "'1.800'", "--decimal comma")
    for decimal, trips in ("comma", 1800), ("point", 1.8):
        network = tap.load(roads, demand=path, decimal=decimal)
        assert (trips_of(network), network.warnings) == ({("1", "2"): trips, ("2", "1"): 7}, [])


def test_omx_matrices_and_lookups(roads):
    path = roads.with_name("od.omx")
    with h5py.File(path, "w") as file:
        file["data/am"], file["data/pm"] = np.array([[0, 5], [0, 0]]), np.eye(2)
    assert "--matrix from: am, pm" in refusal(roads, demand=path)
    network = tap.load(roads, demand=path, matrix="am")
    assert trips_of(network) == {("1", "2"): 5}
    assert mentions(network.warnings, "no lookup")
    with h5py.File(path, "a") as file:
        file["lookup/taz"], file["lookup/district"] = [2, 1], [1, 1]
        file["data/pm"][0, 1] = np.nan
    assert "--lookup" in refusal(roads, demand=path, matrix="am")
    assert trips_of(tap.load(roads, demand=path, matrix="am", lookup="taz")) == {("2", "1"): 5}
    assert "its own zone" in refusal(roads, demand=path, matrix="am", lookup="district")
    assert says(refusal(roads, demand=path, matrix="pm", lookup="taz"), "from 2 to 1", "nan")


def test_written_omx_is_chunked_and_reads_back(roads):
    path = roads.with_name("od.omx")
    write_omx(path, {"a": np.array([[0, 3.0], [0, 0]]), "b": np.eye(2)}, ["2", "Zürich"])
    assert trips_of(tap.load(roads, demand=path, matrix="a")) == {("2", "Zürich"): 3}
    with h5py.File(path) as file:
        assert file["data/a"].chunks and file.attrs["SHAPE"].tolist() == [2, 2]


def test_points_snap_to_the_nearest_node(tmp_path):
    network = """
        crs: EPSG:4326
        nodes: [{id: a, x: 10, y: 60}, {id: b, x: 10.03, y: 60}, {id: c, x: 10, y: 60.02}]
        links: [{from: a, to: b, delay: 1}, {from: a, to: c, delay: 1}]
        demand: [{from: a, to_x: 10.03, to_y: 60.018, trips: 1}]
        """
    # In degrees the point is nearer to b, but a degree of longitude is half as long up here.
    path = save(tmp_path, {"n.yaml": network})
    assert trips_of(tap.load(path)) == {("a", "c"): 1}
    swapped = save(tmp_path, {"od.csv": "o_lon,o_lat,d_lon,d_lat,trips\n60,10,60,10.03,5\n"})
    assert mentions([refusal(path, demand=swapped)], "line 2", "longitude")


def test_formulas_give_their_stored_results(roads):
    rows = [[None, 1, 2], [1, '=""', "=3+4"], [2, 0, 0]]
    with zipfile.ZipFile(workbook(roads.with_name("plain.xlsx"), od=rows)) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(roads.with_name("od.xlsx"), "w") as archive:
        for name, xml in parts.items():  # as a spreadsheet stores them
            xml = re.sub(r"(3\+4</f>)<v ?(/>|></v>)", r"\1<v>7</v>", xml)
            archive.writestr(name, xml.replace('<c r="B2">', '<c r="B2" t="str">'))
    assert trips_of(tap.load(roads, demand=roads.with_name("od.xlsx"))) == {("1", "2"): 7}


@pytest.mark.parametrize(
    ("text", "trips", "words"),
    [
        ("2,1,9\nfrom,to,trips\n1,2,3\n", 3, ("line 1", "looks like data")),
        (",1,2\n1,0,3\n2,0", 3, ("line 3", "fewer cells")),
        ("id,from,to\n3,1,2\n", 3, ("took 'id'",)),
        ("from\tto\ttrips\n1\t2\t1.200\n", 1.2, ("'1.200'", "--decimal comma")),
        ("Year,2030\nfrom,to,trips\n1,2,3\n", 3, ()),
        ("from\tto\ttrips\n1\t2\t1.200\n1\t1\t0.500\n", 1.2, ()),
    ],
)
def test_a_guess_that_may_lose_trips_is_a_warning(tmp_path, text, trips, words):
    path = save(tmp_path, {"roads.yaml": ROADS, "od.csv": text})
    network = tap.load(path, demand=tmp_path / "od.csv")
    assert trips_of(network)["1", "2"] == trips
    assert mentions(network.warnings, *words) == bool(words)
