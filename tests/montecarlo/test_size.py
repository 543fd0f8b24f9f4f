"""Under a true model, 5% tests reject 3.5 to 6.5% of the time.

With 4,000 samples the standard error of a rate is 0.34 points, so that range is 4.4 standard
errors each way. Every sample has a full bootstrap of its own. The further families and panels
are in test_further_models.py.
"""

import numpy as np
import pytest
from cases import CASES, FIRST_CASES, covariates
from scipy.special import ndtri

from discgof import Ordered, power_study, simulate

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")]


def sizes(label, model, params, X):
    study = power_study(model, (model, params), X, n_sim=4000, n_boot=99, rng=0)
    rates = 100 * study.table["rejection_rate"].to_numpy()
    print(f"\n{label}: S2 CvM, S2 KS, S1 CvM, S1 KS {rates.round(2)} {' '.join(study.notes)}")
    return rates


@pytest.mark.parametrize("name", FIRST_CASES)
def test_every_model(name):
    model, params = CASES[name]
    X = covariates(200)
    if isinstance(model, Ordered):  # the index gets a standard deviation of 1
        X = (X - 1) * np.sqrt(12)
    rates = sizes(name, model, params, X)
    assert np.all((rates >= 3.5) & (rates <= 6.5))


@pytest.mark.parametrize("name", ["probit", "logit", "binary", "many-categories"])
def test_weak_covariates_make_s1_conservative(name):
    """Without covariates the cutpoints make S1 zero, so near there its scale is that of the slopes.

    The bootstrap takes that scale from their estimate, which noise makes too large. Here the
    index has a standard deviation of 0.3.
    """
    rates = sizes(f"weak, {name}", *CASES[name], covariates(200))
    assert np.all(rates[:2] >= 3.5) and np.all(rates <= 6.5)


@pytest.mark.parametrize("model", ["probit", "dynamic-probit"])
def test_a_short_sample_with_a_rare_category(model):
    """The top category has probability 2%, so one sample in eight lacks it."""
    X = np.random.default_rng(0).normal(size=(100, 2))
    X = 10 * np.linalg.qr(X - X.mean(axis=0))[0]
    slopes, rho = [0.4, -0.3], [0.3] * (model != "probit")
    spread = np.sqrt(1.25 + 0.64 * sum(rho) ** 2)
    cuts = 2.02 * sum(rho) + spread * ndtri([0.3, 0.7, 0.98])
    share = np.mean(simulate(model, [*slopes, *rho, *cuts], np.tile(X, (1000, 1)), rng=0) == 4)
    assert round(share, 2) == 0.02
    rates = sizes(f"rare {share:.4f}, {model}", model, [*slopes, *rho, *cuts], X)
    assert np.all((rates >= 3.5) & (rates <= 6.5))
