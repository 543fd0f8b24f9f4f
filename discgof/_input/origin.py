"""How the caller stated the data, as far as the code of a repair needs to know."""

from dataclasses import dataclass, field
from typing import Any

from .._stored import Stored

RECORDS_TO_DICT = "{0} = dict(zip({0}.dtype.names, map({0}.__getitem__, {0}.dtype.names)))"


@dataclass(frozen=True)
class Container(Stored):
    """The form of X or Z."""

    # "none", "frame", "mapping", "polars", "arrow", "array", "masked", "sparse" or "formula"
    kind: str = "none"
    # The code for each covariate that has any: Python, with {} for the variable, or a formula's.
    columns: dict[str, str] = field(default_factory=dict)
    taken: tuple[str, ...] = ()  # the names of its own columns
    prelude: str = ""  # a line, with {0} for the variable, that first brings it into this form


@dataclass(frozen=True)
class Origin(Stored):
    length: int = 0  # of the caller's rows
    X: Container = field(default_factory=Container)
    Z: Container = field(default_factory=Container)
    # The code for the data keywords that were given. "index" is that of the rows' pandas index,
    # and "clock" that of the periods, or of the dates if `time` holds dates.
    keywords: dict[str, str] = field(default_factory=dict)
    prelude: tuple[str, ...] = ()  # lines that first define all these variables
    # A formula's parts: left, right, side, unit and offsets; and the form of its `data`.
    formula: dict[str, Any] = field(default_factory=dict)
    data: Container = field(default_factory=Container)
