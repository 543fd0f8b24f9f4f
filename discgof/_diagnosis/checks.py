"""The checks: their statistics, from the plan's output, and their weights.

The sample is treated as one more replicate throughout, so its rank stays uniform. Sums of
residuals are divided by the residuals' own spread, so that overdispersion alone does not set them
off, and then standardised by the replicates, which allows for the estimation.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._inference.battery import Battery
from .._inference.pvalues import TIE
from .._types import Floats
from .plan import Aims, Key, Plan

# Each check's share of the level, up to a common factor. They depend on the model and on the
# number of covariates and lags, never on y.
_WEIGHTS = {
    **{"dispersion": 2.2, "zeros": 0.4, "inflation": 0.8, "shape": 0.1},
    **{"outlier": 1.7, "ceiling": 0.15},
    **{"serial": 0.2, "lag": 0.45, "time": 0.5, "trend": 0.8, "break": 0.7, "season": 0.8},
    **{"covariate": 0.12, "square": 0.45, "log": 0.7, "scale": 0.25, "cutpoints": 0.35},
    **{"interaction": 1.6, "fitted": 0.15, "bias": 4.0, "S1": 0.05, "S2": 0.1},
    # These are there only if the caller gave something that could well be the fault.
    **{"exposure": 2.0, "candidate": 2.5, "groups": 4.0},
}
# Cutpoints absorb a change of scale, so there `shape` sees much that `dispersion` does not.
_WITH_CATEGORIES = {"dispersion": 0.1, "shape": 1.6, "outlier": 2.8, "scale": 0.4, "break": 1.0}
# A binary y has no shape but its link, which `fitted` sees better.
_BINARY = {"shape": 0.3, "outlier": 1.0, "fitted": 0.8}
_OUT_OF_SAMPLE = {"fitted": 4.0, "serial": 1.0, "outlier": 0.3, "trend": 0.3, "break": 0.3}
_OUT_OF_SAMPLE |= {"time": 0.3, "interaction": 0.5, "square": 0.2, "log": 0.2, "groups": 2.0}
_OUT_OF_SAMPLE_CATEGORIES = {"dispersion": 0.5, "shape": 0.3}
# The fit absorbs most of the autocorrelation at a lag that the model has. What is left depends so
# much on the estimate that its check seldom rejects, and a full share of the level would be lost.
_FITTED_LAG = 0.15
# Past these numbers, checks of one kind split a fixed share, and the others keep theirs.
_FULL_COVARIATES, _FULL_LAGS = 4, 3

# The columns of the parts of the output that have several.
_BIAS, _DISPERSION, _VAR_FIRST, _VAR_SECOND, _VAR_SCORE = range(5)
_EXCESS, _SEEN, _INFLATION = range(3)
_LEVEL_MEANS, _LEVEL_SPREADS, _LEVEL_VARIANCE = range(3)


@dataclass(frozen=True)
class Check:
    name: str
    weight: float
    values: Floats  # the sample's statistic, then each replicate's
    two_sided: bool
    about: tuple[str, ...] = ()  # the covariates that it concerns, or its lag
    # The standardised evidence that the mean, and that the spread, moves with what it looks along.
    mean_z: float = 0.0
    spread_z: float = 0.0
    floor: float = 0.0  # the least probability that its lower tail can have
    label: str = ""  # of its norm, if that is not the usual

    @property
    def kind(self) -> str:
        return self.name.partition("[")[0]

    @property
    def norm(self) -> str:
        return self.label or ("two-sided" if self.two_sided else "combined")

    @property
    def z(self) -> float:
        return float(standardise(self.values)[0])


def standardise(values: Floats) -> Floats:
    """Each column by its own mean and spread; zero if the fit leaves it no spread."""
    values = values - values.mean(axis=0)
    spread = np.sqrt(np.einsum("i...,i...->...", values, values) / len(values))
    return np.asarray(values / np.where(spread > 10 * TIE, spread, np.inf))


def _joint(values: Floats) -> Floats:
    """The squared length of each row, once the columns are uncorrelated."""
    values = standardise(values)
    variances, axes = np.linalg.eigh(values.T @ values / len(values))
    # The fit sets some combinations to zero. With few replicates, most look as if it did.
    kept = variances > (1e-4 if len(values) > 10 * values.shape[1] else np.inf)
    parts = values @ (axes[:, kept] / np.sqrt(variances[kept])) if kept.any() else values
    return np.asarray(np.einsum("ij,ij->i", parts, parts))


def _relative(squares: Floats) -> Floats:
    """To a mean of 1."""
    squares = np.where(squares > 100 * TIE**2, squares, 0)
    return np.asarray(squares / (squares.mean(axis=0) + TIE**4))


@dataclass(frozen=True)
class Checker:
    aims: Aims
    plan: Plan
    output: Floats  # the sample's row, then those of the replicates that did not fail

    def part(self, *key: str) -> Floats:
        return self.output[:, self.plan.slices[key]]

    def has(self, *key: str) -> bool:
        return key in self.plan.slices

    def _scaled(self, sums: Floats, variance: int) -> Floats:
        return standardise(sums / np.sqrt(self.part("moments")[:, [variance]] + TIE))

    @cached_property
    def mean(self) -> dict[Key, Floats]:
        scaled = self._scaled(self.part("mean"), _VAR_SCORE)
        return dict(zip(self.plan.directions, scaled.T, strict=True))

    @cached_property
    def spread(self) -> dict[Key, Floats]:
        scaled = self._scaled(self.part("spread"), _VAR_SECOND)
        return dict(zip(self.plan.spreads, scaled.T, strict=True))

    @cached_property
    def _dependence(self) -> Floats:
        variance = self.part("moments")[:, [_VAR_FIRST]]
        return _relative(self.part("dependence") / np.sqrt(variance + TIE))

    @cached_property
    def _zero(self) -> Floats:
        return np.zeros(len(self.output))

    @cached_property
    def _weights(self) -> dict[str, float]:
        traits = self.plan.traits
        weights = _WEIGHTS | (_WITH_CATEGORIES if traits.categories else {})
        if traits.estimated:
            return weights | (_BINARY if traits.categories == 2 else {})
        return weights | _OUT_OF_SAMPLE | (_OUT_OF_SAMPLE_CATEGORIES if traits.categories else {})

    def checks(self) -> list[Check]:
        traits, weights, moments = self.plan.traits, self._weights, self.part("moments")
        checks = [Check("bias", weights["bias"], moments[:, _BIAS], True)] * (not traits.estimated)
        checks.append(Check("dispersion", weights["dispersion"], moments[:, _DISPERSION], True))
        if self.has("zeros"):
            # No lack of zeros is rarer than having none. Among the replicates that have none, the
            # statistic differs only by the noise in the expected number.
            zeros = self.part("zeros")
            floor = float(np.mean(zeros[:, _SEEN] == 0))
            checks.append(Check("zeros", weights["zeros"], zeros[:, _EXCESS], True, floor=floor))
        serial, lagged = self._serial()
        checks += [*serial, *self._covariates(), *self._time()]
        shape = np.where(self.part("shape")[:, 0] > TIE**2, self.part("shape")[:, 0], 0)
        checks.append(Check("shape", weights["shape"], shape, False, label="weighted"))
        checks += [*lagged, *self._in_time(), *self._terms(), *self._others()]
        return checks + list(self._paper()) * traits.is_forecast

    def _serial(self) -> tuple[list[Check], list[Check]]:
        """An intercept absorbs much of a lag's autocorrelation, so there the lag's score stands."""
        traits, lags = self.plan.traits, self.aims.lags
        scores = self._scaled(self.part("lags"), _VAR_SCORE) if self.has("lags") else None
        serial, lagged = [], []
        for j, lag in enumerate(lags):
            share = min(1, (_FULL_LAGS - 1) / (len(lags) - 1)) if j else 1
            values, weight = self.part("serial")[:, j], self._weights["serial"] * share
            if lag in traits.fitted_lags:
                weight = share * _FITTED_LAG
            elif scores is None or traits.effects:
                values = values if scores is None else scores[:, j]
                weight += share * self._weights["lag"]
            else:
                own = share * self._weights["lag"]
                lagged.append(Check(f"lag[{lag}]", own, scores[:, j], True, (str(lag),)))
            serial.append(Check(f"serial[{lag}]", weight, values, True, (str(lag),)))
        return serial, lagged

    def _share(self, kind: str, count: int) -> float:
        return self._weights[kind] * min(1, _FULL_COVARIATES / max(count, 1))

    def _covariates(self) -> Iterator[Check]:
        """The CvM norm, and the squares of a term for the mean and of one for the spread."""
        terms, estimated = self.aims.terms, self.plan.traits.estimated
        for i, term in enumerate(terms):
            weight = self._share("covariate", len(terms))
            if term.is_factor:
                sums = self.part("labels", "factor", term.name)
                spread = standardise(
                    sums[:, _LEVEL_SPREADS] / (self.part("moments")[:, _VAR_SECOND] + TIE)
                )
                mean = self._zero if estimated else standardise(sums[:, _LEVEL_MEANS])
                values, weight = standardise(self._dependence[:, i]) + spread + mean, 6 * weight
                zs = max(mean[0], 0), max(spread[0], 0)
            else:
                mean = self.mean.get(("square" if estimated else "slope", term.name), self._zero)
                spread = self.spread.get(("scale", term.name), self._zero)
                values, zs = self._dependence[:, i] + mean**2 + spread**2, (mean[0], spread[0])
                weight *= 1 if estimated else 10
            yield Check(f"covariate[{term.name}]", weight, values, False, (term.name,), *zs)

    def _time(self) -> Iterator[Check]:
        if self.aims.in_time:
            mean, spread = (z.get(("time",), self._zero) for z in (self.mean, self.spread))
            values = 2 * self._dependence[:, -1] + mean**2
            yield Check("time", self._weights["time"], values, False, (), mean[0], spread[0])

    def _in_time(self) -> Iterator[Check]:
        weights = self._weights
        if ("trend",) in self.mean:
            yield Check("trend", weights["trend"], self.mean["trend",], True)
        if self.plan.times is not None:
            sums, shares = self.part("times").cumsum(axis=1), np.bincount(self.plan.times).cumsum()
            steps = (sums - sums[:, -1:] * (shares / shares[-1]))[:, :-1] / np.sqrt(shares[-1])
            largest = np.max(self._scaled(steps, _VAR_SCORE) ** 2, axis=1, initial=0)
            yield Check("break", weights["break"], largest, False, label="largest")
        for season in self.aims.seasons:
            waves = [z for key, z in self.mean.items() if key[:2] == ("wave", season.name)]
            if season.has_levels:
                values = self.part("labels", "season", season.name)[:, _LEVEL_MEANS]
            else:
                values = sum((z**2 for z in waves), self._zero)
            yield Check(season.name, weights["season"], values, False)

    def _terms(self) -> Iterator[Check]:
        for kind in ("square", "log", "scale"):
            found = {k: z for k, z in (self.mean | self.spread).items() if k[0] == kind}
            for (_, name), z in found.items():
                yield Check(f"{kind}[{name}]", self._share(kind, len(found)), z, True, (name,))
        if self.has("cutpoints"):
            count = len(self.plan.spreads)
            for i, key in enumerate(self.plan.spreads):
                if key[0] == "scale":
                    values = _joint(self.part("cutpoints")[:, i::count])
                    weight = self._share("cutpoints", count - self.aims.in_time)
                    yield Check(f"cutpoints[{key[1]}]", weight, values, False, key[1:])
        if pairs := {key[1:]: z for key, z in self.mean.items() if key[0] == "interaction"}:
            values = np.max(np.square(list(pairs.values())), axis=0)
            about = max(pairs, key=lambda pair: abs(pairs[pair][0]))
            weight = self._weights["interaction"] * min(1, (1 + len(pairs)) / 4)
            yield Check(
                "interaction", weight, values, False, about, pairs[about][0], label="largest"
            )
        weight = self._share("candidate", len(self.aims.candidates))
        for term in self.aims.candidates:
            name, key = f"candidate[{term.name}]", ("candidate", term.name)
            if term.is_factor:
                yield Check(
                    name, weight, self.part("labels", *key)[:, _LEVEL_MEANS], False, key[1:]
                )
            elif key in self.mean:
                yield Check(name, weight, self.mean[key], True, key[1:])

    def _others(self) -> Iterator[Check]:
        weights = self._weights
        if ("exposure",) in self.mean:
            yield Check("exposure", weights["exposure"], self.mean["exposure",], True)
        if self.has("level"):
            yield self._fitted()
        if self.has("labels", "groups"):
            sums = self.part("labels", "groups")[:, _LEVEL_VARIANCE]
            values = standardise(sums / (self.part("moments")[:, _VAR_SCORE] + TIE))
            yield Check("groups", weights["groups"], values, False, label="one-sided")
        yield Check(
            "outlier", weights["outlier"], self.part("extreme")[:, 0], False, label="largest"
        )
        if self.has("zeros"):
            score = self.part("zeros")[:, _INFLATION].clip(0)
            yield Check(
                "inflation",
                weights["inflation"],
                score,
                False,
                (),
                self.part("zeros")[0, _EXCESS],
                label="one-sided",
            )
        if self.has("ceiling"):
            yield Check(
                "ceiling", weights["ceiling"], self.part("ceiling")[:, 0], False, label="one-sided"
            )

    def _fitted(self) -> Check:
        """Out of sample the slope matters most. A fit has set it to zero."""
        slope, square, cube = self._scaled(self.part("level")[:, :3], _VAR_SCORE).T
        spread = self._scaled(self.part("level")[:, 3:], _VAR_SECOND)[:, 0]
        rest = square**2 + _relative(self.part("level", "dependence")[:, 0])
        if self.plan.traits.estimated:
            values, lead = rest + (cube**2 + spread**2) / 2, square
        else:
            values, lead = slope**2 + (rest + spread**2) / 8, slope
        return Check("fitted", self._weights["fitted"], values, False, (), lead[0], spread[0])

    def _paper(self) -> Iterator[Check]:
        battery = Battery(("S1", *["S2"] * bool(self.aims.lags)), self.aims.lags, self.plan.grid)
        if self.plan.traits.is_forecast:
            pooled = battery.pool(self.part("norms"))
            for (name, norm), values in zip(battery.rows, pooled.T, strict=True):
                weight = self._weights[name[:2]] / max(1, len(self.aims.lags))
                yield Check(name, weight, values, False, label=norm)
