"""The columns that the caller offers as `candidates`."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from .._containers import (
    Container,
    Covariates,
    Variable,
    escaped,
    matrices,
    pandas_index,
    read_covariates,
)
from .._notes import Notes, quoted
from .._storage import Stored
from .._terms import Column, Factor, Home, Term, Terms, with_factors
from .._terms.formulas import as_name, inside, split
from .._types import Data
from .formula import as_table, named_column
from .offered_groupings import OfferedGrouping, Role, offered_groupings, only_covariates
from .sample import Sample


@dataclass(frozen=True, eq=False)
class Candidates(Stored):
    """Columns that the model left out, on all the caller's rows."""

    terms: tuple[Term, ...] = ()
    variables: dict[Column, Variable] = field(default_factory=dict)
    container: Container = field(default_factory=Container)
    groupings: tuple[OfferedGrouping, ...] = ()
    codes: tuple[str, ...] = ()  # those of a few whole numbers, whose role the caller left open

    def __bool__(self) -> bool:
        return bool(self.terms or self.groupings)

    @property
    def names(self) -> list[str]:
        return [
            *(term.label for term in self.terms),
            *(one.grouping.name for one in self.groupings),
        ]

    def other_reading(self, name: str, taken: Role) -> str:
        """A sentence, if the candidate is of whole numbers that could have another role."""
        if name not in self.codes:
            return ""
        named = Column(name) in (*self.variables, *(one.source for one in self.groupings))
        factor = f"pass the candidate 'C({name})'" if named else "make it a Categorical"
        if taken is Role.QUANTITY:
            return f"That takes {name} as a quantity; if its numbers are labels, {factor}."
        quantity = f"'I({name})' as the candidate" if named else "it in X"
        return f"That takes the numbers in {name} as labels; if it is a quantity, pass {quantity}."

    def offered_to(self, sample: Sample) -> Sample:
        """The sample, with the candidates among its variables."""
        if not self:
            return sample
        computed = (term for term in self.terms if term.expression != term.keys[0])
        terms = sample.terms.defining(computed, self.variables)
        origin = sample.origin.holding(Home.CANDIDATES, self.container)
        return replace(sample, terms=terms, origin=origin)


def read_candidates(candidates: Data, data: Data, sample: Sample, notes: Notes) -> Candidates:
    if candidates is None:
        return Candidates()
    table, variable = None if data is None else as_table(data), "candidates"
    names = [candidates] if isinstance(candidates, str) else candidates
    roles: dict[str, Role] = {}
    if isinstance(names, list | tuple) and names and all(isinstance(n, str) for n in names):
        if table is None:
            raise TypeError(
                "candidates holds names, which need a formula and data= in the place of a fit or "
                "of arrays; otherwise pass the columns themselves, as in candidates=data[['z']]"
            )
        roles, variable = _roles(names, table), "data"
        candidates = {name: _in_role(table, name, role) for name, role in roles.items()}
    groupings, labels = offered_groupings(candidates, roles, table, sample, notes)
    read = read_covariates(only_covariates(candidates, roles, groupings), notes, "candidates")
    length = read.values.shape[1] if read.names else sample.terms.length
    check_pairing(candidates, length, sample, "candidates")
    read, filled = _filled(read, sample, notes)
    terms, variables = _terms_of(read, sample)
    for key, own in variables.items():
        if own.is_number and key.name in filled:
            variables[key] = own.filled(filled[key.name])
    for one in groupings:
        if isinstance(one.source, Column) and one.source.home is Home.CANDIDATES:
            variables.setdefault(one.source, one.variable)
    if table is not None:
        for i, term in enumerate(terms):
            if term.label not in filled and _is_in(table, term, variables, variable):
                terms[i] = _from_data(term, table, variables)
    container = _stated_as(variable, read.container, labels, filled)
    codes = tuple(
        term.label
        for term in terms
        if roles.get(term.label, Role.OPEN) is Role.OPEN and _may_be_codes(term, read)
    )
    codes += tuple(
        one.grouping.name
        for one in groupings
        if roles.get(one.grouping.name, Role.OPEN) is Role.OPEN and one.is_number
    )
    return _beside(sample, Candidates(tuple(terms), variables, container, groupings, codes))


def _roles(texts: Data, table: pd.DataFrame) -> dict[str, Role]:
    """A column that has the very name is never taken for a formula."""
    roles: dict[str, Role] = {}
    for text in texts:
        bars = split(inside(text, "") or text, "|")
        stated = {
            Role.GROUPING: bars[1][1:] if len(bars) == 2 and bars[0].strip() == "1" else None,
            Role.FACTOR: inside(text, "(?:C|factor)"),
            Role.QUANTITY: inside(text, "I"),
        }
        name, role = text, Role.OPEN
        for option, inner in stated.items() if text not in table else ():
            name, role = (as_name(inner) or inner, option) if inner else (name, role)
        roles[name] = roles.get(name, role) | role
    return roles


def _in_role(table: pd.DataFrame, name: str, role: Role) -> "pd.Series[Data]":
    cells = named_column(table, name, "candidates")
    if role == Role.FACTOR | Role.QUANTITY:
        raise ValueError(f"candidates states both C({name}) and I({name}); choose one")
    if role is Role.QUANTITY and cells.dtype.kind not in "biuf":
        raise ValueError(f"candidates states I({name}), but {name!r} does not hold numbers")
    return cells.astype("category") if Role.FACTOR in role and role is not Role.OPEN else cells


def check_pairing(given: Data, length: int, sample: Sample, what: str) -> None:
    """For a keyword that is read after the sample, on all the caller's rows."""
    if length != sample.terms.length:
        raise ValueError(
            f"y and {what} differ in length: {sample.terms.length:,} and {length:,} rows"
        )
    index = pandas_index(given)
    if index is None or sample.index is None or "index" not in sample.origin.keywords:
        return
    if len(index) == length and not index[sample.positions].equals(sample.index):
        raise ValueError(
            f"y and {what} have different pandas indexes; align them first, or pass "
            f"{what}.to_numpy() to pair the rows by position"
        )


def _filled(read: Covariates, sample: Sample, notes: Notes) -> tuple[Covariates, dict[str, float]]:
    """A candidate must not change the rows. So where it is missing, its mean stands in for it."""
    X, filled = read.values, {}
    for i in matrices.spoiled(X):
        x = matrices.row(X, i)[sample.positions]
        if np.isinf(x).any() or np.isnan(x).all():
            raise ValueError(
                f"column {read.names[i]!r} of candidates is infinite, or always missing"
            )
        if np.isnan(x).any():
            values = X.data[X.indptr[i] : X.indptr[i + 1]] if matrices.is_sparse(X) else X[i]
            values[np.isnan(values)] = filled[read.sources[i]] = float(np.nanmean(x))
    if filled:
        notes.add(f"Missing values of the candidates {quoted(list(filled))} count as their means.")
    factors = list(read.factors)
    for i, (variable, levels, _) in enumerate(factors):
        if np.any(variable.values[sample.positions] < 0):
            whole = variable.filled(int(variable.values[variable.values >= 0].min()))
            factors[i], filled[variable.name] = factors[i]._replace(variable=whole), 0.0
            notes.add(f"Missing values of the candidate {variable.name!r} count as {levels[0]!r}.")
    return replace(read, factors=tuple(factors)), filled


def _terms_of(read: Covariates, sample: Sample) -> tuple[list[Term], dict[Column, Variable]]:
    terms = Terms(sample.terms.length).with_columns(Home.CANDIDATES, read)
    keys = [Column(name, Home.CANDIDATES) for name in read.sources]
    if matrices.is_sparse(read.values):
        terms = with_factors(terms, keys, read.values, np.arange(terms.length))
    plain = {key: i for i, key in enumerate(keys) if key not in terms.defined}
    numbers = {key: Variable(key.name, matrices.row(read.values, i)) for key, i in plain.items()}
    return terms.of(Home.CANDIDATES, read.sources), terms.variables | numbers


def _is_in(table: pd.DataFrame, term: Term, variables: dict[Column, Variable], of: str) -> bool:
    """Whether a formula can name it."""
    own = variables.get(Column(term.label, Home.CANDIDATES))
    if own is None or table.columns.tolist().count(term.label) != 1:
        return False
    cells = pd.Series(own.cells(), dtype=object)
    theirs = pd.Series(np.asarray(table[term.label], object))
    return of == "data" or bool(((cells == theirs.fillna(np.nan)) | cells.isna()).all())


def _from_data(term: Term, table: pd.DataFrame, variables: dict[Column, Variable]) -> Term:
    key = Column(term.label)
    variables[key] = Variable.read(key.name, table[key.name])
    if not isinstance(term.expression, Factor):
        return replace(term, expression=key)
    factor = replace(term.expression, of=key, of_numbers=variables[key].levels is None)
    return replace(term, expression=factor)


def _may_be_codes(term: Term, read: Covariates) -> bool:
    if term.expression.is_categorical:
        return False
    x = matrices.row(read.values, read.sources.index(term.columns[0]))
    x = x[~np.isnan(x)]
    return not np.any(x % 1) and 2 < len(np.unique(x)) <= len(x) / 4


def _stated_as(
    variable: str, read: Container, labels: dict[str, str], filled: dict[str, float]
) -> Container:
    """With code that gives plain arrays, since an index must not be aligned a second time."""
    columns = {}
    for name, code in read.columns.items():
        if name in filled:
            code = f"np.nan_to_num({code}, nan={filled[name]!r})"
        columns[name] = code if code.startswith("np.") else f"np.asarray({code}, float)"
    labels = {name: code for name, code in (labels | read.labels).items() if name not in filled}
    if variable == "data":
        columns, labels = (
            {name: escaped(code.format("data")) for name, code in part.items()}
            for part in (columns, labels)
        )
    return replace(read, columns=columns, labels=labels)


def _beside(sample: Sample, candidates: Candidates) -> Candidates:
    """Refuses other values under the name of a candidate that a repair has put into the model."""
    terms = sample.terms
    used = {
        key for own in terms.defined if own.home is not Home.CANDIDATES for key in terms.reads(own)
    }
    for key in used & candidates.variables.keys() & terms.variables.keys():
        old, new = (pd.Series(v[key].cells()) for v in (terms.variables, candidates.variables))
        if not old.equals(new):
            raise ValueError(
                f"the model already has another candidate called {key.name!r}; rename this one"
            )
    return candidates
