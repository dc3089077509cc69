"""Writes a GMNS folder that is valid by the specification, and that TAPLite and Path4GMNS read."""

import math
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from tap.arrays import Floats
from tap.errors import shown
from tap.formats.export import BprNetwork, Output, long_rows
from tap.formats.files import find_file
from tap.formats.gmns.folder import NOBODY, OWN, POSITION
from tap.formats.gmns.nodes import CENTROID, FIRST_THROUGH, LINK_COLUMNS, Junctions
from tap.formats.gmns.period import END, START
from tap.formats.table.text_table import plain_id
from tap.formats.table.write import write_columns, write_csv
from tap.model.building.network import to_draft
from tap.model.network import Network
from tap.model.projection import Projection, projection_of
from tap.model.tables import parse_line
from tap.model.units import METRES, METRES_PER_HOUR, MINUTES, symbol

_USUAL_SPEED = 60.0  # for a link with neither a length nor a speed
_SPEEDS = (1e-3, 200.0)  # the least and the most
_SHORTEST = 1e-6
_MOST_LANES = 1000
_ROUNDING = 1e-3
_INDIFFERENT = 1e9  # a value of time at which no toll counts
_TAPLITE_ID = re.compile(r"[1-9][0-9]{0,8}")
_MORNING = 7.0  # when the tools' own period starts
_CTRL_TYPES = {"none": "none", "priority": "yield", "all_way_stop": "4_stop", "signal": "signal"}
_BAN_SECONDS = 86_400  # for the tools that read no uses of a movement
_STRAIGHT = math.radians(45)  # the most that a `thru` movement bends
_ALSO_READ = ["segment.csv", "lane.csv", "zone.csv", "use_group.csv", "use_definition.csv"]
_ALSO_READ += ["agent_type.csv", "demand_period.csv", "demand_file_list.csv", "settings.yaml"]


class _Placeholders:
    """By link: a `length`, `speed`, `mph` and `lanes` that other tools accept.

    Path4GMNS stops at a link without a length, TAPLite skips one without speed or lanes, and the
    specification wants whole lanes and a speed of at most 200 that gives the free-flow time.
    `miles` are those in a unit of length.
    """

    def __init__(self, network: Network, minutes: Floats) -> None:
        """`minutes` are the links' free-flow times."""
        units = network.settings.units
        length_unit, own_unit = symbol(units.length), symbol(units.speed)
        metric = length_unit in ("m", "km") or (length_unit not in METRES and own_unit == "km/h")
        unit = own_unit if own_unit in ("km/h", "mph") else "km/h" if metric else "mph"
        size = METRES_PER_HOUR[unit]
        metres = METRES.get(length_unit, size)  # unknown lengths go with the speeds
        is_named = length_unit in METRES or own_unit in METRES_PER_HOUR
        self.speed_unit = units.speed if own_unit == unit else unit if is_named else None
        self.miles = metres / METRES["mi"]

        length, speed = network.link_values("length"), network.link_values("speed")
        with np.errstate(all="ignore"):
            speed = speed * (METRES_PER_HOUR.get(own_unit, size) / size)
            speed = np.where(speed > 0, speed.clip(*_SPEEDS), _USUAL_SPEED)
            distance = (minutes / 60 * speed * size / metres).clip(_SHORTEST, 1e300)
            self.length = np.where(length > 0, length, distance)
            implied = self.length * metres / size / (minutes / 60)
        keeps = np.isclose(implied, speed, rtol=_ROUNDING, atol=0) | (minutes == 0)
        self.speed = np.where(keeps, speed, implied.clip(*_SPEEDS))
        self.mph = self.speed * (size / METRES_PER_HOUR["mph"])
        self.lanes = network.link_values("lanes", 1.0).round().clip(1, _MOST_LANES).astype(np.int64)

        self.notes = []
        if count := (~(length > 0)).sum():
            self.notes.append(
                f"Other tools need lengths, so {count:,} links got one by their time."
            )
        if count := (~keeps & (implied != self.speed)).sum():
            self.notes.append(
                f"On {count:,} links no valid `free_speed` gives the free-flow time, so a tool "
                "must read it from `vdf_fftt` or `VDF_fftt1`."
            )


def plan_gmns(network: Network, folder: Path) -> Output:
    flat = BprNetwork(network)
    minutes = MINUTES.get(symbol(network.settings.units.time), 1.0)  # in one unit of delay
    placeholders = _Placeholders(network, flat.bpr["free_flow_time"] * minutes)
    tables = {
        "config.csv": _config(network, placeholders, minutes),
        "node.csv": _nodes(flat),
        "link.csv": _in_taplite_order(flat, _links(flat, placeholders, minutes)),
        "demand.csv": _demand(flat),
    }
    plan = Output(
        {folder / name: partial(write_columns, columns=table) for name, table in tables.items()},
        flat.losses,
        [*placeholders.notes, *_tool_notes(flat)],
    )
    header = ("mvmt_id", "node_id", *LINK_COLUMNS, "penalty", "allowed_uses", "type")
    movements = partial(write_csv, header=header, rows=_movements(network, minutes))
    plan.files[folder / "movement.csv"] = movements if len(network.turns) else None
    for name, write in _tool_files(network, placeholders.miles, minutes).items():
        plan.files[folder / name] = write
    if others := [file.name for name in _ALSO_READ if (file := find_file(folder, name))]:
        plan.notes.append(
            f"The folder already holds {', '.join(others)}, which tap will apply to this network "
            "too. Remove what belongs to another."
        )
    ids = (*network.nodes.ids, *network.links.ids, *network.zones.ids)
    if changed := [name for name in ids if plain_id(name) != name]:
        plan.losses.append(f"ids such as {shown(changed[0])}, which tables hold as whole numbers")
    if count := np.isnan(network.nodes.x).sum():
        plan.notes.append(f"GMNS requires coordinates, so {count:,} nodes without got 0 and 0.")
    if (
        "toll_factor" not in network.settings.model_fields_set
        and network.link_values("toll", 0.0).any()
    ):
        plan.notes.append("The folder weighs the tolls at 0, as nothing else gave a --toll-factor.")
    if minutes != 1:
        plan.notes.append("Times, and the toll and distance factors, were converted to minutes.")
    return plan


def _config(network: Network, placeholders: _Placeholders, minutes: float) -> dict[str, list[Any]]:
    settings = network.settings
    row = {
        "dataset_name": settings.name,
        "long_length": settings.units.length,
        "speed": placeholders.speed_unit,
        "crs": settings.crs,
        "geometry_field_format": "wkt",
        "currency": settings.units.toll,
        "version_number": "0.96",
        "zone_ids": "zone_id",
        "toll_factor": settings.toll_factor * minutes,
        "distance_factor": settings.distance_factor * minutes,
    }
    if placeholders.speed_unit != settings.units.speed:
        row[OWN + "speed"] = settings.units.speed or NOBODY
    row |= {key: text for key in ("credit", "driving_side") if (text := getattr(settings, key))}
    return {key: [value] for key, value in row.items()}


def _demand(flat: BprNetwork) -> dict[str, Any]:
    zones = np.array(flat.network.zones.ids, dtype=object)
    ends = {"o_zone_id": zones[flat.origin], "d_zone_id": zones[flat.destination]}
    sketch = {"sketch": ["true"] * len(flat.trips)} if flat.network.settings.sketch else {}
    return ends | {"volume": flat.trips} | sketch


def _nodes(flat: BprNetwork) -> dict[str, Any]:
    nodes, zones = flat.network.nodes, flat.network.zones
    centroid = np.zeros(len(nodes), dtype=bool)
    for members in flat.members:
        centroid[members] = not nodes.through[members].any()
    columns = {
        "node_id": nodes.ids,
        "name": nodes.names,
        "x_coord": np.nan_to_num(nodes.x),
        "y_coord": np.nan_to_num(nodes.y),
        "node_type": np.where(centroid, CENTROID, ""),
        "zone_id": np.array([*zones.ids, None], dtype=object)[zones.of_node],
    }
    if (nodes.through == centroid).any():
        columns["through"] = np.where(nodes.through, "true", "false")
    if any(nodes.controls):
        nearest = _CTRL_TYPES | {"roundabout": "yield"}
        columns["ctrl_type"] = [nearest.get(control or "") for control in nodes.controls]
    if any(others := [None if each in _CTRL_TYPES else each for each in nodes.controls]):
        columns[OWN + "ctrl_type"] = others
    return _with_true_values(columns, x_coord=nodes.x, y_coord=nodes.y)


def _links(flat: BprNetwork, placeholders: _Placeholders, minutes: float) -> dict[str, Any]:
    network, links = flat.network, flat.network.links
    nodes = np.array(network.nodes.ids, dtype=object)
    preload = network.link_values("preload", 0.0)
    uses, time = np.where(links.closed, NOBODY, ""), flat.bpr["free_flow_time"] * minutes
    columns = {
        "link_id": links.ids,
        "name": links.names,
        "from_node_id": nodes[links.tail],
        "to_node_id": nodes[links.head],
        "directed": ["true"] * len(links),
        "length": placeholders.length,
        "facility_type": links.types,
        "capacity": flat.bpr["capacity"] / placeholders.lanes,
        "free_speed": placeholders.speed,
        "lanes": placeholders.lanes,
        "allowed_uses": uses,
        "toll": network.link_values("toll"),
        # TAPLite reads these names, and tap too.
        "vdf_fftt": time,
        "vdf_cap": flat.bpr["capacity"],
        "vdf_alpha": flat.bpr["alpha"],
        "vdf_beta": flat.bpr["beta"],
        "geometry": links.geometry,
        **({"preload": preload} if preload.any() else {}),
        # TAPLite would take `length` for metres and `free_speed` for km/h.
        "vdf_length_mi": placeholders.length * placeholders.miles,
        "vdf_free_speed_mph": placeholders.mph,
        **({"allowed_use": uses} if links.closed.any() else {}),
        # Path4GMNS reads these, and its capacity is that of the whole period.
        "VDF_fftt1": time,
        "VDF_cap1": flat.period_capacity,
        "VDF_alpha1": flat.bpr["alpha"],
        "VDF_beta1": flat.bpr["beta"],
        **links.labels,
    }
    return _with_true_values(
        columns,
        length=network.link_values("length"),
        free_speed=network.link_values("speed"),
        lanes=network.link_values("lanes", 1.0),
    )


def _movements(network: Network, minutes: float) -> Iterator[tuple[Any, ...]]:
    """Every turn at each node that has a rule, so that no reader need guess about the rest."""
    ids, turns = network.links.ids, network.turns
    seconds = {
        (ids[inbound], ids[outbound]): penalty * minutes * 60
        for inbound, outbound, penalty in long_rows(turns.inbound, turns.outbound, turns.penalty)
    }
    junctions = Junctions(to_draft(network).links)
    nodes = {junctions.head[inbound] for inbound, _ in seconds}
    plane = projection_of(network.nodes.x, network.nodes.y, network.settings.crs)
    for number, turn in enumerate(junctions.all_turns(nodes), 1):
        penalty = seconds.get(turn, 0.0)
        rule = (_BAN_SECONDS, NOBODY) if penalty == np.inf else (penalty, None)
        yield number, junctions.head[turn[0]], *turn, *rule, _type(network, *turn, plane)


def _type(network: Network, inbound: str, outbound: str, plane: Projection) -> str:
    """By the angle between the two links at the node, and `thru` where that is unknown."""
    links = network.links
    first, second = links.index[inbound], links.index[outbound]
    if links.tail[first] == links.head[second]:
        return "uturn"
    x, y = np.array(_points(network, first)[-2:] + _points(network, second)[:2]).T
    arriving, _, leaving = np.angle(np.diff(plane.north_up(x, y)))
    bend = (leaving - arriving + math.pi) % math.tau - math.pi
    return "left" if bend > _STRAIGHT else "right" if bend < -_STRAIGHT else "thru"


def _points(network: Network, link: int) -> list[tuple[float, float]]:
    links, nodes = network.links, network.nodes
    ends = links.tail[link], links.head[link]
    return parse_line(links.geometry[link]) or [
        (nodes.x[n].item(), nodes.y[n].item()) for n in ends
    ]


def _with_true_values(columns: dict[str, Any], **true: Floats) -> dict[str, Any]:
    """The columns, and for each with placeholders a further one with the values they replace."""
    for name, values in true.items():
        if (replaced := columns[name] != values).any():
            cells = values.astype(object)
            cells[np.isnan(values)], cells[~replaced] = NOBODY, None
            columns[OWN + name] = cells
    return columns


def _tool_files(
    network: Network, miles: float, minutes: float
) -> dict[str, Callable[[Path], None] | None]:
    """The tools' settings by name. `miles` and `minutes` are in a unit of length and of delay."""
    settings = network.settings
    hours = settings.period_hours
    start = _MORNING if (_MORNING + hours) - _MORNING == hours and _MORNING + hours < 24 else 0.0
    # TAPLite lets no trip pass through the nodes that stand before this one.
    node = network.nodes.ids[int(network.nodes.through.argmax())]
    first = node if _TAPLITE_ID.fullmatch(node) else "0"
    run = {START: start, END: start + hours, FIRST_THROUGH: first}
    files = {"settings.csv": _one_row(run), "mode_type.csv": None, "settings.yml": None}
    # Left alone, both tools would weigh tolls at a value of time of 10.
    if settings.distance_factor or network.link_values("toll", 0.0).any():
        value_of_time = min(60 / (settings.toll_factor * minutes or 1e-300), _INDIFFERENT)
        mode = {"mode_type": "auto", "name": "auto", "vot": value_of_time, "pce": 1, "occ": 1}
        cost = settings.distance_factor * minutes / miles * value_of_time / 60
        files["mode_type.csv"] = _one_row(
            mode | {"operating_cost": cost, "demand_file": "demand.csv"}
        )
        files["settings.yml"] = partial(_write_agents, value_of_time=value_of_time)
    return files


def _one_row(row: dict[str, Any]) -> Callable[[Path], None]:
    return partial(write_columns, columns={key: [value] for key, value in row.items()})


def _write_agents(path: Path, value_of_time: float) -> None:
    agent = {"type": "a", "name": "auto", "vot": value_of_time, "flow_type": 0, "pce": 1}
    settings = {
        "agents": [agent | {"free_speed": 60}],
        "demand_periods": [{"period": "AM", "time_period": "0700-0800"}],
        "demand_files": [{"file_name": "demand.csv", "period": "AM", "agent_type": "a"}],
    }
    path.write_text(yaml.safe_dump(settings, sort_keys=False), encoding="utf-8")


def _fits_taplite(flat: BprNetwork) -> bool:
    ids, zones = flat.network.nodes.ids, flat.network.zones.ids
    own_ids = [[ids[node] for node in members] for members in flat.members]
    return all(map(_TAPLITE_ID.fullmatch, ids)) and own_ids == [[zone] for zone in zones]


def _in_taplite_order(flat: BprNetwork, links: dict[str, Any]) -> dict[str, Any]:
    """TAPLite goes wrong unless the links stand in the order of their first nodes."""
    tail = flat.network.links.tail
    if (np.diff(tail) >= 0).all() or not _fits_taplite(flat):
        return links
    order = np.argsort(tail, kind="stable")
    columns = {name: np.array(column, dtype=object)[order] for name, column in links.items()}
    return columns | {POSITION: order + 1}


def _tool_notes(flat: BprNetwork) -> list[str]:
    """Where the two tools would solve another problem than tap."""
    network = flat.network
    nodes, penalty = network.nodes, network.turns.penalty
    stops = ~nodes.through
    has_preload = network.link_values("preload", 0.0).any()
    ignored: dict[str, dict[str, Any]] = {
        "Path4GMNS": {
            "the nodes without through trips": stops.any(),
            "the turns": penalty.any(),
            "the preloads": has_preload,
            "the distance factor": network.settings.distance_factor,
        },
        "TAPLite": {
            "the nodes without through trips": stops[nodes.through.argmax() :].any(),
            "the turn penalties": (penalty[np.isfinite(penalty)] > 0).any(),
            "the preloads": has_preload,
        },
    }
    fits_taplite = _fits_taplite(flat)
    notes = [
        f"{tool} will not apply {', '.join(what for what, has in rules.items() if has)}."
        for tool, rules in ignored.items()
        if any(rules.values()) and (fits_taplite or tool != "TAPLite")
    ]
    if not fits_taplite:
        notes.append("TAPLite cannot read it: it needs numbered nodes, and zones with their ids.")
    return notes
