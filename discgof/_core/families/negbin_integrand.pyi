from .binomial_integrand import TrialsIntegrand
from .count_family import CountFamily

class NegbinIntegrand(TrialsIntegrand):
    def __init__(self, family: CountFamily) -> None: ...
