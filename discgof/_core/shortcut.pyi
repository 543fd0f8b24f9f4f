from .._types import Floats
from .model import Model

class Shortcut:
    def __init__(
        self, model: Model, cdf: Floats, scores: Floats | None, mean: Floats | None, inverse: Floats
    ) -> None: ...
