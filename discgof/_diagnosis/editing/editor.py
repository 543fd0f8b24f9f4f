"""What can be done to the terms of a model, whichever way the caller stated them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from enum import StrEnum

import numpy as np

from ..._input.forms import Form
from ..._input.sample import Sample
from ..._input.whole_terms import WholeTerm, covariate_values, whole_terms
from ..._types import Floats
from ..script import Script, Unwritable

_LARGEST = 1e100  # whose cube is still a number


class Equation(StrEnum):
    """A further equation of a model, by its keyword."""

    SIDE = "Z"
    DISPERSION = "dispersion"

    def names(self, sample: Sample) -> tuple[str, ...]:
        return sample.side if self is Equation.SIDE else sample.dispersion_names

    def rows(self, sample: Sample) -> Floats:
        return sample.side_rows if self is Equation.SIDE else sample.dispersion_rows

    def set(self, sample: Sample, rows: Floats, names: tuple[str, ...]) -> Sample:
        if self is Equation.SIDE:
            return replace(sample, Z=rows, side=names)
        return replace(sample, dispersion=rows, dispersion_names=names)


class Editor(ABC):
    """Makes one change to a sample, and writes the code for it."""

    def __init__(self, script: Script, sample: Sample) -> None:
        self._script, self._sample = script, replace(sample, origin=script.origin)

    @abstractmethod
    def interact(self, first: WholeTerm, second: WholeTerm) -> Sample:
        """Add the interaction of two terms."""

    @abstractmethod
    def copy_to(self, equation: Equation, terms: Sequence[WholeTerm]) -> Sample:
        """Put terms of X into a further equation too."""

    @abstractmethod
    def remove(self, terms: Sequence[WholeTerm]) -> Sample:
        """Take terms out of X."""

    def reform(
        self,
        covariate: str,
        forms: Sequence[Form],
        knots: int = 4,
        terms: Sequence[WholeTerm] = (),
    ) -> Sample:
        """Give a covariate these forms, in the place of all that it has. `knots` is a spline's.

        A caller that has the sample's whole `terms` spares the search for them.
        """
        terms = terms or whole_terms(self._sample)
        earlier = [term for term in terms if term.covariate == covariate]
        x = covariate_values(self._sample, covariate) if earlier else None
        if x is None or not np.abs(x).max() < _LARGEST or not all(form.allows(x) for form in forms):
            raise Unwritable
        if Form.SPLINE in forms and len(np.unique(x)) < knots:
            raise Unwritable
        return self._reform(covariate, x, earlier, forms, knots)

    @abstractmethod
    def _reform(
        self, covariate: str, x: Floats, earlier: list[WholeTerm], forms: Sequence[Form], knots: int
    ) -> Sample:
        """The forms are known to suit the values x."""
