"""A trend."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..._results.test import Finding, GofResult
from ..change import Change, Draft, under
from ..check import Check, Weight
from ..evidence import Evidence
from ..fault import Fault, Rivalry
from ..outputs import Outputs
from ..pictures.residuals import along_time
from ..pictures.strokes import Axes
from ..plan import Requests
from ..setting import Setting
from .drift import DRIFTING


def _add_trend(draft: Draft) -> None:
    timeline, code = draft.sample.timeline, draft.script.periods
    if timeline.dates is None:
        draft.add("trend", timeline.periods.astype(float), code)
        return
    first = pd.Timestamp(timeline.dates.min())
    years = (pd.DatetimeIndex(timeline.dates) - first) / pd.Timedelta(days=365.25)
    code = f"np.asarray(({code} - pd.Timestamp({str(first)!r})) / pd.Timedelta(days=365.25))"
    draft.add("trend", np.asarray(years), code, remark="in years")


class Trend(Fault):
    """The score of time as a covariate."""

    name = "trend"
    weight = Weight(0.8, unfitted=0.3)  # common in series; out of sample `bias` sees most trends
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

    def changes(self, check: Check, evidence: Evidence) -> Iterator[Change]:
        yield Change(under(self.finding(check, evidence), "time", evidence), _add_trend)

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        along_time(result, finding, ax)
