"""Slopes that differ between the cutpoints of an ordered model."""

from collections.abc import Iterator

import numpy as np

from ..._core.kernels import matrix
from ..._core.statistics import residuals
from ..._inference.battery import midpoints
from ..._input.scales import standardised
from ..._input.terms import Term, term_of
from ..._models.base import Response
from ..._models.supply import Supply
from ..._results.test import Finding, GofResult
from ..change import Change
from ..check import Check, Weight, chi_square
from ..evidence import Evidence
from ..fault import Fault
from ..outputs import Outputs
from ..pictures.strokes import BLUE, VERMILION, Axes, label
from ..plan import Requests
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

    def _terms(self, setting: Setting) -> list[Term]:
        return [term for term in setting.terms if not term.is_factor and np.ptp(term.values) > 0]

    def request(self, setting: Setting, requests: Requests) -> None:
        terms, n = self._terms(setting), setting.sample.n
        basis = matrix(len(terms), n)
        for row, term in zip(basis, terms, strict=True):
            row[:n] = standardised(term.values)
        requests.channels = _CHANNELS
        requests.of_residuals((self.name,), residuals.Cutpoints, basis, setting.categories - 1)

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        terms = self._terms(setting)
        for i, term in enumerate(terms):
            values = chi_square(outputs.part(self.name)[:, i :: len(terms)])
            weight = self.weight.of(setting, len(terms))
            yield Check(f"cutpoints[{term.name}]", weight, values, about=(term.name,))

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        return unequal_slopes(check, evidence)

    def changes(self, check: Check, evidence: Evidence) -> Iterator[Change]:
        scale = evidence.checks.get(f"scale[{check.about[0]}]", check)
        return second_equations(scale, scale.spread_z, evidence)

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        """Slopes that differ bend the transform one way for high x, and the other way for low."""
        rows, u, name = result._tested, midpoints(32), finding.about[0]
        x = term_of(rows.sample, name).values
        high = x > np.median(x) if np.any(x > np.median(x)) else x > x.min()
        for half, colour, side in ((high, VERMILION, "high"), (~high, BLUE, "low")):
            lower, width = rows.lower[half], (rows.upper - rows.lower)[half] + 1e-300
            below = [np.mean(((point - lower) / width).clip(0, 1)) for point in u]
            ax.plot(u, below - u, color=colour, label=f"{side} values")
        ax.axhline(0, color="black", lw=0.6)
        label(ax, finding, f"u, for each half of {name}", "share of the PIT below u, less u")
