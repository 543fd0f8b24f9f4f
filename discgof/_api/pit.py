"""The statistics of intervals that come from anywhere."""

import numpy as np
import pandas as pd

from .._core.kernels import Stop
from .._core.statistics.statistic import Supplied
from .._frames import row_index
from .._inference.battery import Battery
from .._jobs.schedule import interruptibly
from .._sample import DataArguments, read_intervals
from .._types import Data, Lags


def pit_statistics(
    lower: Data,
    upper: Data,
    lags: Lags = 1,
    *,
    grid: int | str = 128,
    groups: Data = None,
    time: Data = None,
) -> pd.DataFrame:
    """S2 and S1 of the intervals ``[F_t(y_t - 1), F_t(y_t)]`` of any model.

    There are no p-values, since the null distribution depends on the model and on how it was
    fitted. `CustomModel` gives them. The other arguments are as in `gof_test`.

    Parameters
    ----------
    lower, upper : array_like
        In time order unless `time` is given, and within [0, 1]. Equal ends are a point, as for a
        continuous variable.

    Returns
    -------
    DataFrame
        Indexed by (test, norm), with the column statistic.
    """
    battery = Battery.asked(("S2", "S1"), lags, grid)
    *ends, timeline = read_intervals(lower, upper, DataArguments(groups=groups, time=time))
    battery, data, stop = battery.on(timeline), Supplied(*ends), Stop()
    statistic = battery.build(data.n, stop)
    output = interruptibly(lambda: statistic(data), stop, battery.work(data.n))
    values = np.asarray(battery.pool(output))
    return pd.DataFrame({"statistic": values}, row_index(battery.rows))
