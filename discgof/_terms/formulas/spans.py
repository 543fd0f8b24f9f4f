"""Whether R's model.matrix would span other effects than our columns do.

An effect is a set of factors: the product of the numbers among them, and of the dummies of the
others against their first levels. A term that gives every level of a factor a column also spans
the effect without that factor.
"""

from collections.abc import Collection, Iterator, Sequence
from itertools import combinations

from ..._notes import Notes, listing, quoted
from .masking import unmask

Terms = Sequence[Sequence[str]]  # the factors of each; the constant has none
Effect = frozenset[str]


def _without_any(term: Sequence[str], coded_in_full: Sequence[str]) -> Iterator[Effect]:
    for count in range(len(coded_in_full) + 1):
        for gone in combinations(coded_in_full, count):
            yield frozenset(term).difference(gone)


def _spanned_here(terms: Terms, categorical: Collection[str]) -> set[Effect]:
    """formulaic spans all that full dummies would."""
    full = ([factor for factor in term if factor in categorical] for term in terms)
    return {effect for pair in zip(terms, full, strict=True) for effect in _without_any(*pair)}


def _spanned_in_r(terms: Terms, categorical: Collection[str]) -> set[Effect]:
    """R leaves out a factor's first level if an earlier term holds the rest of this one.

    Without a constant, the first factor of all keeps every level.
    """
    effects: set[Effect] = set()
    earlier: list[Effect] = [frozenset()]
    lacks_constant = all(terms)
    for term in terms:
        whole, factors = frozenset(term), [factor for factor in term if factor in categorical]
        full = [f for f in factors if not any(whole - {f} <= other for other in earlier)]
        if lacks_constant and factors:
            full, lacks_constant = list({factors[0], *full}), False
        effects.update(_without_any(term, full))
        earlier.append(whole)
    return effects


def _in_words(effects: set[Effect]) -> str:
    names = (":".join(sorted(map(unmask, effect))) for effect in effects)
    return listing(sorted(f"an effect of {name}" if name else "a constant" for name in names))


def note_other_span(
    ours: Terms, theirs: Terms, categorical: Collection[str], truths: Sequence[str], notes: Notes
) -> None:
    """`theirs` are the terms that R reads in the same text."""
    here, in_r = _spanned_here(ours, categorical), _spanned_in_r(theirs, {*categorical, *truths})
    if in_r - here:
        notes.add(
            "Truth values count as 0 and 1 here. R takes them as a factor, and so would also fit "
            f"{_in_words(in_r - here)}. For R's model, put {quoted(list(map(unmask, truths)))} in "
            "C(...)."
        )
    if here - in_r:
        notes.add(f"These terms also fit {_in_words(here - in_r)}, which R would leave out.")
