from .._types import Floats, Key
from .model import Model
from .statistics.statistic import Statistic

HEADER: int

class Bootstrap:
    def __init__(self, model: Model, statistic: Statistic, estimating: bool) -> None: ...
    def run(self, theta: Floats, key: Key, first: int, count: int) -> Floats: ...
    def study(
        self, truth: Model, truth_theta: Floats, key: Key, first: int, count: int, n_boot: int
    ) -> Floats: ...
