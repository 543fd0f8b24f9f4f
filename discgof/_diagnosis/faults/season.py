"""A cycle over the week, the year or a stated period."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from ..._input.time import read_dates
from ..._input.timeline import Timeline
from ..._results.test import Finding, GofResult
from ..._types import Floats
from ..change import Change, Draft
from ..check import Check, Weight
from ..evidence import SMALL_CORRELATION, Evidence, if_small
from ..fault import Fault
from ..outputs import ByLevel, Outputs
from ..pictures.residuals import along
from ..pictures.strokes import Axes
from ..plan import Requests
from ..script import Script, Unwritable
from ..seasons import Season
from ..setting import Setting

_MOST_LEVELS = 24  # of a season that gets a dummy for each phase
_MOST_HARMONICS = 2


def _steps_code(timeline: Timeline, script: Script) -> str:
    """The code for the periods: as they were given or, for dates, counted from the first."""
    if timeline.dates is None:
        return script.periods
    if steps := script.keyword("steps"):
        code, first = steps.format(script.keyword("time")), timeline.periods.min()
        return f"({code} - {first})" if first else code
    # A fit of an earlier stored format has only the code for its dates.
    if (clock := read_dates(pd.DatetimeIndex(timeline.dates))) is None:
        raise Unwritable
    return clock.steps_code.format(script.periods)


def _phase_code(season: Season, draft: Draft) -> str:
    if season.field:
        return f"np.asarray({season.dates or draft.script.periods}.{season.field})"
    return f"({_steps_code(draft.sample.timeline, draft.script)} % {season.cycle!r})"


def _add_waves(season: Season, harmonics: int, draft: Draft) -> None:
    draft.script.line(f"angle = 2 * np.pi * {_phase_code(season, draft)} / {season.cycle!r}")
    for k in range(1, harmonics + 1):
        angle = f"{k} * angle" if k > 1 else "angle"
        for name, wave in zip(("sin", "cos"), season.harmonic(k), strict=True):
            draft.add(f"{name}{season.period / k:g}", wave, f"np.{name}({angle})")


def _add_levels(season: Season, draft: Draft) -> None:
    draft.script.line(f"phase = {_phase_code(season, draft)}")
    for value in np.unique(season.phases)[1:]:
        name = f"{season.field or 'phase'}{value:g}"
        draft.add(name, season.phases == value, f"phase == {value:g}")


class Seasonality(Fault):
    """The joint score of a level for each phase of a short cycle, or of a long one's harmonic."""

    name = "season"
    weight = Weight(0.8)  # as common as a trend

    def request(self, setting: Setting, requests: Requests) -> None:
        for season in setting.seasons:
            if season.has_levels:
                requests.levels((season.name,), season.phases.astype(np.int32))
                continue
            for name, wave in zip(("sin", "cos"), season.harmonic(), strict=True):
                requests.mean.add((season.name, name), wave)

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        for season in setting.seasons:
            if season.has_levels:
                values = outputs.part(season.name)[:, ByLevel.MEANS]
            else:
                waves = (z**2 for name, z in outputs.mean.items() if name[0] == season.name)
                values = sum(waves, outputs.zero)
            yield Check(season.name, self.weight.of(setting), values)

    def _season(self, check: Check, evidence: Evidence) -> Season:
        return next(season for season in evidence.setting.cycles if season.name == check.name)

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        size, period = evidence.excess(check), f"{self._season(check, evidence).period:g}"
        text = (
            f"The residuals have a cycle of {period} periods, with a typical swing of {size:.2f} "
            "standard deviations." + if_small(size < SMALL_CORRELATION)
        )
        cause, effect = f"a season of {period} periods", f"swing {size:.2f} sd"
        return Finding(check.name, cause, effect, text, kind="season", size=size)

    def changes(self, check: Check, evidence: Evidence) -> Iterator[Change]:
        season, finding = self._season(check, evidence), self.finding(check, evidence)
        phases = np.unique(season.phases)
        for harmonics in range(1, 1 + min(_MOST_HARMONICS, (len(phases) - 2) // 2)):
            yield Change(finding, partial(_add_waves, season, harmonics), topic=check.name)
        if len(phases) <= _MOST_LEVELS and not np.any(phases % 1):
            yield Change(finding, partial(_add_levels, season), topic=check.name)

    def axes_to_keep(self, setting: Setting) -> dict[str, Floats]:
        return {season.name: season.phases for season in setting.seasons}

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        along(result, finding, ax, "phase of the cycle", result._tested.along[finding.check])
