"""Runs solvers in turn, each in a fresh process, and judges their flows by tap's own check."""

import gzip
import os
import re
import shutil
import statistics
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import inputs
import numpy as np

import tap

PEERS = ("tap-b", "pytraf", "AequilibraE")
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"), "1")
# A child's peak memory starts at its parent's, so a bare interpreter stands between the two.
_MEASURE = """
import os, subprocess, sys, time
started = time.perf_counter()
usage = os.wait4(subprocess.Popen(sys.argv[1:]).pid, 0)
print("\\nseconds", time.perf_counter() - started)
print("peak", usage[2].ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
sys.exit(os.waitstatus_to_exitcode(usage[1]))
"""


class Outcome(NamedTuple):
    seconds: float  # the time limit, for a run that was stopped
    finished: bool
    megabytes: float = np.nan
    gap: float = np.nan  # recomputed from the flows
    flows: np.ndarray | None = None
    runs: int = 1

    def row(self, name: str, solver: str, asked: float, ours: float | None) -> list[object]:
        """`ours` is tap's seconds, for the ratio."""
        over = "" if self.finished else "> "
        ratio = f"{over}{self.seconds / ours:.1f}×" if ours else ""
        gap, memory = (f"{self.gap:.1e}", f"{self.megabytes:,.0f}") if self.finished else ("", "")
        seconds = f"{over}{self.seconds:.3g}"
        return [name, solver, f"{asked:.0e}", gap, seconds, ratio, memory, self.runs]


@dataclass
class Track:
    data: Path
    scratch: Path
    tap_b: Path | None
    repeats: int
    limit: float  # seconds for one run of a race
    enough: float = 40  # a solver that has run so long is not repeated
    peers_python: Path = Path(sys.executable)
    peers: Sequence[str] = PEERS  # in the order in which they run
    networks: Sequence[str] = ()  # if any are named, only these are run

    def chosen(self, *names: str) -> list[str]:
        return [name for name in names if name in self.networks or not self.networks]

    def present(self, peers: Sequence[str]) -> list[str]:
        def is_installed(peer: str) -> bool:
            test = f"import importlib.util as u; exit(not u.find_spec({peer.lower()!r}))"
            return not subprocess.run([self.peers_python, "-c", test], check=False).returncode

        wanted = (peer for peer in self.peers if peer in peers)
        return [peer for peer in wanted if (self.tap_b if peer == "tap-b" else is_installed(peer))]

    def race(self, name: str, gaps: dict[str, float]) -> dict[str, Outcome]:
        """Each solver's median run on one network, to the gap given for it."""
        runs: dict[str, list[Outcome]] = {solver: [] for solver in gaps}
        for _ in range(self.repeats):
            for solver, done in runs.items():
                if self._wants_more(done):
                    done.append(self._run(solver, name, gaps[solver], self.limit))
        return {solver: self._judged(name, done) for solver, done in runs.items()}

    def knock_out(self, name: str, peers: list[str], gap: float) -> Iterator[tuple[str, Outcome]]:
        """One peer after another. A first run is stopped at the time of the fastest so far."""
        fastest = self.limit
        for peer in peers:
            done = [self._run(peer, name, gap, fastest)]
            while len(done) < self.repeats and self._wants_more(done):
                done.append(self._run(peer, name, gap, self.limit))
            outcome = self._judged(name, done)
            fastest = min(fastest, outcome.seconds)
            yield peer, outcome

    def _wants_more(self, done: list[Outcome]) -> bool:
        return all(run.finished for run in done) and sum(r.seconds for r in done) < self.enough

    def _run(self, solver: str, name: str, gap: float, limit: float) -> Outcome:
        if solver == "tap-b":
            return self._tap_b(name, gap, limit)
        return self._python(solver, name, gap, limit)

    def _judged(self, name: str, runs: list[Outcome]) -> Outcome:
        last = runs[-1]._replace(seconds=statistics.median(r.seconds for r in runs), runs=len(runs))
        if not last.finished:
            return last
        network = inputs.network(self.data, name)
        flows = np.maximum(last.flows, 0.0)
        given = dict(zip(network.class_names, flows, strict=True)) if len(flows) > 1 else flows[0]
        verdict = tap.check(network, given)
        if verdict.conservation_error > 1e-6 * network.demand.trips.sum():
            raise RuntimeError(f"These flows solve another problem: {verdict.failures}")
        return last._replace(gap=verdict.relative_gap)

    def _python(self, solver: str, name: str, gap: float, limit: float) -> Outcome:
        out, script = self.scratch / "flows.npz", Path(__file__).with_name("solvers.py")
        python = sys.executable if solver == "tap" else self.peers_python
        command = [python, script, solver, self.data, name, gap, out]
        lines = self.watch(command, "start", limit, _ONE_THREAD | {"PYTHONPATH": str(inputs.ROOT)})
        if lines is None:
            return Outcome(limit, False)
        with np.load(out) as saved:
            return Outcome(float(saved["seconds"]), True, peak(lines), flows=saved["flows"])

    def _tap_b(self, name: str, gap: float, limit: float) -> Outcome:
        """Its own clock leaves out its initialisation and gap checks, so its messages are timed."""
        lines = self.watch(self.tap_b_command(name, gap), "Creating initial bushes", limit)
        if lines is None:
            return Outcome(limit, False)
        times = [when for when, line in lines if line.startswith(("Creating initial", "Iteration"))]
        found = re.findall(r"\((\d+),(\d+)\) (\S+)", (self.scratch / "flows.txt").read_text())
        flows = np.array([[float(flow) for _, _, flow in found]])
        return Outcome(times[-1] - times[0], True, peak(lines), flows=flows)

    def files(self, name: str) -> tuple[Path, dict[str, float]]:
        """A net file and the options to read it with. A generated network is written once."""
        net, factors = inputs.published(self.data, name) or (self.tntp_files(name), {})
        packed = net.with_name(net.name.replace("_net.tntp", "_trips.tntp.gz"))
        if packed.exists():  # which the release would not find, and then solve for no trips
            folder = self.scratch / f"{name} unpacked"
            if not (folder / net.name).exists():
                shutil.copytree(net.parent, folder, ignore=lambda *_: [packed.name])
                folder.chmod(0o755)
                (folder / packed.stem).write_bytes(gzip.decompress(packed.read_bytes()))
            net = folder / net.name
        return net, factors

    def tntp_files(self, name: str) -> Path:
        """The network with its cost factors in the header, where tap-b reads them."""
        net = self.scratch / f"{name}_net.tntp"
        if not net.exists():
            tap.convert(inputs.network(self.data, name), net, allow_loss=True)
        return net

    def tap_b_command(self, name: str, gap: float) -> list[Path]:
        settings = {
            "FILE PATH": "./",
            "DATA PATH": "./",
            "NETWORK FILE": self.tntp_files(name).name,
            "TRIPS FILE": f"{name}_trips.tntp",
            "FLOWS FILE": "flows.txt",
            "CONVERGENCE GAP": gap,
            "MAX ITERATIONS": 100_000,
            "MAX RUN TIME": 100_000,
            "NUMBER OF THREADS": 1,
            "OMIT BECKMANN": "",
        }
        file = self.scratch / "parameters.txt"
        file.write_text("".join(f"<{key}> {value}\n" for key, value in settings.items()))
        return [self.tap_b, file]

    def watch(
        self, command: list, start: str = "", limit: float = 0, environment: dict = _ONE_THREAD
    ) -> list[tuple[float, str]] | None:
        """The output with the time of each line, or None if the limit ran out after `start`."""
        lines = []
        with subprocess.Popen(
            [sys.executable, "-S", "-c", _MEASURE, *map(str, command)],
            cwd=self.scratch,
            env=os.environ | environment | {"AEQ_SHOW_PROGRESS": "FALSE"},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        ) as process:
            timer = threading.Timer(limit, os.killpg, (process.pid, 9))
            try:
                for line in process.stdout:
                    lines.append((time.perf_counter(), line))
                    if start and line.startswith(start):
                        timer.start()
            except KeyboardInterrupt:
                os.killpg(process.pid, 9)
                raise
            finally:
                timer.cancel()
        if process.returncode not in (0, -9) or (process.returncode and not start):
            raise RuntimeError("".join(line for _, line in lines[-20:]))
        return None if process.returncode else lines


def duration(lines: list[tuple[float, str]]) -> float:
    return float(lines[-2][1].removeprefix("seconds"))


def peak(lines: list[tuple[float, str]]) -> float:
    return float(lines[-1][1].removeprefix("peak"))
