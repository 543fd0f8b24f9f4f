"""From a setting to its checks, and from their statistics to a table, findings and bands."""

from dataclasses import dataclass, replace

import numpy as np

from .._core.statistics import binned, classes, values
from .._inference.bootstrap import Draws
from .._inference.pvalues import TIE, critical_values
from .._notes import Notes, listing
from .._results.bands import Band, pointwise_band
from .._results.test import UNCHECKED, Finding, TestedRows
from .._sample import Sample, bins_along
from .._types import Bins, Floats, Mask
from .calibration import Calibration, calibrate
from .check import Check
from .evidence import Evidence
from .fault import Fault
from .faults import FAULTS, fault_of, needs_order
from .outputs import Outputs
from .plan import Plan, Requests
from .setting import Setting

_ROOTOGRAM_BARS, _RELIABILITY_BINS = 30, 10


def faults_in(setting: Setting) -> list[Fault]:
    claimed = (f for f in FAULTS if f.is_of_the_mean or not setting.claims_only_mean)
    claimed = (f for f in claimed if f.suits_classes or setting.classes is None)
    return [f for f in claimed if f.needs in setting.supplies and f.applies(setting)]


def plan_for(setting: Setting) -> Plan:
    requests = Requests(setting)
    for fault in faults_in(setting):
        fault.request(setting, requests)
    requests.of_rows(("rootogram",), values.Frequencies, *_bars(setting.sample))
    if (chances := setting.classes) is not None:
        cells, ones = _similar_chances(chances), np.broadcast_to(1.0, chances.shape)
        requests.of_rows(("reliability",), classes.Tally, cells, ones)
    elif setting.forecast_means is not None:
        bins = _similar(setting.forecast_means)
        requests.of_residuals(("reliability",), binned.Sums, bins, int(bins.max()) + 1, True)
    return requests.plan(setting)


def _bars(sample: Sample) -> tuple[float, float, int]:
    """The rootogram's first value, width and number. They serve no check, so may depend on y."""
    low, high = 0.0, len(sample.labels) - 1.0
    if not sample.labels:
        high = np.quantile(sample.y[:100_000], 0.995, method="higher") + 2
        low = min(0.0, sample.y.min()) if sample.y.min() < high / 2 else sample.y.min()
    width = float(np.ceil((high - low + 1) / _ROOTOGRAM_BARS))
    if low == 0:  # wide bars would hide the zeros, so the first one ends at 0
        low = 1 - width
    return float(low), width, int((high - low) // width) + 1


def _similar(means: Floats) -> Bins:
    return bins_along(means, min(_RELIABILITY_BINS, 1 + len(means) // 10))


def _similar_chances(chances: Floats) -> Bins:
    """The chances of all classes together, by tenths."""
    tenths = np.minimum(chances * _RELIABILITY_BINS, _RELIABILITY_BINS - 1).astype(np.int32)
    return np.asarray(np.cumsum(np.bincount(tenths.ravel()) > 0, dtype=np.int32)[tenths] - 1)


@dataclass(frozen=True)
class Verdict:
    """The checks that have something to see, and their p-values."""

    setting: Setting
    outputs: Outputs
    checks: list[Check]
    failed: Mask  # of the replicates
    joint: Calibration

    @classmethod
    def of(
        cls,
        setting: Setting,
        plan: Plan,
        observed: Floats,
        draws: Draws,
        notes: Notes,
        limit: str = "",
    ) -> "Verdict":
        """`limit` says why the fit predicts every outcome, if it does."""
        failed = np.isinf(draws.values[:, 0])
        replicates = draws.values[~failed] if failed.any() else draws.values
        outputs = Outputs(plan, np.vstack([observed, replicates]))
        checks, empty, any_broad = [], [], False
        for fault in faults_in(setting):
            for check in fault.checks(setting, outputs):
                if np.ptp(check.values) > 10 * TIE:
                    checks.append(check)
                    any_broad |= fault.is_broad
                elif (
                    fault.is_broad
                ):  # a narrow one goes without a word, since one of these covers it
                    empty.append(check.name)
        if not any_broad:
            advice = (
                "the model fits every frequency of y exactly. Add covariates, or lags of at least 1"
            )
            raise ValueError(f"there is nothing to check: {limit or advice}")
        if empty:
            notes.add(f"{UNCHECKED}: {listing(empty)}.")
        joint = calibrate(checks, failed)
        if not setting.is_drawn and (doubt := joint.doubt()):
            notes.add(doubt)
        return cls(setting, outputs, checks, failed, joint)

    def evidence(
        self,
        rows: TestedRows,
        curve: Floats,
        pearson: Floats | None = None,
        ruled_out: Mask | None = None,
    ) -> Evidence:
        checks = {check.name: check for check in self.checks}
        own = np.exp(-self.joint.strength.clip(max=600))
        names = [check.name for check in self.checks]
        pvalues, adjusted = (dict(zip(names, p, strict=True)) for p in (own, self.joint.adjusted))
        return Evidence(
            self.setting, self.outputs, checks, pvalues, adjusted, rows, curve, pearson, ruled_out
        )

    def pvalue_without_order(self) -> float:
        """That of the checks that do not take the order of the rows as time."""
        checks = [check for check in self.checks if not needs_order(check.name)]
        return calibrate(checks, self.failed).pvalue if checks else 1.0

    def table(self) -> tuple[list[tuple[str, str]], Floats]:
        joint = self.joint
        rows = [[joint.overall[0], joint.pvalue, critical_values(joint.overall[1:]), joint.pvalue]]
        for i, check in enumerate(self.checks):
            critical = joint.limits[i, int(not check.two_sided or check.z > 0)]
            rows.append([check.values[0], joint.raw[i], critical, joint.adjusted[i]])
        names = [("overall", "min-p"), *((check.name, check.norm) for check in self.checks)]
        return names, np.array(rows)

    def bands(self) -> dict[str, Band]:
        limits = self.joint.limits
        bands = {
            check.name: Band(check.values[:1].copy(), limits[i, :1], limits[i, 1:])
            for i, check in enumerate(self.checks)
            if check.two_sided
        }
        for picture in ("rootogram", "reliability") if self.setting.is_forecast else ("rootogram",):
            bands[picture] = pointwise_band(self.outputs.part(picture))
        for fault in faults_in(self.setting):
            bands |= fault.bands_to_keep(self.outputs)
        return bands

    def axes(self) -> dict[str, Floats]:
        """What the pictures need beside the sample."""
        first, width, count = _bars(self.setting.sample)
        expected = self.outputs.part("rootogram")[1:].mean(axis=0)
        axes = {"rootogram": np.array([first + width * np.arange(count), expected])}
        if (means := self.setting.forecast_means) is not None:
            chances = self.setting.classes
            bins = _similar(means) if chances is None else _similar_chances(chances).ravel()
            means, sizes = means if chances is None else chances.ravel(), np.bincount(bins)
            axes["reliability"] = np.array([np.bincount(bins, means) / sizes, sizes])
        for fault in faults_in(self.setting):
            axes |= fault.axes_to_keep(self.setting)
        return axes

    def ranked(self) -> list[Check]:
        """The strongest first."""
        strength = self.joint.strength + np.log([check.weight for check in self.checks])
        return [self.checks[i] for i in np.argsort(-strength, kind="stable")]

    def findings(self, evidence: Evidence) -> tuple[Finding, ...]:
        """The strongest first, but before all those that may explain the others."""
        found = []
        for check in self.ranked():
            fault = fault_of(check.name)
            if (finding := fault.finding(check, evidence)) is not None:
                is_cause = not evidence.rejects(check) or fault.is_a_cause(finding, evidence)
                leads = evidence.rejects(check) and fault.leads(evidence)
                broad = fault.name if fault.is_broad else ""
                found.append((leads, replace(finding, is_cause=is_cause, broad=broad)))
        return tuple(finding for _, finding in sorted(found, key=lambda pair: not pair[0]))
