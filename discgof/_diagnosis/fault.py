"""What `diagnose` and `forecast_test` ask of each kind of fault."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from enum import Enum, auto
from typing import ClassVar

from .._models.supply import Supply
from .._presentation.pictures.strokes import Axes
from .._results.bands import Band
from .._results.test import Finding, GofResult
from .._types import Floats
from .check import Check, Weight
from .evidence import Evidence
from .outputs import Outputs
from .plan import Requests
from .proposal import Proposal
from .setting import Setting


class Rivalry(Enum):
    """Faults that pass for each other. If one is suspected, the others' changes are fitted too."""

    DISTRIBUTION = auto()
    TIME = auto()


class Fault(ABC):
    """One kind of check, from its statistics to its repairs. Methods come in the order of use."""

    name: ClassVar[str]  # its checks are called `name`, or `name[what]`
    weight: ClassVar[Weight]
    needs: ClassVar[Supply] = Supply.INTERVALS
    is_broad: ClassVar[bool] = False  # it has a line in the report even when it is quiet
    is_vague: ClassVar[bool] = False  # another check that leads to the same change words it better
    needs_order: ClassVar[bool] = False  # it takes the order of the rows as time
    is_of_the_mean: ClassVar[bool] = False  # it is looked for even if only the mean is claimed
    suits_classes: ClassVar[bool] = False  # it is looked for in forecasts of unordered classes
    rivalry: ClassVar[Rivalry | None] = None

    def owns(self, check: str) -> bool:
        return check.partition("[")[0] == self.name

    def applies(self, setting: Setting) -> bool:
        return True

    def request(self, setting: Setting, requests: Requests) -> None:  # noqa: B027
        """Ask for statistics. The moments of the residuals and the norms of S1 are always there."""

    @abstractmethod
    def checks(self, setting: Setting, outputs: Outputs) -> Iterator[Check]: ...

    @abstractmethod
    def finding(self, check: Check, evidence: Evidence) -> Finding | None:
        """What the check saw, whether or not it rejects. None if it points to no cause."""

    def is_a_cause(self, finding: Finding, evidence: Evidence) -> bool:
        """Whether its finding stands on its own. One that a plainer fault explains is not named."""
        return True

    def leads(self, evidence: Evidence) -> bool:
        """Whether, if it rejects, the reader must hear of it first."""
        return False

    def proposals(self, check: Check, evidence: Evidence) -> Iterator[Proposal]:
        return iter(())

    def axes_to_keep(self, setting: Setting) -> dict[str, Floats]:
        """What its pictures need beside the sample. The result stores it."""
        return {}

    def bands_to_keep(self, outputs: Outputs) -> dict[str, Band]:
        """Likewise, the limits that the replicates set to a curve."""
        return {}

    @abstractmethod
    def draw(self, result: GofResult, finding: Finding, ax: Axes) -> None: ...
