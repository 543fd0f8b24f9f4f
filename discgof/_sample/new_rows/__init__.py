"""The rows that a fit is asked to predict, with the columns that it was fitted on."""

from .continuation import continuation_of
from .groupings import slopes_in
from .places import unit_grouping, units_of
from .reading import NewRows, read_new_rows

__all__ = ["NewRows", "continuation_of", "read_new_rows", "slopes_in", "unit_grouping", "units_of"]
