"""Values that are much commoner or rarer than their neighbours: heaping, top-coding, codes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._core.statistics import values
from ..._models.base import Symptom
from ..._notes import listing
from ..._presentation.pictures.distribution import rootogram
from ..._presentation.pictures.strokes import Axes
from ..._results.test import Finding, GofResult
from ..._sample import Change, Reading
from ..._types import Floats
from ..check import Check, Weight
from ..evidence import Evidence
from ..fault import Fault, Rivalry
from ..outputs import Outputs
from ..plan import Requests
from ..proposal import Proposal
from ..setting import Setting
from ..sizes import Sizes

_VALUES = 104  # 0 to 102, so that a heap at 100 has its neighbours; and one cell for the rest
_FEW_VALUES = 12  # up to here an ordered model is a usable description
_A_HEAP = 3.5  # standard deviations


def _roughness(counts: Floats) -> Floats:
    """How far each value from 2 on stands above its two neighbours, beyond what is usual.

    On the scale of square roots a count's variance is at most 1/4, and a fit can absorb only what
    is smooth. So this is at most standard normal. The zeros have their own checks.
    """
    roots = np.sqrt(counts[:, 1:-1] + 3 / 8)
    peaks = roots[:, 1:-1] - (roots[:, :-2] + roots[:, 2:]) / 2
    return np.asarray((peaks - peaks.mean(axis=0)) / np.sqrt(3 / 8))


def _words(finding: Finding, sizes: Sizes) -> Finding:
    labels = sizes.sample.labels
    text = (
        f"y takes only the values {listing(labels, limit=_FEW_VALUES)}, and not as often as counts "
        "would. It may be a coded or capped answer: an ordered model gives each value its share."
    )
    return replace(finding, cause="values that are not counts", description=text)


class UnevenFrequencies(Fault):
    """The roughness of the rootogram."""

    name = "frequencies"
    weight = Weight(0.6, unfitted=0.2)  # heaps that matter are plain, and other checks miss them
    rivalry = Rivalry.DISTRIBUTION

    def applies(self, setting: Setting) -> bool:
        return not setting.categories

    def request(self, setting: Setting, requests: Requests) -> None:
        requests.of_rows((self.name,), values.Frequencies, 0.0, 1.0, _VALUES)

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        # Between the largest, which suits one heap, and the sum of squares, which suits many.
        norm = np.sum(_roughness(outputs.part(self.name)).clip(0) ** 4, axis=1) ** 0.5
        yield Check(self.name, self.weight.of(setting), norm)

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        counts = evidence.outputs.part(self.name)
        peaks = _roughness(counts)[0]
        value = 2 + int(peaks.argmax())
        seen, expected = counts[0, value], counts[1:, value].mean()
        text = (
            f"y is {value} in {seen:.0f} rows, where {evidence.voice.expects} {expected:.1f}, and "
            "the values beside it do not follow suit."
        )
        if others := [k for k in 2 + np.flatnonzero(peaks > _A_HEAP) if k != value]:
            text += f" Others that stand out: {listing(others)}."
        size, effect = seen - expected, f"{seen:.0f} at {value}, {expected:.1f} expected"
        gap = abs(size) / evidence.n
        return Finding(check.name, "heaped values", effect, text, kind="family", size=size, gap=gap)

    def is_a_cause(self, finding: Finding, evidence: Evidence) -> bool:
        return bool(_roughness(evidence.outputs.part(self.name))[0].max() > _A_HEAP)

    def proposals(self, check: Check, evidence: Evidence) -> Iterator[Proposal]:
        sample, finding = evidence.setting.whole, self.finding(check, evidence)
        distinct = np.unique(sample.y)
        same_trials = sample.trials is None or np.ptp(sample.trials) == 0
        plain = sample.offset is None and same_trials and not (sample.side or sample.dispersion)
        if not (plain and len(distinct) <= _FEW_VALUES and self.is_a_cause(finding, evidence)):
            return
        for model in evidence.setting.model._changes(Symptom("coded")):
            # The values that it gives no probability were read off the data.
            charge = np.log(sample.n)
            change = Change(model=model, reading=Reading.CATEGORIES)
            yield Proposal(finding, change, charge, topic=self.name, words=_words)

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        rootogram(result, ax, finding)
