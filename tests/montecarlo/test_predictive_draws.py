"""The size of `forecast_test` on a fit's draws for held-out rows."""

import warnings

import numpy as np
import pytest
from bounds import assert_size

from discgof import Count, DiscgofWarning, Ingarch, Ordered, fit, forecast_test, simulate

pytestmark = pytest.mark.slow
SAMPLES, SLOPES = 1000, [0.5, -0.4, 0.3, 0.2, 0.0]
DESIGNS = {
    "logit, 1200 and 300": (Ordered("logit"), [*SLOPES, 0.3], 1200, 300),
    "logit, 300 and 300": (Ordered("logit"), [*SLOPES, 0.3], 300, 300),
    "negative binomial, 300 and 300": (Count("negbin"), [1.0, *SLOPES, 0.5], 300, 300),
    "random intercepts, 200 and 200": (Count(effects="random"), [0.5, *SLOPES, 0.6], 200, 200),
    "INGARCH, 200 and 200": (Ingarch(link="log"), [0.5, *SLOPES, 0.3, 0.2], 200, 200),
}
UNITS = 25


def pvalue(model, params, fitted, tested, rng):
    X = rng.normal(size=(fitted + tested, len(SLOPES)))
    groups = np.arange(len(X)) % UNITS if getattr(model, "effects", None) else None
    y = simulate(model, params, X, groups=groups, rng=rng)
    old, new = slice(fitted), slice(fitted, None)
    units = [{} if groups is None else {"groups": groups[rows]} for rows in (old, new)]
    result = fit(y[old], X[old], model, **units[0])
    draws = result.predict(X[new], **units[1], what="draws", n_draws=39, rng=rng)
    return forecast_test(y[new], draws=draws, X=X[new], **units[1], rng=rng, workers=1).pvalue


@pytest.mark.parametrize("design", DESIGNS)
def test_the_size_on_held_out_rows(design):
    rng = np.random.default_rng(0)
    with warnings.catch_warnings(action="ignore", category=DiscgofWarning):
        rate = 100 * np.mean([pvalue(*DESIGNS[design], rng) <= 0.05 for _ in range(SAMPLES)])
    print(f"{design}: {rate:.1f}%")
    assert_size([rate], SAMPLES)
