from ..._types import Places
from .family import Family

class ConditionalPoisson(Family):
    def __init__(self, n: int, starts: Places) -> None: ...

class ConditionalLogit(Family):
    def __init__(self, n: int, starts: Places) -> None: ...
