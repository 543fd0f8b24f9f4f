from ..._types import Floats
from .family import Family

class MultinomialFamily(Family):
    def __init__(self, n: int, categories: int, side: Floats) -> None: ...
