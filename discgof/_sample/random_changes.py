"""Changes to the random terms: in the formula if it can state them, or else in `groups`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._models.base import Model
from .._notes import Notes
from .._terms import Grouping, Home, RandomPart, RandomTerm, Term
from .._terms.formulas import WrittenCovariates, WrittenTerm, places_in_units, read_terms, split
from . import periods
from .checking import in_canonical_order
from .own_rows import OwnTable
from .sample import Sample


def with_own_terms(model: Model, sample: Sample) -> Model:
    """So that it brings the random terms of its formula to other data."""
    formula = sample.terms.formula
    return model._with_terms(formula.parts.random) if formula and formula.parts.random else model


def stated_by_formula(model: Model, sample: Sample) -> bool:
    """Whether a formula states the random terms, or can take them over from the keyword."""
    if (formula := sample.terms.formula) is None:
        return False
    if formula.parts.random or sample.random is None:
        return True
    return isinstance(formula.named.get("groups"), str) and not model._effects.slopes


def with_intercept(model: Model, sample: Sample, grouping: Grouping) -> tuple[Model, Sample]:
    """`grouping` is on all the caller's rows. A sample that has no units gets these."""
    in_formula, written = stated_by_formula(model, sample), _written(model, sample)
    own, random = grouping.take(sample.positions), sample.random
    model = replace(model, effects="random")  # type: ignore[type-var]
    if random is None:
        sample = _with_units(sample, grouping)
    elif not in_formula:
        sample = _with_terms(sample, [*random.terms, RandomTerm(own)])
        if (formula := sample.terms.formula) is not None and "groups" in formula.named:
            named = formula.named | {"groups": [one.name for one in (*random.groupings, own)]}
            sample = replace(
                sample, terms=replace(sample.terms, formula=replace(formula, named=named))
            )
    if not in_formula:
        return model, sample
    for i, term in enumerate(written):  # (0 + x | g) becomes (1 + x | g)
        first, *slopes = split(term.columns, "+")
        if term.groupings == ((own.name,),) and term.correlated and first.strip() == "0":
            written[i] = replace(term, columns=f"1 {''.join(slopes)}")
            break
    else:
        written.append(WrittenTerm("1", ((own.name,),), True))
    return model, _as_written(sample, written, [] if random is None else [own])


def with_slope(model: Model, sample: Sample, grouping: str, term: Term) -> tuple[Model, Sample]:
    """It joins the first term on that grouping."""
    assert sample.random is not None
    if stated_by_formula(model, sample):
        terms, slopes = _written(model, sample), " + ".join(map(":".join, term.written))
        if len(terms) == len(sample.random.groupings) == 1:
            grouping = ":".join(terms[0].groupings[-1])
        at = next(i for i, own in enumerate(terms) if grouping in map(":".join, own.groupings))
        # The innermost grouping comes first, since lags run within that of the first term.
        parts = [replace(terms[at], groupings=(names,)) for names in reversed(terms[at].groupings)]
        for i, part in enumerate(parts):
            if ":".join(part.groupings[0]) == grouping:
                parts[i] = replace(part, columns=f"{part.columns} + {slopes}")
        return model, _as_written(sample, [*terms[:at], *parts, *terms[at + 1 :]])
    X, random = sample.equations[Home.MEAN], list(sample.random.terms)
    X, at = X.keeping(X.places_of(term)), [own.grouping.name for own in random].index(grouping)
    random[at] = random[at].with_slopes(X.names, np.array(list(map(sample.column, X.names))))
    if at == 0 and hasattr(model, "slopes"):
        named = (term.label,) if len(X.names) > 1 and term.expression.reads else X.names
        model = replace(model, slopes=(*model._effects.slopes, *named))  # type: ignore[type-var]
    return model, _with_terms(sample, random)


def _written(model: Model, sample: Sample) -> list[WrittenTerm]:
    """With the intercept that the keyword has stated so far."""
    if (formula := sample.terms.formula) is None:
        return []
    units = formula.named.get("groups")
    if not formula.parts.random and model._effects.is_random and isinstance(units, str):
        return [WrittenTerm("1", ((units,),), True)]
    return list(map(WrittenTerm.parse, formula.parts.random))


def _as_written(
    sample: Sample, written: Sequence[WrittenTerm], further: Sequence[Grouping] = ()
) -> Sample:
    """With these as the formula's random terms. Their groupings are the sample's, or `further`."""
    formula, random, table = sample.terms.formula, sample.random, OwnTable(sample)
    assert formula is not None and random is not None
    known = {grouping.name: grouping for grouping in (*further, *random.groupings)}

    def grouping(names: tuple[str, ...]) -> Grouping:
        return known.get(name := ":".join(names)) or replace(random.units, name=name)

    def slopes(text: str) -> WrittenCovariates:
        columns = table.evaluate(text).covariates(True)
        return replace(columns, values=columns.values[:, sample.positions])

    formula = replace(formula, parts=replace(formula.parts, random=tuple(map(str, written))))
    sample = replace(sample, terms=replace(sample.terms, formula=formula))
    return _with_terms(sample, read_terms(written, grouping, slopes, Notes(quiet=True))[0])


def _with_terms(sample: Sample, terms: list[RandomTerm]) -> Sample:
    assert sample.random is not None
    return replace(sample, random=RandomPart.on(terms, sample.random.units))


def _with_units(sample: Sample, units: Grouping) -> Sample:
    """For a sample that had neither groups nor time."""
    codes = units.codes.astype(float)
    places = places_in_units(codes)[sample.positions]
    order, timeline = periods.arrange(np.arange(sample.n), codes[sample.positions], None, places)
    sample = replace(sample, random=RandomPart((RandomTerm(units.take(sample.positions)),), True))
    return in_canonical_order(sample.take(order, timeline))
