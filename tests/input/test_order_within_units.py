"""True models whose rows are selected or ordered by y are not rejected.

These are coarse checks. The sizes themselves are in montecarlo/test_selection.py.
"""

import pickle
import warnings
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import selection
from bounds import assert_not_liberal
from numpy.testing import assert_allclose

from discgof import DiscgofWarning, Ordered, diagnose, fit, forecast_test, gof_test, power_study

pytestmark = pytest.mark.filterwarnings("error::discgof.DiscgofWarning")
QUICK = {"n_boot": 19, "rng": 0, "workers": 1}
SAMPLES = 12
SHUFFLED = "The rows were shuffled within units"


def sample(design):
    return design(np.random.default_rng(0))


def says(result, words):
    return any(words in note for note in result.notes)


def assert_valid(design, test=gof_test, **options):
    rng = np.random.default_rng(0)
    pvalues = [test(**design(rng) | QUICK | options | {"rng": rng}).pvalue for _ in range(SAMPLES)]
    assert_not_liberal(100 * np.mean(np.less_equal(pvalues, 0.05)), SAMPLES)


def rows_of(call, rows):
    return {k: v[rows] if isinstance(v, np.ndarray) else v for k, v in call.items()}


def shuffled(call):
    return rows_of(call, np.random.default_rng(1).permutation(len(call["y"])))


@pytest.mark.parametrize(
    "name",
    ["binary, pooled", "binary, random intercepts", "survival", "binary, one series with gaps"],
)
def test_dropout_is_no_misfit_and_needs_no_warning(name):
    assert_valid(selection.DROPOUT[name])


def test_customers_who_leave_after_a_zero():
    assert_valid(partial(selection.dropout, "count", None, units=500))


@pytest.mark.parametrize("options", [{"tests": "R2:5"}, {"grid": "exact"}, {"holdout": 4}])
def test_dropout_in_other_forms_of_the_test(options):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Whether a row has a successor")
        assert_valid(partial(selection.dropout, "binary", None, units=60), **options)


@pytest.mark.parametrize("options", [{"tests": "R2:5"}, {"grid": "exact"}])
def test_forms_that_do_not_allow_for_selection_warn_of_it(options):
    call = sample(selection.DROPOUT["survival, hazard of a half"])
    with pytest.warns(DiscgofWarning, match="depends on its y.*Use S2 on a grid"):
        gof_test(**call, **QUICK, **options)
    assert not gof_test(**call, **QUICK).notes

    rng = np.random.default_rng(0)
    y, X, model = selection.complete_panel("binary", None, rng)
    by_chance = selection.in_rows(y, X, model, rng.random(y.shape) < 0.7)
    assert not gof_test(**by_chance, **QUICK, **options).notes


def test_dropout_in_forecasts_and_in_a_study():
    def forecasts(rng):
        call = selection.dropout("binary", None, rng)
        chance = 1 / (1 + np.exp(-call.pop("X") @ selection.SLOPES))
        return {"forecast": chance} | {name: call[name] for name in ("y", "groups", "time")}

    assert_valid(forecasts, forecast_test, n_boot=39)

    def truth(rng):
        y, X, _ = selection.complete_panel("binary", None, rng)
        return np.where(selection.stayed(y == 1), y, np.nan).ravel(), X.reshape(-1, 2)

    study = power_study("logit", truth, groups=np.arange(480) // 6, n_sim=SAMPLES, **QUICK)
    assert_not_liberal(100 * study.table["rejection_rate"].to_numpy(), SAMPLES)


@pytest.mark.parametrize("misplaced", [0, 1])
def test_matched_sets_with_the_case_first(misplaced):
    design = partial(selection.matched_sets, misplaced=misplaced)
    assert_valid(design)
    assert says(diagnose(**sample(design), **QUICK), SHUFFLED)


def test_sorted_samples_of_one_shape_are_shuffled_differently():
    rng = np.random.default_rng(0)
    first, second = (gof_test(**selection.matched_sets(rng), **QUICK).fit for _ in range(2))
    assert not np.array_equal(first._sample.y, second._sample.y)


def test_matched_sets_with_the_case_second():
    call = sample(selection.matched_sets)
    second = np.arange(240).reshape(60, 4)[:, [1, 0, 2, 3]].ravel()
    assert says(gof_test(**rows_of(call, second), **QUICK), SHUFFLED)


def test_matched_sets_with_the_members_number_as_time():
    design = partial(selection.matched_sets, timed=True)
    with pytest.warns(DiscgofWarning, match="time seems to number the rows"):
        assert_valid(design)
        result = diagnose(**sample(design), **QUICK)
    assert "trend" not in result.table.index.get_level_values(0)


def test_matched_sets_under_the_default_lags():
    call = sample(partial(selection.matched_sets, timed=True))
    del call["lags"]
    with pytest.warns(DiscgofWarning, match="sorted by y within units.*leave it out"):
        gof_test(**call, **QUICK)
    del call["time"]
    for test in (gof_test, diagnose):
        result = test(**call, **QUICK | {"n_boot": 199})
        assert says(result, SHUFFLED) and result.pvalue > 0.005
    with pytest.warns(DiscgofWarning, match="sorted by y within units.*lags=0"):
        gof_test(**call, lags=1, **QUICK)


def test_rows_sorted_by_a_stratum_and_then_by_y():
    assert_valid(partial(selection.sorted_within, "count", "random", 2))
    call = sample(partial(selection.sorted_within, "count", None, 2))
    assert not gof_test(**call, **QUICK).notes  # without effects or lags, order plays no part
    del call["lags"]
    with pytest.warns(DiscgofWarning, match="look sorted by y within units"):
        gof_test(**call, **QUICK)


def test_shuffling_changes_neither_the_estimate_nor_the_callers_rows():
    call = sample(partial(selection.sorted_within, "count", "random", 2))
    result = pickle.loads(pickle.dumps(gof_test(**call, **QUICK)))
    plain = fit(**{name: value for name, value in call.items() if name != "lags"})
    assert says(result, SHUFFLED) and not plain.notes
    assert_allclose(result.fit.params, plain.params, rtol=1e-6)
    assert np.array_equal(result.fit.lower == 0, call["y"] == 0)
    for fitted in (plain, result.fit):
        assert gof_test(fitted, lags=0, **QUICK).table.equals(result.table)
    with pytest.warns(DiscgofWarning, match="fit's rows were shuffled"):
        gof_test(result.fit, lags=1, **QUICK)


@pytest.mark.parametrize("kind", selection.KINDS)
def test_an_order_that_does_not_depend_on_y_is_kept(kind):
    """Neither dropout nor a trend that X explains is a reason to shuffle."""
    rng = np.random.default_rng(0)
    trend = np.broadcast_to(np.arange(6.0)[:, None], (80, 6, 1))
    y = selection.draw(kind, 0.6 * trend[..., 0] - 1.5 + rng.normal(size=(80, 1)), rng)
    trending = selection.in_rows(y, trend, selection.model_of(kind, "random"), timed=False)
    for call in (trending, selection.dropout(kind, "random", rng, timed=False)):
        kept, timed = (gof_test(**call, lags=lags, **QUICK) for lags in (0, 1))
        assert np.array_equal(kept.fit.lower, timed.fit.lower)


def test_survival_rows_keep_their_order():
    call = sample(partial(selection.survival, "random", timed=False))
    assert not says(gof_test(**call, **QUICK), "sorted")
    result = gof_test(**call, lags=0, **QUICK)
    assert says(result, "stop at its first event")
    timed = gof_test(**sample(partial(selection.survival, "random")), lags=0, **QUICK)
    assert np.array_equal(result.fit.lower, timed.fit.lower)


def test_survival_rows_that_were_shuffled():
    def design(rng):
        return shuffled(selection.survival("random", rng, timed=False))

    with pytest.warns(DiscgofWarning, match="It was moved there"):
        assert_valid(design, lags=0)
    call = shuffled(sample(partial(selection.survival, None)))
    with pytest.warns(DiscgofWarning, match="as in survival data.*time="):
        gof_test(**call | {"time": None}, **QUICK)
    assert not gof_test(**call, **QUICK).notes


def test_unit_sizes_that_rise_with_the_effect():
    call = sample(partial(selection.informative_sizes, "count"))
    with pytest.warns(DiscgofWarning, match="more rows have higher y.*number of rows and its log"):
        gof_test(**call, **QUICK)
    assert not gof_test(**selection.with_sizes(call), **QUICK).notes


@pytest.mark.parametrize(
    ("design", "words"),
    [
        (partial(selection.feedback, "binary"), "'x1' in X seems to react"),
        (partial(selection.dropout, "binary", "fixed", units=200), "leave or skip periods"),
    ],
)
def test_what_breaks_fixed_effects(design, words):
    call = sample(design)
    with pytest.warns(DiscgofWarning, match=f"{words}.*effects='random'"):
        diagnose(**call, **QUICK)
    mended = gof_test(**call | {"model": replace(call["model"], effects="random")}, **QUICK)
    assert not mended.notes


def test_an_omitted_lag_is_not_called_feedback():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(1500, 5, 1)), np.zeros((1500, 5), int)
    for t in range(5):
        y[:, t] = selection.draw("binary", X[:, t, 0] + 1.5 * y[:, t - 1] - 0.7, rng)
    call = selection.in_rows(y, X, Ordered("logit", effects="fixed"))
    assert not gof_test(**call, **QUICK).notes


def test_a_hint_of_sorting_is_enough_in_uneven_units_alone():
    """Four strata leave so little drift that only half of these samples show a clear sign."""

    def share_shuffled(strata, **options):
        design = partial(selection.sorted_within, "count", "random", strata, **options)
        rng = np.random.default_rng(0)
        with warnings.catch_warnings(action="ignore"):
            results = [gof_test(**design(rng) | QUICK | {"n_boot": 1}) for _ in range(40)]
        return np.mean([says(result, SHUFFLED) for result in results])

    # The true shares are 0.95 and 0.001: these bounds are 4 standard errors away, or more.
    assert share_shuffled(4, unbalanced=True) > 0.8
    assert share_shuffled(10**6) < 0.05
