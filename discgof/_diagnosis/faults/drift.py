"""A level or a spread that changes over time: at a break, or in any other way."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ..._core.statistics import binned
from ..._notes import figure, figures
from ..._presentation.pictures.residuals import along_time
from ..._presentation.pictures.strokes import Axes
from ..._results.test import Finding, GofResult
from ..._sample import Change, Sample, bins_along, period_label
from ..._terms import Step, Term
from ..._types import Floats
from ..check import Check, Weight
from ..evidence import (
    SMALL_CHANGE_IN_VARIANCE,
    SMALL_CORRELATION,
    Evidence,
    gap_of,
    gap_of_spread,
    if_small,
)
from ..fault import Fault, Rivalry
from ..outputs import Outputs
from ..plan import Requests, linear_part
from ..proposal import Proposal, under
from ..setting import Setting
from ..sizes import Sizes
from .periods import shocks_explain, time_line

_BINS = 32
DRIFTING = "errors that drift over time"


def _best_step(scores: Floats, evidence: Evidence) -> int:
    """The period from which a step, beside X, explains most of these scores."""
    sample, n = evidence.rows.sample, evidence.n
    periods = sample.timeline.periods
    order = np.argsort(periods, kind="stable")
    ends = np.flatnonzero(np.diff(periods[order]))
    variance = (ends + 1) * (1 - (ends + 1) / n)
    for x in linear_part(sample) if evidence.setting.estimated else ():
        scores = scores - x * (x @ scores / n)
        variance -= np.cumsum(x[order])[ends] ** 2 / n
    sums = np.cumsum(scores[order] - scores.mean())[ends]
    # A step near an end is an outlier. The check has none there, and the 2 keeps it from winning.
    is_inside = np.minimum(ends + 1, n - ends - 1) >= n / _BINS
    gains = np.where(is_inside | ~is_inside.any(), sums**2 / (variance.clip(0) + 2), -1)
    return int(periods[order][1 + ends[np.argmax(gains)]])


def step_from(period: int, sample: Sample) -> Change:
    timeline, step = sample.timeline, Step(period)
    if timeline.dates is not None:
        step = Step(str(pd.Timestamp(timeline.dates[timeline.periods >= period].min())))
    remark = "" if timeline.timed else f"from {period_label(sample, period)} on"
    return Change((Term.single("after", step, remark),))


def step_in_words(period: int, finding: Finding, sizes: Sizes) -> Finding:
    periods = sizes.sample.timeline.periods
    ends = [sizes.as_in(int(row)) for row in (periods.argmax(), periods.argmin())]
    new, old = figures(sizes.after.at(sample, sizes.quantity) for sample in ends)
    text = (
        f"From about {period_label(sizes.sample, period)} on, {sizes.quantity.noun}{sizes.lasting} "
        f"is {new} rather than {old}"
    )
    text += ", with the covariates held." if sizes.before.regressors else "."
    if len(np.unique(periods[periods < period])) == 1:
        text += " That sets only the first period apart."
    return replace(finding, description=text)


class Break(Fault):
    """The largest score of a step, over the periods."""

    name = "break"
    is_of_the_mean = True
    # A search over dates needs more than one trend does. Out of sample `bias` sees most breaks.
    weight = Weight(0.7, categories=1.0, unfitted=0.3)
    needs_order = True
    rivalry = Rivalry.TIME

    def applies(self, setting: Setting) -> bool:
        return setting.in_time

    def request(self, setting: Setting, requests: Requests) -> None:
        bins = bins_along(setting.sample.timeline.periods, _BINS)
        if not setting.claims_only_mean:
            requests.of_residuals((self.name,), binned.Sums, bins, int(bins.max()) + 1)
            return
        for k in range(bins.max()):
            requests.mean.add((self.name, str(k)), (bins > k).astype(float))

    def _steps(self, setting: Setting, outputs: Outputs) -> Floats:
        """The z value of a step after each bin."""
        if setting.claims_only_mean:
            return outputs.together(self.name).get((), outputs.zero[:, None])
        rows = np.bincount(bins_along(setting.sample.timeline.periods, _BINS)).cumsum()
        sums = outputs.part(self.name).cumsum(axis=1)
        steps = (sums - sums[:, -1:] * (rows / rows[-1]))[:, :-1] / np.sqrt(rows[-1])
        return outputs.scaled(steps)

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        largest = np.max(self._steps(setting, outputs) ** 2, axis=1, initial=0)
        yield Check(self.name, self.weight.of(setting), largest, label="largest")

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        sample, scores = evidence.rows.sample, evidence.scores[0]
        period = _best_step(scores, evidence)
        late = sample.timeline.periods >= period
        shift = float(scores[late].mean() - scores[~late].mean())
        text = (
            f"From about {period_label(sample, period)} on, y lies {figure(abs(shift), 2)} "
            "standard "
            f"deviations {'higher' if shift > 0 else 'lower'} against {evidence.voice.fit} than "
            "before." + if_small(abs(shift) < 2 * SMALL_CORRELATION)
        )
        cause = evidence.cause("a break or drift", DRIFTING)
        return Finding(
            check.name,
            cause,
            f"shift {figure(shift, 2, '+')} sd",
            text,
            kind="break",
            size=shift,
            gap=gap_of(shift),
        )

    def is_a_cause(self, finding: Finding, evidence: Evidence) -> bool:
        if finding.in_spread:
            return not evidence.needs_recalibration
        return not (evidence.setting.is_forecast and shocks_explain(evidence, time_line(evidence)))

    def proposals(self, check: Check, evidence: Evidence) -> Iterator[Proposal]:
        finding = under(self.finding(check, evidence), "time", evidence)
        dates = len(np.unique(evidence.setting.whole.timeline.periods))
        period = _best_step(evidence.scores[0], evidence)
        words = partial(step_in_words, period)
        yield Proposal(
            finding, step_from(period, evidence.setting.whole), np.log(dates), words=words
        )

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        along_time(result, finding, ax)


class AlongTime(Break):
    """The CvM norm of the transform along time, plus the leading term of a CUSUM."""

    name = "time"
    is_of_the_mean = False
    weight = Weight(0.5, unfitted=0.3)  # `trend` and `break` see the usual shapes better
    is_broad = True

    def request(self, setting: Setting, requests: Requests) -> None:
        bins = bins_along(setting.sample.timeline.periods, _BINS)
        requests.dependence(("time",), bins, ordered=True)
        rise = -np.cos(np.pi * setting.time_shares)
        requests.mean.add(("time",), rise)
        requests.spread.add(("time",), rise)

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        mean, spread = (z.get(("time",), outputs.zero) for z in (outputs.mean, outputs.spread))
        values = 2 * outputs.dependence["time",] + mean**2  # the norm's variance is under half
        yield Check(self.name, self.weight.of(setting), values, mean_z=mean[0], spread_z=spread[0])

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        if abs(check.spread_z) <= abs(check.mean_z) + 1:
            return super().finding(check, evidence)
        sample, period = evidence.rows.sample, _best_step(evidence.scores[1], evidence)
        ratio = evidence.spread_ratio(sample.timeline.periods >= period)
        text = (
            f"From about {period_label(sample, period)} on, the residuals' variance is {ratio:.2f} "
            "times as large." + if_small(abs(ratio - 1) < SMALL_CHANGE_IN_VARIANCE)
        )
        cause = evidence.cause("a change in spread over time", DRIFTING)
        effect = f"variance late/early {ratio:.2f}"
        return Finding(
            check.name,
            cause,
            effect,
            text,
            kind="scale",
            size=ratio - 1,
            in_spread=True,
            gap=gap_of_spread(ratio),
        )

    def proposals(self, check: Check, evidence: Evidence) -> Iterator[Proposal]:
        if (finding := self.finding(check, evidence)).in_spread:
            yield Proposal(finding, None, charge=np.log(evidence.setting.whole.n))
