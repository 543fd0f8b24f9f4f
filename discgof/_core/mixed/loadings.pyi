from ..._types import Floats, Places
from .precision import Precision

class Loadings:
    def __init__(
        self, precision: Precision, z: Floats, effects: Places, pairs: Places, entries: Places
    ) -> None: ...
