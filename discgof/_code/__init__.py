"""The writer of a repair's code, for whichever containers the caller has."""

from .writer import write

__all__ = ["write"]
