"""The text of a formula: how it is read, evaluated and edited."""

from .editing import as_factor, as_operand, core_of, edited
from .evaluation import (
    Evaluated,
    Evaluator,
    WrittenColumns,
    WrittenCovariates,
    missing_factors,
    require_formulaic,
    terms_in,
)
from .masking import as_name, as_term, columns_in, tidied
from .new_values import evaluate_like
from .random_formula import WrittenTerm, read_terms
from .row_order import RowOrder, looks_back, places_in_units
from .smooth_formula import MOST_KNOTS, WrittenSmooth, smooths_in
from .syntax import Parts, inside, split

__all__ = [
    "MOST_KNOTS",
    "Evaluated",
    "Evaluator",
    "Parts",
    "RowOrder",
    "WrittenColumns",
    "WrittenCovariates",
    "WrittenSmooth",
    "WrittenTerm",
    "as_factor",
    "as_name",
    "as_operand",
    "as_term",
    "columns_in",
    "core_of",
    "edited",
    "evaluate_like",
    "inside",
    "looks_back",
    "missing_factors",
    "places_in_units",
    "read_terms",
    "require_formulaic",
    "smooths_in",
    "split",
    "terms_in",
    "tidied",
]
