"""Slopes that differ between the cutpoints of an ordered model."""

from collections.abc import Iterator

import numpy as np

from ..._core.statistics import residuals
from ..._inference.battery import midpoints
from ..._models.base import Response
from ..._models.supply import Supply
from ..._presentation.pictures.strokes import PALETTE, Axes, label
from ..._results.test import Finding, GofResult
from ..._sample import MOST_COLUMNS, Covariate, bins_along, covariate_named
from ..check import Check, Weight, chi_square
from ..evidence import Evidence
from ..fault import Fault
from ..outputs import Outputs
from ..plan import Requests, packed
from ..proposal import Proposal
from ..setting import Setting
from .scale import second_equations, unequal_slopes

_MOST_CATEGORIES = 12
_CHANNELS = 3  # the scores of the index, and of the cutpoints above and below y


class UnequalSlopes(Fault):
    """The joint score of a covariate's slope at each cutpoint."""

    name = "cutpoints"
    weight = Weight(0.35)  # about that of `scale`, which sees a part of the same fault
    needs = Supply.SCORES

    def applies(self, setting: Setting) -> bool:
        return setting.has_response(Response.ORDERED) and 2 < setting.categories <= _MOST_CATEGORIES

    def _terms(self, setting: Setting) -> list[Covariate]:
        return [term for term in setting.terms if term.width <= MOST_COLUMNS]

    def request(self, setting: Setting, requests: Requests) -> None:
        basis = packed(
            [row for term in self._terms(setting) for row in term.rows()], setting.sample.n
        )
        requests.channels = _CHANNELS
        requests.of_residuals((self.name,), residuals.Cutpoints, basis, setting.categories - 1)

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        terms, end, scores = self._terms(setting), 0, outputs.part(self.name)
        scores = scores.reshape(len(scores), setting.categories - 1, sum(t.width for t in terms))
        for term in terms:
            own, end = scores[:, :, end : end + term.width], end + term.width
            values, weight = (
                chi_square(own.reshape(len(own), -1)),
                self.weight.of(setting, len(terms)),
            )
            yield Check(
                f"cutpoints[{term.name}]", weight * term.share_of_level, values, about=(term.name,)
            )

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        return unequal_slopes(check, evidence)

    def proposals(self, check: Check, evidence: Evidence) -> Iterator[Proposal]:
        return second_equations(evidence.setting.term(check.subject), evidence)

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        """Slopes that differ bend the transform in opposite ways at different values."""
        rows, u = result._tested, midpoints(32)
        term = covariate_named(rows.sample, finding.check.partition("[")[2][:-1])
        sides = term.levels if term.is_factor else bins_along(term.values, 2)
        names = term.level_names(rows.sample) or ["low", "high"]
        for k, side in enumerate(np.unique(sides)):
            chosen = sides == side
            lower, width = rows.lower[chosen], (rows.upper - rows.lower)[chosen] + 1e-300
            below = [np.mean(((point - lower) / width).clip(0, 1)) for point in u]
            colour = PALETTE[k % len(PALETTE)]
            ax.plot(u, below - u, color=colour, label=f"{term.name}: {names[side]}")
        ax.axhline(0, color="black", lw=0.6)
        label(
            ax, finding, "cumulative probability in the model", "observed share, less the model's"
        )
