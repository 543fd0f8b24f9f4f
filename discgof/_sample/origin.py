"""How the caller stated the data, as far as the code of a repair needs to know."""

from dataclasses import dataclass, field, replace

from .._containers import Container
from .._storage import Stored
from .._terms import Home, Terms


@dataclass(frozen=True)
class Origin(Stored):
    """The caller's variables: their forms, and the code that names their parts."""

    containers: dict[Home, Container] = field(default_factory=dict)  # those that were given
    # The code for the data keywords that were given. "index" is that of the rows' pandas index,
    # and "clock" that of the periods, or of the dates if `time` holds dates.
    keywords: dict[str, str] = field(default_factory=dict)
    prelude: tuple[str, ...] = ()  # lines that first define all these variables
    # A statsmodels result's formula, on all the rows of its table. Those that it dropped count
    # as unanswered.
    foreign: Terms | None = None

    def container(self, home: Home) -> Container:
        return self.containers.get(home) or Container()

    def holding(self, home: Home, container: Container) -> "Origin":
        return replace(self, containers=self.containers | {home: container})
