"""A trend."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ..._presentation.pictures.residuals import along_time
from ..._presentation.pictures.strokes import Axes
from ..._results.test import Finding, GofResult
from ..._sample import Change, Covariate, OwnTable, Sample, period_label, standardised
from ..._terms import Curve, Elapsed, Form, Smoothing, Term, knots_of
from ..check import Check, Weight
from ..evidence import Evidence
from ..fault import Fault, Rivalry
from ..outputs import Outputs
from ..plan import Requests
from ..proposal import Proposal, saying, under
from ..setting import Setting
from ..sizes import Sizes
from ..smoothing import SIMPLER_FORM, smooths, takes_smooths
from .drift import DRIFTING
from .periods import shocks_explain, time_line

_KNOTS = 4
_FINER = (4, 16)  # a long series can rise and fall many times


def trend(sample: Sample, form: Form = Form.LINEAR) -> Change:
    """A line in time, and perhaps a curve beside it."""
    timeline, time, remark = sample.timeline, Elapsed(), ""
    if timeline.dates is not None:
        time, remark = Elapsed(str(pd.Timestamp(timeline.dates.min()))), "in years"
    line = Term.single("trend", time, remark)
    if form is Form.LINEAR:
        return Change((line,))
    times = time.values(OwnTable(sample))[0, sample.positions]
    knots = knots_of(times, _KNOTS) if form is Form.SPLINE else ()
    return Change((line, Curve(time, form, knots, sample.lacks_rows).term(line.label)))


def _smooth_trends(finding: Finding, setting: Setting) -> Iterator[Proposal]:
    line, periods = trend(setting.whole), len(np.unique(setting.whole.timeline.periods))
    proposal = Proposal(
        replace(finding, cause="a curved trend"), None, SIMPLER_FORM, words=saying(_in_words)
    )
    return smooths(proposal, Smoothing((line.add[0].expression,)), periods, line, setting, _FINER)


def _in_words(sizes: Sizes) -> str:
    return sizes.over_time(partial(period_label, sizes.sample))


def own_trend(setting: Setting) -> Covariate | None:
    """The covariate that is time itself, if there is one."""
    time = standardised(setting.time_shares)
    numbers = (term for term in setting.terms if not term.is_factor)
    return next(
        (t for t in numbers if abs(standardised(t.values) @ time) > 0.9999 * len(time)), None
    )


class Trend(Fault):
    """The score of time as a covariate."""

    name = "trend"
    is_of_the_mean = True
    weight = Weight(0.8, unfitted=0.3)  # common in series; out of sample `bias` sees most trends
    needs_order = True
    rivalry = Rivalry.TIME

    def applies(self, setting: Setting) -> bool:
        return setting.in_time

    def request(self, setting: Setting, requests: Requests) -> None:
        requests.mean.add((self.name,), setting.time_shares)

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        if (z := outputs.mean.get((self.name,))) is not None:
            yield Check(self.name, self.weight.of(setting), z, two_sided=True)

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        cause = evidence.cause("a trend", DRIFTING)
        return evidence.slope(check, check.values[0], "time", cause=cause, kind="trend")

    def is_a_cause(self, finding: Finding, evidence: Evidence) -> bool:
        return not (evidence.setting.is_forecast and shocks_explain(evidence, time_line(evidence)))

    def proposals(self, check: Check, evidence: Evidence) -> Iterator[Proposal]:
        finding = under(self.finding(check, evidence), "time", evidence)
        yield Proposal(finding, trend(evidence.setting.whole), words=saying(_in_words))
        yield from _smooth_trends(finding, evidence.setting)

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        along_time(result, finding, ax)


class CurvedTrend(Trend):
    """The score of the square of time. A trend that the model has is checked as any covariate."""

    name = "bend"
    weight = Weight(0.35, unfitted=0.1)  # rarer than a line, and `break` sees a part of it

    def applies(self, setting: Setting) -> bool:
        several = setting.in_time and len(np.unique(setting.sample.timeline.periods)) > 3
        return several and own_trend(setting) is None

    def request(self, setting: Setting, requests: Requests) -> None:
        requests.mean.add((self.name,), standardised(setting.time_shares) ** 2)

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        cause, along = (
            evidence.cause("a curved trend", DRIFTING),
            "the distance from the middle period",
        )
        return evidence.slope(check, check.values[0], along, cause=cause, kind="trend")

    def proposals(self, check: Check, evidence: Evidence) -> Iterator[Proposal]:
        finding = under(self.finding(check, evidence), "time", evidence)
        setting, sample = evidence.setting, evidence.setting.whole
        for form in (Form.SQUARE,) if takes_smooths(setting) else (Form.SQUARE, Form.SPLINE):
            yield Proposal(finding, trend(sample, form), cost=2, words=saying(_in_words))
        yield from _smooth_trends(finding, setting)
