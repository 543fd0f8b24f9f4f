"""The verdict on a fit with robust errors, which claims only that its mean is right.

The faults of the mean ask for their terms as always. But there is no distribution to draw from, so
each term's score is ranked among those with the clusters' signs flipped.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._fitting.engines import CompiledEngine
from .._inference.bootstrap import Resampling
from .._inference.flips import Flips
from .._inference.pvalues import TIE
from .._notes import Notes
from .._results.bands import Band
from .._results.test import Finding
from .._sample import standardised
from .._types import Floats
from .calibration import calibrate
from .check import z_scores
from .evidence import Evidence
from .outputs import Outputs
from .plan import Basis, Name, Requests
from .setting import Setting
from .verdict import Verdict, faults_in

_FEWEST_CLUSTERS = 10  # 9 have only 256 patterns of signs, for all the checks to share


class FlippedBasis(Basis):
    """It keeps each term's statistics, and not its rows."""

    def __init__(self, flips: Flips) -> None:
        self._flips = flips
        self.values: dict[Name, Floats] = {}

    def add(self, name: Name, values: Floats, *earlier: Floats) -> None:
        self._keep([name], values[None])

    def add_together(self, name: Name, rows: Floats) -> None:
        self._keep([(*name, str(k)) for k in range(len(rows))], rows)

    def _keep(self, names: list[Name], rows: Floats) -> None:
        for name, values in zip(names, self._flips.of(map(standardised, rows)), strict=True):
            if values is not None:
                self.values[name] = z_scores(values)


class FlippedOutputs(Outputs):
    """Only the terms for the mean."""

    def __init__(self, basis: FlippedBasis, n_boot: int) -> None:
        vars(self).update(mean=basis.values, zero=np.zeros(1 + n_boot))


@dataclass(frozen=True)
class MeanVerdict(Verdict):
    """The checks of the mean, and their p-values."""

    @classmethod
    def by_flips(
        cls, setting: Setting, engine: CompiledEngine, how: Resampling, notes: Notes
    ) -> "MeanVerdict":
        basis = FlippedBasis(_flips(setting, engine, how, notes))
        requests, faults = Requests(setting, basis), faults_in(setting)
        for fault in faults:
            fault.request(setting, requests)
        outputs = FlippedOutputs(basis, how.n_boot)
        made = (check for fault in faults for check in fault.checks(setting, outputs))
        if not (checks := [check for check in made if np.ptp(check.values) > 10 * TIE]):
            raise ValueError(
                "there is nothing to check: with robust errors only the mean is, and this one is "
                "free at every value of the covariates. Offer candidates, or leave out robust and "
                "clusters to check the whole distribution"
            )
        failed = np.zeros(how.n_boot, bool)
        joint = calibrate(checks, failed)
        if doubt := joint.doubt():
            notes.add(doubt)
        return cls(setting, outputs, checks, failed, joint)

    def bands(self) -> dict[str, Band]:
        return {}

    def axes(self) -> dict[str, Floats]:
        kept = (fault.axes_to_keep(self.setting) for fault in faults_in(self.setting))
        return {name: values for axes in kept for name, values in axes.items()}

    def findings(self, evidence: Evidence) -> tuple[Finding, ...]:
        """A fault's own measure of a size takes the rows as independent, so it is left out."""
        told = []
        for finding in super().findings(evidence):
            check = evidence.checks[finding.check]
            effect = f"z = {check.z:+.2f}" if check.two_sided else ""
            text = f"The check {check.name} sees this in the mean."
            told.append(replace(finding, effect=effect, description=text, gap=0.0))
        return tuple(told)


def _flips(setting: Setting, engine: CompiledEngine, how: Resampling, notes: Notes) -> Flips:
    assert setting.clusters is not None
    ways = sorted(setting.clusters.on(setting.sample), key=lambda way: way.n_levels)
    codes = ways[0].codes if ways else np.arange(setting.sample.n, dtype=np.int32)
    if len(ways) == 2 and not ways[1].is_within(ways[0]):
        notes.add(
            f"The checks flip signs by {ways[0].name}, which has fewer clusters. They do not allow "
            f"for dependence within {ways[1].name}; the standard errors do."
        )
    if (count := int(codes.max()) + 1) < _FEWEST_CLUSTERS:
        notes.warn(f"With only {count} clusters to flip, the checks can hardly reject any mean.")
    return Flips(engine, codes, how.n_boot, how.key)
