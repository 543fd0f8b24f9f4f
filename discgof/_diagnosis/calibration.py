"""One p-value for all the checks, and adjusted ones for each, by the smallest weighted p-value.

Every step treats the sample and its replicates alike. Under the model the sample's rank is then
uniform, whatever the weights and however good the tail approximation.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, logit

from .._inference.pvalues import TIE, critical_values, pvalues
from .._results.test import LEVEL
from .._types import Floats, Mask
from .check import Check

_TAIL = 0.2
# Between seeds, the overall p-value varies up to about this many times as much as one check's does.
_NOISE = 2.75
_MOST_ADVISED = 99_999


def surprise(values: Floats) -> Floats:
    """Minus the log of each value's upper-tail probability among the values.

    Ranks stop at 1 / (B + 1), where a check of small weight could never win. So the top fifth
    gets an exponential tail, fitted to its excesses.
    """
    ranked = np.sort(values)
    count = len(values)
    result = -np.log((count - np.searchsorted(ranked, values - TIE)) / count)
    edge = ranked[int((1 - _TAIL) * count)]
    beyond = values > edge + TIE
    if beyond.sum() >= 5:
        excess = values[beyond] - edge
        result[beyond] = excess / excess.mean() - np.log((beyond.sum() + 1) / count)
    return np.asarray(result)


def _surprise_of(check: Check) -> Floats:
    """The error of a fitted tail passes into the overall p-value, which then moves with the seed.

    A normal tail is fitted to all the replicates, and so is steadier. A two-sided check gets it, as
    far as two standard errors of its own tail allow. One-sided checks have too many shapes.
    """
    values = check.values
    if not check.two_sided:
        return surprise(values)
    # Equal tails. A signed square makes a normal tail about exponential.
    centred = (values - np.median(values)) / values.std()
    centred *= 1 + np.abs(centred)
    most = np.where(centred < 0, -np.log(check.floor) if check.floor else np.inf, np.inf)
    own = np.maximum(surprise(centred), np.minimum(surprise(-centred), most)) - np.log(2)
    normal = np.minimum(-log_ndtr(-np.abs(values - values.mean()) / values.std()), most) - np.log(2)
    # The mean of m excesses has a relative error of m^-1/2. The cap keeps the values' order.
    slack = min(0.5, 2 / np.sqrt(_TAIL * len(values))) * np.maximum(own - 1, 0)
    return np.asarray(normal.clip(own - slack, own + slack))


@dataclass(frozen=True)
class Calibration:
    """The p-values of all the checks, alone and together."""

    overall: Floats  # -log10 of the smallest weighted p-value: the sample's, then each replicate's
    pvalue: float
    raw: Floats
    adjusted: Floats
    strength: Floats  # the sample's surprise in each check
    limits: Floats  # for each check, the two values between which it alone does not reject at 5%

    def doubt(self) -> str:
        """A sentence, if the p-value lies within two of its Monte Carlo errors of the level."""
        n_boot, finite = len(self.overall) - 1, self.overall[np.isfinite(self.overall)]
        pvalue = self.pvalue
        if finite[0] > finite[1:].max(initial=-np.inf):  # its rank does not say by how much
            pvalue = min(pvalue, np.exp(-surprise(finite)[0]) + 1 - len(finite) / (n_boot + 1))
        # The error of a share's logit is (n p (1 - p))^-1/2.
        gap = max(abs(logit(pvalue) - logit(LEVEL)), TIE)
        needed = (2 * _NOISE / gap) ** 2 / (LEVEL * (1 - LEVEL))
        if needed <= n_boot or LEVEL * (n_boot + 1) < 1:
            return ""
        advised = max(999, 10 ** int(np.ceil(np.log10(needed + 1))) - 1)
        if advised <= _MOST_ADVISED:
            return f"Another seed could turn the verdict at 5%; n_boot={advised} should settle it."
        remedy = f"use n_boot={_MOST_ADVISED}, or " if n_boot < _MOST_ADVISED else ""
        return f"Another seed could turn the verdict at 5%; {remedy}report it as borderline."


def _limits(check: Check, scores: Floats, critical: float) -> tuple[float, float]:
    if np.isinf(critical):
        return -np.inf, np.inf
    accepted = check.values[scores <= critical + TIE]
    return accepted.min() if check.two_sided else -np.inf, accepted.max()


def calibrate(checks: list[Check], failed: Mask) -> Calibration:
    """`failed` marks the replicates that the checks' values leave out. They count as extreme."""
    scores = np.full((1 + len(failed), len(checks)), np.inf)
    surprises = [_surprise_of(check) for check in checks]
    scores[np.r_[True, ~failed]] = np.column_stack(surprises)
    weights = np.array([check.weight for check in checks])
    weighted = scores + np.log(weights / weights.sum())

    # Step down: each check faces the largest score of itself and of the checks weaker than it.
    order = np.argsort(weighted[0], kind="stable")
    largest = np.maximum.accumulate(weighted[:, order], axis=1)
    adjusted = np.empty(len(checks))
    adjusted[order[::-1]] = np.maximum.accumulate(pvalues(largest[0], largest[1:])[::-1])
    raw = pvalues(scores[0], scores[1:])
    limits = np.array(list(map(_limits, checks, surprises, critical_values(scores[1:]))))
    overall = largest[:, -1] / np.log(10)
    return Calibration(overall, float(adjusted.min()), raw, adjusted, scores[0], limits)
