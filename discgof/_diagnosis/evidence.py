"""The sample's residuals and checks, from which a fault measures and words its finding."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .._core.kernels import normal_scores
from .._notes import figure
from .._results.test import LEVEL, Finding, TestedRows
from .._sample import bins_along
from .._types import Floats, Mask
from .check import Check, z_scores
from .outputs import Outputs
from .recalibration import CLEAR, Recalibration, Rescaled
from .setting import Setting

# Below these, a report says that a misfit may not matter.
SMALL_CORRELATION, SMALL_CHANGE_IN_VARIANCE = 0.05, 0.1
_FOLLOWS = 0.5  # the correlation of the checks of level and spread, among the replicates


@dataclass(frozen=True)
class Voice:
    """The phrases that differ between a sentence on a model and one on forecasts."""

    fit: str
    expects: str
    allows: str
    whose: str


MODEL = Voice("the fit", "the model expects", "the model allows", "the model's")
FORECASTS = Voice("the forecasts", "the forecasts expect", "the forecasts allow", "the forecasts'")


def gap_of(shift: float) -> float:
    """How far a shift of so many standard deviations moves a normal cdf, at most."""
    return math.erf(abs(shift) / math.sqrt(8))


def gap_of_spread(ratio: float) -> float:
    """The same for a ratio of variances, to first order."""
    return min(0.5, 0.121 * abs(math.log(max(ratio, 1e-9))))


def if_small(is_small: bool) -> str:
    remark = " The effect is small: it may not matter, though the sample can detect it."
    return remark if is_small else ""


@dataclass(frozen=True)
class Evidence:
    """What the test saw."""

    setting: Setting
    outputs: Outputs
    checks: dict[str, Check]
    pvalues: dict[str, float]  # of each check alone, with the fitted tail that ranks lack
    adjusted: dict[str, float]
    rows: TestedRows
    curve: Floats  # S1 less its mean under the model
    pearson: Floats | None = None  # the squared Pearson residuals, if the model gives them
    ruled_out: Mask | None = None  # the outcomes to which forecasts gave probability 0
    _rescaled: dict[tuple[bool, bool], Rescaled] = field(default_factory=dict)

    @property
    def n(self) -> int:
        return self.rows.sample.n

    @property
    def voice(self) -> Voice:
        return FORECASTS if self.setting.is_forecast else MODEL

    def rejects(self, check: Check) -> bool:
        return self.adjusted[check.name] <= LEVEL

    @cached_property
    def recalibration(self) -> Recalibration:
        assert self.setting.forecast_means is not None
        return Recalibration.of(self.rows.sample, self.setting.forecast_means, self.scores)

    def rescaled(self, *, slope: bool, shifts: bool) -> Rescaled:
        assert self.setting.classes is not None
        if (slope, shifts) not in self._rescaled:
            found = Rescaled.of(self.rows.sample.y, self.setting.classes, slope, shifts)
            self._rescaled[slope, shifts] = found
        return self._rescaled[slope, shifts]

    @property
    def has_wrong_temperature(self) -> bool:
        """Even once each class has been shifted to its right share."""
        free, held = (self.rescaled(slope=slope, shifts=True).loglik for slope in (True, False))
        return self.adjusted.get("temperature", 1) <= LEVEL and 2 * (free - held) > CLEAR**2

    @property
    def misjudges_exposure(self) -> bool:
        """If forecasts do, that explains what is seen in their level, slope and spread."""
        suspected = self.setting.is_forecast and self.adjusted.get("exposure", 1) <= LEVEL
        return suspected and abs(self.recalibration.exposure_z) > CLEAR

    @property
    def _has_wrong_mean(self) -> bool:
        flagged = any(self.adjusted.get(name, 1) <= LEVEL for name in ("bias", "fitted"))
        return flagged and self.recalibration.moves_the_mean

    @cached_property
    def has_wrong_spread(self) -> bool:
        """Whether forecasts are too wide or too narrow, once their means are corrected."""
        check = self.checks.get("dispersion")
        if check is None or self.setting.categories == 2 or self.pvalues[check.name] > LEVEL:
            return False
        # With rare counts the check follows their mean, so that must be mended first.
        follows = np.mean(z_scores(self.outputs.part("moments")[1:, :2]).prod(axis=1)) > _FOLLOWS
        if self.misjudges_exposure or (follows and self._has_wrong_mean):
            return False
        excess = (self.recalibration.variance - 1) * np.sqrt(self.n) - check.values[1:].mean()
        return bool(np.sign(check.z) * excess > CLEAR * check.values[1:].std())

    @property
    def needs_recalibration(self) -> bool:
        """If so, that explains what the checks of the distribution's shape see in forecasts."""
        if not self.setting.is_forecast:
            return False
        if self.setting.classes is not None:
            return self.has_wrong_temperature or self.adjusted.get("shares", 1) <= LEVEL
        return self._has_wrong_mean or self.has_wrong_spread or self.misjudges_exposure

    def survives_recalibration(self, finding: Finding) -> bool:
        """Whether forecasts that were corrected would still err along the finding's covariate."""
        if not self.needs_recalibration:
            return True
        term = self.setting.term(self.checks[finding.check].subject)
        levels = term.levels if term.is_factor else bins_along(term.values, 5)
        return not finding.in_spread and self.recalibration.differs_between(levels)

    def cause(self, in_a_model: str, in_forecasts: str) -> str:
        return in_forecasts if self.setting.is_forecast else in_a_model

    def cause_along(self, in_a_model: str, about: tuple[str, ...]) -> str:
        return self.cause(in_a_model, f"worse for some values of {' and '.join(about)}")

    @cached_property
    def scores(self) -> Floats:
        """Two rows: the normal score of each observation, and its square less 1."""
        return normal_scores(self.rows.lower, self.rows.upper)

    def correlation(self, z: float) -> float:
        return float(np.clip(z / np.sqrt(self.n), -1, 1))

    def excess(self, check: Check) -> float:
        """A chi-square's excess, as the root mean square of what it would explain."""
        return float(np.sqrt(max(0, check.values[0] - check.values.mean()) / self.n))

    def variance_ratio(self, rows: Mask | slice = slice(None)) -> float:
        """Observed to modelled: Pearson's if there is one, and otherwise the normal scores'."""
        if self.pearson is None:
            return float(1 + self.scores[1, rows].mean())
        return float(self.pearson[rows].mean())

    def spread_ratio(self, high: Mask) -> float:
        """The variance ratio of these rows over that of the others."""
        if high.all() or not high.any():
            return 1.0
        return self.variance_ratio(high) / max(self.variance_ratio(~high), 1e-12)

    def slope(self, check: Check, z: float, along: str, *, cause: str, kind: str) -> Finding:
        """The finding that the residuals rise or fall along something."""
        r = self.correlation(z)
        text = (
            f"y {'rises' if r > 0 else 'falls'} against {self.voice.fit} with {along}: the "
            f"residuals have correlation {figure(r, 2, '+')} with it."
            + if_small(abs(r) < SMALL_CORRELATION)
        )
        effect = f"correlation {figure(r, 2, '+')}"
        return Finding(
            check.name, cause, effect, text, kind=kind, about=check.about, size=r, gap=gap_of(r)
        )
