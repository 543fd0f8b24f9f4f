from enum import IntEnum

from .._types import Floats, Key, Places
from .model import CoreModel
from .shortcut import Shortcut
from .statistics.statistic import Statistic

class Column(IntEnum):
    STATUS = 0
    LACKING = 1
    HEADER = 2

class Bootstrap:
    def __init__(
        self,
        model: CoreModel,
        statistic: Statistic,
        learner: CoreModel | None,
        picks: Places | None = None,
        shortcut: Shortcut | None = None,
    ) -> None: ...
    def run(self, theta: Floats, wild: bool, key: Key, first: int, count: int) -> Floats: ...
    def study(
        self,
        truth: CoreModel,
        truth_theta: Floats,
        picks: Places,
        key: Key,
        first: int,
        count: int,
        n_boot: int,
    ) -> Floats: ...

class Follower:
    def __init__(
        self,
        model: CoreModel,
        start: Floats,
        wild: bool,
        estimating: bool,
        sources: Places | None = None,
        codes: Floats | None = None,
        cold: bool = False,
    ) -> None: ...
    @property
    def estimate(self) -> Floats: ...

class Refits:
    def __init__(
        self,
        model: CoreModel,
        theta: Floats,
        own: Follower,
        rival: Follower | None = None,
        shortcut: Shortcut | None = None,
    ) -> None: ...
    def run(self, key: Key, first: int, count: int) -> Floats: ...
