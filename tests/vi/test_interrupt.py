"""OSQP puts its own handler on Ctrl-C while it solves."""

import ctypes
import os
import signal
import threading
from contextlib import contextmanager

import numpy as np
import osqp
import pytest

from tap import vi
from tap.vi import _polytopes

POINT = np.random.default_rng(0).standard_normal((12, 12))


@contextmanager
def handler(function):
    before = signal.signal(signal.SIGINT, function)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


@contextmanager
def ctrl_c_inside_osqp():
    """Sends the signal once the handler in force is no longer Python's."""
    in_force = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
    pythons, over = in_force(signal.SIGINT), threading.Event()

    def watch():
        while not over.wait(0.001):
            if in_force(signal.SIGINT) != pythons:
                return os.kill(os.getpid(), signal.SIGINT)

    thread = threading.Thread(target=watch)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()


@pytest.fixture
def endless(monkeypatch):
    """OSQP cannot reach its tolerance, and has one long try."""
    monkeypatch.setattr(_polytopes, "_TOLERANCE", 1e-300)
    monkeypatch.setattr(_polytopes, "_MAX_ITERATIONS", 2_000_000)
    monkeypatch.setattr(_polytopes, "_FIXED_PENALTIES", ())


@pytest.mark.parametrize("options", [{"method": "pgd"}, {"lmo": "osqp"}])
def test_ctrl_c_stops_a_solve(endless, options):
    with (
        handler(signal.default_int_handler),
        pytest.raises(KeyboardInterrupt),
        ctrl_c_inside_osqp(),
    ):
        vi.solve(lambda x: x - POINT, vi.Birkhoff(12), **options)


def test_a_program_s_own_handler_is_called_and_the_work_goes_on(endless, monkeypatch):
    feasible, calls = vi.Birkhoff(12), []

    def note(*_):
        calls.append("Ctrl-C")
        feasible._quadratic._solver.update_settings(eps_abs=1e-12, eps_rel=1e-12)

    with handler(note), ctrl_c_inside_osqp():
        found = feasible.project(POINT)
    monkeypatch.undo()
    expected = vi.Birkhoff(12).project(POINT)
    assert calls == ["Ctrl-C"]
    assert found == pytest.approx(expected, abs=1e-9)


def test_ctrl_c_after_osqp_s_last_look_is_not_lost(monkeypatch):
    solve = osqp.OSQP.solve

    def solve_and_catch(solver, **options):
        result, library = solve(solver, **options), ctypes.CDLL(solver.ext.__file__)
        library.osqp_start_interrupt_listener()
        signal.raise_signal(signal.SIGINT)
        library.osqp_end_interrupt_listener()
        return result

    with monkeypatch.context() as patch, handler(signal.default_int_handler):
        patch.setattr(osqp.OSQP, "solve", solve_and_catch)
        with pytest.raises(KeyboardInterrupt):
            vi.Birkhoff(12).project(POINT)
    assert vi.Birkhoff(12).contains(vi.Birkhoff(12).project(POINT))
