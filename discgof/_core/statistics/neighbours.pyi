from ..._types import Bins, Places
from .residuals import Residuals
from .statistic import Statistic

class Moran(Statistic):
    def __init__(self, residuals: Residuals, places: Bins, pairs: Bins, starts: Places) -> None: ...
