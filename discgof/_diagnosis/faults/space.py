"""Places near each other that err alike."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._core.statistics.neighbours import Moran
from ..._notes import counted
from ..._presentation.pictures.space import AXIS, correlogram
from ..._presentation.pictures.strokes import Axes
from ..._results.bands import Band, simultaneous_band
from ..._results.test import Finding, GofResult
from ..._sample import Change
from ..._terms import Column, Smoothing
from ..._terms.formulas import MOST_KNOTS
from ..._types import Floats
from ..check import Check, Weight, z_scores
from ..evidence import SMALL_CORRELATION, Evidence, gap_of, if_small
from ..fault import Fault
from ..neighbours import NEAREST
from ..outputs import Outputs
from ..plan import Requests
from ..proposal import Proposal
from ..setting import Setting
from ..sizes import Sizes
from ..smoothing import as_smooth, smooths, takes_smooths

_CHECKED, _RINGS = slice(len(NEAREST)), slice(len(NEAREST), None)
_FIRST_K = 30
_NEEDS_A_FORMULA = "# A surface such as s(east, north) needs a formula, with coords among its data."
_NO_SURFACE = (
    "# No {}surface could be fitted that gains enough. For standard errors that allow for\n"
    "# the dependence, pass blocks of neighbouring places as clusters=."
)
_NEEDS_EVERY_PLACE = (
    "# No surface was tried, since it cannot be fitted to {} with a missing coordinate.\n"
    "# Diagnose again with the other rows: in pandas, data.dropna(subset={!r})."
)


def _in_words(finding: Finding, sizes: Sizes) -> Finding:
    return replace(finding, description=f"{finding.description} {sizes.anywhere()}")


class SpatialDependence(Fault):
    """Moran's I of the normal scores, over each place's few nearest and over its many nearest."""

    name = "space"
    weight = Weight(4.0)  # the caller gave coordinates, so this may well be the fault
    is_broad = suits_classes = True

    def applies(self, setting: Setting) -> bool:
        return setting.neighbours is not None

    def request(self, setting: Setting, requests: Requests) -> None:
        near = setting.neighbours
        assert near is not None
        requests.of_residuals((self.name,), Moran, near.places, near.pairs, near.starts)

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        largest = z_scores(outputs.part(self.name)[:, _CHECKED]).max(axis=1)
        yield Check(self.name, self.weight.of(setting), largest, label="largest")

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        morans = evidence.outputs.part(self.name)[:, _CHECKED]
        strongest = int(z_scores(morans)[0].argmax())
        r = float(morans[0, strongest] - morans[1:, strongest].mean())
        text = (
            f"Places near each other err {'the same way' if r > 0 else 'opposite ways'}: a place's "
            f"residual has correlation {r:+.2f} with those of its nearest neighbours."
        )
        text += if_small(abs(r) < SMALL_CORRELATION)
        effect, gap = f"neighbours {r:+.2f}", gap_of(abs(r) ** 0.5)
        return Finding(
            check.name, "dependence in space", effect, text, kind="space", size=r, gap=gap
        )

    def proposals(self, check: Check, evidence: Evidence) -> Iterator[Proposal]:
        """A surface, or a finer one than the model has; and advice, in case neither gains."""
        setting, coords = evidence.setting, evidence.setting.coords
        assert coords is not None and setting.neighbours is not None
        proposal = Proposal(self.finding(check, evidence), None, words=_in_words)
        if not setting.model._takes_smooths:
            yield proposal
            return
        if not (coords.in_data and takes_smooths(setting)):
            yield replace(proposal, advice=_NEEDS_A_FORMULA)
            return
        if missing := int(np.isnan(coords.values[:, setting.whole.positions]).any(axis=0).sum()):
            # A repair keeps the model's rows, and no other place can stand in for a missing one.
            advice = _NEEDS_EVERY_PLACE.format(counted(missing, "row"), list(coords.names))
            yield replace(proposal, advice=advice)
            return
        columns, places = tuple(map(Column, coords.names)), int(setting.neighbours.places.max()) + 1
        own = [smooth for smooth in setting.whole.smooths if set(smooth.stated.of) == set(columns)]
        yield replace(proposal, advice=_NO_SURFACE.format("finer " if own else ""))
        if not own:
            lines = tuple(term for term in setting.whole.terms_of() if term.expression in columns)
            surface = Smoothing(columns, min(_FIRST_K, places // 2))
            yield from smooths(proposal, surface, places, Change(drop=lines), setting)
        elif (k := min(2 * own[0].stated.k, places // 2, MOST_KNOTS)) > own[0].stated.k:
            yield as_smooth(proposal, Change((own[0].with_k(k),), (own[0].term,)), setting)

    def bands_to_keep(self, outputs: Outputs) -> dict[str, Band]:
        rings = np.array(outputs.part(self.name)[:, _RINGS])
        return {"correlogram": simultaneous_band(rings[0].copy(), rings[1:])}

    def axes_to_keep(self, setting: Setting) -> dict[str, Floats]:
        assert setting.coords is not None and setting.neighbours is not None
        pairs = zip(setting.coords.names, setting.coords.values, strict=True)
        axes = {AXIS + name: values[setting.sample.positions] for name, values in pairs}
        return axes | {"distances": setting.neighbours.distances}

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        correlogram(result, finding, ax)
