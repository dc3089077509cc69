import h5py
import pytest
from formats.samples import NET, refusal, save

from tap.formats import files


def test_aliases_cannot_explode(tmp_path):
    levels = [f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 10)}]" for n in range(12)]
    path = save(tmp_path, {"n.yaml": "\n".join(["a0: &a0 x", *levels])})
    assert "aliases expand past the limit" in refusal(path)


@pytest.mark.parametrize(
    "text",
    [
        "links: " + "[" * 100_000,
        "\n".join(["a0: &a0 x", *(f"a{n + 1}: &a{n + 1} [*a{n}]" for n in range(99))]),
    ],
    ids=["brackets", "aliases"],
)
def test_nesting(tmp_path, text):
    assert "nesting passes the limit" in refusal(save(tmp_path, {"n.yaml": text}))


def test_file_size(roads, monkeypatch):
    monkeypatch.setattr(files, "FILE_BYTES", 100)
    assert "limit of 100 bytes" in refusal(roads)


def test_matrix_size(roads):
    with h5py.File(roads.with_name("od.omx"), "w") as file:
        file.create_dataset("data/m", shape=(10**6, 10**6), dtype="f8", chunks=(10, 10))
    assert "limit of 50,000" in refusal(roads, demand=roads.with_name("od.omx"))
    net = save(roads.parent, {"a_net.tntp": NET.replace("ZONES> 2", "ZONES> 1e12")})
    assert "limit of 50,000" in refusal(net)


def test_omx_reads_no_other_file(roads):
    other = roads.with_name("other.omx")
    with h5py.File(other, "w") as file:
        file["m"] = [[0, 1], [0, 0]]
    with h5py.File(roads.with_name("od.omx"), "w") as file:
        file.create_group("data")["m"] = h5py.ExternalLink(str(other), "m")
    assert "holds no matrix" in refusal(roads, demand=roads.with_name("od.omx"))


def test_aliases_of_a_long_text_count_by_its_length(tmp_path):
    text = f"a: &a {'x' * 100_000}\nb: [{'*a, ' * 1000}]"
    assert "aliases expand past the limit" in refusal(save(tmp_path, {"n.yaml": text}))
