"""A variable that the model left out, and that the caller offers in `candidates`."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ..._input import matrices, syntax
from ..._input.candidates import Candidates
from ..._input.scales import standardised
from ..._input.terms import Term, terms_of
from ..._results.test import Finding, GofResult
from ..._types import Floats
from ..change import Change, Draft
from ..check import Check, Weight
from ..comparison import Comparison
from ..covariates import MOST_COLUMNS
from ..evidence import Evidence, gap_of
from ..fault import Fault
from ..outputs import ByLevel, Outputs
from ..pictures.residuals import along
from ..pictures.strokes import Axes
from ..plan import Requests
from ..script import Unwritable
from ..setting import Setting


def _add_candidate(given: Candidates, term: Term, log: bool, draft: Draft) -> None:
    for name in term.columns:
        x = matrices.row(given.X, given.names.index(name))
        named = draft.script.is_formula and name in given.in_data
        code = syntax.as_term(name) if named else given.container.columns.get(name)
        if code is None:
            raise Unwritable
        draft.script.line("" if named else given.container.prelude)
        if name in given.filled:
            code = f"np.nan_to_num({code}, nan={given.filled[name]!r})"
        elif not (named or code.startswith("np.")):
            code = f"np.asarray({code}, float)"
        if log:
            name, x, code = f"log({name})", np.log(x), f"np.log({code})"
        draft.add(name, x, code, named)


def _in_words(finding: Finding, comparison: Comparison) -> Finding:
    effect, name = comparison.index_of(comparison.added), finding.about[0]
    if len(comparison.added) != 1:
        size = float(np.ptp(effect))
        text = f"Its fitted levels span {comparison.spans(size)}."
        return replace(finding, description=text, size=size)
    x = comparison.after.sample.column(comparison.added[0])
    size = float(standardised(x) @ effect / len(x))
    step = "a standard deviation more of it"
    if len(np.unique(x)) == 2:
        size, step = float(effect[x.argmax()] - effect[x.argmin()]), "its higher value"
    text = f"y {'rises' if size > 0 else 'falls'} with {name}: {step} {comparison.moves(size)}."
    return replace(finding, description=text, size=size)


class Omitted(Fault):
    """The score of each candidate."""

    name = "candidate"
    weight = Weight(2.5)  # the caller offered it, so it may well be the fault
    is_broad = True

    def request(self, setting: Setting, requests: Requests) -> None:
        for term in setting.candidate_terms:
            if term.is_factor:
                requests.levels((self.name, term.name), term.levels)
            else:
                requests.mean.add((self.name, term.name), term.values)

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        weight = self.weight.of(setting, len(setting.candidate_terms))
        for term in setting.candidate_terms:
            name, about = f"candidate[{term.name}]", (term.name,)
            if term.is_factor:
                values = outputs.part(self.name, term.name)[:, ByLevel.MEANS]
                yield Check(name, weight, values, about=about)
            elif (z := outputs.mean.get((self.name, term.name))) is not None:
                yield Check(name, weight, z, two_sided=True, about=about)

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        cause = f"{check.about[0]} is left out"
        if check.two_sided:
            z = check.values[0]
            return evidence.slope(check, z, check.about[0], cause=cause, kind="omitted")
        size = evidence.excess(check)
        text = f"The residuals differ between its levels, by about {size:.2f} standard deviations."
        effect = f"levels differ {size:.2f} sd"
        return Finding(
            check.name, cause, effect, text, "", "omitted", check.about, size=size, gap=gap_of(size)
        )

    def changes(self, check: Check, evidence: Evidence) -> Iterator[Change]:
        given, finding = evidence.setting.candidates, self.finding(check, evidence)
        term = next(term for term in terms_of(given.X, given.names) if term.name == check.about[0])
        if len(term.columns) > MOST_COLUMNS and f"intercept[{term.name}]" in evidence.checks:
            return  # so many levels are better off with a random intercept
        for log in (False, True) if term.has_log else (False,):
            yield Change(
                finding,
                partial(_add_candidate, given, term, log),
                cost=len(term.columns),
                words=_in_words,
            )

    def axes_to_keep(self, setting: Setting) -> dict[str, Floats]:
        return {f"candidate[{term.name}]": term.values for term in setting.candidate_terms}

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        along(result, finding, ax, finding.about[0], result._tested.along[finding.check])
