from ..._types import Bins, Floats, Places
from .precision import Precision

class Loadings:
    def __init__(
        self, precision: Precision, z: Floats, effects: Bins, pairs: Bins, entries: Places
    ) -> None: ...
