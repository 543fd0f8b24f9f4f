"""Changes to X as a table or an array: each new column has one line of code."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._input import matrices
from ..._input.forms import Derived, Form, knots_of
from ..._input.origin import StatedTerm
from ..._input.sample import Sample
from ..._input.whole_terms import WholeTerm, whole_terms
from ..._types import Floats
from ..script import Unwritable
from .editor import Editor, Equation

_NAMES = {
    Form.SQUARE: "{}^2",
    Form.CUBE: "{}^3",
    Form.LOG: "log({})",
    Form.LOG1P: "log1p({})",
    Form.ZERO: "{} is 0",
}
# The code for `Form.SPLINE.of`, after which its column j is bends[j] - bends[-1].
_BENDS = (
    "knots = np.array({knots})[:, None]  # of a natural cubic spline",
    "cubes = np.maximum(np.asarray({x}) - knots, 0) ** 3",
    "bends = (cubes[:-1] - cubes[-1]) / (knots[-1] - knots[:-1])",
)


class TableEditor(Editor):
    """Each change is a `Derived`, which gives the values here and again for new rows."""

    def interact(self, first: WholeTerm, second: WholeTerm) -> Sample:
        wanted = {*first.factors, *second.factors}
        if any(set(term.factors) == wanted for term in whole_terms(self._sample)):
            raise Unwritable
        for b in second.columns:
            for a in first.columns:
                code = f"{self._script.column(a)} * {self._script.column(b)}"
                self._add({f"{a}:{b}": code}, (a, b))
        return self._finished()

    def copy_to(self, equation: Equation, terms: Sequence[WholeTerm]) -> Sample:
        present = list(equation.rows(self._sample))
        new = [term for term in terms if not self._is_among(term, present)]
        if not new:
            raise Unwritable
        for term in new:
            names = self._copy_factor(equation, term) or [
                self._script.append(equation, name, self._script.column(name))
                for name in term.columns
            ]
            for name, source in zip(names, term.columns, strict=True):
                self._script.derive(Derived(equation.value, (name,), (source,)))
            sample = self._sample
            rows = np.vstack([equation.rows(sample), *map(sample.column, term.columns)])
            self._sample = equation.set(sample, rows, (*equation.names(sample), *names))
        return self._finished()

    def _is_among(self, term: WholeTerm, rows: list[Floats]) -> bool:
        columns = map(self._sample.column, term.columns)
        return all(any(np.array_equal(column, row) for row in rows) for column in columns)

    def _copy_factor(self, equation: Equation, term: WholeTerm) -> list[str]:
        """In one line, if it is a whole column of a DataFrame. Returns its dummies, or none."""
        factor, target = self._factor(term), self._script.container(equation)
        if factor is None or factor.columns != term.columns or term.label in target.taken:
            return []
        cells = f"X[{term.label!r}]"
        is_plain = self._script.column(term.columns[0]).startswith(cells)
        if not is_plain or target.kind not in ("none", "frame", "mapping"):
            return []
        self._script.append(equation, term.label, cells)
        target = self._script.container(equation)
        self._script.keep(equation, replace(target, terms=(*target.terms, factor)))
        return list(term.columns)

    def _factor(self, term: WholeTerm) -> StatedTerm | None:
        stated = self._script.container("X").terms
        return next((factor for factor in stated if term.columns[0] in factor.columns), None)

    def remove(self, terms: Sequence[WholeTerm]) -> Sample:
        gone = {name for term in terms for name in term.columns}
        if not gone:
            raise Unwritable
        names, container = self._sample.names, self._script.container("X")
        self._sample = self._sample.keeping([i for i, name in enumerate(names) if name not in gone])
        needed = set(self._sample.names)
        needed |= {term.factors[0] for term in container.terms if needed & set(term.columns)}
        dummies = {name for term in container.terms for name in term.columns}
        if not set(self._sample.names) <= {*container.taken, *dummies}:  # one has been renamed
            raise Unwritable
        # A column that was redundant goes too, since it might take the place of these.
        self._script.drop([name for name in container.taken if name not in needed])
        return self._finished()

    def _reform(
        self, covariate: str, x: Floats, earlier: list[WholeTerm], forms: Sequence[Form], knots: int
    ) -> Sample:
        stay = {covariate} if Form.LINEAR in forms or Form.SPLINE in forms else set()
        present = {name: self._sample.column(name) for term in earlier for name in term.columns}
        new = []
        for form in (form for form in forms if form is not Form.LINEAR):
            places = knots_of(x, knots) if form is Form.SPLINE else ()
            rows = form.of(x, places)
            same = [
                name for name in present if any(np.allclose(present[name], v, atol=0) for v in rows)
            ]
            if len(same) == len(rows):
                stay.update(same)
            else:
                new.append((form, places))
        gone = [term for term in earlier if not stay & set(term.columns)]
        if not (new or gone):
            raise Unwritable
        if gone:
            self._script.name_columns()
        for form, places in new:
            self._add(self._lines(covariate, form, places), (covariate,), form, places)
        return self.remove(gone) if gone else self._finished()

    def _lines(self, covariate: str, form: Form, knots: tuple[float, ...]) -> dict[str, str]:
        """The name and the code of each column of this form."""
        x = self._script.column(covariate)
        if form is Form.SPLINE:
            for line in _BENDS:
                self._script.line(line.format(knots=list(knots), x=x), again=True)
            count = len(knots) - 2
            return {
                f"spline({covariate})[{j + 1}]": f"bends[{j}] - bends[-1]" for j in range(count)
            }
        code, sample = form.code(x), self._sample
        if form is Form.ZERO:
            code = f"1.0 * ({code})"
        elif form is Form.LOG and sample.lacks_some_of(self._script.origin.length):
            code = form.code(f"np.where({x} > 0, {x}, np.nan)")  # rows not fitted may hold 0
        return {_NAMES[form].format(covariate): code}

    def _add(
        self,
        lines: dict[str, str],
        sources: tuple[str, ...],
        form: Form = Form.LINEAR,
        knots: tuple[float, ...] = (),
    ) -> None:
        names = tuple(self._script.append("X", name, code) for name, code in lines.items())
        derived, sample = Derived("X", names, sources, form.name, knots), self._sample
        self._script.derive(derived)
        X = matrices.stack([sample.X, derived.of([sample.column(name) for name in sources])])
        self._sample = replace(sample, X=X, names=sample.names + names)

    def _finished(self) -> Sample:
        return replace(self._sample, origin=self._script.origin)
