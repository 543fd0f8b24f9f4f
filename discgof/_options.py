"""Checks of the arguments that are not data."""

import difflib
import numbers
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from ._notes import quoted
from ._types import Key, Rng

MAX_GRID = 4096
MAX_LAG = 100_000


class DefaultLags(int):
    """The default of `lags`. It shows as its number, but unlike a written one it states no time."""


ONE_LAG, TWO_LAGS = DefaultLags(1), DefaultLags(2)


def is_written(lags: object) -> bool:
    """Whether the caller wrote `lags`."""
    return not isinstance(lags, DefaultLags)


def whole(value: object, name: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return int(value)


def flag(value: object, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def choice(value: object, name: str, options: Collection[str]) -> str:
    if isinstance(value, str) and value in options:
        return value
    error = ValueError if isinstance(value, str) else TypeError
    close = difflib.get_close_matches(value.lower(), options, 1) if isinstance(value, str) else []
    hint = f". Did you mean {close[0]!r}?" if close else ""
    raise error(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}{hint}")


def lag_set(value: Any, name: str) -> tuple[int, ...]:
    """L means 1..L, a sequence means those lags, and 0 means none."""
    is_sequence = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
    if not is_sequence or getattr(value, "ndim", 1) == 0:
        return tuple(range(1, _one_lag(value, name, 0) + 1))
    lags = sorted(_one_lag(lag, f"each lag in {name}", 1) for lag in value)
    if len(set(lags)) < len(lags):
        raise ValueError(f"{name} repeats a lag: {quoted(lags)}")
    return tuple(lags)


def _one_lag(value: object, name: str, least: int) -> int:
    lag = whole(value, name, least)
    if lag > MAX_LAG:
        raise ValueError(f"{name} is {lag:,}, over the limit of {MAX_LAG:,}")
    return lag


def lags_fit(lags: tuple[int, ...], n: int, name: str = "lags") -> None:
    if lags and lags[-1] >= n:
        raise ValueError(
            f"{name} reaches back {lags[-1]:,} rows, but only {n:,} are usable; use a shorter lag"
        )


def grid_size(grid: object) -> int:
    """The number of cells, or 0 for exact norms."""
    if isinstance(grid, str):
        if grid != "exact":
            raise ValueError(f"grid must be a number of points or 'exact', not {grid!r}")
        return 0
    size = whole(grid, "grid", 2)
    if size > MAX_GRID:
        raise ValueError(f"grid is {size:,}, over the limit of {MAX_GRID:,}; try grid='exact'")
    return size


def probability(value: object, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number between 0 and 1, not {value!r}")
    if not 0 < float(value) < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1, not {value}")
    return float(value)


def random_key(rng: Rng) -> Key:
    """The 256 bits from which every replicate's stream is derived."""
    try:
        generator = np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(f"rng must be a seed or a numpy Generator: {error}") from None
    return generator.bit_generator.random_raw(4)


def generator_for(key: Key, number: int) -> np.random.Generator:
    """The stream of one replicate, for code in Python."""
    return np.random.default_rng(np.random.SeedSequence(key.tolist(), spawn_key=(number,)))
