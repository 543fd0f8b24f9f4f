"""Samples on which the solver's first start leads nowhere, or to a lower peak."""

import numpy as np
import pytest
from cases import plain_problem
from numpy.testing import assert_allclose
from reference import read
from scipy import integrate, optimize, stats
from sweep import Design, loglik_at

from discgof import Count, fit, gof_test

pytestmark = pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")


def unit_loglik(y, index, sigma):
    """By SciPy's quadrature around the peak."""

    def log_density(u):
        return stats.poisson.logpmf(y, np.exp(index + sigma * u)).sum() + stats.norm.logpdf(u)

    peak = optimize.minimize_scalar(lambda u: -log_density(u), (-1, 1))
    ends = peak.x + np.array([-12, 12]) / np.sqrt(1 + sigma**2 * y.sum())
    return np.log(integrate.quad(lambda u: np.exp(log_density(u) + peak.fun), *ends)[0]) - peak.fun


def test_a_poisson_whose_units_differ_widely():
    rng, groups = np.random.default_rng([48, 8]), np.repeat(np.arange(25), 6)
    x = rng.normal(size=150)
    y = rng.poisson(np.exp(5 + 0.4 * x + rng.normal(0, 1, 25)[groups]))
    found = fit(y, x, Count(effects="random"), groups=groups)
    const, slope, sigma = found.params
    units = zip(y.reshape(25, 6), (const + slope * x).reshape(25, 6), strict=True)
    assert found.converged
    assert found.loglik == pytest.approx(sum(unit_loglik(*unit, sigma) for unit in units), abs=1e-6)
    assert np.all(np.abs(found.params - [5, 0.4, 1]) < 3 * np.sqrt(np.diag(found.cov)))


@pytest.mark.parametrize(
    ("design", "mean", "sigma"),
    [
        (Design("poisson", None, False, "intercept"), 1e6, 4),
        (Design("poisson", "inflated", False, "intercept"), 3, 3),
        (Design("negbin1", "truncated", False, "intercept"), 1, 4),
        (Design("negbin1", None, False, "slope"), 1e6, 4),
        (Design("negbin", "hurdle", True, "slope"), 150, 4),
        (Design("genpoisson", None, True, "crossed"), 150, 1.5),
    ],
    ids=str,
)
def test_the_fit_is_at_least_as_likely_as_the_truth(design, mean, sigma):
    for seed in range(6):
        given, truth = design.draw(mean, sigma, seed)
        found = fit(**given)
        assert found.loglik > loglik_at(found, truth) > -np.inf


@pytest.mark.parametrize("family", ["poisson", "negbin1"])
def test_derivatives_where_the_rows_pin_the_intercept_down(family):
    given, truth = Design(family, None, False, "intercept").draw(1e4, 1, 0)
    model, y, X = given["model"], given["y"], given["X"]
    core = plain_problem(model, y, X, np.zeros(len(y)), groups=given["groups"])[1]
    theta = np.array(truth, float)
    _, gradient, information = core.derivatives(theta)
    errors = np.diag(information) ** -0.5
    for i, step in enumerate(0.01 * np.diag(errors)):
        up, down = core.derivatives(theta + step), core.derivatives(theta - step)
        # In standard errors. Central differences err by about the square of their step.
        assert (up[0] - down[0]) / 0.02 == pytest.approx(gradient[i] * errors[i], abs=1e-3)
        bend = (down[1] - up[1]) / 0.02 * errors
        assert_allclose(bend, information[i] * errors * errors[i], atol=1e-3)


def test_replicates_whose_crossed_effects_span_many_powers_of_ten():
    given = Design("poisson", None, False, "crossed").draw(0.02, 4, [111, 3])[0]
    assert gof_test(**given, tests="S1", n_boot=40, rng=1).n_failed == 0


HEALTH = "gender + age + income + illness + reduced + health + private + freepoor + freerepat"


@pytest.mark.parametrize(
    ("name", "y", "terms", "family"),
    [
        ("DoctorVisits", "visits", f"{HEALTH} + nchronic + lchronic", "negbin1"),
        ("CreditCard", "reports", "age + income + expenditure + owner + active", "genpoisson"),
    ],
    ids=["negbin1", "genpoisson"],
)
def test_replicates_of_a_hurdle_with_a_dispersion_equation(name, y, terms, family):
    formula, model = f"{y} ~ {terms} + dispersion({terms})", Count(family, zeros="hurdle")
    found = gof_test(formula, data=read(f"analyses/{name}"), model=model, n_boot=40, rng=0)
    assert found.n_failed == 0


def test_a_failure_does_not_blame_the_data_and_its_remedies_work():
    """About a quarter of these samples fail."""
    design = Design("negbin1", "truncated", False, "slope")
    with pytest.raises(ValueError, match=r"not be a fault in the data.*family='negbin', or one"):
        for seed in range(40):
            given = design.draw(1, 0.3, seed)[0]
            fit(**given)
    for model in (
        Count("negbin", zeros="truncated", effects="random", slopes="x1"),
        Count("negbin1", zeros="truncated", effects="random"),
    ):
        assert np.isfinite(fit(**given | {"model": model}).loglik)
