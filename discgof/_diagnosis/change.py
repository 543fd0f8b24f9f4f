"""A change that might mend a fault, and the draft of a model on which it is made."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._input import matrices
from .._input.sample import Sample
from .._models.base import Model, Scaling, Symptom
from .._results.test import Finding
from .._types import Floats
from .evidence import Evidence
from .script import Script


@dataclass
class Draft:
    """A model and its data in the middle of a change, with the code for it so far."""

    model: Model
    sample: Sample
    script: Script
    residuals: Callable[[], Floats]

    def add(
        self, name: str, values: Floats, code: str, from_columns: bool = False, remark: str = ""
    ) -> None:
        values = np.asarray(values, float)
        if self.model._scaling is Scaling.POSITIVE:
            values, code = self._as_positive(values, code)
        name = self.script.add(name, code, from_columns, remark)
        X = matrices.stack([self.sample.X, values[None]])
        self.sample = replace(self.sample, X=X, names=(*self.sample.names, name))

    def _as_positive(self, values: Floats, code: str) -> tuple[Floats, str]:
        """An additive model takes no negative value, and allows no negative slope."""
        residuals = self.residuals()
        if (values - values.mean()) @ residuals < 0:
            return values.max() - values, f"np.maximum(0, {float(values.max())!r} - ({code}))"
        if values.min() >= 0:
            return values, code
        return values - values.min(), f"np.maximum(0, ({code}) + {-float(values.min())!r})"

    def add_side(self, name: str) -> None:
        sample = self.sample
        Z = np.concatenate([sample.side_rows, sample.column(name)[None]])
        self.sample = replace(sample, Z=Z, side=(*sample.side, self.script.add_side(name)))

    def become(self, model: Model) -> None:
        self.model = model
        self.script.set_model(model)


Edit = Callable[[Draft], None]


@dataclass(frozen=True)
class Change:
    """A repair before it is fitted."""

    finding: Finding
    make: Edit | None  # None if the model has no way to make it
    charge: float = 0.0  # for the search that found it
    cost: int = 1  # its parameters, for a gain without a fit
    topic: str = ""  # sets it apart from other changes of its kind, which it does not compete with


def other_models(
    evidence: Evidence,
    finding: Finding,
    symptom: Symptom,
    then: Edit | None = None,
    charge: float = 0.0,
) -> Iterator[Change]:
    """Those that the model offers for the symptom; or, if there are none, a change with no fit."""

    def make(model: Model, draft: Draft) -> None:
        draft.become(model)
        if then is not None:
            then(draft)

    models = list(evidence.setting.model._changes(symptom))
    for model in models:
        yield Change(finding, partial(make, model), charge)
    if not models:
        yield Change(finding, None)


def under(finding: Finding, check: str, evidence: Evidence) -> Finding:
    """The finding under the name of a broader check that covers it, if that was made."""
    return replace(finding, check=check) if check in evidence.checks else finding
