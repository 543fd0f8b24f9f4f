from ..._types import Floats, Key
from ..kernels import Stop

class Limit:
    def __init__(
        self, n: int, ends: Floats, scores: Floats, size: int, curve_size: int, stop: Stop
    ) -> None: ...
    def run(self, key: Key, first: int, count: int) -> Floats: ...
