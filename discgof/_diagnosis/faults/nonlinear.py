"""A covariate whose effect is not a straight line."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ..._input.scales import standardised
from ..._results.test import Finding, GofResult
from ..change import Change, Draft, under
from ..check import Check, Weight
from ..evidence import SMALL_CORRELATION, Evidence, if_small
from ..fault import Fault
from ..outputs import Outputs
from ..pictures.residuals import along_term
from ..pictures.strokes import Axes
from ..plan import Requests
from ..setting import Setting

_LARGEST = 1e100  # whose cube is still a number


def curvature(check: Check, z: float, form: str, evidence: Evidence) -> Finding:
    name, r = check.about[0], evidence.correlation(z)
    text = (
        f"At both ends of the range of {name}, y lies "
        f"{'above' if (r > 0) == (form == 'square') else 'below'} {evidence.voice.fit}: the "
        f"residuals have correlation {r:+.2f} with its {form}."
    ) + if_small(abs(r) < SMALL_CORRELATION)
    cause = evidence.cause_along(f"a nonlinear effect of {name}", check.about)
    effect = f"curvature {r:+.2f}"
    return Finding(check.name, cause, effect, text, kind="nonlinear", about=check.about, size=r)


def _add_powers(name: str, highest: int, draft: Draft) -> None:
    x, code = draft.sample.column(name), draft.script.column(name)
    for power in range(2, highest + 1):
        draft.add(f"{name}^{power}", x**power, f"{code} ** {power}", True)


def _add_log(name: str, draft: Draft) -> None:
    x, code = draft.sample.column(name), draft.script.column(name)
    draft.add(f"log({name})", np.log(x), f"np.log({code})", True)


def other_forms(name: str, evidence: Evidence, waves: bool = False) -> Iterator[Change]:
    sample = evidence.setting.whole
    if name not in sample.names or not np.abs(sample.column(name)).max() < _LARGEST:
        return
    for form, make in (("square", partial(_add_powers, name, 2)), ("log", partial(_add_log, name))):
        check = evidence.checks.get(f"{form}[{name}]")
        if check is None or (form == "log" and sample.column(name).min() <= 0):
            continue
        found = curvature(check, check.values[0], form, evidence)
        found = under(found, f"covariate[{name}]", evidence)
        yield Change(found, make)
        if form == "square" and waves:
            found = replace(found, description=f"y departs from the fit in waves along {name}.")
            yield Change(found, partial(_add_powers, name, 3), cost=2)


class Square(Fault):
    """The score of each covariate's square."""

    name = "square"
    weight = Weight(0.45, unfitted=0.2)  # out of sample, `covariate` and `fitted` come first

    def request(self, setting: Setting, requests: Requests) -> None:
        for term in setting.terms:
            if term.is_curved:
                requests.mean.add((self.name, term.name), standardised(term.values) ** 2)

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        scores = {name[1]: z for name, z in outputs.mean.items() if name[0] == self.name}
        for name, z in scores.items():
            weight = self.weight.of(setting, len(scores))
            yield Check(f"{self.name}[{name}]", weight, z, two_sided=True, about=(name,))

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        return curvature(check, check.values[0], self.name, evidence)

    def changes(self, check: Check, evidence: Evidence) -> Iterator[Change]:
        return other_forms(check.about[0], evidence)

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        along_term(result, finding, ax)


class Logarithm(Square):
    """The score of each positive covariate's log."""

    name = "log"
    weight = Weight(0.7, unfitted=0.2)  # few covariates have one, and it is then often right

    def request(self, setting: Setting, requests: Requests) -> None:
        for term in setting.terms:
            if term.has_log:
                requests.mean.add((self.name, term.name), np.log(term.values))
