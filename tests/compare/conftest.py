from pathlib import Path

import pytest

import tap
from tap.model import path_problem

NETWORKS = Path(__file__).parents[2] / "networks"


@pytest.fixture(scope="session")
def ring():
    return tap.load(NETWORKS / "ring.yaml")


@pytest.fixture(scope="session")
def cyclic():
    return tap.load(NETWORKS / "cyclic.yaml")


@pytest.fixture
def parallel():
    """Makes a network of parallel roads from A to B, one for each delay."""

    def make(*delays, trips):
        links = [{"id": i, "from": "A", "to": "B", "delay": d} for i, d in enumerate(delays)]
        return tap.Network.from_dict(
            {"links": links, "demand": [{"from": "A", "to": "B", "trips": trips}]}
        )

    return make


@pytest.fixture(params=["listed", "generated"])
def paths(request, monkeypatch):
    """Runs a test twice: as on a small network, and as on a large one."""
    if request.param == "generated":
        monkeypatch.setattr(path_problem, "SMALL_LINKS", 0)
    return request.param
