"""Forecasts of unordered classes whose logits are too large, or too small."""

from collections.abc import Iterator

import numpy as np

from ..._core.statistics.classes import Tally
from ..._presentation.pictures.distribution import reliability
from ..._presentation.pictures.strokes import Axes
from ..._results.test import Finding, GofResult
from ..check import Check, Weight
from ..evidence import Evidence, if_small
from ..fault import Fault
from ..outputs import Outputs
from ..plan import Requests
from ..recalibration import logs_of
from ..setting import Setting

_SMALL_CHANGE, _HOTTEST = 0.075, 20


class Temperature(Fault):
    """The score of a factor on all logits: the log of the chance of y, less its expectation."""

    name = "temperature"
    weight = Weight(4.0)  # the commonest fault of a classifier
    is_broad = suits_classes = True

    def applies(self, setting: Setting) -> bool:
        return setting.classes is not None

    def request(self, setting: Setting, requests: Requests) -> None:
        chances = setting.classes
        assert chances is not None
        logs = logs_of(chances)
        scores = (logs - np.sum(chances * logs, axis=1, keepdims=True)) * (chances > 0)
        requests.of_rows((self.name,), Tally, np.broadcast_to(np.int32(0), logs.shape), scores)

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        values = outputs.part(self.name)[:, 0] / np.sqrt(setting.sample.n)
        yield Check(self.name, self.weight.of(setting), values, two_sided=True)

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        chances = evidence.setting.classes
        assert chances is not None
        mended = evidence.rescaled(slope=True, shifts=False)
        likeliest = chances == chances.max(axis=1, keepdims=True)
        hits = likeliest[np.arange(evidence.n), evidence.rows.sample.y.astype(np.intp)]
        claimed, seen = chances.max(axis=1).mean(), np.mean(hits / likeliest.sum(axis=1))
        text = (
            f"The likeliest class gets {claimed:.1%} on average, and occurs in {seen:.1%} of rows. "
        )
        if mended.slope < 1 / _HOTTEST:
            cause, effect = "likely classes are no likelier", "none mends it"
            text += "Check that the forecasts belong to the right labels, and to the right rows."
        else:
            cause = "too confident" if mended.slope < 1 else "too timid"
            effect = f"{1 / mended.slope:.2f}, where 1 is right"
            text += f"Divide the logits by a temperature of {1 / mended.slope:.3g}."
            text += if_small(abs(mended.slope - 1) < _SMALL_CHANGE)
        size, gap = mended.slope - 1, abs(claimed - seen)
        return Finding(self.name, cause, effect, text, kind="link", size=size, gap=gap)

    def is_a_cause(self, finding: Finding, evidence: Evidence) -> bool:
        return evidence.has_wrong_temperature

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        reliability(result, ax, finding)
