"""A cycle over the week, the year or a stated period."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ..._core.statistics import binned
from ..._notes import figure
from ..._presentation.pictures.residuals import along
from ..._presentation.pictures.strokes import Axes
from ..._results.test import Finding, GofResult
from ..._sample import Change, bins_along
from ..._terms import Marks, Smoothing, Term, Waves
from ..._types import Floats
from ..check import Check, Weight, log_odds
from ..evidence import SMALL_CORRELATION, Evidence, gap_of, if_small
from ..fault import Fault
from ..outputs import Outputs
from ..plan import Requests
from ..proposal import Proposal, saying
from ..seasons import Season, seasons_of
from ..setting import Setting
from ..sizes import Sizes
from ..smoothing import SIMPLER_FORM, smooths

_MOST_LEVELS = 24  # of a season that gets a dummy for each phase
_MOST_HARMONICS = 2
_ODDS_OF_ONE_HARMONIC = 3  # against two
_FOR_A_SHORT_CYCLE = 1.5  # daily data nearly always have a week


def _waves(season: Season, harmonics: int) -> Change:
    orders = range(1, harmonics + 1)
    names = tuple(f"{wave}{season.period / k:g}" for k in orders for wave in ("sin", "cos"))
    return Change((Term(season.name, Waves(season.phase, harmonics), names),))


def _dummies(season: Season, phases: list[float], first: float | None = None) -> Change:
    name = season.field or "phase"
    marks = Marks(season.phase, tuple(phases), first)
    return Change((Term(name, marks, tuple(f"{name}{phase:g}" for phase in phases)),))


def _in_words(season: Season, sizes: Sizes) -> str:
    """A long cycle is told by twelve parts of it, each under the name of its middle."""
    phases = season.phases
    if len(np.unique(phases)) > _MOST_LEVELS:
        parts = bins_along(phases, 12)
        phases = np.round(np.bincount(parts, phases) / np.bincount(parts))[parts]
    return sizes.extremes(phases, season.phase_name)


def _phase_scores(season: Season, outputs: Outputs) -> Floats:
    """The z value of each phase that occurs against the others, as columns."""
    if (flipped := outputs.together(season.name).get(("phase",))) is not None:
        return flipped
    sizes = np.bincount(season.phases.astype(np.intp))
    sums = outputs.part(season.name)
    return outputs.scaled(
        (sums - sums.sum(axis=1, keepdims=True) * sizes / sizes.sum())[:, sizes > 0]
    )


class Seasonality(Fault):
    """The evidence for a cycle, averaged over its usual shapes.

    A short one has a level for each phase, or one phase apart. A long one has one or two harmonics.
    """

    name = "season"
    is_of_the_mean = True
    weight = Weight(0.8)  # as common as a trend
    needs_order = True

    def request(self, setting: Setting, requests: Requests) -> None:
        for season in setting.seasons:
            if season.has_levels and setting.claims_only_mean:
                for phase in np.unique(season.phases):
                    requests.mean.add(
                        (season.name, "phase", str(phase)), 1.0 * (season.phases == phase)
                    )
                continue
            if season.has_levels:
                phases = season.phases.astype(np.int32)
                requests.of_residuals((season.name,), binned.Sums, phases, int(phases.max()) + 1)
                continue
            for k in range(1, _MOST_HARMONICS + 1):
                requests.mean.add_together((season.name, str(k)), season.harmonic(k))

    def _squares(self, season: Season, outputs: Outputs) -> tuple[Floats, int]:
        """The chi-square of its fullest shape, with the degrees of freedom."""
        if season.has_levels:
            z = _phase_scores(season, outputs)
            return np.sum(z**2, axis=1) * (1 - 1 / z.shape[1]), z.shape[1] - 1
        waves = list(outputs.together(season.name).values())
        return sum((np.sum(z**2, axis=1) for z in waves), outputs.zero), 2 * len(waves)

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        for season in setting.seasons:
            squares, df = self._squares(season, outputs)
            full, weight = log_odds(squares, max(1, df)), self.weight.of(setting)
            if season.has_levels:
                alone = log_odds(_phase_scores(season, outputs) ** 2, 1)
                plain = np.logaddexp.reduce(alone, axis=1) - np.log(alone.shape[1])
                weight *= _FOR_A_SHORT_CYCLE
            else:
                first = outputs.together(season.name).get(("1",), outputs.zero[:, None])
                plain = log_odds(np.sum(first**2, axis=1), 2) + np.log(_ODDS_OF_ONE_HARMONIC)
            yield Check(season.name, weight, np.logaddexp(plain, full))

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        season = next(season for season in evidence.setting.seasons if season.name == check.name)
        squares, period = self._squares(season, evidence.outputs)[0], f"{season.period:g}"
        size = evidence.excess(replace(check, values=squares))
        text = (
            f"The residuals have a cycle of {period} periods, with a typical swing of "
            f"{figure(size, 2)} "
            "standard deviations." + if_small(size < SMALL_CORRELATION)
        )
        cause, effect = f"a season of {period} periods", f"swing {figure(size, 2)} sd"
        return Finding(check.name, cause, effect, text, kind="season", size=size, gap=gap_of(size))

    def proposals(self, check: Check, evidence: Evidence) -> Iterator[Proposal]:
        season = next(season for season in evidence.setting.cycles if season.name == check.name)
        words, phases = saying(partial(_in_words, season)), np.unique(season.phases)
        proposal = Proposal(self.finding(check, evidence), None, words=words, topic=check.name)
        for harmonics in range(1, 1 + min(_MOST_HARMONICS, (len(phases) - 2) // 2)):
            yield replace(proposal, change=_waves(season, harmonics), cost=2 * harmonics)
        if len(phases) <= _MOST_LEVELS and not np.any(phases % 1):
            first, *others = phases.tolist()
            yield replace(proposal, change=_dummies(season, others, first), cost=len(phases) - 1)
        if len(phases) > _MOST_LEVELS:
            column = Change((Term.single(season.field or "phase", season.phase),))
            smooth = Smoothing((season.phase,), cyclic=True, period=season.cycle)
            plain = replace(proposal, charge=SIMPLER_FORM)
            yield from smooths(plain, smooth, len(phases), column, evidence.setting)
        if season.has_levels and len(phases) > 2:
            tested = replace(season, phases=season.phases[evidence.setting.rows])
            scores = np.abs(_phase_scores(tested, evidence.outputs)[0])
            one = _dummies(season, [float(np.unique(tested.phases)[scores.argmax()])])
            yield replace(proposal, change=one, charge=np.log(len(phases)))

    def axes_to_keep(self, setting: Setting) -> dict[str, Floats]:
        return {season.name: season.phases for season in setting.seasons}

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        phases = result._tested.along[finding.check]
        dated = (
            s for s in seasons_of(result._tested.sample, None, True) if s.name == finding.check
        )
        season = next((s for s in dated if np.array_equal(s.phases, phases)), None)
        name = season.field.replace("_", " ") if season else "phase of the cycle"
        along(result, finding, ax, name, phases)
        if season and season.field in ("month", "day_of_week"):
            shown = np.unique(phases)
            ax.set_xticks(shown, [season.phase_name(phase).split()[1][:3] for phase in shown])
