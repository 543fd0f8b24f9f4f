"""The one rule by which the slow tests judge a simulated size.

A rate from a test whose size is exactly 5% is binomial. The suite looks at many such rates, its
cells, so each gets a share of one small risk of failing by chance. That is about 4.1 standard
errors each way: 2.5 to 8.0% with 1,000 samples, 3.2 to 7.1% with 2,000, 3.7 to 6.4% with 4,000.
"""

import numpy as np
from scipy import stats

LEVEL = 0.05
CELLS = 1000  # the sizes that the whole slow suite judges, rounded up
RISK = 0.05  # that any of them falls outside its bounds by chance


def size_bounds(samples):
    """The least and the most percent of `samples` true models that a valid test rejects."""
    return 100 * np.array(stats.binom.interval(1 - RISK / CELLS, samples, LEVEL)) / samples


def assert_size(rates, samples):
    """`rates` are in percent, each from `samples` samples."""
    low, high = size_bounds(samples)
    rates = np.round(rates, 9)
    assert np.all((low <= rates) & (rates <= high)), f"{rates} are not all in {low} to {high}"


def assert_not_liberal(rates, samples):
    """For a claim that is one-sided: that a test is conservative, or that it warns in time."""
    high = size_bounds(samples)[1]
    assert np.all(np.round(rates, 9) <= high), f"{rates} are not all below {high}"
