"""A covariate whose effect is not a straight line."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..._containers import matrices
from ..._notes import figure
from ..._presentation.pictures.residuals import along_term
from ..._presentation.pictures.strokes import Axes
from ..._results.test import LEVEL, Finding, GofResult
from ..._sample import Change, Covariate, Sample, standardised
from ..._terms import Curve, Form, Home, Smoothing, Spline, Term, is_skewed, knots_of
from ..._types import Floats
from ..check import Check, Weight, chi_square, log_odds
from ..evidence import SMALL_CORRELATION, Evidence, gap_of, if_small
from ..fault import Fault
from ..outputs import Outputs
from ..plan import Requests
from ..proposal import Proposal, under
from ..setting import Setting
from ..sizes import Sizes
from ..smoothing import SIMPLER_FORM, smooths, takes_smooths

# A form is fitted if its own check's p-value is below this, and a spline if below the second.
_WORTH_A_FORM, _WORTH_A_SPLINE = 0.3, 0.05
_KNOTS = (4, 6, 9)
_SPLINE_VALUES = 8  # the fewest distinct values of x; and each knot needs two
_LARGEST = 1e100  # whose cube is still a number
# In radians for a standard deviation of x. Between them they span one to four waves in its range.
_FREQUENCIES = (1.6, 2.5, 3.6)
_FINER_BENDS = (3, 10)  # the next columns of a larger basis, as two sets
_AT_THE_ENDS = 0.9  # with a larger share of rows at the two ends, a curve between them is wild
_NONE_OR_ANY = "This form tells only none from any."
_ZEROS = 0.03  # the share of rows at 0 that earns an indicator


def curvature(check: Check, z: float, form: str, evidence: Evidence) -> Finding:
    name, r = check.about[0], evidence.correlation(z)
    text = (
        f"At both ends of the range of {name}, y lies "
        f"{'above' if (r > 0) == (form == 'square') else 'below'} {evidence.voice.fit}: the "
        f"residuals have correlation {figure(r, 2, '+')} with its {form}."
    ) + if_small(abs(r) < SMALL_CORRELATION)
    return replace(
        _nonlinear(check, evidence, f"curvature {figure(r, 2, '+')}", r), description=text
    )


def _nonlinear(check: Check, evidence: Evidence, effect: str, size: float) -> Finding:
    cause = evidence.cause_along(f"a nonlinear effect of {check.about[0]}", check.about)
    finding = Finding(check.name, cause, effect, "", kind="nonlinear", about=check.about)
    return replace(finding, size=size, gap=gap_of(size))


def _has_zeros(x: Floats) -> bool:
    return bool(x.min() == 0 and np.mean(x == 0) >= _ZEROS)


def in_forms(
    covariate: Covariate, x: Floats, forms: Sequence[Form], knots: int, sample: Sample
) -> Change:
    """Give it these forms, in the place of all that it has. `knots` is a spline's number."""
    equation, name, terms = sample.equations[Home.MEAN], covariate.subject, []
    for form in (Form.LINEAR, *forms) if Form.SPLINE in forms else forms:
        places = knots_of(x, knots) if form is Form.SPLINE else ()
        is_known = form is Form.SPLINE and covariate.base not in sample.terms.defined
        new = Curve(covariate.base, form, places, sample.lacks_rows and not is_known).term(name)
        if form is Form.LINEAR:
            new = Term.single(name, covariate.base)
        for old in covariate.terms:
            values = matrices.dense(equation.keeping(equation.places_of(old)).values)
            if len(values) == len(new.columns) and np.allclose(values, form.of(x, places), atol=0):
                new = old
        terms.append(new)
    return Change(tuple(dict.fromkeys(terms)), covariate.terms)


def _in_words(term: Covariate, finding: Finding, sizes: Sizes) -> Finding:
    cause, about = f"a nonlinear effect of {term.subject}", (term.subject,)
    return replace(finding, cause=cause, description=sizes.along(term), about=about)


def other_forms(term: Covariate, finding: Finding, evidence: Evidence) -> Iterator[Proposal]:
    """Each replaces the forms that the covariate has, so there is never a power of a power."""
    sample = evidence.setting.whole
    x, terms = term.numbers(sample), sample.terms_of()
    if not np.abs(x).max() < _LARGEST:
        return

    def pvalue(*checks: str) -> float:
        return min(evidence.pvalues.get(f"{check}[{term.name}]", 1) for check in checks)

    finding = under(finding, f"covariate[{term.name}]", evidence)
    finding = replace(finding, kind="nonlinear", in_spread=False)
    if term.smooth is not None:
        if pvalue("at_zero") < _WORTH_A_SPLINE:
            yield Proposal(finding, Change(in_forms(term, x, [Form.ZERO], 0, sample).add))
        return

    curves: list[tuple[tuple[Form, ...], int]] = []
    if pvalue("square") < _WORTH_A_FORM:
        curves.append(((Form.LINEAR, Form.SQUARE), 0))
    if pvalue("log", "square") < _WORTH_A_FORM and is_skewed(x):
        log = Form.LOG if x.min() > 0 else Form.LOG1P
        curves += [((Form.LINEAR, log), 0)] + ([] if _interacts(term, terms) else [((log,), 0)])
    distinct = len(np.unique(x))
    can_smooth = takes_smooths(evidence.setting) and bool(term.base.written)
    if pvalue("spline", "covariate") < _WORTH_A_SPLINE:
        sizes = _KNOTS[:1] if can_smooth else _KNOTS
        curves += [((Form.SPLINE,), knots) for knots in sizes if knots <= distinct // 2]
    if np.isin(x, (x.min(), x.max())).mean() > _AT_THE_ENDS:
        curves = []
    has_indicator = any(np.array_equal(sample.column(name), x == 0) for name in term.columns)
    if has_indicator or pvalue("at_zero") < _WORTH_A_SPLINE:
        with_indicator = [((*forms, Form.ZERO), k) for forms, k in [((Form.LINEAR,), 0), *curves]]
        if not _interacts(term, terms):
            with_indicator.append(((Form.ZERO,), 0))
        curves = with_indicator if has_indicator else curves + with_indicator
    # The best of several is a search, which a check that rejects after adjustment has paid for.
    own = (f"{check}[{term.name}]" for check in ("square", "log", "at_zero", "spline"))
    paid = any(evidence.adjusted.get(name, 1) <= LEVEL for name in own)
    charge = 0 if paid else np.log(len(curves) or 1)
    words = partial(_in_words, term)
    for forms, knots in curves:
        if can_smooth and Form.SPLINE in forms:
            beside = in_forms(term, x, forms[1:], 0, sample)
            # Its likelihood has paid for the bending, and a check that rejects for the sigma.
            price = charge - paid * np.log(sample.n) + SIMPLER_FORM * (len(curves) > 1)
            plain = Proposal(
                finding, None, price, alters=term.columns, must_converge=True, words=words
            )
            yield from smooths(plain, Smoothing((term.base,)), distinct, beside, evidence.setting)
            continue
        change = in_forms(term, x, forms, knots, sample)
        cost = max(1, knots - 2)
        proposal = Proposal(
            finding, change, charge, words=words, cost=cost, alters=term.columns, must_converge=True
        )
        yield replace(proposal, remark=_NONE_OR_ANY) if forms == (Form.ZERO,) else proposal


def _interacts(term: Covariate, terms: Sequence[Term]) -> bool:
    own = {key for form in term.terms for key in (*form.keys, *form.expression.reads)}
    return any(
        other.expression.base is None and own & set(other.expression.reads) for other in terms
    )


class Square(Fault):
    """The score of each covariate's square."""

    name = "square"
    is_of_the_mean = True
    weight = Weight(0.45, unfitted=0.2)  # out of sample, `covariate` and `fitted` come first

    def form(self, x: Floats) -> Floats | None:
        """The rows whose score is checked, or None if this form does not suit x."""
        return standardised(x)[None] ** 2

    def suits(self, term: Covariate) -> bool:
        return term.is_curved and term.smooth is None

    def request(self, setting: Setting, requests: Requests) -> None:
        for term in setting.terms:
            if self.suits(term) and (rows := self.form(term.values)) is not None:
                requests.mean.add_together((self.name, term.name), rows)

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        scores = outputs.together(self.name)
        weight = self.weight.of(setting, len(scores))
        for (name,), z in scores.items():
            about = (setting.term(name).name,)
            yield Check(f"{self.name}[{name}]", weight, z[:, 0], two_sided=True, about=about)

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        return curvature(check, check.values[0], self.name, evidence)

    def is_a_cause(self, finding: Finding, evidence: Evidence) -> bool:
        return evidence.survives_recalibration(finding)

    def proposals(self, check: Check, evidence: Evidence) -> Iterator[Proposal]:
        term = evidence.setting.term(check.subject)
        return other_forms(term, self.finding(check, evidence), evidence)

    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None:
        along_term(result, finding, ax)


class Logarithm(Square):
    """The score of each skewed covariate's log, or of log(1 + x) if it has zeros."""

    name = "log"
    weight = Weight(0.7, unfitted=0.2)  # few covariates have one, and it is then often right

    def form(self, x: Floats) -> Floats | None:
        if not is_skewed(x):
            return None
        return (Form.LOG if x.min() > 0 else Form.LOG1P).of(x)


class AtZero(Square):
    """The score of an indicator that a covariate is 0."""

    name = "at_zero"
    weight = Weight(
        0.5, unfitted=0.2
    )  # few covariates have one, and none often differs from little

    def suits(self, term: Covariate) -> bool:
        return term.is_curved

    def form(self, x: Floats) -> Floats | None:
        return Form.ZERO.of(x) if _has_zeros(x) else None

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        r = evidence.correlation(check.values[0])
        text = (
            f"Where {check.about[0]} is 0, y lies {'above' if r > 0 else 'below'} "
            f"{evidence.voice.fit}: the residuals have correlation {figure(r, 2, '+')} with that."
        ) + if_small(abs(r) < SMALL_CORRELATION)
        at_zero = evidence.rows.sample.y[evidence.setting.term(check.subject).values == 0]
        # An indicator would separate these rows, so no repair can be fitted to say this.
        if not (at_zero.any() or evidence.setting.categories or evidence.setting.is_forecast):
            text = (
                f"y is 0 in all {len(at_zero):,} rows where {check.about[0]} is 0. If it can be "
                "nothing else there, leave those rows out."
            )
        return replace(
            _nonlinear(check, evidence, f"correlation {figure(r, 2, '+')}", r), description=text
        )


class Waves(Square):
    """The evidence for a curve in each covariate, averaged over a spline and three waves."""

    name = "spline"
    weight = Weight(1.7, unfitted=0.1)  # it has several shapes to pay for

    def request(self, setting: Setting, requests: Requests) -> None:
        for term in filter(self.suits, setting.terms):
            x = standardised(term.values)
            if len(distinct := np.unique(x)) >= _SPLINE_VALUES:
                knots = tuple(np.quantile(distinct, np.linspace(0.03, 0.97, 4)))
                waves = (np.array([np.sin(rate * x), np.cos(rate * x)]) for rate in _FREQUENCIES)
                for j, rows in enumerate([Form.SPLINE.of(x, knots), *waves]):
                    requests.mean.add_together((self.name, term.name, str(j)), rows)

    def _shapes(self, outputs: Outputs) -> dict[str, list[Floats]]:
        """For each covariate, the z values of each shape."""
        shapes: dict[str, list[Floats]] = {}
        for (name, _), z in outputs.together(self.name).items():
            shapes.setdefault(name, []).append(z)
        return shapes

    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]:
        shapes = self._shapes(outputs)
        weight = self.weight.of(setting, len(shapes))
        for name, own in shapes.items():
            odds = np.logaddexp.reduce([log_odds(chi_square(z), z.shape[1]) for z in own])
            yield Check(f"{self.name}[{name}]", weight, odds, about=(setting.term(name).name,))

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        shapes = map(chi_square, self._shapes(evidence.outputs)[check.subject])
        squares = max(shapes, key=lambda values: values[0] - values.mean())
        size = evidence.excess(replace(check, values=squares))
        text = (
            f"y departs from {evidence.voice.fit} in a curve along {check.about[0]}, typically by "
            f"{figure(size, 2)} standard deviations."
        ) + if_small(size < SMALL_CORRELATION)
        return replace(
            _nonlinear(check, evidence, f"misfit {figure(size, 2)} sd", size), description=text
        )


class StiffSmooth(Waves):
    """The evidence for the finer bends that a smooth would have with a larger k."""

    name = "k"
    weight = Weight(0.8, unfitted=0.1)

    def request(self, setting: Setting, requests: Requests) -> None:
        for term in setting.terms:
            if term.smooth is None or (stated := term.smooth.stated).of != (term.base,):
                continue
            x = term.values
            if (k := min(2 * stated.k, len(np.unique(x)) - 1)) > stated.k:
                finer = Spline.of(x, k, stated.cyclic, stated.period)
                rows = finer.columns(finer.local(x[None]))[stated.k - 2 :]
                for j, count in enumerate(_FINER_BENDS):
                    requests.mean.add_together((self.name, term.name, str(j)), rows[:count])

    def finding(self, check: Check, evidence: Evidence) -> Finding:
        cause = f"too stiff a smooth of {check.about[0]}"
        return replace(super().finding(check, evidence), cause=cause)

    def proposals(self, check: Check, evidence: Evidence) -> Iterator[Proposal]:
        setting, term = evidence.setting, evidence.setting.term(check.subject)
        assert term.smooth is not None
        finer, beside = replace(term.smooth.stated, k=2 * term.smooth.stated.k), term.smooth.term
        proposal = Proposal(self.finding(check, evidence), None, np.log(setting.whole.n))
        distinct = len(np.unique(term.values))
        return smooths(proposal, finer, distinct, Change(drop=(beside,)), setting)
