"""The code of a repair: lines that change the caller's own variables, whatever their form."""

import re
from dataclasses import asdict, replace

from .._input import masking, syntax
from .._input.covariates import default_names
from .._input.forms import Derived
from .._input.origin import Container, Origin, StatedTerm
from .._input.sample import Sample
from .._input.variables import FormulaData
from .._models.base import Model
from .index_periods import periods_from_index

_APPEND = {
    "frame": "{0}[{1!r}] = {2}",
    "mapping": "{0} = {{**{0}, {1!r}: {2}}}",
    "polars": "{0} = {0}.with_columns(**{{{1!r}: np.asarray({2}, float)}})",
    "arrow": "{0} = {0}.append_column({1!r}, [np.asarray({2}, float)])",
    "array": "{0} = np.column_stack([{0}, {2}])",
    "masked": "{0} = np.ma.column_stack([{0}, {2}])",
    "sparse": "{0} = scipy.sparse.hstack([{0}, np.asarray({2}, float)[:, None]])",
}
_DROP = {
    "frame": "X = X.drop(columns={0!r})",
    "mapping": "X = {{name: x for name, x in X.items() if str(name) not in {0!r}}}",
    "polars": "X = X.drop({0!r})",
    "arrow": "X = X.drop_columns({0!r})",
}
_NUMBERED = ("array", "masked", "sparse")
_ONE_LINE = 100  # statements that fit in this many characters share a line


class Unwritable(Exception):
    """The change has no plain expression in the caller's terms."""


def origin_of(sample: Sample) -> Origin:
    """A sample of format 1 has none, so its form is judged by its names."""
    if sample.origin is not None:
        return sample.origin
    names = sample.names
    if names == default_names(len(names)):
        columns = {name: f"np.c_[{{}}][:, {i}]" for i, name in enumerate(names)}
        return Origin(sample.n, Container("array" if names else "none", columns, names))
    return Origin(
        sample.n, Container("frame", {n: f"{{}}[{n!r}]" for n in names if "{" not in n}, names)
    )


class Script:
    """The lines of one repair so far, and the form that they leave the caller's variables in."""

    def __init__(self, sample: Sample) -> None:
        self._sample, self._origin = sample, origin_of(sample)
        self._lines = list(self._origin.prelude)
        self._parts = syntax.Parts(**self._origin.formula) if self._origin.formula else None
        self._written = self._parts

    @property
    def is_formula(self) -> bool:
        return self._parts is not None

    @property
    def parts(self) -> syntax.Parts:
        assert self._parts is not None
        return self._parts

    @parts.setter
    def parts(self, parts: syntax.Parts) -> None:
        self._parts = parts

    @property
    def origin(self) -> Origin:
        """The form that the caller's variables have after the lines so far."""
        formula = {} if self._parts is None else asdict(self._parts)
        return replace(self._origin, prelude=(), formula=formula)

    def container(self, variable: str) -> Container:
        origin = self._origin
        forms = {"X": origin.X, "Z": origin.Z, "dispersion": origin.dispersion, "data": origin.data}
        return forms[variable]

    def derive(self, columns: Derived) -> None:
        self._origin = replace(self._origin, derived=(*self._origin.derived, columns))

    def remember(self, source: FormulaData) -> None:
        self._origin = replace(self._origin, source=source)

    def keyword(self, name: str) -> str | None:
        return self._origin.keywords.get(name)

    def set_keywords(self, code: dict[str, str]) -> None:
        self._origin = replace(self._origin, keywords=self._origin.keywords | code)

    def line(self, code: str, again: bool = False) -> None:
        """A line that is already there is left out, unless it is wanted `again`."""
        if code and (again or code not in self._lines):
            self._lines.append(code)

    def column(self, name: str) -> str:
        """An expression for a covariate: a formula's, or else Python's."""
        if (code := self._origin.X.columns.get(name)) is None:
            raise Unwritable
        if self.is_formula:
            return code
        self._prepare("X")
        return code.format("X")

    def values(self, name: str) -> str:
        """An array of a covariate, in Python. Under a formula it must be a column of `data`."""
        if not self.is_formula:
            return f"np.asarray({self.column(name)}, float)"
        if name not in self._origin.data.taken:
            raise Unwritable
        self._prepare("data")
        return f"np.asarray(data[{name!r}], float)"

    @property
    def positions(self) -> str:
        return f"np.arange(len({self._any_column}))"

    @property
    def _any_column(self) -> str:
        data = self._origin.data
        if not self.is_formula:
            return "y"
        return "next(iter(data.values()))" if data.kind == "mapping" else "data"

    @property
    def periods(self) -> str:
        """An expression for each row's period or, if `time` holds dates, its date."""
        if clock := self.keyword("clock"):
            return clock.format(self.keyword("time"))
        if not self._sample.timeline.grouped:
            index = self.keyword("index")
            return (index and periods_from_index(self._sample, index)) or self.positions
        return f"{self.units}.groupby(units).cumcount().to_numpy()"

    @property
    def units(self) -> str:
        """A Series of each row's unit."""
        if (groups := self.keyword("groups")) is None:
            raise Unwritable
        self.line(f"units = pd.Series(np.ravel({groups}))")
        return "units"

    def _prepare(self, variable: str) -> Container:
        container = self.container(variable)
        self.line(container.prelude.format(variable))
        return self.keep(variable, replace(container, prelude=""))

    def keep(self, variable: str, container: Container) -> Container:
        self._origin = replace(self._origin, **{str(variable): container})  # type: ignore[arg-type]
        return container

    def append(self, variable: str, name: str, code: str, remark: str = "") -> str:
        """Add a column to X, Z, dispersion or data, and return the name that it gets."""
        held = self._prepare(variable)
        base, count = name, 1
        while name in held.taken:
            name = f"{base}_{(count := count + 1)}"
        kind, columns = held.kind, dict(held.columns)
        if kind == "sparse":
            self.line("import scipy.sparse")
        if kind == "none":
            index = f", index={self.keyword('index')}" if self.keyword("index") else ""
            kind, line = "frame", f"{variable} = pd.DataFrame({{{name!r}: {code}}}{index})"
            if variable != "X" or (not index and len(self._origin.keywords) > 1):
                kind, line = "mapping", f"{variable} = {{{name!r}: {code}}}"
        else:
            line = _APPEND[kind].format(variable, name, code)
        self._lines.append(f"{line}  # {_on_one_line(remark)}" if remark else line)
        columns[name] = f"np.asarray({_cells(name)}, float)"
        if kind in _NUMBERED:
            names = default_names(len(held.taken) + 1, variable)
            form = (
                "{{}}.tocsc()[:, [{}]].toarray()[:, 0]"
                if kind == "sparse"
                else "np.asarray({{}}, float)[:, {}]"
            )
            name, columns = names[-1], {name: form.format(i) for i, name in enumerate(names)}
        self.keep(variable, replace(held, kind=kind, columns=columns, taken=(*held.taken, name)))
        return name

    def name_columns(self) -> None:
        """Make a table of an array, so that its columns keep their names when one is dropped."""
        X = self._prepare("X")
        if X.kind == "sparse":
            raise Unwritable
        if X.kind in _NUMBERED:
            index = f"{self.keyword('index')}, " if self.keyword("index") else "columns="
            self.line(f"X = pd.DataFrame(X, {index}{list(X.taken)!r}, dtype=float)")
            columns = {name: _cells(name) for name in X.taken}
            self.keep("X", replace(X, kind="frame", columns=columns))

    def drop(self, names: list[str]) -> None:
        """Take columns of its own out of X."""
        self.name_columns()
        X = self._origin.X
        if len(set(X.taken)) < len(X.taken):
            raise Unwritable
        if X.kind == "frame" and any(name.lstrip("-").isdigit() for name in names):
            self.line(f"X = X.loc[:, ~X.columns.astype(str).isin({names!r})].copy()")
        else:
            self.line(_DROP[X.kind].format(names))
        taken = tuple(name for name in X.taken if name not in names)
        columns = {name: code for name, code in X.columns.items() if name not in names}
        self.keep("X", replace(X, columns=columns, taken=taken))

    def add(self, name: str, code: str, from_columns: bool = False, remark: str = "") -> str:
        """Add a covariate, and return its name. `from_columns` says that the code uses `column`."""
        if self._parts is None:
            return self.append("X", name, code, remark)
        if from_columns:
            term = as_factor(code)
        else:
            numbers = f"1.0 * ({code})" if re.search(r"[=>]= ", code) else code
            term = masking.as_term(self.append("data", name, numbers, remark))
        self._parts = replace(self._parts, right=f"{self._parts.right} + {term}")
        name = masking.as_name(term) or term
        inner = f"({code})" if from_columns else term
        X = self._origin.X
        terms = (*X.terms, StatedTerm((term,), (name,)))
        self.keep("X", replace(X, columns=X.columns | {name: inner}, terms=terms))
        return name

    def offset(self) -> tuple[str, bool]:
        """An expression for the whole offset, and whether it is a formula's."""
        forms = {
            "offset": "np.ravel({}).astype(float)",
            "exposure": "np.log(np.ravel({}).astype(float))",
        }
        parts = [form.format(self.keyword(k)) for k, form in forms.items() if self.keyword(k)]
        terms = self._parts.offsets if self._parts else ()
        if bool(parts) == bool(terms):
            raise Unwritable
        return " + ".join(parts or terms), bool(terms)

    def offset_to_exposure(self) -> None:
        terms = self._parts.offsets if self._parts else ()
        if self.keyword("exposure") or len(terms) + bool(self.keyword("offset")) != 1:
            raise Unwritable
        if self._parts and terms:
            self._parts = replace(self._parts, offsets=(f"np.log({terms[0]})",))
            return
        self.line("exposure, offset = offset, None")
        keywords = dict(self._origin.keywords)
        code = keywords.pop("offset")
        keywords["exposure"] = "exposure" if code == "offset" else code
        self._origin = replace(self._origin, keywords=keywords)
        if (source := self._origin.source) is not None and "offset" in source.named:
            named = dict(source.named)
            named["exposure"] = named.pop("offset")
            self.remember(replace(source, named=named))

    def set_model(self, model: Model) -> None:
        self.line(f"model = {model._code()}")

    def finish(self) -> tuple[str, Origin]:
        """The code, and the form that the caller's variables have after it."""
        lines = self._lines
        if self._parts is not None and self._parts != self._written:
            lines = [*lines, f"formula = {str(self._parts)!r}"]
        short = len("; ".join(lines)) <= _ONE_LINE and not any("#" in line for line in lines[:-1])
        return ("; " if short else "\n").join(lines), self.origin


def as_factor(code: str) -> str:
    """An expression as one term of a formula."""
    if masking.as_name(code) is not None:
        return code
    code = masking.tidied(code)
    return code if syntax.is_factor(masking.mask_expression(code, ())) else f"I({code})"


def _cells(name: str) -> str:
    return "{}" + f"[{name!r}]".replace("{", "{{").replace("}", "}}")


def _on_one_line(text: str) -> str:
    """A remark may hold a row's label, and a line break in that would start a line of code."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
