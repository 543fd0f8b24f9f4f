from .family import Family
from .integrand import Integrand

class PoissonIntegrand(Integrand):
    def __init__(self, family: Family) -> None: ...
