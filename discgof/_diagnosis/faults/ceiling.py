"""Counts that are really successes in a number of trials."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ..._core.statistics import values
from ..._models.base import Response, Symptom
from ..._models.supply import Supply
from ..._results.test import Finding, GofResult
from ..change import Change, Draft, other_models
from ..check import Check, Weight
from ..evidence import Evidence
from ..fault import Fault, Rivalry
from ..outputs import Outputs
from ..pictures.distribution import rootogram
from ..pictures.strokes import Axes
from ..plan import Requests
from ..setting import Setting


def _with_trials(top: float, draft: Draft) -> None:
    draft.script.line(f"trials = {top:.0f}  # or each row's own number: pass it as trials=")
    draft.sample = replace(draft.sample, trials=np.full(draft.sample.n, top))


class CountCeiling(Fault):
    """The chance that no count exceeds the largest one."""

    name = "ceiling"
    weight = Weight(0.15)  # a ceiling that matters is seen with any weight
    needs = Supply.CDF
    rivalry = Rivalry.DISTRIBUTION

    def applies(self, setting: Setting) -> bool:
        return setting.has_response(Response.COUNTS) and setting.model._effects is None

    def request(self, setting: Setting, requests: Requests) -> None:
        requests.of_rows((self.name,), values.Ceiling)

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        beyond = outputs.part(self.name)[:, 0]
        yield Check(self.name, self.weight.of(setting), beyond, label="one-sided")

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        top, beyond = evidence.rows.sample.y.max(), check.values[0]
        text = (
            f"No count exceeds {top:g}, where {evidence.voice.expects} about {beyond:.1f} to. If y "
            "counts successes, pass their number of trials as trials=."
        )
        cause, effect = f"a ceiling at {top:g}", f"none above {top:g}"
        return Finding(check.name, cause, effect, text, kind="family", size=beyond)

    def changes(self, check: Check, evidence: Evidence) -> Iterator[Change]:
        sample, finding = evidence.setting.whole, self.finding(check, evidence)
        changes = [Change(finding, None)]
        if sample.offset is None:  # the number of trials is read off the data, so it is charged
            trials, charge = partial(_with_trials, float(sample.y.max())), np.log(sample.n)
            changes = list(other_models(evidence, finding, Symptom("ceiling"), trials, charge))
        return (replace(change, topic=self.name) for change in changes)

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        rootogram(result, ax, finding)
