"""A grouping in `candidates` whose levels differ, and that has no random intercept."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._core.statistics.levels import LevelSquares
from ..._inference.pvalues import TIE
from ..._models.base import Symptom
from ..._models.covariance import CONSTANT
from ..._notes import figure
from ..._presentation.pictures.levels import level_sums
from ..._presentation.pictures.strokes import Axes
from ..._results.test import LEVEL, Finding, GofResult
from ..._sample import Change, OfferedGrouping, Reading, Role, standardised
from ..._terms import Column, Grouping
from ..._types import Floats
from ..check import Check, Weight, normal_deviate
from ..evidence import Evidence, gap_of
from ..fault import Fault, Rivalry
from ..outputs import Outputs
from ..plan import Requests
from ..proposal import Proposal, saying
from ..setting import Setting
from ..sizes import Sizes
from .groups import between_levels

# The baseline of a change that takes one exact intercept to Laplace's approximation.
BY_LAPLACE = Change(reading=Reading.LAPLACE)


def as_surprise(squares: Floats, terms: int) -> Floats:
    """Sums of so many squares, with about the exponential tail that calibration fits."""
    return np.asarray(normal_deviate(terms * squares / (squares.mean() + TIE), terms).clip(0) ** 2)


def _with_intercepts(setting: Setting) -> list[Grouping]:
    random = setting.sample.random
    if random is None or not setting.model._effects.is_random:
        return []
    return [term.grouping for term in random.terms if term.intercept]


def _own_groupings(setting: Setting) -> Iterator[OfferedGrouping]:
    """Those that are columns of a formula's data. Its terms may give them no intercept."""
    whole = setting.whole
    formula, random = whole.terms.formula, whole.random
    if formula is None or random is None or not setting.estimated:
        return
    groupings = random.groupings
    if isinstance(units := formula.named.get("groups"), str):
        groupings.append(replace(random.units, name=units))
    for grouping in (grouping for grouping in groupings if grouping.name in formula.columns):
        codes = np.full(whole.terms.length, -1, np.int32)
        codes[whole.positions] = grouping.codes
        yield OfferedGrouping(replace(grouping, codes=codes), Column(grouping.name))


def _offered(setting: Setting) -> Iterator[tuple[OfferedGrouping, Grouping]]:
    """Those that would add something, each with its levels in the tested rows."""
    sample, taken = setting.sample, _with_intercepts(setting)
    if sample.random is not None and not setting.model._effects:
        taken.append(sample.random.units)  # which have a check of their own
    for offered in (*_own_groupings(setting), *setting.candidates.groupings):
        grouping = offered.grouping.take(sample.positions)
        is_unseen = grouping.n_levels == sample.n and setting.categories
        if grouping.n_levels > 1 and not is_unseen and not any(map(grouping.is_same, taken)):
            taken.append(grouping)
            yield offered, grouping


def _parts(grouping: Grouping, setting: Setting) -> Grouping | None:
    """The coarsest grouping within this one that has an intercept."""
    inner = [other for other in _with_intercepts(setting) if other.is_within(grouping)]
    return min(inner, key=lambda other: other.n_levels, default=None)


def intercepts_in_words(sizes: Sizes) -> str:
    params, old, new = sizes.after.fit.params, sizes.before.fit, sizes.sample.random
    assert new is not None
    had = old._sample.shape.random if old.model._effects.is_random else ()
    had_one = {shape.grouping for shape in had if CONSTANT in shape.columns}
    added = next(
        t.grouping for t in reversed(new.terms) if t.intercept and t.grouping.name not in had_one
    )
    sigma = params[
        f"sigma[{added.name}]" if len(new.shapes) > 1 or new.terms[0].slopes else "sigma"
    ]
    if added.n_levels == sizes.sample.n:
        return (
            "Each level is one row, so this is a form of overdispersion. "
            f"{between_levels(sizes, sigma, 'row')}"
        )
    return between_levels(sizes, sigma, f"level of {added.name}")


class RandomIntercept(Fault):
    """The score of its variance: the levels' squared sums of residuals, against their parts'."""

    name = "intercept"
    weight = Weight(3.0)  # the caller offered it, so it may well be the fault
    is_broad = True
    rivalry = Rivalry.DISTRIBUTION

    def applies(self, setting: Setting) -> bool:
        model, sample = setting.model, setting.sample
        takes_one = model._effects.is_random or any(model._changes(Symptom("groups")))
        # Without groups it would become the units, and so cut a series apart.
        is_series = not sample.timeline.grouped and (sample.timeline.timed or model._longest_lag)
        return takes_one and not (is_series or sample.weighted)

    def request(self, setting: Setting, requests: Requests) -> None:
        ones = np.ones((setting.sample.n, 1))
        for _, grouping in _offered(setting):
            for levels in filter(None, (grouping, _parts(grouping, setting))):
                requests.of_residuals((self.name, levels.name), LevelSquares, levels.codes, ones)

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        groupings = [grouping for _, grouping in _offered(setting)]
        weight = self.weight.of(setting, len(groupings))
        for grouping in groupings:
            squares = outputs.part(self.name, grouping.name)[:, 0]
            if (parts := _parts(grouping, setting)) is not None:
                squares = squares / (outputs.part(self.name, parts.name)[:, 0] + TIE)
            name, values = f"{self.name}[{grouping.name}]", as_surprise(squares, grouping.n_levels)
            yield Check(name, weight, values, about=(grouping.name,), label="one-sided")

    def _subject(self, check: Check, setting: Setting) -> tuple[OfferedGrouping, Grouping]:
        return next(pair for pair in _offered(setting) if pair[1].name == check.about[0])

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        grouping, z = self._subject(check, evidence.setting)[1], standardised(evidence.scores[0])
        sums, sizes = np.bincount(grouping.codes, z), np.bincount(grouping.codes)
        if pairs := sizes @ (sizes - 1):
            size = float((sums @ sums - z @ z) / pairs)
            effect = f"within levels {figure(size, 2, '+')}"
            text = f"The residuals within one of its levels have correlation {size:+.2g}."
        else:
            ratio = evidence.variance_ratio()
            size, effect = 1 - 1 / max(ratio, 1.0), f"variance ratio {ratio:.2f}"
            text = f"Each row is a level, and y varies {ratio:.2f} times as much as it should."
        cause, gap = f"random intercepts by {grouping.name}", gap_of(abs(size) ** 0.5)
        return Finding(
            check.name, cause, effect, text, "", "groups", check.about, size=size, gap=gap
        )

    def proposals(self, check: Check, evidence: Evidence) -> Iterator[Proposal]:
        setting = evidence.setting
        offered = self._subject(check, setting)[0]
        has_effects = setting.model._effects.is_random
        # With arrays the units get an intercept too, whose gain is not this grouping's.
        if has_effects or evidence.pvalues[check.name] <= LEVEL:
            yield Proposal(
                self.finding(check, evidence),
                Change(intercept=offered),
                words=saying(intercepts_in_words),
                remark=setting.candidates.other_reading(check.about[0], Role.GROUPING),
                baseline=BY_LAPLACE if has_effects and not setting.whole.is_mixed else None,
            )

    def axes_to_keep(self, setting: Setting) -> dict[str, Floats]:
        return {f"{self.name}[{g.name}]": g.codes.astype(float) for _, g in _offered(setting)}

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        levels = result._tested.along[finding.check].astype(np.intp)
        one = f"a level of {finding.about[0]}"
        level_sums(result, finding, ax, levels, one=one, what="mean residual")
