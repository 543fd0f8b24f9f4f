from ..._types import Mask
from .linear import Predictor

class Recursion(Predictor):
    def hold(self, rows: Mask) -> None: ...
