"""The size of the further families and of panels, and the power of the panels' checks."""

from dataclasses import replace

import numpy as np
import outside
import pytest
from bounds import assert_size
from outside import DISPERSED, FAMILIES, PANELS, SAMPLES
from scipy import stats

from discgof import Count, Ordered, diagnose, fit, gof_test

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")]


def sizes(name, design, n_boot, checks):
    rng, rows = np.random.default_rng(0), []
    for _ in range(SAMPLES):
        test = gof_test(**design(rng), n_boot=n_boot, rng=rng, workers=1)
        overall = [diagnose(test.fit, n_boot=n_boot, rng=rng, workers=1).pvalue] if checks else []
        rows.append(
            [*np.less_equal([*test.table["pvalue"], *overall], 0.05), test.n_failed / n_boot]
        )
    *rates, failed = 100 * np.mean(rows, axis=0)
    print(f"\n{name}: S2 CvM, KS, S1 CvM, KS, diagnose {np.round(rates, 2)}; failed {failed:.3f}%")
    assert failed < 1
    assert_size(rates, SAMPLES)


@pytest.mark.parametrize("name", FAMILIES)
def test_the_size_of_a_family(name):
    sizes(name, FAMILIES[name], 99, False)


@pytest.mark.parametrize("name", DISPERSED)
def test_the_size_with_a_dispersion_equation(name, request):
    if name == "boundary: logarithmic, NB1, no equation":
        reason = "some fits give a row with y = 0 a mean too large to draw from"
        request.applymarker(pytest.mark.xfail(reason=reason, raises=ValueError, strict=False))
    sizes(name, DISPERSED[name], 39, True)


@pytest.mark.parametrize("name", PANELS)
def test_the_size_of_a_panel(name):
    sizes(name, PANELS[name], 39, True)


def power(name, call, larger, check, boundary=False):
    """Of S2, of the check alone, of `diagnose`, and of the likelihood ratio; 400 samples."""
    rng, rows = np.random.default_rng(0), []
    for _ in range(400):
        data = call(rng)
        result = diagnose(**data, n_boot=99, rng=rng, workers=1)
        paper = gof_test(result.fit, n_boot=39, rng=rng, workers=1).pvalue
        ratio = stats.chi2.sf(2 * (fit(**larger(data)).loglik - result.fit.loglik), 1) / (
            1 + boundary
        )
        rows.append([paper, result.table["pvalue"][check].item(), result.pvalue, ratio])
    rates = 100 * np.mean(np.less_equal(rows, 0.05), axis=0)
    print(f"\n{name}: S2, {check}, diagnose, likelihood ratio {rates.round(1)}")
    assert rates[1] > max(rates[0], 0.7 * rates[3])


def test_the_power_against_a_lag_under_unit_effects():
    """The model is fitted after each unit's first row, and that row's y does not enter."""
    model = Ordered("probit", 1, effects="random")

    def call(rng):
        data = outside.panel(model, [5] * 80, rng, lag=0.8)
        last, y = np.roll(data["y"], 1), np.where(np.arange(400) % 5, data["y"], np.nan)
        past.append(last)
        return data | {"y": y, "model": replace(model, past_obs=0)}

    past = []
    power("an omitted lag", call, lambda d: d | {"X": np.c_[d["X"], past[-1]]}, "serial[1]")


def test_the_power_against_unit_effects():
    def call(rng):
        return outside.panel(Count(), [4] * 50, rng, sigma=0.3)

    power("omitted effects", call, lambda d: d | {"model": Count(effects="random")}, "groups", True)
