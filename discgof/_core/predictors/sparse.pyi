from typing import Any

class Sparse:
    def __init__(self, rows: Any, apart: int) -> None: ...
