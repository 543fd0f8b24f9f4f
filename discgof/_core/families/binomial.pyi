from ..._types import Floats
from .family import Family

class Binomial(Family):
    def __init__(self, trials: Floats, link: int, dispersed: bool) -> None: ...
