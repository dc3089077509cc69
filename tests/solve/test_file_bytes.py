"""The fast ways of writing and reading results give what going cell by cell gives."""

import csv
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pytest
from builders import example, link, network, random_city, trips
from hypothesis import given, settings
from hypothesis import strategies as st

import tap
from tap.formats.staging import write_stream
from tap.formats.table.write import as_cell, joined_floats, write_columns
from tap.model import paths
from tap.results import folder as read
from tap.results import paths_csv, write

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)
AWKWARD = (
    "-5",
    "+1e3",
    "-a",
    "=A1",
    "'=x",
    " @",
    "\t",
    "a,b",
    '"',
    "a\rb",
    "＝",
    "12345678",
    "é" * 9,
)
letters = st.characters(exclude_categories=["Cs"], exclude_characters=";")
texts = (
    st.sampled_from(AWKWARD) | st.text("'=-+1. ,\"\n\0a", min_size=1) | st.text(letters, min_size=1)
)


def one_by_one(header, rows):
    return "".join(",".join(map(as_cell, row)) + "\n" for row in [header, *rows]).encode()


def assert_as_repr(values):
    expected = [repr(value) if value == value else "" for value in values.tolist()]
    assert joined_floats(values).decode().split(",") == expected


@seeded
@given(st.lists(st.floats(), min_size=1))
def test_any_float_is_written_as_repr_does(values):
    assert_as_repr(np.array(values))


def test_floats_of_every_size_and_halfway_cases_are_written_as_repr_does():
    rng, size = np.random.default_rng(0), 50_000
    powers = np.concatenate([2.0 ** np.arange(-1074, 1024), 10.0 ** np.arange(-20, 25)])
    for values in (
        rng.integers(0, 2**64, size, np.uint64).view(np.float64),
        10 ** rng.uniform(-6, 18, size) * rng.choice([-1, 1], size),
        rng.uniform(0, 1000, size).round(3),
        rng.integers(1, 2**53, size) / 2.0 ** rng.integers(0, 12, size),
        rng.random(size, np.float32),
        np.concatenate([powers, np.nextafter(powers, 0), np.nextafter(powers, np.inf)]),
    ):
        assert_as_repr(values)


@seeded
@given(st.data(), st.integers(1, 6))
def test_columns_of_any_kind_are_written_cell_by_cell(data, size):
    mixed = st.none() | texts | st.floats() | st.integers() | st.booleans()
    kinds = texts, st.none() | texts, st.floats(), mixed
    columns = [data.draw(st.lists(kind, min_size=size, max_size=size)) for kind in kinds]
    arrays = [np.array(columns[2]), np.arange(size), np.arange(size) > 1]
    header = list("abcdefg")
    with tempfile.TemporaryDirectory() as folder:
        write_columns(Path(folder, "t.csv"), dict(zip(header, columns + arrays, strict=True)))
        rows = zip(*columns, *(array.tolist() for array in arrays), strict=True)
        assert Path(folder, "t.csv").read_bytes() == one_by_one(header, rows)


def compiled_file(result):
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        patch.setattr(write, "_WORTH_A_KERNEL", 1)
        patch.setattr(paths_csv, "_BYTES_WRITTEN_AT_ONCE", 700)
        patch.setattr(paths, "_PIECE", 7)
        write.write_paths(result, Path(folder, "paths.csv"))
        return Path(folder, "paths.csv").read_bytes()


def read_back(folder, kernel_from):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(read, "_WORTH_A_KERNEL", kernel_from)
        patch.setattr(paths_csv, "_BYTES_READ_AT_ONCE", 100)
        try:
            *columns, found = read.read_paths(folder)
        except tap.InputError as error:
            return error.faults
    return [list(column) for column in (*columns, *vars(found).values())]


def plain_file(result):
    width = 6 if result.network.class_names else 5
    header = ["origin", "destination", "flow", "cost", "links", "class"][:width]
    return one_by_one(header, [p._replace(links=";".join(p.links))[:width] for p in result.paths()])


@settings(seeded, max_examples=80)
@given(st.lists(texts, min_size=3, max_size=3, unique=True), st.floats(1e-9, 1e17), st.booleans())
def test_the_kernel_writes_any_ids_as_python_does(ids, amount, has_classes):
    ends = [(a, b) for a in ids for b in ids if a != b]
    more = [{"class": name} for name in ids[:2]] if has_classes else [{}]
    try:
        ring = network(
            [link(ids[i], ids[i - 1], ids[i], "1") for i in range(3)],
            [trips(a, b, amount, **each) for a, b in ends for each in more],
            classes={each["class"]: {} for each in more if each},
        )
    except tap.InputError:  # such as an id of spaces alone
        return
    result = tap.solve(ring)
    assert result.path_count == 6 * len(more)
    assert compiled_file(result) == plain_file(result)
    with tempfile.TemporaryDirectory() as folder:
        result.write(folder)
        assert read_back(Path(folder), 0) == read_back(Path(folder), np.inf)


@pytest.mark.parametrize("objective", ["user", "system"])
def test_the_kernel_writes_a_city_with_classes_and_turns(objective):
    city = tap.Network.from_dict(random_city(3, planning=True))
    result = tap.solve(city, objective=objective, drop_unreachable=True)
    written = compiled_file(result)
    assert written == plain_file(result)
    assert len(list(csv.reader(written.decode().splitlines()))) == result.path_count + 1


@pytest.fixture(scope="module", params=[False, True])
def city_folder(request, tmp_path_factory):
    city = tap.Network.from_dict(random_city(3, planning=request.param))
    tap.solve(city, drop_unreachable=True).write(folder := tmp_path_factory.mktemp("city"))
    return folder


def test_the_kernel_reads_a_city_back(city_folder, monkeypatch):
    expected = read_back(city_folder, np.inf)
    monkeypatch.delattr(read, "_paths_cell_by_cell")
    assert read_back(city_folder, 0) == expected


@seeded
@given(st.floats(0, 1), st.integers(0, 3), st.sampled_from([*b",;\n\r\"'-9x \xff", None]))
def test_an_edited_file_is_read_or_refused_alike(city_folder, share, cut, byte):
    text = (city_folder / "paths.csv").read_bytes()
    at = int(share * len(text))
    with tempfile.TemporaryDirectory() as name:
        shutil.copy(city_folder / "links.csv", folder := Path(name))
        inserted = b"" if byte is None else bytes([byte])
        (folder / "paths.csv").write_bytes(text[:at] + inserted + text[at + cut :])
        assert read_back(folder, 0) == read_back(folder, np.inf)


def test_a_small_result_needs_no_kernel(tmp_path, monkeypatch):
    monkeypatch.delattr(paths_csv, "PathRows")
    result = tap.solve(example("ring"))
    result.write(tmp_path)
    assert (tmp_path / "paths.csv").read_bytes() == plain_file(result)


def test_a_failed_write_in_the_background_is_raised(tmp_path):
    with pytest.raises(TypeError):
        write_stream(tmp_path / "file", [b"first", "no bytes", b"last"])
    assert (tmp_path / "file").read_bytes() == b"first"
