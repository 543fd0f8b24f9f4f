"""A covariate whose slope differs between the levels of a grouping."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ..._core.statistics.levels import LevelSquares
from ..._fitting.mixed_checks import varies_within
from ..._inference.pvalues import TIE
from ..._presentation.pictures.levels import level_sums
from ..._presentation.pictures.strokes import Axes
from ..._results.test import Finding, GofResult
from ..._sample import Change, Covariate, Sample, covariate_named, standardised
from ..._terms import Grouping, Home
from ..._types import Floats
from ..check import Check, Weight
from ..comparison import Comparison
from ..evidence import Evidence, gap_of
from ..fault import Fault, Rivalry
from ..outputs import Outputs
from ..plan import Requests
from ..proposal import Proposal
from ..setting import Setting
from .random_intercept import BY_LAPLACE, as_surprise

_MOST_COLUMNS = 3  # of a factor; with the intercept they already have ten parameters
_MOST_COVARIATES = 20  # for one grouping


def _suspects(setting: Setting) -> Iterator[tuple[Grouping, list[Covariate]]]:
    """Each grouping, with the covariates whose slopes could still be let vary over it."""
    random = setting.sample.random
    assert random is not None
    for grouping in random.groupings:
        shapes = [term.shape for term in random.terms if term.grouping.is_same(grouping)]
        taken = [column for shape in shapes for column in shape.columns]
        room = min(_MOST_COLUMNS, (setting.sample.n - 1) // grouping.n_levels - len(taken))
        covariates = [
            term
            for term in setting.terms[:200]
            if len(_main_columns(term, setting.sample)) == term.width <= room
            and not set(term.columns) & set(taken)
            and all(varies_within(row, grouping) for row in term.rows())
        ]
        if covariates:
            yield grouping, covariates[:_MOST_COVARIATES]


def _main_columns(covariate: Covariate, sample: Sample) -> list[str]:
    return [sample.names[i] for i in sample.equations[Home.MEAN].places_of(covariate.main)]


def _within(covariate: Covariate, grouping: Grouping, sample: Sample) -> Floats:
    """Its columns, less their means in each level."""
    rows = [standardised(sample.column(name)) for name in _main_columns(covariate, sample)]
    sizes = np.bincount(grouping.codes).clip(1)
    return np.array([x - (np.bincount(grouping.codes, x) / sizes)[grouping.codes] for x in rows])


def _grouping(sample: Sample, name: str) -> Grouping:
    assert sample.random is not None
    return next(grouping for grouping in sample.random.groupings if grouping.name == name)


def _in_words(covariate: Covariate, finding: Finding, comparison: Comparison) -> Finding:
    params, grouping = comparison.after.params, finding.about[1]
    sigmas = {
        name: params[f"sigma[{name}|{grouping}]"]
        for name in _main_columns(covariate, comparison.before.sample)
    }
    name = max(sigmas, key=sigmas.__getitem__)
    text = (
        f"The effect of {name} differs between the levels of {grouping}: its fitted slopes have "
        f"the mean {params[name]:.2g} and the standard deviation {sigmas[name]:.2g}."
    )
    return replace(finding, description=text, size=float(sigmas[name]))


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
        sample, term = evidence.setting.sample, evidence.setting.term(check.about[0])
        grouping = _grouping(sample, check.about[1])
        x, z = _within(term, grouping, sample), standardised(evidence.scores[0])
        # The moment estimate of the variance of the residuals' slopes on x.
        excess = sum(
            np.sum(np.bincount(grouping.codes, row * z) ** 2) - np.sum((row * z) ** 2) for row in x
        )
        scale = sum(np.sum(np.bincount(grouping.codes, row**2) ** 2) - np.sum(row**4) for row in x)
        size = float(np.sqrt(max(0.0, excess) / max(scale, TIE)))
        text = (
            f"The residuals rise with {term.name} in some levels of {grouping.name} and fall in "
            f"others, by about {size:.2f} standard deviations for one of {term.name}."
        )
        cause, effect = (
            f"a random slope of {term.name} by {grouping.name}",
            f"slopes differ {size:.2f} sd",
        )
        about = term.name, grouping.name
        return Finding(
            check.name, cause, effect, text, "", "groups", about, size=size, gap=gap_of(size)
        )

    def proposals(self, check: Check, evidence: Evidence) -> Iterator[Proposal]:
        term = evidence.setting.term(check.about[0])
        yield Proposal(
            self.finding(check, evidence),
            Change(slope=(check.about[1], term.main)),
            words=partial(_in_words, term),
            baseline=None if evidence.setting.whole.is_mixed else BY_LAPLACE,
        )

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        sample, (name, by) = result._tested.sample, finding.about
        grouping = _grouping(sample, by)
        x = _within(covariate_named(sample, name), grouping, sample)[0]
        levels, what = grouping.codes.astype(np.intp), f"slope on {name}"
        one, names = f"a level of {by}", grouping.level_names()
        level_sums(result, finding, ax, levels, one=one, what=what, along=x, names=names)
