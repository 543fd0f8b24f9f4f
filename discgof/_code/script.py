"""Lines of code that change the caller's own variables, whatever their form."""

from dataclasses import replace

import pandas as pd

from .._containers import Container, escaped, numbered_code, subscript
from .._containers.time import read_dates
from .._sample import Sample
from .._terms import Column, Factor, Home, Term
from .index_periods import dates_from_index, periods_from_index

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
_ONE_LINE = 100  # statements that fit in this many characters share a line


class Unwritable(Exception):
    """The change has no plain expression in the caller's terms."""


class Script:
    """The lines so far, and the `origin` that they leave. It answers what expressions ask."""

    def __init__(self, sample: Sample) -> None:
        self._sample, self._lines = sample, list(sample.origin.prelude)
        self.origin = replace(sample.origin, prelude=())

    def __str__(self) -> str:
        lines = self._lines
        is_short = len("; ".join(lines)) <= _ONE_LINE and not any(
            "#" in line for line in lines[:-1]
        )
        return ("; " if is_short else "\n").join(lines)

    def line(self, code: str) -> None:
        if code and code not in self._lines:
            self._lines.append(code)

    def keyword(self, name: str) -> str:
        if not self.origin.keywords.get(name):
            raise Unwritable
        return self.origin.keywords[name]

    def set_keywords(self, code: dict[str, str]) -> None:
        """An empty text takes a keyword away."""
        keywords = {name: text for name, text in (self.origin.keywords | code).items() if text}
        self.origin = replace(self.origin, keywords=keywords)

    def numbers(self, column: Column) -> str:
        container = self._prepared(column.home)
        if column.name in container.columns:
            return container.columns[column.name].format(column.home)
        return f"np.asarray({self.labels(column)}, float)"

    def labels(self, column: Column) -> str:
        container = self._prepared(column.home)
        if column.name in container.labels:
            return container.labels[column.name].format(column.home)
        if column.home is Home.DATA and column.name in container.taken:
            return subscript(column.name).format(column.home)
        raise Unwritable

    def positions(self) -> str:
        if self._sample.terms.formula is None:
            return "np.arange(len(y))"
        is_mapping = self.origin.container(Home.DATA).kind == "mapping"
        return f"np.arange(len({'next(iter(data.values()))' if is_mapping else 'data'}))"

    def periods(self) -> str:
        keywords = self.origin.keywords
        if "clock" in keywords:
            return keywords["clock"].format(self.keyword("time"))
        if self._sample.timeline.grouped:
            return f"{self.units()}.groupby(units).cumcount().to_numpy()"
        index = keywords.get("index")
        return (index and periods_from_index(self._sample, index)) or self.positions()

    def steps(self) -> str:
        dates = self._sample.timeline.dates
        if dates is None:
            return self.periods()
        if "steps" in self.origin.keywords:
            return self.keyword("steps").format(self.keyword("time"))
        # A fit of an earlier stored format has only the code for its dates.
        if (clock := read_dates(pd.DatetimeIndex(dates))) is None:
            raise Unwritable
        return (
            f"({clock.steps_code.format(self.periods())} + {self._sample.timeline.periods.min()})"
        )

    def dates(self) -> str:
        if self._sample.timeline.dates is not None:
            return self.periods()
        return dates_from_index(self._sample, self.origin.keywords.get("index", "y.index"))

    def units(self) -> str:
        self.line(f"units = pd.Series(np.ravel({self.keyword('groups')}))")
        return "units"

    def offset(self) -> str:
        forms = {
            "offset": "np.ravel({}).astype(float)",
            "exposure": "np.log(np.ravel({}).astype(float))",
        }
        formula, keywords = self._sample.terms.formula, self.origin.keywords
        parts = [form.format(keywords[name]) for name, form in forms.items() if name in keywords]
        if not parts or (formula is not None and formula.parts.offsets):
            raise Unwritable
        return " + ".join(parts)

    def _prepared(self, home: Home) -> Container:
        container = self.origin.container(home)
        if container.kind == "unknown":
            raise Unwritable
        self.line(container.prelude.format(home))
        return self._keep(home, replace(container, prelude=""))

    def _keep(self, home: Home, container: Container) -> Container:
        original = container.original or self.origin.container(home).taken
        self.origin = self.origin.holding(home, replace(container, original=original))
        return self.origin.container(home)

    def append(self, term: Term) -> None:
        """Add its columns to its home."""
        self._prepared(term.home)
        remark = f"  # {_on_one_line(term.remark)}" if term.remark else ""
        for name, code in zip(term.columns, term.expression.code(self), strict=True):
            if term.expression.is_flag and term.home is Home.DATA:
                code = f"1.0 * ({code})"
            self._lines.append(self._appending(term.home, name, code) + remark)

    def _appending(self, home: Home, name: str, code: str) -> str:
        held, keywords = self.origin.container(home), self.origin.keywords
        kind, taken = held.kind, (*held.taken, name)
        if kind == "none":
            index = f", index={keywords['index']}" if "index" in keywords else ""
            kind, line = "frame", f"{home} = pd.DataFrame({{{name!r}: {code}}}{index})"
            if home is not Home.MEAN or (not index and len(keywords) > 1):
                kind, line = "mapping", f"{home} = {{{name!r}: {code}}}"
        else:
            self.line("import scipy.sparse" if kind == "sparse" else "")
            line = _APPEND[kind].format(home.value, name, code)
        columns = held.columns | {name: f"np.asarray({subscript(name)}, float)"}
        if held.is_numbered:
            columns = {own: numbered_code(kind, i) for i, own in enumerate(taken)}
        self._keep(home, replace(held, kind=kind, columns=columns, taken=taken))
        return line

    def add_factor(self, term: Term) -> None:
        """Its dummies can be named from here on, though the table has only its labels."""
        assert isinstance(term.expression, Factor)
        held, cells = self.origin.container(term.home), subscript(term.label)
        columns = {
            name: f"np.asarray(pd.Series({cells}).astype(str) == {escaped(repr(level))}, float)"
            for name, level in zip(term.columns, term.expression.levels[1:], strict=True)
        }
        labels = held.labels | {term.label: cells}
        self._keep(term.home, replace(held, columns=held.columns | columns, labels=labels))

    def name_columns(self) -> None:
        """Make a table of a dense X, so that its columns keep their names when one is dropped."""
        X, keywords = self._prepared(Home.MEAN), self.origin.keywords
        if X.is_numbered and X.kind != "sparse":
            index = f"{keywords['index']}, " if "index" in keywords else "columns="
            self.line(f"X = pd.DataFrame(X, {index}{list(X.taken)!r}, dtype=float)")
            columns = {name: subscript(name) for name in X.taken}
            self._keep(Home.MEAN, replace(X, kind="frame", columns=columns))

    def drop(self, names: list[str]) -> None:
        """Take columns of its own out of X."""
        X = self._prepared(Home.MEAN)
        taken = tuple(name for name in X.taken if name not in names)
        columns = {name: code for name, code in X.columns.items() if name not in names}
        if X.kind == "sparse":
            places = [X.taken.index(name) for name in names]
            self.line(f"X = X.tocsc()[:, np.delete(np.arange(X.shape[1]), {places})]")
            columns = {name: numbered_code(X.kind, i) for i, name in enumerate(taken)}
        elif X.kind == "frame" and any(name.lstrip("-").isdigit() for name in names):
            self.line(f"X = X.loc[:, ~X.columns.astype(str).isin({names!r})].copy()")
        else:
            self.line(_DROP[X.kind].format(names))
        self._keep(Home.MEAN, replace(X, columns=columns, taken=taken))


def _on_one_line(text: str) -> str:
    """A remark may hold a row's label, and a line break in that would start a line of code."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
