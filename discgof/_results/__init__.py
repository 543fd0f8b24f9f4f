"""The results: frozen data. Printing and plotting live elsewhere.

Stored results name these classes under this module, so they must stay importable here.
"""

from .bands import Band
from .fit import Fit
from .power import PowerResult
from .test import Finding, GofResult, Repair

__all__ = ["Band", "Finding", "Fit", "GofResult", "PowerResult", "Repair"]
