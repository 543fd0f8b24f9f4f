"""The rows that a fit is asked to predict, with the columns that it was fitted on."""

from .continuation import Continuation, continuation_of
from .reading import NewRows, read_new_rows

__all__ = ["Continuation", "NewRows", "continuation_of", "read_new_rows"]
