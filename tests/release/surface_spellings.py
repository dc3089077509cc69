"""Describes what each spelling of a reading option means, in each place where one can stand."""

import json
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from release.running import IS_FIRST, run

import tap

TRIPS = "demand: [{from: 1, to: 2, trips: 1500}]"
ROAD = "links: [{from: 1, to: 2, free_flow_time: 2, capacity: 900}]"
GMNS = "length_unit: km, speed_unit: km/h, unlisted_turns: allowed"
ROADS = f"{{file: gmns, {GMNS}, road_classes: {{}}}}"

VALUES = {
    "decimal": ["point", "comma", ".", "','", "' comma '", "null"],
    "encoding": ["cp1250", "1250", "UTF8", "' latin-1 '", "null"],
    "sheet": ["am", "2030", "'2030'", "' am '"],
    "matrix": ["am", "2030", "' am '"],
    "lookup": ["taz", "' taz '"],
    "length_unit": ["m", "km", "mi", "KM", "Miles", "kilometres", "' km '"],
    "speed_unit": ["mph", "km/h", "kph", "KM/HR", "m/s", "' mph '"],
    "unlisted_turns": ["allowed", "banned", "' banned '"],
    "zone_ids": ["zone_id", "node_id", "' node_id '", "null"],
    "road_classes": ["classes.yaml", "./gmns/../classes.yaml"],
}
# For each option, an input whose answer depends on it, with the other options that it needs.
_OF_GMNS = {"input": "gmns", "length_unit": "km", "speed_unit": "km/h"}
_OF_GMNS |= {"unlisted_turns": "allowed", "road_classes": "classes.yaml"}
_PERIODS = {"input": "plain.yaml", "demand": "periods.csv", "matrix": "am", "decimal": "point"}
SETTINGS = {
    "decimal": _PERIODS,
    "encoding": _PERIODS,
    "sheet": {"input": "plain.yaml", "demand": "trips.xlsx"},
    "matrix": {"input": "plain.yaml", "demand": "trips.omx", "lookup": "taz"},
    "lookup": {"input": "plain.yaml", "demand": "trips.omx", "matrix": "2030"},
}

NETWORKS = [
    f"links: {{file: gmns/link.csv, {GMNS}, road_classes: classes.yaml}}",
    f"links: {{file: '.\\gmns', {GMNS}, road_classes: 'gmns\\..\\classes.yaml'}}",
    f"links: {{file: gmns, {GMNS}, road_classes: {{primary: {{lanes: 3, lane_capacity: '300'}}}}}}",
    f"links: {{file: gmns, {GMNS}, road_classes: {{}}, columns: {{}}, sheet: null}}",
    f"links: {ROADS}, turns: {{file: turns.csv, decimal: comma}}",
    f"links: {ROADS}, turns: gmns/movement.csv, nodes: gmns/node.csv",
    f"links: {{file: links.csv, decimal: ',', encoding: 1250}}, {TRIPS}",
    f"links: {{file: links.csv, decimal: ., length_unit: feet}}, {TRIPS}",
    f"{ROAD}, nodes: {{file: nodes.csv, decimal: comma, encoding: utf8, sheet: null}}, {TRIPS}",
    f"{ROAD}, demand: 'gmns\\demand.csv'",
    f"{ROAD}, demand: [gmns/demand.csv, {{file: gmns/demand.csv, scale: '0.5'}}]",
    f"{ROAD}, demand: {{file: periods.csv, columns: {{trips: pm}}, class: null}}",
    f"{ROAD}, classes: {{7: {{pce: 2}}}}, demand: {{file: gmns/demand.csv, class: 7, scale: 1e-1}}",
    f"{ROAD}, zones: [1, 2], {TRIPS}",
    f"{ROAD}, zones: {{1: 1, 2: [2]}}, {TRIPS}",
    f"{ROAD}, zones: null, {TRIPS}",
]
BASES = [
    "plain.yaml",
    "{input: ' plain.yaml ', demand: null, toll_factor: null, distance_factor: null}",
    "{input: plain.yaml, demand: ' gmns/demand.csv ', distance_factor: '0.5'}",
    "{input: city.yaml, set: {slope: 2e-1}, toll_factor: 1, distance_factor: 1e-1}",
    "{input: city.yaml, set: {}, toll_factor: 0}",
]
if not IS_FIRST:
    VALUES |= {"period_hours": ["2", "'0.5'", "null"], "capacity_per": ["lane", "link", "null"]}
    BASES += [
        "{input: village.yaml, junctions: false}",
        "{input: village.yaml, driving_side: left}",
        "{input: village.yaml, demand: evening.csv, period_hours: 2}",
        "{input: village.osm, demand: points.csv}",
        "{input: village.osm, demand: points.csv, junctions: true, zones: 'grid:500'}",
    ]


def spellings():
    """The total cost of each that is taken. Files are read from outside their folder."""
    found = {f"network {text}": _of_network(text) for text in NETWORKS}
    found |= {f"base {text}": _of_base(text) for text in BASES}
    for option, values in VALUES.items():
        for value in values:
            settings = SETTINGS.get(option, _OF_GMNS) | {option: value}
            found[f"entry {option}: {value}"] = _of_network(_as_entry(**settings))
            found[f"base {option}: {value}"] = _of_base(_mapping(settings))
            if value != "null":
                found[f"flag {option}: {value}"] = _of_flags(**settings)
    return found


def _mapping(values):
    return "{" + ", ".join(f"{key}: {value}" for key, value in values.items()) + "}"


def _as_entry(input, demand=None, **options):
    if demand:
        return f"{ROAD}, demand: {_mapping({'file': demand} | options)}"
    return f"links: {_mapping({'file': input} | options)}"


def _of_network(text):
    Path("spelled.yaml").write_text(f"{{{text}}}", encoding="utf-8")
    return _total_cost(lambda file: tap.solve(tap.load(file), gap=1e-13).total_cost)


def _of_base(text):
    Path("spelled.yaml").write_text(f"base: {text}\nscenarios: []", encoding="utf-8")

    def solve(file):
        with TemporaryDirectory() as out:
            return tap.batch(file, out=out, gap=1e-13, workers=1).rows[0]["total_cost"]

    return _total_cost(solve)


def _total_cost(solve):
    file = Path("spelled.yaml").resolve()
    try:
        with chdir(file.parents[1]):
            return solve(file)
    except tap.InputError as error:
        return f"refused: {error}"


def _of_flags(input, **options):
    flags = " ".join(f"--{key.replace('_', '-')} {value}" for key, value in options.items())
    done = run(f"solve {input} {flags} --gap 1e-13 --json")
    return json.loads(done.out)["total_cost"] if done.code == 0 else f"refused: {done.err}"
