"""The benchmarks' networks by name."""

import runpy
from functools import lru_cache
from pathlib import Path

import numpy as np
from cities import grid_city, with_gravity_demand
from regions import region

import tap
from tap.model.building.network import to_draft
from tap.model.draft import Table
from tap.model.network import build_network

ROOT = Path(__file__).parent.parent
_TNTP = {
    "Sioux Falls": ("SiouxFalls/SiouxFalls_net.tntp", 0, 0),
    "Anaheim": ("Anaheim/Anaheim_net.tntp", 0, 0),
    "Winnipeg": ("Winnipeg/Winnipeg_net.tntp", 0, 0),
    "Chicago-Sketch": ("Chicago-Sketch/ChicagoSketch_net.tntp", 0.02, 0.04),
    "Berlin-Center": ("Berlin-Center/berlin-center_net.tntp", 0, 0),
    "Austin": ("Austin/Austin_net.tntp", 0, 0),
    "Philadelphia": ("Philadelphia/Philadelphia_net.tntp", 0.055, 0),
    "Chicago-Regional": ("Chicago-Regional/ChicagoRegional_net.tntp", 0.1, 0.25),
}
_JUNCTIONS = {"Winnipeg-Asymmetric": "winnipeg", "Terrassa-Asymmetric": "terrassa"}
# Links, zones and pairs. The last two are regions, which need more kernels than towns do.
_PRIMERS = {
    "Primer": (3_000, 100, 6_000),
    "Dense primer": (20_000, 400, 110_000),
    "Wide primer": (110_000, 150, 15_000),
}
CITIES = {"City": (50, 20_000), "City, 10× links": (158, 20_000), "City, 10× pairs": (50, 200_000)}
NAMES = (*_TNTP, *_JUNCTIONS, *CITIES, "Lima", "Large region", "Small region")


@lru_cache(maxsize=1)
def network(data: Path, name: str) -> tap.Network:
    if name in _JUNCTIONS:
        example = runpy.run_path(str(ROOT / "examples" / "interactions.py"))
        return example[_JUNCTIONS[name]](data / "tntp")
    if name in CITIES:
        side, pairs = CITIES[name]
        return with_gravity_demand(grid_city(side, 500), 100_000, pairs=pairs)
    if name == "Large region":
        return large_region()
    if name == "Small region":
        return large_region(0.02)
    if name in _PRIMERS:
        return region(*_PRIMERS[name])
    if name == "Lima":
        return _lima(data)
    path, toll, distance = _TNTP[name]
    loaded = tap.load(data / "tntp" / path, toll_factor=toll, distance_factor=distance)
    return loaded if len(loaded.demand) else with_gravity_demand(loaded, 1.36e6)


def published(data: Path, name: str) -> tuple[Path, dict[str, float]] | None:
    """The net file and its cost factors, for a network whose trips are public too."""
    if name not in _TNTP or name == "Chicago-Regional":
        return None
    path, toll, distance = _TNTP[name]
    return data / "tntp" / path, {"toll_factor": toll, "distance_factor": distance}


def large_region(share: float = 1.0) -> tap.Network:
    """500,000 links, 5,000 zones and 10 million OD pairs, or a share of its links and zones."""
    return region(round(500_000 * share), round(5_000 * share), round(10_000_000 * share**2))


def _lima(data: Path) -> tap.Network:
    """With turn bans. Its light traffic is tripled, and a tenth is trucks that mind distance."""
    draft = to_draft(tap.load(data / "gmns" / "Lima", length_unit="ft", unlisted_turns="banned"))
    (trips,) = draft.demand
    per_length = (
        np.nansum(draft.links.columns["free_flow_time"]) / draft.links.columns["length"].sum()
    )
    draft.settings["classes"] = {"car": {}, "truck": {"pce": 2, "distance_factor": per_length}}
    draft.demand = [
        Table(
            "demand",
            trips.size,
            trips.columns | {"trips": share * trips.columns["trips"], "class": [name] * trips.size},
        )
        for name, share in (("car", 2.7), ("truck", 0.3))
    ]
    return build_network(draft)
