from ..._types import Floats
from .count_family import CountFamily
from .dispersion import Dispersion

class BinomialFamily(CountFamily):
    def __init__(self, trials: Floats, link: int, dispersion: Dispersion | None = None) -> None: ...
