"""A level that is off. A fit would have set it right, so it shows only in rows not fitted."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..._notes import counted, figure
from ..._presentation.pictures.residuals import along_time
from ..._presentation.pictures.strokes import Axes
from ..._results.test import Finding, GofResult
from ..._types import Floats
from ..check import Check, Weight
from ..evidence import SMALL_CORRELATION, Evidence, gap_of, if_small
from ..fault import Fault, Rivalry
from ..outputs import Moment, Outputs
from ..proposal import Proposal
from ..recalibration import CLEAR
from ..setting import Setting
from .drift import step_from, step_in_words
from .periods import shocks_explain

_FEW = 20  # periods


class Bias(Fault):
    """The sum of the normal scores."""

    name = "bias"
    weight = Weight(4.0)  # out of sample it is the commonest fault
    is_broad = True
    rivalry = Rivalry.TIME

    def applies(self, setting: Setting) -> bool:
        return not setting.estimated

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        values = outputs.moment(Moment.SUM_OF_Z1)
        yield Check(self.name, self.weight.of(setting), values, two_sided=True)

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        if evidence.setting.forecast_means is not None:
            return self._in_forecasts(evidence, evidence.setting.forecast_means)
        shift = float(check.values[0] / np.sqrt(evidence.n))
        text = (
            f"On the rows that are tested, y lies {figure(abs(shift), 2)} standard deviations "
            f"{'above' if shift > 0 else 'below'} the model on average."
        ) + if_small(abs(shift) < SMALL_CORRELATION)
        cause, effect = "a shift in level", f"shift {figure(shift, 2, '+')} sd"
        return Finding(self.name, cause, effect, text, kind="break", size=shift, gap=gap_of(shift))

    def _in_forecasts(self, evidence: Evidence, means: Floats) -> Finding:
        sample, fitted = evidence.rows.sample, evidence.recalibration
        cause = "too high" if fitted.shift < 0 else "too low"
        coding = ", with the categories counted from 0" if len(sample.labels) > 2 else ""
        gap = gap_of(evidence.scores[0].mean())
        text = (
            f"Their mean is {means.mean():.4g}, and that of y {sample.y.mean():.4g}{coding}. "
            f"To correct them, add {fitted.shift:+.3g} on the {fitted.link.name} scale; the slope "
            f"there is {fitted.slope:.2f}, where 1 is right."
        ) + if_small(abs(fitted.shift) < SMALL_CORRELATION and gap < gap_of(SMALL_CORRELATION))
        timeline = sample.timeline
        if timeline.n_units > (periods := len(np.unique(timeline.periods))) and periods < _FEW:
            text += (
                f" The rows cover only {counted(periods, 'period')}, so a shock that the series "
                "share would look the same; joint simulations as draws= allow for one."
            )
        effect = f"shift {fitted.shift:+.2f} ({fitted.link.name})"
        return Finding(self.name, cause, effect, text, kind="omitted", size=fitted.shift, gap=gap)

    def is_a_cause(self, finding: Finding, evidence: Evidence) -> bool:
        if not evidence.setting.is_forecast:
            return True
        explained = evidence.misjudges_exposure or shocks_explain(evidence, np.ones(evidence.n))
        return abs(evidence.recalibration.shift_z) > CLEAR and not explained

    def proposals(self, check: Check, evidence: Evidence) -> Iterator[Proposal]:
        first = int(evidence.rows.sample.timeline.periods.min())
        finding = self.finding(check, evidence)
        yield Proposal(
            finding, step_from(first, evidence.setting.whole), words=partial(step_in_words, first)
        )

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        along_time(result, finding, ax)
