from ..._types import Floats
from ..families.family import Family
from .loadings import Loadings

class MixedEffects(Family):
    def __init__(self, base: Family, loadings: Loadings) -> None: ...
    def posterior(self) -> tuple[Floats, Floats, Floats]: ...
