import gzip
import json
import pickle

import openpyxl
import pandas as pd
import pytest
from builders import ROOT, read_csv, solved
from counted import columns, fork

import tap
from tap.analysis.counts.table import read_counts
from tap.formats.context import ReadContext

TOWN = ROOT / "networks" / "town.yaml"
OWN = "id,count\nold-bridge-east,1400\nnowhere,5\n"


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("c.csv", b"id,count,site\n7,1200.5,Caf\xc3\xa9\n"),
        ("c.csv", "Survey\n\nLink ID;Count;Site\r\n7;1.200,5;Café\r\n".encode("cp1252")),
        ("c.txt", "id\tobserved\tstation\n7\t1200.5\tCafé\n".encode("utf-16")),
        ("c.csv.gz", gzip.compress('id,count,site\n7,"1,200.5",Café\n'.encode(), mtime=0)),
    ],
)
def test_as_people_save_them(tmp_path, name, data):
    (tmp_path / name).write_bytes(data)
    table = read_counts(tmp_path / name)
    assert [(row.link, row.vehicles, row.site) for row in table.rows] == [("7", 1200.5, "Café")]
    assert pickle.loads(pickle.dumps(table)) == read_counts(table)


def test_the_sheet_may_be_meant_for_another_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in ["id", "count"], [7, 1200]:
        book.active.append(row)
    book.save(tmp_path / "c.xlsx")
    table = read_counts(tmp_path / "c.xlsx", ReadContext(sheet="trips"))
    assert table.rows[0].vehicles == 1200
    assert "not a sheet 'trips'" in table.warnings[0]


def test_a_data_frame():
    frame = pd.DataFrame({"id": ["mn", "nE"], "count": [1300, None], "two_way": [True, False]})
    table = solved(fork(), counts=frame).counts.table()
    assert (table["status"], table["difference"][0]) == (["used", "blank"], 0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,count 1,5 2,-1", "line 3: the count is -1"),
        ("id,count 1,inf", "line 2: the count is inf"),
        ("id,count 1,many", "line 2: 'many'"),
        ("id,cuont 1,5", "no column 'count'.*Did you mean"),
        ("from,count 1,5", "no column 'id'"),
        ("id,count", "no counts"),
        ("id,count,two_way 1,5,perhaps", "neither yes nor no"),
        ("id,count,direction 1,5,inbound", "'inbound' is no direction"),
        ("id,count,direction,two_way 1,5,AB,yes", "disagree"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(tap.InputError, match=message):
        read_counts(columns(text))


def test_only_columns_that_may_matter_are_queried():
    (warning,) = read_counts(columns("id,count,lat,notes,units,factor 1,5,3,x,pcu,2")).warnings
    assert "not read: 'units', 'factor'." in warning


def test_the_command_writes_a_row_for_each_row(command, tmp_path):
    (tmp_path / "own.csv").write_text(OWN)
    run = command("solve", TOWN, "--counts", tmp_path / "own.csv", "--out", tmp_path)
    assert run.code == 0
    assert "no link 'nowhere'" in run.err
    assert "1 count at 1 site" in run.out
    rows = read_csv(tmp_path / "counts.csv")
    assert [(row["status"], row["modelled"] == "") for row in rows] == [
        ("used", False),
        ("unmatched", True),
    ]
    assert json.loads((tmp_path / "summary.json").read_text())["counts"]["rows"] == 2


@pytest.mark.parametrize("over_a_result", [False, True])
def test_the_users_own_counts_csv_is_kept(command, tmp_path, over_a_result):
    if over_a_result:
        tap.solve(tap.load(TOWN), counts=columns(OWN)).write(tmp_path)
    own = tmp_path / "counts.csv"
    own.write_text(OWN)
    assert command("solve", TOWN, "--counts", own, "--out", tmp_path).code == 2
    with pytest.raises(tap.InputError, match=r"counts\.csv"):
        tap.solve(tap.load(TOWN), counts=own).write(tmp_path)
    assert command("solve", TOWN, "--out", tmp_path).code == 0
    assert own.read_text() == OWN


def test_one_screenline_in_several_spellings():
    table = read_counts(columns("id,count,screenline 1,5,river 2,5,River. 3,5,RIVER;rail"))
    assert [row.screenlines for row in table.rows] == [["RIVER"], ["RIVER"], ["RIVER", "rail"]]
