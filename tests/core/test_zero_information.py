"""The information between an equation for zeros and the index takes three routes. They agree."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from discgof import fit, simulate

N, LEVELS = 1200, 30


@pytest.mark.parametrize("model", ["zinb", "hurdle-negbin"])
def test_a_shared_design_gives_the_fit_of_a_separate_one(model):
    X = np.random.default_rng(0).normal(size=(N, 3))
    y = simulate(model, [1, 0.3, -0.2, 0.1, -0.5, 0.5, 0.2, -0.4, 0.4], X, Z=X, rng=0)
    shared, separate = fit(y, X, model, Z=X), fit(y, X, model, Z=X[:, ::-1])
    order = [0, 1, 2, 3, 4, 7, 6, 5, 8]
    assert_allclose(shared.params, separate.params.iloc[order], atol=1e-7)
    assert_allclose(shared.cov, separate.cov.iloc[order, order], atol=1e-9)


@pytest.mark.parametrize("model", ["zinb", "hurdle-negbin"])
def test_sparse_columns_give_the_fit_of_dense_ones(model):
    z = np.random.default_rng(0).normal(size=N)
    dummies = np.eye(LEVELS)[np.arange(N) % LEVELS, 1:]
    y = simulate(model, [1.5, 0, 0.5, 0.4], Z=z, rng=0)
    mixing = np.triu(np.ones((LEVELS - 1, LEVELS - 1)))  # the same model, with no thin column
    thin = fit(y, sparse.csr_array(dummies), model, Z=z)
    dense = fit(y, (dummies + 1) @ mixing, model, Z=z)
    assert thin.loglik == pytest.approx(dense.loglik, abs=1e-8)
    assert_allclose(thin.bse[-3:], dense.bse[-3:], rtol=1e-6)
