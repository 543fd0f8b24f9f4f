"""The settings that several models share: how each is checked, stored and put into words."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

from .._options import choice, lag_set
from .base import Model

M = TypeVar("M", bound=Model)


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
    if names and not model._effects.is_random:
        raise ValueError("slopes vary over the units in groups=, so they need effects='random'")
    object.__setattr__(model, "slopes", tuple(dict.fromkeys(map(str, names))))


def with_slopes(model: M, names: Sequence[str]) -> M:
    """A model without that field leaves its slopes to a formula."""
    return replace(model, slopes=names) if hasattr(model, "slopes") else model  # type: ignore[type-var]
