"""What other code may ask of a model. The answers here are the usual ones.

The questions start with an underscore because models are public and the questions are not.
"""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, fields
from enum import Enum, auto
from typing import Any, ClassVar, Literal

from .covariance import TermShape
from .effects import Effects
from .layout import Block
from .supply import Supply

LINKS = ("probit", "logit", "cloglog", "loglog")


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
    curves: Sequence[str] = ()  # of the smooths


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
    def _effects(self) -> Effects:
        own = self.__dict__
        kind, slopes = own.get("effects"), own.get("slopes", ())
        has_terms = kind == "random" and not slopes  # `replace` may have stated other effects
        return Effects(kind, slopes, own.get("_random_terms", ()) if has_terms else ())

    def _with_terms(self, terms: tuple[str, ...]) -> "Model":
        """An equal model that remembers the random terms of its formula, for other data."""
        model = copy(self)
        object.__setattr__(model, "_random_terms", terms)
        return model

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
    def _is_recursive(self) -> bool:
        return self._longest_lag > 0 and not self._needed_lags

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
    def _family_name(self) -> str:
        return "model"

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
    def _takes_smooths(self) -> bool:
        return False

    @property
    def _takes_start(self) -> bool:
        """Whether a simulation holds something of an observed series fixed."""
        return bool(self._needed_lags) or self._effects.is_fixed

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
            return f"effects={self._effects.kind!r} needs groups=, each row's unit"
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
            if field.compare
            and (place < self._FIRST_FIELDS or getattr(self, field.name) != field.default)
        }

    def _code(self) -> str:
        """Its first setting, and the others that are not the default."""
        settings = [
            f"{field.name}={getattr(self, field.name)!r}"
            for place, field in enumerate(fields(self))  # type: ignore[arg-type]
            if field.compare and (place == 0 or getattr(self, field.name) != field.default)
        ]
        return f"{type(self).__name__}({', '.join(settings)})"

    def __repr__(self) -> str:
        terms = {"_random_terms": self._effects.terms} if self._effects.terms else {}
        shown = self._settings() | terms
        settings = ", ".join(f"{name}={value!r}" for name, value in shown.items())
        return f"{type(self).__name__}({settings})"
