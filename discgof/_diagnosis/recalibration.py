"""The plainest correction of forecasts: a shift and a slope on the link's scale, and a spread.

One fault of a forecast sets off many checks, so its findings take their words from this fit, and a
check whose signal the fit explains is no cause. The errors are robust to a wrong spread.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from .._sample import Sample, standardised
from .._types import Bins, Floats
from .check import normal_deviate

# A part of the correction counts if it is this many standard errors from nothing. The test has
# already rejected, so this only chooses among causes.
CLEAR = 2.6
_STEPS, _FARTHEST = 50, 30


@dataclass(frozen=True)
class Link:
    """The scale on which a mean is corrected."""

    name: str
    of: Callable[[Floats], Floats]
    mean: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]  # of the mean in the index, given the mean


_EDGE = 1e-6
_LOGIT = Link(
    "logit",
    lambda p: np.log(p.clip(_EDGE, 1 - _EDGE) / (1 - p.clip(_EDGE, 1 - _EDGE))),
    lambda index: 1 / (1 + np.exp(-index.clip(-35, 35))),
    lambda p: p * (1 - p),
)
_LOG = Link("log", lambda m: np.log(m.clip(_EDGE)), lambda i: np.exp(i.clip(-35, 35)), np.copy)
_IDENTITY = Link("natural", np.copy, np.copy, np.ones_like)


@dataclass(frozen=True)
class Recalibration:
    """``link(E y) = centre + shift + slope * (link(forecast) - centre)``, and what is left.

    With an exposure the slope is that of the rate, and the log of the exposure has its own.
    """

    link: Link
    shift: float  # with the slope held at 1
    shift_z: float
    slope: float
    slope_z: float
    errors: Floats  # y less its corrected mean
    variance: float  # that of the normal scores about their own line along the forecasts
    exposure_z: float
    on_exposure: tuple[float, float]  # the plain slopes of y and of the forecasts

    @classmethod
    def of(cls, sample: Sample, means: Floats, scores: Floats) -> "Recalibration":
        """`scores` has the two rows of `normal_scores`."""
        y, link = sample.y, _LOG if min(sample.y.min(), means.min()) >= 0 else _IDENTITY
        if sample.labels:
            y, means, link = y / (len(sample.labels) - 1), means / (len(sample.labels) - 1), _LOGIT
        index, ones = link.of(means), np.ones((1, sample.n))
        (shift,), (shift_z,), errors = _quasi_fit(y, ones, index, link)
        rate, exposure, on_exposure = index, np.zeros(sample.n), (1.0, 1.0)
        if sample.offset is not None and np.ptp(sample.offset) > _EDGE:
            exposure = sample.offset - sample.offset.mean()
            X, level = np.vstack([ones, exposure]), link.of(np.full(sample.n, means.mean()))
            seen, forecast = (_quasi_fit(v, X, level, link)[0][1] for v in (y, means))
            on_exposure = seen, forecast
            rate = index - exposure if link is _LOG and follows(seen, forecast) else index
        X = np.vstack([ones, (rate - rate.mean()) * (np.ptp(rate) > _EDGE), exposure])
        (_, extra, _), (_, slope_z, exposure_z), errors = _quasi_fit(y, X, index + shift, link)
        along = standardised(index)
        line = scores[0].mean() + along * (along @ scores[0] / sample.n)
        variance = 1 + scores[1].mean() - np.mean(line**2)
        slopes = 1 + extra, slope_z
        return cls(link, shift, shift_z, *slopes, errors, float(variance), exposure_z, on_exposure)

    @property
    def moves_the_mean(self) -> bool:
        return max(abs(self.shift_z), abs(self.slope_z)) > CLEAR

    def differs_between(self, levels: Bins) -> bool:
        """Whether the corrected forecasts' errors still differ between these sets of rows."""
        sums, squares = np.bincount(levels, self.errors), np.bincount(levels, self.errors**2)
        df = max(1, len(sums) - 1)
        return bool(normal_deviate(np.sum(sums**2 / (squares + 1e-300)), df) > CLEAR)


@dataclass(frozen=True)
class Rescaled:
    """The same for unordered classes: a slope on all their logits, and a shift of each."""

    slope: float  # one over the temperature
    chances: Floats
    loglik: float

    @classmethod
    def of(cls, y: Floats, chances: Floats, slope: bool, shifts: bool) -> "Rescaled":
        """The parts that are not asked for stay at 1 and 0. What was ruled out stays so."""
        logs, seen = logs_of(chances), (y[:, None] == np.arange(chances.shape[1])) & (chances > 0)

        def mended(theta: Floats) -> Floats:
            logits = np.where(chances > 0, (1 + theta[0]) * logs + theta[1:], -np.inf)
            return np.asarray(special.log_softmax(logits, axis=1))

        def loss(theta: Floats) -> tuple[float, Floats]:
            errors = np.exp(new := mended(theta)) * seen.any(axis=1, keepdims=True) - seen
            return -new[seen].sum(), np.r_[np.sum(errors * logs), errors.sum(axis=0)]

        reach = _FARTHEST * np.r_[slope, np.full(chances.shape[1], shifts)]
        best = optimize.minimize(loss, 0.0 * reach, jac=True, bounds=np.c_[-reach, reach])
        return cls(1 + float(best.x[0]), np.exp(mended(best.x)), -float(best.fun))


def logs_of(chances: Floats) -> Floats:
    """With 0 for the log of 0."""
    return np.log(np.where(chances > 0, chances, 1))


def follows(seen: float, forecast: float) -> bool:
    """Whether forecasts heed exposure at all, by the slopes of y and of theirs on its log."""
    return forecast > seen / 4


def _quasi_fit(y: Floats, X: Floats, offset: Floats, link: Link) -> tuple[Floats, Floats, Floats]:
    """The coefficients, their z values by the sandwich, and the errors."""
    theta = np.zeros(len(X))
    for _ in range(_STEPS):
        mean = link.mean(offset + theta @ X)
        inverse = np.linalg.pinv((X * link.slope(mean)) @ X.T)
        step = inverse @ X @ (y - mean)
        moved = np.abs(step @ X).max()
        theta += step / max(1, moved / 2) if link is not _IDENTITY else step
        if moved < 1e-8:
            break
    influence = inverse @ X * (y - mean)
    return theta, theta / (np.linalg.norm(influence, axis=1) + 1e-12), y - mean
