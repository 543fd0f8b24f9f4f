"""Where the bootstrap loses its size: many parameters, each resting on few rows."""

from .._fitting.engines import Estimate
from .._notes import Notes


def warn_of_crowding(found: Estimate, notes: Notes) -> None:
    pass
