from .family import Family
from .integrand import Integrand

class BinomialIntegrand(Integrand):
    def __init__(self, family: Family) -> None: ...
