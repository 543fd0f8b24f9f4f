"""A CustomModel gets what its built-in twin gets, and its own errors."""

import pickle
from dataclasses import dataclass, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from discgof import CustomModel, diagnose, fit, gof_test, power_study

Y = np.random.default_rng(0).poisson(2, 200)
POSITIVE = Y[Y > 0]


def mean(y, X):
    return [y.mean()]


def cdf(params, k, y, X):
    return stats.poisson.cdf(k, params[0])


def draw(params, X, nobs, rng):
    return rng.poisson(params[0], nobs)


POISSON = CustomModel(mean, cdf, draw)


@dataclass
class Rate:
    value: float

    def __getitem__(self, _):
        return self.value


def rate(y, X):
    return Rate(y.mean())


def checks_of(result):
    return set(result.table.index.get_level_values("test"))


def test_its_error_is_the_cause_when_replicates_fail():
    def picky(y, X):
        return [y.mean() if np.array_equal(y, Y) else 1 / 0]

    with pytest.raises(ValueError, match="fit raised ZeroDivisionError: division by") as caught:
        gof_test(Y, model=replace(POISSON, fit=picky), n_boot=9)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)
    assert "Glarma" not in str(caught.value)


def test_zeros_are_checked_although_y_has_none():
    ours, twin = (diagnose(POSITIVE, model=m, n_boot=99, rng=0) for m in (POISSON, "poisson"))
    assert_allclose(ours.table.loc["zeros", "statistic"], twin.table.loc["zeros", "statistic"])
    assert ours.table.loc["zeros", "pvalue"].item() <= 0.05


def test_but_not_if_the_model_allows_none():
    shifted = CustomModel(
        lambda y, X: mean(y - 1, X),
        lambda params, k, y, X: cdf(params, k - 1, y, X),
        lambda *arguments: 1 + draw(*arguments),
    )
    result = diagnose(Y + 1, model=shifted, n_boot=19, rng=0)
    assert "zeros" not in checks_of(result) and "zeros" not in " ".join(result.notes)


def test_the_stored_parameters_give_the_means_and_the_draws():
    rates = iter([1.5, 50.0])
    fitted = fit(Y, model=replace(POISSON, fit=lambda y, X: [next(rates)]))
    assert_allclose(fitted.fitted, 1.5)
    power_study("poisson", fitted, n_sim=20, rng=0)
    assert next(rates) == 50


def test_fit_may_return_any_object():
    result = gof_test(Y, model=replace(POISSON, fit=rate), n_boot=9, rng=0)
    assert result.table.equals(gof_test(Y, model=POISSON, n_boot=9, rng=0).table)
    again = pickle.loads(pickle.dumps(result.fit))
    assert again.params.empty and np.isnan(again.aic) and "AIC" not in again.summary()
    assert_allclose(again.fitted, Y.mean())
    known = gof_test(Y, model=POISSON, params=Rate(2), n_boot=9, rng=0)
    assert known.table.equals(gof_test(Y, model=POISSON, params=[2], n_boot=9, rng=0).table)
