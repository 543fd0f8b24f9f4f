from enum import IntEnum

from ..._types import Bins, Floats
from .residuals import Residuals
from .statistic import Statistic

class SlopeSum(IntEnum):
    SQUARES = 0
    OWN = 1
    PRODUCTS = 2

class SlopeScores(Statistic):
    def __init__(self, residuals: Residuals, levels: Bins, covariates: Floats) -> None: ...
