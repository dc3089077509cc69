"""The quick ways of reading give what reading cell by cell gives, with the same messages."""

import struct
import tempfile
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tap
from tap.formats import tntp_syntax
from tap.formats.context import ReadContext
from tap.formats.table import cells as csv_rows
from tap.formats.table import text_table
from tap.formats.table.cells import listed_numbers
from tap.formats.table.text_table import read_table
from tap.formats.tntp_syntax import read_trips

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=200)
numerals = st.from_regex(r"-?[0-9]{1,25}(\.[0-9]{1,25})?([eE][-+]?[0-9]{1,3})?", fullmatch=True)
oddities = st.sampled_from(["", " ", "-0", ".5", "1.", "+1", "07", "1,2", "true", "nan", "[1]"])


@contextmanager
def saved(text, name):
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        Path(folder, name).write_text(text, encoding="utf-8")
        yield Path(folder, name), patch


def outcome(read):
    try:
        return read()
    except tap.InputError as error:
        return error.faults


@seeded
@given(st.lists(numerals | st.floats().map(repr) | oddities, min_size=1, max_size=3))
def test_a_run_of_numbers_is_exact_or_refused(cells):
    numbers = listed_numbers(",".join(cells).encode(), len(cells))
    if numbers is not None:
        assert numbers.tobytes() == struct.pack(f"{len(cells)}d", *map(float, cells))


def test_every_digit_of_a_float_counts():
    rng = np.random.default_rng(0)
    values = 10 ** rng.uniform(-300, 300, 20_000)
    for form in "{!r}", "{:.25e}", "{:.3f}":
        cells = list(map(form.format, values.tolist()))
        numbers = listed_numbers(",".join(cells).encode(), len(cells))
        assert numbers.tolist() == list(map(float, cells))


ODD_ROWS = "", "a,b,c", ",,", " ,,", '1,"x\ny",2', '1,"open', "1, 2,3", " 1,2,3", "1,2", "1,2,3,4"


@seeded
@given(
    st.dictionaries(st.integers(0, 349), st.sampled_from([*ODD_ROWS, "é,b c,c"]), max_size=3),
    st.sampled_from(",;\t"),
    st.sampled_from(["", "\n"]),
)
def test_plain_runs_of_a_table_change_nothing(odd, delimiter, ending):
    rows = ["a,b,c", *(odd.get(row, f"{row},x,{row / 7}") for row in range(350))]
    with saved("\n".join(rows).replace(",", delimiter) + ending, "t.csv") as (path, patch):

        def read():
            table = read_table(path, reading := ReadContext(), expect="abc")
            return table.lines.tolist(), table.blocks, reading.warnings

        patch.setattr(text_table, "_BLOCK_CELLS", 1)
        quick = outcome(read)
        patch.setattr(csv_rows, "_plain_cells", lambda *_: None)
        assert quick == outcome(read)


def test_a_plain_table_is_read_in_runs(tmp_path):
    rows = csv_rows.CsvRows(b"a,b\n\n1,2\n3,4\n5,6\n", ",", tmp_path)
    one_by_one = iter(rows)
    assert next(one_by_one) == (1, ["a", "b"])
    assert rows.plain_run(2, ["a", "b"]) is None
    assert next(one_by_one) == (3, ["1", "2"])
    assert rows.plain_run(1, ["a", "b"]) == (range(4, 5), ["3", "4"])
    assert list(one_by_one) == [(5, ["5", "6"])]


ODD_LINKS = "", "~ note", "1 2 3", "1 2 .5 4;", "1\t\t3\t4", "1 2 x 4", "1 2 3 4 5", "1;2;3;4 ~ 5"


@seeded
@given(st.lists(st.just("\t1\t20\t3.5\t4e2\t;") | st.sampled_from(ODD_LINKS), max_size=5))
def test_a_tntp_grid_is_read_as_its_cells_are(lines):
    with saved("<END OF METADATA>\n" + "\n".join(lines), "n.tntp") as (path, patch):

        def read():
            file = tntp_syntax.open_tntp(path, ReadContext())
            values, at = file.rows(["a", None, "c", "d", "e"], least=4)
            return repr(values.tolist()), at.tolist(), file.width

        patch.setattr(tntp_syntax, "_BLOCK_BYTES", 20)
        quick = outcome(read)
        patch.setattr(tntp_syntax, "spaced_numbers", lambda *_: None)
        assert quick == outcome(read)


zones = st.integers(0, 6) | st.integers(0, 10**15)


@seeded
@given(st.lists(st.tuples(zones, st.lists(st.tuples(zones, st.integers(0, 2)), max_size=4))))
def test_zones_may_appear_in_any_order_and_block(origins):
    lines, expected, named = ["<END OF METADATA>"], [], set()
    for origin, entries in origins:
        lines.append(f"Origin {origin}")
        named |= {origin, *dict(entries)}
        for destination, trips in entries:
            lines.append(f"{destination} : {trips};")
            expected += [(str(origin), str(destination), trips, len(lines))] if trips else []
    with saved("\n".join(lines), "t.tntp") as (path, patch):
        patch.setattr(tntp_syntax, "_BLOCK_BYTES", 12)
        table = read_trips(path, ReadContext())
    ends = [[end.labels[c] for c in end.codes] for end in map(table.columns.get, ("from", "to"))]
    assert list(zip(*ends, table.columns["trips"], table.lines, strict=True)) == expected
    assert table.columns["to"].labels == list(map(str, sorted(named)))
