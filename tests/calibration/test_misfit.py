import numpy as np
import pytest
from scipy import optimize, stats
from scipy.sparse import csr_array

from tap.studies.calibration.fit import Misfit
from tap.studies.calibration.odme import Causes, Covariance

RNG = np.random.default_rng(0)
EFFECTS, CHANGE = RNG.normal(0, 100, (60, 2)), np.array([0.2, -0.1])
ERRORS = EFFECTS @ CHANGE + RNG.normal(0, 3, 60)
ROOT = RNG.normal(size=(60, 90)) * RNG.lognormal(size=(60, 1))
COVARIANCE = ROOT @ ROOT.T + np.eye(60)


def root_of(unit=1.0, is_dense=True):
    cells, noise = {"cells": csr_array(np.eye(90))}, {"noise": np.ones(60)}
    causes = Causes(csr_array(ROOT), np.ones(90), cells, noise)
    return Covariance(causes, {"cells": unit, "noise": unit}, is_dense).inverse_root()


def test_independent_errors_have_students_likelihood_at_its_best_scale():
    scale = stats.t.fit(ERRORS, fdf=3, floc=0)[2]
    logs = stats.t.logpdf(ERRORS, 3, scale=scale) - stats.t.logpdf(0, 3, scale=scale)
    assert Misfit.of(np.eye(60), ERRORS)(ERRORS) == pytest.approx(-2 * logs.sum(), rel=1e-4)


def test_errors_are_made_independent_whatever_the_unit_of_their_covariance():
    root = Misfit.of(root_of(), ERRORS).standardise
    alike = root @ COVARIANCE @ root.T
    assert alike / alike[0, 0] == pytest.approx(np.eye(60), abs=1e-9)
    assert Misfit.of(root_of(1e6), ERRORS).standardise == pytest.approx(root)


def test_the_root_by_products_is_that_of_the_matrix():
    expected = root_of() @ EFFECTS
    assert root_of(is_dense=False) @ EFFECTS == pytest.approx(expected, abs=1e-4 * expected.max())


def test_a_step_leads_to_the_likeliest_parameters():
    misfit, now, doubt = Misfit.of(root_of(), ERRORS), np.array([0.1, 0.3]), 0.05
    best = optimize.minimize(
        lambda step: misfit(ERRORS - EFFECTS @ step) + np.square((now + step) / doubt).sum(), [0, 0]
    )
    assert misfit.step(ERRORS, EFFECTS, now, doubt) == pytest.approx(best.x, abs=1e-5)


def test_an_error_that_would_turn_least_squares_round_hardly_moves_a_step():
    errors = ERRORS.copy()
    errors[EFFECTS[:, 0].argmax()] -= 2000
    assert np.linalg.lstsq(EFFECTS, errors, rcond=None)[0][0] < 0
    step = Misfit.of(np.eye(60), errors).step(errors, EFFECTS, np.zeros(2), 1.0)
    assert step == pytest.approx(CHANGE, abs=0.01)
