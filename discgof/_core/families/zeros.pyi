from ..._types import Floats
from .count_family import CountFamily
from .counts import Counts
from .family import Family

class Zeros(Family): ...

class Inflated(Zeros):
    def __init__(self, base: CountFamily, side: Floats) -> None: ...

class Truncated(Zeros):
    def __init__(self, base: Counts) -> None: ...

class Hurdle(Truncated):
    def __init__(self, base: Counts, side: Floats) -> None: ...
