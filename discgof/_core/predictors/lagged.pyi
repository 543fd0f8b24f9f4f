from ..._types import Floats, Places
from ..families.family import Family
from ..families.multinomial import MultinomialFamily
from .linear import Predictor
from .sparse import Sparse

class Lagged(Predictor):
    def __init__(
        self,
        family: Family,
        design: Floats,
        offset: Floats | None,
        sparse: Sparse | None,
        sources: Places,
        lead: int,
        dummies: bool,
    ) -> None: ...

class Chain(Predictor):
    def __init__(
        self, family: MultinomialFamily, side: Floats, sources: Places, lead: int
    ) -> None: ...
