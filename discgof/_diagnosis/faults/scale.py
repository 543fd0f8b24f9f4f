"""A spread that moves with a covariate."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._models.base import Symptom
from ..._results.test import Finding, GofResult
from ..change import Change, Draft, other_models
from ..check import Check, Weight
from ..evidence import SMALL_CHANGE_IN_VARIANCE, Evidence, if_small
from ..fault import Fault
from ..outputs import Outputs
from ..pictures.residuals import along_term
from ..pictures.strokes import Axes
from ..plan import Requests
from ..setting import Setting

_MOST_SIDE = 8  # dummies of a factor that goes into Z


def unequal_spread(check: Check, z: float, evidence: Evidence) -> Finding:
    term = evidence.setting.term(check.about[0])
    x, way = term.values, "grows with" if z > 0 else "shrinks with"
    halves = "for its high values as for its low ones"
    if term.is_factor:
        squares = np.bincount(term.levels, evidence.scores[1]) / np.bincount(term.levels).clip(1)
        x, way, halves = squares[term.levels], "differs by", "in its wider levels as in the others"
    middle = np.partition(x, len(x) // 2)[len(x) // 2]
    ratio = evidence.spread_ratio(x >= middle if middle > x.min() else x > middle)
    text = (
        f"The spread of y {way} {term.name} beyond what {evidence.voice.allows}. The residuals' "
        f"variance is {ratio:.2f} times as large {halves}."
    ) + if_small(abs(ratio - 1) < SMALL_CHANGE_IN_VARIANCE)
    cause = evidence.cause_along(f"heteroskedasticity in {term.name}", check.about)
    effect = f"variance high/low {ratio:.2f}"
    return Finding(
        check.name, cause, effect, text, "", "scale", check.about, size=ratio - 1, in_spread=True
    )


def unequal_slopes(check: Check, evidence: Evidence) -> Finding:
    name, size = check.about[0], evidence.excess(check)
    text = f"{name} does not shift all the cutpoints alike: it moves some categories more."
    cause, effect = f"slopes of {name} that differ between cutpoints", f"misfit {size:.2f} sd"
    return Finding(check.name, cause, effect, text, kind="cutpoints", about=check.about, size=size)


def second_equations(check: Check, z: float, evidence: Evidence) -> Iterator[Change]:
    """A scale and slopes for each cutpoint pass for each other, so both are fitted."""
    term = evidence.setting.term(check.about[0])

    def into_side(draft: Draft) -> None:
        for column in term.columns:
            draft.add_side(column)

    found = replace(unequal_spread(check, z, evidence), check=f"covariate[{term.name}]")
    if len(term.columns) > _MOST_SIDE:
        yield Change(found, None, cost=len(term.columns))
        return
    yield from other_models(evidence, found, Symptom("scale"), into_side)
    if rival := evidence.checks.get(f"cutpoints[{term.name}]"):
        found = unequal_slopes(rival, evidence)
        yield from other_models(evidence, found, Symptom("cutpoints"), into_side)


class Heteroskedasticity(Fault):
    """The squared normal scores against each covariate."""

    name = "scale"
    weight = Weight(0.25, categories=0.4)  # only with categories does it bias the slopes

    def request(self, setting: Setting, requests: Requests) -> None:
        for term in setting.terms:
            if not term.is_factor:
                requests.spread.add((self.name, term.name), term.values)

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        scores = {name[1]: z for name, z in outputs.spread.items() if name[0] == self.name}
        for name, z in scores.items():
            weight = self.weight.of(setting, len(scores))
            yield Check(f"scale[{name}]", weight, z, two_sided=True, about=(name,), spread_z=z[0])

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        return unequal_spread(check, check.spread_z, evidence)

    def changes(self, check: Check, evidence: Evidence) -> Iterator[Change]:
        return second_equations(check, check.spread_z, evidence)

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        along_term(result, finding, ax)
