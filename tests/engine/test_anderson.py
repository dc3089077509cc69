"""Fixed-point iterations that would take thousands of plain steps."""

import numpy as np
import pytest

from tap.engine.fw_vip import Anderson


def iterated(image, point, steps, scale=None):
    leap = Anderson(np.ones(len(point)) if scale is None else scale)
    for _ in range(steps):
        point = leap(point, image(point))
    return point


def test_a_slow_spiral():
    turn = np.array([[1 - 1e-6, 1e-3], [-1e-3, 1 - 1e-6]])
    assert iterated(lambda x: turn @ x, np.ones(2), 30) == pytest.approx([0, 0], abs=1e-9)


def test_a_steady_drift_towards_a_wall():
    end = iterated(lambda x: np.minimum(x + 1e-4, 0.5 * (x + 1)), np.zeros(1), 60)
    assert end == pytest.approx([1])


def test_a_coordinate_without_a_scale_takes_plain_steps():
    end = iterated(lambda x: 0.9 * x, np.ones(2), 10, scale=np.array([1.0, 0.0]))
    assert end == pytest.approx([0, 0.9**10], abs=1e-9)
