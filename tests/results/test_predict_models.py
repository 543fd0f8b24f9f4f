"""Every model's predictions against its NumPy twin, and its draws against its probabilities."""

import pickle

import cases
import models
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

from discgof import Count, Glarma, Ingarch, Multinomial, Ordered, fit, gof_test, simulate

pytestmark = pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")
FIXED = [name for name in cases.CASES if "fixed" in name]
LEFT_OUT = [*FIXED, "many-categories"]  # in whose few rows not all categories occur
QUICK = ["cloglog", "dynamic-skips", "scale", "multinomial", "hurdle-negbin", "betabinomial"]
QUICK += ["ingarch-long-negbin", "panel-log-ingarch-firstobs", "panel-glarma"]
QUICK += ["panel-random-dynamic", "panel-random-ingarch"]


def at(params, **call):
    """A fit with known parameters."""
    return gof_test(**call, params=params, lags=0, n_boot=1, workers=1).fit


def rows_of(call, chosen):
    return {k: v if k == "model" else v[chosen] for k, v in call.items()}


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=() if name in QUICK else pytest.mark.slow)
        for name in cases.CASES
        if name not in LEFT_OUT
    ],
)
def test_one_step_ahead_is_the_twin_s_law(name):
    """The last row of each unit, given all the others."""
    model, params, y, X = cases.sample_of(name, 54)
    data = cases.keywords(name, 54)
    twin = models.Twin(model, params, y, X, **data)
    lower, upper = np.full((2, 54), np.nan)
    lower[twin.used], upper[twin.used] = twin.rows()[:2]
    is_last = np.diff(twin.groups, append=-1) != 0
    is_alone = is_last & (np.diff(twin.groups, prepend=-1) != 0)
    is_new = is_last & ~np.isnan(lower) & ~(is_alone & model._takes_start)

    call = {"y": y, "X": X, "model": model, **data}
    result, new = at(params, **rows_of(call, ~is_new)), rows_of(call, is_new)
    del new["y"], new["model"]
    table = result.predict(**new, what="probabilities")
    values = table.columns.to_numpy()
    assert_allclose(table.sum(axis=1), 1, atol=1e-6)
    assert_allclose((table * (values < y[is_new, None])).sum(axis=1), lower[is_new], atol=1e-6)
    assert_allclose((table * (values <= y[is_new, None])).sum(axis=1), upper[is_new], atol=1e-6)
    assert_allclose(result.predict(**new), table @ values, rtol=1e-4)


def assert_draws_follow(draws, table):
    """Each cell's frequency is binomial. The risk of 1 in 10,000 is shared among the cells."""
    counts = np.stack([(draws == value).sum(axis=1) for value in table.columns], axis=1)
    low, high = stats.binom.interval(1 - 1e-4 / table.size, draws.shape[1], table.clip(0, 1))
    assert np.all((low <= counts) & (counts <= high))


@pytest.mark.parametrize(
    "name",
    [
        *("hurdle-negbin", "betabinomial", "cutpoints", "dynamic-multinomial", "gaps-log-ingarch"),
        *("glarma-binomial", "ingarch-long-negbin", "panel-random-dynamic", "panel-random-zinb"),
        "panel-random-ingarch",
    ],
)
def test_draws_follow_the_probabilities(name):
    call = cases.call_of(name, 54)
    result = at(cases.CASES[name][1], **rows_of(call, slice(51)))
    new = {k: v[51:] for k, v in call.items() if k not in ("y", "model")}
    new |= {"time": call["time"][50] + np.arange(1, 4)} if "time" in new else {}
    table = result.predict(**new, what="probabilities", n_draws=200, rng=0)
    draws = result.predict(**new, what="draws", n_draws=200, rng=1)
    assert draws.shape == (3, 200) and draws.dtype == np.int64
    assert_draws_follow(draws, table)
    again = pickle.loads(pickle.dumps(result)).predict(**new, what="draws", n_draws=20, rng=1)
    assert np.array_equal(again, draws[:, :20])


@pytest.mark.parametrize(
    "name", ["negbin", "dynamic-skips", "panel-glarma", "panel-random-probit", *FIXED]
)
def test_with_no_rows_they_are_those_of_the_fit(name):
    call = rows_of(cases.call_of(name, 80), slice(None, None, -1 if "panel" in name else 1))
    result = fit(**call)
    assert result.predict().index.equals(result.fitted.index)
    assert_allclose(result.predict(), result.fitted, rtol=1e-9, atol=1e-12)
    table = result.predict(what="probabilities")
    y = call["y"][table.index]
    chances = table.to_numpy()[table.columns.to_numpy() == y[:, None]]
    assert_allclose(chances, result.upper - result.lower, atol=1e-9)
    assert result.predict(what="draws", n_draws=3).shape == (len(y), 3)


def test_the_mean_of_an_ingarch_series_follows_its_recursion():
    y = simulate("ingarch", [1, 0.5, 0.3], nobs=100, rng=0)
    y[-1] = 20
    result = at([1, 0.5, 0.3], y=y, model="ingarch")
    first = 1 + 0.5 * y[-1] + 0.3 * result.fitted.iloc[-1]
    means = result.predict(nobs=6, n_draws=400, rng=0)
    assert means[0] == pytest.approx(first, rel=1e-12)
    # A path's conditional mean has a variance below 0.25 * 14 / (1 - 0.8 ** 2).
    assert_allclose(means, 5 + (first - 5) * 0.8 ** np.arange(6), atol=4 * np.sqrt(10 / 400))


def test_a_chain_moves_by_its_transition_matrix():
    y = simulate(Multinomial(1), [0, 2, 0, -1, 0, 3], nobs=60, rng=0)
    step = special.softmax([[0, 0, -1], [0, 2, -1], [0, 0, 2]], axis=1)
    result = at([0, 2, 0, -1, 0, 3], y=y, model=Multinomial(1))
    table = result.predict(nobs=3, what="probabilities", n_draws=400, rng=0)
    exact = [np.linalg.matrix_power(step, h)[y[-1] - 1] for h in (1, 2, 3)]
    assert_allclose(table, exact, atol=4 * 0.5 / np.sqrt(400))


@pytest.mark.parametrize("model", [Ingarch(), Glarma(), Ordered("logit", 1)])
def test_new_dates_go_on_from_the_fit_s_in_any_order(model):
    months, rng = pd.period_range("2000-01", periods=44, freq="M"), np.random.default_rng(0)
    data = pd.DataFrame({"t": np.tile(months, 2), "u": np.repeat(["a", "b"], 44)})
    data = data.assign(y=rng.poisson(2, 88).clip(max=3), x=rng.random(88))
    old, new = data[data.t < months[40]], data[data.t >= months[40]]
    result = fit("y ~ x", data=old, model=model, groups="u", time="t")
    options = {"rng": 0, "n_draws": 20}
    in_order = result.predict(data=new.drop(columns="t"), **options)
    assert_allclose(result.predict(data=new[::-1], **options)[new.index], in_order)
    with pytest.raises(ValueError, match="is not after the fit's in row 39"):
        result.predict(data=data[39:42])
    with pytest.raises(ValueError, match="must hold dates"):
        result.predict(data=new.assign(t=range(8)))
    with pytest.raises(TypeError, match="pass groups="):
        result.predict(data=new.drop(columns="u"))
    if model._needed_lags:
        with pytest.raises(ValueError, match="lags of y are unknown in row 41"):
            result.predict(data=new[1:])


def panel(model, params, units=12, rows=5):
    groups = np.repeat([f"u{i}" for i in range(units)], rows)
    X = np.random.default_rng(0).normal(size=(len(groups), 1))
    return {"y": simulate(model, params, X, groups=groups, rng=0), "X": X, "groups": groups}


@pytest.mark.parametrize(("constant", "sigma"), [(0.5, 0.8), (7.0, 0.3), (-3.0, 2.5)])
def test_random_intercepts_against_quadrature(constant, sigma):
    model, params = Count(effects="random"), [constant, 0.3, sigma]
    call = panel(model, params)
    result = at(params, model=model, **call)
    means = result.predict([[0.0]] * 3, groups=["u0", "u7", "new"])
    assert means[2] == pytest.approx(np.exp(constant + sigma**2 / 2), rel=1e-4)
    for unit, mean in zip(["u0", "u7"], means, strict=False):
        own = call["groups"] == unit
        y, rates = call["y"][own], np.exp(constant + 0.3 * call["X"][own, 0])
        mode, sd = result.effects.xs(unit, level="level").iloc[0]
        assert y.sum() - rates.sum() * np.exp(mode) == pytest.approx(mode / sigma**2, abs=1e-6)
        assert sd**-2 == pytest.approx(rates.sum() * np.exp(mode) + sigma**-2, rel=1e-6)
        u = mode + sd * np.linspace(-14, 14, 2001)
        density = special.softmax(y.sum() * u - rates.sum() * np.exp(u) - u**2 / (2 * sigma**2))
        assert mean == pytest.approx(density @ np.exp(constant + u), rel=1e-4)


def test_an_unseen_unit_s_probabilities_are_the_marginal_ones():
    model, params = Count(effects="random"), [3.0, 0.3, 0.3]
    result = at(params, model=model, **panel(model, params))
    table = result.predict([[0.0]], groups=["new"], what="probabilities")
    for k in (10, 20, 40):
        exact = integrate.quad(
            lambda u, k=k: stats.poisson.pmf(k, np.exp(3 + u)) * stats.norm.pdf(u, 0, 0.3), -2, 2
        )
        assert table.loc[0, k] == pytest.approx(exact[0], rel=1e-6)


def test_a_unit_s_own_rows_tie_its_draws_to_the_estimate():
    """With few large units the constant is uncertain, but its sum with a unit's effect is not."""
    model = Count(effects="random")
    call = panel(model, [4.0, 0.0, 1.0], units=6, rows=50)
    result = fit(model=model, **call)
    draws = result.predict([[0.0]] * 2, groups=["u1", "new"], what="draws", n_draws=300, rng=0)
    mean = call["y"][call["groups"] == "u1"].mean()
    assert draws[0].var() == pytest.approx(mean * (1 + 1 / 50), rel=4 * np.sqrt(2 / 300))
    assert draws[1].var() > 5 * draws[0].var()


def test_fixed_effects_predict_as_dummies_do():
    call = panel(Count(effects="random"), [1.0, 0.3, 0.5])
    call["y"][:5] = 0
    result = fit(model=Count(effects="fixed"), **call)
    dummies = fit(call["y"], {"x": call["X"][:, 0], "u": call["groups"]}, "poisson")
    means = result.predict(call["X"][::-1], groups=call["groups"][::-1])
    assert_allclose(means[::-1], dummies.fitted, atol=1e-6)
    effects = result.effects.droplevel(["grouping", "term"])
    assert effects.loc["u0", "effect"] == -np.inf and list(effects.index[:3]) == ["u0", "u1", "u2"]
    assert effects.loc["u3", "sd"] == pytest.approx(call["y"][15:20].sum() ** -0.5)
    draws = result.predict(
        call["X"][:6], groups=call["groups"][:6], what="draws", rng=0, n_draws=99
    )
    assert 0 < draws[:5].mean() < 0.5 < draws[5].mean()
    with pytest.raises(ValueError, match="new units 'v'"):
        result.predict([[0.0]], groups=["v"])


def test_a_conditional_logit_of_single_choices_predicts_new_sets():
    rng, sets = np.random.default_rng(0), np.arange(150) // 3
    x = rng.normal(size=150)
    utility = (x + rng.gumbel(size=150)).reshape(-1, 3)
    y = (utility == utility.max(axis=1, keepdims=True)).ravel()
    result = fit(y, x, Ordered("logit", effects="fixed"), groups=sets)
    new = {"X": [0.0, 1.0, 0.5, 2.0, -1.0], "groups": list("ababb")}
    odds = np.exp(result.params.iloc[0] * np.array(new["X"]))
    assert_allclose(
        result.predict(**new), odds / np.bincount([0, 1, 0, 1, 1], odds)[[0, 1, 0, 1, 1]]
    )
    draws = result.predict(**new, what="draws", n_draws=50, rng=0)
    assert np.all(draws[[0, 2]].sum(axis=0) == 1) and np.all(draws.sum(axis=0) == 2)


def test_a_glarma_path_goes_on_from_the_observed_residuals():
    """Two steps ahead by enumerating the first."""
    y = simulate(Glarma(), [1.0, 0.4], nobs=50, rng=0)
    result = at([1.0, 0.4], y=y, model=Glarma())
    first, k = np.exp(1 + 0.4 * (y[-1] / result.fitted.iloc[-1] - 1)), np.arange(60)
    seconds, chances = np.exp(1 + 0.4 * (k / first - 1)), stats.poisson.pmf(k, first)
    second = chances @ seconds
    error = np.sqrt(chances @ (seconds - second) ** 2 / 400)
    means = result.predict(nobs=2, n_draws=400, rng=0)
    assert means[0] == pytest.approx(first) and means[1] == pytest.approx(second, abs=4 * error)


def test_only_the_parameters_at_a_limit_are_held_in_the_draws():
    x, group = np.random.default_rng(0).normal(size=40), np.arange(40) < 4
    y = simulate("poisson", [2.0, 0.1], x, rng=0) * ~group
    result = fit(y, np.c_[x, group], "poisson")
    draws = result.predict([[0, 1], [12, 0]], what="draws", n_draws=200, rng=0)
    assert not result.converged and not draws[0].any() and draws[1].var() > 3 * draws[1].mean()
