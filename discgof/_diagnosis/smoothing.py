"""Smooths as repairs: where one can be offered, with which k, and what it is compared with."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._sample import Change, Reading
from .._terms import Home, Smoothing
from .._terms.formulas import MOST_KNOTS
from .proposal import Proposal, Rival
from .setting import Setting

# In BIC. A square, a log or a wave that comes this near is simpler to report.
SIMPLER_FORM = 2
# Where the truth is a persistent lag, a smooth of time typically has two thirds of its gain.
_SHARE_OF_A_LAG = 0.85
_VALUES_FOR_A_KNOT = 4  # beyond the first k that is tried


def takes_smooths(setting: Setting) -> bool:
    has_formula = setting.whole.terms.text(Home.MEAN) is not None
    return has_formula and setting.model._takes_smooths and not setting.claims_only_mean


def unless_a_smooth_trend(gain: float, rivals: list[Rival]) -> bool:
    """A lag changes what every coefficient means, so it yields to a smooth that comes near."""
    trends = (rival for rival in rivals if rival.kind == "trend" and rival.estimate.curves)
    return not any(rival.gain > _SHARE_OF_A_LAG * gain for rival in trends)


def as_smooth(proposal: Proposal, change: Change, setting: Setting) -> Proposal:
    """Beside a smooth even one random intercept takes Laplace's approximation."""
    is_exact = setting.model._effects.is_random and not setting.whole.is_mixed
    baseline = Change(reading=Reading.LAPLACE) if is_exact else None
    return replace(proposal, change=change, baseline=baseline)


def smooths(
    proposal: Proposal,
    smooth: Smoothing,
    distinct: int,
    beside: Change,
    setting: Setting,
    finer: tuple[int, ...] = (4,),
) -> Iterator[Proposal]:
    """This smooth of a number with so many `distinct` values, and those with `finer` times its k.

    The penalty makes a larger k cost nearly nothing, so it is charged as a parameter would be.
    """
    if not takes_smooths(setting):
        return
    first = min(smooth.k, distinct, MOST_KNOTS)
    larger = [min(times * first, MOST_KNOTS) for times in finer]
    for k in [first, *(k for k in larger if first < k <= distinct / _VALUES_FOR_A_KNOT)]:
        change = replace(beside, add=(*beside.add, replace(smooth, k=k).term))
        charge = proposal.charge + (k > first) * np.log(setting.whole.n)
        yield as_smooth(replace(proposal, charge=charge), change, setting)
