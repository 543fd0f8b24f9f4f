"""A change that might mend a fault, and the draft of a model on which it is made."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial

import numpy as np

from .._fitting.engines import Estimate
from .._input import matrices
from .._input.sample import Sample
from .._models.base import Model, Scaling, Symptom
from .._results.test import Finding
from .._types import Floats
from .comparison import Comparison
from .editing import editor_of
from .editing.editor import Editor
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
    ) -> str:
        values = np.asarray(values, float)
        if self.model._scaling is Scaling.POSITIVE:
            values, code = self._as_positive(values, code)
        name = self.script.add(name, code, from_columns, remark)
        X = matrices.stack([self.sample.X, values[None]])
        self.sample = replace(self.sample, X=X, names=(*self.sample.names, name))
        return name

    def _as_positive(self, values: Floats, code: str) -> tuple[Floats, str]:
        """An additive model takes no negative value, and allows no negative slope."""
        residuals = self.residuals()
        if (values - values.mean()) @ residuals < 0:
            return values.max() - values, f"np.maximum(0, {float(values.max())!r} - ({code}))"
        if values.min() >= 0:
            return values, code
        return values - values.min(), f"np.maximum(0, ({code}) + {-float(values.min())!r})"

    def editor(self) -> Editor:
        """For one change to whole terms, which returns the changed sample."""
        return editor_of(self.script, self.sample)

    def become(self, model: Model) -> None:
        self.model = model
        self.script.set_model(model)


@dataclass(frozen=True)
class Rival:
    """Another change that was fitted."""

    kind: str
    gain: float
    estimate: Estimate


Edit = Callable[[Draft], None]
Stands = Callable[[float, list[Rival]], bool]  # given its gain, and its rivals with the best first
Words = Callable[[Finding, Comparison], Finding]


@dataclass(frozen=True)
class Change:
    """A repair before it is fitted."""

    finding: Finding
    make: Edit | None  # None if the model has no way to make it
    charge: float = 0.0  # for the search that found it
    _: KW_ONLY
    words: Words | None = None  # the finding as the fitted change shows it
    cost: int = 1  # its parameters, for a gain without a fit
    score: float | None = None  # its own chi-square for that gain, if its check stands for many
    topic: str = ""  # changes of one kind compete if they share this, or else what they are about
    alters: tuple[str, ...] = ()  # the columns whose coefficients then mean something else
    must_converge: bool = False  # a form that separates y is no description of an effect
    baseline: Edit | None = None  # what to compare it with, if not the model as it is
    stands: Stands | None = None


def unless_simpler(*kinds: str) -> Stands:
    """For a change that is made only if no simpler one of these kinds gains half as much."""
    return lambda gain, rivals: not any(r.gain > gain / 2 and r.kind in kinds for r in rivals)


def other_models(evidence: Evidence, symptom: Symptom, change: Change) -> Iterator[Change]:
    """The change with each model that is offered for the symptom; or, with none, unfitted."""

    def make(model: Model, draft: Draft) -> None:
        if model != draft.model:
            draft.become(model)
        if change.make is not None:
            change.make(draft)

    models = list(evidence.setting.model._changes(symptom))
    for model in models:
        yield replace(change, make=partial(make, model))
    if not models:
        yield replace(change, make=None)


def fitted_only(changes: Iterable[Change]) -> Iterator[Change]:
    return (change for change in changes if change.make is not None)


def under(finding: Finding, check: str, evidence: Evidence) -> Finding:
    """The finding under the name of a broader check that covers it, if that was made."""
    return replace(finding, check=check) if check in evidence.checks else finding
