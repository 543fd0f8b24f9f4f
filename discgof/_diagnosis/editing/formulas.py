"""Changes to a formula. The changed formula is evaluated, so its sample cannot differ from it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._input import masking, matrices, syntax
from ..._input.covariates import Covariates
from ..._input.evaluation import Evaluator, terms_in
from ..._input.forms import Form, knots_of
from ..._input.sample import Sample
from ..._input.whole_terms import WholeTerm, covariate_code, known_variables
from ..._types import Floats
from ..script import Script, Unwritable, as_factor
from .editor import Editor, Equation

Factors = frozenset[str]  # those of one term
_CONSTANT = frozenset("1")


class FormulaEditor(Editor):
    """Keeps the user's own text wherever it can."""

    def __init__(self, script: Script, sample: Sample) -> None:
        super().__init__(script, sample)
        self._origin, self._parts = script.origin, script.parts
        if self._origin.source is None:
            raise Unwritable
        self._source, self._variables = self._origin.source, known_variables(self._sample)

    def interact(self, first: WholeTerm, second: WholeTerm) -> Sample:
        right, pair = self._parts.right, (frozenset(first.factors), frozenset(second.factors))
        wanted = self._terms(right) | {pair[0] | pair[1]}
        if not (first.is_interaction or second.is_interaction):
            crossed = self._replaced(right, set(pair), f"{first.factors[0]} * {second.factors[0]}")
            if self._terms(crossed) == wanted and " * " not in right:
                return self._with_right(crossed)
        return self._with_right(_joined(right, ":".join(first.factors + second.factors)))

    def copy_to(self, equation: Equation, terms: Sequence[WholeTerm]) -> Sample:
        if self._script.container(equation).kind not in ("none", "formula"):
            raise Unwritable
        before = (self._parts.side if equation is Equation.SIDE else self._parts.dispersion) or "1"
        new = [term for term in terms if frozenset(term.factors) not in self._terms(before)]
        if not new:
            raise Unwritable
        text = _joined(before, " + ".join(":".join(term.factors) for term in new))
        covariates = self._evaluated(text, has_constant=True)
        if equation is Equation.SIDE:
            self._script.parts = replace(self._parts, side=text)
        else:
            self._script.parts = replace(self._parts, dispersion=text)
        self._script.keep(equation, covariates.container)
        rows = matrices.dense(matrices.take(covariates.values, self._sample.positions))
        return self._finished(equation.set(self._sample, rows, covariates.names))

    def remove(self, terms: Sequence[WholeTerm]) -> Sample:
        return self._exchange(terms, [])

    def _reform(
        self, covariate: str, x: Floats, earlier: list[WholeTerm], forms: Sequence[Form], knots: int
    ) -> Sample:
        code = covariate_code(covariate, self._origin)
        if Form.SPLINE in forms:
            forms = [form for form in forms if form is not Form.LINEAR]
        factors = [
            self._spline(code, x, knots) if form is Form.SPLINE else as_factor(form.code(code))
            for form in forms
        ]
        return self._exchange(earlier, factors)

    def _spline(self, code: str, x: Floats, count: int) -> str:
        """Its knots are stated if they would rest on rows whose values are not known here."""
        used = masking.columns_in(code, self._origin.data.taken)
        settings = f"df={count}"
        if any(self._variables[name].partial for name in used):
            lower, *inner, upper = knots_of(x, count)
            settings = f"knots={inner}, lower_bound={lower}, upper_bound={upper}"
        return masking.tidied(f"cr({code}, {settings})")

    def _exchange(self, old: Sequence[WholeTerm], new: list[str]) -> Sample:
        right, gone = self._parts.right, {frozenset(term.factors) for term in old}
        wanted = (self._terms(right) - gone) | {frozenset([factor]) for factor in new}
        text = self._replaced(right, gone, " + ".join(new))
        if self._terms(text) != wanted:  # one of them is part of a product or a bracket
            text = self._replaced(self._expanded(right), gone, " + ".join(new))
        return self._with_right(text)

    def _terms(self, text: str) -> set[Factors]:
        return set(map(frozenset, terms_in(text, self._origin.data.taken)))

    def _expanded(self, text: str) -> str:
        terms = [":".join(factors) for factors in terms_in(text, self._origin.data.taken)]
        return " + ".join(terms[1:] if "1" in terms else ["0", *terms])

    def _replaced(self, text: str, gone: set[Factors], new: str) -> str:
        """Without the summands that hold only these terms. The first gives way to the new text."""
        pieces = []
        for piece in filter(str.strip, syntax.split(text, "+-")):
            own = set() if piece[0] == "-" else self._terms(piece.removeprefix("+")) - {_CONSTANT}
            if not (own and own <= gone):
                pieces.append(piece.strip())
            elif new:
                pieces.append(f"+ {new}")
                new = ""
        return " ".join(pieces).removeprefix("+").strip() or "1"

    def _with_right(self, text: str) -> Sample:
        right, has_constant = self._parts.right, self._source.has_constant
        if self._terms(text) == self._terms(right):
            raise Unwritable
        X, sample = self._evaluated(text, has_constant), self._sample
        if sample.lacks_some_of(self._origin.length):
            before = self._evaluated(right, has_constant)
            if np.any(X.complete & ~before.complete):  # the code would fit more rows
                raise Unwritable
        self._script.parts = replace(self._parts, right=text)
        self._script.keep("X", X.container)
        values = matrices.settled(matrices.take(X.values, sample.positions))
        return self._finished(replace(sample, X=values, names=X.names))

    def _evaluated(self, text: str, has_constant: bool) -> Covariates:
        if not set(masking.columns_in(text, self._origin.data.taken)) <= set(self._variables):
            raise Unwritable
        evaluator = Evaluator.on(self._variables, self._origin.length, self._source.order)
        try:
            X, _ = evaluator.covariates(text, self._source.unanswered, has_constant)
        except ValueError:
            raise Unwritable from None
        spoiled = (matrices.row(X.values, i) for i in matrices.spoiled(X.values))
        if not X.complete[self._sample.positions].all() or any(np.isinf(x).any() for x in spoiled):
            raise Unwritable
        return X

    def _finished(self, sample: Sample) -> Sample:
        self._script.remember(replace(self._source, variables=tuple(self._variables.values())))
        return replace(sample, origin=self._script.origin)


def _joined(text: str, more: str) -> str:
    return more if text == "1" else f"{text} + {more}"
