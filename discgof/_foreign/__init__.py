"""Other packages' results: those of statsmodels are read, and others get the nearest call."""

from .nearest_call import refuse_other_libraries
from .statsmodels import ROBUST_FIT, Foreign, is_statsmodels, read_result

__all__ = ["ROBUST_FIT", "Foreign", "is_statsmodels", "read_result", "refuse_other_libraries"]
