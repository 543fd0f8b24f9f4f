"""The cdf of every row at one count, which runs of equal rows share."""

import numpy as np
import pytest
from cases import plain_problem
from scipy import stats

from discgof import Count
from discgof._core.statistics.values import Ceiling


@pytest.mark.parametrize("top", [1, 9, 140])
@pytest.mark.parametrize("family", ["poisson", "negbin"])
@pytest.mark.parametrize("lengths", [[1] * 21, [21], [1, 5, 1, 1, 9, 4], [7, 13, 1]])
def test_the_ceiling_of_rows_that_come_in_runs(lengths, family, top, simd):
    x = np.repeat(np.random.default_rng(0).uniform(-1, 0, len(lengths)), lengths)
    y, mean = np.r_[top, np.zeros(20)], top * np.exp(x)
    core = plain_problem(Count(family), y, x[:, None])[1]
    if family == "poisson":
        core.intervals([np.log(top), 1])
        law = stats.poisson(mean)
    else:
        core.intervals([np.log(top), 1, 0.5])
        law = stats.nbinom(2, 2 / (2 + mean))
    assert Ceiling(len(y))(core.family)[0] == pytest.approx(-law.logcdf(top).sum(), abs=1e-10)
