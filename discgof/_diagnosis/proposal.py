"""A change that might mend a fault, with what the search needs to judge it."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import KW_ONLY, dataclass, replace

from .._fitting.engines import Estimate
from .._models.base import Symptom
from .._results.test import Finding
from .._sample import Change
from .evidence import Evidence
from .sizes import Sizes


@dataclass(frozen=True)
class Rival:
    """Another change that was fitted."""

    kind: str
    gain: float
    estimate: Estimate


Stands = Callable[[float, list[Rival]], bool]  # given its gain, and its rivals with the best first
Words = Callable[[Finding, Sizes], Finding]


@dataclass(frozen=True)
class Proposal:
    """A repair before it is fitted."""

    finding: Finding
    change: Change | None  # None if the model has no way to make it
    charge: float = 0.0  # for the search that found it
    _: KW_ONLY
    # The finding as the fitted change shows it; by default, along the variable that it is about.
    words: Words | None = None
    remark: str = ""  # a sentence that follows those words
    cost: int = 1  # its parameters, for a gain without a fit
    score: float | None = None  # its own chi-square for that gain, if its check stands for many
    topic: str = ""  # changes of one kind compete if they share this, or else what they are about
    alters: tuple[str, ...] = ()  # the columns whose coefficients then mean something else
    must_converge: bool = False  # a form that separates y is no description of an effect
    baseline: Change | None = None  # what to compare it with, if not the model as it is
    stands: Stands | None = None
    advice: str = ""  # a comment in the place of the code, if there is no change


def unless_simpler(*kinds: str) -> Stands:
    """For a change that is made only if no simpler one of these kinds gains half as much."""
    return lambda gain, rivals: not any(r.gain > gain / 2 and r.kind in kinds for r in rivals)


def other_models(evidence: Evidence, symptom: Symptom, proposal: Proposal) -> Iterator[Proposal]:
    """Its change with each model that is offered for the symptom; or, with none, unfitted."""
    models = list(evidence.setting.model._changes(symptom))
    if evidence.setting.whole.smooths:
        models = [model for model in models if model._takes_smooths]
    for model in models:
        yield replace(proposal, change=replace(proposal.change or Change(), model=model))
    if not models:
        yield replace(proposal, change=None)


def fitted_only(proposals: Iterable[Proposal]) -> Iterator[Proposal]:
    return (proposal for proposal in proposals if proposal.change is not None)


def under(finding: Finding, check: str, evidence: Evidence) -> Finding:
    """The finding under the name of a broader check that covers it, if that was made."""
    return replace(finding, check=check) if check in evidence.checks else finding


def saying(sentence: Callable[[Sizes], str], cause: str = "") -> Words:
    """Words that replace a finding's description, and perhaps its cause."""
    return lambda old, sizes: replace(old, description=sentence(sizes), cause=cause or old.cause)
