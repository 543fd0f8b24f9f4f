from ..._types import Floats
from .family import Family

class Multinomial(Family):
    def __init__(self, n: int, categories: int, side: Floats) -> None: ...
