"""The caller's containers: any array, table or column becomes numbers or levels."""

from . import matrices
from .cells import (
    Cells,
    as_array,
    as_frame,
    index_code,
    library_of,
    looks_numeric,
    name_rows,
    numeric,
    one_column,
    pandas_index,
    read_numbers,
    read_vector,
    refuse_numbers_as_text,
)
from .container import Container, escaped, numbered_code, subscript
from .coordinates import check_coordinates, coordinates, different_indexes
from .features import Features, covariates_to_check, select_columns
from .levels import label, level_codes, refuse_unseen
from .tables import (
    Covariates,
    check_levels,
    column_name,
    default_names,
    distinct,
    distinct_names,
    dummies,
    form_of,
    gaps_in,
    read_covariates,
    warn_of_spellings,
)
from .variables import Variable

__all__ = [
    "Cells",
    "Container",
    "Covariates",
    "Features",
    "Variable",
    "as_array",
    "as_frame",
    "check_coordinates",
    "check_levels",
    "column_name",
    "coordinates",
    "covariates_to_check",
    "default_names",
    "different_indexes",
    "distinct",
    "distinct_names",
    "dummies",
    "escaped",
    "form_of",
    "gaps_in",
    "index_code",
    "label",
    "level_codes",
    "library_of",
    "looks_numeric",
    "matrices",
    "name_rows",
    "numbered_code",
    "numeric",
    "one_column",
    "pandas_index",
    "read_covariates",
    "read_numbers",
    "read_vector",
    "refuse_numbers_as_text",
    "refuse_unseen",
    "select_columns",
    "subscript",
    "warn_of_spellings",
]
