from collections.abc import Iterable

from ..._types import Floats, Key, Places

class Conditional:
    @property
    def n(self) -> int: ...
    def probabilities(self, k: float) -> Floats: ...
    def arrays(self) -> tuple[Floats, Floats, Floats]: ...

class Supplied(Conditional):
    def __init__(
        self,
        lower: Floats,
        upper: Floats,
        y: Floats | float = 0.0,
        zero: Floats | float = ...,
        index: Floats | float = 0.0,
    ) -> None: ...

class Statistic:
    @property
    def n(self) -> int: ...
    @property
    def width(self) -> int: ...
    def __call__(self, data: Conditional, key: Key | None = None, replicate: int = 0) -> Floats: ...

class Joined(Statistic):
    def __init__(self, parts: Iterable[Statistic]) -> None: ...

class OnRows(Statistic):
    def __init__(self, inner: Statistic, n: int, rows: Places) -> None: ...
