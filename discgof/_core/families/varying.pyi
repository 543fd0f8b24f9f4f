from ..._types import Floats
from .ordered import OrderedFamily

class Scaled(OrderedFamily):
    def __init__(self, n: int, link: int, categories: int, side: Floats) -> None: ...

class Nonparallel(OrderedFamily):
    def __init__(self, n: int, link: int, categories: int, side: Floats) -> None: ...
