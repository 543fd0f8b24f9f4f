"""Misfit along the fitted index: a wrong link or variance function, or forecasts' wrong slope."""

from collections.abc import Iterator
from dataclasses import replace

from ..._core.statistics import binned, residuals
from ..._models.supply import Supply
from ..._notes import figure
from ..._presentation.pictures.residuals import along
from ..._presentation.pictures.strokes import Axes
from ..._results.test import Finding, GofResult
from ..._sample import standardised
from ..check import Check, Weight
from ..evidence import Evidence, gap_of, if_small
from ..fault import Fault
from ..outputs import Moment, Outputs, relative
from ..plan import Requests
from ..proposal import Proposal, fitted_only
from ..recalibration import CLEAR
from ..setting import Setting
from .dispersion import other_families, other_links

# The shares of the lesser terms. Out of sample the slope is nearly all that goes wrong; in sample
# the fit has set it to zero, and the square leads.
_BESIDE_THE_SQUARE, _BESIDE_THE_SLOPE = 1 / 2, 1 / 8
_SMALL_CHANGE_IN_SLOPE = 0.075


class AlongFit(Fault):
    """The scores of powers of the index, the spread against it, and the CvM norm along it."""

    name = "fitted"
    is_of_the_mean = True
    weight = Weight(
        0.15, binary=0.8, unfitted=4.0
    )  # a forecast's slope is as often off as its level
    needs = Supply.INDEX
    is_vague = True

    def request(self, setting: Setting, requests: Requests) -> None:
        if setting.index is not None:
            requests.mean.add_together(("index",), standardised(setting.index) ** [[2], [3]])
            return
        requests.of_residuals(("index",), residuals.Level)
        requests.of_rows(("index", "dependence"), binned.LevelDependence)

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        if setting.claims_only_mean:
            if (z := outputs.together("index").get(())) is not None:
                values = z**2 @ [1, _BESIDE_THE_SQUARE][: z.shape[1]]
                yield Check(self.name, self.weight.of(setting), values, mean_z=z[0, 0])
            return
        sums = outputs.part("index")
        slope, square, cube = outputs.scaled(sums[:, :3]).T
        spread = outputs.scaled(sums[:, 3:], Moment.VARIANCE_OF_Z2)[:, 0]
        curved = square**2 + relative(outputs.part("index", "dependence")[:, 0])
        if setting.estimated:
            values, lead = curved + (cube**2 + spread**2) * _BESIDE_THE_SQUARE, square
        else:
            values, lead = slope**2 + (curved + spread**2) * _BESIDE_THE_SLOPE, slope
        yield Check(self.name, self.weight.of(setting), values, mean_z=lead[0], spread_z=spread[0])

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        if evidence.setting.is_forecast:
            return self._in_forecasts(evidence)
        if abs(check.spread_z) > abs(check.mean_z) and evidence.setting.categories != 2:
            r = evidence.correlation(check.spread_z)
            moves = "grows" if r > 0 else "shrinks"
            text = f"The spread of y {moves} with its mean beyond what the model allows."
            cause, effect = "a wrong variance function", f"spread {figure(r, 2, '+')}"
            return Finding(
                check.name,
                cause,
                effect,
                text,
                kind="family",
                size=r,
                in_spread=True,
                gap=gap_of(r) / 2,
            )
        what = (
            "the square of the fitted index" if evidence.setting.estimated else "the fitted index"
        )
        return evidence.slope(check, check.mean_z, what, cause="a wrong link", kind="link")

    def _in_forecasts(self, evidence: Evidence) -> Finding:
        slope, scale = evidence.recalibration.slope, evidence.recalibration.link.name
        gap = gap_of(standardised(evidence.rows.along["fitted"]) @ evidence.scores[0] / evidence.n)
        if slope < 0:
            text = (
                f"Where the forecasts rise, y falls: the slope on the {scale} scale is {slope:.2f}."
                " Check that they belong to the right labels, and to the right rows."
            )
            finding = Finding(self.name, "the wrong way round", f"slope {slope:.2f}", text)
            return replace(finding, kind="link", size=slope - 1, gap=gap)
        far, given = slope < 1, "" if evidence.rows.sample.offset is None else " given exposure"
        text = (
            f"The forecasts move too {'far' if far else 'little'}{given}: on the {scale} scale, "
            f"where they rise by 1, y rises by {slope:.3g}. "
            f"{'Shrink them towards' if far else 'Stretch them from'} their average."
        ) + if_small(abs(slope - 1) < _SMALL_CHANGE_IN_SLOPE)
        cause, effect = "too confident" if far else "too timid", f"slope {slope:.2f}{given}"
        return Finding(self.name, cause, effect, text, kind="link", size=slope - 1, gap=gap)

    def is_a_cause(self, finding: Finding, evidence: Evidence) -> bool:
        if not evidence.setting.is_forecast:
            return True
        return abs(evidence.recalibration.slope_z) > CLEAR and not evidence.misjudges_exposure

    def leads(self, evidence: Evidence) -> bool:
        return evidence.setting.is_forecast and evidence.recalibration.slope < 0

    def proposals(self, check: Check, evidence: Evidence) -> Iterator[Proposal]:
        finding = self.finding(check, evidence)
        yield from fitted_only(other_links(finding, evidence))
        if not evidence.setting.claims_only_mean:
            yield from fitted_only(other_families(evidence))

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        along(result, finding, ax, "fitted index", result._tested.along["fitted"])
