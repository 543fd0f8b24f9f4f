"""A change to a model as plain data, and the model and sample that it leads to."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from .._containers import Covariates, default_names, matrices
from .._models.base import Model
from .._terms import (
    EQUATIONS,
    Column,
    Curve,
    Expression,
    Factor,
    Form,
    Home,
    Labels,
    Offset,
    Product,
    Smoothing,
    Summands,
    Term,
    build,
)
from .._terms.formulas import edited, inside, split
from .offered_groupings import OfferedGrouping
from .own_rows import OwnTable
from .random_changes import stated_by_formula, with_intercept, with_own_terms, with_slope
from .sample import Equation, Sample
from .smooths import with_smooths


class Reading(Enum):
    """Another way to take data that the model already has."""

    CATEGORIES = auto()  # each count that occurs is a category
    SUCCESSES = auto()  # the highest count is the number of trials
    EXPOSURE = auto()  # the offset is an exposure
    LAPLACE = auto()  # even one random intercept takes Laplace's approximation


@dataclass(frozen=True)
class Change:
    """A term that is both dropped and added stays. One whose home is no equation is the mean's."""

    add: tuple[Term, ...] = ()
    drop: tuple[Term, ...] = ()  # from the mean
    model: Model | None = None
    intercept: OfferedGrouping | None = None
    slope: tuple[str, Term] | None = None  # a grouping's name, and a term of the mean
    reading: Reading | None = None


@dataclass(frozen=True)
class Changed:
    """The new model and sample, and what the caller's tables must gain and lose to state them."""

    model: Model
    sample: Sample
    made: tuple[Term, ...]
    gone: tuple[str, ...]


class DoesNotApply(Exception):
    """The change would alter nothing, or would alter the rows."""


def offset_as_term(sample: Sample) -> Term:
    keywords, formula = sample.origin.keywords, sample.terms.formula
    is_written = formula is not None and not keywords.keys() & {"offset", "exposure"}
    text = " + ".join(formula.parts.offsets) if formula and is_written else ""
    return Term.single("log_exposure" if "exposure" in keywords else "offset_slope", Offset(text))


def changed(model: Model, sample: Sample, change: Change) -> Changed:
    draft, model = _Draft(sample), change.model or model
    if model._effects.terms and (change.model or change.intercept or change.slope):
        model = model._with_terms(())  # the code for such a change states them only in a formula
    for home in EQUATIONS:
        add = [t for t in change.add if home is (t.home if t.home in EQUATIONS else Home.MEAN)]
        if add or (change.drop and home is Home.MEAN):
            draft.edit(home, add, change.drop if home is Home.MEAN else ())
    if change.intercept is not None:
        offered = change.intercept
        if stated_by_formula(model, draft.sample) and not offered.source.written:
            name = offered.grouping.name
            labels = (
                Labels(offered.source) if isinstance(offered.source, Column) else offered.source
            )
            name = draft.make(Term.single(name, labels), Home.DATA).columns[0]
            offered = replace(offered, grouping=replace(offered.grouping, name=name))
        model, draft.sample = with_intercept(model, draft.sample, offered.grouping)
    if change.slope is not None:
        grouping, term = change.slope
        term = draft.placed(term)
        if stated_by_formula(model, draft.sample) and not term.written:
            term = draft.make(term, Home.DATA)
        elif not (term.written or draft.sample.equations[Home.MEAN].places_of(term)):
            raise DoesNotApply  # a model's own slopes are on columns of X
        model, draft.sample = with_slope(model, draft.sample, grouping, term)
    sample = _read_as(change.reading, with_smooths(draft.sample, sample.terms))
    return Changed(with_own_terms(model, sample), sample, tuple(draft.made), draft.gone)


class _Draft:
    """A sample in the middle of a change to its terms."""

    def __init__(self, sample: Sample) -> None:
        self.sample, self.made, self.gone = sample, list[Term](), tuple[str, ...]()

    def edit(self, home: Home, add: list[Term], drop: tuple[Term, ...]) -> None:
        terms = self.sample.terms
        if terms.formula is not None and (terms.text(home) or not self.sample.equations[home]):
            self._edit_formula(home, add, drop)
        else:
            self._edit_table(home, [t for t in add if t not in drop], set(drop) - set(add))

    def placed(self, term: Term) -> Term:
        """As it stands in its table, if this change has made it."""
        return next((made for made in self.made if made.expression == term.expression), term)

    def make(self, term: Term, home: Home, by_place: bool = False) -> Term:
        """Define it as columns of this table, under names that are still free there."""
        terms = self.sample.terms
        taken = {key.name for key in (*terms.defined, *terms.variables) if key.home is home}
        taken |= set(self.sample.origin.container(home).taken)
        taken |= set(self.sample.equations[home].sources if home in EQUATIONS else ())
        names: list[str] = []
        for name in term.columns:
            options: Iterable[str] = (name, *(f"{name}_{k}" for k in range(2, len(taken) + 3)))
            if by_place:
                options = default_names(2 * len(taken) + 1, home)[len(taken) :]
            names.append(next(option for option in options if option not in taken))
            taken.add(names[-1])
        label = names[0] if len(names) == 1 and not term.expression.is_categorical else term.label
        made = replace(term, label=label, columns=tuple(names), home=home)
        if home is Home.DATA and (formula := terms.formula) is not None:
            terms = replace(terms, formula=replace(formula, columns=(*formula.columns, *names)))
        self._define(made, replace(self.sample, terms=terms))
        self.made.append(made)
        return made

    def _define(self, term: Term, sample: Sample) -> None:
        """What it reads is kept, since that may later leave the design."""
        terms, table = sample.terms, OwnTable(sample)
        read = (key for key in term.expression.reads if key not in terms.defined)
        kept = {key: variable for key in read if (variable := table.given(key)) is not None}
        self.sample = replace(sample, terms=terms.defining([term], kept))

    def _on_made_columns(self, term: Term) -> Term:
        """A curve of what this change has just made a column is a curve of that column."""
        how = term.expression
        if isinstance(how, Smoothing):
            return replace(term, expression=replace(how, of=tuple(map(self._column, how.of))))
        if isinstance(how, Curve):
            return replace(term, expression=replace(how, of=self._column(how.of)))
        return term

    def _column(self, expression: Expression) -> Expression:
        made = self.placed(Term.single("", expression))
        return made.keys[0] if made.label else expression

    def _as_factor(self, term: Term, home: Home) -> Term | None:
        """The copy of a whole factor as one column of labels, if both tables allow that."""
        how, origin = term.expression, self.sample.origin
        factor = (
            how.terms[0].expression if isinstance(how, Product) and how.is_categorical else None
        )
        if not isinstance(factor, Factor) or not origin.container(home).takes_labels:
            return None
        if factor.of.name not in origin.container(factor.of.home).labels:
            return None
        (key,) = self.make(Term.single(factor.of.name, Labels(factor.of)), home).keys
        names = tuple(f"{key.name}[T.{level}]" for level in factor.levels[1:])
        return Term(
            key.name, Factor(key, factor.levels), names, Home.MEAN if home is Home.DATA else home
        )

    def _edit_formula(self, home: Home, add: list[Term], drop: tuple[Term, ...]) -> None:
        before, written = self.sample, list[Summands]()
        for term in map(self._on_made_columns, add):
            if not term.written:
                term = self._as_factor(term, Home.DATA) or self.make(term, Home.DATA)
            how = term.expression
            # A formula's spline has its line, and so has a smooth.
            lines = how.of if isinstance(how, Smoothing) else ()
            for line in (how.of,) if isinstance(how, Curve) and how.form is Form.SPLINE else lines:
                written = [summands for summands in written if summands != line.written]
            written.append(term.written)
        formula, old = self.sample.terms.formula, self.sample.terms.text(home) or "1"
        assert formula is not None
        new = [factors for summands in written for factors in summands]
        text = edited(old, formula.columns, new, [factors for t in drop for factors in t.written])
        if text == old:
            raise DoesNotApply
        terms = replace(self.sample.terms, formula=formula.with_text(home, text))
        table, has_constant = OwnTable(before, terms), formula.has_constant or home is not Home.MEAN
        columns = table.evaluate(text).covariates(has_constant)
        earlier = (
            table.evaluate(old).covariates(has_constant) if drop and before.lacks_rows else columns
        )
        if np.any(columns.complete & ~earlier.complete):  # the caller's code would fit more rows
            raise DoesNotApply
        self.sample = replace(self.sample, terms=terms.with_columns(home, columns))
        self._set(home, self._on_own_rows(home, columns))

    def _edit_table(self, home: Home, add: list[Term], drop: set[Term]) -> None:
        old, container = self.sample.equations[home], self.sample.origin.container(home)
        by_place = container.is_numbered and not (drop and container.kind != "sparse")
        sources: list[str] = []
        for term in map(self._on_made_columns, add):
            if not self._is_among(term, old):
                factor = self._as_factor(term, home)
                if factor is not None:
                    self._define(factor, self.sample)
                sources += (factor or self.make(term, home, by_place)).columns
        if not (sources or drop):
            raise DoesNotApply
        new = self._on_own_rows(home, build(home, sources, OwnTable(self.sample)))
        gone = {place for term in drop for place in old.places_of(term)}
        old = old.keeping([i for i in range(len(old.names)) if i not in gone])
        values = matrices.stack([old.values, new.values])
        values = matrices.settled(values) if home is Home.MEAN and len(sources) > 1 else values
        self._set(home, Equation(values, old.names + new.names, old.sources + new.sources))
        if drop:  # a column that was redundant goes too, since it might take the place of these
            needed = {*old.sources, *(term.label for term in self.sample.terms_of(home))}
            self.gone = tuple(name for name in container.taken if name not in needed)

    def _is_among(self, term: Term, equation: Equation) -> bool:
        """Whether a second equation has this copy already, under whatever name."""
        if term.home is Home.MEAN or not equation:
            return False
        values = term.expression.values(OwnTable(self.sample))
        rows = matrices.dense(matrices.take(values, self.sample.positions))
        return all(np.all(equation.values == row, axis=1).any() for row in rows)

    def _on_own_rows(self, home: Home, columns: Covariates) -> Equation:
        equation = Equation.of(home, columns, self.sample.positions)
        if not columns.complete[self.sample.positions].all() or matrices.spoiled(equation.values):
            raise DoesNotApply
        return equation

    def _set(self, home: Home, equation: Equation) -> None:
        self.sample = self.sample.with_equations({home: equation})


def _read_as(reading: Reading | None, sample: Sample) -> Sample:
    match reading:
        case Reading.CATEGORIES:
            distinct, codes = np.unique(sample.y, return_inverse=True)
            labels = tuple(f"{value:.0f}" for value in distinct)
            sample = replace(sample, y=codes.astype(float), labels=labels, trials=None)
            return _without_failures(sample)
        case Reading.SUCCESSES:
            return replace(sample, trials=np.full(sample.n, sample.y.max()))
        case Reading.EXPOSURE:
            return _with_exposure(sample)
        case Reading.LAPLACE if sample.random is not None:
            return replace(sample, random=replace(sample.random, exact=False))
    return sample


def _without_failures(sample: Sample) -> Sample:
    """``cbind(successes, failures)`` gives way to the successes."""
    formula = sample.terms.formula
    if formula is None:
        return sample
    left = split(inside(formula.parts.left, "cbind") or formula.parts.left, ",")[0].strip()
    named = {keyword: name for keyword, name in formula.named.items() if keyword != "trials"}
    formula = replace(formula, parts=replace(formula.parts, left=left), named=named)
    return replace(sample, terms=replace(sample.terms, formula=formula))


def _with_exposure(sample: Sample) -> Sample:
    keywords, formula = sample.origin.keywords, sample.terms.formula
    offsets = formula.parts.offsets if formula else ()
    if (
        sample.offset is None
        or "exposure" in keywords
        or len(offsets) + ("offset" in keywords) != 1
    ):
        raise DoesNotApply
    if formula is not None:
        parts = replace(formula.parts, offsets=tuple(f"np.log({text})" for text in offsets))
        named = {"exposure" if k == "offset" else k: name for k, name in formula.named.items()}
        formula = replace(formula, parts=parts, named=named)
    terms = replace(sample.terms, formula=formula)
    return replace(sample, offset=np.log(sample.offset), terms=terms)
