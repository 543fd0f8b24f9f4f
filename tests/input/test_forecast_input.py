"""The forms of forecasts: each is read in its one sense, or refused with a remedy."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray
from numpy.testing import assert_allclose
from scipy import special, stats

from discgof import DiscgofWarning, fit, forecast_test

N, ROWS = 200, np.arange(200)
RNG = np.random.default_rng(0)
x = RNG.normal(size=N)
MEAN, CHANCE = np.exp(1 + 0.5 * x), special.expit(x)
COUNTS, YES = RNG.poisson(MEAN), 1 * (RNG.random(N) < CHANCE)
TABLE = special.softmax(np.c_[-x, 0 * x, x], axis=1)
CLASS = RNG.multinomial(1, TABLE).argmax(axis=1)
NAMES = ["low", "mid", "high"]
WIDER = np.c_[0.999 * TABLE, np.full(N, 0.001)]  # the last category does not occur
DRAWS = RNG.poisson(MEAN[:, None], (N, 40))


def run(y, forecast=None, **keywords):
    return forecast_test(y, forecast, **{"n_boot": 39, "rng": 0, "workers": 1} | keywords)


def assert_same(result, expected):
    assert_allclose(result.table, expected.table, rtol=1e-9)


def frames_offered(y, forecast, message):
    with pytest.raises(ValueError, match=message) as caught:
        run(y, forecast)
    codes = re.findall(
        r"pd\.DataFrame\(.*?columns=.*?[\])](?:, index=y.index)?\)", str(caught.value)
    )
    return [eval(code, {"np": np, "pd": pd, "y": y, "forecast": forecast}) for code in codes]


def chains(draws, labels=None):
    coords = {} if labels is None else {"obs": labels}
    return xarray.DataArray(draws.T.reshape(2, -1, N), coords, ["chain", "draw", "obs"])


@pytest.mark.parametrize("indexed", [False, True])
def test_a_declared_order_that_is_not_the_sorted_one_asks_for_a_frame(indexed):
    y = pd.Categorical.from_codes(CLASS, NAMES, ordered=True)
    y = pd.Series(y, ROWS + 9) if indexed else y
    declared = run(y, frames_offered(y, TABLE, "not their sorted order")[0])
    resorted = run(y, frames_offered(y, TABLE[:, [2, 0, 1]], "not their sorted order")[1])
    assert_same(declared, run(CLASS, TABLE))
    assert_same(resorted, declared)
    assert "in the columns low, mid, high" in str(declared)
    assert "in the columns high, low, mid" in str(resorted)


def test_so_does_one_probability_for_two_labels_in_such_an_order():
    y = pd.Categorical.from_codes(YES, ["low", "high"], ordered=True)
    frame = frames_offered(y, CHANCE, "not their sorted order")[0]
    assert_allclose(run(y, frame).table, run(YES, CHANCE).table, atol=1e-9)


@pytest.mark.parametrize("container", [np.asarray, pd.DataFrame])
def test_a_label_that_does_not_occur_leaves_two_readings(container):
    expected = run(CLASS, WIDER)
    from_zero, from_one = frames_offered(CLASS + 1, container(WIDER), "0 to 3 or for 1 to 4")
    assert_same(run(CLASS + 1, from_one), expected)
    assert "in the columns 0, 1, 2, 3" in str(run(CLASS + 1, from_zero))
    assert_same(
        run(pd.Categorical(CLASS + 1, [1, 2, 3, 4], ordered=True), container(WIDER)), expected
    )
    assert_same(
        run(pd.Categorical.from_codes(CLASS, list("abcd"), True), container(WIDER)), expected
    )


def test_one_reading_is_accepted():
    assert "in the columns 1, 2, 3, 4" in str(run(4 - CLASS, WIDER[:, ::-1]))
    assert_same(run(CLASS + 1, pd.DataFrame(TABLE)), run(CLASS, TABLE))
    labelled = xarray.DataArray(TABLE, {"label": NAMES}, ["obs", "label"])
    assert_same(run(np.array(NAMES)[CLASS], labelled), run(pd.Categorical(CLASS), TABLE))


@pytest.mark.parametrize(
    ("table", "note"),
    [
        (TABLE.round(3), "rounded to 3 decimals"),
        (TABLE.round(4).astype(np.float32), "rounded to 4 decimals"),
        (TABLE.astype(np.float16), "half precision"),
    ],
)
def test_rounded_probabilities_are_rescaled(table, note):
    result = run(CLASS, table)
    assert note in result.notes[0]
    assert_allclose(
        result.table.loc["S1", "statistic"],
        run(CLASS, TABLE).table.loc["S1", "statistic"],
        rtol=0.02,
    )


def test_rounding_explains_neither_a_lost_column_nor_rules_an_outcome_out():
    with pytest.raises(ValueError, match="must sum to 1"):
        run(CLASS.clip(max=1), TABLE[:, :2].round(3))
    table = stats.poisson.pmf(np.arange(40), MEAN[:, None]).round(3)
    y = np.where(ROWS == 0, np.flatnonzero(table[0])[-1] + 1, COUNTS)
    assert "ruled out" not in str(run(y, table))


def test_the_remedy_for_a_table_of_counts_that_is_cut_short():
    forecast = pd.DataFrame(stats.poisson.pmf(np.arange(COUNTS.max() + 1), MEAN[:, None]))
    with pytest.raises(ValueError, match="must sum to 1") as caught:
        run(COUNTS, forecast)
    mended = run(COUNTS, eval(str(caught.value).rpartition("forecast=")[2]))
    expected = run(COUNTS, stats.poisson(MEAN))
    assert_allclose(mended.table.loc["S1", "statistic"], expected.table.loc["S1", "statistic"])


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="this SciPy has no new distributions")
def test_scipy_s_new_distributions():
    successes = RNG.binomial(9, CHANCE)
    new, classic = stats.Binomial(n=9, p=CHANCE), stats.binom(9, CHANCE)
    assert_same(run(successes, new), run(successes, classic))
    poisson = stats.make_distribution(stats.poisson)
    assert_same(run(COUNTS, poisson(mu=MEAN)), run(COUNTS, stats.poisson(MEAN)))
    for forecast, message in (
        (stats.Normal(mu=MEAN, sigma=1), "continuous distribution Normal"),
        (poisson, "with its parameters"),
        (poisson(mu=np.where(ROWS == 4, -1, MEAN)), "does not allow in row 4"),
    ):
        with pytest.raises((ValueError, TypeError), match=message):
            run(COUNTS, forecast)


def test_a_list_of_values_has_the_null_distribution_of_its_table():
    values, chances = np.array([0, 1, 2, 100]), [0.4, 0.3, 0.2, 0.1]
    codes = RNG.choice(4, N, p=chances)
    listed = run(values[codes], stats.rv_discrete(values=(values, chances)))
    assert_allclose(
        listed.table.loc["S1"].iloc[:, :3],
        run(codes, np.tile(chances, (N, 1))).table.loc["S1"].iloc[:, :3],
    )
    with pytest.raises(ValueError, match="pass a table instead"):
        run(codes, stats.rv_discrete(values=(values * 100, chances)))


def test_coordinates_in_another_order_are_refused_and_the_remedy_works():
    labels, expected = [f"shop {t}" for t in ROWS], run(COUNTS, draws=DRAWS)
    series, array = pd.Series(COUNTS, labels), xarray.DataArray(COUNTS, {"obs": labels})
    for y in (series, array):
        assert_same(run(y, draws=chains(DRAWS, labels)), expected)
        assert_same(run(y, draws=chains(DRAWS, ROWS)), expected)
        with pytest.raises(ValueError, match=r"different pandas indexes.*draws.to_numpy\(\)"):
            run(y, draws=chains(DRAWS, labels[::-1]))
        assert_same(run(y, draws=chains(DRAWS, labels[::-1]).to_numpy()), expected)
    with pytest.raises(ValueError, match="different pandas indexes"):
        run(array, draws=pd.DataFrame(DRAWS, labels[::-1]))
    with pytest.raises(ValueError, match="different pandas indexes"):
        run(array, stats.poisson(pd.Series(MEAN, labels[::-1])))
    with pytest.raises(ValueError, match="different pandas indexes"):
        fit(array, pd.Series(x, labels[::-1]), "poisson")


def test_square_draws_get_a_warning_unless_they_are_labelled():
    draws = RNG.poisson(MEAN[:, None], (N, N))
    with pytest.warns(DiscgofWarning, match=r"square.*draws.T"):
        run(COUNTS, draws=draws.T)
    with warnings.catch_warnings(action="error"):
        run(COUNTS, draws=draws[:, 1:])
        run(COUNTS, draws=chains(draws))
        run(pd.Series(COUNTS, ROWS + 5), draws=pd.DataFrame(draws, ROWS + 5))


def test_sorted_draws_and_quantiles_are_refused_and_the_remedy_works():
    quantiles = stats.poisson.ppf(np.arange(1, 20) / 20, MEAN[:, None])
    for draws in (quantiles, quantiles + 0.5, np.sort(DRAWS)[:, ::-1], np.sort(DRAWS)):
        with pytest.raises(ValueError, match=r"sorted within every row.*quantiles") as caught:
            run(COUNTS, draws=draws)
    draws = eval(str(caught.value).rpartition("draws=")[2])
    overdispersed = RNG.poisson(MEAN * RNG.gamma(1, 1, N))
    assert run(overdispersed, draws=draws).table.loc["dispersion", "pvalue"].item() == 1 / 41


@pytest.mark.skipif(not hasattr(xarray, "DataTree"), reason="this xarray has no DataTree")
def test_a_sampler_s_whole_output():
    def tree(**groups):
        return xarray.DataTree.from_dict({k: xarray.Dataset(v) for k, v in groups.items()})

    expected, posterior = run(COUNTS, draws=DRAWS), {"mu": chains(DRAWS + 0.5)}
    whole = tree(posterior=posterior, posterior_predictive={"y": chains(DRAWS)})
    assert_same(result := run(COUNTS, draws=whole), expected)
    assert "draws['posterior_predictive']['y']" in result.notes[0]
    assert_same(run(COUNTS, draws=whole["posterior_predictive"]), expected)
    with pytest.raises(ValueError, match="groups 'posterior', and no draws of y"):
        run(COUNTS, draws=tree(posterior=posterior))
    draws = tree(posterior_predictive={"z": chains(DRAWS + 1)}, predictions={"y": chains(DRAWS)})
    with pytest.raises(ValueError, match=r"several variables.*\['z'\]") as caught:
        run(COUNTS, draws=draws)
    assert_same(run(COUNTS, draws=eval(str(caught.value).rpartition(", ")[2])), expected)


def test_rounding_error_in_counts_is_accepted():
    trials = np.arange(20, 20 + N)
    successes = RNG.binomial(trials, CHANCE)
    computed = successes / trials * trials
    assert np.any(computed != successes)
    expected = fit(successes, x, "binomial", trials=trials).params
    assert_allclose(fit(computed, x, "binomial", trials=trials).params, expected)
    single = (successes / trials).astype(np.float32) * trials
    assert_allclose(fit(single, x, "binomial", trials=trials * 0.1 / 0.1).params, expected)
    assert_same(
        run(computed, stats.binom(trials, CHANCE)), run(successes, stats.binom(trials, CHANCE))
    )
    with pytest.raises(ValueError, match="fractional"):
        fit((successes / trials).round(3) * trials, x, "binomial", trials=trials)
