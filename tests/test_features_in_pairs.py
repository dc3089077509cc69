"""The identities that a user assumes, on a small seeded town with each pair of features.

A new feature is one function under `@feature`. Those that change the town come first, and those
that pass it through a command come last, as they would in a study.
"""

import copy
import json
import logging
import math
import random
import re
from dataclasses import dataclass, field
from functools import cache
from itertools import combinations, product
from pathlib import Path

import pytest
from builders import InProcess, read_csv
from pyproj import Transformer
from pytest import approx

import tap

SEED = 0  # another gives other towns
GAP = 1e-9
SECONDS, METRES = {"s": 1, "min": 60, "h": 3600}, {"m": 1, "km": 1000, "ft": 0.3048}
UTM, UTM_IN_FEET = "EPSG:32633", "+proj=utm +zone=33 +datum=WGS84 +units=ft"
CORNERS = "00", "02", "20", "22"
CLOSED = "21-11", "12-02"  # by the scenario that others stand on, and by the change


@dataclass(frozen=True)
class Frame:
    """What must not matter."""

    crs: str = UTM
    time: str = "s"
    length: str = "m"

    def point(self, east, north):
        """From metres in the town."""
        x, y = _from_utm(self.crs).transform(500_000 + east, 5_400_000 + north)
        return {"x": x, "y": y}


@cache
def _from_utm(crs):
    return Transformer.from_crs(UTM, crs, always_xy=True)


@dataclass
class Town:
    """`data` is the model as its author would write it, and `file` is what tap has made of it."""

    folder: Path
    frame: Frame
    random: random.Random
    data: dict = field(default_factory=dict)
    file: Path | None = None  # None as long as that is `data`
    schemes: list = field(default_factory=list)  # what `data` has and `file` has not
    has_types: bool = True  # whether the links of `file` still inherit from their types
    has_fixed_turns: bool = False

    def __post_init__(self):
        """Three by three junctions, of which a primary road joins the middle row."""
        self.folder.mkdir()
        shift = self.random.uniform
        places = {
            f"{row}{column}": (400 * column + shift(-60, 60), 400 * row + shift(-60, 60))
            for row, column in product(range(3), repeat=2)
        }
        links = [
            {"id": f"{a}-{b}", "from": a, "to": b, "type": kind, "name": name}
            | {"length": math.dist(places[a], places[b]) / METRES[self.frame.length]}
            | ({"free_flow_time": self.time(shift(40, 50))} if a[0] != b[0] else {})
            for a, b in product(places, repeat=2)
            if abs(int(a) - int(b)) in (1, 10)
            for kind in ["primary" if a[0] == b[0] == "1" else "residential"]
            for name in [f"Row {a[0]}" if a[0] == b[0] else f"Column {a[1]}"]
        ]
        self.data = {
            "units": {"time": self.frame.time, "length": self.frame.length},
            "crs": self.frame.crs,
            "link_types": {
                "primary": {"free_flow_time": self.time(44), "capacity": 700},
                "residential": {"free_flow_time": self.time(47), "capacity": 300},
            },
            "nodes": [{"id": node, **self.frame.point(*place)} for node, place in places.items()],
            "links": links,
            "demand": [
                {"from": a, "to": b, "trips": shift(90, 190)}
                for a, b in product(CORNERS, repeat=2)
                if a != b
            ],
        }

    def time(self, seconds):
        return seconds / SECONDS[self.frame.time]

    def link(self, name):
        return next(link for link in self.data["links"] if link["id"] == name)

    def saved(self):
        if self.file:
            return self.file
        (self.folder / "town.yaml").write_text(json.dumps(self.data), encoding="utf-8")
        return self.folder / "town.yaml"

    def in_full(self):
        """With the connectors, where `data` names a file of zones."""
        if isinstance(self.data.get("zones"), str):
            self.file = self.saved()
            self.data = tap.load(self.file).to_dict()
        return self.data


FEATURES = {}


def feature(function):
    FEATURES[function.__name__] = function


@feature
def junctions(town):
    town.data |= {"junctions": {"cycle": 70}, "driving_side": town.random.choice(["left", "right"])}
    control = town.random.choice(["signal", "roundabout", "all_way_stop", "priority"])
    town.data["nodes"][4] |= {"control": control, "lost_time": 5}


@feature
def classes(town):
    town.data["classes"] = {"car": {}, "truck": {"pce": 2.5}}
    town.link("01-11")["allowed_classes"] = ["car"]
    town.data["demand"] = [
        row | {"class": name, "trips": share * row["trips"]}
        for row in town.data["demand"]
        for name, share in [("car", 0.8), ("truck", 0.1)]
    ]


@feature
def turn_bans(town):
    town.data["turns"] = [
        {"from": "00-10", "to": "10-11", "banned": True},
        {"from": "10-11", "to": "11-12", "penalty": town.time(7)},
        {"from": "22-12", "via": ["12-11"], "to": "11-10", "banned": True},
    ]


@feature
def periods(town):
    town.data["period_hours"] = 2.5
    town.data["demand"] = [row | {"trips": 2.5 * row["trips"]} for row in town.data["demand"]]


@feature
def preloads(town):
    town.data["link_types"]["primary"]["preload"] = 250
    town.link("00-01")["preload"] = town.random.uniform(50, 150)


@feature
def zones(town):
    points = [town.frame.point(390 * int(z[1]) + 35, 380 * int(z[0]) + 45) for z in CORNERS]
    rows = [f"z{zone},{p['x']!r},{p['y']!r}\n" for zone, p in zip(CORNERS, points, strict=True)]
    (town.folder / "zones.csv").write_text("".join(["zone,x,y\n", *rows]), encoding="utf-8")
    town.data["zones"] = "zones.csv"
    for row in town.data["demand"]:
        row |= {end: f"z{row[end]}" for end in ("from", "to")}


@feature
def calibration(town):
    """`data` takes the fitted trips and times, and nothing else."""
    seed, truth = tap.load(town.saved()), copy.deepcopy(town.in_full())
    truth["link_types"]["primary"]["free_flow_time"] *= 0.65
    links = solved(tap.Network.from_dict(truth)).table("links")
    volumes = 1.1 * links["flow"] + seed.link_values("preload", 0.0)
    counts = {"id": links["id"][:24], "count": volumes[:24]}
    fit = "trips,times" if "junctions" in town.data else town.random.choice(["trips", "times"])
    found = tap.calibrate(seed, counts, fit=fit, folds=0, gap=GAP, threads=1)
    assert fit != "trips,times" or found.time_factors["primary"] != 1
    found.write(town.folder / "calibrated")
    data = town.in_full()
    data["demand"] = found.network.to_dict()["demand"]
    for kind, own in [*data["link_types"].items(), *((k["type"], k) for k in data["links"])]:
        if "free_flow_time" in own:
            own["free_flow_time"] *= found.time_factors.get(kind, 1)
    town.file = town.folder / "calibrated" / "network.yaml"


@feature
def conversion_to_yaml(town):
    tap.convert(tap.load(town.saved()), town.folder / "converted.yaml")
    town.has_fixed_turns = "junctions" in town.in_full()
    town.file = town.folder / "converted.yaml"


@feature
def conversion_to_gmns(town):
    tap.convert(tap.load(town.saved()), town.folder / "gmns")
    town.in_full()
    town.file, town.has_types = town.folder / "gmns", False


@feature
def scenarios(town):
    """All that follows stands on a scenario."""
    town.in_full()
    town.file = town.saved()
    town.schemes.append(
        {
            "close": ["21-11"],
            "streets": {"Row 0": {"scale": {"capacity": 1.5}}},
            "demand_scale": 1.1,
        }
    )
    town.link("21-11")["closed"] = True
    for link in (link for link in town.data["links"] if link.get("name") == "Row 0"):
        link["capacity"] = 450
    town.data["demand"] = [row | {"trips": 1.1 * row["trips"]} for row in town.data["demand"]]


# The pairs that cannot work, with the reason that tap gives.
REFUSED = {
    ("junctions", "conversion_to_gmns"): "cannot hold the delays",
    ("classes", "conversion_to_gmns"): "cannot hold the vehicle classes",
    ("turn_bans", "conversion_to_gmns"): "cannot hold the bans of turns by way of other links",
}
ON_A_MAP = ("junctions", "classes"), ("turn_bans", "periods")  # a whole page is slow to draw
PAIRS = [pair for pair in combinations(FEATURES, 2) if pair not in REFUSED]


def town_with(pair, folder, frame=None):
    town = Town(folder, frame or Frame(), random.Random(f"{SEED} {pair}"))
    for name in pair:
        FEATURES[name](town)
    return town


def solved(network):
    result = tap.solve(network, gap=GAP, threads=1)
    assert result.converged
    return result


def seconds(network):
    """The time of each OD pair and of each link in use. Unlike flows by class, these are unique."""
    return times_of(solved(network))


def times_of(result):
    tables = map(result.table, ("od", "links"))
    rows = ([dict(zip(t, r, strict=True)) for r in zip(*t.values(), strict=True)] for t in tables)
    return _times(*rows, result.network.settings.units.time)


def stored(study, name):
    """The same from a result of the batch."""
    folder = study.out / study.rows[name]["name"]
    unit = json.loads((folder / "summary.json").read_bytes())["units"]["time"]
    return _times(read_csv(folder / "od.csv"), read_csv(folder / "links.csv"), unit)


def _times(pairs, links, unit):
    found = {(row["origin"], row["destination"], row.get("class")): row["cost"] for row in pairs}
    found |= {row["id"]: row["delay"] for row in links if row["id"] not in CLOSED}
    return {key: SECONDS[unit] * float(time) for key, time in found.items()}


def the_change(town, time_unit):
    """A closure, a new arm at the middle junction, and a street of a better type."""
    new = {"id": "new", "from": "11", "to": "22", "type": "primary"}
    better = {"type": "primary"}
    if not town.has_types:
        better = {"free_flow_time": 30 / SECONDS[time_unit], "capacity": 700}
        new |= better | {"preload": 0}
    return {"close": ["12-02"], "add_links": [new], "links": {"20-21": better}}


def changed_by_hand(town):
    data, change = copy.deepcopy(town.data), the_change(town, town.frame.time)
    for link in data["links"]:
        link |= change["links"].get(link["id"], {})
        link |= {"closed": True} if link["id"] in change["close"] else {}
    data["links"] += change["add_links"]
    return tap.Network.from_dict(data)


@dataclass
class Study:
    pair: tuple
    town: Town
    out: Path
    rows: dict
    times: dict  # by link, of `town.data`
    changed: tap.Result  # of `town.data` with the change
    warnings: str


@pytest.fixture(scope="module", params=PAIRS, ids="+".join)
def study(request, tmp_path_factory):
    town = town_with(request.param, tmp_path_factory.mktemp("pair") / "town")
    town.in_full()
    network = tap.load(town.saved())
    entries, base = [], "base"
    for number, scheme in enumerate(town.schemes):
        entries.append({"name": f"scheme{number}", "base": base, **scheme})
        base = entries[-1]["name"]
    hours = 3 * network.settings.period_hours
    entries += [
        {"name": "empty", "base": base, "demand_scale": 1},
        {"name": "change", "base": base, **the_change(town, network.settings.units.time)},
        {"name": "longer0", "period_hours": hours, "demand_scale": 3, "preload_scale": 3},
    ]
    for number, scheme in enumerate(town.schemes):
        entries.append({"name": f"longer{number + 1}", "base": f"longer{number}", **scheme})
    file, out = town.folder / "scenarios.yaml", town.folder / "out"
    file.write_text(json.dumps({"base": str(town.saved()), "scenarios": entries}), encoding="utf-8")
    warnings = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("tap.studies.scenarios.run.LocalWorkers", InProcess)
        patch.setattr(logging.getLogger("tap"), "warning", lambda _, text: warnings.append(text))
        done = tap.batch(file, out=out, gap=GAP, threads=1)
    assert done.converged
    rows = {row["name"]: row for row in done.rows}
    rows |= {"base": rows[base], "longer": rows[entries[-1]["name"]]}
    times = seconds(tap.Network.from_dict(town.data))
    changed = solved(changed_by_hand(town))
    return Study(request.param, town, out, rows, times, changed, " ".join(warnings))


def test_what_tap_wrote_is_the_same_model(study):
    assert stored(study, "base") == approx(study.times, rel=1e-5)


def test_an_empty_change_changes_nothing(study):
    empty, base = study.rows["empty"], study.rows["base"]
    assert stored(study, "empty") == approx(stored(study, "base"), rel=1e-5)
    assert empty["benefit"] == approx(0, abs=1e-6 * base["total_cost"])


def test_a_change_gives_the_same_before_and_after_writing(study):
    changed, times = study.changed.network, times_of(study.changed)
    assert times != approx(study.times | {"new": times["new"]}, rel=1e-3)
    tap.convert(changed, study.town.folder / "changed.yaml")
    assert seconds(tap.load(study.town.folder / "changed.yaml")) == approx(times, rel=1e-5)
    # Junctions that were written out cannot follow a change, and the batch says so.
    assert ("written out as fixed `turns`" in study.warnings) == study.town.has_fixed_turns
    assert (stored(study, "change") == approx(times, rel=1e-5)) != study.town.has_fixed_turns


def test_total_time_is_one_figure(study):
    folder, total = study.out / "change", study.rows["change"]["vehicle_time"]
    summary = json.loads((folder / "summary.json").read_bytes())
    (row,) = [row for row in read_csv(study.out / "scenarios.csv") if row["name"] == "change"]
    assert total == summary["vehicle_time"] == float(row["vehicle_time"])

    def summed(name, *keys):
        rows = read_csv(folder / name) if (folder / name).exists() else []
        weights = [key for key in rows[0] if key.startswith("flow_")] if rows else []
        return sum(
            float(row[weight]) * float(row.get(key) or 0)
            for row, key in product(rows, keys)
            for weight in weights or ["trips" if "trips" in row else "flow"]
            if float(row[weight])
        )

    on_the_roads = summed("links.csv", "delay") + summed("turns.csv", "delay", "penalty")
    assert [on_the_roads, summed("od.csv", "cost"), summed("paths.csv", "cost")] == approx(
        [total] * 3, rel=1e-7
    )
    pages = [] if study.town.has_fixed_turns else [study.changed._repr_html_()]
    if study.pair in ON_A_MAP:
        tap.write_report(folder, study.town.folder / "page.html")
        pages.append((study.town.folder / "page.html").read_text(encoding="utf-8"))
    hours = total * SECONDS[summary["units"]["time"]] / 3600
    for page in pages:
        shown = re.search(r"Time on the road\s+([\d,.]+)", re.sub(r"<[^>]*>", " ", page))[1]
        assert float(shown.replace(",", "")) == approx(hours, rel=5e-3)  # it has three digits


def test_scaling_the_period_with_the_trips_keeps_every_time(study):
    if "junctions" not in study.pair:
        assert stored(study, "longer") == approx(study.times, rel=1e-5)
    else:  # but for the longer time that a queue has to grow; see the expected failure below
        assert stored(study, "longer") == approx(study.times, rel=0.01)


def test_the_crs_and_the_units_do_not_matter(study):
    choose = random.Random(f"{SEED} {study.pair}").choice
    crs = UTM_IN_FEET if "zones" in study.pair else choose(["EPSG:4326", "EPSG:3857"])  # likewise
    frame = Frame(crs, choose(["min", "h"]), choose(["km", "ft"]))
    town = town_with(study.pair, study.town.folder.parent / "other", frame)
    network = tap.Network.from_dict(town.data) if town.schemes else tap.load(town.saved())
    # A calibration's own assignments stop at gaps of 1e-5 and 1e-6.
    assert seconds(network) == approx(
        study.times, rel=1e-3 if "calibration" in study.pair else 1e-5
    )


@pytest.mark.xfail(strict=True, reason="the HCM's queueing delay depends on the period's length")
def test_scaling_the_period_keeps_the_times_at_junctions(tmp_path):
    town = town_with(["junctions"], tmp_path / "town")
    town.data["demand"] = [row | {"trips": 3 * row["trips"]} for row in town.data["demand"]]
    times = seconds(tap.Network.from_dict(town.data))
    FEATURES["periods"](town)
    assert seconds(tap.Network.from_dict(town.data)) == approx(times, rel=1e-5)


@pytest.mark.xfail(
    strict=True, reason="in degrees, zones are measured at the nearest whole latitude"
)
def test_connectors_take_the_same_time_in_degrees(tmp_path):
    frames = {"metres": Frame(), "degrees": Frame("EPSG:4326")}
    towns = [town_with(["zones"], tmp_path / name, frame) for name, frame in frames.items()]
    in_metres, in_degrees = (seconds(tap.load(town.saved())) for town in towns)
    assert in_degrees == approx(in_metres, rel=1e-3)


@pytest.mark.parametrize("pair", REFUSED, ids="+".join)
def test_a_pair_that_cannot_work_is_refused_with_the_reason(tmp_path, pair):
    with pytest.raises(tap.InputError, match=REFUSED[pair]):
        town_with(pair, tmp_path / "town")
