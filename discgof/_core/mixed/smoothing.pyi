from ..._types import Floats, Places
from ..families.family import Family
from .laplace import MixedEffects
from .smooths import SmoothLoadings

def largest_sigma(columns: int) -> float: ...

class SmoothEffects(MixedEffects):
    def __init__(self, base: Family, loadings: SmoothLoadings, starts: Places) -> None: ...
    def curves(self) -> tuple[Floats, Floats]: ...
