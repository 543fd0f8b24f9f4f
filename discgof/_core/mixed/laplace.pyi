from ..._types import Floats
from ..families.family import Family
from .loadings import Loadings

class MixedEffects(Family):
    def __init__(self, base: Family, loadings: Loadings) -> None: ...
    def working_data(self) -> tuple[Floats, Floats]: ...
