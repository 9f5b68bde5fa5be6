"""The estimator's algebra, against finite differences and the textbook form of the posterior."""

import numpy as np
import pytest
from pytest import approx

from fieldapp.balancing.cache import Cache
from fieldapp.balancing.estimation.faults import Faults, select_majority_faults
from fieldapp.balancing.estimation.parameters import Prior
from fieldapp.balancing.estimation.posterior import Hyperparameters, LinearModel, compute_posterior
from tests.support.buildings import load_example
from tests.support.crew import SimulatedCrew


def fit_posterior(jacobian, values, noise, prior, faults=None):
    return compute_posterior(
        LinearModel(jacobian, values, np.full(len(values), noise), prior), Hyperparameters(), faults
    )


@pytest.mark.parametrize("name", ["radial-trunks", "plant-room"])
def test_the_jacobian_agrees_with_finite_differences(name):
    model = SimulatedCrew.from_document(load_example(name), headroom=None).finish_pass().estimate.model
    count = len(model.history.observations)
    theta = np.random.default_rng(0).uniform(0.01, 0.05, model.count_parameters(count))
    _, jacobian, warm_start = model.predict_observations(theta, 0, count, None)
    for n, perturbation in enumerate(1e-3 * np.eye(len(theta))):
        above, below = (
            model.predict_observations(theta + sign * perturbation, 0, count, warm_start)[0] for sign in (1, -1)
        )
        assert jacobian[:, n] == approx((above - below) / 2e-3, abs=3e-4), f"unknown {n}"


def make_line_model():
    x = np.linspace(-1, 1, 12)
    jacobian = np.c_[np.ones(12), x]
    return jacobian, jacobian @ [0.3, -0.2], Prior.from_std(np.array([0.5, 0.4]))


def test_posterior_without_faults_equals_bayesian_linear_regression():
    jacobian, values, prior = make_line_model()
    covariance = np.linalg.inv(jacobian.T @ jacobian / 0.05**2 + np.diag(prior.std**-2))
    result = fit_posterior(jacobian, values, 0.05, prior)
    assert result.mean == approx(covariance @ jacobian.T @ values / 0.05**2)
    assert result.compute_covariance(np.eye(2), prior) == approx(covariance, abs=1e-12)


def test_outliers_are_detected_and_do_not_bias_the_fit():
    jacobian, values, prior = make_line_model()
    values[[2, 11]] += [2.3, -1.5]
    result = fit_posterior(jacobian, values, 0.02, prior)
    assert np.flatnonzero(result.faults.outliers).tolist() == [2, 11]
    assert result.mean == approx([0.3, -0.2], abs=1e-3)


def test_cache_evicts_least_recently_used_entry():
    cache = Cache(6, len)
    for key in "abacd":
        cache.get(key, lambda key=key: key * 2)
    assert [cache.touch(key) for key in "abcd"] == ["aa", None, "cc", "dd"]
    assert cache.get("e", lambda: "too heavy") == cache.touch("e") == "too heavy" and cache.touch("d") is None


def test_chi_square_matches_closed_form():
    """Closed form: with one free mean, n readings leave n - 1 degrees of freedom."""
    values, zeros = np.array([1.0, 2.0, 4.0, 9.0]), np.zeros(1)
    prior = Prior.from_std(np.array([1e4]))
    result = fit_posterior(np.ones((4, 1)), values, 2.0, prior, Faults(zeros > 0, np.zeros(4, bool), 0.0))
    assert result.compute_chi_square() == approx((np.sum((values - 4) ** 2) / 4, 3), rel=1e-5)


@pytest.mark.parametrize(("rounds", "expected"), [("ABAACAAC", "A"), ("AAAAABBB", "B"), ("ABABABAB", "B")])
def test_oscillating_faults_resolve_to_most_frequent_set_unless_change_persists(rounds, expected):
    faults = {name: Faults(np.arange(3) == n, np.zeros(2, dtype=bool), 0.0) for n, name in enumerate("ABC")}
    assert select_majority_faults([faults[name] for name in rounds]) is faults[expected]
