from ..._types import Bins, Floats
from .residuals import Residuals
from .statistic import Statistic

class LevelSquares(Statistic):
    def __init__(self, residuals: Residuals, levels: Bins, covariates: Floats) -> None: ...
