"""A fitted model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._core.kernels import normal_scores
from .._fitting.curves import Curves
from .._fitting.engines import Estimate
from .._fitting.estimate import estimate, means
from .._fitting.prediction import (
    WHAT,
    Estimated,
    effects_table,
    predict_learned,
    predict_new,
    predict_own,
)
from .._fitting.specification import Specification
from .._frames import read_only
from .._inference.bootstrap import Resampling
from .._inference.intervals import bootstrap_intervals
from .._models.base import Model
from .._models.builtin import BuiltIn
from .._models.covariance import parameter_names, ranges
from .._models.layout import Block
from .._models.learner import Learner
from .._notes import Notes, quoted
from .._options import choice, generator_for, random_key, whole
from .._sample import Candidates, Clusters, Coords, DataArguments, Sample
from .._storage import Stored
from .._types import Data, Floats, Rng, Workers
from .effects import marginal_effects
from .reference import NORMAL, Reference

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from .._presentation.page import Page

# A z test makes no sense for a cutpoint, nor for a parameter whose null value is its bound.
_UNTESTED = (Block.CUTPOINTS, Block.DISPERSION, Block.SIGMA, Block.SMOOTHING)
_NO_BOOTSTRAP = (
    "the bootstrap draws from the model's whole distribution, which a fit with robust errors does "
    "not claim; use method='wald', or fit it without robust and clusters"
)
_CURVE_IS_HELD = (
    "The bootstrap gives no interval for {}: every replicate is drawn from the fitted curve, so "
    "they cannot show how far the sigma behind it could be off. method='wald' gives a rough one."
)
_NOTHING_ESTIMATED = (
    "these parameters were given, so they have no intervals; estimate them with fit"
)


@dataclass(frozen=True, eq=False)
class Remembered(Stored):
    """What the caller gave to the diagnosis that led to a fit. Its own tests default to it."""

    lags: tuple[int, ...] | None = None
    period: float | None = None
    candidates: Candidates | None = None
    coords: Coords | None = None
    focus: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Stored):
    """A fitted model. It keeps a copy of its data, so it can be passed alone to `gof_test`.

    Attributes
    ----------
    model : model object
        The model that was fitted.
    params, bse : Series
        The estimates, and their standard errors from the observed information, or under `robust`
        and `clusters` from a sandwich. A standard error is NaN on a boundary, for known
        parameters, and for a `CustomModel`.
    cov : DataFrame
        The covariance of the estimates.
    loglik, aic, bic : float
        The log-likelihood and the information criteria. The criteria are NaN if the parameters
        cannot be counted, as for a `Learner`.
    nobs : int
        The rows in the likelihood. Under `weights`, each counts as often as it is repeated.
    converged : bool
        False if the likelihood has a limit but no finite, unique maximum, as under separation.
    lower, upper : ndarray
        The intervals ``[F_t(y_t - 1), F_t(y_t)]``, in the caller's order of rows.
    notes : tuple of str
        What the report says below its table.
    history : tuple of str
        The descriptions of the repairs of `diagnose` that led to this fit, in order.
    """

    model: Model
    params: "pd.Series[float]"
    bse: "pd.Series[float]"
    cov: pd.DataFrame
    loglik: float
    aic: float
    bic: float
    nobs: int
    converged: bool
    lower: Floats
    upper: Floats
    notes: tuple[str, ...]
    _sample: Sample
    _known: Any  # the parameters, if they were given
    history: tuple[str, ...] = ()
    _remembered: Remembered = Remembered()
    _learned: Any = None  # what the fit of a model that runs in Python returned
    _clusters: Clusters | None = None  # None unless `bse` and `cov` are robust
    _reference: Reference = NORMAL
    _curves: Curves | None = None  # of its smooths

    @classmethod
    def _of(cls, found: Estimate, notes: tuple[str, ...]) -> "Fit":
        names, nobs = found.params.index, len(found.lower)
        size = float(len(names)) if found.counts_params else math.nan
        if found.known is not None:
            size = 0
        root = np.full((1, len(names)), np.nan) if found.root is None else found.root
        with np.errstate(over="ignore", invalid="ignore"):  # in extreme units only cov overflows
            bse, cov = np.hypot.reduce(root, initial=0), root.T @ root
        if (robust := found.sandwich) is not None:
            bse, cov = robust.errors, robust.cov
        order = found.sample.callers_order(found.used)
        return cls(
            model=found.model,
            params=found.params,
            bse=pd.Series(bse, names, dtype=float, copy=False),
            cov=pd.DataFrame(cov, names, names, copy=False),
            loglik=found.loglik,
            aic=2 * size - 2 * found.loglik,
            bic=math.log(nobs) * size - 2 * found.loglik,
            nobs=nobs,
            converged=found.converged,
            lower=read_only(found.lower[order]),
            upper=read_only(found.upper[order]),
            notes=notes,
            _sample=found.sample,
            _known=found.known,
            _learned=found.learned,
            _clusters=None if robust is None else robust.clusters,
            _reference=NORMAL if robust is None else Reference(robust.df),
            _curves=found.curves,
        )

    @cached_property
    def _specification(self) -> Specification:
        """The model at this fit's own parameters, wherever a refit might not find them again."""
        params = self._known if self._learned is None else self._learned
        return Specification(self.model, self._sample, params)

    @property
    def _drawn_from(self) -> Any:
        """`_learned`, which a result of an earlier stored format must first fit again."""
        if self._learned is not None:
            return self._learned
        return estimate(self._specification, Notes(quiet=True))[0].learned

    def _by_row(self, values: Floats, name: str) -> "pd.Series[float]":
        used = self._specification.used
        labels = self._sample.row_labels[used][self._sample.callers_order(used)]
        return pd.Series(values, labels, name=name)

    @cached_property
    def _means(self) -> Floats:
        return means(self._specification)[self._sample.callers_order(self._specification.used)]

    @property
    def fitted(self) -> "pd.Series[float]":
        """The mean of y given the past, under the caller's row labels.

        For categories it is the mean of their codes: the labels if those are numbers, or else 1..K.
        """
        return self._by_row(self._means.copy(), "fitted")

    @property
    def residuals(self) -> "pd.Series[float]":
        """The normal scores: the mean of the normal quantile over each row's interval."""
        return self._by_row(normal_scores(self.lower, self.upper)[0], "residuals")

    @property
    def table(self) -> pd.DataFrame:
        """The coefficients: `estimate`, `std_error`, `z` and the two-sided `pvalue`.

        Cutpoints, and parameters whose null value is a bound, have no p-value. With robust errors
        from under 30 clusters, `z` is judged by Student's t.
        """
        z = self.params / self.bse.where(self.bse > 0)
        pvalues = pd.Series(self._reference.pvalues(z), z.index)
        named = self.model._blocks(self._sample.shape)
        untested = [name for block in _UNTESTED for name in named.get(block, ())]
        pvalues[pvalues.index.isin(untested)] = np.nan
        return pd.DataFrame(
            {"estimate": self.params, "std_error": self.bse, "z": z, "pvalue": pvalues}
        )

    def conf_int(
        self,
        level: float = 0.95,
        *,
        method: str = "wald",
        n_boot: int = 999,
        rng: Rng = None,
        workers: Workers = None,
    ) -> pd.DataFrame:
        """Intervals for the parameters, as the columns `lower` and `upper`.

        Parameters
        ----------
        level : float
        method : "wald" or "bootstrap"
            Wald's reach equally far on both sides, as far as the range of an effect allows. The
            bootstrap's come from simulating the model and refitting it. They suit few clusters,
            a `sigma` and a dispersion, but not a fit with robust errors.
        n_boot, rng, workers
            As in `gof_test`.
        """
        reach = self._reference.reach(level) * self.bse
        ends = pd.DataFrame({"lower": self.params - reach, "upper": self.params + reach})
        if choice(method, "method", ("wald", "bootstrap")) == "bootstrap":
            if self._clusters is not None or self._known is not None:
                raise ValueError(_NO_BOOTSTRAP if self._known is None else _NOTHING_ESTIMATED)
            how = Resampling.checked(n_boot, rng, workers, None, 2 * len(ends))
            spec = Specification(self.model, self._sample)
            ends[:] = bootstrap_intervals(spec, np.asarray(self.bse), level, how)
        if self.model._effects.is_random:
            terms = self._sample.shape.random
            for name, (low, high) in zip(parameter_names(terms), ranges(terms), strict=True):
                ends.loc[name] = ends.loc[name].clip(low, high)
        smoothing = self.model._blocks(self._sample.shape).get(Block.SMOOTHING, [])
        ends.loc[smoothing] = ends.loc[smoothing].clip(0)
        if smoothing and method == "bootstrap":
            ends.loc[smoothing] = np.nan
            Notes().warn(_CURVE_IS_HELD.format(quoted(smoothing)))
        return ends

    @property
    def effects(self) -> pd.DataFrame:
        """Each unit's likeliest `effect` on the index and its `sd`, given the estimate.

        The rows are named by grouping, level and term. A model without effects has none.
        """
        return effects_table(self._estimated)

    @property
    def _estimated(self) -> Estimated:
        if not isinstance(self.model, BuiltIn):
            raise TypeError(
                "only a built-in model has effects, and a CustomModel cannot predict; give params "
                "to your own functions, or read fitted for the means of the fit's own rows"
            )
        sample, params, cov = self._sample, self.params, self.cov
        if self._curves is not None:
            sample, params = self._curves.unfold(self.model, sample, params)
            cov = self._curves.beside(cov).loc[params.index, params.index]
        return Estimated(self.model, sample, np.array(params), np.array(cov), self.converged)

    def predict(
        self,
        X: Data = None,
        *,
        data: Data = None,
        what: str = "mean",
        n_draws: int = 999,
        rng: Rng = None,
        offset: Data = None,
        exposure: Data = None,
        Z: Data = None,
        trials: Data = None,
        groups: Data = None,
        time: Data = None,
        dispersion: Data = None,
        nobs: int | None = None,
    ) -> Any:
        """Predict y in new rows or, with no rows, in those of the fit.

        The new rows need each data keyword that the fit had. A row with a missing value gets NaN.
        A unit that the fit has seen keeps its effect, and another gets a new random one. In a
        dynamic model the new rows continue each series.

        Parameters
        ----------
        X : array_like or DataFrame, optional
            A table's columns are found by name, and an array's by position.
        data : DataFrame, optional
            For a fit with a formula, which keeps its levels, knots and centres. Keywords that
            named columns name them again.
        what : "mean", "probabilities" or "draws"
        n_draws : int
            The number of draws; also that of the paths which a dynamic model averages over, from
            the second step ahead.
        rng : int or Generator, optional
        nobs : int, optional
            The number of new rows, if no other argument tells it.

        Returns
        -------
        Series, DataFrame or ndarray
            The means, as in `fitted`; a column of probabilities for each value of y; or one row
            of `n_draws` values for each row. Only the draws include the uncertainty of the
            estimate. `forecast_test` takes the last two.

        Examples
        --------
        >>> from discgof import datasets, fit
        >>> vans = datasets.load_van_deaths()
        >>> result = fit(vans["deaths"], vans[["law"]], "poisson")
        >>> result.predict({"law": [0, 1]}).round(2).tolist()
        [9.59, 5.17]
        """
        choice(what, "what", WHAT)
        settings = what, whole(n_draws, "n_draws", 1), generator_for(random_key(rng), 0)
        given = DataArguments(
            None, X, data, offset, exposure, Z, trials, None, groups, time, dispersion
        )
        count = None if nobs is None else whole(nobs, "nobs", 1)
        if isinstance(model := self.model, Learner):
            return predict_learned(model, self._sample, self._learned, given, count, *settings)
        if not given.stated() and nobs is None:
            return predict_own(self._estimated, *settings)
        return predict_new(self._estimated, given, count, *settings)

    # The package maketables reads a model through these five.

    @property
    def __maketables_coef_table__(self) -> pd.DataFrame:
        table = pd.concat([self.table, self.conf_int()], axis=1)
        return table.set_axis(["b", "se", "t", "p", "ci95l", "ci95u"], axis=1)

    @property
    def __maketables_depvar__(self) -> str:
        return self._sample.response

    @property
    def __maketables_fixef_string__(self) -> str | None:
        random = self._sample.random
        return random.units.name if random and self.model._effects.is_fixed else None

    @property
    def __maketables_default_stat_keys__(self) -> list[str]:
        return ["N", "ll", "aic"] if self._clusters is None else ["N", "se_type"]

    def __maketables_stat__(self, key: str) -> float | str | None:
        known: dict[str, float | str] = {"N": self.nobs, "se_type": "model"}
        if (clusters := self._clusters) is not None:
            names = "+".join(grouping.name for grouping in clusters.groupings)
            known["se_type"] = f"by: {names}" if names else "robust"
            known |= {"n_clusters": min(clusters.counts)} if names else {}
        return (known | {"ll": self.loglik, "aic": self.aic, "bic": self.bic}).get(key)

    def marginal_effects(
        self,
        variables: str | Sequence[str] | None = None,
        *,
        what: str = "mean",
        level: float = 0.95,
    ) -> pd.DataFrame:
        """How much y changes with each of your variables, on average over the fit's rows.

        A variable acts through all the terms and equations that read it. A number gets the average
        slope. A factor gets the average change from its first level to each other, and a dummy
        that from 0 to 1. Effects are averaged over random effects. In a dynamic model they are
        those of a lasting change, once the lags have carried it through.

        Parameters
        ----------
        variables : str or sequence of str, optional
            By default all of them.
        what : "mean" or "probabilities"
            The mean is as in `predict`. Probabilities are those of each category; for counts, of
            each value up to the 95% quantile of y, and at most 20; for a binomial model, of
            failure and success in one trial.
        level : float
            That of the intervals.

        Returns
        -------
        DataFrame
            With the columns `estimate`, `std_error`, `z`, `pvalue`, `lower` and `upper`. The errors
            come from `cov` by the delta method. A `Learner` and a `CustomModel` have none. `kind`
            is "slope", "0 to 1" or "contrast"; or, where a jump or a spike makes the slope a poor
            summary, such as "step of 1": the change per unit over a finite step of about that size.

        Examples
        --------
        >>> from discgof import datasets, fit
        >>> vans = datasets.load_van_deaths()
        >>> effects = fit(vans["deaths"], vans[["law"]], "poisson").marginal_effects()
        >>> effects.loc["law", ["estimate", "std_error"]].round(2).tolist()
        [-4.41, 0.53]
        """
        return marginal_effects(self, variables, what, level)

    def plot(
        self,
        variables: str | Sequence[str] | None = None,
        *,
        ax: "Axes | Sequence[Axes] | None" = None,
    ) -> "Figure":
        """Draw the average prediction along each variable, and return the figure.

        The curve has a pointwise 95% band. It holds the other variables as they are in each row,
        so it need not follow the observed means, which are drawn in bins. Needs matplotlib.

        Parameters
        ----------
        variables : str or sequence of str, optional
            By default the first nine.
        ax : Axes or sequence of Axes, optional
            One for each variable.
        """
        from .._presentation.curves import plot_fit

        return plot_fit(self, variables, ax)

    def _page(self, detailed: bool) -> "Page":
        from .._presentation.report import fit_page

        return fit_page(self, detailed)

    def summary(self) -> str:
        """The coefficients with their standard errors, as text that prints itself."""
        return self._page(True).summary()

    def __repr__(self) -> str:
        return self._page(False).text()

    def _repr_html_(self) -> str:
        return self._page(True).html()
