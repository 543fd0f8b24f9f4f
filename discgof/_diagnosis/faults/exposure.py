"""An offset or exposure whose slope is not 1."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._models.base import Response
from ..._results.test import Finding, GofResult
from ..change import Change, Draft
from ..check import Check, Weight
from ..evidence import Evidence
from ..fault import Fault, Rivalry
from ..outputs import Outputs
from ..pictures.residuals import along
from ..pictures.strokes import Axes
from ..plan import Requests
from ..setting import Setting


def _free_the_slope(draft: Draft) -> None:
    assert draft.sample.offset is not None
    name = "log_exposure" if draft.script.keyword("exposure") else "offset_slope"
    draft.add(name, draft.sample.offset, *draft.script.offset())


def _take_the_log(draft: Draft) -> None:
    assert draft.sample.offset is not None
    draft.script.offset_to_exposure()
    draft.sample = replace(draft.sample, offset=np.log(draft.sample.offset))


class Exposure(Fault):
    """The score of the offset as a covariate."""

    name = "exposure"
    weight = Weight(2.0)  # the model assumes this slope, and estimates all others
    rivalry = Rivalry.DISTRIBUTION

    def request(self, setting: Setting, requests: Requests) -> None:
        if setting.sample.offset is not None:
            requests.mean.add((self.name,), setting.sample.offset)

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        if (z := outputs.mean.get((self.name,))) is not None:
            yield Check(self.name, self.weight.of(setting), z, two_sided=True)

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        what = "the offset or log exposure, whose slope the model takes to be 1"
        cause = "a wrong exposure or offset"
        return evidence.slope(check, check.values[0], what, cause=cause, kind="exposure")

    def changes(self, check: Check, evidence: Evidence) -> Iterator[Change]:
        setting, finding = evidence.setting, self.finding(check, evidence)
        yield Change(finding, _free_the_slope)
        assert setting.whole.offset is not None
        if setting.whole.offset.min() > 0 and setting.has_response(Response.COUNTS):
            text = "The offset fits better as an exposure: it is its log that belongs in the index."
            yield Change(replace(finding, description=text), _take_the_log)

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        assert result._tested.sample.offset is not None
        along(result, finding, ax, "offset or log exposure", result._tested.sample.offset)
