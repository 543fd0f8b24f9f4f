"""From the checks' statistics to the table of a result, its findings and its bands."""

from dataclasses import dataclass

import numpy as np

from .._inference.bootstrap import Draws
from .._inference.pvalues import TIE, critical_values
from .._notes import Notes, listing
from .._results.bands import Band, pointwise_band
from .._results.test import Finding
from .._types import Floats
from .calibration import Calibration, calibrate
from .checks import Check, Checker
from .findings import Evidence
from .plan import Aims, Plan

# The narrower checks are left out without a word: one of these covers each.
_BROAD = ("bias", "dispersion", "zeros", "serial", "covariate", "time", "shape", "candidate")


@dataclass(frozen=True)
class Verdict:
    checker: Checker
    checks: list[Check]
    joint: Calibration

    @classmethod
    def of(
        cls, aims: Aims, plan: Plan, output: Floats, draws: Draws, notes: Notes, limit: str = ""
    ) -> "Verdict":
        """`limit` says why the fit predicts every outcome, if it does."""
        failed = np.isinf(draws.values[:, 0])
        checker = Checker(
            aims, plan, np.vstack([output, draws.values[~failed] if failed.any() else draws.values])
        )
        checks = checker.checks()
        empty = [check for check in checks if np.ptp(check.values) <= 10 * TIE]
        names = {check.name for check in empty}
        checks = [check for check in checks if check.name not in names]
        if not any(check.kind in _BROAD or check.kind == "groups" for check in checks):
            advice = (
                "the model fits every frequency of y exactly. Add covariates, or lags of at least 1"
            )
            raise ValueError(f"there is nothing to check: {limit or advice}")
        if broad := [check.name for check in empty if check.kind in _BROAD]:
            notes.add(f"Left out, since the fit leaves them nothing to see: {listing(broad)}.")
        return cls(checker, checks, calibrate(checks, failed))

    def table(self) -> tuple[list[tuple[str, str]], Floats]:
        joint = self.joint
        rows = [[joint.overall[0], joint.pvalue, critical_values(joint.overall[1:]), joint.pvalue]]
        for i, check in enumerate(self.checks):
            critical = joint.limits[i, int(not check.two_sided or check.z > 0)]
            rows.append([check.values[0], joint.raw[i], critical, joint.adjusted[i]])
        names = [("overall", "min-p"), *((check.name, check.norm) for check in self.checks)]
        return names, np.array(rows)

    def bands(self) -> dict[str, Band]:
        limits, checker = self.joint.limits, self.checker
        bands = {
            check.name: Band(check.values[:1].copy(), limits[i, :1], limits[i, 1:])
            for i, check in enumerate(self.checks)
            if check.two_sided
        }
        for picture, part in (("rootogram", "frequencies"), ("reliability", "reliability")):
            if checker.has(part):
                bands[picture] = pointwise_band(checker.part(part))
        return bands

    def along(self) -> dict[str, Floats]:
        """What the pictures need beside the sample."""
        aims, (first, width, count) = self.checker.aims, self.checker.plan.cells
        along = {f"candidate[{term.name}]": term.values for term in aims.candidates}
        along |= {season.name: season.phases for season in aims.seasons}
        expected = self.checker.part("frequencies")[1:].mean(axis=0)
        return along | {"rootogram": np.array([first + width * np.arange(count), expected])}

    def findings(self, evidence: Evidence) -> tuple[Finding, ...]:
        """The strongest first. S1 and S2 point to no cause, and have none."""
        strength = self.joint.strength + np.log([check.weight for check in self.checks])
        ranked = (self.checks[i] for i in np.argsort(-strength, kind="stable"))
        return tuple(evidence.finding(check) for check in ranked if check.kind not in ("S1", "S2"))
