"""One p-value for all the checks, and adjusted ones for each, by the smallest weighted p-value.

Every step treats the sample and its replicates alike. Under the model the sample's rank is then
uniform, whatever the weights and however good the tail approximation.
"""

from dataclasses import dataclass

import numpy as np

from .._inference.pvalues import TIE, critical_values, pvalues
from .._types import Floats, Mask
from .check import Check

_TAIL = 0.2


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
    if not check.two_sided:
        return surprise(check.values)
    # Equal tails. A signed square makes a normal tail about exponential.
    centred = (check.values - np.median(check.values)) / check.values.std()
    centred *= 1 + np.abs(centred)
    low = np.minimum(surprise(-centred), -np.log(check.floor) if check.floor else np.inf)
    return np.asarray(np.maximum(surprise(centred), low) - np.log(2))


@dataclass(frozen=True)
class Calibration:
    """The p-values of all the checks, alone and together."""

    overall: Floats  # -log10 of the smallest weighted p-value: the sample's, then each replicate's
    pvalue: float
    raw: Floats
    adjusted: Floats
    strength: Floats  # the sample's surprise in each check
    limits: Floats  # for each check, the two values between which it alone does not reject at 5%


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
