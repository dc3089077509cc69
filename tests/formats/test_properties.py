"""Round trips keep every network, and any input gives a network or an InputError."""

import tempfile
import unicodedata
from pathlib import Path

import networkx as nx
import pytest
from formats.samples import GMNS, NET, ROADS, TRIPS, assert_same_problem, save
from hypothesis import given, settings
from hypothesis import strategies as st

import tap
from tap.formats.table.text_table import plain_id
from tap.formats.table.write import escape, unescape

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60)

AWKWARD = [
    "0",
    "007",
    "no",
    "null",
    "NaN",
    "1e3",
    "-5",
    "=A1",
    "'=x",
    "a,b",
    'a"b',
    "#",
    "~",
    "é: ß",
]
letters = st.characters(exclude_categories=("C", "Z"), exclude_characters=";")
words = st.text(letters, min_size=1, max_size=4).map(lambda w: unicodedata.normalize("NFC", w))
ids = st.sampled_from(AWKWARD) | words.filter(
    lambda word: plain_id(word) == word and ";" not in word
)
amounts = st.floats(1e-9, 1e9) | st.sampled_from([1.234, 1200.0])


@st.composite
def networks(draw, numbered=False):
    """With `numbered`, only what TNTP can hold."""
    size = draw(st.integers(2, 5))
    names = [str(n + 1) for n in range(size)]
    if not numbered:
        names = draw(st.lists(ids, min_size=size, max_size=size, unique=True))
    node, stops = st.sampled_from(names), draw(st.integers(0, size))
    numbers = dict.fromkeys(("free_flow_time", "capacity"), amounts)
    optional = {"toll": amounts, "length": amounts, "alpha": amounts, "name": words}
    if not numbered:
        optional |= {"closed": st.booleans(), "preload": amounts, "lanes": st.integers(0, 3)}
    link = st.fixed_dictionaries({"from": node, "to": node, **numbers}, optional=optional)
    links = draw(st.lists(link, min_size=1, max_size=6))
    data = {"links": links, "zones": names[: draw(st.integers(1, size))]}
    data["nodes"] = [
        {"id": name, "x": draw(amounts), "y": -1.5, "through": n >= stops}
        for n, name in enumerate(names)
    ]
    if not numbered:
        link_ids = draw(st.lists(ids, min_size=len(links), max_size=len(links), unique=True))
        for row, name in zip(links, link_ids, strict=True):
            row["id"] = name
        rule = st.just({"banned": True}) | st.fixed_dictionaries({"penalty": amounts})
        data["turns"] = [
            {"from": a["id"], "to": b["id"], **draw(rule)}
            for a in links
            for b in links
            if a["to"] == b["from"] and draw(st.booleans())
        ]
        if draw(st.booleans()):
            data["zones"] = {draw(ids): names[:2]}
    zone = st.sampled_from(list(data["zones"]))
    trips = st.fixed_dictionaries({"from": zone, "to": zone, "trips": amounts})
    data |= {"demand": draw(st.lists(trips, max_size=4)), "toll_factor": draw(amounts)}
    return tap.Network.from_dict(data)


def round_trip(network, name):
    with tempfile.TemporaryDirectory() as folder:
        tap.convert(network, Path(folder, name))
        return tap.load(Path(folder, name))


@seeded
@given(networks())
def test_round_trips(network):
    assert round_trip(network, "n.yaml").to_dict() == {"name": "n"} | network.to_dict()
    assert_same_problem(round_trip(network, "gmns"), network)
    assert tap.from_networkx(tap.to_networkx(network)).to_dict() == network.to_dict()


@seeded
@given(networks(numbered=True))
def test_round_trips_through_tntp(network):
    assert_same_problem(round_trip(network, "n_net.tntp"), network)


@seeded
@given(st.text("'=+-@\t 5.a", max_size=5))
def test_the_formula_guard_can_be_undone(text):
    assert unescape(escape(text)) == text
    if escape(text).lstrip().startswith(("=", "+", "-", "@")):
        float(text)


def osm_graphml():
    graph = nx.MultiDiGraph(crs="epsg:4326")
    graph.add_nodes_from([(1, {"x": "8.5", "y": "47"}), (2, {"x": "8.6", "y": "47"})])
    graph.add_edge(1, 2, highway="primary", length="7600", lanes="['2', '3']", maxspeed="30 mph")
    return "\n".join(nx.generate_graphml(graph))


INPUTS = {
    "yaml": {
        "n.yaml": ROADS + "zones: {A: [1, 2], B: Zürich}\nclasses: {car: {pce: 1}}\n"
        "turns: [{from: a, to: b, penalty: 1}]\ndemand: [{from: A, to: B, trips: 1}, od.csv]\n",
        "od.csv": ",A,B\nA,0,1.5\nB,2,0\n",
    },
    "tables": {
        "n.yaml": "links: {file: l.csv, columns: {from: a}}\nnodes: n.csv\ndemand: od.csv\n"
        "link_types: {t: {delay: k + flow_on(r)}}\nunits: {length: km}\n",
        "l.csv": "id;a;to;type;k;r;length\nx;1;2;t;1,5;x;1\n",
        "n.csv": "id,x,y\n1,0,0\n2,1,1\n",
        "od.csv": "from_x,from_y,to_x,to_y,trips\n0,0,1,1,2\n",
    },
    "tntp": {"a_net.tntp": NET, "a_trips.tntp": TRIPS, "a_node.tntp": "n x y\n1 0 0\n2 1 1\n"},
    "gmns": {
        "link.csv": "",
        **GMNS,
        "movement.csv": "node_id,ib_link_id,ob_link_id,penalty\n3,b,c,9\n",
    },
    "graphml": {"g.graphml": osm_graphml()},
}
PIECES = [
    *(bytes([c]) for c in b"\n\t \"',;:.-[]{}<>~&*#0\xff\0"),
    b"",
    b"1e999",
    b"nan",
    b"[a]",
    b"{a: b}",
]
edits = st.tuples(
    st.integers(0, 9),
    st.integers(0, 999),
    st.integers(0, 12),
    st.sampled_from(PIECES) | st.binary(max_size=3),
)


@pytest.mark.parametrize("kind", INPUTS)
@settings(seeded, max_examples=200)
@given(st.lists(edits, max_size=3))
def test_damaged_files_give_a_network_or_our_error(kind, changes):
    files = {name: text.encode() for name, text in INPUTS[kind].items()}
    for which, position, length, piece in changes:
        name = list(files)[which % len(files)]
        start = position % (len(files[name]) + 1)
        files[name] = files[name][:start] + piece + files[name][start + length :]
    with tempfile.TemporaryDirectory() as folder:
        try:
            assert tap.validate(tap.load(save(Path(folder), files))).counts["links"] > 0
        except tap.InputError as error:
            assert changes and error.faults
