from ..._types import Floats, Places
from .loadings import Loadings

class Bases:
    def __init__(
        self, values: Floats, places: Places, starts: Places, columns: Places, mixing: Floats
    ) -> None: ...

class SmoothLoadings(Loadings):
    def __init__(self, bases: Bases, random: tuple[object, ...] = ()) -> None: ...
