"""How the caller stated the data, as far as the code of a repair needs to know."""

from dataclasses import dataclass, field
from typing import Any

from .._stored import Stored
from .forms import Derived
from .variables import ForeignFormula, FormulaData

RECORDS_TO_DICT = "{0} = dict(zip({0}.dtype.names, map({0}.__getitem__, {0}.dtype.names)))"


@dataclass(frozen=True)
class StatedTerm(Stored):
    """A term of a formula, or a factor of a table, with the names of the columns that it gave."""

    factors: tuple[str, ...]  # as a formula writes them; for a table, the name of its column
    columns: tuple[str, ...]
    levels: tuple[str, ...] = ()  # of a table's factor: the first, and then those of the columns
    is_categorical: bool = False


@dataclass(frozen=True)
class Container(Stored):
    """The form of X, of Z, of the covariates of the dispersion, or of `data`."""

    # "none", "frame", "mapping", "polars", "arrow", "array", "masked", "sparse" or "formula"
    kind: str = "none"
    # The code for each covariate that has any: Python, with {} for the variable, or a formula's.
    columns: dict[str, str] = field(default_factory=dict)
    taken: tuple[str, ...] = ()  # the names of its own columns
    prelude: str = ""  # a line, with {0} for the variable, that first brings it into this form
    terms: tuple[StatedTerm, ...] = ()
    positional: tuple[str, ...] = ()  # the columns of statsmodels' own array, with its constant


NOT_GIVEN = Container()


@dataclass(frozen=True)
class Origin(Stored):
    """The caller's variables: their forms, and the code that names their parts."""

    length: int = 0  # of the caller's rows
    X: Container = field(default_factory=Container)
    Z: Container = field(default_factory=Container)
    # The code for the data keywords that were given. "index" is that of the rows' pandas index,
    # and "clock" that of the periods, or of the dates if `time` holds dates.
    keywords: dict[str, str] = field(default_factory=dict)
    prelude: tuple[str, ...] = ()  # lines that first define all these variables
    # A formula's parts, which are the fields of `syntax.Parts`; and the form of its `data`.
    formula: dict[str, Any] = field(default_factory=dict)
    data: Container = field(default_factory=Container)
    dispersion: Container = NOT_GIVEN
    source: FormulaData | None = None  # format 2 lacks it
    derived: tuple[Derived, ...] = ()  # in the order in which repairs added them
    foreign: ForeignFormula | None = None  # that of a statsmodels result
