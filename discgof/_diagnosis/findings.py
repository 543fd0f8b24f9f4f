"""What each check saw, in words: the cause, its direction and its size."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._core.kernels import normal_scores
from .._models import Ordered, is_negbin, starting_rows
from .._results import Finding, Fit
from .._types import Floats, Mask
from . import remedies
from .plan import Check, Plan

HETEROSKEDASTICITY = "heteroskedasticity"
CHANGING_SPREAD = "a change in spread over time"
# Extra zeros move both checks about equally far, while overdispersion moves its own check half as
# far again. This ratio of the two lies between.
_ZEROS_OR_DISPERSION = 1.2


def _small(is_small: bool) -> str:
    remark = " The effect is small: it may not matter, though the sample can detect it."
    return remark if is_small else ""


@dataclass(frozen=True)
class Evidence:
    fit: Fit
    plan: Plan
    curve: Floats  # S1 less its mean under the model
    mean: Floats | None  # for a built-in count model

    @cached_property
    def scores(self) -> Floats:
        """Two rows: the normal score of each observation, and its square less 1."""
        return normal_scores(self.fit.lower, self.fit.upper)

    def finding(self, check: Check) -> Finding:
        describe = {
            "dispersion": self._dispersion,
            "zeros": self._zeros,
            "serial": self._serial,
            "covariate": self._covariate,
            "time": self._time,
            "shape": self._shape,
        }
        return Finding(check.name, *describe[check.kind](check))

    def _variance_ratio(self, rows: Mask | slice) -> float:
        """Observed to modelled: Pearson's for counts, and otherwise that of the normal scores."""
        if self.mean is None:
            return float(1 + self.scores[1, rows].mean())
        mean, y = self.mean[rows].clip(1e-12), self.fit._sample.y[rows]
        alpha = self.fit.params.iloc[-1] if is_negbin(self.fit.model) else 0
        return float(np.mean((y - mean) ** 2 / (mean * (1 + alpha * mean))))

    def _spread_ratio(self, high: Mask) -> float:
        return self._variance_ratio(high) / max(self._variance_ratio(~high), 1e-12)

    def _dispersion(self, check: Check) -> tuple[str, str, str, str]:
        ratio, model = self._variance_ratio(slice(None)), self.fit.model
        over = check.z > 0
        return (
            "overdispersion" if over else "underdispersion",
            f"variance ratio {ratio:.2f}",
            f"y lies {'far out in the tails of' if over else 'near the middle of'} its "
            f"distribution too often. Its variance is {ratio:.2f} times the model's."
            + _small(abs(ratio - 1) < 0.1),
            remedies.wider(model) if over else remedies.other_shape(model, "binomial, say"),
        )

    def _zeros(self, check: Check) -> tuple[str, str, str, str]:
        seen = int(np.sum(self.fit._sample.y == 0))
        expected, extra = abs(seen - check.values[0]), check.z > 0
        return (
            "extra zeros" if extra else "too few zeros",
            f"{seen} zeros, {expected:.1f} expected",
            f"y has {seen} zeros where the model expects {expected:.1f}."
            + _small(abs(seen - expected) < 0.05 * expected),
            remedies.custom("zero-inflated" if extra else "a hurdle or zero-truncated model"),
        )

    def _serial(self, check: Check) -> tuple[str, str, str, str]:
        r = check.values[0]
        follower = "another surprise the same way" if check.z > 0 else "one the opposite way"
        return (
            f"missing dynamics at lag {check.lag}",
            f"autocorrelation {r:+.2f}",
            f"A surprise in y tends to be followed by {follower}: the residuals have "
            f"autocorrelation {r:+.2f} at lag {check.lag}." + _small(abs(r) < 0.05),
            remedies.with_lag(self.fit.model, check.lag, len(self.fit._sample.labels)),
        )

    def _covariate(self, check: Check) -> tuple[str, str, str, str]:
        sample, n = self.fit._sample, self.fit.nobs
        name, x = sample.names[check.factor], sample.X[check.factor, -n:]
        curve = self.plan.basis[check.factor, :n]
        if curve.any() and abs(check.mean_z) >= abs(check.spread_z):
            r = float(curve @ self.scores[0] / n / max(self.scores[0].std(), 1e-12))
            return (
                f"a nonlinear effect of {name}",
                f"curvature {r:+.2f}",
                f"At both ends of the range of {name}, y lies {'above' if r > 0 else 'below'} "
                f"the fit: the residuals have correlation {r:+.2f} with its square."
                + _small(abs(r) < 0.05),
                remedies.with_square(sample, check.factor),
            )
        high = x > np.median(x) if np.any(x > np.median(x)) else x > x.min()
        ratio = self._spread_ratio(high) if high.any() else 1.0
        slopes = ", or its slope differs between the cutpoints" * (len(sample.labels) > 2)
        return (
            f"{HETEROSKEDASTICITY} in {name}",
            f"variance high/low {ratio:.2f}",
            f"The spread of y {'grows' if check.spread_z > 0 else 'shrinks'} with {name} beyond "
            f"what the model allows{slopes}. The residuals' variance is {ratio:.2f} times as large "
            "for its high values as for its low ones." + _small(abs(ratio - 1) < 0.1),
            remedies.custom(f"with a scale that depends on {name!r}"),
        )

    def _time(self, check: Check) -> tuple[str, str, str, str]:
        sample, n = self.fit._sample, self.fit.nobs
        in_spread = abs(check.spread_z) > abs(check.mean_z) + 1
        scores = self.scores[int(in_spread)]
        first = 1 + int(np.abs(np.cumsum(scores - scores.mean())[:-1]).argmax())
        row = first + starting_rows(self.fit.model)
        when = remedies.row_label(sample, row)
        if in_spread:
            ratio = self._spread_ratio(np.arange(n) >= first)
            return (
                CHANGING_SPREAD,
                f"variance late/early {ratio:.2f}",
                f"From about {when} on, the residuals' variance is {ratio:.2f} times as large."
                + _small(abs(ratio - 1) < 0.1),
                remedies.in_parts(sample, row),
            )
        shift = float(scores[first:].mean() - scores[:first].mean())
        return (
            "a break or drift",
            f"shift {shift:+.2f} sd",
            f"From about {when} on, y lies {abs(shift):.2f} standard deviations "
            f"{'higher' if shift > 0 else 'lower'} against the fit than before."
            + _small(abs(shift) < 0.1),
            remedies.with_break(sample, row),
        )

    def _shape(self, check: Check) -> tuple[str, str, str, str]:
        at = int(np.abs(self.curve).argmax())
        gap, u = self.curve[at] / np.sqrt(self.fit.nobs), (at + 0.5) / len(self.curve)
        model = self.fit.model
        widens = getattr(model, "family", "") == "poisson" and self._variance_ratio(slice(None)) > 1
        return (
            "a wrong link" if isinstance(model, Ordered) else "a wrong family",
            f"largest gap {gap:+.3f}",
            f"The distribution has the wrong shape: {u + gap:.1%} of y falls below the model's "
            f"{u:.1%} quantile." + _small(abs(gap) < 0.005),
            remedies.wider(model) if widens else remedies.other_shape(model, "of another family"),
        )


def rank(
    checks: list[Check], findings: list[Finding], strength: Floats, ordered: bool
) -> list[int]:
    """The likeliest cause first.

    A wrong mean also widens the residuals, while a wrong spread leaves their mean alone. So a
    cause in the mean comes before the others, and the vaguest check comes last.
    """
    z = {check.kind: abs(check.z) for check in checks}
    zeros_lead = _ZEROS_OR_DISPERSION * z.get("zeros", 0) > z.get("dispersion", 0)
    pair = [i for i, check in enumerate(checks) if check.kind in ("zeros", "dispersion")]

    def order(i: int) -> tuple[int, float, bool]:
        kind, cause = checks[i].kind, findings[i].cause
        if kind == ("dispersion" if ordered else "shape"):
            return 2, 0.0, False
        if i in pair:
            return 1, -max(strength[pair]), (kind == "zeros") != zeros_lead
        in_spread = kind == "shape" or cause.startswith((HETEROSKEDASTICITY, CHANGING_SPREAD))
        return int(in_spread), -strength[i], False

    return sorted(range(len(checks)), key=order)
