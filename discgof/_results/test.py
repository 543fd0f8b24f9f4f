"""The result of a test, and the repairs that it suggests."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._sample import Sample
from .._storage import Stored
from .._types import Floats
from .bands import Band
from .effects import effects_side_by_side
from .fit import Fit

if TYPE_CHECKING:
    from collections.abc import Sequence

    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .._presentation.page import Page

LEVEL = 0.05
UNCHECKED = "Left out, since the fit leaves them nothing to see"  # a note for the summary only
SLIGHT_GAIN = 2  # in BIC; a Bayes factor of less than 3
DECISIVE_GAIN = 10  # in BIC; a change that gains so much may explain what any check saw


@dataclass(frozen=True)
class Finding(Stored):
    """What one check of `diagnose` saw: as data, and in the sentences that were made from that."""

    check: str
    cause: str
    effect: str  # a few words, beside the p-value
    description: str
    suggestion: str = ""  # the code of its repair
    kind: str = ""  # of the repair that it points to
    about: tuple[str, ...] = ()  # the covariates that it concerns
    size: float = 0.0  # as in `effect`, less its value under the model; its sign is the direction
    in_spread: bool = False  # rather than in the mean
    gap: float = 0.0  # about how far it moves a cumulative probability
    is_cause: bool = True  # False if another finding explains it
    broad: str = ""  # the name of its kind of check, if that has a line even when it is quiet

    @property
    def sentences(self) -> str:
        """The cause and its description. A user's name at the start is left as it is."""
        named = self.about and self.cause.startswith(self.about[0] + " ")
        first = self.cause[0] if named else self.cause[0].upper()
        return f"{first}{self.cause[1:]}. {self.description}"


@dataclass(frozen=True, eq=False, repr=False)
class Repair(Stored):
    """A change to the model that `diagnose` tried, and that gains.

    Attributes
    ----------
    kind : str
        "family", "zeros", "link", "lag", "nonlinear", "interaction", "omitted", "exposure",
        "trend", "break", "season", "outlier", "scale", "cutpoints", "groups" or "space".
    description : str
        What is wrong, with its size.
    code : str
        Lines that make the change. They take the call's arguments to be variables of the same
        names (`y`, `X`, `model`, `data`, `exposure`, ...), and a formula to be `formula`. They
        use numpy as `np`, pandas as `pd`, and the models' classes.
    fit : Fit or None
        The changed model, so ``diagnose(repair.fit)`` is the next step. None if no built-in
        model can make the change.
    gain : float
        The fall in BIC on the same rows, less a charge for any search. Without a fit it is the
        score test's estimate of that.
    consequences : DataFrame or None
        What the change does to the terms that it leaves in place, with the columns before,
        se_before, after and se_after. None without a fit.
    """

    kind: str
    description: str
    code: str
    fit: Fit | None
    gain: float
    _finding: Finding
    consequences: pd.DataFrame | None = None
    _before: Fit | None = None  # the model as it was, on all its rows

    @cached_property
    def marginal_effects(self) -> pd.DataFrame | None:
        """The effects of your variables on y, as `Fit.marginal_effects` gives them.

        The columns are before, se_before, after and se_after. The effects are on the mean; for a
        binomial model, on the probability of a success; and for unordered categories, on the
        probability of each. None without a fit.
        """
        if self.fit is None or self._before is None:
            return None
        return effects_side_by_side(self._before, self.fit)

    def __repr__(self) -> str:
        return f"Repair(kind={self.kind!r}, gain={self.gain:.1f}, code={self.code!r})"


@dataclass(frozen=True, eq=False)
class TestedRows(Stored):
    """The rows that were tested, in the sample's order, and what else the pictures need."""

    sample: Sample
    lower: Floats
    upper: Floats
    along: dict[str, Floats] = field(default_factory=dict)  # by the name of a check or a picture
    form: str = ""  # of forecasts


@dataclass(frozen=True, eq=False, repr=False)
class GofResult(Stored):
    """The result of `gof_test`, `diagnose` or `forecast_test`.

    Attributes
    ----------
    statistic, pvalue : float
        Those of the table's first row.
    table : DataFrame
        Indexed by (test, norm), with columns statistic, pvalue and critical_5. `diagnose` adds
        the column adjusted.
    null_distribution : ndarray
        The first row's statistic in each replicate; infinite in one that failed.
    fit : Fit or None
        None for forecasts. Under a holdout, the fit to the rows before it.
    n_boot, n_failed, n_empty, n_separated : int
        The replicates; and those that failed, lacked a category, or had no finite estimate.
    notes : tuple of str
        What the report says below its table.
    repairs : tuple of Repair
        From `diagnose`, the best first. Empty unless the overall test rejects at 5%.
    """

    statistic: float
    pvalue: float
    table: pd.DataFrame
    null_distribution: Floats
    fit: Fit | None
    n_boot: int
    n_failed: int
    n_empty: int
    n_separated: int
    notes: tuple[str, ...]
    _bands: dict[str, Band]
    _method: str = "bootstrap"
    _lags: tuple[int, ...] = ()
    _grid: int = 0  # 0 for exact norms
    _findings: tuple[Finding, ...] = ()  # one for each check, the strongest first
    repairs: tuple[Repair, ...] = ()
    _refitted: bool = False  # whether repairs were sought, which format 1 and forecasts do not
    _holdout: int = 0
    _shown: TestedRows | None = None  # unless the fit tells it all
    _time_assumed: bool = False  # nothing said that the rows are in time, but they were taken so
    _unordered_pvalue: float | None = None  # that of the other checks, if order decides the advice
    _names_what_is_left: bool = False  # as causes, if there is no repair; format 2 did not
    _focus: tuple[str, ...] = ()  # the variables that the user's conclusion is about
    _nearest: Repair | None = None  # after a pass, the change that would gain all the same

    @cached_property
    def _tested(self) -> TestedRows:
        if self._shown is not None or self.fit is None:
            assert self._shown is not None
            return self._shown
        sample, used = self.fit._sample, self.fit._specification.used
        back = np.argsort(np.arange(self.fit.nobs)[sample.callers_order(used)])
        return TestedRows(sample.take(used), self.fit.lower[back], self.fit.upper[back])

    @property
    def _flagged(self) -> list[Finding]:
        """The findings of the checks that reject after adjustment."""
        if "adjusted" not in self.table:
            return []
        adjusted = dict(
            zip(self.table.index.get_level_values(0), self.table["adjusted"], strict=True)
        )
        flagged = [finding for finding in self._findings if adjusted[finding.check] <= LEVEL]
        return [finding for finding in flagged if finding.is_cause] or flagged

    @property
    def _causes(self) -> list[Finding]:
        if self.repairs or (self._refitted and not self._names_what_is_left):
            return [repair._finding for repair in self.repairs]
        flagged = self._flagged
        if self.fit is not None and not self._refitted:
            return flagged
        strongest = {finding.cause: finding for finding in reversed(flagged)}
        return [finding for finding in flagged if strongest[finding.cause] is finding]

    def _page(self, detailed: bool) -> "Page":
        from .._presentation.report import test_page

        return test_page(self, detailed)

    def summary(self) -> str:
        """The report with every check, repair and coefficient, as text that prints itself."""
        return self._page(True).summary()

    def to_dict(self) -> dict[str, Any]:
        """Plain data, ready for `json.dumps`. A number that is not finite becomes None."""
        from .._presentation.export import result_as_dict

        return result_as_dict(self)

    def plot(
        self,
        which: "str | Sequence[str] | None" = None,
        *,
        ax: "Axes | Sequence[Axes] | None" = None,
    ) -> "Figure":
        """Draw the pictures, and return their figure. Needs matplotlib.

        Parameters
        ----------
        which : str or sequence of str, optional
            "relative" (the relative distribution less the uniform), "histogram" (of the PIT), a
            single-lag S2 such as "S2[1]", the name of a check, "rootogram", or for forecasts
            "reliability". By default the first two, the rootogram of counts, and then S2 or the
            check behind each cause.
        ax : Axes or sequence of Axes, optional
            One for each picture. Without `which`, they get the first of the default pictures.
        """
        from .._diagnosis.faults import draw
        from .._presentation.plot import plot  # it needs matplotlib

        return plot(self, which, ax, draw)

    def __repr__(self) -> str:
        return self._page(False).text()

    def _repr_html_(self) -> str:
        return self._page(False).html()
