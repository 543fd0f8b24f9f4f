from ..._types import Floats
from ..families.family import Family
from .sparse import Sparse

class Predictor:
    def __init__(
        self, family: Family, design: Floats, offset: Floats | None, sparse: Sparse | None = None
    ) -> None: ...
