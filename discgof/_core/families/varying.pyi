from ..._types import Floats
from .ordered import Ordered

class Scaled(Ordered):
    def __init__(self, n: int, link: int, categories: int, side: Floats) -> None: ...

class Nonparallel(Ordered):
    def __init__(self, n: int, link: int, categories: int, side: Floats) -> None: ...
