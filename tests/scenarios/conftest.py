import textwrap

import pytest

import tap

# Two roads from A to B, and one onward to C, whose closure cuts 5 trips off.
ROADS = """
name: roads
parameters: {slope: 1}
links:
  - {id: a, from: A, to: B, delay: 10 + slope * flow, length: 2}
  - {id: b, from: A, to: B, delay: t0 + 0.5 * flow, t0: 20, length: 3, toll: 15}
  - {id: c, from: B, to: C, delay: 1, length: 1}
demand:
  - {from: A, to: B, trips: 35}
  - {from: A, to: C, trips: 5}
"""
PLACED = "nodes: [{id: A, x: 15, y: 48}, {id: B, x: 15.1, y: 48}, {id: C, x: 15.2, y: 48.1}]\n"


class Study:
    """A folder with a base network, in which scenario files are written and run."""

    def __init__(self, folder):
        self.folder, self.out = folder, folder / "out"
        self.file, self.network = folder / "scenarios.yaml", folder / "roads.yaml"
        self.network.write_text(ROADS, encoding="utf-8")

    def write(self, *scenarios, base="roads.yaml"):
        entries = "".join(f"\n  - {textwrap.dedent(entry)}" for entry in scenarios) or " []"
        self.file.write_text(f"base: {base}\nscenarios:{entries}\n", encoding="utf-8")
        return self

    def put_on_a_map(self):
        self.network.write_text(ROADS + PLACED + "units: {time: min}\n", encoding="utf-8")

    def run(self, **options):
        return tap.batch(self.file, out=self.out, **options)

    def rows(self, **options):
        return {row["name"]: row for row in self.run(**options).rows}

    def files(self):
        return {path: path.read_bytes() for path in self.folder.rglob("*") if path.is_file()}


@pytest.fixture
def real_study(tmp_path):
    return Study(tmp_path)


@pytest.fixture
def study(real_study, in_process):
    return real_study
