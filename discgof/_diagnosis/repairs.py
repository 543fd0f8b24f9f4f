"""Fits the changes that the checks point to, and ranks them by what they gain."""

from dataclasses import dataclass, replace
from functools import cached_property
from statistics import NormalDist

import numpy as np

from .._core.kernels import normal_scores
from .._fitting.engines import Estimate
from .._fitting.estimate import estimate
from .._fitting.specification import Specification
from .._input.checking import check_counts
from .._input.model_frame import check_against
from .._models.base import BuiltIn
from .._notes import Notes
from .._results import Fit, Repair
from .._results.test import LEVEL
from .._types import Floats
from .change import Change, Draft
from .evidence import Evidence
from .faults import fault_of
from .faults.shape import WrongShape
from .script import Script, Unwritable
from .verdict import Verdict

# A check has its changes fitted if its own p-value is this small, or that of a rival is.
_WORTH_A_FIT, _WORTH_A_RIVAL = 0.05, 0.3
_MOST_CHECKS, _MOST_LAGS = 10, 4


def _bic(found: Estimate) -> float:
    return float(np.log(len(found.lower)) * len(found.params) - 2 * found.loglik)


@dataclass(frozen=True)
class RepairSearch:
    """Fits the changes of the suspect checks, and keeps the best of each kind."""

    verdict: Verdict
    evidence: Evidence
    fitted: Estimate | None  # the model's estimate, if that is on all the rows

    def repairs(self) -> tuple[Repair, ...]:
        best: dict[tuple[str, ...], Repair] = {}
        tried: set[str] = set()
        for place in self._suspects():
            check = self.verdict.checks[place]
            for change in fault_of(check.name).changes(check, self.evidence):
                repair = self._try(place, change, tried)
                key = change.finding.kind, change.topic, *change.finding.about
                if repair is not None and repair.gain > (best[key].gain if key in best else 0):
                    best[key] = repair
        shape = self.evidence.checks.get("shape")
        if not best and shape is not None:  # a shape that no built-in model has
            change = Change(WrongShape().finding(shape, self.evidence), None)
            repair = self._unfitted(list(self.evidence.checks).index("shape"), change, "")
            return (repair,) if repair is not None and repair.gain > 0 else ()
        return tuple(sorted(best.values(), key=lambda repair: -repair.gain))

    def _suspects(self) -> list[int]:
        """The places of the checks whose changes are worth fitting."""
        faults = [fault_of(check.name) for check in self.verdict.checks]
        ranked, pvalues = self.verdict.ranked(), np.exp(-self.verdict.joint.strength)
        strong = [i for i in ranked if pvalues[i] < _WORTH_A_FIT][:_MOST_CHECKS]
        rivalries = {faults[i].rivalry for i in strong} - {None}
        chosen: list[int] = []
        for i in ranked:
            is_rival = faults[i].rivalry in rivalries and pvalues[i] < _WORTH_A_RIVAL
            lags = sum(self.verdict.checks[j].lag > 0 for j in chosen)
            if (i in strong or is_rival) and not (
                self.verdict.checks[i].lag and lags >= _MOST_LAGS
            ):
                chosen.append(i)
        return sorted(chosen, key=lambda i: faults[i].is_vague)

    def _try(self, place: int, change: Change, tried: set[str]) -> Repair | None:
        model, sample = self.evidence.setting.model, self.evidence.setting.whole
        draft = Draft(model, sample, Script(sample), lambda: self._residuals)
        try:
            if change.make is not None:
                change.make(draft)
        except Unwritable:
            return None
        code, origin = draft.script.finish()
        if change.make is None or not isinstance(draft.model, BuiltIn):
            return self._unfitted(place, change, code if change.make else "")
        if code in tried:
            return None
        tried.add(code)
        notes = Notes(quiet=True)
        try:
            changed = replace(draft.sample, origin=origin)
            check_against(draft.model, changed)
            if not changed.labels:
                check_counts(draft.model, changed)
            found = estimate(Specification(draft.model, changed), notes)[0]
            gain = _bic(self._baseline(draft.model._needed_lags)) - _bic(found) - change.charge
        except ValueError:  # the changed model does not suit the data, or cannot be fitted
            return None
        if not gain > 0:
            return None
        finding = replace(change.finding, suggestion=code)
        fit = Fit._of(found, notes.lines)
        return Repair(
            finding.kind,
            f"{finding.headline} {finding.description}",
            code,
            fit,
            float(gain),
            finding,
        )

    def _unfitted(self, place: int, change: Change, code: str) -> Repair | None:
        """The score test stands in for the likelihood ratio."""
        check, joint, n = self.verdict.checks[place], self.verdict.joint, self.evidence.n
        if joint.adjusted[place] > LEVEL:
            return None
        z = abs(check.z)
        if not check.two_sided:
            z = -NormalDist().inv_cdf(np.exp(-min(joint.strength[place], 600)) / 2)
        if change.finding.kind == "scale":
            z = min(z, abs(check.spread_z))
        gain = min(z * z, n) - change.cost * np.log(n) - change.charge
        code = code or "# No built-in model makes this change; a CustomModel can."
        finding = replace(change.finding, suggestion=code)
        return Repair(
            finding.kind,
            f"{finding.headline} {finding.description}",
            code,
            None,
            float(gain),
            finding,
        )

    @cached_property
    def _baselines(self) -> dict[tuple[int, ...], Estimate]:
        return (
            {} if self.fitted is None else {self.evidence.setting.model._needed_lags: self.fitted}
        )

    def _baseline(self, lags: tuple[int, ...]) -> Estimate:
        """The model as it is, on the rows that a model with these lags uses."""
        if lags not in self._baselines:
            spec = Specification(self.evidence.setting.model, self.evidence.setting.whole)
            self._baselines[lags] = estimate(spec, Notes(quiet=True), lags)[0]
        return self._baselines[lags]

    @cached_property
    def _residuals(self) -> Floats:
        found = self._baseline(())
        return np.asarray(normal_scores(found.lower, found.upper)[0])
