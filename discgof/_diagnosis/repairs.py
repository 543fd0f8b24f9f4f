"""Fits the changes that the checks point to, and ranks them by what they gain."""

from collections.abc import Iterator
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
from .._results.test import LEVEL, Finding
from .._types import Floats
from .changes import Change, Draft, Proposer
from .script import Script, Unwritable

# A check has its changes fitted if its own p-value is this small, or that of a rival is.
_WORTH_A_FIT, _WORTH_A_RIVAL = 0.05, 0.3
_MOST_CHECKS = 10
_RIVALS = (
    {"dispersion", "zeros", "inflation", "outlier", "groups", "ceiling", "shape", "exposure"},
    {"time", "trend", "break", "serial", "lag", "bias"},
)


def _bic(found: Estimate) -> float:
    return float(np.log(len(found.lower)) * len(found.params) - 2 * found.loglik)


@dataclass(frozen=True)
class Mender:
    proposer: Proposer
    surprise: dict[str, float]  # minus the log of each check's own p-value
    adjusted: dict[str, float]
    fitted: Estimate | None  # the model's estimate, if that is on all the rows

    def repairs(self) -> tuple[Repair, ...]:
        """The best change for each cause, if it gains."""
        best: dict[tuple[str, ...], Repair] = {}
        tried: set[str] = set()
        for name in self._suspects():
            for change in self.proposer.changes(name):
                repair = self._try(name, change, tried)
                key = change.finding.kind, *change.finding.about
                key += (change.finding.check,) * (
                    key[0] == "season" or change.finding.check == "ceiling"
                )
                if repair is not None and repair.gain > getattr(best.get(key), "gain", 0):
                    best[key] = repair
        if not best and self.adjusted.get("shape", 1) <= LEVEL:  # a shape that no built-in one has
            change = Change(self.proposer.evidence.finding(self.proposer.checks["shape"]), None)
            repair = self._unfitted("shape", change, "")
            return (repair,) if repair is not None and repair.gain > 0 else ()
        return tuple(sorted(best.values(), key=lambda repair: -repair.gain))

    def _suspects(self) -> Iterator[str]:
        checks, surprise = self.proposer.checks, self.surprise
        ranked = sorted(surprise, key=lambda name: -surprise[name] - np.log(checks[name].weight))
        strong = [name for name in ranked if surprise[name] > -np.log(_WORTH_A_FIT)][:_MOST_CHECKS]
        kinds = {checks[name].kind for name in strong}
        rivals = {kind for group in _RIVALS if group & kinds for kind in group}
        chosen = [
            name
            for name in ranked
            if name in strong
            or (checks[name].kind in rivals and surprise[name] > -np.log(_WORTH_A_RIVAL))
        ]
        serial = [name for name in chosen if checks[name].kind in ("serial", "lag")]
        chosen = [name for name in chosen if name not in serial[4:]]
        # Of two checks that lead to one change, the more specific gives it its words.
        return iter(
            sorted(
                chosen,
                key=lambda name: (
                    checks[name].kind in ("shape", "fitted", "covariate", "lag", "inflation")
                ),
            )
        )

    def _try(self, name: str, change: Change, tried: set[str]) -> Repair | None:
        model, sample = self.proposer.model, self.proposer.sample
        draft = Draft(model, sample, Script(sample), lambda: self._residuals)
        try:
            if change.make is not None:
                change.make(draft)
        except Unwritable:
            return None
        code, origin = draft.script.finish()
        if change.make is None or not isinstance(draft.model, BuiltIn):
            return self._unfitted(name, change, code if change.make else "")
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
        return Repair(finding.kind, _sentence(finding), code, fit, float(gain), finding)

    def _unfitted(self, name: str, change: Change, code: str) -> Repair | None:
        """The score test stands in for the likelihood ratio."""
        if self.adjusted[name] > LEVEL:
            return None
        check = self.proposer.checks[name]
        z = (
            abs(check.z)
            if check.two_sided
            else -NormalDist().inv_cdf(np.exp(-min(self.surprise[name], 600)) / 2)
        )
        if change.finding.kind == "scale" and check.kind != "scale":
            z = min(z, abs(check.spread_z))
        gain = (
            min(z * z, self.proposer.evidence.n)
            - change.cost * np.log(self.proposer.evidence.n)
            - change.charge
        )
        code = code or "# No built-in model makes this change; a CustomModel can."
        finding = replace(change.finding, suggestion=code)
        return Repair(finding.kind, _sentence(finding), code, None, float(gain), finding)

    @cached_property
    def _baselines(self) -> dict[tuple[int, ...], Estimate]:
        return {} if self.fitted is None else {self.proposer.model._needed_lags: self.fitted}

    def _baseline(self, lags: tuple[int, ...]) -> Estimate:
        """The model as it is, on the rows that a model with these lags uses."""
        if lags not in self._baselines:
            spec = Specification(self.proposer.model, self.proposer.sample)
            self._baselines[lags] = estimate(spec, Notes(quiet=True), lags)[0]
        return self._baselines[lags]

    @cached_property
    def _residuals(self) -> Floats:
        found = self._baseline(())
        return np.asarray(normal_scores(found.lower, found.upper)[0])


def _sentence(finding: Finding) -> str:
    named = finding.kind == "omitted"  # it starts with the user's own name
    cause = finding.cause if named else finding.cause[0].upper() + finding.cause[1:]
    return f"{cause}. {finding.description}"
