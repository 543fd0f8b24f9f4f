from .family import Family
from .integrand import Integrand

class TrialsIntegrand(Integrand):
    def __init__(self, family: Family) -> None: ...

class BinomialIntegrand(TrialsIntegrand):
    def __init__(self, family: Family) -> None: ...
