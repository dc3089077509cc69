"""Small networks and helpers that several test folders share."""

import csv
import json
import pickle
import re
import sys
from pathlib import Path

import numpy as np

import tap

ROOT = Path(__file__).parent.parent
TAP = [sys.executable, "-c", "from tap.cli import main; main()"]
PUBLIC = {
    "SiouxFalls": ("SiouxFalls/SiouxFalls_net.tntp", {}),
    "Anaheim": ("Anaheim/Anaheim_net.tntp", {}),
    "Winnipeg": ("Winnipeg/Winnipeg_net.tntp", {}),
    "Chicago-Sketch": (
        "Chicago-Sketch/ChicagoSketch_net.tntp",
        {"toll_factor": 0.02, "distance_factor": 0.04},
    ),
    "Berlin-Center": ("Berlin-Center/berlin-center_net.tntp", {}),
    "Braess": ("Braess-Example/Braess_net.tntp", {}),
}


def public(data, name):
    path, options = PUBLIC[name]
    return tap.load(data / "tntp" / path, **options)


def example(name, **options):
    return tap.load(ROOT / "networks" / f"{name}.yaml", **options)


def link(name, tail, head, delay, **more):
    return {"id": name, "from": tail, "to": head, "delay": delay, **more}


def trips(origin, destination, amount, **more):
    return {"from": origin, "to": destination, "trips": amount, **more}


def network(links, demand, **more):
    return tap.Network.from_dict({"links": links, "demand": demand, **more})


def parallel(*delays, amount):
    return network([link(n, "A", "B", d) for n, d in enumerate(delays)], [trips("A", "B", amount)])


def two_roads(demand=None, a=None, b=None, **more):
    links = [
        link("a", "A", "B", "10 + flow", **(a or {})),
        link("b", "A", "B", "20 + 0.5 * flow", **(b or {})),
    ]
    return network(links, demand or [trips("A", "B", 40)], **more)


def solved(net, **options):
    result = tap.solve(net, **{"gap": 1e-12, "max_iterations": 300, **options})
    assert result.converged, result.notes
    return result


def flows(result):
    return dict(zip(result.network.links.ids, result.link_flow.tolist(), strict=True))


def random_city(seed, *, nodes=14, interact=False, planning=False):
    """Plain data for a strongly connected network with delays of every kind.

    Interactions are linear and weaker than the links' own slopes, so they are monotone.
    """
    rng = np.random.default_rng(seed)
    ends = [(n, (n + step) % nodes) for n in range(nodes) for step in (1, -1)]
    ends += [tuple(rng.choice(nodes, 2, replace=False).tolist()) for _ in range(2 * nodes)]
    kinds = ["bpr", "conical", "akcelik", "0", "3", "1 + sqrt(flow)", "2 + max(0, flow - 5) ^ 2"]
    kinds += ["exp(flow / 60) + flow / 9", "1 + 4 * softplus(flow / 5 - 2)", "log(3 + flow)"]
    partner = rng.permutation(len(ends))
    links = []
    for row, (tail, head) in enumerate(ends):
        more = {"free_flow_time": rng.uniform(1, 5), "capacity": rng.uniform(5, 30)}
        delay = str(rng.choice(kinds))
        if interact:
            more |= {"other": int(partner[row]), "weight": rng.uniform(0, 0.95)}
            delay = "free_flow_time * (1 + (flow / capacity) ^ 4) + flow + weight * flow_on(other)"
        links.append(link(row, tail, head, delay, **more))
    pairs = [(o, d) for o in range(nodes) for d in range(nodes) if o != d and rng.random() < 0.3]
    data = {"links": links, "demand": [trips(o, d, rng.uniform(0.1, 6)) for o, d in pairs]}
    if planning:
        data["classes"] = {
            "car": {},
            "truck": {"pce": 2.5, "toll_factor": 1, "banned_types": "lane"},
        }
        for row in data["demand"]:
            row["class"] = str(rng.choice(["car", "truck"]))
        for row, entry in enumerate(links):
            entry |= {"toll": rng.uniform(0, 3), "preload": rng.uniform(0, 2)}
            entry["type"] = "lane" if row >= 2 * nodes and row % 3 == 0 else "road"
        meeting = [(a, b) for a in links[2 * nodes :] for b in links if a["to"] == b["from"]]
        data["turns"] = [
            {"from": a["id"], "to": b["id"], "banned": row % 2 == 0, "penalty": rng.uniform(0, 2)}
            for row, (a, b) in enumerate(meeting)
            if rng.random() < 0.4
        ]
    return data


def skew_city(seed):
    """Plain data for delays that are monotone, but not strongly.

    A third of the links are flat in their own flow, and pairs of links are coupled with opposite
    signs.
    """
    data = random_city(seed + 100, nodes=5 + seed % 25, interact=True)
    links, rng = data["links"], np.random.default_rng(seed)
    for entry in links:
        del entry["weight"]
        own = rng.choice(["flow / 5", "free_flow_time * (flow / capacity) ^ 4", "0"])
        entry |= {"other": {}, "delay": f"200 + flow_on(other) + {own}"}
    for a in range(0, len(links) - 1, 2):
        weight = rng.uniform(0, 1)
        links[a]["other"], links[a + 1]["other"] = {a + 1: weight}, {a: -weight}
    return data


class InProcess:
    """Stands in for a batch's workers. As with them, all that goes to and fro is pickled."""

    def __init__(self, *_):
        pass

    def run(self, job, scenarios):
        job = _sent(job)
        return ((scenario, _sent(job.run(_sent(scenario), 1))) for scenario in scenarios)

    def close(self):
        pass


def _sent(value):
    return pickle.loads(pickle.dumps(value))


def says(message, *facts):
    """Whether a message has these facts, in this order, whatever its words between them."""
    return re.search(".*".join(map(re.escape, facts)), message, re.DOTALL) is not None


def read_csv(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def read_summary(folder):
    return json.loads(Path(folder, "summary.json").read_bytes())
