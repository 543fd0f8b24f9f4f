"""An interaction of two covariates."""

from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np

from ..._input.scales import standardised
from ..._input.terms import Term
from ..._results.test import Finding, GofResult
from ..change import Change, Draft
from ..check import Check, Weight
from ..evidence import Evidence
from ..fault import Fault
from ..outputs import Outputs
from ..pictures.residuals import along
from ..pictures.strokes import Axes
from ..plan import Requests
from ..setting import Setting

_SMALL_FACTOR = 3  # dummies; a factor with more has no interactions checked
_MOST_MEMBERS = 200


def _members(setting: Setting) -> list[tuple[str, Term, int]]:
    """The columns that interactions are sought among: the name, its term, its place in that."""
    terms = [term for term in setting.terms if len(term.columns) <= _SMALL_FACTOR]
    return [(name, term, k) for term in terms for k, name in enumerate(term.columns)]


def _most_pairs(setting: Setting) -> int:
    """All pairs of ten covariates, and then six for each; those of seven if rows are many."""
    return max(21, min(max(45, 6 * len(setting.terms)), 30_000_000 // setting.sample.n))


def _add_product(a: str, b: str, draft: Draft) -> None:
    values = draft.sample.column(a) * draft.sample.column(b)
    draft.add(f"{a}:{b}", values, f"{draft.script.column(a)} * {draft.script.column(b)}", True)


class Interaction(Fault):
    """The largest score of a product of two columns."""

    name = "interaction"
    weight = Weight(1.6, unfitted=0.5)  # one check stands for all pairs

    def request(self, setting: Setting, requests: Requests) -> None:
        members = _members(setting)[:_MOST_MEMBERS]
        columns = [
            standardised(1.0 * (term.values == k + 1) if term.is_factor else term.values)
            for _, term, k in members
        ]
        pairs = ((i, j) for j in range(len(members)) for i in range(j))
        across = ((i, j) for i, j in pairs if members[i][1] is not members[j][1])
        for i, j in islice(across, _most_pairs(setting)):
            requests.mean.add((self.name, members[i][0], members[j][0]), columns[i] * columns[j])

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        if pairs := {name[1:]: z for name, z in outputs.mean.items() if name[0] == self.name}:
            values = np.max(np.square(list(pairs.values())), axis=0)
            about = max(pairs, key=lambda pair: abs(pairs[pair][0]))
            weight = self.weight.of(setting) * min(1, (1 + len(pairs)) / 4)  # in full from 3 pairs
            z = pairs[about][0]
            yield Check(self.name, weight, values, about=about, mean_z=z, label="largest")

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        both = " and ".join(check.about)
        cause = evidence.cause_along(f"an interaction of {both}", check.about)
        product = f"the product of {both}"
        return evidence.slope(check, check.mean_z, product, cause=cause, kind="interaction")

    def changes(self, check: Check, evidence: Evidence) -> Iterator[Change]:
        count = len(_members(evidence.setting))
        pairs = min(_most_pairs(evidence.setting), count * (count - 1) // 2)
        make = partial(_add_product, check.about[0], check.about[1])
        yield Change(self.finding(check, evidence), make, charge=2 * np.log(pairs))

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        a, b = (standardised(result._tested.sample.column(name)) for name in finding.about)
        along(result, finding, ax, f"product of {' and '.join(finding.about)}, standardised", a * b)
