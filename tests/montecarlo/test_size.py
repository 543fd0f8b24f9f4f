"""Under a true model, 5% tests reject 5% of the time, within the bounds of bounds.py.

Every sample has a full bootstrap of its own. The further families and panels are in
test_further_models.py.
"""

import numpy as np
import pytest
from bounds import assert_not_liberal, assert_size
from cases import CASES, FIRST_CASES, covariates
from scipy.special import ndtri

from discgof import Ordered, power_study, simulate

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")]
SAMPLES = 4000


def sizes(label, model, params, X):
    study = power_study(model, (model, params), X, n_sim=SAMPLES, n_boot=99, rng=0)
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
    assert_size(rates, SAMPLES)


@pytest.mark.parametrize("name", ["probit", "logit", "binary", "many-categories"])
def test_weak_covariates_make_s1_conservative(name):
    """Without covariates the cutpoints make S1 zero, so near there its scale is that of the slopes.

    The bootstrap takes that scale from their estimate, which noise makes too large. Here the
    index has a standard deviation of 0.3.
    """
    rates = sizes(f"weak, {name}", *CASES[name], covariates(200))
    assert_size(rates[:2], SAMPLES)
    assert_not_liberal(rates[2:], SAMPLES)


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
    assert_size(rates, SAMPLES)
