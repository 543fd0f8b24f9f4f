from .._types import Floats
from .model import CoreModel
from .shortcut import Shortcut

class ScoringShortcut(Shortcut):
    def __init__(self, model: CoreModel, theta: Floats, inverse: Floats) -> None: ...
