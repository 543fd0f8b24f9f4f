from .._types import Floats
from .model import CoreModel

def index_terms(
    model: CoreModel, theta: Floats, with_gradient: bool = True
) -> tuple[Floats, Floats, Floats] | None: ...
def mixed_scores(model: CoreModel) -> Floats: ...
