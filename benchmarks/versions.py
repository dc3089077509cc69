"""Installs the last release beside the working tree, and times each in fresh processes."""

import json
import shutil
import statistics
import subprocess
import sys
import tempfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import inputs
from race import Track, duration, peak

RELEASE = "89ed2f2"
VERSIONS = ("release", "now")
Figures = dict[str, float]
_SOURCES = ("pyproject.toml", "README.md", "tap", "cli", "networks")
_NARROW = 2**16 - 1  # links; beyond these the kernels are compiled again, for wider numbers


@dataclass
class Versions:
    """Both run from bytecode and cached kernels, as an installed package does."""

    track: Track
    _folders: dict[str, Path] = field(default_factory=dict)
    _solved: dict[tuple, Figures] = field(default_factory=dict)

    def installed(self, version: str) -> Path:
        """It is kept in the scratch folder for as long as its source is the same."""
        if version not in self._folders:
            with tempfile.TemporaryDirectory() as source:
                stamp = _export(version, Path(source))
                folder = self.track.scratch / f"{version}-{stamp}"
                if not folder.exists():
                    pip = sys.executable, "-m", "pip", "install", "--quiet", "--no-deps"
                    _run(*pip, "--target", folder, source)
            self._folders[version] = folder
        return self._folders[version]

    def primer(self, version: str, links: int) -> Path:
        """A small network, on which this version has compiled all that so many links need."""
        names = ("Primer", "Dense primer") if links <= _NARROW else ("Wide primer",)
        for name in names:
            mark = self.installed(version) / f"{name}.done"
            if not mark.exists():
                self._command(version, name)
                mark.touch()
        return self.track.files(names[0])[0]

    def commands(self, name: str) -> list[Figures]:
        """The whole `tap solve --out`, for each version."""
        for version in VERSIONS:
            self.primer(version, self._links(name))
        return self._medians([partial(self._command, version, name) for version in VERSIONS])

    def solves(self, *jobs: tuple[str, str, float, int]) -> list[Figures]:
        """For each version, network, gap and number of threads. Tables share what they can."""
        new = [job for job in jobs if job not in self._solved]
        figures = self._medians([partial(self._solve, *job) for job in new])
        self._solved.update(zip(new, figures, strict=True))
        return [self._solved[job] for job in jobs]

    def _medians(self, contenders: list[Callable[[], Figures]]) -> list[Figures]:
        runs: list[list[Figures]] = [[] for _ in contenders]
        for _ in range(self.track.repeats):
            for run, done in zip(contenders, runs, strict=True):
                if sum(each["seconds"] for each in done) < self.track.enough:
                    done.append(run())
        return [
            {key: statistics.median(each[key] for each in done) for key in done[0]}
            | {"runs": len(done)}
            for done in runs
        ]

    def _links(self, name: str) -> int:
        with self.track.files(name)[0].open("rb") as file:
            return sum(1 for _ in file)

    def _command(self, version: str, name: str) -> Figures:
        net, factors = self.track.files(name)
        flags = [f"--{key.replace('_', '-')}={value}" for key, value in factors.items()]
        script, out = self.installed(version) / "bin" / "tap", self.track.scratch / "result"
        shutil.rmtree(out, ignore_errors=True)
        lines = self.track.watch(
            [script, "solve", net, *flags, "--gap=1e-10", "--out", out],
            environment={"PYTHONPATH": str(self.installed(version))},
        )
        shutil.rmtree(out)
        return {"seconds": duration(lines), "megabytes": peak(lines)}

    def _solve(self, version: str, name: str, gap: float, threads: int) -> Figures:
        net, factors = self.track.files(name)
        job = {"net": net, "factors": factors, "gap": gap, "threads": threads}
        job["primer"] = self.primer(version, self._links(name))
        script = Path(__file__).with_name("timed_solve.py")
        lines = self.track.watch(
            [sys.executable, script, json.dumps(job, default=str)],
            environment={"PYTHONPATH": str(self.installed(version))},
        )
        figures = next(json.loads(line) for _, line in lines if line.startswith("{"))
        return figures | {"megabytes": peak(lines)}


def _export(version: str, folder: Path) -> str:
    """Put the version's source in the folder, and return a name for it."""
    if version == "release":
        _run("git", "archive", "--output", folder / "source.tar", RELEASE)
        _run("tar", "-xf", folder / "source.tar", "-C", folder)
        return RELEASE
    listed = _run("git", "ls-files", "--cached", "--others", "--exclude-standard", *_SOURCES)
    stamp = 0
    for name in sorted(name for name in listed.splitlines() if (inputs.ROOT / name).is_file()):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(inputs.ROOT / name, folder / name)
        if name != "README.md":
            stamp = zlib.crc32(name.encode() + (folder / name).read_bytes(), stamp)
    return f"{stamp:08x}"


def _run(*command: object) -> str:
    done = subprocess.run(list(map(str, command)), cwd=inputs.ROOT, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed: {done.stderr}")
    return done.stdout
