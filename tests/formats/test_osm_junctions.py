"""Restrictions, U-turns, barriers, signals and signs."""

import csv

import pytest
from formats.maps import bans, doubts, line, links, load, node, restriction, route, way
from formats.samples import mentions

import tap

WEST, NORTH, EAST, SOUTH, CENTRE = range(1, 6)
SIGNAL = {"highway": "traffic_signals"}
KERB = {"barrier": "kerb", "kerb": "raised"}


def cross(centre=None, west=None, south=None, main="residential", gap=15):
    """The way 10 + n leads from node n to the centre, past 20 + n on the west and the south."""
    return [
        *(node(WEST, -200, 0), node(NORTH, 0, 200), node(EAST, 200, 0), node(SOUTH, 0, -200)),
        *(node(21, -gap, 0, **west or {}), node(24, 0, -gap, **south or {})),
        node(CENTRE, 0, 0, **centre or {}),
        *(way(11, [WEST, 21, CENTRE], main), way(13, [EAST, CENTRE], main)),
        *(way(12, [NORTH, CENTRE]), way(14, [SOUTH, 24, CENTRE])),
    ]


LEFT = {(WEST, CENTRE, NORTH)}


@pytest.mark.parametrize(
    ("kind", "tags", "banned", "warning"),
    [
        ("no_left_turn", {}, LEFT, None),
        ("only_left_turn", {}, {(WEST, CENTRE, EAST), (WEST, CENTRE, SOUTH)}, None),
        ("no_left_turn", {"except": "psv;bicycle"}, LEFT, None),
        ("no_left_turn", {"except": "psv; motorcar"}, set(), None),
        ("no_left_turn", {"type": "restriction:hgv"}, set(), None),
        (None, {"restriction:hgv": "no_left_turn"}, set(), None),
        (None, {"restriction:motorcar": "no_left_turn"}, LEFT, None),
        ("no_right_turn_on_red", {}, set(), None),
        (None, {"restriction:conditional": "no_left_turn @ (07:00-09:00)"}, set(), "conditional"),
        (None, {"restriction:conditional": "no_left_turn @ (length>12)"}, set(), None),
        ("no_left_turn", {"restriction:conditional": "none @ (Su)"}, LEFT, "conditional"),
        ("no_left_turn", {"hour_on": "7", "hour_off": "9"}, LEFT, "hold all day"),
        ("left", {}, set(), "incomplete"),
    ],
)
def test_a_restriction_by_node(tmp_path, kind, tags, banned, warning):
    network = load(tmp_path, [*cross(), restriction(kind, 11, CENTRE, 12, **tags)])
    assert bans(network) == banned
    assert [warning in each for each in doubts(network)] == [True] * bool(warning)


def test_the_kind_of_turn_settles_a_restriction_on_ways_that_run_through(tmp_path):
    ways = [way(11, [WEST, CENTRE, EAST]), way(12, [CENTRE, NORTH]), way(14, [CENTRE, SOUTH])]
    network = load(tmp_path, [*cross()[:7], *ways, restriction("no_left_turn", 11, CENTRE, 12)])
    assert bans(network) == LEFT


@pytest.mark.parametrize("kind", ["no_left_turn", "only_left_turn"])
def test_a_restriction_that_does_not_fit_is_counted(tmp_path, kind):
    network = load(tmp_path, [*cross(), restriction(kind, 11, EAST, 12)])
    assert not bans(network) and mentions(network.warnings, "turn restrictions", "(1)")


def test_a_prescribed_turn_that_leaves_the_extract_still_bans_the_others(tmp_path):
    clipped = [*cross(), way(15, [CENTRE, 99]), restriction("only_left_turn", 11, CENTRE, 15)]
    network = load(tmp_path, clipped)
    assert bans(network) == {(WEST, CENTRE, end) for end in (NORTH, EAST, SOUTH)}
    assert not doubts(network)


def test_a_prescribed_turn_onto_a_missing_way_bans_the_others(tmp_path):
    network = load(tmp_path, [*cross(), restriction("only_left_turn", 11, CENTRE, 99)])
    assert bans(network) == {(WEST, CENTRE, end) for end in (NORTH, EAST, SOUTH)}
    assert mentions(network.assumptions, "(1) allow only a way that is no road")
    by_way = load(tmp_path, [*ladder(), restriction("only_left_turn", 11, [12], 99)])
    assert bans(by_way) == {(1, 2, 6), (1, 2, 3, 4), (1, 2, 3, 7)}
    harmless = load(tmp_path, [*cross(), restriction("no_left_turn", 11, CENTRE, 99)])
    assert not bans(harmless) and not doubts(harmless)


def test_exceptions_may_be_joined_by_commas(tmp_path):
    sign = restriction("no_left_turn", 11, CENTRE, 12, except_="psv, motorcar")
    assert not bans(load(tmp_path, [*cross(), sign]))


def test_u_turns_are_for_dead_ends_and_turning_circles(tmp_path):
    at_centre = {(n, CENTRE, n) for n in (WEST, NORTH, EAST, SOUTH)}
    assert bans(load(tmp_path, cross()), u_turns=True) == at_centre
    assert not bans(load(tmp_path, cross({"highway": "mini_roundabout"})), u_turns=True)
    signed = [*cross(), restriction("no_u_turn", 12, NORTH, 12)]
    signed.append(restriction("only_u_turn", 11, CENTRE, 11, 901))
    changed = {(CENTRE, NORTH, CENTRE), (WEST, CENTRE, WEST)}
    assert bans(load(tmp_path, signed), u_turns=True) == at_centre ^ changed


def test_a_driver_gets_round_a_ban_by_turning_in_a_dead_end(tmp_path):
    elements = [*cross(), restriction("only_straight_on", 11, CENTRE, 13)]
    assert route(load(tmp_path, elements, [(WEST, NORTH)])) == [WEST, CENTRE, EAST, CENTRE, NORTH]


def ladder():
    """A road 1-2-3-4-5 of four ways, with the side roads 6, 7 and 8 at its inner nodes."""
    sides = [
        each for n in (2, 3, 4) for each in (node(n + 4, 100 * n, 100), way(20 + n, [n, n + 4]))
    ]
    return [*line(5), *sides, way(11, [1, 2]), way(12, [2, 3]), way(13, [4, 3]), way(14, [4, 5])]


@pytest.mark.parametrize("via", [[12, 13], [13, 12]])
def test_a_restriction_by_way_bans_that_route_alone(tmp_path, via):
    elements = [*ladder(), restriction("no_left_turn", 11, via, 24)]
    network = load(tmp_path, elements)
    assert bans(network) == {(1, 2, 3, 4, 8)} and not doubts(network)
    assert network.links.ids == load(tmp_path, ladder()).links.ids
    assert route(load(tmp_path, elements, [(6, 8)])) == [6, 2, 3, 4, 8]
    assert route(load(tmp_path, elements, [(1, 5)])) == [1, 2, 3, 4, 5]
    assert route(load(tmp_path, elements, [(1, 8)])) != [1, 2, 3, 4, 8]


def test_a_prescribed_route_by_way_bans_each_way_off_it(tmp_path):
    network = load(tmp_path, [*ladder(), restriction("only_straight_on", 11, [12, 13], 14)])
    assert bans(network) == {(1, 2, 6), (1, 2, 3, 7), (1, 2, 3, 4, 8)}


def test_via_ways_that_do_not_join_are_counted(tmp_path):
    network = load(tmp_path, [*ladder(), restriction("no_left_turn", 11, [12, 14], 24)])
    assert not bans(network) and mentions(network.warnings, "turn restrictions", "(1)")


@pytest.mark.parametrize(
    ("tags", "passes"),
    [
        ({"barrier": "bollard"}, False),
        ({"barrier": "bollard", "motor_vehicle": "yes"}, True),
        ({"barrier": "gate"}, True),
        ({"barrier": "gate", "access": "private"}, False),
        ({"barrier": "gate", "locked": "yes"}, False),
        ({"barrier": "toll_booth"}, True),
        ({"motor_vehicle": "no"}, False),
        ({"access": "private", "amenity": "parking_entrance"}, False),
        ({"access": "private", "amenity": "parking"}, True),
        ({"access": "no", "motorcar": "yes"}, True),
        ({"maxheight": "1.4"}, False),
        ({"barrier": "height_restrictor", "maxheight": "2.1"}, True),
        ({"barrier": "gate", "width": "1.2"}, False),
        ({"barrier": "bollard", "motor_vehicle": "yes", "maxwidth:physical": "1.5"}, False),
        (KERB, False),
        (KERB | {"highway": "crossing"}, True),
        (KERB | {"crossing": "unmarked", "motor_vehicle": "no"}, True),
        ({"highway": "crossing", "barrier": "cycle_barrier"}, True),
        ({"highway": "crossing", "barrier": "bollard"}, False),
        ({"highway": "crossing", "vehicle": "no", "width": "1.5"}, True),
    ],
)
def test_barriers(tmp_path, tags, passes):
    network = load(tmp_path, [*line(3, n2=tags), way(7, [1, 2, 3])], [(1, 3)])
    if passes:
        assert route(network) == [1, 3]
    else:
        with pytest.raises(tap.InputError, match="no route"):
            tap.solve(network)


@pytest.mark.parametrize(
    "ways", [[way(7, [1, 2, 3], "primary")], [way(7, [1, 2, 3]), way(8, [2, 9], "footway")]]
)
def test_a_kerb_on_a_main_road_or_where_a_path_meets_a_street_is_the_path_s(tmp_path, ways):
    assert route(load(tmp_path, [*line(3, n2=KERB), node(9, 200, 50), *ways], [(1, 3)])) == [1, 3]


@pytest.mark.parametrize(
    ("tags", "warning"),
    [
        ({"motor_vehicle:conditional": "no @ (07:00-09:00)"}, "conditional tags (1)"),
        ({"barrier": "gate", "opening_hours": "06:00-22:00"}, "opening hours"),
        ({"motor_vehicle:forward": "no"}, "one direction only (1)"),
        (SIGNAL | {"traffic_signals": "odd"}, "'traffic_signals=odd'"),
    ],
)
def test_what_is_not_applied_at_a_node_is_counted(tmp_path, tags, warning):
    assert mentions(load(tmp_path, [*line(3, n2=tags), way(7, [1, 2, 3])]).warnings, warning)


@pytest.mark.parametrize(
    ("street", "gate"),
    [({"access": "destination"}, {}), ({}, {"barrier": "gate", "access": "destination"})],
)
def test_no_trip_cuts_through_a_street_for_destinations(tmp_path, street, gate):
    elements = [*line(5, n3=gate), node(6, 300, 900), way(7, [1, 2, 6, 4, 5])]
    elements.append(way(8, [2, 3, 4], **street))
    network = load(tmp_path, elements, [(1, 5)])
    assert tap.solve(network).link_flow @ network.link_values("length") > 2
    assert route(load(tmp_path, elements, [(1, 3)])) == [1, 2, 3]
    assert route(load(tmp_path, elements, [(3, 5)])) == [3, 4, 5]


def test_a_street_between_a_bollard_and_a_street_for_destinations_is_reached(tmp_path):
    elements = [*line(7, n5={"barrier": "bollard"}), node(9, 400, 300), way(7, [1, 2, 9, 6, 7])]
    elements += [way(8, [2, 3], access="destination"), way(9, [3, 4, 5, 6])]
    assert route(load(tmp_path, elements, [(1, 4)])) == [1, 2, 3, 4]


def controls(network):
    """Of the links by their tails, and of the nodes."""
    nodes = zip(network.nodes.ids, network.nodes.controls, strict=True)
    by_tail = {ends[0]: row["control"] for ends, row in links(network).items() if "control" in row}
    return by_tail, {int(number): control for number, control in nodes if control}


def every(control):
    return dict.fromkeys((WEST, NORTH, EAST, SOUTH), control)


CROSSING = SIGNAL | {"crossing": "traffic_signals"}


@pytest.mark.parametrize(
    ("tags", "of_links", "of_centre"),
    [
        ({"centre": SIGNAL}, every("signal"), "signal"),
        ({"west": SIGNAL}, {WEST: "signal"}, "signal"),
        ({"west": SIGNAL | {"traffic_signals:direction": "forward"}}, {WEST: "signal"}, "signal"),
        ({"west": CROSSING}, {}, None),
        ({"west": CROSSING, "gap": 100}, {}, None),
        ({"west": SIGNAL | {"traffic_signals": "pedestrian_crossing"}}, {}, None),
        ({"centre": SIGNAL | {"traffic_signals": "blink_mode"}}, {}, "priority"),
        ({"west": SIGNAL | {"traffic_signals": "blinker"}}, {}, "priority"),
        ({"centre": SIGNAL | {"traffic_signals": "emergency"}}, {}, None),
        ({"centre": SIGNAL | {"traffic_signals": "bus_priority"}}, {}, None),
        ({"centre": SIGNAL | {"traffic_signals": "emergency;signal"}}, every("signal"), "signal"),
        ({"west": CROSSING, "south": CROSSING}, {WEST: "signal", SOUTH: "signal"}, "signal"),
        ({"south": {"highway": "give_way"}}, {SOUTH: "give_way"}, None),
        ({"south": {"highway": "stop", "direction": "forward"}}, {SOUTH: "stop"}, None),
        ({"south": {"highway": "stop", "direction": "backward"}}, {}, None),
        ({"centre": {"highway": "stop", "stop": "all"}}, every("stop"), "all_way_stop"),
        ({"centre": {"highway": "stop"}, "main": "primary"}, {NORTH: "stop", SOUTH: "stop"}, None),
        ({"centre": {"highway": "mini_roundabout"}}, every("give_way"), "roundabout"),
    ],
)
def test_signals_and_signs_go_to_the_junction(tmp_path, tags, of_links, of_centre):
    network = load(tmp_path, cross(**tags))
    assert controls(network) == (of_links, {CENTRE: of_centre} if of_centre else {})
    assert len(network.links) == 8


def test_a_signal_far_from_any_junction_keeps_its_node(tmp_path):
    network = load(tmp_path, cross(west=SIGNAL | {"direction": "forward"}, gap=100))
    assert controls(network) == ({WEST: "signal"}, {21: "signal"})


def test_a_signal_is_not_for_the_driveway_before_the_junction(tmp_path):
    elements = [each for each in cross(west=SIGNAL, gap=30) if not each.startswith('<way id="11"')]
    elements += [node(31, -20, 0), node(32, -20, 40), way(19, [31, 32], "service")]
    network = load(tmp_path, [*elements, way(11, [WEST, 21, 31, CENTRE])])
    assert controls(network) == ({31: "signal"}, {CENTRE: "signal"})


def solved_turns(folder, elements, trips, **options):
    """With junctions: the rows of turns.csv, by the three nodes that each turn passes."""
    rows = "".join(f"{a},{b},{count}\n" for (a, b), count in trips.items())
    (folder / "demand.csv").write_text(f"from,to,trips\n{rows}")
    network = load(folder, elements, demand=folder / "demand.csv", junctions=True, **options)
    tap.solve(network).write(folder / "out")
    with (folder / "out" / "turns.csv").open(encoding="utf-8-sig", newline="") as file:
        return {
            (*map(int, row["from"].split("-")[:2]), int(row["to"].split("-")[1])): row
            for row in csv.DictReader(file)
        }


def test_a_blinking_light_is_no_signal_even_where_wide_roads_cross(tmp_path):
    light = SIGNAL | {"traffic_signals": "blink_mode"}
    elements = [each for each in cross(centre=light) if each.startswith("<node")]
    elements += [way(7, [WEST, CENTRE, EAST], "primary"), way(8, [SOUTH, CENTRE, NORTH], lanes=4)]
    turns = solved_turns(tmp_path, elements, {(WEST, EAST): 300, (SOUTH, NORTH): 200})
    assert turns[WEST, CENTRE, EAST]["control"] == "priority"
    assert turns[SOUTH, CENTRE, NORTH]["control"] == "give_way"


METER = SIGNAL | {"traffic_signals": "ramp_meter"}


@pytest.mark.parametrize(("merge", "ramp"), [({}, METER), ({}, SIGNAL), (METER, {})])
def test_a_meter_holds_the_ramp_and_not_the_motorway(tmp_path, merge, ramp):
    elements = [node(1, -1000, 0), node(2, 0, 0, **merge), node(3, 1000, 0), node(4, -400, -80)]
    elements += [node(5, -45, -8, **ramp), way(7, [1, 2, 3], "motorway")]
    elements.append(way(8, [4, 5, 2], "motorway_link", oneway="yes"))
    turns = solved_turns(tmp_path, elements, {(1, 3): 3000, (4, 3): 400})
    assert {nodes: row["control"] for nodes, row in turns.items() if float(row["delay"])} == {
        (4, 5, 2): "signal"
    }


def tee(centre=None, through=(1, 2, 3), main="tertiary", side="tertiary", **tags):
    """The nodes 1, 2 and 3 from east to west, and 4 to the south. One road has the tags."""
    nodes = [node(1, 500, 0), node(2, 0, 0, **centre or {}), node(3, -500, 0), node(4, 0, -500)]
    (other,) = {1, 3, 4} - set(through)
    return [*nodes, way(7, through, main, **tags), way(8, [other, 2], side)]


@pytest.mark.parametrize("centre", [{}, {"highway": "give_way"}])
@pytest.mark.parametrize("side", ["tertiary", "secondary"])
@pytest.mark.parametrize("value", ["designated", "yes_unposted"])
def test_a_priority_road_keeps_its_priority_round_a_bend(tmp_path, value, side, centre):
    elements = tee(centre, (3, 2, 4), side=side, priority_road=value)
    turns = solved_turns(tmp_path, elements, {(4, 3): 400, (1, 3): 400})
    assert (turns[4, 2, 3]["control"], float(turns[4, 2, 3]["delay"])) == ("priority", 0)
    assert float(turns[1, 2, 3]["capacity"]) == pytest.approx(541.4, abs=0.1)


def test_a_road_whose_priority_ends_yields_as_any_other(tmp_path):
    turns = solved_turns(tmp_path, tee(through=(3, 2, 4), priority_road="end"), {(4, 3): 400})
    assert turns[4, 2, 3]["control"] == "give_way"


def test_left_hand_rules_at_a_priority_junction(tmp_path):
    elements = tee(main="primary", side="residential", lanes=2, driving_side="left")
    trips = {(1, 3): 700, (3, 1): 500, (4, 1): 100, (4, 3): 100}
    assert float(solved_turns(tmp_path, elements, trips)[4, 2, 1]["delay"]) == pytest.approx(
        1.91, abs=0.005
    )


def test_left_hand_rules_at_a_mini_roundabout(tmp_path):
    elements = tee({"highway": "mini_roundabout", "direction": "clockwise"})
    turns = solved_turns(tmp_path, elements, {(4, 3): 400, (3, 1): 800})
    assert float(turns[4, 2, 3]["capacity"]) == float(turns[3, 2, 1]["capacity"]) == 1380


def ring(*ways, **tags):
    """The nodes 1 to 4 lie clockwise."""
    nodes = [node(1, 0, 20), node(2, 20, 0), node(3, 0, -20), node(4, -20, 0)]
    return nodes + [way(n, own, junction="roundabout", **tags) for n, own in enumerate(ways, 7)]


LONG_ROAD = [*line(12), *(way(n, [n, n + 1]) for n in range(2, 12))]


@pytest.mark.parametrize(
    ("elements", "side"),
    [
        (tee(), None),
        (tee(driving_side="left"), "left"),
        (tee(maxspeed__type="GB:nsl_restricted"), "left"),
        (tee(source__maxspeed="AU-NSW:urban"), "left"),
        (tee(maxspeed="JP:urban"), "left"),
        (tee(maxspeed="DE:urban"), None),
        (tee(maxspeed="30 mph"), None),
        (tee({"highway": "mini_roundabout", "direction": "anticlockwise"}), None),
        (ring([1, 2, 3, 4, 1]), "left"),
        (ring([1, 2], [2, 3], [3, 4, 1]), "left"),
        (ring([1, 4, 3, 2, 1]), None),
        (ring([1, 4, 3, 2, 1], oneway="-1"), "left"),
        ([*LONG_ROAD, way(1, [1, 2], driving_side="left")], None),
    ],
)
def test_the_driving_side_follows_the_map_unless_it_is_stated(tmp_path, elements, side):
    network = load(tmp_path, elements)
    assert network.settings.driving_side == side
    assert mentions(network.assumptions, "keeps left", "--driving-side") == bool(side)
    assert load(tmp_path, elements, driving_side="right").settings.driving_side == "right"
    (tmp_path / "town.yaml").write_text("links: map.osm\ndriving_side: right")
    stated = tap.load(tmp_path / "town.yaml")
    assert stated.settings.driving_side == "right" and not mentions(stated.assumptions, "keeps")


def test_a_map_with_both_driving_sides_is_warned_of(tmp_path):
    exception = load(tmp_path, [*LONG_ROAD, way(1, [1, 2], driving_side="left")])
    assert mentions(exception.warnings, "the other side (1)")
    border = [
        *line(3),
        way(7, [1, 2], zone__traffic="TH:urban"),
        way(8, [2, 3], maxspeed="DE:urban"),
    ]
    assert mentions(load(tmp_path, border).warnings, "left in 1", "right in 1", "--driving-side")


@pytest.mark.parametrize("output", ["copy.yaml", "copy/"])
def test_the_side_the_priority_and_half_a_lane_survive_a_conversion(tmp_path, output):
    elements = tee(through=(3, 2, 4), priority_road="designated", lanes=1, driving_side="left")
    network = load(tmp_path, elements, [(4, 3)])
    tap.convert(network, f"{tmp_path}/{output}")
    for copy in tap.load(tmp_path / output), tap.Network.from_dict(network.to_dict()):
        row = links(copy)[4, 2]
        assert (row["control"], row["lanes"], row["capacity"]) == ("priority", 0.5, 400)
        assert copy.settings.driving_side == "left"
