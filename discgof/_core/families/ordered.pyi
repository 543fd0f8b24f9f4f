from .family import Family

class OrderedFamily(Family):
    def __init__(self, n: int, link: int, categories: int, sparse: bool = False) -> None: ...
