"""Counts that are really successes in a number of trials."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._core.statistics import values
from ..._models.base import Response, Symptom
from ..._models.supply import Supply
from ..._presentation.pictures.distribution import rootogram
from ..._presentation.pictures.strokes import Axes
from ..._results.test import Finding, GofResult
from ..._sample import Change, Reading, Sample
from ..check import Check, Weight
from ..evidence import Evidence
from ..fault import Fault, Rivalry
from ..outputs import Outputs
from ..plan import Requests
from ..proposal import Proposal, fitted_only, other_models
from ..setting import Setting
from ..sizes import Sizes
from .dispersion import other_families

_PILE = 0.05  # of the rows, at the two highest values


def _has_a_pile(sample: Sample) -> bool:
    """Whether the counts crowd against their top. Gaps below it are the mark of a coded answer."""
    counts = [np.sum(sample.y == sample.y.max() - below) for below in range(3)]
    return min(counts) > 1 and bool(counts[0] + counts[1] >= _PILE * sample.n)


def _in_words(finding: Finding, sizes: Sizes) -> Finding:
    y = sizes.sample.y
    text = (
        f"{np.mean(y == y.max()):.0%} of the counts are {y.max():g} and none is higher. If y "
        "counts successes, pass their number of trials as trials=."
    )
    return replace(finding, description=text)


class CountCeiling(Fault):
    """The chance that no count exceeds the largest one."""

    name = "ceiling"
    weight = Weight(0.15)  # a ceiling that matters is seen with any weight
    needs = Supply.CDF
    rivalry = Rivalry.DISTRIBUTION

    def applies(self, setting: Setting) -> bool:
        return setting.has_response(Response.COUNTS) and not setting.model._effects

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

    def proposals(self, check: Check, evidence: Evidence) -> Iterator[Proposal]:
        sample, finding = evidence.setting.whole, self.finding(check, evidence)
        yield from fitted_only(other_families(evidence))
        if sample.offset is None and not sample.dispersion.names and _has_a_pile(sample):
            trials = Change(reading=Reading.SUCCESSES)
            # The number of trials is read off the data, so it is charged.
            proposal = Proposal(finding, trials, np.log(sample.n), topic=self.name, words=_in_words)
            yield from other_models(evidence, Symptom("ceiling"), proposal)

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        rootogram(result, ax, finding)
