"""Counts that are really successes in a number of trials."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ..._core.statistics import values
from ..._input.sample import Sample
from ..._models.base import Response, Symptom
from ..._models.supply import Supply
from ..._results.test import Finding, GofResult
from ..change import Change, Draft, fitted_only, other_models
from ..check import Check, Weight
from ..comparison import Comparison
from ..evidence import Evidence
from ..fault import Fault, Rivalry
from ..outputs import Outputs
from ..pictures.distribution import rootogram
from ..pictures.strokes import Axes
from ..plan import Requests
from ..setting import Setting
from .dispersion import other_families

_PILE = 0.05  # of the rows, at the two highest values


def _has_a_pile(sample: Sample) -> bool:
    """Whether the counts crowd against their top. Gaps below it are the mark of a coded answer."""
    counts = [np.sum(sample.y == sample.y.max() - below) for below in range(3)]
    return min(counts) > 1 and bool(counts[0] + counts[1] >= _PILE * sample.n)


def _in_words(finding: Finding, comparison: Comparison) -> Finding:
    y = comparison.after.sample.y
    text = (
        f"{np.mean(y == y.max()):.0%} of the counts are {y.max():g} and none is higher. If y "
        "counts successes, pass their number of trials as trials=."
    )
    return replace(finding, description=text)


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
        sample, beyond = evidence.rows.sample, check.values[0]
        top = sample.y.max()
        text = f"No count exceeds {top:g}, where {evidence.voice.expects} about {beyond:.1f} to."
        cause = f"a ceiling at {top:g}" if _has_a_pile(sample) else "a short upper tail"
        finding = Finding(check.name, cause, f"none above {top:g}", text, kind="family")
        return replace(finding, size=beyond, gap=min(1, beyond / evidence.n))

    def changes(self, check: Check, evidence: Evidence) -> Iterator[Change]:
        sample, finding = evidence.setting.whole, self.finding(check, evidence)
        yield from fitted_only(other_families(evidence))
        if sample.offset is None and not sample.dispersion_names and _has_a_pile(sample):
            trials = partial(_with_trials, float(sample.y.max()))
            # The number of trials is read off the data, so it is charged.
            change = Change(finding, trials, np.log(sample.n), topic=self.name, words=_in_words)
            yield from other_models(evidence, Symptom("ceiling"), change)

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        rootogram(result, ax, finding)
