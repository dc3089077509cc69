"""Networks whose volumes are known, and counts typed as text."""

import csv
import io

from builders import link, network, solved, trips

from tap.analysis.counts.match import match_counts
from tap.analysis.counts.table import read_counts


def columns(text):
    """A table whose lines are parted by spaces."""
    header, *rows = csv.reader(io.StringIO("\n".join(text.split())))
    return {name: [row[at] for row in rows] for at, name in enumerate(header)}


def matched(net, text):
    return match_counts(read_counts(columns(text)), net)


def fit(net, text, **options):
    return solved(net, counts=columns(text), **options).counts


def fork(trucks=0, changes=None, **more):
    """W - m - n, and from n to E and to S. Links are named by their ends, such as Wm.

    600 cars go from W to E, 400 from W to S, and 300 from E to W. Trucks go from W to S.
    """
    ends = [(a, b) for road in ("Wm", "mn", "nE", "nS") for a, b in (road, road[::-1])]
    links = [link(a + b, a, b, "1", **(changes or {}).get(a + b, {})) for a, b in ends]
    demand = [trips("W", "E", 600), trips("W", "S", 400), trips("E", "W", 300)]
    if trucks:
        demand = [row | {"class": "car"} for row in demand]
        demand.append(trips("W", "S", trucks, **{"class": "truck"}))
        more = {"classes": {"car": {}, "truck": {"pce": 2.5}}, **more}
    places = {"W": (0, 0), "m": (1, 0), "n": (2, 0), "E": (3, 0), "S": (2, -1)}
    nodes = [{"id": name, "x": x, "y": y} for name, (x, y) in places.items()]
    return network(links, demand, nodes=nodes, **more)


def streets(volumes, each=None, **more):
    """Links 0, 1, ... that have nothing to do with each other, and carry these volumes."""
    links = [link(n, f"a{n}", f"b{n}", "1", **(each or {})) for n in range(len(volumes))]
    return network(links, [trips(f"a{n}", f"b{n}", v) for n, v in enumerate(volumes)], **more)


def street_fit(volumes, counts, each=None, **more):
    rows = " ".join(f"{n},{count}" for n, count in enumerate(counts))
    return fit(streets(volumes, each, **more), f"id,count {rows}")
