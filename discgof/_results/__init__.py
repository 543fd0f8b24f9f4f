"""The results: frozen data. Printing and plotting live elsewhere.

Stored results name these classes under this module, so they must stay importable here.
"""

from .bands import Band
from .compare import CompareResult
from .fit import Fit
from .power import PowerResult
from .test import Finding, GofResult, Repair

__all__ = ["Band", "CompareResult", "Finding", "Fit", "GofResult", "PowerResult", "Repair"]
