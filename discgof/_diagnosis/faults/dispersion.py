"""Over- and underdispersion."""

from collections.abc import Iterator
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from ..._inference.battery import CURVE, midpoints
from ..._models.base import Symptom
from ..._results.test import Finding, GofResult
from ..change import Change, other_models
from ..check import Check, Weight
from ..evidence import SMALL_CHANGE_IN_VARIANCE, Evidence, if_small
from ..fault import Fault, Rivalry
from ..outputs import Moment, Outputs
from ..pictures.strokes import Axes, curve, label
from ..setting import Setting


def other_families(finding: Finding, evidence: Evidence) -> Iterator[Change]:
    wider = evidence.checks["dispersion"].z > 0
    return other_models(evidence, finding, Symptom("family", excess=wider))


def other_links(finding: Finding, evidence: Evidence) -> Iterator[Change]:
    """To take the best of several links is a search."""
    links = len(list(evidence.setting.model._changes(Symptom("link"))))
    finding = replace(finding, cause="a wrong link", kind="link")
    return other_models(evidence, finding, Symptom("link"), charge=2 * np.log(links or 1))


class Dispersion(Fault):
    """The sum of the squared normal scores."""

    name = "dispersion"
    # The commonest fault of counts. Cutpoints absorb it, unless they were fitted elsewhere.
    weight = Weight(2.2, categories=0.1, unfitted_categories=0.5)
    is_broad = True
    rivalry = Rivalry.DISTRIBUTION

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        values = outputs.moment(Moment.SUM_OF_Z2)
        yield Check(self.name, self.weight.of(setting), values, two_sided=True)

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        ratio, over = evidence.variance_ratio(), check.z > 0
        if (ratio > 1) != over:  # a few wild rows can turn Pearson's ratio against the check
            ratio = max(0, 1 + (check.values[0] - check.values.mean()) / np.sqrt(evidence.n))
        text = (
            f"y lies {'far out in the tails of' if over else 'near the middle of'} its "
            f"distribution too often. Its variance is {ratio:.2f} times {evidence.voice.whose}."
        ) + if_small(abs(ratio - 1) < SMALL_CHANGE_IN_VARIANCE)
        cause = "overdispersion" if over else "underdispersion"
        if evidence.setting.is_forecast:
            cause = "too confident" if over else "too wide"
            text += f" {'Widen' if over else 'Narrow'} the forecasts' distributions."
        effect = f"variance ratio {ratio:.2f}"
        return Finding(
            check.name, cause, effect, text, kind="family", size=ratio - 1, in_spread=True
        )

    def changes(self, check: Check, evidence: Evidence) -> Iterator[Change]:
        others = other_links if evidence.setting.sample.labels else other_families
        return others(self.finding(check, evidence), evidence)

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        """A normal quantile plot less its diagonal, to first order. It rises if y is too wide."""
        x = np.array([NormalDist().inv_cdf(u) for u in midpoints(CURVE)])
        scale = np.array([NormalDist().pdf(value) for value in x]) * np.sqrt(
            result._tested.sample.n
        )
        curve(ax, x, result._bands["curve"], lambda s: -s / scale)
        label(ax, finding, "normal quantile under the model", "excess of the observed quantile")
