"""A covariate whose slope differs between the levels of a grouping."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..._containers import matrices
from ..._core.statistics.levels import LevelSquares
from ..._fitting.mixed_checks import is_categorical, varies_within
from ..._inference.pvalues import TIE
from ..._notes import figure, figures
from ..._presentation.pictures.levels import level_sums
from ..._presentation.pictures.strokes import Axes
from ..._results.test import Finding, GofResult
from ..._sample import (
    Change,
    Covariate,
    Sample,
    covariate_named,
    covariates_of,
    ends_of,
    held,
    standardised,
)
from ..._terms import Grouping, Home, Period
from ..._types import Floats
from ..check import Check, Weight
from ..evidence import Evidence, gap_of
from ..fault import Fault, Rivalry
from ..outputs import Outputs
from ..plan import Requests
from ..proposal import Proposal, saying
from ..setting import Setting
from ..sizes import Sizes
from .random_intercept import BY_LAPLACE, as_surprise
from .trend import Trend, own_trend, trend

_MOST_COLUMNS = 3  # of a factor; with the intercept they already have ten parameters
_MOST_COVARIATES = 20  # for one grouping


def _suspects(setting: Setting) -> Iterator[tuple[Grouping, list[Covariate]]]:
    """Each grouping, with the covariates whose slopes could still be let vary over it."""
    random = setting.sample.random
    assert random is not None
    for grouping in random.groupings:
        shapes = [term.shape for term in random.terms if term.grouping.is_same(grouping)]
        taken = [column for shape in shapes for column in shape.columns]
        # Counts can show an effect for each row, as the two arms of a meta-analysis do.
        rows = setting.sample.n - is_categorical(setting.sample)
        room = min(_MOST_COLUMNS, rows // grouping.n_levels - len(taken))
        covariates = [
            term
            for term in [*_time(setting), *setting.terms[:200]]
            if len(_main_rows(term, setting.sample)) == term.width <= room
            and not set(term.columns) & set(taken)
            and all(varies_within(row, grouping) for row in term.rows())
        ]
        if covariates:
            yield grouping, covariates[:_MOST_COVARIATES]


def _time(setting: Setting) -> list[Covariate]:
    """As a covariate, if the call states it and the model does not have it."""
    sample = setting.sample
    if not sample.timeline.timed or own_trend(setting) is not None:
        return []
    (line,) = trend(setting.whole).add
    return [Covariate("time", line.expression, (line,), (), sample.timeline.periods.astype(float))]


def _main_rows(covariate: Covariate, sample: Sample) -> Floats:
    if not covariate.columns:
        return covariate.values[None]
    X = sample.equations[Home.MEAN]
    return matrices.dense(X.keeping(X.places_of(covariate.main)).values)


def _subject(name: str, setting: Setting) -> Covariate:
    return next(term for term in (*_time(setting), *setting.terms) if term.name == name)


def _within(covariate: Covariate, grouping: Grouping, sample: Sample) -> Floats:
    """Its columns, less their means in each level."""
    rows = list(map(standardised, _main_rows(covariate, sample)))
    sizes = np.bincount(grouping.codes).clip(1)
    return np.array([x - (np.bincount(grouping.codes, x) / sizes)[grouping.codes] for x in rows])


def _grouping(sample: Sample, name: str) -> Grouping:
    assert sample.random is not None
    return next(grouping for grouping in sample.random.groupings if grouping.name == name)


def _in_words(grouping: str, sizes: Sizes) -> str:
    """The slope that varies most, in levels one standard deviation from the middle."""
    sample, params, old = sizes.sample, sizes.after.fit.params, sizes.before.fit.params
    assert sample.random is not None
    slopes = {
        name: (float(params[key]), x)
        for term in sample.random.terms
        for name, x in zip(term.slopes, term.design[term.intercept :], strict=True)
        if (key := f"sigma[{name}|{grouping}]") in params and key not in old
    }
    name = max(slopes, key=lambda name: slopes[name][0] * slopes[name][1].std())
    (sigma, x), own = slopes[name], [term for term in sample.terms_of() if name in term.columns]
    variables = [sizes.regressor(key.name) for t in own for key in sample.terms.variables_of(t)]
    if len(variables) != 1 or variables[0] is None or sizes.after.fit.model._is_recursive:
        return sizes.anywhere()
    rows, regressor = ends_of(x), variables[0]
    low, high = (held(sample, {regressor: row}) for row in rows)
    reach, at = np.full(sample.n, sigma * (x[rows[1]] - x[rows[0]])), sizes.after.at
    start, *ends = figures(
        [
            at(low, sizes.quantity, 0 * reach),
            *(at(high, sizes.quantity, k * reach) for k in (0, -1, 1)),
        ]
    )
    first, last = (regressor.named(row) for row in rows)
    return (
        f"As {regressor.name} goes from {first} to {last}, {sizes.quantity.noun} goes from {start} "
        "to "
        f"{ends[0]} in a middle level of {grouping}. With a slope one standard deviation lower it "
        f"goes to {ends[1]}, and with one as much higher to {ends[2]}."
    )


class RandomSlope(Fault):
    """The score of its variance, with the covariate centred in each level."""

    name = "slope"
    weight = Weight(4.0)  # where intercepts differ, slopes often do
    rivalry = Rivalry.DISTRIBUTION

    def applies(self, setting: Setting) -> bool:
        return setting.model._effects.is_random and setting.sample.random is not None

    def request(self, setting: Setting, requests: Requests) -> None:
        for grouping, covariates in _suspects(setting):
            rows = np.vstack([_within(term, grouping, setting.sample) for term in covariates])
            columns = np.ascontiguousarray(rows.T)
            requests.of_residuals((self.name, grouping.name), LevelSquares, grouping.codes, columns)

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        suspects = list(_suspects(setting))
        weight = self.weight.of(setting, sum(len(covariates) for _, covariates in suspects))
        for grouping, covariates in suspects:
            sums = outputs.part(self.name, grouping.name)
            ends = np.cumsum([term.width for term in covariates])[:-1]
            for term, own in zip(covariates, np.split(sums, ends, axis=1), strict=True):
                values = as_surprise(own.sum(axis=1), term.width * grouping.n_levels)
                name = f"{self.name}[{term.name}|{grouping.name}]"
                yield Check(
                    name, weight, values, about=(term.name, grouping.name), label="one-sided"
                )

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        sample, term = evidence.setting.sample, _subject(check.about[0], evidence.setting)
        grouping = _grouping(sample, check.about[1])
        x, z = _within(term, grouping, sample), standardised(evidence.scores[0])
        # The moment estimate of the variance of the residuals' slopes on x.
        excess = sum(
            np.sum(np.bincount(grouping.codes, row * z) ** 2) - np.sum((row * z) ** 2) for row in x
        )
        scale = sum(np.sum(np.bincount(grouping.codes, row**2) ** 2) - np.sum(row**4) for row in x)
        size = float(np.sqrt(max(0.0, excess) / max(scale, TIE)))
        text = (
            f"The residuals rise with {term.name} in some levels of {grouping.name}, and fall in "
            "others."
        )
        cause, effect = (
            f"a random slope of {term.name} by {grouping.name}",
            f"slopes differ {figure(size, 2)} sd",
        )
        about = term.name, grouping.name
        return Finding(
            check.name, cause, effect, text, "", "groups", about, size=size, gap=gap_of(size)
        )

    def proposals(self, check: Check, evidence: Evidence) -> Iterator[Proposal]:
        term = _subject(check.about[0], evidence.setting)
        # Time joins the mean too, unless dummies for the periods already span it.
        is_new = not term.columns and (Trend.name,) in evidence.outputs.mean
        yield Proposal(
            self.finding(check, evidence),
            Change(term.terms * is_new, slope=(check.about[1], term.main)),
            words=saying(partial(_in_words, check.about[1])),
            baseline=None if evidence.setting.whole.is_mixed else BY_LAPLACE,
        )

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        sample, (name, by) = result._tested.sample, finding.about
        grouping = _grouping(sample, by)
        time = Covariate(name, Period(), (), (), sample.timeline.periods.astype(float))
        is_own = any(name == one.name for one in covariates_of(sample)) or name != "time"
        x = _within(covariate_named(sample, name) if is_own else time, grouping, sample)[0]
        levels, what = grouping.codes.astype(np.intp), f"slope on {name}"
        one, names = f"a level of {by}", grouping.level_names()
        level_sums(result, finding, ax, levels, one=one, what=what, along=x, names=names)
