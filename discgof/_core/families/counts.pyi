from .family import Family

LEAST_ALPHA: float

class Counts(Family):
    def __init__(self, n: int, kind: str) -> None: ...
