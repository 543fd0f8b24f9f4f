from enum import IntEnum

class Status(IntEnum):
    CONVERGED = 0
    LIMIT = 1
    FAILED = 2

class Objective:
    @property
    def size(self) -> int: ...
