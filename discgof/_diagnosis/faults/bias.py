"""A level that is off. A fit would have set it right, so it shows only in rows not fitted."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..._results.test import Finding, GofResult
from ..change import Change
from ..check import Check, Weight
from ..evidence import SMALL_CORRELATION, Evidence, if_small
from ..fault import Fault, Rivalry
from ..outputs import Moment, Outputs
from ..pictures.residuals import along_time
from ..pictures.strokes import Axes
from ..setting import Setting
from .drift import add_step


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
        shift = float(check.values[0] / np.sqrt(evidence.n))
        means, sample = evidence.setting.forecast_means, evidence.rows.sample
        if means is None:
            cause, kind = "a shift in level", "break"
            text = (
                f"On the rows that are tested, y lies {abs(shift):.2f} standard deviations "
                f"{'above' if shift > 0 else 'below'} the model on average."
            )
        else:
            cause, kind = "too high" if check.z < 0 else "too low", "omitted"
            coding = ", with the categories counted from 0" if len(sample.labels) > 2 else ""
            text = (
                f"The forecasts are {cause}: their mean is {means.mean():.4g}, and that of y "
                f"{sample.y.mean():.4g}{coding}."
            )
        text += if_small(abs(shift) < SMALL_CORRELATION)
        return Finding(check.name, cause, f"shift {shift:+.2f} sd", text, kind=kind, size=shift)

    def changes(self, check: Check, evidence: Evidence) -> Iterator[Change]:
        first = int(evidence.rows.sample.timeline.periods.min())
        yield Change(self.finding(check, evidence), partial(add_step, first))

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        along_time(result, finding, ax)
