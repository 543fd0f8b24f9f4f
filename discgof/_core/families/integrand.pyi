from .family import Family

class Integrand:
    def __init__(self, family: Family) -> None: ...
