from ..._types import Floats
from ..model import CoreModel

class MixedModel(CoreModel):
    @property
    def evaluations(self) -> int: ...
    def gradient_at(self, theta: Floats) -> Floats | None: ...
