"""The public networks, read and solved through every format."""

import csv

import networkx as nx
import numpy as np
import openpyxl
import pytest
from formats.samples import assert_same_problem, delays_of, mentions, refusal, save

import tap

SIOUX_FALLS = "tntp/SiouxFalls/SiouxFalls_net.tntp"


@pytest.mark.parametrize(
    ("folder", "links", "zones", "trips"),
    [
        ("Anaheim", 914, 38, 104694.4),
        ("Austin", 18710, 1117, 695013),
        ("Berlin-Center", 28376, 865, 168222.302),
        ("Berlin-Friedrichshain", 523, 23, 11205.1),
        ("Braess-Example", 5, 2, 6),
        ("Chicago-Regional", 39018, 1790, 0),
        ("Chicago-Sketch", 2950, 387, 1260907.44),
        ("GoldCoast", 11140, 1068, 0),
        ("SiouxFalls", 76, 24, 360600),
        ("Terrassa-Asymmetric", 3264, 55, 2.52257e7),
        ("Winnipeg", 2836, 147, 64784),
        ("Winnipeg-Asymmetric", 2535, 154, 1.36148e6),
    ],
)
def test_tntp_networks_match_their_headers(data, folder, links, zones, trips):
    report = tap.validate(tap.load(next((data / "tntp" / folder).glob("*_net*"))))
    assert (report.counts["links"], report.counts["zones"], report.errors) == (links, zones, [])
    assert report.counts["trips"] == pytest.approx(trips, rel=5e-6)
    assert not mentions(report.warnings, "<")


def test_gold_coast_has_lanes_and_no_tolls(data):
    network = tap.load(data / "tntp/GoldCoast/Goldcoast_network_2016_01.tntp")
    assert not network.link_values("toll", 0).any()
    assert (network.link_values("lanes")[0], network.nodes.x[0]) == (2, 153.2983311)


def test_a_network_without_a_trip_table_is_not_solved(data, command):
    done = command("solve", data / "tntp/Chicago-Regional/ChicagoRegional_net.tntp")
    assert done.code == 2 and "--demand" in done.err


def test_munich_is_refused_with_its_causes(data):
    faults = refusal(data / "tntp/Munich/munich_net.tntp").splitlines()
    assert mentions(faults, "`free_flow_time`: inf", "97 in all")
    assert mentions(faults, "line 1418", "`free_flow_time`, which has no value")
    assert mentions(faults, "`capacity` is 0", "19 in all")


def test_lima_has_its_unit_flagged_and_overridden(data):
    assert mentions(tap.load(data / "gmns/Lima").warnings, "--length-unit ft")
    network = tap.load(data / "gmns/Lima", length_unit="ft", unlisted_turns="banned")
    report = tap.validate(network)
    assert (report.counts["trips"], report.counts["intrazonal_trips"]) == (32041, 2476)
    assert not mentions(report.warnings, "--length-unit") and not report.errors
    assert network.link_values("free_flow_time")[0] == pytest.approx(277 / 5280 / 25 * 60)
    assert tap.solve(network, gap=1e-8).converged


def test_two_corridors(data):
    flow = tap.solve(tap.load(data / "gmns/TwoCorridor"), gap=1e-12).link_flow
    assert flow[:2] == pytest.approx(5447.8526, abs=1e-4)


def other_forms(data, folder):
    net, network = data / SIOUX_FALLS, tap.load(data / SIOUX_FALLS)
    matrix = np.zeros((24, 24))
    matrix[network.demand.origin, network.demand.destination] = network.demand.trips
    header = ["", *network.zones.ids]
    rows = [[zone, *trips] for zone, trips in enumerate(matrix.tolist(), 1)]
    with (folder / "matrix.csv").open("w", newline="") as file:
        csv.writer(file).writerows([header, *rows])
    book = openpyxl.Workbook()
    for row in [header, *rows]:
        book.active.append(row)
    book.save(folder / "matrix.xlsx")
    graph = tap.to_networkx(network)
    yield tap.from_networkx(graph)
    graph.graph.clear()
    nx.write_graphml(graph, folder / "roads.graphml")
    yield tap.load(folder / "roads.graphml", demand=folder / "matrix.csv")
    yield tap.load(net, demand=folder / "matrix.xlsx")
    yield tap.load(net, demand=data / "csv/SiouxFalls_od.csv")
    yield tap.load(net, demand=data / "omx/SiouxFalls.omx")
    for source in (net, data / "gmns/SiouxFalls"):
        yield tap.load(source)
        yield tap.load(save(folder, {"over.yaml": f"links: '{source}'"}))
        for name in ("n.yaml", "gmns", "n_net.tntp"):
            tap.convert(tap.load(source), folder / name, overwrite=True)
            yield tap.load(folder / name)


def test_sioux_falls_gives_the_published_flows_from_every_format(data, tmp_path):
    published = np.loadtxt(data / "tntp/SiouxFalls/SiouxFalls_flow.tntp", skiprows=1, usecols=2)
    flows = [tap.solve(network, gap=1e-12).link_flow for network in other_forms(data, tmp_path)]
    np.testing.assert_allclose(flows, [published] * 15, rtol=0, atol=0.01)


@pytest.mark.parametrize("name", ["n.yaml", "gmns", "n_net.tntp"])
def test_anaheim_survives_conversion(data, tmp_path, name):
    network = tap.load(data / "tntp/Anaheim/Anaheim_net.tntp", distance_factor=1e-4)
    tap.convert(network, tmp_path / name)
    copy = tap.load(tmp_path / name)
    assert_same_problem(copy, network)
    assert copy.settings.units == network.settings.units


@pytest.mark.parametrize(
    ("stem", "hours", "yield_capacity", "total_cost"),
    [
        ("Winnipeg-Asymmetric/Winnipeg-Asym", 7, 400, 1.01294088e8),
        ("Terrassa-Asymmetric/Terrassa-Asym", 5, 4000, 1.53298095e9),
    ],
)
def test_priority_junctions_need_only_a_short_yaml(
    data, tmp_path, stem, hours, yield_capacity, total_cost
):
    text = f"""
        links: '{data / "tntp" / stem}_net.tntp'
        parameters: {{H: {hours}, c: {yield_capacity}}}
        link_types:
          1:
            delay: free_flow_time * (1 + 0.1 * (flow / (H * capacity))^1.5)
          0:
            delay: >
              free_flow_time
              + 5 * softplus(0.8 * ((flow / c + flow_entering(1, 1 / capacity)) / H - 1))
        """
    network = tap.load(save(tmp_path, {"n.yaml": text}))
    flow = tap.solve(network, gap=1e-10).link_flow
    assert flow @ delays_of(network)(flow) == pytest.approx(total_cost, rel=1e-7)
