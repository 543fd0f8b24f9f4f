"""The model's covariates as the checks see them: each once, whatever forms it has in X."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from .._input import masking
from .._input.covariates import distinct_names
from .._input.sample import Sample
from .._input.scales import standardised
from .._input.terms import Term, levels_of, term_of
from .._input.whole_terms import WholeTerm, covariate_values, whole_terms
from .._notes import Notes
from .._types import Floats

MOST_COLUMNS = 8  # of a factor that gets interactions, or a place in a second equation
_LEVEL = re.compile(r"(?s).*?\[(?:T\.)?(.*)\]")  # in the name of a dummy
_RARE = 5  # a dummy with fewer rows marks outliers, and is no covariate to look along
_DUMMIES_OF_A_CYCLE = 3  # so many numbered dummies in a row, such as month2, month3, are a factor


@dataclass(frozen=True)
class Covariate(Term):
    """A number with all its forms, or a factor. `name` is in checks, and `label` in sentences."""

    label: str
    wholes: tuple[WholeTerm, ...]
    has_levels: bool  # it is a factor of three levels or more

    @property
    def is_factor(self) -> bool:
        return self.has_levels

    @property
    def main(self) -> tuple[WholeTerm, ...]:
        """What stands for it in a product or a second equation: the number itself, if there."""
        if self.is_factor:
            return self.wholes
        return (next((whole for whole in self.wholes if whole.is_straight), self.wholes[0]),)

    def rows(self) -> Floats:
        """Standardised: the number, or a dummy for each level but the first."""
        if not self.is_factor:
            return standardised(self.values)[None]
        return np.array(
            [standardised(1.0 * (self.values == k + 1)) for k in range(len(self.columns))]
        )

    def rows_in(self, sample: Sample) -> Floats:
        """Its values in the whole sample, of which the tested rows may be a part."""
        return covariate_named(sample, self.name).values

    @property
    def higher_level(self) -> str:
        """For a factor of two levels, the one that its dummy marks."""
        match = _LEVEL.fullmatch(self.name) if self.name != self.label else None
        return f"The level {match[1]}" if match else ""

    @property
    def share_of_level(self) -> float:
        """A factor has no checks of its form, so those of its spread get their share too."""
        return 2.5 if self.is_factor else 1

    @property
    def width(self) -> int:
        return len(self.columns) if self.is_factor else 1


def covariates_of(sample: Sample) -> list[Covariate]:
    """Products, waves and the dummies of outliers are left out: nothing looks along them."""
    wholes = [whole for whole in whole_terms(sample) if not whole.is_interaction]
    groups: dict[tuple[str, str], list[WholeTerm]] = {}
    for whole in _without_waves(wholes, sample):
        stem = whole.label.rstrip("0123456789_-")
        if stem not in ("", "x", whole.label) and whole.is_straight and _is_dummy(whole, sample):
            groups.setdefault(("cycle", stem), []).append(whole)
        else:
            groups.setdefault(("own", whole.covariate or whole.label), []).append(whole)
    found = []
    for (_, label), members in groups.items():
        covariate = _joined(label, members, sample)
        parts = [covariate] if covariate else [_joined(m.label, [m], sample) for m in members]
        found += [part for part in parts if part is not None and not _is_rare(part)]
    names = distinct_names([covariate.name for covariate in found], (), Notes())
    return [replace(covariate, name=name) for covariate, name in zip(found, names, strict=True)]


def _joined(label: str, wholes: list[WholeTerm], sample: Sample) -> Covariate | None:
    """None if these are neither one number nor the dummies of one factor."""
    columns = tuple(name for whole in wholes for name in whole.columns)
    if len(columns) == 1:
        values = sample.column(columns[0])
        return Covariate(columns[0], columns, values, wholes[0].label, tuple(wholes), False)
    if all(whole.covariate == label for whole in wholes):
        x = covariate_values(sample, label)
        return None if x is None else Covariate(label, columns, x, label, tuple(wholes), False)
    if 1 < len(wholes) < _DUMMIES_OF_A_CYCLE:
        return None
    levels = levels_of(sample.X[[sample.names.index(name) for name in columns]])
    return None if levels is None else Covariate(label, columns, levels, label, tuple(wholes), True)


def _is_dummy(whole: WholeTerm, sample: Sample) -> bool:
    x = sample.column(whole.columns[0])
    return bool(np.all((x == 0) | (x == 1)))


def _is_rare(covariate: Covariate) -> bool:
    x = covariate.values
    return bool(x.max() == 1 and np.count_nonzero(x) < (_RARE if len(x) > 10 * _RARE else 2))


def _without_waves(wholes: list[WholeTerm], sample: Sample) -> list[WholeTerm]:
    """Without each sine and cosine that stand side by side."""
    waves: set[WholeTerm] = set()
    for pair in pairwise(wholes):
        if all(len(whole.columns) == 1 for whole in pair):
            a, b = (sample.column(whole.columns[0])[:50].clip(-2, 2) for whole in pair)
            if np.allclose(a * a + b * b, 1) and min(a.min(), b.min()) < 0:
                waves.update(pair)
    return [whole for whole in wholes if whole not in waves]


def covariate_named(sample: Sample, name: str) -> Covariate:
    """By its name or label. A result of an earlier format may have checked any column alone."""
    for covariate in covariates_of(sample):
        if name in (covariate.name, covariate.label):
            return covariate
    term = term_of(sample, name)
    return Covariate(name, term.columns, term.values, name, (), term.is_factor)


def level_names(covariate: Covariate, sample: Sample) -> list[str]:
    """Those of a factor's levels, in the order of their codes; none for a number."""
    names = [match[1] for name in covariate.columns if (match := _LEVEL.fullmatch(name))]
    if len(names) < len(covariate.columns):
        return ["other", *covariate.columns] if covariate.is_factor else []
    return [_first_level(covariate, names, sample), *names]


def _first_level(covariate: Covariate, others: list[str], sample: Sample) -> str:
    """It has no dummy, so its name is looked up where the caller gave it."""
    origin, known = sample.origin, []
    if origin is not None and origin.source is not None:
        row = sample.positions[np.argmin(covariate.values)]
        used = (
            masking.columns_in(covariate.wholes[0].factors[0], origin.data.taken)
            if covariate.wholes
            else []
        )
        variables = origin.source.by_name()
        known = [str(variables[name].cells()[row]) for name in used if name in variables]
    elif origin is not None:
        known = [
            t.levels[0] for t in origin.X.terms if t.levels and covariate.columns[0] in t.columns
        ]
    return known[0] if len(known) == 1 and known[0] not in others else "other"
