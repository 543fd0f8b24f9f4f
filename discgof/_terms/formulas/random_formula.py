"""lme4's random terms, such as ``(1 + x | a/b)``, read from a formula's data."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..._containers import Covariates, matrices
from ..._notes import Notes
from ..._types import Mask
from ..random_terms import Grouping, RandomTerm
from . import masking, syntax
from .evaluation import WrittenCovariates


@dataclass(frozen=True)
class WrittenTerm:
    """What stands in the brackets of one random term."""

    columns: str  # one side of a formula
    groupings: tuple[tuple[str, ...], ...]  # each as the columns that it combines; outermost first
    correlated: bool

    @classmethod
    def parse(cls, text: str) -> "WrittenTerm":
        columns, *bars = syntax.split(text, "|")
        if not columns.strip() or len(bars) > 2 or (len(bars) == 2 and bars[0] != "|"):
            raise ValueError(
                f"the random term ({text}) must be like (1 | g), (1 + x | g) or (1 + x || g)"
            )
        return cls(columns.strip(), tuple(_nested(bars[-1][1:], text)), len(bars) == 1)

    def __str__(self) -> str:
        inner = [grouping[len(outer) :] for outer, grouping in self._pairs()]
        groupings = "/".join(":".join(map(masking.as_term, names)) for names in inner)
        return f"{self.columns} {'|' if self.correlated else '||'} {groupings}"

    def _pairs(self) -> Iterator[tuple[tuple[str, ...], tuple[str, ...]]]:
        return zip(((), *self.groupings), self.groupings, strict=False)


def _nested(text: str, term: str) -> Iterator[tuple[str, ...]]:
    """``a/b`` is ``a`` and ``a:b``."""
    names: tuple[str, ...] = ()
    for level in syntax.split(syntax.inside(text, "") or text, "/"):
        level = level.removeprefix("/")
        for factor in syntax.split(syntax.inside(level, "") or level, ":"):
            names += (_column(factor.removeprefix(":").strip(), term),)
        yield names


def _column(factor: str, term: str) -> str:
    name = masking.as_name(syntax.inside(factor, "(?:C|factor)") or factor)
    if name is None:
        raise ValueError(
            f"in the random term ({term}), the grouping must be a column of data, or columns "
            "joined by : or /. For crossed groupings, write a term for each: (1 | a) + (1 | b)"
        )
    return name


def read_terms(
    written: Sequence[WrittenTerm],
    grouping: Callable[[tuple[str, ...]], Grouping],
    covariates: Callable[[str], WrittenCovariates],
    notes: Notes,
) -> tuple[list[RandomTerm], dict[str, Mask]]:
    """The terms, and the rows in which their slopes are missing.

    `grouping` looks up the combination of some columns, and `covariates` evaluates one side.
    """
    terms: list[RandomTerm] = []
    gaps: dict[str, Mask] = {}
    for term in written:
        slopes = covariates(term.columns) if term.columns != "1" else None
        intercept = slopes is None or slopes.has_intercept
        if slopes is not None and not (slopes.names or intercept):
            raise ValueError(f"the random term ({term}) has no effects; write 1 for an intercept")
        gaps |= {} if slopes is None else slopes.gaps
        if slopes is not None and not term.correlated and _lme4_keeps_together(slopes):
            notes.add(
                f"In ({term}), all the effects are uncorrelated, as in glmmTMB. lme4 would let "
                "those of one factor, truth value or spline be correlated."
            )
        for names in term.groupings:
            terms += _terms_on(grouping(names), intercept, slopes, term.correlated)
    return terms, gaps


def _lme4_keeps_together(slopes: WrittenCovariates) -> bool:
    return slopes.has_truths or any(t.has_levels or len(t.columns) > 1 for t in slopes.terms)


def _terms_on(
    grouping: Grouping, intercept: bool, slopes: Covariates | None, correlated: bool
) -> list[RandomTerm]:
    if slopes is None or not slopes.names:
        return [RandomTerm(grouping)]
    values = np.array(matrices.dense(slopes.values))
    if correlated:
        return [RandomTerm(grouping, intercept, slopes.names, values)]
    apart = [RandomTerm(grouping, False, (n,), values[[i]]) for i, n in enumerate(slopes.names)]
    return [RandomTerm(grouping), *apart] if intercept else apart
