"""The paper's S1 and S2, which a test of forecasts reports beside its checks."""

from collections.abc import Iterator

from ..._inference.battery import Battery
from ..._presentation.pictures.distribution import relative_distribution
from ..._presentation.pictures.strokes import Axes
from ..._results.test import Finding, GofResult
from ..check import Check, Weight
from ..evidence import Evidence
from ..fault import Fault
from ..outputs import Outputs
from ..plan import Requests
from ..setting import Setting

_S2_OVER_S1 = 2  # S2 sees what S1 does, and dependence too


class Processes(Fault):
    """The CvM and KS norms of S1 and S2."""

    name = "S1"
    weight = Weight(0.05)  # the directed checks see the usual faults better
    suits_classes = True

    def owns(self, check: str) -> bool:
        return check.partition("[")[0] in ("S1", "S2")

    def applies(self, setting: Setting) -> bool:
        return setting.is_forecast

    def request(self, setting: Setting, requests: Requests) -> None:
        requests.pairs = setting.pairs

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        battery = Battery(("S1", "S2") if setting.lags else ("S1",), setting.lags, setting.grid)
        pooled = battery.pool(outputs.part("norms"))
        for (name, norm), values in zip(battery.rows, pooled.T, strict=True):
            weight = self.weight.of(setting) / max(1, len(setting.lags))
            yield Check(name, weight * (1 if name == "S1" else _S2_OVER_S1), values, label=norm)

    def finding(self, check: Check, evidence: Evidence) -> None:
        return None

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        relative_distribution(result, ax)
