"""An offset or exposure whose slope is not 1."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._containers import matrices
from ..._models.base import Response
from ..._notes import figures
from ..._presentation.pictures.residuals import along
from ..._presentation.pictures.strokes import Axes
from ..._results.test import Finding, GofResult
from ..._sample import Change, Reading, offset_as_term
from ..._terms import Home
from ..check import Check, Weight
from ..evidence import Evidence, gap_of
from ..fault import Fault, Rivalry
from ..outputs import Outputs
from ..plan import Requests
from ..proposal import Proposal, saying
from ..recalibration import follows
from ..setting import Setting
from ..sizes import Sizes


def _slope_in_words(sizes: Sizes) -> str:
    """The offset and its copy among the covariates both rise by the log of 2."""
    sample, quantity, X = sizes.sample, sizes.quantity, sizes.sample.equations[Home.MEAN]
    assert sample.offset is not None
    places, offset = np.array(X.places_of(sizes.added[0][1])), sample.offset + np.log(2)
    X = replace(X, values=matrices.replaced(X.values, places, offset[None]))
    higher = replace(sample.with_equations({Home.MEAN: X}), offset=offset)
    low, high = (sizes.after.at(rows, quantity) for rows in (sample, higher))
    if sizes.after.fit.model._response is not Response.COUNTS:
        old = replace(sizes.before.sample, offset=higher.offset)
        shown = figures([low, high, sizes.before.at(old, quantity)])
        return "A rise of 0.69 in the offset takes {} from {} to {}, not to {}.".format(
            quantity.noun, *shown
        )
    how = f"grows {'more' if high > 2 * low else 'less'} than in proportion to"
    return (
        f"The mean of {sample.response} {how if high > low else 'falls with'} the exposure: twice "
        f"the exposure gives {figures([high / low, 2])[0]} times the mean{sizes.lasting}."
    )


def _log_in_words(finding: Finding, sizes: Sizes) -> Finding:
    text = "The offset fits better as an exposure: it is its log that belongs in the index."
    return replace(finding, description=text)


class Exposure(Fault):
    """The score of the offset as a covariate."""

    name = "exposure"
    is_of_the_mean = True
    weight = Weight(2.0)  # the model assumes this slope, and estimates all others
    rivalry = Rivalry.DISTRIBUTION

    def request(self, setting: Setting, requests: Requests) -> None:
        if setting.sample.offset is not None:
            requests.mean.add((self.name,), setting.sample.offset)

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        if (z := outputs.mean.get((self.name,))) is not None:
            yield Check(self.name, self.weight.of(setting), z, two_sided=True)

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        if evidence.setting.is_forecast:
            return self._in_forecasts(check, evidence)
        what = "the offset or log exposure, whose slope the model takes to be 1"
        cause = "a wrong exposure or offset"
        return evidence.slope(check, check.values[0], what, cause=cause, kind="exposure")

    def _in_forecasts(self, check: Check, evidence: Evidence) -> Finding:
        seen, forecast = evidence.recalibration.on_exposure
        scale, gap = evidence.recalibration.link.name, gap_of(evidence.correlation(check.z))
        cause = f"too {'little' if seen > forecast else 'much'} weight on exposure"
        text = (
            f"On the {scale} scale, y has the slope {seen:.2f} on log exposure, and the forecasts "
            f"{forecast:.2f}."
        )
        if seen > 0 and not follows(seen, forecast):
            cause = "exposure is ignored"
            text += " Forecast a rate, and multiply it by each row's exposure."
        effect, size = f"slope {seen:.2f}, forecast {forecast:.2f}", seen - forecast
        return Finding(self.name, cause, effect, text, kind="exposure", size=size, gap=gap)

    def is_a_cause(self, finding: Finding, evidence: Evidence) -> bool:
        return evidence.misjudges_exposure or not evidence.needs_recalibration

    def leads(self, evidence: Evidence) -> bool:
        return evidence.misjudges_exposure

    def proposals(self, check: Check, evidence: Evidence) -> Iterator[Proposal]:
        setting, finding = evidence.setting, self.finding(check, evidence)
        yield Proposal(
            finding, Change((offset_as_term(setting.whole),)), words=saying(_slope_in_words)
        )
        assert setting.whole.offset is not None
        if setting.whole.offset.min() > 0 and setting.has_response(Response.COUNTS):
            yield Proposal(finding, Change(reading=Reading.EXPOSURE), words=_log_in_words)

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        assert result._tested.sample.offset is not None
        name = "log exposure" if result.fit is None else "offset or log exposure"
        along(result, finding, ax, name, result._tested.sample.offset)
