"""The paired test of two forecasts' scores: Diebold and Mariano's, with Student's reference.

In a series, the variance of the total is the mean square of its first few cosine transforms, and
their number is the degrees of freedom. In a panel it is clustered by unit, and gains whatever the
same transforms show that units share from period to period.
"""

import numpy as np

from .._sample import Timeline
from .._types import Floats

_FEWEST_COSINES = 4


def paired_pvalue(differences: Floats, timeline: Timeline, in_time: bool) -> float:
    """Two-sided, for a mean of 0. Rows that are in no units and not `in_time` are independent."""
    from scipy.special import stdtr

    if not np.isfinite(differences).all() or len(differences) < 2:
        return np.nan
    if np.abs(differences).max() < 1e-12:
        return 1.0
    centred = differences - differences.mean()
    variance, df = _variance(centred, timeline, in_time)
    if variance <= 0:
        return np.nan
    return float(2 * stdtr(df, -abs(differences.sum()) / np.sqrt(variance)))


def _variance(centred: Floats, timeline: Timeline, in_time: bool) -> tuple[float, float]:
    """That of the total, with its degrees of freedom."""
    from scipy.fft import dct

    starts, is_panel = timeline.starts[:-1], timeline.n_units > 1
    if not (is_panel or in_time):
        return _clustered(centred)
    periods = np.unique(timeline.periods, return_inverse=True)[1]
    span = int(periods.max()) + 1
    count = min(span - 1, max(_FEWEST_COSINES, int(0.3 * span ** (2 / 3))))
    # SciPy's transform is twice the sum of cos(pi j (t + 1/2) / span) times the values.
    waves = dct(np.bincount(periods, centred))[1 : count + 1] / np.sqrt(2)
    if not is_panel:
        return float(np.mean(waves**2)), count
    by_unit, df = _clustered(np.add.reduceat(centred, starts))
    if not (timeline.timed and count):
        return by_unit, df
    angles, within = np.pi * (periods + 0.5) / span, 0.0
    for j in range(1, count + 1):
        within += 2 * np.sum(np.add.reduceat(centred * np.cos(j * angles), starts) ** 2) / count
    shared = max(0.0, float(np.mean(waves**2)) - within)
    total = by_unit + shared
    # Satterthwaite's degrees of freedom.
    return total, total**2 / (by_unit**2 / df + shared**2 / count) if total > 0 else df


def _clustered(sums: Floats) -> tuple[float, float]:
    return float(sums @ sums) * len(sums) / (len(sums) - 1), len(sums) - 1
