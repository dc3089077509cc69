"""From real extracts to flows, with the paths judged by a reader that shares no code with tap."""

import csv
import json
import re
from itertools import chain, groupby, islice, pairwise

import osmium
import pytest

import tap
from tap.formats.osm.tags import APPLIED, key_use

ROADS = {"motorway", "trunk", "primary", "secondary", "tertiary"}
ROADS |= {f"{kind}_link" for kind in ROADS}
ROADS |= {"unclassified", "residential", "living_street", "service", "road"}
BARRED = {"no", "private", "agricultural", "forestry", "delivery"}
SOLID = {"bollard", "block", "fence", "cycle_barrier", "kissing_gate"}


class Map:
    def __init__(self, path):
        self.node_tags, self.ways, self.restrictions = {}, {}, []
        for item in osmium.FileProcessor(str(path)):
            tags = dict(islice(item.tags, len(item.tags)))  # to iterate past the end is slow
            if item.is_node():
                self.node_tags[item.id] = tags
            elif item.is_way():
                self.ways[item.id] = [node.ref for node in item.nodes], tags
            elif tags.get("type") == "restriction":
                members = {member.role: member.ref for member in item.members}
                self.restrictions.append((tags["restriction"], members))

    def drive(self, link):
        """A link as its steps (way, from node, to node, direction), found along its ways."""
        ways, end = [int(way) for way in link["osm_way"].split(";")], int(link["to"])

        def walks(node, ways):
            nodes = self.ways[ways[0]][0]
            for direction, order in ("forward", nodes), ("backward", nodes[::-1]):
                order = order + order[1:] if order[0] == order[-1] else order
                for start in (k for k, each in enumerate(order) if each == node):
                    steps = []
                    for a, b in pairwise(order[start:]):
                        steps = [*steps, (ways[0], a, b, direction)]
                        if ways[1:]:
                            yield from (steps + rest for rest in walks(b, ways[1:]))
                        elif b == end:
                            yield steps

        shaped = link["points"] - 1
        found = [walk for walk in walks(int(link["from"]), ways) if len(walk) == shaped]
        return min(found, key=lambda walk: sum(map(self.is_wrong_way, walk)))

    def access(self, tags, direction="forward"):
        kinds = ("motorcar", "motor_vehicle", "vehicle", "access")
        keys = [key for kind in kinds for key in (f"{kind}:{direction}", kind)]
        return next((tags[key] for key in keys if key in tags), None)

    def is_for_destinations(self, step):
        return self.access(self.ways[step[0]][1], step[3]) == "destination"

    def is_wrong_way(self, step):
        tags = self.ways[step[0]][1]
        implied = tags["highway"] == "motorway" or tags.get("junction") == "roundabout"
        oneway = tags.get("oneway:motor_vehicle", tags.get("oneway", "yes" if implied else "no"))
        return oneway == {"forward": "-1", "backward": "yes"}[step[3]]

    def offences(self, steps):
        access = [self.access(self.ways[way][1], direction) for way, _, _, direction in steps]
        for step, own in zip(steps, access, strict=True):
            if self.ways[step[0]][1]["highway"] not in ROADS or own in BARRED:
                yield "barred road", step
            if self.is_wrong_way(step):
                yield "wrong way", step
        for before, after in pairwise(steps):
            assert before[2] == after[1]
            tags = self.node_tags[before[2]]
            own = self.access(tags)
            is_shut = own in BARRED or (own is None and tags.get("barrier") in SOLID)
            if "barrier" in tags and is_shut and before[1] != after[2]:
                yield "barrier", before

    def banned_turns(self, turns):
        for kind, members in self.restrictions:
            for before, via, after in turns:
                is_meant = (before, via) == (members["from"], members["via"])
                if is_meant and (after == members["to"]) == kind.startswith("no_"):
                    yield kind, members


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


TOWNS = "helsinki.osm.pbf", "krems.osm.gz", "monaco.osm.pbf"
# The keys of these towns' roads that say nothing of a car's access, lanes, speed or priority.
NO_BEARING = re.compile(
    r"""(
    (alt_|loc_|old_|reg_|no)?name | (int_|old_|local_)?ref | addr | is_in | admin_level | network
    | operator | website | wikidata | wikipedia | filming | marker | information | guidepost
    | (guideposted_)?leads_to_ref | seamark | fi:hsl | opra | location | ele | layer | covered
    | created_by | source | history | note | fixme | checkme | start_date | paved:date | resurfaced
    | was | proposed | traffic:hourly | queue | placement | noexit | entrance | enforcement
    | parking | halting | no_stopping | capacity | fee | bench | shelter | lit | snowplowing
    | winter_service | cobblestone | sett | (fi:)?huoltoajo | emergency | amenity | leisure
    | foot | hiking | horse | bicycle | oneway:bicycle | cycleway | segregated | sidewalk | curb
    | wheelchair | tactile_paving | button_operated | traffic_signals:sound | crossing_ref
    | crossing:(barrier|bell|light|saltire|surface|width) | supervised | railway:(position|ref)
    | pyörä_väistää_aina_autoa
    )(:.*)?""",
    re.VERBOSE | re.IGNORECASE,
)


@pytest.mark.parametrize("name", TOWNS)
def test_every_key_on_a_road_is_applied_or_counted_or_has_no_bearing(data, name):
    world = Map(data / "osm" / name)
    roads = [(nodes, tags) for nodes, tags in world.ways.values() if tags.get("highway") in ROADS]
    keys = {(key, False) for _, tags in roads for key in tags}
    keys |= {(key, True) for nodes, _ in roads for n in nodes for key in world.node_tags.get(n, ())}
    uses = {pair: key_use(*pair) for pair in keys}
    assert {
        key for (key, _), use in uses.items() if not use and not NO_BEARING.fullmatch(key)
    } == set()
    network = tap.load(data / "osm" / name)
    notes = " ".join(n for n in (*network.warnings, *network.assumptions) if "not applied" in n)
    assert {use for use in uses.values() if use and use != APPLIED and use not in notes} == set()


@pytest.mark.parametrize("name", TOWNS)
def test_every_trip_has_a_legal_route(data, tmp_path, command, name):
    extract, trips, out = data / "osm" / name, tmp_path / "trips.csv", tmp_path / "out"
    zones = "--zones", "grid:400"
    assert command("demand", extract, *zones, "--total", 8000, "--out", trips).code == 0
    assert command("solve", extract, *zones, "--demand", trips, "--out", out, "--geojson").code == 0

    paths = rows(out / "paths.csv")
    between = [row for row in rows(trips) if row["from"] != row["to"]]
    wanted = sum(float(row["trips"]) for row in between)
    assert sum(float(path["flow"]) for path in paths) == pytest.approx(wanted) and wanted > 4000
    served = {(path["origin"], path["destination"]) for path in paths}
    assert served == {(row["from"], row["to"]) for row in between if float(row["trips"])}

    features = json.loads((out / "links.geojson").read_text(encoding="utf-8"))["features"]
    points = {each["properties"]["id"]: len(each["geometry"]["coordinates"]) for each in features}
    world = Map(extract)
    steps = {
        link["id"]: world.drive(link | {"points": points[link["id"]]}) if link["osm_way"] else []
        for link in rows(out / "links.csv")
    }
    routes = [path["links"].split(";")[1:-1] for path in paths]  # without the two connectors
    pieces = [steps[link] for link in set(chain.from_iterable(routes))]
    joints = set(chain.from_iterable(map(pairwise, routes)))
    pieces += [[steps[before][-1], steps[after][0]] for before, after in joints]
    assert [offence for piece in pieces for offence in world.offences(piece)] == []
    local = {link for link, own in steps.items() if any(map(world.is_for_destinations, own))}
    for route in (route for route in routes if not local.isdisjoint(route)):
        assert not any([is_local for is_local, _ in groupby(route, local.__contains__)][1:-1])
    turns = {(one[0], one[2], two[0]) for piece in pieces for one, two in pairwise(piece)}
    assert list(world.banned_turns(turns)) == []
    # The restrictions are put to the test: trips do arrive on their `from` ways.
    approaches = {turn[:2] for turn in turns}
    assert sum((each["from"], each["via"]) in approaches for _, each in world.restrictions) >= 5


def test_a_street_that_is_mapped_narrower_than_a_car_is_named_and_stays(data):
    network = tap.load(data / "osm" / "krems.osm.gz")
    assert "Stiftgasse" in network.links.names and len(network.links) == 1585
    assert any("not applied" in note and "`width`" in note for note in network.warnings)
