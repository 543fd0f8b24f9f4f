"""The sample's residuals and checks, from which a fault measures and words its finding."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._core.kernels import normal_scores
from .._results.test import Finding, TestedRows
from .._types import Floats, Mask
from .check import Check
from .outputs import Outputs
from .setting import Setting

# Below these, a report says that a misfit may not matter.
SMALL_CORRELATION, SMALL_CHANGE_IN_VARIANCE = 0.05, 0.1


@dataclass(frozen=True)
class Voice:
    """The phrases that differ between a sentence on a model and one on forecasts."""

    fit: str
    expects: str
    allows: str
    whose: str


MODEL = Voice("the fit", "the model expects", "the model allows", "the model's")
FORECASTS = Voice("the forecasts", "the forecasts expect", "the forecasts allow", "the forecasts'")


def if_small(is_small: bool) -> str:
    remark = " The effect is small: it may not matter, though the sample can detect it."
    return remark if is_small else ""


@dataclass(frozen=True)
class Evidence:
    """What the test saw."""

    setting: Setting
    outputs: Outputs
    checks: dict[str, Check]
    rows: TestedRows
    curve: Floats  # S1 less its mean under the model
    pearson: Floats | None = None  # the squared Pearson residuals, if the model gives them
    ruled_out: Mask | None = None  # the outcomes to which forecasts gave probability 0

    @property
    def n(self) -> int:
        return self.rows.sample.n

    @property
    def voice(self) -> Voice:
        return FORECASTS if self.setting.is_forecast else MODEL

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
            f"residuals have correlation {r:+.2f} with it." + if_small(abs(r) < SMALL_CORRELATION)
        )
        effect = f"correlation {r:+.2f}"
        return Finding(check.name, cause, effect, text, kind=kind, about=check.about, size=r)
