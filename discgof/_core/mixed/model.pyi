from ..model import CoreModel

class MixedModel(CoreModel):
    @property
    def evaluations(self) -> int: ...
