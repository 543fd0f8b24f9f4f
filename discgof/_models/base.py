"""What other code may ask of a model. The answers here are the usual ones.

The questions start with an underscore because models are public and the questions are not.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from enum import Enum, auto
from functools import lru_cache
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from .._core.families.family import Family
from .._core.families.random_effects import RandomEffects
from .._core.predictors.linear import Predictor
from .._core.predictors.recursion import Recursion
from .._core.shortcut import Shortcut
from .._options import choice, lag_set
from .._types import Floats
from .covariance import TermShape, parameter_names
from .layout import Block, Conversion
from .supply import Supply

if TYPE_CHECKING:
    from .._fitting.likelihood import Likelihood

LINKS = ("probit", "logit", "cloglog", "loglog")
_LAG_PREFIXES = {"past_obs": "y", "past_mean": "mean", "ar": "ar", "ma": "ma"}
_EFFECTS = {None: "", "random": ", random intercepts", "fixed": ", fixed effects"}


class Response(Enum):
    """The kind of values that y takes."""

    ORDERED = auto()
    NOMINAL = auto()
    COUNTS = auto()
    SUCCESSES = auto()
    WHOLE = auto()  # any whole numbers

    @property
    def has_categories(self) -> bool:
        return self in (Response.ORDERED, Response.NOMINAL)


class Scaling(Enum):
    """What may be done to covariates for the solver's sake, without changing the model."""

    CENTRED = auto()  # a constant or the cutpoints absorb any shift
    FROM_FIRST = auto()  # so does a constant, but the core wants the first row at 0
    UNSHIFTED = auto()  # a shift would matter, though a constant is there
    RAW = auto()  # there is no constant
    POSITIVE = auto()  # coefficients have bounds, so columns may only be rescaled
    WITHIN = auto()  # whatever is constant within units drops out


@dataclass(frozen=True)
class Shape:
    """The names that parameters are named after."""

    columns: Sequence[str] = ()
    side: Sequence[str] = ()
    labels: Sequence[str] = ()
    dispersion: Sequence[str] = ()
    random: Sequence[TermShape] = ()  # none stands for one intercept


@dataclass(frozen=True)
class Boundary:
    """A valid distribution that a model reaches only as some parameters go to infinity."""

    meaning: str
    moving: frozenset[Block]  # the parameters that may go
    held: frozenset[Block]  # those that then have no standard errors
    following: frozenset[Block] = frozenset()  # those that may go along


@dataclass(frozen=True)
class Symptom:
    """What `diagnose` asks a model to mend: a kind of repair, and its particulars."""

    kind: Literal[
        "family", "zeros", "link", "lag", "scale", "cutpoints", "groups", "ceiling", "coded"
    ]
    excess: bool = True  # of spread or of zeros, rather than a lack
    lag: int = 0
    categories: int = 0
    none: bool = False  # y has no zeros at all


class Model:
    """A frozen description of how y depends on covariates and on its past, with no data in it."""

    # A later field shows in repr and to_dict only if it is set, so stored results read as they did.
    _FIRST_FIELDS: ClassVar[int] = 0

    @property
    def _response(self) -> Response:
        raise NotImplementedError

    @property
    def _effects(self) -> str | None:
        return self.__dict__.get("effects")

    @property
    def _slopes(self) -> tuple[str, ...]:
        """The columns of X whose coefficients vary over the units."""
        return tuple(self.__dict__.get("slopes", ()))

    @property
    def _lags(self) -> Mapping[str, tuple[int, ...]]:
        """The lags of each dynamic term, under the prefix of its parameters' names."""
        return {}

    @property
    def _longest_lag(self) -> int:
        return max((lag for lags in self._lags.values() for lag in lags), default=0)

    @property
    def _needed_lags(self) -> tuple[int, ...]:
        """A row that lacks one of these is a starting value."""
        return ()

    @property
    def _scaling(self) -> Scaling:
        return Scaling.CENTRED

    @property
    def _supplies(self) -> Supply:
        """What it can tell the checks of `diagnose`."""
        return Supply.INTERVALS

    @property
    def _least_count(self) -> int:
        return 0

    @property
    def _mends_zeros_by_covariates(self) -> bool:
        """Whether its equation for zeros is of little use without the covariates of X."""
        return False

    @property
    def _side_has_constant(self) -> bool:
        return False

    @property
    def _multiplies(self) -> str | None:
        """What the exponential of a coefficient multiplies, if anything: "mean" or "odds"."""
        return None

    @property
    def _unit_of_slopes(self) -> object:
        """Two models' coefficients can be compared if this is equal."""
        return None

    @property
    def _family_name(self) -> str:
        return "model"

    def _variance_factor(self, mean: float, trials: float, dispersion: float) -> float:
        """The family's variance over that of the Poisson or the binomial, in such a row."""
        return 1.0

    def _with_a_full_likelihood(self) -> "Model | None":
        """If its own likelihood is conditional, the nearest model that others compare with."""
        return None

    @property
    def _is_compiled(self) -> bool:
        """Whether the core fits it, and so can give each row's scores."""
        return False

    @property
    def _brings_constant(self) -> bool:
        """Whether a formula's constant is left to the model, and kept out of X."""
        return True

    @property
    def _reads_own_covariates(self) -> bool:
        """Whether it gets X as the caller gave it."""
        return False

    @property
    def _sees_rows_in_order(self) -> bool:
        """Whether it may use the order of the rows in ways that it cannot tell us."""
        return False

    @property
    def _fit_title(self) -> str:
        return "Maximum likelihood fit"

    @property
    def _takes_start(self) -> bool:
        """Whether a simulation holds something of an observed series fixed."""
        return bool(self._needed_lags) or self._effects == "fixed"

    def _check_categories(self, labels: Sequence[str]) -> None:
        pass

    def _blocks(self, shape: Shape) -> dict[Block, list[str]]:
        """The names of the parameters, in the users' order, if they are known before a fit."""
        return {}

    def _describe(self, labels: Sequence[str]) -> str:
        raise NotImplementedError

    def _objection(self, keyword: str, given: bool) -> str | None:
        """Why this data keyword must not be given, or must not be left out."""
        name = type(self).__name__
        if keyword == "groups" and self._effects and not given:
            return f"effects={self._effects!r} needs groups=, each row's unit"
        reasons = {
            "Z": f"this {name} has no second equation, so it takes no Z; that is for "
            "models with zeros='inflated' or 'hurdle', and Ordered(varying=...)",
            "trials": f"this {name} takes no trials; those are for Binomial",
            "dispersion": f"this {name} has no alpha or rho, so it takes no dispersion equation; "
            "that is for the families 'negbin', 'negbin1', 'genpoisson' and 'betabinomial'",
        }
        return reasons.get(keyword) if given else None

    def _as_written(self, constant: bool, spanned: bool, categories: int) -> "Model":
        """The model that a formula states. Its columns may have `spanned` a constant."""
        if not constant:
            raise ValueError(f"{type(self).__name__} always has a constant; remove the '- 1'")
        return self

    def _lag_remedy(self, lags: int | list[int]) -> str:
        """What to do instead of passing these lags of y in X."""
        raise NotImplementedError

    def _intercept_weights(self, shape: Shape) -> dict[str, float]:
        """The usual intercept as a sum of parameters, if a cutpoint stands in its place."""
        return {}

    def _changes(self, symptom: Symptom) -> "Iterator[Model]":
        """The models that keep everything else about this one, and might mend the symptom."""
        return iter(())

    def _settings(self) -> dict[str, Any]:
        return {
            field.name: getattr(self, field.name)
            for place, field in enumerate(fields(self))  # type: ignore[arg-type]
            if place < self._FIRST_FIELDS or getattr(self, field.name) != field.default
        }

    def _code(self) -> str:
        """Its first setting, and the others that are not the default."""
        settings = [
            f"{field.name}={getattr(self, field.name)!r}"
            for place, field in enumerate(fields(self))  # type: ignore[arg-type]
            if place == 0 or getattr(self, field.name) != field.default
        ]
        return f"{type(self).__name__}({', '.join(settings)})"

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in self._settings().items())
        return f"{type(self).__name__}({settings})"


class BuiltIn(Model):
    """A model with a compiled core: a family and a predictor."""

    @property
    def _lags(self) -> Mapping[str, tuple[int, ...]]:
        return _lags_of(self)

    @property
    def _supplies(self) -> Supply:
        return Supply.INDEX | Supply.SCORES | Supply.CHANCE_OF_ZERO | Supply.CDF

    @property
    def _is_compiled(self) -> bool:
        return True

    @property
    def _failure_in_replicates(self) -> str:
        """What it means that many replicates fail, and what to do."""
        if self._longest_lag:
            return (
                "series drawn from the fitted model explode or cannot be refitted. Try a more "
                "stable model, such as one with fewer lags"
            )
        return (
            "samples drawn from the fitted model cannot be refitted. Try a simpler model, such "
            "as one with fewer covariates"
        )

    @property
    def _has_constant(self) -> bool:
        """Whether its design starts with one."""
        return True

    @property
    def _side_repeats_columns(self) -> bool:
        """Whether a column of X that is also in Z is redundant."""
        return False

    def _side_scaling(self, has_offset: bool) -> Scaling:
        return Scaling.CENTRED

    @property
    def _takes_sparse(self) -> bool:
        return self._effects is None

    @property
    def _shortcut(self) -> Callable[..., Shortcut] | None:
        """What draws and begins its replicates from tables, if anything does."""
        return None

    @property
    def _is_levelled(self) -> bool:
        """Whether the core's first parameter stands for the series' level, not the constant."""
        return False

    @property
    def _advice(self) -> str:
        """For when the likelihood cannot be maximised."""
        return "check the offset, and the data for wild values"

    @property
    def _is_recursive(self) -> bool:
        return self._longest_lag > 0 and not self._needed_lags

    def _typical_start(self, params: Mapping[Block, Floats]) -> float:
        """A count to start from, if the model takes one and none is given."""
        return 0.0

    def _names(self, shape: Shape) -> list[str]:
        return [name for names in self._blocks(shape).values() for name in names]

    def _regression_blocks(self, shape: Shape) -> dict[Block, list[str]]:
        return {
            Block.CONSTANT: ["const"] if self._has_constant else [],
            Block.COLUMNS: list(shape.columns),
            Block.LAGS: [f"{name}.L{lag}" for name, lags in self._lags.items() for lag in lags],
        }

    def _labels_in(self, names: Sequence[str], shape: Shape) -> tuple[str, ...]:
        """The categories that these names of parameters speak of, if they do."""
        return ()

    def _check_params(self, params: Mapping[Block, Floats], side: Floats) -> None:
        """Refuse known parameters that the model does not allow on this side design."""

    def _family(self, likelihood: "Likelihood") -> Family:
        raise NotImplementedError

    def _predictor(self, likelihood: "Likelihood") -> Predictor:
        family = self._with_effects(self._family(likelihood), likelihood)
        return Predictor(
            family, likelihood.design.rows, likelihood.padded_offset, likelihood.sparse
        )

    def _recursion(self, likelihood: "Likelihood") -> Recursion:
        """For a recursive model, the predictor that runs on any calendar."""
        raise NotImplementedError

    def _with_effects(self, family: Family, likelihood: "Likelihood") -> Family:
        if likelihood.mixed is not None:
            return likelihood.mixed.family(family)
        if self._effects == "random":
            return RandomEffects(family, likelihood.timeline.starts)
        return family

    def _to_params(self, change: Conversion, likelihood: "Likelihood") -> None:
        """Take theta to the users' parameters."""
        likelihood.design.undo(change)

    def _to_theta(self, values: Floats, likelihood: "Likelihood") -> None:
        """The reverse, in place, under a plain design."""

    def _caveat(self, likelihood: "Likelihood") -> str | None:
        """A warning about this model on these data."""
        return None

    def _joint_boundary(self, likelihood: "Likelihood", theta: Floats) -> str | None:
        """A note, if the coefficients on the lags lie on a boundary together."""
        return None

    def _variance(self, mean: Floats, params: Mapping[Block, Floats]) -> Floats | None:
        """That of y, if the mean is exp(index) and determines it."""
        return None

    def _without_effects(self, params: Floats) -> "tuple[BuiltIn, Floats]":
        """For fixed effects: the model and its parameters when they are all 0."""
        raise NotImplementedError

    def _boundary_meaning(self, name: str, value: float) -> str:
        """A sentence to add about a parameter that lies on a bound, at this value of theta."""
        if name == "sigma" and value == 0:
            return " With sigma = 0 the units do not differ."
        return ""

    @property
    def _constraint_meaning(self) -> str:
        """What it means that a constraint on the family's parameters binds."""
        return (
            "two cutpoints touch in some rows, where the category between them has probability 0."
            " The standard errors take no account of that."
        )

    def _boundaries(self, likelihood: "Likelihood") -> Iterator[Boundary]:
        """The limits of its parameters that are ordinary, and not separation."""
        return iter(())


@lru_cache(64)
def _lags_of(model: BuiltIn) -> dict[str, tuple[int, ...]]:
    return {
        prefix: lag_set(getattr(model, field), field)
        for field, prefix in _LAG_PREFIXES.items()
        if hasattr(model, field)
    }


def tidy_lags(model: Model, *names: str) -> None:
    """Store lags in one form, so that equal models compare equal: L for 1..L, else a tuple."""
    count = 0
    for name in names:
        lags = lag_set(getattr(model, name), name)
        object.__setattr__(model, name, len(lags) if max(lags, default=0) == len(lags) else lags)
        count += len(lags)
    if len(names) > 1 and count == 0:
        raise ValueError(f"{' and '.join(names)} are both empty; the static model is Count()")


def optional(value: object, name: str, options: Sequence[str]) -> None:
    if value is not None:
        choice(value, name, options)


def refuse_pairing(what: str, nearest: Model) -> ValueError:
    return ValueError(f"{what}; the nearest model that is offered is {nearest._code()}")


def next_free(lag: int, present: Sequence[int]) -> tuple[int, ...]:
    """The lags with one more: this, or the first after it that is not yet there."""
    while lag in present:
        lag += 1
    return (*present, lag)


def lags_text(lags: Sequence[int], of: str = "") -> str:
    noun = "lags" if len(lags) > 1 else "lag"
    text = f"{noun} {', '.join(map(str, lags))}" if lags else "no lags"
    return f"{text} of {of}" if of else text


def tidy_slopes(model: Model) -> None:
    """Store the field `slopes` as a tuple of names."""
    given = model.__dict__["slopes"]
    names = (given,) if isinstance(given, str) else given
    names = tuple(names) if isinstance(names, Iterable) else (names,)
    if names == (None,):
        names = ()
    if not all(isinstance(name, str) for name in names):
        raise TypeError(
            f"slopes takes names of columns of X, not {given!r}; an array's are 'x1', 'x2', ..."
        )
    if names and model._effects != "random":
        raise ValueError("slopes vary over the units in groups=, so they need effects='random'")
    object.__setattr__(model, "slopes", tuple(dict.fromkeys(map(str, names))))


def effects_text(model: Model) -> str:
    return ", random slopes" if model._slopes else _EFFECTS[model._effects]


def sigma_block(model: Model, shape: Shape) -> dict[Block, list[str]]:
    return {Block.SIGMA: parameter_names(shape.random) if model._effects == "random" else []}
