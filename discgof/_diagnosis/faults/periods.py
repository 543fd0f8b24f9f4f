"""Errors that the units of a panel share within a period."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._core.statistics import binned
from ..._inference.pvalues import TIE
from ..._notes import figure
from ..._presentation.pictures.residuals import along_time
from ..._presentation.pictures.strokes import Axes
from ..._results.test import LEVEL, Finding, GofResult
from ..._sample import Change, OfferedGrouping, Sample, period_label, standardised
from ..._terms import Column, Grouping, Marks, Period, Term
from ..._types import Bins, Floats
from ..check import Check, Weight
from ..evidence import Evidence, gap_of
from ..fault import Fault, Rivalry
from ..outputs import Moment, Outputs
from ..plan import Requests
from ..proposal import Proposal, saying
from ..setting import Setting
from ..sizes import Sizes
from .random_intercept import BY_LAPLACE, intercepts_in_words

_MOST_DUMMIES, _FEWEST_RANDOM = 24, 8  # periods
_ROWS_IN_A_PERIOD = 3  # on average; with fewer, a period's mean is mostly noise


def _levels(sample: Sample) -> Bins:
    return np.unique(sample.timeline.periods, return_inverse=True)[1].astype(np.int32)


def shocks_explain(evidence: Evidence, direction: Floats) -> bool:
    """Whether the periods' shared errors could well have moved the scores along this direction.

    They are then the units of replication, and there may be very few.
    """
    check = evidence.checks.get(SharedErrors.name)
    if check is None or evidence.pvalues[check.name] > LEVEL:
        return False
    levels = _levels(evidence.rows.sample)
    sizes = np.bincount(levels)
    means, x = (np.bincount(levels, v) / sizes for v in (evidence.scores[0], direction))
    if (df := len(means) - 1 - bool(np.ptp(x))) < 1:
        return True
    slope = x @ means / (x @ x)
    rest = means - slope * x
    variance = np.sum((rest - rest.mean()) ** 2) / df
    # Student's two-sided 1% point, near enough for any degrees of freedom.
    return bool(slope**2 * (x @ x) < variance * df * np.expm1(6.63 * (df + 0.25) / df**2))


def time_line(evidence: Evidence) -> Floats:
    return standardised(evidence.setting.time_shares)


def _dummies(sample: Sample) -> Change:
    first, *others = np.unique(sample.timeline.periods).tolist()
    names = tuple(period_label(sample, period).replace(" ", "_") for period in others)
    return Change((Term("period", Marks(Period(), tuple(others), first, "period"), names),))


def _words(sizes: Sizes) -> str:
    periods = sizes.sample.timeline.periods.astype(float)
    return sizes.extremes(periods, lambda period: f"in {period_label(sizes.sample, int(period))}")


def _as_grouping(sample: Sample) -> OfferedGrouping:
    """Under the name that `time` has in the formula's data, if it has one."""
    formula = sample.terms.formula
    source: Column | Period = Period()
    name = formula.named.get("time") if formula else None
    if formula is not None and name in formula.columns:
        source = Column(name)
    periods = np.full(sample.terms.length, np.nan)
    periods[sample.positions] = sample.timeline.periods
    codes, levels = pd.factorize(periods)
    grouping = Grouping("period", codes.astype(np.int32), pd.Index(levels.astype(np.intp)))
    if isinstance(source, Column):
        grouping = replace(grouping, name=source.name)
    if isinstance(source, Column) and (dates := sample.timeline.dates) is not None:
        firsts = pd.Series(dates).groupby(sample.timeline.periods).first()
        grouping = replace(grouping, labels=pd.Index(firsts.loc[grouping.labels]))
    return OfferedGrouping(grouping, source)


class SharedErrors(Fault):
    """The score of a random effect for each period."""

    name = "periods"
    weight = Weight(1.0)  # common in panels, though a trend or a season often explains it
    needs_order = True
    rivalry = Rivalry.TIME

    def applies(self, setting: Setting) -> bool:
        timeline = setting.sample.timeline
        if timeline.n_units == 1 or not (timeline.timed or (setting.is_forecast and setting.lags)):
            return False
        return 1 < len(np.unique(timeline.periods)) <= timeline.n / _ROWS_IN_A_PERIOD

    def request(self, setting: Setting, requests: Requests) -> None:
        levels = _levels(setting.sample)
        requests.of_residuals((self.name,), binned.Sums, levels, int(levels.max()) + 1)

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        sizes = np.bincount(_levels(setting.sample))
        sums = outputs.part(self.name)
        sums = sums - sums.sum(axis=1, keepdims=True) * sizes / sizes.sum()
        squares = np.sum(sums**2 / sizes, axis=1) / (outputs.moment(Moment.VARIANCE_OF_R) + TIE)
        yield Check(self.name, self.weight.of(setting), squares)

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        size = evidence.excess(check)
        text = (
            "In one period all units err the same way: the periods' mean residuals differ by about "
            f"{figure(size, 2)} standard deviations."
        )
        if evidence.setting.is_forecast:
            text += (
                " Each forecast may still be right, but this test takes their errors to be "
                "independent. To allow for a shared shock, pass joint simulations as draws=."
            )
        cause, effect = "errors shared within a period", f"periods differ {figure(size, 2)} sd"
        return Finding(check.name, cause, effect, text, kind="omitted", size=size, gap=gap_of(size))

    def leads(self, evidence: Evidence) -> bool:
        return evidence.setting.is_forecast and shocks_explain(evidence, time_line(evidence))

    def proposals(self, check: Check, evidence: Evidence) -> Iterator[Proposal]:
        setting, finding = evidence.setting, self.finding(check, evidence)
        if (count := len(np.unique(setting.whole.timeline.periods))) <= _MOST_DUMMIES:
            change = _dummies(setting.whole)
            yield Proposal(finding, change, cost=count - 1, topic=self.name, words=saying(_words))
        # Without effects for the units, those are the repair to make first.
        if setting.model._effects.is_random and count >= _FEWEST_RANDOM:
            yield Proposal(
                replace(finding, kind="groups"),
                Change(intercept=_as_grouping(setting.whole)),
                topic=self.name,
                words=saying(intercepts_in_words),
                baseline=None if setting.whole.is_mixed else BY_LAPLACE,
            )

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        along_time(result, finding, ax)
