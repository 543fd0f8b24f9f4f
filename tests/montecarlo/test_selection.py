"""The size of `gof_test` and `diagnose` when y decides which rows there are, or their order."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import selection
from bounds import assert_not_liberal, assert_size

from discgof import diagnose, gof_test

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")]
SAMPLES = 1000


def sizes(name, design, may_shuffle=False):
    """Of the p-values of `gof_test` and of `diagnose`, perhaps after a warning's advice."""
    rng, rows, advised = np.random.default_rng(0), [], 0
    for _ in range(SAMPLES):
        call, options = design(rng), {"n_boot": 39, "rng": rng, "workers": 1}
        test = gof_test(**call, **options)
        if may_shuffle and any("no order in time, shuffle them" in note for note in test.notes):
            order, advised = rng.permutation(len(call["y"])), advised + 1
            test = gof_test(**call | {k: call[k][order] for k in ("y", "X", "groups")}, **options)
        checks = diagnose(test.fit, lags=call.get("lags", 2), **options)
        rows.append([test.pvalue, checks.pvalue])
    rates = 100 * np.mean(np.less_equal(rows, 0.05), axis=0)
    print(f"\n{name}: gof_test, diagnose {rates.round(1)}; {advised} shuffled on advice")
    return rates


@pytest.mark.parametrize("name", selection.DROPOUT)
def test_the_size_under_dropout(name):
    assert_size(sizes(name, selection.DROPOUT[name]), SAMPLES)


def test_frailty_makes_survival_rows_conservative():
    """With one event at most, sigma is fitted to the very pattern that S2 looks at.

    Replicates keep each unit's number of rows, so in them it is not.
    """
    assert_not_liberal(
        sizes("survival with frailty", partial(selection.survival, "random")), SAMPLES
    )


@pytest.mark.parametrize("name", selection.ORDERS)
def test_the_size_under_an_order_that_depends_on_y(name):
    assert_size(sizes(name, selection.ORDERS[name], may_shuffle=True), SAMPLES)


def with_random_effects(call):
    return call | {"model": replace(call["model"], effects="random")}


# Each design breaks an assumption of its model. With it, the remedy that the warning gives.
REMEDIES = {
    "sizes that rise with the effect": (
        partial(selection.informative_sizes, "count"),
        selection.with_sizes,
    ),
    "X that reacts to y": (partial(selection.feedback, "binary"), with_random_effects),
}


@pytest.mark.parametrize("name", REMEDIES)
def test_a_warnings_remedy_restores_the_size(name):
    design, remedy = REMEDIES[name]
    assert_size(sizes(f"{name}, mended", lambda rng: remedy(design(rng))), SAMPLES)


@pytest.mark.parametrize("kind", ["binary", "count"])
def test_dropout_under_fixed_effects_is_warned_of_where_it_rejects(kind):
    """Its remedy, random intercepts, is among the designs of dropout."""
    rng, rows = np.random.default_rng(0), []
    for _ in range(SAMPLES):
        test = gof_test(**selection.dropout(kind, "fixed", rng), n_boot=39, rng=rng, workers=1)
        warned = any("leave or skip periods" in note for note in test.notes)
        rejected = test.pvalue <= 0.05
        rows.append([warned, rejected, rejected and not warned])
    rates = 100 * np.mean(rows, axis=0)
    print(f"\n{kind}, fixed effects: warned, rejected, rejected with no warning {rates.round(1)}")
    assert_not_liberal(rates[2], SAMPLES)
