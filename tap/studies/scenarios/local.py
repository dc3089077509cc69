"""Worker processes on this machine, fed through pipes.

multiprocessing is not used: it would run the caller's script again in each worker, and one death
in its pools takes all running tasks with it, so that none can be blamed.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import suppress
from queue import Empty, SimpleQueue

from tap.runtime.jit import cache_environment
from tap.studies.scenarios.job import Job, PackedResult, failure
from tap.studies.scenarios.plan import Scenario

_ATTEMPTS = 3
_POLL = 0.2  # seconds; on Windows, Ctrl-C cannot end a wait that has no timeout
# As on Dask. A threaded BLAS would fight the other workers, and add up in another order.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

Ended = SimpleQueue[tuple["_Process", Scenario, PackedResult | None]]


class _Process:
    """One process, which solves one scenario at a time. An outcome of None means that it died."""

    def __init__(self, greeting: bytes, ended: Ended) -> None:
        self._unsent, self._ended = greeting, ended
        self._scratch = tempfile.TemporaryDirectory(prefix="tap-", ignore_cleanup_errors=True)
        places = {"PYTHONPATH": os.pathsep.join(sys.path), "TMPDIR": self._scratch.name}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "tap.studies.scenarios.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD | cache_environment() | places,
            start_new_session=True,  # Ctrl-C is for the batch to act on
        )

    def submit(self, scenario: Scenario) -> None:
        threading.Thread(target=self._exchange, args=(scenario,), daemon=True).start()

    def _exchange(self, scenario: Scenario) -> None:
        requests, answers, outcome = self._process.stdin, self._process.stdout, None
        assert requests and answers
        with suppress(Exception):  # a pipe that breaks midway can fail unpickling in any way
            requests.write(self._unsent)
            self._unsent = b""
            pickle.dump(scenario, requests)
            requests.flush()
            outcome = pickle.load(answers)
        self._ended.put((self, scenario, outcome))

    def close(self) -> int:
        self._process.kill()
        code = self._process.wait()
        for pipe in filter(None, (self._process.stdin, self._process.stdout)):
            with suppress(OSError):
                pipe.close()
        self._scratch.cleanup()
        return code


class LocalWorkers:
    def __init__(self, count: int, cores: int) -> None:
        self._count, self._cores = count, cores
        self._workers: list[_Process] = []

    def run(self, job: Job, scenarios: list[Scenario]) -> Iterator[tuple[Scenario, PackedResult]]:
        count = min(self._count, len(scenarios))
        greeting = pickle.dumps((job, max(self._cores // max(count, 1), 1)))
        waiting, ended = scenarios[::-1], Ended()
        deaths = dict.fromkeys((scenario.name for scenario in scenarios), 0)
        while waiting or self._workers:
            while waiting and len(self._workers) < count:
                self._workers.append(_Process(greeting, ended))
                self._workers[-1].submit(waiting.pop())
            try:
                worker, scenario, outcome = ended.get(timeout=_POLL)
            except Empty:
                continue
            if outcome is not None and waiting:
                worker.submit(waiting.pop())
            else:
                self._workers.remove(worker)
                code = worker.close()
            if outcome is not None:
                yield scenario, outcome
                continue
            deaths[scenario.name] += 1
            if deaths[scenario.name] < _ATTEMPTS:
                waiting.append(scenario)
            else:
                message = f"{_ATTEMPTS} workers died on it, the last with exit code {code}."
                yield (
                    scenario,
                    failure(scenario, f"{message} If memory ran out, use fewer workers."),
                )

    def close(self) -> None:
        while self._workers:
            self._workers.pop().close()
