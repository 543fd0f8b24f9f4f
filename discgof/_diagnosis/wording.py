"""The findings in a forecaster's language."""

from dataclasses import dataclass, replace

import numpy as np

from .._results.test import Finding
from .._types import Floats, Mask
from .checks import Check
from .findings import Evidence, row_label, small


@dataclass(frozen=True)
class ForecastEvidence(Evidence):
    mean: Floats | None = None
    ruled_out: Mask | None = None

    def finding(self, check: Check) -> Finding:
        found = super().finding(check)
        text = found.description.replace("the fit", "the forecasts")
        text = text.replace("the model allows", "the forecasts allow")
        text = text.replace("the model expects", "the forecasts expect")
        text = text.replace("the model's", "the forecasts'")
        cause = found.cause
        if found.kind == "lag":
            cause = f"{'slow to react' if check.z > 0 else 'overreacting'} at lag {check.about[0]}"
        elif found.about:
            cause = f"worse for some values of {' and '.join(found.about)}"
        elif check.kind == "dispersion":
            cause = "too confident" if check.z > 0 else "too wide"
            text += f" {'Widen' if check.z > 0 else 'Narrow'} the forecasts' distributions."
        elif check.kind in ("time", "trend", "break"):
            cause = "errors that drift over time"
        elif check.kind == "groups":
            cause = "worse for some series"
        elif check.kind == "shape":
            cause = "the wrong shape"
        return replace(found, cause=cause, description=text)

    def _bias(self, check: Check) -> Finding:
        assert self.mean is not None
        sample, high = self.scene.sample, check.z < 0
        text = (
            f"The forecasts are too {'high' if high else 'low'}: their mean is "
            f"{self.mean.mean():.4g}, and that of y {sample.y.mean():.4g}"
            f"{', with the categories counted from 0' * (len(sample.labels) > 2)}."
        )
        found = super()._bias(check)
        text += small(abs(check.values[0]) < 0.05 * np.sqrt(self.n))
        return replace(
            found, cause=f"too {'high' if high else 'low'}", description=text, kind="omitted"
        )

    def _fitted(self, check: Check) -> Finding:
        assert self.mean is not None
        centred = self.mean - self.mean.mean()
        slope = centred @ self.scene.sample.y / max(centred @ centred, 1e-300)
        far = check.mean_z < 0
        remedy = "Shrink them towards" if far else "Stretch them from"
        text = (
            f"The forecasts move too {'far' if far else 'little'}: where their mean rises by 1, y "
            f"rises by {slope:.2f}. {remedy} their average."
        )
        cause = "too confident" if far else "too timid"
        return Finding(check.name, cause, f"slope {slope:.2f}", text, "", "link")

    def _outlier(self, check: Check) -> Finding:
        if self.ruled_out is None or not self.ruled_out.any():
            return super()._outlier(check)
        sample = self.scene.sample
        text = f"The forecast gave probability 0 to what happened in {sample.rows(self.ruled_out)}."
        first = row_label(sample, int(self.ruled_out.argmax()))
        return Finding(check.name, "an impossible outcome", first, text, "", "outlier")
