"""The gain of a repair to a fit with robust errors, whose likelihood ratio is no chi-square.

The ratio is divided by the design effect of the new terms: how many times their robust variance is
the model's own (Rao and Scott). That leaves about their robust Wald statistic W. The G clusters are
then taken as the observations of a regression, whose likelihood ratio is G log(1 + W / G), so a
variance that few clusters put too low cannot make a huge gain. Each parameter costs the log of
the effective sample size, as in BIC.
"""

import numpy as np

from .._fitting.engines import Estimate


def robust_gain(before: Estimate, after: Estimate) -> float:
    """NaN if no new parameter has a robust error."""
    assert after.sandwich is not None and after.root is not None
    with np.errstate(all="ignore"):
        effects = (after.sandwich.errors / np.hypot.reduce(after.root, initial=0)) ** 2
    known, new = np.isfinite(effects), ~after.params.index.isin(before.params.index)
    if not (measured := known & new if new.any() else known).any():
        return np.nan
    effect, n = effects[measured].mean(), len(after.lower)
    count = min(after.sandwich.clusters.counts, default=n)
    wald = 2 * (after.loglik - before.loglik) / effect
    cost = (len(after.params) - len(before.params)) * np.log(np.clip(n / effect, count, n))
    return float(np.sign(wald) * count * np.log1p(abs(wald) / count) - cost)
