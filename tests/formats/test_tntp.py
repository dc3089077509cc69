import pytest
from formats.samples import NET, TRIPS, ends_of, mentions, refusal, save, stops_of, trips_of

import tap
from tap.formats import tntp_syntax


def city(folder, net=NET, trips=TRIPS):
    return save(folder, {"City_net.tntp": net, "city_TRIPS.tntp": trips})


def test_a_net_file_with_its_companions(tmp_path):
    save(tmp_path, {"City_node.tntp": "Node X Y ;\n1 0.5 2 ;\n"})
    network = tap.load(city(tmp_path, "<TOLL FACTOR> 0.5\n" + NET.replace("1 3 ", "1.0 3.0 ")))
    assert network.links.ids == ["1", "2", "3"]
    assert ends_of(network) == [("1", "3"), ("3", "2"), ("1", "2")]
    assert network.links.types == ["1", "1", "0"]
    assert network.link_values("toll").tolist() == [0, 0, 7]
    assert (network.settings.toll_factor, network.nodes.x[0]) == (0.5, 0.5)
    assert (stops_of(network), trips_of(network)) == ({"1", "2"}, {("1", "2"): 30.5})
    assert not network.warnings


@pytest.mark.parametrize(
    "body",
    [
        "ORIGIN 1\r\n2:30.5",
        "~ a: b\nOrigin\t1 2 : 3.05e+001; ~ 1 : 4\nOrigin 2\n",
        "Origin 1.0\n2 :30.5 1: 0",
    ],
)
def test_spellings_of_a_trip_table(tmp_path, body):
    assert trips_of(tap.load(city(tmp_path, trips=body))) == {("1", "2"): 30.5}


def test_blocks_keep_their_origin_and_lines(tmp_path, monkeypatch):
    monkeypatch.setattr(tntp_syntax, "_BLOCK_BYTES", 4)
    body = "Origin 1\n1 : 1;\n\n2 : 2;\nOrigin 2\n1 : 3;\n"
    found = trips_of(tap.load(city(tmp_path, trips=body)))
    assert found == {("1", "1"): 1, ("1", "2"): 2, ("2", "1"): 3}
    assert "line 7" in refusal(city(tmp_path, trips=body + "2 : -1;"))


@pytest.mark.parametrize(
    "entry",
    ["2 : ;", "2 : 1,5;", "2 5;", "2.5 : 1;", "2 : ; 1 : 5 7;", "2 : nan;", "3 : 1;", "2 : 1x"],
)
def test_a_bad_entry_is_found(tmp_path, entry):
    assert "TRIPS.tntp, line 6" in refusal(city(tmp_path, trips=TRIPS + entry))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1 2 50 3", "4 values"),
        ("1 2 x 3 5 0 4 0 0 1", "'x'"),
        ("1.5 2 1 3 5 0 4 0 0 1", "no node"),
    ],
)
def test_a_bad_link_is_found(tmp_path, row, cause):
    assert mentions([refusal(city(tmp_path, NET + row))], "line 10", cause)


def test_headers_that_disagree_are_reported(tmp_path):
    path = city(tmp_path, NET.replace("LINKS> 3", "LINKS> 4"), TRIPS.replace("> 30.5", "> 31.5"))
    warnings = tap.load(path).warnings
    assert mentions(warnings, "<NUMBER OF LINKS> is 4")
    assert mentions(warnings, "31.5", "30.5")


def test_a_trip_table_is_no_network(tmp_path):
    assert "--demand" in refusal(city(tmp_path).with_name("city_TRIPS.tntp"))
