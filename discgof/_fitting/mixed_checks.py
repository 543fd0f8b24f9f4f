"""Whether the rows can show a model's random terms."""

import numpy as np

from .._notes import counted, quoted
from .._sample import Sample
from .._terms import Grouping, RandomTerm
from .._types import Floats

# Variation below this share of a column's size is rounding error.
_NEGLIGIBLE = 1e-10


def check_terms(used: Sample) -> None:
    """Refuse random terms whose parameters these rows cannot determine."""
    if used.random is None:
        return
    for term in used.random.terms:
        _check_levels(term.grouping)
        _check_slopes(term)
    for grouping in () if used.random.exact else used.random.groupings:
        together = [term for term in used.random.terms if term.grouping.is_same(grouping)]
        _check_distinct(together)
        _check_number(together, used)


def varies_within(values: Floats, grouping: Grouping) -> bool:
    some = np.zeros(len(grouping.labels))
    some[grouping.codes] = values
    return bool(np.abs(values - some[grouping.codes]).max() > _NEGLIGIBLE * np.abs(values).max())


def is_categorical(sample: Sample) -> bool:
    """Whether y is a category or a single trial, whose spread cannot show an effect of its own."""
    most = sample.y if sample.trials is None else sample.trials
    return bool(sample.labels) or most.max() <= 1


def _check_levels(grouping: Grouping) -> None:
    if grouping.n_levels < 2:
        raise ValueError(
            f"the grouping {grouping.name!r} has only one level in the usable rows, so its effects "
            "have no variance to estimate; leave out its random term"
        )


def _check_slopes(term: RandomTerm) -> None:
    for i, name in enumerate(term.slopes):
        assert term.values is not None
        if not varies_within(term.values[i], term.grouping):
            raise ValueError(
                f"{name!r} is constant within each level of {term.grouping.name!r}, so its slope "
                "cannot vary between them; leave it out of the random term, and keep it as a "
                "covariate"
            )


def _check_distinct(terms: list[RandomTerm]) -> None:
    """Of terms whose groupings divide the rows in the same way."""
    design = np.vstack([term.design for term in terms])
    design /= np.abs(design).max(axis=1, keepdims=True)
    if np.linalg.matrix_rank(design, _NEGLIGIBLE * np.sqrt(design.shape[1])) == len(design):
        return
    names = list(dict.fromkeys(term.grouping.name for term in terms))
    cause = f", since {quoted(names)} divide the rows in the same way" if len(names) > 1 else ""
    raise ValueError(
        f"{_written(terms)} holds an effect twice, or one that is a combination of the "
        f"others{cause}; leave that one out. A term has an intercept unless it starts with 0 +"
    )


def _check_number(terms: list[RandomTerm], used: Sample) -> None:
    levels, width = terms[0].grouping.n_levels, sum(len(term.shape.columns) for term in terms)
    if levels * width > used.n or (levels * width == used.n and is_categorical(used)):
        remedy = "use fewer slopes" if width > 1 else "leave out that term"
        raise ValueError(
            f"{_written(terms)} has {levels * width:,} effects, on {counted(levels, 'level')}, "
            f"which is more than these {used.n:,} rows can show; {remedy}"
        )


def _written(terms: list[RandomTerm]) -> str:
    return " + ".join(str(term.shape) for term in terms)
