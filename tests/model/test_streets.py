"""Links joined into streets, labelled, and chosen by name."""

from itertools import pairwise

import numpy as np
import pytest

from tap import InputError
from tap.model.street_search import choose_streets
from tap.model.streets import StreetIndex, folded

METRE = 1 / 111_195  # in degrees, at the equator


class Town:
    """Each road is a name and its points in metres; > before the name makes it one-way."""

    def __init__(self, *roads, placed=True):
        self.ends, names, rings = [], [], []
        for name, *points in roads:
            for a, b in pairwise(points):
                for pair in [(a, b)] if name.startswith((">", "@")) else [(a, b), (b, a)]:
                    self.ends.append(pair)
                    names.append(name.lstrip(">@") or None)
                    rings.append("roundabout" if name.startswith("@") else None)
        self.nodes = list(dict.fromkeys(point for pair in self.ends for point in pair))
        tail, head = np.array([[self.nodes.index(p) for p in pair] for pair in self.ends]).T
        x, y = METRE * np.array(self.nodes).T if placed else (None, None)
        self.index = StreetIndex(names, tail, head, x, y, "EPSG:4326", rings)

    def chosen(self, name, **how):
        streets = choose_streets(self.index, name, **how)
        return {self.ends[link] for street in streets for link in street.links}

    def labels(self, name):
        return sorted(s.label for street in self.index.search(name) for s in street.stretches)


def along(*xs, y=0):
    return [(x, y) for x in xs]


def steps(points):
    return set(pairwise(points))


HIGH = along(0, 200, 400, 600)
CROSSES = [(name, (x, 0), (x, 300)) for name, x in [("Ash", 0), ("Elm", 200), ("Oak", 600)]]
RING = [(200, 0), (220, -20), (240, 0), (220, 20), (200, 0)]


@pytest.mark.parametrize(
    ("typed", "written"),
    [
        ("st poltner  BRUCKE", "St. Pöltner Brücke"),
        ("Ringstrasse", "Ring-Straße"),
        ("ostergade", "Østergade"),
        ("US 30", "US-30"),
    ],
)
def test_case_accents_and_spacing_are_ignored(typed, written):
    assert folded(typed) == folded(written)


def test_folding_keeps_numbers_and_other_scripts_apart():
    names = ["Calle 1-2", "Calle 12", "中山路", "中正路", "काम", "कम"]
    assert len(set(map(folded, names))) == len(names)


def test_a_street_has_a_labelled_stretch_in_each_direction():
    assert Town(("High", *HIGH), *CROSSES).labels("hig") == [
        "High eastbound, from Ash to Oak",
        "High westbound, from Oak to Ash",
    ]


def test_without_coordinates_streets_are_joined_but_have_no_direction():
    town = Town(("High", *HIGH), *CROSSES, placed=False)
    assert town.labels("High") == ["High, from Ash to Oak", "High, from Oak to Ash"]
    with pytest.raises(InputError, match="no coordinates"):
        town.chosen("High", direction="east")


def test_a_bend_stays_with_its_direction():
    winding = [(0, 0), (300, 0), (250, 200), (600, 200), (900, 200)]
    town = Town(("High", *winding))
    assert town.chosen("High", direction="EB") == steps(winding)
    assert town.chosen("High", direction="westbound") == steps(winding[::-1])
    with pytest.raises(InputError, match=r"'north'.*eastbound or westbound"):
        town.chosen("High", direction="north")
    with pytest.raises(InputError, match="'up' is no direction"):
        town.chosen("High", direction="up")


def test_separate_streets_of_one_name_stay_apart():
    far = along(0, 200, y=5000)
    town = Town(("High", *HIGH), *CROSSES, ("HIGH", *far), ("Fir", far[0], (0, 5300)))
    with pytest.raises(InputError, match=r"2 separate streets.*from Ash to Oak.*from Fir"):
        town.chosen("high")
    assert town.chosen("high", at="fir") == steps(far) | steps(far[::-1])
    assert len(town.chosen("high", every=True)) == 8


def test_two_carriageways_are_one_street_and_are_cut_abreast():
    back = along(600, 410, 190, 0, y=-25)
    town = Town((">High", *HIGH), (">High", *back), *CROSSES)
    assert town.chosen("High") == steps(HIGH) | steps(back)
    assert town.chosen("High", direction="west") == steps(back)
    assert town.chosen("High", between=["Oak", "Elm"]) == steps(HIGH[1:]) | steps(back[:3])


def test_carriageways_that_meet_do_not_run_into_each_other():
    town = Town((">High", (0, 0), (200, -10), (400, 0), (200, 10), (0, 0)))
    assert town.labels("High") == ["High eastbound", "High westbound"]


@pytest.mark.parametrize("ring", ["@", "@High"])
def test_a_street_runs_on_through_a_roundabout_which_is_not_part_of_it(ring):
    west, east = along(0, 200), along(240, 500)
    town = Town(("High", *west), ("High", *east), (ring, *RING), ("Elm", (220, 20), (220, 300)))
    assert len(town.labels("High")) == 2
    assert town.chosen("High", direction="east") == steps(west) | steps(east)
    assert town.chosen("High", direction="east", at="Elm") == steps(west) | steps(east)


def test_a_ring_runs_clockwise_or_anticlockwise():
    square = [(0, 0), (500, 0), (500, 500), (0, 500), (0, 0)]
    town = Town(("Ring", *square))
    assert town.chosen("Ring", direction="counter-clockwise") == steps(square)
    with pytest.raises(InputError, match="clockwise"):
        town.chosen("Ring", direction="north")


@pytest.mark.parametrize(("gap", "stretches"), [(40, 2), (900, 6)])
def test_only_a_short_unnamed_gap_is_taken_into_a_stretch(gap, stretches):
    a, b, c, d = along(0, 200, 200 + gap, 400 + gap)
    found = Town(("High", a, b), ("", b, c), ("High", c, d)).index.stretches(range(6))
    assert len(found) == stretches
    assert sorted(link for stretch in found for link in stretch.links) == list(range(6))


def test_an_unnamed_road_ends_at_its_next_junction():
    town = Town((">", *HIGH), ("Elm", (400, 0), (400, 300)))
    assert [(s.links, s.label) for s in town.index.stretches([1, 0, 2])] == [
        ([0, 1], "Unnamed road eastbound, to Elm"),
        ([2], "Unnamed road eastbound, from Elm"),
    ]


def test_a_part_lies_between_two_cross_streets():
    town = Town(("High", *HIGH), *CROSSES, ("Fir", (0, 900), (0, 1200)))
    assert town.chosen("High", between=["Elm", "Oak"], direction="w") == steps(HIGH[:0:-1])
    with pytest.raises(InputError, match=r"does not meet 'Fir'.*'Ash', 'Elm', 'Oak'"):
        town.chosen("High", between=["Elm", "Fir"])
    with pytest.raises(InputError, match="two different"):
        town.chosen("High", between=["Elm", "elm"])


def test_a_part_of_a_name_or_a_misspelling_is_never_taken_for_a_street():
    town = Town(("Mill Lane", *HIGH), ("Mill Road; B12", *along(0, 200, y=900)))
    with pytest.raises(InputError, match="Did you mean 'Mill Lane', 'Mill Road'"):
        town.chosen("mill")
    with pytest.raises(InputError, match="Did you mean 'Mill Lane'"):
        town.chosen("Mil Laen")
    assert town.chosen("b 12") == town.chosen("mill road") != set()
    assert town.index.search(" .") == []
    with pytest.raises(InputError, match="no link has a name"):
        Town(("", *HIGH)).chosen("High")


def test_leading_stretches_hold_like_values_of_one_sign():
    town = Town((">High", *along(0, 200, 400, 600, 800, 1000, 1200)))
    values = np.array([60, 100, 20, -70, -80, np.nan])
    found = [(peak, stretch.links) for peak, stretch in town.index.leading(values, 5)]
    assert found == [(1, [0, 1]), (4, [3, 4]), (2, [2])]
    assert [s.links for _, s in town.index.leading(values, 1, share=0)] == [[0, 1, 2]]


def test_a_node_is_named_by_its_streets():
    town = Town(("High", *HIGH), *CROSSES)
    assert town.index.node_label(town.nodes.index((200, 0))) == "High / Elm"


def test_a_stretch_follows_its_values_into_the_other_branch_of_a_fork():
    town = Town((">High", *HIGH), (">High", (200, 0), (400, 150)))
    ((_, stretch),) = town.index.leading(np.array([9.0, 0, 0, 9]), 5)
    assert stretch.links == [0, 3]


@pytest.mark.parametrize("is_loop", [False, True])
def test_carriageways_that_a_turning_lane_joins_are_two_directions(is_loop):
    back = along(600, 400, 200, 0, y=25)
    town = Town((">High", *HIGH, *back, *HIGH[:is_loop]), *CROSSES[:2], ("Elm", *back[2:3], (9, 9)))
    assert [label.split(",")[0] for label in town.labels("High")] == [
        "High eastbound",
        "High westbound",
    ]
    assert town.chosen("High", direction="west") & steps(HIGH + back) >= steps(back)
    assert not town.chosen("High", direction="west") & steps(HIGH)
    assert town.chosen("High", between=["Ash", "Elm"]) >= steps(HIGH[:2]) | steps(back[2:])


def test_a_stretch_does_not_come_back_round_a_loop_at_the_end_of_its_street():
    town = Town(("High", *HIGH), ("High", (600, 0), (640, -10), (660, 0), (640, 10), (600, 0)))
    for stretch in town.index.stretches(range(len(town.ends))):
        assert not {((0, 0), (200, 0)), ((200, 0), (0, 0))} <= {town.ends[k] for k in stretch.links}


def test_a_two_way_road_keeps_its_direction_round_a_hairpin():
    bend = [*HIGH, *along(600, 400, 200, y=25)]
    assert len(Town(("High", *bend)).labels("High")) == 2


@pytest.mark.parametrize("placed", [True, False])
def test_a_cross_street_that_is_met_twice_is_no_guess(placed):
    crescent = "Crescent", (0, 0), (200, -300), (400, 0)
    town = Town(("High", *HIGH), *CROSSES, crescent, placed=placed)
    with pytest.raises(InputError, match="several parts of 'High'"):
        town.chosen("High", between=["Elm", "Crescent"])
    part = HIGH[2:]
    assert town.chosen("High", between=["Oak", "Crescent"]) == steps(part) | steps(part[::-1])


@pytest.mark.parametrize("start", range(5))
def test_a_part_of_a_ring_is_the_shorter_way_wherever_its_links_begin(start):
    ring = [(0, 0), (200, 0), (500, 0), (500, 500), (0, 500)]
    roads = ("Ash", (0, 0), (0, -300)), ("Elm", (500, 0), (500, -300))
    town = Town(("Ring", *ring[start:], *ring[: start + 1]), *roads)
    assert town.chosen("Ring", between=["Ash", "Elm"]) == steps(ring[:3]) | steps(ring[2::-1])


def test_both_carriageways_are_cut_at_one_place():
    east, west = along(0, 200, 1000, 2000), along(2000, 1000, 200, 0, y=25)
    roads = ("Ash", (0, 0), (0, 25)), ("Elm", (200, 0), (200, -90), (2000, 90), (2000, 25))
    town = Town((">High", *east), (">High", *west), *roads)
    assert town.chosen("High", between=["Ash", "Elm"]) == steps(east[:2]) | steps(west[2:])
