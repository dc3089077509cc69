"""Describes the command line: flags, exit codes, JSON and the files that are written."""

import csv
import json
import re
import sqlite3
from contextlib import closing
from inspect import signature
from pathlib import Path
from typing import get_args

import h5py
import typer
import yaml
from release.running import IS_FIRST, run
from tap.cli.app import app

# In order, since some read what others wrote. Each writes only under the name after --out, or
# under the folder `to-...`.
LINES = """
--version
example
example ring
example nowhere
solve plain.yaml --out plain --json --tntp --skims --select-link 1
solve city.yaml --out city --json --skims --select-link in --select-link lane --geojson
solve city.yaml --out optimum --json --objective system --skims-format omx --no-paths
solve city.yaml --json --warm-start city --set slope=0.2 --toll-factor 1 --distance-factor 0.5
solve plain.yaml --out unfinished --json --method frank-wolfe --max-iterations 1
solve plain.yaml --json --method pgd --mu 0.002 --lipschitz 0.01 --gap 1e-4 --threads 1
solve plain.yaml --json --time-limit 0
solve plain.yaml --out stranded --json --demand stranded.csv --drop-unreachable
solve plain.yaml --demand stranded.csv
solve plain.yaml --skims
solve plain.yaml --objective neither
solve plain.yaml --method none
solve plain.yaml --no-such-flag
solve missing.yaml
check plain.yaml plain --json
check plain.yaml plain/links.csv --json
check plain.yaml plain/flow.tntp --json
check city.yaml city --json
check city.yaml city/links.csv --turn-flows city/turns.csv --json
check city.yaml optimum --objective system --json
check plain.yaml stranded --demand stranded.csv --drop-unreachable --json
check plain.yaml all-on-one.csv --json
check plain.yaml plain --objective neither
check plain.yaml missing.csv
validate city.yaml --json
validate gmns --road-classes classes.yaml --json
validate plain.yaml --demand stranded.csv --json
validate missing.yaml
compare plain.yaml --out compared --json --methods fw-vip,frank-wolfe --gap 1e-3
compare plain.yaml --methods fw-vip --plot to-plot/gaps.svg
compare plain.yaml --methods none
batch scenarios.yaml --out study --json --workers 1
batch scenarios.yaml --out summaries --summaries-only --workers 1
batch scenarios.yaml --out short --no-paths --method frank-wolfe --max-iterations 1 --workers 1
batch plain.yaml --out refused
convert city.yaml to-yaml/city.yaml
convert city.yaml to-yaml/city.yaml --toll-factor 1
convert city.yaml to-yaml/city.yaml --overwrite
convert plain.yaml to-gmns
convert gmns to-gmns-with-turns --road-classes classes.yaml
convert plain.yaml to-tntp/plain_net.tntp
convert city.yaml to-lossy/city_net.tntp
convert gmns to-lossy/roads_net.tntp --road-classes classes.yaml --allow-loss
report city --out to-page/city.html
report study/growth --base study/base --out to-picture/change.png
report missing --out to-nothing/missing.html
""".strip().splitlines()
SINCE_THE_SECOND = """
validate village.yaml --json
streets village.yaml high --json
streets village.yaml nowhere
solve village.yaml --out village --json --gpkg --geojson --starts 2 --driving-side left
solve village.yaml --out counted --json --counts survey.csv --proportional --sensitivity
solve village.yaml --counts missing.csv
solve village.osm --out mapped --json --junctions --demand points.csv
check village.yaml counted --json
demand village.osm --zones grid:500 --total 500 --beta 0.1 --out to-sketch/trips.csv
demand village.osm --zones grid:500 --total 500 --out to-sketch/trips.csv
demand village.yaml --total 900 --beta 0.2 --no-intrazonal --class car --out to-cars/trips.omx
calibrate village.yaml --counts survey.csv --out calibrated --json --fit trips,times --folds 2
calibrate village.yaml --counts survey.csv --out trusting --folds 0 --trust-counts --max-factor 2
calibrate village.yaml --counts survey.csv --out refused --fit nothing
batch schemes.yaml --out schemes --json --counts survey.csv --value-of-time 12 --workers 1
convert village.yaml to-village/village.yaml
report schemes/slow --base schemes/base --value-of-time 12 --out to-appraisal/slow.html
report counted --show counts --out to-counts/counts.svg
""".strip().splitlines()


def flags():
    group = typer.main.get_command(app)
    return {name: _flags_of(each) for name, each in {"tap": group, **group.commands}.items()}


def _flags_of(command):
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    options = [p for p in command.params if p.param_type_name == "option"]
    return {
        "arguments": ["required" if p.required else "optional" for p in arguments],
        "required arguments": sum(p.required for p in arguments),
        "required flags": ", ".join(p.opts[0] for p in options if p.required),
        "flags": {flag: _flag(p, command) for p in options for flag in p.opts + p.secondary_opts},
    }


def _flag(option, command):
    declared = get_args(signature(command.callback).parameters[option.name].annotation)[0]
    kind = next((k.__name__ for k in (int, float) if k in (declared, *get_args(declared))), "text")
    kind = "switch" if option.is_flag else f"repeated {kind}" if option.multiple else kind
    return kind if option.required else f"{kind} = {option.default}"


def runs():
    return {line: _outcome(line) for line in LINES + ([] if IS_FIRST else SINCE_THE_SECOND)}


def _outcome(line):
    target = re.search(r"(?:--out | (?=to-))([\w-]+)", line)
    if target and f"{target[1]}/" in line:
        Path(target[1]).mkdir(exist_ok=True)
    done = run(line)
    outcome = {"exit code": done.code}
    if "--json" in line and done.out:
        outcome["prints"] = shape(json.loads(done.out))
    if target:
        files = sorted(path for path in Path(target[1]).rglob("*") if path.is_file())
        outcome["writes"] = {path.as_posix(): _layout(path) for path in files}
    return outcome


def _layout(path):
    if path.suffix == ".omx":
        with h5py.File(path) as file:
            return {group: dict.fromkeys(file[group], "array") for group in file}
    if path.suffix == ".png":
        return path.read_bytes()[1:4].decode()
    if path.suffix == ".gpkg":
        with closing(sqlite3.connect(path)) as database:
            columns = "SELECT table_name, name FROM gpkg_contents, pragma_table_info(table_name)"
            return dict.fromkeys(map(".".join, database.execute(columns)), True)
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".csv":
        return next(csv.reader(text.splitlines()))
    if path.suffix in (".json", ".geojson"):
        return shape(json.loads(text))
    if path.suffix == ".yaml":
        return shape(yaml.safe_load(text))
    if path.suffix == ".tntp":
        header = re.search(r"^~?\s*((?:init_node|from|node)\b[^;\n]*)", text, re.I | re.M)
        tags = re.findall(r"^<([A-Z ]+)>", text, re.M)
        return {"tags": dict.fromkeys(tags, True), "columns": header[1].split() if header else []}
    return "text"


def shape(value, key=None):
    """The keys and kinds of JSON, with the values on which programs branch."""
    if key in ("status", "format_version", "version", "is_equilibrium", "assignment"):
        return value
    if isinstance(value, dict):
        return {name: shape(each, name) for name, each in value.items()}
    if isinstance(value, list):
        return {"list of": shape(value[0]) if value and isinstance(value[0], dict) else None}
    if value is None:
        return None
    return {bool: "bool", str: "text"}.get(type(value), "number")
